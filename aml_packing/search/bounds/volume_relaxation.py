"""The master with rows that every packing keeps, for bounds that need no grid.

In each container, the boxes' volumes add up to no more than its own, once it is shrunk to what boxes can fill. The same
holds under any conservative scales, and those rows are added as solutions break them. Along an axis with a length the
container reaches only as far as a new column says. The product of several such columns must leave room for the
boxes that can go nowhere else. That condition is convex, and its tangents are added in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field
from itertools import product
from math import inf, prod

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import run_highs
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.geometry.dual_feasible_functions import fullest, scales
from aml_packing.packing.geometry.positions import Line
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Capacity, Layout, Length, Rule
from aml_packing.packing.stock import Stock, placeable_poses, shape_columns, stocks
from aml_packing.packing.symmetry import opening_order
from aml_packing.records import record, value_record
from aml_packing.search.bounds.conservative_scales import ScaleSeparator
from aml_packing.search.narrowing import link
from aml_packing.tolerances import ACCUMULATED, ROUNDING, VIOLATION

_MOST_ROUNDS, _PATIENCE = 20, 4
"""Of separation. After so many without a better bound, only pooled loads are separated."""
_FIRST_WORK = 0.25
"""For the linear relaxation, until that is not enough."""
_GROWTH = 8
_ROWS_PER_ROUND = 3
_LOADS_PER_ROUND = 12
_MOST_DIGITS = 5
"""Of where a box first ends, in the units of an end's column. With many more, HiGHS gives wrong bounds."""


@value_record
class End:
    """The column of a length: placements end by `near + unit * column`, which is at most `far`.

    It is an integer, unless the lattice is so fine that it needs a coarser unit.
    """

    column: int
    near: int
    unit: int
    far: int


@record
class _Scales:
    """The conservative scales of each axis, for containers with the same lines.

    `tables` has the dual feasible functions. An axis that is measured by its end has no separator.
    """

    lines: tuple[Line, ...]
    tables: tuple[Floats, ...]
    separators: tuple[ScaleSeparator | None, ...]
    capacities: list[_Capacity] = field(default_factory=list)
    known: dict[bytes, Floats] = field(default_factory=dict)

    def by_functions(self, counts: Floats) -> list[Floats]:
        """Scaled volumes that make these counts of the shapes large: under dual feasible functions."""
        work.spend(work.ARRAY_PASS * len(self.tables))
        return fullest(self.tables, counts, _ROWS_PER_ROUND)

    def by_cutting_stock(self, counts: Floats) -> list[Floats]:
        """Scaled volumes that make these counts of the shapes large: under the best scale for each axis in turn."""
        found = []
        for at, separator in enumerate(self.separators):
            others = np.prod([table[0] for axis, table in enumerate(self.tables) if axis != at], axis=0)
            if separator and (scale := separator.scale(counts * others)) is not None:
                found += fullest([*self.tables[:at], scale[None], *self.tables[at + 1 :]], counts, 1)
        return found

    def loads(self, values: Floats, *, pooled: bool) -> list[tuple[float, ...]]:
        """Counts of the shapes, and last the room for them: in all containers together, or in the fullest ones."""
        loads = [
            (
                *np.bincount(each.shape_of, values[each.poses].clip(0)),
                1.0 if each.column is None else values[each.column],
            )
            for each in self.capacities
        ]
        if pooled:
            return [tuple(np.mean(loads, axis=0))]
        return sorted(set(loads), reverse=True)[:_LOADS_PER_ROUND] if len(loads) > 1 else []


@record
class _Capacity:
    """A container's room: its poses' scaled volumes add up to at most `column`, or 1."""

    poses: Ints
    shape_of: Ints
    column: int | None
    container: int
    axis: int | None = None


