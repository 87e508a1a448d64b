"""OPL's declarations of types, data, variables and the objective."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from aml_packing import limits
from aml_packing.formats.opl.data.filling import fill
from aml_packing.formats.opl.data.items import DataItem, DataText
from aml_packing.formats.opl.data.storage import Storage, declare, element_of
from aml_packing.formats.opl.expressions import members
from aml_packing.formats.opl.expressions.operators import as_number, as_set
from aml_packing.formats.opl.expressions.translate import (
    MAXINT,
    bound_over,
    collection,
    number,
    piecewise_function,
    qualified,
    translate,
)
from aml_packing.formats.opl.phrases import ModelText, Phrase
from aml_packing.formats.opl.scope import Scope, Translation, unsupported, wrong_type
from aml_packing.formats.opl.values import (
    Array,
    ArrayStore,
    ArrayType,
    Collection,
    OplStore,
    OplValue,
    Record,
    Scalar,
    ScalarStore,
    SetStore,
    SetType,
    TupleTable,
    TupleType,
    Type,
    parts_of,
)
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t

_VARIABLE_KINDS: dict[str, Any] = {"int": "integer", "boolean": "binary", "float": "continuous"}
_ORDER_FUNCTIONS = {"first", "last", "item", "ord", "next", "nextc", "prev", "prevc"}


class Declarations:
    """The reader of an OPL model's declarations.

    Each public method reads the rule of its name. `given` is the data files' items that are still unclaimed.
    """

    def __init__(
        self, model: Translation, text: ModelText, given: dict[str, tuple[DataText, DataItem, Span]], files: InputFiles
    ) -> None:
        self.model, self.text, self.given, self._files = model, text, given, files
        self._strings = {name: item.value for name, (_, item, _) in given.items() if item.kind == "string"}
        self._one_column = _sets_wanting_one_column(text.items)

    def tuple_type(self, phrase: Phrase) -> None:
        name, *fields = phrase.parts
        types: dict[str, Type] = {}
        for _, kind, label, dimensions in (field.parts for field in fields):
            if label.text in types:
                raise InputError("duplicate-name", f"the tuple has two fields called `{label.text}`", label.span)
            types[label.text] = self._array(kind, dimensions, stem=label.text)[1]
        keys = tuple(field.parts[2].text for field in fields if field.parts[0])
        self.model.types[self._new(name)] = declared = TupleType(name.text, types, keys)
        if parts_of(declared) > limits.NESTING:
            text = f"with those of the tuples in it, this has more than the limit of {limits.NESTING} fields"
            raise InputError("too-large", text, name.span, "move some fields to arrays")

    def range(self, phrase: Phrase) -> None:
        kind, name, value = phrase.parts
        given = None if value.kind == "external" else collection(Scope(self.model), value)
        if given is None or given.bounds is None:
            raise wrong_type("a range, such as 1..n,", value.span)
        symbol = self._new(name)
        if kind.text == "float":
            self.model.symbols[symbol] = replace(given, ascending=False)
            return
        self.model.add(t.SetDecl(symbol, None, value=given.expr, span=phrase.span))
        self.model.symbols[symbol] = SetStore(symbol, SetType("int"), given)

    def data(self, phrase: Phrase) -> None:
        order, element, name, dimensions, references, initial = phrase.parts
        model, span = self.model, phrase.span
        if element.text == "constraint":
            model.labels.add(name.text)
            return
        scope, kind = self._array(element, dimensions)
        symbol = self._new(name)
        ties = {tie.parts[0].text: self._tied_set(tie) for tie in references.parts}
        storage = Storage(
            model,
            span,
            order=order.text if order.text != "ordered" else "",
            wants_handles=symbol in self._one_column,
            references={label: tie.shape for label, tie in ties.items() if isinstance(tie.shape, TupleTable)},
        )
        if initial.kind == "external":
            text, item = self._item(name, initial)
            if item.kind == "sheet":
                from aml_packing.formats.opl.data.sheets import sheet_data

                text, item = sheet_data(model, self._files, item.value, self._strings, kind)
            has_keys = text.text.find("#[", item.start, item.end) >= 0
            store = replace(storage, has_data=True, has_keys=has_keys).store(symbol, kind, (), None)
            fill(model, store, text, item)
        elif initial.kind == "generic":
            store = storage.store(symbol, kind, (), None)
            self._assign_each(Scope(model), members.read(model, store, (), span), initial, span)
        else:
            store = storage.store(symbol, kind, (), translate(scope, initial) if initial else None)
        model.symbols[symbol] = store
        self._check_ties(store, ties, references.span)

    def variable(self, phrase: Phrase) -> None:
        element, name, dimensions, domain = phrase.parts
        span = phrase.span
        scope, kind = self._array(element, dimensions)
        basic = self._numeric(element)
        lower = upper = None
        if domain:
            bounds = collection(scope, domain).bounds
            if bounds is None:
                raise wrong_type("a range, such as 0..10,", domain.span)
            lower, upper = (_finite(bound) for bound in bounds)
        if element.parts[1]:
            lower = _not_negative(lower or build.number(0, span))
        symbol = self._new(name)
        self._declare_variable(t.VarDecl(symbol, None, _VARIABLE_KINDS[basic], lower, upper, span=span), scope, kind)

    def expression(self, phrase: Phrase) -> None:
        element, name, dimensions, body = phrase.parts
        self._numeric(element)
        scope, kind = self._array(element, dimensions)
        value, dimension = translate(scope, body), kind
        while isinstance(dimension, ArrayType):
            value, dimension = element_of(self.model, value, dimension, body.span), dimension.element
        definition = as_number(self.model, value, body.span)
        self._declare_variable(t.VarDecl(self._new(name), None, definition=definition, span=phrase.span), scope, kind)

    def function(self, phrase: Phrase) -> None:
        name, pieces, anchor = phrase.parts
        self.model.functions[self._new(name)] = piecewise_function(Scope(self.model), pieces, anchor)

    def objective(self, phrase: Phrase) -> None:
        sense: Any = phrase.parts[0].text
        _, label, body = phrase.parts
        model = self.model
        if model.objective:
            raise InputError("syntax", "an OPL model has only one objective", phrase.span, "remove one of them")
        name = self._new(label) if label else model.fresh("goal")
        model.objective = t.Objective(name, None, sense, number(Scope(model), body), span=phrase.span)
        model.add(model.objective)

    def _new(self, name: Phrase) -> str:
        """The text of a name that is being declared. Raises if it is taken."""
        if any(name.text in known for known in (self.model.symbols, self.model.types, self.model.declarations)):
            raise InputError("duplicate-name", f"`{name.text}` is declared already", name.span, "choose another name")
        return name.text

    def _type(self, phrase: Phrase) -> Type:
        if phrase.kind == "set_type":
            return SetType(self._type(phrase.parts[0]))
        if phrase.kind == "basic" and phrase.parts[0].kind != "CONSTRAINT":
            return phrase.parts[0].text
        if phrase.text not in self.model.types:
            raise InputError("unknown-name", f"`{phrase.text}` is not a type", phrase.span, "declare it with `tuple`")
        return self.model.types[phrase.text]

    def _numeric(self, element: Phrase) -> str:
        basic = self._type(element)
        if not isinstance(basic, str) or basic not in _VARIABLE_KINDS:
            raise wrong_type("int, float or boolean", element.span)
        return basic

    def _array(self, element: Phrase, dimensions: Phrase, stem: str = "") -> tuple[Scope, Type]:
        """The type with its dimensions, and the scope inside them. A field's dummies are named after it."""
        scope = outside = Scope(self.model)
        if len(dimensions.parts) > limits.DIMENSION:
            raise InputError("too-deep", f"an array may have up to {limits.DIMENSION} dimensions", dimensions.span)
        domains = []
        for place, dimension in enumerate(dimensions.parts):
            named = dimension.kind == "member_of" and dimension.parts[0].kind in ("name", "tuple")
            domain = collection(outside, dimension.parts[1] if named else dimension)
            if named and not stem:
                scope, columns = bound_over(scope, dimension.parts[0], domain)
            else:
                letter = self.model.fresh(f"{stem}_at") if stem else "ijk"[place % 3]
                inside, columns = bound_over(scope, letter, domain)
                scope = replace(inside, names=scope.names)
            if scope.conditions:
                raise wrong_type("a pattern of new names", dimension.span)
            domains.append((domain, tuple(column.name for column in columns if isinstance(column, t.Dummy))))
        kind = self._type(element)
        for domain, names in reversed(domains):
            kind = ArrayType(domain, names, kind)
        return scope, kind

    def _declare_variable(self, variable: t.VarDecl, scope: Scope, kind: Type) -> None:
        def store(kind: Type) -> OplStore:
            if isinstance(kind, ArrayType):
                return ArrayStore(kind.domain, store(kind.element))
            return ScalarStore(variable.name, "float")

        declare(self.model, replace(variable, indexing=scope.optional_indexing(variable.span)))
        self.model.symbols[variable.name] = store(kind)

    def _item(self, name: Phrase, dots: Phrase) -> tuple[DataText, DataItem]:
        """The data for a declaration's `...`: a literal that was lifted out, or an item of a data file."""
        if literal := self.text.literals.get(dots.span):
            text = DataText(literal.source, self.text.bare[literal.source])
            return text, text.whole(literal)
        if name.text not in self.given:
            hint = f"add `{name.text} = ...;` to a data file, and name that file after the model"
            raise InputError("missing-value", f"no data file gives `{name.text}`", name.span, hint)
        return self.given.pop(name.text)[:2]

    def _tied_set(self, tie: Phrase) -> Collection:
        if tie.kind != "member_of":
            raise wrong_type("`field in set`", tie.span)
        return collection(Scope(self.model), tie.parts[1])

    def _check_ties(self, store: OplStore, ties: Mapping[str, Collection], span: Span) -> None:
        """Adds a check for each `field in set` after `with`."""
        model = self.model
        for label, whole in ties.items():
            tuples = as_set(members.read(model, store, (), span), span)
            loop, columns = model.every_member(tuples, span)
            member = members.decode(model, tuples.shape, columns, span)
            if not isinstance(member, Record) or label not in member.fields:
                raise InputError("unknown-name", f"the set's tuples have no field `{label}`", span)
            claim = members.contains(model, whole, member.fields[label], span)
            model.add(t.Check(build.indexing([loop], [], span), claim, span=span))

    def _assign_each(self, scope: Scope, target: OplValue, phrase: Phrase, span: Span) -> None:
        """Adds the `let` statements for `[key : value | loops]`."""
        model = self.model
        if phrase.kind != "generic":
            return self._assign(scope, target, translate(scope, phrase), span)
        key, value, loops = phrase.parts
        if not isinstance(target, Array):
            raise wrong_type("a single value", phrase.span)
        scope = qualified(scope, loops)
        subscripts = members.encode(model, target.domain.shape, translate(scope, key), key.span)
        return self._assign_each(scope, target.at(subscripts, key.span), value, span)

    def _assign(self, scope: Scope, target: OplValue, value: OplValue, span: Span) -> None:
        model = self.model
        if isinstance(target, Record) and isinstance(value, Record) and len(target.fields) == len(value.fields):
            for pair in zip(target.fields.values(), value.fields.values(), strict=True):
                self._assign(scope, *pair, span)
            return
        if isinstance(target, Collection):
            expr = members.recast(model, as_set(value, span), target.shape, span)
        elif isinstance(target, Scalar):
            (expr,) = members.encode(model, target.kind, value, span)
        else:
            raise unsupported("a value of this type in `[key : value]`", span)
        assert isinstance(target.expr, t.Ref)
        model.assigned.add(target.expr.name)
        model.add(t.Let(scope.optional_indexing(span), target.expr, expr, span=span))


def _finite(bound: t.Expr) -> t.Expr | None:
    """The bound, or None for `maxint` and `infinity`, by which OPL says that there is none."""
    return None if isinstance(bound, t.Number) and abs(bound.value) in (MAXINT, math.inf) else bound


def _not_negative(bound: t.Expr) -> t.Expr:
    if isinstance(bound, t.Number):
        return build.number(max(bound.value, 0), bound.span)
    return t.Call("max", (build.number(0, bound.span), bound), span=bound.span)


def _sets_wanting_one_column(items: Sequence[Phrase]) -> set[str]:
    """The sets that index a coordinate or any other variable that is not boolean, and those whose order is read."""
    domains = []
    for item in items:
        if item.kind == "variable" and item.parts[0].text != "boolean":
            domains += [part.parts[1] if part.kind == "member_of" else part for part in item.parts[2].parts]
        for phrase in item.walk():
            if phrase.kind == "qualifier" and phrase.parts[0]:
                domains.append(phrase.parts[2])
            elif phrase.kind == "call" and phrase.parts[0].text in _ORDER_FUNCTIONS:
                domains += phrase.parts[1:2]
    return {domain.text for domain in domains if domain.kind == "name"}
