"""Data statements from columns of members, a whole column at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from aml_packing.arrays import Cells, Member
from aml_packing.formats.writing.literals import datum
from aml_packing.formats.writing.wrapping import WIDTH
from aml_packing.messages import Span
from aml_packing.model.syntax.build import NEW
from aml_packing.model.syntax.model import ParamData, SetData

Data: TypeAlias = ParamData | tuple[SetData, ...]

_READ_BY_EYE = 2_000  # entries up to which keys get brackets, which help a person and slow a parser
_LINES_AT_ONCE = 2_000
_LARGEST = "1.7976931348623157e308"  # MathProg's own value for Infinity, which its data files cannot name


def data_statements(data: Mapping[str, Data], dialect: str) -> Iterator[str]:
    """Statements that give each name its data. Parameters with the same keys share a table."""
    writer = _Writer(dialect)
    tables: list[dict[str, ParamData]] = []
    for name, given in data.items():
        if not isinstance(given, ParamData):
            yield from (writer.set(name, members) for members in given)
        elif table := next((table for table in tables if _share_a_table(given, *table.values())), None):
            table[name] = given
        else:
            tables.append({name: given})
    yield from map(writer.table, tables)


def sliced_set(name: str, slices: Sequence[tuple[tuple[str, ...], Sequence[Cells]]], dialect: str) -> str:
    """A set's data, in runs of members that begin alike. Each run is given as that beginning and the other columns."""
    writer, lines = _Writer(dialect), [f"set {name} :="]
    for head, columns in slices:
        template = f"({','.join([*map(datum, head), *'*' * len(columns)])})"
        if rows := writer.rows(columns, NEW):
            lines.append("    " + _filled(template, rows, "  ", sign="").replace("\n", "\n    ")[:-1])
    return "\n".join(lines) + ";"


def _share_a_table(param: ParamData, other: ParamData, *_: ParamData) -> bool:
    return (
        len(param.keys) == len(other.keys) > 0
        and len(param.values) == len(other.values) > 0
        and param.default is other.default is None
        and all(a is b or np.array_equal(a, b) for a, b in zip(param.keys, other.keys, strict=True))
    )


def _filled(head: str, entries: Sequence[str], gap: str, sign: str = " :=") -> str:
    """`head := entries;` with as many entries on a line as fit."""
    per_line = max(1, (WIDTH - 4) // (max(map(len, entries), default=0) + len(gap)))
    if len(entries) <= per_line and len(head) + sum(len(entry) + len(gap) for entry in entries) < WIDTH:
        return f"{head}{sign} {gap.join(entries)};"
    lines = (gap.join(entries[k : k + per_line]) for k in range(0, len(entries), per_line))
    return f"{head}{sign}\n    " + "\n    ".join(lines) + ";"


def _whole(column: Cells) -> bool:
    return column.dtype != object and bool(np.all((np.abs(column) < 1e15) & (column == np.round(column))))


def _bulk(head: str, columns: Sequence[Cells], *, fill: bool) -> str:
    """A long table of whole numbers, formatted many lines at a time and with no string for each number."""
    width = sum(max(len(f"{column.min():.0f}"), len(f"{column.max():.0f}")) + 1 for column in columns) + 1
    per_line = max(1, (WIDTH - 4) // width) if fill else 1
    entry, parts = " ".join(["%d"] * len(columns)), [f"{head} :="]
    for start in range(0, len(columns[0]), per_line * _LINES_AT_ONCE):
        block = np.column_stack([column[start : start + per_line * _LINES_AT_ONCE] for column in columns])
        full, rest = divmod(len(block), per_line)
        lines = ("\n    " + "  ".join([entry] * per_line)) * full
        if rest:
            lines += "\n    " + "  ".join([entry] * rest)
        parts.append(lines % tuple(block.astype(np.int64).ravel().tolist()))
    return "".join([*parts, ";"])


class _Writer:
    def __init__(self, dialect: str) -> None:
        self.dialect = dialect
        self._last: tuple[Cells | None, list[str]] = (None, [])  # a table's keys are often the set just written

    def word(self, member: Member, span: Span) -> str:
        if self.dialect == "mathprog" and member in (np.inf, -np.inf):
            return _LARGEST if member == np.inf else f"-{_LARGEST}"
        return datum(member, span)

    def words(self, column: Cells, span: Span) -> list[str]:
        if _whole(column):
            return list(map(str, column.astype(np.int64).tolist()))
        if column is not self._last[0]:
            cells = column.tolist()
            spelled = {cell: self.word(cell, span) for cell in dict.fromkeys(cells)}
            self._last = (
                column,
                list(spelled.values() if len(spelled) == len(cells) else map(spelled.get, cells, cells)),
            )
        return self._last[1]

    def rows(self, columns: Sequence[Cells], span: Span, gap: str = " ") -> list[str]:
        return list(map(gap.join, zip(*(self.words(column, span) for column in columns), strict=True)))

    def set(self, name: str, data: SetData) -> str:
        key = ",".join(self.word(member, data.span) for member in data.subscripts)
        members = self.rows(data.columns, data.span, ",")
        if len(data.columns) > 1:
            members = [f"({member})" for member in members]
        return _filled(f"set {name}[{key}]" if key else f"set {name}", members, " ")

    def table(self, params: Mapping[str, ParamData]) -> str:
        name, first = next(iter(params.items()))
        columns, alone = [*first.keys, *(param.values for param in params.values())], len(params) == 1
        head = f"param {name}" if alone else f"param: {' '.join(params)}"
        if first.default is not None:
            head += f" default {self.word(first.default, first.span)}"
        if len(first.values) > _READ_BY_EYE and all(map(_whole, columns)):
            return _bulk(head, columns, fill=alone)
        if alone and len(first.keys) > 1 and len(first.values) <= _READ_BY_EYE:
            pairs = zip(self.rows(first.keys, first.span, ","), self.words(first.values, first.span), strict=True)
            rows = [f"[{key}] {value}" for key, value in pairs]
        else:
            rows = self.rows(columns, first.span)
        if not alone:
            return f"{head} :=\n    " + "\n    ".join(rows) + ";"
        return _filled(head, rows, "  ") if rows or first.default is None else f"{head};"
