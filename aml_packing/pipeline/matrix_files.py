"""A rewritten matrix, its map and its start."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.formats.matrix.files import matrix_bytes, order_of_mention
from aml_packing.formats.matrix.portable import as_written
from aml_packing.formats.matrix.solvers import solver_named, start_texts
from aml_packing.formats.nl.writer import column_order, nl_texts
from aml_packing.formulations.instantiate import Instantiated, instantiate
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.matrices import named_program, strengthened
from aml_packing.model.linear.program import Program
from aml_packing.packing.presolve.plan import Plan
from aml_packing.pipeline.decision import Choice, Decision
from aml_packing.solutions.maps import MatrixMap, map_text


class RewrittenMatrix(NamedTuple):
    """A program with its start. `mapping.restore` turns values of its columns into values of the problem's."""

    program: Program
    start: Floats | None
    mapping: MatrixMap


def rewritten_matrix(decision: Decision) -> RewrittenMatrix:
    """Return the program that the decision stands for, with a solution of it if the search found one."""
    problem, plan, choice = decision.problem, decision.plan, decision.choice
    program, start, mapping = problem.program, None, MatrixMap(problem.program, ())
    if plan and choice and choice.replaces:
        interface = Interface.of(plan.layout)
        added = instantiate(interface, choice.submodels(interface))
        program = named_program(added.program, plan, added)
        start = added.values(choice.results.start) if choice.results.start else None
        mapping = replace(mapping, postsolve=plan.postsolve, placements=_placements(added), loads=added.loads)
    elif plan and choice:
        program, start = _strengthened(plan, choice)
    return RewrittenMatrix(program, start, mapping)


def matrix_texts(decision: Decision, solver: str | None) -> tuple[dict[str, str], Program]:
    """Return the matrix, its map and its start by suffix, as the solver reads them, and the program in them."""
    suffix = decision.problem.suffix
    program, start, mapping = rewritten_matrix(decision)
    if suffix == ".nl" or (solver and not solver_named(solver).reads_indicators):
        program = _with_big_ms(program)
    if solver == "cbc" and program.maximize:  # It ignores OBJSENSE, and misreads the start of a maximisation.
        program = replace(program, cost=-program.cost + 0.0, offset=-program.offset + 0.0, maximize=False)
    written = as_written(program, ".mps" if suffix == ".nl" else suffix)
    if suffix == ".nl":
        texts, order = nl_texts(written, start, duals=solver == "highs"), tuple(column_order(written).tolist())
    else:
        texts = {suffix: matrix_bytes(program, suffix).decode()}
        order = order_of_mention(texts[suffix], written, suffix)
    if decision.problem.text:
        from aml_packing.solutions.statements import definitions_of

        mapping = replace(mapping, definitions=definitions_of(decision.problem.text))
    texts[".map.json"] = map_text(replace(mapping, columns=tuple(written.column_labels.names), file_order=order))
    if start is not None and suffix != ".nl":
        constant = np.ones(written.matrix.width - len(start))  # the column that holds an LP file's constant
        texts |= start_texts(written, np.append(start, constant), solver)
    return texts, written


def _with_big_ms(program: Program) -> Program:
    from aml_packing.search.probing import linearised

    return linearised(program) if (program.guards >= 0).any() else program


def _strengthened(plan: Plan, choice: Choice) -> tuple[Program, Floats | None]:
    """Return the user's program with the added rows and columns, and its start."""
    interface, size = Interface.of(replace(plan.layout, links=())), plan.normal.program.size
    whole, start = strengthened(plan, interface, choice.submodels(interface)), choice.results.start
    program = named_program(whole.program, plan, whole.added, size.rows, size.columns)
    return program, whole.values(start, choice.values) if start and choice.values is not None else None


def _placements(added: Instantiated) -> tuple[tuple[Ints, Ints], ...]:
    """Return, for each shape, the columns that place it and the corner that each stands for."""
    rows: list[list[tuple[int, ...]]] = [[] for _ in added.interface.layout.shapes]
    for column, placements in added.placements.items():
        for shape, corner in placements:
            rows[shape].append((column, *corner))
    tables = (np.array(listed, dtype=np.int64).reshape(-1, 1 + len(added.interface.axes)) for listed in rows)
    return tuple((table[:, 0], table[:, 1:]) for table in tables)
