"""From a solution of the program to an arrangement of a plan's layout: the inverse of postsolve.

Rounding every corner down to its lattice keeps boxes apart, since their extents are whole steps. It keeps precedences
and release dates for the same reason, and raises no length and no cost that grows with a position.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, grouped
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.check import TOLERANCE, first_violation
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.resting import at_rest
from aml_packing.packing.recognition.normal_form.normal import NOWHERE

_SLACK = 10 * TOLERANCE
"""How far short of a lattice point a solver may leave a position that belongs on it."""


def arrangement_of(plan: Plan, values: Floats) -> Arrangement | None:
    """Return the arrangement for a solution of the plan's program, with boxes slid down the axes that no link reads.

    None if the plan has no room for them: its ranges may rest on a better solution, or a linked position may be off its
    lattice. None too for a sample in which one member stands for several.
    """
    normal, poses, layout, counted_by = plan.normal, plan.poses, plan.layout, plan.postsolve.counted_by
    point = normal.point(values)
    point = np.where(normal.integer, np.round(point), point)
    pose = poses.taken(point)
    if (pose < 0).any() or (poses.boxes.copies > 1).any():
        return None
    origin, unit, shape_of = plan.origin[pose], plan.unit[pose], plan.shape_of[pose]
    positions = poses.positions[pose]
    coordinates = np.where((poses.low == poses.high)[pose], poses.low[pose], point[positions])
    corners = np.floor((coordinates - origin + _SLACK) / unit).astype(np.int64)

    master = np.full(layout.master.matrix.width, np.nan)
    parked = np.clip(point[positions], poses.low[pose], poses.high[pose])
    point[positions] = np.where((shape_of >= 0)[:, None], origin + unit * corners, parked)
    point[NOWHERE] = 0
    master[: len(plan.postsolve.kept)] = point[plan.postsolve.kept]
    master[counted_by] = np.bincount(counted_by[pose], minlength=len(master))[counted_by]

    by_shape = zip(grouped(shape_of, len(layout.shapes)), layout.shapes, strict=True)
    placed = [corners[boxes, : len(shape.extent)] for boxes, shape in by_shape]
    for number, (obstacle, in_use) in enumerate(plan.fixed_boxes, len(plan.example)):
        there, *away = obstacle.poses
        master[there.column] = present = 1 if in_use is None else round(master[in_use])
        master[[absent.column for absent in away]] = 1 - present
        placed[number] = np.tile(layout.shapes[number].low, (present, 1))
    return _completed(layout, at_rest(layout, Arrangement(master, tuple(placed))))


def _completed(layout: Layout, arrangement: Arrangement) -> Arrangement | None:
    """Fill in the least values for the columns that are still NaN, and return the result if it is a solution."""
    values, corners = arrangement.values, arrangement.corners
    for shape, placed in zip(layout.shapes, corners, strict=True):
        if (placed < shape.low).any() or (placed > shape.high).any():
            return None
    master = layout.master_at(corners)
    if (unknown := np.isnan(values)).any():
        lower, upper = np.where(unknown, master.lower, values), np.where(unknown, master.upper, values)
        values = np.where(unknown, propagate(replace(master, lower=lower, upper=upper))[0], values)
    return None if first_violation(master, values) else Arrangement(values, corners)
