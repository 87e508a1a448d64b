"""Sorting disjunctions into batches with the same logic, so that each logic is solved once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct_rows, grouped, mask, ranges
from aml_packing.model.linear.binaries import assignments, dual_fixed
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.tolerances import ROUNDING

LOGIC = -1
SLOTS = 6
"""What a row bounds from above, on each axis: first - second, second - first, first, -first, second, -second."""

_ROWS_AT_ONCE = 1 << 14


@dataclass(eq=False)
class PairBatch:
    """Disjunctions with the same logic, whose rows and binaries are in the same order."""

    pairs: Ints
    rows: Ints
    """Disjunctions by rows, as places in the block's rows. Rows of logic come first."""
    coefficients: Floats
    """Disjunctions by rows by pair binaries."""
    slots: Ints
    guards: Ints
    lower: Floats
    upper: Floats
    known: dict[bytes, Floats] = field(default_factory=dict)

    @property
    def logic(self) -> int:
        """The number of rows of logic."""
        return int(np.count_nonzero(self.slots == LOGIC))

    def options(self, rooms: Floats) -> tuple[list[Floats], Ints]:
        """The different sets of options under several rooms, a row each, and which set each has."""
        ends = self.coefficients[0, : self.logic, :, None] * np.column_stack([self.lower, self.upper])
        rooms = np.round(np.minimum(rooms, ends.max(axis=2).sum(axis=1)), 7) + 0.0  # more room makes no difference
        examples, which = distinct_rows(rooms)
        return [self._options(rooms[example]) for example in examples], which

    def _options(self, room: Floats) -> Floats:
        """The best settings of the pair binaries, given the room that two states leave in the rows of logic."""
        if (key := room.tobytes()) not in self.known:
            pattern = _pattern(self.coefficients[0, self.logic :])
            logic = self.coefficients[0, : self.logic]
            harmful = (pattern > 0).any(axis=0) | np.isin(np.arange(len(self.lower)), self.guards)
            helpful = np.asarray((pattern < 0).any(axis=0))
            bounds = dual_fixed(logic, room, self.lower, self.upper, harmful, helpful)
            settings = assignments(logic, room, *bounds, harmful | helpful)
            self.known[key] = settings[_undominated(np.maximum(self.load(pattern, settings), -1e9))]
        return self.known[key]

    def load(self, coefficients: Floats, settings: Floats) -> Floats:
        """What each setting adds to each row of positions, by rows by settings. It is -inf where the guard is off."""
        guards = self.guards[self.logic :]
        return np.where((guards >= 0)[:, None] & (settings.T[guards] == 0), -np.inf, coefficients @ settings.T)


def classify(normal: Normal, block: PairBlock) -> tuple[Ints, Floats]:
    """Each pair row's slot, and the factor that gives its positions, or else its pair binaries, coefficients of 1."""
    wide, part = normal.wide.take(block.rows), normal.matrix.take(block.rows)
    box, axis = np.zeros((2, normal.matrix.width), dtype=np.int64)
    box[block.positions], axis[block.positions] = np.indices(block.positions.shape)
    slots = np.full(len(block.rows), LOGIC)
    scale = part.largest(np.abs(part.values) * mask(part.width, block.pair_binaries)[part.columns])
    placed = np.flatnonzero(wide.lengths > 0)
    column, slope = wide.columns[wide.starts[placed]], wide.values[wide.starts[placed]]
    second = box[column] == block.pairs[block.row_pair[placed], 1]
    partner = block.positions[block.pairs[block.row_pair[placed], 1 - second], axis[column]]
    # A coordinate that a box lacks is 0, so a bound on the other box's is one on their difference.
    slot = np.where(
        (wide.lengths[placed] == 2) | (partner == NOWHERE), second != (slope < 0), 2 + 2 * second + (slope < 0)
    )
    slots[placed], scale[placed] = axis[column] * SLOTS + slot, np.abs(slope)
    return slots, scale


