"""The outcome of a solve, as a few lines and tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

from aml_packing.messages import InputError
from aml_packing.records import record
from aml_packing.report.load import MOST_LISTED, ContainerUse, SolvedLoad
from aml_packing.report.plan.records import LoadPlan, Stowage
from aml_packing.report.scene import Scene
from aml_packing.report.tables import MOST_ROWS, Cell, ReportTable, Some, counted, shown
from aml_packing.solutions.cargo import Cargo
from aml_packing.solutions.solution import Solution, Table

if TYPE_CHECKING:
    from aml_packing.model.evaluation.instance import Instance

_MOST_NAMES = 20
_FIRST_OF_A_HUGE_LOAD = 10
_VERDICTS = {
    "optimal": "proven, and checked against the original model",
    "feasible": "checked against the original model, but not proven best",
    "infeasible": "the model has no solution",
    "unbounded": "the objective can be improved without limit",
    "unknown": "no solution was found, though one may exist",
}


@record
class Answer:
    """What a solve or a check ends with. It has a `load` if some box of its solution takes up room."""

    status: str
    objective: float | None
    bound: float | None
    seconds: float | None
    solution: Solution | None
    load: SolvedLoad | None

    @property
    def verdict(self) -> str:
        return _VERDICTS[self.status]

    @property
    def figures(self) -> dict[str, str]:
        """The objective, bound, gap and time as text, as far as they are known."""
        figures = {"objective": shown(self.objective), "bound": shown(self.bound)}
        if self.objective and self.bound is not None and self.status == "feasible":
            figures["gap"] = f"{abs(self.bound - self.objective) / abs(self.objective):.2%}"
        if self.seconds is not None:
            figures["time"] = f"{self.seconds:.1f} s"
        return {name: text for name, text in figures.items() if text}

    @cached_property
    def plan(self) -> LoadPlan:
        from aml_packing.report.plan.build import load_plan

        if self.load is None:
            hint = "give the original model, not its rewrite; `amlpack explain` says what is found in it"
            raise InputError("no-plan", "no packing is found in the model to make a plan of", hint=hint)
        return load_plan(self.load)


def load_of(cargo: Cargo | None, instance: Instance | None) -> SolvedLoad | None:
    """The cargo's load, with pieces whole, or None if no box takes up room."""
    if not (cargo and cargo.poses.inside.any()):
        return None
    if any(packing.pieces for packing in cargo.findings.packings):
        cargo = replace(cargo, poses=Scene(cargo.findings).poses)
    return SolvedLoad(cargo, instance)


def answer_text(answer: Answer, strategy: str) -> str:
    """What `solve` prints: the plan's true sizes, unless the load is huge."""
    lines = {"status": f"{answer.status}: {answer.verdict}"} | answer.figures | {"strategy": strategy}
    head = "\n".join(f"{name:<11}{text}" for name, text in lines.items())
    if answer.load and not answer.load.huge:
        stowages, option = answer.plan.stowages, "--plan"
        axes = list(dict.fromkeys(axis for stowage in stowages for axis in stowage.axes))
        placed = [(box.name, s.name, dict(zip(s.axes, box.spans, strict=True))) for s in stowages for box in s.boxes]
        rows = [(name, container, *map(spans.get, axes)) for name, container, spans in placed[:MOST_ROWS]]
        placements = _placements(answer.load, axes, rows, len(placed), any(stowage.subscripts for stowage in stowages))
        tables = [containers_table(stowages, MOST_ROWS, answer.plan.undrawn), placements]
    else:
        tables, option = answer_tables(answer, MOST_ROWS), "--csv"
    cut = f"\n  A CSV file ({option}) has every row." if any(table.omitted for table in tables) else ""
    return "\n\n".join([head, *(str(table) for table in tables if table.rows or table.note)]) + cut


