"""What `rewrite --solver` adds: the commands that solve the files, and a start that the solver can read."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np

from aml_packing.arrays import Ints
from aml_packing.formats.load import load
from aml_packing.formats.matrix.solvers import solver_named, start_texts
from aml_packing.formats.writing.compose import Composition
from aml_packing.formats.writing.start import glpsol_name
from aml_packing.messages import Source
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.syntax import tree as t
from aml_packing.pipeline.outputs import script_stem
from aml_packing.pipeline.problem import Problem

_RESPELLED = str.maketrans(" -[]", "_~()")
_LP_NAME = re.compile(r"""[\w!"#$%&()/,.;?@`'{}|~]+""", re.ASCII)
"""A column with any other name gets a number in the file, and is left for the solver to complete."""


def solving_commands(problem: Problem, prefix: Path, suffixes: Collection[str], solver: str) -> list[str]:
    """The commands in order, for the files that have this prefix and these suffixes."""
    stem = f"./{prefix}" if str(prefix).startswith("-") else str(prefix)
    if ".run" in suffixes:
        if script_stem(prefix, problem.files) == prefix.as_posix():
            return [shlex.join(["ampl", f"{stem}.run"])]
        return [f"(cd {shlex.quote(str(Path(stem).parent))} && {shlex.join(['ampl', f'./{prefix.name}.run'])})"]
    if ".nl" in suffixes:
        return [shlex.join([solver, f"{stem}.nl", "-AMPL"]), _restore(stem, f"{stem}.sol")]
    program = solver_named(solver)
    matrix, found = stem + (".mps" if ".mps" in suffixes else ".lp"), stem + program.found_suffix
    solve = program.command(matrix, stem + program.start_suffix if program.start_suffix in suffixes else None, found)
    if ".map.json" in suffixes:
        return [solve, _restore(stem, found)]
    export = ["glpsol", "-m", f"{stem}.mod", "-d", f"{stem}.dat", "--check", "--wlp", matrix]
    inputs = [str(given) if isinstance(given, Path) else given.name for given in problem.inputs]
    return [
        shlex.join(export),
        solve,
        shlex.join(["amlpack", "check", *inputs, "--solution", found, "--rewritten", stem]),
    ]


def _restore(stem: str, found: str) -> str:
    return shlex.join(["amlpack", "restore", f"{stem}.map.json", found, "--solution", f"{stem}.solution.json"])


def glpsol_start_texts(composition: Composition, solver: str) -> dict[str, str]:
    """The start by suffix, with a value for each column of that file."""
    sources = [Source(f"the rewritten {suffix}", composition.texts[suffix]) for suffix in (".mod", ".dat")]
    instance = Instance(load(sources, "mathprog"))
    program = instance.program()
    members = [(f.name, f.key(column)) for f in program.column_labels.families for column in range(f.start, f.stop)]
    values = np.array([composition.start.get(name, {}).get(key, 0.0) for name, key in members])
    used = (program.matrix.transposed.lengths > 0) | (program.cost != 0)  # glpsol leaves the others out
    spelled = (glpsol_name(name, key).translate(_RESPELLED) for name, key in members)
    names = [name if is_used and _LP_NAME.fullmatch(name) else "" for name, is_used in zip(spelled, used, strict=True)]

    ranges = np.flatnonzero(
        np.isfinite(program.row_upper - program.row_lower) & (program.row_lower < program.row_upper)
    )
    slacks = program.matrix.take(ranges) @ values - program.row_lower[ranges]
    names += [f"~r_{number}" for number in _row_numbers(instance, program)[ranges].tolist()]
    with_slacks = Extension(program)
    with_slacks.columns(len(ranges), 0, np.inf, integer=False)
    exported = replace(with_slacks.program(), column_labels=Labels(names=tuple(names)), offset=0.0)
    return start_texts(exported, np.append(values, slacks), solver)


def _row_numbers(instance: Instance, program: Program) -> Ints:
    """The number of each row in glpsol, which counts from 1 and counts objectives too."""
    numbers = np.arange(1, program.matrix.height + 1)
    stops, row = {family.name: family.stop for family in program.row_labels.families}, 0
    for name, declaration in instance.model.declarations.items():
        row = stops.get(name, row)
        if isinstance(declaration, t.Objective):
            numbers[row:] += len(instance.members(declaration.indexing).columns[0]) if declaration.indexing else 1
    return numbers
