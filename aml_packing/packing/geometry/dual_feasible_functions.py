"""Conservative scales (Fekete and Schepers): other lengths for the boxes, under which every packing stays one.

If boxes that fit end to end along an axis never scale to more than 1, on each axis, then the scaled volumes of any
packing add up to at most 1. The scales here are dual feasible functions.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct

_MOST_PARTS = 6
_MOST_THRESHOLDS = 12


def scales(extents: Ints, length: int) -> Floats:
    """A row of scaled extents for each function that suits these extents. The first is their plain share."""
    small = distinct(np.concatenate([extents, length - extents + 1]))
    small = small[2 * small <= length]
    rows = scales_at(extents, length, small[:: len(small) // _MOST_THRESHOLDS + 1].tolist())
    return np.vstack([rows[0], np.unique(rows[1:], axis=0)])


def scales_at(extents: Ints, length: int, thresholds: Sequence[int]) -> Floats:
    """Return a row of scaled extents for each of a fixed list of functions. The first is their plain share.

    Each threshold, from 1 to half the length, gives two functions under which a shorter extent counts for nothing.
    """
    parts = np.arange(2, _MOST_PARTS + 1)[:, None]
    whole, rest = np.divmod(parts * extents, length)
    rounded = np.where(rest == 0, extents / length, whole / (parts - 1))
    least = np.array(thresholds, dtype=np.int64)[:, None]
    large = np.where(extents > length - least, 1.0, np.where(extents < least, 0.0, extents / length))
    slots = length // least
    counted = np.where(2 * extents > length, slots - (length - extents) // least, extents // least) / slots
    return np.vstack([extents / length, rounded, large, np.where(2 * extents == length, 0.5, counted)])


def scaled_volumes(tables: Sequence[Floats]) -> Floats:
    """Return the shapes' volumes under every choice of a scale for each axis, as choices by shapes.

    Each table is one axis's scales by shapes. The last axis's choice runs fastest.
    """
    volumes = tables[0]
    for table in tables[1:]:
        volumes = (volumes[:, None] * table).reshape(-1, table.shape[1])
    return volumes


def fullest(tables: Sequence[Floats], counts: Floats, most: int) -> list[Floats]:
    """The scaled volumes of the boxes, under the `most` choices of a scale an axis that make `counts` of them largest.

    The choices are built up one axis at a time, and only the most promising are kept.
    """
    used = np.flatnonzero(counts)
    choices, volumes = np.zeros((1, 0), dtype=np.int64), counts[None, used]
    for axis, table in enumerate(tables):
        ahead = np.prod([later[0, used] for later in tables[axis + 1 :]], axis=0)
        totals = (volumes * ahead) @ table[:, used].T
        best = np.argsort(-totals, axis=None, kind="stable")[: most if axis + 1 == len(tables) else 500]
        kept, scale = np.divmod(best, len(table))
        choices, volumes = np.column_stack([choices[kept], scale]), volumes[kept] * table[scale][:, used]
    return [np.prod([table[at] for table, at in zip(tables, choice, strict=True)], axis=0) for choice in choices]


def richest_row(extents: Ints, copies: Ints, values: Floats, length: int) -> Ints:
    """How many of each box to lay end to end for the most value: a knapsack, with copies in doubling batches."""
    best = np.zeros(length + 1)
    batches = []
    for box in np.flatnonzero(values):
        left, count = int(copies[box]), 1
        while left:
            count = min(count, left)
            span = count * int(extents[box])
            with_batch = best[: length + 1 - span] + count * values[box]
            batches.append((box, count, span, with_batch > best[span:]))
            best[span:] = np.maximum(best[span:], with_batch)
            left, count = left - count, 2 * count
    row = np.zeros_like(extents)
    for box, count, span, taken in reversed(batches):
        if length >= span and taken[length - span]:
            row[box] += count
            length -= span
    return row
