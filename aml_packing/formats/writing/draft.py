"""A model on its way to text: its statements in order, each with the comments around it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from aml_packing.formats.writing.data import Data
from aml_packing.formats.writing.literals import comment, commented_out
from aml_packing.formats.writing.names import Namer
from aml_packing.formats.writing.passages import PARAGRAPH, Margins, margins_of
from aml_packing.messages import Message, Span, UnsupportedError
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import mentions

DraftPart = t.Statement | str
DIALECT_NAMES = {"ampl": "AMPL", "mathprog": "MathProg"}


class Entry(NamedTuple):
    """A statement, or finished text."""

    part: DraftPart
    margins: Margins = Margins()


def names_in(part: DraftPart) -> set[str]:
    """The names that a statement mentions, or the words of a text outside its comments."""
    return set(re.findall(r"\w+", re.sub("#.*", "", part))) if isinstance(part, str) else mentions(part)


def paragraph(parts: Sequence[DraftPart]) -> list[Entry]:
    """New parts, after a blank line."""
    return spread(parts, PARAGRAPH)


def spread(parts: Sequence[DraftPart], margins: Margins) -> list[Entry]:
    """New parts in the place of one statement: the first takes what stood before it, and the last what stood after."""
    entries = [Entry(part if isinstance(part, str) else replace(part, verbatim=frozenset())) for part in parts]
    if len(entries) == 1:
        return [Entry(entries[0].part, margins)]
    if entries:
        entries[0] = Entry(entries[0].part, Margins(margins.lead, margins.trail))
        entries[-1] = Entry(entries[-1].part, Margins(after=margins.after, closing=margins.closing))
    return entries


class Draft:
    """The statements to be written. `problem` stands before the first `solve`, and `reports` after it."""

    def __init__(self, instance: Instance, dialect: str) -> None:
        self.instance = instance
        self.model = model = instance.model
        self.dialect = dialect
        spans = [*(s.span for s in model.statements), *(s.span for s in model.data_statements)]
        self.margins = margins_of(spans, model.dialect == "opl")
        entries = [Entry(statement, self.margins[statement.span]) for statement in model.statements]
        for k in range(1, len(entries)):  # several statements can stem from one, whose comments go with the first
            if model.statements[k].span == model.statements[k - 1].span:
                entries[k] = Entry(entries[k].part)
        at = next((k for k, entry in enumerate(entries) if isinstance(entry.part, t.Solve)), len(entries))
        self.problem = entries[:at]
        self.solve = entries[at] if at < len(entries) else None
        self.reports = entries[at + 1 :]
        self.data: dict[str, Data] = {}
        """Data to write out, in the place of any that the user gave for these names."""
        self.records: list[str] = []
        """Data statements for the guards."""
        self.premises: set[str] = set()
        """The declarations from whose present values some of the text was worked out."""
        self.lost: set[str] = set()
        """The names whose values the dialect cannot be given. Reports that read them become comments."""
        self.lowered_names: dict[str, str] = {}
        """The name in the text of each declaration that stands for part of a logical constraint."""
        self.warnings: list[Message] = []
        self._numbers = itertools.count(1)
        self._left_out: set[Span] = set()
        self._subscripts: tuple[t.Binder, ...] = ()

    @cached_property
    def namer(self) -> Namer:
        return Namer(self.model)

    def statements(self) -> Iterator[t.Statement]:
        return (entry.part for entry in (*self.problem, *self.reports) if not isinstance(entry.part, str))

    def facts(self) -> Facts:
        return Facts(
            {**self.model.declarations, **{s.name: s for s in self.statements() if isinstance(s, t.Declaration)}}
        )

    def new_dummies(self, count: int, span: Span) -> tuple[t.Binder, ...]:
        return tuple(t.Binder(self.namer.fresh(f"k{next(self._numbers)}"), span=span) for _ in range(count))

    def with_dummies(self, indexing: t.Indexing | None, facts: Facts) -> tuple[t.Indexing | None, tuple[t.Expr, ...]]:
        """A statement's indexing with a dummy for every subscript, and those dummies. All statements share them."""
        if indexing is None:
            return None, ()
        items, used = [], 0
        for item in indexing.items:
            count = 0 if item.pattern else len(facts.item_names(item, 0))
            self._subscripts += self.new_dummies(used + count - len(self._subscripts), item.span)
            items.append(replace(item, pattern=item.pattern or self._subscripts[used : used + count]))
            used += count
        named = replace(indexing, items=tuple(items))
        return named, dummies_of(named)

    def cannot_say(self, what: str, span: Span, hint: str = "") -> UnsupportedError:
        other = "write the model with `--dialect ampl`" if self.dialect == "mathprog" else ""
        return UnsupportedError("cannot-translate", f"{DIALECT_NAMES[self.dialect]} has no {what}", span, hint or other)

    def left_out(self, statement: t.Statement, reason: str) -> str:
        """The statement as a comment, with a warning. It must be one that does not change the problem."""
        if statement.span in self._left_out:
            return comment(f"More of line {statement.span.line} is left out here.")
        self._left_out.add(statement.span)
        text = f"this is left as a comment, because {reason}"
        self.warnings.append(Message("left-as-comment", text, statement.span, severity="warning"))
        return commented_out(statement.span.text)


def rewritten(entries: Iterable[Entry], change: Callable[[t.Statement], Sequence[DraftPart]]) -> list[Entry]:
    """Each statement replaced by what `change` makes of it. One that comes back equal keeps its text."""
    result = []
    for entry in entries:
        parts = [entry.part] if isinstance(entry.part, str) else list(change(entry.part))
        result += [entry] if parts == [entry.part] else spread(parts, entry.margins)
    return result
