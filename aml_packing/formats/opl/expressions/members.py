"""The members of OPL's sets: between values and columns, finding a member, and the order of members.

AMPL orders only sets of one column, so a loop numbers the members of a wider one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from aml_packing.formats.opl.scope import Translation, unsupported, wrong_type
from aml_packing.formats.opl.values import (
    Array,
    Collection,
    Columns,
    Composite,
    OplStore,
    OplValue,
    Record,
    RecordStore,
    Scalar,
    ScalarStore,
    SetStore,
    TupleTable,
    TupleType,
    Type,
    ValueShape,
    kind_of,
    width,
)
from aml_packing.messages import Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t


def read(model: Translation, store: OplStore, subscripts: Columns, span: Span) -> OplValue:
    """The value that a store holds at these subscripts."""
    if isinstance(store, ScalarStore):
        return Scalar(t.Ref(store.name, subscripts, span=span), kind_of(store.type))
    if isinstance(store, SetStore):
        return replace(store.members, expr=t.Ref(store.name, subscripts, span=span))
    if isinstance(store, RecordStore):
        return Record({name: read(model, field, subscripts, span) for name, field in store.fields.items()})

    def at(columns: Columns, where: Span) -> OplValue:
        key = (position(model, store.domain, columns, where),) if store.by_position else columns
        return read(model, store.element, (*subscripts, *key), where)

    return Array(store.domain, at)


def decode(model: Translation, shape: ValueShape, columns: Sequence[t.Expr], span: Span) -> OplValue:
    """The member that these columns stand for."""
    if isinstance(shape, Composite):
        return Record({name: decode(model, field, share, span) for name, field, share in split(shape, columns)})
    if not isinstance(shape, TupleTable):
        return Scalar(columns[0], shape)
    fields = {
        name: Scalar(columns[0], kind_of(str(field_type)))
        if name == shape.key
        else read(model, shape.fields[name], (columns[0],), span)
        for name, field_type in shape.type.fields.items()
    }
    return Record(fields, shape, columns[0])


def split(shape: Composite, columns: Sequence[t.Expr]) -> Iterator[tuple[str, ValueShape, Sequence[t.Expr]]]:
    """Each field with its share of the columns."""
    start = 0
    for name, field in shape.fields.items():
        yield name, field, columns[start : start + width(field)]
        start += width(field)


def encode(model: Translation, shape: ValueShape, value: OplValue, span: Span) -> Columns:
    """The columns that stand for this member."""
    if isinstance(shape, TupleTable):
        return (_handle(model, shape, value, span),)
    if isinstance(shape, Composite):
        if not isinstance(value, Record) or len(value.fields) != len(shape.fields):
            raise wrong_type(f"a tuple of {len(shape.fields)} fields", span)
        pairs = zip(shape.fields.values(), value.fields.values(), strict=True)
        return tuple(column for field, part in pairs for column in encode(model, field, part, span))
    if not isinstance(value, Scalar) or (value.kind == "string") != (shape == "string"):
        raise wrong_type(f"a {shape}", span)
    return (as_member(model, value),)


def find(model: Translation, members: Collection, value: OplValue, span: Span) -> Columns:
    """The columns of the member of this set that a value stands for. The keys of a tuple are enough."""
    search = _search_by_keys(model, members, value, span)
    if search is None:
        return encode(model, members.shape, value, span)
    matches, columns = search
    return member_at(
        model, members, t.Iterated("sum", matches, position(model, members, columns, span), span=span), span
    )


def _search_by_keys(
    model: Translation, members: Collection, value: OplValue, span: Span
) -> tuple[t.Indexing, Columns] | None:
    """If the value has only the keys of a set with a column for each field, a loop over the members that match."""
    shape = members.shape
    if not (isinstance(shape, Composite) and isinstance(value, Record)):
        return None
    if not len(value.fields) == len(shape.keys) < len(shape.fields):
        return None
    loop, columns = model.every_member(members, span)
    member = decode(model, shape, columns, span)
    assert isinstance(member, Record)
    pairs = zip(shape.keys, value.fields.values(), strict=True)
    return build.indexing([loop], [same(model, member.fields[key], part, span) for key, part in pairs], span), columns


def as_member(model: Translation, value: Scalar) -> t.Expr:
    """The scalar as a number or a string. A truth value is 0 or 1, which for a binary's `b == 1` is `b` itself."""
    expr, span = value.expr, value.expr.span
    if value.kind != "truth":
        return expr
    zero, one = build.number(0, span), build.number(1, span)
    if isinstance(expr, t.Compare) and expr.op == "=" and model.is_binary(expr.left) and expr.right in (zero, one):
        return expr.left if expr.right == one else build.plus(one, expr.left, -1)
    return t.Conditional(expr, one, zero, span=span)


