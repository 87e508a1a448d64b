"""Soundness and completeness for the pairs that have no rows, without going through them.

With the states of two boxes and the setting of their pair's binaries given, the room that a row leaves is a part for
the earlier box plus a part for the later. So are the gap that they need and the reach of their ranges. A comparison of
those holds for all pairs if it holds for the worst part on each side. This asks more than the full proof, as one
setting must serve all pairs, so a failure here shows nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from aml_packing.arrays import Bools, Floats
from aml_packing.model.linear.binaries import TooManyAssignmentsError
from aml_packing.packing.recognition.packing import Packing, UnfaithfulSampleError
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.packing.recognition.samples.inferred import InferredPairs, Side, StateGroup
from aml_packing.tolerances import ACCUMULATED

_CASES_A_MEETING, _MEETINGS_FOR_FREE = 300, 2000
"""A meeting takes as long as so many cases of the full proof. Where that would be quicker, this one gives up."""

_Wanted = Callable[[InferredPairs, list[StateGroup], list[StateGroup]], Bools]


def require_sound_inferred(packing: Packing) -> None:
    """Raise `UnfaithfulSampleError` unless the inferred pairs are sound.

    Each setting must have a row that parts two boxes of one container, or that their ranges cannot meet.
    """
    modes = packing.modes
    for meeting in _meetings(packing, modes.low, modes.high, _together):
        parting = meeting.at_most(-modes.after, -modes.before) & meeting.differences[:, None]
        hopeless = meeting.at_most(modes.low, -modes.high, strictly=True)
        if not (parting | hopeless).any(axis=0).all():
            raise UnfaithfulSampleError


def require_complete_inferred(packing: Packing, low: Floats, high: Floats) -> None:
    """Raise `UnfaithfulSampleError` unless the inferred pairs are complete from `low` to `high`.

    Some setting must allow each way of being apart, or everything if the boxes are not in one container.
    """
    modes = packing.modes
    for meeting in _meetings(packing, low, high, partial(_not_free, low, high, packing.noise)):
        slack = meeting.at_least(high, -low)
        allowed = [slack]
        if meeting.together:
            implied = meeting.at_least(-modes.after, -modes.before) & meeting.differences[:, None]
            ways = product(meeting.signs.T, (1, -1))
            allowed = [slack | (implied & (along == sign)[:, None]) for along, sign in ways]
        if not all(rows.all(axis=0).any() for rows in allowed):
            raise UnfaithfulSampleError


def _meetings(packing: Packing, low: Floats, high: Floats, wanted: _Wanted) -> Iterator[_Meeting]:
    """The `wanted` meetings of two groups of states.

    Modes with an empty range take no part. Meetings that repeat, as in equal containers, come once.
    """
    present = np.all(low <= high, axis=1)
    geometry = np.column_stack([low, high, packing.modes.before, packing.modes.after])
    allowance = _MEETINGS_FOR_FREE
    for pairs in packing.inferred:
        firsts, seconds = (
            [group.take(present[group.modes]) for group in side.groups if present[group.modes].any()]
            for side in (pairs.earlier, pairs.later)
        )
        if not (firsts and seconds):
            continue
        seen, placing = set(), pairs.placing
        try:
            listed = np.argwhere(wanted(pairs, firsts, seconds))
            sizes = [np.array([len(group.modes) for group in groups]) for groups in (firsts, seconds)]
            allowance += (sizes[0][listed[:, 0]] @ sizes[1][listed[:, 1]]) // _CASES_A_MEETING - len(listed)
            unset = (pairs.reads_unset(group, side) for side in (0, 1) for group in (firsts, seconds)[side])
            if allowance < 0 or any(unset):
                raise UnfaithfulSampleError
            for one, other in listed.tolist():
                groups = first, second = firsts[one], seconds[other]
                values = pairs.settings(np.nan_to_num(first.values + second.values))
                tables = values[:, placing], *(table for g in groups for table in (g.places, geometry[g.modes]))
                together = first.container == second.container != OUTSIDE
                key = together, len(values), *(table.tobytes() for table in tables)
                if key not in seen:
                    seen.add(key)
                    yield _Meeting(pairs, first, second, values, packing.noise)
        except TooManyAssignmentsError:
            raise UnfaithfulSampleError from None


def _together(_: InferredPairs, firsts: list[StateGroup], seconds: list[StateGroup]) -> Bools:
    one, other = (np.array([group.container for group in groups]) for groups in (firsts, seconds))
    return (one[:, None] == other) & (other != OUTSIDE)


def _not_free(
    low: Floats, high: Floats, noise: float, pairs: InferredPairs, firsts: list[StateGroup], seconds: list[StateGroup]
) -> Bools:
    """Groups by groups: where a setting that suits some two in different containers may break a row."""
    together = _together(pairs, firsts, seconds)
    one, other = (np.nan_to_num([group.values for group in groups]) for groups in (firsts, seconds))
    example = np.unravel_index(together.argmin(), together.shape)
    settings = pairs.settings(one[example[0]] + other[example[1]])
    if not len(settings):
        return np.ones_like(together)
    setting = np.append(np.zeros(one.shape[1]), settings[0, one.shape[1] :])
    one, other = (np.pad(values, ((0, 0), (0, len(setting) - values.shape[1]))) for values in (one, other))

    def margins(side: Side, groups: list[StateGroup], by_group: Floats, partner: Floats) -> Floats:
        """Groups by the partner's groups by rows: the least that this side leaves. No value is negative."""
        least = []
        for group, values in zip(groups, by_group + setting, strict=True):
            used = np.flatnonzero(values)
            room = side.by_column[-1] - np.tensordot(values[used], side.by_column[used], 1)
            least.append((room[group.places] - _amounts(side, high[group.modes], -low[group.modes])).min(axis=0))
        return np.array(least)[:, None] - partner @ side.parts[..., :-1].max(axis=0).T

    room = margins(pairs.earlier, firsts, one, other) + margins(pairs.later, seconds, other, one).swapaxes(0, 1)
    off = (pairs.guards >= 0) & ((one + setting)[:, None, pairs.guards] + other[:, pairs.guards] == 0)
    logic = ((one + setting) @ pairs.logic[:, :-1].T)[:, None] + other @ pairs.logic[:, :-1].T
    return ~((off | (room >= -noise)).all(axis=2) & (logic <= pairs.logic[:, -1] + ACCUMULATED).all(axis=2))


