"""Activities of rows within bounds, and bound propagation."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from math import ceil
from typing import TypeVar

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.records import record
from aml_packing.tolerances import FEASIBILITY

_ROUNDS = 60
_PROGRESS = 1e-7
_PROBING_ROUNDS = 200
_MOST_PROBING_VISITS = 20_000_000
"""Entries of rows that are visited. What has been concluded by then holds all the same."""

_Numbers = TypeVar("_Numbers", Floats, float)


@record
class LeastActivity:
    """The least that each row of a matrix can be within bounds, kept so that terms can be taken out again."""

    terms: Floats
    """Each entry's least value, or 0 where it has none."""
    unbounded: Bools
    """The entries that have no least value."""
    finite_sum: Floats
    unbounded_count: Ints

    @staticmethod
    def of(matrix: Sparse, lower: Floats, upper: Floats) -> LeastActivity:
        terms = matrix.values * np.where(matrix.values > 0, lower[matrix.columns], upper[matrix.columns])
        unbounded = np.isinf(terms)
        terms[unbounded] = 0
        return LeastActivity(terms, unbounded, matrix.total(terms), matrix.count(unbounded))

    @property
    def total(self) -> Floats:
        return np.where(self.unbounded_count > 0, -np.inf, self.finite_sum)

    def without(self, rows: Ints, terms: Floats, unbounded: Ints | Bools) -> Floats:
        """The rest of these rows, given the sum of the terms taken out of each and how many were unbounded."""
        return np.where(self.unbounded_count[rows] > unbounded, -np.inf, self.finite_sum[rows] - terms)


def least(matrix: Sparse, lower: Floats, upper: Floats) -> Floats:
    """The least activity of each row within the bounds."""
    return LeastActivity.of(matrix, lower, upper).total


def most(matrix: Sparse, lower: Floats, upper: Floats) -> Floats:
    """The greatest activity of each row within the bounds."""
    return -least(matrix, -upper, -lower)


def one_sided(program: Program, wanted: Bools | bool = True) -> tuple[Sparse, Floats, Ints]:
    """The `wanted` rows as `matrix @ x <= rhs`, with the program's row that each came from."""
    below, above = (np.flatnonzero(wanted & side) for side in (program.row_upper < np.inf, program.row_lower > -np.inf))
    origin = np.concatenate([below, above])
    signs = np.repeat([1.0, -1.0], [len(below), len(above)])
    rhs = np.concatenate([program.row_upper[below], -program.row_lower[above]])
    return program.matrix.take(origin).scaled(signs), rhs, origin


def implied_end(activity: _Numbers, rhs: _Numbers, size: _Numbers, read: _Numbers, whole: Bools | bool) -> _Numbers:
    """The rule of bound propagation: what a row implies of the end opposite the one that an entry has `read`.

    The entry has this `size`, and `activity` is the row's least. All are finite. They are arrays, or single numbers in
    the compiled loop of `kernels/insertion.py`.
    """
    end = (activity - size * read - rhs) / size
    return whole * np.ceil(end - FEASIBILITY) + (1 - whole) * end


