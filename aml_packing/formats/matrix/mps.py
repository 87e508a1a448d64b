"""Reads an MPS file, free or fixed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from math import inf, isinf

from aml_packing.formats.matrix import scanning
from aml_packing.formats.matrix.draft import OBJECTIVE, MatrixDraft, Numbers
from aml_packing.formats.matrix.scanning import GeneralConstraint, Indicator, OrderedSet, Section, malformed
from aml_packing.messages import InputError, Source, Span
from aml_packing.model.linear.program import Program

_UNSUPPORTED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "quadratic terms"),
    **dict.fromkeys(["DELAYEDROWS", "MODELCUTS"], "delayed rows and model cuts"),
    **dict.fromkeys(["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear sections"),
    "SCENARIOS": "scenarios",
    "CSECTION": "cones",
    "OBJNAME": "a choice among several objectives",
}
_MORE_ROWS = ("LAZYCONS", "USERCUTS")
_KEYWORD = "(?i:{})".format(
    "|".join(
        ["NAME|OBJSENSE|ROWS|COLUMNS|RHS|RANGES|BOUNDS|INDICATORS|SOS|SETS|GENCONS|ENDATA", *_MORE_ROWS, *_UNSUPPORTED]
    )
)
_HEADER = re.compile(rf"\n({_KEYWORD})(?:(?<=LAZYCONS) +[123])?(?!\S)")
ORDINARY_COLUMN = rf"(?!{_KEYWORD}(?!\S))\S++"
"""A name that no solver takes for a heading."""
_NUMBER = r"[-+]?+(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eEdD][-+]?+[0-9]++)?+|(?i:inf(?>inity)?+))"
_DATA_LINE = re.compile(r"\n(?!\*) *+(.+)")

_LINES = {
    "ROWS": "N, L, G or E, then a name",
    "COLUMNS": "a column, then a row and a number, once or twice",
    "RHS": "a set's name, then a row and a number, once or twice",
    "RANGES": "a set's name, then a row and a number, once or twice",
    "BOUNDS": "a kind of bound, a set's name, a column and a number",
}
_VECTORS = {"RHS": "right-hand side", "RANGES": "vector of ranges", "BOUNDS": "vector of bounds"}
_ARROWS = {"IF": "->", "OI": "<-", "FI": "<-", "FF": "<->", "IFF": "<->"}
_BOUNDS_WITHOUT_A_VALUE = {"FR": (-inf, inf), "MI": (-inf, None), "PL": (None, inf), "BV": (0.0, 1.0)}


def read_mps(source: Source) -> Program:
    """The file's matrix. Lazy rows and cuts are rows like any other."""
    return _Reader(source).read()


