"""Reading containers and extents off the pair rows' constants.

Two modes *exclude* each other if no option lets their positions coincide. Modes linked that way share a container.
So do two that can only *touch* there, as when one box lies left of its position and another right of it.
An option that parts them in just one direction shows the gap needed there, and in a packing every gap is the sum of
what the earlier box takes `after` its position and what the later takes `before` its own. Corners, centres, end points
and clearances are all such sums. What is read here is a conjecture, which
`equivalence` then tests.
"""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, mask
from aml_packing.decimals import denoised
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.proof.pairs import PairSystem
from aml_packing.records import record

OUTSIDE = -1
"""The container of a mode that takes up no room."""

_DENSE = 50
"""Edges for each node."""


@record
class Modes:
    """One mode a row, with a column for each axis. A box at x occupies `x - before` to `x + after`."""

    box: Ints
    container: Ints
    low: Floats
    high: Floats
    before: Floats
    after: Floats

    @property
    def extent(self) -> Floats:
        return self.before + self.after


def read_modes(
    system: PairSystem, box: Ints, low: Floats, high: Floats, alike: Ints, *, at_ends: bool = False
) -> tuple[Modes, list[int]]:
    """The modes, and the axes on which gaps depend on the pair. There each mode gets the least of its gaps.

    Modes with one label in `alike` are taken to share a container, since a sample may lack the pairs that show it.
    Where the gaps leave it open, positions are taken for corners, or else for points `at_ends`.
    """
    first, second, exclusive, touching, gaps = _partings(system, box, low, high)
    solid = mask(len(box), np.append(first[exclusive], second[exclusive]))
    kept = ~touching | (solid[first] & solid[second])
    first, second, exclusive, gaps = first[kept], second[kept], (exclusive | touching)[kept], gaps[:, :, kept]
    _, leaders, which = np.unique(alike, return_index=True, return_inverse=True)
    ties = np.append(first[exclusive], np.arange(len(box))), np.append(second[exclusive], leaders[which])
    spanning = _spanning(len(box), *ties)
    root = components(len(box), ties[0][spanning], ties[1][spanning])
    container = np.where(mask(len(box), root[first[exclusive]])[root], root, OUTSIDE)
    together = root[first] == root[second]
    first, second, gaps = first[together], second[together], gaps[:, :, together]
    before, after, uneven = np.zeros_like(low), np.zeros_like(low), []
    inside = np.flatnonzero(container != OUTSIDE)
    lacking = system.block.positions[box] == NOWHERE
    for axis, (forward, backward) in enumerate(gaps):
        earlier, later, gap = np.append(first, second), np.append(second, first), np.append(forward, backward)
        known = np.isfinite(gap)
        earlier, later, gap = earlier[known], later[known], denoised(gap[known], 2 * system.noise)
        starts, ends, trees = split_gaps(earlier, later, gap, len(box))
        ranges = low[inside, axis], high[inside, axis]
        if (np.abs(ends[earlier] + starts[later] - gap) > 8 * system.noise).any():
            uneven.append(axis)
            starts, ends = starts * 0, np.full(len(box), np.nan)
            np.fmin.at(ends, earlier, gap)
            parts = starts[inside], ends[inside]
        elif at_ends:
            ends, starts = gauge(
                ends[inside], starts[inside], trees[::-1, inside], None, 8 * system.noise, container[inside]
            )
            parts = starts, ends
        else:
            walls = ranges if len(gaps) > 1 else None
            parts = gauge(starts[inside], ends[inside], trees[:, inside], walls, 8 * system.noise, container[inside])
        before[inside, axis], after[inside, axis] = _fill(*parts, *ranges, container[inside], lacking[inside, axis])
    container[(before + after <= system.noise).any(axis=1)] = OUTSIDE
    if system.twins:
        container, before, after = (values[system.twins.mode] for values in (container, before, after))
    return Modes(box, container, low, high, before, after), uneven


def _partings(system: PairSystem, box: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints, Bools, Bools, Floats]:
    """The pairs of modes that every option parts, whether they exclude or touch, and their gaps by axis and direction.

    A gap is inf where no option shows it. Pairs that their ranges keep apart anyway do neither.
    """
    nothing, lacking = np.zeros(0, dtype=np.int64), system.block.positions[box] == NOWHERE
    found = [(nothing, nothing, nothing > 0, nothing > 0, np.zeros((low.shape[1], 2, 0)))]
    for cases in system.example_cases(low, high):
        widest = np.stack([high[cases.first] - low[cases.second], high[cases.second] - low[cases.first]])
        caps = cases.caps[:, :2]
        cutting = caps < widest.transpose(2, 0, 1)[:, :, None] - system.noise
        stated, ordering = caps < -system.noise, (caps <= system.noise) & cutting
        if lacking.any():  # Such a box is at 0 wherever it lies, so any bound that cuts the other's range parts them.
            anchored = (lacking[cases.first] | lacking[cases.second]).T[:, None, None]
            stated, ordering = np.where(anchored, cutting, stated), np.where(anchored, cutting, ordering)
        binding = stated & ordering
        parted, excluded, ordered = (
            np.all(marks.any(axis=(0, 1)) | ~cases.valid, axis=0) for marks in (stated, binding, ordering)
        )
        touching = ordered & ~excluded & (binding & cases.valid).any(axis=(0, 1, 2))
        parting = np.where(excluded, binding, np.where(touching, ordering, stated))
        alone = parting & (parting.sum(axis=(0, 1), dtype=np.int8) == 1) & cases.valid
        gaps, kept = np.where(alone, -caps, np.inf).min(axis=2), parted | touching
        found.append((cases.first[kept], cases.second[kept], excluded[kept], touching[kept], gaps[:, :, kept]))
    first, second, exclusive, touch, all_gaps = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return first, second, exclusive, touch, all_gaps


