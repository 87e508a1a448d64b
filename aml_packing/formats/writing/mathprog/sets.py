"""The sets that MathProg lacks: ordered ones, and a `setof` without a name.

It cannot tell where a member stands, so positions are arithmetic on a range, or else data. And glpsol can neither test
membership of a `setof` nor loop over one, unless it has a name. Both need a declaration outside the expression's loops.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from aml_packing.formats.writing.draft import Draft
from aml_packing.model.evaluation.expressions.ordered import FUNCTIONS, STEPS
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders, indexing_of
from aml_packing.model.syntax.model import ParamData
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import map_children, mentions

Loops = tuple[t.IndexItem, ...]


class Orders:
    """The translator of `ord`, `next`, `first` and the like. It declares each table of positions once."""

    def __init__(self, draft: Draft, facts: Facts) -> None:
        self.draft, self.facts = draft, facts
        self._tables: dict[tuple[str, t.Indexing], str] = {}
        self._needed: list[t.ParamDecl] = []

    def without_order(self, statement: t.Statement) -> list[t.Statement]:
        """The statement, after the declarations of any tables of positions that it is the first to need."""
        changed = self._visit(statement, ())
        if isinstance(changed, t.SetDecl):
            changed = replace(changed, order=None)
        needed, self._needed = self._needed, []
        return [*needed, changed]

    def forget(self, statements: list[t.Statement]) -> None:
        """Drop the tables among these statements, which were not written after all."""
        names = {s.name for s in (*statements, *self._needed) if isinstance(s, t.Declaration)}
        for name in names.intersection(self._tables.values()):
            del self.draft.data[name]
        self._tables = {key: name for key, name in self._tables.items() if name not in names}
        self._needed = []

    def _visit(self, node: Any, loops: Loops) -> Any:
        if isinstance(node, t.Call) and node.function in FUNCTIONS - {"card"}:
            return self._visit(self._call(node, loops), loops)
        return _map_within(node, loops, self._visit)

    def _call(self, call: t.Call, loops: Loops) -> t.Expr:
        name, arguments, span = call.function, call.arguments, call.span
        one = t.Number(1.0, span=span)
        members = arguments[0 if name in ("first", "last") else 1]
        size = t.Call("card", (members,), span=span)
        if name in ("first", "last", "member"):
            return self._look_up("member", members, {"first": one, "last": size}.get(name, arguments[0]), loops)
        place = self._look_up("ord", members, arguments[0], loops)
        if name == "ord":
            return place
        if name == "ord0":
            return t.Conditional(t.Compare("in", arguments[0], members, span=span), place, span=span)
        place = t.Add((place, arguments[2] if len(arguments) > 2 else one), (1, STEPS[name]), span=span)
        declared = self.facts.declarations.get(members.name) if isinstance(members, t.Ref) else None
        if name.endswith("w") or (isinstance(declared, t.SetDecl) and declared.order == "circular"):
            wrapped = t.Binary("mod", t.Add((place, one), (1, -1), span=span), size, span=span)
            place = t.Add((wrapped, one), (1, 1), span=span)
        return self._look_up("member", members, place, loops)

    def _look_up(self, what: str, members: t.Expr, key: t.Expr, loops: Loops) -> t.Expr:
        """The `ord` of a member, or the `member` at a position."""
        span = key.span
        declared = self.facts.declarations.get(members.name) if isinstance(members, t.Ref) else None
        plain = declared.value if isinstance(declared, t.SetDecl) and declared.indexing is None else members
        if isinstance(plain, t.Range):
            return _in_range(what, plain, key)
        if isinstance(members, t.Ref) and isinstance(declared, t.SetDecl) and not self._has_gaps(declared):
            outer, dummies = self.draft.with_dummies(declared.indexing, self.facts)
            subscripts, members = members.subscripts, replace(members, subscripts=dummies)
        else:
            outer = _loops_read_by(members, loops, self.facts)
            subscripts = dummies_of(outer)
        outer = outer or t.Indexing((), span=span)
        each = replace(outer, items=(*outer.items, t.IndexItem((), members, span=span)))
        if (what, each) not in self._tables:
            self._tables[what, each] = self._table(what, each, members)
        return t.Ref(self._tables[what, each], (*subscripts, key), span=span)

    def _has_gaps(self, family: t.SetDecl) -> bool:
        """Whether the data leaves out some sets of an indexed family."""
        if family.indexing is None or family.value or family.default or family.name not in self.draft.model.sets:
            return False
        size = self.draft.instance.value(t.Call("card", (family.indexing,), span=family.span))
        return len(self.draft.model.sets[family.name]) != size

    def _table(self, what: str, each: t.Indexing, members: t.Expr) -> str:
        draft, span = self.draft, each.span
        if not mentions(each) <= draft.model.declarations.keys():
            raise draft.cannot_say("positions in a set that is computed as the model runs", span)
        *outer, listed = draft.instance.members(each).columns
        row = np.arange(len(listed))
        starts = np.zeros(len(listed), dtype=bool)
        for column in outer:
            starts[1:] |= column[1:] != column[:-1]
        places = (row - np.maximum.accumulate(np.where(starts, row, 0)) + 1).astype(np.float64)
        name = draft.namer.fresh(f"{members.name if isinstance(members, t.Ref) else 'set'}_{what}")
        if what == "ord":
            declaration = t.ParamDecl(name, each, span=span)
            data = ParamData((*outer, listed), places, None, span)
        else:
            count = t.Range(t.Number(1.0, span=span), t.Call("card", (members,), span=span), span=span)
            over = replace(each, items=(*each.items[:-1], t.IndexItem((), count, span=span)))
            declaration = t.ParamDecl(name, over, "symbolic" if listed.dtype == object else "number", span=span)
            data = ParamData((*outer, places), listed, None, span)
        declaration = self._visit(declaration, ())
        self._needed.append(declaration)
        draft.data[name] = data
        return name


def _in_range(what: str, members: t.Range, key: t.Expr) -> t.Expr:
    span, first, step = key.span, members.first, members.step
    one = t.Number(1.0, span=span)
    if first == one and step is None:
        return key
    offset: t.Expr = t.Add((key, first if what == "ord" else one), (1, -1), span=span)
    if step and what == "ord":
        offset = t.Call("round", (t.Binary("/", offset, step, span=span),), span=span)
    elif step:
        offset = t.Binary("*", offset, step, span=span)
    return t.Add((offset, one if what == "ord" else first), (1, 1), span=span)


def with_named_subsets(draft: Draft, facts: Facts, statement: t.Statement) -> list[t.Statement]:
    """The statement, after a declaration for each `setof` that it tests or loops over."""
    named: dict[tuple[t.Indexing, t.Expr], t.SetDecl] = {}

    def visit(node: Any, loops: Loops) -> Any:
        match node:
            case t.IndexItem(_, domain):
                return replace(node, domain=tested(domain, loops))
            case t.Compare("in" | "within", left, right):
                return replace(node, left=visit(left, loops), right=tested(right, loops))
            case t.SetDecl(within=supersets) if supersets:
                inner = node.indexing.items if node.indexing else ()
                rest = _map_within(replace(node, within=()), loops, visit)
                return replace(rest, within=tuple(tested(superset, inner) for superset in supersets))
        return _map_within(node, loops, visit)

    def tested(members: t.Expr, loops: Loops) -> Any:
        match members:
            case t.Binary() | t.Conditional():
                return _map_within(members, loops, tested)
            case t.Iterated("setof"):
                return name_for(members, _loops_read_by(members, loops, facts))
        return visit(members, loops)

    def name_for(members: t.Expr, over: t.Indexing) -> t.Ref:
        span = members.span
        if isinstance(statement, t.Declaration) and statement.name in mentions(members):
            raise draft.cannot_say("recursion through a set that has no name", span)
        if (over, members) not in named:
            stem = f"{statement.name}_set" if isinstance(statement, t.Declaration) else "subset"
            name, indexing = draft.namer.fresh(stem), over if over.items else None
            declaration = t.SetDecl(name, indexing, facts.dimen(members), value=members, span=span)
            named[over, members] = visit(declaration, ())
        return t.Ref(named[over, members].name, dummies_of(over), span=span)

    changed = visit(statement, ())
    return [*named.values(), changed]


def _map_within(node: Any, loops: Loops, change: Callable[[Any, Loops], Any]) -> Any:
    """A copy of the node with `change` applied to each child, and given the loops around that child."""
    indexing = indexing_of(node)
    if indexing is None:
        return map_children(node, lambda child: change(child, loops))
    items = tuple(change(item, (*loops, *indexing.items[:k])) for k, item in enumerate(indexing.items))
    inner = (*loops, *indexing.items)
    changed = replace(indexing, items=items, condition=indexing.condition and change(indexing.condition, inner))
    if node is indexing:
        return changed
    return map_children(node, lambda child: changed if child is indexing else change(child, inner))


def _loops_read_by(expr: t.Expr, loops: Loops, facts: Facts) -> t.Indexing:
    """The loops that bind the expression's dummies, and those that bind theirs."""
    wanted, kept = set(facts.free(expr)), []
    for item in reversed(loops):
        if wanted.intersection(binders(item)):
            wanted = wanted.difference(binders(item)) | facts.free(item)
            kept.append(item)
    return t.Indexing(tuple(reversed(kept)), span=expr.span)
