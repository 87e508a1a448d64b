"""A product of lengths as linear rows, by the binary digits of all but the last (Glover 1975; McCormick 1976).

Lengths are counted in steps. For the product of a `side` and the `others`, which is the last side or such a product:

    side = its least + sum of 2^j * digit[j] + fraction
    share[j] >= the least of the others * digit[j]
    share[j] >= others - the most of the others * (1 - digit[j])
    product >= the side's least * others + sum of 2^j * share[j] + the fraction's share

The `fraction`, from 0 to 1, has a share as a digit does. With it the rows are a relaxation, which is exact wherever it
is 0 or 1. Without it, and with every variable an integer, they are exact if some optimum lies on the steps.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from aml_packing.formats.writing.names import Namer
from aml_packing.model.linear.program import Labels
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.products.sides import Enclosure
from aml_packing.pipeline.products.terms import LengthProduct

_TOLERANCE = 1e-6


class _Count(NamedTuple):
    """An integer variable, and its bounds."""

    value: t.Ref
    least: t.Expr
    most: t.Expr


class Linearisation:
    """A problem with linear rows for its product, in whole steps. `names` are the declarations that it gained."""

    def __init__(self, product: LengthProduct, enclosure: Enclosure) -> None:
        self.product, self.sides = product, enclosure.sides
        self._namer, self._declarations = Namer(product.model), list[t.Declaration]()
        self._fractions: set[str] = set()
        self._index = self._namer.fresh("worth")
        self._counts, steps = [], []
        for number, (side, length) in enumerate(zip(self.sides, product.lengths, strict=True), 1):
            name = f"side{number}"
            steps.append(b.constant(1) if side.step == 1 else self._parameter(f"{name}_step", side.step))
            count = self._count(
                name, self._parameter(f"{name}_least", side.first), self._parameter(f"{name}_most", side.last)
            )
            self._row(f"{name}_covers", b.times(steps[-1], count.value), ">=", length)
            self._counts.append(count)
        total = self._counts[-1]
        for at in reversed(range(len(self.sides) - 1)):
            total = self._multiplied(at, total)
        least = self._parameter(f"least_{product.noun}", enclosure.least_product())
        self._row("room_for_the_boxes", total.value, ">=", least)
        self._stand_in: t.Expr = total.value
        for step in reversed(steps):
            self._stand_in = b.times(step, self._stand_in)
        self.names = frozenset(declaration.name for declaration in self._declarations)
        self.problem = replace(product.replaced(self._stand_in, self._declarations), premises=self.names)

    def relaxed(self, problem: Problem) -> Problem:
        """A problem that has these declarations, with lengths that may lie between the steps."""
        changes = {}
        for variable in self._declarations:
            if isinstance(variable, t.VarDecl) and variable.kind == "integer":
                upper = b.constant(1) if variable.name in self._fractions else variable.upper
                declared = problem.text and problem.text.model.declarations[variable.name]
                assert isinstance(declared, t.VarDecl)
                changes[variable.name] = [replace(declared, kind="continuous", upper=upper)]
        return problem.restated(changes)

    def hidden(self) -> Problem:
        """The user's problem with a linear program, in which the added rows and columns are auxiliary.

        It has the same optimum if the sides are on their lattices, and is otherwise a relaxation.
        """
        on_lattice = all(side.on_lattice for side in self.sides)
        program = (self.problem if on_lattice else self.relaxed(self.problem)).program

        def hide(labels: Labels) -> Labels:
            families = (
                replace(family, origin=self.product.origin, auxiliary=True) if family.origin in self.names else family
                for family in labels.families
            )
            return replace(labels, families=tuple(families))

        program = replace(program, row_labels=hide(program.row_labels), column_labels=hide(program.column_labels))
        return replace(self.product.problem, given=program)

    def check(self) -> t.Check:
        """The check that a solution of the relaxed problem is the original's optimum. It fails if there is none."""
        error = b.call("abs", b.plus(self._stand_in, self.product.expression, -1))
        tests = [b.compare(error, "<=", b.times(b.constant(_TOLERANCE), self._stand_in))]
        tests.append(b.compare(b.constant(0), "<", self._stand_in))
        for count, side in zip(self._counts, self.sides, strict=True):
            if side.capped:
                tests.append(b.compare(count.value, "<=", b.plus(count.most, b.constant(0.5), -1)))
        advice = b.constant(f"no optimum of the true {self.product.noun} was found: edit the original model instead")
        return t.Check(b.over(b.item([], b.listed(advice))), b.joined("and", tests, b.NEW), span=b.NEW)

    def _multiplied(self, at: int, others: _Count) -> _Count:
        """A new variable that is at least the product of one side and of those after it, which `others` holds."""
        side, count, zero = self.sides[at], self._counts[at], b.constant(0)
        stem, worth = count.value.name, b.dummy(self._index)
        powers = b.listed(*(b.constant(2**place) for place in range((side.last - side.first).bit_length() or 1)))
        places = [
            b.item([self._index], self._declare(t.SetDecl(f"{stem.upper()}_PLACES", None, value=powers, span=b.NEW)))
        ]

        def share_of(factor: t.Ref, over: t.Indexing | None) -> t.Ref:
            name = self._declare(t.VarDecl(f"{factor.name}_share", over, "integer", zero, others.most, span=b.NEW)).name
            share, off = b.ref(name, *factor.subscripts), b.plus(b.constant(1), factor, -1)
            self._row(f"{name}_least", share, ">=", b.times(others.least, factor), over)
            self._row(f"{name}_whole", share, ">=", b.plus(others.value, b.times(others.most, off), -1), over)
            return share

        digit = b.ref(self._declare(t.VarDecl(f"{stem}_digit", b.over(*places), "binary", span=b.NEW)).name, worth)
        fraction = self._count(f"{stem}_fraction", zero, zero).value
        self._fractions.add(fraction.name)
        self._row(
            f"{stem}_in_digits", count.value, "=", _sum(count.least, b.total(places, b.times(worth, digit)), fraction)
        )
        shares = b.total(places, b.times(worth, share_of(digit, b.over(*places)))), share_of(fraction, None)
        name = "section" if at else self.product.noun
        total = self._count(f"enclosed_{name}", b.times(count.least, others.least), b.times(count.most, others.most))
        self._row(f"{name}_adds_up", total.value, ">=", _sum(b.times(count.least, others.value), *shares))
        return total

    def _parameter(self, name: str, value: float) -> t.Ref:
        return self._declare(t.ParamDecl(name, None, value=b.constant(value), span=b.NEW))

    def _count(self, name: str, least: t.Expr, most: t.Expr) -> _Count:
        return _Count(self._declare(t.VarDecl(name, None, "integer", least, most, span=b.NEW)), least, most)

    def _row(self, name: str, left: t.Expr, op: b.Comparator, right: t.Expr, over: t.Indexing | None = None) -> None:
        self._declare(b.row(name, over, b.compare(left, op, right)))

    def _declare(self, declaration: t.Declaration) -> t.Ref:
        """Adds a declaration under the nearest name that is free, and returns that."""
        self._declarations.append(replace(declaration, name=self._namer.fresh(declaration.name)))
        return b.ref(self._declarations[-1].name)


def _sum(*terms: t.Expr) -> t.Expr:
    return t.Add(terms, (1,) * len(terms), span=b.NEW)
