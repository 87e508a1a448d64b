"""Every method of the search, in one list. To add one, write its steps and give it a line in `METHODS`.

`repeatable.py` runs the list in a loop that repeats exactly, and `portfolio.py` races it in worker processes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import NamedTuple, TypeAlias

from aml_packing.formulations.grid.points import lay_grid, predict
from aml_packing.formulations.size import affords
from aml_packing.packing.layout import Layout
from aml_packing.search.bounds.time_indexed import bound_by_time, suits_time_indexing
from aml_packing.search.bounds.volume_bounds import bound_by_volumes
from aml_packing.search.checked import solve_as_written
from aml_packing.search.decomposition.benders import decompose
from aml_packing.search.decomposition.neighbourhoods import search_master
from aml_packing.search.decomposition.subproblems import Decomposition
from aml_packing.search.exact.benders import select_load, suits_benders
from aml_packing.search.exact.constraint_programming import restart_cpsat, run_cpsat_alone, suits_cpsat, suits_pieces
from aml_packing.search.exact.grids import search_grid, solve_exactly
from aml_packing.search.heuristics.block_building import can_load, load
from aml_packing.search.heuristics.construction import quick_start
from aml_packing.search.heuristics.skyline import fill_strip, suits_skyline
from aml_packing.search.problem import ModelRows, SearchProblem
from aml_packing.search.repair import methods as on_rows
from aml_packing.search.repair.branching import branch_on_sides
from aml_packing.search.repair.relaxation import bound_by_relaxation
from aml_packing.search.schedule import Rate, Turns, in_growing_runs, take_turns
from aml_packing.search.state import SearchState

Steps: TypeAlias = Callable[[SearchState], Turns | None]
"""A method, ready to run. It tells the state what it finds. One that takes no turns runs to its end, and gives None.

It is a module's function, or a `partial` of one, so that it can be sent to a worker.
"""

Prepare: TypeAlias = Callable[[SearchProblem], Steps | None]
"""A function from a problem to a method's steps, or to None if the method does not apply."""


class Worker(NamedTuple):
    """A process of the racing loop. One that is not `favoured` gives way to the others when cores are short.

    One that `tires` starts to give way once it has found nothing for long.
    """

    name: str
    favoured: Callable[[SearchProblem], bool] = lambda _: True
    tires: bool = False
    is_needed: Callable[[SearchProblem], bool] = lambda _: True
    seed: int = 0


class Method(NamedTuple):
    """A way to find solutions or bounds, and where it runs.

    With a `rate`, it counts its work and takes turns. Without one it runs by the clock, and so only in its `workers`.
    One that is `late` takes turns in the calling process only if the search is long.
    """

    name: str
    prepare: Prepare
    workers: tuple[Worker, ...]
    rate: Rate | None = None
    late: bool = False


def _on_layout(
    steps: Callable[[Layout, SearchState], Turns | None], applies: Callable[[Layout], bool] = lambda _: True
) -> Prepare:
    """A method that reads the layout, within the bounds that propagation leaves."""

    def prepare(problem: SearchProblem) -> Steps | None:
        layout = problem.tight
        return partial(steps, layout) if layout and not problem.is_large_component and applies(layout) else None

    return prepare


def _on_pieces(
    steps: Callable[[Layout, SearchState], Turns | None], applies: Callable[[Layout], bool] = lambda _: True
) -> Prepare:
    """A method that is right for shapes with parts. No other sees them."""
    return lambda problem: partial(steps, problem.pieces) if problem.pieces and applies(problem.pieces) else None


def _volume_bounds(problem: SearchProblem) -> Steps | None:
    if problem.tight is None or problem.is_large_component:
        return None
    return partial(bound_by_volumes, problem.tight, relaxation=problem.relaxation)


def _grid_steps(layout: Layout, state: SearchState) -> Iterator[None]:
    return in_growing_runs(partial(search_grid, layout), state)


def _on_master(steps: Callable[[Decomposition, SearchState], Iterator[None]], *, component: bool) -> Prepare:
    """A method for the layouts that decompose: those where packing is a `component`, or else the others."""
    return lambda problem: (
        partial(steps, problem.decomposition) if problem.is_component == component and problem.decomposition else None
    )


