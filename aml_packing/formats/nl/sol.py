"""The text .sol file, in which an AMPL solver answers."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.nl.tokens import Header, cut_short
from aml_packing.formats.reading.sources import read_source
from aml_packing.records import record

_OPTIONS = re.compile(r"(?m)^Options\n(?=\d+\n)")
_REAL_ON_OBJECTIVE, _REAL_ON_PROBLEM = 6, 7


@record
class Sol:
    """A solver's answer. `code` is AMPL's `solve_result_num`, and the arrays are in the order of the .nl file."""

    message: str
    code: int | None
    values: Floats | None = None
    bound: float | None = None
    duals: Floats | None = None


def is_sol(text: str) -> bool:
    return bool(_OPTIONS.search(text))


def sol_text(sol: Sol, header: Header) -> str:
    """The answer to the problem that has this header."""
    duals, values = (np.zeros(0) if part is None else part + 0.0 for part in (sol.duals, sol.values))
    tolerance = [] if header.tolerance is None else [header.tolerance]
    lines: list[object] = [*(line or " " for line in sol.message.splitlines()), ""]
    if header.options:
        lines += ["Options", len(header.options) + 2 * len(tolerance), *header.options]
        lines += [header.rows, len(duals), header.columns, len(values), *tolerance]
    lines += [*duals.tolist(), *values.tolist(), f"objno 0 {sol.code}"]
    if header.wants_suffixes and header.objectives and sol.bound is not None:
        for kind in _REAL_ON_OBJECTIVE, _REAL_ON_PROBLEM:
            lines += [f"suffix {kind} 1 {len('bestbound') + 1} 0 0", "bestbound", f"0 {sol.bound}"]
    return "".join(f"{line}\n" for line in lines)


def read_sol(path: Path) -> Sol:
    """The answer in a solver's .sol file, without its dual values."""
    text = read_source(path).text
    try:
        message, rest = _OPTIONS.split(text, maxsplit=1)
        words = rest.split()
        has_tolerance = words[2] == "3"
        at = 1 + int(words[0]) - 2 * has_tolerance
        _, duals, _, count = map(int, words[at : at + 4])
        at += 4 + has_tolerance + duals
        values = np.array(words[at : at + count], dtype=np.float64).reshape(count)
        code = re.search(r"(?m)^objno -?\d+ (-?\d+)", rest)
        bound = re.search(r"(?m)^bestbound\n0 (\S+)", rest)
        return Sol(message.strip(), code and int(code[1]), values if count else None, bound and float(bound[1]))
    except (ValueError, IndexError):
        raise cut_short(path, "it does not hold the values that an AMPL solver writes") from None
