"""Rows over poses: a box's binaries are sums of its poses, and positions can be projected out.

In a pose, a box's position lies in a known range. So a term `a * position` is at least the sum, over the box's poses,
of the pose's column times the least that the term can be there. With each term so replaced, a row reads only how many
boxes take each pose, and every solution still satisfies it. With each term at its greatest instead, the row implies
the one that it came from.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct
from aml_packing.model.linear.bounds import LeastActivity, least, most
from aml_packing.model.linear.guards import bounds_by_cases, unbounded_logic, with_guard_terms
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.presolve.plan import Reduced
from aml_packing.packing.presolve.poses import Lifted, PoseRows, Poses
from aml_packing.packing.presolve.rules.moments import lagrangian_terms
from aml_packing.packing.recognition.packing import Findings
from aml_packing.tolerances import ACCUMULATED, FEASIBILITY


def lift(reduced: Reduced, rows: Ints) -> Lifted:
    """Return these rows, the objective and the bounds over the normal form's columns and the poses.

    A position that is not linked is taken at its pose's lowest. The rows left with one ask the same anywhere.
    """
    normal, poses = reduced.normal, reduced.poses
    lower, upper = poses.hull(*reduced.bounds)
    part, guards = normal.matrix.take(rows), normal.guards[rows]
    bounds = lower, upper
    if np.isinf(most(part, *bounds)[guards >= 0]).any():
        bounds = bounds_by_cases(part, normal.rhs[rows], guards, *bounds)
    big_m = np.where(guards >= 0, np.maximum(most(part, *bounds) - normal.rhs[rows], 0), 0)
    if np.isinf(big_m).any():
        raise unbounded_logic(normal.program.row_labels, int(normal.origin[rows[np.isinf(big_m).argmax()]]))
    change = _in_poses(poses, poses.low, reduced.linked)
    stated = PoseRows(with_guard_terms(part, guards, big_m).times(change), normal.rhs[rows] + big_m, rows)
    blocks = [stated, *_agreement(poses, change)]
    if reduced.projected:
        blocks.append(reduced.projected)
    every = PoseRows.stack(blocks)
    return Lifted(
        every.matrix,
        every.rhs,
        every.source,
        change.transposed @ normal.cost if reduced.cost is None else reduced.cost,
        np.append(lower, np.zeros(len(poses))),
        np.append(upper, poses.boxes.copies[poses.box] * poses.possible),
    )


def _agreement(poses: Poses, change: Sparse) -> list[PoseRows]:
    """Return both sides of the equations by which a box agrees with the first owner of a binary that it shares."""
    boxes, settings, owners = poses.boxes, poses.settings, poses.boxes.binaries.transposed
    shared = np.flatnonzero(boxes.first_owner[owners.rows] != owners.columns)
    binary, box = owners.rows[shared], owners.columns[shared]
    first = change.take(binary)
    later = settings.where(boxes.first_owner[settings.columns] != poses.box[settings.rows])
    row = np.searchsorted(binary * len(boxes) + box, later.columns * len(boxes) + poses.box[later.rows])
    difference = Sparse.from_entries(
        np.append(first.rows, row),
        np.append(first.columns, change.height + later.rows),
        np.append(first.values, -later.values),
        len(shared),
        change.width,
    )
    sides = difference, difference.scaled(-np.ones(len(shared)))
    return [PoseRows(side, np.zeros(len(shared)), np.full(len(shared), -1)) for side in sides]


def find_in_use_binaries(reduced: Reduced, lifted: Lifted) -> dict[int, int]:
    """Return, for each container that has one, a binary that a single row forces to 1 as soon as any box goes in."""
    normal, poses, matrix = reduced.normal, reduced.poses, lifted.matrix
    width = normal.matrix.width
    binary = np.append(normal.binary & (normal.lower == 0) & (normal.upper == 1), np.zeros(len(poses), dtype=bool))
    least_total = LeastActivity.of(matrix, lifted.lower, lifted.upper).total
    pose_counts = np.bincount(poses.container[poses.inside])
    entries = np.flatnonzero(binary[matrix.columns] & (matrix.values < 0))
    rows = matrix.rows[entries]
    room_when_shut = np.maximum(lifted.rhs[rows] - least_total[rows] + matrix.values[entries], 0)
    posed = matrix.where(np.append(np.zeros(width, dtype=bool), poses.inside)[matrix.columns])
    # A pose forces the binary to 1 if its term alone exceeds the room that the row has while the binary is 0.
    able = posed.largest(posed.values)[rows] > room_when_shut + FEASIBILITY
    part = posed.take(rows[able])
    part = part.where(part.values > room_when_shut[able][part.rows] + FEASIBILITY)
    in_use = matrix.columns[entries[able]][part.rows]
    column, pose = np.divmod(distinct(in_use * len(poses) + part.columns - width), len(poses))
    covered = Sparse.from_entries(poses.container[pose], column, np.ones(len(pose)), len(pose_counts), width)
    covered = covered.where(covered.values == pose_counts[covered.rows])
    return dict(zip(covered.rows[::-1].tolist(), covered.columns[::-1].tolist(), strict=True))


def _in_poses(poses: Poses, ends: Floats, linked: Bools) -> Sparse:
    """Return the normal form's columns as sums of themselves and the poses.

    A box's binary is the sum of the poses that set it. A position that is not `linked` is at its pose's `ends`.
    """
    boxes, settings, width = poses.boxes, poses.settings, len(linked)
    leading = boxes.first_owner[settings.columns] == poses.box[settings.rows]
    pose, axis = np.nonzero((boxes.box_at[poses.positions] == poses.box[:, None]) & ~linked[poses.positions])
    kept = np.flatnonzero((boxes.first_owner < 0) & ((boxes.box_at < 0) | linked))
    return Sparse.from_entries(
        np.concatenate([kept, settings.columns[leading], poses.positions[pose, axis]]),
        np.concatenate([kept, width + settings.rows[leading], width + pose]),
        np.concatenate([np.ones(len(kept)), settings.values[leading], ends[pose, axis]]),
        width,
        width + len(poses),
    )


def by_pose(poses: Poses, part: Sparse) -> Sparse:
    """Return the least that each row can be, with the boxes' binaries and positions written in terms of their poses."""
    width, none = part.width, np.zeros(part.width, dtype=bool)
    # A second copy of the columns takes the terms that fall as a position rises.
    falling = poses.boxes.is_position[part.columns] & (part.values < 0)
    doubled = Sparse.from_entries(part.rows, part.columns + width * falling, part.values, part.height, 2 * width)
    return doubled.times(Sparse.stack([_in_poses(poses, ends, none) for ends in (poses.low, poses.high)]))


