"""What a formulation is given, and what it offers in return."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import field
from functools import cached_property

from aml_packing.fit.oracle import Oracle
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.load_table import LoadTable
from aml_packing.formulations.loads import LoadLists, list_all
from aml_packing.formulations.submodel import Submodel
from aml_packing.messages import Message
from aml_packing.model.linear.program import Size
from aml_packing.packing.layout import Arrangement, Capacity, Layout
from aml_packing.packing.presolve.plan import Plan
from aml_packing.records import record


class NotApplicableError(Exception):
    """A formulation has no offer for this layout."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason.text)
        self.reason = reason


@record
class FenchelCut:
    """A row for every packing: `sum(shapes[s] * boxes in s) + sum(columns[j] * master column j) >= least`."""

    shapes: Mapping[int, float]
    columns: Mapping[int, float]
    least: float
    method: str = ""
    """The method of the search that proved it."""


@record
class SearchResults:
    """A layout, and what a search found out about it. Without a search, there is only the layout."""

    layout: Layout
    effort: float = 0
    start: Arrangement | None = None
    capacities: tuple[Capacity, ...] = ()
    cut: FenchelCut | None = None
    bound: float | None = None
    """A bound on the layout's objective. It may rest on all the rows, so no row is made of it."""
    complete: bool = True
    """Whether the layout has all that the model says, so that what it cannot tell apart, the model cannot either."""
    component: bool = False
    """Whether the master decides more than where boxes go and which containers are used."""
    pose_labels: Mapping[int, Hashable] = field(default_factory=dict)
    """For text, by pose column: what a statement that is added later could see of the pose."""
    oracle: Oracle = field(default_factory=Oracle)
    """What says whether some boxes fit, with the loads and conflicts that the search met."""
    plan: Plan | None = None
    """Where the layout came from, for rows that read more of the model than a layout has."""

    def load_lists(self) -> LoadLists:
        """Every maximal load of every container. Raises `NotApplicableError` if they cannot be listed."""
        if isinstance(self._load_lists, Message):
            raise NotApplicableError(self._load_lists)
        return self._load_lists

    @cached_property
    def _load_lists(self) -> LoadLists | Message:
        labels = self.pose_labels if self.complete else None
        return list_all(Interface.of(self.layout).layout, labels, self.oracle, self.effort, component=self.component)


@record
class Offer:
    """What a formulation would write for a layout. `size` is about what its submodels add to the master.

    `submodels` is no closure, so that it can be pickled.
    """

    size: Size
    submodels: Callable[[Interface], list[Submodel]]
    loads: LoadTable | None = None
    """A table that gives all the arrangements which the submodels can express, if they are so limited."""
    idle_shapes: frozenset[int] = frozenset()
    """The shapes that the submodels let no box take."""


@record
class Formulation:
    """An entry of the catalogue. Its `replacement` takes the place of the pair rows, and its `relaxation` joins them.

    Either may be missing, and each raises `NotApplicableError` to say why it has no offer. `implies` names the families
    of rows that would add nothing to the replacement. `summary` is the subject of "keeps the boxes apart" or "tightens
    the bound".
    """

    summary: str
    replacement: Callable[[SearchResults], Offer] | None = None
    relaxation: Callable[[SearchResults], Offer] | None = None
    implies: tuple[str, ...] = ()
    slowed_by: tuple[str, ...] = ()
    """The families of rows that make the replacement's relaxation slow. A supporting row is written in their place."""
    takes_pieces: bool = False
    """Whether it is right for shapes that have parts."""
