"""A model's columns and rows, sorted by the boxes that they speak of.

An *item* is what gets placed: one box, or the copies of a box for each container, of which at most one is used. Its own
columns are its positions and the binaries of its poses. Any other column is *auxiliary*, and belongs to the items that
it shares short rows with: a tardiness to one, a pair's binary to two. Nothing here depends on what the rows mean.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, grouped, mask
from aml_packing.backends.integral import common_step, lattice
from aml_packing.decimals import tidy
from aml_packing.model.linear.bounds import crossed, propagate
from aml_packing.model.linear.check import first_violation, rounded
from aml_packing.model.linear.extend import within
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.presolve.poses import Poses, list_poses
from aml_packing.packing.presolve.rules.cases import offered_cases
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Findings, Packing, rows_of
from aml_packing.packing.recognition.proof.equivalence import find_counterexample
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.records import record
from aml_packing.tolerances import FEASIBILITY

NOISE = FEASIBILITY
"""Lengths and activities closer than this are taken as equal. Every solution is checked afterwards."""

_DISTANT = 1e3


@record
class Item:
    """A box, or boxes of which a container may have only one. The tables have a row for each pose."""

    boxes: Ints
    columns: Ints
    poses: Ints
    """Their numbers in the structure's table of poses."""
    lower: Floats
    upper: Floats
    """The bounds of the item's own columns. Only positions have a range."""
    container: Ints
    slots: Ints
    """Where among `columns` the pose has its position on each axis."""
    before: Floats
    extent: Floats

    @cached_property
    def inside(self) -> Bools:
        return self.container != OUTSIDE

    @cached_property
    def first(self) -> Floats:
        """The least corner of each pose."""
        return np.take_along_axis(self.lower, self.slots, axis=1) - self.before

    @cached_property
    def last(self) -> Floats:
        """The greatest corner of each pose."""
        return np.take_along_axis(self.upper, self.slots, axis=1) - self.before

    @cached_property
    def volume(self) -> float:
        """The least volume of the poses that are in a container."""
        return float(self.extent[self.inside].prod(axis=1).min()) if self.inside.any() else 0.0

    def values(self, poses: Ints, corners: Floats) -> Floats:
        """The item's own columns for each of these poses and corners."""
        values = self.lower[poses]
        values[np.arange(len(poses))[:, None], self.slots[poses]] = corners + self.before[poses]
        return values

    def least(self, coefficients: Floats) -> Floats:
        """Poses by rows: the least that the item adds to rows with these coefficients, given as columns by rows."""
        return self.lower @ np.maximum(coefficients, 0) + self.upper @ np.minimum(coefficients, 0)


