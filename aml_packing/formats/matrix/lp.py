"""Reads CPLEX's LP format, as GLPK, Gurobi, Xpress, SCIP, PuLP and Pyomo write it too."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from math import inf, isfinite, isinf

from aml_packing.formats.matrix import scanning
from aml_packing.formats.matrix.draft import OBJECTIVE, MatrixDraft, Numbers
from aml_packing.formats.matrix.scanning import GeneralConstraint, Indicator, OrderedSet, Section, malformed
from aml_packing.messages import InputError, Source, Span
from aml_packing.model.linear.program import Program

_KEYWORDS = {
    "lazy": "lazy +constraints(?: +[123](?= *\n))?|user +cuts",
    "functions": r"gen(?:eral)? +constraints?|gencons|g\.c\.",
    "piecewise-linear sections": "pwl(?:obj)?",
    "scenarios": "scenario",
    "semi-continuous columns": "semi-continuous|semi-integer|semis?",
    "sets": "sos[12]?",
    "max": "max(?:imi[sz]e|imum)?",
    "min": "min(?:imi[sz]e|imum)?",
    "st": r"subject +to|such +that|s\.t\.|st\.?",
    "bounds": "bounds?",
    "general": "gen(?:erals?)?|integers?",
    "binary": "bin(?:ary|aries)?",
    "end": "end",
}
_HEADER = re.compile(
    r"\n *+(?=[begilmpsu])(?:{})(?!\S| *[:<>=])".format("|".join(f"({words})" for words in _KEYWORDS.values())),
    re.IGNORECASE,
)
_RESERVED = "|".join([*_KEYWORDS.values(), "free|subject|such|lazy|user"])

ORDINARY_NAME = (
    rf"(?!(?i:inf|nan|(?=[befgilmpsu])(?:{_RESERVED})(?![^\s:<>=+-])))"
    r"[A-Za-z_~][A-Za-z0-9_().,~'#$%&@!?{}|]*+"
)
"""A name that HiGHS, GLPK and CBC all read as one."""

_INFINITY = r"(?i:inf(?>inity)?+)(?![^\s:<>=+-])"
_LETTERS = r"[^\s\[\]*^:<>=+-]"
_NAME = rf"(?![0-9.]|{_INFINITY}){_LETTERS}++(?>\[[^\]\s]*+\]{_LETTERS}*+)*+"
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][-+]?+[0-9]++)?+"
_VALUE = rf"(?>[-+]\s*+)*+(?:{_NUMBER}|{_INFINITY})"
_RELATION = r"(?:<=?+|>=?+|=[<>]?+)"
_MIRROR = str.maketrans("<>", "><")
_LABEL = r"(?>(?P<label>[^\s:]++)\s*+:(?!:)\s*+)?+"
_TERM = re.compile(rf"((?>[-+]\s*+)*+(?>{_NUMBER})?+)\s*+({_NAME})\s*+")
_PRODUCT = rf"(?>{_NUMBER}\s*+)?+{_NAME}\s*+"
_TERMS = rf"(?P<terms>(?>(?>[-+]\s*+)*+{_PRODUCT}(?>(?>[-+]\s*+)++{_PRODUCT})*+)?+)"
_LEFT = rf"(?P<left>{_VALUE})\s*+(?P<left_relation>{_RELATION})\s*+"
_RIGHT = rf"(?P<relation>{_RELATION})\s*+(?P<right>{_VALUE})(?!\S)"
_ROW = re.compile(
    rf"{_LABEL}(?>(?P<column>{_NAME})\s*+=\s*+(?P<value>[01])(?:\.0*+)?\s*+(?P<arrow><->|->|<-)\s*+)?+"
    rf"(?>{_LEFT})?+{_TERMS}{_RIGHT}(?!\s*+(?:->|<-))(?= *+\n| *+[^\s:]++ *+:)\s*+"
)
_CONSTANT = re.compile(rf"((?>[-+]\s*+)*+{_NUMBER})(?!{_LETTERS})\s*+")
_BOUND = re.compile(rf"(?>{_LEFT})?+(?P<name>{_NAME})(?> *+{_RIGHT}| ++(?P<free>(?i:free)))? *+\n\s*+")
_LISTED = re.compile(rf"({_NAME})(?!\S)\s*+")
_SIGNED = rf"[-+]?+{_NUMBER}"
_SET = re.compile(rf"{_LABEL}[Ss](?P<order>[12])\s*+::(?P<members>(?>\s*+{_NAME}\s*+:\s*+{_SIGNED}(?!\S))*+)\s*+")
_SET_AS_ROW = re.compile(rf"{_LABEL}{_TERMS}=\s*+S(?P<order>[12]) *+\n\s*+")
"""As Xpress writes one: `s: a + 2 b = S1`."""
_FUNCTION = re.compile(
    r"(?>(?P<label>[^\s:]++)\s*+:\s*+)?(?P<result>\S+?)\s*+=\s*+(?P<function>\w++)\s*+\((?P<operands>(?s:.*?))\s\)"
    rf"(?>\s*+:(?P<points>(?>\s*+\(\s*+{_SIGNED}\s*+,\s*+{_SIGNED}\s*+\))++))?\s*+"
)
_IN_WORDS = {
    "objective": "the objective is a sum of terms such as 3 x",
    "st": "a row is a sum of terms such as 3 x, then <=, = or >=, then one number",
    "bounds": "a bound is written as in 0 <= x <= 5, x >= 1 or x free",
    "general": "only names of columns may follow General",
    "binary": "only names of columns may follow Binary",
    "sets": "a special ordered set is written as in s: S1:: x:1 y:2",
    "functions": "a general constraint is written as in g: r = MAX ( x , y )",
}


def read_lp(source: Source) -> Program:
    """The file's matrix. Lazy rows and cuts are rows like any other."""
    return _Reader(source).read()


