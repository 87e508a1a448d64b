"""Large-neighbourhood search of the master (Shaw, 1998), in which every solution is one of the layout.

A step takes some parts out of their containers, keeps the others where they are, and solves what is left of the master.
With so few parts free, a container's loads can mostly be listed. Where they cannot, Benders cuts stand in.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from math import inf
from typing import TypeAlias

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.model.linear.bounds import crossed, tighten
from aml_packing.packing.layout import Arrangement
from aml_packing.search.decomposition.benders import all_fit, offer
from aml_packing.search.decomposition.cuts import Cuts
from aml_packing.search.decomposition.diving import Dive
from aml_packing.search.decomposition.loads import Lister, ListingLimits
from aml_packing.search.decomposition.master import Master
from aml_packing.search.decomposition.pricing import KnownLoads
from aml_packing.search.decomposition.solvers import BRIEF, WITH_LP, WITHOUT_LP, run_master
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem
from aml_packing.search.heuristics.construction import quick_start
from aml_packing.search.state import Incumbent, SearchState

_DIVE_WORK = 0.4
"""For a step of a dive on the whole master."""
_FIRST_WORK, _LISTED_LOADS, _TEST_WORK = 0.06, 300, 0.002
"""What a neighbourhood should take at first, the loads listed for one container, and the work to test one."""
_FIRST_SIZE, _LEAST_GROWTH = 5.0, 0.15
_PATIENCE, _TRIES_ON_THE_WHOLE = 12, 100
"""Steps without a gain before each try on the whole master. After the last of those, the method ends."""
_RATE_OF_DIVES_ON_LOADS = 5
"""What their work counts for. Backtracking seldom pays where there is nothing to branch on but loads."""
_SHORT_ROW, _CLUSTER = 3, 3
"""The most columns in use of a row that makes them kin, and the fewest slots that one seed frees with its kin."""
_FIRST_FILL, _FILL_STEP = 0.75, 0.01
"""The share of its volume that an unlisted container may fill at first, and by how much that moves."""
_PROPAGATIONS = 8

_Bounds: TypeAlias = tuple[Floats, Floats]


@dataclass
class _Record:
    """How a way of choosing or of solving neighbourhoods has done. Recent gains lower the price of its work."""

    rate: float = 1
    price: float = 0
    gains: float = 0

    def note(self, done: float, *, gained: bool) -> None:
        self.gains = 0.7 * self.gains + gained
        self.price += self.rate * done / (0.3 + self.gains)


@dataclass
class _Size:
    """How many slots in use a neighbourhood frees. It grows after an easy one and shrinks otherwise, by ever less."""

    slots: float = _FIRST_SIZE
    tries: int = 0

    def adapt(self, most: float, *, easy: bool) -> None:
        self.tries += 1
        factor = 1 + max(0.6 / self.tries**0.5, _LEAST_GROWTH)
        self.slots = min(max(self.slots * (factor if easy else 1 / factor), 2), most)


def search_master(decomposition: Decomposition, state: SearchState) -> Iterator[None]:
    """The steps of the method. Nothing is built before the first."""
    yield from _Search(decomposition, state).run()


def _take_a_step(steps: Iterator[None]) -> bool:
    """Take the next step, and return whether there was one."""
    return next(steps, StopIteration) is None


class _Search:
    """The current solution of the master, and the ways to look for a better one."""

    def __init__(self, decomposition: Decomposition, state: SearchState) -> None:
        self._decomposition, self._state, self._rng = decomposition, state, np.random.default_rng(state.seed)
        self._program = program = decomposition.master
        self._cuts = Cuts(decomposition, exact=False)
        limits = ListingLimits(_LISTED_LOADS, _FIRST_WORK, _TEST_WORK)
        self._lister = Lister(decomposition.oracle, limits, optimistic=False)
        self._known = KnownLoads(decomposition, self._rng)
        self._is_slot = decomposition.container_of >= 0
        self._is_in_use = mask(program.matrix.width, decomposition.in_use_binaries)
        self._pattern = program.matrix.pattern()
        self._is_other_decision = program.integer & ~self._is_slot & ~self._is_in_use
        self._is_other_decision[decomposition.indicators] = False
        costly = np.count_nonzero(program.cost[self._is_other_decision])
        self._has_early_decisions = bool(0 < costly <= self._is_slot.sum())
        """Whether dives begin with other decisions. They do not where those outnumber the slots, as arcs do."""
        private = np.concatenate([subproblem.local.rows for subproblem in decomposition.subproblems])
        self._shared = self._pattern.take(np.setdiff1d(np.arange(program.matrix.height), private))
        self._current, self._value, self._fill = np.zeros(program.matrix.width), inf, _FIRST_FILL
        self._seen: Incumbent | None = None

    def run(self) -> Iterator[None]:
        """A first solution from the whole master. Then its dives and the neighbourhoods share the work by gains."""
        self._follow_the_state()
        dives, runs = self._dives(), self._runs_on_the_whole()
        next(dives)
        yield
        if self._value == inf:
            self._state.offer(self._decomposition.layout, quick_start(self._decomposition.layout), "a quick packing")
        for tries in cycle((runs, dives)):
            self._follow_the_state()
            if self._value < inf:
                break
            if not _take_a_step(tries):
                return
            yield
        rate = 1 if self._has_early_decisions else _RATE_OF_DIVES_ON_LOADS
        records = {self._neighbourhoods(runs): _Record(), dives: _Record(rate=rate, price=rate * _DIVE_WORK)}
        while True:
            self._follow_the_state()
            steps, began, before = min(records, key=lambda key: records[key].price), work.spent(), self._value
            if not _take_a_step(steps):
                return
            records[steps].note(work.spent() - began, gained=self._value < before)
            yield

    def _neighbourhoods(self, runs_on_the_whole: Iterator[None]) -> Iterator[None]:
        """A step for each neighbourhood. Whenever they stop gaining, they get more work, and the whole master a run."""
        ways = {way: _Record() for way in (self._containers, self._containers_and_kin, self._scattered, self._portions)}
        solvers: dict[Callable[[_Bounds, float], bool], _Record] = {
            solve: _Record() for solve in (partial(self._solve, WITH_LP), partial(self._solve, WITHOUT_LP))
        }
        solvers[self._dive_nearby] = _Record()
        sizes, allowed, idle = defaultdict[object, _Size](_Size), _FIRST_WORK, 0
        while True:
            way, solve = min(ways, key=lambda way: ways[way].price), min(solvers, key=lambda key: solvers[key].price)
            began, before, size = work.spent(), self._value, sizes[way]
            bounds = self._propagated(*self._bounds(*way(round(size.slots))))
            ended = bounds is None or solve(bounds, allowed)
            done, gained = work.spent() - began, self._value < before
            size.adapt(self._is_slot.sum(), easy=ended and done < allowed)
            for record in (ways[way], solvers[solve]):
                record.note(done, gained=gained)
            idle = 0 if gained else idle + 1
            if idle > _PATIENCE:
                allowed, idle = min(allowed * 1.5, _DIVE_WORK), 0
                if not _take_a_step(runs_on_the_whole):
                    return
            yield

    def _dives(self) -> Iterator[None]:
        """Searches of the whole master's tree, each of which gets a step more than the last."""
        whole = self._program.lower, self._program.upper
        for restart in range(_TRIES_ON_THE_WHOLE):
            tree = Dive(self._decomposition, self._known, whole, self._rng, loads_first=not self._has_early_decisions)
            for _ in range(restart + 2):
                values = tree.run(self._value - self._state.step / 2, self._state.allowance(_DIVE_WORK))
                if values is not None:
                    self._accept(values)
                yield
                if tree.exhausted:
                    break

    def _runs_on_the_whole(self) -> Iterator[None]:
        """Ever longer runs of a solver on the whole master, with and without its relaxation in turn."""
        whole = self._program.lower, self._program.upper
        for attempt in range(_TRIES_ON_THE_WHOLE):
            self._solve(WITHOUT_LP if attempt % 2 else WITH_LP, whole, _DIVE_WORK * (1 + attempt // 2))
            yield

    def _follow_the_state(self) -> None:
        """Move to a better solution that another method has found."""
        best = self._state.best
        if isinstance(best.solution, Arrangement) and best is not self._seen and best.value < self._value:
            self._move_to(self._decomposition.adopt(best.solution))
        self._seen = best

    def _move_to(self, values: Floats) -> None:
        self._current, self._value = values, self._program.sense * self._program.objective(values)
        for subproblem in self._decomposition.in_use(values):
            self._known.add(subproblem, subproblem.counts(values))

    def _propagated(self, lower: Floats, upper: Floats) -> _Bounds | None:
        """The bounds with those of the integer columns tightened, or None if they leave no solution."""
        program = self._program
        lower, upper = tighten(program.matrix, program.row_upper, lower, upper, program.integer, _PROPAGATIONS)
        work.spend(_PROPAGATIONS * (work.ARRAY_PASS + 8 * work.ARRAY_ENTRY * program.size.nonzeros))
        if crossed(lower, upper):
            return None
        return np.where(program.integer, lower, program.lower), np.where(program.integer, upper, program.upper)

    def _accept(self, values: Floats) -> bool:
        """Move to the master's values if they are no worse. Return whether their loads fit."""
        if not all_fit(self._decomposition, values, self._cuts, _TEST_WORK):
            return False
        checked = offer(self._decomposition, values, self._state, "master-neighbourhoods")
        if checked is not None and self._program.sense * self._program.objective(checked) <= self._value:
            self._move_to(checked)
        return True

    @property
    def _cutoff(self) -> float:
        """A cutoff that lets in solutions as good as the current one, so that the search can cross plateaus."""
        return self._value + self._state.step / 2

    def _dive_nearby(self, bounds: _Bounds, allowed: float) -> bool:
        """Price and dive within the bounds. Return whether that took no more than twice the work allowed.

        Pricing needs a few rounds to be of any use, so a dive gets more work than a solver.
        """
        began, loads_first = work.spent(), self._rng.random() < 0.5
        dive = Dive(self._decomposition, self._known, bounds, self._rng, loads_first=loads_first)
        if (values := dive.run(self._cutoff, self._state.allowance(2 * allowed))) is not None:
            self._accept(values)
        return work.spent() - began < 2 * allowed

    def _solve(self, settings: dict[str, object], bounds: _Bounds, allowed: float) -> bool:
        """Solve the master within the bounds, with cuts until its loads fit. Return whether that search ended."""
        master = Master(self._decomposition, *bounds, self._lister.loads)
        end = work.spent() + self._state.allowance(1.5 * allowed)
        while work.spent() < end:
            part = master.with_cuts(self._cuts, self._room)
            run = run_master(part.program, self._cutoff, end - work.spent(), self._state, settings | BRIEF)
            fits = run.values is None or self._accept(master.values(part.restored(run.values)))
            if master.unlisted and (run.values is not None or run.ending == "complete"):
                self._fill = min(self._fill + (_FILL_STEP if fits else -_FILL_STEP / 2), 1)
            if fits:
                return run.ending == "complete"
        return False

    def _room(self, subproblem: Subproblem) -> float:
        """The share of its volume that an unlisted container may fill: what it has now, or what tends to fit."""
        return max(self._fill, float(subproblem.shares @ subproblem.counts(self._current)))

    def _bounds(self, freed: Bools, opened: Bools) -> _Bounds:
        """The bounds that keep all but the `freed` slots in use, and let only the `opened` containers gain parts.

        An integer column that shares a row with a kept slot, and with no freed one, is kept too: a route's arcs, say.
        """
        program, current = self._program, self._current
        kept = self._is_slot & ~freed & (current > 0)
        kept |= self._is_other_decision & self._neighbours(kept) & ~self._neighbours(freed & (current > 0))
        closed = self._is_slot & ~opened[self._decomposition.container_of]
        return np.where(kept & (current > 0), current, program.lower), np.where(closed, current, program.upper)

    def _containers(self, size: int) -> tuple[Bools, Bools]:
        """A few containers trade all their parts."""
        opened = self._related_containers(size)
        return self._is_slot & opened[self._decomposition.container_of], opened

    def _containers_and_kin(self, size: int) -> tuple[Bools, Bools]:
        """The parts of a few containers, and their kin, may go anywhere."""
        freed, opened = self._containers(size)
        return self._with_kin(np.flatnonzero(freed & (self._current > 0)), inf), np.ones_like(opened)

    def _scattered(self, size: int) -> tuple[Bools, Bools]:
        """Parts from all over, and their kin, may go anywhere."""
        seeds = self._rng.permutation(np.flatnonzero(self._is_slot & (self._current > 0)))
        return self._with_kin(seeds, size), np.ones(len(self._decomposition.subproblems), dtype=bool)

    def _portions(self, size: int) -> tuple[Bools, Bools]:
        """More containers trade some of their parts."""
        freed, opened = self._containers(round(size * self._rng.uniform(1.5, 3)))
        freed = self._with_kin(self._rng.permutation(np.flatnonzero(freed & (self._current > 0))), size)
        opened[self._decomposition.container_of[freed]] = True
        return freed, opened

    def _related_containers(self, size: int) -> Bools:
        """Containers with about so many slots in use, each of which could take a part of an earlier one."""
        container_of, rng, count = self._decomposition.container_of, self._rng, len(self._decomposition.subproblems)
        in_use = self._is_slot & (self._current > 0)
        loads, chosen = np.bincount(container_of[in_use], minlength=count), np.zeros(count, dtype=bool)
        empty_weight = (1 + np.count_nonzero(loads)) / (1 + count - np.count_nonzero(loads)) / 2
        weights = np.where(loads > 0, 1, min(empty_weight, 1))
        while not chosen.all() and (np.maximum(loads, 1) @ chosen < size or chosen.sum() < 2):
            rows = self._shared @ (in_use & chosen[container_of]).astype(float)
            by_column = self._shared.transposed @ (rows / np.maximum(self._shared.lengths, 1))
            pull = np.bincount(container_of[self._is_slot], by_column[self._is_slot], count)
            odds = (pull + 1e-3 * (pull.max() or 1)) * weights * ~chosen
            if not chosen.any():
                odds = odds * (loads > 0 if loads.any() else 1)
            chosen[rng.choice(count, p=odds / odds.sum())] = True
            work.spend(work.ARRAY_PASS + 4 * work.ARRAY_ENTRY * len(self._shared.values))
        return chosen

    def _with_kin(self, seeds: Ints, size: float) -> Bools:
        """The first seeds and their kin, up to about `size` slots.

        Kin are joined by rows in which few columns are in use: the legs of a journey, or neighbours on a route.
        """
        in_use = (self._current != 0) & ~self._is_in_use
        links = self._shared.where(in_use[self._shared.columns])
        links = links.take(np.flatnonzero((links.lengths > 1) & (links.lengths <= _SHORT_ROW)))
        reached, slots = set[int](), 0
        for seed in seeds.tolist():
            queue, most = [seed], slots + self._rng.integers(_CLUSTER, 2 * _CLUSTER)
            while queue and slots < most:
                if (column := queue.pop(0)) not in reached:
                    reached.add(column)
                    slots += self._is_slot[column]
                    queue += [other for row in links.transposed.row(column)[0] for other in links.row(row)[0].tolist()]
            if slots >= size:
                break
        work.spend(2 * work.ARRAY_PASS + 3 * work.NODE * len(reached))
        return mask(len(in_use), np.array(list(reached), dtype=np.int64)) & self._is_slot

    def _neighbours(self, columns: Bools) -> Bools:
        """The columns that share a row with any of these."""
        return self._pattern.transposed @ (self._pattern @ columns.astype(float)) > 0