def find_batches(normal: Normal, block: PairBlock, slots: Ints, scale: Floats) -> Iterator[PairBatch]:
    """The block's disjunctions in batches, given what `classify` returns."""
    count = len(block.pairs)
    heights, widths = np.bincount(block.row_pair, minlength=count), np.bincount(block.binary_pair, minlength=count)
    row_order, binary_order = np.argsort(block.row_pair, kind="stable"), np.argsort(block.binary_pair, kind="stable")
    numbers = ranges(np.ones_like(widths), widths)
    entries = block.binary_pair[binary_order], block.pair_binaries[binary_order], numbers
    numbered = Sparse.from_entries(*entries, count, normal.matrix.width)
    guards = numbered.at(block.row_pair, normal.guards[block.rows] % numbered.width).astype(np.int64) - 1
    sizes, size_of = distinct_rows(np.column_stack([heights, widths]))
    for pairs in grouped(size_of, len(sizes)):
        height, width = int(heights[pairs[0]]), int(widths[pairs[0]])
        rows = row_order[(np.cumsum(heights) - heights)[pairs, None] + np.arange(height)]
        binaries = block.pair_binaries[binary_order[(np.cumsum(widths) - widths)[pairs, None] + np.arange(width)]]
        by_row = np.zeros((rows.size, width))
        for start in range(0, rows.size, _ROWS_AT_ONCE):
            some = rows.ravel()[start : start + _ROWS_AT_ONCE]
            part = normal.matrix.take(block.rows[some]).scaled(1 / scale[some])
            place = numbered.at(block.row_pair[some][part.rows], part.columns).astype(np.int64) - 1
            by_row[start + part.rows[place >= 0], place[place >= 0]] = part.values[place >= 0]
        coefficients = by_row.reshape(len(pairs), height, width)
        bounds = np.stack([normal.lower[binaries], normal.upper[binaries]])
        yield from _alike(pairs, rows, slots[rows], coefficients, guards[rows], bounds)


def _alike(
    pairs: Ints, rows: Ints, slots: Ints, coefficients: Floats, guards: Ints, bounds: Floats
) -> Iterator[PairBatch]:
    """Disjunctions of one size, in batches by their logic. Tables are disjunctions by rows, and then by binaries.

    Sorting rows and binaries by a hash only brings equal logic into equal order. Batches come from comparing in full.
    """
    traits = _pattern(coefficients)
    pair, row = np.nonzero(guards >= 0)
    traits[pair, row, guards[pair, row]] += 3
    of_binary = np.einsum("prb,pr->pb", traits, np.cos(slots))
    by_binary = np.argsort(np.round(of_binary, 6), axis=1, kind="stable")
    place = np.argsort(by_binary, axis=1)
    by_row = np.lexsort((np.round(np.einsum("prb,pb->pr", traits, np.cos(place)), 6), slots), axis=1)
    each = np.arange(len(pairs))[:, None]
    rows, slots, guards = rows[each, by_row], slots[each, by_row], guards[each, by_row]
    bounds, cells = bounds[:, each, by_binary], (each[..., None], by_row[..., None], by_binary[:, None])
    examples, logic = distinct_rows(np.column_stack([traits[cells].reshape(len(pairs), -1), slots, *bounds]))
    coefficients = coefficients[cells]
    for example, members in zip(examples, grouped(logic, len(examples)), strict=True):
        guard = np.append(place[example], -1)[guards[example]]
        yield PairBatch(
            pairs[members], rows[members], coefficients[members], slots[example], guard, *bounds[:, example]
        )


def _pattern(coefficients: Floats) -> Floats:
    """Rows scaled to a largest coefficient of 1, so that different big Ms give one logic."""
    largest = np.abs(coefficients).max(axis=-1, keepdims=True, initial=0)
    scaled = coefficients / np.where(largest > 0, largest, 1)
    return np.add(scaled.round(9, out=scaled), 0.0, out=scaled)


def _undominated(loads: Floats) -> Ints:
    """The columns of a table that no other is at or below in every row, one of each that are equal."""
    left, best = np.argsort(loads.sum(axis=0), kind="stable"), []
    while len(left):
        best.append(left[0])
        left = left[(loads[:, left] < loads[:, left[:1]] - ROUNDING).any(axis=0)]
    return np.array(best, dtype=np.int64)
