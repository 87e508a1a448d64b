"""Solves the rewritten files with an AMPL interpreter of its own, through amplpy."""

from __future__ import annotations

import io
import math
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stderr
from dataclasses import field, replace
from pathlib import Path, PurePath
from typing import Any, Literal

import amplpy

from aml_packing.arrays import Member, member
from aml_packing.backends.nl_solver import GAP_OPTIONS, with_limits
from aml_packing.formats.matrix.solvers import require_solver_name
from aml_packing.formats.python.session import Session, chosen_solver
from aml_packing.messages import InputError
from aml_packing.records import value_record
from aml_packing.tolerances import ACCUMULATED, FEASIBILITY

# The names of the gap at which a solver stops, with their synonyms. `return_mipgap` and `poolgap` are not among them.
_RELATIVE_GAP = "(?:mip:|lim:|double:)?(?:gap|mipgap|relgaptol|mip_rel_gap|ratiogap|miprelstop)"
_ABSOLUTE_GAP = (
    "(?:mip:|lim:|double:)?(?:gapabs|mipgapabs|absmipgap|absgap|absgaptol|mip_abs_gap|allowablegap|mipabsstop)"
)
_GAP_SETTING = re.compile(rf"(?i)(?<!\S)(?:({_RELATIVE_GAP})|{_ABSOLUTE_GAP})(?:\s*=\s*|\s+)(\S+)")


@value_record
class AmplJob:
    """What an interpreter is to do: read STEM.mod and STEM.dat, run `setup`, solve, and run `fallback`.

    That may return to the start. If there is a solution then, it runs `recovery` and reads `names`.
    """

    folder: Path
    stem: str
    setup: str
    fallback: str
    recovery: str
    names: Sequence[str]


@value_record
class AmplOutcome:
    """How a job ended. `values` has those of the job's names, by their subscripts."""

    status: Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]
    objective: float | None = None
    bound: float | None = None
    values: dict[str, dict[tuple[Member, ...], float]] = field(default_factory=dict)
    solver: str = field(default="", compare=False)


def run_ampl(
    job: AmplJob, solver: str | None, seconds: float | None, gap: float, like: Session | None = None
) -> AmplOutcome:
    """The outcome of a job in a new interpreter.

    Without a `solver`, `option solver` decides, and failing that it is HiGHS.

    The interpreter takes the options, the folder and the output handler of the session that it is to be `like`.
    Otherwise, whatever it prints goes to standard error.
    """
    complaints = _Complaints()
    try:
        with closing(_start()) as ampl:
            ampl.set_error_handler(complaints)
            ampl.set_output_handler(like.get_output_handler() if like else _ToStandardError())
            if like:
                ampl.cd(like.cd())
                ampl.eval(like.snapshot(model=False, data=False, options=True))
            # Absolute paths: AMPL runs a file name that starts with < as a shell command.
            ampl.read(job.folder.resolve() / f"{job.stem}.mod")
            ampl.read_data(job.folder.resolve() / f"{job.stem}.dat")
            ampl.eval(f"model;\n{job.setup}\n")
            complaints.refuse_any()
            solver = solver or chosen_solver(ampl) or "highs"
            if not like:
                require_solver_name(solver)
            exact = _set_limits(ampl, PurePath(solver).stem, seconds, gap)
            with _interrupts_held() as interrupts:
                ampl.solve(solver=solver)
            if interrupts and not 0 <= ampl.solve_result_num < 500:
                raise KeyboardInterrupt
            if job.fallback and ampl.solve_result_num >= 100:
                ampl.eval(f"{job.fallback}\n")
            return replace(_outcome(ampl, job, complaints, exact), solver=solver)
    except amplpy.InfeasibilityException:
        return AmplOutcome("infeasible", solver=solver or "")
    except (amplpy.AMPLException, RuntimeError, SystemError, OSError, TypeError, KeyError) as error:
        raise _failure(str(error)) from error


class _ToStandardError(amplpy.OutputHandler):  # type: ignore[misc]
    def output(self, kind: object, text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)


