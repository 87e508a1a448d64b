"""Placing items one at a time, each at a free spot that the model's own rows allow.

A load keeps the slack that its items leave in every row. An item that is still waiting counts as left out in the rows
of its pairs, or switches them off if it cannot be left out, and in rows over many items it counts at its most helpful.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.kernels.insertion import CONTACT, CORNER, POSE, ProbedRows, find_spots, probe
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.search.repair.placement import WAITING, Placement
from aml_packing.search.repair.structure import NOISE, Item, Structure
from aml_packing.work import spend

_UNLIMITED = 1e30
_CALL, _STEP = 4e-5, 2e-9
"""The work of a call, and of a kernel's step."""
_MOST_SPOTS, _MOST_STEPS = 2000, 50_000_000
"""Of one item in one container."""


@dataclass(eq=False)
class Loading(Placement):
    """A placement with what it leaves of each row."""

    slack: Floats
    waiting: Ints
    """For each row, the number of waiting items that switch it off."""

    def copy(self) -> Loading:
        return Loading(*(table.copy() for table in vars(self).values()))


class Loader:
    """Makes and changes loads, keeping track of the rows."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        linear = structure.linear
        costly, model = np.flatnonzero(linear.cost), Extension(linear)
        self.shares_cost = bool(len(costly)) and not structure.private[costly].any()
        """Whether only containers and lengths cost anything. Then a last row holds the objective to a budget."""
        budgeted = costly if self.shares_cost else costly[:0]
        model.row(budgeted, linear.cost[budgeted], upper=0)
        self._program, self.budget = model.program(), np.inf
        self._checked = np.append(~structure.geometric, self.shares_cost)
        self._views = [_View(structure, self._program, self._checked, number) for number in range(len(structure.items))]
        auxiliary = structure.item_at < 0
        self._whole = _probed(structure, self._program, np.flatnonzero(self._checked), auxiliary, WAITING)
        self._missing = np.ascontiguousarray(structure.missing)
        self.optional = np.array([not item.inside.all() for item in structure.items])

    def empty(self) -> Loading:
        """A load in which every item is waiting."""
        slack, waiting = self._program.row_upper.copy(), np.zeros(self._program.matrix.height, dtype=np.int64)
        for view in self._views:
            slack[view.rows] -= view.idle
            waiting[view.switched] += 1
        return Loading(**vars(Placement.empty(len(self._views))), slack=slack, waiting=waiting)

    def place(self, load: Loading, number: int, pose: int, corner: Floats) -> None:
        view = self._views[number]
        load.put(self.structure, number, pose, corner)
        load.slack[view.rows] -= view.activity(pose, corner) - view.idle
        load.waiting[view.switched] -= 1
        spend(_CALL / 2)

    def remove(self, load: Loading, number: int) -> None:
        view = self._views[number]
        load.slack[view.rows] += view.activity(load.pose[number], load.corner[number]) - view.idle
        load.waiting[view.switched] += 1
        load.pose[number], load.container[number] = WAITING, OUTSIDE
        spend(_CALL / 2)

    def spots(self, load: Loading, number: int, container: int, mirrored: Bools) -> tuple[Ints, Floats, Floats]:
        """The poses, corners and contact of an item's spots in a container. On `mirrored` axes it slides upwards."""
        view, inside = self._views[number], load.container == container
        spots = np.empty((_MOST_SPOTS, CORNER + view.item.extent.shape[1]))
        poses, marks = view.pose_tables[container], view.mark_table(load, container, inside)
        arguments = inside, load.corner, load.end, self._missing, number, poses, mirrored, marks, spots
        count, steps = find_spots(*arguments, limit=_MOST_STEPS)
        spend(_CALL + _STEP * steps)
        spots = spots[:count]
        return view.by_container[container][spots[:, POSE].astype(np.int64)], spots[:, CORNER:], spots[:, CONTACT]

    def marks(self, load: Loading, number: int, container: int) -> list[Floats]:
        """By axis, the corners at which the cost of a waiting item may bend, other boxes aside."""
        view = self._views[number]
        return view.marks(load, container, view.item.first[:0])

    def containers(self, number: int) -> list[int]:
        """The containers that an item may go in."""
        return list(self._views[number].by_container)

    def costs(self, load: Loading, number: int, poses: Ints, corners: Floats, enough: int = -1) -> Floats:
        """What a waiting item would cost at each of these spots, up to a constant.

        It is infinite where a row forbids the spot, and after the first `enough` that are allowed, if that is given.
        """
        view = self._views[number]
        values = view.item.values(poses, corners)
        return self._probe(load, view.near, values, enough, np.zeros(0, dtype=bool)) + values @ view.cost

    def check(self, load: Loading) -> tuple[float, Ints]:
        """The least cost of the load, or infinity if it breaks a row, and the items that lack what a row asks."""
        broken = np.zeros(len(self._whole.rows), dtype=bool)
        cost = self._probe(load, self._whole, np.zeros((1, 0)), 1, broken)[0]
        if cost == np.inf:
            subjects = np.append(self.structure.subject, -1)[self._whole.rows[broken]]
            return np.inf, distinct(subjects[subjects >= 0])
        poses = zip(self._views, load.pose.tolist(), load.corner, strict=True)
        cost += sum(view.cost_at(pose, corner) for view, pose, corner in poses if pose != WAITING)
        spend(_CALL / 20 * len(self._views))
        return float(cost + self._program.offset), np.zeros(0, dtype=np.int64)

    def _probe(self, load: Loading, rows: ProbedRows, trials: Floats, enough: int, broken: Bools) -> Floats:
        costs, budget = np.full(len(trials), np.inf), float(min(self.budget, _UNLIMITED) - self._program.offset)
        arguments = rows, load.slack, load.waiting, load.pose, budget, trials, enough, costs, broken
        spend(2 * _CALL + _STEP * probe(*arguments, limit=_MOST_STEPS)[1])
        return costs


