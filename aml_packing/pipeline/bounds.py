"""What the linear relaxation of a formulation proves."""

from __future__ import annotations

from contextlib import suppress
from math import isfinite

from aml_packing import tolerances
from aml_packing.backends.highs import INTERIOR, run_highs
from aml_packing.formulations.catalogue import added_rows
from aml_packing.formulations.instantiate import instantiate
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import Offer, SearchResults
from aml_packing.messages import AmlpackError
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout

_WORK = 0.3
_WORK_AS_WRITTEN = 1.0
_LEAST_GAIN = 1e-4


def relaxation_bound(results: SearchResults, offer: Offer) -> float | None:
    """The LP bound on the layout's objective, with an offer and all added rows. None if it takes too much work.

    Beside the pair rows, nothing ties a position to its corner, which leaves the rows of the links with no force.
    """
    interface = Interface.of(results.layout)
    program = instantiate(interface, [*offer.submodels(interface), *added_rows(interface, results).values()]).program
    bound = run_highs(program.relaxed(), work=_WORK * results.effort).bound
    return program.sense * bound if isfinite(bound) else None


def lp_bound(program: Program, work: float) -> float | None:
    """The optimum of a program's linear relaxation. None if it has none, or if that takes more `work`."""
    with suppress(AmlpackError):  # logic without bounds has no linear relaxation
        bound = run_highs(linearise(program).relaxed(), work=work, **INTERIOR).bound
        return program.sense * bound if isfinite(bound) else None
    return None


def shows_no_gain(results: SearchResults, offer: Offer, program: Program) -> bool:
    """Whether the rows of an offer are seen to leave the bound of a program, which keeps its pair rows, no better.

    That is not so where the search has found no bound, since there may be no solution, which rows can show.
    """
    if results.bound is None or not program.cost.any():
        return False
    as_written = lp_bound(program, _WORK_AS_WRITTEN)
    if as_written is None:
        return False
    bound = relaxation_bound(results, offer)
    return not improves(results.layout, bound, as_written) or relative_gap(bound, as_written) < _LEAST_GAIN


def improves(layout: Layout, bound: float | None, known: float | None) -> bool:
    """Whether a bound on the layout's objective is clearly tighter than the known one. None is no bound."""
    if bound is None or known is None:
        return bound is not None
    return layout.master.sense * (bound - known) > tolerances.VIOLATION * max(abs(bound), abs(known))


def relative_gap(first: float | None, second: float | None) -> float:
    """The distance between two values as a share of the larger, or 1 if either is unknown."""
    if first is None or second is None:
        return 1.0
    return min(1.0, abs(first - second) / max(abs(first), abs(second), tolerances.FEASIBILITY))
