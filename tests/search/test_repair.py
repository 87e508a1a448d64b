"""The search of a model's own rows, judged by GLPK on the model as written."""

from itertools import product
from math import inf
from pathlib import Path

import numpy as np
import pytest

from aml_packing import work
from aml_packing.kernels.insertion import CORNER, POSE, find_spots
from aml_packing.packing.presolve.chain import plan_relaxation
from aml_packing.packing.recognition.recognise import recognise
from aml_packing.search import portfolio
from aml_packing.search.bounds.time_indexed import bound_by_time
from aml_packing.search.methods import search_steps
from aml_packing.search.parameters import Parameters
from aml_packing.search.portfolio import race
from aml_packing.search.problem import ModelRows, SearchProblem
from aml_packing.search.repair.branching import branch_on_sides
from aml_packing.search.repair.methods import repair, solve_whole
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.scaling import Scaling
from aml_packing.search.schedule import advance
from aml_packing.search.state import SearchState
from tests import glpk
from tests.packing.test_relax import opened
from tests.spellings.generate import nearly_rule, with_rule
from tests.spellings.rules import RULES

MODELS = Path(__file__).parents[2] / "models"

HOLD = """data;
param deck_length := 10; param deck_width := 5; param payload := 30; param fore := 5.2; param aft := 5.5;
param n := 5;
param : long wide mass revenue := 1 4 3 9 10  2 4 3 9 10  3 5 2 4 7  4 3 2 5 4  5 6 4 20 17;
end;
"""

QUAY = """
param n := 5;
param length {i in 1..n} := 3 + (5 * i) mod 4;
param stay {i in 1..n} := 2 + (3 * i) mod 5;
var place {i in 1..n} >= 0, <= 10 - length[i];
var moor {i in 1..n} >= i div 2, <= 40;
var first {i in 1..n, j in 1..n: i <> j} binary;
var lower {i in 1..n, j in 1..n: i <> j} binary;
minimize waiting: sum {i in 1..n} (1 + i mod 3) * moor[i];
s.t. in_time {i in 1..n, j in 1..n: i <> j}: moor[i] + stay[i] <= moor[j] + 50 * (1 - first[i,j]);
s.t. in_space {i in 1..n, j in 1..n: i <> j}: place[i] + length[i] <= place[j] + 50 * (1 - lower[i,j]);
s.t. apart {i in 1..n, j in 1..n: i < j}: first[i,j] + first[j,i] + lower[i,j] + lower[j,i] >= 1;
"""

PRESSES = """
param n := 6;
param run {i in 1..n, m in 1..2} := 2 + (3 * i + 2 * m) mod 5;
var goes {1..n, 1..2} binary;
var start {i in 1..n} >= i mod 3, <= 40;
var late {1..n} >= 0;
var first {i in 1..n, j in 1..n: i < j} binary;
minimize tardiness: sum {i in 1..n} (1 + i mod 2) * late[i];
s.t. once {i in 1..n}: sum {m in 1..2} goes[i,m] = 1;
s.t. due {i in 1..n}: late[i] >= start[i] + sum {m in 1..2} run[i,m] * goes[i,m] - (2 + i);
s.t. ahead {i in 1..n, j in 1..n, m in 1..2: i < j}:
    start[i] + run[i,m] <= start[j] + 50 * (3 - first[i,j] - goes[i,m] - goes[j,m]);
s.t. behind {i in 1..n, j in 1..n, m in 1..2: i < j}:
    start[j] + run[j,m] <= start[i] + 50 * (2 + first[i,j] - goes[i,m] - goes[j,m]);
"""


