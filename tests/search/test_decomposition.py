"""Decomposition, judged by GLPK on the unit grid of layouts in which packing is one part of the problem."""

import random
from dataclasses import fields
from functools import cache
from itertools import islice, product
from math import inf

import numpy as np
import pytest

from aml_packing import work
from aml_packing.fit.items import ItemShapes
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Reductions, lay_grid
from aml_packing.packing.geometry.shapes import Shape
from aml_packing.packing.layout import Container
from aml_packing.search.decomposition import benders
from aml_packing.search.decomposition.benders import decompose
from aml_packing.search.decomposition.neighbourhoods import search_master
from aml_packing.search.decomposition.pricing import KnownLoads
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.state import SearchState
from tests.layouts import FREE, Builder, assert_solves, glpk_optimum, turns


def deliveries(seed):
    """Boxes are shipped on one of two days, with a set-up for each type and day, in trucks that may be alike.

    By the seed, there are payloads, a cost for turning, boxes that travel together, and a continuous overtime.
    """
    rng, made = random.Random(seed), Builder()
    sizes = [(5, 4), rng.choice([(5, 4), (5, 4), (4, 4)])]
    fleet = list(product(range(2), sizes))
    made.containers += [Container((FREE, FREE), made.column(cost=size[0] + 2 * day)) for day, size in fleet]
    placed = []
    for number in range(5):
        extents, copies = turns((rng.randint(2, 4), rng.randint(1, 3))), 1 if number < 2 else rng.randint(1, 3)
        homes = [(truck, extent) for truck in range(len(fleet)) for extent in extents]
        shapes = [made.shape(truck, extent, fleet[truck][1]) for truck, extent in homes]
        columns = made.box(copies, shapes, value=-rng.randint(4, 9), optional=rng.random() < 0.8)
        placed.append([[c for c, (at, _) in zip(columns, homes, strict=True) if at == k] for k in range(len(fleet))])
        if rng.random() < 0.3:
            made.columns[columns[0]] = (0, copies, made.columns[columns[0]][2] + 1, True)
        for day in range(2):
            shipped = [(column, 1) for truck in (2 * day, 2 * day + 1) for column in placed[-1][truck]]
            made.row([*shipped, (made.column(cost=rng.randint(0, 3)), -copies)], upper=0)
    weights, payload = [rng.randint(1, 4) for _ in placed], rng.choice([7, 100])
    for truck, container in enumerate(made.containers):
        load = [(column, weight) for weight, box in zip(weights, placed, strict=True) for column in box[truck]]
        made.row([*load, (container.in_use, -payload)], upper=0)
        if seed % 2:
            for sign in (1, -1):
                made.row([(c, sign * side) for box, side in ((0, 1), (1, -1)) for c in placed[box][truck]], upper=0)
    if seed % 3 == 0:
        hours, overtime = made.column(0, inf, integer=False), made.column(0, inf, 0.5, integer=False)
        made.row([*((c, 1) for box in placed for truck in box[:2] for c in truck), (hours, -3)], upper=0)
        made.row([(hours, 1.5), (overtime, -1)], upper=1)
    return made.layout()


LOCAL_RULES = "two may not mix", "at most two of three", "each takes payload"
OTHER_RULES = "one binary for a count", "one for all trucks", "one that costs"


def classes(rule, seed):
    """Goods of three classes go in three equal trucks. A binary says that a truck has goods of a class."""
    rng, made = random.Random(seed), Builder()
    made.containers += [Container((FREE, FREE), made.column(cost=6)) for _ in range(3)]
    carries = [[made.column(cost=2 * (rule == "one that costs" and kind == 0)) for kind in range(3)] for _ in range(3)]
    if rule == "one for all trucks":
        carries[1][0] = carries[2][0] = carries[0][0]
    loads = [[] for _ in carries]
    for number in range(6):
        extent, mass = (rng.randint(1, 3), rng.randint(1, 3)), rng.randint(1, 3)
        copies = rng.randint(1 if number % 3 else 2, 3)
        shapes = [made.shape(truck, extent, (4, 4)) for truck in range(3)]
        columns = made.box(copies, shapes, value=-rng.randint(3, 8), optional=True)
        for truck, load in enumerate(loads):
            made.row([(columns[truck], 1), (carries[truck][number % 3], -copies)], upper=0)
            load.append((columns[truck], mass))
    for container, load, binaries in zip(made.containers, loads, carries, strict=True):
        dunnage = [(binary, 2) for binary in binaries] if rule == "each takes payload" else []
        made.row([*load, *dunnage, (container.in_use, -9)], upper=0)
        if rule == "one binary for a count":
            made.row([(load[0][0], 1), (load[3][0], 1), (binaries[0], -2)], upper=0)
        if rule == "at most two of three":
            made.row([(binary, 1) for binary in binaries], upper=2)
        elif rule != "each takes payload":
            made.row([(binaries[0], 1), (binaries[1], 1)], upper=1)
    return made.layout()


