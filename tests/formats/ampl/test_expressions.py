import math
import random

import lark
import pytest

from aml_packing import limits
from aml_packing.formats.reading.parser import grammar
from aml_packing.model.syntax import tree as t
from aml_packing.model.syntax.walk import map_children, walk
from tests import glpk
from tests.formats.ampl.reading import all_mathprog, read, refusal

HEAD = "set A ordered; set P dimen 2; param n; param w {A}; var x; var y; var z;\n"


def body(text):
    return read(f"{HEAD}s.t. c: {text};").statements[-1].body


def test_the_grammar_has_no_conflicts():
    strict = lark.Lark(grammar("ampl"), parser="lalr", lexer="basic", strict=True)
    assert strict.parse("var x >= 0;").data == "var"


def compute(node, i=None):
    match node:
        case t.Number(value):
            return value
        case t.Dummy():
            return i
        case t.Add(terms, signs):
            return sum(sign * compute(term, i) for term, sign in zip(terms, signs, strict=True))
        case t.Conditional(condition, then, otherwise):
            return compute(then, i) if compute(condition, i) else compute(otherwise, i) if otherwise else 0
        case t.Iterated(op, _, inner):
            return {"sum": sum, "prod": math.prod, "max": max}[op](compute(inner, k) for k in (1, 2))
        case t.Not(operand):
            return not compute(operand, i)
        case t.Junction(op, operands):
            return {"and": all, "or": any}[op](compute(operand, i) for operand in operands)
    a, b = compute(node.left, i), compute(node.right, i)
    operations = {"*": lambda: a * b, "^": lambda: a**b, "less": lambda: max(a - b, 0), "<": lambda: a < b}
    return operations[node.op]()


def random_text(rng, depth, names):
    def operand():
        roll = rng.random() if depth else 1
        if roll < 0.15:
            return f"{rng.choice(['sum', 'prod', 'max'])} {{i{next(names)} in 1..2}} {rng.randint(1, 3)}"
        if roll < 0.3:
            a, b, c, d = (rng.randint(0, 3) for _ in range(4))
            condition = f"{rng.choice(['', 'not'])} {a} < {b} {rng.choice(['and', 'or'])} {c} or {d} < 2"
            return f"if {condition} then {random_text(rng, depth - 1, names)}" + rng.choice(["", " else 5"])
        if roll < 0.4:
            return f"({random_text(rng, depth - 1, names)})"
        return rng.choice(["2", "3", "-2", "2 ^ 2", "-3 ^ 2", "2 ^ -1", "2 ^ 1 ^ 2"])

    return operand() + "".join(f" {rng.choice(['+', '-', '*', 'less'])} {operand()}" for _ in range(rng.randint(0, 3)))


def test_precedence_is_glpks():
    rng, names = random.Random(1), iter(range(10**6))
    texts = [random_text(rng, 2, names) for _ in range(300)]
    declared = "".join(f"param p{k} := {text};\n" for k, text in enumerate(texts))
    reports = "".join(f"printf '%.17g ', p{k};" for k in range(len(texts)))
    printed = glpk.solve(f"{declared} var x >= 0; minimize o: x; solve; {reports} end;").printed.split()
    model = read(declared)
    assert all_mathprog(model)
    assert [compute(node.value) for node in model.statements] == pytest.approx(list(map(float, printed)))


@pytest.mark.parametrize(
    ("text", "bracketed"),
    [
        ("x = 1 and y = 1 ==> z <= 1 or z >= 2", "((x = 1) and (y = 1)) ==> ((z <= 1) or (z >= 2))"),
        ("x = 1 ==> y = 0 else z = 0", "(x = 1) ==> (y = 0) else (z = 0)"),
        ("y = 0 <== x = 1", "x = 1 ==> y = 0"),
        ("x = 1 <==> y = 0 ==> z = 0", "x = 1 <==> (y = 0 ==> z = 0)"),
        ("if n > 1 then x <= 1 else y <= 1", "n > 1 ==> x <= 1 else y <= 1"),
        ("if n > 1 then x else y <= 1", "(if n > 1 then x else y) <= 1"),
        ("z + if n > 1 then x <= 1", "(z + (if n > 1 then x)) <= 1"),
        ("x = 1 ==> y <= if n then 1 else 2 else z = 0", "x = 1 ==> (y <= (if n then 1 else 2)) else z = 0"),
        ("exists {a in A} x = 1 and y = 1 or z = 1", "(exists {a in A} (x = 1 and y = 1)) or z = 1"),
        ("3 >= x >= 1", "1 <= x <= 3"),
        ("x == 1 && !(y <> 2) || z ** 2 > 1", "x = 1 and not (y != 2) or z ^ 2 > 1"),
        ("x <= card(union {a in A} {a} inter A diff A)", "x <= card((union {a in A} ({a} inter A)) diff A)"),
        ("x <= card(1..n+1 by 2 cross A union P)", "x <= card(((1..(n+1) by 2) cross A) union P)"),
        ("sum {a in A: a not in A} x = 1d1", "sum {a in A: not (a in A)} x = 10"),
        ("x <= card {a in A: w[a] > 0} + 1", "x <= card({a in A: w[a] > 0}) + 1"),
        ("x <= max({a in A} w[a] + 1)", "x <= max {a in A} (w[a] + 1)"),
        ("sum {a in A} ord(a) * x = 0", "sum {a in A} ord(a, A) * x = 0"),
    ],
)
def test_grouping(text, bracketed):
    assert body(text) == body(bracketed)


