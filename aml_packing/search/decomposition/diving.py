"""Price and dive: the master restricted to loads that are known to fit, with more of them found by pricing.

Its relaxation is solved by column generation. One column is then rounded up and the rest priced again, until all are
whole (Joncour, Michel, Sadykov, Sverdlov and Vanderbeck, 2010). A failure rounds the latest column down instead, which
makes it a depth-first branch and price. Pricing is greedy, so none of this gives a bound.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import LIGHT, Simplex, run_highs
from aml_packing.search import budgets
from aml_packing.search.decomposition.master import Group, Master, open_part
from aml_packing.search.decomposition.pricing import KnownLoads
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem
from aml_packing.tolerances import FEASIBILITY, VIOLATION

_ROOT_ROUNDS, _NODE_ROUNDS = 25, 2
_FIRST_LOADS, _LOADS_PER_ROUND = 60, 3
_PENALTY_GROWTH, _PENALTY_RAISES = 30, 3
_BACKTRACKS = 6
_OVERRUN = 6
"""Pricing stops when the work allowed is spent, and the dive itself at this multiple of it."""
_NOISE = 0.2


class _Decision(NamedTuple):
    """A column's bounds before it was rounded, and those of the other side if that is still to try."""

    column: int
    before: tuple[float, float]
    other: tuple[float, float] | None


