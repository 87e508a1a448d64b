"""Finding the files that a model names, and keeping the list of all that were read."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from aml_packing import limits
from aml_packing.formats.reading.sources import normalised, read_source
from aml_packing.messages import InputError, Message, Source, Span

if TYPE_CHECKING:
    from aml_packing.formats.reading.workbooks import Workbook


class InputFiles:
    """Opens the inputs and the files that they name. `paths` lists all that were read, in order."""

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self.warnings: list[Message] = []
        self._folders = [Path()]
        self._including: list[Path] = []
        self._includes = 0
        self._workbooks: dict[str, Workbook] = {}

    def read(self, given: Path | Source, named_at: Span | None = None) -> Source:
        """The text of a file, or the text that was given in its place."""
        if isinstance(given, Source):
            return normalised(given)
        if given not in self.paths:
            self.paths.append(given)
        return read_source(given, named_at)

    def look_in(self, folders: Iterable[str]) -> None:
        """Looks in these folders first from now on, as `cd` and `option ampl_include` ask."""
        self._folders[:0] = [self._folders[0] / line for folder in folders for line in folder.splitlines()]

    def read_named(self, name: str, span: Span) -> Source:
        """The text of a file that the statement at `span` names."""
        return self.read(self._found(name, span), span)

    def workbook(self, name: str, span: Span) -> Workbook:
        """The workbook that the statement at `span` names. Each is opened once."""
        from aml_packing.formats.reading.workbooks import Workbook

        if name not in self._workbooks:
            self.paths.append(path := self._found(name, span))
            self._workbooks[name] = Workbook(path, span)
        return self._workbooks[name]

    def _found(self, name: str, span: Span) -> Path:
        """The path of the file that the statement at `span` names.

        AMPL and glpsol look in the current folder. A build often runs elsewhere, so look beside the inputs too.
        """
        homes = [path.parent for path in (Path(span.source.name), *self.paths[:1])]
        folders = self._folders + [home / folder for home in homes for folder in self._folders]
        spellings = (name, name.replace("\\", "/"))
        found = [folder / each for folder in folders for each in spellings if os.path.isfile(folder / each)]
        if not found:
            hint = f"it is neither in the current folder nor beside {span.source.name}"
            raise InputError("cannot-read", f"there is no file {name}", span, hint)
        if other := next((path for path in found if not path.samefile(found[0])), None):
            text = f"read {found[0]}, although there is also {other}"
            self.warnings.append(Message("ambiguous-file", text, span, "give the path in full", "warning"))
        return found[0]

    @contextmanager
    def included(self, name: str, span: Span) -> Iterator[Source]:
        """A file's text, for as long as its statements are being read."""
        source = self.read_named(name, span)
        self._includes += 1
        self._including.append(Path(span.source.name).resolve())
        if Path(source.name).resolve() in self._including:
            raise InputError("too-deep", f"{source.name} includes itself", span, "remove this statement")
        if len(self._including) > limits.INCLUDE_DEPTH:
            raise InputError("too-deep", f"files are included more than {limits.INCLUDE_DEPTH} deep", span)
        if self._includes > limits.INCLUDES:
            raise InputError("too-large", f"files are included more than {limits.INCLUDES:,} times", span)
        yield source
        self._including.pop()
