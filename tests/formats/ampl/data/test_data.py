import random
import re

import numpy as np
import pytest

from aml_packing import limits
from aml_packing.formats.ampl.data import tokens
from aml_packing.formats.ampl.data.tokens import find_asides
from tests import glpk
from tests.formats.ampl.reading import all_mathprog, glpk_parses, members, read, refusal, values

MODEL = """set I; set P dimen 2; set Q dimen 3; set T {I}; param n; param w {I}; param h {I}; param s {I} symbolic;
param c {I, I}; param d {I, I, I}; param k := 2; var x {I};
"""


@pytest.mark.parametrize(
    "text",
    [
        "param d default 0 := a b a 1  b b a 2;",
        "param d default 0 [a,b,a] 1, [b,*,*] b a 2;",
        "param d default 0 := [*,b,*] : a b := a 1 . b 2 . [a,a,*] b 7;",
        "param d default 0 := [*,*,a] (tr) : a b := b 1 2 a . 3 : e := a 4 [*,*,b] : a b := a 5 6;",
        "param d default 9 := [e,*,*] (tr) a b := e 1 2;",
        "param default 9 : d := a a a . , b a e 4;",
    ],
)
def test_parameters_are_read_as_glpk_reads_them(text):
    judge = """set I := {'a', 'b', 'e'}; param d {I, I, I}; var x >= 0; minimize o: x; solve;
        printf {i in I, j in I, l in I} '%s %s %s %g\\n', i, j, l, d[i,j,l];"""
    lines = [line.split() for line in glpk.solve(judge, text).printed.splitlines()]
    model = read(MODEL, text)
    given, default = values(model, "d"), model.params["d"].default
    assert len(lines) == 27
    assert [given.get(tuple(line[:3]), default) for line in lines] == [float(line[3]) for line in lines]
    assert all_mathprog(model)


@pytest.mark.parametrize(
    "text",
    [
        "set P := (a,1) (a,2), (b,2);",
        "set P := a 1 a 2 b 2;",
        "set P := (a,*) 1 2 (*,2) b;",
        "set P : 1 2 := a + + b - +;",
        "set P (tr) : a := 1 + 2 + : b := 1 - 2 +;",
        "param : P : c := a 1 5  a 2 .  b 2 7;",
    ],
)
def test_every_form_of_a_set(text):
    model = read(MODEL, text)
    assert members(model, "P") == [("a", 1), ("a", 2), ("b", 2)]
    assert all_mathprog(model)
    assert glpk_parses(MODEL, text)


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        ("param w := a . b 2;", "w", {("b",): 2}),
        ("param n /* \x1b */ := 3;", "n", {(): 3}),
        ("param default 0, : w := a 1;", "w", {("a",): 1}),
        ("param : w h := a ., 1;", "h", {("a",): 1}),
        ("param n = 3;", "n", {(): 3}),
        ("param w := a 1; param w := b 2;", "w", {("a",): 1, ("b",): 2}),
        ("param d : u v := a b 1 2;", "d", {("a", "b", "u"): 1, ("a", "b", "v"): 2}),
        ("param d : u u : 1 2 := a 5 6;", "d", {("a", "u", 1): 5, ("a", "u", 2): 6}),
        ("param : w h := [a] 1 2;", "h", {("a",): 2}),
        ("param c := (a,b) 1;", "c", {("a", "b"): 1}),
        ("param w := caf\xe9 1;", "w", {("caf\xe9",): 1}),
        ("param : w x := a 1 2;", "w", {("a",): 1}),
    ],
)
def test_forms_that_only_ampl_has(text, name, expected):
    model = read(MODEL, text)
    assert values(model, name) == expected
    assert [statement.verbatim for statement in model.data_statements] == [{"ampl"}] * text.count(";")
    assert not glpk_parses(MODEL, text)


def test_members_are_numbers_only_if_they_read_as_numbers():
    model = read(MODEL, """set I := 1 '1' 20ft 1E eu-2.b +3 -.5 1e2 007 'it''s' "a;#b" '' - 1.2.3; set T[1] := ;""")
    expected = [1, "1", "20ft", "1E", "eu-2.b", 3, -0.5, 100, 7, "it's", "a;#b", "", "-", "1.2.3"]
    assert members(model, "I") == [(each,) for each in expected]
    assert members(model, "T", 1) == []


def test_numbers_are_rounded_as_python_rounds_them():
    rng = random.Random(1)
    texts = [f"{rng.uniform(-1, 1) * 10 ** rng.randint(0, 12):.{rng.randint(0, 12)}f}" for _ in range(3000)]
    model = read(MODEL, "param w := " + " ".join(f"{k} {text}" for k, text in enumerate(texts)) + ";")
    assert model.params["w"].values.tolist() == list(map(float, texts))


