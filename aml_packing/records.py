"""The two kinds of immutable dataclass that the package uses.

`dataclass(frozen=True)` compiles six methods for each class, which for two hundred classes is a seventh of a small
rewrite's time. Here it compiles only `__init__`, and all records share the other methods.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import FrozenInstanceError, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Instance = TypeVar("_Instance")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Instance]) -> type[_Instance]:
    """An immutable dataclass that compares by identity, as one that holds arrays must."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # Otherwise `dataclass` works out a signature to put there.
    _define(cls, __setattr__=_set_once, __delattr__=_refuse_change, __repr__=_repr)
    return dataclass(repr=False, eq=False)(cls)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_record(cls: type[_Instance]) -> type[_Instance]:
    """An immutable dataclass that is compared and hashed by its fields."""
    made: Any = record(cls)
    names = [part.name for part in fields(made) if part.compare]
    key: Callable[[object], object]
    key = attrgetter(*names) if len(names) > 1 else lambda self: tuple([getattr(self, name) for name in names])

    def equals(self: object, other: object) -> bool:
        return type(self) is type(other) and key(self) == key(other)

    _define(cls, __eq__=equals, __hash__=lambda self: hash(key(self)))
    return cls


def _define(cls: type, **methods: object) -> None:
    for name, method in methods.items():
        setattr(cls, name, method)


def _set_once(self: object, name: str, value: object) -> None:
    values = self.__dict__
    if name in values:
        _refuse_change(self, name)
    values[name] = value


def _refuse_change(self: object, name: str) -> None:
    raise FrozenInstanceError(f"cannot change the field {name!r} of a {type(self).__name__}")


def _repr(self: Any) -> str:
    shown = (f"{part.name}={getattr(self, part.name)!r}" for part in fields(self) if part.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
