"""The complete list of maximal loads for each container of a layout. It rests on geometry alone.

Containers that may be asked to hold the same boxes share a list. Boxes that enter a container only together, as a
customer's crates do, are one *part* of a load. A load has a box in just one way of turning only where nothing that is
written can tell the ways apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from aml_packing.fit.items import Entrant, as_parts, entrants
from aml_packing.fit.listing import Parts, list_loads
from aml_packing.fit.oracle import Oracle
from aml_packing.fit.pool import ItemNumbers
from aml_packing.formulations.interface import dimensions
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
    """The lists as a `table` of boxes, and in terms of parts. Each part is its boxes' items, in the pool's numbers.

    `stocks` and `loads` have an entry for each of the table's lists.
    """

    table: LoadTable
    parts: Sequence[ItemNumbers]
    stocks: Sequence[Mapping[int, int]]
    """The copies of each part that a container may be asked to hold."""
    loads: Sequence[Sequence[Parts]]
    conflicts: Sequence[Parts]
    """Sets of parts that do not fit. They include every minimal conflict of every stock."""


class _UndecidedError(Exception):
    """The oracle could not tell whether a load fits."""


def list_all(
    layout: Layout, labels: Mapping[int, Hashable] | None, oracle: Oracle, effort: float, *, component: bool
) -> LoadLists | Message:
    """The lists, or why there are none. The layout's containers must have equally many axes.

    Pose columns are interchangeable if the master treats them alike and they have equal `labels`. With None, none are.
    """
    if layout.reads_positions:
        text = "the model reads where boxes lie or how far they reach, which a list of loads leaves open"
        return Message("positions-read", text, severity="note")
    if len(set(layout.shapes)) < len(layout.shapes):  # A load would count the two as one.
        text = "a box's only place is that of an obstacle, and a list of loads cannot tell the two apart"
        return Message("positions-read", text, severity="note")

    def label(item_type: ItemType, pose: Pose) -> Hashable:
        master, column = layout.master, pose.column
        if labels is None or master.lower[column] > 0 or master.upper[column] < item_type.copies:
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
    """Return the lists for each container's entrants, or None past a `limit` of work or the `most` loads."""
    pool, list_of = oracle.pool, []
    part_numbers: dict[ItemNumbers, int] = {}
    stock_numbers: dict[tuple[tuple[int, int], ...], int] = {}
    for inside, bundles in zip(held, _lasting_bundles(layout), strict=True):
        stock: Counter[int] = Counter()
        # Entrants of one type with one item draw on the same copies.
        drawn = {(part[0].item_type, tuple(each.item for each in part)): part for part in as_parts(inside, bundles)}
        for (_, items), part in drawn.items():
            boxes = tuple(sorted(map(pool.number, items)))
            stock[part_numbers.setdefault(boxes, len(part_numbers))] += part[0].copies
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
    footprints_of = {item: [numbers[pose] for pose in pool.items[item].poses] for item in set(chain(*parts))}

    def packed(load: Parts) -> Loaded:
        spots = zip(boxes_of(load), pool.packing(boxes_of(load)) or (), strict=True)
        return [(item, footprints_of[item][pose], *corner) for item, (pose, corner) in spots]

    turnings = [
        [Turnings(pool.number(each.item), [pose.column for pose in each.poses], each.shapes) for each in inside]
        for inside in held
    ]
    lists = [list(map(packed, listed)) for listed in loads]
    table = LoadTable(lists, list_of, turnings, footprints, dimensions(layout))
    return LoadLists(table, parts, stocks, loads, conflicts)


def _lasting_bundles(layout: Layout) -> list[list[tuple[int, ...]]]:
    """Return the bundles that hold whatever becomes of the rows that the user may edit."""
    upper = layout.master.row_upper.copy()
    upper[list(layout.side_rows)] = np.inf
    return find_bundles(replace(layout, master=replace(layout.master, row_upper=upper)))
