"""The master with what is known of each container: its loads if they can be listed, and otherwise Benders cuts.

Listed containers that nothing tells apart are counted together, with a column for each load (Gilmore and Gomory, 1961).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from aml_packing import work
from aml_packing.arrays import Floats, Ints, mask
from aml_packing.model.linear import bounds
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.search.decomposition.cuts import Cuts
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem

LoadFinder: TypeAlias = Callable[[Subproblem, Ints, Ints], Ints | None]
"""Gives a container's loads between the least and the most of each part, as counts above the least, or None."""


class Group(NamedTuple):
    """Containers that share a list of loads. The first one's slots count for all, and `uses` count the loads."""

    members: list[Subproblem]
    loads: Ints
    uses: Ints
    rows: Ints
    """One for each part, and last the one that counts containers."""


class Master:
    """The decomposition's master within `lower` and `upper`. `unlisted` are the containers that need cuts."""

    def __init__(self, decomposition: Decomposition, lower: Floats, upper: Floats, loads: LoadFinder) -> None:
        self._width, self.upper = len(upper), upper.copy()
        self.unlisted: list[Subproblem] = []
        self.groups: list[Group] = []
        self._row_upper = decomposition.master.row_upper.copy()
        base = replace(decomposition.master, lower=lower, upper=self.upper, row_upper=self._row_upper)
        self._model = Extension(base)
        alike: dict[Hashable, list[Subproblem]] = defaultdict(list)
        for subproblem in decomposition.subproblems:
            lowest, highest = lower[subproblem.columns], upper[subproblem.columns]
            if (lowest < highest).any():
                alike[subproblem if lowest.any() else (subproblem.role, highest.tobytes())].append(subproblem)
        work.spend(2 * work.NODE * len(decomposition.subproblems))
        for members in alike.values():
            least, most = members[0].counts(lower), members[0].counts(upper)
            listed = loads(members[0], least, most)
            if listed is None:
                self.unlisted += members
            elif len(members) > 1 or not (listed == most - least).all(axis=1).any():  # unless all fits at once
                self._add_group(members, listed, least)

    def program(self) -> Program:
        """The master with its groups, but without the rows of the unlisted containers."""
        return self._model.program()

    def with_cuts(self, cuts: Cuts, fill: Callable[[Subproblem], float] = lambda _: 1) -> OpenPart:
        """The open part, with the cuts so far. An unlisted container may `fill` that share of its volume."""
        model = Extension(self.program())
        for subproblem in self.unlisted:
            cuts.write(model, subproblem, self.upper, fill(subproblem))
        return open_part(model.program())

    def values(self, solution: Floats) -> Floats:
        """The decomposition's values for a solution of the program."""
        used = [np.repeat(group.loads, solution[group.uses].round().astype(int), axis=0) for group in self.groups]
        return self.dealt(solution, [list(loads) for loads in used])

    def dealt(self, solution: Floats, used: Sequence[Sequence[Ints]]) -> Floats:
        """As `values`, given the loads that each group uses. They go to its open containers."""
        values = solution[: self._width].copy()
        for (members, *_), loads in zip(self.groups, used, strict=True):
            if len(members) == 1:
                continue
            left = values[members[0].columns].round()
            values[members[0].columns] = 0
            opened = [each for each in members if each.in_use is None or values[each.in_use] > 0.5]
            for member, load in zip(opened, loads, strict=False):
                room = load.copy()
                for slot in np.flatnonzero(left):
                    taken = values[member.columns[slot]] = min(left[slot], room[member.part_of[slot]])
                    room[member.part_of[slot]] -= taken
                    left[slot] -= taken
            for member in members:
                values[member.local.indicators] = member.local.indicator_values(member.counts(values))
        return values

    def _add_group(self, members: list[Subproblem], loads: Ints, least: Ints) -> None:
        """Add a column for each load, and the rows that keep the members' parts within the loads that are used."""
        model, first = self._model, members[0]
        uses = model.columns(len(loads), 0, len(members), integer=True)
        rows = model.rows(len(least), upper=least)
        model.put(rows[first.part_of], first.columns, 1)
        load, part = np.nonzero(loads)
        model.put(rows[part], uses[load], -loads[load, part])
        in_use_binaries = [member.in_use for member in members if member.in_use is not None]
        count = model.row(uses, 1, upper=len(members) - len(in_use_binaries))
        model.put(count, in_use_binaries, -1)
        if not len(loads):
            model.row([], 1, upper=-1)  # Not even the least of each part fits.
        if len(members) > 1:
            self.upper[first.columns] *= len(members)
            for member in members:
                self._row_upper[member.local.rows] = np.inf
            for member in members[1:]:
                self.upper[member.columns] = 0
        self.groups.append(Group(members, loads, uses, np.append(rows, count)))
        work.spend(3 * work.ARRAY_PASS)


class OpenPart(NamedTuple):
    """A program on the `columns` of another that are not fixed. `point` has the values of those that are."""

    program: Program
    columns: Ints
    point: Floats
    rows: Ints

    def restored(self, values: Floats) -> Floats:
        """Return the values of all the other program's columns."""
        whole = self.point.copy()
        whole[self.columns] = values
        return whole


def open_part(program: Program, kept: ArrayLike = ()) -> OpenPart:
    """The program without its fixed columns, and without the rows that always hold unless they are `kept`.

    Its rows must have no lower side.
    """
    matrix, is_open = program.matrix, program.lower < program.upper
    point, columns = np.where(is_open, 0, program.lower), np.flatnonzero(is_open)
    rhs, matrix = program.row_upper - matrix @ point, matrix.where(is_open[matrix.columns])
    rows = np.flatnonzero(
        (bounds.most(matrix, program.lower, program.upper) > rhs) | mask(len(rhs), np.asarray(kept, np.int64))
    )
    matrix = matrix.take(rows)
    work.spend(4 * work.ARRAY_PASS + 20 * work.ARRAY_ENTRY * len(program.matrix.values))
    part = Program(
        Sparse(matrix.starts, columns.searchsorted(matrix.columns), matrix.values, len(columns)),
        program.row_lower[rows],
        rhs[rows],
        program.guards[rows],
        program.lower[columns],
        program.upper[columns],
        program.integer[columns],
        program.cost[columns],
        program.objective(point),
        program.maximize,
    )
    return OpenPart(part, columns, point, rows)
