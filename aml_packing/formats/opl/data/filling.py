"""Puts one item of data into the sets and parameters that store an OPL name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from aml_packing.arrays import member
from aml_packing.formats.opl.data.index_sets import ArrayKeys, known_members
from aml_packing.formats.opl.data.items import DataItem, DataText, all_fit
from aml_packing.formats.opl.scope import Translation, unsupported
from aml_packing.formats.opl.values import (
    ArrayStore,
    Composite,
    OplStore,
    RecordStore,
    ScalarStore,
    SetStore,
    TupleTable,
    ValueShape,
    width,
)
from aml_packing.messages import InputError, Message
from aml_packing.model.evaluation.expressions.values import as_column
from aml_packing.model.syntax.model import ParamData, SetData

ArrayKey = tuple[float | str, ...]


@dataclass
class _Entries:
    """A parameter's values so far. `keys` holds all their subscripts, end to end."""

    keys: list[float | str] = field(default_factory=list)
    values: list[float | str] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)


def fill(model: Translation, store: OplStore, text: DataText, item: DataItem) -> None:
    """Gives the sets and parameters of a store the values in one item of data."""
    filler = _Filler(model, text)
    filler.fill(store, (), item)
    for name, entries in filler.params.items():
        count = len(entries.values)
        arity = len(entries.keys) // count
        keys = tuple(as_column(entries.keys[k::arity]) for k in range(arity))
        offsets = np.array(entries.offsets, dtype=np.int64)
        model.params[name] = ParamData(keys, as_column(entries.values), None, text.span(item), offsets)
    model.sets.update((name, tuple(family)) for name, family in filler.sets.items())


