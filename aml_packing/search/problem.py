"""What a search works on: one problem, in each of the forms that the methods read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.fit.oracle import Oracle
from aml_packing.formulations.grid.points import Grid
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Arrangement, Layout, ListedRow
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.postsolve import Postsolve
from aml_packing.packing.presolve.rules.distances import distance_rows
from aml_packing.packing.recognition.packing import Findings
from aml_packing.packing.stock import stocks
from aml_packing.records import record
from aml_packing.search import budgets
from aml_packing.search.bounds.granularity import layout_step, program_step
from aml_packing.search.bounds.volume_relaxation import Relaxation
from aml_packing.search.decomposition.subproblems import (
    Decomposition,
    boxes_per_container,
    can_decompose,
    other_decisions,
)
from aml_packing.search.narrowing import narrowed
from aml_packing.search.parameters import Parameters
from aml_packing.search.scaling import Scaling, scaled_layout
from aml_packing.search.state import Incumbent, SearchState

if TYPE_CHECKING:
    from aml_packing.search.repair.methods import ModelSearch
    from aml_packing.search.repair.structure import Structure

_COMPONENT_SHAPES, _DECOMPOSED_SHAPES = 5000, 80_000
"""Past the first, only the decomposition searches a component. Past the second, it does not either."""
_CROWDED_BOXES = 30


@dataclass(eq=False)
class ModelRows:
    """The user's whole program, for the methods that read its rows."""

    source: Findings | Program
    """A bare program is recognised only when a method needs it."""
    read: Callable[[Arrangement], Floats]
    """Gives the boxes' columns of the program for an arrangement."""
    packings: Sequence[Arrangement] = ()
    """Arrangements to repair."""
    distances: Sequence[ListedRow] = ()
    """Rows that bound the distances between boxes, on the columns of the normal form."""
    _search: ModelSearch | None = field(default=None, init=False)

    @staticmethod
    def of(program: Program, plan: Plan, packing: Arrangement | None = None) -> ModelRows:
        """The rows of the program that a plan is for, or for a sample of. `packing` is one of the plan's layout."""
        findings, packings = plan.findings, [packing] if packing else []
        read = partial(_whole_values, plan.postsolve, _columns_in(findings.normal.program, program))
        if findings.normal.sample:
            return ModelRows(program, read, packings)
        kept = plan.postsolve.kept.tolist()
        distances = [({kept[at]: weight for at, weight in row.items()}, least) for row, least in distance_rows(plan)]
        return ModelRows(findings, read, packings, distances)

    @cached_property
    def structure(self) -> Structure | None:
        """The program as items and rows, or None if it has no packing."""
        from aml_packing.packing.recognition.recognise import recognise
        from aml_packing.search.repair.structure import find_structure

        findings = recognise(self.source) if isinstance(self.source, Program) else self.source
        return find_structure(findings) if findings.packings else None

    @property
    def is_schedule(self) -> bool:
        """Whether `sequencing` applies."""
        return self.structure is not None and self.structure.time_axis is not None

    def search(self, state: SearchState) -> ModelSearch | None:
        """What those methods share in one process, or None if the program has no packing."""
        from aml_packing.search.repair.methods import ModelSearch

        if self._search is None and self.structure:
            self._search = ModelSearch(self.structure, state, self.read, self.distances)
            self._search.packings.extend(self.packings)
        return self._search


def _columns_in(source: Program, program: Program) -> Ints:
    """For each column of the program, the same one of a `source` that may be its sample, or -1 if that lacks it."""
    columns, sampled = np.arange(program.matrix.width), {each.name: each for each in source.column_labels.families}
    if source is not program:
        for family in program.column_labels.families:
            twin = sampled.get(family.name)
            is_whole = twin and twin.stop - twin.start == family.stop - family.start
            columns[family.start : family.stop] = np.arange(twin.start, twin.stop) if twin and is_whole else -1
    return columns


def _whole_values(postsolve: Postsolve, columns: Ints, arrangement: Arrangement) -> Floats:
    values = postsolve.values(arrangement)
    return np.append(values, 0)[columns]


def is_component(layout: Layout) -> bool:
    """Whether packing is only a part of the problem: the layout decomposes, and its master has other decisions."""
    return not layout.has_pieces and can_decompose(layout) and bool(other_decisions(layout).any())


def rules_only_forbid(layout: Layout) -> bool:
    """Whether rows read positions, but only boxes and containers cost anything.

    Those rows then only forbid some packings, as a rule of support does, and the layout without them bounds well.
    """
    return bool(layout.links) and not layout.has_pieces and not layout.master.cost[other_decisions(layout)].any()


