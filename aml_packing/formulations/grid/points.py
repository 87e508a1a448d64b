"""Where each shape's corner may go, at which points overlap is tested, and how large a model that makes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cache
from math import prod

import numpy as np

from aml_packing.arrays import Ints, distinct
from aml_packing.model.linear.program import Size
from aml_packing.packing.geometry.covering import cover, coverings, first_points, last_points, maximal_points
from aml_packing.packing.geometry.pieces import resting_corners
from aml_packing.packing.geometry.points import MOST_LISTED, Points, between, shifted, union
from aml_packing.packing.geometry.positions import Line, meet_in_the_middle, multiples, normal_patterns
from aml_packing.packing.geometry.sliding import among, slid_shapes
from aml_packing.packing.layout import Arrangement, Axis, Layout, Rule
from aml_packing.packing.stock import Stock, shape_columns, stocks
from aml_packing.packing.symmetry import opening_order
from aml_packing.records import record, value_record

_MOST_MARKS = 4096


@value_record
class Reductions:
    """The ways to make a grid smaller and keep it exact. With none, every whole number is a corner."""

    gcd: bool = True
    """Only multiples of the greatest common divisor of an axis's extents and stops."""
    normal_patterns: bool = True
    """Only sums of the other boxes' extents."""
    meet_in_the_middle: bool = True
    """Normal patterns from both walls, where boxes may slide both ways."""
    shrink: bool = True
    """Move the far wall in to the largest sum of extents before meeting in the middle."""
    maximal_points: bool = True
    """No row whose placements another row holds too."""
    merge_columns: bool = True
    """No corner that covers the same points as another, or more."""
    order_containers: bool = True
    """Of identical containers with in-use binaries, none is opened before the one ahead of it."""


@record
class Grid:
    """The corners that each shape may take, `corners[shape][axis]`, and the `points[container][axis]` to test.

    A placement covers the points in its shape's cuboids, and those that cover no point in common do not overlap. If the
    grid is `exact`, some optimum lies on it.
    """

    corners: tuple[tuple[Points, ...], ...]
    points: tuple[tuple[Points, ...], ...]
    exact: bool = True
    ordered: tuple[tuple[int, int], ...] = ()
    """Pairs of in-use binary columns: the first is to be at least the second."""


_ALL = Reductions()
_NONE = Reductions(*[False] * len(fields(Reductions)))


def lay_grid(layout: Layout, reductions: Reductions = _ALL) -> Grid:
    """An exact grid. Laying it is cheap however large it is: ask `predict` before building on it."""
    if layout.has_pieces:
        return _grid_of_pieces(layout)

    def corners(stock: Stock, at: int, axis: Axis) -> list[Points]:
        return corners_along(axis, stock.lines[at], reductions)

    return _assemble(layout, stocks(layout), reductions, corners, exact=True)


