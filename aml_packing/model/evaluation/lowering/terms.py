"""Piecewise-linear terms, such as `abs`, `max` and counted conditions, as variables.

Interval arithmetic on the tree gives each such variable bounds, to take a big M from.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from math import inf, isfinite
from typing import Any

from aml_packing.model.evaluation.lowering.draft import LoweredStatements
from aml_packing.model.evaluation.lowering.logic import Formula, Literal, Normaliser, Row, alternatives, combine
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, is_logical, literal_value
from aml_packing.model.syntax.substitute import at_subscripts, narrowed, nested


def is_piecewise_term(expr: t.Expr, facts: Facts) -> bool:
    """Whether an expression with variables is piecewise linear at its top."""
    if isinstance(expr, t.Conditional):
        return facts.has_variables(expr.condition)
    return is_logical(expr) or bool(alternatives(expr)) or (isinstance(expr, t.Iterated) and expr.op == "count")


class PiecewiseTerms:
    """Gives each piecewise-linear term a variable.

    That is tied to the term by logic, which `require` lowers in turn. A convex use needs no binary.
    """

    def __init__(self, draft: LoweredStatements, require: Callable[[Formula, t.Indexing], None]) -> None:
        self._draft, self._require = draft, require
        self._normal = Normaliser(draft.facts, draft.fresh).formula

    def linear(self, expr: t.Expr, push: t.Expr | None, scope: t.Indexing) -> t.Expr:
        """The expression with a variable for each piecewise-linear term.

        Where `push` is positive the model gains from a lower value, so the variable need only be kept from falling
        below the term, and where it is negative from rising above. None asks for both.
        """
        span, has_variables = expr.span, self._draft.facts.has_variables
        if not has_variables(expr):
            return expr
        match expr:
            case t.Add(terms, signs):
                pushes = (self._scaled(push, self._draft.number(sign)) for sign in signs)
                return replace(expr, terms=tuple(map(self.linear, terms, pushes, [scope] * len(terms))))
            case t.Binary("*", left, right) if not has_variables(left):
                return replace(expr, right=self.linear(right, self._scaled(push, left), scope))
            case t.Binary("*" | "/", left, right) if not has_variables(right):
                return replace(expr, left=self.linear(left, self._scaled(push, right), scope))
            case t.Iterated("sum" | "count", over, body):
                over = self._draft.named(over)
                return t.Iterated("sum", over, self.linear(body, push, nested(scope, over)), span=span)
            case t.Conditional(condition, then, otherwise) if not has_variables(condition):
                then = self.linear(then, push, narrowed(scope, condition))
                otherwise = otherwise and self.linear(otherwise, push, narrowed(scope, negated(condition)))
                return replace(expr, then=then, otherwise=otherwise)
            case t.Conditional(condition, t.Number(1), t.Number(0) | None):
                return self._truth_value(condition, push, scope)
            case t.Conditional(condition, then, otherwise) if not any(map(has_variables, (then, otherwise or then))):
                otherwise = otherwise or self._draft.number(0)
                rise = t.Add((then, otherwise), (1, -1), span=span)
                chosen = self._truth_value(condition, self._scaled(push, rise), scope)
                return self._draft.total((otherwise, t.Binary("*", rise, chosen, span=span)))
            case _ if is_logical(expr):
                return self._truth_value(expr, push, scope)
            case _ if is_piecewise_term(expr, self._draft.facts):
                return self._variable_for(expr, push, scope)
        return expr

    def _truth_value(self, condition: t.Expr, push: t.Expr | None, scope: t.Indexing) -> t.Expr:
        """An expression that is 1 where the condition holds and 0 elsewhere, as far as `push` needs."""
        formula = self._normal(condition)
        if isinstance(formula, Literal):
            return self._draft.literal(formula)
        value = self._draft.variable("binary", scope)
        for op, where in self._sides(push, scope):
            cause = self._normal(condition, False) if op == ">=" else formula
            self._require(combine(False, [cause, Literal(value, op == ">=")]), where)
        return value

    def _variable_for(self, expr: t.Expr, push: t.Expr | None, scope: t.Indexing) -> t.Expr:
        span, draft = expr.span, self._draft
        value = draft.variable("continuous", scope, bound(expr, False, draft), bound(expr, True, draft))
        for op, where in self._sides(push, scope):
            if isinstance(expr, t.Conditional):
                if (rest := self._envelope(value, op, expr, where)) is None:
                    continue
                where = rest
                branches = (expr.then, expr.otherwise or self._draft.number(0))
                then, otherwise = (t.Compare(op, value, branch, span=span) for branch in branches)
                self._require(self._normal(t.Implies(expr.condition, then, otherwise, span=span)), where)
            else:
                self._require(self._normal(t.Compare(op, value, expr, span=span)), where)
        return value

    def _envelope(self, value: t.Ref, op: Any, product: t.Conditional, scope: t.Indexing) -> t.Indexing | None:
        """One side of McCormick's envelope of b x, which is exact for a binary b and L <= x <= U:

            L b <= value <= U b,    x - U (1 - b) <= value <= x - L (1 - b).

        Gives the part of the scope in which that will not do, for want of finite bounds.
        """
        draft, span, literal = self._draft, product.span, self._normal(product.condition)
        lower, upper = (bound(product.then, side, draft) for side in (False, True))
        if product.otherwise or not isinstance(literal, Literal) or lower is None or upper is None:
            return scope
        sizes = (t.Call("abs", (end,), span=span) for end in (lower, upper))
        finite = t.Compare("<", t.Call("max", tuple(sizes), span=span), draft.number(inf), span=span)
        known = all(isinstance(end, t.Number) and isfinite(end.value) for end in (lower, upper))
        where = scope if known else narrowed(scope, finite)
        near, far = (lower, upper) if op == ">=" else (upper, lower)
        on, off = draft.literal(literal), draft.literal(replace(literal, value=not literal.value))
        following = t.Add((product.then, t.Binary("*", far, off, span=span)), (1, -1), span=span)
        for side in (t.Binary("*", near, on, span=span), following):
            self._require(Row(t.Compare(op, value, side, span=span)), where)
        return None if known else narrowed(scope, negated(finite))

    def _sides(self, push: t.Expr | None, scope: t.Indexing) -> list[tuple[Any, t.Indexing]]:
        """How a term's variable must compare with the term, and where."""
        if push is None:
            return [(">=", scope), ("<=", scope)]
        if (sign := literal_value(push)) is not None:
            return [(">=" if sign > 0 else "<=", scope)]
        zero = self._draft.number(0)
        down, up = t.Compare(">=", push, zero, span=push.span), t.Compare("<", push, zero, span=push.span)
        return [(">=", narrowed(scope, down)), ("<=", narrowed(scope, up))]

    def _scaled(self, push: t.Expr | None, factor: t.Expr) -> t.Expr | None:
        """The push on a term that has this factor."""
        if push is None:
            return None
        a, b = literal_value(push), literal_value(factor)
        if a is not None and b is not None:
            return self._draft.number(a * b)
        return factor if a == 1 else push if b == 1 else t.Binary("*", push, factor, span=factor.span)


