"""What is left of a pair statement in which some rows read no pair binary, as for goods that may not share a crate."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from aml_packing.arrays import Key, distinct
from aml_packing.formulations.linking.page import Page
from aml_packing.formulations.linking.statements import made_by, staying_variables, variables_of
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.substitute import FreshNames, at_zero, dummies_of, narrowed, with_dummies
from aml_packing.packing.presolve.plan import Plan
from aml_packing.packing.recognition.packing import rows_of


class Remainder(NamedTuple):
    """A constraint with its pair variables at 0, and the subscripts of the rows in which they made no difference."""

    constraint: t.Constraint
    keys: list[Key]
    logical: bool
    """If so it stays whole for those subscripts, and keeps its name, by which its linear form is found."""


def find_remainders(model: Model, plan: Plan) -> list[Remainder]:
    normal, packings = plan.normal, plan.packings
    rows = normal.program.row_labels
    variables = variables_of(normal, plan.pair_binaries) - staying_variables(normal, packings)
    paired = plan.pair_binaries & ((normal.lower != 0) | (normal.upper != 0))
    staying, matrix = distinct(normal.origin[plan.rows]), normal.program.matrix
    remainders = []
    for name in dict.fromkeys(family.origin for family in rows.holding(normal.origin[rows_of(packings)])):
        kept, constraint = staying[made_by(rows, [name], matrix.height)[staying]], model.declarations[name]
        if len(kept) and isinstance(constraint, t.Constraint) and constraint.indexing:
            over = with_dummies(constraint.indexing, Facts(model.declarations), FreshNames(model.statements))
            keys = [family.key(row) for row in kept.tolist() if (family := rows.family(row))]
            logical = any(family.auxiliary for family in rows.holding(kept))
            body = constraint.body if logical else at_zero(constraint.body, variables)
            if logical or not paired[matrix.take(kept).columns].any():
                constraint = replace(constraint, indexing=over, body=body, verbatim=frozenset())
                keys = list(dict.fromkeys(key[: len(dummies_of(over))] for key in keys))
                remainders.append(Remainder(constraint, keys, logical))
    return remainders


def write_remainder(page: Page, remainder: Remainder) -> None:
    constraint, keys, logical = remainder
    assert constraint.indexing is not None
    span, over = constraint.span, constraint.indexing
    page.say(f"The rows of {constraint.name} that do more than keep boxes apart.")
    chosen = t.Ref(page.set(f"{constraint.name.upper()}_REST", keys, len(keys[0])), span=span)
    indices = dummies_of(over)
    test = t.Compare("in", t.Tuple(indices, span=span) if len(indices) > 1 else indices[0], chosen, span=span)
    name = constraint.name if logical else page.name(f"{constraint.name}_rest")
    page.add(replace(constraint, name=name, indexing=narrowed(over, test)))
