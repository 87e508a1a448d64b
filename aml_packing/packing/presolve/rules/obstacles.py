"""Fixed obstacles: a defect in a board, a wheel arch, a pillar, a machine's downtime.

A model states one by a disjunction for each box, with binaries that nothing else reads. In each of the box's poses,
every setting of them leaves it a range. If those ranges are the half-spaces around one region, the box must avoid that
region. If it is the same region for all that a container may hold, it is a box that stands there from the start. The
region is found in the space that boxes occupy, so it comes out right whatever clearance it has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from operator import sub
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints, components, distinct, grouped, mask
from aml_packing.model.linear.binaries import assignments
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.pieces import uncovered
from aml_packing.packing.geometry.points import union
from aml_packing.packing.geometry.shapes import PiecePart, Shape
from aml_packing.packing.layout import ItemType, Pose, Rule
from aml_packing.packing.presolve.plan import NotProvenError, Obstacle, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Findings, UnfaithfulSampleError
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED

_MOST_BINARIES = 8
_MOST_NONZEROS = 3_000_000
"""A sample does not show obstacles. A model with more non-zeros is not built whole for the sake of them."""


@record
class Obstacles:
    """The obstacles that were `found`. Their `rows` hold for some `binaries` exactly if no box overlaps one."""

    found: tuple[Obstacle, ...]
    rows: Ints
    binaries: Ints


class _Disjunction(NamedTuple):
    """Rows that bound one box's position, and the binaries that choose among them."""

    box: int
    rows: Ints
    binaries: Ints


class _Region(NamedTuple):
    """What a disjunction keeps one pose out of. A side that it offers no way past is infinite."""

    disjunction: int
    pose: int
    near: Floats
    far: Floats


def fix_obstacles(reduced: Reduced, rest: Presolver) -> Plan:
    """Take the obstacles in place of their rows and binaries, which go as those of the pairs do."""
    obstacles, sample = find_obstacles(reduced.findings, reduced.poses, reduced.rows), reduced.normal.sample
    if len(obstacles.rows) and sample and sample.whole_size.nonzeros <= _MOST_NONZEROS:
        raise UnfaithfulSampleError
    if len(obstacles.rows) and not sample:
        first, *others = reduced.packings
        rows, binaries = np.append(first.rows, obstacles.rows), np.append(first.pair_binaries, obstacles.binaries)
        fixed = replace(
            reduced,
            packings=[replace(first, rows=rows, pair_binaries=binaries), *others],
            rows=reduced.rows[~np.isin(reduced.rows, obstacles.rows)],
            obstacles=obstacles.found,
        )
        with suppress(NotProvenError):
            return rest(fixed.finished_by(_with_fixed_boxes))
    return rest(reduced)


def _with_fixed_boxes(plan: Plan) -> Plan:
    """Add a last shape and type for each box of an obstacle. It is there whenever its container is used."""
    layout = plan.layout
    model, shapes, types, containers = Extension(layout.master), list(_fixed_shapes(plan)), [], list(layout.containers)
    for number, shape in enumerate(shapes, len(layout.shapes)):
        container = containers[shape.container]
        poses = [Pose(int(model.columns(1, 0, 1, integer=True)[0]), number)]
        if container.in_use is not None:
            model.row([poses[0].column, container.in_use], [1, -1], 0, 0)
            poses.append(Pose(int(model.columns(1, 0, 1, integer=True)[0]), None))
        model.row([pose.column for pose in poses], 1, 1, 1)
        types.append(ItemType(1, tuple(poses)))
        axes = (
            replace(axis, points=union([axis.points, np.array([at])])) if axis.rule is Rule.LISTED else axis
            for axis, at in zip(container.axes, shape.low, strict=True)
        )
        containers[shape.container] = replace(container, axes=tuple(axes))
    layout = replace(
        layout,
        master=model.program(),
        containers=tuple(containers),
        shapes=(*layout.shapes, *shapes),
        types=(*layout.types, *types),
    )
    return replace(plan, layout=layout)


