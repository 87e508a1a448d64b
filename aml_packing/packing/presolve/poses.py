"""All boxes of some packings in one table, with a row for each *pose*: a box in one of its states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Bools, Floats, Ints, grouped, mask, ranges
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES, PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Packing
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.packing.recognition.proof.pieces import PieceModes
from aml_packing.packing.recognition.proof.states import equal_settings
from aml_packing.records import record


@record
class Boxes:
    """All the boxes of some packings, with each one's packing, position columns and number of copies in a sample.

    Tables by axis have MOST_AXES columns, and a *line* is `packing * MOST_AXES + axis`.
    """

    packing: Ints
    positions: Ints
    binaries: Sparse
    """Boxes by columns: 1 for each of a box's own binaries."""
    copies: Ints
    dimensions: tuple[int, ...]
    """The number of axes of each packing."""

    def __len__(self) -> int:
        return len(self.packing)

    @cached_property
    def box_at(self) -> Ints:
        """For each column that is a position, its box, and otherwise -1."""
        return self._by_column(np.arange(len(self))[:, None])

    @cached_property
    def is_position(self) -> Bools:
        return self.box_at >= 0

    @cached_property
    def owner(self) -> Ints:
        """For each column that is a position or a binary of some box, one such box, and otherwise -1."""
        return np.maximum(self.box_at, self.first_owner)

    @cached_property
    def holders(self) -> Sparse:
        """Columns by boxes: those whose position it is. An open shop has each in a machine and in a job."""
        box, axis = np.nonzero(self.positions != NOWHERE)
        return Sparse.from_entries(self.positions[box, axis], box, np.ones(len(box)), self.binaries.width, len(self))

    @cached_property
    def shared(self) -> Bools:
        """The position columns of several boxes. `box_at` and `line_at` give the last of those."""
        return self.holders.lengths > 1

    @cached_property
    def line_at(self) -> Ints:
        """For each column that is a position, its line, and otherwise -1."""
        return self._by_column(self.packing[:, None] * MOST_AXES + np.arange(MOST_AXES))

    @cached_property
    def axis_at(self) -> Ints:
        """For each column that is a position, its axis, and otherwise -1."""
        return self._by_column(np.arange(MOST_AXES))

    @cached_property
    def first_owner(self) -> Ints:
        """For each column that is a binary of some boxes, the first of them, and otherwise -1."""
        owners, result = self.binaries.transposed, np.full(self.binaries.width, -1)
        result[owners.rows[::-1]] = owners.columns[::-1]
        return result

    def sole_owners(self, rows: Sparse) -> Sparse:
        """Return rows by boxes: those that have every column of the row as a position or a binary."""
        columns = np.flatnonzero(self.is_position)
        owned = Sparse.from_entries(
            np.append(self.binaries.columns, columns),
            np.append(self.binaries.rows, self.box_at[columns]),
            np.ones(len(self.binaries.rows) + len(columns)),
            self.binaries.width,
            len(self),
        )
        shares = rows.pattern().times(owned.take(np.arange(rows.width)))
        return shares.where(shares.values == rows.lengths[shares.rows])

    def _by_column(self, values: Ints) -> Ints:
        """Return a value for each position column from a table of boxes by axes, and -1 for other columns."""
        result = np.full(self.binaries.width, -1)
        result[self.positions] = values
        result[NOWHERE] = -1
        return result


