"""Pack rectangles into one strip, one sheet or the fewest equal bins, by the searches of `kernels/skyline.py`.

A strip is cut to a length that would beat the best solution, and bins are one fewer than it uses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from aml_packing import work
from aml_packing.arrays import Ints, ranges
from aml_packing.kernels.compiled import FINISHED
from aml_packing.kernels.skyline import LEFT_OUT, SHEET, Nesting, Rectangles, anneal, refill
from aml_packing.packing.layout import Arrangement, Layout
from aml_packing.packing.stock import stocks
from aml_packing.search import budgets
from aml_packing.search.checked import solve_master
from aml_packing.search.heuristics.block_building import can_load
from aml_packing.search.heuristics.blocks import Stack, corners_of
from aml_packing.search.heuristics.demand import Demand
from aml_packing.search.narrowing import narrowed
from aml_packing.search.state import SearchState

_MOST_BOXES = 500
_PATIENCE = 300
"""Steps in vain, for the fourth power of the number of rectangles."""
_HOTTEST, _COLDEST = 0.1, 0.005
"""As shares of the mean weight."""
_STEPS_PER_TRY = 150_000_000
"""To empty one more bin without a pause. On so many bins, a step of any other method is as long."""


def suits_skyline(layout: Layout) -> bool:
    """Whether the boxes are rectangles for one sheet, or for one strip or several bins that must take them all."""
    if any(len(container.axes) != 2 for container in layout.containers) or not can_load(layout):
        return False
    demand = Demand.of(layout)
    lengths = len(layout.lengths)
    if demand.copies.sum() > _MOST_BOXES:
        return False
    if demand.copies.sum() > demand.required.sum():
        return len(layout.containers) == 1 and not lengths
    return lengths == 0 or lengths == len(layout.containers) == 1


def fill_strip(layout: Layout, state: SearchState) -> Iterator[None]:
    """The steps of the method, for a layout that suits it. Bins that differ are left to other methods."""
    if len(layout.containers) > 1:
        yield from _empty_bins(layout, state)
    elif layout.lengths:
        yield from _shorten_strip(layout, state)
    else:
        yield from _Sheets(layout, [0], state.seed).anneal(layout, state)


def _shorten_strip(layout: Layout, state: SearchState) -> Iterator[None]:
    order = None
    while (tight := narrowed(layout, cutoff := state.cutoff)) and stocks(tight)[0].lines:
        sheets = _Sheets(tight, [0], state.seed)
        if not sheets.has_every_box:
            return
        if order is not None:
            sheets.nesting.order[:] = order
        order = sheets.nesting.order
        for _ in sheets.anneal(layout, state):
            yield
            if state.cutoff != cutoff:
                break
        else:
            return


def _empty_bins(layout: Layout, state: SearchState) -> Iterator[None]:
    """Fit the rectangles into ever fewer of the cheapest bins, by leaving out those of the emptiest one."""
    cost = layout.master.sense * layout.master.cost
    hire = {at: 0 if each.in_use is None else cost[each.in_use] for at, each in enumerate(layout.containers)}
    usable = [at for at, stock in enumerate(stocks(layout)) if stock.lines]
    sheets = _Sheets(layout, sorted(usable, key=lambda at: hire[at]), state.seed)
    if not (sheets.alike and sheets.has_every_box):
        return
    nesting, area, bins = sheets.nesting, sheets.rectangles.area, len(sheets.containers)
    homes, idle = nesting.spots[:, SHEET], 0
    homes[:] = LEFT_OUT
    while idle < sheets.patience:
        if isinstance(best := state.best.solution, Arrangement):
            used = {shape.container for shape, placed in zip(layout.shapes, best.corners, strict=True) if len(placed)}
            bins = min(bins, len(used) - 1)
        if area.sum() > bins * sheets.width * sheets.height * (1 + 1e-9):
            return
        filled = np.bincount(homes + 1, area, len(sheets.containers) + 1)[1:]
        ranks = np.argsort(np.argsort(-filled, kind="stable"))
        homes[:] = np.where((homes == LEFT_OUT) | (ranks[homes] >= bins), LEFT_OUT, ranks[homes])
        arguments = sheets.rectangles, sheets.width, sheets.height, nesting, bins
        result, steps = refill.resume(
            *arguments, limit=min(sheets.patience // 100 + 1, _STEPS_PER_TRY), stride=sheets.stride
        )
        work.spend(work.ARRAY_PASS + work.SKYLINE_STEP * steps)
        idle += steps
        if result == FINISHED:
            if not sheets.offer(layout, state, nesting.spots):
                return
            bins, idle = len(set(homes.tolist())) - 1, 0
            sheets.rectangles.weight[:] = area
        if result != FINISHED or state.finished:
            yield


class _Sheets:
    """Some containers of a layout as the kernels take them. Heights run along the length, if there is one."""

    def __init__(self, layout: Layout, containers: Sequence[int], seed: int) -> None:
        demand, self.containers = Demand.of(layout), containers
        self._axes = [1, 0] if layout.containers[containers[0]].axes[0].length else [0, 1]
        lines = [stock.lines for stock in stocks(layout)]
        self._near = [[line.near for line in lines[container]] for container in containers]
        sizes = [[lines[container][axis].longest for axis in self._axes] for container in containers]
        self.width, self.height = sizes[0]
        homes = np.array([shape.container for shape in layout.shapes])[demand.shape]
        extents = np.array([shape.extent for shape in layout.shapes])[demand.shape][:, self._axes]
        poses = [np.flatnonzero(homes == container) for container in containers]
        table = np.column_stack([demand.box, extents])
        self.alike = all(size == sizes[0] for size in sizes) and all(
            np.array_equal(table[each], table[poses[0]]) for each in poses
        )
        self._shapes = [demand.shape[each] for each in poses]

        choices = np.bincount(demand.box[poses[0]], minlength=len(demand.copies))
        self.has_every_box = bool(choices[demand.copies > 0].all())
        boxes = np.repeat(np.arange(len(choices)), demand.copies * (choices > 0))
        self._ways = ranges((np.cumsum(choices) - choices)[boxes], choices[boxes])
        first, ways = np.append(0, np.cumsum(choices[boxes])), np.ascontiguousarray(extents[poses[0][self._ways]])
        area = ways[first[:-1]].prod(axis=1, dtype=float)
        required = np.arange(len(boxes)) - np.searchsorted(boxes, boxes) < demand.required[boxes]
        gain = demand.per_box(demand.gain)[boxes]
        density = (gain / area).max() or 1.0
        weight = area.copy() if required.all() else gain + required * area * 10 * density
        self.rectangles, self._required = Rectangles(first, ways, area, weight), required
        self.nesting = _nesting(np.lexsort((-ways[first[:-1]].sum(axis=1), -weight / area)), seed)
        self.patience, self.stride = _PATIENCE * len(boxes) ** 4, len(boxes) * (len(boxes) + 100)
        self.pause = min(budgets.STEPS_PER_PAUSE, self.patience // 100 + 1)
        work.spend(work.SHAPE * (len(boxes) + len(layout.shapes) / 10))

    def anneal(self, layout: Layout, state: SearchState) -> Iterator[None]:
        """Cool again and again, each time more slowly, and offer each better packing of what is required."""
        nesting, mean, idle = self.nesting, self.rectangles.weight.mean(), 0
        for pauses in count(8, 8):
            for heat in np.geomspace(_HOTTEST, _COLDEST, pauses).tolist():
                least = nesting.left[1]
                arguments = self.rectangles, self.width, self.height, nesting, float(heat * mean)
                result, steps = anneal.resume(*arguments, limit=self.pause, stride=self.stride)
                work.spend(work.ARRAY_PASS + work.SKYLINE_STEP * steps)
                idle += steps
                if nesting.left[1] < least and (nesting.best[self._required, SHEET] != LEFT_OUT).all():
                    idle = 0
                    self.offer(layout, state, nesting.best)
                yield
                if result == FINISHED or idle > self.patience:
                    return

    def offer(self, layout: Layout, state: SearchState, spots: Ints) -> bool:
        """Offer a packing, and return whether the other rows allow it."""
        stacks = []
        for sheet, way, *corner in spots[spots[:, SHEET] != LEFT_OUT].tolist():
            shape = int(self._shapes[sheet][self._ways[way]])
            stacks.append(Stack.single(shape, tuple(corner[axis] for axis in self._axes)).moved(self._near[sheet]))
        arrangement = solve_master(layout, corners_of(layout, stacks))
        state.offer(layout, arrangement, "skyline")
        return arrangement is not None


def _nesting(order: Ints, seed: int) -> Nesting:
    boxes = len(order)
    return Nesting(
        order=order,
        turn=np.zeros(boxes, np.int64),
        bonus=np.zeros(boxes, np.int64),
        spots=np.zeros((boxes, 4), np.int64),
        best=np.zeros((boxes, 4), np.int64),
        left=np.full(2, np.inf),
        random=np.array([20_110_101 + seed]),
        trial=np.zeros((boxes, 4), np.int64),
        waiting=np.zeros(boxes, np.int64),
        keys=np.zeros(boxes),
        edges=np.zeros(boxes + 5, np.int64),
        levels=np.zeros(boxes + 5, np.int64),
    )
