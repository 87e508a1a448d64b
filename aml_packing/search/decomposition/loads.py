"""The maximal loads of one container, within bounds on its parts and within its resources."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.fit.listing import Parts, list_loads
from aml_packing.fit.oracle import Oracle
from aml_packing.search.decomposition.subproblems import Subproblem
from aml_packing.tolerances import FEASIBILITY

_CELLS = 64
"""The steps in which a container's volume is measured, to count its loads roughly."""
_CANDIDATE = 8e-6
"""The work of holding a load to the resources."""


class ListingLimits(NamedTuple):
    """How far listing goes: how many loads it takes on, the work for one list, and the work for one load."""

    loads: float
    work: float
    test: float


class Lister:
    """Lists the loads of containers, once for all equal ones.

    If `optimistic`, a load that stays undecided counts as fitting.
    """

    def __init__(self, oracle: Oracle, limits: ListingLimits, *, optimistic: bool) -> None:
        self.oracle, self.limits, self.optimistic = oracle, limits, optimistic
        self._lists: dict[Hashable, Ints | None] = {}

    def loads(self, subproblem: Subproblem, least: Ints, most: Ints) -> Ints | None:
        """A row for each maximal load, with its counts above `least`. None if they are too many to list."""
        key = subproblem.stock, least.tobytes(), most.tobytes()
        if key not in self._lists:
            spare = most - least
            few = _count_by_volume(subproblem.shares, spare, 1 - float(subproblem.shares @ least)) <= self.limits.loads
            self._lists[key] = self._listed(subproblem, least, spare) if few else None
        return self._lists[key]

    def _listed(self, subproblem: Subproblem, least: Ints, spare: Ints) -> Ints | None:
        base, parts, local = list(subproblem.load(least)), subproblem.parts, subproblem.local
        usage = np.vstack([subproblem.shares, local.usage])
        room = np.append(1, local.capacity) - usage @ least + FEASIBILITY
        resources = list(zip(usage.tolist(), room.tolist(), strict=True))

        def counts(load: Parts) -> Ints:
            return np.bincount(np.array(load, np.int64), minlength=len(parts))

        def fits(load: Parts) -> bool:
            work.spend(_CANDIDATE)
            if any(sum(used[part] for part in load) > left for used, left in resources):
                return False
            if len(local.indicators):
                work.spend(_CANDIDATE)
                if not local.allows(least + counts(load)):
                    return False
            boxes = tuple(sorted(base + [box for part in load for box in parts[part]]))
            verdict = self.oracle.decide(boxes, self.limits.test).fits
            return self.optimistic if verdict is None else verdict

        if not fits(()):
            return np.zeros((0, len(parts)), dtype=np.int64)
        stock = {part: count for part, count in enumerate(spare.tolist()) if count}
        if fits(tuple(np.repeat(np.arange(len(spare)), spare).tolist())):
            return spare[None]
        if spare.sum() == 1:
            return np.zeros_like(spare)[None]
        if not (listings := list_loads(fits, [stock], self.limits.work)):
            return None
        return np.array(list(map(counts, listings[0])))


def _count_by_volume(shares: Floats, copies: Ints, room: float) -> float:
    """About how many sets of parts have no more than this share of the volume."""
    ways = np.zeros(max(int(room * _CELLS), 0) + 1)
    ways[0] = 1
    for part in np.flatnonzero(copies).tolist():
        cells, without = max(round(shares[part] * _CELLS), 1), ways.copy()
        for shift in range(cells, min(len(ways), cells * copies[part] + 1), cells):
            ways[shift:] += without[:-shift]
        work.spend(2 * work.NODE)
    return float(ways.sum())
