"""True sizes and walls, in the model's own coordinates, and whether a box is turned.

Recognition sees only the room that a box denies to others: its size plus any clearance, about a point that is known
only up to a constant. No matrix can tell a part of 700 with a kerf of 4 from a part of 704. The model's data can. A
clearance is a number that the pair rows add, and whose removal leaves every box with a size that its data gives.
A piece keeps its clearance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, Member, distinct, distinct_rows, grouped
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import children, mentions, walk
from aml_packing.packing.presolve.poses import Poses
from aml_packing.records import record
from aml_packing.report.plan.parameters import IndexValue, ModelParameters, formulas
from aml_packing.report.roles import RowRole, row_roles
from aml_packing.report.scene import Scene

DIGITS = 7
_CORNER, _CENTRE, _END = 0.0, 0.5, 1.0


class SizeData:
    """The numbers from which a model works out its boxes' sizes and walls. A matrix has none."""

    def __init__(self, scene: Scene, parameters: ModelParameters | None, known: Sequence[Sequence[IndexValue]]) -> None:
        self._scene, self._parameters, self._known = scene, parameters, known
        self._by_box: dict[int, dict[str, list[float]]] = {}

    def _statements(self, *roles: RowRole) -> list[str]:
        labels = self._scene.findings.normal.program.row_labels
        return [family.origin for family in labels.holding(np.flatnonzero(np.isin(self._roles, roles)))]

    @cached_property
    def _roles(self) -> Ints:
        return row_roles(self._scene)

    def _read(self, *roles: RowRole) -> list[str]:
        return self._parameters.read_by(self._statements(*roles)) if self._parameters else []

    @cached_property
    def mentioned(self) -> list[str]:
        """The parameters that the rows about sizes and walls compute with, in order of mention."""
        return self._read(RowRole.APART, RowRole.DEFINES, RowRole.WALL, RowRole.LENGTH)

    @cached_property
    def _position_variables(self) -> list[str]:
        labels = self._scene.findings.normal.program.column_labels
        return [family.origin for family in labels.holding(self._scene.poses.boxes.positions.ravel())]

    @cached_property
    def geometry(self) -> frozenset[str]:
        """The names that the positions and the rows about walls and pairs mention, through any definitions."""
        declarations = self._parameters.instance.model.declarations if self._parameters else {}
        rows = self._statements(RowRole.APART, RowRole.PAIR, RowRole.WALL)
        found, new = set[str](), {*rows, *self._position_variables}
        while new:
            found |= new
            new = {name for known in new & declarations.keys() for name in mentions(declarations[known])} - found
        return frozenset(found)

    @cached_property
    def declared(self) -> list[str]:
        """The same parameters, in order of declaration."""
        return [name for name in (self._parameters.declared if self._parameters else ()) if name in self.mentioned]

    @cached_property
    def between_boxes_only(self) -> list[str]:
        """The data that keeps boxes apart, but that no wall reads."""
        if self._parameters is None:
            return []
        walls = self._parameters.read_by([*self._statements(RowRole.WALL), *self._position_variables])
        return [name for name in self._read(RowRole.APART) if name not in walls and self.is_given(name)]

    @cached_property
    def has_gaps_by_pair(self) -> bool:
        """Whether the pair rows read data about pairs, such as set-up times. Extents then include the least gap."""
        if (parameters := self._parameters) is None:
            return False
        of_box = [subscript.sort for subscript in self._known[0]]
        read = (parameters.sorts.of_subscripts(name) for name in self._read(RowRole.APART) if self.is_given(name))
        return any(sorts.count(sort) > of_box.count(sort) for sorts in read for sort in of_box)

    def is_given(self, name: str) -> bool:
        return self._parameters is not None and self._parameters.is_given(name)

    def of_box(self, box: int) -> dict[str, list[float]]:
        """The numbers that each of those parameters has for one box."""
        if box not in self._by_box and self._parameters:
            entries = {name: self._parameters.entries(name, self._known[box]) for name in self.mentioned}
            self._by_box[box] = {name: _numbers(found.values()) for name, found in entries.items() if found}
        return self._by_box.get(box, {})

    @cached_property
    def common(self) -> dict[str, list[float]]:
        """The given parameters that belong to no box."""
        if (parameters := self._parameters) is None:
            return {}
        of_boxes = {subscript.sort for known in self._known for subscript in known}
        names = (name for name in self.mentioned if of_boxes.isdisjoint(parameters.sorts.of_subscripts(name)))
        return {name: _numbers(parameters.all_entries(name).values()) for name in names}

    @cached_property
    def given_in_common(self) -> set[float]:
        return {value for name, values in self.common.items() if self.is_given(name) for value in values}

    @cached_property
    def addends(self) -> list[float]:
        """What could be a clearance for all: the numbers that the pair rows add, once or twice, smallest first."""
        if self._parameters is None:
            return []
        declarations, pair_rows = self._parameters.instance.model.declarations, self._statements(RowRole.APART)
        definitions = [name for name in self._parameters.read_by(pair_rows) if name not in self.common]
        sums = [formula for name in (*pair_rows, *definitions) for formula in formulas(declarations[name])]
        literals = {term.value for formula in sums for term in _terms(formula) if isinstance(term, t.Number)}
        for name in self.common:
            sums += formulas(declarations[name])
        parts = (node for formula in sums for node in walk(formula) if isinstance(node, t.Add | t.Compare))
        terms = (factor for part in parts for term in children(part) for factor in _scaled(term))
        named = {value for term in terms if isinstance(term, t.Ref) for value in self.common.get(term.name, ())}
        return sorted({factor * abs(value) for value in literals | named for factor in (1, 2) if value})


