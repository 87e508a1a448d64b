"""Checked solutions: holding values, from whatever source, to the original model."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.messages import Message, Source
from aml_packing.model.linear.check import rounded
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import PAIRWISE
from aml_packing.packing.recognition.packing import Findings, TooLargeToSearchError, UnfaithfulSampleError
from aml_packing.packing.recognition.recognise import recognise
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.products.terms import at_solution
from aml_packing.records import record
from aml_packing.solutions.cargo import Cargo, cargo_of, check_geometry
from aml_packing.solutions.counted import pair_variables
from aml_packing.solutions.solution import MANY_BOXES, Solution, Table, defined_variables, tables_of
from aml_packing.solutions.verify import carried_over, completed, require_feasible, spread


@record
class Checked:
    """A solution that has passed. `cargo` gives its boxes, if the model has a packing."""

    objective: float
    solution: Solution
    cargo: Callable[[], Cargo | None]


@record
class Solved:
    """What a solve came to, whichever engine ran it."""

    decision: Decision
    status: str
    checked: Checked | None
    bound: float | None
    method: str
    """What found the solution."""
    messages: tuple[Message, ...] = ()


def check_solution(problem: Problem, solution: Solution, source: Source | None = None) -> Checked:
    """The solution, checked against the model. Raises `InfeasibleSolutionError` if it is none."""
    problem.require_no_obstacles()
    problem = at_solution(problem, solution, source)
    defined = defined_variables(problem.instance.model) if problem.instance else set()
    if solution.derived:
        for sample in problem.samples(merging=False):
            if len(sample.members) < MANY_BOXES or set(solution.derived) != set(pair_variables(sample)):
                break
            with suppress(UnfaithfulSampleError, TooLargeToSearchError):
                findings, program = recognise(sample), sample.program
                values, open_ = spread(program, solution, defined, source)
                if (sample.owner[open_] == PAIRWISE).all():
                    return check_listed(problem, findings, np.where(open_, program.lower, values))
    values, open_ = spread(problem.program, solution, defined, source)
    return check_whole(problem, completed(problem.program, values, open_))


def check_whole(problem: Problem, values: Floats, findings: Findings | None = None) -> Checked:
    """The solution with these values for the program's columns, checked against every row."""
    program = problem.program
    require_feasible(program, values)
    values = rounded(program, values)
    solution = Solution.of_tables(_tables(problem, program, values))
    return Checked(program.objective(values), solution, partial(_cargo, problem, program, values, findings))


def check_listed(problem: Problem, findings: Findings, values: Floats) -> Checked:
    """The solution with these values for a sample that lists every member, checked from the geometry."""
    program, sample = findings.normal.program, findings.normal.sample
    assert sample is not None
    check_geometry(findings, values)
    values, derived = rounded(program, values), pair_variables(sample)
    tables = {name: table for name, table in _tables(problem, program, values).items() if name not in derived}
    cargo = partial(_cargo, problem, program, values, findings)
    return Checked(program.objective(values), Solution.of_tables(tables, derived), cargo)


def _tables(problem: Problem, program: Program, values: Floats) -> dict[str, Table]:
    """The values of the user's variables, the defined ones too."""
    defined = problem.text.defined_values(program, values) if problem.text else {}
    return tables_of(program, values) | {name: Table(*table) for name, table in defined.items()}


def _cargo(problem: Problem, program: Program, values: Floats, findings: Findings | None) -> Cargo | None:
    """The boxes at these values, or None without a packing. It is recognised now, unless there are `findings`."""
    findings = findings or _find_packings(problem)
    if findings is None or not findings.packings:
        return None
    if findings.normal.program is not program:
        values = carried_over(program, values, findings.normal.program)[0]
    return cargo_of(findings, findings.packings, values)


def _find_packings(problem: Problem) -> Findings | None:
    with suppress(TooLargeToSearchError):
        for sample in problem.samples(merging=False):
            with suppress(UnfaithfulSampleError):
                return recognise(sample)
        return recognise(problem.program)
    return None
