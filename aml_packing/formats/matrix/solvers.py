"""What each solver needs of a matrix: the form of its start, and the command that loads both."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Mapping
from html import escape
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.decimals import tidy
from aml_packing.messages import InputError
from aml_packing.model.linear.program import Program

StartEntries = Mapping[str, str]
"""The value of each column, as text, by its name in the matrix's file."""


def _miplib_form(start: StartEntries, objective: float) -> str:
    return f"=obj= {objective:.15g}\n" + "".join(f"{name} {value}\n" for name, value in start.items())


def _cbc_form(start: StartEntries, objective: float) -> str:
    lines = (f"{number} {name} {value}\n" for number, (name, value) in enumerate(start.items()))
    return f"Feasible - objective value {objective:.15g}\n" + "".join(lines)


def _gurobi_form(start: StartEntries, objective: float) -> str:
    return f"# Objective value = {objective:.15g}\n" + "".join(f"{name} {value}\n" for name, value in start.items())


def _cplex_form(start: StartEntries, objective: float) -> str:
    lines = "".join(f'<variable name="{escape(name)}" value="{value}"/>\n' for name, value in start.items())
    return (
        f'<?xml version="1.0"?>\n<CPLEXSolution version="1.2">\n<header objectiveValue="{objective:.15g}"/>\n'
        f"<variables>\n{lines}</variables>\n</CPLEXSolution>\n"
    )


def _xpress_form(start: StartEntries, objective: float) -> str:
    return "NAME\n" + "".join(f" C {name} {value}\n" for name, value in start.items()) + "ENDATA\n"


class Solver(NamedTuple):
    """How a solver is run. In its `steps`, {matrix}, {start} and {found} stand for files.

    They are arguments of the program, unless it has a `shell` of its own: that makes one command of its lines.
    """

    program: str
    steps: tuple[str, ...]
    start_suffix: str
    start_form: Callable[[StartEntries, float], str]
    shell: Callable[[str, list[str]], str] | None = None
    found_suffix: str = ".sol"
    reads_indicators: bool = True

    def command(self, matrix: str, start: str | None, found: str) -> str:
        """The shell command that solves the matrix, from the start if there is one, and writes the solution."""
        steps = [step for step in self.steps if start or "{start}" not in step]
        files = {"matrix": matrix, "start": start or "", "found": found}
        if self.shell is None:
            return shlex.join([self.program, *(word.format_map(files) for step in steps for word in step.split())])
        quoted = {role: f'"{path}"' if " " in path else path for role, path in files.items()}
        return self.shell(self.program, [step.format_map(quoted) for step in steps])


SOLVERS = {
    "highs": Solver(
        "highs",
        ("--read_solution_file {start}", "--solution_file {found}", "{matrix}"),
        ".start.sol",
        _miplib_form,
        reads_indicators=False,
    ),
    "scip": Solver(
        "scip",
        ("read {matrix}", "read {start}", "optimize", "write solution {found}", "quit"),
        ".start.sol",
        _miplib_form,
        lambda program, lines: shlex.join([program, "-c", " ".join(lines)]),
    ),
    "cbc": Solver(
        "cbc",
        ("{matrix}", "mipstart {start}", "solve solution {found}"),
        ".start.cbc",
        _cbc_form,
        reads_indicators=False,
    ),
    "gurobi": Solver("gurobi_cl", ("InputFile={start}", "ResultFile={found}", "{matrix}"), ".start.mst", _gurobi_form),
    "cplex": Solver(
        "cplex",
        ("read {matrix}", "read {start}", "optimize", "write {found}"),
        ".start.mst",
        _cplex_form,
        lambda program, lines: shlex.join([program, "-c", *lines]),
    ),
    "xpress": Solver(
        "optimizer",
        ("readprob {matrix}", "readslxsol {start}", "mipoptimize", "writeslxsol {found}", "quit"),
        ".start.slx",
        _xpress_form,
        lambda program, lines: shlex.join(["printf", r"%s\n", *lines]) + f" | {program}",
        ".slx",
    ),
}


def require_solver_name(solver: str) -> None:
    """Raises unless the solver is a plain name. A file must not be able to name any program to be run."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", str(solver)):
        hint = "give --solver with a name such as highs, gurobi or cplex"
        raise InputError("bad-solver", f"{solver!r} is not the name of a solver", hint=hint)


def solver_named(name: str) -> Solver:
    if name not in SOLVERS:
        hint = f"choose from {', '.join(SOLVERS)}"
        raise InputError("bad-solver", f"amlpack writes no start for a solver {name!r}", hint=hint)
    return SOLVERS[name]


def start_texts(program: Program, values: Floats, solver: str | None) -> dict[str, str]:
    """The start by suffix: in the solver's form, or without one in those of HiGHS, SCIP and CBC.

    The program's names must be those in the matrix's file, and a column without one is left out. A maximising matrix
    gets no start for CBC, which gives its value the wrong sign and may then call it optimal.
    """
    values = np.where(program.integer, values.round(), tidy(values)) + 0.0
    start = {name: f"{value:.15g}" for name, value in zip(program.column_labels.names, values, strict=True) if name}
    names = [name for name in ([solver] if solver else ["highs", "cbc"]) if name != "cbc" or not program.maximize]
    return {
        reader.start_suffix: reader.start_form(start, program.objective(values)) for reader in map(solver_named, names)
    }
