"""What a report is about, and a few lines on what was found and what was done about it."""

from __future__ import annotations

from functools import cached_property
from itertools import groupby
from pathlib import PurePath

from aml_packing.arrays import distinct
from aml_packing.formulations.grid.points import Grid
from aml_packing.messages import Message, Span
from aml_packing.model.linear.program import Size
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.packing import Findings, rows_of
from aml_packing.records import record
from aml_packing.report.outlook import Relaxations, Writing, best_edit, edit_line, outlook_lines, worth_advising
from aml_packing.report.scene import Scene
from aml_packing.report.tables import Cell, ReportTable, Some, counted, printable, shown

_MOST_NAMES = 8
_EFFECTS = {
    "replace": "the rows and binaries for each pair go, and the optimum is the same",
    "strengthen": "the model stays whole, and rows are added that cut off no solution",
    "restrict": "boxes have fewer places to go, and the optimum may be lost",
    "keep": "the problem is unchanged",
}


@record
class Subject:
    """What a report is about. The plan, the grid and `size_after` belong to a rewrite.

    The grid is the plan's, be it written or not.
    """

    name: str
    strategy: str
    messages: tuple[Message, ...]
    findings: Findings | None
    plan: Plan | None
    grid: Grid | None
    removed: frozenset[str]
    size_before: Size | None
    size_after: Size | None
    writing: Writing | None

    @property
    def on_grid(self) -> bool:
        return self.writing is not None and self.writing.formulation == "grid"

    @property
    def best_edit(self) -> Message | None:
        packings = self.findings.packings if self.findings else ()
        pair_rows = self.findings.normal.span(packings[0].rows[0]) if self.findings and packings else None
        return best_edit(self.messages, self.writing, pair_rows)

    @cached_property
    def scene(self) -> Scene | None:
        return Scene(self.findings) if self.findings and self.findings.packings else None


def summary_text(subject: Subject, *, maximizing_mps: bool) -> str:
    """What `rewrite` prints."""
    parts = ["\n".join(headlines(subject)), *map(str, size_tables(subject))]
    if maximizing_mps:
        parts.append(
            "This matrix maximises. CBC minimises it unless given -max, and GLPK cannot read its OBJSENSE section."
        )
    return "\n\n".join(parts)


def headlines(subject: Subject, relaxations: Relaxations | None = None) -> list[str]:
    """The sentences that open a report. With `relaxations`, which take time, they go on to the gain and to advice."""
    lines = [_finding(subject.scene)] if subject.findings else []
    lines.append(f"Strategy {subject.strategy}: {_EFFECTS[subject.strategy]}.")
    if subject.writing:
        lines += outlook_lines(subject.writing, relaxations or Relaxations())
    if relaxations is None or not subject.findings:
        return lines
    return [*lines, edit_line(worth_advising(subject.best_edit, relaxations))]


def _finding(scene: Scene | None) -> str:
    if scene is None:
        return "Found no packing."
    packings = range(len(scene.names))
    axes = sorted({len(scene.spatial_axes(packing)) for packing in packings})
    containers = int(scene.poses.container.max()) + 1
    noun = "piece" if scene.poses.parts.any() else "box"
    what = f"{counted(scene.item_count, noun)} in {' and '.join(f'{count}D' for count in axes)}"
    if any(axis is not None for axis in scene.bin_axes):
        what += " and numbered containers"
    elif containers > len(packings):
        what += f" and {counted(containers, 'container')}"
    number = "a packing of" if len(packings) == 1 else f"{len(packings):,} packings with a total of"
    return printable(f"Found {number} {what}, {_whereabouts(scene)}.")


def size_tables(subject: Subject) -> list[ReportTable]:
    if subject.size_before is None:
        return []
    rows: list[tuple[Cell, ...]] = [("as written", *map(int, subject.size_before))]
    if subject.size_after:
        rows.append(("rewritten", *map(int, subject.size_after)))
    return [ReportTable("sizes", "Size", ("model", "rows", "columns", "non-zeros"), rows)]


def pair_declarations(scene: Scene, packings: range) -> dict[str, Span | None]:
    """The statements with the rows that keep pairs apart. A matrix has none."""
    normal = scene.findings.normal
    rows = normal.origin[rows_of(scene.findings.packings[packing] for packing in packings)]
    return {family.origin: family.span for family in normal.program.row_labels.holding(rows)}


def _whereabouts(scene: Scene) -> str:
    """Where the pair rows stand in the user's files, or for a matrix how many there are."""
    declarations = pair_declarations(scene, range(len(scene.names)))
    if not declarations:
        rows = rows_of(scene.findings.packings)
        return f"kept apart by {counted(len(distinct(scene.findings.normal.origin[rows])), 'row')}"
    places = []
    for source, in_file in groupby(filter(None, declarations.values()), key=lambda span: span.source):
        spans = list(in_file)
        first, last = min(span.line for span in spans), max(span.last_line for span in spans)
        places.append(f"{f'lines {first}-{last}' if last > first else f'line {first}'} of {PurePath(source.name).name}")
    return f"at {', '.join(places)} ({shown(Some(list(declarations)[:_MOST_NAMES], len(declarations)))})"
