"""The rows that limit a container's load, such as a payload or an axle, and how far a solution uses them.

A matrix has `cargo - on_rear <= 3000` where the model says `tare + cargo - on_rear <= 7500`. People know the second,
so each side is evaluated as it is written.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from aml_packing.arrays import Floats
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.linear.program import Program
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import problem_statements
from aml_packing.model.syntax.walk import walk
from aml_packing.report.plan.parameters import IndexValue, ModelParameters
from aml_packing.report.plan.sorts import Sort
from aml_packing.solutions.solution import Table


class Limit(NamedTuple):
    """A row that says `least <= used <= most`. One of those two may be None."""

    name: str
    subscripts: tuple[IndexValue, ...]
    used: float
    least: float | None
    most: float | None

    @property
    def sorts(self) -> set[Sort]:
        return {index.sort for index in self.subscripts}

    def is_about(self, container: Sequence[IndexValue]) -> bool:
        """Whether it has a container's indices, those of one sort in the same order."""
        by_sort = ([index for index in container if index.sort == sort] for sort in {index.sort for index in container})
        return bool(container) and all(
            [index for index in self.subscripts if index.sort == run[0].sort][: len(run)] == run for run in by_sort
        )


def find_limits(
    parameters: ModelParameters, of_boxes: Collection[Sort], program: Program, values: Floats
) -> list[Limit]:
    """Every inequality that is not indexed by a box and bounds a total."""
    model, sorts = parameters.instance.model, parameters.sorts
    variables = {name: declared for name, declared in model.declarations.items() if isinstance(declared, t.VarDecl)}
    totals = {
        name
        for name, declared in variables.items()
        if declared.kind != "binary" and all(sort not in of_boxes for sort in sorts.of_subscripts(name))
    }
    rows = {family.origin: family for family in program.row_labels.families if not family.auxiliary}
    statements = problem_statements(model)
    parts = {
        (row.name, role): t.VarDecl(f"{row.name} {role}", row.indexing, definition=side, span=row.span)
        for row in statements
        if isinstance(row, t.Constraint) and row.name in rows
        if all(sort not in of_boxes for sort in sorts.of_subscripts(row.name))
        for role, side in _sides(row.body, variables, totals).items()
    }
    if not parts:
        return []
    found = Instance(replace(model, statements=(*statements, *parts.values()))).defined_values(program, values)
    tables = {key: dict(Table(*found[part.name]).rows()) for key, part in parts.items() if part.name in found}
    limits = []
    for name in [name for name, role in tables if role == "used"]:
        family = rows[name]
        for key in map(family.key, range(family.start, family.stop)):
            least, most = (tables.get((name, role), {}).get(key) for role in ("least", "most"))
            subscripts = tuple(map(IndexValue, sorts.of_subscripts(name), key))
            if key in tables[name, "used"]:
                limits.append(Limit(name, subscripts, tables[name, "used"][key], least, most))
    return limits


def _sides(body: t.Expr, variables: Mapping[str, t.VarDecl], totals: Collection[str]) -> dict[str, t.Expr]:
    """The expressions for "used", "least" and "most" in a row that bounds a total, and none in any other."""

    def reads(node: t.Node, names: Collection[str]) -> bool:
        return any(isinstance(part, t.Ref) and part.name in names for part in walk(node))

    def is_total(node: t.Expr) -> bool:
        return reads(node, totals) or any(
            isinstance(part, t.Iterated) and reads(part, variables) for part in walk(node)
        )

    match body:
        case t.Between(low, middle, high) if is_total(middle):
            return {"used": middle, "least": low, "most": high}
        case t.Compare("<=" | ">=" as op, left, right) if is_total(left) or is_total(right):
            small, large = (left, right) if op == "<=" else (right, left)
            used, bound, role = (small, large, "most") if is_total(small) else (large, small, "least")
            # In `load - capacity * hired <= 0` the second term is the limit.
            terms = [(term, sign, reads(term, variables) and not is_total(term)) for term, sign in _terms(used)]
            kept = [(term, sign) for term, sign, moves in terms if not moves]
            moved = [(bound, 1), *((term, -sign) for term, sign, moves in terms if moves)]
            return {"used": _sum(kept, body), role: _sum(moved, body)}
    return {}


def _terms(node: t.Expr) -> Iterator[tuple[t.Expr, int]]:
    return zip(node.terms, node.signs, strict=True) if isinstance(node, t.Add) else iter([(node, 1)])


def _sum(terms: list[tuple[t.Expr, int]], at: t.Node) -> t.Expr:
    return t.Add(tuple(term for term, _ in terms), tuple(sign for _, sign in terms), span=at.span)
