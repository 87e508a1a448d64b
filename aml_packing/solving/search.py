"""Solve a program or a layout within limits.

Cheap methods get a moment in this process, which is all that a small problem needs. After that the methods race in
worker processes and share what they find, so this process stays free to report progress and to stop on time.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from math import inf

from aml_packing.linear.program import Program
from aml_packing.planning.anchors import Anchor
from aml_packing.planning.grid import Grid, predict
from aml_packing.planning.layout import Arrangement, Layout
from aml_packing.planning.worth import fits
from aml_packing.solving.checked import Attempt
from aml_packing.solving.granularity import layout_step, program_step
from aml_packing.solving.grids import solve_by_levels, solve_exactly, solve_on_grid
from aml_packing.solving.highs import LIGHT, run_highs
from aml_packing.solving.imitation import imitate
from aml_packing.solving.ledger import Ledger
from aml_packing.solving.loading import can_load
from aml_packing.solving.outcome import Limits, Outcome
from aml_packing.solving.packing import advance, pack, packing_steps
from aml_packing.solving.relaxation import Relaxation
from aml_packing.solving.workers import Team

_MOMENT = 0.2
_SMALL_NONZEROS = 20_000
_SMALL_MASTER_NONZEROS = 3000
_RIVAL_IN_REACH_NONZEROS = 5000
_STRENGTHENING_NONZEROS = 300_000
_SECONDS_TO_LOAD, _SECONDS_TO_ORDER = 2.5, 0.7
_LONGEST_STEP = 1.0
_TICK = 0.1


def solve_program(program: Program, limits: Limits) -> Outcome:
    ledger = _open_ledger(program, program_step(program), limits)
    with suppress(KeyboardInterrupt), Team(ledger, _reporter(ledger, limits, program.sense)) as team:
        if program.size.nonzeros <= _SMALL_NONZEROS:
            _solve_as_written(program, ledger, time.monotonic() + _MOMENT)
        if not ledger.finished:
            team.start(partial(_solve_as_written, program))
        _wait(team, ledger)
    return ledger.outcome(program.sense)


def search(
    layout: Layout,
    limits: Limits,
    *,
    start: Arrangement | None = None,
    grid: Grid | None = None,
    rival: Callable[[], Program | None] | None = None,
    promising: bool = False,
    anchors: Sequence[Anchor] = (),
) -> Outcome:
    """The best solution and bound of a layout. The time limit or Ctrl-C returns the best so far.

    `start` is a solution to beat. With a `grid`, only that is searched, and the bound is still the layout's.
    `rival` builds another program with the same optimum, or None. If that finds the best solution, it is in `values`.
    `promising` says that the grid is likely to beat that program.
    `anchors` lets packings be suggested to the master of an implied layout.
    """
    ledger = _open_ledger(layout.master, layout_step(layout), limits)
    with suppress(KeyboardInterrupt), Team(ledger, _reporter(ledger, limits, layout.master.sense)) as team:
        ledger.offer(layout, start, "a quick packing")
        if grid:
            _restrict(layout, grid, ledger, team)
        elif layout.implied:
            _strengthen(layout, anchors, ledger, team)
        else:
            _race(layout, ledger, team, rival, promising)
        _wait(team, ledger)
    return ledger.outcome(layout.master.sense)


def _open_ledger(program: Program, step: float, limits: Limits) -> Ledger:
    seconds = inf if limits.seconds is None else limits.seconds
    return Ledger(program.sense * program.offset, step, limits.gap, time.monotonic() + seconds)


def _reporter(ledger: Ledger, limits: Limits, sense: int) -> Callable[[], None]:
    shown = -inf

    def report() -> None:
        nonlocal shown
        if limits.progress and time.monotonic() >= shown + _TICK:
            limits.progress(*ledger.figures(sense))
            shown = time.monotonic()

    return report


def _wait(team: Team, ledger: Ledger) -> None:
    while team.busy and not ledger.finished:
        team.listen(min(_TICK, ledger.seconds_left))


def _race(
    layout: Layout, ledger: Ledger, team: Team, rival: Callable[[], Program | None] | None, promising: bool
) -> None:
    """Where boxes just fill bins, packing leads, and the model as written gives way unless it is small and the grid
    is not promising. Elsewhere the model as written leads, and only a promising grid gets as much of the cores.

    The early steps of packing are short, so this process goes on with them while the workers start.
    """
    small, loadable = layout.master.size.nonzeros <= _SMALL_MASTER_NONZEROS, can_load(layout)
    steps = packing_steps(layout, ledger)
    more = not small or advance(steps, ledger, 2 * _MOMENT if loadable else _MOMENT)
    if small and not (loadable and more):
        solve_exactly(layout, ledger, _SMALL_NONZEROS, time.monotonic() + _MOMENT)
    if ledger.finished:
        return
    team.start(partial(solve_by_levels, layout))
    needed, write = ledger.best.solution is None or not loadable, cache(rival or (lambda: None))
    written = write() if needed or not promising else None
    favoured = written is not None and (needed or written.size.nonzeros <= _RIVAL_IN_REACH_NONZEROS)
    if written and favoured:
        if loadable or not promising:
            team.defer()
        team.start(partial(_solve_as_written, written))
    if small and more:
        more = _pack_here(steps, ledger, team, _SECONDS_TO_LOAD if loadable else _SECONDS_TO_ORDER)
    if more and not ledger.finished:
        team.start(partial(pack, layout), deferential=favoured and not loadable)
    if not favoured and not ledger.finished and (written := write()):
        team.start(partial(_solve_as_written, written), deferential=True)


def _pack_here(steps: Iterator[None], ledger: Ledger, team: Team, patience: float) -> bool:
    """A worker would have to start afresh, so go on while the steps are short and the bound rises now and then.

    `patience` is in seconds of a core. Return whether there are more steps.
    """
    handover = time.thread_time() + patience
    while not ledger.finished and (began := time.thread_time()) < handover:
        bound = ledger.bound
        if not advance(steps, ledger, _TICK / 5):
            return False
        if time.thread_time() > began + _LONGEST_STEP:
            break
        if ledger.bound is not bound:
            handover = began + patience
        team.listen(0)
    return True


def _restrict(layout: Layout, grid: Grid, ledger: Ledger, team: Team) -> None:
    if predict(layout, grid).nonzeros <= _SMALL_NONZEROS:
        _bound(layout, ledger)
        solve_on_grid(layout, grid, ledger, time.monotonic() + _MOMENT)
    if not ledger.finished:
        team.start(partial(_bound, layout))
        if fits(predict(layout, grid)):
            team.start(partial(solve_on_grid, layout, grid))


def _strengthen(layout: Layout, anchors: Sequence[Anchor], ledger: Ledger, team: Team) -> None:
    """The master races itself with the grid added, or with the volume rows if the grid is large."""
    if layout.master.size.nonzeros <= _SMALL_NONZEROS:
        _solve_master(layout, layout.master, ledger, time.monotonic() + _MOMENT)
    if not ledger.finished:
        team.start(partial(_solve_master, layout, layout.master))
        team.start(partial(_solve_strengthened, layout), deferential=bool(anchors))
        if anchors:
            team.start(partial(imitate, layout, anchors), deferential=True)


def _solve_strengthened(layout: Layout, ledger: Ledger) -> None:
    solve_exactly(layout, ledger, _STRENGTHENING_NONZEROS)
    if not ledger.finished:
        relaxation = Relaxation(layout)
        for bound in relaxation.tighten():
            ledger.prove(bound, "volume bounds")
        _solve_master(layout, relaxation.program(), ledger)


def _solve_master(layout: Layout, program: Program, ledger: Ledger, deadline: float = inf) -> None:
    width = layout.master.matrix.width
    Attempt(ledger, "HiGHS", deadline=deadline, read=lambda values: Arrangement(values[:width], ())).solve(program)


def _solve_as_written(program: Program, ledger: Ledger, deadline: float = inf) -> None:
    Attempt(ledger, "the model as written", deadline=deadline).solve(program)


def _bound(layout: Layout, ledger: Ledger) -> None:
    relaxation = Relaxation(layout)
    for bound in relaxation.tighten():
        ledger.prove(bound, "volume bounds")
    ledger.prove(run_highs(relaxation.program(), mip_max_nodes=200, **LIGHT).bound, "volume bounds")
