"""OPL expressions, and the expressions of its scripts, as values over the tree."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise

from aml_packing import limits
from aml_packing.formats.opl.expressions import members, operators
from aml_packing.formats.opl.expressions.functions import called
from aml_packing.formats.opl.expressions.members import precedes
from aml_packing.formats.opl.expressions.operators import as_number, as_set, as_truth
from aml_packing.formats.opl.expressions.piecewise import value_at
from aml_packing.formats.opl.phrases import Phrase, unquoted
from aml_packing.formats.opl.scope import Scope, Translation, unsupported, wrong_type
from aml_packing.formats.opl.values import (
    Array,
    Collection,
    Columns,
    Composite,
    Listing,
    OplValue,
    Record,
    Scalar,
    TupleTable,
    ValueShape,
    width,
)
from aml_packing.formats.reading.piecewise import ListEntry, PiecewiseLinear, has_one_dummy
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders
from aml_packing.model.syntax.walk import walk

MAXINT = 2**31 - 1
CONSTANTS = {"infinity": math.inf, "Infinity": math.inf, "maxint": MAXINT, "true": 1, "false": 0}

Generators = list[tuple[Collection, Columns]]


def translate(scope: Scope, phrase: Phrase) -> OplValue:
    """The value of an OPL expression. `number`, `truth` and `collection` also demand its type."""
    value = _translate(scope, phrase)
    if isinstance(value, Scalar | Collection):
        scope.model.measure(value.expr)
    return value


def number(scope: Scope, phrase: Phrase) -> t.Expr:
    return as_number(scope.model, translate(scope, phrase), phrase.span)


def truth(scope: Scope, phrase: Phrase) -> t.Expr:
    if phrase.kind == "group":
        return truth(scope, phrase.parts[0])
    if phrase.kind in ("both", "either"):
        parts = [truth(scope, part) for part in phrase.parts]
        return build.joined("and" if phrase.kind == "both" else "or", parts, phrase.span)
    return as_truth(scope.model, translate(scope, phrase), phrase.span)


def collection(scope: Scope, phrase: Phrase) -> Collection:
    return as_set(translate(scope, phrase), phrase.span)


def _translate(scope: Scope, phrase: Phrase) -> OplValue:
    model, parts, span = scope.model, phrase.parts, phrase.span
    value = partial(translate, scope)
    match phrase.kind:
        case "group":
            return value(parts[0])
        case "number":
            return Scalar(build.number(float(phrase.text), span))
        case "string":
            return Scalar(t.String(unquoted(phrase.text), span=span), "string")
        case "name" | "NAME":
            return _named(scope, phrase.text, span)
        case "index":
            return _indexed(scope, value(parts[0]), parts[1:], span)
        case "field":
            return _field(value(parts[0]), parts[1].text, span)
        case "call":
            return _call(scope, parts[0], [value(part) for part in parts[1:]], span)
        case "prefix":
            return operators.prefixed(model, parts[0].text, value(parts[1]), span)
        case "power":
            return Scalar(t.Binary("^", number(scope, parts[0]), number(scope, parts[1]), span=span))
        case "sum" | "product" | "relation":
            chain = operators.CHAINS[phrase.kind]
            return chain(model, [value(part) for part in parts[::2]], [part.text for part in parts[1::2]], span)
        case "both" | "either" if scope.functions is not None:
            return reduce(partial(_deciding, scope, phrase), map(value, parts))
        case "both" | "either":
            return Scalar(truth(scope, phrase), "truth")
        case "implies":
            return Scalar(t.Implies(truth(scope, parts[0]), truth(scope, parts[1]), span=span), "truth")
        case "choice":
            return operators.chosen(model, truth(scope, parts[0]), value(parts[1]), value(parts[2]), span)
        case "member_of" | "not_member_of":
            test = members.contains(model, collection(scope, parts[1]), value(parts[0]), span)
            return Scalar(test if phrase.kind == "member_of" else t.Not(test, span=span), "truth")
        case "interval":
            return interval(number(scope, parts[0]), number(scope, parts[1]), span)
        case "tuple":
            return _tuple_of([value(part) for part in parts])
        case "list":
            return Listing(tuple(map(value, parts)))
        case "set":
            return _set_literal(scope, parts, span)
        case "comprehension":
            return _comprehension(scope, phrase)
        case "aggregate":
            return _aggregate(scope, phrase)
        case "piecewise":
            return Scalar(
                replace(piecewise_function(scope, parts[0], parts[1])(scope, number(scope, parts[2])), span=span)
            )
    raise unsupported("this expression", span)


def _deciding(scope: Scope, junction: Phrase, left: OplValue, right: OplValue) -> OplValue:
    """The value of `a || b` or `a && b` in a script, which is that of the operand that decides."""
    branches = (left, right) if junction.kind == "either" else (right, left)
    found = operators.chosen(scope.model, as_truth(scope.model, left, junction.span), *branches, junction.span)
    if isinstance(found, Scalar):
        scope.model.measure(found.expr)
    return found


def interval(first: t.Expr, last: t.Expr, span: Span) -> Collection:
    """The range `first..last`."""
    return Collection(t.Range(first, last, span=span), "number", (first, last), ascending=True)


def _named(scope: Scope, name: str, span: Span) -> OplValue:
    if name in scope.names:
        local = scope.names[name]
        if local is None:
            raise unsupported(f"the value of `{name}`", span)
        return local
    if name in CONSTANTS and name not in scope.model.symbols:
        return Scalar(build.number(CONSTANTS[name], span))
    symbol = scope.model.symbol(name, span)
    return symbol if isinstance(symbol, Collection) else members.read(scope.model, symbol, (), span)


def _tuple_of(fields: Sequence[OplValue]) -> Record:
    return Record({str(place): field for place, field in enumerate(fields, 1)})


def as_one(arguments: Sequence[OplValue]) -> OplValue:
    """The member that the arguments of a set's method stand for: the only one, or the tuple of them all."""
    return arguments[0] if len(arguments) == 1 else _tuple_of(arguments)


