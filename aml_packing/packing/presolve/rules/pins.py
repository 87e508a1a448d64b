"""Boxes that nothing may lie beyond, such as fragile ones, pinned to that wall.

Let no pair ever be apart only because box i ends before the other begins on some axis, and let nothing else read that
axis. Moving i to the far end of its range then keeps it clear of every box: those that it was past, it is still past,
and the others it misses on another axis. So some optimum has it there, where the missing case cannot arise. The same
goes for a box that must stand on the floor.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from aml_packing.arrays import Bools, Ints, mask
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.geometry.sliding import MOST_BOXES_SLID, slid_shapes
from aml_packing.packing.presolve.plan import NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.postsolve import Lot
from aml_packing.packing.presolve.rules.cases import offered_cases
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.packing import Packing
from aml_packing.records import record


@record
class DropBoxes:
    """Lets boxes come down one axis again. The tables are by pose, in corners, and other poses have container -1."""

    axis: int
    container: Ints
    extent: Ints
    floor: Ints

    def undo(self, lots: list[Lot]) -> list[Lot]:
        moving = {at: lot.corners for at, lot in enumerate(lots) if lot.corners is not None}
        moving = {at: corners for at, corners in moving.items() if self.container[lots[at].pose] >= 0}
        if sum(map(len, moving.values())) > MOST_BOXES_SLID:
            return lots
        shapes, allowed = [], []
        for at, corners in moving.items():
            pose = lots[at].pose
            shapes.append(Shape(self.container[pose], tuple(self.extent[pose, : corners.shape[1]]), (), ()))
            allowed.append({self.axis: range(self.floor[pose], corners[:, self.axis].max() + 1)})
        if (slid := slid_shapes(shapes, list(moving.values()), allowed)) is None:
            return lots
        moved = dict(zip(moving, slid, strict=True))
        return [replace(lot, corners=moved[at]) if at in moved else lot for at, lot in enumerate(lots)]


def pin_boxes(reduced: Reduced, rest: Presolver) -> Plan:
    """Pin the boxes that nothing may lie beyond.

    To find them is a pass over all pairs, so an exact plan is first tried without.
    """
    if reduced.obstacles:
        return rest(reduced)
    if not reduced.exact:
        return rest(_pinned(reduced) or reduced)
    try:
        return rest(reduced)
    except NotProvenError:
        if not (pinned := _pinned(reduced)):
            raise
    return rest(pinned)


def _pinned(reduced: Reduced) -> Reduced | None:
    """Return the model with boxes pinned on an axis that no row reads, where that leaves no case missing.

    Cases that every pair lacks may be a slip, which the user should hear of, so they count only in a relaxation.
    """
    normal, poses, positions = reduced.normal, reduced.poses, reduced.boxes.positions
    read = mask(normal.matrix.width, normal.touch.take(reduced.rows).columns) | (normal.cost != 0) | poses.boxes.shared
    box, axes = np.nonzero(read[positions] & (positions != NOWHERE))
    read_lines = set((poses.boxes.packing[box] * MOST_AXES + axes).tolist())
    # Rows that sorting makes true were shown to hold for boxes that are pinned, and need not once those have dropped.
    sorted_lines = poses.boxes.line_at[normal.matrix.take(np.array(reduced.sorted_rows, dtype=np.int64)).columns]
    low, high, pinned = poses.low.copy(), poses.high.copy(), None
    for number, packing in enumerate(reduced.packings):
        unread = [axis for axis in range(packing.positions.shape[1]) if number * MOST_AXES + axis not in read_lines]
        if not unread or packing.inferred:
            continue
        cases = offered_cases(packing)
        if not (cases.deliberate if reduced.exact else cases.missing.any()):
            continue
        inside = np.flatnonzero((poses.packing == number) & poses.inside)
        for axis in unread:
            missing, used = cases.missing[:, :, axis], cases.used[:, :, axis]
            up, down = _never(packing, missing, used), _never(packing, missing.T, used.T)
            cured = missing & np.logical_or.outer(*(mask(len(missing), packing.modes.box[way]) for way in (up, down)))
            if cured.sum() == cases.missing.sum() and np.isfinite([low[inside, axis], high[inside, axis]]).all():
                raised, lowered = (inside[way[poses.mode[inside]]] for way in (up, down & ~up))
                low[raised, axis] = high[raised, axis]
                high[lowered, axis] = low[lowered, axis]
                pinned = pinned or reduced
                if len(raised) and cases.unrestricted and number * MOST_AXES + axis not in sorted_lines:
                    pinned = pinned.finished_by(partial(_with_drop, number, axis))
    return pinned and replace(pinned, poses=replace(poses, low=low, high=high))


def _with_drop(packing: int, axis: int, plan: Plan) -> Plan:
    """Add the step that lets a packing's boxes come down an axis, unless a position on it is linked."""
    poses = plan.poses
    inside = (poses.packing == packing) & poses.inside
    if plan.linked[poses.positions[inside, axis]].any():
        return plan
    lowest = plan.packings[packing].modes.low[poses.mode[inside], axis] - poses.before[inside, axis]
    floor = np.zeros(len(poses), dtype=np.int64)
    floor[inside] = plan.lattice(packing, axis).ceil(lowest)
    return plan.undone_by(DropBoxes(axis, np.where(inside, poses.container, -1), plan.extent, floor))


def _never(packing: Packing, missing: Bools, used: Bools) -> Bools:
    """Mark the modes of boxes that miss a case and never use it. In a sample, that must hold for their class."""
    box, peer = packing.modes.box, packing.peer
    missing_class, using_class = (mask(len(peer), peer[table[box].any(axis=1)]) for table in (missing, used))
    return (missing_class & ~using_class)[peer]
