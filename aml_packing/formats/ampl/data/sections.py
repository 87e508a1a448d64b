"""The `set`, `param` and `var` statements of a data section."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from aml_packing.arrays import Cells, Member, member
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data import diagnostics
from aml_packing.formats.ampl.data.inclusion import SplicedStatement, has_include
from aml_packing.formats.ampl.data.records import RecordReader, Records
from aml_packing.formats.ampl.data.store import DataStore, refuse_repeats
from aml_packing.formats.ampl.data.tokens import Places, TokenKind, Tokens, token_span
from aml_packing.formats.ampl.usage import Usage
from aml_packing.formats.ampl.vocabulary import HARMLESS
from aml_packing.formats.reading.diagnostics import counted, decimal_comma
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import DataStatement, Dialect, ParamData, SetData

_STARTERS = frozenset({"end", "param", "set"})
_CUT_SHORT = "check that the file was not cut short, and end it with a semicolon"


def read_section(spans: Sequence[Span], store: DataStore, dialect: Dialect, overall: Usage, files: InputFiles) -> None:
    """Enters a run of data statements in the store, and notes in `overall` which dialects can read them."""
    for includes, run in groupby(spans, lambda span: dialect == "ampl" and has_include(span)):
        if not includes:
            store.statements += _statements(list(run), store, dialect, overall)
            continue
        overall.only("ampl")
        for span in run:
            store.statements.append(DataStatement(_with_files(span, store, files), span, frozenset()))


def _statements(spans: Sequence[Span], store: DataStore, dialect: Dialect, overall: Usage) -> Iterator[DataStatement]:
    tokens = Tokens(Span(spans[0].source, spans[0].start, spans[-1].end), dialect)
    ends = np.flatnonzero(tokens.kind == TokenKind.END).tolist()
    starters = tokens.find_words(_STARTERS)
    for span, before, end in zip(spans, [-1, *ends], ends, strict=False):
        statement = _Statement(tokens, before + 1, end, span, store)
        is_ended = tokens.is_ended or span is not spans[-1]
        last = Span(span.source, span.end - 1, span.end)
        if not is_ended and dialect == "mathprog":
            raise _cut_short(last)
        try:
            statement.refuse_run_on(starters[bisect_left(starters, before + 3) : bisect_left(starters, end)])
            names = statement.read()
        except InputError as error:
            if is_ended or (error.message.span and error.message.span.line < last.line):
                raise
            raise _cut_short(last) from None
        if not is_ended:
            text = "the file ends without this statement's semicolon"
            store.warnings.append(Message("truncated-file", text, last, _CUT_SHORT, "warning"))
        overall.include(statement.usage)
        yield DataStatement(names, span, statement.usage.verbatim(dialect) if is_ended else frozenset())


def _cut_short(last: Span) -> InputError:
    return InputError("syntax", "the file ends inside a data statement", last, _CUT_SHORT)


def _with_files(statement: Span, store: DataStore, files: InputFiles) -> tuple[str, ...]:
    """Reads a statement that includes files, and gives the names that got data. A file may end the statement."""
    spliced, warned = SplicedStatement(statement, files), len(store.warnings)
    source, spans = spliced.span.source, list[Span]()
    try:
        position = 0
        while token := next(scanner.tokens(source, position), None):
            span = scanner.data_statement_at(source, token.start())
            position = span.end
            if token[0] in ("set", "param", "var"):
                spans.append(span)
            elif token[0] != ";":
                raise InputError("syntax", f"unexpected `{token[0]}`", scanner.span_of(source, token))
        names = tuple(
            name for span in spans for read in _statements([span], store, "ampl", Usage()) for name in read.names
        )
    except InputError as error:
        message = spliced.located(error.message)
        raise InputError(message.code, message.text, message.span, message.hint) from None
    store.warnings[warned:] = map(spliced.located, store.warnings[warned:])
    for name in store.params.keys() & names:
        store.params[name] = replace(store.params[name], span=statement, offsets=None)
    for family in (store.sets[name] for name in store.sets.keys() & names):
        family.update({key: replace(data, span=statement) for key, data in family.items() if data.span in spans})
    return names


class _Statement:
    """The reader of one data statement: the tokens from `start` up to its semicolon at `end`."""

    def __init__(self, tokens: Tokens, start: int, end: int, span: Span, store: DataStore) -> None:
        self._tokens = tokens
        self._start = start
        self._next = start + 1
        self._end = end
        self._span = span
        self._store = store
        self._names: list[str] = []
        self.usage = Usage()

    def read(self) -> tuple[str, ...]:
        """Enter the data in the store, and give the names that got it."""
        self._note_tokens()
        if self._tokens.word(self._start) == "set":
            self._set()
        else:
            self._params()
        return tuple(self._names)

    def refuse_run_on(self, starters: Sequence[int]) -> None:
        """Raises if the statement lacks its semicolon, so that a set would take the next one's words as members.

        `starters` are the tokens after its name that could start a statement.
        """
        tokens = self._tokens
        for token in starters:
            last = tokens.span(token - 1)
            starts_line = "\n" in tokens.source.text[last.end : tokens.offset[token]]
            following = tokens.word(token + 1)
            opens = (
                following in self._store.scope or following == "default" or tokens.kind[token + 1] == TokenKind.COLON
            )
            if tokens.word(token) == "end":
                opens = token + 1 == self._end and not next(scanner.tokens(tokens.source, self._span.end), None)
            if starts_line and opens:
                raise scanner.unended(last)

    def _note_tokens(self) -> None:
        """Notes any tokens that the two dialects do not read alike."""
        tokens, span = self._tokens, self._span
        if bisect_left(tokens.ampl_only, span.start) < bisect_left(tokens.ampl_only, span.end):
            self.usage.only("ampl")
        first, last = bisect_left(tokens.ambiguous, span.start), bisect_left(tokens.ambiguous, span.end)
        if first < last:
            self.usage.doubt()
            words = (token_span(replace(span, start=offset)) for offset in tokens.ambiguous[first:last])
            self.usage.numbers_or_names += [word for word in words if not word.text.endswith("Infinity")]

    def _take(self, kind: int) -> bool:
        taken = bool(self._tokens.kind[self._next] == kind)
        self._next += taken
        return taken

    def _expected(self, what: str) -> InputError:
        span = self._tokens.span(self._next)
        return InputError("syntax", f"unexpected `{span.text}`", span, f"{what} should stand here")

    def _name(self) -> Span:
        if not self._take(TokenKind.WORD):
            raise self._expected("a name")
        if not self._names and self._tokens.after_comma[self._next - 1]:
            self.usage.only("ampl")
        span = self._tokens.span(self._next - 1)
        self._names.append(span.text)
        self.usage.name(span.text)
        return span

    def _member(self) -> int:
        if self._tokens.kind[self._next] > TokenKind.DOT:
            raise self._expected("a number or a string")
        self._next += 1
        return self._next - 1

    def _scalar(self, token: int) -> Member:
        return member(self._tokens.cell(token))

    def _set(self) -> None:
        tokens, name = self._tokens, self._name()
        declaration = self._store.declaration(name, t.SetDecl)
        subscripts: list[Member] = []
        if tokens.kind[self._next] == TokenKind.OPEN and tokens.value[self._next]:
            self._next += 1
            while not self._take(TokenKind.CLOSE):
                if tokens.after_comma[self._next] != bool(subscripts):
                    self.usage.only("ampl")
                subscripts.append(self._scalar(self._member()))
        if len(subscripts) != (arity := self._store.scope.arity(name.text)):
            text = f"`{name.text}` takes {counted(arity, 'subscript')}, but has {len(subscripts) or 'none'} here"
            raise InputError("subscript-count", text, name, "each set of a family has a statement: set S[a] := ...;")
        self._take(TokenKind.ASSIGN)
        records = RecordReader(tokens, declaration.dimen, 0, self.usage).read(self._next, self._end)
        self._add_set(name.text, tuple(subscripts), records.keys)
        self._store.warnings += diagnostics.written_range(tokens, self._next, self._end)

    def _add_set(self, name: str, subscripts: tuple[Member, ...], keys: Places) -> None:
        columns = tuple(map(self._tokens.cells, keys))
        refuse_repeats(name, columns, keys.shape[1], lambda row: self._tokens.span(keys[:, row].max()))
        self._store.add_set(name, SetData(subscripts, columns, self._span))

    def _default(self) -> int | None:
        """The token of the value after `default`, if that word comes next."""
        if self._tokens.word(self._next) != "default":
            return None
        self._next += 1
        if self._tokens.kind[self._next] == TokenKind.DOT:
            raise self._expected("a value")
        token = self._member()
        if self._tokens.after_comma[token - 1 : token + 1].any():
            self.usage.only("ampl")
        if split := diagnostics.split_number(self._tokens, token, token + 2):
            raise decimal_comma(split)
        return token

    def _params(self) -> None:
        """`param p default 0 := ...`, or several side by side: `param default 0 : SET : p q := ...`."""
        tokens = self._tokens
        default = self._default() if "default" not in self._store.scope else None
        if tokens.after_comma[self._next]:
            self.usage.only("ampl")
        side_by_side = self._take(TokenKind.COLON)
        domain = self._domain() if side_by_side else None
        names = [self._name()]
        while side_by_side and tokens.kind[self._next] == TokenKind.WORD:
            names.append(self._name())
        if not side_by_side and default is not None:
            self.usage.only("ampl")
        default = self._default() if default is None else default
        if not self._take(TokenKind.ASSIGN) and side_by_side:
            raise self._expected("`:=`")
        owners = [replace(name, end=name.start + len(name.text.partition(".")[0])) for name in names]
        if owners[0].text == "Initial" and "Initial" not in self._store.scope.declarations:
            self.usage.only("ampl")  # what the last solve said of the problem as a whole
            return
        targets = list(map(self._target, names, owners))
        arity = self._arity(owners, domain)
        body = RecordReader(tokens, arity, len(names), self.usage)
        split = diagnostics.split_number(tokens, self._next, self._end)
        try:
            records = body.read(self._next, self._end)
            self._refuse_text(targets, records.values, default)
            if domain:
                self._add_set(domain.name, (), records.keys)
            columns = tuple(map(tokens.cells, records.keys))
            for target, values in zip(targets, records.values, strict=True):
                self._add_param(target, columns, values, default)
        except InputError as error:
            raise decimal_comma(split) if split else error from None
        if split:
            self._question(split, records)
        commas = tokens.after_comma
        if side_by_side and (not body.is_one_list or not arity or commas[[self._next, self._end]].any()):
            self.usage.only("ampl")
        inner = records.values[:-1]  # glpsol takes no comma between a gap and the row's next value
        if body.lists_a_gap and (not side_by_side or (commas[inner + 1] & (tokens.kind[inner] == TokenKind.DOT)).any()):
            self.usage.only("ampl")
        if tokens.word(self._start) == "var":
            self.usage.only("ampl")

    def _target(self, name: Span, owner: Span) -> t.Declaration:
        """A parameter, a variable for its starting values, or a stand-in for duals and suffixes, which are not kept."""
        suffix = name.text.partition(".")[2]
        declared = self._store.scope.declarations.get(owner.text)
        if not isinstance(declared, t.Constraint | t.Objective) and not (suffix and isinstance(declared, t.VarDecl)):
            return self._store.declaration(name, t.ParamDecl, t.VarDecl)
        if suffix == "val" and isinstance(declared, t.VarDecl):
            stand_in: t.Declaration = declared
        else:
            stand_in = t.Declaration(name.text, None, span=name)
            if suffix and suffix not in HARMLESS:
                text = f"the suffix `{suffix}` may change the problem, and amlpack does not follow it"
                self._store.obstacles.append(Message("not-followed", text, name, "remove this data", "warning"))
        self._names[self._names.index(name.text)] = owner.text
        return stand_in

    def _domain(self) -> t.SetDecl | None:
        """The set in `param : SET : ...`, if there is one."""
        if self._tokens.kind[min(self._next + 1, self._end)] != TokenKind.COLON:
            return None
        name = self._name()
        self._next += 1
        declaration = self._store.declaration(name, t.SetDecl)
        if declaration.indexing:
            raise InputError("subscript-count", f"`{name.text}` is a family of sets", name, "give its data by itself")
        return declaration

    def _arity(self, names: list[Span], domain: t.SetDecl | None) -> int:
        arity = domain.dimen if domain else self._store.scope.arity(names[0].text)
        for name in names:
            if (declared := self._store.scope.arity(name.text)) != arity:
                text = f"`{name.text}` takes {counted(declared, 'subscript')}, but this table has {arity or 'none'}"
                raise InputError("subscript-count", text, name, "give its data in a statement of its own")
        return arity

    def _add_param(
        self, target: t.Declaration, columns: tuple[Cells, ...], values: Places, default: int | None
    ) -> None:
        tokens = self._tokens
        if not isinstance(target, t.ParamDecl):
            self.usage.only("ampl")
        if (gaps := tokens.kind[values] == TokenKind.DOT).any():
            values, columns = values[~gaps], tuple(column[~gaps] for column in columns)
        given = None if default is None else self._scalar(default)
        if isinstance(target, t.VarDecl):
            self._store.starts[target.name].append(ParamData(columns, tokens.cells(values), given, self._span))
        if not isinstance(target, t.ParamDecl):
            return
        if default is not None and target.default:
            self.usage.only("ampl")
        refuse_repeats(target.name, columns, len(values), lambda row: tokens.span(values[row]))
        offsets = tokens.offset[values].astype(np.int64)
        self._store.add_param(target.name, ParamData(columns, tokens.cells(values), given, self._span, offsets))

    def _refuse_text(self, targets: Sequence[t.Declaration], values: Places, default: int | None) -> None:
        """Raises at the first string that stands where a number should."""
        tokens, found = self._tokens, []
        for target, column in zip(targets, values, strict=True):
            if getattr(target, "kind", "symbolic") != "symbolic":
                places = column if default is None else np.append(default, column)
                kind = tokens.kind[places]
                if (textual := (kind == TokenKind.WORD) | (kind == TokenKind.QUOTED)).any():
                    found.append((int(places[textual.argmax()]), target.name))
        if not found:
            return
        token, name = min(found)
        if values.size > 1 and diagnostics.starts_line(tokens, np.array([token])).all():
            raise diagnostics.missing_before(tokens, token)
        hint = f"write a plain number, with no quotes or unit, or declare `{name}` symbolic"
        raise InputError("bad-data", f"`{name}` needs a number, not {tokens.text(token)}", tokens.span(token), hint)

    def _question(self, split: Span, records: Records) -> None:
        """Raises or warns if a number with a comma in it was read as two values.

        `1 2,5  2 3,5` is also three records, but they would run across the ends of lines, which nobody writes.
        """
        error = decimal_comma(split)
        if split.start in self._tokens.offset[records.values]:
            if diagnostics.starts_line(self._tokens, records.values).any():
                raise error
            self._store.warnings.append(replace(error.message, severity="warning"))
