"""The model as written beside its rewrite, measured on the very text that `rewrite` writes."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf, isfinite
from pathlib import Path

from aml_packing.messages import AmlpackError, Text
from aml_packing.model.linear.guards import linearise
from aml_packing.model.linear.program import Program, Size
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.pipeline.decision import Decision
from aml_packing.pipeline.problem import open_problem
from aml_packing.pipeline.rewrite import render
from aml_packing.report.outlook import GapCause, Relaxations, Writing

_MOST_NONZEROS = 500_000
_WORK = 2.0
_LEAST_GAP = 1e-3


def writing_of(decision: Decision) -> Writing | None:
    """What a report says of the formulation that is written, or None if there is none."""
    plan, choice = decision.plan, decision.choice
    if plan is None or choice is None:
        return None
    proven = None if decision.strategy == "restrict" else choice.results.bound
    return Writing(
        choice.name, choice.heading, choice.why, choice.added.names, choice.candidates, proven, choice.start_value
    )


class Comparison:
    """The programs before and after a rewrite, and their LP bounds, each worked out when it is first read."""

    def __init__(self, decision: Decision) -> None:
        self._decision = decision

    @cached_property
    def rewritten(self) -> Program | None:
        """The rewritten program, or None if nothing is written, or too much to build at once."""
        decision, problem = self._decision, self._decision.problem
        if decision.choice is None or not _is_small(decision.size_after):
            return None
        with suppress(AmlpackError):  # `rewrite` says why it cannot be written
            if problem.instance:
                texts = render(decision, "mathprog", problem.stem).texts
                return open_problem(Text(texts[".mod"]), [Text(texts[".dat"])], "mathprog").program
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"rewritten{problem.suffix}")
                path.write_text(render(decision, None, problem.stem).texts[problem.suffix], "utf-8")
                return open_problem(path, [], None).program
        return None

    @cached_property
    def relaxations(self) -> Relaxations:
        """The LP bounds. A restriction has none, since its relaxation bounds nothing."""
        from aml_packing.pipeline.bounds import lp_bound

        decision = self._decision
        if decision.choice is None or decision.strategy == "restrict":
            return Relaxations()
        before = cause = None
        with suppress(AmlpackError):  # a model that is not linear has no program
            before = lp_bound(decision.problem.program, _WORK) if _is_small(decision.size_before) else None
            cause = None if before is None else self._cause(before)
        return Relaxations(before, lp_bound(self.rewritten, _WORK) if self.rewritten else None, cause)

    def _cause(self, as_written: float) -> GapCause | None:
        """Where the gap from the LP bound `as_written` to the start comes from.

        None if there is no such gap, or if the packings were found in a sample of the rows.
        """
        from aml_packing.backends.highs import run_highs
        from aml_packing.pipeline.bounds import relative_gap

        findings, choice = self._decision.findings, self._decision.choice
        start = choice.start_value if choice else None
        if findings is None or start is None or findings.normal.sample or relative_gap(as_written, start) < _LEAST_GAP:
            return None
        program, pair_rows = self._decision.problem.program, findings.normal.origin[rows_of(findings.packings)]
        lower, upper = program.row_lower.copy(), program.row_upper.copy()
        lower[pair_rows], upper[pair_rows] = -inf, inf
        run = run_highs(linearise(replace(program, row_lower=lower, row_upper=upper)), work=_WORK)
        bound = program.sense * max(run.bound, program.sense * as_written)
        value = None if run.values is None else program.objective(run.values[: program.matrix.width])
        if not isfinite(bound):
            return None
        reached = (bound, start if value is None else value)
        least, most = (min(max((each - as_written) / (start - as_written), 0.0), 1.0) for each in reached)
        return GapCause(bound, value, (least, most))


def _is_small(size: Size | None) -> bool:
    return size is not None and size.nonzeros <= _MOST_NONZEROS
