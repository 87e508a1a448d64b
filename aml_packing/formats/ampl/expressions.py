"""Operands and indexings, with every name resolved to a dummy or a declaration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from lark import Token

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.precedence import Chain, OperandReader
from aml_packing.formats.ampl.usage import LONGEST_MATHPROG_TOKEN
from aml_packing.formats.ampl.vocabulary import AMPL_FUNCTIONS, MATHPROG_FUNCTIONS, ORDER_FUNCTIONS, is_ampl_name
from aml_packing.formats.reading.diagnostics import counted, suggestion
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import dimension, is_set


class ExpressionBuilder(OperandReader):
    """Builds the expressions of one statement."""

    def expression(self, chain: Any) -> t.Expr:
        parts = [part for part in chain.children if getattr(part, "data", None) != "comma"]
        if len(parts) < len(chain.children):
            self.usage.only("mathprog")
        return Chain(parts, self).read()

    def primary(self, part: Any) -> t.Expr:
        """The tree of an operand that has no operator before it."""
        span = self.place(part)
        if isinstance(part, Token):
            return self._number(span) if part.type == "NUMBER" else self.string(span)
        match part.data:
            case "reference":
                return self.reference(part)
            case "call":
                return self._call(part.children[0], self._list(part.children[1]), span)
            case "group":
                items = self._list(part.children[0])
                return items[0] if len(items) == 1 else t.Tuple(items, span=span)
            case "braces":
                with self.scope.nested():
                    return self._braces(part)
            case "size":
                self.usage.only("ampl")
                return t.Call("card", (self.primary(part.children[0]),), span=span)
            case "spread":
                return self._spread(part.children[0], part.children[1:], span)
            case "number_of":
                self.usage.only("ampl")
                wanted, over, body = part.children
                value = self.expression(wanted)
                with self.scope.nested():
                    indexing = self.indexing(over)
                    return t.Iterated(
                        "count", indexing, t.Compare("=", self.expression(body), value, span=span), span=span
                    )
        if part.children[0] not in ("interval", "integer"):
            raise InputError("syntax", "these brackets do not match", span, "use [ ] for subscripts")
        return self.opaque("an interval", span)

    def _spread(self, name: Token, parts: Sequence[Any], span: Span) -> t.Expr:
        """`max(5, {i in I} w[i])`, in which an argument stands for many."""
        arguments = []
        for over, body in (part.children for part in parts):
            with self.scope.nested():
                indexing = self.indexing(over) if over else None
                value = self.expression(body)
            arguments.append(t.Iterated(str(name), indexing, value, span=span) if indexing else value)
        if any(part.children[0] for part in parts):
            self.usage.only("ampl")
            if len(arguments) == 1:
                return arguments[0]
            if name == "alldiff":
                return self.opaque("`alldiff` of several lists", span)
        return self._call(name, tuple(arguments), span)

    def _list(self, expressions: Any) -> tuple[t.Expr, ...]:
        return tuple(map(self.expression, expressions.children)) if expressions else ()

    def _number(self, span: Span) -> t.Number:
        text = span.text.lower()
        if "d" in text or len(text) > LONGEST_MATHPROG_TOKEN:
            self.usage.only("ampl")
        value = float(text.replace("d", "e"))
        if math.isinf(value):
            raise InputError("syntax", "this number is too large", span, "write Infinity if that is meant")
        return t.Number(value, span=span)

    def string(self, span: Span) -> t.String:
        value = scanner.unquoted(span.text)
        if len(value.encode(errors="replace")) > LONGEST_MATHPROG_TOKEN or "\n" in span.text:
            self.usage.only("ampl")
        return t.String(value, span=span)

    def reference(self, part: Any, whole: bool = False) -> t.Expr:
        """The tree of a name and its subscripts.

        `whole` lets an indexed name stand without subscripts, for all its members.
        """
        token, listed, suffix = part.children
        name, span = str(token), self.place(part)
        if name == "Infinity" and not listed and not suffix:
            return t.Number(math.inf, span=span)
        subscripts = self._list(listed)
        if name not in self.scope.dummies and name not in self.scope.declarations:
            if name in self.scope.foreign or is_ampl_name(name):
                return self.opaque(f"`{name}`", span)
            raise self.scope.unknown(name, self.place(token))
        self.usage.name(name)
        arity = 0 if name in self.scope.dummies else self.scope.arity(name)
        if len(subscripts) != arity and (subscripts or not whole):
            text = f"`{name}` takes {counted(arity, 'subscript')}, but has {len(subscripts) or 'none'} here"
            raise InputError("subscript-count", text, span, self._declared_as(name))
        declaration = self.scope.declarations.get(name)
        if suffix and (declaration is None or isinstance(declaration, t.SetDecl | t.ParamDecl)):
            raise InputError("syntax", f"`{name}` has no suffixes", span, "only variables, rows and objectives do")
        if declaration is None:
            return t.Dummy(name, span=span)
        return t.Ref(name, subscripts, suffix[1:].strip() if suffix else None, span=span)

    def _declared_as(self, name: str) -> str:
        declaration = self.scope.declarations.get(name)
        if declaration is None:
            return "it is an index"
        domain = f"over {' '.join(declaration.indexing.span.text.split())}" if declaration.indexing else "as a scalar"
        return f"line {declaration.span.line} declares it {domain}"

    def _call(self, token: Token, arguments: tuple[t.Expr, ...], span: Span) -> t.Expr:
        name = str(token)
        functions = {"ampl": AMPL_FUNCTIONS, "mathprog": MATHPROG_FUNCTIONS}
        if name not in AMPL_FUNCTIONS and name not in MATHPROG_FUNCTIONS:
            if name in self.scope.foreign or is_ampl_name(name):
                return self.opaque(f"the function `{name}`", span)
            hint = f"write {name}[...] for a subscript, or {name} * (...) for a product" if name in self.scope else ""
            hint = hint or suggestion(name, AMPL_FUNCTIONS) or "declare an imported function with `function`"
            raise InputError("unknown-name", f"there is no function `{name}`", self.place(token), hint)
        able = [dialect for dialect, known in functions.items() if len(arguments) in known.get(name, ())]
        if not able:
            raise InputError("syntax", f"`{name}` cannot take {counted(len(arguments), 'argument')}", span)
        if able == ["ampl"]:
            self.usage.only("ampl")
        elif able == ["mathprog"] or name in self.scope:
            self.usage.only("mathprog")
        if name in ("round", "trunc") and len(arguments) == 2:
            self.usage.may_differ = True  # AMPL works in decimal, and MathProg in binary
        if name in ORDER_FUNCTIONS and len(arguments) == 1:
            if not isinstance(index := arguments[0], t.Dummy):
                raise InputError("syntax", f"`{name}` needs to know the set", span, f"write {name}(member, SET)")
            arguments = (index, self.scope.dummies[index.name])
        return t.Call(name, arguments, span=span)

    def indexing(self, part: Any) -> t.Indexing:
        """A domain. Its dummies stay bound until the caller leaves `scope.nested()`."""
        node = self._braces(part)
        if isinstance(node, t.Indexing):
            return node
        self.usage.only("ampl")
        return build.over_set(node)

    def _braces(self, part: Any) -> t.Indexing | t.SetLiteral:
        span = self.place(part)
        listed = next((child.children for child in part.children if child.data == "expressions"), ())
        items = tuple(map(self._item, listed))
        condition = next((self.expression(child) for child in part.children if child.data == "expression"), None)
        members = [item.domain for item in items if not item.pattern and not self._may_be_set(item.domain)]
        if len(members) == len(items) and not condition:
            if len({dimension(member, {}) for member in members}) > 1:
                raise InputError("subscript-count", "the members of this set differ in length", span)
            return t.SetLiteral(tuple(members), span=span)
        if members:  # MathProg reads {A, 1, 2} as {A, {1, 2}}
            sets = items[: -len(members)]
            if not sets or items[len(sets)].domain is not members[0]:
                raise self._not_a_set(members[0])
            self.usage.only("mathprog")
            items = (*sets, t.IndexItem((), t.SetLiteral(tuple(members), span=span), span=span))
        return t.Indexing(items, condition, span=span)

    def _may_be_set(self, node: t.Expr) -> bool:
        return isinstance(node, t.Opaque) or is_set(node, self.scope.declarations)

    def _not_a_set(self, node: t.Expr) -> InputError:
        hint = f"write 1..{node.span.text} for a range" if isinstance(node, t.Ref | t.Number) else "write `i in SET`"
        return InputError("syntax", "a set should stand here", node.span, hint)

    def _item(self, chain: Any) -> t.IndexItem:
        first, *rest = chain.children
        if not rest or rest[0] != "in" or getattr(first, "data", None) not in ("reference", "group"):
            return t.IndexItem((), self.expression(chain), span=self.place(chain))
        entries = [e.children for e in first.children[0].children] if first.data == "group" else [[first]]
        pattern = tuple(self._entry(parts, must_bind=len(entries) == 1) for parts in entries)
        domain = Chain(rest[1:], self).read()
        if not self._may_be_set(domain):
            raise self._not_a_set(domain)
        width = dimension(domain, self.scope.declarations)
        if width != len(pattern) and not isinstance(domain, t.Opaque) and domain != t.SetLiteral((), span=domain.span):
            text = f"the members of this set have {counted(width, 'component')}, not {len(pattern)}"
            raise InputError("subscript-count", text, self.place(chain), "give one index for each component")
        if first.data == "group" and len(pattern) == 1:
            self.usage.doubt()
        for entry in pattern:
            if isinstance(entry, t.Binder):
                self.scope.require_unused(entry.name, entry.span)
                self.scope.dummies[entry.name] = domain
        return t.IndexItem(pattern, domain, span=self.place(chain))

    def _entry(self, parts: Sequence[Any], must_bind: bool) -> t.Expr:
        """One entry of a pattern: a new dummy, or in a tuple a known name or a value, which slices the set."""
        name = bare_name(parts)
        if name and (must_bind or name not in self.scope):
            self.usage.name(name)
            return t.Binder(str(name), span=self.place(name))
        return Chain(parts, self).read()


def bare_name(parts: Sequence[Any]) -> Token | None:
    """The name that is all of a chain."""
    only = parts[0]
    bare = len(parts) == 1 and getattr(only, "data", None) == "reference" and only.children[1:] == [None, None]
    return only.children[0] if bare else None
