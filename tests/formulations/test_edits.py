"""An edit to a statement of the rewritten model gives the optimum of the original with that edit, or an error."""

import re

import pytest

import aml_packing
from tests import glpk

PAIRS = """
var left {i in B, j in B: i <> j} binary;  var below {i in B, j in B: i <> j} binary;
s.t. is_left {i in B, j in B: i <> j}: x[i] + w[i] + 1 <= x[j] + (W + 1) * (1 - left[i,j]);
s.t. is_below {i in B, j in B: i <> j}: y[i] + h[i] <= y[j] + H * (1 - below[i,j]);
"""
BOXES = """set B;  param w {B};  param h {B};  param W;  param H;
var x {i in B} >= 0, <= W - w[i];  var y {i in B} >= 0, <= H - h[i];
"""
SHEET = f"""{BOXES}param value {{B}};  param mass {{B}};  var take {{B}} binary;
maximize worth: sum {{i in B}} value[i] * take[i];
s.t. carry: sum {{i in B}} mass[i] * take[i] <= 20;
s.t. must: take[1] = 1;{PAIRS}
s.t. apart {{i in B, j in B: i < j}}: left[i,j] + left[j,i] + below[i,j] + below[j,i] >= take[i] + take[j] - 1;
"""
SHEET_DATA = (
    "data;  param W := 10;  param H := 6;  param: B: w h value mass := 1 9 5 1 5  2 5 6 7 30  3 5 6 4 5  4 4 6 3 5;"
)
FLEET = f"""{BOXES}set T;  param hire {{T}};  param smoke {{T}};  var hired {{T}} binary;  var rides {{B, T}} binary;
minimize cost: sum {{t in T}} hire[t] * hired[t];
minimize carbon: sum {{t in T}} smoke[t] * hired[t];
s.t. once {{i in B}}: sum {{t in T}} rides[i,t] = 1;
s.t. paid {{i in B, t in T}}: rides[i,t] <= hired[t];
s.t. banned {{t in T: t = 'a'}}: rides[1,t] + rides[2,t] <= 1;{PAIRS}
s.t. apart {{i in B, j in B, t in T: i < j}}:
    left[i,j] + left[j,i] + below[i,j] + below[j,i] >= rides[i,t] + rides[j,t] - 1;
"""
FLEET_DATA = """data;  param W := 10;  param H := 6;  param: B: w h := 1 4 6  2 5 6  3 9 6;
param: T: hire smoke := a 10 7  b 10 9  c 10 1;"""
MACHINES = """set J;  set K;  param run {J};  param M := sum {j in J} run[j];
var goes {J, K} binary;  var start {J} >= 0;  var span >= 0;  var first {i in J, j in J: i < j} binary;
minimize makespan: span;
s.t. deadline: span <= 8;
s.t. once {j in J}: sum {k in K} goes[j,k] = 1;
s.t. last {j in J}: start[j] + run[j] <= span;
s.t. one {i in J, j in J, k in K: i < j}: start[i] + run[i] <= start[j] + M * (3 - first[i,j] - goes[i,k] - goes[j,k]);
s.t. two {i in J, j in J, k in K: i < j}: start[j] + run[j] <= start[i] + M * (2 + first[i,j] - goes[i,k] - goes[j,k]);
"""
MACHINES_DATA = "data;  set K := a b;  param: J: run := 1 5  2 5  3 2;"
FORMULATIONS = [None, "grid", "patterns", "one-axis", "pairs"]


def rewrites(model, data, dialect="mathprog"):
    for formulation in FORMULATIONS:
        try:
            yield aml_packing.rewrite(model, data, formulation=formulation, dialect=dialect, effort=0.02).texts
        except aml_packing.StrategyError:
            assert formulation


@pytest.mark.parametrize(
    ("model", "data", "edits"),
    [
        (
            SHEET,
            SHEET_DATA,
            [
                [("must: take[1]", "must: take[4]")],
                [("s.t. must: take[1] = 1;", ""), ("<= 20;", "<= 50;")],
                [("s.t. must: take[1] = 1;", ""), ("s.t. carry:", "# ")],
            ],
        ),
        (
            FLEET,
            FLEET_DATA,
            [
                [("s.t. banned", "s.t. near: rides[1,'c'] + rides[2,'b'] + rides[3,'a'] = 3;  s.t. banned")],
                [("minimize cost", "# ")],
                [("minimize cost", "# "), ("t = 'a'", "t <> 'b'"), ("smoke[t] *", "smoke[t]^2 *")],
            ],
        ),
        (MACHINES, MACHINES_DATA, [[("deadline: span <= 8;", "together {k in K}: goes[1,k] = goes[2,k];")]]),
    ],
    ids=["sheet", "fleet", "machines"],
)
def test_a_statement_that_stays_the_users_is_solved_as_edited(model, data, edits):
    def edited(text, changes):
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        return text

    optima = [glpk.optimum(edited(model, changes), data) for changes in edits]
    assert pytest.approx(glpk.optimum(model, data)) not in optima
    for texts in rewrites(model, data):
        found = [glpk.optimum(edited(texts[".mod"], changes), texts[".dat"]) for changes in edits]
        assert found == pytest.approx(optima)


