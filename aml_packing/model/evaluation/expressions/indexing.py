"""The rows that an indexing makes, without building what its slices and conditions would throw away."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from aml_packing.arrays import Bools, Ints
from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions import operators, set_algebra
from aml_packing.model.evaluation.expressions.context import EvaluationContext, located
from aml_packing.model.evaluation.expressions.frame import Expansion, Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable, Members, join
from aml_packing.model.evaluation.expressions.values import Keys, Value, pick_all, require_room, spread
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import components, conjuncts

_WORTH_A_JOIN = 4096


def expand(ev: EvaluationContext, indexing: t.Indexing | None, outer: Frame) -> Expansion:
    """The rows that an indexing makes within each row of the outer frame.

    Each conjunct of the condition is applied as soon as its dummies are bound.

    That may reach rows that the text never does. So a conjunct that fails early waits until the end, when the
    conjuncts that are left are applied in their written order.
    """
    rows = Expansion(outer, np.arange(outer.size), ())
    if indexing is None:
        return rows
    waiting = list(conjuncts(indexing.condition))
    unbound = set(ev.facts.key_names(indexing))
    for item in indexing.items:
        for test in [test for test in waiting if not ev.facts.free(test) & unbound]:
            with suppress(InputError):
                rows = _where(rows, ev.holds(test, rows.frame))
                waiting = [other for other in waiting if other is not test]
        names = ev.facts.item_names(item, len(rows.names))
        unbound -= set(names)
        try:
            parent, columns = _extend(ev, item, names, rows.frame, waiting, unbound)
        except InputError as error:
            raise located(error, indexing) from None
        frame = Frame(len(parent), dict(zip(names, columns, strict=True)), rows.frame, parent)
        ev.work += frame.size
        if rows.frame.size == 1:
            parent = np.broadcast_to(rows.parent, frame.size)
        elif rows.frame is not outer:
            parent = rows.parent[parent]
        rows = Expansion(frame, parent, (*rows.names, *names))
    for test in waiting:
        rows = _where(rows, ev.holds(test, rows.frame))
    return rows


def admits(ev: EvaluationContext, indexing: t.Indexing, keys: Keys, outer: Frame) -> bool | Bools:
    """Whether each row's tuple is one that the indexing makes."""
    frame, used = outer, 0
    alive: Ints | None = None
    steps: list[t.IndexItem | t.Expr] = [*indexing.items, *conjuncts(indexing.condition)]
    for step in steps:
        if isinstance(step, t.IndexItem):
            names = ev.facts.item_names(step, used)
            item_keys = keys[used : used + len(names)]
            used += len(names)
            given = iter(item_keys)
            whole = tuple(next(given) if isinstance(p, t.Binder) else ev.value(p, frame) for p in step.pattern)
            holds = set_algebra.contains(ev, step.domain, whole or item_keys, frame)
            frame = frame.bind(dict(zip(names, item_keys, strict=True)))
        else:
            holds = ev.holds(step, frame)
        if holds is False:
            return False
        if holds is not True:
            rows = np.flatnonzero(holds)
            frame, keys, alive = frame.take(rows), pick_all(keys, rows), rows if alive is None else alive[rows]
    if alive is None:
        return True
    admitted = np.zeros(outer.size, dtype=bool)
    admitted[alive] = True
    return admitted


def _where(rows: Expansion, holds: bool | Bools) -> Expansion:
    return rows if holds is True else rows.take(np.flatnonzero(holds))


def _extend(
    ev: EvaluationContext, item: t.IndexItem, names: list[str], frame: Frame, waiting: list[t.Expr], unbound: set[str]
) -> tuple[Ints, Keys]:
    """For each row of the frame the members of one item, less some that a waiting conjunct would reject."""
    if not frame.size:
        return np.zeros(0, dtype=np.int64), (np.zeros(0),) * len(names)
    slices = {k: part for k, part in enumerate(item.pattern) if not isinstance(part, t.Binder)}

    def unsliced(columns: Keys) -> Keys:
        if len(columns) != len(names) + len(slices):
            text = f"this set's members have {len(columns)} components, not {len(names) + len(slices)}"
            raise InputError("wrong-dimension", text, item.span, "give it one index for each component")
        return tuple(column for k, column in enumerate(columns) if k not in slices)

    if not frame.is_uniform(ev.facts.free(item.domain)):
        members = set_algebra.listing(ev, item.domain, frame)
        unsliced(members.columns)
        for k, part in slices.items():
            wanted = ev.value(part, frame.take(members.parent))
            members = members.where(len(members.parent) == 0 or operators.compare("=", members.columns[k], wanted))
        return members.parent, unsliced(members.columns)

    domain = set_algebra.one_set(ev, item.domain, frame)
    if not domain.size:
        return np.zeros(0, dtype=np.int64), (np.zeros(0),) * len(names)
    if slices:
        cells = domain.cells()
        columns = unsliced(cells)
        parent, at = join(ev.keys(slices.values(), frame), frame.size, [cells[k] for k in slices], domain.size)
        return parent, pick_all(columns, at)
    columns = unsliced(domain.columns)
    if frame.size == 1:
        return np.broadcast_to(np.int64(0), domain.size), columns
    if frame.size * domain.size >= _WORTH_A_JOIN:
        for test in waiting:
            with suppress(InputError):
                if pairs := _joined_by(ev, test, domain, names, frame, unbound):
                    return pairs[0], domain.at(pairs[1])
    require_room(frame.size * domain.size)
    parent = np.repeat(np.arange(frame.size), domain.size)
    return parent, tuple(np.tile(spread(column, domain.size), frame.size) for column in columns)


def _joined_by(
    ev: EvaluationContext, test: t.Expr, domain: Members, names: list[str], frame: Frame, unbound: set[str]
) -> tuple[Ints, Ints] | None:
    """The pairs of a row and a position in the domain that can pass a test, if it is one that a join answers.

    Those are tests of the new dummies alone, `f(new) = g(old)`, and `(old, new, later) in S`.
    """
    free, new = ev.facts.free, set(names)
    if not free(test) & new:
        return None
    over_domain = Frame(domain.size, dict(zip(names, domain.columns, strict=True)))
    if free(test) <= new:
        passing = np.flatnonzero(spread(ev.holds(test, over_domain), domain.size))
        parent, at = join((), frame.size, [], len(passing))
        return parent, passing[at]
    match test:
        case t.Compare("=", left, right) if not free(test) & unbound:
            for inner, outer in ((left, right), (right, left)):
                if free(inner) <= new and not free(outer) & new:
                    cells = [spread(key, domain.size) for key in ev.keys(components(inner), over_domain)]
                    return join(ev.keys(components(outer), frame), frame.size, cells, domain.size)
        case t.Compare("in", t.Tuple(parts), relation) if not free(relation) and ev.facts.dimen(relation) == len(parts):
            places = {part.name: k for k, part in enumerate(parts) if isinstance(part, t.Dummy)}
            if new <= places.keys():
                cells = list(set_algebra.one_set(ev, relation, frame).cells())
                position: Value = spread(domain.find(tuple(cells[places[name]] for name in names)), len(cells[0]))
                old = [k for k, part in enumerate(parts) if not free(part) & (new | unbound)]
                order = np.argsort(position, kind="stable")[np.count_nonzero(position < 0) :]
                links = KeyTable.distinct(pick_all((position, *(cells[k] for k in old)), order), len(order))
                keys = ev.keys((parts[k] for k in old), frame)
                parent, at = join(keys, frame.size, links.columns[1:], links.size)
                return parent, links.columns[0][at]
    return None
