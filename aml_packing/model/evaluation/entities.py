"""The contents of one set or parameter: given as data, assigned by `let`, or computed when first read."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aml_packing.arrays import Cells, Ints
from aml_packing.limits import SET_MEMBERS
from aml_packing.messages import InputError, Span, UnsupportedError
from aml_packing.model.evaluation.expressions import operators, set_algebra
from aml_packing.model.evaluation.expressions.context import EvaluationContext
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable, Members, groups
from aml_packing.model.evaluation.expressions.values import (
    Keys,
    Value,
    as_cells,
    as_column,
    entry,
    first_failure,
    label,
    merge,
    objects,
    pick_all,
    require_room,
    spread,
    text,
    truth,
    varies,
)
from aml_packing.model.evaluation.memo import Memo
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import ParamData, SetData
from aml_packing.model.syntax.walk import mentions, walk

_CHEAP = 40
"""The number of nodes up to which a formula is evaluated afresh on each use. That keeps uniform values scalar."""


class GivenValues(NamedTuple):
    """Values by key. A source is a row of the data, or -k for the k-th assignment."""

    keys: KeyTable
    values: Cells
    sources: Ints


class Entity(ABC):
    """A family of values. Given ones are checked when it is first read, and computed ones as they are made."""

    dtype: type[Any] = object

    def __init__(self, ev: EvaluationContext, declaration: t.SetDecl | t.ParamDecl, given: GivenValues | None) -> None:
        self.ev, self.name, self._given = ev, declaration.name, given
        self._assigned: list[GivenValues] = []
        self._singles: dict[Keys, tuple[Value, int]] = {}
        """The latest assignments to one member each, with their sources. A loop reads them without any merging."""
        self._lets: list[Span] = []
        self.declaration = declaration
        self.formula = declaration.value or declaration.default
        self._checked = self._checking = False

    @abstractmethod
    def evaluate(self, expr: t.Expr, frame: Frame) -> Value:
        """An expression as values of this kind."""

    @abstractmethod
    def _place_in_data(self, row: int) -> Span:
        """Where a value was written."""

    @abstractmethod
    def _check(self, values: Value, keys: Keys, frame: Frame, place: Callable[[int], Span]) -> None:
        """Raise unless the values meet the declaration."""

    def get(self, keys: Keys, size: int, span: Span) -> Value:
        """The values at `size` rows of keys. `span` is the use, for messages."""
        if not any(map(varies, keys)):
            size = 1
            if self._singles:
                return self._one(keys, span)
        if (given := self.given) is None:
            return self._computed(keys, size, span)
        self._check_given(given)
        at = given.keys.find(keys)
        found = truth(at >= 0)
        if found is False:
            return self._computed(keys, size, span)
        if found is True:
            return given.values[at] if varies(at) else given.values.item(at)
        rows, rest = np.flatnonzero(found), np.flatnonzero(~found)
        others = self._computed(pick_all(keys, rest), len(rest), span)
        return merge(size, [(rows, given.values[spread(at, size)[rows]]), (rest, others)])

    def _one(self, keys: Keys, span: Span) -> Value:
        """One member's value, which is checked by itself."""
        if keys in self._singles:
            value, source = self._singles[keys]
        elif (given := self._merged()) and (at := given.keys.find(keys)) >= 0:
            value, source = given.values.item(at), given.sources.item(at)
        else:
            return self._computed(keys, 1, span)
        frame = Frame(1, dict(zip(self.ev.facts.key_names(self.declaration.indexing), keys, strict=True)))
        self._check_unless_nested(value, keys, frame, lambda _: self._place(source))
        return value

    @property
    def given(self) -> GivenValues | None:
        """The data with every assignment so far."""
        self._gather_singles()
        return self._merged()

    def _gather_singles(self) -> None:
        if self._singles:
            keys = KeyTable(list(map(as_column, zip(*self._singles, strict=True))), len(self._singles))
            values, sources = zip(*self._singles.values(), strict=True)
            self._assigned.append(GivenValues(keys, np.fromiter(values, self.dtype), np.array(sources)))
            self._singles = {}

    def _merged(self) -> GivenValues | None:
        """The data with the assignments that have been gathered. They are merged in one go, and the latest wins."""
        if self._assigned:
            parts = [*reversed(self._assigned), *([self._given] if self._given else [])]
            keys = tuple(map(np.concatenate, zip(*(part.keys.columns for part in parts), strict=True)))
            kept, _ = groups(keys, sum(part.keys.size for part in parts))
            values = np.concatenate([part.values for part in parts])
            sources = np.concatenate([part.sources for part in parts])
            self._given = GivenValues(KeyTable(pick_all(keys, kept), len(kept)), values[kept], sources[kept])
            self._assigned = []
            self.ev.work += len(values)
        return self._given

    def assign(self, keys: Keys, values: Value, size: int, span: Span) -> None:
        """Carries out the `let` at `span`, for `size` rows of keys."""
        self.ev.store.enter(self.declaration, keys, size, span)
        self._lets.append(span)
        if size == 1:
            self._singles[tuple(entry(key, 0) for key in keys)] = entry(values, 0), -len(self._lets)
            return
        self._gather_singles()
        latest_first = KeyTable([spread(key, size)[::-1] for key in keys], size)
        self._assigned.append(GivenValues(latest_first, spread(values, size)[::-1], np.full(size, -len(self._lets))))

    def forget(self) -> None:
        """Drop what was worked out from other entities."""
        self.__dict__.pop("_memo", None)
        self._checked = False

    @cached_property
    def recurs(self) -> bool:
        """Whether its formula reads the entity itself."""
        return self.formula is not None and self.name in mentions(self.formula)

    @cached_property
    def cost(self) -> float:
        """The nodes that one use evaluates: infinite for a formula that iterates or recurs."""
        if self.formula is None or self.declaration.indexing is None:
            return 0
        nodes = list(walk(self.formula))
        if self.recurs or any(isinstance(node, t.Indexing) for node in nodes):
            return np.inf
        read = (self.ev.store.get(node.name) for node in nodes if isinstance(node, t.Ref))
        return len(nodes) + sum(entity.cost for entity in read if entity and entity.cost <= _CHEAP)

    def _place(self, source: int) -> Span:
        return self._place_in_data(source) if source >= 0 else self._lets[-source - 1]

    def _check_given(self, given: GivenValues) -> None:
        def place(row: int) -> Span:
            return self._place(int(given.sources[row]))

        if not self._checked and not self._checking:
            keys = given.keys.columns
            self._check_unless_nested(
                given.values, keys, self.ev.store.enter(self.declaration, keys, given.keys.size, place), place
            )
            self._checked = True

    def _check_unless_nested(self, values: Value, keys: Keys, frame: Frame, place: Callable[[int], Span]) -> None:
        """Checks values, unless a check is under way: a restriction may read the entity itself."""
        if not self._checking:
            self._checking = True
            try:
                self._check(values, keys, frame, place)
            finally:
                self._checking = False

    def _computed(self, keys: Keys, size: int, span: Span) -> Value:
        """The values at keys that have none given, from the definition or the default."""
        frame = self.ev.store.enter(self.declaration, keys, size, span)
        if self.formula is None:
            hint = f"give it in the data, or add a default to the declaration at {self.declaration.span}"
            raise InputError("missing-value", f"{label(self.name, keys, 0)} has no value", span, hint)
        if self._memo is None:
            return self._compute(keys, frame)
        slots, memo = self._memo
        return memo.get(slots.find(keys))

    def _compute(self, keys: Keys, frame: Frame) -> Value:
        assert self.formula is not None
        span = self.formula.span
        values = self.evaluate(self.formula, frame)
        self._check_unless_nested(values, keys, frame, lambda _: span)
        return values

    @cached_property
    def _memo(self) -> tuple[Members, Memo] | None:
        """A slot for each tuple of the index set without its condition, where remembering pays and fits."""
        over = self.declaration.indexing
        if self.formula is None or (over and self.cost <= _CHEAP and isinstance(self, Parameter)):
            return None
        slots = set_algebra.one_set(self.ev, replace(over, condition=None), Frame()) if over else KeyTable((), 1)
        if slots.size > SET_MEMBERS and not self.recurs:
            return None
        require_room(slots.size, "members", self.declaration.span)
        names = self.ev.facts.key_names(over)

        def compute(batch: Ints) -> Value:
            frame = Frame(len(batch), dict(zip(names, slots.at(batch), strict=True)))
            return self._compute(frame.keys(names), frame)

        def cycle(slot: int) -> InputError:
            problem = f"{label(self.name, slots.at(np.array([slot])), 0)} is defined in terms of itself"
            return InputError("circular-definition", problem, self.declaration.span, "give the recursion a base case")

        return slots, Memo(slots.size, self.dtype, compute, cycle)

    def _refusal(self, problem: str, span: Span) -> InputError:
        return InputError("bad-value", problem, span, f"correct it, or the declaration at {self.declaration.span}")


