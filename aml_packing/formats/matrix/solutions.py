"""Reads the solution files of HiGHS, SCIP, CBC, GLPK, Gurobi, CPLEX, Xpress and AMPL's solvers."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.matrix.scanning import last_line, lines, read_lines
from aml_packing.formats.nl.sol import is_sol, read_sol
from aml_packing.messages import InputError, Source, Span

_FORMATS = "amlpack reads HiGHS's raw and sparse styles, and the files of SCIP, CBC, GLPK, Gurobi, CPLEX and Xpress"
_OBJECTIVE = re.compile(r"(?:[Oo]bjective value(?::| =)?|^=obj=) +(-?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?) *$")
_HEADING_LINES = 3
_NAME = r"\w+\['.*\]|\w+\[\S*,'.*\]|\S+"
"""A quoted subscript may hold spaces."""
_OF_THE_REWRITE = "give the solution of the rewritten matrix, not of the original or of a presolved form"


class ColumnValue(NamedTuple):
    name: str
    value: float
    line: Span


class Found(NamedTuple):
    """A value for each column, and the objective with its line if the heading states one."""

    values: Floats
    objective: tuple[float, Span] | None


def read_solution(path: Path, column_names: Sequence[str], file_order: Sequence[int] = ()) -> Found:
    """The values in a solver's file. The content tells the format, and a column that is left out is 0.

    GLPK and AMPL's solvers only number the columns, as they meet them in the matrix's file. `file_order` lists them so,
    if that differs.
    """
    source = read_lines(path)
    entries = read_entries(source, [column_names[at] for at in file_order] or column_names)
    columns = {name: index for index, name in enumerate(column_names)}
    values = np.full(len(column_names), np.nan)
    for name, value, line in entries:
        if name not in columns:
            raise InputError("unknown-column", f"the matrix has no column {name}", line, _OF_THE_REWRITE)
        if not np.isnan(values[columns[name]]):
            raise InputError("malformed-solution", f"a second value for {name}", line, "give one solution a file")
        values[columns[name]] = value
    return Found(np.nan_to_num(values), stated_objective(source))


def read_entries(source: Source, column_names: Sequence[str] = ()) -> Iterator[ColumnValue]:
    """The names and values in a file. `column_names`, in the matrix file's order, serves formats that lack them."""
    content = list(lines(source, 0, len(source.text)))
    if not content:
        raise InputError("no-solution", f"{source.name} is empty", hint="check that the solver found a solution")
    first = content[0].text
    if first.startswith("<"):
        return _cplex_xml(content[0])
    if first.startswith("{"):
        return _gurobi_json(content[0])
    if re.match(r"\s*(?:\*.*\n\s*)*NAME\b.*\n\s*(?:C |ENDATA)", source.text):
        return _xpress_slx(content)
    if is_sol(source.text):
        return _ampl_sol(content[0], column_names)
    if first.startswith(("Model status", "# Primal solution values")):
        return _highs(content)
    if not first.startswith("#") and " - objective value" in first:
        return _cbc(content)
    if first.startswith("Problem:"):
        return _glpk_report(content)
    if re.match(r"c Problem:|s (?:mip|bas|ipt) ", first):
        return _glpk_plain(content, column_names)
    return _names_and_values(content, len(column_names))


def stated_objective(source: Source) -> tuple[float, Span] | None:
    """The objective that the file's heading states, with its line."""
    for line in islice(lines(source, 0, len(source.text)), _HEADING_LINES):
        if match := _OBJECTIVE.search(line.text):
            return float(match[1]), line
    return None


def _highs(content: list[Span]) -> Iterator[ColumnValue]:
    """`# Columns n`, then n lines. The sparse style has a negative n, and an index after each value."""
    for at, line in enumerate(content):
        if line.text.strip() in ("None", "Infeasible"):
            raise _no_solution(line)
        if header := re.fullmatch(r"# Columns -?([0-9]{1,12})(?: sparse)? *", line.text):
            listed = content[at + 1 : at + 1 + int(header[1])]
            if len(listed) < int(header[1]):
                raise _truncated(line.source, f"after {len(listed)} of its {header[1]} columns")
            return (_entry(entry, r"(\S+) +(\S+)(?: +[0-9]+)?") for entry in listed)
    raise _truncated(content[0].source, "before the values of the columns")


