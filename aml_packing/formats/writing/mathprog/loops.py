"""The loops around an expression, for moving it out into a declaration of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import Facts, binders, indexing_of
from aml_packing.model.syntax.walk import map_children

Loops = tuple[t.IndexItem, ...]


def map_within(node: Any, loops: Loops, change: Callable[[Any, Loops], Any]) -> Any:
    """A copy of the node with `change` applied to each child, and given the loops around that child."""
    indexing = indexing_of(node)
    if indexing is None:
        return map_children(node, lambda child: change(child, loops))
    items = tuple(change(item, (*loops, *indexing.items[:k])) for k, item in enumerate(indexing.items))
    inner = (*loops, *indexing.items)
    changed = replace(indexing, items=items, condition=indexing.condition and change(indexing.condition, inner))
    if node is indexing:
        return changed
    return map_children(node, lambda child: changed if child is indexing else change(child, inner))


def loops_read_by(expr: t.Expr, loops: Loops, facts: Facts) -> t.Indexing:
    """The loops that bind the expression's dummies, and those that bind theirs."""
    wanted, kept = set(facts.free(expr)), []
    for item in reversed(loops):
        if wanted.intersection(binders(item)):
            wanted = wanted.difference(binders(item)) | facts.free(item)
            kept.append(item)
    return t.Indexing(tuple(reversed(kept)), span=expr.span)
