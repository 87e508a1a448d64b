"""The end of presolve: the rest of the model over counts of boxes, the shapes to place, and the way back."""

from __future__ import annotations

from collections import Counter
from dataclasses import fields
from itertools import pairwise

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct, grouped, mask
from aml_packing.decimals import short
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Axis, Container, ItemType, Layout, Length, Link, Pose, Rule
from aml_packing.packing.presolve.convex_costs import find_convex_costs
from aml_packing.packing.presolve.item_types import ItemTypes, Traits, find_item_types
from aml_packing.packing.presolve.plan import Plan, Presolver, Reduced
from aml_packing.packing.presolve.poses import Lifted
from aml_packing.packing.presolve.postsolve import Postsolve
from aml_packing.packing.presolve.projection import find_in_use_binaries, lift
from aml_packing.packing.recognition.grouping.blocks import MOST_AXES
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.packing import UnfaithfulSampleError


class MasterBuilder:
    """The master of a reduced model, as `model`. Its columns are the `kept` ones, and then the item types' counts.

    It has the rows of a box's links only once `link` has added them.
    """

    def __init__(self, reduced: Reduced) -> None:
        normal, boxes = reduced.normal, reduced.boxes
        self.reduced, self.width = reduced, normal.matrix.width
        self.lifted = lifted = reduced.lifted or lift(reduced, reduced.rows)
        self.types, private_rows, shared_rows = _find_types(reduced, lifted)
        self.copies = [int(boxes.copies[members].sum()) for members in self.types.boxes]
        self.kept = self._kept_columns()
        self.column = np.full(lifted.matrix.width, -1)
        """For each lifted column, its place in the master."""
        columns = np.append(self.kept, self.width + self.types.example)
        self.column[columns] = np.arange(len(columns))

        of_single_boxes = (rows for rows, copies in zip(private_rows, self.copies, strict=True) if copies == 1)
        unchanged = np.sort(np.concatenate([shared_rows, *of_single_boxes]))
        is_side = np.append(normal.side, False)[lifted.source]
        self.model = Extension(self._program(unchanged, columns))
        self.side_rows = np.flatnonzero(is_side[unchanged]).tolist()
        for poses, copies, rows in zip(self.types.poses, self.copies, private_rows, strict=True):
            self.model.row(self.column[self.width + poses[0]], 1, copies, copies)
            if copies > 1:
                first = self.model.height
                self._for_every_copy(rows, poses[0], copies)
                if is_side[rows].any():
                    self.side_rows += range(first, self.model.height)

    def _kept_columns(self) -> Ints:
        """Return the columns of the normal form that the master needs."""
        reduced, lifted, width = self.reduced, self.lifted, self.width
        normal, boxes = reduced.normal, reduced.boxes
        gone = (reduced.pair_binaries & (normal.cost == 0)) | (boxes.first_owner >= 0)
        gone |= boxes.is_position & ~reduced.linked
        used = mask(lifted.matrix.width, lifted.matrix.columns)[:width] | (normal.cost != 0) | reduced.linked
        used[[length.column for length in reduced.lengths.values()]] = True
        used |= lifted.lower[:width] > lifted.upper[:width]  # which makes the model infeasible
        return np.flatnonzero(used & ~gone & ~normal.substituted)

    def _program(self, rows: Ints, columns: Ints) -> Program:
        """Return these lifted rows and columns, with the objective in the user's own sense."""
        normal, lifted, kept, column = self.reduced.normal, self.lifted, self.kept, self.column
        part = lifted.matrix.take(rows)
        part = part.where(column[part.columns] >= 0)
        possible = self.reduced.poses.possible[self.types.example]
        most = np.repeat(self.copies, list(map(len, self.types.counts))) * possible
        sense, named, sources = normal.program.sense, bool(normal.program.column_labels.names), lifted.source[rows]
        return Program(
            Sparse.from_entries(part.rows, column[part.columns], part.values, len(rows), len(columns)),
            np.full(len(rows), -np.inf),
            lifted.rhs[rows],
            np.full(len(rows), -1),
            lifted.lower[columns],
            np.append(lifted.upper[kept], most),
            np.append(normal.integer[kept], np.ones(len(most), dtype=bool)),
            sense * lifted.cost[columns],
            sense * normal.offset,
            normal.program.maximize,
            row_labels=Labels(names=tuple(normal.name(row) if row >= 0 else "" for row in sources) if named else ()),
            column_labels=Labels(names=tuple(map(normal.column_name, kept)) if named else ()),
        )

    def _for_every_copy(self, rows: Ints, poses: Ints, copies: int) -> None:
        """Make rows about one box hold for all of its type: they must hold for each pose that any of them takes."""
        model, lifted, column, width = self.model, self.lifted, self.column, self.width
        present: dict[int, int] = {}
        for row in rows.tolist():
            columns, values = lifted.matrix.row(row)
            other = columns < width
            loads = np.array([values[columns == width + pose].sum() for pose in poses])
            model.row(column[columns[other]], values[other], upper=lifted.rhs[row] - loads.min())
            for pose, extra in zip(poses.tolist(), loads - loads.min(), strict=True):
                if extra > 0:
                    if pose not in present:
                        present[pose] = int(model.columns(1, 0, 1, integer=True)[0])
                        model.row([column[width + pose], present[pose]], [1, -copies], upper=0)
                    terms = np.append(column[columns[other]], present[pose]), np.append(values[other], extra)
                    model.row(*terms, upper=lifted.rhs[row] - loads.min())

    def link(self, box: int, counted: Ints) -> list[Link]:
        """Add the rows that tie a box's linked positions to its corner, and return their links.

        `counted` has its pose for each of its type's counts. While it is left out, a position keeps to that pose's
        range.
        """
        reduced, poses, links = self.reduced, self.reduced.poses, list[Link]()
        counts, inside = self.column[self.width + counted], poses.inside[counted]
        for axis, position in enumerate(poses.boxes.positions[box].tolist()):
            if position != NOWHERE and reduced.linked[position]:
                at = counted, axis
                low, high = (np.where(inside, reduced.origin[at], end[at]) for end in (poses.low, poses.high))
                sides = [(low, 0, 0)] if (low >= high).all() else [(low, 0, np.inf), (high, -np.inf, 0)]
                for ends, lower, upper in sides:
                    row = self.model.row(np.append(self.column[position], counts), np.append(1, -ends), lower, upper)
                    shapes = distinct(reduced.shape_of[counted[inside]]).tolist()
                    links += [Link(row, shape, axis, -float(reduced.unit[counted[0], axis])) for shape in shapes]
        return links


