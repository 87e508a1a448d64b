"""Writes MPS and LP files in the forms that HiGHS, SCIP, CBC, GLPK, Gurobi, CPLEX and Xpress all read alike.

A program must be as `portable.as_written` leaves it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from math import inf

import numpy as np

from aml_packing.model.linear.program import Program

_TERMS_ON_A_LINE = 4  # With the longest names, that is within CPLEX's 560 characters.


def matrix_text(program: Program, suffix: str) -> str:
    return "".join(f"{line}\n" for line in (_lp_lines if suffix == ".lp" else _mps_lines)(program))


def _number(value: float) -> str:
    """A number in the fewest digits that give it back."""
    return repr(value + 0.0).removesuffix(".0")


def _in_objective(program: Program) -> list[int]:
    """The columns that an LP file's objective names. GLPK and CBC would lose one that is in no row."""
    return np.flatnonzero((program.cost != 0) | (program.matrix.transposed.lengths == 0)).tolist()


def _lp_lines(program: Program) -> Iterator[str]:
    names, matrix, spelled = program.column_labels.names, program.matrix, cache(_number)

    def total(columns: Sequence[int], values: Sequence[float]) -> str:
        """The text of a sum. GLPK and CBC need a term in every row."""
        terms = [f"{'+' if v >= 0 else '-'}{spelled(abs(v))} {names[c]}" for c, v in zip(columns, values, strict=True)]
        lines = (" ".join(terms[at : at + _TERMS_ON_A_LINE]) for at in range(0, len(terms), _TERMS_ON_A_LINE))
        return "\n  ".join(lines) or (f"+0 {names[0]}" if names else "")

    priced = _in_objective(program)
    yield "maximize" if program.maximize else "minimize"
    yield f" obj: {total(priced, program.cost[priced].tolist())}"
    yield "subject to"
    columns, values = matrix.columns.tolist(), matrix.values.tolist()
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), program.guards.tolist(), strict=True)
    for name, (start, stop), (lower, upper, guard) in zip(
        program.row_labels.names, pairwise(matrix.starts.tolist()), sides, strict=True
    ):
        condition = f"{names[guard]} = 1 -> " if guard >= 0 else ""
        relation, side = ("<=", upper) if lower == -inf else (">=" if upper == inf else "=", lower)
        yield f" {name}: {condition}{total(columns[start:stop], values[start:stop])} {relation} {spelled(side)}"
    if names and not matrix.height:  # They need a row, too.
        yield f" {total([], [])} >= 0"
    yield from _lp_domains(program)
    yield "end"


def _lp_domains(program: Program) -> Iterator[str]:
    names = program.column_labels.names
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    yield "bounds"
    for column in np.flatnonzero(~binary & ((program.lower != 0) | (program.upper != inf))).tolist():
        name, lower, upper = names[column], float(program.lower[column]), float(program.upper[column])
        if upper == inf:
            yield f" {name} free" if lower == -inf else f" {name} >= {_number(lower)}"
        elif lower == upper:
            yield f" {name} = {_number(lower)}"
        else:
            yield f" {_number(lower)} <= {name} <= {_number(upper)}"
    for heading, chosen in ("binary", binary), ("general", program.integer & ~binary):
        if chosen.any():
            yield heading
            yield from (f" {names[column]}" for column in np.flatnonzero(chosen).tolist())


def _mps_lines(program: Program) -> Iterator[str]:
    """The lines of an MPS file.

    Fields are at least as wide as the fixed format's, as CBC takes some narrower lines for that format.
    """
    rows, spelled = [f"{name:8}" for name in program.row_labels.names], cache(_number)
    lower, upper = program.row_lower, program.row_upper
    yield "NAME          amlpack"
    if program.maximize:
        yield "OBJSENSE\n    MAX"
    yield "ROWS\n N  Obj"
    kinds = np.where(lower == upper, "E", np.where(upper == inf, "G", "L"))
    yield from (f" {kind}  {name}" for kind, name in zip(kinds.tolist(), program.row_labels.names, strict=True))
    yield "COLUMNS"
    by_column, marked = program.matrix.transposed, False
    entry_rows, values = by_column.columns.tolist(), by_column.values.tolist()
    for column, (start, stop) in enumerate(pairwise(by_column.starts.tolist())):
        if program.integer[column] != marked:
            marked = not marked
            yield _marker(opening=marked)
        head = f"    {program.column_labels.names[column]:8}  "
        if (cost := float(program.cost[column])) or start == stop:
            yield f"{head}Obj       {spelled(cost)}"
        yield from (f"{head}{rows[entry_rows[at]]}  {spelled(values[at])}" for at in range(start, stop))
    if marked:
        yield _marker(opening=False)
    yield "RHS"
    if program.offset:
        yield f"    RHS_V     Obj       {spelled(-float(program.offset))}"
    sides = np.where(upper == inf, lower, upper)
    yield from (f"    RHS_V     {rows[row]}  {spelled(side)}" for row, side in enumerate(sides.tolist()) if side)
    if ranges := np.flatnonzero((lower > -inf) & (lower < upper) & (upper < inf)).tolist():
        yield "RANGES"
        yield from (f"    RANGE     {rows[row]}  {spelled(float(upper[row] - lower[row]))}" for row in ranges)
    yield "BOUNDS"
    domains = zip(program.lower.tolist(), program.upper.tolist(), program.integer.tolist(), strict=True)
    for name, domain in zip(program.column_labels.names, domains, strict=True):
        yield from (f" {kind} BOUND     {name:8}  {value}".rstrip() for kind, value in _mps_bounds(*domain))
    if guarded := np.flatnonzero(program.guards >= 0).tolist():
        yield "INDICATORS"
        yield from (f" IF {rows[row]}  {program.column_labels.names[program.guards[row]]:8}  1" for row in guarded)
    yield "ENDATA"


def _marker(*, opening: bool) -> str:
    return f"    MARKER    'MARKER'                 '{'INTORG' if opening else 'INTEND'}'"


def _mps_bounds(lower: float, upper: float, integer: bool) -> Iterator[tuple[str, str]]:
    """The kind and value of each line that a column needs under BOUNDS.

    Readers take an integer without bounds for a binary, and a negative upper bound alone to remove the lower one.
    """
    if integer and (lower, upper) == (0, 1):
        yield "BV", ""
    elif lower == upper:
        yield "FX", _number(lower)
    elif (lower, upper) == (-inf, inf):
        yield "FR", ""
    else:
        if lower == -inf:
            yield "MI", ""
        elif lower or upper < 0 or integer:
            yield "LO", _number(lower)
        if upper < inf:
            yield "UP", _number(upper)
        elif integer:
            yield "PL", ""
