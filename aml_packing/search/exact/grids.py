"""Solve a layout by HiGHS on its grid."""

from __future__ import annotations

import time
from collections.abc import Callable
from math import inf

from aml_packing.backends.highs import FOR_GRIDS
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Grid, lay_grid, predict
from aml_packing.formulations.size import fits
from aml_packing.model.linear.program import Size
from aml_packing.packing.layout import Layout
from aml_packing.search import budgets
from aml_packing.search.checked import Attempt
from aml_packing.search.exact.reduced_cost_fixing import solve_by_prices
from aml_packing.search.narrowing import narrowed
from aml_packing.search.state import SearchState

_VERY_LARGE_NONZEROS = 2_000_000
_WAITS = (2, 4, 8, 16)
"""In seconds."""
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


def search_grid(layout: Layout, state: SearchState) -> None:
    """Search the placements that the relaxation favours, and then the whole grid.

    In a race, a very large grid first waits, since other methods may end the search or shrink it by a better solution.
    One that is too large to build waits only while solutions improve.
    """
    solve_by_prices(layout, state, most_nonzeros=_affordable_nonzeros(state))
    if not (state.method or state.is_repeatable):
        for seconds in _WAITS:
            solve_exactly(layout, state, _VERY_LARGE_NONZEROS)
            if state.finished:
                return
            best = state.best
            time.sleep(seconds)
            if state.best is best and (size := _grid_size(layout, state.cutoff)) and not fits(size):
                return
    solve_exactly(layout, state)


def _grid_size(layout: Layout, cutoff: float) -> Size | None:
    """The size of the exact grid of what could beat the cutoff, or None if nothing could."""
    tight = narrowed(layout, cutoff)
    return predict(tight, lay_grid(tight)) if tight else None


def _affordable_nonzeros(state: SearchState) -> float:
    """The size of the largest grid to try. HiGHS counts no work in its presolve, so a repeatable search has a limit."""
    return state.allowance(inf) / budgets.GRID_SECONDS_PER_NONZERO if state.is_repeatable else inf


class _Staleness:
    """Says, when called, whether a better solution has made the exact grid much smaller than `nonzeros`."""

    def __init__(self, layout: Layout, state: SearchState, nonzeros: int) -> None:
        self._layout, self._state, self._nonzeros, self._cutoff = layout, state, nonzeros, state.cutoff
        self.found = False

    def __call__(self) -> bool:
        if not self.found and self._state.cutoff < self._cutoff:
            self._cutoff = self._state.cutoff
            size = _grid_size(self._layout, self._cutoff)
            self.found = size is None or size.nonzeros < _WORTH_A_RESTART * self._nonzeros
        return self.found
