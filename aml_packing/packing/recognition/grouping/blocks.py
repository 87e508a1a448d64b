"""Grouping positions into boxes, and boxes into the blocks of rows that may each be a packing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Ints, all_but, components, distinct, grouped, mask, renumbering
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.axes import match_axes, rejoined, with_stray_positions
from aml_packing.packing.recognition.grouping.containers import by_container
from aml_packing.packing.recognition.grouping.disjunctions import Disjunctions, find_disjunctions
from aml_packing.packing.recognition.grouping.owners import joint_owners, padded, sole_owners, united, wall_choices
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.records import record

MOST_AXES = 4
"""Three of space, and a bin number."""


@record
class PairBlock:
    """Boxes with disjunctions between them. So far it is a guess, of which nothing has been proven."""

    positions: Ints
    """Boxes by axes."""
    binaries: Ints
    """Each box's own binaries in ascending order, padded at the end with NOWHERE. Boxes may share some."""
    pairs: Ints
    """The two boxes of each disjunction."""
    rows: Ints
    row_pair: Ints
    pair_binaries: Ints
    binary_pair: Ints
    """The pair of each row and binary. One that serves several pairs is listed for each."""
    foreign_rows: Ints
    """Rows that read pair binaries and are not about one pair of boxes alone."""


def find_blocks(normal: Normal, examples: int | None = None, *, as_one: bool = False) -> Iterator[list[PairBlock]]:
    """For each set of boxes, the guesses at its block, best first. They differ in the binaries that the boxes hold.

    With a number of `examples`, there are only so many of those whose pair binaries are of the same variables.
    Taken `as_one`, all axes are those of the same boxes, though no disjunction may be left that has two of them.
    """
    seen: Counter[object] = Counter()
    for found in by_container(normal, find_disjunctions(normal)):
        for disjunctions, positions, pairs in _blocks(normal, found, as_one):
            if examples:
                binaries = np.flatnonzero(np.isin(found.of_column, disjunctions))
                seen[variables := tuple(normal.program.column_labels.holding(binaries))] += 1
                if seen[variables] > examples:
                    continue
            positions, pairs = rejoined(normal, found, disjunctions, positions, pairs)
            if not normal.program.column_labels.families:
                positions = with_stray_positions(normal, found, disjunctions, positions, pairs, MOST_AXES)
            yield _guesses(normal, found, disjunctions, positions, pairs)


def _blocks(normal: Normal, found: Disjunctions, as_one: bool) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield each set of boxes with its disjunctions, its positions by axis, and the two boxes of each disjunction."""
    width, edges = normal.matrix.width, found.edges
    box = match_axes(normal, found)
    first_edge = edges.columns[edges.starts[:-1]]
    joined = components(width, *found.axis[found.ends[[first_edge[edges.rows], edges.columns], 0]])
    if as_one:
        joined[:] = 0
    labels, block = np.unique(joined[found.axis[found.ends[first_edge, 0]]], return_inverse=True)
    for disjunctions in grouped(block, len(labels)):
        columns = distinct(found.ends[edges.take(disjunctions).columns])
        boxes, box_of = np.unique(box[columns], return_inverse=True)
        axes, axis_of = np.unique(found.axis[columns], return_inverse=True)
        positions = np.full((len(boxes), len(axes)), NOWHERE)
        positions[box_of, axis_of] = columns
        if len(axes) <= MOST_AXES and np.count_nonzero(positions != NOWHERE) == len(columns):
            pairs = np.sort(np.searchsorted(boxes, box[found.ends[first_edge[disjunctions]]]), axis=1)
            yield disjunctions, positions, pairs


def _guesses(normal: Normal, found: Disjunctions, disjunctions: Ints, positions: Ints, pairs: Ints) -> list[PairBlock]:
    """The block with the choices and shared binaries that its boxes may hold, if there are any, and then without."""
    number = renumbering(found.edges.height, disjunctions)
    pair_of = number[found.of_column]
    pair_binaries = np.flatnonzero(pair_of >= 0)
    reading = normal.rows_with(pair_binaries)
    rows = reading[number[found.of_row[reading]] >= 0]
    row_pair, foreign = number[found.of_row[rows]], reading[number[found.of_row[reading]] < 0]
    nothing = np.zeros((len(positions), 0), dtype=np.int64)
    bare = PairBlock(positions, nothing, pairs, rows, row_pair, pair_binaries, pair_of[pair_binaries], foreign)

    of_a_pair = found.of_column >= 0
    others = _other_terms(normal, bare)
    met = others.only(normal.binary)
    owned = sole_owners(normal, positions, met.columns, pairs[row_pair[met.rows]], of_a_pair)
    plain = _holding(normal, found, bare, others, owned)
    more, placed = owned, of_a_pair | mask(owned.width, owned.columns) & ~normal.in_short_clause
    if not placed[met.columns].all():
        bare = _with_indicators(normal, bare, placed)
        others = _other_terms(normal, bare)
        met = others.only(normal.binary)
        their_pairs, weights = pairs[bare.row_pair[met.rows]], normal.matrix.take(bare.rows).at(met.rows, met.columns)
        paired = of_a_pair | mask(owned.width, bare.pair_binaries)
        more = sole_owners(normal, positions, met.columns, their_pairs, paired)
        more = united(more, joint_owners(more, met.columns, their_pairs, weights))
    more = united(more, wall_choices(normal, positions, more, of_a_pair))
    if len(more.columns) == len(owned.columns) and len(bare.rows) == len(rows):
        return [plain]
    if len(bare.rows) == len(plain.rows) and more.at(owned.rows, owned.columns).all():
        return [replace(plain, binaries=padded(more)), plain]
    return [_holding(normal, found, bare, others, more), plain]


def _other_terms(normal: Normal, block: PairBlock) -> Sparse:
    """The block's rows by the columns that they read besides its pair binaries."""
    return normal.touch.take(block.rows).only(~mask(normal.matrix.width, block.pair_binaries))


