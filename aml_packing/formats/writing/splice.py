"""A splice, which is a change to a model's text, and how it is made to a draft."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import PurePath
from typing import Any, TypeAlias

from aml_packing.arrays import Member
from aml_packing.formats.writing.draft import Draft, DraftPart, Entry, paragraph, rewritten
from aml_packing.formats.writing.included import RECOVERY
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.passages import Margins, detached_comments
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.tree import Statement
from aml_packing.model.syntax.walk import map_children, mentions, walk
from aml_packing.records import value_record

StartValues: TypeAlias = Mapping[str, Mapping[tuple[Member, ...], float]]
"""By variable and subscripts. What is left out is 0."""
_DECLARED_IN_TEXT = re.compile(r"^\s*(param|set|var)\s+(\w+)", re.MULTILINE)


@value_record
class Splice:
    """What to take out of a model and what to add. The empty splice passes a model through.

    Added text is valid in the output dialect as it stands. Added statements are trees over the model's own names,
    and are translated with the rest.
    """

    removed: frozenset[str] = frozenset()
    """The declarations that go. One comment stands in for each run of them."""
    declarations: tuple[str | Statement, ...] = ()
    """Follow the last declaration of the problem."""
    recovery: tuple[str | Statement, ...] = ()
    """Follow `solve`, ahead of the user's reports. They may declare removed variables again, as parameters."""
    recovery_tables: tuple[str | Statement, ...] = ()
    """The declarations of data that only the recovery reads."""
    data: str = ""
    """Follows the user's data."""
    heading: str = ""
    """A comment that opens the added part. The constraints that it rests on are moved there, ahead of the additions."""
    rests_on: frozenset[str] = frozenset()
    """The declarations from which the additions were worked out. An edit to them or to their data fails a check."""
    switch: tuple[str, frozenset[str]] | None = None
    """An added parameter that is 1, and further declarations. An edit to a value that they read makes it 0."""
    start: StartValues | None = None
    """A solution of the changed model."""
    pair_variables: frozenset[str] = frozenset()
    """The binaries that choose how two boxes are apart. The additions do not rest on their big Ms."""
    out_of_reach: frozenset[str] = frozenset()
    """Variables that are declared below the heading, with all that reads them, so that an edit above it cannot."""
    preface: str = ""
    """A comment to open the model with."""
    known_value: float | None = None
    """The objective value of some solution, for logical rows that have no big M without it."""

    @property
    def premises(self) -> frozenset[str]:
        """All the declarations that any of the additions rest on."""
        return self.rests_on.union(self.switch[1] if self.switch else ())


def apply_splice(draft: Draft, splice: Splice) -> None:
    """Take the splice's declarations out of the draft, and put its additions in."""
    if not (splice.removed or splice.declarations or splice.recovery):
        return
    draft.namer.avoid([*splice.declarations, *splice.recovery_tables, *splice.recovery])
    end = end_of_declarations(draft.problem)
    before, after = (list(_without(part, splice.removed)) for part in (draft.problem[:end], draft.problem[end:]))
    gone = splice.removed - _declared(splice.declarations).keys()
    free, premises = _set_apart(_readable(draft, before, gone), splice.premises, splice.out_of_reach)
    premises[:1] = [Entry(part, replace(around, lead="\n\n" + around.lead.lstrip())) for part, around in premises[:1]]
    added = [*paragraph([splice.heading] if splice.heading else []), *premises, *_added(splice.declarations)]
    draft.problem = [*free, *added, *_readable(draft, after, gone)]
    recovered = _declared(splice.recovery)
    wanted = set().union(*(mentions(entry.part) for entry in draft.reports if not isinstance(entry.part, str)))
    definitions = _defined_again(draft, gone - recovered.keys(), wanted)
    numbers = {name for name in gone & recovered.keys() if recovered[name] != "var"} | {s.name for s in definitions}
    reports = rewritten(draft.reports, lambda statement: [_as_numbers(statement, numbers)])
    gone -= recovered.keys() | numbers
    if draft.dialect == "mathprog":
        recovery = [*splice.recovery_tables, *splice.recovery, *definitions]
    else:  # where data is read before the solve, so its tables go with the guards
        recovery = [*splice.recovery, *definitions, RECOVERY.closing] if splice.recovery else [*definitions]
    draft.reports = [*_added(recovery), *_readable(draft, reports, gone, numbers)]


def end_of_declarations(entries: Sequence[Entry]) -> int:
    return max((k + 1 for k, entry in enumerate(entries) if isinstance(entry.part, t.Declaration | t.Check)), default=0)


def as_parameter(variable: t.VarDecl) -> t.ParamDecl:
    """A defined variable, for after the solve."""
    return t.ParamDecl(variable.name, variable.indexing, value=variable.definition, span=variable.span)


def _set_apart(
    entries: Sequence[Entry], names: frozenset[str], variables: frozenset[str]
) -> tuple[list[Entry], list[Entry]]:
    """The entries that stay where they are, and those that go below the heading.

    These are the named constraints that nothing mentions, and the `variables` with all that depends on them.
    """
    mentioned = set().union(*(mentions(part) for part, _ in entries if not isinstance(part, str)))
    movable, below, objectives_move = names - mentioned, set(variables), False
    staying, moving = list[Entry](), list[Entry]()
    for entry in entries:
        part = entry.part
        moves = not isinstance(part, str) and not below.isdisjoint(mentions(part))
        if isinstance(part, t.Objective):  # Their order says which is optimised.
            moves = objectives_move = moves or objectives_move
        if isinstance(part, t.Declaration) and (moves := moves or part.name in below):
            below.add(part.name)
        (moving if moves or (isinstance(part, t.Constraint) and part.name in movable) else staying).append(entry)
    return staying, moving


