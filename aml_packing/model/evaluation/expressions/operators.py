"""Arithmetic, comparisons and functions on values."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from aml_packing.arrays import Bools
from aml_packing.limits import STRING_LENGTH
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.evaluation.expressions.values import (
    Value,
    as_cells,
    dense,
    numbers,
    objects,
    spread,
    text,
    truth,
    varies,
)
from aml_packing.model.syntax.model import SAY_DIALECT

_CONVERSION = re.compile(r"%([-+ #0]*)([0-9]*|\*)(\.[0-9]*|\.\*)?l?([a-zA-Z%])")

_ARITHMETIC: dict[str, Callable[[Value, Value], Value]] = {
    "*": operator.mul,
    "/": operator.truediv,
    "div": lambda a, b: np.trunc(a / b),
    "mod": lambda a, b: np.where(b == 0, a, np.mod(a, b)),
    "rem": np.fmod,
    "^": np.power,
    "less": lambda a, b: np.maximum(a - b, 0.0),
}

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def rounded(x: Value, places: Value) -> float:
    """AMPL's `round(x, places)`: the decimal nearest to the double's exact value, so that 2.675 goes to 2.67."""
    return round(float(x), int(places)) + 0.0


def truncated(x: Value, places: Value) -> float:
    """AMPL's `trunc(x, places)`.

    A number that has no more than these places stays as it is, even if its double lies a little below it.
    """
    x, nearest = float(x), rounded(x, places)
    return nearest if abs(nearest) <= abs(x) else rounded(nearest - math.copysign(10.0 ** -int(places), x), places)


def sprintf(pattern: Value, *arguments: Value) -> str:
    """AMPL's `sprintf`. Unlike C's, `%d` rounds, `%s` takes a number too, and `%.g` gives every digit that matters."""
    waiting = list(arguments)

    def converted(found: re.Match[str]) -> str:
        flags, width, precision, kind = found.groups("")
        if kind == "%":
            return "%"
        width, precision = (re.sub(r"\*", lambda _: str(int(waiting.pop(0))), part) for part in (width, precision))
        if max(int(width or 0), int(precision[1:] or 0)) > STRING_LENGTH:
            raise ValueError
        value = waiting.pop(0)
        if kind in "gG" and precision in (".", ".0"):
            kind, precision, value = "s", "", repr(float(value)).removesuffix(".0")
        elif kind == "s":
            value = text(value)
        else:
            value = math.floor(float(value) + 0.5) if kind in "diouxX" else float(value)
        if kind not in "sdiouxXeEfFgG":
            raise ValueError
        return f"%{flags}{width}{precision}{kind}" % value

    result = _CONVERSION.sub(converted, text(pattern).replace("\\n", "\n").replace("\\t", "\t"))
    if waiting or len(result) > STRING_LENGTH:
        raise ValueError
    return result


def _to_places(whole: Callable[[Value], Value]) -> Callable[..., Value]:
    return lambda x, places=0.0: whole(x * np.power(10.0, places)) / np.power(10.0, places)


def _logarithm(function: Callable[[Value], Value]) -> Callable[[Value], Value]:
    return lambda x: np.where(x > 0, function(x), np.nan)


_OF_ONE = ("abs", "ceil", "floor", "exp", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSES = ("sin", "cos", "sinh", "cosh", "tanh")

# The readers have checked how many arguments each function has.
_NUMERIC: dict[str, Callable[..., Value]] = {
    **{name: getattr(np, name) for name in _OF_ONE},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSES},
    "atan": lambda *xs: np.arctan2(*xs) if len(xs) == 2 else np.arctan(*xs),
    "atan2": np.arctan2,
    "log": _logarithm(np.log),
    "log10": _logarithm(np.log10),
    "round": _to_places(lambda x: np.floor(x + 0.5)),
    "trunc": _to_places(np.trunc),
    "min": lambda *xs: reduce(np.minimum, xs),
    "max": lambda *xs: reduce(np.maximum, xs),
    "num": lambda x: x,
}


def _substring(whole: Value, start: Value, length: Value = None) -> str:
    rest = text(whole)[max(int(start), 1) - 1 :]
    return rest if length is None else rest[: max(int(length), 0)]


_CELLWISE: dict[str, Callable[..., Value]] = {
    "alldiff": lambda *cells: float(len(set(cells)) == len(cells)),
    "length": lambda cell: float(len(text(cell))),
    "substr": _substring,
    "char": lambda code: chr(int(code)),
    "ichar": lambda cell: float(ord(text(cell)[0])),
    "sprintf": sprintf,
    "round in decimal": rounded,
    "trunc in decimal": truncated,
    "precision": lambda x, digits: float(f"{float(x):.{int(digits)}g}"),
}


def defined(result: Value) -> Value:
    """A numeric result as a value. Raises where it has none, as for `Infinity - Infinity`."""
    if isinstance(result, np.ndarray) and result.ndim:
        undefined = np.isnan(result).any()
    else:
        result = float(result)
        undefined = result != result
    if undefined:
        raise InputError("undefined-value", "this has no numeric value", hint="check its operands in the data")
    return result


def divisor(value: Value) -> Value:
    """The value as numbers. Raises if any is zero."""
    value = numbers(value)
    if truth(value) is not True:
        raise InputError("division-by-zero", "this divides by zero", hint="check the divisor's data, or guard it")
    return value


def arithmetic(op: str, left: Value, right: Value) -> Value:
    if op == "&":
        return _cellwise(_concatenated, [left, right])
    return defined(_ARITHMETIC[op](numbers(left), divisor(right) if op in ("/", "div") else numbers(right)))


def _concatenated(left: Value, right: Value) -> str:
    joined = text(left) + text(right)
    if len(joined) > STRING_LENGTH:
        problem = f"this string is longer than the limit of {STRING_LENGTH:,} characters"
        raise InputError("too-large", problem, hint="check the loop or the recursion that builds it")
    return joined


def compare(op: str, left: Value, right: Value) -> bool | Bools:
    """Whether the comparison holds in each row. Numbers come before strings."""
    test = _COMPARISONS[op]
    for run, other in ((left, right), (right, left)):
        if isinstance(run, range) and isinstance(other, float) and (run[0] - other) * (run[-1] - other) > 0:
            return bool(test(run[0], other) if run is left else test(other, run[0]))
    left, right = dense(left), dense(right)
    if varies(left) or varies(right):
        left, right = (spread(side, 1) if isinstance(side, str) else side for side in (left, right))
    try:
        return truth(test(left, right))
    except TypeError:
        return truth(_cellwise(lambda a, b: test((isinstance(a, str), a), (isinstance(b, str), b)), [left, right]))


def function(name: str, in_decimal: bool = False) -> Callable[[Sequence[Value]], Value]:
    """The function of this name, on a list of values. `in_decimal` asks for AMPL's way to round to some places."""
    if name not in _NUMERIC and name not in _CELLWISE:
        hint = "give the values that it would compute as data"
        raise UnsupportedError("unsupported-function", f"amlpack does not evaluate {name}()", hint=hint)
    key = f"{name} in decimal" if in_decimal and name in ("round", "trunc") else name
    compute = _NUMERIC.get(key) or _CELLWISE[key]

    def call(arguments: Sequence[Value]) -> Value:
        if key in _NUMERIC:
            return defined(compute(*map(numbers, arguments)))
        try:
            return _cellwise(compute, arguments)
        except (ValueError, IndexError, OverflowError):
            raise InputError("wrong-arguments", f"{name}() is not defined for these arguments") from None

    return call


