"""Complete lists of loads in plain numbers, from which counts of boxes get their turnings and corners."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.packing.layout import Arrangement

Loaded: TypeAlias = Sequence[Sequence[int]]
"""For each box of a load: its item, footprint and corner. A footprint is a shape in whatever container."""


class Turnings(NamedTuple):
    """Interchangeable pose columns of the master, which count boxes of one item in one container."""

    item: int
    columns: Sequence[int]
    shapes: Sequence[int]


class LoadTable(NamedTuple):
    """The lists of maximal loads, and what ties them to a layout. A matrix's map stores it."""

    lists: Sequence[Sequence[Loaded]]
    list_of: Sequence[int]
    """The number of each container's list."""
    turnings: Sequence[Sequence[Turnings]]
    """For each container, the columns that count its boxes."""
    footprints: Sequence[int]
    """The footprint of each shape."""
    axes: int

    def arrangement(self, values: Floats) -> Arrangement | None:
        """The master's solution with the boxes turned and placed as in some load, or None if no load holds them."""
        values, corners = values.copy(), [list[Sequence[int]]() for _ in self.footprints]
        for inside, number in zip(self.turnings, self.list_of, strict=True):
            boxes = [each for each in inside for _ in range(round(values[list(each.columns)].sum()))]
            wanted = Counter(each.item for each in boxes)
            load = next((load for load in self.lists[number] if wanted <= Counter(box[0] for box in load)), None)
            if load is None:
                return None
            spots: dict[int, list[Sequence[int]]] = defaultdict(list)
            for item, *spot in load:
                spots[item].append(spot)
            values[[column for each in inside for column in each.columns]] = 0
            for each in boxes:
                footprint, *corner = spots[each.item].pop()
                turning = [self.footprints[shape] for shape in each.shapes].index(footprint)
                values[each.columns[turning]] += 1
                corners[each.shapes[turning]].append(corner)
        return Arrangement(values, tuple(np.array(rows, dtype=np.int64).reshape(-1, self.axes) for rows in corners))
