"""The master's rows that only one container's load can break, such as a payload or a ban on mixing two hazard classes.

They belong to the subproblem. Its loads are then listed and priced within them, and containers that differ in nothing
else can be counted together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, grouped
from aml_packing.model.linear.program import Program
from aml_packing.tolerances import FEASIBILITY


class LocalRows(NamedTuple):
    """One container's rows, `usage @ counts + fixed_usage @ indicators <= capacity`, with one for each resource.

    The counts are of its slots, or after `of_slots` of its parts. An *indicator* is a binary that costs nothing and is
    in no other rows. It must be 1 if any slot that `needs[indicator, slot]` it is in use. `rows` are all the master's
    rows for this, even those that cannot bind.
    """

    usage: Floats
    capacity: Floats
    indicators: Ints
    needs: Bools
    fixed_usage: Floats
    rows: Ints

    def of_slots(self, slots: Ints) -> LocalRows:
        """Return the rows for the counts of only these slots, each of which stands for its equals."""
        return self._replace(usage=self.usage[:, slots], needs=self.needs[:, slots])

    def indicator_values(self, counts: Ints) -> Bools:
        """Which indicators a load needs."""
        return self.needs @ counts > 0

    def allows(self, counts: Ints) -> bool:
        """Whether a load keeps within every resource."""
        used = self.usage @ counts + self.fixed_usage @ self.indicator_values(counts)
        return bool((used <= self.capacity + FEASIBILITY).all())


def find_local_rows(
    master: Program, slots: Sequence[Ints], in_use_binaries: Sequence[int | None]
) -> Iterator[LocalRows]:
    """Yield the local rows of each container, given its slots and its in-use binary.

    The master's rows must have only an upper side.
    """
    candidates = grouped(_sole_container(master, slots), len(slots) + 1)
    for columns, in_use, indicators in zip(slots, in_use_binaries, candidates, strict=False):
        yield _local_rows(master, columns, in_use, indicators[indicators != (-1 if in_use is None else in_use)])


def _sole_container(master: Program, slots: Sequence[Ints]) -> Ints:
    """For each column that could be an indicator, the one container whose slots it shares rows with.

    Any other column gets the number of containers.
    """
    matrix, count = master.matrix, len(slots)
    ascending, descending = np.zeros((2, matrix.width))
    for number, columns in enumerate(slots):
        ascending[columns], descending[columns] = number + 1, count - number
    last, first = (
        matrix.transposed.largest(matrix.largest(numbers[matrix.columns])[matrix.transposed.columns])
        for numbers in (ascending, descending)
    )
    is_free = master.integer & (master.lower == 0) & (master.upper == 1) & (master.cost == 0) & (ascending == 0)
    return np.where(is_free & (last - 1 == count - first), last - 1, count).astype(np.int64)


def _local_rows(master: Program, slots: Ints, in_use: int | None, indicators: Ints) -> LocalRows:
    """Return one container's local rows. Those of the `indicators` that are in any other row are left out."""
    columns = np.concatenate([slots, indicators, np.array([] if in_use is None else [in_use], np.int64)])
    entries = master.matrix.transposed.take(columns)
    rows, row_of, counts = np.unique(entries.columns, return_inverse=True, return_counts=True)
    is_inside = (counts == master.matrix.lengths[rows]) & (master.row_upper[rows] >= 0)
    inside = is_inside[row_of]
    rows, table = rows[is_inside], np.zeros((is_inside.sum(), len(columns)))
    table[(np.cumsum(is_inside) - 1)[row_of[inside]], entries.rows[inside]] = entries.values[inside]
    on_slots, on_indicators, on_in_use = np.split(table, [len(slots), len(slots) + len(indicators)], axis=1)

    rhs, most = master.row_upper[rows], on_slots @ master.upper[slots]
    rises = (on_slots >= 0).all(axis=1) & table[:, : len(slots) + len(indicators)].any(axis=1)
    is_resource = rises & (on_indicators >= 0).all(axis=1) & (on_in_use <= 0).all(axis=1)
    is_implication = rises & (np.count_nonzero(on_indicators, axis=1) == 1) & ~on_in_use.any(axis=1) & (rhs == 0)
    is_implication &= most + on_indicators.sum(axis=1) <= 0
    is_local = is_resource | is_implication
    in_local_rows = np.count_nonzero(on_indicators[is_local], axis=0) == master.matrix.transposed.lengths[indicators]
    if not in_local_rows.all():
        return _local_rows(master, slots, in_use, indicators[in_local_rows])

    capacity = rhs - on_in_use.sum(axis=1)
    binding = is_resource & (most + on_indicators.sum(axis=1) > capacity)
    needs = (on_indicators[is_implication] < 0).T @ (on_slots[is_implication] > 0)
    return LocalRows(on_slots[binding], capacity[binding], indicators, needs, on_indicators[binding], rows[is_local])
