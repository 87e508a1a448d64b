"""glpsol cannot test membership of a `setof`, nor loop over one, unless it has a name."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aml_packing.formats.writing.draft import Draft
from aml_packing.formats.writing.mathprog.loops import Loops, loops_read_by, map_within
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import mentions


def with_named_subsets(draft: Draft, facts: Facts, statement: t.Statement) -> list[t.Statement]:
    """The statement, after a declaration for each such set in it."""
    named: dict[tuple[t.Indexing, t.Expr], t.SetDecl] = {}

    def visit(node: Any, loops: Loops) -> Any:
        match node:
            case t.IndexItem(_, domain):
                return replace(node, domain=tested(domain, loops))
            case t.Compare("in" | "within", left, right):
                return replace(node, left=visit(left, loops), right=tested(right, loops))
            case t.SetDecl(within=supersets) if supersets:
                inner = node.indexing.items if node.indexing else ()
                rest = map_within(replace(node, within=()), loops, visit)
                return replace(rest, within=tuple(tested(superset, inner) for superset in supersets))
        return map_within(node, loops, visit)

    def tested(members: t.Expr, loops: Loops) -> Any:
        match members:
            case t.Binary() | t.Conditional():
                return map_within(members, loops, tested)
            case t.Iterated("setof"):
                return name_for(members, loops_read_by(members, loops, facts))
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
