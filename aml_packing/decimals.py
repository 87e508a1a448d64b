"""Reading floating-point numbers as the decimals that they were meant to be."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from aml_packing.arrays import Floats

_MOST_PLACES = 9
_LARGEST_EXACT = 2.0**52
_ROW_POWERS = -1, 2


def places(numbers: Floats, noise: float) -> int | None:
    """The fewest decimal places that state all the finite numbers to within noise, if noise leaves that clear."""
    numbers = numbers[np.isfinite(numbers)]
    for count in range(_MOST_PLACES + 1):
        scaled = numbers * 10**count
        if noise * 10**count > 0.1 or np.abs(scaled).max(initial=0) > _LARGEST_EXACT:
            break
        if (np.abs(scaled - np.round(scaled)) <= noise * 10**count).all():
            return count
    return None


def denoised(numbers: Floats, noise: float) -> Floats:
    """The numbers as decimals of that many places, if there is such a number of places.

    So 1.26 comes back from `1e9 - (1e9 - 1.26)`.
    """
    count = places(numbers, noise)
    return numbers if count is None else np.round(numbers, count) + 0.0


def tidy(numbers: Floats) -> Floats:
    """Each number without the dust of binary arithmetic: 0.1 + 0.2 comes back as 0.3."""
    rounded = np.round(numbers, _MOST_PLACES)
    return np.where(np.abs(rounded - numbers) <= 1e-13 * np.maximum(1, np.abs(numbers)), rounded, numbers) + 0.0


def short(number: float) -> float:
    """A number rounded to 13 significant digits, which removes the dust of binary arithmetic."""
    return float(f"{number:.13g}") + 0.0


def short_if_close(number: float) -> float:
    """The `short` number if that is within 1e-9, and else the number itself.

    It is for rows. Solvers' tolerances are absolute, so a large number needs all its digits.
    """
    return short(number) if abs(short(number) - number) <= 10.0**-_MOST_PLACES else float(number)


def row_unit(weights: Iterable[float]) -> float:
    """The power of ten to divide a row by, so that its largest weight is at least 0.1 and less than 1000."""
    power = np.floor(np.log10(max(map(abs, weights), default=0) or 1))
    return float(10.0 ** (power - np.clip(power, *_ROW_POWERS)))