def _identity(table: TupleTable, value: OplValue, span: Span) -> dict[str, OplValue]:
    """The fields of `value` that single out a row. OPL takes the whole tuple, or its keys alone."""
    given = list(value.fields.values()) if isinstance(value, Record) else [value]
    for names in (table.type.fields, table.type.keys):
        if len(given) == len(names):
            fields = dict(zip(names, given, strict=True))
            return {name: fields[name] for name in table.type.identity}
    raise wrong_type(f"a tuple of type {table.type.name}", span)


def _is_row(model: Translation, table: TupleTable, handle: t.Expr, value: OplValue, span: Span) -> list[t.Expr]:
    """What must hold, besides a match of the key, for the row at `handle` to be this tuple."""
    row = decode(model, table, (handle,), span)
    assert isinstance(row, Record)
    wanted = _identity(table, value, span)
    return [same(model, row.fields[name], part, span) for name, part in wanted.items() if name != table.key]


def _handle(model: Translation, table: TupleTable, value: OplValue, span: Span) -> t.Expr:
    """The handle of a tuple in a table.

    A tuple from elsewhere is found by its key, or else searched for: the sum is its position, or 0.
    """
    if isinstance(value, Record) and value.table is table and value.handle:
        return value.handle
    if table.key:
        shape = kind_of(str(table.type.fields[table.key]))
        return encode(model, shape, _identity(table, value, span)[table.key], span)[0]
    dummy = t.Dummy(model.fresh("row"), span=span)
    rows = build.item([dummy.name], t.Ref(table.name, span=span))
    return t.Iterated("sum", build.indexing([rows], _is_row(model, table, dummy, value, span), span), dummy, span=span)


def shape_of(value: OplValue, span: Span) -> ValueShape:
    """How a set of such values would lie in columns."""
    if isinstance(value, Scalar):
        return "string" if value.kind == "string" else "number"
    if isinstance(value, Record):
        return value.table or Composite({name: shape_of(field, span) for name, field in value.fields.items()})
    raise unsupported("a set whose members hold sets or arrays, unless it is given as data", span)


def flat_shape(element: Type, span: Span) -> ValueShape:
    """The shape that has a column for every field of the type."""
    if isinstance(element, TupleType):
        return Composite({name: flat_shape(field, span) for name, field in element.fields.items()}, element.keys)
    if not isinstance(element, str):
        raise unsupported("a set whose members hold sets or arrays, unless it is given as data", span)
    return kind_of(element)


def same(model: Translation, left: OplValue, right: OplValue, span: Span) -> t.Expr:
    """The condition that two values are equal."""
    shape = shape_of(left, span)
    if isinstance(shape, TupleTable) and not (isinstance(right, Record) and right.table is shape):
        assert isinstance(left, Record) and left.handle
        key = [build.equal(left.handle, _handle(model, shape, right, span))] if shape.key else []
        return build.joined("and", [*key, *_is_row(model, shape, left.handle, right, span)], span)
    return build.all_equal(encode(model, shape, left, span), encode(model, shape, right, span), span)


def contains(model: Translation, members: Collection, value: OplValue, span: Span) -> t.Expr:
    """The condition that the set has this value as a member."""
    if search := _search_by_keys(model, members, value, span):
        return t.Compare(">", t.Call("card", search[:1], span=span), build.number(0, span), span=span)
    columns = encode(model, members.shape, value, span)
    if members.bounds and (model.varies(columns[0]) or not members.ascending):
        low, high = members.bounds
        ends = [t.Compare("<=", low, columns[0], span=span), t.Compare("<=", columns[0], high, span=span)]
        return build.joined("and", ends, span)
    tests: list[t.Expr] = [t.Compare("in", build.tupled(columns, span), members.expr, span=span)]
    table = members.shape
    if isinstance(table, TupleTable) and table.key and not (isinstance(value, Record) and value.table is table):
        tests += _is_row(model, table, columns[0], value, span)
    return build.joined("and", tests, span)


