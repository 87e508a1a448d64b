"""Checks, `let`, `fix` and their kin, reports, and the loops and branches around them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aml_packing.formats.ampl import scanner
from aml_packing.formats.ampl.data.reads import Read
from aml_packing.formats.ampl.expressions import ExpressionBuilder
from aml_packing.formats.ampl.parsing import parse_statement
from aml_packing.formats.ampl.scope import Namespace
from aml_packing.formats.ampl.script import RawStatement
from aml_packing.formats.ampl.statements.problems import Listed
from aml_packing.messages import InputError, Source, Span
from aml_packing.model.syntax import build
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import mentions, walk

_TARGETS: dict[str, tuple[str, tuple[type, ...]]] = {
    "let": ("a set, a parameter or a variable", (t.SetDecl, t.ParamDecl, t.VarDecl, t.Constraint)),
    **dict.fromkeys(("fix", "unfix"), ("a variable", (t.VarDecl,))),
    **dict.fromkeys(("drop", "restore"), ("a constraint or an objective", (t.Constraint, t.Objective))),
    "objective": ("an objective", (t.Objective,)),
}


def carried(keyword: str, span: Span, scope: Namespace) -> t.Command:
    """A command as mere text. A suffix or an option's value that is spelt like a declared name is no mention of it."""
    return t.Command(keyword, _mentions(keyword, span, scope), span=span)


def _mentions(keyword: str, span: Span, scope: Namespace) -> frozenset[str]:
    words = scanner.words(span)
    if keyword in ("option", "load", "shell", "cd") and "(" not in words:
        return frozenset()
    padded = ["", *words]
    named = (word for k, word in enumerate(words[1:], 1) if padded[k] != "." or padded[k - 1] == ".")
    names = scope.declarations.keys() & named
    if any(word.startswith(("_var", "_svar", "_con", "_scon", "_VARS", "_CONS")) for word in words):
        names |= {name for name, node in scope.declarations.items() if isinstance(node, t.VarDecl | t.Constraint)}
    return frozenset(names)


def build_command(parsed: Any, reader: ExpressionBuilder) -> t.Statement:
    """The tree of a `check`, a report, a loop of those, or a `let`, `fix` or one of their kin."""
    span = reader.place(parsed)
    parts = list(parsed.children)
    keyword = parts.pop(0).children[0].value if parsed.data in ("toggle", "print") else str(parsed.data)
    with reader.scope.nested():
        indexing = reader.indexing(parts[0]) if parts[0] else None
        if keyword in _TARGETS:
            return _change(keyword, indexing, parts[1], parts[2], span, reader)
        has_colon = parts[1] is not None
        if keyword == "loop":
            assert indexing
            return _loop(indexing, has_colon, commands_in(parts[2]), span, reader)
        if (indexing and not has_colon) if keyword == "check" else (has_colon and not indexing):
            reader.usage.doubt("ampl")
        if keyword == "check":
            return t.Check(indexing, reader.expression(parts[2]), span=span)
        arguments = tuple(_argument(chain, reader) for chain in parts[2].children)
        command = carried(keyword, span, reader.scope)
        report = t.Report(keyword, command.mentions, indexing, arguments, span=span)
        if any(parts[3:]):
            report = replace(report, arguments=(*arguments, _file(parts[3], reader)))
        elif isinstance(last := arguments[-1], t.Compare) and last.op == ">":
            reader.usage.doubt()  # it is a comparison in MathProg, and a file in AMPL
        else:
            return report
        reader.redirected.append(report)
        return command


def problem_list(parsed: Any, reader: ExpressionBuilder) -> Listed | None:
    """What `problem NAME: ...;` lists, if that is variables, rows and objectives."""
    listed = []
    for over, named in (item.children for item in parsed.children[1:]):
        with reader.scope.nested():
            indexing, target = reader.indexing(over) if over else None, reader.reference(named, whole=True)
        if not isinstance(target, t.Ref) or isinstance(reader.scope.declarations[target.name], t.SetDecl | t.ParamDecl):
            return None
        listed.append((indexing, target))
    return listed


