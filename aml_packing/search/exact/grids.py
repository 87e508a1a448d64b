"""Solve a layout on grids: the exact one if it is small enough, and otherwise coarse ones that grow finer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf

from aml_packing.backends.highs import FOR_GRIDS, run_highs
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Grid, coarse_grid, lay_grid, predict
from aml_packing.formulations.size import fits
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Arrangement, Axis, Container, ItemType, Layout, Pose, Rule
from aml_packing.search import budgets
from aml_packing.search.bounds.volume_relaxation import Relaxation
from aml_packing.search.checked import Attempt
from aml_packing.search.exact.reduced_cost_fixing import solve_by_prices
from aml_packing.search.narrowing import narrowed
from aml_packing.search.state import SearchState

_EXACT_NONZEROS = 2_000_000
_COARSE_NONZEROS = (20_000, 100_000, 500_000, 2_500_000)
"""Past the first, coarse grids of these sizes go before the exact one."""
_WORTH_A_RESTART = 0.7


def solve_on_grid(
    layout: Layout, grid: Grid, state: SearchState, allowed: float = inf, stale: Callable[[], bool] | None = None
) -> None:
    """Run HiGHS on a grid for so long on the state's clock, or until it is `stale`."""
    stop, made = state.now() + allowed, formulate(layout, grid)
    method = "grid" if grid.exact else "grid (coarse)"
    Attempt(state, method, grid.exact, stop, made.arrangement, made.values, stale, FOR_GRIDS).solve(made.program)


def solve_exactly(layout: Layout, state: SearchState, most_nonzeros: float = inf, allowed: float = inf) -> None:
    """Solve on the exact grid of what could beat the best solution, and start again when that gets much smaller."""
    stop, most_nonzeros = state.now() + allowed, min(most_nonzeros, _affordable_nonzeros(state))
    while not state.finished:
        cutoff = state.cutoff
        if not (tight := narrowed(layout, cutoff)):
            state.prove(cutoff, "propagation")
            return
        grid = lay_grid(tight)
        size = predict(tight, grid)
        if size.nonzeros > most_nonzeros or not fits(size):
            return
        stale = _Staleness(layout, state, size.nonzeros)
        solve_on_grid(tight, grid, state, stop - state.now(), stale)
        if not stale.found:
            return


def solve_by_levels(layout: Layout, state: SearchState) -> None:
    """Search ever finer grids up to the exact one. Coarse ones give packings, and layouts rounded down bounds."""
    solve_by_prices(layout, state, most_nonzeros=_affordable_nonzeros(state))
    for nonzeros in _COARSE_NONZEROS:
        solve_exactly(layout, state, max(nonzeros, _EXACT_NONZEROS))
        cutoff = state.cutoff
        if state.finished or nonzeros > _affordable_nonzeros(state) or not (tight := narrowed(layout, cutoff)):
            break
        seconds, best = nonzeros * budgets.GRID_SECONDS_PER_NONZERO, state.best.solution
        grid = coarse_grid(layout, nonzeros, best if isinstance(best, Arrangement) else None)
        if predict(layout, grid).nonzeros <= nonzeros:
            solve_on_grid(layout, grid, state, seconds)
        _bound_from_below(tight, state, cutoff, nonzeros, seconds)
    solve_exactly(layout, state)


def _affordable_nonzeros(state: SearchState) -> float:
    """The size of the largest grid to try. HiGHS counts no work in its presolve, so a repeatable search has a limit."""
    return state.allowance(inf) / budgets.GRID_SECONDS_PER_NONZERO if state.is_repeatable else inf


def rounded_down(layout: Layout, cells: int) -> Layout:
    """A relaxation with at most `cells` units to an axis: `x -> floor(x * cells / length)` keeps boxes apart.

    Boxes that shrink to nothing are no longer placed, and the master has the volume rows to make up for them.
    """
    relaxation = Relaxation(layout)
    containers = []
    shapes: dict[Shape, int] = {}
    target: dict[int | None, int] = {}
    for index, (container, stock) in enumerate(zip(layout.containers, relaxation.stocks, strict=True)):
        spans = [(line.far - line.near, min(cells, line.far - line.near)) for line in stock.lines]
        axes = [Axis(Rule.FREE)] * len(container.axes)
        for at, (line, (span, units)) in enumerate(zip(stock.lines, spans, strict=True)):
            if length := container.axes[at].length:
                offset = length.offset + length.scale * line.near
                axes[at] = Axis(Rule.PUSHED, length=replace(length, scale=length.scale * span / units, offset=offset))
        containers.append(Container(tuple(axes), container.in_use))
        for shape in stock.shapes:
            extent = tuple(
                e * units // span for e, (span, units) in zip(layout.shapes[shape].extent, spans, strict=True)
            )
            if all(extent):
                high = tuple(units - side for side, (_, units) in zip(extent, spans, strict=True))
                target[shape] = shapes.setdefault(Shape(index, extent, (0,) * len(extent), high), len(shapes))
    types = [
        ItemType(box.copies, tuple(Pose(p.column, target.get(p.shape)) for p in box.poses)) for box in layout.types
    ]
    return Layout(relaxation.program(), tuple(containers), tuple(shapes), tuple(types))


def _bound_from_below(layout: Layout, state: SearchState, cutoff: float, nonzeros: int, seconds: float) -> None:
    """Prove a bound on the layout rounded down. It holds only solutions up to the cutoff, which caps the bound."""
    chosen, cells = None, 3
    while cells < 1000:
        coarse = rounded_down(layout, cells)
        grid = lay_grid(coarse)
        if predict(coarse, grid).nonzeros > nonzeros:
            break
        chosen, cells = (coarse, grid), cells + 1 + cells // 4
    if chosen:
        seconds = min(seconds, state.seconds_left / 2)
        run = run_highs(formulate(*chosen).program, cutoff=cutoff, **state.highs_limit(seconds), **FOR_GRIDS)
        state.prove(min(run.bound, cutoff), "grid (rounded down)")


class _Staleness:
    """Says, when called, whether a better solution has made the exact grid much smaller than `nonzeros`."""

    def __init__(self, layout: Layout, state: SearchState, nonzeros: int) -> None:
        self._layout, self._state, self._nonzeros, self._cutoff = layout, state, nonzeros, state.cutoff
        self.found = False

    def __call__(self) -> bool:
        if not self.found and self._state.cutoff < self._cutoff:
            self._cutoff = self._state.cutoff
            tight = narrowed(self._layout, self._cutoff)
            self.found = not tight or predict(tight, lay_grid(tight)).nonzeros < _WORTH_A_RESTART * self._nonzeros
        return self.found
