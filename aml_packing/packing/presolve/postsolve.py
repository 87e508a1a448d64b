"""From a solution of a layout back to the columns of the program that it came from.

The counts of each item type are dealt out to its boxes, as *lots*. Each reduction that moved or exchanged boxes then
takes its step on those, and last the lots give the columns their values. All of it is plain arrays: `solutions/maps.py`
stores them beside a matrix, and `formulations/linking/recovery.py` prints them as statements after `solve`.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.decimals import tidy
from aml_packing.model.linear.binaries import satisfy
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.item_types import ItemTypes
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal, normalise
from aml_packing.records import record


@record
class Lot:
    """Some copies of one box in one pose, from its `first` on, with a row of `corners` each unless left out."""

    box: int
    pose: int
    count: int = 1
    corners: Ints | None = None
    first: int = 0


class UndoStep(Protocol):
    """What undoes one reduction. It is a record of arrays, so that it can be stored."""

    def undo(self, lots: list[Lot]) -> list[Lot]: ...


@record
class Postsolve:
    """The way back from a layout. Columns are those of the normal form until `meaning` is applied."""

    kept: Ints
    """The columns that the master begins with. One for each count of the `types` comes next."""
    types: ItemTypes
    shapes: Ints
    """For each count, its shape, or -1 if its boxes are left out."""
    copies: Ints
    """For each box, how many it stands for in a sample."""
    positions: Ints
    """Boxes by axes: the position columns."""
    settings: Sparse
    """Poses by columns: the values of the box's binaries."""
    origin: Floats
    """Poses by axes: the position at corner 0, or of the box when it is left out."""
    unit: Floats
    """Poses by axes: the length of one step of a corner."""
    resting: Floats
    """A value for every column that nothing else gives one."""
    meaning: Sparse
    shift: Floats
    pair_binaries: Ints
    steps: tuple[UndoStep, ...] = ()

    @property
    def counted_by(self) -> Ints:
        """For each pose, the master's column that counts it."""
        return len(self.kept) + self.types.count_of

    def lots(self, arrangement: Arrangement) -> list[Lot]:
        """Return every box with its pose and corner, as far as the arrangement has enough of those."""
        lots = self._dealt(arrangement)
        if self.is_dealt_in_full(lots):
            for step in self.steps:
                lots = step.undo(lots)
        return lots

    def _dealt(self, arrangement: Arrangement) -> list[Lot]:
        """Deal each type's counts and corners out to its boxes. The first boxes are the ones that are packed."""
        lots, used, shapes = [], [0] * len(arrangement.corners), self.shapes.tolist()
        amounts = np.round(arrangement.values[len(self.kept) :][: len(shapes)]).astype(np.int64).tolist()
        for boxes, poses, counts in zip(self.types.boxes, self.types.poses, self.types.counts, strict=True):
            copies, place, dealt = self.copies[boxes].tolist(), 0, 0
            for count in sorted(counts, key=lambda count: shapes[count] < 0):
                wanted, shape = amounts[count], shapes[count]
                while wanted > 0 and place < len(boxes):
                    size, corners = min(wanted, copies[place] - dealt), None
                    if shape >= 0:
                        corners = arrangement.corners[shape][used[shape] : used[shape] + size]
                        used[shape] += size
                    lots.append(Lot(int(boxes[place]), int(poses[place, count - counts.start]), size, corners, dealt))
                    wanted, dealt = wanted - size, dealt + size
                    if dealt == copies[place]:
                        place, dealt = place + 1, 0
        return lots

    def is_dealt_in_full(self, lots: list[Lot]) -> bool:
        """Whether every box has a pose and, unless it is left out, a corner."""
        if any(lot.corners is not None and len(lot.corners) < lot.count for lot in lots):
            return False
        return bool(sum(lot.count for lot in lots) == self.copies[np.concatenate(self.types.boxes)].sum())

    def coordinates(self, pose: int, corners: Ints | None) -> Floats:
        """Return a position for each of these corners of a pose, or the one position of a pose that is left out."""
        origin, unit = self.origin[pose], self.unit[pose]
        if corners is None:
            return origin[None]
        return tidy(origin[: corners.shape[1]] + unit[: corners.shape[1]] * corners)

    def values(self, arrangement: Arrangement, lots: list[Lot] | None = None) -> Floats:
        """Return the program's columns, with each box at the first corner of its lot. Pair binaries are not yet set."""
        values, lots = self.resting.copy(), self.lots(arrangement) if lots is None else lots
        settings = self.settings.take(np.array([lot.pose for lot in lots], dtype=np.int64))
        values[settings.columns] = settings.values
        for lot in lots:
            position = self.coordinates(lot.pose, None if lot.corners is None else lot.corners[:1])[0]
            values[self.positions[lot.box, : len(position)]] = position
        values[self.kept] = tidy(arrangement.values[: len(self.kept)])
        values[NOWHERE] = 0
        return self.meaning @ values + self.shift


def set_pair_binaries(program: Program | Normal, values: Floats, unknown: Ints) -> Floats:
    """Return the values with the `unknown` binaries set so that their rows hold, wherever that can be done."""
    if not len(unknown):
        return values
    normal = program if isinstance(program, Normal) else normalise(program)
    known = normal.point(values)
    free = np.zeros(len(known), dtype=bool)
    free[unknown] = normal.binary[unknown]
    known[free] = 0
    guards = normal.guards
    may_apply = (guards < 0) | free[guards] | (known[guards] > 0.5)
    rows = np.flatnonzero((normal.touch.count(free[normal.touch.columns]) > 0) & may_apply)
    part = normal.matrix.take(rows)
    room = normal.rhs[rows] - part @ known
    chosen = satisfy(
        part.where(free[part.columns]), room, np.where(free[guards], guards, -1)[rows], normal.lower, normal.upper
    )
    follows = normal.meaning.count(free[normal.meaning.columns]) > 0
    return tidy(normal.copies.filled(np.where(follows, normal.values(np.where(free, chosen[0], known)), values)))
