"""A problem split in two: a program without geometry, and shapes to be placed in containers.

A solution of a layout is a value for each column of `master` and a list of corners for each shape, such that

- each shape has as many corners as its poses' columns add up to, each from `low` to `high`;
- no two placements in one container overlap, as half-open boxes;
- the master's rows hold, once each `Link` has added its term;
- each `Length` is at least what the placements reach.

All geometry is in whole numbers.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum
from functools import cached_property
from typing import TypeAlias

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.decimals import denoised
from aml_packing.model.linear.program import Program
from aml_packing.packing.geometry.points import Points, listed
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.records import record, value_record
from aml_packing.tolerances import RESOLUTION


class Rule(Enum):
    """What the rest of the model lets boxes do along an axis, and hence which corners are enough."""

    FREE = "free"
    """Nothing reads it: boxes may slide either way within their ranges."""
    PUSHED = "pushed"
    """Boxes may slide down, until they meet their own `low`, one of `Axis.seeds` or another box."""
    LISTED = "listed"
    """Boxes may not slide, but some optimum has all its corners in `Axis.points`."""


@value_record
class Length:
    """A makespan or strip length: `column >= offset + scale * (corner + extent)` for every box in a container.

    The scale is positive, and the column's lower bound is finite.
    """

    column: int
    scale: float
    offset: float


@record
class Axis:
    """One axis of a container: which corners are enough on it, and the variable for its length, if that is open.

    `seeds` are further stops for boxes that are pushed, and `points` are the corners of a listed axis.
    """

    rule: Rule
    seeds: tuple[int, ...] = ()
    points: Points = range(0)
    length: Length | None = None


@record
class Container:
    """A container's axes, and the binary column, if any, that the master forces to 1 when anything is placed here."""

    axes: tuple[Axis, ...]
    in_use: int | None = None


@value_record
class Pose:
    """The integer column that counts a type's boxes in one shape, or those left out."""

    column: int
    shape: int | None


@value_record
class ItemType:
    """Interchangeable boxes. The master has the row that makes the poses' columns add up to `copies`."""

    copies: int
    poses: tuple[Pose, ...]


@value_record
class Link:
    """A term `coefficient * corner[axis]` in a row of the master, for a shape that one box takes. Unplaced, it is 0."""

    row: int
    shape: int
    axis: int
    coefficient: float


@record
class ConvexCost:
    """A cost, such as tardiness, that is convex in a box's corner. The master and its links imply it.

    The column is at least `lower`, and while one of the box's shapes is placed, at least each of that shape's `lines`.
    A line is `offset + slope * corner[axis]`.
    """

    column: int
    axis: int
    lower: float
    lines: Mapping[int, Sequence[tuple[float, float]]]

    def rises(self, shape: int, corners: Points) -> Floats:
        """By how much each corner lifts the column above `lower`."""
        offsets, slopes = np.transpose(self.lines[shape])
        terms = np.outer(listed(corners), slopes)
        noise = RESOLUTION * max(np.abs(terms).max(initial=1), np.abs(offsets).max())
        rises = (offsets + terms).max(axis=1) - self.lower
        return denoised(np.where(rises > noise, rises, 0), noise)


@record
class Layout:
    """A master program, and the shapes that its columns count. The top of this module says what solves it."""

    master: Program
    containers: tuple[Container, ...]
    shapes: tuple[Shape, ...]
    types: tuple[ItemType, ...]
    links: tuple[Link, ...] = ()
    convex_costs: tuple[ConvexCost, ...] = ()
    side_rows: tuple[int, ...] = ()
    """The master's rows that the user may edit in the rewritten text, so that nothing written may rest on them."""

    @cached_property
    def has_pieces(self) -> bool:
        """Whether some shape has parts. Only code that says so may then be given the layout."""
        return any(shape.parts for shape in self.shapes)

    @property
    def boxed(self) -> Layout:
        """The layout with bounding boxes for its pieces. Its solutions are this one's, but its bounds are not."""
        if not self.has_pieces:
            return self
        return replace(self, shapes=tuple(replace(shape, parts=()) for shape in self.shapes))

    @property
    def count_columns(self) -> list[int]:
        """The master's columns that count boxes, whether in a shape or left out."""
        return [pose.column for item_type in self.types for pose in item_type.poses]

    @property
    def in_use_columns(self) -> list[int]:
        """The in-use binaries of the containers that have one."""
        return [container.in_use for container in self.containers if container.in_use is not None]

    @property
    def lengths(self) -> list[Length]:
        """The lengths of all containers and axes."""
        return [axis.length for container in self.containers for axis in container.axes if axis.length]

    @property
    def reads_positions(self) -> bool:
        """Whether it matters where the boxes lie, and not only that they fit."""
        axes = (axis for container in self.containers for axis in container.axes)
        return bool(self.links) or any(axis.length or axis.rule is Rule.LISTED for axis in axes)

    def master_at(self, corners: Sequence[Ints]) -> Program:
        """Return the master with the terms of the links, for these corners of each shape, moved into its sides."""
        master, terms = self.master, np.zeros(self.master.matrix.height)
        for link in self.links:
            terms[link.row] += link.coefficient * corners[link.shape][:, link.axis].sum()
        return replace(master, row_lower=master.row_lower - terms, row_upper=master.row_upper - terms)


@record
class Arrangement:
    """A solution of a layout: the master's columns, and for each shape an array with one corner a row."""

    values: Floats
    corners: tuple[Ints, ...]


@record
class Capacity:
    """A row that every packing of one container obeys, whatever the master says (Fekete and Schepers, 2004).

    It is `sum(weights[shape] * count) <= limit`, times the in-use binary if the container has one. It rests on the
    shapes' extents and ranges, and on no type having more boxes than its `copies`.

    With an `axis`, which has a `Length`, the limit is for each unit of length: the right-hand side is `limit * (end -
    near)`, where no placement on that axis ends past `end`, and `end >= near`.
    """

    container: int
    weights: Mapping[int, float]
    limit: float
    axis: int | None = None
    near: int = 0


ListedRow: TypeAlias = tuple[Mapping[int, float], float]
"""A row `sum(weight * column) >= least`, as its weights by column and its least total."""
