"""A data section as arrays of tokens. Only strings and unusual numbers are handled one at a time."""

from __future__ import annotations

import math
import re
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from aml_packing import limits
from aml_packing.arrays import Bools, Cells, Floats, Ints, ranges
from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.scanner import ASIDE
from aml_packing.formats.ampl.usage import CONTROL_CHARACTER, LONGEST_MATHPROG_TOKEN
from aml_packing.formats.reading.diagnostics import stray_character
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax.model import Dialect

Places: TypeAlias = NDArray[np.signedinteger[Any]]
"""Positions among the tokens. The long arrays of them have 32 bits."""


class TokenKind:
    """The codes in `Tokens.kind`. Those up to `DOT` can be members, and those after `BLANK` are one character each.

    They are plain integers, since NumPy takes microseconds to compare anything with a member of an enum.
    """

    NUMBER, WORD, QUOTED, DOT, BLANK, STAR, OPEN, CLOSE, COLON, ASSIGN, COMMA, END = range(12)


NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_AMPL_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)[dD][+-]?[0-9]+|Infinity)")
_STRAY = re.compile(r"[^\w.+-]")
_WORD_BYTES = bytes(code for code in range(128) if not _STRAY.match(chr(code)))
_TOKEN = re.compile(rf"{scanner.ASIDE.pattern}|[\w.+-]+|:=|.", re.DOTALL)
_BREAK = re.compile(r"[ \t\n,;()\[\]]")
_CHUNK = 1 << 16  # characters at a time, so that the arrays over them stay in the processor's cache
_EXACT_DIGITS = 15  # a float holds such a whole number exactly, so dividing by a power of ten rounds just once

_CLASSES = np.full(256, TokenKind.WORD, np.uint8)
for _characters, _kind in {
    b" \t\n\f\v": TokenKind.BLANK,
    b"*": TokenKind.STAR,
    b"[(": TokenKind.OPEN,
    b"])": TokenKind.CLOSE,
    b":": TokenKind.COLON,
    b"=": TokenKind.ASSIGN,
    b",": TokenKind.COMMA,
    b";": TokenKind.END,
}.items():
    _CLASSES[list(_characters)] = _kind


