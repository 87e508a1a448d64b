"""The header of a .nl file, and the letters and numbers after it, whether they are text or binary."""

from __future__ import annotations

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints
from aml_packing.formats.nl import runs
from aml_packing.formats.reading.sources import read_content
from aml_packing.messages import InputError, Source, Span
from aml_packing.records import value_record

HEADER_LINES = 10
_BIG_ENDIAN = 2

Arrays = TypeVar("Arrays")


@value_record
class Header:
    """The counts that open a .nl file. The `options` and their `tolerance` are for the .sol to repeat."""

    options: tuple[int, ...] = (1, 1, 0)
    tolerance: float | None = None
    columns: int = 0
    rows: int = 0
    objectives: int = 0
    logical_rows: int = 0
    entries: int = 0
    """Of the rows and the objectives together."""
    integer_runs: tuple[tuple[int, int], ...] = ()
    """Each run of integer columns, as its end and its length."""
    wants_suffixes: bool = False

    def integer(self) -> Bools:
        marked = np.zeros(self.columns, dtype=bool)
        for end, length in self.integer_runs:
            marked[end - length : end] = True
        return marked


class NlTokens(ABC):
    """The tokens after a .nl file's header. Past the end, or at a wrong one, they raise IndexError or ValueError."""

    def __init__(self, name: str, content: bytes, start: int) -> None:
        self._name, self._content, self._at = name, content, start
        self._last_run: int | None = start
        """Where the last run began. It is None once a run was unusual, and no more are tried."""

    @abstractmethod
    def letter(self) -> str:
        """The next character, or "" at the end of the file."""

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def number(self, kind: str = "n") -> float:
        """A number that is stored as a double (n), a short (s) or a long (l)."""

    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def pairs(self, count: int, kind: str = "n") -> Floats:
        """An array of `count` rows, each an index and a number."""

    @abstractmethod
    def constants(self) -> tuple[Ints, Floats] | None:
        """After a letter C: the rows and numbers of the run of such segments that hold only a number, if any."""

    @abstractmethod
    def ranges(self, count: int) -> Floats | None:
        """After a letter r or b: the two ends of each range, if they can be read as a run."""

    @abstractmethod
    def linear_parts(self) -> runs.LinearParts | None:
        """After a letter J: the run of such segments, if it can be read as one."""

    @abstractmethod
    def fault(self, cause: str) -> InputError:
        """The error for the place that has been reached."""

    def close(self) -> None:
        """Frees the file's bytes, which may take as much memory as its matrix."""
        self._content = b""

    def take_back_run(self) -> None:
        """Returns to where the last run began, so that the fault in it is found token by token."""
        assert self._last_run is not None
        self._at, self._last_run = self._last_run, None

    def _run(self, read: Callable[..., tuple[Arrays, int]], start: int, *arguments: object) -> Arrays | None:
        if self._last_run is None:
            return None
        try:
            run, end = read(self._content, start, *arguments)
        except (ValueError, IndexError, OverflowError):
            self._last_run = None
            return None
        if end < self._at:
            return None
        self._last_run, self._at = self._at, end
        return run


class _Text(NlTokens):
    _LETTER, _WORD = re.compile(rb"\s*(\S?)"), re.compile(rb"\s*(\S*)")

    def __init__(self, name: str, content: bytes) -> None:
        content = re.sub(rb"#.*", b"", content)
        super().__init__(name, content, _end_of_header(content))

    def letter(self) -> str:
        return self._take(self._LETTER).decode("latin-1")

    def integer(self) -> int:
        return int(self._word())

    def number(self, kind: str = "n") -> float:
        return float(self._word())

    def name(self) -> str:
        return self._word().decode("latin-1")

    def pairs(self, count: int, kind: str = "n") -> Floats:
        if count < 0:
            raise IndexError
        return np.array([self.number() for _ in range(2 * count)]).reshape(count, 2)

    def constants(self) -> tuple[Ints, Floats] | None:
        return self._run(runs.text_constants, self._at - 1)

    def ranges(self, count: int) -> Floats | None:
        return self._run(runs.text_ranges, self._at, count)

    def linear_parts(self) -> runs.LinearParts | None:
        return self._run(runs.text_linear_parts, self._at - 1)

    def fault(self, cause: str) -> InputError:
        """The place is the word in which the last token stands."""
        text = self._content.decode("latin-1")
        start = max(text.rfind(space, 0, self._at) for space in " \t\n") + 1
        return damaged(cause, Span(Source(self._name, text), start, self._at))

    def _word(self) -> bytes:
        if not (word := self._take(self._WORD)):
            raise IndexError
        return word

    def _take(self, pattern: re.Pattern[bytes]) -> bytes:
        found = pattern.match(self._content, self._at)
        assert found is not None
        self._at = found.end()
        return found[1]


