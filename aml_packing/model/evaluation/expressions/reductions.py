"""Iterated operators on numbers and truth values: sum, prod, min, max, forall, exists, count and alldiff."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions import indexing, operators
from aml_packing.model.evaluation.expressions.context import EvaluationContext
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable, groups
from aml_packing.model.evaluation.expressions.values import (
    Value,
    entry,
    floats,
    negation,
    numbers,
    pick,
    spread,
    varies,
)
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import components, conjunction, conjuncts

_EXTREMES: dict[str, tuple[np.ufunc, Value]] = {"min": (np.minimum, np.inf), "max": (np.maximum, -np.inf)}
_FOLDS = {**_EXTREMES, "prod": (np.multiply, 1.0)}
_FEW_TERMS = 16
_COUNTED = ("count", "exists", "forall")
_LARGE = 256


def reduce(ev: EvaluationContext, expr: t.Iterated, frame: Frame) -> Value:
    """The value of an iterated operator. It is worked out once for each combination of the dummies that it reads."""
    result = None
    varying, large = not frame.is_uniform(ev.facts.free(expr)), frame.size >= _LARGE
    if varying and large:
        result = _term_by_term(ev, expr, frame)
    # Taking a term out of a sum rounds differently, which is only worth it for many rows.
    if varying and result is None and (expr.op in (*_EXTREMES, *_COUNTED) or (large and expr.op == "sum")):
        with suppress(InputError):  # The short cut evaluates more than the text does. The plain way has the last word.
            result = _by_compared_values(ev, expr, frame)
    if result is None:
        few, which = frame.distinct(ev.facts.free(expr))
        result = _plainly(ev, expr, few)
        result = entry(result, 0) if few.size == 1 else result if few is frame else pick(result, which)
    if expr.op in ("exists", "forall"):
        return result > 0 if expr.op == "exists" else result == 0
    return result if expr.op == "alldiff" else operators.defined(result)


def _terms(ev: EvaluationContext, expr: t.Iterated, frame: Frame) -> Value:
    """What is reduced. `exists` counts witnesses, and `forall` counterexamples."""
    if expr.op not in _COUNTED:
        return ev.number(expr.body, frame)
    holds = ev.holds(expr.body, frame)
    return numbers(negation(holds) if expr.op == "forall" else holds)


def _term_by_term(ev: EvaluationContext, expr: t.Iterated, frame: Frame) -> Value | None:
    """The value if there are a few terms over the same set in every row, and otherwise None.

    A few terms, the same in every row, are combined one at a time. That leaves ranges and scalars as they are.
    """
    if expr.op == "alldiff" or not frame.is_uniform(ev.facts.free(expr.indexing)):
        return None
    rows = indexing.expand(ev, expr.indexing, frame.one())
    if rows.frame.size > _FEW_TERMS:
        return None
    combine, result = _FOLDS.get(expr.op, (np.add, 0.0))
    for dummies in rows.one_by_one():
        result = combine(result, _terms(ev, expr, frame.bind(dummies)))
    return result if varies(result) else float(result)


def _plainly(ev: EvaluationContext, expr: t.Iterated, frame: Frame) -> Value:
    """The value from listing every term of every row."""
    inner, parent, _ = indexing.expand(ev, expr.indexing, frame)
    if expr.op == "alldiff":
        firsts, _ = groups((parent, *ev.keys(components(expr.body), inner)), inner.size)
        return np.bincount(parent[firsts], minlength=frame.size) == np.bincount(parent, minlength=frame.size)
    terms = _terms(ev, expr, inner)
    if frame.size == 1 and not varies(terms) and expr.op != "prod":
        return terms if expr.op in _EXTREMES else terms * inner.size
    return _fold(expr.op, floats(terms, inner.size), parent, frame.size)


def _fold(op: str, terms: Floats, parent: Ints, size: int) -> Floats:
    """The terms combined for each of `size` rows. `parent` names the row of each term."""
    if op not in _FOLDS:
        return np.bincount(parent, terms, minlength=size).astype(np.float64, copy=False)
    combine, neutral = _FOLDS[op]
    result = np.full(size, neutral)
    combine.at(result, parent, terms)
    return result


def _by_compared_values(ev: EvaluationContext, expr: t.Iterated, frame: Frame) -> Floats | None:
    """Linear time for reductions such as `min {j in S: j <> i and f[j] = g[i]} h[j]`.

    Where the condition only compares with values from outside, rows with equal values share one result.
    `j <> i` takes a single term out of it: a sum loses that term, and an extreme falls back on the runner-up.
    """
    inner_names = set(ev.facts.key_names(expr.indexing))
    tests: list[t.Expr] = []
    compared: dict[str, Value] = {}
    left_out = None

    def is_outer(side: t.Expr) -> bool:
        return bool(ev.facts.free(side)) and inner_names.isdisjoint(ev.facts.free(side))

    def as_dummy(side: t.Expr) -> t.Expr:
        if not is_outer(side):
            return side
        compared[name := f"#compared {len(compared)}"] = ev.value(side, frame)
        return t.Dummy(name, span=side.span)

    for test in conjuncts(expr.indexing.condition):
        if not isinstance(test, t.Compare) or test.op in ("in", "within"):
            tests.append(test)
            continue
        inner, outer = (test.right, test.left) if is_outer(test.left) else (test.left, test.right)
        excludes = test.op == "!=" and isinstance(inner, t.Dummy) and inner_names == {inner.name} and is_outer(outer)
        if excludes and left_out is None:
            left_out = ev.value(outer, frame)
        else:
            tests.append(replace(test, left=as_dummy(test.left), right=as_dummy(test.right)))
    if left_out is None and not compared:
        return None

    grouped = replace(expr, indexing=replace(expr.indexing, condition=conjunction(*tests)))
    few, which = frame.bind(compared).distinct(ev.facts.free(grouped))
    rows = indexing.expand(ev, grouped.indexing, few)
    terms = floats(_terms(ev, grouped, rows.frame), rows.frame.size)
    whole = _fold(expr.op, terms, rows.parent, few.size)
    if left_out is None or not len(terms):
        return whole[which]
    at = spread(KeyTable((rows.parent, *rows.keys), len(terms)).find((which, left_out)), frame.size)
    if expr.op not in _EXTREMES:
        return operators.defined(whole[which] - np.where(at >= 0, terms[at], 0.0))
    best = np.flatnonzero(terms == whole[rows.parent])
    others = np.ones(len(terms), dtype=bool)
    others[best[np.diff(rows.parent[best], prepend=-1) > 0]] = False
    runner_up = _fold(expr.op, terms[others], rows.parent[others], few.size)
    return np.where((at >= 0) & ~others[at], runner_up[which], whole[which])