class Tokens:
    """The tokens of a data section, as arrays with an entry for each.

    All tokens but commas, which only mark the token `after_comma`. The last is an `END`, written or not.

    A token's `value` is its number, its place in `strings`, or for a bracket whether it is square.
    `ampl_only` lists the offsets of the tokens that MathProg cannot read, and `ambiguous` of those that are numbers
    in AMPL but strings in MathProg.
    """

    def __init__(self, section: Span, dialect: Dialect) -> None:
        self.source = section.source
        self.ampl_only: list[int] = []
        self.ambiguous: list[int] = []
        self._dialect = dialect
        self._strings: list[str] = []
        self._pending_comma = False
        room = min(section.end - section.start, limits.DATA_TOKENS)  # memory that is never written costs nothing
        columns: list[NDArray[Any]] = [
            np.empty(room + 1, dtype) for dtype in (np.uint8, np.int32, np.float64, np.bool_)
        ]
        start, count = section.start, 0
        while start < section.end:
            end = section.end
            if end - start > _CHUNK:
                end = min(end, scanner.find_in_data(_BREAK, self.source.text, start, start + _CHUNK) or end)
            parts = self._chunk(start, end)
            if count + len(parts[0]) > room:
                text = f"this data has more than the limit of {limits.DATA_TOKENS:,} items"
                raise InputError("too-large", text, token_span(section), "give equal values as a `default`")
            for column, part in zip(columns, parts, strict=True):
                column[count : count + len(part)] = part
            start, count = end, count + len(parts[0])
        self.is_ended = bool(count) and columns[0][count - 1] == TokenKind.END
        if not self.is_ended:
            for column, cell in zip(columns, (TokenKind.END, section.end, 0, self._pending_comma), strict=True):
                column[count] = cell
            count += 1
        self.kind, self.offset, self.value, self.after_comma = (column[:count] for column in columns)
        self.strings = np.array(self._strings, dtype=object)
        self._strings.clear()
        self.ampl_only.sort()

    def span(self, token: int) -> Span:
        return token_span(Span(self.source, int(self.offset[token]), len(self.source.text)))

    def text(self, token: int) -> str:
        return self.span(token).text

    def word(self, token: int) -> str:
        """The token's text if it is a string without quotes, and otherwise the empty string."""
        return self.strings[int(self.value[token])] if self.kind[token] == TokenKind.WORD else ""

    def next_sign(self, start: int, limit: int) -> int:
        """The first token from `start` that is no member, or else `limit`, in time proportional to the distance."""
        step = 64
        while start < limit:
            signs = self.kind[start : min(start + step, limit)] > TokenKind.DOT
            if signs.any():
                return start + int(signs.argmax())
            start, step = start + step, step * 4
        return limit

    def find_words(self, wanted: frozenset[str]) -> list[int]:
        """The tokens that are one of these words, without quotes, in order."""
        words = np.flatnonzero(self.kind == TokenKind.WORD)
        return words[np.fromiter(map(wanted.__contains__, self.cells(words)), bool, len(words))].tolist()

    def cell(self, token: int) -> float | str:
        """The number or string that a token stands for."""
        value = self.value.item(token)
        return value if self.kind[token] == TokenKind.NUMBER else self.strings[int(value)]

    def cells(self, tokens: Places) -> Cells:
        """The numbers or strings that these tokens stand for."""
        values, textual = self.value[tokens], self.kind[tokens] != TokenKind.NUMBER
        strings = np.count_nonzero(textual)
        if not strings:
            return values
        if strings == len(values):
            return self.strings[values.astype(np.int64)]
        cells = values.astype(object)
        cells[textual] = self.strings[values[textual].astype(np.int64)]
        return cells

    def _chunk(self, start: int, end: int) -> tuple[NDArray[Any], ...]:
        """The kind, offset, value and `after_comma` of each token in a part of the text."""
        text = self.source.text[start:end]
        codes = np.frombuffer(text.encode("ascii", "replace") + b" ", np.uint8)  # one byte for each character
        if codes.max() == 0x7F or ((codes < ord(" ")) & (codes != ord("\n")) & (codes != ord("\t"))).any():
            self.ampl_only += [start + found.start() for found in CONTROL_CHARACTER.finditer(text)]
        kind, first, last = _split(text, codes)
        keep, after_comma = self._punctuate(kind, first, codes, start)
        kind, first, last = kind[keep], first[keep], last[keep]
        value = (codes[first] >= ord("[")).astype(np.float64)
        _read_plain_numbers(codes, first, last - first, kind, value)
        self._read_strings(text, start, codes, first, last, kind, value)
        return kind, first + start, value, after_comma[keep]

    def _punctuate(
        self, kind: NDArray[np.uint8], first: Ints, codes: NDArray[np.uint8], start: int
    ) -> tuple[Ints, Bools]:
        """Join each `:=` in `kind`. Gives the tokens to keep, and which tokens follow a comma."""
        comma = kind == TokenKind.COMMA
        marks = np.concatenate([[self._pending_comma], comma])
        after_comma, self._pending_comma = marks[:-1], bool(marks[-1])
        if (doubled := comma & after_comma).any():
            offset = start + int(first[doubled.argmax()])
            span = Span(self.source, offset, offset + 1)
            raise InputError("missing-value", "nothing stands between these commas", span, "write . for no value")
        equals = np.flatnonzero(kind == TokenKind.ASSIGN)
        joined = (codes[first[equals] - 1] == ord(":")) & (kind[equals - 1] == TokenKind.COLON)
        self.ampl_only += (first[equals[~joined]] + start).tolist()
        kind[equals[joined] - 1] = TokenKind.ASSIGN
        comma[equals[joined]] = True
        return np.flatnonzero(~comma), after_comma

    def _read_strings(
        self,
        text: str,
        start: int,
        codes: NDArray[np.uint8],
        first: Ints,
        last: Ints,
        kind: NDArray[np.uint8],
        value: Floats,
    ) -> None:
        """Fills in `kind` and `value` for words and strings, and for the numbers among them that are not plain."""
        for wanted in (TokenKind.WORD, TokenKind.QUOTED):
            if not len(chosen := np.flatnonzero(kind == wanted)):
                continue
            trim = wanted == TokenKind.QUOTED
            starts, ends = first[chosen] + trim, last[chosen] - trim
            strings = [text[a:b] for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
            value[chosen] = len(self._strings) + np.arange(len(chosen))
            joined = "".join(strings)
            offsets = first[chosen] + start
            if trim and ("''" in joined or '""' in joined):
                strings = [scanner.unquoted(text[a - 1 : b + 1]) for a, b in zip(starts, ends, strict=True)]
            if not trim:
                if joined.encode("ascii", "replace").translate(None, _WORD_BYTES) and _STRAY.search(joined):
                    k, stray = next((k, m) for k, word in enumerate(strings) if (m := _STRAY.search(word)))
                    raise stray_character(Span(self.source, *(int(offsets[k]) + side for side in stray.span())))
                kind[chosen[(ends - starts == 1) & (codes[starts] == ord("."))]] = TokenKind.DOT
                for k in np.flatnonzero(np.isin(codes[starts], list(b"+-.0123456789I"))).tolist():
                    if (number := self._number(strings[k], int(offsets[k]))) is not None:
                        kind[chosen[k]], value[chosen[k]] = TokenKind.NUMBER, number
            if not joined.isascii() or (ends - starts > LONGEST_MATHPROG_TOKEN).any():
                self.ampl_only += [int(offsets[k]) for k, s in enumerate(strings) if not _fits_mathprog(s, trim)]
            self._strings += strings

    def _number(self, word: str, offset: int) -> float | None:
        """The number that a word spells in this dialect, if any."""
        if not NUMBER.fullmatch(word):
            if not _AMPL_NUMBER.fullmatch(word):
                return None
            self.ambiguous.append(offset)
            if self._dialect != "ampl":
                return None
        number = float(word.lower().replace("d", "e")) + 0.0
        if math.isinf(number) and not word.endswith("Infinity"):
            span = Span(self.source, offset, offset + len(word))
            raise InputError("bad-data", "this number is too large", span, "put it in quotes if it is a name")
        return number


def _split(text: str, codes: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Ints, Ints]:
    """The kind, the start and the end of each token. A token is a sign, a string, or a run of one class."""
    classes = np.frombuffer(codes.tobytes().translate(_CLASSES.tobytes()), np.uint8)
    asides = find_asides(text, codes)
    edge = classes > TokenKind.BLANK
    edge[1:] |= classes[1:] != classes[:-1]
    edge[0] = edge[asides] = True
    edges = np.flatnonzero(edge)
    kind, ends = classes[edges], np.append(edges[1:], len(codes))
    opening, closing = np.searchsorted(edges, asides).reshape(-1, 2).T
    kind[ranges(opening, closing - opening)] = TokenKind.BLANK
    quoted = (codes[asides[::2]] == ord("'")) | (codes[asides[::2]] == ord('"'))
    kind[opening[quoted]], ends[opening[quoted]] = TokenKind.QUOTED, asides[1::2][quoted]
    present = np.flatnonzero(kind != TokenKind.BLANK)
    return kind[present], edges[present], ends[present]


def token_span(rest: Span) -> Span:
    """The token with which the text starts."""
    token = _TOKEN.match(rest.source.text, rest.start)
    return scanner.span_of(rest.source, token) if token else rest


def _fits_mathprog(string: str, quoted: bool) -> bool:
    short = len(string.encode(errors="replace")) <= LONGEST_MATHPROG_TOKEN
    return short and (quoted or string.isascii())


def _read_plain_numbers(
    codes: NDArray[np.uint8], first: Ints, length: Ints, kind: NDArray[np.uint8], value: Floats
) -> None:
    """Turn the words such as `12` and `-0.25` into numbers, by Horner's rule on all words of one length at once."""
    words = np.flatnonzero((kind == TokenKind.WORD) & (codes[first] <= ord("9")) & (length <= _EXACT_DIGITS))
    sizes = length[words]
    for size in np.flatnonzero(np.bincount(sizes)).tolist():
        chosen = words[sizes == size]
        characters = codes.take(first[chosen] + np.arange(size)[:, None])
        digits = characters - np.uint8(ord("0"))
        is_digit = digits < 10
        number = np.zeros(len(chosen))
        if is_digit.all():
            for row in digits:
                number = number * 10 + row
        else:
            is_point, negative = characters == ord("."), characters[0] == ord("-")
            points, count = is_point.sum(axis=0), is_digit.sum(axis=0)
            plain = (count > 0) & (points <= 1) & (count + points + negative == size)
            for row, present in zip(digits, is_digit, strict=True):
                number = np.where(present, number * 10 + row, number)
            number /= 10 ** np.where(points, size - 1 - is_point.argmax(axis=0), 0)
            chosen, number = chosen[plain], np.where(negative, 0.0 - number, number)[plain]
        kind[chosen], value[chosen] = TokenKind.NUMBER, number


def find_asides(text: str, codes: NDArray[np.uint8]) -> Ints:
    """The start and the end of each comment and string, in order. `codes` has a byte for each character."""
    quote, other = ('"', "'") if '"' in text else ("'", '"')
    if other not in text and not ("/" in text and "/*" in text):
        found = _by_parity(codes, ord(quote), len(text))
        if found is not None:
            return found
    return np.fromiter(chain.from_iterable(map(re.Match.span, ASIDE.finditer(text))), np.int64)


def _by_parity(codes: NDArray[np.uint8], quote: int, length: int) -> Ints | None:
    """The same without a loop, for text with one kind of quote and no `/*`. None if a string is not closed.

    A comment starts at a line's first `#` after an even number of quotes, and the other quotes pair up.
    """
    hashes, quotes = np.flatnonzero(codes == ord("#")), np.flatnonzero(codes == quote)
    breaks = np.concatenate([[-1], np.flatnonzero(codes == ord("\n")), [length]])
    lines = np.searchsorted(breaks, hashes)
    outside = (np.searchsorted(quotes, hashes) - np.searchsorted(quotes, breaks[lines - 1])) % 2 == 0
    hashes, lines = hashes[outside], lines[outside]
    first = np.diff(lines, prepend=0) > 0
    hashes, lines = hashes[first], lines[first]
    code_ends = breaks.copy()
    code_ends[lines] = hashes
    quote_lines = np.searchsorted(breaks, quotes)
    in_code = quotes < code_ends[quote_lines]
    quotes, quote_lines = quotes[in_code], quote_lines[in_code]
    if not np.array_equal(quote_lines[::2], quote_lines[1::2]):
        return None
    quotes[1::2] += 1
    doubled = 2 * np.flatnonzero(quotes[1:-1:2] == quotes[2::2])  # 'it''s' is one string
    strings = np.delete(quotes, np.concatenate([doubled + 1, doubled + 2]))
    return np.sort(np.concatenate([strings, hashes, breaks[lines]]))
