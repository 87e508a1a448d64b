"""Linear and indicator statements to a program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aml_packing.arrays import Cells, Floats, Ints
from aml_packing.messages import InputError
from aml_packing.model.evaluation.commands import Commands, verify
from aml_packing.model.evaluation.expressions.context import located, out_of_domain, unsupported
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.set_algebra import one_set
from aml_packing.model.evaluation.expressions.sets import KeyTable, Members
from aml_packing.model.evaluation.expressions.values import Value, first_failure, floats, require_room, spread
from aml_packing.model.evaluation.forms import LinearForms, require_nonzeros
from aml_packing.model.evaluation.lowering.strictness import not_whole
from aml_packing.model.linear.program import Family, Labels, Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.model.syntax import tree as t
from aml_packing.tolerances import ACCUMULATED

_FIRST_BLOCK = 4096
_ENTRIES_IN_A_BLOCK = 1 << 19


class ProgramPart(NamedTuple):
    """A statement to instantiate, and the user's declaration that it is or stands for part of."""

    statement: t.Statement
    origin: t.Declaration


class _Rows(NamedTuple):
    """A block of rows in compressed form. `kept` says which rows of the statement's frame they are."""

    kept: Ints
    lengths: Ints
    columns: Ints
    values: Floats
    lower: Floats
    upper: Floats
    guards: Ints


