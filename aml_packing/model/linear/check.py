"""Whether values solve a program."""

from __future__ import annotations

from typing import Literal

import numpy as np

from aml_packing.arrays import Bools, Floats
from aml_packing.messages import Message
from aml_packing.model.linear.program import Program
from aml_packing.records import value_record
from aml_packing.tolerances import ACCUMULATED, FEASIBILITY, INTEGRALITY

TOLERANCE = FEASIBILITY
_SOLVER_ERROR, _FLOAT_ERROR = 1e-10, 1e-15
"""What a row is forgiven, relative to its continuous terms and to its integer ones."""


@value_record
class Violation:
    """A column or a row that some values break, and by how much."""

    kind: Literal["integrality", "bound", "row"]
    index: int
    amount: float

    def describe(self, program: Program) -> Message:
        labels = program.row_labels if self.kind == "row" else program.column_labels
        fault = {"integrality": "misses a whole number", "bound": "is outside its bounds", "row": "is broken"}
        text = f"{labels.name(self.index)} {fault[self.kind]} by {self.amount:.6g}"
        return Message("solution-infeasible", text, labels.span(self.index))


def rounded(program: Program, values: Floats) -> Floats:
    """The values with those of the integer columns rounded."""
    return np.where(program.integer, np.round(values), values) + 0.0


def first_violation(program: Program, values: Floats, rows: Bools | None = None) -> Violation | None:
    """The first fault, in the marked `rows` or in all.

    Rows are judged with the integers rounded, and their tolerance grows only with their continuous terms, so a big M
    times 0.999999 cannot hide an overlap.
    """
    whole = rounded(program, values)
    off = np.nan_to_num(np.abs(whole - values), nan=np.inf)
    if (found := _first("integrality", off, INTEGRALITY)) is not None:
        return found
    outside = np.maximum(program.lower - whole, whole - program.upper)
    if (found := _first("bound", outside, TOLERANCE + ACCUMULATED * np.abs(whole))) is not None:
        return found
    matrix = program.matrix
    terms = matrix.values * whole[matrix.columns]
    continuous = ~program.integer[matrix.columns]
    slack = TOLERANCE * np.maximum(1, matrix.largest(np.abs(matrix.values) * continuous))
    slack += matrix.total(np.abs(terms) * np.where(continuous, _SOLVER_ERROR, _FLOAT_ERROR))
    activity = matrix.total(terms)
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    guarded = np.flatnonzero(program.guards >= 0)
    excess[guarded[whole[program.guards[guarded]] == 0]] = 0
    return _first("row", excess if rows is None else np.where(rows, excess, 0), slack)


def _first(kind: Literal["integrality", "bound", "row"], amounts: Floats, allowed: Floats | float) -> Violation | None:
    faults = np.flatnonzero(amounts > allowed)
    return Violation(kind, int(faults[0]), float(amounts[faults[0]])) if len(faults) else None
