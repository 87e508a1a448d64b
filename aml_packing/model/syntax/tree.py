"""The syntax tree that every dialect is read into.

Nodes are frozen and compare by meaning: spans take no part in equality.
"""

from __future__ import annotations

from dataclasses import field
from typing import Literal

from aml_packing.messages import Span
from aml_packing.records import value_record


@value_record
class Node:
    """A part of a model, with its place in the user's file."""

    span: Span = field(kw_only=True, compare=False)


# Expressions: numbers, strings, truth values and sets


class Expr(Node):
    """A number, a string, a truth value, a tuple or a set."""


@value_record
class Number(Expr):
    """A literal, `Infinity` included."""

    value: float


@value_record
class String(Expr):
    value: str


@value_record
class Dummy(Expr):
    """A use of an index that an enclosing indexing binds."""

    name: str


@value_record
class Ref(Expr):
    """A declared name, as in `x[i,h]` or `x[i].ub`."""

    name: str
    subscripts: tuple[Expr, ...] = ()
    suffix: str | None = None


@value_record
class Add(Expr):
    """A sum of terms with signs of 1 or -1. It is flat so that a long row is not a deep tree. `-x` has one term."""

    terms: tuple[Expr, ...]
    signs: tuple[int, ...]


@value_record
class Binary(Expr):
    """An operator on two numbers, strings or sets.

    `mod` takes the divisor's sign, as in MathProg, and `rem` the dividend's, as `mod` does in AMPL and OPL.
    """

    op: Literal["*", "/", "div", "mod", "rem", "^", "less", "&", "union", "diff", "symdiff", "inter", "cross"]
    left: Expr
    right: Expr


@value_record
class Compare(Expr):
    op: Literal["<", "<=", "=", "!=", ">=", ">", "in", "within"]
    left: Expr
    right: Expr


@value_record
class Between(Expr):
    """`low <= body <= high`, whichever way round it was written."""

    low: Expr
    body: Expr
    high: Expr


@value_record
class Not(Expr):
    operand: Expr


@value_record
class Junction(Expr):
    """The `and` or the `or` of any number of conditions."""

    op: Literal["and", "or"]
    operands: tuple[Expr, ...]


@value_record
class Implies(Expr):
    """`condition ==> then else otherwise`. `<==` is read into it too."""

    condition: Expr
    then: Expr
    otherwise: Expr | None = None


@value_record
class Equivalent(Expr):
    left: Expr
    right: Expr


@value_record
class Conditional(Expr):
    """`if condition then ... else ...` as a value. An absent `otherwise` is 0."""

    condition: Expr
    then: Expr
    otherwise: Expr | None = None


@value_record
class Required(Conditional):
    """A value that rests on a condition. `fault` says what is wrong if that fails, and `otherwise` is undefined."""

    fault: str = ""


@value_record
class Call(Expr):
    """A function under its AMPL or MathProg name. `ord(i)` and its kin have the dummy's set filled in."""

    function: str
    arguments: tuple[Expr, ...]


@value_record
class Tuple(Expr):
    items: tuple[Expr, ...]


@value_record
class Range(Expr):
    """`first .. last by step`."""

    first: Expr
    last: Expr
    step: Expr | None = None


@value_record
class SetLiteral(Expr):
    members: tuple[Expr, ...]


@value_record
class Binder(Expr):
    """The place in a pattern where a dummy is introduced."""

    name: str


@value_record
class IndexItem(Node):
    """`pattern in domain`. An entry of the pattern that is no `Binder` slices the domain. A bare set has none."""

    pattern: tuple[Expr, ...]
    domain: Expr


@value_record
class Indexing(Expr):
    """`{i in I, (j,k) in P: condition}`, which is also a set. `{if condition}` has no items."""

    items: tuple[IndexItem, ...]
    condition: Expr | None = None


@value_record
class Iterated(Expr):
    """`op {indexing} body`: sum, prod, min, max, forall, exists, setof, union, inter, count or alldiff."""

    op: str
    indexing: Indexing
    body: Expr


@value_record
class Opaque(Expr):
    """Valid text that amlpack does not evaluate, such as a piecewise-linear term, with the names it mentions."""

    what: str
    mentions: frozenset[str]


# Statements


@value_record
class Statement(Node):
    """A declaration or a command. Its span runs to the closing semicolon.

    `verbatim` names the dialects in which that text means this node.
    """

    verbatim: frozenset[str] = field(default=frozenset(), kw_only=True, compare=False)


@value_record
class Declaration(Statement):
    name: str
    indexing: Indexing | None


@value_record
class SetDecl(Declaration):
    """A set, or an indexed family of sets. `dimen` is always filled in, whether or not it was written."""

    dimen: int = 1
    within: tuple[Expr, ...] = ()
    value: Expr | None = None
    default: Expr | None = None
    order: Literal["ordered", "circular"] | None = None


@value_record
class ParamDecl(Declaration):
    """A parameter. Each restriction is an operator of `Compare` and its right side."""

    kind: Literal["number", "integer", "binary", "symbolic"] = "number"
    restrictions: tuple[tuple[str, Expr], ...] = ()
    value: Expr | None = None
    default: Expr | None = None


@value_record
class VarDecl(Declaration):
    """A variable. `definition` makes it a defined variable, and `within` is AMPL's `in {...}`."""

    kind: Literal["continuous", "integer", "binary"] = "continuous"
    lower: Expr | None = None
    upper: Expr | None = None
    definition: Expr | None = None
    start: Expr | None = None
    within: Expr | None = None


@value_record
class Constraint(Declaration):
    """A row, if the body is a `Compare` or `Between` of linear expressions, and otherwise a logical constraint."""

    body: Expr


@value_record
class Objective(Declaration):
    sense: Literal["minimize", "maximize"]
    body: Expr


@value_record
class Check(Statement):
    indexing: Indexing | None
    body: Expr


@value_record
class Let(Statement):
    """`let {indexing} target := value`. All its values are computed before any is assigned."""

    indexing: Indexing | None
    target: Ref
    value: Expr


class Control(Statement):
    """A loop or a choice before the solve. It assigns to sets and parameters, may report, and reads no variable."""


@value_record
class ForEach(Control):
    indexing: Indexing
    body: tuple[Statement, ...]


@value_record
class While(Control):
    condition: Expr
    body: tuple[Statement, ...]


@value_record
class If(Control):
    condition: Expr
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()


@value_record
class Jump(Statement):
    """A `break` or `continue`, of the innermost loop."""

    keyword: str


@value_record
class Toggle(Statement):
    """A command that takes variables, rows or an objective in or out of the problem. Only `fix` has a value."""

    action: Literal["fix", "unfix", "drop", "restore", "objective"]
    indexing: Indexing | None
    target: Ref
    value: Expr | None = None


@value_record
class Solve(Statement):
    pass


@value_record
class Command(Statement):
    """A statement that is carried along as text: a report, an option, a loop."""

    keyword: str
    mentions: frozenset[str]


@value_record
class Report(Command):
    """A `display`, `print` or `printf` that writes to the terminal. `display` may name a whole indexed entity."""

    indexing: Indexing | None
    arguments: tuple[Expr, ...]


@value_record
class Loop(Command):
    """A `for` that holds only reports and checks."""

    indexing: Indexing
    body: tuple[Statement, ...]
