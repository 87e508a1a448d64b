"""The two loops of inserting a box among others: where it can go, and whether a model's rows allow that.

Its spots are the extreme points of Crainic, Perboli and Tadei (2008), at which it cannot slide towards the origin, and
the corners at which it sits squarely against one other box, which stacks need. The rows are tried by bound propagation.
Lengths are the model's own, and so are floats.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints
from aml_packing.kernels.compiled import FINISHED, Kernel
from aml_packing.model.linear.bounds import implied_end
from aml_packing.tolerances import FEASIBILITY

POSE, CONTACT, CORNER = range(3)
"""The columns of a spot. Its corner takes all from the last on."""

_NEAR, _FAR = range(2)
_OVERLAPS, _STOPS = range(2)
_WORD = 62
"""The bits in each word of a set of obstacles. Obstacle 0 stands for whatever else may stop a box, such as a wall."""
_ROUNDS = 5


def _find_spots(
    inside: Bools,
    starts: Floats,
    ends: Floats,
    missing: Bools,
    box: int,
    poses: Floats,
    mirrored: Bools,
    marks: Floats,
    spots: Floats,
    limit: int,
) -> tuple[int, int]:
    """Put the spots of a box in `spots`, among the boxes that are `inside`. Return their number and the steps.

    `poses[pose]` has an extent, a least corner and a greatest one. On `mirrored` axes the box slides upwards. `marks`
    are rows with an axis and a corner at which it may stop. If `missing[a, b, axis]`, a may not lie before b there.
    """
    axes = poses.shape[2]
    obstacles = np.empty((1 + (1 + 2 * axes) * len(inside), 2, axes))
    boxes, count = _list_obstacles(inside, starts, ends, missing, box, mirrored, obstacles)
    obstacles, words = obstacles[:count], count // _WORD + 1
    stops, sets = np.empty((axes, count + len(marks))), np.empty((axes, count + len(marks), 2, words), np.int64)
    left, cursor = np.empty((axes + 1, axes + 1, words), np.int64), np.empty((2, axes), np.int64)
    window, corner = np.empty((2, axes)), np.empty(axes)
    found, steps = 0, 20 + len(inside)
    for pose in range(len(poses)):
        extent, begun = poses[pose, 0], found
        for axis in range(axes):
            for side in range(2):
                window[side, axis] = (
                    -poses[pose, 2 - side, axis] - extent[axis] if mirrored[axis] else poses[pose, 1 + side, axis]
                )
            cursor[1, axis] = _list_stops(obstacles, axis, extent[axis], window, mirrored, marks, stops, sets)
            steps += 2 * count * (1 + cursor[1, axis])
        found, taken = _list_extreme_points(stops, sets, left, cursor, spots, found, limit - steps)
        steps += taken + axes * boxes * (4 + count // 2)
        for other in range(1, boxes):
            for side in range(axes):
                for axis in range(axes):
                    corner[axis] = obstacles[other, _FAR if axis == side else _NEAR, axis]
                if found < len(spots) and _is_new_spot(obstacles, corner, extent, window, spots[begun:found]):
                    for axis in range(axes):
                        spots[found, CORNER + axis] = corner[axis]
                    found += 1
        for spot in range(begun, found):
            spots[spot, POSE] = pose
            spots[spot, CONTACT] = _contact(obstacles[1:boxes], spots[spot, CORNER:], extent, window)
            for axis in range(axes):
                if mirrored[axis]:
                    spots[spot, CORNER + axis] = -spots[spot, CORNER + axis] - extent[axis]
        steps += 2 * axes * boxes * (found - begun)
        if steps > limit:
            break
    return found, steps


def _list_obstacles(
    inside: Bools, starts: Floats, ends: Floats, missing: Bools, box: int, mirrored: Bools, obstacles: Floats
) -> tuple[int, int]:
    """Fill `obstacles` from row 1 on, in mirrored coordinates. Return the row after the boxes, and that after the rest.

    The rest are shadows: for each side of a box on which this one may not lie, the space from that side on.
    """
    axes, boxes = obstacles.shape[2], 1
    for other in range(len(inside)):
        boxes += int(inside[other])
    row, shadow = 1, boxes
    for other in range(len(inside)):
        if not inside[other]:
            continue
        for axis in range(axes):
            obstacles[row, _NEAR, axis] = -ends[other, axis] if mirrored[axis] else starts[other, axis]
            obstacles[row, _FAR, axis] = -starts[other, axis] if mirrored[axis] else ends[other, axis]
        for side in range(2 * axes):
            along, is_after = side // 2, side % 2 == 1
            if missing[other, box, along] if is_after else missing[box, other, along]:
                for axis in range(axes):
                    obstacles[shadow, _NEAR, axis] = obstacles[row, _NEAR, axis]
                    obstacles[shadow, _FAR, axis] = obstacles[row, _FAR, axis]
                if is_after != mirrored[along]:
                    obstacles[shadow, _FAR, along] = inf
                else:
                    obstacles[shadow, _NEAR, along] = -inf
                shadow += 1
        row += 1
    return boxes, shadow


def _list_stops(
    obstacles: Floats,
    axis: int,
    length: float,
    window: Floats,
    mirrored: Bools,
    marks: Floats,
    stops: Floats,
    sets: Ints,
) -> int:
    """Fill `stops[axis]` with the distinct corners at which a box may stop, and return their number.

    `sets[axis, stop]` gets the obstacles that it then overlaps on this axis, and those that stop it there.
    """
    count = 0
    for source in range(-len(marks), len(obstacles)):
        corner = window[_NEAR, axis] if source <= 0 else obstacles[source, _FAR, axis]
        if source < 0 and marks[source, 0] == axis:
            corner = -marks[source, 1] - length if mirrored[axis] else marks[source, 1]
        is_new = window[_NEAR, axis] - FEASIBILITY <= corner <= window[_FAR, axis] + FEASIBILITY
        for stop in range(count):
            is_new &= abs(stops[axis, stop] - corner) > FEASIBILITY
        if is_new:
            stops[axis, count] = corner
            for word in range(sets.shape[3]):
                sets[axis, count, _OVERLAPS, word] = word == 0
                sets[axis, count, _STOPS, word] = word == 0 and source <= 0
            for other in range(1, len(obstacles)):
                beyond = obstacles[other, _FAR, axis] - corner
                if beyond >= -FEASIBILITY and corner + length > obstacles[other, _NEAR, axis] + FEASIBILITY:
                    sets[axis, count, _OVERLAPS if beyond > FEASIBILITY else _STOPS, other // _WORD] |= (
                        1 << other % _WORD
                    )
            count += 1
    return count


def _list_extreme_points(
    stops: Floats, sets: Ints, left: Ints, cursor: Ints, spots: Floats, found: int, limit: int
) -> tuple[int, int]:
    """Add the extreme points to the spots that are `found`, by choosing a stop for each axis in turn.

    `cursor` has each axis's choice and its number of stops. `left[depth, axis]` are the obstacles that may still stop
    the box on an axis, and `left[depth, axes]` those that it may overlap. Return the number of spots and the steps.
    """
    axes, words, depth, steps = len(stops), sets.shape[3], 0, 0
    for axis in range(axes + 1):
        for word in range(words):
            left[0, axis, word] = -1
    cursor[0, 0] = -1
    while depth >= 0 and found < len(spots) and steps <= limit:
        cursor[0, depth] += 1
        if cursor[0, depth] == cursor[1, depth]:
            depth -= 1
            continue
        steps += (axes + 1) * (1 + words)
        is_stopped, is_free = True, True
        for axis in range(axes + 1):
            some = 0
            for word in range(words):
                kept = left[depth, axis, word] & sets[depth, cursor[0, depth], int(axis == depth), word]
                left[depth + 1, axis, word], some = kept, some | kept
                is_free &= axis < axes or kept == int(word == 0)
            is_stopped &= some != 0
        if is_stopped and depth + 1 < axes:
            depth += 1
            cursor[0, depth] = -1
        elif is_stopped and is_free:
            for axis in range(axes):
                spots[found, CORNER + axis] = stops[axis, cursor[0, axis]]
            found += 1
    return found, steps


def _is_new_spot(obstacles: Floats, corner: Floats, extent: Floats, window: Floats, spots: Floats) -> bool:
    """Whether a box at this corner is within its window and free, and none of the spots has that corner."""
    for axis in range(len(corner)):
        if not window[_NEAR, axis] - FEASIBILITY <= corner[axis] <= window[_FAR, axis] + FEASIBILITY:
            return False
    for other in range(1, len(obstacles)):
        overlaps = True
        for axis in range(len(corner)):
            overlaps &= corner[axis] < obstacles[other, _FAR, axis] - FEASIBILITY
            overlaps &= corner[axis] + extent[axis] > obstacles[other, _NEAR, axis] + FEASIBILITY
        if overlaps:
            return False
    for spot in range(len(spots)):
        is_same = True
        for axis in range(len(corner)):
            is_same &= spots[spot, CORNER + axis] == corner[axis]
        if is_same:
            return False
    return True


def _contact(boxes: Floats, corner: Floats, extent: Floats, window: Floats) -> float:
    """The share of a box's surface that touches others or the walls (Lodi, Martello and Vigo 1999)."""
    volume, touching, surface = 1.0, 0.0, 0.0
    for axis in range(len(corner)):
        volume *= extent[axis]
    for axis in range(len(corner)):
        walls = int(corner[axis] <= window[_NEAR, axis] + FEASIBILITY)
        walls += int(corner[axis] >= window[_FAR, axis] - FEASIBILITY)
        touching, surface = touching + walls * volume / extent[axis], surface + 2 * volume / extent[axis]
    for other in range(len(boxes)):
        area, faces = 1.0, 0
        for axis in range(len(corner)):
            shared = min(corner[axis] + extent[axis], boxes[other, _FAR, axis])
            shared -= max(corner[axis], boxes[other, _NEAR, axis])
            if abs(shared) <= FEASIBILITY:
                faces += 1
            else:
                area *= max(shared, 0.0)
        touching += area if faces == 1 else 0.0
    return touching / surface


