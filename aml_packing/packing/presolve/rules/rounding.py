"""Rounding boxes up and containers down to a coarse unit, which keeps every solution feasible but may lose the best.

Sizes such as 597 x 403 mm have thousands of sums, and so need a fine grid. As 600 x 450 they need a few points.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, distinct
from aml_packing.messages import InputError
from aml_packing.packing.presolve.axes.units import Lattice, common_unit
from aml_packing.packing.presolve.plan import Plan, Presolver, Reduced
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES


def round_up(reduced: Reduced, rest: Presolver) -> Plan:
    """Round extents and near walls up, and far walls down, to multiples of the chain's unit, if it has one.

    A box that has a single place on an axis, or that would no longer fit, stays as it is there. So does an axis on
    which all boxes are one step long, or half the unit at most, such as a bin number.
    """
    if not (unit := rest.unit):
        return rest(reduced)
    poses, lattices = reduced.poses, dict(reduced.lattices)
    low, high, after = poses.low.copy(), poses.high.copy(), poses.after.copy()
    for line, lattice in reduced.lattices.items():
        number, axis = divmod(line, MOST_AXES)
        inside = np.flatnonzero((poses.packing == number) & poses.inside & poses.possible)
        if not len(inside) or poses.extent[inside, axis].max() <= max(unit / 2, lattice.step) + lattice.noise:
            continue
        before, extent = poses.before[inside, axis], poses.extent[inside, axis]
        first, last = (
            lattice.origin + lattice.unit * to_corner(end[inside, axis] - before)
            for to_corner, end in ((lattice.ceil, poses.low), (lattice.floor, poses.high))
        )
        walls = np.full(poses.container.max() + 1, np.inf)
        np.minimum.at(walls, poses.container[inside], first)
        wall = walls[poses.container[inside]]
        near, far = wall + _up(first - wall, unit), wall - _up(wall - last - extent, unit)
        size = _up(extent, unit)
        rounds = (first < last) & (near <= far - size + lattice.noise)
        low[inside, axis] = np.where(rounds, near, first) + before
        high[inside, axis] = np.where(rounds, np.maximum(near, far - size), last) + before
        after[inside, axis] = np.where(rounds, size, extent) - before
        lattices[line] = _with_unit(reduced, line, unit, low[inside, axis] - before, distinct(wall))
    return rest(replace(reduced, poses=replace(poses, low=low, high=high, after=after), lattices=lattices))


def _up(lengths: Floats, unit: float) -> Floats:
    """Return the lengths rounded up to multiples of the unit."""
    return np.ceil(np.round(lengths / unit, 7)) * unit


def _with_unit(reduced: Reduced, line: int, unit: float, corners: Floats, walls: Floats) -> Lattice:
    """Return the line's lattice with room for multiples of the unit. Boxes that cannot slide stand only on those."""
    old, normal = reduced.lattices[line], reduced.normal
    step = common_unit(np.array([old.step, unit]), old.noise)
    columns = np.flatnonzero(reduced.boxes.line_at == line)
    if step is None or (normal.integer[columns].any() and not step.is_integer()):
        text = f"the unit {unit:g} does not suit {normal.column_name(columns[0])}, which moves in steps of {old.unit:g}"
        raise InputError("usage", text, hint="take a multiple of that step")
    new = replace(old, step=step, seeds=(), points=None)
    if old.pushed:
        seeds = old.origin + old.unit * np.array(old.seeds)
        seeds = np.concatenate([wall + _up(seeds[seeds > wall] - wall, unit) for wall in walls])
        return replace(new, seeds=tuple(map(int, distinct(new.ceil(seeds)))))
    ends = reduced.poses.high[reduced.poses.packing == line // MOST_AXES, line % MOST_AXES]
    last = ends.max() if np.isfinite(ends).all() else max(old.horizon, corners.max())
    marks = [np.arange(wall, last + unit, unit) for wall in walls]
    return replace(new, points=distinct(new.ceil(np.concatenate([corners, *marks]))).astype(np.int64))
