"""Places in the user's files, and what amlpack has to say about them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, Self

from aml_packing.records import value_record

_SHOWN_WIDTH = 160


@dataclass(frozen=True)
class Text:
    """A model or data given as text instead of as a path. Messages call it by `name`."""

    text: str
    name: str = ""


@dataclass(frozen=True, eq=False)
class Source:
    """A file's decoded text, with `\\n` line ends, under the name the user knows it by."""

    name: str
    text: str = field(repr=False)


@value_record
class Span:
    """The characters `start` to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def last_line(self) -> int:
        return self.line + self.text.count("\n")

    @property
    def column(self) -> int:
        """That of its first character, counted from 1."""
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __contains__(self, other: Span) -> bool:
        return other.source is self.source and self.start <= other.start < self.end

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def underlined(self) -> str:
        """The span's first line with carets beneath it. A long line is cut around the span."""
        text = self.source.text
        begin = max(self.start - self.column + 1, self.start - _SHOWN_WIDTH // 2)
        shown = text[begin : begin + _SHOWN_WIDTH].partition("\n")[0]
        shown = "".join(c if c.isprintable() else " " for c in shown)
        indent = self.start - begin
        carets = "^" * max(1, min(self.end - self.start, len(shown) - indent))
        number = str(self.line)
        return f" {number} | {shown}\n {' ' * len(number)} | {' ' * indent}{carets}"


@dataclass(frozen=True)
class Message:
    """One finding. Its `code` is stable and listed in docs/messages.md; `hint` is the way out."""

    code: str
    text: str
    span: Span | None = None
    hint: str = ""
    severity: Literal["error", "warning", "note"] = "error"

    def __str__(self) -> str:
        heading = f"{self.severity}[{self.code}]: {self.text}"
        lines = [f"{self.span}: {heading}", self.span.underlined()] if self.span else [heading]
        if self.hint:
            lines.append(f"  help: {self.hint}")
        return "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines))

    def to_json(self) -> dict[str, object]:
        span = self.span
        return {
            "code": self.code,
            "severity": self.severity,
            "text": self.text,
            "hint": self.hint,
            "file": span.source.name if span else None,
            "line": span.line if span else None,
            "column": span.column if span else None,
        }


class AmlpackError(Exception):
    """The base of every error that amlpack raises on purpose."""

    def __init__(self, code: str, text: str, span: Span | None = None, hint: str = "") -> None:
        super().__init__(code, text, span, hint)
        self.message = Message(code, text, span, hint)

    @classmethod
    def of(cls, message: Message) -> Self:
        """The error that says what a message does."""
        return cls(message.code, message.text, message.span, message.hint)

    def __str__(self) -> str:
        return str(self.message)


class InputError(AmlpackError):
    """A file or an argument is wrong, or past a limit."""


class UnsupportedError(InputError):
    """The input may be right, but amlpack cannot evaluate it. `rewrite` passes such a model through."""


class StrategyError(AmlpackError):
    """The strategy that was asked for cannot be proven for this model."""
