"""Equations between two columns that both look like positions: a box's opposite corners, or the parts of a piece."""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Ints, components, mask
from aml_packing.model.linear.bounds import most, one_sided
from aml_packing.model.linear.program import Program
from aml_packing.tolerances import FEASIBILITY


def far_corners(program: Program, binary: Bools, conditional: Bools, equations: Ints) -> Bools:
    """The columns that these equations, each of two wide terms, set beyond another column by a box's size.

    Such an end point enters rows on both sides, where they compare far corner with far, as support does, or where a
    binary is 1 exactly if one box is before another.

    The equations must pair off all the columns of an axis. Two boxes at a fixed distance would do that too, but then
    every row on the axis would keep its two columns apart. Here some row lets them coincide.
    """
    width = program.matrix.width
    part = program.matrix.take(equations)
    wide, sizes = part.where(~binary[part.columns]), part.where(binary[part.columns])
    (one, other), slope = wide.columns.reshape(-1, 2).T, wide.values[::2]
    lead = (program.row_upper[equations] - sizes.total(sizes.values) / 2) / slope
    lead = np.where(program.integer[one] == program.integer[other], lead, program.integer[other] - 0.5)
    far, near = (np.where(lead > 0, *ends) for ends in ((one, other), (other, one)))
    is_far, is_near = mask(width, far), mask(width, near)

    matrix, rhs, origin = one_sided(program)
    rows = np.flatnonzero(conditional[origin] & (matrix.count(~binary[matrix.columns]) == 2))
    part = matrix.take(rows)
    a, b = part.where(~binary[part.columns]).columns.reshape(-1, 2).T
    axis = components(width, np.append(a, far), np.append(b, near))
    coinciding = most(part.where(binary[part.columns]), program.lower, program.upper) <= rhs[rows] + FEASIBILITY
    slopes = part.where(~binary[part.columns])
    met = mask(width, slopes.columns[slopes.values > 0]) & mask(width, slopes.columns[slopes.values < 0])
    return is_far & (mask(width, axis[a[coinciding]]) & ~mask(width, axis[met & (is_far == is_near)]))[axis]


def rigid_ties(program: Program, binary: Bools) -> tuple[Ints, Ints]:
    """Equations and the positions that they define, each from the one position that is to stand for its piece.

    An equation ties two columns if it sets their difference by binaries. Tied positions are parts of a piece if
    switched rows put them all on one axis, and none parts two of them. A column in no such row, as the piece's own
    position is, is the one that stays. Failing that it is the first.
    """
    matrix, width = program.matrix, program.matrix.width
    wide = matrix.where(~binary[matrix.columns])
    rows = np.flatnonzero((wide.lengths == 2) & (wide.total(wide.values) == 0))
    is_tie = (program.row_lower == program.row_upper)[rows] & (program.guards[rows] < 0)
    if not is_tie.any():
        return rows[:0], rows[:0]
    switched = ~is_tie & ((matrix.lengths[rows] > 2) | (program.guards[rows] >= 0))
    ends = wide.take(rows).columns.reshape(-1, 2)
    piece, axis = components(width, *ends[is_tie].T), components(width, *ends[switched].T)
    # A position is the earlier of a pair in some rows and the later in others. An end point is only one of the two.
    rising = (wide.take(rows).values.reshape(-1, 2) > 0) == np.isfinite(program.row_upper[rows])[:, None]
    parted = mask(width, ends[switched])
    placed = mask(width, ends[switched[:, None] & rising]) & mask(width, ends[switched[:, None] & ~rising])
    axis_of = np.full(width, -1)
    axis_of[piece[placed]] = axis[placed]
    rigid = axis_of >= 0
    rigid[piece[parted & (~placed | (axis != axis_of[piece]))]] = False
    first, second = piece[ends[switched]].T
    rigid[first[first == second]] = False
    # Where a row holds exactly if its binary is 1, an end point is both. But rows then only ever join it to a start.
    side = components(2 * width, ends[switched].ravel(), ends[switched][:, ::-1].ravel() + width)
    one, other = ends[is_tie].T
    rigid[piece[one[(side[one] == side[other + width]) & (side[one] != side[other])]]] = False
    rigid &= np.isin(axis_of, axis_of[rigid & (np.bincount(piece[placed], minlength=width) > 1)])

    order = np.lexsort((np.arange(width), placed, piece))
    stays = mask(width, order[np.unique(piece[order], return_index=True)[1]])
    defining = is_tie & rigid[piece[ends[:, 0]]] & stays[ends].any(axis=1)
    return rows[defining], ends[defining][~stays[ends[defining]]]
