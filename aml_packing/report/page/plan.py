"""A plan on the page: a card for each container, with its meters, its list, and the data for its picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from math import floor, isfinite, log10

from aml_packing.report.answer import containers_table
from aml_packing.report.page.markup import Markup, data_script, join, note, table_markup, tag
from aml_packing.report.plan.limits import Limit
from aml_packing.report.plan.records import Attributes, LoadPlan, PlannedBox, Stowage, declared_name, size_of
from aml_packing.report.plan.table import union
from aml_packing.report.tables import Cell, ReportTable, Some, counted, plainly, printable, shown

_MIRRORING = ((1, 0), (0, 1, 2), (1, 2, 0), (2, 0, 1))
"""The bearings that a picture would show in a mirror, unless it runs one axis backwards."""

_MOST_NAMED = 20
_MOST_METERS = 8
_PRINTED_PARAMETERS = 8
_OF_MACHINES = {"container": "machine", "size": "span", "boxes": "jobs", "percent full": "percent busy"}


def plan_markup(plan: LoadPlan) -> Markup:
    """The totals, the lists of what is not loaded, the controls, and a card for each container."""
    machines = [stowage for stowage in plan.stowages if len(stowage.axes) == 1]
    overview = tag(
        "div", tag("h3", "Schedule"), tag("div", class_="picture"), tag("p", class_="details"), class_="card overview"
    )
    in_use = containers_table(plan.stowages, undrawn=plan.undrawn)
    if machines and len(machines) == len(plan.stowages):
        in_use = replace(in_use, title="Machines in use", columns=[_OF_MACHINES.get(c, c) for c in in_use.columns])
    tables = [
        in_use,
        _listed("left_behind", _left_title(plan), plan.left_behind, [""] * len(plan.left_behind)),
        _listed("roomless", "Taken, but not drawn", [p for _, p in plan.roomless], [c for c, _ in plan.roomless]),
    ]
    unpaired = shown(Some(plan.unpaired[:_MOST_NAMED], len(plan.unpaired)))
    return join(
        tag("p", _total(plan.stowages, plan.undrawn), class_="total"),
        tag("div", *map(table_markup, tables), class_="tables"),
        tag("p", f"Not drawn, as they meet no other box: {unpaired}.", class_="caution") if unpaired else "",
        tag("div", *_limits(plan.limits), class_="card meters") if plan.limits else "",
        tag("form", class_="card controls", autocomplete="off") if plan.stowages else "",
        overview if len(machines) > 1 else "",
        *_cards(plan),
    )


def _cards(plan: LoadPlan) -> Iterator[Markup]:
    """The containers' cards. Those that differ in their last subscript alone come under one line."""
    groups = [(key, list(run)) for key, run in groupby(plan.stowages, lambda s: list(s.subscripts.items())[:-1])]
    for subscripts, stowages in groups:
        if subscripts and len(groups) < len(plan.stowages):
            yield tag("h2", *_headed(dict(subscripts)), tag("small", _total(stowages)), class_="group")
        yield from (_card(stowage, plan.geometry, len(plan.stowages) == 1) for stowage in stowages)


def _headed(subscripts: Attributes) -> list[Markup]:
    return [join(tag("small", printable(name)), f" {plainly(cell)} ") for name, cell in subscripts.items()]


def _total(stowages: Sequence[Stowage], undrawn: Counter[str] | None = None) -> str:
    """A line such as `10 boxes (PALLETS) in 2 containers`."""
    counts = [*(stowage.count for stowage in stowages), *(undrawn or {}).values()]
    boxes, name = sum(counts), _set_of_boxes(stowages)
    if stowages and all(len(stowage.axes) == 1 for stowage in stowages):
        return f"{counted(boxes, 'job')} on {counted(len(counts), 'machine')}"
    return f"{counted(boxes, 'box')}{f' ({name})' if name else ''} in {counted(len(counts), 'container')}"


def _set_of_boxes(stowages: Sequence[Stowage]) -> str:
    """The name of the set that all these boxes are members of, or else nothing."""
    names = {name for s in stowages for box in s.boxes for name in box.subscripts if name not in s.subscripts}
    return printable(names.pop()) if len(names) == 1 and names != {"box"} else ""


def _left_title(plan: LoadPlan) -> str:
    title = "Left behind, or in no need of room" if plan.in_doubt else "Left behind"
    return f"{title}: {counted(len(plan.left_behind), 'box')}"


