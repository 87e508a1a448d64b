"""Bounds from the volume relaxation: as a linear program, and then in whole numbers."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from aml_packing.backends.highs import LIGHT, run_highs
from aml_packing.model.linear.check import rounded
from aml_packing.packing.layout import Layout
from aml_packing.search.bounds.volume_relaxation import Relaxation
from aml_packing.search.narrowing import narrowed
from aml_packing.search.state import SearchState

_FIRST_WORK, _MOST_WORK = 0.1, 30.0
"""For a run on the integer relaxation. It doubles from one to the other."""


def bound_by_volumes(layout: Layout, state: SearchState, relaxation: Relaxation | None = None) -> Iterator[None]:
    """The steps of the method, which begins with a `relaxation` of the whole layout if it is given one.

    Where a length is paid for, a better solution leaves less room, so the relaxation is then built again.
    """
    shortens = bool(layout.lengths)
    allowed = _FIRST_WORK
    while True:
        cutoff = inf if relaxation else state.cutoff
        if not relaxation:
            if not (tight := narrowed(layout, cutoff)):
                state.prove(cutoff, "propagation")
                return
            relaxation = Relaxation(tight)
        for bound in relaxation.tighten(state.allowance(inf)):
            state.prove(min(bound, cutoff), "volume-bounds")
            yield
        while not shortens or state.cutoff == cutoff:
            program = relaxation.program()
            run = run_highs(program, cutoff=state.cutoff, work=state.allowance(allowed), **LIGHT)
            state.prove(min(run.bound, cutoff), "volume-bounds")
            yield
            separated = run.values is not None and relaxation.separate(rounded(program, run.values))
            if run.ending == "stopped":
                allowed *= 2
            if not separated and (run.ending != "stopped" or allowed > _MOST_WORK):
                if not shortens or state.cutoff == cutoff:
                    return
                break
        relaxation = None
