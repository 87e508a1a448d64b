"""The smallest enclosing rectangle or box, judged by trying every order of the boxes along each axis."""

import json
import random
from itertools import combinations, permutations, product
from math import ceil, log2, prod

import pytest

import aml_packing
from aml_packing.cli.main import main
from tests import glpk

PACKING = """
param n; param axes; set B := 1..n; set A := 1..axes; param size {B, A}; param M := 40; param margin := 0.5;
var x {B, A} >= 0;  var before {i in B, j in B, A: i <> j} binary;
%s
s.t. inside {i in B, a in A}: x[i,a] + EXTENT <= side[a];
s.t. order {i in B, j in B, a in A: i <> j}: x[i,a] + EXTENT <= x[j,a] + M * (1 - before[i,j,a]);
s.t. apart {i in B, j in B: i < j}: sum {a in A} (before[i,j,a] + before[j,i,a]) >= 1;
"""
SIDES, OPEN, WHOLE = "var side {A} >= 0, <= 20;", "var side {A} >= 0;", "var side {A} integer, >= 0, <= 20;"
AREA = "minimize z: side[1] * side[2];"
TURNED = "size[i,a] + (size[i,3-a] - size[i,a]) * turn[i]"

MODELS = {
    "plain": (SIDES + AREA, 2, prod),
    "open": (OPEN + AREA, 2, prod),
    "whole": (WHOLE + AREA, 2, lambda e: prod(map(ceil, e))),
    "defined": (SIDES + "var area = side[2] * side[1]; minimize z: 3 * area + 1;", 2, lambda e: 3 * prod(e) + 1),
    "by a row": (OPEN + "var area >= 0; minimize z: area; s.t. is: area = side[1] * side[2];", 2, prod),
    "through totals": (
        SIDES + "var area >= 0, <= 9; var bill >= 0; minimize z: bill; s.t. is: area = side[1] * side[2] / 100;"
        "s.t. adds: bill = 200 * area + 3 * (side[1] + side[2]);",
        2,
        lambda e: 2 * prod(e) + 3 * sum(e),
    ),
    "behind a row": (
        OPEN + "var outer {A} >= 0; minimize z: outer[1] * outer[2]; s.t. rim {a in A}: outer[a] = side[a] + 2;",
        2,
        lambda e: (e[0] + 2) * (e[1] + 2),
    ),
    "negated": (SIDES + "maximize z: 99 - side[1] * side[2] / 4;", 2, lambda e: 99 - prod(e) / 4),
    "margins": (
        OPEN + "minimize z: 0.2 * (side[1] + 2 * margin) * (side[2] + 3) + side[1];",
        2,
        lambda e: 0.2 * (e[0] + 1) * (e[1] + 3) + e[0],
    ),
    "turning": (SIDES + "var turn {B} binary;" + AREA + "s.t. landscape: side[1] >= side[2];", 2, prod),
    "square": (OPEN + "minimize z: side[1]^2; s.t. square: side[1] = side[2];", 2, lambda e: max(e) ** 2),
    "powers of two": (
        SIDES + AREA + "var is {A, 0..4} binary; s.t. one {a in A}: sum {k in 0..4} is[a,k] = 1;"
        "s.t. power {a in A}: side[a] = sum {k in 0..4} 2^k * is[a,k];",
        2,
        lambda e: prod(2 ** ceil(log2(length)) for length in e),
    ),
    "volume": (OPEN + "minimize z: prod {a in A} side[a];", 3, prod),
    "on a base": (SIDES + "var base = side[1] * side[2]; minimize z: base * side[3];", 3, prod),
    "floor": (SIDES + AREA + "s.t. low: side[3] <= 6;", 3, lambda e: e[0] * e[1] if e[2] <= 6 else 1e9),
}


def text(name, sizes):
    statements, axes, _ = MODELS[name]
    model = PACKING.replace("EXTENT", TURNED if name == "turning" else "size[i,a]") % statements
    cells = " ".join(f"{i} {a} {length}" for i, box in enumerate(sizes, 1) for a, length in enumerate(box, 1))
    return model, f"param n := {len(sizes)}; param axes := {axes}; param size := {cells};\n"


