"""Puts a program in the form that every solver reads from a file in the same way."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from aml_packing.formats.matrix import lp, mps
from aml_packing.model.linear.program import Labels, Program
from aml_packing.tolerances import ACCUMULATED

_LONGEST_NAME = 100  # CBC's limit
_LEGAL = {".lp": re.compile(lp.ORDINARY_NAME), ".mps": re.compile(rf"(?=[!-~]++$)(?![$*']){mps.ORDINARY_COLUMN}")}
_WRITERS_OWN = frozenset(["obj", "Obj", "MARKER", "BOUND", "RANGE", "RHS_V"])
_BRACKETS = str.maketrans("[]", "()")


def as_written(program: Program, suffix: str) -> Program:
    """The program that a file with this suffix holds: the same columns in the same order, under legal, unique names.

    An LP file has no ranges, nor has an indicator row, so those are split. An LP file has no constant that all readers
    take either, so a non-zero constant becomes the cost of one more column, the last, which is fixed at 1.
    """
    is_lp, program = suffix == ".lp", _without_fixed_guards(program)
    columns = given_names(program.column_labels, program.matrix.width)
    rows = given_names(program.row_labels, program.matrix.height)
    if is_lp and program.offset:
        program, columns = _with_constant_column(program), [*columns, "constant"]
    lower, upper = program.row_lower, program.row_upper
    split = (
        np.isfinite(lower) & np.isfinite(upper) & np.where(is_lp | (program.guards >= 0), lower != upper, lower > upper)
    )
    taken = np.repeat(np.arange(len(lower)), (np.isfinite(lower) | np.isfinite(upper)) + split.astype(np.int64))
    second = np.diff(taken, prepend=-1) == 0
    return replace(
        program,
        matrix=program.matrix.take(taken),
        row_lower=np.where(second, -np.inf, lower[taken]),
        row_upper=np.where(split[taken] & ~second, np.inf, upper[taken]),
        guards=program.guards[taken],
        lower=np.where(program.integer, np.ceil(program.lower - ACCUMULATED) + 0.0, program.lower),
        upper=np.where(program.integer, np.floor(program.upper + ACCUMULATED), program.upper),
        row_labels=_safe_names([rows[row] for row in taken.tolist()], "R", _LEGAL[suffix]),
        column_labels=_safe_names(columns, "C", _LEGAL[suffix]),
    )


def _without_fixed_guards(program: Program) -> Program:
    """The program in which a row whose guard is fixed holds or is free. CPLEX takes no fixed column for a binary."""
    guards = program.guards
    on, off = (np.append(fixed, False)[guards] for fixed in (program.lower > 0, program.upper < 1))
    return replace(
        program,
        row_lower=np.where(off, -np.inf, program.row_lower),
        row_upper=np.where(off, np.inf, program.row_upper),
        guards=np.where(on | off, -1, guards),
    )


def _with_constant_column(program: Program) -> Program:
    return replace(
        program,
        matrix=replace(program.matrix, width=program.matrix.width + 1),
        lower=np.append(program.lower, 1.0),
        upper=np.append(program.upper, 1.0),
        integer=np.append(program.integer, False),
        cost=np.append(program.cost, program.offset),
        offset=0.0,
    )


def given_names(labels: Labels, count: int) -> list[str]:
    """The name of each row or column, which is empty where it has none."""
    return [labels.name(index) if index < len(labels.names) or labels.family(index) else "" for index in range(count)]


def _safe_names(given: list[str], letter: str, legal: re.Pattern[str]) -> Labels:
    """A legal name of its own for each row or column.

    The first holder of a legal name keeps it. Any other name is made legal, and numbered if it is taken.
    """
    names, taken = [""] * len(given), set(_WRITERS_OWN)
    for index, name in enumerate(given):
        if name not in taken and len(name) <= _LONGEST_NAME and legal.fullmatch(name):
            names[index] = name
            taken.add(name)
    for index in (index for index, name in enumerate(names) if not name):
        name = re.sub(r"[^A-Za-z0-9_().,]", "_", given[index].translate(_BRACKETS))[: _LONGEST_NAME - 30]
        if not legal.fullmatch(name):
            name = f"{letter}_{name}" if name else f"{letter}{index + 1}"
        while name in taken:
            name = f"{name}_{index + 1}"
        names[index] = name
        taken.add(name)
    return Labels(names=tuple(names))
