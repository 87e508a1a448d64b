"""Pieces: several boxes at fixed offsets from one corner (Fasano's tetris-like items)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from aml_packing.packing.geometry.points import Points, between, union
from aml_packing.packing.geometry.shapes import PiecePart, Shape


def disjoint(parts: Iterable[PiecePart]) -> list[PiecePart]:
    """Return parts that cover the same points and do not overlap. The largest comes first, and is left whole."""
    kept: list[PiecePart] = []
    for part in sorted(parts, key=lambda part: (-part.volume, part)):
        kept += uncovered(part, kept)
    return kept


def uncovered(part: PiecePart, others: Iterable[PiecePart]) -> list[PiecePart]:
    """Return what is left of a part without the others, as disjoint boxes."""
    remains = [part]
    for other in others:
        remains = [slab for remain in remains for slab in _outside(remain, other)]
    return remains


def _outside(part: PiecePart, other: PiecePart) -> Iterator[PiecePart]:
    """The slabs that are left of a part without another."""
    start, end = np.array(part.offset), np.add(*part)
    cut_start, cut_end = np.maximum(start, other.offset), np.minimum(end, np.add(*other))
    if (cut_start >= cut_end).any():
        yield part
        return
    for axis in range(len(start)):
        for near, far in (start[axis], cut_start[axis]), (cut_end[axis], end[axis]):
            if near < far:
                offset, extent = start.copy(), end - start
                offset[axis], extent[axis] = near, far - near
                yield PiecePart(tuple(offset.tolist()), tuple(extent.tolist()))
        start[axis], end[axis] = cut_start[axis], cut_end[axis]


def resting_corners(shapes: Sequence[Shape], axis: int, count: int) -> list[Points]:
    """The normal patterns of `count` pieces: for each shape, the corners at which it can come to rest along an axis.

    In a packing, keep the order of any two parts that lie in line along the axis. That is a system of difference
    constraints, each solution of which is a packing. In its least one, a piece is at its own `low`, or one of its parts
    starts where a part of another piece ends. That piece rests in the same way, and such a chain needs no piece twice.
    Unlike a box, a piece may hook into one whose corner is further on, so the steps of a chain can be negative.
    """
    corners: list[Points] = [range(shape.low[axis], shape.high[axis] + 1)[:1] for shape in shapes]
    for _ in range(count - 1):
        placed = [(along, part) for along, shape in zip(corners, shapes, strict=True) for part in shape.cuboids]
        ends = union([along for along, _ in placed], [part.offset[axis] + part.extent[axis] for _, part in placed])
        more = []
        for along, shape in zip(corners, shapes, strict=True):
            offsets = sorted({-part.offset[axis] for part in shape.cuboids})
            reached = union([along, *[ends] * len(offsets)], [0, *offsets])
            more.append(between(reached, shape.low[axis], shape.high[axis]))
        if list(map(len, more)) == list(map(len, corners)):
            break
        corners = more
    return corners
