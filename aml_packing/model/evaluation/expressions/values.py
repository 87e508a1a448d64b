"""What an expression comes to over the rows of a frame.

A value that is the same in every row is a plain Python scalar, and a dummy that runs through whole numbers is a
`range`. Both cost nothing however many rows there are. Anything else is an array with an entry for each row.

Errors raised here have no span. The evaluator adds that of the innermost expression.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Bools, Cells, Floats, Ints, Member, member
from aml_packing.limits import SET_MEMBERS
from aml_packing.messages import InputError, Span

Value: TypeAlias = Any
"""A `float`, `str`, `bool`, `range` or array. The values of an indexed set are sets."""

Keys: TypeAlias = tuple[Value, ...]
Positions: TypeAlias = int | Ints


def require_room(count: float, what: str = "combinations of indices", span: Span | None = None) -> None:
    """Raises if so many things are more than may be listed at once."""
    if count > SET_MEMBERS:
        raise InputError(
            "too-large",
            f"this makes {count:,.0f} {what}, and the limit is {SET_MEMBERS:,}",
            span,
            "check the bounds of its ranges and the data they come from",
        )


def varies(value: Value) -> bool:
    """Whether the value has an entry for each row, and is not one scalar for all."""
    return isinstance(value, np.ndarray | range)


def dense(value: Value) -> Value:
    """The value as a scalar or an array: a `range` is written out."""
    if isinstance(value, range):
        require_room(len(value))
        return np.arange(value.start, value.stop, value.step, dtype=np.float64)
    return value


def spread(value: Value, size: int) -> NDArray[Any]:
    """The value as an array of `size` entries, which may be a read-only view."""
    if varies(value):
        return dense(value)
    single = np.array([value], dtype=None if isinstance(value, float | int) else object)
    return single if size == 1 else np.broadcast_to(single, size)


def pick(value: Value, rows: Ints) -> Value:
    """The value in these rows."""
    if isinstance(value, range):
        return rows * float(value.step) + value.start
    return value[rows] if isinstance(value, np.ndarray) else value


def pick_all(keys: Keys, rows: Ints) -> Keys:
    return tuple(pick(key, rows) for key in keys)


def entry(value: Value, row: int) -> Value:
    """The scalar in one row."""
    if isinstance(value, range):
        return float(value[row])
    return value.item(row) if isinstance(value, np.ndarray) else value


def as_cells(value: Value) -> Value:
    """The value with truth values as numbers, and an array of numbers as float64."""
    if isinstance(value, np.ndarray):
        if value.dtype != object or not any(isinstance(cell, str) for cell in value):
            return value.astype(np.float64, copy=False)
        return value
    return float(value) if isinstance(value, int) else value


def as_column(members: Iterable[Member]) -> Cells:
    """Numbers and strings as one column: float64 unless there is a string among them."""
    cells = list(members)
    if not any(isinstance(cell, str) for cell in cells):
        return np.array(cells, dtype=np.float64)
    return objects(cell if isinstance(cell, str) else float(cell) for cell in cells)


def numbers(value: Value) -> Value:
    """The value as a float or an array of them. A string that spells a number counts as that number."""
    if isinstance(value, float):
        return value
    value = dense(value)
    try:
        return value.astype(np.float64, copy=False) if isinstance(value, np.ndarray) else float(value)
    except ValueError:
        word = next(cell for cell in spread(value, 1) if isinstance(cell, str))
        hint = "arithmetic needs numbers: check the data, or use a parameter indexed by this name"
        raise InputError("wrong-type", f"{word!r} is not a number", hint=hint) from None


def floats(value: Value, size: int) -> Floats:
    """The value as an array of `size` numbers."""
    return spread(numbers(value), size)


def truth(value: Value) -> bool | Bools:
    """Whether the value is true in each row, as one bool if all rows agree."""
    if isinstance(value, bool):
        return value
    if not (isinstance(value, np.ndarray) and value.dtype == bool):
        value = numbers(value) != 0
    if isinstance(value, np.ndarray):
        count = np.count_nonzero(value)
        return value if 0 < count < len(value) else bool(count == len(value))
    return bool(value)


def negation(holds: bool | Bools) -> bool | Bools:
    return not holds if isinstance(holds, bool) else ~holds


def first_failure(holds: Value) -> int | None:
    """The first row in which a condition is false, if any."""
    holds = truth(holds)
    return None if holds is True else int(np.argmin(holds))


def merge(size: int, parts: Sequence[tuple[Ints, Value]]) -> NDArray[Any]:
    """One array from values for disjoint rows."""
    arrays = [spread(value, len(rows)) for rows, value in parts]
    merged = np.empty(size, dtype=np.result_type(*arrays))
    for (rows, _), array in zip(parts, arrays, strict=True):
        merged[rows] = array
    return merged


def objects(items: Iterable[object]) -> Cells:
    """The items as an array of objects, with one entry each."""
    return np.fromiter(items, dtype=object)


def text(cell: Value) -> str:
    """A number or a string as the modelling languages print it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def label(name: str, keys: Keys, row: int) -> str:
    """How a message names one member of a family, such as `w[3,'a']`."""
    inside = ",".join(repr(member(entry(key, row))) for key in keys)
    return f"{name}[{inside}]" if keys else name
