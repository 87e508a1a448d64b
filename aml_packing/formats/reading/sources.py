"""Files as people save them, decoded to text with `\\n` line ends."""

from __future__ import annotations

import math
import re
from pathlib import Path

from charset_normalizer import from_bytes

from aml_packing import limits
from aml_packing.messages import InputError, Source, Span

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xde][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
"""Of several bytes. Those from 0xDF are left out: in Windows-1252 that is a sharp s, which a quote may follow."""
_SAVE_AGAIN = "save it as plain text in the UTF-8 encoding"


def read_source(path: Path, named_at: Span | None = None) -> Source:
    """The text of a file. `named_at` is the statement that asked for it."""
    return decoded(read_content(path, named_at), str(path), named_at)


def read_content(path: Path, named_at: Span | None = None) -> bytes:
    """The bytes of a file that is within the limit of size."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError("cannot-read", f"cannot read {path}: {reason}", named_at, "check the path") from None
    if len(content) > limits.FILE_BYTES:
        raise InputError("too-large", f"{path} is larger than the limit of {limits.FILE_BYTES >> 20} MiB", named_at)
    return content


def decoded(content: bytes, name: str, named_at: Span | None = None) -> Source:
    """The text of bytes in UTF-8, in Windows-1252, or in UTF-16 or UTF-32 with a byte-order mark."""
    # Models are no prose, and scored as such some UTF-8 passes for Windows-1252. So next to nothing is scored.
    found = from_bytes(
        content, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    if found is None or "\0" in str(found) or (found.encoding == "cp1252" and _UTF8_CHARACTER.search(content)):
        raise _undecodable(content, name, named_at)
    return normalised(Source(name, str(found)))


def _undecodable(content: bytes, name: str, named_at: Span | None) -> InputError:
    """The error for bytes that are no text, or that mix encodings, so that one name could be read in two ways."""
    source = normalised(Source(name, content.decode(errors="replace")))
    if "\0" in source.text:
        text = f"{name} is not a text file, or its encoding is UTF-16 or UTF-32 without a byte-order mark"
        return InputError("not-text", text, named_at, _SAVE_AGAIN)
    text = "the file's encoding is neither UTF-8 nor Windows-1252"
    if valid := _UTF8_CHARACTER.search(content):
        line = content.count(b"\n", 0, valid.start()) + 1
        text = f"the file mixes encodings or has an unknown one: this character is not UTF-8, but one in line {line} is"
    stray = source.text.find("\ufffd")
    return InputError("bad-encoding", text, Span(source, stray, stray + 1), _SAVE_AGAIN)


def normalised(source: Source) -> Source:
    """The source without byte-order marks, carriage returns or the end-of-file mark of DOS."""
    text = source.text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return source if text is source.text else Source(source.name, text)
