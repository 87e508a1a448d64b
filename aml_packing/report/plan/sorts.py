"""Which subscripts of a model range over the same things.

In `mass[i] * rides[i,t]`, the subscript of `mass` and the first of `rides` have one *sort*, and so have the members
of the set that `i` runs over. In `kg[kind[i]]`, the values of `kind` have the sort of the subscript of `kg`. Sorts are
found by unification, as types are, so boxes 1..5 and trucks 1..5 are told apart whatever they are called.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TypeAlias

from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import dimension, is_set
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.model.syntax.walk import children, mentions

Sort: TypeAlias = Hashable
_Scope: TypeAlias = dict[str, Sort]


class Sorts:
    """The sorts of all subscripts and values in a model, kept as a union-find forest."""

    def __init__(self, model: Model) -> None:
        self._declarations = model.declarations
        self._parent: dict[Sort, Sort] = {}
        self._arity: dict[str, int] = {}
        for statement in problem_statements(model):
            if isinstance(statement, t.Declaration):
                self._declare(statement)

    def of_subscripts(self, name: str) -> tuple[Sort, ...]:
        return tuple(self._root((name, "subscript", at)) for at in range(self._arity.get(name, 0)))

    def of_values(self, name: str) -> Sort:
        """The sort of a parameter's values, or of the members of a set of one dimension."""
        return self._root((name, "value", 0))

    def set_name(self, *sorts: Sort) -> str | None:
        """The first plain set whose members are of these sorts."""
        return self._sets.get(sorts)

    @cached_property
    def _sets(self) -> dict[tuple[Sort, ...], str]:
        found: dict[tuple[Sort, ...], str] = {}
        for name, declared in self._declarations.items():
            if isinstance(declared, t.SetDecl) and not declared.indexing:
                found.setdefault(tuple(self._root((name, "value", at)) for at in range(declared.dimen)), name)
        return found

    def _declare(self, declared: t.Declaration) -> None:
        scope: _Scope = {}
        subscripts = self._bind(declared.indexing, scope) if declared.indexing else []
        self._arity[declared.name] = len(subscripts)
        self._unify(self.of_subscripts(declared.name), subscripts)
        for part in children(declared):
            if part is not declared.indexing:
                sorts = self._visit(part, scope)
                # Boxes and bins may both be 1..n, so a set is not tied to the range that defines it.
                if isinstance(declared, t.SetDecl | t.ParamDecl) and not isinstance(part, t.Range):
                    self._unify([(declared.name, "value", at) for at in range(len(sorts))], sorts)

    def _bind(self, indexing: t.Indexing, scope: _Scope) -> list[Sort]:
        sorts = []
        for item in indexing.items:
            members = self._visit(item.domain, scope)
            members += [object() for _ in range(len(members), dimension(item.domain, self._declarations))]
            for entry, sort in zip(item.pattern, members, strict=False):
                if isinstance(entry, t.Binder):
                    scope[entry.name] = sort
                    sorts.append(sort)
                else:
                    self._unify(self._visit(entry, scope), [sort])
            if not item.pattern:
                sorts += members
        if indexing.condition:
            self._visit(indexing.condition, scope)
        return sorts

    def _visit(self, node: t.Node, scope: _Scope) -> list[Sort]:
        """The sorts of a value, a tuple or a set's members, as far as they show."""
        match node:
            case t.Dummy(name):
                return [scope.get(name, object())]
            case t.Ref(name, subscripts):
                for at, subscript in enumerate(subscripts):
                    self._unify([(name, "subscript", at)], self._visit(subscript, scope))
                named = is_set(node, self._declarations) or subscripts
                return [(name, "value", at) for at in range(dimension(node, self._declarations))] if named else []
            case t.Indexing():
                return self._bind(node, dict(scope))
            case t.Iterated(op, indexing, body):
                self._bind(indexing, inner := dict(scope))
                sorts = self._visit(body, inner)
                return sorts if op in ("setof", "union", "inter") else []
        parts = [self._visit(child, scope) for child in children(node)]
        match node:
            case t.Range() if mentions(node):
                return [node]
            case t.Tuple():
                return [part[0] if part else object() for part in parts]
            case t.Binary("cross") if all(parts):
                return parts[0] + parts[1]
            case t.Binary("union" | "diff" | "symdiff" | "inter") | t.Compare("in" | "within"):
                self._unify(*parts)
                return parts[0] if isinstance(node, t.Binary) else []
        return []

    def _unify(self, some: Iterable[Sort], others: Sequence[Sort]) -> None:
        for one, other in zip(some, others, strict=False):
            self._parent[self._root(one)] = self._root(other)

    def _root(self, sort: Sort) -> Sort:
        while (parent := self._parent.get(sort, sort)) != sort:
            sort = parent
        return sort
