"""The statements that replace one declaration, as they are made."""

from __future__ import annotations

from typing import Any

from aml_packing.model.evaluation.lowering.logic import Literal
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, with_dummies


class LoweredStatements:
    """The statements `made` so far in the place of one declaration.

    A *scope* is the indexing of a statement to be made. It gives every index a dummy, and may have no items.
    """

    def __init__(self, declaration: t.Declaration, facts: Facts, fresh: FreshNames, fixed: set[str]) -> None:
        self.facts, self.fresh, self.span = facts, fresh, declaration.span
        self.fixed = fixed
        """The variables that `fix` may put outside their bounds."""
        self.made: list[t.Statement] = []
        self._stem = declaration.name

    def variable(self, kind: Any, scope: t.Indexing, lower: t.Expr | None = None, upper: t.Expr | None = None) -> t.Ref:
        """Declares a new variable over the scope, and returns its use there."""
        variable = t.VarDecl(self.fresh(self._stem), written(scope), kind, lower, upper, span=self.span)
        self.facts.declarations[variable.name] = variable
        self.made.append(variable)
        return t.Ref(variable.name, dummies_of(scope), span=self.span)

    def row(self, op: Any, left: t.Expr, right: t.Expr, scope: t.Indexing, guard: t.Ref | None = None) -> None:
        """Adds `left op right` over the scope, to hold wherever the guard is 1."""
        body: t.Expr = t.Compare(op, left, right, span=self.span)
        if guard:
            body = t.Implies(t.Compare("=", guard, self.number(1), span=self.span), body, span=self.span)
        self.made.append(t.Constraint(self.fresh(self._stem), written(scope), body, span=self.span))

    def literal(self, literal: Literal) -> t.Expr:
        """1 where the literal holds, and 0 elsewhere."""
        return literal.variable if literal.value else t.Add((self.number(1), literal.variable), (1, -1), span=self.span)

    def named(self, indexing: t.Indexing) -> t.Indexing:
        """The indexing with a dummy for every index."""
        return with_dummies(indexing, self.facts, self.fresh)

    def total(self, terms: tuple[t.Expr, ...]) -> t.Expr:
        return terms[0] if len(terms) == 1 else t.Add(terms, (1,) * len(terms), span=self.span)

    def number(self, value: float) -> t.Number:
        return t.Number(float(value), span=self.span)


def written(scope: t.Indexing) -> t.Indexing | None:
    """A scope as the indexing of a statement: None if it has neither items nor a condition."""
    return scope if scope.items or scope.condition else None
