"""Putting definitions in the place of the columns that they define. A defining row lives on as the column's bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.definitions import right_sides
from aml_packing.records import record


@record
class Substitution:
    """A program with the same rows and columns as before, whose old columns are `meaning @ x + shift`."""

    program: Program
    meaning: Sparse
    shift: Floats
    defined_by: Ints
    substituted: Bools
    sample: Sample | None

    @staticmethod
    def none(program: Program, sample: Sample | None) -> Substitution:
        """The substitution that leaves every column as it is."""
        width, nothing = program.matrix.width, np.zeros_like(program.integer)
        return Substitution(program, _identity(width), np.zeros(width), np.full(width, -1), nothing, sample)

    def fixing(self, constant: Bools) -> Substitution:
        """This substitution, and then the values of these fixed columns in their place."""
        done = self.after(_identity(len(constant)).where(~constant), np.where(constant, self.program.lower, 0))
        return replace(done, substituted=self.substituted | constant)

    def eliminating(self, rows: Ints, columns: Ints) -> Substitution:
        """This substitution, and then each of these columns written out by its row. No row may have two of them."""
        program, width = self.program, self.program.matrix.width
        equations = program.matrix.take(rows)
        is_pivot = equations.columns == columns[equations.rows]
        pivots = equations.values[is_pivot]
        rest = equations.where(~is_pivot).scaled(-1 / pivots)
        definitions = Sparse.from_entries(columns[rest.rows], rest.columns, rest.values, width, width)
        change = _identity(width).only(~mask(width, columns)) + definitions
        shift = np.zeros(width)
        shift[columns] = right_sides(program, rows) / pivots

        bounds = Sparse.of_columns(columns, width)
        order = np.arange(program.matrix.height)
        order[rows] = program.matrix.height + np.arange(len(rows))
        program = replace(
            program,
            matrix=Sparse.stack([program.matrix, bounds]).take(order),
            row_lower=np.concatenate([program.row_lower, program.lower[columns]])[order],
            row_upper=np.concatenate([program.row_upper, program.upper[columns]])[order],
        )
        defined_by = self.defined_by.copy()
        defined_by[columns] = rows
        substituted = self.substituted | mask(width, columns)
        done = replace(self, program=program, defined_by=defined_by, substituted=substituted)
        return done.after(change, shift)

    def after(self, change: Sparse, shift: Floats) -> Substitution:
        """This substitution followed by `x = change @ y + shift`. Bounds are the caller's to change."""
        program = in_new_columns(self.program, change, shift, self.sample)
        return replace(
            self, program=program, meaning=self.meaning.times(change), shift=self.meaning @ shift + self.shift
        )

    def rescaled(self, factors: Floats) -> Substitution:
        """This substitution, and then each column replaced by its multiple."""
        if (factors == 1).all():
            return self
        done = self.after(_identity(len(factors)).scaled(1 / factors), np.zeros(len(factors)))
        ends = np.stack([self.program.lower * factors, self.program.upper * factors])
        return replace(done, program=replace(done.program, lower=ends.min(axis=0), upper=ends.max(axis=0)))


def in_new_columns(program: Program, change: Sparse, shift: Floats, sample: Sample | None) -> Program:
    """The program with `x = change @ y + shift` put into its rows and its objective, but not its bounds.

    In a sum over a sample's members, a member's shift counts once for each of its copies.
    """
    moved, in_all = program.matrix @ shift, shift
    if sample:
        in_all = shift * sample.column_copies
        moved = np.where(sample.summed_rows, program.matrix @ in_all, moved)
    return replace(
        program,
        matrix=program.matrix.times(change),
        row_lower=program.row_lower - moved,
        row_upper=program.row_upper - moved,
        cost=change.transposed @ program.cost,
        offset=program.offset + float(program.cost @ in_all),
    )


def _identity(size: int) -> Sparse:
    return Sparse(np.arange(size + 1), np.arange(size), np.ones(size), size)
