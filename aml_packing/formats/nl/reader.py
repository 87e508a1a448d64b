"""A .nl file as a `Program`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aml_packing.arrays import Floats, Ints
from aml_packing.formats.nl.expressions import ExpressionReader
from aml_packing.formats.nl.lowering import Term, nonlinear, with_logic
from aml_packing.formats.nl.runs import LinearParts
from aml_packing.formats.nl.tokens import Header, NlTokens, cut_short, damaged, open_nl
from aml_packing.messages import InputError
from aml_packing.model.linear.ordered_sets import with_ordered_sets
from aml_packing.model.linear.program import COMPLEMENT, Labels, Program
from aml_packing.model.linear.sparse import Sparse
from aml_packing.records import record

_INFINITE = 1e20
_NO_PAIRS, _NO_INDICES = np.zeros((0, 2)), np.zeros(0, dtype=np.int64)
_NO_PARTS = LinearParts(_NO_INDICES, _NO_INDICES, _NO_INDICES, np.zeros(0))


@record
class NlProblem:
    """The `program` has the first objective, and the file's columns first. `start` is NaN where none is given."""

    header: Header
    program: Program
    start: Floats
    is_linear: bool
    """Whether the file has no expressions or SOS sets, so that the program has just its rows and columns."""


def read_nl(path: Path) -> NlProblem:
    """The problem in a text or binary .nl file."""
    return read_segments(path, *open_nl(path))


def read_segments(path: Path, header: Header, tokens: NlTokens) -> NlProblem:
    """The problem in a file that has been opened. Names come from the .col and .row files beside it, if any."""
    names = _names(path.with_suffix(".row"), header.rows + header.logical_rows, header.objectives)
    row_names = names[: header.rows] or _Numbered("_scon", range(1, header.rows + 1))
    logical_names = names[header.rows :] or _Numbered("_slogcon", range(1, header.logical_rows + 1))
    numbered = _Numbered("_svar", range(1, header.columns + 1))
    column_names = _names(path.with_suffix(".col"), header.columns, 0) or tuple(numbered)
    segments = _Segments(header, tokens, row_names, logical_names)
    try:
        while letter := tokens.letter():
            segments.read(letter)
    except IndexError:
        raise cut_short(path, "it ends within a segment") from None
    except ValueError:
        raise tokens.fault("this is not the number that belongs here") from None
    except RecursionError:
        raise InputError("too-deep", f"an expression in {path} is nested too deeply") from None
    tokens.close()
    if missing := segments.missing():
        raise cut_short(path, f"it lacks {missing}")
    try:
        program, sets, start = segments.program(column_names), segments.ordered_sets(), segments.by_column("x", np.nan)
    except _BadPairError:
        raise damaged(f"{path} gives a value for a variable that it does not have, or one that is no number") from None
    return NlProblem(
        header, with_ordered_sets(program, sets) if sets else program, start, segments.is_linear() and not sets
    )


class _Numbered(Sequence[str]):
    """AMPL's names for what has none, such as `_scon[3]`. Each is made when it is read, as there may be millions."""

    def __init__(self, stem: str, numbers: range) -> None:
        self._stem, self._numbers = stem, numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        number = self._numbers[index]
        return _Numbered(self._stem, number) if isinstance(number, range) else f"{self._stem}[{number}]"


def _names(path: Path, count: int, objectives: int) -> tuple[str, ...]:
    """The `count` names that a file has before those of the objectives, or none unless they tell things apart."""
    lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
    names = tuple(lines[: len(lines) - objectives])
    usable = len(names) == len(set(names)) == count and all(name and not name.startswith(COMPLEMENT) for name in names)
    return names if usable else ()


class _BadPairError(Exception):
    pass


