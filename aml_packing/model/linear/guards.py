"""Guarded rows as big-M rows, with each M taken from proven bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, Ints, mask
from aml_packing.messages import UnsupportedError
from aml_packing.model.linear.bounds import LeastActivity, least, most, one_sided, propagate, tighten
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.linear.sparse import Sparse


def big_ms(program: Program) -> Floats:
    """How far each guarded row can be broken, on either side. It is 0 for other rows."""
    return np.maximum(*_reaches(program))


def linearise(program: Program) -> Program:
    """The same problem on the same columns, without guards. A guarded range's lower side becomes a last row."""
    guarded = np.flatnonzero(program.guards >= 0)
    if not len(guarded):
        return program
    below, above = _reaches(program)
    two_sided = guarded[np.isfinite(program.row_lower[guarded]) & np.isfinite(program.row_upper[guarded])]
    source = np.concatenate([np.arange(program.matrix.height), two_sided])
    row_lower, row_upper = program.row_lower[source], program.row_upper[source]
    row_lower[two_sided] = -np.inf
    row_upper[program.matrix.height :] = np.inf
    m = np.where(np.isfinite(row_upper), above[source], -below[source])
    matrix = with_guard_terms(program.matrix.take(source), program.guards[source], m)
    return replace(
        program, matrix=matrix, row_lower=row_lower + m, row_upper=row_upper + m, guards=np.full(len(source), -1)
    )


def with_guard_terms(matrix: Sparse, guards: Ints, coefficients: Floats) -> Sparse:
    """The matrix with each guarded row's coefficient added on its guard."""
    rows = np.flatnonzero(guards >= 0)
    if not len(rows):
        return matrix
    return matrix + Sparse.from_entries(rows, guards[rows], coefficients[rows], *matrix.shape)


def bounds_by_cases(matrix: Sparse, rhs: Floats, guards: Ints, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Bounds for the columns without one that every case of a disjunction bounds, as for `v <= max(a, b)`.

    The rows are `matrix @ x <= rhs`. A disjunction is a row that cannot hold unless one of its guards is 1.
    """
    is_guard = mask(matrix.width, guards[guards >= 0])
    covers = matrix.take(np.flatnonzero((guards < 0) & (rhs < 0) & (matrix.count(~is_guard[matrix.columns]) == 0)))
    guarded = np.flatnonzero(guards >= 0)
    part = matrix.take(guarded)
    activity = LeastActivity.of(part, lower, upper)
    others = activity.without(part.rows, activity.terms, activity.unbounded)
    limits = (rhs[guarded][part.rows] - others) / np.abs(part.values)
    ends = np.stack([-lower, upper])
    for side, column in np.argwhere(np.isinf(ends) & mask(matrix.width, part.columns[np.isfinite(limits)])).tolist():
        bounding = (part.columns == column) & ((part.values > 0) == side)
        if np.isfinite(limits[bounding]).any():
            by_guard = np.full(matrix.width, np.inf)
            np.minimum.at(by_guard, guards[guarded[part.rows[bounding]]], limits[bounding])
            worst = np.maximum.reduceat(by_guard[covers.columns], covers.starts[:-1][covers.lengths > 0])
            ends[side, column] = worst.min(initial=np.inf)
    plain = np.flatnonzero(guards < 0)
    return tighten(matrix.take(plain), rhs[plain], -ends[0], ends[1], np.zeros(matrix.width, dtype=bool))


def unbounded_logic(labels: Labels, row: int) -> UnsupportedError:
    """The error for a guarded row that has no big M."""
    return UnsupportedError(
        "unbounded-logic",
        f"{labels.name(row)} cannot be made linear, because its variables have no bounds to take a big M from",
        labels.span(row),
        "give each variable in it a lower and an upper bound",
    )


def _reaches(program: Program) -> tuple[Floats, Floats]:
    """How far each guarded row can fall below its lower side, and rise above its upper."""
    below, above = np.zeros(program.matrix.height), np.zeros(program.matrix.height)
    lower, upper = propagate(program)
    if np.isinf(upper - lower)[program.matrix.take(np.flatnonzero(program.guards >= 0)).columns].any():
        matrix, rhs, origin = one_sided(program)
        lower, upper = bounds_by_cases(matrix, rhs, program.guards[origin], lower, upper)
    rows = np.flatnonzero((program.guards >= 0) & np.isfinite(program.row_lower))
    below[rows] = program.row_lower[rows] - least(program.matrix.take(rows), lower, upper)
    rows = np.flatnonzero((program.guards >= 0) & np.isfinite(program.row_upper))
    above[rows] = most(program.matrix.take(rows), lower, upper) - program.row_upper[rows]
    if (unbounded := np.isinf(below) | np.isinf(above)).any():
        raise unbounded_logic(program.row_labels, int(unbounded.argmax()))
    return np.maximum(below, 0), np.maximum(above, 0)