def build(reduced: Reduced) -> Plan:
    """Return the plan of a reduced model. A solution of its layout stays one under a change of the ranges alone."""
    master, normal, poses = MasterBuilder(reduced), reduced.normal, reduced.poses
    types, lifted, width = master.types, master.lifted, master.width
    links = []
    for boxes, table in zip(types.boxes, types.poses, strict=True):
        links += master.link(boxes[0], table[0])
    shape_of = reduced.shape_of[types.example]
    counts = [Pose(at, shape if shape >= 0 else None) for at, shape in enumerate(shape_of.tolist(), len(master.kept))]
    in_use_binaries, shapes = find_in_use_binaries(reduced, lifted), reduced.shapes()
    layout = Layout(
        master.model.program(),
        _containers(reduced, shapes, master.column, in_use_binaries),
        shapes,
        tuple(
            ItemType(n, tuple(counts[at.start : at.stop])) for n, at in zip(master.copies, types.counts, strict=True)
        ),
        tuple(links),
        find_convex_costs(reduced, lifted, shapes, master.column),
        tuple(master.side_rows),
    )
    postsolve = Postsolve(
        master.kept,
        types,
        shape_of,
        poses.boxes.copies,
        poses.boxes.positions,
        poses.settings,
        np.where(poses.inside[:, None], reduced.origin, poses.low),
        reduced.unit,
        np.where(poses.boxes.first_owner >= 0, 0, np.clip(0, lifted.lower[:width], lifted.upper[:width])),
        normal.meaning,
        normal.shift,
        np.flatnonzero(reduced.pair_binaries),
    )
    given = {field.name: getattr(reduced, field.name) for field in fields(Reduced)}
    plan = Plan(**given, layout=layout, postsolve=postsolve, in_use_binaries=in_use_binaries)
    for finish in reduced.finishers:
        plan = finish(plan)
    return plan


def require_countable(reduced: Reduced, rest: Presolver) -> Plan:
    """Go on only if each member of a sample that stands for several is one box, with no column in the master."""
    sample = reduced.normal.sample
    if sample and (sample.copies > 1).any():
        owners = sample.owner[MasterBuilder(reduced).kept]
        boxes_each = np.bincount(sample.owner[reduced.boxes.positions.max(axis=1)], minlength=len(sample.copies))
        if (sample.copies[owners[owners >= 0]] > 1).any() or (boxes_each[sample.copies > 1] != 1).any():
            raise UnfaithfulSampleError
    return rest(reduced)


