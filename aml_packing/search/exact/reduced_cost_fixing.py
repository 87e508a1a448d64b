"""Bound a large grid by its linear relaxation, and search only the placements that its prices favour.

An interior-point method solves the differenced relaxation long before HiGHS has presolved the plain grid. Any prices
for its rows give a bound, and any solution costs at least that bound plus the reduced costs of its placements. So the
cheapest placements are searched first, and those that cost more than the gap never are.
"""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import FOR_GRIDS, INTERIOR, run_highs
from aml_packing.formulations.grid.matrix import GridProgram, formulate
from aml_packing.formulations.grid.points import Grid, lay_grid, predict
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout
from aml_packing.search import budgets
from aml_packing.search.checked import Attempt
from aml_packing.search.narrowing import narrowed
from aml_packing.search.state import SearchState
from aml_packing.tolerances import DUAL_FEASIBILITY, FEASIBILITY

_FIRST_NONZEROS = 40_000
"""Of the first part of a grid to be searched."""
_MOST_NONZEROS, _MOST_ROWS, _MOST_COLUMNS = 10_000_000, 30_000, 300_000
_SECONDS_TO_PRICE = 15.0
_GROWTH = 2.5
_MOST_OF_THE_GRID = 0.7
_PROBING = 1 << 15
_ENUMERATION = 1 << 16
_OPTIONS = FOR_GRIDS | {"presolve_rule_off": _PROBING | _ENUMERATION}


class Prices(NamedTuple):
    """A `bound`, and the reduced cost of each placement, which a solution that uses it costs `extra`."""

    bound: float
    extra: Floats


def solve_by_prices(
    layout: Layout,
    state: SearchState,
    first_nonzeros: float = _FIRST_NONZEROS,
    most_nonzeros: float = inf,
) -> None:
    """Search ever larger parts of the grid, until the prices leave too much of it to be a help."""
    cutoff = state.cutoff
    if not (tight := narrowed(layout, cutoff)):
        return
    grid = lay_grid(tight)
    size = predict(tight, grid)
    if not 2 * first_nonzeros < size.nonzeros <= most_nonzeros:
        return
    has_placements = any(all(map(len, corners)) for corners in grid.corners)
    if not has_placements or size.rows > _MOST_ROWS or size.columns > _MOST_COLUMNS:
        return
    if not (prices := price(tight, grid, **state.highs_limit(min(_SECONDS_TO_PRICE, state.allowance(inf) / 3)))):
        return
    state.prove(min(prices.bound, cutoff), "grid (relaxation)")
    if state.finished or size.nonzeros > _MOST_NONZEROS:
        return

    made, order = formulate(tight, grid), np.argsort(prices.extra, kind="stable")
    columns, least = _placements(made)[order], prices.bound + prices.extra[order]
    entries, budget = np.cumsum(np.bincount(made.program.matrix.columns)[columns]), first_nonzeros
    while not state.finished:
        useful = np.searchsorted(least, state.cutoff, side="right")
        tied = np.searchsorted(least, prices.bound + FEASIBILITY * max(1, abs(prices.bound)))
        count = min(useful, max(tied, np.searchsorted(entries, budget)))
        nonzeros = entries[count - 1] if count else 0
        if nonzeros > _MOST_OF_THE_GRID * entries[-1]:
            return
        stop = inf if count == useful else state.now() + nonzeros * budgets.GRID_SECONDS_PER_NONZERO
        attempt = Attempt(state, "grid (reduced costs)", False, stop, made.arrangement, options=_OPTIONS)
        if attempt.solve(_without(made.program, columns[count:])):
            state.prove(min(least[count], state.cutoff), "grid (reduced costs)")
        if count == useful:
            return
        budget = _GROWTH * max(budget, nonzeros)


def price(layout: Layout, grid: Grid, **limit: Any) -> Prices | None:
    """The prices of a grid's relaxation. The bound is worked out from them, so it holds however rough they are."""
    made = formulate(layout, grid, differenced=True)
    program = made.program
    duals = run_highs(program.relaxed(), **limit, **INTERIOR).duals
    if duals is None:
        return None
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals = np.where(np.isinf(sides), 0, duals)
    reduced = program.sense * program.cost - program.matrix.transposed @ duals
    rests = np.where(reduced > 0, program.lower, program.upper)
    if (np.abs(reduced[np.isinf(rests)]) > DUAL_FEASIBILITY).any():
        return None
    sides[np.isinf(sides)], rests[np.isinf(rests)] = 0, 0
    bound = float(duals @ sides + reduced @ rests) + program.sense * program.offset
    return Prices(bound - DUAL_FEASIBILITY * max(1, abs(bound)), np.maximum(reduced[_placements(made)], 0))


def _placements(made: GridProgram) -> Ints:
    return np.concatenate([columns.ravel() for columns in made.places])


def _without(program: Program, columns: Ints) -> Program:
    upper = program.upper.copy()
    upper[columns] = 0
    return replace(program, matrix=program.matrix.where(~np.isin(program.matrix.columns, columns)), upper=upper)
