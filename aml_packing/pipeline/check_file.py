"""Checking a file of values: amlpack's own, or another solver's for the original model or for its rewrite."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from aml_packing.arrays import Bools, Floats
from aml_packing.formats.load import load
from aml_packing.formats.matrix.scanning import read_lines
from aml_packing.formats.matrix.solutions import read_solution
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.program import COMPLEMENT
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.walk import mentions
from aml_packing.pipeline.check import Checked, check_solution, check_whole
from aml_packing.pipeline.outputs import output_prefix
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.products.terms import at_solution
from aml_packing.records import record
from aml_packing.solutions.files import read_solution_file
from aml_packing.solutions.foreign import SolverFile
from aml_packing.solutions.solution import Solution, Table, decision_variables
from aml_packing.solutions.statements import evaluated, recovery, variables_read
from aml_packing.solutions.verify import InfeasibleSolutionError, completed, disagreement, spread, unrounded


@record
class CheckedFile:
    """The solution in a file, and any warnings about that file."""

    checked: Checked
    messages: list[Message]
    files: tuple[Path, ...] = ()
    """Those of the rewritten model."""


def check_file(problem: Problem, path: Path, rewritten: Path | None) -> CheckedFile:
    """The solution in a file, checked. `rewritten` is the prefix of the files that the solver was given, if known.

    Raises `InfeasibleSolutionError` if the values are no solution of the original.
    """
    if _is_amlpack_json(path):
        return CheckedFile(check_solution(problem, *read_solution_file(path)), [])
    problem.require_no_obstacles()
    if problem.instance is None:
        return _check_columns(problem, path)
    return _check_variables(problem, problem.instance, path, rewritten)


def _check_columns(problem: Problem, path: Path) -> CheckedFile:
    """A solver's values for a matrix, checked. They lack the columns that amlpack added in reading it."""
    program = problem.program
    names = [name for name in program.column_labels.names if not name.startswith(COMPLEMENT)]
    values, objective = read_solution(path, names)
    added = np.arange(program.size.columns) >= len(names)
    checked = _check_rounded(problem, np.pad(values, (0, added.sum())), added)
    return CheckedFile(checked, disagreement(objective, checked.objective, program.offset))


def _check_variables(problem: Problem, instance: Instance, path: Path, rewritten: Path | None) -> CheckedFile:
    """A solver's values for a model or for its rewritten text, checked."""
    found, wanted = SolverFile(read_lines(path)), decision_variables(instance.model)
    model = _rewritten_model(problem, found, rewritten, wanted)
    tables = _recovered(model, found, wanted) if model else found.tables(instance)
    tables = {name: tables[name] for name in wanted if name in tables}
    if not tables:
        raise InputError("no-solution", f"{path} has no value of any of the model's variables")
    lacking = [name for name in wanted if name not in tables]
    solution = Solution.of_tables(tables, lacking)
    problem = at_solution(problem, solution)
    try:
        checked = check_solution(problem, solution)  # which spares a large model its pair rows
    except InfeasibleSolutionError:
        checked = _check_rounded(problem, *spread(problem.program, solution, set(), None))
    notes = disagreement(found.objective, checked.objective, 0)
    if notes:  # Only now is the objective's constant worth building the whole program for.
        notes = disagreement(found.objective, checked.objective, problem.program.offset)
    unreported = (name for name in lacking if not model or name in model.declarations)
    if chosen := [name for name in unreported if _matters(instance.model.declarations, name)]:
        text = f"{path} has no values of {', '.join(chosen)}, so the best that fit the rest are taken"
        notes.append(Message("values-completed", text, hint="display those variables too", severity="warning"))
    return CheckedFile(checked, notes, model.files if model else ())


def _is_amlpack_json(path: Path) -> bool:
    """Whether it is amlpack's own solution file, and no solver's."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        opening = file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
        return (path.suffix == ".json" or opening.startswith(b"{")) and b'"SolutionInfo"' not in opening
    return True  # reading it says what is wrong


def _rewritten_model(problem: Problem, found: SolverFile, given: Path | None, wanted: Collection[str]) -> Model | None:
    """The rewritten model whose values these are, or None if they are the original's.

    Unless its prefix is given, it is looked for where `rewrite` puts it.
    """
    assert problem.instance is not None
    default = output_prefix(None, problem.stem)
    unknown = found.names - problem.instance.model.declarations.keys()
    if found.is_display and not found.names.issuperset(wanted):
        unknown |= found.names
    if not (given or unknown):
        return None
    for prefix in [given] if given else [default, Path(found.source.name).parent / default]:
        stem = str(prefix.with_suffix("") if prefix.suffix in (".mod", ".dat", ".run") else prefix)
        script, model, data = (Path(stem + suffix) for suffix in (".run", ".mod", ".dat"))
        if given or model.exists():
            text = load([model, data])
            solves = any(isinstance(statement, t.Solve) for statement in text.statements)
            return load([script]) if script.exists() and not solves else text
    if not found.is_display:
        try:
            found.tables(problem.instance)
        except InputError as error:
            hint = f"if these are the values of a rewritten model that is not {default}.mod, add --rewritten PREFIX"
            raise InputError.of(replace(error.message, hint=hint)) from None
    return None


def _recovered(model: Model, found: SolverFile, wanted: Collection[str]) -> dict[str, Table]:
    """The wanted variables that the rewritten model has, works out, or had displayed after working them out."""
    tables = found.tables(Instance(model))
    statements = recovery(model, wanted)
    results = [s.name for s in statements if isinstance(s, t.ParamDecl) and s.name in wanted]
    if lacking := sorted(variables_read(model, statements) - tables.keys()):
        if found.names.issuperset(results):
            return found.tables(Instance(model), results)
        text = f"{found.source.name} has no values of {', '.join(lacking)}, from which {results[0]} is worked out"
        raise InputError("no-solution", text, Span(found.source, 0, 1), "add `display _varname, _var;` after the solve")
    instance = evaluated(model, tables, statements)
    for name in results:
        data = instance.param(name)
        tables[name] = Table(data.keys, data.values.astype(float))
    return tables


def _check_rounded(problem: Problem, values: Floats, open_: Bools) -> Checked:
    """The solution that a solver's printed values stand for, checked. The `open_` columns have no values yet.

    Solvers print as few as six digits, and leave out a column that no row reads.
    """
    program = problem.program
    unread = (program.matrix.transposed.lengths == 0) & (program.cost == 0) & (values == 0)
    values = np.where(unread, np.clip(0, program.lower, program.upper), values)
    try:
        return check_whole(problem, completed(program, values, open_))
    except InfeasibleSolutionError:
        if (exact := unrounded(program, values, open_)) is None:
            raise
        return check_whole(problem, exact)


def _matters(declarations: Mapping[str, t.Declaration], name: str) -> bool:
    """Whether the lack of a variable's values is worth a warning. That of binaries which cost nothing is not."""
    priced = any(isinstance(goal, t.Objective) and name in mentions(goal) for goal in declarations.values())
    return priced or getattr(declarations[name], "kind", None) != "binary"
