"""Mutated text either loads or is refused with a message, and GLPK reads all that is called MathProg.

Set AMLPACK_FUZZ to a number of mutants for a longer run.
"""

import os
import random
import re

import pytest

from aml_packing.messages import InputError
from tests.formats.ampl.reading import all_mathprog, glpk_parses, read

MUTANTS = int(os.environ.get("AMLPACK_FUZZ", "150"))

DECLARED = """set I; set P dimen 2; set T {I}; param n; param w {I}; param h {I}; param s {I} symbolic;
param c {I, I}; param d {I, I, I};
"""
VARIABLES = "var x {I} >= 0; var y; s.t. row {i in I}: x[i] <= 1;\n"

MATHPROG = [
    "set A 'alias' {i in I} dimen 2, within I cross I, default setof {(i,j) in P: j <> 'a' and not j in T[i]} (j,i);",
    "set A := if n > 2 then 1..n by 2 else {1, 2} union (I inter {'a'}) diff {k in 1..3: k mod 2 = 0};",
    "param p {i in I, (i,j) in P} integer, >= 0, in 0..9, := max(w[i], 2^-1) less sum {k in I} c[k,j] / card(I);",
    "param p symbolic default 'it''s' & substr('ab', 1) & round(n, 2) & min {i in I} -w[i];",
    "var z {i in I: exists {j in I} c[i,j] > 0 || w[i] = 1} binary, >= if n then 1, <= Infinity;",
    "subject to r {i in I}: -1 <= sum {j in T[i]} c[i,j] * x[j] - (if i in I then y else 2 * y) / 3 <= 1.5e3;",
    "r: y + 2 * x['a'], >= 0; minimize cost {i in I}: 3 * x[i] + y; check {i in I}: w[i] > 0 and T[i] within I;",
    "solve; param p := y.val + row['a'].dual; printf {i in I}: '%s', i, x[i] >> 'f'; display x, n, {1..2};",
    "solve; for {i in I} { printf 'a'; for {j in I: j > i} display c[i,j]; check x[i] >= 0; } end;",
]
AMPL = [
    "set O ordered = 1..n; param p {i in O} = ord(i) + next(i, O) + first(O); var z {i in I} = x[i] + w[i];",
    "s.t. r {i in I, j in I}: y = 1 ==> x[i] <= x[j] or x[j] < 2 else forall {k in I} x[k] != 0 <==> y >= 1;",
    "s.t. r {if n > 1}: <<1, 2; {i in I} w[i], 0>> y + numberof 3 in ({i in I} x[i]) <= count {i in I} (x[i] > 0);",
    "let {i in I} w[i] := 2; fix x['a'] := 1; drop row; option solver highs, a 'b'; solve; display _varname;",
    "for {i in I} { if n > 1 then { let n := 1; } else break; } repeat while n < 3 { solve; } until n > 4;",
    "var z in {0} union interval[1, 2) := 1, coeff row['a'] 2; s.t. r: atmost 2 {i in I} (x[i] = 0); node a; reset;",
    "param p logical = card {i in I: w[i] > 0} > max({i in I} h[i]); maximize o; solve > log; print n > out.txt;",
    "for {i in I} { if w[i] > 1 then let n := n + 1; else break; } repeat { let w['a'] := 1; } until n > 0;",
    "table t IN 'amplcsv' 'none.csv': I <- [k], w ~ v; read table t; model; data; param n := 1; let n := 2; quit;",
]
DATA = [
    "set I := a, 'b c', 3; set P := (a,3) (3,*) a 'b c'; set T[a] := 1 2; param n := -1.5e2; end;",
    'set P : a b := a + - b - +; param w default 1 := a 3, b 4; param s := a "x" /* c */ b 2 # d\n;',
    "param c (tr) : a b := a 1 . b 2 3 : e := a 5 b 6; param d := [*,a,*] : u v := a 1 2 [b,*,*] b u 9 [e,e,e] 1;",
    "data; param default 0 : I : w h s :=\n a 3 . x\n b 1.5 2 y;\nparam : P : c := a a 1 a b 2;",
]

_TOKEN = re.compile(r"'[^']*'|s\.t\.|\d+\.\d+\w*|\w+|:=|<==>|==>|[<>!=]=|<<|>>|<>|\.\.|\|\||/\*|\*/|\n|\S")
_ODD = ["'", '"', "/*", "#", "\xa0", "é", "\x01", "1e999", "1d3", "Infinity", "$", "_a", "2x", "", "{}", "=", "tr"]


def mutants(seeds, seed):
    rng = random.Random(seed)
    pool = [token for text in seeds for token in _TOKEN.findall(text)] + _ODD
    for _ in range(MUTANTS):
        tokens = _TOKEN.findall(rng.choice(seeds))
        for _ in range(rng.choice((1, 1, 1, 2, 3))):
            start, donor = rng.randrange(len(tokens) or 1), rng.randrange(len(pool))
            tokens[start : start + rng.choice((0, 1, 1, 2, 4, 99))] = pool[donor : donor + rng.choice((0, 1, 1, 2, 5))]
        yield " ".join(tokens)


def loaded(*texts, dialect=None):
    try:
        return read(*texts, dialect=dialect)
    except InputError as error:
        assert error.message.span is not None, texts
        assert "^" in str(error)
        return None


def test_the_seeds_are_what_they_claim():
    for text in MATHPROG:
        assert glpk_parses(DECLARED + VARIABLES + text), text
        assert all_mathprog(read(DECLARED + VARIABLES + text, dialect="mathprog")), text
    for text in DATA:
        assert glpk_parses(DECLARED, text), text
        assert all_mathprog(read(DECLARED, text)), text
    for text in AMPL[:-1]:
        assert read(DECLARED + VARIABLES + text).dialect == "ampl"


@pytest.mark.parametrize("seeds", [MATHPROG, AMPL + MATHPROG], ids=["mathprog", "both"])
@pytest.mark.parametrize("dialect", [None, "mathprog"])
def test_mutated_models(seeds, dialect):
    for text in mutants(seeds, f"{len(seeds)} {dialect}"):
        model = loaded(DECLARED + VARIABLES + text, dialect=dialect)
        if model and all_mathprog(model) and not model.data_statements:
            assert glpk_parses("\n".join(statement.span.text for statement in model.statements)), text


def test_mutated_data():
    for text in mutants(DATA, 1):
        if model := loaded(DECLARED, text):
            kept = [each.span.text for each in model.data_statements if "mathprog" in each.verbatim]
            assert glpk_parses(DECLARED, "\n".join(["data;", *kept])), text
