"""The two kinds of frozen dataclass that the package uses."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_Instance = TypeVar("_Instance")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Instance]) -> type[_Instance]:
    """A frozen dataclass that compares by identity, as one that holds arrays must."""
    return dataclass(frozen=True, eq=False)(cls)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_record(cls: type[_Instance]) -> type[_Instance]:
    """A frozen dataclass that is compared and hashed by its fields."""
    return dataclass(frozen=True)(cls)
