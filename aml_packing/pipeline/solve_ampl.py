"""Solving the rewritten files with AMPL, and checking what comes back."""

from __future__ import annotations

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from types import NoneType

from aml_packing.formats.python.session import Session
from aml_packing.formats.writing.script import FALLBACK_HEADING, commands_of
from aml_packing.formulations.linking.splice import recovered_names
from aml_packing.messages import InputError, Message, UnsupportedError
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.pipeline.check import Checked, Solved, check_solution
from aml_packing.pipeline.decide import decide
from aml_packing.pipeline.outputs import write_whole
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.rewrite import render
from aml_packing.search.parameters import Parameters
from aml_packing.solutions.solution import Solution, Table, decision_variables
from aml_packing.solutions.verify import InfeasibleSolutionError

_STEM = "model"


def solve_with_ampl(
    problem: Problem, strategy: str, solver: str | None, parameters: Parameters, like: Session | None
) -> Solved:
    """The outcome of the rewritten model in AMPL. `like` is the user's session, whose options hold."""
    from aml_packing.backends.ampl import AmplJob, run_ampl

    if problem.instance is None:
        raise InputError("usage", "AMPL does not read matrices", hint="use --engine highs, or `rewrite` and `restore`")
    problem.require_no_obstacles()
    model = _without_reports(problem.instance.model)
    decision = decide(
        replace(problem, instance=Instance(model)), strategy, writing=True, formulation=parameters.formulation
    )
    files = render(decision, "ampl", _STEM, solver)
    setup, _, recovery = commands_of(files.undivided[".run"]).rpartition("\nsolve;")
    fallback = ""
    if found := re.search(rf"(?ms)^{re.escape(FALLBACK_HEADING)}.*?^}}$", recovery):
        fallback, recovery = found[0], recovery[found.end() :]

    variables = decision_variables(model)
    lost = decision.removed - (recovered_names(decision.plan) if decision.plan else set())
    names = {files.renamed.get(name, name): name for name in variables if name not in lost}
    with tempfile.TemporaryDirectory() as folder:
        write_whole([(Path(folder, _STEM + suffix), [files.undivided[suffix]]) for suffix in (".mod", ".dat")], ())
        job = AmplJob(Path(folder), _STEM, setup, fallback, recovery, list(names))
        outcome = run_ampl(job, solver, parameters.seconds, parameters.gap, like)

    solved = Solved(decision, outcome.status, None, outcome.bound, f"AMPL with {outcome.solver}")
    if decision.strategy == "restrict":  # what is proven on a coarse grid says nothing of the original
        weaker = {"optimal": "feasible", "infeasible": "unknown"}
        solved = replace(solved, status=weaker.get(solved.status, solved.status), bound=None)
    if outcome.objective is None:
        return solved
    derived = [name for name in variables if name in lost]
    solution = Solution.of_tables({names[name]: Table.of(values) for name, values in outcome.values.items()}, derived)
    try:
        return replace(solved, checked=check_solution(problem, solution))
    except UnsupportedError as error:
        warning = Message(
            "unchecked", f"this solution is not checked: {error.message.text}", error.message.span, "", "warning"
        )
        return replace(
            solved, status="feasible", checked=Checked(outcome.objective, solution, NoneType), messages=(warning,)
        )
    except InfeasibleSolutionError as fault:
        text = f"the solver's solution is not reported, as {fault.message.text}"
        hint = "tighten the big M in that row, or use --engine highs, which solves again when this happens"
        return replace(
            solved, status="unknown", messages=(replace(fault.message, text=text, hint=hint, severity="warning"),)
        )


def _without_reports(model: Model) -> Model:
    """The model with only its declarations, options and changes, so that no report or shell command reaches AMPL."""
    wanted = (s for s in problem_statements(model) if not isinstance(s, t.Command) or s.keyword in ("option", "suffix"))
    return replace(model, statements=tuple(wanted))
