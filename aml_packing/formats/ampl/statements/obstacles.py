"""The commands that may change the problem in ways that amlpack does not follow."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise, takewhile

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.scanner import word_set
from aml_packing.formats.ampl.script import DISCARDING
from aml_packing.formats.ampl.vocabulary import HARMLESS, HELD_VALUE
from aml_packing.messages import Message, Span
from aml_packing.model.syntax import tree as t

_CHANGING = DISCARDING | word_set(
    """call commands data drop fix include let model objective problem read restore solution solve unfix"""
)
_RELAXING = re.compile(r"""\brelax\b(?!\s*=?\s*0)|\b(objno|multiobj)\b""")
_HINTS = {
    "solve": "amlpack follows one plain `solve`: give each problem files of its own",
    **dict.fromkeys(("option", "options"), "remove the option"),
    "problem": "amlpack follows a named problem if it is solved once, and all that is set or declared is for it",
    "read": "amlpack follows a `read` from a file, outside loops, into parameters that have no values yet",
    "shell": "run it as an earlier or later step of the build",
    "fix": "give the value, as in `fix x := 1;`, and do not put it in a loop",
}


def among_commands(statements: Sequence[t.Statement], declared: Mapping[str, t.Declaration]) -> Iterator[Message]:
    """A warning for each command that may change the problem unseen. After the last `solve`, none can."""
    causes = [_cause(statement, declared) for statement in statements]
    solves = [k for k, cause in enumerate(causes) if cause == "solve"]
    for k in range(solves[-1] + 1 if solves else len(statements)):
        statement, cause = statements[k], causes[k]
        if isinstance(statement, t.Solve):
            if k != solves[0]:
                yield _obstacle("a second `solve`", "solve", statement.span)
        elif cause and isinstance(statement, t.Command):
            inside = f" inside `{statement.keyword}`" if cause != statement.keyword else ""
            yield _obstacle(f"this `{cause}`{inside}", cause, statement.span)
    if not solves:
        return
    for statement, cause in zip(statements[solves[-1] :], causes[solves[-1] :], strict=True):
        if cause in ("commands", "include", "model"):  # a file that was not read may solve again
            yield _obstacle(f"this `{cause}`", cause, statement.span)


def among_fixings(statements: Sequence[t.Statement], started: Container[str]) -> Iterator[Message]:
    """A warning for each `fix` without a value on a variable in `started`, whose start comes from the data."""
    for node in takewhile(lambda node: not isinstance(node, t.Solve), statements):
        if isinstance(node, t.Toggle) and node.action == "fix" and not node.value and node.target.name in started:
            yield _obstacle("a `fix` at starting values from the data", "fix", node.span)


def among_shells(before_input: Sequence[Span]) -> Iterator[Message]:
    """A warning for each of these `shell` commands, which may write the files that are read after it."""
    return (_obstacle("a `shell` ahead of an input file", "shell", span) for span in before_input)


def shell_warnings(statements: Sequence[t.Statement]) -> Iterator[Message]:
    for node in statements:
        if isinstance(node, t.Command) and node.keyword == "shell":
            yield Message("not-run", "amlpack never runs `shell` commands", node.span, _HINTS["shell"], "warning")


def _obstacle(what: str, cause: str, span: Span) -> Message:
    hint = _HINTS.get(cause, "state the change as data, or as a plain `let`, `fix` or `drop` before `solve`")
    return Message(
        "not-followed", f"{what} may change the problem, and amlpack does not follow it", span, hint, "warning"
    )


def _cause(statement: t.Statement, declared: Mapping[str, t.Declaration]) -> str | None:
    """The word by which a statement may change the problem, if any. `solve` goes before any other."""
    if isinstance(statement, t.Solve):
        return "solve"
    if type(statement) is not t.Command:
        return None
    if statement.keyword == "data":
        return "data"
    words = scanner.words(statement.span)
    starts = [0]
    if statement.keyword in ("for", "if", "repeat"):
        starts = [k + 1 for k, word in enumerate(words[:-1]) if word in ("{", "}", ";", ":", "then", "else")]
        starts = [k for k in starts if words[k] not in declared]
    ends = [*starts[1:], len(words)]
    causes = [words[start] for start, end in zip(starts, ends, strict=False) if _changes(words[start:end], declared)]
    return "solve" if "solve" in causes else next(iter(causes), None)


def _changes(words: list[str], declared: Mapping[str, t.Declaration]) -> bool:
    """Whether the command with these words may change the problem."""
    match words:
        case ["option" | "options", *settings]:
            return _relaxes(settings)
        case ["reset", "options" | "option", *_] | ["problem", ";"] | ["problem", "Initial", ";"]:
            return False
        case ["let", *rest] if ":=" in rest:
            target = rest[: rest.index(":=")]
            if target[-2:-1] == ["."]:
                return target[-1] not in HARMLESS
            depths = accumulate((word == "{") - (word == "}") for word in target)
            name = next((word for word, depth in zip(target, depths, strict=True) if not depth and word != "}"), "")
            is_trial = name == "_var" and HELD_VALUE in rest
            return not (isinstance(declared.get(name), t.Constraint) or name.startswith("solve_") or is_trial)
    return words[0] in _CHANGING


def _relaxes(settings: list[str]) -> bool:
    """Whether options drop integrality or choose another objective."""
    for name, value in pairwise(settings):
        if name == "relax_integrality" and value.strip("'\"") not in ("0", ";", ","):
            return True
    return any(name.endswith("_options") for name in settings) and any(map(_RELAXING.search, settings))
