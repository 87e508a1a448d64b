"""What a rewrite will write, what that gains, and what the modeller could do to gain more."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import isclose, isfinite
from typing import Literal, NamedTuple

from aml_packing.decimals import short
from aml_packing.formulations.size import affords
from aml_packing.messages import Message, Span
from aml_packing.model.linear.program import Size
from aml_packing.report.tables import Cell, ReportTable, printable, shown
from aml_packing.tolerances import ACCUMULATED

_FAULTS = ("fits-nowhere", "big-m-too-small", "pairs-left-out")
"""The messages that mean that the model may not say what its author means."""
_EDITS = (
    *_FAULTS,
    # No packing is proven.
    "near-packing",
    "size-not-fixed",
    "open-axis",
    # The pair rows must stay.
    "stricter-than-packing",
    "missing-direction",
    "pair-binary-read",
    "entangled-statement",
    "no-common-unit",
    "position-read",
    # The model is slower or less accurate than it need be.
    "symmetry-row",
    "big-m-too-large",
    "grid-too-large",
)
"""The messages whose hints are edits to the model or its data, by how much there is to gain."""
_ADDED_ROWS = {
    "scaled volumes": "that the boxes' volumes fit",
    "covers": "which sets of boxes do not fit together",
    "machine rows": "that jobs on one machine cannot all start early",
    "distance rows": "how close boxes can be",
    "balance rows": "how far the weight can lie to one end",
    "container order": "that equal containers are used in order",
    "supporting row": "the bound that the search proved",
}
"""What each family of rows says, in a user's words."""


class Candidate(NamedTuple):
    """A formulation that was weighed. It has a `size` if it applies, and a `bound` if its relaxation was solved."""

    name: str
    replaces: bool
    verdict: str
    size: Size | None = None
    bound: float | None = None


class Writing(NamedTuple):
    """The formulation that is written, and why. `proven` and `start` are the bound and best value of the search."""

    formulation: str
    heading: str
    why: str
    added_rows: Sequence[str]
    candidates: Sequence[Candidate]
    proven: float | None
    start: float | None


class GapCause(NamedTuple):
    """Where the gap from the LP bound to the start comes from: the model was searched without its pair rows.

    That gave `bound` and a solution worth `value`. `of_rest` is the least and most share of the gap that is left then.
    """

    bound: float
    value: float | None
    of_rest: tuple[float, float]

    @property
    def name(self) -> Literal["geometry", "rest"]:
        """Unless the geometry is shown to cause half, the rest is to blame, if only by being too hard to search."""
        return "geometry" if self.of_rest[1] <= 0.5 else "rest"


class Relaxations(NamedTuple):
    """The bounds of the linear relaxations, where they are quick to solve."""

    as_written: float | None = None
    rewritten: float | None = None
    cause: GapCause | None = None


def best_edit(messages: Iterable[Message], writing: Writing | None, pair_rows: Span | None) -> Message | None:
    """The message whose hint gains most. Beside a proven packing, rows that only look like one are left alone.

    Failing any other, coarser sizes are advised where only its size kept an exact grid from being written.
    """
    edits = [message for message in messages if message.code in _EDITS and message.hint]
    edits = [message for message in edits if not (writing and message.code == "near-packing")]
    for candidate in writing.candidates if writing and not writing.candidates[0].replaces else ():
        if candidate.name == "grid" and candidate.replaces and candidate.size and not affords(candidate.size):
            text = f"an exact grid would have {candidate.size.nonzeros:,} non-zeros"
            hint = "round the sizes to a coarser unit, which shrinks the grid (`--strategy restrict --unit U` tries it)"
            edits.append(Message("grid-too-large", text, pair_rows, hint, "note"))
    return min(edits, key=lambda message: _EDITS.index(message.code), default=None)


