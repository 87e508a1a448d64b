"""A bound for costs that grow with a position, from the formulation along one axis without any pair rows."""

from __future__ import annotations

import time
from math import inf
from typing import Any

from aml_packing.backends.highs import LIGHT, Watch, run_highs
from aml_packing.formulations import one_axis
from aml_packing.formulations.instantiate import instantiate
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.position_costs import sliding
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.search.narrowing import narrowed
from aml_packing.search.scaling import ObjectiveUnit, Scaling
from aml_packing.search.state import SearchState

_SECONDS_TO_SETTLE = 0.7
_WORTH_A_RESTART = 0.6
"""The share of the gap above the relaxation that a better solution may leave."""


def suits_time_indexing(layout: Layout) -> bool:
    """Whether some cost grows with a position."""
    return bool(layout.links and sliding(layout).convex_costs)


def bound_by_time(layout: Layout, start: Arrangement | None, state: SearchState, patience: int = 3) -> None:
    """Raise the state's bound, for a layout in the user's units. `start` is any arrangement, and says how far to look.

    The better the best solution, the narrower the boxes' ranges and the finer the clock, so this first waits, up
    to `patience` times, for solutions to stop improving.
    """
    for _ in range(patience):
        best = state.best
        time.sleep(_SECONDS_TO_SETTLE)
        if state.best is best and best.value < inf:
            break
    while not state.finished and _is_overtaken(layout, start, state):
        pass


def _is_overtaken(layout: Layout, start: Arrangement | None, state: SearchState) -> bool:
    """Solve the relaxation, and then in whole numbers, until that is done or a much better solution is known."""
    unit, cutoff = abs(state.unit), state.cutoff

    def prove(bound: float) -> bool:
        state.prove(min(bound, cutoff), "time-indexed")
        return state.finished or state.cutoff - state.bound.value < _WORTH_A_RESTART * (cutoff - state.bound.value)

    if not (tight := narrowed(layout, layout.master.sense * state.offset + unit * cutoff)):
        return prove(inf)
    assert one_axis.FORMULATION.relaxation
    interface, offer = Interface.of(tight), one_axis.FORMULATION.relaxation(SearchResults(tight, start=start))
    program = instantiate(interface, offer.submodels(interface)).program
    program = Scaling.of(program, ObjectiveUnit(unit, state.offset)).scaled
    if prove(run_highs(program.relaxed(), solver="ipm", time_limit=state.seconds_left).bound):
        return True
    options: dict[str, Any] = LIGHT | {"mip_heuristic_effort": 0.0}
    return prove(run_highs(program, cutoff=cutoff, watch=Watch(bound=prove), **options).bound)
