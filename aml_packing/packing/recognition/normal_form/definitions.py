"""Which rows define a size, an end point, a centre or a slack in terms of other columns.

A position enters pair rows on both sides, once as the earlier box and once as the later. A defined column that enters
on one side at most is therefore something else. So is one that only counts binaries, as `taken = flat + upright` does.

An inequality such as `end >= start + p` defines too, if nothing else holds `end` up: lowering it until the row is tight
turns any solution into one that is no worse.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, distinct_rows, mask
from aml_packing.model.linear.bounds import LeastActivity, one_sided
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.binaries import whole_families
from aml_packing.packing.recognition.normal_form.dual import is_whole
from aml_packing.packing.recognition.normal_form.rows import Rewritten, with_rows
from aml_packing.packing.recognition.normal_form.ties import far_corners, rigid_ties
from aml_packing.records import record
from aml_packing.tolerances import ACCUMULATED


def right_sides(program: Program, rows: Ints) -> Floats:
    """The constant of each of these rows, which are equations or have one side."""
    return np.where(np.isfinite(program.row_upper[rows]), program.row_upper[rows], program.row_lower[rows])


@record
class Definitions:
    """The columns of a program that other columns determine, and the rows that say how."""

    program: Program
    binary: Bools
    sample: Sample | None

    def constants(self) -> Bools:
        """The fixed columns, but for the positions of boxes that are pinned."""
        program = self.program
        fixed = self._eligible & (program.lower == program.upper)
        return fixed & ~((self._sides == 2) & self._ever_alone) if fixed.any() else fixed

    def names(self) -> tuple[Ints, Ints]:
        """Equations, and the columns that only name the rest of them: slacks, and free columns that are used once.

        Writing those out adds no entry to the matrix, and needs no knowledge of what is a position.
        """
        program = self.program
        rows, columns = self._in_equations()
        if not len(rows):
            return rows, columns
        matrix, costly = program.matrix, program.cost != 0
        real_row = (matrix.lengths > 1) | (program.guards >= 0)
        uses = np.bincount(matrix.columns[real_row.repeat(matrix.lengths)], minlength=matrix.width) + costly
        free = np.isinf(program.lower) & np.isinf(program.upper)
        fit = whole_families(program, (free & (uses <= 2)) | (~costly & (uses <= 1)), np.all)[columns]
        chosen = np.flatnonzero(fit & real_row[rows] & self._stays_whole(rows, columns))
        chosen = chosen[np.lexsort((-columns[chosen], ~free[columns[chosen]], uses[columns[chosen]]))]
        return self._independent(rows[chosen], columns[chosen])

    def ends_from_starts(self) -> Program:
        """The same problem, in which an end point that a choice sets is measured from the start that it sets too.

        From the equation `end = sum (t + p) z` it takes `start = sum t z`. Otherwise both would go, and the axis too.
        """
        program = self.program
        rows = np.flatnonzero(self._usable & (program.row_lower == program.row_upper) & (self._wide_terms == 1))
        part = program.matrix.take(rows)
        wide, choices = part.where(~self.binary[part.columns]), part.where(self.binary[part.columns]).pattern()
        if not len(choices.columns):
            return program
        one_sided_only = self._eligible & self._ever_alone & (self._sides == 1)
        ends, starts = (np.flatnonzero((one_sided_only & side)[wide.columns]) for side in (self._rising, self._falling))
        common = choices.take(ends).times(choices.take(starts).transposed)
        best = common.where(common.values == common.largest(common.values)[common.rows])
        best = best.where((best.lengths == 1)[best.rows] & (best.transposed.lengths == 1)[best.columns])
        new = {}
        for end, start in zip(ends[best.rows].tolist(), starts[best.columns].tolist(), strict=True):
            factor, terms = wide.values[end] / wide.values[start], defaultdict[int, float](float)
            for at, weight in (end, 1), (start, -factor):
                for column, value in zip(*(side.tolist() for side in part.row(at)), strict=True):
                    terms[column] += weight * value
            constant = program.row_upper[rows[end]] - factor * program.row_upper[rows[start]]
            new[int(rows[end])] = Rewritten(terms, constant, constant)
        return with_rows(program, new)

    def geometric(self) -> tuple[Ints, Ints]:
        """Rows, and the columns that they define from positions and binaries. Sizes come before end points."""
        program = self.program
        rows, columns = rigid_ties(program, self.binary)
        usable = self._usable[rows] & self._eligible[columns] & self._stays_whole(rows, columns)
        rows, columns = (rows[usable], columns[usable]) if usable.any() else self._by_equations()
        if not len(rows) and self._conditional.any():
            rows, columns = self._by_inequalities()
        return self._independent(rows, columns)

    def _independent(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        """Of some definitions, best first, those of which no one needs another."""
        first = np.sort(np.unique(rows, return_index=True)[1])
        first = first[np.unique(columns[first], return_index=True)[1]]
        rows, columns = rows[first], columns[first]
        part = self.program.matrix.take(rows)
        alone = part.count(mask(part.width, columns)[part.columns]) == 1
        return rows[alone], columns[alone]

    def _in_equations(self) -> tuple[Ints, Ints]:
        """The row and the column of each entry of an equation by which a column could be written out."""
        program = self.program
        equations = np.flatnonzero(self._usable & (program.row_lower == program.row_upper))
        part = program.matrix.take(equations)
        entries = self._eligible[part.columns]
        return equations[part.rows[entries]], part.columns[entries]

    def _by_equations(self) -> tuple[Ints, Ints]:
        """Equations and the columns that they could define, best first."""
        program, width = self.program, self.program.matrix.width
        rows, columns = self._in_equations()
        if not len(rows):
            return rows, columns
        wide, sides = self._wide_terms[rows], self._sides[columns]
        size = (wide == 1) & (sides == 2) & ~self._ever_alone[columns]
        named = self._is_total(rows, columns) | self._is_distance(rows, columns)
        whole = self._stays_whole(rows, columns)
        fit = ((sides < 2) & (wide <= 2) | size | named | self._counts(rows, columns)) & whole
        if not fit.any():
            ends = far_corners(program, self.binary, self._conditional, distinct(rows[wide == 2]))
            fit = self._for_whole_class(ends)[columns] & (wide == 2) & whole
        # A start that a choice sets is still a position, as long as its end point is defined from it.
        joined = mask(width, columns[fit & (wide == 2)]) & self._ever_alone
        fit &= (wide != 1) | ~self._for_whole_class(joined)[columns]
        sizes = fit & (wide == 1)
        chosen = np.flatnonzero(sizes if sizes.any() else fit)
        chosen = chosen[np.lexsort((~self._rising[columns[chosen]], sides[chosen], ~named[chosen]))]
        return rows[chosen], columns[chosen]

    def _is_total(self, rows: Ints, columns: Ints) -> Bools:
        """Whether each column stands in the objective and in this row alone, which weighs several positions."""
        matrix = self.program.matrix
        once = np.bincount(matrix.columns, minlength=matrix.width) == 1
        placed, single = ~self.binary & (self._sides == 2), ~self.binary & once
        weighs = (matrix.count(placed[matrix.columns]) > 1) & (matrix.count(single[matrix.columns]) == 1)
        return weighs[rows] & once[columns] & (self.program.cost[columns] != 0)

    def _is_distance(self, rows: Ints, columns: Ints) -> Bools:
        """Whether each column is a signed sum of two others by this row, and meets only binaries elsewhere."""
        program, matrix = self.program, self.program.matrix
        signed = (self._wide_terms[rows] == 3) & (program.lower[columns] < 0) & (program.cost[columns] == 0)
        if not signed.any():
            return signed
        meetings = np.bincount(matrix.only_rows(self._wide_terms > 1).columns, minlength=matrix.width)
        return signed & (meetings[columns] == 1)

    def _counts(self, rows: Ints, columns: Ints) -> Bools:
        """Plain sums of binaries. The centre of a pinned box can be one too, but that also stands in differences."""
        part = self.program.matrix.take(rows)
        unit_terms = part.count(np.abs(part.values) == part.largest(np.abs(part.values))[part.rows])
        plain = (self._wide_terms[rows] == 1) & (unit_terms == part.lengths) & (part.lengths > 1)
        if not plain.any():
            return plain
        wide = self._parting
        opposed = np.where(wide.values > 0, *(wide.largest(sign * wide.values)[wide.rows] for sign in (-1, 1)))
        return plain & ~self._for_whole_class(mask(wide.width, wide.columns[np.abs(wide.values) == opposed]))[columns]

    def _by_inequalities(self) -> tuple[Ints, Ints]:
        """End points and sizes that one row alone holds up, starts that one holds down, and totals of the objective."""
        program = self.program
        one_way = np.isinf(program.row_lower) != np.isinf(program.row_upper)
        matrix, rhs, origin = one_sided(program, self._wide_terms > 0)
        entries = np.flatnonzero((self._usable & one_way & (self._wide_terms <= 2))[origin[matrix.rows]])
        size = (matrix.values < 0) & ~self._ever_alone[matrix.columns] & (matrix.lengths > 1)[matrix.rows]
        entries = entries[size[entries] | (self._wide_terms[origin[matrix.rows[entries]]] == 2)]
        costly = np.flatnonzero((self._usable & one_way)[origin[matrix.rows]] & (program.cost != 0)[matrix.columns])
        costly = costly[(np.bincount(matrix.columns, minlength=matrix.width) == 1)[matrix.columns[costly]]]
        totals = costly[self._is_total(origin[matrix.rows[costly]], matrix.columns[costly])]
        entries = np.append(entries, totals)
        entries = entries[self._eligible[matrix.columns[entries]]]
        rows, columns, slopes = origin[matrix.rows[entries]], matrix.columns[entries], matrix.values[entries]

        up, down = (np.bincount(matrix.columns[sign * matrix.values < 0], minlength=matrix.width) for sign in (1, -1))
        held = np.where(slopes < 0, self._for_whole_class(up > 1)[columns], self._for_whole_class(down > 1)[columns])
        parts_boxes = np.where(slopes < 0, self._rising[columns], self._falling[columns]) | np.isin(entries, totals)
        least = LeastActivity.of(matrix, program.lower, program.upper)
        others = least.without(matrix.rows[entries], least.terms[entries], least.unbounded[entries])
        own_bound = np.where(slopes < 0, program.lower[columns], program.upper[columns])
        meets_row_first = rhs[matrix.rows[entries]] - others <= slopes * own_bound + ACCUMULATED
        no_dearer = program.sense * program.cost[columns] * slopes <= 0

        chosen = np.flatnonzero(~held & parts_boxes & meets_row_first & no_dearer)
        chosen = chosen[self._stays_whole(rows[chosen], columns[chosen])]
        chosen = chosen[np.argsort(slopes[chosen] > 0, kind="stable")]
        return rows[chosen], columns[chosen]

    def _stays_whole(self, rows: Ints, columns: Ints) -> Bools:
        """Whether each column may go by its row: an integer may only if its definition cannot be fractional."""
        program, part = self.program, self.program.matrix.take(rows)
        pivots = part.values[part.columns == columns[part.rows]]
        fractional = ~is_whole(part.values / pivots[part.rows]) | ~program.integer[part.columns]
        whole = (part.count(fractional) == 0) & is_whole(right_sides(program, rows) / pivots)
        return whole | ~program.integer[columns]

    @cached_property
    def _eligible(self) -> Bools:
        return ~self.binary & (self.sample.owner >= 0 if self.sample else True)

    @cached_property
    def _usable(self) -> Bools:
        return (self.program.guards < 0) & (~self.sample.summed_rows if self.sample else True)

    @cached_property
    def _wide_terms(self) -> Ints:
        return self.program.matrix.count(~self.binary[self.program.matrix.columns])

    @cached_property
    def _conditional(self) -> Bools:
        """The inequalities that may part two boxes."""
        program, wide = self.program, self._wide_terms
        has_binary = (wide < program.matrix.lengths) | (program.guards >= 0)
        return (wide >= 2) & has_binary & (program.row_lower < program.row_upper)

    @cached_property
    def _parting(self) -> Sparse:
        """The wide terms of those inequalities. Other rows are empty."""
        return self.program.matrix.only_rows(self._conditional).only(~self.binary)

    @cached_property
    def _ever_alone(self) -> Bools:
        """The columns that are the only wide one of their sign in such a row. A size always stands by a position."""
        wide = self._parting
        alike = np.where(wide.values > 0, *(wide.count(sign * wide.values > 0)[wide.rows] for sign in (1, -1)))
        return self._for_whole_class(mask(wide.width, wide.columns[alike == 1]))

    @cached_property
    def _rising(self) -> Bools:
        """The columns that enter such a row as the earlier box does."""
        return self._entering(self.program.row_upper, self.program.row_lower)

    @cached_property
    def _falling(self) -> Bools:
        return self._entering(self.program.row_lower, self.program.row_upper)

    @cached_property
    def _sides(self) -> Ints:
        """For each column, in how many of the two roles it enters: as the earlier box, and as the later."""
        return self._rising.astype(np.int64) + self._falling

    def _entering(self, if_positive: Floats, if_negative: Floats) -> Bools:
        """The columns in a conditional row with the first side if they are positive in it, or else the second."""
        wide = self._parting
        bounded = np.where(wide.values > 0, *(np.isfinite(side)[wide.rows] for side in (if_positive, if_negative)))
        return self._for_whole_class(mask(wide.width, wide.columns[bounded]))

    def _for_whole_class(self, marks: Bools) -> Bools:
        """The marks, spread over each class of a sample, as an unpaired member has no pair rows to earn them."""
        if self.sample is None:
            return marks
        sample, marks = self.sample, marks.copy()
        owned = np.flatnonzero(sample.owner >= 0)
        alike = distinct_rows(np.column_stack([sample.kind[sample.owner[owned]], sample.slot[owned]]))[1]
        marks[owned] = mask(len(owned), alike[marks[owned]])[alike]
        return marks
