"""The size of a rewritten text's matrix, without instantiating it."""

from __future__ import annotations

import numpy as np

from aml_packing.formulations.linking.clusters import find_clusters
from aml_packing.formulations.linking.in_use import find_stand_ins
from aml_packing.formulations.linking.statements import made_by
from aml_packing.formulations.linking.text_types import TextTypes
from aml_packing.model.linear.program import Size
from aml_packing.model.syntax.model import Model
from aml_packing.packing.presolve.plan import Plan


def linked_size(model: Model, plan: Plan) -> Size:
    """Return the size of what stays of the model, and of the rows that tie it to a formulation.

    Left out are the ties of positions, which have a few entries each.
    """
    normal, removed, shapes = plan.normal, plan.removed, len(plan.layout.shapes)
    program, sample = normal.program, normal.sample
    copies = sample.column_copies if sample else np.ones(program.size.columns, int)
    rows = ~made_by(program.row_labels, removed, program.size.rows)
    columns = ~made_by(program.column_labels, removed, len(copies))
    matrix = program.matrix.where(rows[program.matrix.rows])
    read = {f.name for f in program.column_labels.holding(np.append(matrix.columns, np.flatnonzero(program.cost)))}
    every = [TextTypes(plan, cluster, removed, read) for cluster in find_clusters(plan)]
    counted = np.where(columns, copies, 0)
    for types in every:
        counted[[entry.column for use in types.totalled for entry in types.entries(use).values()]] = 1
    repeats = matrix.largest(counted[matrix.columns]).clip(1).astype(np.int64)
    if sample:
        repeats[sample.summed_rows] = 1
    for types in (types for types in every if types.totalled):
        opening = made_by(program.row_labels, types.rows.opening, len(rows))
        repeats[opening & (matrix.count(counted[matrix.columns] == 0) > 0)] = 0
    weights = np.maximum(repeats[matrix.rows], counted[matrix.columns]) * (counted[matrix.columns] > 0)
    staying = repeats[rows].sum(), counted.sum(), weights[repeats[matrix.rows] > 0].sum()
    ties = [*map(_ties_size, every), _stand_ins_size(model, plan)]
    return Size(*np.sum([staying, (shapes, 0, shapes), *ties], axis=0).tolist())


def _stand_ins_size(model: Model, plan: Plan) -> Size:
    stand_ins, containers = find_stand_ins(model, plan), len(plan.layout.containers)
    if not stand_ins.variables:
        return Size(0, 0, 0)
    if not stand_ins.opening:
        return Size(2 * containers, 2 * containers, 4 * containers + len(plan.layout.shapes))
    program = plan.normal.program
    members = int(made_by(program.column_labels, stand_ins.variables, program.matrix.width).sum())
    return Size(members, members, 2 * members)


def _ties_size(types: TextTypes) -> Size:
    copies, poses = types.plan.boxes.copies, np.array(list(map(len, types.counts)))
    boxes = np.bincount(list(types.type_of.values()), copies[list(types.type_of)]).astype(np.int64)
    counts, each = int(poses.sum()), int(boxes @ poses)
    size = np.array(
        [boxes.sum() + counts, counts + each, counts + 2 * each] if types.by_box else [len(poses), counts, counts]
    )
    size[2] += sum(shape >= 0 for shape in types.shapes)
    for use in types.tied:
        limited = None in use.parts and not (types.by_box or types.rows_kept)
        size[0] += boxes.sum() * limited
        for (item_type, _), entry in types.entries(use).items():
            rows = boxes[item_type] if types.by_box else 1
            terms = sum(value != 0 for _, value in types.by_count(item_type, entry.least))
            size += rows, 0, rows * terms + boxes[item_type] * (1 + limited)
    for use in types.totalled:
        for (item_type, _), entry in types.entries(use).items():
            size += 1, 0, 1 + sum(value != 0 for _, value in types.by_count(item_type, entry.least))
    return Size(*size.tolist())
