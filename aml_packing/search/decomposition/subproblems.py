"""A layout split into a master without poses, and a subproblem for each container: do its boxes fit?

A *slot* is a column of the master that puts a *part* in a container. A part is a box, or boxes that go only together.
The poses of a box that the master cannot tell apart share a slot, and the oracle chooses among them.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from operator import sub
from typing import NamedTuple

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.fit.items import Entrant, as_parts, entrants
from aml_packing.fit.oracle import Oracle
from aml_packing.fit.pool import ItemNumbers
from aml_packing.model.linear.bounds import one_sided
from aml_packing.model.linear.check import first_violation
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.layout import Arrangement, ItemType, Layout, Pose
from aml_packing.packing.stock import find_bundles, placeable_poses
from aml_packing.records import record
from aml_packing.search.decomposition.local_rows import LocalRows, find_local_rows


def can_decompose(layout: Layout) -> bool:
    """Whether there are several containers, and the master reads nothing of them but what each holds."""
    has_boxes = any(placeable_poses(layout, item_type) for item_type in layout.types)
    return len(layout.containers) > 1 and has_boxes and not layout.reads_positions


def other_decisions(layout: Layout) -> Bools:
    """The master's open columns that neither count boxes nor open containers.

    One that costs nothing and is only in rows of two entries passes an implication on, and decides nothing.
    """
    master, matrix = layout.master, layout.master.matrix
    others = mask(matrix.width, matrix.columns[matrix.lengths[matrix.rows] > 2]) | (master.cost != 0)
    others &= master.lower < master.upper
    others[layout.count_columns + layout.in_use_columns] = False
    return others


def boxes_per_container(layout: Layout) -> float:
    """About how many boxes of the mean volume a container holds, or has on offer if that is less."""
    offered, volume, room = np.zeros((3, len(layout.containers)))
    for box in layout.types:
        shapes = (layout.shapes[pose.shape] for pose in box.poses if pose.shape is not None)
        for container, shape in {shape.container: shape for shape in shapes}.items():
            offered[container] += box.copies
            volume[container] += box.copies * shape.volume
            room[container] = max(room[container], prod(map(sub, shape.far, shape.low)))
    used = offered > 0
    return float((offered[used] * np.minimum(room[used] / volume[used], 1)).mean())


class _Box(NamedTuple):
    """A box of a slot: its item's number in the pool, and the layout's pose for each of that item's shapes."""

    item: int
    poses: tuple[Pose, ...]


@record
class Subproblem:
    """One container, with its parts. `columns`, `boxes` and `part_of` have an entry for each slot."""

    columns: Ints
    boxes: tuple[tuple[_Box, ...], ...]
    part_of: Ints
    parts: tuple[ItemNumbers, ...]
    shares: Floats
    """Each part's share of the volume."""
    local: LocalRows
    """The rows that only its load can break, on the counts of its parts."""
    in_use: int | None
    lengths: tuple[int, ...]
    """Its size along each axis."""
    stock: int
    """Equal for containers with the same parts and resources, which can take the same loads."""
    role: int
    """Equal for containers that no row but their own, and no cost but their in-use binaries', tells apart."""

    def counts(self, values: Floats) -> Ints:
        """How many of each part these values of the master put here."""
        return np.bincount(self.part_of, values[self.columns], len(self.parts)).round().astype(np.int64)

    def load(self, counts: Ints) -> ItemNumbers:
        """The boxes of so many of each part."""
        return tuple(sorted(box for part in np.flatnonzero(counts) for box in self.parts[part] * counts[part]))


