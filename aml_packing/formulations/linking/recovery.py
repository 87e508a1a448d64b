"""The postsolve as statements after `solve`, which declare the variables that went again, as parameters.

It deals the counts out, sorts, and gives values, as `packing/presolve/postsolve.py` does. The boxes of a type that made
the same choice stand in a queue, and the poses that this choice allows serve it in turn. The poses of one shape then
share out that shape's placements. Pinned boxes are not let down, which no row asks for.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from aml_packing.arrays import Key
from aml_packing.decimals import short
from aml_packing.formats.writing.literals import comment
from aml_packing.formats.writing.script import stop_if
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.linking.clusters import Use
from aml_packing.formulations.linking.page import Page, pattern
from aml_packing.formulations.linking.ties import Ties
from aml_packing.model.syntax import build as b
from aml_packing.model.syntax import tree as t
from aml_packing.packing.presolve.rules.order import SortBoxes
from aml_packing.records import value_record


@value_record
class Placed:
    """The names of the set of placements, of each one's rank within its shape, and of the indices of a corner."""

    name: str
    rank: str
    corner: tuple[str, ...]


def write_placed(page: Page, interface: Interface, expressions: Sequence[str]) -> Placed:
    """Declare the set of placements, from the `expressions` of the submodels, and the rank of each in its shape."""
    name, rank, s = page.name("PLACED"), page.name("rank_in_shape"), page.index("s")
    corner, other = ([page.index(axis.corner + mark) for axis in interface.axes] for mark in ("", "2"))
    ahead = f"{other[-1]} <= {corner[-1]}"
    for rival, index in reversed(list(zip(other, corner, strict=True))[:-1]):
        ahead = f"{rival} < {index} or {rival} = {index} and {f'({ahead})' if ' or ' in ahead else ahead}"
    head = f"set {name} dimen {1 + len(corner)};\nlet {name}" if page.dialect == "ampl" else f"set {name}"
    union = expressions[0] if len(expressions) == 1 else "\n    union ".join(f"({one})" for one in expressions)
    page.recovery += [
        comment("The corners that each shape has, and their order."),
        f"{head} :=\n    {union};",
        f"param {rank} {{{pattern([s, *corner])} in {name}}} :=\n"
        f"    card({{{pattern([s, *other])} in {name}: {ahead}}});",
    ]
    return Placed(name, rank, tuple(corner))


def recover(ties: Ties, placed: Placed | None) -> None:
    """Declare one cluster's variables that went."""
    page = ties.page
    order = page.numbers("pose_number", ties.pose_set, {name: at for at, name in enumerate(ties.pose_names, 1)})
    seat, dealt, queue = _seats(ties, order, placed)
    spot = _spots(ties, placed, seat, dealt, order) if placed and any(use.placed for use in ties.types.gone) else None
    if page.dialect == "ampl":
        page.recovery.append(_stop_unless_placed(ties, seat, dealt, placed if spot else None))
    box, source = ties.key, []
    if not ties.types.tied and ties.types.sort and ties.types.can_sort:
        others = _other_indices(ties)
        exchanged = _sorted(ties, ties.types.sort, (seat, spot, queue), placed.corner if placed else ())
        box, source = b.dummies(others), [b.item(others, b.ref(exchanged, *ties.key))]
    page.recovery.append(comment("The model's own variables."))
    in_seat = [*source, b.item([ties.p, page.index("nth")], b.ref(seat, *box))]
    for use in ties.types.gone:
        if not use.placed:
            page.recovery.append(_by_pose(ties, use, in_seat))
            continue
        cases = []
        for (slot, axis), entries in ties.by_slot(use).items():
            stem = "_".join(map(str, (use.name, *slot)))
            origins = {item_type: entry.least for item_type, entry in entries.items()}
            value = b.total(in_seat, ties.per_pose(f"{stem}_origin", origins))
            if placed and spot:
                corner = b.total([*source, b.item(placed.corner, b.ref(spot, *box))], b.dummy(placed.corner[axis]))
                value = b.plus(value, b.times(ties.unit(stem, entries), corner))
            cases.append((slot, value))
        page.recovery.append(_by_slot(ties, use, cases))


def _stop_unless_placed(ties: Ties, seat: str, dealt: str, placed: Placed | None) -> str:
    """Return an AMPL command that stops if a box has no pose or no place.

    Some drivers give the code of a limit with a solution when they have none.
    """
    faults = [f"(exists {{{pattern(ties.indices)} in {ties.items}}} card({seat}[{','.join(ties.indices)}]) = 0)"]
    if placed:
        inside = f"{ties.s} in {ties.names['SHAPES']}, {ties.p} in {ties.poses_as}[{ties.s}]"
        faults.append(f"card({placed.name}) < sum {{{inside}}} {dealt}[{ties.p}]")
    either = "\n    or ".join(faults)
    return stop_if(f"solve_result_num in 400..449 and ({either})", "No solution was found: some box has no place.")


