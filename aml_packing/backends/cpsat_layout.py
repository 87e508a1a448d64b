"""A layout as a CP-SAT model.

Each box has a variable for its corner on each axis, and a literal and optional intervals for each of its poses. In a
container they are kept apart by `no_overlap` on one axis, by `no_overlap_2d` on two, and by a clause for each pair on
more. A `cumulative` along each axis says that the cross-sections at any point fit the container's, which is redundant
but does most of the pruning (Clautiaux, Jouglet, Carlier and Moukrim, 2008). Convex costs follow from the links.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.backends.cpsat import CpModel
from aml_packing.backends.integral import LARGEST_SUM
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.points import Points, between, listed, union
from aml_packing.packing.geometry.positions import normal_patterns
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Container, Layout, Rule
from aml_packing.packing.stock import placeable, stocks
from aml_packing.packing.symmetry import opening_order

_MOST_LISTED_CORNERS = 2000
_MOST_DENSITY = 0.9


class Option(NamedTuple):
    """A shape for one box, and its `number`. `column` counts the pose, and `literal` says that this box takes it."""

    number: int
    shape: Shape
    column: int
    literal: int


class CpBox(NamedTuple):
    """One box of an item type. `corner` has a variable for each axis, which is 0 while the box is left out."""

    item_type: int
    corner: list[int]
    options: list[Option]


class OptionalBox(NamedTuple):
    """A box that is there if its `literal` holds. On each axis it starts at a variable of `corner`, plus `shift`."""

    literal: int
    corner: Sequence[int]
    shift: Sequence[int]
    extent: Sequence[int]


def keep_apart(model: CpModel, boxes: Sequence[OptionalBox], sides: Sequence[int], in_use: int | None = None) -> None:
    """Add the global constraints for boxes in one container, whose use the binary `in_use` may tell.

    On one or two axes they forbid overlap. On more they only limit the cross-sections and the volume.
    """
    intervals = [
        [model.interval(box.corner[axis], box.extent[axis], [box.literal], box.shift[axis]) for box in boxes]
        for axis in range(len(sides))
    ]
    if len(sides) == 1:
        model.no_overlap(*intervals)
    elif len(sides) == 2:
        model.no_overlap_2d(*intervals)
    volumes, room = _volumes(boxes), prod(sides)
    if max(room, sum(volumes.values())) >= LARGEST_SUM:
        return
    if in_use is None or in_use in volumes:
        model.linear(volumes, upper=room)
    else:
        model.linear(volumes | {in_use: -room}, upper=0)
    if len(sides) > 1:
        for axis, side in enumerate(sides):
            sections = (prod(box.extent) // box.extent[axis] for box in boxes)
            model.cumulative(dict(zip(intervals[axis], sections, strict=True)), room // side)


def _volumes(boxes: Sequence[OptionalBox]) -> dict[int, int]:
    """The volume that each literal brings. The parts of a piece share one."""
    volumes: defaultdict[int, int] = defaultdict(int)
    for box in boxes:
        volumes[box.literal] += prod(box.extent)
    return dict(volumes)


def is_representable(layout: Layout) -> bool:
    """Whether the volumes of all the boxes, each as large as its container, stay within CP-SAT's integers."""
    reach = max((prod(max(-low, far) for low, far in zip(s.low, s.far, strict=True)) for s in layout.shapes), default=0)
    return reach * sum(box.copies * len(box.poses) for box in layout.types) < LARGEST_SUM


def is_enclosure(container: Container) -> bool:
    """Whether several of a container's sides are variables, as those of a smallest enclosing box are."""
    return sum(axis.length is not None for axis in container.axes) > 1


def model_size(layout: Layout) -> int:
    """About how many constraints the model would have."""
    options, boxes = 0, np.zeros(len(layout.containers))
    for box in layout.types:
        homes = [layout.shapes[pose.shape].container for pose in box.poses if pose.shape is not None]
        options += box.copies * len(homes)
        boxes[list(set(homes))] += box.copies
    axes = max((len(container.axes) for container in layout.containers), default=0)
    pairs = int(boxes @ boxes) * axes if axes > 2 else 0
    return layout.master.matrix.height + 3 * axes * options + pairs


