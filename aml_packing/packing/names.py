"""What the modeller calls boxes, axes and containers, read off the subscripts of their variables."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache, cached_property
from itertools import takewhile
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing.arrays import Bools, Ints, Member, distinct, grouped
from aml_packing.model.linear.program import Labels
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.packing import Packing

_POSES_ASKED = 24
_WORD = r"[^_,()\[\]]+"


class Subscript(NamedTuple):
    """The member at one place among a variable's subscripts. Places count from the last, which is -1."""

    variable: str
    place: int
    member: Member


Slot: TypeAlias = tuple[str, int]
"""A variable, and a place among its subscripts."""

Match: TypeAlias = Callable[[Subscript], Hashable]


def label(subscripts: Iterable[Subscript]) -> str:
    """Return the members, joined by commas."""
    return ",".join(str(subscript.member) for subscript in subscripts)


def natural(name: str) -> list[tuple[int, str]]:
    """A key that sorts box2 before box10."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", name)]


def subscripts_of(labels: Labels, column: int) -> list[Subscript]:
    """Return the subscripts of a model's column, or for a matrix the words of its name after the first."""
    if family := labels.family(column):
        variable, cells = family.origin, family.key(column)
    else:
        name = labels.name(column)
        variable, *words = re.findall(r"[^,()\[\]]+" if "," in name else _WORD, name) or [name]
        cells = tuple(words)
    return [Subscript(variable, place, cell) for place, cell in enumerate(cells, -len(cells))]


def without(subscripts: Iterable[Subscript], others: Iterable[Subscript], key: Match) -> list[Subscript]:
    """The subscripts that are left when each of the others cancels one with the same key."""
    left = list(subscripts)
    for other in others:
        equal = [subscript for subscript in left if key(subscript) == key(other)]
        if equal:
            left.remove(other if other in equal else equal[0])
    return left


def by_member(subscript: Subscript) -> str:
    """A key under which subscripts match if they have one member, in whatever variable and place."""
    return str(subscript.member)


class _Axis(NamedTuple):
    """The variable that holds an axis's positions, the subscripts that they all share, and a name from the others."""

    variable: str
    shared: list[Subscript]
    box: Callable[[int], str]
    """Gives the name of the box that has a position column."""


class Names:
    """The names in one packing, whose `positions` are boxes by axes.

    In `x[i,h]` a subscript that is the same all along an axis names that axis, or if it is the same on every axis the
    packing itself, as a machine does in `start[j,m]`. The other subscripts name the box. A matrix's names, such as
    `x(a,1)` or `x_a_1`, are read in the same way, provided that each box then has one name on all axes.
    """

    def __init__(self, labels: Labels, positions: Ints, lone: Bools) -> None:
        """The `lone` boxes have no pair. They are kept with this packing, but their subscripts may be another's."""
        self._labels, self._positions = labels, positions
        read = _subscripted if labels.families else _spelt_out
        self._axes = [read(labels, columns[columns != NOWHERE]) for columns in positions[~lone].T]
        if not labels.families and any(len(set(self._box_names(box))) > 1 for box in range(len(positions))):
            self._axes = [None] * len(self._axes)
        first, *others = (axis.shared if axis else [] for axis in self._axes)
        self.packing: list[Subscript] = _on_every_axis(first, others)
        """The subscripts that name the packing."""

    def _box_names(self, number: int) -> list[str]:
        columns = zip(self._axes, self._positions[number].tolist(), strict=True)
        return [(axis and axis.box(at)) or self._labels.name(at) for axis, at in columns if at != NOWHERE]

    def box(self, number: int) -> str:
        """A box's name within its packing."""
        return self._box_names(number)[0]

    def subscripts(self, number: int) -> list[Subscript]:
        """The subscripts of a box's position, less any that names the axis. A matrix's box has none."""
        columns = self._positions[number]
        first, *others = (subscripts_of(self._labels, column) for column in columns[columns != NOWHERE].tolist())
        return _on_every_axis(first, others) if self._labels.families else []

    def packing_of(self, number: int) -> list[Subscript]:
        """The subscripts of a box that stand where the packing's do. They differ from those only for a lone box."""
        members = {(s.variable, s.place): s for s in self.subscripts(number)}
        return [members.get((subscript.variable, subscript.place), subscript) for subscript in self.packing]

    @cached_property
    def axes(self) -> list[str]:
        """A distinct name for each axis: its variable, or else its subscript, or else its number."""
        variables = [axis and axis.variable for axis in self._axes]

        def name(axis: _Axis | None, number: int) -> str:
            if axis and variables.count(axis.variable) == 1:
                return axis.variable
            subscript = label(without(axis.shared, self.packing, by_member)) if axis else ""
            return subscript if subscript[:1].isalpha() else f"axis {subscript or number}"

        names = [name(axis, number) for number, axis in enumerate(self._axes, 1)]
        return names if len(set(names)) == len(names) else [name(None, at + 1) for at in range(len(names))]

    def variable(self, column: int, number: int) -> str | None:
        """A model's name for one of a box's columns, with the subscripts that are not the box's: `x`, or `x[2]`."""
        family = self._labels.family(column)
        if family is None or family.auxiliary:
            return None
        rest = without(subscripts_of(self._labels, column), self.subscripts(number), by_member)
        return f"{family.origin}[{label(rest)}]" if rest else family.origin


