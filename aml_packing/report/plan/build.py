"""From a load to its plan: true sizes, the model's data, and an order of loading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from aml_packing.arrays import Floats, Ints, mask
from aml_packing.messages import InputError
from aml_packing.packing.names import Subscript, natural, subscripts_of
from aml_packing.report.load import BoxPlace, ContainerUse, SolvedLoad
from aml_packing.report.plan.dates import dates
from aml_packing.report.plan.limits import Limit, find_limits
from aml_packing.report.plan.loading import (
    Bearing,
    falls,
    find_bearing,
    led_by,
    loading_order,
    moved_solution,
    over_air,
    ruled_axes,
)
from aml_packing.report.plan.measures import DIGITS, SizeData, measure, turned_poses
from aml_packing.report.plan.parameters import IndexValue, ModelParameters
from aml_packing.report.plan.records import Cuboid, LoadPlan, PlannedBox, Stowage, declared_name
from aml_packing.report.scene import lengths
from aml_packing.report.tables import FromTo

MOST_BOXES = 20_000
"""Ordering a container's boxes compares every pair."""


def load_plan(load: SolvedLoad) -> LoadPlan:
    """The plan of a load. Raises `InputError` if it has too many boxes."""
    if load.total > MOST_BOXES:
        text = f"a plan holds at most {MOST_BOXES:,} boxes, and this load has {load.total:,}"
        raise InputError("no-plan", text, hint="`solve --csv` gives the place of every box")
    return _Builder(load, ModelParameters(load.instance) if load.instance else None).plan()


