"""Guards: a record of the values that some text was worked out from, and a test that they still hold.

The values are one set of tuples (name, subscripts, value), kept in the data. The model forms the same set from what it
reads now, and the names in their symmetric difference are those that were edited. A formula or a default in the model
is stated again instead, so that only the values which depart from it are on record.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing.arrays import Cells
from aml_packing.formats.writing.constants import name_quantities
from aml_packing.formats.writing.data import Data, sliced_set
from aml_packing.formats.writing.draft import Draft, DraftPart, paragraph, rewritten
from aml_packing.formats.writing.included import END_OF_FORMULATION, GUARDS
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.splice import Splice, end_of_declarations
from aml_packing.formats.writing.statement_guards import ADVICE, statement_guards
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders
from aml_packing.model.syntax.loops import lets_in
from aml_packing.model.syntax.model import Model, ParamData, SetData, problem_statements
from aml_packing.model.syntax.substitute import dummies_of, narrowed
from aml_packing.model.syntax.walk import mentions, walk

InputDecl: TypeAlias = t.SetDecl | t.ParamDecl

_HEADING = (
    "Guards. What amlpack added was worked out from the values below, so an edit to one of them fails the check. "
    "Any other data may be edited."
)
_SWITCH = "The rows under `{}` are only there for speed. An edit to one of these values turns them off."
_MOST_SPELLED_OUT = 10_000  # members up to which a default in the data goes on record as each member's value


def inputs_of(model: Model, names: Iterable[str], translated: Sequence[t.Statement] = ()) -> list[str]:
    """The sets and parameters that these declarations are or depend on, and that hold values of their own."""
    declarations = {**{s.name: s for s in translated if isinstance(s, t.Declaration)}, **model.declarations}
    reads = {name: _reads(declaration) for name, declaration in declarations.items()}
    for statement in translated:
        if isinstance(statement, t.VarDecl):
            reads[statement.name] |= mentions(statement)
    for statement in problem_statements(model):
        for command in [statement] if isinstance(statement, t.Toggle) else lets_in([statement]):
            reads[command.target.name] |= mentions(statement)
    found = set(names)
    pending = list(found)
    while pending:
        new = reads.get(pending.pop(), set()) - found
        found |= new
        pending += new
    return [name for name, s in declarations.items() if name in found and isinstance(s, InputDecl) and _holds_values(s)]


def _reads(declaration: t.Declaration) -> set[str]:
    """What a declaration's values depend on. A restriction on them only tests them."""
    if not isinstance(declaration, InputDecl):
        return mentions(declaration)
    parts = declaration.indexing, declaration.value, declaration.default
    return {name for part in parts if part for name in mentions(part)}


def _holds_values(declaration: InputDecl) -> bool:
    """Whether data gives it values, or its formula has constants. A set of pairs that counts from 1 has none."""
    if declaration.value is None:
        return True
    constants = {node.value for node in walk(declaration.value) if isinstance(node, t.Number | t.String)}
    return bool(constants - {1} if isinstance(declaration, t.SetDecl) and declaration.dimen > 1 else constants)


def assigned_names(model: Model) -> set[str]:
    """The sets and parameters that `let` changes before the solve."""
    targets = (let.target.name for let in lets_in(problem_statements(model)))
    return {name for name in targets if isinstance(model.declarations[name], InputDecl)}


def final_data(draft: Draft, name: str) -> Data:
    """The data of a set or parameter once every `let` has run."""
    is_set = isinstance(draft.model.declarations[name], t.SetDecl)
    return draft.instance.sets(name) if is_set else draft.instance.param(name)


def add_guards(draft: Draft, splice: Splice) -> None:
    """Add a check on what the splice and the draft rest on, and the definition of the splice's switch."""
    if not (splice.rests_on or draft.premises or splice.switch or splice.recovery_tables):
        return

    def inputs(premises: set[str]) -> list[str]:
        named = name_quantities(draft, premises, splice.pair_variables, splice.switch[0] if splice.switch else "")
        return inputs_of(draft.model, [*premises, *named], [s for s, _ in draft.problem if not isinstance(s, str)])

    firm = {*splice.rests_on, *draft.premises}
    checked = inputs(firm)
    if splice.switch:
        name, loose = splice.switch
        _define_switch(draft, name, [one for one in inputs(set(loose) - firm) if one not in checked])
    record = _Record(draft, checked, "AS_FOUND", "EDITED")
    parts = list(record.declarations)
    if record.edited:
        columns = ",".join(record.columns)
        parts.append(f"check {{({columns}) in {record.edited}, {{'{ADVICE}'}}}}: card({record.edited}) = 0;")
    end = end_of_declarations(draft.problem)
    while end < len(draft.problem) and isinstance(draft.problem[end].part, str):
        end += 1
    parts = [comment(_HEADING), *parts] if parts else []
    if draft.dialect == "ampl" and (parts := [*parts, *splice.recovery_tables]):
        parts = [GUARDS.opening, *parts, GUARDS.closing]
    elif splice.heading:
        parts.insert(0, END_OF_FORMULATION)
    draft.problem[end:end] = paragraph(parts)
    draft.problem += paragraph(statement_guards(draft, firm | splice.premises))


