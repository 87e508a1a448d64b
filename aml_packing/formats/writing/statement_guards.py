"""Guards on the statements that a rewrite rests on: each is still there, with its members, its sense and its sides.

MathProg reads a row's sides in a `check`, and cannot read its terms. AMPL reads rows only in a command, so there the
guards are in the .run. They also test each row's slack at a trial point, which shows an added term.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from aml_packing.formats.writing.draft import Draft, DraftPart
from aml_packing.formats.writing.literals import comment
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.substitute import at_zero
from aml_packing.model.syntax.walk import mentions, walk
from aml_packing.tolerances import FEASIBILITY, ROUNDING

ADVICE = "was edited: run amlpack rewrite again"

_HEADING = "These fail if a statement that the rewrite rests on is deleted, or gets other members or sides."
_SIDES = {"<=": ("ub",), ">=": ("lb",), "=": ("lb", "ub")}


def statement_guards(draft: Draft, names: Collection[str]) -> list[DraftPart]:
    """A check for each of these declarations that the draft still has.

    A check that fails prints its indices, so the advice is one of them.
    """
    facts, checks = draft.facts(), list[DraftPart]()
    for statement in (s for s, _ in draft.problem if isinstance(s, t.VarDecl | t.Constraint) and s.name in names):
        over, subscripts = draft.with_dummies(statement.indexing, facts)
        tests = list(_tests(draft, facts, statement, b.ref(statement.name, *subscripts)))
        if tests and (over is None or over.items):
            advice = b.item([], b.listed(b.constant(f"{statement.name} {ADVICE}")))
            over = b.over(*(over.items if over else ()), advice, condition=over and over.condition)
            checks.append(t.Check(over, b.joined("and", tests, b.NEW), span=b.NEW))
    return [comment(_HEADING), *checks] if checks and draft.dialect == "mathprog" else checks


def _tests(draft: Draft, facts: Facts, statement: t.VarDecl | t.Constraint, member: t.Ref) -> Iterator[t.Expr]:
    """What must be true of one member of the statement.

    In AMPL a row can be dropped. Its sides lack the constants of nonlinear terms and defined variables, and a
    variable's bounds are those that presolve leaves, so neither is tested there.
    """
    if draft.dialect == "ampl":
        if not (isinstance(statement, t.Constraint) and isinstance(statement.body, t.Compare)):
            return
        if not any(isinstance(s, t.Toggle) and s.target.name == member.name for s in draft.statements()):
            yield b.compare(replace(member, suffix="astatus"), "!=", b.constant("drop"))
        if not _is_plainly_linear(statement.body, facts):
            return
        yield _close(replace(member, suffix="slack"), _slack(statement.body))
    for suffix, value in _sides(statement, facts):
        yield _equal(replace(member, suffix=suffix), value)


def _is_plainly_linear(body: t.Compare, facts: Facts) -> bool:
    def is_plain(node: t.Node) -> bool:
        if variable := facts.variable(node):
            return variable.definition is None
        return isinstance(node, t.Add | t.Binary) or (isinstance(node, t.Iterated) and node.op == "sum")

    return all(is_plain(node) for node in walk(body) if node is not body and facts.has_variables(node))


def _sides(statement: t.VarDecl | t.Constraint, facts: Facts) -> Iterator[tuple[str, t.Expr]]:
    """The suffix and the value of each bound that a variable or a linear row has."""
    variables = {name for name in mentions(statement) if isinstance(facts.declarations.get(name), t.VarDecl)}
    match statement:
        case t.VarDecl():
            yield from ((s, value) for s, value in (("lb", statement.lower), ("ub", statement.upper)) if value)
        case t.Constraint(body=t.Compare(op, left, right)) if op in _SIDES:
            value = at_zero(t.Add((right, left), (1, -1), span=b.NEW), variables)
            yield from ((suffix, value) for suffix in _SIDES[op])
        case t.Constraint(body=t.Between(low, middle, high)):
            for suffix, side in ("lb", low), ("ub", high):
                yield suffix, at_zero(t.Add((side, middle), (1, -1), span=b.NEW), variables)


def _slack(row: t.Compare) -> t.Expr:
    """The distance to the nearer side, as AMPL's `.slack` gives it."""
    larger, smaller = (row.left, row.right) if row.op == ">=" else (row.right, row.left)
    difference = t.Add((larger, smaller), (1, -1), span=b.NEW)
    return t.Add((b.call("abs", difference),), (-1,), span=b.NEW) if row.op == "=" else difference


def _is_whole(node: t.Node) -> bool:
    return isinstance(node, t.Add) or (isinstance(node, t.Number) and node.value.is_integer())


def _equal(side: t.Expr, value: t.Expr) -> t.Expr:
    """A test that a side has a value. A sum may come out a little otherwise in the row, where it has another order."""
    if isinstance(value, t.Number | t.Ref) or all(map(_is_whole, walk(value))):
        return b.compare(side, "=", value)
    return _close(side, value)


def _close(side: t.Expr, value: t.Expr) -> t.Expr:
    allowed = b.plus(b.times(b.constant(ROUNDING), b.call("abs", side)), b.constant(FEASIBILITY))
    return b.compare(b.call("abs", b.plus(side, value, -1)), "<=", allowed)
