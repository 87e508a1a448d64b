"""Equal boxes and equal disjunctions, so that a matrix with many copies of a box is proven on a few.

Two boxes are *twins* if their modes have the same states and ranges. Two disjunctions are equal if they have the same
numbers, and twins on both sides. Then they have the same cases, and what holds for one holds for the other, as long as
it rests on nothing that tells twins apart.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, equal_keys, mask
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.proof.batches import PairBatch
from aml_packing.records import record

_FEWEST_PAIRS = 1000
"""With fewer, the whole proof takes a moment."""


@record
class Twins:
    """A few boxes among which every disjunction has its equal."""

    is_example: Bools
    """For each disjunction, whether both its boxes are of the few."""
    is_few: Bools
    """For each mode, whether its box is."""
    mode: Ints
    """For each mode, the same mode of its first twin among the few."""


def find_twins(
    block: PairBlock, batches: Sequence[PairBatch], by_row: Floats, by_mode: Floats, mode_starts: Ints
) -> Twins | None:
    """Return the few boxes, if every two boxes have one disjunction and that spares most of them.

    `by_row` and `by_mode` have a line of numbers for each of the block's rows, and for each mode.
    """
    count, pairs = len(block.positions), block.pairs
    is_complete = len(pairs) == count * (count - 1) // 2 == len(np.unique(pairs @ [count, 1]))
    if len(pairs) < _FEWEST_PAIRS or not (is_complete and (pairs[:, 0] < pairs[:, 1]).all()):
        return None
    box_class = equal_keys(modes.tobytes() for modes in np.split(by_mode, mode_starts[1:-1]))[1]
    few = np.zeros(count, dtype=bool)
    for batch in batches:
        numbers = zip(by_row[batch.rows], batch.coefficients, box_class[pairs[batch.pairs]], strict=True)
        firsts = equal_keys(b"".join(part.tobytes() for part in parts) for parts in numbers)[0]
        few |= mask(count, pairs[batch.pairs[firsts]].ravel())
    if 2 * few.sum() > count:
        return None
    boxes, sizes = np.flatnonzero(few), np.diff(mode_starts)
    twin = boxes[np.unique(box_class[boxes], return_index=True)[1]][box_class]
    shift = (mode_starts[twin] - mode_starts[:-1]).repeat(sizes)
    return Twins(few[pairs[:, 0]] & few[pairs[:, 1]], few.repeat(sizes), np.arange(mode_starts[-1]) + shift)
