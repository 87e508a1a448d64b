"""Which constraints stay the user's to edit, and recognition that does not lean on them.

A payload can rule out a pose, and a deadline can shorten an axis. Text that was worked out from either would be wrong
once the user deleted it. So the packing is proven from the statements that read positions, and from as few others as it
needs: those that give each box one pose, say how it may be turned, or define a size. All the rest are *side
statements*. Their rows go into the master, where the search sees them, but nothing that is written rests on them.

Grouping the rows shows which statements those are before anything is proven, so one recognition is usually enough.
Only if that leaves a doubt is the model recognised with all its statements too, to see whether one of them is needed.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Ints, distinct, mask
from aml_packing.formulations.linking.statements import (
    following_from,
    made_by,
    origins,
    statements_of,
    variables_of,
    variables_read,
)
from aml_packing.model.linear.bounds import least
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.model.linear.sparse import Sparse
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.packing.presolve.poses import Poses, list_boxes, list_poses
from aml_packing.packing.recognition.grouping.blocks import PairBlock, find_blocks
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal, normalise
from aml_packing.packing.recognition.packing import Findings, Packing, UnfaithfulSampleError, rows_of
from aml_packing.packing.recognition.recognise import MOST_NONZEROS, recognise
from aml_packing.tolerances import FEASIBILITY

_MOST_TRIALS = 8
"""Each is a whole recognition."""
_EXAMPLES = 3
"""Of packings that the same statements make, so many show what those statements are for."""
_MOST_FREE_BINARIES = 8
"""A box with more has too many states to prove anything about, unless some row has it pick among them."""


def moving_variables(normal: Normal, packings: Sequence[Packing | PairBlock]) -> set[str]:
    """Return the variables whose values change when boxes move: positions, pair binaries, and what those define."""
    moves = normal.binary & ~np.append(normal.program.integer, True) | np.append(normal.yielded, False)
    for packing in packings:
        moves[packing.positions], moves[packing.pair_binaries] = True, True
    moves[NOWHERE] = False
    return variables_of(normal, following_from(normal, moves))


class SideStatements:
    """The recognitions of one program of a model, each of which rests on some statements, its *premises*.

    The `required` statements are premises of them all. Unless `for_an_optimum`, what is found holds for every solution.
    """

    def __init__(
        self, model: Model, source: Program | Sample, required: Set[str] = frozenset(), *, for_an_optimum: bool = True
    ) -> None:
        self._model, self._source, self._required = model, source, required
        self._for_an_optimum = for_an_optimum
        self._program = source.program if isinstance(source, Sample) else source
        stated = {family.origin for family in self._program.row_labels.families}
        self._reads = {
            name: read
            for name, read in variables_read(model).items()
            if name in stated and isinstance(model.declarations[name], t.Constraint)
        }
        self._by_side: dict[frozenset[str], Findings | None] = {}

    @cached_property
    def whole(self) -> Findings:
        """What is found with all the statements."""
        return recognise(self._source, for_an_optimum=self._for_an_optimum)

    @cached_property
    def findings(self) -> Findings:
        """The same packings, with as many side statements as they allow."""
        findings = self._at_first_sight() or self._beside_the_whole()
        return self._with_turning_rules(findings) if findings.normal.side_row_count else findings

    def alternatives(self) -> Iterator[Findings]:
        """Yield findings with fewer side statements, for a plan that needs a bound: on a length, then on anything."""
        normal, roles = self.findings.normal, self._roles(self.whole.normal, self.whole.packings)
        premises = self._reads.keys() - statements_of(normal, np.flatnonzero(normal.side))
        for more in roles.reading(roles.lengths), roles.reading(roles.placing):
            if not more <= premises and (findings := self._like_the_whole(premises := premises | more)):
                yield findings

    def _at_first_sight(self) -> Findings | None:
        """Return the findings from the premises that the grouping suggests, if they leave nothing to doubt or say."""
        if self._program.size.nonzeros > MOST_NONZEROS:
            return None
        blocks = [guesses[0] for guesses in find_blocks(self._normal, _EXAMPLES)]
        roles = self._roles(self._normal, blocks) if blocks else None
        found = self._resting_on(roles.premises) if roles and not roles.lack_a_choice else None
        if not (roles and found and found.packings) or found.messages or any(p.doubts for p in found.packings):
            return None
        pair_rows = found.normal.origin[rows_of(found.packings)]
        covered = all(np.isin(self._normal.origin[block.rows], pair_rows).all() for block in blocks)
        confirmed = self._roles(found.normal, found.packings).premises == roles.premises
        return found if covered and confirmed and not _shuts_out_a_box(found) else None

    def _beside_the_whole(self) -> Findings:
        """Return the findings from the fewest premises that give the whole's packings, by leaving each one out."""
        if not self.whole.packings:
            return self.whole
        roles = self._roles(self.whole.normal, self.whole.packings)
        if not roles.lack_a_choice and (findings := self._like_the_whole(roles.premises)):
            return findings
        doubtful = sorted(roles.reading(roles.placing) - roles.premises)
        needed = roles.premises.union(doubtful)
        if not (findings := self._like_the_whole(needed)):
            return self.whole
        for name in doubtful[:_MOST_TRIALS]:
            if without := self._like_the_whole(needed - {name}):
                needed, findings = needed - {name}, without
        return findings

    def _roles(self, normal: Normal, packings: Sequence[Packing | PairBlock]) -> _Roles:
        return _Roles(self._reads, normal, packings, self._for_an_optimum)

    @cached_property
    def _normal(self) -> Normal:
        return normalise(self._source)

    def _resting_on(self, premises: Set[str]) -> Findings | None:
        side = frozenset(self._reads.keys() - premises - self._required)
        if side not in self._by_side:
            rows = made_by(self._program.row_labels, side, self._program.matrix.height)
            self._by_side[side] = self._without(rows) if rows.any() else self.whole
        return self._by_side[side]

    def _without(self, side: Bools) -> Findings | None:
        """Return the packings that are proven without the program's `side` rows, which come last in the normal form.

        None if a sample shows nothing without them, or if they read a column that was narrowed in their absence.
        """
        program, sample = self._normal.program, self._normal.sample
        relaxed = replace(
            program,
            row_lower=np.where(side, -np.inf, program.row_lower),
            row_upper=np.where(side, np.inf, program.row_upper),
        )
        try:
            source = replace(sample, program=relaxed) if sample else relaxed
            blind = recognise(source, for_an_optimum=self._for_an_optimum)
        except UnfaithfulSampleError:
            return None
        read = mask(program.matrix.width, program.matrix.where(side[program.matrix.rows]).columns)
        if (read & _restricted(blind.normal, self._normal)).any():
            return None
        return replace(blind, normal=replace(blind.normal, sample=sample).with_side_rows(program, side))

    def _like_the_whole(self, premises: Set[str]) -> Findings | None:
        """Return the findings from these premises, with the whole's messages, if they have the whole's packings."""
        found = self._resting_on(premises)
        if found is None or _identity(found) != _identity(self.whole):
            return None
        return found if found is self.whole else replace(found, messages=self.whole.messages)

    def _with_turning_rules(self, findings: Findings) -> Findings:
        """Make premises of the indexed statements that forbid ways of turning, but leave each box its containers.

        One that makes a box choose something is not among them.
        """
        normal, poses = findings.normal, list_poses(findings.normal, findings.packings)
        home = poses.box * (poses.container.max() + 2) + poses.container
        chooses_nothing = ~poses.inside & (poses.settings.lengths == 0)
        rules, allowed = np.zeros(len(normal.rhs), dtype=bool), np.ones(len(poses), dtype=bool)
        for name in sorted(statements_of(normal, np.flatnonzero(normal.side))):
            stated = made_by(normal.program.row_labels, [name], normal.program.matrix.height)[normal.origin]
            rows = np.flatnonzero(stated & (normal.matrix.lengths > 0))
            owners = poses.boxes.sole_owners(normal.matrix.take(rows))
            if self._model.declarations[name].indexing and owners.lengths.all() and (normal.guards[rows] < 0).all():
                kept = _allowed(findings, poses, rows)
                if not kept.all() and kept[chooses_nothing].all() and np.isin(home, home[allowed & kept]).all():
                    rules, allowed = rules | stated, allowed & kept
        return _relying_on(findings, rules, poses, allowed) if rules.any() else findings


