"""Costs that depend on where a box lies, charged placement by placement.

A row such as `late >= start + p - due` sees only the mean start of a box that the relaxation has spread out, so an
early part pays for a late one. The sum of what each placement needs of `late` has no such gap (Sousa and Wolsey 1992).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aml_packing.arrays import Key
from aml_packing.decimals import short_if_close
from aml_packing.formulations.interface import AxisNames, Interface
from aml_packing.formulations.submodel import Import, Submodel, family, members, table
from aml_packing.packing.layout import ConvexCost, Layout, Rule
from aml_packing.packing.stock import shape_columns


def cost_rows(
    interface: Interface,
    axis: AxisNames,
    costs: Sequence[ConvexCost],
    corners: Callable[[int], Mapping[int, int]],
    indexing: str,
    placement: str,
) -> list[Submodel]:
    """Return the rows that charge the costs on one axis, in a list that is empty if there are none.

    The text must have the set `X_CORNERS[s]`, and `corners(shape)` maps each of its members to the corner at which to
    price it. `indexing` runs over the placements of a shape `s`, and `placement` is their variable.
    """
    numbered = dict(enumerate((cost for cost in costs if cost.axis == axis.index), 1))
    if not numbered:
        return []
    x, X = axis.name, axis.caps
    text = f"""
# Each variable that grows with a box's {x} is at least what the box's placement needs of it.
set {X}_COSTS;
set {X}_PRICED {{{X}_COSTS}} within SHAPES;
param {x}_cost_least {{{X}_COSTS}};
param {x}_cost_rise {{t in {X}_COSTS, s in {X}_PRICED[t], {X}_CORNERS[s]}};
subject to {x}_cost_by_place {{t in {X}_COSTS}}:
    {x}_cost[t] >= {x}_cost_least[t]
        + sum {{s in {X}_PRICED[t], {indexing}}} {x}_cost_rise[t,s,{axis.corner}] * {placement};
"""
    rises: dict[Key, float] = {}
    for number, cost in numbered.items():
        for shape in cost.lines:
            priced_at = corners(shape)
            keys = ((number, interface.naming.shapes[shape], member) for member in priced_at)
            rises |= zip(keys, cost.rises(shape, np.array([*priced_at.values()])).tolist(), strict=True)
    sets = {
        f"{X}_COSTS": members(numbered),
        f"{X}_PRICED": family({number: interface.shapes(cost.lines) for number, cost in numbered.items()}),
    }
    params = {
        f"{x}_cost_least": table({number: short_if_close(cost.lower) for number, cost in numbered.items()}),
        f"{x}_cost_rise": table(rises, 3, default=0),
    }
    imports = {f"{x}_cost": Import(f"{X}_COSTS", {(number,): cost.column for number, cost in numbered.items()})}
    return [Submodel(text, sets, params, imports)]


def sliding(layout: Layout) -> Layout:
    """A relaxation in which boxes may slide towards the near walls, as no position is tied to its corner any more.

    A position is then only *at least* its corner. Of a convex cost, the lines that rise are left.
    """
    costs = positions(layout)
    for cost in layout.convex_costs:
        rising = {shape: [line for line in lines if line[1] >= 0] for shape, lines in cost.lines.items()}
        if any(rising.values()):
            costs.append(replace(cost, lines={shape: lines for shape, lines in rising.items() if lines}))
    read = {(layout.shapes[shape].container, cost.axis) for cost in costs for shape in cost.lines}
    containers = []
    for index, container in enumerate(layout.containers):
        axes = (
            replace(axis, rule=Rule.PUSHED if axis.length or (index, at) in read else Rule.FREE, points=range(0))
            for at, axis in enumerate(container.axes)
        )
        containers.append(replace(container, axes=tuple(axes)))
    return replace(layout, containers=tuple(containers), links=(), convex_costs=tuple(costs))


def positions(layout: Layout) -> list[ConvexCost]:
    """Each tied position, as a cost that grows with its box's corner.

    A link's row is `position + sum(coefficient * pose) + sum(coefficient * corner)`, with a bound of 0. A position
    that several boxes share, as in an open shop, is a cost for each of them, since their shapes are placed together.
    """
    master, poses = layout.master, shape_columns(layout)
    counts = set(layout.count_columns)
    owner = {pose.shape: at for at, box in enumerate(layout.types) for pose in box.poses}
    lines: dict[tuple[int, int, int], dict[int, list[tuple[float, float]]]] = defaultdict(dict)
    for link in layout.links:
        terms = dict(zip(*(part.tolist() for part in master.matrix.row(link.row)), strict=True))
        others = terms.keys() - counts
        if len(others) == 1 and np.isfinite(master.lower[column := others.pop()]):
            weight = terms[column]
            side = (master.row_lower if weight > 0 else master.row_upper)[link.row]
            at_zero = min(-terms.get(pose, 0) / weight for pose in poses[link.shape])
            if side == 0 and link.coefficient / weight < 0:
                lines[column, link.axis, owner[link.shape]][link.shape] = [(at_zero, -link.coefficient / weight)]
    return [
        ConvexCost(column, axis, float(master.lower[column]), by_shape) for (column, axis, _), by_shape in lines.items()
    ]
