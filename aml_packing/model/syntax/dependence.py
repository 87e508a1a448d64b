"""What the statements of a model read of each other, directly or not."""

from __future__ import annotations

from collections.abc import Iterator

from aml_packing.messages import Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.loops import lets_in
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.model.syntax.walk import mentions


def resting_on(model: Model, place: Span) -> set[str]:
    """The variables, constraints and objectives that hold this place, or read what does, directly or not."""
    steps = [(_changed(s), mentions(s), place in s.span) for s in problem_statements(model)]
    names = {name for changed, _, holds in steps if holds for name in changed}
    while more := {name for changed, read, _ in steps if read & names for name in changed} - names:
        names |= more
    objectives = {name for name, node in model.declarations.items() if isinstance(node, t.Objective)}
    if names & objectives:
        names |= objectives  # or the next one would take its place
    return {name for name in names if not isinstance(model.declarations[name], t.SetDecl | t.ParamDecl)}


def _changed(statement: t.Statement) -> set[str]:
    """The names that a statement declares or changes."""
    if isinstance(statement, t.Declaration):
        return {statement.name}
    if isinstance(statement, t.Toggle):
        return {statement.target.name}
    return {let.target.name for let in lets_in([statement])}


def late_checks(model: Model) -> Iterator[tuple[t.Check, bool]]:
    """Each `check` after the solve, and whether it reads the solution.

    One that reads what a command after the solve may have changed is passed over.
    """
    solved = {name for name, s in model.declarations.items() if isinstance(s, t.VarDecl | t.Constraint | t.Objective)}
    changed: set[str] = set()
    for statement in model.statements[len(problem_statements(model)) :]:
        if isinstance(statement, t.Let | t.Toggle) or type(statement) is t.Command:
            changed |= mentions(statement)
        for check in _checks_in(statement):
            read = names_behind(model, check)
            if read.isdisjoint(changed):
                yield check, not read.isdisjoint(solved)


def _checks_in(statement: t.Statement) -> Iterator[t.Check]:
    """The checks in a statement. One inside a loop becomes a check over the loop's indexing."""
    if isinstance(statement, t.Check):
        yield statement
    elif isinstance(statement, t.Loop):
        for check in (check for inner in statement.body for check in _checks_in(inner)):
            span = check.span
            body = t.Iterated("forall", check.indexing, check.body, span=span) if check.indexing else check.body
            yield t.Check(statement.indexing, body, span=span)


def names_behind(model: Model, statement: t.Statement) -> set[str]:
    """The names of the declarations that a statement reads, directly or through others."""
    read: set[str] = set()
    pending = mentions(statement)
    while pending:
        read.add(name := pending.pop())
        if name in model.declarations:
            pending |= mentions(model.declarations[name]) - read
    return read
