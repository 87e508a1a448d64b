"""A linear program as a CP-SAT model, to which other constraints can be added, and one run of it.

OR-Tools' `cp_model` brings pandas with it, so it is imported only when a model is built.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from math import ceil, floor, inf
from typing import Any

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.backends.highs import Run, Watch
from aml_packing.backends.integral import LARGEST_SUM, lattice, whole_terms
from aml_packing.model.linear.program import Program
from aml_packing.tolerances import FEASIBILITY, ROUNDING
from aml_packing.work import CPSAT_CONSTRAINT, CPSAT_DETERMINISTIC_SECOND, CPSAT_RUN, spend

_SECONDS_BETWEEN_POLLS = 0.05
_SAFE_PRESOLVE = {"presolve_inclusion_work_limit": 0}
"""Without this, CP-SAT 9.15 adds up coefficients in 32 bits, and a conditional row can become unconditional."""


class CpModel:
    """A program in CP-SAT. Variable j is its column j, in steps of `units[j]`, which is 1 for an integer column.

    A literal is a binary variable `v`, or its negation `~v`. Guarded rows need no big M. If the model is not `exact`,
    it may have lost the program's optimum, so a run gives solutions but no bound. Coefficients with no common divisor
    are rounded, and their row is widened to match, so check what comes back.
    """

    def __init__(self, program: Program) -> None:
        from ortools.sat.python import cp_model

        points = lattice(program)
        self.program, self.units, self.exact = program, points.units, points.exact
        self._sat, self._model = cp_model, cp_model.CpModel()
        self._variables: list[Any] = []
        self._intervals: list[Any] = []
        self._sizes = np.maximum(np.abs(points.lower), np.abs(points.upper))
        for lower, upper in zip(points.lower.tolist(), points.upper.tolist(), strict=True):
            self.variable(int(lower), int(upper))
        for row in range(program.matrix.height):
            self._add_row(row)
        costly = np.flatnonzero(program.cost)
        costs = (program.sense * program.cost * self.units)[costly]
        whole, self._cost_unit, self._cost_error = whole_terms(costs, self._sizes[costly])
        self._costs = dict(zip(costly.tolist(), map(int, whole), strict=True))
        if self._costs:
            self._model.minimize(self._sum(self._costs))

    def variable(self, lower: int = 0, upper: int = 1) -> int:
        """The number of a new variable. An empty range makes the model infeasible."""
        if lower > upper:
            self.any_of([])
            lower, upper = 0, 1
        self._variables.append(self._model.new_int_var(lower, upper, ""))
        return len(self._variables) - 1

    def restrict(self, variable: int, values: Sequence[int]) -> None:
        """Keep a variable to these values."""
        self._model.add_linear_expression_in_domain(self._variables[variable], self._sat.Domain.from_values(values))

    def linear(
        self, terms: Mapping[int, int], lower: float = -inf, upper: float = inf, only_if: Sequence[int] = ()
    ) -> None:
        """`lower <= sum(coefficient * variable) <= upper`, wherever all the literals `only_if` hold."""
        row = self._model.add_linear_constraint(self._sum(terms), *_whole_range(lower, upper))
        if only_if:
            row.only_enforce_if(self._literals(only_if))

    def any_of(self, literals: Iterable[int]) -> None:
        self._model.add_bool_or(self._literals(literals))

    def interval(self, start: int, size: int, only_if: Sequence[int] = (), shift: int = 0) -> int:
        """The number of a new interval of a fixed size, from the variable `start` plus `shift`.

        It is absent unless the one literal of `only_if` holds.
        """
        (present,) = self._literals(only_if) or [True]
        begin = self._variables[start] + shift
        self._intervals.append(self._model.new_optional_fixed_size_interval_var(begin, int(size), present, ""))
        return len(self._intervals) - 1

    def no_overlap(self, intervals: Iterable[int]) -> None:
        self._model.add_no_overlap(self._spans(intervals))

    def no_overlap_2d(self, across: Iterable[int], along: Iterable[int]) -> None:
        self._model.add_no_overlap_2d(self._spans(across), self._spans(along))

    def cumulative(self, demands: Mapping[int, int], capacity: int, plus: Mapping[int, int] | None = None) -> None:
        """At any point, the demands of the intervals there add up to at most the capacity, plus these terms."""
        self._model.add_cumulative(self._spans(demands), list(demands.values()), self._sum(plus or {}) + capacity)

    def solve(self, *, work: float = inf, cutoff: float = inf, watch: Watch | None = None, **parameters: object) -> Run:
        """Look for solutions whose objective, times the sense, is at most `cutoff`. Other keywords are CP-SAT's own.

        The values are of all the variables, and in the program's units.
        With one worker, which is the default, and no limit but `work`, a run always gives the same result.
        """
        sat, solver = self._sat, self._sat.CpSolver()
        defaults: dict[str, object] = {"num_workers": 1, "catch_sigint_signal": False, "absolute_gap_limit": 0}
        defaults |= {"max_deterministic_time": work / CPSAT_DETERMINISTIC_SECOND} | _SAFE_PRESOLVE
        for name, value in (defaults | parameters).items():
            setattr(solver.parameters, name, value)
        response, bound = self._run(solver, self._cut_off(cutoff), cutoff, watch)
        spend(CPSAT_RUN + CPSAT_CONSTRAINT * len(self._model.proto.constraints))
        spend(CPSAT_DETERMINISTIC_SECOND * response.deterministic_time)
        if response.status == sat.MODEL_INVALID:
            return Run("failed", None, -inf)
        if response.status == sat.INFEASIBLE:
            return Run("complete", None, cutoff) if self.exact else Run("stopped", None, -inf)
        values = self._values(response.solution) if response.status != sat.UNKNOWN else None
        if response.status == sat.OPTIMAL and self.exact:
            return Run("complete", values, self._bound(response.inner_objective_lower_bound, cutoff))
        return Run("stopped", values, bound)

    def _cut_off(self, cutoff: float) -> Any:
        """The model, or a copy of it with a row for a finite cutoff."""
        if cutoff == inf:
            return self._model
        model = self._model.clone()
        room = (cutoff - self.program.sense * self.program.offset + self._cost_error) / self._cost_unit
        model.add_linear_constraint(self._sum(self._costs), *_whole_range(-inf, room + FEASIBILITY))
        return model

    def _run(self, solver: Any, model: Any, cutoff: float, watch: Watch | None) -> tuple[Any, float]:
        """The solver's response and its best bound.

        The solver gets a thread of its own, so that this one still hears signals, and makes the watch's calls.
        The bound comes from a callback, since that of a response is a mere 0 if the run stopped early.
        """
        solutions: deque[Floats] = deque(maxlen=1)
        bounds = [-inf]
        read = self._values

        class Listener(self._sat.CpSolverSolutionCallback):  # type: ignore[name-defined,misc]
            def on_solution_callback(self) -> None:
                solutions.append(read(self.response_proto.solution))

        solver.best_bound_callback = lambda bound: bounds.append(self._bound(bound, cutoff))
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(solver.solve, model, Listener() if watch else None)
            try:
                while not wait([running], _SECONDS_BETWEEN_POLLS).done:
                    if watch and solutions:
                        watch.solution(solutions.pop())
                    if watch and watch.bound(bounds[-1]):
                        break
            finally:
                while not running.done():  # a solver that has not yet begun ignores the request
                    solver.stop_search()
                    wait([running], _SECONDS_BETWEEN_POLLS)
        running.result()
        return solver.response_proto, max(bounds)

    def _values(self, solution: Iterable[int]) -> Floats:
        values = np.array(list(solution), dtype=float)
        values[: len(self.units)] *= self.units
        return values

    def _bound(self, whole: float, cutoff: float) -> float:
        """The bound on the objective times the sense, from one on CP-SAT's whole-number objective."""
        offset = self.program.sense * self.program.offset
        return min(offset + whole * self._cost_unit - self._cost_error, cutoff) if self.exact else -inf

    def _add_row(self, row: int) -> None:
        program = self.program
        columns, values = program.matrix.row(row)
        whole, unit, error = whole_terms(values * self.units[columns], self._sizes[columns])
        lower, upper = (program.row_lower[row] - error) / unit, (program.row_upper[row] + error) / unit
        lower, upper = lower - FEASIBILITY - ROUNDING * abs(lower), upper + FEASIBILITY + ROUNDING * abs(upper)
        guard = [program.guards[row]] if program.guards[row] >= 0 else []
        self.linear(dict(zip(columns.tolist(), map(int, whole), strict=True)), lower, upper, guard)

    def _sum(self, terms: Mapping[int, int]) -> Any:
        variables = [self._variables[variable] for variable in terms]
        return self._sat.LinearExpr.weighted_sum(variables, list(map(int, terms.values())))

    def _literals(self, literals: Iterable[int]) -> list[Any]:
        return [self._variables[literal] if literal >= 0 else ~self._variables[~literal] for literal in literals]

    def _spans(self, intervals: Iterable[int]) -> list[Any]:
        return [self._intervals[interval] for interval in intervals]


def _whole_range(lower: float, upper: float) -> tuple[int, int]:
    """The least and the greatest whole number in a range, within the sizes that CP-SAT can add up."""
    far = 4 * LARGEST_SUM
    return ceil(min(max(lower, -far), far)), floor(max(min(upper, far), -far))
