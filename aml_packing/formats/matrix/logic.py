"""Indicator rows, special ordered sets and the general constraints of Gurobi and Xpress, as linear and guarded rows.

The columns that this takes come last, under names that keep them out of solutions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from aml_packing.formats.matrix.scanning import (
    INFINITE,
    GeneralConstraint,
    Indicator,
    OrderedSet,
    malformed,
    unsupported,
)
from aml_packing.formats.nl.lowering import Term, with_logic
from aml_packing.messages import Span
from aml_packing.model.linear.extend import Extension
from aml_packing.model.linear.ordered_sets import with_ordered_sets
from aml_packing.model.linear.program import COMPLEMENT, Labels, Program

_CPLEX_MARGIN = 1e-3
"""By how much CPLEX has a row broken where `<-` or `<->` says that it does not hold."""


def guarded(program: Program, indicators: Sequence[Indicator]) -> Program:
    """The program with these indicators as guards. The columns and rows that this takes come last."""
    row_names, column_names = program.row_labels.names, program.column_labels.names
    columns = {name: at for at, name in enumerate(column_names)}
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    model, arrows = _Guarding(program), dict[int, str]()
    for row, column, value, arrow, span in indicators:
        if column not in columns or not binary[columns[column]]:
            raise malformed(f"{column} is not a binary column", span, "an indicator must be declared binary")
        if row in arrows:
            raise malformed(f"a second indicator for {row_names[row]}", span, "give each indicator a row of its own")
        arrows[row] = arrow
        if arrow != "<-":
            model.guards[row] = model.literal(columns[column], value)
        if arrow != "->":
            model.require_broken(row, model.literal(columns[column], not value))
    whole = model.extension.program()
    whole.guards[list(model.guards)] = list(model.guards.values())
    idle = [row for row, arrow in arrows.items() if arrow == "<-"]
    whole.row_lower[idle], whole.row_upper[idle] = -np.inf, np.inf
    return replace(
        whole,
        row_labels=Labels(names=(*row_names, *model.row_names)),
        column_labels=Labels(names=(*column_names, *model.column_names)),
    )


class _Guarding:
    """A program that grows by guarded rows. `guards` has each one's column, and the names are those of what is new."""

    def __init__(self, program: Program) -> None:
        self._program, self.extension = program, Extension(program)
        self.guards: dict[int, int] = {}
        self.row_names: list[str] = []
        self.column_names: list[str] = []
        self._complements: dict[int, int] = {}

    def literal(self, column: int, value: bool) -> int:
        """A binary that is 1 where the column has this value, since a guard acts where it is 1."""
        if not value and column not in self._complements:
            name = self._program.column_labels.names[column]
            self._complements[column] = self._binary(name)
            self.extension.row([column, self._complements[column]], 1, lower=1, upper=1)
            self.row_names.append(COMPLEMENT + name)
        return column if value else self._complements[column]

    def require_broken(self, row: int, guard: int) -> None:
        """Adds the rows for a reversed indicator. Where the guard is 1, the row must be broken on one of its sides."""
        program, name = self._program, self._program.row_labels.names[row]
        columns, values = program.matrix.row(row)
        below, above = program.row_lower[row] - _CPLEX_MARGIN, program.row_upper[row] + _CPLEX_MARGIN
        if program.integer[columns].all() and (values == values.round()).all():
            below, above = np.floor(below), np.ceil(above)
        ranges = [sides for sides in ((-np.inf, below), (above, np.inf)) if np.isfinite(sides).any()]
        cases = [guard]
        if len(ranges) != 1:
            cases = [self._binary(f"{name} {side}") for side in range(len(ranges))]
            self.extension.row([guard, *cases], [-1, *[1] * len(cases)], lower=0, upper=0)
            self.row_names.append(COMPLEMENT + name)
        for case, (lower, upper) in zip(cases, ranges, strict=True):
            self.guards[self.extension.row(columns, values, lower, upper)] = case
            self.row_names.append(COMPLEMENT + name)

    def _binary(self, negated: str) -> int:
        self.column_names.append(COMPLEMENT + negated)
        return int(self.extension.columns(1, 0, 1, integer=True)[0])


def with_general_constraints(
    program: Program, constraints: Sequence[GeneralConstraint], sets: Sequence[OrderedSet]
) -> Program:
    """The program in which all of these hold."""
    columns = {name: at for at, name in enumerate(program.column_labels.names)}
    if constraints:
        program = with_logic(program, [(each.name, _condition(each, program, columns)) for each in constraints])
    in_order = []
    for order, weights, span in sets:
        if len(dict(weights)) < len(weights):
            raise malformed("a column is listed twice in this set", span)
        if order > 1 and len({weight for _, weight in weights}) < len(weights):
            raise malformed("two members of this set have one weight, which leaves their order open", span)
        by_weight = sorted(weights, key=lambda member: member[1])
        in_order.append((order, np.array([_column(name, columns, span) for name, _ in by_weight], dtype=np.int64)))
    return with_ordered_sets(program, in_order) if sets else program


def _column(name: str, columns: Mapping[str, int], span: Span) -> int:
    if name not in columns:
        raise malformed(f"{name} is not a column", span)
    return columns[name]


def _condition(constraint: GeneralConstraint, program: Program, columns: Mapping[str, int]) -> Term:
    """A general constraint as a term for `with_logic`."""
    _, function, result, operands, points, span = constraint

    def value(word: str) -> Term:
        if word not in columns and function in ("MAX", "MIN"):
            with suppress(ValueError):
                return float(word)
        return "var", _column(word, columns, span)

    def is_one(word: str) -> Term:
        column = _column(word, columns, span)
        if not (program.integer[column] and program.lower[column] >= 0 and program.upper[column] <= 1):
            raise malformed(f"{word} is not a binary column", span, f"{function} takes only binaries")
        return "=", ("var", column), 1.0

    if not operands or (function in ("ABS", "PWL") and len(operands) > 1):
        raise malformed(f"{function} cannot take {len(operands)} columns", span)
    if function in ("AND", "OR"):
        return "iff", is_one(result), (function.lower(), *map(is_one, operands))
    if function == "PWL":
        return "or", *_segments(value(operands[0]), value(result), points, span)
    # Solvers state the absence of a constant as an infinite one.
    terms = [term for term in map(value, operands) if isinstance(term, tuple) or abs(term) < INFINITE]
    return "=", value(result), (function.lower(), *terms)


def _segments(x: Term, y: Term, points: Sequence[tuple[float, float]], span: Span) -> Iterator[Term]:
    """For each segment between the points, that (x, y) lies on it. The first and the last go on without end."""
    if len(points) < 2 or any(right[0] < left[0] for left, right in pairwise(points)):
        raise malformed("a PWL constraint has two points or more, from left to right", span)
    if points[0][0] == points[1][0] or points[-2][0] == points[-1][0]:
        raise unsupported("a PWL constraint that begins or ends with a jump", span)
    for at, ((x1, y1), (x2, y2)) in enumerate(pairwise(points)):
        if x1 == x2:
            yield "and", ("=", x, x1), (">=", y, min(y1, y2)), ("<=", y, max(y1, y2))
            continue
        slope = (y2 - y1) / (x2 - x1)
        holds: list[Term] = [("=", ("-", y, ("*", slope, x)), y1 - slope * x1)]
        if at > 0:
            holds.append((">=", x, x1))
        if at < len(points) - 2:
            holds.append(("<=", x, x2))
        yield "and", *holds
