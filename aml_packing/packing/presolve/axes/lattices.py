"""For each axis, the positions that are enough, from what else reads that coordinate or is tied to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, components, distinct, distinct_rows, grouped, mask
from aml_packing.messages import Message, Span
from aml_packing.packing.geometry.sums import reachable
from aml_packing.packing.presolve.axes.network import lattice_constants
from aml_packing.packing.presolve.axes.pushing import Chains, find_chains
from aml_packing.packing.presolve.axes.units import Lattice, common_unit
from aml_packing.packing.presolve.plan import NotProvenError, Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import NOWHERE, Normal
from aml_packing.records import record


@record
class _TiedAxes:
    """Lines that rows tie together, with the poses of their packings."""

    reduced: Reduced
    poses: Poses
    lines: Ints

    @property
    def normal(self) -> Normal:
        return self.reduced.normal

    @property
    def noise(self) -> float:
        return self.reduced.noise

    @cached_property
    def cells(self) -> Bools:
        """Poses by axes: which lie on the lines."""
        return np.isin(self.poses.packing[:, None] * MOST_AXES + np.arange(MOST_AXES), self.lines)

    @cached_property
    def solid(self) -> Bools:
        """The cells of the poses that take up room."""
        return self.cells & self.poses.inside[:, None]

    @property
    def columns(self) -> Ints:
        """The positions on the lines."""
        positions = self.poses.positions[self.cells]
        return distinct(positions[positions != NOWHERE])

    @property
    def obstacle_sides(self) -> Floats:
        """A row for each obstacle on each of the lines, with its near side and its far side."""
        sides = [
            (obstacle.near[line % MOST_AXES], obstacle.far[line % MOST_AXES])
            for line in self.lines.tolist()
            for obstacle in self.reduced.obstacles
            if obstacle.packing == line // MOST_AXES
        ]
        return np.array(sides).reshape(-1, 2)

    def refuse(self, code: str, text: str, span: Span | None, hint: str) -> NotProvenError:
        return NotProvenError(Message(code, text, span, hint, "note"), (self.lines // MOST_AXES).tolist())

    def refuse_column(self, code: str, text: str, column: int, hint: str) -> NotProvenError:
        span = self.normal.program.column_labels.span(column)
        return self.refuse(code, f"{self.normal.column_name(column)} {text}", span, hint)


def _tied_axes(reduced: Reduced, lifting: Bools) -> Iterator[tuple[Ints, Chains | None, Ints]]:
    """Yield sets of lines to judge together, with their chains if they can be pushed, and otherwise their rows.

    `lifting` marks the rows that hold some position up. Lines that such rows join are *near*, and are pushed together.
    Where that fails, and their positions are not all integers, every line that continuous columns join to them is
    *far*, and all those need one lattice.
    """
    normal, boxes, rows = reduced.normal, reduced.boxes, reduced.rows
    part, width = normal.matrix.take(rows), normal.matrix.width
    lines = np.array([p * MOST_AXES + axis for p, count in enumerate(boxes.dimensions) for axis in range(count)])
    # The graph has a node for each line, after those of the columns. A position stands for its line.
    placed = boxes.line_at >= 0
    node = np.where(placed, width + boxes.line_at, np.arange(width))
    holders = boxes.holders
    holder_line = width + boxes.packing[holders.columns] * MOST_AXES + boxes.axis_at[holders.rows]

    def connect(entries: Bools) -> tuple[Ints, Ints]:
        """Return labels for the lines and the rows, where these entries of a row connect."""
        some = part.where(entries)
        first, second = node[some.columns], node[some.columns[some.starts[some.rows]]]
        root = components(width + lines[-1] + 1, np.append(first, holder_line), np.append(second, node[holders.rows]))
        of_row = np.full(len(rows), -1)
        of_row[some.rows] = root[node[some.columns]]
        return root[width + lines], of_row

    near, near_rows = connect(placed[part.columns] & lifting[part.rows])
    far, far_rows = connect((placed | (~normal.integer & (normal.lower < normal.upper)))[part.columns])
    chains: dict[int, Chains | None] = {}
    unpushed = set()
    on_line = grouped(boxes.line_at, lines[-1] + 1)
    for label in distinct(near).tolist():
        columns = np.concatenate([on_line[line] for line in lines[near == label]])
        gains_by_rising = (normal.cost[columns] < 0).any()
        chains[label] = None if gains_by_rising else find_chains(reduced, rows[near_rows == label])
        if chains[label] is None and not normal.integer[columns].all():
            unpushed.add(int(far[near == label][0]))
    for label in sorted(unpushed):
        yield lines[far == label], None, rows[far_rows == label]
    for label, of_lines in chains.items():
        if far[near == label][0] not in unpushed:
            yield lines[near == label], of_lines, rows[:0]


def use_lattices(reduced: Reduced, rest: Presolver) -> Plan:
    """Find a lattice for each line, and cut the ranges to what some optimum needs.

    A box that is left out is parked at its lowest position, unless some row may need it elsewhere.
    """
    normal, poses, boxes = reduced.normal, reduced.poses, reduced.boxes
    leeway = 2 * (rest.unit or 0) * float(boxes.copies.sum() + 1)  # what rounding can add to a chain, with its lags
    part = normal.matrix.take(reduced.rows)
    holds_up = boxes.is_position[part.columns] & (part.values < 0)
    held_up = mask(part.width, part.columns[holds_up]) | boxes.shared
    read = mask(part.width, part.columns) | boxes.shared | (normal.cost != 0)

    lattices: dict[int, Lattice] = {}
    low, high = poses.low.copy(), poses.high.copy()
    for lines, chains, rows in _tied_axes(reduced, part.count(holds_up) > 0):
        at = np.concatenate([poses.of_packing[packing] for packing in distinct(lines // MOST_AXES)])
        tied = _TiedAxes(reduced, poses.take(at), lines)
        some, outside = tied.poses, tied.cells & ~tied.solid
        unread = outside & ~read[some.positions] & np.isinf(some.low)
        some.low[unread] = np.minimum(0, some.high[unread])
        if len(unwalled := some.positions[tied.cells & np.isinf(some.low)]):
            hint = "give it one: a grid needs a near wall"
            raise tied.refuse_column("open-axis", "has no lower bound", unwalled[0], hint)
        lattice = _pushed(tied, chains, held_up) if chains else _on_lattice(tied, rows)
        lattice = replace(lattice, horizon=lattice.horizon + leeway)
        lattices |= dict.fromkeys(lines.tolist(), lattice)
        parked = outside & ~(held_up if chains else read)[some.positions]
        needed = np.minimum(some.high, lattice.horizon - some.after) if chains else some.high
        low[at] = np.where(tied.cells, some.low, low[at])
        high[at] = np.where(tied.cells, np.where(parked, some.low, needed), high[at])
    return rest(replace(reduced, poses=replace(poses, low=low, high=high), lattices=lattices))


def snap_to_lattices(reduced: Reduced, rest: Presolver) -> Plan:
    """Cut the ranges to the corners within them, and number the shapes."""
    return rest(reduced.with_shapes().with_ranges(reduced.poses.low, reduced.poses.high))


def _pushed(tied: _TiedAxes, chains: Chains, held_up: Bools) -> Lattice:
    """Return the lattice of axes along which boxes can be pushed. `held_up` marks the positions that a row can lift."""
    poses, solid, stops = tied.poses, tied.solid, tied.obstacle_sides[:, 1]
    chained = mask(len(held_up), np.array([*chains.lags, *(lag[1] for lag in chains.backward)], dtype=np.int64))
    moving = solid | (tied.cells & (held_up | chained)[poses.positions])
    corners = (poses.low - poses.before)[moving]
    if not len(corners):
        return Lattice()
    origin, last = float(corners.min()), (poses.high - poses.before)[moving].max()
    seeds = np.array([seed for seed in chains.seeds if origin < seed <= last + tied.noise])
    steps, stops = _steps(tied, chains), stops[stops <= last + tied.noise]
    leading = corners[~np.isin(poses.positions[moving], list(chains.followers))]
    longest_chain = sum(max(sizes) * copies for sizes, copies in steps.items())
    horizon = np.concatenate([leading, seeds, stops]).max(initial=origin) + longest_chain

    backward = []  # the negative lags that can bind
    if chains.backward:
        (lower, upper), tallest = poses.hull(*tied.reduced.bounds), poses.before[moving].max()
        backward = [
            lag for lag, one, other in chains.backward if min(upper[one], horizon) + lag > lower[other] - tallest
        ]
    lengths = np.concatenate([corners - origin, seeds - origin, stops - origin, backward, _of_parts(tied), *steps])
    lattice = Lattice(origin, _unit(tied, lengths, origin), tied.noise, horizon)
    starts = tuple(int(seed) for seed in distinct(lattice.floor(np.append(seeds, poses.low[moving & ~solid]))))
    # The normal patterns of pieces allow for no stop but their own walls and each other.
    if backward or (poses.parts.any() and (starts or chains.lags or not _only_extents(tied, chains))):
        return replace(lattice, pushed=False)
    if _only_extents(tied, chains):
        return replace(lattice, seeds=starts)
    whole = [({round(size / lattice.unit) for size in sizes}, copies) for sizes, copies in steps.items()]
    limit = int(lattice.floor(np.array(min(last, horizon))))
    points = reachable([*starts, *lattice.floor(distinct(np.append(corners, stops))).astype(int)], whole, limit)
    return replace(lattice, pushed=False, points=points)


def _of_parts(tied: _TiedAxes) -> Floats:
    """Return the offsets and extents of the pieces' parts along these axes."""
    pose, axis = np.nonzero(tied.cells)
    return tied.poses.parts[pose, :, :, axis].ravel()


