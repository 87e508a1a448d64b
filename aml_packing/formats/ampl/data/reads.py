"""`read a, {i in I} b[i] < file;`, which takes the values of parameters from a file in order (AMPL book, 9.5)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Member, member
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.store import DataStore
from aml_packing.formats.ampl.data.tokens import TokenKind, Tokens
from aml_packing.formats.ampl.statements.obstacles import among_commands
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Span, UnsupportedError
from aml_packing.model.evaluation.commands import Commands
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.values import as_column, label, text
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.loops import lets_in
from aml_packing.model.syntax.model import DataStatement, ParamData
from aml_packing.model.syntax.walk import mentions


class Read(NamedTuple):
    """A `read` command as loops of assignments, whose values are to come from the file."""

    steps: tuple[t.Statement, ...]
    file: t.Expr


class ReadCommands:
    """Turns `read` commands into data. A file stays open, and the next `read` goes on in it, until `close`."""

    def __init__(self, store: DataStore, files: InputFiles) -> None:
        self._store, self._files = store, files
        self._open: dict[str, tuple[Tokens, Iterator[int]]] = {}

    def consume(self, statements: Sequence[t.Statement], reads: Mapping[Span, Read]) -> list[t.Statement]:
        """Carries out the `read` commands before the solve, and returns the statements that remain.

        A `read` of what has been given or used already remains, and so does each later one.
        """
        kept: list[t.Statement] = []
        used: set[str] = set()
        for at, statement in enumerate(statements):
            keyword = statement.keyword if isinstance(statement, t.Command) else ""
            if keyword == "read" and statement.span in reads:
                read = reads[statement.span]
                names = [*dict.fromkeys(let.target.name for let in lets_in(read.steps))]
                followed = not any(among_commands(kept, self._store.scope.declarations))
                if followed and (used | self._store.params.keys()).isdisjoint(names):
                    with suppress(UnsupportedError):
                        self._read(read, kept)
                        self._store.statements.append(DataStatement(tuple(names), statement.span, frozenset()))
                        continue
            if keyword == "close" and self._close(scanner.words(statement.span)[1:-1]):
                continue
            if keyword in ("read", "close") or isinstance(statement, t.Solve):
                self._refuse_sharing(statements[at:])
                return [*kept, *statements[at:]]
            if isinstance(statement, t.Let | t.Toggle | t.Control):
                used |= mentions(statement)
            kept.append(statement)
        return kept

    def _refuse_sharing(self, rest: Sequence[t.Statement]) -> None:
        """Raises if a `read` remains while a file is open. It would start again where it should go on."""
        if not self._open:
            return
        for statement in rest:
            words = scanner.words(statement.span)
            if "read" in words and "<" in words:
                text = "amlpack does not follow this `read`, which may go on in the file of an earlier one"
                raise UnsupportedError("not-followed", text, statement.span, "`close` that file before it")

    def _close(self, words: list[str]) -> bool:
        """Closes the file that a `close` command names, or all. Returns whether any was open."""
        name = "".join(words).strip("()'\"")
        if not words and self._open:
            self._open.clear()
            return True
        return self._open.pop(name, None) is not None

    def _read(self, read: Read, earlier: Sequence[t.Statement]) -> None:
        ev = Evaluator(self._store.model(earlier))
        Commands(ev, earlier)
        name = text(ev.value(read.file, Frame()))
        if name not in self._open:
            source = self._files.read_named(name, read.file.span)
            tokens = Tokens(Span(source, 0, len(source.text)), "ampl")
            self._open[name] = tokens, iter(range(len(tokens.kind) - 1))
        tokens, unread = self._open[name]
        found: dict[str, dict[tuple[Member, ...], int]] = defaultdict(dict)

        def take(step: t.Statement, frame: Frame) -> None:
            if isinstance(step, t.ForEach):
                for dummies in ev.expand(step.indexing, frame).one_by_one():
                    for inner in step.body:
                        take(inner, frame.bind(dummies))
                return
            assert isinstance(step, t.Let)
            keys, entity = ev.keys(step.target.subscripts, frame), ev.store[step.target.name]
            wanted = label(entity.name, keys, 0)
            if (token := next(unread, None)) is None:
                hint = "add the missing values, or check the sets that this runs over"
                raise InputError("missing-value", f"{name} ends before the value of {wanted}", step.span, hint)
            symbolic = entity.dtype is object
            if tokens.kind[token] > (TokenKind.QUOTED if symbolic else TokenKind.NUMBER):
                problem = f"{wanted} needs a {'value' if symbolic else 'number'}, not {tokens.text(token)}"
                raise InputError("bad-data", problem, tokens.span(token), "this file holds plain values only")
            entity.assign(keys, tokens.cell(token), 1, tokens.span(token))
            ev.store.changed(entity.name)
            found[entity.name][tuple(map(member, keys))] = token

        for step in read.steps:
            take(step, Frame())
        for parameter, places in found.items():
            keys = tuple(map(as_column, zip(*places, strict=True)))
            at = np.array(list(places.values()))
            offsets = tokens.offset[at].astype(np.int64)
            self._store.add_param(parameter, ParamData(keys, tokens.cells(at), None, tokens.span(at[0]), offsets))
