"""Presolve, so that recognition meets one form of each idea. Rows and columns keep their numbers, and so their names.

First come a solver's ordinary reductions, to a fixed point. They need not know what a position is. Then disjunctions
get one form, and last the sizes and end points are written out, which leaves each box one position on each axis.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Ints
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.packing.recognition.normal_form.binaries import (
    bin_numbers,
    continuous_indicators,
    find_binaries,
    narrow_positions,
    with_implied_binaries,
    with_stated_bounds,
)
from aml_packing.packing.recognition.normal_form.cases import join_big_ms, join_cases
from aml_packing.packing.recognition.normal_form.definitions import Definitions
from aml_packing.packing.recognition.normal_form.dual import with_exact_choices, with_unlocked_raised
from aml_packing.packing.recognition.normal_form.hull import in_plain_sums, without_hulls
from aml_packing.packing.recognition.normal_form.parallel import merge_parallel_rows
from aml_packing.packing.recognition.normal_form.redundant import without_redundant_rows
from aml_packing.packing.recognition.normal_form.rescale import column_factors
from aml_packing.packing.recognition.normal_form.substitute import Substitution

_ROUNDS = 8


class Presolve:
    """A program on its way to the normal form. `done` has it as it stands, and the way back to its own columns."""

    def __init__(self, program: Program, sample: Sample | None) -> None:
        self._declared, self._sample, height = program, sample, program.matrix.height
        self.done = Substitution.none(program, sample)
        self.binary = self.yielded = np.zeros(program.matrix.width, dtype=bool)
        self._of_each = ~sample.summed_rows if sample else np.ones(height, dtype=bool)
        """The rows that hold as they stand. A sample's sums stand for longer ones."""
        self._of_one = self._of_each & ~sample.pairwise_rows if sample else self._of_each
        self._merged_into, self._merged_late = np.arange(height), np.zeros(height, dtype=bool)

    @property
    def program(self) -> Program:
        return self.done.program

    @program.setter
    def program(self, program: Program) -> None:
        self.done = replace(self.done, program=program)

    def run(self, spared: Bools | None) -> None:
        """Take every step. The dual reductions are among them only if `spared` marks the columns that must not move."""
        self._reduce()
        if spared is not None:
            self.program, raised = with_unlocked_raised(self.program)
            self.program, chosen = with_exact_choices(self.program, spared)
            self.yielded = raised | chosen
            self._reduce()
        self._unify_disjunctions()
        self._write_out_geometry()
        self.binary = self.binary & ~self.done.substituted

    def unmerged(self) -> Program:
        """The program in which both of two rows that were merged say their equation, so that they go or stay as one."""
        program, source = self.program, self._merged_into
        if (source == np.arange(len(source))).all():
            return program
        row_lower, row_upper = program.row_lower[source], program.row_upper[source]
        return replace(program, matrix=program.matrix.take(source), row_lower=row_lower, row_upper=row_upper)

    @property
    def relied_on(self) -> Ints:
        """The rows that gave a definition its second side, perhaps in other variables. Text must keep them."""
        return np.flatnonzero(self._merged_late & np.isin(self._merged_into, self.done.defined_by))

    def _reduce(self) -> None:
        """Merge parallel rows, find bounds and binaries, and write out names and constants, until none are left."""
        for _ in range(_ROUNDS):
            self._merge_parallel_rows()
            self.program = with_stated_bounds(self.program, self._of_each)
            self.program = with_implied_binaries(self.program, self._of_each, self._sample)
            self.binary = find_binaries(self.program, self._declared)
            definitions = Definitions(self.program, self.binary, self._sample)
            rows, columns = definitions.names()
            if len(rows):
                self.done = self.done.eliminating(rows, columns)
            elif not self._fix_constants(definitions.constants() & ~in_plain_sums(self.program)):
                return

    def _fix_constants(self, constant: Bools) -> bool:
        """Write out these fixed columns, and say whether any of them was still there."""
        if (constant := constant & ~self.done.substituted).any():
            self.done = self.done.fixing(constant)
        return bool(constant.any())

    def _merge_parallel_rows(self) -> None:
        self.program, equations, others = merge_parallel_rows(self.program, self._of_one)
        self._merged_into[others], self._merged_late[others] = equations, self.done.substituted.any()

    def _unify_disjunctions(self) -> None:
        """Find the binaries that are not declared as such, and give hulls and sizes by cases their plain rows."""
        program = self.program
        # An unpaired member of a sample lacks the pair rows that show what its columns are.
        eligible = self._sample.owner < 0 if self._sample else True
        while (indicator := continuous_indicators(program, self.binary) & eligible).any():
            self.binary = self.binary | indicator
            program = replace(program, upper=np.where(indicator, 1, program.upper), integer=program.integer | indicator)
        program, self.copies = without_hulls(program, self.binary)
        self.binary = self.binary | bin_numbers(program, self.binary)
        self.program = join_big_ms(join_cases(program, self.binary), self.binary, self._of_one)

    def _write_out_geometry(self) -> None:
        """Substitute sizes and end points, drop what a length implies, and give a bare matrix's axes one unit each."""
        definitions = Definitions(self.program, self.binary, self._sample)
        self.program = definitions.ends_from_starts()
        self._fix_constants(definitions.constants())
        for _ in range(_ROUNDS):
            rows, columns = Definitions(self.program, self.binary, self._sample).geometric()
            if not len(rows):
                break
            self.done = self.done.eliminating(rows, columns)
        if not (self._sample and self._sample.references):  # Rows that are left out may not be redundant.
            self.program = without_redundant_rows(self.program, self.binary, self._of_each)
        if not self.program.column_labels.families:
            self.binary = self.binary & ~narrow_positions(self.program, self.binary)
            self.done = self.done.rescaled(column_factors(self.program, self.binary))
