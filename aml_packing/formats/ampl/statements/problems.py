"""Named problems (AMPL book, 14.4 and A.19).

The one that is solved is stated as `fix` and `drop` of all that it leaves out, so that what a rewrite adds is in it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from aml_packing.formats.ampl import scanner
from aml_packing.messages import Span
from aml_packing.model.syntax import tree as t

Listed = Sequence[tuple[t.Indexing | None, t.Ref]]
"""The items after the colon in `problem NAME: ...;`."""


def without_problems(statements: list[t.Statement], lists: Mapping[Span, Listed]) -> list[t.Statement]:
    """The statements with `fix` and `drop` in the place of named problems.

    They come back unchanged unless there is one solve, and nothing is set or declared under any other problem.
    """
    naming: dict[int, str] = {}
    for at, statement in enumerate(statements):
        if type(statement) is t.Command and statement.keyword in ("problem", "solve"):
            head = scanner.words(statement.span, 4)
            if statement.span in lists or head[2:] == [";"]:
                naming[at] = head[1]
    solves = [at for at, s in enumerate(statements) if isinstance(s, t.Solve) or getattr(s, "keyword", "") == "solve"]
    end = solves[0] if solves else len(statements)
    declared = {name: at for at, name in naming.items() if statements[at].span in lists}
    if not declared or len(solves) > 1 or max(naming) > end:
        return statements
    solved, current = naming[max(naming)], "Initial"
    if solved not in {*declared, "Initial"}:
        return statements
    plain: list[t.Statement] = []
    for at, statement in enumerate(statements):
        if at in naming:
            current = naming[at]
            if at == end:
                plain.append(t.Solve(span=statement.span))
            elif at == declared.get(solved):
                plain += _left_out(statements[:at], lists[statement.span], statement.span)
            continue
        words = set(scanner.words(statement.span))
        inherited = at < min(naming) and words.isdisjoint(("fix", "unfix", "drop", "restore", "objective"))
        owned = isinstance(statement, t.VarDecl | t.Constraint | t.Objective | t.Toggle) or "option" in words
        unseen = isinstance(statement, t.Command) and statement.keyword in ("commands", "environ", "include", "model")
        if unseen or words & declared.keys() or (current != solved and owned and not inherited):
            return statements
        plain.append(statement)
    return plain


def _left_out(earlier: Sequence[t.Statement], listed: Listed, span: Span) -> Iterator[t.Statement]:
    """The commands that take all that a problem does not list out of it, and choose its objective."""
    for node in earlier:
        if not isinstance(node, t.VarDecl | t.Constraint | t.Objective) or getattr(node, "definition", None):
            continue
        parts = [(over, target) for over, target in listed if target.name == node.name]
        if all(over or target.subscripts for over, target in parts):
            is_variable = isinstance(node, t.VarDecl)
            out = t.Toggle("fix" if is_variable else "drop", None, t.Ref(node.name, span=span), span=span)
            yield out
            for over, target in parts:
                yield replace(out, action="unfix" if is_variable else "restore", indexing=over, target=target)
    for over, target in listed:
        if any(isinstance(node, t.Objective) and node.name == target.name for node in earlier):
            if not over:
                yield t.Toggle("objective", None, target, span=span)
            return
