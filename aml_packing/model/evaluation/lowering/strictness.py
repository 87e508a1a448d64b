"""Strict comparisons, which a linear program cannot state.

Between whole numbers, `a < b` is `a <= b - 1`. Between continuous quantities it holds by a margin, or is dropped where
the rest of the formula implies it: beside `x + p <= y`, `x < y` follows if `p > 0`, which is then checked on the data.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from aml_packing.messages import Span, UnsupportedError
from aml_packing.model.evaluation.lowering.logic import (
    Assumed,
    Combination,
    Formula,
    Quantified,
    alternatives,
    inequality_sides,
    weighted_terms,
)
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, is_logical
from aml_packing.model.syntax.substitute import FreshNames, at_subscripts, inlined, narrowed, nested

AMPL_MARGIN = 1e-4
"""How far `x > 0` keeps x from 0 in AMPL's solver drivers, by the default of their option `cvt:cmp:eps`."""
CPLEX_MARGIN = 1e-3
"""The same in OPL, by the default of CPLEX's parameter `EpLin`."""


def by_a_margin(strict: t.Compare, margin: float) -> t.Compare:
    """`a < b` as `a <= b - margin`."""
    low, high = (strict.left, strict.right) if strict.op == "<" else (strict.right, strict.left)
    span = strict.span
    return t.Compare("<=", low, t.Add((high, t.Number(margin, span=span)), (1, -1), span=span), span=span)


def not_whole(span: Span) -> UnsupportedError:
    """The error for a strict comparison that no row can state exactly."""
    return UnsupportedError(
        "strict-comparison",
        "this needs a strict comparison of a quantity that is not always a whole number",
        span,
        "`!=`, `not` and the left of `==>` make comparisons strict: use `<=` or `>=` with the gap you need, and `or`",
    )


def is_whole(expr: t.Expr, facts: Facts) -> bool:
    """Whether the tree alone proves that a variable-free expression is a whole number."""
    match expr:
        case t.Number(value):
            return float(value).is_integer()
        case t.Ref(name):
            declaration = facts.declarations.get(name)
            return isinstance(declaration, t.ParamDecl) and declaration.kind in ("integer", "binary")
        case t.Add(terms):
            return all(is_whole(term, facts) for term in terms)
        case t.Binary("*", left, right):
            return is_whole(left, facts) and is_whole(right, facts)
    return isinstance(expr, t.Call) and expr.function in ("floor", "ceil", "card", "ord")


def closed(
    strict: t.Compare, scope: t.Indexing, facts: Facts, fresh: FreshNames
) -> tuple[t.Compare, list[tuple[t.Indexing, t.Expr]]]:
    """`a < b` as `a <= b - 1`, with the conditions on the data under which that is exact."""
    span = strict.span
    low, high = (strict.left, strict.right) if strict.op == "<" else (strict.right, strict.left)
    if not facts.has_variables(low) and not is_whole(low, facts):
        low = t.Call("floor", (low,), span=low.span)
    if not facts.has_variables(high) and not is_whole(high, facts):
        high = t.Call("ceil", (high,), span=high.span)

    def doubts(expr: t.Expr, scope: t.Indexing) -> Iterator[tuple[t.Indexing, t.Expr]]:
        variable = facts.variable(expr)
        parts: list[tuple[t.Expr | None, t.Indexing]] = []
        match expr:
            case _ if not facts.has_variables(expr):
                if not is_whole(expr, facts):
                    yield scope, t.Compare("=", t.Call("floor", (expr,), span=span), expr, span=span)
            case t.Ref() if variable and variable.definition:
                parts = [(inlined(expr, facts, fresh, lambda _: True), scope)]
            case t.Ref() if variable and variable.kind != "continuous":
                pass
            case t.Ref() if variable and variable.within:
                name = fresh("value")
                item = build.item([name], at_subscripts(variable.within, variable, expr, facts, fresh))
                parts = [(t.Dummy(name, span=span), replace(scope, items=(*scope.items, item)))]
            case t.Add(terms):
                parts = [(term, scope) for term in terms]
            case t.Binary("*", left, right):
                parts = [(left, scope), (right, scope)]
            case t.Iterated("sum", over, body):
                parts = [(body, nested(scope, over))]
            case t.Conditional(condition, then, otherwise) if facts.has_variables(condition):
                parts = [(then, scope), (otherwise, scope)]
            case t.Conditional(condition, then, otherwise):
                parts = [(then, narrowed(scope, condition)), (otherwise, narrowed(scope, negated(condition)))]
            case _ if extreme := alternatives(expr):
                parts = [(option, nested(scope, extreme[1]) if extreme[1] else scope) for option in extreme[2]]
            case _ if not is_logical(expr) and not (isinstance(expr, t.Iterated) and expr.op == "count"):
                raise not_whole(span)
        for part, within in parts:
            if part:
                yield from doubts(part, within)

    below = t.Add((high, t.Number(1.0, span=span)), (1, -1), span=span)
    return t.Compare("<=", low, below, span=span), [*doubts(low, scope), *doubts(high, scope)]


def without_implied_strictness(formula: Formula, facts: Facts, fresh: FreshNames) -> Formula:
    """The formula in which strict comparisons of continuous variables are `Assumed`, if another part implies them."""
    if isinstance(formula, Quantified):
        return replace(formula, body=without_implied_strictness(formula.body, facts, fresh))
    if not isinstance(formula, Combination):
        return formula
    parts = [without_implied_strictness(part, facts, fresh) for part in formula.parts]
    if formula.every:
        for at, part in enumerate(parts):
            reasons = (_conditions(other, part, facts, fresh) for other in parts)
            if conditions := next(filter(None, reasons), None):
                parts[at] = Assumed(conditions)
    return replace(formula, parts=tuple(parts))


def _conditions(given: Formula, wanted: Formula, facts: Facts, fresh: FreshNames) -> tuple[t.Expr, ...]:
    """Conditions on the data under which each case of `given` implies a case of `wanted`, or none."""
    conditions = []
    for case in _cases(given):
        margins = (_margin(case, strict, facts, fresh) for strict in _cases(wanted))
        if not (margin := next(filter(None, margins), None)):
            return ()
        conditions.append(t.Compare(">", margin, build.number(0, margin.span), span=margin.span))
    return tuple(conditions)


def _cases(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, Combination) and not formula.every else (formula,)


def _margin(closed: Formula, strict: Formula, facts: Facts, fresh: FreshNames) -> t.Expr | None:
    """By how much the strict inequality holds where the closed one is tight, if that depends on the data alone."""
    given, wanted = inequality_sides(closed), inequality_sides(strict)
    if not (given and wanted) or given[2] or not wanted[2]:
        return None
    weights: dict[t.Expr, float] = defaultdict(float)
    for side, sign in (given[0], 1), (given[1], -1), (wanted[0], -1), (wanted[1], 1):
        for weight, term in weighted_terms(inlined(side, facts, fresh, lambda _: True), sign):
            weights[term] += weight
    is_continuous = (variable.kind == "continuous" for term in weights if (variable := facts.variable(term)))
    left = {term: weight for term, weight in weights.items() if weight}
    if not left or not any(is_continuous) or any(map(facts.has_variables, left)):
        return None
    span = wanted[0].span
    terms = tuple(t.Binary("*", build.number(abs(weight), span), term, span=span) for term, weight in left.items())
    return t.Add(terms, tuple(1 if weight > 0 else -1 for weight in left.values()), span=span)
