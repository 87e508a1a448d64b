"""The one place that decides whether boxes fit in a container: the orthogonal packing problem.

It asks the pool, then scaled volumes and a greedy packing. What is left goes to the searches in turn, with more work
each time, and in the end to CP-SAT too. Work is counted, so the same questions get the same answers.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from typing import NamedTuple

from aml_packing import work
from aml_packing.fit.items import ContainerType, Spot
from aml_packing.fit.pool import ItemNumbers, Pool
from aml_packing.fit.question import Question
from aml_packing.packing.geometry.shapes import Shape

_LOOK_UP = 2e-6
"""The work of asking the pool, for each box."""
_FIRST_TRY, _GROWTH, _MOST_FOR_A_TRY = 3e-4, 8, 1e4
"""The work that a test gets for its first try on a question, its factor from one try to the next, and its limit."""
_LEAST_FOR_CPSAT = 0.05


class Verdict(NamedTuple):
    """The answer to whether some counts of items fit. `fits` is None if the work did not tell."""

    fits: bool | None
    test: str = ""
    """The name of what decided."""
    placed: tuple[tuple[int, Shape, tuple[int, ...]], ...] = ()
    """If they fit, for each box: the index of its item, its shape in container 0, and its corner."""
    conflict: tuple[int, ...] = ()
    """If they do not, counts that are no larger and do not fit either."""


class Finding(NamedTuple):
    """A verdict on boxes in the pool's numbers."""

    fits: bool | None
    test: str = ""
    spots: tuple[Spot, ...] = ()
    conflict: ItemNumbers = ()


class Oracle:
    """Decides whether boxes fit, and puts every verdict into `pool`.

    A question that stayed open is taken up where it stopped.
    """

    def __init__(self) -> None:
        self.pool = Pool()
        self._given: dict[tuple[ItemNumbers, str], float] = {}
        """For a question that stayed open and a test, the work of its last try."""
        self._work: dict[str, float] = defaultdict(float)
        self._verdicts: Counter[str] = Counter()

    def fits(self, container: ContainerType, counts: Iterable[int], limit: float) -> Verdict:
        """Whether `counts` boxes of each item fit together, as far as about `limit` of work can tell."""
        indexed = sorted(
            (self.pool.number(container[index]), index) for index, count in enumerate(counts) for _ in range(count)
        )
        found = self.decide(tuple(number for number, _ in indexed), limit)
        if found.fits:
            spots = zip(indexed, found.spots, strict=True)
            placed = tuple((index, container[index].shapes[pose], corner) for (_, index), (pose, corner) in spots)
            return Verdict(True, found.test, placed)
        if found.fits is None:
            return Verdict(None)
        wanted = Counter(found.conflict)
        conflict = [0] * len(container)
        for number, index in indexed:
            if wanted[number]:
                wanted[number] -= 1
                conflict[index] += 1
        return Verdict(False, found.test, conflict=tuple(conflict))

    def decide(self, boxes: ItemNumbers, limit: float) -> Finding:
        """As `fits`, for boxes in the pool's numbers."""
        work.spend(_LOOK_UP * (2 + len(boxes)))
        if (spots := self.pool.packing(boxes)) is not None:
            return Finding(True, "pool", spots)
        if (conflict := self.pool.conflict(boxes)) is not None:
            return Finding(False, "pool", conflict=conflict)
        items = self.pool.items
        if shapeless := [number for number in boxes if not items[number].poses]:
            return Finding(False, "scaled volumes", conflict=(shapeless[0],))
        order = sorted(range(len(boxes)), key=lambda at: items[boxes[at]], reverse=True)
        question = Question([items[boxes[at]] for at in order])
        fits, test = self._test(question, boxes, limit)
        if fits is None:
            return Finding(None)
        if not fits:
            self.pool.add(boxes, None)
            return Finding(False, test, conflict=boxes)
        spots = tuple(spot for _, spot in sorted(zip(order, question.spots, strict=True)))
        self.pool.add(boxes, spots)
        return Finding(True, test, spots)

    def _test(self, question: Question, boxes: ItemNumbers, limit: float) -> tuple[bool | None, str]:
        """The verdict and its test. The next try is the cheapest, where tests that seldom decide count as dearer."""
        if not question.has_the_volume():
            return False, "scaled volumes"
        if question.by_greedy(0):
            return True, "greedy"
        if question.by_scaled_volumes() is False:
            return False, "scaled volumes"
        tests: dict[str, Callable[[float], bool | None]] = {"greedy": question.by_greedy}
        tests |= {f"bars {axis}": partial(question.by_bars, axis) for axis in range(question.axes)}
        tests |= {"relations": question.by_relations, "cp-sat": question.by_cpsat}
        given = {name: self._given.get((boxes, name), 0.0) for name in tests}
        end = work.spent() + limit

        def wanted(name: str) -> float:
            return max(_GROWTH * given[name], _LEAST_FOR_CPSAT if name == "cp-sat" else _FIRST_TRY)

        def price(name: str) -> float:
            return wanted(name) * (self._work[name] + _FIRST_TRY) / (self._verdicts[name] + 1)

        while tests:
            name, began = min(tests, key=price), work.spent()
            allowed = min(wanted(name), limit / 2, end - began, _MOST_FOR_A_TRY)
            if allowed < wanted(name) / (1 if name == "cp-sat" else 4):
                del tests[name]
                continue
            fits = tests[name](allowed)
            self._work[name] += work.spent() - began
            if fits is not None:
                self._verdicts[name] += 1
                return fits, name.split()[0]
            ended_by_itself = work.spent() - began < allowed / 2
            given[name] = inf if ended_by_itself else allowed
        self._given |= {(boxes, name): allowed for name, allowed in given.items() if allowed}
        return None, ""
