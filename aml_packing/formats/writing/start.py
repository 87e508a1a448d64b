"""A solution to start from: as a file of its own, and as the commands that give it to AMPL."""

from __future__ import annotations

import re
from collections.abc import Sequence

from aml_packing.arrays import Member
from aml_packing.formats.writing.draft import Draft, DraftPart, Entry, paragraph
from aml_packing.formats.writing.included import START
from aml_packing.formats.writing.literals import comment, literal
from aml_packing.formats.writing.splice import StartValues
from aml_packing.formats.writing.wrapping import spaced, wrapped
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t

_HEADING = "# A solution to start from, with glpsol's names for the columns. Any other column is 0.\n"
_CHECK = "check;  # the guards, which explain an edit better than a failure of the start would"
_UNQUOTED = re.compile(r"[A-Za-z_][\w+.-]*", re.ASCII)
_LONGEST_NAME = 255
_VARIABLE = re.compile(r"^var (\w+)(?: \{([^{}]*)\})?", re.MULTILINE)
_INDEX_ITEM = re.compile(r"(?:(\w+|\([\w,]+\)) in )?((\w+)(?:\[[^]]*\]|[^,])*)")


def start_text(draft: Draft, start: StartValues) -> str:
    """The text of PREFIX.start."""
    variables = _variables(draft)
    lines = (
        f"{glpsol_name(name, key)} {literal(value)}\n"
        for name in variables
        for key, value in start.get(name, {}).items()
        if value
    )
    return _HEADING + "".join(lines)


def with_initial_values(draft: Draft, commands: Sequence[Entry], start: StartValues) -> list[Entry]:
    """The commands with those that set the start. AMPL hands its variables' current values to the solver.

    They are set as soon as the data is final, so that the user's own `let` and `fix` come later and prevail. A variable
    whose fixing they would alter gets none.
    """
    parts = [entry.part for entry in commands]
    solve = next((k for k, part in enumerate(parts) if isinstance(part, t.Solve) or part == "solve;"), len(parts))
    at = max((k + 1 for k, part in enumerate(parts[:solve]) if _changes_data(draft, part)), default=2)
    fixed = {
        part.target.name
        for k, part in enumerate(parts[:solve])
        if isinstance(part, t.Toggle) and part.action == "fix" and (k < at or part.value is None)
    }
    lets: list[DraftPart] = [
        comment("A solution to start from. If an edit makes it infeasible, the solver passes it over.")
    ]
    for name, zero in _variables(draft).items():
        if name not in fixed:
            nonzero = [f"let {_member(name, key)} := {literal(v)};" for key, v in start.get(name, {}).items() if v]
            lets += [] if nonzero and nonzero[0].startswith(f"let {name} ") else [zero]
            lets += [wrapped(spaced(*nonzero)).replace("\n    ", "\n")] if nonzero else []
    return [*commands[:at], *paragraph([START.opening, _CHECK, *lets, START.closing]), *commands[at:]]


def _changes_data(draft: Draft, part: DraftPart) -> bool:
    if isinstance(part, t.Let):
        return not isinstance(draft.model.declarations.get(part.target.name), t.VarDecl)
    return isinstance(part, t.Control)


def _variables(draft: Draft) -> dict[str, DraftPart]:
    """The variables that have columns, each with the command that sets all its members to 0."""
    found: dict[str, DraftPart] = {}
    facts, added = draft.facts(), "\n".join(part for part, _ in draft.problem if isinstance(part, str))
    for part, _ in draft.problem:
        if isinstance(part, str):
            found |= {name: _zeroed(draft, name, over, added) for name, over in _VARIABLE.findall(part)}
        elif isinstance(part, t.VarDecl) and not part.definition:
            over, indices = draft.with_dummies(part.indexing, facts)
            found[part.name] = t.Let(over, b.ref(part.name, *indices), b.constant(0), span=b.NEW)
    return found


def _zeroed(draft: Draft, name: str, indexing: str, added: str) -> str:
    """The command that sets to 0 a variable which the `added` text declares over sets of its own."""
    domains, colon, condition = indexing.partition(":")
    items, indices = [], []
    for pattern, domain, head in _INDEX_ITEM.findall(domains):
        if not pattern:
            declared = re.search(rf"^set {head}\b[^;]* dimen (\d)", added, re.MULTILINE)
            names = [binder.name for binder in draft.new_dummies(int(declared[1]) if declared else 1, b.NEW)]
            pattern = names[0] if len(names) == 1 else f"({','.join(names)})"
        items.append(f"{pattern} in {domain}")
        indices += [index for index in re.findall(r"\w+", pattern) if index not in indices]
    over = f"{{{', '.join(items)}{colon}{condition}}} {name}[{','.join(indices)}]"
    return f"let {over if items else name} := 0;"


def _member(name: str, key: tuple[Member, ...]) -> str:
    return f"{name}[{','.join(map(literal, key))}]" if key else name


def glpsol_name(name: str, key: tuple[Member, ...]) -> str:
    """The name of a variable's column.

    GLPK quotes a string unless it looks like a name, and cuts a long name short.
    """
    words = (f"{m:.15g}" if not isinstance(m, str) else m if _UNQUOTED.fullmatch(m) else literal(m) for m in key)
    whole = f"{name}[{','.join(words)}]" if key else name
    return whole if len(whole) < _LONGEST_NAME else whole[: _LONGEST_NAME - 3] + "..."
