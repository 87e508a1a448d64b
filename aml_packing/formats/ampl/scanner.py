"""Where statements begin and end, found without parsing them.

Data is far too bulky for a parser, and many of AMPL's commands only need to be carried along.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice

from aml_packing import limits
from aml_packing.formats.reading.diagnostics import too_long, unclosed_string
from aml_packing.messages import InputError, Source, Span

_COMMENT = r"#[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
ASIDE = re.compile(rf"""{_COMMENT}|'[^'\n]*'(?:'[^'\n]*')*|"[^"\n]*"(?:"[^"\n]*")*""")
"""A comment or a string in data."""

_TOKEN = re.compile(rf"""{_COMMENT}|(?:'[^']*')+|(?:"[^"]*")+|\w+|:=|<<|>>|[^ \t\n\f\v]""")
_ASIDE_START = re.compile(r"""[#'"]|/\*""")
_SEMICOLON = re.compile(";")
COMPOUND = frozenset({"for", "if", "repeat"})
_BLOCK_OPENERS = frozenset({"break", "continue", "display", "drop", "fix", "for", "let", "print", "printf", "solve"})


def tokens(source: Source, start: int, end: int | None = None) -> Iterator[re.Match[str]]:
    """The words, strings and signs of model text."""
    for token in _TOKEN.finditer(source.text, start, len(source.text) if end is None else end):
        text = token[0]
        if not text.startswith(("#", "/*")):
            yield token
        elif text[0] == "/" and not text[2:].endswith("*/"):
            raise InputError("syntax", "this comment is never closed", span_of(source, token), "end it with */")


def words(span: Span, count: int | None = None) -> list[str]:
    """The text of a statement's tokens, or of the first few."""
    return [token[0] for token in islice(tokens(span.source, span.start, span.end), count)]


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def span_of(source: Source, token: re.Match[str]) -> Span:
    return Span(source, *token.span())


def unquoted(text: str) -> str:
    """The string that a literal stands for."""
    return text[1:-1].replace(text[0] * 2, text[0]).replace("\\\n", "")


def bare(name: Span) -> str:
    """The name of a file or a column, which may stand in quotes."""
    return unquoted(name.text) if name.text[0] in "'\"" else name.text


def unended(last: Span) -> InputError:
    """The error for a statement that lacks its semicolon after the token `last`."""
    return InputError("syntax", "this statement has no end", last, "add a semicolon after it")


def statement_at(source: Source, start: int) -> Span:
    """The declaration or command that starts here. A loop or an `if` is one statement with all that it holds."""
    last = first = next(tokens(source, start))
    blocks: list[bool] = []  # for each open brace, whether it holds statements and not a set
    piecewise = False
    for count, token in enumerate(tokens(source, start)):
        text = token[0]
        if count >= limits.STATEMENT_TOKENS:
            raise too_long("this statement", limits.STATEMENT_TOKENS, span_of(source, first))
        if text in ("'", '"'):
            raise unclosed_string(span_of(source, token))
        if text in ("<<", ">>"):
            piecewise = text == "<<"
        ends = text == ";" and not blocks and not piecewise
        if first[0] in COMPOUND:
            if text == "{":
                blocks.append(False)
            elif blocks and text == "}":
                block = blocks.pop() or (last[0] == "{" and _stands_alone(source, token.end()))
                ends = block and not blocks
                if block and blocks:
                    blocks[-1] = True
            elif blocks and (text == ";" or (last[0] == "{" and text in _BLOCK_OPENERS)):
                blocks[-1] = True
        if ends and not (first[0] in COMPOUND and _next_word(source, token.end()) in ("else", "while", "until")):
            return Span(source, start, token.end())
        last = token
    if blocks:
        raise InputError("syntax", f"a brace in this `{first[0]}` is never closed", span_of(source, first), "add }")
    return Span(source, start, last.end())


def _next_word(source: Source, start: int) -> str:
    return next((token[0] for token in tokens(source, start)), "")


def _stands_alone(source: Source, start: int) -> bool:
    """Whether the `{}` before this place is an empty block, as opposed to an empty set in an expression."""
    following = _next_word(source, start)
    return following not in (";", ",", ")", "}", ":", "then", "else", "union", "diff", "inter", "symdiff", "cross")


def data_statement_at(source: Source, start: int) -> Span:
    """The data statement that starts here. It runs to its semicolon, or to the end of the file."""
    end = find_in_data(_SEMICOLON, source.text, start, start)
    return Span(source, start, len(source.text.rstrip()) if end is None else end + 1)


def find_in_data(wanted: re.Pattern[str], text: str, start: int, earliest: int) -> int | None:
    """The first match from `earliest` on that is in no comment or string, given that `start` is in none.

    Only `/*` hides text on later lines, so all lines but its own and the match's are skipped unread.
    """
    while found := wanted.search(text, max(start, earliest)):
        while start <= found.start():
            slash = text.find("/", start, found.start() + 1)  # one character is found much faster than two
            opening = slash if slash < 0 else text.find("/*", slash, found.start() + 1)
            target = found.start() if opening < 0 else opening
            start = _past(text, max(start, text.rfind("\n", start, target) + 1), target)
            if start == found.start() and opening < 0:
                return start
    return None


def _past(text: str, start: int, target: int) -> int:
    """`target`, or the end of the comment or string that holds it."""
    while (opening := _ASIDE_START.search(text, start, target + 2)) and opening.start() <= target:
        aside = ASIDE.match(text, opening.start())
        start = aside.end() if aside else opening.end()
        if start > target:
            return start
    return target
