"""A model on its way through presolve, the plan that comes out, and the chain that leads from one to the other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, field, replace
from enum import Flag, auto
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct_rows, mask
from aml_packing.messages import Message
from aml_packing.packing.geometry.shapes import PiecePart, Shape
from aml_packing.packing.layout import Arrangement, ItemType, Layout, Length
from aml_packing.packing.presolve.axes.units import Lattice
from aml_packing.packing.presolve.poses import Boxes, Lifted, PoseRows, Poses
from aml_packing.packing.presolve.postsolve import Lot, Postsolve, UndoStep, set_pair_binaries
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.packing.recognition.packing import Findings, Packing
from aml_packing.records import record


class NotProvenError(Exception):
    """A reduction cannot be proven. `packings` are the places, among those being planned, of the ones at fault."""

    def __init__(self, reason: Message, packings: Iterable[int] = ()) -> None:
        super().__init__(reason.text)
        self.reason, self.packings = reason, set(packings)


@record
class Obstacle:
    """A region that no box in a container may overlap, from `near` to `far`, which have an entry for each axis.

    A box at x occupies `x - before` to `x + after`, with its clearance. Where no box can pass, the side is a wall.
    """

    packing: int
    container: int
    near: Floats
    far: Floats


@record
class Reduced:
    """Some packings and the model around them, as the reductions so far have left it.

    Rows and columns are those of the normal form. A *line* is one axis of one packing, `packing * MOST_AXES + axis`.
    """

    findings: Findings
    packings: Sequence[Packing]
    poses: Poses
    rows: Ints
    """The rows that stay beside the geometry."""
    read: Bools
    """The position columns that those rows or the objective depend on."""
    linked: Bools
    """The position columns that stay as variables, tied to their boxes' corners. They include those that are read."""
    shape_of: Ints
    """Each pose's shape, or -1. It is set by `with_shapes`, and outlasts a change of the ranges."""
    lattices: Mapping[int, Lattice] = field(default_factory=dict)
    """The lattice of each line."""
    lengths: Mapping[tuple[int, int], Length] = field(default_factory=dict)
    """The makespans and strip lengths, by container and axis, in the model's own units."""
    obstacles: tuple[Obstacle, ...] = ()
    """The obstacles that have taken the place of their rows."""
    slack_rows: tuple[int, ...] = ()
    """The rows that were dropped since they cannot bind."""
    sorted_rows: tuple[int, ...] = ()
    """The rows that were dropped since postsolve makes them true by sorting equal boxes."""
    set_aside: tuple[int, ...] = ()
    """The rows, beside the pair rows, that a solution of a relaxation may break."""
    projected: PoseRows | None = None
    """What those imply without positions."""
    cost: Floats | None = None
    """The objective over columns and poses, in a relaxation that links no position."""
    lifted: Lifted | None = None
    """The whole master over columns and poses, once a reduction has had to work on that."""
    narrowed_by: Literal["rows", "objective"] | None = None
    """Set if the ranges are only those that all the other rows leave, or those and the value of a known solution."""
    start: Arrangement | None = None
    """A solution that was found on the way."""
    exact: bool = True
    """False for a relaxation: its bound holds for the model, but its solutions need not be the model's."""
    editable: bool = False
    """Whether what is written from it must stay right when the user edits it, as text must and a matrix need not."""
    removed: frozenset[str] = frozenset()
    """The declarations that such text lacks."""
    notes: tuple[Message, ...] = ()
    finishers: tuple[Callable[[Plan], Plan], ...] = ()
    """What each reduction does to the plan once that is built, last first. Mostly it adds the step that undoes it."""

    @property
    def normal(self) -> Normal:
        return self.findings.normal

    @property
    def boxes(self) -> Boxes:
        return self.poses.boxes

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The proven lower and upper bounds of the columns."""
        return self.findings.lower, self.findings.upper

    @cached_property
    def noise(self) -> float:
        """Lengths closer than this are equal."""
        return max(packing.noise for packing in self.packings)

    @cached_property
    def pair_binaries(self) -> Bools:
        """The columns that go with the pair rows."""
        return mask(len(self.linked), np.concatenate([packing.pair_binaries for packing in self.packings]))

    def finished_by(self, finisher: Callable[[Plan], Plan]) -> Reduced:
        """Return the model with one more function to apply to its plan."""
        return replace(self, finishers=(finisher, *self.finishers))

    def lattice(self, packing: int, axis: int) -> Lattice:
        return self.lattices[packing * MOST_AXES + axis]

    @cached_property
    def origin(self) -> Floats:
        """Poses by axes: the position that corner 0 stands for."""
        return self._by_pose(lambda lattice: lattice.origin) + self.poses.before

    @cached_property
    def unit(self) -> Floats:
        """Poses by axes: the length of one step of a corner."""
        return self._by_pose(lambda lattice: lattice.unit)

    def _by_pose(self, value: Callable[[Lattice], float]) -> Floats:
        lines = range(len(self.packings) * MOST_AXES)
        table = np.array([value(self.lattices.get(line, Lattice())) for line in lines], dtype=np.float64)
        return table.reshape(-1, MOST_AXES)[self.poses.packing]

    @cached_property
    def corners(self) -> tuple[Floats, Floats]:
        """Poses by axes: the first corner, and the last."""
        poses = self.poses
        first, last = np.zeros_like(poses.low), np.zeros_like(poses.high)
        for line, lattice in self.lattices.items():
            at = poses.of_packing[line // MOST_AXES], line % MOST_AXES
            first[at] = lattice.ceil(poses.low[at] - poses.before[at])
            last[at] = lattice.floor(poses.high[at] - poses.before[at])
        return first, last

    @cached_property
    def extent(self) -> Ints:
        """Poses by axes, in steps."""
        return np.round(self.poses.extent / self.unit).astype(np.int64)

    @cached_property
    def parts(self) -> Ints:
        """The poses' parts, in steps."""
        return np.round(self.poses.parts / self.unit[:, None, None]).astype(np.int64)

    def with_ranges(self, low: Floats, high: Floats) -> Reduced:
        """Return the model with these ranges for its poses, cut in a container to the corners within them."""
        changed, inside = replace(self, poses=replace(self.poses, low=low, high=high)), self.poses.inside[:, None]
        first, last = (self.origin + self.unit * corner for corner in changed.corners)
        poses = replace(self.poses, low=np.where(inside, first, low), high=np.where(inside, last, high))
        return replace(self, poses=poses)

    def with_poses(self, poses: Poses) -> Reduced:
        """Return the model with other poses in the same containers, less the containers that none of them is in."""
        used, numbers = np.unique(poses.container[poses.inside], return_inverse=True)
        container = poses.container.copy()
        container[poses.inside] = numbers
        new = {old: number for number, old in enumerate(used.tolist())}
        lengths = {(new[old], axis): length for (old, axis), length in self.lengths.items() if old in new}
        obstacles = tuple(replace(o, container=new[o.container]) for o in self.obstacles if o.container in new)
        poses = replace(poses, container=container)
        return replace(self, poses=poses, lengths=lengths, obstacles=obstacles, lifted=None, start=None).with_shapes()

    def with_shapes(self) -> Reduced:
        """Return the model with its shapes numbered. A box with a linked position shares its shapes with no other."""
        poses, linked = self.poses, self.linked[self.poses.positions]
        owner = np.where(linked.any(axis=1), poses.box, -1)
        offsets = np.round(poses.before / self.unit, 6) * linked
        parts = self.parts.reshape(len(poses), self.parts[0].size)
        traits = np.column_stack([poses.container, owner, self.extent, *self.corners, offsets, parts])[poses.inside]
        firsts, which = distinct_rows(traits)
        shape_of = np.full(len(poses), -1)
        shape_of[poses.inside] = np.argsort(np.argsort(firsts))[which]  # in the order of their first poses
        return replace(self, shape_of=shape_of)

    @cached_property
    def example(self) -> Ints:
        """For each shape, its first pose."""
        shapes, firsts = np.unique(self.shape_of, return_index=True)
        return firsts[shapes >= 0]

    def shapes(self) -> tuple[Shape, ...]:
        """Return the shapes, in steps of their lattices."""
        poses, example = self.poses, self.example
        tables = [table[example].astype(np.int64).tolist() for table in (self.extent, *self.corners, self.parts)]
        rows = zip(poses.container[example].tolist(), poses.dimensions[example].tolist(), *tables, strict=True)
        return tuple(
            Shape(
                container,
                tuple(extent[:axes]),
                tuple(low[:axes]),
                tuple(high[:axes]),
                tuple(PiecePart(tuple(offset[:axes]), tuple(size[:axes])) for offset, size in parts if any(size)),
            )
            for container, axes, extent, low, high, parts in rows
        )


