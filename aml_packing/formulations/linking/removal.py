"""Which declarations a formulation replaces.

The pair rows and their binaries always go. A position variable goes with the rows that mention it, if the formulation
implies all of those. Otherwise it stays, tied in, so every variable that is left has its true value. So too with a
binary that only says how a box is turned, where that spares the text a variable for each box and pose.
All of the boxes' binaries go if that spares very many, or rids the text of rows that put equal boxes in order.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Set
from itertools import product

import numpy as np

from aml_packing.arrays import Bools, all_but, mask
from aml_packing.formulations.linking.clusters import Cluster, Use, find_clusters, hidden_binaries
from aml_packing.formulations.linking.remainder import find_remainders
from aml_packing.formulations.linking.statements import (
    following_from,
    names_read,
    origins,
    statements_of,
    staying_variables,
    still_read,
    variables_of,
)
from aml_packing.formulations.linking.text_types import TextTypes, is_choice
from aml_packing.messages import Message
from aml_packing.model.evaluation.lowering.lower import lower
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model, problem_statements
from aml_packing.model.syntax.walk import mentions
from aml_packing.packing.presolve.plan import NotProvenError, Plan
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.records import record

_FEWEST_SPARED, _FEWEST_COPIES = 1000, 4
"""Counting by type fixes the boxes' values and masses, so it must spare so many binaries, with so many boxes a type."""


@record
class Removal:
    names: frozenset[str]
    linked: Bools
    """The position columns that stay."""


def find_removal(model: Model, plan: Plan, unread: Set[str] = frozenset()) -> Removal:
    """Return what goes. Raises `NotProvenError` if statements that must stay, the `unread` too, are entangled in it."""
    statements, clusters = _Statements(model, plan, unread), find_clusters(plan)
    alone = [cluster for cluster in clusters if cluster.alone and cluster.dimen]
    positions = {use.name for cluster in alone for use in _recoverable(cluster)}
    going, constraints, gone = statements.going(statements.pair_variables | positions)
    totalled: set[str] | None = None
    for cluster in alone:
        inner = {use.name for use in _inner(plan, cluster)}
        wanted = going | inner | {use.name for use in _recoverable(cluster)}
        if _may_count_by_type(plan, cluster):
            trial = statements.going(wanted, inner.union(totalled or ()))
            if _counts_by_type(model, plan, cluster, trial[2]):
                (going, constraints, gone), totalled = trial, inner.union(totalled or ())
                continue
        if not _counts_suffice(plan, cluster, going) and totalled is None:
            going, constraints, gone = statements.going(wanted)
    _require_sorted(model, plan, clusters, gone)
    for statement in model.statements:
        shown = isinstance(statement, t.Report) and statement.keyword == "display"  # which can leave an item out
        lost = set() if shown else statements.reads[id(statement)] & (statements.pair_variables | constraints)
        if not isinstance(statement, t.VarDecl | t.Constraint | t.Objective):
            lost |= statements.reads[id(statement)] & statements.partly_gone
        if lost and _subject(statement) not in gone:
            text = f"this statement reads {min(lost)}, which a rewrite would replace"
            raise _refusal(statement, text, "work from the boxes' positions here instead")

    staying = (e for cluster in clusters for e in cluster.entries if e.axis is not None and e.family.name not in going)
    linked = [plan.boxes.positions[entry.box, entry.axis] for entry in staying]
    return Removal(frozenset(gone), mask(plan.normal.matrix.width, np.array(linked, dtype=np.int64)))


def pair_columns(plan: Plan) -> Bools:
    """Mark the program's columns that are the pairs' binaries, or follow from them."""
    return following_from(plan.normal, plan.pair_binaries)


