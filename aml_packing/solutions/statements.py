"""A model's own statements, evaluated at a solution.

The variables become parameters with the solution's values, and the statements are then evaluated as any others are.
That gives the checks after the solve, and the variables that a rewritten model lacks and works out after its solve. So
no formulation is known here, and a model that its user has edited is followed as it stands.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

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
from aml_packing.solutions.solution import Solution, Table, decision_variables, defined_variables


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
    """Return the decision variables that these statements read, directly or through defined ones."""
    return {name for statement in statements for name in names_read(model, statement)} & set(decision_variables(model))


def evaluated(model: Model, values: Mapping[str, Table], statements: Sequence[t.Statement]) -> Instance:
    """Return the model's data and then these statements, with parameters in place of variables and objectives.

    A decision variable is 0 where it has no value. What `let` gave it before the solve was only a start.
    """
    setup: list[t.Statement] = []
    for statement in problem_statements(model):
        match statement:
            case t.VarDecl(name, indexing, definition=None, span=span):
                setup.append(t.ParamDecl(name, indexing, default=t.Number(0, span=span), span=span))
            case t.VarDecl(name, indexing, definition=body) | t.Objective(name, indexing, body=body):
                setup.append(t.ParamDecl(name, indexing, value=body, span=statement.span))
            case t.SetDecl() | t.ParamDecl() | t.Control():
                setup.append(statement)
            case t.Let(target=target) if isinstance(model.declarations.get(target.name), t.SetDecl | t.ParamDecl):
                setup.append(statement)
    given = {
        name: ParamData(values[name].keys, values[name].values, None, model.declarations[name].span)
        for name in decision_variables(model)
        if name in values
    }
    plain = tuple(map(_without_val, (*setup, *statements)))
    return Instance(replace(model, statements=plain, params={**model.params, **given}))


def _without_val(node: Any) -> Any:
    """Return the tree with `x` for each `x.val`, since a parameter has no suffixes."""
    if isinstance(node, t.Ref) and node.suffix == "val":
        node = replace(node, suffix=None)
    return map_children(node, _without_val)


def failed_checks(model: Model, solution: Solution) -> Iterator[Message]:
    """Yield a message for each `check` after the solve that the solution fails.

    These are warnings, since a check is no constraint: another solution of the same value may pass it.
    """
    later = [s for s in model.statements[len(problem_statements(model)) :] if isinstance(s, t.SetDecl | t.ParamDecl)]
    for check, reads_solution in late_checks(model):
        read = names_behind(model, check)
        reads_row = any(isinstance(model.declarations.get(name), t.Constraint) for name in read)
        if reads_solution and not reads_row and read.isdisjoint(solution.derived):
            values = {name: Table.of(solution[name]) for name in read if solution.get(name)}
            try:
                evaluated(model, values, [*later, check]).check()
            except InputError as error:
                hint = "make it a constraint if every solution must pass it"
                yield replace(error.message, hint=hint, severity="warning")


def definitions_of(instance: Instance) -> DefinedVariables | None:
    """The model as AMPL text without its rows and reports. None if it defines no variable, or AMPL cannot say it."""
    model = instance.model
    if not defined_variables(model):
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
    original_name = {new: old for old, new in renamed.items()}
    return {original_name.get(name, name): Table(*table) for name, table in defined.items()}
