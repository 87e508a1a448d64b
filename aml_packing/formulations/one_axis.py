"""Placements along one axis, with only cross-sections counted across it (Côté, Dell'Amico and Iori 2014).

    starting[s, u] integer                      how many boxes of shape s start at u
    sum of starting[s, *] = boxes[s]
    taken[c, p] = that at the point before + cross-sections that start at p - those that end at p
    taken[c, p] <= the container's cross-section, which may grow with a length on another axis

This is a relaxation, which the model's own pair rows make exact. On a time axis it is the time-indexed one. It is
written as a flow, so a placement has two entries however long it is.

Two further relaxations keep it small. Placements that start after the best known packing has ended take no room, and
are all one. On a coarser clock, corners and extents are rounded down, which brings no boxes to overlap.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from math import inf, prod

import numpy as np

from aml_packing.arrays import Ints, Key, Member, distinct
from aml_packing.formulations.grid.points import corners_along
from aml_packing.formulations.interface import AxisNames, Interface
from aml_packing.formulations.offer import Formulation, Offer, SearchResults
from aml_packing.formulations.position_costs import cost_rows, sliding
from aml_packing.formulations.submodel import Submodel, Values, family, scalar, table
from aml_packing.model.linear.program import Size
from aml_packing.packing.geometry.points import MOST_LISTED, Points, listed
from aml_packing.packing.geometry.sliding import slid_shapes
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.stock import Stock, stocks
from aml_packing.records import record

_MOST_PLACEMENTS = 20_000
"""A relaxation is solved at every node, so the clock is made as coarse as this takes."""
_LOAD_DIGITS = 4
"""An area in square millimetres is too large for a solver's absolute tolerances, so loads have a unit of their own."""


