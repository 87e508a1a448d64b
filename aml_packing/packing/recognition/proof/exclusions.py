"""Disjunctions that keep their two boxes out of one container, as those of goods that clash do.

They say more than that the boxes do not overlap, so they stay in the model, and the other pairs are replaced.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.packing.recognition.proof.modes import OUTSIDE, Modes
from aml_packing.packing.recognition.proof.pairs import PairSystem


def numbered_axes(normal: Normal, block: PairBlock, modes: Modes) -> Bools:
    """The axes that are bin numbers: whole, with an extent of 1 for every box, and not the only one."""
    unit = (modes.extent[modes.container != OUTSIDE] == 1).all(axis=0)
    return normal.integer[block.positions].all(axis=0) & unit & (len(unit) > 1)


def excluding_pairs(system: PairSystem, modes: Modes) -> Bools:
    """The disjunctions with a case in which the boxes could lie side by side, but no option lets them share a bin."""
    block, numbered = system.block, numbered_axes(system.normal, system.block, modes)
    excluding = np.zeros(len(block.pairs), dtype=bool)
    last_start, first_end = modes.high - modes.before, modes.low + modes.after
    if numbered.any() or system.has_hopeless_case():
        for cases in system.cases():
            first, second = cases.first, cases.second
            together = (modes.container[first] == modes.container[second]) & (modes.container[first] != OUTSIDE)
            room = np.maximum(last_start[second] - first_end[first], last_start[first] - first_end[second])
            side_by_side = (room[:, ~numbered] >= -8 * system.noise).any(axis=1)
            parted = ((cases.caps[numbered, :2] <= -1).any(axis=(0, 1)) | ~cases.valid).all(axis=0)
            excluding[cases.pair[together & side_by_side & parted]] = True
    return excluding


def separable(block: PairBlock, pairs: Bools) -> bool:
    """Whether these disjunctions have no binary in common with the others, which would have to both stay and go."""
    marked = pairs[block.binary_pair]
    return not np.isin(block.pair_binaries[marked], block.pair_binaries[~marked]).any()