class ProgramBuilder:
    """Builds one program. A row without variables that holds is left out, unless `keep_empty_rows`."""

    def __init__(self, ev: Evaluator, commands: Commands, *, keep_empty_rows: bool = False) -> None:
        self._ev, self._commands, self._keep_empty_rows = ev, commands, keep_empty_rows
        self._variables: dict[str, tuple[t.VarDecl, int, Members]] = {}
        self._width = 0

    def program(self, parts: Sequence[ProgramPart]) -> Program:
        for check, _ in parts:
            if isinstance(check, t.Check) and verify(self._ev, check) is not None:
                raise not_whole(check.span)
        variables = [(s, origin) for s, origin in parts if isinstance(s, t.VarDecl) and s.definition is None]
        for variable, _ in variables:
            self._declare(variable)
        columns = [self._columns(variable, origin) for variable, origin in variables]
        families, blocks = self._all_rows([(s, origin) for s, origin in parts if isinstance(s, t.Constraint)])
        objective, cost, offset = self._objective([s for s, _ in parts if isinstance(s, t.Objective)])
        starts = np.cumsum(_joined([[0], *(block.lengths for block in blocks)], np.int64))
        indices = _joined([block.columns for block in blocks], np.int64)
        return Program(
            Sparse(starts, indices, _joined([block.values for block in blocks], np.float64), self._width),
            row_lower=_joined([block.lower for block in blocks], np.float64),
            row_upper=_joined([block.upper for block in blocks], np.float64),
            guards=_joined([block.guards for block in blocks], np.int64),
            lower=_joined([lower for _, lower, _ in columns], np.float64),
            upper=_joined([upper for _, _, upper in columns], np.float64),
            integer=np.repeat(
                np.array([variable.kind != "continuous" for variable, _ in variables], dtype=bool),
                [family.stop - family.start for family, _, _ in columns],
            ),
            cost=cost,
            offset=offset,
            maximize=objective is not None and objective.sense == "maximize",
            row_labels=Labels(tuple(families)),
            column_labels=Labels(tuple(family for family, _, _ in columns)),
            objective_span=objective.span if objective else None,
        )

    def _declare(self, variable: t.VarDecl) -> None:
        members = one_set(self._ev, variable.indexing, Frame()) if variable.indexing else KeyTable((), 1)
        self._variables[variable.name] = variable, self._width, members
        self._width += members.size
        require_room(self._width, "columns", variable.span)

    def _column_of(self, ref: t.Ref, frame: Frame) -> Value:
        """The column that a use of a variable stands for, in each row."""
        variable, start, members = self._variables[ref.name]
        keys = self._ev.keys(ref.subscripts, frame)
        at = members.find(keys) if len(keys) == members.dimen else -1
        if (row := first_failure(at >= 0)) is not None:
            raise out_of_domain(variable, keys, row, ref.span)
        return at + start

    def _columns(self, variable: t.VarDecl, origin: t.Declaration) -> tuple[Family, Floats, Floats]:
        """A variable's family of columns, and their lower and upper bounds."""
        _, start, members = self._variables[variable.name]
        keys = members.cells()
        frame = Frame(members.size, dict(zip(self._ev.facts.key_names(variable.indexing), keys, strict=False)))
        lower, upper = (floats(bound, frame.size) for bound in self._ev.bounds(variable, frame))
        if variable.name in self._commands.changes:
            fixed, values = self._commands.fixed(variable, keys, frame)
            lower, upper = lower.copy(), upper.copy()
            lower[fixed] = upper[fixed] = values
        return _family(variable, origin, start, frame.size, keys), lower, upper

    def _all_rows(self, constraints: Sequence[tuple[t.Constraint, t.Declaration]]) -> tuple[list[Family], list[_Rows]]:
        families: list[Family] = []
        blocks: list[_Rows] = []
        height = entries = 0
        for constraint, origin in constraints:
            rows = self._commands.in_force(constraint, origin).detached()
            require_room(height + rows.frame.size, "rows", origin.span)
            first = len(blocks)
            for block in self._blocks(constraint, origin, rows.frame):
                blocks.append(block)
                entries += len(block.values)
                require_nonzeros(entries, origin.span)
            kept = rows.take(_joined([block.kept for block in blocks[first:]], np.int64))
            families.append(_family(constraint, origin, height, kept.frame.size, kept.cells()))
            height += kept.frame.size
        return families, blocks

    def _blocks(self, constraint: t.Constraint, origin: t.Declaration, frame: Frame) -> Iterator[_Rows]:
        """The rows in blocks of bounded size, so that little but the result is ever in memory."""
        start, length = 0, _FIRST_BLOCK
        while start < frame.size:
            rows = np.arange(start, min(start + length, frame.size))
            try:
                block = self._rows(constraint.body, frame if len(rows) == frame.size else frame.take(rows), rows)
            except InputError as error:
                if error.message.code == "wrong-type" and isinstance(origin, t.VarDecl):
                    raise unsupported(
                        t.Opaque("a variable whose values are strings", frozenset(), span=origin.span)
                    ) from None
                if error.message.code != "too-large" or start or len(rows) == 1:
                    raise located(error, constraint) from None
                length = max(len(rows) // 64, 1)
                continue
            yield block
            start += len(rows)
            length = max(_ENTRIES_IN_A_BLOCK * len(rows) // max(len(block.values), len(rows)), 1)

    def _rows(self, body: t.Expr, frame: Frame, numbers: Ints) -> _Rows:
        guards: Value = -1
        match body:
            case t.Implies(t.Compare(_, t.Ref() as guard), then):
                guards, body = self._column_of(guard, frame), then
        forms = LinearForms(self._ev, frame, self._column_of)
        if isinstance(body, t.Between):
            constant = forms.add(body.body).constant()
            lower, upper = (self._ev.number(side, frame) - constant for side in (body.low, body.high))
        else:
            assert isinstance(body, t.Compare)
            bound = 0.0 - forms.add(body.left).add(body.right, -1.0).constant()
            lower = floats(-np.inf, frame.size) if body.op == "<=" else bound
            upper = floats(np.inf, frame.size) if body.op == ">=" else bound
        matrix = forms.matrix(self._width)
        kept = (matrix.lengths > 0) | (lower > ACCUMULATED) | (upper < -ACCUMULATED) | self._keep_empty_rows
        guards = spread(guards, frame.size)[kept]
        return _Rows(
            numbers[kept], matrix.lengths[kept], matrix.columns, matrix.values, lower[kept], upper[kept], guards
        )

    def _objective(self, objectives: Sequence[t.Objective]) -> tuple[t.Objective | None, Floats, float]:
        """The objective in force, its cost for each column, and its constant."""
        cost = np.zeros(self._width)
        chosen = self._commands.objective(objectives)
        if chosen is None:
            return None, cost, 0.0
        objective, rows = chosen
        try:
            forms = LinearForms(self._ev, rows.frame, self._column_of).add(objective.body)
            columns, values = forms.matrix(self._width).row(0)
            cost[columns] = values
            return objective, cost, float(forms.constant()[0])
        except InputError as error:
            raise located(error, objective) from None


def _family(
    declaration: t.Declaration, origin: t.Declaration, start: int, size: int, keys: tuple[Cells, ...]
) -> Family:
    return Family(
        declaration.name, start, start + size, keys, origin.span, origin.name, declaration.name != origin.name
    )


def _joined(parts: Sequence[Any], dtype: type[Any]) -> NDArray[Any]:
    return np.concatenate(parts, dtype=dtype) if parts else np.zeros(0, dtype=dtype)
