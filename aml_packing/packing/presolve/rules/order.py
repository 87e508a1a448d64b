"""Rows that only break the symmetry between boxes, as `x[i] <= x[i+1]` does among copies of one box.

Counting boxes by type leaves no such symmetry, while keeping the rows would give every box placements of its own. So
the rows are set aside. If the boxes of each row then turn out to be of one type, any solution can be dealt out to them
in sorted order, and that is shown to satisfy the rows.

A row about an earlier and a later box is read as `key(earlier) - key(later) + ease(earlier) + ease(later) <= rhs`. The
key is linear in the position and depends on the pose. The ease, which depends on the pose alone, is where a big M lets
go of a box that is left out.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct
from aml_packing.messages import Message
from aml_packing.packing.presolve.plan import NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.presolve.postsolve import Lot
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED

_ATTEMPTS = 3


@record
class _Comparison:
    """A row about two boxes, scaled so that the largest term of its key is 1."""

    row: int
    earlier: int
    later: int
    slopes: Floats
    """The key's weight on each axis."""
    offsets: Floats
    """The key's constant in each pose. `ease` is by pose too."""
    ease: Floats
    rhs: float

    def reversed(self) -> _Comparison:
        """Return the same row, read with the other box as the earlier."""
        return replace(self, earlier=self.later, later=self.earlier, slopes=-self.slopes, offsets=-self.offsets)


@record
class SortBoxes:
    """Deals the lots of equal boxes out again: by their pose's tier, and then by `offset + slopes @ corner`."""

    boxes: Ints
    """Those to be sorted, type after type, each type in the order that is due."""
    type_of: Ints
    """The number of each one's type."""
    first_pose: Ints
    """The first pose of every box. The poses of equal boxes correspond one by one."""
    tiers: Floats
    offsets: Floats
    slopes: Floats
    """Poses by axes. `tiers` and `offsets` are by pose too."""

    @property
    def orders(self) -> list[Ints]:
        """The boxes of each type, in the order that is due."""
        return [self.boxes[self.type_of == number] for number in distinct(self.type_of)]

    def undo(self, lots: list[Lot]) -> list[Lot]:
        def rank(lot: Lot) -> tuple[float, float]:
            corner = np.zeros(0) if lot.corners is None else lot.corners[0]
            return self.tiers[lot.pose], self.offsets[lot.pose] + self.slopes[lot.pose, : len(corner)] @ corner

        place, lots = {lot.box: at for at, lot in enumerate(lots)}, list(lots)
        for boxes in self.orders:
            held = sorted((lots[place[box]] for box in boxes.tolist()), key=rank)
            for box, lot in zip(boxes.tolist(), held, strict=True):
                pose = int(lot.pose - self.first_pose[lot.box] + self.first_pose[box])
                lots[place[box]] = replace(lot, box=box, pose=pose)
        return lots


class _UnsortedError(Exception):
    """Sorting makes only the `met` rows true."""

    def __init__(self, met: list[int]) -> None:
        self.met = met


def drop_order_rows(reduced: Reduced, rest: Presolver) -> Plan:
    """Drop the rows that put equal boxes in order, or as many of them as sorting then turns out to make true."""
    normal, poses = reduced.normal, reduced.poses
    rows = [row for row in _about_two_boxes(normal, poses, reduced.rows).tolist() if _comparison(normal, poses, row)]
    for _ in range(_ATTEMPTS):
        if not rows:
            break
        unordered = replace(reduced, rows=reduced.rows[~np.isin(reduced.rows, rows)], sorted_rows=tuple(rows))
        try:
            return rest(unordered.finished_by(_with_sort))
        except _UnsortedError as error:
            rows = error.met
        except NotProvenError as refusal:
            reading = [row for row in rows if (poses.boxes.box_at[normal.matrix.row(row)[0]] >= 0).any()]
            if reading and refusal.reason.code == "entangled-statement":
                reduced = replace(reduced, notes=(*reduced.notes, _advice(normal, reading[0])))
            break
    return rest(reduced)


def _advice(normal: Normal, row: int) -> Message:
    """Return the note that a row which only breaks symmetry could be deleted."""
    text = f"{normal.name(row)} only puts equal boxes in order, which needs a place for each of them"
    hint = "delete it if the order does not matter: equal boxes then share one set of places on the grid"
    return Message("symmetry-row", text, normal.span(row), hint, "note")


def _about_two_boxes(normal: Normal, poses: Poses, rows: Ints) -> Ints:
    """Return the rows that set two single boxes of like size against each other, and read nothing else."""
    boxes = poses.boxes
    owner = np.where((boxes.binaries.transposed.lengths > 1) | (boxes.copies[boxes.owner] > 1), -1, boxes.owner)
    part = normal.matrix.take(rows)
    owners = owner[part.columns]
    later = part.largest(owners + 1).astype(np.int64) - 1
    earlier = part.largest(np.where(owners == later[part.rows], 0, owners + 1)).astype(np.int64) - 1
    strangers = part.count((owners != later[part.rows]) & (owners != earlier[part.rows]) | (owners < 0))
    opposed = (part.count(boxes.is_position[part.columns]) > 0) | (np.abs(part.total(part.values)) <= ACCUMULATED)
    size = np.bincount(poses.box, poses.extent.sum(axis=1))
    return rows[(earlier >= 0) & (strangers == 0) & opposed & (size[earlier] == size[later])]


