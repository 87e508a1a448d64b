"""A clock that counts work, so that a search which is limited by it always gives the same result.

Whatever does something slow calls `spend` with an estimate from its own counts, such as nodes or iterations. The unit
is about a second of one core. Like `time.thread_time`, only differences mean anything.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The work of one of each, as measured.
HIGHS_RUN, HIGHS_ENTRY, HIGHS_ITERATION, HIGHS_ITERATION_ENTRY = 1.5e-3, 1e-6, 2e-5, 5e-9
HIGHS_CHECK, HIGHS_CHECK_ENTRY = 7e-4, 1e-6
HIGHS_RESOLVE, HIGHS_RESOLVE_ENTRY = 2e-4, 5e-8
CPSAT_RUN, CPSAT_CONSTRAINT, CPSAT_DETERMINISTIC_SECOND = 2e-3, 2e-4, 7.0
CPSAT_LINEAR_SHARE = 0.3
"""Of those prices, for a model with linear rows alone."""
SHAPE = 1e-4
SPOT = 1.8e-5
PROPAGATION_ROUND = 6e-5
BLOCK = 1e-7
BLOCK_STACK = 3e-6
BLOCK_JOINING_STEP, BEAM_STEP, SKYLINE_STEP = 1.2e-9, 2.2e-9, 1.8e-9
NODE = 3e-6
ARRAY_ENTRY = 7e-9
ARRAY_PASS = 1e-4

_TICKS_PER_UNIT = 2**20  # whole ticks and a power of two keep differences exact, whatever was spent before
_ticks = ContextVar("ticks", default=0)


def spend(work: float) -> None:
    _ticks.set(_ticks.get() + round(work * _TICKS_PER_UNIT))


def spent() -> float:
    return _ticks.get() / _TICKS_PER_UNIT


@contextmanager
def priced_at(share: float) -> Iterator[None]:
    """What is spent in the block counts for only this share of it."""
    began = spent()
    yield
    spend((share - 1) * (spent() - began))