class BoundPropagator:
    """Bound propagation on the rows `matrix @ x <= rhs`: each bounds one column by the least that the others take.

    Column c has two *ends*, 2c for its lower bound and 2c + 1 for minus its upper, so that ends only ever rise. A row
    reads one end of each of its columns and raises the other. Each round takes the rows that read an end which rose.
    """

    def __init__(self, matrix: Sparse, rhs: Floats, lower: Floats, upper: Floats, integer: Bools) -> None:
        read = 2 * matrix.columns + (matrix.values < 0)
        self._rows = Sparse(matrix.starts, read, np.abs(matrix.values), 2 * matrix.width)
        if not (finite := np.isfinite(rhs)).all():  # Such a row implies no number.
            self._rows, rhs = self._rows.take(np.flatnonzero(finite)), rhs[finite]
        self._rhs, self._whole = rhs, integer.repeat(2)
        ends = np.column_stack([lower, -upper]).ravel()
        self._ends = np.where(self._whole, np.ceil(ends - FEASIBILITY), ends)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The columns' lower and upper bounds as they stand."""
        return self._ends[::2] + 0.0, 0.0 - self._ends[1::2]

    def lower(self, column: int) -> float:
        return self._ends.item(2 * column)

    def upper(self, column: int) -> float:
        return -self._ends.item(2 * column + 1)

    def least(self, cost: Floats) -> float:
        """The least that `cost @ x` can be within the bounds."""
        costly = cost.nonzero()[0]
        return float(np.abs(cost[costly]) @ self._ends[2 * costly + (cost[costly] < 0)])

    def run(self, rounds: int = _ROUNDS) -> None:
        """Raise the ends to a fixed point, or until two of them cross."""
        part, rhs = self._rows, self._rhs
        for left in reversed(range(rounds)):
            risen = self._round(part, rhs)
            if not left or risen is None or not len(risen):
                break
            rows = np.flatnonzero(self._rows.count(mask(part.width, risen)[self._rows.columns]))
            part, rhs = self._rows.take(rows), self._rhs[rows]

    def restricted(self, ranges: Iterable[tuple[int, float, float]]) -> BoundPropagator | None:
        """A copy with each of these columns held to a range, and all that follows from that. None if ends then cross.

        It is for the many small decisions of a dive, after `run`, and looks only at rows that they leave tight.
        """
        wanted = [pair for column, low, high in ranges for pair in ((2 * column, low), (2 * column + 1, -high))]
        if not (wanted := [(end, value) for end, value in wanted if value > self._ends.item(end)]):
            return self
        child, ends, spare = copy(self), self._ends.copy(), self._spare.copy()
        child._ends, child._spare = ends, spare
        for end, value in wanted:
            ends[end] = max(ceil(value - FEASIBILITY) if self._whole[end] else value, ends[end])
            if ends[end] + ends[end ^ 1] > FEASIBILITY:
                return None
        risen, counted = distinct([end for end, _ in wanted]), self._ends.copy()
        for _ in range(_ROUNDS):
            readers = self._rows.transposed.take(risen)
            np.subtract.at(spare, readers.columns, readers.values * (ends[risen] - counted[risen])[readers.rows])
            counted[risen] = ends[risen]
            tight = distinct(readers.columns[spare[readers.columns] < 0])
            work.spend(work.PROPAGATION_ROUND + work.ARRAY_ENTRY * 8 * len(readers.values))
            if not len(tight):
                break
            if (raised := child._round(self._rows.take(tight), self._rhs[tight])) is None:
                return None
            if not len(raised):
                break
            risen = distinct(raised)
        return child

    @cached_property
    def _spare(self) -> Floats:
        """Each row's slack, less the most that one entry can take of it. While that is not negative, no end rises."""
        rows = self._rows
        widest = rows.largest(rows.values * self._spreads()[rows.columns])
        return np.where(widest < np.inf, self._rhs - rows @ np.nan_to_num(self._ends, neginf=0) - widest, -np.inf)

    def _spreads(self) -> Floats:
        """For each end, the distance between its column's bounds."""
        return -(self._ends[::2] + self._ends[1::2]).repeat(2)

    def _round(self, part: Sparse, rhs: Floats) -> Ints | None:
        """Raise the ends by what some rows imply. Return those that rose, or None if one has crossed its opposite."""
        implied, raised = self._implied(part, rhs, self._ends[part.columns]), part.columns ^ 1
        higher = (implied > self._ends[raised]).nonzero()[0]
        if not len(higher):
            return higher
        implied, raised = implied[higher], raised[higher]
        beyond_rounding = implied - _PROGRESS * np.maximum(np.abs(implied), 1)
        rises = beyond_rounding > self._ends[raised]
        risen = raised[rises]
        np.maximum.at(self._ends, risen, implied[rises])
        return None if (beyond_rounding[rises] > -self._ends[risen ^ 1]).any() else risen

    def probe(self, binaries: Ints) -> Sparse:
        """Binaries by ends: how far each end rises once that binary is 1. Only columns with two bounds are followed."""
        rows, spread = self._rows, self._spreads()
        slack = self._rhs - rows @ self._ends
        bounded = rows.where(np.isfinite(slack[rows.rows] + spread[rows.columns]))
        widest = bounded.largest(bounded.values * spread[bounded.columns])
        rises, visits = Sparse(np.arange(len(binaries) + 1), 2 * binaries, np.ones(len(binaries)), rows.width), 0
        for _ in range(_PROBING_ROUNDS):
            if (visits := visits + bounded.transposed.lengths[rises.columns].sum()) > _MOST_PROBING_VISITS:
                break
            used = rises.times(bounded.transposed)
            tight = used.where(slack[used.columns] - used.values < widest[used.columns])
            if (visits := visits + rows.lengths[tight.columns].sum()) > _MOST_PROBING_VISITS:
                break
            part = rows.take(tight.columns)
            probe, raised = tight.rows[part.rows], part.columns ^ 1
            read = self._ends[part.columns] + rises.at(probe, part.columns)
            implied = self._implied(part, self._rhs[tight.columns], read)
            at = np.flatnonzero(np.isfinite(spread[raised]))
            rise = np.minimum(implied[at] - self._ends[raised[at]], spread[raised[at]])
            higher = rise > rises.at(probe[at], raised[at]) + 10 * FEASIBILITY
            if not higher.any():
                break
            rises = _with_largest(rises, probe[at[higher]], raised[at[higher]], rise[higher])
        return rises

    def _implied(self, part: Sparse, rhs: Floats, read: Floats) -> Floats:
        """For each entry of some rows, what its row implies of the opposite end, given the ends that they read."""
        unbounded = np.isinf(read)
        read = np.where(unbounded, 0, read)
        activity = part.total(part.values * read)
        implied = implied_end(activity[part.rows], rhs[part.rows], part.values, read, self._whole[part.columns])
        if unbounded.any():
            implied[part.count(unbounded)[part.rows] > unbounded] = -np.inf
        return implied