def enclosures(sizes, turning=False):
    """The extents of each packing in which the boxes are pushed as far down as one order of each pair lets them."""
    boxes, axes = range(len(sizes)), range(len(sizes[0]))
    ways = [[(*way, axis) for way in permutations(pair) for axis in axes] for pair in combinations(boxes, 2)]
    for turned, orders in product(product(*(permutations(s) if turning else [s] for s in sizes)), product(*ways)):
        at = [[0 for _ in axes] for _ in boxes]
        for _, (i, j, axis) in product(boxes, orders):
            at[j][axis] = max(at[j][axis], at[i][axis] + turned[i][axis])
        if all(at[i][axis] + turned[i][axis] <= at[j][axis] for i, j, axis in orders):
            yield [max(at[i][axis] + turned[i][axis] for i in boxes) for axis in axes]


def instance(name, seed=0):
    rng, (_, axes, value) = random.Random(f"{name}{seed}"), MODELS[name]
    sizes = [[rng.randint(2, 12) / 2 for _ in range(axes)] for _ in range(3)]
    best = max if name == "negated" else min
    return *text(name, sizes), best(map(value, enclosures(sizes, name == "turning")))


@pytest.mark.parametrize("name", MODELS)
def test_solve_proves_the_least_product(name):
    model, data, optimum = instance(name)
    result = aml_packing.solve(model, data)
    assert (result.status, result.objective, result.bound) == ("optimal", *[pytest.approx(optimum)] * 2)
    assert set(result.variables) <= {"x", "before", "side", "turn", "is", "outer", "area", "bill", "base"}


@pytest.mark.parametrize("name", ["margins", "through totals"])
def test_the_rewritten_model_is_linear_and_has_that_optimum(name):
    model, data, optimum = instance(name)
    rewrite = aml_packing.rewrite(model, data, dialect="mathprog")
    assert rewrite.to_json()["start"] == pytest.approx(optimum)
    assert "is proven best" in str(rewrite)
    assert glpk.optimum(rewrite.texts[".mod"], rewrite.texts[".dat"]) == pytest.approx(optimum)


SIZES = [[5, 3], [4, 4], [2, 6]]


def edited(name, row):
    texts = aml_packing.rewrite(*text(name, SIZES), dialect="mathprog").texts
    return glpk.optimum(texts[".mod"].replace("# ---- amlpack", f"{row}\n# ---- amlpack"), texts[".dat"])


def test_an_edit_gives_the_new_optimum_or_an_error():
    extents = list(enclosures(SIZES))
    assert edited("plain", "s.t. low: side[2] <= 6;") == pytest.approx(min(w * h for w, h in extents if h <= 6))
    assert edited("plain", "s.t. high: side[2] >= 9.5;") == pytest.approx(min(w * max(h, 9.5) for w, h in extents))
    with pytest.raises(glpk.GlpkError, match="no optimum of the true area"):
        edited("plain", "s.t. between_the_steps: side[1] = 7.5;")


@pytest.mark.parametrize("name", ["open", "by a row", "margins", "behind a row"])
def test_no_edit_can_read_a_side_that_the_digits_cap(name):
    either = "var long binary; s.t. banner: side[1] >= 50 * long; s.t. or_square: side[2] >= 20 * (1 - long);"
    with pytest.raises(glpk.GlpkError, match="side not defined"):
        edited(name, either)
    assert edited(name, "var spare >= 0; s.t. idle: spare <= 1;") == pytest.approx(edited(name, ""))


def test_the_script_for_ampl_stops_at_a_false_product_too():
    rewrite = aml_packing.rewrite(*text("plain", SIZES), dialect="ampl", effort=0)
    assert [message.code for message in rewrite.messages] == ["product-of-lengths"]
    assert "if not (abs(enclosed_area - side[1] * side[2]) <=" in rewrite.texts[".recovery.run"]


def test_a_bound_on_the_product_is_none_on_the_sum_of_the_sides():
    small = [[w / 100, h / 100] for w, h in SIZES]
    model, data = text("plain", small)
    result = aml_packing.solve(model + "s.t. budget: side[1] * side[2] <= 0.01;", data)
    assert result.objective == pytest.approx(min(map(prod, enclosures(SIZES))) / 100**2)


def test_a_ratio_of_the_sides_makes_the_steps_finer():
    model, data = text("open", SIZES)
    model += "s.t. wide: side[1] >= 2.5 * side[2]; s.t. tall: side[1] <= 3 * side[2];"
    heights = ((w, max(h, w / 3)) for w, h in enclosures(SIZES))
    texts = aml_packing.rewrite(model, data, dialect="mathprog", effort=0).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(min(max(w, 2.5 * h) * h for w, h in heights))