def _with_indicators(normal: Normal, block: PairBlock, placed: Bools) -> PairBlock:
    """The block in which a binary such as "these two customers share a van" is one of each pair that it bears on.

    It costs nothing, and the pairs' rows all want it low, or all high. Its other rows push it the other way by the
    boxes' binaries, and each of its pairs gets those rows too. One value then suits every pair.
    `placed` marks the binaries that are known to be a pair's or a box's.
    """
    matrix, width = normal.matrix, normal.matrix.width
    used = matrix.take(block.rows)
    used = used.where(normal.binary[used.columns] & ~placed[used.columns] & (normal.cost[used.columns] == 0))
    rather_low = mask(width, used.columns[used.values > 0])
    candidate = rather_low != mask(width, used.columns[used.values < 0])
    candidate[normal.guards] = False
    rows = all_but(normal.rows_with(np.flatnonzero(candidate)), block.rows)
    part = matrix.take(rows)
    candidate[part.columns[(part.values > 0) == rather_low[part.columns]]] = False
    defining = (part.count(~normal.binary[part.columns]) == 0) & (normal.guards[rows] < 0)
    defining &= part.count((candidate | mask(width, block.pair_binaries))[part.columns]) == 1
    candidate[part.columns[~defining[part.rows]]] = False
    part, used = part.where(candidate[part.columns]), used.where(candidate[used.columns])
    pairs_of = Sparse.from_entries(used.columns, block.row_pair[used.rows], used.values, width, len(block.pairs))
    copies = pairs_of.take(part.columns)
    return replace(
        block,
        rows=np.append(block.rows, rows[part.rows[copies.rows]]),
        row_pair=np.append(block.row_pair, copies.columns),
        pair_binaries=np.append(block.pair_binaries, pairs_of.rows),
        binary_pair=np.append(block.binary_pair, pairs_of.columns),
    )


def _holding(normal: Normal, found: Disjunctions, block: PairBlock, others: Sparse, owned: Sparse) -> PairBlock:
    """The block in which the boxes hold these binaries. A row is foreign if it reads more than its pair holds."""
    count = normal.wide.lengths[block.rows]
    box, axis = np.nonzero(block.positions != NOWHERE)
    held = united(owned, Sparse.incidence(box, block.positions[box, axis], *owned.shape))
    first, second = (boxes[block.row_pair][others.rows] for boxes in block.pairs.T)
    stranger = (held.at(first, others.columns) == 0) & (held.at(second, others.columns) == 0)
    local = (others.count(stranger) == 0) & ((count < 2) | normal.difference[block.rows])
    two = np.flatnonzero(local & (count == 2))
    a, b = normal.wide.take(block.rows[two]).columns.reshape(-1, 2).T
    local[two] = found.axis[a] == found.axis[b]
    foreign = distinct(np.append(block.foreign_rows, block.rows[~local]))
    return replace(
        block, binaries=padded(owned), rows=block.rows[local], row_pair=block.row_pair[local], foreign_rows=foreign
    )