def _containers(
    reduced: Reduced, shapes: tuple[Shape, ...], column: Ints, in_use_binaries: dict[int, int]
) -> tuple[Container, ...]:
    """Return the containers of a layout whose master has the normal form's columns at `column`."""
    poses, containers = reduced.poses, []
    read_lines = mask(len(reduced.packings) * MOST_AXES, poses.boxes.line_at[reduced.read])
    for number, held in enumerate(grouped(poses.container[reduced.example], poses.container.max() + 1)):
        pose, axes = reduced.example[held[0]], []
        for at in range(poses.dimensions[pose]):
            line = poses.packing[pose] * MOST_AXES + at
            lattice, length = reduced.lattices[line], reduced.lengths.get((number, at))
            if length:
                scale, offset = length.scale * lattice.unit, length.offset + length.scale * lattice.origin
                length = Length(int(column[length.column]), scale, offset)
            if lattice.pushed:
                rule = Rule.PUSHED if length or read_lines[line] else Rule.FREE
                axes.append(Axis(rule, lattice.seeds, length=length))
            else:
                first, last = min(shapes[s].low[at] for s in held), max(shapes[s].high[at] for s in held)
                points = range(first, last + 1, lattice.stride) if lattice.points is None else lattice.points
                axes.append(Axis(Rule.LISTED, points=points, length=length))
        in_use = int(column[in_use_binaries[number]]) if number in in_use_binaries else None
        containers.append(Container(tuple(axes), in_use))
    return tuple(containers)


def _find_types(reduced: Reduced, lifted: Lifted) -> tuple[ItemTypes, list[Ints], Ints]:
    """Return the item types of the master, the *private* rows about each type's first box alone, and the shared rows.

    Two poses are alike if they have one shape, one cost and the same coefficients in the shared rows. Two boxes are
    alike if their poses are, and if their private rows ask the same of the same other columns. A box with a linked
    position is like no other.
    """
    poses, normal, matrix = reduced.poses, reduced.normal, lifted.matrix
    width = normal.matrix.width
    posed = matrix.where(matrix.columns >= width)
    box_of_entry = poses.box[posed.columns - width]
    box_of_row = posed.largest(box_of_entry + 1).astype(np.int64) - 1
    has_others = posed.count(box_of_entry != box_of_row[posed.rows]) > 0
    box_of_row[has_others | np.append(normal.summed, True)[lifted.source]] = -1
    private_rows = grouped(box_of_row, len(poses.boxes))

    shared = posed.where(box_of_row[posed.rows] < 0).transposed
    rows, coefficients = shared.columns.tolist(), _shortened(shared.values).tolist()
    shape_of, costs = reduced.shape_of.tolist(), _shortened(lifted.cost[width:]).tolist()
    public = [
        (shape_of[pose], costs[pose], tuple(rows[start:stop]), tuple(coefficients[start:stop]))
        for pose, (start, stop) in enumerate(pairwise(shared.starts[width:].tolist()))
    ]
    poses_with = Counter(public)
    is_linked = np.any(reduced.linked[poses.boxes.positions], axis=1)
    has_own_range = (is_linked[poses.box] & ~poses.inside).tolist()

    def traits_of(box: int) -> Traits:
        of_box = poses.of_box(box).tolist()
        demands, rooms = tuple[object, ...](), [tuple[float, ...]()] * len(of_box)
        # Private rows matter only if the box may be like another box, or two of its poses like each other.
        seen = [public[pose] for pose in of_box]
        if all(poses_with[traits] > 1 for traits in seen) or len(set(seen)) < len(seen):
            demands, rooms = _private(lifted, private_rows[box], width, poses.of_box(box))
        by_pose = [
            (*public[pose], room, pose if has_own_range[pose] else -1) for pose, room in zip(of_box, rooms, strict=True)
        ]
        return Traits(box, box if is_linked[box] else demands, by_pose)

    types = find_item_types(poses, map(traits_of, np.flatnonzero(poses.counts).tolist()))
    return types, [private_rows[boxes[0]] for boxes in types.boxes], np.flatnonzero(box_of_row < 0)


def _private(lifted: Lifted, rows: Ints, width: int, poses: Ints) -> tuple[tuple[object, ...], list[tuple[float, ...]]]:
    """Return a box's own rows in a canonical order and scale: their other terms, and the room that each pose leaves."""
    part = lifted.matrix.take(rows)
    scale = np.abs(part.values[part.starts[:-1]])
    rooms = _shortened((lifted.rhs[rows, None] - part.dense(width + poses)) / scale[:, None])
    other = part.where(part.columns < width)
    values = _shortened(other.values / scale[other.rows]).tolist()
    terms = [(other.columns[a:b].tobytes(), tuple(values[a:b])) for a, b in pairwise(other.starts.tolist())]
    described = sorted(zip(terms, np.sort(rooms).tolist(), rooms.tolist(), range(len(rows)), strict=True))
    order = [row for *_, row in described]
    return tuple(terms[row] for row in order), list(map(tuple, rooms[order].T.tolist()))


def _shortened(numbers: Floats) -> Floats:
    """Return the numbers with 13 digits each, so that those which differ by rounding compare as equal."""
    different = distinct(numbers)
    return np.array([short(number) for number in different.tolist()])[np.searchsorted(different, numbers)]
