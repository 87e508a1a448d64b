"""A bound for facility layouts: branch and bound on the sides of pairs that overlap.

The relaxation has the rows that price distances and none that keep boxes apart. A node whose solution lets two boxes
overlap has a child for each side on which one can lie of the other, stated without a big M. Taking the least node first
raises the bound all the time, where branching on the model's own binaries may leave it at the root for minutes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import combinations
from math import inf
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import Simplex
from aml_packing.model.linear.extend import Extension
from aml_packing.search.repair.methods import ModelSearch
from aml_packing.search.repair.placement import Placement, point_at
from aml_packing.search.repair.structure import NOISE, Item, Structure

NAME = "branching-on-sides"

_MOST_ITEMS = 30
_MOST_OPEN_NODES = 1_000_000
_NODES_PER_STEP = 50


class _Node(NamedTuple):
    """`choices` are rows that must be at least 0, each for a side or a pose. Each of `branches` gives a child."""

    bound: float
    choices: tuple[int, ...]
    branches: list[int]


def _is_one_hall(structure: Structure) -> bool:
    """Whether there are a few items, all of which are always in one container."""
    containers = np.concatenate([item.container for item in structure.items])
    together = containers.min() == containers.max() >= 0 and all(len(item.boxes) == 1 for item in structure.items)
    return bool(together and structure.walled and 1 < len(structure.items) <= _MOST_ITEMS)


def branch_on_sides(search: ModelSearch) -> Iterator[None]:
    """Best-first branch and bound, if the model is a facility layout."""
    if not _is_one_hall(search.structure):
        return
    tree, stuck = _Tree(search), inf
    nodes = [root] if (root := tree.node((), -inf)) else []
    while nodes and len(nodes) < _MOST_OPEN_NODES and not search.state.settles(search.scaled(nodes[0].bound)):
        for _ in range(_NODES_PER_STEP):
            if nodes:
                bound, choices, branches = heappop(nodes)
                stuck = stuck if branches else min(stuck, bound)
                for child in filter(None, (tree.node((*choices, branch), bound) for branch in branches)):
                    heappush(nodes, child)
        search.prove(min(nodes[0].bound if nodes else inf, stuck, search.cutoff), NAME)
        yield
    search.prove(min(nodes[0].bound if nodes else inf, stuck, search.cutoff), NAME)


class _Tree:
    """The linear program of the nodes. It has a row for each side and each pose, which a node switches on."""

    def __init__(self, search: ModelSearch) -> None:
        structure = search.structure
        program, items = structure.program, structure.items
        kept = np.flatnonzero(~structure.geometric & (program.guards < 0))
        sides = {name: getattr(program, name)[kept] for name in ("row_lower", "row_upper", "guards")}
        model = Extension(replace(program, matrix=program.matrix.take(kept), **sides))
        for terms, least in search.distances:
            model.row(list(terms), list(terms.values()), lower=least)
        self._poses = [_pose_columns(structure, model, item) for item in items]
        self._only = [[model.row(np.delete(poses, at), -1) for at in range(len(poses))] for poses in self._poses]
        pairs = np.array(list(combinations(range(len(items)), 2)))
        self._sides = np.array([self._side_rows(model, items, *pair) for pair in pairs.tolist()])

        # The overlap to mend first is that of the pair with the most at stake, between them and with others.
        owners = structure.owners.dense(np.arange(len(items)))[costly := np.flatnonzero(program.cost)]
        stakes = owners.T @ (owners * np.abs(program.cost[costly, None])) + NOISE
        self._pair_weights = stakes[pairs[:, 0], pairs[:, 1]] + stakes.diagonal()[pairs].min(axis=1)
        self._pose_weights = stakes.diagonal() * [np.ptp(item.extent, axis=0).max() / 2 + NOISE for item in items]
        relaxation, unit = model.program(), abs(search.state.unit)  # Tiny costs would drown in the solver's tolerance.
        self._simplex = Simplex(replace(relaxation, cost=relaxation.cost / unit, offset=relaxation.offset / unit))
        self._search, self._active = search, set[int]()

    def _side_rows(self, model: Extension, items: Sequence[Item], one: int, other: int) -> list[int]:
        rows = []
        for axis in range(items[one].slots.shape[1]):
            for first, second in (one, other), (other, one):
                a, b = items[first], items[second]
                columns = [
                    *(item.columns[item.slots[0, axis]] for item in (b, a)),
                    *self._poses[first],
                    *self._poses[second],
                ]
                rows.append(model.row(columns, [1, -1, *(a.before - a.extent)[:, axis], *-b.before[:, axis]]))
        return rows

    def node(self, choices: tuple[int, ...], parent: float) -> _Node | None:
        """The node with these choices, or None if it has nothing within the cutoff. One without branches is a leaf."""
        for row in sorted(self._active.symmetric_difference(choices)):
            self._simplex.set_lower(row, -inf if row in self._active else 0)
        self._active = set(choices)
        bound, values, activities = self._simplex.solve()
        bound *= abs(self._search.state.unit)
        if bound == inf or bound > self._search.cutoff:
            return None
        if not len(values):
            return _Node(parent, choices, [])
        overlaps = -activities[self._sides].max(axis=1)
        doubts = np.array([1 - values[poses].max() for poses in self._poses])
        overlaps, doubts = (
            overlaps * (overlaps > NOISE) * self._pair_weights,
            doubts * (doubts > NOISE) * self._pose_weights,
        )
        if overlaps.max() > doubts.max():
            return _Node(bound, choices, self._sides[overlaps.argmax()].tolist())
        if doubts.any():
            return _Node(bound, choices, self._only[doubts.argmax()])
        self._search.offer(point_at(self._search.structure, self._placement(values)), NAME)
        return _Node(bound, choices, [])

    def _placement(self, values: Floats) -> Placement:
        structure = self._search.structure
        placement = Placement.empty(len(structure.items))
        for number, (item, poses) in enumerate(zip(structure.items, self._poses, strict=True)):
            pose = int(values[poses].argmax())
            placement.put(structure, number, pose, values[item.columns[item.slots[pose]]].round(9) - item.before[pose])
        return placement


def _pose_columns(structure: Structure, model: Extension, item: Item) -> Ints:
    """Add a column for each of the item's poses, tied to its binaries, and return them."""
    poses, binary = model.columns(len(item.container), 0, 1, integer=False), ~structure.is_position[item.columns]
    model.row(poses, 1, 1, 1)
    ties = model.rows(int(binary.sum()), 0, 0)
    model.put(ties, item.columns[binary], -1)
    model.put(ties, poses[:, None], item.lower[:, binary])
    return poses
