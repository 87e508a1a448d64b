"""What a brief search can tell a formulation: a start, and rows that rest on geometry alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aml_packing import tolerances, work
from aml_packing.arrays import Floats
from aml_packing.backends.highs import LIGHT, run_highs
from aml_packing.fit.oracle import Oracle
from aml_packing.formulations.offer import FenchelCut, SearchResults
from aml_packing.formulations.rows.supporting import Geometry, geometry_alone
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Labels, Program
from aml_packing.packing.layout import Arrangement, Capacity, Layout
from aml_packing.packing.stock import shape_columns
from aml_packing.search.bounds.granularity import layout_step
from aml_packing.search.budgets import WORK_PER_EFFORT
from aml_packing.search.checked import repaired
from aml_packing.search.outcome import Outcome
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem, is_component
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.scaling import scaled_layout

_PROBE = 0.05
_FOR_THE_START = 0.6
"""Shares of the effort."""
_MOST_SCALES = 12
_COMPLETION_NODES = 20

_Solution = TypeVar("_Solution", Arrangement, Floats)


def gather(
    layout: Layout, effort: float, start: Arrangement | None = None, oracle: Oracle | None = None
) -> SearchResults:
    """A start and rows for a layout, from a repeatable search. What it learns of loads goes to the `oracle`.

    Where packing is a component, the objective says little about boxes, so there is no supporting row.
    """
    oracle = oracle or Oracle()
    component = is_component(layout)
    if component:
        (found, capacities), cut = _search(layout, effort, start, oracle), None
    else:
        geometry = geometry_alone(layout)
        found, capacities, alone = _with_geometry(layout, geometry, effort, start, oracle)
        cut = _cut(geometry, alone)
    rows = _tightest(layout, capacities)
    return SearchResults(
        layout, effort, found.arrangement, rows, cut=cut, bound=found.bound, oracle=oracle, component=component
    )


def _search(layout: Layout, effort: float, start: Arrangement | None, oracle: Oracle) -> tuple[Outcome, list[Capacity]]:
    """The outcome of a repeatable search, and the scaled volumes that it found on the way."""
    keeps_rows = WORK_PER_EFFORT * effort > work.SHAPE * len(layout.shapes)
    problem = SearchProblem.of_layout(layout, start=start, oracle=oracle, keeps_rows=keeps_rows)
    outcome = search_repeatably(problem, Parameters(effort=effort))
    return outcome, list(problem.relaxation.capacities()) if problem.relaxation else []


def _with_geometry(
    layout: Layout, geometry: Geometry, effort: float, start: Arrangement | None, oracle: Oracle
) -> tuple[Outcome, list[Capacity], Outcome]:
    """The search of the layout with its scaled volumes, and that of its geometry alone.

    Where the other rows do not bind, one search does for both.
    """
    began = work.spent()
    alone, capacities = _search(geometry.layout, _PROBE * effort, start, oracle)
    completed = _completed(layout, geometry, alone.arrangement)
    best = best_of(layout.master, start, completed)
    if geometry.same_objective and (completed or alone.arrangement is None):
        if not alone.proven:
            alone, capacities = _search(geometry.layout, (1 - _PROBE) * effort, alone.arrangement, oracle)
            completed = _completed(layout, geometry, alone.arrangement)
        if not completed:
            return *_search(layout, (1 - _FOR_THE_START) * effort, best, oracle), alone
        bound = None
        if alone.bound is not None:
            gap = geometry.layout.master.objective(completed.values) - alone.bound
            bound = layout.master.objective(completed.values) - layout.master.sense * gap
        return replace(alone, arrangement=best_of(layout.master, best, completed), bound=bound), capacities, alone
    found, capacities = _search(layout, _FOR_THE_START * effort, best, oracle)
    if not alone.proven and (left := effort - (work.spent() - began) / WORK_PER_EFFORT) > _PROBE * effort:
        alone, _ = _search(geometry.layout, left, alone.arrangement, oracle)
        completed = _completed(layout, geometry, alone.arrangement)
        found = replace(found, arrangement=best_of(layout.master, found.arrangement, completed))
    return found, capacities, alone


def best_of(program: Program, *solutions: _Solution | None) -> _Solution | None:
    """The first of the best among some values of a program, or arrangements of which it is the master."""

    def value(solution: _Solution) -> float:
        return program.sense * program.objective(solution.values if isinstance(solution, Arrangement) else solution)

    return min((solution for solution in solutions if solution is not None), key=value, default=None)


def _completed(layout: Layout, geometry: Geometry, packed: Arrangement | None) -> Arrangement | None:
    """The packing as a solution of the whole layout, if the other columns can make it one."""
    if packed is None:
        return None
    master, rows, decided = layout.master, np.flatnonzero(geometry.dropped_rows), geometry.decided_columns
    rest = replace(
        master,
        matrix=master.matrix.take(rows),
        row_lower=master.row_lower[rows],
        row_upper=master.row_upper[rows],
        guards=master.guards[rows],
        row_labels=Labels(),
        lower=np.where(decided, np.maximum(packed.values, master.lower), master.lower),
        upper=np.where(decided, np.minimum(packed.values, master.upper), master.upper),
    )
    values = repaired(rest, run_highs(rest, mip_max_nodes=_COMPLETION_NODES, **LIGHT).values)
    return None if values is None else replace(packed, values=values)


def _cut(geometry: Geometry, alone: Outcome) -> FenchelCut | None:
    """The geometry's weights with the least total that the search proved, less what its tolerances may have added.

    A bound that was rounded to the objective's step is exact.
    """
    if alone.bound is None:
        return None
    scaled, scaling = scaled_layout(geometry.layout)
    unit, offset = scaling.objective
    relative = tolerances.RESOLUTION if alone.proven else tolerances.FEASIBILITY
    doubt = 0 if layout_step(scaled) else tolerances.OPTIMALITY * unit + relative * abs(alone.bound - offset)
    return replace(geometry.weights, least=alone.bound - doubt, method=alone.bound_method)


def _tightest(layout: Layout, capacities: Sequence[Capacity]) -> tuple[Capacity, ...]:
    """Of many scaled volumes, those that the relaxation puts a price on, and then those with the least slack.

    A row that matters in one container is kept in all that have it.
    """
    if max(Counter(capacity.container for capacity in capacities).values(), default=0) <= _MOST_SCALES:
        return tuple(capacities)
    model, columns = Extension(layout.master.relaxed()), shape_columns(layout)
    for capacity in capacities:
        container = layout.containers[capacity.container]
        terms = {pose: weight / capacity.limit for shape, weight in capacity.weights.items() for pose in columns[shape]}
        room = float(container.in_use is None)
        if capacity.axis is not None and (length := container.axes[capacity.axis].length):
            terms[length.column], room = -1 / length.scale, -length.offset / length.scale - capacity.near
        elif container.in_use is not None:
            terms[container.in_use] = -1
        model.row(list(terms), list(terms.values()), upper=room)
    program, first = model.program(), layout.master.matrix.height
    run = run_highs(program)
    if run.values is None or run.duals is None:
        return ()
    slack = (program.row_upper - program.matrix @ run.values)[first:]
    scales = [(capacity.axis, capacity.limit, *capacity.weights.values()) for capacity in capacities]
    priced = {scales[row] for row in np.flatnonzero(run.duals[first:])}
    kept = priced.union(list(dict.fromkeys(scales[row] for row in np.argsort(slack, kind="stable")))[:_MOST_SCALES])
    return tuple(capacity for capacity, scale in zip(capacities, scales, strict=True) if scale in kept)
