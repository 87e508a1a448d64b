"""An escape column for MathProg, which cannot see a term that is added to a row.

Someone may add `+ skip[i]` to a premise such as `sum {t in TRUCKS} rides[i,t] = 1`, to let a box stay behind. The added
rows would still place every box. So they place every box only while a column is 0 that adds up what those equations, as
they were written, fall short by. It is 0 in the unedited model, even in its LP. A check after the solve reads it.
The rows that tie a box's other variables to its pose give way to it too, since a box that stays behind has no pose.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from aml_packing.arrays import Ints
from aml_packing.formats.writing.statement_guards import ADVICE
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.linking.statements import (
    made_by,
    most_in_poses,
    statements_of,
    variables_of,
    variables_read,
)
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.evaluation.lowering.lower import lower
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.walk import map_children
from aml_packing.packing.presolve.plan import Plan


def write_escape(page: Page, instance: Instance, plan: Plan) -> str | None:
    """Write the column, its row and its check, and return its name. None if no premise makes a box choose."""
    equations = dict(_choice_shortfalls(instance, plan))
    if not equations:
        return None
    column, names = b.ref(page.name("left_behind")), " or ".join(equations)
    page.say(f"This is 0 unless a term is added to {names}. A check after the solve then fails.")
    page.add(t.VarDecl(column.name, None, lower=b.constant(0), span=b.NEW))
    shortfall = t.Add(tuple(equations.values()), (1,) * len(equations), span=b.NEW)
    page.add(b.row(page.name("count_left_behind"), None, b.compare(column, "=", shortfall)))
    advice = b.item([], b.listed(b.constant(f"{names if len(equations) == 1 else 'a choice row'} {ADVICE}")))
    page.recovery.append(t.Check(b.over(advice), b.compare(column, "<", b.constant(0.5)), span=b.NEW))
    return column.name


def _choice_shortfalls(instance: Instance, plan: Plan) -> Iterator[tuple[str, t.Expr]]:
    """Yield each linear premise that stays and makes boxes choose, by name, with the total that its rows fall short by.

    Such a premise reads only boxes' binaries, and no pose leaves it any slack. It fails when they are all 0, or
    it picks a container for a box that is taken, as `sum {t} rides[i,t] = taken[i]` does.
    """
    normal, problem, reads = plan.normal, problem_statements(instance.model), variables_read(instance.model)
    choices = variables_of(normal, plan.boxes.first_owner >= 0) - plan.removed
    premises = statements_of(normal, np.flatnonzero(~normal.side)) - plan.removed
    premises -= {statement.target.name for statement in problem if isinstance(statement, t.Toggle)}
    lowered = lower(instance.model)
    for name, declaration in instance.model.declarations.items():
        if name not in premises or not reads[name] <= choices or len(parts := lowered.get(name, [declaration])) != 1:
            continue
        row = parts[0]
        if not isinstance(row, t.Constraint) or (row.indexing and not row.indexing.items):
            continue
        rows = np.flatnonzero(made_by(normal.program.row_labels, [name], normal.program.matrix.height))
        for shortfall in _shortfalls(row.body, _is_tight(plan, rows)):
            total = t.Iterated("sum", row.indexing, shortfall, span=b.NEW) if row.indexing else shortfall
            with_none, with_all = (float(instance.value(_at(total, choices, value))) for value in (0, 1))
            is_optional = with_all < with_none == 0 and len(reads[name]) > 1
            if with_none >= 1 or (is_optional and _pick_containers(plan, rows)):
                yield name, total


def _at(node: Any, variables: Collection[str], value: float) -> Any:
    """Return the expression with every member of these variables at one value."""
    if isinstance(node, t.Ref) and node.name in variables:
        return b.constant(value)
    return map_children(node, lambda child: _at(child, variables, value))


def _pick_containers(plan: Plan, rows: Ints) -> bool:
    """Whether there are several containers, and each of these rows reads the binaries of one box."""
    boxes, part = plan.boxes, plan.normal.program.matrix.take(rows)
    owners = boxes.sole_owners(part.where(boxes.first_owner[part.columns] >= 0))
    return len(plan.layout.containers) > 1 and bool(owners.lengths.all())


def _is_tight(plan: Plan, rows: Ints) -> bool:
    """Whether no choice of poses takes any of these rows beyond the side that it must reach."""
    program = plan.normal.program
    is_upward = program.row_lower[rows] > 0
    part = program.matrix.take(rows).scaled(np.where(is_upward, 1.0, -1.0))
    to_reach = np.where(is_upward, program.row_lower[rows], -program.row_upper[rows])
    return bool((most_in_poses(plan, part, rows) <= to_reach).all())


def _shortfalls(row: t.Expr, is_tight: bool) -> list[t.Expr]:
    """Return by how much each side that a row must reach lies beyond the other. An inequality must be tight."""
    match row:
        case t.Compare("=", left, right):
            sides = [(right, left), (left, right)]
        case t.Compare(">=", large, small) | t.Compare("<=", small, large) if is_tight:
            sides = [(small, large)]
        case t.Between(low, middle, high) if low == high or is_tight:
            sides = [(low, middle)]
        case _:
            sides = []
    return [t.Add(pair, (1, -1), span=b.NEW) for pair in sides]
