"""A mixed-integer linear program that remembers where its rows and columns came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Cells, Floats, Ints, Member, member
from aml_packing.messages import Span
from aml_packing.model.linear.sparse import Sparse
from aml_packing.records import record

COMPLEMENT = "not "
"""Starts the name of a column that is added to a matrix as one minus a binary. No file can spell such a name."""


class Size(NamedTuple):
    rows: int
    columns: int
    nonzeros: int


@record
class Family:
    """The rows or columns `start` to `stop` that one declaration makes, with a column of `keys` for each subscript.

    An `auxiliary` family has no name in the user's model: it stands for part of the statement `origin`, such as one
    side of an `or`. For other families `origin` is their own name.
    """

    name: str
    start: int
    stop: int
    keys: tuple[Cells, ...]
    span: Span | None
    origin: str
    auxiliary: bool = False

    @cached_property
    def members(self) -> list[set[object]]:
        """For each subscript, the values that it takes."""
        return [set(column.tolist()) for column in self.keys]

    def key(self, index: int) -> tuple[Member, ...]:
        return tuple([member(column.item(index - self.start)) for column in self.keys])


@record
class Labels:
    """The names of rows or of columns: families in order for a model, plain names for a matrix, or neither."""

    families: tuple[Family, ...] = ()
    names: Sequence[str] = ()

    def family(self, index: int) -> Family | None:
        at = bisect_right(self.families, index, key=lambda family: family.stop)
        return self.families[at] if at < len(self.families) else None

    def holding(self, indices: Ints) -> list[Family]:
        """The families that any of these belong to."""
        return [family for family in self.families if ((indices >= family.start) & (indices < family.stop)).any()]

    def span(self, index: int) -> Span | None:
        family = self.family(index)
        return family.span if family else None

    def name(self, index: int) -> str:
        family = self.family(index)
        if family is None:
            return self.names[index] if index < len(self.names) else f"#{index + 1}"
        key = ",".join(map(str, family.key(index)))
        return f"{family.origin}[{key}]" if key else family.origin


@record
class Program:
    """Optimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    A row whose entry in `guards` is not -1 must hold only where that binary column is 1.
    Logical constraints become such rows, so no big M is chosen before the bounds are known.
    """

    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    guards: Ints
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    offset: float = 0.0
    maximize: bool = False
    row_labels: Labels = Labels()
    column_labels: Labels = Labels()
    objective_span: Span | None = None

    @property
    def size(self) -> Size:
        return Size(self.matrix.height, self.matrix.width, len(self.matrix.values))

    @property
    def sense(self) -> int:
        """The factor that turns the objective into one to minimise."""
        return -1 if self.maximize else 1

    def relaxed(self) -> Program:
        return replace(self, integer=np.zeros_like(self.integer))

    def objective(self, values: Floats) -> float:
        return float(self.cost @ values + self.offset)