class _Reader:
    """The reader of one file.

    Each method for a section takes the fields of one line. A `ValueError` says that they are not of its form.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._draft, self._numbers = source, MatrixDraft(), Numbers(_number)
        self._line: re.Match[str] | None = None
        self._rows: dict[str, int] = {}
        self._kinds: dict[int, str] = {}
        self._free_rows = 0
        """How many N rows there are. The first is the objective, and the others get numbers below its own."""
        self._column, self._rows_of_column = "", set[int]()
        self._marked, self._last_fixed = False, -1
        self._vector_names: dict[str, str] = {}
        self._vectors: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}

    def read(self) -> Program:
        draft, indicator_lines = self._draft, list[Span]()
        draft.maximize = self._source.text.startswith("*SENSE:Maximize")  # PuLP states the sense in a comment
        for section in _sections(self._source):
            if section.kind == "OBJSENSE":
                draft.maximize = _maximizes(section)
            elif section.kind in _LINES:
                self._section(section)
            elif section.kind == "INDICATORS":
                indicator_lines += _data_lines(section)
            elif section.kind in ("SOS", "SETS"):
                draft.sets += _sets(section)
            elif section.kind == "GENCONS":
                draft.general += _general_constraints(section)
            elif section.kind in _UNSUPPORTED:
                if any(_data_lines(section)):
                    raise scanning.unsupported(_UNSUPPORTED[section.kind], section.header)
            elif stray := next((line for line in _data_lines(section) if line.line > section.header.line), None):
                raise malformed(f"unexpected text after {section.kind}", stray)
        draft.indicators += map(self._indicator, indicator_lines)
        self._set_sides()
        for column in draft.integers - draft.lower.keys() - draft.upper.keys():
            draft.upper[column] = 1  # as in SCIP, CBC and GLPK
        for column, upper in draft.upper.items():
            if upper < 0:  # Nobody means an empty range. CPLEX and CBC take this alone to remove the lower bound.
                draft.lower.setdefault(column, -inf)
        return draft.program()

    def _section(self, section: Section) -> None:
        text, start = self._source.text, section.header.end
        if text[start : text.index("\n", start)].strip():
            raise malformed(f"{section.kind} must be alone on its line", section.header)
        readers = {"ROWS": self._row, "COLUMNS": self._entries, "BOUNDS": self._bound}
        read = readers.get(section.kind) or partial(self._values, section.kind)
        for line in _DATA_LINE.finditer(text, start, section.end):
            self._line = line
            try:
                read(line[1].partition(" $ ")[0].split())
            except ValueError:
                raise _fault(section, self._place()) from None

    def _place(self) -> Span:
        assert self._line is not None
        return Span(self._source, *self._line.span(1))

    def _row(self, words: list[str]) -> None:
        kind, name = words
        if kind not in ("N", "L", "G", "E"):
            raise ValueError
        if name in self._rows:
            raise malformed(f"a second row is named {name}", self._place(), "give each row its own name")
        if kind == "N":
            row, self._free_rows = OBJECTIVE - self._free_rows, self._free_rows + 1
        else:
            row = self._draft.add_row(name, -inf if kind == "L" else 0, inf if kind == "G" else 0)
        self._rows[name], self._kinds[row] = row, kind

    def _entries(self, words: list[str]) -> None:
        draft = self._draft
        if len(words) not in (3, 5):
            raise ValueError
        if words[1] == "'MARKER'":
            self._marker(words[2:])
            return
        if words[0] != self._column:
            if words[0] in draft.columns:
                raise malformed(f"the entries of {words[0]} are in two places", self._place(), "list them together")
            self._column, self._rows_of_column = words[0], set()
            if self._marked:
                draft.integers.add(len(draft.columns))
            draft.columns[self._column] = len(draft.columns)
        self._entry(words[1], self._numbers[words[2]])
        if len(words) == 5:
            self._entry(words[3], self._numbers[words[4]])

    def _entry(self, name: str, value: float) -> None:
        draft, row = self._draft, self._row_named(name)
        if isinf(value):
            raise scanning.misplaced_infinity(self._place())
        if row in self._rows_of_column:
            raise self._second_value(f"{self._column} in row {name}")
        self._rows_of_column.add(row)
        draft.entry_rows.append(row)
        draft.entry_columns.append(len(draft.columns) - 1)
        draft.entry_values.append(value)

    def _marker(self, words: list[str]) -> None:
        (word,) = words
        if word not in ("'INTORG'", "'INTEND'"):
            raise ValueError
        if word != (expected := "'INTEND'" if self._marked else "'INTORG'"):
            raise malformed(f"the next marker must be {expected}", self._place())
        self._marked = not self._marked

    def _values(self, section: str, words: list[str]) -> None:
        """A line under RHS or RANGES. The vector's name may be left out."""
        if not 2 <= len(words) <= 5:
            raise ValueError
        entries, vector = words[len(words) % 2 :], self._vectors[section]
        for name, value in [
            (name, self._numbers[number]) for name, number in zip(entries[::2], entries[1::2], strict=True)
        ]:
            if len(words) % 2:
                self._require_one_vector(section, words[0])
            row = self._row_named(name)
            if isinf(value) and section == "RHS" and self._kinds[row] != ("L" if value > 0 else "G"):
                raise scanning.misplaced_infinity(self._place())
            if row in vector:
                raise self._second_value(f"{section} in row {name}")
            vector[row] = value

    def _bound(self, words: list[str]) -> None:
        """A line under BOUNDS. The vector's name may be left out, and a kind that needs no value may have one."""
        draft, kind = self._draft, words[0]
        if kind in _BOUNDS_WITHOUT_A_VALUE and 2 <= len(words) <= 4:
            names, (lower, upper) = words[1:3], _BOUNDS_WITHOUT_A_VALUE[kind]
            if words[3:]:
                _number(words[3])
        elif kind in ("LO", "LI", "UP", "UI", "FX") and 3 <= len(words) <= 4:
            names, value = words[1:-1], self._numbers[words[-1]]
            lower, upper = None if kind[0] == "U" else value, None if kind[0] == "L" else value
        else:
            raise ValueError
        if len(names) == 2:
            self._require_one_vector("BOUNDS", names[0])
        if (column := draft.columns.get(names[-1])) is None:
            raise malformed(f"{names[-1]} is not listed under COLUMNS", self._place())
        if lower == inf or upper == -inf:
            raise scanning.misplaced_infinity(self._place())
        if kind in ("BV", "LI", "UI"):
            draft.integers.add(column)
        if kind == "BV" and column == self._last_fixed:  # as Gurobi writes a fixed binary
            return
        self._last_fixed = column if kind == "FX" else -1
        for side, stated, bound in ("lower", draft.lower, lower), ("upper", draft.upper, upper):
            if bound is not None:
                if column in stated and not (kind in ("LO", "UP") and stated[column] == bound):
                    raise self._second_value(f"the {side} bound of {names[-1]}")
                stated[column] = bound

    def _require_one_vector(self, section: str, name: str) -> None:
        """Raises at a second name. Some solvers take only the first vector, some merge them, and some refuse."""
        if name != (first := self._vector_names.setdefault(section, name)):
            line = self._place()
            start = line.start + (line.text.index(name, 2) if section == "BOUNDS" else 0)
            text = f"{name} is a second {_VECTORS[section]} under {section}, after {first}, and solvers differ on that"
            hint = "delete one of them, or give both one name to merge them"
            raise InputError("unsupported-matrix", text, Span(self._source, start, start + len(name)), hint)

    def _row_named(self, name: str) -> int:
        if (row := self._rows.get(name)) is None:
            raise malformed(f"{name} is not listed under ROWS", self._place())
        return row

    def _second_value(self, what: str) -> InputError:
        return malformed(f"a second value for {what}", self._place(), "keep one of the two")

    def _set_sides(self) -> None:
        """Works out each row's limits from its kind, its right-hand side and its range.

        A range reaches down from an L row's side and up from a G row's. For an E row its sign says which.
        """
        draft, sides, ranges = self._draft, self._vectors["RHS"], self._vectors["RANGES"]
        draft.offset = -sides.get(OBJECTIVE, 0.0)
        for row in (row for row in sides.keys() | ranges.keys() if row >= 0):
            kind, side = self._kinds[row], sides.get(row, 0.0)
            reach = ranges.get(row, 0.0 if kind == "E" else inf)
            downward = kind == "L" or (kind == "E" and reach < 0)
            far = (-inf if downward else inf) if isinf(side) else side + (-abs(reach) if downward else abs(reach))
            draft.row_lower[row], draft.row_upper[row] = (far, side) if downward else (side, far)

    def _indicator(self, line: Span) -> Indicator:
        match _words(line):
            case [kind, row, column, value] if kind in _ARROWS and re.fullmatch(r"[01](\.0*)?", value):
                if self._rows.get(row, OBJECTIVE) < 0:
                    raise malformed(f"{row} is not a row of type L, G or E", line)
                return Indicator(self._rows[row], column, value[0] == "1", _ARROWS[kind], line)
        raise malformed("a line under INDICATORS holds IF, a row, a column, and 0 or 1", line)


