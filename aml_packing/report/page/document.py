"""The sections of a report, and the page around them."""

from __future__ import annotations

from collections.abc import Iterable
from importlib.resources import files

from aml_packing.messages import InputError, Message
from aml_packing.report.answer import Answer, answer_tables
from aml_packing.report.explanation import grid_tables, packing_tables, rewrite_tables, role_tables
from aml_packing.report.outlook import Relaxations
from aml_packing.report.page.figures import Matrices, grid_figures, sparsity_figures
from aml_packing.report.page.listing import Change, side_by_side
from aml_packing.report.page.markup import Markup, join, note, table_markup, tag
from aml_packing.report.page.plan import plan_markup
from aml_packing.report.plan.records import LoadPlan
from aml_packing.report.summary import Subject, headlines, size_tables
from aml_packing.report.tables import ReportTable, printable, shown

_MOST_ROWS = 500
_MOST_DRAWN = 10_000
_MOST_MESSAGES = 50
_NOTEBOOK_HEIGHT = 760
_REPORT = "amlpack report"

# Nothing may be fetched.
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; img-src data:; '
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">"
)


def report(
    subject: Subject,
    answer: Answer | None,
    change: Change | Message | None,
    matrices: Matrices,
    relaxations: Relaxations | None,
) -> str:
    """The modeller's page. `change` is None for a matrix, or says why no text can be written."""
    scene, found = subject.scene, packing_tables(subject)
    if answer and answer.load and answer.load.total <= _MOST_DRAWN:  # The plan has these, without any clearance.
        found = [table for table in found if table.key not in ("containers", "box_types")]
    sections = {
        "Warnings and reasons": _messages(subject.messages),
        "Solution": _solution(answer) if answer else Markup(),
        "Packing": join(_tables(found), _tables(role_tables(subject))),
        "Rewrite": side_by_side(change) if isinstance(change, Change) else _messages([change] if change else []),
        "Grid": _grid(subject) if subject.on_grid else Markup(),
        "Matrices": join(sparsity_figures(subject, scene, matrices) if scene else "", _tables(rewrite_tables(subject))),
    }
    filled = {title: body for title, body in sections.items() if body}
    anchors = {title: title.split()[0].lower() for title in filled}
    contents = tag("nav", *(tag("a", title, href=f"#{anchors[title]}") for title in filled))
    bodies = (tag("section", tag("h2", title), body, id=anchors[title]) for title, body in filled.items())
    return _page(subject.name, _header(subject, relaxations), contents, *bodies)


def solution_report(name: str, answer: Answer) -> str:
    """The report of a solution that was found elsewhere."""
    return _page(name, _heading(name, _REPORT), tag("section", _solution(answer), id="solution"))


def loading_page(title: str, plan: LoadPlan) -> str:
    """The page of a plan alone."""
    if sum(stowage.count for stowage in plan.stowages) > _MOST_DRAWN:
        raise InputError("no-plan", f"a page draws at most {_MOST_DRAWN:,} boxes", hint="write the plan as CSV")
    return _page(title, _heading(title, "Loading plan"), tag("section", plan_markup(plan), id="solution"))


def notebook_view(subject: Subject, answer: Answer | None) -> str:
    """The solution, or else what was found, in a frame that keeps its styles and scripts from the notebook's."""
    tables = [*packing_tables(subject), *size_tables(subject)]
    body = _solution(answer) if answer else join(_header(subject), _tables(tables))
    page = _page(subject.name, body, _messages(subject.messages))
    return tag("iframe", srcdoc=page, sandbox="allow-scripts", style=f"width:100%;height:{_NOTEBOOK_HEIGHT}px;border:0")


def _header(subject: Subject, relaxations: Relaxations | None = None) -> Markup:
    return _heading(subject.name, _REPORT, *(tag("p", text) for text in headlines(subject, relaxations)))


def _heading(name: str, kind: str, *lines: Markup) -> Markup:
    return tag("header", note(kind), tag("h1", printable(name)), *lines)


def _solution(answer: Answer) -> Markup:
    figures = {"status": answer.status} | answer.figures
    tiles = (tag("div", tag("dt", name), tag("dd", text), class_="card") for name, text in figures.items())
    return join(
        tag("dl", *tiles),
        note(f"{answer.status.capitalize()}: {answer.verdict}."),
        _load(answer),
    )


def _load(answer: Answer) -> Markup:
    if answer.load and answer.load.total <= _MOST_DRAWN:
        return plan_markup(answer.plan)
    undrawn = note(f"A load of more than {_MOST_DRAWN:,} boxes is not drawn. The CSV has the place of every box.")
    return join(undrawn if answer.load else "", _tables(answer_tables(answer, _MOST_ROWS)))


def _grid(subject: Subject) -> Markup:
    scene, plan, grid = subject.scene, subject.plan, subject.grid
    return join(grid_figures(scene, plan, grid) if scene and plan and grid else "", _tables(grid_tables(subject)))


def _tables(tables: Iterable[ReportTable]) -> Markup:
    cards = join(*map(table_markup, tables))
    return tag("div", cards, class_="tables") if cards else Markup()


def _messages(messages: Iterable[Message]) -> Markup:
    def card(message: Message) -> Markup:
        place = f", at {shown(message.span)}" if message.span else ""
        return tag(
            "div",
            note(f"{message.severity} {message.code}{place}"),
            tag("p", printable(message.text)),
            tag("pre", message.span.underlined()) if message.span else "",
            note(f"Help: {message.hint}") if message.hint else "",
            class_=f"card message {message.severity}",
        )

    return join(*map(card, list(messages)[:_MOST_MESSAGES]))


def _page(title: str, *parts: Markup) -> str:
    """The whole document, with the styles and scripts that its parts need."""
    body, styles, scripts = tag("main", *parts), [_asset("style.css")], []
    if "<article" in body:
        styles.append(_asset("plan.css"))
        scripts.append(tag("script", _asset("pictures.js"), _asset("plan.js"), type="module"))
    if 'class="card listing' in body:
        scripts.append(tag("script", _asset("listing.js")))
    head = tag("head", _HEAD, tag("title", printable(title)), tag("style", *styles))
    return f"<!doctype html>\n{tag('html', head, tag('body', body, *scripts), lang='en')}\n"


def _asset(name: str) -> Markup:
    return Markup((files(__package__) / name).read_text(encoding="utf-8"))
