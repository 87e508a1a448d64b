"""Solving a problem with embedded HiGHS, and giving back a checked solution of the original."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from aml_packing.arrays import Floats
from aml_packing.kernels.compiled import NotCompiledError, compiling_only_if
from aml_packing.messages import InputError, Message
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program
from aml_packing.packing.presolve.chain import plan_relaxation
from aml_packing.packing.presolve.plan import NotProvenError, Plan
from aml_packing.packing.presolve.rules.distances import distance_rows
from aml_packing.packing.recognition.recognise import recognise
from aml_packing.pipeline.check import Checked, Solved, check_whole
from aml_packing.pipeline.decide import decide
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.handoff import effort_within, hand_off
from aml_packing.pipeline.problem import Problem, require_choice
from aml_packing.pipeline.restore import restore_arrangement
from aml_packing.search.budgets import SECONDS_TO_COMPILE
from aml_packing.search.deadline import OutOfTimeError, giving_up
from aml_packing.search.heuristics.block_building import can_load
from aml_packing.search.methods import METHOD_NAMES, METHODS, ROW_METHODS
from aml_packing.search.outcome import Outcome
from aml_packing.search.parameters import Parameters
from aml_packing.search.portfolio import race
from aml_packing.search.probing import linearised
from aml_packing.search.problem import ModelRows, SearchProblem, rules_only_forbid
from aml_packing.solutions.verify import InfeasibleSolutionError
from aml_packing.tolerances import OPTIMALITY, RESOLUTION

_MOST_RIVAL_NONZEROS = 3_000_000
_RIVAL_NONZEROS_PER_SECOND = 100_000
_MOST_SEARCHED_NONZEROS = 500_000
_FINISHING_SECONDS_PER_SHAPE = 5.5e-5


def solve_with_highs(problem: Problem, strategy: str, parameters: Parameters, began: float) -> Solved:
    """The problem solved by the embedded engine. `began` is when the time limit started, by the monotonic clock."""
    require_choice("method", parameters.method, (None, *METHOD_NAMES))
    if parameters.method and parameters.formulation:
        raise InputError("usage", "a formulation is solved by HiGHS alone", hint="leave out the method")
    problem.require_no_obstacles()
    try:
        return (_solve_formulation if parameters.formulation else _search)(problem, strategy, parameters, began)
    except OutOfTimeError:
        text = "the time limit ran out before the search began, while the model was read and its packing recognised"
        note = Message("no-solution", text, hint="allow more time", severity="warning")
        return Solved(Decision(problem, "keep", problem.warnings), "unknown", None, None, "", (note,))


def _solve_formulation(problem: Problem, strategy: str, parameters: Parameters, began: float) -> Solved:
    """The solution that HiGHS finds on the matrix that `rewrite` would write, from its start."""
    name, seconds = parameters.formulation, inf if parameters.seconds is None else parameters.seconds
    try:
        with giving_up(began + seconds), compiling_only_if(seconds > SECONDS_TO_COMPILE):
            effort = effort_within(parameters.seconds)
            decision = decide(problem.as_matrix(".mps"), strategy, writing=True, formulation=name, effort=effort)
    except NotCompiledError:
        solved = _search(problem, strategy, replace(parameters, formulation=None), began)
        text = f"{name} needs loops that are not compiled yet, for which there was no time, so the usual search ran"
        note = Message("no-gain", text, hint="run it once without a time limit", severity="warning")
        return replace(solved, messages=(*solved.messages, note))

    def run_highs(program: Program, start: Floats | None, left: Parameters) -> Outcome:
        known = None if start is None else (program.objective(start), start)
        outcome = race(SearchProblem.of_program(linearised(program), known=known), left)
        return replace(outcome, method=outcome.method.replace("as-written", f"HiGHS on {name}"))

    return hand_off(decision, run_highs, parameters, began)


def _search(problem: Problem, strategy: str, parameters: Parameters, began: float) -> Solved:
    """The solution that the racing loop finds. Raises `OutOfTimeError` if it cannot begin in time."""
    with giving_up(inf if parameters.seconds is None else began + parameters.seconds):
        decision = decide(problem, strategy, writing=False)
        searched = search_problem(decision, strategy, partial(_remaining, parameters, began))
    _require_applicable(parameters.method, searched)
    outcome = race(searched, _remaining(parameters, began - _seconds_to_finish(decision)))
    try:
        checked = _checked(decision, outcome)
    except InfeasibleSolutionError as fault:
        raise RuntimeError(f"a solution failed its check against the original model: {fault}") from fault
    if checked and outcome.objective is not None:
        _require_same_value(decision, outcome.objective, checked.objective)
    text = "part of the search was cut short, most likely because memory ran out"
    warnings = (Message("worker-lost", text, severity="warning"),) if outcome.cut_short else ()
    return Solved(decision, outcome.status, checked, outcome.bound, outcome.method, warnings)


def _require_same_value(decision: Decision, searched: float, checked: float) -> None:
    """Raises unless a solution is worth the same in the search as in the model, but for a large constant's rounding."""
    constant = (decision.plan.layout.master if decision.plan else decision.problem.program).offset
    if abs(checked - searched) > OPTIMALITY * max(1, abs(checked)) + RESOLUTION * abs(constant):
        raise RuntimeError(f"a solution worth {searched} is worth {checked} in the original model")