@dataclass(eq=False)
class Decomposition:
    """The master and the subproblems of a layout. They are made when first read, which may be in a worker."""

    layout: Layout
    oracle: Oracle
    _numbers: dict[Hashable, int] = field(default_factory=dict)

    @property
    def master(self) -> Program:
        """The layout's master with a column for each slot in place of the poses. Its rows have only an upper side."""
        return self._merged[0]

    @cached_property
    def subproblems(self) -> list[Subproblem]:
        """One for each container that can hold anything."""
        used = [pair for pair in zip(self.layout.containers, self._slots, strict=True) if pair[1]]
        columns = [self._kept.searchsorted([slot[0].poses[0].column for slot in slots]) for _, slots in used]
        in_use_binaries = list(map(self._in_use, (container.in_use for container, _ in used), columns))
        local_rows = find_local_rows(self.master, columns, in_use_binaries)
        return list(map(self._subproblem, (slots for _, slots in used), columns, in_use_binaries, local_rows))

    @cached_property
    def container_of(self) -> Ints:
        """For each column of the master, the number of the subproblem whose slot it is, or -1."""
        numbers = np.full(self.master.matrix.width, -1)
        for number, subproblem in enumerate(self.subproblems):
            numbers[subproblem.columns] = number
        return numbers

    def in_use(self, values: Floats) -> list[Subproblem]:
        """The containers that hold anything under these values of the master."""
        numbers = distinct(self.container_of[(values > 0.5) & (self.container_of >= 0)])
        return [self.subproblems[number] for number in numbers.tolist()]

    def arrangement(self, values: Floats) -> Arrangement | None:
        """The layout's solution for the master's, or None unless the pool knows that every load fits."""
        layout, whole = self.layout, np.zeros(self.layout.master.matrix.width)
        whole[self._kept] = np.where(self.container_of < 0, values, 0)
        corners: list[list[tuple[int, ...]]] = [[] for _ in layout.shapes]
        for subproblem in self.in_use(values):
            counts = values[subproblem.columns].round().astype(int).tolist()
            boxes = [box for slot, count in zip(subproblem.boxes, counts, strict=True) for box in slot * count]
            boxes.sort(key=lambda box: box.item)
            if (spots := self.oracle.pool.packing(tuple(box.item for box in boxes))) is None:
                return None
            for box, (shape, corner) in zip(boxes, spots, strict=True):
                pose = box.poses[shape]
                assert pose.shape is not None
                whole[pose.column] += 1
                corners[pose.shape].append(corner)
        work.spend(work.ARRAY_PASS * 4 + work.NODE * len(layout.shapes))
        if first_violation(layout.master, whole):
            return None
        pairs = zip(corners, layout.shapes, strict=True)
        return Arrangement(whole, tuple(np.array(at, np.int64).reshape(-1, len(shape.extent)) for at, shape in pairs))

    def adopt(self, arrangement: Arrangement) -> Floats:
        """The master's values for a solution of the layout, whose loads go into the pool."""
        values = arrangement.values[self._kept]
        unused = [iter(corners.tolist()) for corners in arrangement.corners]
        for subproblem in self.subproblems:
            placed = []
            for column, slot in zip(subproblem.columns, subproblem.boxes, strict=True):
                values[column] = sum(round(arrangement.values[pose.column]) for pose in set(slot[0].poses))
                if not values[column]:
                    continue
                for box in slot:
                    for shape, pose in enumerate(box.poses):
                        assert pose.shape is not None
                        count = round(arrangement.values[pose.column])
                        placed += [(box.item, (shape, tuple(next(unused[pose.shape])))) for _ in range(count)]
            self.oracle.pool.learn_load(placed)
        work.spend(work.NODE * len(self.layout.shapes))
        return values

    @cached_property
    def in_use_binaries(self) -> Ints:
        return distinct([each.in_use for each in self.subproblems if each.in_use is not None]).astype(np.int64)

    @cached_property
    def indicators(self) -> Ints:
        return np.concatenate([each.local.indicators for each in self.subproblems])

    @cached_property
    def _slots(self) -> list[list[tuple[_Box, ...]]]:
        work.spend(work.SHAPE * len(self.layout.shapes) / 2)
        return _find_slots(self.layout, self.oracle)

    @cached_property
    def _merged(self) -> tuple[Program, Ints]:
        return _merge(self.layout, [slot for slots in self._slots for slot in slots])

    @property
    def _kept(self) -> Ints:
        """The layout's column for each of the master's."""
        return self._merged[1]

    def _number(self, key: Hashable) -> int:
        """A number that equal keys share."""
        return self._numbers.setdefault(key, len(self._numbers))

    def _in_use(self, layout_in_use: int | None, slots: Ints) -> int | None:
        """The master's column for a container's in-use binary, unless it has none or that is one of its slots."""
        if layout_in_use is None or layout_in_use not in self._kept:
            return None
        in_use = int(self._kept.searchsorted(layout_in_use))
        return None if in_use in slots else in_use

    def _subproblem(
        self, slots: Sequence[tuple[_Box, ...]], columns: Ints, in_use: int | None, local: LocalRows
    ) -> Subproblem:
        master, items = self.master, self.oracle.pool.items
        keys = [
            (tuple(sorted(box.item for box in slot)), *used, *needed)
            for slot, used, needed in zip(slots, local.usage.T, local.needs.T, strict=True)
        ]
        numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
        parts, part_of = tuple(key[0] for key in numbers), np.array([numbers[key] for key in keys])
        first_slots = np.unique(part_of, return_index=True)[1]
        shapes = [shape for item in {box for part in parts for box in part} for shape in items[item].shapes]
        lengths = np.max([shape.far for shape in shapes], axis=0) - np.min([shape.low for shape in shapes], axis=0)
        volume = prod(lengths.tolist())
        entries = master.matrix.transposed.take(columns)
        shared = entries.where(~np.isin(entries.columns, local.rows))
        stock = self._number((tuple(numbers), local.capacity.tobytes(), local.fixed_usage.tobytes()))
        ties = master.cost[columns], shared.starts, shared.columns, shared.values
        role = self._number((stock, tuple(keys), *(array.tobytes() for array in ties)))
        work.spend(6 * work.ARRAY_PASS)
        return Subproblem(
            columns,
            tuple(slots),
            part_of,
            parts,
            np.array([sum(items[box].volume for box in part) / volume for part in parts]),
            local.of_slots(first_slots),
            in_use,
            tuple(lengths.tolist()),
            stock,
            role,
        )


