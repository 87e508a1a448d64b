"""Large neighbourhoods of a solution (Shaw 1998), as parts of the model itself.

A few items are set free. The others keep their poses, and each pair of them keeps one way of being apart. Either they
keep their positions too, or they may slide. With no item free, sliding is a linear program.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing import work
from aml_packing.arrays import Bools, Floats, Ints, distinct
from aml_packing.model.linear.program import Program
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.search.repair.placement import Placement
from aml_packing.search.repair.structure import NOISE, Structure


def nearby(structure: Structure, placement: Placement, count: int, rng: np.random.Generator) -> Ints:
    """Up to so many placed items, around one to three of them. Axes get random weights, so slabs and stacks occur."""
    there = np.flatnonzero((placement.container != OUTSIDE) & ~structure.fixed)
    if not len(there):
        return there
    containers = placement.container[there]
    seeds = rng.choice(there, rng.integers(1, 1 + min(3, len(distinct(containers)))))
    centres = placement.corner + placement.end
    centres = centres / np.maximum(np.ptp(centres[there], axis=0), NOISE)
    distance = np.abs(centres[there, None] - centres[seeds]) @ rng.random(centres.shape[1]) ** 2
    distance += (containers[:, None] != placement.container[seeds]) * (0.05 if structure.priced else 9)
    distance = distance.min(axis=1) + rng.random(len(there)) * (0.01 if rng.random() < 0.6 else 0.5)
    return there[np.argsort(distance, kind="stable")[:count]]


def neighbourhood(structure: Structure, point: Floats, free: Bools, rng: np.random.Generator | None) -> Program:
    """The model with all but the `free` items held as at the point. Given `rng`, they may slide."""
    linear, owners = structure.linear, structure.owners
    held = structure.private & ~structure.touching(free)
    if rng is None:
        held &= linear.integer | structure.is_position
    else:
        held &= linear.integer & ~structure.is_position
        held &= (structure.item_at >= 0) | (owners.lengths == 2)
        point = _loosened(structure, point, held, rng)
    return replace(linear, lower=np.where(held, point, linear.lower), upper=np.where(held, point, linear.upper))


def _loosened(structure: Structure, point: Floats, held: Bools, rng: np.random.Generator) -> Floats:
    """The point with as many pair binaries released as their rows allow. Those of close boxes tend to go first."""
    matrix, point, released = structure.linear.matrix, point.copy(), structure.released
    slack = structure.linear.row_upper - matrix @ point
    columns = np.flatnonzero(held & (np.abs(point - released) > 0.5))
    entries = matrix.transposed.take(columns)
    rises = entries.values * (released - point)[columns][entries.rows]
    gaps = entries.largest(np.where(rises < 0, slack[entries.columns], 0))
    order = np.argsort((gaps + NOISE) * rng.exponential(size=len(gaps)), kind="stable")
    entries = replace(entries, values=rises).where(rises > 0)
    rows, rises, starts, room = (
        entries.columns.tolist(),
        entries.values.tolist(),
        entries.starts.tolist(),
        slack.tolist(),
    )
    for at in order.tolist():
        its_entries = range(starts[at], starts[at + 1])
        if all(rises[entry] <= room[rows[entry]] + NOISE for entry in its_entries):
            for entry in its_entries:
                room[rows[entry]] -= rises[entry]
            point[columns[at]] = released[columns[at]]
    work.spend(4 * work.ARRAY_PASS + work.NODE * len(order))
    return point
