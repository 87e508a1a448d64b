"""One run of a solver on a master: CP-SAT where whole numbers lose nothing, and otherwise HiGHS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, distinct
from aml_packing.backends.cpsat import CpModel
from aml_packing.backends.highs import LIGHT, Run, Watch, run_highs
from aml_packing.backends.integral import lattice
from aml_packing.model.linear.program import Program
from aml_packing.search.state import SearchState
from aml_packing.tolerances import ROUNDING

_MOST_NODES = 2**31 - 1
_NODE_WORK = 0.004
"""What a node of HiGHS counts for."""

WITH_LP: dict[str, object] = {"linearization_level": 2}
WITHOUT_LP: dict[str, object] = {"linearization_level": 0}
"""CP-SAT's settings for a master whose linear relaxation says much, and for one where it only costs time."""

BRIEF: dict[str, object] = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1}
"""For small parts of a master that are solved many times."""


def run_master(
    program: Program,
    cutoff: float,
    allowed: float,
    state: SearchState,
    settings: dict[str, object],
    watch: Watch | None = None,
) -> Run:
    """Look for solutions up to the cutoff, with so much work. `watch` is called only where the run need not repeat."""
    watch, allowed = None if state.is_repeatable else watch, max(min(allowed, state.work_limit - work.spent()), 0)
    scaled, units = _balanced(program)
    if program.integer.any() and lattice(scaled).exact:
        unscaled = watch and Watch(lambda values: watch.solution(values * units), watch.bound)
        parameters = settings | {"max_time_in_seconds": state.seconds_left}
        with work.priced_at(work.CPSAT_LINEAR_SHARE):
            counted = allowed / work.CPSAT_LINEAR_SHARE
            run = CpModel(scaled).solve(work=counted, cutoff=cutoff, watch=unscaled, **parameters)
        if run.ending != "failed":
            return run if run.values is None else replace(run, values=run.values * units)
    end, nodes = work.spent() + allowed, int(min(allowed / _NODE_WORK + 1, _MOST_NODES))
    limits = {"mip_max_nodes": nodes, "time_limit": state.seconds_left}
    run = run_highs(program, cutoff=cutoff, work=allowed, watch=watch, **LIGHT | limits)
    if run.ending == "stopped":
        work.spend(max(end - work.spent(), 0))
    return run


def _balanced(program: Program) -> tuple[Program, Floats]:
    """The program in other units for its continuous columns, and those units.

    The test for total unimodularity needs the continuous columns of a row to have coefficients of one size.
    """
    matrix, units = program.matrix, _balancing_units(program)
    values, continuous = matrix.values * units[matrix.columns], ~program.integer[matrix.columns]
    sizes = matrix.largest(np.abs(values) * continuous)[matrix.rows]
    values = np.where(continuous & (np.abs(values) >= sizes * (1 - ROUNDING)), np.sign(values) * sizes, values)
    matrix, lower, upper = replace(matrix, values=values), program.lower / units, program.upper / units
    return replace(program, matrix=matrix, lower=lower, upper=upper, cost=program.cost * units), units


def _balancing_units(program: Program) -> Floats:
    """Return a unit for each column, passed on from each continuous one to the others in its rows, depth first."""
    part = program.matrix.where(~program.integer[program.matrix.columns])
    part = part.take(np.flatnonzero(part.lengths > 1))
    sizes, units = np.abs(part.values), np.ones(program.matrix.width)
    if (sizes == part.largest(sizes)[part.rows]).all():
        return units
    settled = np.zeros(len(units), dtype=bool)
    for first in distinct(part.columns).tolist():
        pending = [] if settled[first] else [first]
        settled[first] = True
        while pending:
            column = pending.pop()
            for row, value in zip(*part.transposed.row(column), strict=True):
                others, values = part.row(row)
                new = ~settled[others]
                units[others[new]] = units[column] * np.abs(value / values[new])
                settled[others] = True
                pending += others[new].tolist()
    return units
