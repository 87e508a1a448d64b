"""The whole layout, handed to CP-SAT.

A layout with pieces is stated on its grid where that is small, and else with intervals for each part.
"""

from __future__ import annotations

import os
from itertools import count
from math import inf

from aml_packing import work
from aml_packing.arrays import Floats, Ints
from aml_packing.backends.cpsat import CpModel
from aml_packing.backends.cpsat_layout import LayoutModel, OptionalBox, is_enclosure, is_representable, model_size
from aml_packing.backends.highs import Watch
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Grid, lay_grid, predict
from aml_packing.formulations.size import affords
from aml_packing.packing.layout import Layout
from aml_packing.search.checked import solve_master
from aml_packing.search.narrowing import narrowed
from aml_packing.search.schedule import Turns
from aml_packing.search.state import SearchState

_MOST_CONSTRAINTS = 30_000
_FIRST_WORK, _FIRST_WORK_ALONE = 0.5, 2.0
"""For the first run among other methods, and in a worker of its own."""
_GROWTH = 3
_SKIPPED_RATE = 0.4
"""The share of a skipped run's work that is charged."""
_OTHER_WORKERS = 3
_MOST_WORKERS = 8
_SMALL_GRID = 100_000
"""In non-zeros. Up to here, clauses on points prune more than intervals do."""


def suits_cpsat(layout: Layout) -> bool:
    """Whether the model is small enough to build, and its numbers stay within CP-SAT's."""
    return model_size(layout) <= _MOST_CONSTRAINTS and is_representable(layout)


def restart_cpsat(layout: Layout, state: SearchState, first: float = _FIRST_WORK, workers: int = 1) -> Turns:
    """Ever longer runs, each for a solution that beats the best so far.

    One that succeeds is repeated at once, since a proof is often much shorter when the cutoff is known from the start.
    One that is too short to build the model is skipped, but charged, so that a large model waits for cheaper methods.
    """
    for run in count():
        allowed = state.allowance(first * _GROWTH**run)
        if allowed > work.CPSAT_CONSTRAINT * model_size(layout):
            best, began = state.best, work.spent()
            run_cpsat(layout, state, allowed * workers, random_seed=run, num_workers=workers)
            if state.best is best and work.spent() - began < allowed / _GROWTH:
                return  # it has searched the whole model, but the model is not exact
            if state.best is not best and not state.finished:
                run_cpsat(layout, state, state.allowance(allowed) * workers, random_seed=run, num_workers=workers)
            yield None
        elif allowed < first * _GROWTH**run:
            return
        else:
            yield _SKIPPED_RATE * allowed


def run_cpsat_alone(layout: Layout, state: SearchState) -> Turns:
    """The runs for a worker of its own, where CP-SAT gets the cores that the other workers leave."""
    workers = min(max((os.cpu_count() or 1) - _OTHER_WORKERS, 1), _MOST_WORKERS)
    return restart_cpsat(layout, state, _FIRST_WORK_ALONE, workers)


def run_cpsat(layout: Layout, state: SearchState, allowed: float = inf, **parameters: object) -> None:
    """One run, for anything better than the best solution. The keywords are CP-SAT's own."""
    cutoff = state.cutoff
    if not (tight := narrowed(layout, cutoff)):
        state.prove(cutoff, "propagation")
        return
    made = _pieces_model(tight) if tight.has_pieces else LayoutModel(tight)
    if any(is_enclosure(container) for container in tight.containers):
        parameters["linearization_level"] = 0  # the relaxation of a product says little, and slows every node

    def offer(values: Floats | None) -> None:
        if values is not None:
            state.offer(layout, solve_master(layout, made.corners(values)), "cp-sat")

    def on_bound(bound: float) -> bool:
        state.prove(bound, "cp-sat")
        return state.finished

    watch = None if state.is_repeatable else Watch(offer, on_bound)  # its calls come by the clock
    run = made.model.solve(work=allowed, cutoff=cutoff, watch=watch, **parameters)
    offer(run.values)
    state.prove(run.bound, "cp-sat")


def suits_pieces(layout: Layout) -> bool:
    """Whether one of the two models can be built."""
    return _is_flat(layout) or affords(predict(layout, lay_grid(layout)))


def _pieces_model(layout: Layout) -> _OnGrid | _OnIntervals:
    """The model, and the way from its solutions to corners."""
    grid = lay_grid(layout)
    if _is_flat(layout) and predict(layout, grid).nonzeros > _SMALL_GRID:
        return _OnIntervals(layout)
    return _OnGrid(layout, grid)


def _is_flat(layout: Layout) -> bool:
    return all(len(container.axes) <= 2 for container in layout.containers)


class _OnGrid:
    """The grid's program as a CP-SAT model."""

    def __init__(self, layout: Layout, grid: Grid) -> None:
        self._made = formulate(layout, grid)
        self.model = CpModel(self._made.program)

    def corners(self, values: Floats) -> list[Ints]:
        return list(self._made.arrangement(values).corners)


class _OnIntervals(LayoutModel):
    """The model of the bounding boxes, in which only the parts are kept apart."""

    def __init__(self, layout: Layout) -> None:
        self._shapes = layout.shapes
        super().__init__(layout.boxed, canonical=False)
        self._order_copies()

    def _keep_apart(self, container: int) -> None:
        parts = [
            OptionalBox(option.literal, box.corner, *part)
            for box, options in self._guests[container]
            for option in options
            for part in self._shapes[option.number].cuboids
        ]
        if parts:
            self._confine(container, parts, [line.far - line.near for line in self._stocks[container].lines])
