"""HiGHS, with every solution checked before it counts.

A solver accepts 0.999999 as 1, which times a big M lets boxes overlap. Its bound is then still valid, but its solution
is not. So each solution is rounded and repaired, and if that leaves a gap, the program is solved again with tighter
bounds and tolerances, and at last split on the column that was abused.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import floor, inf
from typing import Any

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.backends.highs import LIGHT, Watch, run_highs
from aml_packing.model.linear.bounds import crossed, propagate
from aml_packing.model.linear.check import first_violation, rounded
from aml_packing.model.linear.extend import Extension, within
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.stock import shape_columns
from aml_packing.search import budgets
from aml_packing.search.scaling import ObjectiveUnit, Scaling
from aml_packing.search.state import Incumbent, SearchState
from aml_packing.tolerances import ACCUMULATED

_DEEPEST_SPLIT = 200
"""Branchings on binaries that a big M has let a solver abuse."""


def repaired(program: Program, values: Floats | None) -> Floats | None:
    """A true solution with the same whole numbers, if there is one."""
    if values is None:
        return None
    whole = rounded(program, values)
    holds = first_violation(program, whole) is None
    if program.integer.all() or not program.integer.any():
        return whole if holds else None
    refit = run_highs(
        replace(
            program.relaxed(),
            lower=np.where(program.integer, whole, program.lower),
            upper=np.where(program.integer, whole, program.upper),
        )
    ).values
    if refit is not None and first_violation(program, refit) is None:
        return rounded(program, refit)
    return whole if holds else None


@dataclass
class Attempt:
    """A checked run of HiGHS, on a program whose solutions are the problem's once `read`, and its bounds if `exact`.

    `write` turns another method's solution into the program's. It ends at `stop` on the state's clock, or if `stale`.
    """

    state: SearchState
    method: str
    exact: bool = True
    stop: float = inf
    read: Callable[[Floats], Arrangement | Floats] = np.asarray
    write: Callable[[Arrangement], Floats | None] | None = None
    stale: Callable[[], bool] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def solve(self, program: Program) -> bool:
        """Run HiGHS, and return whether the program has nothing better to give."""
        self._seen = self.state.best
        bound = self._solve(program, program, 0)
        if self.exact:
            self.state.prove(bound, self.method)
        return self.state.settles(bound)

    def _solve(self, program: Program, part: Program, depth: int) -> float:
        """Solve the program within the bounds of `part`, and return that part's bound."""
        state = self.state

        def on_bound(bound: float) -> bool:
            if self.exact and depth <= 1:
                state.prove(bound, self.method)
            return state.finished or state.settles(bound) or bool(self.stale and self.stale())

        run = run_highs(
            part,
            cutoff=state.cutoff,
            watch=Watch(lambda values: self._offer(program, values), on_bound, self._hint),
            **state.highs_limit(self.stop - state.now()),
            **self.options,
            **({"mip_feasibility_tolerance": ACCUMULATED} if depth else {}),
        )
        if run.ending == "ray":
            return self._follow_ray(part)
        self._offer(program, run.values)
        if run.ending == "stopped" or state.settles(run.bound) or depth == _DEEPEST_SPLIT:
            return run.bound
        if depth == 0:
            cutoff = state.cutoff
            lower, upper = propagate(within(part, cutoff))
            if crossed(lower, upper):
                return cutoff
            return max(run.bound, min(cutoff, self._solve(program, replace(part, lower=lower, upper=upper), 1)))
        halves = [] if run.values is None else _split(part, run.values)
        return max(run.bound, min((self._solve(program, half, depth + 1) for half in halves), default=-inf))

    def _follow_ray(self, program: Program) -> float:
        """The bound of a program whose relaxation is unbounded. With rational data it is so too, if it is feasible."""
        state = self.state
        trial = SearchState(deadline=state.deadline, work_limit=state.work_limit)
        ending = run_highs(program.relaxed(), presolve="off", **state.highs_limit(self.stop - state.now())).ending
        if ending != "ray" or not program.cost.any():
            return self.state.cutoff if ending in ("complete", "ray") else -inf
        Attempt(trial, self.method, stop=self.stop).solve(
            replace(program, cost=np.zeros_like(program.cost), offset=0.0)
        )
        if trial.best.solution is None:
            return self.state.cutoff if trial.bound.value == inf else -inf
        self.state.record(Incumbent(-inf, None, self.method))
        return -inf

    def _offer(self, program: Program, values: Floats | None) -> None:
        if (values := repaired(program, values)) is not None:
            found = Incumbent(program.sense * program.objective(values), self.read(values), self.method)
            if self.state.record(found):
                self._seen = found

    def _hint(self) -> Floats | None:
        """The program's values for a best solution that HiGHS has not seen yet."""
        best, seen = self.state.best, self._seen
        self._seen = best
        if self.write and best is not seen and isinstance(best.solution, Arrangement):
            return self.write(best.solution)
        return None


def solve_as_written(program: Program, state: SearchState, allowed: float = inf) -> None:
    """Run HiGHS on the user's program, which has no guards, for so long on the state's clock."""
    scaling = Scaling.of(program, ObjectiveUnit(abs(state.unit), state.offset))
    Attempt(state, "as-written", stop=state.now() + allowed, read=scaling.restore).solve(scaling.scaled)


def _split(program: Program, values: Floats) -> list[Program]:
    """The two sides of the integer column whose rounding moves a row the most, if any is off a whole number."""
    harm = np.abs(rounded(program, values) - values) * (program.lower < program.upper)
    harm *= program.matrix.transposed.largest(np.abs(program.matrix.transposed.values))
    column = int(np.argmax(harm))
    if not harm[column]:
        return []
    lower, upper = program.lower.copy(), program.upper.copy()
    upper[column] = np.clip(floor(values[column]), lower[column], upper[column] - 1)
    lower[column] = upper[column] + 1
    return [replace(program, upper=upper), replace(program, lower=lower)]


def solve_master(layout: Layout, corners: Sequence[Ints]) -> Arrangement | None:
    """Return the best solution with these corners of each shape. It may drop placements that no link reads."""
    master, lower = layout.master_at(corners), layout.master.lower.copy()
    for shape, placed in zip(layout.shapes, corners, strict=True):
        for at, axis in enumerate(layout.containers[shape.container].axes):
            if axis.length and len(placed):
                end = axis.length.offset + axis.length.scale * (placed[:, at].max() + shape.extent[at])
                lower[axis.length.column] = max(lower[axis.length.column], end)
    model = Extension(replace(master, lower=lower))
    linked, columns = {link.shape for link in layout.links}, shape_columns(layout)
    counts = np.array([len(placed) for placed in corners])
    rows = model.rows(len(counts), [count * (shape in linked) for shape, count in enumerate(counts)], counts)
    model.put(np.repeat(rows, list(map(len, columns))), [column for poses in columns for column in poses], 1)
    program = model.program()
    values = repaired(program, run_highs(program, mip_max_nodes=budgets.MASTER_NODES, **LIGHT).values)
    if values is None:
        return None
    kept = (placed[: round(values[poses].sum())] for placed, poses in zip(corners, columns, strict=True))
    return Arrangement(values, tuple(kept))
