"""Pushing a finished load against the near walls, since a grid's corners can leave boxes floating."""

from __future__ import annotations

from dataclasses import replace

from aml_packing.packing.geometry.sliding import MOST_BOXES_SLID, slid_shapes
from aml_packing.packing.layout import Arrangement, Layout, Rule

_ROUNDS = 4


def at_rest(layout: Layout, arrangement: Arrangement) -> Arrangement:
    """Return the same solution with boxes slid down the axes that no row of the master reads, the last axis last."""
    corners = list(arrangement.corners)
    if layout.has_pieces or sum(map(len, corners)) > MOST_BOXES_SLID:
        return arrangement
    read = {(layout.shapes[link.shape].container, link.axis) for link in layout.links}
    allowed = [
        {
            at: range(shape.low[at], shape.high[at] + 1)
            for at, axis in enumerate(layout.containers[shape.container].axes if len(placed) else ())
            if axis.rule is not Rule.LISTED and (shape.container, at) not in read
        }
        for shape, placed in zip(layout.shapes, corners, strict=True)
    ]
    for _ in range(_ROUNDS):
        moved = slid_shapes(layout.shapes, corners, allowed)
        if moved is None or all(new is old or (new == old).all() for new, old in zip(moved, corners, strict=True)):
            break
        corners = moved
    return replace(arrangement, corners=tuple(corners))