def read_command(span: Span, scope: Namespace) -> Read | None:
    """The command `read ... < file;`, if it reads parameters from a file.

    The file is a bare word, a string, or an expression in brackets.
    """
    depth, arrow = 0, None
    for token in scanner.tokens(span.source, span.start, span.end):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        arrow = arrow or (token if token[0] == "<" and not depth else None)
    if arrow is None:
        return None
    reader = ExpressionBuilder(span, scope, "ampl")
    place = Span(span.source, arrow.end(), span.end - 1)
    name = place.text.strip()
    if not name or name.strip("'\"")[:1] in ("-", "<", "$", ""):
        return None
    bare = t.String(scanner.unquoted(name) if name[0] in "'\"" else name, span=place)
    file = bracketed(place, scope) if name[0] == "(" else bare

    def step(part: Any) -> tuple[t.Statement, ...]:
        over, *inner = part.children
        at = reader.place(part)
        with scope.nested():
            indexing = reader.indexing(over) if over else None
            if inner[0].data == "input":
                body = tuple(statement for each in inner for statement in step(each))
            else:
                target = reader.reference(inner[0])
                declared = scope.declarations[target.name] if isinstance(target, t.Ref) else None
                if not isinstance(target, t.Ref) or not isinstance(declared, t.ParamDecl) or declared.value:
                    raise InputError("not-followed", "this is not a parameter that takes data", target.span)
                body = (t.Let(None, target, t.Number(0.0, span=at), span=at),)
        return (t.ForEach(indexing, body, span=at),) if indexing else body

    parsed = parse_statement(RawStatement("read", _ended(span, arrow.start())))
    return Read(tuple(statement for part in parsed.children for statement in step(part)), file)


def bracketed(place: Span, scope: Namespace) -> t.Expr:
    """The expression in brackets that names a file."""
    span = Span(Source(place.source.name, f"check {place.text};"), 0, len(place.text) + len("check ;"))
    expr = ExpressionBuilder(span, scope, "ampl").expression(parse_statement(RawStatement("check", span)).children[2])
    return replace(expr, span=place)


def _ended(span: Span, end: int) -> Span:
    """The statement up to `end`, with a semicolon, as a source of its own."""
    return Span(Source(span.source.name, f"{span.source.text[span.start : end]};"), 0, end - span.start + 1)


def _file(redirection: Any, reader: ExpressionBuilder) -> t.Expr:
    """The file that a report is sent to.

    AMPL takes a bare word for the file's name, and its `>` empties a file only the first time.
    """
    arrow, target = redirection.children
    name = reader.place(target).text
    if name[0] not in "'\"(":
        reader.usage.doubt("ampl")
    if arrow == ">" and (reader.depth or name in reader.scope.written):
        reader.usage.doubt()
    reader.scope.written.add(name)
    return reader.expression(target)


def _argument(chain: Any, reader: ExpressionBuilder) -> t.Expr:
    only = chain.children[0]
    if chain.data == "expression" and len(chain.children) == 1 and getattr(only, "data", None) == "reference":
        return reader.reference(only, whole=True)
    return reader.expression(chain)


def commands_in(body: Any) -> list[Any]:
    """The commands of a block, or the single command itself."""
    return list(body.children) if body.data == "block" else [body]


def _loop(indexing: t.Indexing, has_colon: bool, parts: list[Any], span: Span, reader: ExpressionBuilder) -> t.Command:
    for part in parts:
        if part.data not in ("check", "display", "print", "loop"):
            text = "a loop in MathProg holds only `check`, `display`, `printf` and `for`"
            raise InputError("syntax", text, reader.place(part), "state it as a declaration, or as a condition")
    with reader.deeper(span):
        body = tuple(build_command(part, reader) for part in parts)
    if has_colon or any(isinstance(statement, t.Check) for statement in body):
        reader.usage.doubt("ampl")
    return t.Loop("for", _mentions("for", span, reader.scope), indexing, body, span=span)