@record
class SearchProblem:
    """The forms of a problem to search. One that is None rules out the methods that read it."""

    scaling: Scaling
    step: float
    """Some optimum is a multiple of this in the scaled units, unless it is 0."""
    layout: Layout | None = None
    """One with the problem's optimum, scaled."""
    unscaled: Layout | None = None
    """That layout in the user's units, or where there is none, a relaxation of the problem."""
    pieces: Layout | None = None
    """One with the problem's optimum whose shapes have parts, scaled. There is then no `layout`."""
    start: Arrangement | None = None
    """A solution of `unscaled`, or of the pieces."""
    grid: Grid | None = None
    """If given, solutions come from this grid alone. The bound is still the layout's."""
    written: Callable[[], Program | None] = lambda: None
    """Builds the model as written, without guards."""
    rows: ModelRows | None = None
    known: tuple[float, Floats] | None = None
    """The objective and the values of a known solution of the model as written."""
    bound: float | None = None
    """A known bound, on the user's objective."""
    oracle: Oracle = field(default_factory=Oracle)
    keeps_rows: bool = False
    """Whether the caller wants the rows that the search adds to the `relaxation`."""

    @staticmethod
    def of_layout(layout: Layout, **others: Any) -> SearchProblem:
        """The problem for a layout in the user's units. The keywords are other fields."""
        scaled, scaling = scaled_layout(layout)
        if layout.has_pieces:
            return SearchProblem(scaling, layout_step(scaled), pieces=scaled, **others)
        return SearchProblem(scaling, layout_step(scaled), scaled, layout, **others)

    @staticmethod
    def of_program(program: Program, **others: Any) -> SearchProblem:
        """The problem for a program that no layout states exactly. The keywords are other fields."""
        scaling = Scaling.of(program)
        written = None if (program.guards >= 0).any() else program
        return SearchProblem(scaling, program_step(scaling.scaled), written=lambda: written, **others)

    def state(self, parameters: Parameters, deadline: float = inf) -> SearchState:
        """A search's first state, with the solution and the bound that are known already."""
        state = SearchState.of(self.scaling, self.step, gap=parameters.gap, deadline=deadline, oracle=self.oracle)
        state.method, state.without = parameters.method, parameters.without
        if layout := self.layout or self.pieces:
            state.offer(layout, self.scaling.apply(self.start), "a quick packing")
        if self.known:
            objective, values = self.known
            state.record(Incumbent((objective - state.offset) / state.unit, values, "the start"))
        if self.bound is not None:
            state.prove((self.bound - state.offset) / state.unit, "the caller")
        return state

    @cached_property
    def relaxation(self) -> Relaxation | None:
        """The volume relaxation, if its rows are kept. Its scales hold for all boxes, even those that are ruled out."""
        if not (self.keeps_rows and self.layout) or self.is_large_component:
            return None
        layout, upper = self.layout, self.layout.master.upper.copy()
        for box in layout.types:
            upper[[pose.column for pose in box.poses]] = box.copies
        return Relaxation(layout, stocks(replace(layout, master=replace(layout.master, upper=upper))))

    @cached_property
    def tight(self) -> Layout | None:
        """The layout within the bounds that propagation leaves. None if there is none, or it has no solution."""
        return self.layout and narrowed(self.layout, inf)

    @cached_property
    def decomposition(self) -> Decomposition | None:
        """The layout as a master and loads that the oracle can test, or None if it does not decompose so."""
        layout = self.tight
        if not (layout and len(layout.shapes) <= _DECOMPOSED_SHAPES and can_decompose(layout)):
            return None
        return Decomposition(layout, self.oracle) if boxes_per_container(layout) <= budgets.LOAD_BOXES else None

    @cached_property
    def is_component(self) -> bool:
        """Whether packing is a component, of a size at which the decomposition can search it."""
        return self.decomposition is not None and is_component(self.decomposition.layout)

    @property
    def is_large_component(self) -> bool:
        """Whether it is a component with too many shapes for the methods that see them all."""
        return self.tight is not None and len(self.tight.shapes) > _COMPONENT_SHAPES and self.is_component

    @cached_property
    def is_crowded(self) -> bool:
        """Whether a container holds more boxes than an exact method is likely to arrange."""
        return bool(self.tight and self.tight.shapes and boxes_per_container(self.tight) > _CROWDED_BOXES)

    @property
    def pays_for_other_decisions(self) -> bool:
        """Whether anything costs but boxes and containers."""
        return self.tight is not None and bool(self.tight.master.cost[other_decisions(self.tight)].any())