class _Binary(NlTokens):
    def __init__(self, name: str, content: bytes, start: int, byte_order: str) -> None:
        super().__init__(name, content, start)
        self._byte_order = byte_order
        self._codes = {kind: byte_order + code for kind, code in zip("nsl", "dhi", strict=True)}
        self._pairs = {kind: np.dtype(f"{byte_order}i,{code}") for kind, code in self._codes.items()}

    def letter(self) -> str:
        return self._take(1).decode("latin-1") if self._at < len(self._content) else ""

    def integer(self) -> int:
        return self._unpack("l")

    def number(self, kind: str = "n") -> float:
        return float(self._unpack(kind))

    def name(self) -> str:
        return self._take(self.integer()).decode("latin-1")

    def pairs(self, count: int, kind: str = "n") -> Floats:
        records = np.frombuffer(self._take(count * self._pairs[kind].itemsize), self._pairs[kind])
        pairs = np.empty((count, 2))
        pairs[:, 0], pairs[:, 1] = records["f0"], records["f1"]
        return pairs

    def constants(self) -> tuple[Ints, Floats] | None:
        return self._run(runs.binary_constants, self._at - 1, self._byte_order)

    def ranges(self, count: int) -> Floats | None:
        return self._run(runs.binary_ranges, self._at, count, self._byte_order)

    def linear_parts(self) -> runs.LinearParts | None:
        return self._run(runs.binary_linear_parts, self._at - 1, self._byte_order)

    def fault(self, cause: str) -> InputError:
        return damaged(f"{self._name}, before byte {self._at}: {cause}")

    def _unpack(self, kind: str) -> Any:
        return struct.unpack(self._codes[kind], self._take(struct.calcsize(self._codes[kind])))[0]

    def _take(self, length: int) -> bytes:
        if not 0 <= length <= len(self._content) - self._at:
            raise IndexError
        self._at += length
        return self._content[self._at - length : self._at]


def damaged(cause: str, span: Span | None = None) -> InputError:
    return InputError("malformed-matrix", cause, span, "write the .nl file again")


def cut_short(path: Path, cause: str) -> InputError:
    return InputError("truncated-file", f"{path} is incomplete: {cause}", hint="write or copy it again")


def open_nl(path: Path) -> tuple[Header, NlTokens]:
    """A file's header, and the rest of it to be read."""
    content = read_content(path)
    if content[:1] not in (b"g", b"b"):
        raise damaged(f"{path} is not a .nl file of the form g or b")
    start = _end_of_header(content)
    if not start or (content[:1] == b"g" and not content.endswith(b"\n")):
        raise cut_short(path, "it ends within a line" if start else "it ends within the header")
    try:
        header, byte_order = _header(content[1:start].decode("latin-1"))
    except (ValueError, IndexError):
        raise damaged(f"the header of {path} does not hold the counts of a problem") from None
    if max(header.columns, header.rows, header.objectives, header.logical_rows) > len(content):
        raise cut_short(path, "its header counts more than the file can hold")
    if content[:1] == b"g":
        return header, _Text(str(path), content)
    return header, _Binary(str(path), content, start, byte_order)


def _end_of_header(content: bytes) -> int:
    """The place after the header, or 0 if the file ends within it."""
    return found.end() if (found := re.match(rb"(?:.*\n){%d}" % HEADER_LINES, content)) else 0


def _header(text: str) -> tuple[Header, str]:
    """The header from the text after its first letter, and the byte order as `struct` spells it."""
    first, *rest = (line.partition("#")[0].split() for line in text.split("\n")[:HEADER_LINES])
    options = tuple(map(int, first[1 : 1 + int(first[0])])) if first else ()
    lines = [[*map(int, words), *[0] * 6] for words in rest]
    columns, rows, objectives, _, _, logical_rows = lines[0][:6]
    in_rows, in_objectives, in_both = lines[3][:3]
    binaries, integers, *nonlinear_integers = lines[5][:5]
    ends = in_both, in_rows, max(in_rows, in_objectives), columns
    runs = tuple(zip(ends, [*nonlinear_integers, binaries + integers], strict=True))
    if min(map(min, lines)) < 0 or not all(length <= end <= columns for end, length in runs):
        raise ValueError
    header = Header(
        options=options,
        tolerance=float(first[1 + len(options)]) if options[1:2] == (3,) else None,
        columns=columns,
        rows=rows,
        objectives=objectives,
        logical_rows=logical_rows,
        entries=sum(lines[6][:2]),
        integer_runs=runs,
        wants_suffixes=bool(lines[4][3] & 1),
    )
    return header, ">" if lines[4][2] == _BIG_ENDIAN else "<"
