"""Between a model's statements, and the rows and columns that they make."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.model.linear.bounds import most
from aml_packing.model.linear.program import Labels
from aml_packing.model.linear.sparse import Sparse
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.model.syntax.walk import mentions
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.packing.recognition.packing import Packing


def made_by(labels: Labels, names: Collection[str], size: int) -> Bools:
    """Mark the rows or columns that these declarations make."""
    marks = np.zeros(size, dtype=bool)
    for family in labels.families:
        marks[family.start : family.stop] = family.origin in names
    return marks


def origins(labels: Labels, indices: Ints) -> set[str]:
    """Return the declarations that make these rows or columns of a program."""
    return {family.origin for family in labels.holding(indices)}


def statements_of(normal: Normal, rows: Ints) -> set[str]:
    """Return the declarations that make these rows of the normal form."""
    return origins(normal.program.row_labels, normal.origin[rows])


def variables_of(normal: Normal, columns: Bools) -> set[str]:
    """Return the user's variables that have a member among the marked columns."""
    marked = np.flatnonzero(columns[: normal.program.matrix.width])
    return {family.name for family in normal.program.column_labels.holding(marked) if not family.auxiliary}


def staying_variables(normal: Normal, packings: Sequence[Packing]) -> set[str]:
    """Return the variables of the disjunctions that stay in the model, such as those of goods that clash."""
    columns = np.concatenate([packing.staying_binaries for packing in packings])
    return variables_of(normal, mask(normal.matrix.width, columns))


def following_from(normal: Normal, columns: Bools) -> Bools:
    """Mark the program's columns whose values depend on the marked columns of the normal form."""
    return normal.meaning.count(columns[normal.meaning.columns]) > 0


def names_read(model: Model, statement: t.Statement) -> set[str]:
    """Return the names that a statement mentions, directly or through defined variables."""
    names, pending = set(), mentions(statement)
    while pending:
        names.add(name := pending.pop())
        declaration = model.declarations.get(name)
        if isinstance(declaration, t.VarDecl) and declaration.definition:
            pending |= mentions(declaration) - names
    return names


def variables_read(model: Model) -> dict[str, set[str]]:
    """Return, for each variable, constraint and objective of the problem, the variables that it reads."""
    problem = [s for s in problem_statements(model) if isinstance(s, t.VarDecl | t.Constraint | t.Objective)]
    variables = {s.name for s in problem if isinstance(s, t.VarDecl)}
    return {s.name: names_read(model, s) & variables for s in problem}


def staying_rows(model: Model, removed: Collection[str]) -> list[t.Constraint | t.Objective]:
    """Return the constraints and objectives that are not removed."""
    return [s for s in problem_statements(model) if isinstance(s, t.Constraint | t.Objective) and s.name not in removed]


def still_read(model: Model, removed: Collection[str]) -> set[str]:
    """Return the names that those mention."""
    return {name for statement in staying_rows(model, removed) for name in mentions(statement)}


def most_by_box(plan: Plan, part: Sparse) -> Sparse:
    """Return rows by boxes: the most that a box adds to a row in any pose. A shared binary is its first owner's."""
    poses = plan.poses
    settings = poses.settings.where(plan.boxes.first_owner[poses.settings.columns] == poses.box[poses.settings.rows])
    by_pose = part.times(settings.transposed.take(np.arange(part.width)))
    adding = by_pose.where(by_pose.values > 0)
    return Sparse.from_largest(adding.rows, poses.box[adding.columns], adding.values, part.height, len(plan.boxes))


def most_in_poses(plan: Plan, part: Sparse, rows: Ints) -> Floats:
    """Return a bound on what these terms of the program's `rows` add up to, when each box takes one of its poses."""
    program, sample = plan.normal.program, plan.normal.sample
    by_box = most_by_box(plan, part)
    copies = np.where(sample.summed_rows[rows][by_box.rows], plan.boxes.copies[by_box.columns], 1) if sample else 1
    others = part.where(plan.boxes.first_owner[part.columns] < 0)
    return by_box.total(by_box.values * copies) + most(others, program.lower, program.upper)
