"""`table` statements that read CSV files or workbooks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from aml_packing.arrays import Cells
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.csv import CsvTable, as_csv, unpivoted
from aml_packing.formats.ampl.data.store import DataStore, refuse_repeats
from aml_packing.formats.ampl.parsing import parse_statement, place
from aml_packing.formats.ampl.script import RawStatement
from aml_packing.formats.reading.diagnostics import counted
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.loops import lets_in
from aml_packing.model.syntax.model import DataStatement, Dialect, ParamData, SetData

_DRIVERS = ("CSV", "amplcsv", "amplxl")
_CSV_SETTINGS = {"overwrite", "quote", "sep", "verbose"}
_WORKBOOK_SETTINGS = {"2D", "backup", "verbose", "write"}


@dataclass
class TableReader:
    """Reads tables into the store. MathProg reads one where it is declared, and AMPL at `read table`."""

    store: DataStore
    files: InputFiles
    obstacles: list[Message] = field(default_factory=list)
    _changed: set[str] = field(default_factory=set)

    def consume(self, statements: Sequence[t.Statement], dialect: Dialect) -> list[t.Statement]:
        """Reads the input tables before the solve, and returns the statements that remain."""
        self._changed = {let.target.name for let in lets_in(statements)}
        commands = {
            k: scanner.words(node.span)
            for k, node in enumerate(statements)
            if type(node) is t.Command and node.keyword in ("table", "read", "write", "for", "if", "repeat")
        }
        solve = next((k for k, node in enumerate(statements) if isinstance(node, t.Solve)), len(statements))
        consumed: set[int] = set()
        for k, words in commands.items():
            if words[0] != "table" or len(words) < 3 or k > solve:
                continue
            uses = [j for j, other in commands.items() if j != k and other[0] != "table" and words[1] in other]
            reads = [j for j in uses if j < solve and commands[j] == ["read", "table", words[1], ";"]]
            reads_itself = dialect == "mathprog" or names_mathprog_driver(words)
            if not reads and not (reads_itself and "IN" in words):
                continue
            if self._read(statements[k].span):
                consumed.update(reads, [k] if len(reads) == len(uses) else [])
            elif not reads:
                hint = "export the table as CSV or .xlsx, and name the file with a plain string"
                text = "amlpack does not read this table"
                self.obstacles.append(Message("not-followed", text, statements[k].span, hint, "warning"))
        return [node for k, node in enumerate(statements) if k not in consumed]

    def _read(self, span: Span) -> bool:
        """Reads the table that is declared here. Returns False if it is of a kind that is not read."""
        try:
            parsed: Any = parse_statement(RawStatement("table", span))
        except InputError:
            return False
        table, arguments, domain, _, fields, *columns = parsed.children
        inputs = [
            (place(span, name), place(span, heading or name))
            for name, heading, output in (column.children for column in columns)
            if not output
        ]
        titles = list(map(str, fields.children)), [scanner.bare(heading) for _, heading in inputs]
        if not (sheet := self._open(table, arguments.children, place(span, arguments), *titles)):
            return False
        keys = tuple(sheet.keys(place(span, name)) for name in fields.children)
        self.store.warnings += sheet.warnings(keys)
        refuse_repeats(str(domain or table), keys, sheet.count, lambda row: sheet.place(row, 0))
        given = []
        if domain:
            declaration = self.store.declaration(place(span, domain), t.SetDecl)
            _require_width(place(span, domain), 0 if declaration.indexing else declaration.dimen, len(keys))
            self.store.add_set(declaration.name, SetData((), keys, span))
            given.append(declaration.name)
        given += self._read_params(sheet, keys, inputs)
        self.store.statements.append(DataStatement(tuple(given), span, frozenset()))
        return True

    def _open(
        self, table: str, arguments: Sequence[Any], span: Span, keys: list[str], values: list[str]
    ) -> CsvTable | None:
        """The table with the columns of these titles, or None if it is of a kind that is not read.

        The arguments are an optional alias, the driver, and then the file's name and settings in any order.
        """
        texts = [self._string(argument.children) for argument in arguments]
        driver = next((k for k, text in enumerate(texts[:2]) if text in _DRIVERS), None)
        if driver is None or None in texts:
            return None
        settings, names = {}, []
        for text in filter(None, texts[driver + 1 :]):
            key, equals, value = text.partition("=")
            if texts[driver] != "CSV" and (equals or key in ("verbose", "2D")):
                settings[key] = value
            else:
                names.append(text)
        if settings.keys() - (_WORKBOOK_SETTINGS if texts[driver] == "amplxl" else _CSV_SETTINGS) or any(
            name[0] == "<" for name in names
        ):
            return None
        if texts[driver] == "amplxl":
            file = next((name for name in names if name.lower().endswith((".xlsx", ".xlsm", ".xls"))), f"{table}.xlsx")
            part = next((name for name in names if name != file), (texts[0] if driver else None) or str(table))
            block = self.files.workbook(file, span).table(part, span)
            if "2D" in settings and len(values) != 1:
                return None
            source = unpivoted(block, keys, values[0], span) if "2D" in settings else as_csv(block)
            return CsvTable(source, ",", [*keys, *values])
        name = next((name for name in names if "." in name), names[0] if names else f"{table}.csv")
        return CsvTable(self.files.read_named(name, span), settings.get("sep"), [*keys, *values])

    def _read_params(self, sheet: CsvTable, keys: tuple[Cells, ...], inputs: Sequence[tuple[Span, Span]]) -> list[str]:
        """Stores the column of each parameter and heading in `inputs`, and returns the parameters' names."""
        numeric = {}
        for name, heading in inputs:
            if self.store.declaration(name, t.ParamDecl).kind != "symbolic":
                numeric[name.text] = heading
            _require_width(name, self.store.scope.arity(name.text), len(keys))
        decimal_commas = sheet.has_decimal_commas(numeric.values())
        for name, heading in inputs:
            rows, values = sheet.values(heading, name.text in numeric, decimal_commas)
            data = ParamData(tuple(key[rows] for key in keys), values, None, sheet.span, sheet.offsets[rows])
            self.store.add_param(name.text, data)
        return [name.text for name, _ in inputs]

    def _string(self, parts: Sequence[Any]) -> str | None:
        """The value of literals and symbolic parameters joined by `&`, if it is plain from the data so far."""
        texts = [scanner.unquoted(part) if part.type == "STRING" else self._symbol(str(part)) for part in parts]
        return None if None in texts else "".join(filter(None, texts))

    def _symbol(self, name: str) -> str | None:
        declaration, data = self.store.scope.declarations.get(name), self.store.params.get(name)
        if not isinstance(declaration, t.ParamDecl) or declaration.indexing or name in self._changed:
            return None
        if data:
            value = data.values[0] if len(data.values) else data.default
            return value if isinstance(value, str) else None
        literal = declaration.value or declaration.default
        return literal.value if isinstance(literal, t.String) else None


def names_mathprog_driver(words: Sequence[str]) -> bool:
    """Whether a `table` statement with these words names one of glpsol's drivers."""
    return any(word[1:-1] in ("CSV", "xBASE", "iODBC", "MySQL") for word in words if word[0] in "'\"")


def _require_width(name: Span, wanted: int, found: int) -> None:
    if wanted != found:
        text = f"`{name.text}` needs {counted(wanted, 'key column')}, but the table has {found}"
        raise InputError("subscript-count", text, name, "list one field in the brackets for each subscript")
