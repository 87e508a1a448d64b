"""What `--csv` and `--plan` write: tables, and a page that can be handed to a carrier."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import PurePath

from aml_packing.messages import InputError
from aml_packing.report.answer import Answer, axis_headings, nonzero_values
from aml_packing.report.page.document import loading_page
from aml_packing.report.plan.records import Attributes, LoadPlan, PlannedBox, declared_name
from aml_packing.report.plan.table import plan_lines
from aml_packing.report.tables import csv_line


def csv_lines(answer: Answer) -> Iterator[str]:
    """A line for each box, with no container or place if it is left out, or else one for each non-zero variable."""
    if answer.load:
        axes = axis_headings(answer.load)
        yield csv_line(["box", "container", *(f"{axis} {end}" for axis in axes for end in ("from", "to"))])
        for placement in answer.load.boxes():
            ends = [end for span in placement.spans for end in span]
            yield csv_line([placement.name, placement.container, *ends, *[""] * (2 * len(axes) - len(ends))])
    elif answer.solution is not None:
        yield csv_line(["variable", "value"])
        yield from map(csv_line, nonzero_values(answer.solution))


def plan_file(path: PurePath, plan: LoadPlan, show: Collection[str] | None = None) -> Iterable[str]:
    """The text of a page if the path ends in .html or .htm, and otherwise of a CSV file.

    `show` names the parameters, sets and constraints that the file may hold. Without it a table has them all. A page
    has none of the data's numbers, since nothing tells a price from a mass, and only the words that placing rests on.
    """
    if unknown := [name for name in show or () if name not in plan.declared]:
        text = f"the model has no parameter, set or constraint {unknown[0]} to show"
        raise InputError("no-plan", text, hint="give the names as they are declared, with commas between them")
    if path.suffix.lower() not in (".html", ".htm"):
        return plan_lines(plan if show is None else _showing(plan, show, ()))
    return [loading_page(path.stem, _showing(replace(plan, left_behind=[]), show or (), plan.geometry))]


def _showing(plan: LoadPlan, names: Collection[str], words: Collection[str]) -> LoadPlan:
    """The plan with only these names' data and limits, and the values of `words` that are not numbers."""

    def kept(attributes: Attributes) -> Attributes:
        return {
            name: value
            for name, value in attributes.items()
            if declared_name(name) in names or (declared_name(name) in words and isinstance(value, str | bool))
        }

    def shown(box: PlannedBox) -> PlannedBox:
        return replace(box, attributes=kept(box.attributes))

    stowages = [
        replace(
            stowage,
            boxes=list(map(shown, stowage.boxes)),
            attributes=kept(stowage.attributes),
            limits=[limit for limit in stowage.limits if limit.name in names],
        )
        for stowage in plan.stowages
    ]
    return replace(
        plan,
        stowages=stowages,
        roomless=[(container, shown(box)) for container, box in plan.roomless],
        left_behind=list(map(shown, plan.left_behind)),
        limits=[limit for limit in plan.limits if limit.name in names],
    )
