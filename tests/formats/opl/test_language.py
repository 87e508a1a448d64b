"""OPL's constructs, each judged by what GLPK makes of the translation. The expected values are worked out by hand."""

import re

import lark
import pytest

from aml_packing.formats.reading.parser import grammar
from aml_packing.model.evaluation.instance import Instance
from aml_packing.model.syntax import tree as t
from tests.composing import answer, assert_stable, composed, read

DECLARATIONS = """
int n = 4;  range R = 1..n;  range Z = 0..2;
int w[R] = [5, 3, 8, 1];
float m[1..2][Z] = [[1, 2, 3.5], [4, 5, -6]];
{string} Names = {"pear", "apple", "fig"};
{int} Odd = {7, 1, 5};
tuple Size { int w; int h; }
tuple Box { key string id; Size size; int count; }
{Box} Boxes = {<"b", <2, 3>, 2>, <"a", <4, 1>, 1>, <"c", <1, 1>, 3>};
tuple Arc { int tail; int head; }
{Arc} Arcs = {<1, 2>, <1, 3>, <2, 4>};
"""
_DECLARED_NAME = re.compile(r"(?:^|;  )\S+ (\w+)")


def declared(text):
    """The text after those lines of `DECLARATIONS` that it needs."""
    for line in reversed(DECLARATIONS.strip().splitlines()):
        if any(re.search(rf"\b{name}\b", text) for name in _DECLARED_NAME.findall(line)):
            text = f"{line}\n{text}"
    return text


def value_of(expression, declarations="", data=None):
    """The optimum of a model whose objective is this constant, by GLPK, once amlpack's evaluator has agreed."""
    model = declared(f"{declarations}\ndvar float zero in 0..0;\nminimize zero + ({expression});\nsubject to {{}}")
    found = answer(model, data).optimum
    assert Instance(read(model, data)).program().offset == pytest.approx(found)
    texts = composed(model, data, to="ampl").texts
    script = texts[".run"].split("\n", 2)[2]
    assert Instance(read(f"{texts['.mod']}\n{script}", texts[".dat"], "ampl")).program().offset == pytest.approx(found)
    return found


@pytest.mark.parametrize(("name", "lexer"), [("opl", "contextual"), ("opl_script", "basic")])
def test_the_grammars_have_no_conflicts(name, lexer):
    assert lark.Lark(grammar(name), parser="lalr", lexer=lexer, strict=True).rules


