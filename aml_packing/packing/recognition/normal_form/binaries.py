"""Telling binaries from positions, where a column's bounds and type leave room for doubt."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, components, mask
from aml_packing.model.linear.bounds import crossed, most, one_sided, propagate
from aml_packing.model.linear.guards import with_guard_terms
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import PAIRWISE, Sample
from aml_packing.packing.recognition.normal_form.dual import is_whole, sated_at_one
from aml_packing.tolerances import ACCUMULATED

_MOST_BINS = 256
_MOST_TERMS = 24


def with_stated_bounds(program: Program, usable: Bools) -> Program:
    """The program in which `usable` rows of one column are bounds too."""
    alone = usable & (program.matrix.lengths == 1)
    lower, upper = propagate(program, alone)
    return replace(program, lower=lower, upper=upper)


def with_implied_binaries(program: Program, usable: Bools, sample: Sample | None) -> Program:
    """The program with bounds of 0 and 1 on the whole numbers that can be no more, or that gain nothing from it.

    The first follows from the `usable` rows by propagation. In a model it must hold for a whole variable.
    """
    counting = program.integer & (program.lower >= 0)
    if not (counting & (program.upper > 1)).any():
        return program
    lower, upper = propagate(program, usable)
    if crossed(lower, upper):
        lower, upper = program.lower, program.upper
    sated = sated_at_one(program, lower, upper) & (sample.owner == PAIRWISE if sample else True)
    if ((small := counting & (upper <= 1)) & (program.upper > 1)).any():
        # A row of several positions may be dropped as slack later on, so no bound may rest on it.
        plain = program.matrix.count(~small[program.matrix.columns]) <= 1
        upper = propagate(program, usable & plain)[1]
    unused = (program.cost == 0) & (program.lower == 0) & ~mask(len(lower), program.matrix.columns)
    capped = whole_families(program, counting & ((upper <= 1) | sated | unused), np.all)
    capped &= whole_families(program, ~unused, np.any)
    return replace(program, upper=np.where(capped, np.minimum(program.upper, 1), program.upper))


def bin_numbers(program: Program, binary: Bools) -> Bools:
    """Small integers that a pair's disjunction tests one at a time, as in `bin[i] = k and bin[j] = k ==> ...`.

    Each value is a state of the box, as for a binary. Rows may compare two of them too, but not by more than a step:
    that would make them a coordinate.
    """
    small = program.integer & ~binary & (program.lower >= 0) & (program.upper <= program.lower + _MOST_BINS)
    if not small.any():
        return small
    matrix, rhs, origin = one_sided(program)
    touch = with_guard_terms(matrix.pattern(), program.guards[origin], np.ones(matrix.height))
    wide, width = matrix.where(~binary[matrix.columns]), matrix.width
    of_numbers = (wide.count(~small[wide.columns]) == 0) & (wide.lengths > 0) & (wide.lengths <= 2)
    opposed = (wide.count(wide.values > 0) > 0) & (wide.count(wide.values < 0) > 0)
    demand = most(matrix.where(binary[matrix.columns]), program.lower, program.upper) - rhs
    comparing = of_numbers & opposed & (demand <= wide.largest(wide.values) * (1 + ACCUMULATED))
    separating = (wide.lengths >= 2) & (touch.lengths > wide.lengths) & ~comparing & ~(of_numbers & ~opposed)
    in_separation = mask(width, touch.columns[separating[touch.rows]])

    cover = (wide.lengths == 0) & (touch.count(in_separation[touch.columns]) > 0)
    in_cover = mask(width, touch.columns[cover[touch.rows]])
    beside_wide = np.bincount(touch.columns[(wide.lengths > 0)[touch.rows]], minlength=width)
    in_logic = np.bincount(touch.columns[(wide.lengths == 0)[touch.rows]], minlength=width)
    witness = binary & in_cover & ~in_separation & (beside_wide <= 2) & (in_logic <= 2)
    test = of_numbers & ~opposed & (touch.count(witness[touch.columns]) > 0)
    kin = components(width, *wide.take(np.flatnonzero(comparing)).columns.reshape(-1, 2).T)
    tested, unfit = (mask(width, kin[columns])[kin] for columns in (wide.columns[test[wide.rows]], in_separation))
    return whole_families(program, tested, np.any) & whole_families(program, small & ~unfit, np.all)


def whole_families(program: Program, marks: Bools, rule: Callable[[Bools], object]) -> Bools:
    """The marks, made the same for all members of each of a model's variables by `np.all` or `np.any`."""
    marks = marks.copy()
    for family in program.column_labels.families:
        marks[family.start : family.stop] = rule(marks[family.start : family.stop])
    return marks


