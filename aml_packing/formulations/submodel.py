"""What a formulation gives: declarations that stand alone, their data, and the maps to and from a packing.

A formulation is written once, as text that AMPL and MathProg both read. `linking` ties that text to the user's model,
and `instantiate` evaluates it to a matrix. It knows a layout only through the names of `interface.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field
from typing import Any, TypeAlias

import numpy as np

from aml_packing.arrays import Cells, Key, Member
from aml_packing.formulations.load_table import LoadTable
from aml_packing.messages import Source, Span
from aml_packing.model.syntax.model import ParamData, SetData
from aml_packing.packing.layout import Arrangement
from aml_packing.records import record

Values: TypeAlias = Mapping[str, Mapping[Key, float]]
"""By variable and subscripts. What is left out is 0."""
ShapeAt: TypeAlias = tuple[int, tuple[int, ...]]
"""A shape's index in the layout, and a corner."""

_NOWHERE = Span(Source("amlpack", ""), 0, 0)


@record
class Import:
    """A variable `name {over}` that the text uses without declaring it. Each member is a column of the master.

    `over` is the name of a set that the text declares before the first use. A column of None stands for the number 1.
    """

    over: str
    columns: Mapping[Key, int | None]
    of_model: bool = False
    """Whether the columns are the normal form's instead. Only a model that keeps its pair rows has them all."""


@record
class Inverse:
    """The way from a submodel's solution to where the boxes are.

    `expression` is the set of all (shape, corner on each axis), to be evaluated after the solve. `placements` says the
    same for one member of the binary `variable` that is 1. A shape may be given more corners than it has boxes: any of
    them will do.

    Without such a variable, `loads` are looked up by the counts of boxes, and the solver's turnings mean nothing. The
    submodel then declares `TURNS {SHAPES}`, the shapes that a box may take instead of each, and `footprint {SHAPES}`.
    """

    expression: str
    variable: str = ""
    placements: Callable[[Key], Iterable[ShapeAt]] = lambda _: ()
    loads: LoadTable | None = None


@record
class Submodel:
    """Declarations with their data. `text` has only declarations and comments, and no number from the data.

    Every name in it, indices too, may be replaced by another. A subscript of an import has no brackets within it.
    `forward` gives the variables that the text declares for an arrangement, or None if it cannot express that one. Only
    a submodel that has an `inverse` keeps boxes apart. Any other just cuts off no arrangement.
    """

    text: str
    sets: Mapping[str, tuple[SetData, ...]] = field(default_factory=dict)
    params: Mapping[str, ParamData] = field(default_factory=dict)
    imports: Mapping[str, Import] = field(default_factory=dict)
    forward: Callable[[Arrangement], Values | None] = lambda _: {}
    inverse: Inverse | None = None

    @property
    def is_idle(self) -> bool:
        """Whether its rows take their numbers from data, and the data has none but zeros."""
        return bool(self.params) and not any(data.default or data.values.any() for data in self.params.values())


def members(listed: Iterable[Member | Key], dimen: int = 1) -> tuple[SetData, ...]:
    """The data of a set."""
    return family({(): listed}, dimen)


def family(sets: Mapping[Any, Iterable[Member | Key]], dimen: int = 1) -> tuple[SetData, ...]:
    """The data of an indexed set."""
    return tuple(SetData(_key(key), _columns(list(listed), dimen), _NOWHERE) for key, listed in sets.items())


def table(values: Mapping[Any, Member], dimen: int = 1, default: Member | None = None) -> ParamData:
    """The data of an indexed parameter, without the values that are the default."""
    listed = {key: value for key, value in values.items() if value != default}
    return ParamData(_columns(list(listed), dimen), _cells(list(listed.values())), default, _NOWHERE)


def scalar(value: float) -> ParamData:
    """The data of a parameter without subscripts."""
    return ParamData((), _cells([value]), None, _NOWHERE)


def _key(key: Member | Key) -> Key:
    return key if isinstance(key, tuple) else (key,)


def _columns(rows: Sequence[Member | Key], dimen: int) -> tuple[Cells, ...]:
    keys = list(map(_key, rows))
    return tuple(_cells([key[at] for key in keys]) for at in range(dimen))


def _cells(values: Sequence[Member]) -> Cells:
    cells = [value if isinstance(value, str) else float(value) for value in values]
    return np.array(cells, dtype=object if any(isinstance(cell, str) for cell in cells) else np.float64)
