"""How a container is loaded: which way is up, where the door is, in what order boxes go in, and what they rest on.

Solids are given by their starts and ends along the axes of a `Bearing`: towards the door, upwards, and across.
Most models say nothing of gravity, so a solver may leave a box in mid-air.
"""

from __future__ import annotations

from functools import reduce
from operator import and_
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, distinct_rows
from aml_packing.model.linear.binaries import TooManyAssignmentsError
from aml_packing.model.linear.check import first_violation
from aml_packing.packing.presolve.postsolve import set_pair_binaries
from aml_packing.packing.presolve.rules.cases import offered_cases
from aml_packing.packing.recognition.packing import Findings, UnfaithfulSampleError
from aml_packing.report.plan.records import Door
from aml_packing.report.scene import Scene
from aml_packing.solutions.cargo import check_geometry
from aml_packing.solutions.verify import InfeasibleSolutionError

_TOUCHING = 1e-6

_LEVEL = [0, 2]


class Bearing(NamedTuple):
    """How a container stands, and at which end of its first axis the door is."""

    axes: tuple[int, ...]
    """As people see them: to the door or along time, then upwards, then across."""
    door: Door = None


def led_by(first: int, count: int, door: Door = None) -> Bearing:
    """The bearing with this axis first, and the others in their order."""
    return Bearing((first, *(axis for axis in range(count) if axis != first)), door)


def ruled_axes(scene: Scene, packing: int) -> tuple[Bools, Bools]:
    """The ways of lying that a rule forbids, earlier box by later box by axis, and the axes that have a moment.

    A moment, as on an axle, is a row that adds up the positions of several boxes.
    """
    cases, positions = offered_cases(scene.findings.packings[packing]), scene.findings.packings[packing].positions
    rows = scene.findings.normal.wide.take(scene.rest_rows)
    terms = (np.isin(rows.columns, columns) for columns in positions.T)
    weighed = [(np.abs(rows.total(np.sign(rows.values) * along)) > 1).any() for along in terms]
    return cases.missing & cases.deliberate, np.array(weighed)


def find_bearing(lengths: Floats, box: Ints, sizes: Floats, forbidden: Bools, weighed: Bools) -> Bearing:
    """The bearing of a container of these lengths, whose boxes can take these sizes.

    Up is the one axis along which boxes keep their size as they turn, or else the last. The door is on the level axis
    along which a rule orders the boxes, or else on the longer. A box that may not lie under another leaves first. So
    the door is at the far end, unless such a box may not lie beyond the other. In two dimensions only a rule or a
    moment tells a lorry's floor, which has a door, from a board.
    """
    level, up = list(range(len(lengths))), None
    if len(level) == 3:
        ways = [len(distinct_rows(np.column_stack([box, size]))[0]) for size in sizes.T]
        steady = [axis for axis in level if ways[axis] == len(distinct(box))]
        up = level.pop(steady[0] if len(steady) == 1 else 2)
    door = max(level, key=lambda axis: (forbidden[:, :, axis].any(), weighed[axis], lengths[axis]))
    if up is None:
        return led_by(door, len(level), "far" if forbidden.any() or weighed.any() else None)
    before, under = forbidden[:, :, door], forbidden[:, :, up]
    level.remove(door)
    return Bearing((door, up, *level), "near" if (before.T & under).sum() > (before & under).sum() else "far")


