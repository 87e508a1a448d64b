"""A box in one orientation, and where it may go."""

from __future__ import annotations

from functools import cached_property
from math import prod
from operator import ge
from typing import NamedTuple

from aml_packing.records import value_record


class PiecePart(NamedTuple):
    """A box at a fixed offset from a shape's corner."""

    offset: tuple[int, ...]
    extent: tuple[int, ...]

    @property
    def volume(self) -> int:
        return prod(self.extent)


@value_record
class Shape:
    """A half-open box of positive `extent` whose corner may lie from `low` to `high` in a container.

    One with `parts` is a *piece*: only those take up room, they do not overlap, and `extent` is their bounding box.
    """

    container: int
    extent: tuple[int, ...]
    low: tuple[int, ...]
    high: tuple[int, ...]
    parts: tuple[PiecePart, ...] = ()

    @cached_property
    def cuboids(self) -> tuple[PiecePart, ...]:
        """What takes up room: its parts, or else all of it. Each part fills any axis that was added to the shape."""
        return tuple(
            PiecePart(offset + (0,) * (len(self.extent) - len(offset)), extent + self.extent[len(extent) :])
            for offset, extent in self.parts or [PiecePart((), ())]
        )

    @cached_property
    def far(self) -> tuple[int, ...]:
        """The furthest that it may end."""
        return tuple(high + extent for high, extent in zip(self.high, self.extent, strict=True))

    @cached_property
    def volume(self) -> int:
        return sum(part.volume for part in self.parts) or prod(self.extent)

    @property
    def fits(self) -> bool:
        """Whether it has any corner."""
        return all(low <= high for low, high in zip(self.low, self.high, strict=True))

    def has_room_for(self, other: Shape) -> bool:
        """Whether a plain box in the other shape could take the place of one in this, wherever that lies."""
        return (
            all(map(ge, self.extent, other.extent))
            and all(map(ge, self.low, other.low))
            and all(map(ge, other.high, self.high))
        )
