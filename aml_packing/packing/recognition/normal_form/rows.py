"""Putting other rows in the place of some of a program's, so that each keeps its name and its line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, mask
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse


class Rewritten(NamedTuple):
    """A row without a guard."""

    terms: Mapping[int, float]
    lower: float
    upper: float


def with_rows(program: Program, new: Mapping[int, Rewritten]) -> Program:
    """The program with the `new` rows in the place of those that had their numbers."""
    if not new:
        return program
    changed, matrix = list(new), program.matrix
    rows, columns, values = np.array([(row, *term) for row in changed for term in new[row].terms.items()]).T
    row_lower, row_upper, guards = program.row_lower.copy(), program.row_upper.copy(), program.guards.copy()
    row_lower[changed], row_upper[changed] = np.array([new[row][1:] for row in changed]).T
    guards[changed] = -1
    matrix = matrix.only_rows(~mask(matrix.height, np.array(changed)))
    matrix += Sparse.from_entries(rows, columns, values, *matrix.shape)
    return replace(program, matrix=matrix, row_lower=row_lower, row_upper=row_upper, guards=guards)


def without_rows(program: Program, dropped: Bools) -> Program:
    """The program in which these rows are empty and free."""
    if not dropped.any():
        return program
    return replace(
        program,
        matrix=program.matrix.only_rows(~dropped),
        row_lower=np.where(dropped, -np.inf, program.row_lower),
        row_upper=np.where(dropped, np.inf, program.row_upper),
    )