@record
class _Clock:
    """The points at which boxes may start along an axis: each shape's true `corners`, rounded down to a `tick`."""

    axis: int
    corners: Sequence[Points]
    last: float
    """The last point at which the load is counted. All later starts are rounded to one."""
    tick: int

    def rounded(self, corners: Ints) -> Ints:
        after = self.last // self.tick + 1 if self.last < inf else inf
        return np.minimum(corners // self.tick, after).astype(np.int64) * self.tick

    @cached_property
    def starts(self) -> list[dict[int, int]]:
        """For each shape, each rounded corner, with a corner that is no later than any true one that it stands for."""
        return list(map(self._starts, self.corners))

    def _starts(self, along: Points) -> dict[int, int]:
        if len(along) > MOST_LISTED:
            along = np.append(along[0], range(along[0] // self.tick * self.tick + self.tick, along[-1] + 1, self.tick))
        true = listed(along)
        rounded, firsts = np.unique(self.rounded(true), return_index=True)
        return dict(zip(rounded.tolist(), true[firsts].tolist(), strict=True))


def _offer(results: SearchResults) -> Offer:
    layout = sliding(Interface.of(results.layout).layout)
    held, axis = stocks(layout), _best_axis(layout)
    corners: list[Points] = [range(0)] * len(layout.shapes)
    for container, stock in zip(layout.containers, held, strict=True):
        if stock.shapes:
            for shape, along in zip(stock.shapes, corners_along(container.axes[axis], stock.lines[axis]), strict=True):
                corners[shape] = along
    clock = _Clock(axis, corners, _last_point(layout, axis, results.start), 1 + max(map(len, corners)) // MOST_LISTED)
    while (count := sum(map(len, clock.starts))) > _MOST_PLACEMENTS + 2 * len(corners):
        clock = replace(clock, tick=clock.tick + max(1, clock.tick // 4))
    points = sum(max((len(clock.starts[shape]) for shape in stock.shapes), default=0) for stock in held)
    size = Size(2 * points + len(corners), count + points, 4 * count + 4 * points)
    return Offer(size, partial(_submodels, layout, clock))


def _submodels(layout: Layout, clock: _Clock, interface: Interface) -> list[Submodel]:
    axis = interface.axes[clock.axis]
    indexing, variable = f"{axis.corner} in {axis.caps}_CORNERS[s]", f"starting[s,{axis.corner}]"
    costs = cost_rows(interface, axis, layout.convex_costs, clock.starts.__getitem__, indexing, variable)
    largest = max(shape.volume // shape.extent[clock.axis] for shape in layout.shapes)
    unit = 10 ** max(len(str(largest)) - _LOAD_DIGITS, 0)
    return [_flow(interface, clock, unit), _cross_sections(interface, axis, stocks(layout), unit), *costs]


def _best_axis(layout: Layout) -> int:
    """Return the axis along which the objective can vary most. Failing that, the longest that has no length."""

    def merit(axis: int) -> tuple[float, int, bool, int]:
        costs = [cost for cost in layout.convex_costs if cost.axis == axis]
        stake = sum(
            abs(layout.master.cost[cost.column]) * cost.rises(shape, np.array([layout.shapes[shape].high[axis]]))[0]
            for cost in costs
            for shape in cost.lines
        )
        fixed = not any(container.axes[axis].length for container in layout.containers)
        return stake, len(costs), fixed, max(shape.far[axis] - shape.low[axis] for shape in layout.shapes)

    return max(range(len(layout.containers[0].axes)), key=merit)


def _last_point(layout: Layout, axis: int, start: Arrangement | None) -> float:
    """Return where the start ends on an axis with costs, or infinity. No other has an end that good packings avoid."""
    if start is None or not any(cost.axis == axis for cost in layout.convex_costs):
        return inf
    placed = ((shape, at) for shape, at in zip(layout.shapes, start.corners, strict=True) if at.shape[1] > axis)
    return max((int(at[:, axis].max()) + shape.extent[axis] for shape, at in placed if len(at)), default=inf)


def _flow(interface: Interface, clock: _Clock, unit: int) -> Submodel:
    """Return the starts, and the rows that add up the cross-section that is taken, in multiples of `unit`."""
    layout, naming, axis = interface.layout, interface.naming, interface.axes[clock.axis]
    x, X, u, p = axis.name, axis.caps, axis.corner, axis.point
    section = " * ".join(f"{other.name}_extent[s]" for other in interface.axes if other != axis)
    text = f"""
# Boxes start at points along {x}. At each point, those that have started and not ended take up the cross-section.
set {X}_CORNERS {{SHAPES}};  # where a shape may start
set {X}_POINTS {{CONTAINERS}};  # where some shape may start or end
param {x}_previous {{c in CONTAINERS, {X}_POINTS[c]}};
param {x}_span {{SHAPES}};  # the extent, rounded down to the step of the starts
param load_unit;
param cross_section {{s in SHAPES}} := {section or 1} / load_unit;
var starting {{s in SHAPES, {X}_CORNERS[s]}} integer, >= 0;
var taken {{c in CONTAINERS, {X}_POINTS[c]}} >= 0;
subject to all_started {{s in SHAPES}}:
    sum {{{u} in {X}_CORNERS[s]}} starting[s,{u}] = boxes[s];
subject to load_flow {{c in CONTAINERS, {p} in {X}_POINTS[c]}}:
    taken[c,{p}] = (if {x}_previous[c,{p}] < {p} then taken[c,{x}_previous[c,{p}]] else 0)
        + sum {{s in HOLDS[c]: {p} in {X}_CORNERS[s]}} cross_section[s] * starting[s,{p}]
        - sum {{s in HOLDS[c]: {p} - {x}_span[s] in {X}_CORNERS[s]}} cross_section[s] * starting[s,{p} - {x}_span[s]];
"""
    spans = [shape.extent[axis.index] // clock.tick * clock.tick for shape in layout.shapes]
    marks: list[list[int]] = [[] for _ in layout.containers]
    latest = [-inf] * len(marks)
    for shape, begins, span in zip(layout.shapes, clock.starts, spans, strict=True):
        marks[shape.container] += [*begins, *(corner + span for corner in begins)]
        latest[shape.container] = min(max([latest[shape.container], *begins]), clock.last)
    events = [
        distinct(np.array([at for at in points if at <= end], dtype=np.int64))
        for points, end in zip(marks, latest, strict=True)
    ]
    previous = {
        (name, point): before
        for name, points in zip(naming.containers, events, strict=True)
        for point, before in zip(points.tolist(), np.append(points[:1], points[:-1]).tolist(), strict=True)
    }

    def forward(arrangement: Arrangement) -> Values | None:
        allowed = [{axis.index: along} for along in clock.corners]
        corners = slid_shapes(layout.shapes, interface.padded(arrangement).corners, allowed)
        if corners is None:
            return None
        starting: dict[Key, float] = {}
        loads = [np.zeros(len(points)) for points in events]
        for name, shape, of_shape, span in zip(naming.shapes, layout.shapes, corners, spans, strict=True):
            points, section = events[shape.container], shape.volume // shape.extent[axis.index] / unit
            for corner in clock.rounded(of_shape[:, axis.index]).tolist():
                starting[name, corner] = starting.get((name, corner), 0) + 1
                loads[shape.container][(corner <= points) & (points < corner + span)] += section
        return {"starting": starting, "taken": dict(zip(previous, np.concatenate(loads).tolist(), strict=True))}

    sets = {
        f"{X}_CORNERS": family(dict(zip(naming.shapes, clock.starts, strict=True))),
        f"{X}_POINTS": family({name: points.tolist() for name, points in zip(naming.containers, events, strict=True)}),
    }
    params = {f"{x}_previous": table(previous, 2), f"{x}_span": table(dict(zip(naming.shapes, spans, strict=True)))}
    return Submodel(text, sets, {**params, "load_unit": scalar(unit)}, forward=forward)


def _cross_sections(interface: Interface, axis: AxisNames, held: Sequence[Stock], unit: int) -> Submodel:
    """Return the limits on the cross-section taken. A side counts only as far as boxes end to end can fill it."""
    names, each = interface.naming.containers, f"{axis.point} in {axis.caps}_POINTS[c]"
    load = f"taken[c,{axis.point}]"

    def section(container: int, *without: AxisNames) -> float:
        lines = held[container].lines
        return prod(lines[other.index].longest for other in interface.axes if lines and other not in without) / unit

    text = f"""param section_room {{CONTAINERS}};
subject to load_fits {{c in CONTAINERS, {each}}}:
    {load} <= {interface.times_in_use("section_room[c]")};
"""
    params = {"section_room": table({name: section(at, axis) for at, name in enumerate(names)})}
    for other in interface.axes:
        if other != axis and (lengths := interface.lengths(other)):
            y, over = other.name, interface.open_on(other)
            text += f"""param {y}_unloaded {{{over}}};
param {y}_section {{{over}}};  # the load that one unit of length takes
subject to load_fits_{y} {{c in {over}, {each}}}:
    {load} <= {y}_section[c] * ({y}_end[c] - {y}_unloaded[c]);
"""
            unloaded: dict[Member, float] = {}
            sections: dict[Member, float] = {}
            for at, length in lengths.items():
                near = held[at].lines[other.index].near if held[at].lines else inf
                unloaded[names[at]] = min(
                    length.offset + length.scale * near, interface.layout.master.lower[length.column]
                )
                sections[names[at]] = section(at, axis, other) / length.scale
            params |= {f"{y}_unloaded": table(unloaded), f"{y}_section": table(sections)}
    return Submodel(text, params=params)


FORMULATION = Formulation("A flow of the boxes' cross-sections along one axis", relaxation=_offer)
