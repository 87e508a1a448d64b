"""Writing files so that each appears whole or not at all, and never over an input."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from aml_packing.messages import InputError


def output_prefix(given: str | os.PathLike[str] | None, stem: str) -> Path:
    """The path of the outputs, less their suffixes.

    `STEM.grid` where nothing is given, or only a folder, as in `build/` or `.`.
    """
    text = os.fspath(given or "")
    return Path(text, f"{stem}.grid") if os.path.basename(text) in ("", ".", "..") else Path(text)


def script_stem(prefix: Path, inputs: Sequence[Path]) -> str:
    """What a .run file calls the other two. AMPL looks in the current folder, where a bare name may find an input."""
    names = {path.name.casefold() for path in inputs}
    ambiguous = any(f"{prefix.name}{suffix}".casefold() in names for suffix in (".mod", ".dat"))
    return prefix.as_posix() if ambiguous else prefix.name


def require_writable(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Raises for all that can be known without writing, so that no solve ends with nowhere to put its result."""
    for place, path in enumerate(outputs):
        if any(_same(path, given) for given in inputs):
            raise InputError(
                "overwrites-input", f"{path} is an input, and is never overwritten", hint="choose another name"
            )
        if any(_same(path, other) for other in outputs[:place]):
            raise InputError("cannot-write", f"{path} is named for two outputs", hint="choose another name for one")
        if cause := _obstacle(path):
            raise InputError("cannot-write", f"cannot write {path}: {cause}")


def write_whole(contents: Sequence[tuple[Path, Iterable[str]]], inputs: Sequence[Path]) -> None:
    """Writes each file from its pieces.

    Nothing is put in place until everything has been written beside it. A device or pipe is written directly.
    """
    require_writable([path for path, _ in contents], inputs)
    drafts: dict[Path, Path] = {}
    try:
        for path, pieces in contents:
            target = path
            if not _is_stream(path):
                target = drafts[path] = path.resolve().with_name(f".amlpack-{os.getpid()}-{len(drafts)}.part")
            descriptor = _standard_descriptor(path)
            opened = target if descriptor is None else os.dup(descriptor)
            with open(opened, "w", encoding="utf-8", errors="surrogateescape", newline="") as file:
                if path in drafts and path.exists():
                    target.chmod(stat.S_IMODE(path.stat().st_mode))
                file.writelines(pieces)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError("cannot-write", f"cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def make_rule(targets: Sequence[Path], inputs: Sequence[Path]) -> str:
    """A Make rule. Each input also gets an empty rule, so that deleting one does not stop the build."""
    needed = [_for_make(path, target=False) for path in inputs]
    rule = " ".join(_for_make(path, target=True) for path in targets) + ": " + " ".join(needed)
    return "\n".join([rule, *(f"{_for_make(path, target=True)}:" for path in inputs[1:])]) + "\n"


def _for_make(path: Path, *, target: bool) -> str:
    """A path quoted for Make, as a target or as a prerequisite."""
    text = str(path)
    if re.search(r"[\x00-\x1f;=|]|\\$|^~|\(.*\)$", text):
        hint = "rename the file: Make has no way to quote that name"
        raise InputError("cannot-write", f"the name {text!r} cannot stand in a depfile", hint=hint)
    special = r"[ #:*?\[\]%]" if target else r"[ #:*?\[\]]"
    return re.sub(rf"(\\*)({special})", r"\1\1\\\2", text).replace("$", "$$")


def _obstacle(path: Path) -> str | None:
    """Why a file cannot be written, or None if it can."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            return "it is a folder"
    except FileNotFoundError:
        if not path.parent.is_dir():
            return f"there is no folder {path.parent}"
    except (OSError, ValueError) as error:
        return getattr(error, "strerror", str(error))
    return None if _is_stream(path) or os.access(path.resolve().parent, os.W_OK) else "its folder cannot be written to"


def _is_stream(path: Path) -> bool:
    """Whether the path is a device, a pipe or a standard stream, which is written to and not replaced."""
    return path.exists() and (not path.is_file() or _standard_descriptor(path) is not None)


def _standard_descriptor(path: Path) -> int | None:
    """The descriptor, 1 or 2, that a path such as `/dev/stdout` leads to, or else None.

    It may be a log that is being added to, which must be neither replaced nor cut short.
    """
    for descriptor in 1, 2:
        with suppress(OSError):
            if path.parts[1:2] in (("dev",), ("proc",)) and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except ValueError:
        return False
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