def _find_slots(layout: Layout, oracle: Oracle) -> list[list[tuple[_Box, ...]]]:
    """For each container, the boxes of each slot. The first pose of the first box lends the slot its column."""
    master = layout.master

    def label(_: ItemType, pose: Pose) -> Hashable:
        column, (rows, values) = pose.column, master.matrix.transposed.row(pose.column)
        if master.lower[column] > 0:
            return column
        return rows.tobytes(), values.tobytes(), master.cost[column], master.upper[column]

    def box(entrant: Entrant) -> _Box:
        footprints = (replace(layout.shapes[shape], container=0) for shape in entrant.shapes)
        pose_of = dict(zip(footprints, entrant.poses, strict=True))
        return _Box(oracle.pool.number(entrant.item), tuple(pose_of[shape] for shape in entrant.item.shapes))

    return [
        [tuple(map(box, part)) for part in as_parts(inside, bundles)]
        for inside, bundles in zip(entrants(layout, label), find_bundles(layout), strict=True)
    ]


def _merge(layout: Layout, slots: Sequence[tuple[_Box, ...]]) -> tuple[Program, Ints]:
    """The master with one column for each slot, and the layout's column for each of its own."""
    master, (matrix, rhs, _) = layout.master, one_sided(layout.master)
    target, upper = np.arange(matrix.width), master.upper.copy()
    target[[pose.column for box in layout.types for pose in box.poses if pose.shape is not None]] = -1
    copies = {pose.column: box.copies for box in layout.types for pose in box.poses}
    for slot in slots:
        column = slot[0].poses[0].column
        target[[box.poses[0].column for box in slot]] = column
        upper[column] = min(copies[column], sum(master.upper[pose.column] for pose in slot[0].poses))
    kept, used = np.flatnonzero(target == np.arange(matrix.width)), target >= 0
    column_of = np.where(used, kept.searchsorted(target), -1)
    lower = np.full(len(kept), -np.inf)
    np.maximum.at(lower, column_of[used], master.lower[used])
    matrix = matrix.where(used[matrix.columns])
    matrix = Sparse.from_entries(matrix.rows, column_of[matrix.columns], matrix.values, matrix.height, len(kept))
    first_rows: dict[Hashable, int] = {}
    for row in np.flatnonzero((matrix.lengths > 0) | (rhs < 0)).tolist():
        first_rows.setdefault((rhs[row], *(array.tobytes() for array in matrix.row(row))), row)
    rows = np.array(list(first_rows.values()), dtype=np.int64)
    work.spend(work.NODE * matrix.height)
    merged = Program(
        matrix.take(rows),
        np.full(len(rows), -np.inf),
        rhs[rows],
        np.full(len(rows), -1),
        lower,
        upper[kept],
        master.integer[kept],
        np.bincount(column_of[used], master.cost[used], len(kept)).astype(float),
        master.offset,
        master.maximize,
    )
    return merged, kept