class LayoutModel:
    """A layout in CP-SAT. `model` begins with the master's columns.

    If `canonical`, only one of each set of equivalent packings is kept, so a given packing may not be a solution.
    """

    def __init__(self, layout: Layout, *, canonical: bool = True) -> None:
        self.layout, self._stocks = layout, stocks(layout)
        self._linear = Extension(layout.master)
        self._guards: dict[int, int] = {}
        self.boxes = [box for index in range(len(layout.types)) for box in self._copies(index)]
        self._guests: list[list[tuple[CpBox, list[Option]]]] = [[] for _ in layout.containers]
        for box in self.boxes:
            for container in dict.fromkeys(option.shape.container for option in box.options):
                self._guests[container].append((box, [o for o in box.options if o.shape.container == container]))
        self._add_links()
        self._ends = dict(self._add_lengths())
        program = self._linear.program()
        program.guards[list(self._guards)] = list(self._guards.values())
        self.model = CpModel(program)
        for container in range(len(layout.containers)):
            self._keep_apart(container)
        if canonical:
            self._keep_to_normal_patterns()
            self._order_copies()
            self._order_containers()
            self._forbid_mirror_images()

    def corners(self, values: Floats) -> list[Ints]:
        """Each shape's placements in a solution."""
        found: list[list[Floats]] = [[] for _ in self.layout.shapes]
        for box in self.boxes:
            for option in box.options:
                if values[option.literal] > 0.5:
                    found[option.number].append(values[box.corner[: len(option.shape.extent)]])
        pairs = zip(found, self.layout.shapes, strict=True)
        return [np.array(corners, dtype=np.int64).reshape(-1, len(shape.extent)) for corners, shape in pairs]

    def _copies(self, item_type: int) -> list[CpBox]:
        """Add the variables of each box of an item type, and return those boxes."""
        layout, linear, box = self.layout, self._linear, self.layout.types[item_type]
        poses = [(p.shape, p.column) for p in box.poses if p.shape is not None and placeable(layout, p)]
        linear.row([p.column for p in box.poses if p.shape is not None and not placeable(layout, p)], 1, upper=0)
        if not poses:
            return []
        shapes, columns = [layout.shapes[index] for index, _ in poses], [column for _, column in poses]
        optional = any(pose.shape is None and layout.master.upper[pose.column] > 0.5 for pose in box.poses)
        literals = np.array([columns])
        if box.copies != 1:
            literals = linear.columns(box.copies * len(poses), 0, 1, integer=True).reshape(-1, len(poses))
            linear.put(linear.rows(box.copies, not optional, 1)[:, None], literals, 1)
            counts = linear.rows(len(poses), 0, 0)
            linear.put(counts, literals, 1)
            linear.put(counts, columns, -1)
        corners = []
        for axis in range(max(len(shape.extent) for shape in shapes)):
            lows, highs = np.array([(s.low[axis], s.high[axis]) if axis < len(s.low) else (0, 0) for s in shapes]).T
            ends = [*lows, *highs, 0] if optional else [*lows, *highs]
            corners.append(linear.columns(box.copies, min(ends), max(ends), integer=True))
            for rows, limits in ((linear.rows(box.copies, lower=0), lows), (linear.rows(box.copies, upper=0), highs)):
                linear.put(rows, corners[-1], 1)
                linear.put(rows[:, None], literals, -limits)
        return [
            CpBox(
                item_type, corner, [Option(i, layout.shapes[i], c, on) for (i, c), on in zip(poses, takes, strict=True)]
            )
            for corner, takes in zip(np.transpose(corners).tolist(), literals.tolist(), strict=True)
        ]

    def _add_links(self) -> None:
        """Add the terms in which the master's rows read corners.

        A link reads a box's corner itself if it reads it alike in all poses, and otherwise a copy for each pose.
        """
        owner = {option.number: at for at, box in enumerate(self.boxes) for option in box.options}
        terms: dict[tuple[int, int, int], dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for link in self.layout.links:
            if link.shape in owner:
                terms[link.row, link.axis, owner[link.shape]][link.shape] += link.coefficient
        copies: dict[tuple[int, int], int] = {}
        for (row, axis, at), weights in terms.items():
            box = self.boxes[at]
            if len({weights.get(option.number, 0.0) for option in box.options}) == 1:
                self._linear.put(row, box.corner[axis], weights[box.options[0].number])
                continue
            for option in (option for option in box.options if option.number in weights):
                if (option.literal, axis) not in copies:
                    copies[option.literal, axis] = self._corner_if_taken(box, option, axis)
                self._linear.put(row, copies[option.literal, axis], weights[option.number])

    def _corner_if_taken(self, box: CpBox, option: Option, axis: int) -> int:
        """Return a new column that is the box's corner on an axis if it takes this option, and else 0."""
        linear, low, high = self._linear, option.shape.low[axis], option.shape.high[axis]
        copy = int(linear.columns(1, min(low, 0), max(high, 0), integer=True)[0])
        linear.row([copy, option.literal], [1, -low], lower=0)
        linear.row([copy, option.literal], [1, -high], upper=0)
        self._guards[linear.row([copy, box.corner[axis]], [1, -1], 0, 0)] = option.literal
        return copy

    def _add_lengths(self) -> Iterator[tuple[tuple[int, int], int]]:
        """For each container and axis with a length, a variable that no placement ends past."""
        linear = self._linear
        for index, (container, stock) in enumerate(zip(self.layout.containers, self._stocks, strict=True)):
            for at, (axis, line) in enumerate(zip(container.axes, stock.lines, strict=False)):
                if length := axis.length:
                    end, used = linear.columns(2, [line.near, 0], [line.far, 1], integer=True).tolist()
                    self._guards[linear.row([length.column, end], [1, -length.scale], lower=length.offset)] = used
                    for box, options in self._guests[index]:
                        linear.row([used, *(option.literal for option in options)], [-1] + [1] * len(options), upper=0)
                        for option in options:
                            row = linear.row([end, box.corner[at]], [1, -1], lower=option.shape.extent[at])
                            self._guards[row] = option.literal
                    yield (index, at), end

    def _keep_apart(self, container: int) -> None:
        """Add all that keeps the boxes of one container from overlapping."""
        lines, guests = self._stocks[container].lines, self._guests[container]
        if not guests:
            return
        sides, origin = [line.longest for line in lines], (0,) * len(lines)
        boxes = [
            OptionalBox(option.literal, box.corner, origin, option.shape.extent)
            for box, options in guests
            for option in options
        ]
        if len(lines) > 2:
            for one, other in combinations(guests, 2):
                self._separate(one, other, sides)
        self._confine(container, boxes, sides)

    def _confine(self, container: int, boxes: list[OptionalBox], sides: list[int]) -> None:
        """Add the global constraints for these boxes, and what their volume and cross-sections ask of the lengths."""
        model, lines = self.model, self._stocks[container].lines
        keep_apart(model, boxes, sides, self.layout.containers[container].in_use)
        for axis, line in enumerate(lines):
            if (end := self._ends.get((container, axis))) is not None:
                section = prod(sides) // sides[axis]
                model.linear(_volumes(boxes) | {end: -section}, upper=-section * line.near)
                if len(lines) == 2 and is_enclosure(self.layout.containers[container]):
                    other = 1 - axis
                    spans = (
                        model.interval(b.corner[other], b.extent[other], [b.literal], b.shift[other]) for b in boxes
                    )
                    model.cumulative(
                        dict(zip(spans, (b.extent[axis] for b in boxes), strict=True)), -line.near, {end: 1}
                    )

    def _separate(self, one: tuple[CpBox, list[Option]], other: tuple[CpBox, list[Option]], sides: list[int]) -> None:
        """If both boxes are here, one of them ends before the other starts on some axis."""
        model, reasons = self.model, []
        for axis, side in enumerate(sides):
            if sum(min(option.shape.extent[axis] for option in options) for _, options in (one, other)) <= side:
                for (first, options), (second, _) in ((one, other), (other, one)):
                    reasons.append(model.variable())
                    least = min(option.shape.extent[axis] for option in options)
                    more = {option.literal: option.shape.extent[axis] - least for option in options}
                    ends = {first.corner[axis]: 1, second.corner[axis]: -1, **more}
                    model.linear(ends, upper=-least, only_if=reasons[-1:])
        here = {option.literal: 1 for _, options in (one, other) for option in options}
        model.linear(here | dict.fromkeys(reasons, -1), upper=1)

    def _keep_to_normal_patterns(self) -> None:
        """Boxes may be pushed down until each rests on a wall or on another (Herz, 1972).

        Not beside the clauses of three axes: CP-SAT's presolve takes seconds over those if domains have holes.
        """
        if any(len(container.axes) > 2 for container in self.layout.containers):
            return
        allowed: dict[tuple[int, int], Points] = {}
        for container, stock in zip(self.layout.containers, self._stocks, strict=True):
            for at, (axis, line) in enumerate(zip(container.axes, stock.lines, strict=False)):
                points = [axis.points] * len(stock.shapes) if axis.rule is Rule.LISTED else normal_patterns(line)
                for shape, interval, corners_of_shape in zip(stock.shapes, line.intervals, points, strict=True):
                    allowed[shape, at] = between(corners_of_shape, interval.low, interval.high)
        for box in self.boxes:
            for at, variable in enumerate(box.corner):
                corners = union([range(1), *(allowed.get((option.number, at), range(0)) for option in box.options)])
                if len(corners) <= min(_MOST_LISTED_CORNERS, int(corners[-1] - corners[0]) * _MOST_DENSITY):
                    self.model.restrict(variable, listed(corners).tolist())

    def _order_copies(self) -> None:
        """Equal boxes go by container, and then along the first axis. Those left out come last."""
        for first, second in pairwise(self.boxes):
            if first.item_type == second.item_type:
                ends = [0, *(end for option in first.options for end in (option.shape.low[0], option.shape.high[0]))]
                span, count = max(ends) - min(ends) + 1, len(self.layout.containers)
                homes = [
                    {option.literal: sign * (option.shape.container - count) for option in box.options}
                    for sign, box in ((1, first), (-1, second))
                ]
                self.model.linear(homes[0] | homes[1], upper=0)
                spread = {literal: span * weight for literal, weight in (homes[0] | homes[1]).items()}
                self.model.linear({first.corner[0]: 1, second.corner[0]: -1, **spread}, upper=0)

    def _order_containers(self) -> None:
        """Equal containers go by their largest box, so the k-th largest box is in one of the first k."""
        place: dict[int | None, int] = {}
        for first, second in opening_order(self.layout):
            self.model.linear({first: 1, second: -1}, lower=0)
            place[second] = place.get(first, 0) + 1
        for rank, box in enumerate(sorted(self.boxes, key=_largest_first)):
            for option in box.options:
                if place.get(self.layout.containers[option.shape.container].in_use, 0) > rank:
                    self.model.any_of([~option.literal])

    def _forbid_mirror_images(self) -> None:
        """Between shared walls, the largest box that has no equal keeps to the near half of a free axis."""
        for container, stock, guests in zip(self.layout.containers, self._stocks, self._guests, strict=True):
            single = [guest for guest in guests if self.layout.types[guest[0].item_type].copies == 1]
            if not single:
                continue
            box, options = min(single, key=lambda guest: _largest_first(guest[0]))
            for at, (axis, line) in enumerate(zip(container.axes, stock.lines, strict=True)):
                if axis.rule is Rule.FREE and not axis.length and line.shares_walls:
                    for option in options:
                        middle = line.near + (line.longest - option.shape.extent[at]) // 2
                        self.model.linear({box.corner[at]: 1}, upper=middle, only_if=[option.literal])


def _largest_first(box: CpBox) -> int:
    return -box.options[0].shape.volume
