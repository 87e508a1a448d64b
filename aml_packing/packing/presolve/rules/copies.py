"""A position for each container: copies of a box, one in each packing, of which at most one takes up room.

Such copies are one box that chooses its container. Its poses are the choices of a pose for every copy that the rows
about them alone allow. Writing each copy's poses as sums of those changes no solution.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from aml_packing.arrays import Floats, Ints, components, distinct, grouped
from aml_packing.model.linear.binaries import TooManyAssignmentsError, assignments
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.presolve.plan import Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Lifted, Poses
from aml_packing.packing.presolve.postsolve import Lot
from aml_packing.packing.presolve.projection import lift
from aml_packing.packing.recognition.proof.states import MOST_STATES
from aml_packing.records import record


@record
class SeparateCopies:
    """Gives each lot to the `copy` of its box whose position its pose has."""

    copy: Ints

    def undo(self, lots: list[Lot]) -> list[Lot]:
        return [replace(lot, box=int(self.copy[lot.pose])) for lot in lots]


def unite_copies(reduced: Reduced, rest: Presolver) -> Plan:
    """Give the first copy of each box all the poses, and the others none. The ranges must be final."""
    poses, boxes = reduced.poses, reduced.boxes
    told_apart = reduced.linked.any() or reduced.sorted_rows or (boxes.copies > 1).any()
    if len(reduced.packings) < 2 or told_apart or reduced.start:
        return rest(reduced)
    lifted = lift(reduced, reduced.rows)
    width, matrix = reduced.normal.matrix.width, lifted.matrix
    posed = matrix.where((matrix.count(matrix.columns < width) == 0)[matrix.rows])
    box = poses.box[posed.columns - width]

    def different(labels: Ints) -> Ints:
        return Sparse.from_entries(posed.rows, labels, np.ones(len(box)), posed.height, len(boxes)).lengths

    # Rows that have at most one box of each packing join the copies of a box.
    across = (different(box) == different(boxes.packing[box]))[posed.rows]
    leader = components(len(boxes), box[across], box[posed.starts[posed.rows]][across])
    of_row = np.full(posed.height, -1)
    of_row[posed.rows[across]] = leader[box[across]]

    choices: list[Ints] = []
    absorbed, resting = np.zeros(posed.height, dtype=bool), np.zeros(boxes.positions.shape)
    resting[poses.box[~poses.inside]] = poses.low[~poses.inside]
    for copies, rows in zip(grouped(leader, len(boxes)), grouped(of_row, len(boxes)), strict=True):
        of_copies = poses.of_boxes(copies)
        outside = of_copies[~poses.inside[of_copies]]
        at_rest = (poses.low[outside] == resting[poses.box[outside]]).all()
        one_each = len(copies) > 1 and len(distinct(boxes.packing[copies])) == len(copies)
        joint = _joint(poses, lifted, of_copies, rows, width) if one_each and at_rest else []
        absorbed[rows] = len(joint) > 0
        choices += joint or list(of_copies[:, None])
    if not absorbed.any():
        return rest(replace(reduced, lifted=lifted))
    united = reduced.with_poses(_poses(poses, choices)).finished_by(partial(_with_separation, resting))
    return rest(replace(united, lifted=_lifted(lifted, choices, np.flatnonzero(~absorbed), width)))


def _with_separation(resting: Floats, plan: Plan) -> Plan:
    """Add the way back to the copies. `resting` is where each stands, by axis, while it takes up no room."""
    values = plan.postsolve.resting.copy()
    values[plan.boxes.positions] = resting
    assert plan.poses.copy is not None
    return replace(plan, postsolve=replace(plan.postsolve, resting=values)).undone_by(SeparateCopies(plan.poses.copy))


def _joint(poses: Poses, lifted: Lifted, of_copies: Ints, rows: Ints, width: int) -> list[Ints]:
    """Return each choice of a pose for every copy that these rows allow, or none if two can both take up room."""
    one = np.equal.outer(distinct(poses.box[of_copies]), poses.box[of_copies]).astype(np.float64)
    matrix = np.concatenate([lifted.matrix.take(rows).dense(width + of_copies), one, -one])
    rhs = np.concatenate([lifted.rhs[rows], np.ones(len(one)), -np.ones(len(one))])
    try:
        chosen = assignments(matrix, rhs, np.zeros(len(of_copies)), lifted.upper[width + of_copies], limit=MOST_STATES)
    except TooManyAssignmentsError:
        return []
    if (chosen[:, poses.inside[of_copies]].sum(axis=1) > 1).any():
        return []
    return [of_copies[taken > 0] for taken in chosen]


def _incidence(choices: list[Ints], width: int) -> Sparse:
    """Return choices by poses, with a 1 for each pose of a choice."""
    columns = np.concatenate(choices)
    rows = np.arange(len(choices)).repeat([len(choice) for choice in choices])
    return Sparse.from_entries(rows, columns, np.ones(len(rows)), len(choices), width)


def _poses(poses: Poses, choices: list[Ints]) -> Poses:
    """Return a pose for each choice, with the geometry of the copy that takes up room. This sorts the choices."""
    choices.sort(key=lambda choice: int(poses.box[choice[0]]))
    leader = poses.box[[choice[0] for choice in choices]]
    solid = np.array([choice[poses.inside[choice].argmax()] for choice in choices])
    incidence, boxes = _incidence(choices, len(poses)), poses.boxes
    settings = poses.settings.where(boxes.first_owner[poses.settings.columns] == poses.box[poses.settings.rows])
    alone = incidence.lengths == 1
    joint_then_single = Sparse.stack([incidence.times(settings), poses.settings.take(solid)])
    settings = joint_then_single.take(np.arange(len(choices)) + np.where(alone, len(choices), 0))
    owner = np.arange(len(boxes))
    owner[poses.box[incidence.columns]] = leader[incidence.rows]
    binaries = boxes.binaries
    binaries = Sparse.from_entries(owner[binaries.rows], binaries.columns, binaries.values, len(boxes), binaries.width)
    return replace(
        poses.take(solid),
        boxes=replace(boxes, binaries=binaries.pattern()),
        box=leader,
        settings=settings,
        copy=poses.box[solid],
    )


def _lifted(lifted: Lifted, choices: list[Ints], rows: Ints, width: int) -> Lifted:
    """Return these rows of the master, with a column for each choice in place of the poses."""
    incidence = _incidence(choices, lifted.matrix.width - width)
    change = Sparse.from_entries(
        np.append(np.arange(width), width + incidence.columns),
        np.append(np.arange(width), width + incidence.rows),
        np.ones(width + len(incidence.rows)),
        lifted.matrix.width,
        width + len(choices),
    )
    possible = incidence.count(lifted.upper[width + incidence.columns] == 0) == 0
    return Lifted(
        lifted.matrix.take(rows).times(change),
        lifted.rhs[rows],
        lifted.source[rows],
        change.transposed @ lifted.cost,
        np.append(lifted.lower[:width], np.zeros(len(choices))),
        np.append(lifted.upper[:width], possible),
    )
