"""One row that supports the convex hull of all packings, in the direction of the objective (a Fenchel cut; Boyd 1994).

Give each shape, container and length a weight, and let a search prove the least total that any packing has. That is a
fact about the boxes and their containers. It holds whatever the costs become, and whatever rows are added on choice or
assignment. Today's costs only suggest the weights, as those for which the row is of most use.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Bools, components, mask
from aml_packing.decimals import row_unit
from aml_packing.formats.writing.literals import comment
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import FenchelCut, SearchResults
from aml_packing.formulations.rows.listed import safe_row
from aml_packing.formulations.submodel import Import, Submodel, members, scalar, table
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Labels
from aml_packing.packing.layout import Layout
from aml_packing.packing.stock import shape_columns
from aml_packing.records import record


@record
class Geometry:
    """A layout with the same columns, and only the rows that place boxes. It minimises the row's `weights`."""

    layout: Layout
    weights: FenchelCut
    same_objective: bool
    """Whether that is the original's objective, but for its sense and a constant."""
    dropped_rows: Bools
    """Marks the rows of the original master that it lacks."""
    decided_columns: Bools
    """Marks the columns that a solution of it gives values with a meaning."""


def geometry_alone(layout: Layout) -> Geometry:
    """Return the layout whose bound is the right-hand side of the supporting row."""
    master, (rows, about_positions) = layout.master, _about_positions(layout)
    is_in_use = _marked(layout, layout.in_use_columns)
    weighed = about_positions | is_in_use
    # A pose's cost counts from that of leaving its box out, or else from its type's cheapest pose.
    costs, weights = master.sense * master.cost, {}
    relative = costs.copy()
    for item_type in layout.types:
        counts = [pose.column for pose in item_type.poses]
        base = min(costs[[pose.column for pose in item_type.poses if pose.shape is None] or counts], default=0)
        relative[counts] = costs[counts] - base
    cost = np.where(weighed, costs, 0)
    for shape, counts in enumerate(shape_columns(layout)):
        cost[counts] = weights[shape] = relative[counts].min() if counts else 0

    lower, upper = np.where(is_in_use, 0, master.lower), np.where(is_in_use, 1, master.upper)
    kept = np.flatnonzero(rows)
    part = replace(master, matrix=master.matrix.take(kept), guards=master.guards[kept], row_labels=Labels())
    part = replace(part, row_lower=master.row_lower[kept], row_upper=master.row_upper[kept], lower=lower, upper=upper)
    model = Extension(replace(part, cost=cost, offset=0.0, maximize=False))
    _add_counting_rows(model, layout)
    links = tuple(replace(link, row=int(kept.searchsorted(link.row))) for link in layout.links)
    priced = np.flatnonzero(cost * weighed)
    cut = FenchelCut({s: float(w) for s, w in weights.items() if w}, {int(j): float(cost[j]) for j in priced}, -np.inf)
    alone = replace(layout, master=model.program(), links=links, side_rows=())
    return Geometry(alone, cut, np.array_equal(cost, relative), ~rows, weighed | _marked(layout, layout.count_columns))


def _add_counting_rows(model: Extension, layout: Layout) -> None:
    """Add the rows that give each box one pose, and that put a container in use once it holds a box."""
    for item_type in layout.types:
        model.row([pose.column for pose in item_type.poses], 1, item_type.copies, item_type.copies)
        by_in_use: dict[int, list[int]] = defaultdict(list)
        for pose in item_type.poses:
            in_use = None if pose.shape is None else layout.containers[layout.shapes[pose.shape].container].in_use
            if in_use is not None:
                by_in_use[in_use].append(pose.column)
        for in_use, counts in by_in_use.items():
            model.row([*counts, in_use], [*[1] * len(counts), -item_type.copies], upper=0)


def _marked(layout: Layout, columns: list[int]) -> Bools:
    return mask(layout.master.matrix.width, np.array(columns, dtype=np.int64))


def _about_positions(layout: Layout) -> tuple[Bools, Bools]:
    """The rows and columns that hang together with a position or a length, but not by counts and in-use binaries.

    Side rows are never among them.
    """
    matrix = layout.master.matrix
    matrix = matrix.where(~np.isin(matrix.rows, layout.side_rows))
    shared = _marked(layout, layout.count_columns + layout.in_use_columns)
    part = matrix.where(~shared[matrix.columns])
    linking = np.array([link.row for link in layout.links], dtype=np.int64)
    lengths = [length.column for length in layout.lengths]
    root = components(part.width, part.columns, part.columns[part.starts[part.rows]])
    columns = mask(part.width, root[[*lengths, *part.take(linking).columns]])[root] & ~shared
    return (part.count(columns[part.columns]) > 0) | mask(matrix.height, linking), columns


