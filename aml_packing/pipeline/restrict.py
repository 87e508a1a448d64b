"""The strategy `restrict`: a coarse grid, or with a unit the problem with its boxes rounded up, and what that loses.

The rounded problem's solutions are the model's, but its bounds are not. So the bound comes from the true sizes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING

from aml_packing.decimals import short
from aml_packing.formulations.grid.text import offer_on
from aml_packing.formulations.interface import Interface
from aml_packing.messages import InputError, Message, StrategyError
from aml_packing.packing.presolve.plan import NotProvenError
from aml_packing.pipeline.analysis import Analysis, first_solution
from aml_packing.pipeline.choice import Chooser
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.problem import Problem
from aml_packing.tolerances import ACCUMULATED

if TYPE_CHECKING:
    from aml_packing.pipeline.check import Solved
    from aml_packing.search.parameters import Parameters

_SHARE_FOR_THE_BOUND = 0.2
_MOST_SECONDS_FOR_THE_BOUND = 5
_COARSE = Message(
    "not-exact", "the grid is coarse: its solutions are feasible, but the optimum may be lost", severity="warning"
)


def with_unit(problem: Problem, strategy: str, unit: float | None) -> Problem:
    """Return the problem with the unit that the user gave, if any. Raises `InputError` if that is not valid."""
    if unit is None:
        return problem
    if strategy != "restrict":
        raise InputError("usage", "only the strategy restrict rounds to a unit", hint="add --strategy restrict")
    if isinstance(unit, bool) or not (isinstance(unit, Real) and 0 < unit < math.inf):
        raise InputError("usage", "the unit must be a positive length")
    return replace(problem, unit=float(unit))


def restricted(decision: Decision, chooser: Chooser) -> Decision:
    """Return the decision for the coarse grid or the rounded boxes, given one with the exact plan."""
    if decision.problem.unit:
        decision = _rounded(decision, chooser.analysis, chooser.effort)
    else:
        decision = replace(decision, messages=(*decision.messages, _COARSE))
    if not chooser.analysis.writing:
        return decision
    plan, grid = decision.plan, decision.grid
    assert plan and grid
    results = chooser.results(plan, complete=False)
    start = plan.start or (first_solution(plan.layout) if results.effort else None)
    offer = offer_on(Interface.of(plan.layout).layout, grid)
    return replace(
        decision, choice=chooser.chosen("grid", True, offer, replace(results, start=start), "it was asked for")
    )


def _rounded(decision: Decision, analysis: Analysis, effort: float) -> Decision:
    """Return the decision with a plan for the rounded boxes. For writing, any search says what that loses."""
    exact, unit = decision.plan, decision.problem.unit
    assert exact is not None and unit is not None
    try:
        plan = analysis.rounded(exact, unit)
    except NotProvenError as refusal:
        reason = refusal.reason
        raise StrategyError(reason.code, f"cannot restrict: {reason.text}", reason.span, reason.hint) from None
    loss = _COARSE
    if analysis.writing and effort:
        from aml_packing.search.parameters import Parameters
        from aml_packing.search.problem import SearchProblem
        from aml_packing.search.repeatable import search_repeatably

        found = search_repeatably(SearchProblem.of_layout(plan.layout, start=plan.start), Parameters(effort=effort))
        bound = search_repeatably(SearchProblem.of_layout(exact.layout), Parameters(effort=effort)).bound
        plan = replace(plan, start=found.arrangement)
        loss = _loss(unit, found.objective, math.inf if bound is None else bound, hopeless=found.proven)
    return replace(decision, plan=plan, messages=(*decision.messages, loss), unrounded=exact)


def with_true_bound(problem: Problem, parameters: Parameters, solve: Callable[[Parameters], Solved]) -> Solved:
    """Return what `solve` finds. For rounded boxes, its status and bound are made to hold for the true sizes.

    Some of the time is kept for that, and the rounded problem's bound is never shown.
    """
    from aml_packing.search.parameters import Parameters
    from aml_packing.search.portfolio import race
    from aml_packing.search.problem import SearchProblem

    if not problem.unit:
        return solve(parameters)
    seconds, progress = parameters.seconds, parameters.progress
    solved = solve(
        replace(
            parameters,
            seconds=seconds and seconds * (1 - _SHARE_FOR_THE_BOUND),
            progress=progress and (lambda objective, _: progress(objective, None)),
        )
    )
    exact = solved.decision.unrounded
    if exact is None or solved.status == "unbounded":  # The time may have run out before there was a plan.
        return solved
    allowed = math.inf if seconds is None else seconds * _SHARE_FOR_THE_BOUND
    outcome = race(SearchProblem.of_layout(exact.layout), Parameters(min(allowed, _MOST_SECONDS_FOR_THE_BOUND)))
    sense = exact.layout.master.sense
    bound = -sense * math.inf if outcome.bound is None else outcome.bound
    value = solved.checked.objective if solved.checked else None
    if value is None:
        status = "infeasible" if outcome.status == "infeasible" else "unknown"
    else:
        bound = sense * min(sense * bound, sense * value)
        status = "optimal" if abs(value - bound) <= parameters.gap * abs(value) + _noise(value) else "feasible"
    loss = _loss(problem.unit, value, bound, hopeless=solved.status == "infeasible")
    messages = [message for message in solved.decision.messages if message.code != "not-exact"]
    return replace(
        solved,
        decision=replace(solved.decision, messages=(*messages, loss)),
        status=status,
        bound=bound if math.isfinite(bound) else None,
    )


def _noise(value: float) -> float:
    return ACCUMULATED * max(1, abs(value))


def _loss(unit: float, value: float | None, bound: float, *, hopeless: bool) -> Message:
    """Return the message on what rounding loses. `hopeless` says that the rounded problem has no solution."""
    rounded = f"with boxes rounded up to multiples of {unit:g}"
    finer = "a finer unit, or one that suits the sizes, may lose less"
    if value is None:
        found = "there is no solution" if hopeless else "no solution was found"
        return Message(
            "not-exact", f"{rounded} {found}, which says nothing of the true sizes", hint=finer, severity="warning"
        )
    if not math.isfinite(bound):
        text = f"{rounded} a solution is worth {short(value):.13g}, and no bound was found on what is lost"
        return Message("not-exact", text, hint=finer, severity="warning")
    lost = abs(value - bound)
    if lost <= _noise(value):
        text = f"{rounded} a solution is worth {short(value):.13g}, and the true sizes allow no better: nothing is lost"
        return Message("not-exact", text, severity="note")
    share = f" ({lost / max(abs(value), abs(bound)):.1%})"
    text = (
        f"{rounded} a solution is worth {short(value):.13g}, and the true sizes allow {short(bound):.13g} at best: "
        f"at most {short(lost):.13g}{share} is lost"
    )
    return Message("not-exact", text, hint=finer, severity="warning")