def _fixed_shapes(reduced: Reduced) -> Iterator[Shape]:
    """Yield disjoint boxes that cover the obstacles, rounded outwards, which is the same to boxes on a lattice."""
    placed: dict[int, list[PiecePart]] = defaultdict(list)
    for obstacle in reduced.obstacles:
        lattices = [reduced.lattice(obstacle.packing, axis) for axis in range(len(obstacle.near))]
        near = tuple(int(lattice.floor(at)) for lattice, at in zip(lattices, obstacle.near, strict=True))
        far = tuple(int(lattice.ceil(at)) for lattice, at in zip(lattices, obstacle.far, strict=True))
        parts = uncovered(PiecePart(near, tuple(map(sub, far, near))), placed[obstacle.container])
        placed[obstacle.container] += parts
        for corner, extent in parts:
            yield Shape(obstacle.container, extent, corner, corner)


def find_obstacles(findings: Findings, poses: Poses, rows: Ints) -> Obstacles:
    """Return the obstacles that some of these rows state."""
    normal, noise = findings.normal, max(packing.noise for packing in findings.packings)
    disjunctions = list(_disjunctions(normal, poses, rows))
    regions: dict[int, list[_Region]] = defaultdict(list)
    unexplained = np.zeros(len(disjunctions), dtype=bool)
    for number, disjunction in enumerate(disjunctions):
        for pose, lows, highs in _ranges(normal, poses, disjunction, noise):
            sides = _around(poses.low[pose], poses.high[pose], lows, highs, noise)
            if sides is None:
                unexplained[number] = True
                continue
            region = _Region(number, pose, sides[0] + poses.after[pose], sides[1] - poses.before[pose])
            if _barred(poses, pose, region.near, region.far, noise) is not None:
                regions[int(poses.container[pose])].append(region)

    # A box that is left out may have to keep clear too. It rests at its lowest position unless another row reads that.
    others = normal.touch.take(np.setdiff1d(rows, np.concatenate([rows[:0], *(each.rows for each in disjunctions)])))
    read = mask(others.width, others.columns) | (normal.cost != 0)
    for region in regions.pop(OUTSIDE, ()):
        low = poses.low[region.pose]
        clear = ((low <= region.near + noise) | (low >= region.far - noise)).any() and np.isfinite(low).all()
        unexplained[region.disjunction] |= not clear or read[poses.positions[region.pose]].any()

    found = []
    for container, barred in regions.items():
        obstacles, left = _common(poses, container, barred, noise)
        unexplained[[region.disjunction for region in left]] = True
        packing = int(poses.packing[barred[0].pose])
        axes = slice(poses.boxes.dimensions[packing])
        found += [Obstacle(packing, container, region.near[axes], region.far[axes]) for region in obstacles]
    explained = [disjunction for disjunction, left_over in zip(disjunctions, unexplained, strict=True) if not left_over]
    return Obstacles(
        tuple(found),
        np.concatenate([rows[:0], *(disjunction.rows for disjunction in explained)]),
        np.concatenate([rows[:0], *(disjunction.binaries for disjunction in explained)]),
    )


def _disjunctions(normal: Normal, poses: Poses, rows: Ints) -> Iterator[_Disjunction]:
    """Yield small sets of binaries, free of cost, whose rows read one box and bound one coordinate at most."""
    boxes, part = poses.boxes, normal.touch.take(rows)
    owner, is_free_binary = boxes.owner, normal.binary & (normal.cost == 0) & (normal.lower <= normal.upper)
    spare = part.where((normal.binary & (owner < 0))[part.columns])
    root = components(part.width, spare.columns, spare.columns[spare.starts[spare.rows]])
    label = np.full(len(rows), -1)
    label[spare.rows] = root[spare.columns]
    placing = distinct(label[(part.count(boxes.is_position[part.columns]) > 0) & (label >= 0)])
    of_row = np.where(np.isin(label, placing), np.searchsorted(placing, label), -1)
    for stating in (rows[at] for at in grouped(of_row, len(placing))):
        columns = distinct(normal.touch.take(stating).columns)
        binaries, (box, *others) = columns[owner[columns] < 0], distinct(owner[columns][owner[columns] >= 0])
        if others or len(binaries) > _MOST_BINARIES or not is_free_binary[binaries].all():
            continue
        is_private = len(normal.rows_with(binaries)) == len(stating)
        if is_private and (normal.wide.lengths[stating] <= 1).all() and not normal.summed[stating].any():
            yield _Disjunction(int(box), stating, binaries)


