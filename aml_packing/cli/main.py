"""Running a command, and turning whatever happens into an exit code."""

from __future__ import annotations

import ctypes
import gc
import io
import json
import os
import platform
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from aml_packing.cli.arguments import parse
from aml_packing.cli.driver_options import banner, is_driver_call, options_help
from aml_packing.cli.endings import end_as_on_ctrl_c, failure
from aml_packing.cli.terminal import activity_line, show, write
from aml_packing.messages import Message


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command in this process, and return its exit code.

    Standard output is written in one place, at the end, so that its failure is told from any other.
    """
    with redirect_stdout(io.StringIO()) as result:
        code = _command(sys.argv[1:] if arguments is None else arguments)
    fault = write(sys.stdout, result.getvalue())
    if fault is None or isinstance(fault, BrokenPipeError):  # A reader such as `head` has seen enough.
        return code
    show([Message("cannot-write", f"cannot write to standard output: {fault.strerror}")])
    return 2


def _command(arguments: Sequence[str]) -> int:
    try:
        if is_driver_call(arguments):
            return _as_ampl_solver(arguments)
        options = parse(arguments)
        from aml_packing.cli import actions

        with activity_line():
            return int(getattr(actions, options.command)(options))
    except SystemExit:  # after --help or --version
        return 0
    except (Exception, KeyboardInterrupt) as error:
        code, message = failure(error)
    show([message])
    if "--json" in arguments:
        print(json.dumps({"error": message.to_json()}))
    return code


def _as_ampl_solver(arguments: Sequence[str]) -> int:
    """Act as an AMPL solver. The exit code is 0 whenever a .sol file was written: any other would end a script."""
    if "-v" in arguments or "-=" in arguments:
        print(banner() if "-v" in arguments else options_help())
    else:
        from aml_packing.cli.driver import drive

        drive(arguments)
    return 0


def _keep_freed_memory() -> None:
    """Has the GNU C library reuse large blocks. Getting each anew from the system takes a third of a large run."""
    if platform.libc_ver()[0] == "glibc":
        no_mapping, no_trimming = (-4, 0), (-1, -1)  # M_MMAP_MAX and M_TRIM_THRESHOLD
        for setting in no_mapping, no_trimming:
            ctypes.CDLL(None).mallopt(*setting)


def run() -> None:
    """The program `amlpack`: set the process up, run `main`, and exit."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The matrices here are small or sparse, and starting BLAS threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(200_000)
    if is_driver_call(sys.argv[1:]):  # A .nl file has every pair's rows.
        _keep_freed_memory()
    end_as_on_ctrl_c()
    code = main()
    gc.freeze()  # Nor is there any point in collecting it on the way out.
    sys.exit(code)
