"""Choosing the formulation that takes the place of the pair rows, or the one that is added to them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from aml_packing import work
from aml_packing.arrays import Floats, distinct
from aml_packing.fit.oracle import Oracle
from aml_packing.formulations.catalogue import FORMULATIONS
from aml_packing.formulations.linking.start import MOST_BOXES
from aml_packing.formulations.linking.text_types import pose_labels
from aml_packing.formulations.offer import NotApplicableError, Offer, SearchResults
from aml_packing.formulations.size import affords, fits, is_nimble
from aml_packing.messages import Message
from aml_packing.model.linear.program import Size
from aml_packing.packing.presolve.master import build
from aml_packing.packing.presolve.plan import Plan
from aml_packing.pipeline.analysis import Analysis
from aml_packing.pipeline.decision import Choice
from aml_packing.report.outlook import Candidate

_ON_POINTS = ("grid", "one-axis")
"""The formulations that work out the corners of every shape. That takes seconds for so many shapes or containers:"""
_MOST_SHAPES, _MOST_CONTAINERS = 10_000, 200

_MOST_SHAPES_WRITTEN = 100_000
"""For each unit of effort. Each shape costs a variable and several rows."""
_MANY_NONZEROS, _MUCH_SMALLER = 400_000, 3
"""Past so many, a solver's presolve alone takes seconds. Numbered containers then win, if they are so much smaller."""
_WIDE_GAP = 0.1
_FEW_COPIES = 1.5
"""Of a part, on average. Conflicts need a binary for each copy, and then say much less than loads."""
_LEAST_SEARCH, _WORK_FOR_A_SEARCH = 0.4, 3.0
"""Listing loads takes its work from the search, which keeps at least this share of the effort."""
_HARDLY = 0.1
"""Of a gap, the share that a bound may lose and still count as about the same."""


@dataclass(eq=False)
class Chooser:
    """The state of one choice. `wanted` is the formulation that the user named, if any."""

    analysis: Analysis
    strategy: str
    wanted: str | None
    effort: float
    candidates: list[Candidate] = field(default_factory=list)
    oracle: Oracle = field(default_factory=Oracle)
    too_large: bool = False
    """Whether the packing has turned out too large for `auto` to write anything."""

    def may(self, strategy: str) -> bool:
        """Whether to try a strategy. A formulation that can replace the pair rows is added to them only on request."""
        if self.too_large:
            return False
        replaces = self.wanted and FORMULATIONS[self.wanted].replacement is not None
        return not self.wanted or self.strategy == strategy or replaces == (strategy == "replace")

    def results(self, plan: Plan, *, complete: bool) -> SearchResults:
        """Return what is known before a search. There will be none for more boxes than a start is written for."""
        effort = self.effort if plan.boxes.copies.sum() <= MOST_BOXES else 0
        return SearchResults(
            plan.layout, effort, complete=complete and not self.analysis.unread, oracle=self.oracle, plan=plan
        )

    def offers(
        self, results: SearchResults, wanted: str | None, *, replaces: bool, explained: bool = True
    ) -> Iterator[tuple[str, Offer]]:
        """Yield the name and offer of each formulation that applies, or only of the `wanted` one.

        If that does not apply, and is to be `explained`, the reason becomes a message.
        """
        layout = results.layout
        too_many_points = len(layout.shapes) > _MOST_SHAPES or len(layout.containers) > _MOST_CONTAINERS
        for name, formulation in FORMULATIONS.items():
            make = formulation.replacement if replaces else formulation.relaxation
            if not (make and wanted in (None, name) and (layout.shapes or (replaces and name == "grid"))):
                continue
            if not wanted and name in _ON_POINTS and too_many_points:
                self.candidates.append(Candidate(name, replaces, "there are too many shapes to work out corners for"))
                continue
            try:
                if layout.has_pieces and not formulation.takes_pieces:
                    text = "it is for plain boxes, and these are pieces of several parts"
                    raise NotApplicableError(Message("no-gain", text, severity="note"))
                yield name, make(results)
            except NotApplicableError as refusal:
                self.candidates.append(Candidate(name, replaces, refusal.reason.text))
                if wanted and explained:
                    self.analysis.reasons.append(refusal.reason)

    def reject(
        self, name: str, offer: Offer, verdict: str, bound: float | None = None, *, replaces: bool = True
    ) -> None:
        """Note why an offer is not taken."""
        self.candidates.append(Candidate(name, replaces, verdict, offer.size, bound))

    def chosen(self, name: str, replaces: bool, offer: Offer, results: SearchResults, why: str) -> Choice:
        """Return the choice of an offer, with all the candidates that were weighed."""
        winner = Candidate(name, replaces, "chosen", offer.size, results.bound)
        return Choice(name, replaces, offer, results, why, (winner, *self.candidates))

    @cached_property
    def beside_the_rows(self) -> tuple[SearchResults, Floats | None]:
        """The results for the relaxed plan, and a solution of the whole program."""
        plan = self.analysis.relaxed
        assert plan is not None
        exact = self.strategy != "strengthen" and self.analysis.exact
        whole = bool(exact and len(exact.packings) == len(plan.packings) and not exact.layout.has_pieces)
        results = self.results(plan, complete=whole and not plan.set_aside and plan.cost is None)
        if not (results.effort and plan.layout.shapes):
            return results, None
        from aml_packing.pipeline.starts import search_model

        return search_model(results, plan)