def test_where_no_step_is_proven_solve_refines_it_and_rewrite_leaves_the_product():
    model, data = text("plain", SIZES)
    model += "s.t. wide: side[1] >= 1.3 * side[2] + 0.7;"
    result = aml_packing.solve(model, data, method="as-written")
    optimum = min(max(w, 1.3 * h + 0.7) * h for w, h in enclosures(SIZES))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert "z: side[1] * side[2]" in aml_packing.rewrite(model, data, effort=0).texts[".mod"]


def test_opl_with_the_far_ends_as_lengths():
    model = """
    range B = 1..3; int w[B] = [5, 4, 2]; int h[B] = [3, 4, 6];
    dvar int+ x[B]; dvar int+ y[B];
    dexpr int area = (max(i in B) (x[i] + w[i])) * (max(i in B) (y[i] + h[i]));
    minimize area;
    subject to {
      forall(ordered i, j in B)
        x[i] + w[i] <= x[j] || x[j] + w[j] <= x[i] || y[i] + h[i] <= y[j] || y[j] + h[j] <= y[i];
    }
    """
    optimum = min(map(prod, enclosures(SIZES)))
    assert aml_packing.solve(model, input_dialect="opl").objective == optimum
    assert aml_packing.rewrite(model, input_dialect="opl").to_json()["start"] == optimum


def test_check_holds_a_solution_to_the_true_product(tmp_path, capsys):
    files = [tmp_path / name for name in ("m.mod", "m.dat", "s.json")]
    for path, content in zip(files, text("by a row", SIZES), strict=False):
        path.write_text(content)
    aml_packing.solve(*files[:2]).write_solution(files[2])
    solution = json.loads(files[2].read_text())

    def status(area):
        solution["variables"] |= {"side": [[1, 30.5], [2, 40]], "area": [[area]]}
        files[2].write_text(json.dumps(solution))
        return main(["check", *map(str, files[:2]), "--solution", str(files[2])])

    assert (status(1220), status(1219)) == (0, 1)
    assert "objective 1220" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        (SIDES + "maximize z: side[1] * side[2];", "a smaller product is better"),
        (SIDES + AREA + "s.t. large: side[1] * side[2] >= 70;", "a smaller product is better"),
        (SIDES + "var area >= 70; minimize z: area; s.t. is: area = side[1] * side[2];", "never too small"),
        (SIDES + "minimize z: (side[1] - 9) * side[2];", "not negative"),
    ],
)
def test_any_other_product_is_refused_with_its_cause(statements, cause):
    model, data = text("plain", SIZES)
    with pytest.raises(aml_packing.AmlpackError) as error:
        aml_packing.solve(model.replace(SIDES + AREA, statements), data)
    assert cause in error.value.message.hint


@pytest.mark.parametrize(
    "statements",
    [
        "var area >= 3000; minimize z: area;",
        "var area >= 0; minimize z: area; s.t. least: 2 * area >= 6000;",
        "var area; var bulk binary; minimize z: area; s.t. least: area >= 3000 * bulk; s.t. must: bulk >= 0.5;",
        "var area; var gain <= -3000; maximize z: gain; s.t. net: gain = 9 - area;",
    ],
)
def test_a_product_that_a_row_may_need_larger_than_the_boxes_do_is_not_linearised(statements):
    model = PACKING.replace("EXTENT", "size[i,a]") % f"{OPEN}{statements} s.t. is: area = side[1] * side[2];"
    data = text("plain", [[4, 2], [3, 3], [2, 5]])[1]
    with pytest.raises(aml_packing.InputError, match="smaller product is better"):
        aml_packing.solve(model, data)
    assert "area = side[1] * side[2]" in aml_packing.rewrite(model, data, effort=0).texts[".mod"]


def test_a_row_that_only_asks_for_the_boxes_own_area_does_no_harm():
    statements = "var area; minimize z: area; s.t. least: area >= 27; s.t. is: area = side[1] * side[2];"
    model = PACKING.replace("EXTENT", "size[i,a]") % (OPEN + statements)
    assert aml_packing.solve(model, text("plain", [[4, 2], [3, 3], [2, 5]])[1]).objective == pytest.approx(30)
