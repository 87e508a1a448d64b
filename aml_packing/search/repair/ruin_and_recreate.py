"""Ruin and recreate (Schrimpf et al. 2000): take out some neighbouring items, put all waiting ones back greedily, and
keep the result as simulated annealing would.

Where only containers or a length cost anything, most moves would leave the objective as it is. There the objective is
held to a budget below the best known, and the volume left waiting is minimised instead (Gardeyn and Wauters 2022).
"""

from __future__ import annotations

from math import inf, log

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, distinct_rows, grouped
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.records import record
from aml_packing.search.repair.loading import Loader, Loading
from aml_packing.search.repair.neighbourhoods import nearby
from aml_packing.search.repair.placement import WAITING, Placement
from aml_packing.search.repair.structure import NOISE, Structure

_FIRST_TRIALS, _MOST_TRIALS = 8, 64
_MOST_PRICED_TRIALS = 400
_MOST_RUINED = 10
_FRESH_STARTS = 4
_HEAT = 0.25
"""The temperature at the start of a cooling, as a share of the usual step uphill."""
_FIRST_COOLING = 100
_MOVE, _INSERTION = 4e-4, 2e-5
"""The work of each, beside that of the loader."""


@record
class _Weights:
    """The random weights by which one recreation chooses among spots that cost the same."""

    slope: Floats
    """What a unit along each axis takes from a spot's contact."""
    noise: float
    mirrored: Bools
    """Items by axes."""
    opening: Floats
    """For each container, how soon it is opened."""


