"""Which of the user's declarations the added rows rest on.

The rows are exact, or implied, for the model without its side statements (see `side_statements.py`), by an argument
that moves only the boxes and what hangs on their positions. They stay so whatever rows on the other variables are put
back, and under any cost on those.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from aml_packing.formulations.linking.side_statements import moving_variables
from aml_packing.formulations.linking.statements import (
    following_from,
    made_by,
    names_read,
    statements_of,
    variables_of,
    variables_read,
)
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.packing import rows_of


class Premises(NamedTuple):
    """Names of declarations."""

    firm: set[str]
    """What the formulation rests on."""
    set_aside: set[str]
    """What a relaxation leaves out, such as axle loads. Only rows that can be switched off rest on these."""
    moving: set[str]
    """The variables that a statement may not read if it is to stay the user's."""


def find_premises(model: Model, plan: Plan, imported: Iterable[str]) -> Premises:
    """Return the premises of text whose added rows read the user's `imported` variables."""
    normal, problem, removed = plan.normal, problem_statements(model), plan.removed
    reads = variables_read(model)

    def with_variables(statements: set[str]) -> set[str]:
        return statements.union(*(reads[statement] for statement in statements & reads.keys()))

    moving = _moving(model, plan, reads) if removed else moving_variables(normal, plan.packings)
    constraints = {s.name for s in problem if isinstance(s, t.Constraint)}
    stated = {family.origin for family in normal.program.row_labels.families if family.stop > family.start}
    side = statements_of(normal, np.flatnonzero(normal.side))
    geometric = (constraints & stated) - side | {name for name, read in reads.items() if read & moving}
    passed_over = set() if removed else _passed_over(model, plan) & {name for name in geometric if reads[name] & moving}
    aside = passed_over | statements_of(normal, np.array(plan.set_aside, dtype=np.int64))
    firm = with_variables({*removed, *imported, *moving, *(geometric - passed_over)})
    firm |= variables_of(normal, plan.boxes.first_owner >= 0)
    return Premises(firm, with_variables(aside) - firm, moving)


def survives_edits(model: Model, plan: Plan, removed: Collection[str]) -> bool:
    """Whether an axis that was cut short by the value of a solution is long enough whatever side statements say.

    It is if they can read nothing of the packing, or only the one length that is the objective: a packing that is no
    longer than another can stand in for it under any rows on that length.
    """
    normal, reads = plan.normal, variables_read(model)
    moving, labels = _moving(model, plan, reads), normal.program.column_labels
    readable = set().union(*(read for read in reads.values() if read & moving)) - moving - set(removed)
    if not variables_of(normal, normal.program.cost != 0) <= moving | readable:
        return False
    columns = np.flatnonzero(made_by(labels, readable, normal.program.matrix.width))
    geometric = normal.matrix.take(np.flatnonzero(~normal.side))
    held_down = geometric.columns[(geometric.values > 0) & (geometric.lengths > 1)[geometric.rows]]
    is_objective = np.array_equal(columns, np.flatnonzero(normal.cost)) and bool((normal.cost[columns] > 0).all())
    return not len(columns) or (len(columns) == 1 and is_objective and not np.isin(columns, held_down).any())


def _moving(model: Model, plan: Plan, reads: dict[str, set[str]]) -> set[str]:
    """Return the variables that count as positions in a replacement, with any that an equation ties to one.

    Where boxes cannot just be pushed to a wall, a lattice is exact only for today's rows on an earliness or a distance.
    So then those count too, with all that rows tie to them.
    """
    normal, declarations = plan.normal, model.declarations
    moving = moving_variables(normal, [*plan.packings, *plan.findings.packings])
    wide = variables_of(normal, ~normal.binary)
    equations = [read for name, read in reads.items() if read & moving and _is_equation(declarations[name])]
    moving |= wide & set().union(*equations)
    pushed = all(lattice.pushed or lattice.points is not None for lattice in plan.lattices.values())
    if pushed or not plan.read.any():
        return moving
    continuous = variables_of(normal, ~normal.program.integer)
    rows = [read for name, read in reads.items() if not isinstance(declarations[name], t.Objective)]
    while more := {name for read in rows if read & moving for name in read & continuous} - moving:
        moving |= more
    return moving


def _is_equation(statement: t.Statement) -> bool:
    return isinstance(statement, t.Constraint) and isinstance(statement.body, t.Compare) and statement.body.op == "="


def _passed_over(model: Model, plan: Plan) -> set[str]:
    """Return the constraints of which a relaxation keeps no row with a wide column, as with axle loads.

    One that defines a variable is among them if no other statement uses that.
    """
    normal, problem = plan.normal, problem_statements(model)
    rows, columns = normal.program.row_labels, normal.program.column_labels
    is_position = plan.boxes.is_position
    placed = variables_of(normal, following_from(normal, is_position))
    relied_on = normal.wide.lengths > 0
    relied_on[[*plan.slack_rows, *plan.set_aside]], relied_on[rows_of(plan.packings)] = False, True
    defining = {
        (row.origin, family.name)
        for family in columns.families
        for row in rows.holding(normal.defined_by[family.start : family.stop])
    }
    rounded = variables_of(normal, normal.binary[:-1] & ~normal.program.integer)
    names = {s.name for s in problem if isinstance(s, t.Constraint) and not names_read(model, s) & rounded}
    names -= {family.origin for family in rows.holding(normal.origin[relied_on])}
    while True:
        users = (s for s in problem if isinstance(s, t.Constraint | t.Objective) and s.name not in names)
        used = set().union(*(names_read(model, statement) for statement in users))
        if not (needed := {name for name, variable in defining if variable in used and variable in placed} & names):
            return names
        names -= needed
