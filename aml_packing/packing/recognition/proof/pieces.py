"""Reading pieces off the pair rows, where two positions have a disjunction for each part of one and of the other.

A disjunction keeps the difference of two positions out of a box, whose sides are its gaps. A part's *reach* is what it
takes after and before its position on each axis, and a gap is one part's reach after plus the other's before. So the
gaps of two pieces are all the sums of a reach of one and a mirrored reach of the other. The largest gaps give the
bounding boxes. What the others fall short of those, the *insets*, is factored as a product of polynomials would be.

Pieces are returned only if their sums are exactly the gaps of every pair, and every option keeps to one of its gaps.
That proves the rows sound. They are complete if each disjunction allows all that lies outside its own box.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice
from math import gcd, log
from operator import add, sub
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing.arrays import Floats, Ints, components, distinct, distinct_rows, mask
from aml_packing.decimals import places
from aml_packing.packing.geometry.pieces import disjoint
from aml_packing.packing.geometry.shapes import PiecePart
from aml_packing.packing.recognition.proof.modes import OUTSIDE, Modes, gauge, split_gaps
from aml_packing.packing.recognition.proof.pairs import Cases, PairSystem, TooManyCasesError
from aml_packing.packing.recognition.proof.states import States
from aml_packing.records import record

_MOST_CASES = 1_000_000
_BATCHES_LOOKED_AT = 4
_MOST_FACTORS_TRIED = 20_000

_Inset: TypeAlias = tuple[int, ...]
"""After and before, for each axis in turn."""
_Insets: TypeAlias = tuple[_Inset, ...]
"""Ascending, with any repeats."""


@record
class PieceModes(Modes):
    """Modes whose `before` and `after` give the bounding box of a piece, so that they may overlap.

    `parts` is modes by parts by 2 by axes: the offset from that box's corner, and the extent. They do not overlap,
    and are padded with zeros. A plain box has none. `cores` are the largest parts, which are a packing of plain boxes.
    """

    parts: Floats
    cores: Modes


class _Parting(NamedTuple):
    """The cases that keep two modes apart, by disjunction. `gaps` is cases by axes by directions."""

    first: Ints
    second: Ints
    gaps: Floats


def case_gaps(cases: Cases) -> Floats:
    """Axes by directions by cases: the largest gap that an option demands."""
    return np.where(cases.valid, -cases.caps[:, :2], -np.inf).max(axis=2)


def read_pieces(system: PairSystem, states: Sequence[States], mode_of: Sequence[Ints]) -> PieceModes | None:
    """The pieces that a system keeps apart, or None if it has only plain boxes or none are proven."""
    if not _has_several_gaps(system):
        return None
    # Parts that their ranges keep apart make no case, so the gaps are read without the ranges.
    anywhere = [
        States(of_box.values, np.full_like(of_box.low, -np.inf), np.full_like(of_box.high, np.inf)) for of_box in states
    ]
    unbounded = PairSystem(system.normal, system.block, system.noise)
    try:
        outline_of = np.concatenate(unbounded.cast(anywhere))
    except TooManyCasesError:
        return None
    parting = _parting(unbounded.cases(), system.noise)
    if parting is None or (digits := places(parting.gaps, 8 * system.noise)) is None:
        return None

    box = np.arange(len(states)).repeat([len(of_box) for of_box in states])
    low, high = np.concatenate([of_box.low for of_box in states]), np.concatenate([of_box.high for of_box in states])
    example = np.unique(outline_of, return_index=True)[1]
    root = components(len(example), parting.first, parting.second)
    container = np.where(mask(len(root), root[parting.first])[root], root, OUTSIDE)
    parted = distinct(parting.first * len(root) + parting.second)
    if len(parted) != _pairs_that_meet(unbounded, box[example], container):
        return None
    scale = 2 * 10**digits  # a bounding box may be measured from its centre
    pairs = system.block.pairs
    first_leads = bool(np.count_nonzero(np.diff(pairs[:, 0])) <= np.count_nonzero(np.diff(pairs[:, 1])))
    found: dict[int, list[PiecePart]] = {}
    for label in distinct(container[container != OUTSIDE]).tolist():
        first, second, gaps = (table[container[parting.first] == label] for table in parting)
        inside = _Parting(first, second, np.round(gaps * scale))
        if (parts := _read_parts(inside, low[example] * scale, high[example] * scale, first_leads)) is None:
            return None
        found |= parts

    state = np.unique(np.concatenate(mode_of), return_index=True)[1]
    outlines = [found.get(outline, []) for outline in outline_of[state].tolist()]
    bare = Modes(box[state], container[outline_of[state]], low[state], high[state], *np.zeros((2, *low[state].shape)))
    return _pieces(bare, outlines, scale)


def _has_several_gaps(system: PairSystem) -> bool:
    """Whether the first cases keep some two modes out of two different boxes."""
    if len(distinct_rows(system.block.pairs)[0]) == len(system.block.pairs):
        return False
    if (parting := _parting(islice(system.cases(), _BATCHES_LOOKED_AT), system.noise)) is None:
        return False
    modes = np.column_stack([parting.first, parting.second])
    gaps = np.round(parting.gaps.reshape(len(modes), 2 * parting.gaps.shape[1]), 6)
    return len(distinct_rows(np.hstack([modes, gaps]))[0]) > len(distinct_rows(modes)[0])


def _parting(batches: Iterable[Cases], noise: float) -> _Parting | None:
    """The cases that part two modes. None if there are none or too many, or if an option keeps to none of its gaps."""
    found, count, noise = [], 0, 8 * noise
    for cases in batches:
        gaps = case_gaps(cases)
        solid = (gaps.sum(axis=1) > noise).all(axis=0)
        keeping = (cases.caps[:, :2] <= noise - gaps[:, :, None]).any(axis=(0, 1)) | ~cases.valid
        if not keeping[:, solid].all() or (count := count + int(solid.sum())) > _MOST_CASES:
            return None
        found.append((cases.pair[solid], cases.first[solid], cases.second[solid], gaps.transpose(2, 0, 1)[solid]))
    if not count:
        return None
    pair, *tables = map(np.concatenate, zip(*found, strict=True))
    return _Parting(*(table[np.argsort(pair, kind="stable")] for table in tables))


def _pairs_that_meet(system: PairSystem, box: Ints, container: Ints) -> int:
    """How many pairs of modes can be in one container at once."""
    first, second = np.nonzero(np.equal.outer(container, container) & np.less.outer(box, box) & (container != OUTSIDE))
    return int(system.agreement.holds(first, second).sum()) if system.agreement else len(first)


def _read_parts(parting: _Parting, low: Floats, high: Floats, first_leads: bool) -> dict[int, list[PiecePart]] | None:
    """By mode of one container, its parts as offsets from its position. All lengths are whole numbers.

    `first_leads` says that the rows' outer loop runs over the first box of each pair.
    """
    pairs, pair = np.unique(np.column_stack([parting.first, parting.second]), axis=0, return_inverse=True)
    largest = np.full((len(pairs), *parting.gaps.shape[1:]), -np.inf)
    np.maximum.at(largest, pair.ravel(), parting.gaps)
    if (reach := _bounding_boxes(pairs, largest, low, high)) is None:
        return None
    listed: defaultdict[tuple[int, int], list[_Inset]] = defaultdict(list)
    shortfalls = (largest[pair.ravel()] - parting.gaps).reshape(len(parting.gaps), -1).astype(np.int64).tolist()
    for first, second, inset in zip(parting.first.tolist(), parting.second.tolist(), shortfalls, strict=True):
        listed[first, second].append(tuple(inset))
    repeats = gcd(*(times for insets in listed.values() for times in Counter(insets).values()))
    sums: defaultdict[int, dict[int, _Insets]] = defaultdict(dict)
    for (first, second), insets in listed.items():
        sums[first][second] = tuple(sorted(insets)[::repeats])
        sums[second][first] = _mirrored(sums[first][second])

    (first, second), insets = min(listed.items(), key=lambda entry: len(entry[1]))
    start, in_order = (second, list(map(_mirror, insets))) if first_leads else (first, insets)
    for factor in islice(_factors(in_order, len(insets) // repeats), _MOST_FACTORS_TRIED):
        if factored := _factored(sums, start, factor):
            reaches = {
                mode: reach[mode] - np.reshape(of_mode, (len(of_mode), -1, 2)) for mode, of_mode in factored.items()
            }
            if all((of_mode.sum(axis=2) > 0).all() for of_mode in reaches.values()):
                return {
                    mode: [
                        PiecePart(tuple((-part[:, 1]).tolist()), tuple(part.sum(axis=1).tolist())) for part in of_mode
                    ]
                    for mode, of_mode in reaches.items()
                }
    return None


def _bounding_boxes(pairs: Ints, gaps: Floats, low: Floats, high: Floats) -> Ints | None:
    """Modes by axes by 2: the reach after and before of plain boxes that have these gaps, if any do."""
    reach, modes = np.zeros((*low.shape, 2)), distinct(pairs)
    earlier, later = pairs.T.ravel(), pairs.T[::-1].ravel()
    for axis in range(low.shape[1]):
        gap = gaps[:, axis].T.ravel()
        before, after, trees = split_gaps(earlier, later, gap, len(low))
        ranges = low[modes, axis], high[modes, axis]
        reach[modes, axis, ::-1] = np.round(gauge(before[modes], after[modes], trees[:, modes], ranges, 0.25)).T
        if (reach[earlier, axis, 0] + reach[later, axis, 1] != gap).any():
            return None
    return reach.astype(np.int64)


def _factors(sums: Sequence[_Inset], count: int) -> Iterator[_Insets]:
    """Guesses at one piece's insets, from their `count` sums with another's. Each is moved to touch its bounding box.

    Rows that run over its parts in an inner loop begin with them. That comes first, since where all pieces are alike
    their mirror images have the same sums.
    """
    sizes = [size for size in range(1, count + 1) if count % size == 0]
    sizes.sort(key=lambda size: abs(log(size**2 / count)))
    least, *others = sorted(sums)[:: len(sums) // count]
    subsets = (
        (least, *some)
        for size in sorted(sizes, key=lambda size: min(size, count + 1 - size))
        for some in combinations(others, size - 1)
    )
    for guesses in (sums[:size] for size in sizes), subsets:
        for guess in guesses:
            corner = list(map(min, zip(*guess, strict=True)))
            yield tuple(sorted(tuple(map(sub, inset, corner)) for inset in guess))


def _factored(sums: dict[int, dict[int, _Insets]], start: int, insets: _Insets) -> dict[int, _Insets] | None:
    """Every mode's insets, given one's, if they add up to all the sums."""
    known, pending = {start: insets}, [start]
    while pending:
        mode = pending.pop()
        for other, both in sums[mode].items():
            quotient = _quotient(both, known[mode])
            if other not in known and quotient:
                known[other] = quotient
                pending.append(other)
            if not quotient or known[other] != quotient:
                return None
    return known


@lru_cache(4096)
def _quotient(sums: _Insets, factor: _Insets) -> _Insets | None:
    """The insets whose mirror images have these sums with `factor`. The least sum that is left always shows one."""
    left, found = Counter(sums), []
    for least in sums:
        if left[least]:
            found.append(tuple(map(sub, least, factor[0])))
            left.subtract(tuple(map(add, found[-1], inset)) for inset in factor)
            if min(left.values()) < 0:
                return None
    return _mirrored(found)


def _mirror(inset: _Inset) -> _Inset:
    return tuple(inset[at ^ 1] for at in range(len(inset)))


def _mirrored(insets: Sequence[_Inset]) -> _Insets:
    return tuple(sorted(map(_mirror, insets)))


def _pieces(modes: Modes, outlines: Sequence[Sequence[PiecePart]], scale: int) -> PieceModes:
    """The modes with these parts, whose offsets are from the position and whose lengths are `scale` times too long."""
    tables = [np.array(disjoint(outline)).reshape(-1, 2, modes.low.shape[1]) for outline in outlines]
    parts = np.zeros((len(tables), max(map(len, tables)), 2, modes.low.shape[1]))
    before, after, core_before, core_after = np.zeros((4, *modes.low.shape))
    for mode, table in enumerate(tables):
        if len(table):
            starts, ends = table[:, 0], table.sum(axis=1)
            before[mode], after[mode] = -starts.min(axis=0), ends.max(axis=0)
            core_before[mode], core_after[mode] = -starts[0], ends[0]
        if len(table) > 1:
            parts[mode, : len(table)] = np.stack([starts + before[mode], table[:, 1]], axis=1)
    cores = replace(modes, before=core_before / scale + 0.0, after=core_after / scale)
    return PieceModes(
        modes.box, modes.container, modes.low, modes.high, before / scale + 0.0, after / scale, parts / scale, cores
    )
