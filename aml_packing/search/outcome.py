"""What a search found."""

from __future__ import annotations

from typing import Literal, TypeAlias

from aml_packing.arrays import Floats
from aml_packing.packing.layout import Arrangement
from aml_packing.records import record

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unbounded", "unknown"]


@record
class Outcome:
    """The result of a search. Its solution is a layout's `arrangement` or a program's `values`, from `method`."""

    status: Status
    objective: float | None
    bound: float | None
    arrangement: Arrangement | None
    values: Floats | None
    method: str
    cut_short: bool = False
    """A worker died, and the others did not settle the problem."""
    bound_method: str = ""
    """The method that gave the bound."""

    @property
    def proven(self) -> bool:
        """Whether the solution is optimal, or there is none."""
        return self.status in ("optimal", "infeasible")
