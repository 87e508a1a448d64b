"""The convex hull of a disjunction (Balas), which Pyomo's `gdp.hull` writes, as rows with a big M.

The hull splits a variable into copies, `x = sum v`, and bounds each by `L a <= v <= U a`. The *indicator* `a` is a sum
of binaries, or 1 less such a sum, and those of one variable add up to 1. So `v = a x` in every whole solution. A row of
copies with one indicator then says nothing where that is 0, and is a row of the variables themselves where it is 1.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.rows import Rewritten, with_rows
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED


@record
class Copies:
    """Columns that no row reads any more. Each is its `original` times `constant + binaries @ x`."""

    columns: Ints
    original: Ints
    constant: Floats
    binaries: Sparse

    def filled(self, values: Floats) -> Floats:
        """The values with those of the copies worked out from the others."""
        values = values.copy()
        values[self.columns] = values[self.original] * (self.constant + self.binaries @ values)
        return values

    def of_binaries(self, marked: Bools) -> Ints:
        """The copies that belong to the disjunctions of these binaries."""
        return self.columns[self.binaries.count(marked[self.binaries.columns]) > 0]


class _Indicator(NamedTuple):
    """A sum of binaries, or 1 less that sum if it is `negated`."""

    binaries: tuple[int, ...]
    negated: bool

    def terms(self, factor: float) -> tuple[dict[int, float], float]:
        """The indicator times a factor, as coefficients and a constant."""
        return dict.fromkeys(self.binaries, -factor if self.negated else factor), factor * self.negated


class _Case(NamedTuple):
    """A row of copies, as `terms @ v <= on` where the indicator is 1. Elsewhere it is `terms @ v <= off`."""

    terms: dict[int, float]
    indicator: _Indicator | None
    on: float
    off: float


def without_hulls(program: Program, binary: Bools) -> tuple[Program, Copies]:
    """The same problem, as far as its other columns go, in which no row reads the copies."""
    hulls = _Hulls(program, binary)
    splits = hulls.splits()
    original = {copy: whole for whole, copies in splits.values() for copy in copies}
    lower, upper = program.lower.copy(), program.upper.copy()
    for whole, copies in splits.values():
        lows, highs = zip(*map(hulls.range_when_on, copies), strict=True)
        lower[whole], upper[whole] = max(lower[whole], min(lows)), min(upper[whole], max(highs))

    rows: dict[int, Rewritten] = {}
    indicators: dict[int, _Indicator] = {}
    for split, (whole, copies) in splits.items():
        for copy in copies:
            for row in hulls.rows_of(copy) - {split}:
                case = hulls.case(row)
                assert case is not None
                rows[row] = _with_big_m(case, original, lower, upper)
                if case.indicator:
                    indicators[copy] = case.indicator
        some = next((indicators[copy] for copy in copies if copy in indicators), None)
        rows[split] = _always_true(some) if some else Rewritten({whole: 1.0}, 0.0, 0.0)
        indicators |= {copy: some for copy in copies if some and copy not in indicators}

    columns = np.array(list(indicators), dtype=np.int64)
    entries = [(place, *term) for place, one in enumerate(indicators.values()) for term in one.terms(1.0)[0].items()]
    at, z, signs = np.reshape(entries, (-1, 3)).T
    products = Copies(
        columns,
        np.array([original[copy] for copy in indicators], dtype=np.int64),
        np.array([one.negated for one in indicators.values()], dtype=np.float64),
        Sparse.from_entries(at, z, signs, len(columns), program.matrix.width),
    )
    lower[columns], upper[columns] = -np.inf, np.inf
    return with_rows(replace(program, lower=lower, upper=upper), rows), products


def in_plain_sums(program: Program) -> Bools:
    """The columns of the rows `x = sum v`. They may be a hull's, which needs them even if they are fixed."""
    part = program.matrix.take(np.flatnonzero((program.row_lower == 0) & (program.row_upper == 0)))
    sizes = np.abs(part.values)
    plain = (part.count(~np.isclose(sizes, part.largest(sizes)[part.rows])) == 0) & (part.lengths > 2)
    return mask(part.width, part.columns[plain[part.rows]])


