"""The user's problem, whether it came as model text or as a matrix."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from aml_packing.formats.matrix.files import is_matrix, matrix_suffix, read_matrix
from aml_packing.formats.python.objects import PythonData
from aml_packing.formats.python.session import Session, exported, is_session
from aml_packing.messages import InputError, Message, Source, Span, Text, UnsupportedError
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.records import record
from aml_packing.solutions.solution import MANY_BOXES

if TYPE_CHECKING:
    from aml_packing.model.evaluation.instance import Instance
    from aml_packing.model.syntax.model import Dialect
    from aml_packing.model.syntax.tree import Statement

Input: TypeAlias = str | os.PathLike[str] | Text


@record
class Problem:
    """The inputs, and the model that was read from them. `instance` is None for a matrix."""

    inputs: tuple[Path | Source, ...]
    instance: Instance | None
    unit: float | None = None
    """The length to whose multiples `restrict` rounds the boxes, if the user has given one."""
    given: Program | None = None
    """A matrix that came from no file, or a linear program that stands in for the text's."""
    origin: Instance | None = None
    """The model of which that is the matrix, if it came from text."""
    matrix_format: str | None = None
    """The suffix of the file that the rewritten matrix is for, if the user has chosen one."""
    premises: frozenset[str] = frozenset()
    """The declarations that amlpack has added to the text, and on which a rewrite may rest."""
    capped: frozenset[str] = frozenset()
    """The variables that those bound more tightly than the user did, so that no edit may read them."""
    closing_checks: tuple[Statement, ...] = ()
    """What must hold after a solve of the text for its optimum to be the user's."""

    @property
    def stem(self) -> str:
        """The first input's name without its suffixes, after which outputs are named."""
        first = self.inputs[0]
        name = first.name.removesuffix(".gz") if isinstance(first, Path) else first.name.strip("<>")
        return Path(name).stem

    @property
    def suffix(self) -> str:
        """The format in which a matrix is rewritten."""
        first = self.inputs[0]
        return self.matrix_format or (matrix_suffix(first) if isinstance(first, Path) else ".mps")

    @property
    def text(self) -> Instance | None:
        """The model that the user wrote, even if it is treated as a matrix."""
        return self.instance or self.origin

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read."""
        given = (path for path in self.inputs if isinstance(path, Path))
        return tuple(dict.fromkeys([*given, *(self.text.model.files if self.text else ())]))

    @property
    def warnings(self) -> tuple[Message, ...]:
        return (*self.text.model.warnings, *self.text.notes) if self.text else ()

    @property
    def obstacles(self) -> tuple[Message, ...]:
        """The statements that may change the problem in a way that amlpack does not follow."""
        return self.instance.model.obstacles if self.instance else ()

    @cached_property
    def program(self) -> Program:
        """The whole linear program, with a row for every pair."""
        if self.given is not None:
            return self.given
        if self.instance:
            return self.instance.program()
        assert isinstance(self.inputs[0], Path)
        return read_matrix(self.inputs[0])

    def require_no_obstacles(self) -> None:
        """Raise `UnsupportedError` if amlpack cannot tell what problem the text states."""
        if self.obstacles:
            raise UnsupportedError.of(self.obstacles[0])

    def as_matrix(self, suffix: str) -> Problem:
        """The problem as a matrix, to be written in that format. Its columns keep the model's names and subscripts."""
        self.require_no_obstacles()
        return replace(self, instance=None, given=self.program, origin=self.instance, matrix_format=suffix)

    def samples(self, *, merging: bool = True) -> Iterator[Sample]:
        """What may stand for the whole, smallest first. Without `merging`, each lists every member."""
        if self.instance is None or self.given is not None:
            return
        thinned = []
        for merge in (True, False) if merging else (False,):
            if sample := self.instance.sample(merge, fewest=MANY_BOXES if merge else 0):
                yield sample
                if sample.references:
                    thinned.append(merge)
        for merge in thinned:
            if sample := self.instance.sample(merge, thin=False):
                yield sample

    def resting_on(self, span: Span | None) -> set[str]:
        """The variables, constraints and objectives that cannot be evaluated without this place."""
        from aml_packing.model.syntax.dependence import resting_on

        return resting_on(self.instance.model, span) if self.instance and span else set()

    def restated(self, changes: Mapping[str, Sequence[Statement]]) -> Problem:
        """The problem with other statements in the place of some declarations. Commands on those with none go too."""
        from aml_packing.model.evaluation.instance import Instance
        from aml_packing.model.syntax.tree import Let, Toggle

        assert self.instance is not None
        model = self.instance.model
        by_identity = {id(model.declarations[name]): new for name, new in changes.items()}
        gone = {name for name, new in changes.items() if not new}
        by_identity |= {id(s): () for s in model.statements if isinstance(s, Let | Toggle) and s.target.name in gone}
        statements = tuple(new for old in model.statements for new in by_identity.get(id(old), (old,)))
        return replace(self, instance=Instance(replace(model, statements=statements)))