class _Roles:
    """What the constraints do for some packings, proven or only guessed. `reads` has the variables of each."""

    def __init__(
        self, reads: dict[str, set[str]], normal: Normal, packings: Sequence[Packing | PairBlock], for_an_optimum: bool
    ) -> None:
        self._reads, self._normal, self._packings = reads, normal, packings
        self._for_an_optimum = for_an_optimum
        pair_rows = np.concatenate([packing.rows for packing in packings])
        geometric = self.reading(moving_variables(normal, packings)) | statements_of(normal, pair_rows)
        self.placing = {variable for name in geometric & reads.keys() for variable in reads[name]}
        """The variables of the statements that read positions."""
        self.lengths = self.placing & variables_of(normal, ~normal.binary)
        """Those of them that are not binary, such as a makespan or a job's tardiness."""
        choices = self._choice_rules()
        self.lack_a_choice = not choices and max(p.binaries.shape[1] for p in packings) > _MOST_FREE_BINARIES
        """Whether only other statements, such as a flow, can be what keeps a box to one container."""
        self.premises = geometric | choices | self._definitions() | self._charges()
        """The statements that recognition is likely to need."""

    def reading(self, variables: set[str]) -> set[str]:
        return {name for name, read in self._reads.items() if read & variables}

    def _definitions(self) -> set[str]:
        """Return the statements that define a placing variable, as a size or as "packed in any way"."""
        program, defined_by = self._normal.program, self._normal.defined_by
        rows = defined_by[made_by(program.column_labels, self.placing, len(defined_by)) & (defined_by >= 0)]
        return origins(program.row_labels, rows)

    def _charges(self) -> set[str]:
        """Return the statements through which lengths reach the objective, as in `total = sum of tardiness`."""
        costly = variables_of(self._normal, self._normal.program.cost != 0)
        return {name for name in self.reading(self.lengths) if set() < self._reads[name] - self.placing <= costly}

    def _choice_rules(self) -> set[str]:
        """Return the statements that have each box pick among its own binaries, as `sum {k} rides[i,k] = 1` does.

        Where packings share their pair binaries, a box has a copy in each, and picks among the binaries of them all.
        """
        program, boxes = self._normal.program, list_boxes(self._normal, self._packings)
        binaries, packing = boxes.binaries, boxes.packing
        picks = program.matrix.where(boxes.first_owner[program.matrix.columns] >= 0)
        whole_choice = (program.row_lower == program.row_upper) & (program.row_upper != 0) & (picks.lengths == 1)
        owners = picks.pattern().times(binaries.transposed.take(np.arange(picks.width)))
        is_choice = boxes.sole_owners(picks).lengths > 0
        pair_binaries = np.concatenate([distinct(packing.pair_binaries) for packing in self._packings])
        if len(distinct(pair_binaries)) < len(pair_binaries):
            homes = Sparse.from_entries(owners.rows, packing[owners.columns], owners.values, picks.height, len(boxes))
            is_choice |= homes.lengths == owners.lengths
        has_options = (picks.lengths > 1) | whole_choice  # a box with one way, such as a cube, has none
        is_choice &= picks.count(np.abs(picks.values) != 1) == 0
        if not self._for_an_optimum:  # Then `sum >= 1` is not read as an equation, and limits no pick.
            is_choice &= np.isfinite(np.where(picks.total(picks.values) > 0, program.row_upper, program.row_lower))
        found = set()
        for family in program.row_labels.families:
            rows = family.start + np.flatnonzero(picks.lengths[family.start : family.stop])
            if has_options[rows].any() and is_choice[rows].all():
                choosing = distinct(owners.take(rows).columns)
                if len(choosing) == np.isin(packing, packing[choosing]).sum():
                    found.add(family.origin)
        return found


