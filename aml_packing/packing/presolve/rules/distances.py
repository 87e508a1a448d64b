"""Columns that measure the distance between two boxes, as a facility layout's do, and rows that bound them.

Two boxes are apart on some axis, and then their distance on it is at least `gap[axis]`: half their extents, for
centres. The convex hull of that is (Huchette, Dey and Vielma 2018)

    sum of distance[axis] / gap[axis] >= 1

Among three boxes, the signed distances on an axis add up to 0, so their sizes add up to twice the positive ones. The
least total over all the ways to keep the three apart is more than its pairs alone give.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, product
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.packing.layout import ListedRow
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.poses import Poses, list_poses, rest_rows
from aml_packing.packing.recognition.packing import Findings, rows_of
from aml_packing.records import record
from aml_packing.tolerances import FEASIBILITY


@record
class Distance:
    """A measure `weights @ x[columns] >= |p - q|`, where p and q are points of two boxes along one axis.

    There is one column for `d >= p - q` with `d >= q - p`, and there are two for `p - q = plus - minus`.
    """

    boxes: tuple[int, int]
    axis: int
    columns: Ints
    weights: Floats
    offsets: tuple[Floats, Floats]
    """For each pose of each box, how far its point lies beyond its position, up to a constant that the two share."""

    def when_apart(self, poses: Poses) -> tuple[Floats, Floats]:
        """By the poses of the first box and the second: the least distance if the first lies before, and if after."""

        def reaches(side: int) -> tuple[Floats, Floats]:
            """How far a box stretches before its point, and after it."""
            at, offsets = (poses.of_box(self.boxes[side]), self.axis), self.offsets[side]
            return poses.before[at] + offsets, poses.after[at] - offsets

        (before, after), (other_before, other_after) = reaches(0), reaches(1)
        return np.maximum(np.add.outer(after, other_before), 0), np.maximum(np.add.outer(before, other_after), 0)


class _Lead(NamedTuple):
    """A row `weight * x[column] >= p - q`, with the offset of p by pose of the box `ahead`, and of q `behind`."""

    column: int
    weight: float
    ahead: Floats
    behind: Floats


def find_distances(findings: Findings, poses: Poses, rows: Ints) -> list[Distance]:
    """Return the distances that these rows state. Rows that a binary of neither box can switch off state none."""
    normal, boxes = findings.normal, poses.boxes
    part = normal.matrix.take(rows)
    placed = boxes.is_position[part.columns]
    opposed = (part.count(placed & (part.values > 0)) == 1) & (part.count(placed & (part.values < 0)) == 1)
    leads: dict[tuple[int, int], list[_Lead]] = defaultdict(list)
    for row in rows[opposed & (normal.guards[rows] < 0)].tolist():
        if found := _lead(findings, poses, row):
            leads[found[0]].append(found[1])

    distances = []
    for (first, second), ahead in leads.items():
        if first > second:
            continue
        for one, other in product(ahead, leads.get((second, first), ())):
            mismatch = np.subtract.outer(one.ahead - other.behind, one.behind - other.ahead)
            same = one.column == other.column and np.isclose(one.weight, other.weight)
            summed = one.column != other.column and (findings.lower[[one.column, other.column]] >= 0).all()
            if np.abs(mismatch).max() <= FEASIBILITY and (same or summed):
                terms = {one.column: one.weight, other.column: other.weight}
                pair = int(boxes.box_at[first]), int(boxes.box_at[second])
                columns, weights = np.array(list(terms)), np.array(list(terms.values()))
                distances.append(Distance(pair, int(boxes.axis_at[first]), columns, weights, (one.ahead, one.behind)))
    return distances


def _lead(findings: Findings, poses: Poses, row: int) -> tuple[tuple[int, int], _Lead] | None:
    """The row as a bound on how far one position is ahead of another, with those two columns."""
    normal, boxes = findings.normal, poses.boxes
    columns, values = normal.matrix.row(row)
    placed = boxes.is_position[columns]
    (ahead,), (behind,), slope = columns[placed & (values > 0)], columns[placed & (values < 0)], values[placed].max()
    pair = boxes.box_at[[ahead, behind]]
    other = ~placed & ~np.isin(boxes.first_owner[columns], pair)
    measuring, spare = other & (values < 0), other & (values > 0)
    if boxes.line_at[ahead] != boxes.line_at[behind] or not np.isclose(slope, -values[placed].min()):
        return None
    if measuring.sum() != 1 or normal.binary[columns[other]].any() or (findings.lower[columns[spare]] < 0).any():
        return None
    of_ahead, of_behind = (
        poses.settings.take(poses.of_box(pair[side])).dense(columns)
        @ (values * (boxes.first_owner[columns] == pair[side]))
        for side in (0, 1)
    )
    offsets = (of_ahead - normal.rhs[row]) / slope, -of_behind / slope
    return (int(ahead), int(behind)), _Lead(int(columns[measuring][0]), -values[measuring][0] / slope, *offsets)


_Pair: TypeAlias = Sequence[Distance]
"""The distances between two boxes, one for each axis."""

_MOST_TRIANGLES = 1000


def distance_rows(plan: Plan) -> list[ListedRow]:
    """Return the rows for pairs and triangles, on the master's columns. They hold for plain boxes, not for pieces."""
    normal = plan.normal
    if not normal.cost[~normal.binary].any():
        return []
    poses = list_poses(normal, plan.packings)  # with their true sizes, which a relaxation may have rounded
    column = {kept: at for at, kept in enumerate(plan.postsolve.kept.tolist())}
    by_pair: dict[tuple[int, int], dict[int, Distance]] = defaultdict(dict)
    for distance in find_distances(plan.findings, poses, rest_rows(normal, poses, rows_of(plan.packings))):
        homes = poses.container[poses.of_boxes(np.array(distance.boxes))]
        if homes.min() == homes.max() >= 0 and all(kept in column for kept in distance.columns.tolist()):
            by_pair[min(distance.boxes), max(distance.boxes)][distance.axis] = _ascending(distance)
    axes = np.take(poses.boxes.dimensions, poses.boxes.packing)
    pairs = {pair: list(by_axis.values()) for pair, by_axis in by_pair.items() if len(by_axis) == axes[pair[0]]}
    found = [*(_hull(poses, pair) for pair in pairs.values()), *islice(_triangles(poses, pairs), _MOST_TRIANGLES)]
    return [({column[kept]: weight for kept, weight in terms.items()}, least) for terms, least in found if least > 0]


