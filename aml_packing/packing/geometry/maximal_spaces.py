"""The free room in a container, as the list of its maximal empty boxes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import accumulate
from operator import le, sub
from typing import TypeAlias

Vector: TypeAlias = tuple[int, ...]

_MOST_SPACES = 400


class _Fields:
    """Short vectors packed into one integer, so that comparing two of them takes one subtraction.

    Entries run from 0 to `largest`, and each has a guard bit above it that a borrow would clear. So `a` is at least `b`
    in every entry if and only if `((a | guards) - b) & guards == guards`.
    """

    def __init__(self, largest: Iterable[int]) -> None:
        widths = [int(value).bit_length() for value in largest]
        self.shifts = list(accumulate((width + 1 for width in widths), initial=0))[:-1]
        self._masks = [(1 << width) - 1 for width in widths]
        self.guards = sum(1 << (shift + width) for shift, width in zip(self.shifts, widths, strict=True))

    def pack(self, vector: Iterable[int]) -> int:
        return sum([value << shift for value, shift in zip(vector, self.shifts, strict=True)])

    def unpack(self, packed: int) -> list[int]:
        return [packed >> shift & mask for shift, mask in zip(self.shifts, self._masks, strict=True)]


class Room:
    """The empty spaces that the box from `near` to `far` can have. Gaps narrower than `least` are of no use.

    A space is an integer that packs how far it stretches towards each wall, so one space holds another if it is at
    least as large in every field.
    """

    def __init__(self, near: Vector, far: Vector, least: Vector) -> None:
        self.near, self.far, self._least = near, far, least
        self._fields = _Fields([high - low for low, high in zip(near, far, strict=True)] * 2)
        self.whole = self._pack(near, far)
        self.bounds = lru_cache(maxsize=1 << 16)(self._bounds)
        self.size = lru_cache(maxsize=1 << 16)(self._size)

    def holding(self, spaces: Sequence[int], extent: Vector) -> list[int]:
        """The spaces that are large enough for a box."""
        return [space for space in spaces if all(map(le, extent, self.size(space)))]

    def carve(self, spaces: Sequence[int], low: Vector, high: Vector) -> list[int]:
        """The maximal spaces that are left when the box from `low` to `high` is filled."""
        guards, shifts, axes = self._fields.guards, self._fields.shifts, len(low)
        inside_out = self._pack([end - 1 for end in high], [start + 1 for start in low])
        kept, pieces = [], []
        for space in spaces:
            if ((space | guards) - inside_out) & guards != guards:
                kept.append(space)
                continue
            start, end = self.bounds(space)
            for axis, least in enumerate(self._least):
                if low[axis] - start[axis] >= least:
                    pieces.append(space - ((end[axis] - low[axis]) << shifts[axes + axis]))
                if end[axis] - high[axis] >= least:
                    pieces.append(space - ((high[axis] - start[axis]) << shifts[axis]))
        for piece in sorted(pieces, reverse=True):
            for space in kept:
                if ((space | guards) - piece) & guards == guards:
                    break
            else:
                kept.append(piece)
        return kept[-_MOST_SPACES:]

    def _pack(self, low: Sequence[int], high: Sequence[int]) -> int:
        down = [far - start for far, start in zip(self.far, low, strict=True)]
        return self._fields.pack(down + [end - near for end, near in zip(high, self.near, strict=True)])

    def _size(self, space: int) -> Vector:
        low, high = self.bounds(space)
        return tuple(map(sub, high, low))

    def _bounds(self, space: int) -> tuple[Vector, Vector]:
        fields, axes = self._fields.unpack(space), len(self.near)
        low = tuple([far - down for far, down in zip(self.far, fields[:axes], strict=True)])
        return low, tuple([near + up for near, up in zip(self.near, fields[axes:], strict=True)])
