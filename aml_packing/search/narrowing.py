"""The master with a column for each linked position, and what bounds on it say about where shapes can go."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import floor, inf

import numpy as np

from aml_packing import work
from aml_packing.model.linear.bounds import crossed, propagate
from aml_packing.model.linear.extend import Extension, within
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout, Length, Rule
from aml_packing.packing.stock import shape_columns
from aml_packing.records import record
from aml_packing.tolerances import FEASIBILITY, ROUNDING


@record
class Linked:
    """A relaxation of a layout in which boxes may overlap.

    `positions[shape]` has pairs of an axis and a column that equals the shape's corner on it, if the shape is placed.
    """

    program: Program
    positions: dict[int, list[tuple[int, int]]]


def link(layout: Layout, *, for_solver: bool = False) -> Linked:
    """The master with columns for the positions that its rows read.

    Shapes of one box that enter a row alike share a column, which is 0 if none of them is placed. `for_solver`, it is
    in the master's units where the lattice's are finer: a coefficient near HiGHS's tolerance spoils its bounds.
    """
    if not layout.links:
        return Linked(layout.master, {})
    box_of = {pose.shape: index for index, box in enumerate(layout.types) for pose in box.poses}
    terms: dict[tuple[int, int, float, int], set[int]] = defaultdict(set)
    totals: dict[tuple[int, int, int], float] = defaultdict(float)
    for each in layout.links:
        totals[each.row, each.axis, each.shape] += each.coefficient
    for (row, axis, shape), coefficient in totals.items():
        if shape in box_of:
            terms[row, axis, coefficient, box_of[shape]].add(shape)
    model, poses = Extension(layout.master), shape_columns(layout)
    columns: dict[tuple[int, frozenset[int], float], int] = {}
    positions: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (row, axis, coefficient, _), shapes in terms.items():
        step = min(abs(coefficient), 1) if for_solver else 1
        key = axis, frozenset(shapes), step
        if key not in columns:
            columns[key] = _position(model, layout, axis, {shape: poses[shape] for shape in sorted(shapes)}, step)
            for shape in shapes:
                positions[shape].append((axis, columns[key]))
        model.put(row, columns[key], coefficient / step)
    return Linked(model.program(), dict(positions))


def _position(model: Extension, layout: Layout, axis: int, poses: dict[int, list[int]], step: float) -> int:
    """Add and return a column for `step` times the corner of whichever shape is taken. `poses` has their columns."""
    takes = [column for columns in poses.values() for column in columns]
    shapes = [layout.shapes[shape] for shape, columns in poses.items() for _ in columns]
    lows, highs = [step * shape.low[axis] for shape in shapes], [step * shape.high[axis] for shape in shapes]
    column = int(model.columns(1, min(0, *lows), max(0, *highs), integer=False)[0])
    model.row([*takes, column], [*lows, -1], upper=0)
    model.row([*takes, column], [*highs, -1], lower=0)
    lengths = {layout.containers[shape.container].axes[axis].length for shape in shapes}
    if len(lengths) == 1 and (length := lengths.pop()):
        lower = layout.master.lower[length.column]
        rises = [length.offset + length.scale * shape.extent[axis] - lower for shape in shapes]
        model.row([*takes, column, length.column], [*rises, length.scale / step, -1], upper=-lower)
    return column


def furthest_end(length: Length, value: float) -> float:
    """How far placements may reach if the length's column has this value."""
    return _rounded_down((value - length.offset) / length.scale) if value < inf else inf


def _rounded_down(steps: float) -> int:
    """The whole steps in a bound. One that falls short by no more than a rounding error counts."""
    return floor(steps + FEASIBILITY + ROUNDING * abs(steps))


def narrowed(layout: Layout, cutoff: float) -> Layout | None:
    """The layout with its ranges cut to what solutions up to the cutoff can use. None if there are clearly none."""
    linked, master = link(layout), layout.master
    work.spend(work.ARRAY_PASS * 10 + work.SHAPE * len(layout.shapes) / 4)
    lower, upper = propagate(within(linked.program, cutoff))
    if crossed(lower, upper):
        return None
    shapes = []
    for index, shape in enumerate(layout.shapes):
        low, high, axes = list(shape.low), list(shape.high), layout.containers[shape.container].axes
        for at, axis in enumerate(axes):
            if axis.length:
                high[at] = int(min(high[at], furthest_end(axis.length, upper[axis.length.column]) - shape.extent[at]))
        for at, column in linked.positions.get(index, ()):
            if axes[at].rule is not Rule.FREE:
                high[at] = min(high[at], _rounded_down(upper[column]))
            if axes[at].rule is Rule.LISTED:
                low[at] = max(low[at], -_rounded_down(-lower[column]))
        shapes.append(replace(shape, low=tuple(low), high=tuple(high)))
    lower = np.where(master.integer, lower[: master.matrix.width], master.lower)
    upper = np.where(master.integer, upper[: master.matrix.width], master.upper)
    return replace(layout, master=replace(master, lower=lower, upper=upper), shapes=tuple(shapes))