def _ranges(normal: Normal, poses: Poses, choice: _Disjunction, noise: float) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield each pose of the box, with the bounds on its position under each setting that the rows allow."""
    part, guards = normal.matrix.take(choice.rows), normal.guards[choice.rows]
    positions = poses.boxes.positions[choice.box]
    no_rows = np.zeros((0, len(choice.binaries))), np.zeros(0)
    settings = assignments(*no_rows, normal.lower[choice.binaries], normal.upper[choice.binaries])
    columns = distinct(np.append(normal.touch.take(choice.rows).columns, positions))
    dense, at = part.dense(columns), np.searchsorted(columns, choice.binaries)
    slopes = dense[:, np.searchsorted(columns, positions)]
    whole, logic = normal.integer[positions] & (positions != NOWHERE), ~slopes.any(axis=1)
    for pose in poses.of_box(choice.box).tolist():
        values = poses.settings.take(np.array([pose])).dense(columns).repeat(len(settings), axis=0)
        values[:, at] = settings
        off = (guards >= 0) & (values[:, np.searchsorted(columns, guards)] == 0)
        room = np.where(off, np.inf, normal.rhs[choice.rows] - values @ dense.T)
        room = room[(room[:, logic] >= -ACCUMULATED).all(axis=1)]
        limits = room[:, :, None] / np.where(slopes == 0, 1, slopes)
        lows = np.where(slopes < 0, limits, -np.inf).max(axis=1)
        highs = np.where(slopes > 0, limits, np.inf).min(axis=1)
        yield pose, np.where(whole, np.ceil(lows - noise), lows), np.where(whole, np.floor(highs + noise), highs)


def _around(low: Floats, high: Floats, lows: Floats, highs: Floats, noise: float) -> tuple[Floats, Floats] | None:
    """Return the near and far side of the open box of positions that a pose's ranges leave out, from `low` to `high`.

    `lows` and `highs` are those ranges, as settings by axes. None if they leave out anything but one box.
    """
    raises, lowers = lows > low + noise, highs < high - noise
    sides = raises.sum(axis=1) + lowers.sum(axis=1)
    if (sides == 0).any():
        return high, low
    below = np.where(lowers & (sides == 1)[:, None], highs, -np.inf).max(axis=0, initial=-np.inf)
    above = np.where(raises & (sides == 1)[:, None], lows, np.inf).min(axis=0, initial=np.inf)
    empty = np.maximum(lows, low) > np.minimum(highs, high) + noise
    is_below, is_above = (highs <= below + noise) & np.isfinite(below), (lows >= above - noise) & np.isfinite(above)
    return (below, above) if (empty | is_below | is_above).any(axis=1).all() else None


def _barred(poses: Poses, pose: int, near: Floats, far: Floats, noise: float) -> Floats | None:
    """Return the open box of positions where a pose overlaps a region, infinite beyond its range, or None."""
    low, high = poses.low[pose], poses.high[pose]
    first, last = near - poses.after[pose], far + poses.before[pose]
    if ((first >= np.minimum(last, high) - noise) | (last <= low + noise)).any():
        return None
    return np.stack([np.where(first < low - noise, -np.inf, first), np.where(last > high + noise, np.inf, last)])


def _common(poses: Poses, container: int, regions: list[_Region], noise: float) -> tuple[list[_Region], list[_Region]]:
    """Return the regions that every pose in the container is kept out of, and those that they do not explain."""
    inside = np.flatnonzero(poses.container == container)
    near_wall, far_wall = (poses.low - poses.before)[inside].min(axis=0), (poses.high + poses.after)[inside].max(axis=0)
    real = far_wall > near_wall

    def same(region: _Region, other: _Region) -> bool:
        first, second = (_barred(poses, region.pose, each.near, each.far, noise) for each in (region, other))
        return first is not None and second is not None and np.allclose(first, second, rtol=0, atol=noise)

    common, left = [], regions
    candidates = sorted(regions, key=lambda region: int(np.isinf([region.near, region.far]).sum()))
    while candidates:
        region = candidates[0]
        alike = [other for other in regions if same(other, region)]
        exposed = [pose for pose in inside.tolist() if _barred(poses, pose, region.near, region.far, noise) is not None]
        near, far = np.maximum(region.near, near_wall), np.minimum(region.far, far_wall)
        solid = np.isfinite([near, far]).all() and (far > near + noise)[real].all()
        done = {id(other) for other in alike}
        if solid and mask(len(poses), np.array([other.pose for other in alike]))[exposed].all():
            common.append(region._replace(near=near, far=far))
            left = [other for other in left if id(other) not in done]
        candidates = [other for other in candidates if id(other) not in done]
    return common, left
