"""What a model's statements make besides pairs of boxes. It has to go with them, or the statements would stay.

A pair statement may make *idle* rows and binaries: those of a box with itself, and binaries that no row uses.

A *lone* box meets no other, as the one unit of a small order does. No pair row shows it, but its position is a member
of the same variables as the others'. It joins a block as a box that has no pairs, and so takes up no room.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, Member, distinct, mask
from aml_packing.model.linear.binaries import satisfy
from aml_packing.model.linear.bounds import most
from aml_packing.model.linear.program import Labels
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.grouping.owners import padded, wall_binaries
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Packing, UnfaithfulSampleError, rows_of
from aml_packing.packing.recognition.proof.states import activity


def find_idle(
    normal: Normal, packings: list[Packing], kin: list[Packing], lower: Floats, upper: Floats
) -> tuple[Ints, Ints]:
    """The rows and binaries that are declared together with those of `kin` and can never stand in the way.

    Some setting of those binaries must satisfy the rows, whatever the boxes do.
    """
    height, width = normal.matrix.height, normal.matrix.width
    taken = np.concatenate([np.append(p.pair_binaries, p.binaries) for p in packings])
    labels = normal.program.column_labels
    idle = np.append(declared_with(labels, np.concatenate([p.pair_binaries for p in kin]), width - 1), False)
    idle &= ~mask(width, taken) & normal.binary & (normal.cost == 0)
    origins = normal.origin[rows_of(kin)]
    chosen = declared_with(normal.program.row_labels, origins, normal.program.matrix.height)[normal.origin]
    chosen |= mask(height, normal.rows_with(np.flatnonzero(idle)))
    chosen &= ~mask(height, np.concatenate([np.append(p.rows, p.system.block.foreign_rows) for p in packings]))
    rows = np.flatnonzero(chosen)

    part = normal.matrix.take(rows)
    room = normal.rhs[rows] - _most_of_others(normal, kin, rows, idle, lower, upper)
    guards = np.where(idle[normal.guards[rows]], normal.guards[rows], -1)
    failed = satisfy(part.where(idle[part.columns]), np.maximum(room, -1e9), guards, normal.lower, normal.upper)[1]
    idle[normal.touch.take(rows[failed]).columns] = False
    return rows[~failed], np.flatnonzero(idle)


def declared_with(labels: Labels, indices: Ints, size: int) -> Bools:
    """Marks everything that comes from the same statements as these rows or columns."""
    origins, marked = {family.origin for family in labels.holding(indices)}, np.zeros(size, dtype=bool)
    for family in labels.families:
        marked[family.start : family.stop] = family.origin in origins
    return marked


def _most_of_others(
    normal: Normal, kin: list[Packing], rows: Ints, idle: Bools, lower: Floats, upper: Floats
) -> Floats:
    """The most that the columns which are not idle add to each row, taking one box's binaries state by state."""
    part = normal.matrix.take(rows)
    result = most(part.where(~idle[part.columns]), lower, upper)
    for packing in kin if len(rows) else ():
        for binaries, states in zip(packing.binaries, packing.states, strict=False):
            held = mask(len(idle), binaries[binaries != NOWHERE])
            at = distinct(part.rows[held[part.columns]])
            rest = part.take(at)
            by_state = activity(normal, rows[at], binaries, states.values).max(axis=1)
            result[at] = np.minimum(result[at], by_state + most(rest.where(~(idle | held)[rest.columns]), lower, upper))
    return result


def with_lone_boxes(normal: Normal, blocks: list[list[PairBlock]]) -> list[list[PairBlock]]:
    """The guesses at each block. The first block of some variables gets a better one, which has their lone boxes.

    Raises `UnfaithfulSampleError` if a sample has any.
    """
    labels, width = normal.program.column_labels, normal.matrix.width
    if not labels.families:
        return blocks
    of_a_pair = mask(width, np.concatenate([guesses[0].pair_binaries for guesses in blocks]))
    read = normal.touch.columns[(normal.wide.lengths > 1)[normal.touch.rows]]
    walled = ~(mask(width, read) | normal.binary | normal.substituted) & (normal.cost == 0) & np.isfinite(normal.lower)
    if normal.sample:
        owner, representative = np.append(normal.sample.owner, -1), normal.sample.representative
        walled &= (owner >= 0) & (representative[owner.clip(0)] == owner)

    result, tried = [], set()
    for guesses in blocks:
        block, example = guesses[0], guesses[0].positions[0]
        families = tuple(labels.family(column) for column in example.tolist())
        if NOWHERE not in example and families not in tried and len(lone := _like(labels, example, walled)):
            if normal.sample:
                raise UnfaithfulSampleError
            walled[lone] = False
            held = padded(wall_binaries(normal, lone, of_a_pair))
            most = max(held.shape[1], block.binaries.shape[1])
            tables = [
                np.pad(table, ((0, 0), (0, most - table.shape[1])), constant_values=NOWHERE)
                for table in (block.binaries, held)
            ]
            guesses = [
                replace(block, positions=np.vstack([block.positions, lone]), binaries=np.vstack(tables)),
                *guesses,
            ]
        tried.add(families)
        result.append(guesses)
    return result


def _like(labels: Labels, example: Ints, candidates: Bools) -> Ints:
    """Boxes by axes: the candidate columns whose variables and subscripts go together as those of the example do."""
    columns = [(labels.family(column), column) for column in example.tolist()]
    axes: list[dict[tuple[Member, ...], int]] = []
    for family, column in columns:
        if family is None:
            return np.zeros((0, len(example)), dtype=np.int64)
        key, others = family.key(column), [family.key(other) for kin, other in columns if kin is family]
        names_axis = [any(other[at] != key[at] for other in others) for at in range(len(key))]
        axes.append({})
        for candidate in (family.start + np.flatnonzero(candidates[family.start : family.stop])).tolist():
            parts = list(zip(family.key(candidate), key, names_axis, strict=True))
            if all(part == wanted for part, wanted, of_axis in parts if of_axis):
                axes[-1][tuple(part for part, _, of_axis in parts if not of_axis)] = candidate
    boxes = [[axis[box] for axis in axes] for box in axes[0] if all(box in axis for axis in axes)]
    return np.array(boxes, dtype=np.int64).reshape(-1, len(example))
