"""Release and due dates, read off the rows that hold one job's time alone."""

from __future__ import annotations

import numpy as np

from aml_packing.arrays import Floats, Ints, distinct, mask
from aml_packing.packing.recognition.packing import rows_of
from aml_packing.report.scene import Scene
from aml_packing.tolerances import ACCUMULATED


def dates(scene: Scene, point: Floats, columns: Ints, before: Floats, size: Floats) -> tuple[Floats, Floats]:
    """The earliest start and the due end of the jobs with these position columns, or NaN.

    A job is due where a row stops it, or begins to push up another variable, as `late[j] >= end[j] - due[j]` does.
    A bound that is the same for all jobs is the start of time, a horizon or a makespan, and is no date, even where
    a row gives some of them a tighter one. Nor is a release at 0.
    """
    normal, boxes = scene.findings.normal, scene.poses.boxes
    rows = normal.rows_with(columns)
    rows = rows[~mask(len(normal.rhs), rows_of(scene.findings.packings))[rows] & (normal.guards[rows] < 0)]
    part = normal.matrix.take(rows)
    rows = rows[(part.count(boxes.box_at[part.columns] >= 0) == 1) & ~normal.summed[rows]]
    part = normal.matrix.take(rows)
    time = part.where(boxes.box_at[part.columns] >= 0)
    job = np.zeros(len(point), dtype=np.int64)
    job[columns] = np.arange(len(columns))
    is_jobs_binary = boxes.binaries.at(boxes.box_at[time.columns][part.rows], part.columns) != 0
    others = part.where(~is_jobs_binary & (boxes.box_at[part.columns] < 0))
    at_rest = np.where(np.isfinite(normal.lower), normal.lower, 0)
    limit = (normal.rhs[rows] - part.where(is_jobs_binary) @ point - others @ at_rest) / time.values
    hard = others.lengths == 0
    soft = (others.lengths == 1) & (others.count((others.values < 0) & ~normal.binary[others.columns]) == 1)

    def tightest(marked: Ints, pick: np.ufunc, bound: Floats) -> Floats:
        found = np.where(np.isfinite(bound), bound, np.nan)
        pick.at(found, job[time.columns[marked]], limit[marked])
        return found

    def differs(positions: Floats) -> bool:
        known = np.isfinite(positions)
        readings = (positions, positions - before, positions - before + size)
        return not known.all() or all(len(distinct(np.round(reading, 6))) > 1 for reading in readings)

    none, late = np.full(len(columns), np.nan), time.values > 0
    lower, upper = (
        bound[columns] if differs(declared[columns]) else none.copy()
        for bound, declared in ((normal.lower, normal.program.lower), (normal.upper, normal.program.upper))
    )
    releasing = hard & ~late & (limit >= normal.lower[time.columns] - ACCUMULATED)
    release, deadline = tightest(releasing, np.fmax, lower), tightest(hard & late, np.fmin, upper)
    # A variable that every job pushes up from the same time is a makespan, but one for each job is its tardiness.
    alone = np.bincount(others.columns, minlength=len(point))[others.columns] == 1
    due = tightest(soft & (others.count(alone) == 1), np.fmin, none)
    shared = tightest(soft & late, np.fmin, none)
    for other in shared, deadline:
        due = np.where(np.isnan(due), other if differs(other) else none, due)
    release = (release if differs(release) else none) - before
    return np.where(np.abs(release) > ACCUMULATED, release, np.nan), due - before + size
