"""Holding values to the original program."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats
from aml_packing.messages import AmlpackError, InputError, Message, Source, Span
from aml_packing.model.linear.binaries import TooManyAssignmentsError
from aml_packing.model.linear.check import TOLERANCE, first_violation, rounded
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program
from aml_packing.packing.presolve.postsolve import set_pair_binaries
from aml_packing.solutions.files import place_of
from aml_packing.solutions.solution import Solution, Table, named_columns

_PRINTING_ERROR = 5e-6


class InfeasibleSolutionError(AmlpackError):
    """The values do not solve the model."""


def require_feasible(program: Program, values: Floats, rows: Bools | None = None) -> None:
    """Raise `InfeasibleSolutionError` if the values break a bound, or one of these rows, by default any."""
    if (violation := first_violation(program, values, rows)) is not None:
        raise InfeasibleSolutionError.of(violation.describe(program))


def spread(program: Program, solution: Solution, ignored: set[str], source: Source | None) -> tuple[Floats, Bools]:
    """Return a solution as a value for each column, and the columns that it leaves open: derived and auxiliary ones."""
    columns = named_columns(program)
    values, open_ = np.zeros(program.matrix.width), np.ones(program.matrix.width, dtype=bool)
    if unknown := {*solution, *solution.derived} - columns.keys() - ignored:
        text = f"the model has no variable {min(unknown)}"
        raise InputError("unknown-name", text, place_of(min(unknown), source), "is this its solution?")
    for name, (keys, members) in columns.items():
        open_[members] = name in solution.derived
        if name not in solution or name in solution.derived:
            continue
        place = dict(Table(keys, np.arange(float(members.start), members.stop)).rows())
        seen = set()
        for key, value in (row for table in solution.tables(name) for row in table.rows()):
            if key not in place or key in seen:
                fault = "is given twice" if key in seen else "is not in the model"
                code = "duplicate-key" if key in seen else "out-of-domain"
                raise InputError(code, f"{name}[{','.join(map(str, key))}] {fault}", place_of(name, source))
            seen.add(key)
            values[int(place[key])] = value
    return values, open_


def carried_over(source: Program, values: Floats, target: Program) -> tuple[Floats, Bools]:
    """Return values for one program of a model, as far as another has the same columns, and the columns left open."""
    result, open_ = np.zeros(target.matrix.width), np.ones(target.matrix.width, dtype=bool)
    given = {family.name: values[family.start : family.stop] for family in source.column_labels.families}
    for family in target.column_labels.families:
        if len(given.get(family.name, ())) == family.stop - family.start > 0:
            result[family.start : family.stop], open_[family.start : family.stop] = given[family.name], False
    return result, open_


def completed(program: Program, values: Floats, open_: Bools) -> Floats:
    """Return the values with the open columns set so that their rows hold, if they can be, and at their best."""
    if not open_.any():
        return values
    values = np.where(open_, np.clip(0, program.lower, program.upper), values)
    if (program.integer & (program.upper - program.lower <= 1) & (program.cost == 0))[open_].all():
        with suppress(TooManyAssignmentsError):
            return set_pair_binaries(program, values, np.flatnonzero(open_))
    found = _best_within(program, values, np.where(open_, np.inf, 0))
    return values if found is None else np.where(open_, found, values)


def unrounded(program: Program, values: Floats, open_: Bools) -> Floats | None:
    """Return a solution that these values may be, if they were printed to six digits. The open columns are free."""
    error = np.where(program.integer, 0, _PRINTING_ERROR * np.abs(values))
    return _best_within(program, rounded(program, values), np.where(open_, np.inf, error))


def _best_within(program: Program, values: Floats, reach: Floats) -> Floats | None:
    """Return the best solution whose columns are each within their `reach` of these values, or None."""
    from aml_packing.search.parameters import Parameters
    from aml_packing.search.portfolio import race
    from aml_packing.search.problem import SearchProblem

    lower, upper = np.clip([values - reach, values + reach], program.lower, program.upper)
    if ((lower > values + reach + TOLERANCE) | (upper < values - reach - TOLERANCE)).any():
        return None
    within = linearise(replace(program, lower=lower, upper=upper))
    return race(SearchProblem.of_program(within), Parameters()).values


def disagreement(objective: tuple[float, Span] | None, actual: float, constant: float) -> list[Message]:
    """Return a warning if the objective that a file states, with its place, is not the `actual` one.

    A file that leaves out zeros can lose its end and still be feasible, and only its stated objective shows that.
    Solvers differ on the signs of a maximum and of the objective's `constant`, and print few digits.
    """
    if objective is None:
        return []
    stated, line = objective
    readings = (abs(actual - constant + sign * constant) for sign in (1, 0, -1))
    if any(math.isclose(abs(stated), reading, rel_tol=1e-4, abs_tol=1e-4) for reading in readings):
        return []
    text = f"the file states an objective of {stated:.12g}, but its values give {actual:.12g}"
    hint = "it may be cut short, or be the solution of another problem"
    return [Message("truncated-file", text, line, hint, "warning")]
