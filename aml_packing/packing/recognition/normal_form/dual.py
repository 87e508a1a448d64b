"""Dual reductions: they lose solutions, but each of those becomes one that is kept, and no worse, by moving columns.

A row *locks* a column in the direction in which moving it may break the row. So does a cost that the move would raise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, mask
from aml_packing.model.linear.bounds import most, one_sided
from aml_packing.model.linear.program import Program
from aml_packing.packing.recognition.normal_form.rows import without_rows
from aml_packing.tolerances import ACCUMULATED


def sated_at_one(program: Program, lower: Floats, upper: Floats) -> Bools:
    """The costless columns from 0 of which no row can use more than 1, within these bounds."""
    matrix, rhs, _ = one_sided(program)
    gaining = matrix.values < 0
    enough = (most(matrix, lower, upper) - rhs)[matrix.rows] + matrix.values * (lower[matrix.columns] == 0) <= 0
    sated = mask(matrix.width, matrix.columns[gaining]) & ~mask(matrix.width, matrix.columns[gaining & ~enough])
    return sated & (program.lower == 0) & (lower <= 1) & (program.cost == 0)


def with_unlocked_raised(program: Program) -> tuple[Program, Bools]:
    """The program with the binaries at 1 that only allow something, and without their rows. Also marks those."""
    matrix, rhs, origin = one_sided(program)
    locked = mask(matrix.width, np.append(matrix.columns[matrix.values > 0], program.guards[program.guards >= 0]))
    raised = program.integer & (program.lower == 0) & (program.upper == 1) & (program.cost == 0) & ~locked
    raised &= mask(matrix.width, matrix.columns)
    lower = np.where(raised, 1, program.lower)
    idle = (matrix.count(raised[matrix.columns]) > 0) & (most(matrix, lower, program.upper) <= rhs)
    return without_rows(replace(program, lower=lower), mask(program.matrix.height, origin[idle])), raised


def with_exact_choices(program: Program, spared: Bools) -> tuple[Program, Bools]:
    """The program with equations for the inequalities of whole numbers that some optimum makes tight, as `sum >= 1`.

    Such a row has several columns that *yield*: it alone locks them, so they can be moved one step at a time until it
    is tight, as it is by the time that they all reach their bounds. The `spared` columns do not yield.
    Also marks the columns that do.
    """
    matrix, rhs, origin = one_sided(program)
    columns, falls = matrix.columns, matrix.values < 0
    cost = program.sense * program.cost
    down_locks = np.bincount(columns[falls], minlength=matrix.width) + (cost < 0)
    up_locks = np.bincount(columns[~falls], minlength=matrix.width) + (cost > 0)
    up_locks += np.bincount(program.guards[program.guards >= 0], minlength=matrix.width)
    # A column that could yield both ways would undo in one row what it did in the other.
    both_ways = (down_locks == 1) & (up_locks == 1) & (cost == 0)
    yields = (np.where(falls, down_locks[columns], up_locks[columns]) == 1) & ~(spared | both_ways)[columns]

    step = matrix.largest(np.abs(matrix.values) * yields)
    yields &= np.abs(matrix.values) == step[matrix.rows]
    one_way = (np.isinf(program.row_lower) != np.isinf(program.row_upper)) & (program.guards < 0)
    rows = np.flatnonzero(one_way[origin] & (matrix.count(yields) > 1) & (matrix.count(~program.integer[columns]) == 0))
    part, yields = matrix.take(rows).scaled(1 / step[rows]), yields[mask(len(rhs), rows)[matrix.rows]]
    side = rhs[rows] / step[rows]
    at_bounds = most(part.where(yields), program.lower, program.upper)
    at_bounds -= most(part.where(~yields), -program.upper, -program.lower)
    tight = (part.count(~is_whole(part.values)) == 0) & is_whole(side) & (at_bounds >= side - ACCUMULATED)

    changed = mask(program.matrix.height, origin[rows[tight]])
    sides = np.where(np.isfinite(program.row_lower), program.row_lower, program.row_upper)
    row_lower, row_upper = (np.where(changed, sides, side) for side in (program.row_lower, program.row_upper))
    moved = mask(matrix.width, part.columns[yields & tight[part.rows]])
    return replace(program, row_lower=row_lower, row_upper=row_upper), moved


def is_whole(numbers: Floats) -> Bools:
    """Whether each number is whole, to within rounding."""
    return np.abs(numbers - np.round(numbers)) < ACCUMULATED