def rows(interface: Interface, results: SearchResults) -> Submodel:
    """The row as a most value, or for a model that minimises as a least cost.

    It rests on the model's other rows only if some of them read positions, as precedences do.
    """
    layout = results.layout
    kept, columns = _about_positions(layout)
    sense, cut = layout.master.sense, results.cut and _as_written(results.cut)
    price, limit, relation = ("value", "most_value", "<=") if layout.master.maximize else ("cost", "least_cost", ">=")
    terms, params, sets, imports = [f"sum {{s in SHAPES}} shape_{price}[s] * boxes[s]"], {}, {}, {}
    text = f"\n{_claim(layout, limit, 'A search has proven that.')}\nparam shape_{price} {{SHAPES}};\n"
    shapes = cut.shapes if cut else {}
    prices = {name: sense * weight for name, weight in zip(interface.shapes(shapes), shapes.values(), strict=True)}
    params[f"shape_{price}"] = table(prices, default=0)
    if columns.any() or layout.in_use_columns:
        text += f"set TERMS;  # the containers in use, lengths and positions that have a {price}\n"
        text += f"param term_{price} {{TERMS}};\n"
        terms.append(f"sum {{t in TERMS}} term_{price}[t] * term[t]")
        priced = cut.columns if cut and cut.columns else _priced(layout, columns)
        numbered = dict(enumerate(priced, 1))
        sets["TERMS"] = members(numbered)
        params[f"term_{price}"] = table({t: sense * priced[j] if cut else 0 for t, j in numbered.items()})
        imports["term"] = Import("TERMS", {(t,): column for t, column in numbered.items()})
    text += f"param {limit};\n"
    side = limit
    if interface.has_escape:
        text += "param most_relief;  # by how much a packing that lacks some boxes can beat that\n"
        side += f" {'+' if layout.master.maximize else '-'} most_relief * left_behind"
        params["most_relief"] = scalar(_most_relief(layout, cut) if cut else 0)
    text += f"""subject to supporting_row{" {1..1: unedited = 1}" if kept.any() else ""}:
    {" + ".join(terms)}
    {relation} {side};
"""
    params[limit] = scalar(sense * cut.least + 0.0 if cut else 0)
    return Submodel(text, sets, params, imports)


def _most_relief(layout: Layout, cut: FenchelCut) -> float:
    """How far below its least total the row's left side can go at all. An infinite end of a range counts as 0."""
    boxes, master = sum(item_type.copies for item_type in layout.types), layout.master
    ends = (weight * (master.lower if weight > 0 else master.upper)[j] for j, weight in cut.columns.items())
    lowest = boxes * min([0, *cut.shapes.values()]) + sum(min(end, 0) for end in ends if np.isfinite(end))
    return max(float(np.ceil(cut.least - lowest)), 0.0)


def with_bound_stated(submodel: Submodel, results: SearchResults) -> Submodel:
    """The supporting row with its bound, and the method that proved it, in its comment. Others are as they were."""
    if "\nsubject to supporting_row" not in submodel.text or (cut := results.cut) is None:
        return submodel
    proof = f"The search proved that, by its method {cut.method}." if cut.method else "A search has proven that."
    if (unit := row_unit([*cut.shapes.values(), *cut.columns.values()])) != 1:
        proof += f" The row counts in units of {unit:g}."
    if results.layout.master.offset or not geometry_alone(results.layout).same_objective:
        proof += " It counts only the terms below, and so is no bound on the whole objective."
    claim = _claim(results.layout, f"{results.layout.master.sense * cut.least + 0.0:.10g}", proof)
    declarations = submodel.text[submodel.text.index("\nparam ") :]
    return replace(submodel, text=f"\n{claim}{declarations}")


def _claim(layout: Layout, bound: str, proof: str) -> str:
    """What the row says, as a comment."""
    if layout.master.maximize:
        return comment(f"No load is worth more than {bound} at these values, whatever the objective becomes. {proof}")
    return comment(f"No packing costs less than {bound} at these costs, whatever the objective becomes. {proof}")


def _as_written(cut: FenchelCut) -> FenchelCut | None:
    """The row in numbers that solvers can hold, or None if it has none such."""
    row = safe_row([*cut.shapes.values(), *cut.columns.values()], cut.least)
    if row is None:
        return None
    weights, least = iter(row[0]), row[1]
    return FenchelCut({s: next(weights) for s in cut.shapes}, {j: next(weights) for j in cut.columns}, least)


def _priced(layout: Layout, columns: Bools) -> dict[int, float]:
    """The columns that a cut would weigh, so that the text is the same whether or not there is one."""
    weighed = columns | _marked(layout, layout.in_use_columns)
    return dict.fromkeys(np.flatnonzero(layout.master.cost * weighed).tolist(), 0.0)