@pytest.mark.parametrize(
    ("expression", "wanted"),
    [
        ("7 / 2", 3.5),
        ("-7 div 2 + 10 * (-7 % 3) + 100 * (7 mod 3)", 87),
        ("-2^2 + 2^3^2 + 2^-1", 508.5),
        ("sum(i in R) w[i] + 1", 18),
        ("2 * sum(i in R) w[i] * 3 - sum(i in R : i > 2) -i", 109),
        ("prod(i in 1..3) i * 2", 12),
        ("max(i in R) w[i] - min(i, j in R : i < j) (w[i] + w[j])", 4),
        ("minl(3, w[4], 2) + maxl(m[1][2], m[2, 2]) + abs(m[2][2])", 10.5),
        ("ftoi(ceil(2.1)) + floor(2.9) + pow(2, 3) + sqrt(16) + sgn(-3) + dist(2, 5)", 19),
        ("n > 3 ? (n > 5 ? 1 : 2) : 3", 2),
        ("sum(i in R) (w[i] > 2) + (n == 4 && !(n in Odd)) + (2 not in Odd || false)", 5),
        ("sum(i in R : 2 <= i <= 3 => w[i] > 4) i", 8),
        ("sum(i in R : (i > 2) == (w[i] > 4)) i", 5),
        ("(and(i in R) w[i] > 0) + 2 * (or(i in R) w[i] > 8)", 1),
        ("sum(ordered i, j in Odd) (10 * i + j)", 161),
        ("sum(ordered i, j, k in R) 1", 4),
        ("first(Odd) * 1000 + last(Odd) * 100 + item(Odd, 1) * 10 + ord(Odd, 5)", 7512),
        ("next(Odd, 7) * 1000 + prev(Odd, 5, 2) * 100 + nextc(Odd, 5) * 10 + prevc(Odd, 7)", 1775),
        ("ord(Z, 2) + item(Z, 1) + last(R) + card(asSet(R))", 11),
        ('ord(Names, "fig") + (first(Names) == "pear") + sum(s in Names : s < "g") 10', 23),
        ("card(Odd union {1, 2}) + 10 * card(Odd inter asSet(R)) + 100 * card(Odd diff {7})", 214),
        ("card(union(i in R : i > 1) {i, w[i]}) + card(inter(i in 1..2) {i, 9})", 6),
        ("sum(k in {i * i | i in R : i != 2}) k", 26),
        ("card({n, 4, w[4]})", 2),
        ("first({i | i in Odd : i < 7})", 1),
        ("sum(b in Boxes) b.size.w * b.size.h * b.count", 19),
        ("sum(ordered a, b in Boxes) a.count * b.size.w", 11),
        ('item(Boxes, <"a">).size.w + item(Boxes, 2).count + next(Boxes, first(Boxes)).count', 8),
        ('sum(<id, <a, b>, c> in Boxes : id != "a") a * c', 7),
        ("sum(i in R, <i, j> in Arcs) w[i] * j", 37),
        ("sum(<1, j> in Arcs) j + sum(a in Arcs : a == <2, 4>) a.head", 9),
        ("sum(i, j in R : <i, j> in Arcs) i * j", 13),
    ],
)
def test_expressions(expression, wanted):
    assert value_of(expression) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("declarations", "expression", "wanted"),
    [
        ("int a[i in R][j in Z] = i * j;", "a[3][2]", 6),
        ("int a[1..3] = [n, n + 1, w[3]];", "a[1] + 10 * a[2] + 100 * a[3]", 854),
        ("int a[Odd][1..2] = [[n, 1], [2, 3], [4, n]];", "a[7][1] + 10 * a[1][2] + 100 * a[5][2]", 434),
        ("int a[R] = [i + 1 : w[i] | i in 1..2];", "sum(i in R) i * a[i]", 19),
        ("int a[R][Z] = [i : [j : i * j] | i in R, j in 1..2];", "a[4][2] + a[4][0]", 8),
        ('int a[Names] = #["fig": 2, "pear": 7]#;', 'a["fig"] + 10 * a["pear"] + a["apple"]', 72),
        ("int a[Boxes] = [10, 20, 30];", 'a[<"a">] + sum(b in Boxes : b.count == 3) a[b]', 50),
        ("int a[Arcs] = [10, 20, 30];", "a[<1, 3>]", 20),
        ("int a[<i, j> in Arcs] = i + j;", "a[<2, 4>]", 6),
        ("int a[R];", "a[2]", 0),
        ("{int} Big = {i | i in R : w[i] > 2}; int a[Big] = [10, 20, 30];", "a[3]", 30),
        ("int a[0..max(i in R) w[i] - 7] = [10, 20];", "a[1]", 20),
        ("Size s[1..2] = [<1, 2>, #<h: 4, w: 3>#];", "s[2].w * 10 + s[1].h", 32),
        ("Size s[i in R] = <w[i], i>;  Size one = <n, 2>;", "s[3].w * s[3].h + one.w", 28),
        ("Size s[R] = [i : <i, w[i]> | i in R];", "s[3].h", 8),
        ("{int} After[i in R] = {j | <i, j> in Arcs};", "sum(i in R, j in After[i]) j + last(After[1])", 12),
        ("{int} S[1..2] = [{3, 1}, {}];", "first(S[1]) + card(S[2])", 3),
        ("{Arc} S[1..2] = [{<1, 2>}, {<3, 4>, <5, 6>}];", "sum(a in S[2]) a.head", 10),
        ('sorted {int} S = {3, 9, 1}; reversed {string} T = {"a", "c", "b"};', 'first(S) + ord(T, "a")', 3),
        ("sorted {int} S = {w[i] | i in R}; reversed {int} T = Odd;", "item(S, 1) * 10 + item(T, 1)", 35),
        ("sorted {Size} S = {<2, 1>, <1, 9>, <1, 3>};", "first(S).h", 3),
        ("{Box} Few = {b | b in Boxes : b.count < 3};", "sum(b in Boxes diff Few) b.count + last(Few).size.w", 7),
        ('{Box} Few = {<"c", <1, 1>, 3>};', "sum(b in Boxes : b not in Few) b.count + card(Boxes inter Few)", 4),
        ("{Arc} More = Arcs union {<j, i> | <i, j> in Arcs};", "sum(a in More) a.tail", 13),
        (
            "sorted {Arc} S = {<w[i], i> | i in R}; {int} By = {s.head | s in S};",
            "first(By) * 10 + item(S, 3).head",
            43,
        ),
        ("reversed {Box} S = {b | b in Boxes};", "first(S).count * 10 + last(S).count", 31),
        (
            "tuple Tag { string id; int k; } {Tag} T = union(b in Boxes) {<b.id, k> | k in 1..b.count};",
            'item(T, 1).k + 10 * ord(T, <"a", 1>) + 100 * prevc(T, first(T)).k + (next(T, item(T, 2)).id == "c")',
            323,
        ),
        ("{Arc} S = {<w[i], 1> | i in R};", "sum(ordered a, b in S) (a.tail < b.tail)", 2),
        ("{Arc} None = {};", "card(None union Arcs)", 3),
        (
            "tuple Pair { Box a; Box b; } {Pair} P = {<a, b> | ordered a, b in Boxes};",
            "sum(p in P) p.a.count * p.b.size.w",
            11,
        ),
        (
            'tuple Pair { Box a; Box b; } {Pair} P with a in Boxes, b in Boxes = {<<"a">, <"c">>};',
            "sum(p in P) p.a.size.w * p.b.count",
            12,
        ),
        (
            "tuple Copy { Box box; int k; } {Copy} C = {<b, k> | b in Boxes, k in 1..b.count};"
            "int a[C] = [1,2,3,4,5,6];",
            "sum(ordered p, q in C) (a[p] < a[q])",
            15,
        ),
        (
            "tuple Item { key int id; int w; } {Item} I = {<i, w[i]> | i in R : i > 1};",
            "sum(ordered a, b in I) a.w * b.id + item(I, <3>).w",
            61,
        ),
        (
            "tuple Job { key int day; key int slot; int time[Z]; {string} needs; }"
            '{Job} J = {<1, 1, [1, 2, 3], {"x"}>, <1, 2, [4, 5, 6], {"x", "y"}>}; int a[J] = #[<1, 2>: 7]#;',
            "sum(j in J) j.time[2] * card(j.needs) + a[<1, 2>] + a[<1, 1>]",
            22,
        ),
        ("range float F = 0.5..2.5; assert forall(i in R) w[i] >= 1;", "sum(i in R : i in F) i", 3),
        (
            "int by = 2; int default = 3; int größe = 5; int _x = 7;",
            "sum(cross in 1..by) cross * default + größe + _x",
            21,
        ),
        ("int i = 100;", "i + sum(i in R) sum(i in 1..i) i", 120),
    ],
)
def test_declarations(declarations, expression, wanted):
    assert value_of(expression, declarations) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("script", "expression", "wanted"),
    [
        ("int M; execute { M = n + w[1] }", "M", 9),
        ("int M = 1; execute SET { cplex.tilim = 60; M = M + 1; M *= 3; writeln(M) } int N = M + 1;", "N", 7),
        ("int a[R]; execute { for (var i in R) { var twice = 2 * w[i]; a[i] = twice + 1; } }", "a[3]", 17),
        ("int a[R][R]; execute { for (i = 1; i < n; i++) for (var j in R) a[i][j] = i * j }", "a[3][4] + a[4][4]", 12),
        ("int a[R]; execute { for (var i in R) if (w[i] > 4) a[i] = 1; else a[i] = 2; }", "a[1] + 10 * a[2]", 21),
        ("int M; execute { for (var i in R) M += w[i]; }", "M", 17),
        ("int M; execute { var s = 1; for (var b in Boxes) s = s + b.count; M = s; }", "M", 7),
        ("int M; execute { for (var i in R) if (w[i] > M) M = w[i]; }", "M", 8),
        ('{string} S = {"10", "9"}; string z; execute { for (var s in S) if (s > z) z = s; }', '(z == "9") + 1', 2),
        ("int M = 9; execute { for (var i in R) M = Math.min(M, w[i]); }", "M", 1),
        ("int a[R]; execute { for (var i in R) { a[i] = 1; for (var j in Z) a[i] += i * j; } }", "a[2]", 7),
        ("execute { w[2] = Opl.card(Names) + Odd.size; }", "w[2] + w[1]", 11),
        ("execute { var alias = w; alias[1] = 2; }", "w[1]", 2),
        ("int a[R]; execute { for (var i = 2; i <= n; i++) a[i] = a[i - 1] + w[i]; }", "a[4]", 12),
        ("int M; execute { for (var i in R) { M += w[i]; if (M > 6) break; } }", "M", 8),
        ("int M = 1; int N; execute { var old = M; M = 2; N = old; }", "10 * M + N", 21),
        ("int M; execute { var i = 0; for (i = 1; i <= n; i++) {} M = i; }", "M", 5),
        ("int M; int N; execute { k = n; while (k > 1) { k--; M = N = N + k; } }", "M", 6),
        ("execute { Odd.add(3); Odd.add(1); } int a[Odd] = [1, 2, 3, 4];", "a[3] + last(Odd)", 7),
        ("{Arc} A; execute { for (var i in R) if (Odd.contains(i)) A.add(i, w[i]); }", "sum(a in A) a.head", 5),
        ("int a[R]; execute { var k = 1; for (var i in Odd) a[k++] = i; a[k--] = 9; a[--k] += 1; }", "a[2] + a[4]", 11),
        ("int M; execute { M = (Odd.size - 3 || 5) + (n && 20) + (n > 1 && n < 9); }", "M", 26),
        ("int cp[R]; Size settings; execute { cp[1] = 2; settings.w = 3; }", "cp[1] * settings.w", 6),
        ("int a[Arcs]; execute { a[Arcs.find(1, 3)] = 4; }", "a[<1, 3>]", 4),
        ("int M; execute { function dist(a, b) { return w[a] + b; } M = dist(3, 2); }", "M", 10),
        ("float clock; int M; execute { var now = new Date(); clock = now.getTime(); M = 3; }", "M", 3),
        ("execute { settings.displayWidth = 40; } main { if (!cplex.solve()) fail(); cplex.end(); }", "n", 4),
        ("int k; execute { k = 2; } int a[1..k] = [7, 9];", "a[2]", 9),
        ("execute { var start = new Date(); cp.param.TimeLimit = 5; } main { thisOplModel.generate(); }", "n", 4),
    ],
)
def test_scripts_that_assign(script, expression, wanted):
    assert value_of(expression, script) == pytest.approx(wanted)


