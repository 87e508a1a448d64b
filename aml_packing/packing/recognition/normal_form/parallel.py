"""Parallel rows: those that are multiples of each other. The tightest stay, and two that meet are one equation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask, run_starts
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.rows import without_rows

_RELATIVE, _ABSOLUTE = 1e-11, 1e-7
"""Numbers are equal if they are within both, in a row whose smallest coefficient is 1. Files lose the last digits."""


def merge_parallel_rows(program: Program, usable: Bools) -> tuple[Program, Ints, Ints]:
    """The same problem without the `usable` rows that a parallel one implies, and with opposite sides as equations.

    Also returns the rows that were made equations, and for each the row that gave its other side and is now free.
    """
    rows, group, scale = _parallel_sets(
        program, np.flatnonzero(usable & (program.matrix.lengths + (program.guards >= 0) > 1))
    )
    if not len(rows):
        return program, rows, rows
    low, high = np.sort(np.stack([program.row_lower[rows], program.row_upper[rows]]) / scale, axis=0)
    floor, ceiling = _tightest(group, -low, high), _tightest(group, high, -low)
    meeting = (floor != ceiling) & _equal(low[floor], high[ceiling])
    first, second = np.minimum(floor, ceiling)[meeting], np.maximum(floor, ceiling)[meeting]
    kept = mask(len(rows), np.append(floor[np.isfinite(low[floor])], ceiling[np.isfinite(high[ceiling])]))
    kept[second] = False

    row_lower, row_upper, equations = program.row_lower.copy(), program.row_upper.copy(), rows[first]
    side = np.where(first == floor[meeting], low[first], high[first]) * scale[first]
    row_lower[equations] = row_upper[equations] = side
    merged = replace(program, row_lower=row_lower, row_upper=row_upper)
    return without_rows(merged, mask(len(row_lower), rows[~kept])), equations, rows[second]


def _parallel_sets(program: Program, rows: Ints) -> tuple[Ints, Ints, Floats]:
    """Those of the rows that are parallel to another, a label for each set, and the divisors that make them equal."""
    matrix = program.matrix
    digest = matrix.digests()[rows] / matrix.values[matrix.starts[rows]]
    digest += (2.5 + np.cos(program.guards[rows])) * (1 + np.abs(digest))
    order = np.argsort(digest, kind="stable")
    close = np.diff(digest[order]) <= _RELATIVE * np.abs(digest[order][1:])
    candidate = np.append(False, close) | np.append(close, False)
    if not close.any():
        return rows[:0], rows[:0], digest[:0]
    rows, run = rows[order][candidate], np.cumsum(~np.append(False, close))[candidate]
    leader = np.flatnonzero(run_starts(run))[np.cumsum(run_starts(run)) - 1]

    part = matrix.take(rows)
    scale = np.sign(part.values[part.starts[:-1]]) * np.minimum.reduceat(np.abs(part.values), part.starts[:-1])
    part = part.scaled(1 / scale)
    alike = (part.lengths == part.lengths[leader]) & (program.guards[rows] == program.guards[rows[leader]])
    leader = np.where(alike, leader, np.arange(len(rows)))
    leader = np.where(_same_entries(part, part.take(leader)), leader, np.arange(len(rows)))
    several = np.flatnonzero(np.bincount(leader)[leader] > 1)
    several = several[np.argsort(rows[several])]
    return rows[several], leader[several], scale[several]


def _same_entries(one: Sparse, other: Sparse) -> Bools:
    return one.count((one.columns != other.columns) | ~_equal(one.values, other.values)) == 0


def _tightest(group: Ints, side: Floats, other_side: Floats) -> Ints:
    """For each set, the row with the least `side`. Of equal ones it is the tightest on the other side, or the first."""
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, side)
    order = np.lexsort((other_side.astype(np.float32), ~_equal(side, least[group]), group))
    return order[run_starts(group[order])]


def _equal(a: Floats, b: Floats) -> Bools:
    return np.isclose(a, b, rtol=_RELATIVE, atol=_RELATIVE) & np.isclose(a, b, rtol=0, atol=_ABSOLUTE)