def loading_order(starts: Floats, ends: Floats) -> tuple[Ints, Bools]:
    """The boxes in order, and which of them has to pass one that is loaded already.

    The axes are: towards the door, then upwards, then across. A box waits for those that carry it and for those that
    lie behind it, and if it can, also for any other beneath it or before it across. This is Kahn's topological sort,
    taking the deepest box that is ready. Boxes can interlock in three dimensions, so that no order has every box slide
    straight in. A box then still waits for its carriers.
    """
    by_depth, count, slack = np.lexsort(starts.T[::-1]), len(starts), _slack_of(ends)
    starts, ends = (np.ascontiguousarray(table[by_depth].T) for table in (starts, ends))
    axes = range(len(starts))
    # A box's waits are one number, with a digit for each reason.
    carrying, *weights = (count**power for power in (3, 2, 1, 0))

    def beyond(box: int) -> list[Ints]:
        """For each axis, the boxes that lie past this one along it, and in line with it."""
        past = starts >= ends[:, box, None] - slack
        meets = ~past & (ends > starts[:, box, None] + slack)
        return [np.flatnonzero(reduce(and_, (meets[other] for other in axes if other != at), past[at])) for at in axes]

    def count_waits(box: int, sign: int) -> Ints:
        followers = beyond(box)
        for along_axis, weight in zip(followers, weights, strict=False):
            waits[along_axis] += sign * weight
        if len(followers) > 1:
            above = followers[1]
            waits[above[starts[1, above] <= ends[1, box] + slack]] += sign * carrying
        return followers[0]

    waits = np.zeros(count, dtype=np.int64)
    for box in range(count):
        count_waits(box, 1)
    order, (loaded, blocked) = [], np.zeros((2, count), dtype=bool)
    for _ in range(count):
        order.append(box := int(waits.argmin()))
        loaded[box], waits[box] = True, np.iinfo(np.int64).max
        blocked[by_depth[box]] = loaded[count_waits(box, -1)].any()
    return by_depth[order], blocked


def _slack_of(ends: Floats) -> float:
    """The distance within which solids with these ends touch."""
    return _TOUCHING * max(1, np.abs(ends).max(initial=0) / 1000)


def over_air(starts: Floats, ends: Floats, floor: float, gap: float) -> tuple[Bools, Bools]:
    """Which solids rest on nothing, and which have nothing under their centre. A carrier may be `gap` beneath."""
    slack, by_top = _slack_of(ends), np.argsort(ends[:, 1])
    tops, floating = ends[by_top, 1], starts[:, 1] > floor + slack
    overhanging = floating.copy()
    for box in np.flatnonzero(floating):
        level = by_top[slice(*np.searchsorted(tops, [starts[box, 1] - gap - slack, starts[box, 1] + slack]))]
        near, far, centre = starts[level], ends[level], (starts[box] + ends[box]) / 2
        floating[box] = not ((near < ends[box] - slack) & (starts[box] < far - slack))[:, _LEVEL].all(axis=1).any()
        overhanging[box] = not ((near <= centre + slack) & (centre <= far + slack))[:, _LEVEL].all(axis=1).any()
    return floating, overhanging


def falls(starts: Floats, ends: Floats, most: Floats) -> Floats:
    """How far each solid comes down, lowest first, until it meets another or has fallen its `most`."""
    slack, fall = _slack_of(ends), np.zeros(len(starts))
    for box in np.argsort(starts[:, 1], kind="stable"):
        in_line = ((starts < ends[box] - slack) & (starts[box] < ends - slack))[:, _LEVEL].all(axis=1)
        beneath = in_line & (ends[:, 1] <= starts[box, 1] + slack)
        fall[box] = min(most[box], starts[box, 1] - (ends[:, 1] - fall)[beneath].max(initial=-np.inf))
    return np.where(fall > slack, fall, 0)


def moved_solution(findings: Findings, values: Floats, columns: Ints, shifts: Floats, free: Ints) -> Floats | None:
    """The values with these positions shifted, or None unless they solve the model with the same objective.

    The binaries of the pairs are set anew, and so are the `free` ones.
    """
    normal, program = findings.normal, findings.normal.program
    moved = values + normal.meaning @ np.bincount(columns, shifts, normal.matrix.width).astype(float)
    try:
        if program.size == normal.whole_size:
            unknown = np.concatenate([free, *(packing.pair_binaries for packing in findings.packings)])
            moved = set_pair_binaries(program, moved, unknown)
            if first_violation(program, moved):
                return None
        else:
            check_geometry(findings, moved)
    except (InfeasibleSolutionError, TooManyAssignmentsError, UnfaithfulSampleError):
        return None
    return moved if np.isclose(program.cost @ moved, program.cost @ values, rtol=1e-12, atol=1e-9) else None
