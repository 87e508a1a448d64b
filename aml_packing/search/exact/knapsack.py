"""List the most valuable ways to choose boxes under limits that only get harder to meet as boxes are added."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints
from aml_packing.tolerances import ACCUMULATED


class Choices(NamedTuple):
    """Counts of each type, a row each and the most valuable first. Any that are left off gain at most `rest`."""

    counts: Ints
    gains: Floats
    rest: float

    def where(self, kept: Bools) -> Choices:
        return Choices(self.counts[kept], self.gains[kept], self.rest)


@dataclass
class Knapsack:
    """A knapsack problem with several capacities, and sets of boxes that are ruled out.

    A choice has from `least` to `most` boxes of each type. It adds up to at most 1 in each of `shares`, and holds none
    of the `cores` in full. No gain or share is negative, and the first shares are positive.
    """

    gains: Floats
    least: Ints
    most: Ints
    shares: list[Floats]
    cores: list[Ints] = field(default_factory=list)
    conflicts: Bools | None = None
    """For each two types, whether they never go together."""

    def best(self, floor: float, width: int) -> Choices:
        """The choices that gain at least `floor`, or the most promising `width` of them.

        Types are settled densest first. A partial choice can gain no more than if boxes could be cut to fill it up.
        """
        size, spare, shares = self.shares[0], self.most - self.least, np.transpose(self.shares)
        order = np.argsort(-self.gains / size, kind="stable")
        counts: NDArray[Any] = self.least[None].astype(np.int16)
        rest = -inf
        used, gained = np.array([self.least @ size]), np.array([self.least @ self.gains])
        if not within(self.least, shares).all() or any(holding(counts, core)[0] for core in self.cores):
            return Choices(counts[:0].astype(np.int64), gained[:0], rest)
        completed: dict[int, list[Ints]] = defaultdict(list)
        for core in self.cores:
            completed[order[(core > self.least)[order]][-1]].append(core)
        for done, box in enumerate(order, 1):
            ways = min(spare[box], int((1 + ACCUMULATED) / size[box])) + 1
            parent, added = np.divmod(np.arange(len(counts) * ways), ways)
            used, gained = used[parent] + added * size[box], gained[parent] + added * self.gains[box]
            sizes, gains = (np.cumsum([0, *(per_box * spare)[order[done:]]]) for per_box in (size, self.gains))
            hopes = gained + np.interp(1 + ACCUMULATED - used, sizes, gains)
            kept = np.flatnonzero((hopes >= floor) & (used <= 1 + ACCUMULATED))
            counts = counts[parent[kept]]
            counts[:, box] += added[kept]
            allowed, grown = np.ones(len(kept), dtype=bool), np.flatnonzero(added[kept])
            allowed[grown] = self._allows(counts[grown], box, shares, completed[box])
            ranked = np.flatnonzero(allowed)
            ranked = ranked[np.argsort(-hopes[kept[ranked]], kind="stable")]
            rest, ranked = hopes[kept[ranked[width:]]].max(initial=rest), ranked[:width]
            counts, used, gained = counts[ranked], used[kept[ranked]], gained[kept[ranked]]
            work.spend(2 * work.ARRAY_PASS + work.ARRAY_ENTRY * (30 * len(parent) + len(grown) * len(self.shares)))
        return Choices(counts.astype(np.int64), gained, float(rest))

    def _allows(self, counts: Ints, box: int, shares: Floats, cores: list[Ints]) -> Bools:
        """Which choices are allowed, given that they were before they got boxes of this type."""
        allowed = np.asarray(within(counts.astype(float), shares).all(axis=1))
        if self.conflicts is not None:
            allowed &= ~counts[:, self.conflicts[box]].any(axis=1)
        for core in cores:
            allowed &= ~holding(counts, core)
        return allowed


def within(counts: Ints | Floats, shares: Floats) -> Bools:
    """Whether each choice's shares add up to at most 1."""
    return counts @ shares <= 1 + ACCUMULATED


def holding(counts: Ints, core: Ints) -> Bools:
    """Whether each choice has all the boxes of the core."""
    used = np.flatnonzero(core)
    return np.asarray((counts[:, used] >= core[used]).all(axis=1))
