"""Boxes as the oracle sees them: by their geometry alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import ItemType, Layout, Pose
from aml_packing.packing.stock import placeable
from aml_packing.records import record

_Pose: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]


class ItemShapes(NamedTuple):
    """The shapes that a box may take in one container. Their ranges say where the walls are.

    So containers of one size have the same item types. `volume` is that of the least shape, and types sort by it.
    """

    volume: int
    poses: tuple[_Pose, ...]
    """The extent, lowest corner and highest corner of each shape."""

    @classmethod
    def of(cls, shapes: Iterable[Shape]) -> ItemShapes:
        fitting = [shape for shape in shapes if shape.fits]
        poses = sorted({(shape.extent, shape.low, shape.high) for shape in fitting})
        return cls(min((shape.volume for shape in fitting), default=0), tuple(poses))

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """In container 0."""
        return _shapes(self.poses)


ContainerType: TypeAlias = Sequence[ItemShapes]
"""The item types that a container may be asked to hold."""
Spot: TypeAlias = tuple[int, tuple[int, ...]]
"""Where a box lies: the index of its shape in its item type, and its corner."""


@lru_cache(maxsize=4096)
def _shapes(poses: tuple[_Pose, ...]) -> tuple[Shape, ...]:
    return tuple(Shape(0, *pose) for pose in poses)


@record
class Entrant:
    """Boxes of one type in one container, in poses that count as one item type."""

    box_type: int
    copies: int
    poses: tuple[Pose, ...]
    shapes: tuple[int, ...]
    item: ItemShapes


def entrants(layout: Layout, label: Callable[[ItemType, Pose], Hashable] = lambda *_: 0) -> list[list[Entrant]]:
    """By container. A type has one entrant there for each `label` of its poses."""
    found: list[list[Entrant]] = [[] for _ in layout.containers]
    for number, box_type in enumerate(layout.types):
        alike: dict[tuple[int, Hashable], list[Pose]] = defaultdict(list)
        for pose in box_type.poses:
            if pose.shape is not None and placeable(layout, pose):
                alike[layout.shapes[pose.shape].container, label(box_type, pose)].append(pose)
        for (container, _), poses in alike.items():
            shapes = tuple(pose.shape for pose in poses if pose.shape is not None)
            item = ItemShapes.of(layout.shapes[shape] for shape in shapes)
            found[container].append(Entrant(number, box_type.copies, tuple(poses), shapes, item))
    return found
