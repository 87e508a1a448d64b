"""Carrying out the commands before the solve: `let`, alone or in loops, and `fix`, `drop` and their kin."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints
from aml_packing.limits import LOOP_STEPS
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.evaluation.expressions.context import unsupported
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Expansion, Frame
from aml_packing.model.evaluation.expressions.indexing import expand
from aml_packing.model.evaluation.expressions.sets import KeyTable
from aml_packing.model.evaluation.expressions.values import Keys, first_failure, floats, label, pick_all, spread
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import fixed_names
from aml_packing.model.syntax.loops import as_lets, lets_in
from aml_packing.model.syntax.walk import mentions

_MEMBERS_IN_A_STEP = 500


class CommandEffect(NamedTuple):
    """What one command did to some members of a family. Keys of no columns stand for all members."""

    action: str
    keys: KeyTable
    values: Floats | None


class Commands:
    """The effect of the commands among some statements, which are carried out at once.

    `let` takes effect in the evaluator. What was done to variables and rows is kept for when they are built.
    """

    def __init__(self, ev: Evaluator, statements: Sequence[t.Statement]) -> None:
        self._ev = ev
        self.changes: dict[str, list[CommandEffect]] = defaultdict(list)
        self._picked: tuple[str, KeyTable] | None = None
        """The objective, and the member of it, that the last `objective` command named."""
        fixed, assignments = fixed_names(statements), Assignments(ev)
        for statement in statements:
            match statement:
                case t.Let(_, target) if ev.store.get(target.name):
                    assignments.run(statement)
                case t.Control():
                    assignments.run(statement)
                case t.Let(_, t.Ref(name, _, None | "val")) if name in fixed:
                    self._record("let", statement)
                case t.Let(_, t.Ref(suffix="relax") as target):
                    raise unsupported(target)
                case t.Toggle(action):
                    self._record(action, statement)

    def marked(self, name: str, keys: Keys, size: int) -> Bools:
        """Which members of a family end up fixed or dropped. `keys` may go on past the family's own."""
        marks = np.zeros(size, dtype=bool)
        for action, changed, _ in self.changes.get(name, ()):
            if action not in ("let", "objective"):
                marks[spread(changed.has(keys[: changed.dimen]), size)] = action in ("fix", "drop")
        return marks

    def in_force(self, declaration: t.Declaration, origin: t.Declaration) -> Expansion:
        """The members of a constraint or objective that are not dropped.

        `origin` is the user's declaration that it stands for, whose subscripts are the first of its own.
        """
        rows = expand(self._ev, declaration.indexing, Frame())
        if isinstance(origin, t.VarDecl) or origin.name not in self.changes:
            return rows
        return rows.take(np.flatnonzero(~self.marked(origin.name, rows.keys, rows.frame.size)))

    def objective(self, objectives: Sequence[t.Objective]) -> tuple[t.Objective, Expansion] | None:
        """The objective that was picked, or else the first that is not dropped, and its one member in force."""
        for objective in objectives:
            rows = self.in_force(objective, objective)
            if self._picked:
                name, members = self._picked
                wanted = name == objective.name and members.has(rows.keys[: members.dimen])
                rows = rows.take(np.flatnonzero(spread(wanted, rows.frame.size)))
            if rows.frame.size:
                return objective, rows.take(np.zeros(1, dtype=np.int64))
        return None

    def fixed(self, variable: t.VarDecl, keys: Keys, frame: Frame) -> tuple[Ints, Floats]:
        """Which members of a variable are fixed, and at what: the last value given to them, or their start."""
        rows = np.flatnonzero(self.marked(variable.name, keys, frame.size))
        values = np.full(len(rows), np.nan)
        for _, changed, given in self.changes.get(variable.name, ()):
            if given is not None and len(rows):
                at = spread(changed.find(pick_all(keys[: changed.dimen], rows)), len(rows))
                values[at >= 0] = given[at[at >= 0]]
        unset = np.isnan(values)
        values[unset] = self._ev.number(variable.start, frame.take(rows[unset])) if variable.start else 0.0
        return rows, values

    def _record(self, action: str, command: t.Let | t.Toggle) -> None:
        ev, target = self._ev, command.target
        frame = expand(ev, command.indexing, Frame()).frame
        if not frame.size:
            return
        keys = ev.keys(target.subscripts, frame)
        if keys:
            ev.store.enter(ev.facts.declarations[target.name], keys, frame.size, target.span)
        values = floats(ev.number(command.value, frame), frame.size)[::-1] if command.value else None
        latest_first = KeyTable([spread(key, frame.size)[::-1] for key in keys], frame.size)
        self.changes[target.name].append(CommandEffect(action, latest_first, values))
        if action == "objective":
            self._picked = target.name, latest_first


