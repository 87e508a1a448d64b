"""The quick packing: a constructive heuristic, run on a few orders of the boxes.

It places each box as cheaply and as low as it goes, while bound propagation keeps the master's rows true. That is
bottom-left packing for a strip, first fit for bins, and serial schedule generation for linked positions.
"""

from __future__ import annotations

import random
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from math import ceil, floor, inf, prod
from operator import add, le, mul
from typing import NamedTuple

import numpy as np

from aml_packing import work
from aml_packing.arrays import Ints
from aml_packing.model.linear.bounds import BoundPropagator, one_sided
from aml_packing.packing.geometry.maximal_spaces import Room, Vector
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Arrangement, Layout, Rule
from aml_packing.search.checked import solve_master
from aml_packing.search.heuristics.blocks import Stack, corners_of
from aml_packing.search.heuristics.demand import Demand
from aml_packing.search.narrowing import link, narrowed
from aml_packing.tolerances import ACCUMULATED, FEASIBILITY

_MOST_BOXES, _MOST_WORK, _MOST_RETRIES = 2000, 0.12, 10
"""Further orders are tried within these: the boxes of all the packings together, their work, and the changes."""
_MOST_SINGLY = 300
_MOST_TRIALS = 6
_MOST_ALIKE = 3


def quick_start(layout: Layout) -> Arrangement | None:
    """A solution of the layout if one is easy to find, and always the same one."""
    if not (tight := narrowed(layout.boxed, np.inf)):
        return None
    heuristic = ConstructiveHeuristic(tight)
    tried = _natural_packings(heuristic)
    rng = random.Random(0)
    for _ in range(min(_MOST_RETRIES, _MOST_BOXES // (len(tried[0][1]) + 1))):
        if not tried[0][0].score[0]:
            break
        turns = _neighbour(heuristic, tried[0][1], rng)
        tried = sorted([(heuristic.pack(turns), turns), *tried], key=lambda pair: pair[0].score)
    for packing, _ in tried[:3]:
        if arrangement := solve_master(layout, corners_of(layout, packing.stacks)):
            return arrangement
    return None


def _natural_packings(heuristic: ConstructiveHeuristic) -> list[tuple[ScoredPacking, list[Turn]]]:
    """Packings with their orders, best first. Each order has boxes that can barely move first, then required ones."""
    layout, demand = heuristic.layout, heuristic.demand
    shapes = [layout.shapes[shape] for shape in demand.shape]
    volume, gain = demand.per_box(demand.volume), demand.per_box(demand.gain)
    keys = [-volume]
    if gain.any():
        keys = [-gain / np.maximum(volume, 1), -gain, *keys]
    if layout.links:
        earliest = np.array([heuristic.earliest(box) for box in range(len(volume))])
        keys = [earliest, earliest + volume, *keys, volume]
    sides = zip_longest(*(shape.extent for shape in shapes), fillvalue=0)
    keys += [-demand.per_box(np.array(along, dtype=float)) for along in sides]
    loose = demand.per_box(np.array([shape.low != shape.high for shape in shapes], dtype=float))
    orders = dict.fromkeys(tuple(np.lexsort((-volume, key, demand.required == 0, loose)).tolist()) for key in keys)
    sequences = [heuristic.turns(order) for order in orders]
    tiling = {box: extents[0] for box in range(len(volume)) if len(extents := heuristic.extents(box)) > 1}
    if tiling:
        sequences.insert(1, [turn._replace(favoured=tiling.get(turn.box, ())) for turn in sequences[0]])
    sequences = sequences[: max(_MOST_BOXES // (len(sequences[0]) + 1), 1)]
    stop, tried = work.spent() + _MOST_WORK, []
    for turns in sequences:
        tried.append((heuristic.pack(turns), turns))
        if work.spent() > stop and not all(packing.score[0] for packing, _ in tried):
            break
    return sorted(tried, key=lambda pair: pair[0].score)


def _neighbour(heuristic: ConstructiveHeuristic, turns: list[Turn], rng: random.Random) -> list[Turn]:
    """The order after a few random changes: a turn is swapped, moved, or favours another extent."""
    turns = list(turns)
    while turns:
        one, other = rng.randrange(len(turns)), rng.randrange(len(turns))
        extents, move = heuristic.extents(turns[one].box), rng.random()
        if move < 0.3 and len(extents) > 1:
            turns[one] = turns[one]._replace(favoured=rng.choice([(), *extents]))
        elif move < 0.6:
            turns[one], turns[other] = turns[other], turns[one]
        else:
            turns.insert(other, turns.pop(one))
        if rng.random() < 0.7:
            break
    return turns


class Turn(NamedTuple):
    """Some boxes of one type. A pose with the `favoured` extent is tried before others that cost the same."""

    box: int
    copies: int
    favoured: Vector = ()


class ScoredPacking(NamedTuple):
    """A packing with its `score`: the required volume left out, the master's least cost, and how high it sits."""

    score: tuple[float, float, float]
    stacks: list[Stack]


class _Spot(NamedTuple):
    """A corner for a pose, and the far corner of the `room` that it has there. The least `preference` goes first."""

    preference: tuple[float, ...]
    pose: int
    corner: Vector
    room: Vector


def _room_for(shapes: Sequence[Shape]) -> Room:
    low, high, extent = np.array([(shape.low, shape.high, shape.extent) for shape in shapes]).transpose(1, 0, 2)
    return Room(*(tuple(side.tolist()) for side in (low.min(axis=0), (high + extent).max(axis=0), extent.min(axis=0))))


class ConstructiveHeuristic:
    """Packs one layout again and again, each time for another order of its boxes."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.demand = layout, Demand.of(layout)
        linked = link(layout)
        work.spend(work.SHAPE * len(layout.shapes))
        program, self._positions = linked.program, linked.positions
        self._root = BoundPropagator(*one_sided(program)[:2], program.lower, program.upper, program.integer)
        self._root.run()
        self._bounds, self._objective = self._root, program.sense * program.cost
        self._columns, self._shapes = self.demand.column.tolist(), self.demand.shape.tolist()
        self._gains, self._costs = self.demand.gain.tolist(), (layout.master.sense * layout.master.cost).tolist()
        self.poses: list[list[int]] = [[] for _ in layout.types]
        for pose, box in enumerate(self.demand.box.tolist()):
            self.poses[box].append(pose)
        guests: dict[int, list[Shape]] = defaultdict(list)
        for shape in (layout.shapes[number] for number in self._shapes):
            guests[shape.container].append(shape)
        self._rooms = {container: _room_for(shapes) for container, shapes in sorted(guests.items())}
        self._volumes = self.demand.per_box(self.demand.volume)
        self._after = self._predecessors()
        self._likeness = [self._look(pose) for pose in range(len(self._shapes))]

    def extents(self, box: int) -> list[Vector]:
        """The type's distinct extents. First is the one of which most copies fit side by side in a container."""
        tilings: dict[Vector, int] = {}
        for pose in self.poses[box]:
            shape = self.layout.shapes[self._shapes[pose]]
            sides = zip(shape.low, shape.far, shape.extent, strict=True)
            tiling = prod((far - low) // extent for low, far, extent in sides)
            tilings[shape.extent] = max(tiling, tilings.get(shape.extent, 0))
        return sorted(tilings, key=lambda extent: -tilings[extent])

    def turns(self, boxes: Sequence[int]) -> list[Turn]:
        """The types in this order: one box a turn if they are few, otherwise one type a turn."""
        copies = self.demand.copies.tolist()
        if sum(copies) <= _MOST_SINGLY:
            return [Turn(box, 1) for box in boxes for _ in range(copies[box])]
        return [Turn(box, copies[box]) for box in boxes]

    def earliest(self, box: int) -> float:
        """The least that the box's linked positions can add up to, before anything is placed."""
        return sum(map(self._root.lower, self._linked(box)))

    def pack(self, turns: Sequence[Turn]) -> ScoredPacking:
        """The packing that this order gives."""
        self._bounds = self._root
        self._spaces = {container: [room.whole] for container, room in self._rooms.items()}
        self._placed = [0] * len(self._columns)
        self._stacks: list[Stack] = []
        self._height = 0.0
        left = self.demand.copies.tolist()
        missing = 0.0
        for turn in self._in_precedence(turns):
            copies = turn.copies
            while copies and (placed := self._place(turn, copies)):
                copies -= placed
            left[turn.box] -= turn.copies
            closing = [(self._columns[pose], -inf, float(self._placed[pose])) for pose in self.poses[turn.box]]
            if not left[turn.box] and not self._decide(closing):
                short = self.demand.required[turn.box] - sum(self._placed[pose] for pose in self.poses[turn.box])
                missing += max(short, 1) * self._volumes[turn.box]
        return ScoredPacking((missing, round(self._bounds.least(self._objective), 6), self._height), self._stacks)

    def _decide(self, ranges: list[tuple[int, float, float]]) -> bool:
        """Hold each of these columns to its range, unless a row would then fail. Return whether that was done."""
        bounds = self._bounds.restricted(ranges)
        self._bounds = bounds or self._bounds
        return bounds is not None

    def _look(self, pose: int) -> object:
        """What tells a pose from one in another empty container."""
        shape = self.layout.shapes[self._shapes[pose]]
        in_use = self.layout.containers[shape.container].in_use
        hire = None if in_use is None else self._costs[in_use]
        return pose if self._shapes[pose] in self._positions else (shape.extent, shape.far, self._gains[pose], hire)

    def _linked(self, box: int) -> set[int]:
        """The columns of the type's positions that rows read."""
        return {column for pose in self.poses[box] for _, column in self._positions.get(self._shapes[pose], ())}

    def _predecessors(self) -> dict[int, set[int]]:
        """For each box, those that can start earlier and that delay it if they are delayed."""
        root, after = self._root, defaultdict(set)
        earliest = {box: self.earliest(box) for box in range(len(self.poses)) if self._linked(box)}
        owners = {column: box for box in earliest for column in self._linked(box)}
        lower = root.bounds[0]
        for column, box in owners.items():
            if delayed := root.restricted([(column, root.upper(column), inf)]):
                for moved in np.flatnonzero(delayed.bounds[0] > lower + FEASIBILITY).tolist():
                    if moved in owners and earliest[box] < earliest[owners[moved]]:
                        after[owners[moved]].add(box)
        return dict(after)

    def _in_precedence(self, turns: Sequence[Turn]) -> Iterator[Turn]:
        """The turns in their order, but each after those of its predecessors."""
        waiting, done = list(reversed(turns)), set[int]()
        while waiting:
            at = next(at for at in reversed(range(len(waiting))) if self._after.get(waiting[at].box, set()) <= done)
            done.add(waiting[at].box)
            yield waiting.pop(at)

    def _place(self, turn: Turn, copies: int) -> int:
        """Place a stack of up to `copies` boxes, and return how many."""
        spots = sorted(self._all_spots(turn))
        work.spend(work.SPOT * (2 + len(spots)))
        if len(spots) > 1 and self._linked(turn.box) and (len(spots[0].corner) > 1 or len(self.poses[turn.box]) > 1):
            spots[:_MOST_TRIALS] = sorted(spots[:_MOST_TRIALS], key=self._cost_of)
        for spot in spots[: 4 * _MOST_TRIALS]:
            spare = floor(self._bounds.upper(self._columns[spot.pose])) - self._placed[spot.pose]
            counts = self._counts(spot, min(copies, spare))
            if self._decide(self._decisions(spot, counts)):
                shape = self.layout.shapes[self._shapes[spot.pose]]
                end = tuple(map(add, spot.corner, map(mul, counts, shape.extent)))
                spaces = self._spaces[shape.container]
                spaces[:] = self._rooms[shape.container].carve(spaces, spot.corner, end)
                self._placed[spot.pose] += prod(counts)
                self._stacks.append(Stack(self._shapes[spot.pose], spot.corner, counts))
                axes = self.layout.containers[shape.container].axes
                self._height += shape.volume * prod(counts) * sum(e for e, a in zip(end, axes, strict=True) if a.length)
                return prod(counts)
        return 0

    def _all_spots(self, turn: Turn) -> Iterator[_Spot]:
        """The spots of all the type's poses, but in only the first few of the empty containers that look alike."""
        tried: Counter[object] = Counter()
        for pose in self.poses[turn.box]:
            shape = self.layout.shapes[self._shapes[pose]]
            spaces, likeness = self._spaces[shape.container], self._likeness[pose]
            empty = spaces == [self._rooms[shape.container].whole]
            if spaces and not (empty and tried[likeness] >= _MOST_ALIKE):
                spots = list(self._spots(pose, shape.extent == turn.favoured))
                tried[likeness] += empty and bool(spots)
                yield from spots

    def _spots(self, pose: int, favoured: bool) -> Iterator[_Spot]:
        """The pose's lowest corner in each space that has room for it."""
        bounds, column, shape = self._bounds, self._columns[pose], self.layout.shapes[self._shapes[pose]]
        room = self._rooms[shape.container]
        work.spend(work.SPOT * (1 + len(self._spaces[shape.container]) / 20))
        if not (spaces := room.holding(self._spaces[shape.container], shape.extent)):
            return
        unwanted = self._gains[pose] < 0 and self._placed[pose] >= bounds.lower(column) and self._may_stay_out(pose)
        if unwanted or self._placed[pose] >= bounds.upper(column) or not (window := self._window(pose)):
            return
        container = self.layout.containers[shape.container]
        cost = -self._gains[pose]
        if container.in_use is not None and bounds.lower(container.in_use) < 0.5:
            share = shape.volume / prod(far - near for near, far in zip(room.near, room.far, strict=True))
            cost += self._costs[container.in_use] * share + ACCUMULATED
        lengths = [(at, axis.length) for at, axis in enumerate(container.axes) if axis.length]
        listings = [(at, axis.points) for at, axis in enumerate(container.axes) if axis.rule is Rule.LISTED]
        for space in spaces:
            low, high = room.bounds(space)
            corner, far = list(map(max, low, window[0])), tuple(map(min, high, window[1]))
            for at, points in listings:
                index = bisect_left(points, corner[at])
                corner[at] = int(points[index]) if index < len(points) else far[at]
            if all(map(le, map(add, corner, shape.extent), far)):
                rise = top = 0.0
                for at, length in lengths:
                    reach = length.offset + length.scale * (corner[at] + shape.extent[at])
                    rise += self._costs[length.column] * max(reach - bounds.lower(length.column), 0)
                    top += reach
                preference = (cost, not favoured, rise, top, shape.container, *reversed(corner))
                yield _Spot(preference, pose, tuple(corner), far)

    def _may_stay_out(self, pose: int) -> bool:
        box = self.demand.box[pose]
        return sum(self._placed[other] for other in self.poses[box]) >= self.demand.required[box]

    def _window(self, pose: int) -> tuple[Sequence[int], Sequence[int]] | None:
        """Where the pose may start and end, given what is placed."""
        shape = self.layout.shapes[self._shapes[pose]]
        low, far = list(shape.low), list(shape.far)
        if positions := self._positions.get(self._shapes[pose]):
            if not (bounds := self._bounds.restricted([(self._columns[pose], 1, 1)])):
                return None
            for at, column in positions:
                low[at] = max(low[at], ceil(bounds.lower(column) - FEASIBILITY))
                far[at] = min(far[at], floor(bounds.upper(column) + FEASIBILITY) + shape.extent[at])
        return low, far

    def _counts(self, spot: _Spot, most: int) -> Vector:
        """The largest stack at a spot, grown along lengths last, and there not much past what the volume needs."""
        counts = [1] * len(spot.corner)
        if most > 1:
            shape = self.layout.shapes[self._shapes[spot.pose]]
            axes, room = self.layout.containers[shape.container].axes, self._rooms[shape.container]
            sides = [far - near for near, far in zip(room.near, room.far, strict=True)]
            for at in sorted(range(len(axes)), key=lambda at: axes[at].length is not None):
                span = spot.room[at] - spot.corner[at]
                if axes[at].length:
                    needed = float(self._volumes @ self.demand.copies) * sides[at] / prod(sides)
                    reached = spot.corner[at] - room.near[at]
                    span = min(span, int(max(needed - reached, reached / 50)))
                if axes[at].rule is not Rule.LISTED or _evenly_spaced(axes[at].points, shape.extent[at]):
                    counts[at] = max(min(span // shape.extent[at], most // prod(counts)), 1)
        return tuple(counts)

    def _decisions(self, spot: _Spot, counts: Vector) -> list[tuple[int, float, float]]:
        """The range to which a stack at a spot holds each of the columns that it touches."""
        shape = self.layout.shapes[self._shapes[spot.pose]]
        decisions = [(self._columns[spot.pose], float(self._placed[spot.pose] + prod(counts)), inf)]
        for at, column in self._positions.get(self._shapes[spot.pose], ()):
            decisions.append((column, spot.corner[at], spot.corner[at]))
        for at, axis in enumerate(self.layout.containers[shape.container].axes):
            if length := axis.length:
                end = spot.corner[at] + counts[at] * shape.extent[at]
                decisions.append((length.column, length.offset + length.scale * end, inf))
        return decisions

    def _cost_of(self, spot: _Spot) -> float:
        """The master's least cost with one more box at the spot."""
        bounds = self._bounds.restricted(self._decisions(spot, (1,) * len(spot.corner)))
        return bounds.least(self._objective) if bounds else inf


def _evenly_spaced(points: Ints | range, extent: int) -> bool:
    return not isinstance(points, np.ndarray) and extent % points.step == 0
