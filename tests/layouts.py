"""Layouts made by hand, and judges of them that know nothing of grids."""

import itertools
import random
from functools import cache
from math import inf

import numpy as np
import swiglpk as glp

from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Axis, Container, ItemType, Layout, Length, Link, Pose, Rule

FREE = Axis(Rule.FREE)


class Builder:
    def __init__(self, maximize=False):
        self.maximize = maximize
        self.columns, self.rows = [], []
        self.containers, self.shapes, self.types, self.links = [], [], [], []

    def column(self, lower=0, upper=1, cost=0, integer=True):
        self.columns.append((lower, upper, cost, integer))
        return len(self.columns) - 1

    def row(self, terms, lower=-inf, upper=inf):
        self.rows.append((list(terms), lower, upper))
        return len(self.rows) - 1

    def shape(self, container, extent, far, low=None, shared=True):
        high = tuple(f - e for f, e in zip(far, extent, strict=True))
        shape = Shape(container, tuple(extent), tuple(low or [0] * len(far)), high)
        if not shared or shape not in self.shapes:
            self.shapes.append(shape)
            return len(self.shapes) - 1
        return self.shapes.index(shape)

    def box(self, copies, shapes, value=0, optional=False):
        poses = [Pose(self.column(0, copies, value), shape) for shape in shapes]
        left_out = [Pose(self.column(0, copies), None)] if optional else []
        self.row([(pose.column, 1) for pose in poses + left_out], copies, copies)
        self.types.append(ItemType(copies, tuple(poses + left_out)))
        return [pose.column for pose in poses]

    def program(self):
        entries = [(r, c, v) for r, (terms, _, _) in enumerate(self.rows) for c, v in terms]
        lower, upper, cost, integer = np.array(self.columns, dtype=float).reshape(-1, 4).T
        matrix = Sparse.from_entries(*np.array(entries).reshape(-1, 3).T, len(self.rows), len(self.columns))
        row_lower, row_upper = np.array([row[1:] for row in self.rows], dtype=float).reshape(-1, 2).T
        guards = np.full(len(self.rows), -1)
        return Program(matrix, row_lower, row_upper, guards, lower, upper, integer > 0, cost, 0.0, self.maximize)

    def layout(self):
        return Layout(self.program(), *map(tuple, (self.containers, self.shapes, self.types, self.links)))


def turns(sides):
    return sorted(set(itertools.permutations(sides)))


def knapsack(size, boxes, payload=None, low=None):
    """Each box is (extents, copies, value, mass)."""
    made = Builder(maximize=True)
    made.containers.append(Container((FREE,) * len(size)))
    masses = []
    for extents, copies, value, mass in boxes:
        columns = made.box(copies, [made.shape(0, extent, size, low) for extent in extents], value, optional=True)
        masses += [(column, mass) for column in columns]
    if payload is not None:
        made.row(masses, upper=payload)
    return made.layout()


def strip(size, boxes, scale=1.0):
    """The last axis is the length to minimise. Each box is (extents, copies)."""
    made = Builder()
    length = Length(made.column(0, inf, 1, integer=False), scale, 0.0)
    made.containers.append(Container((*[FREE] * (len(size) - 1), Axis(Rule.PUSHED, length=length))))
    for extents, copies in boxes:
        made.box(copies, [made.shape(0, extent, size) for extent in extents])
    return made.layout()


def trucks(fleet, boxes):
    """Each truck is (size, hire), and each box (extents, copies)."""
    made = Builder()
    made.containers += [Container((FREE,) * len(size), made.column(cost=hire)) for size, hire in fleet]
    for extents, copies in boxes:
        shapes = [made.shape(at, extent, size) for at, (size, _) in enumerate(fleet) for extent in extents]
        for column, shape in zip(made.box(copies, shapes), shapes, strict=True):
            made.row([(column, 1), (made.containers[made.shapes[shape].container].in_use, -copies)], upper=0)
    return made.layout()


def job_shop(routes, weights=None):
    """Each route is a list of (machine, time). The objective is the makespan, or the weighted sum of last starts."""
    made = Builder()
    horizon = sum(time for route in routes for _, time in route)
    span = made.column(0, inf, 0 if weights else 1, integer=False)
    axis = Axis(Rule.LISTED, points=range(horizon), length=None if weights else Length(span, 1.0, 0.0))
    made.containers += [Container((axis,))] * (1 + max(machine for route in routes for machine, _ in route))
    for job, route in enumerate(routes):
        before = None
        for step, (machine, time) in enumerate(route, start=1):
            shape = made.shape(machine, (time,), (horizon,), shared=False)
            made.box(1, [shape])
            start = made.column(0, horizon, weights[job] if weights and step == len(route) else 0, integer=False)
            made.links.append(Link(made.row([(start, -1)], 0, 0), shape, 0, 1.0))
            if before:
                made.row([(start, 1), (before[0], -1)], lower=before[1])
            before = start, time
    return made.layout()