def _probed(structure: Structure, program: Program, rows: Ints, varied: Bools, number: int) -> ProbedRows:
    """Rows as the kernel probes them for an item, or with `WAITING` for the load as it is.

    Only the `varied` columns are tightened. The other auxiliary ones stay at their most lenient.
    """
    part = program.matrix.take(rows)
    lengths = part.count(varied[part.columns])
    rows = rows[np.argsort(np.minimum(lengths, 2), kind="stable")]
    part = program.matrix.take(rows)
    lower, upper = program.lower[part.columns], program.upper[part.columns]
    lenient = part.values * np.where(part.values > 0, lower, upper) * ((structure.item_at < 0) & ~varied)[part.columns]
    rounding = 1e-15 * part.total(np.abs(part.values) * np.maximum(np.abs(lower), np.abs(upper)))
    entries = part.where(varied[part.columns])
    columns = distinct(entries.columns)
    slot = np.full(part.width, -1)
    if number != WAITING:
        slot[structure.items[number].columns] = np.arange(len(structure.items[number].columns))
    terms, cost = part.where(slot[part.columns] >= 0), program.cost[columns]
    return ProbedRows(
        rows=rows.astype(np.int64),
        excuses=np.zeros(len(rows), np.int64),
        shift=rounding - part.total(lenient) + 0.0,
        starts=entries.starts.astype(np.int64),
        read=columns.searchsorted(entries.columns) + len(columns) * (entries.values < 0),
        sizes=np.abs(entries.values),
        term_starts=terms.starts.astype(np.int64),
        term_columns=slot[terms.columns],
        terms=terms.values,
        short=int((lengths <= 1).sum()),
        bounds=np.append(program.lower[columns], -program.upper[columns]),
        whole=np.tile(program.integer[columns], 2),
        cost=np.append(np.maximum(cost, 0), np.maximum(-cost, 0)),
        released=_released(structure, columns, number),
    )


def _released(structure: Structure, columns: Ints, number: int) -> Ints:
    """The binaries of pairs among these columns, once for each other item that is required: nothing can stand on that.

    A row has the item, the binary's index in `columns`, and its value while the item is waiting.
    """
    values = structure.released[columns]
    binaries = np.flatnonzero(~np.isnan(values) & (structure.owners.lengths[columns] == 2))
    items = structure.owners.take(columns[binaries]).columns
    is_required = np.array([item.inside.all() for item in structure.items])
    table = np.column_stack([items, np.repeat(binaries, 2), np.repeat(values[binaries], 2)]).astype(np.int64)
    return np.ascontiguousarray(table[is_required[items] & (items != number)])


