"""OPL text as a tree of phrases, named after the rules of grammars/opl.lark and grammars/opl_script.lark."""

from __future__ import annotations

import re
from collections.abc import Iterator

import lark

from aml_packing import limits
from aml_packing.formats.reading.diagnostics import stray_character, too_deep, too_long
from aml_packing.formats.reading.files import InputFiles
from aml_packing.formats.reading.parser import parser
from aml_packing.messages import InputError, Source, Span, UnsupportedError
from aml_packing.records import record

STRING = r'"(?:\\.|[^"\\\n])*"'
COMMENT = r"//[^\n]*|/\*.*?\*/"

_STRING_OR_COMMENT = re.compile(rf"""{STRING}|'(?:\\.|[^'\\\n])*'|(?P<comment>{COMMENT})|(?P<open>/\*)""", re.DOTALL)
_LANDMARK = re.compile(
    rf"""{STRING}
    | (?P<script> \b(?:execute|main)\b (?:\s+\w+)? \s* \{{ )
    | (?<![=!<>]) = \s* (?P<literal> [\[{{<\#] (?> {STRING} | [\s\[\]{{}}<>\#,0-9]++ | (?:\w+\s*)?: | \.(?!\.)
                                               | (?<=[0-9.])[eE][-+]? | (?<=[\[{{<,:\s])-(?=[0-9.]) )*+ ) (?=;)
    | (?P<unread> \bdvar\s+(?:interval|sequence)\b
                | \b(?:cumulFunction|stateFunction|stepFunction|stepwise|staticLex)\b )
    """,
    re.VERBOSE,
)
_SUBTRACTION = re.compile(r"[0-9.]\s+-")
_BRACE = re.compile(rf"""{STRING}|'(?:\\.|[^'\\\n])*'|[{{}}]""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


@record
class Phrase:
    """A rule with its parts, or a token. An optional part that was not written is false."""

    kind: str
    parts: tuple[Phrase, ...]
    span: Span

    def __bool__(self) -> bool:
        return self.kind != "absent"

    @property
    def text(self) -> str:
        return self.span.text

    def walk(self) -> Iterator[Phrase]:
        yield self
        for part in self.parts:
            yield from part.walk()


def unquoted(string: str) -> str:
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), string[1:-1])


def quoted(text: str) -> str:
    """The text as a string literal of OPL."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def without_comments(source: Source) -> str:
    """The text with spaces for its comments, so that everything keeps its place."""

    def blank(found: re.Match[str]) -> str:
        if found["open"]:
            raise InputError("syntax", "this comment never ends", Span(source, *found.span()), "close it with */")
        return re.sub(r"[^\n]", " ", found[0]) if found["comment"] else found[0]

    return _STRING_OR_COMMENT.sub(blank, source.text) if "/" in source.text else source.text


class ModelText:
    """A model with the files that it includes.

    Scripts have a grammar of their own and literal data none, so both are lifted out before a file is parsed.
    """

    def __init__(self, source: Source, files: InputFiles) -> None:
        self.bare: dict[Source, str] = {}
        """Each file's text with its comments blanked."""
        self.literals: dict[Span, Span] = {}
        """The literal values, by the place of the `...` that the grammar sees for them."""
        self._tokens = 0
        self.items = tuple(self._items(source, files))

    def _items(self, source: Source, files: InputFiles) -> Iterator[Phrase]:
        self.bare[source] = without_comments(source)
        for item in self._parse("opl", self._outline(source), Span(source, 0, 0)).parts:
            if item.kind == "include":
                with files.included(item.parts[0].text[1:-1].replace("\\\\", "\\"), item.parts[0].span) as other:
                    yield from self._items(other, files)
            else:
                yield item

    def script(self, block: Phrase) -> Phrase | None:
        """The statements of an `execute` or `main` block, or None if they are beyond the script grammar."""
        bare = self.bare[block.span.source]
        inside = Span(block.span.source, bare.index("{", block.span.start) + 1, block.span.end - 1)
        try:
            return self._parse("opl_script", bare[inside.start : inside.end], inside)
        except InputError as error:
            if error.message.code != "syntax":
                raise
            return None

    def _outline(self, source: Source) -> str:
        """The file's text for the grammar, with scripts blanked and `...` for each literal value."""
        bare, pieces, position, copied = self.bare[source], [], 0, 0
        while found := _LANDMARK.search(bare, position):
            position, span = found.end(), Span(source, *found.span())
            if found["unread"]:
                text = f"amlpack does not read OPL's `{' '.join(found[0].split())}`"
                hint = "state it with int, float or boolean variables and linear or logical constraints"
                raise UnsupportedError("unsupported", text, span, hint)
            if found["script"]:
                position = _closing_brace(bare, span)
                pieces += [bare[copied : found.end()], " " * (position - found.end())]
                copied = position
            elif len(found["literal"] or "") >= len("...") and not _SUBTRACTION.search(found["literal"]):
                start = found.start("literal")
                self.literals[Span(source, start, start + len("..."))] = Span(source, start, position)
                pieces += [bare[copied:start], "...".ljust(position - start)]
                copied = position
        return "".join([*pieces, bare[copied:]])

    def _parse(self, grammar: str, text: str, origin: Span) -> Phrase:
        """The phrases of a text. `origin` starts where the text does in its file."""
        is_script = grammar == "opl_script"
        session = parser(grammar, "basic" if is_script else "contextual").parse_interactive(text)
        end = 0
        try:
            for token in session.lexer_thread.lex(session.parser_state):  # type: ignore[no-untyped-call]
                self._tokens += 1
                if self._tokens > limits.MODEL_TOKENS:
                    raise too_long("the model", limits.MODEL_TOKENS, _span(token, origin))
                _feed(session, token, is_script and (token == "}" or "\n" in text[end : token.start_pos]))
                end = token.end_pos or end
            tree = _feed(session, lark.Token("$END", "", end, 1, 1, 1, 1, end), is_script)
        except lark.UnexpectedCharacters as error:
            at = origin.start + (error.pos_in_stream or 0)
            raise stray_character(Span(origin.source, at, at + 1)) from None
        except lark.UnexpectedToken as error:
            raise _unexpected(error, origin, starts_line="\n" in text[end : error.token.end_pos]) from None
        return _phrase(tree, origin, 0)


def _closing_brace(bare: str, opening: Span) -> int:
    depth = 1
    for found in _BRACE.finditer(bare, opening.end):
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        if not depth:
            return found.start()
    raise InputError("syntax", "this block never ends", opening, "close it with }")


def _unexpected(error: lark.UnexpectedToken, origin: Span, starts_line: bool) -> InputError:
    token, hint = error.token, ""
    if token == "=":
        hint = "OPL compares with =="
    elif "SEMICOLON" in error.expected and starts_line:
        hint = "the statement before it may lack its `;`"
    what = "the end of the file" if token.type == "$END" else f"`{token}`"
    return InputError("syntax", f"{what} cannot stand here in OPL", _span(token, origin), hint)


def _span(part: object, origin: Span) -> Span:
    """Where a token or a rule stands in its file. An empty or absent rule has no positions."""
    start, end = (origin.start + (getattr(part, side, None) or 0) for side in ("start_pos", "end_pos"))
    return Span(origin.source, start, end)


def _phrase(node: lark.Tree[lark.Token] | lark.Token | None, origin: Span, depth: int) -> Phrase:
    if not isinstance(node, lark.Tree):
        return Phrase("absent" if node is None else node.type, (), _span(node, origin))
    span = _span(node.meta, origin)
    if depth > limits.NESTING:
        raise too_deep(span)
    return Phrase(str(node.data), tuple([_phrase(part, origin, depth + 1) for part in node.children]), span)


def _feed(
    session: lark.parsers.lalr_interactive_parser.InteractiveParser, token: lark.Token, may_mend: bool
) -> lark.Tree[lark.Token]:
    """Gives the parser a token, after a semicolon if it needs one and `may_mend` allows it.

    JavaScript supplies a semicolon where a line or a block ends and nothing else would parse.
    """
    try:
        return session.feed_token(token)
    except lark.UnexpectedToken:
        if not may_mend:
            raise
        session.feed_token(lark.Token.new_borrow_pos("SEMICOLON", ";", token))
        return session.feed_token(token)
