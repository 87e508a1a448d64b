"""Functions of a set: its size, and the positions of its members."""

from __future__ import annotations

import numpy as np

from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions import reductions, set_algebra
from aml_packing.model.evaluation.expressions.context import EvaluationContext
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.sets import Members
from aml_packing.model.evaluation.expressions.values import Value, entry, first_failure, merge, spread, text, varies
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t

STEPS = {"next": 1, "nextw": 1, "prev": -1, "prevw": -1}
_OF_THE_SET_ALONE = ("card", "first", "last")
FUNCTIONS = frozenset({*_OF_THE_SET_ALONE, "member", "ord", "ord0", *STEPS})


def call(ev: EvaluationContext, expr: t.Call, frame: Frame) -> Value:
    """The value of one of `FUNCTIONS` in each row."""
    of = expr.arguments[0 if expr.function in _OF_THE_SET_ALONE else 1]
    if frame.is_uniform(ev.facts.free(of)):
        return _call(ev, expr, set_algebra.one_set(ev, of, frame), frame)
    if expr.function == "card":
        over = of if isinstance(of, t.Indexing) else build.over_set(of)
        return reductions.reduce(ev, t.Iterated("sum", over, t.Number(1.0, span=of.span), span=expr.span), frame)
    few, which = frame.distinct(ev.facts.free(of))
    parts = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    sets = (set_algebra.one_set(ev, of, few.one(k)) for k in range(few.size))
    results = [(rows, _call(ev, expr, members, frame.take(rows))) for rows, members in zip(parts, sets, strict=True)]
    return merge(frame.size, results)


def _call(ev: EvaluationContext, expr: t.Call, members: Members, frame: Frame) -> Value:
    name, arguments = expr.function, expr.arguments
    if name == "card":
        return float(members.size)
    if members.dimen != 1:
        raise InputError("wrong-dimension", f"{name}() needs a set of one dimension")
    if name in _OF_THE_SET_ALONE:
        return _member_at(members, 0.0 if name == "first" else members.size - 1.0)
    if name == "member":
        return _member_at(members, ev.number(arguments[0], frame) - 1)
    keys = ev.keys(arguments[:1], frame)
    position = members.find(keys) * 1.0
    if name != "ord0" and (row := first_failure(position >= 0)) is not None:
        raise InputError("out-of-domain", f"{text(entry(keys[0], row))} is not a member of this set")
    if name not in STEPS:
        return position + 1
    position = position + STEPS[name] * (ev.number(arguments[2], frame) if len(arguments) > 2 else 1.0)
    declaration = ev.facts.declarations.get(arguments[1].name) if isinstance(arguments[1], t.Ref) else None
    wraps = name.endswith("w") or (isinstance(declaration, t.SetDecl) and declaration.order == "circular")
    return _member_at(members, position % members.size if wraps else position)


def _member_at(members: Members, position: Value) -> Value:
    """The member at each position, counted from 0."""
    if (row := first_failure((position >= 0) & (position < members.size) & (position % 1 == 0))) is not None:
        problem = f"a set of {members.size} has no member number {text(entry(position, row) + 1)}"
        raise InputError("out-of-domain", problem, hint="leave out the end of the set with a condition")
    (found,) = members.at(spread(position, 1).astype(np.int64))
    return found if varies(position) else entry(found, 0)
