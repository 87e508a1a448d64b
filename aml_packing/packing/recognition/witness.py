"""Witnesses: solutions of the model that show a fault. A message blames the model only if it has one.

Grouping is a guess and the proof looks at two boxes at a time, so either may suspect what the other rows rule out.
So may the search for a size that is free to vary, which is here too.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import numpy as np

from aml_packing.arrays import Floats, Ints, all_but, mask
from aml_packing.messages import UnsupportedError
from aml_packing.model.linear.check import first_violation, rounded
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.highs_model import pass_to_highs
from aml_packing.model.linear.program import Program
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.normal_form.rows import without_rows
from aml_packing.records import record
from aml_packing.tolerances import VIOLATION

_MOST_NONZEROS = 50_000
_LARGEST_SIZE = 1e6
_OPTIONS = {"output_flag": False, "mip_max_nodes": 500, "mip_rel_gap": 0.5, "time_limit": 2.0}
"""The nodes make runs repeat. The seconds only catch a first node that would take longer than the rewrite."""

_ROWS_PER_STATEMENT = 8
_MOST_TERMS = 24


@record
class Situation:
    """Two boxes in given states, with the first's position less the second's between `least` and `most`."""

    positions: Ints
    """The two boxes by axes."""
    binaries: Ints
    values: Floats
    least: Floats
    most: Floats


def solution_with(normal: Normal, situation: Situation, lifted: Ints | None = None) -> Floats | None:
    """A point of the normal form with this situation that satisfies all rows but the `lifted`, if one is found."""
    program = _as_program(normal)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[situation.binaries] = upper[situation.binaries] = situation.values
    lifted_rows = mask(len(normal.rhs), lifted) if lifted is not None else np.zeros(len(normal.rhs), dtype=bool)
    model = Extension(without_rows(replace(program, lower=lower, upper=upper), lifted_rows))
    for ends, least, most in zip(situation.positions.T, situation.least, situation.most, strict=True):
        if NOWHERE not in ends:
            model.row(ends, [1, -1], least, most)
    return _solved(normal, model.program(), normal.origin[lifted_rows])


def two_sizes(normal: Normal, column: int, start: int) -> tuple[float, float] | None:
    """Two values that `column - start` has in solutions with the same binaries, if such are found."""
    size = np.zeros(normal.matrix.width)
    size[column], size[start] = 1, -1
    model = Extension(replace(_as_program(normal), cost=-size))
    model.row(np.flatnonzero(size), size[size != 0], -_LARGEST_SIZE, _LARGEST_SIZE)
    if (largest := _solved(normal, program := model.program())) is None:
        return None
    lower, upper = (np.where(normal.binary, largest, bound) for bound in (program.lower, program.upper))
    smallest = _solved(normal, replace(program, lower=lower, upper=upper, cost=size))
    if smallest is None or size @ (largest - smallest) <= VIOLATION:
        return None
    return float(size @ smallest), float(size @ largest)


def _as_program(normal: Normal) -> Program:
    free, costless = np.full(len(normal.rhs), -np.inf), np.zeros(normal.matrix.width)
    return Program(normal.matrix, free, normal.rhs, normal.guards, normal.lower, normal.upper, normal.integer, costless)


def _solved(normal: Normal, program: Program, lifted: Ints | None = None) -> Floats | None:
    """A solution that satisfies the model as it was written too, but for its `lifted` rows. A sample has none."""
    if normal.sample or program.size.nonzeros > _MOST_NONZEROS:
        return None
    import highspy  # Most rewrites never need it.

    highs = highspy.Highs()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    try:
        pass_to_highs(highs, linearise(program))
    except UnsupportedError:
        return None
    highs.run()
    if not (found := highs.getSolution()).value_valid:
        return None
    point, checked = rounded(program, np.array(found.col_value)), np.ones(normal.program.matrix.height, dtype=bool)
    if lifted is not None:
        checked[lifted] = False
    broken = first_violation(program, point) or first_violation(normal.program, normal.values(point), checked)
    return None if broken else point


def find_stretchy(normal: Normal) -> tuple[int, int, int] | None:
    """A row that parts two boxes, the size or end point in it that no equation has fixed, and an end point's start."""
    lengths = normal.touch.lengths
    rows = np.flatnonzero((normal.wide.lengths >= 2) & (normal.wide.lengths < lengths) & (lengths <= _MOST_TERMS))
    origin = normal.origin[rows]
    for family in normal.program.row_labels.families:
        for row in rows[(origin >= family.start) & (origin < family.stop)][:_ROWS_PER_STATEMENT].tolist():
            if columns := _loose_column(normal, row):
                return row, *columns
    return None


def _loose_column(normal: Normal, row: int) -> tuple[int, int] | None:
    """The size or end point by which a row parts two boxes, and its start or NOWHERE. None if it has neither."""
    labels, (wide, slopes) = normal.program.column_labels, normal.wide.row(row)
    binaries = all_but(normal.touch.row(row)[0], wide)
    differences = [
        (earlier, later)
        for (earlier, up), (later, down) in permutations(zip(wide.tolist(), slopes.tolist(), strict=True), 2)
        if up == -down > 0 and _of_a_pair(normal, earlier, later, binaries)
    ]
    for earlier, later in differences:
        if labels.family(earlier) is labels.family(later):
            return next(((column, NOWHERE) for column in wide.tolist() if column not in (earlier, later)), None)
    if not differences:
        return None
    (end, later), (ends, starts) = differences[0], map(labels.family, differences[0])
    assert ends and starts
    same_box = (start for start in range(starts.start, starts.stop) if starts.key(start) == ends.key(end))
    return end, next(same_box, later)


def _of_a_pair(normal: Normal, first: int, second: int, binaries: Ints) -> bool:
    """Whether one subscript tells the two columns apart, and some binary has both of its values."""
    labels = normal.program.column_labels
    one, other, *keys = (
        family.key(column) if (family := labels.family(column)) else () for column in (first, second, *binaries)
    )
    differing = [{a, b} for a, b in zip(one, other, strict=False) if a != b]
    return len(one) == len(other) and len(differing) == 1 and any(differing[0] <= set(key) for key in keys)
