"""The loads and conflicts known so far. A load answers for every smaller one, and a conflict for every larger one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from aml_packing.fit.items import ItemShapes, Spot

ItemNumbers: TypeAlias = tuple[int, ...]
"""The pool's number for each box's item, in ascending order."""
_Trie: TypeAlias = dict[int, "_Trie"]

_END = -1


class Fact(NamedTuple):
    """A verdict that any pool can take in: an item for each box, and a spot for each, or None for a conflict."""

    items: tuple[ItemShapes, ...]
    spots: tuple[Spot, ...] | None


class Pool:
    """Verdicts on sets of boxes. It is keyed by items, so all containers of a size share what is known of one."""

    def __init__(self) -> None:
        self.items: list[ItemShapes] = []
        self._numbers: dict[ItemShapes, int] = {}
        self._entries: list[tuple[ItemNumbers, tuple[Spot, ...] | None]] = []
        self._holders: dict[tuple[int, int], int] = defaultdict(int)
        """For an item and a count, a bit for each entry that is a load with at least as many."""
        self._conflicts: _Trie = {}

    def __len__(self) -> int:
        return len(self._entries)

    def number(self, item: ItemShapes) -> int:
        """Return an item's number, which it gets when it is first met."""
        if (number := self._numbers.get(item)) is None:
            number = self._numbers[item] = len(self.items)
            self.items.append(item)
        return number

    def add(self, boxes: ItemNumbers, spots: tuple[Spot, ...] | None) -> None:
        """Record a load with its packing, or without one a conflict."""
        if spots is None:
            node = self._conflicts
            for number in (*boxes, _END):
                node = node.setdefault(number, {})
        else:
            for copy in _copies(boxes):
                self._holders[copy] |= 1 << len(self._entries)
        self._entries.append((boxes, spots))

    def packing(self, boxes: ItemNumbers) -> tuple[Spot, ...] | None:
        """A spot for each box, from a known load that holds them all."""
        holders = -1
        for copy in _copies(boxes):
            if not (holders := holders & self._holders.get(copy, 0)):
                return None
        if not boxes:
            return ()
        load, spots = self._entries[holders.bit_length() - 1]
        spot_of = dict(zip(_copies(load), spots or (), strict=True))
        return tuple(spot_of[copy] for copy in _copies(boxes))

    def conflict(self, boxes: ItemNumbers) -> ItemNumbers | None:
        """A known conflict among these boxes."""
        pending: list[tuple[_Trie, int, ItemNumbers]] = [(self._conflicts, 0, ())]
        while pending:
            node, first, path = pending.pop()
            if _END in node:
                return path
            for at in range(first, len(boxes)):
                if boxes[at] in node and (at == first or boxes[at] != boxes[at - 1]):
                    pending.append((node[boxes[at]], at + 1, (*path, boxes[at])))
        return None

    def minimal_conflicts(self) -> list[tuple[ItemShapes, ...]]:
        """The known conflicts that hold no other one, newest first."""
        conflicts, minimal = [boxes for boxes, spots in reversed(self._entries) if spots is None], Pool()
        for boxes in sorted(conflicts, key=len):
            if minimal.conflict(boxes) is None:
                minimal.add(boxes, None)
        kept = {boxes for boxes, _ in minimal._entries}
        return [tuple(self.items[number] for number in boxes) for boxes in conflicts if boxes in kept]

    def news(self, since: int = 0) -> list[Fact]:
        """The entries after the first `since`."""
        return [Fact(tuple(self.items[n] for n in boxes), spots) for boxes, spots in self._entries[since:]]

    def learn(self, facts: Iterable[Fact]) -> None:
        """Take in what another pool knows and this one does not."""
        for items, spots in facts:
            numbers = [self.number(item) for item in items]
            if spots is not None:
                self.learn_load(zip(numbers, spots, strict=True))
            elif self.conflict(boxes := tuple(sorted(numbers))) is None:
                self.add(boxes, None)

    def learn_load(self, placed: Iterable[tuple[int, Spot]]) -> None:
        """Take in a packing, as each box's item number and spot in any order, unless a known load holds its boxes."""
        ordered = sorted(placed)
        if self.packing(boxes := tuple(number for number, _ in ordered)) is None:
            self.add(boxes, tuple(spot for _, spot in ordered))


def _copies(boxes: ItemNumbers) -> Iterator[tuple[int, int]]:
    """Each box's item, and how many of that item there are up to it."""
    previous, count = _END, 0
    for number in boxes:
        previous, count = number, count + 1 if number == previous else 1
        yield number, count
