"""A model with its data, evaluated as far as it is asked about."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from aml_packing.arrays import Cells, Floats, Member, member
from aml_packing.limits import SET_MEMBERS
from aml_packing.messages import InputError, Message
from aml_packing.model.evaluation.build import ProgramBuilder, ProgramPart
from aml_packing.model.evaluation.commands import Commands, enforce
from aml_packing.model.evaluation.entities import Entity
from aml_packing.model.evaluation.expressions.context import out_of_domain
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.indexing import expand
from aml_packing.model.evaluation.expressions.set_algebra import one_set
from aml_packing.model.evaluation.expressions.sets import KeyTable
from aml_packing.model.evaluation.expressions.values import Value, as_cells, entry, first_failure, floats, spread
from aml_packing.model.evaluation.lowering.lower import lower
from aml_packing.model.evaluation.sampling.members import NoSample, NothingToSample
from aml_packing.model.evaluation.sampling.sampler import Sampler
from aml_packing.model.linear.program import Program
from aml_packing.model.linear.sample import Sample
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.dependence import late_checks
from aml_packing.model.syntax.model import Model, ParamData, SetData, problem_statements

_STACK_FRAMES = 10_000
_COSTLY_NONZEROS = 200_000
"""From about here, building and searching a whole program takes a second more than a sample would."""


@contextmanager
def _evaluating() -> Iterator[None]:
    """Lets definitions build on each other to a great depth, and silences NumPy: results are checked instead."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _STACK_FRAMES))
    try:
        with np.errstate(all="ignore"):
            yield
    except RecursionError:
        hint = "give some of the intermediate values as data"
        raise InputError("too-deep", "too many definitions build on one another", hint=hint) from None
    finally:
        sys.setrecursionlimit(limit)


