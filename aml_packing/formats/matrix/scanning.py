"""What the readers of matrix and solution files share: text, sections, the parts that are not linear, and refusals.

amlpack has readers of its own because HiGHS's skip what they do not understand, take some names for keywords or
numbers, and know no indicators.
"""

from __future__ import annotations

import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from aml_packing import limits
from aml_packing.formats.reading.sources import decoded, read_content
from aml_packing.messages import InputError, Source, Span

FUNCTIONS = ("MAX", "MIN", "ABS", "AND", "OR", "PWL")
"""Those of general constraints that are piecewise linear."""

INFINITE = 1e20
"""Solvers take a number of this size for infinity."""


class Indicator(NamedTuple):
    """An indicator row: `column = value` implies the row (`->`), follows from it (`<-`), or both (`<->`)."""

    row: int
    column: str
    value: bool
    arrow: str
    span: Span


class OrderedSet(NamedTuple):
    """A special ordered set of `order` 1 or 2, with its columns' names and weights."""

    order: int
    weights: list[tuple[str, float]]
    span: Span


class GeneralConstraint(NamedTuple):
    """`result = function(operands)`, in words of the file. For PWL, `points` are those of its graph."""

    name: str
    function: str
    result: str
    operands: list[str]
    points: list[tuple[float, float]]
    span: Span


class Section(NamedTuple):
    """A part of a file. `kind` is opened by the keyword at `header`, and runs on to `end`."""

    kind: str
    header: Span
    end: int


def sections(headers: list[tuple[str, Span]], source: Source) -> list[Section]:
    """The sections that these keywords open. Each runs to the next."""
    ends = [span.start for _, span in headers[1:]] + [len(source.text)]
    return [Section(kind, span, end) for (kind, span), end in zip(headers, ends, strict=False)]


def lines(source: Source, start: int, end: int) -> Iterator[Span]:
    """The lines that aren't blank, without their indentation."""
    for line in re.compile(r"\S.*").finditer(source.text, start, end):
        yield Span(source, *line.span())


def last_line(source: Source) -> Span:
    end = len(source.text.rstrip())
    return Span(source, source.text.rfind("\n", 0, end) + 1, end)


def malformed(text: str, span: Span, hint: str = "") -> InputError:
    return InputError("malformed-matrix", text, span, hint or "correct this line, or export the file again")


def misplaced_infinity(span: Span) -> InputError:
    text = "only a lower limit may be minus infinity, and only an upper limit plus infinity"
    return malformed(text, span, f"write a finite number: {INFINITE:g} or more counts as infinite")


def truncated(source: Source, keyword: str) -> InputError:
    hint = "it was probably cut short: copy or export it again"
    return InputError("truncated-file", f"the file stops before its {keyword} line", last_line(source), hint)


def unsupported(part: str, span: Span) -> InputError:
    hint = "export the model with linear rows and continuous or integer columns only"
    return InputError("unsupported-matrix", f"{part} cannot be carried over to a rewritten matrix", span, hint)


def several_objectives(names: Sequence[str], span: Span) -> InputError:
    text = f"the matrix has several objectives ({', '.join(names)}), and amlpack takes one"
    return InputError("unsupported-matrix", text, span, "export it with one of them, or with their weighted sum")


def read_lines(path: Path) -> Source:
    """The file's text, with spaces for tabs and other blanks, and a line feed after every line."""
    content = read_content(path)
    text = _unzipped(content, path) if content.startswith(b"\x1f\x8b") else decoded(content, str(path)).text
    for blank in "\t\v\f\x1c\x1d\x1e\x1f":
        text = text.replace(blank, " ")
    if not text.isascii():
        text = re.sub(r"[^\S \n]", " ", text)
    return Source(str(path), text if text.endswith("\n") else text + "\n")


def _unzipped(packed: bytes, path: Path) -> str:
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (EOFError, OSError, zlib.error) as error:
        text = f"{path} is a damaged or incomplete gzip file"
        raise InputError("truncated-file", text, hint="copy or compress it again") from error
    if len(content) > limits.FILE_BYTES:
        raise InputError("too-large", f"{path} unpacks to more than the limit of {limits.FILE_BYTES >> 20} MiB")
    try:
        return decoded(content, str(path)).text
    except InputError as error:
        if error.message.code != "not-text":
            raise
        hint = "compress the matrix itself with gzip, not an archive of it"
        raise InputError("not-text", f"{path} does not unpack to a text file", hint=hint) from None