@record
class Plan(Reduced):
    """A reduced model with its layout, and the postsolve that leads back from that."""

    _: KW_ONLY
    layout: Layout
    postsolve: Postsolve
    in_use_binaries: dict[int, int]
    """By container, the column of the normal form that says it is used."""

    @property
    def fixed_boxes(self) -> Iterator[tuple[ItemType, int | None]]:
        """The layout's types that are obstacles, each with its container's in-use binary. Pose 0 is to be there."""
        layout = self.layout
        types, shapes = layout.types[len(self.postsolve.types) :], layout.shapes[len(self.example) :]
        for item_type, shape in zip(types, shapes, strict=True):
            yield item_type, layout.containers[shape.container].in_use

    def undone_by(self, step: UndoStep) -> Plan:
        """Return the plan with one more step at the end of its postsolve."""
        return replace(self, postsolve=replace(self.postsolve, steps=(*self.postsolve.steps, step)))

    def fills(self, arrangement: Arrangement, lots: list[Lot]) -> bool:
        """Whether the lots have a box for each corner of the arrangement, other than an obstacle's, and no more."""
        shapes, counts = self.shape_of[[lot.pose for lot in lots]], [lot.count for lot in lots]
        boxes = np.bincount(shapes + 1, counts, len(self.example) + 1)[1:]
        return boxes.tolist() == list(map(len, arrangement.corners[: len(boxes)]))

    def solution(self, arrangement: Arrangement) -> Floats:
        """Return the values of the program's columns that a solution of the layout stands for."""
        return set_pair_binaries(self.normal, self.postsolve.values(arrangement), self.postsolve.pair_binaries)