def _with_big_m(case: _Case, original: dict[int, int], lower: Floats, upper: Floats) -> Rewritten:
    terms: dict[int, float] = defaultdict(float)
    for copy, value in case.terms.items():
        terms[original[copy]] += value
    m = sum(value * (upper if value > 0 else lower)[column] for column, value in terms.items()) - case.on
    if case.indicator is None:
        return Rewritten(terms, -np.inf, case.on)
    if m <= 0 and len(terms) == 1:
        return _always_true(case.indicator)
    m = m if m > 0 else 1.0
    binaries, constant = case.indicator.terms(m)
    return Rewritten(terms | binaries, -np.inf, case.on + m - constant)


def _always_true(indicator: _Indicator) -> Rewritten:
    """A row to stand for one that is no longer needed, so that its statement still goes or stays with the others."""
    return Rewritten({indicator.binaries[0]: 1.0}, -np.inf, 1.0)


class _Hulls:
    """The rows of a program, read one by one as parts of a hull."""

    def __init__(self, program: Program, binary: Bools) -> None:
        self._program, self._binary = program, binary & (program.lower >= 0)
        self._cases: dict[int, _Case | None] = {}

    def splits(self) -> dict[int, tuple[int, list[int]]]:
        """By row, the variable and the copies of each `x = sum v` that takes part in comparing two variables."""
        splits = {row: split for row, split in self._sums().items() if self._is_exact(row, *split)}
        while True:
            copies = {copy for _, parts in splits.values() for copy in parts}
            broken = []
            for row, (whole, parts) in splits.items():
                cases = [case for copy in parts for other in self.rows_of(copy) - {row} if (case := self.case(other))]
                closed = all(case.terms.keys() <= copies for case in cases)
                if whole in copies or not closed or all(len(case.terms) == 1 for case in cases):
                    broken.append(row)
            if not broken:
                return splits
            for row in broken:
                del splits[row]

    def rows_of(self, column: int) -> set[int]:
        return set(self._program.matrix.transposed.row(column)[0].tolist())

    def case(self, row: int) -> _Case | None:
        """The row, if it is one of copies that all have the same indicator, and holds while they are 0."""
        if row not in self._cases:
            self._cases[row] = self._read(row)
        return self._cases[row]

    def range_when_on(self, copy: int) -> tuple[float, float]:
        """The least and the most that a copy can be while its indicator is 1."""
        low, high = self._range_by_rows(copy)
        return max(low, self._program.lower[copy]), min(high, self._program.upper[copy])

    def _range_by_rows(self, copy: int) -> tuple[float, float]:
        limits = [(case.terms[copy] > 0, case.on / case.terms[copy]) for case in self._bounding(copy)]
        low = max((limit for is_upper, limit in limits if not is_upper), default=-np.inf)
        return low, min((limit for is_upper, limit in limits if is_upper), default=np.inf)

    def _bounding(self, copy: int) -> list[_Case]:
        return [case for row in self.rows_of(copy) if (case := self.case(row)) and len(case.terms) == 1]

    def _sums(self) -> dict[int, tuple[int, list[int]]]:
        program = self._program
        zero = (program.row_lower == 0) & (program.row_upper == 0) & (program.guards < 0)
        sums = {}
        for row in np.flatnonzero(zero & (program.matrix.count(~self._binary[program.matrix.columns]) >= 2)).tolist():
            columns, values = program.matrix.row(row)
            odd = np.sign(values) != np.sign(values.sum())
            if odd.sum() == 1 and np.allclose(np.abs(values), abs(values[0]), rtol=ACCUMULATED, atol=0):
                whole, copies = int(columns[odd][0]), columns[~odd]
                free = ~self._binary[copies] & (program.cost[copies] == 0)
                if (free & (program.integer[whole] | ~program.integer[copies])).all():
                    sums[row] = whole, copies.tolist()
        return sums

    def _is_exact(self, split: int, whole: int, copies: list[int]) -> bool:
        """Whether each copy is the variable times its indicator, and loses nothing with its bounds."""
        program = self._program
        if not all(self.case(row) for copy in copies for row in self.rows_of(copy) - {split}):
            return False
        if all(map(self._is_zero, copies)):
            return True
        indicators = [indicator for copy in copies if (indicator := self._indicators.get(copy))]
        if len(indicators) < len(copies) or any(map(self._is_zero, copies)) or not self._add_up_to_one(indicators):
            return False
        lows, highs = zip(*map(self.range_when_on, copies), strict=True)
        least, most = max(program.lower[whole], min(lows)), min(program.upper[whole], max(highs))
        for copy in copies:
            low, high = self._range_by_rows(copy)
            floored = any(case.terms[copy] < 0 and case.off == 0 for case in self._bounding(copy))
            zero_when_off = program.lower[copy] == 0 or (floored and program.lower[copy] < 0)
            if not (
                zero_when_off
                and program.lower[copy] <= max(low, least)
                and program.upper[copy] >= max(min(high, most), 0)
            ):
                return False
        return bool(np.isfinite([least, most]).all())

    def _add_up_to_one(self, indicators: list[_Indicator]) -> bool:
        """Whether just one of them is 1, and the others 0."""
        total = Counter(z for one in indicators if not one.negated for z in one.binaries)
        negated = [one for one in indicators if one.negated]
        around = self._one_hot.get(indicators[0].binaries[0], [])
        if max(total.values(), default=0) != 1:
            return False
        if not negated:
            return total.keys() in around
        at_most_one = len(total) == 1 or any(total.keys() <= choice for choice in around)
        return len(negated) == 1 and total.keys() == set(negated[0].binaries) and at_most_one

    def _is_zero(self, column: int) -> bool:
        return bool(self._program.lower[column] == self._program.upper[column] == 0)

    def _sides(self, row: int) -> tuple[dict[int, float], dict[int, float], float] | None:
        """An inequality as its wide terms plus its binaries, at most a constant."""
        program = self._program
        if program.guards[row] >= 0 or np.isinf(program.row_lower[row]) == np.isinf(program.row_upper[row]):
            return None
        sign, side = (1, program.row_upper) if np.isinf(program.row_lower[row]) else (-1, program.row_lower)
        terms: tuple[dict[int, float], dict[int, float]] = {}, {}
        for column, value in zip(*(part.tolist() for part in program.matrix.row(row)), strict=True):
            terms[bool(self._binary[column])][column] = sign * value
        return *terms, sign * float(side[row])

    def _read(self, row: int) -> _Case | None:
        if not (sides := self._sides(row)):
            return None
        terms, binaries, rhs = sides
        found = {self._indicators.get(copy) for copy in terms if not self._is_zero(copy)}
        if not found and len(set(binaries.values())) <= 1:  # With all its copies at 0, it is about the binaries.
            found = {_Indicator(tuple(binaries), rhs < 0)} if len(binaries) == 1 else found
            if not binaries:
                return _Case(terms, None, rhs, rhs)
        if len(found) != 1 or not (indicator := found.pop()):
            return None
        if binaries and (tuple(binaries) != indicator.binaries or len(set(binaries.values())) > 1):
            return None
        on, off = (rhs - next(iter(binaries.values()), 0.0), rhs)[:: -1 if indicator.negated else 1]
        off = 0.0 if abs(off) <= ACCUMULATED * abs(rhs) else off
        return _Case(terms, indicator, on, off) if off >= 0 else None

    @cached_property
    def _indicators(self) -> dict[int, _Indicator]:
        """For each column with a row `v <= U a`, that `a`."""
        matrix, found = self._program.matrix, {}
        lone = (matrix.count(~self._binary[matrix.columns]) == 1) & (matrix.lengths > 1)
        for row in np.flatnonzero(lone).tolist():
            if (sides := self._sides(row)) and len(set(sides[1].values())) == 1:
                ((copy, slope),), weight = sides[0].items(), next(iter(sides[1].values()))
                if slope > 0 and abs(sides[2] - max(weight, 0)) <= ACCUMULATED * max(weight, 0):
                    found[copy] = _Indicator(tuple(sides[1]), weight > 0)
        return found

    @cached_property
    def _one_hot(self) -> dict[int, list[set[int]]]:
        """For each binary, the sets with it of which a row lets exactly one be 1."""
        program, matrix, found = self._program, self._program.matrix, defaultdict(list)
        fitting = self._binary[matrix.columns] & (matrix.values == program.row_upper[matrix.rows])
        equation = (program.row_lower == program.row_upper) & (program.guards < 0)
        for row in distinct(matrix.rows[(equation & (matrix.count(~fitting) == 0))[matrix.rows]]).tolist():
            choice = set(matrix.row(row)[0].tolist())
            for column in choice:
                found[column].append(choice)
        return found
