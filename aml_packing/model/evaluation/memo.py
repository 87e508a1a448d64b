"""Remembering computed members of a family, however deeply its definition recurs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from aml_packing.arrays import Ints, distinct
from aml_packing.messages import InputError
from aml_packing.model.evaluation.expressions.values import Positions, Value, spread

_NEW, _QUEUED, _WAITING, _KNOWN = range(4)
_MOST_STEPS = 150_000


class _Needed(Exception):
    """Abandons a computation that reads slots of its own family which are not known yet."""

    def __init__(self, slots: Ints) -> None:
        self.slots = slots


class Memo:
    """Values by slot, computed in batches on an explicit stack.

    A batch that needs unknown slots is tried again after them. One that needs slots already on the stack is halved,
    so a recurrence costs a bounded number of tries for each slot, and only a single slot can prove a cycle.
    """

    def __init__(
        self, size: int, dtype: type[Any], compute: Callable[[Ints], Value], cycle: Callable[[int], InputError]
    ) -> None:
        self._values = np.empty(size, dtype=dtype)
        self._state = np.zeros(size, dtype=np.int8)
        self._compute, self._cycle = compute, cycle
        self._busy = False
        self._steps = 0

    def get(self, slots: Positions) -> Value:
        if isinstance(slots, np.ndarray):
            unknown = slots[self._state[slots] != _KNOWN]
            if len(unknown):
                self._fill(unknown if (np.diff(unknown) > 0).all() else distinct(unknown))
            return self._values[slots]
        if self._state[slots] != _KNOWN:
            self._fill(np.array([slots]))
        return self._values.item(slots)

    def _fill(self, slots: Ints) -> None:
        if self._busy:
            raise _Needed(slots)
        self._busy = True
        try:
            stack = [slots]
            while stack:
                batch = stack.pop()
                if len(batch := batch[self._state[batch] != _KNOWN]):
                    stack += self._attempt(batch)
        except InputError:
            self._state[self._state != _KNOWN] = _NEW
            raise
        finally:
            self._busy = False

    def _attempt(self, batch: Ints) -> list[Ints]:
        """Compute a batch, or return what to do in its place, the last first."""
        try:
            values = self._compute(batch)
        except _Needed as needed:
            self._steps += 1
            if self._steps > _MOST_STEPS:
                text = f"this recursion takes more than {_MOST_STEPS:,} steps, one after the other"
                raise InputError("too-deep", text, hint="write it as a sum, or give its values as data") from None
            if len(batch) == 1:
                self._state[batch] = _WAITING
                if (self._state[needed.slots] == _WAITING).any():
                    raise self._cycle(int(batch[0])) from None
                return [batch, needed.slots]
            self._state[batch[self._state[batch] == _NEW]] = _QUEUED
            if self._state[needed.slots].any():
                return [batch[len(batch) // 2 :], batch[: len(batch) // 2]]
            return [batch, needed.slots]
        self._values[batch] = spread(values, len(batch))
        self._state[batch] = _KNOWN
        return []
