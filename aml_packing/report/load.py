"""A solution's boxes by container, under the model's names. Every table, CSV file and page is a view of this.

Lengths here are the room that a box takes, clearance included, from the near wall. `plan` adds the true ones.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from math import prod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, Member, distinct, grouped, mask, member
from aml_packing.packing.names import Subscript, by_member, label, natural, subscripts_of, without
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.records import record
from aml_packing.report.scene import Scene, lengths
from aml_packing.report.tables import FromTo
from aml_packing.solutions.cargo import Cargo

if TYPE_CHECKING:
    from aml_packing.model.evaluation.instance import Instance

MOST_LISTED = 2000
"""A load of more boxes than this is summed up from its counts."""

_AT_ONCE = 1024


class BoxPlace(NamedTuple):
    """A box and where it is. One that takes up no room has no `spans`, and one that is left out no `container`."""

    name: str
    pose: int
    copy: Member | None
    """Which member it is, where a listed box stands for many."""
    position: Floats
    container: str
    spans: tuple[FromTo, ...]


@record
class ContainerUse:
    """A container in use. An open side ends where the boxes do, or has no size if they are not listed."""

    name: str
    subscripts: list[Subscript]
    number: int
    """Among the scene's containers."""
    size: tuple[float | None, ...]
    count: int
    volume: float
    boxes: list[BoxPlace]

    @property
    def fill(self) -> float | None:
        return None if None in self.size else self.volume / prod(filter(None, self.size))


