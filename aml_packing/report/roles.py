"""The part that each of a model's columns and rows plays in its packings."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, distinct, distinct_rows, mask
from aml_packing.messages import Span
from aml_packing.model.linear.program import Labels
from aml_packing.packing.presolve.poses import Poses
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.records import value_record
from aml_packing.report.scene import Scene
from aml_packing.report.tables import counted


class ColumnRole(IntEnum):
    """What a column is for. A declaration has the first role that any of its columns has."""

    POSITION, BINARY, PAIR, LENGTH, DERIVED, OTHER = range(6)


class RowRole(IntEnum):
    """What a row is for. A declaration has the first role that any of its rows has."""

    APART, PAIR, DEFINES, LENGTH, POSITIONS, WALL, BINARIES, OWN_BINARIES, OTHER = range(9)


_COLUMN_TEXT = {
    ColumnRole.POSITION: "a box's position",
    ColumnRole.BINARY: "a box's own binary",
    ColumnRole.PAIR: "how a pair of boxes lies",
    ColumnRole.LENGTH: "how far the boxes reach",
    ColumnRole.DERIVED: "follows from other variables",
    ColumnRole.OTHER: "the rest of the model",
}
_PRICED_TEXT = _COLUMN_TEXT | {
    ColumnRole.POSITION: "positions",
    ColumnRole.BINARY: "the boxes' binaries",
    ColumnRole.DERIVED: "what follows from other variables",
}
_ROW_TEXT = {
    RowRole.APART: "keeps a pair of boxes apart",
    RowRole.PAIR: "governs a pair's binaries",
    RowRole.DEFINES: "defines a variable",
    RowRole.LENGTH: "measures how far the boxes reach",
    RowRole.POSITIONS: "ties positions to more than their box",
    RowRole.WALL: "bounds a box's position",
    RowRole.BINARIES: "reads the boxes' binaries",
    RowRole.OWN_BINARIES: "limits a box's own binaries",
    RowRole.OTHER: "the rest of the model",
}


@value_record
class Part:
    """A declaration, or in a matrix all the columns or rows with one role."""

    name: str
    span: Span | None
    role: str


def column_roles(scene: Scene) -> Ints:
    """Return the role of each of the program's columns."""
    normal, boxes = scene.findings.normal, scene.poses.boxes
    roles = np.where(normal.substituted, ColumnRole.DERIVED, ColumnRole.OTHER)
    roles[[length.column for length in scene.length_columns.values()]] = ColumnRole.LENGTH
    roles[np.concatenate([packing.pair_binaries for packing in scene.findings.packings])] = ColumnRole.PAIR
    roles[boxes.binaries.columns] = ColumnRole.BINARY
    roles[boxes.positions] = ColumnRole.POSITION
    return roles[: normal.program.matrix.width]


def row_roles(scene: Scene) -> Ints:
    """Return the role of each of the program's rows."""
    normal, boxes = scene.findings.normal, scene.poses.boxes
    touch, of_column = normal.touch, np.append(column_roles(scene), ColumnRole.OTHER)
    positions, binaries, length = (
        touch.count(of_column[touch.columns] == role)
        for role in (ColumnRole.POSITION, ColumnRole.BINARY, ColumnRole.LENGTH)
    )
    of_one_box = (boxes.sole_owners(touch).lengths > 0) & ~normal.summed
    paired = mask(touch.height, rows_of(scene.findings.packings))
    tests = {
        RowRole.APART: paired & (positions > 1),
        RowRole.WALL: (paired | of_one_box) & (positions > 0),
        RowRole.PAIR: paired,
        RowRole.LENGTH: (positions == 1) & (length > 0),
        RowRole.POSITIONS: positions > 0,
        RowRole.OWN_BINARIES: of_one_box & (binaries > 0),
        RowRole.BINARIES: binaries > 0,
    }
    roles = np.full(normal.program.matrix.height, RowRole.OTHER)
    np.minimum.at(roles, normal.origin, np.select(list(tests.values()), list(tests), RowRole.OTHER))
    roles[normal.defined_by[normal.defined_by >= 0]] = RowRole.DEFINES
    return roles


def variable_parts(scene: Scene) -> list[Part]:
    labels, roles = scene.findings.normal.program.column_labels, column_roles(scene)
    parts = []
    for name, span, columns in _groups(labels, roles, "column", auxiliary=False):
        role = ColumnRole(roles[columns].min())
        purpose = _purpose(scene.poses, columns) if role is ColumnRole.BINARY else ""
        parts.append(Part(name, span, purpose or _COLUMN_TEXT[role]))
    return parts


def statement_parts(scene: Scene) -> list[Part]:
    program, roles = scene.findings.normal.program, row_roles(scene)
    groups = _groups(program.row_labels, roles, "row", auxiliary=True)
    parts = [Part(name, span, _ROW_TEXT[RowRole(roles[rows].min())]) for name, span, rows in groups]
    if not program.cost.any():
        return parts
    priced = ColumnRole(column_roles(scene)[program.cost != 0].min())
    return [Part("the objective", program.objective_span, f"prices {_PRICED_TEXT[priced]}"), *parts]


def _groups(labels: Labels, roles: Ints, noun: str, *, auxiliary: bool) -> Iterator[tuple[str, Span | None, Ints]]:
    """Yield each declaration, or in a matrix each role. With `auxiliary`, what it was lowered to is part of it."""
    if not labels.families:
        for role in distinct(roles):
            members = np.flatnonzero(roles == role)
            first = labels.name(members[0])
            yield f"{counted(len(members), noun)}, such as {first}" if len(members) > 1 else first, None, members
    declared: dict[str, tuple[Span | None, list[Ints]]] = {}
    for family in labels.families:
        if family.start < family.stop and (auxiliary or not family.auxiliary):
            declared.setdefault(family.origin, (family.span, []))[1].append(np.arange(family.start, family.stop))
    for name, (span, ranges) in declared.items():
        yield name, span, np.concatenate(ranges)


def _purpose(poses: Poses, columns: Ints) -> str:
    """Return what these binaries decide about their box: whatever differs among its poses, unless they agree."""
    weights = np.zeros(poses.settings.width)
    weights[columns] = np.sin(columns + 1.0)  # no two whole combinations of these are equal
    setting = np.round(poses.settings @ weights, 9)

    def decides(trait: Bools | Ints | Floats, among: Bools) -> bool:
        def kinds(*tables: Bools | Ints | Floats) -> int:
            return len(distinct_rows(np.column_stack([poses.box, *tables])[among])[0])

        return kinds(trait) > kinds() and kinds(setting, trait) == kinds(setting)

    purposes = {
        "whether a box is packed": decides(poses.inside, np.ones(len(poses), dtype=bool)),
        "which container a box is in": decides(poses.container, poses.inside),
        "how a box is turned": decides(np.round(poses.extent, 9), poses.inside),
    }
    return ", and ".join(text for text, holds in purposes.items() if holds)
