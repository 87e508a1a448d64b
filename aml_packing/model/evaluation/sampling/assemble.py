"""A sample from its program: whose each column is, and how large the whole would be."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from aml_packing.arrays import Floats, Ints, mask
from aml_packing.model.evaluation.expressions.sets import KeyTable, Members, groups
from aml_packing.model.evaluation.expressions.values import spread
from aml_packing.model.evaluation.sampling.coupling import CoupledPart, Coupling
from aml_packing.model.evaluation.sampling.selection import ReferenceChoice, Selection
from aml_packing.model.linear.program import Family, Labels, Program, Size
from aml_packing.model.linear.sample import PAIRWISE, SHARED, References, Sample, Tags


def assemble(program: Program, coupled: Sequence[CoupledPart], members: Members, selection: Selection) -> Sample:
    """The sample whose program is this one."""
    by_name = {getattr(one.part.statement, "name", None): one for one in coupled}
    listed = KeyTable(members.at(selection.listed), len(selection.listed))
    height, width = program.matrix.height, program.matrix.width

    def members_of(family: Family) -> list[Ints]:
        size = family.stop - family.start
        return [spread(listed.find((family.keys[place],)), size) for place in by_name[family.name].places]

    references = selection.references and _references(
        program, by_name, members_of, selection.references, len(selection.listed)
    )
    owner, slot, column_weights = np.full(width, SHARED), np.full(width, -1), np.ones(width)
    member_subscript, slots = {}, 0
    for family in program.column_labels.families:
        one, part = by_name[family.name], slice(family.start, family.stop)
        whose = members_of(family)
        column_weights[part] = _weights(one.coupling, whose, selection, references)
        if one.coupling is Coupling.PAIRWISE:
            owner[part] = PAIRWISE
        elif one.coupling is Coupling.OWN:
            member_subscript[family.name] = place = one.places[0]
            firsts, which = groups(family.keys[:place] + family.keys[place + 1 :], family.stop - family.start)
            owner[part], slot[part] = whose[0], slots + which
            slots += len(firsts)

    pairwise, summed, row_weights = np.zeros(height, dtype=bool), np.zeros(height, dtype=bool), np.ones(height)
    for family in program.row_labels.families:
        coupling, part = by_name[family.name].coupling, slice(family.start, family.stop)
        pairwise[part], summed[part] = coupling is Coupling.PAIRWISE, coupling in (Coupling.SUMMED, Coupling.LINKING)
        if coupling in (Coupling.PAIRWISE, Coupling.OWN):
            row_weights[part] = _weights(coupling, members_of(family), selection, references)
    lengths = np.where(summed, program.matrix.total(column_weights[program.matrix.columns]), program.matrix.lengths)
    whole_size = Size(round(row_weights.sum()), round(column_weights.sum()), round((row_weights * lengths).sum()))
    return Sample(
        program=program,
        whole_size=whole_size,
        pairwise_rows=pairwise,
        summed_rows=summed,
        owner=owner,
        slot=slot,
        copies=selection.copies,
        representative=selection.representative,
        kind=selection.kind,
        members=members.columns[0],
        listed_as=selection.listed_as,
        member_subscript=member_subscript,
        references=references,
    )


def _references(
    program: Program,
    by_name: Mapping[Any, CoupledPart],
    members_of: Callable[[Family], list[Ints]],
    references: ReferenceChoice,
    count: int,
) -> References:
    """For the rows and columns of pairs, which two members each belongs to and which of that pair's it is."""
    group_of, rank = np.full((2, count), -1)
    group_of[references.listed], rank[references.listed] = references.group, np.arange(len(references.listed))

    def tags(labels: Labels, size: int) -> Tags:
        found, slots = Tags(*np.full((3, size), -1)), 0
        for family in labels.families:
            one = by_name[family.name]
            if one.coupling is Coupling.PAIRWISE and len(one.places) == 2:
                a, b = members_of(family)
                turned, at = rank[a] > rank[b], np.flatnonzero(a != b)
                others = (key for place, key in enumerate(family.keys) if place not in one.places)
                firsts, which = groups((turned * 1.0, *others), len(a))
                values = np.where(turned, b, a), np.where(turned, a, b), slots + spread(which, len(a))
                for table, value in zip(found, values, strict=True):
                    table[family.start + at] = value[at]
                slots += len(firsts)
        return found

    rows, columns = tags(program.row_labels, program.matrix.height), tags(program.column_labels, program.matrix.width)
    return References(group_of, rank, mask(count, references.listed[references.is_reference]), rows, columns)


def _weights(
    coupling: Coupling, whose: list[Ints], selection: Selection, references: References | None
) -> Floats | float:
    """How many rows or columns of the whole program each one of these members stands for."""
    if not whose:
        return 1.0
    if coupling is Coupling.OWN:
        return selection.copies[whose[0]].astype(np.float64)
    kind, standing = selection.kind, mask(len(selection.kind), selection.paired)
    if references:
        kind, standing = references.group[selection.representative], references.is_reference
    whole, paired = np.bincount(kind, selection.copies), np.bincount(kind[standing])
    a, b = kind[whose[0]], kind[whose[-1]]
    alike = a == b
    partners = (whole[b] - alike) / np.maximum(paired[b] - alike, 1)
    weights = whole[a] / paired[a] * np.where(whose[0] == whose[-1], 1.0, partners)
    return weights * (standing[whose[0]] & standing[whose[-1]])
