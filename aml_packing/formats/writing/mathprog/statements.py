"""Each statement in MathProg's own terms, once the logic, the commands and the defined variables are gone."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from itertools import groupby

from aml_packing.formats.writing.draft import Draft
from aml_packing.formats.writing.mathprog.expressions import Expressions
from aml_packing.formats.writing.mathprog.sets import Orders, with_named_subsets
from aml_packing.messages import UnsupportedError
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.facts import components
from aml_packing.model.syntax.walk import map_children, walk

_CONVERSION = re.compile(r"%[-+ #0]*[0-9]*(?:\.[0-9]*)?(.?)")


class Statements:
    """The translator of statements. It raises `UnsupportedError` at one that MathProg cannot say."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.facts = draft.facts()
        self.orders = Orders(draft, self.facts)
        self.expressions = Expressions(draft, self.facts)

    def translate(self, statement: t.Statement, solved: bool) -> list[t.Statement]:
        verbatim = "mathprog" in statement.verbatim
        if verbatim and self.draft.model.dialect == "mathprog":
            return [statement]
        if not solved and not isinstance(statement, t.Constraint | t.Objective) and self.facts.has_variables(statement):
            raise self.draft.cannot_say("values of variables before `solve`", statement.span)
        if verbatim:
            return with_named_subsets(self.draft, self.facts, statement)
        parts: list[t.Statement] = []
        try:
            parts = self.orders.without_order(statement)
            plain = [self._statement(part, solved) for whole in parts for part in self._member_by_member(whole)]
            return [named for part in plain for named in with_named_subsets(self.draft, self.facts, part)]
        except UnsupportedError:
            self.orders.forget(parts)
            raise

    def _member_by_member(self, statement: t.Statement) -> list[t.Statement]:
        """A `display` as several, with a loop for each suffix of a whole name, as MathProg needs. Others stay."""
        if not isinstance(statement, t.Report) or statement.keyword != "display" or statement.indexing:
            return [statement]
        displays: list[t.Statement] = []
        for suffixed, items in groupby(statement.arguments, self._is_suffixed_whole):
            if not suffixed:
                displays.append(replace(statement, arguments=tuple(items)))
                continue
            for item in items:
                assert isinstance(item, t.Ref)
                over, dummies = self.draft.with_dummies(self.facts.declarations[item.name].indexing, self.facts)
                displays.append(replace(statement, indexing=over, arguments=(replace(item, subscripts=dummies),)))
        return displays

    def _is_suffixed_whole(self, item: t.Expr) -> bool:
        if not isinstance(item, t.Ref) or item.subscripts:
            return False
        declared = self.facts.declarations.get(item.name)
        return bool(declared and declared.indexing and (item.suffix or isinstance(declared, t.Constraint)))

    def _statement(self, statement: t.Statement, solved: bool) -> t.Statement:
        span, value = statement.span, self.expressions.value
        if isinstance(statement, t.Let | t.Toggle | t.Solve):
            raise self.draft.cannot_say("commands that change anything after `solve`", span)
        if solved and isinstance(statement, t.VarDecl | t.Constraint | t.Objective):
            raise self.draft.cannot_say("variables, constraints or objectives after `solve`", span)
        indexing = getattr(statement, "indexing", None)
        over = indexing and value(indexing)
        match statement:
            case t.SetDecl() | t.ParamDecl() | t.VarDecl():
                if indexing and not indexing.items:  # `{if c}` takes no subscript, and an unused name does no harm
                    statement = replace(statement, indexing=None)
                return map_children(statement, partial(value, dimen=getattr(statement, "dimen", 1)))
            case t.Constraint(body=body):
                self._require_row(body)
                return replace(statement, indexing=over, body=map_children(body, value))
            case t.Objective(body=body):
                self._require_linear(body)
                return replace(statement, indexing=over, body=value(body))
            case t.Check(body=body):
                return replace(statement, indexing=over, body=self.expressions.claim(body))
            case t.Loop(body=body):
                return replace(
                    statement, indexing=value(indexing), body=tuple(self._statement(s, solved) for s in body)
                )
            case t.Report():
                return self._report(replace(statement, indexing=over))
        raise self.draft.cannot_say("statement of this kind", span)

    def _require_row(self, body: t.Expr) -> None:
        if not isinstance(body, t.Between) and not (isinstance(body, t.Compare) and body.op in ("<=", "=", ">=")):
            raise self.draft.cannot_say("form for this constraint", body.span)
        self._require_linear(body)

    def _require_linear(self, body: t.Expr) -> None:
        varies = self.facts.has_variables
        for node in filter(varies, walk(body)):
            match node:
                case t.Binary("*", left, right):
                    linear = not (varies(left) and varies(right))
                case t.Binary("/", _, right):
                    linear = not varies(right)
                case t.Conditional(condition):
                    linear = not varies(condition)
                case t.Ref(_, subscripts):
                    linear = not any(map(varies, subscripts))
                case _:
                    linear = node is body and isinstance(node, t.Compare | t.Between)
                    linear |= isinstance(node, t.Add) or (isinstance(node, t.Iterated) and node.op == "sum")
            if not linear:
                raise self.draft.cannot_say("nonlinear terms", node.span)

    def _report(self, report: t.Report) -> t.Report:
        span = report.span
        arguments = tuple(part for argument in report.arguments for part in components(argument))
        for argument in arguments:
            for node in walk(argument):
                declared = self.facts.declarations.get(node.name) if isinstance(node, t.Ref) else None
                whole = isinstance(node, t.Ref) and not node.subscripts and declared and declared.indexing
                if whole and (node is not argument or report.keyword != "display" or self._is_suffixed_whole(argument)):
                    raise self.draft.cannot_say("expressions over a whole indexed name", node.span)
        if report.keyword == "print":
            arguments = (t.String(" ".join(["%s"] * len(arguments)) + "\\n", span=span), *arguments)
        elif report.keyword == "printf" and isinstance(arguments[0], t.String):
            for conversion in set(_CONVERSION.findall(arguments[0].value)) - set("%difFeEgGs"):
                raise self.draft.cannot_say(f"format `%{conversion}`", arguments[0].span)
        keyword = "display" if report.keyword == "display" else "printf"
        if keyword == "printf" and any(map(self.facts.dimen, arguments)):
            raise self.draft.cannot_say("`printf` of a set", span)
        return replace(report, keyword=keyword, arguments=tuple(map(self.expressions.value, arguments)))