class _Complaints(amplpy.ErrorHandler):  # type: ignore[misc]
    """AMPL's errors and warnings. `X is not defined` is only a warning, and AMPL would go on without that statement."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def error(self, exception: Exception) -> None:
        self.texts.append(str(exception))

    def warning(self, exception: Exception) -> None:
        if "Caution" not in str(exception):
            self.error(exception)

    def refuse_any(self) -> None:
        if self.texts:
            raise _failure(self.texts[0])


def _start() -> Any:
    try:
        with redirect_stderr(io.StringIO()):  # amplpy prints a banner when it fails
            return amplpy.AMPL()
    except RuntimeError as error:
        hint = "install it with `python -m amplpy.modules install highs`, or use --engine highs, which needs no AMPL"
        raise InputError("no-ampl", "AMPL is not installed, or could not be started", hint=hint) from error
    except SystemError as error:
        hint = "activate a licence with `python -m amplpy.modules activate UUID`, or use --engine highs"
        raise InputError("no-ampl", "AMPL has no valid licence", hint=hint) from error


def _set_limits(ampl: Any, solver: str, seconds: float | None, gap: float) -> bool:
    """Adds to the user's options, where the last setting counts, and says whether "solved" then leaves no gap.

    A gap of 0 is only the default, so it gives way to the user's.
    """
    if solver not in GAP_OPTIONS:
        return False
    shared, specific = (str(ampl.get_option(name) or "") for name in ("mp_options", f"{solver}_options"))
    gaps = {"relative" if name else "absolute": value for name, value in _GAP_SETTING.findall(f"{shared} {specific}")}
    wanted_gap = gap if gap or "relative" not in gaps else None
    ampl.set_option(f"{solver}_options", with_limits(specific, solver, seconds, wanted_gap))
    return not gap and all(re.fullmatch(r"[0.]+", value) for value in gaps.values())


@contextmanager
def _interrupts_held() -> Iterator[list[int]]:
    """A context that collects Ctrl-C in a list instead of raising it.

    A terminal's Ctrl-C reaches the solver too, which stops and reports its best solution. That is waited for.
    """
    interrupts: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield interrupts
        return
    # Python runs no handler until the solve returns, so a request to end must end the process as it always does.
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        yield interrupts
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _outcome(ampl: Any, job: AmplJob, complaints: _Complaints, exact: bool) -> AmplOutcome:
    """The outcome of a solve, by AMPL's ranges of `solve_result_num`. `exact` says that "solved" leaves no gap."""
    code = ampl.solve_result_num
    if code < 0 or code >= 500:
        raise _failure(" ".join(complaints.texts) or str(ampl.get_value("solve_message")) or "the solver did not run")
    if 200 <= code < 400:
        return AmplOutcome("infeasible" if code < 300 else "unbounded")
    try:
        bound = float(ampl.get_value("Initial.bestbound"))
    except (amplpy.AMPLException, RuntimeError, TypeError):  # no such suffix, if presolve finished the job
        bound = math.inf
    known_bound = bound if abs(bound) < 1e20 else None
    if code >= 450:
        return AmplOutcome("unknown", bound=known_bound)
    objective = _objective(ampl)
    complaints.texts.clear()
    ampl.eval(f"{job.recovery}\n")
    complaints.refuse_any()
    values = {name: _values(ampl, name) for name in job.names}
    if code < 100 and (exact or math.isclose(bound, objective, rel_tol=ACCUMULATED, abs_tol=FEASIBILITY)):
        return AmplOutcome("optimal", objective, objective, values)
    return AmplOutcome("feasible", objective, known_bound, values)


def _objective(ampl: Any) -> float:
    """The chosen objective's value. Solvers take the first one where none was chosen."""
    if (chosen := ampl.get_current_objective()) is not None:
        return float(chosen.value())
    return float(ampl.get_value("_obj[1]")) if ampl.get_value("_nobjs") else 0.0


def _values(ampl: Any, name: str) -> dict[tuple[Member, ...], float]:
    """A variable's or parameter's values by their subscripts. AMPL gives a scalar's as a bare number."""
    rows = (row if isinstance(row, tuple) else (row,) for row in ampl.get_data(name).to_list())
    return {tuple(map(member, row[:-1])): float(row[-1]) for row in rows}


def _failure(reason: str) -> InputError:
    hint = "check that the solver is installed and that the licence covers this size, or use --engine highs"
    return InputError("ampl-failed", f"AMPL stopped: {' '.join(reason.split())}", hint=hint)
