"""What each container of a layout may be asked to hold."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from aml_packing.arrays import components, grouped
from aml_packing.packing.geometry.positions import Interval, Line
from aml_packing.packing.layout import Layout, Pose
from aml_packing.records import value_record


@value_record
class Stock:
    """The shapes that some box can take in one container, and each axis as a line with an interval for each of them."""

    shapes: tuple[int, ...]
    lines: tuple[Line, ...]


def placeable(layout: Layout, pose: Pose) -> bool:
    return pose.shape is not None and layout.shapes[pose.shape].fits and layout.master.upper[pose.column] > 0.5


def shape_columns(layout: Layout) -> list[list[int]]:
    """Return, for each shape, the columns of the master that add up to its number of placements."""
    columns: list[list[int]] = [[] for _ in layout.shapes]
    for box in layout.types:
        for pose in box.poses:
            if pose.shape is not None:
                columns[pose.shape].append(pose.column)
    return columns


def stocks(layout: Layout) -> list[Stock]:
    assert not layout.has_pieces, "lines, and the bounds that are made from them, hold only for plain boxes"
    boxes: list[Counter[tuple[int, ...]]] = [Counter() for _ in layout.containers]
    for box in layout.types:
        poses: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for pose in box.poses:
            if pose.shape is not None and placeable(layout, pose):
                poses[layout.shapes[pose.shape].container].append((pose.shape, layout.master.upper[pose.column]))
        for container, choices in poses.items():
            shapes, uppers = zip(*choices, strict=True)
            boxes[container][shapes] += round(min(box.copies, sum(uppers)))
    return [_stock(layout, container, +counted) for container, counted in enumerate(boxes)]


def _stock(layout: Layout, container: int, boxes: Counter[tuple[int, ...]]) -> Stock:
    indices = sorted({shape for choices in boxes for shape in choices})
    shapes = [layout.shapes[index] for index in indices]
    local = {index: at for at, index in enumerate(indices)}
    stock = tuple((tuple(local[shape] for shape in choices), copies) for choices, copies in boxes.items())
    lines = (
        Line(tuple(Interval(s.extent[at], s.low[at], s.high[at]) for s in shapes), stock, axis.seeds)
        for at, axis in enumerate(layout.containers[container].axes)
    )
    return Stock(tuple(indices), tuple(lines) if shapes else ())


def most_boxes(layout: Layout) -> list[int]:
    """Return, for each shape, how many boxes can take it."""
    most = [0] * len(layout.shapes)
    for box in layout.types:
        for shape in {pose.shape for pose in box.poses if pose.shape is not None and placeable(layout, pose)}:
            most[shape] += box.copies
    return most


def find_bundles(layout: Layout) -> list[list[tuple[int, ...]]]:
    """Return, for each container, the types with a pose in it, in groups that go in only all together.

    Two types are in a group if the master's rows make their counts in that container equal, to each other or to some
    other column. Each then has one copy.
    """
    master = layout.master
    entrants: dict[tuple[int, int], int] = {}
    entrant_of = np.full(master.matrix.width, -1)
    for number, box_type in enumerate(layout.types):
        for pose in box_type.poses:
            if pose.shape is not None:
                entrant_of[pose.column] = entrants.setdefault(
                    (layout.shapes[pose.shape].container, number), len(entrants)
                )
    if not entrants:
        return [[] for _ in layout.containers]
    container, type_of = np.array(list(entrants)).T
    others = np.flatnonzero(entrant_of < 0)
    entrant_of[others] = len(entrants) + np.arange(len(others))
    single = np.array([box_type.copies == 1 for box_type in layout.types])[type_of]
    single, pose_counts = np.append(single, np.ones(len(others), dtype=bool)), np.bincount(entrant_of)

    # Rows `count of one entrant - count of another <= 0`, which make an equation if both ways are there.
    part = master.matrix.take(np.flatnonzero((master.row_upper == 0) & (master.guards < 0)))
    part = part.take(np.flatnonzero(part.count(np.abs(part.values) != 1) == 0))
    entrant, sides, whole = entrant_of[part.columns], [], np.ones(part.height, dtype=bool)
    for side in (part.values > 0, part.values < 0):
        sides.append(part.largest(entrant * side).astype(np.int64))
        matching = part.count(side & (entrant == sides[-1][part.rows]))
        whole &= (matching == part.count(side)) & (matching == pose_counts[sides[-1]]) & single[sides[-1]]
    lesser, greater = (side[whole] for side in sides)
    mutual = np.isin(lesser * len(single) + greater, greater * len(single) + lesser)
    equal = components(len(single), lesser[mutual], greater[mutual])[: len(entrants)]
    _, firsts, group = np.unique(equal * len(layout.containers) + container, return_index=True, return_inverse=True)
    leader = firsts[group]

    bundles: list[list[tuple[int, ...]]] = [[] for _ in layout.containers]
    for members in filter(len, grouped(leader, len(entrants))):
        bundles[container[members[0]]].append(tuple(type_of[members].tolist()))
    return bundles
