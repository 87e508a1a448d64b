"""Loops of assignments as indexed `let` statements, which are shorter to read and run on arrays.

An indexed `let` computes all its values before it assigns any, and each assignment of a loop becomes a `let` of its
own. That is the loop's meaning only if no pass reads what another writes, apart from running sums, extremes and unions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from aml_packing.messages import Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders
from aml_packing.model.syntax.walk import mentions, walk


class _Assignment(NamedTuple):
    """A `let` with the loops and conditions around it."""

    loops: tuple[t.IndexItem, ...]
    conditions: tuple[t.Expr, ...]
    target: t.Ref
    value: t.Expr


class _Dependent(Exception):
    """Raised where the steps of a loop must be taken in their order."""


def lets_in(statements: Iterable[t.Statement]) -> Iterator[t.Let]:
    """Every `let`, whether it stands alone or in a loop."""
    assigning = (statement for statement in statements if isinstance(statement, t.Let | t.Control))
    return (node for statement in assigning for node in walk(statement) if isinstance(node, t.Let))


def as_lets(control: t.Control, declarations: Mapping[str, t.Declaration]) -> list[t.Let] | None:
    """Indexed `let` statements that do what the loop or branch does, or None if its steps depend on each other."""
    try:
        assignments = [_without_test_of_extreme(each, declarations) for each in _assignments([control], (), ())]
        return list(_independent(assignments, control.span))
    except _Dependent:
        return None


def _assignments(
    body: Sequence[t.Statement], loops: tuple[t.IndexItem, ...], conditions: tuple[t.Expr, ...]
) -> Iterator[_Assignment]:
    for statement in body:
        match statement:
            case t.Let(None, target, value):
                yield _Assignment(loops, conditions, target, value)
            case t.ForEach(t.Indexing(items, condition), inner):
                yield from _assignments(inner, (*loops, *items), (*conditions, *filter(None, [condition])))
            case t.If(condition, then, otherwise):
                yield from _assignments(then, loops, (*conditions, condition))
                yield from _assignments(otherwise, loops, (*conditions, t.Not(condition, span=condition.span)))
            case t.Let() | t.While() | t.Jump():
                raise _Dependent


def _without_test_of_extreme(assignment: _Assignment, declarations: Mapping[str, t.Declaration]) -> _Assignment:
    """The assignment with `if (a > m) m = a` as `m = max(m, a)`, and likewise for a minimum."""
    loops, conditions, target, value = assignment
    declared = declarations.get(target.name)
    if isinstance(declared, t.ParamDecl) and declared.kind == "symbolic":  # `>` orders strings, and `max` only numbers
        return assignment
    match conditions:
        case (*others, t.Compare("<" | "<=" | ">" | ">=" as op, left, right)) if {left, right} == {target, value}:
            function = "max" if (left == value) == (op[0] == ">") else "min"
            return _Assignment(loops, tuple(others), target, t.Call(function, (target, value), span=value.span))
    return assignment


def _independent(group: Sequence[_Assignment], span: Span) -> Iterator[t.Let]:
    """A `let` for each assignment of a loop. Raises `_Dependent` unless that keeps its meaning.

    Each name must always be assigned at the same subscripts, and be read only there, by its own assignments.
    """
    targets = {assignment.target.name: assignment.target for assignment in group}
    writes = Counter(assignment.target.name for assignment in group)
    accumulated: set[str] = set()
    for loops, conditions, target, value in group:
        outer = tuple(takewhile(partial(_is_subscript, target), loops))
        inner = loops[len(outer) :]
        settled = tuple(takewhile(partial(_is_settled, target, inner), conditions)) if inner else conditions
        over = build.indexing(outer, settled, span)
        if inner:
            value = _running(target, value, build.indexing(inner, conditions[len(settled) :], span))
        others = (_refs(value) | _refs(over) | _refs(target)) - {target}
        if (
            any(ref.name in targets for ref in others)
            or target != targets[target.name]
            or (target in _refs(over) and writes[target.name] > 1)
            or (inner and (target.name in accumulated or _follows(target, inner)))
        ):
            raise _Dependent
        if inner:
            accumulated.add(target.name)
        yield t.Let(over if over.items or over.condition else None, target, value, span=span)


def _refs(expr: t.Expr) -> set[t.Ref]:
    return {node for node in walk(expr) if isinstance(node, t.Ref)}


def _dummies(loop: t.IndexItem) -> set[t.Expr]:
    return set(build.dummies(binders(loop)))


def _is_subscript(target: t.Ref, loop: t.IndexItem) -> bool:
    """Whether each pass of the loop plainly assigns to another member."""
    return bool(loop.pattern) and _dummies(loop).issubset(target.subscripts)


def _follows(expr: t.Expr, loops: Sequence[t.IndexItem]) -> bool:
    """Whether the expression uses a dummy of these loops."""
    return any(_dummies(loop).intersection(walk(expr)) for loop in loops)


def _is_settled(target: t.Ref, loops: Sequence[t.IndexItem], condition: t.Expr) -> bool:
    """Whether the condition is the same in every pass of these loops."""
    return not _follows(condition, loops) and target.name not in mentions(condition)


def _running(target: t.Ref, value: t.Expr, over: t.Indexing) -> t.Expr:
    """What `target := value` comes to after every pass of a loop that its subscripts do not follow."""
    span = value.span
    match value:
        case t.Add((first, *terms), (1, *signs)) if first == target and terms:
            step = terms[0] if signs == [1] else t.Add(tuple(terms), tuple(signs), span=span)
            total = t.Iterated("sum", over, step, span=span)
            result: t.Expr = t.Add((target, total), (1, 1), span=span)
        case t.Call("max" | "min" as function, (first, second)) if target in (first, second):
            total = t.Iterated(function, over, second if first == target else first, span=span)
            result = t.Call(function, (target, total), span=span)
        case t.Binary("union", first, t.SetLiteral((member,))) if first == target:
            total = t.Iterated("setof", over, member, span=span)
            result = t.Binary("union", target, total, span=span)
        case _:
            raise _Dependent
    if target.name in mentions(total):
        raise _Dependent
    return result
