"""The instantiated matrix is the one that GLPK builds from the same text."""

from pathlib import Path

import pytest

from aml_packing.formats.load import load
from aml_packing.model.evaluation.instance import Instance
from tests.model.judging import assert_same_as_glpk, instance

EXAMPLES = Path("/usr/share/doc/glpk-utils/examples")
TOO_SLOW_TO_COMPARE = {"hashi", "huge", "numbrix", "tas", "tiling"}

DECLARATIONS = """
set A := {'b', 'a', 3, 'c d', 1.5};  set N := 1..9;  set WIDE := 1..90;
set P := {(1,'a'), (2,'b'), (1,'b'), (7,3), (2,1.5)};
set T := setof {i in WIDE} (i * 7 mod 90 + 1, i * i mod 90 + 1, i mod 4);
set F {i in N} := setof {j in 1..i} j * i mod 7;
set R {k in 0..4} := if k = 0 then {1} else R[k-1] union setof {j in R[k-1]} 2 * j + k;
param w {i in WIDE} := i * i mod 11;
param d {i in N, j in N: i <> j} := abs(i - j) / 4;
param name {a in A} symbolic := 'n' & a;
param g {N} default 5;
var x;
"""
DATA = "data; param g := 2 7 5 -1; end;"

NUMBERS = [
    "i div 2 - (-i) div 2 + (i - 5) mod 3 + i mod (-4) + i mod 0",
    "2 ^ -i + (i less 4) + round(i / 2) + round(-i / 2) + trunc(-i / 3, 1) + round(i / 7, 2)",
    "atan(i) + atan(i, -2) + log(i) + log10(i) + sqrt(i) + exp(i) + sin(i) + cos(i) + floor(i / 2) + ceil(-i / 2)",
    "if i > 1 and d[i-1,i] > 0 then g[i-1] else if i = 1 or d[i-1,i] > 0 then 2",
    "min(i, 4, g[i]) + max {j in N: j <> i} d[i,j] + prod {j in 1..i} j + sum {j in i..1} j",
    "card(F[i]) + card({j in F[i]: j > 2}) + 10 * card(F[i] union {2, i + 2}) + 100 * card(F[i] inter F[10 - i])",
    "sum {j in F[i] symdiff (1..3)} j + 100 * sum {j in N diff F[i]} j",
    "sum {(i,a) in P} length(name[a]) + sum {(j,'b') in P} j + sum {(i - 1,a) in P} 100",
    "sum {(j,k) in F[i] cross (1..i by 3)} j * k + sum {(2,k) in F[i] cross N} k",
    "if i in F[i] then 1 else if (i,'b') in P then 2 else if i in 1..i + 1 by 2 then 3",
    "if F[i] within 0..4 then 1 else 2",
    "if exists {j in N} j * j = i then 1 else if forall {j in 2..i - 1} i mod j > 0 then 2",
    "sum {a in A, b in A: a < b} length(a & b & i) + sum {a in A: a >= i} 100",
    "length(substr('abcdefghij', i)) + length(substr(i * 1001, 2, 2)) + (i & '.5')",
    "sum {j in R[i mod 5]} j + sum {j in 10..i by -3} j + sum {j in 0..i / 4 by 0.25} j",
    "sum {j in if i > 4 then F[i] else {i, 2 * i}} j",
    "sum {j in WIDE, k in WIDE, m in 0..3: (j,k,m) in T and m < i} j * k",
    "sum {j in WIDE, k in WIDE: w[j] = w[k] + i} (j - k) + sum {j in WIDE, k in WIDE: w[k] > 8 and j <= i} k",
    "sum {j in WIDE, k in WIDE: (k,j,i mod 4) in T} (j + 2 * k)",
    "sum {j in WIDE} max {k in WIDE: k <> j} w[k] * i + sum {j in WIDE} sum {k in WIDE: k <> j and w[k] = w[j]} k",
    "sum {j in WIDE} min {k in WIDE: j <> k and w[k] >= w[j] - i} (k - 50) ^ 2",
    "sum {j in WIDE} if exists {k in WIDE: k <> j and k mod 70 = j mod 70} k > i then j",
    "sum {j in N, k in 1..j - 1: d[j,1] > 0} k",
]


@pytest.mark.parametrize("number", NUMBERS)
def test_expression(number):
    text = f"{DECLARATIONS} s.t. c {{i in N}}: x <= {number}; s.t. one {{i in 6..6}}: x <= {number}; {DATA}"
    assert_same_as_glpk(instance(text, "mathprog").program(), text)


def test_linear_forms():
    text = f"""{DECLARATIONS}
    var y {{i in N, a in A: (i,a) not in P}} integer >= -i, <= g[i];  var z {{P}} binary;  var u {{i in N, F[i]}} = i;
    maximize first: 3 - (x - 2 * sum {{(i,a) in P}} z[i,a] * i) / 4;
    minimize second: x;
    s.t. range {{i in N}}: g[i] + 9 >= 2 + sum {{j in F[i]}} (u[i,j] + j) / i >= -i;
    s.t. branch {{i in N, a in A}}: (if (i,a) in P then z[i,a] else 2 * y[i,a] + 1) + (if i > 3 then x) = x - -i;
    s.t. bound {{i in N}}: x <= y[i,'c d'].ub - y[i,'c d'].lb;
    {DATA}"""
    assert_same_as_glpk(instance(text, "mathprog").program(), text)


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(EXAMPLES.glob("*.mod")) if path.stem not in TOO_SLOW_TO_COMPARE],
    ids=lambda path: path.stem,
)
def test_glpk_example(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Some of them write files.
    assert_same_as_glpk(Instance(load([path], "mathprog")).program(), path)
