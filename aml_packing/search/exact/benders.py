"""The best load of one container, by logic-based Benders decomposition (Côté, Haouari and Iori, 2021).

The master is a knapsack, which lists the loads that would beat the best solution. It takes each box in its most helpful
pose for the objective and for each row, so the best load on the list gives a bound. The subproblem asks whether a load
fits. One that does not is shrunk to a core that still does not, and every load that holds the core leaves the list.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.fit.items import ItemShapes
from aml_packing.fit.oracle import Verdict
from aml_packing.packing.geometry.dual_feasible_functions import scaled_volumes, scales
from aml_packing.packing.layout import Layout
from aml_packing.packing.stock import stocks
from aml_packing.search import budgets
from aml_packing.search.bounds.dual_weights import DualWeights
from aml_packing.search.checked import solve_master
from aml_packing.search.exact.knapsack import Choices, Knapsack, holding, within
from aml_packing.search.heuristics.blocks import Stack, corners_of
from aml_packing.search.heuristics.demand import Demand, resources
from aml_packing.search.state import SearchState
from aml_packing.tolerances import FEASIBILITY

_MOST_TYPES, _MOST_BOXES_ON_OFFER, _MOST_AXES = 100, 400, 3
_FIRST_LOADS, _MOST_LOADS = 1000, 16_000
"""The length of a list of loads doubles from one to the other."""
_UNDECIDED_LOADS = 30
"""How far down the list to go past loads that are undecided."""
_FIRST_TEST, _GROWTH, _LONGEST_TEST = 0.012, 4, 15.0
"""The oracle's work on a load, its factor from one try to the next, and its limit."""
_SHARE_FOR_A_CORE = 1 / 3
"""Of that work, for a load with one box fewer."""
_WEIGHINGS_IN_VAIN = 2
"""Dual weights are no longer sought once they have failed so many times more often than they refuted a load."""
_CORE_FAILURES = 2
"""Boxes that could not be left out, after which a core is shrunk no further."""


def suits_benders(layout: Layout) -> bool:
    """Whether there is one container of a fixed size, with few boxes and no cost but theirs."""
    if layout.reads_positions or len(layout.containers) != 1 or len(layout.types) > _MOST_TYPES:
        return False
    return (
        len(layout.containers[0].axes) <= _MOST_AXES
        and sum(box.copies for box in layout.types) <= _MOST_BOXES_ON_OFFER
        and not np.delete(layout.master.cost, layout.count_columns).any()
        and bool(stocks(layout)[0].shapes)
    )


def select_load(layout: Layout, state: SearchState) -> Iterator[None]:
    """The steps of the method, for a layout that suits it."""
    yield from _LoadSearch(layout, state).steps()