def _change(
    keyword: Any, indexing: t.Indexing | None, named: Any, given: Any, span: Span, reader: ExpressionBuilder
) -> t.Statement:
    reader.usage.only("ampl")
    target = reader.reference(named, whole=keyword != "let")
    value = reader.expression(given) if given else None
    if isinstance(target, t.Opaque) or (isinstance(target, t.Ref) and target.suffix):
        return carried(keyword, span, reader.scope)
    wanted, kinds = _TARGETS[keyword]
    if not isinstance(target, t.Ref) or not isinstance(declaration := reader.scope.declarations[target.name], kinds):
        raise InputError("syntax", f"`{keyword}` needs {wanted}", target.span)
    if keyword != "let":
        if value and keyword not in ("fix", "unfix"):
            raise InputError("syntax", f"`{keyword}` takes no value", value.span, "remove it")
        return t.Toggle(keyword, indexing, target, value if keyword == "fix" else None, span=span)
    if isinstance(declaration, t.Constraint):  # a starting value for its dual
        return carried(keyword, span, reader.scope)
    if isinstance(declaration, t.SetDecl | t.ParamDecl) and declaration.value:
        text = f"`let` cannot change `{target.name}`, which line {declaration.span.line} defines"
        raise InputError("bad-data", text, target.span, "declare it with `default` in place of `=` or `:=`")
    assert value
    return t.Let(indexing, target, value, span=span)


class _NotFollowed(Exception):
    pass


def build_control(raw: RawStatement, outer: ExpressionBuilder) -> t.Statement | None:
    """The tree of a loop or an `if` that only assigns and reports.

    None if it does anything else, or is beyond the grammar.
    """
    reader = ExpressionBuilder(raw.span, outer.scope, outer.dialect)
    try:
        control = _step(parse_statement(raw), reader, in_loop=False)
    except (_NotFollowed, InputError):
        return None

    def is_on_data(node: t.Node) -> bool:
        return all(isinstance(reader.scope.declarations[name], t.SetDecl | t.ParamDecl) for name in mentions(node))

    if not is_on_data(control):
        command = _as_one_command(control)
        if not command or not all(map(is_on_data, filter(None, (command.indexing, command.value)))):
            return None
        control = command
    outer.usage.include(reader.usage)
    return control


def _as_one_command(node: t.Statement) -> t.Let | t.Toggle | None:
    """The loop as one indexed command, if it is one: `for {i in I} if c then fix x[i];`, say."""
    match node:
        case t.Toggle("objective"):
            return None
        case t.Let() | t.Toggle():
            return node
        case t.ForEach(outer, (only,)):
            pass
        case t.If(condition, (only,), ()):
            outer = t.Indexing((), condition, span=condition.span)
        case _:
            return None
    if (command := _as_one_command(only)) is None:
        return None
    inner = command.indexing or t.Indexing((), span=outer.span)
    tests = tuple(filter(None, (outer.condition, inner.condition)))
    return replace(command, indexing=build.indexing(outer.items + inner.items, tests, outer.span), span=node.span)


def _step(parsed: Any, reader: ExpressionBuilder, in_loop: bool) -> t.Statement:
    span, parts = reader.place(parsed), parsed.children

    def body(part: Any, loops: bool = True) -> tuple[t.Statement, ...]:
        with reader.deeper(span):
            return tuple(_step(command, reader, loops) for command in commands_in(part))

    match parsed.data:
        case "loop":
            with reader.scope.nested():
                return t.ForEach(reader.indexing(parts[0]), body(parts[2]), span=span)
        case "choice":
            return t.If(reader.expression(parts[0]), *(body(part, in_loop) for part in parts[1:]), span=span)
        case "repeat" if parts[0].data == "test":
            return t.While(_goes_on(parts[0], reader), body(parts[1]), span=span)
        case "repeat":
            steps = body(parts[0])
            for test in parts[1:]:
                if t.Jump("continue", span=span) in (node for step in steps for node in walk(step)):
                    raise _NotFollowed  # it would skip the test, which becomes the last step
                steps += (t.If(_goes_on(test, reader), (), (t.Jump("break", span=span),), span=span),)
            return t.While(t.Number(1.0, span=span), steps, span=span)
        case "jump" if in_loop:
            return t.Jump(str(parts[0]), span=span)
        case "display" | "print":
            return build_command(parsed, reader)
        case "let" | "toggle" if isinstance(command := build_command(parsed, reader), t.Let | t.Toggle):
            return command
    raise _NotFollowed


def _goes_on(test: Any, reader: ExpressionBuilder) -> t.Expr:
    """The condition under which a `while` or an `until` lets its loop go on."""
    word, chain = test.children
    condition = reader.expression(chain)
    return condition if word == "while" else t.Not(condition, span=condition.span)
