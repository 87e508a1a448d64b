"""Each container picks one of its maximal loads (Gilmore and Gomory 1961).

    pick[c, l] binary                                   for each container and each of its loads
    sum of pick[c, *] <= in_use[c]
    boxes[s] <= sum of loaded[l, s] * pick[c, l]        for each shape

Positions come from a table, with one packing for each load. This is exact if the list is complete and nothing reads
positions. Where a container may hold just one given set, as a carton may hold an order, the list is a fit table: its
one load is that set, or empty.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, chain

from aml_packing.arrays import Key
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.load_table import Loaded, LoadTable
from aml_packing.formulations.offer import Formulation, Offer, SearchResults
from aml_packing.formulations.submodel import Inverse, ShapeAt, Submodel, Values, family, members, scalar, table
from aml_packing.model.linear.program import Size
from aml_packing.packing.layout import Arrangement


def _offer(results: SearchResults) -> Offer:
    loads, shapes = results.load_lists().table, results.layout.shapes
    entries = [sum(1 + len({box[1] for box in load}) for load in listed) for listed in loads.lists]
    columns = sum(len(loads.lists[number]) for number in loads.list_of)
    size = Size(len(shapes) + len(loads.list_of), columns, len(shapes) + sum(entries[n] for n in loads.list_of))
    used = [{box[1] for load in listed for box in load} for listed in loads.lists]
    idle = (at for at, shape in enumerate(shapes) if loads.footprints[at] not in used[loads.list_of[shape.container]])
    return Offer(size, partial(_submodels, loads), loads, frozenset(idle))


def _numbered_loads(loads: LoadTable) -> tuple[dict[int, Loaded], list[range]]:
    """All the loads by their numbers in the text, and the numbers of each container's."""
    firsts = list(accumulate(map(len, loads.lists), initial=1))
    spans = [range(firsts[number], firsts[number + 1]) for number in loads.list_of]
    return dict(enumerate(chain.from_iterable(loads.lists), 1)), spans


def table_submodel(loads: LoadTable, interface: Interface) -> Submodel:
    """The declarations and data of the table of loads."""
    naming, (numbered, spans) = interface.naming, _numbered_loads(loads)
    text = f"""
# The maximal loads of each container. A footprint is a shape in whatever container.
param footprint {{SHAPES}};
param loads;
param first_load {{CONTAINERS}};
param last_load {{CONTAINERS}};
set LOADS {{c in CONTAINERS}} := first_load[c] .. last_load[c];
set LAYOUT {{1..loads}} dimen {1 + loads.axes};  # a footprint and a corner for each box
"""
    params = {
        "footprint": table(dict(zip(naming.shapes, loads.footprints, strict=True))),
        "loads": scalar(len(numbered)),
        "first_load": table({name: span.start for name, span in zip(naming.containers, spans, strict=True)}),
        "last_load": table({name: span.stop - 1 for name, span in zip(naming.containers, spans, strict=True)}),
    }
    layouts = {number: [tuple(box[1:]) for box in load] for number, load in numbered.items()}
    return Submodel(text, {"LAYOUT": family(layouts, 1 + loads.axes)}, params)


def placed_in(chosen: str, interface: Interface) -> str:
    """The set of all placements, where `chosen` is the set of the load that container c has."""
    corner = ",".join(axis.corner for axis in interface.axes)
    return (
        f"setof {{c in CONTAINERS, l in {chosen},\n"
        f"    s in HOLDS[c], (footprint[s],{corner}) in LAYOUT[l]}} (s,{corner})"
    )


def _submodels(loads: LoadTable, interface: Interface) -> list[Submodel]:
    layout, names = interface.layout, interface.naming.containers
    text = f"""
# Each container picks one of its loads, and holds that or a part of it.
set LOADED dimen 2;
param loaded {{LOADED}};  # how many boxes a load has of a footprint
var pick {{c in CONTAINERS, LOADS[c]}} binary;
subject to one_load {{c in CONTAINERS}}:
    sum {{l in LOADS[c]}} pick[c,l] <= {interface.in_use()};
subject to within_load {{c in CONTAINERS, s in HOLDS[c]}}:
    boxes[s] <= sum {{l in LOADS[c]: (l,footprint[s]) in LOADED}} loaded[l,footprint[s]] * pick[c,l];
"""
    numbered, spans = _numbered_loads(loads)
    loaded = Counter((number, box[1]) for number, load in numbered.items() for box in load)
    shape_at = {(names[shape.container], loads.footprints[at]): at for at, shape in enumerate(layout.shapes)}

    def placements(key: Key) -> Iterator[ShapeAt]:
        return ((shape_at[key[0], box[1]], tuple(box[2:])) for box in numbered[int(key[1])])

    def forward(arrangement: Arrangement) -> Values | None:
        wanted: dict[int, dict[int, int]] = defaultdict(dict)
        for shape, footprint, corners in zip(layout.shapes, loads.footprints, arrangement.corners, strict=True):
            if len(corners):
                wanted[shape.container][footprint] = len(corners)
        picks: dict[Key, float] = {}
        for container, counts in wanted.items():
            holding = (at for at in spans[container] if all(loaded[at, shape] >= n for shape, n in counts.items()))
            if (number := next(holding, None)) is None:
                return None
            picks[names[container], number] = 1
        return {"pick": picks}

    inverse = Inverse(placed_in("{k in LOADS[c]: pick[c,k] > 0.5}", interface), "pick", placements)
    sets, params = {"LOADED": members(loaded, 2)}, {"loaded": table(loaded, 2, default=1)}
    return [table_submodel(loads, interface), Submodel(text, sets, params, {}, forward, inverse)]


FORMULATION = Formulation(
    "A complete list of loads, of which each container picks one,", _offer, implies=("scaled volumes", "covers")
)
