"""A size given by cases, such as `turned = 1 ==> width = h else width = w`, as the one row that it amounts to."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from aml_packing.arrays import Bools, distinct_rows, grouped
from aml_packing.decimals import denoised
from aml_packing.model.linear.guards import with_guard_terms
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.normal_form.rows import Rewritten, with_rows


def join_cases(program: Program, binary: Bools) -> Program:
    """The same problem, in which rows `z[k] ==> d = v[k]` with some z on have become `d = sum v[k] z[k]`, `sum z = 1`.

    `d` is a size, or any one sum of wide terms such as `east - west`. That is exact if the values differ, as two guards
    then cannot be on together. Equal values give just `d = v`.
    """
    matrix = program.matrix
    wide = (matrix.count(binary[matrix.columns]) == 0) & (matrix.lengths > 0)
    cases = defaultdict(list)
    for row in np.flatnonzero((program.guards >= 0) & wide & (program.row_lower == program.row_upper)).tolist():
        columns, slopes = matrix.row(row)
        cases[tuple(zip(columns.tolist(), (slopes / slopes[0]).tolist(), strict=True))].append(row)

    new: dict[int, Rewritten] = {}
    for terms, rows in cases.items():
        guards = program.guards[rows].tolist()
        values = (program.row_upper[rows] / matrix.values[matrix.starts[rows]]).tolist()
        at_least_one, at_most_one = _cover(program, guards) if len(rows) > 1 else (False, False)
        if at_least_one and len(set(values)) == 1:
            new |= dict.fromkeys(rows, Rewritten(dict(terms), values[0], values[0]))
        elif at_least_one and (at_most_one or len(set(values)) == len(values)):
            new |= dict.fromkeys(rows, Rewritten(dict.fromkeys(guards, 1.0), 1.0, 1.0))
            new[rows[0]] = Rewritten(dict(terms) | {z: -v for z, v in zip(guards, values, strict=True)}, 0.0, 0.0)
    return with_rows(program, new)


def join_big_ms(program: Program, binary: Bools, usable: Bools) -> Program:
    """The same problem, in which rows `d >= v[k] - M (1 - z[k])` with `sum z = 1` have become `d >= sum v[k] z[k]`.

    So have rows `z[k] ==> d >= v[k]`. One binary and its complement serve as well, and so do binaries that are all 1
    but one. With the like rows from above, the result is an equation.
    Only `usable` rows are read.
    """
    guarded = program.guards >= 0
    bare = guarded & (program.matrix.count(binary[program.matrix.columns]) == 0)
    matrix = with_guard_terms(program.matrix, np.where(bare, program.guards, -1), np.ones(len(bare)))
    switching = binary & (program.lower == 0) & (program.upper == 1)
    wide = matrix.where(~switching[matrix.columns])
    fitting = (matrix.lengths == wide.lengths + 1) & (wide.count(binary[wide.columns]) == 0) & (wide.lengths > 0)
    fitting &= (wide.lengths <= 2) & (bare | ~guarded) & (program.row_lower < program.row_upper)
    rows = np.flatnonzero(fitting & usable)
    # A row is tried with each choice that its binary is in, as in both the row and the column of a table of sides.
    switch = matrix.take(rows).only(switching).columns
    choices = _choices(program, switching, usable).take(switch)
    choice = np.append(choices.columns, np.full(np.count_nonzero(choices.lengths == 0), -1))
    rows = np.append(rows[choices.rows], rows[choices.lengths == 0])
    part, wide = matrix.take(rows), wide.take(rows)
    first, last, steps = wide.starts[:-1], wide.starts[1:] - 1, part.where(switching[part.columns])
    pivot = wide.values[first]
    forms = [np.where(choice < 0, ~steps.columns, choice), wide.columns[first], wide.columns[last]]
    examples, which = distinct_rows(np.column_stack([*forms, wide.values[last] / pivot]))
    sides = np.sort(np.stack([program.row_lower[rows], program.row_upper[rows]]) / pivot, axis=0)
    repeated = np.max([np.bincount(which, np.isfinite(side), len(examples)) for side in sides], axis=0) > 1

    new: dict[int, Rewritten] = {}
    for at in filter(len, grouped(np.where(repeated[which], which, -1), len(examples))) if repeated.any() else ():
        z, m = steps.columns[at], steps.values[at] / pivot[at]
        cases = matrix.row(choice[at[0]])[0] if choice[at[0]] >= 0 else np.array([-1, z[0]])
        negated = choice[at[0]] >= 0 and program.row_upper[choice[at[0]]] != matrix.row(choice[at[0]])[1][0]
        in_case = (z[:, None] == cases) != negated
        ends = denoised(sides[:, at, None] - m[:, None] * in_case, 4 * np.spacing(np.abs(m).max()))
        by_guard = np.where(in_case, sides[:, at, None], np.array([-np.inf, np.inf])[:, None, None])
        ends = np.where(bare[rows[at], None], by_guard, ends)
        low, high, (columns, slopes) = ends[0].max(axis=0), ends[1].min(axis=0), wide.row(at[0])
        from_below = len(columns) == 1 and bool(np.isinf(high).all())
        if len(columns) == 1:
            low, high = np.maximum(low, program.lower[columns]), np.minimum(high, program.upper[columns])
        pinned = (low == high).all()
        if (pinned or from_below) and np.isfinite(low).all() and new.keys().isdisjoint(rows[at].tolist()):
            steps_down = low[0] - low[1:]
            weights, constant = (-steps_down, low[0] - steps_down.sum()) if negated else (steps_down, low[0])
            terms = dict(zip([*columns.tolist(), *cases[1:].tolist()], [*slopes / slopes[0], *weights], strict=True))
            new |= dict.fromkeys(rows[at].tolist(), Rewritten({int(z[0]): 1.0}, -np.inf, 1.0))
            new[int(rows[at[0]])] = Rewritten(terms, constant, constant if pinned else np.inf)
    return with_rows(program, new)


def _choices(program: Program, binary: Bools, usable: Bools) -> Sparse:
    """Columns by rows: those that let just one of it and some other binaries be 1, or just one be 0."""
    equations = usable & (program.row_lower == program.row_upper) & (program.guards < 0)
    matrix = program.matrix.only_rows(equations)
    weight, total = matrix.total(matrix.values) / np.maximum(matrix.lengths, 1), program.row_upper
    one_differs = (total == weight) | (total == weight * (matrix.lengths - 1))
    fitting = binary[matrix.columns] & (matrix.values == weight[matrix.rows]) & one_differs[matrix.rows]
    return matrix.only_rows(matrix.count(~fitting) == 0).transposed


def _cover(program: Program, guards: list[int]) -> tuple[bool, bool]:
    """Whether a row says that at least one of these guards is on, and whether it allows no more."""
    for row in program.matrix.transposed.row(guards[0])[0]:
        columns, values = program.matrix.row(row)
        if program.guards[row] < 0 and columns.tolist() == sorted(guards) and (values == values[0]).all():
            low, high = sorted([program.row_lower[row] / values[0], program.row_upper[row] / values[0]])
            if low > 0:
                return True, high < 2
    return False, False
