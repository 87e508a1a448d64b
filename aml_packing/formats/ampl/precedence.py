"""Grouping a flat chain of operands and operators into a tree, by precedence climbing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum, auto
from itertools import count
from typing import Any

from lark import Token

from aml_packing import limits
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.parsing import Parsed, place
from aml_packing.formats.ampl.scope import Namespace
from aml_packing.formats.ampl.usage import Usage
from aml_packing.formats.reading.diagnostics import suggestion, too_deep
from aml_packing.formats.reading.piecewise import FALLING, MISCOUNTED, ListEntry, PiecewiseLinear, has_one_dummy
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import components, is_logical
from aml_packing.model.syntax.model import Dialect
from aml_packing.model.syntax.walk import children


class Level(IntEnum):
    """The precedence of operators, from the loosest to the tightest."""

    COMPLEMENT = auto()
    EQUIVALENCE = auto()
    IMPLICATION = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    MEMBERSHIP = auto()
    UNION = auto()
    INTERSECTION = auto()
    CROSS = auto()
    RANGE = auto()
    CONCATENATION = auto()
    SUM = auto()
    PRODUCT = auto()
    POWER = auto()


SYNONYMS = {"==": "=", "<>": "!=", "&&": "and", "||": "or", "**": "^", "!": "not"}

_INFIX = {
    "complements": Level.COMPLEMENT,
    "<==>": Level.EQUIVALENCE,
    **dict.fromkeys(("==>", "<=="), Level.IMPLICATION),
    "or": Level.OR,
    "and": Level.AND,
    **dict.fromkeys(("<", "<=", "=", "!=", ">=", ">"), Level.COMPARISON),
    **dict.fromkeys(("in", "within", "not in", "not within"), Level.MEMBERSHIP),
    **dict.fromkeys(("union", "diff", "symdiff"), Level.UNION),
    "inter": Level.INTERSECTION,
    "cross": Level.CROSS,
    "..": Level.RANGE,
    "&": Level.CONCATENATION,
    **dict.fromkeys(("+", "-", "less"), Level.SUM),
    **dict.fromkeys(("*", "/", "div", "mod"), Level.PRODUCT),
    "^": Level.POWER,
}

_BODIES = {  # the loosest operator that an iterator's body holds without brackets
    **dict.fromkeys(("forall", "exists"), Level.AND),
    "union": Level.INTERSECTION,
    "inter": Level.CROSS,
    **dict.fromkeys(("setof", "alldiff"), Level.CONCATENATION),
    **dict.fromkeys(("sum", "prod", "min", "max"), Level.PRODUCT),
    "count": Level.POWER,
}

_CARDINALITIES: dict[str, Any] = {"atleast": ">=", "atmost": "<=", "exactly": "="}


class Chain:
    """A cursor over one chain. `reader` builds the operands, each in the scope of the iterators around it."""

    def __init__(self, parts: Sequence[Any], reader: OperandReader) -> None:
        self._parts = parts
        self._reader = reader
        self._next = 0
        self._with_else = self._match_elses()

    def read(self) -> t.Expr:
        node = self._climb(Level.COMPLEMENT)
        if self._next < len(self._parts):
            word = self._operator()
            hint = "`by` belongs to a range, as in 1..9 by 2" if word == "by" else "put its `if` in brackets with it"
            raise InputError("syntax", f"unexpected `{word}`", self._reader.place(self._parts[self._next]), hint)
        return node

    def _match_elses(self) -> set[int]:
        """The places of each `if` and `==>` that has an `else`, which goes to the nearest."""
        waiting, matched = [], set()
        for position, part in enumerate(self._parts):
            kind = part if isinstance(part, Token) else part.data
            if kind in ("branch", "==>"):
                waiting.append(position)
            elif kind == "else" and waiting:
                matched.add(waiting.pop())
        return matched

    def _operator(self) -> str:
        if self._next == len(self._parts):
            return ""
        part = self._parts[self._next]
        return SYNONYMS.get(part, str(part)) if isinstance(part, Token) else f"not {part.children[1]}"

    def _take(self, *operators: str) -> str:
        """Steps over the next operator and returns it, if it is one of these."""
        operator = self._operator()
        if operator not in operators:
            return ""
        self._next += 1
        return operator

    def _since(self, start: int) -> Span:
        """The span from the part at `start` to the last one read."""
        first, last = self._reader.place(self._parts[start]), self._reader.place(self._parts[self._next - 1])
        return Span(first.source, first.start, last.end)

    def _climb(self, loosest: int) -> t.Expr:
        """The longest expression from here that has no operator looser than `loosest`."""
        start = self._next
        self._reader.depth += 1
        if self._reader.depth > limits.NESTING:
            raise too_deep(self._reader.place(self._parts[start]))
        node = self._operand()
        while _INFIX.get(self._operator(), 0) >= loosest:
            node = self._reader.bounded(self._infix(node, start))
        self._reader.depth -= 1
        return node

    def _infix(self, left: t.Expr, start: int) -> t.Expr:
        operator: Any = self._operator()
        level = _INFIX[operator]
        if operator in ("+", "-"):
            return self._sum(left, start)
        if level == Level.COMPARISON:
            return self._comparison(left, start)
        if operator in ("and", "or"):
            operands = [left]
            while self._take(operator):
                operands.append(self._climb(level + 1))
            return t.Junction(operator, tuple(operands), span=self._since(start))
        self._next += 1
        right = self._climb(level if operator in ("^", "==>") else level + 1)
        if operator == "..":
            step = self._climb(level + 1) if self._take("by") else None
            return t.Range(left, right, step, span=self._since(start))
        if operator == "==>":
            otherwise = self._climb(level) if self._take("else") else None
            return t.Implies(left, right, otherwise, span=self._since(start))
        span = self._since(start)
        match operator.split():
            case ["<=="]:
                return t.Implies(right, left, span=span)
            case ["<==>"]:
                return t.Equivalent(left, right, span=span)
            case ["complements"]:
                return self._reader.opaque("a complementarity condition", span)
            case ["in" | "within"]:
                return t.Compare(operator, left, right, span=span)
            case ["not", relation]:
                return t.Not(t.Compare(relation, left, right, span=span), span=span)
            case ["mod"]:
                return self._remainder(left, right, span)
        return t.Binary(operator, left, right, span=span)

    def _sum(self, first: t.Expr, start: int) -> t.Add:
        terms, signs = [first], [1]
        if isinstance(first, t.Add) and len(first.terms) == 1 and self._parts[start].data == "unary":
            terms, signs = [*first.terms], [*first.signs]
        while sign := self._take("+", "-"):
            terms.append(self._climb(Level.PRODUCT))
            signs.append(1 if sign == "+" else -1)
        return t.Add(tuple(terms), tuple(signs), span=self._since(start))

    def _comparison(self, first: t.Expr, start: int) -> t.Expr:
        sides, relations = [first], list[Any]()
        while relation := self._take("<", "<=", "=", "!=", ">=", ">"):
            relations.append(relation)
            sides.append(self._climb(Level.MEMBERSHIP))
        span = self._since(start)
        if relations in (["<=", "<="], [">=", ">="]):
            low, body, high = sides if relations[0] == "<=" else sides[::-1]
            return t.Between(low, body, high, span=span)
        pairs = [t.Compare(op, sides[k], sides[k + 1], span=span) for k, op in enumerate(relations)]
        if len(pairs) == 1:
            return pairs[0]
        if {relation[0] for relation in relations if relation != "="} not in ({"<"}, {">"}):
            raise InputError("syntax", "these comparisons cannot be chained", span, "write each one by itself")
        self._reader.usage.only("ampl")
        return t.Junction("and", tuple(pairs), span=span)

    def _remainder(self, left: t.Expr, right: t.Expr, span: Span) -> t.Binary:
        self._reader.usage.may_differ = True
        return t.Binary("mod" if self._reader.dialect == "mathprog" else "rem", left, right, span=span)

    def _operand(self) -> t.Expr:
        start, part = self._next, self._parts[self._next]
        self._next += 1
        match getattr(part, "data", None):
            case "unary":
                node = self._unary(SYNONYMS.get(part.children[0], part.children[0]), start)
            case "branch":
                node = self._branch(self._reader.expression(part.children[0]), start)
            case "iterator":
                node = self._iterated(part.children[0], part.children[1], start)
            case "cardinality":
                node = self._cardinality(part, start)
            case "piecewise":
                node = self._piecewise(part, start)
            case _:
                node = self._reader.primary(part)
        return self._reader.bounded(node)

    def _unary(self, operator: str, start: int) -> t.Expr:
        following, before = self._parts[self._next], self._parts[start - 1] if start else ""
        doubled = getattr(following, "data", None) == "unary" and (operator != "not" or following.children[0] in "not!")
        if doubled or (operator == "not" and _INFIX.get(SYNONYMS.get(str(before), str(before)), 0) > Level.AND):
            self._reader.usage.only("ampl")
        if operator == "not":
            return t.Not(self._climb(Level.COMPARISON), span=self._since(start))
        operand = self._climb(Level.POWER)
        return t.Add((operand,), (1 if operator == "+" else -1,), span=self._since(start))

    def _branch(self, condition: t.Expr, start: int) -> t.Expr:
        """The rest of an `if`. In `if c then a else b <= 1` it is compared with 1, unless `a` is a constraint."""
        then = self._climb(Level.OR if start in self._with_else else Level.UNION)
        logical = is_logical(then)
        otherwise = self._climb(Level.OR if logical else Level.UNION) if self._take("else") else None
        return (t.Implies if logical else t.Conditional)(condition, then, otherwise, span=self._since(start))

    def _piecewise(self, part: Any, start: int) -> t.Expr:
        """A piecewise-linear term. `<<breakpoints; slopes>> x` is 0 at 0, and `<<...>> (x, z)` at z."""
        breakpoints, slopes = ([self._run(*run.children) for run in listed.children] for listed in part.children)
        argument, span = self._climb(Level.POWER), self._since(start)
        self._reader.usage.only("ampl")
        overs = [run.over for run in (*breakpoints, *slopes) if run.over]
        if not all(map(has_one_dummy, overs)):
            return self._reader.opaque("a piecewise-linear term with a list over several indices", span)
        if not overs and len(slopes) != len(breakpoints) + 1:
            raise InputError("syntax", MISCOUNTED, span)
        points = [run.value.value for run in breakpoints if isinstance(run.value, t.Number)]
        if points != sorted(points):
            raise InputError("syntax", FALLING, span, "list them from the least to the greatest")
        is_pair = isinstance(argument, t.Tuple) and len(argument.items) == 2
        x, zero_at = components(argument) if is_pair else (argument, t.Number(0.0, span=span))
        rests_on_data = bool(overs) or len(breakpoints) > max(len(points), 1)
        function = PiecewiseLinear(breakpoints, slopes, self._reader.fresh)
        return replace(function.at(x, zero_at, checked=rests_on_data), span=span)

    def _run(self, over: Any, value: Any) -> ListEntry:
        with self._reader.scope.nested():
            return ListEntry(self._reader.indexing(over) if over else None, self._reader.expression(value))

    def _cardinality(self, part: Any, start: int) -> t.Compare:
        """`atleast k {i in I} (c)` as `count {i in I} (c) >= k`, and likewise `atmost` and `exactly`."""
        word, bound, over = part.children
        self._reader.usage.only("ampl")
        limit = self._reader.primary(bound)
        with self._reader.scope.nested():
            count = t.Iterated("count", self._reader.indexing(over), self._climb(Level.POWER), span=self._since(start))
        return t.Compare(_CARDINALITIES[word], count, limit, span=count.span)

    def _iterated(self, name: Token, over: Any, start: int) -> t.Iterated:
        if name not in _BODIES:
            hint = f"subscripts go in square brackets: {name}[...]" if name in self._reader.scope else ""
            hint = hint or suggestion(name, _BODIES) or "only operators such as `sum` take braces"
            raise InputError("syntax", f"`{name}` cannot be followed by braces", self._reader.place(name), hint)
        if name in self._reader.scope:
            self._reader.usage.only("mathprog")
        with self._reader.scope.nested():
            indexing = self._reader.indexing(over)
            return t.Iterated(str(name), indexing, self._climb(_BODIES[name]), span=self._since(start))


class OperandReader(ABC):
    """What a `Chain` needs to read its operands, with the state of the statement that is being built.

    `usage` notes which dialects have the statement's syntax.
    """

    def __init__(self, statement: Span, scope: Namespace, dialect: Dialect) -> None:
        self.statement = statement
        self.scope = scope
        self.dialect = dialect
        self.usage = Usage()
        self.depth = 0
        self.redirected: list[t.Report] = []  # the tree keeps these only as text
        self._extents: dict[int, tuple[int, int, t.Node]] = {}  # holds each node, so that its id is not used again
        self._taken: set[str] = set()

    def place(self, part: Parsed | Token) -> Span:
        return place(self.statement, part)

    @contextmanager
    def deeper(self, span: Span) -> Iterator[None]:
        """Counts the body of a loop or a branch towards the limit on nesting."""
        self.depth += 1
        if self.depth > limits.NESTING:
            raise too_deep(span)
        yield
        self.depth -= 1

    def bounded(self, node: t.Expr) -> t.Expr:
        """The node, once it is seen to be within the limits. `a * b * c ...` grows tall without recursion."""
        height, size, _ = self._extent(node)
        if height > limits.NESTING or size > limits.STATEMENT_TOKENS:
            raise too_deep(node.span)
        return node

    def _extent(self, node: t.Node) -> tuple[int, int, t.Node]:
        """The height and size of a tree. It can outgrow its text, since `ord(i)` takes a copy of the dummy's set."""
        if id(node) not in self._extents:
            height = size = 0
            for child_height, child_size, _ in map(self._extent, children(node)):
                height, size = max(height, child_height), size + child_size
            self._extents[id(node)] = height + 1, size + 1, node
        return self._extents[id(node)]

    def opaque(self, what: str, span: Span) -> t.Opaque:
        """The node for text that is valid AMPL but is not evaluated."""
        self.usage.only("ampl")
        return t.Opaque(what, frozenset(self.scope.declarations.keys() & scanner.words(span)), span=span)

    def fresh(self, stem: str) -> str:
        """A name for a dummy that is not in the text."""
        self._taken = self._taken or set(scanner.words(self.statement))
        names = (f"{stem}{number}" for number in count(len(self._taken)))
        self._taken.add(name := next(name for name in names if name not in self._taken and name not in self.scope))
        return name

    @abstractmethod
    def expression(self, chain: Any) -> t.Expr: ...

    @abstractmethod
    def primary(self, part: Any) -> t.Expr: ...

    @abstractmethod
    def indexing(self, part: Any) -> t.Indexing: ...