def open_problem(
    model: Input | Session | Program,
    data: Sequence[Input | PythonData],
    dialect: Dialect | None,
    solver: str | None = None,
) -> Problem:
    """The problem in a model and its data. A matrix is read only when its program is needed.

    `solver` says whose options to take from a session.
    """
    require_choice("input dialect", dialect, (None, "ampl", "mathprog", "opl"))
    if isinstance(model, Program):
        if data:
            raise InputError("usage", "a model object holds its own data, and takes no other")
        return Problem((Source("<model>", ""),), None, given=model)
    inputs: tuple[Path | Source, ...]
    if is_session(model):
        if dialect not in (None, "ampl"):
            raise InputError("usage", "a session's model is in AMPL", hint="leave the input dialect out")
        inputs, dialect = exported(model, solver), "ampl"
    else:
        inputs = (_resolved(model, "model"),)
    inputs += tuple(_resolved(given, "data") for given in data if not isinstance(given, Mapping))
    if isinstance(inputs[0], Path) and is_matrix(inputs[0]):
        if data:
            raise InputError("usage", f"{inputs[0]} is a matrix, which takes no data")
        return Problem(inputs, None)
    from aml_packing.formats.load import load
    from aml_packing.model.evaluation.instance import Instance

    return Problem(inputs, Instance(load(inputs, dialect, [given for given in data if isinstance(given, Mapping)])))


def require_choice(what: str, value: object, choices: Sequence[str | None]) -> None:
    """Raise `InputError` unless the value is one of the choices."""
    if value not in choices:
        raise InputError(
            "usage", f"there is no {what} {value!r}", hint=f"choose from {', '.join(filter(None, choices))}"
        )


def _resolved(given: object, role: str) -> Path | Source:
    """The path or the text that an argument stands for. `role` is "model" or "data"."""
    if isinstance(given, Text) and isinstance(given.text, str):
        return Source(given.name or f"<{role}>", given.text)
    if isinstance(given, str) and ("\n" in given or (given.rstrip().endswith(";") and not os.path.exists(given))):
        return Source(f"<{role}>", given)
    if isinstance(given, str | bytes | os.PathLike):
        return Path(os.fsdecode(given))
    if is_session(given) or (role == "model" and isinstance(given, Mapping)):
        hint = "give the model or the session first, then its data"
    elif isinstance(given, list | tuple):
        hint = "give each file or mapping as an argument of its own"
    elif role == "data":
        hint = 'give a path, a Text, or a dict by the names in the model, as in {"BOXES": table, "payload": 900}'
    else:
        hint = "give a path, a Text, or a model of amplpy, Pyomo, PuLP, gurobipy, docplex or highspy"
    raise InputError("usage", f"an object of type {type(given).__name__} cannot be the {role}", hint=hint)
