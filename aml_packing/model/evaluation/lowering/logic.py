"""Logical constraints in negation normal form, with conditions on binaries as clauses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any, TypeAlias

from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, components, is_binary, literal_value
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, narrowed, substitute, with_dummies
from aml_packing.model.syntax.walk import map_children, walk
from aml_packing.records import value_record

_OPPOSITE: dict[str, Any] = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}
_MOST_BRANCHES = 3
"""Each doubles the rows."""


@value_record
class DataCondition:
    """A condition on the data alone."""

    condition: t.Expr


@value_record
class Assumed:
    """What stands in the place of a part that holds anyway, if the data meets these conditions."""

    conditions: tuple[t.Expr, ...]


@value_record
class Literal:
    """The condition that a binary variable has this value."""

    variable: t.Ref
    value: bool


@value_record
class Row:
    """A comparison of variables, by any operator but `!=`."""

    comparison: t.Compare


@value_record
class Combination:
    """The condition that all of the parts hold if `every`, and otherwise that at least one does."""

    every: bool
    parts: tuple[Formula, ...]


@value_record
class Quantified:
    """The condition that the body holds for every member of the indexing, or for at least one."""

    every: bool
    indexing: t.Indexing
    body: Formula


Formula: TypeAlias = DataCondition | Assumed | Literal | Row | Combination | Quantified


def combine(every: bool, parts: Iterable[Formula]) -> Formula:
    """The flat conjunction (if `every`) or disjunction of the parts.

    It is simplified where a part is plainly true (all of nothing) or false (one of nothing).
    """
    flat: list[Formula] = []
    for part in parts:
        if isinstance(part, Combination) and part.every != every and not part.parts:
            return part
        flat += part.parts if isinstance(part, Combination) and part.every == every else [part]
    if not every and (shorter := _absorbed(flat)):
        return combine(False, shorter)
    return flat[0] if len(flat) == 1 else Combination(every, tuple(flat))


def _absorbed(cases: list[Formula]) -> list[Formula] | None:
    """`A or (B and not A)` as `A or B`, which spares the strict comparison in cases that were made disjoint."""
    denied = {(greater, lesser, not strict) for lesser, greater, strict in filter(None, map(inequality_sides, cases))}
    for at, case in enumerate(cases):
        if isinstance(case, Combination) and any(inequality_sides(part) in denied for part in case.parts):
            shorter = combine(True, (part for part in case.parts if inequality_sides(part) not in denied))
            return [*cases[:at], shorter, *cases[at + 1 :]]
    return None


def inequality_sides(formula: Formula) -> tuple[t.Expr, t.Expr, bool] | None:
    """An inequality's lesser side, its greater side, and whether it is strict."""
    if not isinstance(formula, Row) or (row := formula.comparison).op == "=":
        return None
    return (row.left, row.right, row.op == "<") if row.op in ("<", "<=") else (row.right, row.left, row.op == ">")


def alternatives(expr: t.Expr) -> tuple[bool, t.Indexing | None, tuple[t.Expr, ...]] | None:
    """An `abs`, `min`, `max` or `less` as the extreme of several options, or None for any other expression.

    Gives whether it is the largest, the indexing that it runs over if any, and the options.
    """
    match expr:
        case t.Call("abs", (inner,)):
            return True, None, (inner, t.Add((inner,), (-1,), span=expr.span))
        case t.Call("min" | "max" as name, arguments):
            return name == "max", None, arguments
        case t.Iterated("min" | "max" as name, over, body):
            return name == "max", over, (body,)
        case t.Binary("less", left, right):
            return True, None, (t.Add((left, right), (1, -1), span=expr.span), t.Number(0.0, span=expr.span))
    return None


