"""The public functions.

A model or data argument is a path, a `Text`, or a string that has a line break or ends in a semicolon. A model may also
be an `amplpy.AMPL` object, or a model of Pyomo, PuLP, gurobipy, docplex or highspy. Data may be a mapping from the
model's names to numbers, strings, lists, dicts and tables.
"""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Literal

from aml_packing.formats.matrix.solvers import require_solver_name
from aml_packing.formats.python.objects import PythonData
from aml_packing.formats.python.session import Session, is_session
from aml_packing.messages import InputError
from aml_packing.model.syntax.model import Dialect
from aml_packing.pipeline.adapters.adapter import Adapter, adapt
from aml_packing.pipeline.decide import Strategy
from aml_packing.pipeline.problem import Input, Problem, open_problem, require_choice
from aml_packing.pipeline.restrict import with_unit
from aml_packing.pipeline.rewrite import decide_rewrite
from aml_packing.results import Explanation, Result, Rewrite


def rewrite(
    model: Input | Session,
    *data: Input | PythonData,
    strategy: Strategy = "auto",
    dialect: Literal["ampl", "mathprog", "lp", "mps", "nl"] | None = None,
    solver: str | None = None,
    input_dialect: Literal["ampl", "mathprog", "opl"] | None = None,
    prefix: str | os.PathLike[str] | None = None,
    unit: float | None = None,
    formulation: str | None = None,
    effort: float = 1,
) -> Rewrite:
    """Rewrites a model or a matrix. Nothing is written until `Rewrite.write` is called.

    `dialect` is MathProg for a MathProg model and otherwise AMPL. `prefix` is the model's stem plus `.grid`, in the
    current folder or in one that is given with a closing slash. With a `unit`, restrict rounds the boxes up to its
    multiples, and says how much that can lose. `formulation` names one from the catalogue. `effort` scales the search
    for a start and for rows: 1 is about two seconds, and 0 is no search.

    The dialects lp, mps and nl give a matrix and its map. `solver` names the one that the files are for: the start is
    written in its form, and `Rewrite.commands` says how to run it.
    """
    require_choice("dialect", dialect, (None, "ampl", "mathprog", "lp", "mps", "nl"))
    if solver is not None:
        require_solver_name(solver)
    adapter, problem = _opened(model, data, input_dialect, strategy, unit)
    if dialect in ("lp", "mps", "nl"):
        problem = _linear(problem).as_matrix(f".{dialect}")
    elif dialect and problem.instance is None:
        raise InputError("usage", "a matrix is rewritten as a matrix", hint="choose the dialect lp, mps or nl")
    decision = decide_rewrite(problem, strategy, formulation, effort)
    return Rewrite(decision, dialect, prefix, adapter, solver, for_any_data=formulation is not None)


def solve(
    model: Input | Session,
    *data: Input | PythonData,
    strategy: Strategy = "auto",
    engine: Literal["highs", "ampl"] | None = None,
    solver: str | None = None,
    time_limit: float | None = None,
    gap: float = 0,
    input_dialect: Literal["ampl", "mathprog", "opl"] | None = None,
    progress: Callable[[float | None, float | None], None] | None = None,
    unit: float | None = None,
    method: str | None = None,
    formulation: str | None = None,
) -> Result:
    """Solves a model or a matrix. The time limit, in seconds, or Ctrl-C gives the best solution so far.

    `solver` names the solver that AMPL should use. `progress` is called with the best objective and bound.
    `method` runs one method of the embedded search alone. The logger "aml_packing.search" says what each one finds.
    `formulation` names one from the catalogue: the solver then gets what `rewrite` would write, from its start.
    A model object gets the values. One of amplpy, gurobipy or docplex is solved by its own solver, unless `engine` is
    "highs".
    """
    began = time.monotonic()
    require_choice("engine", engine, (None, "highs", "ampl"))
    session = model if is_session(model) else None
    if (engine == "highs" or not (engine or session)) and solver not in (None, "highs"):
        raise InputError("usage", f"the embedded engine has no solver {solver!r}", hint="add --engine ampl")
    if method is not None and engine == "ampl":
        raise InputError("usage", "a method is part of the embedded engine", hint="leave out --engine ampl")
    engine = "highs" if method else engine
    numbers = isinstance(gap, Real) and isinstance(time_limit, Real | None)
    if not (numbers and 0 <= gap < math.inf and (time_limit is None or time_limit >= 0)):
        raise InputError("usage", "the gap and the time limit must be numbers that are not negative")
    if progress is not None and not callable(progress):
        raise InputError("usage", "`progress` must be a function", hint="try progress=print")
    from aml_packing.pipeline.engines import run_engine, solve_object
    from aml_packing.search.parameters import Parameters

    adapter, problem = _opened(model, data, input_dialect, strategy, unit, solver)
    parameters = Parameters(time_limit, gap, progress, method, formulation)
    if adapter:
        solved = solve_object(adapter, problem, strategy, engine, parameters, began)
    else:
        solved = run_engine(problem, session, strategy, engine, solver, parameters, began)
    return Result(solved, time.monotonic() - began)


def explain(
    model: Input | Session,
    *data: Input | PythonData,
    strategy: Strategy = "auto",
    input_dialect: Literal["ampl", "mathprog", "opl"] | None = None,
    unit: float | None = None,
    formulation: str | None = None,
    effort: float = 1,
) -> Explanation:
    """Says what `rewrite` finds and would do."""
    _, problem = _opened(model, data, input_dialect, strategy, unit)
    return Explanation(decide_rewrite(problem, strategy, formulation, effort))


def _opened(
    model: Input | Session,
    data: Sequence[Input | PythonData],
    dialect: Dialect | None,
    strategy: Strategy,
    unit: float | None,
    solver: str | None = None,
) -> tuple[Adapter | None, Problem]:
    """The adapter, if the model is another library's object, and the problem."""
    adapter = adapt(model)
    return adapter, with_unit(
        open_problem(adapter.program if adapter else model, data, dialect, solver), strategy, unit
    )


def _linear(problem: Problem) -> Problem:
    """The problem with a linear program, though its objective may be a product of lengths."""
    from aml_packing.pipeline.products.restating import as_linear_matrix
    from aml_packing.pipeline.products.terms import find_product

    product = find_product(problem)
    return as_linear_matrix(product) if product else problem
