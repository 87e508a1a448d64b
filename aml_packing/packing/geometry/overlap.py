"""Find two boxes that overlap, in time near-linear in their number. It shares nothing with the grid that it judges.

Space is halved until a part holds few enough boxes, of like enough sizes, to sort into cells about as large as a
box. Only boxes that share a cell are compared.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Bools, Ints, distinct, ranges

_Numbers: TypeAlias = NDArray[Any]
_Pair: TypeAlias = tuple[int, int]

_FEW = 64
_MOST_IN_PART = 500_000
_MOST_CELLS_PER_BOX = 32
_MOST_PAIRS_PER_BOX = 400
_SAMPLE = 1000


class _UnevenError(Exception):
    """No one size of cell suits these boxes."""


def find_overlap(corners: _Numbers, extents: _Numbers, tolerance: float = 0) -> _Pair | None:
    """Two rows of the (n, d) arrays whose boxes share more than `tolerance` along every axis, if there are any."""
    extents = np.broadcast_to(extents, corners.shape)
    parts = [np.flatnonzero((extents > tolerance).all(axis=1))]
    while parts:
        part = parts.pop()
        if len(part) > _MOST_IN_PART and (halves := _halve(corners, extents, tolerance, part)):
            parts += halves
            continue
        low = corners[part]
        high = low + extents[part] - tolerance
        try:
            pair = _by_cells(low, high) if len(part) > _FEW else _by_sweep(low, high)
        except _UnevenError:
            if halves := _halve(corners, extents, tolerance, part):
                parts += halves
                continue
            pair = _by_sweep(low, high)
        if pair:
            first, second = sorted(int(part[index]) for index in pair)
            return first, second
    return None


def _halve(corners: _Numbers, extents: _Numbers, tolerance: float, part: Ints) -> list[Ints]:
    """The boxes that reach either side of the best median plane, or nothing if no plane parts them well."""
    sample = part[:: len(part) // _SAMPLE + 1]
    low = corners[sample]
    planes = np.sort(low, axis=0)[len(sample) // 2]
    larger = np.maximum((low < planes).sum(axis=0), (low + extents[sample] - tolerance > planes).sum(axis=0))
    axis = int(np.argmin(larger))
    starts = corners[part, axis]
    halves = [part[starts < planes[axis]], part[starts + extents[part, axis] - tolerance > planes[axis]]]
    return halves if max(map(len, halves)) < 0.9 * len(part) else []


def _meet(low: _Numbers, high: _Numbers, first: Ints, second: Ints) -> _Pair | None:
    """Return one of the pairs `first[k]`, `second[k]` whose boxes overlap, if any do."""
    for axis in range(low.shape[1]):
        meets: Bools = (low[first, axis] < high[second, axis]) & (low[second, axis] < high[first, axis])
        first, second = first[meets], second[meets]
    return (int(first[0]), int(second[0])) if len(first) else None


def _meet_following(low: _Numbers, high: _Numbers, order: Ints, following: Ints) -> _Pair | None:
    """Compare each box of `order` with as many after it as `following` says."""
    active, distance = np.flatnonzero(following > 0), 1
    while len(active):
        if pair := _meet(low, high, order[active], order[active + distance]):
            return pair
        active, distance = active[following[active] > distance], distance + 1
    return None


def _by_sweep(low: _Numbers, high: _Numbers) -> _Pair | None:
    """Compare the boxes whose shadows meet, on the axis where the fewest do."""
    sweeps = []
    for starts, ends in zip(low.T, high.T, strict=True):
        order = np.argsort(starts)
        sweeps.append((order, np.searchsorted(starts[order], ends[order]) - np.arange(len(order)) - 1))
    return _meet_following(low, high, *min(sweeps, key=lambda sweep: sweep[1].sum()))


def _by_cells(low: _Numbers, high: _Numbers) -> _Pair | None:
    """Compare the boxes that share a cell of a grid. Raises `_UnevenError` if that would be too many."""
    boxes = np.arange(len(low), dtype=np.int64)
    cells = np.zeros(len(low), dtype=np.int64)
    for starts, ends in zip(low.T, high.T, strict=True):
        if starts.max() < ends.min():
            continue
        edges = distinct(starts)
        edges = edges[np.diff((edges - edges[0]) // np.median(ends - starts), prepend=-1) > 0]
        first = np.searchsorted(edges, starts, side="right") - 1
        counts = (np.searchsorted(edges, ends) - first)[boxes]
        if counts.sum() > _MOST_CELLS_PER_BOX * len(low):
            raise _UnevenError
        cells = np.repeat(cells * len(edges), counts) + ranges(first[boxes], counts)
        boxes = np.repeat(boxes, counts)
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    following = np.searchsorted(cells, cells, side="right") - np.arange(len(cells)) - 1
    if following.sum() > _MOST_PAIRS_PER_BOX * len(low):
        raise _UnevenError
    return _meet_following(low, high, boxes[order], following)
