"""The user's variables that a box's pose and corner determine, and the boxes that one indexing can run over."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from aml_packing.arrays import Floats, Ints, Key, components, mask
from aml_packing.decimals import short, tidy
from aml_packing.model.linear.program import Family, Labels
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.normal_form.normal import NOWHERE
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.records import record


@record
class Owned:
    """A column that its box determines: a binary or a size, or with an `axis`, a position or an end point."""

    box: int
    family: Family
    column: int
    least: Floats
    most: Floats
    """Its range in each pose of the box, at corner 0. Only a box that is left out has more than one value."""
    axis: int | None = None
    step: float = 0
    """What each unit of the corner adds."""
    is_binary: bool = False
    """Whether it is one of the box's binaries, and 0 or 1."""

    @cached_property
    def key(self) -> Key:
        return self.family.key(self.column)


@record
class Use:
    """The columns of one variable that a cluster's boxes own."""

    name: str
    entries: list[Owned]
    parts: tuple[int | None, ...]
    """For each subscript, the part of the box's key that it repeats, or None if it is a *slot*, such as an axis."""

    def slot(self, entry: Owned) -> Key:
        return tuple(subscript for subscript, part in zip(entry.key, self.parts, strict=True) if part is None)

    @cached_property
    def is_binary(self) -> bool:
        return all(entry.is_binary for entry in self.entries)

    @cached_property
    def placed(self) -> bool:
        return any(entry.axis is not None for entry in self.entries)


@record
class Cluster:
    """Boxes whose positions come from the same variables. The subscripts that vary among those are a box's key."""

    keys: dict[int, Key]
    """By box."""
    entries: list[Owned]
    alone: bool
    """Whether it shares no packing and no position with another cluster."""

    @property
    def dimen(self) -> int:
        return len(next(iter(self.keys.values())))

    @cached_property
    def uses(self) -> list[Use]:
        by_name: dict[str, list[Owned]] = {}
        for entry in self.entries:
            by_name.setdefault(entry.family.name, []).append(entry)
        return [Use(name, entries, self._parts(entries)) for name, entries in by_name.items()]

    def _parts(self, entries: list[Owned]) -> tuple[int | None, ...]:
        parts = list(zip(*(self.keys[entry.box] for entry in entries), strict=True))
        subscripts = zip(*(entry.key for entry in entries), strict=True)
        return tuple(parts.index(column) if column in parts else None for column in subscripts)


_CLUSTERS: WeakKeyDictionary[Plan, list[Cluster]] = WeakKeyDictionary()


def find_clusters(plan: Plan) -> list[Cluster]:
    """Return the plan's boxes in clusters. Each has a position once at most."""
    if plan not in _CLUSTERS:
        _CLUSTERS[plan] = _clusters(plan)
    return _CLUSTERS[plan]


def _clusters(plan: Plan) -> list[Cluster]:
    boxes, labels, defined = plan.boxes, plan.normal.program.column_labels, _defined_columns(plan)
    members: dict[tuple[object, ...], list[int]] = {}
    subscripts: list[Key] = []
    for box, positions in enumerate(boxes.positions.tolist()):
        families = [labels.family(column) if column >= 0 else None for column in positions]
        repeat = int(boxes.holders.row(max(positions))[0].searchsorted(box))
        members.setdefault((*families, boxes.dimensions[boxes.packing[box]], repeat), []).append(box)
        subscripts.append(tuple(s for f, column in zip(families, positions, strict=True) if f for s in f.key(column)))

    groups = list(members.values())
    in_order = np.concatenate(groups)
    cluster, last_holder = (
        np.arange(len(groups)).repeat(list(map(len, groups))),
        boxes.box_at[boxes.positions.max(axis=1)],
    )
    packings = np.append(boxes.packing[in_order], boxes.packing[last_holder][in_order])
    root = components(len(groups) + len(boxes.dimensions), np.tile(cluster, 2), len(groups) + packings)[: len(groups)]
    clusters = []
    for at in np.argsort(root, kind="stable").tolist():
        together = sorted(groups[at], key=lambda box: boxes.positions[box, 0])
        columns = dict.fromkeys(zip(*(subscripts[box] for box in together), strict=True))
        varying = [column for column in columns if len(set(column)) > 1]
        keys = {box: tuple(column[place] for column in varying) for place, box in enumerate(together)}
        entries = [entry for box in together for entry in _owned(plan, box, defined.get(box, []))]
        clusters.append(Cluster(keys, entries, alone=np.count_nonzero(root == root[at]) == 1))
    return clusters


