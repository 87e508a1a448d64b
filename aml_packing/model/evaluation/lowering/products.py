"""Products with a binary variable as choices: `b * x` is `if b = 1 then x`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, is_binary, is_logical
from aml_packing.model.syntax.walk import N, map_children


def without_products(node: N, facts: Facts) -> N:
    """The node with choices for the products of which one factor is linear in binaries.

    It is the very same node if it has none.
    """

    def visit(part: Any) -> Any:
        if not facts.has_variables(part):
            return part
        match part := map_children(part, visit):
            case t.Binary("*", left, right) if facts.has_variables(left) and facts.has_variables(right):
                return _times(left, right, facts) or _times(right, left, facts) or part
            case t.Binary("^", base, t.Number(2)):
                return _times(base, base, facts) or part
        return part

    return visit(node)


def _is_binary(expr: t.Expr, facts: Facts) -> bool:
    variable = facts.variable(expr)
    return variable is not None and is_binary(variable)


def _times(factor: t.Expr, other: t.Expr, facts: Facts) -> t.Expr | None:
    """The product, multiplied out over the terms of `factor`, or None if one of them is continuous."""
    span = factor.span

    def where(binary: t.Expr, value: int) -> t.Expr:
        return t.Conditional(build.equal(binary, build.number(value, span)), other, span=span)

    match factor:
        case _ if not facts.has_variables(factor):
            return t.Binary("*", factor, other, span=span)
        case _ if _is_binary(factor, facts):
            return where(factor, 1)
        case t.Add((t.Number(1), binary), (1, -1)) if _is_binary(binary, facts):
            return where(binary, 0)
        case _ if is_logical(factor):
            return t.Conditional(factor, other, span=span)
        case t.Add(terms):
            products = tuple(filter(None, (_times(term, other, facts) for term in terms)))
            return replace(factor, terms=products) if len(products) == len(terms) else None
        case t.Binary("*", left, right) if not facts.has_variables(left):
            return (product := _times(right, other, facts)) and replace(factor, right=product)
        case t.Binary("*" | "/", left, right) if not facts.has_variables(right):
            return (product := _times(left, other, facts)) and replace(factor, left=product)
        case t.Iterated("sum", _, body):
            return (product := _times(body, other, facts)) and replace(factor, body=product)
        case t.Conditional(_, then, otherwise):
            first, second = (branch and _times(branch, other, facts) for branch in (then, otherwise))
            return replace(factor, then=first, otherwise=second) if first and (second or not otherwise) else None
    return None
