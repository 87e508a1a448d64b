"""Saying what the proof uncovered, in the modeller's terms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, all_but, distinct, mask
from aml_packing.decimals import tidy
from aml_packing.messages import Message
from aml_packing.model.linear.binaries import TooManyAssignmentsError, assignments
from aml_packing.model.linear.bounds import least
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Overlap, Packing
from aml_packing.packing.recognition.proof.equivalence import Counterexample
from aml_packing.packing.recognition.proof.exclusions import numbered_axes
from aml_packing.packing.recognition.proof.modes import OUTSIDE
from aml_packing.packing.recognition.proof.states import StateFinder
from aml_packing.packing.recognition.witness import Situation, solution_with, two_sizes
from aml_packing.tolerances import ACCUMULATED, INTEGRALITY

_EVERY_PAIR = "if they may not overlap, index this statement over every pair"
_RAISE_M = "raise M to the length of the axis plus any clearance"


def box_name(normal: Normal, positions: Ints) -> str:
    """A box as messages call it, by its first position."""
    return f"the box at {normal.column_name(positions[positions != NOWHERE][0])}"


def _separation(normal: Normal, block: PairBlock, axis: int = 0) -> int:
    """A row that parts two boxes on this axis."""
    rows = block.rows[normal.wide.lengths[block.rows] == 2]
    on_axis = np.isin(normal.wide.take(rows).columns[::2], block.positions[:, axis])
    return int(rows[on_axis.argmax()]) if len(rows) else int(np.append(block.rows, block.foreign_rows)[0])


def _place(normal: Normal, positions: Ints, point: Floats) -> str:
    """A box's coordinates at a point, in the model's names."""
    values = tidy(normal.values(point))
    return ", ".join(f"{normal.column_name(column)} = {values[column]:g}" for column in positions[positions != NOWHERE])


def near_miss(normal: Normal, block: PairBlock, why: str, hint: str) -> Message:
    """A note on what could not be proven of rows that look like a packing. It blames nothing."""
    row = _separation(normal, block)
    return Message(
        "near-packing", f"{normal.name(row)} looks like part of a packing, but {why}", normal.span(row), hint, "note"
    )


def read_elsewhere(normal: Normal, row: int) -> Message:
    """A note on a row that reads a pair's binaries and more than that pair."""
    return Message(
        "pair-binary-read",
        f"{normal.name(row)} ties a pair's binaries to more than that pair of boxes, so they have to stay",
        normal.span(row),
        "say it with positions or choices instead, or drop the row if it is only a cut",
        "note",
    )


def costed(normal: Normal, column: int) -> Message:
    """A note on a pair binary that has a cost."""
    text = f"the objective reads {normal.column_name(column)}, a binary of a pair of boxes, so it has to stay"
    return Message(
        "pair-binary-read", text, normal.program.objective_span, "price positions or choices instead", "note"
    )


def stretchy(normal: Normal, row: int, column: int, start: int) -> Message:
    """A note on a size, or an end point less its `start`, for which no equation was found."""
    text = f"{normal.name(row)} keeps two boxes apart by {normal.column_name(column)}"
    hint = "if it is a size or an end point, set it by an equation, with binaries to choose between sizes"
    family = normal.program.column_labels.family(column)
    if family and family.keys and (sizes := two_sizes(normal, column, start)):
        text += f", and solutions with the same choices give that box a size of {sizes[0]:g} or of {sizes[1]:g}"
        return Message("size-not-fixed", text, normal.span(row), hint, "note")
    return Message("not-proven", f"{text}, which was not shown to give a fixed size", normal.span(row), hint, "note")


def uneven_gaps(normal: Normal, block: PairBlock, axis: int) -> Message:
    """A note on an axis whose gaps are no sums of sizes."""
    row = _separation(normal, block, axis)
    return Message(
        "gap-depends-on-pair",
        f"the gap that rows like {normal.name(row)} demand depends on the pair, so the boxes have no size of their own",
        normal.span(row),
        "a packing needs each gap to be a length of the one box plus a length of the other, after any rounding",
        "note",
    )