def _cbc(content: list[Span]) -> Iterator[ColumnValue]:
    """A status, then `index name value cost`. Rows, if listed too, come first, and then the index starts again."""
    if re.search("infeasible|unbounded|no integer solution|unknown", content[0].text, re.IGNORECASE):
        raise _no_solution(content[0])
    entries = [_entry(line, r"(?:\*\* *)?[0-9]+ +(\S+) +(\S+) +\S+") for line in content[1:]]
    indices = [float(entry.line.text.lstrip("* ").split()[0]) for entry in entries]
    return iter(entries[next((at for at in range(1, len(indices)) if indices[at] <= indices[at - 1]), 0) :])


def _cplex_xml(opening: Span) -> Iterator[ColumnValue]:
    """A `CPLEXSolution`, or the first of several, which is the incumbent."""
    from xml.etree import ElementTree

    try:
        solution = next(ElementTree.fromstring(opening.source.text.lstrip()).iter("CPLEXSolution"))
        values = [(variable.attrib["name"], variable.attrib["value"]) for variable in solution.iter("variable")]
    except ElementTree.ParseError as error:
        raise _truncated(opening.source, f"or is damaged: {error}") from None
    except (StopIteration, KeyError):
        raise InputError("malformed-solution", "this is not CPLEX's XML for a solution", opening, _FORMATS) from None
    if not values or any(header.get("primalFeasible") == "0" for header in solution.iter("header")):
        raise _no_solution(opening)
    return (_value(name, value, opening) for name, value in values)


