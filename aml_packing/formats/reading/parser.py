"""LALR parsers for the grammars, with their tables kept between runs."""

from __future__ import annotations

import os
import stat
import sys
import zlib
from functools import cache
from pathlib import Path

import lark


def grammar(name: str) -> str:
    """The text of grammars/NAME.lark, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[2]
    folder = package / "grammars" if (package / "grammars").is_dir() else package.parent / "grammars"
    return (folder / f"{name}.lark").read_text(encoding="utf-8")


@cache
def parser(name: str, lexer: str = "contextual") -> lark.Lark:
    """The parser for a grammar's rule `start`. Its trees carry positions, and None for an absent `[part]`."""
    text = grammar(name)
    folder = _private_folder()
    tables = str(folder / f"{name}-{zlib.crc32(text.encode()):08x}.lark") if folder else False
    return lark.Lark(text, parser="lalr", lexer=lexer, propagate_positions=True, maybe_placeholders=True, cache=tables)


def _private_folder() -> Path | None:
    """The user's cache folder, or None if others can write to it. Tables are pickles, which can run code."""
    try:
        base = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache")
        if not base.is_absolute():
            return None
        folder = base / "amlpack"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        inside, above = folder.lstat(), base.stat()
    except (OSError, RuntimeError):
        return None
    if sys.platform == "win32":
        return folder
    shared = stat.S_IWGRP | stat.S_IWOTH
    replaceable = above.st_mode & stat.S_IWOTH and not above.st_mode & stat.S_ISVTX
    return folder if inside.st_uid == os.getuid() and not inside.st_mode & shared and not replaceable else None