def verify(ev: Evaluator, check: t.Check) -> str | None:
    """The indices at which a `check` fails, such as `[2,'a']`, or None if it holds."""
    rows = expand(ev, check.indexing, Frame())
    row = first_failure(ev.holds(check.body, rows.frame))
    return None if row is None else label("", rows.keys, row)


def enforce(ev: Evaluator, check: t.Check) -> None:
    """Raises if a `check` fails. One that is too large, or beyond amlpack, is left to the modelling system."""
    try:
        where = verify(ev, check)
    except InputError as error:
        if isinstance(error, UnsupportedError) or error.message.code == "too-large":
            return
        raise
    if where is not None:
        text = f"this check fails at {where}" if where else "this check fails"
        raise InputError("check-failed", text, check.span, "correct the data that it reads")


class Assignments:
    """Carries out `let` on sets and parameters, alone or in loops.

    A name whose value cannot be worked out is marked as unknowable, which matters only if it is read.
    """

    def __init__(self, ev: Evaluator) -> None:
        self._ev = ev
        self._steps = self._free_work = 0
        self._as_lets: dict[int, list[t.Let] | None] = {}

    def run(self, statement: t.Let | t.Control) -> None:
        self._free_work = self._ev.work
        try:
            self._step(statement, Frame())
        except UnsupportedError as error:
            for let in lets_in([statement]):
                self._ev.store.unknowable[let.target.name] = error
                self._ev.store.changed(let.target.name)

    def _step(self, statement: t.Statement, frame: Frame) -> str | None:
        """Carries out a statement, and returns the `break` or `continue` that cut it short, if any."""
        match statement:
            case t.Let():
                self._assign(statement, frame)
            case t.Jump(keyword):
                return keyword
            case t.If(condition, then, otherwise):
                return self._block(then if self._ev.holds(condition, frame) else otherwise, frame)
            case t.ForEach() if lets := self._at_once(statement):
                self._block(lets, frame)
            case t.ForEach(over, body):
                for dummies in expand(self._ev, over, frame).one_by_one():
                    if self._pass(statement, body, frame.bind(dummies)) == "break":
                        break
            case t.While(condition, body):
                while self._ev.holds(condition, frame) and self._pass(statement, body, frame) != "break":
                    pass
        return None

    def _at_once(self, loop: t.ForEach) -> list[t.Let] | None:
        """The loop as indexed `let` statements. There are none if it reads a definition that rests on its targets."""
        if id(loop) not in self._as_lets:
            targets = {let.target.name for let in lets_in([loop])}
            affected = set().union(*map(self._ev.store.computed_from, targets))
            self._as_lets[id(loop)] = None if affected & mentions(loop) else as_lets(loop, self._ev.facts.declarations)
        return self._as_lets[id(loop)]

    def _pass(self, loop: t.Control, body: Sequence[t.Statement], frame: Frame) -> str | None:
        """Carries out one pass of a loop. Raises if loops have taken too many steps."""
        self._steps += 1
        if self._steps + (self._ev.work - self._free_work) // _MEMBERS_IN_A_STEP > LOOP_STEPS:
            text = f"loops take more than the limit of {LOOP_STEPS:,} steps, one after the other"
            raise UnsupportedError(
                "too-large", text, loop.span, "check that this loop ends, or give its values as data"
            )
        return self._block(body, frame)

    def _block(self, body: Sequence[t.Statement], frame: Frame) -> str | None:
        for statement in body:
            self._steps += 1
            if jump := self._step(statement, frame):
                return jump
        return None

    def _assign(self, let: t.Let, outer: Frame) -> None:
        ev, name = self._ev, let.target.name
        entity = ev.store.get(name)
        assert entity is not None
        if entity.declaration.value is not None:
            hint = "declare it with `default` in place of `=` or `:=`"
            raise InputError(
                "cannot-assign", f"{name} is defined in the model, so `let` cannot change it", let.span, hint
            )
        frame = expand(ev, let.indexing, outer).frame
        if frame.size:
            keys = ev.keys(let.target.subscripts, frame)
            entity.assign(keys, entity.evaluate(let.value, frame), frame.size, let.span)
            ev.store.changed(name)