def test_what_the_rewrite_rests_on_stands_below_its_mark_and_is_guarded():
    edits = [
        ("rides[i,t] = 1;", "rides[i,t] <= 1;", "once was edited"),
        ("s.t. once {i in B}:", "s.t. once {i in B: i > 1}:", "out of domain"),
        ("s.t. once", "# ", "once not defined"),
    ]
    for texts in rewrites(FLEET, FLEET_DATA):
        users, premises = (set(re.findall(r"s\.t\. (\w+)", part)) for part in texts[".mod"].split("# ---- amlpack"))
        assert users == {"banned"} and "once" in premises
        for old, new, error in edits:
            with pytest.raises(glpk.GlpkError, match=error):
                glpk.optimum(texts[".mod"].replace(old, new, 1), texts[".dat"])


@pytest.mark.parametrize(("old", "new"), [("w[i] + 1 <=", "w[i] + 0 <="), ("h[i] <= y[j]", "h[i] - 1 <= y[j]")])
def test_a_clearance_of_one_or_none_is_guarded_in_pair_rows_that_stay(old, new):
    texts = aml_packing.rewrite(SHEET, SHEET_DATA, formulation="pairs", dialect="mathprog", effort=0).texts
    with pytest.raises(glpk.GlpkError, match="was edited: run amlpack rewrite again"):
        glpk.optimum(texts[".mod"].replace(old, new, 1), texts[".dat"])


def test_for_ampl_the_script_tests_those_statements_before_it_solves():
    texts = aml_packing.rewrite(FLEET, FLEET_DATA, dialect="ampl", effort=0).texts
    before = texts[".guards.run"]
    assert ".guards.run';" in texts[".run"].partition("\nsolve;")[0]
    assert "once[i].astatus <> 'drop'" in before and "once[i].lb = 1" in before and "banned" not in before


@pytest.mark.parametrize(
    "command",
    [
        "let {t in T} hire[t] := hire[t] + limit;",
        "fix {t in T: smoke[t] > limit} rides[1,t] := 1;",
        "if smoke['b'] > limit then drop banned;",
    ],
)
def test_the_data_of_a_command_that_was_carried_out_is_guarded(command):
    model, data = f"param limit;  {FLEET}", f"{FLEET_DATA}  param limit := 8;  {command}"
    texts = aml_packing.rewrite(model, data, dialect="mathprog", effort=0).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) >= 20
    with pytest.raises(glpk.GlpkError, match=r"limit,.*was edited"):
        glpk.optimum(texts[".mod"], texts[".dat"].replace("limit := 8", "limit := 9"))


@pytest.mark.parametrize(
    "model",
    [MACHINES + "param k := 1;", MACHINES.replace("span", "s")],
    ids=["a premise moves past the declaration of its index", "a guard reads a bound of s"],
)
def test_short_names_are_in_no_guards_or_premises_way(model):
    texts = aml_packing.rewrite(model, MACHINES_DATA, dialect="mathprog", effort=0).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(7)


def test_a_second_objective_that_reads_positions_keeps_the_pair_rows():
    model = MACHINES.replace("s.t. deadline", "maximize lateness: start[1] - 3 * span;\ns.t. deadline")
    model = model.replace("span <= 8", "span <= 7.5").replace("- 3 * span", "- span / 9")
    rewrite = aml_packing.rewrite(model, MACHINES_DATA, dialect="mathprog", effort=0.02)
    switched = (text.replace("minimize makespan", "# ") for text in (rewrite.texts[".mod"], model))
    assert rewrite.strategy == "strengthen"
    assert glpk.agree(*map(glpk.optimum, switched, (rewrite.texts[".dat"], MACHINES_DATA)))


def test_an_axis_that_only_todays_costs_close_is_not_replaced_in_text():
    model = MACHINES.replace("s.t. deadline: span <= 8;", "").replace("M := sum {j in J} run[j]", "M := 8")
    with pytest.raises(aml_packing.StrategyError, match="horizon-from-costs"):
        aml_packing.rewrite(model, MACHINES_DATA, strategy="replace")
    assert aml_packing.solve(model, MACHINES_DATA, strategy="replace").objective == 7