def _relying_on(findings: Findings, rows: Bools, poses: Poses, allowed: Bools) -> Findings:
    """Return the findings with some side rows as premises. Each is about one box, and they leave the `allowed` poses.

    What was proven for all poses holds for those, so nothing is proven again.
    """
    normal, packings, first_box = findings.normal, [], 0
    side = normal.side & ~rows
    order = np.argsort(side, kind="stable")
    tables = {name: getattr(normal, name)[order] for name in ("rhs", "guards", "origin")}
    normal = replace(normal, matrix=normal.matrix.take(order), side_row_count=int(side.sum()), **tables)
    by_box = np.split(allowed, poses.starts[1:])
    for packing in findings.packings:
        kept = by_box[first_box : first_box + len(packing.states)]
        states = tuple(states.take(which) for states, which in zip(packing.states, kept, strict=True))
        mode_of = tuple(modes[which] for modes, which in zip(packing.mode_of, kept, strict=True))
        packings.append(replace(packing, states=states, mode_of=mode_of))
        first_box += len(packing.like)
    return replace(findings, normal=normal, packings=tuple(packings))


def _restricted(blind: Normal, whole: Normal) -> Bools:
    """Mark the columns that the blind form keeps to fewer values, as no row that it saw has a use for more."""
    tighter = (blind.lower > whole.lower) | (blind.upper < whole.upper) | (blind.integer & ~whole.integer)
    return tighter[:-1] | blind.loose


