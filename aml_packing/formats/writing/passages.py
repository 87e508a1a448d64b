"""Statements with the comments and blank lines around them, to be moved between files and joined again.

Joining the passages of one file in their order gives that file back, less its `include`, `model` and `data` lines.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from aml_packing.formats.writing.literals import commented_out
from aml_packing.messages import Source, Span
from aml_packing.records import value_record

_COMMENT = r"#[^\n]*|/\*.*?\*/"
_OPL_COMMENT = re.compile(r""""(?:\\.|[^"\\\n])*"|//([^\n]*)|/\*(.*?)\*/""", re.DOTALL)
_TOKEN = re.compile(rf"""(?P<filler>\s+|{_COMMENT})|"[^"\n]*"|'[^'\n]*'|[^\s;#]+|;""", re.DOTALL)
_REST_OF_LINE = re.compile(r"[ \t]*(?:/\*(?:(?!\*/).)*\*/[ \t]*)*(?:#.*)?(?=\n|\Z)")


@value_record
class Margins:
    """What surrounds a statement. A `lead` that starts a line begins with the line break."""

    lead: str = "\n"
    trail: str = ""
    """The comment on its last line."""
    after: str = ""
    """Comments below it that lead to no other statement."""
    opening: str | None = None
    """The lead with the `data;` that stood in it, for when the statement begins a data file."""
    closing: str = "\n"
    """How its file ended, for when the statement ends one."""
    extent: Span | None = None
    """Its place in its file, from the start of `lead` to the end of `trail`."""

    def follows(self, other: Margins) -> bool:
        mine, theirs = self.extent, other.extent
        return mine is not None and theirs is not None and mine.source is theirs.source and mine.start == theirs.end


PARAGRAPH = Margins(lead="\n\n")
Passage = tuple[str, Margins]


def margins_of(spans: Iterable[Span], opl: bool = False) -> dict[Span, Margins]:
    """The margins of each statement. `spans` must hold every statement, of model and of data."""
    by_source: dict[Source, set[Span]] = defaultdict(set)
    for span in spans:
        by_source[span.source].add(span)
    found: dict[Span, Margins] = {}
    for members in by_source.values():
        ordered = sorted(members, key=lambda span: (span.start, span.end))
        found.update(zip(ordered, (_opl_margins if opl else _margins)(ordered), strict=True))
    return found


def _directives(gap: str) -> list[re.Match[str]]:
    """The words between two statements, such as `include x;` or `data;`."""
    return [token for token in _TOKEN.finditer(gap) if not token["filler"]]


def _without(gap: str, words: Sequence[re.Match[str]]) -> str:
    """The gap less these words, and less each line that held nothing else."""
    for word in reversed(words):
        gap = f"{gap[: word.start()]}\0{gap[word.end() :]}"
    return re.sub(r"\0[\0 \t]*", "", re.sub(r"(\A|\n)[ \t]*\0[\0 \t]*(?=\n|\Z)", "", gap))


def _ending(gap: str) -> tuple[str, str]:
    """The comments below a file's last statement, and the file's `end;` with what follows it."""
    words = _directives(gap)
    end = next((k for k, word in enumerate(words) if word[0] == "end"), len(words))
    cut = words[end].start() if end < len(words) else len(gap)
    comments = _without(gap[:cut], words[:end])
    closing = gap[cut:] if [word[0] for word in words[end:]] in ([], ["end", ";"]) else "end;\n"
    after = comments.rstrip()
    return after, comments[len(after) :] + closing


def _margins(spans: Sequence[Span]) -> list[Margins]:
    source = spans[0].source
    text, position = source.text, 0
    found: list[Margins] = []
    for span in spans:
        gap = ("" if found else "\n") + text[position : span.start]
        if found and (words := _directives(gap)):
            after = gap[: words[0].start()].rstrip()
            found[-1], gap = replace(found[-1], after=after), gap[len(after) :]
        words = _directives(gap)
        line = _REST_OF_LINE.match(text, span.end)
        trail = line[0] if line else ""
        opening = gap if [word[0] for word in words] == ["data", ";"] else None
        extent = Span(source, position, span.end + len(trail))
        found.append(Margins(_without(gap, words), trail, opening=opening, extent=extent))
        position = extent.end
    after, closing = _ending(text[position:])
    found[-1] = replace(found[-1], after=after)
    return [replace(margins, closing=closing) for margins in found]


def _opl_comments(text: str) -> list[str]:
    """The comments in OPL text, as AMPL comment lines."""
    bodies = (comment[1] or comment[2] or "" for comment in _OPL_COMMENT.finditer(text))
    lines = (line.strip().strip("*/").strip() for body in bodies for line in body.splitlines())
    return [commented_out(line) for line in lines if line]


def _opl_margins(spans: Sequence[Span]) -> list[Margins]:
    """Each statement starts a line, since none keeps its text."""
    text, position = spans[0].source.text, 0
    found = []
    for span in spans:
        gap = text[position : span.start]
        line = re.compile(r"[ \t]*//.*").match(text, span.end) if span.end > position else None
        blank = "\n" if re.search(r"\n[ \t]*\n", gap) else ""
        lead = blank + "".join(f"\n{comment}" for comment in _opl_comments(gap)) + "\n"
        found.append(Margins(lead, "".join(f"  {comment}" for comment in _opl_comments(line[0] if line else ""))))
        position = max(position, line.end() if line else span.end)
    return found


def detached_comments(margins: Margins) -> str:
    """The part of a lead that a blank line separates from its statement, and so does not belong to it."""
    breaks = [m for m in _TOKEN.finditer(margins.lead) if m[0].isspace() and m[0].count("\n") > 1]
    return margins.lead[: breaks[-1].start()] + "\n\n" if breaks else "\n"


def joined(passages: Sequence[Passage]) -> str:
    """One file's text. Passages that were not neighbours never share a line."""
    pieces: list[str] = []
    previous = Margins()
    in_comment = False
    for text, margins in passages:
        lead = margins.lead
        if not pieces:
            begins_file = margins.extent is not None and margins.extent.start == 0
            lead = lead.removeprefix("\n") if begins_file else lead.lstrip()
        elif not lead.startswith("\n") and (in_comment or not margins.follows(previous)):
            lead = "\n" + lead.lstrip(" \t")
        pieces += [lead, text, margins.trail, margins.after]
        previous = margins
        in_comment = bool(margins.trail or margins.after) or text[text.rfind("\n") + 1 :].lstrip().startswith("#")
    closing = previous.closing
    if not closing.startswith("\n") and (in_comment or previous.extent is None):
        closing = "\n" + closing.lstrip(" \t")
    whole = "".join([*pieces, closing])
    return whole if whole.endswith("\n") else whole + "\n"
