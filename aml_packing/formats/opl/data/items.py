"""OPL data as nested items, read without a grammar because it can be large."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from aml_packing import limits
from aml_packing.formats.opl.expressions.translate import CONSTANTS
from aml_packing.formats.opl.phrases import STRING, unquoted
from aml_packing.formats.opl.scope import unsupported
from aml_packing.formats.reading.diagnostics import decimal_comma, stray_character, too_deep
from aml_packing.messages import InputError, Source, Span

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""[\s,]*+ (?: (?P<number>{NUMBER}(?![\w.])) | (?P<string>{STRING}) | (?P<word>-?\w+)
                   | (?P<sign>\#[\[<]|[\]>]\#(?![\[<])|\S) | (?P<end>\Z) )""",
    re.VERBOSE,
)
_ONLY_NUMBERS = re.compile(r"\[([-+0-9.eE\s,]*+)\]")
_ROW = r"""(?>[-+\w\s.,]++|"[^"\\\n]*+")*+"""
_ONLY_ROWS = re.compile(rf"[\[{{](?:(?>[\s,]*+<{_ROW}>)++|(?>[\s,]*+\[{_ROW}\])++)[\s,]*+[\]}}]")
_CELL = re.compile(r""""[^"]*"|[-+\w.]+|[>\]]""")
_BRACKETS = {"[": ("array", "]"), "{": ("set", "}"), "<": ("tuple", ">"), "#[": ("keyed", "]#"), "#<": ("named", ">#")}
_OUTSIDE = {"from", "invoke", "prepare", "include"}


class DataItem(NamedTuple):
    """One value of the data, at `start` to `end` of its text.

    `value` is a float or a string, or the items in brackets. Those of a `keyed` array or a `named` tuple alternate
    between key and value. An array of `numbers` alone holds plain floats. Flat tuples or flat arrays in brackets are
    `rows`, which have no value: they are read a column at a time, or one by one if anything is unusual.
    """

    kind: str
    value: Any
    start: int
    end: int


class SheetRead(NamedTuple):
    """The value of an item of the kind `sheet`. The file and the range are strings, or the names of strings."""

    file: DataItem
    file_span: Span
    range: DataItem
    range_span: Span


