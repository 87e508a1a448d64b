"""Immutable dataclasses that are cheap to define. It is mypy that keeps them from changing.

`dataclass(frozen=True)` compiles six methods for each class at every start. Here only a bare `__init__` is compiled.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

_Instance = TypeVar("_Instance")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_Instance]) -> type[_Instance]:
    """A dataclass that compares by identity, as one that holds arrays must."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work one out
    dataclass(cls, init=False, eq=False, repr=False)
    _add_methods(cls, __init__=_initialiser(cls))
    return cls


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def value_record(cls: type[_Instance]) -> type[_Instance]:
    """A dataclass that is compared, hashed and shown by its fields."""
    names = compared_fields(record(cls))
    values = attrgetter(*names) if names else lambda _: ()

    def equals(self: object, other: object) -> bool:
        return values(self) == values(other) if type(other) is type(self) else NotImplemented

    def shown(self: object) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    _add_methods(cls, __eq__=equals, __hash__=lambda self: hash(values(self)), __repr__=shown)
    return cls


def compared_fields(cls: Any) -> list[str]:
    return [part.name for part in fields(cls) if part.compare]


def _add_methods(cls: type, **methods: Callable[..., object]) -> None:
    for name, method in methods.items():
        if name not in vars(cls):
            setattr(cls, name, method)


def _initialiser(cls: Any) -> Callable[..., None]:
    """`def __init__(self, a, b=default, *, c): self.a = a; ...`"""
    scope: dict[str, Any] = {"MISSING": MISSING}
    positional, by_keyword, body = ["self"], ["*"], []
    for part in fields(cls):
        parameter = given = name = part.name
        if part.default is not MISSING:
            scope[f"default_{name}"] = part.default
            parameter = f"{name}=default_{name}"
        elif part.default_factory is not MISSING:
            scope[f"new_{name}"] = part.default_factory
            parameter, given = f"{name}=MISSING", f"new_{name}() if {name} is MISSING else {name}"
        (by_keyword if part.kw_only else positional).append(parameter)
        body.append(f"self.{name} = {given}")
    parameters = positional + by_keyword if by_keyword[1:] else positional
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(body) or 'pass'}", scope)
    return scope["__init__"]
