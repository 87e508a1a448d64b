"""Rows for the jobs that must share a machine (Queyranne 1993; Applegate and Cook 1991).

For a set J of such jobs, with durations p that add up to P, and none starting before r:

    sum of p[j] * start[j] >= r * P + (P^2 - sum of p[j]^2) / 2     each job starts after all that precede it
    z >= r + P + the shortest tail in J                             if z >= start[j] + p[j] + tail[j] for each j

The sets are those of all jobs from some release date on. Tails are longest paths through the precedences.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aml_packing.arrays import Floats
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import SearchResults
from aml_packing.formulations.position_costs import positions
from aml_packing.formulations.rows.listed import listed_rows
from aml_packing.formulations.submodel import Submodel
from aml_packing.packing.layout import Layout, ListedRow

_MOST_SETS = 20
"""The most sets of jobs that get a row on one machine."""


class _Job(NamedTuple):
    """A job's release date and duration, in the model's units, and the master's column for its start."""

    head: float
    duration: float
    start: int


def rows(interface: Interface, results: SearchResults) -> Submodel | None:
    """Return the rows for the starts on each machine, and for the makespan if one column alone has a cost."""
    layout, machines = results.layout, _machines(results.layout)
    if not machines:
        return None
    found = [row for jobs in machines for row in _start_rows(jobs)]
    ends = np.flatnonzero(layout.master.sense * layout.master.cost > 0).tolist()
    if len(ends) == 1:
        (makespan,) = ends
        behind = _longest_paths(layout, makespan)
        least = max(layout.master.lower[makespan], *(_earliest_end(jobs, behind) for jobs in machines))
        found.append(({makespan: 1.0}, least))
    remark = "Jobs that share a machine cannot all start early, nor all end late."
    return listed_rows([row for row in found if np.isfinite(row[1])], remark, "one_at_a_time", "job_start")


def _machines(layout: Layout) -> list[list[_Job]]:
    """For each container with one axis, the boxes that have no other pose and whose start the master has."""
    always_placed = {box.poses[0].shape for box in layout.types if box.copies == len(box.poses) == 1}
    machines: dict[tuple[int, float, float], list[_Job]] = defaultdict(list)
    for position in positions(layout):
        for index, ((origin, unit),) in position.lines.items():
            if index in always_placed and len((shape := layout.shapes[index]).extent) == 1:
                job = _Job(origin + unit * shape.low[0], unit * shape.extent[0], position.column)
                machines[shape.container, origin, unit].append(job)
    return [sorted(jobs) for jobs in machines.values() if len(jobs) > 1]


def _start_rows(jobs: list[_Job]) -> Iterator[ListedRow]:
    """Yield the row for the jobs from each release date on, which are given in that order."""
    for first in range(0, len(jobs) - 1, 1 + len(jobs) // _MOST_SETS):
        total, squares = sum(job.duration for job in jobs[first:]), sum(job.duration**2 for job in jobs[first:])
        yield {job.start: job.duration for job in jobs[first:]}, jobs[first].head * total + (total**2 - squares) / 2


def _longest_paths(layout: Layout, end: int) -> Floats:
    """For each column, by how much the rows `before - after <= -lag` make `end` exceed it."""
    master, matrix = layout.master, layout.master.matrix
    whole = master.guards < 0
    whole[[*(link.row for link in layout.links), *layout.side_rows]] = False
    pairs = np.flatnonzero((matrix.lengths == 2) & (matrix.total(matrix.values) == 0) & whole)
    part = matrix.take(pairs)
    plus, minus, scale = part.columns[part.values > 0], part.columns[part.values < 0], part.values[part.values > 0]
    before, after = np.append(plus, minus), np.append(minus, plus)
    lag = np.append(-master.row_upper[pairs] / scale, master.row_lower[pairs] / scale)
    behind = np.full(matrix.width, -np.inf)
    behind[end] = 0
    for _ in range(matrix.width):
        known = behind.copy()
        np.maximum.at(behind, before, behind[after] + lag)
        if np.array_equal(known, behind):
            break
    return behind


def _earliest_end(jobs: list[_Job], behind: Floats) -> float:
    """The best of head + durations + tail over all sets, which is the makespan of Jackson's preemptive schedule."""
    heads, durations, starts = map(np.array, zip(*jobs, strict=True))
    tails = behind[starts] - durations
    best = -np.inf
    for tail in np.unique(tails[np.isfinite(tails)]):
        later = tails >= tail
        best = max(best, (heads[later] + durations[later][::-1].cumsum()[::-1]).max() + tail)
    return float(best)
