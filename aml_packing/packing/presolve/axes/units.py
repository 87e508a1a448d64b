"""Turning lengths into whole numbers."""

from __future__ import annotations

from fractions import Fraction
from math import lcm

import numpy as np

from aml_packing.arrays import Floats, distinct
from aml_packing.decimals import places
from aml_packing.packing.geometry.points import Points
from aml_packing.records import record

_LARGEST_DENOMINATOR = 2000


@record
class Lattice:
    """The corners of an axis: whole steps from the origin, to within noise. Corner k is at `origin + k * unit`."""

    origin: float = 0.0
    step: float = 1.0
    noise: float = 0.0
    horizon: float = np.inf
    """Where to look for a first solution, if the axis is open. Chains end there at the latest."""
    pushed: bool = True
    """Whether boxes may slide down until they meet something. If not, they stand on `points`."""
    seeds: tuple[int, ...] = ()
    points: Points | None = None
    """None means every step."""

    @property
    def unit(self) -> float:
        """The length that corners are counted in: the step, or 1 if that is whole, which keeps the data readable."""
        return 1.0 if self.step.is_integer() else self.step

    @property
    def stride(self) -> int:
        """How many units a step has."""
        return round(self.step / self.unit)

    def floor(self, coordinates: Floats) -> Floats:
        """Return the number of the last corner at or before each of these coordinates."""
        return np.floor((coordinates - self.origin + self.noise) / self.step) * self.stride

    def ceil(self, coordinates: Floats) -> Floats:
        """Return the number of the first corner at or after each of these coordinates."""
        return np.ceil((coordinates - self.origin - self.noise) / self.step) * self.stride


def common_unit(lengths: Floats, noise: float) -> float | None:
    """The greatest length of which all these are multiples, to within noise, if they have one.

    Decimals are read as written, so 0.1 and 0.2 make 0.3. Thirds, and lengths in an unknown unit, go by their ratios.
    """
    lengths = distinct(np.abs(lengths[np.isfinite(lengths)]))
    lengths = lengths[lengths > noise]
    if not len(lengths):
        return 1.0
    decimal, ratio = _by_digits(lengths, noise / 4), _by_ratios(lengths, noise)
    return ratio if decimal is None or (ratio is not None and ratio > 1.5 * decimal) else decimal


def _by_digits(lengths: Floats, noise: float) -> float | None:
    count = places(lengths, noise)
    return None if count is None else int(np.gcd.reduce(np.round(lengths * 10**count).astype(np.int64))) / 10**count


def _by_ratios(lengths: Floats, noise: float) -> float | None:
    parts = 1
    for length in lengths[:50]:
        parts = lcm(parts, Fraction(length / lengths[0]).limit_denominator(_LARGEST_DENOMINATOR).denominator)
        if parts > _LARGEST_DENOMINATOR:
            return None
    multiples = np.round(lengths / lengths[0] * parts)
    unit = float(lengths[-1] / multiples[-1])
    return unit if unit > 1000 * noise and (np.abs(lengths - unit * multiples) <= 2 * noise).all() else None
