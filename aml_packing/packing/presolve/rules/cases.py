"""Which cases of each pair's disjunction a model offers.

A *case* is "box i ends before box j begins on this axis". A plain packing offers all of them. Nothing above a fragile
box, and the order of unloading, are each stated by leaving some out.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools
from aml_packing.packing.recognition.packing import Packing
from aml_packing.packing.recognition.proof.modes import OUTSIDE, Modes
from aml_packing.packing.recognition.proof.pairs import Cases
from aml_packing.records import record


@record
class OfferedCases:
    """The cases of one packing, in tables of earlier box by later box by axis, for the boxes that have pair rows."""

    missing: Bools
    """The two could lie so, but that alone does not satisfy their rows. They must also be apart in some other way."""
    used: Bools
    """A solution may have nothing else that keeps the two apart."""
    unrestricted: bool
    """Whether no big M or further bound narrows the cases that are offered, or holds boxes in different containers."""

    @property
    def deliberate(self) -> bool:
        """Whether the missing cases depend on the boxes. A slip in an index set takes the same ones from every pair."""
        pairs = np.triu_indices(len(self.missing), 1)
        offered = self.used & ~self.missing
        return any((self.missing[way].any(axis=0) & offered[way].any(axis=0)).any() for way in (pairs, pairs[::-1]))


def offered_cases(packing: Packing) -> OfferedCases:
    """Return the cases that a packing's pair rows offer, and those that they lack."""
    modes, noise = packing.modes, packing.noise
    count, dimensions = len(packing.states), modes.low.shape[1]
    missing, used = np.zeros((2, count, count, dimensions), dtype=bool)
    if packing.pieces:  # whose cases are about parts, so that none is known to be missing
        return OfferedCases(missing, ~used, unrestricted=False)
    unrestricted = True
    for cases in packing.system.cases():
        first, second = cases.first, cases.second
        together = (modes.container[first] == modes.container[second]) & (modes.container[first] != OUTSIDE)
        # Axes by directions by cases, and by options in between.
        need = np.stack([(modes.after[a] + modes.before[b]).T for a, b in ((first, second), (second, first))], axis=1)
        widest = np.stack([(modes.high[a] - modes.low[b]).T for a, b in ((first, second), (second, first))], axis=1)
        possible = together & (widest[:, ::-1] >= need - noise)
        # An option is a setting of the pair's binaries. It *parts* the boxes in each direction that it bounds enough.
        parts = (cases.caps[:, :2] <= noise - need[:, :, None]) & cases.valid
        ways = parts.sum(axis=(0, 1))
        alone = parts & (ways == 1)
        forcing = ((ways > 0) | ~cases.valid).all(axis=0) & ~(widest <= noise - need).any(axis=(0, 1))
        offered = alone.any(axis=2)
        for direction, (a, b) in enumerate(((first, second), (second, first))):
            at = modes.box[a], modes.box[b]
            np.logical_or.at(missing, at, (possible & forcing & ~offered)[:, direction].T)
            np.logical_or.at(used, at, (possible & (offered | ~forcing & ways.any(axis=0)))[:, direction].T)

        loose = _holds_throughout(cases, modes, noise)
        exact = alone & (cases.caps[:, :2] >= -need[:, :, None] - noise) & ((~loose).sum(axis=(0, 1)) == ~loose[:, :2])
        free = (loose.all(axis=(0, 1)) & cases.valid).any(axis=0)
        unrestricted &= bool((free | together & forcing & (exact.any(axis=2) | ~offered).all(axis=(0, 1))).all())
    return OfferedCases(missing, used, unrestricted)


def _holds_throughout(cases: Cases, modes: Modes, noise: float) -> Bools:
    """For each of the options' bounds, whether the two boxes keep it anywhere in their ranges."""
    (low, high), (other_low, other_high) = ((modes.low[m].T, modes.high[m].T) for m in (cases.first, cases.second))
    most = np.stack([high - other_low, other_high - low, high, -low, other_high, -other_low], axis=1)
    return most[:, : cases.caps.shape[1], None] <= cases.caps + noise
