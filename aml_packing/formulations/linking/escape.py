"""An escape column for MathProg, which cannot see a term that is added to a row.

Someone may add `+ skip[i]` to a premise such as `sum {t in TRUCKS} rides[i,t] = 1`, to let a box stay behind. The added
rows would still place every box. So they place every box only while a column is 0 that adds up what those equations, as
they were written, fall short by. It is 0 in the unedited model, even in its LP. A check after the solve reads it.
"""

from __future__ import annotations

import numpy as np

from aml_packing.formats.writing.statement_guards import ADVICE
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.linking.statements import statements_of, variables_of, variables_read
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.packing.presolve.plan import Plan


def write_escape(page: Page, plan: Plan) -> str | None:
    """Write the column, its row and its check, and return its name. None if no premise makes a box choose."""
    equations = _choice_equations(page.model, plan)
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


def _choice_equations(model: Model, plan: Plan) -> dict[str, t.Expr]:
    """Return, by name, the shortfall of each linear premise that stays and has some boxes' binaries add up to 1."""
    normal, problem, reads = plan.normal, problem_statements(model), variables_read(model)
    choices = variables_of(normal, plan.poses.boxes.first_owner >= 0) - plan.removed
    premises = statements_of(normal, np.flatnonzero(~normal.side)) - plan.removed
    premises -= {statement.target.name for statement in problem if isinstance(statement, t.Toggle)}
    premises -= {family.origin for family in normal.program.column_labels.families if family.auxiliary}
    shortfalls: dict[str, t.Expr] = {}
    for row in problem:
        match row:
            case t.Constraint(body=t.Compare("=", chosen, t.Number(1)) | t.Compare("=", t.Number(1), chosen)):
                shortfall = t.Add((b.constant(1), chosen), (1, -1), span=b.NEW)
                if row.name in premises and reads[row.name] <= choices and (not row.indexing or row.indexing.items):
                    shortfalls[row.name] = (
                        t.Iterated("sum", row.indexing, shortfall, span=b.NEW) if row.indexing else shortfall
                    )
    return shortfalls
