"""Item types: boxes that are interchangeable, so that it is enough to count how many of them take each pose."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aml_packing.arrays import Cells, Ints
from aml_packing.model.linear.sample import Sample
from aml_packing.packing.presolve.poses import Poses
from aml_packing.records import record


class Traits(NamedTuple):
    """All that can be seen of a box: as a whole, and in each of its poses, or None for a pose that is ruled out."""

    box: int
    whole: Hashable
    by_pose: Sequence[Any]


@record
class ItemTypes:
    """Boxes by type. A type has a *count* for each of its poses that can be told apart, numbered across the types."""

    boxes: tuple[Ints, ...]
    poses: tuple[Ints, ...]
    """For each type, its boxes by its counts: the pose that the count gives the box."""
    count_of: Ints
    """For every pose, its count, or -1."""

    def __len__(self) -> int:
        return len(self.boxes)

    @cached_property
    def counts(self) -> list[range]:
        """The numbers of each type's counts."""
        ends = np.cumsum([table.shape[1] for table in self.poses]).tolist()
        return [range(end - table.shape[1], end) for end, table in zip(ends, self.poses, strict=True)]

    @cached_property
    def example(self) -> Ints:
        """For each count, its pose of the type's first box."""
        return np.concatenate([table[0] for table in self.poses])

    @cached_property
    def type_of(self) -> dict[int, int]:
        """The number of each box's type."""
        return {box: number for number, boxes in enumerate(self.boxes) for box in boxes.tolist()}


def find_item_types(poses: Poses, described: Iterable[Traits]) -> ItemTypes:
    """Return the types of these boxes. Poses with equal traits have one count, and counts go by their traits."""
    members: dict[Hashable, list[tuple[int, list[int]]]] = {}
    first_count: dict[Hashable, int] = {}
    count_of, counts = np.full(len(poses), -1), 0
    for box, whole, by_pose in described:
        start, first_pose = int(poses.starts[box]), dict[Any, int]()
        for pose, traits in enumerate(by_pose, start):
            if traits is not None:
                first_pose.setdefault(traits, pose)
        order = tuple(sorted(first_pose))
        if (key := (whole, order)) not in members:
            members[key], first_count[key], counts = [], counts, counts + len(order)
        members[key].append((box, [first_pose[traits] for traits in order]))
        number = {traits: count for count, traits in enumerate(order, first_count[key])}
        count_of[start : start + len(by_pose)] = [number.get(traits, -1) for traits in by_pose]
    return ItemTypes(
        tuple(np.array([box for box, _ in boxes]) for boxes in members.values()),
        tuple(np.array([row for _, row in boxes], dtype=np.int64) for boxes in members.values()),
        count_of,
    )


def members_at(sample: Sample, places: Ints) -> Cells:
    """Return the members in these places of the set that a sample's boxes stand for."""
    every = sample.members
    return every.start + every.step * places.astype(np.float64) if isinstance(every, range) else every[places]
