"""The inputs as one sequence of statements: model and data modes followed, and included files expanded."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from aml_packing import limits
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.scanner import word_set
from aml_packing.formats.ampl.usage import Usage
from aml_packing.formats.reading.diagnostics import too_long
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Source, Span
from aml_packing.records import value_record

DECLARING = frozenset({"set", "param", "var", "minimize", "maximize", "subject to", "node", "arc"})
DISCARDING = frozenset({"delete", "purge", "redeclare", "reset", "update"})
COMMANDS = DISCARDING | word_set(
    """arc break call cd check close commands continue csvdisplay data display drop end environ exit expand fix for
    function if include let load model node objective option options print printf problem quit read reload remove repeat
    restore shell show snapshot solexpand solution solve suffix table unfix unload write xref _display"""
)
_TAKE_A_COLON = frozenset({"check", "csvdisplay", "display", "expand", "for", "print", "printf", "solexpand"})
_FILE_NAME = re.compile(r"""(?:'[^'\n]*')+|(?:"[^"\n]*")+|[^\s;,#]+""")


@value_record
class RawStatement:
    """A statement outside the data. It is not `followed` if the declarations it speaks of are no longer known."""

    keyword: str
    span: Span
    followed: bool = True


@dataclass
class Script:
    """The statements and the data of all inputs, in order.

    Each of `sections` is a run of data statements with only comments between them.
    """

    files: InputFiles
    statements: list[RawStatement] = field(default_factory=list)
    sections: list[list[Span]] = field(default_factory=list)
    usage: Usage = field(default_factory=Usage)
    solves_before_data: bool = False
    model_has_end: bool = False
    shells_before_input: list[Span] = field(default_factory=list)


def read_script(sources: Sequence[Source], files: InputFiles, compute: Callable[[Script, Span], str | None]) -> Script:
    """The statements and data of all inputs. Those of later files go before the first file's `solve`.

    `compute` gives the value of a file's name in brackets, from the script so far, if it can.
    """
    reader = _Reader(Script(files), compute)
    reader.read(sources[0], in_data=False)
    statements = reader.script.statements
    solve = next((k for k, raw in enumerate(statements) if raw.keyword == "solve"), len(statements))
    count = len(statements)
    for source in sources[1:]:
        reader.followed = True
        reader.read(source, in_data=not source.name.lower().endswith((".mod", ".run")))
    later = statements[count:]
    if solve < count and not any(raw.keyword == "solve" for raw in later):
        statements[solve:] = later + statements[solve:count]
    return reader.script


