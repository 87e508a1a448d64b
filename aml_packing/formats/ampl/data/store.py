"""The data given so far, checked against the declarations and for keys given twice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from aml_packing.arrays import Cells, Member, member
from aml_packing.formats.ampl.scope import Namespace
from aml_packing.formats.reading.diagnostics import subscripted, suggestion
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import DataStatement, Dialect, Model, ParamData, SetData

D = TypeVar("D", bound=t.Declaration)

_FEW_KEYS = 100
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class DataStore:
    """The values that the data has given so far.

    `starts` has the starting values of variables, which matter only to a `fix` that gives no value.
    """

    def __init__(self, scope: Namespace) -> None:
        self.scope = scope
        self.sets: dict[str, dict[tuple[Member, ...], SetData]] = {}
        self.params: dict[str, ParamData] = {}
        self.starts: dict[str, list[ParamData]] = defaultdict(list)
        self.obstacles: list[Message] = []
        self.statements: list[DataStatement] = []
        self.warnings: list[Message] = []
        self._continued: set[str] = set()

    def declaration(self, span: Span, *kinds: type[D]) -> D:
        """The declaration that a name in the data stands for."""
        name = span.text
        node = self.scope.declarations.get(name)
        if node is None:
            known = [other.name for other in self.scope.declarations.values() if isinstance(other, kinds)]
            hint = suggestion(name, known) or "declare it in the model, or remove its data"
            raise InputError("unknown-name", f"`{name}` is not declared in the model", span, hint)
        if not isinstance(node, kinds):
            wanted = "set" if kinds[0] is t.SetDecl else "parameter"
            hint = f"line {node.span.line} of {node.span.source.name} declares it"
            raise InputError("bad-data", f"`{name}` is not a {wanted}", span, hint)
        if getattr(node, "value", None):
            text = f"`{name}` takes no data, because {node.span.source.name}:{node.span.line} defines it"
            raise InputError("bad-data", text, span, "remove this, or declare it with `default` in place of `:=`")
        return node

    def add_set(self, name: str, data: SetData) -> None:
        earlier = self.sets.setdefault(name, {}).setdefault(data.subscripts, data)
        if earlier is not data:
            raise _given_twice(f"`{subscripted(name, data.subscripts)}`", data.span, earlier.span)

    def add_param(self, name: str, data: ParamData) -> None:
        """Adds values to a parameter. AMPL lets several statements each give some of a parameter's values."""
        earlier = self.params.setdefault(name, data)
        if earlier is data:
            return
        if data.default is not None and earlier.default is not None:
            raise _given_twice(f"the default of `{name}`", data.span, earlier.span)
        keys = tuple(np.concatenate(pair) for pair in zip(earlier.keys, data.keys, strict=True))
        values = np.concatenate([earlier.values, data.values])
        count = len(earlier.values)
        refuse_repeats(name, keys, len(values), lambda k: _place(earlier, k) if k < count else _place(data, k - count))
        offsets = None
        if earlier.span.source is data.span.source and earlier.offsets is not None and data.offsets is not None:
            offsets = np.concatenate([earlier.offsets, data.offsets])
        default = earlier.default if data.default is None else data.default
        self.params[name] = ParamData(keys, values, default, earlier.span, offsets)
        self._continued.add(name)

    def model(self, statements: Sequence[t.Statement], dialect: Dialect = "ampl") -> Model:
        """The statements with the data so far."""
        sets = {name: tuple(family.values()) for name, family in self.sets.items()}
        return Model(dialect, tuple(statements), sets, dict(self.params), self._finished_statements())

    def with_starts(self, statements: Sequence[t.Statement]) -> list[t.Statement]:
        """The statements with the data's starting values put in.

        Each `fix x[1];` takes its value from the starting values in the data, if nothing else gives x any.
        """
        assigned = {s.target.name for s in statements if isinstance(s, t.Let | t.Toggle) and s.value}
        tables: dict[str, dict[tuple[Member, ...], Member]] = {}

        def settled(node: t.Statement) -> t.Statement:
            if not isinstance(node, t.Toggle) or node.action != "fix" or node.indexing:
                return node
            name, subscripts = node.target.name, node.target.subscripts
            key = tuple(part.value for part in subscripts if isinstance(part, t.Number | t.String))
            if name not in self.starts or name in assigned or not len(key) == len(subscripts) == self.scope.arity(name):
                return node
            given = self.starts[name]
            if name not in tables:
                tables[name] = {
                    row[:-1]: row[-1] for data in given for row in zip(*data.keys, data.values, strict=True)
                }
            value = tables[name].get(key, given[-1].default)
            if value is None and getattr(self.scope.declarations[name], "start", None):
                return node
            return replace(node, value=t.Number(float(value or 0), span=node.span), verbatim=frozenset())

        return list(map(settled, statements))

    def _finished_statements(self) -> tuple[DataStatement, ...]:
        """The data statements, with the dialects in which each may keep its text.

        MathProg takes one statement for a parameter. Where one of several must be written afresh, all must.
        """
        afresh = {name for each in self.statements if "ampl" not in each.verbatim for name in each.names}

        def finished(statement: DataStatement) -> DataStatement:
            shared = self._continued.intersection(statement.names)
            if not shared:
                return statement
            return replace(statement, verbatim=frozenset() if shared & afresh else statement.verbatim - {"mathprog"})

        return tuple(map(finished, self.statements))


def _place(data: ParamData, row: int) -> Span:
    if data.offsets is None:
        return data.span
    return Span(data.span.source, int(data.offsets[row]), int(data.offsets[row]) + 1)


def refuse_repeats(name: str, keys: Sequence[Cells], count: int, place: Callable[[int], Span]) -> None:
    """Raise if two rows have one key. Hashes are sorted first, and only rows with equal hashes are compared."""
    if count < 2 or (count <= _FEW_KEYS and len(set(zip(*(column.tolist() for column in keys), strict=True))) == count):
        return
    hashes = np.zeros(count, np.uint64)
    for column in keys:
        bits = np.fromiter(map(hash, column), np.int64, count) if column.dtype == object else column
        hashes = (hashes ^ np.ascontiguousarray(bits).view(np.uint64)) * _MIXER
        hashes ^= hashes >> np.uint64(32)
    ordered = np.sort(hashes)
    if not (equal := ordered[1:] == ordered[:-1]).any():
        return
    seen: dict[tuple[Member, ...], int] = {}
    for row in np.flatnonzero(np.isin(hashes, ordered[1:][equal])).tolist():
        key = tuple(member(column[row]) for column in keys)
        if seen.setdefault(key, row) != row:
            raise _given_twice(f"`{subscripted(name, key)}`", place(row), place(seen[key]))


def _given_twice(what: str, again: Span, first: Span) -> InputError:
    hint = f"{first.source.name}:{first.line} gives it first: remove or rename one of the two"
    return InputError("duplicate-key", f"{what} is given twice", again, hint)
