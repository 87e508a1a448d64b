"""What a .run file needs, beyond the user's own commands, for AMPL to give the answer that amlpack gives."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.vocabulary import HELD_VALUE, START_VALUE
from aml_packing.formats.matrix.solvers import require_solver_name
from aml_packing.formats.writing.draft import Draft, Entry, paragraph
from aml_packing.formats.writing.included import RECOVERY, ROW_GUARDS, START
from aml_packing.formats.writing.literals import literal
from aml_packing.messages import Source, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.walk import map_children, mentions, walk

WORDS = frozenset({"data", "solve", "let", "print", "and", "or", "not"})
"""The words of a .run file that a model could declare as names, which would hide them."""

_HAS_SOLUTION = "(solve_result_num in 0..199 union 400..449)"
FALLBACK_HEADING = "# A solver that is stopped early may end with less than the start. Some never take one."

_DEFAULT_SOLVER = "if $solver == '' or $solver == 'minos' then option solver highs;  # or any other MIP solver"
_WITH_A_GAP = ("copt", "cplex", "gurobi", "highs", "mosek", "xpress")  # by default
_TIES = "option presolve_eps 1e-10;  # so that a length of 0.1 * 3 fits into 0.3"
_NO_START_FOR_CBC = "if $solver == 'cbc' then option reset_initial_guesses 1;  # CBC misreads a start when maximising"
_ALL_HOLDS = """min {{{j} in 1.._nvars}} _var[{j}].slack >= -1e-6
    and min {{{j} in 1.._ncons: _con[{j}].astatus <> 'drop'}} _con[{j}].slack >= -1e-6
    and min {{{j} in 1.._nlogcons: _logcon[{j}].astatus <> 'drop'}} _logcon[{j}].val >= 1"""


def stop_if(condition: str, message: str) -> str:
    """A command that ends the script with a message. Unlike `exit`, it leaves an interactive session open."""
    return (
        f"if {condition} then {{\n    print {literal(message)};\n"
        "    print _objname[0];  # an error, which ends the script but not the session\n}"
    )


def commands_of(script: str) -> str:
    """A .run file without the two lines that read the model and the data."""
    return re.sub(r"(?m)^(model|data) .*;$", "", script, count=2)


def at_trial_point(draft: Draft, commands: Sequence[Entry]) -> list[Entry]:
    """The commands, run with each variable at a value of its own that is not 0. All is put back afterwards."""
    j = _index_of_variables(draft)
    each, held = f"{{{j} in 1.._nvars: _var[{j}].astatus = 'in'}}", f"_var[{j}].{HELD_VALUE}"
    before = [
        "# With every variable moved, a term that was added to a row or changed shows in its slack.",
        "option held_presolve $presolve;",
        "option presolve 0;",
        f"suffix {HELD_VALUE} LOCAL;",
        f"let {each} {held} := _var[{j}];",
        f"let {each} _var[{j}] := {held} + 0.5 + sin({j}) / 4;",
    ]
    after = [f"let {each} _var[{j}] := {held};", "option presolve $held_presolve;"]
    return [*paragraph(before), *commands, *paragraph(after)]


def _index_of_variables(draft: Draft) -> str:
    return "j" if "j" not in draft.model.declarations else draft.namer.fresh("j")


def completed(
    draft: Draft,
    declarations: Sequence[Entry],
    commands: Sequence[Entry],
    *,
    recovers: bool,
    starts: bool,
    solver: str | None,
) -> list[Entry]:
    """The .run's entries. `commands` opens with the two that read the files.

    `recovers` says that positions are worked out after the solve, and `starts` that the commands set a start.
    A `solver` takes the place of any that the commands choose.
    """
    names = {entry.part.name for entry in declarations if isinstance(entry.part, t.Declaration)}
    parts = [entry.part for entry in commands]
    solve = next((k for k, part in enumerate(parts) if isinstance(part, t.Solve) or part == "solve;"), len(parts) - 1)
    setup = [Entry(_with_free_dummies(draft, part, names), margins) for part, margins in commands[2 : solve + 1]]
    reports = list(_with_checks_run(commands[solve + 1 :]))
    before_solve, after_solve = _start_kept(draft) if starts else ([], [])
    if recovers and not any(_branches_on_result(entry.part) for entry in reports):
        after_solve += paragraph([stop_if(f"not {_HAS_SOLUTION}", "No solution was found.")])
    if recovers or after_solve:  # A recovery brings the closing line with it.
        after_solve = [*paragraph([RECOVERY.opening]), *after_solve, *([] if recovers else [Entry(RECOVERY.closing)])]
    settings = list(map(Entry, _settings(commands, solver)))
    if solver is not None:
        require_solver_name(solver)
        # It follows the user's choice, and comes before the start, which reads it.
        chosen = max((k + 1 for k, entry in enumerate(setup[:-1]) if "solver" in _words([entry])), default=0)
        setup[chosen:chosen] = map(Entry, [f"option solver {solver};", *_without_gap(solver)])
    last = next((k for k, (part, _) in enumerate(setup) if part == ROW_GUARDS.opening), len(setup) - 1)
    if last and setup[last - 1].part == START.closing:  # No command of the user's follows it, so this is its part too.
        last -= 1
    return [*commands[:2], *settings, *setup[:last], *before_solve, *setup[last:], *after_solve, *reports]


def _settings(commands: Sequence[Entry], solver: str | None) -> Iterator[str]:
    """The options that neither the commands nor the session that includes them have set.

    AMPL's default solver may ignore integrality, and its presolve takes a bound of -5e-17 for infeasible.
    """
    words = set(_words(commands))
    if not solver and not any(word == "solver" or word.endswith("_options") for word in words):
        yield _DEFAULT_SOLVER
        yield from _without_gap("highs")
    if "presolve_eps" not in words:
        yield _TIES


def _without_gap(solver: str) -> Iterator[str]:
    if solver in _WITH_A_GAP:
        yield f"if ${solver}_options == '' then option {solver}_options 'mipgap=0';"


def _start_kept(draft: Draft) -> tuple[list[Entry], list[Entry]]:
    """The commands that store the start before the solve, and those that return to it after a solve that did worse.

    The start counts only if it is still feasible, and never against a solver that has finished.
    """
    j = _index_of_variables(draft)
    objective, maximizes = _objective(draft)
    holder, value = objective or "Initial", objective or "0"
    worst, worse = ("-Infinity", "<") if maximizes else ("Infinity", ">")
    store = [
        f"suffix {START_VALUE} LOCAL;  # holds the start, and its objective if it is feasible",
        f"let {{{j} in 1.._nvars}} _var[{j}].{START_VALUE} := _var[{j}];",
        f"let {holder}.{START_VALUE} := if {_ALL_HOLDS.format(j=j)} then {value} else {worst};",
    ]
    for_cbc = [_NO_START_FOR_CBC] if maximizes else []
    if any(isinstance(s, t.Let) and _is_whole(draft, s.target.name) for s in problem_statements(draft.model)):
        return paragraph(for_cbc), []  # the user's own starting values need not be whole
    fallback = f"""{FALLBACK_HEADING}