def require_alike(name: str, operands: Sequence[Value]) -> None:
    """Raises if `mod`, or `round` or `trunc` to a number of places, gives another result in MathProg than in AMPL."""
    operands = [numbers(operand) for operand in operands]
    if name == "mod":
        results = [_ARITHMETIC[op](*operands) for op in ("rem", "mod")]
    else:
        results = [function(name, in_decimal)(operands) for in_decimal in (True, False)]
    columns = np.broadcast_arrays(*(np.atleast_1d(dense(value)) for value in (*operands, *results)))
    differing = np.flatnonzero(~np.isclose(columns[2], columns[3], rtol=1e-14, atol=0, equal_nan=True))
    if len(differing):
        a, b, in_ampl, in_mathprog = (f"{column[differing[0]]:.15g}" for column in columns)
        operation = f"{a} mod {b}" if name == "mod" else f"{name}({a}, {b})"
        problem = f"{operation} is {in_ampl} in AMPL and {in_mathprog} in MathProg, and nothing shows the dialect"
        raise InputError("ambiguous-dialect", problem, hint=SAY_DIALECT)


def _cellwise(compute: Callable[..., Value], arguments: Sequence[Value]) -> Value:
    """A function of scalars, applied in each row."""
    size = next((len(argument) for argument in arguments if varies(argument)), None)
    if size is None:
        return compute(*arguments)
    return as_cells(objects(map(compute, *(spread(argument, size).tolist() for argument in arguments))))
