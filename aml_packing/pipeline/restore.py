"""From a solution of a layout or of a rewritten matrix to a checked solution of the original."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.matrix.solutions import read_solution
from aml_packing.messages import InputError, Message
from aml_packing.model.linear.check import rounded
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.postsolve import set_pair_binaries
from aml_packing.packing.presolve.resting import at_rest
from aml_packing.pipeline.check import Checked, Solved, check_listed, check_whole
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.matrix_files import rewritten_matrix
from aml_packing.pipeline.problem import Problem
from aml_packing.solutions.counted import CountedSolution
from aml_packing.solutions.maps import read_map
from aml_packing.solutions.solution import MANY_BOXES, Solution, tables_of
from aml_packing.solutions.verify import carried_over, disagreement

_MOST_CHECKED_BY_ROWS = 1_000_000


def restore_arrangement(problem: Problem, plan: Plan, arrangement: Arrangement) -> Checked:
    """Return the solution that one of the plan's layout stands for, checked by the rows unless they are many."""
    sample, arrangement = plan.normal.sample, at_rest(plan.layout, arrangement)
    if sample is None:
        return check_whole(problem, plan.solution(arrangement), plan.findings)
    if (sample.copies > 1).any():
        counted = CountedSolution(plan, arrangement)
        return Checked(counted.check(), counted.solution(), counted.cargo)
    values = plan.postsolve.values(arrangement)
    if len(sample.members) < MANY_BOXES and sample.whole_size.nonzeros <= _MOST_CHECKED_BY_ROWS:
        return _with_pair_binaries(problem, plan, values)
    checked = check_listed(problem, plan.findings, values)
    if len(sample.members) >= MANY_BOXES:
        return checked
    return replace(checked, solution=checked.solution.with_derived(partial(_whole_solution, problem, plan, values)))


def _whole_solution(problem: Problem, plan: Plan, values: Floats) -> Solution:
    return _with_pair_binaries(problem, plan, values).solution


def _with_pair_binaries(problem: Problem, plan: Plan, values: Floats) -> Checked:
    """Complete the values for a sample that lists every member, and check them on the whole program."""
    sampled, program = plan.normal.program, problem.program
    values, open_ = carried_over(sampled, values, program)
    pairwise = {family.name for family in sampled.column_labels.holding(plan.postsolve.pair_binaries)}
    for family in program.column_labels.families:
        open_[family.start : family.stop] |= family.name in pairwise
    return check_whole(problem, set_pair_binaries(program, values, np.flatnonzero(open_)), plan.findings)


def restore(map_file: Path, solution_file: Path) -> tuple[Checked, list[Message]]:
    """Return the solution in a solver's file, and any warnings. Raises `InfeasibleSolutionError` if it is none."""
    mapping = read_map(map_file)
    found, original = read_solution(solution_file, mapping.columns, mapping.file_order), mapping.original
    try:
        values = mapping.restore(found.values)
        checked = check_whole(Problem((map_file,), None, given=original), values)
    except (IndexError, TypeError, ValueError):
        text = f"the parts of {map_file} do not fit together"
        raise InputError("malformed-map", text, hint="rewrite the matrix again") from None
    if mapping.definitions:
        from aml_packing.solutions.statements import defined_tables

        values = rounded(original, values)
        tables = tables_of(original, values) | defined_tables(mapping.definitions, original, values)
        checked = replace(checked, solution=Solution.of_tables(tables))
    return checked, disagreement(found.objective, checked.objective, original.offset)


def restore_values(
    decision: Decision, texts: Mapping[str, str], given: Mapping[str, float] | Sequence[float]
) -> Solved:
    """Return the solution that a solver's values stand for. They go by the matrix file's names, or its order."""
    if ".map.json" not in texts:
        hint = "rewrite with dialect='mps'; rewritten text gives the model's variables back by itself"
        raise InputError("usage", "only a solution of a rewritten matrix can be restored", hint=hint)
    stored, rewritten = json.loads(texts[".map.json"]), rewritten_matrix(decision)
    values = _by_column(given, stored["columns"], stored["file_order"])[: rewritten.program.matrix.width]
    checked = check_whole(decision.problem, rewritten.mapping.restore(values), decision.findings)
    return Solved(decision, "feasible", checked, None, "restored")


def _by_column(given: Mapping[str, float] | Sequence[float], names: list[str], file_order: list[int]) -> Floats:
    """Return a value for each column. One that a mapping leaves out is 0."""
    values = np.zeros(len(names))
    try:
        if hasattr(given, "items"):
            column = {name: at for at, name in enumerate(names)}
            for name, value in given.items():
                values[column[name]] = float(value)
        else:
            values[file_order or slice(None)] = np.array(given, dtype=np.float64).reshape(len(names))
    except KeyError as error:
        raise InputError("unknown-name", f"the rewritten matrix has no column {error}") from None
    except (TypeError, ValueError):
        text = f"the values must be numbers by the columns' names, or a list of all {len(names)} in the file's order"
        raise InputError("usage", text) from None
    return values
