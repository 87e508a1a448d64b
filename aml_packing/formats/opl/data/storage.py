"""Declares the sets and parameters that hold one typed OPL value: one for each field, over each dimension."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any

from aml_packing import limits
from aml_packing.formats.opl.data.index_sets import known_members
from aml_packing.formats.opl.expressions import members, operators
from aml_packing.formats.opl.expressions.members import position
from aml_packing.formats.opl.scope import Translation, unsupported, wrong_type
from aml_packing.formats.opl.values import (
    Array,
    ArrayStore,
    ArrayType,
    Collection,
    Columns,
    Composite,
    Listing,
    OplStore,
    OplValue,
    Record,
    RecordStore,
    Scalar,
    ScalarStore,
    SetStore,
    SetType,
    TupleTable,
    TupleType,
    Type,
    ValueShape,
    kind_of,
    parts_of,
    width,
)
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import walk
from aml_packing.records import value_record

IndexItems = tuple[t.IndexItem, ...]

_PARAM_KINDS: dict[str, Any] = {"int": "integer", "boolean": "binary", "float": "number", "string": "symbolic"}


def declare(model: Translation, declaration: t.Declaration) -> None:
    """Adds a declaration to the model, without the dummies that it has no use for."""
    if over := declaration.indexing:
        used = {node.name for node in walk(declaration) if isinstance(node, t.Dummy)}
        items = tuple(replace(item, pattern=()) if used.isdisjoint(binders(item)) else item for item in over.items)
        declaration = replace(declaration, indexing=replace(over, items=items))
    model.add(declaration)


def element_of(model: Translation, value: OplValue, dimension: ArrayType, span: Span) -> OplValue:
    """What an array's initial value comes to at the dummies of one dimension. Any other value holds for them all."""
    domain, columns = dimension.domain, build.dummies(dimension.dummies, span)
    if isinstance(value, Array):
        member = members.decode(model, domain.shape, columns, span)
        return value.at(members.encode(model, value.domain.shape, member, span), span)
    if not isinstance(value, Listing):
        return value
    size, count = t.Call("card", (domain.expr,), span=span), len(value.items)
    known = known_members(model, domain.expr)
    if known is None:
        model.add(t.Check(None, build.equal(size, build.number(count, span)), span=span))
    elif len(known[0]) != count:
        text = f"this array has {count} values for the {len(known[0])} members of its index set"
        raise InputError("missing-value" if count < len(known[0]) else "bad-data", text, span)
    return _picked(model, position(model, domain, columns, span), value.items, 1)


def _picked(model: Translation, place: t.Expr, items: tuple[OplValue, ...], first: int) -> OplValue:
    """The item at a position, found by halving so that a long list is not a deep tree."""
    if len(items) == 1:
        return items[0]
    half, span = len(items) // 2, place.span
    early = t.Compare("<=" if half > 1 else "=", place, build.number(first + half - 1, span), span=span)
    branches = _picked(model, place, items[:half], first), _picked(model, place, items[half:], first + half)
    return operators.chosen(model, early, *branches, span)


