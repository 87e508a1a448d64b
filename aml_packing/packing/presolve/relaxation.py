"""A layout that is a relaxation of the model, whatever else the model asks of its boxes.

The packings are sound, so "no two boxes overlap" may stand in for the pair rows. Of the other rows, those that read no
position stay, and so do those that put a price on one. The rest are set aside, and only what they imply for the counts
of poses is kept. That leaves a model for which a layout is exact, and every solution of the original is one of it.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, mask
from aml_packing.messages import Message
from aml_packing.model.linear.bounds import crossed, tighten
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.presolve.axes.units import Lattice, common_unit
from aml_packing.packing.presolve.lengths import find_lengths, with_lengths
from aml_packing.packing.presolve.plan import NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.presolve.projection import by_pose, has_least, project
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.packing import Findings
from aml_packing.packing.recognition.proof.modes import OUTSIDE

_STEPS_WITHOUT_UNIT = 1024
"""Where lengths have no common unit, the shortest is cut into so many steps."""


def set_rows_aside(reduced: Reduced, rest: Presolver) -> Plan:
    """Keep, of the rows that read positions, those that price one or order jobs. Keep fewer if no lattice is exact."""
    findings, normal, poses, rows = reduced.findings, reduced.normal, reduced.poses, reduced.rows
    part, signed = normal.touch.take(rows), normal.matrix.take(rows)
    placed, priced = poses.boxes.is_position, _priced(reduced)
    charged = priced.copy()
    charged[[length.column for length in find_lengths(findings, poses, rows).values()]] = True
    pricing = (part.count(placed[part.columns]) == 1) & (part.count(charged[part.columns]) > 0)
    pricing &= part.count((reduced.pair_binaries & (poses.boxes.owner < 0))[part.columns]) == 0
    rising = signed.count(placed[signed.columns] & (signed.values < 0)) == 0  # the price grows with the position
    chains = _precedences(reduced) & (pricing.any() or normal.cost[placed].any())

    def keeping(wanted: Bools) -> Plan:
        kept, aside, dropped = _split(reduced, wanted, priced)
        tied = _tied_to_positions(reduced, kept)
        bounded = _with_bounds_from(findings, kept, tied)
        projected = project(findings, poses, aside, dropped | tied)
        return rest(replace(reduced, findings=bounded, rows=kept, set_aside=tuple(aside.tolist()), projected=projected))

    if (pricing & ~rising).any():
        with suppress(NotProvenError):
            return keeping(pricing | chains)
    return keeping((pricing & rising) | chains)


def round_down(reduced: Reduced, rest: Presolver) -> Plan:
    """Let only lengths read the boxes' corners, and charge a cost on a position at the cheaper end of its range."""
    normal, poses = reduced.normal, reduced.poses
    costly = np.flatnonzero(normal.cost)
    objective = Sparse(np.array([0, len(costly)]), costly, normal.cost[costly], normal.matrix.width)
    if not has_least(poses, objective).all():
        text = "the objective gains from a position that has no bound"
        raise NotProvenError(Message("open-axis", text, normal.program.objective_span, "give it one", "note"))
    walled = replace(poses, container=np.where(np.isfinite(poses.low).all(axis=1), poses.container, OUTSIDE))
    measured, _ = with_lengths(replace(reduced, poses=walled))
    kept, aside, dropped = _split(measured, np.zeros(len(measured.rows), dtype=bool), _priced(reduced))
    dropped[[length.column for length in measured.lengths.values()]] = False
    rounded, lattices = _rounded_down(reduced.findings, walled)
    cost = by_pose(poses, objective)
    relaxed = replace(
        measured,
        rows=kept,
        lattices=lattices,
        set_aside=tuple(reduced.rows[~np.isin(reduced.rows, kept)].tolist()),
        projected=project(reduced.findings, poses, aside, dropped),
        cost=cost.dense(np.arange(cost.width))[0],
    )
    return rest(relaxed.with_poses(rounded))


def _priced(reduced: Reduced) -> Bools:
    """Mark the columns, other than the boxes', that have a cost or add up to a column that has one."""
    normal, boxes = reduced.normal, reduced.boxes
    outside = boxes.owner < 0
    part = normal.matrix.take(reduced.rows)
    part = part.where((part.count(boxes.is_position[part.columns]) == 0)[part.rows] & outside[part.columns])
    priced = outside & (normal.cost != 0)
    while True:
        reached = part.columns[(part.count((priced & ~normal.binary)[part.columns]) > 0)[part.rows]]
        if priced[reached].all():
            return priced
        priced[reached] = True