def not_kept_apart(normal: Normal, block: PairBlock, first: int, second: int, *, ever_parted: bool) -> Message:
    """A note on two boxes that were not proven to be apart, though they may have rows that part them in some states."""
    of_the_pair = np.all(block.pairs[block.row_pair] == (first, second), axis=1)
    row = block.rows[np.lexsort((~of_the_pair, normal.wide.lengths[block.rows] > 0))[0]]
    names = " and ".join(box_name(normal, block.positions[box]) for box in (first, second))
    if ever_parted:
        text = f"the choices of {names} could not be sorted into containers that keep them apart"
        return Message("not-proven", text, normal.span(row), "if a box goes in one at most, say so in a row", "note")
    text = f"nothing was found that keeps {names} apart, nor a solution in which they overlap"
    return Message("not-proven", text, normal.span(row), _EVERY_PAIR, "note")


def pairs_left_out(normal: Normal, overlap: Overlap) -> Message | None:
    """A warning about two boxes that overlap in some solution, or None if none is found."""
    if (point := solution_with(normal, overlap.situation)) is None:
        return None
    first, second = (_place(normal, positions, point) for positions in overlap.situation.positions)
    text = f"no pair's rows keep two boxes apart: in one solution they overlap, at {first} and at {second}"
    return Message("pairs-left-out", text, overlap.doubt.span, _EVERY_PAIR, "warning")


def never_lets_go(normal: Normal, block: PairBlock) -> list[Message]:
    """A warning about two rows that put two boxes in opposite orders, however their binaries are set.

    Those rows are their own witness: they leave the model no solution.
    """
    rows = block.rows[normal.difference[block.rows] & (normal.guards[block.rows] < 0)]
    part = normal.matrix.take(rows)
    relief = least(part.where(normal.binary[part.columns]), normal.lower, normal.upper)
    ordering = rows[relief > normal.rhs[rows] + ACCUMULATED]
    earlier, later = normal.ends(ordering)
    opposed = np.isin(earlier * part.width + later, later * part.width + earlier)
    if not opposed.any():
        return []
    row = ordering[opposed.argmax()]
    text = "is too small: the row holds one box ahead of the other even when it is switched off"
    return [
        Message("big-m-too-small", f"the big M in {normal.name(row)} {text}", normal.span(row), _RAISE_M, "warning")
    ]


def no_state(normal: Normal, block: PairBlock, box: int) -> Message:
    """A warning about a box that has no state, which proves that the model has no solution."""
    positions = block.positions[box]
    rows = normal.rows_with(positions)
    walls = rows[normal.wide.lengths[rows] == 1]
    excess = least(normal.matrix.take(walls), normal.lower, normal.upper) - normal.rhs[walls]
    empty = positions[(normal.program.lower > normal.program.upper)[positions] & (positions != NOWHERE)]
    if len(walls) and not len(empty):
        span = normal.span(walls[excess.argmax()])
    else:
        span = normal.program.column_labels.span(empty[0] if len(empty) else positions.max())
    if len(_states_within_walls(normal, block, box)):
        text = f"the other rows leave {box_name(normal, positions)} no choice and place, so the model has no solution"
        return Message("near-packing", text, span, "check the rows that read its choices", "warning")
    text = f"{box_name(normal, positions)} fits nowhere, so the model has no solution"
    hint = "check its size; if it may be left out, its bounds and walls must let go when it is"
    return Message("fits-nowhere", text, span, hint, "warning")


def never_placed(normal: Normal, packings: Sequence[Packing], leader: Ints) -> list[Message]:
    """A warning about the boxes that can only be left out. `leader` has the first copy of each box of the packings."""
    if not packings:
        return []
    left_out = np.concatenate([_always_left_out(normal, packing) for packing in packings])
    boxes = distinct(leader[~mask(len(leader), leader[~left_out])[leader]])
    if not len(boxes):
        return []
    positions = [positions for packing in packings for positions in packing.positions][boxes[0]]
    others = f", as are {len(boxes) - 1} more" if len(boxes) > 1 else ""
    text = f"{box_name(normal, positions)} fits nowhere and is always left out{others}"
    span = normal.program.column_labels.span(positions.max())
    return [Message("fits-nowhere", text, span, "check its size and the ways it may be turned", "warning")]


