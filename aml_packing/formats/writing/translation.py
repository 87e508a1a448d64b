"""Takes each statement through a dialect's translator. A report that the dialect cannot hold becomes a comment."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from aml_packing.formats.ampl.vocabulary import ORDER_FUNCTIONS
from aml_packing.formats.writing import printer
from aml_packing.formats.writing.draft import Draft, DraftPart, rewritten
from aml_packing.messages import Message, UnsupportedError
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import children, mentions, walk

_NESTED_COPIES = 8

Translator = Callable[[t.Statement, bool], Sequence[t.Statement]]
"""Takes a statement and whether it follows the solve. Raises `UnsupportedError` if it has no translation."""


def refuse_foreign_obstacles(draft: Draft) -> None:
    """Raises at an obstacle that the dialect cannot hold.

    A statement that may change the problem can only be carried over as it stands.
    """
    carried = [s.span for s in draft.model.statements if draft.dialect in s.verbatim]
    for obstacle in draft.model.obstacles:
        at = obstacle.span
        held = at and any(span.source is at.source and span.start <= at.start < span.end for span in carried)
        if not held and draft.dialect != draft.model.dialect:
            text = f"{obstacle.text}, so it cannot be written in another dialect"
            raise UnsupportedError("cannot-translate", text, at, obstacle.hint)


def _copies(node: t.Node) -> int:
    """The longest chain of constructs, one within another, whose translation writes an operand twice."""
    match node:
        case t.Equivalent() | t.Between() | t.Implies(_, _, t.Expr()) | t.Binary("mod" | "rem"):
            doubles = 1
        case t.Iterated(word) | t.Call(word) | t.Compare(word):
            doubles = word in ("union", "inter", "alldiff", "=", "!=", "last", "member", *ORDER_FUNCTIONS)
        case _:
            doubles = 0
    return doubles + max(map(_copies, children(node)), default=0)


def _refuse_growth(draft: Draft, statement: t.Statement) -> None:
    if draft.dialect not in statement.verbatim and _copies(statement) > _NESTED_COPIES:
        text = "this is nested too deeply to be written out in another dialect"
        raise UnsupportedError("too-deep", text, statement.span, "give part of it a name of its own")


def _warn_of_rounding(draft: Draft, statement: t.Statement) -> None:
    if draft.dialect == draft.model.dialect or draft.dialect in statement.verbatim:
        return
    for node in walk(statement):
        if isinstance(node, t.Call) and node.function in ("round", "trunc") and len(node.arguments) == 2:
            text = "AMPL rounds in decimal and MathProg in binary, so this may differ in its last place"
            hint = "give the rounded values as data"
            draft.warnings.append(Message("cannot-translate", text, node.span, hint, "warning"))


def translate_all(draft: Draft, translate: Translator) -> None:
    """Replace each statement of the draft by its translation, or a report that has none by a comment."""
    lost = draft.lost

    def change(statement: t.Statement, solved: bool) -> Sequence[DraftPart]:
        _refuse_growth(draft, statement)
        if not solved and not isinstance(statement, t.Command):
            _warn_of_rounding(draft, statement)
            return translate(statement, solved)
        try:
            if missing := lost and mentions(statement) & lost:
                raise UnsupportedError("cannot-translate", f"it reads `{min(missing)}`, whose value is left out")
            if type(statement) is t.Command and draft.dialect not in statement.verbatim:
                raise draft.cannot_say(f"`{statement.keyword}` of this form", statement.span)
            translated = translate(statement, solved)
            for part in translated:
                if draft.dialect not in part.verbatim:
                    printer.statement(part, draft.dialect)
        except UnsupportedError as error:
            changed = statement.target if isinstance(statement, t.Let) else statement
            if isinstance(changed, t.Declaration | t.Ref):
                lost.add(changed.name)
            return [draft.left_out(statement, error.message.text)]
        return translated

    draft.problem = rewritten(draft.problem, lambda statement: change(statement, False))
    draft.reports = rewritten(draft.reports, lambda statement: change(statement, True))