def _on_rows(steps: Callable[[on_rows.ModelSearch], Turns]) -> Prepare:
    """A method that reads the model's own rows. It sees for itself whether they suit it, so in a worker."""
    return lambda problem: partial(_row_steps, steps, problem.rows) if problem.rows else None


def _row_steps(steps: Callable[[on_rows.ModelSearch], Turns], rows: ModelRows, state: SearchState) -> Turns | None:
    search = rows.search(state)
    return steps(search) if search else None


def _as_written(problem: SearchProblem) -> Steps | None:
    return partial(in_growing_runs, partial(solve_as_written, program)) if (program := problem.written()) else None


def _time_indexed(problem: SearchProblem) -> Steps | None:
    layout = problem.unscaled
    return partial(bound_by_time, layout, problem.start) if layout and suits_time_indexing(layout) else None


def _relaxation(problem: SearchProblem) -> Steps | None:
    if problem.layout or not (problem.unscaled and problem.rows):
        return None
    return partial(bound_by_relaxation, problem.rows, problem.unscaled, search_steps)


def _branching(problem: SearchProblem) -> Steps | None:
    return _on_rows(branch_on_sides)(problem) if problem.rows and problem.rows.distances else None


def _packing_leads(problem: SearchProblem) -> bool:
    """Whether the layout's own methods are likely to win. Where rows read positions, others do better."""
    layout = problem.layout
    return not (problem.is_component or (layout and layout.links and (problem.rows or suits_time_indexing(layout))))


def _heuristics_lead(problem: SearchProblem) -> bool:
    return problem.is_crowded and not problem.is_component and problem.tight is not None and can_load(problem.tight)


def _cpsat_leads(problem: SearchProblem) -> bool:
    return not (problem.is_component or _heuristics_lead(problem))


def _grid_leads(problem: SearchProblem) -> bool:
    layout = problem.layout
    if layout is None or problem.is_component:
        return False
    return not (suits_cpsat(layout) or _heuristics_lead(problem)) or affords(predict(layout, lay_grid(layout)))


def _nothing_else_leads(problem: SearchProblem) -> bool:
    layout = problem.layout
    return not (problem.is_component or suits_cpsat(layout) or can_load(layout)) if layout else problem.rows is None


_PACKING = (Worker("packing", _packing_leads),)
_ROWS = (Worker("rows", lambda problem: not problem.is_large_component, tires=True),)
_PACKING_TWICE = (*_PACKING, Worker("heuristics", is_needed=_heuristics_lead, seed=1))
_MASTER, _NEIGHBOURHOODS = (Worker("master"),), (Worker("neighbourhoods", tires=True),)
_RELAXATION, _AS_WRITTEN = (Worker("relaxation", seed=1),), (Worker("as-written", _nothing_else_leads),)

