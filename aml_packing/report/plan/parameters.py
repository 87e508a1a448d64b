"""What a model's data says about one box or one container."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from typing import NamedTuple, TypeAlias

from aml_packing.arrays import Key, Member, member
from aml_packing.messages import InputError
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.walk import children, mentions
from aml_packing.packing.names import Subscript
from aml_packing.report.plan.sorts import Sort, Sorts

_MOST_COLUMNS_EACH = 6


class IndexValue(NamedTuple):
    """A member, with the sort of thing that it is."""

    sort: Sort
    member: Member


Entries: TypeAlias = dict[Key, Member]


class ModelParameters:
    """A model's data, to be looked up by the indices of a box or a container."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.sorts = Sorts(instance.model)
        statements = problem_statements(instance.model)
        self.declared = {s.name: s for s in statements if isinstance(s, t.ParamDecl)}
        self._subsets = [s.name for s in statements if isinstance(s, t.SetDecl) and _is_subset(s)]
        self._derived = {name for name, param in self.declared.items() if param.value and mentions(param.value)}
        self._subscripts = {name: self.sorts.of_subscripts(name) for name in self.declared}
        used = {sort for sorts in self._subscripts.values() for sort in sorts}
        self._kinds = {name: sort for name in self.declared if (sort := self.sorts.of_values(name)) in used}
        self._sorts_of = cache(self.sorts.of_subscripts)
        self._grouped = cache(self._group)
        self._members = cache(self._list_members)

    def indices(self, subscripts: Iterable[Subscript]) -> list[IndexValue]:
        """The subscripts with their sorts. Those that no declaration has, as in a lowered `or`, are left out."""
        found = ((self._sorts_of(subscript.variable), subscript) for subscript in subscripts)
        return [IndexValue(sorts[s.place], s.member) for sorts, s in found if -s.place <= len(sorts)]

    def box_headings(self, indices: Sequence[IndexValue]) -> dict[str, Member | bool]:
        """A box's members, by the names of their sets."""
        return _headed((self.sorts.set_name(sort) or "box", cell) for sort, cell in indices)

    def container_headings(self, indices: Sequence[IndexValue]) -> dict[str, Member | bool]:
        """A container's members, by the names of their sets. Two sites in a row are a lane, if there are such pairs."""
        cells: list[tuple[str, Member]] = []
        for sort, run in groupby(indices, key=lambda index: index.sort):
            members = [index.member for index in run]
            if len(members) > 1 and (name := self.sorts.set_name(*[sort] * len(members))):
                cells.append((name, ",".join(map(str, members))))
            else:
                name = self.sorts.set_name(sort) or self.sorts.set_name(*(index.sort for index in indices))
                cells += [(name or "Container", cell) for cell in members]
        return _headed(cells)

    def is_given(self, name: str) -> bool:
        """Whether it is data, and not worked out from other data."""
        return name not in self._derived

    def entries(self, name: str, known: Sequence[IndexValue], context: Sequence[IndexValue] = ()) -> Entries:
        """A parameter's values where its subscripts are the known ones, by the subscripts that are left.

        Without a known subscript, or with one for a second box, it says nothing of this box. Nor does a site's
        parameter say anything of a lane.
        """
        sorts, unused = self._subscripts[name], [*known, *context]
        fixed = {}
        for at, sort in enumerate(sorts):
            if found := next((subscript for subscript in unused if subscript.sort == sort), None):
                fixed[at] = found.member
                unused.remove(found)
        known_sorts = {subscript.sort for subscript in known}
        if known_sorts.isdisjoint(sorts) or any(s in known_sorts for at, s in enumerate(sorts) if at not in fixed):
            return {}
        if any(subscript.sort in sorts for subscript in unused if subscript in known):
            return {}
        key = tuple(fixed.values())
        entries = self._grouped(name, tuple(fixed)).get(key, {})
        return entries if entries or len(fixed) < len(sorts) else self._by_default(name, key)

    def all_entries(self, name: str) -> Entries:
        """A parameter's values by their subscripts."""
        entries = self._grouped(name, ()).get((), {})
        return entries if entries or self.declared[name].indexing else self._by_default(name, ())

    def with_kinds(self, subscripts: Sequence[IndexValue], context: Sequence[IndexValue] = ()) -> list[IndexValue]:
        """A box's subscripts, and what they lead to: `kind[i]`, where the model has `mass[kind[i]]`."""
        known = list(subscripts)
        for name, sort in self._kinds.items():
            if all(sort != subscript.sort for subscript in (*known, *context)):
                known += [
                    IndexValue(sort, value) for key, value in self.entries(name, known, context).items() if not key
                ]
        return known

    def describe(
        self, subscripts: Sequence[IndexValue], context: Sequence[IndexValue] = ()
    ) -> dict[str, Member | bool]:
        """A box's or container's parameters, those of its kind, and whether it is in each subset.

        Tables that the model works out for its own use are left out.
        """
        known = self.with_kinds(subscripts, context)
        found: dict[str, Member | bool] = {}
        for name in self.declared:
            entries = self.entries(name, known if self.is_given(name) else subscripts, context)
            if () in entries:
                found[name] = entries[()]
            elif self.is_given(name) and not self.declared[name].default and len(entries) <= _MOST_COLUMNS_EACH:
                found |= {f"{name}[{','.join(map(str, key))}]": value for key, value in entries.items()}
        for name in self._subsets:
            sort = self.sorts.of_values(name)
            members = [subscript.member for subscript in known if subscript.sort == sort]
            if len(members) == 1 and name != self.sorts.set_name(sort):
                found[name] = members[0] in self._members(name)
        return found

    def read_by(self, names: Iterable[str]) -> list[str]:
        """The parameters that these declarations compute with, through any definitions, in order of mention."""
        declarations, seen = self.instance.model.declarations, dict[str, None]()

        def visit(declared: t.Declaration) -> None:
            for ref in (ref for formula in formulas(declared) for ref in _operands(formula)):
                if ref.name not in seen and ref.name in declarations:
                    seen[ref.name] = None
                    visit(declarations[ref.name])

        for name in names:
            visit(declarations[name])
        return [name for name in seen if name in self.declared]

    def _group(self, name: str, fixed: tuple[int, ...]) -> dict[Key, Entries]:
        groups: dict[Key, Entries] = {}
        with suppress(InputError):  # The problem cannot have used what cannot be evaluated.
            data = self.instance.param(name)
            for *key, value in zip(*(map(member, cells.tolist()) for cells in (*data.keys, data.values)), strict=True):
                rest = tuple(cell for at, cell in enumerate(key) if at not in fixed)
                groups.setdefault(tuple(key[at] for at in fixed), {})[rest] = value
        return groups

    def _by_default(self, name: str, key: Key) -> Entries:
        span = self.declared[name].span
        literals = (t.String(cell, span=span) if isinstance(cell, str) else t.Number(cell, span=span) for cell in key)
        with suppress(InputError):
            return {(): self.instance.value(t.Ref(name, tuple(literals), span=span))}
        return {}

    def _list_members(self, name: str) -> set[Member]:
        with suppress(InputError):
            return {member(cell) for data in self.instance.sets(name) for cell in data.columns[0].tolist()}
        return set()


def _headed(cells: Iterable[tuple[str, Member]]) -> dict[str, Member | bool]:
    """The members by their headings. A heading that comes again is numbered."""
    found: dict[str, Member | bool] = {}
    seen = Counter[str]()
    for heading, cell in cells:
        seen[heading] += 1
        found[f"{heading} {seen[heading]}" if heading in found else heading] = cell
    return found


def formulas(declared: t.Declaration) -> list[t.Expr]:
    """The expressions that give a declaration its value, bounds or body."""
    match declared:
        case t.Constraint():
            return [declared.body]
        case t.ParamDecl():
            return list(filter(None, [declared.value, declared.default]))
        case t.VarDecl():
            return list(filter(None, [declared.definition, declared.lower, declared.upper]))
    return []


def _operands(node: t.Node) -> Iterator[t.Ref]:
    """The references whose values are computed with: not those in subscripts, indexings and conditions."""
    if isinstance(node, t.Ref):
        yield node
    elif not isinstance(node, t.Indexing):
        for child in children(node)[1:] if isinstance(node, t.Conditional) else children(node):
            yield from _operands(child)


def _is_subset(declared: t.SetDecl) -> bool:
    return declared.dimen == 1 and not declared.indexing and declared.value is None
