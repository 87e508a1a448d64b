"""An escape column for big Ms that hold only for good solutions, so that an edit which outgrows them is an error.

Logic on unbounded variables takes its Ms from a cutoff on the objective. An edit may leave only worse solutions, and
glpsol would then report that there are none, and run no check. So a solution beyond the cutoff may overrun every M by a
multiple of it. The text is then a relaxation of the edited model, and a check refuses an optimum that overruns.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from aml_packing.formats.writing.draft import Draft, paragraph
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.renaming import renamed
from aml_packing.model.linear.bounds import propagate
from aml_packing.model.linear.extend import no_worse_than
from aml_packing.model.linear.guards import unbounded_logic
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.substitute import substitute

_MOST_OVERRUN = 10_000
"""A binary within a solver's tolerance of 0 must not allow an overrun of 1."""
_ADVICE = "an edit needs larger big Ms: run amlpack rewrite again"


class Escape:
    """The `cutoff`, clearly worse than the `known` value of a solution, and the `overrun` to add to each M's factor."""

    def __init__(self, draft: Draft, known: float) -> None:
        program = draft.instance.program()
        lower, upper = propagate(no_worse_than(program, known))
        costly = np.flatnonzero(program.cost)
        best = program.offset + program.cost[costly] @ np.where(program.sense * program.cost > 0, lower, upper)[costly]
        if not np.isfinite(best):
            raise unbounded_logic(program.row_labels, int(np.argmax(program.guards >= 0)))
        self._draft, self._sense = draft, program.sense
        self.cutoff = float(np.round(known + program.sense * (1.5 + abs(known - best) / 100)))
        self._span_of_values = float(np.ceil(abs(self.cutoff - best)))
        self.overrun = b.ref(draft.namer.fresh("overrun"))

    def write(self, lowered: Mapping[str, Sequence[t.Statement]], names: dict[str, str]) -> None:
        """Adds the column, its rows and its check. `lowered` has the linear parts, and `names` what they are called."""
        draft, fresh = self._draft, self._draft.namer.fresh
        beyond = b.ref(fresh("beyond_cutoff"))
        heading = (
            f"The big Ms hold for solutions worth {self.cutoff:.15g} or better. If an edit leaves none of those, "
            f"{self.overrun.name} lets the solve end, and a check after it fails."
        )
        column = t.VarDecl(self.overrun.name, None, "integer", b.constant(0), b.constant(_MOST_OVERRUN), span=b.NEW)
        draft.problem[:0] = paragraph([comment(heading), column])
        is_within = b.times(b.constant(self._span_of_values), b.plus(b.constant(1), beyond, -1))
        limit = b.plus(b.constant(self.cutoff), is_within, -int(self._sense))
        is_worse = b.compare(self._objective(lowered), ">=" if self._sense > 0 else "<=", limit)
        only_beyond = b.compare(self.overrun, "<=", b.times(b.constant(_MOST_OVERRUN), beyond))
        draft.problem += paragraph(
            [
                t.VarDecl(beyond.name, None, "binary", span=b.NEW),
                b.row(fresh("overrun_only_beyond"), None, only_beyond),
                renamed(b.row(fresh("worse_if_beyond"), None, is_worse), names),
            ]
        )
        advice = b.over(b.item([], b.listed(b.constant(_ADVICE))))
        draft.reports[:0] = paragraph([t.Check(advice, b.compare(self.overrun, "<", b.constant(0.5)), span=b.NEW)])

    def _objective(self, lowered: Mapping[str, Sequence[t.Statement]]) -> t.Expr:
        """The objective in force, in linear form."""
        if (chosen := self._draft.instance.objective()) is None:
            return b.constant(0)
        origin, key = chosen
        objective = next((s for s in lowered.get(origin.name, ()) if isinstance(s, t.Objective)), origin)
        indices = self._draft.facts().key_names(objective.indexing)
        return substitute(objective.body, dict(zip(indices, map(b.constant, key), strict=True)))