@pytest.mark.parametrize("chunk", [1, 2, 3, 7, 20])
def test_chunks_may_end_anywhere(monkeypatch, chunk):
    monkeypatch.setattr(tokens, "_CHUNK", chunk)
    text = "param c := # it's; /* x\n ['a ; b',*] 1,2.5 /* ; ' #\n ; */ \"#\" 3 # /*\n[u,v]4;param n:=1;"
    model = read(MODEL, text)
    assert values(model, "c") == {("a ; b", 1): 2.5, ("a ; b", "#"): 3, ("u", "v"): 4}
    assert [statement.span.text[-2:] for statement in model.data_statements] == ["4;", "1;"]
    assert all_mathprog(model)


def test_comments_and_strings_are_found_as_a_regular_expression_finds_them():
    rng, plain = random.Random(1), re.compile(r"#.*|(?:'[^'\n]*')+")
    for _ in range(2000):
        text = "".join(rng.choices("''#a \n", k=rng.randint(0, 14)))
        found = find_asides(text, np.frombuffer(f"{text} ".encode(), np.uint8))
        assert found.tolist() == [side for aside in plain.finditer(text) for side in aside.span()], text


def test_offsets_point_at_the_values():
    text = "# \xe9\u20ac\nparam : w h := a 1 7\n b . 8;"
    assert [text[offset] for offset in read(MODEL, text).params["h"].offsets] == ["7", "8"]


@pytest.mark.parametrize(
    ("text", "code", "marked", "line"),
    [
        ("param n := 2,5;", "decimal-comma", "2,5", 1),
        ("param n := 1,100,000;", "decimal-comma", "1,100,000", 1),
        ("param n default 0,5;", "decimal-comma", "0,5", 1),
        ("param w := a 2,5 b 3,5;", "decimal-comma", "2,5", 1),
        ("param w :=\n1 2,5\n2 3,5;", "decimal-comma", "2,5", 2),
        ("param : w h :=\na 1 2\nb 3\nc 4 5\nd 6 7;", "missing-value", "b 3", 3),
        ("param : w h :=\na 1\nb 3\nc 4;", "missing-value", "1", 2),
        ("param : w h :=\na 1 2\nbig box 3 4\nc 4 5;", "bad-data", "big box 3 4", 3),
        ("param c : 1 2 :=\n1 5 6\n2 7\n3 8 9;", "missing-value", "2 7", 3),
        ("param c := [a,b] [b,a] 1;", "missing-value", "[", 1),
        ("param w := a,,1;", "missing-value", ",", 1),
        ("param w :=\na 1\nb 2\na 3;", "duplicate-key", "3", 4),
        ("param w := 1 1;\nparam w := 1.0 2;", "duplicate-key", "2", 2),
        ("set I := a b\na;", "duplicate-key", "a", 2),
        ("set I := a;\nset I := b;", "duplicate-key", "set I := b;", 2),
        ("param W := a 1;", "unknown-name", "W", 1),
        ("param k := 3;", "bad-data", "k", 1),
        ("param I := 3;", "bad-data", "I", 1),
        ("param w := a 12cm;", "bad-data", "12cm", 1),
        ("param c := [a] 1;", "subscript-count", "[", 1),
        ("param : w c := a 1 2;", "subscript-count", "c", 1),
        ("param c (tr] : a := b 1;", "syntax", "tr", 1),
        ("set T := a;", "subscript-count", "T", 1),
        ("set I := a b\nparam n := 1;", "syntax", "b", 1),
        ("set I := a b\nend;", "syntax", "b", 1),
        ("set I := {a, b};", "syntax", "{", 1),
        ("param n := 1/2;", "syntax", "/", 1),
        ("param n :=\xa01;", "syntax", "\xa0", 1),
        ("set I := 'a b;", "syntax", "'", 1),
        ("param w := a 1;\nb 2;", "syntax", "b", 2),
        ("param w := a 1\n b\n", "syntax", "b", 2),
    ],
)
def test_mistakes_are_underlined(text, code, marked, line):
    message = refusal(MODEL, text)
    assert (message.code, message.span.text, message.span.line) == (code, marked, line)
    assert message.hint


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("param w := 1 2,5 2 3,5;", ["decimal-comma"]),
        ("param w := 1,5 2,7;", []),
        ("param c := 1,2 5\n1,3 7;", []),
        ("set I := 1 .. 5;", ["range-in-data"]),
        ("set I := 1..5;", ["range-in-data"]),
    ],
)
def test_valid_data_that_looks_like_a_slip_gets_a_warning(text, codes):
    assert [warning.code for warning in read(MODEL, text).warnings] == codes


def test_data_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "DATA_TOKENS", 6)
    assert refusal(MODEL, "set I := a b c d;").code == "too-large"
