"""No container holds a set of boxes that does not fit: a row for every minimal conflict, lifted.

    holds[c, i, n] binary                               container c has at least n of part i
    sum of weight[k, i, n] * holds[c, i, n] <= limit[k] * in_use[c]

A row starts as a conflict's cover inequality. Each other `holds` then gets the largest weight that no load forbids
(Padberg 1975), and the conflicts that the row has come to cut off need none of their own.

It is exact where `patterns` is, but has no variable for a load. Its relaxation is weaker and much quicker, which suits
a model whose difficulty lies elsewhere. A load that holds the boxes is looked up after the solve, and turns them too.
Scaled volumes are left out: they differ between the turnings of a box, and so keep a solver from merging those.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from aml_packing import work
from aml_packing.arrays import Ints, Key
from aml_packing.fit.listing import Parts
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.load_table import Loaded, LoadTable
from aml_packing.formulations.loads import LoadLists
from aml_packing.formulations.offer import Formulation, NotApplicableError, Offer, SearchResults
from aml_packing.formulations.patterns import placed_in, table_submodel
from aml_packing.formulations.submodel import Inverse, Submodel, Values, family, scalar, table
from aml_packing.messages import Message
from aml_packing.model.linear.program import Size
from aml_packing.packing.layout import Arrangement

_WORK_PER_EFFORT = 0.7
_LEAST_WORK = 0.02
_TOO_MANY = "a container has too many conflicts to list"
_STEP, _ENTRY = 8e-6, 2e-9

_Copy: TypeAlias = tuple[int, int]
"""A part, by the item that stands for it, and a count."""


class _Rows(NamedTuple):
    """What the containers of one list obey. A part is named by its *lead*: an item of it that no other part has."""

    most: Mapping[int, int]
    """The most of each part that any load has."""
    boxes: Mapping[int, int]
    """How many boxes of that item one part has."""
    rows: Sequence[tuple[Mapping[_Copy, int], int]]
    """The weights and the limit of each row."""


def _offer(results: SearchResults) -> Offer:
    lists = results.load_lists()
    loads, end = lists.table, work.spent() + max(_WORK_PER_EFFORT * results.effort, _LEAST_WORK)
    for inside in loads.turnings:
        taken = {(each.item, shape) for each in inside for shape in each.shapes}
        if len({shape for _, shape in taken}) < len(taken):
            raise _refusal("boxes that may be turned in different ways have a shape in common")
    if _STEP * len(lists.conflicts) * len(lists.parts) > end - work.spent():
        raise _refusal(_TOO_MANY, "raise `--effort`")
    by_list = [_rows(lists, number, end) for number in range(len(lists.stocks))]
    by_container = [by_list[number] for number in loads.list_of]
    columns = sum(sum(rows.most.values()) for rows in by_container)
    height = columns + sum(len(rows.most) + len(rows.rows) for rows in by_container)
    entries = sum(1 + len(weights) for rows in by_container for weights, _ in rows.rows)
    size = Size(height, columns, len(loads.footprints) + 3 * columns + entries)
    return Offer(size, partial(_submodels, loads, by_list))


def _refusal(text: str, hint: str = "use `--formulation patterns`") -> NotApplicableError:
    return NotApplicableError(Message("too-many-loads", text, None, hint, "note"))


def _rows(lists: LoadLists, number: int, end: float) -> _Rows:
    """Return the lifted rows for one list. Raises `NotApplicableError` once the work clock passes `end`."""
    parts = list(lists.stocks[number])
    takers = Counter(item for part in parts for item in set(lists.parts[part]))
    leads = [next((item for item in lists.parts[part] if takers[item] == 1), -1) for part in parts]
    if -1 in leads:
        raise _refusal("boxes that go together have no size of their own by which to count them")
    place = {part: at for at, part in enumerate(parts)}

    def counted(listed: Sequence[Parts]) -> Ints:
        counts = np.zeros((len(listed), len(parts)), dtype=np.int64)
        for row, load in enumerate(listed):
            for part in load:
                counts[row, place[part]] += 1
        return counts

    work.spend(_STEP * (len(lists.conflicts) / 8 + len(lists.loads[number])))
    loads = counted(lists.loads[number])
    conflicts = counted(sorted((each for each in lists.conflicts if place.keys() >= set(each)), key=len))
    most = loads.max(axis=0)
    part, count = np.nonzero(np.arange(1, most.max(initial=0) + 1) <= most[:, None])
    copies = [(leads[at], n + 1) for at, n in zip(part.tolist(), count.tolist(), strict=True)]
    holding = (loads[:, part] > count).T  # copies by loads
    left = conflicts[(conflicts <= most).all(axis=1)][:, part]  # for each uncut conflict, its count of each copy's part
    rows = []
    while len(left):
        weights = (left[0] == count + 1).astype(np.int64)
        limit = int(weights.sum()) - 1
        totals = weights @ holding
        for copy in np.flatnonzero(left[0] <= count).tolist():
            weights[copy] = limit - totals[holding[copy]].max()
            totals += weights[copy] * holding[copy]
        rows.append(({copies[at]: int(weights[at]) for at in np.flatnonzero(weights).tolist()}, limit))
        work.spend(_STEP * (4 + len(copies)) + _ENTRY * (3 * holding.size + 2 * left.size))
        if work.spent() > end:
            raise _refusal(_TOO_MANY, "raise `--effort`")
        left = left[(left > count) @ weights <= limit]
    boxes = {lead: lists.parts[at].count(lead) for lead, at in zip(leads, parts, strict=True)}
    return _Rows(dict(zip(leads, most.tolist(), strict=True)), boxes, rows)


def _held(load: Loaded, boxes: Mapping[int, int]) -> list[_Copy]:
    """Return each part of a load with each count up to the load's. `boxes` is as in `_Rows`."""
    counts = Counter(box[0] for box in load)
    return [(item, n + 1) for item in counts if item in boxes for n in range(counts[item] // boxes[item])]


def _submodels(loads: LoadTable, by_list: Sequence[_Rows], interface: Interface) -> list[Submodel]:
    names, shape_names = interface.naming.containers, interface.naming.shapes
    text = f"""
# A part is a box, or boxes that go only together. It is counted by one of its boxes, whichever way that is turned.
set TURNS {{SHAPES}} within SHAPES;
set PARTS {{CONTAINERS}};
set COUNTED_BY {{c in CONTAINERS, PARTS[c]}} within SHAPES;
param per_part {{c in CONTAINERS, PARTS[c]}};
param most_parts {{c in CONTAINERS, PARTS[c]}};
set HELD {{1..loads}} dimen 2;  # each part of a load, with each count up to the load's
# Each row cuts off some sets of parts that do not fit, and together they cut off all.
param conflicts;
set CONFLICTS {{CONTAINERS}} within 1..conflicts;
set CONFLICT {{1..conflicts}} dimen 2;
param conflict_weight {{k in 1..conflicts, CONFLICT[k]}};
param conflict_limit {{1..conflicts}};
var holds {{c in CONTAINERS, i in PARTS[c], 1..most_parts[c,i]}} binary;  # at least so many
subject to parts_held {{c in CONTAINERS, i in PARTS[c]}}:
    sum {{s in COUNTED_BY[c,i]}} boxes[s] = per_part[c,i] * sum {{n in 1..most_parts[c,i]}} holds[c,i,n];
subject to held_in_turn {{c in CONTAINERS, i in PARTS[c], n in 1..most_parts[c,i]}}:
    holds[c,i,n] <= if n > 1 then holds[c,i,n-1] else {interface.in_use()};
subject to no_conflict {{c in CONTAINERS, k in CONFLICTS[c]}}:
    sum {{(i,n) in CONFLICT[k]}} conflict_weight[k,i,n] * holds[c,i,n] <= {interface.times_in_use("conflict_limit[k]")};
"""
    rows = dict(enumerate((row for each in by_list for row in each.rows), 1))
    firsts = np.cumsum([1, *(len(each.rows) for each in by_list)]).tolist()
    turns = {shape: [shape] for shape in range(len(shape_names))}
    counted_by: dict[Key, list[int]] = {}
    per_part: dict[Key, int] = {}
    most: dict[Key, int] = {}
    for name, inside, number in zip(names, loads.turnings, loads.list_of, strict=True):
        shapes = {each.item: sorted(set(each.shapes)) for each in inside}
        turns |= {shape: alike for alike in shapes.values() for shape in alike}
        for item, count in by_list[number].most.items():
            counted_by[name, item], most[name, item] = shapes[item], count
            per_part[name, item] = by_list[number].boxes[item]
    held = [_held(load, each.boxes) for listed, each in zip(loads.lists, by_list, strict=True) for load in listed]

    def forward(arrangement: Arrangement) -> Values:
        placed = {key: sum(len(arrangement.corners[shape]) for shape in shapes) for key, shapes in counted_by.items()}
        return {"holds": {(*key, n + 1): 1 for key, count in placed.items() for n in range(count // per_part[key])}}

    lists = list(zip(names, loads.list_of, strict=True))
    sets = {
        "TURNS": family({shape_names[shape]: interface.shapes(alike) for shape, alike in turns.items()}),
        "PARTS": family({name: by_list[number].most for name, number in lists}),
        "COUNTED_BY": family({key: interface.shapes(shapes) for key, shapes in counted_by.items()}),
        "HELD": family(dict(enumerate(held, 1)), 2),
        "CONFLICTS": family({name: range(firsts[number], firsts[number + 1]) for name, number in lists}),
        "CONFLICT": family({k: weights for k, (weights, _) in rows.items()}, 2),
    }
    weights = {(k, *copy): weight for k, (row, _) in rows.items() for copy, weight in row.items()}
    params = {
        "per_part": table(per_part, 2, default=1),
        "most_parts": table(most, 2, default=1),
        "conflicts": scalar(len(rows)),
        "conflict_weight": table(weights, 3, default=1),
        "conflict_limit": table({k: limit for k, (_, limit) in rows.items()}),
    }
    chosen = """{min {k in LOADS[c]:
        forall {i in PARTS[c], n in 1..most_parts[c,i]: holds[c,i,n] > 0.5} (i,n) in HELD[k]} k}"""
    inverse = Inverse(placed_in(chosen, interface), loads=loads)
    return [table_submodel(loads, interface), Submodel(text, sets, params, {}, forward, inverse)]


FORMULATION = Formulation(
    "A complete list of the sets that do not fit together", _offer, implies=("scaled volumes", "covers")
)
