"""The space-indexed formulation (Beasley 1985; Allen, Burke and Mareček 2012).

    place[s, corner] binary                                     for each shape and each of its corners
    sum of place[s, *] = boxes[s]                               for each shape
    sum of the placements that cover a point <= in_use[c]       for each point of a container

A piece covers the points of all its parts. Where a length is a variable, the right-hand side is
`reach[c, p]`, which falls from 1 to 0 along the axis, and the length pays for each point that is reached. A convex
cost, such as tardiness, is charged placement by placement.
Index sets are per axis, so the data grows with the axes' lengths and not with their product.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import sub

import numpy as np

from aml_packing.arrays import Key, Member
from aml_packing.decimals import denoised, short_if_close
from aml_packing.formulations.grid.points import Grid, Reductions, lay_grid, predict, snapped
from aml_packing.formulations.interface import AxisNames, Interface
from aml_packing.formulations.offer import Formulation, Offer, SearchResults
from aml_packing.formulations.position_costs import cost_rows, sliding
from aml_packing.formulations.submodel import Inverse, ShapeAt, Submodel, Values, family, table
from aml_packing.model.linear.program import Size
from aml_packing.packing.geometry.points import Points, listed
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.stock import shape_columns
from aml_packing.tolerances import RESOLUTION

_LONGEST_LIST = 200
"""Evenly spaced coordinates are written as a range past this many."""
_UNORDERED = Reductions(order_containers=False)


def grid_submodels(interface: Interface, grid: Grid, *, fractional: bool = False) -> list[Submodel]:
    """Return the grid's declarations and data. With `fractional` placements, it is a relaxation."""
    axes, parts = interface.axes, [_parts(interface)] if interface.layout.has_pieces else []
    return [
        *parts,
        *(_axis(interface, grid, axis) for axis in axes),
        *(_reach(interface, grid, axis) for axis in axes if interface.lengths(axis)),
        _placements(interface, grid, fractional),
        *(costs for axis in axes for costs in _costs(interface, grid, axis)),
    ]


def _parts(interface: Interface) -> Submodel:
    """The parts of each shape. A plain box is its own only part."""
    cuboids = dict(zip(interface.naming.shapes, (shape.cuboids for shape in interface.layout.shapes), strict=True))
    parts = {(name, number): part for name, of_shape in cuboids.items() for number, part in enumerate(of_shape, 1)}
    text = (
        "# A shape takes up the room of its parts, which lie at fixed offsets from its corner.\nparam parts {SHAPES};\n"
    )
    params = {"parts": table({name: len(of_shape) for name, of_shape in cuboids.items()})}
    for axis in interface.axes:
        text += f"param {axis.name}_offset {{s in SHAPES, 1..parts[s]}};\n"
        text += f"param {axis.name}_size {{s in SHAPES, 1..parts[s]}};\n"
        params[f"{axis.name}_offset"] = table({key: part.offset[axis.index] for key, part in parts.items()}, 2)
        params[f"{axis.name}_size"] = table({key: part.extent[axis.index] for key, part in parts.items()}, 2)
    return Submodel(text, params=params)


def _axis(interface: Interface, grid: Grid, axis: AxisNames) -> Submodel:
    """One axis's corners and points, and the corners that cover each point, which are a range if the corners are."""
    x, X, u, p = axis.name, axis.caps, axis.corner, axis.point
    corners = dict(zip(interface.naming.shapes, (by_axis[axis.index] for by_axis in grid.corners), strict=True))
    points = dict(zip(interface.naming.containers, (by_axis[axis.index] for by_axis in grid.points), strict=True))
    first = _coordinates(f"{X}_CORNERS", "s", "SHAPES", corners, "where a shape's corner may go")
    second = _coordinates(f"{X}_POINTS", "c", "CONTAINERS", points, "where overlap is tested")
    each, last, extent = "s in SHAPES", p, f"{x}_extent[s]"
    if interface.layout.has_pieces:
        each, last, extent = f"{each}, n in 1..parts[s]", f"{p} - {x}_offset[s,n]", f"{x}_size[s,n]"
    covering = f"{{{u} in {X}_CORNERS[s]: {u} <= {last} and {last} < {u} + {extent}}}"
    if first.params:
        low, high, step = (f"{name}[s]" for name in first.params)
        covering = f"{low} + {step} * ceil(max(0, {last} + 1 - {extent} - {low}) / {step})\n"
        covering += f"        .. min({high}, {last}) by {step}"
    text = f"set {X}_COVERING {{{each}, {p} in {X}_POINTS[container[s]]}} :=\n    {covering};\n"
    return Submodel(first.text + second.text + text, {**first.sets, **second.sets}, {**first.params, **second.params})


