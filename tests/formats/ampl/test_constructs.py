"""AMPL's rarer forms, each with an optimum worked out by hand."""

from pathlib import Path

import numpy as np
import pytest

from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax.walk import mentions
from tests.command import amlpack
from tests.formats.ampl.reading import read
from tests.formats.judged import assert_optimum, refusal

CRATES = """set C; param weight {C}; param worth {C};
var take {C} binary;
maximize cargo: sum {c in C} worth[c] * take[c];
s.t. payload: sum {c in C} weight[c] * take[c] <= 8;
"""
ROWS = "a 4 7\nb 3 5\nc 3 4\nd 5 8\n"
DATA = f"data; param: C: weight worth :=\n{ROWS};\n"
TWO = "var x >= 0, <= 10; var y >= 0, <= 8; var b binary; var c binary;\n"
NETWORK = """set P := {'quay', 'yard', 'shop'}; set R within {P, P}; param toll {R}; param room {R};
param surplus {P} default 0; minimize spent;
node balance {p in P}: %s;
arc haul {(a,b) in R} >= 0, <= room[a,b], from balance[a] to balance[b] %s, obj spent toll[a,b];
data; param surplus := quay 5 shop -5; param: R: toll room := quay yard 1 3  yard shop 1 5  quay shop 4 9;
var haul := quay shop 5;
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("model", "wanted"),
    [
        ("param n: = 3; var x: integer >= 0 <= n + 0.5 integer; options solver highs; maximize o: x;", 3),
        ("var x {1..2} within {3, 8, 12}; maximize o: x[1] + x[2]; s.t. c: x[1] + x[2] <= 19;", 16),
        ("var x <= max({r in 1..3} r * r, 5) + min(7, {r in 2..3} r * r, {r in 1..3} 2 * r); maximize o: x;", 11),
        (TWO + "minimize o: <<2, 5; 2, 5, 9>> x + <<5; 6, 1>> y; s.t. k: x + y >= 10;", 37),
        (TWO + "minimize o: x + 3 * y + (if x > 0 then 20) + if y > 0 then 1; s.t. k: x + y >= 8;", 25),
        (TWO + "minimize o: 3 * y + if x > 0 then 9 + x; s.t. k: x + y >= 8;", 17),
        (TWO + "maximize o: x - if x >= 4 then 20;", 4 - 1e-4),
        (TWO + "maximize o: b * x + (1 - b) * (y + 3) - 2 * b * c * y + c;", 12),
        (TWO + "maximize o: x + y + 5 * b; s.t. k: b * (x + y - 4) <= 0;", 18),
        (TWO + "var d = (b + 2 * c) * x; minimize o: x + b + c; s.t. k: d >= 12;", 6),
        (
            "param u {i in 1..2} := if i = 1 then 3 else Infinity; var x {i in 1..2} >= -2, <= u[i];"
            "var b {1..2} binary; minimize o: sum {i in 1..2} (b[i] * x[i] - x[i] - b[i]); s.t. k: x[2] <= 7;",
            -10,
        ),
        (TWO + "maximize o: (b + c - 1)^2 + b / 2;", 1.5),
        (NETWORK % ("net_out = surplus[p]", ""), 14),
        (NETWORK % ("net_in + surplus[p] >= 0", "2"), 3.75),
        (
            "maximize o: 1 + to_come; s.t. k {i in 1..2}: to_come <= 6 * i;"
            "var x {j in 1..2} >= 0, obj o j + 1, coeff {i in 1..2} k[i] i * j;",
            13,
        ),
        (CRATES + DATA + "problem P: take, cargo, payload; solve P;", 13),
        (CRATES + DATA + "problem P: {c in C: c <> 'd'} take[c], cargo, payload; problem Q: take; problem P;", 12),
        (CRATES + "minimize few: sum {c in C} take[c];" + DATA + "problem P: take, cargo; solve;", 24),
        (CRATES + DATA + "let payload := 3; let {c in C} take[c].hintpri := 2;", 13),
        ("var x binary, suffix priority 2; maximize o: x; s.t. k: x <= 0, suffix lazy 1;", 0),
        (CRATES + DATA + "var take := a 1 d 1; model; fix take['a']; fix take['b'];", 11),
        (
            f"suffix priority IN integer >= 0;{CRATES}problem Initial; environ Initial; objective cargo;{DATA}"
            "var take.priority := ['d'] 2; param payload := 1.6; param cargo.result := solved;"
            "param Initial.npool := 1; model;",
            13,
        ),
        (CRATES + DATA.rstrip(";\n"), 13),
    ],
)
def test_optima(model, wanted):
    assert_optimum(model, wanted)


@pytest.mark.parametrize(
    ("commands", "files"),
    [
        ("data; param: C: weight worth :=\ninclude rows.txt\n;", {"rows.txt": ROWS}),
        (
            "data; param: C: weight worth := a 4 7 include 'b c' d 5 8;",
            {"b c": "b 3 5 # no; end\ninclude c", "c": "c 3 4"},
        ),
        ("param k := 2; data ('case' & k & '.dat');", {"case2.dat": DATA}),
        ("data; set C := a b c d; read {c in C} (weight[c], worth[c]) < n.txt;", {"n.txt": "4 7 3 5\n3 4 5 8\n"}),
        (
            "param n; data; set C := a b c d; model; read n, {c in C} weight[c] < 'n.txt';"
            "read {k in 1..n} ({c in C: weight[c] = k} worth[c]) < ('n' & '.txt'); close;",
            {"n.txt": "5\n4 3 3 5\n5 4 7 8"},
        ),
    ],
)
def test_data_from_other_files(commands, files):
    assert_optimum(CRATES + commands, 13, files)


def test_infinity_in_a_table():
    model = """set G; param most {G}; var x {g in G} >= 0, <= most[g]; maximize o: x['a'] + x['b'];
    s.t. k: x['b'] <= 6; table t IN "amplcsv" "t.csv": G <- [name], most; read table t;"""
    assert_optimum(model, 10, {"t.csv": "name,most\na,4\nb,Infinity\n"}, mathprog=False)


@pytest.mark.parametrize(
    ("commands", "files", "wanted"),
    [
        ("data; param: C: weight worth :=\ninclude r.txt\n;", {"r.txt": "a 4 7\nb 3 x\n"}, ("bad-data", "r.txt", 2)),
        ("data; param: C: wait worth :=\ninclude r.txt\n;", {"r.txt": ROWS}, ("unknown-name", "m.mod", 5)),
        ("data; param: C: weight worth :=\ninclude r.txt\n;", {}, ("cannot-read", "m.mod", 6)),
        ("data; set C := a b; read {c in C} weight[c] < n;", {"n": "1"}, ("missing-value", "m.mod", 5)),
        ("data; set C := a b; read {c in C} weight[c] < n;", {"n": "1\nx"}, ("bad-data", "n", 2)),
        (DATA + "var take.relax := a 1;", {}, ("not-followed", "m.mod", 11)),
        (DATA + "problem P: take, cargo; drop cargo; problem Q: take, cargo;", {}, ("not-followed", "m.mod", 11)),
        ("s.t. k: <<1, 2; 3, 4>> take['a'] <= 1;", {}, ("syntax", "m.mod", 5)),
        (f"s.t. k: <<{{j in 1..2}} j; {{j in 1..4}} j>> take['a'] <= 1;{DATA}", {}, ("bad-data", "m.mod", 5)),
        (f"s.t. k: <<{{j in 1..2}} j; {{j in 1..2}} j>> take['a'] <= 1;{DATA}", {}, ("bad-data", "m.mod", 5)),
        (f"s.t. k: <<{{j in 1..2}} 3 - j; 1, 2, 3>> take['a'] <= 1;{DATA}", {}, ("bad-data", "m.mod", 5)),
        (f"s.t. k {{c in C}}: <<weight[c], 3; 1, 2, 3>> take[c] <= 1;{DATA}", {}, ("bad-data", "m.mod", 5)),
    ],
)
def test_errors_name_the_users_line(commands, files, wanted):
    assert refusal(CRATES + commands, files) == wanted


def test_a_missing_last_semicolon_gets_a_warning_in_ampl_only():
    assert [warning.code for warning in read(CRATES + DATA.rstrip(";\n")).warnings] == ["truncated-file"]
    Path("m.mod").write_text(CRATES + DATA.rstrip(";\n"))
    assert amlpack("solve", "m.mod", "--input-dialect", "mathprog").code == 2


def test_a_product_is_a_mistake_in_what_looks_like_mathprog():
    assert refusal(TWO + "maximize o: b * x;\nend;") == ("nonlinear", "m.mod", 2)
    assert amlpack("solve", "m.mod", "--input-dialect", "ampl", "--json").json["objective"] == 10


@pytest.mark.parametrize(
    "lists",
    [
        "-2, 1, 4; 3, -1, 2, 5",
        "{k in 1..3} b[k]; {k in 0..3} s[k+1]",
        "b[1], {k in 2..3} b[k]; {k in 1..2} s[k], s[3], {k in {4}} s[k]",
        "{k in 1..9: k <= 3} b[k]; {k in 2..8 by 2} s[k/2]",
    ],
)
@pytest.mark.parametrize("zero_at", [0, 2])
def test_piecewise_linear_terms_against_interpolation(lists, zero_at):
    text = f"""param b {{k in 1..3}} := 3 * k - 5; param s {{1..4}};
    param f {{x in -4..6}} := <<{lists}>> {f"(x, {zero_at})" if zero_at else "x"};
    data; param s := 1 3 2 -1 3 2 4 5;"""
    corners, heights = [-4, -2, 1, 4, 6], [0, 6, 3, 9, 19]
    wanted = np.interp(range(-4, 7), corners, heights) - np.interp(zero_at, corners, heights)
    assert Instance(read(text)).param("f").values.tolist() == wanted.tolist()


@pytest.mark.parametrize(
    ("expression", "dialect", "wanted"),
    [
        ("trunc(0.29, 2)", "ampl", 0.29),
        ("trunc(0.29, 2)", "mathprog", 0.28),
        ("trunc(-1.239, 2)", "ampl", -1.23),
        ("trunc(1299, -2)", "ampl", 1200),
        ("round(2.675, 2)", "ampl", 2.67),
        ("round(1.005, 2)", "ampl", 1),
        ("sprintf('%s_%03d%%', 'box', 6.7)", "ampl", "box_007%"),
        ("sprintf('%.2f|%-3s|%*d|%.g', 1 / 3, 7, 3, 5, 0.1 + 0.2)", "ampl", "0.33|7  |  5|0.30000000000000004"),
    ],
)
def test_decimal_functions(expression, dialect, wanted):
    assert Instance(read(f"param p symbolic := {expression};", dialect=dialect)).param("p").values[0] == wanted


@pytest.mark.parametrize(("dialect", "warns"), [("ampl", False), ("mathprog", True)])
def test_rounding_to_places_is_flagged_in_the_other_dialect(dialect, warns):
    Path("m.mod").write_text("option solver highs; var x <= trunc(0.29, 2); maximize o: x;")
    messages = amlpack("rewrite", "m.mod", "--dialect", dialect, "--json").json["messages"]
    assert any("in decimal" in message["text"] for message in messages) == warns


@pytest.mark.parametrize("name", ["cover", "coeff", "obj", "from", "to", "ordered", "circular", "let", "node"])
def test_an_unreserved_keyword_is_a_name_wherever_an_expression_starts(name):
    uses = """check: @ > 0; check {i in 1..2}: @ > 0; check {i in 1..2} @ > 0; var v >= @, <= @; s.t. c: @ <= v;
        minimize z: @ * v; param p := @; param q {i in 1..@} default @; s.t. d: sum {i in 1..2} @ * v >= - @;
        s.t. e: v >= if @ then @ else @; display @; display {i in 1..2}: @; printf {i in 1..2}: @, @;"""
    model = read(f"param @ := 3; {uses}".replace("@", name), dialect="ampl")
    assert all(name in mentions(statement) for statement in model.statements[1:])
