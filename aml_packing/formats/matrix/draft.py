"""A matrix as the MPS and LP readers gather it."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable

import numpy as np

from aml_packing.formats.matrix.logic import guarded, with_general_constraints
from aml_packing.formats.matrix.scanning import INFINITE, GeneralConstraint, Indicator, OrderedSet
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.linear.sparse import Sparse

OBJECTIVE = -1
"""Stands for the objective among the rows of the entries."""


class Numbers(dict[str, float]):
    """The value of each spelling of a number, worked out once, as a file has few. A huge one is infinite."""

    def __init__(self, parse: Callable[[str], float]) -> None:
        self._parse = parse

    def __missing__(self, spelling: str) -> float:
        value = self._parse(spelling)
        self[spelling] = math.copysign(math.inf, value) if abs(value) >= INFINITE else value
        return self[spelling]


class MatrixDraft:
    """The rows and columns that a reader has met so far.

    `lower` and `upper` hold the columns' bounds where the file states them. Entries in one place add up.
    """

    def __init__(self) -> None:
        self.maximize, self.offset = False, 0.0
        self.columns: dict[str, int] = {}
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.row_names: list[str] = []
        self.row_lower, self.row_upper = array("d"), array("d")
        self.entry_rows, self.entry_columns, self.entry_values = array("q"), array("q"), array("d")
        self.indicators: list[Indicator] = []
        self.sets: list[OrderedSet] = []
        self.general: list[GeneralConstraint] = []

    def add_row(self, name: str, lower: float, upper: float) -> int:
        self.row_names.append(name)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_names) - 1

    def program(self) -> Program:
        """The whole matrix. Its own columns come first, and then any that its logic takes."""
        program = self._linear_part()
        if self.indicators:
            program = guarded(program, self.indicators)
        if self.general or self.sets:
            program = with_general_constraints(program, self.general, self.sets)
        return program

    def _linear_part(self) -> Program:
        height, width = len(self.row_names), len(self.columns)
        rows, columns, values = map(np.asarray, (self.entry_rows, self.entry_columns, self.entry_values))
        lower, upper, integer = np.zeros(width), np.full(width, np.inf), np.zeros(width, dtype=bool)
        lower[list(self.lower)], upper[list(self.upper)] = list(self.lower.values()), list(self.upper.values())
        integer[list(self.integers)] = True
        in_row, in_objective = rows >= 0, rows == OBJECTIVE
        return Program(
            matrix=Sparse.from_entries(rows[in_row], columns[in_row], values[in_row], height, width),
            row_lower=np.array(self.row_lower),
            row_upper=np.array(self.row_upper),
            guards=np.full(height, -1, dtype=np.int64),
            lower=lower,
            upper=upper,
            integer=integer,
            cost=np.bincount(columns[in_objective], values[in_objective], width).astype(np.float64),
            offset=self.offset + 0.0,
            maximize=self.maximize,
            row_labels=Labels(names=tuple(self.row_names)),
            column_labels=Labels(names=tuple(self.columns)),
        )