def _always_left_out(normal: Normal, packing: Packing) -> Bools:
    """The boxes whose own walls leave them only the states in which another box, which has more, takes up no room."""
    outside = [packing.modes.container[mode] == OUTSIDE for mode in packing.mode_of]
    counts, block = np.array([len(states) for states in packing.states]), packing.system.block
    on_purpose = ((normal.lower == normal.upper)[block.binaries] & (block.binaries != NOWHERE)).any(axis=1)
    marked = (counts < counts.max()) & np.array([states.all() for states in outside]) & ~on_purpose & ~packing.lone
    marked &= not packing.doubts
    held = (block.binaries != NOWHERE).sum(axis=1)
    for box in np.flatnonzero(marked).tolist():
        # A box that is the only one to fit a container takes up no room there either.
        fullest = int(np.where(held == held[box], counts, 0).argmax())
        absent = packing.states[fullest].values[outside[fullest]]
        fitting = _states_within_walls(normal, block, box)
        marked[box] = fullest != box and (fitting[:, None] == absent).all(axis=2).any(axis=1).all()
    return marked


def _states_within_walls(normal: Normal, block: PairBlock, box: int) -> Floats:
    """The settings of a box's binaries that its choices and walls allow, whatever a payload says. inf if too many."""
    positions, binaries = block.positions[box], block.binaries[box]
    rows = all_but(normal.rows_with(np.append(positions, binaries)), block.rows)
    part, matrix = normal.touch.take(rows), normal.matrix.take(rows)
    alone = part.count(~np.isin(part.columns, np.append(positions, binaries))) == 0
    sizes = np.abs(matrix.values)
    choice = alone & (matrix.lengths > 1) & (matrix.count(sizes != matrix.largest(sizes)[matrix.rows]) == 0)
    wall = (normal.wide.lengths[rows] > 0) & (part.count(np.isin(part.columns, block.positions)) == 1)
    rows = rows[choice | wall]
    finder = StateFinder(normal.with_rows(rows), np.zeros(len(rows), dtype=bool), [binaries[None]])
    try:
        return finder.states(positions, binaries, ACCUMULATED).values
    except TooManyAssignmentsError:
        return np.full((1, len(binaries)), np.inf)


def huge_m(normal: Normal, packing: Packing) -> list[Message]:
    """A warning about an M that is far more than needed, and enough to let a solver's tolerance hide an overlap."""
    modes, block = packing.modes, packing.system.block
    inside = modes.container != OUTSIDE
    rows = block.rows[normal.wide.lengths[block.rows] == 2]
    if not inside.any() or not len(rows):
        return []
    part = normal.matrix.take(rows)
    m = part.largest(np.abs(part.values) * normal.binary[part.columns]) / np.abs(normal.wide.take(rows).values[::2])
    span = (modes.high + modes.after)[inside].max() - (modes.low - modes.before)[inside].min()
    needed = span if np.isfinite(span) else modes.extent[inside].sum(axis=0).max()
    if m.max() < 10 * needed or m.max() * INTEGRALITY < modes.extent[inside].min() / 10:
        return []
    row = rows[m.argmax()]
    text = (
        f"{normal.name(row)} has a big M of {m.max():g}: a solver that takes {1 - INTEGRALITY:g} for 1 "
        f"lets boxes overlap by {m.max() * INTEGRALITY:g}"
    )
    return [Message("big-m-too-large", text, normal.span(row), "use the container's length on that axis", "warning")]


