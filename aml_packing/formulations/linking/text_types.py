"""The item types of rewritten text, which calls them kinds: boxes with the same poses, whatever they cost or weigh.

The text counts the boxes of each type in each pose. A row for each member of a variable says that as many boxes of the
type have it at 1 as take the poses in which it is 1. Every solution satisfies those rows. They are also enough, if the
boxes keep just one binary variable and at most one member of it is 1 for each box: the boxes that chose a member can
then be dealt to its poses in any order. Otherwise every box gets such a variable, with a member for each pose.

Where many boxes are equal in every row, they keep no variable at all, and those rows read totals by type.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Cells, Floats, Ints, Key
from aml_packing.formulations.linking.clusters import Cluster, Owned, Use, find_clusters
from aml_packing.formulations.linking.in_use import opened_by, opening_statements
from aml_packing.formulations.linking.statements import made_by, still_read
from aml_packing.model.linear.sparse import Sparse
from aml_packing.model.syntax.model import Model
from aml_packing.packing.presolve.item_types import Traits, find_item_types, members_at
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.rules.order import SortBoxes


def is_choice(plan: Plan, use: Use) -> bool:
    """Whether a variable is binary, and at most one of a box's members is 1 in any pose."""
    if not (use.is_binary and plan.normal.program.integer[[entry.column for entry in use.entries]].all()):
        return False
    ones: dict[int, Floats] = {}
    for entry in use.entries:
        ones[entry.box] = ones.get(entry.box, 0) + entry.least
    return all(by_pose.max() <= 1 for by_pose in ones.values())


def pose_labels(model: Model, plan: Plan) -> dict[int, Hashable]:
    """Return a label for each pose column of the master: the values that it gives the variables which the text keeps.

    No statement that a user may add can tell columns with the same label apart, since what differs is not in the file.
    """
    hidden, counted_by = plan.removed - still_read(model, plan.removed), plan.postsolve.counted_by
    kept: list[list[Floats]] = [[] for _ in range(len(plan.boxes))]
    for entry in (entry for cluster in find_clusters(plan) for entry in cluster.entries):
        if entry.family.name not in hidden and entry.axis is None:
            kept[entry.box].append(entry.least + 0.0)
    settings: dict[int, set[tuple[int, bytes]]] = defaultdict(set)
    for box, tables in enumerate(kept):
        columns = counted_by[plan.poses.of_box(box)].tolist()
        for column, values in zip(columns, np.reshape(tables, (-1, len(columns))).T, strict=True):
            settings[column].add((box, values.tobytes()))
    return {column: frozenset(values) for column, values in settings.items()}


class _StayingRows:
    """The rows of the statements that are not `removed`, and whether they can read totals in place of boxes' binaries.

    A row that gives the boxes the same coefficients reads only their total. A row that opens a container for one box,
    as `rides[i,t] <= hired[t]` does, holds for them all exactly if it holds for their average, `hired[t]` being binary.
    """

    def __init__(self, plan: Plan, removed: Collection[str]) -> None:
        self._plan, self._program = plan, plan.normal.program
        self._stays = ~made_by(self._program.row_labels, removed, self._program.matrix.height)

    @cached_property
    def opening(self) -> set[str]:
        """The statements whose every row opens a container for one box."""
        return opening_statements(self._plan, self._in_use_binaries)

    def treatment(self, entry: Owned) -> tuple[object, ...]:
        """Return all that the rows and the objective ask of a box's column."""
        rows, values = self._by_column.row(entry.column)
        summed = ~self._opens[rows]
        in_use_binaries = np.sort(self._in_use_binaries[rows[~summed]])
        return (
            self._program.cost[entry.column],
            rows[summed].tobytes(),
            values[summed].tobytes(),
            in_use_binaries.tobytes(),
        )

    def hold_for_copies(self, entry: Owned) -> bool:
        """Whether no row stands for one row of each of the members that a sample counts as this box."""
        sample, rows = self._plan.normal.sample, self._by_column.row(entry.column)[0]
        if sample is None or self._plan.boxes.copies[entry.box] == 1:
            return True
        return bool((sample.summed_rows[rows] | self._opens[rows]).all())

    @cached_property
    def _by_column(self) -> Sparse:
        matrix = self._program.matrix
        return matrix.where(self._stays[matrix.rows]).transposed

    @cached_property
    def _opens(self) -> Bools:
        return made_by(self._program.row_labels, self.opening, len(self._stays))

    @cached_property
    def _in_use_binaries(self) -> Ints:
        return np.where(self._stays, opened_by(self._plan, by_one_box=True), -1)