@record
class Structure:
    """A model seen as items and rows. `program` minimises the user's objective times its sense, in the normal form."""

    findings: Findings
    poses: Poses
    program: Program
    linear: Program
    """The same without guards, and with distant bounds for infinite ones. It may have fewer solutions."""
    items: tuple[Item, ...]
    geometric: Bools
    """The rows that are proven to say no more than that boxes do not overlap."""
    missing: Bools
    """Items by items by axes: the rows ask for more than that the first ends before the second begins."""

    @property
    def normal(self) -> Normal:
        return self.findings.normal

    @cached_property
    def walled(self) -> bool:
        """Whether the items' ranges are proven. Otherwise an open axis has been closed by a guess."""
        positions = np.concatenate([packing.positions.ravel() for packing in self.findings.packings])
        return bool(np.isfinite(self.program.upper - self.program.lower)[positions].all())

    @cached_property
    def unit(self) -> float:
        """A length of which all extents are multiples, or nearly so. Boxes that are pushed together stay on it."""
        extents = distinct(np.concatenate([item.extent[item.inside].ravel() for item in self.items]))
        offsets = np.concatenate([np.append(item.before, item.lower).ravel() for item in self.items])
        return common_step(np.append(extents, distinct(offsets))) or common_step(extents) or extents.max() / _DISTANT

    @cached_property
    def has_lattice(self) -> bool:
        """Whether some optimum is proven to lie on a lattice, as CP-SAT needs."""
        return lattice(self.linear).exact

    def within(self, cutoff: float) -> Structure:
        """The structure with bounds that hold for every solution up to this value."""
        lower, upper = propagate(within(self.program, cutoff))
        if crossed(lower, upper):
            return self
        lower = np.where(np.isinf(self.program.lower), np.floor(lower), self.program.lower)
        upper = np.where(np.isinf(self.program.upper), np.ceil(upper), self.program.upper)
        return find_structure(replace(self.findings, lower=lower, upper=upper))

    @cached_property
    def item_at(self) -> Ints:
        """For each column the item that it belongs to, or -1."""
        item_at = np.full(self.linear.matrix.width, -1)
        for number, item in enumerate(self.items):
            item_at[item.columns] = number
        return item_at

    @cached_property
    def is_position(self) -> Bools:
        return mask(len(self.item_at), np.concatenate([item.columns[item.slots].ravel() for item in self.items]))

    @cached_property
    def owners(self) -> Sparse:
        """Columns by items. An auxiliary column has the items of its rows that name no more than two."""
        matrix, of_items = self.linear.matrix, np.flatnonzero(self.item_at >= 0)
        direct = Sparse.from_entries(
            of_items, self.item_at[of_items], np.ones(len(of_items)), matrix.width, len(self.items)
        )
        named = matrix.pattern().times(direct)
        short = matrix.where((named.lengths <= 2)[matrix.rows] & (self.item_at < 0)[matrix.columns])
        shared = short.pattern().transposed.times(named)
        rows, columns = np.append(of_items, shared.rows), np.append(direct.columns, shared.columns)
        return Sparse.from_entries(rows, columns, np.ones(len(rows)), matrix.width, len(self.items))

    @cached_property
    def private(self) -> Bools:
        """The columns of one item or of one pair."""
        return (self.owners.lengths > 0) & (self.owners.lengths <= 2)

    @cached_property
    def row_items(self) -> Sparse:
        """Rows by items: how many of the row's private columns each item has."""
        return self.linear.matrix.pattern().times(self.owners.where(self.private[self.owners.rows]))

    @cached_property
    def local(self) -> Bools:
        """The rows about one item or one pair."""
        return (self.row_items.lengths > 0) & (self.row_items.lengths <= 2)

    @cached_property
    def subject(self) -> Ints:
        """For a row over the pairs of one item, such as "it stands on one of the others", that item. Otherwise -1."""
        items = self.row_items
        in_all = (items.values == self.linear.matrix.lengths[items.rows]) & ~self.local[items.rows]
        subject = np.full(items.height, -1)
        subject[items.rows[in_all]] = items.columns[in_all]
        return subject

    @cached_property
    def released(self) -> Floats:
        """For a pair's binary, the value that loosens every row in which it meets a position. Otherwise NaN."""
        matrix, linear = self.linear.matrix, self.linear
        placed = (matrix.count(self.is_position[matrix.columns]) > 0)[matrix.rows]
        rises, falls = (
            mask(matrix.width, matrix.columns[placed & side]) for side in (matrix.values > 0, matrix.values < 0)
        )
        plain = self.normal.binary & (self.item_at < 0) & (rises != falls)
        return np.where(plain, np.where(rises, linear.lower, linear.upper), np.nan)

    @cached_property
    def pricing(self) -> Bools:
        """The rows in which a position bounds a cost of one item or pair, such as a tardiness or a distance."""
        matrix, costly = self.linear.matrix, (self.linear.cost != 0) & self.private & (self.item_at < 0)
        return (matrix.count(self.is_position[matrix.columns]) > 0) & (matrix.count(costly[matrix.columns]) > 0)

    @cached_property
    def pulled(self) -> Bools:
        """For down and up, and for each axis, whether such a cost may pull an item that way."""
        cost, part = self.linear.cost, self.linear.matrix.take(np.flatnonzero(self.pricing))
        pulled = np.zeros((2, MOST_AXES), dtype=bool)
        for way, sign in enumerate((1, -1)):
            columns = mask(len(cost), part.columns[sign * part.values > 0]) | (sign * cost > 0)
            for item in self.items:
                pulled[way, : item.slots.shape[1]] |= columns[item.columns[item.slots]].any(axis=0)
        return pulled

    @cached_property
    def priced(self) -> bool:
        """Whether the objective depends on where boxes are, other than through a length that they all share."""
        return bool(self.pulled.any())

    @cached_property
    def on_poses_alone(self) -> Bools:
        """The rows that have no column of an item or a pair but the binaries of poses."""
        matrix = self.linear.matrix
        return matrix.count((self.is_position | (self.private & (self.item_at < 0)))[matrix.columns]) == 0

    @cached_property
    def time_axis(self) -> int | None:
        """The axis to sequence along, if the model is a schedule of one or two dimensions with no rules for pairs.

        It is one on which a binary picks each start, or else the one along which costs pull the items down.
        """
        items, dimensions = self.items, {item.slots.shape[1] for item in self.items}
        on_pairs = (self.row_items.lengths == 2) & ~self.geometric & ~self.on_poses_alone
        if dimensions not in ({1}, {2}) or on_pairs.any():
            return None
        for axis in range(dimensions.pop()):
            is_indexed = all((item.last - item.first <= NOISE)[item.inside, axis].all() for item in items)
            if is_indexed and any(np.ptp(item.first[item.inside, axis]) for item in items if item.inside.any()):
                return axis
        down, up = self.pulled
        return int(np.argmax(down * (2 - up))) if down.any() else None

    @cached_property
    def fixed(self) -> Bools:
        """The items that can be in only one place."""
        return np.array([len(item.first) == 1 and (item.first >= item.last).all() for item in self.items])

    def touching(self, items: Bools) -> Bools:
        """The columns that belong to any of these items."""
        return self.owners.count(items[self.owners.columns]) > 0

    def solution(self, point: Floats) -> Floats | None:
        """A point as values of the user's program, if they solve it."""
        program = self.normal.program
        values = rounded(program, tidy(self.normal.values(point)))
        return values if first_violation(program, values) is None else None


