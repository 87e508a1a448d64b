"""Which set a model's pairs are taken from, and which dummies and subscripts run over it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from aml_packing.arrays import components
from aml_packing.messages import Message, Span
from aml_packing.model.evaluation.build import ProgramPart
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.set_algebra import one_set
from aml_packing.model.evaluation.expressions.sets import Members, Progression
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders, conjunction, indexing_of
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, inlined, substitute, with_dummies
from aml_packing.model.syntax.walk import map_children, mentions, walk
from aml_packing.records import value_record


class NoSample(Exception):
    """Raised if no sample can be proven to stand for the model. `reason` says which part of it is in the way."""

    def __init__(self, text: str, span: Span | None = None, hint: str = "") -> None:
        super().__init__(text)
        self.reason = Message("not-sampled", f"the rows of every pair had to be built, as {text}", span, hint, "note")


class NothingToSample(NoSample):
    """Raised if the model has no pairs, or so few that a sample would save nothing."""

    def __init__(self) -> None:
        super().__init__("a sample would save nothing")


def quoted(node: t.Node) -> str:
    """The node's text for a message, shortened and in backquotes."""
    return f"`{shorten(node.span.text, 60, placeholder=' ...')}`"


@value_record
class MemberSet:
    """The set that is sampled, and where its members stand in the model.

    `dummies` names those that run over it, by the user's declaration. `subscripts` gives their places, by variable.
    """

    members: Members
    domain: t.Expr
    dummies: Mapping[str, set[str]]
    subscripts: Mapping[str, list[int]]


def spelled_out(statement: Any, facts: Facts, fresh: FreshNames) -> Any:
    """The statement with a dummy of its own for every index, and defined variables and sets of pairs written out."""

    def visit(node: Any) -> Any:
        if node is not statement and not facts.has_variables(node):
            return node
        over = indexing_of(node)
        if over is None:
            return map_children(node, visit)
        opened = _opened(with_dummies(over, facts, fresh), facts, fresh)
        return map_children(node, lambda child: opened if child is over else visit(child))

    if isinstance(statement, t.Constraint | t.Objective):
        body = substitute(inlined(statement.body, facts, fresh, lambda _: True), {}, fresh)
        statement = replace(statement, body=body)
    return visit(statement)


def tuple_rule(domain: t.Expr, facts: Facts, fresh: FreshNames) -> t.Indexing | None:
    """The indexing that defines a set of tuples, with new dummies."""
    match domain:
        case t.Ref(name, ()):
            declaration = facts.declarations[name]
            value = declaration.value if isinstance(declaration, t.SetDecl) and declaration.dimen > 1 else None
            return tuple_rule(value, facts, fresh) if value and name not in mentions(value) else None
        case t.Binary("cross", left, right):
            items = tuple(t.IndexItem((), side, span=side.span) for side in (left, right))
            return tuple_rule(t.Indexing(items, span=domain.span), facts, fresh)
        case t.Iterated("setof", over, t.Tuple(parts)) if parts == dummies_of(with_dummies(over, facts, fresh)):
            return tuple_rule(over, facts, fresh)
        case t.Indexing():
            return _opened(substitute(with_dummies(domain, facts, fresh), {}, fresh), facts, fresh)
    return None


def _opened(over: t.Indexing, facts: Facts, fresh: FreshNames) -> t.Indexing:
    """`(i,j) in PAIRS` as the items and the condition that define PAIRS."""
    items: list[t.IndexItem] = []
    conditions = []
    for item in over.items:
        names = binders(item)
        rule = tuple_rule(item.domain, facts, fresh) if len(names) == len(item.pattern) else None
        if rule is None or len(dummies_of(rule)) != len(names):
            items.append(item)
            continue
        rule = _renamed(rule, dict(zip(facts.key_names(rule), names, strict=True)))
        items += rule.items
        conditions.append(rule.condition)
    return replace(over, items=tuple(items), condition=conjunction(*conditions, over.condition))


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    if isinstance(node, t.Binder | t.Dummy):
        return replace(node, name=names.get(node.name, node.name))
    return map_children(node, lambda child: _renamed(child, names))


def variable_refs(node: t.Node, facts: Facts) -> Iterator[t.Ref]:
    return (part for part in walk(node) if isinstance(part, t.Ref) and facts.variable(part))


def find_member_set(ev: Evaluator, parts: Sequence[ProgramPart]) -> MemberSet:
    """The set to sample: the largest over which some variable has two subscripts.

    Any other sort over the same set is taken with it. That is only a guess, and nothing is taken on trust from it.
    """
    sorts = _sorts(ev.facts, parts)
    candidates = [
        (one_set(ev, domain, Frame()), domain, sort)
        for sort in sorts
        if len(sort.places) > len(sort.variables)
        for domain in sort.domains
    ]
    if not candidates:
        raise NothingToSample
    members, domain, chosen = max(candidates, key=lambda found: (found[0].size, isinstance(found[0], Progression)))
    for sort in sorts:
        if domain in sort.domains and sort.variables.isdisjoint(chosen.variables):
            chosen = _Sort(chosen.places + sort.places, chosen.dummies + sort.dummies, chosen.domains)
    dummies, subscripts = defaultdict(set), defaultdict(list)
    for origin, name in chosen.dummies:
        dummies[origin].add(name)
    for variable, place in sorted(chosen.places):
        subscripts[variable].append(place)
    return MemberSet(members, domain, dummies, subscripts)


class _Sort(NamedTuple):
    """Places among variables' subscripts, the dummies that stand in them, and the sets they are declared over."""

    places: list[tuple[str, int]]
    dummies: list[tuple[str, str]]
    domains: list[t.Expr]

    @property
    def variables(self) -> set[str]:
        return {variable for variable, _ in self.places}


def _sorts(facts: Facts, parts: Sequence[ProgramPart]) -> list[_Sort]:
    """The sorts of the model. A dummy is of one sort with each place that it stands in."""
    numbers: dict[tuple[str, str | int], int] = defaultdict(lambda: len(numbers))
    edges, domains = [], []
    for statement, origin in parts:
        uses = [(ref.name, ref.subscripts) for ref in variable_refs(statement, facts)]
        if isinstance(statement, t.VarDecl) and statement.indexing:
            uses.append((statement.name, dummies_of(statement.indexing)))
            plain = (item for item in statement.indexing.items if len(item.pattern) == 1 and not facts.free(item))
            domains += [(numbers[origin.name, name], item.domain) for item in plain for name in binders(item)]
        for name, subscripts in uses:
            for place, subscript in enumerate(subscripts):
                if isinstance(subscript, t.Dummy):
                    edges.append((numbers[name, place], numbers[origin.name, subscript.name]))
    first, second = np.array(edges, dtype=np.int64).reshape(-1, 2).T
    roots = components(len(numbers), first, second).tolist()
    sorts = {root: _Sort([], [], []) for root in roots}
    for (name, which), root in zip(numbers, roots, strict=True):
        if isinstance(which, int):
            sorts[root].places.append((name, which))
        else:
            sorts[root].dummies.append((name, which))
    for number, domain in domains:
        if domain not in sorts[roots[number]].domains:
            sorts[roots[number]].domains.append(domain)
    return list(sorts.values())