def _on_every_axis(first: list[Subscript], others: Sequence[list[Subscript]]) -> list[Subscript]:
    """The first axis's subscripts that the other axes have too: at the same place, where the variable is the same."""

    def has(other: list[Subscript], subscript: Subscript) -> bool:
        same_variable = bool(other) and other[0].variable == subscript.variable
        return subscript in other if same_variable else subscript.member in [each.member for each in other]

    return [subscript for subscript in first if all(has(other, subscript) for other in others)]


def _subscripted(labels: Labels, columns: Ints) -> _Axis | None:
    """Read an axis from the position columns of a model, if they are of one variable."""
    families = labels.holding(columns)
    if len(families) != 1:
        return None
    (family,) = families
    rows = columns - family.start
    same = [len(rows) > 1 and bool((key[rows] == key[rows[0]]).all()) for key in family.keys]

    def subscripts(column: int, *, shared: bool) -> list[Subscript]:
        return [subscript for subscript in subscripts_of(labels, column) if same[subscript.place] == shared]

    return _Axis(family.origin, subscripts(columns[0], shared=True), lambda at: label(subscripts(at, shared=False)))


def _spelt_out(labels: Labels, columns: Ints) -> _Axis | None:
    """Read an axis from a matrix's names: the words that begin and end all of them are its variable and subscripts."""
    names = [re.findall(rf"{_WORD}|.", labels.name(column)) for column in columns.tolist()]
    first = _common_start(names)
    last = _common_start([name[len(first) :][::-1] for name in names])[::-1]
    head, tail = "".join(first), "".join(last)
    words = re.findall(_WORD, head + tail)
    if len(names) < 2 or not words:
        return None
    shared = [Subscript(words[0], place, word) for place, word in enumerate(words[1:], 1 - len(words))]
    return _Axis(words[0], shared, lambda column: labels.name(column).removeprefix(head).removesuffix(tail))


def _common_start(lists: Sequence[list[str]]) -> list[str]:
    return [alike[0] for alike in takewhile(lambda parts: len(set(parts)) == 1, zip(*lists, strict=False))]


class ContainerName(NamedTuple):
    """A container's name, and the subscripts that it is made of."""

    name: str
    subscripts: list[Subscript]
    """Those of its packing, and then its own: a lane, a day and a truck, say. It has none if it is only numbered."""


