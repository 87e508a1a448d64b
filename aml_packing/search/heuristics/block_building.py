"""Look for better packings by filling bins, where boxes share their container's walls and nothing reads a position.

The target size is a choice of open containers and of lengths that would beat the best solution. Each pass fills its
bins in turn. Required boxes that were left over are worth more in the next pass (sequential value correction).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import inf, isfinite, prod

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints, mask
from aml_packing.backends.highs import ROUGH, run_highs
from aml_packing.model.linear.extend import Extension, within
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout, Rule
from aml_packing.packing.stock import placeable, stocks
from aml_packing.search.bounds.volume_relaxation import End, Relaxation
from aml_packing.search.checked import solve_master
from aml_packing.search.heuristics.bins import Bin, Packer, Pattern, Region
from aml_packing.search.heuristics.blocks import corners_of
from aml_packing.search.state import SearchState

_PATIENCE = 1 << 13
"""Passes without a gain."""
_MOST_POSES, _MOST_SLICES = 5000, 5000
_BLOCKS_FROM_PASS = {1: 300, 2: 10_000}
_PASSES_PER_SIZE = 8
_WIDE_LEVEL, _WIDEST_LEVEL = 1, 15
"""Two levels double a beam's width. A wide beam ranks blocks with little left to chance."""
_WIDE_SHARE = 5
"""The work of the widening beam, for each unit of the other passes."""
_MANY_COPIES = 8
_LOOSE_PERCENT = 98
"""In three dimensions, with fewer copies than that of the average type, blocks need only be so full."""
_TANGENTS = 24


def can_load(layout: Layout) -> bool:
    """Whether boxes just fill containers of up to three axes: they share their walls, and no row reads a position."""
    return (
        not layout.links
        and any(placeable(layout, pose) for box in layout.types for pose in box.poses)
        and sum(len(box.poses) for box in layout.types) <= _MOST_POSES
        and all(len(container.axes) <= 3 for container in layout.containers)
        and all(axis.rule is not Rule.LISTED for container in layout.containers for axis in container.axes)
        and all(replace(line, seeds=()).shares_walls for stock in stocks(layout) for line in stock.lines)
    )


def load(layout: Layout, state: SearchState) -> Iterator[None]:
    """The steps of the method, for a layout that it can load.

    Pass n has a beam that is wider the more often 2 divides n, so each width gets about the same time.
    A single bin gains more from width than from chance, so there an ever wider beam gets most of the work.
    """
    builder, improved, widest, credit = _BlockBuilder(layout, state), 0, _WIDE_LEVEL, 0.0
    for number in count(1):
        before = state.best
        if number - improved > _PATIENCE or not builder.choose_size(number):
            return
        if builder.has_one_bin and credit > 0 and widest <= _WIDEST_LEVEL:
            credit -= yield from _counted(builder.fill(widest))
            widest += 1
        else:
            level = min((number & -number).bit_length() - 1, _WIDEST_LEVEL)
            credit += _WIDE_SHARE * (yield from _counted(builder.fill(level)))
        if state.best is not before:
            improved = number
        yield


def _counted(steps: Iterator[None]) -> Generator[None, None, float]:
    """Take the steps, and return their work without what others do in the pauses."""
    done, began = 0.0, work.spent()
    for _ in steps:
        done += work.spent() - began
        yield
        began = work.spent()
    return done + work.spent() - began


