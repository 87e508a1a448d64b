"""All sets and parameters of a model, by name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from aml_packing.arrays import Cells
from aml_packing.messages import InputError, Span
from aml_packing.model.evaluation.entities import Entity, Parameter, SetFamily
from aml_packing.model.evaluation.expressions import indexing
from aml_packing.model.evaluation.expressions.context import EvaluationContext, out_of_domain
from aml_packing.model.evaluation.expressions.frame import Frame
from aml_packing.model.evaluation.expressions.sets import KeyTable
from aml_packing.model.evaluation.expressions.values import Keys, first_failure
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.walk import mentions, walk

_WORTH_SHARING = 10_000


class Store:
    """The sets and parameters of a model, each of which is made when it is first asked for."""

    def __init__(self, ev: EvaluationContext, model: Model) -> None:
        self._ev, self._model = ev, model
        self._entities: dict[str, Entity] = {}
        self._tables: list[KeyTable] = []
        self._rules: dict[str, t.Expr | None] = {}
        self.unknowable: dict[str, InputError] = {}
        """Why some names cannot be read: a `let` gave them a value that amlpack cannot evaluate."""

    def __getitem__(self, name: str) -> Entity:
        if name in self.unknowable:
            raise self.unknowable[name]
        entity = self.get(name)
        assert entity is not None
        return entity

    def get(self, name: str) -> Entity | None:
        if name not in self._entities:
            match self._ev.facts.declarations.get(name):
                case t.ParamDecl() as declaration:
                    self._entities[name] = Parameter(self._ev, declaration, self._model.params.get(name))
                case t.SetDecl() as declaration:
                    self._entities[name] = SetFamily(self._ev, declaration, self._model.sets.get(name, ()))
        return self._entities.get(name)

    def define(self, declaration: t.SetDecl | t.ParamDecl, data: Any) -> None:
        """Add a set or a parameter that is not the model's, or replace one that was added."""
        self._ev.facts.declarations[declaration.name] = declaration
        if isinstance(declaration, t.SetDecl):
            self._entities[declaration.name] = SetFamily(self._ev, declaration, [data])
        else:
            self._entities[declaration.name] = Parameter(self._ev, declaration, data)

    def table(self, columns: Sequence[Cells], size: int) -> KeyTable:
        """A table of these keys.

        Long data with the same keys shares one table, so that they are indexed once and found at no cost.
        """
        if size < _WORTH_SHARING:
            return KeyTable(columns, size)
        for table in self._tables:
            if (table.size, table.dimen) == (size, len(columns)) and all(map(np.array_equal, table.columns, columns)):
                return table
        self._tables.append(KeyTable(columns, size))
        return self._tables[-1]

    def enter(self, declaration: t.Declaration, keys: Keys, size: int, place: Span | Callable[[int], Span]) -> Frame:
        """The frame of a declaration's own dummies at these keys, which must be in its index set."""
        names = self._ev.facts.key_names(declaration.indexing)
        span = place if callable(place) else lambda _: place
        if len(names) != len(keys):
            raise InputError("wrong-dimension", f"{declaration.name} needs {len(names)} subscripts", span(0))
        if declaration.indexing:
            row = first_failure(indexing.admits(self._ev, declaration.indexing, keys, Frame(size)))
            if row is not None:
                raise out_of_domain(declaration, keys, row, span(row))
        return Frame(size, dict(zip(names, keys, strict=True)))

    def rule(self, name: str) -> t.Expr | None:
        """The definition of a set of tuples, if testing it is cheaper than listing the set."""
        if name not in self._rules:
            declaration = self._ev.facts.declarations[name]
            assert isinstance(declaration, t.SetDecl)
            value = declaration.value if declaration.dimen > 1 and declaration.indexing is None else None
            simple = isinstance(value, t.Indexing) and not any(isinstance(node, t.Iterated) for node in walk(value))
            self._rules[name] = value if simple and not self[name].recurs else None
        return self._rules[name]

    def changed(self, name: str) -> None:
        """Forget whatever was computed from this set or parameter."""
        for stale in self._entities.keys() & {name, *self.computed_from(name)}:
            self._entities[stale].forget()

    def computed_from(self, name: str) -> set[str]:
        """The declarations that read this one, directly or through others."""
        found: set[str] = set()
        pending = [name]
        while pending:
            new = self._readers[pending.pop()] - found
            found |= new
            pending += new
        return found

    @cached_property
    def _readers(self) -> dict[str, set[str]]:
        readers = defaultdict(set)
        for declaration in self._model.declarations.values():
            if not isinstance(declaration, t.Constraint | t.Objective):
                for name in mentions(declaration):
                    readers[name].add(declaration.name)
        return readers
