"""The methods that need no grid of the whole layout, taking turns on one core."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from operator import attrgetter

from aml_packing.planning.layout import Layout
from aml_packing.solving.jigsaw import assemble
from aml_packing.solving.ledger import Ledger
from aml_packing.solving.linking import narrowed
from aml_packing.solving.loading import can_load, load
from aml_packing.solving.selection import select
from aml_packing.solving.sifting import can_sift, sift
from aml_packing.solving.start import quick_start, reorder

_HEAD_START = 0.06


@dataclass(eq=False)
class _Turn:
    """A method is charged for its time at a rate that rises from `least` to `most` while it finds nothing."""

    steps: Iterator[None]
    least: float = 1
    most: float = 6
    charged: float = 0
    idle: float = 0

    def charge(self, seconds: float, *, found: bool) -> None:
        self.idle = 0 if found else self.idle + seconds
        self.charged += seconds * min(self.least * (1 + 4 * self.idle), self.most)


def pack(layout: Layout, ledger: Ledger, seconds: float = inf) -> None:
    advance(packing_steps(layout, ledger), ledger, seconds)


def advance(steps: Iterator[None], ledger: Ledger, seconds: float) -> bool:
    """Take steps for so long, and at least one. Return whether there are more."""
    deadline = time.monotonic() + seconds
    return any(ledger.finished or time.monotonic() >= deadline for _ in steps)


def packing_steps(layout: Layout, ledger: Ledger) -> Iterator[None]:
    """The method that has been charged least goes next."""
    if ledger.best.solution is None:
        ledger.offer(layout, quick_start(layout), "a quick packing")
    yield
    turns = list(_turns(layout, ledger))
    while turns:
        turn, before = min(turns, key=attrgetter("charged")), (ledger.best.value, ledger.bound.value)
        began = time.monotonic()
        if next(turn.steps, StopIteration) is StopIteration:
            turns.remove(turn)
            continue
        turn.charge(time.monotonic() - began, found=before != (ledger.best.value, ledger.bound.value))
        yield


def _turns(layout: Layout, ledger: Ledger) -> Iterator[_Turn]:
    """The method that is most likely to prove the optimum gets the most time."""
    tight = narrowed(layout, inf)
    if tight and can_sift(tight):
        yield _Turn(sift(tight, ledger), least=0.15, most=4, charged=-_HEAD_START / 6)
        yield _Turn(select(layout, ledger), least=2, charged=_HEAD_START)
    else:
        yield _Turn(select(layout, ledger), most=2)
    if tight and can_load(tight):
        yield _Turn(assemble(tight, ledger), least=0.15, charged=-_HEAD_START)
        yield _Turn(load(tight, ledger))
        yield _Turn(reorder(tight, ledger), least=2, charged=3 * _HEAD_START)
    elif tight:
        yield _Turn(reorder(tight, ledger))