def _by_slot(ties: Ties, use: Use, cases: Sequence[tuple[Key, t.Expr]]) -> t.ParamDecl:
    value, indices, h = cases[-1][1], ties.each_box, ties.page.index("h")
    for slot, then in reversed(cases[:-1]):
        value = t.Conditional(b.compare(b.dummy(h), "=", b.constant(slot[0])), then, value, span=b.NEW)
    if None in use.parts:
        slots = b.listed(*(b.constant(slot[0]) for slot, _ in cases))
        indices.insert(0 if use.parts[0] is None else 1, b.item([h], slots))
    return t.ParamDecl(use.name, b.over(*indices), value=value, span=b.NEW)


def _by_pose(ties: Ties, use: Use, in_seat: list[t.IndexItem]) -> t.ParamDecl:
    """Declare a variable that the pose alone determines, over the user's own indexing."""
    page, types = ties.page, ties.types
    values = {key: entry.least for key, entry in types.entries(use).items()}
    spare = iter(page.index(f"a{number}") for number in range(1, len(use.parts) + 1))
    names = [next(spare) if part is None else ties.indices[part] for part in use.parts]
    slots = b.dummies((name for name, part in zip(names, use.parts, strict=True) if part is None))
    if slots:
        ones = [
            (ties.pose_names[count], *slot)
            for (item_type, slot), by_pose in values.items()
            for count, value in types.by_count(item_type, by_pose)
            if value
        ]
        listed = page.set(f"{use.name}_ONES", ones, 1 + len(slots), f"each pose's members of {use.name} that are 1")
        is_one = b.compare(b.tupled([b.dummy(ties.p), *slots]), "in", b.ref(listed))
        value = b.iterated("sum", in_seat, b.constant(1), is_one)
    else:
        unowned = {item_type: np.zeros(types.plan.poses.counts[box]) for item_type, box in enumerate(types.examples)}
        by_type = unowned | {item_type: by_pose for (item_type, _), by_pose in values.items()}
        value = b.total(in_seat, ties.per_pose(f"{use.name}_in_pose", by_type))
    indexing = page.model.declarations[use.name].indexing
    assert indexing is not None
    return t.ParamDecl(use.name, page.with_indices(indexing, names), value=value, span=b.NEW)


def _other_indices(ties: Ties) -> list[str]:
    return [ties.page.index(f"{index[0]}{at + 2}") for at, index in enumerate(ties.indices)]


def _seats(ties: Ties, order: str, placed: Placed | None) -> tuple[str, str, str]:
    """Declare for each box the set whose one member is its pose and its place among that pose's boxes.

    `order` numbers the poses. AMPL's manual lets only numbers be compared with `<`.
    """
    page, k, p, q = ties.page, ties.k, ties.p, ties.page.index("q")
    others = _other_indices(ties)
    box, other = ",".join(ties.indices), ",".join(others)
    dealt, queue, ahead, seat = map(
        page.name, ("boxes_in_pose", "rank_in_kind", "boxes_in_earlier_poses", "POSE_AND_RANK")
    )
    page.recovery.append(comment("Equal boxes that made the same choice take the poses of that choice in turn."))
    page.recovery += (_assigned(ties, text) for text in _boxes_in_pose(ties, dealt, placed.name if placed else None))
    earlier = f"{other} <= {box}"
    if not _are_numbers(ties):
        number = page.param("box_number", ties.items, ties.box_numbers())
        earlier = f"{number}[{other}] <= {number}[{box}]"
    alike_boxes = alike_poses = allowed = ""
    if names := _choices(ties):
        choice, chosen = names
        alike_boxes, alike_poses = (
            f"{chosen}[{other}] = {chosen}[{box}] and ",
            f"{choice}[{q}] = {choice}[{p}]\n        and ",
        )
        allowed = f"{choice}[{p}] = {chosen}[{box}]\n    and "
    each, kind = f"{{{pattern(ties.indices)} in {ties.items}}}", f"{ties.kind.name}[{box}]"
    place = f"{queue}[{box}] - {ahead}[{kind},{p}]"
    page.recovery += [
        f"param {queue} {each} :=\n    card({{{pattern(others)} in {ties.of_kind}[{kind}]: {alike_boxes}{earlier}}});",
        f"param {ahead} {{{k} in {ties.kind_set}, {p} in {ties.poses_of}[{k}]}} :=\n"
        f"    sum {{{q} in {ties.poses_of}[{k}]: {alike_poses}{order}[{q}] < {order}[{p}]}} {dealt}[{q}];",
        f"set {seat} {each} dimen 2 := setof {{{p} in {ties.poses_of}[{kind}]:\n"
        f"    {allowed}{place} in 1..{dealt}[{p}]}}\n    ({p}, {place});",
    ]
    return seat, dealt, queue


