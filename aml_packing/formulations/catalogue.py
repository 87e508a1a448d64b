"""Every formulation, and every family of rows that can be added to one."""

from __future__ import annotations

from collections.abc import Callable

from aml_packing.formulations import conflicts, numbered, one_axis, pairs, patterns
from aml_packing.formulations.grid import text as grid
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import Formulation, SearchResults
from aml_packing.formulations.rows import covers, listed, machines, order, scaled_volumes, supporting
from aml_packing.formulations.submodel import Submodel

FORMULATIONS: dict[str, Formulation] = {
    "patterns": patterns.FORMULATION,
    "conflicts": conflicts.FORMULATION,
    "grid": grid.FORMULATION,
    "numbered": numbered.FORMULATION,
    "one-axis": one_axis.FORMULATION,
    "pairs": pairs.FORMULATION,
}
"""The formulations by name, strongest first."""

ROWS: dict[str, Callable[[Interface, SearchResults], Submodel | None]] = {
    "scaled volumes": scaled_volumes.rows,
    "covers": covers.rows,
    "machine rows": machines.rows,
    "distance rows": listed.distances,
    "balance rows": listed.balance,
    "container order": order.rows,
    "supporting row": supporting.rows,
}
"""The families of rows. Whether one is written depends on the form of the model alone: data may leave it empty."""
_ROWS_FOR_PIECES = ("supporting row",)


def added_rows(interface: Interface, results: SearchResults, implied: tuple[str, ...] = ()) -> dict[str, Submodel]:
    """Return the families of rows that suit a layout, by name, less the `implied` ones."""
    names = _ROWS_FOR_PIECES if interface.layout.has_pieces else ROWS
    offered = {name: ROWS[name](interface, results) for name in names if name not in implied}
    return {name: submodel for name, submodel in offered.items() if submodel}