def _added(parts: Sequence[DraftPart]) -> list[Entry]:
    """New entries. A text that begins with a line break begins a paragraph, and so does the first part."""
    return paragraph(
        [part.strip("\n") if k == 0 and isinstance(part, str) else _ended(part) for k, part in enumerate(parts)]
    )


def _ended(part: DraftPart) -> DraftPart:
    return part.rstrip("\n") if isinstance(part, str) else part


def _declared(parts: Iterable[DraftPart]) -> dict[str, str]:
    """The keyword of each name that these parts declare."""
    found: dict[str, str] = {}
    for part in parts:
        if isinstance(part, str):
            found.update((name, keyword) for keyword, name in _DECLARED_IN_TEXT.findall(part))
        elif isinstance(part, t.Declaration):
            found[part.name] = "var" if isinstance(part, t.VarDecl) else "param"
    return found


def _without(entries: Sequence[Entry], removed: frozenset[str]) -> Iterator[Entry]:
    """The entries with one comment for each run of removed statements. Comments that belong to none of them stay."""

    def goes(entry: Entry) -> bool:
        part = entry.part
        named = part.target if isinstance(part, t.Let | t.Toggle) else part
        return isinstance(named, t.Declaration | t.Ref) and named.name in removed

    runs: list[list[Entry]] = []
    for entry in entries:
        joins = runs and goes(entry) and goes(runs[-1][-1]) and not runs[-1][-1].margins.after
        if joins and not detached_comments(entry.margins).strip():
            runs[-1].append(entry)
        else:
            runs.append([entry])
    for run in runs:
        if not goes(run[0]):
            yield run[0]
            continue
        last = run[-1].margins
        margins = Margins(detached_comments(run[0].margins), after=last.after, closing=last.closing)
        yield Entry(_replacement_note([entry.part for entry in run if not isinstance(entry.part, str)]), margins)


def _replacement_note(statements: Sequence[t.Statement]) -> str:
    names = ", ".join(dict.fromkeys(s.name if isinstance(s, t.Declaration) else s.span.text for s in statements))
    places = []
    for source, group in groupby((s.span for s in statements), key=lambda span: span.source):
        spans = list(group)
        first, last = spans[0].line, spans[-1].last_line
        places.append(
            f"{f'line {first}' if first == last else f'lines {first}-{last}'} of {PurePath(source.name).name}"
        )
    return comment(f"Replaced: {names} ({' and '.join(places)}).")


def _defined_again(draft: Draft, gone: frozenset[str], wanted: set[str]) -> list[t.ParamDecl]:
    """The removed defined variables that the reports read, as far as their definitions can still be computed."""
    computable = []
    lost = set(gone)
    for name, declaration in draft.model.declarations.items():
        defined = isinstance(declaration, t.VarDecl) and declaration.definition
        if name in gone and isinstance(declaration, t.VarDecl) and defined and not mentions(declaration) & lost:
            computable.append(as_parameter(declaration))
            lost.remove(name)
    for parameter in reversed(computable):
        if parameter.name in wanted:
            wanted |= mentions(parameter)
    return [parameter for parameter in computable if parameter.name in wanted]


def _as_numbers(node: Any, numbers: set[str]) -> Any:
    """The tree without `.val` on the `numbers`, which are variables that have become parameters."""
    if type(node) is t.Command and node.mentions & numbers:
        names = "|".join(map(re.escape, sorted(numbers)))
        pattern = rf"""("[^"\n]*"|'[^'\n]*')|\b((?:{names})(?:\[(?:[^][]|\[[^][]*\])*\])?)\.val\b"""
        text = re.sub(pattern, lambda found: found[1] or found[2], node.span.text)
        return node if text == node.span.text else text
    if isinstance(node, t.Ref) and node.name in numbers and node.suffix == "val":
        node = replace(node, suffix=None)
    return map_children(node, lambda child: _as_numbers(child, numbers))


def _readable(draft: Draft, entries: Sequence[Entry], gone: frozenset[str], numbers: Iterable[str] = ()) -> list[Entry]:
    """The entries with each report on what is `gone` as a comment. A `display` keeps its other items."""
    lost, plain = set(gone), set(numbers)

    def checked(statement: t.Statement) -> list[DraftPart]:
        suffixed = {node.name for node in walk(statement) if isinstance(node, t.Ref) and node.suffix}
        missing = (mentions(statement) & lost) | (suffixed & plain)
        if not missing:
            return [statement]
        if isinstance(statement, t.Declaration):
            lost.add(statement.name)
        remark = draft.left_out(statement, f"it reads `{min(missing)}`, which the rewritten model does not have")
        if isinstance(statement, t.Report) and statement.keyword == "display":
            items = tuple(item for item in statement.arguments if not mentions(item) & missing)
            rest = replace(statement, arguments=items, mentions=statement.mentions - missing, verbatim=frozenset())
            if items and not mentions(rest) & missing:
                return [remark, rest]
        return [remark]

    return rewritten(entries, checked)
