"""Choosing a strategy: the first in a list that can be proven and is worth it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Literal, TypeAlias, get_args

from aml_packing.formulations.catalogue import FORMULATIONS
from aml_packing.messages import InputError, Message, StrategyError, UnsupportedError
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.packing import TooLargeToSearchError
from aml_packing.pipeline.analysis import Analysis
from aml_packing.pipeline.choice import Chooser, choose_relaxation, choose_replacement
from aml_packing.pipeline.decision import Choice, Decision
from aml_packing.pipeline.precision import HugeBigMError, costs_beyond_solvers, require_precision
from aml_packing.pipeline.problem import Problem, require_choice
from aml_packing.pipeline.restrict import restricted

Strategy: TypeAlias = Literal["auto", "replace", "strengthen", "keep", "restrict"]


def _replace(chooser: Chooser) -> Decision | None:
    analysis = chooser.analysis
    if not (chooser.may("replace") and (plan := analysis.exact)):
        return None
    if not analysis.writing:
        return _decision(analysis, "replace", plan)
    choice = choose_replacement(chooser, plan)
    return _decision(analysis, "replace", choice.results.plan, choice) if choice else None


def _strengthen(chooser: Chooser) -> Decision | None:
    analysis = chooser.analysis
    if not (chooser.may("strengthen") and (plan := analysis.relaxed)):
        return None
    if not analysis.writing:
        return _decision(analysis, "strengthen", plan)
    choice = choose_relaxation(chooser)
    return _decision(analysis, "strengthen", plan, choice) if choice else None


def _restrict(chooser: Chooser) -> Decision | None:
    plan = chooser.analysis.exact
    return restricted(_decision(chooser.analysis, "restrict", plan), chooser) if plan else None


_STEPS: dict[str, tuple[Callable[[Chooser], Decision | None], ...]] = {
    "auto": (_replace, _strengthen),
    "replace": (_replace,),
    "strengthen": (_strengthen,),
    "restrict": (_restrict,),
}
"""What each strategy tries, in order. If none of it works, `auto` keeps the model and any other fails."""


def decide(
    problem: Problem, strategy: str, *, writing: bool, formulation: str | None = None, effort: float = 1
) -> Decision:
    """Return the strategy, and if `writing` the formulation. Raises `StrategyError` if the one asked for fails."""
    require_options(strategy, formulation, effort)
    if strategy == "keep":
        if not writing and not problem.obstacles:
            require_precision(problem.program, problem.instance)
        return Decision(problem, "keep", problem.warnings)
    analysis, passed_over = Analysis(problem, writing), list[Message]()
    analysis.reasons += [replace(obstacle, severity="note") for obstacle in problem.obstacles]
    while not problem.obstacles:  # Each further pass leaves out more of what amlpack cannot evaluate.
        try:
            if writing and strategy != "strengthen" and (named := _with_named_terms(analysis)):
                analysis = Analysis(named, writing, analysis.unread, list(passed_over))
            if writing and strategy == "auto" and not formulation and (note := _wide_costs(analysis)):
                analysis.reasons.append(note)
                break
            chooser = Chooser(analysis, strategy, formulation, effort)
            for step in _STEPS[strategy]:
                if decision := step(chooser):
                    return decision
        except HugeBigMError as error:
            if not writing:
                raise
            analysis.reasons = [replace(error.message, severity="warning")]
        except UnsupportedError as error:
            if not writing:
                raise
            passed_over = analysis.reasons = [replace(error.message, severity="note", hint="")]
            if names := problem.resting_on(error.message.span) - analysis.unread:
                analysis = Analysis(problem, writing, analysis.unread | names, list(passed_over))
                continue
        except TooLargeToSearchError as error:
            analysis.reasons.append(error.reason)
        except InputError as error:
            if error.message.code != "too-large" or not writing or not _only_pairs_are_too_many(analysis):
                raise
            analysis.reasons.append(replace(error.message, severity="note"))
        break
    return _keep(analysis, strategy, formulation)


def require_options(strategy: str, formulation: str | None, effort: float) -> None:
    """Raise `InputError` unless the strategy, the formulation and the effort are valid and go together."""
    require_choice("strategy", strategy, get_args(Strategy))
    require_choice("formulation", formulation, (None, *FORMULATIONS))
    if isinstance(effort, bool) or not (isinstance(effort, Real) and 0 <= effort < math.inf):
        raise InputError("usage", "the effort must be a number that is not negative")
    if formulation:
        entry = FORMULATIONS[formulation]
        possible = {"replace": entry.replacement, "strengthen": entry.relaxation, "restrict": formulation == "grid"}
        if strategy != "auto" and not possible.get(strategy):
            hint = f"it goes with {' or '.join(name for name, there in possible.items() if there)}"
            raise InputError("usage", f"the strategy {strategy} cannot write the formulation {formulation}", hint=hint)


def _with_named_terms(analysis: Analysis) -> Problem | None:
    """Return the problem with a variable for each length or cost that has none, as in `minimize max ...`."""
    problem = analysis.problem
    if problem.instance is None or analysis.exact is None:
        return None
    plan = analysis.exact
    columns = [length.column for length in plan.lengths.values()]
    columns += [int(plan.postsolve.kept[cost.column]) for cost in plan.layout.convex_costs]
    families = map(plan.normal.program.column_labels.family, columns)
    origins = {family.origin for family in families if family and family.auxiliary}
    if not origins:
        return None
    from aml_packing.model.evaluation.lowering.lower import lower

    lowered = lower(problem.instance.model)
    return problem.restated({name: lowered[name] for name in origins})


def _wide_costs(analysis: Analysis) -> Message | None:
    """Return a note if the model has a packing, but costs with which any rewrite is a risk."""
    findings = analysis.exact.findings if analysis.exact else analysis.findings
    return costs_beyond_solvers(findings.normal.program) if findings and findings.packings else None


def _only_pairs_are_too_many(analysis: Analysis) -> bool:
    """Whether the model can still be kept: a sample has shown its packing, or too many boxes differ for one."""
    instance = analysis.problem.instance
    return analysis.findings is not None or bool(not analysis.sampled and instance and instance.has_listable_pairs)


def _decision(analysis: Analysis, strategy: str, plan: Plan | None = None, choice: Choice | None = None) -> Decision:
    problem, findings = analysis.problem, plan.findings if plan else analysis.findings
    messages = (*problem.warnings, *(findings.messages if findings else ()), *analysis.reasons)
    choice = _without_claims(choice) if choice and analysis.unread else choice
    return Decision(problem, strategy, tuple(dict.fromkeys(messages)), findings, plan, choice)


def _without_claims(choice: Choice) -> Choice:
    """Return the choice with no start and no bound, since the search could not evaluate some of the model."""
    candidates = tuple(candidate._replace(bound=None) for candidate in choice.candidates)
    return replace(choice, results=replace(choice.results, start=None, bound=None), values=None, candidates=candidates)


def _keep(analysis: Analysis, strategy: str, formulation: str | None) -> Decision:
    """Return the decision to keep the model. Raises `StrategyError` with the last reason if more was asked for."""
    if not (analysis.reasons or (analysis.findings and analysis.findings.messages)):
        text = "no packing was found: no rows keep pairs of positions apart"
        analysis.reasons.append(Message("no-packing", text, severity="note"))
    decision = _decision(analysis, "keep")
    if strategy != "auto" or formulation:
        reason, wanted = decision.messages[-1], f"write {formulation}" if strategy == "auto" else strategy
        hint = reason.hint or "without `--strategy` and `--formulation`, amlpack does the most that is exact"
        raise StrategyError(reason.code, f"cannot {wanted}: {reason.text}", reason.span, hint)
    return decision
