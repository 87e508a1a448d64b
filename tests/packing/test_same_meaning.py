"""Statements of one problem are all replaced, and so is a model after random steps that keep its meaning."""

from dataclasses import replace
from functools import cache

import pytest

import aml_packing
from aml_packing.model.linear.program import Labels
from aml_packing.pipeline.problem import open_problem
from tests import glpk
from tests.packing.same_meaning import CLASHES, PIECES, PROBLEMS, SHEETS
from tests.transformations.trial import faults, replacement


def rewritten(model):
    text = aml_packing.Text(PIECES + model)
    return aml_packing.rewrite(text, strategy="replace", formulation="grid", dialect="mathprog", effort=0).texts


@cache
def optimum(problem):
    return glpk.optimum(PIECES + PROBLEMS[problem]["plain"], "data;")


WAYS = [(problem, way) for problem, ways in PROBLEMS.items() for way in ways if way != "plain"]
WRITTEN = [
    *(("sheets", way) for way in ("at least one", "at least one, if taken", "whole numbers that lift a row")),
    *(("tours", way) for way in ("equal and not 0", "0 by a big M")),
    *(("clashes", way) for way in ("numbers, and a factor", "numbers, in logic", "sides fixed at 0")),
    *(("strip", way) for way in ("the length as M", "the length as M, on two bits", "a named distance")),
    ("strip", "whole numbers that other rows hold above 1"),
]


@pytest.mark.parametrize(("problem", "way"), WAYS)
def test_each_statement_of_a_problem_is_proven(problem, way):
    plan = replacement(open_problem(aml_packing.Text(PIECES + PROBLEMS[problem][way]), [], None).program)
    assert len(plan.poses.boxes) == (8 if problem == "shop" else 4)


@pytest.mark.parametrize("way", ["equal and not 0", "0 or different", "equal and sent"])
def test_a_bin_number_is_known_without_names(way):
    program = open_problem(aml_packing.Text(PIECES + PROBLEMS["tours"][way]), [], None).program
    assert len(replacement(replace(program, row_labels=Labels(), column_labels=Labels())).poses.boxes) == 4


@pytest.mark.parametrize(("problem", "way"), WRITTEN)
def test_its_text_keeps_the_optimum(problem, way):
    texts = rewritten(PROBLEMS[problem][way])
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(optimum(problem))


@pytest.mark.parametrize(
    ("model", "edit"),
    [(SHEETS["at least one"], "on[1,1] + on[1,2] = 2"), (CLASHES["numbers, and a factor"], "earlier[1,2] = 0")],
    ids=["a choice made exact", "a pair variable that is partly gone"],
)
def test_an_edit_that_a_reduction_did_not_allow_for_is_an_error(model, edit):
    texts = rewritten(model)
    with pytest.raises(glpk.GlpkError, match="not defined"):
        glpk.optimum(texts[".mod"].replace("# ---- amlpack", f"s.t. edit: {edit};\n# ---- amlpack"), texts[".dat"])


@pytest.mark.parametrize("use", ["s.t. twice: on[1,1] + on[1,2] >= 2;", "maximize other: on[1,1] + on[1,2];"])
def test_a_choice_is_not_made_exact_if_something_has_a_use_for_more(use):
    with pytest.raises(aml_packing.StrategyError):
        rewritten(SHEETS["at least one"] + use)


@pytest.mark.parametrize("seed", range(10))
def test_random_steps_lose_no_packing(seed):
    assert faults(seed) == []
