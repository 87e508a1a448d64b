"""Python data for the sets and parameters of an AMPL or MathProg model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aml_packing.arrays import Cells, Key, Member, member
from aml_packing.formats.python import objects
from aml_packing.formats.python.objects import PythonData, described
from aml_packing.formats.reading.diagnostics import counted, subscripted, suggestion
from aml_packing.messages import InputError, Source, Span
from aml_packing.model.evaluation.expressions.values import as_column
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import dimension
from aml_packing.model.syntax.model import Model, ParamData, SetData


def with_values(model: Model, values: PythonData) -> Model:
    """The model with this data, which takes the place of any that it has for the same sets and keys."""
    data = _Data(model)
    for name, value in objects.named(values):
        data.give(name, value)
    statements = (
        s if data.given.isdisjoint(s.names) else replace(s, verbatim=frozenset()) for s in model.data_statements
    )
    return replace(model, sets=data.sets, params=data.params, data_statements=tuple(statements))


class _Data:
    """A model's sets and parameters while one mapping's values are put in. `given` has the names that got some."""

    def __init__(self, model: Model) -> None:
        self._declarations = model.declarations
        self.sets, self.params = dict(model.sets), dict(model.params)
        self.given: set[str] = set()

    def give(self, name: str, value: Any) -> None:
        declared = self._declaration(name, f"`{name}`")
        if isinstance(declared, t.SetDecl) and not declared.indexing:
            parameters = {other for other, s in self._declarations.items() if isinstance(s, t.ParamDecl)}
            if objects.is_frame(value := objects.as_table(value, parameters)):
                self._table(declared, value)
                return
        self._claim(declared)
        entries = self._entries(declared, value)
        if isinstance(declared, t.SetDecl):
            self._set(declared, entries)
        else:
            self._param(declared, entries, self.params.get(name))

    def _declaration(self, name: str, what: str, hint: str = "") -> t.SetDecl | t.ParamDecl:
        declared = self._declarations.get(name)
        if declared is None:
            known = [other for other, s in self._declarations.items() if isinstance(s, t.SetDecl | t.ParamDecl)]
            hint = suggestion(name, known) or hint or "declare it in the model, or leave it out"
            raise InputError("unknown-name", f"{what} is not declared in the model", hint=hint)
        if not isinstance(declared, t.SetDecl | t.ParamDecl):
            raise InputError("bad-data", f"{what} takes no data: it is neither a set nor a parameter", declared.span)
        return declared

    def _claim(self, declared: t.SetDecl | t.ParamDecl) -> None:
        """Notes that a name gets data. Raises if it takes none, or has had some from this mapping."""
        if declared.value:
            hint = "leave it out, or declare it with `default` in place of `:=`"
            text = f"`{declared.name}` takes no data, because the model defines it"
            raise InputError("bad-data", text, declared.span, hint)
        if declared.name in self.given:
            hint = "to change some of its values, give them in a further mapping"
            raise InputError("duplicate-key", f"`{declared.name}` is given twice", hint=hint)
        self.given.add(declared.name)

    def _arity(self, declared: t.Declaration) -> int:
        return dimension(declared.indexing, self._declarations) if declared.indexing else 0

    def _table(self, declared: t.SetDecl, frame: Any) -> None:
        """Gives a DataFrame's data to a set and its parameters.

        The index has the set's members, unless the model defines them, and each column is a parameter.
        """
        name = declared.name
        if frame.index.nlevels != declared.dimen:
            text = f"`{name}` has dimension {declared.dimen}, but its index has {counted(frame.index.nlevels, 'level')}"
            raise InputError("wrong-dimension", text, declared.span, "make the members the index, with .set_index()")
        if name in frame.columns:
            hint = f"make that column the index, with .set_index({name!r})"
            raise InputError("bad-data", f"the members of `{name}` are read from the index, not a column", hint=hint)
        first = declared.value.first if isinstance(declared.value, t.Range) else None
        if isinstance(first, t.Number) and first.value == 1 and 0 in frame.index:
            text = f"`{name}` counts from 1, but the index of its table has 0"
            raise InputError("out-of-domain", text, declared.span, "give the table index=range(1, len(table) + 1)")
        if not declared.value or frame.columns.empty:
            self._claim(declared)
            self._set(declared, {(): frame.index})
        if frame.columns.has_duplicates:
            label = frame.columns[frame.columns.duplicated()][0]
            raise InputError("duplicate-key", f"the table for `{name}` has two columns {label!r}", hint="drop one")
        for label in dict.fromkeys(frame.columns.get_level_values(0)):
            what = f"the column {label!r} of `{name}`"
            hint = "keep only the columns that are parameters, and make the members the index with .set_index()"
            param = self._declaration(str(label), what, hint)
            self._claim(param)
            if isinstance(param, t.SetDecl):
                self._set(param, self._entries(param, frame[label]))
            else:
                self._param(param, self._entries(param, frame[label]), None)

    def _entries(self, declared: t.SetDecl | t.ParamDecl, value: Any) -> dict[Key, Any]:
        """What is given for each subscript. Missing values are left out."""
        name, arity = declared.name, self._arity(declared)
        if arity and not objects.is_keyed(value):
            text = f"`{name}` takes {counted(arity, 'subscript')}, so it needs values by key, not {described(value)}"
            hint = "give a dict or a Series, as in dict(zip(keys, values))"
            raise InputError("subscript-count", text, declared.span, hint)
        if not arity:
            return {} if objects.is_missing(value) else {(): value}
        if objects.is_frame(value) and value.shape[1] == 1 and value.index.nlevels == arity:
            value = value.iloc[:, 0]
        entries: dict[Key, Any] = {}
        for key, leaf in _leaves((), value, arity, f"a key of `{name}`"):
            if len(key) != arity:
                text = f"`{name}` takes {counted(arity, 'subscript')}, but the key {_key(key)} has {len(key)}"
                hint = "use a tuple or a MultiIndex with a part for each subscript"
                if objects.is_frame(value):
                    hint = "a DataFrame's rows and columns are both subscripts: pick one column, or use .set_index()"
                raise InputError("subscript-count", text, declared.span, hint)
            if key in entries:
                raise InputError(
                    "duplicate-key", f"`{subscripted(name, key)}` is given twice", hint="remove one of the two"
                )
            entries[key] = leaf
        return {key: leaf for key, leaf in entries.items() if not objects.is_missing(leaf)}

    def _set(self, declared: t.SetDecl, entries: dict[Key, Any]) -> None:
        family = {data.subscripts: data for data in self.sets.get(declared.name, ())}
        for subscripts, value in entries.items():
            name = subscripted(declared.name, subscripts)
            members = _members(declared, name, value)
            text = f"{name} = [{', '.join(map(_key, members))}]"
            span = Span(Source(objects.SOURCE_NAME, text), 0, len(name))
            family[subscripts] = SetData(subscripts, _columns(members, declared.dimen), span)
        if family:
            self.sets[declared.name] = tuple(family.values())

    def _param(self, declared: t.ParamDecl, entries: dict[Key, Any], earlier: ParamData | None) -> None:
        """Gives a parameter these values, on top of `earlier` ones. Messages point into a text with a line for each."""
        name, values = declared.name, dict(_rows(earlier)) if earlier else {}
        for key, value in entries.items():
            values[key] = _value(declared, key, value)
        default = self.params[name].default if name in self.params else None
        if not values and default is None:
            self.params.pop(name, None)
            return
        heads = [f"{subscripted(name, key)} = " for key in values]
        lines = [f"{head}{value!r}\n" for head, value in zip(heads, values.values(), strict=True)]
        starts = np.cumsum([0, *map(len, lines)])[:-1]
        offsets = starts + np.fromiter(map(len, heads), np.int64, len(heads))
        span = Span(Source(objects.SOURCE_NAME, "".join(lines) or name), 0, len(name))
        keys = _columns(list(values), self._arity(declared))
        self.params[name] = ParamData(keys, as_column(values.values()), default, span, offsets)


def _leaves(outer: Key, value: Any, arity: int, place: str) -> Iterator[tuple[Key, Any]]:
    """Each value with its whole key. In a dict of dicts, that is the keys of both."""
    for label, inner in objects.items(value):
        key = outer + objects.flat_key(label, place)
        if len(outer) < len(key) < arity and objects.is_keyed(inner):
            yield from _leaves(key, inner, arity, place)
        else:
            yield key, inner


def _members(declared: t.SetDecl, name: str, value: Any) -> list[Key]:
    if not objects.is_members(value):
        text = f"`{name}` is a set, so it needs a list of members, not {described(value)}"
        hint = "give list(...) for a dict's keys" if objects.is_keyed(value) else "put its members in a list"
        raise InputError("bad-data", text, declared.span, hint)
    if declared.order and isinstance(value, set | frozenset):
        raise InputError("bad-data", f"`{name}` is ordered, and a Python set is not", declared.span, "give a list")
    members: dict[Key, None] = {}
    place = f"a member of `{name}`"
    for item in objects.listed(value):
        key = objects.flat_key(item, place)
        if len(key) != declared.dimen:
            text = f"`{name}` has dimension {declared.dimen}, but its member {_key(key)} has {len(key)}"
            raise InputError("wrong-dimension", text, declared.span, "give tuples of that length, or change `dimen`")
        if key in members:
            hint = "a set holds each member once: remove or rename one of the two"
            raise InputError("duplicate-key", f"`{name}` has the member {_key(key)} twice", hint=hint)
        members[key] = None
    return list(members)


def _value(declared: t.ParamDecl, key: Key, value: Any) -> Member:
    if isinstance(value, float | int) and abs(value) < 1e308:  # Only a label must keep all its digits.
        return member(value)
    place = f"`{subscripted(declared.name, key)}`"
    if objects.is_keyed(value) or objects.is_listing(value):
        text = f"{place} is one value, not {described(value)}: it takes {counted(len(key), 'subscript')}"
        raise InputError("subscript-count", text, declared.span, "give one number or string for it")
    cell = objects.cell(value, place)
    if isinstance(cell, str) and declared.kind != "symbolic":
        hint = f"convert it, as with float() or pandas.to_numeric(), or declare `{declared.name}` symbolic"
        raise InputError("bad-data", f"{place} needs a number, not {described(cell)}", declared.span, hint)
    return cell


def _rows(data: ParamData) -> Iterable[tuple[Key, Member]]:
    rows = (tuple(map(member, row)) for row in zip(*(c.tolist() for c in (*data.keys, data.values)), strict=True))
    return ((row[:-1], row[-1]) for row in rows)


def _key(key: Key) -> str:
    return repr(key[0] if len(key) == 1 else key)


def _columns(keys: Sequence[Key], count: int) -> tuple[Cells, ...]:
    return tuple(as_column(key[k] for key in keys) for k in range(count))
