"""For each axis, the positions that are enough, from what else reads that coordinate."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.geometry.sums import reachable
from aml_packing.planning.bundles import Bundle, find_bundles
from aml_packing.planning.network import lattice_constants
from aml_packing.planning.poses import Poses
from aml_packing.planning.pushing import Chains
from aml_packing.planning.refusal import NotProvenError, no_near_wall
from aml_packing.planning.units import Ruler, common_unit
from aml_packing.recognition.blocks import MOST_AXES
from aml_packing.recognition.normal import NOWHERE
from aml_packing.recognition.packing import Findings


def find_rulers(findings: Findings, poses: Poses, rest: Ints, noise: float) -> tuple[Poses, dict[int, Ruler]]:
    """A ruler for each line, and the poses with their ranges cut to what some optimum needs.

    A box that is left out is parked at its lowest position, unless some row may need it elsewhere.
    """
    normal, boxes = findings.normal, poses.boxes
    part = normal.matrix.take(rest)
    line = boxes.line_at[part.columns]
    lifting = part.count((line >= 0) & (part.values < 0)) > 0
    held_up = mask(part.width, part.columns[(line >= 0) & (part.values < 0)])
    read = mask(part.width, part.columns) | (normal.cost != 0)

    rulers: dict[int, Ruler] = {}
    low, high = poses.low.copy(), poses.high.copy()
    for lines, chains, rows in find_bundles(findings, poses, rest, lifting):
        bundle = Bundle(findings, poses, lines, noise)
        outside = bundle.cells & ~bundle.solid
        unread = outside & ~read[poses.positions] & np.isinf(low)
        low[unread] = np.minimum(0, high[unread])
        for column in poses.positions[bundle.cells & np.isinf(low)][:1]:
            raise NotProvenError(no_near_wall(normal, column), bundle.packings)
        bundle = replace(bundle, poses=replace(poses, low=low))
        ruler = _pushed(bundle, chains, held_up) if chains else _on_lattice(bundle, rows)
        rulers |= dict.fromkeys(lines.tolist(), ruler)
        parked = outside & ~(held_up if chains else read)[poses.positions]
        high[parked] = low[parked]
        if chains:
            high = np.where(bundle.cells & ~parked, np.minimum(high, ruler.horizon - poses.after), high)
    return replace(poses, low=low, high=high), rulers


def _pushed(bundle: Bundle, chains: Chains, held_up: Bools) -> Ruler:
    poses, solid = bundle.poses, bundle.solid
    chained = mask(len(held_up), np.array([*chains.lags, *(lag[1] for lag in chains.backward)], dtype=np.int64))
    moving = solid | (bundle.cells & (held_up | chained)[poses.positions])
    corners = (poses.low - poses.before)[moving]
    if not len(corners):
        return Ruler()
    origin, last = float(corners.min()), (poses.high - poses.before)[moving].max()
    seeds = np.array([seed for seed in chains.seeds if origin < seed <= last + bundle.noise])
    steps = _steps(bundle, chains)
    horizon = max(corners.max(), seeds.max(initial=origin)) + sum(max(sizes) * n for sizes, n in steps.items())

    lower, upper = poses.hull(bundle.findings.lower, bundle.findings.upper)
    tallest = poses.before[moving].max()
    backward = [
        lag for lag, earlier, later in chains.backward if min(upper[earlier], horizon) + lag > lower[later] - tallest
    ]
    lengths = np.concatenate([corners - origin, seeds - origin, backward, *steps])
    ruler = Ruler(origin, _unit(bundle, lengths, origin), bundle.noise, horizon)
    starts = tuple(int(seed) for seed in distinct(ruler.floor(np.append(seeds, poses.low[moving & ~solid]))))
    if backward:
        return replace(ruler, pushed=False)
    if _only_extents(bundle, chains):
        return replace(ruler, seeds=starts)
    whole = [({round(size / ruler.unit) for size in sizes}, copies) for sizes, copies in steps.items()]
    limit = int(ruler.floor(np.array(min(last, horizon))))
    points = reachable([*starts, *ruler.floor(distinct(corners)).astype(int)], whole, limit)
    return replace(ruler, pushed=False, points=points)


def _steps(bundle: Bundle, chains: Chains) -> Counter[tuple[float, ...]]:
    """How many boxes there are with each choice of lengths to add to a chain."""
    poses, (pose, axis) = bundle.poses, np.nonzero(bundle.solid)
    options: dict[tuple[int, int], set[float]] = {}
    for box, at, extent in zip(poses.box[pose].tolist(), axis.tolist(), poses.extent[pose, axis].tolist(), strict=True):
        options.setdefault((box, at), set()).add(extent)
    for column, lags in chains.lags.items():
        options.setdefault((poses.boxes.box_at[column], poses.boxes.axis_at[column]), set()).update(lags)
    steps: Counter[tuple[float, ...]] = Counter()
    for (box, _), sizes in options.items():
        steps[tuple(sorted(sizes))] += int(poses.boxes.copies[box])
    return steps


def _only_extents(bundle: Bundle, chains: Chains) -> bool:
    """Whether every chain is one that boxes in a single container could make by touching, whatever poses they take."""
    poses = bundle.poses
    if chains.lags and (len(bundle.lines) > 1 or len(distinct(poses.container[bundle.solid.any(axis=1)])) > 1):
        return False
    for column, lags in chains.lags.items():
        own = poses.of_boxes(poses.boxes.box_at[[column]])
        extents = poses.extent[own, bundle.lines[0] % MOST_AXES]
        if any(lag > bundle.noise and (np.abs(extents - lag) > bundle.noise).any() for lag in lags):
            return False
    return True


def _on_lattice(bundle: Bundle, rows: Ints) -> Ruler:
    normal, poses, cells = bundle.findings.normal, bundle.poses, bundle.cells
    ends = np.concatenate([poses.low[cells], poses.high[cells]])
    horizon = float(ends[np.isfinite(ends)].max() + poses.extent[cells].sum())
    if normal.integer[bundle.columns].all():
        return Ruler(0.0, 1.0, bundle.noise, horizon, pushed=False)
    found = lattice_constants(normal, poses, rows)
    if isinstance(found, int):
        raise bundle.refuse(
            "position-read",
            f"{normal.name(found)} reads positions in a way that may need a box at any point, so no grid is exact",
            normal.span(found),
            "declare those positions integer, in a unit that is fine enough",
        )
    constants, parts = found
    lengths = np.concatenate([constants, ends, poses.before[cells], poses.after[cells]])
    return Ruler(0.0, _unit(bundle, lengths / parts, 0), bundle.noise, horizon, pushed=False)


def _unit(bundle: Bundle, lengths: Floats, origin: float) -> float:
    columns = bundle.columns
    unit = common_unit(lengths, bundle.noise)
    if unit is None:
        text = "lies on an axis whose lengths have no common unit"
        raise bundle.refuse_column("no-common-unit", text, columns[0], "round the sizes to a few decimals")
    whole = columns[bundle.findings.normal.integer[columns]]
    offsets = origin + bundle.poses.before[bundle.solid & (bundle.poses.positions != NOWHERE)]
    if len(whole) and not (unit.is_integer() and np.allclose(offsets, np.round(offsets), rtol=0, atol=bundle.noise)):
        text = "is an integer, but is tied to positions that need fractions"
        raise bundle.refuse_column("position-read", text, whole[0], "make all positions on that axis integer, or none")
    return unit
