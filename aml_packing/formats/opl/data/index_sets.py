"""The members of an array's index set, where they follow plainly from the data read so far.

`[4, 3, 5]` gives no keys, so they must come from the index set. Ranges with simple bounds and listed sets are worked
out here, so that the array becomes an ordinary table. Any other array is stored by position, for the evaluator.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence

from aml_packing import limits
from aml_packing.formats.opl.scope import Translation
from aml_packing.model.syntax import tree as t

ArrayKeys = Sequence[Sequence[float | str]]
"""A column for each dimension."""

_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "div": lambda a, b: math.trunc(a / b),
}


class _NotPlain(Exception):
    pass


def known_members(model: Translation, domain: t.Expr) -> ArrayKeys | None:
    """The members of an index set, or None if they do not follow plainly from the data so far."""
    try:
        return _ConstantFolder(model).members(domain)
    except (_NotPlain, ArithmeticError, ValueError):
        return None


class _ConstantFolder:
    def __init__(self, model: Translation) -> None:
        self.model = model
        self.definitions_followed = 0

    def _definition(self, ref: t.Ref) -> t.Expr | None:
        declared = self.model.declarations[ref.name]
        self.definitions_followed += 1
        changed = ref.name in self.model.assigned or self.definitions_followed > limits.NESTING // 4
        if ref.subscripts or changed or not isinstance(declared, t.SetDecl | t.ParamDecl) or declared.default:
            raise _NotPlain
        return declared.value

    def members(self, expr: t.Expr) -> ArrayKeys:
        match expr:
            case t.Range(first, last):
                low, high = self.number(first), self.number(last)
                if low.is_integer() and high - low < limits.SET_MEMBERS:
                    return [range(int(low), math.floor(high) + 1)]
            case t.Ref(name):
                value = self._definition(expr)
                if value:
                    return self.members(value)
                if name in self.model.sets:
                    return [column.tolist() for column in self.model.sets[name][0].columns]
        raise _NotPlain

    def number(self, expr: t.Expr) -> float:
        match expr:
            case t.Number(value):
                return value
            case t.Add(terms, signs):
                return math.fsum(sign * self.number(term) for term, sign in zip(terms, signs, strict=True))
            case t.Binary(op, left, right) if op in _OPERATORS:
                return float(_OPERATORS[op](self.number(left), self.number(right)))
            case t.Call("card", (members,)):
                return float(len(self.members(members)[0]))
            case t.Ref(name):
                if definition := self._definition(expr):
                    return self.number(definition)
                if name in self.model.params:
                    return float(self.model.params[name].values[0])
        raise _NotPlain
