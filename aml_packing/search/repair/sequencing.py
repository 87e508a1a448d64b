"""Simulated annealing over sequences, for items whose cost grows with time along one axis: jobs, or ships at a quay.

This states the items as the jobs of `kernels/sequencing.py`. It heeds the rows of single items, as tables of cost, and
the rows on the poses of several, as resources, such as a pool of cranes. So what comes out is a packing to be checked
or repaired like any other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints, distinct
from aml_packing.kernels import sequencing as kernel
from aml_packing.model.linear.bounds import least
from aml_packing.model.linear.sparse import Sparse
from aml_packing.search.repair.loading import Loader
from aml_packing.search.repair.placement import Placement
from aml_packing.search.repair.structure import NOISE

_MOST_STEPS = 10_000
"""Along an axis. A longer one gets a coarser unit."""
_HOTTEST, _COLDEST = 0.3, 0.04
"""Temperatures, as shares of what it usually costs to delay an item by its own length."""
_STEPS_PER_BATCH, _STEP_WORK = 5_000_000, 2e-9
_WHOLE = 1 << 32
"""The kernel's integer for the widest range of an item's costs, and for a resource's capacity."""
_EXPONENTIAL = -np.log((np.arange(256) + 0.5) / 256)
"""Quantiles of the exponential distribution."""


class _Mode(NamedTuple):
    """Poses of an item that differ only in when they start. Lengths are in whole steps.

    `poses` and `costs` are by start, from `release` on. `prices` is by place across, from `nearest` on.
    """

    item: int
    container: int
    release: int
    duration: int
    poses: Ints
    costs: Floats
    nearest: int
    width: int
    prices: Floats


