"""Linear expressions to coefficients, for many rows at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.limits import NONZEROS
from aml_packing.messages import InputError, Span, UnsupportedError
from aml_packing.model.evaluation.expressions import operators
from aml_packing.model.evaluation.expressions.context import located, unsupported
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.indexing import expand
from aml_packing.model.evaluation.expressions.values import Value, floats, pick, spread, varies
from aml_packing.model.linear.sparse import Sparse
from aml_packing.model.syntax import tree as t
from aml_packing.records import value_record

_ROUNDING = 2.0**-48
_NEVER_DUST = 1e-6


@value_record
class Repeated(t.Expr):
    """A term of a sum that stands for `copies` terms: its constant counts that often, and its variables once."""

    body: t.Expr
    copies: t.Expr


class _Use(NamedTuple):
    """Where each row of a frame adds its term, and by how much.

    The divisor is kept apart so that `3 * x / 10` has the coefficient 0.3 and not 3 * 0.1.
    """

    frame: Frame
    rows: Ints
    factor: Value
    divisor: Value = 1.0
    copies: Value = 1.0

    def inside(self, frame: Frame, parent: Ints) -> _Use:
        return _Use(frame, *(pick(value, parent) for value in self[1:]))


class LinearForms:
    """Accumulates `matrix @ x + constant`, with a row for each row of a frame."""

    def __init__(self, ev: Evaluator, frame: Frame, column_of: Callable[[t.Ref, Frame], Value]) -> None:
        self._ev, self._frame, self._column_of = ev, frame, column_of
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._count = 0
        self._constant = np.zeros(frame.size)
        self._magnitude = np.zeros(frame.size)
        self._every = np.arange(frame.size)

    def add(self, expr: t.Expr, sign: float = 1.0) -> LinearForms:
        """Adds `sign * expr` to each row's form."""
        self._add(expr, _Use(self._frame, self._every, sign))
        return self

    def constant(self) -> Floats:
        """Each row's constant term."""
        return operators.defined(_without_dust(self._constant, self._magnitude))

    def matrix(self, width: int) -> Sparse:
        """The coefficients, without those that cancel to within rounding."""
        height = self._frame.size
        if not self._entries:
            return Sparse.from_entries([], [], [], height, width)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = Sparse.from_entries(rows, columns, values, height, width)
        if len(matrix.values) == np.count_nonzero(values) or np.abs(matrix.values).min(initial=1) > _NEVER_DUST:
            return matrix
        magnitudes = Sparse.from_entries(rows, columns, np.abs(values), height, width)
        at = np.searchsorted(magnitudes.rows * width + magnitudes.columns, matrix.rows * width + matrix.columns)
        return matrix.where(_without_dust(matrix.values, magnitudes.values[at]) != 0)

    def _add(self, expr: t.Expr, use: _Use) -> None:
        if not use.frame.size:
            return
        try:
            if self._ev.facts.has_variables(expr):
                self._add_variables(expr, use)
            else:
                self._add_constant(self._number(expr, use.frame) * use.factor / use.divisor * use.copies, use)
        except InputError as error:
            raise located(error, expr) from None

    def _number(self, expr: t.Expr, frame: Frame) -> Value:
        if not isinstance(expr, t.Add):
            return self._ev.number(expr, frame)
        terms = [sign * self._ev.number(term, frame) for term, sign in zip(expr.terms, expr.signs, strict=True)]
        return operators.defined(_without_dust(sum(terms), sum(map(abs, terms))))

    def _add_constant(self, terms: Value, use: _Use) -> None:
        if use.rows is self._every:
            self._constant += terms
            self._magnitude += abs(terms)
        elif varies(terms) or terms:
            terms = floats(terms, use.frame.size)
            self._constant += np.bincount(use.rows, terms, self._frame.size)
            self._magnitude += np.bincount(use.rows, np.abs(terms), self._frame.size)

    def _add_variables(self, expr: t.Expr, use: _Use) -> None:
        ev, frame, has_variables = self._ev, use.frame, self._ev.facts.has_variables
        match expr:
            case t.Ref(_, subscripts, None) if variable := ev.facts.variable(expr):
                if variable.definition is None:
                    self._add_entries(self._column_of(expr, frame), use)
                else:
                    inner = ev.store.enter(variable, ev.keys(subscripts, frame), frame.size, expr.span)
                    self._add(variable.definition, use._replace(frame=inner))
            case t.Add(terms, signs):
                for term, sign in zip(terms, signs, strict=True):
                    self._add(term, use if sign > 0 else use._replace(factor=-use.factor))
            case t.Binary("*", left, right) if not (has_variables(left) and has_variables(right)):
                factor, rest = (right, left) if has_variables(left) else (left, right)
                self._add(rest, use._replace(factor=use.factor * self._number(factor, frame)))
            case t.Binary("/", left, right) if not has_variables(right):
                self._add(left, use._replace(divisor=use.divisor * operators.divisor(ev.value(right, frame))))
            case t.Iterated("sum", over, body):
                inner, parent, _ = expand(ev, over, frame)
                require_nonzeros(inner.size, expr.span)
                self._add(body, use.inside(inner, parent))
            case t.Conditional(condition, then, otherwise):
                holds = spread(ev.holds(condition, frame), frame.size)
                for branch, rows in ((then, np.flatnonzero(holds)), (otherwise, np.flatnonzero(~holds))):
                    if branch:
                        self._add(branch, use.inside(frame.take(rows), rows))
            case Repeated(body, copies):
                self._add(body, use._replace(copies=use.copies * ev.number(copies, frame)))
            case t.Opaque() | t.Ref():
                raise unsupported(expr)
            case _:
                hint = "HiGHS solves linear models: linearise this term, or solve with `--engine ampl`"
                if isinstance(expr, t.Binary) and expr.op == "*":
                    hint += "; a product with a binary is linearised in AMPL and OPL (see --input-dialect)"
                raise UnsupportedError("nonlinear", "this term is not linear in the variables", expr.span, hint)

    def _add_entries(self, columns: Value, use: _Use) -> None:
        size = use.frame.size
        self._count += size
        require_nonzeros(self._count, None)
        values = floats(use.factor / use.divisor, size)
        if not np.isfinite(values).all():
            raise InputError("undefined-value", "this variable's coefficient is infinite", hint="use a finite bound")
        self._entries.append((use.rows, spread(columns, size), values))


def require_nonzeros(count: int, span: Span | None) -> None:
    if count > NONZEROS:
        text = f"the problem has more than {NONZEROS:,} non-zeros"
        raise InputError("too-large", text, span, "check the sizes of the sets that this is indexed or summed over")


def _without_dust(sums: Value, magnitudes: Value) -> Floats:
    """The sums, with zero for each that is no more than the rounding error of its terms."""
    return np.where(np.abs(sums) <= np.minimum(magnitudes * _ROUNDING, _NEVER_DUST), 0.0, sums)