def _call(scope: Scope, callee: Phrase, arguments: Sequence[OplValue], span: Span) -> OplValue:
    model = scope.model
    if scope.functions is not None and callee.kind == "name":
        if callee.text not in scope.functions:
            raise unsupported(f"the function `{callee.text}`", callee.span)
        return scope.functions[callee.text](arguments, span)
    if callee.text in model.functions and len(arguments) == 1:
        return Scalar(model.functions[callee.text](scope, as_number(model, arguments[0], span)))
    if callee.kind != "field" or callee.parts[1].text not in ("contains", "find", "get"):
        return called(model, callee, arguments, span)
    whole, member = collection(scope, callee.parts[0]), as_one(arguments)
    if callee.parts[1].text == "contains":
        return Scalar(members.contains(model, whole, member, span), "truth")
    found = members.decode(model, whole.shape, members.find(model, whole, member, span), span)
    if not isinstance(found, Record):  # as a number it would pass for true, whether or not it is found
        raise unsupported("a search in a set of anything but tuples", span)
    return found


def _indexed(scope: Scope, value: OplValue, subscripts: Sequence[Phrase], span: Span) -> OplValue:
    for subscript in subscripts:
        if not isinstance(value, Array):
            raise InputError("subscript-count", "this has more subscripts than its array has dimensions", span)
        key = members.find(scope.model, value.domain, translate(scope, subscript), subscript.span)
        value = value.at(key, span)
    return value


def _field(value: OplValue, name: str, span: Span) -> OplValue:
    if isinstance(value, Collection) and name == "size":
        return Scalar(t.Call("card", (value.expr,), span=span))
    if isinstance(value, Scalar) and name == "solutionValue":
        return value
    if not isinstance(value, Record):
        raise unsupported(f"`.{name}` of anything but a tuple", span)
    if name not in value.fields:
        hint = f"its fields are {', '.join(value.fields)}"
        raise InputError("unknown-name", f"this tuple has no field `{name}`", span, hint)
    field = value.fields[name]
    return Scalar(replace(field.expr, span=span), field.kind) if isinstance(field, Scalar) else field


