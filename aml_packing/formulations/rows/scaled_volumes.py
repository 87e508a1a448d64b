"""Volume rows under conservative scales (Fekete and Schepers 2004; Caprara and Monaci 2009).

If boxes that fit end to end along an axis never scale to more than 1, on each axis, then the scaled volumes in a
container add up to at most 1. The first row is the plain volume, in a container shrunk to what boxes can fill. The
others are those that a search found the relaxation to break. Along an axis with a length, they bound that length.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import floor, prod

from aml_packing.arrays import Key, Member
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.submodel import Submodel, table
from aml_packing.model.syntax.model import ParamData
from aml_packing.packing.layout import Capacity, Layout
from aml_packing.packing.stock import stocks

_DECIMALS = 10**9
_FLOAT_ERROR = 1e-15
"""Relative. A share of exactly 0.3 may be worked out as 0.29999999999999993, and is not rounded down for that."""


def rows(interface: Interface, results: SearchResults) -> Submodel:
    """Return the rows for each container's room, and for each of its lengths."""
    layout, names = interface.layout, interface.naming.containers
    capacities: dict[int | None, dict[int, list[Capacity]]] = defaultdict(lambda: defaultdict(list))
    for capacity in (*_volumes(layout), *results.capacities):
        capacities[capacity.axis][capacity.container].append(capacity)
    text = f"""
# However the axes are scaled, so long as boxes that fit end to end still do, the boxes' shares add up to at most 1.
param scales {{CONTAINERS}};
param share {{s in SHAPES, 1..scales[container[s]]}};
subject to scaled_volume {{c in CONTAINERS, k in 1..scales[c]}}:
    sum {{s in HOLDS[c]}} share[s,k] * boxes[s] <= {interface.in_use()};
"""
    params = {}
    params["scales"], params["share"] = _shares(interface, capacities[None], dict.fromkeys(range(len(names)), 1.0))
    for axis in interface.axes:
        if lengths := interface.lengths(axis):
            x, over, along = axis.name, interface.open_on(axis), capacities[axis.index]
            text += f"""param {x}_scales {{{over}}};
param {x}_share {{c in {over}, HOLDS[c], 1..{x}_scales[c]}};
param {x}_empty {{{over}}};
subject to scaled_length_{x} {{c in {over}, k in 1..{x}_scales[c]}}:
    {x}_empty[c] + sum {{s in HOLDS[c]}} {x}_share[c,s,k] * boxes[s] <= {x}_end[c];
"""
            units = {at: length.scale for at, length in lengths.items()}
            params[f"{x}_scales"], params[f"{x}_share"] = _shares(interface, along, units, by_container=True)
            empty = {}
            for at, length in lengths.items():
                walls = (length.offset + length.scale * capacity.near for capacity in along[at])
                empty[names[at]] = min([layout.master.lower[length.column], *walls])
            params[f"{x}_empty"] = table(empty)
    return Submodel(text, params=params)


def _volumes(layout: Layout) -> Iterator[Capacity]:
    """Yield the plain volume rows."""
    for index, (container, stock) in enumerate(zip(layout.containers, stocks(layout), strict=True)):
        volumes = {shape: layout.shapes[shape].volume for shape in stock.shapes}
        room = prod(line.longest for line in stock.lines)
        if volumes:
            yield Capacity(index, volumes, room)
        for at, (axis, line) in enumerate(zip(container.axes, stock.lines, strict=False)):
            if axis.length:
                yield Capacity(index, volumes, room / line.longest, at, line.near)


def _shares(
    interface: Interface, capacities: dict[int, list[Capacity]], units: dict[int, float], *, by_container: bool = False
) -> tuple[ParamData, ParamData]:
    """Return the number of distinct rows for each container, and their weights in its one of the `units`."""
    counts: dict[Member, int] = {}
    shares: dict[Key, float] = {}
    for container, unit in units.items():
        name = interface.naming.containers[container]
        prefix = (name,) if by_container else ()
        distinct = _undominated([_rounded(capacity, unit) for capacity in capacities[container]])
        counts[name] = len(distinct)
        for number, row in enumerate(distinct, 1):
            shares |= {(*prefix, interface.naming.shapes[shape], number): share for shape, share in row}
    return table(counts), table(shares, 3 if by_container else 2, default=0)


def _undominated(rows: Sequence[Sequence[tuple[int, float]]]) -> list[Sequence[tuple[int, float]]]:
    """The rows that no earlier one implies. A copy that is weaker in the ninth digit upsets glpsol's presolver."""
    kept: list[Sequence[tuple[int, float]]] = []
    for row in rows:
        if not any(all(share <= other.get(shape, 0) for shape, share in row) for other in map(dict, kept)):
            kept.append(row)
    return kept


def _rounded(capacity: Capacity, unit: float) -> Sequence[tuple[int, float]]:
    """Return each shape with its share, times `unit` and rounded down, which keeps the row valid."""
    factor = unit / capacity.limit * _DECIMALS
    weights = sorted(capacity.weights.items())
    return tuple((shape, floor(weight * factor * (1 + _FLOAT_ERROR)) / _DECIMALS) for shape, weight in weights)
