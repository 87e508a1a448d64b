"""Which of AMPL and MathProg can read a piece of text, and whether they read it alike."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from aml_packing.formats.ampl.scanner import word_set
from aml_packing.messages import Message, Span
from aml_packing.model.syntax.model import SAY_DIALECT, Dialect

_BOTH: tuple[Dialect, ...] = ("ampl", "mathprog")

LONGEST_MATHPROG_TOKEN = 100
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
"""glpsol refuses these even in a comment."""

_AMPL_RESERVED = word_set(
    """Current IN INOUT Initial LOCAL OUT all binary check complements contains default dimen environ exists forall
    integer logical max min option setof shell_exitcode solve_exitcode solve_message solve_result
    solve_result_num suffix sum symbolic table until while"""
)
_MATHPROG_RESERVED = frozenset({"and", "cross", "diff", "inter", "mod", "not", "or", "symdiff"})
RESERVED = frozenset({"Infinity", "by", "div", "else", "if", "in", "less", "then", "union", "within"})


@dataclass
class Usage:
    """What some text shows of the dialects that can read it.

    A dialect that has `refused` it is evidence for the other. One that is `doubted` only breaks a tie.
    """

    refused: set[Dialect] = field(default_factory=set)
    doubted: set[Dialect] = field(default_factory=set)
    leans_to_mathprog: bool = False
    multiplies: bool = False
    """Whether variables are multiplied. MathProg refuses that, but it is also a common mistake there."""
    may_differ: bool = False
    """Whether an operation gives another result in each dialect for some values, as `mod` does."""
    ambiguities: list[Message] = field(default_factory=list)
    """Text that only makes sense as AMPL here, though MathProg would parse it."""
    numbers_or_names: list[Span] = field(default_factory=list)
    """Words in the data such as `1d3`, which is a number in AMPL and a name in MathProg."""

    def only(self, dialect: Dialect) -> None:
        """Notes that the other dialect cannot read the text."""
        self.refused.update(other for other in _BOTH if other != dialect)

    def doubt(self, *dialects: Dialect) -> None:
        """Notes that these dialects, or both, may misread the text unless it was written for them."""
        self.doubted.update(dialects or _BOTH)
        self.leans_to_mathprog |= dialects == ("ampl",)

    def ambiguous(self, span: Span, meanings: str) -> None:
        """Notes text that both dialects read, with different `meanings`."""
        self.doubt()
        self.ambiguities.append(Message("ambiguous-dialect", f"read as AMPL: {meanings}", span, SAY_DIALECT, "warning"))

    def name(self, name: str) -> None:
        """Notes a name that only one of the dialects allows."""
        if name in _AMPL_RESERVED or name.startswith("_"):
            self.only("mathprog")
        if name in _MATHPROG_RESERVED or not name.isascii() or name[0].isdigit() or len(name) > LONGEST_MATHPROG_TOKEN:
            self.only("ampl")

    def include(self, other: Usage) -> None:
        """Adds what has been seen in other text."""
        self.refused |= other.refused
        self.doubted |= other.doubted
        self.leans_to_mathprog |= other.leans_to_mathprog
        self.multiplies |= other.multiplies
        self.may_differ |= other.may_differ
        self.ambiguities += other.ambiguities
        self.numbers_or_names += other.numbers_or_names

    def verbatim(self, dialect: Dialect) -> frozenset[str]:
        """The dialects in which the text means what it does in the file's own."""
        return frozenset(_BOTH[:1] if self.multiplies else _BOTH) - self.refused - (self.doubted - {dialect})