def _sections(source: Source) -> list[Section]:
    """The file's sections. Raises unless they are complete and in order."""
    headers = _HEADER.finditer("\n" + source.text)
    found = scanning.sections([(at[1].upper(), Span(source, at.start(), at.end() - 1)) for at in headers], source)
    preamble = Section("", Span(source, 0, 0), found[0].header.start if found else len(source.text))
    if stray := next(_data_lines(preamble), None):
        raise malformed("an MPS file starts with NAME or ROWS", stray, "check that the file's suffix is right")
    kinds = [section.kind for section in found]
    if "ENDATA" not in kinds:
        raise scanning.truncated(source, "ENDATA")
    expected = ["ROWS", "COLUMNS"]
    for at, section in enumerate(found):
        if section.kind not in _LINES:
            continue
        if section.kind in kinds[:at] or "ENDATA" in kinds[:at] or (expected and section.kind != expected.pop(0)):
            raise malformed(f"{section.kind} is out of place", section.header, "the order is ROWS, COLUMNS, the rest")
    if expected:
        raise malformed(f"there is no {expected[0]} section", found[-1].header)
    for at, section in enumerate(found):
        if section.kind in _MORE_ROWS:
            if found[at - 1].kind != "ROWS":
                raise malformed(f"{section.kind} is out of place", section.header, "put it between ROWS and COLUMNS")
            found[at] = section._replace(kind="ROWS")
    return found


