"""Sets of coordinates on one axis."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import islice
from math import gcd
from typing import TypeAlias

import numpy as np

from aml_packing.arrays import Ints, distinct

Points: TypeAlias = Ints | range
"""Ascending coordinates. Regular ones are a range, so that a long axis costs nothing."""

MOST_LISTED = 200_000
"""Sets with more points than this are not worked on one by one: a regular superset stands in for them."""

_SETS_AT_ONCE = 32


def listed(points: Points) -> Ints:
    """Return the points as an array."""
    if isinstance(points, range):
        return np.arange(points.start, points.stop, points.step, dtype=np.int64)
    return points


def compact(values: Ints) -> Points:
    """The same ascending values, as a range if they are evenly spaced."""
    if len(values) == 0:
        return range(0)
    step = int(values[1] - values[0]) if len(values) > 1 else 1
    even = range(int(values[0]), int(values[-1]) + 1, step)
    return even if len(even) == len(values) and (values[1:] - values[:-1] == step).all() else values


def shifted(points: Points, by: int) -> Points:
    """Return the points, each moved by a distance."""
    return range(points.start + by, points.stop + by, points.step) if isinstance(points, range) else points + by


def between(points: Points, low: int, high: int) -> Points:
    """Return the points from `low` to `high`, both included."""
    part = points[bisect_left(points, low) : bisect_right(points, high)]
    return part if isinstance(part, range) else compact(part)


def rank(points: Points, values: Ints) -> Ints:
    """How many points lie below each value."""
    if isinstance(points, range):
        return np.minimum(np.maximum(-((points.start - values) // points.step), 0), len(points))
    return points.searchsorted(values)


def lattice(sets: Iterable[Points]) -> range:
    """The smallest range that holds every set."""
    filled = [points for points in sets if len(points)]
    if not filled:
        return range(0)
    first, last = min(int(points[0]) for points in filled), max(int(points[-1]) for points in filled)
    step = gcd(*(int(np.gcd.reduce(listed(p[:2] if isinstance(p, range) else p) - first)) for p in filled))
    return range(first, last + 1, step or 1)


def union(sets: Sequence[Points], shifts: Sequence[int] | None = None) -> Points:
    """Every point of the sets, each moved by its shift, or their lattice if one of them is too long to list."""
    moved = map(shifted, sets, shifts) if shifts else iter(sets)
    if any(len(points) > MOST_LISTED for points in sets):
        return lattice(moved)
    found = listed(range(0))
    while batch := list(islice(moved, _SETS_AT_ONCE)):
        found = distinct(np.concatenate([found, *map(listed, batch)]))
    return compact(found)