def find_structure(findings: Findings) -> Structure:
    """The structure for findings that are of the whole program, and hold a packing."""
    normal = findings.normal
    lower, upper = (np.where(normal.substituted, 0, side) for side in (findings.lower, findings.upper))
    rows = normal.matrix, np.full(len(normal.rhs), -np.inf), normal.rhs, normal.guards
    program = Program(*rows, lower, upper, normal.integer, normal.cost, normal.offset)
    poses = list_poses(normal, findings.packings)
    linear = linearise(_boxed(program, poses))
    separate = _distinct_boxes(poses)
    items = tuple(_item(linear, poses, boxes) for boxes in _copies(linear, poses, separate))
    item_of = np.full(len(separate), -1)
    for number, item in enumerate(items):
        item_of[item.boxes] = number
    plain, missing = [], np.zeros((len(items), len(items), MOST_AXES), dtype=bool)
    for number, packing in enumerate(findings.packings):
        members = item_of[poses.boxes.packing == number]
        if members.min() < 0:
            continue
        if _is_plain(packing):
            plain.append(packing)
        else:
            missing[members[:, None], members, : packing.positions.shape[1]] |= offered_cases(packing).missing
    return Structure(findings, poses, program, linear, items, mask(len(normal.rhs), rows_of(plain)), missing)


def _is_plain(packing: Packing) -> bool:
    """Whether the pair rows say no more than that the boxes do not overlap."""
    modes = packing.modes
    return not packing.doubts and find_counterexample(packing.system, modes, modes.low, modes.high) is None


def _boxed(program: Program, poses: Poses) -> Program:
    """The program with finite bounds: an open axis ends where all boxes fit end to end, and any other is far away."""
    numbers = np.abs(np.concatenate([program.row_upper, program.lower, program.upper, [1]]))
    largest = numbers[np.isfinite(numbers)].max()
    reach = np.ceil(largest + np.maximum.reduceat(poses.extent.max(axis=1), poses.starts).sum())
    limit = np.where(poses.boxes.box_at >= 0, reach, np.inf)
    closed = replace(program, lower=np.maximum(program.lower, -limit), upper=np.minimum(program.upper, limit))
    lower, upper = (closed.lower, closed.upper) if crossed(*(bounds := propagate(closed))) else bounds
    lower, upper = (np.nan_to_num(side, posinf=_DISTANT * reach, neginf=-_DISTANT * reach) for side in (lower, upper))
    return replace(program, lower=lower, upper=np.maximum(lower, upper))


