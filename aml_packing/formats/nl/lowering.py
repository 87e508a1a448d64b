"""Logic and piecewise-linear terms over a matrix's columns, as linear and guarded rows.

The lowering for model text does the work. It handles all rows of a statement at once, so conditions that differ only
in their columns and numbers are gathered into one indexed statement first.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.messages import InputError, Source, Span, UnsupportedError
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import COMPLEMENT, Labels, Program
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, ParamData

Term: TypeAlias = float | tuple[Any, ...]
"""A number, `("var", column)`, or an operator of `_node` and its operands, as in `("or", ("<=", x, 3.0), ...)`."""

_KINDS: tuple[Any, ...] = ("continuous", "integer", "binary")
_COMPARISONS = ("<", "<=", "=", "!=", ">=", ">")
_NUMBER = ("number",)


def nonlinear(text: str) -> UnsupportedError:
    """The refusal of a term that cannot be made linear."""
    hint = "amlpack reads linear terms, logic, abs, min and max: use a solver that takes the rest"
    return UnsupportedError("nonlinear", text, hint=hint)


def with_logic(program: Program, conditions: Sequence[tuple[str, Term]], objective: Term = 0.0) -> Program:
    """The program in which these named conditions hold, with a term added to its objective. What is new comes last."""
    from aml_packing.model.evaluation.instance import Instance

    draft = _Draft(program)
    try:
        names = draft.add(conditions, objective)
        lowered = Instance(Model("ampl", tuple(draft.statements), {}, draft.data)).program()
    except RecursionError:
        raise InputError("too-deep", "an expression is nested too deeply", hint="give its parts names") from None
    except InputError as error:
        code, span = error.message.code, error.message.span
        text = f"{span.source.name}: {error.message.text}" if span else error.message.text
        raise nonlinear(text) if code == "nonlinear" else type(error)(code, text, hint=error.message.hint) from None
    width, declared = program.matrix.width, len(_KINDS) * program.matrix.width
    model = Extension(program)
    added = model.columns(
        lowered.matrix.width - declared,
        lowered.lower[declared:],
        lowered.upper[declared:],
        integer=lowered.integer[declared:],
    )
    column = np.concatenate([np.tile(np.arange(width), len(_KINDS)), added, [-1]])  # the last is for "no guard"
    rows = model.rows(lowered.matrix.height, lowered.row_lower, lowered.row_upper)
    model.put(rows[lowered.matrix.rows], column[lowered.matrix.columns], lowered.matrix.values)
    whole = model.program()
    row_names = (names[family.origin][int(at)] for family in lowered.row_labels.families for at in _members(family))
    return replace(
        whole,
        guards=np.concatenate([program.guards, column[lowered.guards]]),
        cost=whole.cost + np.bincount(column[:-1], lowered.cost, whole.matrix.width),
        offset=program.offset + lowered.offset,
        row_labels=Labels(names=(*program.row_labels.names, *row_names)),
        column_labels=Labels(names=(*program.column_labels.names, *(f"{COMPLEMENT}named {at + 1}" for at in added))),
    )


def _members(family: Any) -> Floats:
    """For each row of a family, which of its statement's conditions it is part of."""
    return family.keys[0] if family.keys else np.zeros(family.stop - family.start)


