"""Small systems of binaries, solved by enumeration."""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct_rows, grouped, mask, ranges
from aml_packing.model.linear.bounds import most
from aml_packing.model.linear.guards import with_guard_terms
from aml_packing.model.linear.sparse import Sparse

_SLACK = 1e-7
_FEW = 64
_BEAM = 512
_ALL_AT_ONCE = 10
_CELLS = 1 << 22


class TooManyAssignmentsError(Exception):
    """A system has more solutions, or more open branches, than may be listed."""


def assignments(
    matrix: Floats,
    rhs: Floats,
    lower: Floats,
    upper: Floats,
    telling: Bools | None = None,
    limit: int = 1 << 16,
    *,
    beam: bool = False,
) -> Floats:
    """Every whole `x`, one a row, with `matrix @ x <= rhs`, where each column has few values.

    If `telling` is given, solutions that agree on those columns may be left out, all but one.
    Columns are fixed in turn. A branch ends once the rest cannot save it, and branches with one future are merged.
    Past the `limit` of branches it raises `TooManyAssignmentsError`, or as a `beam` goes on with the first so many.
    """
    step = matrix * (upper - lower)
    slack = (rhs + _SLACK - matrix @ lower - np.minimum(step, 0).sum(axis=1))[None, :]
    chosen, open_ = lower[None, :][(slack >= 0).all(axis=1)], upper > lower
    while open_.any() and len(chosen):
        column = int(open_.argmax()) if len(chosen) <= _FEW else _most_constrained(step != 0, open_)
        open_[column] = False
        rises = np.arange(upper[column] - lower[column] + 1)
        used = np.outer(rises, matrix[:, column]) - np.minimum(step[:, column], 0)
        rise, branch = np.nonzero((slack >= used[:, None]).all(axis=2))
        chosen, slack = chosen[branch], slack[branch] - used[rise]
        chosen[:, column] += rises[rise]
        if telling is not None and len(chosen) > _FEW:
            usable = np.round(np.minimum(slack, np.abs(step[:, open_]).sum(axis=1) + _SLACK), 9)
            kept = distinct_rows(np.column_stack([chosen[:, telling], usable]))[0]
            chosen, slack = chosen[kept], slack[kept]
        if len(chosen) > limit and not beam:
            raise TooManyAssignmentsError
        chosen, slack = chosen[:limit], slack[:limit]
    return chosen


def dual_fixed(
    matrix: Floats, rhs: Floats, lower: Floats, upper: Floats, rather_low: Bools, rather_high: Bools
) -> tuple[Floats, Floats]:
    """Bounds on binaries within which every solution of `matrix @ x <= rhs` has one that is as good.

    A solution is as good if it is no higher on the columns that are `rather_low`, and no lower on the `rather_high`.
    This is presolve's dual fixing: a column goes to the bound that neither they nor a row that can break object to.
    """
    while True:
        step = matrix * (upper - lower)
        room = rhs + _SLACK - matrix @ lower
        slack = (room - np.minimum(step, 0).sum(axis=1))[:, None]
        breakable = step[np.maximum(step, 0).sum(axis=1) > room]
        unit = matrix * (lower < upper)
        down = (unit > slack).any(axis=0) | ~((breakable < 0).any(axis=0) | rather_high)
        up = ((-unit > slack).any(axis=0) | ~((breakable > 0).any(axis=0) | rather_low)) & ~down
        if not ((down | up) & (lower < upper)).any():
            return lower, upper
        lower, upper = np.where(up, upper, lower), np.where(down, lower, upper)


def _most_constrained(pattern: Bools, open_: Bools) -> int:
    """An open column of the row that is nearest to being decided, of those that have been begun."""
    left, begun = pattern[:, open_].sum(axis=1), pattern[:, ~open_].any(axis=1)
    urgency = np.where(left > 0, 1 / np.maximum(left, 1) + begun, 0)
    return int(np.where(open_, 1 + (pattern * urgency[:, None]).max(axis=0, initial=0), 0).argmax())


