"""What each container of a layout may be asked to hold: its shapes, their copies, and what goes in only together."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from aml_packing.arrays import Bools, Ints, components, grouped
from aml_packing.model.linear.program import Program
from aml_packing.packing.geometry.positions import Interval, Line
from aml_packing.packing.layout import ItemType, Layout, Pose
from aml_packing.records import value_record


@value_record
class Stock:
    """The shapes that some box can take in one container, and each axis as a line with an interval for each of them."""

    shapes: tuple[int, ...]
    lines: tuple[Line, ...]


def placeable(layout: Layout, pose: Pose) -> bool:
    """Whether a pose has a shape that fits, and a column that may count a box."""
    return pose.shape is not None and layout.shapes[pose.shape].fits and layout.master.upper[pose.column] > 0.5


def placeable_poses(layout: Layout, item_type: ItemType) -> list[tuple[int, Pose]]:
    """Return a type's placeable poses, each after the index of its shape."""
    return [(pose.shape, pose) for pose in item_type.poses if pose.shape is not None and placeable(layout, pose)]


def shape_columns(layout: Layout) -> list[list[int]]:
    """Return, for each shape, the columns of the master that add up to its number of placements."""
    columns: list[list[int]] = [[] for _ in layout.shapes]
    for item_type in layout.types:
        for pose in item_type.poses:
            if pose.shape is not None:
                columns[pose.shape].append(pose.column)
    return columns


def stocks(layout: Layout) -> list[Stock]:
    """Return the stock of each container."""
    assert not layout.has_pieces, "lines, and the bounds that are made from them, hold only for plain boxes"
    boxes: list[Counter[tuple[int, ...]]] = [Counter() for _ in layout.containers]
    for item_type in layout.types:
        by_container: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for shape, pose in placeable_poses(layout, item_type):
            by_container[layout.shapes[shape].container].append((shape, layout.master.upper[pose.column]))
        for container, choices in by_container.items():
            shapes, uppers = zip(*choices, strict=True)
            boxes[container][shapes] += round(min(item_type.copies, sum(uppers)))
    return [_stock(layout, container, +counted) for container, counted in enumerate(boxes)]


def _stock(layout: Layout, container: int, boxes: Counter[tuple[int, ...]]) -> Stock:
    """Return a container's stock, given how many boxes have each choice of shapes in it."""
    indices = sorted({shape for choices in boxes for shape in choices})
    shapes = [layout.shapes[index] for index in indices]
    local = {index: at for at, index in enumerate(indices)}
    stock = tuple((tuple(local[shape] for shape in choices), copies) for choices, copies in boxes.items())
    lines = (
        Line(tuple(Interval(s.extent[at], s.low[at], s.high[at]) for s in shapes), stock, axis.seeds)
        for at, axis in enumerate(layout.containers[container].axes)
    )
    return Stock(tuple(indices), tuple(lines) if shapes else ())


def takers(layout: Layout) -> list[set[int]]:
    """Return, for each shape, the numbers of the item types that can take it."""
    found: list[set[int]] = [set() for _ in layout.shapes]
    for number, item_type in enumerate(layout.types):
        for shape, _ in placeable_poses(layout, item_type):
            found[shape].add(number)
    return found


def find_bundles(layout: Layout) -> list[list[tuple[int, ...]]]:
    """Return, for each container, the types with a pose in it, in groups that go in only all together.

    A customer's crates or an order's goods are such a *bundle*. Two types are in one if the master's rows make their
    counts in that container equal, to each other or to some other column. Each then has one copy.
    """
    # A *total* is the sum of one type's columns in one container, or else any other column by itself.
    totals: dict[tuple[int, int], int] = {}
    total_of = np.full(layout.master.matrix.width, -1)
    for number, item_type in enumerate(layout.types):
        for pose in item_type.poses:
            if pose.shape is not None:
                total_of[pose.column] = totals.setdefault((layout.shapes[pose.shape].container, number), len(totals))
    bundles: list[list[tuple[int, ...]]] = [[] for _ in layout.containers]
    if not totals:
        return bundles
    container, type_of = np.array(list(totals)).T
    others = np.flatnonzero(total_of < 0)
    total_of[others] = len(totals) + np.arange(len(others))
    is_single = np.array([item_type.copies == 1 for item_type in layout.types])[type_of]
    equal = _equal_totals(layout.master, total_of, np.append(is_single, np.ones(len(others), dtype=bool)))

    labels = equal[: len(totals)] * len(layout.containers) + container
    _, firsts, group = np.unique(labels, return_index=True, return_inverse=True)
    for members in filter(len, grouped(firsts[group], len(totals))):
        bundles[container[members[0]]].append(tuple(type_of[members].tolist()))
    return bundles


def _equal_totals(master: Program, total_of: Ints, usable: Bools) -> Ints:
    """Return a label for each total, shared by the `usable` ones that rows `a - b <= 0` and `b - a <= 0` make equal."""
    part = master.matrix.take(np.flatnonzero((master.row_upper == 0) & (master.guards < 0)))
    part = part.take(np.flatnonzero(part.count(np.abs(part.values) != 1) == 0))
    total, sizes = total_of[part.columns], np.bincount(total_of)
    sides, compares_two = [], np.ones(part.height, dtype=bool)
    for on_side in (part.values > 0, part.values < 0):
        side = part.largest(total * on_side).astype(np.int64)
        matching = part.count(on_side & (total == side[part.rows]))
        compares_two &= (matching == part.count(on_side)) & (matching == sizes[side]) & usable[side]
        sides.append(side)
    lesser, greater = (side[compares_two] for side in sides)
    mutual = np.isin(lesser * len(usable) + greater, greater * len(usable) + lesser)
    return components(len(usable), lesser[mutual], greater[mutual])
