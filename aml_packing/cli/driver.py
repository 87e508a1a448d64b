"""amlpack as an AMPL solver: `amlpack STUB -AMPL` reads STUB.nl and writes STUB.sol."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.backends.highs import run_highs
from aml_packing.backends.nl_solver import NlSolver
from aml_packing.cli.driver_options import DriverOptions, banner, parse_options
from aml_packing.cli.endings import failure, let_finish
from aml_packing.cli.terminal import search_log, show
from aml_packing.decimals import short
from aml_packing.formats.nl.reader import NlProblem, read_segments
from aml_packing.formats.nl.sol import Sol, sol_text
from aml_packing.formats.nl.tokens import Header, NlTokens, open_nl
from aml_packing.messages import InputError, Message, UnsupportedError
from aml_packing.model.linear.check import first_violation
from aml_packing.model.linear.program import Program
from aml_packing.pipeline.check import Solved
from aml_packing.pipeline.decide import require_options
from aml_packing.pipeline.engines import run_engine
from aml_packing.pipeline.handoff import effort_within, hand_off, seconds_left
from aml_packing.pipeline.outputs import write_whole
from aml_packing.pipeline.problem import Problem
from aml_packing.pipeline.rewrite import decide_rewrite
from aml_packing.search.outcome import Outcome, Status
from aml_packing.search.parameters import Parameters

_ENDINGS = {
    "optimal": (0, "optimal solution"),
    "infeasible": (200, "infeasible problem"),
    "unbounded": (350, "unbounded problem"),
    "feasible": (400, "feasible solution, not proven optimal"),
    "unknown": (470, "stopped without a solution"),
}
_FAILURES = {"interrupted": 470, "internal": 500, "usage": 530, "bad-solver": 540, "ampl-failed": 540}
_BAD_FILE, _UNSUPPORTED = 510, 520
_FAULTS_OF_FILES = ("cannot-read", "malformed-matrix", "truncated-file")


def drive(arguments: Sequence[str]) -> None:
    """Writes STUB.sol, which holds the cause if anything fails. AMPL prints its message."""
    began = time.monotonic()
    stub, *settings = [word for word in arguments if not word.startswith("-")] or [""]
    if not stub:
        raise InputError("usage", "no problem was given", hint="call it as `amlpack STUB -AMPL`")
    path, header = Path(stub if stub.endswith(".nl") and not os.path.exists(f"{stub}.nl") else f"{stub}.nl"), Header()
    try:
        header, tokens = open_nl(path)
        options = parse_options(os.environ.get("amlpack_options", ""), settings)  # noqa: SIM112
        require_options(options.strategy, options.formulation, 0)
        sol = _answer(path, header, tokens, options, began)
    except (Exception, KeyboardInterrupt) as error:
        _, message = failure(error)
        code = _BAD_FILE if message.code in _FAULTS_OF_FILES else _FAILURES.get(message.code, _UNSUPPORTED)
        sol = Sol(str(message), code)
    let_finish()
    if sol:
        sol = replace(sol, message=f"{banner()}: {sol.message}")
        write_whole([(path.with_suffix(".sol"), [sol_text(sol, header)])], [path])
        if not any(word.startswith("-AMPL") for word in arguments):
            print(sol.message)


def _answer(path: Path, header: Header, tokens: NlTokens, options: DriverOptions, began: float) -> Sol | None:
    """The answer, or None if another solver was given the file as it is and has written its own."""
    parameters = Parameters(options.timelim, options.mipgap or 0, formulation=options.formulation)
    if options.solver is None:
        return _solve_here(path, read_segments(path, header, tokens), options, parameters, began)
    solver = NlSolver(options.solver, loud=options.outlev > 0)
    is_free = options.strategy in ("auto", "keep") and not options.formulation
    try:
        if header.objectives > 1:
            raise UnsupportedError("unsupported", "the problem has several objectives, of which the solver may use any")
        read = read_segments(path, header, tokens)
        problem = Problem((path,), None, given=read.program)
        effort = effort_within(options.timelim) if options.effort is None else options.effort
        decision = decide_rewrite(problem, options.strategy, options.formulation, effort)
        if decision.choice:
            solved = hand_off(decision, partial(_ask, solver, options.mipgap), parameters, began, _users_start(read))
            return _sol(solved, read, options, solver.name)
        reasons = decision.messages
    except InputError as error:
        if not is_free or error.message.code in (*_FAULTS_OF_FILES, *_FAILURES):
            raise
        reasons = (replace(error.message, severity="note", hint=""),)
    show(reasons if options.outlev else ())
    solver.run(path, seconds_left(parameters, began), options.mipgap)
    return None


def _solve_here(path: Path, read: NlProblem, options: DriverOptions, parameters: Parameters, began: float) -> Sol:
    with search_log() if options.outlev else nullcontext():
        solved = run_engine(
            Problem((path,), None, given=read.program), None, options.strategy, None, None, parameters, began
        )
    notes = []
    if read.header.objectives > 1:
        notes.append(f"only the first of the {read.header.objectives} objectives counts")
    if options.effort is not None:
        notes.append("effort counts only with solver=NAME")
    warnings = (Message("usage", text, severity="warning") for text in notes)
    sol = _sol(replace(solved, messages=(*solved.messages, *warnings)), read, options, None)
    program, start = read.program, _users_start(read)
    if start is not None and solved.status in ("feasible", "unknown"):
        value = program.objective(start)
        if solved.checked is None or program.sense * (value - solved.checked.objective) < 0:
            code, ending = _ENDINGS["feasible"]
            return Sol(f"{ending}; objective {short(value):.13g}\nthese are the initial values", code, start, sol.bound)
    return replace(sol, duals=_duals(read, parameters, began)) if solved.status == "optimal" else sol


def _ask(
    solver: NlSolver, gap: float | None, program: Program, start: Floats | None, parameters: Parameters
) -> Outcome:
    """A solver's answer, by AMPL's ranges of result codes."""
    sol = solver.solve(program, start, parameters.seconds, gap)
    code = 100 if sol.code is None else sol.code
    if 200 <= code < 400:
        return Outcome("infeasible" if code < 300 else "unbounded", None, None, None, None, solver.name)
    values = sol.values if code < 450 else None
    if code >= 400 and values is not None and not values.any() and first_violation(program, values):
        values = None  # Some solvers write zeros when they have found nothing.
    status: Status = "unknown" if values is None else "optimal" if code < 100 else "feasible"
    return Outcome(status, None, sol.bound, None, values, solver.name)


def _sol(solved: Solved, read: NlProblem, options: DriverOptions, solver: str | None) -> Sol:
    decision, checked = solved.decision, solved.checked
    messages = (*decision.messages, *solved.messages)
    show(message for message in messages if options.outlev and message.severity == "note")
    code, ending = _ENDINGS[solved.status]
    bound = solved.bound if solved.bound is not None and np.isfinite(solved.bound) else None
    lines = [ending, f"strategy {decision.strategy}"]
    if checked:
        lines[0] += f"; objective {short(checked.objective):.13g}"
    if bound is not None and solved.status != "optimal":
        lines[0] += f"; bound {short(bound):.13g}"
    if decision.choice:
        lines[1] += f", formulation {decision.choice.name}"
    if solver:
        lines[1] += f", handed to {solver}"
    if checked and solved.method:
        lines[1] += f"; solution from {solved.method}"
    lines += [str(message) for message in messages if message.severity != "note"]
    if not checked:
        return Sol("\n".join(lines), code, None, bound)
    names = read.program.column_labels.names[: read.header.columns]
    values = np.array([table.values[0] for name in names for table in checked.solution.tables(name)])
    return Sol("\n".join(lines), code, values, bound)


def _users_start(read: NlProblem) -> Floats | None:
    """The file's initial values, if they solve the problem."""
    if len(read.start) != read.program.matrix.width:
        return None
    start = np.nan_to_num(read.start)
    return None if np.isnan(read.start).all() or first_violation(read.program, start) else start


def _duals(read: NlProblem, parameters: Parameters, began: float) -> Floats | None:
    """The rows' prices, if the problem is a linear program. Scripts that generate columns or cuts read them."""
    program = read.program
    if program.integer.any() or not read.is_linear:
        return None
    seconds = seconds_left(parameters, began)
    duals = run_highs(program, time_limit=np.inf if seconds is None else seconds).duals
    return None if duals is None else program.sense * duals
