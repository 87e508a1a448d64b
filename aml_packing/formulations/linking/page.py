"""The new statements and their data, as they are being written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from aml_packing.arrays import Key, Member
from aml_packing.formats.writing.data import Data
from aml_packing.formats.writing.draft import DraftPart, names_in
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.names import Namer
from aml_packing.formulations.submodel import family, table
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders
from aml_packing.model.syntax.model import Model, ParamData
from aml_packing.model.syntax.substitute import substitute

_TABLE = re.compile(r"(?:set|param) (\w+)[^#]*;")


@dataclass(eq=False)
class Page:
    """The added statements. Those that mention the user's names are trees, to be translated with the rest."""

    model: Model
    dialect: str
    namer: Namer
    declarations: list[DraftPart] = field(default_factory=list)
    recovery: list[DraftPart] = field(default_factory=list)
    data: dict[str, Data] = field(default_factory=dict)

    def name(self, wanted: str) -> str:
        prefix = "" if self.namer.is_free(wanted) else "PACK_" if wanted.isupper() else "pack_"
        return self.namer.fresh(prefix + wanted)

    def index(self, wanted: str) -> str:
        """Return a free name for an index. Only declared names are in its way: other statements' are out of scope."""
        while wanted in self.model.declarations:
            wanted += wanted[0]
        return wanted

    def with_indices(self, indexing: t.Indexing, names: Iterable[str]) -> t.Indexing:
        """Return one of the model's indexings with these names for its subscripts."""
        facts, wanted, items = Facts(self.model.declarations), iter(names), []
        new: dict[str, t.Expr] = {}
        for item in indexing.items:
            entries = item.pattern or [t.Binder("", span=b.NEW)] * len(facts.item_names(item, 0))
            renamed = b.item(
                [next(wanted) if isinstance(entry, t.Binder) else substitute(entry, new) for entry in entries],
                substitute(item.domain, new),
            )
            new |= zip(binders(item), b.dummies(binders(renamed)), strict=False)
            items.append(renamed)
        condition = indexing.condition and substitute(indexing.condition, new)
        return replace(indexing, items=tuple(items), condition=condition)

    def say(self, prose: str, *, after_solve: bool = False) -> None:
        (self.recovery if after_solve else self.declarations).append("\n" + comment(prose))

    def add(self, statement: DraftPart, remark: str = "") -> None:
        self.declarations.append(f"{statement}  # {remark}" if remark else statement)

    def set(self, wanted: str, members: Iterable[Member | Key], dimen: int = 1, remark: str = "") -> str:
        return self.sets(wanted, "", {(): members}, dimen, remark)

    def sparse_sets(self, wanted: str, over: str, sets: Mapping[Any, Collection[Member]], remark: str) -> str:
        """Declare a family of sets of which the data leaves out those that are empty."""
        name = self.name(wanted)
        self.add(f"set {name}{_indexing(over)} default {{}};", remark)
        self.data[name] = family({key: members for key, members in sets.items() if members})
        return name

    def sets(
        self, wanted: str, over: str, sets: Mapping[Any, Iterable[Member | Key]], dimen: int = 1, remark: str = ""
    ) -> str:
        name = self.name(wanted)
        self.add(f"set {name}{_indexing(over)}{f' dimen {dimen}' if dimen > 1 else ''};", remark)
        self.data[name] = family(sets, dimen)
        return name

    def numbers(self, wanted: str, over: str, values: Mapping[Any, float], remark: str = "") -> str:
        """Declare a parameter whose commonest value is its default in the data."""
        key, default = next(iter(values), None), next(iter(Counter(values.values()).most_common(1)), (0,))[0]
        return self.param(wanted, over, table(values, len(key) if isinstance(key, tuple) else 1, default), "", remark)

    def param(self, wanted: str, over: str, data: ParamData, attributes: str = "", remark: str = "") -> str:
        name = self.name(wanted)
        self.add(f"param {name}{_indexing(over)} {attributes}".rstrip() + ";", remark)
        self.data[name] = data
        return name

    def divided(self, end: int) -> tuple[list[DraftPart], list[DraftPart]]:
        """Return the declarations of the formulation, which are those before `end`, and those of the recovery.

        A table that only the recovery reads moves to it, and one that nothing reads goes, with its data.
        """
        parts = [line for part in self.declarations[:end] for line in _lines(part)]
        tables = self.declarations[end:]
        in_rows, in_recovery = set[str](), set[str]().union(*map(names_in, [*tables, *self.recovery]))
        kept, moved = [], []
        for part in reversed(parts):
            table = _TABLE.match(part) if isinstance(part, str) else None
            if not table or table[1] in in_rows or table[1] not in self.data:
                kept.append(part)
                in_rows |= names_in(part)
            elif table[1] in in_recovery:
                moved.append(part)
                in_recovery |= names_in(part)
            else:
                del self.data[table[1]]
        return kept[::-1], [*tables[:1], *moved[::-1], *tables[1:]]


def _lines(part: DraftPart) -> list[DraftPart]:
    """Return a text line by line. An empty line stays with the next, as the mark of a new paragraph."""
    return list(re.split(r"(?<=[^\n])\n", part)) if isinstance(part, str) else [part]


def pattern(indices: Iterable[str]) -> str:
    names = list(indices)
    return names[0] if len(names) == 1 else f"({','.join(names)})"


def _indexing(over: str) -> str:
    return f" {{{over}}}" if over else ""
