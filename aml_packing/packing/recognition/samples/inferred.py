"""The rows of the pairs that a sample with references leaves out, as one part for each of their two boxes.

Columns come in one order throughout: the earlier box's, the later box's, the pair's binaries, and the right side.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.model.linear.binaries import assignments, dual_fixed
from aml_packing.records import record


class StateGroup(NamedTuple):
    """Boxes in one state and container: their places on a side, and their modes."""

    places: Ints
    modes: Ints
    container: int
    values: Floats
    """For the columns of both boxes: 0 for the other's, and NaN for those that are no binary of its own."""

    def take(self, which: Bools) -> StateGroup:
        return self._replace(places=self.places[which], modes=self.modes[which])


@record
class Side:
    """The earlier or the later boxes of some inferred pairs."""

    groups: list[StateGroup]
    signs: Floats
    """Rows by axes: the coefficients of the box's coordinates, which are left out of `parts`."""
    parts: Floats
    """Boxes by rows by columns. Any two, one from each side, add up to the rows of positions of those two boxes."""

    @cached_property
    def by_column(self) -> Floats:
        """The parts as columns by boxes by rows, since a setting uses few of the columns."""
        return np.ascontiguousarray(np.moveaxis(self.parts, 2, 0))


@record
class InferredPairs:
    """The pairs of a box from one group and a later one from another, or from the same."""

    earlier: Side
    later: Side
    guards: Ints
    """For each row of positions, the column that must be 1 for it to hold, or -1."""
    logic: Floats
    """The rows without positions, which are the same for every pair."""
    lower: Floats
    upper: Floats
    """The bounds of the pair's binaries."""

    def reads_unset(self, group: StateGroup, side: int) -> bool:
        """Whether a row depends on a column of which the states in this group of a side say nothing."""
        unset = np.flatnonzero(np.isnan(group.values))
        if not self._read[unset].any():
            return False
        this, other = (one.parts[..., unset] for one in (self.earlier, self.later)[:: 1 - 2 * side])
        sums = (extreme(this[group.places], axis=0) + extreme(other, axis=0) for extreme in (np.min, np.max))
        return bool(self.logic[:, unset].any() or np.isin(self.guards, unset).any() or any(map(np.any, sums)))

    def settings(self, of_boxes: Floats) -> Floats:
        """Given the two boxes' values, those of all columns in each setting that the logic admits."""
        of_pair, room = self.logic[:, len(of_boxes) : -1], self.logic[:, -1] - self.logic[:, : len(of_boxes)] @ of_boxes
        breakable = np.maximum(of_pair * self.lower, of_pair * self.upper).sum(axis=1) > room
        of_pair, room = of_pair[breakable], room[breakable]
        if (key := (of_pair.tobytes(), room.tobytes())) not in self._known:
            size = np.abs(of_pair).max(axis=1, initial=0)
            size = np.where(size > 0, size, 1)
            harmful, helpful = (marks[len(of_boxes) : -1] for marks in self._effects)
            logic = of_pair / size[:, None], room / size
            bounds = dual_fixed(*logic, self.lower, self.upper, harmful, helpful)
            self._known[key] = assignments(*logic, *bounds, harmful | helpful)
        return np.hstack([np.tile(of_boxes, (len(self._known[key]), 1)), self._known[key]])

    @cached_property
    def _known(self) -> dict[tuple[bytes, bytes], Floats]:
        """The settings by the rows that can break, which are the same in every container."""
        return {}

    @cached_property
    def _read(self) -> Bools:
        """The columns that stand in any row."""
        placing = self.earlier.parts.any(axis=(0, 1)) | self.later.parts.any(axis=(0, 1))
        return placing | self.logic.any(axis=0) | mask(self.logic.shape[1], self.guards[self.guards >= 0])

    @property
    def placing(self) -> Bools:
        """The columns that some row of positions depends on."""
        return np.logical_or(*self._effects)[:-1]

    @cached_property
    def _effects(self) -> tuple[Bools, Bools]:
        """The columns that tighten some row of positions as they rise, and those that loosen one."""
        guards = mask(self.logic.shape[1], self.guards[self.guards >= 0])
        first, second = self.earlier.parts, self.later.parts
        least, most = first.min(axis=0) + second.min(axis=0), first.max(axis=0) + second.max(axis=0)
        return guards | (most > 0).any(axis=0), (least < 0).any(axis=0)
