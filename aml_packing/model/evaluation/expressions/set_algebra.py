"""Set expressions: one set, a set for each row of a frame, and membership without listing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Ints, ranges
from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions.context import EvaluationContext, unsupported
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable, Members, Product, Progression, gather, groups
from aml_packing.model.evaluation.expressions.values import (
    Keys,
    Value,
    floats,
    negation,
    pick,
    pick_all,
    require_room,
    spread,
    truth,
    varies,
)
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders, components

_LONGEST_RANGE = 2**53


class MembersByRow(NamedTuple):
    """The members of each row's set, end to end. `parent` ascends and names the row."""

    parent: Ints
    columns: Keys

    def where(self, kept: bool | Bools) -> MembersByRow:
        if kept is True:
            return self
        rows = np.flatnonzero(kept)
        return MembersByRow(self.parent[rows], pick_all(self.columns, rows))

    def distinct(self) -> MembersByRow:
        firsts, _ = groups((self.parent, *self.columns), len(self.parent))
        return MembersByRow(self.parent[firsts], pick_all(self.columns, firsts))


def one_set(ev: EvaluationContext, expr: t.Expr, frame: Frame) -> Members:
    """The set in the frame's first row."""
    frame = frame.one()
    match expr:
        case t.Ref() if ev.facts.dimen(expr):
            return ev.store[expr.name].get(ev.keys(expr.subscripts, frame), 1, expr.span)
        case t.Range():
            first, step, count = _progressions(ev, expr, frame)
            return Progression(first, step, int(count))
        case t.Binary("cross", left, right):
            return Product([one_set(ev, left, frame), one_set(ev, right, frame)])
        case t.Conditional(condition, then, otherwise) if otherwise:
            return one_set(ev, then if ev.holds(condition, frame) else otherwise, frame)
        case t.Indexing(items, None) if is_product(ev, expr):
            factors = [one_set(ev, item.domain, frame) for item in items]
            return factors[0] if len(factors) == 1 else Product(factors)
    parent, columns = listing(ev, expr, frame)
    return KeyTable(columns, len(parent))


def is_product(ev: EvaluationContext, expr: t.Indexing) -> bool:
    """Whether no item is a slice or depends on another."""
    bound = {name for item in expr.items for name in binders(item)}
    return all(len(binders(item)) == len(item.pattern) and not ev.facts.free(item) & bound for item in expr.items)


def listing(ev: EvaluationContext, expr: t.Expr, frame: Frame) -> MembersByRow:
    """The members of the set in each row of the frame."""
    if not frame.size:
        return _joined([], ev.facts.dimen(expr))
    match expr:
        case t.Range():
            first, step, count = _progressions(ev, expr, frame)
            require_room(floats(count, frame.size).sum(), "members", expr.span)
            counts = floats(count, frame.size).astype(np.int64)
            parent = np.repeat(np.arange(frame.size), counts)
            return MembersByRow(
                parent, (ranges(np.zeros_like(counts), counts) * pick(step, parent) + pick(first, parent),)
            )
        case t.Ref() if ev.facts.dimen(expr):
            few, which = frame.distinct(ev.facts.free(expr))
            sets = spread(ev.store[expr.name].get(ev.keys(expr.subscripts, few), few.size, expr.span), few.size)
            sizes = [members.size for members in sets]
            require_room(sum(sizes), "members", expr.span)
            ev.work += sum(sizes)
            parent, at = gather(which, np.repeat(np.arange(few.size), sizes), few.size)
            columns = zip(*(members.columns for members in sets if members.size), strict=True)
            picked = tuple(np.concatenate([spread(part, 1) for part in parts])[at] for parts in columns)
            return MembersByRow(parent, picked) if picked else _joined([], ev.facts.dimen(expr))
        case t.Indexing():
            rows = ev.expand(expr, frame)
            return MembersByRow(rows.parent, rows.keys)
        case t.SetLiteral(members):
            every = np.arange(frame.size)
            return _joined(
                [MembersByRow(every, ev.keys(components(member), frame)) for member in members], 1
            ).distinct()
        case t.Iterated("setof", over, body):
            rows = ev.expand(over, frame)
            return MembersByRow(rows.parent, ev.keys(components(body), rows.frame)).distinct()
        case t.Iterated("union" | "inter" as op, over, body):
            rows = ev.expand(over, frame)
            inner = listing(ev, body, rows.frame)
            found = MembersByRow(rows.parent[inner.parent], inner.columns)
            if op == "inter":
                _, which = groups((found.parent, *found.columns), len(found.parent))
                found = found.where(np.bincount(which)[which] == np.bincount(rows.parent)[found.parent])
            return found.distinct()
        case t.Conditional(condition, then, otherwise):
            holds = spread(ev.holds(condition, frame), frame.size)
            parts = []
            for branch, chosen in ((then, np.flatnonzero(holds)), (otherwise, np.flatnonzero(~holds))):
                if branch:
                    inner = listing(ev, branch, frame.take(chosen))
                    parts.append(MembersByRow(chosen[inner.parent], inner.columns))
            return _joined(parts, ev.facts.dimen(expr))
        case t.Binary() if ev.facts.dimen(expr):
            return _combination(ev, expr, frame)
        case t.Opaque() | t.Call():
            raise unsupported(expr)
    raise InputError("wrong-type", "a set is needed here", expr.span, "write a range as 1..n, and a list in braces")


