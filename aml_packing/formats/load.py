"""A user's files to a `Model`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

from aml_packing.formats.ampl.load import computed_name, load_script
from aml_packing.formats.ampl.script import read_script
from aml_packing.formats.python.ampl import with_values
from aml_packing.formats.python.objects import PythonData
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Source
from aml_packing.model.syntax.model import Dialect, Model

_LOOKED_AT = 200_000  # characters, since a model may end in millions of lines of data
_NOT_CODE = re.compile(r"""//[^\n]*|#[^\n]*|/\*[\s\S]*?(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'""")
_OPL_STATEMENT = re.compile(
    r"""(?:\A|[;}])\s*(?:
        (?:dvar|dexpr)\s+(?:int|float|boolean|interval|sequence)\b
        | (?:int|float|string|range|\{\s*\w+\s*\})\+?\s+\w+\s*[=\[;]
        | tuple\s+\w+\s*\{ | subject\s+to\s*\{ | using\s+CP(?:LEX)?\s*; | (?:execute|main)\s*\{(?![^{};]*\}\s*:)
    )""",
    re.VERBOSE,
)
_DECLARATION = re.compile(r"\A\s*(?:set|param|var|option|model|reset)\b")


def load(inputs: Sequence[Path | Source], dialect: Dialect | None = None, values: Sequence[PythonData] = ()) -> Model:
    """Read a model or a script, then its data files, then the data from Python. Without `dialect`, the text decides."""
    if not inputs:
        raise InputError("cannot-read", "no model was given")
    suffixes = [Path(given.name).suffix.lower() for given in inputs]
    if suffixes[0] == ".dat" and ".mod" in suffixes:
        raise InputError("cannot-read", f"{inputs[0].name} looks like data", hint="give the model first, then its data")
    files = InputFiles()
    sources = [files.read(given) for given in inputs]
    if dialect == "opl" or (dialect is None and is_opl(sources[0])):
        from aml_packing.formats.opl.load import load_opl

        model = load_opl(sources[0], sources[1:], files, values)
    else:
        script = read_script(sources, files, (lambda *_: None) if values else computed_name)
        model = reduce(with_values, values, load_script(script, dialect, has_all_data=not values))
    return replace(model, files=tuple(files.paths), warnings=(*files.warnings, *model.warnings))


def is_opl(model: Source) -> bool:
    """Whether the text has one of OPL's statements, and does not open as AMPL does."""
    code = _NOT_CODE.sub(" ", model.text[:_LOOKED_AT])
    return not _DECLARATION.match(code) and bool(_OPL_STATEMENT.search(code))