def _precedences(reduced: Reduced) -> Bools:
    """Mark the rows that put one job after another. They are all that ties the machines of a shop together."""
    normal, boxes = reduced.normal, reduced.boxes
    part = normal.touch.take(reduced.rows)
    job = np.append(np.equal(boxes.dimensions, 1)[boxes.packing], False)[boxes.box_at]
    only_theirs = part.count(~(job | (boxes.first_owner >= 0))[part.columns]) == 0
    return normal.difference[reduced.rows] & (part.count(job[part.columns]) == 2) & only_theirs


def _split(reduced: Reduced, wanted: Bools, priced: Bools) -> tuple[Ints, Ints, Bools]:
    """Return the rows that stay, those that are set aside, and the columns that go.

    A column goes if it is free of cost and serves rows that are set aside about one box or two, as "i stands on j"
    does. Keeping it would tell equal boxes apart, to no purpose.
    """
    boxes, touch = reduced.boxes, reduced.normal.touch.take(reduced.rows)
    placed = touch.where(boxes.is_position[touch.columns])
    unwanted = (placed.lengths > 0) & ~wanted
    box_rows = Sparse.from_entries(placed.rows, boxes.box_at[placed.columns], placed.values, touch.height, len(boxes))
    boxes_met = touch.where(unwanted[touch.rows]).transposed.times(box_rows).lengths
    dropped = (boxes_met > 0) & (boxes_met <= 2) & (boxes.owner < 0) & ~priced
    dropped &= ~mask(touch.width, touch.columns[wanted[touch.rows]])
    dropped |= reduced.pair_binaries & (boxes.owner < 0)
    aside = unwanted | (touch.count(dropped[touch.columns]) > 0)
    return reduced.rows[~aside], reduced.rows[aside], dropped


def _tied_to_positions(reduced: Reduced, rows: Ints) -> Bools:
    """Mark the continuous columns that these rows tie to positions. A lattice is exact only if no other reads them."""
    normal, placed = reduced.normal, reduced.boxes.is_position
    part = normal.matrix.take(rows)
    part = part.where((placed | ~normal.integer)[part.columns])
    root = components(part.width, part.columns, part.columns[part.starts[part.rows]])
    return mask(part.width, root[placed])[root] & ~placed


def _with_bounds_from(findings: Findings, rows: Ints, columns: Bools) -> Findings:
    """Return the findings with bounds on these columns that follow from these rows alone."""
    normal = findings.normal
    rows = rows[(normal.guards[rows] < 0) & ~normal.summed[rows] & ~normal.side[rows]]
    stated = np.where(columns, normal.lower, findings.lower), np.where(columns, normal.upper, findings.upper)
    lower, upper = tighten(normal.matrix.take(rows), normal.rhs[rows], *stated, normal.integer)
    lower, upper = stated if crossed(lower, upper) else (lower, upper)
    return replace(findings, lower=lower, upper=upper)


def _rounded_down(findings: Findings, poses: Poses) -> tuple[Poses, dict[int, Lattice]]:
    """Return poses and lattices with corners and extents rounded down. Pushed to the near walls, no boxes overlap."""
    low = np.where(np.isfinite(poses.low), poses.low, np.minimum(poses.high, 0))
    high, after, lattices = low.copy(), poses.after.copy(), {}
    for number, packing in enumerate(findings.packings):
        inside = np.flatnonzero((poses.packing == number) & poses.inside)
        for axis in range(poses.boxes.dimensions[number]):
            lattices[number * MOST_AXES + axis] = Lattice()
            if len(inside):
                before, sizes = poses.before[inside, axis], poses.extent[inside, axis]
                first, last = poses.low[inside, axis] - before, poses.high[inside, axis] - before
                step = common_unit(np.append(sizes, first - first.min()), packing.noise)
                lattice = Lattice(float(first.min()), step or float(sizes.min()) / _STEPS_WITHOUT_UNIT, packing.noise)
                horizon = first.max() + _end_to_end(poses, inside, sizes)
                for table, ends in (low, first), (high, np.minimum(last, horizon - sizes)):
                    table[inside, axis] = lattice.origin + lattice.unit * lattice.floor(ends) + before
                after[inside, axis] = lattice.unit * lattice.floor(lattice.origin + sizes) - before
                lattices[number * MOST_AXES + axis] = lattice
    return replace(poses, low=low, high=high, after=after), lattices


def _end_to_end(poses: Poses, inside: Ints, sizes: Floats) -> float:
    """Return the length of all the boxes in a row, each in the longest of these poses."""
    longest = np.zeros(len(poses.boxes))
    np.maximum.at(longest, poses.box[inside], sizes)
    return float(longest @ poses.boxes.copies)