def satisfy(matrix: Sparse, rhs: Floats, guards: Ints, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    """Values with `matrix @ x <= rhs`, for binaries that fall into many small independent blocks.

    A row with a guard holds only where that is 1. Also returns the rows for whose block none was found.
    """
    height, excess = matrix.height, most(matrix, lower, upper) - rhs
    breakable = np.flatnonzero(excess > 0)
    matrix, rhs, guards, excess = matrix.take(breakable), rhs[breakable], guards[breakable], excess[breakable]
    hopeless = (guards >= 0) & (excess > _SLACK) & (matrix.lengths == 0)
    big_m = np.where(guards >= 0, excess, 0)
    matrix = with_guard_terms(matrix, guards, np.where(hopeless, 1, big_m))
    values, failed = _solved_by_blocks(matrix, np.where(hopeless, 0, rhs + big_m), lower, upper)
    return values, mask(height, breakable[failed])


def _solved_by_blocks(matrix: Sparse, rhs: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    """`satisfy` without guards. Blocks of one size are solved together."""
    values, failed = lower.copy(), (matrix.lengths == 0) & (rhs < -_SLACK)
    live = np.flatnonzero(matrix.lengths > 0)
    leader = matrix.columns[matrix.starts[live]]
    root = matrix.linked_columns()
    roots, block = np.unique(root[leader], return_inverse=True)
    rows, heights = live[np.argsort(block, kind="stable")], np.bincount(block)
    columns = np.flatnonzero(np.isin(root, roots))
    columns = columns[np.argsort(root[columns], kind="stable")]
    widths = np.bincount(np.searchsorted(roots, root[columns]))
    row_starts, column_starts = np.cumsum(heights) - heights, np.cumsum(widths) - widths
    place = np.zeros(matrix.width, dtype=np.int64)
    place[columns] = np.arange(len(columns)) - np.repeat(column_starts, widths)

    sizes, size_of = distinct_rows(np.column_stack([heights, widths]))
    for alike in grouped(size_of, len(sizes)):
        height, width = int(heights[alike[0]]), int(widths[alike[0]])
        step = max(1, _CELLS // (height << min(width, _ALL_AT_ONCE)))
        for start in range(0, len(alike), step):
            some = alike[start : start + step]
            their_rows = rows[ranges(row_starts[some], heights[some])]
            their_columns = columns[ranges(column_starts[some], widths[some])].reshape(-1, width)
            part = matrix.take(their_rows)
            dense = np.zeros((len(their_rows), width))
            dense[part.rows, place[part.columns]] = part.values
            values[their_columns], solved = _first_solutions(
                dense.reshape(-1, height, width),
                rhs[their_rows].reshape(-1, height),
                lower[their_columns],
                upper[their_columns],
            )
            failed[their_rows] = np.repeat(~solved, height)
    return values, failed


def _first_solutions(matrices: Floats, rhs: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Bools]:
    """One solution for each of a stack of systems, and whether it has one."""
    width = matrices.shape[2]
    if width > _ALL_AT_ONCE or (upper - lower > 1).any():
        systems = zip(matrices, rhs, lower, upper, strict=True)
        found = [assignments(*system, np.zeros(width, dtype=bool), _BEAM, beam=True)[:1] for system in systems]
        solved = np.array([len(one) > 0 for one in found])
        return np.concatenate([one if len(one) else low[None] for one, low in zip(found, lower, strict=True)]), solved
    bits = ((np.arange(1 << width)[:, None] >> np.arange(width)) & 1).astype(np.float64)
    room = rhs + _SLACK - np.einsum("brc,bc->br", matrices, lower)
    holds = ((matrices * (upper - lower)[:, None, :]) @ bits.T <= room[:, :, None]).all(axis=1)
    return lower + bits[holds.argmax(axis=1)] * (upper - lower), holds.any(axis=1)
