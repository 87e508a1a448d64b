"""When some optimum lies on a lattice, though boxes cannot be pushed.

Fix all integers. If each row that the positions can reach has two continuous terms at most, of equal size, the
matrix is that of a bidirected graph and its vertices are half-integral. If the columns can also be signed so that
every row is a difference, it is a network matrix and they are integral. A column that stands in one row only is a
slack, and changes neither fact. So any linear objective has an optimum on multiples of the constants, or of their
halves. This covers earliness, tardiness and the distance from a preferred place.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Floats, Ints, components, distinct
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.normal_form.normal import Normal


def lattice_constants(normal: Normal, poses: Poses, rows: Ints) -> tuple[Floats, int] | int:
    """Return the constants of these rows, and 1 or 2: what their common unit must be divided by.

    If some row is not of the kind above, return its index instead.
    """
    part = normal.matrix.take(rows)
    placed = poses.boxes.is_position
    continuous = (placed | (~normal.integer & (normal.lower < normal.upper)))[part.columns]
    # The two sides of an equation count as one row.
    mentions = distinct(normal.origin[rows][part.rows] * part.width + part.columns) % part.width
    slack = continuous & ((np.bincount(mentions, minlength=part.width) == 1) & ~placed)[part.columns]
    core = part.where(continuous & ~slack)
    slope = core.largest(np.abs(core.values))
    unlike = (core.lengths > 2) | (core.count(np.abs(core.values) < slope[core.rows] * (1 - 1e-9)) > 0)
    if unlike.any():
        return int(rows[unlike.argmax()])

    slope[slope == 0] = 1
    size = part.values / slope[part.rows]
    whole = ~continuous & normal.integer[part.columns]
    factor = np.where(slack | ~continuous, size, 1)[~whole]
    bounds = [factor * side[part.columns[~whole]] for side in (normal.lower, normal.upper)]
    constants = np.concatenate([normal.rhs[rows] / slope, size[whole], *bounds])

    # Node c is column c, and node c + width its negative. All positions must get one sign.
    pairs, width = core.take(np.flatnonzero(core.lengths == 2)), part.width
    (a, b), sums = pairs.columns.reshape(-1, 2).T, pairs.values.reshape(-1, 2).prod(axis=1) > 0
    spots = np.flatnonzero(placed)
    a, b = np.append(a, spots), np.append(b + width * sums, np.full(len(spots), spots[0]))
    root = components(2 * width, np.append(a, a + width), np.append(b, (b + width) % (2 * width)))
    return constants, 2 if (root[:width] == root[width:]).any() else 1
