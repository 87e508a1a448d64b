"""Blocks of cells from .xlsx workbooks, with the values that were last saved."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import openpyxl
from openpyxl.utils import get_column_letter, range_boundaries

from aml_packing import limits
from aml_packing.formats.reading.sources import read_content
from aml_packing.messages import InputError, Span

SheetCell: TypeAlias = float | str | None
"""None is an empty cell. Text has no spaces around it, and a date is its text in ISO form."""

_ADDRESS = re.compile(r"\$?[A-Za-z]{1,3}\$?[1-9][0-9]{0,6}(?::\$?[A-Za-z]{1,3}\$?[1-9][0-9]{0,6})?")
_ERRORS = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")


class CellRange(NamedTuple):
    """A block of cells as rows of one length. `top` and `left` place it in its sheet, and count from 1."""

    name: str
    rows: list[list[SheetCell]]
    top: int
    left: int

    def address(self, row: int, column: int) -> str:
        """A cell's name for messages. `row` and `column` count from 0 within the block."""
        return f"{get_column_letter(self.left + column)}{self.top + row} of {self.name}"


class Workbook:
    """An .xlsx file.

    `named_at` is the statement that names the file. Each method's `span` is the one that asks for the cells.
    """

    def __init__(self, path: Path, named_at: Span) -> None:
        self._path, self._named_at, self._sheets = path, named_at, dict[str, list[list[SheetCell]]]()
        content = BytesIO(read_content(path, named_at))
        with self._reading():
            if sum(part.file_size for part in zipfile.ZipFile(content).infolist()) > limits.FILE_BYTES:
                text = f"{path} unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB"
                raise InputError("too-large", text, named_at)
            self._values, self._formulas = (
                openpyxl.load_workbook(content, read_only=True, data_only=values) for values in (True, False)
            )

    def range(self, reference: str, span: Span) -> CellRange:
        """The cells of a named range, or of an address such as `B2:C9` or `'my sheet'!B2:C9`."""
        sheet, _, address = self._definition(reference).strip().rpartition("!")
        if not _ADDRESS.fullmatch(address):
            names = ", ".join(self._defined_names())
            hint = f"its named ranges are {names}" if names else "write an address such as Sheet1!A2:C9"
            raise InputError("unknown-name", f"{self._path} has no range `{reference}`", span, hint)
        title = self._title(re.sub(r"^'(.*)'$", lambda quoted: quoted[1].replace("''", "'"), sheet), span)
        corners = range_boundaries(address)
        (left, right), (top, bottom) = sorted(corners[::2]), sorted(corners[1::2])
        if (right - left + 1) * (bottom - top + 1) > limits.DATA_TOKENS:
            raise InputError("too-large", f"`{reference}` has more than {limits.DATA_TOKENS:,} cells", span)
        return self._block(title, top, bottom, left, right)

    def table(self, name: str, span: Span) -> CellRange:
        """The named range, or failing that all of the sheet, of this name."""
        if self._definition(name) != name:
            return self.range(name, span)
        rows = self._rows(title := self._title(name, span))
        return self._block(title, 1, len(rows), 1, max(map(len, rows), default=0))

    def _defined_names(self) -> dict[str, str]:
        scopes = [*(sheet.defined_names for sheet in self._values.worksheets), self._values.defined_names]
        return {name: definition.attr_text for scope in scopes for name, definition in scope.items()}

    def _definition(self, name: str) -> str:
        """The address that a defined name stands for, or else the name itself."""
        known = self._defined_names()
        return next((known[other] for other in known if other.casefold() == name.casefold()), name)

    def _title(self, name: str, span: Span) -> str:
        """The sheet of this name in any letter case. No name means the first sheet."""
        titles: list[str] = [sheet.title for sheet in self._values.worksheets]
        if not name and titles and self._values.active.title == titles[0]:
            return titles[0]
        if title := next((title for title in titles if title.casefold() == name.casefold()), None):
            return title
        text = f"has no sheet or range `{name}`" if name else "was saved with a later sheet open, so name the sheet"
        raise InputError("unknown-name", f"{self._path} {text}", span, f"its sheets are {', '.join(titles)}")

    def _rows(self, title: str) -> list[list[SheetCell]]:
        """A sheet's rows without the empty cells at their ends."""
        if title not in self._sheets:
            with self._reading():
                self._sheets[title] = [_trimmed(list(map(_cell, row))) for row in _all_rows(self._values[title])]
        return self._sheets[title]

    def _block(self, title: str, top: int, bottom: int, left: int, right: int) -> CellRange:
        rows, width = self._rows(title)[top - 1 : bottom], right - left + 1
        parts = [row[left - 1 : right] for row in rows] + [[]] * (bottom - top + 1 - len(rows))
        block = CellRange(f"{self._path}[{title}]", [part + [None] * (width - len(part)) for part in parts], top, left)
        for at, row in enumerate(block.rows):
            for column, cell in enumerate(row):
                if isinstance(cell, str) and _ERRORS.fullmatch(cell):
                    text = f"the cell {block.address(at, column)} holds the error {cell}"
                    raise InputError("bad-data", text, self._named_at, "correct it in the workbook")
        if any(None in row for row in block.rows):
            self._refuse_formulas_without_values(title, block)
        return block

    def _refuse_formulas_without_values(self, title: str, block: CellRange) -> None:
        """Raises if a cell of the block that looks empty holds a formula.

        A program that writes workbooks seldom works their formulas out, and such a cell looks empty.
        """
        with self._reading():
            formulas = islice(_all_rows(self._formulas[title], values_only=False), block.top - 1, None)
            for at, (row, written) in enumerate(zip(block.rows, formulas, strict=False)):
                for column, (cell, source) in enumerate(zip(row, written[block.left - 1 :], strict=False)):
                    if cell is None and source.data_type == "f" and '""' not in str(source.value):
                        text = f"the formula in {block.address(at, column)} has no saved value"
                        raise InputError("missing-value", text, self._named_at, "open the workbook, and save it again")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turns whatever openpyxl raises for a damaged file into an `InputError`, and silences its warnings."""
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:
            text = f"{self._path} is not an .xlsx workbook, or is damaged: {error}"
            raise InputError("cannot-read", text, self._named_at, "save it in the .xlsx format") from None


def _all_rows(sheet: Any, *, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # which some programs state wrongly
    rows: Iterator[Any] = sheet.iter_rows(values_only=values_only)
    return rows


def _cell(value: Any) -> SheetCell:
    if isinstance(value, int | float):
        return float(value)
    text = value.isoformat() if hasattr(value, "isoformat") else "" if value is None else str(value)
    return text.strip() or None


def _trimmed(row: list[SheetCell]) -> list[SheetCell]:
    while row and row[-1] is None:
        row.pop()
    return row
