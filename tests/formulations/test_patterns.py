"""Lists of loads in rewritten text, judged by GLPK on the original with the same edit."""

import numpy as np
import pytest

import aml_packing
from aml_packing import Text
from aml_packing.backends.highs import run_highs
from aml_packing.formats.matrix.files import matrix_bytes
from aml_packing.model.linear.check import first_violation
from aml_packing.pipeline.problem import open_problem
from aml_packing.solutions.maps import read_map
from tests import glpk
from tests.formulations.linked import read_back

SHEET = """
set B; set WAYS := 1..2; param a {B}; param b {B}; param value {B};
param w {i in B, o in WAYS} := if o = 1 then a[i] else b[i];
param h {i in B, o in WAYS} := if o = 1 then b[i] else a[i];
var put {B, WAYS} binary; var x {B} >= 0; var y {B} >= 0;
var left {i in B, j in B: i <> j} binary; var below {i in B, j in B: i <> j} binary;
s.t. once {i in B}: sum {o in WAYS} put[i,o] <= 1;
s.t. in_x {i in B}: x[i] + sum {o in WAYS} w[i,o] * put[i,o] <= 10;
s.t. in_y {i in B}: y[i] + sum {o in WAYS} h[i,o] * put[i,o] <= 10;
s.t. is_left {i in B, j in B: i <> j}: x[i] + sum {o in WAYS} w[i,o] * put[i,o] <= x[j] + 10 * (1 - left[i,j]);
s.t. is_below {i in B, j in B: i <> j}: y[i] + sum {o in WAYS} h[i,o] * put[i,o] <= y[j] + 10 * (1 - below[i,j]);
s.t. apart {i in B, j in B: i < j}:
    left[i,j] + left[j,i] + below[i,j] + below[j,i] >= sum {o in WAYS} (put[i,o] + put[j,o]) - 1;
maximize worth: sum {i in B, o in WAYS} value[i] * put[i,o];
"""
PIECES = "data; param: B: a b value := 1 10 4 5  2 10 6 4  3 7 5 1;"


def rewritten(model, data, formulation="patterns"):
    result = aml_packing.rewrite(Text(model), Text(data), formulation=formulation, dialect="mathprog", effort=0.05)
    return result.texts[".mod"], result.texts[".dat"]


def with_row(model, row):
    return model.replace("\nmaximize", f"\ns.t. added: {row};\nmaximize")


@pytest.mark.parametrize("row", ["put[1,1] + put[2,1] = 0", "put[1,1] + put[2,2] = 2"])
@pytest.mark.parametrize("formulation", ["patterns", "conflicts"])
def test_every_turning_is_listed_where_a_row_can_be_added_on_it(row, formulation):
    model, data = rewritten(SHEET, PIECES, formulation)
    assert glpk.optimum(with_row(model, row), data) == glpk.optimum(with_row(SHEET, row), PIECES)


VANS = """
set C; set K := 1..2; set I; param cust {I} in C; param l {I}; param w {I}; param fee {C}; param L {K}; param W;
var visit {C, K} binary; var turn {I} binary; var dx {I} >= 0; var x {I} >= 0; var y {I} >= 0;
var a {r in I, s in I: r <> s} binary; var b {r in I, s in I: r <> s} binary;
s.t. once {i in C}: sum {k in K} visit[i,k] <= 1;
s.t. size {r in I}: dx[r] = l[r] + (w[r] - l[r]) * turn[r];
s.t. in_x {r in I, k in K}: x[r] + dx[r] <= L[k] + 20 * (1 - visit[cust[r],k]);
s.t. in_y {r in I}: y[r] + w[r] + (l[r] - w[r]) * turn[r] <= W;
s.t. by_x {r in I, s in I: r <> s}: x[r] + dx[r] <= x[s] + 40 * (1 - a[r,s]);
s.t. by_y {r in I, s in I: r <> s}: y[r] + w[r] + (l[r] - w[r]) * turn[r] <= y[s] + W * (1 - b[r,s]);
s.t. apart {r in I, s in I, k in K: r < s}:
    a[r,s] + a[s,r] + b[r,s] + b[s,r] + 1 >= visit[cust[r],k] + visit[cust[s],k];
maximize fees: sum {i in C, k in K} (fee[i] + k) * visit[i,k];
"""
CUSTOMERS = {
    "shared": "param: C: fee := 1 9  2 5  3 4  4 3; param: I: cust l w := 1 1 5 2  2 1 3 4  3 2 5 3  4 3 2 4  5 4 4 4;",
    "equal": "param: C: fee := 1 9 2 5 3 4 4 4 5 7; param: I: cust l w := 1 1 2 5 2 2 5 2 3 3 2 5 4 4 3 4 5 5 4 3;",
}


@pytest.mark.parametrize("formulation", ["patterns", "conflicts"])
@pytest.mark.parametrize("customers", CUSTOMERS)
def test_a_list_keeps_the_optimum_and_gives_back_turnings_and_places_that_hold(formulation, customers):
    data = f"data; param L := 1 5  2 4; param W := 6; {CUSTOMERS[customers]}"
    texts = dict(zip((".mod", ".dat"), rewritten(VANS, data, formulation), strict=True))
    assert "var turn" not in texts[".mod"]
    assert read_back(texts, Text(VANS), Text(data)) == pytest.approx((glpk.optimum(VANS, data),) * 2)


