"""AMPL and MathProg files to a `Model`.

Syntax that only one of the two has decides the dialect, and AMPL is the default.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.reads import ReadCommands
from aml_packing.formats.ampl.data.sections import read_section
from aml_packing.formats.ampl.data.store import DataStore
from aml_packing.formats.ampl.data.tables import TableReader
from aml_packing.formats.ampl.scope import Namespace
from aml_packing.formats.ampl.script import Script
from aml_packing.formats.ampl.statements import obstacles
from aml_packing.formats.ampl.statements.builder import StatementBuilder
from aml_packing.formats.ampl.statements.commands import bracketed
from aml_packing.messages import InputError, Span
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import SAY_DIALECT, Dialect, Model


def load_script(script: Script, given: Dialect | None, has_all_data: bool = True) -> Model:
    """The model that a script makes, in the dialect that is `given` or else in the one that its text shows.

    Without `has_all_data`, more data is to come from Python, so nothing is evaluated yet.
    """
    built = StatementBuilder(script, given or "ampl")
    dialect = given or decide(script, built)
    if dialect and dialect != built.dialect:
        built = StatementBuilder(script, dialect)
    store = DataStore(built.scope)
    for section in script.sections:
        read_section(section, store, built.dialect, built.usage, script.files)
    may_be_mathprog = "mathprog" not in built.usage.refused | script.usage.refused
    ambiguities = built.usage.ambiguities[:1] if dialect is None and may_be_mathprog else []
    assumed = dialect is None and may_be_mathprog and not ambiguities
    if assumed and built.usage.numbers_or_names:
        require_numbers(built.usage.numbers_or_names, store.model(built.statements, "ampl"))
        assumed = False
    parsed = built.statements
    if assumed and built.usage.may_differ:
        parsed = StatementBuilder(script, "ampl", assumed=True).statements
    tables = TableReader(store, script.files)
    statements = tables.consume(parsed, built.dialect)
    if built.reads and has_all_data and not script.shells_before_input:
        statements = ReadCommands(store, script.files).consume(statements, built.reads)
    statements = store.with_starts(statements)
    return replace(
        store.model(statements, built.dialect),
        warnings=(*ambiguities, *built.warnings, *store.warnings, *obstacles.shell_warnings(statements)),
        obstacles=(
            *built.obstacles,
            *store.obstacles,
            *tables.obstacles,
            *obstacles.among_commands(statements, built.scope.declarations),
            *obstacles.among_fixings(statements, store.starts),
            *obstacles.among_shells(script.shells_before_input),
        ),
        must_be_linear=dialect == "mathprog" or (given is None and may_be_mathprog and script.model_has_end),
        may_be_mathprog=assumed,
    )


def computed_name(script: Script, place: Span) -> str | None:
    """The value of `("inst" & k & ".dat")` after the statements so far, if amlpack follows them all."""
    with suppress(InputError):
        model = load_script(script, "ampl")
        scope = Namespace()
        scope.declarations.update(model.declarations)
        if place.text.startswith("(") and not model.obstacles:
            return str(Instance(model).value(bracketed(place, scope)))
    return None


def decide(script: Script, as_ampl: StatementBuilder) -> Dialect | None:
    """The dialect that the text shows, if it shows one."""
    refused = script.usage.refused | as_ampl.usage.refused
    if "mathprog" in refused or as_ampl.usage.multiplies:
        return "ampl"
    equated = {node.name for node in as_ampl.statements if isinstance(node, t.ParamDecl) and _is_equated(node)}
    given = set(_given_names(script)) if equated else set()
    if "ampl" in refused or equated & given:  # AMPL takes no data for a parameter that `=` defines
        return "mathprog"
    if equated:  # and MathProg gives it no value without data
        return None
    return "mathprog" if script.solves_before_data or as_ampl.usage.leans_to_mathprog else None


def require_numbers(words: Sequence[Span], as_ampl: Model) -> None:
    """Raises unless one of these words, such as `1d3`, stands where MathProg too would need a number."""
    for name, given in as_ampl.params.items():
        declaration = as_ampl.declarations[name]
        if isinstance(declaration, t.ParamDecl) and declaration.kind != "symbolic" and given.offsets is not None:
            starts = {word.start for word in words if word.source is given.span.source}
            if not starts.isdisjoint(given.offsets.tolist()):
                return
    text = f"`{words[0].text}` is a number in AMPL and a name in MathProg, and nothing shows the dialect"
    raise InputError("ambiguous-dialect", text, words[0], f"put it in quotes if it is a name, or {SAY_DIALECT}")


def _is_equated(node: t.ParamDecl) -> bool:
    """Whether it is `param n = ...`."""
    return bool(node.value) and ":=" not in scanner.words(node.span)


def _given_names(script: Script) -> Iterator[str]:
    for section in script.sections:
        for span in section:
            words = scanner.words(span, 100)
            yield from takewhile(":=".__ne__, words) if words[1:2] in ([":"], ["default"]) else words[1:2]
