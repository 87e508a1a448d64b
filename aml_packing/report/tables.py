"""Tables of typed cells, so that the terminal, the JSON, the CSV and the page all say the same thing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple, TypeAlias

from aml_packing.messages import Span
from aml_packing.records import value_record

MOST_ROWS = 40

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@])")


class FromTo(NamedTuple):
    """An interval along an axis."""

    start: float
    end: float


class Some(NamedTuple):
    """The first `cells` of so many. JSON has them as a list."""

    cells: Sequence[Cell]
    total: int


Cell: TypeAlias = "bool | float | str | Span | FromTo | Some | tuple[Cell, ...] | list[Cell] | None"
"""A plain tuple is a size, with a length for each axis."""


@value_record
class ReportTable:
    """A titled table. `key` names it in JSON, and `omitted` counts the rows that were cut."""

    key: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    omitted: int = 0
    note: str = ""
    fields: Sequence[str] = ()
    """The columns' names in JSON, where the headings come from the model."""
    obvious: int | None = None
    """A column that only the JSON has, because it would tell a reader nothing."""

    def filled(self) -> list[int]:
        """The columns that are worth showing."""
        used = (at for at in range(len(self.columns)) if any(row[at] not in (None, []) for row in self.rows))
        return [at for at in used if at != self.obvious]

    def is_numeric(self, column: int) -> bool:
        return any(type(row[column]) in (int, float) for row in self.rows)

    @property
    def footnotes(self) -> list[str]:
        notes = [f"... and {self.omitted:,} more"] if self.omitted else []
        return [*notes, self.note] if self.note else notes

    def __str__(self) -> str:
        columns = []
        for at in self.filled():
            texts = [printable(self.columns[at]), *(shown(row[at]) for row in self.rows)]
            width, pad = max(map(len, texts)), str.rjust if self.is_numeric(at) else str.ljust
            columns.append([pad(text, width) for text in texts])
        lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
        return "\n  ".join([self.title, *lines, *map(printable, self.footnotes)])


def tables_json(tables: Iterable[ReportTable]) -> dict[str, object]:
    """Each table as a list of records, and under `omitted` how many records each one lacks."""
    result: dict[str, object] = {}
    omitted = {}
    for table in tables:
        keys = table.fields or [column.replace(" ", "_").replace("-", "") for column in table.columns]
        result[table.key] = [dict(zip(keys, map(_plain, row), strict=True)) for row in table.rows]
        if table.omitted:
            omitted[table.key] = table.omitted
    return result | {"omitted": omitted}


def shown(cell: Cell) -> str:
    """A cell as text for people."""
    match cell:
        case None:
            return ""
        case bool():
            return "yes" if cell else "no"
        case int():
            return f"{cell:,}"
        case float():
            return f"{cell + 0.0:.12g}"
        case Span():
            return printable(f"{PurePath(cell.source.name).name}:{cell.line}")
        case FromTo():
            return f"{shown(cell.start)} to {shown(cell.end)}"
        case Some():
            listed, more = ", ".join(map(shown, cell.cells)), cell.total - len(cell.cells)
            return f"{listed} and {more:,} more" if more else listed
        case tuple():
            return " x ".join("open" if length is None else shown(length) for length in cell)
        case list():
            return ", ".join(map(shown, cell))
    return printable(cell)


def plainly(cell: Cell) -> str:
    """As `shown`, but a whole number is a name or a datum, not a count, and has no commas."""
    return str(cell) if type(cell) is int else shown(cell)


def printable(text: str) -> str:
    """With control characters spelt out, so that a name can neither break a line nor drive a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in `3 boxes`."""
    plural = f"{noun}es" if noun.endswith("x") else f"{noun}s"
    return f"{number:,} {noun if number == 1 else plural}"


def _plain(cell: Cell) -> object:
    match cell:
        case Span():
            return {"file": cell.source.name, "line": cell.line}
        case Some():
            return _plain(list(cell.cells))
        case tuple() | list():
            parts: Sequence[Any] = cell
            return list(map(_plain, parts))
    return cell


def csv_line(cells: Iterable[str | float | None]) -> str:
    """A line of CSV that is safe to open in a spreadsheet."""
    return ",".join(_quoted(cell) if isinstance(cell, str) else plainly(cell) for cell in cells) + "\r\n"


def _quoted(text: str) -> str:
    """A text cell, with an apostrophe before whatever could start a formula, even where semicolons part the cells."""
    if not text or _NUMBER.fullmatch(text):
        return text
    return '"' + _FORMULA.sub(r"\1'", printable(text)).replace('"', '""') + '"'
