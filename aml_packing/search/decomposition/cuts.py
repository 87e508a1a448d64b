"""Benders cuts: rows that rule out a load that does not fit, in every container that could be given it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.fit.pool import ItemNumbers, Pool
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.dual_feasible_functions import scaled_volumes, scales
from aml_packing.search.decomposition.subproblems import Decomposition, Subproblem
from aml_packing.tolerances import ROUNDING, VIOLATION

Conflict: TypeAlias = tuple[tuple[ItemNumbers, int], ...]
"""So many of each part do not fit together."""


class Cuts:
    """The scaled volumes and conflicts met so far. If `exact`, they lose no solution.

    Otherwise a load that the oracle leaves undecided is ruled out too.
    """

    def __init__(self, decomposition: Decomposition, *, exact: bool) -> None:
        self._oracle, self._exact = decomposition.oracle, exact
        self._conflicts: dict[ItemNumbers, list[Conflict]] = defaultdict(list)
        """The conflicts, by their first part."""
        self._volumes: dict[tuple[int, ...], list[dict[int, float]]] = defaultdict(list)
        """By the container's lengths: each item's share under some scales."""
        self._items: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for subproblem in decomposition.subproblems:
            self._items[subproblem.lengths].update(*subproblem.parts)
        self._has_room_for = cache(partial(_has_room_for, self._oracle.pool))

    def __len__(self) -> int:
        return sum(map(len, self._conflicts.values())) + sum(map(len, self._volumes.values()))

    def add(self, subproblem: Subproblem, counts: Ints, limit: float) -> None:
        """Rule out a load that is not known to fit. Shrinking it to a conflict takes about `limit` of work."""
        refuted = self._oracle.decide(subproblem.load(counts), 0).fits is False
        if self._exact and not refuted:
            return
        if refuted and self.separate(subproblem, counts.astype(float)):
            return
        counts, end = counts.copy(), work.spent() + limit
        for part in np.argsort(subproblem.shares, kind="stable"):
            while counts[part]:
                counts[part] -= 1
                allowed = (end - work.spent()) / 4 if self._exact else limit
                fits = self._oracle.decide(subproblem.load(counts), allowed).fits
                if fits or (fits is None and self._exact):
                    counts[part] += 1
                    break
        parts: Counter[ItemNumbers] = Counter()
        for part in np.flatnonzero(counts):
            parts[subproblem.parts[part]] += int(counts[part])
        conflict = tuple(sorted(parts.items()))
        if conflict not in self._conflicts[conflict[0][0]]:
            self._conflicts[conflict[0][0]].append(conflict)

    def separate(self, subproblem: Subproblem, counts: Floats, room: float = 1) -> bool:
        """Keep the scaled volumes that these counts of parts exceed the most, and say whether there are any."""
        items, lengths = self._oracle.pool.items, subproblem.lengths
        amounts: dict[int, float] = defaultdict(float)
        for part in np.flatnonzero(counts > VIOLATION):
            for item in subproblem.parts[part]:
                amounts[item] += counts[part]
        numbers = sorted(self._items[lengths])
        extents = np.array([extent for number in numbers for extent, _, _ in items[number].poses])
        firsts = np.cumsum([0, *(len(items[number].poses) for number in numbers)])
        tables = [scales(along, length) for along, length in zip(extents.T, lengths, strict=True)]
        totals = np.zeros([len(table) for table in tables])
        for item, amount in amounts.items():
            at = numbers.index(item)
            volumes = scaled_volumes([table[:, firsts[at] : firsts[at + 1]] for table in tables])
            totals += amount * volumes.min(axis=1).reshape(totals.shape)
            work.spend(work.ARRAY_PASS / 4 + work.ARRAY_ENTRY * volumes.size)
        work.spend(3 * work.ARRAY_PASS * len(tables))
        if totals.max() <= room + VIOLATION:
            return False
        best = np.unravel_index(totals.argmax(), totals.shape)
        volumes = np.prod([table[scale] for table, scale in zip(tables, best, strict=True)], axis=0)
        shares = dict(zip(numbers, np.minimum.reduceat(volumes, firsts[:-1]).tolist(), strict=True))
        if shares not in self._volumes[lengths]:
            self._volumes[lengths].append(shares)
        return True

    def write(self, model: Extension, subproblem: Subproblem, upper: Floats, fill: float = 1) -> None:
        """Add a container's rows to the master, whose columns have these `upper` bounds. It may `fill` that share."""
        columns, parts = subproblem.columns, subproblem.parts
        _capacity_row(model, subproblem, columns, subproblem.shares[subproblem.part_of], fill + ROUNDING)
        for shares in self._volumes[subproblem.lengths]:
            weights = np.array([sum(shares[item] for item in part) for part in parts])
            _capacity_row(model, subproblem, columns, weights[subproblem.part_of], 1 + ROUNDING)
        slots: dict[ItemNumbers, list[int]] = defaultdict(list)
        for column, part in zip(columns.tolist(), subproblem.part_of.tolist(), strict=True):
            if upper[column]:
                slots[parts[part]].append(column)
        most = {part: round(upper[of_part].sum()) for part, of_part in slots.items()}
        at_least = cache(lambda part, count: _indicator(model, slots[part], count, most[part]))
        for conflict in (conflict for part in most for conflict in self._conflicts.get(part, ())):
            work.spend(work.NODE)
            if any(most.get(part, 0) < count for part, count in conflict):
                continue
            terms, size = [], 0
            for part, count in conflict:
                whole = count == most[part] or len(conflict) == 1
                terms += slots[part] if whole else [at_least(part, count)]
                size += count if whole else 1
            if size == sum(count for _, count in conflict):
                terms += [column for part in self._larger(slots, conflict) for column in slots[part]]
            _capacity_row(model, subproblem, np.array(terms), np.ones(len(terms)), size - 1)
            work.spend(work.ARRAY_PASS)

    def _larger(self, parts: Iterable[ItemNumbers], conflict: Conflict) -> list[ItemNumbers]:
        """The other parts that could stand in for any one of the conflict's. They extend its cover."""
        members = [part for part, _ in conflict]
        others = (part for part in parts if part not in members)
        return [part for part in others if all(self._has_room_for(part, member) for member in members)]


def _has_room_for(pool: Pool, larger: ItemNumbers, smaller: ItemNumbers) -> bool:
    """Whether the space of one part always has room for another: box by box, and in every pose."""
    pairs = zip(*(sorted((pool.items[box] for box in part), reverse=True) for part in (larger, smaller)), strict=False)
    return len(larger) >= len(smaller) and all(
        any(map(shape.has_room_for, other.shapes)) for item, other in pairs for shape in item.shapes
    )


def _capacity_row(model: Extension, subproblem: Subproblem, columns: Ints, weights: Floats, room: float) -> None:
    """Add the row `weights @ columns <= room`, times the container's in-use binary if it has one."""
    row = model.row(columns, weights, upper=room if subproblem.in_use is None else 0)
    if subproblem.in_use is not None:
        model.put(row, subproblem.in_use, -room)


def _indicator(model: Extension, columns: Sequence[int], count: int, most: int) -> int:
    """A binary that is 1 if the columns, which add up to at most `most`, add up to `count` or more."""
    column = int(model.columns(1, 0, 1, integer=True)[0])
    model.row([*columns, column], [*[1] * len(columns), count - 1 - most], upper=count - 1)
    return column
