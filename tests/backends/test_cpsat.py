import subprocess
import sys
from dataclasses import replace
from math import inf

import numpy as np
import pytest

from aml_packing.backends.cpsat import CpModel
from aml_packing.backends.cpsat_layout import LayoutModel
from aml_packing.backends.highs import Watch
from aml_packing.backends.integral import common_step
from aml_packing.packing.layout import Arrangement
from tests.layouts import KINDS, Builder, assert_solves, glpk_optimum, pairwise, random_layout, tangled_layout


def optimum(layout, **options):
    made = LayoutModel(layout, **options)
    run = made.model.solve()
    assert run.ending == "complete"
    if run.values is None:
        return None
    arrangement = Arrangement(run.values[: layout.master.matrix.width], tuple(made.corners(run.values)))
    assert_solves(layout, arrangement)
    assert layout.master.sense * run.bound == pytest.approx(layout.master.objective(arrangement.values))
    return pytest.approx(layout.master.objective(arrangement.values))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_a_layout_has_the_optimum_that_glpk_finds(kind, seed):
    layout = random_layout(kind, seed)
    assert optimum(layout) == glpk_optimum(pairwise(layout))


@pytest.mark.parametrize("seed", range(30))
def test_breaking_symmetry_keeps_the_optimum(seed):
    layout = tangled_layout(seed)
    plain = optimum(layout, canonical=False)
    assert optimum(layout) == (None if plain is None else plain.expected)


def two_columns(first, second):
    made = Builder(maximize=True)
    x, y = (made.column(0, 10, 1, integer=False) for _ in range(2))
    made.row(zip((x, y), first, strict=True), upper=1)
    made.row(zip((x, y), second, strict=True), upper=0)
    return made.program()


@pytest.mark.parametrize("rows", [((1, 1), (1, -1)), ((3, 1), (-1, 1))])
def test_vertices_off_the_lattice_give_solutions_but_no_bound(rows):
    run = CpModel(two_columns(*rows)).solve()
    assert (run.ending, run.bound) == ("stopped", -inf)
    assert run.values.sum() == pytest.approx(glpk_optimum(two_columns(*rows)), abs=1e-3)


def test_differences_of_decimals_are_exact():
    made = Builder()
    x, y = made.column(0.25, inf, integer=False), made.column(0, inf, 1, integer=False)
    made.row([(y, 2), (x, -2)], lower=0.3)
    run = CpModel(made.program()).solve()
    assert (run.ending, run.bound) == ("complete", pytest.approx(0.4))


def test_an_unbounded_program_gets_no_bound():
    made = Builder(maximize=True)
    made.row([(made.column(0, inf, 1), 1), (made.column(), -3)], lower=1)
    assert CpModel(made.program()).solve().bound == -inf


def test_a_guarded_row_holds_only_under_its_guard():
    made = Builder(maximize=True)
    x, on = made.column(0, 9, 1), made.column(cost=5)
    made.row([(x, 1)], upper=2)
    assert CpModel(replace(made.program(), guards=np.array([on]))).solve().values.tolist() == [9, 0]


@pytest.mark.parametrize(
    ("values", "step"), [([0.1 + 0.2, 0.5], 0.1), ([1 / 3, 2], 1 / 3), ([6e-9, 2.4e-9], 1.2e-9), ([np.pi, 1], 0)]
)
def test_common_step(values, step):
    assert common_step(values) == pytest.approx(step, rel=1e-12, abs=0)


def test_a_distance_is_exact_at_half_steps():
    made = Builder()
    x, y = (made.column(0, 10, integer=False) for _ in range(2))
    distance = made.column(0, inf, 1, integer=False)
    made.row([(distance, 1), (x, -1), (y, 1)], lower=0)
    made.row([(distance, 1), (x, 1), (y, -1)], lower=1)
    run = CpModel(made.program()).solve()
    assert (run.ending, run.bound) == ("complete", pytest.approx(glpk_optimum(made.program())))


def two_items():
    """One of them fits, and they are worth 5 and 3."""
    made = Builder(maximize=True)
    made.row([(made.column(cost=5), 2), (made.column(cost=3), 2)], upper=3)
    return CpModel(made.program())


def test_a_cutoff_holds_for_one_run_only():
    model = two_items()
    assert model.solve(cutoff=-6).values is None
    assert model.solve(watch=Watch(lambda _: None, lambda _: False)).values.tolist() == [1, 0]


@pytest.mark.parametrize(("terms", "lower", "upper"), [({0: 1}, 0.2, 0.8), ({}, 1, inf), ({0: 0}, 1, inf)])
def test_a_row_that_no_whole_number_meets_rules_out_its_guard_or_the_model(terms, lower, upper):
    model = two_items()
    model.linear(terms, lower, upper, only_if=[0])
    assert model.solve().values.tolist() == [0, 1]
    model.linear(terms, lower, upper)
    run = model.solve()
    assert (run.ending, run.values) == ("complete", None)


def test_a_literal_with_an_empty_range_makes_the_model_infeasible():
    model = two_items()
    model.any_of([~model.variable(2, 1)])
    run = model.solve()
    assert (run.ending, run.values) == ("complete", None)


def test_or_tools_is_not_imported_before_a_model_is_built():
    program = "import sys, aml_packing.backends.cpsat_layout; print('ortools' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
