"""Methods take turns on one core, by counted work."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from aml_packing import work
from aml_packing.search.state import SearchState

_IMPATIENCE = 4
_STEP = 2e-5
_FIRST_RUN, _GROWTH = 1.5, 3
_DEFERRED_RATE, _DEFERRED_DELAY = 10, 1

Turns: TypeAlias = Iterator[float | None]
"""A running method. It yields to end its turn, and may yield a further charge, so as to let the others go first."""


class Rate(NamedTuple):
    """What a method is charged for its work, which rises from `least` to `most` while it finds nothing.

    It starts with a charge of `delay`.
    """

    least: float = 1
    most: float = 6
    delay: float = 0

    def deferred(self) -> Rate:
        """The rate of a method that gives way to the others."""
        return Rate(_DEFERRED_RATE * self.least, _DEFERRED_RATE * self.most, self.delay + _DEFERRED_DELAY)


@dataclass(eq=False)
class _Account:
    """What a method has been `charged`, and the work that it has done since it last found something."""

    steps: Turns
    rate: Rate
    charged: float
    idle: float = 0

    def charge(self, done: float, *, found: bool) -> None:
        self.idle = 0 if found else self.idle + done
        self.charged += done * min(self.rate.least * (1 + _IMPATIENCE * self.idle), self.rate.most)


def take_turns(methods: Iterable[tuple[Turns, Rate]], state: SearchState) -> Iterator[None]:
    """The steps of all the methods, each by the one that has been charged least, until they or the search end."""
    accounts = [_Account(steps, rate, rate.delay) for steps, rate in methods]
    while accounts and not state.finished:
        account, before = min(accounts, key=attrgetter("charged")), (state.best, state.bound)
        began = work.spent()
        try:
            account.charged += next(account.steps) or 0
        except StopIteration:
            accounts.remove(account)
        work.spend(_STEP)
        account.charge(work.spent() - began, found=state.best is not before[0] or state.bound is not before[1])
        yield


def in_growing_runs(solve: Callable[[SearchState], None], state: SearchState) -> Iterator[None]:
    """The steps of a method that cannot pause. A repeatable search starts it again and again, with ever more work."""
    if not state.is_repeatable:
        solve(state)
        return
    for run in count():
        limit, wanted = state.work_limit, _FIRST_RUN * _GROWTH**run
        allowed = state.allowance(wanted)
        state.work_limit = work.spent() + allowed
        solve(state)
        state.work_limit = limit
        if allowed < wanted:
            return
        yield


def advance(steps: Turns, allowed: float) -> bool:
    """Take steps for so much work, and at least one. Return whether there are more."""
    stop = work.spent() + allowed
    return any(work.spent() >= stop for _ in steps)
