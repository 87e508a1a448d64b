"""Array types, and the few whole-array operations that NumPy lacks or is slow at."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

Member: TypeAlias = int | float | str
"""A member of a set or a subscript. Whole numbers are `int`."""
Key: TypeAlias = tuple[Member, ...]

Cells: TypeAlias = NDArray[Any]
"""A column of members: float64 if all are numbers, otherwise objects that are `float` or `str`."""


def member(cell: object) -> Member:
    """A cell as a member: text stays text, and a whole number becomes an `int`."""
    if isinstance(cell, str):
        return cell
    number = float(cell)  # type: ignore[arg-type]
    return int(number) if number.is_integer() else number


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`arange(start, start + count)` for each pair, end to end."""
    shifts = (starts + counts - counts.cumsum(dtype=np.int64)).repeat(counts)
    shifts += np.arange(len(shifts))
    return shifts


def components(size: int, first: Ints, second: Ints) -> Ints:
    """For each of `size` nodes, the lowest node that the edges `first[k]`-`second[k]` connect it to."""
    if not len(first):
        return np.arange(size, dtype=np.int64)
    edges = coo_array((np.ones(len(first)), (first % size, second % size)), shape=(size, size)).tocsr()
    count, component = connected_components(edges, directed=False)
    lowest = np.full(count, size, dtype=np.int64)
    np.minimum.at(lowest, component, np.arange(size))
    return lowest[component]


def run_starts(table: NDArray[Any]) -> Bools:
    """Whether each entry, or each row of a table, is the first or differs from the one before it."""
    starts, differs = np.ones(len(table), dtype=bool), table[1:] != table[:-1]
    starts[1:] = differs.any(axis=1) if table.ndim > 1 else differs
    return starts


def distinct(values: ArrayLike) -> NDArray[Any]:
    """The different values, ascending. Plain `np.unique` hashes them, which is slower, and imports `numpy.ma`."""
    ordered = np.sort(values, axis=None)
    return ordered[run_starts(ordered)]


def all_but(values: Ints, others: ArrayLike) -> Ints:
    """The different values that are not among the others, ascending."""
    return distinct(values[~np.isin(values, others)])


def distinct_rows(table: NDArray[Any]) -> tuple[Ints, Ints]:
    """One index for each distinct row of a table, and for every row the place of its equal among those."""
    if not table.size:
        return np.zeros(min(1, len(table)), dtype=np.int64), np.zeros(len(table), dtype=np.int64)
    keys = table.T[(table != table[0]).any(axis=0)]
    order = np.lexsort(keys[::-1]) if keys.size else np.arange(len(table))
    new = run_starts(keys.take(order, axis=1).T)
    place = np.empty(len(table), dtype=np.int64)
    place[order] = np.cumsum(new) - 1
    return order[new], place


def grouped(labels: Ints, count: int) -> list[Ints]:
    """For each label below `count`, the indices that carry it, in order. Negative labels belong nowhere."""
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(count + 1))
    return [order[start:stop] for start, stop in pairwise(edges)]


def renumbering(size: int, kept: Ints) -> Ints:
    """For each number below `size`, its place among the `kept`, or -1. A last entry maps -1 to itself."""
    place = np.full(size + 1, -1)
    place[kept] = np.arange(len(kept))
    return place


def equal_keys(keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """The index of the first of each set of equal keys, ascending, and for every key the place of its set."""
    places: dict[Hashable, int] = {}
    place = np.array([places.setdefault(key, len(places)) for key in keys], dtype=np.int64)
    return np.unique(place, return_index=True)[1], place


def mask(size: int, indices: Ints) -> Bools:
    """An array of `size` truth values, which are true at these indices."""
    marked = np.zeros(size, dtype=bool)
    marked[indices] = True
    return marked