class Sequencer:
    """Anneals a list of the structure's items, which are scheduled along the `axis`."""

    def __init__(self, loader: Loader, axis: int, seed: int) -> None:
        self._loader, self._structure, self._axis = loader, loader.structure, axis
        items, unit = self._structure.items, self._structure.unit
        spans = np.max([item.last.max(axis=0) - item.first.min(axis=0) for item in items], axis=0)
        self._units = unit * np.maximum(np.ceil(spans / unit / _MOST_STEPS), 1)
        self._modes = modes = [mode for number in range(len(items)) for mode in self._modes_of(number)]
        costs = [mode.costs[mode.costs < inf] for mode in modes]
        delays = [np.ptp(each) / len(each) * mode.duration for mode, each in zip(modes, costs, strict=True)]
        self._scale = _WHOLE / (max(max(map(np.max, costs)), *(mode.prices.max() for mode in modes)) or 1)
        self._heat = self._scale * np.mean([delay for delay in delays if delay] or np.concatenate(costs).tolist())
        self._tables = self._job_tables() + self._resource_tables()
        rng, first_mode = np.random.default_rng(seed), self._tables[1]
        first = sorted(rng.integers(first_mode[:-1], first_mode[1:]).tolist(), key=lambda at: modes[at].release)
        self._schedules = np.zeros((3, len(items), kernel.COST + 1), np.int64)
        self._totals = np.full(3, kernel.UNKNOWN)
        self._schedules[:, :, kernel.MODE] = first
        self._schedules[:, :, kernel.AIM] = self._tables[0][first, kernel.CHEAPEST]
        self._random = rng.integers(1, 1 << 30, 1)

    def cool(self, allowed: float) -> Iterator[Placement | None]:
        """One cooling, from where the last one ended. It yields now and then, and at last yields its best placement."""
        schedules, batches = self._schedules, max(round(allowed / _STEP_WORK / _STEPS_PER_BATCH), 2)
        containers = max(max(mode.container for mode in self._modes) + 1, 1)
        scratch = (np.zeros(shape, np.int64) for shape in (len(self._tables[-1]), containers, (schedules.shape[1], 4)))
        state = schedules, self._totals, self._random, *scratch
        self._totals[kernel.BEST] = kernel.UNKNOWN
        for batch in range(batches):
            heat = self._heat * _HOTTEST * (_COLDEST / _HOTTEST) ** (batch / (batches - 1))
            rises, lateness = (heat * _EXPONENTIAL).astype(np.int64), 10 * _WHOLE
            _, steps = kernel.anneal.resume(
                *self._tables, lateness, rises, *state, limit=_STEPS_PER_BATCH, stride=_STEPS_PER_BATCH
            )
            work.spend(_STEP_WORK * steps)
            yield None
        yield self._placement(schedules[kernel.BEST])

    def _modes_of(self, number: int) -> list[_Mode]:
        """An item's modes, with its least cost taken out, so that the cost of a list never falls as it is decoded."""
        item, alike = self._structure.items[number], defaultdict(list)
        across = np.arange(len(self._units)) != self._axis
        for pose in np.argsort(item.first[:, self._axis], kind="stable").tolist():
            ranges = item.first[pose, across].tobytes(), item.last[pose, across].tobytes()
            key = item.container[pose], item.extent[pose].tobytes(), ranges
            is_indexed = item.inside[pose] and item.last[pose, self._axis] - item.first[pose, self._axis] <= NOISE
            alike[key if is_indexed else pose].append(pose)
        modes = [self._mode(number, np.array(poses)) for poses in alike.values()]
        lowest = min(mode.costs.min() for mode in modes)
        return [mode._replace(costs=mode.costs - lowest) for mode in modes]

    def _mode(self, number: int, poses: Ints) -> _Mode:
        item, along, first = self._structure.items[number], self._axis, int(poses[0])
        release, costs = self._costs_along(number, first, along)
        by_start = np.full(len(costs), first)
        if len(poses) > 1:
            delays = np.ceil(item.first[poses, along] / self._units[along] - NOISE).astype(np.int64) - release
            each = _finite(self._loader.costs(self._loader.empty(), number, poses, item.first[poses]))
            by_start, costs = np.full(delays.max() + 1, first), np.full(delays.max() + 1, inf)
            dearest_first = np.argsort(-each, kind="stable")
            by_start[delays[dearest_first]], costs[delays[dearest_first]] = poses[dearest_first], each[dearest_first]
        sizes = np.maximum(np.ceil(item.extent[first] / self._units - NOISE), 1).astype(np.int64).tolist()
        nearest, prices, width = 0, np.zeros(1), 0
        if len(sizes) == 2:
            (nearest, prices), width = self._costs_along(number, first, 1 - along), sizes[1 - along]
        costs, prices = costs + prices.min() - prices[0], prices - prices.min()
        return _Mode(number, int(item.container[first]), release, sizes[along], by_start, costs, nearest, width, prices)

    def _costs_along(self, number: int, pose: int, axis: int) -> tuple[int, Floats]:
        """A pose's first step on an axis, and the cost at each step. That is found where it bends, and interpolated."""
        item, load, unit = self._structure.items[number], self._loader.empty(), self._units[axis]
        first, last = item.first[pose, axis], item.last[pose, axis]
        marks = self._loader.marks(load, number, item.container[pose])[axis] if item.inside[pose] else np.zeros(0)
        bends = distinct(np.clip([first, last, *marks, *np.add(marks, unit)], first, last))
        corners = np.where(np.arange(len(self._units)) == axis, bends[:, None], item.first[pose])
        costs = _finite(self._loader.costs(load, number, np.full(len(bends), pose), corners))
        lowest = int(np.ceil(first / unit - NOISE))
        steps = np.arange(lowest, max(lowest, np.floor(last / unit + NOISE)) + 1)
        return lowest, np.interp(steps * unit, bends, costs)

    def _job_tables(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The kernel's `modes`, `first_mode`, `costs` and `prices`."""
        rows, first_cost, first_price = [], 0, 0
        for mode in self._modes:
            along = mode.release, mode.duration, len(mode.costs), first_cost
            across = mode.nearest, mode.width, len(mode.prices), first_price, mode.nearest + mode.prices.argmin()
            rows.append([mode.item, mode.container, *along, *across])
            first_cost, first_price = first_cost + len(mode.costs), first_price + len(mode.prices)
        modes, costs = np.array(rows, np.int64), np.concatenate([mode.costs for mode in self._modes])
        return (
            modes,
            modes[:, kernel.JOB].searchsorted(np.arange(len(self._structure.items) + 1)),
            np.where(costs < inf, costs * self._scale, -1).astype(np.int64),
            (np.concatenate([mode.prices for mode in self._modes]) * self._scale).astype(np.int64),
        )

    def _resource_tables(self) -> tuple[Ints, Ints, Ints]:
        """The kernel's `uses`, `usage` and `capacity`. Columns of no item count at their most helpful."""
        structure, linear = self._structure, self._structure.linear
        rows = np.flatnonzero((structure.row_items.lengths > 1) & structure.on_poses_alone)
        part, by_pose = linear.matrix.take(rows), []
        room = linear.row_upper[rows] - least(
            part.where(structure.item_at[part.columns] < 0), linear.lower, linear.upper
        )
        for item in structure.items:
            amounts = item.lower @ part.dense(item.columns).T
            room -= amounts.min(axis=0)
            poses, resources = np.nonzero(amounts := amounts - amounts.min(axis=0))
            by_pose.append(Sparse.from_entries(poses, resources, amounts[poses, resources], *amounts.shape))
        usage, first_pose = Sparse.stack(by_pose), np.cumsum([0, *(each.height for each in by_pose)])
        shares = np.minimum(usage.values / (np.maximum(room, 0) + NOISE)[usage.columns], 2)
        poses = np.concatenate([first_pose[mode.item] + mode.poses for mode in self._modes])
        work.spend(work.ARRAY_PASS * len(by_pose))
        return (
            np.column_stack([usage.starts[poses], usage.starts[poses + 1]]).astype(np.int64),
            np.column_stack([usage.columns, shares * _WHOLE]).astype(np.int64),
            np.full(len(rows), _WHOLE),
        )

    def _placement(self, schedule: Ints) -> Placement:
        placement = Placement.empty(len(schedule))
        for number, start, place in schedule[:, [kernel.MODE, kernel.START, kernel.PLACE]].tolist():
            mode = self._modes[number]
            steps = [start] if len(self._units) == 1 else [place, start] if self._axis else [start, place]
            pose = mode.poses[min(start - mode.release, len(mode.poses) - 1)]
            placement.put(self._structure, mode.item, pose, self._units * steps)
        return placement


def _finite(costs: Floats) -> Floats:
    """The costs, with the dearest finite one for each that is infinite."""
    return np.where(costs < inf, costs, np.max(costs, where=costs < inf, initial=0))