class _Statements:
    """What each statement of a model reads and defines, and which of them the plan needs."""

    def __init__(self, model: Model, plan: Plan, unread: Set[str]) -> None:
        self._model, self._plan, self._unread, normal = model, plan, unread, plan.normal
        self.partly_gone = variables_of(normal, pair_columns(plan)) & staying_variables(normal, plan.packings)
        self.pair_variables = variables_of(normal, pair_columns(plan)) - self.partly_gone
        self._pair_rows = statements_of(normal, rows_of(plan.packings))
        remainders = {one.constraint.name: names_read(model, one.constraint) for one in find_remainders(model, plan)}
        remainders = {name: read for name, read in remainders.items() if not read & self.pair_variables}
        self._needed = statements_of(normal, plan.rows) - remainders.keys()
        self._require_separable()

        self.reads = {id(statement): names_read(model, statement) for statement in model.statements}
        self._defines: dict[str, set[str]] = {}
        is_position = plan.boxes.is_position
        for family in normal.program.column_labels.families:
            members = np.arange(family.start, family.stop)
            for name in origins(normal.program.row_labels, normal.defined_by[members][normal.defined_by[members] >= 0]):
                self._defines.setdefault(name, set()).add(family.name)
                # An end point may be measured from a start that its own row does not mention.
                terms = mask(len(is_position), normal.meaning.take(members).columns)
                self.reads[id(model.declarations[name])] |= variables_of(normal, terms & is_position)
        reports = model.statements[len(problem_statements(model)) :]
        self._kept = set().union(*(_needed_as_variables(s, self.reads[id(s)]) for s in reports), *remainders.values())

    def _require_separable(self) -> None:
        model, plan, normal = self._model, self._plan, self._plan.normal
        partly = (self._pair_rows & self._needed) | (self.pair_variables & variables_of(normal, ~pair_columns(plan)))
        if name := min(partly, default=None):
            raise _refusal(
                model.declarations[name], f"only part of {name} keeps boxes apart, so it cannot be taken out"
            )
        if name := min(
            statements_of(normal, np.intersect1d(normal.rows_with(hidden_binaries(plan)), plan.rows)), default=None
        ):
            raise _refusal(model.declarations[name], f"{name} mixes one box's logic with the rest of the model")

        geometric = self.pair_variables | variables_of(normal, following_from(normal, plan.boxes.is_position))
        geometric |= self.partly_gone | variables_of(normal, normal.yielded)
        for name in sorted(self._unread):
            if plan.read.any() or names_read(model, model.declarations[name]) & geometric:
                text = f"amlpack cannot evaluate {name}, which may depend on where the boxes are"
                raise _refusal(model.declarations[name], text, "write it as a linear expression", "position-read")
        for objective in problem_statements(model):
            other = isinstance(objective, t.Objective) and objective.span != normal.program.objective_span
            if other and names_read(model, objective) & geometric:
                text = "this objective reads positions, and a grid that is exact for another may lose its optimum"
                hint = "give each objective that reads positions a model of its own"
                raise _refusal(objective, text, hint, "position-read")

    def going(self, wanted: set[str], totalled: Collection[str] | None = None) -> tuple[set[str], set[str], set[str]]:
        """Return those of the wanted variables that no statement that stays reads, their rows, and all that goes.

        The `totalled` ones may still be read by statements that can be written over totals.
        """
        model, plan, reads, problem = self._model, self._plan, self.reads, problem_statements(self._model)
        sorted_rows = np.array(plan.sorted_rows if totalled is None else (), dtype=np.int64)
        needed = self._needed | statements_of(plan.normal, sorted_rows)
        restated = _restatable(model, self._unread, totalled) if totalled else set()
        going = wanted - self._kept
        while True:
            touched = [
                s for s in problem if isinstance(s, t.Declaration) and reads[id(s)] & (going | self.pair_variables)
            ]
            constraints = {s.name for s in touched if isinstance(s, t.Constraint)} - needed
            constraints = self._pair_rows | {name for name in constraints if self._defines.get(name, going) <= going}
            gone = going | constraints | {s.name for s in touched if isinstance(s, t.VarDecl) and s.definition}
            staying = (s for s in problem if _subject(s) not in gone)
            read = {name for s in staying for name in reads[id(s)].difference((id(s) in restated and totalled) or ())}
            read &= going - self.pair_variables
            if not read:
                return going, constraints, gone
            going -= read


def _restatable(model: Model, unread: Set[str], variables: Collection[str]) -> set[int]:
    """Return the identities of the linear statements that read these variables directly, and can move down."""
    problem, barred = problem_statements(model), {*unread, *lower(model)}
    barred |= {s.target.name for s in problem if isinstance(s, t.Toggle)}
    defined = {s.name for s in problem if isinstance(s, t.VarDecl) and not names_read(model, s).isdisjoint(variables)}
    objectives = [s for s in problem if isinstance(s, t.Objective)]
    rows = [*(s for s in problem if isinstance(s, t.Constraint)), *(objectives if len(objectives) == 1 else ())]
    return {id(s) for s in rows if s.name not in barred and not mentions(s) & defined}


def _sorts_positions(plan: Plan, cluster: Cluster) -> bool:
    columns = plan.normal.matrix.take(np.array(plan.sorted_rows, dtype=np.int64)).columns
    return not cluster.keys.keys().isdisjoint(plan.boxes.box_at[columns].tolist())


def _may_count_by_type(plan: Plan, cluster: Cluster) -> bool:
    copies = plan.boxes.copies
    columns = sum(copies[entry.box] for use in cluster.uses if not use.placed for entry in use.entries)
    types = sum(int(boxes[0]) in cluster.keys for boxes in plan.postsolve.types.boxes)
    worth_it = columns >= _FEWEST_SPARED and copies[list(cluster.keys)].sum() >= _FEWEST_COPIES * types
    return worth_it or _sorts_positions(plan, cluster)


