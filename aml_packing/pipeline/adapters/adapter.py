"""What an adapter offers, and which adapter takes an object."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from aml_packing.arrays import Floats
from aml_packing.formats.matrix.files import read_matrix
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.linear.program import COMPLEMENT, Labels, Program

if TYPE_CHECKING:
    from aml_packing.search.outcome import Outcome
    from aml_packing.search.parameters import Parameters

_ADAPTERS = {
    ("pyomo", "BlockData"): "PyomoAdapter",
    ("pulp", "LpProblem"): "PulpAdapter",
    ("gurobipy", "Model"): "GurobiAdapter",
    ("docplex", "Model"): "DocplexAdapter",
    ("highspy", "_Highs"): "HighsAdapter",
}
"""By the library and the class of a model. Each is in the module that has its library's name."""


class Adapter(ABC):
    """A model object as a `program`, whose first columns are its `variables`."""

    def __init__(self, model: Any, variables: Sequence[Any], names: Sequence[str], program: Program) -> None:
        if len(set(names)) < len(variables) or not all(name and not name.startswith(COMPLEMENT) for name in names):
            names = [f"C{column}" for column in range(len(variables))]
        added = [f"{COMPLEMENT}named {column + 1}" for column in range(len(variables), program.matrix.width)]
        self.model, self.variables = model, variables
        self.program = replace(program, column_labels=Labels(names=(*names, *added)))

    @abstractmethod
    def put(self, values: list[float] | None, status: str) -> None:
        """Leaves the variables' values, if there are any, where the library's users read them."""


class SolvingAdapter(Adapter):
    """The adapter of a library that has a solver of its own."""

    @abstractmethod
    def solve(self, program: Program, start: Floats | None, parameters: Parameters) -> Outcome:
        """Solves with the model's parameters. For `self.program` that is the model itself, with its own variables."""


def adapt(model: object) -> Adapter | None:
    """The adapter for a model object, or None for anything else."""
    for kind in type(model).__mro__:
        library = kind.__module__.partition(".")[0]
        if name := _ADAPTERS.get((library, kind.__name__)):
            return getattr(import_module(f"{__package__}.{library}"), name)(model)
    return None


def through_file(write: Callable[[Path], object], name: str, read: Callable[[Path], Program] = read_matrix) -> Program:
    """The program in a temporary file that a library writes. A refusal speaks of the model, and not of that file."""
    with TemporaryDirectory() as folder:
        write(path := Path(folder, name))
        try:
            return read(path)
        except InputError as error:
            message = error.message
            raise type(error)(message.code, message.text.replace(str(path), "the model"), hint=message.hint) from None


def unseen_rows() -> UnsupportedError:
    """The error for a model to which a callback may add rows."""
    text = "a callback may add constraints to this model, and amlpack cannot see those"
    return UnsupportedError("unsupported", text, hint="state them in the model, and take the callback away")


def one_sided_rows(program: Program) -> Iterator[tuple[list[int], list[float], str, float, int]]:
    """Each row as its columns, their coefficients, "<", "=" or ">", a number and its guard. A range makes two."""
    sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), program.guards.tolist(), strict=True)
    for row, (lower, upper, guard) in enumerate(sides):
        columns, values = (part.tolist() for part in program.matrix.row(row))
        for sense, side in [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]:
            if isfinite(side):
                yield columns, values, sense, side, guard
