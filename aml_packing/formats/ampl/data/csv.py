"""Tables in CSV text, and the sheets of AMPL's `amplxl` as such text.

A field in quotes is a string even if it looks like a number. Python's `csv` hides that, and the place of each field.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from aml_packing.arrays import Cells, Ints
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.tokens import NUMBER
from aml_packing.formats.reading.diagnostics import counted, decimal_comma, suggestion
from aml_packing.messages import InputError, Message, Source, Span

if TYPE_CHECKING:
    from aml_packing.formats.reading.workbooks import CellRange, SheetCell

_RECORD = re.compile(r'(?:[^\n"]+|(?<![^,;\t\n ])(?:"[^"]*")+|")+')  # a quote inside a field, as in 12", opens nothing
_NUMBER_OR_INFINITY = re.compile(rf"{NUMBER.pattern}|[+-]?(?i:inf(?:inity)?)")
_TITLE_ROWS = 1_000
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"[+-]?[0-9][0-9.]*,[0-9][0-9,.]*")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


class CsvTable:
    """A CSV file as columns under a header.

    The header is the first row that names all the `wanted` columns, so that titles may stand above it.

    It shows whether commas, semicolons or tabs separate. Blank rows are skipped.
    """

    def __init__(self, source: Source, separator: str | None, wanted: Collection[str]) -> None:
        self.span = Span(source, 0, len(source.text))
        records = [record for record in _RECORD.finditer(source.text) if record[0].strip(" \t,;")]
        rows = [k for k, record in enumerate(records[:_TITLE_ROWS]) if not record[0].startswith(("#", "sep="))]
        if not rows:
            raise InputError("bad-data", f"{source.name} is empty", self.span, "start it with a row of column names")
        header, *records = records[next((k for k in rows if _names(records[k][0], separator, wanted)), rows[0]) :]
        self._separator = separator or max(",;\t", key=header[0].count)
        self._field = re.compile(rf'(?: *(?:"[^"]*")+ *|.*?)(?={re.escape(self._separator)}|\Z)', re.DOTALL)
        self._header = scanner.span_of(source, header)
        self._titles = [_text(title) for title in self._split(header[0])]
        self.offsets: Ints = np.array([record.start() for record in records], np.int64)
        self.count = len(records)
        self._fields: list[str] = []
        for record in records:
            fields = self._split(record[0])
            if len(fields) != len(self._titles):
                raise self._ragged(scanner.span_of(source, record), len(fields))
            self._fields += fields

    def _split(self, record: str) -> list[str]:
        if '"' not in record:
            return record.split(self._separator)
        fields, position = [], 0
        while position <= len(record) and (field := self._field.match(record, position)):
            fields.append(field[0])
            position = field.end() + len(self._separator)
        return fields

    def _ragged(self, row: Span, count: int) -> InputError:
        text = f"this row has {counted(count, 'field')}, but the header has {len(self._titles)}"
        if count < len(self._titles):
            return InputError("missing-value", text, row, "add the missing field")
        return InputError("bad-data", text, row, "write decimals with a point, and put text with commas in quotes")

    def place(self, row: int, column: int) -> Span:
        """Where a field stands in the file."""
        width = len(self._titles)
        fields = self._fields[row * width : row * width + column + 1]
        end = int(self.offsets[row]) + len(self._separator.join(fields))
        return Span(self.span.source, end - len(fields[-1]), end)

    def warnings(self, keys: Sequence[Cells]) -> Iterator[Message]:
        """A warning if the last row looks like a spreadsheet's totals, since it would be one more box."""
        if self.count < 2:
            return
        labels = [_text(self._fields[-len(self._titles)]), *(str(column[-1]) for column in keys)]
        if any(map(_TOTAL.fullmatch, labels)):
            text = "this row is read as data, like the rows above it"
            yield Message("bad-data", text, self.place(self.count - 1, 0), "remove it if it holds totals", "warning")

    def _positions(self, title: str) -> list[int]:
        """The columns of that name, or failing those, the ones that differ from it only in case."""
        alike = [k for k, other in enumerate(self._titles) if other.casefold() == title.casefold()]
        return [k for k in alike if self._titles[k] == title] or alike

    def _raw(self, heading: Span) -> list[str]:
        """The fields of the column that a statement names at `heading`."""
        title = scanner.bare(heading)
        positions = self._positions(title)
        if len(positions) > 1:
            raise InputError("duplicate-key", f"two columns are called `{title}`", self._header, "rename one")
        if positions:
            return list(map(str.strip, self._fields[positions[0] :: len(self._titles)]))
        if title == "RECNO":
            return [str(row + 1) for row in range(self.count)]
        hint = (
            suggestion(title, self._titles)
            or f"its first row should name the columns, but is: {self._header.text[:80]}"
        )
        raise InputError("unknown-name", f"{self.span.source.name} has no column `{title}`", heading, hint)

    def keys(self, heading: Span) -> Cells:
        """A column of keys."""
        fields = self._raw(heading)
        if "" in fields:
            title = scanner.bare(heading)
            span = self.place(fields.index(""), self._positions(title)[0])
            raise InputError("missing-value", f"this row has no `{title}`", span, "fill it in, or remove the row")
        return _cells(fields)

    def has_decimal_commas(self, headings: Iterable[Span]) -> bool:
        """Whether these columns can only mean a comma as the decimal sign: they have `1,5`, say, and no point."""
        fields = [field for heading in headings for field in self._numerals(heading)]
        proven = any(_DECIMAL_COMMA.fullmatch(f) and not _THOUSANDS.fullmatch(f) for f in fields if "," in f)
        return proven and not any("." in field and field != "." for field in fields)

    def _numerals(self, heading: Span) -> list[str]:
        """The fields of a column of numbers, without any quotes."""
        return [_text(field).strip() if field.startswith('"') else field for field in self._raw(heading)]

    def values(self, heading: Span, numeric: bool, decimal_commas: bool) -> tuple[Ints, Cells]:
        """The rows that have a value, and those values."""
        fields = self._numerals(heading) if numeric else self._raw(heading)
        if numeric and decimal_commas:
            fields = [field.replace(",", ".") if _DECIMAL_COMMA.fullmatch(field) else field for field in fields]
        rows = [row for row, field in enumerate(fields) if field not in ("", ".")]
        cells = _cells([fields[row] for row in rows], _NUMBER_OR_INFINITY if numeric else NUMBER)
        if numeric and cells.dtype == object:
            row = next(row for row, cell in zip(rows, cells, strict=True) if isinstance(cell, str))
            title = scanner.bare(heading)
            span = self.place(row, self._positions(title)[0])
            if _SPLIT_NUMBER.fullmatch(fields[row]):
                raise decimal_comma(span)
            raise InputError("bad-data", f"`{title}` needs a number, not {span.text}", span, "write a plain number")
        return np.array(rows, np.int64), cells


