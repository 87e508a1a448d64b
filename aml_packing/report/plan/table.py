"""A plan as one table, with a row for each box."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from aml_packing.report.plan.records import Attributes, LoadPlan, PlannedBox, Stowage, size_of
from aml_packing.report.tables import csv_line, shown

if TYPE_CHECKING:
    from pandas import DataFrame

PlanRow: TypeAlias = list[float | str | bool | None]


def plan_table(plan: LoadPlan) -> tuple[list[str], list[PlanRow]]:
    """The headings and the rows: container by container in the order of loading, and then what is left behind."""
    boxes = [
        _groups(piece, _place(stowage, piece, number), stowage.axes)
        for stowage in plan.stowages
        for number, piece in enumerate(stowage.pieces, 1)
    ]
    boxes += [_groups(piece, {"container": container}, ()) for container, piece in plan.roomless]
    boxes += [_groups(piece, {}, ()) for piece in plan.left_behind]
    groups = [union(group) for group in zip(*boxes, strict=True)]
    groups[1] = list(dict.fromkeys(["container", "sequence", *groups[1]]))
    headings: list[str] = []
    for name in (name for group in groups for name in group):
        headings.append(f"{name} (data)" if name in headings else name)
    return headings, [
        [own.get(name) for own, group in zip(box, groups, strict=True) for name in group] for box in boxes
    ]


def union(records: Iterable[Attributes]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record))


def _place(stowage: Stowage, piece: PlannedBox, number: int) -> Attributes:
    """A box's container and turn. A container with several subscripts has a column for each that the box lacks."""
    subscripts = stowage.subscripts.items() if len(stowage.subscripts) > 1 else ()
    place: Attributes = {"container": stowage.name, "sequence": number}
    return place | {k: v for k, v in subscripts if k not in piece.subscripts}


def _groups(piece: PlannedBox, place: Attributes, axes: tuple[str, ...]) -> list[Attributes]:
    sizes: Attributes = {f"{axis} size": size for axis, size in zip(axes, size_of(piece.spans), strict=True)}
    spans: Attributes = {
        f"{axis} {word}": end
        for axis, span in zip(axes, piece.spans, strict=True)
        for word, end in zip(("from", "to"), span, strict=True)
    }
    if piece.parts:
        spans["parts"] = "; ".join(" x ".join(map(shown, part)) for part in piece.parts)
    turned: Attributes = {"turned": piece.turned} if len(axes) > 1 else {}
    return [piece.subscripts, place, dict(piece.positions), sizes, turned, spans, piece.attributes]


def plan_lines(plan: LoadPlan) -> Iterator[str]:
    headings, rows = plan_table(plan)
    yield csv_line(headings)
    yield from map(csv_line, rows)


def plan_frame(plan: LoadPlan) -> DataFrame:
    """Columns of whole numbers and of truth values keep their types where they have blanks."""
    import pandas

    headings, rows = plan_table(plan)
    return pandas.DataFrame(rows, columns=headings, dtype=object).convert_dtypes()
