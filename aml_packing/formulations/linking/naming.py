"""Names for axes, containers and shapes, in the model's own terms."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from aml_packing.arrays import Member
from aml_packing.decimals import short
from aml_packing.formats.writing.literals import literal
from aml_packing.formulations.interface import Naming, dimensions
from aml_packing.formulations.linking.clusters import Cluster
from aml_packing.formulations.linking.text_types import TextTypes
from aml_packing.packing.names import PackingNames
from aml_packing.packing.presolve.plan import Plan

_LONGEST = 60  # GLPK allows 100 bytes in a member


def name_layout(plan: Plan, clusters: Sequence[Cluster]) -> Naming:
    """Return the names. A shape is `1200x800@truck1`, or `crate7~1200x800@truck1` if its one box keeps a position."""
    containers, keys = _containers(plan), {box: key for cluster in clusters for box, key in cluster.keys.items()}
    homes = [f"@{spelled([name])}" if len(containers) > 1 else "" for name in containers]
    stems = []
    for pose in plan.example.tolist():
        key = keys[int(plan.poses.box[pose])]
        alone = plan.exact and key and plan.linked[plan.poses.positions[pose]].any()
        stems.append(f"{spelled(key)}~{_size(plan, pose)}" if alone else _size(plan, pose))
    stems += ["obstacle"] * (len(plan.layout.shapes) - len(stems))
    shapes = (stem + homes[shape.container] for stem, shape in zip(stems, plan.layout.shapes, strict=True))
    return Naming(tuple(distinct_names(shapes)), containers, _axes(plan, clusters))


def name_types(types: TextTypes, naming: Naming | None) -> tuple[list[str], list[str]]:
    """Return the names of the types, by size or by a box that keeps its position, and of their counts, by shape."""
    plan, keys = types.plan, types.cluster.keys

    def stem(box: int) -> str:
        if types.linked and types.cluster.dimen:
            return spelled(keys[box])
        poses = plan.poses.of_box(box)
        inside = poses[plan.poses.inside[poses]]
        return _size(plan, inside[0]) if len(inside) else "unplaced"

    names = distinct_names(map(stem, types.examples))
    shapes = ((name, types.shapes[count]) for name, counts in zip(names, types.counts, strict=True) for count in counts)
    return names, distinct_names(str(naming.shapes[s]) if naming and s >= 0 else f"{name}@out" for name, s in shapes)


def _size(plan: Plan, pose: int) -> str:
    return "x".join(literal(short(side)) for side in plan.poses.extent[pose, : plan.poses.dimensions[pose]].tolist())


def spelled(key: Iterable[Member]) -> str:
    return "-".join(map(str, key))


def distinct_names(wanted: Iterable[str]) -> list[str]:
    """Return the names, shortened and made distinct: the second `a` is `a(2)`."""
    names: dict[str, None] = {}
    seen: Counter[str] = Counter()
    for whole in wanted:
        name = stem = whole.encode()[:_LONGEST].decode(errors="ignore")
        while name in names:
            seen[stem] += 1
            name = f"{stem}({seen[stem] + 1})"
        names[name] = None
    return list(names)


def _axes(plan: Plan, clusters: Sequence[Cluster]) -> tuple[str, ...]:
    """Return the position variables' names, if each axis has one of its own."""
    labels, count = plan.normal.program.column_labels, dimensions(plan.layout)
    examples = plan.boxes.positions[[next(iter(cluster.keys)) for cluster in clusters], :count]
    names = []
    for columns in examples.T.tolist():
        families = {labels.family(column) for column in columns if column >= 0}
        family = families.pop() if len(families) == 1 else None
        if family and not family.auxiliary and re.fullmatch(r"[A-Za-z]\w{0,19}", family.name, re.ASCII):
            names.append(family.name.lower())
    return tuple(names if len(set(names)) == count else "xyzt"[:count])


def _containers(plan: Plan) -> tuple[Member, ...]:
    """Return the first subscript that tells them all apart, or else their numbers."""
    named = PackingNames(plan.normal.program.column_labels, plan.packings, plan.poses).container_names
    for subscripts in zip(*(container.subscripts for container in named), strict=False):
        if len(set(members := tuple(subscript.member for subscript in subscripts))) == len(named):
            return members
    return tuple(range(1, len(named) + 1))