if solve_result <> 'solved' and solve_result <> 'unbounded'
    and (if {_HAS_SOLUTION} then {value} else {worst}) {worse} {holder}.{START_VALUE} then {{
    print 'The solver did not reach the start, so the start is kept.';
    let {{{j} in 1.._nvars: _var[{j}].astatus <> 'sub'}} _var[{j}] := _var[{j}].{START_VALUE};
    let solve_result_num := 400;
}}"""
    return paragraph([*store, *for_cbc]), paragraph([fallback])


def _is_whole(draft: Draft, name: str) -> bool:
    declaration = draft.model.declarations[name]
    return isinstance(declaration, t.VarDecl) and (declaration.kind != "continuous" or bool(declaration.within))


def _objective(draft: Draft) -> tuple[str | None, bool]:
    """The objective in force as AMPL text, and whether it is maximised. A sole one may be renamed by an edit."""
    chosen = draft.instance.objective()
    if chosen is None:
        return None, False
    objective, key = chosen
    declared = [name for name, s in draft.model.declarations.items() if isinstance(s, t.Objective)]
    if len(declared) == 1 and not key:
        return "_obj[1]", objective.sense == "maximize"
    written = [s.name for s in draft.statements() if isinstance(s, t.Objective) and s.span == objective.span]
    name = written[0] if written else objective.name
    return f"{name}[{','.join(map(literal, key))}]" if key else name, objective.sense == "maximize"


def _branches_on_result(part: t.Statement | str) -> bool:
    """Whether it is a command of the user's with an `if` on the result of the solve."""
    if not isinstance(part, t.Command) or part.keyword not in scanner.COMPOUND:
        return False
    return bool(re.match(r"if (?:(?!then )\S+ )*solve_result", " ".join(scanner.words(part.span))))


def _words(entries: Sequence[Entry]) -> Iterator[str]:
    return (word for part, _ in entries if isinstance(part, t.Command) for word in scanner.words(part.span))


def _with_checks_run(reports: Sequence[Entry]) -> Iterator[Entry]:
    """The reports with `check;` after each run of checks, which AMPL evaluates only then or at the next `solve`."""
    for entry, following in zip(reports, [*reports[1:], None], strict=False):
        yield entry
        if isinstance(entry.part, t.Check) and not (following and _is_check(following.part)):
            yield Entry("check;")


def _is_check(part: t.Statement | str) -> bool:
    return isinstance(part, t.Check) or (isinstance(part, t.Command) and part.keyword == "check")


def _with_free_dummies(draft: Draft, part: t.Statement | str, declared: set[str]) -> t.Statement | str:
    """The command with a new name for each dummy that is `declared`: in the .run it follows all declarations."""
    if isinstance(part, str):
        return part
    if type(part) is not t.Command:
        clashing = {node.name for node in walk(part) if isinstance(node, t.Binder)} & declared
    elif part.keyword == "option":
        return part
    else:
        words = scanner.words(part.span)
        bound = {word for word, after in pairwise(words) if after in ("in", ",", ")")}
        clashing = (bound & declared) - mentions(part)
    if not clashing:
        return part
    names = {name: draft.namer.fresh(name) for name in sorted(clashing)}
    if "ampl" in part.verbatim:
        return _respelled(part, names)

    def visit(node: Any) -> Any:
        if isinstance(node, t.Binder | t.Dummy):
            return replace(node, name=names.get(node.name, node.name))
        return map_children(node, visit)

    return visit(part)


def _respelled(statement: t.Statement, names: dict[str, str]) -> t.Statement:
    """The statement's own text with other words for some, its strings and comments untouched."""
    span, pieces = statement.span, []
    position = span.start
    for token in scanner.tokens(span.source, span.start, span.end):
        pieces += [span.source.text[position : token.start()], names.get(token[0], token[0])]
        position = token.end()
    text = "".join(pieces)
    return replace(statement, span=Span(Source(span.source.name, text), 0, len(text)))
