"""Stand-ins for the user's in-use binaries, so that the added rows rest on no row that opens a container.

`no_overlap ... <= hired[t]` would hold only as long as `rides[i,t] <= hired[t]` does. Someone may add `+ borrowed[t]`
to that row, and MathProg cannot see an added term. So the added rows read a variable `in_use`, tied in one of two ways:

- If one statement opens them all and does nothing else, it reads `in_use` too. The row `in_use[t] <= hired[t]` takes
  its name and place. The LP is as it was, and that row is solved as edited.
- Otherwise, as with `sum {i} mass[i] * rides[i,t] <= payload[t] * hired[t]`, the statements stay the user's. Then
  `in_use = hired + unpaid`, where `unpaid` can be 1 only for a container that holds a box. Those statements rule that
  out, and a solver that probes its binaries fixes `unpaid` at 0. glpsol does not, and has a weaker bound.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Ints, Member
from aml_packing.formats.writing.renaming import renamed
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.linking.side_statements import moving_variables
from aml_packing.formulations.linking.statements import (
    made_by,
    most_by_box,
    most_in_poses,
    statements_of,
    variables_of,
    variables_read,
)
from aml_packing.formulations.submodel import Submodel, family
from aml_packing.model.evaluation.lowering.lower import lower
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.walk import mentions, walk
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.projection import find_in_use_binaries, lift


class StandIns(NamedTuple):
    """The user's `variables` that get a stand-in, and by variable any `opening` statement that is to read it."""

    variables: list[str]
    opening: dict[str, str]


def find_stand_ins(model: Model, plan: Plan) -> StandIns:
    """Return the stand-ins that a plan's text needs: none if the rows about positions open every container."""
    if not plan.in_use_binaries:
        return StandIns([], {})
    normal, reads = plan.normal, variables_read(model)
    columns = np.array(list(plan.in_use_binaries.values()), dtype=np.int64)
    rows = np.intersect1d(plan.rows, normal.rows_with(columns))
    moving = moving_variables(normal, plan.packings)
    editable = {name for name in statements_of(normal, rows) & reads.keys() if not reads[name] & moving}

    def open_all(kept: Collection[str]) -> bool:
        """Whether the containers are opened without the other editable statements."""
        lacking = made_by(normal.program.row_labels, editable.difference(kept), normal.program.matrix.height)
        found = find_in_use_binaries(plan, lift(plan, rows[~lacking[normal.origin[rows]]]))
        return plan.in_use_binaries.items() <= found.items()

    if not editable or open_all(()):
        return StandIns([], {})
    variables = variables_of(normal, np.isin(np.arange(normal.matrix.width), columns))
    opening = sorted(_only_opening(model, plan, variables) & editable)
    if opening and open_all(opening):
        if len(opening) > 1:
            for name in list(opening):
                if open_all(others := [other for other in opening if other != name]):
                    opening = others
        opened = [(variable, name) for name in opening for variable in sorted(reads[name] & variables)]
        if len(opened) == len(opening) == len(dict(opened)):  # Otherwise no one row can take a statement's place.
            return StandIns(sorted(dict(opened)), dict(opened))
    return StandIns(sorted(variables), {})


def _only_opening(model: Model, plan: Plan, in_use: set[str]) -> set[str]:
    """Return the statements that only open containers, and would say the same of a stand-in for these variables."""
    choices = variables_of(plan.normal, plan.boxes.first_owner >= 0)
    named_elsewhere = set().union(*map(mentions, model.statements))
    reads = variables_read(model)
    return {
        name
        for name in opening_statements(plan, opened_by(plan)) - named_elsewhere - lower(model).keys()
        if reads[name] <= mentions(model.declarations[name]) & (choices ^ in_use)
    }


def opening_statements(plan: Plan, opened: Ints) -> set[str]:
    """Return the linear statements whose every row has a column in `opened`."""
    families = plan.normal.program.row_labels.families
    logical = {family.origin for family in families if family.auxiliary}
    return {f.origin for f in families if f.stop > f.start and (opened[f.start : f.stop] >= 0).all()} - logical


