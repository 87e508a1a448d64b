"""OPL's operators, which act on numbers, truth values, strings, tuples and sets alike."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from aml_packing.formats.opl.expressions import members
from aml_packing.formats.opl.scope import Translation, unsupported, wrong_type
from aml_packing.formats.opl.values import (
    Array,
    Collection,
    Composite,
    Listing,
    OplValue,
    Record,
    Scalar,
    TupleTable,
    ValueShape,
)
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t

_SPELLINGS: dict[str, Any] = {"%": "rem", "mod": "rem", "==": "=", "===": "=", "!==": "!="}
_SET_OPERATORS = ("union", "inter", "diff", "symdiff")


def as_number(model: Translation, value: OplValue, span: Span) -> t.Expr:
    if isinstance(value, Array):
        raise InputError("subscript-count", "this array needs another subscript", span)
    if not isinstance(value, Scalar) or value.kind == "string":
        raise wrong_type("a number", span)
    return members.as_member(model, value)


def as_truth(model: Translation, value: OplValue, span: Span) -> t.Expr:
    if isinstance(value, Scalar) and value.kind == "truth":
        return value.expr
    expr = as_number(model, value, span)
    if model.is_binary(expr):
        return build.equal(expr, build.number(1, span))
    return t.Compare("!=", expr, build.number(0, span), span=span)


def as_set(value: OplValue, span: Span) -> Collection:
    if not isinstance(value, Collection):
        raise wrong_type("a set or a range", span)
    return value


def prefixed(model: Translation, sign: str, operand: OplValue, span: Span) -> OplValue:
    """The value of `!`, `+` or `-` before an operand."""
    if sign == "!":
        return Scalar(t.Not(as_truth(model, operand, span), span=span), "truth")
    expr = as_number(model, operand, span)
    if sign == "+":
        return Scalar(expr)
    return Scalar(build.number(-expr.value, span) if isinstance(expr, t.Number) else t.Add((expr,), (-1,), span=span))


def sum_of(model: Translation, operands: Sequence[OplValue], signs: Sequence[str], span: Span) -> OplValue:
    """The value of a chain of `+` and `-`, or of the operators on sets and strings that bind as they do."""
    if any(sign in _SET_OPERATORS for sign in signs) or (set(signs) == {"+"} and any(map(_is_string, operands))):
        return product_of(model, operands, signs, span)
    terms = tuple(as_number(model, operand, span) for operand in operands)
    return Scalar(t.Add(terms, (1, *(1 if sign == "+" else -1 for sign in signs)), span=span))


def product_of(model: Translation, operands: Sequence[OplValue], signs: Sequence[str], span: Span) -> OplValue:
    """The value of any chain of operators that is taken from left to right."""
    result = operands[0]
    for sign, operand in zip(signs, operands[1:], strict=True):
        if sign in _SET_OPERATORS:
            result = _set_operation(model, sign, as_set(result, span), as_set(operand, span), span)
        elif sign == "+" and (_is_string(result) or _is_string(operand)):
            result = Scalar(t.Binary("&", _text(result, span), _text(operand, span), span=span), "string")
        elif sign in ("+", "-"):
            result = sum_of(model, [result, operand], [sign], span)
        else:
            sides = (as_number(model, side, span) for side in (result, operand))
            result = Scalar(t.Binary(_SPELLINGS.get(sign, sign), *sides, span=span))
        assert isinstance(result, Scalar | Collection)
        model.measure(result.expr)
    return result


def _is_string(value: OplValue) -> bool:
    return isinstance(value, Scalar) and value.kind == "string"


def _text(value: OplValue, span: Span) -> t.Expr:
    if not isinstance(value, Scalar) or value.kind == "truth":
        raise unsupported("a string joined with anything but a string or a number", span)
    return value.expr


def _flattened(shape: ValueShape, span: Span) -> ValueShape:
    if isinstance(shape, Composite):
        return Composite({name: _flattened(field, span) for name, field in shape.fields.items()})
    return members.flat_shape(shape.type, span) if isinstance(shape, TupleTable) else shape


def _tables(shape: ValueShape) -> list[TupleTable | None]:
    """For each column, the table whose handles it holds."""
    if isinstance(shape, Composite):
        return [table for field in shape.fields.values() for table in _tables(field)]
    return [shape if isinstance(shape, TupleTable) else None]


def _common_shape(left: Collection, right: Collection, span: Span) -> ValueShape:
    """A shape that can hold every member of both sets."""
    if left.expr == t.SetLiteral((), span=span):
        return right.shape
    if right.expr == t.SetLiteral((), span=span) or _tables(left.shape) == _tables(right.shape):
        return left.shape
    return _flattened(left.shape, span)


def _set_operation(model: Translation, op: Any, left: Collection, right: Collection, span: Span) -> Collection:
    if op in ("inter", "diff") and _tables(left.shape) != _tables(right.shape):
        loop, columns = model.every_member(left, span)
        test = members.contains(model, right, members.decode(model, left.shape, columns, span), span)
        return Collection(build.indexing([loop], [test if op == "inter" else t.Not(test, span=span)], span), left.shape)
    shape = _common_shape(left, right, span)
    sides = (members.recast(model, side, shape, span) for side in (left, right))
    return Collection(t.Binary(op, *sides, span=span), shape, ascending=op == "diff" and left.ascending)


def relation_of(model: Translation, operands: Sequence[OplValue], signs: Sequence[str], span: Span) -> OplValue:
    """The tree of one or more comparisons.

    `a <= b <= c` is a chain. Otherwise, as in `a <= b == c`, a comparison is the next one's left side.
    """
    if len(signs) > 1 and (set(signs) <= {"<", "<="} or set(signs) <= {">", ">="}):
        links = [_compared(model, *pair, sign, span) for pair, sign in zip(pairwise(operands), signs, strict=True)]
        return Scalar(build.joined("and", links, span), "truth")
    if len(signs) > 1 and set(signs) == {"=="}:
        raise unsupported("a chain of `==`", span, "write each equality by itself, or add parentheses")
    result = operands[0]
    for sign, operand in zip(signs, operands[1:], strict=True):
        result = Scalar(_compared(model, result, operand, sign, span), "truth")
        model.measure(result.expr)
    return result


def _is_zero_or_one(model: Translation, value: OplValue) -> bool:
    if not isinstance(value, Scalar):
        return False
    expr = value.expr
    return value.kind == "truth" or model.is_binary(expr) or (isinstance(expr, t.Number) and expr.value in (0, 1))


def _compared(model: Translation, left: OplValue, right: OplValue, sign: str, span: Span) -> t.Expr:
    op = _SPELLINGS.get(sign, sign)
    truths = [side for side in (left, right) if isinstance(side, Scalar) and side.kind == "truth"]
    if op in ("=", "!=") and isinstance(left, Record):
        test = members.same(model, left, right, span)
    elif op in ("=", "!=") and truths and _is_zero_or_one(model, left) and _is_zero_or_one(model, right):
        test = _equivalent(model, truths[0], right if truths[0] is left else left, span)
    elif _is_string(left) and _is_string(right):
        return t.Compare(op, _text(left, span), _text(right, span), span=span)
    else:
        return _numbers_compared(op, as_number(model, left, span), as_number(model, right, span), span)
    return test if op == "=" else t.Not(test, span=span)


def _equivalent(model: Translation, claim: Scalar, other: OplValue, span: Span) -> t.Expr:
    if isinstance(other, Scalar) and isinstance(other.expr, t.Number):
        return claim.expr if other.expr.value else t.Not(claim.expr, span=span)
    return t.Equivalent(claim.expr, as_truth(model, other, span), span=span)


def _numbers_compared(op: Any, left: t.Expr, right: t.Expr, span: Span) -> t.Expr:
    """The comparison of two numbers. That a sum of truth values is at least 1 becomes a disjunction."""
    zero, one = build.number(0, span), build.number(1, span)
    total = left if (op, right) == (">=", one) else right if (op, left) == ("<=", one) else None
    if isinstance(total, t.Add) and set(total.signs) == {1}:
        counted = [term for term in total.terms if isinstance(term, t.Conditional)]
        if len(counted) == len(total.terms) and all((term.then, term.otherwise) == (one, zero) for term in counted):
            return build.joined("or", (term.condition for term in counted), span)
    return t.Compare(op, left, right, span=span)


def chosen(model: Translation, condition: t.Expr, then: OplValue, otherwise: OplValue, span: Span) -> OplValue:
    """`condition ? then : otherwise`, taken field by field and item by item."""
    match then, otherwise:
        case Scalar(_, "truth"), Scalar(_, "truth"):
            return Scalar(t.Implies(condition, then.expr, otherwise.expr, span=span), "truth")
        case Scalar(), Scalar() if _is_string(then) == _is_string(otherwise):
            branches = (members.as_member(model, branch) for branch in (then, otherwise))
            return Scalar(t.Conditional(condition, *branches, span=span), "string" if _is_string(then) else "number")
        case Collection(), Collection():
            shape = _common_shape(then, otherwise, span)
            sets = (members.recast(model, branch, shape, span) for branch in (then, otherwise))
            return Collection(t.Conditional(condition, *sets, span=span), shape)
        case Record(fields), Record(others) if len(fields) == len(others):
            pairs = zip(fields.items(), others.values(), strict=True)
            return Record({name: chosen(model, condition, mine, theirs, span) for (name, mine), theirs in pairs})
        case Listing(items), Listing(others) if len(items) == len(others):
            return Listing(tuple(chosen(model, condition, *pair, span) for pair in zip(items, others, strict=True)))
    raise wrong_type("the same type of value on both sides", span)


CHAINS = {"sum": sum_of, "product": product_of, "relation": relation_of}
