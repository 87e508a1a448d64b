"""Long runs of a .nl file read at once: the rows' constants, their ranges and their linear parts.

A large file has millions of these, and little else. Each function takes the file and the place where a run begins, and
returns its arrays and its end. It raises ValueError or IndexError at anything unusual, without saying what: the reader
then goes through the same text token by token.
"""

from __future__ import annotations

import re
import struct
import warnings
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints

_NUMBERS_IN_RANGE = (2, 1, 1, 0, 1)
"""By kind: both sides, an upper, a lower, none, and a fixed value."""
_TEXT_CONSTANTS = re.compile(rb"(?>C\d++\s++[nsl][-+.\deE]++\s++)*+")
_BINARY_CONSTANTS = re.compile(rb"(?s)(?>C....n.{8})*+")
_BINARY_RANGES = re.compile(rb"(?s)(?>0.{16})++|(?>[124].{8})++|3++")
"""Ranges in a row that have the same length."""
_NEXT_SEGMENT, _NEXT_OTHER_THAN_J = re.compile(rb"\n[A-Za-z]"), re.compile(rb"\n[A-IK-Za-z]")
_WITHOUT_LETTERS = bytes.maketrans(b"Cnsl", b"    ")


class LinearParts(NamedTuple):
    """The row and the length of each J segment, and then the entries of them all."""

    rows: Ints
    lengths: Ints
    columns: Ints
    values: Floats


def text_constants(content: bytes, start: int) -> tuple[tuple[Ints, Floats], int]:
    """The rows and the numbers of the C segments that hold only a number."""
    end = _end_of(_TEXT_CONSTANTS, content, start)
    rows, constants = _numbers(content[start:end].translate(_WITHOUT_LETTERS)).reshape(-1, 2).T
    return (_whole(rows), constants), end


def binary_constants(content: bytes, start: int, byte_order: str) -> tuple[tuple[Ints, Floats], int]:
    """As `text_constants`."""
    end = _end_of(_BINARY_CONSTANTS, content, start)
    segments = np.frombuffer(content[start:end], f"S1,{byte_order}i,S1,{byte_order}d")
    return (segments["f1"].astype(np.int64), segments["f3"].astype(np.float64)), end


def text_ranges(content: bytes, start: int, count: int) -> tuple[Floats, int]:
    """The lower and the upper end of `count` ranges, a row each."""
    end = _start_of(_NEXT_SEGMENT, content, start)
    numbers = _numbers(content[start:end])
    heads, at, listed = [], 0, numbers.tolist()
    steps = {float(kind): 1 + length for kind, length in enumerate(_NUMBERS_IN_RANGE)}
    for _ in range(count):
        heads.append(at)
        at += steps.get(listed[at], len(listed) + 1)
    if at != len(listed):
        raise ValueError
    first = np.array(heads, dtype=np.int64) + 1
    return _ends(numbers[first - 1], numbers.take(first, mode="clip"), numbers.take(first + 1, mode="clip")), end


def binary_ranges(content: bytes, start: int, count: int, byte_order: str) -> tuple[Floats, int]:
    """As `text_ranges`."""
    runs, at = [], start
    while run := _BINARY_RANGES.match(content, at):
        runs.append((run.end() - at, 1 + 8 * _NUMBERS_IN_RANGE[content[at] - ord("0")]))
        at = run.end()
    sizes, steps = np.array(runs, dtype=np.int64).reshape(-1, 2).T
    steps = steps.repeat(sizes // steps)
    if len(steps) != count:
        raise ValueError
    padded, first = content[start:at] + bytes(16), np.cumsum(steps) - steps + 1
    kinds = np.frombuffer(padded, np.uint8)[first - 1].astype(np.float64) - ord("0")
    doubles = _at_each_byte(padded, f"{byte_order}d")
    return _ends(kinds, doubles[first], doubles[first + 8]), at


def text_linear_parts(content: bytes, start: int) -> tuple[LinearParts, int]:
    """The J segments. Without its letter, a segment's first line is a pair of numbers like those that follow."""
    end = _start_of(_NEXT_OTHER_THAN_J, content, start)
    first, second = _numbers(content[start:end].replace(b"J", b" ")).reshape(-1, 2).T
    heads, at = [], 0
    for _ in range(content.count(b"J", start, end)):
        heads.append(at)
        at += 1 + abs(int(second.item(at)))
    if at != len(first) or second[heads].min() < 0:
        raise ValueError
    columns, values = _whole(np.delete(first, heads)), np.delete(second, heads)
    return LinearParts(_whole(first[heads]), _whole(second[heads]), columns, values), end


def binary_linear_parts(content: bytes, start: int, byte_order: str) -> tuple[LinearParts, int]:
    """The J segments. Each is its letter, its row and its length, and then 12 bytes for each entry."""
    heads, at, letter, length_at = [], start, ord("J"), struct.Struct(f"{byte_order}I").unpack_from
    while at + 9 <= len(content) and content[at] == letter:
        heads.append(at)
        at += 9 + 12 * length_at(content, at + 5)[0]
    if at > len(content) or not heads:
        raise IndexError
    integers, doubles = (_at_each_byte(content, byte_order + code) for code in "id")
    firsts = np.array(heads, dtype=np.int64)
    rows, lengths = (integers[firsts + offset].astype(np.int64) for offset in (1, 5))
    entries = (9 * np.arange(1, len(heads) + 1)).repeat(lengths)
    entries += np.arange(start, start + 12 * len(entries), 12)
    columns, values = integers[entries].astype(np.int64), doubles[4:][entries].astype(np.float64, copy=False)
    return LinearParts(rows, lengths, columns, values), at


def _ends(kinds: Floats, first: Floats, second: Floats) -> Floats:
    """Ranges from their kinds and the two numbers that follow each kind, whether or not they belong to it."""
    lower = np.where((kinds == 1) | (kinds == 3), -np.inf, first)
    upper = np.where((kinds == 2) | (kinds == 3), np.inf, np.where(kinds == 0, second, first))
    if np.isnan(ends := np.column_stack([lower, upper])).any():
        raise ValueError
    return ends


def _end_of(pattern: re.Pattern[bytes], content: bytes, start: int) -> int:
    return found.end() if (found := pattern.match(content, start)) else start


def _start_of(pattern: re.Pattern[bytes], content: bytes, start: int) -> int:
    return found.start() if (found := pattern.search(content, start)) else len(content)


def _numbers(text: bytes) -> Floats:
    """All the words as numbers. Older versions of NumPy only warn at a word that is none."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return np.fromstring(text, sep=" ") if text.strip() else np.zeros(0)
        except DeprecationWarning:
            raise ValueError from None


def _whole(numbers: Floats) -> Ints:
    if not (np.abs(numbers) < 2**31).all() or ((whole := numbers.astype(np.int64)) != numbers).any():
        raise ValueError
    return whole


def _at_each_byte(content: bytes, code: str) -> Floats:
    """A view of the number that begins at each byte."""
    return np.ndarray(len(content) - np.dtype(code).itemsize + 1, code, content, strides=1)