@record
class Measures:
    """True sizes and walls. By pose and axis, a box at position x runs from `x - before` for `size`."""

    size: Floats
    before: Floats
    near: Floats
    far: Floats
    """By container and axis: the bounds within which boxes may lie."""
    outer_near: Floats
    outer_far: Floats
    """The container itself, where a margin or trim is taken off it."""
    excess_before: Floats
    excess_after: Floats
    """How far the room that recognition gives a box reaches beyond it, at least."""

    @property
    def clearance(self) -> Floats:
        return self.excess_before + self.excess_after

    def true_obstacles(self, container: int, obstacles: Floats) -> Floats:
        """The regions that no box's body may enter, from those that its room may not. Both are by ends by axes."""
        excess = np.stack([-self.excess_after[container], self.excess_before[container]])
        return np.clip(obstacles + excess, self.near[container], self.far[container])


def measure(scene: Scene, poses: Poses, data: SizeData) -> Measures:
    """The true sizes of these poses, and the true walls of their containers."""
    size, before, extent = poses.extent.copy(), poses.before.copy(), poses.extent.copy()
    near, far, outer_near, outer_far, *excess = np.zeros((6, len(scene.containers), size.shape[1]))
    for number, held in enumerate(grouped(poses.container, len(scene.containers))):
        if not len(held):
            continue
        axes = scene.spatial_axes(scene.containers[number].packing)
        if not poses.parts[held].any():
            for axis in axes:
                moved, gaps = _reading(poses.box[held], extent[held, axis], data)
                before[held, axis] += np.where(poses.box[held] == poses.box[held[0]], moved, 0)
                extent[held, axis] += moved
                size[held, axis] = extent[held, axis] - gaps
        shares = [_share_before(before[held, axis], extent[held, axis]) for axis in axes]
        shown = [share for share in shares if share is not None]
        for axis, share in zip(axes, shares, strict=True):
            sizes, low = size[held, axis], poses.low[held, axis]
            from_one = scene.findings.normal.integer[poses.positions[held, axis]].all() and low.min() == 1
            if share is None:
                walled = _is_constant(low) and not from_one
                share = shown[0] if shown else _share_at_wall(low, sizes, data) if walled else _CORNER
            before[held, axis] = before[held, axis] if np.isnan(share) else share * sizes
            gap, ahead = (extent[held, axis] - sizes).min(), (poses.before - before)[held, axis].min()
            excess[0][number, axis], excess[1][number, axis] = ahead, gap - ahead
            near[number, axis] = start = (low - before[held, axis]).min()
            far[number, axis] = end = (poses.high[held, axis] - before[held, axis] + sizes).max()
            outer_near[number, axis], outer_far[number, axis] = (
                _outer(start, end, gap, data) if axes[1:] and not from_one else (start, end)
            )
    return Measures(size, before, near, far, outer_near, outer_far, *excess)


