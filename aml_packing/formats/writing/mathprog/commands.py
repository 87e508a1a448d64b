"""The commands before the solve as declarations and data, since MathProg has no commands."""

from __future__ import annotations

import math
from dataclasses import replace

from aml_packing.arrays import Cells
from aml_packing.formats.writing import printer
from aml_packing.formats.writing.draft import Draft, DraftPart, rewritten
from aml_packing.formats.writing.guards import assigned_names, final_data
from aml_packing.formats.writing.literals import commented_out
from aml_packing.messages import UnsupportedError
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.model import ParamData, SetData
from aml_packing.model.syntax.substitute import dummies_of, narrowed
from aml_packing.model.syntax.walk import mentions, walk


def carry_out_commands(draft: Draft, origins: dict[str, str]) -> None:
    """Turns the commands before the solve into declarations and data.

    `origins` gives, for each declaration that stands for part of another, the name of that one.
    """
    commands = [entry.part for entry in draft.problem if isinstance(entry.part, t.Let | t.Toggle | t.Control)]
    if not commands:
        return
    assigned = assigned_names(draft.model)
    for name in filter(assigned.__contains__, draft.model.declarations):
        try:
            draft.data[name] = final_data(draft, name)
        except UnsupportedError:
            if any(isinstance(part, t.Declaration | t.Check) and name in mentions(part) for part, _ in draft.problem):
                raise
            draft.lost.add(name)
    draft.premises |= {name for command in commands for name in _data_read(draft, command)} - draft.lost
    carried_out = _Commands(draft, {c.target.name for c in commands if isinstance(c, t.Toggle)}, origins)
    draft.problem = rewritten(draft.problem, carried_out.statement)


def _data_read(draft: Draft, command: t.Statement) -> set[str]:
    """The sets and parameters from which a command works out a change to the problem. Their edits would go unheeded."""
    data = {name for name, s in draft.model.declarations.items() if isinstance(s, t.SetDecl | t.ParamDecl)}
    changes = [part for part in walk(command) if isinstance(part, t.Let | t.Toggle)]
    changes = [change for change in changes if isinstance(change, t.Toggle) or change.target.name in data]
    if not changes:
        return set()
    return mentions(command) & data - ({changes[0].target.name} if len(changes) == 1 else set())


class _Commands:
    """The translator of statements into what `fix`, `drop` and `objective` have left of them."""

    def __init__(self, draft: Draft, toggled: set[str], origins: dict[str, str]) -> None:
        self.draft, self.toggled, self.origins = draft, toggled, origins
        self.facts: Facts = draft.facts()
        self.dropped_sets: dict[str, t.Ref] = {}
        self.picks = any(isinstance(self.facts.declarations[name], t.Objective) for name in toggled)
        self.objective = draft.instance.objective() if self.picks else None

    def statement(self, statement: t.Statement) -> list[DraftPart]:
        match statement:
            case t.Let() | t.Toggle() | t.Control():
                return [commented_out(f"Carried out: {printer.statement(statement, 'ampl')}")]
            case t.VarDecl(name) if name in self.toggled:
                return self._fixed(statement)
            case t.Constraint(name) if (origin := self.origins.get(name, name)) in self.toggled:
                is_row = isinstance(self.draft.model.declarations[origin], t.Constraint)
                return self._dropped(statement, origin) if is_row else [statement]
            case t.Objective() if self.picks:
                return [self._chosen(statement)]
        return [statement]

    def _key_set(self, name: str, keys: tuple[Cells, ...], origin: t.Declaration) -> t.SetDecl:
        declaration = t.SetDecl(self.draft.namer.fresh(name), None, len(keys), span=origin.span)
        self.draft.data[declaration.name] = (SetData((), keys, origin.span),)
        return declaration

    def _fixed(self, variable: t.VarDecl) -> list[DraftPart]:
        """The variable with each fixed value in the place of both bounds, as in AMPL."""
        keys, values = self.draft.instance.fixed(variable.name)
        span = variable.span
        if not len(values):
            return [variable]
        if not keys:
            value = t.Number(float(values[0]), span=span)
            return [replace(variable, lower=value, upper=value)]
        members = self._key_set(f"{variable.name}_fixed", keys, variable)
        fixed = t.Ref(members.name, span=span)
        table = t.ParamDecl(self.draft.namer.fresh(f"{variable.name}_fixed_at"), b.over(b.item([], fixed)), span=span)
        self.draft.data[table.name] = ParamData(keys, values, None, span)
        over, dummies = self.draft.with_dummies(variable.indexing, self.facts)
        free = (0.0, 1.0) if variable.kind == "binary" else (-math.inf, math.inf)
        lower, upper = (
            t.Conditional(
                b.compare(b.tupled(dummies), "in", fixed),
                t.Ref(table.name, dummies, span=span),
                bound or t.Number(end, span=span),
                span=span,
            )
            for bound, end in zip((variable.lower, variable.upper), free, strict=True)
        )
        return [members, table, replace(variable, indexing=over, lower=lower, upper=upper)]

    def _dropped(self, constraint: t.Constraint, origin: str) -> list[DraftPart]:
        keys, count = self.draft.instance.dropped(origin)
        if not count:
            return [constraint]
        over, _ = self.draft.with_dummies(constraint.indexing, self.facts)
        if not keys or over is None:
            return [commented_out(f"Dropped: {printer.statement(constraint, 'ampl')}")]
        parts: list[DraftPart] = []
        if origin not in self.dropped_sets:
            parts.append(members := self._key_set(f"{origin}_dropped", keys, constraint))
            self.dropped_sets[origin] = t.Ref(members.name, span=constraint.span)
        is_dropped = b.compare(b.tupled(dummies_of(over)[: len(keys)]), "in", self.dropped_sets[origin])
        return [*parts, replace(constraint, indexing=narrowed(over, t.Not(is_dropped, span=constraint.span)))]

    def _chosen(self, objective: t.Objective) -> DraftPart:
        """The objective if it is the chosen one, and otherwise a comment, since glpsol takes the first."""
        if not self.objective or self.objective[0].name != objective.name:
            return commented_out(f"Not chosen: {printer.statement(objective, 'ampl')}")
        over, dummies = self.draft.with_dummies(objective.indexing, self.facts)
        if over is None:
            return objective
        for dummy, member in zip(dummies, self.objective[1], strict=True):
            over = narrowed(over, b.equal(dummy, b.constant(member)))
        return replace(objective, indexing=over)
