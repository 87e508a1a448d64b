"""A gurobipy model, which Gurobi solves."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from math import inf
from typing import Any

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.linear.program import Program
from aml_packing.pipeline.adapters.adapter import SolvingAdapter, one_sided_rows, through_file, unseen_rows
from aml_packing.search.outcome import Outcome, Status
from aml_packing.search.parameters import Parameters

gp: Any = import_module("gurobipy")

_STATUSES: dict[int, Status] = {
    gp.GRB.OPTIMAL: "optimal",
    gp.GRB.INFEASIBLE: "infeasible",
    gp.GRB.UNBOUNDED: "unbounded",
}


class GurobiAdapter(SolvingAdapter):
    def __init__(self, model: Any) -> None:
        model.update()
        if model.IsMultiObj or model.NumScenarios:
            raise UnsupportedError("unsupported", "the model has several objectives or scenarios", hint="keep one")
        if model.Params.LazyConstraints:
            raise unseen_rows()
        with _set_for_now(model, OutputFlag=0):
            program = through_file(lambda path: model.write(str(path)), "model.mps")
        variables = model.getVars()
        super().__init__(model, variables, model.getAttr("VarName", variables), program)

    def solve(self, program: Program, start: Floats | None, parameters: Parameters) -> Outcome:
        settings = (
            {} if parameters.seconds is None else {"TimeLimit": min(parameters.seconds, self.model.Params.TimeLimit)}
        )
        _, _, gap, _, _, default_gap = self.model.getParamInfo("MIPGap")
        if parameters.gap or gap == default_gap:
            settings["MIPGap"] = parameters.gap
        with _failures(), nullcontext(self.model) if program is self.program else self._built(program) as model:
            variables = model.getVars()
            if start is not None:
                model.setAttr("Start", variables, start[: len(variables)].tolist())
            with _set_for_now(model, **settings):
                model.optimize()
            values = np.array(model.getAttr("X", variables)) if model.SolCount else None
            status = _STATUSES.get(model.Status, "feasible" if model.SolCount else "unknown")
            bound = getattr(model, "ObjBound", inf) if model.IsMIP else inf
            return Outcome(status, None, bound if abs(bound) < gp.GRB.INFINITY else None, None, values, "Gurobi")

    def put(self, values: list[float] | None, status: str) -> None:
        """Leaves a solution in the model.

        `X` cannot be set, so Gurobi is given the values as its start, and stops when it has accepted them.
        """
        self.model.reset()
        if values is not None:
            self.model.setAttr("Start", self.variables, values)
            stop = {"MIPGap": inf} if status == "optimal" else {"SolutionLimit": 1}
            unlimited = {"TimeLimit": inf, "WorkLimit": inf, "Cutoff": inf * self.program.sense}
            with _failures(), _set_for_now(self.model, OutputFlag=0, PoolSearchMode=0, **unlimited, **stop):
                self.model.optimize()

    def _built(self, program: Program) -> Any:
        """The program as a Gurobi model. It begins as a copy, to have the user's environment and parameters."""
        model = self.model.copy()
        model.remove([*model.getGenConstrs(), *model.getSOSs(), *model.getConstrs(), *model.getVars()])
        model.update()
        kinds = np.where(program.integer, gp.GRB.INTEGER, gp.GRB.CONTINUOUS).tolist()
        columns = list(map(model.addVar, program.lower.tolist(), program.upper.tolist(), program.cost.tolist(), kinds))
        model.ObjCon, model.ModelSense = program.offset, program.sense
        for indices, factors, sense, side, guard in one_sided_rows(program):
            terms = gp.LinExpr(factors, [columns[index] for index in indices])
            if guard < 0:
                model.addLConstr(terms, sense, side)
            else:
                model.addGenConstrIndicator(columns[guard], True, terms, sense, side)
        model.update()
        return model


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        raise InputError("ampl-failed", f"Gurobi failed: {error}") from error


@contextmanager
def _set_for_now(model: Any, **settings: float) -> Iterator[None]:
    """Sets a model's parameters for a while."""
    before = {name: model.getParamInfo(name)[2] for name in settings}
    try:
        for name, value in settings.items():
            model.setParam(name, value)
        yield
    finally:
        for name, value in reversed(before.items()):
            model.setParam(name, value)
