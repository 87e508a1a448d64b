"""The best solution and bound that any method has found. Values are objectives times the sense: lower is better."""

from __future__ import annotations

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil, inf, isfinite
from typing import Any, NamedTuple, TypeAlias

from aml_packing import work
from aml_packing.arrays import Floats
from aml_packing.fit.oracle import Oracle
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.search.outcome import Outcome, Status
from aml_packing.search.scaling import Scaling
from aml_packing.tolerances import FEASIBILITY, OPTIMALITY, RESOLUTION

_MOST_LESSONS = 100

_log = logging.getLogger("aml_packing.search")


class Incumbent(NamedTuple):
    """A checked solution. A value of minus infinity says that there are ever better ones."""

    value: float
    solution: Arrangement | Floats | None
    method: str


class Bound(NamedTuple):
    """No solution is better than this. Infinity says that there is none."""

    value: float
    method: str


class Lessons(NamedTuple):
    """What a worker's oracle has learnt: a pickled list of facts, which a worker that needs none never unpacks."""

    facts: bytes


News: TypeAlias = Incumbent | Bound | Lessons


@dataclass
class SearchState:
    """What the methods of one search share: the best solution and bound, the limits, and the oracle.

    Some optimum is a multiple of `step`, unless that is 0. `deadline` is on the monotonic clock.
    """

    step: float = 0.0
    gap: float = 0.0
    deadline: float = inf
    best: Incumbent = Incumbent(inf, None, "")  # noqa: RUF009
    bound: Bound = Bound(-inf, "")  # noqa: RUF009
    listener: Callable[[News], object] | None = None
    lost_workers: int = 0
    work_limit: float = inf
    """On the clock of `aml_packing.work`."""
    unit: float = 1.0
    offset: float = 0.0
    """The user's objective is `offset + unit * value`, where the sign of `unit` is the sense."""
    oracle: Oracle = field(default_factory=Oracle)
    """What says whether boxes fit, with the loads and conflicts that it has met."""
    lessons: deque[Lessons] = field(default_factory=lambda: deque(maxlen=_MOST_LESSONS))
    """Those of other workers that the oracle has yet to take in."""
    method: str | None = None
    """The name of the one method to run."""
    without: frozenset[str] = frozenset()
    """The names of methods to leave out."""
    seed: int = 0
    """For the methods' random choices."""
    began: float = field(default_factory=time.monotonic)

    @staticmethod
    def of(scaling: Scaling, step: float, **limits: Any) -> SearchState:
        """An empty state for a scaled problem. The keywords are other fields."""
        unit, offset = scaling.objective
        return SearchState(step=step, unit=scaling.scaled.sense * unit, offset=offset, **limits)

    def record(self, news: Incumbent | Bound) -> bool:
        """Keep the news if it is an improvement, and say whether it was."""
        if isinstance(news, Bound):
            news = news._replace(value=self.rounded_up(news.value))
            if news.value <= self.bound.value:
                return False
            self.bound = news
        elif news.value < self.best.value:
            self.best = news
        else:
            return False
        what, seconds = "bound" if isinstance(news, Bound) else "solution", time.monotonic() - self.began
        _log.info("%7.2f s  %-8s %-14.12g %s", seconds, what, self.offset + self.unit * news.value, news.method)
        if self.listener:
            self.listener(news)
        return True

    def offer(self, layout: Layout, arrangement: Arrangement | None, method: str) -> bool:
        """Record a solution of the layout, if there is one. Return whether it was an improvement."""
        if arrangement is None:
            return False
        value = layout.master.sense * layout.master.objective(arrangement.values)
        return self.record(Incumbent(value, arrangement, method))

    def prove(self, bound: float, method: str) -> None:
        self.record(Bound(bound, method))

    def exchange_lessons(self, told: int) -> int:
        """Pass on the pool's entries after the first `told`, and take in others'. Return how many it then has."""
        pool = self.oracle.pool
        if self.listener and len(pool) > told:
            self.listener(Lessons(pickle.dumps(pool.news(told))))
        while self.lessons:
            pool.learn(pickle.loads(self.lessons.popleft().facts))
        return len(pool)

    def rounded_up(self, bound: float) -> float:
        """The least value from the bound on that an optimum can have."""
        if not (self.step and isfinite(bound)):
            return bound
        return self.step * ceil((bound - self._noise(bound)) / self.step)

    @property
    def cutoff(self) -> float:
        """The worst value that is still worth finding. Proving that no solution reaches it ends the search."""
        value = self.best.value
        if not isfinite(value):
            return value
        below = value - self._allowed_gap
        if self.step:
            return self.rounded_up(below) - self.step + 2 * self._noise(abs(below) + self.step)
        return below - self._tolerance / 2

    def settles(self, bound: float) -> bool:
        """Whether this bound leaves nothing to look for."""
        value = self.best.value
        if not isfinite(value):
            return bound >= value
        return self.rounded_up(bound) >= value - self._allowed_gap - self._tolerance

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def allowance(self, wanted: float) -> float:
        """How much of this work the limits leave room for."""
        return max(min(wanted, self.work_limit - work.spent(), self.seconds_left), 0.0)

    @property
    def is_repeatable(self) -> bool:
        """Whether the search is limited by counted work, and so may read no clock."""
        return self.work_limit < inf

    def now(self) -> float:
        """The time on the search's own clock: counted work if it is repeatable, and otherwise seconds."""
        return work.spent() if self.is_repeatable else time.monotonic()

    def highs_limit(self, wanted: float = inf) -> dict[str, Any]:
        """The option that ends a run of HiGHS after so long on that clock, or with the search."""
        return {"work" if self.is_repeatable else "time_limit": self.allowance(wanted)}

    @property
    def finished(self) -> bool:
        """Whether the gap is closed, or a limit is reached."""
        return self.settles(self.bound.value) or not self.allowance(inf)

    def figures(self) -> tuple[float | None, float | None]:
        """The objective and the bound as the user knows them."""
        value, bound = self.best.value, self.bound.value
        if bound >= value - self._tolerance:
            bound = value
        return self._shown(value), self._shown(bound)

    def outcome(self, scaling: Scaling) -> Outcome:
        """What the search has found, in the user's units. A solution that is not an arrangement is in those already."""
        value, solution, method = self.best
        settled = self.settles(self.bound.value)
        status: Status = "optimal" if settled else "feasible"
        if value == inf:
            status, method = ("infeasible", self.bound.method) if settled else ("unknown", "")
        elif value == -inf:
            return Outcome("unbounded", None, None, None, None, method)
        elif settled and self.bound.method != method:
            method += f", proven by {self.bound.method}"
        cut_short, arrangement = bool(self.lost_workers) and not settled, None
        if isinstance(solution, Arrangement):
            arrangement, solution = Arrangement(scaling.restore(solution.values), solution.corners), None
        return Outcome(status, *self.figures(), arrangement, solution, method, cut_short, self.bound.method)

    def _shown(self, value: float) -> float | None:
        """A value in the user's units. Dividing by a power of ten gives the nearest float, as multiplying may not."""
        scaled = value / round(1 / self.unit) if abs(self.unit) < 1 else value * self.unit
        return float(self.offset + scaled) + 0.0 if isfinite(value) else None

    @property
    def _allowed_gap(self) -> float:
        return self.gap * abs(self.best.value + self.offset / self.unit)

    @property
    def _tolerance(self) -> float:
        """How close to the best solution a bound must come to have met it."""
        value = self.best.value
        if not isfinite(value):
            return 0.0
        return self._noise(value) if self.step else OPTIMALITY + RESOLUTION * abs(value)

    def _noise(self, value: float) -> float:
        """How far a solver's bound may lie past a multiple of the step and still be that multiple."""
        return min(max(OPTIMALITY, FEASIBILITY * abs(value)), self.step / 4)