def _coordinates(name: str, index: str, over: str, sets: Mapping[Member, Points], remark: str) -> Submodel:
    """An indexed set of coordinates: as ranges if all are regular and one is long, and otherwise as lists."""
    ranges = {key: points for key, points in sets.items() if isinstance(points, range) and points}
    if len(ranges) < len(sets) or max(map(len, ranges.values()), default=0) <= _LONGEST_LIST:
        data = family({key: listed(points).tolist() for key, points in sets.items()})
        return Submodel(f"set {name} {{{over}}};  # {remark}\n", {name: data})
    ends = {key: (points[0], points[-1], points.step) for key, points in ranges.items()}
    params = {
        f"{name.lower()}_{end}": table({key: three[at] for key, three in ends.items()})
        for at, end in enumerate(("first", "last", "step"))
    }
    first, last, step = (f"{param}[{index}]" for param in params)
    text = "".join(f"param {param} {{{over}}};\n" for param in params)
    text += f"set {name} {{{index} in {over}}} :=  # {remark}\n    {first} .. {last} by {step};\n"
    return Submodel(text, params=params)


def _reach(interface: Interface, grid: Grid, axis: AxisNames) -> Submodel:
    """How far the load reaches along an axis with a length, and the row that makes the length pay for it."""
    x, p, over = axis.name, axis.point, interface.open_on(axis)
    each = f"c in {over}, {p} in {axis.caps}_POINTS[c]"
    text = f"""
# How far the load reaches along {x}, and the length that this takes.
param {x}_least {{{over}}};
param {x}_adds {{{each}}};
param {x}_before {{{each}}};
var {x}_reach {{{each}}} binary;
subject to {x}_in_order {{{each}: {x}_before[c,{p}] < {p}}}:
    {x}_reach[c,{p}] <= {x}_reach[c,{x}_before[c,{p}]];
subject to {x}_reached {{c in {over}}}:
    {x}_end[c] >= {x}_least[c] + sum {{{p} in {axis.caps}_POINTS[c]}} {x}_adds[c,{p}] * {x}_reach[c,{p}];
"""
    least: dict[Member, float] = {}
    adds: dict[Key, float] = {}
    before: dict[Key, float] = {}
    for container, length in interface.lengths(axis).items():
        name, points = interface.naming.containers[container], listed(grid.points[container][axis.index])
        lower = float(interface.layout.master.lower[length.column])
        heights = np.maximum(length.offset + length.scale * (points + 1), lower)
        keys = [(name, point) for point in points.tolist()]
        least[name] = short_if_close(lower)
        rises = denoised(np.diff(heights, prepend=lower), RESOLUTION * np.abs(heights).max(initial=0))
        adds |= zip(keys, rises.tolist(), strict=True)
        before |= zip(keys, np.append(points[:1], points[:-1]).tolist(), strict=True)
    params = {f"{x}_least": table(least), f"{x}_adds": table(adds, 2), f"{x}_before": table(before, 2)}
    return Submodel(text, params=params)


def _each_corner(axes: Sequence[AxisNames]) -> str:
    return ", ".join(f"{axis.corner} in {axis.caps}_CORNERS[s]" for axis in axes)


def _place(axes: Sequence[AxisNames]) -> str:
    return f"place[s,{','.join(axis.corner for axis in axes)}]"


