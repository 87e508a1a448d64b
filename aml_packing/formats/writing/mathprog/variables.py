"""Defined variables as equations or parameters, and no starting values: MathProg has neither."""

from __future__ import annotations

from dataclasses import replace

from aml_packing.formats.writing import printer
from aml_packing.formats.writing.draft import Draft, DraftPart, Entry, names_in, rewritten, spread
from aml_packing.formats.writing.literals import commented_out
from aml_packing.formats.writing.passages import Margins
from aml_packing.formats.writing.splice import as_parameter
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import mentions


def define_variables(draft: Draft, folded: set[str], recovery: int) -> None:
    """Puts defined variables in a form that MathProg has.

    A definition that the problem uses becomes an equality. Any other is computed after the solve, if it is read.

    The `folded` ones are used only through their definitions. The first `recovery` reports are a splice's.
    """
    defined = [
        s for s, _ in draft.problem if isinstance(s, t.VarDecl) and s.definition and "mathprog" not in s.verbatim
    ]
    facts = draft.facts()
    names = {variable.name for variable in defined}
    rows = [entry for entry in draft.problem if not (isinstance(entry.part, t.VarDecl) and entry.part.name in names)]
    used = _read_by([*rows, *draft.reports[:recovery]], defined) - folded
    reported = _read_by(draft.reports, defined) - used

    def change(statement: t.Statement) -> list[DraftPart]:
        if not isinstance(statement, t.VarDecl):
            return [statement]
        name, span = statement.name, statement.span
        if name not in names or statement.definition is None:
            return [replace(statement, start=None)]
        if name not in used:
            return [commented_out(printer.statement(statement, "ampl"))]
        over, dummies = draft.with_dummies(statement.indexing, facts)
        equality = t.Compare("=", t.Ref(name, dummies, span=span), statement.definition, span=span)
        row = t.Constraint(draft.namer.fresh(f"{name}_definition"), over, equality, span=span)
        return [replace(statement, definition=None), row]

    def after_solve(statement: t.Statement) -> list[DraftPart]:
        return [as_parameter(statement) if isinstance(statement, t.VarDecl) and statement.definition else statement]

    draft.problem = rewritten(draft.problem, change)
    draft.reports = rewritten(draft.reports, after_solve)
    draft.reports[recovery:recovery] = spread([as_parameter(v) for v in defined if v.name in reported], Margins())


def _read_by(entries: list[Entry], defined: list[t.VarDecl]) -> set[str]:
    """The names that these entries read, directly or through definitions."""
    read: set[str] = set()
    if defined:
        for part, _ in entries:
            read |= names_in(part)
    for variable in reversed(defined):
        if variable.name in read:
            read |= mentions(variable)
    return read
