"""Add columns and rows to a program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from aml_packing.arrays import Ints
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse

_NONE = np.zeros(0)
_EMPTY = Program(Sparse.from_entries([], [], [], 0, 0), _NONE, _NONE, _NONE.astype(int), _NONE, _NONE, _NONE > 0, _NONE)


class Extension:
    """A program that grows. What it starts with keeps its indices, and new columns cost nothing."""

    def __init__(self, base: Program = _EMPTY) -> None:
        self._base = base
        self._height, self._width = base.matrix.height, base.matrix.width
        self._columns = [(base.lower, base.upper, base.integer)]
        self._rows = [(base.row_lower, base.row_upper)]
        self._entries = [(base.matrix.rows, base.matrix.columns, base.matrix.values)]

    @property
    def height(self) -> int:
        return self._height

    def columns(self, count: int, lower: ArrayLike, upper: ArrayLike, *, integer: ArrayLike) -> Ints:
        """Add columns, and return their indices."""
        self._columns.append((np.full(count, lower, float), np.full(count, upper, float), np.full(count, integer)))
        self._width += count
        return np.arange(self._width - count, self._width, dtype=np.int64)

    def rows(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add empty rows, and return their indices."""
        self._rows.append((np.full(count, lower, float), np.full(count, upper, float)))
        self._height += count
        return np.arange(self._height - count, self._height, dtype=np.int64)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add entries, broadcast against each other."""
        at, of, value = np.broadcast_arrays(np.asarray(rows, np.int64), np.asarray(columns, np.int64), values)
        self._entries.append((at.ravel(), of.ravel(), value.ravel()))

    def row(self, columns: ArrayLike, values: ArrayLike, lower: float = -np.inf, upper: float = np.inf) -> int:
        """Add one row with its entries, and return its index."""
        row = self.rows(1, lower, upper)
        self.put(row, columns, values)
        return int(row[0])

    def program(self) -> Program:
        lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return replace(
            self._base,
            matrix=Sparse.from_entries(rows, columns, values, self._height, self._width),
            row_lower=row_lower,
            row_upper=row_upper,
            guards=np.pad(self._base.guards, (0, self._height - self._base.matrix.height), constant_values=-1),
            lower=lower,
            upper=upper,
            integer=integer,
            cost=np.pad(self._base.cost, (0, self._width - self._base.matrix.width)),
        )


def no_worse_than(program: Program, objective: float) -> Program:
    """The program with a row that keeps the solutions at least as good as one that is known."""
    return within(program, program.sense * objective + 1e-7 * max(1, abs(objective), abs(program.offset)))


def within(program: Program, cutoff: float) -> Program:
    """The program with a row that keeps only the solutions whose objective, times the sense, is up to a cutoff."""
    if cutoff == np.inf:
        return program
    model, costly = Extension(program), np.flatnonzero(program.cost)
    model.row(costly, program.sense * program.cost[costly], upper=cutoff - program.sense * program.offset)
    return model.program()
