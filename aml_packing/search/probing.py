"""A short search of the model as written, for a value that bounds what a better solution can do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.backends.highs import LIGHT, run_highs
from aml_packing.messages import UnsupportedError
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.extend import no_worse_than
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program
from aml_packing.search.checked import repaired

_NODES = 100


def probed_value(program: Program) -> float | None:
    """The value of a checked solution, if one is found. The limit is in nodes, so every run gives the same."""
    try:
        linear = linearise(program)
    except UnsupportedError:
        linear = linearise(_boxed_in(program))
    values = repaired(linear, run_highs(linear, mip_max_nodes=_NODES, **LIGHT).values)
    return None if values is None else linear.objective(values)


def linearised(program: Program) -> Program:
    """A program without guards and with the same optimum. Bounds that it lacks may come from a solution's value."""
    try:
        return linearise(program)
    except UnsupportedError:
        if (known := probed_value(program)) is None:
            raise
    lower, upper = propagate(no_worse_than(program, known))
    return linearise(replace(program, lower=lower, upper=upper))


def _boxed_in(program: Program) -> Program:
    """The program with every column within the sum of all the constants. That may lose solutions, but makes none."""
    constants = np.concatenate([program.row_lower, program.row_upper, program.lower, program.upper])
    reach = 1 + np.abs(constants[np.isfinite(constants)]).sum().round()
    return replace(program, lower=np.maximum(program.lower, -reach), upper=np.minimum(program.upper, reach))
