"""The names through which every formulation sees a layout.

    set CONTAINERS; set SHAPES; param container {SHAPES}; set HOLDS {CONTAINERS}
    param x_extent {SHAPES}           on each axis, in whole units
    var boxes {SHAPES}                how many boxes take each shape
    var x_corner {X_TIED}             where the one box of a shape lies, or 0, if the master reads that
    in_use {CONTAINERS}               an import: each container's in-use binary
    x_end {X_OPEN}                    an import: the length of each container that has one

Whoever joins a formulation to the rest of the model adds the rows that say what `boxes` and `x_corner` mean there.

`boxes` is declared integer though that is implied. A volume row that is nearly tight gives a continuous count a bound
just past a whole number, glpsol's presolver fixes it there, and a tie to a long axis then breaks.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Key, Member
from aml_packing.formulations.submodel import Import, Submodel, Values, family, members, table
from aml_packing.model.syntax.model import ParamData
from aml_packing.packing.layout import Arrangement, Axis, Layout, Length, Rule
from aml_packing.records import record, value_record

_CORNERS, _POINTS = ("u", "v", "w", "o"), ("p", "q", "r", "m")


@value_record
class Naming:
    """A distinct member for each shape and each container, and a distinct lower-case identifier for each axis."""

    shapes: tuple[Member, ...]
    containers: tuple[Member, ...]
    axes: tuple[str, ...]

    @classmethod
    def numbered(cls, layout: Layout) -> Naming:
        shapes, containers = (tuple(range(1, len(each) + 1)) for each in (layout.shapes, layout.containers))
        return cls(shapes, containers, tuple("xyzt"[: dimensions(layout)]))


@value_record
class AxisNames:
    """How the text speaks of one axis. `corner` and `point` are index names."""

    index: int
    name: str
    corner: str
    point: str

    @property
    def caps(self) -> str:
        return self.name.upper()


def dimensions(layout: Layout) -> int:
    """Return the most axes that a container has."""
    return max((len(container.axes) for container in layout.containers), default=1)


@record
class Interface:
    """A layout and its names in the text. Containers with fewer axes than the others get axes of length 1."""

    layout: Layout
    naming: Naming
    has_escape: bool = False
    """Whether there is a variable `left_behind`. A row that counts on every box being placed must give way to it."""

    @classmethod
    def of(cls, layout: Layout, naming: Naming | None = None, *, has_escape: bool = False) -> Interface:
        return cls(_padded(layout), naming or Naming.numbered(layout), has_escape)

    @cached_property
    def axes(self) -> tuple[AxisNames, ...]:
        return tuple(AxisNames(at, name, _CORNERS[at], _POINTS[at]) for at, name in enumerate(self.naming.axes))

    @cached_property
    def shape_index(self) -> dict[Member, int]:
        return {name: index for index, name in enumerate(self.naming.shapes)}

    @cached_property
    def has_in_use(self) -> bool:
        return bool(self.layout.in_use_columns)

    def in_use(self) -> str:
        """An expression that is 1 if anything is in container `c`."""
        return "in_use[c]" if self.has_in_use else "1"

    def times_in_use(self, amount: str) -> str:
        """An expression for an amount that container `c` has only while it is in use."""
        return f"{amount} * in_use[c]" if self.has_in_use else amount

    def lengths(self, axis: AxisNames) -> dict[int, Length]:
        """The length of each container that has one on this axis."""
        lengths = (container.axes[axis.index].length for container in self.layout.containers)
        return {index: length for index, length in enumerate(lengths) if length}

    def open_on(self, axis: AxisNames) -> str:
        """The name of the set of the containers that have a length on this axis."""
        return "CONTAINERS" if len(self.lengths(axis)) == len(self.layout.containers) else f"{axis.caps}_OPEN"

    def tied(self, axis: AxisNames) -> list[int]:
        """The shapes whose corner on this axis the master reads."""
        return sorted({link.shape for link in self.layout.links if link.axis == axis.index})

    def shapes(self, indices: Iterable[int]) -> list[Member]:
        """The names of these shapes."""
        return [self.naming.shapes[index] for index in indices]

    def containers(self, indices: Iterable[int]) -> list[Member]:
        """The names of these containers."""
        return [self.naming.containers[index] for index in indices]

    def padded(self, arrangement: Arrangement) -> Arrangement:
        """The arrangement with corner 0 on each axis that was added."""
        corners = (np.pad(placed, [(0, 0), (0, len(self.axes) - placed.shape[1])]) for placed in arrangement.corners)
        return replace(arrangement, corners=tuple(corners))

    @cached_property
    def submodel(self) -> Submodel:
        """The declarations at the top of this module. They come before any formulation's."""
        layout, naming = self.layout, self.naming
        lines = [
            "\n# A shape is a size of box, turned one way, in one container.",
            "set CONTAINERS;",
            "set SHAPES;",
            "param container {SHAPES} symbolic in CONTAINERS;",
            "set HOLDS {CONTAINERS} within SHAPES;  # the shapes in each container",
            *(f"param {axis.name}_extent {{SHAPES}} > 0;" for axis in self.axes),
            "var boxes {SHAPES} integer, >= 0;  # how many take that shape",
        ]
        held: dict[Member, list[Member]] = {name: [] for name in naming.containers}
        for shape, name in zip(layout.shapes, naming.shapes, strict=True):
            held[naming.containers[shape.container]].append(name)
        sets = {"CONTAINERS": members(naming.containers), "SHAPES": members(naming.shapes), "HOLDS": family(held)}
        params = {"container": self._by_shape(self.containers(shape.container for shape in layout.shapes))}
        imports = {}
        if self.has_in_use:
            in_use_binaries = (container.in_use for container in layout.containers)
            imports["in_use"] = Import("CONTAINERS", dict(zip(_keys(naming.containers), in_use_binaries, strict=True)))
        for axis in self.axes:
            params[f"{axis.name}_extent"] = self._by_shape([shape.extent[axis.index] for shape in layout.shapes])
            if tied := self.tied(axis):
                lines.append(f"set {axis.caps}_TIED within SHAPES;")
                lines.append(f"var {axis.name}_corner {{{axis.caps}_TIED}};  # where its box lies, or 0")
                sets[f"{axis.caps}_TIED"] = members(self.shapes(tied))
            if lengths := self.lengths(axis):
                over, names = self.open_on(axis), self.containers(lengths)
                if over != "CONTAINERS":
                    lines.append(f"set {over} within CONTAINERS;  # those whose length is a variable")
                    sets[over] = members(names)
                columns = (length.column for length in lengths.values())
                imports[f"{axis.name}_end"] = Import(over, dict(zip(_keys(names), columns, strict=True)))
        return Submodel("\n".join(lines) + "\n", sets, params, imports, self._forward)

    def _by_shape(self, values: Sequence[Member]) -> ParamData:
        return table(dict(zip(self.naming.shapes, values, strict=True)))

    def _forward(self, arrangement: Arrangement) -> Values:
        """Return the values of `boxes` and of the tied corners."""
        corners, keys = self.padded(arrangement).corners, _keys(self.naming.shapes)
        values = {"boxes": {key: float(len(placed)) for key, placed in zip(keys, corners, strict=True)}}
        for axis in self.axes:
            if tied := self.tied(axis):
                values[f"{axis.name}_corner"] = {keys[s]: float(corners[s][:, axis.index].sum()) for s in tied}
        return values


def _keys(names: Iterable[Member]) -> list[Key]:
    return [(name,) for name in names]


def _padded(layout: Layout) -> Layout:
    """Return the layout with equally many axes in all containers."""
    most = dimensions(layout)
    if all(len(container.axes) == most for container in layout.containers):
        return layout

    def pad(values: tuple[int, ...], filler: int) -> tuple[int, ...]:
        return values + (filler,) * (most - len(values))

    containers = (replace(c, axes=c.axes + (Axis(Rule.FREE),) * (most - len(c.axes))) for c in layout.containers)
    shapes = (replace(s, extent=pad(s.extent, 1), low=pad(s.low, 0), high=pad(s.high, 0)) for s in layout.shapes)
    return replace(layout, containers=tuple(containers), shapes=tuple(shapes))
