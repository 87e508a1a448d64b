"""The methods that search the model as written, and what they share."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count
from math import inf

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, mask
from aml_packing.backends.highs import Watch
from aml_packing.packing.layout import Arrangement, ListedRow
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.search.repair.loading import Loader
from aml_packing.search.repair.neighbourhoods import nearby, neighbourhood
from aml_packing.search.repair.placement import WAITING, Placement, mirrored, placement_at, point_at
from aml_packing.search.repair.remainder import solve_remainder
from aml_packing.search.repair.ruin_and_recreate import RuinAndRecreate
from aml_packing.search.repair.sequencing import Sequencer
from aml_packing.search.repair.structure import Structure
from aml_packing.search.repair.whole import whole_model
from aml_packing.search.schedule import Turns
from aml_packing.search.state import Incumbent, SearchState

_VERY_FEW_ITEMS, _FEW_ITEMS = 6, 20
"""CP-SAT is likely to settle a whole model of the first size at once. Past the second, it is a last resort."""
_DELAY_FOR_SEQUENCING, _DELAY_OF_THE_WHOLE = 1, 5
_WORK_PER_WALK = 0.1
_FIRST_COOLING_WORK, _COOLING_GROWTH = 0.15, 1.4
"""A cooling ends in one of several deep valleys, so several short ones find more than a long one."""
_WORK_PER_NEIGHBOURHOOD = 0.1
_FIRST_SIZE, _GROWTH = 3.0, 1.15
_FIRST_WHOLE_WORK, _WHOLE_GROWTH = 1.5, 3


class ModelSearch:
    """What the methods on a model's rows share in one process. Solutions go to the state as the program's values.

    `read` and `distances` are those of `ModelRows`. `packings` is where to leave arrangements for `repair` to work on.
    """

    def __init__(
        self,
        structure: Structure,
        state: SearchState,
        read: Callable[[Arrangement], Floats],
        distances: Sequence[ListedRow],
    ) -> None:
        self.structure, self.state, self.read, self.distances = structure, state, read, distances
        self.rng = np.random.default_rng(state.seed)
        self.packings = deque[Arrangement](maxlen=2)

    @cached_property
    def walk(self) -> RuinAndRecreate:
        return RuinAndRecreate(Loader(self.structure), self.rng)

    @property
    def cutoff(self) -> float:
        """The state's cutoff, as a value of the structure's objective."""
        return self.structure.normal.program.sense * self.state.offset + abs(self.state.unit) * self.state.cutoff

    @property
    def can_prove(self) -> bool:
        """Whether CP-SAT's bound on the whole model would hold."""
        structure = self.structure
        return structure.has_lattice and (structure.walled or structure.within(self.cutoff).walled)

    def best(self) -> Placement | None:
        """The placement of the best solution, if there is one."""
        solution = self.state.best.solution
        return None if solution is None else self.placement(solution)

    def placement(self, solution: Arrangement | Floats) -> Placement:
        values = self.read(solution) if isinstance(solution, Arrangement) else solution
        return placement_at(self.structure, self.structure.normal.point(values))

    def scaled(self, value: float) -> float:
        """A value of the structure's objective, in the state's units."""
        return (value - self.structure.normal.program.sense * self.state.offset) / abs(self.state.unit)

    def prove(self, bound: float, method: str) -> None:
        """Tell the state a bound on the structure's objective."""
        self.state.prove(self.scaled(bound), method)

    def watch(self, method: str, on_solution: Callable[[Floats], object] = lambda _: None) -> Watch | None:
        """A watch for CP-SAT, whose bounds must hold. A repeatable search has none, as its calls come by the clock."""

        def on_bound(bound: float) -> bool:
            self.prove(bound, method)
            return self.state.finished

        return None if self.state.is_repeatable else Watch(on_solution, on_bound)

    def offer(self, point: Floats | None, method: str) -> bool:
        """Tell the state a point of the normal form, if it solves the model. Return whether it was an improvement."""
        if point is None or self.structure.program.objective(point) > self.cutoff:
            return False
        work.spend(work.ARRAY_PASS * 4 + work.ARRAY_ENTRY * 12 * self.structure.linear.size.nonzeros)
        if (values := self.structure.solution(point)) is None:
            return False
        value = (self.structure.normal.program.objective(values) - self.state.offset) / self.state.unit
        return self.state.record(Incumbent(value, values, method))

    def slide(self, point: Floats | None) -> Floats | None:
        """The best positions for the same poses and the same ways of being apart."""
        if point is None:
            return None
        part = neighbourhood(self.structure, point, np.zeros(len(self.structure.items), dtype=bool), self.rng)
        allowed = self.state.allowance(_WORK_PER_NEIGHBOURHOOD)
        return solve_remainder(self.structure, part, cutoff=self.cutoff, allowed=allowed).values

    def complete(self, found: tuple[float, Placement] | None, method: str) -> bool:
        """Offer a placement, which comes with its likely cost. Return whether it was an improvement."""
        if found is None or (found[0] > self.cutoff and not self.structure.priced):
            return False
        point = point_at(self.structure, found[1])
        offered = self.offer(point, method)
        return (self.structure.priced and self.offer(self.slide(point), method)) or offered


