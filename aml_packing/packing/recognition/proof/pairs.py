"""What a disjunction allows two boxes to do, for each pair of their states.

Each setting of the pair's binaries that its other rows admit leaves bounds on the two boxes' coordinates and on
their differences. The settings that no other improves on are the *options*. Two boxes may stand wherever one of their
options lets them.

States that no pair row tells apart share a *mode*. Modes that no row of logic tells apart have the same options.
Disjunctions with the same logic form a batch, and are worked through together, on arrays whose last dimension runs
over the *cases*: a disjunction and a mode for each box.

A case is *free* if one setting lets both boxes go anywhere in their ranges, as for boxes in different containers.
It has nothing to prove and is never listed, so the work grows with the containers and not with their square.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, distinct_rows, equal_keys, grouped
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.proof.agreement import Agreement, is_shared
from aml_packing.packing.recognition.proof.batches import LOGIC, SLOTS, PairBatch, classify, find_batches
from aml_packing.packing.recognition.proof.loads import Loads, pair_loads
from aml_packing.packing.recognition.proof.states import States
from aml_packing.packing.recognition.proof.twins import Twins, find_twins
from aml_packing.records import record

MOST_CASES = 20_000_000
"""Pairs of modes that one block's proof may take."""

_CASES_AT_ONCE = 1 << 14
_CELLS_AT_ONCE = 1 << 20
_CELLS_REMEMBERED = 1 << 23
_FAR = 1e30
_FEW_STATES = 16
_ALL = slice(None)
_END_IN_SLOT = np.array([[0, 1, 0, 1, 2, 2], [1, 0, 2, 2, 0, 1]])
"""For each box and slot, what its coordinate adds at most: its highest, less its lowest, or nothing."""


class TooManyCasesError(Exception):
    """A block has more than `MOST_CASES` cases that are not free."""


@record
class Cases:
    """Some cases, each a disjunction and a mode for each of its two boxes, with what their options allow."""

    pair: Ints
    first: Ints
    second: Ints
    """The mode of the second box in each case."""
    valid: Bools
    """Options by cases: cases with fewer options are padded."""
    caps: Floats
    """Axes by slots by options by cases. The slots of single coordinates are left off where no row fills them."""


@dataclass(eq=False)
class _Listed:
    """The cases of some of a batch's disjunctions. Modes are numbered within their box."""

    batch: PairBatch
    chunk: Ints
    member: Ints
    first: Ints
    second: Ints
    options: tuple[list[Floats], Ints] | None = None


