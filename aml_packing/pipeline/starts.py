"""The brief search of `rewrite`: a first solution, a bound, and what rows it finds on the way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, distinct
from aml_packing.backends.highs import LIGHT, run_highs
from aml_packing.formulations.instantiate import instantiate
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import Offer, SearchResults
from aml_packing.formulations.size import affords
from aml_packing.model.linear.check import first_violation
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.presolve.forward import arrangement_of
from aml_packing.packing.presolve.plan import Plan
from aml_packing.pipeline.bounds import improves
from aml_packing.search.budgets import WORK_PER_EFFORT
from aml_packing.search.checked import repaired
from aml_packing.search.heuristics.block_building import can_load
from aml_packing.search.narrowing import narrowed
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import ModelRows, SearchProblem
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.results import best_of, gather
from aml_packing.search.scaling import Scaling
from aml_packing.tolerances import FEASIBILITY

_SHARE = 0.6
"""Of the effort, for the layout and for the model's rows, where both are searched."""
_FIT_TABLE_WORK = 1.0
_NODES = 200


def search_layout(results: SearchResults) -> SearchResults:
    """Return the results after a search of its layout."""
    found = gather(results.layout, results.effort, results.start, results.oracle)
    return replace(found, complete=results.complete, pose_labels=results.pose_labels, plan=results.plan)


def search_model(results: SearchResults, plan: Plan) -> tuple[SearchResults, Floats | None]:
    """Return the results for a relaxation, and a solution of the whole program, which is their start.

    The layout is searched first, since its packings can be repaired. But on a schedule with costs such as tardiness,
    the model's rows give far better solutions, and those shorten the layout's search for a bound.
    """
    began, effort, program = work.spent(), results.effort, plan.normal.program
    is_plain = results.complete and can_load(plan.layout)
    share = 1 if is_plain else _SHARE
    if plan.normal.sample:
        return replace(search_layout(replace(results, effort=share * effort)), start=None), None
    rows = ModelRows.of(program, plan) if plan.layout.convex_costs else None
    values = _search_rows(program, rows, _SHARE * effort) if rows and rows.is_schedule else None
    rows_are_searched = values is not None
    start = results.start if values is None else arrangement_of(plan, values)
    found = search_layout(replace(results, start=start, effort=share * effort))
    packed = plan.solution(found.start) if found.start else None
    if packed is not None and not first_violation(program, packed):
        values = best_of(program, values, packed)
    is_open = values is None or (not is_plain and improves(plan.layout, program.objective(values), found.bound))
    if is_open and not rows_are_searched:
        left = max(effort - (work.spent() - began) / WORK_PER_EFFORT, _SHARE * effort)
        rows = ModelRows.of(program, plan, found.start)
        values = best_of(program, values, _search_rows(program, rows, left, found.bound))
    return replace(found, start=None if values is None else arrangement_of(plan, values)), values


def _search_rows(program: Program, rows: ModelRows, effort: float, bound: float | None = None) -> Floats | None:
    """Return a solution from a search of the model's own rows."""
    problem = SearchProblem.of_program(program, rows=rows, bound=bound)
    return search_repeatably(problem, Parameters(effort=effort)).values


def solve_fit_table(results: SearchResults, offer: Offer) -> SearchResults:
    """Return the results after a short run of HiGHS on a fit table, which leaves no geometry to search."""
    interface = Interface.of(results.layout)
    table = instantiate(interface, offer.submodels(interface))
    scaling = Scaling.of(table.program)
    run = run_highs(scaling.scaled, work=_FIT_TABLE_WORK * results.effort, mip_max_nodes=_NODES, **LIGHT)
    values = repaired(scaling.scaled, run.values)
    start = None if values is None else table.arrangement(scaling.restore(values))
    bound = scaling.objective.offset + scaling.objective.unit * table.program.sense * run.bound
    return replace(results, start=start, bound=bound if np.isfinite(bound) else None)


def within_start(layout: Layout, start: Arrangement) -> Layout:
    """Return the layout with its ranges cut to what solutions as good as the start can use."""
    value = layout.master.sense * layout.master.objective(start.values)
    tight = narrowed(layout, value + FEASIBILITY * max(1, abs(value)))
    return replace(layout, shapes=tight.shapes) if tight else layout


def expressible(layout: Layout, offer: Offer, start: Arrangement) -> Arrangement | None:
    """Return the start, or if the offer cannot express that, a solution with the same boxes in each container."""
    interface = Interface.of(layout)
    submodels = offer.submodels(interface)
    if all(submodel.forward(start) is not None for submodel in submodels):
        return start
    if not affords(offer.size):
        return None
    added = instantiate(interface, submodels)
    model = Extension(added.program)
    for box in layout.types:
        homes = np.array([-1 if pose.shape is None else layout.shapes[pose.shape].container for pose in box.poses])
        for home in distinct(homes):
            columns = np.array([pose.column for pose in box.poses])[homes == home]
            model.row(columns, 1, *[round(start.values[columns].sum())] * 2)
    program = model.program()
    values = repaired(program, run_highs(program, work=1, mip_max_nodes=_NODES, **LIGHT).values)
    return None if values is None else added.arrangement(values)