class SolvedLoad:
    """The boxes of a solution. A matrix has no `instance`.

    `total` and `placed` count things, each once however many of the model's boxes stand for it.
    """

    def __init__(self, cargo: Cargo, instance: Instance | None) -> None:
        self.cargo, self.instance, self.scene = cargo, instance, Scene(cargo.findings)
        self._labels = cargo.findings.normal.program.column_labels
        high, self._choices = _chosen_walls(cargo)
        self.poses = poses = replace(cargo.poses, high=high)
        outside = np.flatnonzero(~poses.inside & (cargo.counts > 0)).tolist()
        self.entered = {pose: found for pose in outside if (found := self._container_entered(pose))}
        """The poses that are in a container but meet no other box there, with that container's subscripts."""
        item, is_taken = self.scene.item, poses.inside & (cargo.counts > 0)
        is_taken[list(self.entered)] = True
        is_left = (item == np.arange(len(item))) & ~mask(len(item), item[poses.box[is_taken]])
        left_out = ~is_taken & (is_left | (poses.boxes.copies > 1))[poses.box]
        self._shown = left_out | is_taken & self._machines()[poses.packing]
        self.total = self.scene.item_count
        self.placed = self.total - int(cargo.counts[left_out].sum())

    @property
    def huge(self) -> bool:
        """Whether there are too many boxes to list."""
        return self.total > MOST_LISTED

    def boxes(self) -> Iterator[BoxPlace]:
        """Every box, a few at a time, so that the first of millions come at once."""
        scene, poses = self.scene, self.poses
        axes = [scene.spatial_axes(view.packing) for view in scene.containers]
        origins = np.array([view.origin for view in scene.containers])
        for batch in self.cargo.batches():
            shown = np.flatnonzero(self._shown[batch.poses])
            for part in (shown[first : first + _AT_ONCE] for first in range(0, len(shown), _AT_ONCE)):
                taken, positions = batch.poses[part], batch.positions[part]
                corners = positions - poses.before[taken] - origins[poses.container[taken]]
                ends = corners + poses.before[taken] + poses.after[taken]
                starts, stops = ((np.round(side, 9) + 0.0).tolist() for side in (corners, ends))
                for at, pose in enumerate(taken.tolist()):
                    box, number = int(poses.box[pose]), int(poses.container[pose])
                    is_copy = poses.boxes.copies[box] > 1
                    copy = member(batch.members[part[at]]) if batch.members is not None and is_copy else None
                    name = scene.box_name(box) if copy is None else str(copy)
                    if number >= 0:
                        spans = tuple(FromTo(starts[at][axis], stops[at][axis]) for axis in axes[number])
                        yield BoxPlace(
                            name, pose, copy, positions[at], self._container_name(number, positions[at]), spans
                        )
                    elif pose in self.entered:
                        packing = f"{self._packing_name(box)}/" if len(scene.names) > 1 else ""
                        yield BoxPlace(name, pose, copy, positions[at], packing + label(self.entered[pose]), ())
                    else:
                        yield BoxPlace(self._full_name(box, name), pose, copy, positions[at], "", ())

    @cached_property
    def listed(self) -> list[BoxPlace]:
        """Every box: by name, or on a single axis as they follow each other."""
        return sorted(self.boxes(), key=lambda box: (box.spans if len(box.spans) == 1 else (), natural(box.name)))

    @property
    def roomless(self) -> list[BoxPlace]:
        """The boxes that take up no room, those that are left out among them."""
        return [box for box in self.listed if not box.spans]

    @cached_property
    def containers(self) -> list[ContainerUse]:
        """The containers in use, by name, each with its boxes."""
        held: dict[tuple[int, str], list[BoxPlace]] = {}
        for box in self.listed:
            if box.spans:
                held.setdefault((int(self.poses.container[box.pose]), box.container), []).append(box)
        return [self._in_use(*key, held[key]) for key in sorted(held, key=lambda key: natural(key[1]))]

    def counted_containers(self) -> list[ContainerUse]:
        """The containers in use, without their boxes.

        Counts show no positions, so a container number is an axis here.
        """
        poses, counts, found = self.poses, self.cargo.counts, []
        for number, view in enumerate(self.scene.containers):
            held, axes = poses.container == number, poses.boxes.dimensions[view.packing]
            volume = float(counts[held] @ poses.extent[held, :axes].prod(axis=1))
            size = tuple(
                None if view.open[at] else side for at, side in enumerate(lengths(view.far - view.near)[:axes])
            )
            if count := int(counts[held].sum()):
                found.append(ContainerUse(view.name, view.subscripts, number, size, count, volume, []))
        return found

    def subscripts(self, box: BoxPlace) -> list[Subscript]:
        """The subscripts of a box's position. A thing that is left out of several packings has none of theirs."""
        number, sample = int(self.poses.box[box.pose]), self.cargo.findings.normal.sample
        found = self.scene.box_subscripts(number)
        if box.copy is not None and sample:
            place = sample.member_subscript[found[0].variable]
            listed = subscripts_of(self._labels, int(self.poses.boxes.positions[number, 0]))[place]
            return [subscript._replace(member=box.copy) if subscript == listed else subscript for subscript in found]
        if not box.container and self._is_one_of_several[number]:
            return [s for s in found if s not in self.scene.packing_subscripts[self.poses.boxes.packing[number]]]
        return found

    @cached_property
    def unpaired(self) -> list[str]:
        """The positions in use that are in no packing, such as that of an order's only box. No row shows its size."""
        if self.cargo.values is None:
            return []
        normal, positions = self.cargo.findings.normal, self.poses.boxes.positions
        is_read = normal.program.matrix.transposed.lengths > 0
        names: dict[str, None] = {}
        for family in self._labels.holding(positions[:, 0]):
            first = int(np.argmax((positions[:, 0] >= family.start) & (positions[:, 0] < family.stop)))
            places = [subscript.place for subscript in self.scene.box_subscripts(first)]
            for column in np.setdiff1d(np.arange(family.start, family.stop), positions).tolist():
                if is_read[column] and not normal.substituted[column]:
                    names[label(s for s in subscripts_of(self._labels, column) if s.place in places)] = None
        if not names:
            return []
        boxes = {label(self.scene.box_subscripts(box)) for box in range(len(positions))}
        return [name for name in names if name not in boxes]

    def _machines(self) -> Bools:
        """The packings to show: all, but in an open shop, where an operation is in its job too, only the machines.

        They are those that one subscript names, the last that will do, and which hold every position once.
        """
        boxes, named = self.poses.boxes, self.scene.packing_subscripts
        if not boxes.shared.any():
            return np.ones(len(named), dtype=bool)
        places = sorted({subscripts[0].place for subscripts in named if subscripts}, reverse=True)
        for place in places:
            chosen = np.array([[subscript.place for subscript in subscripts] == [place] for subscripts in named])
            if np.array_equal(np.sort(boxes.positions[chosen[boxes.packing], 0]), distinct(boxes.positions[:, 0])):
                return chosen
        return np.ones(len(named), dtype=bool)

    @cached_property
    def _is_one_of_several(self) -> Bools:
        return np.bincount(self.scene.item)[self.scene.item] > 1

    def _full_name(self, box: int, name: str) -> str:
        """The name of a box that is in no container, with that of its packing where the name alone is not enough."""
        packing = self.scene.packing_subscripts[self.poses.boxes.packing[box]]
        return f"{self._packing_name(box)}/{name}" if packing and not self._is_one_of_several[box] else name

    def _packing_name(self, box: int) -> str:
        names, number = self.scene.locate(box)
        subscripts, packing = names.packing_of(number), self.poses.boxes.packing[box]
        return self.scene.packing_name(packing) if subscripts == names.packing else label(subscripts)

    def _container_name(self, number: int, position: Floats) -> str:
        view = self.scene.containers[number]
        axis = self.scene.bin_axes[view.packing]
        if axis is None:
            return view.name
        numbered = str(round(position[axis]))
        return f"{view.name}/{numbered}" if len(self.scene.containers) > 1 else numbered

    def _container_entered(self, pose: int) -> list[Subscript]:
        """The subscripts of the container that the binaries of a pose without room put it in, if they do."""
        slots = self._container_slots.get(int(self.poses.packing[pose]), ())
        binaries = (subscripts_of(self._labels, column) for column in self.poses.settings.row(pose)[0].tolist())
        return next(filter(None, ([s for s in found if (s.variable, s.place) in slots] for found in binaries)), [])

    @cached_property
    def _container_slots(self) -> dict[int, set[tuple[str, int]]]:
        """By packing, the variables and places of the subscripts that name its containers."""
        return {view.packing: {(s.variable, s.place) for s in view.subscripts} for view in self.scene.containers}

    def _in_use(self, number: int, name: str, boxes: list[BoxPlace]) -> ContainerUse:
        poses, view, spans = self.poses, self.scene.containers[number], np.array([box.spans for box in boxes])
        axes, held = self.scene.spatial_axes(view.packing), poses.container == number
        near = np.where(np.isinf(view.near[axes]), spans[:, :, 0].min(axis=0), view.near[axes])
        wall = (poses.high[held] + poses.after[held]).max(axis=0) - view.origin
        far = np.where(view.open[axes], spans[:, :, 1].max(axis=0), wall[axes])
        chosen = subscripts_of(self._labels, self._choices[number]) if number in self._choices else []
        subscripts = [*view.subscripts, *without(chosen, view.subscripts, by_member)]
        volume = float(np.diff(spans).prod(axis=1).ravel() @ poses.solidity[[box.pose for box in boxes]])
        is_numbered = self.scene.bin_axes[view.packing] is not None
        return ContainerUse(
            name, [] if is_numbered else subscripts, number, lengths(far - near), len(boxes), volume, boxes
        )