def propagate(program: Program, usable: Bools | bool = True) -> tuple[Floats, Floats]:
    """Column bounds that the `usable` rows imply. If two cross, there is no solution."""
    matrix, rhs, _ = one_sided(program, usable & (program.guards < 0))
    return tighten(matrix, rhs, program.lower, program.upper, program.integer)


def tighten(
    matrix: Sparse, rhs: Floats, lower: Floats, upper: Floats, integer: Bools, rounds: int = _ROUNDS
) -> tuple[Floats, Floats]:
    """`propagate` for the rows `matrix @ x <= rhs`."""
    propagator = BoundPropagator(matrix, rhs, lower, upper, integer)
    propagator.run(rounds)
    return propagator.bounds


def excluded_by(matrix: Sparse, rhs: Floats, lower: Floats, upper: Floats, integer: Bools, probed: Ints) -> Sparse:
    """Probed binaries by columns: the integers that `matrix @ x <= rhs` holds at their lower bound while it is 1."""
    rises = BoundPropagator(matrix, rhs, lower, upper, integer).probe(probed)
    column = rises.columns // 2
    shut = rises.where((rises.columns % 2 == 1) & integer[column] & (rises.values >= (upper - lower)[column]))
    return Sparse(shut.starts, shut.columns // 2, shut.values, matrix.width).pattern()


def crossed(lower: Floats, upper: Floats) -> bool:
    """Whether some lower bound exceeds its upper one by more than rounding."""
    scale = np.minimum(np.abs(lower), np.abs(upper))
    return bool((lower > upper + _PROGRESS * np.maximum(1, np.where(np.isinf(scale), 1, scale))).any())


def _with_largest(table: Sparse, rows: Ints, columns: Ints, values: Floats) -> Sparse:
    """The table with these entries, keeping the largest in each place."""
    rows, columns = np.append(table.rows, rows), np.append(table.columns, columns)
    return Sparse.from_largest(rows, columns, np.append(table.values, values), *table.shape)