def _sets(section: Section) -> list[OrderedSet]:
    """The special ordered sets of a section.

    Each is a line with S1 or S2 and its name, and then a line for each member, which may repeat that name.
    """
    sets: list[OrderedSet] = []
    by_name: dict[str, OrderedSet] = {}
    for line in _data_lines(section):
        words = _words(line)
        if words[0] in ("S1", "S2") and (line.column <= 3 or not sets):
            sets.append(OrderedSet(int(words[0][1]), [], line))
            by_name |= dict.fromkeys(words[1:3], sets[-1])
        elif sets and (member := re.fullmatch(rf"(?:(\S+) )?(\S+)[ :]({_NUMBER})", " ".join(words))):
            by_name.get(member[1], sets[-1]).weights.append((member[2], _number(member[3])))
        else:
            raise malformed(f"a line under {section.kind} holds S1 or S2, or else a column and its weight", line)
    return sets


def _general_constraints(section: Section) -> Iterator[GeneralConstraint]:
    """The general constraints of a section.

    Each is a line with its function and name, and then lines further in: the result, and each operand or point.
    """
    groups: list[list[Span]] = []
    for line in _data_lines(section):
        if groups and line.column > groups[-1][0].column:
            groups[-1].append(line)
        else:
            groups.append([line])
    for heading, *lines in groups:
        function, name, rows = _words(heading)[0].upper(), _words(heading)[-1], list(map(_words, lines))
        if function not in scanning.FUNCTIONS:
            raise scanning.unsupported(f"the general constraint {function}", heading)
        if not rows or any(len(row) != (2 if function == "PWL" else 1) for row in rows):
            raise malformed(f"the lines of this {function} do not each hold one operand", heading)
        if function != "PWL":
            yield GeneralConstraint(name, function, rows[0][0], [row[0] for row in rows[1:]], [], heading)
        elif all(re.fullmatch(_NUMBER, word) for row in rows[1:] for word in row):
            points = [(_number(x), _number(y)) for x, y in rows[1:]]
            yield GeneralConstraint(name, function, rows[0][1], [rows[0][0]], points, heading)
        else:
            raise malformed("a point of this PWL is not two numbers", heading)


def _number(word: str) -> float:
    if not re.fullmatch(_NUMBER, word):
        raise ValueError
    return float(word.lower().replace("d", "e")) + 0.0


def _data_lines(section: Section) -> Iterator[Span]:
    lines = scanning.lines(section.header.source, section.header.end, section.end)
    return (line for line in lines if not (line.text.startswith("*") and line.column == 1))


def _words(line: Span) -> list[str]:
    """The fields of a line. GLPK ends some with a comment that starts with a dollar."""
    return line.text.partition(" $ ")[0].split()


def _maximizes(section: Section) -> bool:
    sense = " ".join(line.text.strip() for line in _data_lines(section)).upper()
    if not re.fullmatch("(MAX|MIN)(IMI[SZ]E)?", sense):
        raise malformed("OBJSENSE must be followed by MAX or MIN", section.header)
    return sense.startswith("MAX")


def _fault(section: Section, line: Span) -> InputError:
    """The error for a line that is not of its section's form."""
    words = _words(line)
    if section.kind == "BOUNDS" and words[0] in ("SC", "SI"):
        return scanning.unsupported("semi-continuous columns", line)
    if "'SOSORG'" in words:
        return scanning.unsupported("special ordered sets between markers", line)
    if section.kind == "ROWS" and words[0] == "N" and len(words) == 6:  # a priority, a weight and two tolerances
        objectives = [row[1] for row in map(_words, _data_lines(section)) if row[0] == "N" and len(row) > 1]
        return scanning.several_objectives(objectives, line)
    hint = "look for a missing field, a misspelt number or a name with a space in it"
    if re.search(r"\d,\d+\s*$", line.text):
        hint = "write numbers with a decimal point"
    return malformed(f"a line under {section.kind} holds {_LINES[section.kind]}", line, hint)