class _Columns(dict[str, int]):
    """The number of each column, which comes into being where it is first named."""

    def __missing__(self, name: str) -> int:
        self[name] = len(self)
        return len(self) - 1


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source, self._text = source, _without_comments(source)
        self._draft, self._numbers = MatrixDraft(), Numbers(_signed)
        self._draft.columns = _Columns()

    def read(self) -> Program:
        draft, (objective, *sections) = self._draft, _sections(self._source, self._text)
        self._objective(objective)
        binaries: set[int] = set()
        for section in sections:
            if section.kind in ("st", "lazy"):
                for statement in self._statements(section._replace(kind="st"), _ROW, _SET_AS_ROW):
                    (self._row if statement.re is _ROW else self._set)(statement)
            elif section.kind == "bounds":
                for statement in self._statements(section, _BOUND):
                    self._bound(statement, section)
            elif section.kind in ("general", "binary"):
                listed = (draft.columns[statement[1]] for statement in self._statements(section, _LISTED))
                (binaries if section.kind == "binary" else draft.integers).update(listed)
            elif section.kind == "sets":
                for statement in self._statements(section, _SET):
                    self._set(statement)
            elif section.kind == "functions":
                for statement in self._statements(section, _FUNCTION):
                    self._function(statement)
            elif section.kind in ("max", "min"):
                raise malformed("a second objective", section.header)
            elif self._opening(section) < section.end:
                if section.kind == "end":
                    raise malformed("there is more text after End", section.header)
                raise scanning.unsupported(section.kind, section.header)
        for column in binaries:
            draft.lower[column] = max(draft.lower.get(column, 0), 0)
            draft.upper[column] = min(draft.upper.get(column, 1), 1)
        draft.integers |= binaries
        return draft.program()

    def _opening(self, section: Section) -> int:
        """Where the section's first statement begins."""
        first = re.compile(r"\S").search(self._text, section.header.end, section.end)
        return first.start() if first else section.end

    def _statements(self, section: Section, *patterns: re.Pattern[str]) -> Iterator[re.Match[str]]:
        """The matches of the patterns that make up a section. Raises where none matches."""
        at = self._opening(section)
        while at < section.end:
            for pattern in patterns:
                if statement := pattern.match(self._text, at, section.end):
                    break
            else:
                raise _fault(self._text, section, at)
            yield statement
            at = statement.end()

    def _place(self, statement: re.Match[str], group: int | str = 0) -> Span:
        return Span(self._source, *statement.span(group))

    def _objective(self, section: Section) -> None:
        draft, text, at = self._draft, self._text, self._opening(section)
        draft.maximize, section = section.kind == "max", section._replace(kind="objective")
        if re.compile(r"(?i)multi-objectives?\s").match(text, at):
            raise scanning.several_objectives(
                re.findall(r"(?<!\S)([^\s:]++) *+:", text[at : section.end]), section.header
            )
        label = re.compile(_LABEL).match(text, at, section.end)
        first = at = label.end() if label else at
        while at < section.end:
            summand = _TERM.match(text, at, section.end) or _CONSTANT.match(text, at, section.end)
            if summand is None or (at > first and text[at] not in "+-"):
                raise _fault(text, section, at)
            if isinf(value := self._numbers[summand[1]]):
                raise scanning.misplaced_infinity(self._place(summand, 1))
            if summand.re is _CONSTANT:
                draft.offset += value
            else:
                draft.entry_rows.append(OBJECTIVE)
                draft.entry_columns.append(draft.columns[summand[2]])
                draft.entry_values.append(value)
            at = summand.end()

    def _row(self, statement: re.Match[str]) -> None:
        draft, (lower, upper) = self._draft, self._sides(statement)
        label, arrow, terms = statement.group("label", "arrow", "terms")
        name = label or f"R{len(draft.row_names) + 1}"
        row = draft.add_row(name, -inf if lower is None else lower, inf if upper is None else upper)
        numbers, columns, pairs = self._numbers, draft.columns, _TERM.findall(terms)
        values = [numbers[size] for size, _ in pairs]
        if not isfinite(sum(values)):
            raise scanning.misplaced_infinity(self._place(statement, "terms"))
        draft.entry_rows.fromlist([row] * len(values))
        draft.entry_columns.fromlist([columns[column] for _, column in pairs])
        draft.entry_values.fromlist(values)
        if arrow:
            place = self._place(statement, "column")
            draft.indicators.append(Indicator(row, statement["column"], statement["value"] == "1", arrow, place))

    def _sides(self, statement: re.Match[str]) -> tuple[float | None, float | None]:
        """The lower and the upper limit that a row or a bound states."""
        left, right = statement.group("left_relation", "relation")
        lower, upper = self._side(statement, "right", right) if right else (None, None)
        if left:
            low, high = self._side(statement, "left", left.translate(_MIRROR))
            lower = low if lower is None else lower if low is None else max(lower, low)
            upper = high if upper is None else upper if high is None else min(upper, high)
        return lower, upper

    def _side(self, statement: re.Match[str], group: str, relation: str) -> tuple[float | None, float | None]:
        value = self._numbers[statement[group]]
        if isinf(value) and ("<" if value > 0 else ">") not in relation:
            raise scanning.misplaced_infinity(self._place(statement, group))
        return None if "<" in relation else value, None if ">" in relation else value

    def _bound(self, statement: re.Match[str], section: Section) -> None:
        lower, upper = self._sides(statement)
        if statement["free"] and lower is upper is None:
            lower, upper = -inf, inf
        elif statement["free"] or lower is upper is None:
            raise _fault(self._text, section, statement.start())
        column = self._draft.columns[statement["name"]]
        if lower is not None:
            self._draft.lower[column] = lower
        if upper is not None:
            self._draft.upper[column] = upper

    def _set(self, statement: re.Match[str]) -> None:
        if statement.re is _SET_AS_ROW:
            members = [(name, weight) for weight, name in _TERM.findall(statement["terms"])]
        else:
            members = re.findall(rf"({_NAME})\s*+:\s*+({_SIGNED})", statement["members"])
        self._declare(name for name, _ in members)
        weights = [(name, self._numbers[weight]) for name, weight in members]
        self._draft.sets.append(OrderedSet(int(statement["order"]), weights, self._place(statement)))

    def _function(self, statement: re.Match[str]) -> None:
        span, function, result = self._place(statement), statement["function"].upper(), statement["result"]
        if function not in scanning.FUNCTIONS:
            raise scanning.unsupported(f"the general constraint {function}", span)
        words = statement["operands"].split()
        if any(word != "," for word in words[1::2]):
            raise malformed("operands are separated by a comma with a space on each side", span)
        self._declare(word for word in (result, *words[::2]) if re.fullmatch(_NAME, word))
        numbers = list(map(float, re.findall(_SIGNED, statement["points"] or "")))
        points = list(zip(numbers[::2], numbers[1::2], strict=True))
        name = statement["label"] or function
        self._draft.general.append(GeneralConstraint(name, function, result, words[::2], points, span))

    def _declare(self, names: Iterable[str]) -> None:
        for name in names:
            self._draft.columns.setdefault(name, len(self._draft.columns))


