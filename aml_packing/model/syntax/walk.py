"""Visiting and rebuilding trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import cache
from operator import is_
from typing import Any, TypeVar

from aml_packing.model.syntax.tree import Command, Node, Opaque, Ref

N = TypeVar("N", bound=Node)

_parts: Callable[[type], list[str]] = cache(lambda kind: [part.name for part in fields(kind) if part.compare])


def children(node: Node) -> list[Node]:
    """The nodes directly beneath this one, from left to right."""
    nodes: list[Node] = []
    _gather([getattr(node, name) for name in _parts(type(node))], nodes)
    return nodes


def _gather(parts: Iterable[object], nodes: list[Node]) -> None:
    for part in parts:
        if isinstance(part, Node):
            nodes.append(part)
        elif isinstance(part, tuple):
            _gather(part, nodes)


def walk(node: Node) -> Iterator[Node]:
    """The node and all beneath it, parents first and from left to right."""
    stack = [node]
    while stack:
        yield (current := stack.pop())
        stack += children(current)[::-1]


def map_children(node: N, change: Callable[[Any], Node]) -> N:
    """The node with `change` applied to each child. It is a copy only if some child is."""
    changes = {}
    for name in _parts(type(node)):
        part = getattr(node, name)
        if (new := _changed(part, change)) is not part:
            changes[name] = new
    return replace(node, **changes) if changes else node


def _changed(part: object, change: Callable[[Any], Node]) -> Any:
    if isinstance(part, Node):
        return change(part)
    if not isinstance(part, tuple):
        return part
    new = tuple([_changed(item, change) for item in part])
    return part if all(map(is_, new, part)) else new


def mentions(node: Node) -> set[str]:
    """The declared names that the node refers to."""
    names: set[str] = set()
    for part in walk(node):
        if isinstance(part, Ref):
            names.add(part.name)
        elif isinstance(part, Opaque | Command):
            names |= part.mentions
    return names
