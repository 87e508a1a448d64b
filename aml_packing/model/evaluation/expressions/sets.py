"""Ordered sets of tuples, stored as columns, and how tuples are found, grouped and joined.

Ranges and products are never listed unless their members are asked for.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from aml_packing.arrays import Bools, Cells, Ints, distinct, ranges
from aml_packing.model.evaluation.expressions.values import (
    Keys,
    Positions,
    Value,
    as_cells,
    dense,
    pick_all,
    require_room,
    spread,
    truth,
    varies,
)

_EXACT = 2**52

_HASHED_UP_TO = 10_000


def _as_floats(cells: Cells) -> Cells:
    """The cells as numbers, with NaN for strings."""
    if cells.dtype != object:
        return cells
    return np.array([np.nan if isinstance(cell, str) else cell for cell in cells], dtype=np.float64)


def steps(cells: Cells, first: float, step: float, count: int) -> Ints:
    """For each cell the k below `count` that makes it `first + k * step`, or -1."""
    cells = _as_floats(cells)
    with np.errstate(invalid="ignore"):
        k = (cells - first if step == 1 else np.rint((cells - first) / step)).astype(np.int64)
    k[(k.view(np.uint64) >= count) | (k * step + first != cells)] = -1
    return k


class _Coder:
    """Gives equal cells equal codes below `size`: by offset for close whole numbers, else by sorting or hashing."""

    def __init__(self, column: Cells) -> None:
        self._hashed: dict[Value, int] | None = None
        self._sorted: Cells | None = None
        if column.dtype == object:
            cells = dict.fromkeys(column.tolist())
            self._hashed = dict(zip(cells, range(len(cells)), strict=True))
            self.size = len(cells)
            return
        self._low, high = (float(column.min()), float(column.max())) if len(column) else (0.0, 0.0)
        if high - self._low <= 4 * len(column) + 64 and np.array_equal(column, np.floor(column)):
            self.size = int(high - self._low) + 1
        else:
            self._sorted = distinct(column)
            self.size = len(self._sorted)

    def codes(self, cells: Cells) -> Ints:
        """The code of each cell. It is -1 only for cells that the column lacks."""
        if self._hashed is not None:
            return np.fromiter(map(self._hashed.get, cells.tolist(), repeat(-1)), np.int64, len(cells))
        if self._sorted is None:
            return steps(cells, self._low, 1.0, self.size)
        cells = _as_floats(cells)
        at = np.minimum(np.searchsorted(self._sorted, cells), self.size - 1)
        return np.where(self._sorted[at] == cells, at, -1)


class Index:
    """Finds tuples among the rows of some columns.

    The columns' codes are the digits of one number, which is coded again whenever it grows sparse.
    """

    def __init__(self, columns: Sequence[Cells], height: int) -> None:
        self._coders: list[tuple[_Coder, _Coder | None]] = []
        self.codes = np.zeros(height, dtype=np.int64)
        size = 1
        for number, column in enumerate(columns, 1):
            coder, packer = _Coder(column), None
            self.codes = self.codes * coder.size + coder.codes(column)
            size *= coder.size
            room = 4 * height + 65
            if size > (room if number == len(columns) else _EXACT // room):
                packer = _Coder(self.codes)
                self.codes, size = packer.codes(self.codes), packer.size
            self._coders.append((coder, packer))
        self._first = np.full(size + 1, -1, dtype=np.int64)
        self._first[self.codes[::-1]] = np.arange(height - 1, -1, -1)

    @property
    def firsts(self) -> Ints:
        """For each row, the first row that equals it."""
        return self._first[self.codes]

    def find(self, keys: Keys) -> Ints:
        """The first row that has each tuple, or -1. There is one entry if no key varies."""
        codes: Value = np.zeros(1, dtype=np.int64)
        for key, (coder, packer) in zip(keys, self._coders, strict=True):
            digit = coder.codes(spread(key, 1))
            absent = (codes | digit) < 0
            codes = codes * coder.size + digit
            codes[absent] = -1
            if packer:
                codes = packer.codes(codes)
        return self._first[codes]


def groups(keys: Keys, size: int) -> tuple[Ints, Ints]:
    """The first row of each distinct tuple, in order, and for each row the number of its tuple."""
    columns = [dense(key) for key in keys if varies(key)]
    if not columns:
        return np.zeros(min(size, 1), dtype=np.int64), np.broadcast_to(np.int64(0), size)
    firsts = Index(columns, size).firsts
    is_first = firsts == np.arange(size)
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[firsts]


def gather(wanted: Ints, owner: Ints, owners: int) -> tuple[Ints, Ints]:
    """All pairs (r, k) with `wanted[r] == owner[k]`, in order. `owner` ascends, and -1 wants nothing."""
    counts = np.bincount(owner, minlength=owners + 1)
    starts, counts = (np.cumsum(counts) - counts)[wanted], counts[wanted]
    require_room(counts.sum())
    return np.repeat(np.arange(len(wanted)), counts), ranges(starts, counts)


def join(keys: Keys, size: int, columns: Sequence[Cells], height: int) -> tuple[Ints, Ints]:
    """All pairs of one of `size` tuples and a row of `columns` that equals it, in order."""
    index = Index(columns, height)
    firsts = index.firsts
    order = np.argsort(firsts, kind="stable")
    parent, at = gather(np.broadcast_to(index.find(keys), size), firsts[order], height)
    return parent, order[at]


class Members(ABC):
    """An ordered set of `size` tuples, each of `dimen` components."""

    size: int
    dimen: int

    @property
    @abstractmethod
    def columns(self) -> Keys:
        """All members, as a value of `size` rows for each dimension."""

    @abstractmethod
    def find(self, keys: Keys) -> Positions:
        """The position of each tuple, or -1."""

    def at(self, positions: Ints) -> Keys:
        """The members at these positions, counted from 0."""
        return pick_all(self.columns, positions)

    def has(self, keys: Keys) -> bool | Bools:
        return truth(self.find(keys) >= 0)

    def cells(self) -> tuple[Cells, ...]:
        """All members, as an array for each dimension."""
        return tuple(as_cells(spread(column, self.size)) for column in self.columns)


class Progression(Members):
    """The range of `first + k * step` for k below `size`."""

    dimen = 1

    def __init__(self, first: float, step: float, size: int) -> None:
        self.first, self.step, self.size = first, step, size
        self._whole = first.is_integer() and step.is_integer()

    @property
    def columns(self) -> Keys:
        if self._whole:
            return (range(int(self.first), int(self.first) + self.size * int(self.step), int(self.step)),)
        return (dense(range(self.size)) * self.step + self.first,)

    def find(self, keys: Keys) -> Positions:
        (key,) = keys
        if varies(key):
            return steps(dense(key), self.first, self.step, self.size)
        if isinstance(key, str) or not math.isfinite(k := (key - self.first) / self.step):
            return -1
        k = round(k)
        return k if 0 <= k < self.size and self.first + k * self.step == key else -1

    def has(self, keys: Keys) -> bool | Bools:
        (key,) = keys
        if isinstance(key, range) and self._whole and all(self.has((k,)) for k in (*key[:2], *key[-1:])):
            return True
        return super().has(keys)


class KeyTable(Members):
    """A set of listed tuples. Of equal ones, the first is found."""

    def __init__(self, columns: Sequence[Value], size: int) -> None:
        self._columns = tuple(spread(column, size) for column in columns)
        self.size, self.dimen = size, len(columns)

    @staticmethod
    def distinct(columns: Keys, size: int) -> KeyTable:
        firsts, _ = groups(columns, size)
        return KeyTable(pick_all(columns, firsts), len(firsts))

    @property
    def columns(self) -> Keys:
        return self._columns

    def find(self, keys: Keys) -> Positions:
        if not self.size or len(keys) != self.dimen:
            return -1
        if any(map(varies, keys)):
            if all(key is column for key, column in zip(keys, self._columns, strict=True)):
                return np.arange(self.size)
            return self._index.find(keys)
        if self.size > _HASHED_UP_TO:
            return int(self._index.find(keys)[0])
        return self._hashed.get(keys, -1) if keys else 0

    @cached_property
    def _index(self) -> Index:
        return Index(self._columns, self.size)

    @cached_property
    def _hashed(self) -> dict[Keys, int]:
        keys = zip(*(column[::-1].tolist() for column in self._columns), strict=True)
        return dict(zip(keys, reversed(range(self.size)), strict=True))


class Product(Members):
    """All combinations of a member from each factor, the last changing fastest."""

    def __init__(self, factors: Sequence[Members]) -> None:
        self.factors = factors
        self.size = math.prod(factor.size for factor in factors)
        self.dimen = sum(factor.dimen for factor in factors)

    @property
    def columns(self) -> Keys:
        require_room(self.size)
        return self.at(np.arange(self.size))

    def at(self, positions: Ints) -> Keys:
        keys: Keys = ()
        for factor in reversed(self.factors):
            positions, digit = np.divmod(positions, max(factor.size, 1))
            keys = factor.at(digit) + keys
        return keys

    def find(self, keys: Keys) -> Positions:
        position: Value = 0
        signs: Value = 0
        for factor, part in self._split(keys):
            digit = factor.find(part)
            position, signs = position * factor.size + digit, signs | digit
        if varies(position):
            return np.where(signs < 0, -1, position)
        return -1 if signs < 0 else position

    def has(self, keys: Keys) -> bool | Bools:
        holds: Value = True
        for factor, part in self._split(keys):
            holds = holds & factor.has(part)
        return truth(holds)

    def _split(self, keys: Keys) -> list[tuple[Members, Keys]]:
        rest = iter(keys)
        return [(factor, tuple(next(rest) for _ in range(factor.dimen))) for factor in self.factors]