def search_problem(decision: Decision, strategy: str, remaining: Callable[[], Parameters]) -> SearchProblem:
    """The forms in which the problem is searched. A strategy that was asked for keeps the search to its layout."""
    problem, plan = decision.problem, decision.plan
    automatic, method = strategy == "auto", remaining().method
    if plan is None or method == "as-written":
        return SearchProblem.of_program(linearised(problem.program))
    if not plan.exact or (automatic and distance_rows(plan)) or method in ROW_METHODS:
        return _relaxed_search_problem(problem.program, plan)
    if decision.strategy == "restrict" and not problem.unit:
        return SearchProblem.of_layout(plan.layout, grid=decision.grid)
    if not automatic:
        return SearchProblem.of_layout(plan.layout, start=plan.start)
    written, rows = partial(_as_written, decision, remaining), _rows(decision, plan)
    if rows and method is None and rules_only_forbid(plan.layout):
        relaxed = _relaxed_search_problem(problem.program, plan)
        if relaxed.unscaled and can_load(relaxed.unscaled):
            return relaxed
    return SearchProblem.of_layout(plan.layout, start=plan.start, written=written, rows=rows)


def _relaxed_search_problem(program: Program, plan: Plan) -> SearchProblem:
    """The model as written, searched with the help of its relaxation if it has one."""
    findings, written = plan.findings, linearised(program)
    findings = recognise(program) if findings.normal.sample else findings
    try:
        relaxed = plan_relaxation(findings) if plan.exact else plan
    except NotProvenError:
        return SearchProblem.of_program(written)
    rows = ModelRows.of(program, relaxed)
    return SearchProblem.of_program(written, unscaled=relaxed.layout, start=relaxed.start, rows=rows)


def _rows(decision: Decision, plan: Plan) -> ModelRows | None:
    """The model's rows, unless they are too many, or boxes just fill containers, where block building does better."""
    size, sample = decision.size_before, plan.normal.sample
    small = size is not None and size.nonzeros <= _MOST_SEARCHED_NONZEROS
    if not small or (not plan.layout.has_pieces and can_load(plan.layout)) or (sample and sample.copies.max() > 1):
        return None
    return ModelRows.of(decision.problem.program, plan)


def _require_applicable(method: str | None, searched: SearchProblem) -> None:
    """Raises `InputError` if the method that was asked for is seen not to apply."""
    if method is None or any(each.name == method and each.prepare(searched) for each in METHODS):
        return
    if searched.layout is None or searched.tight is not None:
        names = dict.fromkeys(each.name for each in METHODS if each.name in METHOD_NAMES and each.prepare(searched))
        raise InputError("usage", f"{method} does not apply to this model", hint=f"choose from {', '.join(names)}")


def _seconds_to_finish(decision: Decision) -> float:
    """How much sooner the search of a very large layout must end, so that its solution is checked and shown in time."""
    shapes = len(decision.plan.layout.shapes) if decision.plan else 0
    return max(_FINISHING_SECONDS_PER_SHAPE * shapes - 1, 0)


def _remaining(parameters: Parameters, began: float) -> Parameters:
    """The parameters with the seconds that are left, which may be fewer than none."""
    seconds = parameters.seconds
    return parameters if seconds is None else replace(parameters, seconds=seconds - (time.monotonic() - began))


def _as_written(decision: Decision, remaining: Callable[[], Parameters]) -> Program | None:
    """The model as written without guards, or None if it has no such form or building it would take too long."""
    size, seconds = decision.size_before, remaining().seconds
    if size is None or size.nonzeros > _MOST_RIVAL_NONZEROS:
        return None
    if seconds is not None and size.nonzeros > _RIVAL_NONZEROS_PER_SECOND * seconds:
        return None
    try:
        return linearise(decision.problem.program)
    except InputError:
        return None


def _checked(decision: Decision, outcome: Outcome) -> Checked | None:
    """The search's solution in the user's variables, checked, or None if it has none."""
    problem, plan = decision.problem, decision.plan
    if outcome.values is not None:
        return check_whole(problem, outcome.values, decision.findings)
    if outcome.arrangement is None or plan is None:
        return None
    return restore_arrangement(problem, plan, outcome.arrangement)
