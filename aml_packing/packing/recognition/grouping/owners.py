"""Which binaries are a box's own. Like all grouping, this is a guess.

Most have one owner: the box common to all the pairs in whose rows they stand. Several boxes can also hold one binary.
A customer's crates hold the choice of a van, which stands in their pair rows, and the goods of an order hold the choice
of a carton, which moves their walls.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, mask, ranges
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.clues import belongs_to_second
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal

_MOST_STEPS = 400


def sole_owners(normal: Normal, positions: Ints, binaries: Ints, pairs: Ints, of_a_pair: Bools) -> Sparse:
    """Boxes by columns: the binaries that each box alone holds.

    `binaries[k]` stands in a row of the two boxes `pairs[k]`. `of_a_pair` marks pair binaries.
    """
    owner = _common_box(normal, positions, binaries, pairs, of_a_pair)
    _adopt_determined(normal, owner, of_a_pair)
    owned = np.flatnonzero(owner >= 0)
    return Sparse.incidence(owner[owned], owned, len(positions), len(owner))


def joint_owners(owned: Sparse, binaries: Ints, pairs: Ints, weights: Floats) -> Sparse:
    """Boxes by columns, for the binaries in pair rows that have no owner yet. `weights` are their coefficients.

    Of each such pair, the box holds it that meets it in more pairs, or else with more weight, or else both do.
    """
    left = ~mask(owned.width, owned.columns)[binaries]
    count = owned.height
    codes, entry = np.unique((binaries[left] * count + pairs[left, 0]) * count + pairs[left, 1], return_inverse=True)
    weight, column = np.bincount(entry, np.abs(weights[left]), len(codes)), codes // count**2
    ends = np.stack([codes // count % count, codes % count])
    _, end = np.unique(column * count + ends, return_inverse=True)
    score = np.bincount(end.ravel(), np.tile(1 + weight / (2 * weight.sum() + 1), 2))[end.reshape(ends.shape)]
    side, at = np.nonzero(score >= score[::-1] * (1 - 1e-14))
    return Sparse.incidence(ends[side, at], column[at], count, owned.width)


def wall_choices(normal: Normal, positions: Ints, owned: Sparse, of_a_pair: Bools) -> Sparse:
    """Boxes by columns: the binaries that move a box's walls, and that it does not hold yet but should.

    Those are each choice of one among several, and a binary in its walls alone that gives it room beside one that it
    holds. One that takes room away may be a side of an obstacle, which is better left a row.
    """
    box, rows, walls = _walls(normal, positions, of_a_pair)
    gives_room = normal.matrix.take(rows).at(walls.rows, walls.columns) < 0
    held = owned.at(box[walls.rows], walls.columns) > 0
    moving = _by_box(box, walls.where(~held), owned.height)
    beside = _by_box(box, walls.where(gives_room & ~held & (walls.count(held) > 0)[walls.rows]), owned.height)
    holders = np.bincount(np.append(moving.columns, owned.columns), minlength=owned.width)
    rows = normal.rows_with(distinct(moving.columns))
    choices = normal.matrix.take(rows[normal.at_most_one[rows]])
    choices = choices.where((choices.values > 0) & ~of_a_pair[choices.columns]).pattern()
    met = moving.times(choices.transposed)
    met = met.where(met.values > 1)
    chosen = _by_box(met.rows, choices.take(met.columns), owned.height)
    return united(chosen, beside.where(holders[beside.columns] == 1))


def wall_binaries(normal: Normal, positions: Ints, of_a_pair: Bools) -> Sparse:
    """Boxes by columns: the binaries in the rows that have one of its positions, and no other wide column."""
    box, _, walls = _walls(normal, positions, of_a_pair)
    return _by_box(box, walls, len(positions))


def united(one: Sparse, other: Sparse) -> Sparse:
    """The pattern of the entries that either has."""
    return (one + other).pattern()


def _by_box(box: Ints, walls: Sparse, count: int) -> Sparse:
    return Sparse.incidence(box[walls.rows], walls.columns, count, walls.width)


def _walls(normal: Normal, positions: Ints, of_a_pair: Bools) -> tuple[Ints, Ints, Sparse]:
    """The box and the number of each such row, and those rows by their binaries."""
    box, axis = np.nonzero(positions != NOWHERE)
    rows = normal.touch.transposed.take(positions[box, axis])
    walls = rows.where(normal.wide.lengths[rows.columns] == 1)
    part = normal.touch.take(walls.columns)
    part = part.where(normal.binary[part.columns] & (part.count(of_a_pair[part.columns]) == 0)[part.rows])
    return box[walls.rows], walls.columns, part


def padded(owned: Sparse) -> Ints:
    """Each box's columns in ascending order, padded at the end with NOWHERE."""
    binaries = np.full((owned.height, owned.lengths.max()), NOWHERE)
    binaries[owned.rows, ranges(np.zeros_like(owned.lengths), owned.lengths)] = owned.columns
    return binaries