class _LoadSearch:
    """The knapsack and what has been learnt about its loads. A load is a count for each item type."""

    def __init__(self, layout: Layout, state: SearchState) -> None:
        self._layout, self._state, demand = layout, state, Demand.of(layout)
        self._empty_value = demand.base + layout.master.sense * layout.master.offset
        poses = [np.flatnonzero(demand.box == box) for box in range(len(layout.types))]
        self._items = [ItemShapes.of(layout.shapes[shape] for shape in demand.shape[of_type]) for of_type in poses]
        pairs = zip(demand.box.tolist(), demand.shape.tolist(), strict=True)
        self._shape_numbers = {(box, layout.shapes[shape]): shape for box, shape in pairs}

        def least(shares: Floats) -> Floats:
            """The least share of each type's poses. A type that has none does not fit."""
            return np.array([shares[of_type].min(axis=0, initial=2) for of_type in poses])

        sides = [line.longest for line in stocks(layout)[0].lines]
        extents = np.array([layout.shapes[shape].extent for shape in demand.shape])
        volumes = scaled_volumes([scales(along, side) for along, side in zip(extents.T, sides, strict=True)]).T
        self._volumes = least(volumes)
        usage, capacity = resources(layout, demand)
        shares = [self._volumes[:, 0], *least(usage.T / (capacity + FEASIBILITY)).T]
        shortest = np.array([extents[of_type].min(axis=0, initial=max(sides)) for of_type in poses])
        conflicts = (shortest[:, None] + shortest > sides).all(axis=2)
        np.fill_diagonal(conflicts, False)
        gains = demand.per_box(demand.gain)
        most = np.maximum(np.where(gains > 0, demand.copies, 0), demand.required)
        self._knapsack = Knapsack(gains, demand.required, most, shares, conflicts=conflicts)
        self._tries: Counter[bytes] = Counter()
        self._shrinkings = self._shrunk = 0
        self._weighings_left = _WEIGHINGS_IN_VAIN
        work.spend(work.SHAPE * len(extents) + work.ARRAY_ENTRY * volumes.size)

    @property
    def _floor(self) -> float:
        """What a load must gain to beat the best solution."""
        return self._empty_value - self._state.cutoff

    def steps(self) -> Iterator[None]:
        """A step for each test of a load, through ever longer lists."""
        for lists in count():
            wanted = _FIRST_LOADS * 2**lists
            loads = self._knapsack.best(self._floor, min(wanted, _MOST_LOADS))
            is_last_list = not len(loads.gains) and wanted > _MOST_LOADS
            while len((loads := self._still_wanted(loads)).gains):
                yield
                if (left := self._after_a_test(loads)) is None:
                    return
                loads = left
            yield
            if is_last_list or loads.rest < self._floor:
                return

    def _still_wanted(self, loads: Choices) -> Choices:
        """The loads that would beat the best solution. The state is told the bound that they give."""
        floor = self._floor
        loads = loads.where(loads.gains >= floor)
        self._state.prove(self._empty_value - float(loads.gains.max(initial=max(loads.rest, floor))), "benders")
        work.spend(work.ARRAY_PASS + work.ARRAY_ENTRY * (loads.counts.size + self._volumes.size / 4))
        return loads

    def _after_a_test(self, loads: Choices) -> Choices | None:
        """The loads that are left after one has been tested, or None if the method can go no further.

        That is so too if a packing does not beat the best solution, since more is then wanted than that it fits.
        """
        load = self._next(loads)
        if (shares := self._exceeded_shares(load)) is not None:
            self._knapsack.shares.append(shares)
            return loads.where(within(loads.counts, shares))
        allowed = _FIRST_TEST * _GROWTH ** self._tries[load.tobytes()]
        if load.sum() > budgets.LOAD_BOXES or allowed > _LONGEST_TEST:
            return None
        verdict = self._test(load, allowed)
        self._tries[load.tobytes()] += 1
        if verdict.fits is False:
            core = self._core(np.array(verdict.conflict), loads, _SHARE_FOR_A_CORE * allowed)
            self._knapsack.cores.append(core)
            return loads.where(~holding(loads.counts, core))
        if verdict.fits:
            stacks = [Stack.single(self._shape_numbers[box, shape], corner) for box, shape, corner in verdict.placed]
            self._state.offer(self._layout, solve_master(self._layout, corners_of(self._layout, stacks)), "benders")
            if load @ self._knapsack.gains >= self._floor:
                return None
        return loads

    def _exceeded_shares(self, load: Ints) -> Floats | None:
        """Shares of the container that the load exceeds: scaled volumes, or dual weights after one test in vain."""
        volumes = self._volumes[:, np.argmax(load @ self._volumes)]
        if not within(load, volumes):
            return volumes
        if self._tries[load.tobytes()] == 1 and self._weighings_left and self._dual_weights:
            shares = self._dual_weights.shares(load)
            if shares is not None and not within(load, shares):
                self._weighings_left += 1
                return shares
            self._weighings_left -= 1
        return None

    @cached_property
    def _dual_weights(self) -> DualWeights | None:
        pairs = zip(self._items, self._layout.types, strict=True)
        return DualWeights.of([(item.shapes, box.copies if item.poses else 0) for item, box in pairs])

    def _test(self, load: Ints, allowed: float) -> Verdict:
        return self._state.oracle.fits(self._items, load.tolist(), self._state.allowance(allowed))

    def _next(self, loads: Choices) -> Ints:
        """The load with the cheapest try, where those further down the list count as dearer."""
        prices = []
        for rank, load in enumerate(loads.counts[:_UNDECIDED_LOADS], 1):
            prices.append(rank * _GROWTH ** self._tries[load.tobytes()])
            if not self._tries[load.tobytes()]:
                break
        return np.asarray(loads.counts[np.argmin(prices)])

    def _core(self, load: Ints, loads: Choices, allowed: float) -> Ints:
        """The load without those boxes, smallest first, whose absence rules out more loads and leaves it refuted."""
        held, failures = holding(loads.counts, load).sum(), 0
        for box in np.argsort(self._volumes[:, 0], kind="stable"):
            while load[box] and load.sum() > 1 and failures < _CORE_FAILURES:
                fewer = load - (np.arange(len(load)) == box)
                work.spend(work.ARRAY_PASS / 2 + work.ARRAY_ENTRY * loads.counts.size / 4)
                more = holding(loads.counts, fewer).sum()
                if not self._is_worth_shrinking(more - held):
                    break
                self._shrinkings += 1
                if self._test(fewer, allowed).fits is not False:
                    failures += 1
                    break
                load, held, self._shrunk = fewer, more, self._shrunk + 1
        return load

    def _is_worth_shrinking(self, gain: int) -> bool:
        """Whether, on the record so far, a try is likely to save the test of one load, which is about what it costs."""
        return gain * (self._shrunk + 1) > self._shrinkings
