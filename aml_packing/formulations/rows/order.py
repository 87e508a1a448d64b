"""Containers that the model cannot tell apart are opened in order.

Any order will do, so it is one that the start obeys. The rows keep only some of the optima, and an edit that tells the
containers apart would make them wrong. So they go into matrices, and never into text.
"""

from __future__ import annotations

from itertools import pairwise

from aml_packing.arrays import Key
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.submodel import Submodel, members
from aml_packing.packing.symmetry import opening_order

_TEXT = """
# Of two equal containers, the first is used first.
set IN_ORDER within CONTAINERS cross CONTAINERS;
subject to used_in_order {(c,d) in IN_ORDER}:
    in_use[c] >= in_use[d];
"""


def rows(interface: Interface, results: SearchResults) -> Submodel | None:
    """Return the order among equal containers, for a matrix whose layout has all that the model says."""
    if not interface.has_in_use or not results.complete or (results.plan and results.plan.editable):
        return None
    name = dict(zip((each.in_use for each in interface.layout.containers), interface.naming.containers, strict=True))
    chains: dict[int, list[int]] = {}
    for first, second in opening_order(results.layout):
        chains[second] = [*chains.pop(first, [first]), second]
    pairs: list[Key] = []
    for chain in chains.values():
        if results.start is not None:
            chain.sort(key=(results.start.values < 0.5).tolist().__getitem__)  # the start's containers first
        pairs += pairwise(name[in_use] for in_use in chain if in_use in name)
    return Submodel(_TEXT, {"IN_ORDER": members(pairs, 2)})
