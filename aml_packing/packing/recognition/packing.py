"""A recognised packing, as plain data. Model text and matrices both lead to it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import field, replace

import numpy as np

from aml_packing.arrays import Bools, Floats, Ints, mask
from aml_packing.messages import Message
from aml_packing.packing.recognition.normal_form.normal import Normal
from aml_packing.packing.recognition.proof.modes import Modes
from aml_packing.packing.recognition.proof.pairs import PairSystem
from aml_packing.packing.recognition.proof.pieces import PieceModes
from aml_packing.packing.recognition.proof.states import States
from aml_packing.packing.recognition.samples.inferred import InferredPairs
from aml_packing.packing.recognition.witness import Situation
from aml_packing.records import record


@record
class Overlap:
    """The suspicion that two boxes may overlap, and what a solution has to show to bear it out."""

    doubt: Message
    situation: Situation


@record
class Packing:
    """Boxes for which it is proven that, in every solution, no two in one container overlap."""

    positions: Ints
    """Boxes by axes: the columns of their coordinates."""
    binaries: Ints
    """Each box's own binaries, padded."""
    like: Ints
    """For each box, the box whose states it has. That is itself, unless a sample left out its pairs."""
    states: tuple[States, ...]
    mode_of: tuple[Ints, ...]
    """For each state of each box, its row of `modes`."""
    modes: Modes
    peer: Ints
    """A label for each mode, shared by those that a sample lets stand for each other."""
    system: PairSystem
    rows: Ints
    """The rows that keep pairs apart, which a grid would replace."""
    pair_binaries: Ints
    """The columns that would go with those rows."""
    doubts: tuple[Message, ...]
    """Why the rows cannot be replaced, as far as that shows before planning."""
    inferred: tuple[InferredPairs, ...] = ()
    """The pairs that a sample with references has no rows for."""
    overlap: Overlap | None = None
    """Two boxes for which no rows were found that keep them apart, if that is one of the doubts."""
    staying_binaries: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Those of the disjunctions that say more than a packing does. They and their rows stay in the model."""
    pieces: PieceModes | None = None
    """Set if the boxes are pieces of several parts. `modes` then has the largest part of each."""

    @property
    def outlined(self) -> Packing:
        """The packing with whole pieces for its modes. Only what reads their parts may rely on that."""
        return replace(self, modes=self.pieces) if self.pieces else self

    @property
    def lone(self) -> Bools:
        """The boxes that have no pair. They take up no room in any state, and yet need not be left out."""
        return ~mask(len(self.states), self.system.block.pairs.ravel())[self.like]

    @property
    def noise(self) -> float:
        """Lengths closer than this are equal: it is what rounding can do beside the largest big M."""
        return 8 * self.system.noise


@record
class Findings:
    """The packings of a program, with the normal form that their rows and columns refer to."""

    normal: Normal
    packings: tuple[Packing, ...]
    lower: Floats
    upper: Floats
    """Proven bounds on the normal form's columns."""
    messages: tuple[Message, ...]
    """Modelling faults, and what came close to being a packing."""


class UnfaithfulSampleError(Exception):
    """The sample cannot be shown to stand for the whole model, so more of the model must be instantiated."""


class TooLargeToSearchError(Exception):
    """The program has too many non-zeros to be searched for a packing."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason.text)
        self.reason = reason


def rows_of(packings: Iterable[Packing]) -> Ints:
    """All their pair rows, as rows of the normal form."""
    return np.concatenate([np.zeros(0, dtype=np.int64), *(packing.rows for packing in packings)])
