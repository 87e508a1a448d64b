"""What `rewrite` chooses, and what it hands over, by how the instance behaves."""

import random
import shutil
import subprocess
from dataclasses import replace

import highspy
import pytest

import aml_packing
from aml_packing import Text
from aml_packing.pipeline import starts
from tests import glpk
from tests.command import ROOT, amlpack

SHEET = """
param W; param H; set P; param w {P}; param h {P}; param value {P};
var cut {P} binary; var x {i in P} >= 0, <= W - w[i]; var y {i in P} >= 0, <= H - h[i];
var left {i in P, j in P: i <> j} binary; var below {i in P, j in P: i <> j} binary;
maximize worth: sum {i in P} value[i] * cut[i];
s.t. is_left {i in P, j in P: i <> j}: x[i] + w[i] <= x[j] + W * (1 - left[i,j]);
s.t. is_below {i in P, j in P: i <> j}: y[i] + h[i] <= y[j] + H * (1 - below[i,j]);
s.t. apart {i in P, j in P: i < j}: left[i,j] + left[j,i] + below[i,j] + below[j,i] >= cut[i] + cut[j] - 1;
"""
PRESS = """
set J; param p {J}; param due {J}; param M := sum {j in J} p[j];
var start {j in J} >= 0, <= M - p[j]; var late {J} >= 0; var first {i in J, j in J: i < j} binary;
minimize tardiness: sum {j in J} late[j];
s.t. tardy {j in J}: late[j] >= start[j] + p[j] - due[j];
s.t. one {i in J, j in J: i < j}: start[i] + p[i] <= start[j] + M * (1 - first[i,j]);
s.t. other {i in J, j in J: i < j}: start[j] + p[j] <= start[i] + M * first[i,j];
"""
HALL = """
set D; param a {D}; param b {D}; param trips {i in D, j in D: i < j} := 1 + (i * j) mod 3;
var cx {i in D} >= a[i] / 2, <= 20 - a[i] / 2; var cy {i in D} >= b[i] / 2, <= 20 - b[i] / 2;
var dx {i in D, j in D: i < j} >= 0; var dy {i in D, j in D: i < j} >= 0; var s {i in D, j in D, 1..4: i < j} binary;
minimize travel: sum {i in D, j in D: i < j} trips[i,j] * (dx[i,j] + dy[i,j]);
s.t. c1 {i in D, j in D: i < j}: cx[j] - cx[i] >= (a[i] + a[j]) / 2 - 20 * (1 - s[i,j,1]);
s.t. c2 {i in D, j in D: i < j}: cx[i] - cx[j] >= (a[i] + a[j]) / 2 - 20 * (1 - s[i,j,2]);
s.t. c3 {i in D, j in D: i < j}: cy[j] - cy[i] >= (b[i] + b[j]) / 2 - 20 * (1 - s[i,j,3]);
s.t. c4 {i in D, j in D: i < j}: cy[i] - cy[j] >= (b[i] + b[j]) / 2 - 20 * (1 - s[i,j,4]);
s.t. apart {i in D, j in D: i < j}: sum {k in 1..4} s[i,j,k] >= 1;
s.t. x1 {i in D, j in D: i < j}: dx[i,j] >= cx[i] - cx[j];
s.t. x2 {i in D, j in D: i < j}: dx[i,j] >= cx[j] - cx[i];
s.t. y1 {i in D, j in D: i < j}: dy[i,j] >= cy[i] - cy[j];
s.t. y2 {i in D, j in D: i < j}: dy[i,j] >= cy[j] - cy[i];
"""


def sheet(seed, pieces, side, least, most):
    rng = random.Random(seed)
    rows = (f"{i} {rng.randint(least, most)} {rng.randint(least, most)} {rng.randint(1, 50)}" for i in range(pieces))
    return f"data; param W := {side}; param H := {side}; param: P: w h value := {' '.join(rows)};"


def rewritten(model, data, **options):
    return aml_packing.rewrite(Text(model), Text(data), dialect="mathprog", **{"effort": 0.1, **options})


def optimum(result, **options):
    return glpk.optimum(result.texts[".mod"], result.texts[".dat"], **options)


def test_a_few_large_pieces_get_a_list_of_loads():
    data = sheet(0, 7, 1000, 300, 700)
    result = rewritten(SHEET, data)
    assert (result.strategy, result.formulation, optimum(result)) == ("replace", "patterns", glpk.optimum(SHEET, data))


def test_many_small_round_pieces_get_a_grid():
    assert rewritten(SHEET, sheet(0, 40, 8, 1, 3), effort=0).formulation == "grid"


def test_a_packing_is_not_kept_because_its_grid_is_too_large():
    data = sheet(1, 40, 5000, 500, 1500)
    result = rewritten(SHEET, data, effort=0)
    assert result.strategy == "strengthen"
    assert optimum(result, relax=True) < glpk.optimum(SHEET, data, relax=True) - 1


