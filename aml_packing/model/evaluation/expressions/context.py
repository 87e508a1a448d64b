"""What the modules that evaluate nodes share: the evaluator's interface, and their errors.

Numbers, sets and definitions each hold the others, so they call back through `EvaluationContext`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

from aml_packing.arrays import Bools, Cells
from aml_packing.messages import InputError, Span, UnsupportedError
from aml_packing.model.evaluation.expressions.frame import Expansion, Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable
from aml_packing.model.evaluation.expressions.values import Keys, Value, label
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts


class Readable(Protocol):
    """A set or a parameter."""

    @property
    def cost(self) -> float: ...

    def get(self, keys: Keys, size: int, span: Span) -> Value: ...


class Readables(Protocol):
    """All sets and parameters, by name."""

    def __getitem__(self, name: str) -> Readable: ...

    def get(self, name: str) -> Readable | None: ...

    def rule(self, name: str) -> t.Expr | None: ...

    def table(self, columns: Sequence[Cells], size: int) -> KeyTable: ...

    def enter(
        self, declaration: t.Declaration, keys: Keys, size: int, place: Span | Callable[[int], Span]
    ) -> Frame: ...


class EvaluationContext(Protocol):
    """What the other modules use of `Evaluator`, where each method is described."""

    facts: Facts
    work: int

    @property
    def store(self) -> Readables: ...

    def value(self, expr: t.Expr, frame: Frame) -> Value: ...

    def number(self, expr: t.Expr, frame: Frame) -> Value: ...

    def holds(self, expr: t.Expr, frame: Frame) -> bool | Bools: ...

    def keys(self, parts: Iterable[t.Expr], frame: Frame) -> Keys: ...

    def expand(self, over: t.Indexing | None, frame: Frame) -> Expansion: ...

    def admits(self, over: t.Indexing, keys: Keys, frame: Frame) -> bool | Bools: ...


def located(error: InputError, node: t.Node) -> InputError:
    """The error, at this node unless it already has a place."""
    message = error.message
    return error if message.span else type(error)(message.code, message.text, node.span, message.hint)


def unsupported(expr: t.Expr) -> UnsupportedError:
    """The error for an expression that amlpack does not evaluate."""
    what = expr.what if isinstance(expr, t.Opaque) else "this before the model is solved"
    if isinstance(expr, t.Ref) and not expr.suffix:
        what = f"`{expr.name}` where a constant must stand, as in a subscript, a bound or a filter"
    return UnsupportedError(
        "unsupported-expression", f"amlpack does not evaluate {what}", expr.span, "solve with `--engine ampl`"
    )


def out_of_domain(declaration: t.Declaration, keys: Keys, row: int, span: Span) -> InputError:
    """The error for the subscripts in one row of `keys`, which are outside a declaration's index set."""
    text = f"{label(declaration.name, keys, row)} is outside the index set of {declaration.name}"
    hint = f"correct the subscript, or widen the index set at {declaration.span}"
    return InputError("out-of-domain", text, span, hint)