def _listed(key: str, title: str, boxes: Sequence[PlannedBox], containers: Sequence[str]) -> ReportTable:
    records: list[Attributes] = [{**box.positions, **box.attributes} for box in boxes]
    names = union(records)
    rows = [
        [box.name, container or None, *(_datum(record.get(name)) for name in names)]
        for box, container, record in zip(boxes, containers, records, strict=True)
    ]
    return ReportTable(key, title, ["box", "container", *names], rows)


def _datum(value: float | str | None) -> Cell:
    """A value of the data as a cell. A whole number becomes a float, which is shown without commas."""
    return float(value) if type(value) is int else value


def _card(stowage: Stowage, geometry: Collection[str], alone: bool) -> Markup:
    count, is_machine = str(stowage.count), len(stowage.axes) == 1
    title = _headed(stowage.subscripts or {"Machine" if is_machine else "Container": stowage.name})
    attributes = {"min": "0", "max": count, "value": count, "autocomplete": "off", "aria-label": "Boxes loaded"}
    steps = tag("label", tag("input", type="range", **attributes), tag("output"))
    return tag(
        "article",
        tag("h3", "Schedule") if is_machine and alone and not stowage.subscripts else tag("h3", *title),
        note(" · ".join(_facts(stowage, geometry))),
        tag("div", _meter("fill", f"{stowage.fill:.1%}", stowage.fill), *_limits(stowage.limits), class_="meters"),
        *(tag("p", printable(text), class_="caution") for text in _cautions(stowage)),
        tag(
            "div",
            tag("div", tag("div", class_="picture"), tag("p", class_="legend"), steps, tag("p", class_="details")),
            tag("div", _loading_list(stowage, geometry), class_="scroll list"),
            class_="halves",
        ),
        data_script(_drawing(stowage)),
        class_=f"card stowage axes-{len(stowage.axes)}",
        style=f"--lines:{stowage.count + 2}",
    )


def _facts(stowage: Stowage, geometry: Collection[str]) -> Iterator[str]:
    yield counted(stowage.count, "job" if len(stowage.axes) == 1 else "box")
    if not stowage.timed:
        yield f"{shown(stowage.size)} along {', '.join(stowage.axes)}"
    if stowage.usable != stowage.walls:
        yield f"usable {shown(size_of(stowage.usable))}"
    gaps = [f"{shown(gap)} along {axis}" for axis, gap in zip(stowage.axes, stowage.clearance, strict=True) if gap]
    if gaps:
        yield f"gaps of {shown(stowage.clearance[0]) if len(set(stowage.clearance)) == 1 else ', '.join(gaps)}"
    for name, value in stowage.attributes.items():
        if name not in geometry or value not in stowage.size:
            yield f"{name} {plainly(value)}"


def _cautions(stowage: Stowage) -> Iterator[str]:
    for obstacle in stowage.obstacles:
        sides = (f"{axis} {shown(span)}" for axis, span in zip(stowage.axes, obstacle, strict=True))
        yield f"Keep clear of the obstacle at {', '.join(sides)}."
    marks = {
        "The load interlocks, so these numbers cannot slide straight in": [p.blocked for p in stowage.boxes],
        "These numbers rest on nothing": [p.floating for p in stowage.boxes],
        "These numbers have nothing under their centre, and may tip": [p.overhanging for p in stowage.boxes],
        "These numbers are set lower than the solver left them, to rest on something": [
            p.lowered for p in stowage.boxes
        ],
    }
    for text, marked in marks.items():
        if numbers := [number for number, is_marked in enumerate(marked, 1) if is_marked]:
            yield f"{text}: {', '.join(map(str, numbers))}."


def _meter(name: str, text: str, share: float | None) -> Markup:
    bar = "" if share is None else tag("div", tag("div", style=f"width:{min(share, 1):.1%}"), class_="bar")
    return tag("div", tag("span", printable(name)), tag("b", text), bar, class_="meter")


def _limits(limits: Sequence[Limit]) -> Iterator[Markup]:
    """A meter for each row. Of a constraint with many rows, as one for each hour, only the tightest is shown."""
    for _, run in groupby(limits, lambda limit: limit.name):
        rows = list(run)
        if len(rows) > _MOST_METERS:
            tightest = min(rows, key=lambda row: min(abs(b - row.used) for b in (row.least, row.most) if b is not None))
            rows = [tightest._replace(name=f"tightest of {len(rows):,}: {tightest.name}")]
        yield from map(_limit, rows)


