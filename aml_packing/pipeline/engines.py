"""Choosing what solves a problem, and giving the solution back to the session or model object that it came from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.python.session import Session, chosen_solver, put_values
from aml_packing.messages import InputError, Message
from aml_packing.model.linear.program import Program
from aml_packing.model.syntax.model import Model
from aml_packing.pipeline.adapters.adapter import Adapter, SolvingAdapter
from aml_packing.pipeline.check import Solved
from aml_packing.pipeline.handoff import effort_within, hand_off
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.products.restating import solve_linearised
from aml_packing.pipeline.products.terms import find_product
from aml_packing.pipeline.restrict import with_true_bound
from aml_packing.pipeline.rewrite import decide_rewrite
from aml_packing.pipeline.solve import solve_with_highs
from aml_packing.search.outcome import Outcome
from aml_packing.search.parameters import Parameters
from aml_packing.solutions.solution import decision_variables
from aml_packing.solutions.statements import failed_checks
from aml_packing.solutions.verify import completed


def run_engine(
    problem: Problem,
    session: Session | None,
    strategy: str,
    engine: str | None,
    solver: str | None,
    parameters: Parameters,
    began: float,
) -> Solved:
    """The problem solved, held to its checks, and given back to any session that it came from.

    Without an `engine`, a session's problem goes to its solver if it has one, and any other to the embedded engine.
    `began` is when the time limit started, by the monotonic clock.
    """

    def embedded(linear: Problem) -> Solved:
        return with_true_bound(linear, parameters, partial(solve_with_highs, linear, strategy, began=began))

    solved, messages = None, []
    if engine == "ampl" or (engine is None and session and (solver or chosen_solver(session))):
        from aml_packing.pipeline.solve_ampl import solve_with_ampl

        try:
            solved = with_true_bound(
                problem, parameters, partial(solve_with_ampl, problem, strategy, solver, like=session)
            )
        except InputError as error:
            if engine or error.message.code != "no-ampl":
                raise
            text = "a second AMPL interpreter could not be started, so the embedded engine solved this"
            hint = "put AMPL's folder on the PATH, as amplpy.add_to_path does, or pass engine='highs'"
            messages.append(Message("no-ampl", text, hint=hint, severity="warning"))
    if solved is None:
        product = find_product(problem)
        solved = solve_linearised(product, embedded) if product else embedded(problem)
    if problem.instance and solved.checked:
        messages += failed_checks(problem.instance.model, solved.checked.solution)
    if problem.instance and session:
        messages += _give_to_session(session, problem.instance.model, solved)
    return replace(solved, messages=(*solved.messages, *messages))


def _give_to_session(session: Session, model: Model, solved: Solved) -> Iterator[Message]:
    """Set the session's variables, and yield a message on any that stay as they were. AMPL works out defined ones."""
    if solved.checked is None:
        text = f"the status is {solved.status}, so the session's variables keep the values that they had"
        yield Message("no-solution", text, severity="warning")
        return
    solution, names = solved.checked.solution, decision_variables(model)
    put_values(session, {name: solution[name] for name in names if name in solution})
    if left := [name for name in names if name not in solution]:
        text = f"the session's {', '.join(left)} keep the values that they had: there are too many pairs to list"
        yield Message("no-solution", text, severity="note")


def solve_object(
    adapter: Adapter, problem: Problem, strategy: str, engine: str | None, parameters: Parameters, began: float
) -> Solved:
    """The outcome for a model object, which gets the values.

    Without an `engine`, a library that has a solver gets the rewritten problem and its start.
    """
    if engine == "ampl":
        raise InputError("usage", "AMPL does not read this model object", hint="leave the engine out")
    if engine is None and isinstance(adapter, SolvingAdapter):
        decision = decide_rewrite(problem, strategy, parameters.formulation, effort_within(parameters.seconds))
        solved = hand_off(decision, partial(_ask, adapter), parameters, began)
        if decision.choice is None:  # The model itself was solved, and holds all that its solver reports.
            return solved
    else:
        solved = run_engine(problem, None, strategy, engine, None, parameters, began)
    try:
        give_back(adapter, solved)
        if solved.checked:
            return solved
        text = f"the status is {solved.status}, so the model's variables get no values"
    except InputError as error:
        text = f"the values are only in the result, and not in the model: {error.message.text}"
    return replace(solved, messages=(*solved.messages, Message("no-solution", text, severity="warning")))


def give_back(adapter: Adapter, solved: Solved) -> None:
    """Leaves the solution, or that there is none, in the model object."""
    names = adapter.program.column_labels.names[: len(adapter.variables)]
    adapter.put([solved.checked.solution[name][()] for name in names] if solved.checked else None, solved.status)


def _ask(adapter: SolvingAdapter, program: Program, start: Floats | None, parameters: Parameters) -> Outcome:
    """The solver's answer, with values also for the columns that amlpack added to state the model's logic."""
    outcome = adapter.solve(program, start, parameters)
    if outcome.values is None:
        return outcome
    added = np.arange(program.matrix.width) >= len(outcome.values)
    return replace(outcome, values=completed(program, np.pad(outcome.values, (0, added.sum())), added))
