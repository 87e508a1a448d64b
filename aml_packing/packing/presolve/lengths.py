"""Lengths: a makespan or a strip's length, which every box of a container pushes up.

The layout states a length by itself, so its rows can go, and with them the positions that only those rows read.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.decimals import denoised
from aml_packing.messages import Message
from aml_packing.packing.layout import Length
from aml_packing.packing.presolve.plan import NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.packing.recognition.packing import Findings
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED


@record
class _LengthRows:
    """Rows that hold one position down by one outside column, as `y[i] + h[i] <= top` does.

    They are listed pose by pose, each as `column >= constant + scale * position`.
    """

    row: Ints
    pose: Ints
    axis: Ints
    column: Ints
    scale: Floats
    constant: Floats


def use_lengths(reduced: Reduced, rest: Presolver) -> Plan:
    """Take the lengths in place of their rows, and link the positions that are still read."""
    normal, boxes = reduced.normal, reduced.boxes
    reduced, level = with_lengths(reduced)
    if {obstacle.container for obstacle in reduced.obstacles} & {container for container, _ in reduced.lengths}:
        raise NotProvenError(Message("position-read", "a length would have to reach past an obstacle", severity="note"))
    reading = normal.matrix.take(reduced.rows[~level[reduced.rows]])
    read = (mask(reading.width, reading.columns) | (normal.cost != 0)) & boxes.is_position | boxes.shared
    return rest(replace(reduced, read=read, linked=read))


def with_lengths(reduced: Reduced) -> tuple[Reduced, Bools]:
    """Return the model with its lengths and without the rows that they imply, and a mark on each *level* row.

    A level row has a position, but asks the same of its column wherever a pose stands.
    """
    found = _length_rows(reduced.normal, reduced.poses, reduced.rows)
    lengths = _lengths(reduced.findings, reduced.poses, found)
    implied, level = _classified(reduced.findings, reduced.poses, found, lengths, reduced.noise)
    return replace(reduced, lengths=lengths, rows=reduced.rows[~implied[reduced.rows]]), level


def find_lengths(findings: Findings, poses: Poses, rows: Ints) -> dict[tuple[int, int], Length]:
    """Return the lengths that these rows state, by container and axis."""
    return _lengths(findings, poses, _length_rows(findings.normal, poses, rows))


def _length_rows(normal: Normal, poses: Poses, rows: Ints) -> _LengthRows:
    """Return those of the rows that have one position, which they hold down, and one column that is not its box's."""
    boxes = poses.boxes
    part = normal.matrix.take(rows)
    placed = boxes.is_position[part.columns]
    rows = rows[(part.count(placed) == 1) & (part.count(placed & (part.values > 0)) == 1) & ~normal.summed[rows]]
    part = normal.matrix.take(rows)
    holders = boxes.holders.take(part.columns[boxes.is_position[part.columns]])
    rows, box = rows[holders.rows], holders.columns
    part = normal.matrix.take(rows)
    position = part.where(boxes.is_position[part.columns])
    outside = part.where((boxes.binaries.at(box[part.rows], part.columns) == 0) & (boxes.box_at[part.columns] < 0))
    guards = normal.guards[rows]
    suits = (outside.lengths == 1) & (outside.count(outside.values < 0) == 1)
    suits &= (guards < 0) | (boxes.binaries.at(box, guards) != 0)

    at = np.flatnonzero(suits).repeat(poses.counts[box[suits]])
    pose = poses.of_boxes(box[suits])
    settings = poses.settings.take(pose)
    load = poses.activity(part, at, pose)
    switched_off = (guards[at] >= 0) & (settings.count(settings.columns == guards[at][settings.rows]) == 0)
    column, weight = outside.columns[outside.starts[at]], -outside.values[outside.starts[at]]
    constant = np.where(switched_off, -np.inf, (load - normal.rhs[rows[at]]) / weight)
    axis = boxes.axis_at[position.columns[at]]
    return _LengthRows(rows[at], pose, axis, column, position.values[at] / weight, constant)


def _lengths(findings: Findings, poses: Poses, found: _LengthRows) -> dict[tuple[int, int], Length]:
    """Return, for each container and axis, the column that all of its boxes push up, if there is one."""
    normal, container = findings.normal, poses.container[found.pose]
    at_end = found.constant - found.scale * poses.after[found.pose, found.axis]
    at_end = denoised(at_end, min(packing.noise for packing in findings.packings) / 4)
    usable = (container >= 0) & np.isfinite(at_end) & np.isfinite(findings.lower[found.column])
    usable &= ~normal.binary[found.column] | (found.scale * poses.extent[found.pose, found.axis] >= 1)
    pose_counts = np.bincount(poses.container[poses.inside])
    offsets: dict[tuple[int, int, int, float], dict[int, float]] = {}
    for k in np.flatnonzero(usable).tolist():
        key = int(container[k]), int(found.axis[k]), int(found.column[k]), float(f"{found.scale[k]:.9g}")
        by_pose = offsets.setdefault(key, {})
        by_pose[found.pose[k]] = max(at_end[k], by_pose.get(found.pose[k], -np.inf))

    lengths: dict[tuple[int, int], Length] = {}
    for (number, axis, column, scale), by_pose in offsets.items():
        if len(by_pose) == pose_counts[number]:
            exact = float(found.scale[(found.column == column) & np.isclose(found.scale, scale, rtol=1e-8)][0])
            length, known = Length(column, exact, float(min(by_pose.values()))), lengths.get((number, axis))
            at = list(by_pose), axis
            first_end = (poses.low + poses.after)[at].min()
            span = (poses.high + poses.after)[at].max() - (poses.low - poses.before)[at].min()
            may_bind = length.offset + scale * first_end > findings.lower[column] - scale * span
            if may_bind and (known is None or length.offset > known.offset):
                lengths[number, axis] = length
    return lengths


def _classified(
    findings: Findings, poses: Poses, found: _LengthRows, lengths: dict[tuple[int, int], Length], noise: float
) -> tuple[Bools, Bools]:
    """Mark two kinds of row that need no position: those that the lengths imply, and the other level ones."""
    normal, lower = findings.normal, findings.normal.lower.copy()
    cell, scale, implied = (found.pose, found.axis), found.scale, np.zeros(len(found.row), dtype=bool)
    at_end = found.constant - scale * poses.after[cell]
    for (container, axis), length in lengths.items():
        lower[length.column] = findings.lower[length.column]
        same = (poses.container[found.pose] == container) & (found.axis == axis) & (found.column == length.column)
        implied |= same & np.isclose(scale, length.scale, rtol=ACCUMULATED) & (at_end <= length.offset + noise * scale)

    def need(position: Floats) -> Floats:
        least = np.where(np.isinf(found.constant), -np.inf, scale * position[cell]) + found.constant - noise * scale
        return np.maximum(np.where(normal.integer[found.column], np.ceil(least), least), lower[found.column])

    lowest, highest = need(poses.low), need(poses.high)
    implied |= highest <= lower[found.column]
    height = len(normal.rhs)
    listed = mask(height, found.row)
    all_implied = listed & ~mask(height, found.row[~implied])
    return all_implied, listed & ~all_implied & ~mask(height, found.row[~implied & (highest > lowest)])