def _placements(interface: Interface, grid: Grid, fractional: bool) -> Submodel:
    """The placements, and the rows that count them, keep them apart and tie them to corners."""
    axes = interface.axes
    corners, place = _each_corner(axes), _place(axes)
    points = ", ".join(f"{axis.point} in {axis.caps}_POINTS[c]" for axis in axes)
    each, part = ("s in HOLDS[c], n in 1..parts[s]", "s,n") if interface.layout.has_pieces else ("s in HOLDS[c]", "s")
    covering = ", ".join(f"{axis.corner} in {axis.caps}_COVERING[{part},{axis.point}]" for axis in axes)
    load = f"sum {{{each}, {covering}}}\n        {place}"
    text = f"""
# A shape is placed by its corner, and no point is covered twice.
var place {{s in SHAPES, {corners}}} {">= 0, <= 1" if fractional else "binary"};
subject to all_placed {{s in SHAPES}}:
    sum {{{corners}}} {place} = boxes[s];
"""
    measured = [axis for axis in axes if interface.lengths(axis)]
    if not any(interface.open_on(axis) == "CONTAINERS" for axis in measured):
        closed = "".join(f" diff {interface.open_on(axis)}" for axis in measured)
        text += f"subject to no_overlap {{c in CONTAINERS{closed}, {points}}}:\n    {load} <= {interface.in_use()};\n"
    for axis in measured:
        name = f"no_overlap_{axis.name}"
        text += f"subject to {name} {{c in {interface.open_on(axis)}, {points}}}:\n"
        text += f"    {load} <= {axis.name}_reach[c,{axis.point}];\n"
    for axis in filter(interface.tied, axes):
        text += f"subject to {axis.name}_placed {{s in {axis.caps}_TIED}}:\n"
        text += f"    {axis.name}_corner[s] = sum {{{corners}}} {axis.corner} * {place};\n"

    def placements(key: Key) -> Iterator[ShapeAt]:
        yield interface.shape_index[key[0]], tuple(map(int, key[1:]))

    chosen = f"setof {{s in SHAPES, {corners}: {place} > 0.5}} (s,{','.join(axis.corner for axis in axes)})"
    inverse = None if fractional else Inverse(chosen, "place", placements)
    return Submodel(text, forward=lambda arrangement: _forward(interface, grid, arrangement), inverse=inverse)


def _forward(interface: Interface, grid: Grid, arrangement: Arrangement) -> Values | None:
    """Return the variables for an arrangement that is slid onto the grid, or None if it cannot be."""
    layout, naming = interface.layout, interface.naming
    corners = snapped(layout, grid, interface.padded(arrangement))
    if corners is None:
        return None
    placed = ((name, *corner) for name, at in zip(naming.shapes, corners, strict=True) for corner in at.tolist())
    values: dict[str, dict[Key, float]] = {"place": dict.fromkeys(placed, 1.0)}
    for axis in interface.axes:
        ends = dict.fromkeys(interface.lengths(axis), -np.inf)
        for shape, at in zip(layout.shapes, corners, strict=True):
            if len(at) and shape.container in ends:
                ends[shape.container] = max(ends[shape.container], at[:, axis.index].max() + shape.extent[axis.index])
        if ends:
            values[f"{axis.name}_reach"] = {
                (naming.containers[container], point): 1.0
                for container, end in ends.items()
                for point in listed(grid.points[container][axis.index]).tolist()
                if point < end
            }
    return values


def _costs(interface: Interface, grid: Grid, axis: AxisNames) -> list[Submodel]:
    def corners(shape: int) -> dict[int, int]:
        return {corner: corner for corner in listed(grid.corners[shape][axis.index]).tolist()}

    axes, costs = interface.axes, interface.layout.convex_costs
    return cost_rows(interface, axis, costs, corners, _each_corner(axes), _place(axes))


def offer_on(layout: Layout, grid: Grid, *, fractional: bool = False) -> Offer:
    """Return the offer of a given grid, without the order of its containers."""
    grid = replace(grid, ordered=())
    rows, columns, nonzeros = map(sub, predict(layout, grid), layout.master.size)
    # A shape's row has one entry for `boxes`, where the direct matrix has one for each pose.
    size = Size(rows, columns, nonzeros + len(layout.shapes) - sum(map(len, shape_columns(layout))))
    return Offer(size, partial(_submodels, layout, grid, fractional))


def _submodels(layout: Layout, grid: Grid, fractional: bool, interface: Interface) -> list[Submodel]:
    if fractional:
        interface = replace(interface, layout=replace(interface.layout, convex_costs=layout.convex_costs))
    return grid_submodels(interface, grid, fractional=fractional)


def _replacement(results: SearchResults) -> Offer:
    layout = Interface.of(results.layout).layout
    return offer_on(layout, lay_grid(layout, _UNORDERED))


def _relaxation(results: SearchResults) -> Offer:
    layout = sliding(Interface.of(results.layout).layout)
    return offer_on(layout, lay_grid(layout, _UNORDERED), fractional=True)


FORMULATION = Formulation("A grid of which no point is covered twice", _replacement, _relaxation, takes_pieces=True)
