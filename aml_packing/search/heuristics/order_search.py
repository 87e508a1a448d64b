"""A first packing, from a few natural orders of the boxes and, if those leave some out, a few changes to them."""

from __future__ import annotations

import random
from itertools import zip_longest

import numpy as np

from aml_packing import work
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.search.bounds.propagation import narrowed
from aml_packing.search.completion import solve_master
from aml_packing.search.heuristics.blocks import corners_of
from aml_packing.search.heuristics.construction import ConstructiveHeuristic, ScoredPacking, Turn

_MOST_BOXES, _MOST_WORK, _MOST_RETRIES = 2000, 0.12, 10
"""Further orders are tried within these: the boxes of all the packings together, their work, and the changes."""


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