def opened_by(plan: Plan, *, by_one_box: bool = False) -> Ints:
    """Return, for each of the program's rows, the binary that it does nothing but open, or -1.

    Such a row is `a @ (boxes' binaries) <= c * binary` with a >= 0, and holds in all poses once the binary is 1.
    """
    program, poses, sample = plan.normal.program, plan.poses, plan.normal.sample
    below = (program.row_upper == 0) & np.isinf(program.row_lower)
    above = (program.row_lower == 0) & np.isinf(program.row_upper)
    owned = poses.boxes.first_owner[: program.matrix.width] >= 0
    is_binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    rows = np.flatnonzero((below | above) & (program.guards < 0))
    part = program.matrix.take(rows).scaled(np.where(below[rows], 1.0, -1.0))
    of_box = part.values > 0
    misfits = part.count(~is_binary[part.columns] | (owned[part.columns] != of_box))
    candidates = np.flatnonzero((part.count(~of_box) == 1) & (misfits == 0))
    rows, part = rows[candidates], part.take(candidates)

    binary, boxes = part.where(part.values < 0), part.where(part.values > 0)
    only_opens = most_in_poses(plan, boxes, rows) <= -binary.values
    if by_one_box:
        only_opens &= most_by_box(plan, boxes).lengths == 1
        if sample:
            only_opens &= ~sample.summed_rows[rows]
    opened = np.full(program.matrix.height, -1)
    opened[rows[only_opens]] = binary.columns[only_opens]
    return opened


def declare_stand_ins(page: Page, variables: Sequence[str]) -> dict[str, str]:
    """Declare a stand-in for each of these variables, and return its name by theirs."""
    names = {variable: page.name("in_use") for variable in variables}
    for variable, name in names.items():
        page.say(f"The added rows read {name} in place of {variable}. It is 1 for a container that holds a box.")
        page.add(t.VarDecl(name, page.model.declarations[variable].indexing, "binary", span=b.NEW))
    return names


def tie_stand_in(page: Page, opening: t.Declaration, variable: str, stand_in: str) -> None:
    """Write the opening statement over the stand-in, and under its name the row that ties that to the variable."""
    page.say(f"This is {opening.name} as it reads {stand_in}.")
    page.add(replace(renamed(opening, {variable: stand_in}), name=page.name("in_use_if_loaded")))
    indices, over = _indices(page, opening, variable), page.model.declarations[variable].indexing
    key = b.dummies(indices)
    page.say(f"No other added row reads {variable}, so you may edit this one.")
    body = b.compare(b.ref(stand_in, *key), "<=", b.ref(variable, *key))
    page.add(b.row(opening.name, over and page.with_indices(over, indices), body))


def _indices(page: Page, statement: t.Statement, variable: str) -> list[str]:
    """Return an index for each subscript of a variable: those that it has in the statement, if they will do."""
    subscripts = next(node for node in walk(statement) if isinstance(node, t.Ref) and node.name == variable).subscripts
    names = list(dict.fromkeys(subscript.name for subscript in subscripts if isinstance(subscript, t.Dummy)))
    return names if len(names) == len(subscripts) else [page.index(f"c{at + 1}") for at in range(len(subscripts))]


def unpaid_rows(interface: Interface, *, has_obstacles: bool) -> Submodel:
    """Return the rows that tie `in_use` to the user's own binaries, which they import as `paid`."""
    by_binary: dict[int | None, list[Member]] = {}
    for container, name in zip(interface.layout.containers, interface.naming.containers, strict=True):
        by_binary.setdefault(container.in_use, []).append(name)
    text = "\n# Your own rows keep `unpaid` at 0, unless an edit lets a box into a container whose binary is 0.\n"
    shapes, sets = "s in HOLDS[c]", {}
    if len(by_binary) < len(interface.layout.containers):
        text += "set PAID_WITH {CONTAINERS} within CONTAINERS;  # those that have the same binary\n"
        shapes = "d in PAID_WITH[c], s in HOLDS[d]"
        sets["PAID_WITH"] = family({name: names for names in by_binary.values() for name in names})
    if has_obstacles:
        shapes += " diff OBSTACLES"
    text += f"""var unpaid {{CONTAINERS}} binary;
subject to unpaid_if_loaded {{c in CONTAINERS}}: unpaid[c] <= sum {{{shapes}}} boxes[s];
subject to paid_or_unpaid {{c in CONTAINERS}}:
    in_use[c] = paid[c] + unpaid[c];
"""
    return Submodel(text, sets, imports={"paid": interface.submodel.imports["in_use"]})