class PairSystem:
    """The disjunctions of a block, from which it lists the cases once it is given the states of the boxes."""

    def __init__(self, normal: Normal, block: PairBlock, noise: float) -> None:
        self.normal, self.block, self.noise = normal, block, noise
        self._slots, self._scale = classify(normal, block)
        self._rhs = normal.rhs[block.rows] / self._scale
        self._whole = (normal.integer[block.positions] | (block.positions == NOWHERE)).all(axis=0)
        self._batches = list(find_batches(normal, block, self._slots, self._scale))
        self._mode_starts = np.zeros(len(block.positions) + 1, dtype=np.int64)
        self._loads = Loads(np.zeros((2, 0), dtype=np.int64), np.zeros((0, 0)))
        self._state, self._same_logic = np.zeros((2, 0), dtype=np.int64)
        self._ranges = np.zeros((2, 0, len(self._whole)))
        self._listed: list[_Listed] = []
        self._remembered: list[Cases] | None = None
        self._far_apart = False
        self.agreement: Agreement | None = None
        """Set if boxes share binaries. Two modes that disagree on one are no case."""
        self.twins: Twins | None = None
        """Set for as long as only the disjunctions among a few of many equal boxes are listed."""

    def cast(self, states: Sequence[States]) -> list[Ints]:
        """For each box the mode of each state, numbered box by box. From now on the cases are those of these modes."""
        block, self._loads = self.block, pair_loads(self.normal, self.block, states, self._scale)
        profile, of_logic = self._loads.profile.ravel(), np.tile(self._slots == LOGIC, 2)
        shared, logics = is_shared(block.binaries), dict[tuple[int, bytes], Ints]()
        modes, examples, same_logic = [], [], []
        for box, places in enumerate(grouped(block.pairs[block.row_pair].T.ravel(), len(states))):
            logical, placing = (distinct(profile[places[of_logic[places] == wanted]]) for wanted in (True, False))
            of_box, table = states[box], self._loads.table[:, : len(states[box])]
            if (key := (len(of_box), logical.tobytes())) not in logics:
                logics[key] = self._distinct(table[logical].T)[1]
            traits = logics[key], table[placing].T, of_box.low, of_box.high, of_box.values[:, shared[box]]
            firsts, mode = self._distinct(np.column_stack(traits))
            self._mode_starts[box + 1] = self._mode_starts[box] + len(firsts)
            modes.append(mode + self._mode_starts[box])
            examples.append(firsts)
            same_logic.append(logics[key][firsts])
        self._state, self._same_logic = np.concatenate(examples), np.concatenate(same_logic)
        ranges = [np.stack([of_box.high[at], -of_box.low[at]]) for of_box, at in zip(states, examples, strict=True)]
        self._ranges, self._far_apart = np.concatenate(ranges, axis=1).clip(-_FAR, _FAR), any(map(_moves_far, states))
        if shared.any():
            self.agreement = Agreement(block.binaries, [s.values[at] for s, at in zip(states, examples, strict=True)])
        self.twins = None if self.agreement or self.normal.sample else self._find_twins()
        self._listed, self._remembered = [], None
        count, share = 0, self.twins.is_example.mean() if self.twins else 1
        for listed in chain.from_iterable(map(self._list, self._batches)):
            self._listed.append(listed)
            if (count := count + len(listed.member)) > MOST_CASES * share:
                raise TooManyCasesError
        return modes

    def _find_twins(self) -> Twins | None:
        lacking = (self.block.positions == NOWHERE).repeat(np.diff(self._mode_starts), axis=0)
        by_row = np.column_stack([self._rhs, *self._loads.profile])
        by_mode = np.column_stack([self._state, *self._ranges, lacking])
        return find_twins(self.block, self._batches, by_row, by_mode, self._mode_starts)

    def list_all(self) -> None:
        """From now on every disjunction is listed, and twins count for nothing."""
        if self.twins:
            self.twins, self._remembered = None, None
            self._listed = list(chain.from_iterable(map(self._list, self._batches)))

    def _distinct(self, traits: Floats) -> tuple[Ints, Ints]:
        """The first of each set of equal rows, and for every row the place of its set. The rows are few and long."""
        rounded = np.column_stack([np.rint(traits / min(self.noise, 1e-7)) + 0.0, np.zeros(len(traits))])
        return equal_keys(np.ascontiguousarray(rounded).view(f"V{8 * rounded.shape[1]}").ravel().tolist())

    def cases(self) -> Iterator[Cases]:
        """The cases that are not free, some thousands at a time."""
        self.list_all()
        return self.example_cases()

    def example_cases(self, *by_mode: Floats | Ints | Bools) -> Iterator[Cases]:
        """As `cases`, but only those among a few boxes, if all twins agree on what the caller reads of their modes."""
        if self.twins and not all(np.array_equal(values, values[self.twins.mode]) for values in by_mode):
            self.list_all()
        if self._remembered is not None:
            yield from self._remembered
            return
        found, cells = [], 0
        for cases in chain.from_iterable(map(self._cases, self._listed)):
            if (cells := cells + cases.caps.size) <= _CELLS_REMEMBERED:
                found.append(cases)
            yield cases
        self._remembered = found if cells <= _CELLS_REMEMBERED else None

    def leave_out(self, pairs: Bools) -> None:
        """From now on these disjunctions have no cases."""
        self.list_all()
        self._remembered = None
        for listed in self._listed:
            kept, (options, which) = ~pairs[listed.batch.pairs[listed.chunk]][listed.member], self._options(listed)
            listed.member, listed.first, listed.second = listed.member[kept], listed.first[kept], listed.second[kept]
            listed.options = options, which[kept]

    def has_hopeless_case(self) -> bool:
        """Whether some two modes have no option at all."""
        return any(not len(found) for listed in self._listed for found in self._options(listed)[0])

    def doomed(self) -> Bools:
        """The modes for which some disjunction has no option at all, such as two orientations at once."""
        if self.twins and self.has_hopeless_case():
            self.list_all()
        counts = np.diff(self._mode_starts)
        doomed = np.zeros(self._mode_starts[-1], dtype=bool)
        for listed in self._listed:
            options, which = self._options(listed)
            lost = np.array([not len(found) for found in options])[which]
            boxes = self.block.pairs[listed.batch.pairs[listed.chunk]]
            for side, modes in enumerate((listed.first, listed.second)):
                codes, times = np.unique(listed.member[lost] * counts.max() + modes[lost], return_counts=True)
                member, mode = np.divmod(codes, counts.max())
                doomed[(self._mode_starts[boxes[member, side]] + mode)[times == counts[boxes[member, 1 - side]]]] = True
        return doomed

    def _list(self, batch: PairBatch) -> Iterator[_Listed]:
        """The cases of a batch that are not free, in parts of a size that can be worked through at once."""
        most = int(np.diff(self._mode_starts)[self.block.pairs[batch.pairs]].max())
        step = max(1, 4 * _CELLS_AT_ONCE // (most * max(most, batch.rows.shape[1])))
        by_logic: dict[bytes, Bools] = {}
        members = np.flatnonzero(self.twins.is_example[batch.pairs]) if self.twins else np.arange(len(batch.pairs))
        for start in range(0, len(members), step):
            chunk = members[start : start + step]
            listed = np.flatnonzero(self._not_free(batch, chunk, most, by_logic))
            member, first, second = np.unravel_index(listed, (len(chunk), most, most))
            if self.agreement:
                starts = self._mode_starts[self.block.pairs[batch.pairs[chunk]]][member]
                agreed = self.agreement.holds(starts[:, 0] + first, starts[:, 1] + second)
                member, first, second = member[agreed], first[agreed], second[agreed]
            cuts = np.searchsorted(member, member[::_CASES_AT_ONCE])
            for part in filter(len, np.split(np.arange(len(member)), cuts)):
                used, place = np.unique(member[part], return_inverse=True)
                yield _Listed(batch, chunk[used], place, first[part], second[part])

    def _not_free(self, batch: PairBatch, chunk: Ints, most: int, by_logic: dict[bytes, Bools]) -> Bools:
        """Disjunctions by modes by modes: where no setting that was tried holds all over the two ranges.

        The most lenient setting is tried first. Where choices move boxes far apart, as start times do, so are those
        that part the boxes. `by_logic` remembers what the rows of logic gave, since many pairs have the same.
        """
        rows, boxes, rank = batch.rows[chunk], self.block.pairs[batch.pairs[chunk]].T, np.arange(most)
        counts, logic = np.diff(self._mode_starts)[boxes][..., None], slice(batch.logic)
        modes = self._mode_starts[boxes][..., None] + np.minimum(rank, counts - 1)
        profile, state = self._loads.profile[:, rows], self._state[modes]
        axes, slots = np.divmod(batch.slots[batch.logic :], SLOTS)
        end = _END_IN_SLOT[:, None, slots, None]
        loads = self._loads.table[profile[:, :, batch.logic :, None], state[:, :, None]]
        at_ends = loads + np.where(end < 2, self._ranges[end % 2, modes[:, :, None], axes[:, None]], 0)

        def options(load: Floats) -> Floats:
            return batch.options((self._rhs[rows] - load[rows])[:, logic].max(axis=0, keepdims=True))[0][0]

        def under(setting: Floats) -> tuple[Bools, Floats]:
            """Where this setting may break a row of logic, and the room that it leaves in the rows of positions."""
            coefficients, room = batch.coefficients[chunk], self._rhs[rows] + self.noise
            left = room[:, logic] - coefficients[:, logic] @ setting
            keys = [row.tobytes() for row in np.hstack([*profile[:, :, logic], *state, left])]
            new = [at for key, at in dict(zip(keys, range(len(keys)), strict=True)).items() if key not in by_logic]
            if new:
                table = self._loads.table[profile[:, new, logic, None], state[:, new, None]]
                by_logic.update(zip((keys[at] for at in new), _may_break(table, left[new]), strict=True))
            placing = room[:, batch.logic :] - batch.load(coefficients[:, batch.logic :], setting[None])[..., 0]
            return np.array([by_logic[key] for key in keys]), placing

        if len(by_logic) > 2 * len(chunk):
            by_logic.clear()
        open_ = (rank < counts)[0, :, :, None] & (rank < counts)[1, :, None]
        for setting in options(self._loads.extremes[0])[:1]:
            # A row of positions must hold at the ends of the ranges, and must not order the two boxes.
            breaks, room = under(setting)
            open_ &= breaks | _may_break(np.concatenate([at_ends, loads], axis=2), np.hstack([room, room]))
        if self._far_apart:
            for setting in options(self._loads.extremes[1]):
                breaks, room = under(setting)
                for row in np.flatnonzero((at_ends.max(axis=3).sum(axis=0) > room).any(axis=0)).tolist():
                    breaks |= at_ends[0, :, row, :, None] > room[:, row, None, None] - at_ends[1, :, row, None]
                open_ &= breaks
        return open_

    def _room(self, listed: _Listed, rows: slice, cases: Ints) -> Floats:
        """Rows by cases: what the two modes leave of the right side."""
        at = listed.batch.rows[listed.chunk, rows][listed.member[cases]].T
        (table, profile), (first, second) = (self._loads.table, self._loads.profile), self._modes(listed, cases)
        return self._rhs[at] - table[profile[0, at], self._state[first]] - table[profile[1, at], self._state[second]]

    def _options(self, listed: _Listed) -> tuple[list[Floats], Ints]:
        """The sets of options, and that of each case. It is worked out for the first case with each two logics."""
        if listed.options is None:
            most, (first, second) = self._loads.table.shape[1], self._modes(listed)
            codes = (listed.member * most + self._same_logic[first]) * most + self._same_logic[second]
            _, leaders, led = np.unique(codes, return_index=True, return_inverse=True)
            options, which = listed.batch.options(self._room(listed, slice(listed.batch.logic), leaders).T)
            listed.options = options, which[led]
        return listed.options

    def _modes(self, listed: _Listed, cases: Ints | slice = _ALL) -> tuple[Ints, Ints]:
        """The two modes of each of these cases, numbered through all boxes."""
        starts = self._mode_starts[self.block.pairs[listed.batch.pairs[listed.chunk]]][listed.member[cases]]
        return starts[:, 0] + listed.first[cases], starts[:, 1] + listed.second[cases]

    def _cases(self, listed: _Listed) -> Iterator[Cases]:
        batch, chunk, member = listed.batch, listed.chunk, listed.member
        (options, which), (first, second) = self._options(listed), self._modes(listed)
        numbers = np.array([len(found) for found in options])
        settings = np.concatenate([*options, batch.lower[None]])
        different, place = distinct_rows(settings)
        load = batch.load(batch.coefficients[chunk, batch.logic :], settings[different])

        axes, slots = np.divmod(batch.slots[batch.logic :], SLOTS)
        for some in filter(len, (np.flatnonzero(numbers[which] <= 1), np.flatnonzero(numbers[which] > 1))):
            rank = np.arange(max(1, numbers[which[some]].max()))[:, None]
            valid = rank < numbers[which[some]]
            chosen = place[np.where(valid, (np.cumsum(numbers) - numbers)[which[some]] + rank, -1)]
            caps = np.full((len(self._whole), SLOTS if (slots > 1).any() else 2, *valid.shape), np.inf)
            for row, left in enumerate(self._room(listed, slice(batch.logic, None), some)):
                cap = caps[axes[row], slots[row]]
                np.minimum(cap, left - load[member[some], row, chosen], out=cap)
            caps[self._whole] = np.floor(caps[self._whole] + self.noise)
            yield Cases(batch.pairs[chunk][member[some]], first[some], second[some], valid, caps)


def _moves_far(states: States) -> bool:
    """Whether a box has many states, some of which have no place in common."""
    return len(states) > _FEW_STATES and bool((states.low.max(axis=0) > states.high.min(axis=0)).any())


def _may_break(loads: Floats, room: Floats) -> Bools:
    """Disjunctions by modes by modes: where some row may be broken. `loads` are sides by disjunctions by rows by modes.

    What two modes add to a row is a sum, so each of two that break it also does so with the worst partner.
    """
    breaking = loads + loads.max(axis=3, keepdims=True)[::-1] > room[..., None]
    if not breaking.any():
        return np.zeros((len(room), loads.shape[3], loads.shape[3]), dtype=bool)
    first, second = breaking.astype(np.float32)
    return first.swapaxes(1, 2) @ second > 0