def split_gaps(earlier: Ints, later: Ints, gap: Floats, count: int) -> tuple[Floats, Floats, Ints]:
    """The `before` and `after` with `after[earlier] + before[later] = gap` on a spanning forest, and NaN elsewhere.

    Also returns the tree of each `before` and each `after`.
    """
    spanning = _spanning(2 * count, later, earlier + count)
    earlier, later, gap = earlier[spanning], later[spanning], gap[spanning]
    root = components(2 * count, later, earlier + count)
    before = np.where((root[:count] == np.arange(count)) & mask(count, later), 0.0, np.nan)
    after = np.full(count, np.nan)
    while (open_ := np.isnan(before[later]) != np.isnan(after[earlier])).any():
        forward, backward = open_ & np.isnan(after[earlier]), open_ & np.isnan(before[later])
        after[earlier[forward]] = gap[forward] - before[later[forward]]
        before[later[backward]] = gap[backward] - after[earlier[backward]]
    return before, after, root.reshape(2, count)


def _spanning(size: int, first: Ints, second: Ints) -> Ints:
    """Edges that connect what all do. Of a dense graph they are far fewer: a sample, and those it leaves open."""
    if len(first) <= _DENSE * size:
        return np.arange(len(first))
    sample = np.random.default_rng(0).integers(len(first), size=8 * size)
    root = components(size, first[sample], second[sample])
    return np.append(sample, np.flatnonzero(root[first] != root[second]))


def gauge(
    before: Floats,
    after: Floats,
    trees: Ints,
    ranges: tuple[Floats, Floats] | None,
    noise: float,
    container: Ints | None = None,
) -> tuple[Floats, Floats]:
    """The `before` and `after` as a modeller would split the gaps.

    Within a tree, a constant can move from every `before` to every `after`.

    Two boxes make two trees, and their extents then depend on the choice. Given their ranges, it tries to make their
    walls the same. Jobs have windows of their own, so there are no ranges to go by on a single axis.
    Each `container` is taken by itself.
    """
    if np.isnan(before).all():
        return before, after
    container = np.zeros(len(before), dtype=np.int64) if container is None else container
    (of_before, of_after), size = trees, trees.max() + 1
    home = np.zeros(size, dtype=np.int64)
    home[trees] = container
    containers = container.max() + 1
    shift = _least(before, of_before, size)
    real = ~np.isnan(shift)
    several = np.bincount(home[real], minlength=containers) > 1

    # Positions are end points if what follows them is the same for all boxes, and what precedes them is not.
    at_ends = (
        ~several & (_spread(after, container, containers) <= noise) & (_spread(before, container, containers) > noise)
    )
    shift = np.where(at_ends[home], -_least(after, container, containers)[home], shift)
    if ranges and several.any():
        low, high = (np.where(np.isfinite(ends), ends, np.nan) for ends in ranges)
        to_one_wall = _least(low, container, containers)[home] - _least(low - before, of_before, size)
        far = to_one_wall - _least(-high - after, of_after, size)
        extent = before - np.nan_to_num(to_one_wall)[of_before] + after + np.nan_to_num(to_one_wall)[of_after]
        unfit = mask(containers, container[np.isnan(low + high) | (extent <= noise)])
        shift = np.where((several & ~unfit & (_spread(far, home, containers) <= noise))[home], to_one_wall, shift)
    shift = np.where(real, shift, 0)
    return before - shift[of_before], after + shift[of_after]


def _fill(
    before: Floats, after: Floats, low: Floats, high: Floats, container: Ints, lacking: Bools
) -> tuple[Floats, Floats]:
    """The `before` and `after` with a value where no gap showed one.

    A side on which a box never meets another is taken to reach the wall that the others in its container share.

    If no box meets another there, the wall is so far off that no two can lie side by side. The range of a box that is
    `lacking` the coordinate says nothing of the walls.
    """
    if not np.isnan(before + after).any():
        return before, after

    def least(values: Floats) -> Floats:
        return _least(values, container, container.max() + 1)[container]

    near, far = least(low - before), -least(-high - after)
    near = np.where(
        np.isnan(near), least(low), np.fmin(near, least(np.where(np.isnan(before) & ~lacking, low, np.nan)))
    )
    with np.errstate(invalid="ignore"):
        far = np.where(np.isnan(far), 1 - 2 * least(-high) - least(low), far)
        to_near, to_far = low - near, far - high
    return (
        np.where(np.isnan(before), np.where(np.isfinite(to_near), to_near, 0), before),
        np.where(np.isnan(after), np.where(np.isfinite(to_far), to_far, np.nan_to_num(least(after), nan=1)), after),
    )


def _least(values: Floats, labels: Ints, count: int) -> Floats:
    """For each label the least of its values that are not NaN, or NaN."""
    least = np.full(count, np.nan)
    np.fmin.at(least, labels, values)
    return least


def _spread(values: Floats, labels: Ints, count: int) -> Floats:
    return -_least(-values, labels, count) - _least(values, labels, count)
