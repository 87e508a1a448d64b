"""The value of a variable-free expression in every row of a frame."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from aml_packing.arrays import Bools
from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions import indexing, operators, ordered, reductions, set_algebra
from aml_packing.model.evaluation.expressions.context import located, unsupported
from aml_packing.model.evaluation.expressions.frame import Expansion, Frame
from aml_packing.model.evaluation.expressions.values import Keys, Value, as_cells, merge, negation, numbers, truth
from aml_packing.model.evaluation.store import Store
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, components
from aml_packing.model.syntax.model import Model


class Evaluator:
    """Evaluates a model's expressions for all rows of a frame at once.

    Branches, and operands of `and` and `or`, are evaluated only in the rows that reach them.
    """

    def __init__(self, model: Model) -> None:
        self.facts = Facts(model.declarations)
        self.store = Store(self, model)
        self._is_ampl = model.dialect == "ampl"
        self._may_be_mathprog = model.may_be_mathprog
        self.work = 0
        """How many members have been listed so far. It bounds the time that a loop of commands may take."""
        self.read_variable: Callable[[t.Ref, Frame], Value] | None = None
        """Gives variables values, for expressions that are evaluated at a solution."""

    def value(self, expr: t.Expr, frame: Frame) -> Value:
        """The expression's value in each row. `number` and `holds` give it as numbers and as truth values."""
        if not frame.size:
            return np.zeros(0)
        try:
            return self._value(expr, frame)
        except InputError as error:
            raise located(error, expr) from None

    def number(self, expr: t.Expr, frame: Frame) -> Value:
        try:
            return numbers(self.value(expr, frame))
        except InputError as error:
            raise located(error, expr) from None

    def holds(self, expr: t.Expr, frame: Frame) -> bool | Bools:
        try:
            return truth(self.value(expr, frame))
        except InputError as error:
            raise located(error, expr) from None

    def keys(self, parts: Iterable[t.Expr], frame: Frame) -> Keys:
        """The values of these subscripts in each row."""
        return tuple(as_cells(self.value(part, frame)) for part in parts)

    def expand(self, over: t.Indexing | None, frame: Frame) -> Expansion:
        """The rows that an indexing makes within each row of the frame."""
        return indexing.expand(self, over, frame)

    def admits(self, over: t.Indexing, keys: Keys, frame: Frame) -> bool | Bools:
        """Whether each row's tuple is one that the indexing makes."""
        return indexing.admits(self, over, keys, frame)

    def _value(self, expr: t.Expr, frame: Frame) -> Value:
        match expr:
            case t.Dummy():
                return frame[expr.name]
            case t.Number():
                return float(expr.value)
            case t.Ref():
                return self._reference(expr, frame)
            case t.Add():
                total: Value = 0.0
                for term, sign in zip(expr.terms, expr.signs, strict=True):
                    total = total + self.number(term, frame) if sign > 0 else total - self.number(term, frame)
                return operators.defined(total)
            case t.Compare("in", left, right):
                return set_algebra.contains(self, right, self.keys(components(left), frame), frame)
            case t.Compare("within", left, right):
                return set_algebra.within(self, left, right, frame)
            case t.Compare("=" | "!=" as op, left, right) if self.facts.dimen(left) or isinstance(left, t.Tuple):
                equal = self._equal_wholes(left, right, frame)
                return equal if op == "=" else negation(equal)
            case t.Compare("=" | "!=" as op, t.Binary("rem", left, right), t.Number(0)):  # alike in every dialect
                remainder = operators.arithmetic("rem", self.value(left, frame), self.value(right, frame))
                return operators.compare(op, remainder, 0.0)
            case t.Compare(op, left, right):
                return operators.compare(op, self.value(left, frame), self.value(right, frame))
            case _ if self.facts.dimen(expr) or isinstance(expr, t.Tuple):
                raise InputError("wrong-type", "a single value is needed here, not a set or a tuple")
            case t.Binary(op, left, right):
                operands = self.value(left, frame), self.value(right, frame)
                if op == "rem" and self._may_be_mathprog:
                    operators.require_alike("mod", operands)
                return operators.arithmetic(op, *operands)
            case t.String():
                return expr.value
            case t.Required(condition) if not np.all(self.holds(condition, frame)):
                raise InputError("bad-data", expr.fault)
            case t.Conditional(condition, then, otherwise):
                return self._choice(condition, then, otherwise, 0.0, frame)
            case t.Iterated():
                return reductions.reduce(self, expr, frame)
            case t.Call(name, arguments):
                if name in ordered.FUNCTIONS:
                    return ordered.call(self, expr, frame)
                compute = operators.function(name, in_decimal=self._is_ampl and len(arguments) == 2)
                given = [self.value(argument, frame) for argument in arguments]
                if name in ("round", "trunc") and len(given) == 2 and self._may_be_mathprog:
                    operators.require_alike(name, given)
                return compute(given)
        return self._logic(expr, frame)

    def _logic(self, expr: t.Expr, frame: Frame) -> Value:
        match expr:
            case t.Junction(op, operands):
                return self._junction(op == "or", operands, frame)
            case t.Not(operand):
                return negation(self.holds(operand, frame))
            case t.Implies(condition, then, otherwise):
                return self._choice(condition, then, otherwise, True, frame)
            case t.Equivalent(left, right):
                return self.holds(left, frame) == self.holds(right, frame)
            case t.Between(low, body, high):
                middle = self.value(body, frame)
                above = operators.compare("<=", self.value(low, frame), middle)
                return above & operators.compare("<=", middle, self.value(high, frame))
        raise unsupported(expr)

    def _reference(self, ref: t.Ref, frame: Frame) -> Value:
        declaration = self.facts.declarations.get(ref.name)
        if isinstance(declaration, t.ParamDecl) and ref.suffix is None:
            return self.store[ref.name].get(self.keys(ref.subscripts, frame), frame.size, ref.span)
        if isinstance(declaration, t.SetDecl):
            raise InputError("wrong-type", f"{ref.name} is a set, and a single value is needed here")
        if self.read_variable and self.facts.variable(ref):
            return self.read_variable(ref, frame)
        if isinstance(declaration, t.VarDecl) and ref.suffix in ("lb", "ub"):
            inner = self.store.enter(declaration, self.keys(ref.subscripts, frame), frame.size, ref.span)
            return self.bounds(declaration, inner)[ref.suffix == "ub"]
        if isinstance(declaration, t.Constraint) and ref.suffix in ("lb", "ub"):
            inner = self.store.enter(declaration, self.keys(ref.subscripts, frame), frame.size, ref.span)
            return self._side(declaration, ref, inner)
        raise unsupported(ref)

    def _side(self, row: t.Constraint, ref: t.Ref, frame: Frame) -> Value:
        """The `.lb` or `.ub` of a linear row, once its variables are on the left and its constants on the right."""
        upper = ref.suffix == "ub"
        match row.body:
            case t.Between(low, body, high):
                side = high if upper else low
            case t.Compare("<=" | "=" | ">=" as op, body, side) if not self._is_ampl or self.facts.has_variables(body):
                if op == (">=" if upper else "<="):
                    return np.inf if upper else -np.inf
            case _:  # AMPL turns a row round whose left side is a constant
                raise unsupported(ref)

        def at_zero(variable: t.Ref, rows: Frame) -> Value:
            declared = self.facts.variable(variable)
            if declared is None or declared.definition or variable.suffix:
                raise unsupported(ref)
            return 0.0

        reading, self.read_variable = self.read_variable, at_zero
        try:
            return operators.defined(self.number(side, frame) - self.number(body, frame))
        finally:
            self.read_variable = reading

    def bounds(self, variable: t.VarDecl, frame: Frame) -> tuple[Value, Value]:
        """A variable's lower and upper bounds, in a frame of its own dummies."""
        lower = self.number(variable.lower, frame) if variable.lower else -np.inf
        upper = self.number(variable.upper, frame) if variable.upper else np.inf
        if variable.kind == "binary":
            return operators.defined(np.maximum(lower, 0.0)), operators.defined(np.minimum(upper, 1.0))
        return lower, upper

    def _equal_wholes(self, left: t.Expr, right: t.Expr, frame: Frame) -> bool | Bools:
        """Whether two sets, or two tuples, are equal."""
        if self.facts.dimen(left):
            return truth(set_algebra.within(self, left, right, frame) & set_algebra.within(self, right, left, frame))
        ours, theirs = self.keys(components(left), frame), self.keys(components(right), frame)
        equal: Value = len(ours) == len(theirs)
        for a, b in zip(ours, theirs, strict=False):
            equal = equal & operators.compare("=", a, b)
        return truth(equal)

    def _choice(self, condition: t.Expr, then: t.Expr, otherwise: t.Expr | None, absent: Value, frame: Frame) -> Value:
        """The value of an `if`. `absent` stands in for a missing `otherwise`."""

        def branch(expr: t.Expr | None, rows: Frame) -> Value:
            return self.value(expr, rows) if expr else absent

        holds = self.holds(condition, frame)
        if isinstance(holds, bool):
            return branch(then if holds else otherwise, frame)
        yes, no = np.flatnonzero(holds), np.flatnonzero(~holds)
        return merge(frame.size, [(yes, branch(then, frame.take(yes))), (no, branch(otherwise, frame.take(no)))])

    def _junction(self, decisive: bool, operands: tuple[t.Expr, ...], frame: Frame) -> bool | Bools:
        """The value of an `or`, which a true operand decides, or of an `and`, which a false one does."""
        undecided = None
        for operand in operands:
            holds = self.holds(operand, frame if undecided is None else frame.take(undecided))
            if holds is decisive:
                return decisive
            if not isinstance(holds, bool):
                rows = np.flatnonzero(holds != decisive)
                undecided = rows if undecided is None else undecided[rows]
        if undecided is None:
            return not decisive
        result = np.full(frame.size, decisive)
        result[undecided] = not decisive
        return result