def _boxes_in_pose(ties: Ties, dealt: str, placed: str | None) -> list[str]:
    """Return the statements that declare `dealt`, the number of boxes in each pose.

    That is the solver's number, unless the set `placed` comes from a load that was looked up. An item type's places
    then queue by footprint, and its boxes by stance. A pose gets as many as its stretches of the two have in common.
    """
    page, p, s, names = ties.page, ties.p, ties.s, ties.names
    if placed is None or ties.interface is None or "TURNS" not in names:
        return [f"param {dealt} {{{p} in {ties.pose_set}}} := round({ties.posed}[{p}]);"]
    q, r, corner = page.index("q"), page.index("s2"), ",".join(page.index(axis.corner) for axis in ties.interface.axes)
    stance = page.numbers("stance", ties.pose_set, dict(zip(ties.pose_names, ties.types.stances, strict=True)))
    shapes = (ties.interface.shapes([shape] if shape >= 0 else []) for shape in ties.types.shapes)
    shape_of = page.sets("SHAPE_OF", ties.pose_set, dict(zip(ties.pose_names, shapes, strict=True)))
    places, first_place, first_box, last_box = map(
        page.name, ("places", "places_before", "boxes_before", "boxes_up_to")
    )
    turns, footprint = f"{r} in {names['TURNS']}[{s}]", names["footprint"]

    def queued(name: str, relation: str) -> str:
        return (
            f"param {name} {{{p} in {ties.pose_set}}} := sum {{{s} in {shape_of}[{p}], {turns},\n"
            f"    {q} in {ties.poses_as}[{r}]: {stance}[{q}] {relation} {stance}[{p}]}} round({ties.posed}[{q}]);"
        )

    return [
        f"param {places} {{{s} in {names['SHAPES']}}} := card({{({s},{corner}) in {placed}}});",
        f"param {first_place} {{{s} in {names['SHAPES']}}} :=\n"
        f"    sum {{{turns}: {footprint}[{r}] < {footprint}[{s}]}} {places}[{r}];",
        queued(first_box, "<"),
        queued(last_box, "<="),
        f"param {dealt} {{{p} in {ties.pose_set}}} := if card({shape_of}[{p}]) = 0 then round({ties.posed}[{p}])\n"
        f"    else sum {{{s} in {shape_of}[{p}]}} max(0,\n"
        f"        min({last_box}[{p}], {first_place}[{s}] + {places}[{s}])"
        f" - max({first_box}[{p}], {first_place}[{s}]));",
    ]


def _assigned(ties: Ties, definition: str) -> str:
    """Return a parameter's definition, or for AMPL a `let` if it reads the counts of poses: no definition there may."""
    if ties.page.dialect != "ampl" or f"{ties.posed}[" not in definition:
        return definition
    return re.sub(r"^param (\w+) (\{(\w+) in \w+\}) :=", r"param \1 \2;\nlet \2 \1[\3] :=", definition)


def _are_numbers(ties: Ties) -> bool:
    """Whether the boxes need no table of numbers: the model makes them a range, or they are very many numbers."""
    declaration = ties.page.model.declarations.get(ties.items)
    if isinstance(declaration, t.SetDecl) and isinstance(declaration.value, t.Range):
        return True
    return ties.types.listed is not None and ties.box_numbers().keys[0].dtype != object


def _choices(ties: Ties) -> tuple[str, str] | None:
    """Declare a number for the choice that each pose belongs to, and that of the choice which each box made."""
    page, types, p = ties.page, ties.types, b.dummy(ties.p)
    if not types.tied:
        return None
    numbers = dict.fromkeys(ties.pose_names, 0)
    if types.by_box:
        numbers |= zip(ties.pose_names, types.stances, strict=True)
    else:
        for number, ((item_type, _), entry) in enumerate(types.entries(types.tied[0]).items(), 1):
            numbers |= {
                ties.pose_names[count]: number for count, value in types.by_count(item_type, entry.least) if value
            }
    choice, half = page.numbers("choice_of_pose", ties.pose_set, numbers), b.constant(0.5)
    if types.by_box:
        value = b.iterated("sum", [ties.each_pose(ties.kind)], b.ref(choice, p), b.compare(ties.taken, ">=", half))
    else:
        use, tie = types.tied[0], ties.ties[types.tied[0].name]
        slots = b.dummies(tie.slots)
        each = b.item(tie.slots, b.ref(tie.members, ties.kind))
        is_one = b.compare(ties.variable(use, slots), ">=", half)
        of_member = b.iterated("max", [b.item([ties.p], b.ref(tie.poses, ties.kind, *slots))], b.ref(choice, p))
        if slots:
            value = b.iterated("sum", [each], of_member, is_one)
        else:
            has_it = t.Junction("and", (b.compare(ties.kind, "in", b.ref(tie.members)), is_one), span=b.NEW)
            value = t.Conditional(has_it, of_member, b.constant(0), span=b.NEW)
    chosen = page.name("choice_of_box")
    page.recovery.append(t.ParamDecl(chosen, b.over(*ties.each_box), value=value, span=b.NEW))
    return choice, chosen


