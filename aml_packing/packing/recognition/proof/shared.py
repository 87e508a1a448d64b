"""Containers that each have their own copy of every position, but share the binaries of a pair.

Each container has been proven on its own. Together they are complete too, if one setting of a pair's binaries always
serves them all. Let a box take up room in one container at most. If two boxes are together in one, its setting serves,
provided that the rows of the others hold for any setting while both are absent. Otherwise there must be a setting
under which no container's rows ask anything of boxes that are not both in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, all_but, components, distinct, grouped, mask
from aml_packing.messages import Message
from aml_packing.model.linear.binaries import TooManyAssignmentsError, assignments, satisfy
from aml_packing.model.linear.bounds import most
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition import diagnostics
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Packing, rows_of
from aml_packing.packing.recognition.proof.loads import pair_loads
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.packing.recognition.proof.states import MOST_STATES
from aml_packing.tolerances import ACCUMULATED


def sharing_binaries(normal: Normal, packings: Sequence[Packing]) -> list[Ints]:
    """The packings in sets that share pair binaries. Most sets have just one."""
    number = np.arange(len(packings)).repeat([len(packing.pair_binaries) for packing in packings])
    binaries = np.concatenate([number[:0], *(packing.pair_binaries for packing in packings)])
    holder = np.zeros(normal.matrix.width, dtype=np.int64)
    holder[binaries] = number
    return [kin for kin in grouped(components(len(packings), number, holder[binaries]), len(packings)) if len(kin)]


def judged_together(normal: Normal, packings: list[Packing]) -> list[Packing]:
    """The packings, with a doubt that only another container's rows raised lifted, or given its true cause."""
    result = list(packings)
    for kin in (kin for kin in sharing_binaries(normal, packings) if len(kin) > 1 and not normal.sample):
        sharing = [packings[number] for number in kin]
        foreign = np.concatenate([packing.system.block.foreign_rows for packing in sharing])
        if not len(foreign):
            continue
        doubts = [diagnostics.read_elsewhere(normal, row) for row in foreign[~np.isin(foreign, rows_of(sharing))][:1]]
        if not doubts and not _one_setting_serves(normal, sharing):
            text = "has binaries that other containers use too, and no setting was shown to suit them all"
            row, hint = int(foreign[0]), "give each container binaries of its own"
            doubts = [Message("pair-binary-read", f"{normal.name(row)} {text}", normal.span(row), hint, "note")]
        for number, packing in zip(kin, sharing, strict=True):
            stale = [diagnostics.read_elsewhere(normal, row) for row in packing.system.block.foreign_rows[:1]]
            others = (doubt for doubt in packing.doubts if doubt not in stale)
            result[number] = replace(packing, doubts=(*doubts, *others))
    return result


def likely_copies(normal: Normal, packings: Sequence[Packing], usable: Bools | bool = True) -> Ints:
    """For each box of these packings in turn, the first that `usable` rows of binaries tie to it, one a packing."""
    counts = [len(packing.like) for packing in packings]
    if len(packings) < 2:
        return np.arange(sum(counts))
    home, held = np.arange(len(packings)).repeat(counts), [row[row != NOWHERE] for p in packings for row in p.binaries]
    holder = np.arange(len(held)).repeat(list(map(len, held)))
    owners = Sparse.from_entries(np.concatenate(held), holder, np.ones(len(holder)), normal.matrix.width, len(held))
    ties = Sparse.stack([normal.touch.take(np.flatnonzero(usable & (normal.wide.lengths == 0))).times(owners), owners])
    homes = Sparse.from_entries(ties.rows, home[ties.columns], ties.values, ties.height, len(packings))
    return ties.only_rows(homes.lengths == ties.lengths).linked_columns()


def find_copies(normal: Normal, packings: Sequence[Packing]) -> Ints:
    """For each box of these packings in turn, the first of its copies: boxes of which one at most takes up room."""
    boxes = [(packing, box) for packing in packings for box in range(len(packing.like))]
    if len(packings) < 2 or normal.sample:
        return np.arange(len(boxes))
    touch, held = normal.touch, mask(normal.matrix.width, np.concatenate([p.binaries.ravel() for p in packings]))
    leader = likely_copies(normal, packings, (touch.count(~held[touch.columns]) == 0) & (normal.guards < 0))
    for copies in (copies for copies in grouped(leader, len(boxes)) if len(copies) > 1):
        columns = all_but(np.concatenate([boxes[copy][0].binaries[boxes[copy][1]] for copy in copies]), NOWHERE)
        if not _exclusive(normal, [boxes[copy] for copy in copies], columns):
            leader[copies] = copies
    return leader