class Dive:
    """A depth-first search within bounds on the master's columns, which can be resumed.

    Unless it takes the `loads_first`, it begins with the master's other decisions that cost something, such as set-ups.
    """

    def __init__(
        self,
        decomposition: Decomposition,
        known: KnownLoads,
        bounds: tuple[Floats, Floats],
        rng: np.random.Generator,
        *,
        loads_first: bool,
    ) -> None:
        self._known, self._rng, (lower, upper) = known, rng, bounds
        self._reserves: dict[Hashable, Ints] = {}
        self._master = master = Master(decomposition, lower, upper, lambda *what: self._reserve(*what)[:_FIRST_LOADS])
        rows = np.concatenate([np.zeros(0, np.int64), *(group.rows for group in master.groups)])
        self._part = part = open_part(master.program(), rows)
        self._simplex, self._width = Simplex(part.program), len(part.columns)
        self._rows = [part.rows.searchsorted(group.rows) for group in master.groups]
        self._bounds = [(group.members[0].counts(lower), group.members[0].counts(upper)) for group in master.groups]
        self._penalty = 4 * max(np.abs(decomposition.master.cost).max(), 1)
        for row in (row for rows in self._rows for row in rows[:-1]):
            self._simplex.add_column(self._penalty, [row], [-1])
        self._first_load = self._simplex.width
        """The columns are the open part's, then a penalty for each part that no load holds, and then priced loads."""
        self._cutoff = self._end = self._last = np.inf
        self._is_load = part.columns >= len(lower)
        others = np.setdiff1d(np.flatnonzero(decomposition.container_of < 0), decomposition.in_use_binaries)
        self._is_early = part.program.integer & (part.program.cost != 0) & np.isin(part.columns, others)
        if loads_first:
            self._is_early[:] = False
        self._noise = rng.uniform(0, _NOISE, self._width)
        self._decisions: list[_Decision] = []
        self._nodes, self._raises = 0, _PENALTY_RAISES
        self._priced: list[tuple[int, Ints]] = []
        self._seen = [{load.tobytes() for load in group.loads} for group in master.groups]

    @property
    def exhausted(self) -> bool:
        """Whether no node is left to try."""
        return self._nodes > 0 and not self._decisions

    def run(self, cutoff: float, allowed: float) -> Floats | None:
        """The master's values for the next solution up to the cutoff, or None if about that much work finds none.

        Without a cutoff there is no solution yet, and it goes on for several times as long.
        """
        self._cutoff, self._end, self._last = cutoff, work.spent() + allowed, work.spent() + _OVERRUN * allowed
        failures = 0
        while not self.exhausted and (failures < _BACKTRACKS or work.spent() < self._end or cutoff == np.inf):
            if self._nodes:
                bound, solution = self._generate(_NODE_ROUNDS, self._end)
            else:
                bound, solution = self._generate(_ROOT_ROUNDS, self._end - allowed / 2)
            if work.spent() > self._last:
                break
            self._nodes += 1
            if bound > cutoff or self._is_short(solution):
                failures += 1
                self._backtrack(past_the_loads=failures % _BACKTRACKS == 0)
            elif decision := self._branch(solution):
                self._decisions.append(decision)
            else:
                values = self._completed(solution, cutoff)
                self._backtrack(past_the_loads=True)
                if values is not None:
                    return values
        return None

    def _branch(self, solution: Floats) -> _Decision | None:
        """Round one of the early decisions, or else a load. None if the loads are whole."""
        fractions = solution - np.floor(solution + FEASIBILITY)
        fractional = fractions > FEASIBILITY
        candidates = np.flatnonzero(fractional[: self._width] & self._is_early)
        if len(candidates):
            column = int(candidates[np.argmax((fractions[: self._width] + self._noise)[candidates])])
        else:
            fractional[: self._width] &= self._is_load
            if not fractional.any():
                return None
            column = int(np.argmax((fractions + self._rng.uniform(0, _NOISE / 2, len(solution))) * fractional))
        lower, upper = self._simplex.bounds(column)
        self._simplex.set_bounds(column, np.ceil(solution[column]), upper)
        return _Decision(column, (lower, upper), (lower, np.floor(solution[column])))

    def _backtrack(self, *, past_the_loads: bool) -> None:
        """Take the other side of the latest decision that has one, or of the latest before any on a load."""
        decisions = self._decisions
        on_loads = (at for at, (column, *_) in enumerate(decisions) if column >= self._width or self._is_load[column])
        depth = next(on_loads, len(decisions)) if past_the_loads else len(decisions)
        while decisions and (len(decisions) > depth or decisions[-1].other is None):
            column, before, _ = decisions.pop()
            self._simplex.set_bounds(column, *before)
        if decisions:
            column, before, other = decisions.pop()
            assert other is not None
            self._simplex.set_bounds(column, *other)
            decisions.append(_Decision(column, before, None))

    def _is_short(self, solution: Floats) -> bool:
        """Whether there is no solution, or one with parts that no load holds."""
        return not len(solution) or solution[self._width : self._first_load].sum() > FEASIBILITY

    def _generate(self, rounds: int, end: float) -> tuple[float, Floats]:
        """The relaxation's value and solution after some rounds of pricing, or more while it misses the cutoff."""
        for done in count():
            if work.spent() > self._last:
                break
            bound, solution, _ = self._simplex.solve(self._last - work.spent())
            if not len(solution):
                break
            is_enough = done >= rounds or work.spent() > end
            if is_enough and bound <= self._cutoff and not self._is_short(solution):
                return bound, solution
            duals = np.maximum(-self._simplex.duals(), 0)
            priced = [self._price(number, group, duals) for number, group in enumerate(self._master.groups)]
            if not (any(priced) or (self._is_short(solution) and self._raise_penalty())):
                return bound, solution
        return np.inf, np.zeros(0)

    def _raise_penalty(self) -> bool:
        """Make a part that no load holds cost more, if that is still allowed, and say whether it was."""
        if not self._raises:
            return False
        self._penalty, self._raises = self._penalty * _PENALTY_GROWTH, self._raises - 1
        for column in range(self._width, self._first_load):
            self._simplex.set_cost(column, self._penalty)
        return True

    def _reserve(self, subproblem: Subproblem, least: Ints, most: Ints) -> Ints:
        """The known loads within these bounds. Equal containers share them, and those that this dive prices."""
        key = subproblem.stock, least.tobytes(), most.tobytes()
        if key not in self._reserves:
            self._reserves[key] = self._known.within(subproblem, least, most)
        return self._reserves[key]

    def _price(self, number: int, group: Group, duals: Floats) -> bool:
        """Add the best loads that are known to improve the relaxation, or else a new one. Say whether there is any."""
        rows, (least, most), first = self._rows[number], self._bounds[number], group.members[0]
        prices, floor = duals[rows[:-1]], duals[rows[-1]] * (1 + VIOLATION) + FEASIBILITY
        reserve = self._reserve(first, least, most)
        worth = reserve @ prices
        work.spend(work.ARRAY_PASS / 5 + work.ARRAY_ENTRY * reserve.size / 4)
        loads = [reserve[at] for at in np.argsort(-worth, kind="stable")[:_LOADS_PER_ROUND] if worth[at] > floor]
        loads = [load for load in loads if load.tobytes() not in self._seen[number]]
        if not loads and (load := self._known.price(first, least, most, prices, floor)) is not None:
            self._reserves[first.stock, least.tobytes(), most.tobytes()] = np.vstack([reserve, load])
            loads = [] if load.tobytes() in self._seen[number] else [load]
        for load in loads:
            self._seen[number].add(load.tobytes())
            self._priced.append((number, load))
            self._simplex.add_column(0, [*rows[:-1][load > 0], rows[-1]], [*-load[load > 0], 1])
        return bool(loads)

    def _completed(self, solution: Floats, cutoff: float) -> Floats | None:
        """The best values of the master for the loads that the solution uses, each a whole number of times."""
        groups, values = self._master.groups, self._part.restored(solution[: self._width])
        used = [list(np.repeat(group.loads, values[group.uses].round().astype(int), axis=0)) for group in groups]
        for (number, load), times in zip(self._priced, solution[self._first_load :].round(), strict=True):
            used[number] += [load] * int(times)
        program = self._master.program()
        if np.abs(values - values.round())[program.integer].max() > FEASIBILITY:
            upper, row_upper = program.upper.copy(), program.row_upper.copy()
            for group, loads in zip(groups, used, strict=True):
                upper[group.uses] = 0
                row_upper[group.rows] += np.append(sum(loads, np.zeros(len(group.rows) - 1)), -len(loads))
            rest = open_part(replace(program, upper=upper, row_upper=row_upper))
            found = run_highs(rest.program, cutoff=cutoff, mip_max_nodes=budgets.MASTER_NODES, **LIGHT).values
            if found is None:
                return None
            values = rest.restored(found)
        return self._master.dealt(values, used)