class RuinAndRecreate:
    """A walk among loads, of which `current` is the one that it is at."""

    def __init__(self, loader: Loader, rng: np.random.Generator) -> None:
        structure = loader.structure
        self.loader, self._structure, self._rng, self.budget = loader, structure, rng, inf
        items, cost = structure.items, structure.linear.cost
        self._volume = np.array([item.volume for item in items])
        self._room, self._span = _containers(structure)
        self._has_supports = bool((structure.subject >= 0).any())
        self._has_shadows = structure.missing.sum(axis=(0, 2)) + structure.missing.sum(axis=(1, 2)) > 0
        self._absence = [int(np.argmin(np.where(item.inside, inf, item.lower @ cost[item.columns]))) for item in items]
        shapes = [np.column_stack([i.container, i.extent, i.first, i.last])[i.inside].tobytes() for i in items]
        self._shape = np.array([shapes.index(shape) for shape in shapes])
        self._traits = _traits(structure)
        self._precedence = _standard(structure.missing.sum(axis=(0, 2)) - structure.missing.sum(axis=(1, 2)))
        kinds = distinct_rows(np.column_stack([self._shape, self._precedence, self._traits[:, :-1]]))[1]
        self._kinds = [kind for kind in grouped(kinds, len(items)) if len(kind) > 1]
        self._mirrored = np.zeros((len(items), MOST_AXES), dtype=bool)
        self.current, self._energy = self.loader.empty(), (inf, inf)
        self._uphill, self._moves, self._age, self._cooling = 0.0, 0, 0, _FIRST_COOLING

    def step(self) -> tuple[float, Loading] | None:
        """One move. If it places every item, return the load with its least cost."""
        load, weights, self.loader.budget = self.current.copy(), self._draw_weights(), self.budget
        self._ruin(load)
        self._recreate(load, weights)
        energy, cost = self._judge(load)
        work.spend(_MOVE)
        self._age, self._moves = self._age + 1, self._moves + 1
        if self._accepts(energy):
            self.current, self._energy, self._mirrored = load, energy, weights.mirrored
        if self._age >= self._cooling:
            self._reheat()
        return (cost, load) if cost < inf else None

    def _reheat(self) -> None:
        """Begin a slower cooling. Costs on positions hold a walk in one valley, so there it starts afresh."""
        self._age, self._cooling = 0, self._cooling * 3 // 2
        if self._structure.priced:
            self._moves, self._energy = 0, (inf, inf)

    def adopt(self, placement: Placement, *, always: bool) -> tuple[float, Loading] | None:
        """Keep as much of a placement as the rows allow, and add the rest. Go on from there if it is no worse."""
        load, loader, items = self.loader.empty(), self.loader, self._structure.items
        container, loader.budget = placement.container, self.budget
        there = np.flatnonzero(container != OUTSIDE)
        fill = np.bincount(container[there], self._volume[there], len(self._room)) / self._room
        queue = there[np.lexsort([*placement.corner[there].T, container[there], -fill[container[there]]])].tolist()
        while True:
            refused = []
            for number in queue:
                pose, corner = (
                    placement.pose[number, None],
                    placement.corner[None, number, : items[number].slots.shape[1]],
                )
                if loader.costs(load, number, pose, corner)[0] < inf:
                    loader.place(load, number, int(pose[0]), corner[0])
                else:
                    refused.append(number)
            if len(refused) in (0, len(queue)):
                break
            queue = refused
        self._recreate(load, self._draw_weights())
        energy, cost = self._judge(load)
        if always or energy <= self._energy:
            self.current, self._energy, self._age = load, energy, max(self._age, self._cooling // 2)
            self._moves = max(self._moves, _FRESH_STARTS * always)
        return (cost, load) if cost < inf else None

    def _judge(self, load: Loading) -> tuple[tuple[float, float], float]:
        """What the walk minimises, the first part strictly, and the cost if no item is waiting."""
        cost, waiting = self.loader.check(load)[0], load.pose == WAITING
        if cost == inf:
            return (inf, inf), inf
        if not (self.loader.shares_cost or waiting.any()):
            return (0, cost), cost
        loaded = self._loaded(load)
        # Full containers beside empty ones leave more room for what is waiting than half-full ones do.
        spread = self._volume.mean() * (loaded**2 / self._room).sum() / max(loaded.sum(), NOISE)
        return (not self.loader.shares_cost, self._volume[waiting].sum() - spread), inf if waiting.any() else cost

    def _loaded(self, load: Loading) -> Floats:
        """The volume in each container."""
        there = load.container != OUTSIDE
        return np.asarray(np.bincount(load.container[there], self._volume[there], len(self._room)), dtype=float)

    def _accepts(self, energy: tuple[float, float]) -> bool:
        if energy <= self._energy or energy[0] != self._energy[0] or self._moves <= _FRESH_STARTS:
            return energy <= self._energy
        rise = energy[1] - self._energy[1]
        if rise > NOISE:
            self._uphill += 0.05 * (min(rise, 3 * self._uphill) - self._uphill) if self._uphill else rise
        return rise <= -_HEAT * self._uphill * (1 - self._age / self._cooling) * log(1 - self._rng.random()) + NOISE

    def _draw_weights(self) -> _Weights:
        rng, mirrored = self._rng, self._mirrored.copy()
        mirrored &= rng.random(mirrored.shape) > 0.02
        if rng.random() < 0.3:
            mirrored[rng.random(len(mirrored)) < rng.random(), rng.integers(MOST_AXES)] = rng.random() < 0.6
        mirrored &= ~self._structure.pulled.any(axis=0)
        slope = rng.random(MOST_AXES) ** 3 * rng.choice([0.05, 0.5, 3]) / self._span
        opening = rng.random(len(self._room)) + rng.random() * self._room / self._room.max()
        return _Weights(slope, rng.choice([0.01, 0.1, 0.3]), mirrored, opening)

    def _ruin(self, load: Loading) -> None:
        rng, loader = self._rng, self.loader
        ruined = (load.container == OUTSIDE) & (load.pose != WAITING)
        near = nearby(self._structure, load, int(rng.integers(2, _MOST_RUINED + 1)), rng)
        ruined[near] = True
        if self._energy[0] == inf or self._moves < _FRESH_STARTS:
            ruined |= load.pose != WAITING
        elif rng.random() < (0.15 if len(self._room) > 1 else 0.02):
            ruined |= np.isin(load.container, load.container[near]) & ~self._structure.fixed
        lacking = np.flatnonzero(ruined)
        while len(lacking):
            for number in lacking.tolist():
                loader.remove(load, number)
            lacking = loader.check(load)[1] if self._has_supports else lacking[:0]

    def _queue(self, load: Loading) -> Ints:
        """The waiting items by a random blend of their traits. Equal ones keep their order, which rows may ask for."""
        rng = self._rng
        blend: Floats = rng.standard_exponential(self._traits.shape[1:]) * (rng.random(self._traits.shape[1]) < 0.5)
        blend[-1] *= rng.choice([-1, 1])
        urgency = self._traits @ blend + rng.normal(size=len(self._traits)) * rng.choice([0.1, 0.5, 1.5])
        urgency += self._precedence * rng.choice([0, 2, 6])
        waiting = load.pose == WAITING
        for kind in self._kinds:
            kind = kind[waiting[kind]]
            urgency[kind] = -np.sort(-urgency[kind])
        urgency += 1e3 * ~self.loader.optional + 1e6 * self._structure.fixed
        return np.flatnonzero(waiting)[np.argsort(-urgency[waiting], kind="stable")]

    def _recreate(self, load: Loading, weights: _Weights) -> None:
        loader, full = self.loader, set[tuple[int, int]]()
        for number in self._queue(load).tolist():
            if not self._insert(load, number, weights, full) and loader.optional[number]:
                pose = self._absence[number]
                loader.place(load, number, pose, self._structure.items[number].first[pose])

    def _insert(self, load: Loading, number: int, weights: _Weights, full: set[tuple[int, int]]) -> bool:
        """Put an item at its best spot. `full` has the shapes and containers that have been found to have none."""
        work.spend(_INSERTION)
        loaded = self._loaded(load)
        shape, roomy = self._shape[number], loaded + self._volume[number] <= self._room * (1 + NOISE)
        containers = [c for c in self.loader.containers(number) if roomy[c] and (shape, c) not in full]
        batches = [containers]
        if self.loader.shares_cost:
            batches = [[c for c in containers if loaded[c]], [c for c in containers if not loaded[c]]]
        for batch in batches:
            found = []
            for container in batch:
                poses, corners, score = self.loader.spots(load, number, container, weights.mirrored[number])
                if len(poses):
                    slope = np.where(weights.mirrored[number], -weights.slope, weights.slope)[: corners.shape[1]]
                    score = score - corners @ slope + (0 if loaded[container] else 9 * weights.opening[container] - 20)
                    found.append((poses, corners, score))
                elif not self._has_shadows[number]:
                    full.add((shape, container))
            if found and self._choose(load, number, found, weights.noise):
                return True
        return False

    def _choose(self, load: Loading, number: int, found: list[tuple[Ints, Floats, Floats]], noise: float) -> bool:
        poses, corners, score = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(noise * self._rng.random(len(score)) - score, kind="stable")
        batches = [order[:_FIRST_TRIALS], order[_FIRST_TRIALS:_MOST_TRIALS]]
        for trials in [order[:_MOST_PRICED_TRIALS]] if self._structure.priced else batches:
            if not len(trials):
                break
            costs = self.loader.costs(
                load, number, poses[trials], corners[trials], 1 if self.loader.shares_cost else -1
            )
            if (least := costs.min()) < inf:
                if self._structure.priced and self._rng.random() < 0.1:
                    least = np.sort(costs[costs < inf])[:2].max()
                    costs[costs < least] = inf
                best = trials[(costs <= least + NOISE * (1 + abs(least))).argmax()]
                self.loader.place(load, number, int(poses[best]), corners[best])
                return True
        return False


def _containers(structure: Structure) -> tuple[Floats, Floats]:
    """The volume of each container, and the longest that any is on each axis."""
    count = max(int(item.container.max()) for item in structure.items) + 1
    near, far = np.full((max(count, 1), MOST_AXES), inf), np.full((max(count, 1), MOST_AXES), -inf)
    for item in structure.items:
        homes, axes = item.container[item.inside], item.slots.shape[1]
        np.minimum.at(near[:, :axes], homes, item.first[item.inside])
        np.maximum.at(far[:, :axes], homes, (item.last + item.extent)[item.inside])
    lengths = np.where(far > near, far - near, 1)
    return lengths.prod(axis=1), lengths.max(axis=0)


def _traits(structure: Structure) -> Floats:
    """Items by reasons to place one early, each in standard deviations. The last is its place in the data."""
    linear, matrix, table = structure.linear, structure.linear.matrix, []
    shared = ~structure.local & (structure.subject < 0)
    share = np.abs(matrix.values) / matrix.total(np.abs(matrix.values))[matrix.rows] * shared[matrix.rows]
    burden = np.bincount(matrix.columns, share, matrix.width)
    stakes = structure.owners.transposed @ (np.abs(linear.cost) * structure.private)
    for number, item in enumerate(structure.items):
        volume, extent = max(item.volume, NOISE), item.extent[item.inside.argmax()]
        sizes = volume, extent[:2].prod(), extent.max(), burden[item.columns].sum()
        table.append([*sizes, stakes[number], stakes[number] / volume, -item.first.min(axis=0).sum(), number])
    return _standard(np.array(table))


def _standard(table: Floats | Ints) -> Floats:
    """Each column in standard deviations from its mean."""
    return ((table - table.mean(axis=0)) / (table.std(axis=0) + NOISE * np.abs(table).max(axis=0) + NOISE**3)).round(6)
