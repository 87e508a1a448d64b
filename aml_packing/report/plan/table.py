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
    records = [
        _groups(box, _place(stowage, box, number), stowage.axes)
        for stowage in plan.stowages
        for number, box in enumerate(stowage.boxes, 1)
    ]
    records += [_groups(box, {"container": container}, ()) for container, box in plan.roomless]
    records += [_groups(box, {}, ()) for box in plan.left_behind]
    groups = [union(group) for group in zip(*records, strict=True)]
    groups[1] = list(dict.fromkeys(["container", "sequence", *groups[1]]))
    headings: list[str] = []
    for name in (name for group in groups for name in group):
        headings.append(f"{name} (data)" if name in headings else name)
    return headings, [
        [cells.get(name) for cells, group in zip(record, groups, strict=True) for name in group] for record in records
    ]


def union(records: Iterable[Attributes]) -> list[str]:
    """The names that any of the records has, in order of first appearance."""
    return list(dict.fromkeys(name for record in records for name in record))


def _place(stowage: Stowage, box: PlannedBox, number: int) -> Attributes:
    """A box's container and turn. A container with several subscripts has a column for each that the box lacks."""
    subscripts = stowage.subscripts.items() if len(stowage.subscripts) > 1 else ()
    place: Attributes = {"container": stowage.name, "sequence": number}
    return place | {k: v for k, v in subscripts if k not in box.subscripts}


def _groups(box: PlannedBox, place: Attributes, axes: tuple[str, ...]) -> list[Attributes]:
    """A box's cells, in groups whose columns stay together."""
    sizes: Attributes = {f"{axis} size": size for axis, size in zip(axes, size_of(box.spans), strict=True)}
    spans: Attributes = {
        f"{axis} {word}": end
        for axis, span in zip(axes, box.spans, strict=True)
        for word, end in zip(("from", "to"), span, strict=True)
    }
    if box.parts:
        spans["parts"] = "; ".join(" x ".join(map(shown, part)) for part in box.parts)
    turned: Attributes = {"turned": box.turned} if len(axes) > 1 else {}
    return [box.subscripts, place, dict(box.positions), sizes, turned, spans, box.attributes]


def plan_lines(plan: LoadPlan) -> Iterator[str]:
    headings, rows = plan_table(plan)
    yield csv_line(headings)
    yield from map(csv_line, rows)


def plan_frame(plan: LoadPlan) -> DataFrame:
    """The table as a DataFrame.

    Columns of whole numbers and of truth values keep their types where they have blanks.
    """
    import pandas

    headings, rows = plan_table(plan)
    return pandas.DataFrame(rows, columns=headings, dtype=object).convert_dtypes()