class PackingNames:
    """The names in several packings. Boxes and containers are numbered as in `poses`, across them all."""

    def __init__(self, labels: Labels, packings: Sequence[Packing], poses: Poses) -> None:
        self._labels, self.poses = labels, poses
        self.names = [Names(labels, packing.positions, packing.lone) for packing in packings]

    def locate(self, box: int) -> tuple[Names, int]:
        """Return the names in a box's packing, and its number there."""
        packings = self.poses.boxes.packing
        return self.names[packings[box]], box - int(np.searchsorted(packings, packings[box]))

    def box_name(self, box: int) -> str:
        names, number = self.locate(box)
        return names.box(number)

    def box_subscripts(self, box: int) -> list[Subscript]:
        names, number = self.locate(box)
        return names.subscripts(number)

    def packing_name(self, packing: int) -> str:
        return label(self.packing_subscripts[packing]) or str(packing + 1)

    @cached_property
    def packing_subscripts(self) -> list[list[Subscript]]:
        """For each of several packings, the subscripts that tell it from the others, if any do.

        Those that every packing has are tried first, since the boxes of one may share more by chance.
        """
        found = [names.packing for names in self.names]
        slots = set.intersection(*({(s.variable, s.place) for s in subscripts} for subscripts in found))
        for named in [[s for s in subscripts if (s.variable, s.place) in slots] for subscripts in found], found:
            if all(named) and len(set(map(tuple, named))) == len(named) > 1:
                return named
        return [[] for _ in found]

    @cached_property
    def container_names(self) -> list[ContainerName]:
        """The name of each container, which begins with its packing's where there are several of those."""
        poses, found = self.poses, list[ContainerName]()
        held = grouped(poses.container, int(poses.container.max()) + 1)
        for packing, numbers in enumerate(grouped(poses.packing[[inside[0] for inside in held]], len(self.names))):
            if not len(numbers):
                continue
            containers, outer = [held[number] for number in numbers], self.packing_subscripts[packing]
            inner = _container_subscripts(self._labels, poses, containers, self.names[packing].packing)
            names = list(map(label, inner)) if inner[0] else _container_numbers(self._labels, poses, containers)
            for name, subscripts in zip(names, inner, strict=True):
                whole = self.packing_name(packing) + (f"/{name}" if len(names) > 1 else "")
                is_named = subscripts or len(names) == 1
                found.append(
                    ContainerName(whole if len(self.names) > 1 else name, outer + subscripts if is_named else [])
                )
        return found


def _container_subscripts(
    labels: Labels, poses: Poses, containers: Sequence[Ints], packing: Sequence[Subscript]
) -> list[list[Subscript]]:
    """Return the subscripts that tell one packing's containers apart, if any do. Each is given by its poses.

    They are those, like t and k in `rides[i,t,k]`, that a binary has in all the poses of a container, less the
    packing's. A lone container has those that take no other value in the variable, as in a fleet of one truck.
    """

    @cache
    def of_column(column: int) -> list[Subscript]:
        return subscripts_of(labels, column)

    def common(held: Ints) -> set[Subscript]:
        asked = held[np.linspace(0, len(held) - 1, _POSES_ASKED, dtype=int)] if len(held) > _POSES_ASKED else held
        binaries = (poses.settings.row(pose)[0].tolist() for pose in asked.tolist())
        return set.intersection(*({s for at in columns for s in of_column(at)} for columns in binaries))

    def is_sole(slot: Slot) -> bool:
        keys = [family.keys[slot[1]] for family in labels.families if family.name == slot[0]]
        return any((cells == cells[0]).all() for cells in keys)

    found = [{(s.variable, s.place): s for s in sorted(common(held), key=str)} for held in containers]
    slots = sorted(slot for slot in found[0] if all(slot in other for other in found))
    for variable in dict.fromkeys(variable for variable, _ in slots):
        telling = [slot for slot in slots if slot[0] == variable]
        fixed = [found[0][slot] for slot in telling if len({each[slot] for each in found}) == 1]
        repeats = set(fixed) - set(without(fixed, packing, by_member))
        telling = [slot for slot in telling if found[0][slot] not in repeats and (len(found) > 1 or is_sole(slot))]
        named = [[each[slot] for slot in telling] for each in found]
        if telling and len(set(map(label, named))) == len(containers):
            return named
    return [[] for _ in containers]


def _container_numbers(labels: Labels, poses: Poses, containers: Sequence[Ints]) -> list[str]:
    """Return the values of a variable such as `sheet[i]`, if one is among the boxes' own, or else 1, 2 and so on."""
    settings = poses.settings
    for family in labels.holding(settings.columns[settings.values > 1]):
        number = settings.total(settings.values * (settings.columns >= family.start) * (settings.columns < family.stop))
        values = [distinct(number[held]) for held in containers]
        if len(distinct(np.concatenate(values))) == sum(map(len, values)) == len(containers):
            return [f"{value[0]:g}" for value in values]
    return [str(number + 1) for number in range(len(containers))]