def test_a_bound_name_slices_and_a_new_one_binds():
    indexing = body("sum {a in A, (a, b) in P, (n, k) in P} x = 0").left.indexing
    kinds = [[type(entry) for entry in item.pattern] for item in indexing.items]
    assert kinds == [[t.Binder], [t.Dummy, t.Binder], [t.Ref, t.Binder]]


def test_braces_hold_members_or_sets():
    found = read("set A; set L := {1, 2}; set Q := {(1, 'a')}; set C := {A, Q}; set M := {A, 1, 2};").statements[1:]
    assert [(type(node.value), node.dimen) for node in found] == [
        (t.SetLiteral, 1),
        (t.SetLiteral, 2),
        (t.Indexing, 3),
        (t.Indexing, 2),
    ]


@pytest.mark.parametrize(
    "name", ["prod", "count", "cover", "obj", "diff", "ordered", "sum", "default", "end", "exactly"]
)
def test_keywords_may_be_names(name):
    model = read(f"set I; var {name} {{I}} >= 0; s.t. c: sum {{i in I}} {name}[i] <= 1;")
    assert model.statements[-1].body.left.body.name == name


@pytest.mark.parametrize("name", ["node", "fix", "objective", "option"])
def test_a_row_may_be_called_like_a_command(name):
    assert isinstance(read(f"var x; {name} {{i in 1..2}}: x >= i;").declarations[name], t.Constraint)


def test_a_logical_parameter_takes_a_whole_condition():
    logical, spelt_out = read(f"{HEAD}param p logical = n > 3; param q binary = if n > 3 then 1;").statements[-2:]
    assert (logical.kind, logical.value, logical.restrictions) == ("binary", spelt_out.value, ())


def test_what_is_not_evaluated_keeps_its_mentions():
    term = body("<<{i in 1..n, j in 1..2} j; 0, n>> x <= y").left
    assert (type(term), term.mentions) == (t.Opaque, {"n", "x"})


@pytest.mark.parametrize(
    ("text", "code", "marked", "hint"),
    [
        ("s.t. c: x <= W['a'];", "unknown-name", "W", "did you mean `w`"),
        ("s.t. c: 2x <= 1;", "unknown-name", "2x", "2 * x"),
        ("s.t. c: sum {a in A} x + w[a] <= 1;", "unknown-name", "a", ""),
        ("s.t. c: x <= w(1);", "unknown-name", "w", "w[...]"),
        ("s.t. c: x <= w[1, 2];", "subscript-count", "w[1, 2]", "{A}"),
        ("s.t. c {p in P}: x <= 1;", "subscript-count", "p in P", "each component"),
        ("s.t. c {n in A}: x <= 1;", "duplicate-name", "n", "another name"),
        ("s.t. c {i in n}: x <= 1;", "syntax", "n", "1..n"),
        ("param x;", "duplicate-name", "x", "another name"),
        ("param k\nparam m;", "syntax", "k", "semicolon"),
        ("param k := 2,5;", "decimal-comma", "2,5", "2.5"),
        ("parm k;", "syntax", "parm", "`param`"),
        ("s.t. c: (x + 1 <= 2;", "syntax", ";", "`)`"),
        ("s.t. c: 2 x <= 2;", "syntax", "x", "operator"),
        ("s.t. c: x \u2264 2;", "syntax", "\u2264", "ASCII"),
        ("s.t. c: x <= 1 >= y;", "syntax", "x <= 1 >= y", "by itself"),
        ("param s symbolic := 'a;", "syntax", "'", "end it"),
        ("/* open", "syntax", "/* open", "*/"),
        ("solve", "syntax", "e", "semicolon"),
    ],
)
def test_mistakes_are_underlined(text, code, marked, hint):
    message = refusal(HEAD + text)
    assert (message.code, message.span.text, message.span.line) == (code, marked, 2)
    assert hint in message.hint


DEEP = {
    "brackets": lambda k: "(" * k + "1" + ")" * k,
    "signs": lambda k: "- " * k + "1",
    "product": lambda k: "1" + " * 2" * k,
    "powers": lambda k: "1" + " ^ 1" * k,
    "branches": lambda k: "if n then 1 else " * k + "0",
    "subscripts": lambda k: "w[" * k + "1" + "]" * k,
    "sums": lambda k: "sum {A} " * k + "1",
    "sets": lambda k: "card(" + "{" * (k - 1) + "A" + "}" * (k - 1) + ")",
    "mixed": lambda k: "(" * (k // 2) + "1" + " * 2 less 1)" * (k // 2),
}


@pytest.mark.parametrize("shape", DEEP)
def test_nesting_is_refused_past_the_limit_and_safe_below_it(shape):
    for depth in (limits.NESTING + 2, 1200):
        assert refusal(f"{HEAD}param p := {DEEP[shape](depth)};").code == "too-deep"

    def copy(node):
        return map_children(node, copy)

    depth = limits.NESTING // 2 - 2 if shape == "sets" else limits.NESTING - 5
    node = read(f"{HEAD}param p := {DEEP[shape](depth)};").statements[-1]
    assert copy(node) == node


def test_loops_have_the_same_limit():
    assert refusal("for {1..2} " * 1200 + "printf 'a';").code == "too-deep"


def test_long_sums_and_disjunctions_are_flat():
    assert len(body(" + ".join(["2 * x"] * 3000) + " <= 1").left.terms) == 3000
    assert sum(isinstance(node, t.Junction) for node in walk(body(" or ".join(["x = 1"] * 3000)))) == 1


def test_a_model_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_TOKENS", 20)
    assert refusal("".join(f"param p{k};" for k in range(7))).code == "too-large"
    monkeypatch.setattr(limits, "STATEMENT_TOKENS", 10)
    assert refusal("param p := 1" + " + 1" * 4 + ";").code == "too-large"
