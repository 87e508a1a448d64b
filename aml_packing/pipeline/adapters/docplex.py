"""A docplex model, which CPLEX solves."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.linear.program import Program
from aml_packing.pipeline.adapters.adapter import SolvingAdapter, one_sided_rows, through_file, unseen_rows
from aml_packing.search.outcome import Outcome, Status
from aml_packing.search.parameters import Parameters

_STATUSES: dict[int, Status] = {
    **dict.fromkeys([1, 101, 102], "optimal"),
    **dict.fromkeys([3, 103], "infeasible"),
    **dict.fromkeys([2, 118], "unbounded"),
}
"""By CPLEX's status codes for linear and for integer programs."""
_SENSES = {"<": "le", "=": "eq", ">": "ge"}
_INFINITY = 1e20


class DocplexAdapter(SolvingAdapter):
    def __init__(self, model: Any) -> None:
        if not model.environment.has_cplex:
            raise UnsupportedError("unsupported", "a docplex model needs the package cplex", hint="install it")
        if model.has_multi_objective():
            raise UnsupportedError("unsupported", "the model has several objectives", hint="keep one")
        if model.get_cplex()._env._callbacks or getattr(model.get_cplex(), "_genericcallback", None):
            raise unseen_rows()
        engine, variables = import_module("cplex").Cplex(), list(model.iter_variables())
        engine.set_results_stream(None)
        engine.set_warning_stream(None)

        def write(path: Path) -> None:
            engine.read(model.export_as_sav(str(path.with_suffix(".sav"))))
            engine.write(str(path), "rew")  # This is MPS with plain names, which docplex itself does not offer.

        program = through_file(write, "model.mps")
        # CPLEX writes a maximum as a minimum with other signs.
        cost = np.pad(engine.objective.get_linear(), (0, program.matrix.width - len(variables)))
        program = replace(program, cost=cost, offset=engine.objective.get_offset(), maximize=model.is_maximized())
        super().__init__(model, variables, [variable.lp_name for variable in variables], program)

    def solve(self, program: Program, start: Floats | None, parameters: Parameters) -> Outcome:
        settings = self.model.parameters.copy()
        if parameters.seconds is not None:
            settings.timelimit = min(parameters.seconds, settings.timelimit.get())
        if parameters.gap or not settings.mip.tolerances.mipgap.is_nondefault():
            settings.mip.tolerances.mipgap = min(parameters.gap, 1)
        try:
            with nullcontext(self.model) if program is self.program else self._built(program) as model:
                variables = list(model.iter_variables())
                if start is not None and program.integer.any():
                    given = dict(zip(variables, start.tolist(), strict=False))
                    model.add_mip_start(model.new_solution(given, keep_zeros=True), write_level=1)
                solution = model.solve(cplex_parameters=settings, log_output=self.model.log_output)
                values = np.array(solution.get_values(variables)) if solution else None
                status = _STATUSES.get(model.solve_details.status_code, "feasible" if solution else "unknown")
                bound = model.solve_details.best_bound if solution and program.integer.any() else np.inf
                return Outcome(status, None, bound if abs(bound) < _INFINITY else None, None, values, "CPLEX")
        except import_module("docplex.mp.utils").DOcplexException as error:
            raise InputError("ampl-failed", f"CPLEX failed: {error}") from error

    def put(self, values: list[float] | None, status: str) -> None:
        """Leaves a solution in the model. docplex has no public way to do that."""
        solution = None
        if values is not None:
            solution = self.model.new_solution(dict(zip(self.variables, values, strict=True)))
            solution.set_objective_value(solution.get_value(self.model.objective_expr))
        self.model._set_solution(solution)

    def _built(self, program: Program) -> Any:
        """The program as a docplex model."""
        model = import_module("docplex.mp.model").Model(checker="off")
        lower, upper = (np.clip(bounds, -_INFINITY, _INFINITY).tolist() for bounds in (program.lower, program.upper))
        binary = program.integer & (program.lower == 0) & (program.upper == 1)
        binary[program.guards[program.guards >= 0]] = True
        kinds = model.continuous_vartype, model.integer_vartype, model.binary_vartype
        columns = list(map(model.var, [kinds[kind] for kind in program.integer.astype(int) + binary], lower, upper))
        rows = []
        for indices, factors, sense, side, guard in one_sided_rows(program):
            terms = model.scal_prod([columns[index] for index in indices], factors)
            row = model.linear_constraint(terms, side, _SENSES[sense])
            rows.append(row if guard < 0 else model.indicator_constraint(columns[guard], row))
        model.add_constraints(rows)
        objective = model.scal_prod(columns, program.cost.tolist()) + program.offset
        model.set_objective("max" if program.maximize else "min", objective)
        return model
