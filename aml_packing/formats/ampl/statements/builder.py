"""A script's statements as trees, under one dialect's meaning."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.reads import Read
from aml_packing.formats.ampl.data.tables import names_mathprog_driver
from aml_packing.formats.ampl.expressions import ExpressionBuilder
from aml_packing.formats.ampl.parsing import parse_statement
from aml_packing.formats.ampl.scope import Namespace
from aml_packing.formats.ampl.script import DECLARING, RawStatement, Script
from aml_packing.formats.ampl.statements.columnwise import Coefficient, with_plain_rows
from aml_packing.formats.ampl.statements.commands import (
    build_command,
    build_control,
    carried,
    problem_list,
    read_command,
)
from aml_packing.formats.ampl.statements.declarations import DeclarationBuilder
from aml_packing.formats.ampl.statements.portability import note_portability
from aml_packing.formats.ampl.statements.problems import Listed, without_problems
from aml_packing.formats.ampl.usage import CONTROL_CHARACTER, Usage
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Dialect

_CHANGES = frozenset({"let", "fix", "unfix", "drop", "restore", "objective"})
_REPORTS = frozenset({"display", "print", "printf", "for"})
_NAMING = frozenset({"environ", "function", "problem"})


class StatementBuilder:
    """The trees of a script's statements in one dialect. `usage` gathers what all the statements show of the dialect.

    If the dialect is only `assumed`, an operation such as `mod` keeps its text in both, as it must then agree in both.
    """

    def __init__(self, script: Script, dialect: Dialect, *, assumed: bool = False) -> None:
        self.dialect = dialect
        self._assumed = assumed
        self.scope = Namespace()
        self.usage = Usage()
        self.warnings: list[Message] = []
        self.obstacles: list[Message] = []
        self._solved = False
        self.reads: dict[Span, Read] = {}
        self._coefficients: list[Coefficient] = []
        self._problems: dict[Span, Listed] = {}
        self.statements = [self._statement(raw) for raw in script.statements]
        if "mathprog" in self.usage.refused:
            self.statements = with_plain_rows(self.statements, self._coefficients, self.obstacles)
        if self._problems:
            self.statements = without_problems(self.statements, self._problems)

    def _statement(self, raw: RawStatement) -> t.Statement:
        reader = ExpressionBuilder(raw.span, self.scope, self.dialect)
        node = self._parsed(raw, reader)
        if node:
            for checked in (node, *reader.redirected):
                note_portability(checked, self.scope.declarations, self._solved, reader.usage)
        else:
            node = self._carried(raw, reader.usage)
        if not raw.span.text.endswith((";", "}")) and raw.keyword not in ("commands", "data", "include", "model"):
            raise scanner.unended(replace(raw.span, start=raw.span.end - 1))
        if CONTROL_CHARACTER.search(raw.span.text):
            reader.usage.only("ampl")
        if reader.usage.may_differ and not self._assumed:
            reader.usage.doubt()
        self._solved |= isinstance(node, t.Solve)
        self.usage.include(reader.usage)
        verbatim = reader.usage.verbatim(self.dialect)
        if type(node) is t.Command and not verbatim:
            verbatim = frozenset({self.dialect})
        return replace(node, verbatim=verbatim)

    def _parsed(self, raw: RawStatement, reader: ExpressionBuilder) -> t.Statement | None:
        """The statement's tree, or None for a command that is only carried along."""
        if raw.keyword == "solve":
            following = scanner.words(raw.span, 2)[-1]
            if following in (">", ">>"):
                reader.usage.only("ampl")
            return t.Solve(span=raw.span) if following in (";", ">", ">>") else None
        if not raw.followed:
            return None
        if raw.keyword in DECLARING:
            if raw.keyword in ("node", "arc"):
                reader.usage.only("ampl")
            return DeclarationBuilder(reader, self.obstacles, self._coefficients).build(parse_statement(raw))
        with suppress(InputError):  # any other form is carried along, as an obstacle
            if raw.keyword == "problem" and (listed := problem_list(parse_statement(raw), reader)):
                self._problems[raw.span] = listed
            elif raw.keyword == "read" and (read := read_command(raw.span, self.scope)):
                self.reads[raw.span] = read
        may_change = raw.keyword in scanner.COMPOUND and self.dialect == "ampl" and not self._solved
        may_change = may_change and not _CHANGES.isdisjoint(scanner.words(raw.span))
        if may_change and (control := build_control(raw, reader)):
            return control
        if raw.keyword in _REPORTS or (raw.keyword in _CHANGES and self._solved):
            return self._report(raw, reader)
        if raw.keyword in _CHANGES or (raw.keyword == "check" and scanner.words(raw.span, 2) != ["check", ";"]):
            return build_command(parse_statement(raw), reader)
        return None

    def _report(self, raw: RawStatement, reader: ExpressionBuilder) -> t.Statement | None:
        """The tree of a report, or None to carry it along as text: AMPL has more forms than the grammar."""
        try:
            return build_command(parse_statement(raw), reader)
        except InputError as error:
            if self.dialect == "mathprog" or error.message.code == "too-deep":
                raise
            span = error.message.span or raw.span
            names_a_file = scanner.words(replace(raw.span, end=span.start))[-1:] in ([">"], [">>"])
            if error.message.code == "unknown-name" and not names_a_file:
                self.warnings.append(replace(error.message, severity="warning"))
            else:
                reader.usage.only("ampl")
            return None

    def _carried(self, raw: RawStatement, usage: Usage) -> t.Command:
        words = scanner.words(raw.span, 2)
        if raw.keyword in _NAMING:
            self.scope.foreign.update(words[1:])
        if raw.keyword == "table":
            usage.only("mathprog" if names_mathprog_driver(scanner.words(raw.span)) else "ampl")
        elif raw.keyword in _REPORTS:
            usage.doubt("mathprog")
        else:
            usage.only("ampl")
        if raw.keyword == "data":
            return t.Command("data", frozenset(), span=raw.span)
        return carried(raw.keyword, raw.span, self.scope)
