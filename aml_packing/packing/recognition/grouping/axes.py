"""Which positions on different axes are one box's. Like all grouping, this is a guess."""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Ints, all_but, components, distinct, mask, ranges
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.disjunctions import Disjunctions
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal


def match_axes(normal: Normal, found: Disjunctions) -> Ints:
    """For each position a label of its box. A box's coordinates meet each other in all of its disjunctions.

    Each two edges of a disjunction are a *link*, whose ends are matched straight or crossed.
    """
    edges, width = found.edges, normal.matrix.width
    later = edges.starts[edges.rows + 1] - np.arange(len(edges.rows)) - 1
    one = found.ends[edges.columns.repeat(later)]
    other = found.ends[edges.columns[ranges(np.arange(len(later)) + 1, later)]]
    a, b = one[:, [0, 1, 0, 1]], other[:, [0, 1, 1, 0]]
    _, place, counts = np.unique(np.minimum(a, b) * width + np.maximum(a, b), return_inverse=True, return_counts=True)
    crossing = counts[place].reshape(-1, 4) @ [-1, -1, 1, 1]
    if (tied := crossing == 0).any():
        crossing[tied] = _in_common(normal, found, a[tied].ravel(), b[tied].ravel()).reshape(-1, 4) @ [-1, -1, 1, 1]
    other, decided = np.where(crossing[:, None] > 0, other[:, ::-1], other), crossing != 0

    # The other links may go either way, but must agree, so each disjunction settles one at a time.
    disjunction = edges.rows.repeat(later)
    while True:
        box = components(width, one[decided].ravel(), other[decided].ravel())
        open_ = np.flatnonzero((box[one[:, :1]] != box[other]).all(axis=1) & ~decided)
        if not len(open_):
            return box
        decided[open_[np.unique(disjunction[open_], return_index=True)[1]]] = True


def _in_common(normal: Normal, found: Disjunctions, first: Ints, second: Ints) -> Ints:
    """For each two positions, how many disjunctions and other binaries they share, as a box's share its turn."""
    width, columns = normal.matrix.width, distinct(np.append(first, second))
    stands_in = normal.matrix.transposed.take(columns)
    part, slopes = normal.touch.take(stands_in.columns), stands_in.values
    paired = found.of_column[part.columns] >= 0
    at_a_wall = (normal.wide.lengths[stands_in.columns] == 1)[part.rows]
    mark = np.where(paired, 2 * width + found.of_column[part.columns], part.columns + width * at_a_wall)
    # A size is added to the earlier position of a separation, and to either at its wall.
    telling = normal.binary[part.columns] & (paired | at_a_wall | (slopes > 0)[part.rows])
    places = stands_in.rows[part.rows][telling], mark[telling]
    marks = Sparse.incidence(*places, len(columns), 2 * width + found.edges.height)
    ones = marks.take(columns.searchsorted(first))
    return ones.count(marks.at(columns.searchsorted(second)[ones.rows], ones.columns) > 0)


def with_stray_positions(
    normal: Normal, found: Disjunctions, disjunctions: Ints, positions: Ints, pairs: Ints, most_axes: int
) -> Ints:
    """The positions, with an axis more for each column that only one box's disjunctions bound, and meets no other.

    That is what a presolve leaves of an axis on which it has fixed the other boxes.
    """
    rows = np.flatnonzero(np.isin(found.of_row, disjunctions) & (normal.wide.lengths == 1))
    columns, pair = normal.wide.take(rows).columns, np.searchsorted(disjunctions, found.of_row[rows])
    for column in all_but(columns, positions)[: most_axes - positions.shape[1]].tolist():
        meeting = pairs[distinct(pair[columns == column])]
        common = np.flatnonzero(np.bincount(meeting.ravel(), minlength=len(positions)) == len(meeting))
        if len(common):
            known = positions[common].max(axis=1)
            box = common[_in_common(normal, found, np.full(len(common), column), known).argmax()]
            positions = np.column_stack([positions, np.where(mask(len(positions), box), column, NOWHERE)])
    return positions


def rejoined(
    normal: Normal, found: Disjunctions, disjunctions: Ints, positions: Ints, pairs: Ints
) -> tuple[Ints, Ints]:
    """The positions and the pairs, with the parts of each box whose coordinates never meet made one.

    A presolve, such as AMPL's, drops the sides on which two boxes cannot be apart. A large box may then be beside some
    boxes and above others, and look like two boxes that lack an axis each. Its own binaries stand in the rows of both.
    """
    has_axis, count = positions != NOWHERE, len(positions)
    if has_axis.all():
        return positions, pairs
    rows = np.flatnonzero(np.isin(found.of_row, disjunctions))
    part = normal.touch.take(rows)
    part = part.where(normal.binary[part.columns] & (found.of_column[part.columns] < 0))
    pair = np.searchsorted(disjunctions, found.of_row[rows[part.rows]])
    stands_in = Sparse.incidence(part.columns, pair, part.width, len(pairs))
    ends = Sparse.of_columns(pairs, count)
    degree = np.bincount(pairs.ravel(), minlength=count)
    met = stands_in.times(ends)
    in_every_pair = met.where((met.values == degree[met.columns]) & ~has_axis.all(axis=1)[met.columns])
    root = np.arange(count)
    for binary in np.flatnonzero(in_every_pair.lengths > 1).tolist():
        parts: list[int] = []
        for box in sorted(in_every_pair.row(binary)[0].tolist(), key=lambda box: -degree[box]):
            if not has_axis[np.isin(root, root[parts])][:, has_axis[root == root[box]].any(axis=0)].any():
                parts.append(box)
        is_one_box = not np.isin(pairs, parts).all(axis=1).any()
        if is_one_box and degree[parts].sum() == stands_in.lengths[binary]:
            root[np.isin(root, root[parts])] = root[parts].min()
    boxes, box_of = np.unique(root, return_inverse=True)
    joined = np.full((len(boxes), positions.shape[1]), NOWHERE)
    at, axis = np.nonzero(has_axis)
    joined[box_of[at], axis] = positions[at, axis]
    return joined, np.sort(box_of[pairs], axis=1)