def _comparison(normal: Normal, poses: Poses, row: int) -> _Comparison | None:
    """Read a row as a comparison, if its two boxes have the same poses and it would allow one in place of both."""
    boxes, (columns, values) = poses.boxes, normal.matrix.row(row)
    pair = distinct(np.concatenate([boxes.box_at[columns], boxes.binaries.transposed.take(columns).columns]))[-2:]
    first, second = (poses.of_box(box) for box in pair)
    tables = poses.container, poses.low, poses.high, poses.before, poses.after
    if not all(np.array_equal(table[first], table[second]) for table in tables):
        return None
    slopes, opposed = (boxes.positions[pair, :, None] == columns) @ values
    of_first, of_second = (poses.settings.take(side).dense(columns) @ values for side in (first, second))
    offsets, ease = (of_first - of_second) / 2, (of_first + of_second) / 2
    scale = np.abs(slopes).max() or np.ptp(offsets)
    if not scale or (slopes != -opposed).any() or 2 * ease.max() > normal.rhs[row] + ACCUMULATED:
        return None
    found = _Comparison(row, pair[0], pair[1], slopes / scale, offsets / scale, ease / scale, normal.rhs[row] / scale)
    terms = np.append(slopes, np.diff(offsets))
    return found if terms[terms != 0][0] > 0 else found.reversed()


def _with_sort(plan: Plan) -> Plan:
    """Add the step that sorts the types which the dropped rows are about, if that makes all of them true."""
    poses, types, origin = plan.poses, plan.postsolve.types, plan.postsolve.origin
    by_type = defaultdict(list)
    for row in filter(None, (_comparison(plan.normal, poses, row) for row in plan.sorted_rows)):
        if types.type_of[row.earlier] == types.type_of[row.later]:
            by_type[types.type_of[row.earlier]].append(row)

    orders, met = [], []
    tiers, offsets, slopes = np.zeros(len(poses)), np.zeros(len(poses)), np.zeros((len(poses), MOST_AXES))
    for number, stated in by_type.items():
        boxes, table = types.boxes[number], types.poses[number]
        places = table - poses.starts[boxes, None]
        unlike = (places != places[0]).any() or np.ptp(origin[table], axis=0).any()
        order, rows = _in_order(boxes, stated)
        if unlike or (poses.boxes.copies[boxes] > 1).any() or not rows:
            continue
        by_pose = next((row for row in rows if not row.slopes.any()), None)
        key = next((row for row in rows if row.slopes.any()), rows[0])
        tiers[table] = by_pose.offsets[places] if by_pose else 0
        offsets[table], slopes[table] = key.offsets[places] + origin[table] @ key.slopes, plan.unit[table] * key.slopes
        orders.append(boxes[order])
        ranges = np.stack([poses.low[table[0]], poses.high[table[0]]])
        met += [row.row for row in rows if _follows(row, key, tiers[table[0]], places[0], ranges)]
    if len(met) < len(plan.sorted_rows):
        raise _UnsortedError(met)
    type_of = np.arange(len(orders)).repeat(list(map(len, orders)))
    return plan.undone_by(SortBoxes(np.concatenate(orders), type_of, poses.starts, tiers, offsets, slopes))


def _in_order(boxes: Ints, rows: list[_Comparison]) -> tuple[Ints, list[_Comparison]]:
    """Return the places of the boxes in an order that all the rows agree with, and the rows as read in that order.

    Rows that compare only poses may run either way beside those that compare positions.
    """
    place = {box: at for at, box in enumerate(boxes.tolist())}
    for reading in rows, [row if row.slopes.any() else row.reversed() for row in rows]:
        sorter = TopologicalSorter[int](dict.fromkeys(place.values(), ()))
        for row in reading:
            sorter.add(place[row.later], place[row.earlier])
        with suppress(CycleError):
            return np.array(list(sorter.static_order())), reading
    return boxes[:0], []


def _follows(row: _Comparison, key: _Comparison, tiers: Floats, places: Ints, ranges: Floats) -> bool:
    """Whether the row holds for any two boxes in sorted order. Tables run over the earlier's and the later's pose."""
    offsets, ease = row.offsets[places], row.ease[places]
    ends = ranges[..., row.slopes != 0] * row.slopes[row.slopes != 0]
    most = (offsets + ends.max(axis=0).sum(axis=1))[:, None] - (offsets + ends.min(axis=0).sum(axis=1))
    if np.allclose(row.slopes, key.slopes, rtol=0, atol=ACCUMULATED):
        by_key = np.subtract.outer(offsets - key.offsets[places], offsets - key.offsets[places])
        most = np.where(tiers[:, None] == tiers, np.minimum(most, by_key), most)
    return bool((most + np.add.outer(ease, ease) <= row.rhs + ACCUMULATED)[tiers[:, None] <= tiers].all())
