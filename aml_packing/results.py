"""What the public functions return."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aml_packing.arrays import Key
from aml_packing.decimals import short
from aml_packing.messages import AmlpackError, InputError, Message
from aml_packing.model.linear.program import Size
from aml_packing.pipeline.comparison import Comparison, writing_of
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.outputs import make_rule, output_prefix, script_stem, write_whole
from aml_packing.pipeline.rewrite import decide_rewrite, render, unified_diff
from aml_packing.report.outlook import gain_json, outlook_json
from aml_packing.report.summary import Subject, size_tables, summary_text
from aml_packing.report.tables import ReportTable, tables_json

if TYPE_CHECKING:
    from pandas import DataFrame

    from aml_packing.pipeline.adapters.adapter import Adapter
    from aml_packing.pipeline.check import Checked, Solved
    from aml_packing.report.answer import Answer
    from aml_packing.report.page.listing import Change

_MOST_GRIDS_SHOWN = 20
"""For how many containers a grid that is not written is still laid, to be shown."""


class Explanation:
    """What was found in a model, and the strategy that follows."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision
        self.strategy: str = decision.strategy
        self.formulation: str | None = decision.choice.name if decision.choice else None
        self.messages: tuple[Message, ...] = decision.messages
        self.files_read: tuple[Path, ...] = decision.problem.files

    def __getstate__(self) -> dict[str, Any]:
        """What `pickle` stores: all but what was worked out for display, which is worked out again."""
        kind = type(self)
        return {
            name: value for name, value in vars(self).items() if not isinstance(getattr(kind, name, 0), cached_property)
        }

    def __str__(self) -> str:
        from aml_packing.report.explanation import explanation_text

        return explanation_text(self._subject, self._comparison.relaxations)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: strategy {self.strategy}>"

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints. Long tables are cut short, and `omitted` says by how much."""
        from aml_packing.report.explanation import explanation_tables

        gain = gain_json(self._comparison.relaxations, self._subject.best_edit)
        return self._json(explanation_tables(self._subject), **outlook_json(self._subject.writing), **gain)

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML file, which works offline."""
        from aml_packing.report.page.document import report
        from aml_packing.report.page.figures import Matrices

        problem, answer, comparison = self._decision.problem, self._answer, self._comparison
        matrices = Matrices(lambda: problem.program, comparison.rewritten)
        page = report(self._subject, answer, self._change(), matrices, None if answer else comparison.relaxations)
        write_whole([(Path(path), [page])], self.files_read)

    def _repr_html_(self) -> str:
        from aml_packing.report.page.document import notebook_view

        return notebook_view(self._subject, self._answer)

    @cached_property
    def _answer(self) -> Answer | None:
        """The solution to show. Only a `Result` has one."""
        return None

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self._decision)

    def _change(self) -> Change | Message | None:
        """The model and its rewritten text, or why there can be none. A matrix has no text."""
        from aml_packing.report.page.listing import Change

        instance = self._decision.problem.instance
        if instance is None:
            return None
        try:
            return Change(instance.model, *self._rewritten())
        except AmlpackError as error:
            return replace(error.message, severity="note")

    def _rewritten(self) -> tuple[Mapping[str, str], frozenset[str]]:
        """The rewritten texts by suffix, and the declarations that they lack."""
        return _as_text(self._decision)

    def _size_after(self) -> Size | None:
        return self._decision.size_after

    def _json(self, tables: list[ReportTable], **figures: object) -> dict[str, object]:
        messages = [message.to_json() for message in self.messages]
        return {"strategy": self.strategy, **figures, **tables_json(tables), "messages": messages}

    @cached_property
    def _subject(self) -> Subject:
        decision = self._decision
        problem, plan = decision.problem, decision.plan if decision.choice else None
        on_grid = decision.choice is not None and decision.choice.name == "grid"
        gridded = plan and decision.unrounded is None and (on_grid or len(plan.layout.containers) <= _MOST_GRIDS_SHOWN)
        return Subject(
            name=Path(problem.inputs[0].name).name,
            strategy=self.strategy,
            messages=self.messages,
            findings=decision.findings,
            plan=plan,
            grid=decision.grid if gridded else None,
            removed=decision.removed,
            size_before=decision.size_before,
            size_after=self._size_after() if plan else None,
            writing=writing_of(decision),
        )


