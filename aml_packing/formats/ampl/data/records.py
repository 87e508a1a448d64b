"""The lists, slices and tables in the body of one data statement, as the tokens of each record's keys and values."""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Ints, distinct, ranges
from aml_packing.formats.ampl.data.diagnostics import short_row
from aml_packing.formats.ampl.data.tokens import Places, TokenKind, Tokens
from aml_packing.formats.ampl.usage import Usage
from aml_packing.formats.reading.diagnostics import counted
from aml_packing.messages import InputError
from aml_packing.records import value_record

_FREE = -1


@value_record
class Records:
    """The records of a statement, as tokens: `keys` is (subscripts, records), and `values` is (values, records)."""

    keys: Places
    values: Places


class RecordReader:
    """Reads records of `arity` subscripts and `width` values. A set's have no values.

    A slice such as `[*,2,*]` fixes some subscripts until the next one. Runs of lists and slices are read all at
    once, since a statement may hold a slice for every record.
    """

    def __init__(self, tokens: Tokens, arity: int, width: int, usage: Usage) -> None:
        self._tokens = tokens
        self._arity = arity
        self._width = width
        self._usage = usage
        self._slice = np.full(arity, _FREE, np.int32)
        self._transposed = False
        self.is_one_list = True
        self.lists_a_gap = False

    def read(self, start: int, end: int) -> Records:
        """The records in the tokens from `start` to `end`."""
        kind = self._tokens.kind
        body = kind[start:end]
        if not (body > TokenKind.DOT).any():
            return self._rows(start, end)
        self.is_one_list = False
        opens = start + np.flatnonzero(body == TokenKind.OPEN)
        marks = opens[(kind[opens + 1] == TokenKind.WORD) & (kind[np.minimum(opens + 2, end)] == TokenKind.CLOSE)]
        flips = marks[(self._tokens.cells(marks + 1) == "tr") & (self._arity > 1)]
        stops = distinct(np.concatenate([start + np.flatnonzero(body == TokenKind.COLON), flips])).tolist()
        parts, position = [], start
        for stop in [*stops, end]:
            if stop < position:
                continue
            if position < stop:
                parts.append(self._lists(position, stop))
            if stop < end:
                part, position = self._table(stop, end)
                parts.append(part)
        if len(parts) == 1:
            return parts[0]
        return Records(np.hstack([part.keys for part in parts]), np.hstack([part.values for part in parts]))

    def _unexpected(self, token: int, hint: str) -> InputError:
        return InputError("syntax", f"unexpected `{self._tokens.text(token)}`", self._tokens.span(token), hint)

    def _rows(self, start: int, end: int) -> Records:
        """A list with nothing but records in it."""
        size = self._arity + self._width
        if (end - start) % size:
            raise short_row(self._tokens, np.arange(start, end), size)
        table = np.arange(start, end, dtype=np.int32).reshape(-1, size).T
        return self._listed(table[: self._arity], table[self._arity :])

    def _lists(self, start: int, end: int) -> Records:
        """Slices, each followed by a list of records. The first list goes on under the slice in force."""
        tokens, arity = self._tokens, self._arity
        kind = tokens.kind[start:end]
        opens = start + np.flatnonzero(kind == TokenKind.OPEN)
        slices = np.hstack([self._slice[:, None], self._slices(opens, end)])
        listed = kind != TokenKind.ASSIGN
        if (tokens.kind[start - 1 + np.flatnonzero(~listed)] != TokenKind.CLOSE).any():
            self._usage.only("ampl")
        for step in range(arity + 2):
            listed[opens + (step - start)] = False
        items = start + np.flatnonzero(listed)
        if (stray := tokens.kind[items] > TokenKind.DOT).any():
            raise self._unexpected(items[stray.argmax()], "data holds no expressions, and `*` belongs in a slice")
        bounds = np.concatenate([[0], np.searchsorted(items, opens), [len(items)]])
        free = slices == _FREE
        sizes, lengths = free.sum(axis=0) + self._width, np.diff(bounds)
        counts = np.where(sizes, lengths // np.maximum(sizes, 1), 1)  # a set's slice with no `*` is a member
        counts[0] *= sizes[0] > 0
        if (ragged := counts * sizes != lengths).any():
            k = int(ragged.argmax())
            if not sizes[k]:
                raise self._unexpected(items[bounds[k]], "write every member in brackets, or none")
            raise short_row(tokens, items[bounds[k] : bounds[k + 1]], int(sizes[k]))
        if self._width and (bare := ~free.any(axis=0) & (lengths == 0))[1:].any():
            span = tokens.span(opens[bare[1:].argmax()])
            raise InputError("missing-value", "these subscripts have no value", span, "add one after the bracket")
        owner = np.repeat(np.arange(len(counts)), counts)
        cursor = bounds[owner] + ranges(np.zeros_like(counts), counts) * sizes[owner]
        keys = slices[:, owner]
        for row in keys:
            wanted = np.flatnonzero(row == _FREE)
            row[wanted] = items[cursor[wanted]]
            cursor[wanted] += 1
        self._slice = slices[:, -1].copy()
        self._transposed &= not len(opens)
        return self._listed(keys, items[cursor + np.arange(self._width)[:, None]])

    def _listed(self, keys: Places, values: Places) -> Records:
        self.lists_a_gap |= bool((self._tokens.kind[values] == TokenKind.DOT).any())
        return Records(keys, values)

    def _slices(self, opens: Ints, end: int) -> Places:
        """A column for each slice, with `_FREE` for `*`."""
        tokens, arity = self._tokens, self._arity
        entries = np.minimum(np.add.outer(np.arange(1, arity + 1), opens, dtype=np.int32), end)
        closed = tokens.kind[np.minimum(opens + arity + 1, end)] == TokenKind.CLOSE
        if not (good := closed & (tokens.kind[entries] <= TokenKind.STAR).all(axis=0) & (arity > 0)).all():
            text = f"these brackets should hold {counted(arity, 'subscript')}"
            hint = "give one entry for each, with * for those that follow; data holds no expressions"
            raise InputError("subscript-count", text, tokens.span(opens[good.argmin()]), hint)
        if len(opens):
            commas = tokens.after_comma
            if not commas[entries[1:]].all() or commas[entries[:1]].any() or commas[opens + arity + 1].any():
                self._usage.only("ampl")
            square = tokens.value[np.concatenate([opens, opens + arity + 1])]
            if (square != bool(self._width)).any():
                self._usage.only("ampl")
        entries[tokens.kind[entries] == TokenKind.STAR] = _FREE
        return entries

    def _table(self, start: int, limit: int) -> tuple[Records, int]:
        """`(tr) : columns := rows`, and the token after it. AMPL allows several lines of column labels."""
        tokens, kind = self._tokens, self._tokens.kind
        position = start
        if kind[position] == TokenKind.OPEN:
            if tokens.value[[position, position + 2]].any():
                raise self._unexpected(position + 1, "write (tr) in round brackets")
            self._transposed = True
            position += 3
        if kind[position] == TokenKind.COLON:
            position += 1
        else:
            self._usage.doubt("ampl")
        headings = []
        while True:
            stop = tokens.next_sign(position, limit)
            headings.append(np.arange(position, stop))
            position = stop + 1
            if kind[stop] == TokenKind.ASSIGN and len(headings[-1]):
                break
            if kind[stop] != TokenKind.COLON or not len(headings[-1]):
                raise self._unexpected(stop, "a table starts with `:`, the labels of its columns and `:=`")
        free = np.flatnonzero(self._slice == _FREE)
        labels, columns = len(free) - len(headings), len(headings[0])
        if labels < 0 or self._width > 1 or any(len(heading) != columns for heading in headings):
            text = f"this table does not fit {counted(len(free), 'free subscript')}"
            raise InputError("subscript-count", text, tokens.span(start), "list each key and its value")
        end = tokens.next_sign(position, limit)
        if labels != 1 or len(headings) != 1 or tokens.after_comma[start + 1 : end].any():
            self._usage.only("ampl")
        size = labels + columns
        if (end - position) % size:
            hint = "" if labels == 1 else "a table gives two subscripts: fix the others with a slice such as [a,*,*]"
            raise short_row(tokens, np.arange(position, end), size, hint)
        rows = np.arange(position, end, size)
        cells = (rows[:, None] + np.arange(labels, size)).ravel()
        keys = np.repeat(self._slice[:, None], len(cells), axis=1)
        down, across = (free[len(headings) :], free) if self._transposed else (free[:labels], free[labels:])
        for k, subscript in enumerate(down):
            keys[subscript] = np.repeat(rows + k, columns)
        for subscript, heading in zip(across, headings, strict=False):
            keys[subscript] = np.tile(heading, len(rows))
        return (Records(keys, cells[None]) if self._width else self._members(keys, cells)), end

    def _members(self, keys: Places, cells: Places) -> Records:
        """The keys of a set's table whose cell is `+`."""
        signs = self._tokens.cells(cells)
        present = signs == "+"
        if not (known := present | (signs == "-")).all():
            raise self._unexpected(cells[known.argmin()], "a set's table holds only + and -")
        return Records(keys[:, present], np.empty((0, present.sum()), np.int64))