def _counts_by_type(model: Model, plan: Plan, cluster: Cluster, gone: set[str]) -> bool:
    """Whether the boxes can do without variables of their own, and there is a real gain in that."""
    if any(use.name not in gone for use in cluster.uses):
        return False
    types = TextTypes(plan, cluster, gone, still_read(model, gone))
    for use in types.totalled:
        family = use.entries[0].family
        if len(use.entries) < family.stop - family.start or not all(map(types.rows.hold_for_copies, use.entries)):
            return False
    boxes = plan.boxes.copies[list(cluster.keys)].sum()
    gain = _sorts_positions(plan, cluster) or boxes >= _FEWEST_COPIES * len(types.examples)
    return gain and types.can_sort


def _require_sorted(model: Model, plan: Plan, clusters: list[Cluster], gone: set[str]) -> None:
    """Raise unless each row that the layout lacks stays and reads no position, or goes and is made true again."""
    normal, boxes = plan.normal, plan.boxes
    owners: dict[str, set[int]] = {}
    for row in plan.sorted_rows:
        (name,), columns = statements_of(normal, np.array([row])), normal.matrix.row(row)[0]
        if name in gone or (boxes.is_position[columns]).any():
            owners.setdefault(name, set()).update(boxes.owner[columns].tolist())
    for (name, ordered), cluster in product(owners.items(), clusters):
        if not ordered.isdisjoint(cluster.keys) and not (name in gone and _counts_by_type(model, plan, cluster, gone)):
            raise _refusal(model.declarations[name], f"the boxes that {name} puts in order cannot be counted together")


def _counts_suffice(plan: Plan, cluster: Cluster, going: set[str]) -> bool:
    staying = [use for use in cluster.uses if not use.placed and use.name not in going]
    return len(staying) <= 1 and all(is_choice(plan, use) for use in staying)


def _inner(plan: Plan, cluster: Cluster) -> Iterator[Use]:
    """Yield the other variables that can be declared again. A member that no box owns must be idle, and 0."""
    normal, keys = plan.normal, set(cluster.keys.values())
    idle = (plan.postsolve.resting == 0) & ~normal.substituted & ~mask(len(normal.substituted), plan.postsolve.kept)
    idle[plan.boxes.binaries.columns] = False
    for use in cluster.uses:
        family, owned = use.entries[0].family, [entry.column for entry in use.entries]
        parts = sorted(part for part in use.parts if part is not None)
        if use.placed or parts != list(range(cluster.dimen)) or (None in use.parts and not use.is_binary):
            continue
        others = all_but(np.arange(family.start, family.stop), owned)
        boxes = {tuple(family.key(column)[use.parts.index(part)] for part in parts) for column in others.tolist()}
        shared = plan.boxes.binaries.transposed.lengths[owned] > 1
        if idle[others].all() and boxes <= keys and not shared.any():
            yield use


def _recoverable(cluster: Cluster) -> Iterator[Use]:
    """Yield the position variables that can be declared again after the solve: by box, and perhaps by axis."""
    for use in cluster.uses:
        family, key = use.entries[0].family, tuple(range(cluster.dimen))
        axes = {use.slot(entry): entry.axis for entry in use.entries}
        whole = len(use.entries) == family.stop - family.start == len(axes) * len(cluster.keys)
        by_slot = all(entry.axis is not None and entry.axis == axes[use.slot(entry)] for entry in use.entries)
        if whole and by_slot and use.parts in (key, (None, *key), (*key, None)):
            yield use


def _needed_as_variables(report: t.Statement, reads: set[str]) -> set[str]:
    """Return the names that a statement after the solve assigns to or takes a suffix of, as no parameter allows."""
    if isinstance(report, t.Let | t.Toggle):
        return {report.target.name}
    suffix = r"\s*(\[[^\]]*\]+)?\s*\.\s*(?!val\b)[a-z]"
    return {name for name in reads if re.search(rf"\b{re.escape(name)}{suffix}", report.span.text)}


def _subject(statement: t.Statement) -> str | None:
    """Return the name that a statement declares or sets, and with which it would go."""
    if isinstance(statement, t.Let | t.Toggle):
        return statement.target.name
    return statement.name if isinstance(statement, t.Declaration) else None


def _refusal(
    statement: t.Statement,
    text: str,
    hint: str = "give the rest statements of its own",
    code: str = "entangled-statement",
) -> NotProvenError:
    return NotProvenError(Message(code, text, statement.span, hint, "note"))