def _signed(spelling: str) -> float:
    """The value of any signs and a number. A coefficient that is left out is 1."""
    size = spelling.lstrip("+- \n")
    signs = spelling[: len(spelling) - len(size)]
    return (-1) ** signs.count("-") * float(size or 1) + 0.0


def _without_comments(source: Source) -> str:
    return re.sub(r"\\.*", lambda comment: " " * len(comment[0]), source.text)


def _sections(source: Source, text: str) -> list[Section]:
    headers: list[tuple[str, Span]] = []
    for match in _HEADER.finditer("\n" + text):
        group = match.lastindex or 0
        span = Span(source, match.start(group) - 1, match.end() - 1)
        # A column may be called bin or end. It is listed further in than the first keyword, and is used elsewhere.
        indented = headers and span.column > headers[0][1].column
        if not (indented and re.search(rf"[-+:0-9] +{re.escape(span.text)}\s", text)):
            headers.append((list(_KEYWORDS)[group - 1], span))
    first = re.search(r"\S.*", text)
    if first and not (headers and headers[0][0] in ("max", "min") and headers[0][1].start == first.start()):
        hint = "amlpack reads CPLEX's LP format, not lp_solve's"
        raise malformed("an LP file starts with Minimize or Maximize", Span(source, *first.span()), hint)
    if not headers or headers[-1][0] != "end":
        raise scanning.truncated(source, "End")
    return scanning.sections(headers, source)


def _fault(text: str, section: Section, at: int) -> InputError:
    """The error for a statement that begins here and cannot be read."""
    source = section.header.source
    line = next(scanning.lines(source, at, section.end))
    statement = re.compile(r"(?s:.*?)(?:[<>=].*|\Z)").match(text, at, section.end)
    if statement and section.kind == "st" and "::" in statement[0]:
        return malformed("a special ordered set belongs in a section headed SOS", line)
    if statement and re.search(r"\[[^\]]*[*^]", statement[0]):
        return scanning.unsupported("quadratic terms", line)
    if statement and re.search(r"->|=\s*[01]\s*<-", statement[0]):
        return malformed("an indicator row is written as in b = 1 -> x + y <= 5, with 0 or 1", line)
    return malformed(
        _IN_WORDS[section.kind], line, "look for a missing sign, a misspelt number or a term on the wrong side"
    )
