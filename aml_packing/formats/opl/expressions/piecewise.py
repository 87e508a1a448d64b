"""OPL's `piecewise`. Where two breakpoints are equal, the slope between them is the height of a step."""

from __future__ import annotations

from dataclasses import replace

from aml_packing.formats.opl.scope import Scope
from aml_packing.formats.reading.piecewise import Breakpoint, PiecewiseLinear
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.substitute import dummies_of, substitute


def value_at(scope: Scope, function: PiecewiseLinear, x: t.Expr, anchor: tuple[t.Expr, t.Expr]) -> t.Expr:
    """The value at `x` of the function that passes through the point `anchor`."""
    total = build.plus(function.at(x, anchor[0]), anchor[1])
    for point in function.breakpoints():
        if tests := _repeats(function, point):
            taken = build.plus(_passed(scope, point, tests, x), _passed(scope, point, tests, anchor[0]), -1)
            step = t.Binary("*", function.slope(point.place), taken, span=x.span)
            total = build.plus(total, point.total(t.Conditional(build.joined("and", tests, x.span), step, span=x.span)))
    return total


def _repeats(function: PiecewiseLinear, point: Breakpoint) -> list[t.Expr]:
    """The conditions for a breakpoint to equal the one before it, or none if it plainly does not."""
    one = build.number(1, point.value.span)
    if point.place == one:
        return []
    previous = function.breakpoint(build.shifted(point.place, -1))
    if isinstance(previous, t.Number) and isinstance(point.value, t.Number) and previous != point.value:
        return []
    later = [] if isinstance(point.place, t.Number) else [t.Compare(">", point.place, one, span=one.span)]
    return [*later, build.equal(previous, point.value)]


def _passed(scope: Scope, point: Breakpoint, tests: list[t.Expr], x: t.Expr) -> t.Expr:
    """An expression that is 1 where `x` is beyond a step, and 0 before it.

    At the step CPLEX allows both, so for a variable it is a binary of its own.
    """
    model, span = scope.model, x.span
    if model.solved or not model.varies(x):
        return t.Conditional(t.Compare(">", x, point.value, span=span), build.number(1, span), span=span)
    items, conditions = scope.all_loops()
    if point.over:
        items, conditions = (*items, *point.over.items), (*conditions, *filter(None, [point.over.condition]))
    over = build.indexing(items, [*conditions, *tests], span)
    passed = t.Ref(model.fresh("past_step"), dummies_of(over), span=span)
    model.add(t.VarDecl(passed.name, substitute(over, {}, model.fresh), "binary", span=span))
    beyond = t.Compare(">=", x, point.value, span=span)
    body = t.Implies(build.equal(passed, build.number(1, span)), beyond, replace(beyond, op="<="), span=span)
    model.add(t.Constraint(model.fresh("step"), over, body, span=span))
    return passed