class DataText:
    """An OPL data file, read item by item. `text` is the source with its comments blanked."""

    def __init__(self, source: Source, text: str) -> None:
        self.source = source
        self.text = text

    def span(self, item: DataItem) -> Span:
        return Span(self.source, item.start, item.end)

    def assignments(self, connections: dict[str, tuple[DataItem, Span]]) -> Iterator[tuple[Span, DataItem]]:
        """Each `name = value;` or `name from SheetRead(...);`. Statements that only write results are passed over.

        `connections` has the file of each `SheetConnection` so far.
        """
        position = 0
        while (name := self._token(position)).kind != "end":
            if name.value == ";":
                position = name.end
                continue
            sign = self._token(name.end)
            if name.kind != "word":
                raise self._unexpected(name, "a name")
            if sign.value == "=":
                value = self.item(sign.end)
                position = self._end_of_statement(value)
                yield self.span(name), value
            elif name.value == "SheetConnection":
                (file,), position = self._arguments(sign, 1)
                connections[sign.value] = file, self.span(file)
            elif sign.value == "from" and (function := self._token(sign.end)).value == "SheetRead":
                (connection, cells), position = self._arguments(function, 2)
                if connection.value not in connections:
                    text, hint = f"there is no SheetConnection `{connection.value}`", "declare it ahead of this line"
                    raise InputError("unknown-name", text, self.span(connection), hint)
                read = SheetRead(*connections[connection.value], cells, self.span(cells))
                yield self.span(name), DataItem("sheet", read, name.start, position)
            elif name.value in _OUTSIDE or sign.value in _OUTSIDE:
                hint = "write the values into the data file"
                raise unsupported("data from a database or a script", self.span(name), hint)
            elif name.value.endswith("Connection") or sign.value == "to":
                while sign.value != ";" and sign.kind != "end":
                    sign = self._token(sign.end)
                position = sign.end
            else:
                raise self._unexpected(sign, "`=`")

    def _arguments(self, name: DataItem, count: int) -> tuple[list[DataItem], int]:
        """The strings or words in brackets after a name, and where the statement ends."""
        tokens = [self._token(name.end)]
        for _ in range(count + 1):
            tokens.append(self._token(tokens[-1].end))
        for token, wanted in zip(tokens, ["(", *[""] * count, ")"], strict=True):
            if token[:2] != ("sign", wanted) if wanted else token.kind not in ("string", "word"):
                raise self._unexpected(token, f"`{wanted}`" if wanted else "a string or a name")
        return tokens[1:-1], self._end_of_statement(tokens[-1])

    def _end_of_statement(self, value: DataItem) -> int:
        after = self._token(value.end)
        if after.kind == "sign" and after.value == ";":
            return after.end
        if value.kind == after.kind == "number" and self.text[value.end : after.start] == ",":
            raise decimal_comma(Span(self.source, value.start, after.end))
        if after.value == "invoke":
            raise unsupported("data that a script changes", self.span(after), "write the values into the data file")
        raise self._unexpected(after, "`;`")

    def item(self, position: int, depth: int = 0) -> DataItem:
        """The value that starts at or after `position`."""
        return self._completed(self._token(position), depth)

    def whole(self, span: Span) -> DataItem:
        """The one value that a model gives in a declaration."""
        item = self.item(span.start)
        self._end_of_statement(item)
        return item

    def expanded(self, item: DataItem) -> DataItem:
        """The item with its parts read one by one, if it was read in bulk."""
        bulk = item.kind in ("numbers", "rows")
        return self._bracketed(DataItem("sign", self.text[item.start], item.start, item.start + 1), 0) if bulk else item

    def columns(self, item: DataItem, brackets: str, types: Sequence[str]) -> list[list[Any]] | None:
        """Rows within these two `brackets`, as a column of each basic type, if all is plainly in order."""
        inside = self.text[item.start + 1 : item.end - 1] if item.kind == "rows" else ""
        if self.text[item.start] + inside.lstrip(", \t\n")[:1] != brackets:
            return None
        cells, stride = _CELL.findall(inside), len(types) + 1
        closing = _BRACKETS[brackets[1]][1]
        if len(cells) != stride * cells.count(closing) or set(cells[stride - 1 :: stride]) != {closing}:
            return None
        columns = [_column(cells[k::stride], basic_type) for k, basic_type in enumerate(types)]
        return [column for column in columns if column] if all(columns) else None

    def _completed(self, token: DataItem, depth: int) -> DataItem:
        """The value that starts with this token."""
        if token.kind not in ("sign", "end"):
            return token
        if token.value not in _BRACKETS:
            raise self._unexpected(token, "a value")
        if depth > limits.NESTING:
            raise too_deep(self.span(token))
        if plain := _ONLY_NUMBERS.match(self.text, token.start):
            try:
                return DataItem(
                    "numbers", list(map(float, plain[1].replace(",", " ").split())), token.start, plain.end()
                )
            except ValueError:
                pass  # the slow way finds the token at fault
        rows = _ONLY_ROWS.match(self.text, token.start)
        if rows and self.text[rows.end() - 1] == _BRACKETS[token.value][1]:
            return DataItem("rows", None, token.start, rows.end())
        return self._bracketed(token, depth)

    def _bracketed(self, opening: DataItem, depth: int) -> DataItem:
        kind, closing = _BRACKETS[opening.value]
        paired = kind in ("keyed", "named")
        items: list[DataItem] = []
        token = self._token(opening.end)
        while True:
            if paired and len(items) % 2:
                if token[:2] != ("sign", ":"):
                    raise self._unexpected(token, "`:`")
                token = self._token(token.end)
            elif token.kind == "sign" and self.text.startswith(closing, token.start):
                return DataItem(kind, items, opening.start, token.start + len(closing))
            elif token.kind == "end" or (token.kind == "sign" and token.value not in _BRACKETS):
                raise self._unexpected(token, f"a value or `{closing}`")
            items.append(last := self._completed(token, depth + 1))
            token = self._token(last.end)
            if token.start == last.end and {last.kind, token.kind} <= {"word", "number"}:
                span = Span(self.source, last.start, token.end)
                hint = "put it in double quotes if it is a name; data holds no expressions"
                raise InputError("syntax", f"`{span.text}` is neither a number nor a plain word", span, hint)

    def _token(self, position: int) -> DataItem:
        found = _TOKEN.match(self.text, position)
        assert found and found.lastgroup
        kind, text = found.lastgroup, found[found.lastgroup]
        value = float(text) if kind == "number" else unquoted(text) if kind == "string" else text
        return DataItem(kind, value, found.start(kind), found.end())

    def _unexpected(self, token: DataItem, wanted: str) -> InputError:
        if token.kind == "sign" and not (token.value.isascii() and token.value.isprintable()):
            return stray_character(self.span(token))
        if token.value == "'":
            return InputError("syntax", "OPL has no single quotes", self.span(token), 'write "text"')
        found = "the end of the file" if token.kind == "end" else f"`{self.span(token).text}`"
        hint = "data holds no expressions: write the value out" if token.value in tuple("+-*/.(") else ""
        return InputError("syntax", f"expected {wanted}, not {found}", self.span(token), hint)

    def scalar(self, item: DataItem, basic_type: str) -> float | str:
        """The item as a string or a number. Quotes are optional, so it is the type that decides."""
        if basic_type == "string" and item.kind in ("string", "word", "number"):
            return self.span(item).text if item.kind == "number" else item.value
        value = item.value
        if item.kind == "word" and value.lstrip("-") in CONSTANTS:
            value = float(CONSTANTS[value.lstrip("-")]) * (-1 if value[0] == "-" else 1)
        if basic_type == "string" or not isinstance(value, float):
            raise self.mismatch(item, "a string" if basic_type == "string" else "a number")
        if basic_type != "float" and not value.is_integer():
            raise self.mismatch(item, "an integer", "declare it as float")
        return value

    def mismatch(self, item: DataItem, wanted: str, hint: str = "") -> InputError:
        return InputError("bad-data", f"the model's declaration asks for {wanted} here", self.span(item), hint)


def all_fit(numbers: Sequence[float], basic_type: str) -> bool:
    """Whether all the numbers are values of this type."""
    return basic_type == "float" or (basic_type != "string" and all(map(float.is_integer, numbers)))


def _column(cells: list[str], basic_type: str) -> list[Any] | None:
    if basic_type == "string":
        plain = all(cell[0] == '"' or cell.isidentifier() for cell in cells)
        return [cell.strip('"') for cell in cells] if plain else None
    if not all(map(re.compile(NUMBER).fullmatch, set(cells))):
        return None
    numbers = list(map(float, cells))
    return numbers if all_fit(numbers, basic_type) else None
