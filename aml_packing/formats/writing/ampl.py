"""What MathProg can say and AMPL says otherwise, and the division of a model between its .mod and .run files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.vocabulary import AMPL_FUNCTIONS, HELD_VALUE, START_VALUE
from aml_packing.formats.writing import printer
from aml_packing.formats.writing.draft import Draft, Entry, paragraph
from aml_packing.formats.writing.included import ROW_GUARDS, file_name
from aml_packing.formats.writing.script import at_trial_point, stop_if
from aml_packing.formats.writing.translation import translate_all
from aml_packing.messages import Message
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.walk import map_children, mentions, walk


def to_ampl(draft: Draft) -> None:
    """Translate the draft's statements that AMPL cannot read as they stand."""
    if any("ampl" not in statement.verbatim for statement in draft.statements()):
        translate_all(draft, _Translator(draft).statement)


class _Translator:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.facts = draft.facts()

    def statement(self, statement: t.Statement, solved: bool) -> Sequence[t.Statement]:
        if "ampl" in statement.verbatim:
            return [statement]
        if isinstance(statement, t.SetDecl | t.ParamDecl) and solved and self._reads_solution(statement):
            return self._assigned(self._spelled(statement))
        if isinstance(statement, t.Check) and solved and self._reads_solution(statement) and not _is_added(statement):
            raise self.draft.cannot_say("`check` of a solution", statement.span)
        if isinstance(statement, t.Loop):
            if any(isinstance(inner, t.Check) for inner in statement.body):
                raise self.draft.cannot_say("`check` inside `for`", statement.span)
            return [
                replace(statement, body=tuple(s for inner in statement.body for s in self.statement(inner, solved)))
            ]
        return [self._spelled(statement)]

    def _reads_solution(self, node: t.Node) -> bool:
        declarations = map(self.facts.declarations.get, mentions(node))
        return any(isinstance(declared, t.VarDecl | t.Constraint | t.Objective) for declared in declarations)

    def _assigned(self, declaration: t.SetDecl | t.ParamDecl) -> list[t.Statement]:
        """A definition as a declaration and a `let`, which may read variables. A recursive one gets a loop."""
        span, value, bare = declaration.span, declaration.value, replace(declaration, value=None)
        if value is None or self._reads_solution(bare):
            raise self.draft.cannot_say("declaration that depends on the solution in this way", span)
        over, dummies = self.draft.with_dummies(declaration.indexing, self.facts)
        let = t.Let(over, t.Ref(declaration.name, dummies, span=span), value, span=span)
        if over and declaration.name in mentions(value):
            return [bare, t.Loop("for", frozenset(mentions(let)), over, (replace(let, indexing=None),), span=span)]
        return [bare, let]

    def _spelled(self, node: Any) -> Any:
        match node:
            case t.Call("atan", (_, _)):
                node = replace(node, function="atan2")
            case t.Call("gmtime"):
                node = replace(node, function="time")
            case t.Call(function) if function not in AMPL_FUNCTIONS:
                text, hint = f"AMPL has no function `{function}`", "write the model with `--dialect mathprog`"
                self.draft.warnings.append(Message("cannot-translate", text, node.span, hint, "warning"))
            case t.Ref(name, _, suffix) if self.draft.model.dialect == "mathprog":
                if suffix == "status":
                    raise self.draft.cannot_say("`.status` that is a number", node.span)
                if suffix in (None, "val") and isinstance(self.facts.declarations.get(name), t.Constraint):
                    node = replace(node, suffix="body")
        return map_children(node, self._spelled)


