"""A model, changed by a splice, as the texts of its files in one dialect."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from aml_packing.formats.load import load
from aml_packing.formats.writing import ampl, printer, script
from aml_packing.formats.writing.data_file import DataFile
from aml_packing.formats.writing.draft import Draft, Entry, paragraph
from aml_packing.formats.writing.guards import add_guards
from aml_packing.formats.writing.passages import joined
from aml_packing.formats.writing.renaming import make_names_legal
from aml_packing.formats.writing.splice import Splice, StartValues, apply_splice
from aml_packing.formats.writing.start import start_text, with_initial_values
from aml_packing.formats.writing.translation import refuse_foreign_obstacles, translate_all
from aml_packing.messages import InputError, Message, Source
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.records import value_record

_LONGEST_PROOFREAD = 100_000
"""Characters of data or of commands that are still read again. Longer ones repeat the same few forms."""


@value_record
class Composition:
    """The written texts of a model.

    `texts` has the files by suffix: .mod, .dat, for AMPL .run, and .start if there is a start.
    """

    texts: dict[str, str]
    warnings: tuple[Message, ...]
    renamed: dict[str, str]
    """The name in the text of each declaration that could not keep its own."""
    start: StartValues
    """Under the names in the text."""


def compose(instance: Instance, splice: Splice, dialect: str, stem: str, solver: str | None = None) -> Composition:
    """Return the texts of the changed model. Statements keep theirs wherever the dialect gives it the same meaning.

    `stem` names the files, and `solver` is the one that a .run file chooses.
    Raises `UnsupportedError` for any part of the problem that the dialect cannot say.
    """
    draft = Draft(instance, dialect)
    refuse_foreign_obstacles(draft)
    own_reports = len(draft.reports)
    apply_splice(draft, splice)
    if dialect == "mathprog":
        _to_mathprog(draft, splice, own_reports)
    else:
        add_guards(draft, splice)
        ampl.to_ampl(draft)
    names = make_names_legal(draft)
    start = {names.get(name, name): values for name, values in _start(draft, splice).items()}
    data_file = DataFile(draft, names)
    data = data_file.text(splice.data)
    if dialect == "mathprog":
        solve = [draft.solve] if draft.solve else paragraph(["solve;"] if draft.reports else [])
        texts = {".mod": _text(draft, [*draft.problem, *solve, *draft.reports]), ".dat": data}
    else:
        declarations, commands = ampl.divided(draft, data_file.given, stem)
        if splice.start is not None:
            commands = with_initial_values(draft, commands, start)
        commands = script.completed(
            draft,
            declarations,
            commands,
            recovers=bool(splice.recovery),
            starts=splice.start is not None,
            solver=solver,
        )
        texts = {".mod": _text(draft, declarations), ".dat": data, ".run": _text(draft, commands, closed=False)}
    if splice.preface:
        texts[".mod"] = f"{splice.preface}\n\n{texts['.mod'].lstrip()}"
    if splice.start is not None:
        texts[".start"] = start_text(draft, start)
    if not instance.model.obstacles:  # which may read files or run commands that change what the text means
        _proofread(texts)
    return Composition(texts, tuple(draft.warnings), names, start)


def _proofread(texts: Mapping[str, str]) -> None:
    """Read the texts again, so that a fault in the writer cannot leave a file that does not parse."""
    sources = [Source("the rewritten .mod", texts[".mod"])]
    if len(texts[".dat"]) <= _LONGEST_PROOFREAD:
        sources.append(Source("the rewritten .dat", texts[".dat"]))
        if ".run" in texts and len(texts[".run"]) <= _LONGEST_PROOFREAD:
            sources.append(Source("the rewritten .run", f"model;{script.commands_of(texts['.run'])}"))
    try:
        load(sources, "ampl" if ".run" in texts else "mathprog")
    except InputError as error:
        raise RuntimeError(f"the rewritten model does not parse: {error}") from error


def _start(draft: Draft, splice: Splice) -> StartValues:
    """The splice's start, with the names under which the parts of logical constraints were written."""
    return {draft.lowered_names.get(name, name): values for name, values in (splice.start or {}).items()}


def _to_mathprog(draft: Draft, splice: Splice, own_reports: int) -> None:
    from aml_packing.formats.writing.mathprog.commands import carry_out_commands
    from aml_packing.formats.writing.mathprog.logic import linearise_logic
    from aml_packing.formats.writing.mathprog.statements import Statements
    from aml_packing.formats.writing.mathprog.variables import define_variables

    origins, folded = linearise_logic(draft, splice.known_value)
    carry_out_commands(draft, origins)
    define_variables(draft, folded, len(draft.reports) - own_reports)
    add_guards(draft, splice)
    translate_all(draft, Statements(draft).translate)


def _text(draft: Draft, entries: Iterable[Entry], closed: bool = True) -> str:
    def text(part: t.Statement | str) -> str:
        if isinstance(part, str):
            return part
        return part.span.text if draft.dialect in part.verbatim else printer.statement(part, draft.dialect)

    return joined([(text(part), margins if closed else replace(margins, closing="\n")) for part, margins in entries])
