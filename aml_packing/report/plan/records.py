"""A plan as plain data. Lengths are true ones, in the model's coordinates, and in the order of its axes."""

from __future__ import annotations

from collections import Counter
from dataclasses import field
from math import prod
from typing import TYPE_CHECKING, Literal, TypeAlias

from aml_packing.arrays import Member
from aml_packing.records import record
from aml_packing.report.tables import FromTo

if TYPE_CHECKING:
    from aml_packing.report.plan.limits import Limit

Attributes: TypeAlias = dict[str, Member | bool]
Cuboid: TypeAlias = tuple[FromTo, ...]
Door: TypeAlias = Literal["near", "far"] | None


def declared_name(attribute: str) -> str:
    """An attribute's name without subscripts: `size` for `size[2]`."""
    return attribute.partition("[")[0]


def size_of(cuboid: Cuboid) -> tuple[float, ...]:
    return tuple(round(end - start, 9) for start, end in cuboid)


@record
class PlannedBox:
    """A box. One that is left behind has no positions, and one that takes up no room has no `spans`."""

    name: str
    subscripts: Attributes
    attributes: Attributes
    positions: dict[str, float] = field(default_factory=dict)
    """By the name of the model's variable."""
    spans: Cuboid = ()
    parts: tuple[Cuboid, ...] = ()
    """Those of a piece, whose `spans` are its bounding box."""
    turned: bool = False
    release: float | None = None
    due: float | None = None
    blocked: bool = False
    """Whether it cannot slide straight in, because the load interlocks."""
    floating: bool = False
    overhanging: bool = False
    """Whether it rests on something, but has nothing under its centre."""
    lowered: bool = False
    """Whether the solution has it higher."""


@record
class Stowage:
    """A container in use, with its boxes in the order of loading.

    `walls` are its own, and `usable` is what a trim or margin leaves. An open side ends where the boxes do.
    """

    name: str
    subscripts: Attributes
    """By the names of their sets."""
    axes: tuple[str, ...]
    bearing: tuple[int, ...]
    """The axes as people see them: towards the door or along time, then upwards, then across."""
    door: Door
    """At which end of the first of those it is open. A board or a machine has no door."""
    timed: bool
    """Whether that axis is time."""
    walls: Cuboid
    usable: Cuboid
    clearance: tuple[float, ...]
    obstacles: tuple[Cuboid, ...]
    boxes: list[PlannedBox]
    attributes: Attributes
    limits: list[Limit] = field(default_factory=list)

    @property
    def size(self) -> tuple[float, ...]:
        return size_of(self.walls)

    @property
    def count(self) -> int:
        return len(self.boxes)

    @property
    def fill(self) -> float:
        """The share of its volume that the boxes take."""
        volume = sum(prod(size_of(part)) for box in self.boxes for part in box.parts or [box.spans])
        return volume / prod(self.size)


@record
class LoadPlan:
    """The containers in use, and the boxes that are in none of them."""

    stowages: list[Stowage]
    roomless: list[tuple[str, PlannedBox]]
    """Boxes that are taken but meet no other, so that their rows show no size, each with its container's name."""
    unpaired: list[str]
    """The names of boxes that could meet no other, and so are in no packing."""
    left_behind: list[PlannedBox]
    in_doubt: bool
    """Whether some of those may be taken all the same, being flat or free to overlap."""
    limits: list[Limit]
    """Those of no one container."""
    declared: frozenset[str]
    """Every name in the model."""
    geometry: frozenset[str]
    """The names on which the rows about walls and pairs rest."""

    @property
    def undrawn(self) -> Counter[str]:
        """The containers that hold only `roomless` boxes, with the number of those."""
        drawn = {stowage.name for stowage in self.stowages}
        return Counter(container for container, _ in self.roomless if container not in drawn)