HALL = """
set D := 1..4;
param side {i in D, k in 1..2} := 2 + (i * (k + 1)) mod 3;
var turn {D} binary;
var c {D, 1..2} >= 0, <= 9;
var far {i in D, j in D, 1..2: i < j} >= 0;
var ahead {i in D, j in D, 1..2: i <> j} binary;
minimize travel: sum {i in D, j in D, k in 1..2: i < j} (1 + (i * j) mod 4) * far[i,j,k];
s.t. up {i in D, j in D, k in 1..2: i < j}: far[i,j,k] >= c[i,k] - c[j,k];
s.t. down {i in D, j in D, k in 1..2: i < j}: far[i,j,k] >= c[j,k] - c[i,k];
s.t. gap {i in D, j in D, k in 1..2: i <> j}: c[j,k] - c[i,k] + 20 * (1 - ahead[i,j,k]) >=
    sum {b in {i, j}} (side[b,k] + (side[b,3-k] - side[b,k]) * turn[b]) / 2;
s.t. apart {i in D, j in D: i < j}: sum {k in 1..2} (ahead[i,j,k] + ahead[j,i,k]) >= 1;
"""


def searching(model, data="", allowed=0.3, method=None):
    program = opened(model, data).program
    findings = recognise(program)
    plan = plan_relaxation(findings)
    state = SearchState.of(Scaling.of(program), 0, work_limit=work.spent() + allowed, method=method)
    return program, plan, ModelRows.of(program, plan).search(state)


def improve(program, plan, effort, bound=None):
    """The values that the repeatable search of the rows finds."""
    problem = SearchProblem.of_program(program, rows=ModelRows.of(program, plan), bound=bound)
    return search_repeatably(problem, Parameters(effort=effort)).values


def run_alone(method, model, data="", allowed=0.3):
    """The program, and the state that one method leaves."""
    program, _, search = searching(model, data, allowed, method)
    problem = SearchProblem.of_program(program, rows=ModelRows(search.structure.findings, search.read))
    advance(search_steps(problem, search.state), inf)
    return program, search.state


def holds(program, values):
    activity = program.matrix.dense(np.arange(program.matrix.width)) @ values
    active = (program.guards < 0) | (values[program.guards] > 0.5)
    rows = (activity >= program.row_lower - 1e-5) & (activity <= program.row_upper + 1e-5) | ~active
    columns = (values >= program.lower - 1e-5) & (values <= program.upper + 1e-5)
    return rows.all() and columns.all() and (values[program.integer] % 1 == 0).all()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_brief_search_reaches_the_optimum_of_a_rule_in_any_spelling(rule, seed):
    spelling = with_rule(rule, seed)
    program, plan, _ = searching(spelling.model, spelling.data)
    optimum = glpk.optimum(spelling.judge, spelling.data)
    if optimum == "infeasible":
        assert improve(program, plan, 0.05) is None
    else:
        values = improve(program, plan, 1, bound=optimum)
        assert holds(program, values) and glpk.agree(program.objective(values), optimum)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("spell", [with_rule, nearly_rule])
def test_the_whole_model_proves_the_optimum_only_where_its_lattice_is_exact(spell, rule):
    spelling = spell(rule, 6)
    program, _, search = searching(spelling.model, spelling.data, allowed=inf)
    optimum = glpk.optimum(spelling.judge, spelling.data)
    solve_whole(search, 2)
    outcome = search.state.outcome(Scaling.of(program))
    if search.can_prove:
        assert glpk.agree(outcome.objective if outcome.status == "optimal" else outcome.status, optimum)
    else:
        assert outcome.bound is None and outcome.status in ("feasible", "unknown")


def test_the_same_input_gives_the_same_values():
    program, plan, _ = searching(QUAY)
    assert np.array_equal(improve(program, plan, 0.1), improve(program, plan, 0.1))


def test_a_search_ends_at_the_bound():
    (program, plan, _), optimum, began = searching(QUAY), glpk.optimum(QUAY), work.spent()
    assert program.objective(improve(program, plan, 100, bound=optimum)) == optimum
    assert work.spent() - began < 2


def test_a_packing_that_is_out_of_balance_slides_into_an_optimum():
    model = (MODELS / "aircraft.mod").read_text()
    program, plan, search = searching(model, HOLD, allowed=2)
    packing = search_repeatably(SearchProblem.of_layout(plan.layout), Parameters()).arrangement
    assert not holds(program, search.read(packing))
    search.packings.append(packing)
    advance(repair(search), inf)
    values = search.state.best.solution
    assert holds(program, values) and program.objective(values) == glpk.optimum(model, HOLD)


