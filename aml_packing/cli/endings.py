"""How a command ends: the exit code and message for an exception, and the signals that ask it to stop.

SIGTERM and SIGHUP, which schedulers and closing terminals send, act as Ctrl-C.
"""

from __future__ import annotations

import os
import signal

from aml_packing.messages import AmlpackError, InputError, Message

_REQUESTS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
_received: list[int] = []


def failure(error: BaseException) -> tuple[int, Message]:
    """The exit code and the message. A fault of amlpack's is raised again if AMLPACK_DEBUG is set."""
    if isinstance(error, AmlpackError):
        return 2 if isinstance(error, InputError) else 1, error.message
    if isinstance(error, MemoryError):
        return 2, Message("too-large", "this instance does not fit in memory")
    if isinstance(error, KeyboardInterrupt):
        return 128 + (_received[0] if _received else signal.SIGINT), Message(
            "interrupted", "stopped before there was a result"
        )
    if os.environ.get("AMLPACK_DEBUG"):
        raise error
    hint = "this is a fault in amlpack: please report it with the files, and try `--strategy keep` meanwhile"
    return 3, Message("internal", f"{type(error).__name__}: {error}", hint=hint)


def end_as_on_ctrl_c() -> None:
    """Makes SIGTERM and SIGHUP act as Ctrl-C.

    Only the first request counts: `timeout` sends two, and the second must not stop the solution being written.

    It is passed on as SIGINT, which a solver's callbacks know to hold back. A signal that was ignored stays so.
    """
    interruptible = signal.getsignal(signal.SIGINT) != signal.SIG_IGN

    def on_interrupt(*_: object) -> None:
        if interruptible or _received:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, on_interrupt)
    for number in _REQUESTS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _on_request)


def let_finish() -> None:
    """From here on, a request to end is met by finishing, as only the outputs are left to write."""
    for number in _REQUESTS:
        if signal.getsignal(number) is _on_request:
            signal.signal(number, lambda *_: None)


def _on_request(number: int, _: object) -> None:
    let_finish()
    _received.append(number)
    signal.raise_signal(signal.SIGINT)
