"""The solution file: `{"version": 1, "variables": {"x": [[1, "a", 2.5]]}, "derived": ["lambda"]}`."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aml_packing.arrays import Cells, member
from aml_packing.formats.reading.sources import read_source
from aml_packing.messages import InputError, Source, Span
from aml_packing.solutions.solution import Solution, Table

VERSION = 1
_ROWS_AT_ONCE = 100_000


def solution_text(solution: Solution) -> Iterator[str]:
    """Return the file in pieces, with a line for each variable. Zeros are left out."""
    yield f'{{"version": {VERSION}, "variables": {{'
    for number, name in enumerate(solution):
        yield f"{',' if number else ''}\n  {json.dumps(name)}: ["
        separator = ""
        for keys, values in solution.tables(name):
            nonzero = np.flatnonzero(values)
            for start in range(0, len(nonzero), _ROWS_AT_ONCE):
                some = nonzero[start : start + _ROWS_AT_ONCE]
                yield separator + json.dumps(list(zip(*(_plain(c[some]) for c in (*keys, values)), strict=True)))[1:-1]
                separator = ", "
        yield "]"
    yield "\n}" + (f', "derived": {json.dumps(solution.derived)}' if solution.derived else "") + "}\n"


def _plain(cells: Cells) -> list[Any]:
    if cells.dtype != object and (np.abs(cells) < 2**53).all() and (cells == np.round(cells)).all():
        return cells.astype(np.int64).tolist()
    return list(map(member, cells.tolist()))


def read_json(path: Path, newest: int, malformed: Callable[[str, Span], InputError]) -> tuple[dict[str, Any], Span]:
    """Return a versioned JSON object and a place to point at. `malformed` makes an error of a reason and a place."""
    source = read_source(path)
    start = Span(source, 0, 1)
    try:
        content = json.loads(source.text)
    except json.JSONDecodeError as error:
        reason = f"its JSON is broken here ({error.msg.lower()})" if error.pos else "it is not JSON"
        raise malformed(reason, Span(source, error.pos, error.pos + 1)) from None
    except (RecursionError, ValueError):
        raise malformed("its JSON is too deep, or has too long a number", start) from None
    if not isinstance(content, dict) or type(content.get("version")) is not int:
        raise malformed('it has no "version"', start)
    if not 1 <= content["version"] <= newest:
        text = f"this file has version {content['version']}, and this amlpack reads versions up to {newest}"
        raise InputError("unknown-version", text, start, "upgrade amlpack")
    return content, start


def read_solution_file(path: Path) -> tuple[Solution, Source]:
    """Return the solution in a file, and the file's text for messages to point at."""
    content, start = read_json(path, VERSION, _malformed)
    variables, derived = content.get("variables"), content.get("derived", [])
    if not isinstance(variables, dict) or not isinstance(derived, list) or not all(isinstance(n, str) for n in derived):
        raise _malformed('"variables" must be an object, and "derived" a list of names', start)
    tables = {name: _table(name, rows, start.source) for name, rows in variables.items()}
    return Solution.of_tables(tables, derived), start.source


def _malformed(reason: str, span: Span) -> InputError:
    hint = "give the file that `solve --solution` or `restore --solution` wrote"
    return InputError("malformed-solution", f"this is not a solution file: {reason}", span, hint)


def place_of(name: str, source: Source | None) -> Span | None:
    """Return where a solution file names a variable."""
    quoted = json.dumps(name)
    at = source.text.find(quoted) if source else 0
    return Span(source, max(at, 0), max(at, 0) + len(quoted)) if source else None


def _table(name: str, rows: object, source: Source) -> Table:
    if isinstance(rows, list) and all(isinstance(row, list) and row and len(row) == len(rows[0]) for row in rows):
        *keys, values = list(zip(*rows, strict=True)) or [()]
        if all(map(_is_number, values)) and all(isinstance(k, str) or _is_number(k) for key in keys for k in key):
            return Table(tuple(np.array(key, dtype=object) for key in keys), np.array(values, dtype=np.float64))
    text = f"each row of {name} must be its subscripts and then one finite number"
    raise InputError("malformed-solution", text, place_of(name, source), 'write it like "x": [[1, "a", 2.5]]')


def _is_number(value: Any) -> bool:
    return (type(value) is int and abs(value) < 10**300) or (type(value) is float and math.isfinite(value))
