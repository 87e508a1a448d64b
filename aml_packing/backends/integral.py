"""A linear program in whole numbers only, as a constraint solver needs it.

Each row and the objective are divided by their coefficients' greatest common divisor. Continuous columns count steps of
a lattice. That loses no optimum if their part of the matrix is totally unimodular and all else in their rows is a
multiple of the step: with the integer columns fixed, every vertex then lies on the lattice (Hoffman and Kruskal, 1956).
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import gcd, inf, lcm

import numpy as np

from aml_packing.arrays import Bools, Floats, components, distinct
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.records import record
from aml_packing.tolerances import FEASIBILITY, ROUNDING

LARGEST_SUM = 2.0**52
"""No sum of whole numbers gets past this, so that each is exact as a float too."""

_LARGEST_VALUE = 2.0**40
_ROUNDED_COEFFICIENT = 2.0**30
_STEPS_IF_UNPROVEN = 10**5
_LARGEST_DENOMINATOR = 10**4
_WRITTEN_DIGITS = 13


@record
class ColumnLattice:
    """The values that columns may take: `units[j] * k` for column j, with whole k from `lower[j]` to `upper[j]`.

    If it is `exact`, a program that has a solution has an optimal one among those.
    """

    units: Floats
    lower: Floats
    upper: Floats
    exact: bool


def common_step(values: Iterable[float]) -> float:
    """The greatest number of which all are multiples, reading each as a decimal or a simple fraction. Else 0."""
    numerator, denominator = 0, 1
    for value in values:
        if (exact := _fraction(float(value))) is None:
            return 0.0
        numerator, denominator = gcd(numerator, exact.numerator), lcm(denominator, exact.denominator)
    return numerator / denominator


@lru_cache(4096)
def _fraction(value: float) -> Fraction | None:
    """The decimal or simple fraction that a float stands for, or None."""
    if value.is_integer():
        return Fraction(int(value))
    for near in (Fraction(f"{value:.9g}"), Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)):
        if abs(near - value) <= ROUNDING * min(abs(value), 100):
            return near
    written = Fraction(f"{value:.{_WRITTEN_DIGITS}g}")
    return written if float(written) == value else None


def whole_terms(coefficients: Floats, sizes: Floats) -> tuple[Floats, float, float]:
    """Whole coefficients, their unit, and the most by which the sum is then off, for columns of at most these sizes."""
    largest, reach = np.abs(coefficients).max(initial=0), float(np.abs(coefficients) @ np.maximum(sizes, 1))
    if not largest:
        return coefficients, 1.0, 0.0
    unit = common_step(set(np.abs(coefficients).tolist()))
    if unit and reach / unit < LARGEST_SUM:
        return np.round(coefficients / unit), unit, 0.0
    unit = max(largest / _ROUNDED_COEFFICIENT, 2 * reach / LARGEST_SUM)
    whole = np.round(coefficients / unit).astype(float)
    return whole, unit, float(np.abs(coefficients - unit * whole) @ sizes)


def lattice(program: Program) -> ColumnLattice:
    """The values to which a constraint solver can keep the program's columns."""
    lower, upper = propagate(program)
    continuous = ~program.integer
    step = vertex_step(program) if continuous.any() else 1.0
    reach, enough = _reach(program, lower, upper, unimodular=step > 0)
    lower, upper = np.maximum(lower, -reach), np.minimum(upper, reach)
    widest = np.maximum(np.abs(lower), np.abs(upper))[continuous].max(initial=0)
    proven = step > 0 and widest / step <= _LARGEST_VALUE
    if not proven:
        step = 10.0 ** np.floor(np.log10((widest or 1) / _STEPS_IF_UNPROVEN))
    units = np.where(continuous, step, 1.0)
    lower, upper = np.ceil(lower / units - FEASIBILITY), np.floor(upper / units + FEASIBILITY)
    small = np.abs(np.concatenate([lower, upper])).max(initial=0) <= _LARGEST_VALUE
    lower, upper = (np.clip(side, -_LARGEST_VALUE, _LARGEST_VALUE) for side in (lower, upper))
    return ColumnLattice(units, lower, upper, bool(proven and enough and small))