def _common_box(normal: Normal, positions: Ints, binaries: Ints, pairs: Ints, of_a_pair: Bools) -> Ints:
    """For each column, the box common to all the pairs in whose rows it stands, or -1.

    One pair alone has two such boxes, so there it is the box whose walls the column moves. Failing that it is the
    box with which it shares a choice or a flow, or the one that is in no other pair, if the other has binaries already.
    """
    width, count = normal.matrix.width, len(positions)
    owner = np.full(width, -1)
    stands_in = Sparse.incidence(binaries, pairs[:, 0] * count + pairs[:, 1], width, count**2)
    pairs_seen, boxes = stands_in.lengths, np.column_stack(np.divmod(stands_in.columns, count))
    met = Sparse.from_entries(stands_in.rows.repeat(2), boxes.ravel(), np.ones(boxes.size), width, count)
    common = met.where((met.values == pairs_seen[met.rows]) & (met.values > 1))
    owner[common.rows] = common.columns
    labelled = bool(normal.program.column_labels.families)
    if count == 2 and labelled:
        first, second = positions[:, 0].tolist()
        for column in np.flatnonzero(pairs_seen).tolist():
            owner[column] = belongs_to_second(normal.program.column_labels, column, first, second)
    if count > 2 or not labelled:
        once = np.flatnonzero(pairs_seen == 1)
        walled = _walled_boxes(normal, positions, once)
        walled = walled.only_rows(walled.lengths == 1)
        owner[once[walled.rows]] = walled.columns
    unsettled = (pairs_seen == 1) & (owner < 0)
    if unsettled.any() and not labelled:
        associate = _by_association(normal, owner, of_a_pair, positions)[binaries]
        settled = unsettled[binaries] & (associate[:, None] == pairs).any(axis=1)
        owner[binaries[settled]] = associate[settled]
    pairs_of_box = np.bincount(np.concatenate(np.divmod(distinct(stands_in.columns), count)), minlength=count)
    lacks_any = ~mask(count, owner[owner >= 0]) & (pairs_of_box == 1)
    open_ = (pairs_seen[binaries] == 1) & (owner[binaries] < 0) & (lacks_any[pairs].sum(axis=1) == 1)
    owner[binaries[open_]] = pairs[open_][lacks_any[pairs[open_]]]
    if count == 2:
        owner[(pairs_seen > 0) & (owner < 0)] = 0
    return owner


def _walled_boxes(normal: Normal, positions: Ints, columns: Ints) -> Sparse:
    """These columns by boxes: those with which each shares a row that has no other position."""
    box_at = np.full(normal.matrix.width, -1)
    box_at[positions] = np.arange(len(positions))[:, None]
    rows = normal.touch.transposed.take(columns)
    walls = normal.wide.take(rows.columns).only(box_at >= 0)
    walls = walls.only_rows(walls.lengths == 1)
    return Sparse.incidence(rows.rows[walls.rows], box_at[walls.columns], len(columns), len(positions))


def _adopt_determined(normal: Normal, owner: Ints, of_a_pair: Bools) -> None:
    """Give each box the binaries that an equation fixes once its own are known, as `take = sum of orientations`."""
    adoptable = ~of_a_pair & (np.append(normal.sample.owner, -1) >= 0 if normal.sample else True)
    while True:
        part = normal.matrix.take(distinct(normal.equations_of.take(np.flatnonzero(owner >= 0)).columns))
        determining = part.only_rows(part.count(owner[part.columns] < 0) == 1)
        if not _spread_owners(determining, owner, adoptable):
            return


def _by_association(normal: Normal, owner: Ints, of_a_pair: Bools, positions: Ints) -> Ints:
    """The owners, carried to further columns along the choices and flows in which only one box has any."""
    matrix, owner = normal.matrix, owner.copy()
    placed = mask(matrix.width, positions.ravel()) | of_a_pair
    linking = normal.equality | (normal.at_most_one & (matrix.lengths > 2)) | (normal.wide.lengths > 0)
    part = matrix.take(np.flatnonzero(linking & (matrix.count(placed[matrix.columns]) == 0)))
    for _ in range(_MOST_STEPS):
        if not _spread_owners(part, owner, ~placed):
            break
    return owner


def _spread_owners(part: Sparse, owner: Ints, adoptable: Bools) -> bool:
    """Give each `adoptable` column without an owner to the one box that it meets, and say whether any was given.

    A column meets a box in a row in which no other box has a column.
    """
    owners = owner[part.columns]
    box = (part.largest(owners + 1).astype(np.int64) - 1)[part.rows]
    of_one_box = (part.count((owners >= 0) & (owners != box)) == 0)[part.rows] & (box >= 0)
    reached = of_one_box & (owners < 0) & adoptable[part.columns]
    columns, boxes = np.divmod(distinct(part.columns[reached] * len(owner) + box[reached]), len(owner))
    once = np.bincount(columns)[columns] == 1
    owner[columns[once]] = boxes[once]
    return bool(once.any())
