"""Units in which the tolerances mean the same for every problem.

The objective loses its constant, and is measured so that its step, or else the least difference in its costs, is at
least 1. Continuous columns and rows are enlarged where their numbers are tiny. All factors are powers of ten, so
decimals stay decimals.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, distinct
from aml_packing.backends.integral import common_step
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.layout import Arrangement, Axis, ConvexCost, Layout
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED, MOST_STEPS, OPTIMALITY, RESOLUTION, ROUNDING

_TINY = 1e-2
_HUGE = 1e6
_DUST = 1e-13
"""A number this much smaller than most others is what rounding has left of a 0."""
_WIDEST_RANGE = 1e15
"""Of the largest cost to the smallest. HiGHS takes costs far above this as infinite."""


class ObjectiveUnit(NamedTuple):
    """The user's objective is `offset + unit * scaled`."""

    unit: float = 1.0
    offset: float = 0.0


@record
class Scaling:
    """A program in two sets of units.

    A column of the `original` is `columns` times the scaled one, and a row is `rows` times the scaled one.
    """

    original: Program
    scaled: Program
    objective: ObjectiveUnit
    columns: Floats
    rows: Floats

    @staticmethod
    def of(
        program: Program,
        objective: ObjectiveUnit | None = None,
        sizes: Floats | None = None,
        linked: Sequence[int] = (),
    ) -> Scaling:
        """The scaling of a program.

        `objective` is the unit of another program with the same optimum. `sizes` are more numbers that continuous
        columns meet. The `linked` rows have further terms, so they fix no column.
        """
        matrix, continuous = program.matrix, ~program.integer
        columns = np.where(continuous, _continuous_unit(program, np.zeros(0) if sizes is None else sizes), 1.0)
        values = matrix.values * columns[matrix.columns]
        leading = matrix.largest(np.abs(values) * continuous[matrix.columns])
        rows = _enlarging(np.where(leading > 0, leading, matrix.largest(np.abs(values))))
        scaled = replace(
            program,
            matrix=Sparse(matrix.starts, matrix.columns, values / rows[matrix.rows], matrix.width),
            row_lower=program.row_lower / rows,
            row_upper=program.row_upper / rows,
            lower=program.lower / columns,
            upper=program.upper / columns,
        )
        relief = np.where(np.isin(np.arange(matrix.height), linked), np.inf, 0)
        lower, upper = propagate(
            replace(scaled, row_lower=scaled.row_lower - relief, row_upper=scaled.row_upper + relief)
        )
        fixed, cost = lower == upper, program.cost * columns
        offset, cost = program.offset + float(cost[fixed] @ lower[fixed]), np.where(fixed, 0, cost)
        objective = objective or ObjectiveUnit(_objective_unit(cost), offset)
        scaled = replace(scaled, cost=cost / objective.unit, offset=(offset - objective.offset) / objective.unit)
        return Scaling(program, scaled, objective, columns, rows)

    def restore(self, values: Floats) -> Floats:
        return values * self.columns

    def apply(self, arrangement: Arrangement | None) -> Arrangement | None:
        return arrangement and replace(arrangement, values=arrangement.values / self.columns)


def scaled_layout(layout: Layout) -> tuple[Layout, Scaling]:
    """The layout in the search's units, and the scaling of its master."""
    sizes, linked = np.array([length.scale for length in layout.lengths]), [link.row for link in layout.links]
    scaling = Scaling.of(layout.master, sizes=sizes, linked=linked)

    def scaled_axis(axis: Axis) -> Axis:
        if not (length := axis.length):
            return axis
        unit = scaling.columns[length.column]
        return replace(axis, length=replace(length, scale=length.scale / unit, offset=length.offset / unit))

    def scaled_cost(cost: ConvexCost) -> ConvexCost:
        unit = scaling.columns[cost.column]
        lines = {shape: [(a / unit, b / unit) for a, b in each] for shape, each in cost.lines.items()}
        return replace(cost, lower=cost.lower / unit, lines=lines)

    scaled = replace(
        layout,
        master=scaling.scaled,
        containers=tuple(replace(each, axes=tuple(map(scaled_axis, each.axes))) for each in layout.containers),
        links=tuple(replace(link, coefficient=link.coefficient / scaling.rows[link.row]) for link in layout.links),
        convex_costs=tuple(map(scaled_cost, layout.convex_costs)),
    )
    return scaled, scaling


def _continuous_unit(program: Program, sizes: Floats) -> float:
    """The unit of continuous columns: by the lower quartile of their numbers, so no big M or epsilon sets it."""
    matrix, continuous = program.matrix, ~program.integer
    leading = matrix.largest(np.abs(matrix.values) * continuous[matrix.columns])
    leading[leading == 0] = np.nan
    others = (matrix.values / leading[matrix.rows])[~continuous[matrix.columns]]
    sides = [program.row_lower / leading, program.row_upper / leading]
    numbers = np.abs(np.concatenate([sizes, others, *sides, program.lower[continuous], program.upper[continuous]]))
    numbers = distinct(numbers[np.isfinite(numbers) & (numbers > 0)])
    if not len(numbers):
        return 1.0
    numbers = numbers[numbers > _DUST * numbers[3 * len(numbers) // 4]]
    return float(_enlarging(numbers[len(numbers) // 4]))


def _objective_unit(cost: Floats) -> float:
    """The power of ten in which the least difference between these costs, or from 0, is at least 1."""
    costs = distinct(np.abs(cost[cost != 0]))
    if not len(costs):
        return 1.0
    differences = np.diff(costs)
    finest = min(costs[0], differences[differences > ROUNDING * costs[1:]].min(initial=np.inf))
    if (step := common_step(costs)) * MOST_STEPS >= costs[-1]:
        finest = step
    elif finest < costs[0]:
        finest = max(finest, min(costs[0], costs[-1] * RESOLUTION / OPTIMALITY))
    finest = max(finest, costs[-1] / _WIDEST_RANGE)
    return 1.0 if 1 <= finest <= _HUGE else float(_power_of_ten(finest))


def _enlarging(sizes: Floats) -> Floats:
    """For each size that is tiny, the power of ten below it, and otherwise 1."""
    return _power_of_ten(np.where((sizes > 0) & (sizes < _TINY), sizes, 1.0))


def _power_of_ten(sizes: Floats | float) -> Floats:
    return 10.0 ** np.floor(np.log10(sizes) + ACCUMULATED)