def _steps(tied: _TiedAxes, chains: Chains) -> Counter[tuple[float, ...]]:
    """Return how many boxes there are with each choice of lengths to add to a chain."""
    poses, (pose, axis) = tied.poses, np.nonzero(tied.solid)
    options: dict[tuple[int, int], set[float]] = {}
    columns = poses.positions[pose, axis]
    boxes = np.where(columns == NOWHERE, poses.box[pose], poses.boxes.box_at[columns])
    table = np.column_stack([boxes, axis, poses.extent[pose, axis]])
    for box, at, extent in table[distinct_rows(table)[0]].tolist():
        options.setdefault((int(box), int(at)), set()).add(extent)
    for column, lags in chains.lags.items():
        options.setdefault((poses.boxes.box_at[column], poses.boxes.axis_at[column]), set()).update(lags)
    steps: Counter[tuple[float, ...]] = Counter()
    for (box, _), sizes in options.items():
        steps[tuple(sorted(sizes))] += int(poses.boxes.copies[box])
    return steps


def _only_extents(tied: _TiedAxes, chains: Chains) -> bool:
    """Whether every chain is one that boxes in a single container could make by touching, whatever poses they take."""
    poses = tied.poses
    if (poses.boxes.holders.lengths[tied.columns] > 1).any():
        return False
    if chains.lags and (len(tied.lines) > 1 or len(distinct(poses.container[tied.solid.any(axis=1)])) > 1):
        return False
    for column, lags in chains.lags.items():
        extents = poses.extent[poses.of_box(poses.boxes.box_at[column]), tied.lines[0] % MOST_AXES]
        if any(lag > tied.noise and (np.abs(extents - lag) > tied.noise).any() for lag in lags):
            return False
    return True


