"""Text that knows where it may be broken across lines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

WIDTH = 116
INDENT = 4


class Breakable:
    """Parts that follow each other directly or, if `spaced`, with a space or a line break between them."""

    def __init__(self, parts: Iterable[Wrappable], spaced: bool) -> None:
        self.parts = tuple(parts)
        self.spaced = spaced
        self.width: int = sum(map(_width, self.parts)) + (len(self.parts) - 1 if spaced else 0)


Wrappable: TypeAlias = str | Breakable


def glued(*parts: Wrappable) -> Breakable:
    return Breakable(parts, spaced=False)


def spaced(*parts: Wrappable) -> Breakable:
    return Breakable(parts, spaced=True)


def listed(parts: Iterable[Wrappable]) -> Breakable:
    """The parts with commas between them."""
    every = list(parts)
    return spaced(*(glued(part, ",") for part in every[:-1]), *every[-1:])


def _width(text: Wrappable) -> int:
    return len(text) if isinstance(text, str) else text.width


def wrapped(text: Wrappable) -> str:
    """The text in lines. It breaks before each part that does not fit, so the outermost breaks are taken first."""
    pieces: list[str] = []
    column = 0
    line_indent = 0
    pending: list[tuple[Wrappable, int | None]] = [(text, None)]  # each with its indent, if a break may precede it
    while pending:
        part, indent = pending.pop()
        if indent is not None:
            if column + 1 + _width(part) > WIDTH and column > indent:
                pieces.append("\n" + " " * indent)
                column = line_indent = indent
            else:
                pieces.append(" ")
                column += 1
        if isinstance(part, str):
            pieces.append(part)
            column += len(part)
        else:
            deeper = min(line_indent + INDENT, WIDTH // 2) if part.spaced else None
            pending.extend((inner, deeper) for inner in part.parts[:0:-1])
            pending.extend((inner, None) for inner in part.parts[:1])
    return "".join(pieces)
