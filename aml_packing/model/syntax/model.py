"""Everything that was read from a user's files, in no dialect in particular."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

from aml_packing.arrays import Cells, Ints, Member
from aml_packing.messages import Message, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.tree import Declaration, Statement
from aml_packing.records import record, value_record

Dialect: TypeAlias = Literal["ampl", "mathprog", "opl"]
SAY_DIALECT = "say which it is with --input-dialect ampl or --input-dialect mathprog"


@record
class SetData:
    """The members of a set, or of one set of an indexed family: a column for each dimension, in the order given."""

    subscripts: tuple[Member, ...]
    columns: tuple[Cells, ...]
    span: Span


@record
class ParamData:
    """The values given for a parameter: a column for each subscript, with no key twice.

    `offsets`, where known, says where in `span.source` each value stands, for messages.
    """

    keys: tuple[Cells, ...]
    values: Cells
    default: Member | None
    span: Span
    offsets: Ints | None = None


@value_record
class DataStatement:
    """A statement that gave data to `names`. `verbatim` names the dialects whose data files read it the same."""

    names: tuple[str, ...]
    span: Span
    verbatim: frozenset[str]


@record
class Model:
    """A model with its data.

    `statements` is all model text and every command, in the order met, with included files expanded.
    What stands before the first `Solve` makes the problem, and the rest reports on it.
    Each of `obstacles` is a statement that may change the problem in a way that amlpack does not follow.
    """

    dialect: Dialect
    statements: tuple[Statement, ...]
    sets: Mapping[str, tuple[SetData, ...]]
    params: Mapping[str, ParamData]
    data_statements: tuple[DataStatement, ...] = ()
    files: tuple[Path, ...] = ()
    warnings: tuple[Message, ...] = ()
    obstacles: tuple[Message, ...] = ()
    must_be_linear: bool = False
    """Whether a product of variables is a mistake even if one is a binary, as it is in MathProg."""
    may_be_mathprog: bool = False
    """Whether it is read as AMPL only for want of results. A value on which the two differ is then an error."""

    @cached_property
    def declarations(self) -> Mapping[str, Declaration]:
        return {s.name: s for s in self.statements if isinstance(s, Declaration)}


def problem_statements(model: Model) -> tuple[t.Statement, ...]:
    """The statements before the first solve, which make the problem."""
    solves = (at for at, statement in enumerate(model.statements) if isinstance(statement, t.Solve))
    return model.statements[: next(solves, None)]
