"""When boxes can be pushed towards the near wall, and where they then come to rest.

Fix all integers in a solution, and with them the order of the boxes. If costs only rise with the positions, and each
row either holds positions down or holds one position up by a constant or by one other position, then the least
positions that satisfy the latter rows are a solution too, and no worse. Each is the end of a chain: a lower bound,
and then for some other boxes, each once, its extent or a lag.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct
from aml_packing.packing.presolve.plan import Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.tolerances import ACCUMULATED

_MOST_SETTINGS = 1024


@dataclass
class Chains:
    """What can start or lengthen a chain besides the boxes' own bounds and extents, measured between corners."""

    seeds: set[float] = field(default_factory=set)
    lags: defaultdict[int, set[float]] = field(default_factory=lambda: defaultdict(set))
    """How far ahead of a position others must be, by its column."""
    backward: list[tuple[float, int, int]] = field(default_factory=list)
    """The negative lags, each with its earlier and later column."""
    followers: set[int] = field(default_factory=set)
    """The positions whose lower bounds follow from another's by a lag, so that no chain needs to start at them."""


def find_chains(reduced: Reduced, rows: Ints) -> Chains | None:
    """Return the chains of these rows, each of which holds some position up, or None if one is of another kind."""
    normal, poses, boxes, chains = reduced.normal, reduced.poses, reduced.boxes, Chains()
    for row in rows.tolist():
        columns, values = normal.matrix.row(row)
        placed = boxes.is_position[columns]
        later, earlier = columns[placed & (values < 0)], columns[placed & (values > 0)]
        slope = -values[placed].min()
        if len(later) > 1 or len(earlier) > 1 or (len(earlier) and abs(values[placed].sum()) > ACCUMULATED * slope):
            return None
        terms = _totals(reduced, columns[~placed], values[~placed])
        if terms is None:
            return None
        gaps = (terms - normal.rhs[row]) / slope
        if normal.integer[columns[placed]].all():
            gaps = np.ceil(gaps - ACCUMULATED)
        ordering = len(earlier) and normal.guards[row] < 0 and gaps.min() > 0
        if ordering and _lows(poses, earlier[0]).min() + gaps.min() >= _lows(poses, later[0]).max() - ACCUMULATED:
            chains.followers.add(int(later[0]))
        gaps = np.subtract.outer(gaps, _befores(poses, later[0])).ravel()
        if not len(earlier):
            chains.seeds.update(gaps.tolist())
            continue
        for lag in distinct(np.add.outer(gaps, _befores(poses, earlier[0]))).tolist():
            if lag >= -ACCUMULATED:
                chains.lags[int(earlier[0])].add(max(lag, 0))
            else:
                chains.backward.append((lag, int(earlier[0]), int(later[0])))
    return chains


def _totals(reduced: Reduced, columns: Ints, values: Floats) -> Floats | None:
    """Return every value that a row's other terms can take, if they are few."""
    lower, upper = (side[columns] for side in reduced.bounds)
    if not (reduced.normal.integer[columns] | (lower == upper)).all() or (upper - lower + 1).prod() > _MOST_SETTINGS:
        return None
    choices = [value * np.arange(low, high + 0.5) for value, low, high in zip(values, lower, upper, strict=True)]
    return distinct([sum(terms) for terms in product(*choices)]).astype(np.float64)


def _befores(poses: Poses, column: int) -> Floats:
    return distinct(poses.before[_poses_at(poses, column), poses.boxes.axis_at[column]])


def _lows(poses: Poses, column: int) -> Floats:
    return poses.low[_poses_at(poses, column), poses.boxes.axis_at[column]]


def _poses_at(poses: Poses, column: int) -> Ints:
    return poses.of_boxes(poses.boxes.holders.row(column)[0])
