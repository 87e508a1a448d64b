"""A script that assigns to the model's data, as `let` statements and loops of them.

A name of the script stands for its expression wherever it can, and a counter for a dummy. Any other is *stored* in a
parameter. A value that cannot be followed, such as the time of day, is *lost*, which matters only if it is read. Both
are found out on the way, and the translation then starts again.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from aml_packing.formats.opl.expressions import members, operators
from aml_packing.formats.opl.expressions.translate import as_one, number, translate, truth
from aml_packing.formats.opl.phrases import Phrase
from aml_packing.formats.opl.scope import Scope, Translation, unsupported
from aml_packing.formats.opl.script.control import counts_up, inside_loop, with_constant, with_function
from aml_packing.formats.opl.script.effects import Effects, assigned_to
from aml_packing.formats.opl.values import Collection, Scalar
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import dimension
from aml_packing.model.syntax.loops import as_lets, lets_in
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import mentions

_SIDES = {"LB": "lower", "UB": "upper"}

ScriptSteps = tuple[t.Statement, ...]

_SHORT = 500
"""The parts of an expression that may be written out wherever its name stands."""


class _StartAgain(Exception):
    """Raised when a name turns out to be stored or lost, so that the translation must start again."""


class ScriptTranslator:
    """The translator of `execute` blocks into assignments.

    `wanted` has the names that the problem reads, which cannot be lost.
    """

    def __init__(
        self, model: Translation, script: Phrase, effects: Effects, wanted: Container[str], span: Span
    ) -> None:
        self._model, self._script, self._effects, self._wanted, self._span = model, script, effects, wanted, span
        self.lost: set[str] = set()
        self._stored: dict[str, t.Ref] = {}
        self._constants: list[tuple[str, set[str]]] = []
        """Each name that stands for an expression, with what that reads."""

    def statements(self) -> list[t.Statement]:
        """The statements that do what the script does, after the declarations of its stored names."""
        for name in sorted(_reassigned(self._script) & (self._effects.local_names | _counters(self._script))):
            self._store(name)
        self.lost = self._stored.keys() - _set_before_read(self._script)
        while True:
            with suppress(_StartAgain):
                return self._attempt()

    def _store(self, name: str) -> None:
        if name in self._model.symbols and name not in self._effects.local_names:
            raise unsupported(f"a loop that counts with the model's `{name}`", self._span)
        self._stored[name] = t.Ref(self._model.fresh(name), span=self._span)

    def _attempt(self) -> list[t.Statement]:
        model, span, self._constants = self._model, self._span, []
        names = {**{name: Scalar(ref) for name, ref in self._stored.items()}, **dict.fromkeys(self.lost)}
        lost = len(self.lost)
        steps = self._block(Scope(model, names, functions={}), self._script.parts)
        if len(self.lost) > lost:
            raise _StartAgain
        targets = {let.target.name for let in lets_in(steps)}
        if stale := {name for name, reads in self._constants if reads & targets}:
            for name in sorted(stale):
                self._store(name)
            raise _StartAgain
        earlier = (s for s in model.declarations.values() if isinstance(s, t.SetDecl | t.ParamDecl))
        if already_read := targets & set().union(*map(mentions, earlier)):
            raise unsupported(f"a change to `{min(already_read)}` after something was computed from it", span)
        used, zero = set().union(*map(mentions, steps)), build.number(0, span)
        declarations = [
            t.ParamDecl(ref.name, None, default=zero, span=span) for ref in self._stored.values() if ref.name in used
        ]
        return [*declarations, *(plain for step in steps for plain in _plainest(step, model))]

    def _block(self, scope: Scope, statements: Sequence[Phrase]) -> ScriptSteps:
        steps: list[t.Statement] = []
        for statement in statements:
            for part in statement.parts if statement.kind == "locals" else [statement]:
                if part.kind == "local" and part.parts[0].text not in self._stored.keys() | self.lost:
                    scope = self._constant(scope, part)
                elif part.kind == "function" and not self._changes(part):
                    scope = with_function(scope, part)
                elif self._changes(part) or _jumps(part):
                    steps += self._unless_lost(scope, part)
                    scope = replace(scope, names={**scope.names, **dict.fromkeys(self.lost)})
        return tuple(steps)

    def _constant(self, scope: Scope, local: Phrase) -> Scope:
        name, start = local.parts
        if self._effects.beyond_script(start) or any(assigned_to(start)):
            raise unsupported("this expression", start.span)
        inside = with_constant(scope, local)
        value = inside.names[name.text]
        if name.text in scope.names or (isinstance(value, Scalar) and self._model.measure(value.expr)[0] > _SHORT):
            self._store(name.text)
            raise _StartAgain
        self._constants.append((name.text, set(_scalars_read(scope, start))))
        return inside

    def _changes(self, statement: Phrase) -> set[str]:
        """The names that a statement changes, of those that are followed."""
        declared = {phrase.parts[0].text for phrase in statement.walk() if phrase.kind == "local" and phrase.parts[1]}
        local_names = declared | _counters(statement) | {target.text for target in assigned_to(statement)}
        return ((local_names & self._stored.keys()) | self._effects.beyond_script(statement)) - self.lost

    def _unless_lost(self, scope: Scope, statement: Phrase) -> ScriptSteps:
        """A statement's steps. If it cannot be followed and nothing needs it, what it changes is lost."""
        try:
            return self._statement(scope, statement)
        except InputError:
            if _jumps(statement) or not all(map(self._is_spare, self._effects.beyond_script(statement))):
                raise
        self.lost |= self._changes(statement)
        return ()

    def _is_spare(self, name: str) -> bool:
        """Whether the name is data that the problem does not read."""
        is_variable = isinstance(self._model.declarations.get(name), t.VarDecl)
        return name in self._model.symbols and not (
            is_variable or name in self._wanted or name in self._effects.local_names
        )

    def _statement(self, scope: Scope, statement: Phrase) -> ScriptSteps:
        parts, span = statement.parts, self._span
        match statement.kind:
            case "block":
                return self._block(scope, parts)
            case "loop":
                return self._loop(scope, *parts)
            case "if":
                return (t.If(truth(scope, parts[0]), *(self._block(scope, [part]) for part in parts[1:]), span=span),)
            case "jump" if statement.text in ("break", "continue"):
                return (t.Jump(statement.text, span=span),)
            case "local":
                return (self._let(scope, parts[0].text, parts[1]),)
            case "effect":
                return tuple(step for effect in _in_turn(parts[0]) for step in self._effect(scope, effect))
        raise unsupported("this statement", statement.span)

    def _loop(self, scope: Scope, head: Phrase, body: Phrase) -> ScriptSteps:
        span = self._span
        if head.kind == "while":
            return (t.While(truth(scope, head.parts[0]), self._block(scope, [body]), span=span),)
        name = head.parts[0].text
        if name in self.lost:
            raise unsupported(f"the value of `{name}`", head.span)
        if head.kind == "each" or (counts_up(head) and name not in self._stored):
            inside = inside_loop(scope.inner(), head)
            over, first = inside.indexing(span), list[t.Statement]()
            if name in self._stored:
                first = [self._let(inside, name, head.parts[0])]
                inside = inside.naming(name, scope.names[name])
            steps = (*first, *self._block(inside, [body]))
            if mentions(over).isdisjoint(let.target.name for let in lets_in(steps)):
                return (t.ForEach(over, steps, span=span),)
        if head.kind == "each" or not all(head.parts) or _jumps(body, "continue"):
            raise unsupported("a loop of this form", head.span)
        if name not in self._stored:
            self._store(name)
            raise _StartAgain
        _, start, test, step = head.parts
        steps = (*self._block(scope, [body]), *self._effect(scope, step))
        return self._let(scope, name, start), t.While(truth(scope, test), steps, span=span)

    def _let(self, scope: Scope, name: str, value: Phrase) -> t.Let:
        return t.Let(None, self._stored[name], number(scope, value), span=self._span)

    def _effect(self, scope: Scope, effect: Phrase) -> ScriptSteps:
        model, span = self._model, effect.span
        if effect.kind == "call" and effect.parts[0].kind == "field" and effect.parts[0].parts[1].text == "add":
            return (self._addition(scope, effect.parts[0].parts[0], effect.parts[1:]),)
        if effect.kind not in ("assignment", "step", "step_before"):
            raise unsupported("this statement", span)
        written, sign, *rest = effect.parts[::-1] if effect.kind == "step_before" else effect.parts
        target = bound_of(scope, written) or translate(scope, written)
        if not isinstance(target, Scalar) or not isinstance(target.expr, t.Ref) or model.varies(target.expr):
            raise unsupported("an assignment to this", written.span)
        inner: ScriptSteps = ()
        if rest and rest[0].kind == "assignment" and sign.text == "=":
            inner, rest = self._effect(scope, rest[0]), [rest[0].parts[0]]
            if any(let.target.name in mentions(key) for let in lets_in(inner) for key in target.expr.subscripts):
                raise unsupported("an assignment that changes its own subscript", span)
        value = translate(scope, rest[0]) if rest else Scalar(build.number(1, span))
        if sign.text != "=":
            value = operators.product_of(model, [target, value], [sign.text[0]], span)
        return (*inner, t.Let(None, target.expr, members.encode(model, target.kind, value, span)[0], span=self._span))

    def _addition(self, scope: Scope, named: Phrase, arguments: Sequence[Phrase]) -> t.Let:
        """`S.add(member)`, for a set that lists its members as they come."""
        whole, span = translate(scope, named), named.span
        if not isinstance(whole, Collection) or not isinstance(whole.expr, t.Ref):
            raise unsupported("an addition to this", span)
        if whole.expr.name not in self._model.growable:
            raise unsupported("an addition to a set that is sorted, computed, or a table of tuples", span)
        member = as_one([translate(scope, argument) for argument in arguments])
        added = t.SetLiteral((build.tupled(members.encode(self._model, whole.shape, member, span), span),), span=span)
        return t.Let(None, whole.expr, t.Binary("union", whole.expr, added, span=span), span=self._span)


