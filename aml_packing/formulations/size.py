"""How large a program may be."""

from __future__ import annotations

from aml_packing import work
from aml_packing.model.linear.program import Size

_MOST_ENTRIES = 20_000_000
_WORK_FOR_A_RELAXATION = 4.0
_WORK_FOR_A_NODE = 0.5
_WORK_FOR_A_TIED_NODE = 0.01


def fits(size: Size) -> bool:
    """Whether there is memory to build the program and hand it to a solver."""
    return size.nonzeros + size.rows + size.columns <= _MOST_ENTRIES


def affords(size: Size) -> bool:
    """Whether its relaxation can be expected to be solved in a few seconds."""
    return _simplex_work(size) <= _WORK_FOR_A_RELAXATION


def is_nimble(size: Size, *, tied: bool) -> bool:
    """Whether its relaxation takes a fraction of a second, so that a solver can branch and dive on it.

    Rows on `tied` positions see only a box's mean place, so the bound is weak and takes many more nodes to close.
    """
    return _simplex_work(size) <= (_WORK_FOR_A_TIED_NODE if tied else _WORK_FOR_A_NODE)


def _simplex_work(size: Size) -> float:
    """The work of the simplex method, at an iteration for each row."""
    return size.rows * (work.HIGHS_ITERATION + work.HIGHS_ITERATION_ENTRY * size.nonzeros)
