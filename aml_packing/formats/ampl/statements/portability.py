"""What a statement's tree shows about the dialects that can read it.

MathProg types its expressions strictly, and keeps them linear: a truth value is no number, and no two variables
multiply. AMPL takes nearly all that MathProg does, except that sets and parameters cannot read a solution.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import Flag, auto

from aml_packing.formats.ampl.usage import Usage
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import SET_OPERATORS, dimension
from aml_packing.model.syntax.walk import walk


class _Type(Flag):
    SCALAR = auto()
    FORM = auto()
    TRUTH = auto()
    TUPLE = auto()
    SET = auto()
    LINEAR = SCALAR | FORM
    CONDITION = SCALAR | TRUTH
    MEMBER = SCALAR | TUPLE


class _Refused(Exception):
    pass


def note_portability(node: t.Statement, known: Mapping[str, t.Declaration], solved: bool, usage: Usage) -> None:
    """Notes in `usage` which dialects can read the statement. `solved` says that it follows a `solve`."""
    try:
        _MathProg(known, solved, usage).statement(node)
    except _Refused:
        usage.only("ampl")
    for part in walk(node):
        if not isinstance(part, t.Ref) or isinstance(declaration := known[part.name], t.SetDecl | t.ParamDecl):
            continue
        if solved and isinstance(node, t.SetDecl | t.ParamDecl):
            usage.only("mathprog")
        elif isinstance(node, t.Check) or (isinstance(node, t.Declaration) and not isinstance(declaration, t.VarDecl)):
            usage.doubt("ampl")
        elif part.suffix == "status" or (isinstance(declaration, t.Constraint) and part.suffix in (None, "val")):
            usage.doubt()  # a row's name is its dual value in AMPL, and its activity in MathProg


class _MathProg:
    """glpsol's type rules. Once the model is `solved`, a variable is a number."""

    def __init__(self, known: Mapping[str, t.Declaration], solved: bool, usage: Usage) -> None:
        self._usage = usage
        self._known = known
        self._solved = solved

    def statement(self, node: t.Statement) -> None:
        self._expect(_Type.SET, getattr(node, "indexing", None))
        _require(not self._solved or not isinstance(node, t.VarDecl | t.Constraint | t.Objective | t.Solve))
        match node:
            case t.SetDecl():
                parts = [part for part in (*node.within, node.value, node.default) if part]
                self._expect(_Type.SET, *parts)
                _require(not node.order and all(dimension(part, self._known) == node.dimen for part in parts))
            case t.ParamDecl():
                self._expect(_Type.SCALAR, node.value, node.default)
                for relation, bound in node.restrictions:
                    self._expect(_Type.SET if relation == "in" else _Type.SCALAR, bound)
                    _require(dimension(bound, self._known) == 1)
            case t.VarDecl():
                self._expect(_Type.SCALAR, node.lower, node.upper, node.definition)
                _require(not node.start and not node.within)
            case t.Constraint(body=t.Compare("<=" | "=" | ">=", left, right)):
                self._expect(_Type.LINEAR, left, right)
            case t.Constraint(body=t.Between(low, body, high)):
                self._expect(_Type.SCALAR, low, high)
                self._expect(_Type.LINEAR, body)
            case t.Objective(body=body):
                self._expect(_Type.LINEAR, body)
            case t.Check(body=body):
                self._expect(_Type.TRUTH, body)
            case t.Report(keyword="printf", arguments=arguments):
                self._expect(_Type.SCALAR, *arguments)
            case t.Report(keyword="display", arguments=arguments):
                for argument in arguments:
                    self._expect(~_Type.FORM, argument)
                    _require(not self._is_whole_with_suffix(argument))
            case t.Loop(body=statements):
                for statement in statements:
                    self.statement(statement)
            case _:
                _require(
                    isinstance(node, t.Solve) or (type(node) is t.Command and node.keyword in ("printf", "display"))
                )

    def _is_whole_with_suffix(self, node: t.Expr) -> bool:
        return isinstance(node, t.Ref) and bool(node.suffix and not node.subscripts and self._known[node.name].indexing)

    def _expect(self, allowed: _Type, *nodes: t.Expr | None) -> _Type:
        """The types of the nodes together. Raises `_Refused` unless each is allowed."""
        found = _Type(0)
        for node in filter(None, nodes):
            found |= self._type(node)
        _require(found in allowed)
        return found

    def _linear(self, *nodes: t.Expr | None) -> _Type:
        return _Type.FORM if _Type.FORM in self._expect(_Type.LINEAR, *nodes) else _Type.SCALAR

    def _same_dimension(self, left: t.Expr, right: t.Expr) -> None:
        _require(dimension(left, self._known) == dimension(right, self._known))

    def _type(self, node: t.Expr) -> _Type:
        match node:
            case t.Number() | t.String() | t.Dummy() | t.Binder():
                return _Type.SCALAR
            case t.Ref():
                return self._reference(node)
            case t.Add(terms):
                return self._linear(*terms)
            case t.Binary():
                return self._binary(node)
            case t.Compare("in" | "within" as op, left, right):
                self._expect(_Type.MEMBER if op == "in" else _Type.SET, left)
                self._expect(_Type.SET, right)
                self._same_dimension(left, right)
                return _Type.TRUTH
            case t.Compare(_, left, right):
                self._expect(_Type.SCALAR, left, right)
                return _Type.TRUTH
            case t.Not(operand):
                self._expect(_Type.CONDITION, operand)
                return _Type.TRUTH
            case t.Junction(_, operands):
                self._expect(_Type.CONDITION, *operands)
                return _Type.TRUTH
            case t.Conditional():
                return self._conditional(node)
            case t.Call(function, arguments):
                self._expect(_Type.SET if function == "card" else _Type.SCALAR, *arguments)
                return _Type.SCALAR
            case t.Tuple(items):
                self._expect(_Type.SCALAR, *items)
                return _Type.TUPLE
            case t.Range(first, last, step):
                self._expect(_Type.SCALAR, first, last, step)
                return _Type.SET
            case t.SetLiteral(members):
                self._expect(_Type.MEMBER, *members)
                return _Type.SET
            case t.Indexing(items, condition) if items:
                for item in items:
                    self._expect(_Type.SCALAR, *item.pattern)
                    self._expect(_Type.SET, item.domain)
                    _require(not item.pattern or any(isinstance(entry, t.Binder) for entry in item.pattern))
                self._expect(_Type.CONDITION, condition)
                return _Type.SET
            case t.Iterated():
                return self._iterated(node)
        raise _Refused

    def _reference(self, node: t.Ref) -> _Type:
        self._expect(_Type.SCALAR, *node.subscripts)
        declaration = self._known[node.name]
        if isinstance(declaration, t.SetDecl):
            return _Type.SET
        if isinstance(declaration, t.ParamDecl) or node.suffix in ("lb", "ub"):
            return _Type.SCALAR
        if self._solved:
            _require(node.suffix in (None, "val", "dual", "status"))
            return _Type.SCALAR
        _require(isinstance(declaration, t.VarDecl) and not node.suffix)
        return _Type.FORM

    def _binary(self, node: t.Binary) -> _Type:
        if node.op in SET_OPERATORS:
            if node.op != "cross":
                self._same_dimension(node.left, node.right)
            return self._expect(_Type.SET, node.left, node.right)
        left, right = self._linear(node.left), self._linear(node.right)
        if node.op == "*" and left == _Type.SCALAR:
            return right
        if node.op == "*" and right == _Type.FORM:
            self._usage.multiplies = True
            return right
        _require(right == _Type.SCALAR and (left == _Type.SCALAR or node.op in ("*", "/")))
        return left

    def _conditional(self, node: t.Conditional) -> _Type:
        self._expect(_Type.CONDITION, node.condition)
        found = self._expect(_Type.LINEAR | _Type.SET, node.then, node.otherwise)
        if _Type.SET not in found:
            return _Type.FORM if _Type.FORM in found else _Type.SCALAR
        if found != _Type.SET or not node.otherwise:
            raise _Refused
        self._same_dimension(node.then, node.otherwise)
        return _Type.SET

    def _iterated(self, node: t.Iterated) -> _Type:
        self._type(node.indexing)
        match node.op:
            case "sum":
                return self._linear(node.body)
            case "prod" | "min" | "max":
                return self._expect(_Type.SCALAR, node.body)
            case "forall" | "exists":
                self._expect(_Type.CONDITION, node.body)
                return _Type.TRUTH
            case "setof":
                self._expect(_Type.MEMBER, node.body)
                return _Type.SET
        raise _Refused


def _require(holds: bool) -> None:
    if not holds:
        raise _Refused