class ProbedRows(NamedTuple):
    """Some of a program's `rows`, as `sizes @ bounds[read] <= slack` with the entries of row r from `starts[r]` on.

    `bounds` are the auxiliary columns' lower ones and then minus their upper ones, so that all only ever rise.
    A row's slack is the load's, plus its `shift`, less its `terms` in the columns of the box that is tried. It is
    switched off if more boxes are waiting than it `excuses`. The first `short` rows have one entry at most.
    """

    rows: Ints
    excuses: Ints
    shift: Floats
    starts: Ints
    read: Ints
    sizes: Floats
    term_starts: Ints
    term_columns: Ints
    terms: Floats
    short: int
    bounds: Floats
    whole: Bools
    cost: Floats
    released: Ints
    """Rows with a box, a column and the value that it has while that box is waiting."""


def _probe(
    probed: ProbedRows,
    slack: Floats,
    waiting: Ints,
    poses: Ints,
    budget: float,
    trials: Floats,
    enough: int,
    costs: Floats,
    broken: Bools,
    limit: int,
) -> tuple[int, int]:
    """Set the least `costs` of the auxiliary columns for each of the trials, until `enough` have passed.

    One that fails has no solution, and keeps its cost. One that passes nearly always has. `slack` and `waiting` are
    by row of the program, whose last row gets the `budget`. A box is waiting if its pose is negative.
    If `broken` has an entry for each row, it marks the long ones that are broken outright.
    """
    width, height = len(probed.bounds) // 2, len(probed.rows)
    bounds, room, steps = np.empty(2 * width), np.empty(height), 0
    for trial in range(len(trials)):
        if enough == 0 or steps > limit:
            break
        for at in range(2 * width):
            bounds[at] = probed.bounds[at]
        for at in range(len(probed.released)):
            if poses[probed.released[at, 0]] < 0:
                column, value = probed.released[at, 1], probed.released[at, 2]
                bounds[column], bounds[column + width] = value, -value
        holds, steps = True, steps + 10 + 2 * width + len(probed.released)
        for at in range(height):
            row = probed.rows[at]
            room[at] = slack[row] + probed.shift[at] + (budget if row == len(slack) - 1 else 0.0)
            for entry in range(probed.term_starts[at], probed.term_starts[at + 1]):
                room[at] -= probed.terms[entry] * trials[trial, probed.term_columns[entry]]
            steps += 5 + probed.term_starts[at + 1] - probed.term_starts[at]
            if waiting[row] > probed.excuses[at]:
                room[at] = inf
            elif _tighten(probed, at, room[at], bounds, at < probed.short) < 0:
                holds = False
                if len(broken) == 0:
                    break
                broken[at] = at >= probed.short
        for _ in range(_ROUNDS):
            raised = 0
            for at in range(probed.short, height):
                if holds and room[at] < inf:
                    change = _tighten(probed, at, room[at], bounds, True)
                    holds, raised = change >= 0, raised + change
                    steps += 3 + 3 * (probed.starts[at + 1] - probed.starts[at])
            if raised <= 0:
                break
        if holds:
            costs[trial], enough = 0.0, enough - 1
            for at in range(2 * width):
                costs[trial] += probed.cost[at] * bounds[at]
    return FINISHED, steps


def _tighten(probed: ProbedRows, row: int, room: float, bounds: Floats, raising: bool) -> int:
    """Raise the bounds that a row implies, if `raising`. Return how many rose, or -1 if the row cannot hold."""
    width, count, activity = len(bounds) // 2, 0, 0.0
    for entry in range(probed.starts[row], probed.starts[row + 1]):
        activity += probed.sizes[entry] * bounds[probed.read[entry]]
    if activity > room + FEASIBILITY:
        return -1
    for entry in range(probed.starts[row], probed.starts[row + 1] if raising else 0):
        read = probed.read[entry]
        opposite, size = read + width if read < width else read - width, probed.sizes[entry]
        if activity - size * (bounds[read] + bounds[opposite]) > room:
            implied = implied_end(activity, room, size, bounds[read], probed.whole[read])
            count += int(implied > bounds[opposite] + FEASIBILITY)
            bounds[opposite] = max(bounds[opposite], implied)
    return count


find_spots = Kernel(_find_spots, _list_obstacles, _list_stops, _list_extreme_points, _is_new_spot, _contact)
probe = Kernel(_probe, _tighten, implied_end)
