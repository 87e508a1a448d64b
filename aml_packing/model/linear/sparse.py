"""A SciPy CSR matrix, with the masks and row reductions over its entries that presolve is written in.

SciPy assembles, stacks, transposes and multiplies. Three look-ups that it also has are done here, as they are asked for
each box, or at each step of a search. Its `at` scans a whole row for each place, and its `dense` all the columns for
each call. Its `take` spends 50 microseconds on checks, which makes an ordinary rewrite a tenth slower.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csc_array, csr_array, vstack

from aml_packing.arrays import Bools, Floats, Ints, components, ranges, run_starts
from aml_packing.records import record


@record
class Sparse:
    """Row r has `values[starts[r]:starts[r + 1]]` in `columns[...]`, which ascend. No value is zero."""

    starts: Ints
    columns: Ints
    values: Floats
    width: int

    @staticmethod
    def of(matrix: coo_array | csc_array | csr_array) -> Sparse:
        """A SciPy matrix in any format, whose storage this takes over."""
        csr = matrix.tocsr()
        csr.sum_duplicates()
        csr.eliminate_zeros()
        starts, columns = np.asarray(csr.indptr, dtype=np.int64), np.asarray(csr.indices, dtype=np.int64)
        return Sparse(starts, columns, np.asarray(csr.data, dtype=np.float64), int(csr.shape[1]))

    @staticmethod
    def from_entries(rows: ArrayLike, columns: ArrayLike, values: ArrayLike, height: int, width: int) -> Sparse:
        """The matrix with these entries, in any order. Those in one place add up."""
        places = np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64)
        return Sparse.of(coo_array((np.asarray(values, dtype=np.float64), places), shape=(height, width)))

    @staticmethod
    def from_largest(rows: Ints, columns: Ints, values: Floats, height: int, width: int) -> Sparse:
        """The matrix with these entries, in any order. Of those in one place, the largest is kept."""
        order = np.lexsort((-values, columns, rows))
        kept = order[run_starts((rows * width + columns)[order])]
        return Sparse.from_entries(rows[kept], columns[kept], values[kept], height, width)

    @staticmethod
    def incidence(rows: Ints, columns: Ints, height: int, width: int) -> Sparse:
        """The matrix with a 1 in each of these places, however often it is given."""
        return Sparse.from_entries(rows, columns, np.ones(len(rows)), height, width).pattern()

    @staticmethod
    def of_columns(table: Ints, width: int) -> Sparse:
        """The matrix whose row r counts each column in `table[r]`, which is one column or a row of them."""
        rows = np.indices(table.shape)[0].ravel()
        return Sparse.from_entries(rows, table.ravel(), np.ones(table.size), len(table), width)

    @cached_property
    def csr(self) -> csr_array:
        """SciPy's view of the same arrays."""
        return csr_array((self.values, self.columns, self.starts), shape=self.shape)

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @cached_property
    def lengths(self) -> Ints:
        """The number of entries in each row."""
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def rows(self) -> Ints:
        """The row of each entry."""
        return np.arange(self.height, dtype=np.int64).repeat(self.lengths)

    @cached_property
    def transposed(self) -> Sparse:
        return Sparse.of(self.csr.T)

    def row(self, index: int) -> tuple[Ints, Floats]:
        """The columns and the values of one row."""
        part = slice(self.starts[index], self.starts[index + 1])
        return self.columns[part], self.values[part]

    def at(self, rows: Ints, columns: Ints) -> Floats:
        """The value in each of these places."""
        if not len(self.values):
            return np.zeros(np.shape(rows))
        wanted = rows * self.width + columns
        found = self._places[:-1].searchsorted(wanted)
        return np.where(self._places[found] == wanted, self.values[found], 0)

    @cached_property
    def _places(self) -> Ints:
        return (np.arange(self.height) * self.width).repeat(self.lengths) + self.columns

    def take(self, rows: Ints) -> Sparse:
        """These rows, in this order."""
        lengths = self.lengths[rows]
        starts = np.zeros(len(lengths) + 1, dtype=np.int64)
        lengths.cumsum(out=starts[1:])
        entries = ranges(self.starts[rows], lengths)
        return Sparse(starts, self.columns[entries], self.values[entries], self.width)

    def where(self, kept: Bools) -> Sparse:
        """The same rows with only the entries marked."""
        entries = np.flatnonzero(kept)
        return Sparse(entries.searchsorted(self.starts), self.columns[entries], self.values[entries], self.width)

    def only(self, columns: Bools) -> Sparse:
        """The same rows with only their entries in the columns marked."""
        return self.where(columns[self.columns])

    def only_rows(self, rows: Bools) -> Sparse:
        """The matrix in which all but the rows marked are empty."""
        return self.where(rows.repeat(self.lengths))

    def pattern(self) -> Sparse:
        """The same entries, each with the value 1."""
        return Sparse(self.starts, self.columns, np.ones(len(self.values)), self.width)

    def count(self, marked: Bools) -> Ints:
        """How many of each row's entries are marked."""
        before = np.flatnonzero(marked).searchsorted(self.starts)
        return before[1:] - before[:-1]

    def total(self, per_entry: Floats) -> Floats:
        """Each row's sum of `per_entry`."""
        return self._by_row(np.add, per_entry)

    def largest(self, per_entry: Floats | Ints) -> Floats:
        """Each row's largest entry of `per_entry`, and at least zero."""
        return np.maximum(self._by_row(np.maximum, per_entry), 0)

    def _by_row(self, reduction: np.ufunc, per_entry: Floats | Ints) -> Floats:
        result, filled = np.zeros(self.height), self.lengths > 0
        result[filled] = reduction.reduceat(per_entry, self.starts[:-1][filled], dtype=np.float64)
        return result

    def scaled(self, factors: Floats) -> Sparse:
        """Each row times its factor, none of which is zero."""
        return Sparse(self.starts, self.columns, self.values * factors.repeat(self.lengths), self.width)

    def dense(self, columns: Ints) -> Floats:
        """The given columns, which ascend, as an array."""
        result = np.zeros((self.height, len(columns)))
        place = columns.searchsorted(self.columns)
        inside = np.append(columns, -1)[place] == self.columns
        result[self.rows[inside], place[inside]] = self.values[inside]
        return result

    def times(self, other: Sparse) -> Sparse:
        """The matrix product, without what cancels to within rounding. The smaller is padded with zeros to fit."""
        inner = max(self.width, other.height)
        product = Sparse.of(self._padded(self.height, inner) @ other._padded(inner, other.width))
        if min(self.values.min(initial=1), other.values.min(initial=1)) > 0:
            return product
        largest = self.largest(np.abs(self.values) * other.largest(np.abs(other.values))[self.columns])
        return product.where(np.abs(product.values) > 1e-15 * largest[product.rows])

    @staticmethod
    def stack(blocks: Sequence[Sparse]) -> Sparse:
        """The blocks one below the other. Narrower ones are padded with zeros."""
        width = max(block.width for block in blocks)
        return Sparse.of(vstack([block._padded(block.height, width) for block in blocks], format="csr"))

    def _padded(self, height: int, width: int) -> csr_array:
        if (height, width) == self.shape:
            return self.csr
        return replace(self, starts=np.pad(self.starts, (0, height - self.height), mode="edge"), width=width).csr

    def __add__(self, other: Sparse) -> Sparse:
        return Sparse.of(self.csr + other.csr)

    def __matmul__(self, vector: Floats) -> Floats:
        return self.csr @ vector

    def linked_columns(self) -> Ints:
        """For each column, the lowest that a chain of rows links it to."""
        return components(self.width, self.columns[self.starts[self.rows]], self.columns)

    def digests(self, columns: Bools | bool = True) -> Floats:
        """For each row, a sum with random weights of its entries in the marked columns, to find equal rows by."""
        return self @ (np.random.default_rng(0).uniform(1, 2, self.width) * columns)

    def distinct_parts(self, columns: Bools) -> tuple[Sparse, Ints]:
        """The different rows that are left of these in the marked columns, and for each row the place of its own."""
        _, firsts, place = np.unique(self.digests(columns), return_index=True, return_inverse=True)
        return self.take(firsts).only(columns), place
