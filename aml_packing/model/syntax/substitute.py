"""Putting values in the place of dummies and variables, without changing what the other dummies refer to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import replace
from itertools import count
from typing import Any

from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders, conjunction, indexing_of
from aml_packing.model.syntax.walk import N, map_children, walk


class FreshNames:
    """A source of names that differ from each other and from every name and dummy in some statements."""

    def __init__(self, nodes: Iterable[t.Node]) -> None:
        self._nodes = nodes
        self._taken: set[str] | None = None

    def __call__(self, stem: str) -> str:
        if self._taken is None:
            parts = (part for node in self._nodes for part in walk(node))
            self._taken = {part.name for part in parts if isinstance(part, t.Declaration | t.Binder | t.Dummy)}
        name = next(name for k in count(1) if (name := f"{stem}_{k}") not in self._taken)
        self._taken.add(name)
        return name


def substitute(node: N, values: Mapping[str, t.Expr], fresh: Callable[[str], str] | None = None) -> N:
    """The node with `values` for its free dummies.

    Its own dummies are renamed: all of them if `fresh` is given, and otherwise those that would capture a value's.
    """
    used = {part.name for value in values.values() for part in walk(value) if isinstance(part, t.Dummy)}
    new_name = fresh or FreshNames([node, *values.values()])

    def visit(part: Any, values: Mapping[str, t.Expr]) -> Any:
        if isinstance(part, t.Dummy):
            return values.get(part.name, part)
        indexing = indexing_of(part)
        if indexing is None:
            return map_children(part, lambda child: visit(child, values))
        inner, items = dict(values), []
        for item in indexing.items:
            domain, outer, pattern = visit(item.domain, inner), dict(inner), []
            for entry in item.pattern:
                if isinstance(entry, t.Binder):
                    name = new_name(entry.name) if fresh or entry.name in used else entry.name
                    inner[entry.name] = t.Dummy(name, span=entry.span)
                    pattern.append(replace(entry, name=name))
                else:
                    pattern.append(visit(entry, outer))
            items.append(replace(item, pattern=tuple(pattern), domain=domain))
        condition = indexing.condition and visit(indexing.condition, inner)
        renamed = replace(indexing, items=tuple(items), condition=condition)
        if part is indexing:
            return renamed
        return map_children(part, lambda child: renamed if child is indexing else visit(child, inner))

    return visit(node, values)


def with_dummies(indexing: t.Indexing, facts: Facts, fresh: FreshNames) -> t.Indexing:
    """The same indexing with a pattern for each bare set."""

    def named(item: t.IndexItem) -> t.IndexItem:
        pattern = item.pattern or tuple(t.Binder(fresh("i"), span=item.span) for _ in facts.item_names(item, 0))
        return replace(item, pattern=pattern)

    return replace(indexing, items=tuple(map(named, indexing.items)))


def dummies_of(indexing: t.Indexing) -> tuple[t.Dummy, ...]:
    """A use of each dummy that the indexing introduces, in order."""
    return tuple(t.Dummy(name, span=item.span) for item in indexing.items for name in binders(item))


def narrowed(indexing: t.Indexing, condition: t.Expr | None) -> t.Indexing:
    """The indexing with one more condition."""
    return replace(indexing, condition=conjunction(indexing.condition, condition))


def nested(outer: t.Indexing, inner: t.Indexing) -> t.Indexing:
    """One indexing that makes the inner one's rows for each of the outer one's."""
    return narrowed(replace(outer, items=outer.items + inner.items), inner.condition)


def at_subscripts(
    expr: t.Expr, declaration: t.Declaration, use: t.Ref, facts: Facts, fresh: Callable[[str], str]
) -> t.Expr:
    """A part of a declaration, such as a bound, with the subscripts of a use in the place of its dummies."""
    return substitute(expr, dict(zip(facts.key_names(declaration.indexing), use.subscripts, strict=True)), fresh)


def inlined(node: N, facts: Facts, fresh: FreshNames, wanted: Callable[[t.VarDecl], bool]) -> N:
    """The node with definitions in the place of the defined variables that are `wanted`."""

    def visit(part: Any) -> Any:
        variable = facts.variable(part)
        if variable and variable.definition and wanted(variable):
            return visit(at_subscripts(variable.definition, variable, part, facts, fresh))
        return map_children(part, visit) if facts.has_variables(part) else part

    return visit(node)


def at_zero(expr: Any, variables: Set[str]) -> Any:
    """The expression with these variables at 0, and without the terms that vanish then."""
    zero = t.Number(0.0, span=expr.span)
    if isinstance(expr, t.Ref):
        return zero if expr.name in variables and expr.suffix in (None, "val") else expr
    match simpler := map_children(expr, lambda child: at_zero(child, variables)):
        case t.Add(terms, signs) if zero in terms:
            left = [(term, sign) for term, sign in zip(terms, signs, strict=True) if term != zero]
            if [sign for _, sign in left] == [1]:
                return left[0][0]
            return t.Add(*zip(*left, strict=True), span=expr.span) if left else zero
        case t.Binary("*", factor, t.Number(1)) | t.Binary("*", t.Number(1), factor):
            return factor
        case (
            t.Binary("*" | "/", t.Number(0), _)
            | t.Binary("*", _, t.Number(0))
            | t.Iterated("sum", _, t.Number(0))
            | t.Conditional(_, t.Number(0), t.Number(0) | None)
        ):
            return zero
    return simpler
