"""The complete list of maximal loads for each container of a layout. It rests on geometry alone.

Containers that may be asked to hold the same boxes share a list. ItemNumbers that enter a container only together, as a
customer's crates do, are one *part* of a load. A load has a box in just one way of turning only where nothing that is
written can tell the ways apart.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from aml_packing.fit.items import Entrant, ItemShapes, entrants
from aml_packing.fit.listing import Parts, list_loads
from aml_packing.fit.oracle import Oracle
from aml_packing.fit.pool import ItemNumbers
from aml_packing.formulations.load_table import Loaded, LoadTable, Turnings
from aml_packing.messages import Message
from aml_packing.packing.layout import ItemType, Layout, Pose
from aml_packing.packing.stock import find_bundles
from aml_packing.records import record

_LOADS_PER_EFFORT = 16_000
_WORK_PER_EFFORT, _WORK_FOR_A_COMPONENT = 1.6, 4.0
"""Where packing is a component of a larger problem, a list gains far more than any search, so it may cost more."""
_LEAST_EFFORT = 0.01
_SHARE_FOR_ONE_LOAD = 0.3


@record
class LoadLists:
    """`stocks` and `loads` have an entry for each of the table's lists. Item types have the pool's numbers."""

    table: LoadTable
    parts: Sequence[ItemNumbers]
    stocks: Sequence[Mapping[int, int]]
    """The copies of each part that a container may be asked to hold."""
    loads: Sequence[Sequence[Parts]]
    conflicts: Sequence[Parts]
    """They include every minimal conflict of every stock."""


class _UndecidedError(Exception):
    pass


def list_all(
    layout: Layout, labels: Mapping[int, Hashable] | None, oracle: Oracle, effort: float, *, component: bool
) -> LoadLists | Message:
    """The lists, or why there are none. The layout's containers must have equally many axes.

    Pose columns are interchangeable if the master treats them alike and they have equal `labels`. With None, none are.
    """
    if layout.links or any(axis.length for container in layout.containers for axis in container.axes):
        text = "the model reads where boxes lie or how far they reach, which a list of loads leaves open"
        return Message("positions-read", text, severity="note")
    if len(set(layout.shapes)) < len(layout.shapes):  # A load would count the two as one.
        text = "a box's only place is that of an obstacle, and a list of loads cannot tell the two apart"
        return Message("positions-read", text, severity="note")

    def label(box_type: ItemType, pose: Pose) -> Hashable:
        master, column = layout.master, pose.column
        if labels is None or master.lower[column] > 0 or master.upper[column] < box_type.copies:
            return column
        rows, values = master.matrix.transposed.row(column)
        return master.cost[column], rows.tobytes(), values.tobytes(), labels.get(column)

    effort = max(effort, _LEAST_EFFORT)
    limit = effort * (_WORK_FOR_A_COMPONENT if component else _WORK_PER_EFFORT)
    try:
        lists = _listed(layout, entrants(layout, label), oracle, limit, effort * _LOADS_PER_EFFORT)
        text = "a container has too many different loads to list"
    except _UndecidedError:
        lists, text = None, "whether one of the loads fits could not be decided, so the list is incomplete"
    return lists or Message("too-many-loads", text, None, "raise `--effort`", "note")


def _listed(
    layout: Layout, held: Sequence[Sequence[Entrant]], oracle: Oracle, limit: float, most: float
) -> LoadLists | None:
    pool, list_of = oracle.pool, []
    part_numbers: dict[ItemNumbers, int] = {}
    stock_numbers: dict[tuple[tuple[int, int], ...], int] = {}
    for inside, bundles in zip(held, _bundles(layout), strict=True):
        stock: Counter[int] = Counter()
        for items, copies in _parts(inside, bundles):
            stock[part_numbers.setdefault(tuple(sorted(map(pool.number, items))), len(part_numbers))] += copies
        list_of.append(stock_numbers.setdefault(tuple(sorted(stock.items())), len(stock_numbers)))
    parts, stocks, conflicts = list(part_numbers), list(map(dict, stock_numbers)), list[Parts]()

    def boxes_of(load: Parts) -> ItemNumbers:
        return tuple(sorted(chain.from_iterable(parts[part] for part in load)))

    def fits(load: Parts) -> bool:
        if (verdict := oracle.decide(boxes_of(load), _SHARE_FOR_ONE_LOAD * limit).fits) is None:
            raise _UndecidedError
        if not verdict:
            conflicts.append(load)
        return verdict

    if (loads := list_loads(fits, stocks, limit, most)) is None:
        return None
    numbers: dict[Hashable, int] = {}
    footprints = [numbers.setdefault((s.extent, s.low, s.high), len(numbers) + 1) for s in layout.shapes]
    footprints_of = {
        item: [numbers[pose] for pose in pool.items[item].poses] for item in set(chain.from_iterable(parts))
    }

    def packed(load: Parts) -> Loaded:
        spots = zip(boxes_of(load), pool.packing(boxes_of(load)) or (), strict=True)
        return [(item, footprints_of[item][pose], *corner) for item, (pose, corner) in spots]

    turnings = [
        [Turnings(pool.number(each.item), [pose.column for pose in each.poses], each.shapes) for each in inside]
        for inside in held
    ]
    axes = max((len(container.axes) for container in layout.containers), default=1)
    table = LoadTable([list(map(packed, listed)) for listed in loads], list_of, turnings, footprints, axes)
    return LoadLists(table, parts, stocks, loads, conflicts)


def _bundles(layout: Layout) -> list[list[tuple[int, ...]]]:
    """Those that hold whatever becomes of the rows that the user may edit."""
    upper = layout.master.row_upper.copy()
    upper[list(layout.side_rows)] = np.inf
    return find_bundles(replace(layout, master=replace(layout.master, row_upper=upper)))


def _parts(inside: Sequence[Entrant], bundles: Sequence[Sequence[int]]) -> Iterator[tuple[list[ItemShapes], int]]:
    """The item types of each part, and its copies. A bundle is one part if each of its boxes is one item type."""
    by_type: dict[int, list[Entrant]] = defaultdict(list)
    for entrant in inside:
        by_type[entrant.box_type].append(entrant)
    for bundle in bundles:
        if len(bundle) > 1 and all(len(by_type[number]) == 1 for number in bundle):
            yield [by_type[number][0].item for number in bundle], 1
            continue
        for number in bundle:
            yield from (([item], copies) for item, copies in {e.item: e.copies for e in by_type[number]}.items())
