"""From a program to the packings in it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, grouped, mask
from aml_packing.messages import Message
from aml_packing.model.linear.bounds import propagate, tighten
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.packing.recognition import diagnostics
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES, PairBlock, find_blocks
from aml_packing.packing.recognition.grouping.leftovers import declared_with, find_idle, with_lone_boxes
from aml_packing.packing.recognition.normal_form.normal import Normal, normalise
from aml_packing.packing.recognition.packing import (
    Findings,
    Packing,
    TooLargeToSearchError,
    UnfaithfulSampleError,
    rows_of,
)
from aml_packing.packing.recognition.proof.agreement import is_shared
from aml_packing.packing.recognition.proof.block import prove_best_guess
from aml_packing.packing.recognition.proof.shared import judged_together, likely_copies, sharing_binaries
from aml_packing.packing.recognition.proof.states import StateFinder
from aml_packing.packing.recognition.samples.inference import (
    infer_pairs,
    require_every_reference_pair,
)
from aml_packing.packing.recognition.samples.inferred_proof import require_sound_inferred
from aml_packing.packing.recognition.samples.unpaired import with_unpaired
from aml_packing.packing.recognition.witness import find_stretchy

MOST_NONZEROS = 15_000_000
"""The largest program that is searched. Beyond it, grouping the rows would take several gigabytes."""

_MOST_BUILT_FOR_A_GUESS = 3_000_000
"""No sample stands for lone boxes, or those that share binaries. With more non-zeros, a model is not built for them."""

_MOST_WITNESSES = 2


def recognise(source: Program | Sample, *, for_an_optimum: bool = False) -> Findings:
    """The packings that every solution has, or `for_an_optimum` those that some optimum has, if that proves more.

    Raises `UnfaithfulSampleError` if what holds for a sample need not hold for its model.
    """
    size = (source.program if isinstance(source, Sample) else source).size
    if size.nonzeros > MOST_NONZEROS:
        text = f"{size.nonzeros:,} non-zeros are more than the {MOST_NONZEROS:,} that are searched for a packing"
        raise TooLargeToSearchError(
            Message(
                "not-searched", text, hint="boxes of equal size count as one kind, so round the sizes", severity="note"
            )
        )
    normal = normalise(source)
    blocks = list(find_blocks(normal))
    findings = _findings(normal, blocks)
    if not normal.program.column_labels.families and 1 < len(blocks) <= MOST_AXES and _is_unproven(findings):
        findings = max(findings, _findings(normal, list(find_blocks(normal, as_one=True))), key=_proven_rows)
    if for_an_optimum and not normal.sample and _is_unproven(findings):
        paired = np.zeros(normal.matrix.width, dtype=bool)
        for guesses in blocks:
            paired[guesses[0].pair_binaries] = True
        if (exact := normalise(source, paired[:-1])).yielded.any():
            findings = max(findings, _findings(exact, list(find_blocks(exact))), key=_proven_rows)
    return _with_witnesses(_with_capped_choices(findings) if for_an_optimum and not normal.sample else findings)


def _with_capped_choices(findings: Findings) -> Findings:
    """The findings in which a box's whole number counts as `yielded` if it is a binary only for want of a use for 2."""
    normal, program = findings.normal, findings.normal.program
    capped = np.zeros(normal.matrix.width, dtype=bool)
    for packing in findings.packings:
        capped[packing.binaries] = True
    capped = (capped & (normal.upper <= 1))[:-1] & program.integer & (program.upper > 1)
    if not capped.any():
        return findings
    return replace(findings, normal=replace(normal, yielded=normal.yielded | (capped & (propagate(program)[1] > 1))))


def _is_unproven(findings: Findings) -> bool:
    said = [*findings.messages, *(doubt for packing in findings.packings for doubt in packing.doubts)]
    return not findings.packings or any(message.code in ("not-proven", "near-packing") for message in said)


def _proven_rows(findings: Findings) -> int:
    """The number of pair rows in the packings that are beyond doubt."""
    return len(rows_of(packing for packing in findings.packings if not packing.doubts))


