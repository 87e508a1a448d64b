"""One run of HiGHS, in this process, taken at its word. `search.checked` is what checks it."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from math import inf, isfinite
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from aml_packing.arrays import Floats
from aml_packing.model.linear.highs_model import pass_to_highs
from aml_packing.model.linear.program import Program
from aml_packing.records import record, value_record
from aml_packing.tolerances import ACCUMULATED
from aml_packing.work import (
    HIGHS_CHECK,
    HIGHS_CHECK_ENTRY,
    HIGHS_ENTRY,
    HIGHS_ITERATION,
    HIGHS_ITERATION_ENTRY,
    HIGHS_RESOLVE,
    HIGHS_RESOLVE_ENTRY,
    HIGHS_RUN,
    spend,
    spent,
)

_ITERATIONS_PER_INTERIOR = 200

LIGHT: dict[str, Any] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}
"""Options for small programs that are solved many times, where these aids cost more than they save."""

FOR_GRIDS: dict[str, Any] = {"mip_min_cliquetable_entries_for_parallelism": 2**31 - 1}
"""A grid is all cliques. Past 100,000 entries HiGHS searches them in another way, which can stall it for minutes."""

INTERIOR: dict[str, Any] = {"solver": "ipm", "run_crossover": "off"}
"""Options for a grid's relaxation. They give prices from the middle of the optimal ones."""

ROUGH: dict[str, Any] = LIGHT | {"mip_max_nodes": 30, "work": 0.5}
"""Options for programs that only steer a search."""


@record
class Run:
    """How a solver's run ended, with its best solution and its bound.

    `bound` is on the objective times the program's sense, so it is a lower one, and infinite if nothing is feasible. A
    run that ends on a `ray` found the relaxation unbounded, so the program is unbounded or infeasible.
    """

    ending: Literal["complete", "stopped", "ray", "failed"]
    values: Floats | None
    bound: float
    duals: Floats | None = None
    """A price for each row of a linear program that was solved."""


@value_record
class Watch:
    """Calls made during a run: with each better solution, with the bound (True stops it), and for a solution to try."""

    solution: Callable[[Floats], object] = lambda _: None
    bound: Callable[[float], bool] = lambda _: False
    hint: Callable[[], Floats | None] = lambda: None


def run_highs(
    program: Program, *, cutoff: float = inf, work: float = inf, watch: Watch | None = None, **options: Any
) -> Run:
    """Look for solutions whose objective, times the sense, is at most `cutoff`. Other keywords are HiGHS's options.

    The `work` of an integer program is counted by how often HiGHS checks its limits, and of a linear one by iterations.
    """
    import highspy

    if program.matrix.width == 0:
        holds = (program.row_lower <= ACCUMULATED).all() and (program.row_upper >= -ACCUMULATED).all()
        return Run("complete", np.zeros(0), program.sense * program.offset) if holds else Run("complete", None, inf)
    discrete = bool(program.integer.any())
    highs = highspy.Highs()
    defaults = {"output_flag": False, "mip_rel_gap": 0.0, "objective_bound": cutoff if discrete else inf}
    entries, stop = len(program.matrix.values), spent() + work
    per_iteration = HIGHS_ITERATION + HIGHS_ITERATION_ENTRY * entries
    per_check = HIGHS_CHECK + HIGHS_CHECK_ENTRY * entries
    spend(HIGHS_RUN + HIGHS_ENTRY * entries)
    if work < inf and not discrete:
        defaults["simplex_iteration_limit"] = int(work / per_iteration)
        defaults["ipm_iteration_limit"] = int(work / per_iteration / _ITERATIONS_PER_INTERIOR)

    def is_spent() -> bool:
        spend(per_check)
        return spent() >= stop

    for name, value in (defaults | options).items():
        highs.setOptionValue(name, value)
    if pass_to_highs(highs, program) == highspy.HighsStatus.kError:
        return Run("failed", None, -inf)
    with _watched(highs, watch, cutoff, is_spent) if discrete else nullcontext():
        highs.run()
    status, info, known = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    if not discrete:
        iterations = max(info.simplex_iteration_count, 0) + _ITERATIONS_PER_INTERIOR * max(info.ipm_iteration_count, 0)
        spend(per_iteration * iterations)
    if status in (known.kUnbounded, known.kUnboundedOrInfeasible):
        return Run("ray", None, -inf)
    if status == known.kInfeasible and options.get("solver") == "ipm":  # It also says so if it merely diverges.
        return Run("failed", None, -inf)
    if status == known.kInfeasible:
        return Run("complete", None, cutoff if discrete else inf)
    found = status == known.kOptimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    if status == known.kOptimal:
        bound = info.mip_dual_bound if discrete and isfinite(info.mip_dual_bound) else info.objective_function_value
        if discrete:
            return Run("complete", values, min(bound, cutoff))
        return Run("complete", values, bound, np.array(highs.getSolution().row_dual))
    if status not in (known.kTimeLimit, known.kIterationLimit, known.kSolutionLimit, known.kInterrupt):
        return Run("failed", values, -inf)
    return Run("stopped", values, min(info.mip_dual_bound, cutoff) if discrete and info.mip_node_count > 0 else -inf)


