"""The lengths that boxes laid end to end can reach: a subset-sum program limited by copies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import pairwise
from math import gcd
from typing import TypeAlias, TypeVar

import numpy as np

from aml_packing.packing.geometry.points import MOST_LISTED, Points, compact

Step: TypeAlias = tuple[Collection[int], int]
"""Boxes that add one of these lengths each, and how many of them there are."""

_Steps: TypeAlias = list[tuple[tuple[int, ...], int]]
_Set = TypeVar("_Set", int, frozenset[int])

_LONGEST_BITSET = 1 << 22
_MOST_SPARSE = 50_000


def reachable(seeds: Iterable[int], steps: Iterable[Step], limit: int) -> Points:
    """Every seed plus a sum of steps, up to `limit`. An entry `(options, copies)` adds at most `copies` of its options.

    Options are not negative. Where the sums are too many to list, the result is a range that holds them all.
    """
    starts = sorted({int(seed) for seed in seeds if seed <= limit})
    if not starts:
        return range(0)
    origin = starts[0]
    merged: Counter[tuple[int, ...]] = Counter()
    for options, copies in steps:
        usable = tuple(sorted({int(option) for option in options if 0 < option <= limit - origin}))
        if usable and copies > 0:
            merged[usable] += int(copies)
    unit = gcd(*(start - origin for start in starts), *(option for options in merged for option in options)) or 1
    furthest = starts[-1] + sum(options[-1] * copies for options, copies in merged.items())
    top = (min(int(limit), furthest) - origin) // unit
    offsets = [(start - origin) // unit for start in starts]
    scaled = sorted((tuple(option // unit for option in options), copies) for options, copies in merged.items())
    sums = None
    if not _leaves_no_gap(scaled, top):
        sums = _by_bits(offsets, scaled, top) if top <= _LONGEST_BITSET else _by_sets(offsets, scaled, top)
    if sums is None:
        return range(origin, origin + top * unit + 1, unit)
    return compact(origin + unit * np.asarray(sums, dtype=np.int64))


def _leaves_no_gap(steps: _Steps, top: int) -> bool:
    """A quick sufficient test that every whole number up to `top` is a sum."""
    reached = 0
    for options, copies in steps:
        if all(after - before <= reached + 1 for before, after in pairwise((0, *options))):
            reached += options[-1] * copies
    return reached >= top


def _by_bits(seeds: list[int], steps: _Steps, top: int) -> Collection[int] | None:
    """Return the sums up to `top`, from a bit for each whole number, or None if they are too many to list."""
    mask = (2 << top) - 1
    bits = sum(1 << seed for seed in seeds)
    for options, copies in steps:
        bits = _add(bits, options, copies, lambda sums, by: (sums << by) & mask if by <= top else 0)
    if bits.bit_count() > MOST_LISTED:
        return None
    packed = np.frombuffer(bits.to_bytes(top // 8 + 1, "little"), dtype=np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def _by_sets(seeds: list[int], steps: _Steps, top: int) -> Collection[int] | None:
    """As `_by_bits`, for a line that is too long to have a bit for each whole number."""

    def shift(sums: frozenset[int], by: int) -> frozenset[int]:
        if len(sums) > _MOST_SPARSE:
            raise OverflowError
        return frozenset(value + by for value in sums if value + by <= top)

    sums = frozenset(seeds)
    try:
        for options, copies in steps:
            sums = _add(sums, options, copies, shift)
    except OverflowError:
        return None
    return sorted(sums)


def _add(sums: _Set, options: tuple[int, ...], copies: int, shift: Callable[[_Set, int], _Set]) -> _Set:
    """Add up to `copies` of the ascending options to each sum.

    Once a copy gives nothing that its longest option alone does not give, the same is true of all later copies,
    because sums commute. Those are then added by doubling.
    """
    while copies:
        by_longest = grown = sums | shift(sums, options[-1])
        for option in options[:-1]:
            grown = grown | shift(sums, option)
        sums, copies = grown, copies - 1
        if grown == by_longest:
            break
    batch = 1
    while copies:
        batch = min(batch, copies)
        sums = sums | shift(sums, batch * options[-1])
        copies, batch = copies - batch, 2 * batch
    return sums