def test_a_replacement_that_no_solver_could_load_is_written_with_its_size():
    result = rewritten(SHEET, sheet(1, 40, 5000, 500, 1500), strategy="replace", effort=0)
    (warning,) = (message for message in result.messages if message.code == "grid-too-large")
    assert warning.severity == "warning" and f"{result.to_json()['sizes'][1]['nonzeros']:,}"[:6] in warning.text


def test_one_axis_bounds_tardiness_where_the_pair_rows_give_nothing():
    data = "data; param: J: p due := 1 41 50 2 33 40 3 27 60 4 52 70 5 19 30;"
    result, best = rewritten(PRESS, data, formulation="one-axis", effort=0), glpk.optimum(PRESS, data)
    assert glpk.optimum(PRESS, data, relax=True) == pytest.approx(0)
    assert optimum(result) == pytest.approx(best) and optimum(result, relax=True) > 0.9 * best


@pytest.mark.parametrize("seed", range(3))
def test_distance_rows_bound_a_layout_and_keep_its_optimum(seed):
    rng = random.Random(seed)
    data = f"data; param: D: a b := {' '.join(f'{i} {rng.randint(2, 8)} {rng.randint(2, 8)}' for i in (1, 2, 3))};"
    result, best = rewritten(HALL, data, formulation="pairs", effort=0), glpk.optimum(HALL, data)
    assert optimum(result) == pytest.approx(best) and optimum(result, relax=True) > 0.6 * best


@pytest.mark.parametrize("formulation", ["grid", "patterns", "one-axis", "pairs"])
def test_a_named_formulation_has_one_model_for_all_data_and_the_same_bytes_twice(formulation):
    first, again, other = (rewritten(SHEET, sheet(seed, 6, 20, 6, 14), formulation=formulation) for seed in (0, 0, 1))
    assert first.texts == again.texts and ".start" in first.texts
    assert first.texts[".mod"] == other.texts[".mod"] and first.texts[".dat"] != other.texts[".dat"]


def test_no_effort_means_no_start():
    assert ".start" not in rewritten(SHEET, sheet(0, 6, 20, 6, 14), effort=0).texts


@pytest.mark.parametrize(
    ("options", "code", "exit_code"),
    [
        (["--formulation", "arcflow"], "usage", 2),
        (["--formulation", "pairs", "--strategy", "replace"], "usage", 2),
        (["--effort", "-1"], "usage", 2),
        (["--effort", "nan"], "usage", 2),
        (["--formulation", "patterns"], "positions-read", 1),
    ],
)
def test_what_cannot_be_written_is_refused(options, code, exit_code, tmp_path):
    files = ROOT / "models" / "strip.mod", ROOT / "models" / "strip.dat"
    run = amlpack("rewrite", *files, *options, "-o", tmp_path / "out", "--json")
    assert (run.code, run.json["error"]["code"]) == (exit_code, code) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("formulation", ["grid", "patterns", "one-axis", "pairs"])
def test_a_matrix_gets_each_formulation_and_a_start_that_solvers_load(formulation, tmp_path):
    model, data = SHEET.replace("maximize worth: ", "minimize worth: -"), sheet(2, 6, 20, 6, 14)
    best, plain = glpk.optimum(model, data), glpk.write(tmp_path / "plain.mps", model, data)
    matrix, mapping, start, for_cbc = aml_packing.rewrite(plain, formulation=formulation, effort=0.3).write(
        tmp_path / "out"
    )
    assert glpk.optimum(matrix) == best

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(matrix))
    assert solver.readSolution(str(start), 0) == highspy.HighsStatus.kOk
    solver.setOptionValue("time_limit", 0.0)
    solver.run()
    assert solver.getInfo().objective_function_value == pytest.approx(best)
    assert amlpack("restore", mapping, start, "--json").json["objective"] == best
    if shutil.which("cbc"):
        log = subprocess.run(["cbc", matrix, "mipstart", for_cbc, "solve"], capture_output=True, text=True).stdout
        assert "MIPStart provided solution" in log and f"solution of {best:g} found by Reduced search" in log


def highs_optimum(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0)
    solver.readModel(str(path))
    solver.run()
    return solver.getInfo().objective_function_value


def as_matrices(model, data, folder, **options):
    plain = glpk.write(folder / "plain.lp", model, data)
    return plain, aml_packing.rewrite(plain, **{"effort": 0.1, **options}).write(folder / "out")[0]


@pytest.mark.parametrize("formulation", ["grid", "one-axis"])
def test_a_position_in_two_packings_is_charged_once(formulation):
    model = (ROOT / "tests" / "cases" / "recognition" / "open-shop" / "model.mod").read_text()
    data = "data; set JOBS := 1 2 3; set MACHINES := 1 2; param p: 1 2 := 1 3 2  2 2 4  3 1 3;"
    result = rewritten(model, data, strategy="strengthen", formulation=formulation, effort=0)
    assert optimum(result) == pytest.approx(glpk.optimum(model, data))


