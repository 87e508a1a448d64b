"""The packings of a model as a person would see them: named boxes, and containers with walls."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, distinct, grouped, mask
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.layout import Length
from aml_packing.packing.names import PackingNames, Subscript
from aml_packing.packing.presolve.lengths import find_lengths
from aml_packing.packing.presolve.poses import list_poses, rest_rows
from aml_packing.packing.presolve.rules.obstacles import Obstacles, find_obstacles
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.packing import Findings, rows_of
from aml_packing.packing.recognition.proof.shared import find_copies
from aml_packing.records import record


@record
class ContainerView:
    """A container. Along each axis, lengths are shown from `origin`, and the walls are at `near` and `far` from it.

    An axis is `open` if it has no far wall, if a variable measures how far the boxes reach, or if it is the
    only one and has room for every box, as a schedule's horizon does.
    """

    name: str
    subscripts: list[Subscript]
    """Those of its packing, and then its own: a lane, a day and a truck, say."""
    packing: int
    origin: Floats
    near: Floats
    far: Floats
    open: Bools


class Scene(PackingNames):
    """A model's packings. Boxes and containers are numbered as in `poses`, across all packings.

    A piece is a box with parts, which has the size of its bounding box.
    """

    def __init__(self, findings: Findings) -> None:
        findings = replace(findings, packings=tuple(packing.outlined for packing in findings.packings))
        poses = list_poses(findings.normal, findings.packings)
        super().__init__(findings.normal.program.column_labels, findings.packings, poses)
        self.findings = findings

    @cached_property
    def item(self) -> Ints:
        """For each box, the first box that stands for the same thing in the world.

        A model may give a thing a position in each container, or on each leg of its way. Such boxes exclude each
        other, or have one name and a row that is about them alone. In an open shop they share their position.
        """
        normal, boxes = self.findings.normal, self.poses.boxes
        every = np.arange(len(boxes))
        if len(self.names) == 1:
            return every
        name = np.unique([self.box_name(box) for box in range(len(boxes))], return_inverse=True)[1]
        read = normal.touch.pattern().times(boxes.binaries.transposed)
        strangers = read.count(name[read.columns] != name[read.columns[read.starts[read.rows]]])
        ties = Sparse.stack([read.where(strangers[read.rows] == 0), boxes.holders])
        others = np.append(ties.columns[ties.starts[ties.rows]], find_copies(normal, self.findings.packings))
        return components(len(boxes), np.append(ties.columns, every), others)

    @property
    def item_count(self) -> int:
        """How many things in the world the boxes stand for."""
        return int(self.poses.boxes.copies[distinct(self.item)].sum())

    @cached_property
    def bin_axes(self) -> list[int | None]:
        """For each packing, the axis that numbers containers: the one integer axis on which every box is 1 long."""
        poses, result = self.poses, []
        for number, packing in enumerate(self.findings.packings):
            axes = packing.positions.shape[1]
            flat = np.isclose(poses.extent[(poses.packing == number) & poses.inside, :axes], 1).all(axis=0)
            found = np.flatnonzero(flat & self.findings.normal.integer[packing.positions].all(axis=0)).tolist()
            result.append(found[-1] if axes > 1 and (len(found) == 1 or (found and axes == MOST_AXES)) else None)
        return result

    @property
    def has_ghosts(self) -> bool:
        """Whether a box outside every container may be packed all the same, being flat or free to overlap."""
        solid = mask(len(self.poses.boxes), self.poses.box[self.poses.inside])
        return not solid.all() or any(packing.doubts for packing in self.findings.packings)

    def spatial_axes(self, packing: int) -> list[int]:
        """A packing's axes, but for one that numbers containers."""
        return [axis for axis in range(self.poses.boxes.dimensions[packing]) if axis != self.bin_axes[packing]]

    def axis_names(self, packing: int) -> list[str]:
        names = self.names[packing].axes
        return [names[axis] for axis in self.spatial_axes(packing)]

    @cached_property
    def rest_rows(self) -> Ints:
        """The rows that say more than the pair rows and the boxes' states do."""
        return rest_rows(self.findings.normal, self.poses, rows_of(self.findings.packings))

    @cached_property
    def length_columns(self) -> dict[tuple[int, int], Length]:
        """By container and axis, the variables that measure how far the boxes reach."""
        return find_lengths(self.findings, self.poses, self.rest_rows)

    @cached_property
    def obstacles(self) -> Obstacles:
        return find_obstacles(self.findings, self.poses, self.rest_rows)

    @cached_property
    def containers(self) -> list[ContainerView]:
        """Every container, in the order of the poses' container numbers."""
        held = grouped(self.poses.container, len(self.container_names))
        return [self._container(*name, number, held[number]) for number, name in enumerate(self.container_names)]

    def _container(self, name: str, subscripts: list[Subscript], number: int, held: Ints) -> ContainerView:
        """The container that holds these poses.

        A position less `before` is a corner only up to a constant, so lengths are shown from the near wall. Times are
        the exception. If positions are starts or ends, and there is one axis or the boxes share no wall on it, the
        model's own coordinates are kept.
        """
        poses = self.poses.take(held)
        packing, first = int(poses.packing[0]), poses.low - poses.before
        near, far = first.min(axis=0), (poses.high + poses.after).max(axis=0)
        at_an_end = (poses.before == 0).all(axis=0) | (poses.after == 0).all(axis=0)
        timed = len(self.spatial_axes(packing)) == 1 and self.bin_axes[packing] is None
        walled = np.isclose(first, near).all(axis=0) & (not timed)
        origin = np.where(np.isinf(near) | (at_an_end & ~walled), 0, near)
        measured = np.array([(number, axis) in self.length_columns for axis in range(MOST_AXES)])
        horizon = timed & (far - near >= poses.boxes.copies[poses.box] @ poses.extent)
        is_open = measured | horizon | np.isinf(far - near)
        return ContainerView(name, subscripts, packing, origin, near - origin, far - origin, is_open)


def lengths(values: Floats) -> tuple[float, ...]:
    """The values as plain floats, without the dust that subtracting decimals leaves."""
    return tuple((np.round(values, 9) + 0.0).tolist())
