"""Logic-based Benders decomposition over many containers (Côté, Haouari and Iori, 2021).

The master is solved with what is known of the geometry, which gives a bound. Each of its solutions goes to the oracle,
container by container. If all the loads fit it is a solution of the layout, and otherwise it gives cuts.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import LIGHT, Watch, run_highs
from aml_packing.search.checked import repaired
from aml_packing.search.decomposition.cuts import Cuts
from aml_packing.search.decomposition.loads import Lister, ListingLimits
from aml_packing.search.decomposition.master import Master
from aml_packing.search.decomposition.solvers import WITH_LP, WITHOUT_LP, run_master
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem
from aml_packing.search.state import SearchState

_FIRST_WORK, _GROWTH = 0.2, 3
"""For the first run of the master, and its factor whenever a run is cut short."""
_MOST_TEST_WORK = 5.0
"""For one load of the master's solution."""
_WIDE_GAP = 0.25
"""Past this relative gap, the master's linear relaxation is taken to say little."""
_LISTING_SHARE, _LISTING_TEST_WORK = 2, 0.001
"""The work for listing loads, as a multiple of that for a run of the master, and for testing one of them."""
_LOADS_PER_WORK, _MOST_LOADS = 15_000, 100_000
"""Loads of one container, counted by volume alone, that are listed beside a run of so much work, and at all."""
_SEPARATION_ROUNDS, _SEPARATED_CONTAINERS = 4, 40


def all_fit(decomposition: Decomposition, values: Floats, cuts: Cuts, limit: float) -> bool:
    """Whether every load of the master's values is shown to fit. Each of the others gives a cut."""
    fit = True
    for subproblem in decomposition.in_use(values):
        counts = subproblem.counts(values)
        if not decomposition.oracle.decide(subproblem.load(counts), limit).fits:
            cuts.add(subproblem, counts, limit)
            fit = False
    return fit


def offer(decomposition: Decomposition, values: Floats, state: SearchState, method: str) -> Floats | None:
    """Check the master's values, whose loads fit, and tell the state. Return them as checked."""
    master = decomposition.master
    checked = repaired(master, values)
    if checked is not None and master.sense * master.objective(checked) < state.best.value:
        state.offer(decomposition.layout, decomposition.arrangement(checked), method)
    return checked


def decompose(decomposition: Decomposition, state: SearchState) -> Iterator[None]:
    """The steps of the method. Nothing is built before the first."""
    yield from _Benders(decomposition, state).run()


class _Benders:
    """The cuts so far, and the work that is allowed for a run of the master."""

    def __init__(self, decomposition: Decomposition, state: SearchState) -> None:
        self._decomposition, self._state, self._cuts = decomposition, state, Cuts(decomposition, exact=True)
        self._allowed = _FIRST_WORK
        self._misfits = 0
        """How many solutions of the latest round had a load that was not shown to fit."""

    def run(self) -> Iterator[None]:
        """Ever longer runs of the master. As they grow, listing reaches further, and so does the test of a load."""
        state, master = self._state, self._listed()
        yield from self._relax(master)
        while True:
            cuts, self._misfits = len(self._cuts), 0
            ending = self._solve(master, WITH_LP)
            yield
            if ending == "stopped" and not state.finished:
                if self._gap_is_wide:
                    ending = self._solve(master, WITHOUT_LP)
                elif not state.is_repeatable:
                    self._bound_by_other_decisions(master)
                yield
            if ending != "stopped" and not self._misfits:
                return
            # More work is due if the run was cut short, or if a load stayed undecided and so gave no cut.
            grows = ending == "stopped" or len(self._cuts) == cuts
            if grows and ending != "stopped" and self._test_work == _MOST_TEST_WORK:
                return
            if grows:
                self._allowed *= _GROWTH
            may_list_more = grows and master.unlisted
            lists_a_misfit = self._misfits and master.groups and (grows or not master.unlisted)
            if may_list_more or lists_a_misfit:
                master = self._listed()
                yield from self._relax(master)

    @property
    def _test_work(self) -> float:
        return min(self._allowed / 10, _MOST_TEST_WORK)

    @property
    def _gap_is_wide(self) -> bool:
        value, bound = self._state.figures()
        return value is None or bound is None or abs(value - bound) > _WIDE_GAP * max(abs(value), abs(bound))

    def _listed(self) -> Master:
        """The master with the loads that can be listed now."""
        program, allowed = self._decomposition.master, self._state.allowance(_LISTING_SHARE * self._allowed)
        loads = min(_LOADS_PER_WORK * self._allowed, _MOST_LOADS)
        limits = ListingLimits(loads, allowed / 2, _LISTING_TEST_WORK)
        lister, end = Lister(self._decomposition.oracle, limits, optimistic=True), work.spent() + allowed

        def while_work_lasts(subproblem: Subproblem, least: Ints, most: Ints) -> Ints | None:
            return lister.loads(subproblem, least, most) if work.spent() < end and self._state.seconds_left else None

        return Master(self._decomposition, program.lower, program.upper, while_work_lasts)

    def _relax(self, master: Master) -> Iterator[None]:
        """Solve the linear relaxation, and keep the scaled volumes that it breaks, in a few rounds."""
        state, cuts = self._state, self._cuts
        for _ in range(_SEPARATION_ROUNDS):
            yield
            part = master.with_cuts(cuts)
            run = run_highs(part.program.relaxed(), work=state.allowance(_LISTING_SHARE * self._allowed))
            state.prove(run.bound, "decomposition")
            if run.values is None:
                return
            values, known = part.restored(run.values), len(cuts)
            for subproblem in master.unlisted[:_SEPARATED_CONTAINERS]:
                counts = np.bincount(subproblem.part_of, values[subproblem.columns]).astype(float)
                if counts.any():
                    cuts.separate(subproblem, counts, 1 if subproblem.in_use is None else values[subproblem.in_use])
            if len(cuts) == known:
                return

    def _bound_by_other_decisions(self, master: Master) -> None:
        """Prove a bound with slots and loads in fractions, by branching only on containers in use, set-ups and such."""
        state, part = self._state, master.with_cuts(self._cuts)
        whole = np.isin(part.columns, np.flatnonzero(self._decomposition.container_of < 0)) & part.program.integer
        if whole.any():
            program, seconds = replace(part.program, integer=whole), state.allowance(self._allowed / _GROWTH)
            run = run_highs(program, cutoff=state.cutoff, watch=Watch(bound=self._prove), time_limit=seconds, **LIGHT)
            self._prove(run.bound)

    def _prove(self, bound: float) -> bool:
        """Tell the state a bound, and return whether the search is over."""
        self._state.prove(bound, "decomposition")
        return self._state.finished

    def _solve(self, master: Master, settings: dict[str, object]) -> str:
        """Run the master, test its solutions, and return how the run ended."""
        decomposition, state, part = self._decomposition, self._state, master.with_cuts(self._cuts)

        def on_solution(solution: Floats) -> None:
            values = master.values(part.restored(solution))
            if all_fit(decomposition, values, self._cuts, state.allowance(self._test_work)):
                offer(decomposition, values, state, "decomposition")
            else:
                self._misfits += 1

        run = run_master(part.program, state.cutoff, self._allowed, state, settings, Watch(on_solution, self._prove))
        if run.values is not None:
            on_solution(run.values)
        state.prove(run.bound, "decomposition")
        return run.ending