@pytest.mark.parametrize(
    "script",
    [
        "int M = 1; int N = M + 1; execute { M = 5; }",
        "sorted {int} S = {4}; execute { S.add(3); w[1] = S.size; }",
        "execute { for (var i in Odd) Odd.add(i + 1); w[1] = Odd.size; }",
        "execute { function dist(a, b) { var d = a + b; return d; } w[1] = dist(1, 2); }",
        "execute { var clock = new Date(); var alias = w; alias[1] = clock.getTime(); }",
        "execute { if (n > 1) stop(); w[1] = 2; }",
        "execute { k = 3; } execute { k = k + 1; w[1] = k; }",
        "execute { thisOplModel.n = 3; }",
        "execute { thisOplModel.convertAllIntVars(); }",
        "execute { function set() { w[1] = 2; } set(); }",
        "int M; execute { M = Opl.rand(5); w[1] = M; }",
        "execute { switch (n) { case 1: w[1] = 0; } }",
        "main { thisOplModel.generate(); cplex.setObjCoef(thisOplModel.x, 2); cplex.solve(); }",
    ],
)
def test_any_other_script_is_an_obstacle(script):
    (obstacle,) = read(f"{DECLARATIONS}{script} dvar float+ x; minimize w[1] * x; subject to {{}}").obstacles
    assert obstacle.span.text.startswith(("execute", "main"))
    assert obstacle.span.line == DECLARATIONS.count("\n") + 1


