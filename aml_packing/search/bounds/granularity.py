"""The spacing of the values that an objective can take, which lets a bound be rounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aml_packing.arrays import components, distinct, mask
from aml_packing.backends.integral import common_step, vertex_step
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Layout, Rule
from aml_packing.packing.stock import stocks
from aml_packing.tolerances import MOST_STEPS, OPTIMALITY

_FINEST = 10 * OPTIMALITY


def program_step(program: Program) -> float:
    """A number such that some optimum's objective is the offset plus a multiple of it, or 0 if none is known."""
    step = vertex_step(_costly_part(program)) if program.cost[~program.integer].any() else 1.0
    return step and _common_step(distinct(program.cost * np.where(program.integer, 1, step)).tolist())


def layout_step(layout: Layout) -> float:
    """The `program_step` of a layout. Corners are whole numbers, and a length rests on the end of a box."""
    master = layout.master
    if not master.cost[~master.integer].any():
        return program_step(master)
    model = Extension(master)
    corners = model.columns(len(layout.links), 0, np.inf, integer=True)
    model.put([link.row for link in layout.links], corners, [link.coefficient for link in layout.links])
    for container, stock in zip(layout.containers, stocks(layout.boxed) if layout.lengths else (), strict=False):
        for axis, line in zip(container.axes, stock.lines, strict=False):
            if length := axis.length:
                near, unit = (0, 1) if axis.rule is Rule.LISTED or layout.has_pieces else (line.near, line.unit)
                (steps,) = model.columns(1, 0, np.inf, integer=True)
                model.row([length.column, steps], [1, -length.scale * unit], lower=length.offset + length.scale * near)
    return program_step(model.program())


def _costly_part(program: Program) -> Program:
    """The program with only those continuous columns that have a cost, or that rows tie to one that has."""
    part = program.matrix.where(~program.integer[program.matrix.columns])
    root = components(part.width, part.columns, part.columns[part.starts[part.rows]])
    tied = mask(part.width, root[program.cost != 0])[root]
    return replace(program, integer=program.integer | ~tied)


def _common_step(costs: Sequence[float]) -> float:
    step = common_step(costs)
    return step if step >= max(_FINEST, max(map(abs, costs), default=0) / MOST_STEPS) else 0.0