@record
class Poses:
    """All the poses, box by box. The float tables are poses by axes, in the model's own units.

    `low` and `high` bound the position, and cross once a pose is ruled out. A box at position x occupies `x - before`
    to `x + after`.
    """

    boxes: Boxes
    box: Ints
    mode: Ints
    """The row of its packing's modes."""
    container: Ints
    """Numbered across packings, or OUTSIDE."""
    low: Floats
    high: Floats
    before: Floats
    after: Floats
    parts: Floats
    """Poses by parts by 2 by axes, as `PieceModes` has them. Without pieces there are no parts."""
    settings: Sparse
    """Poses by columns: the values of the box's binaries."""
    copy: Ints | None = None
    """Where a box has a position in each container and they have been united: the copy whose position a pose has."""

    def __len__(self) -> int:
        return len(self.box)

    @cached_property
    def inside(self) -> Bools:
        return self.container != OUTSIDE

    @cached_property
    def packing(self) -> Ints:
        return self.boxes.packing[self.box if self.copy is None else self.copy]

    @cached_property
    def dimensions(self) -> Ints:
        return np.array(self.boxes.dimensions)[self.packing]

    @cached_property
    def of_packing(self) -> list[Ints]:
        """The poses of each packing."""
        return grouped(self.packing, len(self.boxes.dimensions))

    @cached_property
    def positions(self) -> Ints:
        """Poses by axes: the position columns."""
        return self.boxes.positions[self.box if self.copy is None else self.copy]

    @cached_property
    def counts(self) -> Ints:
        """For each box, its number of poses."""
        return np.bincount(self.box, minlength=len(self.boxes))

    @cached_property
    def starts(self) -> Ints:
        """For each box, its first pose."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def extent(self) -> Floats:
        return self.before + self.after

    @cached_property
    def solidity(self) -> Floats:
        """The share of each pose's extent that takes up room, which is 1 unless it is a piece."""
        extent = self.extent[:, None]
        shares = np.divide(self.parts[:, :, 1], extent, out=np.ones_like(self.parts[:, :, 1]), where=extent > 0)
        return np.where(self.parts.any(axis=(1, 2, 3)), shares.prod(axis=2).sum(axis=1), 1)

    @cached_property
    def possible(self) -> Bools:
        """Marks the poses that are not ruled out."""
        return np.all(self.low <= self.high, axis=1)

    def of_box(self, box: int) -> Ints:
        return self.starts[box] + np.arange(self.counts[box])

    def of_boxes(self, boxes: Ints) -> Ints:
        return ranges(self.starts[boxes], self.counts[boxes])

    def taken(self, point: Floats) -> Ints:
        """Return, for each box that has poses, the one whose binaries are as at a point of the normal form, or -1."""
        settings, binaries, point = self.settings, self.boxes.binaries, np.round(point)
        agreeing = settings.count(settings.values == point[settings.columns])
        wanted = binaries.count(point[binaries.columns] != 0)[self.box]
        matching = np.flatnonzero((agreeing == settings.lengths) & (agreeing == wanted))[::-1]
        taken = np.full(len(self.boxes), -1)
        taken[self.box[matching]] = matching
        return taken[self.counts > 0]

    def activity(self, matrix: Sparse, rows: Ints, poses: Ints) -> Floats:
        """Return, for each of these rows of a matrix, what the binaries of the pose beside it add to that row."""
        settings = self.settings.take(poses)
        return settings.total(settings.values * matrix.at(rows[settings.rows], settings.columns))

    def take(self, which: Ints) -> Poses:
        """Return only these poses, of the same boxes. Copies must not have been united."""
        tables = ("box", "mode", "container", "low", "high", "before", "after", "parts")
        return replace(
            self, settings=self.settings.take(which), **{name: getattr(self, name)[which] for name in tables}
        )

    def hull(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Return these column bounds, but with each position spanning the ranges of its box's poses."""
        lower, upper, real = lower.copy(), upper.copy(), self.positions != NOWHERE
        lower[self.positions[real]], upper[self.positions[real]] = np.inf, -np.inf
        real &= self.possible[:, None]
        np.minimum.at(lower, self.positions[real], self.low[real])
        np.maximum.at(upper, self.positions[real], self.high[real])
        return lower, upper


@record
class PoseRows:
    """Rows `matrix @ z <= rhs`, where z is the normal form's columns and then one column for each pose."""

    matrix: Sparse
    rhs: Floats
    source: Ints
    """For each row, the normal form's row, or -1."""

    def take(self, which: Ints) -> PoseRows:
        return PoseRows(self.matrix.take(which), self.rhs[which], self.source[which])

    @staticmethod
    def stack(blocks: Sequence[PoseRows]) -> PoseRows:
        rhs, source = np.concatenate([b.rhs for b in blocks]), np.concatenate([b.source for b in blocks])
        return PoseRows(Sparse.stack([block.matrix for block in blocks]), rhs, source)


@record
class Lifted(PoseRows):
    """A whole master over those columns, with its cost and bounds.

    A row without a source makes two boxes agree on a binary that they share.
    """

    cost: Floats
    lower: Floats
    upper: Floats


def list_boxes(normal: Normal, packings: Sequence[Packing | PairBlock]) -> Boxes:
    """Return the boxes of some packings, proven or only guessed."""
    positions = np.concatenate([_padded(packing.positions, NOWHERE) for packing in packings])
    sample, width = normal.sample, normal.matrix.width
    return Boxes(
        np.arange(len(packings)).repeat([len(packing.positions) for packing in packings]),
        positions,
        Sparse.stack([_by_binary(packing.binaries, np.ones(packing.binaries.shape), width) for packing in packings]),
        sample.copies[sample.owner[positions.max(axis=1)]] if sample else np.ones(len(positions), dtype=np.int64),
        tuple(packing.positions.shape[1] for packing in packings),
    )


def list_poses(normal: Normal, packings: Sequence[Packing]) -> Poses:
    """Return the poses of some packings' boxes, with the ranges that recognition found."""
    boxes, width = list_boxes(normal, packings), normal.matrix.width
    tables, settings, first_box, first_container = [], [], 0, 0
    most_parts = max(
        packing.modes.parts.shape[1] if isinstance(packing.modes, PieceModes) else 0 for packing in packings
    )
    for packing in packings:
        counts = np.array([len(states) for states in packing.states])
        state = ranges((np.cumsum(counts) - counts)[packing.like], counts[packing.like])
        box = np.arange(len(packing.like)).repeat(counts[packing.like])
        mode, modes = np.concatenate(packing.mode_of)[state], packing.modes
        inside = modes.container[mode] != OUTSIDE
        labels, container = np.unique(modes.container[mode][inside], return_inverse=True)
        numbered = np.full(len(mode), OUTSIDE)
        numbered[inside] = container + first_container
        geometry = (
            modes.low[mode],
            modes.high[mode],
            modes.before[mode] * inside[:, None],
            modes.after[mode] * inside[:, None],
        )
        parts = np.zeros((len(mode), most_parts, 2, MOST_AXES))
        if isinstance(modes, PieceModes):
            parts[:, : modes.parts.shape[1], :, : modes.parts.shape[3]] = modes.parts[mode]
        tables.append((box + first_box, mode, numbered, *(_padded(table, 0) for table in geometry), parts))
        settings.append(_settings(packing, box, width))
        first_box, first_container = first_box + len(packing.like), first_container + len(labels)
    box, mode, container, low, high, before, after, parts = map(np.concatenate, zip(*tables, strict=True))
    return Poses(boxes, box, mode, container, low, high, before, after, parts, Sparse.stack(settings))


def _settings(packing: Packing, box: Ints, width: int) -> Sparse:
    """Return the values of the binaries, poses by columns. `box` has that of each pose."""
    examples, which = equal_settings(packing.states)
    values = np.concatenate([packing.states[example].values for example in examples])
    by_place = _by_binary(np.broadcast_to(np.arange(values.shape[1]), values.shape), values, values.shape[1])
    counts, tables = np.array([len(packing.states[example]) for example in examples]), which[packing.like]
    part = by_place.take(ranges((np.cumsum(counts) - counts)[tables], counts[tables]))
    return Sparse(part.starts, packing.binaries[box[part.rows], part.columns], part.values, width)


def _padded(table: NDArray[Any], filler: int) -> NDArray[Any]:
    return np.pad(table, ((0, 0), (0, MOST_AXES - table.shape[1])), constant_values=filler)


def _by_binary(binaries: Ints, values: Floats, width: int) -> Sparse:
    """Return a matrix with each of a padded table's `values` in the column that `binaries` has in its place."""
    row, place = np.nonzero((binaries != NOWHERE) & (values != 0))
    return Sparse.from_entries(row, binaries[row, place], values[row, place], len(binaries), width)


def rest_rows(normal: Normal, poses: Poses, pair_rows: Ints) -> Ints:
    """Return the rows that say more than the pair rows and the boxes' states do."""
    rows = np.flatnonzero(~mask(len(normal.rhs), pair_rows))
    of_one_box = poses.boxes.sole_owners(normal.touch.take(rows)).lengths > 0
    in_states = of_one_box & (normal.wide.lengths[rows] <= 1) & ~normal.summed[rows] & ~normal.side[rows]
    return rows[~in_states]
