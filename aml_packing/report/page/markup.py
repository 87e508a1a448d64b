"""HTML in which text is always escaped, because only `Markup` passes through as it is."""

from __future__ import annotations

import json
from html import escape

from aml_packing.report.tables import ReportTable, printable, shown


class Markup(str):
    """HTML that is safe to insert."""


def join(*children: str) -> Markup:
    """The children one after the other, with those that are plain text escaped."""
    return Markup("".join(child if isinstance(child, Markup) else escape(child) for child in children))


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. `class_` stands for `class`, and empty attributes are left out."""
    written = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items() if value)
    if name == "input":  # It has no closing tag.
        return Markup(f"<{name}{written}>")
    return Markup(f"<{name}{written}>{join(*children)}</{name}>")


def figure(title: str, *parts: Markup) -> Markup:
    """A card with a title and a picture."""
    return tag("figure", tag("h3", printable(title)), *parts, class_="card")


def data_script(data: object) -> Markup:
    """JSON for the page's scripts, in a form that nothing in it can break out of."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return tag("script", Markup(text.replace("<", "\\u003c")), type="application/json")


def note(text: str) -> Markup:
    return tag("p", printable(text), class_="note")


def table_markup(table: ReportTable) -> Markup:
    if not (table.rows or table.note):
        return Markup()
    classes = {at: "number" if table.is_numeric(at) else "" for at in table.filled()}
    head = tag("tr", *(tag("th", printable(table.columns[at]), class_=kind) for at, kind in classes.items()))
    rows = (tag("tr", *(tag("td", shown(row[at]), class_=kind) for at, kind in classes.items())) for row in table.rows)
    body = tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")
    return tag("div", tag("h3", table.title), body, *map(note, table.footnotes), class_=f"card {table.key}")
