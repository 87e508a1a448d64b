"""Names that are safe to declare."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from aml_packing.formats.ampl.script import COMMANDS, DECLARING
from aml_packing.formats.ampl.usage import LONGEST_MATHPROG_TOKEN, RESERVED, Usage
from aml_packing.formats.ampl.vocabulary import AMPL_FUNCTIONS, MATHPROG_FUNCTIONS, is_ampl_name
from aml_packing.model.syntax.model import Model
from aml_packing.model.syntax.tree import Binder, Command, Declaration, Node, Opaque
from aml_packing.model.syntax.walk import walk

_STATEMENT_WORDS = """
    default subject subj to solve ordered circular reversed coeff cover obj from tr NaN
    prod count numberof atleast atmost exactly
"""

KEYWORDS = frozenset(_STATEMENT_WORDS.split()).union(RESERVED, DECLARING, COMMANDS, AMPL_FUNCTIONS, MATHPROG_FUNCTIONS)
"""Words that mean something in a dialect, though most may be declared again."""


def is_legal(name: str, dialect: str) -> bool:
    """Whether the dialect lets a model declare this name."""
    usage = Usage()
    usage.name(name)
    return name not in RESERVED and dialect not in usage.refused


def is_plain(name: str) -> bool:
    """Whether neither dialect gives the name any meaning or refuses it."""
    return name not in KEYWORDS and not is_ampl_name(name) and is_legal(name, "ampl") and is_legal(name, "mathprog")


class Namer:
    """Hands out names that collide with nothing in a model, with no keyword, and not with each other."""

    def __init__(self, model: Model) -> None:
        self._taken = set[str]()
        self.avoid(model.statements)

    def avoid(self, parts: Iterable[Node | str]) -> None:
        """Keeps clear of every name that these trees introduce and of every word in these texts."""
        for part in parts:
            if isinstance(part, str):
                self._taken.update(re.findall(r"\w+", part))
                continue
            for node in walk(part):
                if isinstance(node, Declaration | Binder):
                    self._taken.add(node.name)
                elif type(node) in (Command, Opaque):
                    self.avoid([re.sub(r""""[^"\n]*"|'[^'\n]*'|#.*""", " ", node.span.text)])

    def is_free(self, name: str) -> bool:
        return name not in self._taken and is_plain(name)

    def fresh(self, wanted: str) -> str:
        """`wanted` itself if it is free, or else the nearest plain ASCII name that is."""
        letters = unicodedata.normalize("NFKD", wanted).encode("ascii", "ignore").decode()
        stem = re.sub(r"\W", "_", letters).lstrip("_")[: LONGEST_MATHPROG_TOKEN - 10]
        if not stem[:1].isalpha():
            stem = f"n{stem}"
        name, number = stem, 1
        while not self.is_free(name):
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name)
        return name
