"""The racing loop: the methods run in worker processes and share what they find.

Cheap methods first get a moment in this process, which is all that a small problem needs. After that, this process
stays free to report progress and to stop on time.
"""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from math import inf

from aml_packing import work
from aml_packing.formulations.grid.points import Grid, predict
from aml_packing.formulations.size import fits
from aml_packing.kernels.compiled import NotCompiledError, compiling_only_if
from aml_packing.packing.layout import Layout
from aml_packing.search import budgets
from aml_packing.search.bounds.volume_bounds import bound_by_volumes
from aml_packing.search.checked import solve_as_written
from aml_packing.search.deadline import OutOfTimeError, giving_up
from aml_packing.search.exact.grids import solve_exactly, solve_on_grid
from aml_packing.search.methods import METHODS, ROW_METHODS, Steps, begin, in_turns, prepared, turn_takers
from aml_packing.search.outcome import Outcome
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem
from aml_packing.search.schedule import Rate, advance
from aml_packing.search.state import SearchState
from aml_packing.search.workers import WorkerPool

_WORK_IN_PROCESS, _MASTER_NONZEROS_IN_PROCESS = 0.8, 3000
"""What is spent before workers start, and the largest master that does not go to them at once."""
_WORK_FOR_PLAIN_PACKING = 1.6
"""Where the methods of this process lead, they get about as long as workers take to start and to load their kernels."""
_SECONDS_IN_PROCESS, _NONZEROS_IN_PROCESS = 0.2, 20_000
"""HiGHS gets so long on a program or grid of this size, before any worker starts."""
_PATIENCE = 6.0
"""What a worker that tires may spend in vain before it gives way."""
_TICK = 0.1
_LESSON = 50
"""How many new verdicts are worth a message to the other workers."""
_GIVING_WAY, _DEFERENCE, _DEFERENCE_TO_DECOMPOSITION = 3, 5, 10
"""Steps of `nice`."""


def race(problem: SearchProblem, parameters: Parameters) -> Outcome:
    """The best solution and bound within the limits. The time limit or Ctrl-C returns the best so far."""
    deadline = inf if parameters.seconds is None else time.monotonic() + parameters.seconds
    state = problem.state(parameters, deadline)
    with suppress(KeyboardInterrupt), WorkerPool(state, _reporter(state, parameters)) as pool:
        with suppress(OutOfTimeError), giving_up(deadline):
            if problem.layout and problem.grid:
                _restrict(problem.layout, problem.grid, state, pool)
            else:
                begin(problem, state)
                _take_a_moment(problem, state, pool)
                _start_workers(problem, state, pool)
        while pool.busy and not state.finished:
            pool.listen(min(_TICK, state.seconds_left))
    return state.outcome(problem.scaling)


def _reporter(state: SearchState, parameters: Parameters) -> Callable[[], None]:
    shown = -inf

    def report() -> None:
        nonlocal shown
        if parameters.progress and time.monotonic() >= shown + _TICK:
            parameters.progress(*state.figures())
            shown = time.monotonic()

    return report


def _take_a_moment(problem: SearchProblem, state: SearchState, pool: WorkerPool) -> None:
    """Give a small layout a short turn of its methods and of its grid, and a small program one of HiGHS.

    Compiling a kernel cannot be stopped on time, so unless there is plenty, that is left to the workers.
    """
    layout = problem.layout or problem.pieces
    if layout is None:
        program = problem.written() if state.method in (None, "as-written") else None
        if program and program.size.nonzeros <= _NONZEROS_IN_PROCESS:
            solve_as_written(program, state, _SECONDS_IN_PROCESS)
    elif layout.master.size.nonzeros <= _MASTER_NONZEROS_IN_PROCESS and not state.finished:
        methods = [method for method in turn_takers(problem, state) if method.name not in ROW_METHODS]
        is_plain = not (problem.is_component or problem.is_crowded or layout.links)
        state.work_limit = work.spent() + (_WORK_FOR_PLAIN_PACKING if is_plain else _WORK_IN_PROCESS)
        with suppress(NotCompiledError), compiling_only_if(state.seconds_left > budgets.SECONDS_TO_COMPILE):
            for _ in in_turns(prepared(problem, state, methods), state):
                pool.listen(0)
        state.work_limit = inf
        if state.method == "grid" or not (state.method or problem.is_component):
            solve_exactly(layout, state, _NONZEROS_IN_PROCESS, _SECONDS_IN_PROCESS)


def _start_workers(problem: SearchProblem, state: SearchState, pool: WorkerPool) -> None:
    """Start each worker that has a method. On a component, the model as written gives way only once it is beaten."""

    def is_beaten() -> bool:
        return state.best.method not in ("", "a quick packing", "as-written")

    deference = _DEFERENCE_TO_DECOMPOSITION if problem.is_component else _DEFERENCE
    for worker in dict.fromkeys(worker for method in METHODS for worker in method.workers):
        methods = [method for method in METHODS if worker in method.workers]
        if not state.finished and worker.is_needed(problem) and (team := prepared(problem, state, methods)):
            task = partial(_work, team, worker.tires, worker.seed)
            niceness = 0 if worker.favoured(problem) else deference
            if worker.name == "as-written" and problem.is_component:
                pool.start(task, niceness=niceness, once=is_beaten)
            else:
                pool.start(task, niceness=niceness)


def _work(team: Sequence[tuple[Steps, Rate]], tires: bool, seed: int, state: SearchState) -> None:
    """A worker's task. It tires once it has found nothing for twice as long as it took to find the best solution."""
    state.seed = seed
    steps, began = in_turns(team, state), work.spent()
    best, patience, told = state.best, _PATIENCE, len(state.oracle.pool)
    for _ in steps:
        if len(state.oracle.pool) > told + _LESSON or (state.lessons and told):
            told = state.exchange_lessons(told)
        if state.best is not best:
            best, patience = state.best, 2 * (work.spent() - began) + _PATIENCE
        if tires and work.spent() - began > patience and sys.platform != "win32":
            os.nice(_GIVING_WAY)
            tires = False


def _restrict(layout: Layout, grid: Grid, state: SearchState, pool: WorkerPool) -> None:
    if predict(layout, grid).nonzeros <= _NONZEROS_IN_PROCESS:
        _bound(layout, state)
        solve_on_grid(layout, grid, state, _SECONDS_IN_PROCESS)
    if not state.finished:
        pool.start(partial(_bound, layout))
        if fits(predict(layout, grid)):
            pool.start(partial(solve_on_grid, layout, grid))


def _bound(layout: Layout, state: SearchState) -> None:
    advance(bound_by_volumes(layout, state), _SECONDS_IN_PROCESS)
