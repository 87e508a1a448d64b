"""The product of lengths in a model's objective, and the model with something else in its place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from math import prod
from typing import Any, NamedTuple

from aml_packing.arrays import member
from aml_packing.formats.writing.names import Namer
from aml_packing.messages import Source, Span
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.evaluation.lowering.products import without_products
from aml_packing.model.linear.program import Program
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.dependence import names_behind
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.substitute import substitute
from aml_packing.model.syntax.walk import children, map_children, mentions
from aml_packing.pipeline.problem import Problem
from aml_packing.solutions.solution import Solution, defined_variables
from aml_packing.solutions.verify import spread

_MOST_FACTORS = 3


class _Factor(NamedTuple):
    expression: t.Expr
    divides: bool = False


class LengthProduct:
    """The `lengths` that a model multiplies at `span`, in the declaration `origin`. Each has variables.

    `charged` are the scalar variables that no indexed row reads, through which the objective may pay for it.
    """

    def __init__(self, problem: Problem, instance: Instance, term: t.Expr, origin: str, charged: set[str]) -> None:
        self.problem, self.model, self.span = problem, instance.model, term.span
        self.origin, self.charged = origin, charged
        self._instance, self._facts = instance, Facts(instance.model.declarations)
        self.lengths = self._lengths(term)

    @property
    def noun(self) -> str:
        """What messages and names call it."""
        return "area" if len(self.lengths) == 2 else "volume"

    @property
    def expression(self) -> t.Expr:
        return reduce(b.times, self.lengths)

    def replaced(self, stand_in: t.Expr, declarations: Sequence[t.Declaration] = ()) -> Problem:
        """The problem with `stand_in` wherever the product stood, and these declarations before its first use."""

        def visit(node: Any) -> Any:
            if not self._facts.has_variables(node):
                return node
            if Counter(self._lengths(node)) != Counter(self.lengths):
                return map_children(node, visit)
            term = stand_in
            for factor, divides in self._factors(node):
                if not self._facts.has_variables(factor):
                    term = b.binary(term, "/", factor) if divides else b.times(factor, term)
            return term

        changes: dict[str, list[t.Statement]] = {}
        for old in problem_statements(self.model):
            if isinstance(old, t.Declaration) and (new := visit(old)) is not old:
                added = [] if changes else [_placed(declaration, old.span) for declaration in declarations]
                changes[old.name] = [*added, replace(new, verbatim=frozenset())]
        return self.problem.restated(changes)

    def lengths_at(self, solution: Solution, source: Source | None = None) -> list[float]:
        """The lengths' values in a solution, which was read from `source`."""
        namer, program = Namer(self.model), self._without_product
        probes = [t.VarDecl(namer.fresh("side"), None, definition=length, span=self.span) for length in self.lengths]
        probed = Instance(replace(self.model, statements=(*problem_statements(self.model), *probes)))
        values = probed.defined_values(program, spread(program, solution, defined_variables(self.model), source)[0])
        return [float(values[probe.name][1][0]) for probe in probes]

    @cached_property
    def _without_product(self) -> Program:
        return self.replaced(b.constant(0)).program

    def _lengths(self, term: t.Expr) -> list[t.Expr]:
        """A term's factors that have variables, or none if one of them divides."""
        varying = [factor for factor in self._factors(term) if self._facts.has_variables(factor.expression)]
        return [] if any(factor.divides for factor in varying) else [factor.expression for factor in varying]

    def _factors(self, term: t.Expr) -> list[_Factor]:
        """A term multiplied out, through any variable that is defined as a product."""
        facts = self._facts
        if not facts.has_variables(term) or facts.free(term):
            return [_Factor(term)]
        match term:
            case t.Binary("*", left, right):
                return [*self._factors(left), *self._factors(right)]
            case t.Binary("/", left, right):
                return [*self._factors(left), _Factor(right, divides=True)]
            case t.Binary("^", base, t.Number(2 | 3 as power)):
                return self._factors(base) * int(power)
            case t.Add((negated,), (-1,)):
                return [_Factor(b.constant(-1)), *self._factors(negated)]
            case t.Iterated("prod", over, body) if not facts.has_variables(over):
                keys = zip(*(column.tolist() for column in self._instance.members(over).columns), strict=True)
                values = (
                    dict(zip(facts.key_names(over), map(b.constant, map(member, key)), strict=True)) for key in keys
                )
                return [factor for dummies in values for factor in self._factors(substitute(body, dummies))]
            case t.Ref(subscripts=()) if (variable := facts.variable(term)) and variable.definition:
                if len(self._lengths(variable.definition)) > 1:
                    return self._factors(variable.definition)
        return [_Factor(term)]


def at_solution(problem: Problem, solution: Solution, source: Source | None = None) -> Problem:
    """The problem with a program in which any product of lengths is the number that it is in this solution."""
    if (product := find_product(problem)) is None:
        return problem
    return replace(problem, given=product.replaced(b.constant(prod(product.lengths_at(solution, source)))).program)


def find_product(problem: Problem) -> LengthProduct | None:
    """The last product of two or three variables' expressions that the objective may depend on, if there is one.

    It stands in the objective, in a defined variable that this reads, or in a row that gives it to a scalar variable.
    """
    instance = problem.instance
    if instance is None or problem.obstacles or problem.given is not None:
        return None
    model, facts = instance.model, Facts(instance.model.declarations)
    scalars = [s for s in problem_statements(model) if isinstance(s, t.Declaration) and s.indexing is None]
    suspects = [(statement, term) for statement in scalars for term in _nonlinear_terms(statement, facts)]
    if not suspects or (chosen := instance.objective()) is None:
        return None
    priced = {chosen[0].name, *names_behind(model, chosen[0])}
    indexed = (names_behind(model, s) for s in problem_statements(model) if isinstance(s, t.Constraint) and s.indexing)
    totals = {s.name for s in scalars if isinstance(s, t.VarDecl) and not s.definition}.difference(*indexed)
    for statement, term in reversed(suspects):
        charged = totals - names_behind(model, t.Check(None, term, span=term.span))
        if statement.name in priced or (isinstance(statement, t.Constraint) and mentions(statement) & charged):
            product = LengthProduct(problem, instance, term, statement.name, charged)
            if 2 <= len(product.lengths) <= _MOST_FACTORS:
                return product
    return None


def _nonlinear_terms(node: t.Node, facts: Facts) -> Iterator[t.Expr]:
    """The outermost products and powers of variables that use no index, but for those with a binary factor."""
    if not facts.has_variables(node):
        return
    match node:
        case t.Binary("*", left, right) if facts.has_variables(left) and facts.has_variables(right):
            is_product = True
        case t.Binary("^") | t.Iterated("prod"):
            is_product = True
        case _:
            is_product = False
    if not is_product:
        for child in children(node):
            yield from _nonlinear_terms(child, facts)
    elif isinstance(node, t.Expr) and not facts.free(node) and without_products(node, facts) is node:
        yield node


def _placed(node: Any, span: Span) -> Any:
    """A tree whose new nodes count as written at `span`."""
    return map_children(replace(node, span=span) if node.span is b.NEW else node, lambda child: _placed(child, span))