def has_least(poses: Poses, part: Sparse) -> Bools:
    """Mark the rows whose position terms are all bounded below."""
    lower, upper = poses.hull(np.zeros(part.width), np.zeros(part.width))
    return np.isfinite(least(part, lower, upper))


def project(findings: Findings, poses: Poses, rows: Ints, dropped: Bools) -> PoseRows:
    """Return what these rows imply without positions and `dropped` columns, as far as that cuts anything off."""
    normal = findings.normal
    rows = rows[(normal.guards[rows] < 0) & has_least(poses, normal.matrix.take(rows))]
    part = normal.matrix.take(rows)
    gone = part.where(dropped[part.columns])
    if normal.sample:
        copies = np.append(normal.sample.column_copies, 1)[gone.columns]
        gone = Sparse(gone.starts, gone.columns, gone.values * copies ** normal.summed[rows][gone.rows], gone.width)
    rhs = normal.rhs[rows] - least(gone, findings.lower, findings.upper)
    projected = PoseRows(by_pose(poses, part.where(~dropped[part.columns])), rhs, rows)
    projected = _with_lagrangian_rows(projected, poses, part)
    binding = greatest(poses, projected.matrix, findings.lower, findings.upper) > projected.rhs + ACCUMULATED
    return projected.take(np.flatnonzero(np.isfinite(projected.rhs) & (binding | normal.summed[projected.source])))


def _with_lagrangian_rows(projected: PoseRows, poses: Poses, part: Sparse) -> PoseRows:
    """Add versions of the rows that weigh many positions, which count the room that boxes take."""
    blocks, columns = [projected], np.arange(projected.matrix.width)
    for row, added, constant in lagrangian_terms(poses, part):
        dense = projected.matrix.take(np.array([row])).dense(columns) + np.pad(added, [(0, 0), (part.width, 0)])
        version, column = np.nonzero(dense)
        matrix = Sparse.from_entries(version, column, dense[version, column], len(dense), len(columns))
        blocks.append(PoseRows(matrix, projected.rhs[row] + constant, projected.source[[row] * len(constant)]))
    return PoseRows.stack(blocks)


def greatest(poses: Poses, matrix: Sparse, lower: Floats, upper: Floats) -> Floats:
    """Return the most that rows over columns and poses can be, when each box takes one pose."""
    width, count = len(lower), len(poses.boxes)
    posed = matrix.where(matrix.columns >= width)
    cells, cell, sizes = np.unique(
        posed.rows * count + poses.box[posed.columns - width], return_inverse=True, return_counts=True
    )
    row, box = np.divmod(cells, count)
    best = np.where(sizes < poses.counts[box], 0, -np.inf)
    np.maximum.at(best, cell, posed.values)
    others = most(matrix.where(matrix.columns < width), lower, upper)
    return others + np.bincount(row, best, minlength=matrix.height)