class _Reader:
    def __init__(self, script: Script, compute: Callable[[Script, Span], str | None]) -> None:
        self.script = script
        self._compute = compute
        self.followed = True
        self._declared: set[str] = set()
        self._solved = False
        self._shells: list[Span] = []
        self._tokens = 0

    def read(self, source: Source, in_data: bool) -> None:
        position, section, after_command = 0, None, False
        while token := next(scanner.tokens(source, position), None):
            word, start = token[0], token.start()
            if in_data and self._is_data(source, start, after_command):
                span = scanner.data_statement_at(source, start)
                if section is None:
                    section = self._new_section()
                section.append(span)
                if not self.followed:
                    self.script.statements.append(RawStatement("data", span, followed=False))
                position = span.end
                continue
            section = None
            if word == ";":
                position = token.end()
                continue
            keyword = self._keyword(source, start)
            if keyword == "end":
                self.script.model_has_end |= any(raw.span.source is source for raw in self.script.statements)
                break
            if keyword in ("data", "model", "include", "commands"):
                position, in_data = self._switch(keyword, scanner.span_of(source, token), in_data)
                after_command = False
                continue
            span = scanner.statement_at(source, start)
            if in_data and not after_command:
                self._refuse_stray_data(keyword, scanner.span_of(source, token))
                self.script.usage.only("ampl")
            if keyword in ("quit", "exit") and not self._solved:
                break
            self._add(keyword, span)
            position, after_command = span.end, True

    def _new_section(self) -> list[Span]:
        section: list[Span] = []
        if self.followed:
            self.script.sections.append(section)
            self.script.solves_before_data |= self._solved
        return section

    def _is_data(self, source: Source, start: int, after_command: bool) -> bool:
        """Whether the statement that starts here is data.

        A command ends AMPL's data mode, so that declarations may follow it. Data for known names is still data.
        """
        first, name, *_ = *scanner.words(Span(source, start, len(source.text)), 2), ""
        known = not after_command or name in self._declared or name in (":", "default")
        return first in ("set", "param", "var") and known

    def _refuse_stray_data(self, keyword: str, first: Span) -> None:
        if keyword == "subject to" and first.text not in ("s", "subject", "subj"):
            hint = "start it with `set` or `param`, or remove a semicolon that ends the statement before it too early"
            raise InputError("syntax", f"a data statement cannot start with `{first.text}`", first, hint)

    def _keyword(self, source: Source, start: int) -> str:
        """A statement's first word, or `subject to`. Those words are optional, and a row may be called `node`."""
        following = (token[0] for token in scanner.tokens(source, start))
        first, token = next(following), next(following, "")
        if first in DECLARING - COMMANDS or first in _TAKE_A_COLON:
            return first
        if first not in COMMANDS:
            return "subject to"
        depth = 0
        while token == "{" or (depth and token not in ("", ";")):
            depth += (token == "{") - (token == "}")
            token = next(following, "")
        return "subject to" if token == ":" else "option" if first == "options" else first

    def _add(self, keyword: str, span: Span) -> None:
        words = scanner.words(span)
        self._tokens += len(words)
        if self._tokens > limits.MODEL_TOKENS:
            raise too_long("the model", limits.MODEL_TOKENS, span)
        if keyword == "reset" and len(words) == 2 and not self._declared:
            self.script.usage.only("ampl")
            return
        if keyword in DECLARING:
            self._declared.update(words[1:2])
        elif keyword == "cd" or (keyword == "option" and words[1:2] == ["ampl_include"]):
            names, _ = self._file_names(span.source, span.start + len(words[0]))
            self.script.files.look_in([scanner.bare(name) for name in names[keyword == "option" :]])
        elif keyword == "shell":
            self._shells.append(span)
        elif keyword == "read":
            self._note_input()
        self._solved |= keyword == "solve"
        self.script.statements.append(RawStatement(keyword, span, self.followed))
        if keyword in DISCARDING and words[1:2] not in (["options"], ["option"]):
            self.followed = False

    def _note_input(self) -> None:
        """Notes that a file is read now, which any earlier `shell` command may have written."""
        self.script.shells_before_input += self._shells
        self._shells.clear()

    def _switch(self, keyword: str, word: Span, in_data: bool) -> tuple[int, bool]:
        """Follow `data`, `model`, `include` or `commands`. Gives the position after it, and whether data follows."""
        names, end = self._file_names(word.source, word.end, most=1 if keyword == "include" else None)
        if names or keyword != "data":
            self.script.usage.only("ampl")
        texts = [scanner.bare(name) for name in names]
        computed = any(name.text[0] in "($" for name in names) or any(text.startswith("<") for text in texts)
        if computed:
            end = scanner.statement_at(word.source, word.start).end
            name = Span(word.source, names[0].start, end - 1)
            text = self._compute(self.script, name) if self.followed and not self._solved else None
            if text and not text.startswith("<"):
                names, texts, computed = [name], [text], False
        if computed or not self.followed:
            self.followed = False
            self.script.statements.append(RawStatement(keyword, Span(word.source, word.start, end), followed=False))
        else:
            for name, text in zip(names, texts, strict=True):
                self._note_input()
                with self.script.files.included(text, name) as source:
                    self.read(source, keyword == "data" or (keyword == "include" and in_data))
        if keyword == "include" or (names and keyword == "data"):
            return end, in_data
        return end, keyword == "data"

    def _file_names(self, source: Source, position: int, most: int | None = None) -> tuple[list[Span], int]:
        """The names that follow, up to the semicolon, and the position after them."""
        names: list[Span] = []
        while token := next(scanner.tokens(source, position), None):
            if token[0] == ";":
                return names, token.end()
            new_statement = "\n" in source.text[position : token.start()] and token[0] in DECLARING | COMMANDS
            name = _FILE_NAME.match(source.text, token.start())
            if len(names) == most or (new_statement and name and name[0] == token[0]):
                break
            if name:
                names.append(scanner.span_of(source, name))
            position = (name or token).end()
        return names, position
