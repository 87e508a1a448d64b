"""Logical constraints and piecewise-linear terms as linear rows, with a big M for each indicator.

Logic on unbounded variables takes its Ms from a cutoff on the objective. An edit may leave only worse solutions, and
glpsol would then report that there are none, and run no check. So a solution beyond the cutoff may overrun every M by a
multiple of it, through an *escape* column. The text is then a relaxation of the edited model, and a check refuses an
optimum that overruns.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools
from aml_packing.formats.writing import printer
from aml_packing.formats.writing.draft import Draft, DraftPart, paragraph, rewritten
from aml_packing.formats.writing.literals import comment, commented_out
from aml_packing.formats.writing.renaming import renamed
from aml_packing.messages import UnsupportedError
from aml_packing.model.evaluation.lowering.lower import lower
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.extend import no_worse_than
from aml_packing.model.linear.guards import big_ms, unbounded_logic
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.dependence import names_behind
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, narrowed, substitute

_SIDES: tuple[tuple[b.Comparator, int], ...] = ("<=", 1), (">=", -1)
_LOOSEST = 10
"""How many times larger than the least that is proven an M may be, for the sake of resting on no other row."""
_MOST_OVERRUN = 10_000
"""A binary within a solver's tolerance of 0 must not allow an overrun of 1."""
_ADVICE = "an edit needs larger big Ms: run amlpack rewrite again"


def linearise_logic(draft: Draft, known: float | None) -> tuple[dict[str, str], set[str]]:
    """Make the draft linear. Return each new declaration's origin, and the defined variables that were substituted."""
    present = {s.name: s for s, _ in draft.problem if isinstance(s, t.Declaration)}
    if all("mathprog" in declaration.verbatim for declaration in present.values()):
        return {}, set()
    lowered: dict[str, tuple[t.Statement, ...]] = {}
    for name, parts in lower(draft.model).items():
        now, written = present.get(name), draft.model.declarations[name]
        if now is written:
            lowered[name] = parts
        elif isinstance(now, t.Constraint) and isinstance(written, t.Constraint) and now.indexing:
            lowered[name] = tuple(_within(part, now.indexing, draft) for part in parts)
    folded = {name for name, parts in lowered.items() if not parts and isinstance(present[name], t.VarDecl)}
    owners = {part.name: name for name, parts in lowered.items() for part in parts if isinstance(part, t.Declaration)}
    names = {name: draft.namer.fresh(name) for name, owner in owners.items() if name != owner}
    draft.lowered_names = names
    indicators = {
        part.name
        for parts in lowered.values()
        for part in parts
        if isinstance(part, t.Constraint) and _is_indicator(part)
    }
    escape = _Escape(draft, known) if indicators and known is not None else None
    origins = {name: owners[name] for name in indicators}
    big_m = _big_ms(draft, origins, escape.cutoff if escape else None) if indicators else {}

    def change(statement: t.Statement) -> list[DraftPart]:
        if not isinstance(statement, t.Declaration) or statement.name not in lowered.keys() - folded:
            return [statement]
        parts: list[DraftPart] = [commented_out(f"In linear form: {printer.statement(statement, 'ampl')}")]
        for part in lowered[statement.name]:
            if isinstance(part, t.Constraint) and _is_indicator(part):
                rows = _with_big_m(draft, renamed(part, names), big_m[part.name], escape)
                owners.update((row.name, statement.name) for row in rows[1:])
                parts += rows
            else:
                parts.append(renamed(part, names))
        return parts

    draft.problem = rewritten(draft.problem, change)
    if escape:
        escape.write(lowered, names)
    return {names.get(name, name): owner for name, owner in owners.items()}, folded


def _within(part: t.Statement, over: t.Indexing, draft: Draft) -> t.Statement:
    """A part of a logical constraint, for only those subscripts that a splice has left the constraint."""
    if not (isinstance(part, t.Constraint) and part.indexing and over.condition):
        return part
    dummies = {old.name: new for old, new in zip(dummies_of(over), dummies_of(part.indexing), strict=False)}
    condition = substitute(over.condition, dummies, FreshNames(draft.model.statements))
    return replace(part, indexing=narrowed(part.indexing, condition))


def _is_indicator(constraint: t.Constraint) -> bool:
    return isinstance(constraint.body, t.Implies)


