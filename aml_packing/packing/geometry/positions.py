"""Which corners along one axis are enough, when boxes may slide."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import gcd

import numpy as np

from aml_packing.arrays import distinct
from aml_packing.packing.geometry.points import MOST_LISTED, Points, between, compact, listed, rank, union
from aml_packing.packing.geometry.sums import reachable
from aml_packing.records import value_record

_MOST_CHOICES_LEFT_OUT = 64


@value_record
class Interval:
    """A shape seen along one axis."""

    extent: int
    low: int
    high: int


@value_record
class Line:
    """One axis of a container. Each entry of `stock` is some boxes: the intervals each may take, and how many they are.

    A box that slides down stops at its own `low`, at a seed, or at another box.
    """

    intervals: tuple[Interval, ...]
    stock: tuple[tuple[tuple[int, ...], int], ...]
    seeds: tuple[int, ...] = ()

    @cached_property
    def stops(self) -> set[int]:
        """Where a box that slides down can come to rest without touching another."""
        return {*self.seeds, *(interval.low for interval in self.intervals)}

    @cached_property
    def near(self) -> int:
        return min(interval.low for interval in self.intervals)

    @cached_property
    def far(self) -> int:
        return max(interval.high + interval.extent for interval in self.intervals)

    @cached_property
    def unit(self) -> int:
        """Boxes that have slid down lie a multiple of this from `near`."""
        return gcd(*(interval.extent for interval in self.intervals), *(stop - self.near for stop in self.stops))

    @property
    def shares_walls(self) -> bool:
        """Whether every interval may go from `near` to `far`, and nothing else stops it."""
        return self.stops == {self.near} and all(each.high + each.extent == self.far for each in self.intervals)

    @cached_property
    def copies_by_extents(self) -> Counter[frozenset[int]]:
        """How many boxes have each choice of extents."""
        counted: Counter[frozenset[int]] = Counter()
        for choices, copies in self.stock:
            counted[self.extents_of(choices)] += copies
        return counted

    def extents_of(self, choices: tuple[int, ...]) -> frozenset[int]:
        return frozenset(self.intervals[choice].extent for choice in choices)

    @cached_property
    def ends(self) -> Points:
        """The stops, and wherever a box that has slid down can end."""
        return reachable(self.stops, self.copies_by_extents.items(), self.far)

    @cached_property
    def longest(self) -> int:
        """The most of the line that boxes end to end can fill. Any packing can be squeezed into this length."""
        return int(reachable([0], self.copies_by_extents.items(), self.far - self.near)[-1])


def multiples(line: Line, unit: int) -> list[Points]:
    """For each interval, every `unit`-th corner from its lowest."""
    return [range(interval.low, interval.high + 1, unit) for interval in line.intervals]


@lru_cache(16)
def normal_patterns(line: Line) -> Sequence[Points]:
    """For each interval, the stops plus sums of the *other* boxes' extents.

    Among very many different boxes, leaving one out seldom removes a sum, so it is not tried. Equal containers
    share the result.
    """
    copies = line.copies_by_extents
    if len(copies) > _MOST_CHOICES_LEFT_OUT:
        return [between(line.ends, interval.low, interval.high) for interval in line.intervals]
    sums_without = {box: reachable(line.stops, (copies - Counter([box])).items(), line.far) for box in copies}
    takers: list[set[frozenset[int]]] = [set() for _ in line.intervals]
    for choices, _ in line.stock:
        for choice in choices:
            takers[choice].add(line.extents_of(choices))
    return [
        between(union([sums_without[box] for box in boxes]), interval.low, interval.high)
        for interval, boxes in zip(line.intervals, takers, strict=True)
    ]


def meet_in_the_middle(line: Line, normal: Sequence[Points], far: int) -> list[Points]:
    """For each interval, its meet-in-the-middle points (Côté and Iori, 2018), given its normal patterns.

    Boxes that start below a threshold slide down, and the others up to the wall at `far`. All must share both walls.
    The threshold that leaves the fewest corners is taken.
    """
    if any(len(points) > MOST_LISTED for points in normal):
        return list(normal)
    pairs = zip(line.intervals, normal, strict=True)
    down = [listed(between(points, line.near, far - interval.extent)) for interval, points in pairs]
    up = [(line.near + far - each.extent - points)[::-1] for each, points in zip(line.intervals, down, strict=True)]
    thresholds = distinct(np.concatenate([*down, [far]]))
    counts = sum(rank(lows, thresholds) - rank(highs, thresholds) for lows, highs in zip(down, up, strict=True))
    threshold = thresholds[np.argmin(counts)]
    return [
        compact(np.concatenate([lows[lows < threshold], highs[highs >= threshold]]))
        for lows, highs in zip(down, up, strict=True)
    ]
