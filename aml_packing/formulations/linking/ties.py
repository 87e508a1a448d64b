"""The rows between one cluster's boxes and the interface: how many take each pose, and their variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats, Key
from aml_packing.formats.writing.names import is_plain
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.linking.clusters import Owned, Use
from aml_packing.formulations.linking.naming import name_types
from aml_packing.formulations.linking.page import Page, pattern
from aml_packing.formulations.linking.text_types import TextTypes
from aml_packing.formulations.submodel import scalar, table
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.model import ParamData, SetData

_KEYS, _SLOTS = "ijlnef", "ahgdbz"


class Tie(NamedTuple):
    """How the text runs over the members of a variable that belong to a box of some kind."""

    members: str
    """A set of slots for each kind, or for a variable without slots, the set of kinds that have it."""
    slots: tuple[str, ...]
    poses: str
    """For each kind and slot, the poses in which a binary is 1, or the value of any other variable in each pose."""


class Ties:
    """The rows of one cluster, which are written as this is made. `names` has the interface's names in the text."""

    def __init__(self, page: Page, types: TextTypes, interface: Interface | None, names: Mapping[str, str]) -> None:
        self.page, self.types, self.interface, self.names = page, types, interface, names
        self._escape = names.get("left_behind")
        self.k, self.p, self.s = page.index("k"), page.index("p"), page.index("s")
        self.indices = [page.index(f"{_KEYS[at % 6]}{at // 6 or ''}") for at in range(types.cluster.dimen)]
        self.key = b.dummies(self.indices)
        self.type_names, self.pose_names = name_types(types, interface.naming if interface else None)

        page.say(
            "These rows tie the shapes to the model's boxes. A pose is a shape, or to be left out. Boxes of a kind "
            "have the same poses, and `posed` counts those in each."
        )
        self.items = self._item_set() if self.indices else ""
        self.kind_set = page.set("KINDS", self.type_names)
        self.kind = b.ref(page.param("kind", self.items, self._kind_data(), f"symbolic in {self.kind_set}"), *self.key)
        self.of_kind = page.name("OF_KIND") if self.indices else ""
        if self.indices:
            boxes = f"{pattern(self.indices)} in {self.items}: {self.kind.name}[{','.join(self.indices)}] = {self.k}"
            page.add(f"set {self.of_kind} {{{self.k} in {self.kind_set}}} := {{{boxes}}};")
        self.pose_set = page.set("POSES", self.pose_names)
        by_type = {name: self._named(counts) for name, counts in zip(self.type_names, types.counts, strict=True)}
        self.poses_of = page.sets("POSES_OF", self.kind_set, by_type)
        self.poses_as = self._by_shape(interface) if interface else ""
        self.posed, self.pose = page.name("posed"), page.name("pose") if types.by_box else ""
        page.add(_count(self.posed, [b.item([], b.ref(self.pose_set))], whole=not types.rows_kept))
        if types.by_box:
            self._pose_for_each_box()
        else:
            size = f"card({self.of_kind}[{self.k}])" if self.indices else "1"
            taken = f"sum {{{self.p} in {self.poses_of}[{self.k}]}} {self.posed}[{self.p}]"
            sides = {"all_posed": f"= {size}"}
            if escape := self._escape:
                sides = {"all_posed": f">= {size} * (1 - {escape})", "posed_once": f"<= {size}"}
            for name, side in sides.items():
                page.add(f"subject to {page.name(name)} {{{self.k} in {self.kind_set}}}: {taken} {side};")
        self.totals = {use.name: page.name(f"{use.name}_total") for use in types.totalled}
        self.ties = {use.name: self._tie(use) for use in (*types.tied, *types.totalled)}
        for use in types.linked:
            self._link(use)

    @property
    def each_box(self) -> list[t.IndexItem]:
        return [b.item(self.indices, b.ref(self.items))] if self.indices else []

    @property
    def _each_of_kind(self) -> list[t.IndexItem]:
        return [b.item(self.indices, b.ref(self.of_kind, b.dummy(self.k)))] if self.indices else []

    @property
    def _each_kind(self) -> t.IndexItem:
        return b.item([self.k], b.ref(self.kind_set))

    def each_pose(self, kind: t.Expr) -> t.IndexItem:
        return b.item([self.p], b.ref(self.poses_of, kind))

    @property
    def taken(self) -> t.Ref:
        """How many boxes take the pose `p`: of its kind, or of one box if each has a variable for that."""
        return b.ref(self.pose, *self.key, b.dummy(self.p)) if self.pose else b.ref(self.posed, b.dummy(self.p))

    def variable(self, use: Use, slots: Sequence[t.Expr]) -> t.Ref:
        rest = iter(slots)
        return b.ref(use.name, *(next(rest) if part is None else self.key[part] for part in use.parts))

    def by_slot(self, use: Use) -> dict[tuple[Key, int], dict[int, Owned]]:
        """Return a position variable's entries by slot and axis, and then by type."""
        result: dict[tuple[Key, int], dict[int, Owned]] = {}
        for (item_type, slot), entry in self.types.entries(use).items():
            if entry.axis is not None:
                result.setdefault((slot, entry.axis), {})[item_type] = entry
        return result

    def per_pose(self, wanted: str, by_type: Mapping[int, Floats]) -> t.Ref:
        """Declare a number for each pose, and return a reference to that of `p`."""
        counts = (pair for item_type, values in by_type.items() for pair in self.types.by_count(item_type, values))
        values = {self.pose_names[count]: value for count, value in counts}
        return b.ref(self.page.numbers(wanted, self.pose_set, values), b.dummy(self.p))

    def unit(self, stem: str, entries: Mapping[int, Owned]) -> t.Ref:
        steps = {self.type_names[item_type]: entry.step for item_type, entry in entries.items()}
        return b.ref(self.page.numbers(f"{stem}_unit", self.kind_set, steps), self.kind)

    def box_numbers(self) -> ParamData:
        """Return a different number for each box."""
        if self.types.listed is None:
            keys = self.types.cluster.keys.values()
            return table({key: number for number, key in enumerate(keys, 1)}, len(self.indices))
        members = self.types.members(list(self.types.listed))
        return ParamData((members,), np.arange(1.0, len(members) + 1), None, b.NEW)

    def _named(self, counts: Sequence[int]) -> list[str]:
        return [self.pose_names[count] for count in counts]

    def _by_shape(self, interface: Interface) -> str:
        takers: list[list[str]] = [[] for _ in interface.naming.shapes]
        for shape, name in zip(self.types.shapes, self.pose_names, strict=True):
            if shape >= 0:
                takers[shape].append(name)
        by_shape = dict(zip(interface.naming.shapes, takers, strict=True))
        return self.page.sets("POSES_AS", self.names["SHAPES"], by_shape, remark="the poses that take each shape")

    def _pose_for_each_box(self) -> None:
        page, poses = self.page, self.each_pose(self.kind)
        page.add(t.VarDecl(self.pose, b.over(*self.each_box, poses), "binary", span=b.NEW))
        taken, one = b.total([poses], self.taken), b.constant(1)
        rows = {"one_pose": b.compare(taken, "=", one)}
        if escape := self._escape:
            rows = {"one_pose": b.compare(taken, ">=", b.plus(one, b.ref(escape), -1))}
            rows["posed_once"] = b.compare(taken, "<=", one)
        for name, body in rows.items():
            page.add(b.row(page.name(name), b.over(*self.each_box), body))
        counted = b.compare(b.ref(self.posed, b.dummy(self.p)), "=", b.total(self._each_of_kind, self.taken))
        page.add(b.row(page.name("all_posed"), b.over(self._each_kind, self.each_pose(b.dummy(self.k))), counted))

    def _tie(self, use: Use) -> Tie:
        """Write the rows that set a variable which depends on the pose alone."""
        page, types, k = self.page, self.types, b.dummy(self.k)
        entries = {
            (self.type_names[item_type], *slot): (item_type, entry)
            for (item_type, slot), entry in types.entries(use).items()
        }
        slots = tuple(page.index(f"{_SLOTS[at % 6]}{at // 6 or ''}") for at in range(use.parts.count(None)))
        if slots:
            slots_of: dict[object, list[Key]] = {name: [] for name in self.type_names}
            for name, *slot in entries:
                slots_of[name].append(tuple(slot))
            members = page.sets(f"{use.name}_OF", self.kind_set, slots_of, len(slots), f"a box's members of {use.name}")
            each = [self._each_kind, b.item(slots, b.ref(members, k))]
            domain = f"{self.k} in {self.kind_set}, {members}[{self.k}]"
        else:
            members = page.set(f"{use.name}_KINDS", entries)
            each, domain = [b.item([self.k], b.ref(members))], members
        values = {key: types.by_count(item_type, entry.least) for key, (item_type, entry) in entries.items()}
        here = k, *b.dummies(slots)
        if use.is_binary:
            ones = {key: self._named([count for count, value in pairs if value]) for key, pairs in values.items()}
            poses = page.sparse_sets(f"{use.name}_POSES", domain, ones, f"those in which {use.name} is 1")
            value = b.total([b.item([self.p], b.ref(poses, *here))], self.taken)
        else:
            numbers = {(*key, self.pose_names[count]): value for key, pairs in values.items() for count, value in pairs}
            domain = domain if slots else f"{self.k} in {domain}"
            poses = page.numbers(f"{use.name}_in_pose", f"{domain}, {self.poses_of}[{self.k}]", numbers)
            value = b.total([self.each_pose(k)], b.times(b.ref(poses, *here, b.dummy(self.p)), self.taken))

        variable, name = self.variable(use, b.dummies(slots)), page.name(f"{use.name}_by_pose")
        if total := self.totals.get(use.name):
            page.add(_count(total, each, whole=True) if use.is_binary else t.VarDecl(total, b.over(*each), span=b.NEW))
            page.add(b.row(name, b.over(*each), b.compare(b.ref(total, *here), "=", value)))
        else:
            leeway = None
            if self._escape and len(types.tied) > 1:  # A box's only variable is its choice, and is 0 with its poses.
                largest = max(np.abs(entry.least).max() for entry in use.entries)
                leeway = self._leeway(use.name, largest * (1 if types.by_box else len(types.cluster.keys)))
            if types.by_box:
                self._set(name, b.over(*each, *self._each_of_kind), b.compare(variable, "=", value), leeway)
            else:
                self._set(name, b.over(*each), b.compare(b.total(self._each_of_kind, variable), "=", value), leeway)
        if slots and not (total or types.by_box or types.rows_kept):
            one = b.compare(b.total([b.item(slots, b.ref(members, self.kind))], variable), "<=", b.constant(1))
            page.add(b.row(page.name(f"{use.name}_at_most_once"), b.over(*self.each_box), one))
        return Tie(members, slots, poses)

    def _link(self, use: Use) -> None:
        """Write the rows that set a position which stays. Its box is a type of its own, with shapes of its own."""
        page, types, interface = self.page, self.types, self.interface
        positions, loose = types.plan.boxes.positions, types.plan.normal.loose
        for (slot, axis), every in self.by_slot(use).items():
            entries = {
                item_type: e for item_type, e in every.items() if e.column in positions[e.box] or loose[e.column]
            }
            if not entries:
                continue
            stem, corner = "_".join(map(str, (use.name, *slot))), b.constant(0)
            if interface and axis < len(interface.axes) and interface.tied(interface.axes[axis]):
                placed = b.ref(self.names[f"{interface.axes[axis].name}_corner"], b.dummy(self.s))
                shapes = b.item([self.s], b.ref(self._shapes_of, self.kind))
                corner = b.times(self.unit(stem, entries), b.total([shapes], placed))
            lows, highs = {k: e.least for k, e in entries.items()}, {k: e.most for k, e in entries.items()}
            sides: list[tuple[str, b.Comparator, Mapping[int, Floats]]] = [("origin", "=", lows)]
            if any((entry.least != entry.most).any() for entry in entries.values()):
                sides = [("lowest", ">=", lows), ("highest", "<=", highs)]
            some = None
            if len(entries) < len(self.type_names):
                listed = page.set(f"{stem}_KINDS", [self.type_names[item_type] for item_type in entries])
                some = b.compare(self.kind, "in", b.ref(listed))
            leeway = self._leeway(stem, self._farthest(entries, axis)) if self._escape else None
            for name, op, values in sides:
                base = b.times(self.per_pose(f"{stem}_{name}", values), self.taken)
                position = b.plus(b.total([self.each_pose(self.kind)], base), corner)
                body = b.compare(self.variable(use, list(map(b.constant, slot))), op, position)
                row = f"{stem}_by_place" if op == "=" else f"{stem}_at_{name}"
                self._set(page.name(row), b.over(*self.each_box, condition=some), body, leeway)

    def _farthest(self, entries: Mapping[int, Owned], axis: int) -> float:
        """Return a bound on the magnitude of these positions, in any pose and at any corner."""
        plan = self.types.plan
        last_corner = plan.corners[1][plan.poses.inside, axis].max(initial=0)
        return max(np.abs([e.least, e.most]).max() + abs(e.step) * last_corner for e in entries.values())

    def _leeway(self, stem: str, most: float) -> t.Expr:
        """Return how far a variable may be from what the poses make it, which is 0 for a box that is left behind."""
        assert self._escape is not None
        name = self.page.param(f"{stem}_leeway", "", scalar(float(np.ceil(most))))
        return b.times(b.ref(name), b.ref(self._escape))

    def _set(self, name: str, over: t.Indexing | None, row: t.Expr, leeway: t.Expr | None) -> None:
        """Write a row that sets a variable. With a `leeway`, an equation takes one row for each side."""
        assert isinstance(row, t.Compare)
        if leeway is None:
            self.page.add(b.row(name, over, row))
            return
        if row.op != "<=":
            self.page.add(b.row(name, over, b.compare(row.left, ">=", b.plus(row.right, leeway, -1))))
        if row.op != ">=":
            name = self.page.name(f"{name}_too") if row.op == "=" else name
            self.page.add(b.row(name, over, b.compare(row.left, "<=", b.plus(row.right, leeway))))

    @cached_property
    def _shapes_of(self) -> str:
        assert self.interface is not None
        shapes = (sorted({self.types.shapes[count] for count in counts} - {-1}) for counts in self.types.counts)
        named = dict(zip(self.type_names, map(self.interface.shapes, shapes), strict=True))
        return self.page.sets("SHAPES_OF", self.kind_set, named)

    def _item_set(self) -> str:
        """Return the user's set of boxes, if the position variable is declared over just that, or else a new one."""
        page, cluster = self.page, self.types.cluster
        use = cluster.uses[0]
        domain: t.Expr | None = None
        indexing, family = page.model.declarations[use.name].indexing, use.entries[0].family
        if indexing and len(use.entries) == family.stop - family.start:
            if use.parts == tuple(range(cluster.dimen)) and (indexing.condition or len(indexing.items) > 1):
                domain = indexing
            elif use.parts == tuple(range(cluster.dimen)) and _binds_all(indexing.items[0]):
                domain = indexing.items[0].domain
            elif not indexing.condition and len(indexing.items) == len(use.parts) and cluster.dimen == 1:
                item = indexing.items[use.parts.index(0)] if 0 in use.parts else None
                domain = item.domain if item and _binds_all(item) and not Facts({}).free(item) else None
        if isinstance(domain, t.Ref) and not domain.subscripts and is_plain(domain.name):
            return domain.name
        name = page.name("ITEMS")
        page.add(t.SetDecl(name, None, cluster.dimen, value=domain, span=b.NEW))
        if domain is None:
            page.data[name] = (SetData((), self.box_numbers().keys, b.NEW),)
        return name

    def _kind_data(self) -> ParamData:
        """Return each box's type. Of very many boxes, only those are listed that are not of the commonest."""
        types, sample = self.types, self.types.plan.normal.sample
        if not (types.listed and sample):
            named = {key: self.type_names[types.type_of[box]] for box, key in types.cluster.keys.items()}
            return table(named, len(self.indices))
        listed: list[list[int]] = [[] for _ in self.type_names]
        for member, box in types.listed.items():
            listed[types.type_of[box]].append(member)
        sizes = Counter({item_type: sample.copies[of_type].sum() for item_type, of_type in enumerate(listed)})
        commonest = sizes.most_common(1)[0][0]
        members = [types.members([] if item_type == commonest else of_type) for item_type, of_type in enumerate(listed)]
        names = np.array(self.type_names, dtype=object).repeat(list(map(len, members)))
        return ParamData((np.concatenate(members),), names, self.type_names[commonest], b.NEW)


def _count(name: str, over: Sequence[t.IndexItem], *, whole: bool) -> t.VarDecl:
    return t.VarDecl(name, b.over(*over), "integer" if whole else "continuous", b.constant(0), span=b.NEW)


def _binds_all(item: t.IndexItem) -> bool:
    return all(isinstance(entry, t.Binder) for entry in item.pattern)
