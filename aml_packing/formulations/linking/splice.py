"""A plan and a formulation as a change to the model's text."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence, Set
from dataclasses import replace

import numpy as np

from aml_packing.formats.writing.data import data_statements
from aml_packing.formats.writing.guards import inputs_of
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.names import Namer
from aml_packing.formats.writing.splice import Splice
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.linking.clusters import find_clusters
from aml_packing.formulations.linking.embedding import SWITCH, Embedding, user_column, writable_layout
from aml_packing.formulations.linking.escape import write_escape
from aml_packing.formulations.linking.in_use import (
    StandIns,
    declare_stand_ins,
    find_stand_ins,
    tie_stand_in,
    unpaid_rows,
)
from aml_packing.formulations.linking.naming import name_layout
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.linking.premises import find_premises, survives_edits
from aml_packing.formulations.linking.recovery import recover, write_placed
from aml_packing.formulations.linking.remainder import find_remainders, write_remainder
from aml_packing.formulations.linking.removal import find_removal, pair_columns
from aml_packing.formulations.linking.start import Start, start_values
from aml_packing.formulations.linking.statements import staying_variables, still_read, variables_of
from aml_packing.formulations.linking.text_types import TextTypes
from aml_packing.formulations.linking.ties import Ties
from aml_packing.formulations.linking.totals import interchange_premises, over_totals, readers
from aml_packing.formulations.submodel import Submodel, members
from aml_packing.messages import Message
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.walk import mentions
from aml_packing.packing.presolve.master import build
from aml_packing.packing.presolve.plan import NotProvenError, Plan
from aml_packing.packing.recognition.packing import UnfaithfulSampleError

Build = Callable[[Interface], Sequence[Submodel]]

_PROMISES = {
    "replace": "The optimum is that of the original.",
    "strengthen": "The pair rows stay, and the optimum is that of the original.",
    "restrict": "Every solution is one of the original, but THE OPTIMUM MAY BE LOST.",
}


def _mark(strategy: str) -> str:
    return f"# ---- amlpack: {strategy} ----"


def strategy_applied(model: Model) -> str | None:
    """Return the strategy that wrote this model, if amlpack did."""
    sources = {statement.span.source for statement in model.statements}
    return next((name for name in _PROMISES for source in sources if f"\n{_mark(name)}\n" in source.text), None)


def as_text(model: Model, unread: Set[str], plan: Plan) -> Plan:
    """Return the plan as text can state it: with the declarations that go, and linking the positions that stay.

    Raises `NotProvenError` if statements that must stay, the `unread` ones among them, are entangled with those.
    """
    if any(in_use is not None and user_column(plan, in_use) is None for _, in_use in plan.fixed_boxes):
        raise NotProvenError(
            Message("entangled-statement", "no variable says if an obstacle is there", severity="note")
        )
    if not plan.exact:
        return replace(plan, editable=True)
    removal = find_removal(model, plan, unread)
    if plan.narrowed_by == "objective" and not survives_edits(model, plan, removal.names):
        text = "a grid is exact only for solutions as good as today's, and an edit may leave none of those"
        hint = "give the axis an upper bound, and make each big M as long as that"
        raise NotProvenError(Message("horizon-from-costs", text, plan.normal.program.objective_span, hint, "note"))
    plan, boxes = replace(plan, editable=True, removed=removal.names), plan.boxes
    if plan.poses.possible.all() and not (plan.lengths or plan.linked.any() or removal.linked.any()):
        return plan
    linking = replace(plan, linked=plan.linked | removal.linked)
    if (boxes.copies[boxes.box_at[linking.linked]] > 1).any():
        raise UnfaithfulSampleError
    return build(linking.with_poses(plan.poses.take(np.flatnonzero(plan.poses.possible))))


def may_rest_on_costs(model: Model, plan: Plan) -> bool:
    """Whether text could keep the ranges that the value of a solution would leave this plan."""
    try:
        return survives_edits(model, plan, find_removal(model, plan).names)
    except NotProvenError:
        return False


def recovered_names(plan: Plan) -> set[str]:
    """Return the variables that belong to boxes. A rewrite either keeps each, or declares it again after the solve."""
    return {use.name for cluster in find_clusters(plan) for use in cluster.uses}


def splice(
    instance: Instance,
    plan: Plan,
    formulate: Build,
    strategy: str,
    dialect: str,
    *,
    heading: str,
    start: Start | None = None,
    capped: frozenset[str] = frozenset(),
) -> Splice:
    """Return the change that writes the submodels which `formulate` gives. `heading` says what those are.

    No edit may read the `capped` variables.
    """
    model, removed = instance.model, plan.removed
    page = Page(model, dialect, Namer(model))
    if plan.exact:
        for remainder in find_remainders(model, plan):
            write_remainder(page, remainder)
    clusters = find_clusters(plan)
    embedding, interface, submodels = Embedding(page, plan), None, []
    if plan.layout.shapes:
        if dialect == "mathprog" and (escape := write_escape(page, instance, plan)):
            embedding.names["left_behind"] = escape
        has_escape = "left_behind" in embedding.names
        interface = Interface.of(writable_layout(plan), name_layout(plan, clusters), has_escape=has_escape)
        submodels = [
            interface.submodel,
            *_obstacles(plan, interface),
            *filter(embedding.can_write, formulate(interface)),
        ]
    in_use = find_stand_ins(model, plan) if interface and interface.has_in_use else StandIns([], {})
    stand_ins = declare_stand_ins(page, in_use.variables)
    for submodel in submodels:
        embedding.add(submodel, stand_ins)
    if interface and stand_ins and not in_use.opening:
        embedding.add(unpaid_rows(interface, has_obstacles=bool(plan.obstacles)), {})
    read = still_read(model, removed)
    ties = [Ties(page, TextTypes(plan, cluster, removed, read), interface, embedding.names) for cluster in clusters]
    if interface:
        _count_shapes(page, ties, embedding)
    fixed = {name for each in ties for name in interchange_premises(model, each, removed)}
    restated = _restate(page, ties, removed, fixed)
    opening = {variable: restated.pop(name, model.declarations[name]) for variable, name in in_use.opening.items()}
    page.declarations += restated.values()
    for variable, statement in opening.items():
        tie_stand_in(page, statement, variable, stand_ins[variable])
    opening_names = list(in_use.opening.values())
    model_ends = len(page.declarations)
    _recover(page, ties, interface, [embedding.text(s.inverse.expression) for s in submodels if s.inverse])

    formulation, tables = page.divided(model_ends)

    values = start_values(instance, plan, start, submodels, embedding, ties) if start else None
    premises = find_premises(model, plan, embedding.imported)
    recovered = [use.name for each in ties for use in each.types.gone]
    data = [comment("Worked out by amlpack from the data above."), *data_statements(page.data, dialect)]
    return Splice(
        removed.union(restated, opening_names),
        tuple(formulation),
        tuple(page.recovery),
        tuple(tables),
        "\n".join(data),
        heading=_heading(model, {*premises.moving, *capped}, strategy),
        rests_on=frozenset({*premises.firm, *fixed.difference(opening_names), *inputs_of(model, opening_names)}),
        switch=(embedding.names[SWITCH], frozenset(premises.set_aside)) if SWITCH in embedding.names else None,
        start=values and {**values, **{stand_in: values[name] for name, stand_in in stand_ins.items()}},
        pair_variables=frozenset(variables_of(plan.normal, pair_columns(plan))),
        out_of_reach=capped | _out_of_reach(plan),
        preface=_preface(model, removed, recovered, heading, strategy, dialect),
    )


def _out_of_reach(plan: Plan) -> set[str]:
    """Return the variables that stay, but for which the text is exact only under today's statements."""
    partly_gone = variables_of(plan.normal, pair_columns(plan)) & staying_variables(plan.normal, plan.packings)
    return partly_gone | variables_of(plan.normal, plan.normal.yielded) if plan.exact else set()


