"""Clues to whether a binary is a box's or its pair's, where the box has only that one pair.

Elsewhere a box's binary shows itself by standing in several pairs. Here a model's subscripts have to tell, and in a
bare matrix the rows outside the pair. Like all grouping, this is a guess: the proof never rests on it.
"""

from __future__ import annotations

from itertools import permutations

import numpy as np

from aml_packing.arrays import Bools, Ints, Member, distinct, distinct_rows, mask
from aml_packing.model.linear.program import Labels
from aml_packing.packing.recognition.normal_form.normal import Normal

_EXAMPLES = 40


def of_one_box(labels: Labels, binaries: Ints, first: Ints, second: Ints) -> Bools:
    """Marks the entries whose binary belongs to a family indexed by one box.

    Entry k says that `binaries[k]` stands in a row about the positions `first[k]` and `second[k]`.
    """
    marked = np.zeros(len(binaries), dtype=bool)
    for family in labels.families:
        entries = np.flatnonzero((binaries >= family.start) & (binaries < family.stop))
        examples = [
            (family.key(binaries[k]), boxes)
            for k in entries[:: max(1, len(entries) // _EXAMPLES)]
            if (boxes := _boxes(labels, first[k], second[k]))
        ]
        if examples and not _holds_both(examples):
            marked[entries] = any(all(key[at] in boxes for key, boxes in examples) for at in range(len(family.keys)))
    return marked


def belongs_to_second(labels: Labels, binary: int, first: int, second: int) -> bool:
    """Whether a binary of one of two boxes is that of the one with the position `second`."""
    family, boxes = labels.family(binary), _boxes(labels, first, second)
    if family is None or boxes is None:
        return False
    position = labels.family(first)
    assert position is not None
    telling = [at for at, subscript in enumerate(family.key(binary)) if subscript in boxes]
    if len(telling) > 1:
        known = position.members[_differing(labels, first, second)[0]]
        telling.sort(key=lambda at: family.members[at] != known)
    return bool(telling) and family.key(binary)[telling[0]] == boxes[1]


def _differing(labels: Labels, first: int, second: int) -> list[int]:
    """The places of the subscripts in which two members of one family differ."""
    family = labels.family(first)
    if family is None or family is not labels.family(second):
        return []
    return [at for at, (a, b) in enumerate(zip(family.key(first), family.key(second), strict=True)) if a != b]


def _boxes(labels: Labels, first: int, second: int) -> tuple[Member, Member] | None:
    """The subscript that tells two positions of one family apart."""
    family, differing = labels.family(first), _differing(labels, first, second)
    return (family.key(first)[differing[0]], family.key(second)[differing[0]]) if family and differing else None


def _holds_both(examples: list[tuple[tuple[Member, ...], tuple[Member, Member]]]) -> bool:
    """Whether two of a binary's subscripts are its two boxes in every example."""
    places = permutations(range(len(examples[0][0])), 2)
    return any(all({key[p], key[q]} == set(boxes) for key, boxes in examples) for p, q in places)


def has_single_end(ends: Ints, edges: Ints) -> Bools:
    """For each edge between two positions, whether one of them is on no other of these `edges`."""
    degree = np.bincount(ends[distinct(edges)].ravel(), minlength=ends.max(initial=0) + 1)
    return np.asarray((degree[ends] == 1).any(axis=1))


def sizes(normal: Normal, separations: Ints) -> Bools:
    """The binaries that add as much to a position in one of these rows as they do at its wall, as a turn does."""
    walls = normal.rows_with(normal.wide.take(separations).columns)
    tables = []
    for rows in separations, walls[normal.wide.lengths[walls] == 1]:
        part, wide = normal.matrix.take(rows), normal.wide.take(rows)
        part = part.where(normal.binary[part.columns])
        beside = wide.take(part.rows)
        ratio = (part.values[beside.rows] / beside.values).astype(np.float32)
        tables.append(np.column_stack([part.columns[beside.rows], beside.columns, ratio]))
    firsts, label = distinct_rows(np.concatenate(tables))
    at_a_wall = mask(len(firsts), label[len(tables[0]) :])[label[: len(tables[0])]]
    return mask(normal.matrix.width, tables[0][at_a_wall, 0].astype(np.int64))


def in_other_rows(normal: Normal, of_a_pair: Bools) -> Bools:
    """The columns in a row without pair binaries, but for their copies and the rows like `same >= a + b - 1`."""
    matrix = normal.matrix
    telling = (normal.touch.count(of_a_pair[normal.touch.columns]) == 0) & ~normal.short_clauses & (matrix.lengths > 1)
    copying = normal.equality & (matrix.lengths == 2) & (matrix.count(of_a_pair[matrix.columns]) == 1)
    read, copies = (mask(matrix.width, matrix.columns[rows[matrix.rows]]) for rows in (telling, copying))
    return read & ~copies


def in_a_choice_with(normal: Normal, of_a_box: Bools, of_a_pair: Bools) -> Bools:
    """The columns in a choice that has a box's binary and no pair's. A presolve may have left some only one pair."""
    part = normal.matrix.take(np.flatnonzero(normal.binary_equations | (normal.at_most_one & ~normal.short_clauses)))
    choices = (part.count(of_a_box[part.columns]) > 0) & (part.count(of_a_pair[part.columns]) == 0)
    choices &= part.count(np.sign(part.values) != np.sign(part.total(part.values))[part.rows]) == 0
    return mask(part.width, part.columns[choices[part.rows]])
