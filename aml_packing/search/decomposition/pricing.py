"""Loads that are known to fit, and greedy pricing: the search for a load that is worth much at the master's duals."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.fit.question import Question
from aml_packing.kernels.greedy import greedy_knapsack
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem
from aml_packing.tolerances import FEASIBILITY, VIOLATION

_STEPS, _STEP_WORK = 800_000, 1e-9
"""The steps of the kernel for one load, and the work of each."""
_WHOLE = 1 << 40
"""The kernel's integer for a whole capacity, and for the highest price."""
_NOISE = 0.1


class KnownLoads:
    """The loads that pricing has found or solutions have had, as counts of each container's parts."""

    def __init__(self, decomposition: Decomposition, rng: np.random.Generator) -> None:
        self._decomposition, self._rng = decomposition, rng
        self._loads: dict[int, dict[bytes, Ints]] = defaultdict(dict)
        self._knapsacks: dict[int, _Knapsack] = {}

    def add(self, subproblem: Subproblem, load: Ints) -> None:
        """Record a load as the latest."""
        loads = self._loads[subproblem.stock]
        loads.pop(load.tobytes(), None)
        loads[load.tobytes()] = load

    def within(self, subproblem: Subproblem, least: Ints, most: Ints) -> Ints:
        """The loads that hold the least of each part, cut down to the most, as counts above the least. Latest first."""
        loads = np.array([least, *self._loads[subproblem.stock].values()])
        work.spend(work.ARRAY_PASS + work.ARRAY_ENTRY * 4 * loads.size)
        loads = np.minimum(loads[(loads >= least).all(axis=1)], most) - least
        return np.array(list({load.tobytes(): load for load in loads[::-1]}.values()))

    def price(self, subproblem: Subproblem, least: Ints, most: Ints, prices: Floats, floor: float) -> Ints | None:
        """Counts above the least that fit and are worth more than `floor`, if a short search finds any."""
        spare, shares = np.where(prices > VIOLATION * floor, most - least, 0), subproblem.shares
        work.spend(work.ARRAY_PASS / 3)
        if prices @ spare <= floor or (prices / shares)[spare > 0].max() * (1 - shares @ least) <= floor:
            return None
        if subproblem.stock not in self._knapsacks:
            self._knapsacks[subproblem.stock] = _Knapsack(self._decomposition, subproblem)
        load = self._knapsacks[subproblem.stock].solve(least, spare, prices, self._rng)
        if (load < least).any() or prices @ (load - least) <= floor:
            return None
        self.add(subproblem, load)
        return load - least


class _Knapsack:
    """A container and its parts, as the kernel takes them. The boxes of a part are in a row, the largest first."""

    def __init__(self, decomposition: Decomposition, subproblem: Subproblem) -> None:
        self._pool = pool = decomposition.oracle.pool
        parts = [sorted(part, key=pool.items.__getitem__, reverse=True) for part in subproblem.parts]
        self._items, self._boxes = np.array(list(chain(*parts))), np.array([len(part) for part in parts])
        self._part_of_box = np.repeat(np.arange(len(parts)), self._boxes)
        self._question = Question([pool.items[number] for number in self._items])
        self._first_box = np.append(0, np.cumsum(self._boxes))
        local = subproblem.local
        capacity = local.capacity[:, None] + FEASIBILITY
        self._shares = np.vstack([subproblem.shares, local.usage / capacity]).T
        """Parts by resources, of which the first is the volume."""
        self._usage = _whole(self._shares)
        self._needs = np.ascontiguousarray(local.needs.T, np.int64)
        fixed_shares = np.vstack([np.zeros(len(local.needs)), local.fixed_usage / capacity]).T
        self._fixed_usage = _whole(fixed_shares)

    def solve(self, least: Ints, spare: Ints, prices: Floats, rng: np.random.Generator) -> Ints:
        """The counts of a valuable load, which goes into the pool. It has the least of each part if it can."""
        sizes = self._shares.max(axis=1)
        copies = np.minimum(least + spare, 1 / sizes + FEASIBILITY).astype(np.int64)
        score = prices / sizes ** rng.uniform(0.6, 1) * rng.lognormal(0, _NOISE, len(sizes))
        needed, wanted = np.argsort(-sizes, kind="stable"), np.argsort(-score, kind="stable")
        order = np.append(np.repeat(needed, least[needed]), np.repeat(wanted, np.maximum(copies - least, 0)[wanted]))
        value = (prices * (spare > 0) / prices[spare > 0].max() * _WHOLE).astype(np.int64)
        most_boxes = min(copies @ self._boxes, int((self._boxes / sizes).max()) + 1)
        best = np.zeros((most_boxes, self._question.axes + 2), np.int64)
        capacity = np.full(self._usage.shape[1], _WHOLE)
        rules = self._first_box, value, least, self._usage, capacity, self._needs, self._fixed_usage
        boxes, steps = greedy_knapsack(
            *self._question.arrays, *rules, order, best, int(rng.integers(1 << 30)), limit=_STEPS
        )
        work.spend(2 * work.ARRAY_PASS + _STEP_WORK * steps)
        numbers = best[:boxes, -1]
        spots = self._question.spots_of(best[:boxes, :-1])
        self._pool.learn_load(zip(self._items[numbers].tolist(), spots, strict=True))
        return np.bincount(self._part_of_box[numbers], minlength=len(sizes)) // self._boxes


def _whole(shares: Floats) -> Ints:
    """Shares of a capacity as the kernel's integers. Any that is too large is as good as 2."""
    return np.ascontiguousarray(np.minimum(shares, 2) * _WHOLE, np.int64)
