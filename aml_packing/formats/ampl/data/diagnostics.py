"""Naming the slip behind data that does not add up. Line breaks mean nothing in data, but they show what was meant."""

from __future__ import annotations

import re

import numpy as np

from aml_packing.arrays import Bools, Ints
from aml_packing.formats.ampl.data.tokens import Places, TokenKind, Tokens
from aml_packing.formats.reading.diagnostics import counted
from aml_packing.messages import InputError, Message, Span

_SPLIT_NUMBER = re.compile(r"(?<![\w.,])[+-]?[0-9][0-9.]*(?:,[0-9]+|(?:,[0-9]{3})+(?:\.[0-9]+)?)(?![\w.]|,[0-9])")


def short_row(tokens: Tokens, items: Places, size: int, hint: str = "") -> InputError:
    """The error for records of `size` tokens that do not line up. It points at the line where they stop."""
    ends = np.append(np.flatnonzero(np.diff(_lines(tokens, items))) + 1, len(items))
    settled = ends[ends % size == 0]
    odd = ends[ends % size != 0]
    whole_lines = np.count_nonzero(np.diff(ends, prepend=0) % size == 0) * 2 >= len(ends)
    end = int(odd[0] if whole_lines or not len(settled) else odd[odd > settled[-1]].min(initial=ends[-1]))
    begin = int(ends[ends < end].max(initial=0))
    span = Span(tokens.source, tokens.span(items[begin]).start, tokens.span(items[end - 1]).end)
    count = end - begin
    text = f"this row has {counted(count, 'item')}, but each record has {size}"
    if size < count < 1.5 * size:
        return InputError("bad-data", text, span, hint or "remove one, or put a name that holds a space in quotes")
    return InputError("missing-value", text, span, hint or "add the missing value, or write . to leave it out")


def missing_before(tokens: Tokens, token: int) -> InputError:
    """The error for a line that starts with a name where the line before still needs a number."""
    hint = "add the missing value, or write . to leave it out"
    return InputError("missing-value", "a value is missing from this row", tokens.span(token - 1), hint)


def starts_line(tokens: Tokens, items: Places) -> Bools:
    """For each of these tokens, whether it is the first on its line."""
    return np.not_equal(*_lines(tokens, np.stack([items - 1, items])))


def _lines(tokens: Tokens, items: Places) -> Ints:
    """The line of each token, counted from the first of them."""
    offsets = tokens.offset[items]
    first = offsets.min()
    text = tokens.source.text[first : offsets.max()].encode("ascii", "replace")
    return np.searchsorted(np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + first, offsets)


def written_range(tokens: Tokens, start: int, end: int) -> list[Message]:
    """A warning if a set's members are `1..9` or `1 .. 9`, which is valid and never what was meant."""
    if end - start not in (1, 3, 5) or ".." not in tokens.word(start + (end - start > 1)):
        return []
    span = tokens.span(start + (end - start > 1))
    text = f"data holds no expressions, so `{span.text}` is a member and makes no range"
    return [Message("range-in-data", text, span, "list the members, or define the set in the model", "warning")]


def split_number(tokens: Tokens, start: int, end: int) -> Span | None:
    """The first number such as `2,5` outside brackets, in a statement where blanks do the separating."""
    kind, after_comma = tokens.kind[start:end], tokens.after_comma[start:end]
    if not after_comma.any():
        return None
    inside = np.cumsum((kind == TokenKind.OPEN).view(np.int8) - (kind == TokenKind.CLOSE), dtype=np.int8) > 0
    seconds = np.flatnonzero(after_comma[1:] & ~after_comma[:-1] & ~inside[1:] & (kind[1:] == TokenKind.NUMBER))
    matches = (_SPLIT_NUMBER.match(tokens.source.text, offset) for offset in tokens.offset[start + seconds].tolist())
    return next((Span(tokens.source, *match.span()) for match in matches if match), None)
