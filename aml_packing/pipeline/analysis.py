"""What can be proven about a problem: its packings, and the plans that they allow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from aml_packing.messages import Message
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.presolve.chain import Stating, plan_relaxation, plan_replacement
from aml_packing.packing.presolve.plan import Cutoff, NotProvenError, Plan
from aml_packing.packing.recognition.packing import Findings, UnfaithfulSampleError
from aml_packing.packing.recognition.recognise import declared_together, recognise
from aml_packing.pipeline.precision import require_precision
from aml_packing.pipeline.problem import Problem

if TYPE_CHECKING:
    from aml_packing.formulations.linking.side_statements import SideStatements
    from aml_packing.model.syntax.model import Model

_MOST_PROBED_NONZEROS = 5000
_MOST_UNSAMPLED_NONZEROS = 5000
"""So small a model is recognised whole at once, since a sample would save nothing and may turn out not to do."""
_MOST_BUILT_NONZEROS = 3_000_000
"""Of a larger model, `rewrite` builds no more than a sample if that shows its packing."""
_BEYOND_SIDE_ROWS = ("position-read", "missing-direction")
"""The refusals that come from the statements about positions, whatever the others say."""


class _Attempt(NamedTuple):
    """A replacement, if there is one, and the reasons why it does not cover all the packings."""

    plan: Plan | None
    reasons: list[Message]

    @property
    def packings(self) -> int:
        return len(self.plan.packings) if self.plan else 0


@dataclass(eq=False)
class Analysis:
    """The plans for one problem, made when they are asked for. If `writing`, they are such as files can state.

    `reasons` collects why one could not be had.
    """

    problem: Problem
    writing: bool
    unread: frozenset[str] = frozenset()
    """Constraints and objectives that amlpack cannot evaluate, and passes through."""
    reasons: list[Message] = field(default_factory=list)
    findings: Findings | None = None
    """The latest: for the whole program, unless a sample was enough."""
    sampled: bool = False
    _sides: SideStatements | None = None
    """For text, the ways to recognise the program of those findings."""

    @cached_property
    def exact(self) -> Plan | None:
        """The plan that replaces the pair rows, from the smallest program that stands for the whole."""
        for sample in self._samples():
            with suppress(UnfaithfulSampleError):
                found, reasons = self._replace_on_fewest_premises(findings := self._recognise(sample))
                if found or self._is_enough(findings):
                    break
        else:
            found, reasons = self._replace_on_fewest_premises(self._recognise(self._read.program))
        self.reasons += reasons
        return found

    @cached_property
    def relaxed(self) -> Plan | None:
        """The relaxation, of the whole program if that can be built: a start has a value for every pair's binaries."""
        if self.findings and (self.findings.normal.sample is None or self._is_enough(self.findings)):
            with suppress(UnfaithfulSampleError):
                return self._relax(self.findings)
        return self._relax(self._recognise(self._read.program))

    def rounded(self, exact: Plan, unit: float) -> Plan:
        """Return the plan for the same packings with their boxes rounded up to multiples of a unit."""
        systems = [packing.system for packing in exact.packings]
        packings = [packing for packing in exact.findings.packings if packing.system in systems]
        return plan_replacement(exact.findings, packings, self._as_text, partial(self._cutoffs, probing=False), unit)

    @property
    def _model(self) -> Model | None:
        """The model, if what is written is text that the user may edit, and not a matrix for this one instance."""
        return self.problem.instance.model if self.writing and self.problem.instance else None

    @property
    def _as_text(self) -> Stating | None:
        """What tells whether text can state a plan, or None if no text is written."""
        if self._model is None:
            return None
        from aml_packing.formulations.linking.splice import as_text

        return partial(as_text, self._model, self.unread)

    @cached_property
    def _read(self) -> Problem:
        """The problem without its `unread` statements."""
        return self.problem.restated(dict.fromkeys(self.unread, ())) if self.unread else self.problem

    def _samples(self) -> Iterator[Sample]:
        """Yield the samples that are worth recognising, smallest first."""
        for sample in self._read.samples():
            self.sampled = True
            if sample.whole_size.nonzeros <= _MOST_UNSAMPLED_NONZEROS:
                return
            yield sample

    def _recognise(self, source: Program | Sample, *, for_an_optimum: bool = True) -> Findings:
        """Find the packings in a program or a sample, and keep them as the latest `findings`."""
        instance = self._read.instance
        require_precision(source.program if isinstance(source, Sample) else source, instance)
        if self.writing and instance:
            from aml_packing.formulations.linking.side_statements import SideStatements

            self._sides = SideStatements(instance.model, source, self.problem.premises, for_an_optimum=for_an_optimum)
        self.findings = self._sides.findings if self._sides else recognise(source, for_an_optimum=for_an_optimum)
        return self.findings

    def _is_enough(self, findings: Findings) -> bool:
        """Whether a sample's findings must do, because the whole program is too large to build for a rewrite."""
        return self.writing and bool(findings.packings) and findings.normal.whole_size.nonzeros > _MOST_BUILT_NONZEROS

    def _relax(self, findings: Findings) -> Plan | None:
        if not findings.packings:
            return None
        if self.writing and findings.normal.yielded.any():  # Added rows must hold for every solution.
            return self._relax(self._recognise(findings.normal.sample or findings.normal.program, for_an_optimum=False))
        try:
            return plan_relaxation(findings, self._as_text or (_as_it_is if self.writing else None))
        except NotProvenError as refusal:
            self.reasons.append(refusal.reason)
            return None

    def _replace_on_fewest_premises(self, findings: Findings) -> _Attempt:
        """Replace the most packings from the fewest statements. The reasons are about the model with all of them."""
        first = self._replace(findings)
        curable = any(reason.code not in _BEYOND_SIDE_ROWS for reason in first.reasons)
        if not (curable and self._sides and findings.normal.side_row_count and first.packings < len(findings.packings)):
            return first
        most = self._replace(self._sides.whole)
        if most.packings > first.packings:
            attempts = map(self._replace, self._sides.alternatives())
            first = next((attempt for attempt in attempts if attempt.packings == most.packings), most)
        return _Attempt(first.plan, most.reasons)

    def _replace(self, findings: Findings) -> _Attempt:
        """Replace as many of the packings as can be."""
        together = declared_together(findings.normal, findings.packings) if findings.packings else []
        groups, reasons = [[findings.packings[number] for number in numbers] for numbers in together], list[Message]()
        while groups:
            packings = [packing for group in groups for packing in group]
            try:
                plan = plan_replacement(findings, packings, self._as_text, self._cutoffs)
                return _Attempt(plan, [*reasons, *plan.notes])
            except NotProvenError as refusal:
                reasons.append(refusal.reason)
                at_fault = [packings[number] for number in refusal.packings] or packings
                groups = [] if findings.normal.sample else [g for g in groups if not set(g) & set(at_fault)]
        return _Attempt(None, reasons)

    def _cutoffs(self, plan: Plan, probing: bool = True) -> Iterator[Cutoff]:
        """Yield the value of a first solution, and then that of a better one, with which to cut an axis short.

        Text that could not keep such a cut is tried without, so that they are sought only to say why that failed.
        """
        master, in_doubt = plan.layout.master, bool(self.unread)
        if self._model and not in_doubt:
            from aml_packing.formulations.linking.splice import may_rest_on_costs

            in_doubt = not may_rest_on_costs(self._model, plan)
        if in_doubt:
            yield Cutoff()
            if self.unread or not master.cost.any():
                return
        start = first_solution(plan.layout)
        first = master.objective(start.values) if start else None
        yield Cutoff(first, start)
        if probing and master.cost.any() and plan.normal.whole_size.nonzeros <= _MOST_PROBED_NONZEROS:
            better = self._probed_value
            if better is not None and (first is None or master.sense * (first - better) > 0):
                yield Cutoff(better)

    @cached_property
    def _probed_value(self) -> float | None:
        from aml_packing.search.probing import probed_value

        return probed_value(self.problem.program)


def _as_it_is(plan: Plan) -> Plan:
    """Return the plan, since rows beside a matrix are stated in its own columns but ask nothing more of a plan."""
    return plan


def first_solution(layout: Layout) -> Arrangement | None:
    """Return a quick solution, if one is found. Most rewrites need none, so the search is loaded only now."""
    from aml_packing.search.heuristics.construction import quick_start

    return quick_start(layout)