@pytest.mark.parametrize(
    ("objective", "constraints", "wanted"),
    [
        ("maximize sum(i in R) x[i]", "forall(i in R) cap: x[i] <= w[i];", 17),
        (
            "maximize sum(i in R) x[i]",
            "forall(i in R) if (i == 1) x[i] <= 1; else if (i < 4) { x[i] <= 2; } else {}",
            15,
        ),
        ("maximize x[1] + x[2]", "if (n > 9) if (n > 0) x[1] <= 1; else x[2] <= 1;", 20),
        ("maximize x[1] - x[2]", "both: forall(i in 1..2) { 2 <= x[i] <= 7; x[i] <= 6 && x[i] >= 3; };", 3),
        ("maximize sum(i in R) x[i]", "forall(i in R) ct[i]: w[i] > 4 => x[i] == 0;", 20),
        (
            "minimize top",
            "forall(ordered i, j in R) end[i] <= x[j] || end[j] <= x[i]; forall(i in R) end[i] <= top;",
            17,
        ),
        ("minimize max(i in R) end[i]", "forall(ordered i, j in R) (end[i] <= x[j]) + (end[j] <= x[i]) >= 1;", 17),
        ("maximize sum(i in R) (x[i] >= w[i])", "sum(i in R) x[i] <= 9;", 3),
        ("maximize sum(i in R) b[i]", "forall(i in R) b[i] == (x[i] >= w[i]); sum(i in R) x[i] <= 4;", 2),
        ("maximize x[1] + x[2]", "(x[1] >= 5) != (x[2] >= 5);", 14),
        ("maximize x[1] + x[2]", "x[1] != x[2]; !(x[1] + x[2] >= 19);", 18),
        ("maximize x[1] + x[2]", "abs(x[1] - x[2]) >= 3; minl(x[1], x[2]) < 6;", 15),
        ("maximize sum(i in R) ((b[i] == 1) * w[i] + (b[i] == 0) * 4)", "", 21),
        ("minimize sum(i in R) x[i]", "or(i in R : i < 4) x[i] >= w[i]; and(i in 1..2) x[i] >= 1;", 4),
    ],
)
def test_constraints(objective, constraints, wanted, tmp_path):
    model = declared(f"""
        dvar int+ x[R] in 0..10;  dvar boolean b[R];  dvar float top in 0..maxint;
        dexpr int end[i in R] = x[i] + w[i];
        constraint ct[R];
        {objective};
        subject to {{ {constraints} }};
    """)
    assert answer(model).optimum == pytest.approx(wanted)
    for dialect in ("mathprog", "ampl"):
        assert_stable(composed(model, to=dialect).texts, tmp_path)


