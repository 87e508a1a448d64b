"""Pictures of a rewrite: the points of its grid on each axis, and the patterns of non-zeros before and after."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Bools, Ints
from aml_packing.formulations.grid.points import Grid
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.packing.geometry.points import Points, listed, union
from aml_packing.packing.presolve.plan import Plan
from aml_packing.report.explanation import grid_containers
from aml_packing.report.page.markup import Markup, figure, join, note, tag
from aml_packing.report.roles import ColumnRole, RowRole, column_roles, row_roles
from aml_packing.report.scene import ContainerView, Scene, lengths
from aml_packing.report.summary import Subject
from aml_packing.report.tables import counted, shown

_MOST_AXES = 12
_MOST_LENGTHS = 16
_MOST_POINTS = 400
_LEFT, _RIGHT, _PITCH = 64, 400, 20
"""Where the marks begin and end in a picture, and the height of a line."""

_MOST_NONZEROS = 2_000_000
_CELLS = 200
_REST, _BOXES, _BLOCK = 1, 2, 3
_INKS = {_REST: "grey", _BOXES: "blue", _BLOCK: "orange"}


def grid_figures(scene: Scene, plan: Plan, grid: Grid) -> Markup:
    """A picture for each axis: where each length of box may start, and where overlap is tested."""
    axes = [
        (container, view, int(plan.poses.packing[pose]), at)
        for container, (view, pose) in enumerate(grid_containers(scene, plan))
        for at in range(len(grid.points[container]))
    ]
    figures = (_axis_figure(scene, plan, grid, *each) for each in axes)
    return join(
        note("Blue marks show where a box of each length may start. Overlap is tested at the orange ones."),
        tag("div", *islice(figures, _MOST_AXES), class_="cards narrow"),
        note(f"These are the first {_MOST_AXES} axes of {len(axes):,}.") if len(axes) > _MOST_AXES else "",
    )


def _axis_figure(
    scene: Scene, plan: Plan, grid: Grid, container: int, view: ContainerView, packing: int, at: int
) -> Markup:
    lattice = plan.lattice(packing, at)
    starts: dict[int, list[Points]] = {}
    for shape, corners in zip(plan.layout.shapes, grid.corners, strict=True):
        if shape.container == container:
            starts.setdefault(shape.extent[at], []).append(corners[at])
    rows = [("tested", grid.points[container][at], "orange")]
    rows += [(shown(size * lattice.unit), union(starts[size]), "blue") for size in sorted(starts)[:_MOST_LENGTHS]]
    thinned = (listed(points[:: len(points) // _MOST_POINTS + 1]) for _, points, _ in rows)
    places = [lengths(lattice.origin + lattice.unit * points - view.origin[at]) for points in thinned]
    first, last = (pick((place for row in places for place in row), default=0) for pick in (min, max))
    scale = (_RIGHT - _LEFT) / (last - first or 1)

    parts = []
    for line, ((name, _, ink), row) in enumerate(zip(rows, places, strict=True)):
        marks = "".join(f"M{_LEFT + (place - first) * scale:.1f} {_PITCH * line + 4}v10" for place in row)
        parts += [_label(name, _LEFT - 8, line, "end"), tag("path", d=marks, class_=ink)]
    parts += [_label(shown(first), _LEFT, len(rows), "start"), _label(shown(last), _RIGHT, len(rows), "end")]
    title = f"Along {scene.names[view.packing].axes[at]}"
    if len(scene.containers) > 1:
        title += f" in {view.name}"
    if len(starts) > _MOST_LENGTHS or any(len(points) >= _MOST_POINTS for _, points, _ in rows):
        title += " (some points only)"
    return figure(
        title,
        tag("svg", *parts, viewBox=f"0 0 {_RIGHT + 4} {_PITCH * (len(rows) + 1)}", role="img", class_="marks"),
    )


def _label(text: str, x: int, line: int, anchor: str) -> Markup:
    return tag("text", text, x=str(x), y=str(_PITCH * line + 13), style=f"text-anchor:{anchor}")


class Matrices(NamedTuple):
    """The programs to draw. `whole` builds the one with a row for every pair, and is only called if that is small."""

    whole: Callable[[], Program]
    rewritten: Program | None


def sparsity_figures(subject: Subject, scene: Scene, matrices: Matrices) -> Markup:
    """The patterns of non-zeros before and after, with the packing's block in colour."""
    after = _after(scene.findings.normal.program, matrices.rewritten) if matrices.rewritten else ""
    return tag("div", _before(subject, scene, matrices.whole), after, class_="cards")


