"""Submodels in a rewritten matrix: beside a program that keeps its pair rows, and under the names that text has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.formats.matrix.portable import given_names
from aml_packing.formulations.instantiate import Instantiated, instantiate
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.submodel import Submodel
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Labels, Program
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.records import record


@record
class Strengthened:
    """The user's program with submodels beside it. `linking` makes the same for text.

    `program` has the user's columns, then those of `added`, and then a binary for each pose of each box.
    """

    plan: Plan
    added: Instantiated
    program: Program

    def values(self, arrangement: Arrangement, values: Floats) -> Floats | None:
        """Return the program's solution, given one of the user's program and the same one as an arrangement."""
        point, kept = self.plan.normal.point(values), self.plan.postsolve.kept
        taken, added = self.plan.poses.taken(point), self.added.values(arrangement)
        if added is None or (taken < 0).any():
            return None
        added[: len(kept)] = point[kept]
        added[self.added.of_model[0]] = point[self.added.of_model[1]]
        return np.concatenate([values, added, np.bincount(taken, minlength=len(self.plan.poses))])


def strengthened(plan: Plan, interface: Interface, submodels: Sequence[Submodel]) -> Strengthened:
    """Return the user's program with the submodels. The master's columns are tied to those that they stand for."""
    kept = plan.postsolve.kept
    bare = replace(interface.layout, master=_bare_master(plan, interface.layout.master), links=())
    added = instantiate(replace(interface, layout=bare), submodels)

    model, part = Extension(plan.normal.program), added.program
    new = model.columns(part.matrix.width, part.lower, part.upper, integer=part.integer)
    rows = model.rows(part.matrix.height, part.row_lower, part.row_upper)
    model.put(rows[part.matrix.rows], new[part.matrix.columns], part.matrix.values)
    read = np.flatnonzero(part.matrix.transposed.lengths[: len(kept)])
    rows, tied = _ties(model, plan.normal, np.append(kept[read], added.of_model[1]))
    model.put(rows, new[np.append(read, added.of_model[0])[tied]], 1)
    _add_poses(model, plan, new[plan.postsolve.counted_by])
    return Strengthened(plan, added, model.program())


def _bare_master(plan: Plan, master: Program) -> Program:
    """Return a program with the master's columns, all continuous, and only the rows that put obstacles in place."""
    kept, model = len(plan.postsolve.kept), Extension()
    model.columns(kept, -np.inf, np.inf, integer=False)
    model.columns(master.matrix.width - kept, 0, master.upper[kept:], integer=False)
    for obstacle, in_use in plan.fixed_boxes:
        if in_use is None:
            model.row([obstacle.poses[0].column], 1, 1, 1)
        else:
            model.row([obstacle.poses[0].column, in_use], [1, -1], 0, 0)
    return model.program()


def _add_poses(model: Extension, plan: Plan, counted_by: Ints) -> None:
    """Add a binary for each pose, tied to its box's own binaries and to the column that it is `counted_by`."""
    poses, binaries, settings = plan.poses, plan.boxes.binaries, plan.poses.settings
    taken = model.columns(len(poses), 0, 1, integer=True)
    model.put(model.rows(len(plan.boxes), 1, 1)[poses.box], taken, 1)
    counts, which = np.unique(counted_by, return_inverse=True)
    rows = model.rows(len(counts), 0, 0)
    model.put(rows, counts, -1)
    model.put(rows[which], taken, 1)

    rows, tied = _ties(model, plan.normal, binaries.columns)
    row_of = np.full(len(binaries.columns), -1)
    row_of[tied] = rows
    places = binaries.rows * binaries.width + binaries.columns
    at = row_of[places.searchsorted(poses.box[settings.rows] * binaries.width + settings.columns)]
    model.put(at[at >= 0], taken[settings.rows[at >= 0]], settings.values[at >= 0])


def _ties(model: Extension, normal: Normal, columns: Ints) -> tuple[Ints, Ints]:
    """Add rows that lack only a term equal to a column of the normal form, and say which columns have one.

    A column that is not just one of the user's, shifted and scaled, has none. That weakens the rows, and no more.
    """
    meaning = normal.meaning
    of_program = np.flatnonzero(columns < meaning.height)
    terms = meaning.take(columns[of_program])
    tied = of_program[(terms.lengths == 1) & (terms.count(terms.columns == columns[of_program][terms.rows]) == 1)]
    scale = meaning.take(columns[tied]).values
    side = -normal.shift[columns[tied]] / scale
    rows = model.rows(len(tied), side, side)
    model.put(rows, columns[tied], -1 / scale)
    return rows, tied


def named_program(
    program: Program, plan: Plan, added: Instantiated, first_row: int = 0, first_column: int = 0
) -> Program:
    """Return the program with names. `added.program` begins at that row and column, and a type goes by its first box.

    What is left without a name gets a number in the file.
    """
    rows = given_names(program.row_labels, program.size.rows)
    columns = given_names(program.column_labels, program.size.columns)
    layout, normal, positions = added.interface.layout, plan.normal, plan.boxes.positions
    for boxes, item_type in zip(plan.postsolve.types.boxes, layout.types, strict=False):
        for number, pose in enumerate(item_type.poses, 1):
            columns[first_column + pose.column] = f"pose{number}_{normal.column_name(positions[boxes[0]].max())}"
    part, master = added.part, layout.master.size
    for at, name in enumerate(_names(part.row_labels)):
        rows[first_row + master.rows + at] = name
    for at, name in zip(added.column_of.tolist(), _names(part.column_labels), strict=True):
        if master.columns <= at < added.program.size.columns - 1:
            columns[first_column + at] = name
    return replace(program, row_labels=Labels(names=tuple(rows)), column_labels=Labels(names=tuple(columns)))


def _names(labels: Labels) -> list[str]:
    """Return a name such as `place(1,0,5)` for each member of each family."""
    return [
        f"{family.name}({','.join(map(str, family.key(at)))})" if family.keys else family.name
        for family in labels.families
        for at in range(family.start, family.stop)
    ]