@pytest.mark.parametrize(
    ("model", "data", "old", "new"),
    [
        (FLEET, FLEET_DATA, "rides[i,t] = 1;", "rides[i,t] + skip[i] = 1;"),
        (
            FLEET.replace("sum {t in T} rides[i,t] = 1", "1 = sum {t in T} rides[i,t]"),
            FLEET_DATA,
            ": 1 =",
            ": 1 - skip[i] =",
        ),
        (
            MACHINES.replace("set J;", "set J;  set B := J;"),
            MACHINES_DATA,
            "goes[j,k] = 1;",
            "goes[j,k] + skip[j] = 1;",
        ),
        (FLEET.replace("rides[i,t] = 1", "rides[i,t] - 1 = 0"), FLEET_DATA, "- 1 = 0;", "- 1 + skip[i] = 0;"),
        (FLEET.replace("rides[i,t] = 1", "rides[i,t] >= 1"), FLEET_DATA, "t] >= 1;", "t] + skip[i] >= 1;"),
        (
            FLEET.replace("rides[i,t] = 1;", "rides[i,t] >= 1;  s.t. only {i in B}: sum {t in T} rides[i,t] <= 1;"),
            FLEET_DATA,
            "t] >= 1;",
            "t] + skip[i] >= 1;",
        ),
        (
            FLEET.replace("rides[i,t] = 1", "rides[i,t] = due[i]").replace("set T;", "set T;  param due {B} := 1;"),
            FLEET_DATA,
            "= due[i];",
            "= due[i] - skip[i];",
        ),
        (
            MACHINES.replace("set J;", "set J;  set B := J;")
            .replace("start {J} >= 0", "start {J} >= 1, <= 7")
            .replace("makespan: span", "makespan: span + sum {j in J} start[j]"),
            MACHINES_DATA,
            "goes[j,k] = 1;",
            "goes[j,k] + skip[j] = 1;",
        ),
        (
            FLEET.replace("set T;", "set T;  var way {B, 0..1} binary;  s.t. a_way {i in B}: way[i,0] + way[i,1] = 1;")
            .replace("w[i] + 1 <=", "w[i] * way[i,0] + (w[i] - 1) * way[i,1] + 1 <=")
            .replace("cost: ", "cost: sum {i in B} way[i,1] / 8 + "),
            FLEET_DATA,
            "rides[i,t] = 1;",
            "rides[i,t] + skip[i] = 1;",
        ),
        (
            FLEET.replace("rides[i,t] = 1", "rides[i,t] = sold[i]")
            .replace("set T;", "set T;  var sold {B} binary;")
            .replace("cost: ", "cost: 90 - 30 * sum {i in B} sold[i] + "),
            FLEET_DATA,
            "= sold[i];",
            "= sold[i] - skip[i];",
        ),
    ],
    ids=[
        *("fleet", "turned round", "machines", "all on one side", "at least once", "in two rows", "from data"),
        *("a position stays", "a turning stays", "if it is taken"),
    ],
)
def test_a_term_that_lets_a_box_stay_behind_is_never_overruled(model, data, old, new):
    def edited(text, fee):
        goal = re.search(r"minimize \w+:", text)[0]
        return text.replace(old, new, 1).replace(
            goal, f"var skip {{B}} binary;  {goal} {fee} * sum {{i in B}} skip[i] +", 1
        )

    assert glpk.optimum(edited(model, 0.5), data) < glpk.optimum(model, data)
    for formulation in None, "pairs":
        texts = aml_packing.rewrite(model, data, formulation=formulation, dialect="mathprog", effort=0.02).texts
        assert glpk.agree(glpk.optimum(edited(texts[".mod"], 99), texts[".dat"]), glpk.optimum(model, data))
        try:
            found = glpk.optimum(edited(texts[".mod"], 0.5), texts[".dat"])
        except glpk.GlpkError as error:
            assert re.search("(once|a choice row) was edited", str(error))
        else:
            assert glpk.agree(found, glpk.optimum(edited(model, 0.5), data))


PAID = "s.t. paid {i in B, t in T}: rides[i,t] <= hired[t];"
OPENINGS = {
    "box by box": (PAID, "<= hired[t]", "+ borrowed[t]", "+ borrowed[t]"),
    "by count": (
        "s.t. paid {t in T}: card(B) * hired[t] >= sum {i in B} rides[i,t];",
        "card(B) * hired[t]",
        "+ 3 * borrowed[t]",
        "+ borrowed[t]",
    ),
    "by payload": (
        "s.t. paid {t in T}: sum {i in B} w[i] * rides[i,t] <= 12 * hired[t];",
        "12 * hired[t]",
        "+ 9 * borrowed[t]",
        None,
    ),
    "one binary for two trucks": (
        "s.t. paid {t in T}: sum {i in B} w[i] * rides[i,t] <= 12 * hired[if t = 'b' then 'a' else t];",
        "12 * hired[if t = 'b' then 'a' else t]",
        "+ (if t <> 'b' then 9) * borrowed[t]",
        None,
    ),
}