def answer_tables(answer: Answer, most: int) -> list[ReportTable]:
    """The tables of the JSON, with the room that each box takes, or else the variables."""
    if (load := answer.load) is None:
        return [] if answer.solution is None else [_values(answer.solution, most)]
    if load.huge:
        containers = load.counted_containers()
        boxes = list(islice((box for box in load.boxes() if box.spans), min(most, _FIRST_OF_A_HUGE_LOAD)))
    else:
        containers = load.containers
        boxes = [box for container in containers for box in container.boxes][:most]
    axes = axis_headings(load)
    rows = [(box.name, box.container, *box.spans, *[None] * (len(axes) - len(box.spans))) for box in boxes]
    count = sum(container.count for container in containers)
    return [containers_table(containers, most), _placements(load, axes, rows, count, False)]


def containers_table(
    containers: Sequence[ContainerUse | Stowage], most: int | None = None, undrawn: Counter[str] | None = None
) -> ReportTable:
    """A line for each container. In a plan, containers with several subscripts have a column for each.

    Of those that are `undrawn`, only the name and the number of boxes are known.
    """
    headings = {tuple(c.subscripts) if isinstance(c, Stowage) else () for c in containers}
    columns = headings.pop() if len(headings) == 1 else ()
    rows: list[tuple[Cell, ...]] = []
    for container in containers:
        names = [container.name]
        if isinstance(container, Stowage) and len(columns) > 1:
            names = list(map(str, container.subscripts.values()))
        fill = None if container.fill is None else round(100 * container.fill, 1)
        rows.append((*names, container.size, container.count, fill))
    columns = (*(columns if len(columns) > 1 else ["container"]), "size", "boxes", "percent full")
    rows += [(name, *[None] * (len(columns) - 3), count, None) for name, count in (undrawn or {}).items()]
    return ReportTable("containers", "Containers in use", columns, rows[:most], len(rows) - len(rows[:most]))


def axis_headings(load: SolvedLoad) -> list[str]:
    """The axes' names, or their numbers if the packings disagree on them."""
    names = [load.scene.axis_names(packing) for packing in range(len(load.scene.names))]
    agreed = all(of_packing == names[0] for of_packing in names)
    return names[0] if agreed else [f"axis {axis + 1}" for axis in range(max(map(len, names)))]


def nonzero_values(solution: Solution) -> Iterator[tuple[str, float]]:
    """Each variable's member that is not zero, by a name such as `x[1,a]`."""
    for name in solution:
        for keys, values in solution.tables(name):
            kept = values != 0
            for key, value in Table(tuple(column[kept] for column in keys), values[kept]).rows():
                yield f"{name}[{','.join(map(str, key))}]" if key else name, value


def _placements(
    load: SolvedLoad, axes: Sequence[str], rows: Sequence[Sequence[Cell]], count: int, named: bool
) -> ReportTable:
    """The table with the first `rows` of so many. A lone container has no column, unless it is `named`."""
    several = len(load.scene.containers) > 1 or any(axis is not None for axis in load.scene.bin_axes)
    title = f"Placements: {load.placed:,} of {counted(load.total, 'box')}"
    fields = ("box", "container", *(f"axis_{at + 1}" for at in range(len(axes))))
    columns, obvious = ("box", "container", *axes), None if several or named else fields.index("container")
    return ReportTable("placements", title, columns, rows, count - len(rows), _not_placed(load), fields, obvious)


def _not_placed(load: SolvedLoad) -> str:
    """A note on the boxes that have no place in the table."""
    roomless = [box for box in islice(load.boxes(), MOST_LISTED) if not box.spans] if load.huge else load.roomless
    left_out, count = [box.name for box in roomless if not box.container], load.total - load.placed
    alone = [f"{box.name} in {box.container}" for box in roomless if box.container] + load.unpaired
    notes = []
    if count:
        which = shown(Some(left_out[:_MOST_NAMES], count)) if left_out else counted(count, "box")
        notes.append(f"Left out, or in no need of room: {which}" if load.scene.has_ghosts else f"Left out: {which}")
    if alone:
        notes.append(f"Not listed, as they meet no other box: {shown(Some(alone[:_MOST_NAMES], len(alone)))}")
    return ". ".join(notes)


def _values(solution: Solution, most: int) -> ReportTable:
    rows = list(islice(nonzero_values(solution), most))
    total = sum(int((table.values != 0).sum()) for name in solution for table in solution.tables(name))
    return ReportTable("values", "Variables that are not zero", ("variable", "value"), rows, total - len(rows))
