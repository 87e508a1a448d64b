"""Binaries that several boxes hold, as a customer's crates hold the choice of a van.

Each box has such a binary in its states. Two states that give it different values never meet in a solution, so the
proof has nothing to show for them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, distinct, distinct_rows, grouped
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.proof.states import States


def is_shared(binaries: Ints) -> Bools:
    """Boxes by places: whether another box holds that binary too."""
    _, column, holders = np.unique(binaries, return_inverse=True, return_counts=True)
    return (holders[column].reshape(binaries.shape) > 1) & (binaries != NOWHERE)


def agreed_states(binaries: Ints, states: Sequence[States]) -> list[States]:
    """The states without those that give a shared binary a value which another of its holders cannot."""
    states, shared = list(states), is_shared(binaries)
    holders = np.flatnonzero(shared.any(axis=1)).tolist()
    while holders and all(states):
        lower, upper = np.full(binaries.max() + 1, -np.inf), np.full(binaries.max() + 1, np.inf)
        tables = [(box, binaries[box, shared[box]], states[box].values[:, shared[box]]) for box in holders]
        for _, columns, values in tables:
            lower[columns] = np.maximum(lower[columns], values.min(axis=0))
            upper[columns] = np.minimum(upper[columns], values.max(axis=0))
        before = sum(map(len, states))
        for box, columns, values in tables:
            states[box] = states[box].take(np.all((values >= lower[columns]) & (values <= upper[columns]), axis=1))
        if sum(map(len, states)) == before:
            break
    return states


class Agreement:
    """Which modes give their common binaries the same values. `values` has those of each box, a row for each mode."""

    def __init__(self, binaries: Ints, values: Sequence[Floats]) -> None:
        shared, counts = is_shared(binaries), np.array([len(table) for table in values])
        box, place = np.nonzero(shared)
        _, firsts, column = np.unique(binaries[box, place], return_index=True, return_inverse=True)
        group = components(len(binaries), box, box[firsts][column])
        self._group = group.repeat(counts)
        self._row, self._column = np.zeros((2, counts.sum()), dtype=np.int64)
        tables, size = [np.ones(1, dtype=bool)], 1
        for boxes, modes in zip(grouped(group, len(group)), grouped(self._group, len(group)), strict=True):
            if len(boxes) > 1:
                columns = distinct(binaries[boxes][shared[boxes]])
                settings = [_spread(values[box][:, shared[box]], binaries[box, shared[box]], columns) for box in boxes]
                label, table = _agreeing(np.concatenate(settings))
                self._row[modes], self._column[modes] = size + label * len(table), label
                tables.append(table.ravel())
                size += table.size
        self._table = np.concatenate(tables)

    def linked(self, first: Ints, second: Ints) -> Bools:
        """Whether the boxes of two modes may hold a binary in common."""
        return np.equal(self._group[first], self._group[second])

    def holds(self, first: Ints, second: Ints) -> Bools:
        """Whether each two modes give their common binaries the same values."""
        return self._table[np.where(self.linked(first, second), self._row[first] + self._column[second], 0)]


def _spread(values: Floats, held: Ints, columns: Ints) -> Floats:
    """The values under all these columns, with inf for those that are not held."""
    table = np.full((len(values), len(columns)), np.inf)
    table[:, np.searchsorted(columns, held)] = values
    return table


def _agreeing(settings: Floats) -> tuple[Ints, Bools]:
    """A label for each setting, and labels by labels: whether they are equal wherever both have a value."""
    examples, label = distinct_rows(settings)
    held = np.isfinite(settings[examples])
    values, held_counts = np.where(held, settings[examples], 0), held.astype(np.float64)
    squares = values**2 @ held_counts.T
    return label, squares + squares.T == 2 * values @ values.T
