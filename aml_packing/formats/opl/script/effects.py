"""What a script can change. Only what is known to be harmless counts as harmless."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from aml_packing.formats.opl.phrases import Phrase

_FUNCTIONS = {"write", "writeln", "parseInt", "parseFloat", "String", "Number", "isNaN", "fail"}
_CLASSES = {"Date", "Array", "IloOplInputFile", "IloOplOutputFile"}
_METHODS = re.compile(
    r"(get|print|export|write)\w*|close|toString|toFixed|substring|charAt|indexOf|split|join|contains|find"
    r"|generate|solve|postProcess|setSearchPhases|startNewSearch|next|endSearch|setPriority|setDirection"
)
_LIBRARIES = {"Math", "Opl"}
_SETTINGS = {"cplex", "cp", "settings"}


def root(phrase: Phrase) -> str:
    """The name that `a[i].b` starts from."""
    while phrase.kind in ("index", "field", "call", "group"):
        phrase = phrase.parts[0]
    return phrase.text


def assigned_to(script: Phrase) -> Iterator[Phrase]:
    """The target of each assignment, `++` and `--` in a script."""
    for phrase in script.walk():
        if phrase.kind in ("assignment", "step", "step_before"):
            yield phrase.parts[phrase.kind == "step_before"]


class Effects:
    """What a script may change.

    `declared` has the model's names. A `main` block may also end the run, which changes no problem.
    """

    def __init__(self, script: Phrase, declared: Container[str], variables: Container[str], is_main: bool) -> None:
        self._variables = variables
        phrases = list(script.walk())
        starts = [phrase.parts for phrase in phrases if phrase.kind == "local"]
        reassigned = {target.text for target in assigned_to(script) if target.kind == "name"}
        self.local_names = {name.text for name, _ in starts} | {name for name in reassigned if name not in declared}
        """The script's variables."""
        self._settings = {name for name in _SETTINGS if name not in declared}
        made = {name.text for name, start in starts if start.kind == "new" or root(start) in self._settings}
        self._objects = made - reassigned
        self._functions = _FUNCTIONS | {phrase.parts[0].text for phrase in phrases if phrase.kind == "function"}
        if is_main:
            self._functions |= {"stop", "cplex.end", "cp.end", "thisOplModel.end"}

    def beyond_script(self, part: Phrase) -> set[str]:
        """The names through which this part may change the model."""
        changed = {root(target) for target in assigned_to(part) if not self._may_assign(target)}
        for phrase in part.walk():
            if phrase.kind == "new" and phrase.parts[0].text not in _CLASSES:
                changed.add(phrase.parts[0].text)
            elif phrase.kind == "call" and not self._may_call(phrase.parts[0]):
                changed.add(root(phrase))
        return changed

    def _may_assign(self, target: Phrase) -> bool:
        if target.kind == "name":
            return target.text in self.local_names
        if target.kind == "field" and target.parts[1].text in ("priority", "direction"):  # they only guide the search
            return root(target) in self._variables or root(target) in self._objects
        return root(target) in self._settings | self._objects or target.text.startswith("thisOplModel.settings.")

    def _may_call(self, callee: Phrase) -> bool:
        if callee.text in self._functions:
            return True
        is_method = callee.kind == "field"
        return is_method and (
            root(callee) in _LIBRARIES | self._objects or bool(_METHODS.fullmatch(callee.parts[1].text))
        )