class _Unbounded(Exception):
    pass


def bound(expr: t.Expr, upper: bool, draft: LoweredStatements) -> t.Expr | None:
    """A variable-free bound on the expression, if the declared bounds of its variables give one."""
    try:
        return _bound(expr, upper, draft)
    except _Unbounded:
        return None


def _bound(expr: t.Expr, upper: bool, draft: LoweredStatements) -> t.Expr:
    facts, span = draft.facts, expr.span

    def extreme(largest: bool, options: Iterable[t.Expr]) -> t.Expr:
        bounds = tuple(_bound(option, upper, draft) for option in options)
        return bounds[0] if len(bounds) == 1 else t.Call("max" if largest else "min", bounds, span=span)

    match expr:
        case _ if not facts.has_variables(expr):
            return expr
        case _ if is_logical(expr):
            return draft.number(upper)
        case t.Ref(name) if (variable := facts.variable(expr)) and name not in draft.fixed:
            declared = variable.definition or (variable.upper if upper else variable.lower)
            if variable.kind == "binary":
                return draft.number(upper)
            if declared:
                return _bound(at_subscripts(declared, variable, expr, facts, draft.fresh), upper, draft)
        case t.Add(terms, signs):
            bounds = (_bound(term, upper == (sign > 0), draft) for term, sign in zip(terms, signs, strict=True))
            return t.Add(tuple(bounds), signs, span=span)
        case t.Binary("*", factor, term) if not facts.has_variables(factor):
            return _scaled(expr, term, factor, upper, draft)
        case t.Binary("*" | "/", term, factor) if not facts.has_variables(factor):
            return _scaled(expr, term, factor, upper, draft)
        case t.Iterated("sum" | "count", over, body):
            return t.Iterated("sum", over, _bound(body, upper, draft), span=span)
        case t.Conditional(condition, then, otherwise):
            branches = then, otherwise or draft.number(0)
            if facts.has_variables(condition):
                return extreme(upper, branches)
            return t.Conditional(condition, _bound(then, upper, draft), _bound(branches[1], upper, draft), span=span)
        case _ if found := alternatives(expr):
            largest, among, options = found
            inner = extreme(largest, options)
            return t.Iterated("max" if largest else "min", among, inner, span=span) if among else inner
    raise _Unbounded


def _scaled(product: t.Binary, term: t.Expr, factor: t.Expr, upper: bool, draft: LoweredStatements) -> t.Expr:
    """A bound on a term times or over a factor. A factor of zero gives zero, even if the term's bound is infinite."""
    span, zero = product.span, draft.number(0)

    def given(positive: bool) -> t.Expr:
        return t.Binary(product.op, _bound(term, upper == positive, draft), factor, span=span)

    if (value := literal_value(factor)) is not None:
        return given(value > 0) if value else zero
    otherwise = t.Conditional(t.Compare("<", factor, zero, span=span), given(False), zero, span=span)
    return t.Conditional(t.Compare(">", factor, zero, span=span), given(True), otherwise, span=span)
