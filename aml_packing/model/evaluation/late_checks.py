"""The `check` statements that follow the solve."""

from __future__ import annotations

from collections.abc import Iterator

from aml_packing.model.evaluation.lowering.lower import problem_statements
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.walk import mentions


def late_checks(model: Model) -> Iterator[tuple[t.Check, bool]]:
    """Each of them, and whether it reads the solution. One that a later command may have changed is passed over."""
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
    """A check inside a loop is one over the loop's indexing."""
    if isinstance(statement, t.Check):
        yield statement
    elif isinstance(statement, t.Loop):
        for check in (check for inner in statement.body for check in _checks_in(inner)):
            span = check.span
            body = t.Iterated("forall", check.indexing, check.body, span=span) if check.indexing else check.body
            yield t.Check(statement.indexing, body, span=span)


def names_behind(model: Model, statement: t.Statement) -> set[str]:
    """The declarations that it reads, directly or through others."""
    read: set[str] = set()
    pending = mentions(statement)
    while pending:
        read.add(name := pending.pop())
        if name in model.declarations:
            pending |= mentions(model.declarations[name]) - read
    return read