class _Builder:
    def __init__(self, load: SolvedLoad, parameters: ModelParameters | None) -> None:
        self._load, self._parameters, self._values = load, parameters, load.cargo.values
        self._scene, self._poses = scene, poses = load.scene, load.poses
        self._of_boxes = [self._indices(scene.box_subscripts(box)) for box in range(len(poses.boxes))]
        known = [parameters.with_kinds(indices) if parameters else indices for indices in self._of_boxes]
        self._data = SizeData(scene, parameters, known)
        self._measures = measure(scene, poses, self._data)
        self._turned = mask(len(poses), turned_poses(scene, poses, self._measures.size, self._data))
        columns = poses.boxes.positions
        self._factors = scene.findings.normal.meaning.at(columns.ravel(), columns.ravel()).reshape(columns.shape)
        self._ruled_axes, self._variable = cache(partial(ruled_axes, scene)), cache(self._name_variable)

    def plan(self) -> LoadPlan:
        load, parameters = self._load, self._parameters
        stowages = self._at_rest([self._stowage(container) for container in load.containers])
        limits, general = self._limits()
        stowages = [replace(stowage, limits=found) for stowage, found in zip(stowages, limits, strict=True)]
        if grouping := self._grouping_parameter(stowages):
            values = [stowage.boxes[0].attributes[grouping] for stowage in stowages]
            named = (replace(s, name=str(v), subscripts={grouping: v}) for s, v in zip(stowages, values, strict=True))
            stowages = sorted(named, key=lambda stowage: natural(stowage.name))
        return LoadPlan(
            stowages=stowages,
            roomless=[
                (box.container, self._planned(box, self._indices(load.entered[box.pose])))
                for box in load.roomless
                if box.container
            ],
            unpaired=load.unpaired,
            left_behind=[self._planned(box, []) for box in load.roomless if not box.container],
            in_doubt=self._scene.has_ghosts,
            limits=general,
            declared=frozenset(parameters.instance.model.declarations if parameters else ()),
            geometry=self._data.geometry,
        )

    def _indices(self, subscripts: Sequence[Subscript]) -> list[IndexValue]:
        return self._parameters.indices(subscripts) if self._parameters else []

    def _grouping_parameter(self, stowages: list[Stowage]) -> str | None:
        """The parameter that names containers, as `machine` does in rows for `machine[i] = machine[j]`, or None."""
        if len(self._scene.names) < 2 or not stowages or stowages[0].subscripts:
            return None
        for name in stowages[0].boxes[0].attributes:
            values = [{box.attributes.get(name) for box in stowage.boxes} for stowage in stowages]
            if name in self._data.geometry and sum(map(len, values)) == len(set.union(*values) - {None}) == len(values):
                return name
        return None

    def _limits(self) -> tuple[list[list[Limit]], list[Limit]]:
        """The limits of each container in use, and those of no one container."""
        scene, containers = self._scene, self._load.containers
        if self._parameters is None or self._values is None:
            return [[] for _ in containers], []
        named = [self._indices(scene.containers[container.number].subscripts) for container in containers]
        container_sorts = {index.sort for indices in named for index in indices}
        box_sorts = {index.sort for indices in self._of_boxes for index in indices} - container_sorts
        limits = find_limits(self._parameters, box_sorts, scene.findings.normal.program, self._values)
        if len(scene.containers) == 1 and scene.bin_axes[scene.containers[0].packing] is None:
            return [limits], []
        general = [limit for limit in limits if not container_sorts or container_sorts - limit.sorts]
        return [[limit for limit in limits if limit.is_about(indices)] for indices in named], general

    def _at_rest(self, stowages: list[Stowage]) -> list[Stowage]:
        """The stowages with what hangs in mid-air let down, if the model allows that and the objective stays."""
        poses, containers = self._poses, self._load.containers
        dropped, columns = {}, []
        for at, (container, stowage) in enumerate(zip(containers, stowages, strict=True)):
            if not any(box.floating for box in stowage.boxes):
                continue
            pose, position = _arrays(container.boxes)
            spatial = self._scene.spatial_axes(poses.packing[pose[0]])
            axes = [spatial[axis] for axis in stowage.bearing]
            taken_up = np.stack([position - poses.before[pose], position + poses.after[pose]], axis=1)
            solids = np.concatenate([taken_up, self._obstacles_in(container)])[:, :, axes]
            most = np.pad((position - poses.low[pose])[:, axes[1]], (0, len(solids) - len(pose)))
            dropped[at] = np.zeros_like(position)
            dropped[at][:, axes[1]] = falls(solids[:, 0], solids[:, 1], most)[: len(pose)]
            columns.append(poses.positions[pose].ravel())
        if self._values is None or not any(fall.any() for fall in dropped.values()):
            return stowages
        shifts = -np.concatenate([fall.ravel() for fall in dropped.values()])
        positions = np.concatenate(columns) % self._scene.findings.normal.matrix.width
        values = moved_solution(self._scene.findings, self._values, positions, shifts, self._scene.obstacles.binaries)
        if values is None:
            return stowages
        self._values = values
        return [self._stowage(containers[at], dropped[at]) if at in dropped else s for at, s in enumerate(stowages)]

    def _obstacles_in(self, container: ContainerUse) -> Floats:
        """A container's obstacles by ends by axes, as the room that they deny to a box with its clearance."""
        found, width = self._scene.obstacles.found, self._poses.low.shape[1]
        ends = (np.array([each.near, each.far]) for each in found if each.container == container.number)
        obstacles = np.array([np.pad(end, ((0, 0), (0, width - end.shape[1]))) for end in ends]).reshape(-1, 2, width)
        if (numbering := self._scene.bin_axes[self._scene.containers[container.number].packing]) is None:
            return obstacles
        box = container.boxes[0]
        near, far = obstacles[:, :, numbering].T
        middle = (box.position - self._poses.before[box.pose])[numbering] + 0.5
        return obstacles[(near < middle) & (middle < far)]

    def _stowage(self, container: ContainerUse, fall: Floats | None = None) -> Stowage:
        """A container's plan, without its limits. Its boxes lie lower by `fall`, which is boxes by axes."""
        scene, measures, number = self._scene, self._measures, container.number
        view, (pose, position) = scene.containers[number], _arrays(container.boxes)
        fall = np.zeros_like(position) if fall is None else fall
        position, axes, box_numbers = position - fall, scene.spatial_axes(view.packing), self._poses.box[pose]
        start = (position - measures.before[pose])[:, axes]
        end, scale = start + measures.size[pose][:, axes], self._scale(box_numbers)[axes]
        context = self._indices(container.subscripts)
        moved = (box._replace(position=at) for box, at in zip(container.boxes, position, strict=True))
        boxes = [self._planned(box, context) for box in moved]
        time, release, due = self._time_axis(pose, axes, boxes)
        is_open = view.open[axes] | (np.arange(len(axes)) == time)

        def walls(near: Floats, far: Floats) -> Cuboid:
            near, far = near[number, axes], far[number, axes]
            near, far = np.where(np.isinf(near), start.min(axis=0), near), np.where(is_open, end.max(axis=0), far)
            return _cuboid(near * scale, far * scale)

        usable = walls(measures.near, measures.far)
        bearing, door = self._bearing(number, axes, usable) if time is None else led_by(time, len(axes))
        ends = np.stack([start[:, bearing], end[:, bearing]])
        if door == "near":
            ends[:, :, 0] = -ends[::-1, :, 0]
        order, blocked = loading_order(*ends)
        if time is not None:
            order = order[np.argsort(start[order, time], kind="stable")]
        obstacles = measures.true_obstacles(number, self._obstacles_in(container))[:, :, axes]
        floating = overhanging = np.zeros(len(boxes), dtype=bool)
        parts = self._poses.parts[pose][..., axes]
        if len(axes) == 3 and time is None and not parts.any():
            solids = np.concatenate([np.stack([start, end], axis=1), obstacles])[:, :, bearing]
            floor, gap = (table[number, axes[bearing[1]]] for table in (measures.near, measures.clearance))
            floating, overhanging = over_air(solids[:, 0], solids[:, 1], floor, gap)
        boxes = [
            replace(
                boxes[at],
                spans=_cuboid(start[at] * scale, end[at] * scale),
                parts=tuple(
                    _cuboid((start[at] + offset) * scale, (start[at] + offset + size) * scale)
                    for offset, size in parts[at]
                    if size.all()
                ),
                turned=bool(self._turned[pose[at]]),
                release=_date(release[at] * scale[bearing[0]]),
                due=_date(due[at] * scale[bearing[0]]),
                blocked=bool(blocked[at]),
                floating=bool(floating[at]),
                overhanging=bool(overhanging[at] and not floating[at]),
                lowered=bool(fall[at].any()),
            )
            for at in order
        ]
        described = self._parameters.describe(context) if self._parameters else {}
        return Stowage(
            name=container.name,
            subscripts=self._parameters.container_headings(context) if self._parameters else {},
            axes=tuple(self._variable(int(box_numbers[0]), axis) for axis in axes),
            bearing=bearing,
            door=door,
            timed=time is not None,
            walls=walls(measures.outer_near, measures.outer_far),
            usable=usable,
            clearance=lengths(measures.clearance[number, axes] * scale),
            obstacles=tuple(_cuboid(*(sides * scale)) for sides in obstacles),
            boxes=boxes,
            attributes={name: value for name, value in described.items() if name == declared_name(name)},
        )

    def _planned(self, box: BoxPlace, context: Sequence[IndexValue]) -> PlannedBox:
        """A box with its data and its position, in the container that `context` indexes."""
        positions = dict(self._positions(int(self._poses.box[box.pose]), box.position)) if box.container else {}
        if self._parameters is None:
            return PlannedBox(box.name, {"box": box.name}, {}, positions)
        indices = self._indices(self._load.subscripts(box))
        described = self._parameters.describe([index for index in indices if index not in context] or indices, context)
        return PlannedBox(box.name, self._parameters.box_headings(indices) or {"box": box.name}, described, positions)

    def _positions(self, box: int, position: Floats) -> Iterator[tuple[str, float]]:
        """The model's variables for a box's place: its position, and any far corner that an equation ties to that."""
        normal, (names, number) = self._scene.findings.normal, self._scene.locate(box)
        columns = self._poses.boxes.positions[box, : len(names.axes)].tolist()
        values = lengths(position * self._factors[box])
        yield from ((self._variable(box, axis), values[axis]) for axis in range(len(columns)))
        if self._values is None:
            return
        for column in (c for at in columns for c in normal.meaning.transposed.row(at)[0].tolist() if c != at):
            terms, factors = normal.meaning.row(column)
            if factors[~normal.binary[terms]].tolist() == [1] and (name := names.variable(column, number)):
                indices = self._indices(subscripts_of(normal.program.column_labels, column))
                if set(self._of_boxes[box]) <= set(indices):
                    yield name, lengths(self._values[[column]])[0]

    def _name_variable(self, box: int, axis: int) -> str:
        names, number = self._scene.locate(box)
        return names.variable(int(self._poses.boxes.positions[box, axis]), number) or names.axes[axis]

    def _scale(self, boxes: Ints) -> Floats:
        """By axis, what turns the normal form's lengths into the model's. A matrix's columns may be rescaled."""
        factors = self._factors[boxes]
        return np.where((factors == factors[0]).all(axis=0) & (factors[0] > 0), factors[0], 1)

    def _time_axis(self, pose: Ints, axes: list[int], boxes: list[PlannedBox]) -> tuple[int | None, Floats, Floats]:
        """Which of a container's axes is time, if any, and the release and due dates of the boxes in these poses.

        A lone axis is time. So is one on which the data releases the boxes, unless boxes turn.
        """
        none, poses = np.full(len(pose), np.nan), self._poses
        if self._values is not None and not self._turned.any():
            point = self._scene.findings.normal.point(self._values)
            everywhere = np.flatnonzero((poses.packing == poses.packing[pose[0]]) & (self._load.cargo.counts > 0))
            here = np.searchsorted(everywhere, pose)
            for at, axis in enumerate(axes):
                before, size = self._measures.before[everywhere, axis], self._measures.size[everywhere, axis]
                release, due = dates(self._scene, point, poses.positions[everywhere, axis], before, size)
                released = zip(np.round(release[here], DIGITS).tolist(), boxes, strict=True)
                is_given = [date in box.attributes.values() for date, box in released if not np.isnan(date)]
                if len(axes) == 1 or (is_given and all(is_given)):
                    return at, release[here], due[here]
        return (0 if len(axes) == 1 else None), none, none

    def _bearing(self, number: int, axes: list[int], usable: Cuboid) -> Bearing:
        held = self._poses.container == number
        forbidden, weighed = self._ruled_axes(self._scene.containers[number].packing)
        sizes = np.round(self._measures.size[held][:, axes], DIGITS)
        return find_bearing(np.diff(usable).ravel(), self._poses.box[held], sizes, forbidden[:, :, axes], weighed[axes])


def _arrays(boxes: Sequence[BoxPlace]) -> tuple[Ints, Floats]:
    """The boxes' poses and positions."""
    return np.array([box.pose for box in boxes]), np.array([box.position for box in boxes])


def _cuboid(start: Floats, end: Floats) -> Cuboid:
    return tuple(map(FromTo, lengths(start), lengths(end)))


def _date(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 9) + 0.0
