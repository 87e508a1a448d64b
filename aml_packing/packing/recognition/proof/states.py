"""The states of one box: each feasible setting of its own binaries, with the range it leaves each coordinate.

Every row that touches the box has a say, with its other columns at their most lenient. So the states include
everything that a solution can do, and rows of the box alone say nothing beyond them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, all_but, distinct, equal_keys
from aml_packing.decimals import denoised
from aml_packing.model.linear.binaries import assignments
from aml_packing.model.linear.bounds import LeastActivity, crossed, excluded_by, tighten
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED

MOST_STATES = 2048


@record
class States:
    """One state a row. `values` has a column for each of the box's binaries, padding included."""

    values: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.values)

    def take(self, which: Ints | Bools) -> States:
        """These states alone."""
        if which.dtype == bool and which.all():
            return self
        return States(self.values[which], self.low[which], self.high[which])


def equal_settings(states: Sequence[States]) -> tuple[Ints, Ints]:
    """The first box with each table of `values`, and for every box the place of its table among those."""
    tables = {id(box.values): box.values for box in states}
    contents = {identity: table.tobytes() for identity, table in tables.items()}
    return equal_keys(contents[id(box.values)] for box in states)


def activity(normal: Normal, rows: Ints, binaries: Ints, values: Floats) -> Floats:
    """Rows by states: what a box's binaries add to each row, or -inf where one of them guards it and is off."""
    held = binaries[binaries != NOWHERE]
    values = values[:, : len(held)]
    result = normal.matrix.take(rows).dense(held) @ values.T
    for row in np.flatnonzero(_guarded_by(normal, rows, held)):
        result[row, values[:, np.searchsorted(held, normal.guards[rows[row]])] == 0] = -np.inf
    return result


def _guarded_by(normal: Normal, rows: Ints, binaries: Ints) -> Bools:
    """Whether each row is guarded by one of these binaries, which ascend."""
    guards = normal.guards[rows]
    return (guards >= 0) & (np.append(binaries, -1)[binaries.searchsorted(guards)] == guards)


def _outside_a_main_choice(normal: Normal, choices: Ints, binaries: Sequence[Ints]) -> Ints:
    """The boxes' binaries, but for those in one of the rows of `choices` that has most of a box's."""
    counts = np.concatenate([np.count_nonzero(table != NOWHERE, axis=1) for table in binaries])
    columns = np.concatenate([table[table != NOWHERE] for table in binaries])
    held = Sparse(np.append(0, np.cumsum(counts)), columns, np.ones(len(columns)), normal.matrix.width)
    members = normal.matrix.take(choices)
    members = members.where(members.values > 0).pattern()
    met = held.times(members.transposed)
    return all_but(columns, members.take(distinct(met.columns[2 * met.values > counts[met.rows]])).columns)


