"""Containers that the whole layout cannot tell apart, so that they may as well be opened in order."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aml_packing.arrays import distinct
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout, Rule


def opening_order(layout: Layout) -> tuple[tuple[int, int], ...]:
    """Return pairs of in-use binary columns of which, in some optimum, the first is at least the second."""
    containers_sharing = Counter(layout.in_use_columns)
    poses: list[list[tuple[Hashable, int]]] = [[] for _ in layout.containers]
    for index, item_type in enumerate(layout.types):
        for pose in item_type.poses:
            if pose.shape is not None:
                shape = layout.shapes[pose.shape]
                poses[shape.container].append(((index, replace(shape, container=0)), pose.column))
    linked = {layout.shapes[link.shape].container for link in layout.links}
    alike: dict[Hashable, list[list[int]]] = defaultdict(list)
    for index, (container, inside) in enumerate(zip(layout.containers, poses, strict=True)):
        plain = index not in linked and not any(axis.length or axis.rule is Rule.LISTED for axis in container.axes)
        if plain and container.in_use is not None and containers_sharing[container.in_use] == 1:
            key = layout.master.cost[container.in_use], tuple(description for description, _ in inside)
            alike[key].append([container.in_use, *(column for _, column in inside)])
    return tuple(
        (first[0], second[0])
        for group in alike.values()
        for first, second in pairwise(group)
        if _interchangeable(layout.master, first, second)
    )


def _interchangeable(program: Program, first: list[int], second: list[int]) -> bool:
    """Whether swapping these columns leaves the program as it is."""
    if any(
        (table[first] != table[second]).any() for table in (program.cost, program.lower, program.upper, program.integer)
    ):
        return False
    swap = dict(zip(first + second, second + first, strict=True))
    before, after = set(), set()
    for row in distinct(program.matrix.transposed.take(np.array(first + second)).columns):
        columns, values = (part.tolist() for part in program.matrix.row(row))
        sides = program.row_lower[row], program.row_upper[row]
        before.add((sides, frozenset(zip(columns, values, strict=True))))
        after.add((sides, frozenset(zip((swap.get(column, column) for column in columns), values, strict=True))))
    return before == after