def _before(subject: Subject, scene: Scene, whole: Callable[[], Program]) -> Markup:
    program, title = scene.findings.normal.program, "As written"
    rows, columns = row_roles(scene), column_roles(scene)
    if scene.findings.normal.sample and subject.size_before and subject.size_before.nonzeros > _MOST_NONZEROS:
        title = "As written, for a few of the boxes"
    elif scene.findings.normal.sample:
        sampled, program = program, whole()
        rows = _by_family(rows, sampled.row_labels, program.row_labels, RowRole.OTHER)
        columns = _by_family(columns, sampled.column_labels, program.column_labels, ColumnRole.OTHER)
    matrix = program.matrix
    of_boxes = np.where(columns[matrix.columns] <= ColumnRole.PAIR, _BOXES, _REST)
    kinds = np.where(rows[matrix.rows] <= RowRole.PAIR, _BLOCK, of_boxes)
    return _pattern(title, matrix, kinds, {_BLOCK: "rows for pairs", _BOXES: "other terms of boxes", _REST: "the rest"})


def _by_family(roles: Ints, sampled: Labels, whole: Labels, otherwise: int) -> Ints:
    """The roles in a sample, carried over to the whole program's families of the same names."""
    role = {family.name: roles[family.start : family.stop].min(initial=otherwise) for family in sampled.families}
    sizes = [family.stop - family.start for family in whole.families]
    return np.repeat([role.get(family.name, otherwise) for family in whole.families], sizes)


def _after(original: Program, rewritten: Program) -> Markup:
    matrix = rewritten.matrix
    new_row = _is_new(rewritten.row_labels, original.row_labels, matrix.height)[matrix.rows]
    new_column = _is_new(rewritten.column_labels, original.column_labels, matrix.width)[matrix.columns]
    kinds = np.select([new_row & new_column, new_row | new_column], [_BLOCK, _BOXES], _REST)
    return _pattern(
        "Rewritten", matrix, kinds, {_BLOCK: "what is added", _BOXES: "ties to the model", _REST: "the rest"}
    )


def _is_new(labels: Labels, original: Labels, count: int) -> Bools:
    if not labels.families:
        return ~np.isin([labels.name(at) for at in range(count)], original.names)
    known = {family.name for family in original.families}
    sizes = [family.stop - family.start for family in labels.families]
    return np.repeat([family.name not in known for family in labels.families], sizes)


def _pattern(title: str, matrix: Sparse, kinds: Ints, names: dict[int, str]) -> Markup:
    """A picture of the non-zeros. A cell stands for a block of entries, and has the highest kind among them."""
    down, across = (-(-max(length, 1) // _CELLS) for length in (matrix.height, matrix.width))
    height, width = -(-matrix.height // down), -(-matrix.width // across)
    cells = np.zeros((height, width), dtype=np.int64)
    np.maximum.at(cells, (matrix.rows // down, matrix.columns // across), kinds)
    paths = (tag("path", d=_outline(cells == kind), class_=_INKS[kind]) for kind in names)
    keys = (tag("span", tag("i", class_=_INKS[kind]), name) for kind, name in names.items())
    return figure(
        f"{title}: {counted(len(matrix.values), 'non-zero')}",
        tag("p", *keys, class_="legend"),
        tag("svg", *paths, viewBox=f"0 0 {width} {height}", preserveAspectRatio="none", role="img", class_="pattern"),
        note(f"{counted(matrix.height, 'row')} down, {counted(matrix.width, 'column')} across"),
    )


def _outline(cells: Bools) -> str:
    """An SVG path with a rectangle for each run of marked cells in a row."""
    rows, columns = np.nonzero(np.diff(cells, prepend=False, append=False))
    runs = zip(rows[::2].tolist(), columns[::2].tolist(), columns[1::2].tolist(), strict=True)
    return "".join(f"M{start} {row}H{stop}v1H{start}z" for row, start, stop in runs)