class Instance:
    """A model's sets, parameters and rows as they stand at the first solve, each evaluated when it is asked for."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.notes: tuple[Message, ...] = ()
        """Why there was no sample, once building the whole program has proved costly."""
        self._why_unsampled: Message | None = None
        self._sampled = False

    def __reduce__(self) -> tuple[type[Instance], tuple[Model]]:
        """Pickles the model alone. What has been evaluated is remembered by the identity of nodes."""
        return Instance, (self.model,)

    @_evaluating()
    def program(self) -> Program:
        """The whole problem, with a column for each member of each variable that is not a defined one."""
        parts = self._parts
        self.notes = (self._why_unsampled,) if self._why_unsampled and not self._sampled else ()
        program = ProgramBuilder(*self._state).program(parts)
        self.notes = self.notes if program.size.nonzeros > _COSTLY_NONZEROS else ()
        return program

    @_evaluating()
    def sample(self, merge: bool, fewest: int = 0, thin: bool = True) -> Sample | None:
        """A small program that stands for the whole, or None if none is proven to or nothing would be saved.

        With `merge`, members that the whole model cannot tell apart are listed once, with their number of copies.
        With `thin`, members may be paired with references alone. A model with under `fewest` members is not sampled.
        """
        with self._sampling():
            if self._sampler and self._sampler.member_count >= fewest:
                sample, self._sampled = self._sampler.sample(merge, thin), True
                return sample
        return None

    @property
    @_evaluating()
    def has_listable_pairs(self) -> bool:
        """Whether the model has statements over pairs from a set that is itself within the limits."""
        return self._sampler is not None and self._sampler.member_count <= SET_MEMBERS

    @_evaluating()
    def check(self) -> None:
        """Raise if a `check` statement fails, unless it reads the solution."""
        for statement in problem_statements(self.model):
            if isinstance(statement, t.Check):
                enforce(self._ev, statement)
        for check, reads_solution in late_checks(self.model):
            if not reads_solution:
                enforce(self._ev, check)

    @_evaluating()
    def value(self, expr: t.Expr) -> Member:
        """The number or string that an expression without free dummies comes to."""
        return member(self._ev.value(expr, Frame()))

    @_evaluating()
    def members(self, expr: t.Expr) -> SetData:
        """The members of a set without free dummies. An indexing is a set too."""
        return SetData((), one_set(self._ev, expr, Frame()).cells(), expr.span)

    @_evaluating()
    def sets(self, name: str) -> tuple[SetData, ...]:
        """A declared set, or each set of an indexed family that has a value."""
        span, entity = self.model.declarations[name].span, self._ev.store[name]
        keys, size = self._keys_of(entity, every=entity.formula is not None)
        sets = spread(entity.get(keys, size, span), size) if size else ()
        return tuple(SetData(tuple(member(key[k]) for key in keys), one.cells(), span) for k, one in enumerate(sets))

    @_evaluating()
    def param(self, name: str) -> ParamData:
        """The values that data and `let` gave a parameter, or all of them if the model defines it."""
        declaration, data = self.model.declarations[name], self.model.params.get(name)
        entity = self._ev.store[name]
        keys, size = self._keys_of(entity, every=entity.declaration.value is not None)
        values = as_cells(spread(entity.get(keys, size, declaration.span), size)) if size else np.zeros(0)
        return ParamData(keys, values, data.default if data else None, declaration.span)

    @_evaluating()
    def fixed(self, name: str) -> tuple[tuple[Cells, ...], Floats]:
        """The keys of a variable's fixed members, and their values."""
        variable = self.model.declarations[name]
        assert isinstance(variable, t.VarDecl)
        keys, frame = self._domain(name)
        rows, values = self._commands.fixed(variable, keys, frame)
        return tuple(key[rows] for key in keys), values

    @_evaluating()
    def dropped(self, name: str) -> tuple[tuple[Cells, ...], int]:
        """The keys of a constraint's or objective's dropped members, and how many there are."""
        keys, frame = self._domain(name)
        marked = self._commands.marked(name, keys, frame.size)
        return tuple(key[marked] for key in keys), int(marked.sum())

    @_evaluating()
    def objective(self) -> tuple[t.Objective, tuple[Member, ...]] | None:
        """The objective in force, and its subscripts."""
        objectives = [s for s in problem_statements(self.model) if isinstance(s, t.Objective)]
        chosen = self._commands.objective(objectives)
        return chosen and (chosen[0], tuple(member(entry(key, 0)) for key in chosen[1].keys))

    @_evaluating()
    def defined_values(self, program: Program, values: Floats) -> Mapping[str, tuple[tuple[Cells, ...], Floats]]:
        """The keys and values of each defined variable, given the values of the program's columns.

        One whose definition amlpack cannot evaluate is left out. The problem cannot have used it.
        """
        ev = self._ev
        columns = {f.name: (f.start, KeyTable(f.keys, f.stop - f.start)) for f in program.column_labels.families}

        def read(ref: t.Ref, frame: Frame) -> Value:
            variable, keys = ev.facts.variable(ref), ev.keys(ref.subscripts, frame)
            assert variable is not None
            if variable.definition:
                return ev.number(variable.definition, ev.store.enter(variable, keys, frame.size, ref.span))
            start, members = columns[ref.name]
            at = members.find(keys)
            if (row := first_failure(at >= 0)) is not None:
                raise out_of_domain(variable, keys, row, ref.span)
            return values[start + at]

        found = {}
        ev.read_variable = read
        try:
            for variable in problem_statements(self.model):
                if isinstance(variable, t.VarDecl) and variable.definition:
                    with suppress(InputError):
                        keys, frame = self._domain(variable.name)
                        found[variable.name] = keys, floats(ev.number(variable.definition, frame), frame.size).copy()
        finally:
            ev.read_variable = None
        return found

    def _keys_of(self, entity: Entity, every: bool) -> tuple[tuple[Cells, ...], int]:
        """Its whole index set, or only the keys that data and `let` gave, and how many there are."""
        if every:
            keys, frame = self._domain(entity.name)
            return keys, frame.size
        if entity.given:
            return entity.given.keys.cells(), entity.given.keys.size
        return (np.zeros(0),) * len(self._ev.facts.key_names(entity.declaration.indexing)), 0

    def _domain(self, name: str) -> tuple[tuple[Cells, ...], Frame]:
        rows = expand(self._ev, self.model.declarations[name].indexing, Frame())
        return rows.cells(), rows.frame

    @cached_property
    def _state(self) -> tuple[Evaluator, Commands]:
        ev = Evaluator(self.model)
        return ev, Commands(ev, problem_statements(self.model))

    @property
    def _ev(self) -> Evaluator:
        return self._state[0]

    @property
    def _commands(self) -> Commands:
        return self._state[1]

    @contextmanager
    def _sampling(self) -> Iterator[None]:
        """Ends the block where the model has no sample, and keeps the reason."""
        try:
            yield
        except NothingToSample:
            pass
        except NoSample as refusal:
            self._why_unsampled = refusal.reason

    @cached_property
    def _sampler(self) -> Sampler | None:
        parts = self._parts
        with suppress(InputError), self._sampling():  # An error that is real comes again from the whole program.
            return Sampler(*self._state, parts)
        return None

    @cached_property
    def _parts(self) -> list[ProgramPart]:
        """The linear and indicator statements of the problem, once the data has passed its checks."""
        self.check()
        lowered = lower(self.model)
        objective, _ = self.objective() or (None, ())
        statements = problem_statements(self.model)
        declarations = [*(s for s in statements if isinstance(s, t.VarDecl | t.Constraint)), *filter(None, [objective])]
        parts = [ProgramPart(s, origin) for origin in declarations for s in lowered.get(origin.name, (origin,))]
        for statement, origin in parts:
            if isinstance(statement, t.VarDecl) and statement.name != origin.name:
                self._ev.facts.declarations[statement.name] = statement
        return parts
