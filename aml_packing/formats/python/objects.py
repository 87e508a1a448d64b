"""What a Python object holds, as members and as values by key.

pandas is never imported here: whoever has one of its objects has done that.
"""

from __future__ import annotations

import math
import re
import reprlib
import sys
from collections.abc import Container, Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from aml_packing.arrays import Key, Member, member
from aml_packing.messages import InputError

PythonData: TypeAlias = Mapping[str, Any]
"""Data by the names that the model declares."""

SOURCE_NAME = "<data>"
"""What messages call the text that stands for such data."""

_FRACTIONAL = (float, np.floating, Decimal)
_NOT_TEXT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f\ud800-\udfff]")


def is_frame(value: object) -> bool:
    return _is_pandas(value, "DataFrame")


def as_table(value: Any, parameters: Container[str]) -> Any:
    """The value as a DataFrame if it is a Series that is named after a parameter, and otherwise as it is.

    For a set, `table["weight"]` means its index and that parameter. Any other Series lists the members.
    """
    return value.to_frame() if _is_pandas(value, "Series") and value.name in parameters else value


def is_keyed(value: object) -> bool:
    """Whether it holds values by key: a mapping, a Series or a DataFrame."""
    return isinstance(value, Mapping) or _is_pandas(value, "Series") or is_frame(value)


def is_listing(value: object) -> bool:
    """Whether it holds items that have no keys."""
    single = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not single and not is_keyed(value)


def is_missing(value: object) -> bool:
    """Whether it is None, NaN, or one of pandas's marks for no value."""
    if isinstance(value, _FRACTIONAL):
        return math.isnan(value)
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def _is_pandas(value: object, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def described(value: object) -> str:
    """The object as a message names it."""
    if is_keyed(value) or is_listing(value):
        kind = type(value).__name__
        return "an array" if kind == "ndarray" else f"a {kind}"
    return reprlib.repr(value.item() if isinstance(value, np.number | np.str_) else value)


def cell(value: Any, place: str) -> Member:
    """The value as a number or a string. `place` says in a message what it is, as in "a key of `w`"."""
    if type(value) is int and abs(value) <= 2**53:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        if _NOT_TEXT.search(value):
            text = f"{place} is {described(value)}, which holds a line break or a control character"
            raise InputError("bad-data", text, hint="take it out, as with .str.strip()")
        return str.__str__(value)
    if is_missing(value):
        raise InputError("missing-value", f"{place} is {described(value)}", hint="fill it in, or use .dropna()")
    if isinstance(value, np.timedelta64) or not isinstance(value, float | Real | Decimal | np.bool_):
        hint = "" if is_keyed(value) or is_listing(value) else "convert it, as with str() or .astype(str)"
        raise InputError("bad-data", f"{place} must be a number or a string, not {described(value)}", hint=hint)
    if isinstance(value, Integral) and (abs(int(value)) > 1e308 or int(float(value)) != int(value)):
        hint = "round it, or give it as a string if it is a label"
        raise InputError("bad-data", f"{place} is {described(value)}, which has too many digits", hint=hint)
    return member(float(str(value)) if isinstance(value, np.float32 | np.float16) else value)


def parts(key: object) -> tuple[Any, ...]:
    """A key as a tuple of subscripts."""
    return tuple(key) if isinstance(key, tuple) else (key,)


def flat_key(key: object, place: str) -> Key:
    """A key's numbers and strings, however its tuples are nested."""
    if isinstance(key, (tuple, list)) or (isinstance(key, np.ndarray) and key.ndim):
        return tuple(one for part in key for one in flat_key(part, place))
    return (cell(key, place),)


def items(value: Any) -> Iterator[tuple[Any, Any]]:
    """The keys and values of a dict or a Series. Those of a DataFrame are its rows' and columns' labels together."""
    if isinstance(value, Mapping):
        return iter(value.items())
    if not is_frame(value):
        return zip(value.index, _series_values(value), strict=True)
    columns = [(parts(label), _series_values(column)) for label, column in value.items()]
    return (((*parts(row), *label), cells[k]) for k, row in enumerate(value.index) for label, cells in columns)


def listed(value: Any) -> list[Any]:
    """The items of a list, of anything like one, or of a Series. Python's own sets have no order, and are sorted."""
    if _is_pandas(value, "Series"):
        return _series_values(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=_rank)
    return list(value)


def _rank(item: object) -> list[tuple[bool, Any]]:
    return [(False, part) if isinstance(part, Real) else (True, str(part)) for part in parts(item)]


def is_members(value: object) -> bool:
    """Whether it can list the members of a set."""
    return is_listing(value) or _is_pandas(value, "Series")


def _series_values(series: Any) -> list[Any]:
    """The values of a Series. `tolist` alone would widen a 32-bit 0.1 to 0.10000000149."""
    return list(series.array) if str(series.dtype).lower() in ("float16", "float32") else series.tolist()


def named(values: PythonData) -> Iterator[tuple[str, Any]]:
    """A mapping's entries, with amplpy's own tables turned into those of pandas."""
    for name, value in values.items():
        if not isinstance(name, str):
            hint = 'put the values under the name of their parameter, as in {"weight": {1: 20, 2: 35}}'
            raise InputError("bad-data", f"data is given by name, and {described(name)} is none", hint=hint)
        is_amplpys = "amplpy" in sys.modules and isinstance(value, sys.modules["amplpy"].DataFrame)
        yield name, value.to_pandas() if is_amplpys else value
