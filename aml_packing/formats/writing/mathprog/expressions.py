"""Expressions within MathProg's types: a truth value is no number, and even an empty set has a dimension."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from aml_packing.formats.ampl.usage import LONGEST_MATHPROG_TOKEN
from aml_packing.formats.ampl.vocabulary import MATHPROG_FUNCTIONS
from aml_packing.formats.writing.draft import Draft
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, binders, components, conjunction, is_logical
from aml_packing.model.syntax.walk import map_children

_FUNCTIONS = {"atan2": "atan", "time": "gmtime"}
_SUFFIXES = {"lb": "lb", "ub": "ub", "val": "val", "dual": "dual", "rc": "dual", "body": "val"}


class Expressions:
    """The translator of expressions. It raises `UnsupportedError` at one that MathProg cannot say."""

    def __init__(self, draft: Draft, facts: Facts) -> None:
        self.draft, self.facts = draft, facts

    def value(self, node: Any, dimen: int = 1) -> Any:
        """A number, a string, or a set that has `dimen` dimensions if it does not show its own."""
        span = node.span
        if is_logical(node):
            return t.Conditional(self.truth(node), t.Number(1.0, span=span), t.Number(0.0, span=span), span=span)
        match node:
            case t.Opaque(what):
                raise self.draft.cannot_say(f"form for {what}", span)
            case t.String(text) if len(text.encode()) > LONGEST_MATHPROG_TOKEN:
                raise self.draft.cannot_say(f"strings of more than {LONGEST_MATHPROG_TOKEN} bytes", span)
            case t.Ref():
                return map_children(self._suffixed(node), self.value)
            case t.Call(function, arguments):
                name = _FUNCTIONS.get(function, function)
                if len(arguments) not in MATHPROG_FUNCTIONS.get(name, ()):
                    raise self.draft.cannot_say(f"function `{function}`", span)
                return map_children(replace(node, function=name), self.value)
            case t.SetLiteral(()) if dimen > 1:
                (binder,) = self.draft.new_dummies(1, span)
                nothing = t.Indexing((t.IndexItem((binder,), node, span=span),), span=span)
                return t.Iterated("setof", nothing, _key((binder,) * dimen), span=span)
            case t.Binary("union" | "diff" | "symdiff" | "inter"):
                return map_children(node, partial(self.value, dimen=max(dimen, self.facts.dimen(node))))
            case t.Conditional(condition, then, otherwise):
                dimension = self.facts.dimen(node)
                otherwise = otherwise or (t.SetLiteral((), span=span) if dimension else None)
                branch = partial(self.value, dimen=max(dimen, dimension))
                return t.Conditional(self.truth(condition), branch(then), otherwise and branch(otherwise), span=span)
            case t.Indexing():
                return self._indexing(node)
            case t.Iterated("count"):
                return self.value(replace(node, op="sum", body=self._as_truth(node.body)))
            case t.Iterated("union" | "inter"):
                return self.value(self._gathered(node))
        return map_children(node, self.value)

    def truth(self, node: t.Expr) -> t.Expr:
        """A condition, in `and`, `or`, `not`, quantifiers and single comparisons."""
        span = node.span
        match node:
            case t.Not() | t.Junction():
                return map_children(node, self.truth)
            case t.Implies(condition, then, otherwise):
                cases = [(negated(condition), then), *([(condition, otherwise)] if otherwise else [])]
                clauses = tuple(t.Junction("or", case, span=span) for case in cases)
                return self.truth(clauses[0] if len(clauses) == 1 else t.Junction("and", clauses, span=span))
            case t.Equivalent(left, right):
                return self.truth(t.Implies(left, right, negated(right), span=span))
            case t.Between(low, body, high):
                sides = (t.Compare("<=", low, body, span=span), t.Compare("<=", body, high, span=span))
                return self.truth(t.Junction("and", sides, span=span))
            case t.Iterated("forall" | "exists", over, body):
                return replace(node, indexing=self._indexing(over), body=self.truth(body))
            case t.Iterated("alldiff", over):
                sizes = (t.Call("card", (members,), span=span) for members in (replace(node, op="setof"), over))
                return self.truth(t.Compare("=", *sizes, span=span))
            case t.Compare("=" | "!=" as op, left, right) if self.facts.dimen(left):
                both = (t.Compare("within", left, right, span=span), t.Compare("within", right, left, span=span))
                same = t.Junction("and", both, span=span)
                return self.truth(same if op == "=" else negated(same))
            case t.Compare(_, left, right):
                dimen = max(len(components(left)), self.facts.dimen(left), self.facts.dimen(right))
                return map_children(node, partial(self.value, dimen=dimen))
        return self.value(node)

    def claim(self, node: t.Expr) -> t.Expr:
        """What a `check` tests, which may not be a bare number."""
        return self.truth(self._as_truth(node))

    def _as_truth(self, node: t.Expr) -> t.Expr:
        return node if is_logical(node) else t.Compare("!=", node, t.Number(0.0, span=node.span), span=node.span)

    def _suffixed(self, ref: t.Ref) -> t.Ref:
        """The reference with MathProg's suffix. In AMPL a constraint's bare name is its dual value."""
        if self.draft.model.dialect == "mathprog":
            return ref
        suffix = ref.suffix or ("dual" if isinstance(self.facts.declarations.get(ref.name), t.Constraint) else None)
        if suffix and suffix not in _SUFFIXES:
            raise self.draft.cannot_say(f"suffix `.{suffix}`", ref.span)
        return replace(ref, suffix=suffix and _SUFFIXES[suffix])

    def _indexing(self, indexing: t.Indexing) -> t.Indexing:
        """The indexing with at least one item, and with each item that binds no dummy as a condition."""
        span = indexing.span
        items, tests = [], []
        for item in indexing.items:
            if item.pattern and not binders(item):
                tests.append(t.Compare("in", b.tupled(item.pattern, span), item.domain, span=span))
            else:
                pattern = tuple(map(self.value, item.pattern))
                items.append(replace(item, pattern=pattern, domain=self.value(item.domain, len(pattern))))
        one = t.Number(1.0, span=span)
        once = t.IndexItem((), t.Range(one, one, span=span), span=span)
        condition = conjunction(*tests, indexing.condition) if tests else indexing.condition
        return t.Indexing(tuple(items) or (once,), condition and self.truth(condition), span=span)

    def _gathered(self, node: t.Iterated) -> t.Expr:
        """An iterated union as a `setof`, and an intersection as the members of that which are in every set."""
        span, over = node.span, node.indexing
        pattern = self.draft.new_dummies(self.facts.dimen(node.body) or 1, span)
        member = _key(pattern)
        # The filter must be tested before a set is read, so it stays in an indexing of its own.
        chosen = node.body if over.condition is None else t.Conditional(over.condition, node.body, span=span)
        each = t.Indexing((*over.items, t.IndexItem(pattern, chosen, span=span)), span=span)
        union = t.Iterated("setof", each, member, span=span)
        if node.op == "union":
            return union
        pattern = self.draft.new_dummies(len(pattern), span)
        everywhere = t.Iterated("forall", over, t.Compare("in", _key(pattern), node.body, span=span), span=span)
        return t.Indexing((t.IndexItem(pattern, union, span=span),), everywhere, span=span)


def _key(pattern: tuple[t.Binder, ...]) -> t.Expr:
    return b.tupled(b.dummies(binder.name for binder in pattern))