def test_a_script_may_change_bounds():
    model = f"""{DECLARATIONS}
        dvar int y[R] in 0..3;  dvar boolean b[Arcs];  dvar float z;
        execute {{ for (var i in R) if (w[i] > 4) y[i].UB = w[i]; b[Arcs.get(1, 2)].UB = 0; z.LB = 100; }}
        maximize sum(i in R) y[i] + sum(a in Arcs) b[a] - z;  subject to {{}}
    """
    assert answer(model).optimum == 19 + 2 - 100


def test_boxes_have_one_subscript_and_pairs_two():
    model = read(
        """tuple Size { int w; int h; }  {Size} S = ...;
        tuple Pair { Size a; Size b; }  {Pair} P = {<a, b> | a, b in S : a != b};
        dvar float+ x[S];  dvar boolean left[P];
        subject to { apart: forall(p in P) { x[p.a] + p.a.w <= x[p.b] + 9 * (1 - left[p]); left[p] <= 1; } }""",
        "S = {<1 2> <3 4>};",
    )
    assert (model.declarations["S"].dimen, model.declarations["P"].dimen) == (1, 2)
    assert [s.name for s in model.statements if isinstance(s, t.Constraint)] == ["apart", "apart_2"]
    assert model.params["S_w"].values.tolist() == [1, 3]


def test_reports_print_the_solution():
    model = f"""{DECLARATIONS}
        dvar int x[i in R] in 0..w[i];  dexpr int twice[i in R] = 2 * x[i];
        maximize 1 + sum(i in R) x[i];
        subject to {{}}
        {{int}} Tall = {{i | i in R : x[i] > 4}};
        execute {{
            writeln("100% of ", cplex.getObjValue())
            for (var i in Tall) {{ write("box " + i); if (i > 1) writeln(": ", twice[i]); else writeln("!") }}
        }}
        execute {{ var file = new IloOplOutputFile("x.txt"); file.writeln(x); file.close(); }}
    """
    assert "100% of 18\nbox 1!\nbox 3: 16\n" in answer(model).printed
    (warning,) = composed(model).warnings
    assert warning.code == "left-as-comment"
    assert "IloOplOutputFile" in warning.span.text


def test_comments_are_carried_over():
    text = composed("// the sheet\nint W = 3; // wide\n\n/* how\n   far */\ndvar float x in 0..W;", to="ampl").texts[
        ".mod"
    ]
    assert text == "# the sheet\nparam W := 3;  # wide\n\n# how\n# far\nvar x >= 0, <= W;\n"


def test_a_script_that_only_fills_a_parameter_defines_it():
    script = "int M = 0; int a[R]; execute { for (var i in R) { M += w[i]; a[i] = 2 * w[i]; } } dvar float x;"
    texts = composed(DECLARATIONS + script, to="ampl").texts
    assert "param M := sum {i in R} w[i];\nparam a {i in R} integer := 2 * w[i];" in texts[".mod"]
    assert "let" not in texts[".run"]
