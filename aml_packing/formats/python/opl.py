"""Python data for an OPL model, as the data file that says the same. The model's types say which brackets to use."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, is_dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from aml_packing.formats.opl.phrases import ModelText, Phrase, quoted
from aml_packing.formats.python import objects
from aml_packing.formats.python.objects import PythonData, described
from aml_packing.formats.reading.diagnostics import subscripted, suggestion
from aml_packing.messages import InputError, Source
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import ParamData


class _Record(NamedTuple):
    fields: Mapping[str, _Type]
    identity: Sequence[str]
    """The fields that tell two tuples apart."""


class _SetOf(NamedTuple):
    element: _Type


class _ArrayOf(NamedTuple):
    subscript: _Type
    element: _Type


_Type: TypeAlias = _Record | _SetOf | _ArrayOf | None
"""None is a number or a string."""


def data_file(model: ModelText, mappings: Sequence[PythonData]) -> Source:
    """The OPL data file that gives these values.

    A later mapping's value for a name takes the place of an earlier one's.
    """
    if not mappings:
        return Source(objects.SOURCE_NAME, "")
    types = _Types(model)
    given: dict[str, Any] = {}
    for values in mappings:
        by_name: dict[str, Any] = {}
        for name, value in (entry for pair in objects.named(values) for entry in types.assignments(*pair)):
            if name in by_name:
                raise InputError("duplicate-key", f"`{name}` is given twice", hint="remove one of the two")
            by_name[name] = value
        given |= {name: value for name, value in by_name.items() if not objects.is_missing(value)}
    lines = (f"{name} = {_text(types.declared[name], value, name)};\n" for name, value in given.items())
    return Source(objects.SOURCE_NAME, "".join(lines))


def without_blanks(
    statements: Sequence[t.Statement], params: Mapping[str, ParamData], source: Source
) -> list[t.Statement]:
    """The statements without defaults for the arrays that Python gave.

    OPL takes 0 for a key that a data file leaves out. In a table from Python, such a gap is more likely a fault.
    """
    names = {name for name, data in params.items() if data.span.source is source}
    return [replace(s, default=None) if isinstance(s, t.ParamDecl) and s.name in names else s for s in statements]


class _Types:
    """The shape of each name's value, as far as the declarations' text shows it."""

    def __init__(self, model: ModelText) -> None:
        self.declared: dict[str, _Type] = {}
        self._records: dict[str, _Record] = {}
        self._external: set[str] = set()
        for phrase in model.items:
            if phrase.kind == "tuple_type":
                name, *fields = phrase.parts
                types = {f.parts[2].text: self._type(f.parts[1], f.parts[3]) for f in fields}
                self._records[name.text] = _Record(types, [f.parts[2].text for f in fields if f.parts[0]] or [*types])
            elif phrase.kind == "range":
                self.declared[phrase.parts[1].text] = _SetOf(None)
            elif phrase.kind in ("variable", "expression"):
                self.declared[phrase.parts[1].text] = None
            elif phrase.kind == "data":
                _, element, name, dimensions, _, initial = phrase.parts
                self.declared[name.text] = self._type(element, dimensions)
                if initial.kind == "external" and initial.span not in model.literals:
                    self._external.add(name.text)

    def _type(self, element: Phrase, dimensions: Phrase | None = None) -> _Type:
        kind: _Type = self._records.get(element.text)
        if element.kind == "set_type":
            kind = _SetOf(self._type(element.parts[0]))
        for dimension in reversed(dimensions.parts) if dimensions else ():
            domain = self.declared.get((dimension.parts[1] if dimension.kind == "member_of" else dimension).text)
            kind = _ArrayOf(domain.element if isinstance(domain, _SetOf) else None, kind)
        return kind

    def assignments(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        """The names and values that one entry of a mapping gives.

        A DataFrame for a set gives its members, and an array for each column that is no field of theirs.
        """
        kind = self.declared.get(name)
        if isinstance(kind, _SetOf):
            value = objects.as_table(value, {other for other, k in self.declared.items() if isinstance(k, _ArrayOf)})
        if not isinstance(kind, _SetOf) or not objects.is_frame(value):
            yield self._checked(name, f"`{name}`"), value
            return
        members = keys = list(value.index)
        fields = kind.element.fields if isinstance(kind.element, _Record) else {}
        if isinstance(kind.element, _Record):
            members = _rows(kind.element, value, name)
            keys = [tuple(row[field] for field in kind.element.identity) for row in members]
        arrays = [(label, column) for label, column in value.items() if label not in fields]
        if name in self._external or not arrays:
            yield self._checked(name, f"`{name}`"), members
        for label, column in arrays:
            array = self._checked(str(label), f"the column {label!r} of `{name}`")
            yield array, _Pairs(zip(keys, objects.listed(column), strict=True))

    def _checked(self, name: str, what: str) -> str:
        """The name, once it is seen to take data. `what` is what a message calls it."""
        if name not in self.declared:
            hint = suggestion(name, self.declared) or "declare it in the model, or leave it out"
            raise InputError("unknown-name", f"{what} is not declared in the model", hint=hint)
        if name not in self._external:
            hint = "leave it out, or end its declaration with `= ...;`"
            raise InputError("bad-data", f"the model does not take {what} from the data", hint=hint)
        return name


class _Pairs(list[tuple[Any, Any]]):
    """Keys and values. Unlike a dict, it keeps a key that comes twice, for the reader to refuse."""


def _rows(record: _Record, frame: Any, name: str) -> list[dict[str, Any]]:
    """Each row's fields. The index has those that are no columns: by its levels' names, or else in order."""
    columns = {label: objects.listed(column) for label, column in frame.items() if label in record.fields}
    absent = [field for field in record.fields if field not in columns]
    levels = list(frame.index.names)
    if not set(absent) <= set(levels):
        is_row_number = type(frame.index).__name__ == "RangeIndex" and frame.index.start == 0
        stray = [level for level in levels if level in columns]
        if len(absent) != len(levels) or is_row_number or stray or not set(absent) <= set(record.identity):
            text = f"the table for `{name}` has no column `{absent[-1]}`, which is a field of its tuples"
            raise InputError("missing-value", text, hint=f"its fields are {', '.join(record.fields)}")
        levels = absent
    columns |= {field: list(frame.index.get_level_values(levels.index(field))) for field in absent}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _text(kind: _Type, value: Any, name: str) -> str:
    """A value as OPL data. `name` says where it stands, as in `w['a']`."""
    if isinstance(kind, _Record):
        return _tuple(kind, value, name)
    if isinstance(kind, _ArrayOf):
        return _array(kind, value, name)
    if kind is None:
        return _literal(value, f"`{name}`")
    if not objects.is_members(value):
        text = f"`{name}` is a set, so it needs a list of members, not {described(value)}"
        raise InputError("bad-data", text, hint="put its members in a list")
    if kind.element is None:
        return f"{{{', '.join(_literal(item, f'a member of `{name}`') for item in objects.listed(value))}}}"
    return f"{{{', '.join(_text(kind.element, item, name) for item in objects.listed(value))}}}"


def _tuple(record: _Record, value: Any, name: str) -> str:
    fields = record.fields
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    elif set(getattr(value, "_fields", ())) == fields.keys():
        value = value._asdict()
    if objects.is_keyed(value) and (given := dict(objects.items(value))).keys() == fields.keys():
        field_values = [given[field] for field in fields]
    elif objects.is_listing(value) and len(listed := objects.listed(value)) in (len(fields), len(record.identity)):
        field_values = listed
        if len(listed) != len(fields):
            fields = {key: fields[key] for key in record.identity}
    elif len(record.identity) == 1 and not objects.is_keyed(value) and not objects.is_listing(value):
        return _literal(value, f"`{name}`")
    else:
        text = f"`{name}` needs tuples with the fields {', '.join(fields)}, and {described(value)} has others"
        raise InputError("wrong-dimension", text, hint="give each field once, in order or by name")
    texts = (
        _text(kind, part, f"{name}.{field}") for (field, kind), part in zip(fields.items(), field_values, strict=True)
    )
    return f"<{', '.join(texts)}>"


def _array(kind: _ArrayOf, value: Any, name: str) -> str:
    if not isinstance(value, _Pairs) and objects.is_listing(value):
        if isinstance(value, set | frozenset):
            raise InputError("bad-data", f"`{name}` is an array, and a Python set has no order", hint="give a list")
        return f"[{', '.join(_text(kind.element, item, f'{name}[{k}]') for k, item in enumerate(value))}]"
    if not isinstance(value, _Pairs) and not objects.is_keyed(value):
        text = f"`{name}` is an array, so it needs a list, a dict or a Series, not {described(value)}"
        raise InputError("subscript-count", text)
    entries = []
    for key, inner in _by_first_subscript(kind, value if isinstance(value, _Pairs) else _pairs(kind, value, name)):
        place = f"a key of `{name}`"
        cells = objects.flat_key(key, place)
        if len(cells) > 1 and kind.subscript is None:
            text = f"the key {cells!r} has more subscripts than `{name}` takes"
            raise InputError("subscript-count", text, hint="give one part for each of its dimensions")
        subscript = _literal(cells[0], place) if kind.subscript is None else _text(kind.subscript, key, name)
        entries.append(f"{subscript}: {_text(kind.element, inner, subscripted(name, cells))}")
    return f"#[ {', '.join(entries)} ]#" if entries else "[]"


def _pairs(kind: _ArrayOf, value: Any, name: str) -> _Pairs:
    """The keys and values of a dict, a Series or a DataFrame.

    A DataFrame's columns are the fields of an array of tuples, or its last subscript, or one column of values.
    """
    if not objects.is_frame(value):
        return _Pairs(objects.items(value))
    element: _Type = kind
    depth = 0
    while isinstance(element, _ArrayOf):
        element, depth = element.element, depth + 1
    if isinstance(element, _Record):
        return _Pairs(zip(value.index, _rows(element, value, name), strict=True))
    single = value.shape[1] == 1 and depth <= value.index.nlevels
    return _Pairs(objects.items(value.iloc[:, 0] if single else value))


def _by_first_subscript(kind: _ArrayOf, pairs: _Pairs) -> Iterator[tuple[Any, Any]]:
    """Each first subscript with what stands under it. Missing values are left out."""
    gathered: dict[tuple[Any, ...], _Pairs] = {}
    for key, inner in pairs:
        parts = objects.parts(key)
        flat = isinstance(kind.subscript, _Record) and parts and not isinstance(parts[0], tuple)
        width = len(kind.subscript.identity) if flat and isinstance(kind.subscript, _Record) else 1
        if objects.is_missing(inner):
            continue
        if isinstance(kind.element, _ArrayOf) and len(parts) > width:
            gathered.setdefault(parts[:width], _Pairs()).append((parts[width:], inner))
        else:
            yield _single(parts), inner
    yield from ((_single(first), rest) for first, rest in gathered.items())


def _single(parts: tuple[Any, ...]) -> Any:
    return parts[0] if len(parts) == 1 else parts


def _literal(value: Any, place: str) -> str:
    cell = objects.cell(value, place)
    if isinstance(cell, str):
        return quoted(cell)
    return repr(cell).replace("inf", "infinity")