def outlook_lines(writing: Writing, relaxations: Relaxations) -> list[str]:
    """Return the sentences on what is written, on its start, and on the bound that it gains."""
    lines = [writing.heading, f"This is the formulation {writing.formulation}, chosen because {writing.why}."]
    if writing.added_rows:
        lines.append(f"Added rows state {'; '.join(_ADDED_ROWS.get(name, name) for name in writing.added_rows)}.")
    (before, after, cause), start, proven = relaxations, writing.start, writing.proven
    if start is not None:
        if proven is None:
            proof = ""
        elif isclose(start, proven, abs_tol=ACCUMULATED):
            proof = ", and is proven best"
        else:
            proof = f", and no solution is better than {_brief(proven)}"
        lines.append(f"The start, a solution for your solver to begin from, is worth {short(start):.12g}{proof}.")
    bounds = zip((before, after), ("as written", "after the rewrite"), strict=True)
    if known := [f"{_brief(bound)} {name}" for bound, name in bounds if bound is not None]:
        closes = ""
        if before is not None and after is not None and start is not None and _brief(before) != _brief(start):
            closes = f", which closes {max(0, (after - before) / (start - before)):.0%} of the gap to the start"
        lines.append(f"The LP bound is {' and '.join(known)}{closes}.")
    return [*lines, _cause_line(cause)] if cause else lines


def _cause_line(cause: GapCause) -> str:
    least, most = cause.of_rest
    if cause.value is not None and _brief(cause.value) == _brief(cause.bound):
        found = f"the optimum is {_brief(cause.value)}, which leaves {least:.0%} of the gap"
    else:
        reached = "no solution" if cause.value is None else f"a solution worth {_brief(cause.value)}"
        found = f"a short search ends with {reached} and a bound of {_brief(cause.bound)}"
    if most <= 0.5:
        verdict = "The geometry causes most of the gap"
    elif least >= 0.5:
        verdict = "The rest of the model causes most of the gap, not the geometry"
    else:
        verdict = "The rest of the model is hard in itself"
    return f"{verdict}: where boxes may overlap, {found}."


def worth_advising(edit: Message | None, relaxations: Relaxations) -> Message | None:
    """The edit, unless it would only speed up a geometry that is not what holds the solver back."""
    cause = relaxations.cause
    if edit is None or cause is None or cause.name == "geometry" or edit.code in (*_FAULTS, "big-m-too-large"):
        return edit
    return None if cause.of_rest[0] >= 0.5 or edit.code == "grid-too-large" else edit


def outlook_json(writing: Writing | None) -> dict[str, object]:
    """The JSON entries on what is written."""
    if writing is None:
        return dict.fromkeys(("formulation", "why", "start")) | {"added_rows": []}
    start = None if writing.start is None else short(writing.start)
    return {"formulation": writing.formulation, "why": writing.why, "start": start, "added_rows": writing.added_rows}


def gain_json(relaxations: Relaxations, edit: Message | None) -> dict[str, object]:
    """The JSON entries on the LP bounds and on the edit that would help most."""
    known = {"as_written": relaxations.as_written, "rewritten": relaxations.rewritten}
    bounds = {name: None if bound is None else float(_brief(bound)) for name, bound in known.items()}
    edit, cause = worth_advising(edit, relaxations), relaxations.cause
    return {"lp_bounds": bounds, "gap_cause": cause and cause.name, "best_edit": edit and edit.to_json()}


def edit_line(edit: Message | None) -> str:
    if edit:
        place = f" at {shown(edit.span)}" if edit.span and edit.code != "grid-too-large" else ""
        return printable(f"The edit that would help most ({edit.code}{place}): {edit.hint}.")
    return "No edit of the model is known to help."


def candidate_tables(writing: Writing | None) -> list[ReportTable]:
    if writing is None:
        return []
    rows: list[tuple[Cell, ...]] = [
        (
            candidate.name,
            "replaced" if candidate.replaces else "kept",
            int(candidate.size.nonzeros) if candidate.size else None,
            float(_brief(candidate.bound)) if candidate.bound is not None and isfinite(candidate.bound) else None,
            candidate.verdict,
        )
        for candidate in writing.candidates
    ]
    columns = ("formulation", "pair rows", "non-zeros", "bound", "verdict")
    return [ReportTable("candidates", "Formulations weighed", columns, rows)]


def _brief(value: float) -> str:
    """A bound as text. An interior point is good to about six digits, but whole numbers keep all theirs."""
    return f"{round(value, 6) + 0.0:.{max(6, len(str(int(abs(value)))))}g}"
