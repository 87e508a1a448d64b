"""Small trees, built without the clutter of adding 0 or joining one operand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from aml_packing.arrays import Member
from aml_packing.messages import Source, Span
from aml_packing.model.syntax import tree as t

NEW = Span(Source("amlpack", ""), 0, 0)
"""The span of what stands in no file yet."""

Comparator = Literal["<", "<=", "=", "!=", ">=", "in"]


def number(value: float, span: Span) -> t.Number:
    return t.Number(float(value), span=span)


def equal(left: t.Expr, right: t.Expr) -> t.Expr:
    return t.Compare("=", left, right, span=left.span)


def joined(op: Literal["and", "or"], operands: Iterable[t.Expr], span: Span) -> t.Expr:
    """The `and` or the `or` of the operands, flattened. A single operand stands for itself."""
    flat = [
        part
        for operand in operands
        for part in (operand.operands if isinstance(operand, t.Junction) and operand.op == op else (operand,))
    ]
    return flat[0] if len(flat) == 1 else t.Junction(op, tuple(flat), span=span)


def all_equal(left: Sequence[t.Expr], right: Sequence[t.Expr], span: Span) -> t.Expr:
    return joined("and", map(equal, left, right), span)


def lexically_less(left: Sequence[t.Expr], right: Sequence[t.Expr], span: Span) -> t.Expr:
    """The condition that `left` comes before `right` in lexicographic order."""
    cases = (
        joined("and", [*map(equal, left[:k], right[:k]), t.Compare("<", left[k], right[k], span=span)], span)
        for k in range(len(left))
    )
    return joined("or", cases, span)


def shifted(expr: t.Expr, by: float) -> t.Expr:
    """`expr + by`, folded into the constant that ends it."""
    span = expr.span
    terms, signs = (expr.terms, expr.signs) if isinstance(expr, t.Add) else ((expr,), (1,))
    if isinstance(last := terms[-1], t.Number):
        terms, signs, by = terms[:-1], signs[:-1], by + signs[-1] * last.value
    if not terms:
        return number(by, span)
    if by:
        terms, signs = (*terms, number(abs(by), span)), (*signs, 1 if by > 0 else -1)
    return terms[0] if signs == (1,) else t.Add(terms, signs, span=span)


def plus(left: t.Expr, right: t.Expr, sign: int = 1) -> t.Expr:
    """`left + sign * right`."""
    if isinstance(right, t.Number):
        return shifted(left, sign * right.value)
    return t.Add((left, right), (1, sign), span=left.span)


def tupled(columns: Sequence[t.Expr], span: Span = NEW) -> t.Expr:
    """A tuple of the columns, or the only column itself."""
    return columns[0] if len(columns) == 1 else t.Tuple(tuple(columns), span=span)


def dummies(names: Iterable[str], span: Span = NEW) -> tuple[t.Expr, ...]:
    return tuple(t.Dummy(name, span=span) for name in names)


def item(pattern: Iterable[str | t.Expr], domain: t.Expr) -> t.IndexItem:
    """`pattern in domain`. A name in the pattern is a new dummy, and an expression slices the domain."""
    entries = tuple(t.Binder(entry, span=domain.span) if isinstance(entry, str) else entry for entry in pattern)
    return t.IndexItem(entries, domain, span=domain.span)


def indexing(items: Sequence[t.IndexItem], conditions: Sequence[t.Expr], span: Span) -> t.Indexing:
    return t.Indexing(tuple(items), joined("and", conditions, span) if conditions else None, span=span)


def over_set(domain: t.Expr) -> t.Indexing:
    """`{domain}`, which runs over a set and names no dummy."""
    return t.Indexing((t.IndexItem((), domain, span=domain.span),), span=domain.span)


def constant(value: Member) -> t.Expr:
    """The literal for a number or a string. A negative number has its sign apart, as it has when it is parsed."""
    if isinstance(value, str):
        return t.String(value, span=NEW)
    return t.Number(float(value), span=NEW) if value >= 0 else t.Add((constant(-value),), (-1,), span=NEW)


def dummy(name: str) -> t.Expr:
    return t.Dummy(name, span=NEW)


def ref(name: str, *subscripts: t.Expr) -> t.Ref:
    return t.Ref(name, subscripts, span=NEW)


def over(*items: t.IndexItem, condition: t.Expr | None = None) -> t.Indexing | None:
    """The indexing of these items, or None if there are none."""
    return t.Indexing(items, condition, span=NEW) if items else None


def iterated(op: str, items: Sequence[t.IndexItem], body: t.Expr, condition: t.Expr | None = None) -> t.Expr:
    """`op {items: condition} body`, or just the body if there are no items."""
    return t.Iterated(op, t.Indexing(tuple(items), condition, span=NEW), body, span=NEW) if items else body


def total(items: Sequence[t.IndexItem], body: t.Expr) -> t.Expr:
    """`sum {items} body`."""
    return iterated("sum", items, body)


def binary(left: t.Expr, op: Any, right: t.Expr) -> t.Expr:
    return t.Binary(op, left, right, span=NEW)


def call(function: str, *arguments: t.Expr) -> t.Expr:
    return t.Call(function, arguments, span=NEW)


def listed(*members: t.Expr) -> t.Expr:
    """`{members}`."""
    return t.SetLiteral(members, span=NEW)


def times(factor: t.Expr, other: t.Expr) -> t.Expr:
    return other if factor == constant(1) else t.Binary("*", factor, other, span=NEW)


def compare(left: t.Expr, op: Comparator, right: t.Expr) -> t.Expr:
    return t.Compare(op, left, right, span=NEW)


def row(name: str, indexing: t.Indexing | None, body: t.Expr) -> t.Constraint:
    return t.Constraint(name, indexing, body, span=NEW)


def negated(expr: t.Expr) -> t.Expr:
    """`not expr`, without a double negation."""
    return expr.operand if isinstance(expr, t.Not) else t.Not(expr, span=expr.span)