class Normaliser:
    """Turns logical expressions into formulas in negation normal form."""

    def __init__(self, facts: Facts, fresh: FreshNames) -> None:
        self._facts, self._fresh = facts, fresh

    def formula(self, expr: t.Expr, holds: bool = True) -> Formula:
        """The formula which says that the expression holds, or that it does not."""
        span = expr.span
        if not self._facts.has_variables(expr):
            return DataCondition(expr if holds else negated(expr))
        match expr:
            case t.Not(operand):
                return self.formula(operand, not holds)
            case t.Junction(op, operands):
                return combine((op == "and") == holds, (self.formula(operand, holds) for operand in operands))
            case t.Iterated("forall" | "exists" as op, over, body):
                return Quantified((op == "forall") == holds, over, self.formula(body, holds))
            case t.Implies(condition, then, None):
                return combine(not holds, [self.formula(condition, not holds), self.formula(then, holds)])
            case t.Implies(condition, then, otherwise) | t.Conditional(condition, then, otherwise):
                return self._cases(condition, then, otherwise or t.Number(0.0, span=span), holds)
            case t.Equivalent(left, right):
                return self._cases(left, right, negated(right), holds)
            case t.Between(low, body, high):
                sides = t.Compare("<=", low, body, span=span), t.Compare("<=", body, high, span=span)
                return combine(holds, (self.formula(side, holds) for side in sides))
            case t.Iterated("alldiff"):
                return self.formula(self._pairwise_different(expr), holds)
            case t.Call("alldiff", arguments):
                differences = (t.Compare("!=", a, b, span=span) for a, b in combinations(arguments, 2))
                return combine(holds, (self.formula(difference, holds) for difference in differences))
            case t.Compare("in", left, right):
                name = self._fresh("value")
                over = t.Indexing((t.IndexItem((t.Binder(name, span=span),), right, span=span),), span=span)
                equal = t.Compare("=", left, t.Dummy(name, span=span), span=span)
                return Quantified(not holds, over, self.formula(equal, holds))
            case t.Compare(op) if op in _OPPOSITE:
                return self._comparison(expr if holds else replace(expr, op=_OPPOSITE[op]))
        return self.formula(t.Compare("!=", expr, t.Number(0.0, span=span), span=span), holds)

    def _cases(self, condition: t.Expr, then: t.Expr, otherwise: t.Expr, holds: bool) -> Formula:
        """The formula for `if condition then ... else ...` between two conditions."""
        cases = (False, then), (True, otherwise)
        return combine(True, (combine(False, [self.formula(condition, c), self.formula(e, holds)]) for c, e in cases))

    def _pairwise_different(self, expr: t.Iterated) -> t.Expr:
        """An iterated `alldiff` as a `!=` for each pair."""
        span = expr.span
        first = replace(expr, indexing=with_dummies(expr.indexing, self._facts, self._fresh))
        second = substitute(first, {}, self._fresh)
        earlier: t.Expr | None = None
        for a, b in reversed(list(zip(dummies_of(first.indexing), dummies_of(second.indexing), strict=True))):
            less = t.Compare("<", a, b, span=span)
            tie = earlier and t.Junction("and", (t.Compare("=", a, b, span=span), earlier), span=span)
            earlier = t.Junction("or", (less, tie), span=span) if tie else less
        pairs = zip(components(first.body), components(second.body), strict=True)
        differ = t.Junction("or", tuple(t.Compare("!=", a, b, span=span) for a, b in pairs), span=span)
        inner = t.Iterated("forall", narrowed(second.indexing, earlier), differ, span=span)
        return t.Iterated("forall", first.indexing, inner, span=span)

    def _comparison(self, comparison: t.Compare) -> Formula:
        if comparison.op == "!=":
            return combine(False, (self._comparison(replace(comparison, op=op)) for op in ("<", ">")))
        if comparison.op == "=":
            sides = [self._comparison(replace(comparison, op=op)) for op in ("<=", ">=")]
            return Row(comparison) if all(isinstance(side, Row) for side in sides) else combine(True, sides)
        sign = 1.0 if comparison.op in ("<", "<=") else -1.0
        terms = [*weighted_terms(comparison.left, sign), *weighted_terms(comparison.right, -sign)]
        simpler = self._clause(terms, comparison.op in ("<", ">")) or self._split(comparison, terms)
        return simpler or self._branched(comparison, terms) or Row(comparison)

    def _clause(self, terms: list[tuple[float, t.Expr]], strict: bool) -> Formula | None:
        """`sum of terms <= 0` over binaries as a clause, if at most one assignment breaks it, or all do."""
        weights: dict[t.Ref, float] = defaultdict(float)
        offset = 0.0
        for weight, term in terms:
            variable = self._facts.variable(term)
            if isinstance(term, t.Number):
                offset += weight * term.value
            elif isinstance(term, t.Ref) and variable and is_binary(variable):
                weights[term] += weight
            else:
                return None

        def met(total: float) -> bool:
            return total < 0 if strict else total <= 0

        most = offset + sum(max(weight, 0) for weight in weights.values())
        if met(most) or not met(offset + sum(min(weight, 0) for weight in weights.values())):
            return Combination(met(most), ())
        if all(met(most - abs(weight)) for weight in weights.values()):
            return combine(False, (Literal(variable, weight < 0) for variable, weight in weights.items()))
        return None

    def _split(self, comparison: t.Compare, terms: list[tuple[float, t.Expr]]) -> Formula | None:
        """An inequality with one extreme in it, as the same for all of its alternatives or for one."""
        extremes = [(w, term) for w, term in terms if self._facts.has_variables(term) and alternatives(term)]
        if len(extremes) != 1 or sum(node is extremes[0][1] for node in walk(comparison)) > 1:
            return None
        ((weight, extreme),) = extremes
        largest, over, options = alternatives(extreme) or (True, None, ())
        every = largest == (weight > 0)
        body = combine(every, (self.formula(_put(comparison, extreme, option)) for option in options))
        return Quantified(every, over, body) if over else body

    def _branched(self, comparison: t.Compare, terms: list[tuple[float, t.Expr]]) -> Formula | None:
        """`(if b = 1 then x) <= y` as one row for each value of the binary, so that the `if` needs no variable.

        So too for a few products of one factor, as in `length * (2 - p - q)`.
        """
        has_variables = self._facts.has_variables
        choices = [term for _, term in terms if isinstance(term, t.Conditional) and has_variables(term.condition)]
        if not 0 < len(choices) <= _MOST_BRANCHES or sum(node is choices[0] for node in walk(comparison)) > 1:
            return None
        choice = choices[0]
        if not has_variables(choice.then) or any(other.then != choice.then for other in choices):
            return None
        if not all(isinstance(self.formula(other.condition), Literal) for other in choices):
            return None
        if len(choices) > 1 and (factor := self._facts.variable(choice.then)) and is_binary(factor):
            return None
        then, otherwise = (
            _put(comparison, choice, branch or t.Number(0.0, span=choice.span))
            for branch in (choice.then, choice.otherwise)
        )
        return self._cases(choice.condition, then, otherwise, True)


def _put(node: Any, old: t.Expr, new: t.Expr) -> Any:
    """The tree with `new` in the place of the very node `old`."""
    return new if node is old else map_children(node, lambda child: _put(child, old, new))


def weighted_terms(expr: t.Expr, weight: float) -> Iterator[tuple[float, t.Expr]]:
    """The weights and terms of `weight * expr` as a sum, as far as signs and literal factors go."""
    match expr:
        case t.Add(terms, signs):
            for term, sign in zip(terms, signs, strict=True):
                yield from weighted_terms(term, weight * sign)
        case t.Binary("*", left, right) if factor := literal_value(left):
            yield from weighted_terms(right, weight * factor)
        case t.Binary("*" | "/" as op, left, right) if factor := literal_value(right):
            yield from weighted_terms(left, weight * factor if op == "*" else weight / factor)
        case _:
            yield weight, expr
