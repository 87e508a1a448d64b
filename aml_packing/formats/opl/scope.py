"""The names in force at one place in an OPL model, and the statements made so far."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from aml_packing import limits
from aml_packing.formats.opl.values import Collection, Columns, OplStore, OplValue, TupleType, width
from aml_packing.formats.reading.diagnostics import suggestion, too_deep
from aml_packing.messages import InputError, Message, Span, UnsupportedError
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.model import ParamData, SetData
from aml_packing.model.syntax.walk import children
from aml_packing.records import value_record


def unsupported(what: str, span: Span, hint: str = "") -> UnsupportedError:
    return UnsupportedError("unsupported", f"amlpack does not read {what}", span, hint)


def wrong_type(wanted: str, span: Span) -> InputError:
    return InputError("wrong-type", f"{wanted} is needed here", span)


@dataclass
class Translation:
    """The model under construction."""

    taken: set[str]
    """Every word of the text, and every name made up since."""
    statements: list[t.Statement] = field(default_factory=list)
    declarations: dict[str, t.Declaration] = field(default_factory=dict)
    sets: dict[str, tuple[SetData, ...]] = field(default_factory=dict)
    params: dict[str, ParamData] = field(default_factory=dict)
    warnings: list[Message] = field(default_factory=list)
    obstacles: list[Message] = field(default_factory=list)
    types: dict[str, TupleType] = field(default_factory=dict)
    symbols: dict[str, OplStore | Collection | None] = field(default_factory=dict)
    """What each OPL name stands for: a range of floats has no declaration, and None has no value that we follow."""
    labels: set[str] = field(default_factory=set)
    """The names declared as `constraint`."""
    functions: dict[str, Callable[[Scope, t.Expr], t.Expr]] = field(default_factory=dict)
    """Each `pwlFunction`."""
    objective: t.Objective | None = None
    assigned: set[str] = field(default_factory=set)
    """The sets and parameters that scripts change."""
    growable: set[str] = field(default_factory=set)
    """The sets that a script may add to: they start empty or as plain data, and keep the order of arrival."""
    bounds: dict[tuple[str, str], str] = field(default_factory=dict)
    """The parameter that holds a variable's lower or upper bound, where a script changes that."""
    numberings: dict[t.Expr, tuple[str, ...]] = field(default_factory=dict)
    """The parameters that hold the order of a set of several columns."""
    solved: bool = False
    """Whether the problem is complete, so that what follows only reports."""
    _numbers: dict[str, int] = field(default_factory=dict)
    _measures: dict[int, tuple[t.Node, int, int, bool]] = field(default_factory=dict)

    def fresh(self, wanted: str) -> str:
        """The wanted name, with a number after it if it is taken."""
        name = wanted
        while name in self.taken:
            self._numbers[wanted] = self._numbers.get(wanted, 1) + 1
            name = f"{wanted}_{self._numbers[wanted]}"
        self.taken.add(name)
        return name

    def every_member(self, members: Collection, span: Span) -> tuple[t.IndexItem, Columns]:
        """A loop over the set, and its new dummies."""
        names = [self.fresh("m") for _ in range(width(members.shape))]
        return build.item(names, members.expr), build.dummies(names, span)

    def add(self, statement: t.Statement) -> None:
        self.measure(statement)
        self.statements.append(statement)
        if isinstance(statement, t.Declaration):
            self.declarations[statement.name] = statement

    def measure(self, node: t.Node) -> tuple[int, int, bool]:
        """The tree's size and depth, which must be within the limits, and whether it holds a variable."""
        if id(node) not in self._measures:
            size, depth = 1, 1
            varies = isinstance(node, t.Ref) and isinstance(self.declarations.get(node.name), t.VarDecl)
            for child in children(node):
                its_size, its_depth, it_varies = self.measure(child)
                size, depth, varies = size + its_size, max(depth, its_depth + 1), varies or it_varies
            if depth > limits.NESTING:
                raise too_deep(node.span)
            if size > limits.MODEL_TOKENS:
                text = f"written out, this has more than the limit of {limits.MODEL_TOKENS:,} parts"
                raise InputError("too-large", text, node.span, "give part of it a name of its own")
            self._measures[id(node)] = (node, size, depth, varies)
        return self._measures[id(node)][1:]

    def varies(self, expr: t.Expr) -> bool:
        """Whether the expression holds a variable."""
        return self.measure(expr)[2]

    def is_binary(self, expr: t.Expr) -> bool:
        declared = self.declarations.get(expr.name) if isinstance(expr, t.Ref) else None
        return isinstance(declared, t.VarDecl) and declared.kind == "binary"

    def symbol(self, name: str, span: Span) -> OplStore | Collection:
        """What a declared name stands for."""
        if name not in self.symbols:
            hint = suggestion(name, self.symbols) or "declare it before this line"
            raise InputError("unknown-name", f"`{name}` is not declared", span, hint)
        found = self.symbols[name]
        if found is None:
            raise unsupported(f"the value of `{name}`", span)
        return found


@value_record
class Scope:
    """The local names at one place, and the loops and filters around it."""

    model: Translation
    names: Mapping[str, OplValue | None] = field(default_factory=dict)
    dummies: frozenset[str] = frozenset()
    items: tuple[t.IndexItem, ...] = ()
    conditions: tuple[t.Expr, ...] = ()
    functions: Mapping[str, Callable[[Sequence[OplValue], Span], OplValue]] | None = None
    """In a script, those of its own functions that are followed. A bare name there is never one of OPL's."""
    outer: Scope | None = None
    """The scope around an aggregate."""

    def with_dummies(self, wanted: Sequence[str]) -> tuple[Scope, tuple[str, ...]]:
        """The scope with new dummies, and their names: the wanted ones, unless those would hide another name."""
        chosen: list[str] = []
        for name in wanted:
            hides = name in self.dummies or name in chosen or name in self.model.declarations
            chosen.append(self.model.fresh(name) if hides else name)
        self.model.taken.update(chosen)
        return replace(self, dummies=self.dummies.union(chosen)), tuple(chosen)

    def naming(self, name: str, value: OplValue | None) -> Scope:
        """The scope with one more local name. None is a value that is not followed."""
        return replace(self, names={**self.names, name: value})

    def over(self, item: t.IndexItem) -> Scope:
        """The scope inside one more loop."""
        return replace(self, items=(*self.items, item))

    def where(self, condition: t.Expr) -> Scope:
        """The scope inside one more filter."""
        return replace(self, conditions=(*self.conditions, condition))

    def inner(self) -> Scope:
        """The same names, ready to collect the loops and filters of another indexing."""
        return replace(self, items=(), conditions=(), outer=self)

    def all_loops(self) -> tuple[tuple[t.IndexItem, ...], tuple[t.Expr, ...]]:
        """The loops and filters around this place, those of the whole statement included."""
        items, conditions = self.outer.all_loops() if self.outer else ((), ())
        return (*items, *self.items), (*conditions, *self.conditions)

    def indexing(self, span: Span) -> t.Indexing:
        return build.indexing(self.items, self.conditions, span)

    def optional_indexing(self, span: Span) -> t.Indexing | None:
        return self.indexing(span) if self.items or self.conditions else None