def _box_columns(poses: Poses, box: int) -> Ints:
    positions = poses.boxes.positions[box]
    return np.append(positions[positions != NOWHERE], poses.boxes.binaries.row(box)[0])


def _distinct_boxes(poses: Poses) -> Bools:
    """The boxes that share no column with an earlier one. The columns of the others count as auxiliary."""
    taken, separate = np.zeros(poses.settings.width, dtype=bool), np.zeros(len(poses.boxes), dtype=bool)
    for box in range(len(separate)):
        columns = _box_columns(poses, box)
        separate[box] = not taken[columns].any()
        taken[columns] |= separate[box]
    return separate


def _copies(linear: Program, poses: Poses, usable: Bools) -> list[Ints]:
    """The boxes in groups. A group has several if a row lets at most one of them into a container."""
    matrix, binaries = linear.matrix, poses.boxes.binaries
    box_at = np.full(matrix.width, -1)
    box_at[binaries.columns] = binaries.rows
    unit = (matrix.values == linear.row_upper[matrix.rows]) & (matrix.values > 0) & (box_at[matrix.columns] >= 0)
    rows = np.flatnonzero((matrix.count(unit) == matrix.lengths) & (matrix.lengths > 1))
    group = np.where(usable, np.arange(len(usable)), -1)
    single = usable & (np.bincount(poses.box[~poses.inside], minlength=len(usable)) == 1)
    for row in rows[np.argsort(-matrix.lengths[rows], kind="stable")].tolist():
        columns = matrix.row(row)[0]
        boxes = distinct(box_at[columns])
        if (
            len(boxes) > 1
            and single[boxes].all()
            and len({poses.boxes.dimensions[p] for p in poses.boxes.packing[boxes]}) == 1
        ):
            their_poses = poses.of_boxes(boxes)
            if np.array_equal(
                poses.settings.take(their_poses).dense(columns).sum(axis=1) > 0, poses.inside[their_poses]
            ):
                group[boxes], single[boxes] = boxes[0], False
    return [boxes for boxes in grouped(group, len(group)) if len(boxes)]


def _item(linear: Program, poses: Poses, boxes: Ints) -> Item:
    """The item for a group of boxes, without the poses that a row of its own columns rules out."""
    columns = np.sort(np.concatenate([_box_columns(poses, box) for box in boxes.tolist()]))
    its_poses, axes = poses.of_boxes(boxes), slice(poses.boxes.dimensions[poses.boxes.packing[boxes[0]]])
    slots = columns.searchsorted(poses.positions[its_poses, axes])
    lower, upper = (poses.settings.take(its_poses).dense(columns) for _ in range(2))
    limits = linear.lower[columns][slots], linear.upper[columns][slots]
    np.put_along_axis(lower, slots, np.clip(poses.low[its_poses, axes], *limits), axis=1)
    np.put_along_axis(upper, slots, np.clip(poses.high[its_poses, axes], *limits), axis=1)
    kept = np.ones(len(its_poses), dtype=bool)
    if len(boxes) > 1:
        absent = np.flatnonzero(~poses.inside[its_poses])
        others = poses.box[its_poses][:, None] != boxes
        lower, upper = lower + others @ lower[absent], upper + others @ upper[absent]
        kept = poses.inside[its_poses] | mask(len(its_poses), absent[:1])
    tables: tuple[Any, ...] = (
        its_poses,
        lower,
        upper,
        poses.container[its_poses],
        slots,
        poses.before[its_poses, axes],
        poses.extent[its_poses, axes],
    )
    rows = distinct(linear.matrix.transposed.take(columns).columns)
    part = linear.matrix.take(rows)
    alone = part.count(~np.isin(part.columns, columns)) == 0
    least = Item(boxes, columns, *tables).least(part.dense(columns)[alone].T)
    allowed = kept & (least <= linear.row_upper[rows[alone]] + NOISE).all(axis=1)
    return Item(boxes, columns, *(table[allowed if allowed.any() else kept] for table in tables))