def choose_replacement(chooser: Chooser, plan: Plan) -> Choice | None:
    """Return the first in the catalogue that is smaller than the model as written, or quick, or has the best bound."""
    shapes = len(plan.layout.shapes)
    if chooser.strategy == "auto" and not chooser.wanted and shapes > _MOST_SHAPES_WRITTEN * max(chooser.effort, 1):
        text = f"the boxes have {shapes:,} ways to go into a container, too many to write rows for"
        chooser.analysis.reasons.append(Message("no-gain", text, None, "raise `--effort`", "note"))
        chooser.too_large = True
        return None
    began = work.spent()
    whole, before = _to_replace(chooser, plan), plan.normal.whole_size
    wanted = chooser.wanted or ("grid" if chooser.strategy == "replace" else None)
    for name, first_offer in chooser.offers(whole, wanted, replaces=True):
        offer, results = _without_idle_shapes(chooser, name, first_offer, whole)
        size = Size(*map(sum, zip(results.layout.master.size, offer.size, strict=True)))
        if wanted:
            if not _can_write(chooser, plan, size):
                continue
            why = "it was asked for"
        elif name == "numbered" and before.nonzeros < max(_MANY_NONZEROS, _MUCH_SMALLER * size.nonzeros):
            chooser.reject(name, offer, "it only saves rows, and the model as written does not have far too many")
            continue
        elif size.nonzeros <= before.nonzeros and (chooser.analysis.problem.instance or fits(size)):
            why = "it is exact, and smaller than the model as written"
        elif not affords(size):
            chooser.reject(
                name, offer, f"it would have {size.nonzeros:,} non-zeros, too many for a solver to branch on"
            )
            continue
        elif offer.loads:
            why = "it is exact, and no formulation of the geometry has a better bound"
        elif is_nimble(size, tied=bool(plan.layout.links)):
            why = "it is exact, and small enough for a solver to branch on quickly"
        elif _beats_the_rows(chooser, name, offer, results):
            why = "it is exact, and it has the best LP bound"
        else:
            continue
        offer, found = _searched(chooser, name, offer, results, work.spent() - began if offer.loads else 0)
        if offer.loads and not wanted and (lighter := _lighter(chooser, name, offer, results, found)):
            name, offer = "conflicts", lighter
            why = "it is exact, and the quickest to branch on, where the rest of the model leaves most of the gap"
        return chooser.chosen(name, True, offer, found, why)
    return None


def _to_replace(chooser: Chooser, plan: Plan) -> SearchResults:
    """Return what is known before a search of a plan whose pair rows go."""
    results, instance = chooser.results(plan, complete=True), chooser.analysis.problem.instance
    if results.effort and plan.layout.shapes:
        from aml_packing.search.problem import is_component

        results = replace(results, component=is_component(plan.layout))
    if instance:
        return replace(results, pose_labels=pose_labels(instance.model, plan))
    return results


