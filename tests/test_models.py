"""Models written the ways that people write them. Each file's first line says what `rewrite` should do with it.

That line has the strategy, then the codes of any messages, and `= optimum` if GLPK cannot judge it.
"""

import json
from itertools import permutations
from pathlib import Path

import pytest

import aml_packing
from tests import glpk
from tests.command import amlpack
from tests.disguise import disguise
from tests.restate import STYLES, restate

MODELS = sorted(Path(__file__).with_name("models").glob("*.mod"))


def expectation(path):
    wanted, _, optimum = path.read_text().partition("\n")[0].removeprefix("# expect:").partition("=")
    strategy, *codes = wanted.split()
    return strategy, codes, float(optimum) if optimum else glpk.optimum(path)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_rewrite_keeps_the_optimum(path):
    strategy, codes, optimum = expectation(path)
    asked = "replace" if strategy == "replace" else "auto"
    rewritten = aml_packing.rewrite(path, strategy=asked, dialect="mathprog", effort=0.05)
    assert (rewritten.strategy, [message.code for message in rewritten.messages]) == (strategy, codes)
    assert all(message.span.source.name == str(path) for message in rewritten.messages)
    assert glpk.optimum(rewritten.texts[".mod"], rewritten.texts[".dat"]) == pytest.approx(optimum)
    assert aml_packing.rewrite(path, strategy=asked, dialect="ampl", effort=0).strategy == strategy

    solved = aml_packing.solve(path, strategy=strategy)
    assert (solved.status, solved.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("name", ["optional_precedence", "priced_precedence", "numbered_and_assigned"])
def test_a_row_that_only_resembles_a_pair_row_is_none_in_a_matrix(name, tmp_path):
    model = MODELS[0].with_name(f"{name}.mod")
    plain = glpk.write(tmp_path / "plain.mps", model)
    hidden = disguise(plain, tmp_path / "hidden.mps", 0, maximize="maximize" in model.read_text())
    solved = aml_packing.solve(hidden, strategy="replace")
    assert (solved.status, solved.objective) == ("optimal", pytest.approx(glpk.optimum(model)))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("name", ["continuous_choice", "end_variables"])
def test_the_rewrite_does_not_count_on_regular_subscripts(name, style, tmp_path):
    matrix = glpk.write(tmp_path / "plain.lp", MODELS[0].with_name(f"{name}.mod"))
    texts = aml_packing.rewrite(restate(matrix, style, 0), strategy="replace", dialect="mathprog").texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(glpk.optimum(matrix))


def test_a_row_that_fixes_an_order_is_the_one_blamed():
    (message,) = aml_packing.explain(MODELS[0].with_name("fixed_order.mod")).messages
    assert message.text.startswith("given forbids")


def test_a_horizon_to_search_in_is_not_taken_for_a_bound():
    model = """
        set J := 1..3;  param p {j in J} := if j = 2 then 3 else 2;  param due {j in J} := if j = 3 then 30 else 19 + j;
        var s {J} >= 0;  var early {J} >= 0;  var late {J} >= 0;  var overtime binary;
        minimize cost: sum {j in J} (early[j] + late[j]) + 5 * overtime;
        s.t. timing {j in J}: s[j] + p[j] + early[j] - late[j] = due[j];
        s.t. apart {i in J, j in J: i < j}: s[i] + p[i] <= s[j] or s[j] + p[j] <= s[i];
        s.t. shift {j in J}: overtime = 0 ==> s[j] + p[j] <= 6;
    """
    # Overtime costs 5, and jobs 1 and 2 want to overlap by 2.
    assert aml_packing.solve(model, strategy="replace").objective == 7


def test_a_nonlinear_row_beside_the_packing_passes_through():
    text = MODELS[0].with_name("thirds.mod").read_text()
    row = "s.t. curved: take[1] * take[2] <= 0;\n"
    rewritten = aml_packing.rewrite(text.replace("data;", f"{row}data;"))
    assert rewritten.strategy == "replace"
    assert row in rewritten.texts[".mod"]
    kept = aml_packing.rewrite(text.replace("data;", "s.t. curved: x[1] * take[2] <= 1;\ndata;"))
    assert kept.strategy != "replace"
    assert "position-read" in [message.code for message in kept.messages]


@pytest.mark.parametrize(("stretch", "code"), [(0, 0), (-1, 1), (1, 1)])
def test_check_holds_an_end_point_to_its_rows_where_binaries_are_derived(stretch, code, tmp_path):
    model, saved = MODELS[0].with_name("padded_end_points.mod"), tmp_path / "solution.json"
    begin, p = {"a": 0, "b": 3, "c": 5, "d": 9, "e": 10}, {"a": 3 + stretch, "b": 2, "c": 4, "d": 1, "e": 2.5}
    variables = {
        "begin": list(begin.items()),
        "finish": [[job, begin[job] + p[job]] for job in p],
        "late": [[job, 20] for job in p],
    }
    saved.write_text(json.dumps({"version": 1, "variables": variables, "derived": ["first"]}))
    assert amlpack("check", model, "--solution", saved).code == code


def test_an_m_below_one_box_is_not_taken_for_a_missing_pair():
    model = """
        set P := 1..4;  param w {i in P} := if i = 1 then 2 else 4;  param h {i in P} := 5 - i;
        var take {P} binary;  var left {i in P, j in P: i <> j} binary;  var under {i in P, j in P: i <> j} binary;
        var x {i in P} >= w[i] / 2, <= 6 - w[i] / 2;  var y {i in P} >= h[i] / 2, <= 4 - h[i] / 2;
        s.t. in_x {i in P, j in P: i <> j}: x[i] + (w[i] + w[j]) / 2 <= x[j] + 2 * (1 - left[i,j]);
        s.t. in_y {i in P, j in P: i <> j}: y[i] + (h[i] + h[j]) / 2 <= y[j] + 4 * (1 - under[i,j]);
        s.t. apart {i in P, j in P: i < j}: left[i,j] + left[j,i] + under[i,j] + under[j,i] >= take[i] + take[j] - 1;
    """
    (message,) = aml_packing.explain(model).messages
    assert (message.code, message.text.split()[4]) == ("big-m-too-small", "in_x[1,2]")


def test_logic_without_bounds_takes_its_big_m_from_a_solution():
    model = """
        set J := 1..3;  param gap {i in J, j in J} := 1 + (i * i + 3 * j * i) mod 5;
        var s {J} >= 0;  var span;
        minimize makespan: span;
        s.t. done {j in J}: s[j] + j <= span;
        s.t. apart {i in J, j in J: i < j}: s[j] >= s[i] + gap[i,j] or s[i] >= s[j] + gap[j,i];
    """
    gap = {(i, j): 1 + (i * i + 3 * j * i) % 5 for i in (1, 2, 3) for j in (1, 2, 3)}
    ends = [(a, gap[a, b] + b, max(gap[a, b] + gap[b, c], gap[a, c]) + c) for a, b, c in permutations((1, 2, 3))]
    best = min(map(max, ends))
    assert aml_packing.solve(model).objective == pytest.approx(best)
    texts = aml_packing.rewrite(model, dialect="mathprog").texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(best)


def test_a_model_with_too_many_different_boxes_is_kept(monkeypatch):
    model = MODELS[0].with_name("padded_end_points.mod")
    monkeypatch.setattr("aml_packing.model.evaluation.forms.NONZEROS", 40)
    rewritten = aml_packing.rewrite(model)
    assert (rewritten.strategy, [message.code for message in rewritten.messages]) == ("keep", ["too-large"])