@cache
def optimum_of(seed, rule=None):
    layout = classes(rule, seed) if rule else deliveries(seed)
    unit = Reductions(*[False] * len(fields(Reductions)))
    optimum = glpk_optimum(formulate(layout, lay_grid(layout, unit)).program)
    return inf if optimum is None else optimum


def opened(seed, allowed):
    problem = SearchProblem.of_layout(deliveries(seed))
    assert problem.is_component
    return problem, SearchState.of(problem.scaling, problem.step, work_limit=work.spent() + allowed)


@pytest.mark.parametrize("listed", [True, False], ids=["loads", "cuts"])
@pytest.mark.parametrize("seed", range(6))
def test_benders_proves_the_optimum(seed, listed, monkeypatch):
    monkeypatch.setattr(benders, "_MOST_LOADS", 10**5 * listed)
    problem, state = opened(seed, 60)
    any(state.finished for _ in decompose(problem.decomposition, state))
    outcome = state.outcome(problem.scaling)
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(optimum_of(seed)))
    assert_solves(deliveries(seed), outcome.arrangement)


@pytest.mark.parametrize("seed", range(4))
def test_neighbourhoods_reach_the_optimum_and_claim_no_bound(seed):
    problem, state = opened(seed, 60)
    steps = islice(search_master(problem.decomposition, state), 100)
    assert any(state.figures()[0] == pytest.approx(optimum_of(seed)) for _ in steps)
    assert state.bound.value == -inf
    assert_solves(deliveries(seed), state.outcome(problem.scaling).arrangement)


@pytest.mark.parametrize("rule", LOCAL_RULES + OTHER_RULES)
@pytest.mark.parametrize("seed", range(2))
def test_rules_on_classes_of_goods_hold_in_both_methods(rule, seed):
    problem = SearchProblem.of_layout(classes(rule, seed))
    subproblems = problem.decomposition.subproblems
    assert (len(subproblems[0].local.indicators) == 3) == (rule in LOCAL_RULES)
    assert (len({each.role for each in subproblems}) == 1) == (rule in LOCAL_RULES)
    for method, proves in ((decompose, True), (search_master, False)):
        state = SearchState.of(problem.scaling, problem.step, work_limit=work.spent() + 60)
        optimum = pytest.approx(optimum_of(seed, rule))
        steps = islice(method(problem.decomposition, state), 100)
        any(state.finished or (not proves and state.figures()[0] == optimum) for _ in steps)
        outcome = state.outcome(problem.scaling)
        assert (outcome.status == "optimal", outcome.objective) == (proves, optimum)
        assert_solves(classes(rule, seed), outcome.arrangement)


@pytest.mark.parametrize("seed", range(4))
def test_pricing_finds_the_most_valuable_load_that_the_rules_allow(seed):
    decomposition = SearchProblem.of_layout(classes("each takes payload", seed)).decomposition
    truck, rng = decomposition.subproblems[0], np.random.default_rng(seed)
    most, prices = truck.counts(decomposition.master.upper), rng.uniform(1, 5, len(truck.parts))
    least = np.eye(len(most), dtype=np.int64)[seed]
    load = KnownLoads(decomposition, rng).price(truck, least, most, prices, 0.1)
    assert decomposition.oracle.pool.packing(truck.load(least + load)) is not None
    allowed = [
        counts
        for counts in map(np.array, product(*map(range, least, most + 1)))
        if truck.local.usage @ counts + 2 * truck.local.indicator_values(counts).sum() <= 9
        and decomposition.oracle.decide(truck.load(counts), 1).fits
    ]
    assert prices @ (least + load) == pytest.approx(max(prices @ counts for counts in allowed))


def test_the_search_of_a_component_repeats():
    first, second = (
        search_repeatably(SearchProblem.of_layout(deliveries(1)), Parameters(effort=0.05)) for _ in range(2)
    )
    assert (first.arrangement.values == second.arrangement.values).all() and first.bound == second.bound


def test_what_one_worker_learns_spares_another_the_test():
    teacher, pupil = SearchState(), SearchState()
    teacher.listener = pupil.lessons.append
    items = [ItemShapes.of([Shape(0, (3, 3), (0, 0), (2, 2))])]
    assert [teacher.oracle.fits(items, [count], 1).fits for count in (1, 2)] == [True, False]
    assert teacher.exchange_lessons(0) == pupil.exchange_lessons(0) == 2
    assert [pupil.oracle.fits(items, [count], 0)[:2] for count in (1, 2)] == [(True, "pool"), (False, "pool")]