def _limit(limit: Limit) -> Markup:
    name = limit.name + (f"[{','.join(str(index.member) for index in limit.subscripts)}]" if limit.subscripts else "")
    least, most = (f"{value + 0.0:.7g}" if value else "0" for value in (limit.least, limit.most))
    used = f"{_rounded_use(limit) + 0.0:.12g}"
    if limit.most is None:
        return _meter(name, f"{used}, at least {least}", None)
    if limit.least is not None:
        return _meter(name, f"{used}, from {least} to {most}", None)
    if limit.most > 0 and limit.used >= 0:
        return _meter(name, f"{used} of {most}", limit.used / limit.most)
    return _meter(name, f"{used}, at most {most}", None)


def _rounded_use(limit: Limit) -> float:
    """What is used of a limit, in whole units or to three digits of the bound, but never past that bound."""
    bounds = [bound for bound in (limit.least, limit.most) if bound is not None and isfinite(bound)]
    scale = max(map(abs, [limit.used, *bounds])) or 1
    rounded = round(limit.used, max(0, 2 - floor(log10(scale))))
    return next((bound for bound in bounds if min(rounded, limit.used) <= bound <= max(rounded, limit.used)), rounded)


def _loading_list(stowage: Stowage, geometry: Collection[str]) -> Markup:
    """A container's boxes in order. The parameters that give their sizes are left to the CSV."""
    boxes = stowage.boxes
    columns: list[tuple[str, Sequence[Cell]]] = [
        ("no.", list(range(1, len(boxes) + 1))),
        (_set_of_boxes([stowage]) or ("job" if len(stowage.axes) == 1 else "box"), [box.name for box in boxes]),
        ("size", [size_of(box.spans) for box in boxes]),
        *((f"{axis} from", [box.spans[at].start for box in boxes]) for at, axis in enumerate(stowage.axes)),
    ]
    if stowage.timed:
        columns.append(("ends", [box.spans[stowage.bearing[0]].end for box in boxes]))
    data = {name: [box.attributes.get(name) for box in boxes] for name in union(p.attributes for p in boxes)}
    dates = {"released": [box.release for box in boxes], "due by": [box.due for box in boxes]}
    for name, cells in dates.items():
        if any(cells) and [cell or 0 for cell in cells] not in data.values():
            columns.append((name, cells))
    if any(box.turned for box in boxes):
        columns.append(("turned", ["yes" if box.turned else "" for box in boxes]))
    kinds = ["", "name", *[""] * (len(columns) - 2)]
    for name, values in data.items():
        sizes = zip(values, (size_of(box.spans) for box in boxes), strict=True)
        if declared_name(name) not in geometry or any(
            type(value) is bool or value not in size for value, size in sizes
        ):
            columns.append((name, values))
            kinds.append("parameter" if kinds.count("parameter") < _PRINTED_PARAMETERS else "parameter unprinted")
    head = tag("tr", *(tag("th", printable(name), class_=kind) for (name, _), kind in zip(columns, kinds, strict=True)))
    rows = (
        tag("tr", *(tag("td", plainly(cell), class_=kind) for cell, kind in zip(row, kinds, strict=True)))
        for row in zip(*(cells for _, cells in columns), strict=True)
    )
    return tag("table", tag("thead", head), tag("tbody", *rows))


def _drawing(stowage: Stowage) -> dict[str, object]:
    """What the script draws a container from, with the axes in the order of `bearing`."""

    def borne(by_axis: Sequence[object]) -> list[object]:
        return [by_axis[axis] for axis in stowage.bearing]

    def drawn(box: PlannedBox) -> dict[str, object]:
        fields = dict(box.subscripts)
        if not stowage.timed:
            fields = {"size": shown(size_of(box.spans)), **fields, "turned": box.turned}
        fields |= {f"{name} (data)" if name in fields else name: value for name, value in box.attributes.items()}
        return {
            "name": printable(box.name),
            "size": shown(size_of(box.spans)),
            "spans": borne(box.spans),
            "parts": list(map(borne, box.parts)),
            "release": box.release,
            "due": box.due,
            "fields": [[printable(name), _field(value)] for name, value in fields.items()],
        }

    return {
        "name": printable(stowage.name),
        "axes": borne([printable(axis) for axis in stowage.axes]),
        "swapped": stowage.bearing in _MIRRORING,
        "door": {"near": -1, "far": 1, None: 0}[stowage.door],
        "timed": stowage.timed,
        "walls": borne(stowage.walls),
        "usable": borne(stowage.usable),
        "obstacles": list(map(borne, stowage.obstacles)),
        "boxes": list(map(drawn, stowage.boxes)),
    }


def _field(value: float | str) -> float | str:
    """A value for the script. JSON has no infinity."""
    return shown(value) if isinstance(value, str | bool) or abs(value) == float("inf") else value
