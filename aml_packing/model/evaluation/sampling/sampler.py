"""Choosing the members to pair and to list, and building their program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from aml_packing.messages import InputError
from aml_packing.model.evaluation.build import ProgramBuilder, ProgramPart
from aml_packing.model.evaluation.commands import Commands
from aml_packing.model.evaluation.expressions.evaluator import Evaluator
from aml_packing.model.evaluation.expressions.values import spread
from aml_packing.model.evaluation.sampling.assemble import assemble
from aml_packing.model.evaluation.sampling.classes import (
    Classification,
    Classifier,
    first_second_last,
    too_many_classes,
)
from aml_packing.model.evaluation.sampling.coupling import COPIES, LISTED, PAIRED, Coupling, with_coupling
from aml_packing.model.evaluation.sampling.members import (
    NoSample,
    NothingToSample,
    find_member_set,
    quoted,
    spelled_out,
)
from aml_packing.model.evaluation.sampling.selection import (
    REFERENCE_PAIRS,
    ReferenceChoice,
    Selection,
    choose_references,
    over_reference_pairs,
    select,
)
from aml_packing.model.evaluation.sampling.traits import MEMBER, Trait
from aml_packing.model.linear.sample import Sample
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import indexing_of
from aml_packing.model.syntax.model import ParamData, SetData
from aml_packing.model.syntax.substitute import FreshNames, substitute

_FEWEST = 4
"""Three members of a class are paired, so with fewer than this nothing is saved."""

_BEYOND_BUILDING = 5000
_MOST_CHANGED = 256
_MOST_CLASSES = 4096
_MOST_CLASSES_WITH_REFERENCES = 200_000


class Sampler:
    """Builds the samples of a model. It raises `NoSample` as soon as the model is seen to have none."""

    def __init__(self, ev: Evaluator, commands: Commands, parts: Sequence[ProgramPart]) -> None:
        self._ev, self._commands = ev, commands
        self._parts = [part for part in parts if getattr(part.statement, "definition", None) is None]
        twice_indexed = {type(s) for s, _ in self._parts if len(ev.facts.key_names(indexing_of(s))) > 1}
        if not twice_indexed >= {t.VarDecl, t.Constraint}:
            raise NothingToSample
        fresh = FreshNames([*ev.facts.declarations.values(), *(s for s, origin in parts if s is not origin)])
        spelled = [
            ProgramPart(spelled_out(self._without_start(s), ev.facts, fresh), origin) for s, origin in self._parts
        ]
        self._found = find_member_set(ev, spelled)
        if self._found.members.size < _FEWEST:
            raise NothingToSample
        self._coupled = [with_coupling(ev, part, self._found, fresh) for part in spelled]
        self._span = spelled[0].origin.span

    @property
    def member_count(self) -> int:
        return self._found.members.size

    def sample(self, merge: bool, thin: bool) -> Sample:
        """The sample that `Instance.sample` describes."""
        members = self._found.members
        try:
            selection = self._selection(merge, thin)
        except InputError as error:
            # A trait is evaluated for every member, which the model may never do. The whole program will tell.
            if members.size < _BEYOND_BUILDING:
                raise NoSample(
                    f"a sample would need a value that fails: {error.message.text}", error.message.span
                ) from None
            raise
        self._define(selection)
        restricted = (Coupling.PAIRWISE, Coupling.OWN, Coupling.SUMMED) if merge else (Coupling.PAIRWISE,)
        parts = []
        for part, one in zip(self._parts, self._coupled, strict=True):
            statement = one.reading.statement if one.coupling in restricted else part.statement
            parts.append(
                ProgramPart(over_reference_pairs(statement) if selection.references else statement, part.origin)
            )
        # A row that has no variable and holds for a reference may fail for another pair, so recognition has to see it.
        program = ProgramBuilder(self._ev, self._commands, keep_empty_rows=bool(selection.references)).program(parts)
        return assemble(program, self._coupled, members, selection)

    def _selection(self, merge: bool, thin: bool) -> Selection:
        size, marks = self._found.members.size, self._marks
        linking = next((one.part.origin for one in self._coupled if one.coupling is Coupling.LINKING), None)
        if merge and linking:
            raise NoSample("this relates boxes to each other, so equal ones cannot be counted", linking.span)
        class_traits = _distinct([*self._traits_in(Coupling.PAIRWISE, Coupling.OWN), *marks])
        type_traits = [trait for trait in self._traits_in(Coupling.SUMMED) if merge and trait not in class_traits]
        classified = self._classifier.classify(
            class_traits, type_traits, _MOST_CLASSES_WITH_REFERENCES if thin else _MOST_CLASSES
        )
        selection = select(classified, size, merge)
        if thin and (references := self._references(classified, selection)):
            return selection._replace(references=references)
        if len(selection.paired) == size or classified.classes.max() >= _MOST_CLASSES:
            raise self._why_all_differ(classified, thin)
        return selection

    def _references(self, classified: Classification, selection: Selection) -> ReferenceChoice | None:
        paired = classified.examples[first_second_last(classified.classes, len(classified.examples))]
        group = self._classifier.labels(_distinct([*self._rigid_traits(), *self._marks]), paired)
        return choose_references(np.searchsorted(selection.listed, paired), group)

    def _why_all_differ(self, classified: Classification, thin: bool) -> NoSample:
        """The reason why no member can be spared.

        It names the number of a box that does more than add to the pair rows and has the most values, if any does.
        """
        values = {trait: self._classifier.labels([trait], classified.examples).max() for trait in self._rigid_traits()}
        if thin and any(values.values()):
            expr = max(values, key=values.__getitem__).expr
            text = f"{quoted(expr)} differs from box to box, and does more than add to a pair's rows"
            return NoSample(text, expr.span, "use one big M for all pairs, and compare no two boxes' data")
        return too_many_classes(_MOST_CLASSES) if classified.classes.max() >= _MOST_CLASSES else NothingToSample()

    def _define(self, selection: Selection) -> None:
        """Gives their values to the sets and the parameter that restricted statements read."""
        store, span = self._ev.store, self._span
        listed = spread(self._found.members.at(selection.listed)[0], len(selection.listed))
        store.define(t.SetDecl(LISTED, None, span=span), SetData((), (listed,), span))
        store.define(t.SetDecl(PAIRED, None, span=span), SetData((), (listed[selection.paired],), span))
        over = build.over_set(t.Ref(LISTED, span=span))
        store.define(t.ParamDecl(COPIES, over, span=span), ParamData((listed,), selection.copies * 1.0, None, span))
        if selection.references:
            pairs = tuple(listed[places] for places in selection.references.pairs())
            store.define(t.SetDecl(REFERENCE_PAIRS, None, 2, span=span), SetData((), pairs, span))

    def _traits_in(self, *couplings: Coupling) -> list[Trait]:
        return _distinct([trait for one in self._coupled if one.coupling in couplings for trait in one.reading.traits])

    def _rigid_traits(self) -> list[Trait]:
        """The traits that do more than add to the coefficients and constants of pair rows."""
        pairwise = (one for one in self._coupled if one.coupling is Coupling.PAIRWISE)
        return _distinct([trait for one in pairwise for trait in one.reading.rigid])

    def _without_start(self, statement: t.Statement) -> t.Statement:
        """The statement without a starting value, which tells members apart only where `fix` may use it."""
        if isinstance(statement, t.VarDecl) and statement.name not in self._commands.changes:
            return replace(statement, start=None)
        return statement

    @cached_property
    def _orders(self) -> list[t.Expr]:
        return list(dict.fromkeys(key for one in self._coupled for key in one.reading.orders))

    @cached_property
    def _classifier(self) -> Classifier:
        return Classifier(self._ev, self._found.members, self._orders)

    @cached_property
    def _marks(self) -> list[Trait]:
        """Traits for where a member's pointers lead, and for each member that a subscript or a command singles out."""
        span, member = self._span, t.Dummy(MEMBER, span=self._span)
        traits: list[Trait] = []
        singled_out = set(self._changed_members())
        images: dict[Trait, set[float | str]] = {}
        for number, one in enumerate(self._coupled):
            try:
                for pointer in one.reading.pointers:
                    if pointer not in images:
                        images[pointer] = self._classifier.image(pointer)
            except NoSample:
                if one.coupling is Coupling.PAIRWISE:
                    raise
                self._coupled[number] = one._replace(coupling=Coupling.LINKING)
                continue
            if one.coupling is not Coupling.PAIRWISE:
                continue
            for pointer in one.reading.pointers:
                traits.append(pointer)
                if self._orders:
                    key = self._orders[0]
                    before = t.Compare("<", key, substitute(key, {MEMBER: pointer.expr}), span=span)
                    traits.append(pointer._replace(expr=before))
        for cell in sorted(singled_out.union(*images.values()), key=repr):
            literal = t.String(cell, span=span) if isinstance(cell, str) else t.Number(cell, span=span)
            traits.append(Trait(t.Compare("=", member, literal, span=span), t.Indexing((), span=span)))
        return traits

    def _changed_members(self) -> Iterator[float | str]:
        """The members that `fix`, `drop` and their kin name."""
        for (statement, origin), _, places, _ in self._coupled:
            if isinstance(origin, t.VarDecl) and getattr(statement, "name", None) != origin.name:
                continue
            for change in self._commands.changes.get(origin.name, ()):
                for place in places:
                    cells = set(change.keys.columns[place].tolist()) if place < change.keys.dimen else set()
                    if len(cells) > _MOST_CHANGED:
                        raise NoSample(
                            f"commands single out over {_MOST_CHANGED} boxes in {origin.name}",
                            origin.span,
                            "state that with bounds and data",
                        )
                    yield from cells


def _distinct(traits: list[Trait]) -> list[Trait]:
    return list(dict.fromkeys(traits))
