"""Rows that are no more than a list of numbers, and the two families of them that presolve works out.

`safe_row` puts the numbers of any valid row so that a solver's tolerances cannot make it cut off a solution.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from aml_packing.decimals import row_unit, short
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.submodel import Import, Submodel, members, table
from aml_packing.packing.layout import ListedRow
from aml_packing.packing.presolve.rules.distances import distance_rows
from aml_packing.packing.presolve.rules.moments import balance_rows

_WIDEST_SPAN = 1e6
"""Of the largest weight to the smallest. A solver drops a tiny weight, though the right-hand side counts on it."""
_FINEST_DIFFERENCE = 1e-7
"""Between two weights, relative to the largest. A finer one makes vertices that a solver takes for whole numbers."""
_SLACK = 1e-14
"""Relative to the right-hand side. A row that is tight at the optimum must hold however its sum is rounded."""
_SAFE_WHOLE, _SAFE_DECIMAL = 1e9, 1e4
"""The right-hand sides up to which rounding stays within what solvers and AMPL's presolve forgive."""


def safe_row(weights: Sequence[float], least: float) -> tuple[list[float], float] | None:
    """The weights and right-hand side to write for `weights @ x >= least`, or None if the row must be left out."""
    sizes = sorted({short(abs(weight)) for weight in weights if weight})
    if sizes and sizes[-1] > _WIDEST_SPAN * sizes[0]:
        return None
    if any(larger - smaller < _FINEST_DIFFERENCE * sizes[-1] for smaller, larger in pairwise(sizes)):
        return None
    unit = row_unit(weights)
    scaled, side = [_as_decimal(weight / unit) for weight in weights], _as_decimal(least / unit)
    whole = all(number.is_integer() for number in (*scaled, side))
    if abs(side) > (_SAFE_WHOLE if whole else _SAFE_DECIMAL):
        side -= _SLACK * abs(side)
    return scaled, side


def _as_decimal(number: float) -> float:
    """The short decimal that the number was meant to be, if it differs from one by no more than a rounding or two."""
    return short(number) if abs(short(number) - number) <= _SLACK / 10 * abs(number) else float(number)


def listed_rows(found: Sequence[ListedRow], remark: str, name: str, term: str, *, of_model: bool = False) -> Submodel:
    """Return rows called `name`, over variables called `term`. They rest on the rows that give those a meaning."""
    terms, listed = f"{term.upper()}S", f"{term.upper()}_ROWS"
    text = f"""
# {remark}
set {terms};  # the variables that these rows read
set {listed};
set {term.upper()}_ENTRIES within {listed} cross {terms};
param {term}_coefficient {{{term.upper()}_ENTRIES}};
param least_{term} {{{listed}}};
subject to {name} {{k in {listed}: unedited = 1}}:
    sum {{(k,t) in {term.upper()}_ENTRIES}} {term}_coefficient[k,t] * {term}[t] >= least_{term}[k];
"""
    safe = [(row, numbers) for row, total in found if (numbers := safe_row(list(row.values()), total))]
    number = {column: at for at, column in enumerate(dict.fromkeys(c for row, _ in found for c in row), 1)}
    weights: dict[tuple[int, int], float] = {}
    least: dict[int, float] = {}
    for k, (row, (scaled, total)) in enumerate(safe, 1):
        least[k] = total
        weights |= {(k, number[column]): weight for column, weight in zip(row, scaled, strict=True)}
    sets = {terms: members(number.values()), listed: members(least), f"{term.upper()}_ENTRIES": members(weights, 2)}
    params = {f"{term}_coefficient": table(weights, 2), f"least_{term}": table(least)}
    imports = {term: Import(terms, {(at,): column for column, at in number.items()}, of_model)}
    return Submodel(text, sets, params, imports)


def distances(interface: Interface, results: SearchResults) -> Submodel | None:
    """Return the rows for variables that measure distances between boxes, if there are any."""
    found = distance_rows(results.plan) if results.plan else []
    remark = "Boxes that do not overlap are some way apart, and three of them cannot all be that close."
    return listed_rows(found, remark, "kept_apart", "distance") if found else None


def balance(interface: Interface, results: SearchResults) -> Submodel | None:
    """Return the rows for limits on where the weight of a load lies, such as axle loads, if there are any.

    Beside the pair rows, a relaxation puts every box at the better end of its container, so the limit never binds it.
    """
    found = balance_rows(results.plan) if results.plan else []
    remark = "The boxes cannot all be at the end that suits the balance, since each takes up room."
    return listed_rows(found, remark, "balanced", "moment", of_model=True) if found else None
