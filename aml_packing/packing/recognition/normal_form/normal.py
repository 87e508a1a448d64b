"""The form that recognition reads: one-sided rows, with end points and sizes written out.

Here a binary is any integer column with at most two values, or a bin number that is tested value by value.
Every other column is *wide*.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, mask
from aml_packing.messages import Span
from aml_packing.model.linear.bounds import most, one_sided
from aml_packing.model.linear.guards import with_guard_terms
from aml_packing.model.linear.program import Program, Size
from aml_packing.model.linear.sample import Sample
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.hull import Copies
from aml_packing.packing.recognition.normal_form.presolve import Presolve
from aml_packing.packing.recognition.normal_form.rows import without_rows
from aml_packing.packing.recognition.normal_form.substitute import in_new_columns
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED

NOWHERE = -1
"""The index of a last, extra column that is always 0. It stands for a coordinate or binary that a box lacks."""


@record
class Normal:
    """Minimise `cost @ x + offset` with `matrix @ x <= rhs`. The program's own columns are `meaning @ x + shift`."""

    program: Program
    sample: Sample | None
    matrix: Sparse
    rhs: Floats
    guards: Ints
    origin: Ints
    """For each row, the program's row that it came from."""
    lower: Floats
    upper: Floats
    integer: Bools
    binary: Bools
    cost: Floats
    offset: float
    meaning: Sparse
    shift: Floats
    defined_by: Ints
    """For each of the program's columns, the row by which it was substituted, or -1."""
    substituted: Bools
    copies: Copies
    """The columns of a convex hull, which `meaning` cannot give."""
    equations: Bools
    """The program's rows that presolve left as equations."""
    yielded: Bools
    """The program's columns that a dual reduction moved. That holds only while nothing else has a use for them."""
    side_row_count: int = 0
    """So many of the last rows are *side rows*, which the user may edit: no pose, range or bound may rest on them."""

    @cached_property
    def side(self) -> Bools:
        """Marks the side rows."""
        return np.arange(len(self.rhs)) >= len(self.rhs) - self.side_row_count

    @cached_property
    def touch(self) -> Sparse:
        """Which columns each row depends on, its guard included."""
        return with_guard_terms(self.matrix.pattern(), self.guards, np.ones(len(self.rhs)))

    @cached_property
    def wide(self) -> Sparse:
        """The matrix without its binaries."""
        return self.matrix.where(~self.binary[self.matrix.columns])

    @cached_property
    def difference(self) -> Bools:
        """The rows whose wide part is a multiple of the difference of two columns."""
        rows = np.flatnonzero(self.wide.lengths == 2)
        a, b = self.wide.take(rows).values.reshape(-1, 2).T
        return mask(self.wide.height, rows[np.abs(a + b) <= ACCUMULATED * np.abs(a)])

    @cached_property
    def equality(self) -> Bools:
        """The rows that are one side of an equation."""
        return self.equations[self.origin] & ~np.isin(self.origin, self.defined_by)

    @cached_property
    def binary_equations(self) -> Bools:
        """The sides of equations that have only binaries, and hold as they stand."""
        return self.equality & (self.wide.lengths == 0) & ~self.summed

    @cached_property
    def equations_of(self) -> Sparse:
        """Columns by rows: the `binary_equations` that each stands in."""
        return self.touch.only_rows(self.binary_equations).transposed

    @cached_property
    def at_most_one(self) -> Bools:
        """The rows that let at most one of several binaries be 1: those with a positive coefficient in them."""
        matrix, plain = self.matrix, self.binary & (self.lower >= 0)
        rising = matrix.where(matrix.values > 0)
        weight = rising.largest(rising.values)
        even = (rising.count(rising.values != weight[rising.rows]) == 0) & (matrix.count(~plain[matrix.columns]) == 0)
        room = self.rhs - replace(matrix, values=np.minimum(matrix.values, 0)) @ np.ones(matrix.width)
        return even & (rising.lengths > 1) & (room < 2 * weight) & (self.guards < 0)

    @cached_property
    def short_clauses(self) -> Bools:
        """The inequalities that forbid just one setting of three binaries, as `z >= a + b - 1` does for a product."""
        rows = np.flatnonzero((self.matrix.lengths == 3) & (self.wide.lengths == 0) & ~self.equality)
        part = self.matrix.take(rows)
        excess = most(part, self.lower, self.upper) - self.rhs[rows]
        return mask(
            len(self.rhs), rows[(excess > 0) & (part.count(np.abs(part.values) < excess[part.rows] - ACCUMULATED) == 0)]
        )

    @cached_property
    def in_short_clause(self) -> Bools:
        return mask(self.matrix.width, self.matrix.take(np.flatnonzero(self.short_clauses)).columns)

    @cached_property
    def loose(self) -> Bools:
        """The program's columns that an inequality was made an equation for. Not every solution keeps to that."""
        program = self.program
        return np.append(program.row_lower < program.row_upper, False)[self.defined_by] | self.yielded

    @cached_property
    def summed(self) -> Bools:
        """The rows of a sample that do not hold for each of its members separately."""
        return self.sample.summed_rows[self.origin] if self.sample else np.zeros(len(self.rhs), dtype=bool)

    @property
    def whole_size(self) -> Size:
        """The size of the model as written, of which the program may be only a sample."""
        return self.sample.whole_size if self.sample else self.program.size

    def with_side_rows(self, program: Program, side: Bools) -> Normal:
        """The normal form of `program`, given this one of the same program without its `side` rows. They come last."""
        alone = in_new_columns(without_rows(program, ~side), self.meaning, self.shift, self.sample)
        matrix, rhs, origin = one_sided(alone)
        return replace(
            self,
            program=program,
            matrix=Sparse.stack([self.matrix, matrix]),
            rhs=np.append(self.rhs, rhs),
            guards=np.append(self.guards, program.guards[origin]),
            origin=np.append(self.origin, origin),
            side_row_count=len(rhs),
        )

    def with_zeros(self, zero: Bools) -> Normal:
        """The normal form in which no row reads these binaries, which every solution has at 0."""
        matrix = self.matrix.where(~zero[self.matrix.columns])
        rows = np.flatnonzero(((matrix.lengths > 0) | (self.matrix.lengths == 0) | (self.rhs < 0)) & ~zero[self.guards])
        return replace(self, matrix=matrix, upper=np.where(zero, 0, self.upper)).with_rows(rows)

    def with_rows(self, rows: Ints) -> Normal:
        """The normal form of these rows alone."""
        rhs, guards, origin = self.rhs[rows], self.guards[rows], self.origin[rows]
        return replace(self, matrix=self.matrix.take(rows), rhs=rhs, guards=guards, origin=origin, side_row_count=0)

    def point(self, values: Floats) -> Floats:
        """Values for the program's columns as a point of the normal form."""
        kept, point = np.flatnonzero(~self.substituted), np.zeros(self.matrix.width)
        point[kept] = values[kept] / self.meaning.take(kept).values
        return point

    def values(self, point: Floats) -> Floats:
        """A point of the normal form as values for the program's columns."""
        return self.copies.filled(self.meaning @ point + self.shift)

    def ends(self, rows: Ints) -> tuple[Ints, Ints]:
        """For rows that hold a difference: the column that each holds down, and the one that it holds up."""
        wide = self.wide.take(rows)
        return wide.columns[wide.values > 0], wide.columns[wide.values < 0]

    def rows_with(self, columns: Ints) -> Ints:
        """The rows that depend on any of these columns, ascending."""
        rows = self.touch.transposed.take(columns[columns != NOWHERE]).columns
        return np.flatnonzero(mask(len(self.rhs), rows)) if len(rows) > len(self.rhs) else distinct(rows)

    def name(self, row: int) -> str:
        return self.program.row_labels.name(int(self.origin[row]))

    def span(self, row: int) -> Span | None:
        return self.program.row_labels.span(int(self.origin[row]))

    def column_name(self, column: int) -> str:
        return self.program.column_labels.name(int(column))


