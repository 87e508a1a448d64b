"""Rows that variables fill in: `node` and `arc`, and `to_come` with `coeff` and `obj` (AMPL book, chapters 15 and 16).

They become plain rows, each after the last variable that has a coefficient in it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from aml_packing.messages import Message
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, conjunction
from aml_packing.model.syntax.substitute import FreshNames, dummies_of, nested, substitute, with_dummies
from aml_packing.model.syntax.walk import map_children, mentions, walk

_SIGNS = {
    "`to_come`": {"coeff": 1, "obj": 1},
    "`net_in`": {"to": 1, "from": -1, "coeff": 1},
    "`net_out`": {"to": -1, "from": 1, "coeff": 1},
}


class Coefficient(NamedTuple):
    """A phrase in the declaration of `variable`, such as `from {k in K} balance[i,k] 2`."""

    variable: str
    word: str
    over: t.Indexing | None
    row: t.Ref
    value: t.Expr | None


def with_plain_rows(
    statements: list[t.Statement], coefficients: Sequence[Coefficient], obstacles: list[Message]
) -> list[t.Statement]:
    """The statements with the variables' coefficients written into their rows.

    If a row is used before all its variables are declared, they come back unchanged, and an obstacle is added.
    """
    declarations = {s.name: s for s in statements if isinstance(s, t.Declaration)}
    places = {s.name: at for at, s in enumerate(statements) if isinstance(s, t.Declaration)}
    by_row: dict[str, list[Coefficient]] = defaultdict(list)
    for coefficient in coefficients:
        by_row[coefficient.row.name].append(coefficient)
    plain: dict[int, list[t.Statement]] = {at: [statement] for at, statement in enumerate(statements)}
    for name in {coefficient.variable for coefficient in coefficients}:
        plain[places[name]] = [replace(declarations[name], verbatim=frozenset())]
    fresh = FreshNames([*statements, *(part for each in coefficients for part in each if isinstance(part, t.Node))])
    for name, row in declarations.items():
        if not isinstance(row, t.Constraint | t.Objective) or not (name in by_row or _is_open(row)):
            continue
        last = max([places[name], *(places[coefficient.variable] for coefficient in by_row[name])])
        early = (s for s in statements[places[name] + 1 : last] if isinstance(s, t.Solve) or name in mentions(s))
        if not _is_open(row) or any(early):
            text = f"amlpack does not follow the coefficients that variables give to `{name}`"
            hint = "write `to_come` in it, and declare those variables before any command that names it"
            obstacles.append(Message("not-followed", text, by_row[name][0].row.span, hint, "warning"))
            return statements
        plain[places[name]] = []
        plain[last].append(_filled(row, by_row[name], declarations, fresh))
    return [statement for group in plain.values() for statement in group]


def _is_open(row: t.Constraint | t.Objective) -> bool:
    """Whether the row has `to_come`, `net_in` or `net_out` in it."""
    return any(isinstance(part, t.Opaque) and part.what in _SIGNS for part in walk(row.body))


def _filled(
    row: t.Constraint | t.Objective,
    coefficients: Sequence[Coefficient],
    declarations: Mapping[str, t.Declaration],
    fresh: FreshNames,
) -> t.Statement:
    facts, span = Facts(declarations), row.span
    if row.indexing:
        row = substitute(replace(row, indexing=with_dummies(row.indexing, facts, fresh)), {}, fresh)
    keys = dummies_of(row.indexing) if row.indexing else ()

    def term(coefficient: Coefficient) -> t.Expr:
        """The sum over the members of the variable whose phrase names this member of the row."""
        domain = with_dummies(declarations[coefficient.variable].indexing or t.Indexing((), span=span), facts, fresh)
        body: t.Expr = t.Ref(coefficient.variable, dummies_of(domain), span=span)
        body = t.Binary("*", coefficient.value, body, span=span) if coefficient.value else body
        over = nested(domain, coefficient.over) if coefficient.over else domain
        tests = conjunction(over.condition, *map(build.equal, coefficient.row.subscripts, keys))
        if over.items:
            return t.Iterated("sum", replace(over, condition=tests), body, span=span)
        return t.Conditional(tests, body, span=span) if tests else body

    def visit(part: Any) -> Any:
        if not (isinstance(part, t.Opaque) and part.what in _SIGNS):
            return map_children(part, visit)
        signs = tuple(_SIGNS[part.what].get(coefficient.word, 1) for coefficient in coefficients)
        return t.Add(tuple(map(term, coefficients)), signs, span=span) if signs else build.number(0, span)

    return replace(row, body=visit(row.body), verbatim=frozenset())
