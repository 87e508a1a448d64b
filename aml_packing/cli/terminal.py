"""Messages and progress on standard error. Its loss, as when a terminal closes, stops nothing."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TextIO

from aml_packing.messages import Message

_COLOURS = {"error": "1;31", "warning": "1;33", "note": "1;36"}
_QUIET_SECONDS, _TICK = 1.8, 0.2
_ACTIVITIES = {
    "formats.writing.": "writing the files",
    "formulations.linking.": "writing the files",
    "formats.": "reading the model",
    "model.": "evaluating the model",
    "packing.recognition.": "recognising the packing",
    "packing.presolve.": "presolving",
    "formulations.": "building a formulation",
    "search.": "searching",
    "backends.": "solving",
    "solutions.": "checking the solution",
    "report.": "reporting",
    "": "working",
}


class _StatusLine:
    """The last line of a terminal, which is kept up to date and wiped before anything else is written."""

    def __init__(self) -> None:
        self.began, self.shown, self.text, self.hidden = time.monotonic(), 0.0, "", False
        self._width, self._lock = 0, threading.Lock()

    def show(self, text: str) -> None:
        with self._lock:
            if not self.hidden:
                self.shown, self.text = time.monotonic(), text
                line = f"{self.shown - self.began:6.1f} s   {text}"
                self._width = max(self._width, len(line))
                write(sys.stderr, f"\r{line:<{self._width}}")

    def wipe(self) -> None:
        with self._lock:
            if self._width:
                write(sys.stderr, f"\r{' ' * (self._width + 2)}\r")
            self._width = 0


_line = _StatusLine()


def write(stream: TextIO | None, text: str) -> OSError | None:
    """Write text, and return the error if the stream is full or gone.

    What it still holds is then dropped, or leaving would fail too.
    """
    if stream is None:
        return None
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        return error
    return None


def _is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def show(messages: Iterable[Message]) -> None:
    """Print messages on standard error, in colour on a terminal."""
    for message in messages:
        _line.wipe()
        text = str(message)
        if _is_terminal() and not os.environ.get("NO_COLOR"):
            label = f"{message.severity}[{message.code}]"
            text = text.replace(label, f"\x1b[{_COLOURS[message.severity]}m{label}\x1b[0m", 1)
        write(sys.stderr, f"{text}\n")


@contextmanager
def search_log() -> Iterator[None]:
    """A context in which the search's log is printed in place of the status line."""
    logger, handler = logging.getLogger("aml_packing.search"), logging.StreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    _line.wipe()
    _line.hidden = True
    try:
        yield
    finally:
        _line.hidden = False
        logger.setLevel(logging.NOTSET)
        logger.removeHandler(handler)


@contextmanager
def progress_line() -> Iterator[Callable[[float | None, float | None], None] | None]:
    """A context that gives a function to show the best solution and bound on a terminal, or elsewhere None."""
    if not _is_terminal():
        yield None
        return

    def update(best: float | None, bound: float | None) -> None:
        figures = ("none yet" if figure is None else f"{figure:.10g}" for figure in (best, bound))
        _line.show("best {}   bound {}   (Ctrl-C stops)".format(*figures))

    try:
        yield update
    finally:
        _line.wipe()


@contextmanager
def activity_line() -> Iterator[None]:
    """A context in which work of over two seconds says on a terminal which stage it is in, unless it shows more."""
    thread, ended = threading.get_ident(), threading.Event()

    def watch() -> None:
        ended.wait(_QUIET_SECONDS)
        while not ended.wait(_TICK):
            if time.monotonic() > _line.shown + 2 * _TICK or _line.text in _ACTIVITIES.values():
                _line.show(_activity(sys._current_frames().get(thread)))

    watcher = threading.Thread(target=watch, daemon=True)
    _line.began = time.monotonic()
    if _is_terminal():
        watcher.start()
    try:
        yield
    finally:
        ended.set()
        if watcher.is_alive():
            watcher.join()
        _line.wipe()


def _activity(frame: FrameType | None) -> str:
    """The activity of the outermost stage on a stack. The package's folders are its stages."""
    activity = _ACTIVITIES[""]
    while frame:
        module = frame.f_globals.get("__name__", "").removeprefix("aml_packing.")
        activity = next((text for stage, text in _ACTIVITIES.items() if stage and module.startswith(stage)), activity)
        frame = frame.f_back
    return activity