class _BlockBuilder:
    """The passes over one layout, with the values that they have corrected."""

    def __init__(self, layout: Layout, state: SearchState) -> None:
        self._layout, self._state, self._rng = layout, state, np.random.default_rng(state.seed)
        self._packer, self._relaxation = Packer(layout), Relaxation(layout)
        self._program = self._relaxation.program()
        self._in_use_binaries = {
            at: each.in_use for at, each in enumerate(layout.containers) if each.in_use is not None
        }
        self._bins: list[Bin] = []
        self._sized_at: float | None = None
        self._ambitious = False
        self._best_gain = -inf
        demand = self._demand = self._packer.demand
        gains = np.maximum(demand.gain, 0)
        density = (gains / demand.volume).max(initial=0)
        self._gains = gains if density else demand.volume
        needed = (demand.required > 0)[demand.box]
        self._values = self._gains + needed * demand.volume * 10 * density
        self._boost = np.ones(len(demand.copies))
        varied = demand.copies.mean() < _MANY_COPIES and all(len(each.axes) == 3 for each in layout.containers)
        self._percent = _LOOSE_PERCENT if varied else 100

    @property
    def has_one_bin(self) -> bool:
        return len(self._bins) == 1

    def choose_size(self, number: int) -> bool:
        """Choose the bins to fill, and return whether there are any. After a gain, aim once halfway to the bound."""
        state, ends = self._state, sum(map(len, self._relaxation.ends))
        cutoff = state.cutoff if self._in_use_binaries or ends else inf
        several = len(self._in_use_binaries) + ends > 1
        due = self._ambitious or number in _BLOCKS_FROM_PASS or (several and number % _PASSES_PER_SIZE == 1)
        if cutoff == self._sized_at and not due:
            return True
        gap = cutoff - state.bound.value
        self._ambitious = cutoff != self._sized_at and isfinite(gap) and gap > 4 * state.step
        self._sized_at = cutoff
        values = roomiest(self._relaxation, self._program, cutoff - gap / 2 if self._ambitious else cutoff, self._rng)
        if values is None:
            return self._ambitious
        blocks = max(most for first, most in _BLOCKS_FROM_PASS.items() if first <= number)
        bins = [
            bin_ for region in self._regions(values) if (bin_ := self._packer.bin_at(region, blocks, self._percent))
        ]
        if {bin_.region for bin_ in bins} != {bin_.region for bin_ in self._bins}:
            self._best_gain = -inf
        self._bins = sorted(bins, key=lambda bin_: -prod(bin_.region.size))
        return True

    def fill(self, level: int) -> Iterator[None]:
        """One pass, with random scores and a beam of this level."""
        demand, rng = self._demand, self._rng
        values = self._values * self._boost[demand.box]
        density, width = values / demand.volume + 1e-300, round(2 ** ((level + 1) / 2))
        if level >= _WIDE_LEVEL and self.has_one_bin:
            scores, contact = values * density ** rng.uniform(0, 1) * rng.lognormal(0, 0.01, len(values)), 4
        else:
            scores = values * (values / values.max() + 1e-300) ** rng.uniform(0, 1) * density ** rng.uniform(0, 2)
            scores *= rng.lognormal(0, rng.choice([0.03, 0.1, 0.3]), len(values))
            contact = int(rng.integers(1, 6))
        copies = self._proposal() if self._packer.has_resources and level and rng.random() < 0.5 else demand.copies
        patterns = yield from self._packer.fill(self._bins, copies, values, scores, contact, width)
        short = self._offer(patterns) < demand.required
        self._boost = self._boost**0.98 * np.where(short, rng.uniform(1, 1.2, len(short)), 1)

    def _offer(self, patterns: Sequence[Pattern]) -> Ints:
        """Settle the loads if they may be the best for their size. Return how many boxes of each type they hold."""
        demand, pairs = self._demand, list(zip(self._bins, patterns, strict=True))
        boxes = sum((self._packer.boxes_in(*pair) for pair in pairs), np.zeros_like(demand.copies))
        gain = sum(self._gains[bin_.poses] @ pattern.counts for bin_, pattern in pairs)
        if (boxes >= demand.required).all() and gain > self._best_gain:
            corners = corners_of(self._layout, self._packer.stacks(self._bins, patterns))
            if arrangement := solve_master(self._layout, corners):
                self._state.offer(self._layout, arrangement, "block-building")
                self._best_gain = float(self._gains @ arrangement.values[demand.column])
        return boxes

    def _regions(self, values: Floats) -> Iterator[Region]:
        """The open containers. One whose boxes are all one slice thick along a length is a bin for each slice."""
        for container, stock in enumerate(self._relaxation.stocks):
            if not stock.lines or (
                container in self._in_use_binaries and values[self._in_use_binaries[container]] < 0.5
            ):
                continue
            near, size = [line.near for line in stock.lines], [line.longest for line in stock.lines]
            slices, across = 1, 0
            for at, line in enumerate(stock.lines):
                if end := self._relaxation.ends[container].get(at):
                    size[at] = min(size[at], round(end.unit * values[end.column]))
                    thickness, *others = {interval.extent for interval in line.intervals}
                    if slices == 1 and not others and thickness <= size[at] <= _MOST_SLICES * thickness:
                        slices, across, size[at] = size[at] // thickness, at, thickness
            for _ in range(slices):
                yield Region(container, tuple(near), tuple(size))
                near[across] += size[across]

    def _proposal(self) -> Ints:
        """The boxes that the master would choose, with all its rows, if only part of the bins could be filled."""
        demand, model = self._demand, Extension(self._program)
        room = sum(prod(bin_.region.size) for bin_ in self._bins) * self._rng.uniform(0.75, 1)
        model.row(demand.column, demand.volume / demand.volume.min(), upper=room / demand.volume.min())
        values = run_highs(model.program(), **ROUGH, mip_rel_gap=0.005).values
        if values is None:
            return demand.copies
        return np.bincount(demand.box, values[demand.column].round(), len(demand.copies)).astype(np.int64)


def roomiest(
    relaxation: Relaxation, program: Program, cutoff: float, rng: np.random.Generator | None = None
) -> Floats | None:
    """Values within the cutoff whose in-use binaries and ends give the most room, by measures that `rng` may weight.

    `program` is the relaxation's, or more. Where a container has several lengths, it is their product that counts.
    """
    model, room = Extension(within(program, cutoff)), Counter[int]()
    for container, stock in zip(relaxation.layout.containers, relaxation.stocks, strict=True):
        if container.in_use is not None:
            room[container.in_use] += prod(line.longest for line in stock.lines)
    largest = max([*room.values(), 1])
    weights = {in_use: volume / largest for in_use, volume in room.items() if volume}
    for ends in relaxation.ends:
        for end in ends.values():
            if len(ends) == 1:
                weights[end.column] = end.unit / (end.far - end.near)
            else:
                weights[_logarithm(model, end)] = 1.0
    program = model.program()
    cost = np.zeros(program.matrix.width)
    if not weights:
        return cost
    cost[list(weights)] = list(weights.values())
    cost *= (rng.lognormal(0, 0.2, len(cost)) if rng else 1) / min(weights.values())
    if len(set(room.values())) == 1 and not any(relaxation.ends):  # all that matters is how many can be open
        program = replace(program, integer=mask(len(cost), np.array(list(room))))
    return run_highs(replace(program, cost=cost, offset=0.0, maximize=True), **ROUGH).values


def _logarithm(model: Extension, end: End) -> int:
    """A column that is at most about the logarithm of the end's column."""
    column = int(model.columns(1, -np.inf, np.inf, integer=False)[0])
    touches = np.geomspace(1, (end.far - end.near) / end.unit, _TANGENTS)
    rows = model.rows(_TANGENTS, upper=touches * (np.log(touches) - 1))
    model.put(rows, column, touches)
    model.put(rows, end.column, -1)
    return column
