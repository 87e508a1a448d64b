"""Values for the user's variables, produced only when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Cells, Floats, Key, member
from aml_packing.model.linear.program import COMPLEMENT, Program
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.tree import VarDecl

MANY_BOXES = 1000
"""From this many boxes on, a solution names its pair binaries as derived instead of listing them."""


class Table(NamedTuple):
    """Members of one variable: a column for each subscript, and the values."""

    keys: tuple[Cells, ...]
    values: Floats

    @staticmethod
    def of(values: Mapping[Key, float]) -> Table:
        """The table of these values by their subscripts."""
        keys = tuple(np.array(column, dtype=object) for column in zip(*values, strict=True))
        return Table(keys, np.array(list(values.values()), dtype=np.float64))

    def rows(self) -> Iterator[tuple[Key, float]]:
        keys = zip(*(map(member, column.tolist()) for column in self.keys), strict=True)
        return zip(keys if self.keys else [()] * len(self.values), self.values.tolist(), strict=True)


class Solution(Mapping[str, dict[Key, float]]):
    """For each variable, its values by subscripts. A scalar's key is `()`."""

    def __init__(self, parts: Mapping[str, Callable[[], Iterable[Table]]], derived: Iterable[str] = ()) -> None:
        self._parts = parts
        self._built: dict[str, dict[Key, float]] = {}
        self.derived = tuple(derived)

    @staticmethod
    def of_tables(tables: Mapping[str, Table], derived: Iterable[str] = ()) -> Solution:
        return Solution({name: partial(list, [table]) for name, table in tables.items()}, derived)

    def with_derived(self, whole: Callable[[], Solution]) -> Solution:
        """Return the solution with its derived variables too. They are taken from `whole` once they are read."""
        later = _Later(whole)
        return Solution({**self._parts, **{name: partial(later.tables, name) for name in self.derived}})

    def tables(self, name: str) -> Iterable[Table]:
        """A variable's values, in one or more tables. Unlike indexing, this builds no dict."""
        return self._parts[name]()

    def __getitem__(self, name: str) -> dict[Key, float]:
        if name not in self._built:
            self._built[name] = {key: value for table in self.tables(name) for key, value in table.rows()}
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self._parts  # without listing its values, as `Mapping` would

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __repr__(self) -> str:
        return f"<values of {', '.join(self)}>"


class _Later:
    """A solution that is worked out when it is first read. Unlike a closure, it can be pickled."""

    def __init__(self, make: Callable[[], Solution]) -> None:
        self._make = make

    @cached_property
    def _solution(self) -> Solution:
        return self._make()

    def tables(self, name: str) -> Iterable[Table]:
        return self._solution.tables(name)


def decision_variables(model: Model) -> list[str]:
    """The names of the variables to which a solver gives values: all but the defined ones."""
    return [name for name, s in model.declarations.items() if isinstance(s, VarDecl) and not s.definition]


def defined_variables(model: Model) -> set[str]:
    """The names of the variables that stand for an expression."""
    return {name for name, s in model.declarations.items() if isinstance(s, VarDecl) and s.definition}


def named_columns(program: Program) -> dict[str, tuple[tuple[Cells, ...], slice]]:
    """Return the keys and the columns of each of the user's variables. A matrix's columns are scalars."""
    labels = program.column_labels
    if labels.families:
        return {f.name: (f.keys, slice(f.start, f.stop)) for f in labels.families if not f.auxiliary}
    names = enumerate(map(labels.name, range(program.matrix.width)))
    return {name: ((), slice(column, column + 1)) for column, name in names if not name.startswith(COMPLEMENT)}


def tables_of(program: Program, values: Floats) -> dict[str, Table]:
    """Return the user's variables, given values for the program's columns."""
    whole = np.where(program.integer, np.round(values), values) + 0.0
    return {name: Table(keys, whole[columns]) for name, (keys, columns) in named_columns(program).items()}