def _obstacles(plan: Plan, interface: Interface) -> list[Submodel]:
    if not plan.obstacles:
        return []
    text = f"""
# An obstacle is a shape that no box takes. It has one place, and is there whenever its container is used.
set OBSTACLES within SHAPES;
subject to in_the_way {{c in CONTAINERS, s in HOLDS[c] inter OBSTACLES}}: boxes[s] = {interface.in_use()};
"""
    return [Submodel(text, {"OBSTACLES": members(interface.naming.shapes[len(plan.example) :])})]


def _count_shapes(page: Page, ties: Sequence[Ties], embedding: Embedding) -> None:
    s, p, names = page.index("s"), page.index("p"), embedding.names
    takers = "\n    + ".join(f"sum {{{p} in {each.poses_as}[{s}]}} {each.posed}[{p}]" for each in ties)
    shapes = f"{names['SHAPES']} diff {names['OBSTACLES']}" if "OBSTACLES" in names else names["SHAPES"]
    page.add(f"subject to {page.name('counted')} {{{s} in {shapes}}}: {names['boxes']}[{s}] = {takers};")


def _restate(page: Page, ties: Sequence[Ties], removed: frozenset[str], fixed: set[str]) -> dict[str, t.Declaration]:
    """Return, by name, the statements that read boxes' binaries which went, as they read totals instead."""
    model, counted = page.model, [each for each in ties if each.totals]
    statements = readers(model, removed, [name for each in counted for name in each.totals])
    for each in counted:
        given = [name for name in inputs_of(model, fixed) if name not in inputs_of(model, removed)]
        page.say(
            f"Equal boxes are counted together, so the rows below read totals of {_listed(list(each.totals))}, in "
            "which the first box of a kind stands for them all." + (f" That fixes {_listed(given)}." if given else "")
        )
        first = page.set("FIRST", [each.types.cluster.keys[box] for box in each.types.examples], len(each.indices))
        statements = [over_totals(s, each, first) if mentions(s) & each.totals.keys() else s for s in statements]
    return {statement.name: statement for statement in statements}


