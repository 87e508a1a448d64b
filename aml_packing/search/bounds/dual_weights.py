"""A weight for each point of a grid, under which a load covers as much as it can be made to.

The weights are the dual of packing as many times the load as fit, fractionally (Beasley, 1985). Each box covers at
least some share of their sum wherever it goes, and the shares of boxes that fit together add up to at most 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf, prod

import numpy as np
from numpy.typing import ArrayLike

from aml_packing import work
from aml_packing.arrays import Floats
from aml_packing.backends.highs import INTERIOR, run_highs
from aml_packing.fit.question import layout_of
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Grid, lay_grid
from aml_packing.model.linear.extend import Extension
from aml_packing.packing.geometry.covering import covered
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Layout

_MOST_SHAPES, _MOST_PLACEMENTS, _MOST_POINTS = 100, 4000, 2000
_WORK = 0.4
"""To find one set of weights."""


class DualWeights:
    """Finds the weights for loads of any of some boxes in one container."""

    def __init__(self, layout: Layout, grid: Grid) -> None:
        self._layout, self._grid = layout, grid

    @staticmethod
    def of(boxes: Sequence[tuple[Sequence[Shape], int]]) -> DualWeights | None:
        """The finder for the shapes and copies of each item type, or None if their grid is too large."""
        layout = layout_of(boxes, required=False)
        if len(layout.shapes) > _MOST_SHAPES:
            return None
        grid = lay_grid(layout)
        work.spend(4 * work.SHAPE * len(layout.shapes))
        placements = sum(prod(map(len, corners)) for corners in grid.corners)
        small = placements <= _MOST_PLACEMENTS and prod(map(len, grid.points[0])) <= _MOST_POINTS
        return DualWeights(layout, grid) if small else None

    def shares(self, load: ArrayLike) -> Floats | None:
        """Each item type's share under the weights for a load. It holds however roughly those were found."""
        if (weights := self._weights(load)) is None:
            return None
        layout = self._layout
        least = [self._least_covered(weights, shape) for shape in range(len(layout.shapes))]
        return np.array([min((least[pose.column] for pose in box.poses), default=1.0) for box in layout.types])

    def _weights(self, load: ArrayLike) -> Floats | None:
        """The points' weights, with a dimension for each axis. They add up to 1."""
        layout, points = self._layout, self._grid.points[0]
        model = Extension(layout.master)
        times = int(model.columns(1, 0, inf, integer=False)[0])
        for box, count in zip(layout.types, np.asarray(load).tolist(), strict=True):
            model.put(model.row([pose.column for pose in box.poses], 1, lower=0), times, -count)
        master = model.program()
        master.cost[times] = -1
        made = formulate(replace(layout, master=master), self._grid, differenced=True)
        work.spend(8 * work.SHAPE * len(layout.shapes))
        unbounded = replace(made.program.relaxed(), upper=np.full(len(made.program.upper), inf))
        if (duals := run_highs(unbounded, work=_WORK, **INTERIOR).duals) is None:
            return None
        count = prod(map(len, points))  # the program ends with a cover row for each point, and then a difference
        weights = np.maximum(-duals[-2 * count : -count], 0).reshape(*map(len, points))
        return weights / weights.sum() if weights.any() else None

    def _least_covered(self, weights: Floats, shape: int) -> float:
        sides = zip(self._grid.corners[shape], self._layout.shapes[shape].extent, self._grid.points[0], strict=True)
        for axis, (corners, extent, points) in enumerate(sides):
            first, past = covered(corners, extent, points)
            sums = np.insert(weights.cumsum(axis), 0, 0, axis)
            weights = sums.take(past, axis) - sums.take(first, axis)
        return float(weights.min(initial=1))
