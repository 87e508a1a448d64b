"""A quick slice of `python -m tests.spellings --components`, and what the example models of that kind come to."""

from pathlib import Path

import pytest

import aml_packing
from aml_packing.packing.stock import find_bundles
from aml_packing.pipeline.analysis import Analysis
from aml_packing.pipeline.problem import open_problem
from tests import glpk
from tests.presolve import presolved
from tests.spellings.components import compose_component, mutate_component

MODELS = Path(__file__).with_name("models")


def rewritten_optimum(spelling, strategy):
    inputs = aml_packing.Text(spelling.model), aml_packing.Text(spelling.data)
    texts = aml_packing.rewrite(*inputs, strategy=strategy, dialect="mathprog", effort=0).texts
    return glpk.optimum(texts[".mod"], texts[".dat"])


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 16])
def test_a_component_is_replaced_and_keeps_its_optimum(seed):
    spelling = compose_component(seed)
    assert glpk.agree(rewritten_optimum(spelling, "replace"), glpk.optimum(spelling.judge, spelling.data))


@pytest.mark.parametrize("seed", [4, 5, 6, 108])
def test_a_mutated_component_keeps_its_optimum(seed):
    spelling = mutate_component(seed)
    assert glpk.agree(rewritten_optimum(spelling, "auto"), glpk.optimum(spelling.judge, spelling.data))


@pytest.mark.parametrize("writing", [False, True])
def test_a_customers_crates_are_a_bundle_in_each_van(writing):
    layout = Analysis(open_problem(MODELS / "customers_may_wait.mod", [], None), writing).exact.layout
    assert find_bundles(layout) == [[(0, 1), (2, 3), (4, 5)]] * 2


@pytest.mark.parametrize("name", ["carton_by_big_m", "lane_with_one_piece"])
def test_a_box_without_a_pair_keeps_no_position_in_the_text(name):
    exact = Analysis(open_problem(MODELS / f"{name}.mod", [], None), writing=True).exact
    assert "x" in exact.removed
    assert not exact.layout.links


@pytest.mark.parametrize("name", ["carton_by_big_m", "lane_with_one_piece", "one_trip_by_flow", "customers_meet"])
def test_a_component_is_replaced_without_names_and_after_presolve(name):
    program = presolved(open_problem(MODELS / f"{name}.mod", [], None).program)
    assert aml_packing.solve(program, strategy="replace").objective == glpk.optimum(MODELS / f"{name}.mod")


def test_pieces_that_are_too_wide_to_pass_each_other_do_not_hide_a_packing():
    folder = MODELS.parent.parent / "models"
    program = presolved(open_problem(folder / "supply.mod", [folder / "supply.dat"], None).program)
    analysis = Analysis(open_problem(program, [], None), writing=False)
    assert len(analysis.exact.packings) == len(analysis.findings.packings) == 8