def find_binaries(program: Program, declared: Program) -> Bools:
    """The integers with two values. A model's variable is binary or not as a whole, as a position may have two too."""
    lower, upper = program.lower, program.upper
    binary = program.integer & (upper - lower <= 1) & (lower >= -1) & (upper <= 1)
    parts = [slice(family.start, family.stop) for family in program.column_labels.families]
    for part in parts:
        binary[part] = (binary[part] & (lower[part] >= 0)).all()
    for part in parts:
        declared_binary = ((declared.lower[part] == 0) & (declared.upper[part] == 1)).all()
        if binary[part].any() and not declared_binary and _meet_as_differences(program, binary, part):
            binary[part] = False
    return binary


def _meet_as_differences(program: Program, binary: Bools, part: slice) -> bool:
    """Whether two of these columns stand in a conditional inequality as a difference, with nothing wide beside them."""
    matrix = program.matrix
    members = matrix.where((matrix.columns >= part.start) & (matrix.columns < part.stop))
    conditional = (matrix.lengths > 2) | (program.guards >= 0)
    plain = (matrix.count(~binary[matrix.columns]) == 0) & (program.row_lower < program.row_upper)
    return bool(((members.lengths == 2) & (members.total(members.values) == 0) & conditional & plain).any())


def continuous_indicators(program: Program, binary: Bools) -> Bools:
    """Continuous indicators, such as "these two share a bin", that may as well be binary.

    Such a column costs nothing and meets only binaries, in inequalities that bound it by whole numbers and never ask
    more than 1 of it. So the least value that it can take is 0 or 1. A product of binaries may also stand beside
    positions, in rows that want it low.
    """
    lower, upper = program.lower, program.upper
    candidate = ~program.integer & (lower == 0) & (upper >= 1) & (program.cost == 0)
    matrix, terms = program.matrix.only(candidate), program.matrix.lengths
    wide_terms = program.matrix.count(~binary[program.matrix.columns])
    lone = (wide_terms == 1) & (program.row_lower < program.row_upper) & (program.guards < 0)
    held_up = np.where(
        matrix.values > 0, *(np.isfinite(s)[matrix.rows] for s in (program.row_lower, program.row_upper))
    )
    candidate &= mask(matrix.width, matrix.columns) & ~mask(matrix.width, matrix.columns[held_up & ~lone[matrix.rows]])
    if not candidate.any():
        return candidate
    product = mask(matrix.width, matrix.columns[held_up & (terms > 2)[matrix.rows]])
    beside_another = mask(matrix.width, program.matrix.only_rows(wide_terms > 1).columns)
    beside_another &= ~(product & candidate)
    candidate &= product | ~mask(matrix.width, matrix.columns[~lone[matrix.rows]])
    candidate &= ~whole_families(program, beside_another, np.any)  # Those may be positions.
    matrix, rhs, _ = one_sided(program, lone)
    candidates = matrix.only(candidate)
    others, size = matrix.take(candidates.rows).scaled(1 / np.abs(candidates.values)), np.abs(candidates.values)
    others, rhs = others.where(~candidate[others.columns]), rhs[candidates.rows] / size
    whole = (others.count(~is_whole(others.values)) == 0) & is_whole(rhs)
    modest = (candidates.values > 0) | (most(others, lower, upper) - rhs <= 1 + ACCUMULATED)
    return candidate & ~mask(matrix.width, candidates.columns[~(whole & modest)])


def narrow_positions(program: Program, binary: Bools) -> Bools:
    """The integer positions that pass for binaries because their box has only one or two places on that axis.

    Such a column meets another integer as a difference, both ways round, in rows with a binary to choose between them.
    """
    matrix, guarded = program.matrix, program.guards >= 0
    wide_terms, terms, sizes = matrix.count(~binary[matrix.columns]), matrix.lengths + guarded, np.abs(matrix.values)
    switched = guarded | (matrix.count(sizes < matrix.largest(sizes).repeat(matrix.lengths)) > 1)
    candidate = (wide_terms == 1) | ((wide_terms == 0) & switched & (terms <= _MOST_TERMS))
    candidate &= (program.row_lower < program.row_upper) & (terms >= 3)
    candidate &= matrix.count(~program.integer[matrix.columns]) == 0
    part, _, origin = one_sided(program, candidate)
    # Without a wide column, a big M is no position's coefficient.
    small = (np.abs(part.values) < part.largest(np.abs(part.values))[part.rows]) | guarded[origin[part.rows]]
    partners = part.where(np.where((wide_terms[origin] == 1)[part.rows], ~binary[part.columns], small))
    met = part.take(partners.rows)
    opposite = binary[met.columns] & np.isclose(met.values, -partners.values[met.rows], rtol=ACCUMULATED, atol=0)
    meetings, rising = met.columns * part.width + partners.columns[met.rows], met.values > 0
    both = np.intersect1d(meetings[opposite & rising], meetings[opposite & ~rising]) // part.width
    two_valued = program.upper - program.lower <= 1
    return mask(part.width, both) & two_valued & ~mask(part.width, matrix.only_rows(wide_terms >= 2).columns)
