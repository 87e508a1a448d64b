"""One question for the oracle, and each test that may answer it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import groupby
from math import prod

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.cpsat_layout import LayoutModel, is_representable
from aml_packing.fit.items import ItemShapes, Spot
from aml_packing.kernels.compiled import FITS, UNDECIDED, Kernel
from aml_packing.kernels.greedy import greedy
from aml_packing.kernels.orthogonal_packing import bars, relations
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.dual_feasible_functions import scaled_volumes, scales_at
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Axis, Container, ItemType, Layout, Pose, Rule
from aml_packing.tolerances import ACCUMULATED

_CALL, _BOX = 1e-5, 6e-6
"""The work of calling a kernel, and of preparing one box."""
_STEP = {greedy: 8e-9, relations: 1.5e-9, bars: 2e-9}
_MOST_BOXES_TO_SEARCH = 40
_LONGEST_SUMS = 1 << 16
_LARGEST_VOLUME = 1 << 55
_THRESHOLDS = {1: 12, 2: 12, 3: 3}
"""By the number of axes: how many sizes of small box the scales ignore or count."""


class Question:
    """Whether these boxes, one of each item, fit together, with a method for each test.

    Each item has a shape, large ones come first, and equal ones together. A test returns True, False, or None if its
    `limit` of work does not tell. After True, `spots` has the packing.
    """

    def __init__(self, items: Sequence[ItemShapes]) -> None:
        self.items = items
        self.spots: list[Spot] = []
        nears, fars = zip(*map(_walls, items), strict=True)
        self._near = tuple(map(min, zip(*nears, strict=True)))
        self._lengths = tuple(max(ends) - near for *ends, near in zip(*fars, self._near, strict=True))
        self.axes = len(self._near)
        self._seed = 0
        work.spend(_CALL + _BOX * len(items))

    def has_the_volume(self) -> bool:
        return sum(item.volume for item in self.items) <= prod(self._lengths)

    def by_scaled_volumes(self) -> bool | None:
        total = sum(_least_shares(item, self._lengths) for item in self.items)
        return False if np.max(total) > 1 + ACCUMULATED else None

    def by_greedy(self, limit: float) -> bool | None:
        self._seed += 1
        return self._run(greedy, limit, *self.arrays, self._placed, self._seed)

    def by_relations(self, limit: float) -> bool | None:
        if len(self.items) > _MOST_BOXES_TO_SEARCH:
            return None
        extent, low, high, poses = self.arrays
        if self._mirrored.any():  # the first box keeps to the near half
            high = high.copy()
            high[0] //= 1 + self._mirrored
        return self._run(relations, limit, extent, low, high, poses, self._twins, self._placed)

    def by_bars(self, axis: int, limit: float) -> bool | None:
        if len(self.items) > _MOST_BOXES_TO_SEARCH or prod(self._lengths) > _LARGEST_VOLUME:
            return None
        return self._run(bars, limit, *self.arrays, self._twins, self._placed, self._room, axis)

    def by_cpsat(self, limit: float) -> bool | None:
        fits, self.spots = _by_cpsat(self.items, limit)
        return fits

    def spots_of(self, placed: Ints) -> list[Spot]:
        """The spots for a kernel's rows, each of which has a corner and then a pose."""
        return list(zip(placed[:, -1].tolist(), map(tuple, (placed[:, :-1] + self._near).tolist()), strict=True))

    def _run(self, kernel: Kernel, limit: float, *arguments: Ints | int) -> bool | None:
        result, steps = kernel(*arguments, limit=int(limit / _STEP[kernel]))
        work.spend(_CALL + _STEP[kernel] * steps)
        if result == FITS:
            self.spots = self.spots_of(self._placed)
        return None if result == UNDECIDED else result == FITS

    @cached_property
    def arrays(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The extents, lowest and highest corners, and numbers of poses, as the kernels take them."""
        poses = [len(item.poses) for item in self.items]
        most = max(poses)
        extent, low, high = np.concatenate([_padded(item, most, self._near) for item in self.items], axis=1)
        return extent, low, high, np.array(poses, dtype=np.int64)

    @cached_property
    def _placed(self) -> Ints:
        """Where a kernel writes its packing: a row for each box, with its corner and then its pose."""
        return np.zeros((len(self.items), self.axes + 1), dtype=np.int64)

    @cached_property
    def _twins(self) -> Ints:
        """1 for each box that equals the one before it."""
        return np.array([0, *(a == b for a, b in zip(self.items, self.items[1:], strict=False))], dtype=np.int64)

    @cached_property
    def _mirrored(self) -> Ints:
        """1 for each axis on which every shape may go from wall to wall."""
        extent, low, high, _ = self.arrays
        return np.asarray(((low == 0) & (high + extent == self._lengths)).all(axis=(0, 1)), dtype=np.int64)

    @cached_property
    def _room(self) -> Ints:
        """The most of each axis that the boxes can fill end to end."""
        room = list(self._lengths)
        for axis, length in enumerate(self._lengths):
            if length <= _LONGEST_SUMS:
                sums, within = 1, (2 << length) - 1
                for item in self.items:
                    without = sums
                    for extent, _, _ in item.poses:
                        sums |= without << extent[axis]
                    sums &= within
                room[axis] = sums.bit_length() - 1
        work.spend(_BOX * len(self.items))
        return np.array(room, dtype=np.int64)


@lru_cache(maxsize=4096)
def _walls(item: ItemShapes) -> tuple[list[int], list[int]]:
    """The lowest corner and the furthest end of any shape."""
    extent, low, high = np.array(item.poses).transpose(1, 0, 2)
    return low.min(axis=0).tolist(), (high + extent).max(axis=0).tolist()


@lru_cache(maxsize=4096)
def _padded(item: ItemShapes, poses: int, near: tuple[int, ...]) -> Ints:
    """An item's array [extent, low or high; 1; pose; axis], from the near walls, with its last pose repeated."""
    table = np.array([*item.poses, *[item.poses[-1]] * (poses - len(item.poses))], dtype=np.int64)
    table[:, 1:] -= near
    return np.ascontiguousarray(table.transpose(1, 0, 2)[:, None])


@lru_cache(maxsize=4096)
def _least_shares(item: ItemShapes, lengths: tuple[int, ...]) -> Floats:
    """The least share of a container that the box takes, under each choice of a scale for each axis."""
    extents = np.array([extent for extent, _, _ in item.poses])
    tables, parts = [], _THRESHOLDS.get(len(lengths), 0)
    for along, length in zip(extents.T, lengths, strict=True):
        thresholds = {length * part // (2 * parts + 1) + 1 for part in range(1, parts + 1)}
        tables.append(scales_at(along, length, sorted(least for least in thresholds if 2 * least <= length)))
    return np.asarray(scaled_volumes(tables).min(axis=1))


def _by_cpsat(items: Sequence[ItemShapes], limit: float) -> tuple[bool | None, list[Spot]]:
    """Whether one box of each item fits, and if so their spots. Equal items must stand together."""
    boxes = [(item.shapes, len(list(copies))) for item, copies in groupby(items)]
    if not is_representable(layout := layout_of(boxes, required=True)):
        return None, []
    made = LayoutModel(layout)
    run = made.model.solve(work=limit, linearization_level=0, cp_model_probing_level=0, symmetry_level=0)
    if run.values is None:
        return (False if run.ending == "complete" else None), []
    poses = [pose for shapes, _ in boxes for pose in range(len(shapes))]
    by_pose = zip(poses, made.corners(run.values), strict=True)
    return True, [(pose, tuple(corner)) for pose, corners in by_pose for corner in corners.tolist()]


def layout_of(boxes: Sequence[tuple[Sequence[Shape], int]], *, required: bool) -> Layout:
    """A layout without costs, for some copies of boxes whose shapes are in container 0. Column k counts shape k."""
    model, types = Extension(), []
    for shapes, copies in boxes:
        columns = model.columns(len(shapes), 0, copies, integer=True).tolist()
        types.append(ItemType(copies, tuple(Pose(column, column) for column in columns)))
        if required:
            model.row(columns, 1, copies, copies)
    every = tuple(shape for shapes, _ in boxes for shape in shapes)
    return Layout(model.program(), (Container((Axis(Rule.FREE),) * len(every[0].extent)),), every, tuple(types))