class _Draft:
    """A model in the making. It has a variable of each kind for every column, and uses the one of the right kind."""

    def __init__(self, program: Program) -> None:
        self.statements: list[t.Statement] = []
        self.data: dict[str, ParamData] = {}
        self._maximize = program.maximize
        binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
        self._kinds = [_KINDS[kind] for kind in (program.integer.astype(int) + binary).tolist()]
        span = _place("the bounds")
        lower, upper = (self._parameter(bounds, span) for bounds in (program.lower, program.upper))
        over = _over(program.matrix.width, span)
        self.statements += [t.VarDecl(kind, over, kind, lower, upper, span=span) for kind in _KINDS]

    def add(self, conditions: Sequence[tuple[str, Term]], objective: Term) -> dict[str, list[str]]:
        """Adds the statements, and returns for each the names of the conditions that it stands for."""
        alike: dict[Term, list[tuple[str, list[float]]]] = defaultdict(list)
        for name, term in conditions:
            leaves: list[float] = []
            alike[self._shape(term, leaves)].append((name, leaves))
        names = {"objective": ["the objective"]}
        for shape, members in alike.items():
            name, span = f"rows{len(names)}", _place(members[0][0] + (" or a row like it" if members[1:] else ""))
            names[name] = [member for member, _ in members]
            body = self._tree(shape, iter(np.array([leaves for _, leaves in members]).T), span)
            self.statements.append(t.Constraint(name, _over(len(members), span), body, span=span))
        leaves, span = [], _place("the objective")
        body = self._tree(self._shape(objective, leaves), iter(np.array([leaves]).T), span)
        sense: Any = "maximize" if self._maximize else "minimize"
        self.statements.append(t.Objective("objective", None, sense, body, span=span))
        return names

    def _shape(self, term: Term, leaves: list[float]) -> Term:
        """The term without its columns and numbers, which go to `leaves`. A number that steers the lowering stays."""
        if not isinstance(term, tuple):
            return term
        op, *operands = term
        if op == "var":
            leaves.append(operands[0])
            return (self._kinds[operands[0]],)
        kinds = [self._kinds[part[1]] for part in operands if isinstance(part, tuple) and part[0] == "var"]
        is_data = op in ("sum", "-") or (op == "*" and kinds) or (op in _COMPARISONS and "binary" not in kinds)
        shapes: list[Term] = []
        for part in operands:
            if is_data and not isinstance(part, tuple):
                leaves.append(part)
                shapes.append(_NUMBER)
            else:
                shapes.append(self._shape(part, leaves))
        return (op, *shapes)

    def _tree(self, shape: Term, leaves: Iterator[Floats], span: Span) -> t.Expr:
        """The expression for a shape. `leaves` has each leaf's values, one for each row."""
        if not isinstance(shape, tuple):
            return t.Number(float(shape), span=span)
        op, *operands = shape
        if operands:
            return _node(op, tuple(self._tree(part, leaves, span) for part in operands), span)
        values = next(leaves)
        leaf = t.Number(float(values[0]), span=span) if (values == values[0]).all() else self._parameter(values, span)
        return leaf if shape == _NUMBER else t.Ref(op, (leaf,), span=span)

    def _parameter(self, values: Floats, span: Span) -> t.Ref:
        name = f"data{len(self.data)}"
        self.statements.append(t.ParamDecl(name, _over(len(values), span), span=span))
        self.data[name] = ParamData((np.arange(float(len(values))),), values.astype(np.float64), None, span)
        return t.Ref(name, (t.Dummy("i", span=span),), span=span)


def _node(op: Any, operands: tuple[t.Expr, ...], span: Span) -> t.Expr:
    match op, operands:
        case "sum", _:
            return t.Add(operands, (1,) * len(operands), span=span)
        case "-", _:
            return t.Add(operands, (1, -1), span=span)
        case "minus", _:
            return t.Add(operands, (-1,), span=span)
        case "*" | "/" | "^" | "less", (left, right):
            return t.Binary(op, left, right, span=span)
        case "abs" | "min" | "max" | "alldiff", _:
            return t.Call(op, operands, span=span)
        case "and" | "or", _:
            return t.Junction(op, operands, span=span)
        case "not", (operand,):
            return t.Not(operand, span=span)
        case "iff", (left, right):
            return t.Equivalent(left, right, span=span)
        case "implies", (condition, then, t.Number(1)):
            return t.Implies(condition, then, span=span)
        case "implies", (condition, then, otherwise):
            return t.Implies(condition, then, otherwise, span=span)
        case "if", (condition, then, otherwise):
            return t.Conditional(condition, then, otherwise, span=span)
    assert op in _COMPARISONS
    return t.Compare(op, *operands, span=span)


def _over(count: int, span: Span) -> t.Indexing:
    """`{i in 0..count-1}`"""
    members = t.Range(t.Number(0.0, span=span), t.Number(count - 1.0, span=span), span=span)
    return t.Indexing((t.IndexItem((t.Binder("i", span=span),), members, span=span),), span=span)


def _place(name: str) -> Span:
    return Span(Source(name, ""), 0, 0)