def normalise(source: Program | Sample, spared: Bools | None = None) -> Normal:
    """The presolved program. If `spared` is given, choices among the other columns are made exact where they can be."""
    sample = source if isinstance(source, Sample) else None
    program = source.program if isinstance(source, Sample) else source
    presolve = Presolve(program, sample)
    presolve.run(spared)
    done, binary, reduced = presolve.done, presolve.binary, presolve.unmerged()
    broken = (reduced.row_upper < -ACCUMULATED) | (reduced.row_lower > ACCUMULATED)
    matrix, rhs, origin = one_sided(reduced, (reduced.matrix.lengths > 0) | broken)
    relied_on = presolve.relied_on  # Each stands as an empty row.
    matrix = replace(matrix, starts=np.pad(matrix.starts, (0, len(relied_on)), mode="edge"))
    rhs, origin = np.pad(rhs, (0, len(relied_on))), np.append(origin, relied_on)
    guards = reduced.guards[origin]

    # A guarded row of binaries has an exact big M.
    plain = np.flatnonzero((guards >= 0) & (matrix.count(~binary[matrix.columns]) == 0))
    m = np.zeros(len(rhs))
    m[plain] = np.maximum(most(matrix.take(plain), reduced.lower, reduced.upper) - rhs[plain], 0)
    is_plain = mask(len(rhs), plain)
    matrix = with_guard_terms(matrix, np.where(is_plain, guards, -1), m)

    width = matrix.width + 1
    return Normal(
        program,
        sample,
        replace(matrix, width=width),
        rhs + m,
        np.where(is_plain, -1, guards),
        origin,
        np.append(reduced.lower, 0),
        np.append(reduced.upper, 0),
        np.append(reduced.integer, False),
        np.append(binary, False),
        np.append(reduced.sense * reduced.cost, 0),
        reduced.sense * reduced.offset,
        replace(done.meaning, width=width),
        done.shift,
        done.defined_by,
        np.append(done.substituted, True),
        presolve.copies,
        reduced.row_lower == reduced.row_upper,
        presolve.yielded,
    )