class Parameter(Entity):
    """A parameter, with or without subscripts."""

    declaration: t.ParamDecl

    def __init__(self, ev: EvaluationContext, declaration: t.ParamDecl, data: ParamData | None) -> None:
        size = len(data.values) if data else 0
        given = GivenValues(ev.store.table(data.keys, size), data.values, np.arange(size)) if data and size else None
        super().__init__(ev, declaration, given)
        self._data = data
        self.dtype = object if declaration.kind == "symbolic" else np.float64
        if data and isinstance(data.default, str):
            self.formula = t.String(data.default, span=data.span)
        elif data and data.default is not None:
            self.formula = t.Number(float(data.default), span=data.span)

    def _place_in_data(self, row: int) -> Span:
        data = self._data
        assert data is not None
        if data.offsets is None:
            return data.span
        start = int(data.offsets[row])
        return Span(data.span.source, start, start + len(text(data.values.item(row))))

    def evaluate(self, expr: t.Expr, frame: Frame) -> Value:
        return as_cells(self.ev.value(expr, frame)) if self.dtype is object else self.ev.number(expr, frame)

    def _check(self, values: Value, keys: Keys, frame: Frame, place: Callable[[int], Span]) -> None:
        def require(holds: Value, need: str) -> None:
            if (row := first_failure(holds)) is not None:
                problem = f"{label(self.name, keys, row)} is {text(entry(values, row))}, but must be {need}"
                raise self._refusal(problem, place(row))

        kind = self.declaration.kind
        if kind != "symbolic" and isinstance(values, np.ndarray) and values.dtype == object:
            require(np.array([not isinstance(cell, str) for cell in values]), "a number")
            values = as_cells(values)
        if kind == "integer":
            require(np.floor(values) == values, "a whole number")
        elif kind == "binary":
            require((values == 0) | (values == 1), "0 or 1")
        for op, side in self.declaration.restrictions:
            with suppress(UnsupportedError):  # A restriction only vets data, so the modelling system may do it.
                if op in ("in", "within"):
                    holds = set_algebra.contains(self.ev, side, (values,), frame)
                else:
                    holds = operators.compare(op, values, self.ev.value(side, frame))
                require(holds, f"{op} {side.span.text}")


