"""From the values of a rewritten model to those of the original, by the rewritten model's own statements.

After its `solve`, a rewritten model works out the variables that it lacks. Here its variables become parameters with
the solver's values, and those statements are evaluated as any others are. So no formulation is known here, and a
model that its user has edited is followed as it stands.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.load import load
from aml_packing.formats.writing.compose import compose
from aml_packing.formats.writing.script import commands_of
from aml_packing.formats.writing.splice import Splice
from aml_packing.formulations.linking.statements import names_read
from aml_packing.messages import InputError, Message, Source, UnsupportedError
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.dependence import late_checks, names_behind
from aml_packing.model.syntax.model import Model, ParamData, problem_statements
from aml_packing.model.syntax.walk import map_children, mentions
from aml_packing.solutions.maps import DefinedVariables
from aml_packing.solutions.solution import Solution, Table


def recovery(model: Model, wanted: Collection[str]) -> list[t.Statement]:
    """Return the statements after the solve that the wanted names rest on."""
    before = problem_statements(model)
    after = takewhile(lambda statement: not isinstance(statement, t.Solve), model.statements[len(before) + 1 :])
    earlier = {statement.name for statement in before if isinstance(statement, t.Declaration)}
    needed, kept = set(wanted) - earlier, []
    for statement in reversed(list(after)):
        name = statement.target.name if isinstance(statement, t.Let) else getattr(statement, "name", None)
        if name in needed:
            kept.append(statement)
            needed |= mentions(statement) - earlier
    return kept[::-1]


def variables_read(model: Model, statements: Collection[t.Statement]) -> set[str]:
    """Return the variables without a definition that these read, directly or through defined ones."""
    read = (model.declarations.get(name) for statement in statements for name in names_read(model, statement))
    return {declared.name for declared in read if isinstance(declared, t.VarDecl) and not declared.definition}


def evaluated(model: Model, values: Mapping[str, Table], statements: list[t.Statement]) -> Instance:
    """Return the model with its variables at these values, and with these statements carried out."""
    variables = {name: declared for name, declared in model.declarations.items() if isinstance(declared, t.VarDecl)}

    def as_data(variable: t.VarDecl) -> t.ParamDecl:
        zero = None if variable.definition else t.Number(0, span=variable.span)
        return t.ParamDecl(
            variable.name, variable.indexing, value=variable.definition, default=zero, span=variable.span
        )

    setup = [
        as_data(statement) if isinstance(statement, t.VarDecl) else statement
        for statement in problem_statements(model)
        if isinstance(statement, t.SetDecl | t.ParamDecl | t.VarDecl | t.Control)
        or (isinstance(statement, t.Let) and statement.target.name not in variables)
    ]
    given = {
        name: ParamData(table.keys, table.values, None, variables[name].span)
        for name, table in values.items()
        if not variables[name].definition
    }
    return Instance(replace(model, statements=(*setup, *statements), params={**model.params, **given}))


def failed_checks(model: Model, solution: Solution) -> Iterator[Message]:
    """These are warnings, since a check is no constraint: another solution of the same value may pass it."""
    for check, reads_solution in late_checks(model):
        read = names_behind(model, check)
        unknown = any(isinstance(model.declarations.get(name), t.Constraint) for name in read)
        if reads_solution and not unknown and read.isdisjoint(solution.derived):
            try:
                Instance(_at_solution(model, solution, check, read)).check()
            except InputError as error:
                hint = "make it a constraint if every solution must pass it"
                yield replace(error.message, hint=hint, severity="warning")


def _at_solution(model: Model, solution: Solution, check: t.Check, read: set[str]) -> Model:
    """The data and the one check, with a parameter in the place of each variable or objective that it reads."""
    params = dict(model.params)
    statements: list[t.Statement] = []
    for name, declared in model.declarations.items():
        span = declared.span
        if isinstance(declared, t.SetDecl | t.ParamDecl) or name not in read:
            statements.append(declared)
        elif isinstance(declared, t.Objective):
            statements.append(t.ParamDecl(name, declared.indexing, value=declared.body, span=span))
        elif name in solution:
            statements.append(t.ParamDecl(name, declared.indexing, span=span))
            keys = tuple(np.array(column, dtype=object) for column in zip(*solution[name], strict=True))
            params[name] = ParamData(keys, np.array(list(solution[name].values())), 0, span)
        else:
            statements.append(declared)
    changes = (s for s in problem_statements(model) if isinstance(s, t.Let | t.Control))
    return replace(model, statements=tuple(map(_plain, (*statements, *changes, check))), params=params)


def _plain(node: Any) -> Any:
    """`x.val` is `x`."""
    return map_children(
        replace(node, suffix=None) if isinstance(node, t.Ref) and node.suffix == "val" else node, _plain
    )


def definitions_of(instance: Instance) -> DefinedVariables | None:
    """The model as AMPL text without its rows and reports. None if it defines no variable, or AMPL cannot say it."""
    model = instance.model
    if not any(isinstance(s, t.VarDecl) and s.definition for s in model.statements):
        return None
    gone = t.Constraint | t.Objective | t.Toggle | t.Check | t.Command
    statements = tuple(s for s in problem_statements(model) if not isinstance(s, gone))
    try:
        written = compose(Instance(replace(model, statements=statements)), Splice(), "ampl", "model")
    except UnsupportedError:
        return None
    return DefinedVariables(
        written.texts[".mod"], written.texts[".dat"], commands_of(written.texts[".run"]), written.renamed
    )


def defined_tables(definitions: DefinedVariables, program: Program, values: Floats) -> dict[str, Table]:
    """The defined variables, given values for the columns of the model's program."""
    texts = {"map.mod": definitions.model, "map.dat": definitions.data, "map.run": definitions.commands}
    instance, renamed = Instance(load([Source(*each) for each in texts.items()], "ampl")), definitions.renamed
    families = tuple(replace(f, name=renamed.get(f.name, f.name)) for f in program.column_labels.families)
    defined = instance.defined_values(replace(program, column_labels=Labels(families)), values)
    own_name = {new: old for old, new in renamed.items()}
    return {own_name.get(name, name): Table(*table) for name, table in defined.items()}
