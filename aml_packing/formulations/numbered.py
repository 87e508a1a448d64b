"""Pair rows that are written once for all containers, which are told apart by their numbers.

    takes[b, s] binary                          box b has shape s, and so a container and a range on each axis
    x_stop[b] <= x_start[d] if x_before[b, d]   on each axis
    number[b] - number[d] + the pair's `before` binaries is no multiple of m

Numbers run from 1 to m, so the last row asks for a binary only if both boxes are in one container. It takes the place
of the rows for each pair and container of Chen, Lee and Shen (1995), and n boxes in k containers need O(n^2 + nk) rows
instead of O(n^2 k). The relaxation is no better than theirs. But the binary that counts the multiple is in no other
row, so the simplex method settles a pair in one cheap step, which it does not if two big-M rows order the numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations, islice, product
from typing import NamedTuple

from aml_packing.arrays import Key
from aml_packing.formulations.interface import AxisNames, Interface
from aml_packing.formulations.offer import Formulation, NotApplicableError, Offer, SearchResults
from aml_packing.formulations.submodel import Inverse, Submodel, Values, family, scalar, table
from aml_packing.messages import Message
from aml_packing.model.linear.program import Size
from aml_packing.packing.layout import Arrangement, Layout

_LONGEST_AXIS = 20_000
"""In units. A solver's tolerance on a binary, times a big M of this size, stays well below one unit."""


class _Spot(NamedTuple):
    """Where a box lies: the index of its shape, and its near and far corners."""

    shape: int
    start: list[int]
    stop: list[int]


def _offer(results: SearchResults) -> Offer:
    layout = Interface.of(results.layout).layout
    if reason := _objection(layout, is_text=results.plan is None or results.plan.editable):
        raise NotApplicableError(Message("no-gain", reason, severity="note"))
    boxes, axes = sum(box.copies for box in layout.types), len(layout.containers[0].axes)
    options, pairs = sum(box.copies * len(box.poses) for box in layout.types), boxes * (boxes - 1) // 2
    sides = 2 * axes * pairs
    rows = len(layout.shapes) + (2 + 3 * axes) * boxes + pairs + sides
    columns = options + (2 + 2 * axes) * boxes + 2 * pairs + sides
    return Offer(Size(rows, columns, (3 + 2 * axes) * options + 4 * pairs + 4 * sides), _submodels)


def _objection(layout: Layout, *, is_text: bool) -> str | None:
    """Why the formulation does not apply, or None if it does."""
    if layout.reads_positions:
        return "the model reads where boxes lie"
    if not is_text:
        return "it is written only as text, since a matrix's map cannot read corners from variables"
    if max(_span(layout, axis) for axis in range(len(layout.containers[0].axes))) > _LONGEST_AXIS:
        return f"an axis has more than {_LONGEST_AXIS:,} units, too many for a safe big M"
    return None


def _span(layout: Layout, axis: int) -> int:
    """The length of a range that holds every shape on this axis, and the 0 of a box that is left out."""
    ends = [0, *(end for shape in layout.shapes for end in (shape.low[axis], shape.far[axis]))]
    return max(ends) - min(ends)


def _submodels(interface: Interface) -> list[Submodel]:
    options: list[list[int]] = []
    for box in interface.layout.types:
        options += [sorted({pose.shape for pose in box.poses if pose.shape is not None})] * box.copies
    parts = [_assignment(interface, options), *(_axis(interface, options, axis) for axis in interface.axes)]
    sides = "".join(
        f"\n    + (if (b,d) in {axis.caps}_ORDERS then {axis.name}_before[b,d])"
        f" + (if (d,b) in {axis.caps}_ORDERS then {axis.name}_before[d,b])"
        for axis in interface.axes
    )
    disjunction = f"""
# Two boxes have different numbers, or one lies before the other on some axis.
var wraps {{b in 1..pieces, b + 1..pieces}} binary;
var difference {{b in 1..pieces, b + 1..pieces}} >= 1, <= numbers - 1;
subject to kept_apart {{b in 1..pieces, d in b + 1..pieces}}:
    difference[b,d] = number[b] - number[d] + numbers * wraps[b,d]{sides};
"""
    corner = ", ".join(f"round({axis.name}_start[b])" for axis in interface.axes)
    chosen = f"setof {{b in 1..pieces, s in OPTIONS[b]: takes[b,s] > 0.5}} (s, {corner})"
    whole = Submodel(
        "".join(part.text for part in parts) + disjunction,
        {name: data for part in parts for name, data in part.sets.items()},
        {name: data for part in parts for name, data in part.params.items()},
        forward=partial(_forward, interface),
        inverse=Inverse(chosen),
    )
    return [whole]