class _Meeting:
    """All pairs of a box from one group and a later box from another. Answers come by rows of positions by settings."""

    def __init__(
        self, pairs: InferredPairs, first: StateGroup, second: StateGroup, values: Floats, noise: float
    ) -> None:
        self._noise, self._sides = noise, ((pairs.earlier, first), (pairs.later, second))
        self.together = first.container == second.container != OUTSIDE
        self.signs = pairs.earlier.signs
        self.differences: Bools = (self.signs == -pairs.later.signs).all(axis=1)

        weights = np.column_stack([-values, np.ones(len(values))])
        used = np.flatnonzero(weights.any(axis=0))
        self._rooms = [
            np.tensordot(side.by_column[used][:, group.places], weights[:, used].T, (0, 0))
            for side, group in self._sides
        ]
        self._off = (pairs.guards >= 0)[:, None] & (values.T[pairs.guards] == 0)

    def at_least(self, rising: Floats, falling: Floats) -> Bools:
        """Whether the room always reaches an amount that each mode adds to, by its sign in the row."""
        return self._off | (_sum_of(self._margins(rising, falling), np.min) >= -self._noise)

    def at_most(self, rising: Floats, falling: Floats, *, strictly: bool = False) -> Bools:
        """Whether the room never exceeds such an amount."""
        most = _sum_of(self._margins(rising, falling), np.max)
        return ~self._off & (most < -self._noise if strictly else most <= self._noise)

    def _margins(self, rising: Floats, falling: Floats) -> list[Floats]:
        return [
            room - _amounts(side, rising[group.modes], falling[group.modes])[..., None]
            for room, (side, group) in zip(self._rooms, self._sides, strict=True)
        ]


def _amounts(side: Side, rising: Floats, falling: Floats) -> Floats:
    """Modes by rows: the `rising` or the `falling` amount on the axis of the row, by the sign of the box in it."""
    place = np.abs(side.signs).argmax(axis=1) + rising.shape[1] * (side.signs.sum(axis=1) < 0)
    return np.hstack([rising, falling, np.zeros((len(rising), 1))])[:, np.where(side.signs.any(axis=1), place, -1)]


def _sum_of(parts: list[Floats], extreme: Callable[..., Floats]) -> Floats:
    return extreme(parts[0], axis=0) + extreme(parts[1], axis=0)