def contains(ev: EvaluationContext, expr: t.Expr, keys: Keys, frame: Frame) -> bool | Bools:
    """Whether each row's set has that row's tuple."""
    if not frame.size:
        return True
    if isinstance(expr, t.SetLiteral) and not expr.members:
        return False
    if (dimen := ev.facts.dimen(expr)) and dimen != len(keys):
        raise InputError("wrong-dimension", f"this set's members have {dimen} components, not {len(keys)}", expr.span)
    match expr:
        case t.Indexing():
            return ev.admits(expr, keys, frame)
        case t.Ref() if dimen and (rule := ev.store.rule(expr.name)):
            return contains(ev, rule, keys, Frame(frame.size))
        case t.Binary("cross", left, right):
            split = ev.facts.dimen(left)
            return truth(contains(ev, left, keys[:split], frame) & contains(ev, right, keys[split:], frame))
        case t.Binary(op, left, right) if dimen:
            a, b = contains(ev, left, keys, frame), contains(ev, right, keys, frame)
            return truth({"union": a | b, "inter": a & b, "diff": a & negation(b), "symdiff": a ^ b}[op])
    if frame.is_uniform(ev.facts.free(expr)):
        return one_set(ev, expr, frame).has(keys)
    if isinstance(expr, t.Range) and spread(keys[0], 1).dtype != object:
        first, step, count = _progressions(ev, expr, frame)
        key = floats(keys[0], frame.size)
        k = np.rint((key - first) / step)
        return truth((k >= 0) & (k < count) & (first + k * step == key))
    few, which = frame.distinct(ev.facts.free(expr))
    parent, columns = listing(ev, expr, few)
    return KeyTable((parent, *columns), len(parent)).has((which, *keys))


def within(ev: EvaluationContext, part: t.Expr, whole: t.Expr, frame: Frame) -> bool | Bools:
    """Whether, in each row, one set is a subset of the other."""
    parent, columns = listing(ev, part, frame)
    inside = contains(ev, whole, columns, frame.take(parent))
    return truth(np.bincount(parent[~spread(inside, len(parent))], minlength=frame.size) == 0)


def _progressions(ev: EvaluationContext, expr: t.Range, frame: Frame) -> tuple[Value, Value, Value]:
    """A range's first member, step and number of members, in each row."""
    first, last = ev.number(expr.first, frame), ev.number(expr.last, frame)
    step = ev.number(expr.step, frame) if expr.step else 1.0
    if truth(step) is not True:
        raise InputError("undefined-value", "this range has a step of zero", expr.span)
    count = np.maximum(np.floor((last - first) / step) + 1, 0.0)
    if not (most := count.max()) < _LONGEST_RANGE:
        require_room(np.nan_to_num(most, nan=np.inf, posinf=np.inf), "members", expr.span)
    return first, step, count if varies(count) else float(count)


def _combination(ev: EvaluationContext, expr: t.Binary, frame: Frame) -> MembersByRow:
    def filtered(ours: t.Expr, theirs: t.Expr, shared: bool) -> MembersByRow:
        members = listing(ev, ours, frame)
        inside = contains(ev, theirs, members.columns, frame.take(members.parent))
        return members.where(inside if shared else negation(inside))

    if expr.op in ("inter", "diff"):
        return filtered(expr.left, expr.right, expr.op == "inter")
    if expr.op == "symdiff":
        parts = [filtered(expr.left, expr.right, False), filtered(expr.right, expr.left, False)]
        return _joined(parts, ev.facts.dimen(expr))
    left = listing(ev, expr.left, frame)
    if expr.op == "union":
        return _joined([left, listing(ev, expr.right, frame)], ev.facts.dimen(expr)).distinct()
    right = listing(ev, expr.right, frame.take(left.parent))
    return MembersByRow(left.parent[right.parent], pick_all(left.columns, right.parent) + right.columns)


def _joined(parts: list[MembersByRow], dimen: int) -> MembersByRow:
    """For each row, its members in all the parts."""
    parts = [part for part in parts if len(part.parent)]
    if not parts:
        return MembersByRow(np.zeros(0, dtype=np.int64), (np.zeros(0),) * dimen)
    if len({len(part.columns) for part in parts}) > 1:
        raise InputError("wrong-dimension", "the members of this set differ in their number of components")
    parent = np.concatenate([part.parent for part in parts])
    order = np.argsort(parent, kind="stable")
    columns = zip(*([spread(column, len(part.parent)) for column in part.columns] for part in parts), strict=True)
    return MembersByRow(parent[order], tuple(np.concatenate(column)[order] for column in columns))
