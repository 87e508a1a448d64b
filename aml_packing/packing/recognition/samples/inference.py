"""Working out the rows of the pairs that a sample lacks from those of the pairs with a reference in them.

Whatever does not look the same from every reference pair raises `UnfaithfulSampleError`: then all pairs are built.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct_rows, grouped, mask, ranges
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.recognition.grouping.blocks import PairBlock
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.packing.recognition.packing import Packing, UnfaithfulSampleError
from aml_packing.packing.recognition.proof.states import States, equal_settings
from aml_packing.packing.recognition.samples.inferred import InferredPairs, Side, StateGroup


class _PairRows(NamedTuple):
    """Some pairs by their rows. Columns go by code: the earlier box's slots, the later's, and then the pair's."""

    codes: Ints
    placing: Floats
    """Pairs by rows of positions by codes, and last the right side."""
    logic: Floats
    """The other rows, which all the pairs have alike."""
    guards: Ints
    """For each row of positions, a place among the codes, or -1."""
    bounds: Floats
    """The lower and upper bound of each of the pair's own binaries."""


def members_of(normal: Normal, block: PairBlock) -> Ints:
    """The sample's member for each box of a block."""
    assert normal.sample is not None
    return normal.sample.owner[block.positions.max(axis=1)]


def alike_states(normal: Normal, block: PairBlock, states: Sequence[States]) -> tuple[Ints, Floats]:
    """For all states in turn, a label shared by equal ones in one group, and each label's values by slot, or NaN."""
    sample = normal.sample
    assert sample is not None and sample.references is not None
    group, slots = sample.references.group[members_of(normal, block)], np.append(sample.slot, -1)[block.binaries]
    examples, which = distinct_rows(np.column_stack([group, equal_settings(states)[1], slots]))
    counts = np.array([len(states[box]) for box in examples])
    values = np.full((counts.sum(), sample.slot.max() + 2), np.nan)
    settings = np.concatenate([states[box].values for box in examples])
    np.put_along_axis(values, slots[examples.repeat(counts)], settings, axis=1)
    values = values[:, :-1]
    firsts, label = distinct_rows(np.column_stack([group[examples].repeat(counts), np.nan_to_num(values, nan=np.inf)]))
    return label[ranges((np.cumsum(counts) - counts)[which], counts[which])], values[firsts]


def infer_pairs(normal: Normal, packing: Packing) -> tuple[InferredPairs, ...]:
    """The inferred pairs of each two groups, in each order in which boxes other than their references meet."""
    return tuple(_Reader(normal, packing).inferred())


def require_every_reference_pair(normal: Normal) -> None:
    """Raise `UnfaithfulSampleError` if presolve has dropped a row of a reference pair, or replaced a binary."""
    assert normal.sample is not None and normal.sample.references is not None
    program = normal.program
    dropped = (normal.sample.references.rows.slot >= 0) & ~mask(program.matrix.height, normal.origin)
    _require(not len(normal.copies.columns))
    _require(not dropped.any() and not (normal.substituted[:-1] & program.integer & (program.upper <= 1)).any())


