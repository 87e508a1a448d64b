"""The conservative scale that makes given boxes largest along one axis: the dual of a cutting-stock program."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import run_highs
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.dual_feasible_functions import richest_row
from aml_packing.packing.geometry.positions import Line
from aml_packing.tolerances import FEASIBILITY

_MOST_ROUNDS, _MOST_STATES = 40, 200_000


class ScaleSeparator:
    """Finds such scales for one axis. It keeps the rows of boxes that it has met, which limit every later scale too."""

    def __init__(self, line: Line) -> None:
        extents, self._extent_of = np.unique([interval.extent for interval in line.intervals], return_inverse=True)
        unit = int(np.gcd.reduce(extents))
        self._extents, self._length = extents // unit, line.longest // unit
        stock = [
            sum(copies for kind, copies in line.copies_by_extents.items() if extent in kind)
            for extent in extents.tolist()
        ]
        self._copies = np.minimum(stock, self._length // self._extents)
        self._rows: list[Ints] = list(np.diag(self._copies))

    def scale(self, weights: Floats) -> Floats | None:
        """A scaled extent for each interval, with a large weighted sum. It is valid however early the search stops."""
        if self._length * len(self._extents) > _MOST_STATES or not weights.any():
            return None
        wanted = np.bincount(self._extent_of, weights / weights.max()).astype(float)
        best = np.zeros(len(wanted))
        for _ in range(_MOST_ROUNDS):
            model = Extension()
            columns = model.columns(len(wanted), 0, wanted > 0, integer=False)
            model.put(model.rows(len(self._rows), upper=1)[:, None], columns, self._rows)
            values = run_highs(replace(model.program(), cost=wanted, maximize=True), presolve="off").values
            if values is None:
                break
            values = np.where(values > FEASIBILITY, values, 0)
            row = richest_row(self._extents, self._copies, values, self._length)
            work.spend(work.ARRAY_PASS * 3 + work.ARRAY_ENTRY * self._length * len(wanted))
            if wanted @ values > (wanted @ best) * (values @ row):
                best = values / (values @ row)
            if values @ row < 1 + FEASIBILITY:
                break
            self._rows.append(row)
        return best[self._extent_of]