def test_a_matrix_in_which_no_box_can_be_placed_is_rewritten(tmp_path):
    model = SHEET + "s.t. too_large {i in P}: x[i] + 2 * W * cut[i] <= W;"
    plain, new = as_matrices(model, sheet(0, 3, 10, 3, 7), tmp_path)
    assert glpk.optimum(new) == glpk.optimum(plain) == 0


@pytest.mark.parametrize(("seed", "unit"), [(0, 1e7), (0, 1e9), (2, 1e7), (2, 1e9)])
def test_large_costs_with_endless_decimals_keep_the_optimum(seed, unit, tmp_path):
    model = SHEET.replace("value[i] * cut", f"value[i] * {unit} / 1.19 * cut")
    plain, new = as_matrices(model, sheet(seed, 5, 10, 3, 7), tmp_path, formulation="pairs")
    assert [glpk.optimum(new), highs_optimum(new)] == pytest.approx([glpk.optimum(plain)] * 2)


def test_times_in_seconds_since_1970_keep_every_digit_of_the_machine_rows(tmp_path):
    model = PRESS.replace(">= 0, <= M - p[j]", "integer, >= T, <= T + M - p[j]").replace("- due", "- T - due")
    data = "data; param T := 1700000123; param: J: p due := 1 4103 0  2 3307 0  3 2711 0  4 5213 0;"
    plain, new = as_matrices("param T;" + model, data, tmp_path, formulation="pairs", effort=0)
    assert highs_optimum(new) == pytest.approx(highs_optimum(plain), abs=0.01)


def test_cross_sections_of_a_billion_keep_the_optimum(tmp_path):
    model = """
    set B; set A := 1..3; param d {B, A}; param L {A};
    var t {B} binary; var x {i in B, a in A} >= 0, <= L[a] - d[i,a]; var l {i in B, j in B, A: i <> j} binary;
    maximize worth: sum {i in B} (i + 2) * t[i];
    s.t. before {i in B, j in B, a in A: i <> j}: x[i,a] + d[i,a] <= x[j,a] + L[a] * (1 - l[i,j,a]);
    s.t. apart {i in B, j in B: i < j}: sum {a in A} (l[i,j,a] + l[j,i,a]) >= t[i] + t[j] - 1;
    """
    rng = random.Random(0)
    sides = " ".join(f"{i} {a} {rng.randint(20000, 38000)}" for i in range(1, 6) for a in (1, 2, 3))
    data = f"data; set B := 1 2 3 4 5; param L := 1 56311 2 56890 3 50663; param d := {sides};"
    plain, new = as_matrices(model, data, tmp_path, formulation="one-axis", effort=0)
    assert glpk.optimum(new) == glpk.optimum(plain)


def test_long_durations_do_not_make_the_machine_rows_singular():
    rng, unit = random.Random(1), 1e5 / 3
    jobs = (f"{job} {rng.randint(3, 17) * unit} {rng.randint(3, 17) * unit}" for job in range(4))
    data = f"data; param: J: p due := {' '.join(jobs)};"
    assert optimum(rewritten(PRESS, data, formulation="one-axis")) == pytest.approx(glpk.optimum(PRESS, data))


def test_rows_that_bring_neither_a_start_nor_a_bound_are_not_added(monkeypatch):
    """All the pieces fit, so no row can lower the bound. The search is made to come back without its solution."""
    search_model = starts.search_model
    monkeypatch.setattr(starts, "search_model", lambda *given: (replace(search_model(*given)[0], start=None), None))
    model = SHEET + "s.t. ahead: left[0,1] + below[2,1] >= 1;"
    result = rewritten(model, sheet(0, 4, 1000, 100, 300))
    assert (result.strategy, result.messages[-1].code) == ("keep", "no-gain")
    assert rewritten(model, sheet(0, 6, 1000, 510, 700)).strategy == "strengthen"


def test_a_packing_with_too_many_shapes_is_kept_unless_more_is_asked_for(monkeypatch):
    monkeypatch.setattr("aml_packing.pipeline.choice._MOST_SHAPES_WRITTEN", 3)
    data = sheet(0, 4, 1000, 300, 700)
    result = rewritten(SHEET, data)
    assert (result.strategy, result.messages[-1].code) == ("keep", "no-gain")
    assert rewritten(SHEET, data, formulation="patterns").strategy == "replace"


@pytest.mark.parametrize("bounds", ["", "<= 30"])
def test_strengthening_boxes_with_no_near_wall_is_refused_for_that_cause(bounds):
    model = f"""
        set J := 1..3; var start {{J}} {bounds}; var before {{i in J, j in J: i <> j}} binary; var span >= 0;
        minimize longest: span;
        s.t. ends {{i in J, j in J: i <> j}}: start[i] + i <= start[j] + 20 * (1 - before[i,j]);
        s.t. apart {{i in J, j in J: i < j}}: before[i,j] + before[j,i] >= 1;
        s.t. spans {{i in J, j in J: i <> j}}: span >= start[i] + i - start[j];
    """
    with pytest.raises(aml_packing.StrategyError, match="no position has a lower bound"):
        aml_packing.rewrite(Text(model), strategy="strengthen")