def _on_lattice(tied: _TiedAxes, rows: Ints) -> Lattice:
    """Return the lattice of axes along which boxes cannot be pushed, from the constants of their rows and obstacles."""
    normal, poses, cells = tied.normal, tied.poses, tied.cells
    ends = np.concatenate([poses.low[cells], poses.high[cells], tied.obstacle_sides.ravel()])
    horizon = float(ends[np.isfinite(ends)].max() + poses.extent[cells].sum())
    if normal.integer[tied.columns].all():
        return Lattice(0.0, 1.0, tied.noise, horizon, pushed=False)
    found = lattice_constants(normal, poses, rows)
    if isinstance(found, int):
        raise _off_lattice(tied, found)
    constants, parts = found
    lengths = np.concatenate([constants, ends, poses.before[cells], poses.after[cells], _of_parts(tied)])
    return Lattice(0.0, _unit(tied, lengths / parts, 0), tied.noise, horizon, pushed=False)


def _off_lattice(tied: _TiedAxes, row: int) -> NotProvenError:
    """Return the refusal for a row. Whole positions are not suggested where they would only make a huge grid."""
    normal = tied.normal
    columns, values = normal.matrix.row(row)
    slopes = values[tied.poses.boxes.is_position[columns]]
    what, hint = "reads positions in a way that may need a box at any point", ""
    if len(slopes) == 2 and np.isclose(slopes[0], -slopes[1]):
        what = "measures a distance between two boxes"
    elif len(slopes) > 2:
        what = "weighs the positions of several boxes, which may need one at any point"
    else:
        hint = "declare those positions integer, in a unit that is fine enough"
    return tied.refuse("position-read", f"{normal.name(row)} {what}, so no grid is exact", normal.span(row), hint)


def _unit(tied: _TiedAxes, lengths: Floats, origin: float) -> float:
    """Return the common unit of these lengths. Raises `NotProvenError` if there is none that suits the positions."""
    columns = tied.columns
    unit = common_unit(lengths, tied.noise)
    if unit is None:
        text = "lies on an axis whose lengths have no common unit"
        raise tied.refuse_column("no-common-unit", text, columns[0], "round the sizes to a few decimals")
    whole = columns[tied.normal.integer[columns]]
    offsets = origin + tied.poses.before[tied.solid & (tied.poses.positions != NOWHERE)]
    if len(whole) and not (unit.is_integer() and np.allclose(offsets, np.round(offsets), rtol=0, atol=tied.noise)):
        text = "is an integer, but is tied to positions that need fractions"
        raise tied.refuse_column("position-read", text, whole[0], "make all positions on that axis integer, or none")
    return unit
