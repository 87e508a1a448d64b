"""Each innermost constraint or assertion, with the loops and conditions around it, as one indexed statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from aml_packing.formats.opl.expressions.translate import qualified, truth
from aml_packing.formats.opl.phrases import Phrase
from aml_packing.formats.opl.scope import Scope, unsupported
from aml_packing.formats.opl.script.effects import root
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import tree as t


def add_constraints(scope: Scope, block: Phrase) -> None:
    model = scope.model
    line, counted = 1, 0
    for inside, label, body, span in _innermost(scope, block, ""):
        line, counted = line + span.source.text.count("\n", counted, span.start), span.start
        for where, part in _conjuncts(inside, body):
            is_free = label and label not in model.declarations and label not in model.types
            name = label if is_free else model.fresh(label or f"line_{line}")
            model.add(t.Constraint(name, where.optional_indexing(span), part, span=span))


def add_assertion(scope: Scope, assertion: Phrase) -> None:
    for inside, _, body, span in _innermost(scope, assertion, ""):
        scope.model.add(t.Check(inside.optional_indexing(span), body, span=span))


def _innermost(scope: Scope, phrase: Phrase, label: str) -> Iterator[tuple[Scope, str, t.Expr, Span]]:
    """Each innermost constraint's scope, label, body and place."""
    parts = phrase.parts
    match phrase.kind:
        case "row":
            yield scope, label, truth(scope, parts[0]), phrase.span
        case "named" if root(parts[0]) not in scope.model.labels:
            at = phrase.span.source.text.index("=", parts[0].span.end)
            place = Span(phrase.span.source, at, at + 1)
            raise InputError("syntax", "`=` cannot stand here in OPL", place, "OPL compares with ==")
        case "label" | "named":
            name = next((part.text for part in parts[0].walk() if part.kind == "NAME"), label)
            yield from _innermost(scope, parts[1], name)
        case "forall":
            yield from _innermost(qualified(scope, parts[0]), parts[1], label)
        case "if":
            condition = truth(scope, parts[0])
            if scope.model.varies(condition):
                raise unsupported("an `if` that tests a variable, and nor does OPL", parts[0].span, "write it with =>")
            for test, branch in zip((condition, t.Not(condition, span=condition.span)), parts[1:], strict=False):
                yield from _innermost(scope.where(test), branch, label)
        case _:
            for part in parts:
                yield from _innermost(scope, part, label)


def _conjuncts(scope: Scope, body: t.Expr) -> Iterator[tuple[Scope, t.Expr]]:
    """A constraint's parts with their scopes, as plain rows wherever its logic needs no variable.

    A premise on the data becomes a filter, and `a && b` two rows.
    """
    varies = scope.model.varies
    match body:
        case t.Junction("and", (t.Compare("<=", low, middle), t.Compare("<=", again, high))) | t.Junction(
            "and", (t.Compare(">=", high, middle), t.Compare(">=", again, low))
        ) if middle == again and not varies(low) and not varies(high):
            yield scope, t.Between(low, middle, high, span=body.span)
        case t.Junction("and", operands):
            for operand in operands:
                yield from _conjuncts(scope, operand)
        case t.Implies(condition, then, otherwise) if not varies(condition):
            yield from _conjuncts(scope.where(condition), then)
            if otherwise:
                yield from _conjuncts(scope.where(t.Not(condition, span=condition.span)), otherwise)
        case t.Iterated("forall", t.Indexing(items, condition), each):
            inside = replace(scope, items=(*scope.items, *items))
            yield from _conjuncts(inside.where(condition) if condition else inside, each)
        case _:
            yield scope, body
