"""Boxes as the oracle sees them, by their geometry alone, and the way there from a layout."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import ItemType, Layout, Pose
from aml_packing.packing.stock import placeable_poses
from aml_packing.records import record

_Pose: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...]]


class ItemShapes(NamedTuple):
    """An *item*: the shapes that a box may take in one container. Their ranges say where the walls are.

    So containers of one size have the same items. `volume` is that of the least shape, and items sort by it.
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
        """The shapes, in container 0."""
        return _shapes(self.poses)


ContainerType: TypeAlias = Sequence[ItemShapes]
"""The items that a container may be asked to hold."""
Spot: TypeAlias = tuple[int, tuple[int, ...]]
"""Where a box lies: the index of its shape in its item, and its corner."""


@lru_cache(maxsize=4096)
def _shapes(poses: tuple[_Pose, ...]) -> tuple[Shape, ...]:
    return tuple(Shape(0, *pose) for pose in poses)


@record
class Entrant:
    """Boxes of one item type in one container, with those of their poses among which the oracle may choose."""

    item_type: int
    copies: int
    poses: tuple[Pose, ...]
    shapes: tuple[int, ...]
    item: ItemShapes


def entrants(layout: Layout, label: Callable[[ItemType, Pose], Hashable] = lambda *_: 0) -> list[list[Entrant]]:
    """Return the entrants of each container. A type has one there for each `label` of its poses."""
    found: list[list[Entrant]] = [[] for _ in layout.containers]
    for number, item_type in enumerate(layout.types):
        alike: dict[tuple[int, Hashable], list[tuple[int, Pose]]] = defaultdict(list)
        for shape, pose in placeable_poses(layout, item_type):
            alike[layout.shapes[shape].container, label(item_type, pose)].append((shape, pose))
        for (container, _), placeable in alike.items():
            shapes, poses = zip(*placeable, strict=True)
            item = ItemShapes.of(layout.shapes[shape] for shape in shapes)
            found[container].append(Entrant(number, item_type.copies, poses, shapes, item))
    return found


def as_parts(inside: Sequence[Entrant], bundles: Sequence[Sequence[int]]) -> Iterator[tuple[Entrant, ...]]:
    """Yield one container's entrants as *parts*: those of a bundle together if each type has one, and others alone."""
    by_type: dict[int, list[Entrant]] = defaultdict(list)
    for entrant in inside:
        by_type[entrant.item_type].append(entrant)
    for bundle in bundles:
        together = tuple(entrant for number in bundle for entrant in by_type[number])
        if all(len(by_type[number]) == 1 for number in bundle):
            yield together
        else:
            yield from ((entrant,) for entrant in together)