class Cutoff(NamedTuple):
    """The value of a known solution, which no optimum is worse than, and that solution if it is one of the layout."""

    value: float | None = None
    start: Arrangement | None = None


Cutoffs = Callable[[Plan], Iterable[Cutoff]]
"""Gives ever better cutoffs for a provisional plan. The next is asked for only if the last left an axis too long."""


class Aim(Flag):
    """What a plan is for."""

    REPLACE = auto()
    RELAX = auto()
    UNLINK = auto()
    """To relax a model in which no lattice is exact, even for the rows that put a price on a position."""
    LINK = REPLACE | RELAX
    ANY = LINK | UNLINK


class Reduction(NamedTuple):
    """One step of presolve.

    `apply` gives what it makes of a model to the rest of the chain, and returns the plan that comes back. If the rest
    raises `NotProvenError`, it may try again with less.
    """

    apply: Callable[[Reduced, Presolver], Plan]
    aims: Aim
    in_text: bool = True
    """Whether the result can be stated in the model's own variables."""
    takes_pieces: bool = False
    """Whether it is right for pieces of several parts. If not, it is passed over where there are any."""


@record
class Presolver:
    """The reductions that are still to come, and what they are given. Calling it runs them, and then `finish`."""

    reductions: Sequence[Reduction]
    finish: Callable[[Reduced], Plan]
    cutoffs: Cutoffs | None = None
    unit: float | None = None
    """The length to whose multiples the boxes are to be rounded up."""

    def __call__(self, reduced: Reduced) -> Plan:
        if not self.reductions:
            return self.finish(reduced)
        first, rest = self.reductions[0], replace(self, reductions=self.reductions[1:])
        applies = first.takes_pieces or not any(packing.pieces for packing in reduced.packings)
        return first.apply(reduced, rest) if applies else rest(reduced)