def _plainest(step: t.Statement, model: Translation) -> Sequence[t.Statement]:
    """The step as indexed `let` statements if it can be, and otherwise as it is."""
    lets = as_lets(step, model.declarations) if isinstance(step, t.Control) else None
    return [step] if lets is None else lets


def _in_turn(effect: Phrase) -> list[Phrase]:
    """An effect as several, with each `++` and `--` inside it taken apart.

    `a[k++] = b` is `a[k] = b; k++`, provided that k stands in it once and the step is always taken.
    """
    inner = [phrase for part in effect.parts for phrase in part.walk()]
    names = [phrase.text for phrase in inner if phrase.kind == "name"]
    steps = {phrase: phrase.parts[phrase.kind == "step_before"] for phrase in inner if phrase.kind.startswith("step")}
    branches = any(phrase.kind in ("choice", "both", "either", "call") for phrase in inner)
    if branches or any(names.count(counter.text) != 1 for counter in steps.values()):
        return [effect]

    def plain(phrase: Phrase) -> Phrase:
        return steps.get(phrase) or replace(phrase, parts=tuple(map(plain, phrase.parts)))

    return [*(s for s in steps if s.kind == "step_before"), plain(effect), *(s for s in steps if s.kind == "step")]


def _counters(script: Phrase) -> set[str]:
    return {phrase.parts[0].text for phrase in script.walk() if phrase.kind in ("each", "counter") and phrase.parts[0]}


