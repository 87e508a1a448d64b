"""How far boxes need to range, and the proof that within that the pair rows ask no more than a packing does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Floats, Ints, mask
from aml_packing.messages import Message
from aml_packing.model.linear.bounds import crossed, propagate
from aml_packing.model.linear.extend import no_worse_than
from aml_packing.packing.presolve.master import MasterBuilder, build
from aml_packing.packing.presolve.plan import Cutoff, NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.presolve.rules.cases import offered_cases
from aml_packing.packing.recognition.diagnostics import forbidden
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.packing import Findings, Packing
from aml_packing.packing.recognition.proof.equivalence import find_counterexample
from aml_packing.packing.recognition.samples.inferred_proof import require_complete_inferred

_CURED_BY_SHORTER_AXES = ("big-m-too-small", "not-proven", "open-axis")


def require_no_doubt(reduced: Reduced, rest: Presolver) -> Plan:
    """Go on only if recognition left no doubt, and no binary has crossed bounds, which its going would hide."""
    normal = reduced.normal
    for number, packing in enumerate(reduced.packings):
        if packing.doubts:
            raise NotProvenError(packing.doubts[0], [number])
        binaries = np.append(packing.pair_binaries, packing.binaries)
        if len(empty := binaries[normal.lower[binaries] > normal.upper[binaries]]):
            text = f"{normal.column_name(empty[0])} has no value within its bounds, so the model has no solution"
            span = normal.program.column_labels.span(empty[0])
            raise NotProvenError(Message("stricter-than-packing", text, span, severity="warning"), [number])
    return rest(reduced)


def require_bounded(reduced: Reduced, rest: Presolver) -> Plan:
    """Go on only if every range has an end."""
    normal, poses = reduced.normal, reduced.poses
    if len(open_ends := np.argwhere(np.isinf(poses.high))):
        pose, axis = open_ends[0]
        column = poses.positions[pose, axis]
        text = f"{normal.column_name(column)} has no upper bound, and none follows from the model"
        hint = "give it one: a grid needs a far wall"
        reason = Message("open-axis", text, normal.program.column_labels.span(column), hint, "note")
        raise NotProvenError(reason, [int(poses.packing[pose])])
    return rest(reduced)


def cut_ranges(reduced: Reduced, rest: Presolver) -> Plan:
    """Cut the ranges to what the other rows and a cutoff leave, and further while an axis turns out too long."""
    if not (reduced.lengths or reduced.linked.any()):
        return rest(reduced)
    closed = _closed(reduced)
    by_rows = _tightened(reduced, closed, None)
    by_rows = replace(by_rows, narrowed_by=None if _same_ranges(by_rows, reduced) else "rows")
    refusals = []
    for value, start in rest.cutoffs(build(closed)) if rest.cutoffs else [Cutoff()]:
        cut = by_rows if value is None else _tightened(reduced, closed, value)
        cut = by_rows if _same_ranges(cut, by_rows) else replace(cut, narrowed_by="objective")
        try:
            return rest(replace(cut, start=start))
        except NotProvenError as refusal:
            if refusal.reason.code not in _CURED_BY_SHORTER_AXES:
                raise
            refusals.append(refusal)
    raise refusals[-1]


def _same_ranges(first: Reduced, second: Reduced) -> bool:
    return np.array_equal(first.poses.low, second.poses.low) and np.array_equal(first.poses.high, second.poses.high)


def _closed(reduced: Reduced) -> Reduced:
    """Close open ranges at their lattice's horizon. That is no proven bound, but a first solution may give one."""
    poses, high = reduced.poses, reduced.poses.high.copy()
    for line, lattice in reduced.lattices.items():
        at = poses.of_packing[line // MOST_AXES], line % MOST_AXES
        high[at] = np.where(np.isinf(high[at]), lattice.horizon, high[at])
    return reduced.with_ranges(poses.low, high)


def _tightened(reduced: Reduced, closed: Reduced, cutoff: float | None) -> Reduced:
    """Return the model within the bounds that hold for every solution that is at least as good as the cutoff."""
    # The ranges of `closed` are no proven bounds, so whatever is made from them is left out: links and big Ms.
    poses, usable = reduced.poses, (reduced.normal.guards < 0) & ~reduced.normal.side
    master = MasterBuilder(replace(closed, rows=closed.rows[usable[closed.rows]]))
    program, kept = master.model.program(), master.kept
    lower, upper = poses.hull(*reduced.bounds)
    program = replace(program, upper=np.append(upper[kept], program.upper[len(kept) :]))
    bounds = propagate(program if cutoff is None else no_worse_than(program, cutoff))
    if crossed(*bounds):
        return reduced
    lower[kept], upper[kept] = (side[: len(kept)] for side in bounds)

    linked = reduced.linked[poses.positions]
    low = np.where(linked & poses.inside[:, None], np.maximum(poses.low, lower[poses.positions]), poses.low)
    high = np.where(linked, np.minimum(poses.high, upper[poses.positions]), poses.high)
    high = np.where(poses.inside[:, None], high, np.maximum(high, low))
    for (container, axis), length in reduced.lengths.items():
        at = poses.container == container, axis
        high[at] = np.minimum(high[at], (upper[length.column] - length.offset) / length.scale - poses.after[at])
    tightened = reduced.with_ranges(low, high)
    every_box_fits = mask(len(poses.boxes), poses.box[tightened.poses.possible]).all()
    return tightened if every_box_fits else reduced


def prove_complete(reduced: Reduced, rest: Presolver) -> Plan:
    """Go on only if the pair rows are complete at the lattices' corners within the ranges."""
    require_complete(reduced.findings, reduced.packings, reduced.poses, reduced.unit)
    return rest(reduced)


def require_complete(findings: Findings, packings: Sequence[Packing], poses: Poses, unit: Floats | None = None) -> None:
    """Raise `NotProvenError` unless the pair rows allow every packing within the ranges of these poses.

    With a `unit` for each pose and axis, only the corners of the lattices count.
    """
    for number, packing in enumerate(packings):
        possible = np.flatnonzero((poses.packing == number) & poses.possible)
        low, high = _spans(packing, poses, possible)
        units = None if unit is None else unit[(poses.packing == number).argmax(), : low.shape[1]]
        example = find_counterexample(packing.system, packing.modes, low, high, units)
        if example is not None:
            reason = forbidden(findings.normal, packing, example)
            if reason.code == "missing-direction" and offered_cases(packing).deliberate:
                text = f"{reason.text}: a rule for some pairs only, such as an order of unloading"
                reason = replace(reason, text=text, hint="", severity="note")
            raise NotProvenError(reason, [number])
        require_complete_inferred(packing, low, high)


def _spans(packing: Packing, poses: Poses, possible: Ints) -> tuple[Floats, Floats]:
    """Return, for each mode, the range of all the poses that it stands for."""
    count, dimensions = packing.modes.low.shape
    low, high = np.full((count, dimensions), np.inf), np.full((count, dimensions), -np.inf)
    np.minimum.at(low, packing.peer[poses.mode[possible]], poses.low[possible, :dimensions])
    np.maximum.at(high, packing.peer[poses.mode[possible]], poses.high[possible, :dimensions])
    return low[packing.peer], high[packing.peer]
