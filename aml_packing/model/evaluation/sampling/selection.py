"""Which members a sample lists, and which of them it pairs: a few of each class, or all with a few references."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Bools, Ints, distinct, mask
from aml_packing.model.evaluation.expressions.values import require_room
from aml_packing.model.evaluation.sampling.classes import Classification, first_second_last
from aml_packing.model.evaluation.sampling.coupling import PAIRED
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import binders

REFERENCE_PAIRS = "#reference_pairs"
"""The name of the set of pairs that have rows."""

_FEWEST_TO_A_REFERENCE = 4
_FEWEST_TO_A_GROUP = 16


class ReferenceChoice(NamedTuple):
    """The paired members, in the order that pairs are compared by.

    Each has its place among the `listed`, its `group`, and whether it is one of that group's references.
    """

    listed: Ints
    group: Ints
    is_reference: Bools

    def pairs(self) -> tuple[Ints, Ints]:
        """Both orders of each pair with a reference in it, and each member with itself, as places among the listed."""
        everyone, references, others = self.listed, self.listed[self.is_reference], self.listed[~self.is_reference]
        first = np.concatenate([references.repeat(len(everyone)), others.repeat(len(references)), others])
        second = np.concatenate([np.tile(everyone, len(references)), np.tile(references, len(others)), others])
        order = np.lexsort((second, first))
        return first[order], second[order]


def choose_references(listed: Ints, group: Ints) -> ReferenceChoice | None:
    """The first, second and last of each group as its references, or None if that saves too few pairs."""
    is_reference = mask(len(listed), first_second_last(group, len(listed)))
    with_others = np.count_nonzero(np.bincount(group[~is_reference]))
    if (
        len(listed) < max(_FEWEST_TO_A_REFERENCE * is_reference.sum(), _FEWEST_TO_A_GROUP * with_others)
        or not with_others
    ):
        return None
    return ReferenceChoice(listed, group, is_reference)


def over_reference_pairs(statement: Any) -> Any:
    """A statement over the paired members, with its second member running over the partners of its first."""
    items = list(statement.indexing.items if statement.indexing else ())
    places = [at for at, item in enumerate(items) if item.domain == t.Ref(PAIRED, span=item.span)]
    if len(places) < 2:
        return statement
    first, second = (items[at] for at in places)
    pattern = t.Dummy(binders(first)[0], span=first.span), *second.pattern
    items[places[1]] = replace(second, pattern=pattern, domain=t.Ref(REFERENCE_PAIRS, span=second.span))
    return replace(statement, indexing=replace(statement.indexing, items=tuple(items)))


class Selection(NamedTuple):
    """The members of a sample.

    `listed` are ascending positions in the member set, and `paired` in `listed`. The rest is as in `Sample`.
    """

    listed: Ints
    paired: Ints
    copies: Ints
    representative: Ints
    kind: Ints
    listed_as: NDArray[Any]
    references: ReferenceChoice | None = None


def select(classified: Classification, size: int, merge: bool) -> Selection:
    """The members to list and to pair, of `size` in all. With `merge`, one is listed for each type.

    The first, second and last of each class are paired: then two classes meet in every order in which they ever do.
    """
    examples = classified.examples
    paired = first_second_last(classified.classes, len(examples))
    _, type_firsts = np.unique(classified.types, return_index=True)
    _, class_firsts = np.unique(classified.classes, return_index=True)
    class_of_type = classified.classes[type_firsts]
    listed: Ints
    if merge:
        kept = distinct(np.concatenate([paired, type_firsts]))
        kept = kept[np.argsort(examples[kept])]
        listed, kind = examples[kept], classified.classes[kept]
        standing_in = np.searchsorted(listed, examples[type_firsts])
        copies = np.ones(len(listed), dtype=np.int64)
        copies[standing_in] += classified.type_sizes - np.bincount(classified.types[kept])
        listed_as = classified.by_type(standing_in.astype(np.min_scalar_type(len(listed))), size)
        listed_as[listed] = np.arange(len(listed))
    else:
        require_room(size, "members to list one by one")
        listed, kind, copies = np.arange(size), classified.by_type(class_of_type, size), np.ones(size, dtype=np.int64)
        listed_as = listed.astype(np.min_scalar_type(size))
    paired = np.searchsorted(listed, np.sort(examples[paired]))
    representative = np.searchsorted(listed, examples[class_firsts])[kind]
    representative[paired] = paired
    return Selection(listed, paired, copies, representative, kind, listed_as)