def _chosen_walls(cargo: Cargo) -> tuple[Floats, dict[int, int]]:
    """Each pose's highest position within the walls that the solution chooses, and by container the binary that did.

    An order's carton from a catalogue has such walls. Each is a row for every box of the container, which holds its
    position down by binaries that all share.
    """
    normal, poses, high, choices = cargo.findings.normal, cargo.poses, cargo.poses.high.copy(), dict[int, int]()
    if cargo.values is None:
        return high, choices
    point, wide = normal.point(cargo.values), normal.wide
    is_bound = (wide.lengths == 1) & (wide.count(wide.values > 0) == 1) & ~normal.summed
    is_bound &= ~mask(len(is_bound), rows_of(cargo.findings.packings))
    slack = np.where((normal.guards < 0) | (point[normal.guards] > 0.5), normal.rhs - normal.matrix @ point, np.inf)

    @cache
    def walls_of(positions: tuple[int, ...]) -> tuple[Ints, Floats] | None:
        """The binaries that hold all these positions down, and by column how high those let it be."""
        rows = normal.rows_with(np.array(positions))
        rows = rows[is_bound[rows]]
        bounds, read = wide.take(rows), normal.touch.take(rows)
        readings = distinct(read.columns * len(point) + bounds.columns[read.rows]) // len(point)
        columns, readers = np.unique(readings, return_counts=True)
        shared = columns[(readers == len(positions)) & normal.binary[columns]]
        is_wall = read.count(np.isin(read.columns, shared)) > 0
        if not is_wall.any():
            return None
        highest = np.full(len(point), np.inf)
        np.minimum.at(highest, bounds.columns[is_wall], (point[bounds.columns] + slack[rows] / bounds.values)[is_wall])
        return shared, highest

    for number, held in enumerate(grouped(poses.container, int(poses.container.max()) + 1)):
        placed, boxes = held[cargo.counts[held] > 0], distinct(poses.box[held])
        if not len(placed):
            continue
        for axis in range(poses.boxes.dimensions[poses.packing[placed[0]]]):
            if (found := walls_of(tuple(poses.boxes.positions[boxes, axis].tolist()))) is None:
                continue
            shared, highest = found
            wall = (highest[poses.positions[placed, axis]] + poses.after[placed, axis]).max()
            high[held, axis] = np.minimum(high[held, axis], wall - poses.after[held, axis])
            if len(chosen := shared[point[shared] > 0.5]) == 1:
                choices[number] = int(chosen[0])
    return high, choices
