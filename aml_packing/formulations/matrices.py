"""Submodels beside a whole program that keeps its pair rows. `linking` does the same for text."""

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
    """`program` has the user's columns, then those of `added`, and then a binary for each pose of each box."""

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
    normal, poses, master = plan.normal, plan.poses, interface.layout.master
    kept, columns = plan.postsolve.kept, Extension()
    columns.columns(len(kept), -np.inf, np.inf, integer=False)
    columns.columns(master.matrix.width - len(kept), 0, master.upper[len(kept) :], integer=False)
    for obstacle, in_use in plan.fixed_boxes:
        if in_use is None:
            columns.row([obstacle.poses[0].column], 1, 1, 1)
        else:
            columns.row([obstacle.poses[0].column, in_use], [1, -1], 0, 0)
    bare = replace(columns.program(), column_labels=Labels())
    added = instantiate(replace(interface, layout=replace(interface.layout, master=bare, links=())), submodels)

    model, part = Extension(normal.program), added.program
    new = model.columns(part.matrix.width, part.lower, part.upper, integer=part.integer)
    rows = model.rows(part.matrix.height, part.row_lower, part.row_upper)
    model.put(rows[part.matrix.rows], new[part.matrix.columns], part.matrix.values)
    read = np.flatnonzero(part.matrix.transposed.lengths[: len(kept)])
    rows, tied = _ties(model, normal, np.append(kept[read], added.of_model[1]))
    model.put(rows, new[np.append(read, added.of_model[0])[tied]], 1)

    pose = model.columns(len(poses), 0, 1, integer=True)
    model.put(model.rows(len(poses.boxes), 1, 1)[poses.box], pose, 1)
    counts, which = np.unique(plan.postsolve.counted_by, return_inverse=True)
    rows = model.rows(len(counts), 0, 0)
    model.put(rows, new[counts], -1)
    model.put(rows[which], pose, 1)
    binaries, settings, width = poses.boxes.binaries, poses.settings, normal.matrix.width
    rows, tied = _ties(model, normal, binaries.columns)
    row_of = np.full(len(binaries.columns), -1)
    row_of[tied] = rows
    at = row_of[
        np.searchsorted(binaries.rows * width + binaries.columns, poses.box[settings.rows] * width + settings.columns)
    ]
    model.put(at[at >= 0], pose[settings.rows[at >= 0]], settings.values[at >= 0])
    return Strengthened(plan, added, model.program())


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
    rows, columns = (
        given_names(program.row_labels, program.size.rows),
        given_names(program.column_labels, program.size.columns),
    )
    layout, normal, positions = added.interface.layout, plan.normal, plan.poses.boxes.positions
    for boxes, box_type in zip(plan.postsolve.types.boxes, layout.types, strict=False):
        for number, pose in enumerate(box_type.poses, 1):
            columns[first_column + pose.column] = f"pose{number}_{normal.column_name(positions[boxes[0]].max())}"
    part, master = added.part, layout.master.size
    for at, name in enumerate(_names(part.row_labels)):
        rows[first_row + master.rows + at] = name
    for at, name in zip(added.column_of.tolist(), _names(part.column_labels), strict=True):
        if master.columns <= at < added.program.size.columns - 1:
            columns[first_column + at] = name
    return replace(program, row_labels=Labels(names=tuple(rows)), column_labels=Labels(names=tuple(columns)))


def _names(labels: Labels) -> list[str]:
    return [
        family.name + f"({','.join(map(str, family.key(at)))})" * bool(family.keys)
        for family in labels.families
        for at in range(family.start, family.stop)
    ]