def _defined_columns(plan: Plan) -> dict[int, list[int]]:
    """Return, by box, the substituted columns that may follow from its positions and binaries alone."""
    normal, boxes, labels = plan.normal, plan.boxes, plan.normal.program.column_labels
    hidden = mask(normal.matrix.width, hidden_binaries(plan))
    pair_rows = normal.origin[rows_of(plan.packings)]
    sizes = mask(normal.matrix.width, normal.program.matrix.take(pair_rows[pair_rows >= 0]).columns)
    sizes &= ~np.append(normal.program.integer, np.ones(len(sizes) - normal.program.matrix.width, dtype=bool))
    defined: dict[int, list[int]] = {}
    constant = []
    for column in np.flatnonzero(normal.substituted[:-1]).tolist():
        terms = normal.meaning.row(column)[0]
        placed = terms[boxes.is_position[terms]]
        if len(placed) == 1:
            defined.setdefault(int(boxes.box_at[placed[0]]), []).append(column)
        elif hidden[terms].any():
            defined.setdefault(int(boxes.binaries.transposed.row(terms[hidden[terms]][0])[0][0]), []).append(column)
        elif (normal.loose[column] or sizes[column]) and len(terms) and boxes.first_owner[terms[0]] >= 0:
            defined.setdefault(int(boxes.first_owner[terms[0]]), []).append(column)
        elif sizes[column] and not len(terms):
            constant.append(column)
    if constant:  # as the width of a square, which turning leaves as it is. It goes by its subscripts.
        owned_families = {labels.family(column) for columns in defined.values() for column in columns}
        box_of = {_key(labels, column): box for box, column in enumerate(boxes.positions.max(axis=1).tolist())}
        for column in constant:
            if labels.family(column) in owned_families and (key := _key(labels, column)) in box_of:
                defined.setdefault(box_of[key], []).append(column)
    return defined


def _owned(plan: Plan, box: int, defined: list[int]) -> Iterator[Owned]:
    """Return a box's positions, its binaries, and those of the `defined` columns that follow from these alone."""
    normal, poses, of_box = plan.normal, plan.poses, plan.poses.of_box(box)
    positions, binaries = poses.boxes.positions[box].tolist(), poses.boxes.binaries.row(box)[0]
    settings = poses.settings.take(of_box).dense(binaries)
    plain = ((settings == 0) | (settings == 1)).all(axis=0).tolist()
    low, high = (
        np.where(poses.inside[of_box, None], plan.origin[of_box], end[of_box]) for end in (poses.low, poses.high)
    )

    def entry(
        column: int, by_pose: Floats, axis: int | None, slope: float = 1, is_binary: bool = False
    ) -> Owned | None:
        family = normal.program.column_labels.family(column)
        if family is None or family.auxiliary:
            return None
        if axis is None:
            values = by_pose if is_binary else tidy(by_pose)
            return Owned(box, family, column, values, values, is_binary=is_binary)
        least, most = (tidy(by_pose + slope * end[:, axis]) for end in (low, high))
        return Owned(box, family, column, least, most, axis, short(slope * plan.unit[of_box[0], axis]))

    found = [entry(column, np.zeros(len(of_box)), axis) for axis, column in enumerate(positions) if column != NOWHERE]
    found += [entry(column, settings[:, at], None, is_binary=plain[at]) for at, column in enumerate(binaries.tolist())]
    for column in defined:
        terms, factors = normal.meaning.row(column)
        placed = poses.boxes.box_at[terms] == box
        if np.isin(terms[~placed], binaries).all():
            by_pose = settings[:, np.searchsorted(binaries, terms[~placed])] @ factors[~placed] + normal.shift[column]
            axis = positions.index(terms[placed][0]) if placed.any() else None
            found.append(entry(column, by_pose, axis, float(factors[placed].sum())))
    return filter(None, found)


def _key(labels: Labels, column: int) -> Key | None:
    family = labels.family(column)
    return family.key(column) if family else None


def hidden_binaries(plan: Plan) -> Ints:
    """Return the boxes' binaries that stand for part of a logical constraint, and have no name in the text."""
    columns = plan.boxes.binaries.columns
    families = plan.normal.program.column_labels.families
    hidden = [columns[(columns >= family.start) & (columns < family.stop)] for family in families if family.auxiliary]
    return np.concatenate([columns[:0], *hidden])
