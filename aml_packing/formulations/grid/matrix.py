"""The space-indexed program of a layout on a grid, and the maps between its solutions and arrangements.

After the master's columns comes `place[s, corner]` for each shape and corner, and then `reach[c, p]` for each point of
an axis with a `Length`. The new rows are

    sum of place[s, *] = sum of the poses' columns           for each shape s
    sum of the placements that cover p <= in-use binary or 1 for each point p of a container without a length
    sum of the placements that cover p <= reach[c, p[axis]]  for each point p, once for each axis with a length
    reach[c, p] <= reach[c, the point before p]
    column >= its lower bound + sum of step[p] * reach[c, p]
    column >= lower + sum of rise * place[s, corner]         for each `ConvexCost`
    in-use binary >= the next in-use binary                  for each pair in `Grid.ordered`

The *differenced* form has a column for the load on each point, and rows for how that changes from its neighbours. A
placement then has an entry at each of its corners, not at each point that it covers. The relaxation is the same.
"""

from __future__ import annotations

from itertools import product
from math import prod

import numpy as np

from aml_packing.arrays import Floats, Ints, ranges
from aml_packing.formulations.grid.points import Grid, snapped
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.geometry.covering import covered
from aml_packing.packing.geometry.points import Points, listed, rank, shifted
from aml_packing.packing.layout import Arrangement, Layout, Length
from aml_packing.packing.stock import shape_columns
from aml_packing.records import record


@record
class GridProgram:
    """The space-indexed `program` of a layout on a grid, with the columns of its new variables.

    `places[shape]` has a column for each corner, with a dimension for each axis. `reaches[container, axis]` has one for
    each point.
    """

    layout: Layout
    grid: Grid
    program: Program
    places: tuple[Ints, ...]
    reaches: dict[tuple[int, int], Ints]

    def arrangement(self, values: Floats) -> Arrangement:
        """The arrangement that a solution of the program stands for."""
        master = values[: self.layout.master.matrix.width]
        corners = []
        for columns, along in zip(self.places, self.grid.corners, strict=True):
            chosen = np.nonzero(values[columns] > 0.5)
            corners.append(np.column_stack([listed(points)[at] for points, at in zip(along, chosen, strict=True)]))
        return Arrangement(master, tuple(corners))

    def values(self, arrangement: Arrangement) -> Floats | None:
        """The arrangement as a solution of the program, its boxes slid onto the grid, or None if they cannot be."""
        slid = snapped(self.layout, self.grid, arrangement)
        if slid is None:
            return None
        values = np.zeros(self.program.matrix.width)
        values[: len(arrangement.values)] = arrangement.values
        for shape, corners, along, places in zip(self.layout.shapes, slid, self.grid.corners, self.places, strict=True):
            if len(corners):
                values[places[tuple(map(rank, along, corners.T))]] = 1
                for axis, end in enumerate(corners.max(axis=0) + shape.extent):
                    if (reach := self.reaches.get((shape.container, axis))) is not None:
                        values[reach[listed(self.grid.points[shape.container][axis]) < end]] = 1
        return values


def formulate(layout: Layout, grid: Grid, *, differenced: bool = False) -> GridProgram:
    """Return the program at the top of this module.

    It is built directly, since a search needs many small grids, and `instantiate` takes ten times as long for one.
    """
    model = Extension(layout.master)
    places = []
    for corners, poses in zip(grid.corners, shape_columns(layout), strict=True):
        sizes = tuple(map(len, corners))
        places.append(model.columns(prod(sizes), 0, 1, integer=True).reshape(sizes))
        count = model.row(places[-1], 1, 0, 0)
        model.put(count, poses, -1)
    for in_use_binaries in grid.ordered:
        model.row(in_use_binaries, [1, -1], lower=0)
    for link in layout.links:
        along = np.moveaxis(places[link.shape], link.axis, -1)
        model.put(link.row, along, link.coefficient * listed(grid.corners[link.shape][link.axis]))
    for cost in layout.convex_costs:
        row = model.row(cost.column, 1, lower=cost.lower)
        for index in cost.lines:
            rises = cost.rises(index, grid.corners[index][cost.axis])
            model.put(row, np.moveaxis(places[index], cost.axis, -1), -rises)
    reaches: dict[tuple[int, int], Ints] = {}
    firsts = [_cover_rows(model, layout, grid, container, reaches) for container in range(len(layout.containers))]
    changes = [_loads(model, *each) for each in zip(grid.points, firsts, strict=True)] if differenced else []
    for shape, corners, columns in zip(layout.shapes, grid.corners, places, strict=True):
        if not columns.size:
            continue
        for offset, extent in shape.cuboids:
            starts, points = tuple(map(shifted, corners, offset)), grid.points[shape.container]
            if differenced:
                _put_corners(model, changes[shape.container], columns, starts, extent, points)
            else:
                cells, placements = _incidence(starts, extent, points)
                for first in firsts[shape.container]:
                    model.put(first + cells, columns.ravel()[placements], 1.0)
    return GridProgram(layout, grid, model.program(), tuple(places), reaches)