class _Filler:
    def __init__(self, model: Translation, text: DataText) -> None:
        self.model = model
        self.text = text
        self.params: dict[str, _Entries] = defaultdict(_Entries)
        self.sets: dict[str, list[SetData]] = defaultdict(list)
        self.index_sets: dict[ArrayStore, ArrayKeys | None] = {}

    def fill(self, store: OplStore, key: ArrayKey, item: DataItem) -> None:
        if isinstance(store, ScalarStore):
            entries = self.params[store.name]
            entries.keys += key
            entries.values.append(self.text.scalar(item, store.type))
            entries.offsets.append(item.start)
        elif isinstance(store, RecordStore):
            for name, part in self._fields(store.fields, item).items():
                self.fill(store.fields[name], key, part)
        elif isinstance(store, SetStore):
            self._set(store, key, item)
        elif item.kind == "keyed":
            self._keyed(store, key, item)
        else:
            self._listed(store, key, item)

    def _fields(self, names: Mapping[str, object], item: DataItem) -> dict[str, DataItem]:
        """The item for each field of a tuple, in the order of `names`."""
        if item.kind == "tuple" and len(item.value) == len(names):
            return dict(zip(names, item.value, strict=True))
        wanted = f"a tuple <{', '.join(names)}>"
        if item.kind != "named":
            hint = "give one value for each field"
            if item.kind == "tuple" and len(item.value) > len(names):
                hint += ", with a point in decimals"
            raise self.text.mismatch(item, wanted, hint)
        given = {self.text.span(name).text: part for name, part in zip(item.value[::2], item.value[1::2], strict=True)}
        if given.keys() != names.keys() or len(item.value) != 2 * len(names):
            raise self.text.mismatch(item, wanted, "name each field once")
        return {name: given[name] for name in names}

    def _extend(
        self, leaf: ScalarStore, keys: Iterable[ArrayKey], values: Sequence[float | str], item: DataItem
    ) -> None:
        """Adds many values to one parameter at once."""
        entries = self.params[leaf.name]
        entries.keys += chain.from_iterable(keys)
        entries.values += values
        entries.offsets += [item.start] * len(values)

    def _index_set(self, store: ArrayStore) -> ArrayKeys | None:
        if store not in self.index_sets:
            self.index_sets[store] = None if store.by_position else known_members(self.model, store.domain.expr)
        return self.index_sets[store]

    def _listed(self, store: ArrayStore, key: ArrayKey, item: DataItem) -> None:
        if self._matrix(store, key, item):
            return
        item = item if item.kind == "numbers" else self.text.expanded(item)
        if item.kind not in ("array", "numbers"):
            raise self.text.mismatch(item, "an array in [ ]")
        columns = [range(1, len(item.value) + 1)] if store.by_position else self._index_set(store)
        if columns is None:
            hint = "write all of this array with keys, or none of it"
            raise unsupported("a list without keys over this computed set", self.text.span(item), hint)
        self._check_length(item, len(columns[0]))
        leaf, keys = store.element, ((*key, *subscripts) for subscripts in zip(*columns, strict=True))
        if item.kind == "numbers" and item.value and isinstance(leaf, ScalarStore) and all_fit(item.value, leaf.type):
            self._extend(leaf, keys, item.value, item)
            return
        for subscripts, part in zip(keys, self.text.expanded(item).value, strict=True):
            self.fill(leaf, subscripts, part)

    def _matrix(self, store: ArrayStore, key: ArrayKey, item: DataItem) -> bool:
        """Fills an array of flat arrays or of flat tuples by columns, if that can be done."""
        row, outer = store.element, self._index_set(store)
        if item.kind != "rows" or outer is None:
            return False
        leaves: list[tuple[OplStore, ArrayKey]] = []
        if isinstance(row, RecordStore):
            leaves = [(leaf, ()) for leaf in row.fields.values()]
        elif isinstance(row, ArrayStore) and (inner := self._index_set(row)) and len(inner[0]) <= len(outer[0]):
            leaves = [(row.element, cells) for cells in zip(*inner, strict=True)]
        scalars = [(leaf, cells) for leaf, cells in leaves if isinstance(leaf, ScalarStore)]
        brackets = "[<" if isinstance(row, RecordStore) else "[["
        columns = len(scalars) == len(leaves) > 0 and self.text.columns(item, brackets, [s.type for s, _ in scalars])
        if not columns or len(columns[0]) != len(outer[0]):
            return False
        if isinstance(row, RecordStore):
            for (leaf, _), column in zip(scalars, columns, strict=True):
                self._extend(leaf, ((*key, *cells) for cells in zip(*outer, strict=True)), column, item)
        else:
            keys = ((*key, *cells, *last) for cells in zip(*outer, strict=True) for _, last in scalars)
            self._extend(scalars[0][0], keys, list(chain.from_iterable(zip(*columns, strict=True))), item)
        return True

    def _check_length(self, item: DataItem, wanted: int) -> None:
        count = len(item.value)
        text = f"this array has {count} values for the {wanted} members of its index set"
        if count < wanted:
            raise InputError("missing-value", text, self.text.span(item), "give a value for each member")
        if count > wanted:
            hint = "check the size of the set, and that decimals are written with a point"
            raise InputError("bad-data", text, self.text.span(self.text.expanded(item).value[wanted]), hint)

    def _keyed(self, store: ArrayStore, key: ArrayKey, item: DataItem) -> None:
        seen = set()
        for name, part in zip(item.value[::2], item.value[1::2], strict=True):
            member = self._member(store.domain.shape, name)
            if member in seen:
                span = self.text.span(name)
                raise InputError("duplicate-key", f"{span.text} is given twice", span, "remove one of them")
            seen.add(member)
            self.fill(store.element, (*key, *member), part)

    def _member(self, shape: ValueShape, item: DataItem) -> ArrayKey:
        if isinstance(shape, Composite):
            parts = self._fields(shape.fields, item)
            return tuple(cell for name, part in parts.items() for cell in self._member(shape.fields[name], part))
        if isinstance(shape, TupleTable):
            return (self._handle(shape, item),)
        return (self.text.scalar(item, "string" if shape == "string" else "float"),)

    def _handle(self, table: TupleTable, item: DataItem) -> float | str:
        """The row of a table that a whole tuple, or its keys alone, refer to."""
        kind = table.type
        if item.kind in ("tuple", "named"):
            names = dict.fromkeys(kind.keys) if len(item.value) == len(kind.keys) else kind.fields
            parts = self._fields(names, item)
        else:
            parts = self._fields(dict.fromkeys(kind.identity), DataItem("tuple", [item], item.start, item.end))
        if table.key:
            return self.text.scalar(parts[table.key], str(kind.fields[table.key]))
        matches = np.ones(len(self.model.sets[table.name][0].columns[0]), dtype=bool)
        if len(matches):
            for name in kind.identity:
                store = table.fields[name]
                if not isinstance(store, ScalarStore):
                    raise unsupported("a key that holds a tuple, a set or an array", self.text.span(item))
                matches &= self.model.params[store.name].values == self.text.scalar(parts[name], store.type)
        if not matches.any():
            raise self.text.mismatch(item, f"a member of {table.name}")
        return float(matches.argmax() + 1)

    def _set(self, store: SetStore, key: ArrayKey, item: DataItem) -> None:
        shape = store.members.shape
        table = shape if isinstance(shape, TupleTable) and shape.name == store.name else None
        if table and not store.order and self._table_by_columns(table, item):
            return
        item = self.text.expanded(item)
        if item.kind != "set":
            raise self.text.mismatch(item, "a set in { }")
        distinct = self._distinct(store, table, item.value)
        order = sorted(distinct, reverse=store.order == "reversed") if store.order else list(distinct)
        rows = order if table is None or table.key else [(float(place),) for place in range(1, len(order) + 1)]
        if table:
            for row, identity in zip(rows, order, strict=True):
                for name, part in self._fields(table.type.fields, distinct[identity]).items():
                    if name != table.key:
                        self.fill(table.fields[name], row, part)
        columns = tuple(as_column([row[k] for row in rows]) for k in range(width(shape)))
        self.sets[store.name].append(SetData(tuple(map(member, key)), columns, self.text.span(item)))

    def _table_by_columns(self, table: TupleTable, item: DataItem) -> bool:
        """Fills a table of flat tuples by columns, if that can be done."""
        types = [kind for kind in table.type.fields.values() if isinstance(kind, str)]
        columns = len(types) == len(table.type.fields) and self.text.columns(item, "{<", types)
        if not columns:
            return False
        named, count = dict(zip(table.type.fields, columns, strict=True)), len(columns[0])
        if len(set(zip(*(named[name] for name in table.type.identity), strict=True))) < count:
            return False
        handles = named[table.key] if table.key else range(1, count + 1)
        for name, leaf in table.fields.items():
            assert isinstance(leaf, ScalarStore)
            self._extend(leaf, zip(handles), named[name], item)
        self.sets[table.name].append(SetData((), (as_column(handles),), self.text.span(item)))
        return True

    def _distinct(
        self, store: SetStore, table: TupleTable | None, items: Sequence[DataItem]
    ) -> dict[ArrayKey, DataItem]:
        """The members of a set by what identifies them, with a warning if one comes twice.

        OPL keeps one of two equal members, which can surprise someone who lists two boxes of one size.
        """
        distinct: dict[ArrayKey, DataItem] = {}
        repeated = []
        for item in items:
            if table:
                parts = self._fields(table.type.fields, item)
                identity = tuple(cell for name in table.type.identity for cell in self._plain(parts[name], table, name))
            elif isinstance(store.type.element, str):
                identity = (self.text.scalar(item, store.type.element),)
            else:
                identity = self._member(store.members.shape, item)
            if distinct.setdefault(identity, item) is not item:
                repeated.append(item)
                if table and table.type.keys:
                    text = f"another tuple of {store.name} has this key"
                    raise InputError("duplicate-key", text, self.text.span(item), "give each tuple a key of its own")
        if repeated:
            text = f"{store.name} has this member already, and a set holds it once"
            hint = "if both are meant, give the tuple a field that tells them apart"
            self.model.warnings.append(Message("duplicate-key", text, self.text.span(repeated[0]), hint, "warning"))
        return distinct

    def _plain(self, item: DataItem, table: TupleTable, name: str) -> ArrayKey:
        """A field as cells that are equal when the fields are."""
        kind = table.type.fields[name]
        return (self.text.scalar(item, kind),) if isinstance(kind, str) else (self._spelled(item),)

    def _spelled(self, item: DataItem) -> str:
        value = self.text.expanded(item).value
        return f"[{' '.join(map(self._spelled, value))}]" if isinstance(value, list) else repr(value)
