"""The original and the rewritten model side by side, with links between what went and what came."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import PurePath
from typing import NamedTuple

from aml_packing.messages import Source
from aml_packing.model.syntax.model import Model
from aml_packing.records import record
from aml_packing.report.page.markup import Markup, join, note, tag
from aml_packing.report.tables import printable

_MOST_LINES = 1500
_MOST_CHARACTERS = 400
_HEADING = "# ---- amlpack: "


@record
class Change:
    """A model, its rewritten `texts` by suffix, and the declarations that those lack."""

    model: Model
    texts: Mapping[str, str]
    removed: frozenset[str]


class _Line(NamedTuple):
    """A line of a listing. `replaced` names the declarations that start here and give way to the formulation.

    Line 0 is a file's heading.
    """

    number: int
    text: str
    replaced: tuple[str, ...] = ()

    @property
    def anchor(self) -> str:
        return f"was-{self.replaced[0]}" if self.replaced else ""


def side_by_side(change: Change) -> Markup:
    old = list(_original(change))
    new = list(_lines(change.texts[".mod"]))
    if ".run" in change.texts:
        new += [_Line(0, "the .run script"), *_lines(change.texts[".run"])]
    cut = max(len(old), len(new)) > _MOST_LINES
    old, new = old[:_MOST_LINES], new[:_MOST_LINES]
    heading = next((line for line in new if line.text.startswith(_HEADING)), None)
    links = [tag("a", name, href=f"#{line.anchor}") for line in old for name in line.replaced]
    onwards = [tag("a", "see what replaces it", href="#the-formulation")] if heading else []

    rows = []
    matcher = SequenceMatcher(lambda text: not text, [line.text for line in old], [line.text for line in new], False)
    for kind, old_from, old_to, new_from, new_to in matcher.get_opcodes():
        gone, added = ("", "") if kind == "equal" else ("gone", "added")
        for left, right in zip_longest(old[old_from:old_to], new[new_from:new_to]):
            before = _cells(left, gone, left.anchor, onwards) if left and left.replaced else _cells(left, gone)
            after = _cells(right, added, "the-formulation", links) if right is heading else _cells(right, added)
            rows.append(tag("tr", before, after))
    sources = ", ".join(PurePath(source.name).name for source in _sources(change.model))
    head = tag("tr", tag("th"), tag("th", printable(sources)), tag("th"), tag("th", "rewritten"))
    change_made = join("Replaced: ", *links, " by ") if links else "Added: "
    return join(
        tag("p", change_made, tag("a", "the formulation", href="#the-formulation"), class_="links") if heading else "",
        tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="card listing scroll"),
        note(f"Only the first {_MOST_LINES:,} lines are shown.") if cut else "",
    )


def _sources(model: Model) -> dict[Source, int]:
    """The files with statements in them, and where the last one ends. What follows that may be bulk data."""
    return {statement.span.source: statement.span.end for statement in model.statements if statement.span.source.name}


def _original(change: Change) -> Iterator[_Line]:
    spans = {name: declared.span for name, declared in change.model.declarations.items() if name in change.removed}
    for source, end in _sources(change.model).items():
        starts: dict[int, list[str]] = {}
        for name, span in spans.items():
            if span.source is source:
                starts.setdefault(span.line, []).append(name)
        line_end = source.text.find("\n", end)
        for line in _lines(source.text[:line_end] if line_end >= 0 else source.text):
            yield line._replace(replaced=tuple(starts.get(line.number, ())))


def _lines(text: str) -> Iterator[_Line]:
    """Enough lines to tell whether there are too many."""
    lines = text.rstrip("\n").split("\n", _MOST_LINES + 1)[: _MOST_LINES + 1] if text else []
    for number, line in enumerate(lines, 1):
        shown = line[:_MOST_CHARACTERS].rstrip()
        yield _Line(number, f"{shown} ..." if len(line) > _MOST_CHARACTERS else shown)


def _cells(line: _Line | None, kind: str, anchor: str = "", links: Sequence[Markup] = ()) -> Markup:
    if line is None:
        return join(tag("td", class_="blank"), tag("td", class_="blank"))
    if not line.number:
        return join(tag("td"), tag("td", line.text, class_="heading"))
    squeezed = re.sub(r"(?<=;) +(?=#)", "  ", line.text.expandtabs())  # half a page has no room to align comments
    text = tag("td", printable(squeezed), *links, class_=kind, id=anchor)
    return join(tag("td", str(line.number), class_=f"line {kind}"), text)
