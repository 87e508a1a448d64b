"""Carrying what was proven about a sample's paired members over to the rest of their classes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Ints, components, distinct
from aml_packing.model.linear.sample import Sample
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.packing import Packing, UnfaithfulSampleError
from aml_packing.packing.recognition.proof.modes import OUTSIDE


def with_unpaired(packing: Packing, sample: Sample) -> Packing:
    """The packing with a box for each unpaired member too. Raises `UnfaithfulSampleError` if one may differ."""
    owner, slot = np.append(sample.owner, -1), np.append(sample.slot, -1)
    columns = np.column_stack([packing.positions, packing.binaries])
    member = owner[columns].max(axis=1)
    one_member_each = ((owner[columns] == member[:, None]) | (columns == NOWHERE)).all() and (member >= 0).all()
    if packing.doubts or not one_member_each or len(distinct(member)) < len(member):
        raise UnfaithfulSampleError
    peer = _peers(packing, sample, member, slot[columns])

    box_of = np.full(len(sample.representative), -1)
    box_of[member] = np.arange(len(member))
    unpaired = np.flatnonzero(
        (sample.representative != np.arange(len(sample.representative))) & (box_of[sample.representative] >= 0)
    )
    like = box_of[sample.representative[unpaired]]
    owned = np.flatnonzero(sample.owner >= 0)
    column_at = np.full((len(sample.representative), slot.max() + 2), NOWHERE)
    column_at[sample.owner[owned], sample.slot[owned]] = owned
    columns = np.concatenate([columns, column_at[unpaired[:, None], slot[columns[like]]]])
    normal, originals = packing.system.normal, column_at[sample.representative[sample.owner[owned]], sample.slot[owned]]
    if any((marks[owned] != marks[originals]).any() for marks in (normal.substituted, normal.binary)):
        raise UnfaithfulSampleError
    positions, binaries = np.split(columns, [packing.positions.shape[1]], axis=1)
    if ((np.diff(binaries, axis=1) <= 0) & (binaries[:, 1:] != NOWHERE)).any():
        raise UnfaithfulSampleError
    return replace(packing, positions=positions, binaries=binaries, like=np.append(packing.like, like), peer=peer)


def _peers(packing: Packing, sample: Sample, member: Ints, slots: Ints) -> Ints:
    """A label for each mode, shared across a class of members. Those modes are checked to have one geometry."""
    modes, kinds = packing.modes, sample.kind[member]
    paired = np.flatnonzero(sample.representative == np.arange(len(sample.representative)))
    if np.count_nonzero(np.isin(sample.kind[paired], kinds)) != len(member):
        raise UnfaithfulSampleError
    _, firsts, which = np.unique(kinds, return_index=True, return_inverse=True)
    leaders = firsts[which]
    for box, leader in enumerate(leaders):
        if not np.array_equal(packing.states[box].values, packing.states[leader].values):
            raise UnfaithfulSampleError
    mode, led = np.concatenate(packing.mode_of), np.concatenate([packing.mode_of[leader] for leader in leaders])
    inside = (modes.container != OUTSIDE)[:, None]
    geometry = np.column_stack([modes.low, modes.high, modes.before * inside, modes.after * inside, modes.container])
    if (slots != slots[leaders]).any() or not np.allclose(geometry[mode], geometry[led], rtol=0, atol=packing.noise):
        raise UnfaithfulSampleError
    return components(len(modes.box), mode, led)