def forbidden(normal: Normal, packing: Packing, example: Counterexample) -> Message:
    """A message that names the row in the way of a counterexample, and the two boxes that prove it."""
    block, boxes = packing.system.block, packing.system.block.pairs[example.pair]
    positions, point = block.positions[boxes], np.zeros(normal.matrix.width)
    for box, mode in zip(boxes, example.modes, strict=True):
        point[block.binaries[box]] = packing.states[box].values[(packing.mode_of[box] == mode).argmax()]
    point[positions] = example.positions
    point[NOWHERE] = 0
    row, relaxed = _culprit(normal, block, example.pair, point)

    def places(point: Floats) -> str:
        return f"one box at {_place(normal, positions[0], point)} and another at {_place(normal, positions[1], point)}"

    if _never_share(normal, packing, example):
        first, second = (box_name(normal, each) for each in positions)
        text = f"{normal.name(row)} keeps {first} and {second} out of one container by way of their pair's binaries"
        hint = "say it without those, as `put[a,k] + put[b,k] <= 1` or `bin[a] != bin[b]` does"
        return Message("conflict-in-pair-rows", text, normal.span(row), hint, "note")
    if relaxed and (witness := _kept_from(normal, block, example.pair, point)) is not None:
        row = _culprit(normal, block, example.pair, witness)[0]
        text = f"the big M in {normal.name(row)} is too small: it forbids {places(witness)}, which do not overlap"
        return Message("big-m-too-small", text, normal.span(row), f"unless that is meant, {_RAISE_M}", "warning")
    if relaxed:
        text = f"the big M in {normal.name(row)} was not shown to be large enough: it forbids {places(point)}"
        return Message("not-proven", f"{text}, though other rows may too", normal.span(row), _RAISE_M, "note")
    if OUTSIDE in packing.modes.container[list(example.modes)]:
        row = _culprit(normal, block, example.pair, point, separation_first=True)[0]
        text = f"{normal.name(row)} forbids {places(point)}, though one of them takes up no room"
        hint = "give every box a positive size, and let the row go for a box that is left out"
        return Message("stricter-than-packing", text, normal.span(row), hint, "note")
    text = f"{normal.name(row)} forbids {places(point)}, which do not overlap"
    hint = "unless that is meant, let each pair be apart in either order on every axis"
    if not normal.wide.lengths[row]:
        hint = "loosen this row; if it is meant to set an order, say that with the positions instead"
    return Message("missing-direction", text, normal.span(row), hint, "warning")


def _kept_from(normal: Normal, block: PairBlock, pair: int, point: Floats) -> Floats | None:
    """The two boxes' columns in a solution of all rows but their pair's, whose big M forbids it. None if none is found.

    They have the states that they have at this point, and are at least as far apart on every axis.
    """
    positions, binaries = block.positions[block.pairs[pair]], block.binaries[block.pairs[pair]].ravel()
    lead = point[positions[0]] - point[positions[1]]
    spread = np.where(lead > 0, lead, -np.inf), np.where(lead < 0, lead, np.inf)
    situation = Situation(positions, binaries, point[binaries], *spread)
    if (witness := solution_with(normal, situation, block.rows[block.row_pair == pair])) is None:
        return None
    witness *= mask(len(witness), np.append(positions, binaries))
    return witness if _culprit(normal, block, pair, witness)[1] else None


def _never_share(normal: Normal, packing: Packing, example: Counterexample) -> bool:
    """Whether the two boxes have no option at all, or only those that give them different bin numbers."""
    modes = packing.modes
    if OUTSIDE in modes.container[list(example.modes)]:
        return False
    numbered = numbered_axes(normal, packing.system.block, modes)
    return bool((example.options[numbered, :2] <= -1).any(axis=(0, 1)).all())


def _culprit(
    normal: Normal, block: PairBlock, pair: int, values: Floats, *, separation_first: bool = False
) -> tuple[int, bool]:
    """A row broken by the setting of the pair's binaries that breaks fewest, and whether its big M was in play."""
    rows, binaries = block.rows[block.row_pair == pair], block.pair_binaries[block.binary_pair == pair]
    part = normal.matrix.take(rows)
    # A row that fixes a binary has become its bound, and must be seen to break.
    lower = np.maximum(normal.program.lower[binaries], np.minimum(normal.lower[binaries], 0))
    upper = np.minimum(normal.program.upper[binaries], np.maximum(normal.upper[binaries], 1))
    try:
        settings = assignments(np.zeros((0, len(binaries))), np.zeros(0), lower, upper)
    except TooManyAssignmentsError:
        return int(rows[0]), False
    loads = part.dense(binaries) @ settings.T
    broken = (part @ values)[:, None] + loads > normal.rhs[rows, None] + ACCUMULATED
    for at in np.flatnonzero(normal.guards[rows] >= 0):
        guard = normal.guards[rows[at]]
        broken[at] &= (
            settings[:, binaries == guard][:, 0] if mask(len(values), binaries)[guard] else values[guard]
        ) == 1
    placed = normal.wide.lengths[rows] > 0
    relaxed = placed[:, None] & (loads < loads.max(axis=1, keepdims=True))
    setting = (broken * np.where(placed[:, None] & ~relaxed, 0.9 if separation_first else 1.1, 1)).sum(axis=0).argmin()
    at = broken[:, setting].argmax()
    return int(rows[at]), bool((relaxed & broken)[at, setting])
