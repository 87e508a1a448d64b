"""A solution of a layout as a value for every variable of the rewritten model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from aml_packing.arrays import Cells, Floats, Key, member
from aml_packing.decimals import tidy
from aml_packing.formulations.linking.embedding import Embedding
from aml_packing.formulations.linking.ties import Ties
from aml_packing.formulations.submodel import Submodel, Values
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.program import Program
from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.presolve.postsolve import Lot
from aml_packing.records import record

MOST_BOXES = 100_000
"""A start names every box, and so is not written for more."""


@record
class Start:
    """A solution of the layout. If the pair rows are kept, `values` are the same one of the plan's program."""

    arrangement: Arrangement
    values: Floats | None = None


def start_values(
    instance: Instance, plan: Plan, start: Start, submodels: Sequence[Submodel], embedding: Embedding, ties: list[Ties]
) -> Values | None:
    """Return the values by variable, or None if the rewritten model cannot express that solution."""
    normal, (arrangement, values) = plan.normal, (start.arrangement, start.values)
    if plan.boxes.copies.sum() > MOST_BOXES:
        return None
    if plan.exact:
        lots = plan.postsolve.lots(arrangement)
        values = normal.copies.filled(plan.postsolve.values(arrangement, lots))
    elif values is not None:
        lots = [Lot(box, pose) for box, pose in enumerate(plan.poses.taken(normal.point(values)).tolist())]
    if values is None or any(lot.pose < 0 for lot in lots) or not plan.fills(arrangement, lots):
        return None

    found = _by_variable(instance, normal.program, values)
    for submodel in submodels:
        if (given := submodel.forward(arrangement)) is None:
            return None
        found |= {embedding.names[name]: dict(table) for name, table in given.items()}
    for alias, columns in embedding.aliases.items():
        found[alias] = {key: float(values[column[1]]) if column else 1.0 for key, column in columns.items()}
    for cluster_ties in ties:
        _add_poses(found, cluster_ties, [lot for lot in lots if lot.box in cluster_ties.types.cluster.keys])
    return found


def _add_poses(found: dict[str, dict[Key, float]], ties: Ties, lots: list[Lot]) -> None:
    types, counts = ties.types, Counter[Key]()
    for lot in lots:
        counts[ties.pose_names[types.items.count_of[lot.pose]],] += lot.count
    found[ties.posed] = dict(counts)
    for use in types.totalled:
        totals = found[ties.totals[use.name]] = {}
        for (item_type, slot), entry in types.entries(use).items():
            by_count = types.by_count(item_type, entry.least)
            totals[ties.type_names[item_type], *slot] = sum(
                value * counts[ties.pose_names[count],] for count, value in by_count
            )
    if ties.pose:
        found[ties.pose] = {
            (*key, ties.pose_names[types.items.count_of[lot.pose]]): 1 for lot, key in _boxes(ties, lots)
        }
    if types.listed:
        for use in types.tied:
            entries: dict[int, list[tuple[Key, Floats]]] = {}
            for entry in use.entries:
                entries.setdefault(entry.box, []).append((entry.key, entry.least))
            for lot, key in _boxes(ties, lots):
                for listed, by_pose in entries.get(lot.box, ()):
                    subscripts = tuple(
                        cell if part is None else key[part] for cell, part in zip(listed, use.parts, strict=True)
                    )
                    found[use.name][subscripts] = float(by_pose[lot.pose - types.plan.poses.starts[lot.box]])


def _boxes(ties: Ties, lots: list[Lot]) -> Iterator[tuple[Lot, Key]]:
    """Yield each box of each lot, by its key."""
    types = ties.types
    members = {box: types.members([listed]).tolist() for listed, box in (types.listed or {}).items()}
    for lot in lots:
        if lot.box in members:
            yield from ((lot, (member(cell),)) for cell in members[lot.box][lot.first : lot.first + lot.count])
        else:
            yield lot, types.cluster.keys[lot.box]


def _by_variable(instance: Instance, program: Program, values: Floats) -> dict[str, dict[Key, float]]:
    """Return the values other than 0 in a solution of one of the model's programs, the defined variables included."""
    values = np.where(program.integer, np.round(values), tidy(values))
    tables = {f.name: (f.keys, values[f.start : f.stop]) for f in program.column_labels.families}
    return {name: _nonzero(*table) for name, table in {**tables, **instance.defined_values(program, values)}.items()}


def _nonzero(keys: tuple[Cells, ...], values: Floats) -> dict[Key, float]:
    at = np.flatnonzero(values)
    rows = zip(*(map(member, column[at].tolist()) for column in keys), strict=True) if keys else [()] * len(at)
    return dict(zip(rows, values[at].tolist(), strict=True))