def _exclusive(normal: Normal, copies: list[tuple[Packing, int]], columns: Ints) -> bool:
    """Whether the rows of these binaries alone never let two of the copies take up room."""
    rows = normal.rows_with(columns)
    touch = normal.touch.take(rows)
    rows = rows[(touch.count(~mask(touch.width, columns)[touch.columns]) == 0) & (normal.guards[rows] < 0)]
    system = normal.matrix.take(rows).dense(columns), normal.rhs[rows], normal.lower[columns], normal.upper[columns]
    try:
        settings = assignments(*system, limit=MOST_STATES)
    except TooManyAssignmentsError:
        return False
    inside = np.zeros(len(settings), dtype=np.int64)
    for packing, box in copies:
        real = packing.binaries[box] != NOWHERE
        solid = packing.states[box].values[_inside(packing, box)][:, real]
        taken = settings[:, np.searchsorted(columns, packing.binaries[box][real])]
        inside += (taken[:, None] == solid).all(axis=2).any(axis=1)
    two_valued = (normal.upper - normal.lower <= 1)[columns].all()
    return bool(two_valued and (inside <= 1).all())


def _inside(packing: Packing, box: int) -> Bools:
    return packing.modes.container[packing.mode_of[box]] != OUTSIDE


def _one_setting_serves(normal: Normal, packings: list[Packing]) -> bool:
    """Whether one setting of each pair's binaries suits all these containers, by the two tests above."""
    width, leader = normal.matrix.width, find_copies(normal, packings)
    blocks = [packing.system.block for packing in packings]
    firsts = np.cumsum([0, *(len(packing.like) for packing in packings)])
    # Every binary must be about the same two boxes in each container.
    binaries = np.concatenate([block.pair_binaries for block in blocks])
    ends = [leader[first + block.pairs[block.binary_pair]] for first, block in zip(firsts, blocks, strict=False)]
    about = np.sort(np.concatenate(ends)) @ [len(leader), 1]
    one_room = all(len(distinct(p.modes.container[p.modes.container != OUTSIDE])) <= 1 for p in packings)
    if not one_room or len(distinct(about * width + binaries)) > len(distinct(binaries)):
        return False

    rows, shared = np.concatenate([block.rows for block in blocks]), mask(width, binaries)
    absent, not_both = map(np.concatenate, zip(*(_most_of_boxes(normal, p) for p in packings), strict=True))
    part, touch = normal.matrix.take(rows), normal.touch.take(rows)
    part = part.where(shared[part.columns])
    users = touch.largest(np.bincount(binaries, minlength=width)[touch.columns])
    everywhere = np.bincount(rows)[rows] == users
    if not (everywhere | (most(part, normal.lower, normal.upper) + absent <= normal.rhs[rows] + ACCUMULATED)).all():
        return False
    room, guards = normal.rhs[rows] - not_both, np.where(shared[normal.guards[rows]], normal.guards[rows], -1)
    return bool((room > -np.inf).all() and not satisfy(part, room, guards, normal.lower, normal.upper)[1].any())


def _most_of_boxes(normal: Normal, packing: Packing) -> tuple[Floats, Floats]:
    """The most that its two boxes add to each pair row while both are absent, and while either is."""
    block = packing.system.block
    of_binaries = pair_loads(normal, block, packing.states, np.ones(len(block.rows)))
    loads = np.full((2, 2, len(block.rows)), -np.inf)
    for box, places in enumerate(grouped(block.pairs[block.row_pair].T.ravel(), len(block.positions))):
        (side, at), states = np.divmod(places, len(block.rows)), packing.states[box]
        load = of_binaries.table[of_binaries.profile[side, at], : len(states)]
        for axis, column in enumerate(block.positions[box].tolist()):
            slopes = normal.matrix.at(block.rows[at], np.full(len(at), column % normal.matrix.width))[:, None]
            load += slopes * np.where(slopes > 0, states.high[:, axis], np.where(slopes < 0, states.low[:, axis], 0))
        loads[0, side, at] = load[:, ~_inside(packing, box)].max(axis=1, initial=-np.inf)
        loads[1, side, at] = load.max(axis=1)
    (first_out, second_out), (first_any, second_any) = loads
    return first_out + second_out, np.maximum(first_out + second_any, first_any + second_out)
