"""Cliques of clashing shapes, beside the model's own pair rows (Boschetti and Mingozzi 2003).

Two shapes clash if, on every axis, neither can end before the other begins. Of shapes that clash pairwise, a container
holds one at most. The pair rows say so only once their binaries are whole, and these rows say it at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from aml_packing.arrays import Bools, Member
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import Formulation, Offer, SearchResults
from aml_packing.formulations.submodel import Submodel, family
from aml_packing.model.linear.program import Size
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Layout
from aml_packing.packing.stock import stocks, takers

_MOST_SHAPES = 2000
"""In one container. Each is compared with all the others."""


def _offer(results: SearchResults) -> Offer:
    cliques = _cliques(results.layout)
    return Offer(Size(len(cliques), 0, sum(map(len, cliques))), partial(_submodels, cliques))


def _submodels(cliques: Sequence[Sequence[int]], interface: Interface) -> list[Submodel]:
    text = f"""
# No two shapes of a clash fit side by side on any axis.
set CLASHES {{CONTAINERS}};
set CLASHING {{c in CONTAINERS, CLASHES[c]}} within SHAPES;
subject to one_at_most {{c in CONTAINERS, k in CLASHES[c]}}:
    sum {{s in CLASHING[c,k]}} boxes[s] <= {interface.in_use()};
"""
    names, clashing = interface.naming.containers, {}
    numbers: dict[Member, list[int]] = {name: [] for name in names}
    for number, clique in enumerate(cliques, 1):
        home = names[interface.layout.shapes[clique[0]].container]
        numbers[home].append(number)
        clashing[home, number] = interface.shapes(clique)
    return [Submodel(text, {"CLASHES": family(numbers), "CLASHING": family(clashing)})]


def clashes(shapes: Sequence[Shape]) -> Bools:
    """Return a table of shapes by shapes, all of one container, that marks the pairs which clash."""
    earliest_end = np.array([np.add(shape.low, shape.extent) for shape in shapes])
    before = (earliest_end[:, None] <= np.array([shape.high for shape in shapes])).any(axis=2)
    return np.asarray(~(before | before.T))


def _cliques(layout: Layout) -> list[list[int]]:
    """A maximal clique for each shape, grown greedily from those with the most clashes."""
    most_boxes = [sum(layout.types[number].copies for number in numbers) for numbers in takers(layout)]
    found = []
    for stock in stocks(layout):
        if 0 < len(stock.shapes) <= _MOST_SHAPES:
            graph, indices = clashes([layout.shapes[shape] for shape in stock.shapes]), np.array(stock.shapes)
            single = graph.diagonal() | (np.take(most_boxes, indices) == 1)  # one box at most in the shape
            graph &= single & single[:, None]
            order = np.argsort(-graph.sum(axis=1), kind="stable")
            graph, indices = graph[np.ix_(order, order)], indices[order]
            np.fill_diagonal(graph, False)
            for seed in np.flatnonzero(graph.any(axis=1)):
                clique, joinable = [seed], graph[seed].copy()
                while joinable.any():
                    clique.append(joinable.argmax())
                    joinable &= graph[clique[-1]]
                found.append(tuple(sorted(indices[clique].tolist())))
    return list(map(list, dict.fromkeys(found)))


FORMULATION = Formulation("A set of rows that every packing obeys", relaxation=_offer)
