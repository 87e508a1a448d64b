"""Trees to AMPL or MathProg text.

The printer only spells: it takes the form that both dialects read wherever there is one, and adds parentheses
wherever either needs them. Constructs that a dialect lacks are translated beforehand, by `compose`.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from enum import IntEnum, auto

from aml_packing.formats.writing.literals import literal
from aml_packing.formats.writing.wrapping import INDENT, Breakable, Wrappable, glued, listed, spaced, wrapped
from aml_packing.model.syntax import tree as t


class _Level(IntEnum):
    """How tightly text binds, loosest first."""

    ANY = auto()
    OR = auto()
    AND = auto()
    NOT = auto()
    COMPARE = auto()
    UNION = auto()
    INTER = auto()
    CROSS = auto()
    RANGE = auto()
    JOIN = auto()
    ADD = auto()
    SUM = auto()
    PRODUCT = auto()
    POWER = auto()
    ATOM = auto()


_BINARY_LEVELS = {
    **dict.fromkeys(("*", "/", "div", "mod", "rem"), _Level.PRODUCT),
    **dict.fromkeys(("union", "diff", "symdiff"), _Level.UNION),
    "less": _Level.ADD,
    "&": _Level.JOIN,
    "inter": _Level.INTER,
    "cross": _Level.CROSS,
}


def expression(expr: t.Expr, dialect: str) -> str:
    return wrapped(_Printer(dialect).at(expr))


def statement(stmt: t.Statement, dialect: str) -> str:
    def block(body: Sequence[t.Statement]) -> str:
        lines = "".join(f"{statement(inner, dialect)}\n" for inner in body)
        return f"{{\n{textwrap.indent(lines, ' ' * INDENT)}}}"

    match stmt:
        case t.Loop() | t.ForEach():
            return f"for {expression(stmt.indexing, dialect)} {block(stmt.body)}"
        case t.While(condition, body):
            return f"repeat while ({expression(condition, dialect)}) {block(body)}"
        case t.If(condition, then, otherwise):
            alternative = f" else {block(otherwise)}" if otherwise else ""
            return f"if ({expression(condition, dialect)}) then {block(then)}{alternative}"
        case t.Jump(keyword):
            return f"{keyword};"
    if type(stmt) is t.Command:
        return stmt.span.text
    return wrapped(glued(_Printer(dialect).statement(stmt), ";"))


def _takes_a_sign(expr: t.Expr) -> bool:
    """Whether a minus in front of this product negates all of it. It does not in `-a mod b`."""
    while isinstance(expr, t.Binary) and expr.op in ("*", "/"):
        expr = expr.left
    return not (isinstance(expr, t.Binary) and expr.op in ("div", "mod", "rem"))


def _remainder_by_division(expr: t.Binary) -> t.Expr:
    """`a - b * q`, with the quotient q rounded down for `mod` and towards zero for `rem`.

    The word `mod` is written only for AMPL's meaning, which is how text that shows no dialect is read.
    """
    a, b, span = expr.left, expr.right, expr.span
    quotient: t.Expr = t.Binary("div", a, b, span=span)
    if expr.op == "mod":
        quotient = t.Call("floor", (t.Binary("/", a, b, span=span),), span=span)
    return t.Add((a, t.Binary("*", b, quotient, span=span)), (1, -1), span=span)


class _Printer:
    def __init__(self, dialect: str) -> None:
        self.dialect = dialect

    def at(self, expr: t.Expr, needed: int = _Level.ANY) -> Wrappable:
        """The expression, for a place that takes nothing looser than `needed`."""
        text, level = self._expression(expr)
        return text if level >= needed else glued("(", text, ")")

    def _expression(self, expr: t.Expr) -> tuple[Wrappable, _Level]:
        at = self.at
        match expr:
            case t.Number(value):
                return literal(value), _Level.ADD if value < 0 else _Level.ATOM
            case t.Add():
                return self._add(expr), _Level.ADD
            case t.Binary():
                return self._binary(expr)
            case t.Compare(op, left, right):
                sign = "<>" if op == "!=" else op
                return spaced(at(left, _Level.UNION), glued(f"{sign} ", at(right, _Level.UNION))), _Level.COMPARE
            case t.Between(low, body, high):
                rest = (glued("<= ", at(part, _Level.ADD)) for part in (body, high))
                return spaced(at(low, _Level.ADD), *rest), _Level.COMPARE
            case t.Not(operand):
                return glued("not (", at(operand), ")"), _Level.NOT
            case t.Junction(op, operands):
                first, *others = (at(operand, _Level.NOT) for operand in operands)
                return spaced(first, *(glued(f"{op} ", other) for other in others)), _Level[op.upper()]
            case t.Implies(condition, then, otherwise):
                arrow = glued(at(condition, _Level.OR), " ==>")
                alternative = [glued("else ", at(otherwise, _Level.OR))] if otherwise else []
                return spaced(arrow, at(then, _Level.OR), *alternative), _Level.ANY
            case t.Equivalent(left, right):
                return spaced(glued(at(left, _Level.OR), " <==>"), at(right, _Level.OR)), _Level.ANY
            case t.Conditional():
                return spaced(*self._branches(expr)), _Level.ANY
            case t.Range(first_member, last, step):
                ends = [at(end, _Level.ADD) for end in (first_member, last)]
                dots = ".." if all(isinstance(end, str) for end in ends) else " .. "
                return glued(ends[0], dots, ends[1], *([" by ", at(step, _Level.ADD)] if step else [])), _Level.RANGE
            case t.Iterated():
                return self._iterated(expr)
            case t.Opaque():
                return expr.span.text, _Level.ANY
        return self._atom(expr), _Level.ATOM

    def _atom(self, expr: t.Expr) -> Wrappable:
        match expr:
            case t.String(value):
                return literal(value, expr.span)
            case t.Dummy(name) | t.Binder(name):
                return name
            case t.Ref(name, subscripts, suffix):
                inside = ",".join(wrapped(self.at(subscript)) for subscript in subscripts)
                member = f"{name}[{inside}]" if subscripts else name
                point = " ." if (member, self.dialect) == ("s", "mathprog") else "."  # GLPK takes `s.` for `s.t.`
                return f"{member}{point}{suffix}" if suffix else member
            case t.Call(function, arguments):
                return glued(f"{function}(", listed(map(self.at, arguments)), ")")
            case t.Tuple(items):
                return glued("(", listed(map(self.at, items)), ")")
            case t.SetLiteral(members):
                return glued("{", listed(map(self.at, members)), "}")
            case t.Indexing((), condition) if condition:
                return glued("{if ", self.at(condition), "}")
            case t.Indexing(items, condition):
                domain = listed(map(self._index_item, items))
                return glued("{", spaced(glued(domain, ":"), self.at(condition)) if condition else domain, "}")
        raise TypeError(f"{type(expr).__name__} is not an expression")

    def _index_item(self, item: t.IndexItem) -> Wrappable:
        domain = self.at(item.domain, _Level.UNION)
        if not item.pattern:
            return domain
        entries = ",".join(wrapped(self.at(entry, _Level.JOIN)) for entry in item.pattern)
        return glued(entries if len(item.pattern) == 1 else f"({entries})", " in ", domain)

    def _add(self, expr: t.Add) -> Wrappable:
        if not expr.terms:
            return "0"
        first = expr.terms[0]
        if expr.signs[0] > 0:
            parts = [self.at(first, _Level.ADD)]
        else:
            parts = [glued("-", self.at(first, _Level.SUM if _takes_a_sign(first) else _Level.ATOM))]
        for term, sign in zip(expr.terms[1:], expr.signs[1:], strict=True):
            parts.append(glued("+ " if sign > 0 else "- ", self.at(term, _Level.SUM)))
        return spaced(*parts)

    def _binary(self, expr: t.Binary) -> tuple[Wrappable, _Level]:
        if expr.op == "^":
            return glued(self.at(expr.left, _Level.ATOM), "^", self.at(expr.right, _Level.ATOM)), _Level.POWER
        if expr.op == "mod" or (expr.op == "rem" and self.dialect != "ampl"):
            return self._expression(_remainder_by_division(expr))
        level = _BINARY_LEVELS[expr.op]
        sign = "mod" if expr.op == "rem" else expr.op
        left, right = self.at(expr.left, level), glued(f"{sign} ", self.at(expr.right, level + 1))
        if level == _Level.UNION and isinstance(expr.left, t.Binary) and isinstance(left, Breakable) and left.spaced:
            return spaced(*left.parts, right), level  # a chain of unions fills its lines
        return spaced(left, right), level

    def _branches(self, expr: t.Conditional, word: str = "if ") -> list[Wrappable]:
        case = spaced(glued(word, self.at(expr.condition, _Level.OR)), glued("then ", self.at(expr.then, _Level.UNION)))
        if isinstance(expr.otherwise, t.Conditional):
            return [case, *self._branches(expr.otherwise, "else if ")]
        return [case, *([glued("else ", self.at(expr.otherwise, _Level.UNION))] if expr.otherwise else [])]

    def _iterated(self, expr: t.Iterated) -> tuple[Wrappable, _Level]:
        head = glued(f"{expr.op} ", self.at(expr.indexing))
        if expr.op in ("sum", "prod", "min", "max"):
            return spaced(head, self.at(expr.body, _Level.SUM)), _Level.SUM
        if expr.op == "count":
            return spaced(head, glued("(", self.at(expr.body), ")")), _Level.SUM
        if expr.op in ("forall", "exists"):
            return spaced(head, self.at(expr.body, _Level.NOT)), _Level.ANY
        return spaced(head, self.at(expr.body, _Level.JOIN if expr.op == "setof" else _Level.ATOM)), _Level.ANY

    def statement(self, stmt: t.Statement) -> Wrappable:
        match stmt:
            case t.SetDecl():
                return self._declaration("set", stmt, self._set_attributes(stmt))
            case t.ParamDecl():
                return self._declaration("param", stmt, self._param_attributes(stmt))
            case t.VarDecl():
                return self._declaration("var", stmt, self._var_attributes(stmt))
            case t.Constraint():
                return spaced(glued(self._head(f"subject to {stmt.name}", stmt.indexing), ":"), self.at(stmt.body))
            case t.Objective():
                return spaced(glued(self._head(f"{stmt.sense} {stmt.name}", stmt.indexing), ":"), self.at(stmt.body))
            case t.Check(indexing, body):
                return spaced(glued(self._head("check", indexing), ":"), self.at(body))
            case t.Let(indexing, target, value):
                return self._command("let", indexing, target, value)
            case t.Toggle(action, indexing, target, new_value):
                return self._command(action, indexing, target, new_value)
            case t.Report(keyword, _, indexing, arguments):
                head = glued(self._head(keyword, indexing), ":" if indexing else "")
                return spaced(head, listed(self.at(argument, _Level.UNION) for argument in arguments))
            case t.Solve():
                return "solve"
        raise TypeError(f"{type(stmt).__name__} is not a statement")

    def _head(self, words: str, indexing: t.Indexing | None) -> Wrappable:
        return glued(f"{words} ", self.at(indexing)) if indexing else words

    def _command(self, keyword: str, indexing: t.Indexing | None, target: t.Ref, value: t.Expr | None) -> Wrappable:
        return spaced(glued(self._head(keyword, indexing), " ", self.at(target)), *self._last(":=", value))

    def _declaration(self, keyword: str, stmt: t.Declaration, attributes: list[Wrappable]) -> Wrappable:
        head = self._head(f"{keyword} {stmt.name}", stmt.indexing)
        value = self._last(":=", getattr(stmt, "value", None))
        return spaced(head, *([listed(attributes)] if attributes else []), *value)

    def _attribute(self, word: str, value: t.Expr | None) -> list[Wrappable]:
        return [glued(f"{word} ", self.at(value, _Level.UNION))] if value else []

    def _last(self, word: str, value: t.Expr | None) -> list[Wrappable]:
        """An attribute that ends its statement, so that an open-ended `if` or `setof` needs no parentheses."""
        open_ended = isinstance(value, t.Conditional) or (isinstance(value, t.Iterated) and value.op == "setof")
        return [glued(f"{word} ", self.at(value))] if value and open_ended else self._attribute(word, value)

    def _set_attributes(self, stmt: t.SetDecl) -> list[Wrappable]:
        return [
            *([f"dimen {stmt.dimen}"] if stmt.dimen != 1 else []),
            *([stmt.order] if stmt.order else []),
            *(text for superset in stmt.within for text in self._attribute("within", superset)),
            *self._last("default", stmt.default),
        ]

    def _param_attributes(self, stmt: t.ParamDecl) -> list[Wrappable]:
        signs = {"=": "==", "!=": "<>"}  # a single `=` would define the parameter in AMPL
        return [
            *([stmt.kind] if stmt.kind != "number" else []),
            *(text for op, bound in stmt.restrictions for text in self._attribute(signs.get(op, op), bound)),
            *self._last("default", stmt.default),
        ]

    def _var_attributes(self, stmt: t.VarDecl) -> list[Wrappable]:
        return [
            *([stmt.kind] if stmt.kind != "continuous" else []),
            *self._attribute(">=", stmt.lower),
            *self._attribute("<=", stmt.upper),
            *self._attribute("in", stmt.within),
            *self._attribute(":=", stmt.start),
            *self._last("=", stmt.definition),
        ]