def _names(row: str, separator: str | None, wanted: Collection[str]) -> bool:
    """Whether this row names all the wanted columns."""
    titles = {_text(title).casefold() for title in row.split(separator or max(",;\t", key=row.count))}
    return all(title.casefold() in titles for title in wanted if title != "RECNO")


def _text(field: str) -> str:
    """A field without its quotes and the spaces around it."""
    field = field.strip()
    return field[1:-1].replace('""', '"') if len(field) > 1 and field[0] == field[-1] == '"' else field


def _cells(fields: list[str], number: re.Pattern[str] = NUMBER) -> Cells:
    if all(map(number.fullmatch, fields)):
        return np.fromiter(map(float, fields), np.float64, len(fields)) + 0.0
    return np.array([float(field) if number.fullmatch(field) else _text(field) for field in fields], dtype=object)


def as_csv(block: CellRange) -> Source:
    """A block of cells as CSV text, with a line for each row of its sheet."""
    return _source(block, block.rows, "\n" * (block.top - 1))


def unpivoted(block: CellRange, keys: Sequence[str], value: str, span: Span) -> Source:
    """A `2D` table with a row for each value. It has a column for each key but one, whose members head the rest."""
    rows = [row for row in block.rows if any(cell is not None for cell in row)]
    for at, header in enumerate(rows):  # titles may stand above the header
        named = header[: len(keys) - 1]
        across = [key for key in keys if key.casefold() not in (str(cell).casefold() for cell in named)]
        if len(across) == 1 and any(cell is not None for cell in header[len(named) :]):
            rows = rows[at + 1 :]
            break
    else:
        text = f"no row of {block.name} begins with the names of all the keys but one"
        raise InputError("unknown-name", text, span, f"the keys are {', '.join(keys)}")
    listed: list[list[SheetCell]] = [[*named, *across, value]]
    for row in rows:
        cells = zip(header[len(named) :], row[len(named) :], strict=True)
        listed += ([*row[: len(named)], member, cell] for member, cell in cells if cell is not None)
    return _source(block._replace(name=f"{block.name} as a list"), listed, "")


def _source(block: CellRange, rows: Sequence[Sequence[SheetCell]], opening: str) -> Source:
    return Source(block.name, opening + "".join(",".join(map(_field, row)) + "\n" for row in rows))


def _field(cell: SheetCell) -> str:
    if isinstance(cell, str):
        return '"' + cell.replace('"', '""') + '"'
    return "" if cell is None else repr(cell).removesuffix(".0")
