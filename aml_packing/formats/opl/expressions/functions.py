"""OPL's functions, and those of its scripts' `Math` and `Opl` objects, under their AMPL names."""

from __future__ import annotations

from collections.abc import Sequence

from aml_packing.formats.opl.expressions import members
from aml_packing.formats.opl.expressions.members import member_at, position
from aml_packing.formats.opl.expressions.operators import as_number, as_set
from aml_packing.formats.opl.phrases import Phrase
from aml_packing.formats.opl.scope import Translation, unsupported
from aml_packing.formats.opl.values import Collection, Columns, OplValue, Scalar, width
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t

_OF_ONE_NUMBER = {
    **{name: name for name in ("abs", "ceil", "floor", "round", "trunc", "sqrt", "exp", "log10", "log")},
    "ln": "log",
}
_EXTREMES = {"minl": "min", "maxl": "max", "min": "min", "max": "max"}
_NEIGHBOURS = {"next": "next", "prev": "prev", "nextc": "nextw", "prevc": "prevw"}
_ON_SETS = {
    **dict.fromkeys(("card", "asSet", "first", "last"), (1,)),
    **dict.fromkeys(("ord", "item"), (2,)),
    **dict.fromkeys(_NEIGHBOURS, (2, 3)),
}
_ON_NUMBERS = {**dict.fromkeys((*_OF_ONE_NUMBER, "ftoi", "sgn"), (1,)), "pow": (2,), "dist": (2,)}


def function_name(callee: Phrase) -> str:
    """A function's name without its class. `Math.max` and `Opl.card` are `max` and `card`."""
    in_library = callee.kind == "field" and callee.parts[0].text in ("Math", "Opl")
    return callee.parts[1].text if in_library else callee.text


def called(model: Translation, callee: Phrase, arguments: Sequence[OplValue], span: Span) -> OplValue:
    """The value of a call of one of OPL's functions."""
    name = function_name(callee)
    if name in _EXTREMES and arguments:
        return Scalar(t.Call(_EXTREMES[name], tuple(as_number(model, value, span) for value in arguments), span=span))
    if name in ("cplex.getObjValue", "cp.getObjValue") and model.objective:
        return Scalar(model.objective.body)
    counts = _ON_SETS.get(name) or _ON_NUMBERS.get(name)
    if counts is None:
        raise unsupported(f"OPL's function `{name}`", callee.span)
    if len(arguments) not in counts:
        raise InputError("syntax", f"`{name}` takes {' or '.join(map(str, counts))} arguments", span)
    if name in _ON_SETS:
        return _on_set(model, name, as_set(arguments[0], span), arguments[1:], span)
    return Scalar(_on_numbers(name, [as_number(model, value, span) for value in arguments], span))


def _on_numbers(name: str, numbers: Sequence[t.Expr], span: Span) -> t.Expr:
    match name:
        case "ftoi":
            return numbers[0]
        case "pow":
            return t.Binary("^", numbers[0], numbers[1], span=span)
        case "dist":
            return t.Call("abs", (build.plus(numbers[0], numbers[1], -1),), span=span)
        case "sgn":
            minus, zero, one = (build.number(value, span) for value in (-1, 0, 1))
            negative = t.Conditional(t.Compare("<", numbers[0], zero, span=span), minus, zero, span=span)
            return t.Conditional(t.Compare(">", numbers[0], zero, span=span), one, negative, span=span)
    return t.Call(_OF_ONE_NUMBER[name], tuple(numbers), span=span)


def _on_set(model: Translation, name: str, domain: Collection, arguments: Sequence[OplValue], span: Span) -> OplValue:
    """The value of a function of a set. OPL counts positions from 0, and AMPL from 1."""
    if name == "card":
        return Scalar(t.Call("card", (domain.expr,), span=span))
    if name == "asSet":
        return domain
    if name == "ord":
        return Scalar(_ordinal(model, domain, arguments[0], span))
    return members.decode(model, domain.shape, _member(model, name, domain, arguments, span), span)


def _ordinal(model: Translation, domain: Collection, member: OplValue, span: Span) -> t.Expr:
    return build.shifted(position(model, domain, members.find(model, domain, member, span), span), -1)


def _member(model: Translation, name: str, domain: Collection, arguments: Sequence[OplValue], span: Span) -> Columns:
    """The member that `first`, `last`, `item`, `next` or one of its kin gives."""
    narrow, size = width(domain.shape) == 1, t.Call("card", (domain.expr,), span=span)
    if name in ("first", "last"):
        if narrow:
            return (domain.bounds[name == "last"] if domain.bounds else t.Call(name, (domain.expr,), span=span),)
        return member_at(model, domain, size if name == "last" else build.number(1, span), span)
    if name == "item" and isinstance(arguments[0], Scalar):
        return member_at(model, domain, build.shifted(as_number(model, arguments[0], span), 1), span)
    columns = members.find(model, domain, arguments[0], span)
    if name == "item":
        return columns
    steps = [as_number(model, value, span) for value in arguments[1:]]
    if narrow:
        return (t.Call(_NEIGHBOURS[name], (*columns, domain.expr, *steps), span=span),)
    step = steps[0] if steps else build.number(1, span)
    ordinal = build.plus(_ordinal(model, domain, arguments[0], span), step, 1 if name.startswith("next") else -1)
    ordinal = t.Binary("mod", ordinal, size, span=span) if name.endswith("c") else ordinal
    return member_at(model, domain, build.shifted(ordinal, 1), span)
