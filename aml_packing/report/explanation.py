"""Everything that was found in a model, as tables."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import distinct_rows
from aml_packing.formulations.grid.points import Grid, grid_steps
from aml_packing.packing.names import natural
from aml_packing.packing.presolve.item_types import ItemTypes, Traits, find_item_types
from aml_packing.packing.presolve.plan import Plan
from aml_packing.report.outlook import Relaxations, candidate_tables
from aml_packing.report.roles import Part, statement_parts, variable_parts
from aml_packing.report.scene import ContainerView, Scene, lengths
from aml_packing.report.summary import Subject, headlines, pair_declarations, size_tables
from aml_packing.report.tables import MOST_ROWS, Cell, ReportTable, Some

_MOST_PARTS = 200
_MOST_NAMES = 4
_MOST_SORTED = 200
_MOST_SIZES = 12
_REDUCTIONS = {
    "unit": "unreduced",
    "gcd": "by common divisor",
    "normal patterns": "by sums of sizes",
    "meet in the middle": "from both walls",
}
"""The headings for the counts of `grid_steps`."""


def explanation_text(subject: Subject, relaxations: Relaxations) -> str:
    """What `explain` prints. The messages come last, where a terminal leaves them in view."""
    tables = [table for table in explanation_tables(subject) if table.rows and (table.key != "grid" or subject.on_grid)]
    return "\n\n".join(map(str, ["\n".join(headlines(subject, relaxations)), *tables, *subject.messages]))


def explanation_tables(subject: Subject) -> list[ReportTable]:
    return [*rewrite_tables(subject), *packing_tables(subject), *role_tables(subject), *grid_tables(subject)]


def rewrite_tables(subject: Subject) -> list[ReportTable]:
    return [*size_tables(subject), *candidate_tables(subject.writing)]


def packing_tables(subject: Subject) -> list[ReportTable]:
    scene = subject.scene
    return [_packings(scene), _containers(scene), _box_types(scene)] if scene else []


def role_tables(subject: Subject) -> list[ReportTable]:
    def table(key: str, parts: Sequence[Part]) -> ReportTable:
        rows = [
            (
                part.name,
                part.span,
                part.role,
                ("replaced" if part.name in subject.removed else "kept") if subject.removed else None,
            )
            for part in parts[:_MOST_PARTS]
        ]
        return ReportTable(key, key.capitalize(), ("name", "at", "role", "rewrite"), rows, len(parts) - len(rows))

    scene = subject.scene
    return [table("variables", variable_parts(scene)), table("statements", statement_parts(scene))] if scene else []


def grid_tables(subject: Subject) -> list[ReportTable]:
    scene, plan, grid = subject.scene, subject.plan, subject.grid
    return [_grid(scene, plan, grid)] if scene and plan and grid else []


def grid_containers(scene: Scene, plan: Plan) -> list[tuple[ContainerView, int]]:
    """For each container of a plan, which may hold only some packings, the scene's view and the plan's first pose."""
    numbers, firsts = np.unique(plan.poses.container, return_index=True)
    containers = []
    for pose in firsts[numbers >= 0].tolist():
        positions = plan.packings[plan.poses.packing[pose]].positions
        packing = [np.array_equal(found.positions, positions) for found in scene.findings.packings].index(True)
        alike = (scene.poses.packing == packing) & (scene.poses.mode == plan.poses.mode[pose])
        containers.append((scene.containers[scene.poses.container[alike.argmax()]], pose))
    return containers


def _packings(scene: Scene) -> ReportTable:
    boxes, rows = scene.poses.boxes, []
    for packing in range(len(scene.names))[:MOST_ROWS]:
        bin_axis = scene.bin_axes[packing]
        row: list[Cell] = [
            scene.packing_name(packing),
            int(boxes.copies[boxes.packing == packing].sum()),
            [*scene.axis_names(packing)],
            None if bin_axis is None else scene.names[packing].axes[bin_axis],
            next(iter(pair_declarations(scene, range(packing, packing + 1)).values()), None),
        ]
        rows.append(row)
    columns = ("packing", "boxes", "axes", "container number", "at")
    return ReportTable("packings", "Packings", columns, rows, len(scene.names) - len(rows))


def _containers(scene: Scene) -> ReportTable:
    rows = []
    for view in scene.containers[:MOST_ROWS]:
        size = lengths(view.far - view.near)
        rows.append((view.name, tuple(None if view.open[at] else size[at] for at in scene.spatial_axes(view.packing))))
    note = "Sizes include any clearance between boxes, such as a kerf."
    return ReportTable("containers", "Containers", ("container", "size"), rows, len(scene.containers) - len(rows), note)


def box_types(scene: Scene) -> ItemTypes:
    """Return the boxes by type: those of one packing that can take the same sizes."""
    poses = scene.poses
    traits = np.column_stack([poses.packing, np.round(poses.extent, 9), poses.parts.reshape(len(poses), -1)])
    sizes = np.split(distinct_rows(traits)[1], poses.starts[1:])
    return find_item_types(poses, (Traits(box, None, size.tolist()) for box, size in enumerate(sizes)))


def _box_types(scene: Scene) -> ReportTable:
    poses, types = scene.poses, box_types(scene).boxes
    rows = []
    for boxes in types[:MOST_ROWS]:
        of_box, packing = poses.of_boxes(boxes[:1]), int(poses.boxes.packing[boxes[0]])
        extents = poses.extent[of_box[poses.inside[of_box]]][:, scene.spatial_axes(packing)]
        sizes: list[Cell] = [*sorted(set(map(lengths, extents)))]
        count = int(poses.boxes.copies[boxes].sum())
        row: list[Cell] = [
            scene.packing_name(packing),
            Some(sorted(map(scene.box_name, boxes[:_MOST_SORTED].tolist()), key=natural)[:_MOST_NAMES], count),
            count,
            not poses.inside[of_box].all(),
            Some(sizes[:_MOST_SIZES], len(sizes)),
        ]
        rows.append(row)
    columns = ("packing", "boxes", "count", "optional", "orientations")
    obvious = None if len(scene.names) > 1 else columns.index("packing")
    note = "Sizes include any clearance." + (" Those of a piece are its bounding box." if poses.parts.any() else "")
    return ReportTable("box_types", "Box types", columns, rows, len(types) - len(rows), note, obvious=obvious)


def _grid(scene: Scene, plan: Plan, grid: Grid) -> ReportTable:
    steps = grid_steps(plan.layout)
    rows: list[tuple[Cell, ...]] = [
        (view.name, axis, *(counts[number][at] for counts in steps.values()), len(grid.points[number][at]))
        for number, (view, _) in enumerate(grid_containers(scene, plan))
        for at, axis in enumerate(scene.names[view.packing].axes)
    ]
    note = "Each reduction leaves fewer places for a corner. The last column counts the points where overlap is tested."
    columns = ("container", "axis", *(_REDUCTIONS.get(step, step) for step in steps), "tested")
    fields = ("container", "axis", *(step.replace(" ", "_") for step in steps), "tested")
    title, shown = "Number of points on each axis", rows[:MOST_ROWS]
    return ReportTable("grid", title, columns, shown, len(rows) - len(shown), note, fields)
