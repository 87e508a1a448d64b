"""How rows outside a block keep two boxes apart, so that modellers leave the pair without a disjunction.

Goods that clash are in *conflict*: no solution has their modes together. A *precedence* keeps one box ahead of another.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, all_but, mask
from aml_packing.model.linear.bounds import least
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.proof.states import States, activity
from aml_packing.tolerances import FEASIBILITY

_MOST_FOR_CLOSURE = 400


def in_conflict(
    normal: Normal, block: PairBlock, states: Sequence[States], mode_of: Sequence[Ints], first: Ints, second: Ints
) -> Bools:
    """For each two modes, whether they break some row outside the block, whatever its other columns are."""
    if not len(first):
        return np.zeros(0, dtype=bool)
    # What links two members of a sample says nothing about the rest of their classes.
    usable = ~mask(len(normal.rhs), block.rows) & (normal.guards < 0) & ~normal.summed
    slack = normal.rhs - least(normal.matrix, normal.lower, normal.upper)
    entries = []
    for binaries, of_box, modes in zip(block.binaries, states, mode_of, strict=True):
        rows = normal.rows_with(binaries)
        rows = rows[usable[rows] & np.isfinite(slack[rows])]
        part = normal.matrix.take(rows)
        lowest = least(part.where(np.isin(part.columns, binaries[binaries != NOWHERE])), normal.lower, normal.upper)
        excess = np.full((modes.max() - modes.min() + 1, len(rows)), np.inf)
        np.minimum.at(excess, modes - modes.min(), activity(normal, rows, binaries, of_box.values).T - lowest)
        mode, row = np.nonzero(excess)
        entries.append((mode + modes.min(), rows[row], excess[mode, row]))
    mode, row, amount = map(np.concatenate, zip(*entries, strict=True))
    table = Sparse.from_entries(mode, row, amount, int(mode_of[-1].max()) + 1, len(slack))
    one = table.take(first)
    return one.count(one.values + table.at(second[one.rows], one.columns) > slack[one.columns] + FEASIBILITY) > 0


def precedence_caps(
    normal: Normal, block: PairBlock, axis: int, states: Sequence[States], mode_of: Sequence[Ints]
) -> Floats:
    """Modes by boxes: the most by which a box in that mode can stand further along the axis than the other box.

    A lag may depend on the earlier box's own binaries, as a duration does on the machine.
    """
    columns, width = block.positions[:, axis], normal.matrix.width
    box_at = np.full(width, -1)
    box_at[columns] = np.arange(len(columns))
    # What links two members of a sample says nothing about the rest of their classes.
    rows = all_but(np.flatnonzero(normal.difference & (normal.guards < 0) & ~normal.summed), block.rows)
    earlier, later = box_at[np.array(normal.ends(rows))]

    caps = np.full((int(mode_of[-1].max()) + 1, len(columns)), np.inf)
    for at in np.flatnonzero((earlier >= 0) & (later >= 0)):
        box, part = earlier[at], normal.matrix.take(rows[[at]])
        binaries = block.binaries[box]
        others = part.where(normal.binary[part.columns] & ~mask(width, binaries[binaries != NOWHERE])[part.columns])
        load = activity(normal, rows[[at]], binaries, states[box].values)[0] + least(others, normal.lower, normal.upper)
        by_mode = np.full(len(caps), np.nan)
        np.fmax.at(by_mode, mode_of[box], (normal.rhs[rows[at]] - load) / normal.wide.row(rows[at])[1].max())
        caps[:, later[at]] = np.fmin(caps[:, later[at]], by_mode)

    if len(columns) <= _MOST_FOR_CLOSURE:
        for via in range(len(columns)):
            caps = np.minimum(caps, caps[:, via, None] + caps[mode_of[via]].max(axis=0))
    return caps
