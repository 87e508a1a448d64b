"""Sliding boxes along one axis, towards its near wall."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence

import numpy as np

from aml_packing.arrays import Ints
from aml_packing.packing.geometry.points import Points, rank
from aml_packing.packing.geometry.shapes import Shape

MOST_BOXES_SLID = 3000
"""Each box is compared with all the others."""


def _slide(corners: Ints, extents: Ints, axis: int, allowed: Sequence[Points], pinned: Sequence[bool]) -> bool:
    """Move each box, in place, to its first allowed corner past the boxes in its way. Return whether all found one.

    A pinned box must find such a corner where it is.
    """
    others = np.arange(corners.shape[1]) != axis
    low, high = corners[:, others], (corners + extents)[:, others]
    ends = np.full(len(corners), np.iinfo(np.int64).min // 4)
    for box in np.argsort(corners[:, axis], kind="stable"):
        was = corners[box, axis]
        clear = ends[((low < high[box]) & (low[box] < high)).all(axis=1)].max()
        first = int(rank(allowed[box], np.maximum(clear, was) if pinned[box] else clear))
        if first == len(allowed[box]) or (pinned[box] and allowed[box][first] != was):
            return False
        corners[box, axis] = allowed[box][first]
        ends[box] = corners[box, axis] + extents[box, axis]
    return True


def slid_shapes(
    shapes: Sequence[Shape],
    corners: Sequence[Ints],
    allowed: Sequence[Mapping[int, Points]],
    pinned: Container[tuple[int, int]] = (),
) -> list[Ints] | None:
    """Return each shape's corners once the boxes have slid along the axes that `allowed[shape]` has, or None.

    None means that some box finds no allowed corner. `pinned` has the pairs of a shape and an axis on which it stays.
    Very many boxes are not moved, and must be at allowed corners already.
    """
    moved, loads = list(corners), defaultdict(list)
    for index, shape in enumerate(shapes):
        if len(moved[index]):
            loads[shape.container].append(index)
    for used in loads.values():
        counts = [len(moved[shape]) for shape in used]
        if sum(counts) > MOST_BOXES_SLID:
            if not all(among(moved[s][:, axis], points) for s in used for axis, points in allowed[s].items()):
                return None
            continue
        owners = np.repeat(used, counts)
        load = np.concatenate([moved[shape] for shape in used])
        extents = np.repeat([shapes[shape].extent for shape in used], counts, axis=0)
        for axis in allowed[used[0]]:
            held = [(shape, axis) in pinned for shape in owners.tolist()]
            if not _slide(load, extents, axis, [allowed[shape][axis] for shape in owners], held):
                return None
        for index in used:
            moved[index] = load[owners == index]
    return moved


def among(values: Ints, points: Points) -> bool:
    """Whether each value is one of the points."""
    return bool((rank(points, values + 1) > rank(points, values)).all())
