"""Costs that are convex in a position, such as tardiness, charged placement by placement.

The rows `late >= start + p - due` and `late >= 0` see only the mean start of a box that the relaxation has spread out,
so an early part pays for a late one. Summing what each placement needs of `late` closes that gap, and is implied.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Ints, all_but
from aml_packing.model.linear.bounds import least
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import ConvexCost
from aml_packing.packing.presolve.plan import Reduced
from aml_packing.packing.presolve.poses import Lifted
from aml_packing.tolerances import ACCUMULATED


def find_convex_costs(
    reduced: Reduced, lifted: Lifted, shapes: Sequence[Shape], column: Ints
) -> tuple[ConvexCost, ...]:
    """Return a cost for each priced column and position that share a row. `column` has their places in the master."""
    poses, boxes, matrix, width = reduced.poses, reduced.boxes, lifted.matrix, reduced.normal.matrix.width
    is_linked = np.append(reduced.linked, np.zeros(len(poses), dtype=bool))
    is_priced = (lifted.cost > 0) & np.isfinite(lifted.lower) & ~is_linked & (np.arange(matrix.width) < width)
    held_up = is_priced[matrix.columns] & (matrix.values < 0)
    lines: dict[tuple[int, int], dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for entry in np.flatnonzero(held_up & (matrix.count(is_linked[matrix.columns]) == 1)[matrix.rows]).tolist():
        row, charged, weight = matrix.take(matrix.rows[[entry]]), int(matrix.columns[entry]), -matrix.values[entry]
        (position,), (slope,) = row.columns[is_linked[row.columns]], row.values[is_linked[row.columns]]
        of_box, axis = poses.of_box(boxes.box_at[position]), boxes.axis_at[position]
        others = row.where(~np.isin(row.columns, [charged, position, *(width + of_box)]))
        # What each pose needs of `weight * charged` at corner 0, with the other terms at their least.
        need = row.dense(width + of_box)[0] + slope * reduced.origin[of_box, axis] - lifted.rhs[matrix.rows[entry]]
        need += least(others, lifted.lower, lifted.upper)
        if not np.isfinite(need).all():
            continue
        for shape in all_but(reduced.shape_of[of_box], [-1]).tolist():
            at_zero = need[reduced.shape_of[of_box] == shape].min()
            lines[charged, position][shape].append((at_zero / weight, slope * reduced.unit[of_box[0], axis] / weight))
    costs = (
        ConvexCost(int(column[charged]), int(boxes.axis_at[position]), float(lifted.lower[charged]), dict(by_shape))
        for (charged, position), by_shape in lines.items()
    )
    return tuple(cost for cost in costs if any(_bends(cost, shape, shapes[shape]) for shape in cost.lines))


def _bends(cost: ConvexCost, number: int, shape: Shape) -> bool:
    """Whether the cost is anything but one line over the shape's range. A line gains nothing from this."""
    (offset, slope), *others = cost.lines[number]
    lowest = min(offset + slope * end[cost.axis] for end in (shape.low, shape.high))
    return bool(others) or lowest < cost.lower - ACCUMULATED
