"""Everything that a statement reads of a single member.

A statement's rows for some members are a function of their *traits*, the variable-free subexpressions that mention
one member, and of which of them are equal or come first. Members with equal traits can be exchanged in it.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.set_algebra import one_set
from aml_packing.model.evaluation.expressions.sets import Progression
from aml_packing.model.evaluation.forms import Repeated
from aml_packing.model.evaluation.sampling.members import MemberSet, NoSample, quoted, tuple_rule, variable_refs
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.build import negated
from aml_packing.model.syntax.facts import Facts, binders, conjunction, conjuncts, is_binary
from aml_packing.model.syntax.substitute import FreshNames, at_subscripts, substitute
from aml_packing.model.syntax.walk import children, map_children, walk

MEMBER = "#member"

_BY_RULE = "define the set in the model, as in `{i in BOXES, j in BOXES: i < j}`"
_BY_BOX = "work it out in a parameter that is indexed by one box"
_PLAIN_INDEX = "index over a plain set, and move the rest into the condition after the colon"


class Trait(NamedTuple):
    """An expression in the dummy MEMBER, for each row of `others`, wherever `guard` holds."""

    expr: t.Expr
    others: t.Indexing
    guard: t.Expr | None = None


@dataclass
class StatementTraits:
    """A statement restricted to some members, and what it reads of them.

    `rigid` are the traits that do more than add to its coefficients and constants.
    `pointers` are subscripts that compute a member, and `orders` the keys by which it puts two members in order.
    """

    statement: Any = None
    traits: list[Trait] = field(default_factory=list)
    rigid: list[Trait] = field(default_factory=list)
    pointers: list[Trait] = field(default_factory=list)
    orders: list[t.Expr] = field(default_factory=list)


class _Scope(NamedTuple):
    others: tuple[t.IndexItem, ...] = ()
    guards: tuple[t.Expr, ...] = ()
    additive: bool = True

    @property
    def rigid(self) -> _Scope:
        return self._replace(additive=False)

    def given(self, *tests: t.Expr) -> _Scope:
        return self._replace(guards=self.guards + tests)


class TraitReader:
    """Finds the traits in one statement, and restricts its member dummies to the set named `over`.

    Each term of a sum over members stands for as many as the parameter named `copies` says.
    """

    def __init__(
        self, ev: Evaluator, found: MemberSet, dummies: set[str], fresh: FreshNames, over: str, copies: str
    ) -> None:
        self._ev, self._facts, self._found, self._fresh = ev, ev.facts, found, fresh
        self._dummies, self._over, self._copies = dummies, over, copies
        self._consecutive = isinstance(found.members, Progression) and found.members.step == 1
        self._reading = StatementTraits()

    def read(self, statement: Any) -> StatementTraits:
        over, scope = self._indexing(statement.indexing or t.Indexing((), span=statement.span), _Scope())
        scope = scope if isinstance(statement, t.Constraint) else scope.rigid
        self._reading.statement = map_children(
            statement, lambda child: over if child is statement.indexing else self._linear(child, scope)
        )
        return self._reading

    def _linear(self, expr: Any, scope: _Scope) -> Any:
        """The expression restricted to the chosen members. Its traits are noted."""
        if not self._facts.has_variables(expr):
            self._data(expr, scope)
            return expr
        match expr:
            case t.Ref(name, subscripts):
                for place, subscript in enumerate(subscripts):
                    if place not in self._found.subscripts.get(name, ()):
                        self._data(subscript, scope.rigid)
                    elif not isinstance(subscript, t.Dummy):
                        self._reading.pointers.append(self._trait(subscript, scope))
                return expr
            case t.Iterated("sum", over, body):
                over, inner = self._indexing(over, scope)
                body = self._linear(body, inner)
                for name in self._dummies.intersection(self._facts.key_names(over)):
                    if not all(
                        t.Dummy(name, span=ref.span) in self._owners(ref) for ref in variable_refs(body, self._facts)
                    ):
                        raise NoSample(
                            f"{quoted(expr)} adds, for each box, a variable that is not that box's own", expr.span
                        )
                    copies = t.Ref(self._copies, (t.Dummy(name, span=over.span),), span=over.span)
                    body = Repeated(body, copies, span=body.span)
                return replace(expr, indexing=over, body=body)
            case t.Conditional(condition, then, otherwise):
                self._data(condition, scope.rigid)
                otherwise = otherwise and self._linear(otherwise, scope.given(negated(condition)))
                return replace(expr, then=self._linear(then, scope.given(condition)), otherwise=otherwise)
            case t.Iterated() | t.Opaque():
                raise NoSample(f"{quoted(expr)} is no plain sum of variables", expr.span)
        return map_children(expr, lambda child: self._linear(child, self._inside(expr, child, scope)))

    def _inside(self, parent: t.Node, child: t.Node, scope: _Scope) -> _Scope:
        return scope if scope.additive and adds_up(self._facts, self._dummies, parent, child) else scope.rigid

    def _indexing(self, over: t.Indexing, scope: _Scope) -> tuple[t.Indexing, _Scope]:
        """The indexing restricted to the chosen members, and the scope inside it.

        The domain of each member dummy becomes a condition.
        """
        items, tests = [], []
        for item in over.items:
            if self._dummies.isdisjoint(binders(item)):
                if self._members_in(item):
                    item, test = self._widened(item)
                    tests.append(test)
                items.append(item)
                scope = scope._replace(others=(*scope.others, item))
            elif len(item.pattern) == 1:
                items.append(replace(item, domain=t.Ref(self._over, span=item.span)))
                tests += self._membership(t.Dummy(binders(item)[0], span=item.span), item.domain)
            else:
                raise NoSample(f"the pairs in {quoted(item)} are listed, and follow from no rule", item.span, _BY_RULE)
        tests += conjuncts(over.condition)
        for test in tests:
            self._data(test, scope.rigid)
            scope = scope.given(test)
        return replace(over, items=tuple(items), condition=conjunction(*tests)), scope

    def _widened(self, item: t.IndexItem) -> tuple[t.IndexItem, t.Expr]:
        """`o in WAYS[i]` as an index over every member's ways, and the condition that picks out those of i."""
        free, span = self._facts.free(item), item.span
        if len(free) > 1 or len(item.pattern) > 1:
            raise NoSample(
                f"the index {quoted(item)} depends on two boxes, or has several parts", item.span, _PLAIN_INDEX
            )
        anyone = self._fresh("m")
        everyone = t.IndexItem((t.Binder(anyone, span=span),), self._found.domain, span=span)
        theirs = substitute(item, dict.fromkeys(free, t.Dummy(anyone, span=span)), self._fresh)
        union = t.Iterated("union", t.Indexing((everyone,), span=span), theirs.domain, span=span)
        return replace(item, domain=union), t.Compare(
            "in", t.Dummy(binders(item)[0], span=span), item.domain, span=span
        )

    def _membership(self, dummy: t.Dummy, domain: t.Expr) -> list[t.Expr]:
        """Conditions that pick a domain out of the members. It must hold nothing else."""
        span, members = domain.span, self._found.members
        if not self._facts.free(domain):
            subset = one_set(self._ev, domain, Frame())
            if subset is not members and subset.size and members.has(subset.columns) is not True:
                raise NoSample(f"{quoted(domain)} has members that are no boxes", span, _PLAIN_INDEX)
            return [] if subset.size == members.size else [t.Compare("in", dummy, domain, span=span)]
        match domain:
            case t.Binary("diff", left, t.SetLiteral(left_out)):
                return [*self._membership(dummy, left), *(t.Compare("!=", dummy, e, span=span) for e in left_out)]
            case t.Range(first, last, None) if self._consecutive:
                above = self._without_step(t.Compare("<=", first, dummy, span=span))
                below = self._without_step(t.Compare("<=", dummy, last, span=span))
                if self._is_always_member(above.left) and self._is_always_member(below.right):
                    return [above, below]
        raise NoSample(f"the boxes in {quoted(domain)} depend on another index", span, _PLAIN_INDEX)

    def _is_always_member(self, expr: t.Expr) -> bool:
        if self._facts.free(expr):
            return self._is_member(expr)
        return self._found.members.has((self._ev.number(expr, Frame()),)) is True

    def _without_step(self, test: t.Compare) -> t.Compare:
        """The test with `i < j` for `i + 1 <= j` and `i <= j - 1`, if the members are consecutive numbers."""
        if self._consecutive and test.op in ("<=", ">="):
            match (test.left, test.right) if test.op == "<=" else (test.right, test.left):
                case (t.Add((low, t.Number(1)) | (t.Number(1), low), (1, 1)), high) | (
                    low,
                    t.Add((high, t.Number(1)), (1, -1)),
                ) if self._is_member(low) and self._is_member(high):
                    return t.Compare("<", low, high, span=test.span)
        return test

    def _data(self, expr: t.Expr, scope: _Scope) -> None:
        """Note the traits in a variable-free expression."""
        members = self._members_in(expr)
        if not members:
            return
        if isinstance(expr, t.Dummy) or self._facts.dimen(expr):
            raise NoSample(f"{quoted(expr)} reads more of a box than its numbers and its order", expr.span)
        if len(members) == 1 and not self._is_plain_arithmetic(expr):
            self._reading.traits.append(trait := self._trait(expr, scope))
            if not scope.additive:
                self._reading.rigid.append(trait)
        elif isinstance(expr, t.Compare) and (key := self._compared_by(self._without_step(expr))):
            if expr.op not in ("=", "!=") or not isinstance(key, t.Dummy):
                self._reading.orders.append(key)
        elif meaning := self._written_out(expr):
            self._data(meaning, scope)
        elif isinstance(expr, t.Iterated):
            if self._dummies.intersection(self._facts.key_names(expr.indexing)):
                raise NoSample(f"{quoted(expr)} goes through all the boxes again", expr.span, _BY_BOX)
            self._data(expr.body, self._indexing(expr.indexing, self._inside(expr, expr.body, scope))[1])
        elif isinstance(expr, t.Ref) and any(map(self._is_member, expr.subscripts)):
            raise NoSample(f"{quoted(expr)} is data for each pair", expr.span, _BY_BOX)
        elif (
            isinstance(expr, t.Compare)
            and expr.op == "in"
            and isinstance(expr.left, t.Tuple)
            and any(map(self._is_member, children(expr.left)))
        ):
            raise NoSample(
                f"the pairs in {quoted(expr.right)} are listed, and follow from no rule", expr.span, _BY_RULE
            )
        else:
            for child in children(expr):
                assert isinstance(child, t.Expr)
                self._data(child, self._inside(expr, child, scope))

    def _is_plain_arithmetic(self, expr: t.Expr) -> bool:
        """Whether the expression is arithmetic whose operands should be traits in its place.

        They recur in other expressions, so they make fewer traits. A bare member would say too much.
        """
        return isinstance(expr, t.Add | t.Binary | t.Tuple) and not any(map(self._is_member, children(expr)))

    def _compared_by(self, test: t.Compare) -> t.Expr | None:
        """The key of `i < j` or `ord(i) < ord(j)`, in terms of MEMBER."""
        keys = []
        for side in (test.left, test.right):
            by_position = any(isinstance(node, t.Call) and node.function == "ord" for node in walk(side))
            free = self._facts.free(side)
            if len(free) != 1 or not free <= self._dummies or not (by_position or isinstance(side, t.Dummy)):
                return None
            keys.append(substitute(side, dict.fromkeys(free, t.Dummy(MEMBER, span=side.span))))
        return keys[0] if keys[0] == keys[1] and test.op not in ("in", "within") else None

    def _written_out(self, expr: t.Expr) -> t.Expr | None:
        """A use of a set or parameter over pairs that the model defines, in terms of its definition."""
        match expr:
            case t.Ref(name, _, None):
                entity = self._ev.store.get(name)
                if entity and entity.given is None and entity.formula and not entity.recurs:
                    return at_subscripts(entity.formula, entity.declaration, expr, self._facts, self._fresh)
            case t.Compare("in", t.Tuple(parts), domain) if rule := tuple_rule(domain, self._facts, self._fresh):
                if len(rule.items) == len(parts) and all(len(binders(item)) == 1 for item in rule.items):
                    values = dict(zip(self._facts.key_names(rule), parts, strict=True))
                    tests: list[t.Expr] = [
                        t.Compare("in", part, item.domain, span=expr.span)
                        for part, item in zip(parts, rule.items, strict=True)
                    ]
                    return substitute(conjunction(*tests, rule.condition) or expr, values, self._fresh)
        return None

    def _trait(self, expr: t.Expr, scope: _Scope) -> Trait:
        """The expression as a trait, with its dummies renamed in a standard way so that equal traits compare equal."""
        members, span = self._members_in(expr), expr.span
        if len(members) > 1:
            raise NoSample(f"{quoted(expr)} computes a subscript from two boxes", span)
        guard = conjunction(*(test for test in scope.guards if self._members_in(test) <= members))
        needed = set(self._facts.free(expr)) | set(self._facts.free(guard) if guard else ())
        items: list[t.IndexItem] = []
        for item in reversed(scope.others):
            if needed.intersection(binders(item)):
                items.insert(0, item)
                needed |= self._facts.free(item)
        whole = t.Iterated("setof", t.Indexing(tuple(items), guard, span=span), expr, span=span)
        numbers = count()
        named = substitute(whole, dict.fromkeys(members, t.Dummy(MEMBER, span=span)), lambda _: f"#o{next(numbers)}")
        return Trait(named.body, replace(named.indexing, condition=None), named.indexing.condition)

    def _owners(self, ref: t.Ref) -> list[t.Expr]:
        return [ref.subscripts[place] for place in self._found.subscripts.get(ref.name, ())]

    def _members_in(self, node: t.Node) -> frozenset[str]:
        return self._facts.free(node) & self._dummies

    def _is_member(self, node: t.Node) -> bool:
        return isinstance(node, t.Dummy) and node.name in self._dummies


def adds_up(facts: Facts, members: Set[str], parent: t.Node, child: t.Node) -> bool:
    """Whether the parent is additive in the child, as long as members agree on each child for which this is false.

    If all the numbers in which members differ stand in such places, each coefficient and constant of the rows of i and
    j is some `f(i) + g(j)`, and only binaries have coefficients that vary. `members` are the dummies that run over
    them.
    """
    if not facts.has_variables(parent) and len(facts.free(parent) & members) == 1:
        return True
    match parent:
        case t.Add() | t.Iterated("sum"):
            return True
        case t.Compare():
            return facts.has_variables(parent)
        case t.Conditional(condition) | t.Implies(condition):
            return child is not condition
        case t.Binary("/", _, divisor):
            return child is not divisor
        case t.Binary("*", left, right) if left is not right:
            number, other = (right, left) if facts.has_variables(left) else (left, right)
            if child is number:
                variables = (facts.variable(part) for part in walk(other))
                return all(is_binary(variable) for variable in variables if variable)
            return not facts.free(number) & members
    return False