class StateFinder:
    """The rows that bear on single boxes, and the bounds that those rows imply."""

    def __init__(self, normal: Normal, pair_rows: Bools, binaries: Sequence[Ints]) -> None:
        """`binaries` has a table for each block, with those of each box in a row."""
        self._normal = normal
        usable = ~normal.summed & (~pair_rows | (normal.wide.lengths == 1))
        rows = np.flatnonzero(usable & (normal.guards < 0))
        self.lower, self.upper = tighten(
            normal.matrix.take(rows), normal.rhs[rows], normal.lower, normal.upper, normal.integer
        )
        if crossed(self.lower, self.upper):
            self.lower, self.upper = normal.lower, normal.upper
        entries = normal.matrix.only_rows(usable)
        self._entries, self._touched = entries.transposed, normal.touch.only_rows(usable).transposed
        """Columns by usable rows: their coefficients, and the same with guards."""
        self._settings: dict[tuple[object, ...], Floats] = {}
        self._least = LeastActivity.of(entries, self.lower, self.upper)

        # A choice that no row states may still follow from several, as one trip does from a piece's flow.
        probed = _outside_a_main_choice(normal, rows[normal.at_most_one[rows]], binaries)
        probed = probed[(self.lower[probed] == 0) & (self.upper[probed] == 1)]
        found = excluded_by(normal.matrix.take(rows), normal.rhs[rows], self.lower, self.upper, normal.integer, probed)
        found = found.where((self.lower[found.columns] == 0) & (self.upper[found.columns] == 1))
        found = found.where(found.columns != probed[found.rows])
        self._excluded = Sparse.from_entries(probed[found.rows], found.columns, found.values, found.width, found.width)

    def states(self, positions: Ints, binaries: Ints, noise: float) -> States:
        """The states of the box with these columns. Lengths within `noise` of each other are equal."""
        normal, held = self._normal, binaries[binaries != NOWHERE]
        rows, room, slopes = self._rows(positions, held)
        plain = ~slopes.any(axis=1)
        coefficients = normal.matrix.take(rows[plain]).dense(held)
        size = np.maximum(np.abs(coefficients).max(axis=1, initial=0), ACCUMULATED)
        conflicts, limits = self._conflicts(held)
        matrix, rhs = np.concatenate([coefficients / size[:, None], conflicts]), np.append(room[plain] / size, limits)
        system = matrix, rhs, self.lower[held], self.upper[held]
        if (key := (len(binaries), *(table.tobytes() for table in system))) not in self._settings:
            settings = assignments(*system, limit=MOST_STATES)
            self._settings[key] = np.pad(settings, ((0, 0), (0, len(binaries) - len(held))))
        values = self._settings[key]

        left = room[~plain, None] - activity(normal, rows[~plain], binaries, values)
        low, high = np.tile(self.lower[positions], (len(values), 1)), np.tile(self.upper[positions], (len(values), 1))
        for axis, slope in enumerate(slopes[~plain].T):
            caps, floors = left[slope > 0] / slope[slope > 0, None], left[slope < 0] / slope[slope < 0, None]
            high[:, axis] = np.minimum(high[:, axis], caps.min(axis=0, initial=np.inf))
            low[:, axis] = np.maximum(low[:, axis], floors.max(axis=0, initial=-np.inf))
        low, high, whole = denoised(low, 2 * noise), denoised(high, 2 * noise), normal.integer[positions]
        low, high = np.where(whole, np.ceil(low - noise), low), np.where(whole, np.floor(high + noise), high)
        return States(values, low, np.maximum(low, high)).take(np.all(low <= high + noise, axis=1))

    def _conflicts(self, binaries: Ints) -> tuple[Floats, Floats]:
        """Rows over a box's binaries, and their right sides: one for each that keeps some of the others at 0."""
        if not self._excluded.lengths[binaries].any():
            return np.zeros((0, len(binaries))), np.zeros(0)
        excluded = self._excluded.take(binaries).dense(binaries)
        counts = excluded.sum(axis=1)
        return (excluded + np.diag(counts))[counts > 0], counts[counts > 0]

    def _rows(self, positions: Ints, binaries: Ints) -> tuple[Ints, Floats, Floats]:
        """The rows with at most one of the box's coordinates, the room left in them, and their slopes by axis."""
        normal, columns = self._normal, np.concatenate([positions, binaries])
        rows = distinct(self._touched.take(columns[columns != NOWHERE]).columns)
        rows = rows[(normal.guards[rows] < 0) | _guarded_by(normal, rows, binaries)]
        axes = np.flatnonzero(positions != NOWHERE)
        part = self._entries.take(np.append(positions[axes], binaries))
        part = part.where(np.append(rows, -1)[np.searchsorted(rows, part.columns)] == part.columns)
        at, column = np.searchsorted(rows, part.columns), np.append(positions[axes], binaries)[part.rows]
        least = part.values * np.where(part.values > 0, self.lower[column], self.upper[column])
        terms = np.bincount(at, np.where(np.isinf(least), 0, least), len(rows)).astype(np.float64)
        unbounded = np.bincount(at[np.isinf(least)], minlength=len(rows))
        slopes, placed = np.zeros((len(rows), len(positions))), part.rows < len(axes)
        slopes[at[placed], axes[part.rows[placed]]] = part.values[placed]
        room = normal.rhs[rows] - self._least.without(rows, terms, unbounded)
        count = np.count_nonzero(slopes, axis=1)
        most = part.values * np.where(part.values > 0, self.upper[column], self.lower[column])
        binding = np.bincount(at, np.where(placed, 0, most), len(rows)) > room
        telling = np.isfinite(room) & ((count == 1) | ((count == 0) & binding & (normal.guards[rows] < 0)))
        return rows[telling], room[telling], slopes[telling]
