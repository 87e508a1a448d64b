"""What each name means at one place in a model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from aml_packing.formats.reading.diagnostics import suggestion
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax.facts import dimension
from aml_packing.model.syntax.tree import Declaration, Expr


class Namespace:
    """The names in force at a place in the model. `dummies` holds each bound index's domain.

    `foreign` names belong to statements that are only carried along, and `written` are the files that reports go to.
    """

    def __init__(self) -> None:
        self.declarations: dict[str, Declaration] = {}
        self.dummies: dict[str, Expr] = {}
        self.foreign: set[str] = set()
        self.written: set[str] = set()
        self._arities: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.declarations or name in self.dummies or name in self.foreign

    def arity(self, name: str) -> int:
        """How many subscripts a declared name takes."""
        if name not in self._arities:
            indexing = self.declarations[name].indexing
            self._arities[name] = dimension(indexing, self.declarations) if indexing else 0
        return self._arities[name]

    def require_unused(self, name: str, span: Span) -> None:
        if name in self.dummies:
            raise InputError(
                "duplicate-name", f"the index `{name}` is already in use here", span, "choose another name"
            )
        if earlier := self.declarations.get(name):
            text = f"`{name}` is already declared at {earlier.span.source.name}:{earlier.span.line}"
            raise InputError("duplicate-name", text, span, "choose another name, or put `data;` first if this is data")

    @contextmanager
    def nested(self) -> Iterator[None]:
        """A block whose dummies are forgotten on leaving it."""
        outer = dict(self.dummies)
        try:
            yield
        finally:
            self.dummies = outer

    def unknown(self, name: str, span: Span) -> InputError:
        """The error for a name that is not in force, with the likeliest remedy."""
        hint = suggestion(name, [*self.declarations, *self.dummies])
        factor = name.lstrip("0123456789")
        if factor in self:
            hint = f"write {name.removesuffix(factor)} * {factor} for a product"
        hint = hint or "declare it before this statement, or bind it as an index, as in {i in I}"
        return InputError("unknown-name", f"`{name}` is not declared", span, hint)
