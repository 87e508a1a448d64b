"""The two halves of the proof that a block's rows mean "no two boxes in one container overlap".

*Sound*: whatever the rows allow has no overlap. That makes a grid a relaxation, which is enough to strengthen.
*Complete*: whatever has no overlap, within given ranges, the rows allow. With both, the grid can replace them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.proof.modes import OUTSIDE, Modes
from aml_packing.packing.recognition.proof.other_rows import in_conflict, precedence_caps
from aml_packing.packing.recognition.proof.pairs import Cases, PairSystem
from aml_packing.packing.recognition.proof.pieces import PieceModes, case_gaps
from aml_packing.packing.recognition.proof.regions import uncovered_point
from aml_packing.packing.recognition.proof.states import States
from aml_packing.records import record

_MANY_MODES = 200
"""With more in one container, most pairs are apart by their ranges, and it pays to see to those all at once."""


@record
class Counterexample:
    """Two boxes that do not overlap, in places that a disjunction forbids."""

    pair: int
    modes: tuple[int, int]
    positions: Floats
    options: Floats
    """Axes by slots by options: what the disjunction does allow them."""


def may_overlap(
    system: PairSystem, modes: Modes, states: Sequence[States], mode_of: Sequence[Ints], tested: Bools
) -> tuple[Ints, Ints]:
    """The pairs of modes in one container that nothing is proven to keep apart, the lower mode first.

    Only pairs with a `tested` mode in them count.
    """
    system.list_all()
    noise, (first, second) = 8 * system.noise, _not_parted(system, modes, modes.container, tested)
    if system.agreement:
        agreed = system.agreement.holds(first, second)
        first, second = first[agreed], second[agreed]
    if len(first):
        for axis in range(modes.low.shape[1]):
            caps = precedence_caps(system.normal, system.block, axis, states, mode_of)
            still = np.ones(len(first), dtype=bool)
            for a, b in (first, second), (second, first):
                widest = np.minimum(modes.high[a, axis] - modes.low[b, axis], caps[a, modes.box[b]])
                still &= widest > noise - modes.after[a, axis] - modes.before[b, axis]
            first, second = first[still], second[still]
    still = ~in_conflict(system.normal, system.block, states, mode_of, first, second)
    if system.agreement:
        still |= system.agreement.linked(first, second)  # That test would count a binary of both twice.
    return first[still], second[still]


def twins_are_parted(system: PairSystem, modes: Modes) -> bool:
    """Whether the disjunctions of the few boxes keep them apart. Then all do, as twins have the same `modes`."""
    assert system.twins is not None
    container = np.where(system.twins.is_few, modes.container, OUTSIDE)
    return not len(_not_parted(system, modes, container, system.twins.is_few)[0])


def _not_parted(system: PairSystem, modes: Modes, container: Ints, tested: Bools) -> tuple[Ints, Ints]:
    """As `may_overlap`, with these containers, and by the ranges and the listed disjunctions alone."""
    noise = 8 * system.noise
    # A table has, for each tested mode in turn, an entry for each mode of its container.
    order = np.argsort(container, kind="stable")
    lowest, highest = (np.searchsorted(container[order], container, side) for side in ("left", "right"))
    rank, sizes = np.argsort(order) - lowest, np.where(tested & (container != OUTSIDE), highest - lowest, 0)
    firsts, settled = np.cumsum(sizes[order]) - sizes[order], np.zeros(sizes.sum(), dtype=bool)
    starts = firsts[rank + lowest]
    for mode in np.flatnonzero((rank == 0) & (highest - lowest > _MANY_MODES)).tolist():
        members = order[lowest[mode] : highest[mode]]
        apart = _apart_by_ranges(modes, members[sizes[members] > 0], members, noise).ravel()
        settled[starts[mode] : starts[mode] + len(apart)] = apart
    for cases in system.example_cases():
        need, widest, narrowest = _needs(cases, modes), *_differences(cases, modes.low, modes.high)
        caps = cases.caps[:, :2]
        apart = (np.minimum(caps, widest[:, :, None]) <= noise - need[:, :, None]) | (
            caps < narrowest[:, :, None] - noise
        )
        proven = (apart.any(axis=(0, 1)) | ~cases.valid).all(axis=0)
        proven &= container[cases.first] == container[cases.second]
        for one, other in (cases.first, cases.second), (cases.second, cases.first):
            settled[(starts[one] + rank[other])[proven & (sizes[one] > 0)]] = True
    entries = np.flatnonzero(~settled)
    one = order[np.searchsorted(firsts, entries, "right") - 1]
    other = order[lowest[one] + entries - starts[one]]
    once = (modes.box[one] < modes.box[other]) | ~tested[other]
    return np.minimum(one, other)[once], np.maximum(one, other)[once]


def _apart_by_ranges(modes: Modes, some: Ints, others: Ints, noise: float) -> Bools:
    """Some modes by others: whether they are of one box, or cannot reach each other on some axis."""
    apart = modes.box[some, None] == modes.box[others]
    for start, end in zip((modes.low - modes.before).T + noise, (modes.high + modes.after).T, strict=True):
        apart |= end[some, None] <= start[others]
        apart |= end[others] <= start[some, None]
    return apart


def find_counterexample(
    system: PairSystem, modes: Modes, low: Floats, high: Floats, units: Floats | None = None
) -> Counterexample | None:
    """Two boxes from `low` to `high` that are apart and yet forbidden, or None. Modes with no range are not tested.

    For two boxes in one container, each way of being apart must be allowed, and for other boxes everything. Nearly
    always a single option allows all of it. Where none does, the options' union is tested exactly.
    With `units`, boxes in containers need only be allowed at whole multiples of those from `low`.
    """
    noise, present = 8 * system.noise, np.all(low <= high, axis=1)
    low, high = np.where(present[:, None], low, 0), np.where(present[:, None], high, 0)
    positions, units = system.block.positions, np.zeros(low.shape[1]) if units is None else units
    whole = (system.normal.integer[positions] | (positions == NOWHERE)).all(axis=0)
    for cases in system.example_cases(present, low, high, modes.container, modes.before, modes.after):
        together = (modes.container[cases.first] == modes.container[cases.second]) & (
            modes.container[cases.first] != OUTSIDE
        )
        tested = present[cases.first] & present[cases.second]
        ends = high[cases.first].T, -low[cases.first].T, high[cases.second].T, -low[cases.second].T
        region = np.stack([*_differences(cases, low, high)[0].swapaxes(0, 1), *ends], axis=1)
        misfit = ~_within(region, cases.caps, noise)
        misfits = misfit.sum(axis=0, dtype=np.int8)
        doubts = [(region, tested & ~together & ~((misfits == 0) & cases.valid).any(axis=0))]
        need = _needs(cases, modes)
        for axis, direction in np.ndindex(len(whole), 2):
            half, possible = _half(region[axis], direction, need[axis, direction], noise)
            fits = _within(half[None], cases.caps[axis, None], noise)[0] & (misfits == misfit[axis]) & cases.valid
            doubtful = tested & together & possible & ~fits.any(axis=0)
            if doubtful.any():
                doubts.append((np.concatenate([region[:axis], half[None], region[axis + 1 :]]), doubtful))
        inside = (modes.container[cases.first] != OUTSIDE) & (modes.container[cases.second] != OUTSIDE)
        on_lattice = inside & (units > 0)[:, None]
        steps = np.where(on_lattice, units[:, None], whole[:, None])
        starts = np.where(on_lattice[:, None], -region[:, 3::2], 0)
        for regions, doubtful in doubts:
            if doubtful.any():
                tables = regions[..., doubtful], cases.caps[..., doubtful], cases.valid[:, doubtful]
                if found := uncovered_point(*tables, starts[..., doubtful], steps[:, doubtful], noise):
                    case = np.flatnonzero(doubtful)[found[0]]
                    both, options = (cases.first[case], cases.second[case]), cases.caps[..., case]
                    return Counterexample(int(cases.pair[case]), both, found[1], options[..., cases.valid[:, case]])
    return None


def _needs(cases: Cases, modes: Modes) -> Floats:
    """Axes by directions by cases: the gap that keeps the two boxes apart, or the two parts of pieces."""
    if isinstance(modes, PieceModes):
        return case_gaps(cases)
    forward = modes.after[cases.first] + modes.before[cases.second]
    backward = modes.after[cases.second] + modes.before[cases.first]
    return np.stack([forward.T, backward.T], axis=1)


def _differences(cases: Cases, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Axes by directions by cases: the most and the least that the ranges allow each difference to be."""
    forward, backward = high[cases.first] - low[cases.second], high[cases.second] - low[cases.first]
    return np.stack([forward.T, backward.T], axis=1), np.stack([-backward.T, -forward.T], axis=1)


def _within(region: Floats, caps: Floats, noise: float) -> Bools:
    """Axes by options by cases: whether the option's bounds hold all over the region."""
    return np.all(region[:, : caps.shape[1], None] <= caps + noise, axis=1)


def _half(region: Floats, direction: int, gap: Floats, noise: float) -> tuple[Floats, Bools]:
    """One axis of a region, cut down to where the boxes are apart in this direction, and whether any of it is left."""
    earlier, later = (2, 4) if direction == 0 else (4, 2)
    half = region.copy()
    half[direction] = np.minimum(region[direction], -gap)
    half[earlier] = np.minimum(region[earlier], region[later] - gap)
    half[later + 1] = np.minimum(region[later + 1], region[earlier + 1] - gap)
    return half, region[1 - direction] >= gap - noise
