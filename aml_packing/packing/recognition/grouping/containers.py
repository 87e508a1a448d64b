"""Models that give a box a position in each container, as `x[i,v]`, and let all containers share a pair's binaries.

A pair's disjunction then spans every axis of every container. Axes on which the same binaries act in the same way are
*parallel*: they are one direction, in different containers. Each container is made a packing of its own, whose boxes
are the copies. Like all grouping, this is a guess.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Ints, components, distinct, distinct_rows, mask, renumbering
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.disjunctions import Disjunctions
from aml_packing.packing.recognition.normal_form.normal import Normal


def by_container(normal: Normal, found: Disjunctions) -> Iterator[Disjunctions]:
    """The disjunctions as each container sees them, and those that belong to no such container."""
    if not found.edges.height:
        return
    width = normal.matrix.width
    direction = _directions(normal, found)
    copied = (np.bincount(direction, minlength=width) > 1)[direction][found.axis]
    if not copied.any():
        yield found
        return
    of_column = _containers(normal, found, np.where(copied, found.axis, -1), direction)
    row_labels = of_column[normal.touch.columns]
    of_row = normal.touch.largest(row_labels + 1).astype(np.int64) - 1
    of_edge = of_column[found.ends[found.edges.columns, 0]]
    for container in distinct(of_edge).tolist():
        edges = found.edges.where(of_edge == container)
        kept = np.flatnonzero(edges.lengths)
        number = renumbering(edges.height, kept)
        rows = np.where((of_row == container) | (of_row < 0), number[found.of_row], -1)
        yield replace(found, of_column=number[found.of_column], of_row=rows, edges=edges.take(kept))


def _directions(normal: Normal, found: Disjunctions) -> Ints:
    """For each label of an axis, the least that is parallel to it: alike in every disjunction that has both."""
    width = normal.matrix.width
    rows = np.flatnonzero(normal.difference & (found.of_row >= 0))
    part, guards = normal.matrix.take(rows), normal.guards[rows]
    signs = np.sign(part.values) * (found.of_column[part.columns] >= 0)
    marks = part.total(signs * np.cos(part.columns)) + (found.of_column[guards] >= 0) * np.cos(guards)
    axis = found.axis[normal.ends(rows)[0]]
    cells, cell = np.unique(found.of_row[rows] * width + axis, return_inverse=True)
    disjunction, axis = np.divmod(cells, width)
    signature = np.round(np.bincount(cell, np.exp(np.sin(marks))), 9)
    firsts, alike = distinct_rows(np.column_stack([disjunction, signature]))
    if len(firsts) == len(cells):
        return np.arange(width)

    def meetings(labels: Ints) -> Sparse:
        incidence = Sparse.from_entries(labels, axis, np.ones(len(axis)), int(labels.max()) + 1, width)
        return incidence.transposed.times(incidence)

    agreeing, sharing = meetings(alike), meetings(disjunction)
    always = agreeing.values == sharing.at(agreeing.rows, agreeing.columns)
    return components(width, agreeing.rows[always], agreeing.columns[always])


def _containers(normal: Normal, found: Disjunctions, axis: Ints, direction: Ints) -> Ints:
    """A label for the positions and the binaries of each container, and -1 for other columns.

    A binary is a container's if it moves walls or separations there and on no parallel axis.
    """
    width = normal.matrix.width
    rows = np.flatnonzero((normal.wide.lengths == 1) | normal.difference)
    wide = normal.wide.take(rows)
    row_axis = axis[wide.columns[wide.starts[:-1]]]
    part = normal.touch.take(rows)
    moving = normal.binary[part.columns] & (found.of_column[part.columns] < 0) & (row_axis[part.rows] >= 0)
    binary, on = np.divmod(distinct(part.columns[moving] * width + row_axis[part.rows[moving]]), width)
    cells, counts = np.unique(binary * width + direction[on], return_counts=True)
    telling = ~mask(width, cells[counts > 1] // width)[binary]
    placed = np.flatnonzero(axis >= 0)
    root = components(width, np.append(binary[telling], placed), np.append(on[telling], axis[placed]))
    return np.where(mask(width, np.append(binary[telling], placed)), root, -1)