def _ascending(distance: Distance) -> Distance:
    """Return the distance with the box of the lower number first."""
    if distance.boxes[0] < distance.boxes[1]:
        return distance
    return replace(distance, boxes=distance.boxes[::-1], offsets=distance.offsets[::-1])


def _terms(distances: Sequence[Distance], factors: Sequence[float]) -> dict[int, float]:
    """Return the weight of each column in a sum of multiples of distances."""
    terms: dict[int, float] = defaultdict(float)
    for distance, factor in zip(distances, factors, strict=True):
        for column, weight in zip(distance.columns.tolist(), distance.weights.tolist(), strict=True):
            terms[column] += factor * weight
    return terms


def _hull(poses: Poses, pair: _Pair) -> ListedRow:
    """Return the row for one pair, times its least gap."""
    gaps = [float(np.min(distance.when_apart(poses))) for distance in pair]
    return _terms(pair, [min(gaps) / gap if gap else 0 for gap in gaps]), min(gaps)


def _triangles(poses: Poses, pairs: dict[tuple[int, int], list[Distance]]) -> Iterator[ListedRow]:
    """Yield the row for each three boxes whose distances are all measured."""
    later = defaultdict(list)
    for first, second in sorted(pairs):
        later[first].append(second)
    for i, others in later.items():
        for j, k in (pair for pair in combinations(others, 2) if pair in pairs):
            sides = [sorted(pairs[pair], key=lambda distance: distance.axis) for pair in ((i, j), (j, k), (i, k))]
            if all(map(_closes, *sides)):
                every = [distance for side in sides for distance in side]
                yield _terms(every, [1] * len(every)), _least_total(poses, sides)


def _closes(ij: Distance, jk: Distance, ik: Distance) -> bool:
    """Whether the three are measured between the same points of the boxes."""
    i, j, k = ij.offsets[0] - ik.offsets[0], jk.offsets[0] - ij.offsets[1], ik.offsets[1] - jk.offsets[1]
    return bool(np.abs(i[:, None, None] + j[:, None] + k).max() <= FEASIBILITY)


def _least_total(poses: Poses, sides: Sequence[_Pair]) -> float:
    """Return the least sum of the distances along a triangle's three sides, over all ways to keep its boxes apart.

    Tables run over the poses of the three boxes. The side from the first to the last is walked backwards.
    """
    ways: list[list[tuple[int, bool, Floats]]] = [
        [
            (axis, forwards != (unused == 1), np.expand_dims(gap, unused))
            for axis, distance in enumerate(side)
            for forwards, gap in zip((True, False), distance.when_apart(poses), strict=True)
        ]
        for side, unused in zip(sides, (2, 0, 1), strict=True)
    ]

    def total(case: Sequence[tuple[int, bool, Floats]]) -> float:
        forced: dict[tuple[int, bool], Floats | float] = defaultdict(float)
        for axis, forwards, gap in case:
            forced[axis, forwards] = forced[axis, forwards] + gap
        return float(np.min(sum(2 * np.maximum(forced[at, True], forced[at, False]) for at in range(len(sides[0])))))

    return min(map(total, product(*ways)))