@pytest.mark.parametrize("opening", OPENINGS)
def test_a_term_added_to_the_row_that_opens_a_container_is_heeded(opening):
    row, old, term, term_in_tie = OPENINGS[opening]
    model = FLEET.replace(PAID, row)

    def edited(text, old, term):
        assert text.count(old) == 1
        text = text.replace(old, f"{old} {term}")
        return text.replace("minimize cost:", "var borrowed {T} binary;  minimize cost: sum {t in T} borrowed[t] +")

    optimum = glpk.optimum(edited(model, old, term), FLEET_DATA)
    assert optimum < glpk.optimum(model, FLEET_DATA)
    for texts in rewrites(model, FLEET_DATA):
        assert glpk.agree(glpk.optimum(texts[".mod"], texts[".dat"]), glpk.optimum(model, FLEET_DATA))
        if term_in_tie:
            assert "s.t. paid" not in texts[".mod"]
            changed = edited(texts[".mod"], "paid {t in T}: in_use[t] <= hired[t]", term_in_tie)
        else:
            assert row in texts[".mod"].partition("# ---- amlpack")[0]
            changed = edited(texts[".mod"], old, term)
        assert glpk.agree(glpk.optimum(changed, texts[".dat"]), optimum)


@pytest.mark.parametrize(
    "rows",
    [
        "s.t. paid {i in B, t in T: t = 'a'}: rides[i,t] <= hired[t];  "
        "s.t. others {i in B, t in T: t <> 'a'}: rides[i,t] <= hired[t];",
        "s.t. paid {i in B, t in T}: rides[i,t] <= if t = 'a' then hired[t] else leased[t];",
    ],
    ids=["two rows for one variable", "one row for two"],
)
def test_deleting_a_row_that_opens_containers_frees_just_those(rows):
    leasing = "var leased {T} binary;  minimize cost: 7 * sum {t in T} leased[t] +"
    model = FLEET.replace(PAID, rows).replace("minimize cost:", leasing)
    texts = aml_packing.rewrite(model, FLEET_DATA, dialect="mathprog", effort=0).texts
    edited = (re.sub(r"(s\.t\.|subject to) paid [^;]*;", "", text) for text in (texts[".mod"], model))
    assert glpk.agree(*map(glpk.optimum, edited, (texts[".dat"], FLEET_DATA)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rides[i,t] <= hired[t]", "rides[i,t] = 1 ==> hired[t] = 1"),
        ("rides[i,t] <= hired[t]", "rides[i,t] * (1 - hired[t]) = 0"),
        (PAID, "s.t. paid {t in T}: hired[t] >= max {i in B} rides[i,t];"),
        (PAID, "s.t. paid {t in T}: count {i in B} (rides[i,t] = 1) <= 3 * hired[t];"),
        ("sum {t in T} rides[i,t] = 1", "exactly 1 {t in T} (rides[i,t] = 1)"),
    ],
)
def test_logic_may_open_a_container_or_make_a_box_choose(old, new):
    texts = aml_packing.rewrite(FLEET.replace(old, new), FLEET_DATA, dialect="mathprog", effort=0).texts
    assert "in_use" in texts[".mod"] and glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(20)


def test_a_term_is_heeded_in_a_premise_that_opens_containers():
    model = FLEET.replace(PAID, "s.t. paid {i in B}: rides[i,'b'] + rides[i,'c'] <= hired['b'];")
    texts = aml_packing.rewrite(model, FLEET_DATA, dialect="mathprog", effort=0.02).texts
    borrowed = texts[".mod"].replace("<= hired[c1];", "<= hired[c1] + loan;")
    borrowed = borrowed.replace("minimize cost:", "var loan binary;  minimize cost: loan +")
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(10)
    assert glpk.optimum(borrowed, texts[".dat"]) == pytest.approx(1)


def test_a_row_that_opens_containers_stays_if_a_report_reads_it():
    model = FLEET + "solve;  display paid[1,'a'].val;"
    for texts in rewrites(model, FLEET_DATA):
        assert PAID in texts[".mod"].partition("# ---- amlpack")[0]
        free = texts[".mod"].replace("<= hired[t];", "<= hired[t] + (if t = 'a' then 1);")
        assert glpk.optimum(free, texts[".dat"]) == pytest.approx(10)
