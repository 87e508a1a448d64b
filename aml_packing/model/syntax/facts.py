"""What the tree alone says of an expression: its type and dimension, its free dummies, and its variables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import children

SET_OPERATORS = frozenset({"union", "diff", "symdiff", "inter", "cross"})

_BOUND_SUFFIXES = ("lb", "ub")


def is_logical(node: t.Expr) -> bool:
    """Whether the expression is a truth value."""
    match node:
        case t.Iterated("forall" | "exists" | "alldiff") | t.Call("alldiff"):
            return True
    return isinstance(node, t.Compare | t.Between | t.Junction | t.Not | t.Implies | t.Equivalent)


def is_set(node: t.Expr, declarations: Mapping[str, t.Declaration]) -> bool:
    match node:
        case t.Ref(name):
            return isinstance(declarations.get(name), t.SetDecl)
        case t.Binary(op) | t.Iterated(op):
            return op in SET_OPERATORS or op == "setof"
        case t.Conditional(_, then):
            return is_set(then, declarations)
    return isinstance(node, t.Range | t.SetLiteral | t.Indexing)


def dimension(node: t.Expr, declarations: Mapping[str, t.Declaration]) -> int:
    """The dimension of a set, or the length of a member. `{}` counts as 1, and yields to any set it is joined with."""
    match node:
        case t.Ref(name) if isinstance(declaration := declarations.get(name), t.SetDecl):
            return declaration.dimen
        case t.Tuple(items):
            return len(items)
        case t.SetLiteral(members) if members:
            return dimension(members[0], declarations)
        case t.Indexing(items):
            return sum(len(binders(item)) if item.pattern else dimension(item.domain, declarations) for item in items)
        case t.Binary("cross", left, right):
            return dimension(left, declarations) + dimension(right, declarations)
        case t.Binary(op, left, right) if op in SET_OPERATORS:
            return max(dimension(left, declarations), dimension(right, declarations))
        case t.Conditional(_, then, otherwise):
            return max(dimension(branch, declarations) for branch in (then, otherwise) if branch)
        case t.Iterated("setof" | "union" | "inter", _, body):
            return dimension(body, declarations)
    return 1


def binders(item: t.IndexItem) -> list[str]:
    """The names of the dummies that an item of an indexing introduces."""
    return [part.name for part in item.pattern if isinstance(part, t.Binder)]


def conjuncts(condition: t.Expr | None) -> Iterator[t.Expr]:
    """The operands of a nest of `and`s, or the condition itself."""
    if isinstance(condition, t.Junction) and condition.op == "and":
        for operand in condition.operands:
            yield from conjuncts(operand)
    elif condition is not None:
        yield condition


def conjunction(*parts: t.Expr | None) -> t.Expr | None:
    """The flat `and` of the conditions that are given, or None if there are none."""
    operands = tuple(conjunct for part in parts for conjunct in conjuncts(part))
    if len(operands) > 1:
        return t.Junction("and", operands, span=operands[0].span)
    return operands[0] if operands else None


def components(expr: t.Expr) -> tuple[t.Expr, ...]:
    """The entries of a tuple, or the single value itself."""
    return expr.items if isinstance(expr, t.Tuple) else (expr,)


def indexing_of(node: t.Node) -> t.Indexing | None:
    """The indexing whose dummies the rest of the node may use."""
    return node if isinstance(node, t.Indexing) else getattr(node, "indexing", None)


def fixed_names(statements: Iterable[t.Statement]) -> set[str]:
    """The variables that some `fix` names."""
    return {s.target.name for s in statements if isinstance(s, t.Toggle) and s.action == "fix"}


class Facts:
    """Answers about nodes under one model's declarations.

    Answers are remembered by the node's identity, since hashing a tree takes as long as walking it.
    """

    def __init__(self, declarations: Mapping[str, t.Declaration]) -> None:
        self.declarations = dict(declarations)
        self._known: dict[int, tuple[t.Node, frozenset[str], bool]] = {}

    def free(self, node: t.Node) -> frozenset[str]:
        """The dummies that the node uses and does not bind."""
        return self._about(node)[1]

    def has_variables(self, node: t.Node) -> bool:
        return self._about(node)[2]

    def variable(self, node: t.Node) -> t.VarDecl | None:
        """The variable whose value this node is, if it is one."""
        if isinstance(node, t.Ref) and node.suffix not in _BOUND_SUFFIXES:
            declaration = self.declarations.get(node.name)
            return declaration if isinstance(declaration, t.VarDecl) else None
        return None

    def dimen(self, expr: t.Expr) -> int:
        """The length of a set's tuples, or 0 if the expression is no set."""
        return dimension(expr, self.declarations) if is_set(expr, self.declarations) else 0

    def item_names(self, item: t.IndexItem, first: int) -> list[str]:
        """The dummies that an item binds. A bare set's get names that no model can spell, numbered from `first`."""
        if item.pattern:
            return binders(item)
        return [f"#{first + k}" for k in range(max(self.dimen(item.domain), 1))]

    def key_names(self, indexing: t.Indexing | None) -> tuple[str, ...]:
        names: list[str] = []
        for item in indexing.items if indexing else ():
            names += self.item_names(item, len(names))
        return tuple(names)

    def _about(self, node: t.Node) -> tuple[t.Node, frozenset[str], bool]:
        if (known := self._known.get(id(node))) is None:
            below = children(node)
            known = self._known[id(node)] = (node, self._free(node, below), self._has_variables(node, below))
        return known

    def _free(self, node: t.Node, below: list[t.Node]) -> frozenset[str]:
        if isinstance(node, t.Dummy):
            return frozenset({node.name})
        indexing = indexing_of(node)
        free: set[str] = set()
        bound: set[str] = set()
        for item in indexing.items if indexing else ():
            free |= self.free(item) - bound
            bound.update(binders(item))
        for child in below:
            if indexing is None or not isinstance(child, t.IndexItem):
                free |= self.free(child) if child is indexing else self.free(child) - bound
        return frozenset(free)

    def _has_variables(self, node: t.Node, below: list[t.Node]) -> bool:
        if isinstance(node, t.Opaque):
            return any(isinstance(self.declarations.get(name), t.VarDecl) for name in node.mentions)
        return self.variable(node) is not None or any(map(self.has_variables, below))


def literal_value(expr: t.Expr) -> float | None:
    """The value of a number with or without a sign, or None for any other expression."""
    match expr:
        case t.Number(value):
            return value
        case t.Add((t.Number(value),), (sign,)):
            return sign * value
    return None


def is_binary(variable: t.VarDecl) -> bool:
    """Whether the variable is declared binary, or integer from 0 to 1."""
    bounds = [bound.value if isinstance(bound, t.Number) else None for bound in (variable.lower, variable.upper)]
    return variable.kind == "binary" or (variable.kind == "integer" and bounds == [0, 1])