def _reassigned(script: Phrase) -> set[str]:
    """The names that are assigned to, and the counters that do anything but count within their own loops."""
    counters, found = _counters(script), set[str]()

    def visit(phrase: Phrase, counting: frozenset[str]) -> None:
        parts = phrase.parts
        if phrase.kind == "loop" and parts[0].kind != "while":
            name = parts[0].parts[0].text
            found.update(counting & {name})
            counting |= {name}
            parts = (*parts[0].parts[: 3 if counts_up(parts[0]) else None], parts[1])
        elif phrase.kind in ("assignment", "step", "step_before"):
            found.add(parts[phrase.kind == "step_before"].text)
        elif phrase.kind == "name" and phrase.text in counters - counting:
            found.add(phrase.text)
        elif phrase.kind == "function":
            counting |= {part.text for part in parts[1:-1]}
        for part in parts:
            visit(part, counting)

    visit(script, frozenset())
    return found


def _set_before_read(script: Phrase) -> set[str]:
    """The names that get a value where they first stand. Any other may have one from an earlier script."""
    read: set[str] = set()
    given: set[str] = set()

    def visit(phrase: Phrase) -> None:
        assigns = phrase.kind == "assignment" and phrase.parts[0].kind == "name" and phrase.parts[1].text == "="
        if assigns or (phrase.kind in ("local", "each", "counter") and phrase.parts[1]):
            name, value, *rest = phrase.parts[::2] if assigns else phrase.parts
            visit(value)
            given.update({name.text} - read)
        else:
            rest = list(phrase.parts)
            read.update([phrase.text] if phrase.kind == "name" else [])
        for part in rest:
            visit(part)

    visit(script)
    return given