class _Reader:
    """The rows of the reference pairs of a packing, from which those of other pairs are inferred."""

    def __init__(self, normal: Normal, packing: Packing) -> None:
        assert normal.sample is not None and normal.sample.references is not None
        self._normal, self._packing = normal, packing
        self._sample, self._references = normal.sample, normal.sample.references
        block, tags = packing.system.block, self._references.rows
        self._slots = int(self._sample.slot.max()) + 1
        self._box_of = np.full(len(self._references.rank), -1)
        self._box_of[members_of(normal, block)] = np.arange(len(block.positions))
        self._label, self._values = alike_states(normal, block, packing.states)
        self._mode = np.concatenate(packing.mode_of)
        self._counts = np.array([len(states) for states in packing.states])
        rows = packing.rows[tags.slot[normal.origin[packing.rows]] >= 0]
        origin = normal.origin[rows]
        pairs = self._pair(tags.earlier[origin], tags.later[origin])
        order = np.lexsort((rows, tags.slot[origin], pairs))
        self._rows, self._pairs = rows[order], pairs[order]

    def inferred(self) -> Iterator[InferredPairs]:
        references = self._references
        groups = [
            members[np.argsort(references.rank[members])]
            for members in grouped(references.group, references.group.max() + 1)
        ]
        for one, other in product(
            [members for members in groups if not references.is_reference[members].all()], repeat=2
        ):
            earlier, later = one[~references.is_reference[one]], other[~references.is_reference[other]]
            earlier, later = (
                earlier[references.rank[earlier] < references.rank[later[-1]]],
                later[references.rank[later] > references.rank[earlier[0]]],
            )
            if len(earlier) and (pairs := self._between(np.append(one[0], earlier), np.append(other[-1], later))):
                yield pairs

    def _between(self, earlier: Ints, later: Ints) -> InferredPairs | None:
        """The pairs of two arrays of members, each of which starts with its reference. None if they are not boxes."""
        first = np.append(earlier, np.full(len(later) - 1, earlier[0]))
        second = np.append(np.full(len(earlier), later[0]), later[1:])
        built = self._pair_rows(first, second)
        boxed = [self._box_of[members] >= 0 for members in (earlier, later)]
        if not all(has_box.all() for has_box in boxed):
            _require(not all(has_box.any() for has_box in boxed) and not built.placing.size and not built.logic.size)
            return None

        of_pair = built.codes >= 2 * self._slots
        signs = [self._signs(built, members, side) for side, members in enumerate((earlier, later))]
        _require(np.hstack(signs).any(axis=1).all())
        parts, sides = (built.placing[1 : len(earlier)], built.placing[len(earlier) :] - built.placing[0]), []
        for side, members in enumerate((earlier, later)):
            groups = self._groups(members[1:], built.codes[~of_pair] - side * self._slots)
            sides.append(Side(list(groups), signs[side], parts[side]))
        return InferredPairs(sides[0], sides[1], built.guards, built.logic, *built.bounds)

    def _pair_rows(self, first: Ints, second: Ints) -> _PairRows:
        normal, pairs = self._normal, self._pair(first, second)
        starts, stops = np.searchsorted(self._pairs, [pairs, pairs + 1])
        height, rows = _same(stops - starts), self._rows[ranges(starts, stops - starts)]
        _same(self._references.rows.slot[normal.origin[rows]].reshape(len(pairs), height))
        wide = normal.wide.take(rows)
        slope = np.where(wide.lengths > 0, wide.largest(np.abs(wide.values)), 1)
        part, guarded = normal.matrix.take(rows).scaled(1 / slope), np.flatnonzero(normal.guards[rows] >= 0)
        columns = np.append(part.columns, normal.guards[rows[guarded]])
        pair = np.append(part.rows, guarded) // max(height, 1)
        codes, place = np.unique(self._code(columns, first[pair], second[pair]), return_inverse=True)

        guards = np.full(len(rows), -1)
        guards[guarded] = place[len(part.rows) :]
        bounds = np.zeros((2, len(codes)))
        bounds[:, place] = normal.lower[columns], normal.upper[columns]
        of_pair = codes >= 2 * self._slots
        same_bounds = (bounds[:, place] == (normal.lower[columns], normal.upper[columns])).all(axis=0)
        _require((same_bounds & normal.binary[columns])[of_pair[place]].all())

        whole = Sparse.from_entries(
            np.append(part.rows, np.arange(len(rows))),
            np.append(place[: len(part.rows)], np.full(len(rows), len(codes))),
            np.append(part.values, normal.rhs[rows] / slope),
            len(rows),
            len(codes) + 1,
        )
        at, every = np.arange(len(rows)).reshape(len(pairs), height), np.arange(whole.width)
        is_placing = _same(wide.lengths[at] > 0)
        logic = whole.take(at[:, ~is_placing].ravel())
        _same(whole.lengths[at[:, ~is_placing]])
        _same(np.column_stack([logic.columns, logic.values]).reshape(len(pairs), -1))
        return _PairRows(
            codes,
            whole.take(at[:, is_placing].ravel()).dense(every).reshape(len(pairs), -1, whole.width),
            whole.take(at[0, ~is_placing]).dense(every),
            _same(guards[at])[is_placing],
            bounds[:, of_pair],
        )

    def _code(self, columns: Ints, first: Ints, second: Ints) -> Ints:
        """Each column's code in the pair of these two members."""
        owner, slot, tags = self._sample.owner[columns], self._sample.slot[columns], self._references.columns
        whose = [owner == first, owner == second, (tags.earlier[columns] == first) & (tags.later[columns] == second)]
        codes = np.select(whose, [slot, self._slots + slot, 2 * self._slots + tags.slot[columns]], -1)
        _require((codes >= 0).all())
        return codes

    def _signs(self, built: _PairRows, members: Ints, side: int) -> Floats:
        """Rows by axes: the coefficients of one box's coordinates, which are taken out of the built."""
        slots = _same(np.append(self._sample.slot, -1)[self._packing.positions[self._box_of[members]]])
        is_axis: Bools = (built.codes[:, None] == side * self._slots + slots) & (slots != NOWHERE)
        signs = _same(np.round(built.placing[..., :-1] @ is_axis, 12))
        _require((np.isin(signs, (-1, 0, 1)).all(axis=1) & (np.count_nonzero(signs, axis=1) <= 1)).all())
        built.placing[..., np.flatnonzero(is_axis.any(axis=1))] = 0
        return signs

    def _groups(self, members: Ints, slots: Ints) -> Iterator[StateGroup]:
        """The members' states, in groups that have one setting and one container.

        `slots` has one for each column of the two boxes, out of range if it is the other's.
        """
        boxes = self._box_of[members]
        states = ranges((np.cumsum(self._counts) - self._counts)[boxes], self._counts[boxes])
        place, modes = np.arange(len(boxes)).repeat(self._counts[boxes]), self._mode[states]
        container, held = self._packing.modes.container[modes], (slots >= 0) & (slots < self._slots)
        examples, which = distinct_rows(np.column_stack([self._label[states], container]))
        for example, at in zip(examples, grouped(which, len(examples)), strict=True):
            values = np.where(held, self._values[self._label[states[example]], slots * held], 0)
            yield StateGroup(place[at], modes[at], int(container[example]), values)

    def _pair(self, first: Ints, second: Ints) -> Ints:
        return first * len(self._references.rank) + second


def _same(table: Any) -> Any:
    """The one entry that a table repeats."""
    _require((table == table[0]).all())
    return table[0]


def _require(holds: object) -> None:
    if not holds:
        raise UnfaithfulSampleError