def recast(model: Translation, members: Collection, shape: ValueShape, span: Span) -> t.Expr:
    """The same set in another shape."""
    if members.shape == shape or members.expr == t.SetLiteral((), span=span):
        return members.expr
    loop, columns = model.every_member(members, span)
    converted = encode(model, shape, decode(model, members.shape, columns, span), span)
    if converted == columns:
        return members.expr
    return t.Iterated("setof", build.indexing([loop], [], span), build.tupled(converted, span), span=span)


def precedes(model: Translation, members: Collection, first: Columns, second: Columns, span: Span) -> t.Expr:
    """Whether one member stands before another, as `ordered` asks."""
    if members.precedes:
        return members.precedes(first, second)
    if members.ascending:
        return t.Compare("<", first[0], second[0], span=span)
    return t.Compare("<", *(position(model, members, columns, span) for columns in (first, second)), span=span)


def position(model: Translation, members: Collection, columns: Columns, span: Span) -> t.Expr:
    """Where a member stands in its set, counted from 1."""
    if members.bounds:
        return build.shifted(build.plus(columns[0], members.bounds[0], -1), 1)
    if width(members.shape) == 1:
        return t.Call("ord", (*columns, members.expr), span=span)
    if not members.precedes:
        return t.Ref(_numbering(model, members, span)[0], columns, span=span)
    loop, others = model.every_member(members, span)
    earlier = build.indexing([loop], [members.precedes(others, columns)], span)
    return build.shifted(t.Call("card", (earlier,), span=span), 1)


def member_at(model: Translation, members: Collection, place: t.Expr, span: Span) -> Columns:
    """The member at a position, counted from 1."""
    if members.bounds:
        return (build.plus(build.shifted(place, -1), members.bounds[0]),)
    if width(members.shape) == 1:
        return (t.Call("member", (place, members.expr), span=span),)
    return tuple(t.Ref(column, (place,), span=span) for column in _numbering(model, members, span)[1:])


def _numbering(model: Translation, members: Collection, span: Span) -> tuple[str, ...]:
    """A parameter that gives each member's position, and one for each column that gives its entry at a position."""
    whole = members.expr
    if whole not in model.numberings:
        if not isinstance(whole, t.Ref) or whole.subscripts or model.solved:
            hint = "declare it as a set of its own, ahead of the constraints"
            raise unsupported("the order of this computed set of tuples", span, hint)
        model.numberings[whole] = _number(model, members, whole.name)
    return model.numberings[whole]


def _number(model: Translation, members: Collection, stem: str) -> tuple[str, ...]:
    span = model.declarations[stem].span
    loop, columns = model.every_member(members, span)
    count, place = t.Ref(model.fresh(f"{stem}_count"), span=span), model.fresh(f"{stem}_place")
    places = t.Range(build.number(1, span), t.Call("card", (members.expr,), span=span), span=span)
    by_member, by_place = build.over_set(members.expr), build.over_set(places)
    model.add(t.ParamDecl(count.name, None, default=build.number(0, span), span=span))
    model.add(t.ParamDecl(place, by_member, span=span))
    steps = [(count, build.shifted(count, 1)), (t.Ref(place, columns, span=span), count)]
    for column, kind in zip(columns, _kinds(members.shape), strict=True):
        entry = t.Ref(model.fresh(f"{stem}_column"), (count,), span=span)
        model.add(t.ParamDecl(entry.name, by_place, "symbolic" if kind == "string" else "number", span=span))
        steps.append((entry, column))
    lets = tuple(t.Let(None, target, value, span=span) for target, value in steps)
    model.add(t.ForEach(build.indexing([loop], [], span), lets, span=span))
    return tuple(target.name for target, _ in steps[1:])


def _kinds(shape: ValueShape) -> list[str]:
    if isinstance(shape, Composite):
        return [kind for field in shape.fields.values() for kind in _kinds(field)]
    if isinstance(shape, TupleTable):
        return [kind_of(str(shape.type.fields[shape.key])) if shape.key else "number"]
    return [shape]
