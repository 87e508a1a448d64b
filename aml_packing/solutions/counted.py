"""A solution for a sample whose listed members each stand for many: checked and named lot by lot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.decimals import tidy
from aml_packing.model.linear.program import Family
from aml_packing.model.linear.sample import PAIRWISE, Sample
from aml_packing.packing.geometry.overlap import find_overlap
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.item_types import members_at
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.postsolve import Lot
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.solutions.cargo import Batch, Cargo
from aml_packing.solutions.solution import Solution, Table
from aml_packing.solutions.verify import InfeasibleSolutionError, require_feasible

_AT_ONCE = 1 << 20


def pair_variables(sample: Sample) -> list[str]:
    """Return the names of the user's variables that have a member for each pair of boxes."""
    families = sample.program.column_labels.families
    return [f.name for f in families if not f.auxiliary and (sample.owner[f.start : f.stop] == PAIRWISE).any()]


class CountedSolution:
    """The postsolve's lots as a solution of the whole model, without a column for each of its members."""

    def __init__(self, plan: Plan, arrangement: Arrangement) -> None:
        sample = plan.normal.sample
        assert sample is not None
        self._plan, self._arrangement, self._sample, self._postsolve = plan, arrangement, sample, plan.postsolve
        self._lots = plan.postsolve.lots(arrangement)
        self._by_box: list[list[Lot]] = [[] for _ in plan.postsolve.copies]
        for lot in self._lots:
            self._by_box[lot.box].append(lot)
        self._member = sample.owner[plan.postsolve.positions.max(axis=1)]
        self._rounds = [self._values(turn) for turn in range(max(map(len, self._by_box)))]

    def _values(self, turn: int, corner: str = "min") -> Floats:
        """Return the columns with each box in its lot of this turn, or its last, at that lot's extreme corner."""
        lots = [of_box[min(turn, len(of_box) - 1)] for of_box in self._by_box]
        extreme = [
            lot if lot.corners is None else replace(lot, corners=getattr(lot.corners, corner)(axis=0)[None])
            for lot in lots
        ]
        return self._postsolve.values(self._arrangement, extreme)

    def check(self) -> float:
        """Hold the lots to the sample's rows and to the geometry, and return the objective.

        A member's own rows are linear in each coordinate, so they hold for a lot if they do at its extremes.
        Rows over all members read only binaries, which add up.
        """
        sample, program = self._sample, self._sample.program
        if not (self._postsolve.is_dealt_in_full(self._lots) and self._plan.fills(self._arrangement, self._lots)):
            raise InfeasibleSolutionError("solution-infeasible", "the counts do not add up to the number of boxes")
        single_rows = ~sample.pairwise_rows & ~sample.summed_rows
        totals = np.where(np.isin(sample.owner, self._member), 0.0, self._rounds[0])
        for turn, values in enumerate(self._rounds):
            require_feasible(program, values, single_rows)
            require_feasible(program, self._values(turn, "max"), single_rows)
            counts = np.zeros(len(sample.copies) + 2)
            counts[self._member] = [of_box[turn].count if turn < len(of_box) else 0 for of_box in self._by_box]
            totals += values * counts[sample.owner]
        unbounded = np.full(len(totals), np.inf)
        require_feasible(replace(program, lower=-unbounded, upper=unbounded), totals, sample.summed_rows)
        self._check_placements()
        return program.objective(totals)

    def _check_placements(self) -> None:
        """Raise unless every corner is within its shape's range, and no two boxes overlap."""
        layout, corners = self._plan.layout, self._arrangement.corners
        held: dict[int, list[int]] = {}
        for number, (shape, placed) in enumerate(zip(layout.shapes, corners, strict=True)):
            if len(placed):
                held.setdefault(shape.container, []).append(number)
                if (placed.min(axis=0) < shape.low).any() or (placed.max(axis=0) > shape.high).any():
                    raise InfeasibleSolutionError("solution-infeasible", "a box has no place within its container")
        for used in held.values():
            placed, extents = corners[used[0]], np.array([layout.shapes[number].extent for number in used])
            if len(used) > 1:  # One shape, with millions of corners perhaps, needs no copy of them.
                placed = np.concatenate([corners[number] for number in used])
                extents = extents.repeat([len(corners[number]) for number in used], axis=0)
            if find_overlap(placed, extents) is not None:
                raise InfeasibleSolutionError("solution-infeasible", "two boxes overlap")

    def solution(self) -> Solution:
        derived = pair_variables(self._sample)
        families = self._sample.program.column_labels.families
        shown = [family for family in families if not family.auxiliary and family.name not in derived]
        return Solution({family.name: partial(self._tables, family) for family in shown}, derived)

    def cargo(self) -> Cargo:
        poses = self._plan.poses
        counts = np.bincount([lot.pose for lot in self._lots], [lot.count for lot in self._lots], len(poses))
        return Cargo(self._plan.findings, poses, counts.astype(np.int64), lambda: (b for _, _, b in self._batches()))

    def _batches(self) -> Iterator[tuple[int, int, Batch]]:
        """Yield each lot in batches, with its box and its turn."""
        for box, lots in enumerate(self._by_box):
            places = np.flatnonzero(self._sample.listed_as == self._member[box])
            for turn, lot in enumerate(lots):
                for start in range(0, lot.count, _AT_ONCE):
                    part = slice(start, start + _AT_ONCE)
                    members = members_at(self._sample, places[lot.first : lot.first + lot.count][part])
                    found = self._postsolve.coordinates(lot.pose, None if lot.corners is None else lot.corners[part])
                    positions = np.zeros((len(members), MOST_AXES))
                    positions[:, : found.shape[1]] = found
                    yield box, turn, Batch(np.full(len(members), lot.pose), positions, members)

    def _tables(self, family: Family) -> Iterator[Table]:
        """Yield a variable's values: first those that belong to no box, and then batch by batch."""
        sample, postsolve = self._sample, self._postsolve
        columns = np.arange(family.start, family.stop)
        plain = columns[~np.isin(sample.owner[columns], self._member)]
        yield Table(tuple(key[plain - family.start] for key in family.keys), self._rounds[0][plain])
        if len(plain) == len(columns):
            return
        for box, turn, batch in self._batches():
            lot, positions = self._by_box[box][turn], postsolve.positions[box]
            lowest = postsolve.coordinates(lot.pose, None if lot.corners is None else lot.corners.min(axis=0)[None])[0]
            for column in columns[sample.owner[columns] == self._member[box]]:
                terms, factors = postsolve.meaning.row(column)
                slopes = np.array([factors[terms == position].sum() for position in positions[: len(lowest)]])
                values = tidy(self._rounds[turn][column] + (batch.positions[:, : len(lowest)] - lowest) @ slopes)
                keys = [np.broadcast_to(key[column - family.start, None], values.shape) for key in family.keys]
                assert batch.members is not None
                keys[sample.member_subscript[family.name]] = batch.members
                yield Table(tuple(keys), values)
