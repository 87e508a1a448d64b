"""Bounds for a model that no layout states exactly, from the search of a relaxed layout.

That layout's packings are repaired for solutions. Once it has no more to give, the whole model goes to CP-SAT, if that
can prove anything.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import inf
from typing import TypeAlias

from aml_packing.backends.highs import LIGHT, run_highs
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.search.exact.grids import solve_exactly
from aml_packing.search.narrowing import link
from aml_packing.search.problem import ModelRows, SearchProblem
from aml_packing.search.repair.methods import ModelSearch, repair, solve_whole
from aml_packing.search.schedule import advance
from aml_packing.search.state import Incumbent, News, SearchState

_SMALL_NONZEROS = 20_000
_GRID_NONZEROS = 300_000
_FIRST_ROUND, _STEP = 3.0, 0.3

Driver: TypeAlias = Callable[[SearchProblem, SearchState], Iterator[None]]


def bound_by_relaxation(rows: ModelRows, layout: Layout, turns: Driver, state: SearchState) -> Iterator[None]:
    """Search a relaxed `layout`, in the user's units. `turns` gives the steps of the methods that take turns."""
    search = rows.search(state)
    assert search is not None
    relaxation, allowed = _RelaxedSearch(layout, search, turns), _FIRST_ROUND
    relaxation.solve_master()
    while not (state.finished or relaxation.state.finished) and relaxation.search(allowed):
        allowed *= 2
        yield
    if not state.finished:
        if search.can_prove:
            solve_whole(search)
        yield from turns(SearchProblem.of_program(search.structure.normal.program, rows=rows), state)


class _RelaxedSearch:
    """The search of a relaxed layout. It has a state of its own, since its solutions may not be the model's."""

    def __init__(self, layout: Layout, search: ModelSearch, turns: Driver) -> None:
        problem, outer = SearchProblem.of_layout(layout), search.state
        assert problem.layout is not None
        self._search, self._layout, self._scaling = search, problem.layout, problem.scaling
        self.state = SearchState.of(
            problem.scaling,
            problem.step,
            gap=outer.gap,
            without=outer.without,
            deadline=outer.deadline,
            listener=self._hear,
        )
        self._steps = turns(problem, self.state)

    def solve_master(self) -> None:
        """Bound the master without any geometry. That is often enough where weights decide."""
        seconds = min(_FIRST_ROUND, self.state.seconds_left)
        if self._layout.master.size.nonzeros <= _SMALL_NONZEROS:
            program = link(self._layout, for_solver=True).program
            self.state.prove(run_highs(program, time_limit=seconds, **LIGHT).bound, "the master")

    def search(self, allowed: float) -> bool:
        """Give so much work to the methods that take turns, and then to the grid. Return whether those have more."""
        more = True
        for _ in range(round(allowed / _STEP)):
            self._exchange()
            if self._search.state.finished or not (more := advance(self._steps, _STEP)):
                break
        self._exchange()
        solve_exactly(self._layout, self.state, _GRID_NONZEROS, allowed if more else inf)
        self._exchange()
        return more

    def _exchange(self) -> None:
        """Repair this search's packings for the model's, and take that one's best value as a cutoff."""
        advance(repair(self._search), inf)
        outer, inner = self._search.state, self.state
        if outer.best.solution is not None:
            inner.record(outer.best._replace(value=_converted(outer.best.value, outer, inner)))

    def _hear(self, news: News) -> None:
        """Keep a new packing for repair, and pass the bound on to the model's search."""
        outer, inner = self._search.state, self.state
        if isinstance(news, Incumbent) and isinstance(found := news.solution, Arrangement):
            self._search.packings.append(Arrangement(self._scaling.restore(found.values), found.corners))
        met = inner.settles(inner.bound.value) and not inner.gap
        outer.prove(_converted(inner.best.value if met else inner.bound.value, inner, outer), inner.bound.method)


def _converted(value: float, source: SearchState, target: SearchState) -> float:
    """A value in the units of one state, in those of another."""
    return (source.offset - target.offset + source.unit * value) / target.unit