def _without_idle_shapes(
    chooser: Chooser, name: str, offer: Offer, results: SearchResults
) -> tuple[Offer, SearchResults]:
    """Return the offer for a plan that lacks the shapes which it lets no box take, if that is most of them."""
    plan, make, shapes = results.plan, FORMULATIONS[name].replacement, len(results.layout.shapes)
    if not (plan and make and shapes / 2 < len(offer.idle_shapes) < shapes):
        return offer, results
    if plan.sorted_rows or plan.poses.copy is not None:
        return offer, results
    poses = plan.poses.take(np.flatnonzero(~np.isin(plan.shape_of, list(offer.idle_shapes))))
    if len(distinct(poses.box[poses.possible])) < len(poses.boxes):
        return offer, results
    smaller = _to_replace(chooser, build(plan.with_poses(poses)))
    with suppress(NotApplicableError):
        return make(smaller), smaller
    return offer, results


def _can_write(chooser: Chooser, plan: Plan, size: Size) -> bool:
    """Whether a formulation that was asked for can be had: text stays short, but a matrix has to be built."""
    normal, is_text = plan.normal, chooser.analysis.problem.instance is not None
    if not fits(size) and (not is_text or size.nonzeros > normal.whole_size.nonzeros):
        text = f"this has {size.nonzeros:,} non-zeros, against {normal.whole_size.nonzeros:,} as written"
        hint = "leave the choice to `--strategy auto`, or round the sizes with `--strategy restrict --unit U`"
        span = normal.span(plan.packings[0].rows[0])
        chooser.analysis.reasons.append(Message("grid-too-large", text, span, hint, "warning"))
    return is_text or fits(size)


def _searched(
    chooser: Chooser, name: str, offer: Offer, results: SearchResults, listing: float
) -> tuple[Offer, SearchResults]:
    """Return the offer and the results after a search, which is shorter by the work of `listing` loads.

    If a first solution's value has closed an open axis already, the start's closes it further.
    """
    if not (results.effort and results.layout.shapes):
        return offer, results
    from aml_packing.pipeline.starts import expressible, search_layout, solve_fit_table, within_start

    if _is_fit_table(offer, results):
        return offer, solve_fit_table(results, offer)
    effort = max(results.effort - listing / _WORK_FOR_A_SEARCH, _LEAST_SEARCH * results.effort)
    found = replace(search_layout(replace(results, effort=effort)), effort=results.effort)
    make = FORMULATIONS[name].replacement
    if found.start is None:
        return offer, found
    if offer.loads:
        return offer, replace(found, start=offer.loads.arrangement(found.start.values))
    if make and results.plan and results.plan.narrowed_by == "objective":
        offer = make(replace(results, layout=within_start(found.layout, found.start)))
    return offer, replace(found, start=expressible(found.layout, offer, found.start))


def _is_fit_table(offer: Offer, results: SearchResults) -> bool:
    """Whether the offer lists loads, and no more than one for each container."""
    return offer.loads is not None and offer.size.columns <= len(results.layout.containers)


def _lighter(chooser: Chooser, name: str, offer: Offer, results: SearchResults, found: SearchResults) -> Offer | None:
    """Return the conflicts, if a list of loads leaves a wide gap and they leave one that is hardly wider.

    The solver must then branch on the master, and a variable for each load only slows it down.
    """
    from aml_packing.pipeline.bounds import relative_gap, relaxation_bound

    value = found.layout.master.objective(found.start.values) if found.start else None
    copies = [count for stock in results.load_lists().stocks for count in stock.values()]
    if not results.effort or _is_fit_table(offer, results) or sum(copies) > _FEW_COPIES * len(copies):
        return None
    if relative_gap(value, found.bound) < _WIDE_GAP:
        return None
    for other, lighter in chooser.offers(results, "conflicts", replaces=True, explained=False):
        if lighter.size.columns + lighter.size.rows >= offer.size.columns:
            chooser.reject(other, lighter, "it has no fewer rows and columns than there are loads")
            return None
        bound = relaxation_bound(found, offer)
        if (gap := relative_gap(value, bound)) < _WIDE_GAP:
            chooser.reject(other, lighter, "the list of loads leaves only a small gap")
            return None
        weaker = relaxation_bound(found, lighter)
        if bound is not None and relative_gap(bound, weaker) > _HARDLY * gap:
            chooser.reject(other, lighter, "its bound is weaker", weaker)
            return None
        chooser.reject(name, offer, "it is larger, and its bound is hardly better", bound)
        return lighter
    return None


