"""Bounds where lengths or costs have many digits, which strains the tolerances of HiGHS. GLPK judges the original."""

from math import inf

import pytest

import aml_packing
from aml_packing import Text
from aml_packing.formulations.grid.points import lay_grid, predict
from aml_packing.pipeline.decide import decide
from aml_packing.pipeline.problem import open_problem
from aml_packing.search.bounds.time_indexed import bound_by_time
from aml_packing.search.bounds.volume_bounds import bound_by_volumes
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem
from tests import glpk

STRIP = """
set B; set A := 1..2; param size {B, A}; param fee {B}; param M := if fee[1] then 30 else 300;
var x {B, A} >= 0; var on {i in B} binary, >= if fee[i] then 0 else 1; var length >= 0;
var before {i in B, j in B, A: i <> j} binary;
minimize cost: length - sum {i in B} fee[i] * on[i];
s.t. across {i in B}: x[i,2] + size[i,2] <= 7;
s.t. along {i in B}: length >= x[i,1] + size[i,1] - M * (1 - on[i]);
s.t. ends {i in B, j in B, a in A: i <> j}: x[i,a] + size[i,a] <= x[j,a] + M * (1 - before[i,j,a]);
s.t. apart {i in B, j in B: i < j}: sum {a in A} (before[i,j,a] + before[j,i,a]) >= on[i] + on[j] - 1;
"""
IN_ORDER = STRIP + "s.t. order: x[1,1] + size[1,1] <= x[2,1];"


def data(*boxes):
    """Each box has a length, a width and a fee for taking it. With no fee it must be taken."""
    sizes = " ".join(f"{i} {box[0]} {box[1]}" for i, box in enumerate(boxes, 1))
    prices = " ".join(f"{i} {box[2]}" for i, box in enumerate(boxes, 1))
    return f"data; param: B: fee := {prices}; param size: 1 2 := {sizes};"


def searched(model, instance):
    """The search's problem, and its empty state."""
    plan = decide(open_problem(Text(model), [Text(instance)], None), "replace", writing=False).plan
    problem = SearchProblem.of_layout(plan.layout)
    return problem, problem.state(Parameters())


def assert_bounds(state, optimum):
    assert -inf < state.offset + state.unit * state.bound.value <= optimum + 1e-6 * abs(optimum)


REQUIRED = data((22.12768446, 2, 0), (12.89334431, 2, 0), (14.5935271, 2, 0), (48.25343916, 2, 0))
OPTIONAL = data((1.90682344, 3, 2), (3.8192677, 3, 2), (4.2450562, 5, 1), (2.83653505, 5, 4))


@pytest.mark.parametrize("model", [STRIP, IN_ORDER], ids=["a length", "positions that are read"])
def test_volume_bounds_hold_on_a_fine_lattice(model):
    problem, state = searched(model, REQUIRED)
    list(bound_by_volumes(problem.tight, state))
    assert_bounds(state, glpk.optimum(model, REQUIRED))


def test_the_supporting_row_keeps_the_optimum_on_a_fine_lattice():
    texts = aml_packing.rewrite(Text(IN_ORDER), Text(OPTIONAL), dialect="mathprog", effort=0.2).texts
    assert glpk.as_glpsol(texts[".mod"], texts[".dat"]) == pytest.approx(glpk.optimum(IN_ORDER, OPTIONAL))


MACHINE = """
set J; param time {J}; param weight {J}; param due {J};
var start {J} >= 0; var late {J} >= 0; var before {i in J, j in J: i <> j} binary;
minimize cost: sum {j in J} weight[j] * if due[j] then late[j] else start[j];
s.t. tardy {j in J: due[j]}: late[j] >= start[j] + time[j] - due[j];
s.t. ends {i in J, j in J: i <> j}: start[i] + time[i] <= start[j] + 3e6 * (1 - before[i,j]);
s.t. apart {i in J, j in J: i < j}: before[i,j] + before[j,i] >= 1;
"""


@pytest.mark.parametrize(
    "jobs",
    [
        "1 148802.5 1 0  2 198662.7 2 0  3 154372.4 2 0",
        "1 198997.06437 2 4e5  2 288738.39641 2 8e5  3 191594.55942 4 5e5  4 466122.34302 1 5e5  5 135335.7218 4 8e5",
    ],
    ids=["in whole numbers", "as a linear program"],
)
def test_the_time_indexed_bound_holds_where_an_interior_point_method_diverges(jobs):
    instance = f"data; param: J: time weight due := {jobs};"
    problem, state = searched(MACHINE, instance)
    bound_by_time(problem.unscaled, None, state, patience=0)
    assert_bounds(state, glpk.optimum(MACHINE, instance))


def test_a_grid_of_a_trillion_corners_is_sized_without_listing_them():
    early = "var early {J} >= 0; s.t. soon {j in J}: early[j] >= due[j] - start[j] - time[j];\nminimize cost:"
    model = MACHINE.replace("start {J} >= 0", "start {J} >= 0, <= 1e6")
    model = model.replace("minimize cost:", early + " sum {j in J} early[j] +")
    layout = searched(model, "data; param: J: time weight due := 1 148802.512345 1 4e5  2 198662.7 2 4e5;")[0].layout
    assert predict(layout, lay_grid(layout)).nonzeros > 1e12


@pytest.mark.parametrize("unit", [1e-9, 1e-12])
def test_the_time_indexed_bound_holds_for_tiny_costs(unit):
    instance = "data; param: J: time weight due := 1 3 2 4  2 5 3 6  3 2 4 3  4 4 1 5;"
    problem, state = searched(MACHINE.replace("weight[j] *", f"{unit} * weight[j] *"), instance)
    bound_by_time(problem.unscaled, None, state, patience=0)
    assert_bounds(state, unit * glpk.optimum(MACHINE.replace("3e6", "30"), instance))