class TextTypes:
    """One cluster's item types, in text that lacks the `removed` declarations and whose other rows mention `read`."""

    def __init__(self, plan: Plan, cluster: Cluster, removed: Collection[str], read: Collection[str]) -> None:
        self.plan, self.cluster, self.rows_kept = plan, cluster, not plan.exact
        staying = [use for use in cluster.uses if use.name not in removed]
        if self.rows_kept:
            staying = [use for use in staying if not (use.placed or plan.normal.substituted[use.entries[0].column])]
        self.tied = [use for use in staying if not use.placed]
        self.linked = [use for use in staying if use.placed]
        self.gone = [use for use in cluster.uses if use.name in removed]
        self.totalled = [use for use in self.gone if use.name in read]
        self.rows = _StayingRows(plan, removed)
        self.by_box = not self.rows_kept and (len(self.tied) > 1 or not all(is_choice(plan, u) for u in self.tied))

        self._shown: dict[int, list[Floats]] = {box: [] for box in cluster.keys}
        """For each box, the least and most value in each pose of every variable that the text still has."""
        for use in (*self.tied, *self.linked, *self.totalled):
            for entry in use.entries:
                self._shown[entry.box] += entry.least, entry.most
        self.items = items = find_item_types(plan.poses, self._described(staying))
        self.type_of, self.counts = items.type_of, items.counts
        self.examples: list[int] = [int(boxes[0]) for boxes in items.boxes]
        """The first box of each type."""
        self.shapes: list[int] = plan.shape_of[items.example].tolist()
        """By count, or -1 for one that is left out."""
        self._places = items.example - plan.poses.starts[plan.poses.box[items.example]]

    def _described(self, staying: list[Use]) -> Iterator[Traits]:
        """Yield each box's traits. Its poses count as one if they differ only in variables that go."""
        plan, traits = self.plan, defaultdict[int, list[Hashable]](list)
        for use in (*staying, *self.gone):
            for entry in use.entries:
                alone = entry.box if entry.axis is not None and use in self.linked else None
                values = entry.least.tobytes(), entry.most.tobytes(), entry.step
                traits[entry.box].append((use.name, use.slot(entry), entry.axis, values, alone))
        for entry in (entry for use in self.totalled for entry in use.entries):
            traits[entry.box].append(self.rows.treatment(entry))
        known: dict[Hashable, list[int | None]] = {}
        for box in self.cluster.keys:
            shapes, possible = (table[plan.poses.of_box(box)] for table in (plan.shape_of, plan.poses.possible))
            if (whole := (shapes.tobytes(), possible.tobytes(), *traits[box])) not in known:
                rows, first = np.array([shapes, *self._shown[box]], dtype=np.float64).T + 0.0, dict[bytes, int]()
                known[whole] = [
                    first.setdefault(row.tobytes(), at) if possible[at] else None for at, row in enumerate(rows)
                ]
            yield Traits(box, whole, known[whole])

    def entries(self, use: Use) -> dict[tuple[int, Key], Owned]:
        """Return a use's entries for the first box of each type, by type and slot."""
        typed = ((self.type_of[entry.box], entry) for entry in use.entries)
        return {(number, use.slot(entry)): entry for number, entry in typed if self.examples[number] == entry.box}

    def by_count(self, item_type: int, by_pose: Floats) -> Iterator[tuple[int, float]]:
        """Return values for each of a box's poses as values for each of its type's counts."""
        counts = self.counts[item_type]
        return zip(counts, by_pose[self._places[counts.start : counts.stop]].tolist(), strict=True)

    @cached_property
    def stances(self) -> list[int]:
        """A number for each count, from 1. Those of a type share one if no variable that stays tells them apart."""
        numbers: dict[tuple[float, ...], int] = {}
        seen = (
            (item_type, *(values[self._places[count]] for values in self._shown[box]))
            for item_type, box in enumerate(self.examples)
            for count in self.counts[item_type]
        )
        return [numbers.setdefault(values, len(numbers) + 1) for values in seen]

    @cached_property
    def sort(self) -> SortBoxes | None:
        """The postsolve's step that sorts boxes, if it has any of this cluster."""
        sorts = (step for step in self.plan.postsolve.steps if isinstance(step, SortBoxes))
        return next((sort for sort in sorts if not self.type_of.keys().isdisjoint(sort.boxes.tolist())), None)

    @property
    def can_sort(self) -> bool:
        """Whether each set of boxes that it sorts is one of these types, with no pose that the master lacks."""
        counted = np.concatenate([table.ravel() for table in self.plan.postsolve.types.poses])
        for boxes in self.sort.orders if self.sort else ():
            numbers = {self.type_of.get(box) for box in boxes.tolist()}
            if numbers == {None}:
                continue
            number = numbers.pop()
            if numbers or number is None or self.listed or len(self.items.boxes[number]) != len(boxes):
                return False
            if not np.isin(self.items.poses[number][0], counted).all():
                return False
        return True

    @cached_property
    def listed(self) -> dict[int, int] | None:
        """The box of each member that a sample lists, if the boxes stand for more members than that."""
        sample, positions = self.plan.normal.sample, self.plan.boxes.positions
        if sample is None or (sample.copies == 1).all():
            return None
        return {int(sample.owner[positions[box].max()]): box for box in self.cluster.keys}

    def members(self, listed: list[int]) -> Cells:
        """Return all the members that these listed ones stand for."""
        sample = self.plan.normal.sample
        assert sample is not None
        return members_at(sample, np.flatnonzero(np.isin(sample.listed_as, listed) if listed else []))