def divided(draft: Draft, given: set[str], stem: str) -> tuple[list[Entry], list[Entry]]:
    """The entries of the .mod and of the .run. The names that are `given` data must be declared in the first.

    Declarations that follow an obstacle follow it still, unless data is given to them or to a later one.
    """
    problem = draft.problem
    fed = [k for k, (part, _) in enumerate(problem) if isinstance(part, t.Declaration) and part.name in given]
    blocked = {obstacle.span for obstacle in draft.model.obstacles}
    obstacles = [k for k, (part, _) in enumerate(problem) if isinstance(part, t.Command) and part.span in blocked]
    last_fed = max(fed, default=-1)
    cut = min((k for k in obstacles if k > last_fed), default=len(problem))
    declarations: list[Entry] = []
    commands: list[Entry] = []
    facts, row_checks, reads_slack = draft.facts(), [], False
    for k, entry in enumerate(problem):
        if isinstance(entry.part, t.Check) and _reads_a_row(entry.part, facts):
            row_checks.append(Entry(_as_command(entry.part, facts), entry.margins))
            reads_slack |= any(isinstance(node, t.Ref) and node.suffix == "slack" for node in walk(entry.part))
            continue
        declares = isinstance(entry.part, t.Declaration | t.Check | str) or k in obstacles
        if isinstance(entry.part, t.Command) and entry.part.keyword == "suffix":  # which the data may use
            declares = {START_VALUE, HELD_VALUE}.isdisjoint(scanner.words(entry.part.span))
        (declarations if k < cut and declares else commands).append(entry)
    if reads_slack:
        row_checks = at_trial_point(draft, row_checks)
    if row_checks:
        row_checks = [*paragraph([ROW_GUARDS.opening]), *row_checks, Entry(ROW_GUARDS.closing)]
    early, reports = _declared_early(draft.reports, given)
    reports = [
        Entry(_as_command(part, facts) if isinstance(part, t.Check) and _is_added(part) else part, margins)
        for part, margins in reports
    ]
    solves = draft.solve or any(_holds_solve(entry.part) for entry in commands)
    solve = [draft.solve] if draft.solve else [] if solves else [Entry("solve;")]
    files = [Entry(f"{word} {file_name(stem + suffix)};") for word, suffix in (("model", ".mod"), ("data", ".dat"))]
    return [*declarations, *early], [*files, *commands, *row_checks, *solve, *reports]


def _is_added(check: t.Check) -> bool:
    """Whether amlpack has added a check. One of the solution then becomes a command, as it must not be lost."""
    return check.span == b.NEW


def _reads_a_row(check: t.Check, facts: Facts) -> bool:
    return any(isinstance(facts.declarations.get(name), t.Constraint) for name in mentions(check))


def _as_command(check: t.Check, facts: Facts) -> str:
    """A check as a command, since AMPL's checks cannot read a row or a variable.

    If the last item of its indexing is one string, that is its message.
    """
    items, condition = (check.indexing.items, check.indexing.condition) if check.indexing else ((), None)
    message = "A check of a constraint has failed."
    match items:
        case (*others, t.IndexItem(_, t.SetLiteral((t.String(message),)))):
            items = tuple(others)

    def in_ampl(node: Any) -> Any:
        """The tree with rows' sides as AMPL has them.

        GLPK keeps the left side less the right. AMPL takes the right side alone if the left is a constant.
        """
        if isinstance(node, t.Ref) and node.suffix in ("lb", "ub"):
            match facts.declarations[node.name]:
                case t.Constraint(body=t.Compare(_, left, _)) if not facts.has_variables(left):
                    other_side = replace(node, suffix="ub" if node.suffix == "lb" else "lb")
                    return t.Add((other_side,), (-1,), span=node.span)
        return map_children(node, in_ampl)

    fails = b.joined("and", [*filter(None, [condition]), t.Not(check.body, span=check.span)], check.span)
    return stop_if(printer.expression(in_ampl(b.iterated("exists", items, fails)), "ampl"), message)


def _holds_solve(part: t.Statement | str) -> bool:
    return type(part) is t.Command and "solve" in scanner.words(part.span)


def _declared_early(reports: Sequence[Entry], given: set[str]) -> tuple[list[Entry], list[Entry]]:
    """The declarations after the solve that are given data, with those that they read, and all the rest."""
    needed = set(given)
    early, late = [], []
    for entry in reversed(reports):
        if isinstance(entry.part, t.Declaration) and entry.part.name in needed:
            needed |= mentions(entry.part)
            early.append(entry)
        else:
            late.append(entry)
    return early[::-1], late[::-1]