def ruin_and_recreate(search: ModelSearch) -> Turns:
    """Short walks, of which only the best load is completed and checked. They take up what other methods find."""
    if search.structure.time_axis is not None:
        yield _DELAY_FOR_SEQUENCING
    walk, state, priced, seen = search.walk, search.state, search.structure.priced, None
    while True:
        if state.best.solution is not seen:
            seen, walk.budget = state.best.solution, search.cutoff
            if (walk.loader.shares_cost or priced or state.best.method != "ruin-and-recreate") and (
                best := search.best()
            ):
                search.complete(walk.adopt(best, always=walk.loader.shares_cost), "ruin-and-recreate")
        found: tuple[float, Placement] | None = None
        stop = work.spent() + state.allowance(_WORK_PER_WALK)
        while work.spent() < stop and not (found and (seen is None or walk.loader.shares_cost)):
            if (load := walk.step()) and load[0] <= (found[0] if found else inf if priced else search.cutoff):
                found = load
        search.complete(found, "ruin-and-recreate")
        yield None


def repair(search: ModelSearch) -> Iterator[None]:
    """Try a packing and its mirror images: slid by a linear program, or with the boxes at fault placed again."""
    structure = search.structure
    while search.packings:
        packing = search.placement(search.packings.pop())
        axes = range(0 if structure.priced else max(item.slots.shape[1] for item in structure.items))
        for image in [packing, *(mirrored(structure, packing, axis) for axis in axes)]:
            point = point_at(structure, image, locally=True)
            if search.offer(point, "repair") | search.offer(search.slide(point), "repair"):
                return
            search.complete(search.walk.adopt(image, always=False), "repair")
            yield


def anneal_sequences(search: ModelSearch) -> Iterator[None]:
    """Ever slower coolings of a priority list, if the model is a schedule."""
    structure = search.structure
    if structure.time_axis is None:
        return
    sequencer = Sequencer(search.walk.loader, structure.time_axis, int(search.rng.integers(2**31)))
    for cooling in count():
        allowed = min(_FIRST_COOLING_WORK * _COOLING_GROWTH**cooling, 0.7 * search.state.allowance(inf))
        for placement in sequencer.cool(allowed):
            if placement and (point := point_at(structure, placement)) is not None:
                search.offer(point, "sequencing")
                search.offer(search.slide(point), "sequencing")
            elif placement:
                search.complete(search.walk.adopt(placement, always=False), "sequencing")
            yield


def search_neighbourhoods(search: ModelSearch) -> Iterator[None]:
    """A step for each neighbourhood. Each kind grows while the solver finishes it, and shrinks while it does not."""
    structure, rng, sizes = search.structure, search.rng, [_FIRST_SIZE, 2 * _FIRST_SIZE]
    for turn in count():
        pinned = turn % 2 and not structure.priced
        placement: Placement = search.walk.current
        if not search.walk.loader.shares_cost and rng.random() < 0.6:
            placement = search.best() or placement
        size, free = round(sizes[pinned]), placement.pose == WAITING
        left_out = rng.permutation(np.flatnonzero((placement.container == OUTSIDE) & ~free))[: (size + 1) // 2]
        free |= mask(len(free), np.append(nearby(structure, placement, size, rng), left_out))
        if (point := point_at(structure, placement, locally=True)) is not None:
            allowed = search.state.allowance(_WORK_PER_NEIGHBOURHOOD * (1 + turn / 50))
            part = neighbourhood(structure, point, free, None if pinned else rng)
            run = solve_remainder(structure, part, cutoff=search.cutoff, allowed=allowed)
            search.offer(run.values, "neighbourhood-search")
            grown = sizes[pinned] * (_GROWTH if run.ending == "complete" else _GROWTH**-2)
            sizes[pinned] = min(max(grown, 1), len(free))
        yield


def restart_whole(search: ModelSearch) -> Turns:
    """Ever longer runs of CP-SAT, which finds more without its relaxation. With many items it is a last resort."""
    state = search.state
    if len(search.structure.items) > _VERY_FEW_ITEMS:
        yield _DELAY_OF_THE_WHOLE
    for run in count():
        if len(search.structure.items) > _FEW_ITEMS and state.best.solution is not None and not state.method:
            return
        allowed = state.allowance(_FIRST_WHOLE_WORK * _WHOLE_GROWTH**run)
        began = work.spent()
        solve_whole(search, allowed, random_seed=run, linearization_level=0)
        if work.spent() - began < allowed:
            return
        yield None


def solve_whole(search: ModelSearch, allowed: float = inf, **parameters: object) -> None:
    """CP-SAT on the whole model, for anything better than the best solution."""
    cutoff = search.cutoff
    model, factors = whole_model(search.structure if search.structure.walled else search.structure.within(cutoff))

    def offer(values: Floats | None) -> None:
        if values is not None:
            point = values[: len(factors)] * factors
            search.offer(point, "whole-model")
            search.offer(search.slide(point), "whole-model")

    watch = search.watch("whole-model", offer)
    run = model.solve(work=allowed, cutoff=cutoff, watch=watch, **parameters)
    offer(run.values)
    search.prove(run.bound, "whole-model")
