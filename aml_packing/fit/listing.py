"""Every maximal load of some containers.

Loads grow a part at a time, and one is tried only if every load with one part fewer fits, as in the Apriori algorithm.
So what fails is a minimal conflict. A load is tried once for all the containers that could be asked to hold it.
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import prod
from typing import TypeAlias

from aml_packing import work

Parts: TypeAlias = tuple[int, ...]
"""The numbers of some parts, in ascending order. A part is a box, or boxes that go only together."""
_Level: TypeAlias = dict[Parts, int]
"""Loads of equally many parts, each with a bit for every stock that has them."""

_LOOK_UP = 6e-7
_FOR_A_LOAD = 2.5e-4
"""The work for each load that fits, where all are easy. It includes that of the conflicts."""
_WALKS = 60


def list_loads(
    fits: Callable[[Parts], bool], stocks: Sequence[Mapping[int, int]], limit: float, most: float | None = None
) -> list[list[Parts]] | None:
    """The maximal loads of each stock, which gives the copies of each part that a container may be asked to hold.

    None if that takes more work than `limit`, or if a sample shows that there are more than `most` loads of any size.
    By default that is as many as the work allows for.
    """
    end, maximal = work.spent() + limit, [list[Parts]() for _ in stocks]
    if _are_too_many(fits, stocks, limit / _FOR_A_LOAD if most is None else most, end):
        return None
    having: dict[tuple[int, int], int] = defaultdict(int)  # for a part and a count, a bit for each stock with as many
    level: _Level = {(): (1 << len(stocks)) - 1}
    while level:
        count = len(next(iter(level))) + 1
        for number, stock in enumerate(stocks):
            for part in (part for part, copies in stock.items() if copies >= count):
                having[part, count] |= 1 << number
        larger: _Level = {}
        unextended = dict(level)
        for load, holders in _candidates(level, stocks, having):
            if work.spent() > end:
                return None
            if fits(load):
                larger[load] = holders
                for rest in _smaller(load):
                    unextended[rest] &= ~holders
        for load, holders in unextended.items():
            for number in _bits(holders):
                maximal[number].append(load)
        level = larger
    return maximal


def _are_too_many(fits: Callable[[Parts], bool], stocks: Sequence[Mapping[int, int]], most: float, end: float) -> bool:
    """Whether more than `most` loads fit, by Knuth's estimate: a random walk multiplies the choices that it had."""
    if sum(prod(copies + 1 for copies in stock.values()) for stock in stocks) <= most:
        return False
    rng, estimate = random.Random(0), 0.0
    every = sorted({part for stock in stocks for part in stock})
    for _ in range(_WALKS):
        load: Parts = ()
        holders, choices, weight = stocks, every, 1.0
        while choices:
            part = rng.choice(choices)
            load = tuple(sorted((*load, part)))
            if not fits(load):
                break
            weight *= len(choices) / len(set(load))
            estimate += weight / _WALKS
            if estimate > most or work.spent() > end:
                return True
            counts = Counter(load)
            holders = [stock for stock in holders if stock.get(part, 0) >= counts[part]]
            choices = sorted({other for stock in holders for other, copies in stock.items() if copies > counts[other]})
    return False


def _candidates(
    level: _Level, stocks: Sequence[Mapping[int, int]], having: Mapping[tuple[int, int], int]
) -> Iterator[tuple[Parts, int]]:
    """Each load with one part more whose smaller loads are all in the level, and the stocks that have it."""
    last_parts: dict[Parts, list[int]] = defaultdict(list)
    for load in level:
        last_parts[load[:-1]] += load[-1:]
    for load, holders in level.items():
        others = last_parts[load[:-1]]
        if len(load) <= 1:
            others = sorted({part for number in _bits(holders) for part in stocks[number]})
        lookups = len(others)
        for part in others:
            grown = (*load, part)
            if load[-1:] <= (part,) and (both := holders & having.get((part, grown.count(part)), 0)):
                lookups += 2 * len(grown)
                if all(rest in level for rest in _smaller(grown)):
                    yield grown, both
        work.spend(_LOOK_UP * lookups)


def _smaller(load: Parts) -> Iterator[Parts]:
    """Each different load with one part fewer."""
    return (load[:at] + load[at + 1 :] for at in range(len(load)) if not at or load[at] != load[at - 1])


def _bits(mask: int) -> Iterator[int]:
    """The places of the bits that are set, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
