"""Submodels as a matrix: the front end evaluates their text, and the result is joined to the layout's master."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Floats, Ints, Key
from aml_packing.formats.load import load
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.load_table import LoadTable
from aml_packing.formulations.submodel import ShapeAt, Submodel
from aml_packing.messages import Source
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.stock import shape_columns
from aml_packing.records import record


@record
class Instantiated:
    """A master with submodels, as one `program` that has the master's columns and rows first.

    `part` is the submodels alone, and names what they add.
    """

    interface: Interface
    submodels: tuple[Submodel, ...]
    program: Program
    part: Program
    column_of: Ints
    """For each column of `part`, its column of `program`."""

    def columns(self, variable: str) -> dict[Key, int]:
        """The program's column for each member of a variable of the submodels."""
        return _columns(self.part, variable, self.column_of)

    @cached_property
    def of_model(self) -> tuple[Ints, Ints]:
        """The free columns that stand for columns of the normal form, and beside each the one that it stands for."""
        pairs = [
            (column, wanted.columns[key])
            for submodel in self.submodels
            for name, wanted in submodel.imports.items()
            if wanted.of_model
            for key, column in self.columns(name).items()
        ]
        here, there = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return here, there

    @cached_property
    def placements(self) -> dict[int, list[ShapeAt]]:
        """What each binary places when it is 1."""
        inverses = (submodel.inverse for submodel in self.submodels if submodel.inverse)
        return {
            column: list(inverse.placements(key))
            for inverse in inverses
            for key, column in self.columns(inverse.variable).items()
        }

    @property
    def loads(self) -> LoadTable | None:
        """The table that places the boxes, if no binaries do."""
        return next((each.inverse.loads for each in self.submodels if each.inverse), None)

    def values(self, arrangement: Arrangement) -> Floats | None:
        """An arrangement as a solution of the program, or None if a submodel cannot express it."""
        values = np.zeros(self.program.matrix.width)
        values[: len(arrangement.values)] = arrangement.values
        values[-1] = 1
        for submodel in self.submodels:
            if (given := submodel.forward(arrangement)) is None:
                return None
            for variable, table in given.items():
                columns = self.columns(variable)
                values[[columns[key] for key in table]] = list(table.values())
        return values

    def arrangement(self, values: Floats) -> Arrangement:
        """The arrangement that a solution of the program stands for."""
        layout = self.interface.layout
        if self.loads:
            arrangement = self.loads.arrangement(values[: layout.master.matrix.width])
            assert arrangement is not None, "some load holds the boxes of every solution"
            return arrangement
        offered: list[list[tuple[int, ...]]] = [[] for _ in layout.shapes]
        for column, placements in self.placements.items():
            if values[column] > 0.5:
                for shape, corner in placements:
                    offered[shape].append(corner)
        counts = (round(values[columns].sum()) for columns in shape_columns(layout))
        corners = (
            np.array(spots[:count], dtype=np.int64).reshape(-1, len(self.interface.axes))
            for spots, count in zip(offered, counts, strict=True)
        )
        return Arrangement(values[: layout.master.matrix.width], tuple(corners))


def instantiate(interface: Interface, submodels: Sequence[Submodel]) -> Instantiated:
    """Return the layout's master joined to the interface's own submodel and then these.

    The last column of the program is the constant 1.
    """
    layout, everything = interface.layout, (interface.submodel, *submodels)
    part = evaluated(everything)
    imported = {
        at: submodel.imports[name].columns[key]
        for submodel in everything
        for name in submodel.imports
        if not submodel.imports[name].of_model
        for key, at in _columns(part, name, np.arange(part.matrix.width)).items()
    }
    new = np.setdiff1d(np.arange(part.matrix.width), list(imported))
    model = Extension(layout.master)
    column_of = np.empty(part.matrix.width, dtype=np.int64)
    column_of[new] = model.columns(len(new), part.lower[new], part.upper[new], integer=part.integer[new])
    one = int(model.columns(1, 1, 1, integer=False)[0])
    column_of[list(imported)] = [one if column is None else column for column in imported.values()]
    rows = model.rows(part.matrix.height, part.row_lower, part.row_upper)
    model.put(rows[part.matrix.rows], column_of[part.matrix.columns], part.matrix.values)

    names, boxes = interface.naming.shapes, _columns(part, "boxes", column_of)
    for name, poses in zip(names, shape_columns(layout), strict=True):
        model.put(model.row(poses, 1, 0, 0), boxes[name,], -1)
    corners = {axis.index: _columns(part, f"{axis.name}_corner", column_of) for axis in interface.axes}
    for link in layout.links:
        model.put(link.row, corners[link.axis][names[link.shape],], link.coefficient)
    return Instantiated(interface, everything, model.program(), part, column_of)


def evaluated(submodels: Sequence[Submodel]) -> Program:
    """The submodels alone, with each import as a free variable."""
    text = "param unedited := 1;\n" + "".join(map(with_imports_declared, submodels))
    model = load([Source("the formulation", text)], "ampl")
    sets = {name: data for submodel in submodels for name, data in submodel.sets.items()}
    params = {name: data for submodel in submodels for name, data in submodel.params.items()}
    return Instance(replace(model, sets=sets, params=params)).program()


def with_imports_declared(submodel: Submodel) -> str:
    """The text, with a variable for each import before the first row, or else at the end."""
    head, keyword, tail = submodel.text.partition("\nsubject to ")
    declared = "".join(f"\nvar {name} {{{each.over}}};" for name, each in submodel.imports.items())
    return f"{head}{declared}{keyword}{tail}\n"


def _columns(part: Program, variable: str, numbers: Ints) -> dict[Key, int]:
    """Return, by subscripts, the `numbers` of a variable's columns."""
    found: dict[Key, int] = {}
    for family in part.column_labels.families:
        if family.name == variable:
            keys = zip(*(column.tolist() for column in family.keys), strict=True) if family.keys else [()]
            found |= zip(keys, numbers[family.start : family.stop].tolist(), strict=True)
    return found