@value_record
class Storage:
    """How one declaration is stored. If it has neither data nor a value, it starts as 0, "" or the empty set."""

    model: Translation
    span: Span
    has_data: bool = False
    has_keys: bool = False
    """Its data names keys, and so may leave some out."""
    order: str = ""
    wants_handles: bool = False
    """A set of tuples should have one column, even though its type has no key."""
    references: Mapping[str, TupleTable] = field(default_factory=dict)
    """The fields that `with` ties to a table, so that the data may give their keys alone."""

    def store(self, name: str, kind: Type, loops: IndexItems, value: OplValue | None) -> OplStore:
        """Declares what holds a value of this type, within the `loops` of its array, and returns the store."""
        model, span = self.model, self.span
        if isinstance(kind, ArrayType):
            domain = kind.domain.expr
            by_position = self.has_data and not self.has_keys and known_members(model, domain) is None
            if by_position:
                domain = t.Range(build.number(1, span), t.Call("card", (domain,), span=span), span=span)
            inner = (*loops, build.item(kind.dummies[:1] if by_position else kind.dummies, domain))
            element = self.store(name, kind.element, inner, value and element_of(model, value, kind, span))
            return ArrayStore(kind.domain, element, by_position)
        if isinstance(kind, TupleType):
            return RecordStore(self._fields(name, kind, loops, value))
        if isinstance(kind, SetType):
            return self._set(name, kind, loops, value)
        blank = t.String("", span=span) if kind == "string" else build.number(0, span)
        expr = members.encode(model, kind_of(kind), value, span)[0] if value else None
        checked = _PARAM_KINDS[kind if expr is None or kind == "string" else "float"]
        default = self._default(blank, value)
        declare(model, t.ParamDecl(name, self._over(loops), checked, value=expr, default=default, span=span))
        return ScalarStore(name, kind)

    def _over(self, loops: IndexItems) -> t.Indexing | None:
        return build.indexing(loops, (), self.span) if loops else None

    def _default(self, blank: t.Expr, value: OplValue | None) -> t.Expr | None:
        return blank if value is None and (self.has_keys or not self.has_data) else None

    def _fields(
        self, name: str, kind: TupleType, loops: IndexItems, value: OplValue | None, but: str | None = None
    ) -> dict[str, OplStore]:
        if value and not (isinstance(value, Record) and len(value.fields) == len(kind.fields)):
            raise wrong_type(f"a tuple of type {kind.name}", self.span)
        parts = value.fields.values() if isinstance(value, Record) else [None] * len(kind.fields)
        plain = replace(self, order="", wants_handles=False, references={})
        return {
            label: plain.store(self.model.fresh(f"{name}_{label}"), field_type, loops, part)
            for (label, field_type), part in zip(kind.fields.items(), parts, strict=True)
            if label != but
        }

    def _set(self, name: str, kind: SetType, loops: IndexItems, value: OplValue | None) -> SetStore:
        span, element = self.span, kind.element
        given = operators.as_set(value, span) if value else None
        if isinstance(element, TupleType) and not loops and (table := self._table(name, element, given)):
            return SetStore(name, kind, table, self.order)
        blank = t.SetLiteral((), span=span)
        if given and given.expr != blank:
            described = replace(
                given, shape=self._labelled(given.shape, element), bounds=None if loops else given.bounds
            )
            described = self._sorted(name, described, element, loops) if self.order else described
        else:
            shape = members.flat_shape(element, span)
            shape = (
                replace(shape, fields={**shape.fields, **self.references}) if isinstance(shape, Composite) else shape
            )
            described = Collection(
                blank, shape, ascending=self.has_data and (self.order, shape) == ("sorted", "number")
            )
        if not self.order and described.expr == blank:
            self.model.growable.add(name)
        expr, default = described.expr if given else None, self._default(blank, value)
        declare(self.model, t.SetDecl(name, self._over(loops), width(described.shape), (), expr, default, span=span))
        return SetStore(name, kind, described, self.order)

    def _labelled(self, shape: ValueShape, element: Type) -> ValueShape:
        """The shape of a computed set, with the field names of the type that it is declared with."""
        if isinstance(element, TupleType) and isinstance(shape, Composite) and len(shape.fields) == len(element.fields):
            pairs = zip(element.fields.items(), shape.fields.values(), strict=True)
            return Composite(
                {label: self._labelled(part, field_type) for (label, field_type), part in pairs}, element.keys
            )
        if (
            shape.type is element
            if isinstance(shape, TupleTable)
            else isinstance(element, str) and shape == kind_of(element)
        ):
            return shape
        raise wrong_type("a set of the declared type", self.span)

    def _table(self, name: str, kind: TupleType, given: Collection | None) -> Collection | None:
        """The set as a column of handles with a parameter for each field, where that is wanted and can be done."""
        model, span = self.model, self.span
        nested = any(isinstance(field_type, SetType | ArrayType) for field_type in kind.fields.values())
        if not (kind.keys or nested or self.wants_handles or parts_of(kind) > limits.DIMENSION):
            return None
        handles = t.Ref(name, span=span)
        if self.has_data:
            key = kind.keys[0] if len(kind.keys) == 1 and isinstance(kind.fields[kind.keys[0]], str) else None
            model.add(t.SetDecl(name, None, span=span))
            fields = self._fields(name, kind, (t.IndexItem((), handles, span=span),), None, key)
            return Collection(handles, TupleTable(name, kind, key, fields), ascending=key is None)
        match given and not self.order and given.expr:
            case t.Iterated("setof", t.Indexing((t.IndexItem((t.Binder(dummy),)),)) as over, t.Tuple(columns)) if given:
                labels = [
                    label
                    for label, column in zip(kind.fields, columns, strict=False)
                    if column == t.Dummy(dummy, span=span)
                ]
                if labels and len(columns) == len(kind.fields) and kind.keys in ((), (labels[0],)):
                    model.add(t.SetDecl(name, None, value=over, span=span))
                    row = members.decode(model, given.shape, columns, span)
                    fields = self._fields(name, kind, (build.item([dummy], handles),), row, labels[0])
                    return Collection(handles, TupleTable(name, kind, labels[0], fields))
        return None

    def _sorted(self, name: str, given: Collection, element: Type, loops: IndexItems) -> Collection:
        """The set with its members listed by their rank, which is one more than how many come before them."""
        model, span = self.model, self.span
        if self.order == "sorted" and given.ascending and given.shape == "number":
            return given

        def before(first: Columns, second: Columns) -> t.Expr:
            a, b = (
                _sort_key(members.decode(model, given.shape, side, span), element, span) for side in (first, second)
            )
            return build.lexically_less(a, b, span) if self.order == "sorted" else build.lexically_less(b, a, span)

        subscripts = dummies_of(build.indexing(loops, (), span))
        unsorted = Collection(t.Ref(plain := model.fresh(f"{name}_unsorted"), subscripts, span=span), given.shape)
        declare(model, t.SetDecl(plain, self._over(loops), width(given.shape), value=given.expr, span=span))
        (each, member), (others, other) = (model.every_member(unsorted, span) for _ in range(2))
        count = build.shifted(t.Call("card", (build.indexing([others], [before(other, member)], span),), span=span), 1)
        rank = t.Ref(model.fresh(f"{name}_rank"), (*subscripts, *member), span=span)
        declare(model, t.ParamDecl(rank.name, self._over((*loops, each)), value=count, span=span))
        places = t.Range(build.number(1, span), t.Call("card", (unsorted.expr,), span=span), span=span)
        by_place, (place,) = model.every_member(Collection(places, "number"), span)
        listed = t.Iterated(
            "setof",
            build.indexing([by_place, each], [build.equal(rank, place)], span),
            build.tupled(member, span),
            span=span,
        )
        rises = (self.order, given.shape) == ("sorted", "number")
        return Collection(listed, given.shape, ascending=rises, precedes=before if len(member) > 1 else None)


def _sort_key(member: OplValue, kind: Type, span: Span) -> list[t.Expr]:
    """What a member is sorted by: a tuple's keys, or all its fields if it has none."""
    if isinstance(member, Scalar):
        return [member.expr]
    if not isinstance(member, Record) or not isinstance(kind, TupleType):
        raise unsupported("the sorting of tuples that hold sets or arrays", span, "give the tuple a key")
    return [key for name in kind.identity for key in _sort_key(member.fields[name], kind.fields[name], span)]