def _jumps(statement: Phrase, keyword: str = "") -> bool:
    """Whether a jump leads out of the statement. With a `keyword`, only that kind counts."""
    if statement.kind == "jump":
        return statement.text.startswith(keyword)
    return statement.kind in ("block", "if") and any(_jumps(part, keyword) for part in statement.parts)


def _scalars_read(scope: Scope, expression: Phrase) -> Iterator[str]:
    """The names behind the numbers and strings that an expression reads.

    An array, a tuple or a set is held by reference, so only the numbers and strings in it go stale.
    """
    for phrase in expression.walk():
        with suppress(InputError):
            if isinstance(value := translate(scope, phrase), Scalar):
                yield from mentions(value.expr)


def bound_of(scope: Scope, written: Phrase) -> Scalar | None:
    """What `x[i].UB` or `x[i].LB` stands for. None if it is anything else."""
    if written.kind != "field" or (side := _SIDES.get(written.parts[1].text)) is None:
        return None
    model, owner = scope.model, translate(scope, written.parts[0])
    if not isinstance(owner, Scalar) or not isinstance(owner.expr, t.Ref):
        return None
    variable = model.declarations.get(owner.expr.name)
    if not isinstance(variable, t.VarDecl) or variable.definition:
        raise unsupported("a bound on anything but a `dvar`", written.span)
    if (variable.name, side) not in model.bounds:
        model.bounds[variable.name, side] = _parameter_for(model, variable, side)
    return Scalar(replace(owner.expr, name=model.bounds[variable.name, side]))


def _parameter_for(model: Translation, variable: t.VarDecl, side: str) -> str:
    """Declares a parameter for one bound of a variable, with that bound as its default, and gives its name."""
    span, over = variable.span, variable.indexing
    over = over and replace(over, items=tuple(_named(model, item) for item in over.items))
    widest = (0, 1) if variable.kind == "binary" else (-math.inf, math.inf)
    default = getattr(variable, side) or build.number(widest[side == "upper"], span)
    parameter = t.ParamDecl(model.fresh(f"{variable.name}_{side}"), over, default=default, span=span)
    bound: dict[str, Any] = {side: t.Ref(parameter.name, dummies_of(over) if over else (), span=span)}
    at = model.statements.index(variable)
    model.statements[at : at + 1] = parameter, replace(variable, indexing=over, **bound)
    model.declarations = {s.name: s for s in model.statements if isinstance(s, t.Declaration)}
    return parameter.name


def _named(model: Translation, item: t.IndexItem) -> t.IndexItem:
    if item.pattern:
        return item
    return build.item([model.fresh("i") for _ in range(dimension(item.domain, model.declarations))], item.domain)