def _recover(page: Page, ties: Sequence[Ties], interface: Interface | None, placements: Sequence[str]) -> None:
    if not any(each.types.gone for each in ties):
        return
    page.say("Tables for reading the solution. A position is the origin of a box's pose, plus its corner times a unit.")
    page.say(
        "The solver only counts equal boxes. Here each is given a pose and a corner, and so its own variables.",
        after_solve=True,
    )
    placed = None
    if interface and any(use.placed for each in ties for use in each.types.gone):
        assert placements, "a formulation that replaces the pair rows has an inverse"
        placed = write_placed(page, interface, placements)
    for each in ties:
        if each.types.gone:
            recover(each, placed)


def _heading(model: Model, moving: Collection[str], strategy: str) -> str:
    """Return the comment that parts the user's statements from those that the rewrite rests on or adds."""
    names = [name for name in model.declarations if name in moving]
    advice = (
        "Above this line you may add, change or delete any constraint or objective that reads none of "
        f"{_listed(names)}. The rewrite rests on the statements below, and on the declarations of their variables. "
        "To change one of those, change your own model and run amlpack again."
    )
    return f"{_mark(strategy)}\n{comment(advice)}"


def _preface(
    model: Model, removed: Collection[str], recovered: Sequence[str], heading: str, strategy: str, dialect: str
) -> str:
    gone = [(name, s) for name, s in model.declarations.items() if name in removed and name not in recovered]
    rows, variables = ([name for name, s in gone if isinstance(s, kind)] for kind in (t.Constraint, t.VarDecl))
    sentences = ["Rewritten by amlpack."]
    if rows:
        parts = [f"the constraints {_listed(rows)}"]
        if variables:
            parts.append(f"the {'variables' if len(variables) > 1 else 'variable'} {_listed(variables)}")
        sentences.append(f"Taken out: {', and '.join(parts)}. In their place, {heading[0].lower()}{heading[1:]}")
    else:
        sentences.append(heading)
    sentences.append(_PROMISES[strategy])
    reading = ["The model's own variables keep their meaning."]
    if recovered:
        where = "After the solve, the .run file works" if dialect == "ampl" else "The statements after `solve` work"
        reading.append(f"{where} out {_listed(recovered)}, to be read as before.")
    reading.append("You may edit what stands above the dashed line, and any data that the guards do not name.")
    return "\n".join(comment(" ".join(part)) for part in (sentences, reading))


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