def pigeon(holes):
    return knapsack((1, 1, holes), [([(1, 1, 1)], holes + 1, 1, 0)])


def van():
    boxes = [
        ([(90, 200, 80), (200, 90, 80)], 3, 820, 55),
        ([(60, 60, 85)], 9, 360, 70),
        ([(60, 70, 175), (70, 60, 175)], 5, 560, 65),
        (turns((55, 80, 110)), 7, 330, 30),
    ]
    return knapsack((300, 170, 180), boxes, payload=1100)


def _random_boxes(rng, size, most):
    boxes = []
    while (room := most - sum(copies for _, copies in boxes)) > 0:
        sides = tuple(rng.randint(1 + side // 5, max(2, 3 * side // 4)) for side in size)
        boxes.append((turns(sides)[:2] if rng.random() < 0.4 else [sides], rng.randint(1, min(room, 3))))
    return boxes


def _random_knapsack(rng):
    size = rng.choice([(17,), (9, 7), (11, 8), (7, 6, 5)])
    factor, low = rng.choice([1, 1, 3]), rng.choice([0, 0, -2, 1])
    boxes = [
        ([tuple(factor * side for side in extent) for extent in extents], copies, rng.randint(1, 30), rng.randint(1, 9))
        for extents, copies in _random_boxes(rng, size, 5)
    ]
    far = tuple(factor * side + low + rng.randrange(factor) for side in size)
    return knapsack(far, boxes, rng.choice([None, 18]), (low,) * len(size))


def _random_windows(rng):
    made = Builder(maximize=True)
    made.containers.append(Container((FREE, Axis(Rule.PUSHED, seeds=(3,)))))
    for extents, copies in _random_boxes(rng, (8, 8), 5):
        low, far = (rng.choice([0, 0, 1, 3]), rng.choice([0, 2])), (rng.choice([8, 10]), rng.choice([7, 9]))
        shapes = [made.shape(0, extent, far, low) for extent in extents]
        made.box(copies, shapes, rng.randint(1, 30), optional=rng.random() < 0.8)
    return made.layout()


def _random_strip(rng):
    return strip((7, 30), _random_boxes(rng, (7, 7), 5), rng.choice([1.0, 0.1]))


def _random_floor_plan(rng):
    """Both lengths are paid for."""
    made = Builder()
    lengths = [Length(made.column(0, inf, rng.randint(1, 3), integer=False), 1.0, 0.0) for _ in range(2)]
    made.containers.append(Container(tuple(Axis(Rule.PUSHED, length=length) for length in lengths)))
    for extents, copies in _random_boxes(rng, (7, 7), 4):
        made.box(copies, [made.shape(0, extent, (20, 20)) for extent in extents])
    return made.layout()


def _random_bin_numbers(rng):
    boxes = [([(*extent, 1) for extent in extents], copies) for extents, copies in _random_boxes(rng, (7, 7), 5)]
    return strip((6, 7, 5), boxes)


def _random_trucks(rng):
    fleet = [((7, 6), 5), ((7, 6), 5), ((rng.randint(6, 9), 8), rng.randint(5, 11))]
    return trucks(fleet, _random_boxes(rng, (8, 8), 5))


def _random_job_shop(rng):
    routes = [[(machine, rng.randint(1, 5)) for machine in rng.sample(range(2), 2)] for _ in range(3)]
    return job_shop(routes, rng.choice([None, [rng.randint(1, 4) for _ in routes]]))


def tangled_layout(seed):
    """Anything that a layout allows, at random: in-use binaries, lengths, listed axes, links, any costs and rows."""
    rng = random.Random(seed)
    made, axes, near = Builder(rng.random() < 0.5), rng.randint(1, 3), rng.choice([0, 0, -3, 2])
    sign, listed, sizes = -1 if made.maximize else 1, rng.random() < 0.25, []
    for _ in range(rng.choice([0, 1, 1, 1, 1, 2, 2, 3])):
        sizes.append(
            sizes[-1] if sizes and rng.random() < 0.5 else [rng.randint(3, 12 // axes + 2) for _ in range(axes)]
        )
        own = []
        for _ in range(axes):
            column = made.column(rng.choice([0, 2.5]), inf, sign * rng.randint(0, 3), integer=False)
            length = Length(column, rng.choice([1, 0.5]), rng.choice([0, 1, -2])) if rng.random() < 0.25 else None
            rule = Rule.LISTED if listed else Rule.PUSHED if length or rng.random() < 0.2 else Rule.FREE
            own.append(Axis(rule, points=range(near, 20), length=length))
        in_use = made.column(cost=sign * rng.choice([3, 7])) if rng.random() < 0.5 else None
        made.containers.append(Container(tuple(own), in_use))
    terms, linked = [], []
    for _ in range(rng.randint(0, 4)):
        copies, shapes = rng.choice([1, 1, 2, 3]), []
        extents = turns([rng.randint(1, 6 - axes) for _ in range(axes)])[: rng.randint(1, 2)]
        low = [near + (rng.random() < 0.1) for _ in range(axes)]
        for (at, size), extent in itertools.product(enumerate(sizes), extents):
            shapes.append(made.shape(at, extent, [near + side for side in size], low, shared=not listed))
        columns = made.box(copies, shapes, -sign * rng.randint(-2, 12), optional=rng.random() < 0.7)
        mass = rng.randint(-2, 5)
        terms += [(column, mass + (rng.random() < 0.1)) for column in columns]
        for column, shape in zip(columns, shapes, strict=True):
            if (in_use := made.containers[made.shapes[shape].container].in_use) is not None:
                made.row([(column, 1), (in_use, -copies)], upper=0)
        if listed and copies == 1:
            linked.append(made.column(-9, 30, rng.randint(-1, 2), integer=False))
            row = made.row([(linked[-1], -1)], 0, 0)
            made.links += [Link(row, shape, 0, 1.0) for shape in shapes]
    made.row([*terms, (made.column(0, 2, sign, integer=False), -1)], rng.choice([-inf, -inf, 2]), rng.randint(4, 14))
    if len(linked) > 1:
        made.row([(linked[0], 1), (linked[1], -1)], lower=rng.randint(-1, 2))
    return made.layout()


KINDS = {
    "knapsack": _random_knapsack,
    "windows": _random_windows,
    "strip": _random_strip,
    "floor plan": _random_floor_plan,
    "bin numbers": _random_bin_numbers,
    "trucks": _random_trucks,
    "job shop": _random_job_shop,
}


def random_layout(kind, seed):
    return KINDS[kind](random.Random(seed))


@cache
def random_optimum(kind, seed):
    return glpk_optimum(pairwise(random_layout(kind, seed)))


def pairwise(layout):
    """The layout as a compact program, with a corner for each box and a binary for each ordered pair and axis."""
    master, made = layout.master, Builder(layout.master.maximize)
    made.columns = list(zip(master.lower, master.upper, master.cost, master.integer, strict=True))
    for row in range(master.matrix.height):
        made.row(zip(*master.matrix.row(row), strict=True), master.row_lower[row], master.row_upper[row])
    axes = range(len(layout.containers[0].axes))
    near = [min(shape.low[axis] for shape in layout.shapes) for axis in axes]
    far = [max(shape.far[axis] for shape in layout.shapes) for axis in axes]
    boxes = []
    for kind in layout.types:
        poses = [pose for pose in kind.poses if pose.shape is not None]
        copies = [[(made.column(), layout.shapes[pose.shape]) for pose in poses] for _ in range(kind.copies)]
        for at, pose in enumerate(poses):
            made.row([(pose.column, -1), *((takes[at][0], 1) for takes in copies)], 0, 0)
        for takes in copies:
            corner = [made.column(near[axis], far[axis], integer=False) for axis in axes]
            boxes.append((corner, takes))
            made.row([(take, 1) for take, _ in takes], upper=1)
            for link in layout.links:
                if link.shape in [pose.shape for pose in poses]:
                    made.rows[link.row][0].append((corner[link.axis], link.coefficient))
            for axis in axes:
                _walls(made, layout, corner[axis], takes, axis, near[axis], far[axis])
    for one, other in itertools.combinations(boxes, 2):
        homes = {shape.container for _, shape in one[1]} & {shape.container for _, shape in other[1]}
        apart = []
        for axis, (first, second) in itertools.product(axes, [(one, other), (other, one)] if homes else []):
            apart.append((made.column(), -1))
            span = far[axis] - near[axis]
            extent = [(take, shape.extent[axis]) for take, shape in first[1]]
            made.row([(first[0][axis], 1), (second[0][axis], -1), (apart[-1][0], span), *extent], upper=span)
        for home in homes:
            made.row([(take, 1) for take, shape in one[1] + other[1] if shape.container == home] + apart, upper=1)
    return made.program()


def _walls(made, layout, corner, takes, axis, near, far):
    made.row([(corner, 1), *((take, near - shape.low[axis]) for take, shape in takes)], lower=near)
    made.row([(corner, 1), *((take, far - shape.high[axis]) for take, shape in takes)], upper=far)
    for take, shape in takes:
        if length := layout.containers[shape.container].axes[axis].length:
            slack = length.scale * (far + shape.extent[axis]) + length.offset
            terms = [(length.column, 1), (corner, -length.scale), (take, -slack)]
            made.row(terms, lower=length.offset + length.scale * shape.extent[axis] - slack)


def glpk_optimum(program):
    """GLPK's optimum of a bounded program, or None if it is infeasible."""
    problem = glp.glp_create_prob()
    glp.glp_set_obj_dir(problem, glp.GLP_MAX if program.maximize else glp.GLP_MIN)
    glp.glp_add_rows(problem, program.matrix.height)
    glp.glp_add_cols(problem, program.matrix.width)
    for bound, lows, highs in [
        (glp.glp_set_row_bnds, program.row_lower, program.row_upper),
        (glp.glp_set_col_bnds, program.lower, program.upper),
    ]:
        for index, (low, high) in enumerate(zip(lows, highs, strict=True), start=1):
            kinds = [glp.GLP_FR, glp.GLP_UP, glp.GLP_LO, glp.GLP_FX if low == high else glp.GLP_DB]
            bound(problem, index, kinds[2 * int(low > -inf) + int(high < inf)], low, high)
    for index, (cost, integer) in enumerate(zip(program.cost, program.integer, strict=True), start=1):
        glp.glp_set_obj_coef(problem, index, cost)
        glp.glp_set_col_kind(problem, index, glp.GLP_IV if integer else glp.GLP_CV)
    matrix = program.matrix
    count = len(matrix.values)
    rows, columns, values = glp.intArray(count + 1), glp.intArray(count + 1), glp.doubleArray(count + 1)
    for at, (row, column, value) in enumerate(zip(matrix.rows, matrix.columns, matrix.values, strict=True), start=1):
        rows[at], columns[at], values[at] = int(row) + 1, int(column) + 1, value
    glp.glp_load_matrix(problem, count, rows, columns, values)
    settings = glp.glp_iocp()
    glp.glp_init_iocp(settings)
    settings.presolve, settings.msg_lev, settings.br_tech = glp.GLP_ON, glp.GLP_MSG_OFF, glp.GLP_BR_FFV
    glp.glp_intopt(problem, settings)
    found = glp.glp_mip_status(problem) == glp.GLP_OPT
    value = glp.glp_mip_obj_val(problem) + program.offset
    glp.glp_delete_prob(problem)
    return round(value, 6) if found else None


def assert_solves(layout, arrangement):
    """Check an arrangement against the definition of a layout, pair by pair."""
    master, values = layout.master, arrangement.values
    assert (master.lower - 1e-6 <= values).all() and (values <= master.upper + 1e-6).all()
    assert (values == values.round())[master.integer].all()
    activity = master.matrix @ values
    for link in layout.links:
        activity[link.row] += link.coefficient * arrangement.corners[link.shape][:, link.axis].sum()
    assert (master.row_lower - 1e-6 <= activity).all() and (activity <= master.row_upper + 1e-6).all()
    boxes = []
    for index, (shape, corners) in enumerate(zip(layout.shapes, arrangement.corners, strict=True)):
        assert len(corners) == sum(values[p.column] for kind in layout.types for p in kind.poses if p.shape == index)
        for corner in corners:
            assert (shape.low <= corner).all() and (corner <= shape.high).all()
            boxes.append((shape.container, corner, corner + shape.extent))
            for axis, end in zip(layout.containers[shape.container].axes, corner + shape.extent, strict=True):
                if length := axis.length:
                    assert values[length.column] >= length.offset + length.scale * end - 1e-6
    for (home, low, high), (other_home, other_low, other_high) in itertools.combinations(boxes, 2):
        assert home != other_home or (high <= other_low).any() or (other_high <= low).any()