class Relaxation:
    """A layout's volume relaxation. `held` may have more boxes than the master allows, for the scales to cover."""

    def __init__(self, layout: Layout, held: list[Stock] | None = None) -> None:
        work.spend(work.SHAPE * len(layout.shapes))
        self.layout = layout
        self.ends: list[dict[int, End]] = [{} for _ in layout.containers]
        """By container, and then by axis."""
        self._products: list[tuple[list[int], float]] = []
        self._model = Extension(link(layout, for_solver=True).program)
        self._scales: dict[tuple[tuple[Line, ...], tuple[int, int] | None], _Scales] = {}
        self._poses = shape_columns(layout)
        self.stocks = held or stocks(layout)
        usable = {shape for stock in self.stocks for shape in stock.shapes}
        self._model.row(
            [c for shape, poses in enumerate(self._poses) if shape not in usable for c in poses], 1, upper=0
        )
        for container, stock in enumerate(self.stocks):
            if stock.shapes:
                self._measure(container, stock)
        for family in self._scales.values():
            self._add(family, np.prod([table[0] for table in family.tables], axis=0))
        for first, second in opening_order(layout):
            self._model.row([first, second], [1, -1], lower=0)

    def program(self) -> Program:
        return self._model.program()

    def tighten(self, allowed: float = inf) -> Iterator[float]:
        """Add the rows that the linear relaxation breaks, in a few rounds. Yield its bound in each.

        No round does more than the work `allowed`. A long one pauses first, to let other methods have a turn.
        """
        bounds = [-inf] * _PATIENCE
        step = min(_FIRST_WORK, allowed)
        for _ in range(_MOST_ROUNDS):
            program = self.program().relaxed()
            while (run := run_highs(program, work=step)).ending == "stopped" and step < allowed:
                step = min(_GROWTH * step, allowed)
                yield run.bound
            yield run.bound
            bounds.append(run.bound)
            stalled = bounds[-1] - bounds[-_PATIENCE] <= VIOLATION * abs(run.bound)
            if run.values is None or not self.separate(run.values, singly=not stalled):
                return

    def separate(self, values: Floats, *, singly: bool = True) -> bool:
        """Add rows that these values break, to every container of the same kind, and say whether there were any.

        Equal containers can trade loads, so a row that their mean load breaks is worth the most.
        """
        added = self._add_tangents(values)
        searches = _Scales.by_functions, _Scales.by_cutting_stock
        for pooled, scale in product((True, False) if singly else (True,), searches):
            for family in self._scales.values():
                for *counts, room in family.loads(values, pooled=pooled):
                    if any(counts):
                        for volumes in scale(family, np.array(counts)):
                            added |= bool(volumes @ counts > room + VIOLATION) and self._add(family, volumes)
            if added:
                return True
        return False

    def capacities(self) -> Iterator[Capacity]:
        """The rows so far, in terms of shapes."""
        for family in self._scales.values():
            for volumes, use in product(family.known.values(), family.capacities):
                shapes, limit = self.stocks[use.container].shapes, (1 + ROUNDING) / float(volumes.max())
                scaled = zip(shapes, (volumes / volumes.max()).tolist(), strict=True)
                weights = {shape: weight for shape, weight in scaled if weight}
                if use.axis is None:
                    yield Capacity(use.container, weights, limit)
                else:
                    end = self.ends[use.container][use.axis]
                    yield Capacity(use.container, weights, limit / end.unit, use.axis, end.near)

    def _add_tangents(self, values: Floats) -> bool:
        """Add a tangent for each product of ends that falls short, and say whether any did."""
        broken = [(ends, need) for ends, need in self._products if values[ends].prod() < need * (1 - VIOLATION)]
        for ends, need in broken:
            point = np.maximum(values[ends], 1)
            point *= (need / point.prod()) ** (1 / len(ends))
            self._model.row(ends, point.max() / point, lower=len(ends) * point.max() * (1 - ACCUMULATED))
        return bool(broken)

    def _add(self, family: _Scales, volumes: Floats) -> bool:
        if volumes.tobytes() in family.known:
            return False
        family.known[volumes.tobytes()] = volumes
        room = (1 + ROUNDING) / volumes.max()
        for capacity in family.capacities:
            row = self._model.rows(1, upper=room if capacity.column is None else 0)
            self._model.put(row, capacity.poses, volumes[capacity.shape_of] / volumes.max())
            if capacity.column is not None:
                self._model.put(row, capacity.column, -room)
        return True

    def _measure(self, index: int, stock: Stock) -> None:
        container = self.layout.containers[index]
        poses = np.array([column for shape in stock.shapes for column in self._poses[shape]])
        shape_of = np.repeat(np.arange(len(stock.shapes)), [len(self._poses[shape]) for shape in stock.shapes])
        self._scales_for(stock.lines, None).capacities.append(_Capacity(poses, shape_of, container.in_use, index))
        for at, (axis, line) in enumerate(zip(container.axes, stock.lines, strict=True)):
            if axis.length:
                step = 1 if axis.rule is Rule.LISTED else line.unit
                end = self.ends[index][at] = self._end(index, at, axis.length, line, step)
                self._scales_for(stock.lines, (at, end.unit)).capacities.append(
                    _Capacity(poses, shape_of, end.column, index, at)
                )
        if len(ends := self.ends[index]) > 1:
            cell = prod(ends[at].unit if at in ends else line.longest for at, line in enumerate(stock.lines))
            volume = sum(bound * min(shape.volume for shape in here.values()) for _, here, bound in self._guests(index))
            self._products.append(([end.column for end in ends.values()], volume / cell))

    def _guests(self, container: int) -> Iterator[tuple[int, dict[int, Shape], float]]:
        """For each type that may go here: its copies, its shapes by column, and how many can go nowhere else."""
        layout = self.layout
        for box in layout.types:
            shapes = {pose.column: layout.shapes[shape] for shape, pose in placeable_poses(layout, box)}
            here = {pose: shape for pose, shape in shapes.items() if shape.container == container}
            elsewhere = sum(layout.master.upper[pose.column] for pose in box.poses if pose.column not in here)
            if here and box.copies:
                yield box.copies, here, max(box.copies - elsewhere, 0)

    def _scales_for(self, lines: tuple[Line, ...], ended: tuple[int, int] | None) -> _Scales:
        """The scales for these lines. `ended` is an axis that is measured by its end, and that end's unit."""
        if (lines, ended) not in self._scales:
            extents = [np.array([interval.extent for interval in line.intervals]) for line in lines]
            tables = [scales(along, line.longest) for along, line in zip(extents, lines, strict=True)]
            separators: list[ScaleSeparator | None] = [ScaleSeparator(line) for line in lines]
            if ended:
                at, unit = ended
                tables[at], separators[at] = extents[at][None] / unit, None
            self._scales[lines, ended] = _Scales(lines, tuple(tables), tuple(separators))
        return self._scales[lines, ended]

    def _end(self, container: int, axis: int, length: Length, line: Line, step: int) -> End:
        """Add an axis's end. In a container that may stay empty, it asks no more of the length than its lower bound."""
        layout, model = self.layout, self._model
        first_end = max(interval.low + interval.extent for interval in line.intervals) - line.near
        unit = step * 10 ** max(len(str(first_end // step)) - _MOST_DIGITS, 0)
        column = int(model.columns(1, 0, (line.far - line.near) // step * step / unit, integer=unit == step)[0])
        occupied = False
        for copies, here, bound in self._guests(container):
            occupied |= bound > 0
            least = [(shape.low[axis] + shape.extent[axis] - line.near) / unit for shape in here.values()]
            model.row([*here, column], [*least, -copies], upper=0)
        start = min(length.offset + length.scale * line.near, inf if occupied else layout.master.lower[length.column])
        model.row([length.column, column], [1, -length.scale * unit], lower=start)
        return End(column, line.near, unit, line.far)