def _set_literal(scope: Scope, parts: Sequence[Phrase], span: Span) -> Collection:
    values = [translate(scope, part) for part in parts]
    shape = members.shape_of(values[0], span) if values else "number"
    rows = [build.tupled(members.encode(scope.model, shape, value, span), span) for value in values]
    listed = t.SetLiteral(tuple(dict.fromkeys(rows)), span=span)
    if not 1 < len(rows) < limits.DIMENSION or not any(isinstance(node, t.Ref | t.Dummy) for node in walk(listed)):
        return Collection(listed, shape)
    # Computed members may turn out equal. OPL keeps one of them, as a union does, where a list would be an error.
    singles: list[t.Expr] = [t.SetLiteral((row,), span=span) for row in listed.members]
    return Collection(reduce(lambda left, right: t.Binary("union", left, right, span=span), singles), shape)


def _aggregate(scope: Scope, phrase: Phrase) -> OplValue:
    word, qualifiers, body = phrase.parts
    inside, span = qualified(scope.inner(), qualifiers), phrase.span
    loops = inside.indexing(qualifiers.span)
    match word.text:
        case "and" | "or":
            op = "forall" if word.text == "and" else "exists"
            return Scalar(t.Iterated(op, loops, truth(inside, body), span=span), "truth")
        case "union" | "inter":
            each = collection(inside, body)
            return Collection(t.Iterated(word.text, loops, each.expr, span=span), each.shape)
        case "all":
            raise unsupported("`all`, which builds an array for a global constraint", word.span)
    return Scalar(t.Iterated(word.text, loops, number(inside, body), span=span))


def piecewise_function(scope: Scope, pieces: Phrase, anchor: Phrase) -> Callable[[Scope, t.Expr], t.Expr]:
    """`piecewise (i in I) {slope -> breakpoint; last slope} (x, y)`, as a function of a place and an argument."""
    qualifiers, *listed, last = pieces.parts
    inside = qualified(scope.inner(), qualifiers) if qualifiers else scope
    over = inside.indexing(qualifiers.span) if qualifiers else None
    if over and (len(listed) != 1 or not has_one_dummy(over)):
        raise unsupported("a `piecewise` with several loops, or several pieces in its loop", pieces.span)
    slopes, breakpoints = ([ListEntry(over, number(inside, piece.parts[side])) for piece in listed] for side in (0, 1))
    function = PiecewiseLinear(breakpoints, [*slopes, ListEntry(None, number(scope, last))], scope.model.fresh)
    x, y = (number(scope, part) for part in anchor.parts) if anchor else [build.number(0, pieces.span)] * 2
    return lambda place, argument: value_at(place, function, argument, (x, y))


def _comprehension(scope: Scope, phrase: Phrase) -> Collection:
    body, qualifiers = phrase.parts
    generators: Generators = []
    inside, span = qualified(scope.inner(), qualifiers, generators), phrase.span
    member = translate(inside, body)
    shape = members.shape_of(member, body.span)
    columns = members.encode(scope.model, shape, member, body.span)
    loops = inside.indexing(qualifiers.span)
    bound = [name for item in loops.items for name in binders(item)]
    plain = columns == build.dummies(bound, span) and len(bound) == sum(len(item.pattern) for item in loops.items)
    expr = loops if plain else t.Iterated("setof", loops, build.tupled(columns, span), span=span)
    if len(columns) == 1:
        return Collection(expr, shape, ascending=plain and generators[0][0].ascending)
    if all(_shows_order(domain, dummies, columns) for domain, dummies in generators):
        return Collection(expr, shape, precedes=partial(_in_loop_order, scope.model, generators, columns))
    return Collection(expr, shape)


def _shows_order(domain: Collection, bound: Columns, columns: Columns) -> bool:
    """Whether two members built in a loop over `domain` can be compared by their own columns."""
    fixed = not any(isinstance(node, t.Dummy) for node in walk(domain.expr))
    comparable = domain.ascending or (fixed and (len(bound) == 1 or domain.precedes is not None))
    return comparable and all(column in columns for column in bound)