def _findings(normal: Normal, blocks: list[list[PairBlock]]) -> Findings:
    """The packings that are proven from these guesses at each block."""
    packings: list[Packing] = []
    messages: list[Message] = []
    lower, upper = normal.lower, normal.upper
    if blocks:
        if normal.sample and normal.whole_size.nonzeros > _MOST_BUILT_FOR_A_GUESS:
            blocks = [[block for block in guesses if not is_shared(block.binaries).any()] for guesses in blocks]
        else:
            blocks = with_lone_boxes(normal, blocks)
        pair_rows = mask(len(normal.rhs), np.concatenate([guesses[0].rows for guesses in blocks]))
        finder = StateFinder(normal, pair_rows, [guesses[0].binaries for guesses in blocks])
        lower, upper = finder.lower, finder.upper
        for guesses in blocks:
            proven, said = prove_best_guess(normal, guesses, finder)
            packings += proven
            messages += said
    messages += diagnostics.never_placed(normal, packings, likely_copies(normal, packings))
    packings = judged_together(normal, packings)
    packings = _with_idle(normal, packings, lower, upper)
    if packings and not normal.sample and (zero := _held_at_zero(normal, _left_behind(normal, packings))).any():
        reduced = _findings(without := normal.with_zeros(zero), list(find_blocks(without)))
        # Text can put 0 in the place of a variable that goes, but not of some members of one that stays.
        same_variable = declared_with(normal.program.column_labels, np.flatnonzero(zero), len(zero))
        if _proven_rows(reduced) and not any(same_variable[each.staying_binaries].any() for each in reduced.packings):
            return reduced
    if normal.sample:
        replaced = mask(len(normal.rhs), rows_of(packings))
        if (normal.sample.pairwise_rows[normal.origin] & ~replaced).any() or not packings:
            raise UnfaithfulSampleError
        packings = [with_unpaired(packing, normal.sample) for packing in packings]
        if normal.sample.references:
            require_every_reference_pair(normal)
            packings = [replace(packing, inferred=infer_pairs(normal, packing)) for packing in packings]
            for packing in packings:
                require_sound_inferred(packing)
    return Findings(normal, tuple(packings), lower, upper, tuple(messages))


def _left_behind(normal: Normal, packings: list[Packing]) -> Ints:
    """The binaries that would stay in rows though they are a pair's, or are declared with those that are."""
    paired = np.concatenate([packing.pair_binaries for packing in packings])
    left = declared_with(normal.program.column_labels, paired, normal.matrix.width) & normal.binary
    for packing in packings:
        left[packing.binaries], left[packing.staying_binaries] = False, True
    left[paired] = False
    return np.flatnonzero(left & (normal.touch.transposed.lengths > 0))


def _held_at_zero(normal: Normal, binaries: Ints) -> Bools:
    """Marks those of these binaries that the rows of binaries alone fix at 0."""
    if not len(binaries):
        return np.zeros(normal.matrix.width, dtype=bool)
    rows = np.flatnonzero((normal.wide.lengths == 0) & (normal.guards < 0))
    lower, upper = tighten(normal.matrix.take(rows), normal.rhs[rows], normal.lower, normal.upper, normal.integer)
    return mask(len(upper), binaries) & (lower == 0) & (upper == 0)


def _with_witnesses(findings: Findings) -> Findings:
    """The findings with the faults that solutions bear out. A size that can vary takes the place of other doubts."""
    normal, packings, messages = findings.normal, list(findings.packings), list(findings.messages)
    if (not packings or any(packing.doubts for packing in packings)) and (found := find_stretchy(normal)):
        packings, messages = _with_stretchy(normal, packings, messages, found)
    suspects = [(at, p.overlap) for at, p in enumerate(packings) if p.overlap and p.overlap.doubt in p.doubts]
    for at, overlap in suspects[:_MOST_WITNESSES]:
        if warning := diagnostics.pairs_left_out(normal, overlap):
            doubts = (warning if doubt is overlap.doubt else doubt for doubt in packings[at].doubts)
            packings[at] = replace(packings[at], doubts=tuple(doubts))
    return replace(findings, packings=tuple(packings), messages=tuple(messages))


def _with_stretchy(
    normal: Normal, packings: list[Packing], messages: list[Message], found: tuple[int, int, int]
) -> tuple[list[Packing], list[Message]]:
    cause = diagnostics.stretchy(normal, *found)
    labels = normal.program.column_labels
    variables = set(labels.holding(normal.wide.row(found[0])[0]))
    packings = [
        replace(packing, doubts=(cause,))
        if packing.doubts and variables.intersection(labels.holding(packing.positions))
        else packing
        for packing in packings
    ]
    return packings, [*(message for message in messages if message.code != "near-packing"), cause]


def declared_together(normal: Normal, packings: list[Packing] | tuple[Packing, ...]) -> list[Ints]:
    """The packings in sets that share statements or binaries, as a job shop's machines do. Each set goes as one."""
    ties = [
        (number, family.origin)
        for number, packing in enumerate(packings)
        for labels, used in (
            (normal.program.row_labels, normal.origin[packing.rows]),
            (normal.program.column_labels, packing.pair_binaries),
        )
        for family in labels.holding(used)
    ]
    first = {origin: number for number, origin in reversed(ties)}
    sharing = [(number, kin[0]) for kin in sharing_binaries(normal, packings) for number in kin]
    edges = np.array([(number, first[origin]) for number, origin in ties] + sharing, dtype=np.int64).reshape(-1, 2)
    return [kin for kin in grouped(components(len(packings), *edges.T), len(packings)) if len(kin)]


def _with_idle(normal: Normal, packings: list[Packing], lower: Floats, upper: Floats) -> list[Packing]:
    """The packings, with the idle rows and binaries of each set of statements given to the first that they make."""
    result = list(packings)
    for kin in declared_together(normal, packings):
        rows, binaries = find_idle(normal, packings, [packings[number] for number in kin], lower, upper)
        host = packings[kin[0]]
        result[kin[0]] = replace(
            host, rows=np.append(host.rows, rows), pair_binaries=np.append(host.pair_binaries, binaries)
        )
    return result