def coarse_grid(layout: Layout, max_nonzeros: int, around: Arrangement | None = None) -> Grid:
    """Return the exact grid if it is small enough, and otherwise the finest within the limit, or else the coarsest.

    The corners of a coarse grid are evenly spread marks. Extents stay true, so its solutions are the layout's. It has
    room for the placements of `around`. Pieces always get their exact grid.
    """
    exact = lay_grid(layout)
    if layout.has_pieces or predict(layout, exact).nonzeros <= max_nonzeros:
        return exact
    held = stocks(layout)

    @cache
    def normal(axis: Axis, line: Line) -> list[Points]:
        return corners_along(axis, line, replace(_ALL, meet_in_the_middle=False))

    def marked(marks: int) -> Grid:
        def corners(stock: Stock, at: int, axis: Axis) -> list[Points]:
            line = stock.lines[at]
            kept = [distinct(around.corners[shape][:, at]) if around else range(0) for shape in stock.shapes]
            return [union(pair) for pair in zip(_thinned(normal(axis, line), line, marks), kept, strict=True)]

        return _assemble(layout, held, _ALL, corners, exact=False)

    best, fitting, too_many = marked(1), 1, _MOST_MARKS
    while too_many - fitting > 1:
        marks = min(2 * fitting, (fitting + too_many) // 2)
        grid = marked(marks)
        if predict(layout, grid).nonzeros <= max_nonzeros:
            best, fitting = grid, marks
        else:
            too_many = marks
    return best


def snapped(layout: Layout, grid: Grid, arrangement: Arrangement) -> list[Ints] | None:
    """Each shape's corners once the boxes have slid onto the grid, or None if they cannot.

    The reductions keep the order of boxes along an axis, so this succeeds wherever a reduction was the obstacle.
    Pieces are not slid.
    """
    if len(arrangement.corners) != len(layout.shapes):
        return None
    if layout.has_pieces:
        placed = zip(arrangement.corners, grid.corners, strict=True)
        on_grid = all(all(map(among, corners.T, allowed)) for corners, allowed in placed)
        return list(arrangement.corners) if on_grid else None
    allowed = [dict(enumerate(by_axis)) for by_axis in grid.corners]
    return slid_shapes(layout.shapes, arrangement.corners, allowed, {(link.shape, link.axis) for link in layout.links})


def predict(layout: Layout, grid: Grid) -> Size:
    """The size of `formulate(layout, grid)`, without building it."""
    rows, columns, nonzeros = layout.master.size
    rows += len(layout.shapes) + len(grid.ordered)
    nonzeros += sum(map(len, shape_columns(layout))) + 2 * len(grid.ordered)
    families = []
    for container, points in zip(layout.containers, grid.points, strict=True):
        cells = prod(map(len, points))
        reaches = [len(along) for axis, along in zip(container.axes, points, strict=True) if axis.length]
        families.append(len(reaches) or 1)
        rows += cells * families[-1] + sum(reaches)
        columns += sum(reaches)
        nonzeros += cells * (len(reaches) or container.in_use is not None) + sum(3 * n - 1 for n in reaches if n)
    placements = [prod(map(len, corners)) for corners in grid.corners]
    for shape, corners in zip(layout.shapes, grid.corners, strict=True):
        for offset, extent in shape.cuboids:
            covers = map(coverings, map(shifted, corners, offset), extent, grid.points[shape.container])
            nonzeros += families[shape.container] * prod(covers)
    nonzeros += sum(placements) + sum(_link_nonzeros(grid.corners[link.shape], link.axis) for link in layout.links)
    for cost in layout.convex_costs:
        rows, nonzeros = rows + 1, nonzeros + 1
        for index in cost.lines:
            along = grid.corners[index][cost.axis]
            sample = along[:: 1 + len(along) // MOST_LISTED]
            nonzeros += int(np.count_nonzero(cost.rises(index, sample))) * placements[index] // max(len(sample), 1)
    return Size(rows, columns + sum(placements), nonzeros)


def grid_steps(layout: Layout) -> dict[str, tuple[tuple[int, ...], ...]]:
    """For each reduction in turn, added to those before it, the number of distinct corners by container and axis."""
    if layout.has_pieces:
        corners = lay_grid(layout).corners
        counts = tuple(
            tuple(len(union([corners[shape][at] for shape in stock.shapes])) for at in range(len(container.axes)))
            for container, stock in zip(layout.containers, stocks(layout.boxed), strict=True)
        )
        return {"normal patterns": counts}
    steps = {
        "unit": _NONE,
        "gcd": replace(_NONE, gcd=True),
        "normal patterns": replace(_NONE, gcd=True, normal_patterns=True),
        "meet in the middle": replace(_ALL, merge_columns=False),
    }
    held = stocks(layout)

    def count(reductions: Reductions, axes: Sequence[Axis], stock: Stock) -> tuple[int, ...]:
        counts = (len(union(corners_along(axes[at], line, reductions))) for at, line in enumerate(stock.lines))
        return tuple(counts) or (0,) * len(axes)

    return {
        name: tuple(count(reductions, each.axes, stock) for each, stock in zip(layout.containers, held, strict=True))
        for name, reductions in steps.items()
    }


def _link_nonzeros(corners: Sequence[Points], axis: int) -> int:
    return prod(len(along) - (at == axis and 0 in along) for at, along in enumerate(corners))


def corners_along(axis: Axis, line: Line, reductions: Reductions = _ALL) -> list[Points]:
    """Return, for each interval of a line, the corners that are enough under its axis's rule."""
    if axis.rule is Rule.LISTED:
        return [between(axis.points, interval.low, interval.high) for interval in line.intervals]
    unit = line.unit if reductions.gcd else 1
    corners = list(normal_patterns(line)) if reductions.normal_patterns else multiples(line, unit)
    if reductions.meet_in_the_middle and axis.rule is Rule.FREE and not axis.length and line.shares_walls:
        far = int(line.ends[-1]) if reductions.shrink else line.far - (line.far - line.near) % unit
        return meet_in_the_middle(line, corners, far)
    return corners


def _thinned(corners: list[Points], line: Line, marks: int) -> list[Points]:
    """Each interval's first corner, and the last of anyone's corners at or before each mark."""
    everyone = union(corners)
    if len(everyone) <= marks:
        return corners
    spread = [between(everyone, line.near, line.near + (line.far - line.near) * k // marks)[-1:] for k in range(marks)]
    chosen = union(spread)
    return [
        union([along[:1], between(chosen, interval.low, interval.high)])
        for along, interval in zip(corners, line.intervals, strict=True)
    ]


def _grid_of_pieces(layout: Layout) -> Grid:
    """The exact grid of a layout with pieces. Overlap is tested at points that are chosen for all their parts."""
    corners: list[list[Points]] = [[range(0)] * len(shape.extent) for shape in layout.shapes]
    points: list[list[Points]] = [[range(0)] * len(container.axes) for container in layout.containers]
    for container, stock in enumerate(stocks(layout.boxed)):
        shapes = [layout.shapes[shape] for shape in stock.shapes]
        for at, (axis, line) in enumerate(zip(layout.containers[container].axes, stock.lines, strict=False)):
            if axis.rule is Rule.LISTED:
                allowed = corners_along(axis, line)
            else:
                allowed = resting_corners(shapes, at, line.copies_by_extents.total())
            parts = [(along, part) for along, shape in zip(allowed, shapes, strict=True) for part in shape.cuboids]
            choose = last_points if axis.length else maximal_points
            starts = [shifted(along, part.offset[at]) for along, part in parts]
            points[container][at] = choose(starts, [part.extent[at] for _, part in parts])
            for shape, along in zip(stock.shapes, allowed, strict=True):
                corners[shape][at] = along
    return Grid(tuple(map(tuple, corners)), tuple(map(tuple, points)))


def _assemble(
    layout: Layout,
    held: Sequence[Stock],
    reductions: Reductions,
    along_axis: Callable[[Stock, int, Axis], list[Points]],
    *,
    exact: bool,
) -> Grid:
    """Return the grid whose corners come from `along_axis`, which is given a stock, an axis's index and that axis."""
    # A dominating corner may lie further along, so a shape keeps all its corners where a row or a cost reads them.
    read = {(link.shape, link.axis) for link in layout.links}
    read |= {(shape, cost.axis) for cost in layout.convex_costs for shape in cost.lines}
    corners: list[list[Points]] = [[range(0)] * len(shape.extent) for shape in layout.shapes]
    points: list[list[Points]] = [[range(0)] * len(container.axes) for container in layout.containers]
    for container, stock in enumerate(held):
        for at, line in enumerate(stock.lines):
            axis = layout.containers[container].axes[at]
            merging = reductions.merge_columns and axis.rule is not Rule.LISTED
            allowed, points[container][at] = cover(
                along_axis(stock, at, axis),
                [interval.extent for interval in line.intervals],
                [merging and (shape, at) not in read for shape in stock.shapes],
                last_points if axis.length else maximal_points if reductions.maximal_points else first_points,
            )
            for shape, along in zip(stock.shapes, allowed, strict=True):
                corners[shape][at] = along
    ordered = opening_order(layout) if exact and reductions.order_containers else ()
    return Grid(tuple(map(tuple, corners)), tuple(map(tuple, points)), exact, ordered)
