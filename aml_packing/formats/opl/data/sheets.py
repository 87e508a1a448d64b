"""`SheetRead`: a block of a workbook as the OPL data that says the same.

That text has a line for each row of the sheet, so a message about a value names its row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from aml_packing.formats.opl.data.items import NUMBER, DataItem, DataText, SheetRead
from aml_packing.formats.opl.phrases import quoted
from aml_packing.formats.opl.scope import Translation, unsupported
from aml_packing.formats.opl.values import ArrayType, ScalarStore, SetType, TupleType, Type
from aml_packing.formats.reading.files import InputFiles
from aml_packing.formats.reading.workbooks import CellRange, SheetCell
from aml_packing.messages import InputError, Source, Span
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax.model import Model


def sheet_data(
    model: Translation, files: InputFiles, read: SheetRead, strings: Mapping[str, str], kind: Type
) -> tuple[DataText, DataItem]:
    """The value of this type that the range holds. `strings` has those that the data files give, by name."""

    def string(argument: DataItem, span: Span) -> str:
        if argument.kind == "string":
            return str(argument.value)
        if argument.value in strings:
            return strings[argument.value]
        if isinstance(store := model.symbols.get(argument.value), ScalarStore) and store.type == "string":
            so_far = Model("opl", tuple(model.statements), model.sets, model.params)
            return str(Instance(so_far).value(b.ref(store.name)))
        raise unsupported("this name of a workbook or a range", span, "write it as a string in the data file")

    block = files.workbook(string(read.file, read.file_span), read.file_span).range(
        string(read.range, read.range_span), read.range_span
    )
    text = "\n" * (block.top - 1) + _text(block, kind, read.range_span) + ";"
    data = DataText(Source(block.name, text), text)
    return data, data.item(0)


def _text(block: CellRange, kind: Type, span: Span) -> str:
    """The block as OPL data of this type."""
    element = kind.element if isinstance(kind, SetType | ArrayType) else kind
    is_matrix = isinstance(kind, ArrayType) and isinstance(element, ArrayType)
    leaves = list(_leaves(element.element if isinstance(element, ArrayType) and is_matrix else element, span))
    width = len(block.rows[0])
    if isinstance(element, TupleType) and width != len(leaves):
        text = f"this range has {width} columns, and a tuple {element.name} has {len(leaves)} fields"
        raise InputError("wrong-dimension", text, span, "give one column for each field")
    if is_matrix and len(leaves) > 1:
        raise unsupported("a matrix of tuples from a sheet", span, "read it as a set of tuples")
    if kind is element and len(block.rows) * width != len(leaves):
        raise InputError("wrong-dimension", "this range has more cells than one value takes", span, "narrow it")
    lines = []
    for at, row in enumerate(block.rows):
        if None in row:
            _refuse_gaps(block, at, leaves if isinstance(element, TupleType) else None, span)
        words = map(_word, row)
        line = _tuple(element, words) if isinstance(element, TupleType) else " ".join(words)
        lines.append(f"[{line}]" if is_matrix else line)
    opening, closing = "{}" if isinstance(kind, SetType) else "[]" if isinstance(kind, ArrayType) else ("", "")
    return opening + "\n".join(lines) + closing


def _leaves(kind: Type, span: Span) -> Iterator[str]:
    """The basic type of each cell that one value takes."""
    if isinstance(kind, str):
        yield kind
    elif isinstance(kind, TupleType):
        for field in kind.fields.values():
            yield from _leaves(field, span)
    else:
        raise unsupported("a value of this type from a sheet", span, "read it as a set of tuples with plain fields")


def _refuse_gaps(block: CellRange, at: int, fields: list[str] | None, span: Span) -> None:
    """Raises if a row has an empty cell.

    Only a string in a tuple may be empty. Any other gap is more likely a range that is too large than a 0.
    """
    row = block.rows[at]
    for column, cell in enumerate(row):
        if cell is None and not (fields and fields[column] == "string" and set(row) != {None}):
            text = f"the cell {block.address(at, column)} is empty"
            raise InputError("missing-value", text, span, "fill it in, or narrow the range")


def _tuple(kind: TupleType, words: Iterator[str]) -> str:
    parts = [_tuple(field, words) if isinstance(field, TupleType) else next(words) for field in kind.fields.values()]
    return f"<{' '.join(parts)}>"


def _word(cell: SheetCell) -> str:
    """A cell as OPL data. A number has no quotes even if it is stored as text, so that the declared type decides."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell if cell and re.fullmatch(NUMBER, cell) else quoted(cell or "")
