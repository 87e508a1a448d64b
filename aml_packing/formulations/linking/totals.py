"""The user's rows and objective over the totals of each item type, in which its first box stands for all its boxes."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from aml_packing.formats.writing.constants import quantities
from aml_packing.formulations.linking.clusters import Use
from aml_packing.formulations.linking.statements import names_read, staying_rows
from aml_packing.formulations.linking.ties import Ties
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.substitute import narrowed, substitute
from aml_packing.model.syntax.walk import children, map_children, mentions, walk


def readers(model: Model, removed: Collection[str], names: Collection[str]) -> list[t.Constraint | t.Objective]:
    """Return the statements that stay, and yet mention one of these names."""
    return [statement for statement in staying_rows(model, removed) if not mentions(statement).isdisjoint(names)]


def interchange_premises(model: Model, ties: Ties, removed: Collection[str]) -> set[str]:
    """Return the names whose values could tell the boxes of a type apart."""
    found: set[str] = set()
    for use in ties.types.totalled:
        places = [at for at, part in enumerate(use.parts) if part is not None]
        for statement in readers(model, removed, [use.name]):
            opens = statement.name in ties.types.rows.opening
            found |= {statement.name} if opens else _telling_apart(model, statement, use.name, places)
    return found


def over_totals(statement: t.Constraint | t.Objective, ties: Ties, first: str) -> t.Constraint | t.Objective:
    """Return the statement as it reads totals. `first` names the set of each type's first box."""
    uses = {use.name: use for use in ties.types.totalled}
    refs = [node for node in walk(statement.body) if isinstance(node, t.Ref) and node.name in uses]
    keys = {_key(ref, uses[ref.name]) for ref in refs}
    opens, indexing = statement.name in ties.types.rows.opening, statement.indexing
    inner = {node.name for node in walk(statement.body) if isinstance(node, t.Binder)}
    for_first_only = opens and len(keys) == 1 and not Facts({}).free(b.tupled(next(iter(keys)))) & inner

    def is_first(key: tuple[t.Expr, ...]) -> t.Expr:
        return b.compare(b.tupled(key), "in", b.ref(first))

    def visit(node: Any) -> Any:
        if not (isinstance(node, t.Ref) and node.name in uses):
            return map_children(node, visit)
        use = uses[node.name]
        kind = b.ref(ties.kind.name, *_key(node, use))
        slots = (subscript for subscript, part in zip(node.subscripts, use.parts, strict=True) if part is None)
        value: t.Expr = b.ref(ties.totals[use.name], kind, *slots)
        if opens:
            value = b.binary(value, "/", b.call("card", b.ref(ties.of_kind, kind)))
        return value if for_first_only and indexing else t.Conditional(is_first(_key(node, use)), value, span=b.NEW)

    over = narrowed(indexing, is_first(next(iter(keys)))) if for_first_only and indexing else indexing
    return replace(statement, indexing=over, body=visit(statement.body))


def _key(ref: t.Ref, use: Use) -> tuple[t.Expr, ...]:
    parts = sorted(part for part in use.parts if part is not None)
    return tuple(ref.subscripts[use.parts.index(part)] for part in parts)


class _Term(NamedTuple):
    """A reference to a variable, what it is multiplied by or depends on, and the sums that it stands in."""

    ref: t.Node
    factors: tuple[t.Node, ...] = ()
    sums: tuple[t.IndexItem, ...] = ()


def _telling_apart(model: Model, statement: t.Declaration, variable: str, places: Collection[int]) -> set[str]:
    """Return the data that could give members which differ in these subscripts different coefficients.

    In `sum {o in WAYS} value[i] * stands[i,o]`, no value can favour one way. Without `places`, any coefficient matters.
    """
    if variable not in names_read(model, statement):
        return set()
    facts, declared = Facts(model.declarations), model.declarations[variable]
    through = any(variable in names_read(model, model.declarations[name]) for name in mentions(statement) - {variable})
    if through or not isinstance(statement, t.Constraint | t.Objective):
        return {statement.name}
    found: set[str] = set()
    for ref, factors, sums in _terms(statement.body, variable, facts, _Term(statement)):
        if not isinstance(ref, t.Ref):
            return {statement.name}
        indices = _summed_over_all(ref, declared, places, {name: item for item in sums for name in binders(item)})
        if indices and not any(indices & facts.free(part) for part in (*factors, *sums, *_others(ref, places))):
            continue
        if any(number for factor in factors for number in _numbers(factor, statement)):
            return {statement.name}
        found.update(*map(mentions, (*factors, *sums, *ref.subscripts, *filter(None, [statement.indexing]))))
    return found


def _terms(node: t.Node, variable: str, facts: Facts, outer: _Term) -> Iterator[_Term]:
    """Yield the terms in a variable. A part that is not linear is a term by itself."""
    if variable not in mentions(node):
        return
    parts, factors, sums = children(node), outer.factors, outer.sums
    match node:
        case t.Binary("*" | "/"):
            factors += tuple(part for part in parts if not facts.has_variables(part))
        case t.Iterated("sum", indexing, body):
            parts, sums = [body], sums + indexing.items
            factors += (indexing.condition,) if indexing.condition else ()
        case t.Conditional(condition) if not facts.has_variables(condition):
            factors += (condition,)
        case t.Add() | t.Between() | t.Compare("<=" | "=" | ">="):
            pass
        case _:
            yield outer._replace(ref=node)
            return
    for part in parts:
        yield from _terms(part, variable, facts, _Term(part, factors, sums))


def _summed_over_all(
    ref: t.Ref, declared: t.Declaration, places: Collection[int], sums: Mapping[str, t.IndexItem]
) -> frozenset[str]:
    """Return the indices in these places, if each runs in a sum over just the set that the variable has there."""
    items = declared.indexing.items if declared.indexing else ()
    if len(items) != len(ref.subscripts):
        return frozenset()
    actual = {name: subscript for item, subscript in zip(items, ref.subscripts, strict=True) for name in binders(item)}
    indices = []
    for place in places:
        index = ref.subscripts[place]
        if not (isinstance(index, t.Dummy) and index.name in sums and len(sums[index.name].pattern) == 1):
            return frozenset()
        if sums[index.name].domain != substitute(items[place].domain, actual):
            return frozenset()
        indices.append(index.name)
    return frozenset(indices)


def _others(ref: t.Ref, places: Collection[int]) -> list[t.Expr]:
    return [subscript for place, subscript in enumerate(ref.subscripts) if place not in places]


def _numbers(factor: t.Node, statement: t.Declaration) -> Iterator[t.Number]:
    assert isinstance(factor, t.Expr)
    return quantities(t.Constraint(statement.name, None, factor, span=statement.span), {})
