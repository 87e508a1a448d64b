"""What each command does with its options. Each returns the exit code."""

from __future__ import annotations

import json
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aml_packing import api
from aml_packing.cli.endings import let_finish
from aml_packing.cli.terminal import progress_line, search_log, show
from aml_packing.decimals import short
from aml_packing.messages import InputError, Message
from aml_packing.pipeline.outputs import require_writable, write_whole
from aml_packing.pipeline.problem import open_problem
from aml_packing.report.tables import printable
from aml_packing.results import Explanation

if TYPE_CHECKING:
    from aml_packing.model.evaluation.instance import Instance
    from aml_packing.pipeline.check import Checked

_NOTHING_TO_WRITE = ("no-solution", "no-plan")


def rewrite(options: Namespace) -> int:
    result = api.rewrite(
        options.model,
        *options.data,
        dialect=options.dialect,
        solver=options.solver,
        prefix=options.output,
        effort=options.effort,
        **_shared(options),
    )
    show(result.messages)
    if options.diff:
        print(json.dumps(result.to_json() | {"diff": result.diff()}) + "\n" if options.json else result.diff(), end="")
        return 0
    written = result.write(depfile=options.depfile)
    closing = _wrote(written)
    commands, mapping = result.commands(), next((path for path in written if path.name.endswith(".map.json")), None)
    if commands:
        closing += "\nTo solve, run:" + "".join(f"\n  {printable(command)}" for command in commands)
    elif mapping:
        matrix_name, map_name = (printable(shlex.quote(str(path))) for path in (written[0], mapping))
        closing += f"\nSolve {matrix_name}, and then run: amlpack restore {map_name} FOUND --solution FILE"
        closing += "\nWith --solver NAME, amlpack writes the start for that solver and prints its command."
    return _print(options, result, closing, files=list(map(str, written)), commands=commands)


def solve(options: Namespace) -> int:
    outputs = [path for path in (options.solution, options.csv, options.plan, options.report) if path]
    require_writable(outputs, [options.model, *options.data])
    with search_log() if options.verbose else progress_line() as progress:
        result = api.solve(
            options.model,
            *options.data,
            engine=options.engine,
            solver=options.solver,
            time_limit=options.time_limit,
            gap=options.gap,
            progress=progress,
            method=options.method,
            **_shared(options),
        )
    let_finish()
    show(result.messages)
    require_writable(outputs, result.files_read)
    writers: tuple[Callable[[Path], None], ...]
    writers = result.write_solution, result.write_csv, partial(result.write_plan, show=options.show)
    for path, write in zip((options.solution, options.csv, options.plan), writers, strict=True):
        try:
            if path:
                write(path)
        except InputError as error:  # The search's result is not lost for a file that has nothing to hold.
            if error.message.code not in _NOTHING_TO_WRITE:
                raise
            outputs.remove(path)
            show([replace(error.message, text=f"{error.message.text}, so {path} is not written", severity="note")])
    if options.report:
        result.write_report(options.report)
    return _print(options, result, _wrote(outputs))


def explain(options: Namespace) -> int:
    result = api.explain(options.model, *options.data, effort=options.effort, **_shared(options))
    if options.json:  # otherwise they are part of what is printed
        show(result.messages)
    if options.report:
        result.write_report(options.report)
    return _print(options, result, _wrote([options.report] if options.report else []))


def check(options: Namespace) -> int:
    from aml_packing.pipeline.check_file import check_file
    from aml_packing.solutions.verify import InfeasibleSolutionError

    problem = open_problem(options.model, options.data, options.input_dialect)
    inputs = [*problem.files, options.solution]
    require_writable([path for path in (options.plan, options.report) if path], inputs)
    try:
        found = check_file(problem, options.solution, options.rewritten)
    except InfeasibleSolutionError as fault:
        return _verdict(options, None, [*problem.warnings, fault.message])
    outputs = _for_people(options, found.checked, options.model.name, problem.instance)
    write_whole(outputs, [*inputs, *found.files])
    return _verdict(options, found.checked, [*problem.warnings, *found.messages], _wrote([path for path, _ in outputs]))


def restore(options: Namespace) -> int:
    from aml_packing.pipeline import restore
    from aml_packing.solutions.files import solution_text
    from aml_packing.solutions.verify import InfeasibleSolutionError

    try:
        checked, warnings = restore.restore(options.map, options.found)
    except InfeasibleSolutionError as fault:
        return _verdict(options, None, [fault.message])
    outputs = _for_people(options, checked, options.map.name.removesuffix(".map.json"), None)
    if options.solution:
        outputs.insert(0, (options.solution, solution_text(checked.solution)))
    write_whole(outputs, [options.map, options.found])
    closing = _wrote([path for path, _ in outputs]) or "Add --solution FILE to keep the original's values."
    return _verdict(options, checked, warnings, closing)


def _shared(options: Namespace) -> dict[str, Any]:
    """The keywords that `rewrite`, `solve` and `explain` all take."""
    return {name: getattr(options, name) for name in ("strategy", "formulation", "unit", "input_dialect")}


def _for_people(
    options: Namespace, checked: Checked, name: str, instance: Instance | None
) -> list[tuple[Path, Iterable[str]]]:
    """The plan and the report of a solution that was found elsewhere, as far as they are asked for."""
    if not (options.plan or options.report):
        return []
    from aml_packing.report.answer import Answer, load_of
    from aml_packing.report.files import plan_file
    from aml_packing.report.page.document import solution_report

    load = load_of(checked.cargo(), instance)
    answer = Answer("feasible", short(checked.objective), None, None, checked.solution, load)
    outputs = []
    if options.plan:
        outputs.append((options.plan, plan_file(options.plan, answer.plan, options.show)))
    if options.report:
        outputs.append((options.report, [solution_report(name, answer)]))
    return outputs


def _verdict(options: Namespace, checked: Checked | None, messages: Sequence[Message], closing: str = "") -> int:
    """Print the outcome of a check, and return its exit code. If nothing has passed, the messages say why."""
    show(messages)
    status, objective = ("feasible", short(checked.objective)) if checked else ("infeasible", None)
    if options.json:
        print(json.dumps({"status": status, "objective": objective, "messages": [m.to_json() for m in messages]}))
    elif checked:
        print(f"feasible in the original model, with objective {objective:.13g}\n\n{closing}".rstrip())
    return 0 if checked else 1


def _print(options: Namespace, result: Explanation, closing: str, **more: object) -> int:
    """Print a result and a closing line, or its JSON with `more` entries, and return the exit code."""
    print(json.dumps(result.to_json() | more) if options.json else f"{result}\n\n{closing}".rstrip())
    return 0


def _wrote(paths: Sequence[Path]) -> str:
    return printable(f"Wrote {', '.join(map(str, paths))}") if paths else ""