class SetFamily(Entity):
    """A set, or an indexed family of sets."""

    declaration: t.SetDecl

    def __init__(self, ev: EvaluationContext, declaration: t.SetDecl, data: Sequence[SetData]) -> None:
        subscripts = zip(*(one.subscripts for one in data), strict=True)
        keys = KeyTable(list(map(as_column, subscripts)), len(data))
        sets = objects(ev.store.table(one.columns, len(one.columns[0])) for one in data)
        super().__init__(ev, declaration, GivenValues(keys, sets, np.arange(len(data))) if data else None)
        self._data = data

    def _place_in_data(self, row: int) -> Span:
        return self._data[row].span

    def evaluate(self, expr: t.Expr, frame: Frame) -> Value:
        if frame.is_uniform(self.ev.facts.free(expr)):
            members = set_algebra.one_set(self.ev, expr, frame)
            return members if members.size else KeyTable((np.zeros(0),) * self.declaration.dimen, 0)
        parent, columns = set_algebra.listing(self.ev, expr, frame)
        cells = [spread(column, len(parent)) for column in columns]
        ends = np.cumsum(np.bincount(parent, minlength=frame.size)).tolist()
        return objects(KeyTable([c[a:b] for c in cells], b - a) for a, b in zip([0, *ends], ends, strict=False))

    def _check(self, values: Value, keys: Keys, frame: Frame, place: Callable[[int], Span]) -> None:
        for whole in self.declaration.within:
            if any(isinstance(node, t.Opaque) for node in walk(whole)):
                continue
            for row, members in enumerate(spread(values, frame.size)):
                outer = frame.one(row).take(np.broadcast_to(np.int64(0), members.size))
                if (at := first_failure(set_algebra.contains(self.ev, whole, members.columns, outer))) is not None:
                    stray = label("", members.columns, at)[1:-1]
                    problem = f"{label(self.name, keys, row)} has ({stray}), which is not in {whole.span.text}"
                    raise self._refusal(problem, place(row))
