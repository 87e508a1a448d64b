"""What the binaries of a pair's two boxes add to its rows, state by state.

With many containers there are many rows and many states, but few different *profiles*: the row of one container adds
the same for every box with the same states. So each profile is worked out once.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct_rows, grouped, mask
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.proof.states import States, equal_settings
from aml_packing.records import record


@record
class Loads:
    """What each state of a pair's boxes adds to each row of a block."""

    profile: Ints
    """Sides by rows of the block: that of the pair's first box, and of its second."""
    table: Floats
    """Profiles by states, padded with the last. A load is -inf where a binary of the box guards the row and is off."""

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """For each row, the least and the most that its two boxes add."""
        least, most = (extreme(self.table, axis=1)[self.profile].sum(axis=0) for extreme in (np.min, np.max))
        return least, most


def pair_loads(normal: Normal, block: PairBlock, states: Sequence[States], scale: Floats) -> Loads:
    """The loads on the block's rows, each divided by its `scale`. A binary of both boxes counts for the first."""
    terms, guard = _by_place(normal, block, scale)
    examples, settings_of = equal_settings(states)
    settings = settings_of[block.pairs[block.row_pair].T.ravel()]
    profile, firsts = np.zeros(terms.height, dtype=np.int64), np.zeros(0, dtype=np.int64)
    for length in np.flatnonzero(np.bincount(terms.lengths)).tolist():
        rows = np.flatnonzero(terms.lengths == length)
        entries = terms.starts[rows] + np.arange(length)[:, None]
        new, which = distinct_rows(
            np.array([settings[rows], guard[rows], *terms.columns[entries], *terms.values[entries]]).T
        )
        profile[rows], firsts = len(firsts) + which, np.append(firsts, rows[new])

    table = np.zeros((len(firsts), max(map(len, states))))
    for example, profiles in zip(examples, grouped(settings[firsts], len(examples)), strict=True):
        values, rows = states[example].values, firsts[profiles]
        loads = terms.take(rows).dense(np.arange(values.shape[1])) @ values.T
        guarded = np.flatnonzero(guard[rows] >= 0)
        loads[guarded] = np.where(values.T[guard[rows[guarded]]] == 0, -np.inf, loads[guarded])
        table[profiles] = np.pad(loads, ((0, 0), (0, table.shape[1] - len(values))), mode="edge")
    return Loads(profile.reshape(2, -1), table)


def _by_place(normal: Normal, block: PairBlock, scale: Floats) -> tuple[Sparse, Ints]:
    """The block's rows by the places of the first box's binaries, and below them by those of the second box's.

    Also returns, for each of those rows, the place of its guard, or -1.
    """
    box, place = np.nonzero(block.binaries != NOWHERE)
    places = Sparse.from_entries(box, block.binaries[box, place], place + 1, len(block.binaries), normal.matrix.width)
    part = normal.matrix.take(block.rows).only(mask(places.width, places.columns)).scaled(1 / scale)
    ends, sides = block.pairs[block.row_pair].T, []
    for boxes in ends:
        place = places.at(boxes.repeat(part.lengths), part.columns).astype(np.int64) - 1
        sides.append(Sparse(part.starts, place, part.values, part.width).where(place >= 0))
        part = part.where(place < 0)
    guard = np.tile(normal.guards[block.rows], 2)
    guard[guard >= 0] = places.at(ends.ravel()[guard >= 0], guard[guard >= 0]) - 1
    return Sparse.stack(sides), guard