def _beats_the_rows(chooser: Chooser, name: str, offer: Offer, results: SearchResults) -> bool:
    """Whether a replacement that is slow, or ties positions, earns its size with a better bound than the search's."""
    if not results.effort:
        chooser.reject(name, offer, "it is larger than the model as written, and no bounds were compared")
        return False
    from aml_packing.pipeline.bounds import improves, relaxation_bound

    if chooser.analysis.relaxed is None:
        return True
    rival, layout = chooser.beside_the_rows[0], results.layout
    if rival.start and not improves(layout, rival.layout.master.objective(rival.start.values), rival.bound):
        chooser.reject(name, offer, "the start is proven best without it")
        return False
    bound = relaxation_bound(results, offer)
    if not (better := improves(layout, bound, rival.bound)):
        chooser.reject(name, offer, "it is larger than the model as written, and no better bound was seen", bound)
    return better


def choose_relaxation(chooser: Chooser) -> Choice | None:
    """Return the smallest of those with the best bound. Without a search there are no bounds to compare.

    Rows slow a solver down, so `auto` adds none that come with neither a start nor a better bound.
    """
    results, values = chooser.beside_the_rows
    if not results.layout.shapes and not chooser.analysis.reasons:
        text = "no box has a place that rows could bound: none fits, or no position has a lower bound"
        chooser.analysis.reasons.append(Message("no-gain", text, severity="note"))
    wanted = chooser.wanted or ("pairs" if results.component else None)
    offers = sorted(chooser.offers(results, wanted, replaces=False), key=lambda each: each[1].size.nonzeros)
    if not offers:
        return None
    name, offer = offers[0]
    if chooser.wanted:
        why = "it was asked for"
    elif results.component:
        why = "it is the smallest, and packing is only one part of this model"
    elif not results.effort:
        why = "it is the smallest, and without a search no bounds are compared"
    elif len(offers) == 1:
        why = "no other applies"
    else:
        name, offer = _tightest(chooser, results, offers)
        why = "no other gives a better bound" if offer is offers[0][1] else "it has the best LP bound"
    if chooser.strategy == "auto" and not chooser.wanted and results.effort and values is None:
        from aml_packing.pipeline.bounds import shows_no_gain

        whole = chooser.analysis.findings
        if whole and not whole.normal.sample and shows_no_gain(results, offer, whole.normal.program):
            text = "a short search found no solution to start from, and no rows that raise the bound"
            chooser.analysis.reasons.append(Message("no-gain", text, None, "raise `--effort`", "note"))
            return None
    return replace(chooser.chosen(name, False, offer, results, why), values=values)


def _tightest(chooser: Chooser, results: SearchResults, offers: list[tuple[str, Offer]]) -> tuple[str, Offer]:
    """Return the offer with the best bound. Only placements see what a position costs, so then they win unseen."""
    from aml_packing.pipeline.bounds import improves, relaxation_bound

    (name, offer), layout = offers[0], results.layout
    best = relaxation_bound(results, offer)
    value = layout.master.objective(results.start.values) if results.start else None
    for other, larger in offers[1:]:
        if value is not None and not improves(layout, value, best):
            chooser.reject(other, larger, "the start is proven best without it", replaces=False)
        elif not affords(larger.size):
            chooser.reject(other, larger, "it is too large for a solver to branch on", replaces=False)
        else:
            bound = relaxation_bound(results, larger)
            if improves(layout, bound, best) or (bound is None and layout.links and name == offers[0][0]):
                chooser.reject(name, offer, "its bound is weaker", best, replaces=False)
                name, offer, best = other, larger, bound
            else:
                chooser.reject(other, larger, "no better bound was seen", bound, replaces=False)
    return name, offer