def _spots(ties: Ties, placed: Placed, seat: str, dealt: str, order: str) -> str:
    """Declare for each box the set whose one member is its corner, and which is empty if it is left out."""
    page, p, s = ties.page, ties.p, ties.s
    spot, n, q, box = page.name("CORNER_OF"), page.index("nth"), page.index("q"), ",".join(ties.indices)
    placement = ",".join([s, *placed.corner])
    page.recovery.append(comment("The boxes of a shape take its corners in turn. One that is left out has none."))
    page.recovery.append(
        f"set {spot} {{{pattern(ties.indices)} in {ties.items}}} dimen {len(placed.corner)} :=\n"
        f"    setof {{({p},{n}) in {seat}[{box}], ({placement}) in {placed.name}: {p} in {ties.poses_as}[{s}]\n"
        f"        and {placed.rank}[{placement}] = {n}\n"
        f"            + sum {{{q} in {ties.poses_as}[{s}]: {order}[{q}] < {order}[{p}]}} {dealt}[{q}]}}"
        f" {pattern(placed.corner)};"
    )
    return spot


def _sorted(ties: Ties, sort: SortBoxes, dealt: tuple[str, str | None, str], corner: Sequence[str]) -> str:
    """Declare for each box the set whose one member is the box whose pose and corner it takes, to be in order."""
    page, types, (seat, spot, queue) = ties.page, ties.types, dealt
    orders = dict(enumerate(types.items.boxes))
    orders |= {types.type_of[boxes[0]]: boxes for boxes in sort.orders if boxes[0] in types.type_of}
    places = {types.cluster.keys[box]: at for boxes in orders.values() for at, box in enumerate(boxes.tolist(), 1)}
    tiers, offsets = (
        dict(zip(ties.pose_names, map(short, table[types.items.example]), strict=True))
        for table in (sort.tiers, sort.offsets)
    )
    by_type = sort.slopes[[table[0, 0] for table in types.items.poses], : len(corner)]
    slopes = [dict(zip(ties.type_names, map(short, along), strict=True)) for along in by_type.T]

    box, other, p = ",".join(ties.indices), ",".join(_other_indices(ties)), ties.p
    each, kind_of = f"{{{pattern(ties.indices)} in {ties.items}}}", f"{ties.kind.name}[{box}]"
    rivals = f"{pattern(_other_indices(ties))} in {ties.of_kind}[{kind_of}]"
    in_seat = f"sum {{({p},{page.index('nth')}) in {seat}[{box}]}}"
    due = page.numbers("place_due", ties.items, places, "a box's place in the order that the model asks for")
    level = f"{in_seat} {page.numbers('pose_tier', ties.pose_set, tiers)}[{p}]"
    value = f"{in_seat} {page.numbers('pose_key', ties.pose_set, offsets)}[{p}]"
    if spot:
        weights = (page.numbers(f"key_per_{u}", ties.kind_set, along) for u, along in zip(corner, slopes, strict=True))
        terms = " + ".join(f"{weight}[{kind_of}] * {u}" for weight, u in zip(weights, corner, strict=True))
        value += f"\n    + sum {{{pattern(corner)} in {spot}[{box}]}} ({terms})"
    tier, sort_key, place, source = map(page.name, ("tier", "sort_key", "sorted_place", "SWAPS_WITH"))
    before = f"{queue}[{other}] <= {queue}[{box}]"
    for name in sort_key, tier:
        before = f"{name}[{other}] < {name}[{box}] or {name}[{other}] = {name}[{box}] and ({before})"
    page.say("Equal boxes exchange places, so as to be in the order that the model asked for.", after_solve=True)
    page.recovery += [
        f"param {tier} {each} := {level};",
        f"param {sort_key} {each} := {value};",
        f"param {place} {each} := card({{{rivals}:\n    {before}}});",
        f"set {source} {each} dimen {len(ties.indices)} := {{{rivals}: {place}[{other}] = {due}[{box}]}};",
    ]
    return source