def _identity(findings: Findings) -> set[tuple[bytes, bytes, int]]:
    origin = findings.normal.origin
    return {(p.positions.tobytes(), np.sort(origin[p.rows]).tobytes(), len(p.doubts)) for p in findings.packings}


def _shuts_out_a_box(findings: Findings) -> bool:
    """Whether side rows keep some box out of every container, of which only the whole's messages would warn."""
    poses = list_poses(findings.normal, findings.packings)
    allowed = _allowed(findings, poses, np.flatnonzero(findings.normal.side & (findings.normal.guards < 0)))
    return not np.isin(poses.box[poses.inside], poses.box[poses.inside & allowed]).all()


def _allowed(findings: Findings, poses: Poses, rows: Ints) -> Bools:
    """Mark the poses that leave these rows a way to hold, with the columns of other boxes at their most lenient."""
    part, lower, upper = findings.normal.matrix.take(rows), findings.lower, findings.upper
    met = part.pattern().times(poses.boxes.binaries.transposed)
    terms = part.values * np.where(part.values > 0, lower[part.columns], upper[part.columns])
    of_box = replace(part, values=np.where(np.isfinite(terms), terms, 0)).times(poses.boxes.binaries.transposed)
    room = (findings.normal.rhs[rows] - least(part, lower, upper))[met.rows] + of_box.at(met.rows, met.columns)
    heaviest = replace(part, values=np.maximum(part.values, 0)).times(poses.boxes.binaries.transposed)
    may_break = heaviest.at(met.rows, met.columns) > room + FEASIBILITY
    met, room = met.where(may_break), room[may_break]
    pose, at = poses.of_boxes(met.columns), np.arange(len(room)).repeat(poses.counts[met.columns])
    return ~mask(len(poses), pose[poses.activity(part, met.rows[at], pose) > room[at] + FEASIBILITY])
