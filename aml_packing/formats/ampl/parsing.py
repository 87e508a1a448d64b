"""One statement's text to a Lark tree, or to a message that says what is wrong with it."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, TypeAlias

from lark import Token, Tree, UnexpectedCharacters, UnexpectedToken

from aml_packing import limits
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.script import COMMANDS, DECLARING, RawStatement
from aml_packing.formats.ampl.usage import RESERVED
from aml_packing.formats.reading.diagnostics import (
    decimal_comma,
    stray_character,
    suggestion,
    too_deep,
)
from aml_packing.formats.reading.parser import parser
from aml_packing.messages import InputError, Span

Parsed: TypeAlias = Tree[Token]

_OPENERS = {"(": ")", "[": "]", "{": "}"}
_EXPECTED = {"NUMBER": "an expression", "NAME": "a name", "THEN": "`then`", "SEMICOLON": "`;`", "COLON": "`:`"}
_STATEMENT_WORDS = DECLARING | COMMANDS | {"s.t.", "subject to", "subj to"}


def parse_statement(raw: RawStatement) -> Parsed:
    """The Lark tree of one statement. Its positions count from the start of the statement."""
    span = raw.span
    state: Any = parser("ampl", "basic").parse_interactive(span.text)
    blocks = set(_block_starts(span)) if raw.keyword in scanner.COMPOUND else ()
    fed: list[Token] = []
    unclosed: list[Token] = []
    try:
        for token in state.lexer_thread.lex(state.parser_state):
            expected = state.choices()
            if token == "{" and "_DOMAIN" in expected and token.start_pos not in blocks:
                token.type = "_DOMAIN"
            elif token.isidentifier() and token not in RESERVED:
                names_a_row = not fed and raw.keyword == "subject to"
                # LALR's lookaheads are merged, so `expected` may list a keyword that cannot follow here.
                may_be_either = token.type != "NAME" and token.type in expected and "NAME" in expected
                if names_a_row or token.type not in (state.accepts() if may_be_either and fed else expected):
                    token.type = "NAME"
            fed.append(token)
            state.feed_token(token)
            if token in _OPENERS:
                unclosed.append(token)
                if len(unclosed) > limits.NESTING:
                    raise too_deep(place(span, token))
            elif token in _OPENERS.values():
                unclosed.pop()
        return state.feed_eof()
    except UnexpectedCharacters as error:
        start = span.start + (error.pos_in_stream or 0)
        raise stray_character(Span(span.source, start, start + 1)) from None
    except UnexpectedToken as error:
        raise _unexpected(span, error.token, error.expected, fed, unclosed) from None


def _block_starts(statement: Span) -> Iterator[int]:
    """Where each brace that holds commands opens. In `repeat while k < n {`, nothing else tells it from a domain."""
    opened: list[int] = []
    for token in scanner.tokens(statement.source, statement.start, statement.end):
        if token[0] == "{":
            opened.append(token.start() - statement.start)
        elif token[0] == "}":
            del opened[-1:]
        elif token[0] == ";":
            yield from opened[: limits.NESTING]


def place(statement: Span, part: Parsed | Token) -> Span:
    """Where a part of a parsed statement stands in its file."""
    extent = part if isinstance(part, Token) else part.meta
    return Span(statement.source, statement.start + (extent.start_pos or 0), statement.start + (extent.end_pos or 0))


def _unexpected(
    span: Span, token: Token, expected: Collection[str], fed: list[Token], opened: list[Token]
) -> InputError:
    """The error for a token that cannot stand here. `fed` has the tokens so far, and `opened` the open brackets."""
    at_end = token.type == "$END"
    before = fed if at_end else fed[:-1]
    starts_line = bool(before) and before[-1].end_line != token.line
    if at_end or (starts_line and token in _STATEMENT_WORDS and not opened):
        return scanner.unended(place(span, before[-1]))
    if len(before) == 1 and before[0].type == "NAME" and "COLON" in expected:
        hint = suggestion(before[0], _STATEMENT_WORDS) or "a constraint is written `name: left <= right;`"
        return InputError("syntax", f"no statement starts with `{before[0]}`", place(span, before[0]), hint)
    if len(before) > 1 and token.type == "NUMBER" and before[-1] == "," and before[-2].type == "NUMBER":
        number = Span(span.source, place(span, before[-2]).start, place(span, token).end)
        return decimal_comma(number)
    wanted = next((text for kind, text in _EXPECTED.items() if kind in expected), "something else")
    hint = f"{wanted} should stand here" if before else "start with a keyword such as `param`, or a constraint's name"
    if "NUMBER" not in expected and token in (";", *_OPENERS.values()) and (opened or token != ";"):
        hint = "no bracket is open here"
        if opened:
            hint = f"the `{opened[-1]}` on line {place(span, opened[-1]).line} needs its `{_OPENERS[opened[-1]]}` first"
    elif "NUMBER" not in expected and "PLUS" in expected:
        hint = "an operator such as `*` or `+` is missing before it"
        if starts_line:
            hint += ", or a semicolon"
    elif token in RESERVED and "NAME" in expected:
        hint += f", and `{token}` is a reserved word"
    return InputError("syntax", f"unexpected `{token}`", place(span, token), hint)
