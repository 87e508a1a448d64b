"""The points of an axis at which overlap is tested. A placement covers p if `corner <= p < corner + extent`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from aml_packing.arrays import Ints, distinct, run_starts
from aml_packing.packing.geometry.points import MOST_LISTED, Points, compact, listed, rank, union


def first_points(corners: Sequence[Points], extents: Sequence[int]) -> Points:
    """Every corner. Two placements that overlap both cover the corner of the one that starts last."""
    return union(corners)


def last_points(corners: Sequence[Points], extents: Sequence[int]) -> Points:
    """The last point of each placement. Two that overlap both cover the last point of the one that ends first."""
    return union(corners, [extent - 1 for extent in extents])


def maximal_points(corners: Sequence[Points], extents: Sequence[int]) -> Points:
    """The corners after which some placement ends before another starts.

    Whatever covers any other corner also covers the next one.
    """
    starts, lasts = union(corners), last_points(corners, extents)
    if max(len(starts), len(lasts)) > MOST_LISTED:
        return starts
    return compact(listed(starts)[distinct(rank(starts, listed(lasts) + 1) - 1)])


def covered(corners: Points, extent: int, points: Points) -> tuple[Ints, Ints]:
    """For each corner, the index of the first point that it covers and of the first one past it."""
    values = listed(corners)
    return rank(points, values), rank(points, values + extent)


def coverings(corners: Points, extent: int, points: Points) -> int:
    """How many points the corners cover in all. For a set too long to list it is estimated from a sample."""
    sample = corners[:: len(corners) // MOST_LISTED + 1]
    first, past = covered(sample, extent, points)
    return int((past - first).sum()) * len(corners) // max(len(sample), 1)


def undominated(corners: Points, extent: int, points: Points) -> Points:
    """Return the corners less each that covers all the points that another covers: the box can move there instead.

    That other corner may lie further along, so nothing may read the box's position.
    """
    if not 1 < len(corners) <= MOST_LISTED:
        return corners
    first, past = covered(corners, extent, points)
    earliest = run_starts(first)
    latest = run_starts(past[earliest][::-1])[::-1]
    return corners if earliest.all() and latest.all() else compact(listed(corners)[earliest][latest])


def cover(
    corners: list[Points],
    extents: Sequence[int],
    movable: Sequence[bool],
    choose: Callable[[Sequence[Points], Sequence[int]], Points] = maximal_points,
) -> tuple[list[Points], Points]:
    """Return each shape's corners, less the dominated ones of the `movable` shapes, and the points to test.

    Points are chosen and corners dropped in turn, as fewer of one allow fewer of the other.
    """
    while True:
        points = choose(corners, extents)
        fewer = [
            undominated(of_shape, extent, points) if may_move else of_shape
            for of_shape, extent, may_move in zip(corners, extents, movable, strict=True)
        ]
        if sum(map(len, fewer)) == sum(map(len, corners)):
            return corners, points
        corners = fewer