class Rewrite(Explanation):
    """A rewritten model or matrix. `texts` has the rewritten files by suffix."""

    def __init__(
        self,
        decision: Decision,
        dialect: str | None,
        prefix: str | os.PathLike[str] | None,
        adapter: Adapter | None = None,
        solver: str | None = None,
        *,
        for_any_data: bool = False,
    ) -> None:
        super().__init__(decision)
        self._adapter, self._solver = adapter, solver
        self._prefix = output_prefix(prefix, decision.problem.stem)
        self._render = partial(render, decision, dialect, solver=solver, for_any_data=for_any_data)
        files = self._render(script_stem(self._prefix, self.files_read))
        self._matrix_size = files.matrix_size
        self.texts: Mapping[str, str] = files.texts
        self.messages += files.warnings

    def __getstate__(self) -> dict[str, Any]:
        """What `pickle` stores. A copy has no model object."""
        return super().__getstate__() | {"_adapter": None}

    def __str__(self) -> str:
        maximizing_mps = ".mps" in self.texts and self._decision.problem.program.maximize and not self._solver
        return summary_text(self._subject, maximizing_mps=maximizing_mps)

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self._json(size_tables(self._subject), **outlook_json(self._subject.writing))

    def write(
        self, prefix: str | os.PathLike[str] | None = None, *, depfile: str | os.PathLike[str] | None = None
    ) -> list[Path]:
        """Writes the files, whole or not at all, and returns their paths. `depfile` gets a Make rule for them."""
        prefix = self._output_prefix(prefix)
        stem, default_stem = (script_stem(path, self.files_read) for path in (prefix, self._prefix))
        texts = self.texts if stem == default_stem else self._render(stem).texts
        paths = [Path(f"{prefix}{suffix}") for suffix in texts]
        contents = [(path, [text]) for path, text in zip(paths, texts.values(), strict=True)]
        if depfile is not None:
            contents.append((Path(depfile), [make_rule(paths, self.files_read)]))
        write_whole(contents, self.files_read)
        return paths

    def commands(self, prefix: str | os.PathLike[str] | None = None) -> list[str]:
        """The shell commands that solve the written files with the `solver` that was named, and read its solution."""
        if not self._solver:
            return []
        from aml_packing.pipeline.named_solver import solving_commands

        return solving_commands(self._decision.problem, self._output_prefix(prefix), self.texts, self._solver)

    def restore(self, values: Mapping[str, float] | Sequence[float]) -> Result:
        """The original's solution, from values for the rewritten matrix's columns: by name, or in the file's order.

        It is checked against the original. If that is a model object, its variables get the values.
        """
        from aml_packing.pipeline.engines import give_back
        from aml_packing.pipeline.restore import restore_values

        solved = restore_values(self._decision, self.texts, values)
        if self._adapter:
            give_back(self._adapter, solved)
        return Result(solved, 0.0)

    def diff(self) -> str:
        """The change as a unified diff."""
        return unified_diff(self._decision.problem, self.texts, self._prefix)

    def _output_prefix(self, given: str | os.PathLike[str] | None) -> Path:
        return self._prefix if given is None else output_prefix(given, self._decision.problem.stem)

    def _rewritten(self) -> tuple[Mapping[str, str], frozenset[str]]:
        return self.texts, self._decision.removed

    def _size_after(self) -> Size | None:
        return self._matrix_size or super()._size_after()


class Result(Explanation):
    """The outcome of a solve. `variables` has the original model's variables, each by its subscripts."""

    def __init__(self, solved: Solved, seconds: float) -> None:
        super().__init__(solved.decision)
        self._solved = solved
        self.messages += solved.messages
        self.status: str = solved.status
        self.objective: float | None = short(solved.checked.objective) if solved.checked else None
        self.bound: float | None = (
            short(solved.bound) if solved.bound is not None and math.isfinite(solved.bound) else None
        )
        self.seconds = seconds
        self.variables: Mapping[str, Mapping[Key, float]] = solved.checked.solution if solved.checked else {}

    def __str__(self) -> str:
        from aml_packing.report.answer import answer_text

        return answer_text(self._answer, self.strategy)

    def __repr__(self) -> str:
        return f"<Result: {self.status}, objective {self.objective}, bound {self.bound}>"

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints. Long tables are cut short, and `omitted` says by how much."""
        from aml_packing.report.answer import answer_tables
        from aml_packing.report.load import MOST_LISTED

        return self._json(
            answer_tables(self._answer, MOST_LISTED),
            status=self.status,
            objective=self.objective,
            bound=self.bound,
            seconds=round(self.seconds, 3),
            method=self._solved.method,
        )

    def write_solution(self, path: str | os.PathLike[str]) -> None:
        """Writes the original model's variables as JSON, which `amlpack check` reads."""
        from aml_packing.solutions.files import solution_text

        write_whole([(Path(path), solution_text(self._checked().solution))], self.files_read)

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """Writes every box's container and place, or for a model without a packing its non-zero variables."""
        from aml_packing.report.files import csv_lines

        self._checked()
        write_whole([(Path(path), csv_lines(self._answer))], self.files_read)

    def write_plan(self, path: str | os.PathLike[str], *, show: Collection[str] | None = None) -> None:
        """Writes the table of `plan` as CSV, or for a path that ends in .html a page with the loads alone.

        `show` names the only parameters, sets and constraints to put in. By default a page has no numbers of the data.
        """
        from aml_packing.report.files import plan_file

        self._checked()
        write_whole([(Path(path), plan_file(Path(path), self._answer.plan, show))], self.files_read)

    def plan(self) -> DataFrame:
        """A row for each box, in the order of loading: its container, position, true sizes and parameters."""
        from aml_packing.report.plan.table import plan_frame

        self._checked()
        return plan_frame(self._answer.plan)

    def _rewritten(self) -> tuple[Mapping[str, str], frozenset[str]]:
        """The texts of a new decision, since a plan for solving need not be one that text can state."""
        return _as_text(decide_rewrite(self._decision.problem, self.strategy, effort=0))

    def _checked(self) -> Checked:
        """The checked solution. Raises `InputError` if there is none."""
        if self._solved.checked is None:
            cause = "no solution was found" if self.status == "unknown" else f"the model is {self.status}"
            raise InputError("no-solution", cause)
        return self._solved.checked

    @cached_property
    def _answer(self) -> Answer:
        from aml_packing.report.answer import Answer, load_of

        checked = self._solved.checked
        solution, cargo = (checked.solution, checked.cargo()) if checked else (None, None)
        load = load_of(cargo, self._decision.problem.text)
        return Answer(self.status, self.objective, self.bound, self.seconds, solution, load)


def _as_text(decision: Decision) -> tuple[Mapping[str, str], frozenset[str]]:
    return render(decision, None, output_prefix(None, decision.problem.stem).name).texts, decision.removed