def test_a_row_that_ties_two_boxes_can_be_deleted():
    tied = "s.t. added: put[1,1] + put[1,2] = put[3,1] + put[3,2];"
    model, data = rewritten(SHEET.replace("\nmaximize", f"\n{tied}\nmaximize"), PIECES)
    assert tied in model
    assert glpk.optimum(model.replace(tied, ""), data) == glpk.optimum(SHEET, PIECES)


def test_a_matrix_of_conflicts_is_restored_from_its_map(tmp_path):
    data = f"data; param L := 1 5  2 4; param W := 6; {CUSTOMERS['shared']}"
    (tmp_path / "in.lp").write_bytes(matrix_bytes(open_problem(Text(VANS), [Text(data)], None).program, ".lp"))
    result = aml_packing.rewrite(tmp_path / "in.lp", formulation="conflicts", effort=0.05)
    for suffix in ".lp", ".map.json":
        (tmp_path / f"out{suffix}").write_text(result.texts[suffix])
    mapping = read_map(tmp_path / "out.map.json")
    program = open_problem(tmp_path / "out.lp", [], None).program
    solved = dict(zip(program.column_labels.names, run_highs(program).values, strict=True))
    restored = mapping.restore(np.array([solved[name] for name in mapping.columns]))
    assert first_violation(mapping.original, restored) is None
    assert mapping.original.objective(restored) == pytest.approx(glpk.optimum(VANS, data))


CARTONS = """
set D := 1..3; set C; param inner {C, D}; param cost {C}; set O; set U dimen 2; param edge {U, D};
var ships {O, C} binary; var along {U, D, D} binary; var at {U, D} >= 0;
var first {(o,i) in U, (o,j) in U, D: i <> j} binary;
s.t. one {o in O}: sum {c in C} ships[o,c] = 1;
s.t. edges {(o,i) in U, e in D}: sum {d in D} along[o,i,e,d] = 1;
s.t. axes {(o,i) in U, d in D}: sum {e in D} along[o,i,e,d] = 1;
s.t. inside {(o,i) in U, d in D}:
    at[o,i,d] + sum {e in D} edge[o,i,e] * along[o,i,e,d] <= sum {c in C} inner[c,d] * ships[o,c];
s.t. ends {(o,i) in U, (o,j) in U, d in D: i <> j}:
    at[o,i,d] + sum {e in D} edge[o,i,e] * along[o,i,e,d] <= at[o,j,d] + 9 * (1 - first[o,i,j,d]);
s.t. apart {(o,i) in U, (o,j) in U: i < j}: sum {d in D} (first[o,i,j,d] + first[o,j,i,d]) >= 1;
maximize saving: sum {o in O, c in C} (10 - cost[c]) * ships[o,c];
"""
ORDERS = """data; param: C: cost := s 1  m 2  l 5; param inner: 1 2 3 := s 5 5 4  m 7 5 4  l 8 7 6; set O := a b;
set U := a 1  a 2  b 1  b 2; param edge := [a,*,*]: 1 2 3 := 1 2 3 4  2 1 5 3 [b,*,*]: 1 2 3 := 1 3 4 5  2 4 3 4;"""


def test_a_fit_table_has_one_turning_of_each_box_for_each_carton_that_holds_its_order():
    model, data = rewritten(CARTONS, ORDERS)
    counted = model.replace("\nsolve;", '\nsolve; printf "%d", card(SHAPES);')
    assert glpk.solve(counted, data).printed.strip() == "10"  # b does not fit in s
    best = glpk.optimum(CARTONS, ORDERS)
    assert read_back({".mod": model, ".dat": data}, Text(CARTONS), Text(ORDERS)) == pytest.approx((best, best))
    row = "ships['a','s'] + ships['b','m'] = 0"
    assert glpk.optimum(with_row(model, row), data) == glpk.optimum(with_row(CARTONS, row), ORDERS) < best


KNOT = """
set B := 1..3; set A := 1..AXES; param side {i in B} := if i = 1 then 2 else 3;
var x {B, A} >= 0, <= 8; var on {B} binary; var before {i in B, j in B, A: i <> j} binary;
var short {B, A} binary; var past {B, A} binary;
maximize worth: sum {i in B} (5 - i) * on[i];
s.t. from_wall {i in B, a in A}: x[i,a] >= (if i = 1 then 3) * on[i];
s.t. to_wall {i in B, a in A}: x[i,a] + side[i] <= (if i = 1 then 5 else 8) + 20 * (1 - on[i]);
s.t. ends {i in B, j in B, a in A: i <> j}: x[i,a] + side[i] <= x[j,a] + 20 * (1 - before[i,j,a]);
s.t. apart {i in B, j in B: i < j}: sum {a in A} (before[i,j,a] + before[j,i,a]) >= on[i] + on[j] - 1;
s.t. is_short {i in B, a in A}: x[i,a] + side[i] <= 3 + 20 * (1 - short[i,a]);
s.t. is_past {i in B, a in A}: x[i,a] >= 5 - 20 * (1 - past[i,a]);
s.t. clear {i in B}: sum {a in A} (short[i,a] + past[i,a]) >= on[i];
"""


@pytest.mark.parametrize("axes", "123")
def test_a_box_whose_only_place_is_an_obstacles_is_not_packed(axes):
    model = KNOT.replace("AXES", axes)
    assert glpk.optimum(*rewritten(model, "data;", None)) == glpk.optimum(model) == 5
    assert aml_packing.solve(Text(model)).objective == 5
    with pytest.raises(aml_packing.StrategyError, match="that of an obstacle"):
        rewritten(model, "data;", "conflicts")