def vertex_step(program: Program) -> float:
    """What the continuous columns are multiples of at every vertex, or 0 if that is not proven."""
    matrix, continuous = program.matrix, ~program.integer
    part = matrix.where(continuous[matrix.columns])
    sizes = part.largest(np.abs(part.values))
    distance = _distances(part)[part.columns]
    if (np.abs(part.values) != sizes[part.rows]).any() or not _is_unimodular(part.where(~distance)):
        return 0.0
    rows = np.flatnonzero(sizes)
    sides = [side[rows] / sizes[rows] for side in (program.row_lower, program.row_upper)]
    others = matrix.where(~continuous[matrix.columns]).take(rows).scaled(1 / sizes[rows]).values
    numbers = np.concatenate([*sides, others, program.lower[continuous], program.upper[continuous]])
    numbers = distinct(np.abs(numbers[np.isfinite(numbers) & (numbers != 0)]))
    return (common_step(numbers) if len(numbers) else 1.0) / (2 if distance.any() else 1)


def _distances(matrix: Sparse) -> Bools:
    """The columns d whose rows, bounds aside, are in `d + e` and `d - e` for one sum e of two other columns.

    The best d is a convex function of e, with corners at half steps. On each piece of it, what is left is a program in
    the other columns with a row for e. So it is enough that the matrix is unimodular without d, at half the step.
    """
    signs: dict[tuple[int, ...], set[tuple[bool, ...]]] = {}
    for row in np.flatnonzero(matrix.lengths > 1).tolist():
        columns, values = matrix.row(row)
        signs.setdefault(tuple(columns.tolist()), set()).add(tuple((values * values[0] > 0).tolist()))
    uses = np.bincount([column for columns in signs for column in columns], minlength=matrix.width)
    found = np.zeros(matrix.width, dtype=bool)
    for triple, patterns in signs.items():
        if len(triple) == 3 and len(patterns) == 2:
            differs = np.not_equal(*np.array(list(patterns)))
            odd = triple[int(differs.argmax()) if differs.sum() == 1 else 0]
            found[odd] = uses[odd] == 1
    return found


def _is_unimodular(matrix: Sparse) -> bool:
    """A sufficient test of the matrix's signs. Repeated rows, and rows and columns with one entry, never matter.

    What is left must have two entries in each row, of opposite signs once some columns are negated.
    """
    seen: dict[tuple[bytes, bytes], int] = {}
    for row in np.flatnonzero(matrix.lengths > 1).tolist():
        columns, values = matrix.row(row)
        seen.setdefault((columns.tobytes(), (values * values[0] > 0).tobytes()), row)
    matrix = matrix.take(np.array(list(seen.values()), dtype=np.int64))
    while (matrix.lengths > 2).any():
        shared: Bools = np.bincount(matrix.columns, minlength=matrix.width)[matrix.columns] > 1
        kept = shared & (matrix.lengths[matrix.rows] > 1)
        if kept.all():
            return False
        matrix = matrix.where(kept)
    pairs = matrix.take(np.flatnonzero(matrix.lengths == 2))
    first, second = 2 * pairs.columns.reshape(-1, 2).T
    second = second + (pairs.values[::2] * pairs.values[1::2] > 0)
    root = components(2 * matrix.width, np.concatenate([first, first ^ 1]), np.concatenate([second, second ^ 1]))
    return bool((root[::2] != root[1::2]).all())


def _reach(program: Program, lower: Floats, upper: Floats, *, unimodular: bool) -> tuple[float, bool]:
    """A size for the columns that lack a bound, and whether some optimum is proven to keep within it.

    It is the sum of all else in their rows. That bounds a vertex of a unimodular system. And a column that is the only
    such one in its rows gains nothing from going further.
    """
    open_ = np.isinf(lower) | np.isinf(upper)
    if not open_.any():
        return inf, True
    matrix, sizes = program.matrix, _finite_size(lower, upper)
    loose = matrix.where(open_[matrix.columns])
    rows = np.flatnonzero(loose.lengths)
    rest = matrix.total(np.abs(matrix.values) * sizes[matrix.columns])
    rest += _finite_size(program.row_lower, program.row_upper)
    reach = float(rest[rows] @ loose.largest(1 / np.abs(loose.values))[rows] + sizes.sum())
    cost = program.sense * program.cost
    bounded = not (np.isinf(upper) & (cost < 0)).any() and not (np.isinf(lower) & (cost > 0)).any()
    enough = (loose.lengths <= 1).all() or (unimodular and not program.integer[open_].any())
    return 2 * reach + program.integer[open_].any(), bool(bounded and enough)


def _finite_size(lower: Floats, upper: Floats) -> Floats:
    return np.nan_to_num(np.abs([lower, upper]), posinf=0).max(axis=0)
