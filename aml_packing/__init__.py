"""Find the box packing in an integer program and rewrite it on an exact grid.

The names here are the public API. Everything in the submodules may change.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from aml_packing.messages import AmlpackError, InputError, Message, StrategyError, Text

if TYPE_CHECKING:
    from aml_packing.api import explain, rewrite, solve
    from aml_packing.results import Explanation, Result, Rewrite

__all__ = [
    "AmlpackError",
    "Explanation",
    "InputError",
    "Message",
    "Result",
    "Rewrite",
    "StrategyError",
    "Text",
    "explain",
    "rewrite",
    "solve",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> object:
    """A public name, imported on first use, so that `amlpack --help` and the solver's workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from aml_packing import api, results

    return getattr(api if name.islower() else results, name)