def _reading(boxes: Ints, extents: Floats, data: SizeData) -> tuple[Floats, Floats | float]:
    """For one container and axis: what to add to each pose's extent, and the clearance to take from it.

    The rows of only two boxes show only the sum of their extents, so the data has to say how that is shared.
    """
    first, shifts = boxes == boxes[0], [0.0]
    if len(distinct(boxes)) == 2:
        sizes = [value for values in data.of_box(int(boxes[0])).values() for value in values]
        shifts += sorted({size + gap - extents[0] for size in sizes for gap in (0, *data.addends)}, key=abs)
    for moved in (np.where(first, shift, -shift) for shift in shifts):
        if (gaps := _clearances(boxes, extents + moved, data)) is not None:
            return moved, gaps
    return np.zeros(len(boxes)), 0.0


def _clearances(boxes: Ints, extents: Floats, data: SizeData) -> Floats | float | None:
    """The clearance for all, or for each pose, that leaves sizes which the data has. None if there is none.

    The plainest reading wins: no clearance, and sizes given box by box.
    """
    firsts, kind = distinct_rows(np.column_stack([boxes, extents]))
    cases = list(zip(boxes[firsts].tolist(), extents[firsts].tolist(), strict=True))

    def given(box: int, but: Sequence[str] = ()) -> set[float]:
        numbers = data.of_box(box)
        return {value for name in numbers if data.is_given(name) and name not in but for value in numbers[name]}

    def is_a_size(sizes: Callable[[int], set[float]], gaps: Iterable[float]) -> bool:
        pairs = zip(cases, gaps, strict=True)
        return all(extent > gap and round(extent - gap, DIGITS) in sizes(box) for (box, extent), gap in pairs)

    def first_gap(sizes: Callable[[int], set[float]]) -> float | None:
        return next((gap for gap in (0.0, *data.addends) if is_a_size(sizes, [gap] * len(cases))), None)

    if (gap := first_gap(given)) is not None:
        return gap
    for name in data.between_boxes_only:
        listed = [data.of_box(box).get(name, []) for box, _ in cases]
        if any(len(values) != 1 for values in listed):
            continue
        for gaps in np.ravel(listed), 2 * np.ravel(listed):
            if is_a_size(partial(given, but=data.between_boxes_only), gaps.tolist()):
                return gaps[kind]
    for sizes in (
        lambda box: given(box) | data.given_in_common,
        lambda box: {2 * half for half in given(box)},
        lambda box: {value for values in data.of_box(box).values() for value in values},
    ):
        if (gap := first_gap(sizes)) is not None:
            return gap
    if data.has_gaps_by_pair and all(len(given(box)) == 1 and max(given(box)) <= extent for box, extent in cases):
        return np.array([extent - max(given(box)) for box, extent in cases])[kind]
    return None


def _share_before(before: Floats, extent: Floats) -> float | None:
    """How much of a box lies before its position: None if the boxes are all one size, and NaN if there is no rule."""
    fitting = [share for share in (_CORNER, _CENTRE, _END) if _is_constant(before - share * extent)]
    return None if len(fitting) > 1 else fitting[0] if fitting else np.nan


def _share_at_wall(low: Floats, sizes: Floats, data: SizeData) -> float:
    """How much of a box lies before its position, where all boxes have one size.

    They show it at the near wall, which stands at 0 or at a margin that the data gives.
    """
    for walls in {0.0}, data.given_in_common:
        for share in _CORNER, _CENTRE, _END:
            if round(float((low - share * sizes).min()), DIGITS) in walls:
                return share
    return _CORNER


