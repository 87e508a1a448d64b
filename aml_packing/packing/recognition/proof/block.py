"""From the guesses at one block of rows to its proven packings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, Ints, mask
from aml_packing.messages import Message
from aml_packing.model.linear.binaries import TooManyAssignmentsError
from aml_packing.packing.recognition import diagnostics
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.grouping.cliques import among, overlapping_groups
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import (
    Overlap,
    Packing,
    UnfaithfulSampleError,
    rows_of,
)
from aml_packing.packing.recognition.proof.agreement import agreed_states, is_shared
from aml_packing.packing.recognition.proof.equivalence import find_counterexample, may_overlap, twins_are_parted
from aml_packing.packing.recognition.proof.exclusions import excluding_pairs, separable
from aml_packing.packing.recognition.proof.modes import OUTSIDE, Modes, read_modes
from aml_packing.packing.recognition.proof.pairs import PairSystem, TooManyCasesError
from aml_packing.packing.recognition.proof.pieces import read_pieces
from aml_packing.packing.recognition.proof.states import MOST_STATES, StateFinder, States
from aml_packing.packing.recognition.samples.inference import (
    alike_states,
    members_of,
)
from aml_packing.packing.recognition.witness import Situation

_FEW_MODES = 50
"""Among more, the gaps leave no doubt which point of a box its position is."""

_CASES_WORTH_A_TRIAL, _STATES_IN_A_TRIAL = 100_000, 24


def prove_best_guess(
    normal: Normal, guesses: list[PairBlock], finder: StateFinder
) -> tuple[list[Packing], list[Message]]:
    """What comes of the first guess that is proven beyond doubt, or else of the one that accounts for most rows."""
    results = []
    for block in guesses:
        if normal.sample and is_shared(block.binaries).any():
            raise UnfaithfulSampleError
        packings, messages = _packings_in(normal, block, finder)
        if packings and not any(packing.doubts for packing in packings):
            return packings, messages
        results.append((packings, messages))
    return max(reversed(results), key=lambda result: len(rows_of(result[0])))


def _packings_in(normal: Normal, block: PairBlock, finder: StateFinder) -> tuple[list[Packing], list[Message]]:
    """The block as one packing, or else as one for each group of its pairs, and what there is to say about it."""
    found = _attempt(normal, block, finder)
    if isinstance(found, Message):
        return [], [found]
    messages = diagnostics.huge_m(normal, found)
    if found.overlap is None or len(found.doubts) > 1 or normal.sample:
        return [found], messages
    groups = [_attempt(normal, group, finder) for group in overlapping_groups(block)]
    proven = [group for group in groups if isinstance(group, Packing) and not group.doubts]
    if not groups or len(proven) < len(groups):
        return [found], messages
    # Groups that have pairs in common look more like an oversight than like machines and jobs.
    oversight = sum(len(group.system.block.pairs) for group in proven) > len(block.pairs)
    warning = diagnostics.pairs_left_out(normal, found.overlap) if oversight else None
    return proven, [*messages, warning] if warning else messages


def _attempt(normal: Normal, block: PairBlock, finder: StateFinder) -> Packing | Message:
    """As `_prove`, with a note in place of an error for a proof that is too large."""
    try:
        return _prove(normal, block, finder)
    except TooManyAssignmentsError:
        why = f"the binaries of one box have over {MOST_STATES:,} settings, or those of one pair too many to list"
        return diagnostics.near_miss(
            normal, block, why, "tie a box's alternatives by a row that picks just one of them"
        )
    except TooManyCasesError:
        why = "it has too many different boxes to test every pair of them"
        return diagnostics.near_miss(normal, block, why, "boxes of equal size count as one, so round the sizes")


def _prove(normal: Normal, block: PairBlock, finder: StateFinder) -> Packing | Message:
    """The block as a packing, with any doubts about it, or the reason why it is none."""
    system = PairSystem(normal, block, _noise(normal, block))
    states = [finder.states(*box, system.noise) for box in zip(block.positions, block.binaries, strict=True)]
    states = agreed_states(block.binaries, states)
    if all(states) and _containers_overlap(normal, block, states, system.noise):
        why = "nothing was found that keeps a box to one container"
        return diagnostics.near_miss(normal, block, why, "if a box goes in one at most, say so in a row")
    if all(states):
        mode_of = system.cast(states)
        if (doomed := system.doomed()).any():
            states = [of_box.take(~doomed[mode]) for of_box, mode in zip(states, mode_of, strict=True)]
            mode_of = system.cast(states) if all(states) else []
    if not all(states):
        return diagnostics.no_state(normal, block, [len(each) for each in states].index(0))

    box, low, high, example = _examples(states, mode_of)
    fully_paired, alike = np.ones(len(box), dtype=bool), np.arange(len(box))
    if normal.sample and normal.sample.references:
        fully_paired = normal.sample.references.is_reference[members_of(normal, block)[box]]
        alike = alike_states(normal, block, states)[0][example]
    if (pieces := read_pieces(system, states, mode_of)) and normal.sample:
        raise UnfaithfulSampleError
    if pieces:
        system.list_all()
    modes, uneven = (pieces.cores, []) if pieces else read_modes(system, box, low, high, alike)
    if system.twins and (uneven or not twins_are_parted(system, modes)):
        system.list_all()
        modes, uneven = read_modes(system, box, low, high, alike)

    doubts = [diagnostics.read_elsewhere(normal, row) for row in block.foreign_rows[:1]]
    doubts += [
        diagnostics.costed(normal, column) for column in block.pair_binaries[normal.cost[block.pair_binaries] != 0][:1]
    ]
    doubts += [diagnostics.uneven_gaps(normal, block, axis) for axis in uneven[:1]]
    first, second = (box[:0], box[:0]) if system.twins else may_overlap(system, modes, states, mode_of, fully_paired)
    if len(first) and normal.sample:
        raise UnfaithfulSampleError
    if len(first) and not pieces and len(box) <= _FEW_MODES:
        from_ends = read_modes(system, box, low, high, alike, at_ends=True)[0]
        as_solid = np.array_equal(from_ends.container, modes.container)
        if as_solid and not len((none := may_overlap(system, from_ends, states, mode_of, fully_paired))[0]):
            modes, (first, second) = from_ends, none
    overlap = None
    if len(first):
        boxes = box[first[0]], box[second[0]]
        parted = _ever_parted(modes, first, second, *boxes) and bool((block.pairs == boxes).all(axis=1).any())
        if not (faults := diagnostics.never_lets_go(normal, block)):
            faults = [diagnostics.not_kept_apart(normal, block, *boxes, ever_parted=parted)]
            both = np.array([first[0], second[0]])
            overlap = None if parted else Overlap(faults[0], _overlapping(block, states, mode_of, modes, both))
        doubts += faults
        modes = _without_overlaps(modes, first, second)
    if (modes.container == OUTSIDE).all() and (
        doubts or _never_parts(system, states) or find_counterexample(system, modes, modes.low, modes.high)
    ):
        hint = "if they may not overlap, make one of each pair's cases hold, and give each case a positive gap"
        return diagnostics.near_miss(normal, block, "it was not shown to force any two boxes apart", hint)
    staying = np.zeros(len(block.pairs), dtype=bool)
    plain = not (doubts or pieces or normal.sample or len(normal.copies.columns))
    if plain and (excluding := excluding_pairs(system, modes)).any() and separable(block, excluding):
        system.leave_out(staying := excluding)
    pair_binaries = block.pair_binaries[~staying[block.binary_pair]]
    return Packing(
        block.positions,
        block.binaries,
        np.arange(len(states)),
        tuple(states),
        tuple(mode_of),
        modes,
        np.arange(len(box)),
        system,
        block.rows[~staying[block.row_pair]],
        np.append(pair_binaries, normal.copies.of_binaries(mask(normal.matrix.width, pair_binaries))),
        tuple(doubts),
        overlap=overlap,
        staying_binaries=block.pair_binaries[staying[block.binary_pair]],
        pieces=pieces,
    )


def _overlapping(block: PairBlock, states: list[States], mode_of: list[Ints], modes: Modes, both: Ints) -> Situation:
    """The situation in which two modes overlap on every axis, by a hundredth of the smaller."""
    boxes, margin = modes.box[both], modes.extent[both].min(axis=0) / 100
    values = [states[box].values[(mode_of[box] == mode).argmax()] for box, mode in zip(boxes, both, strict=True)]
    behind, ahead = modes.after[both] + modes.before[both[::-1]] - margin
    return Situation(block.positions[boxes], block.binaries[boxes].ravel(), np.concatenate(values), -behind, ahead)


def _containers_overlap(normal: Normal, block: PairBlock, states: list[States], noise: float) -> bool:
    """Whether a long proof is bound to fail: even a few states of one pair do not fall into separate containers."""
    counts = np.array([len(of_box) for of_box in states])
    cases = counts[block.pairs].prod(axis=1)
    if cases.sum() < _CASES_WORTH_A_TRIAL or counts.max() <= _STATES_IN_A_TRIAL:
        return False
    boxes = block.pairs[cases.argmax()]
    system = PairSystem(normal, among(block, mask(len(states), boxes)), noise)
    few = [states[box].take(np.argsort(states[box].values.sum(axis=1), kind="stable")) for box in boxes]
    few = [of_box.take(np.arange(min(len(of_box), _STATES_IN_A_TRIAL))) for of_box in few]
    mode_of = system.cast(few)
    box, low, high, _ = _examples(few, mode_of)
    modes, _ = read_modes(system, box, low, high, np.arange(len(box)))
    return len(may_overlap(system, modes, few, mode_of, np.ones(len(box), dtype=bool))[0]) > 0


def _examples(states: list[States], mode_of: list[Ints]) -> tuple[Ints, Floats, Floats, Ints]:
    """For each mode its box, its ranges, and its first state among those of all boxes."""
    example = np.unique(np.concatenate(mode_of), return_index=True)[1]
    box = np.arange(len(states)).repeat([len(of_box) for of_box in states])
    low, high = np.concatenate([of_box.low for of_box in states]), np.concatenate([of_box.high for of_box in states])
    return box[example], low[example], high[example], example


def _never_parts(system: PairSystem, states: list[States]) -> bool:
    """Whether the rows let any two boxes coincide, and that is not because the data leaves some box no choice."""
    for of_box, binaries in zip(states, system.block.binaries, strict=True):
        if ((np.ptp(of_box.values, axis=0) == 0) & (binaries != NOWHERE)).any():
            return False
    parted = (((cases.caps[:, :2] < 0).any(axis=(0, 1)) | ~cases.valid).all(axis=0) for cases in system.cases())
    return not any(map(np.any, parted))


def _noise(normal: Normal, block: PairBlock) -> float:
    """How far rounding may have moved a length: a few units in the last place of the largest number beside it.

    Rows that were scaled before they were written to a file have lost more digits.
    """
    rows = normal.rows_with(block.positions.ravel())
    part, wide = normal.matrix.take(rows), normal.wide.take(rows)
    slope = wide.largest(np.abs(wide.values))
    size = (np.maximum(part.largest(np.abs(part.values)), np.abs(normal.rhs[rows])) / slope).max()
    scaled = not normal.program.row_labels.families and (slope != 1).any()
    return float(max(1e-10, 4e-16 * size, min(1e-6, 1e-11 * size) * scaled))


def _ever_parted(modes: Modes, first: Ints, second: Ints, one: int, other: int) -> bool:
    """Whether two boxes have modes in one container besides the pairs `first` and `second`, which may overlap."""
    ones, others = (modes.container[(modes.box == box) & (modes.container != OUTSIDE)] for box in (one, other))
    return bool(np.equal.outer(ones, others).sum() > ((modes.box[first] == one) & (modes.box[second] == other)).sum())


def _without_overlaps(modes: Modes, first: Ints, second: Ints) -> Modes:
    """The modes, with the worst taken out of their containers until those left are all kept apart."""
    container = modes.container.copy()
    while len(first):
        worst = np.bincount(np.append(first, second)).argmax()
        container[worst] = OUTSIDE
        left = (first != worst) & (second != worst)
        first, second = first[left], second[left]
    return replace(modes, container=container)
