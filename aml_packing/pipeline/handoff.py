"""Handing the rewritten matrix and its start to a solver of the user's, and checking what comes back."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from aml_packing.arrays import Floats
from aml_packing.messages import InputError, Message
from aml_packing.model.linear.check import first_violation, rounded
from aml_packing.model.linear.program import Program
from aml_packing.pipeline.check import Solved, check_whole
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.matrix_files import RewrittenMatrix, rewritten_matrix
from aml_packing.search.outcome import Outcome, Status
from aml_packing.search.parameters import Parameters
from aml_packing.solutions.verify import InfeasibleSolutionError, require_feasible, unrounded
from aml_packing.tolerances import FEASIBILITY, ROUNDING

OutsideSolver: TypeAlias = Callable[[Program, Floats | None, Parameters], Outcome]
"""Solves a program from a start. It raises `InputError` if it cannot."""

_SECOND_OPINION_SECONDS = 5.0
"""The time that a solver gets for a problem whose start is proven optimal already. Some solvers ignore a start."""


def effort_within(seconds: float | None) -> float:
    """The effort for the rewrite: the usual one, or less where that would take over a third of a time limit."""
    return 1 if seconds is None else min(1, max(0.1, seconds / 6))


def seconds_left(parameters: Parameters, began: float) -> float | None:
    """What remains of a time limit that began then, by the monotonic clock, or None if there is no limit."""
    return None if parameters.seconds is None else max(0.0, parameters.seconds - (time.monotonic() - began))


def hand_off(
    decision: Decision, solver: OutsideSolver, parameters: Parameters, began: float, known: Floats | None = None
) -> Solved:
    """The best of the solver's solution, the rewrite's start and a `known` solution of the original.

    A solver that refuses the rewritten matrix, as a licence may for its size, gets the matrix as written.
    `began` is when the time limit started to count, by the monotonic clock.
    """
    original, rewritten = decision.problem.program, rewritten_matrix(decision)
    exact, warnings = decision.strategy != "restrict", list[Message]()
    start = known
    with suppress(InfeasibleSolutionError):
        start = _best(original, _restored(rewritten, rewritten.start), known)
    bound = decision.choice.results.bound if decision.choice and exact else None

    def left() -> Parameters:
        seconds = seconds_left(parameters, began)
        if _meets(original, start, bound):
            seconds = _SECOND_OPINION_SECONDS if seconds is None else min(seconds, _SECOND_OPINION_SECONDS)
        return replace(parameters, seconds=None if seconds == math.inf else seconds)

    def solve_rewritten() -> Outcome:
        outcome = solver(rewritten.program, rewritten.start, left())
        values = _restored(rewritten, _mended(rewritten.program, outcome.values))
        return replace(outcome, values=values) if exact else Outcome("unknown", None, None, None, values, "the solver")

    def solve_as_written() -> Outcome:
        outcome = solver(original, start, left())
        if (values := _mended(original, outcome.values)) is not None:
            require_feasible(original, values)
        return replace(outcome, values=values)

    outcome = Outcome("unknown", None, None, None, None, "")
    attempts = [("the rewritten problem", solve_rewritten)] if decision.choice else []
    for what, attempt in [*attempts, ("the problem as written", solve_as_written)]:
        try:
            outcome = attempt()
            break
        except (InputError, InfeasibleSolutionError) as error:
            if attempt is solve_as_written and start is None:
                raise InputError("ampl-failed", error.message.text, hint=error.message.hint) from error
            text = f"the solver gave no solution of {what}: {error.message.text}"
            warnings.append(Message("ampl-failed", text, severity="warning"))
    best = _best(original, outcome.values, start)
    status, bound = _verdict(original, outcome, best, bound, parameters.gap)
    checked = None if best is None else check_whole(decision.problem, best, decision.findings)
    method = outcome.method if best is outcome.values else "the start"
    return Solved(decision, status, checked, bound, method, tuple(warnings))


def _mended(program: Program, values: Floats | None) -> Floats | None:
    """A solver's values. If only its tolerances let them pass, the continuous ones are solved for again."""
    if values is None or first_violation(program, values) is None:
        return values
    mended = unrounded(program, rounded(program, values), ~program.integer)
    return values if mended is None else mended


def _restored(rewritten: RewrittenMatrix, values: Floats | None) -> Floats | None:
    """A solution of the rewritten matrix in the original's columns, checked."""
    if values is None:
        return None
    restored = rewritten.mapping.restore(values)
    require_feasible(rewritten.mapping.original, restored)
    return restored


def _best(program: Program, first: Floats | None, second: Floats | None) -> Floats | None:
    """The first solution, unless the second is clearly better."""
    if first is None or second is None:
        return second if first is None else first
    return first if _meets(program, first, program.objective(second)) else second


def _meets(program: Program, values: Floats | None, bound: float | None) -> bool:
    """Whether there is a solution that is as good as the bound. Costs may be in any unit."""
    if values is None or bound is None:
        return False
    unit = abs(program.cost[program.cost != 0]).min(initial=1)
    return program.sense * (program.objective(values) - bound) <= FEASIBILITY * unit + ROUNDING * abs(bound)


def _verdict(
    program: Program, outcome: Outcome, best: Floats | None, bound: float | None, gap: float
) -> tuple[Status, float | None]:
    """The status and the bound, from the solver's and the rewrite's. A claim that a solution refutes is dropped."""
    if best is None and outcome.status == "infeasible":
        return "infeasible", None
    if outcome.status == "unbounded":
        return "unbounded", None
    bounds = [each for each in (outcome.bound, bound) if each is not None and math.isfinite(each)]
    if best is None:
        return "unknown", max(bounds, key=lambda each: program.sense * each, default=None)
    value = program.objective(best)
    bounds = [each for each in bounds if program.sense * (each - value) <= FEASIBILITY * max(1, abs(value))]
    bound = max(bounds, key=lambda each: program.sense * each, default=None)
    if _meets(program, best, bound):
        return "optimal", value
    return "optimal" if outcome.status == "optimal" and (best is outcome.values or gap) else "feasible", bound
