"""A script's loops, conditions and local names, and the `printf` statements for a script that only prints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from aml_packing.formats.opl.expressions.translate import bound_over, collection, interval, number, translate, truth
from aml_packing.formats.opl.phrases import Phrase
from aml_packing.formats.opl.scope import Scope, unsupported
from aml_packing.formats.opl.values import OplValue, Scalar
from aml_packing.messages import InputError, Span
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import mentions

_ESCAPES = str.maketrans({"%": "%%", "\\": "\\\\", "\n": "\\n", "\t": "\\t", "\r": ""})


def counts_up(head: Phrase) -> bool:
    """Whether a loop's head is `for (i = a; i <= b; i++)`, however that is spelt."""
    if head.kind != "counter" or not all(head.parts):
        return False
    name, _, test, step = head.parts
    counter = name.text
    steps = (f"{counter}++", f"++{counter}", f"{counter}+=1", f"{counter}={counter}+1")
    if "".join(step.text.split()) not in steps or test.kind != "relation":
        return False
    left, sign, limit = test.parts
    return left.text == counter and sign.text in ("<", "<=") and counter not in (part.text for part in limit.walk())


def inside_loop(scope: Scope, head: Phrase) -> Scope:
    """The scope inside `for (i in S)`, or inside a loop that counts up."""
    if head.kind == "each":
        return bound_over(scope, head.parts[0].text, collection(scope, head.parts[1]))[0]
    if not counts_up(head):
        raise unsupported("a loop of this form", head.span)
    name, start, test, _ = head.parts
    _, sign, limit = test.parts
    inside = bound_over(scope, name.text, interval(number(scope, start), number(scope, limit), head.span))[0]
    return inside.where(truth(inside, test)) if sign.text == "<" else inside


def with_constant(scope: Scope, local: Phrase) -> Scope:
    """The scope after `var name = value`, for a name that keeps that value.

    A value that cannot be followed matters only if it is read.
    """
    name, start = local.parts
    with suppress(InputError):
        return scope.naming(name.text, translate(scope, start))
    return scope.naming(name.text, None)


def with_function(scope: Scope, function: Phrase) -> Scope:
    """The scope with a script's function added.

    A function that only returns an expression of its arguments, of data and of constants stands for that.
    """
    name, *parameters, body = function.parts
    if len(body.parts) != 1 or body.parts[0].kind != "jump" or not body.parts[0].parts:
        return scope

    def call(arguments: Sequence[OplValue], span: Span) -> OplValue:
        if len(arguments) != len(parameters):
            raise unsupported("a call with more or fewer arguments than its function has", span)
        given = dict(zip((parameter.text for parameter in parameters), arguments, strict=True))
        return translate(Scope(scope.model, {**scope.names, **given}, functions={}), body.parts[0].parts[0])

    return replace(scope, functions={**(scope.functions or {}), name.text: call})


def reports(scope: Scope, statements: Sequence[Phrase], span: Span) -> Iterator[t.Statement]:
    """The report statements for a script that prints.

    `span` is the whole block's, which is what stays as a comment if a dialect cannot hold one of them.
    """
    for statement in statements:
        parts = statement.parts
        match statement.kind:
            case "block":
                yield from reports(scope, parts, span)
            case "locals":
                for local in parts:
                    scope = with_constant(scope, local)
            case "loop":
                yield from _repeated(inside_loop(scope.inner(), parts[0]), parts[1], span)
            case "if":
                condition = truth(scope, parts[0])
                for test, branch in zip((condition, t.Not(condition, span=span)), parts[1:], strict=False):
                    yield from _repeated(scope.inner().where(test), branch, span)
            case "effect" if parts[0].kind == "call" and parts[0].parts[0].text in ("write", "writeln"):
                yield _printf(scope, parts[0], span)
            case _:
                raise unsupported("this statement", statement.span)


def _repeated(scope: Scope, body: Phrase, span: Span) -> Iterator[t.Statement]:
    over = scope.indexing(body.span)
    inner = tuple(reports(scope, [body], span))
    names = frozenset(mentions(over).union(*map(mentions, inner)))
    match inner:
        case (t.Report(keyword, _, None, arguments),):
            yield t.Report(keyword, names, over, arguments, span=span)
        case (_, *_):
            yield t.Loop("for", names, over, inner, span=span)


def _printf(scope: Scope, call: Phrase, span: Span) -> t.Report:
    callee, *arguments = call.parts
    pieces = []
    for argument in arguments:
        value = translate(scope, argument)
        if not isinstance(value, Scalar) or value.kind == "truth":
            raise unsupported("printing of anything but numbers and strings", argument.span)
        pieces += _pieces(value.expr)
    form = "".join(piece.value.translate(_ESCAPES) if isinstance(piece, t.String) else "%s" for piece in pieces)
    values = [piece for piece in pieces if not isinstance(piece, t.String)]
    form += "\\n" if callee.text == "writeln" else ""
    names = frozenset[str]().union(*map(mentions, values))
    return t.Report("printf", names, None, (t.String(form, span=call.span), *values), span=span)


def _pieces(expr: t.Expr) -> list[t.Expr]:
    """The operands of a chain of `&`."""
    return [*_pieces(expr.left), expr.right] if isinstance(expr, t.Binary) and expr.op == "&" else [expr]
