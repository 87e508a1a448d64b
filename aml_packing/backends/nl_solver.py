"""Another AMPL solver, run as AMPL would run it: `NAME STUB -AMPL`."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formats.nl.sol import Sol, read_sol
from aml_packing.formats.nl.writer import column_order, nl_texts
from aml_packing.messages import InputError
from aml_packing.model.linear.extend import no_worse_than
from aml_packing.model.linear.program import Program

# What the solvers on AMPL's MP library call the relative gap. They share `timelim`, and all but cbc have `bestbound`.
# Any other solver runs with the user's options alone.
GAP_OPTIONS = dict.fromkeys(["copt", "cplex", "gurobi", "highs", "mosek", "scip", "xpress"], "mipgap") | {
    "cbc": "ratioGap",
    "gcg": "gap",
}
_OVERRUN_SECONDS = 1.0
"""How long after its time limit a solver is interrupted, as not all of them take that option."""
_PARTING_SECONDS = 10.0
"""How long it then has to write its solution."""


def with_limits(options: str, solver: str, seconds: float | None, gap: float | None) -> str:
    """The user's options for a solver of `GAP_OPTIONS`, and then these limits and a request for its bound.

    Of two settings of an option, the last counts.
    """
    words = [options]
    if gap is not None:
        words.append(f"{GAP_OPTIONS[solver]}={gap:g}")
    if solver != "cbc":
        words.append("bestbound=1")
    if seconds is not None and seconds < inf:
        words.append(f"timelim={max(seconds, 0.01):g}")
    return " ".join(words).strip()


class NlSolver:
    """A solver's program. It reads its own `NAME_options`, and prints to the terminal only if it is `loud`."""

    def __init__(self, name: str, *, loud: bool = False) -> None:
        if (program := shutil.which(name)) is None:
            raise InputError("bad-solver", f"there is no program {name}", hint="put it on the PATH, or give its path")
        self.name, self._program, self._loud = Path(name).stem, program, loud

    def solve(self, program: Program, start: Floats | None, seconds: float | None, gap: float | None) -> Sol:
        """The solver's answer, with its values in the program's order."""
        if start is not None and (program.guards >= 0).any():  # This bounds a makespan, and so gives a big M.
            program = no_worse_than(program, program.objective(start))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rewritten.nl")
            path.write_text(nl_texts(program, start, duals=self.name == "highs")[".nl"], "ascii")
            self.run(path, seconds, gap)
            sol = read_sol(path.with_suffix(".sol"))
        if sol.code is not None and not 0 <= sol.code < 500:
            raise self._failure(sol.message)
        if sol.values is None:
            return sol
        if len(sol.values) != program.matrix.width:
            raise self._failure(f"it gave {len(sol.values)} values for {program.matrix.width} variables")
        return replace(sol, values=sol.values[np.argsort(column_order(program))])

    def run(self, path: Path, seconds: float | None, gap: float | None) -> None:
        """Has the solver write the .sol file for a .nl file. Ctrl-C is passed on to it."""
        answer = path.with_suffix(".sol")
        answer.unlink(missing_ok=True)
        command = [self._program, str(path.absolute().with_suffix("")), "-AMPL"]
        with tempfile.TemporaryFile() as log:
            output = None if self._loud else log
            try:
                process = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=self._environment(seconds, gap)
                )
            except OSError as error:
                raise self._failure(error.strerror or "it could not be started") from None
            _wait(process, None if seconds is None else seconds + _OVERRUN_SECONDS)
            if not answer.exists():
                log.seek(0)
                lines = log.read().decode(errors="replace").strip().splitlines() or [""]
                last_words = next((line for line in lines if "error" in line.lower()), lines[-1])[:300]
                raise self._failure(
                    f"it wrote no solution file, and its exit code was {process.returncode}. {last_words}"
                )

    def _environment(self, seconds: float | None, gap: float | None) -> dict[str, str]:
        """The solver's environment, with the limits added to the user's options."""
        environment = {name: value for name, value in os.environ.items() if name != "amlpack_options"}
        if self.name in GAP_OPTIONS:
            variable = f"{self.name}_options"
            environment[variable] = with_limits(environment.get(variable, ""), self.name, seconds, gap)
        return environment

    def _failure(self, cause: str) -> InputError:
        return InputError("ampl-failed", f"{self.name} failed: {cause.strip()}", hint="set outlev=1 to see its log")


def _wait(process: subprocess.Popen[bytes], seconds: float | None) -> None:
    """Waits for a solver to end. At the time limit or at Ctrl-C it is interrupted, and if that fails it is killed."""
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(seconds)
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt, ValueError):  # Windows cannot send this signal.
        process.send_signal(signal.SIGINT)
        process.wait(_PARTING_SECONDS)
    process.kill()
    process.wait()
