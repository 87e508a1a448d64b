"""Listing the loads of one container."""

import random
from dataclasses import fields, replace
from math import inf

import numpy as np
import pytest

from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Reductions, lay_grid
from aml_packing.packing.layout import Container
from aml_packing.search.bounds.dual_weights import DualWeights
from aml_packing.search.bounds.granularity import layout_step
from aml_packing.search.exact import benders
from aml_packing.search.exact.benders import select_load, suits_benders
from aml_packing.search.state import SearchState
from tests.boxes import brute_force, tight_selection
from tests.layouts import (
    FREE,
    Builder,
    assert_solves,
    glpk_optimum,
    knapsack,
    pigeon,
    random_layout,
    random_optimum,
    turns,
)


def awkward_load(seed):
    """Values of any sign that differ by pose, required and pinned boxes, and a row of any sign with a free column."""
    rng = random.Random(seed)
    made, size, terms = Builder(rng.random() < 0.5), rng.choice([(11,), (6, 5), (4, 4, 3)]), []
    made.containers.append(Container((FREE,) * len(size)))
    for _ in range(rng.randint(2, 4)):
        sides, pinned = [rng.randint(1, side - 1) for side in size], rng.random() < 0.15
        low = [int(pinned and rng.random() < 0.5) for _ in size]
        shapes = [made.shape(0, e, np.add(low, e).tolist() if pinned else size, low) for e in turns(sides)[:2]]
        copies, value, mass = rng.randint(1, 3), rng.randint(-2, 9), rng.randint(-1, 4)
        for column in made.box(copies, shapes, optional=rng.random() < 0.85):
            worth = value + rng.choice([0, 0, 0, -3, 2])
            made.columns[column] = (int(rng.random() < 0.03), copies, worth if made.maximize else -worth, True)
            terms.append((column, mass + (rng.random() < 0.1)))
    made.row([*terms, (made.column(0, 1.5, integer=False), -1)], rng.choice([-inf, -inf, 2]), rng.randint(3, 14))
    layout = made.layout()
    return replace(layout, master=replace(layout.master, offset=rng.choice([0.0, -7.5])))


@pytest.fixture(params=[1000, 2], ids=["long lists", "short lists"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(benders, "_FIRST_LOADS", request.param)


def searched(layout):
    state = SearchState(step=0 if layout.master.offset else layout_step(layout))
    list(select_load(layout, state) if suits_benders(layout) else ())
    if state.best.solution:
        assert_solves(layout, state.best.solution)
    return state


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("kind", ["knapsack", "windows"])
@pytest.mark.parametrize("seed", range(6))
def test_benders_proves_the_optimum_of_the_pairwise_model(kind, seed):
    optimum, state = random_optimum(kind, seed), searched(random_layout(kind, seed))
    assert state.finished and state.best.value == pytest.approx(inf if optimum is None else -optimum)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("seed", range(25))
def test_benders_never_passes_the_optimum_whatever_the_costs_and_rows(seed):
    layout = awkward_load(seed)
    optimum = glpk_optimum(formulate(layout, lay_grid(layout, Reductions(*[False] * len(fields(Reductions))))).program)
    state = searched(layout)
    assert state.bound.value - 1e-6 <= (inf if optimum is None else layout.master.sense * optimum)


def test_many_copies_are_not_listed():
    assert suits_benders(pigeon(5)) and not suits_benders(pigeon(10**6))


def test_a_payload_that_is_just_met_allows_the_load():
    assert searched(knapsack((9, 9), [(turns((2, 3)), 5, 1, 0.1)], payload=0.3)).best.value == -3


def test_dual_weights_refute_only_loads_that_do_not_fit():
    rng, refuted = random.Random(1), 0
    for _ in range(40):
        boxes = tight_selection(rng)
        if not any(shape.fits for shapes, _ in boxes for shape in shapes):
            continue
        load = np.array([copies for _, copies in boxes])
        shares = DualWeights.of([(shapes, copies + rng.randint(0, 1)) for shapes, copies in boxes]).shares(load)
        if shares is not None and load @ shares > 1 + 1e-9:
            refuted += 1
            assert not brute_force([shapes for shapes, copies in boxes for _ in range(copies)])
    assert refuted > 5