def _assignment(interface: Interface, options: Sequence[Sequence[int]]) -> Submodel:
    """The declarations that give each box a shape and a number. `options` has the shapes of each box."""
    text = """
# Each box takes one of its shapes, and the number of that shape's container. Left out, it has a number of its own.
param pieces;
param numbers := card(CONTAINERS) + pieces;
param container_number {CONTAINERS};
set OPTIONS {1..pieces} within SHAPES;
set TAKERS {SHAPES} within 1..pieces;
var takes {b in 1..pieces, OPTIONS[b]} binary;
var left_out {1..pieces} >= 0;
var number {1..pieces};
subject to one_shape {b in 1..pieces}: sum {s in OPTIONS[b]} takes[b,s] + left_out[b] = 1;
subject to all_taken {s in SHAPES}: sum {b in TAKERS[s]} takes[b,s] = boxes[s];
subject to numbered {b in 1..pieces}:
    number[b] = sum {s in OPTIONS[b]} container_number[container[s]] * takes[b,s]
        + (card(CONTAINERS) + b) * left_out[b];
"""
    naming = interface.naming
    takers: list[list[int]] = [[] for _ in naming.shapes]
    for box, shapes in enumerate(options, 1):
        for shape in shapes:
            takers[shape].append(box)
    sets = {
        "OPTIONS": family({box: interface.shapes(shapes) for box, shapes in enumerate(options, 1)}),
        "TAKERS": family(dict(zip(naming.shapes, takers, strict=True))),
    }
    numbers = {name: number for number, name in enumerate(naming.containers, 1)}
    return Submodel(text, sets, {"pieces": scalar(len(options)), "container_number": table(numbers)})


def _axis(interface: Interface, options: Sequence[Sequence[int]], axis: AxisNames) -> Submodel:
    """The declarations that place and order the boxes along one axis."""
    x, X, shapes, at = axis.name, axis.caps, interface.layout.shapes, axis.index
    text = f"""
# Where each box starts and stops along {x}, and the pairs that have room to lie one before the other.
param {x}_low {{SHAPES}};
param {x}_high {{SHAPES}};
param {x}_span;
param {x}_soonest_stop {{1..pieces}};
param {x}_latest_start {{1..pieces}};
set {X}_ORDERS := {{b in 1..pieces, d in 1..pieces: b <> d and {x}_soonest_stop[b] <= {x}_latest_start[d]}};
var {x}_start {{1..pieces}} integer;
var {x}_stop {{1..pieces}};
var {x}_before {{{X}_ORDERS}} binary;
subject to {x}_from {{b in 1..pieces}}: {x}_start[b] >= sum {{s in OPTIONS[b]}} {x}_low[s] * takes[b,s];
subject to {x}_up_to {{b in 1..pieces}}: {x}_start[b] <= sum {{s in OPTIONS[b]}} {x}_high[s] * takes[b,s];
subject to {x}_stops {{b in 1..pieces}}:
    {x}_stop[b] = {x}_start[b] + sum {{s in OPTIONS[b]}} {x}_extent[s] * takes[b,s];
subject to {x}_in_order {{(b,d) in {X}_ORDERS}}:
    {x}_stop[b] - {x}_start[d] <= {x}_span * (1 - {x}_before[b,d]);
"""
    named = dict(zip(interface.naming.shapes, shapes, strict=True))
    soonest_stops = (min((shapes[s].low[at] + shapes[s].extent[at] for s in some), default=0) for some in options)
    latest_starts = (max((shapes[s].high[at] for s in some), default=0) for some in options)
    params = {
        f"{x}_low": table({name: shape.low[at] for name, shape in named.items()}, default=0),
        f"{x}_high": table({name: shape.high[at] for name, shape in named.items()}),
        f"{x}_span": scalar(_span(interface.layout, at)),
        f"{x}_soonest_stop": table(dict(enumerate(soonest_stops, 1))),
        f"{x}_latest_start": table(dict(enumerate(latest_starts, 1))),
    }
    return Submodel(text, params=params)


def _spots(interface: Interface, arrangement: Arrangement) -> dict[int, _Spot]:
    """The spot of each box that is placed, by its index in the text."""
    layout, spots, first = interface.layout, dict[int, _Spot](), 1
    corners = [iter(of_shape) for of_shape in interface.padded(arrangement).corners]
    for box in layout.types:
        of_type = (
            _Spot(pose.shape, corner.tolist(), (corner + layout.shapes[pose.shape].extent).tolist())
            for pose in box.poses
            if pose.shape is not None
            for corner in islice(corners[pose.shape], round(arrangement.values[pose.column]))
        )
        spots |= enumerate(of_type, first)
        first += box.copies
    return spots


def _forward(interface: Interface, arrangement: Arrangement) -> Values:
    layout, spots = interface.layout, _spots(interface, arrangement)
    boxes, containers = range(1, sum(box.copies for box in layout.types) + 1), len(layout.containers)
    number = {b: layout.shapes[spots[b].shape].container + 1 if b in spots else containers + b for b in boxes}
    values: dict[str, dict[Key, float]] = {
        "takes": {(b, interface.naming.shapes[spot.shape]): 1 for b, spot in spots.items()},
        "left_out": {(b,): 1 for b in boxes if b not in spots},
        "number": {(b,): number[b] for b in boxes},
        "wraps": {(b, d): 1 for b, d in combinations(boxes, 2) if number[b] < number[d]},
        "difference": {},
    }
    for axis in interface.axes:
        values[f"{axis.name}_start"] = {(b,): spot.start[axis.index] for b, spot in spots.items()}
        values[f"{axis.name}_stop"] = {(b,): spot.stop[axis.index] for b, spot in spots.items()}
        values[f"{axis.name}_before"] = {}
    for b, d in combinations(boxes, 2):
        values["difference"][b, d] = (number[b] - number[d]) % (containers + len(boxes)) or 1
        if number[b] == number[d]:
            for axis, (first, second) in product(interface.axes, [(b, d), (d, b)]):
                if spots[first].stop[axis.index] <= spots[second].start[axis.index]:
                    values[f"{axis.name}_before"][first, second] = 1
                    break
    return values


FORMULATION = Formulation(
    "One set of pair rows for all containers, which are told apart by their numbers,",
    _offer,
    slowed_by=("scaled volumes",),
)
