"""What OPL's typed values stand for in the tree, which has only numbers, strings and sets of flat tuples.

A tuple is a `Record` of expressions, one for each field. A set of tuples takes one of two shapes. A `TupleTable` has
one column of handles, with a parameter over them for each field. A `Composite` has a column for each field.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field
from typing import Literal, TypeAlias

from aml_packing.messages import Span
from aml_packing.model.syntax import tree as t
from aml_packing.records import record, value_record

ScalarKind: TypeAlias = Literal["number", "string", "truth"]
Columns: TypeAlias = tuple[t.Expr, ...]

# Types. The basic ones are "int", "float", "boolean" and "string".


@record
class TupleType:
    name: str
    fields: Mapping[str, Type]
    keys: tuple[str, ...]

    @property
    def identity(self) -> tuple[str, ...]:
        """The fields that tell two tuples apart."""
        return self.keys or tuple(self.fields)


@record
class SetType:
    element: Type


@record
class ArrayType:
    """One dimension of an array, with the dummies that run over it in the array's declaration."""

    domain: Collection
    dummies: tuple[str, ...]
    element: Type


Type: TypeAlias = str | TupleType | SetType | ArrayType


def parts_of(kind: Type) -> int:
    """How many fields, elements and dimensions lie within a type."""
    if isinstance(kind, TupleType):
        return sum(1 + parts_of(field) for field in kind.fields.values())
    return 0 if isinstance(kind, str) else 1 + parts_of(kind.element)


# Shapes: how a set's members lie in its columns


@record
class TupleTable:
    """The tuples of one type, each of which is known by a handle.

    The handle is the value of the field `key`, or else the tuple's position.
    """

    name: str
    type: TupleType
    key: str | None
    fields: Mapping[str, OplStore]


@value_record
class Composite:
    """The shape of a set of tuples that has a column, or several, for each field."""

    fields: Mapping[str, ValueShape]
    keys: tuple[str, ...] = field(default=(), compare=False)


ValueShape: TypeAlias = ScalarKind | TupleTable | Composite


def width(shape: ValueShape) -> int:
    """How many columns a shape takes."""
    return sum(map(width, shape.fields.values())) if isinstance(shape, Composite) else 1


# Values


@record
class Scalar:
    """A number, a string or a truth value."""

    expr: t.Expr
    kind: ScalarKind = "number"


@record
class Record:
    """A tuple. If it is a row of a table, `handle` says which."""

    fields: Mapping[str, OplValue]
    table: TupleTable | None = None
    handle: t.Expr | None = None


@record
class Collection:
    """A set or a range.

    A range has `bounds`. A set is `ascending` if its one column is known to rise. `precedes` compares two members
    of a set of several columns, whose order the tree cannot hold.
    """

    expr: t.Expr
    shape: ValueShape
    bounds: tuple[t.Expr, t.Expr] | None = None
    ascending: bool = False
    precedes: Callable[[Columns, Columns], t.Expr] | None = None


@record
class Array:
    """One dimension of an array: `at` gives the element for a member of `domain`."""

    domain: Collection
    at: Callable[[Columns, Span], OplValue]


@record
class Listing:
    """`[a, b, c]`, which has no index set until it is given to an array."""

    items: tuple[OplValue, ...]


OplValue: TypeAlias = Scalar | Record | Collection | Array | Listing


# Stores: the declarations that hold the value of one OPL name


@record
class ScalarStore:
    """The parameter or variable that holds a value of a basic type."""

    name: str
    type: str


@record
class SetStore:
    """Where an OPL set is kept in the translated model.

    `members` describes the set, but for the subscripts of its name. `order` is sorted, reversed or neither.
    """

    name: str
    type: SetType
    members: Collection
    order: str = ""


@record
class RecordStore:
    """A store for each field of a tuple."""

    fields: Mapping[str, OplStore]


@record
class ArrayStore:
    """One dimension of a stored array.

    A dimension `by_position` is stored over 1..n, because its members are not known while the data is read.
    """

    domain: Collection
    element: OplStore
    by_position: bool = False


OplStore: TypeAlias = ScalarStore | SetStore | RecordStore | ArrayStore


def kind_of(basic_type: str) -> ScalarKind:
    """Whether values of a basic type are strings or numbers."""
    return "string" if basic_type == "string" else "number"
