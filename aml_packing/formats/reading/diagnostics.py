"""The errors, and the parts of messages, that the readers of every language share."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence

from aml_packing import limits
from aml_packing.arrays import Member
from aml_packing.messages import InputError, Span


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint that offers the nearest known name, if any is near."""
    from difflib import get_close_matches

    by_lowercase = {other.lower(): other for other in sorted(known)}
    close = get_close_matches(name.lower(), by_lowercase, n=1)
    return f"did you mean `{by_lowercase[close[0]]}`?" if close else ""


def counted(count: int, noun: str) -> str:
    """A number of things in words, such as `no subscripts` or `1 subscript`."""
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"


def subscripted(name: str, key: Sequence[Member]) -> str:
    """A member of a family as a message names it: `w[3,'a']`, or the bare name if there are no subscripts."""
    return f"{name}[{','.join(map(repr, key))}]" if key else name


def unclosed_string(quote: Span) -> InputError:
    return InputError("syntax", "this string is never closed", quote, f"end it with {quote.text} on the same line")


def too_long(what: str, limit: int, span: Span) -> InputError:
    text = f"{what} has more than the limit of {limit:,} words and signs"
    return InputError("too-large", text, span, "use indexed declarations and data, or pass an MPS or LP file")


def too_deep(span: Span) -> InputError:
    text = f"this is nested more than {limits.NESTING} levels deep"
    return InputError("too-deep", text, span, "give its inner parts names of their own")


def stray_character(span: Span) -> InputError:
    """The error for a character that no token may hold."""
    character = span.text
    if character in "'\"":
        return unclosed_string(span)
    if character.isascii() and character.isprintable():
        return InputError("syntax", f"`{character}` cannot stand here", span, "remove it, or put it inside quotes")
    name = unicodedata.name(character, "a control character").lower()
    hint = "retype it in plain ASCII: such characters come from word processors and web pages"
    return InputError("syntax", f"the character U+{ord(character):04X} ({name}) cannot stand here", span, hint)


def decimal_comma(number: Span) -> InputError:
    """The error for a number with a comma inside it."""
    text = number.text.strip('" ')
    hint = "write decimals with a point, and leave out separators of thousands"
    if text.count(",") == 1 and "." not in text:
        hint = f"write {text.replace(',', '.')} for a decimal, or {text.replace(',', '')} for a whole number"
    return InputError("decimal-comma", f"a comma cannot stand inside the number `{text}`", number, hint)