def _cover_rows(
    model: Extension, layout: Layout, grid: Grid, index: int, reaches: dict[tuple[int, int], Ints]
) -> list[int]:
    """Add a container's families of cover rows with their right-hand sides. Return the first row of each."""
    container, points = layout.containers[index], grid.points[index]
    sizes = tuple(map(len, points))
    families = []
    for at, axis in enumerate(container.axes):
        if axis.length and sizes[at]:
            reaches[index, at] = _reach(model, axis.length, points[at], layout.master.lower[axis.length.column])
            families.append(model.rows(prod(sizes), upper=0))
            model.put(np.moveaxis(families[-1].reshape(sizes), at, -1), reaches[index, at], -1)
    if not families:
        families.append(model.rows(prod(sizes), upper=float(container.in_use is None)))
        if container.in_use is not None:
            model.put(families[0], container.in_use, -1)
    return [int(rows[0]) for rows in families if len(rows)]


def _reach(model: Extension, length: Length, points: Points, lower: float) -> Ints:
    """Add a binary for each point that says the load reaches it, with the row for the length. Return the binaries."""
    reach = model.columns(len(points), 0, 1, integer=True)
    order = model.rows(len(points) - 1, upper=0)
    model.put(order, reach[1:], 1)
    model.put(order, reach[:-1], -1)
    steps = np.diff(np.maximum(length.offset + length.scale * (listed(points) + 1), lower), prepend=lower)
    model.put(model.row(length.column, 1, lower=lower), reach, -steps)
    return reach


def _loads(model: Extension, points: tuple[Points, ...], families: list[int]) -> Ints:
    """Add a load column for each point to its cover rows. Return rows, by point, that hold the loads' differences."""
    sizes = tuple(map(len, points))
    loads = model.columns(prod(sizes), 0, 1, integer=False).reshape(sizes)
    for first in families:
        model.put(first + np.arange(loads.size), loads.ravel(), 1)
    rows = model.rows(loads.size, 0, 0).reshape(sizes)
    for steps in product((0, 1), repeat=len(sizes)):
        here = tuple(slice(step, None) for step in steps)
        behind = tuple(slice(size - step) for size, step in zip(sizes, steps, strict=True))
        model.put(rows[here], loads[behind], -((-1) ** sum(steps)))
    return rows


def _put_corners(
    model: Extension,
    rows: Ints,
    columns: Ints,
    corners: tuple[Points, ...],
    extent: tuple[int, ...],
    points: tuple[Points, ...],
) -> None:
    """Add a shape's entries to the differenced rows: at its first point on each axis, and at the first past it."""
    spans = list(map(covered, corners, extent, points))
    for sides in product((0, 1), repeat=rows.ndim):
        ends = [span[side] for span, side in zip(spans, sides, strict=True)]
        inside = [np.flatnonzero(end < size) for end, size in zip(ends, rows.shape, strict=True)]
        cells = np.ix_(*(end[some] for end, some in zip(ends, inside, strict=True)))
        model.put(rows[cells], columns[np.ix_(*inside)], (-1) ** sum(sides))


def _incidence(corners: tuple[Points, ...], extent: tuple[int, ...], points: tuple[Points, ...]) -> tuple[Ints, Ints]:
    """Each pair of a point and a placement that covers it, both numbered with the last axis fastest."""
    cells = placements = np.zeros(1, dtype=np.int64)
    for starts, length, along in zip(corners, extent, points, strict=True):
        first, past = covered(starts, length, along)
        cells = np.add.outer(cells * len(along), ranges(first, past - first)).ravel()
        placements = np.add.outer(placements * len(starts), np.repeat(np.arange(len(starts)), past - first)).ravel()
    return cells, placements
