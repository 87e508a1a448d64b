"""Covers: boxes that are proven not to fit are not all in one container (Côté, Haouari and Iori 2021).

They are the conflicts that the search met, written for every container that has their shapes. A cover has
parts, each so many boxes of one item type, turned any way. A part that takes all the boxes that there can be is counted
directly, and any other by a binary that is 1 if it is there. A larger shape with no more freedom may stand in for the
first kind, if it clashes with the whole part, so that lifting never weakens the row.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import NamedTuple

from aml_packing.fit.items import ItemShapes
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.pairs import clashes
from aml_packing.formulations.submodel import Submodel, Values, family, members, table
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.stock import takers

_MOST_COVERS = 400
"""The most that one container gets."""
_MOST_ENTRIES = 20_000


class _Part(NamedTuple):
    """`needs` boxes in any of these shapes, of which there can be `most`."""

    shapes: tuple[int, ...]
    needs: int
    most: int


def rows(interface: Interface, results: SearchResults) -> Submodel | None:
    """Return the newest conflicts that there is room for. Along a single axis, the volume row says all there is."""
    if len(interface.axes) == 1:
        return None
    text = f"""
# The boxes of a cover do not all fit in its container. A part is so many boxes, in any of its shapes.
set COVER_PARTS;
set PART {{COVER_PARTS}} within SHAPES;
param part_needs {{COVER_PARTS}};
param part_most {{COVER_PARTS}};
set COVERS {{CONTAINERS}};
set COVER_SHAPES {{c in CONTAINERS, COVERS[c]}} within SHAPES;
set PARTS_IN {{c in CONTAINERS, COVERS[c]}} within COVER_PARTS;
param cover_limit {{c in CONTAINERS, COVERS[c]}};
var filled {{COVER_PARTS}} binary;
subject to part_filled {{j in COVER_PARTS}}:
    sum {{s in PART[j]}} boxes[s] <= part_needs[j] - 1 + (part_most[j] - part_needs[j] + 1) * filled[j];
subject to not_all {{c in CONTAINERS, k in COVERS[c]}}:
    sum {{s in COVER_SHAPES[c,k]}} boxes[s] + sum {{j in PARTS_IN[c,k]}} filled[j]
    <= {interface.times_in_use("cover_limit[c,k]")};
"""
    names = interface.naming.containers
    numbers: dict[_Part, int] = {}
    covers: dict[object, list[int]] = {name: [] for name in names}
    shapes, parts_in, limits = {}, {}, {}
    for container, parts in _covers(interface.layout, results.oracle.pool.minimal_conflicts()):
        key = names[container], len(covers[names[container]]) + 1
        covers[key[0]].append(key[1])
        direct = [part for part in parts if part.needs == part.most]
        shapes[key] = interface.shapes(chain.from_iterable(part.shapes for part in direct))
        parts_in[key] = [numbers.setdefault(part, len(numbers) + 1) for part in parts if part.needs < part.most]
        limits[key] = sum(part.needs for part in direct) + len(parts_in[key]) - 1

    def forward(arrangement: Arrangement) -> Values:
        placed = list(map(len, arrangement.corners))
        there = (j for part, j in numbers.items() if sum(placed[shape] for shape in part.shapes) >= part.needs)
        return {"filled": {(j,): 1.0 for j in there}}

    sets = {
        "COVER_PARTS": members(numbers.values()),
        "PART": family({j: interface.shapes(part.shapes) for part, j in numbers.items()}),
        "COVERS": family(covers),
        "COVER_SHAPES": family(shapes),
        "PARTS_IN": family(parts_in),
    }
    params = {
        "part_needs": table({j: part.needs for part, j in numbers.items()}),
        "part_most": table({j: part.most for part, j in numbers.items()}),
        "cover_limit": table(limits, 2),
    }
    return Submodel(text, sets, params, forward=forward)


def _covers(layout: Layout, conflicts: Sequence[Sequence[ItemShapes]]) -> Iterator[tuple[int, list[_Part]]]:
    """Each conflict in each container where enough boxes can take its shapes, and no shape serves two of its parts."""
    if not conflicts:
        return
    types_taking = takers(layout)
    by_footprint: dict[Shape, list[int]] = defaultdict(list)
    by_container: dict[int, list[int]] = defaultdict(list)
    for index, shape in enumerate(layout.shapes):
        if types_taking[index]:
            by_footprint[replace(shape, container=0)].append(index)
            by_container[shape.container].append(index)

    @cache
    def shapes_of(item: ItemShapes) -> dict[int, tuple[int, ...]]:
        """An item's shapes in each container that has any."""
        found: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for shape in chain.from_iterable(by_footprint[footprint] for footprint in item.shapes):
            found[layout.shapes[shape].container] += (shape,)
        return dict(found)

    @cache
    def most(shapes: tuple[int, ...]) -> int:
        return sum(layout.types[number].copies for number in set().union(*(types_taking[shape] for shape in shapes)))

    @cache
    def stand_ins(shapes: tuple[int, ...]) -> list[int]:
        """The larger shapes that clash with these and with each other, and that no more boxes can take."""
        part = [layout.shapes[shape] for shape in shapes]
        found = []
        for other in by_container[part[0].container]:
            shape = layout.shapes[other]
            larger = other not in shapes and any(shape.has_room_for(each) for each in part[: len(shapes)])
            if larger and most((other,)) <= most(shapes) and clashes([shape, *part])[0, 1:].all():
                part.append(shape)
                found.append(other)
        return found

    written, entries = Counter[int](), 0
    for counts in map(Counter, conflicts):
        for container in sorted(set.intersection(*(set(shapes_of(item)) for item in counts))):
            groups = [shapes_of(item)[container] for item in counts]
            parts = [_Part(shapes, n, most(shapes)) for shapes, n in zip(groups, counts.values(), strict=True)]
            used = set(chain.from_iterable(groups))
            if len(used) < sum(map(len, groups)) or any(part.needs > part.most for part in parts):
                continue
            for at, part in enumerate(parts):
                if part.needs == part.most:
                    lifted = [shape for shape in stand_ins(part.shapes) if shape not in used]
                    parts[at] = part._replace(shapes=(*part.shapes, *lifted))
                    used.update(lifted)
            written[container] += 1
            if written[container] <= _MOST_COVERS:
                if (entries := entries + len(used)) > _MOST_ENTRIES:
                    return
                yield container, parts