class Simplex:
    """A program's relaxation, which is solved again and again from the last basis as its bounds or sides change."""

    def __init__(self, program: Program) -> None:
        import highspy

        self._highs, self._known, self._upper = highspy.Highs(), highspy.HighsModelStatus, program.row_upper
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._entries = program.size.nonzeros
        pass_to_highs(self._highs, program.relaxed())
        spend(HIGHS_RUN)

    def set_lower(self, row: int, lower: float) -> None:
        self._highs.changeRowBounds(row, lower, self._upper[row])

    def add_column(self, cost: float, rows: ArrayLike, values: ArrayLike) -> None:
        """Add a column that is not negative. Its `cost` is minimised."""
        indices = np.asarray(rows, np.int32)
        self._highs.addCol(cost, 0, inf, len(indices), indices, np.asarray(values, float))
        self._entries += len(indices)

    @property
    def width(self) -> int:
        return int(self._highs.getNumCol())

    def bounds(self, column: int) -> tuple[float, float]:
        _, _, lower, upper, _ = self._highs.getCol(column)
        return lower, upper

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def set_cost(self, column: int, cost: float) -> None:
        self._highs.changeColCost(column, cost)

    def duals(self) -> Floats:
        """The rows' prices at the last optimum."""
        return np.array(self._highs.getSolution().row_dual)

    def solve(self, work: float = inf) -> tuple[float, Floats, Floats]:
        """The bound, as in a `Run`, the columns and the rows' activities. Those are empty if there is no optimum."""
        per_iteration = HIGHS_ITERATION + HIGHS_ITERATION_ENTRY * self._entries
        self._highs.setOptionValue("simplex_iteration_limit", int(min(max(work, 0) / per_iteration, 2**31 - 1)))
        self._highs.run()
        iterations = self._highs.getInfoValue("simplex_iteration_count")[1]
        spend(HIGHS_RESOLVE + HIGHS_RESOLVE_ENTRY * self._entries)
        spend(per_iteration * max(iterations, 0))
        if (status := self._highs.getModelStatus()) != self._known.kOptimal:
            return inf if status == self._known.kInfeasible else -inf, np.zeros(0), np.zeros(0)
        solution = self._highs.getSolution()
        return self._highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_value)


@contextmanager
def _watched(highs: Any, watch: Watch | None, cutoff: float, is_spent: Callable[[], bool]) -> Iterator[None]:
    """A context in which HiGHS makes the watch's calls, and stops when its work is spent.

    HiGHS swallows whatever a callback raises, Ctrl-C included. So both are held back until it has stopped.
    """
    calls = watch or Watch()
    faults: list[Exception] = []
    signals: list[int] = []

    def guarded(callback: Callable[[Any], object]) -> Callable[[Any], None]:
        def call(event: Any) -> None:
            try:
                callback(event)
            except Exception as fault:
                faults.append(fault)

        return call

    def on_bound(event: Any) -> None:
        bound = min(event.data_out.mip_dual_bound, cutoff) if isfinite(event.data_out.mip_dual_bound) else -inf
        event.data_in.user_interrupt = bool(faults or signals) or is_spent() or calls.bound(bound)

    def on_request(event: Any) -> None:
        if (values := calls.hint()) is not None:
            event.data_in.setSolution(values)

    def on_solution(event: Any) -> None:
        calls.solution(np.array(event.data_out.mip_solution))

    highs.cbMipInterrupt.subscribe(guarded(on_bound))
    if watch:
        highs.cbMipImprovingSolution.subscribe(guarded(on_solution))
        highs.cbMipUserSolution.subscribe(guarded(on_request))
    handler = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    if callable(handler):
        signal.signal(signal.SIGINT, lambda number, _: signals.append(number))
    try:
        yield
    finally:
        if callable(handler):
            signal.signal(signal.SIGINT, handler)
    if signals:
        signal.raise_signal(signal.SIGINT)
    if faults:
        raise faults[0]
