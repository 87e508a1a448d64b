"""Logic and piecewise-linear terms to linear rows and indicator rows, on the tree.

The solutions of the lowered statements, less the new variables, are exactly those of the original. An indicator row
has the one form `z = 1 ==> comparison`, where z is a binary variable.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from aml_packing.messages import UnsupportedError
from aml_packing.model.evaluation.lowering.draft import LoweredStatements, written
from aml_packing.model.evaluation.lowering.logic import (
    Assumed,
    Combination,
    DataCondition,
    Formula,
    Literal,
    Normaliser,
    Quantified,
    Row,
)
from aml_packing.model.evaluation.lowering.products import without_products
from aml_packing.model.evaluation.lowering.strictness import (
    AMPL_MARGIN,
    CPLEX_MARGIN,
    by_a_margin,
    closed,
    is_whole,
    without_implied_strictness,
)
from aml_packing.model.evaluation.lowering.terms import PiecewiseTerms, is_piecewise_term
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, fixed_names
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, inlined, narrowed, nested, substitute
from aml_packing.model.syntax.walk import children, walk


def lower(model: Model) -> Mapping[str, tuple[t.Statement, ...]]:
    """For each declaration that is not linear as written, the statements that replace it.

    New variables and rows are indexed like the declaration, and then by any inner indices. A `Check` among them is a
    condition on the data without which they are not exact. A defined variable that would need lowering is replaced
    by nothing: its definition is lowered at each use, where it is known which way it is pushed.
    """
    facts, fresh = Facts(model.declarations), FreshNames(model.statements)
    lowered: dict[str, tuple[t.Statement, ...]] = {}
    folded: set[str] = set()
    fixed = fixed_names(problem_statements(model))

    def is_piecewise(node: t.Node) -> bool:
        if not facts.has_variables(node):
            return False
        if isinstance(node, t.Ref):
            return node.name in folded
        return (isinstance(node, t.Expr) and is_piecewise_term(node, facts)) or any(map(is_piecewise, children(node)))

    def is_linear(declaration: t.Declaration) -> bool:
        match declaration:
            case t.Constraint(body=body):
                return _is_row(body, facts) and not any(map(is_piecewise, children(body)))
            case t.Objective(body=body):
                return not is_piecewise(body)
        return not (isinstance(declaration, t.VarDecl) and declaration.within)

    for statement in problem_statements(model):
        if isinstance(statement, t.Declaration) and not model.must_be_linear:
            statement = facts.declarations[statement.name] = without_products(statement, facts)
        if isinstance(statement, t.VarDecl) and statement.definition and is_piecewise(statement.definition):
            folded.add(statement.name)
            lowered[statement.name] = ()
        elif isinstance(statement, t.Declaration) and not is_linear(statement):
            whole = inlined(statement, facts, fresh, lambda variable: variable.name in folded)
            lowered[statement.name] = _replacement(
                whole, LoweredStatements(whole, facts, fresh, fixed), model.dialect == "opl"
            )
    return lowered


def _is_row(body: t.Expr, facts: Facts) -> bool:
    if isinstance(body, t.Between):
        return not facts.has_variables(body.low) and not facts.has_variables(body.high)
    return isinstance(body, t.Compare) and body.op in ("<=", "=", ">=")


def _replacement(declaration: t.Declaration, draft: LoweredStatements, is_opl: bool) -> tuple[t.Statement, ...]:
    facts, fresh = draft.facts, draft.fresh
    names = [node.name for node in walk(declaration) if isinstance(node, t.Binder)]
    if len(set(names)) < len(names):  # Inner dummies will share an indexing with outer ones.
        declaration = substitute(declaration, {}, fresh)
    clauses = Clauses(draft, CPLEX_MARGIN, CPLEX_MARGIN) if is_opl else Clauses(draft, None, AMPL_MARGIN)
    scope = draft.named(declaration.indexing or t.Indexing((), span=draft.span))
    match replace(declaration, indexing=written(scope), verbatim=frozenset()):
        case t.Constraint(body=body):
            formula = Normaliser(facts, fresh).formula(body)
            clauses.require(formula if is_opl else without_implied_strictness(formula, facts, fresh), scope)
        case t.Objective(sense=sense, body=body) as objective:
            body = clauses.terms.linear(body, draft.number(1 if sense == "minimize" else -1), scope)
            draft.made.append(replace(objective, body=body))
        case t.VarDecl(within=t.Expr() as values) as variable:
            _choose_from(draft, values, replace(variable, within=None), scope)
    return tuple(draft.made)


def _choose_from(draft: LoweredStatements, values: t.Expr, variable: t.VarDecl, scope: t.Indexing) -> None:
    """States `var x in S`: by bounds for a run of whole numbers, and otherwise by a binary for each member."""
    span = draft.span
    if isinstance(values, t.Range) and values.step is None and is_whole(values.first, draft.facts):
        lower = t.Call("max", (variable.lower, values.first), span=span) if variable.lower else values.first
        upper = t.Call("min", (variable.upper, values.last), span=span) if variable.upper else values.last
        kind: Any = "binary" if variable.kind == "binary" else "integer"
        draft.made.append(replace(variable, kind=kind, lower=lower, upper=upper))
        return
    draft.made.append(variable)
    over = draft.named(build.over_set(values))
    chosen = draft.variable("binary", nested(scope, over))
    value = t.Iterated("sum", over, t.Binary("*", dummies_of(over)[0], chosen, span=span), span=span)
    draft.row("=", t.Iterated("sum", over, chosen, span=span), draft.number(1), scope)
    draft.row("=", t.Ref(variable.name, dummies_of(scope), span=span), value, scope)


class Clauses:
    """Turns formulas in negation normal form into rows.

    Each disjunct gets a binary that implies it, and nothing implies the binary (Plaisted and Greenbaum). So the
    solutions of the rows, less the new variables, are exactly those of the formula.

    A strict comparison of continuous quantities holds by `margin`, or by `margin_in_terms` where it is the condition of
    a term. Without a margin it is refused.
    """

    def __init__(self, draft: LoweredStatements, margin: float | None, margin_in_terms: float) -> None:
        self._draft, self._margin = draft, margin
        self._opposites: dict[tuple[Literal, t.Indexing], t.Ref] = {}
        inner = self if margin == margin_in_terms else Clauses(draft, margin_in_terms, margin_in_terms)
        self.terms = PiecewiseTerms(draft, inner.require)

    def require(self, formula: Formula, scope: t.Indexing, guard: t.Ref | None = None) -> None:
        """Make the formula hold wherever the guard is 1."""
        match formula:
            case Row(comparison):
                self._compare(comparison, scope, guard)
            case Assumed(conditions):
                self._draft.made += [t.Check(written(scope), each, span=each.span) for each in conditions]
            case Quantified(True, over, body):
                self.require(body, nested(scope, self._draft.named(over)), guard)
            case Combination(True, parts):
                for part in parts:
                    self.require(part, scope, guard)
                    scope = narrowed(scope, part.condition) if isinstance(part, DataCondition) else scope
            case _:
                self._require_one(formula.parts if isinstance(formula, Combination) else (formula,), scope, guard)

    def _require_one(self, disjuncts: tuple[Formula, ...], scope: t.Indexing, guard: t.Ref | None) -> None:
        """Makes at least one of the disjuncts hold wherever the guard is 1."""
        for known in disjuncts:
            scope = narrowed(scope, negated(known.condition)) if isinstance(known, DataCondition) else scope
        literals = [part for part in disjuncts if isinstance(part, Literal)]
        others = [part for part in disjuncts if not isinstance(part, Literal | DataCondition)]
        if len(others) == 1 and (isinstance(others[0], Row) or getattr(others[0], "every", False)):
            if not literals:
                return self.require(others[0], scope, guard)
            if len(literals) == 1 and guard is None:
                return self.require(others[0], scope, self._unless(literals[0], scope))
        terms = tuple(self._witness(part, scope) for part in (*others, *literals)) or (self._draft.number(0),)
        return self._draft.row(">=", self._draft.total(terms), guard or self._draft.number(1), scope)

    def _unless(self, literal: Literal, scope: t.Indexing) -> t.Ref:
        """A binary that is 1 exactly where the literal is false."""
        if not literal.value:
            return literal.variable
        if (opposite := self._opposites.get((literal, scope))) is None:
            opposite = self._opposites[literal, scope] = self._draft.variable("binary", scope)
            self._draft.row("=", self._draft.total((opposite, literal.variable)), self._draft.number(1), scope)
        return opposite

    def _witness(self, formula: Formula, scope: t.Indexing) -> t.Expr:
        """A whole number, at least 0, that can be positive just where the formula holds."""
        match formula:
            case Literal():
                return self._draft.literal(formula)
            case DataCondition(condition):
                return t.Conditional(condition, self._draft.number(1), self._draft.number(0), span=self._draft.span)
            case Quantified(False, over, body):
                over = self._draft.named(over)
                return t.Iterated("sum", over, self._witness(body, nested(scope, over)), span=self._draft.span)
            case Combination(False, parts) if parts and not any(isinstance(part, DataCondition) for part in parts):
                return self._draft.total(tuple(self._witness(part, scope) for part in parts))
        chosen = self._draft.variable("binary", scope)
        self.require(formula, scope, chosen)
        return chosen

    def _compare(self, comparison: t.Compare, scope: t.Indexing, guard: t.Ref | None) -> None:
        """Adds the row for a comparison, with variables for its piecewise-linear terms."""
        if comparison.op in ("<", ">"):
            try:
                comparison, doubts = closed(comparison, scope, self._draft.facts, self._draft.fresh)
            except UnsupportedError:
                if self._margin is None:
                    raise
                comparison, doubts = by_a_margin(comparison, self._margin), []
            self._draft.made += [t.Check(written(where), doubt, span=comparison.span) for where, doubt in doubts]
        sign = {"<=": 1, ">=": -1}.get(comparison.op)
        left = self.terms.linear(comparison.left, self._draft.number(sign) if sign else None, scope)
        right = self.terms.linear(comparison.right, self._draft.number(-sign) if sign else None, scope)
        self._draft.row(comparison.op, left, right, scope, guard)
