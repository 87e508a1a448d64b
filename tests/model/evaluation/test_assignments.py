"""Loops of assignments in AMPL and OPL. Python runs the same random programs as the judge."""

import random
import textwrap

import pytest

from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.evaluation import commands
from aml_packing.model.evaluation.instance import Instance
from tests.composing import answer, assert_stable, composed, read

AMPL = """set R = 1..3; param a {i in R} default i; param b {R} default 0; param m default 1; param s default 0;
param k default 0; var z; minimize o: z; c: z >= m + 3 * s + sum {i in R} (7 * a[i] + 11 * b[i]) * i;"""
OPL = """range R = 1..3; int a[i in R] = i; int b[R]; int m = 1; int total; execute { var s = 0; %s total = s; }
dvar float z; minimize z; subject to { z >= m + 3 * total + sum(i in R) (7 * a[i] + 11 * b[i]) * i; }"""


def program(rng, dummies, depth):
    """One random statement, in Python, AMPL and OPL's script."""

    def place():
        return rng.choice(["m", "s", *(f"{name}[{rng.choice([*dummies, *dummies, '2'])}]" for name in "aab")])

    def value():
        return rng.choice([place(), place(), *dummies, "2"])

    def block(inner):
        python, ampl, opl = zip(*(program(rng, inner, depth + 1) for _ in range(rng.choice([1, 1, 2]))), strict=True)
        return textwrap.indent("\n".join(python), " "), f"{{ {' '.join(ampl)} }}", f"{{ {' '.join(opl)} }}"

    kind = rng.choice(["for", "for", "if", "let"][min(depth, 3) :] + ["jump"] * (len(dummies) > 0 and depth > 2))
    if kind == "for":
        i = f"i{depth}"
        python, ampl, opl = block([*dummies, i])
        head = rng.choice([f"var {i} in R", f"var {i} = 1; {i} < 4; {i}++"])
        return f"for {i} in (1, 2, 3):\n{python}", f"for {{{i} in R}} {ampl}", f"for ({head}) {opl}"
    if kind == "if":
        test, yes, no = f"{value()} > {value()}", block(dummies), block(dummies)
        if rng.random() < 0.5:
            return f"if {test}:\n{yes[0]}", f"if {test} then {yes[1]}", f"if ({test}) {yes[2]}"
        python = f"if {test}:\n{yes[0]}\nelse:\n{no[0]}"
        return python, f"if {test} then {yes[1]} else {no[1]}", f"if ({test}) {yes[2]} else {no[2]}"
    if kind == "jump" and rng.random() < 0.3:
        word = rng.choice(["break", "continue"])
        return word, f"{word};", f"{word};"
    target = place()
    given = rng.choice([value(), f"{target} + {value()}", f"max({target}, {value()})", f"{value()} - {value()}"])
    return f"{target} = {given}", f"let {target} := {given};", f"{target} = {given.replace('max', 'Math.max')};"


def least(model):
    return Instance(model).program().row_lower[0]


@pytest.mark.parametrize("seed", [*range(30), 765])
def test_random_loops_do_what_python_does(seed):
    python, ampl, opl = program(random.Random(seed), [], 0)
    end = {"a": [0, 1, 2, 3], "b": [0] * 4, "m": 1, "s": 0}
    exec(python, end)
    wanted = end["m"] + 3 * end["s"] + sum((7 * end["a"][i] + 11 * end["b"][i]) * i for i in (1, 2, 3))
    texts = composed(OPL % opl, to="ampl").texts
    translated = read(texts[".mod"] + texts[".run"].split("\n", 2)[2], texts[".dat"], "ampl")
    for model in (read(AMPL + ampl), read(OPL % opl), translated):
        assert (model.obstacles, least(model)) == ((), wanted)


@pytest.mark.parametrize(
    ("commands", "wanted"),
    [
        ("repeat while k < 5 { let k := k + 2; }", 6),
        ("repeat { let k := k + 2; } until k > -1;", 2),
        ("for {1..4} let k := k + 1;", 4),
        ("for {i in 1..3} let k := k + twice + 1;", 13),
        ("for {i in 1..3} { let {j in 1..i} w[j] := w[j] + 1; let k := k + w[1]; }", 6),
        ("for {i in 1..3, j in 1..i} let S := S union {j}; let k := card(S);", 3),
        ("set F {1..3}; let F[2] := {4}; let k := card(F[2]); if k > 5 then { let clock := 1; let w[1] := 1; }", 1),
        ("let clock := time(); if card(S) = 0 then let k := 7; solve; display time() - clock;", 7),
    ],
)
def test_commands_reach_glpk(commands, wanted, tmp_path):
    model = f"""param k default 0; param twice = 2 * k; param w {{1..3}} default 0; set S default {{}}; param clock;
        var z >= k; minimize o: z; c: z <= 99; {commands}"""
    assert answer(model).optimum == wanted
    assert_stable(composed(model, to="ampl").texts, tmp_path)


def test_a_value_from_a_loop_meets_its_declaration():
    with pytest.raises(InputError, match="k is -2, but must be >= 0"):
        Instance(read("param k >= 0 default 1; var z >= k; for {i in 1..2} let k := -i;")).program()


def test_a_string_cannot_double_for_ever():
    with pytest.raises(InputError, match="longer than the limit"):
        Instance(read("param s symbolic default 'a'; var z; repeat { let s := s & s; }")).program()


def test_a_loop_without_end_is_refused(monkeypatch):
    monkeypatch.setattr(commands, "LOOP_STEPS", 50)
    with pytest.raises(UnsupportedError, match=r"model\.mod:2:1: error\[too-large\]"):
        Instance(read("param k default 1; var z >= k;\nrepeat { let k := k + 1; }")).program()


@pytest.mark.parametrize(
    ("members", "test", "start", "wanted"),
    [("'10', '9'", "s > m", "0", "9"), ("'10', '9'", "m > s", "99", "10"), ("'b', 'c', 'a'", "m <= s", "", "c")],
)
def test_a_loop_that_keeps_the_extreme_string_compares_strings(members, test, start, wanted):
    text = f"param m symbolic default '{start}'; for {{s in {{{members}}}}} if {test} then let m := s;"
    assert Instance(read(text)).param("m").values.tolist() == [wanted]