@pytest.mark.parametrize("model", [QUAY, PRESSES], ids=["quay", "presses"])
def test_sequencing_alone_finds_the_best_schedule(model):
    program, state = run_alone("sequencing", model)
    assert holds(program, state.best.solution)
    assert state.figures()[0] == pytest.approx(glpk.optimum(model))


@pytest.mark.parametrize(("rule", "is_schedule"), [("", True), ("s.t. after: start[2] >= start[1] + 9;", False)])
def test_jobs_with_a_precedence_are_not_for_sequencing(rule, is_schedule):
    program, plan, _ = searching(PRESSES + rule)
    assert ModelRows.of(program, plan).is_schedule == is_schedule


def test_the_time_indexed_bound_is_the_optimum_on_parallel_machines():
    _, plan, search = searching(PRESSES, allowed=inf)
    bound_by_time(plan.layout, None, search.state, patience=0)
    assert search.state.figures()[1] == pytest.approx(glpk.optimum(PRESSES))


@pytest.mark.parametrize("method", ["ruin-and-recreate", "neighbourhood-search"])
def test_a_method_alone_finds_the_best_balanced_load(method):
    model, data = (MODELS / "aircraft.mod").read_text(), HOLD.replace("5.2", "3")
    program, state = run_alone(method, model, data)
    assert holds(program, state.best.solution)
    assert program.objective(state.best.solution) == state.figures()[0] == glpk.optimum(model, data)


def test_branching_on_sides_proves_a_layout():
    program, _, search = searching(HALL, allowed=inf)
    advance(branch_on_sides(search), inf)
    outcome = search.state.outcome(Scaling.of(program))
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(glpk.optimum(HALL)))
    assert holds(program, outcome.values)


def test_the_workers_prove_a_balanced_load(monkeypatch):
    monkeypatch.setattr(portfolio, "_NONZEROS_IN_PROCESS", 0)
    model = (MODELS / "aircraft.mod").read_text()
    program, plan, search = searching(model, HOLD)
    rows = ModelRows(search.structure.findings, search.read)
    outcome = race(SearchProblem.of_program(program, unscaled=plan.layout, rows=rows), Parameters())
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(glpk.optimum(model, HOLD)))
    assert holds(program, outcome.values)


@pytest.mark.parametrize(("axes", "count"), [(1, 2), (2, 4), (3, 4), (2, 70)])
@pytest.mark.parametrize("upwards", [False, True])
def test_spots_are_free_and_include_every_corner_that_cannot_slide(axes, count, upwards):
    rng, side = np.random.default_rng(axes), 10 + count // 4
    starts = rng.integers(0, side - 1, (count, axes)).astype(float)
    ends, extent = starts + rng.integers(1, 4, starts.shape), rng.integers(1, 4, (2, axes)).astype(float)
    missing, mirrored = np.zeros((count + 1, count + 1, axes), bool), np.arange(axes) < upwards
    missing[count, 0, 0] = axes > 1

    def is_free(pose, corner):
        before, after = corner + extent[pose] <= starts, corner >= ends
        is_apart = (before | after).any(axis=1) & ((before & ~missing[count, :count]) | after).any(axis=1)
        return (corner >= 0).all() and (corner + extent[pose] <= side).all() and is_apart.all()

    spots, poses = np.zeros((999, CORNER + axes)), np.stack([extent, 0 * extent, side - extent], axis=1)
    boxes = np.ones(count, bool), starts, ends, missing, count
    spots = spots[: find_spots(*boxes, poses, mirrored, np.zeros((0, 2)), spots, limit=10**9)[0]]
    assert all(is_free(int(spot[POSE]), spot[CORNER:]) for spot in spots)
    slides = np.diag(np.where(mirrored, 1, -1))
    stable = {
        (pose, *corner)
        for pose, corner in product(range(2), map(np.array, product(range(side), repeat=axes)))
        if is_free(pose, corner) and not any(is_free(pose, corner + step) for step in slides)
    }
    assert stable and stable <= {(spot[POSE], *spot[CORNER:]) for spot in spots}
