"""What is left of a program once most of its columns are fixed.

Bound propagation, dropping the rows that always hold and fixing the columns that no row holds back (dual fixing) leave
little of a big-M model, and often nothing. A solver gets the rest.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.backends.cpsat import CpModel
from aml_packing.backends.highs import Run, run_highs
from aml_packing.model.linear.bounds import crossed, most, tighten
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.search.repair.structure import Structure
from aml_packing.tolerances import FEASIBILITY

_ROUNDS = 6
_DECIMALS = 9
_STEPS_IN_RANGE = 1000
_BRIEF = {"cp_model_probing_level": 0, "symmetry_level": 0, "max_presolve_iterations": 1, "linearization_level": 0}


def solve_remainder(
    structure: Structure, part: Program, rows: Bools | None = None, *, cutoff: float = inf, allowed: float = inf
) -> Run:
    """Minimise over some or all of the rows of `part`, which is the structure's linear program with other bounds.

    A run is `complete` if the solver finished, though perhaps on a lattice that loses solutions.
    """
    reduced = _reduced(part, np.arange(part.matrix.height) if rows is None else np.flatnonzero(rows))
    if reduced is None:
        return Run("complete", None, -inf)
    small, columns, point = reduced
    units = np.ones(len(columns))
    if not small.integer.any():
        run = run_highs(small) if len(columns) else Run("complete", np.zeros(0), -inf)
    else:
        grid = small
        if not structure.has_lattice:
            grid, units = on_grid(small, structure.is_position[columns], structure.unit)
        began = work.spent()
        run = CpModel(grid).solve(work=allowed, cutoff=cutoff, watch=None, **_BRIEF)
        run = replace(run, ending="complete") if work.spent() - began < allowed else run
    if run.values is None or small.objective(run.values * units) > cutoff:
        return Run(run.ending, None, -inf)
    point[columns] = run.values * units
    return Run(run.ending, point.round(_DECIMALS), -inf)


def on_grid(program: Program, positions: Bools, unit: float) -> tuple[Program, Floats]:
    """The program with continuous positions counted in whole units, and what to multiply each column by to undo that.

    The bounds of other continuous columns are rounded inwards, so that they do not call for a finer lattice.
    """
    units, matrix = np.where(positions & ~program.integer, unit, 1.0), program.matrix
    integer, width = program.integer | positions, np.nan_to_num(program.upper - program.lower, posinf=1)
    grain = np.where(integer, 1, 10.0 ** np.floor(np.log10(np.clip(width / _STEPS_IN_RANGE, FEASIBILITY, 1))))
    lower = grain * np.ceil(program.lower / units / grain - FEASIBILITY)
    upper = grain * np.floor(program.upper / units / grain + FEASIBILITY)
    scaled = replace(matrix, values=matrix.values * units[matrix.columns])
    return replace(program, matrix=scaled, lower=lower, upper=upper, integer=integer, cost=program.cost * units), units


def _reduced(program: Program, rows: Ints) -> tuple[Program, Ints, Floats] | None:
    """The program on the columns that stay open, those columns, and a point with the others. None if infeasible."""
    matrix, rhs, lower, upper = program.matrix.take(rows), program.row_upper[rows], program.lower, program.upper
    count = -1
    for turn in range(_ROUNDS + 1):
        work.spend(4 * work.ARRAY_PASS + 25 * work.ARRAY_ENTRY * len(matrix.values))
        open_ = upper > lower + FEASIBILITY / 100
        rhs, matrix = rhs - matrix @ np.where(open_, 0, lower), matrix.where(open_[matrix.columns])
        binding = np.flatnonzero(most(matrix, lower, upper) > rhs + FEASIBILITY / 10)
        matrix, rhs = matrix.take(binding), rhs[binding]
        if (matrix.lengths == 0).any():
            return None
        if turn == _ROUNDS or count == (count := len(matrix.values) + open_.sum()) or not open_.any():
            break
        held_down, held_up = (mask(matrix.width, matrix.columns[sign * matrix.values > 0]) for sign in (1, -1))
        upper = np.where(~held_up & (program.cost >= 0), lower, upper)
        lower = np.where(~held_down & (program.cost <= 0), upper, lower)
        lower, upper = tighten(matrix, rhs, lower, upper, program.integer, rounds=1)
        if crossed(lower, upper):
            return None
    columns, point = np.flatnonzero(open_), np.where(open_, 0, lower)
    small = Program(
        Sparse(matrix.starts, columns.searchsorted(matrix.columns), matrix.values, len(columns)),
        np.full(len(rhs), -inf),
        rhs.round(_DECIMALS),
        np.full(len(rhs), -1),
        lower[columns].round(_DECIMALS),
        upper[columns].round(_DECIMALS),
        program.integer[columns],
        program.cost[columns],
        program.objective(point),
    )
    return small, columns, point