class _View:
    """The rows as one item sees them."""

    def __init__(self, structure: Structure, program: Program, checked: Bools, number: int) -> None:
        self._structure, self._program, self._checked, self._number = structure, program, checked, number
        item = self.item = structure.items[number]
        self._mine = structure.touching(mask(len(structure.items), np.array([number])))
        self.rows = self._rows_with(np.flatnonzero(self._mine & structure.private))
        self._columns = program.matrix.take(self.rows).dense(item.columns).T
        self._least, local = item.least(self._columns), np.append(structure.local, False)[self.rows]
        self.idle, optional = self._least.min(axis=0), not item.inside.all()
        if optional:
            self.idle = np.where(local, self._least[~item.inside].min(axis=0), self.idle)
        about_it = np.append(structure.subject, -1)[self.rows] == number
        self.switched = self.rows[about_it | (local & (not optional))]
        self.cost = program.cost[item.columns]
        self._pose_costs = None if self.cost[item.slots].any() else (item.lower @ self.cost).tolist()
        containers = distinct(item.container[item.inside]).tolist()
        self.by_container = {container: np.flatnonzero(item.container == container) for container in containers}
        ranges = np.stack([item.extent, item.first, item.last], axis=1, dtype=float)
        self.pose_tables = {container: ranges[poses] for container, poses in self.by_container.items()}

    def _rows_with(self, columns: Ints) -> Ints:
        rows = distinct(self._program.matrix.transposed.take(columns).columns)
        return rows[self._checked[rows]]

    def activity(self, pose: int, corner: Floats) -> Floats:
        """What the item adds to each of its rows."""
        return self._values(pose, corner) @ self._columns if self.item.inside[pose] else self._least[pose]

    def cost_at(self, pose: int, corner: Floats) -> float:
        return self._pose_costs[pose] if self._pose_costs else float(self._values(pose, corner) @ self.cost)

    def _values(self, pose: int, corner: Floats) -> Floats:
        item = self.item
        values = item.lower[pose].copy()
        values[item.slots[pose]] = corner[: item.slots.shape[1]] + item.before[pose]
        return values

    @cached_property
    def near(self) -> ProbedRows:
        """The item's rows, and those that its auxiliary columns lead to, but for the pairs of other items."""
        structure, auxiliary = self._structure, self._structure.item_at < 0
        varied = auxiliary & (self._mine | (structure.owners.lengths != 2))
        subject = np.append(structure.subject, -1)
        is_about_others = (subject >= 0) & (subject != self._number)
        rows, count = self.rows[~is_about_others[self.rows]], -1
        while len(rows) != count:
            columns, count = self._program.matrix.take(rows).columns, len(rows)
            rows = distinct(np.append(rows, self._rows_with(distinct(columns[varied[columns]]))))
            rows = rows[~is_about_others[rows]]
        probed, idle = _probed(structure, self._program, rows, varied, self._number), np.zeros(len(subject))
        idle[self.rows] = self.idle
        excuses = np.isin(probed.rows, self.switched).astype(np.int64)
        return probed._replace(excuses=excuses, shift=probed.shift + idle[probed.rows])

    def mark_table(self, load: Loading, container: int, inside: Bools) -> Floats:
        """The marks among the boxes that are `inside`, as rows with an axis and a corner."""
        if not self._is_pulled_upwards:
            return self._fixed_mark_tables[container]
        spend(3 * _CALL)
        return _as_rows(self.marks(load, container, load.corner[inside]))

    @cached_property
    def _is_pulled_upwards(self) -> bool:
        return bool(self._structure.pulled[1].any())

    @cached_property
    def _fixed_mark_tables(self) -> dict[int, Floats]:
        return {container: _as_rows(marks) for container, marks in self._fixed_marks.items()}

    def marks(self, load: Loading, container: int, starts: Floats) -> list[Floats]:
        """By axis, the corners worth trying that no far face gives.

        Where a cost pulls the item upwards, they are also in front of other boxes, and where such a cost begins.
        """
        structure, marks = self._structure, self._fixed_marks[container]
        if not self._is_pulled_upwards:
            return marks
        item, poses, (at, least) = self.item, self.by_container[container], self._pricing
        awake = load.waiting[self.rows[at]] <= 1
        columns, room = self._columns[:, at[awake]], (load.slack[self.rows[at]] + self.idle[at] - least)[None, awake]
        return [
            np.concatenate(
                [
                    fixed,
                    _breakpoints(item, poses, axis, columns, room),
                    (starts[:, axis, None] - item.extent[poses, axis]).ravel(),
                ]
            )
            if structure.pulled[1, axis]
            else fixed
            for axis, fixed in enumerate(marks)
        ]

    @cached_property
    def _pricing(self) -> tuple[Ints, Floats]:
        """Where among the item's rows the pricing ones are, and what their auxiliary columns add at no cost."""
        structure, program = self._structure, self._program
        at = np.flatnonzero(np.append(structure.pricing, False)[self.rows])
        cheapest = np.where(program.cost < 0, program.upper, program.lower)
        return at, program.matrix.take(self.rows[at]) @ np.where(structure.item_at < 0, cheapest, 0)

    @cached_property
    def _fixed_marks(self) -> dict[int, list[Floats]]:
        """By container and axis, the corners at which a row of this item alone starts to bind an auxiliary column.

        They are the edges of obstacles, preferred places and due dates.
        """
        structure, program, item = self._structure, self._program, self.item
        at = np.flatnonzero(np.append(structure.row_items.lengths, 0)[self.rows] == 1)
        part = program.matrix.take(self.rows[at])
        part = part.where((structure.item_at[part.columns] < 0) & structure.private[part.columns])
        at, part = at[part.lengths > 0], part.take(np.flatnonzero(part.lengths > 0))
        room = program.row_upper[self.rows[at]] - np.stack([part @ program.lower, part @ program.upper])
        return {
            container: [
                _breakpoints(item, poses, axis, self._columns[:, at], room) for axis in range(item.slots.shape[1])
            ]
            for container, poses in self.by_container.items()
        }


def _as_rows(marks: list[Floats]) -> Floats:
    return np.column_stack(
        [np.repeat(np.arange(len(marks), dtype=float), list(map(len, marks))), np.concatenate(marks)]
    )


def _breakpoints(item: Item, poses: Ints, axis: int, columns: Floats, room: Floats) -> Floats:
    """The corners within the poses' ranges at which the item uses up some row's room."""
    slopes, first, last = columns[item.slots[poses, axis]], item.first[poses, axis, None], item.last[poses, axis, None]
    corners = first + (room[:, None] - item.lower[poses] @ columns) / np.where(slopes == 0, np.nan, slopes)
    return distinct(corners[(corners > first + NOISE) & (corners < last - NOISE)])
