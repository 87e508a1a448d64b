"""An OPL model and its data files to a `Model`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from aml_packing.formats.ampl.vocabulary import ORDER_FUNCTIONS
from aml_packing.formats.opl.constraints import add_assertion, add_constraints
from aml_packing.formats.opl.data.items import DataItem, DataText
from aml_packing.formats.opl.declarations import Declarations
from aml_packing.formats.opl.phrases import ModelText, Phrase, without_comments
from aml_packing.formats.opl.scope import Scope, Translation, unsupported
from aml_packing.formats.opl.script.assignments import ScriptTranslator
from aml_packing.formats.opl.script.control import reports
from aml_packing.formats.opl.script.effects import Effects
from aml_packing.formats.python.objects import PythonData
from aml_packing.formats.python.opl import data_file, without_blanks
from aml_packing.formats.reading.diagnostics import suggestion
from aml_packing.formats.reading.files import InputFiles
from aml_packing.messages import InputError, Message, Source, Span, UnsupportedError
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.loops import lets_in
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.substitute import dummies_of
from aml_packing.model.syntax.walk import map_children, mentions, walk

GivenItems = dict[str, tuple[DataText, DataItem, Span]]

_NAME_AT = {"data": 2, "range": 1, "expression": 1, "variable": 1}


def load_opl(model: Source, data: Sequence[Source], files: InputFiles, values: Sequence[PythonData] = ()) -> Model:
    """The model in OPL text and its data.

    What follows the objective and the constraints only reports, as if after a `solve`.
    """
    text = ModelText(model, files)
    from_python = data_file(text, values)
    given = _read_data(data) | _read_data([from_python])
    _refuse_unclaimed(given, text)
    end = max((k + 1 for k, item in enumerate(text.items) if item.kind in ("objective", "constraints")), default=None)
    reader = _Reader(text, given, files, text.items[:end])
    for item in text.items[:end]:
        reader.read(item)
    built = reader.model
    problem = with_definitions(built)
    last = text.items[end - 1].span if end else Span(model, 0, len(model.text))
    built.statements = [*problem, t.Solve(span=Span(last.source, last.end, last.end))]
    built.solved = True
    if end:
        for item in text.items[end:]:
            reader.report(item)
    statements = with_orders(without_blanks(built.statements, built.params, from_python))
    return Model(
        "opl", statements, built.sets, built.params, warnings=tuple(built.warnings), obstacles=tuple(built.obstacles)
    )


def _read_data(sources: Sequence[Source]) -> GivenItems:
    given: GivenItems = {}
    connections: dict[str, tuple[DataItem, Span]] = {}
    for source in sources:
        text = DataText(source, without_comments(source))
        for name, item in text.assignments(connections):
            if name.text in given:
                hint = f"remove this or the one at {given[name.text][2]}"
                raise InputError("duplicate-key", f"`{name.text}` is given twice", name, hint)
            given[name.text] = text, item, name
    return given


def _refuse_unclaimed(given: GivenItems, text: ModelText) -> None:
    """Raises if the data gives a name that the model does not take from it."""
    items = (item for item in reversed(text.items) if item.kind in _NAME_AT)
    declared = {item.parts[_NAME_AT[item.kind]].text: item.parts[-1] for item in items}
    for name, (_, _, span) in given.items():
        if name not in declared:
            hint = suggestion(name, declared) or "declare it in the model, or remove it"
            raise InputError("unknown-name", f"the model does not declare `{name}`", span, hint)
        if declared[name].kind != "external" or declared[name].span in text.literals:
            hint = "end its declaration with `= ...;`"
            raise InputError("bad-data", f"the model does not take `{name}` from the data", span, hint)


class _Reader:
    def __init__(self, text: ModelText, given: GivenItems, files: InputFiles, problem: Sequence[Phrase]) -> None:
        self.text = text
        self._wanted = {phrase.text for item in problem for phrase in item.walk() if phrase.kind == "name"}
        self.model = Translation(set(re.findall(r"[^\W\d]\w*", " ".join(text.bare.values()))))
        self.declarations = Declarations(self.model, text, given, files)

    def read(self, item: Phrase) -> None:
        scope = Scope(self.model)
        match item.kind:
            case "using":
                pass  # a model within what is read here means the same to either engine
            case "constraints":
                add_constraints(scope, item)
            case "assertion":
                add_assertion(scope, item)
            case "script":
                self._script(item)
            case _:
                getattr(self.declarations, item.kind)(item)

    def report(self, item: Phrase) -> None:
        """Reads an item after the solve. One that cannot be followed is kept as text, as it changes no answer."""
        count = len(self.model.statements)
        try:
            self.read(item)
        except UnsupportedError:
            del self.model.statements[count:]
            self._carry(item)
            if item.kind in _NAME_AT:
                self.model.symbols[item.parts[_NAME_AT[item.kind]].text] = None

    def _carry(self, item: Phrase) -> None:
        """Keeps an item as mere text."""
        keyword = item.parts[0].text if item.kind == "script" else "declaration"
        self.model.add(t.Command(keyword, frozenset(), span=item.span))

    def _script(self, item: Phrase) -> None:
        model, span, is_main = self.model, item.span, item.parts[0].kind == "MAIN"
        script = self.text.script(item)
        variables = {name for name, node in model.declarations.items() if isinstance(node, t.VarDecl)}
        effects = script and Effects(script, model.symbols, variables, is_main)
        changed = effects.beyond_script(script) if script and effects else set(re.findall(r"\w+", item.text))
        try:
            if not script or not effects or (changed and (model.solved or is_main)):
                raise unsupported("this script", span)
            if changed:
                self._assign(ScriptTranslator(model, script, effects, self._wanted, span), item)
            else:
                for report in list(reports(Scope(model, functions={}), script.parts, span)):
                    model.add(report)
        except InputError as error:
            self._carry(item)
            if changed and (is_main or not model.solved):
                reason = f" ({error.message.text}, on line {error.message.span.line})" if error.message.span else ""
                text = f"this script may change the problem, and amlpack does not follow it{reason}"
                hint = "compute the values in their declarations, or give them as data"
                model.obstacles.append(Message("not-followed", text, span, hint, "warning"))
            else:
                self._forget(changed)

    def _assign(self, script: ScriptTranslator, item: Phrase) -> None:
        statements = script.statements()
        for statement in statements:
            self.model.add(statement)
        self.model.assigned.update(let.target.name for let in lets_in(statements))
        if not statements:
            self._carry(item)
        self._forget(script.lost)

    def _forget(self, names: set[str]) -> None:
        """Notes that the data of these names is not known from here on."""
        model = self.model
        data = (
            name for name in names & model.symbols.keys() if not isinstance(model.declarations.get(name), t.VarDecl)
        )
        model.symbols.update(dict.fromkeys(data))


def with_definitions(model: Translation) -> list[t.Statement]:
    """The model with its assignments as definitions.

    A parameter that one `let` fills is defined instead. Any other that changes has its first value as a default.
    """
    writes = Counter(let.target.name for let in lets_in(model.statements))
    places = {name: place for place, name in enumerate(model.declarations)}
    defined: dict[str, t.ParamDecl] = {}
    read: set[str] = set()
    for let in model.statements:
        if not isinstance(let, t.Let):
            if isinstance(let, t.Control):
                read |= mentions(let)
            continue
        name, sources = let.target.name, mentions(let) - {let.target.name}
        alone = writes[name] == 1 and name not in read and name not in model.params
        sources_are_final = all(places[source] < places[name] and source not in writes for source in sources)
        if alone and sources_are_final and (definition := _as_definition(model.declarations[name], let)):
            defined[name] = definition
        read |= sources

    def settled(statement: t.Statement) -> t.Statement:
        if not isinstance(statement, t.SetDecl | t.ParamDecl) or statement.name not in writes:
            return statement
        return defined.get(statement.name) or replace(
            statement, value=None, default=statement.value or statement.default
        )

    return [settled(s) for s in model.statements if not (isinstance(s, t.Let) and s.target.name in defined)]


def _as_definition(declaration: t.Declaration, let: t.Let) -> t.ParamDecl | None:
    """The declaration with the value of a `let` that runs over exactly its index set."""
    if not isinstance(declaration, t.ParamDecl):
        return None
    start = declaration.value or declaration.default
    if not isinstance(start, t.Number):
        return None
    declared, loops = (over.items if over else () for over in (declaration.indexing, let.indexing))
    dummies = dummies_of(let.indexing) if let.indexing else ()
    whole = [item.domain for item in declared] == [item.domain for item in loops] and let.target.subscripts == dummies
    if not whole or (let.indexing and let.indexing.condition):
        return None

    def from_start(node: Any) -> Any:
        match node:
            case t.Add((first, second), (1, 1)) if first == let.target and start.value == 0:
                return from_start(second)
        return start if node == let.target else map_children(node, from_start)

    value = from_start(let.value)
    if declaration.name in mentions(value):
        return None
    return replace(declaration, indexing=let.indexing, value=value, default=None)


def with_orders(statements: Sequence[t.Statement]) -> tuple[t.Statement, ...]:
    """The statements with `ordered` on the sets whose order is read. In OPL, every set has one."""
    ordered: set[str] = set()
    for node in (node for statement in statements for node in walk(statement)):
        match node:
            case t.Call("first" | "last", (members,)):
                ordered |= mentions(members)
            case t.Call(function, (_, members, *_)) if function in (*ORDER_FUNCTIONS, "member"):
                ordered |= mentions(members)
    for statement in reversed(statements):
        if isinstance(statement, t.SetDecl) and statement.name in ordered and statement.value:
            ordered |= mentions(statement.value)
    return tuple(
        replace(s, order="ordered") if isinstance(s, t.SetDecl) and s.name in ordered and s.dimen == 1 else s
        for s in statements
    )