class _Segments:
    """The segments of a file, gathered in whatever order they come."""

    def __init__(
        self, header: Header, tokens: NlTokens, row_names: Sequence[str], logical_names: Sequence[str]
    ) -> None:
        self._header, self._tokens = header, tokens
        self._row_names, self._logical_names = row_names, logical_names
        self._expressions = ExpressionReader(tokens, header.columns)
        self._terms: dict[str, dict[int, Term]] = {letter: {} for letter in "CLO"}
        """By segment letter and number. A row that has only a constant is in `_constants` instead."""
        self._constants = np.full(header.rows, np.nan)
        self._linear_parts = [_NO_PARTS]
        self._costs: dict[int, Floats] = {}
        self._bounds: dict[str, Floats] = {}
        self._columns: dict[str, Floats] = {}
        """Pairs of column and value: the start under "x", and each suffix under its name after a dot."""
        self._maximize = False

    def read(self, letter: str) -> None:
        """Read the segment whose letter was just taken."""
        tokens, header = self._tokens, self._header
        match letter:
            case "C":
                self._read_nonlinear_parts()
            case "L":
                row = self._index(header.logical_rows)
                self._terms["L"][row] = self._expressions.read(self._logical_names[row])
            case "O":
                objective, sense = self._index(header.objectives), tokens.integer()
                self._terms["O"][objective] = self._expressions.read("the objective")
                self._maximize |= objective == 0 and sense != 0
            case "J":
                self._linear_parts.append(self._read_linear_parts())
            case "G":
                objective = self._index(header.objectives)
                self._costs[objective] = tokens.pairs(tokens.integer())
            case "V":
                index, count, _ = tokens.integer(), tokens.integer(), tokens.integer()
                self._expressions.define(index, tokens.pairs(count))
            case "r" | "b":
                count = header.rows if letter == "r" else header.columns
                if (ends := tokens.ranges(count)) is None:
                    ends = np.array([self._range() for _ in range(count)]).reshape(count, 2)
                self._bounds[letter] = ends
            case "k":
                for _ in range(tokens.integer()):
                    tokens.integer()
            case "x":
                self._columns["x"] = tokens.pairs(tokens.integer())
            case "d":
                tokens.pairs(tokens.integer())
            case "S":
                kind, count, name = tokens.integer(), tokens.integer(), tokens.name()
                pairs = tokens.pairs(count, "n" if kind & 4 else "l")
                if kind & 3 == 0:
                    self._columns[f".{name}"] = pairs
            case "F":
                raise nonlinear("the model has an imported function")
            case _:
                raise tokens.fault(f"a segment cannot begin with {letter!r}")

    def _read_nonlinear_parts(self) -> None:
        if (run := self._tokens.constants()) and self._are_rows(run[0]):
            self._constants[run[0]] = run[1]
            return
        row = self._index(self._header.rows)
        term = self._expressions.read(self._row_names[row])
        if isinstance(term, tuple):
            self._terms["C"][row] = term
        self._constants[row] = 0.0 if isinstance(term, tuple) else term

    def _read_linear_parts(self) -> LinearParts:
        if (run := self._tokens.linear_parts()) and self._are_rows(run.rows):
            return run
        row, pairs = self._index(self._header.rows), self._tokens.pairs(self._tokens.integer())
        columns = np.nan_to_num(pairs[:, 0], nan=-1).clip(-1, self._header.columns).astype(np.int64)
        return LinearParts(np.array([row]), np.array([len(pairs)]), columns, pairs[:, 1])

    def _are_rows(self, rows: Ints) -> bool:
        """Whether the run that was just read names only rows that exist. If not, it is taken back."""
        if not (exist := bool(((rows >= 0) & (rows < self._header.rows)).all())):
            self._tokens.take_back_run()
        return exist

    def missing(self) -> str | None:
        """What the header announces and the file does not hold."""
        header, terms = self._header, self._terms
        entries = sum(len(part.values) for part in self._linear_parts) + sum(map(len, self._costs.values()))
        found = {
            "rows": not np.isnan(self._constants).any() and len(terms["L"]) == header.logical_rows,
            "objectives": len(terms["O"]) == header.objectives,
            "bounds": ("r" in self._bounds or not header.rows) and ("b" in self._bounds or not header.columns),
            "coefficients": entries >= header.entries,
        }
        return next((f"some of its {what}" for what, is_whole in found.items() if not is_whole), None)

    def is_linear(self) -> bool:
        return not (self._terms["C"] or self._terms["L"]) and isinstance(self._terms["O"].get(0, 0.0), float)

    def by_column(self, name: str, default: float) -> Floats:
        """The start or a suffix for each column, with a default where the file has none."""
        values, pairs = np.full(self._header.columns, default), self._checked(self._columns.get(name, _NO_PAIRS))
        values[pairs[:, 0].astype(np.int64)] = pairs[:, 1]
        return values

    def ordered_sets(self) -> list[tuple[int, Ints]]:
        """Each SOS set's type and columns. The suffix `sos` is not read: it only marks what AMPL has linearised."""
        numbers, weights = self.by_column(".sosno", 0), self.by_column(".ref", 0)
        members: dict[float, list[int]] = {}
        for column in sorted(np.flatnonzero(numbers).tolist(), key=lambda column: weights[column]):
            members.setdefault(numbers[column], []).append(column)
        return [(1 if number > 0 else 2, np.array(columns)) for number, columns in members.items()]

    def program(self, column_names: tuple[str, ...]) -> Program:
        """The problem with its first objective, and with its expressions as further rows and columns."""
        header, terms, matrix = self._header, self._terms, self._matrix()
        costs = self._checked(self._costs.get(0, _NO_PAIRS))
        sides, bounds = (self._bounds.get(letter, _NO_PAIRS) for letter in "rb")
        sides, bounds = (np.where(abs(part) >= _INFINITE, np.copysign(np.inf, part), part) for part in (sides, bounds))
        plain = np.delete(np.arange(header.rows), list(terms["C"]))
        names = tuple(self._row_names[row] for row in plain.tolist()) if terms["C"] else self._row_names
        constants, objective = self._constants[plain], terms["O"].get(0, 0.0)
        program = Program(
            matrix=matrix.take(plain) if terms["C"] else matrix,
            row_lower=sides[plain, 0] - constants,
            row_upper=sides[plain, 1] - constants,
            guards=np.full(len(plain), -1),
            lower=bounds[:, 0].copy(),
            upper=bounds[:, 1].copy(),
            integer=header.integer(),
            cost=np.bincount(costs[:, 0].astype(np.int64), costs[:, 1], header.columns).astype(np.float64),
            offset=objective if isinstance(objective, float) else 0.0,
            maximize=self._maximize,
            row_labels=Labels(names=names),
            column_labels=Labels(names=column_names),
        )
        if self.is_linear():
            return program
        conditions = [
            (self._row_names[row], comparison)
            for row, term in terms["C"].items()
            for comparison in _comparisons(term, *matrix.row(row), *sides[row].tolist())
        ]
        conditions += [(self._logical_names[row], term) for row, term in terms["L"].items()]
        return with_logic(program, conditions, objective if isinstance(objective, tuple) else 0.0)

    def _matrix(self) -> Sparse:
        """The linear parts of all rows."""
        header = self._header
        rows, lengths, columns, values = map(np.concatenate, zip(*self._linear_parts, strict=True))
        if not (np.isfinite(values).all() and ((columns >= 0) & (columns < header.columns)).all()):
            raise _BadPairError
        return Sparse.from_entries(rows.repeat(lengths), columns, values, header.rows, header.columns)

    def _index(self, count: int) -> int:
        if not 0 <= (index := self._tokens.integer()) < count:
            raise self._tokens.fault(f"there is no number {index} among the {count} that the header counts")
        return index

    def _range(self) -> tuple[float, float]:
        number = self._tokens.number
        match self._tokens.letter():
            case "0":
                lower, upper = number(), number()
            case "1":
                lower, upper = -np.inf, number()
            case "2":
                lower, upper = number(), np.inf
            case "3":
                lower, upper = -np.inf, np.inf
            case "4":
                lower = upper = number()
            case "5":
                raise nonlinear("the model has complementarity conditions")
            case other:
                raise ValueError if other else IndexError
        if lower != lower or upper != upper:
            raise ValueError
        return lower, upper

    def _checked(self, pairs: Floats) -> Floats:
        if not (np.isfinite(pairs).all() and ((pairs[:, 0] >= 0) & (pairs[:, 0] < self._header.columns)).all()):
            raise _BadPairError
        return pairs


def _comparisons(term: Term, columns: Ints, factors: Floats, lower: float, upper: float) -> list[Term]:
    """What a row with a nonlinear part says."""
    linear = zip(columns.tolist(), factors.tolist(), strict=True)
    body = ("sum", term, *(("*", factor, ("var", column)) for column, factor in linear))
    if lower == upper:
        return [("=", body, lower)]
    return [(op, body, side) for op, side in ((">=", lower), ("<=", upper)) if np.isfinite(side)]