METHODS = (
    Method("volume-bounds", _volume_bounds, _PACKING, Rate(1.5, 20)),
    Method("skyline", _on_layout(fill_strip, suits_skyline), _PACKING_TWICE, Rate(0.3, 0.8, delay=0.02)),
    Method("benders", _on_layout(select_load, suits_benders), _PACKING, Rate(0.3, 0.6)),
    Method("block-building", _on_layout(load, can_load), _PACKING_TWICE, Rate(0.4, 1.5, delay=0.03)),
    Method("decomposition", _on_master(decompose, component=False), _PACKING, Rate(0.6, 3, delay=0.15)),
    Method("decomposition", _on_master(decompose, component=True), _MASTER, Rate(0.15, 0.6, delay=0.03)),
    Method("master-neighbourhoods", _on_master(search_master, component=False), _PACKING, Rate(0.5, 2, 0.15)),
    Method("master-neighbourhoods", _on_master(search_master, component=True), _NEIGHBOURHOODS, Rate(0.05, 0.1)),
    Method("cp-sat", _on_layout(restart_cpsat, suits_cpsat), (), Rate(0.4, 0.8, delay=0.12)),
    Method("cp-sat", _on_layout(run_cpsat_alone, suits_cpsat), (Worker("cp-sat", _cpsat_leads),)),
    Method("grid", _on_layout(_grid_steps), (Worker("grid", _grid_leads),), Rate(1, 2, delay=1), late=True),
    Method("cp-sat", _on_pieces(restart_cpsat, suits_pieces), (), Rate(0.4, 0.8)),
    Method("cp-sat", _on_pieces(run_cpsat_alone, suits_pieces), (Worker("cp-sat", _cpsat_leads),)),
    Method("grid", _on_pieces(solve_exactly), (Worker("grid", _grid_leads),)),
    Method("repair", _on_rows(on_rows.repair), _ROWS, Rate(0.5, 3)),
    Method("sequencing", _on_rows(on_rows.anneal_sequences), _ROWS, Rate(0.3, 0.6)),
    Method("ruin-and-recreate", _on_rows(on_rows.ruin_and_recreate), _ROWS, Rate(1, 4)),
    Method("neighbourhood-search", _on_rows(on_rows.search_neighbourhoods), _ROWS, Rate(1, 3, delay=0.6)),
    Method("whole-model", _on_rows(on_rows.restart_whole), _ROWS, Rate(delay=0.1)),
    Method("branching-on-sides", _branching, _RELAXATION, Rate(1, 2, delay=1), late=True),
    Method("relaxation", _relaxation, _RELAXATION),
    Method("time-indexed", _time_indexed, (Worker("time-indexed"),)),
    Method("as-written", _as_written, _AS_WRITTEN, Rate(4, 8, delay=6), late=True),
)

METHOD_NAMES = tuple(dict.fromkeys(method.name for method in METHODS if method.name != "repair"))
"""The names of the methods that can run alone. Repair would have no packings to repair."""

ROW_METHODS = {method.name for method in METHODS if method.workers in (_ROWS, _RELAXATION)}
"""The names of the methods that read the model's own rows."""


def prepared(problem: SearchProblem, state: SearchState, methods: Sequence[Method]) -> list[tuple[Steps, Rate]]:
    """The steps and rate of each of these methods that applies and is wanted. One without a rate goes last."""
    chosen = [method for method in methods if state.method in (None, method.name) and method.name not in state.without]
    return [(steps, method.rate or Rate(delay=inf)) for method in chosen if (steps := method.prepare(problem))]


def in_turns(methods: Sequence[tuple[Steps, Rate]], state: SearchState) -> Iterator[None]:
    """The steps of prepared methods, which take turns."""
    return take_turns([(steps(state) or iter(()), rate) for steps, rate in methods], state)


def begin(problem: SearchProblem, state: SearchState) -> None:
    """Give the state a first solution of the layout, or the proof that propagation finds none."""
    if problem.pieces:
        state.offer(problem.pieces, quick_start(problem.pieces), "a quick packing")
    if problem.layout is None:
        return
    if problem.tight is None:
        state.prove(inf, "propagation")
    elif state.best.solution is None and not (
        problem.is_large_component or (problem.is_component and state.is_repeatable)
    ):
        state.offer(problem.layout, quick_start(problem.layout), "a quick packing")


def search_steps(problem: SearchProblem, state: SearchState, *, every_method: bool = False) -> Iterator[None]:
    """A step for a first solution, and then those of the methods that take turns."""
    begin(problem, state)
    yield
    if not state.finished:
        yield from in_turns(prepared(problem, state, turn_takers(problem, state, every_method=every_method)), state)


def turn_takers(problem: SearchProblem, state: SearchState, *, every_method: bool = False) -> list[Method]:
    """The methods that take turns in one process. Those that seldom win are left out, or with `every_method` deferred.

    On a component, that is most of them. But if only boxes and containers cost anything there, packing may yet be the
    hard part, so the quick packers stay.
    """
    methods = [method for method in METHODS if method.rate and (every_method or not method.late)]
    if state.method or not problem.is_component:
        return methods
    beside = ("volume-bounds",) if problem.pays_for_other_decisions else ("volume-bounds", "skyline", "block-building")
    takers = []
    for method in methods:
        if method.name in beside or method.workers in (_MASTER, _NEIGHBOURHOODS, _ROWS):
            takers.append(method)
        elif every_method and method.rate:
            takers.append(method._replace(rate=method.rate.deferred()))
    return takers