def _define_switch(draft: Draft, name: str, inputs: list[str]) -> None:
    record = _Record(draft, inputs, "SPEED_DATA_AS_FOUND", "SPEED_DATA_EDITED")

    def change(statement: t.Statement) -> list[DraftPart]:
        if not (isinstance(statement, t.ParamDecl) and statement.name == name and record.edited):
            return [statement]
        same = b.compare(b.call("card", b.ref(record.edited)), "=", b.constant(0))
        value = t.Conditional(same, b.constant(1), b.constant(0), span=b.NEW)
        return [f"\n{comment(_SWITCH.format(name))}", *record.declarations, replace(statement, value=value)]

    draft.problem = rewritten(draft.problem, change)


class _Entries(NamedTuple):
    """One name's tuples, less the name: as the model forms them, and as they are on record."""

    name: str
    over: t.Indexing | None
    cells: tuple[t.Expr, ...]
    recorded: tuple[Cells, ...] | None


class _Record:
    """The `declarations` that compare some inputs with their values on record.

    `edited` names the set of tuples that are either on record or in the model, but not both.
    """

    def __init__(self, draft: Draft, names: Sequence[str], wanted: str, edited: str) -> None:
        self._draft, self._facts = draft, draft.facts()
        self._assigned = assigned_names(draft.model)
        self.declarations: list[DraftPart] = []
        self.edited = ""
        present = {s.name for s in draft.statements() if isinstance(s, InputDecl)}
        inputs = (draft.model.declarations.get(name) or self._facts.declarations[name] for name in names)
        entries = [e for s in inputs if s.name in present and isinstance(s, InputDecl) and (e := self._entries(s))]
        entries = [one for one in entries if not self._shows_elsewhere(one, entries)]
        if not entries:
            return
        width = max(len(one.cells) for one in entries)
        heads = [(one.name, *[""] * (width - len(one.cells))) for one in entries]
        self.columns = [*self._indices(["name"]), *self._indices("ijklmn", width - 1), *self._indices(["value"])]
        sets = list(map(_tuples, heads, entries))
        if scalars := [member for one in sets if isinstance(one, t.SetLiteral) for member in one.members]:
            sets = [b.listed(*scalars), *(one for one in sets if not isinstance(one, t.SetLiteral))]
        difference = reduce(lambda first, second: b.binary(first, "union", second), sets)
        if slices := [(head, e.recorded) for head, e in zip(heads, entries, strict=True) if e.recorded is not None]:
            name = draft.namer.fresh(wanted)
            self.declarations.append(f"set {name} dimen {width + 1};  # (name, subscripts, value), in the data file")
            draft.records.append(sliced_set(name, slices, draft.dialect))
            difference = b.binary(difference, "symdiff", b.ref(name))
        self.edited = draft.namer.fresh(edited)
        self.declarations.append(t.SetDecl(self.edited, None, width + 1, value=difference, span=b.NEW))

    def _indices(self, wanted: Sequence[str], count: int = 1, taken: Iterable[str] = ()) -> list[str]:
        used = {*self._facts.declarations, *taken}
        spares = [*wanted, *(f"{wanted[0]}{k}" for k in range(1, count + len(used) + 1))]
        return [name for name in spares if name not in used][:count]

    def _named(self, indexing: t.Indexing | None, within: t.Node) -> t.Indexing:
        """The indexing with an index for each subscript, none of them one that `within` binds."""
        taken, items = {node.name for node in walk(within) if isinstance(node, t.Binder)}, []
        for item in indexing.items if indexing else ():
            if not item.pattern:
                item = b.item(self._indices("ijklmn", len(self._facts.item_names(item, 0)), taken), item.domain)
            taken.update(binders(item))
            items.append(item)
        return t.Indexing(tuple(items), indexing and indexing.condition, span=b.NEW)

    def _entries(self, declaration: InputDecl) -> _Entries | None:
        draft, name = self._draft, declaration.name
        given = draft.data.get(name) or draft.model.sets.get(name) or draft.model.params.get(name)
        data = final_data(draft, name) if name in self._assigned else given
        formula = declaration.value or declaration.default
        is_unset = not data or (isinstance(data, ParamData) and not len(data.values) and data.default is None)
        if is_unset and not formula:
            return None
        if isinstance(formula, t.Number | t.String) and declaration.indexing is None:
            value = draft.instance.value(b.ref(name)) if data else formula.value
            return _Entries(name, None, (b.ref(name),), (np.array([value], dtype=object),))
        over = self._named(declaration.indexing, declaration)
        if isinstance(data, ParamData) and data.default is not None:
            if not formula and self._size(over) > _MOST_SPELLED_OUT:
                formula = b.constant(data.default)
        elif data and not formula and name in draft.model.declarations:
            over = self._with_data(declaration, over, data)
        now = b.ref(name, *dummies_of(over))
        if isinstance(declaration, t.SetDecl):
            over, cells = self._members(declaration, over, now, formula)
        else:
            over, cells = narrowed(over, formula and b.compare(now, "!=", formula)), (*dummies_of(over), now)
        entries = _Entries(name, over if over.items or over.condition else None, cells, None)
        return entries if declaration.value else entries._replace(recorded=self._recorded(entries, data, formula))

    def _members(
        self, declaration: t.SetDecl, over: t.Indexing, now: t.Ref, formula: t.Expr | None
    ) -> tuple[t.Indexing, tuple[t.Expr, ...]]:
        """A set's members that its formula does not have, and the reverse. Where order counts, with their places."""
        ordered = declaration.order and self._draft.dialect == "ampl" and not formula
        members = b.binary(now, "symdiff", formula) if formula else now
        over = replace(over, items=(*over.items, b.item([], members)))
        over = self._named(over, b.tupled([over, formula or now]))
        indices = dummies_of(over)
        return over, (*indices, b.call("ord", indices[-1], now)) if ordered else indices

    def _recorded(self, entries: _Entries, data: Data | None, formula: t.Expr | None) -> tuple[Cells, ...]:
        if not data:
            return (np.zeros(0),) * len(entries.cells)
        if isinstance(data, ParamData):
            if data.default is None and formula is None:
                return (*data.keys, data.values)
            if isinstance(formula, t.Number | t.String) and data.default in (None, formula.value):
                return tuple(column[data.values != formula.value] for column in (*data.keys, data.values))
        elif len(entries.cells) == len(data[0].subscripts) + len(data[0].columns) and formula is None:
            keys = np.array([one.subscripts for one in data], dtype=object).T
            sizes = [len(one.columns[0]) for one in data]
            members = zip(*(one.columns for one in data), strict=True)
            return (*(key.repeat(sizes) for key in keys), *map(np.concatenate, members))
        return self._draft.instance.members(_tuples((), entries)).columns

    def _size(self, over: t.Indexing) -> float:
        """How many members an indexing has. Sets that do not depend on each other are not multiplied out."""
        plain = all(len(binders(item)) == len(item.pattern) and not self._facts.free(item) for item in over.items)
        domains = [item.domain for item in over.items] if plain and not over.condition else [over]
        return prod(float(self._draft.instance.value(b.call("card", domain))) for domain in domains)

    def _with_data(self, declaration: InputDecl, over: t.Indexing, data: Data) -> t.Indexing:
        """The indexing, or a list of its members that have data if some have none."""
        count = len(data.values) if isinstance(data, ParamData) else len(data)
        if not over.items or count == self._size(over):
            return over
        if isinstance(data, ParamData):
            keys = data.keys
        else:
            keys = tuple(np.array([one.subscripts for one in data], dtype=object).T)
        name = self._draft.namer.fresh(f"{declaration.name}_given")
        self._draft.data[name] = (SetData((), keys, declaration.span),)
        self.declarations.append(t.SetDecl(name, None, len(keys), span=b.NEW))
        return t.Indexing((b.item([index.name for index in dummies_of(over)], b.ref(name)),), span=b.NEW)

    @staticmethod
    def _shows_elsewhere(entries: _Entries, others: list[_Entries]) -> bool:
        """Whether this is a plain set with a parameter over it, whose tuples change whenever the set does."""

        def domains(one: _Entries) -> Iterator[t.Expr]:
            if one.over and not one.over.condition and len(one.over.items) == 1:
                yield one.over.items[0].domain

        itself = b.ref(entries.name)
        plain = itself in domains(entries) and all(isinstance(cell, t.Dummy) for cell in entries.cells)
        return plain and any(itself in domains(one) for one in others if one is not entries)


def _tuples(head: Sequence[str], entries: _Entries) -> t.Expr:
    row = b.tupled([*map(b.constant, head), *entries.cells])
    if entries.over is None:
        return b.listed(row)
    once = b.item([], t.Range(b.constant(1), b.constant(1), span=b.NEW))
    return b.iterated("setof", entries.over.items or [once], row, entries.over.condition)
