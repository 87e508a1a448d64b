"""Sets, parameters, variables, constraints and objectives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from lark import Tree

from aml_packing import limits
from aml_packing.formats.ampl.expressions import ExpressionBuilder
from aml_packing.formats.ampl.precedence import SYNONYMS
from aml_packing.formats.ampl.script import COMMANDS
from aml_packing.formats.ampl.statements.columnwise import Coefficient
from aml_packing.formats.ampl.vocabulary import HARMLESS
from aml_packing.messages import InputError, Message, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import dimension, is_logical, is_set
from aml_packing.model.syntax.walk import mentions, walk

_MATHPROG_STARTERS = frozenset({"data", "end", "solve", "subj", "subject", "table"})
_VARIABLE_ATTRIBUTES = {
    ">=": ("lower bound", "lower"),
    "<=": ("upper bound", "upper"),
    **dict.fromkeys(("in", "within"), ("set of values", "within")),
    **dict.fromkeys(("=", "=="), ("definition", "definition")),
    **dict.fromkeys((":=", "default"), ("starting value", "start")),
}


class DeclarationBuilder:
    """Builds one declaration and enters it in the scope.

    `obstacles` gets the attributes that the tree cannot hold, and `coefficients` those that belong to other rows.
    """

    def __init__(self, reader: ExpressionBuilder, obstacles: list[Message], coefficients: list[Coefficient]) -> None:
        self._coefficients = coefficients
        self._reader = reader
        self._usage = reader.usage
        self._known = reader.scope.declarations
        self._span = reader.statement
        self._obstacles = obstacles
        self._seen: set[str] = set()

    def build(self, parsed: Any) -> t.Declaration:
        parts = list(parsed.children)
        sense = parts.pop(0).children[0].value if parsed.data == "objective" else None
        token, alias, domain = parts.pop(0).children
        name = str(token)
        if parts and getattr(parts[0], "data", None) == "colon":
            self._usage.only("ampl")
            del parts[0]
        if name == "Infinity":
            raise InputError(
                "syntax", "`Infinity` is a reserved word", self._reader.place(token), "choose another name"
            )
        self._usage.name(name)
        if token.start_pos == 0 and name in COMMANDS | _MATHPROG_STARTERS:  # a row without `subject to`
            self._usage.only("ampl" if name in _MATHPROG_STARTERS else "mathprog")
        if alias:
            self._reader.string(self._reader.place(alias))
        with self._reader.scope.nested():
            indexing = self._reader.indexing(domain) if domain else None
            self._reader.scope.require_unused(name, self._reader.place(token))
            node: t.Declaration
            if parsed.data == "set":
                node = self._set(t.SetDecl(name, indexing, span=self._span), parts)
            elif parsed.data == "param":
                node = self._param(t.ParamDecl(name, indexing, span=self._span), parts)
            elif parsed.data == "var":
                node = self._var(t.VarDecl(name, indexing, span=self._span), parts)
            elif sense:
                body = self._body(parts[0]) if parts[0] else self._reader.opaque("`to_come`", self._span)
                node = t.Objective(name, indexing, sense, body, span=self._span)
            elif parts[0] is None:  # a node at which what comes in goes out
                flow = self._reader.opaque("`net_in`", self._span)
                node = t.Constraint(name, indexing, build.equal(flow, build.number(0, self._span)), span=self._span)
            else:
                node = t.Constraint(name, indexing, self._row(parts[0]), span=self._span)
        self._known[name] = node
        return node

    def _body(self, chain: Any) -> t.Expr:
        """A row's or an objective's expression, less the suffixes after it."""
        kinds = [getattr(part, "data", None) for part in chain.children]
        if "hint" not in kinds:
            return self._reader.expression(chain)
        for hint in (part for part, kind in zip(chain.children, kinds, strict=True) if kind == "hint"):
            self._suffix(hint)
        return self._reader.expression(Tree("row", chain.children[: kinds.index("hint")]))

    def _suffix(self, attribute: Any) -> None:
        *_, name, value = attribute.children
        self._usage.only("ampl")
        if name in HARMLESS:
            self._reader.expression(value)
        else:
            self._not_followed(f"the suffix `{name}`, which may change the problem", self._reader.place(attribute))

    def _coefficient(self, variable: str, phrase: Any) -> Coefficient:
        role, over, target, value = phrase.children
        reader, word = self._reader, str(role.children[0])
        self._usage.only("ampl")
        with reader.scope.nested():
            indexing = reader.indexing(over) if over else None
            target.children.append(None)  # it is a reference with no suffix
            row = reader.reference(target)
            kind, wanted = (t.Objective, "an objective") if word == "obj" else (t.Constraint, "a node or a constraint")
            if not isinstance(row, t.Ref) or not isinstance(self._known[row.name], kind):
                raise InputError("syntax", f"`{word}` needs {wanted}", row.span)
            return Coefficient(variable, word, indexing, row, reader.expression(value) if value else None)

    def _row(self, chain: Any) -> t.Expr:
        body = self._body(chain)
        if isinstance(body, t.Add | t.Binary | t.Number | t.String) or is_set(body, self._known):
            raise InputError("syntax", "this constraint compares nothing", body.span, "add <=, = or >= and a bound")
        return body

    def _once(self, what: str, attribute: Any) -> None:
        """Raises if the declaration has had an attribute of this kind already."""
        if what in self._seen:
            raise InputError("syntax", f"this is a second {what}", self._reader.place(attribute), "keep only one")
        self._seen.add(what)

    def _value(self, attribute: Any) -> t.Expr:
        value = self._reader.expression(attribute.children[-1])
        if attribute.data == "truth" and is_logical(value):
            self._usage.only("ampl")
            return t.Conditional(value, t.Number(1.0, span=value.span), span=value.span)
        return value

    def _not_followed(self, what: str, span: Span) -> None:
        self._usage.only("ampl")
        self._obstacles.append(Message("not-followed", f"amlpack does not follow {what}", span, severity="warning"))

    def _set(self, node: t.SetDecl, attributes: list[Any]) -> t.SetDecl:
        for attribute in sorted(attributes, key=lambda attribute: attribute.children[0] != "dimen"):
            self._known[node.name] = node  # the definition may be recursive
            word = attribute.children[0].value
            if word == "dimen":
                self._once("dimension", attribute)
                self._seen.add("known dimension")
                node = replace(node, dimen=self._dimen(self._value(attribute)))
            elif word in ("ordered", "circular"):
                node = replace(node, order=word)
                if len(attribute.children) > 1:
                    self._not_followed("an order taken from another set", self._reader.place(attribute))
            else:
                node = self._with_members(node, word, attribute)
        return node

    def _dimen(self, value: t.Expr) -> int:
        if isinstance(value, t.Number) and value.value in range(1, limits.DIMENSION + 1):
            if not value.span.text.isdigit():
                self._usage.doubt()
            return int(value.value)
        raise InputError("syntax", f"a dimension is a whole number from 1 to {limits.DIMENSION}", value.span)

    def _with_members(self, node: t.SetDecl, word: str, attribute: Any) -> t.SetDecl:
        value = self._value(attribute)
        if not isinstance(value, t.Opaque) and not is_set(value, self._known):
            raise InputError("syntax", "a set should stand here", value.span, "put members in braces: {1, 2}")
        if value != t.SetLiteral((), span=value.span):
            width = dimension(value, self._known)
            if width > limits.DIMENSION:
                raise InputError("too-large", f"this set has more than {limits.DIMENSION} dimensions", value.span)
            if width != node.dimen and "known dimension" in self._seen:
                text = f"this set has dimension {width}, but `{node.name}` has dimension {node.dimen}"
                raise InputError("subscript-count", text, value.span)
            self._seen.add("known dimension")
            node = replace(node, dimen=width)
        if word in ("within", "in"):
            if word == "in":
                self._usage.doubt("ampl")
            return replace(node, within=(*node.within, value))
        self._once("definition or default", attribute)
        if word == "=":
            self._usage.only("ampl")
        return replace(node, default=value) if word == "default" else replace(node, value=value)

    def _param(self, node: t.ParamDecl, attributes: list[Any]) -> t.ParamDecl:
        self._known[node.name] = node  # the definition may be recursive
        words = [attribute.children[0].value for attribute in attributes]
        for word, attribute in zip(words, attributes, strict=True):
            if word == "=" and (":=" in words or "default" in words):
                self._usage.only("mathprog")
            elif word == "=":
                meanings = f"`=` defines `{node.name}` there, but only checks its data in MathProg"
                self._usage.ambiguous(self._reader.place(attribute), meanings)
                word = ":=" if self._reader.dialect == "ampl" else word
            if word in ("integer", "binary", "logical", "symbolic"):
                if node.kind != "number" or (word == "symbolic" and attribute is not attributes[0]):
                    self._usage.only("ampl")
                if node.kind != "binary":
                    node = replace(node, kind="binary" if word == "logical" else word)
            elif word in (":=", "default"):
                self._once("definition or default", attribute)
                value = self._value(attribute)
                node = replace(node, default=value) if word == "default" else replace(node, value=value)
            elif word == "in" and (interval := self._interval(attribute)):
                whole, low, high = interval
                kind = "integer" if whole and node.kind == "number" else node.kind
                node = replace(node, kind=kind, restrictions=(*node.restrictions, (">=", low), ("<=", high)))
            else:
                if word == "within":
                    self._usage.doubt("ampl")
                relation = "in" if word == "within" else SYNONYMS.get(word, word)
                node = replace(node, restrictions=(*node.restrictions, (relation, self._value(attribute))))
        return node

    def _var(self, node: t.VarDecl, attributes: list[Any]) -> t.VarDecl:
        intervals = []
        for attribute in attributes:
            if attribute.data == "phrase":
                self._coefficients.append(self._coefficient(node.name, attribute))
                continue
            word = attribute.children[0].value
            if word == "logical":
                self._usage.only("ampl")
                word = "binary"
            if word in ("integer", "binary"):
                if word in self._seen:
                    self._usage.only("ampl")
                self._seen.add(word)
                node = node if node.kind == "binary" else replace(node, kind=word)
            elif word in ("in", "within") and (interval := self._interval(attribute)):
                intervals.append(interval)
            elif word == "suffix":
                self._suffix(attribute)
            elif word == "cover":
                self._not_followed(f"`{word}` in a variable's declaration", self._reader.place(attribute))
            else:
                what, field = _VARIABLE_ATTRIBUTES[word]
                self._once(what, attribute)
                changes: dict[str, Any] = {field: self._value(attribute)}
                node = replace(node, **changes)
        for whole, low, high in intervals:
            lower = t.Call("max", (node.lower, low), span=low.span) if node.lower else low
            upper = t.Call("min", (node.upper, high), span=high.span) if node.upper else high
            kind = "integer" if whole and node.kind == "continuous" else node.kind
            node = replace(node, kind=kind, lower=lower, upper=upper)
        return self._defined(node, node.definition) if node.definition else node

    def _interval(self, attribute: Any) -> tuple[bool, t.Expr, t.Expr] | None:
        """For `in [a, b]`, `in interval[a, b]` and `in integer[a, b]`: whether it is the last, and its ends."""
        ends, word = attribute.children[-1], "interval"
        if ends.data != "ends":
            only, *others = ends.children
            if others or getattr(only, "data", None) != "reference":
                return None
            word, ends, _ = only.children
        if word not in ("interval", "integer") or word in self._known or not ends or len(ends.children) != 2:
            return None
        self._usage.only("ampl")
        low, high = map(self._reader.expression, ends.children)
        return word == "integer", low, high

    def _defined(self, node: t.VarDecl, definition: t.Expr) -> t.VarDecl:
        """The declaration of a variable that has `= definition`.

        MathProg's `var x = 3` fixes x. In AMPL it defines x, which comes to the same.
        """
        if node.lower or node.upper:
            hint = "state the bounds as constraints"
            raise InputError("syntax", f"`{node.name}` has both a definition and bounds", definition.span, hint)
        variable = any(isinstance(self._known.get(name), t.VarDecl) for name in mentions(definition))
        if variable or any(isinstance(part, t.Opaque) for part in walk(definition)):
            if node.kind != "continuous":
                hint = "declare it without `=`, and state the equation as a constraint"
                raise InputError("syntax", f"a defined variable cannot be {node.kind}", definition.span, hint)
            self._usage.only("ampl")
            return node
        if node.kind != "continuous":
            self._usage.only("mathprog")
        elif self._reader.dialect == "ampl":
            return node
        return replace(node, definition=None, lower=definition, upper=definition)
