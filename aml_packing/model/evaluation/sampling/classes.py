"""Sorting the members by their traits, in time and memory that grow with their number and no faster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Ints, distinct
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.indexing import expand
from aml_packing.model.evaluation.expressions.sets import Members, Progression, groups
from aml_packing.model.evaluation.expressions.values import Value, as_cells, dense, entry, pick, spread, varies
from aml_packing.model.evaluation.sampling.members import NoSample, NothingToSample, quoted
from aml_packing.model.evaluation.sampling.traits import MEMBER, Trait
from aml_packing.model.syntax import tree as t
from aml_packing.records import value_record

_CHUNK = 1 << 20
_LONG, _END = 4096, 8
_MOST_SINGLED_OUT = 32
_FEW_EVALUATIONS, _PAIRS_AN_EVALUATION = 250, 4
"""Evaluating a trait takes as long as building a few pairs. Past that, the whole program is quicker than a sample."""

_MOST_COMBINATIONS = 10_000
_ONE_ORDER = "compare boxes in one way throughout: by `i < j`, or by `ord(i) < ord(j)`"


def too_many_classes(limit: int) -> NoSample:
    return NoSample(
        f"there are over {limit:,} different boxes", hint="boxes of equal size count as one, so round the sizes"
    )


@value_record
class Classification:
    """The members of a set, sorted into classes and types.

    Members of one *class* have the same rows of their own and with any partner. A *type* is part of a class, with equal
    terms in all sums as well.

    `examples` are positions in the set, in the order that pairs are compared by. They include the first, second and
    last of every class, and the first of every type. `classes` and `types` have a label for each example.
    """

    examples: Ints
    classes: Ints
    types: Ints
    type_sizes: Ints
    _chunks: list[tuple[slice | Ints, Value, Ints]]

    def by_type(self, labels: NDArray[Any], size: int) -> NDArray[Any]:
        """For each member of the set, the label of its type."""
        result = np.empty(size, dtype=labels.dtype)
        for positions, local, examples in self._chunks:
            result[positions] = labels[self.types[examples]][local]
        return result


class Classifier:
    """Sorts the members by their traits, in chunks. In a chunk of a range, a uniform trait costs nothing."""

    def __init__(self, ev: Evaluator, members: Members, orders: Sequence[t.Expr]) -> None:
        self._ev, self._members = ev, members
        (self._column,) = members.columns
        self._order = self._common_order(orders)
        self._evaluations = 0

    def image(self, pointer: Trait) -> set[float | str]:
        """The few members that a subscript points to."""
        found: set[float | str] = set()
        constant = all(MEMBER not in self._ev.facts.free(part) for part in pointer if part)
        for _, frame in [(None, Frame())] if constant else self._chunks():
            for rows in self._combinations(pointer, frame):
                holds = self._ev.holds(pointer.guard, rows) if pointer.guard else True
                rows = rows if holds is True else rows.take(np.flatnonzero(holds))
                value = self._ev.value(pointer.expr, rows)
                firsts, _ = groups((value,), rows.size)
                found.update(entry(value, row) for row in firsts[: _MOST_SINGLED_OUT + 1])
                if len(found) > _MOST_SINGLED_OUT:
                    raise NoSample(
                        f"the subscript {quoted(pointer.expr)} singles out over {_MOST_SINGLED_OUT} boxes",
                        pointer.expr.span,
                    )
        return found

    def classify(
        self, class_traits: Sequence[Trait], type_traits: Sequence[Trait], most_classes: int
    ) -> Classification:
        """The classes that `class_traits` tell apart, and the types that `type_traits` do within them.

        Each chunk is sorted on its own, and then the examples from all chunks are sorted together.
        """
        examples: list[Ints] = []
        chunks, sizes = [], []
        taken = 0
        for positions, frame in self._chunks():
            classes = self._refined(class_traits, frame, 0)
            if np.max(classes) >= most_classes:
                raise too_many_classes(most_classes)
            types = self._refined(type_traits, frame, classes)
            if not isinstance(positions, slice):
                classes, types = pick(classes, positions), pick(types, positions)
            firsts, types = groups((types,), frame.size)
            rows = distinct(np.concatenate([firsts, first_second_last(classes, frame.size)]))
            examples.append(rows + positions.start if isinstance(positions, slice) else positions[rows])
            sizes.append(np.bincount(types) if len(firsts) > 1 else np.array([frame.size]))
            narrow = types.astype(np.min_scalar_type(len(firsts))) if len(firsts) > 1 else 0
            chunks.append((positions, narrow, taken + np.searchsorted(rows, firsts)))
            taken += len(rows)
        chosen = np.concatenate(examples)
        frame = Frame(len(chosen), {MEMBER: pick(self._column, chosen)})
        classes = self._refined(class_traits, frame, 0)
        types = spread(self._refined(type_traits, frame, classes), frame.size)
        counted = types[np.concatenate([at for _, _, at in chunks])]
        type_sizes = np.bincount(counted, np.concatenate(sizes)).astype(np.int64)
        return Classification(chosen, spread(classes, frame.size), types, type_sizes, chunks)

    def labels(self, traits: Sequence[Trait], positions: Ints) -> Ints:
        """Numbers for the members at these positions, equal wherever the traits are."""
        frame = Frame(len(positions), {MEMBER: pick(self._column, positions)})
        return spread(self._refined(traits, frame, 0), frame.size)

    def _chunks(self) -> Iterator[tuple[slice | Ints, Frame]]:
        """Frames of members in the set's order, each with its positions in the order that pairs are compared by.

        Members near either end are the likeliest to be special, so those of a long range get short chunks.
        """
        size = self._members.size
        if self._order is not None or not isinstance(self._column, range) or size <= min(_CHUNK, _LONG):
            yield slice(0, size) if self._order is None else self._order, Frame(size, {MEMBER: self._column})
            return
        for start, stop in pairwise([0, *range(_END, size - _END, _CHUNK), size - _END, size]):
            yield slice(start, stop), Frame(stop - start, {MEMBER: self._column[start:stop]})

    def _combinations(self, trait: Trait, frame: Frame) -> Iterator[Frame]:
        """The frame once for each value of the trait's other dummies."""
        others = expand(self._ev, trait.others, Frame())
        if others.frame.size > _MOST_COMBINATIONS:
            raise NoSample(f"{quoted(trait.expr)} has over {_MOST_COMBINATIONS:,} values for each box", trait.expr.span)
        return map(frame.bind, others.one_by_one())

    def _refined(self, traits: Sequence[Trait], frame: Frame, labels: Value) -> Value:
        """Labels, numbered by first appearance, that tell apart whatever the old ones or a trait does."""
        firsts, _ = groups((labels,), frame.size)
        for trait in traits:
            expr = t.Conditional(trait.guard, trait.expr, span=trait.expr.span) if trait.guard else trait.expr
            for rows in self._combinations(trait, frame):
                if len(firsts) == frame.size:
                    return labels
                self._evaluations += 1
                if self._evaluations > max(_FEW_EVALUATIONS, self._members.size**2 // _PAIRS_AN_EVALUATION):
                    raise NothingToSample
                value = dense(self._ev.value(expr, rows))
                if varies(value) and (value != value[firsts][labels]).any():
                    firsts, labels = groups((labels, as_cells(value)), frame.size)
        return labels

    def _common_order(self, keys: Sequence[t.Expr]) -> Ints | None:
        """The positions in the one order that all keys put the members in, or None if that is their own."""
        size = self._members.size
        orders = [self._sorted_by(key) for key in keys]
        if all(order is None for order in orders):
            return None
        first, *rest = (np.arange(size) if order is None else order for order in orders)
        if not all(np.array_equal(first, order) for order in rest):
            raise NoSample("the model puts its pairs in two different orders", keys[-1].span, _ONE_ORDER)
        return first

    def _sorted_by(self, key: t.Expr) -> Ints | None:
        if isinstance(key, t.Dummy) and isinstance(self._members, Progression) and self._members.step > 0:
            return None
        size = self._members.size
        cells = spread(self._ev.value(key, Frame(size, {MEMBER: self._column})), size)
        if cells.dtype == object:
            ranked = cells.tolist()
            if not all(isinstance(cell, str) for cell in ranked):
                ranked = [(isinstance(cell, str), cell) for cell in ranked]
            order = np.array(sorted(range(size), key=ranked.__getitem__))
        else:
            order = np.argsort(cells, kind="stable")
        if (cells[order[1:]] == cells[order[:-1]]).any():
            raise NoSample(f"{quoted(key)} puts some two boxes in no order", key.span, _ONE_ORDER)
        return None if (np.diff(order) > 0).all() else order


def first_second_last(labels: Value, size: int) -> Ints:
    """The first, second and last row with each label."""
    if not varies(labels):
        return distinct([0, min(1, size - 1), size - 1])
    firsts, _ = groups((labels,), size)
    lasts, _ = groups((labels[::-1],), size)
    later = np.delete(np.arange(size), firsts)
    seconds, _ = groups((labels[later],), len(later))
    return distinct(np.concatenate([firsts, later[seconds], size - 1 - lasts]))
