"""The values of the dummies in scope, for many combinations at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Cells, Ints
from aml_packing.model.evaluation.expressions.sets import groups
from aml_packing.model.evaluation.expressions.values import Keys, Value, as_cells, entry, pick, spread, varies


class Frame:
    """`size` rows, each with a value for every dummy in scope.

    The dummies of an `outer` frame are fetched from its `rows` when they are first used.
    """

    __slots__ = ("_known", "_outer", "_rows", "size")

    def __init__(
        self, size: int = 1, dummies: Mapping[str, Value] = {}, outer: Frame | None = None, rows: Ints | None = None
    ) -> None:
        self.size, self._outer, self._rows = size, outer, rows
        self._known = {name: entry(value, 0) if size == 1 else value for name, value in dummies.items()}

    def __getitem__(self, name: str) -> Value:
        if name not in self._known:
            if self._outer is None:
                raise KeyError(name)
            value = self._outer[name]
            if self._rows is not None:
                value = entry(value, int(self._rows[0])) if self.size == 1 else pick(value, self._rows)
            self._known[name] = value
        return self._known[name]

    def keys(self, names: Iterable[str]) -> Keys:
        return tuple(self[name] for name in names)

    def bind(self, dummies: Mapping[str, Value]) -> Frame:
        """The same rows with more dummies."""
        return Frame(self.size, dummies, self)

    def take(self, rows: Ints) -> Frame:
        """The frame of these rows, which may repeat."""
        return Frame(len(rows), {}, self, rows)

    def one(self, row: int = 0) -> Frame:
        """The frame of a single row."""
        return self if self.size == 1 else self.take(np.array([row]))

    def is_uniform(self, names: Iterable[str]) -> bool:
        """Whether these dummies are known to be the same in every row."""
        return self.size == 1 or not any(varies(self[name]) for name in names)

    def distinct(self, names: Iterable[str]) -> tuple[Frame, Ints]:
        """A row for each combination of these dummies, and the place in it of each of this frame's rows."""
        firsts, which = groups(self.keys(sorted(names)), self.size)
        return (self if len(firsts) == self.size else self.take(firsts)), which


class Expansion(NamedTuple):
    """The rows that an indexing makes. `parent` ascends and names the row of the outer frame that each came from."""

    frame: Frame
    parent: Ints
    names: tuple[str, ...]

    @property
    def keys(self) -> Keys:
        return self.frame.keys(self.names)

    def cells(self) -> tuple[Cells, ...]:
        return tuple(as_cells(spread(key, self.frame.size)) for key in self.keys)

    def detached(self) -> Expansion:
        """The rows of an outermost indexing, letting go of the arrays that they were picked from."""
        frame = Frame(self.frame.size, dict(zip(self.names, self.keys, strict=True)))
        return Expansion(frame, np.broadcast_to(np.int64(0), frame.size), self.names)

    def one_by_one(self) -> Iterator[dict[str, Value]]:
        """The new dummies' values in each row."""
        for row in range(self.frame.size):
            yield {name: entry(self.frame[name], row) for name in self.names}

    def take(self, rows: Ints) -> Expansion:
        return Expansion(self.frame.take(rows), self.parent[rows], self.names)
