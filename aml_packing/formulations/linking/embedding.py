"""Submodels on a page: under names that the user's model leaves free, and with its variables for their imports."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace

from aml_packing.arrays import Key
from aml_packing.formats.ampl.scanner import word_set
from aml_packing.formats.writing.names import KEYWORDS, is_plain
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.submodel import Import, Submodel, table
from aml_packing.model.linear.program import Family
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.packing.layout import Layout
from aml_packing.packing.presolve.plan import Plan

SWITCH = "unedited"
"""The parameter under which a submodel writes rows that rest on more than the geometry."""

_SYNTAX = KEYWORDS | word_set(
    "binary integer symbolic dimen not and or sum setof diff inter symdiff cross exists forall mod"
)
_ASIDE = r"#.*|'[^'\n]*'|\"[^\"\n]*\""
_DECLARED = re.compile(r"^(?:set|param|var|subject to) (\w+)", re.MULTILINE)
_WORD = re.compile(rf"{_ASIDE}|(?<!\w)([A-Za-z_]\w*)")

Column = tuple[Family, int]


def user_column(plan: Plan, column: int, of_model: bool = False) -> Column | None:
    """Return a column of the master, or of the normal form, as a member of a user's variable, if it is one."""
    normal = plan.normal
    columns = range(normal.program.matrix.width) if of_model else plan.postsolve.kept
    if column >= len(columns):
        return None
    column = int(columns[column])
    family, (terms, factors) = normal.program.column_labels.family(column), normal.meaning.row(column)
    same = (terms.tolist(), factors.tolist(), normal.shift[column]) == ([column], [1], 0)
    return (family, column) if family and not family.auxiliary and same else None


def writable_layout(plan: Plan) -> Layout:
    """Return the plan's layout without the in-use binaries, lengths and costs that the text has no name for."""
    layout = plan.layout

    def named(column: int | None) -> bool:
        return column is not None and user_column(plan, column) is not None

    containers = tuple(
        replace(
            container,
            in_use=container.in_use if named(container.in_use) else None,
            axes=tuple(a if a.length and named(a.length.column) else replace(a, length=None) for a in container.axes),
        )
        for container in layout.containers
    )
    costs = tuple(cost for cost in layout.convex_costs if named(cost.column))
    return replace(layout, containers=containers, links=layout.links if plan.exact else (), convex_costs=costs)


class Embedding:
    """The submodels on one page. `names` has what each of their names is written as."""

    def __init__(self, page: Page, plan: Plan) -> None:
        self._page, self._plan = page, plan
        self.names: dict[str, str] = {}
        self.imported: set[str] = set()
        """The user's variables that the submodels read."""
        self.aliases: dict[str, dict[Key, Column | None]] = {}
        """The added variables that stand for those, where one name and subscript cannot."""
        self._direct: dict[str, str] = {}
        self._known_lookups: dict[Hashable, list[str]] = {}

    def can_write(self, submodel: Submodel) -> bool:
        columns = ((column, each.of_model) for each in submodel.imports.values() for column in each.columns.values())
        return all(column is None or user_column(self._plan, column, of_model) for column, of_model in columns)

    def add(self, submodel: Submodel, stand_ins: Mapping[str, str]) -> None:
        """Write the submodel. It reads the `stand_ins` in place of some of the user's variables."""
        page = self._page
        if SWITCH not in self.names and SWITCH in _words(submodel.text):
            self.names[SWITCH] = page.name(SWITCH)
            page.add(t.ParamDecl(self.names[SWITCH], None, value=b.constant(1), span=b.NEW))
        for name in _DECLARED.findall(submodel.text):
            self.names[name] = page.name(name)
        for given in submodel.sets, submodel.params:
            page.data |= {self.names[name]: data for name, data in given.items()}
        cut = _first_use(submodel.text, submodel.imports)
        if head := submodel.text[:cut].rstrip():
            page.add(self.text(head))
        for name, each in submodel.imports.items():
            self._import(name, each, stand_ins)
        if tail := submodel.text[cut:].rstrip():
            page.add(self.text(tail))

    def text(self, text: str) -> str:
        """Return text over the submodels' names as it is to be written."""
        indices = _words(text) - _SYNTAX - self._direct.keys() - {""}
        names = {name: self._page.index(name) for name in indices} | self.names

        def imported(found: re.Match[str]) -> str:
            return self._direct[found[1]].replace("@", found[2]) if found[1] in self._direct else found[0]

        marked = _WORD.sub(lambda found: f"\0{found[0]}" if found[1] in self._direct else found[0], text)
        renamed = _WORD.sub(lambda found: names.get(found[1], found[0]), marked)
        return re.sub(r"\0(\w+)\[([^][]*)\]", imported, renamed)

    def _import(self, name: str, wanted: Import, stand_ins: Mapping[str, str]) -> None:
        page, over = self._page, self.names[wanted.over]
        columns = {
            key: None if c is None else user_column(self._plan, c, wanted.of_model) for key, c in wanted.columns.items()
        }
        groups: dict[Family | None, dict[Key, Key]] = {}
        for key, column in columns.items():
            groups.setdefault(column and column[0], {})[key] = column[0].key(column[1]) if column else ()
        self.imported |= {family.name for family in groups if family}
        if len(groups) == 1 and (family := next(iter(groups))) and is_plain(family.name):
            subscripts = [f"{look}[@]" if look else "@" for look in self._lookups(family.name, over, groups[family])]
            variable = stand_ins.get(family.name, family.name)
            self._direct[name] = f"{variable}[{','.join(subscripts)}]" if subscripts else variable
            return
        self.names[name] = alias = page.name(name)
        self.aliases[alias] = columns
        page.add(f"var {alias} {{{over}}};")
        for family, members in groups.items():
            stem, dimen = family.name if family else "one", len(next(iter(members)))
            some = page.set(f"{name}_is_{stem}", members, dimen)
            indices = [page.index(f"n{at or ''}") for at in range(dimen)]
            each = b.dummies(indices)
            looks = (b.ref(look, *each) if look else each[0] for look in self._lookups(stem, some, members))
            value = b.ref(stand_ins.get(stem, stem), *looks) if family else b.constant(1)
            body = b.compare(b.ref(alias, *each), "=", value)
            page.add(b.row(page.name(f"tie_{name}_{stem}"), b.over(b.item(indices, b.ref(some))), body))

    def _lookups(self, variable: str, over: str, members: Mapping[Key, Key]) -> list[str]:
        """Return, for each subscript of a variable, a parameter that has it, or nothing if it is the import's own."""
        known = variable, over, tuple(members.items())
        if known in self._known_lookups:
            return self._known_lookups[known]
        lookups, dimen = self._known_lookups.setdefault(known, []), len(next(iter(members)))
        for at, cells in enumerate(zip(*members.values(), strict=True)):
            if all(key == (cell,) for key, cell in zip(members, cells, strict=True)):
                lookups.append("")
            else:
                data = table(dict(zip(members, cells, strict=True)), dimen)
                wanted = f"{variable}_subscript" + (f"_{at + 1}" if len(next(iter(members.values()))) > 1 else "")
                lookups.append(self._page.param(wanted, over, data, "symbolic"))
        return lookups


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text))


def _first_use(text: str, names: Mapping[str, Import]) -> int:
    """Return where the first statement begins that uses one of these names."""
    used = next((found.start() for found in _WORD.finditer(text) if found[1] in names), None)
    return len(text) if used is None else max(f.start() for f in _DECLARED.finditer(text, 0, used))