def _gurobi_json(opening: Span) -> Iterator[ColumnValue]:
    try:
        content = json.loads(opening.source.text)
        if not int(content["SolutionInfo"].get("SolCount", 1)) or "ObjVal" not in content["SolutionInfo"]:
            raise _no_solution(opening)
        values = [(str(variable["VarName"]), variable["X"]) for variable in content.get("Vars", ())]
    except (json.JSONDecodeError, RecursionError) as error:
        raise _truncated(opening.source, f"or is damaged: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError):
        text = "this is not Gurobi's JSON for a solution, with a VarName and an X for each variable"
        raise InputError("malformed-solution", text, opening, _FORMATS) from None
    return (_value(name, value, opening) for name, value in values)


def _xpress_slx(content: list[Span]) -> Iterator[ColumnValue]:
    """`C name value` for each column. Lines with S, D or R hold slacks and prices.

    A comment may name a sign that stands, with two hexadecimal digits, for itself or a space in names.
    """
    if content[-1].text.strip() != "ENDATA":
        raise _truncated(content[0].source, "before its ENDATA line")
    listed = [line for line in content[:-1] if not line.text.startswith(("*", "NAME", "S ", "D ", "R "))]
    if not listed:
        raise _no_solution(content[0])
    sign = re.fullmatch(r"\* Names escaped using: (\S) *", content[0].text)
    for entry in (_entry(line, r"C +(\S+) +(\S+)") for line in listed):
        if sign:
            name = re.sub(re.escape(sign[1]) + "([0-9A-Fa-f]{2})", lambda code: chr(int(code[1], 16)), entry.name)
            entry = entry._replace(name=name)
        yield entry


def _ampl_sol(opening: Span, column_names: Sequence[str]) -> Iterator[ColumnValue]:
    sol = read_sol(Path(opening.source.name))
    if sol.values is None or 200 <= (sol.code or 0) < 300:
        raise _no_solution(opening)
    if len(sol.values) != len(column_names):
        text = f"this solution has {len(sol.values)} numbered columns, and the matrix has {len(column_names)}"
        raise InputError("unknown-column", text, opening, _OF_THE_REWRITE)
    return (_value(name, value, opening) for name, value in zip(column_names, sol.values.tolist(), strict=True))


def _glpk_plain(content: list[Span], column_names: Sequence[str]) -> Iterator[ColumnValue]:
    """What `glpsol -w` writes: `s kind rows columns status ...`, and then `j number ... value` for each column."""
    summary = next((line for line in content if line.text.startswith("s ")), None)
    if summary is None or not any(line.text.startswith("e o f") for line in content[-1:]):
        raise _truncated(content[0].source, "before its `e o f` line")
    header = re.match(r"s (mip|bas|ipt) [0-9]+ ([0-9]{1,12}) (\w) ", summary.text)
    if header is None:
        raise InputError("malformed-solution", "expected the size and the status of the problem", summary, _FORMATS)
    if header[3] not in "of":
        raise _no_solution(summary)
    if not column_names:
        hint = "have glpsol write names: -o FILE, or -r THIS_FILE -o FILE to save solving again"
        raise InputError("unknown-column", "this file only numbers its columns", summary, hint)
    listed = [line for line in content if line.text.startswith("j ")]
    if not int(header[2]) == len(listed) == len(column_names):
        text = f"this solution has {len(listed)} columns, and the matrix has {len(column_names)}"
        raise InputError("unknown-column", text, summary, _OF_THE_REWRITE)
    for number, (name, line) in enumerate(zip(column_names, listed, strict=True), 1):
        yield _entry(line, rf"j ({number}) (?:[blufs] )?(\S+)(?: \S+)?")._replace(name=name)


def _glpk_report(content: list[Span]) -> Iterator[ColumnValue]:
    """What `glpsol -o` writes. A long name has its line to itself, and values have six digits."""
    source, text = content[0].source, content[0].source.text
    status = next((line for line in content if line.text.startswith("Status:")), content[0])
    if not re.fullmatch(r"Status: +(INTEGER (NON-)?OPTIMAL|OPTIMAL|FEASIBLE) *", status.text):
        raise _no_solution(status)
    table = re.search(r"No\. +Column name.*\n[- ]+\n((?:.+\n)*)\n", text)
    if table is None:
        raise _truncated(source, "before the end of its columns")
    entry = re.compile(rf"(?m)^ *[0-9]+ ((?:{_NAME})\s+(?:(?:\*|B|N[LUFS]) +)?\S+)")
    for found in entry.finditer(text, *table.span(1)):
        yield _entry(Span(source, *found.span(1)), rf"({_NAME})\s+(?:\S+ +)?(\S+)")


def _names_and_values(content: list[Span], width: int) -> Iterator[ColumnValue]:
    """SCIP's, Gurobi's and MIPLIB's files differ only in their headings and in SCIP's `(obj:3)` after each value."""
    entries, has_objective = [], False
    for line in content:
        if re.match("no solution|=infeas=|solution status: *(infeasible|unbounded)", line.text):
            raise _no_solution(line)
        if re.match("objective value:|=obj=|# Objective value", line.text):
            has_objective = True
        elif not line.text.startswith(("#", "solution status:")):
            entries.append(_entry(line, rf"({_NAME}) +(\S+)(?: +\(obj:\S*\))?"))
    if not entries and not has_objective:
        raise _no_solution(content[-1])
    # Gurobi lists every column, zeros included. A file that lists no zero was written to leave them out.
    if content[0].text.startswith("#") and len(entries) < width and any(entry.value == 0 for entry in entries):
        yield from entries  # an unknown name is the likelier cause, so it is reported first
        raise _truncated(content[0].source, f"after {len(entries)} of the {width} columns")
    yield from entries


def _entry(line: Span, pattern: str) -> ColumnValue:
    """The name and the value that are the pattern's two groups."""
    match = re.fullmatch(pattern, line.text.rstrip())
    if match is None:
        raise InputError("malformed-solution", "expected a column's name and its value", line, _FORMATS)
    return _value(match[1], match[2], line)


def _value(name: str, number: str | float, line: Span) -> ColumnValue:
    with suppress(ValueError, TypeError, OverflowError):
        if math.isfinite(value := float(number)):
            return ColumnValue(name, value, line)
    raise InputError(
        "malformed-solution", f"expected a column's name and its value, not {name} {number}", line, _FORMATS
    )


def _no_solution(line: Span) -> InputError:
    hint = "check that the solver found one, and give it more time if it did not"
    return InputError("no-solution", "the file holds no solution", line, hint)


def _truncated(source: Source, where: str) -> InputError:
    return InputError("truncated-file", f"the file stops {where}", last_line(source), "have the solver write it again")
