"""`include` in the middle of a data statement, which stands for the file's text (AMPL book, 13.1)."""

from __future__ import annotations

import re
from bisect import bisect_right
from dataclasses import replace

from aml_packing import limits
from aml_packing.formats.ampl import scanner
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Message, Source, Span

# The name has quotes, a suffix or a folder, or else the two words have their line to themselves.
_INCLUDE = re.compile(
    r"""(?:(?<![\w.+-])include[ \t]+(?='|"|[^\s;#]*[./][A-Za-z])"""
    r"""|(?<=\n)[ \t]*include[ \t]+(?=[A-Za-z_]\w*[ \t]*(?:[;\n]|\Z)))"""
    r"""('[^'\n]*'|"[^"\n]*"|[^\s;#]+)"""
)


def has_include(statement: Span) -> bool:
    return statement.source.text.find("include", statement.start, statement.end) >= 0 and bool(_includes(statement))


def _includes(span: Span) -> list[re.Match[str]]:
    code = scanner.ASIDE.sub(lambda aside: aside[0] if aside[0][0] in "'\"" else " " * len(aside[0]), span.text)
    strings = [aside.span() for aside in scanner.ASIDE.finditer(code)]
    return [found for found in _INCLUDE.finditer(code) if not any(a <= found.start() < b for a, b in strings)]


class SplicedStatement:
    """A statement's text with its files in it. It remembers where each part came from."""

    def __init__(self, statement: Span, files: InputFiles) -> None:
        self._parts: list[Span] = []
        self._starts = [0]
        self._add(statement, files)
        text = "\n".join(part.text for part in self._parts)
        self.span = Span(Source(statement.source.name, text), 0, len(text))

    def _add(self, span: Span, files: InputFiles) -> None:
        position = span.start
        for found in _includes(span):
            self._append(Span(span.source, position, span.start + found.start()))
            name = Span(span.source, span.start + found.start(1), span.start + found.end(1))
            with files.included(scanner.bare(name), name) as source:
                self._add(Span(source, 0, len(source.text)), files)
            position = name.end
        self._append(Span(span.source, position, span.end))

    def _append(self, part: Span) -> None:
        self._parts.append(part)
        self._starts.append(self._starts[-1] + part.end - part.start + 1)
        if self._starts[-1] > limits.FILE_BYTES:
            text = f"with its files, this statement is larger than the limit of {limits.FILE_BYTES >> 20} MiB"
            raise InputError("too-large", text, self._parts[0])

    def located(self, message: Message) -> Message:
        """The message, at its place in the user's own file."""
        if message.span is None or message.span.source is not self.span.source:
            return message
        at = min(bisect_right(self._starts, message.span.start), len(self._parts)) - 1
        part, shift = self._parts[at], self._parts[at].start - self._starts[at]
        return replace(message, span=Span(part.source, message.span.start + shift, message.span.end + shift))
