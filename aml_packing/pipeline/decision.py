"""What has been decided about a problem: the strategy, the plan and the formulation."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from aml_packing.arrays import Floats
from aml_packing.formulations.catalogue import FORMULATIONS, added_rows
from aml_packing.formulations.grid.points import Grid, coarse_grid, lay_grid, predict
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import Offer, SearchResults
from aml_packing.formulations.submodel import Submodel
from aml_packing.messages import Message
from aml_packing.model.linear.program import Size
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.packing import Findings
from aml_packing.pipeline.analysis import first_solution
from aml_packing.pipeline.problem import Problem
from aml_packing.records import record
from aml_packing.report.outlook import Candidate

_RESTRICTED_NONZEROS = 300_000


class AddedRows(NamedTuple):
    """The families of rows that come with a formulation, and their size with that of the interface."""

    names: list[str]
    size: Size


@record
class Choice:
    """The formulation to write. Where the pair rows stay, `values` are its start for the user's program."""

    name: str
    replaces: bool
    offer: Offer
    results: SearchResults
    why: str
    candidates: tuple[Candidate, ...] = ()
    values: Floats | None = None

    @property
    def heading(self) -> str:
        """A sentence on what the formulation does."""
        return (
            f"{FORMULATIONS[self.name].summary} {'keeps the boxes apart' if self.replaces else 'tightens the bound'}."
        )

    @property
    def start_value(self) -> float | None:
        """The start's objective, if there is a start."""
        results = self.results
        if self.values is not None and results.plan:
            return results.plan.normal.program.objective(self.values)
        return results.layout.master.objective(results.start.values) if results.start else None

    @cached_property
    def added(self) -> AddedRows:
        from aml_packing.formulations.instantiate import evaluated

        assert self.results.plan is not None
        interface = Interface.of(self.results.plan.layout)
        rows = self.rows(interface)
        submodels = [interface.submodel, *rows.values()]
        size = evaluated(submodels).size
        imported = sum(len(each.columns) for submodel in submodels for each in submodel.imports.values())
        written = [name for name, submodel in rows.items() if not submodel.is_idle]
        return AddedRows(written, size._replace(columns=size.columns - imported))

    def rows(self, interface: Interface) -> dict[str, Submodel]:
        """Return the families of added rows by name, without those that the formulation implies or is slowed by."""
        formulation = FORMULATIONS[self.name]
        left_out = formulation.implies + (formulation.slowed_by if self.results.cut else ())
        return added_rows(interface, self.results, left_out if self.replaces else ())

    def submodels(self, interface: Interface) -> list[Submodel]:
        """Return the formulation and its added rows."""
        return [*self.offer.submodels(interface), *self.rows(interface).values()]


@record
class Decision:
    """A strategy, with the plan and the formulation that carry it out. `messages` has the reasons and warnings."""

    problem: Problem
    strategy: str
    messages: tuple[Message, ...]
    findings: Findings | None = None
    plan: Plan | None = None
    choice: Choice | None = None
    """What to write. There is none if the decision is for a search, or to keep the model."""
    unrounded: Plan | None = None
    """If the plan is for boxes that are rounded to the problem's unit, the one for their true sizes."""

    @property
    def removed(self) -> frozenset[str]:
        """The declarations that the rewritten text lacks."""
        return self.plan.removed if self.plan else frozenset()

    @cached_property
    def grid(self) -> Grid | None:
        """The plan's grid, whether or not it is written."""
        if self.plan is None:
            return None
        if self.strategy != "restrict" or self.unrounded:
            return lay_grid(self.plan.layout)
        return coarse_grid(self.plan.layout, _RESTRICTED_NONZEROS, first_solution(self.plan.layout))

    @property
    def size_before(self) -> Size | None:
        return self.findings.normal.whole_size if self.findings else None

    @cached_property
    def size_after(self) -> Size | None:
        """The size of what is written, or else of the grid. Text's few ties of positions are left out."""
        plan, choice = self.plan, self.choice
        if plan is None:
            return self.size_before
        if choice is None:
            return predict(plan.layout, self.grid) if self.grid else self.size_before
        if self.problem.instance:
            from aml_packing.formulations.linking.size import linked_size

            rest = [linked_size(self.problem.instance.model, plan)]
        elif choice.replaces:
            rest = [plan.layout.master.size, Size(len(plan.layout.shapes), 1, 2 * len(plan.layout.shapes))]
        else:
            from aml_packing.formulations.matrices import strengthened

            interface = Interface.of(replace(plan.layout, links=()))
            return strengthened(plan, interface, choice.submodels(interface)).program.size
        return Size(*map(sum, zip(choice.offer.size, choice.added.size, *rest, strict=True)))