def _big_ms(draft: Draft, indicators: dict[str, str], cutoff: float | None) -> dict[str, float]:
    """The big M of each indicator statement: how far any of its rows can be broken. `indicators` has their origins.

    The Ms rest on the variables' declared bounds alone, unless the other rows prove far smaller ones. Given a `cutoff`,
    the bounds need only hold for solutions that are worth that or better.
    """
    program = draft.instance.program()
    families = [family for family in program.row_labels.families if family.name in indicators]
    is_indicator = np.zeros(program.matrix.height, dtype=bool)
    for family in families:
        is_indicator[family.start : family.stop] = True

    def under(rows: Bools, value: float | None) -> dict[str, float]:
        lower, upper = np.where(rows, program.row_lower, -np.inf), np.where(rows, program.row_upper, np.inf)
        relaxed = replace(program, row_lower=lower, row_upper=upper)
        each = big_ms(relaxed if value is None else no_worse_than(relaxed, value))
        return {family.name: float(math.ceil(each[family.start : family.stop].max(initial=0.0))) for family in families}

    proven, declarations = under(is_indicator | (program.guards < 0), cutoff), draft.model.declarations
    with suppress(UnsupportedError):
        declared = under(is_indicator, None)
        if all(declared[name] <= _LOOSEST * max(big_m, 1) for name, big_m in proven.items()):
            for origin in set(indicators.values()):
                draft.premises |= {origin, *names_behind(draft.model, declarations[origin])}
            return declared
    read = (t.VarDecl, t.Constraint) if cutoff is None else (t.VarDecl, t.Constraint, t.Objective)
    draft.premises |= {name for name, s in declarations.items() if isinstance(s, read)}
    return proven


def _with_big_m(draft: Draft, indicator: t.Constraint, big_m: float, escape: _Escape | None) -> list[t.Constraint]:
    """Return `z = 1 ==> a <= b` as `a <= b + M * (1 - z)`. An equality takes two rows."""
    span, body = indicator.span, indicator.body
    assert isinstance(body, t.Implies) and isinstance(body.condition, t.Compare) and isinstance(body.then, t.Compare)
    off = t.Add((t.Number(1.0, span=span), body.condition.left), (1, -1), span=span)
    if escape:
        off, big_m = t.Add((*off.terms, escape.overrun), (1, -1, 1), span=span), max(big_m, 1.0)
    slack = t.Binary("*", t.Number(big_m, span=span), off, span=span)
    rows: list[t.Constraint] = []
    for op, sign in _SIDES:
        if body.then.op in (op, "="):
            row = t.Compare(op, body.then.left, t.Add((body.then.right, slack), (1, sign), span=span), span=span)
            name = draft.namer.fresh(indicator.name) if rows else indicator.name
            rows.append(replace(indicator, name=name, body=row))
    return rows


class _Escape:
    """The `cutoff`, clearly worse than the `known` value of a solution, and the `overrun` to add to each M's factor."""

    def __init__(self, draft: Draft, known: float) -> None:
        program = draft.instance.program()
        lower, upper = propagate(no_worse_than(program, known))
        costly = np.flatnonzero(program.cost)
        best = program.offset + program.cost[costly] @ np.where(program.sense * program.cost > 0, lower, upper)[costly]
        if not np.isfinite(best):
            raise unbounded_logic(program.row_labels, int(np.argmax(program.guards >= 0)))
        self._draft, self._sense = draft, program.sense
        self.cutoff = float(np.round(known + program.sense * (1.5 + abs(known - best) / 100)))
        self._span_of_values = float(np.ceil(abs(self.cutoff - best)))
        self.overrun = b.ref(draft.namer.fresh("overrun"))

    def write(self, lowered: Mapping[str, Sequence[t.Statement]], names: dict[str, str]) -> None:
        """Adds the column, its rows and its check. `lowered` has the linear parts, and `names` what they are called."""
        draft, fresh = self._draft, self._draft.namer.fresh
        beyond = b.ref(fresh("beyond_cutoff"))
        heading = (
            f"The big Ms hold for solutions worth {self.cutoff:.15g} or better. If an edit leaves none of those, "
            f"{self.overrun.name} lets the solve end, and a check after it fails."
        )
        column = t.VarDecl(self.overrun.name, None, "integer", b.constant(0), b.constant(_MOST_OVERRUN), span=b.NEW)
        draft.problem[:0] = paragraph([comment(heading), column])
        is_within = b.times(b.constant(self._span_of_values), b.plus(b.constant(1), beyond, -1))
        limit = b.plus(b.constant(self.cutoff), is_within, -int(self._sense))
        is_worse = b.compare(self._objective(lowered), ">=" if self._sense > 0 else "<=", limit)
        only_beyond = b.compare(self.overrun, "<=", b.times(b.constant(_MOST_OVERRUN), beyond))
        draft.problem += paragraph(
            [
                t.VarDecl(beyond.name, None, "binary", span=b.NEW),
                b.row(fresh("overrun_only_beyond"), None, only_beyond),
                renamed(b.row(fresh("worse_if_beyond"), None, is_worse), names),
            ]
        )
        advice = b.over(b.item([], b.listed(b.constant(_ADVICE))))
        draft.reports[:0] = paragraph([t.Check(advice, b.compare(self.overrun, "<", b.constant(0.5)), span=b.NEW)])

    def _objective(self, lowered: Mapping[str, Sequence[t.Statement]]) -> t.Expr:
        """The objective in force, in linear form."""
        if (chosen := self._draft.instance.objective()) is None:
            return b.constant(0)
        origin, key = chosen
        objective = next((s for s in lowered.get(origin.name, ()) if isinstance(s, t.Objective)), origin)
        indices = self._draft.facts().key_names(objective.indexing)
        return substitute(objective.body, dict(zip(indices, map(b.constant, key), strict=True)))