def _in_loop_order(
    model: Translation, generators: Generators, columns: Columns, first: Columns, second: Columns
) -> t.Expr:
    """The condition that one member of a comprehension comes before another.

    It lists them as its loops meet them, so the first loop in which they differ decides.
    """
    span = first[0].span
    cases: list[t.Expr] = []
    ties: list[t.Expr] = []
    for domain, bound in generators:
        a, b = (tuple(member[columns.index(column)] for column in bound) for member in (first, second))
        cases.append(build.joined("and", [*ties, precedes(model, domain, a, b, span)], span))
        ties.append(build.all_equal(a, b, span))
    return build.joined("or", cases, span)


def qualified(scope: Scope, qualifiers: Phrase, generators: Generators | None = None) -> Scope:
    """The scope inside `i, j in S : filter, ...`. Each loop's set and columns are added to `generators`."""
    for qualifier in qualifiers.parts:
        order, patterns, domain_phrase, condition = qualifier.parts
        if order and order.text != "ordered":
            raise InputError("syntax", f"`{order.text}` belongs to a set's declaration", order.span, "write `ordered`")
        domain = collection(scope, domain_phrase)
        keys = []
        for pattern in patterns.parts:
            scope, columns = bound_over(scope, pattern, domain)
            keys.append(columns)
        if generators is not None:
            generators.extend((domain, columns) for columns in keys)
        for first, second in pairwise(keys if order else ()):
            scope = scope.where(precedes(scope.model, domain, first, second, qualifier.span))
        if condition:
            scope = scope.where(truth(scope, condition))
    return scope


def bound_over(scope: Scope, pattern: Phrase | str, domain: Collection) -> tuple[Scope, Columns]:
    """The scope with a loop in which a name, or each name of `<a, b>`, runs over the set."""
    model, span = scope.model, domain.expr.span
    if domain.bounds and not domain.ascending:
        raise wrong_type("a set or a range of integers", span)
    inside, names = scope.with_dummies(dummy_names(pattern, domain.shape))
    columns = build.dummies(names, span)
    inside = inside.over(build.item(names, domain.expr))
    member = members.decode(model, domain.shape, columns, span)
    if isinstance(pattern, Phrase) and _unpacks(pattern):
        return _unpacked(inside, pattern, member), columns
    return inside.naming(pattern if isinstance(pattern, str) else pattern.text, member), columns


def _unpacks(pattern: Phrase) -> bool:
    return pattern.kind in ("unpack", "tuple")


def dummy_names(pattern: Phrase | str, shape: ValueShape) -> list[str]:
    """A name for the dummy of each column, taken from the pattern where it has one."""
    if isinstance(pattern, Phrase) and _unpacks(pattern):
        if isinstance(shape, Composite) and len(shape.fields) == len(pattern.parts):
            return [
                name for pair in zip(pattern.parts, shape.fields.values(), strict=True) for name in dummy_names(*pair)
            ]
        if isinstance(shape, TupleTable) and shape.key and len(shape.type.fields) == len(pattern.parts):
            return dummy_names(pattern.parts[list(shape.type.fields).index(shape.key)], "number")
        return ["row"] * width(shape)
    stem = pattern if isinstance(pattern, str) else pattern.text if pattern.kind in ("name", "NAME") else "m"
    if isinstance(shape, Composite):
        return [name for field, part in shape.fields.items() for name in dummy_names(f"{stem}_{field}", part)]
    return [stem]


def _unpacked(scope: Scope, pattern: Phrase, member: OplValue) -> Scope:
    """The scope with the names of a pattern bound to the fields of a member.

    In `<a, b> in S` a constant, or a name that a loop has bound already, selects the members that match it.
    """
    if _unpacks(pattern):
        if not isinstance(member, Record) or len(member.fields) != len(pattern.parts):
            raise wrong_type("a pattern with one entry for each field of the set's tuples", pattern.span)
        for entry, field in zip(pattern.parts, member.fields.values(), strict=True):
            scope = _unpacked(scope, entry, field)
        return scope
    if pattern.kind == "name" and pattern.text not in scope.names:
        return scope.naming(pattern.text, member)
    return scope.where(members.same(scope.model, member, translate(scope, pattern), pattern.span))
