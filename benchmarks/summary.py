"""The results as Markdown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from statistics import fmean

from benchmarks.experiments import SOLVERS
from benchmarks.process import Record
from benchmarks.results import Part, Results, better, proven, root_gaps
from benchmarks.targets import GIB, verdicts


def summary(results: Results) -> str:
    targets = [(target, measured, "met" if met else "**missed**") for target, measured, met in verdicts(results)]
    failures = [(name, " ".join(run["failed"].split())) for name, run in results.records.items() if "failed" in run]
    sections = [
        *_race(results.part("race")),
        *_gaps(results.part("gap", variants=3)),
        *_strengthening(results.part("strengthen", variants=2)),
        *_worth(results.part("worth", variants=2)),
        *_growth(results.part("growth")),
        *_section("Targets", "", ("target", "measured", "verdict"), targets),
        *_section("Runs that failed", "", ("run", "reason"), failures),
    ]
    return "\n\n".join(sections) + "\n"


def _section(title: str, note: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cells = [[str(cell).replace("|", "\\|") for cell in row] for row in (header, *rows)]
    if len(cells) > 1:
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
        yield from filter(None, [f"## {title}", note, "\n".join(lines)])


def _number(value: float | None) -> str:
    return "none" if value is None else f"{round(value, 2) + 0.0:.10g}"


def _outcome(run: Record | None) -> str:
    if run is None:
        return "not run"
    if proven(run):
        return f"**{_number(run['objective'])}** in {run['seconds']:.1f} s"
    if run.get("objective") is None:
        return "no solution" if run["status"] == "unknown" else run["status"]
    return f"{_number(run['objective'])} (bound {_number(run.get('bound'))})"


def _beats(one: Record, other: Record) -> bool:
    """By value, then by proof, then by a clear margin of time."""
    if better(one, other) or better(other, one):
        return better(one, other)
    return proven(one) and (not proven(other) or other["seconds"] > 1.25 * one["seconds"] + 1)


def _race(race: Part) -> Iterator[str]:
    settings = sorted({(run["limit"], run["cores"]) for runs in race.values() for run in runs.values()})
    note = " or ".join(f"{limit:g} s on {cores} core{'s' * (cores > 1)}" for limit, cores in settings)
    rows = [
        (
            name,
            (some := next(iter(runs.values())))["boxes"],
            "max" if some["maximize"] else "min",
            runs.get("amlpack", {}).get("strategy", ""),
            *(_outcome(runs.get(solver)) for solver in SOLVERS),
        )
        for name, runs in race.items()
    ]
    header = ("instance", "boxes", "sense", "strategy", "amlpack", "HiGHS, as written", "CP-SAT")
    yield from _section(
        "Side by side", f"Each run has {note}. Bold is proven. Times are whole processes'.", header, rows
    )
    tallies = []
    for rival in SOLVERS[1:]:
        if pairs := {
            name: (runs["amlpack"], runs[rival]) for name, runs in race.items() if {"amlpack", rival} <= set(runs)
        }:
            wins = sum(_beats(ours, theirs) for ours, theirs in pairs.values())
            losses = [name for name, (ours, theirs) in pairs.items() if _beats(theirs, ours)]
            tallies.append((rival, wins, len(pairs) - wins - len(losses), len(losses), ", ".join(losses)))
    note = (
        "A win is a better value, or else the only proof, or else a proof that the other took 1.25 times plus 1 s for."
    )
    yield from _section("Wins and losses", note, ("amlpack against", "wins", "ties", "losses", "lost on"), tallies)


def _gaps(part: Part) -> Iterator[str]:
    published = (("compact", "keep", 10.49), ("space-indexed", "replace", 0.37))
    gaps = {strategy: root_gaps(part, strategy) for _, strategy, _ in published}
    rows = [(name, f"{fmean(gaps[key]):.2f} %", f"{theirs} %") for name, key, theirs in published if gaps[key]]
    note = (
        f"The mean of (LP bound - optimum) / optimum on the {len(gaps['keep'])} of {len(part)} small SA and SAX "
        "instances that were solved. The published figures are for other instances of these families."
    )
    yield from _section("Root gap", note, ("formulation", "measured", "published"), rows)


def _worth(part: Part) -> Iterator[str]:
    outcomes: dict[bool, dict[str, list[str]]] = {chosen: defaultdict(list) for chosen in (True, False)}
    for name, runs in part.items():
        grid, written = (runs[key] | {"seconds": runs[key].get("solving", inf)} for key in ("replace", "keep"))
        outcome = "wins" if _beats(grid, written) else "loses" if _beats(written, grid) else "ties"
        outcomes[grid.get("chosen", False)][outcome].append(name)
    rows = [
        (label, *(len(own[outcome]) for outcome in ("wins", "ties", "loses")), ", ".join(own[mistake]))
        for label, own, mistake in (("the grid", outcomes[True], "loses"), ("the model", outcomes[False], "wins"))
        if own
    ]
    header = ("`auto` writes", "grid wins", "ties", "grid loses", "wrong on")
    yield from _section("When a grid pays", "HiGHS alone, on the files of `replace` and of `keep`.", header, rows)


def _growth(part: Part) -> Iterator[str]:
    rewrites = {int(count): runs["rewrite"] for count, runs in part.items()}
    rows = [(f"{n:,}", f"{run['seconds']:.1f} s", f"{run['memory'] / GIB:.2f} GiB") for n, run in rewrites.items()]
    yield from _section("Boxes that all differ", "", ("boxes", "`rewrite`", "memory"), rows)


def _strengthening(part: Part) -> Iterator[str]:
    rows = [(name, *(_number(runs[key].get("bound")) for key in ("keep", "strengthen"))) for name, runs in part.items()]
    yield from _section("The LP bound under `strengthen`", "", ("model", "as written", "strengthened"), rows)