def _outer(near: float, far: float, clearance: float, data: SizeData) -> tuple[float, float]:
    """A container's own ends, given the bounds within which boxes lie.

    It runs from 0 to a length that the data gives, if equal margins or one clearance make up the rest.
    """
    if near >= 0 and round(far, DIGITS) not in data.given_in_common:
        for length in far + near, far + clearance:
            if round(length, DIGITS) in data.given_in_common:
                return 0.0, length
    return near, far


def _terms(node: t.Node) -> Iterator[t.Node]:
    if isinstance(node, t.Add | t.Compare | t.Junction | t.Implies):
        for child in children(node):
            yield from _terms(child)
    else:
        yield node


def _scaled(term: t.Node) -> list[t.Node]:
    return [term.left, term.right] if isinstance(term, t.Binary) and term.op in "*/" else [term]


def _numbers(values: Iterable[Member]) -> list[float]:
    return [round(float(value), DIGITS) for value in values if not isinstance(value, str)]


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) < 10.0**-DIGITS * max(1, np.abs(values).max()))


def turned_poses(scene: Scene, poses: Poses, size: Floats, data: SizeData) -> Ints:
    """The poses whose sizes do not lie along the axes in the order in which the model gives them.

    That is the order of their declarations or of their first mention, whichever sets fewer binaries.
    """
    turned = []
    for packing in range(len(scene.names)):
        inside = np.flatnonzero((poses.packing == packing) & poses.inside)
        sizes = np.round(size[inside][:, scene.spatial_axes(packing)], DIGITS)
        box, binaries = poses.box[inside], poses.settings.lengths[inside]
        ways = np.bincount(box[distinct_rows(np.column_stack([box, sizes]))[0]])
        shapes = np.bincount(box[distinct_rows(np.column_stack([box, np.sort(sizes)]))[0]])
        if len(inside) and (turning := (ways > shapes)[box]).any():
            first, place = distinct_rows(np.column_stack([box, sizes]))
            different = box[first], sizes[first], turning[first]
            readings = (_as_given(*different, data, order) for order in (data.declared, data.mentioned))
            found = [straight[place] for straight in readings if straight is not None]
            found = found or [_plainest(box, sizes, binaries)]
            turned.append(inside[~min(found, key=lambda straight: binaries[straight].mean())])
    return np.concatenate([np.zeros(0, dtype=np.int64), *turned])


def _as_given(box: Ints, sizes: Floats, turning: Bools, data: SizeData, order: list[str]) -> Bools | None:
    """Whether each pose has the sizes that the earliest parameters give, of those that any turning box can take."""

    def numbers(number: int) -> dict[tuple[int, int], float]:
        of_box = data.of_box(number)
        lists = (of_box.get(name) or data.common.get(name, []) if data.is_given(name) else [] for name in order)
        return {(rank, at): value for rank, values in enumerate(lists) for at, value in enumerate(values)}

    tables = {number: numbers(number) for number in distinct(box).tolist()}
    sources = []
    for number, lengths in zip(box[turning].tolist(), sizes[turning].tolist(), strict=True):
        left = dict(tables[number])
        for length in lengths:
            source = next((source for source, value in left.items() if value == length), None)
            if source is None:
                return None
            sources.append(source)
            del left[source]
    axes = sizes.shape[1]
    ways = [sources[at : at + axes] for at in range(0, len(sources), axes)]
    # Equal numbers can make a length seem to come from elsewhere, so a way must fit every box in some order.
    for way in sorted(map(list, set(map(tuple, ways)))):
        given = np.array([[tables[number].get(source, np.nan) for source in way] for number in box.tolist()])
        if np.array_equal(np.sort(given), np.sort(sizes)):
            return (given == sizes).all(axis=1)
    return None


def _plainest(box: Ints, sizes: Floats, binaries: Ints) -> Bools:
    """Whether each pose has the sizes of its box's pose with the fewest binaries set."""
    order = np.lexsort((binaries, box))
    return (sizes == sizes[order[np.searchsorted(box[order], box)]]).all(axis=1)
