"""Rows on a weighted sum of positions, such as an axle load, where boxes cannot all stand at the better end.

Put a price `phi(t) >= 0` on a container's cross-section W at each point t of an axis. The boxes together use no more
than all of it, so with weights a, cross-sections w and lengths l,

    sum a * x  >=  sum min over x of (a * x + w * integral of phi from x to x + l)  -  W * integral of phi.

The right side is linear in the counts of poses. It is the Lagrangian bound of the time-indexed relaxation of a machine
with weighted completion times. For a load that is poured in, densest first, the best price at t is the integral of the
density beyond t. Loads of several lengths are tried, each with the densities of the whole stock.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import prod

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.geometry.sums import reachable
from aml_packing.packing.layout import ListedRow
from aml_packing.packing.presolve.axes.units import common_unit
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.poses import Poses
from aml_packing.tolerances import ACCUMULATED, FEASIBILITY

_FEWEST_BOXES = 3
_LENGTHS = np.linspace(0.3, 1, 8)
"""Of the trial loads, as shares of the longest that there can be."""
_CELLS = 32
_MOST_STEPS = 100_000


def lagrangian_terms(poses: Poses, part: Sparse) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield the index of each row that weighs many positions, and two tables with an entry for each trial load.

    The first has what each pose adds to the row's least value, and the second what the prices take off it.
    """
    placed = part.where(poses.boxes.is_position[part.columns])
    for row in np.flatnonzero(placed.lengths >= _FEWEST_BOXES).tolist():
        weights = np.zeros(part.width)
        weights[placed.row(row)[0]] = placed.row(row)[1]
        weights = weights[poses.positions] * (poses.boxes.box_at[poses.positions] == poses.box[:, None])
        added, constant = np.zeros((len(_LENGTHS), len(poses))), np.zeros(len(_LENGTHS))
        for axis, sign in product(range(weights.shape[1]), (1, -1)):
            signed = (sign * weights[:, axis] > 0) & poses.inside
            for container in distinct(poses.container[signed]).tolist():
                weighed = np.flatnonzero(signed & (poses.container == container))
                if poses.boxes.copies[distinct(poses.box[weighed])].sum() >= _FEWEST_BOXES:
                    extra, less = _priced(poses, weighed, axis, weights[weighed, axis])
                    added[:, weighed] += extra
                    constant += less
        if constant.any():
            yield row, added, constant


def _priced(poses: Poses, weighed: Ints, axis: int, weights: Floats) -> tuple[Floats, Floats]:
    """Return those two tables for the `weighed` poses of one container. Weights have one sign."""
    axes = np.arange(poses.boxes.dimensions[poses.packing[weighed[0]]])
    near, far = (poses.low - poses.before)[weighed][:, axes], (poses.high + poses.after)[weighed][:, axes]
    spans = far.max(axis=0) - near.min(axis=0)
    room = prod(_usable(poses, weighed, across, spans[across]) for across in axes[axes != axis].tolist())
    length, section = poses.extent[weighed, axis], poses.extent[weighed][:, axes[axes != axis]].prod(axis=1)
    # Negative weights mirror the axis.
    start, end = (near[:, axis], far[:, axis]) if weights[0] > 0 else (-far[:, axis], -near[:, axis])
    added, constant = np.zeros((len(_LENGTHS), len(weighed))), np.zeros(len(_LENGTHS))
    if not np.isfinite(room) or not np.isfinite(start).all():
        return added, constant
    first, last, weights = start - start.min(), end - length - start.min(), np.abs(weights)

    one_each = np.unique(poses.box[weighed], return_index=True)[1]
    density = (weights / (length * section))[one_each]
    order = np.argsort(-density, kind="stable")
    poured = np.cumsum((length * section * poses.boxes.copies[poses.box[weighed]])[one_each][order]) / room
    profile = density[order][np.searchsorted(poured, (np.arange(_CELLS) + 0.5) / _CELLS * poured[-1])]
    for at, load in enumerate(_LENGTHS * min(poured[-1], (last + length).max())):
        edges, cell = np.linspace(0, load, _CELLS + 1), load / _CELLS
        integral = np.append(0, np.cumsum((np.cumsum(profile[::-1])[::-1] - profile / 2) * cell) * cell)
        # The cost is piecewise linear in the corner, so it is least where an end of the box meets an edge or a limit.
        meetings = np.hstack([np.tile(edges, (len(weighed), 1)), edges - length[:, None]])
        corners = np.clip(meetings, first[:, None], last[:, None])
        paid = np.interp(corners + length[:, None], edges, integral) - np.interp(corners, edges, integral)
        added[at] = (weights[:, None] * (corners - first[:, None]) + section[:, None] * paid).min(axis=1)
        constant[at] = room * integral[-1]
    return added, constant


def _usable(poses: Poses, weighed: Ints, axis: int, span: float) -> float:
    """Return the most of a span that these poses fill side by side."""
    unit = common_unit(poses.extent[weighed, axis], ACCUMULATED)
    if unit is None or not span < _MOST_STEPS * unit:
        return span
    steps, box = np.round(poses.extent[weighed, axis] / unit).astype(np.int64), poses.box[weighed]
    choices = [(set(steps[box == each].tolist()), int(poses.boxes.copies[each])) for each in distinct(box)]
    return unit * float(reachable([0], choices, int(span / unit + FEASIBILITY))[-1])


def balance_rows(plan: Plan) -> list[ListedRow]:
    """Return the plan's Lagrangian rows on the columns of the normal form.

    Each box's poses are written in its own binaries, so that the rows can stand beside the pair rows.
    """
    if plan.projected is None or plan.normal.sample or plan.poses.copy is not None:
        return []
    projected, width = plan.projected, plan.normal.matrix.width
    versions = projected.take(np.flatnonzero(np.bincount(projected.source)[projected.source] > 1))
    dense = versions.matrix.dense(np.arange(versions.matrix.width))
    by_binary, constant = _in_binaries(plan.poses, dense[:, width:])
    terms, room = dense[:, :width] + by_binary, versions.rhs - constant
    return [
        ({int(column): -row[column] / scale for column in np.flatnonzero(row)}, -float(most / scale + FEASIBILITY))
        for row, most, scale in zip(terms, room, np.abs(terms).max(axis=1), strict=True)
        if scale
    ]


def _in_binaries(poses: Poses, by_pose: Floats) -> tuple[Floats, Floats]:
    """For each row, terms and a constant that come to no more than its coefficients of the poses that are taken."""
    terms, constant = np.zeros((len(by_pose), poses.settings.width)), np.zeros(len(by_pose))
    for box in distinct(poses.box[by_pose.any(axis=0)]).tolist():
        of_box, binaries = poses.of_box(box), poses.boxes.binaries.row(box)[0]
        settings = poses.settings.take(of_box).dense(binaries)
        fitted = np.linalg.lstsq(settings - settings[0], (by_pose[:, of_box] - by_pose[:, of_box[:1]]).T)[0].round(6)
        terms[:, binaries] += fitted.T
        constant += (by_pose[:, of_box].T - settings @ fitted).min(axis=0)
    return terms, constant
