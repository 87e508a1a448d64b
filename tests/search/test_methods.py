"""Each method alone, since in a race any one of them could hide another's mistake."""

import random
import signal
from dataclasses import fields
from itertools import islice
from math import inf

import pytest

from aml_packing.backends.highs import Watch, run_highs
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Reductions, lay_grid
from aml_packing.model.linear.check import first_violation
from aml_packing.search.bounds.granularity import layout_step
from aml_packing.search.bounds.volume_bounds import bound_by_volumes
from aml_packing.search.exact.grids import solve_exactly
from aml_packing.search.exact.reduced_cost_fixing import price, solve_by_prices
from aml_packing.search.heuristics.block_building import can_load, load
from aml_packing.search.heuristics.construction import quick_start
from aml_packing.search.heuristics.skyline import fill_strip
from aml_packing.search.methods import METHODS, prepared
from aml_packing.search.narrowing import narrowed
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.scaling import Scaling
from aml_packing.search.state import Incumbent, SearchState
from tests.boxes import cut_up
from tests.layouts import (
    KINDS,
    assert_solves,
    glpk_optimum,
    job_shop,
    knapsack,
    pairwise,
    random_layout,
    random_optimum,
    strip,
    tangled_layout,
    trucks,
    turns,
    van,
)

CASES = [(kind, seed) for kind in KINDS for seed in range(4)]


def case(kind, seed):
    """The layout, its optimum as a value to minimise, and an empty state."""
    layout, optimum = random_layout(kind, seed), random_optimum(kind, seed)
    return layout, inf if optimum is None else layout.master.sense * optimum, SearchState(step=layout_step(layout))


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_a_quick_start_is_a_solution_that_slides_onto_the_grid(kind, seed):
    layout, optimum, _ = case(kind, seed)
    start = quick_start(layout)
    assert (start is None) == (optimum == inf)
    if start:
        assert_solves(layout, start)
        made = formulate(layout, lay_grid(layout, Reductions(order_containers=False)))
        assert first_violation(made.program, made.values(start)) is None
        assert_solves(layout, made.arrangement(made.values(start)))


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_volume_bounds_are_valid(kind, seed):
    layout, optimum, state = case(kind, seed)
    list(bound_by_volumes(layout, state))
    assert -inf < state.bound.value <= optimum + 1e-6


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_narrowed_grid_finds_an_optimum_just_inside_the_cutoff(kind, seed):
    layout, optimum, state = case(kind, seed)
    state.record(Incumbent(optimum + (state.step or 0.01), None, ""))
    solve_exactly(layout, state)
    assert state.finished and state.best.value == pytest.approx(optimum)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_prices_bound_as_the_plain_relaxation_does_and_keep_an_optimum(kind, seed):
    layout, optimum, state = case(kind, seed)
    grid = lay_grid(layout)
    if prices := price(layout, grid):
        relaxed = glpk_optimum(formulate(layout, grid).program.relaxed())
        assert prices.bound == pytest.approx(layout.master.sense * relaxed, rel=1e-4, abs=1e-4)
    assert prices or optimum == inf
    state.offer(layout, quick_start(layout), "")
    solve_by_prices(layout, state, first_nonzeros=20)
    assert state.bound.value - 1e-6 <= optimum <= state.best.value + 1e-6


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_block_building_offers_only_solutions(kind, seed):
    layout, _, state = case(kind, seed)
    tight = narrowed(layout, inf)
    state.listener = lambda found: assert_solves(layout, found.solution)
    if tight and can_load(tight):
        list(islice(load(tight, state), 60))
        assert state.best.solution or not random_optimum(kind, seed)


def test_a_quick_start_stacks_many_boxes_nearly_as_low_as_their_area():
    boxes = [([(7, 3)], 200_000), ([(5, 11)], 100_000), ([(2, 2)], 50_000)]
    start = quick_start(strip((100, 10**7), boxes))
    assert [len(corners) for corners in start.corners] == [200_000, 100_000, 50_000]
    assert start.values[0] < 1.05 * (21 * 200_000 + 55 * 100_000 + 4 * 50_000) / 100


def test_the_cheapest_places_alone_prove_a_schedule():
    layout = job_shop([[(0, 2 + 3 * job % 7)] for job in range(7)], weights=[3, 1, 4, 1, 5, 9, 2])
    state = SearchState(step=layout_step(layout))
    solve_by_prices(layout, state, first_nonzeros=100)
    assert state.finished and state.best.value == pytest.approx(glpk_optimum(pairwise(layout)))


def test_block_building_keeps_to_a_payload():
    layout = knapsack((60, 60), [([(10, 10)], 40, 10, 9), ([(10, 10)], 40, 7, 2)], payload=142)
    state = SearchState(step=1.0)
    assert any(state.best.value == -(10 * 10 + 26 * 7) for _ in islice(load(layout, state), 2000))


def test_only_nine_fit_where_ten_have_the_area():
    layout = trucks([((11, 11), 1)] * 6, [(turns((3, 4)), 29)])
    found = search_repeatably(SearchProblem.of_layout(layout), Parameters())
    assert found.objective == found.bound == 4
    assert_solves(layout, found.arrangement)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turning", [False, True])
def test_the_skyline_packs_a_sheet_that_was_cut_up_nearly_as_tightly(seed, turning):
    pieces = cut_up(random.Random(seed), (12, 10), 9)
    layout = strip((12, 50), [(turns(piece) if turning else [piece], 1) for piece in pieces])
    state = SearchState(step=1.0, listener=lambda found: assert_solves(layout, found.solution))
    any(state.best.value == 10 for _ in fill_strip(layout, state))
    assert 10 <= state.best.value <= 11


def test_the_step_of_a_length_comes_from_the_extents():
    assert layout_step(strip((5, 60), [([(2, 6)], 2), ([(4, 15)], 1)], scale=0.1)) == pytest.approx(0.3)


@pytest.mark.parametrize("seed", range(26))
def test_no_method_passes_the_optimum_of_a_tangled_layout(seed):
    layout = tangled_layout(seed)
    unit = Reductions(*[False] * len(fields(Reductions)))
    optimum = glpk_optimum(formulate(layout, lay_grid(layout, unit)).program)
    optimum = inf if optimum is None else layout.master.sense * optimum
    tight = narrowed(layout, inf)
    assert tight or optimum == inf
    state = SearchState(step=layout_step(layout))
    problem = SearchProblem(Scaling.of(layout.master), layout_step(layout), layout)
    for steps, _ in prepared(problem, state, [method for method in METHODS if method.rate and not method.late]):
        state = SearchState(step=layout_step(layout))
        state.offer(layout, quick_start(layout) if seed % 2 else None, "")
        any(state.finished for _ in islice(steps(state), 40))
        assert state.bound.value - 1e-6 <= optimum <= state.best.value + 1e-6
        if state.best.solution:
            assert_solves(layout, state.best.solution)
    solve_exactly(layout, state)
    assert state.finished and state.best.value == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    ("callback", "fault"),
    [(lambda _: signal.raise_signal(signal.SIGINT), KeyboardInterrupt), (lambda _: 1 / 0, ZeroDivisionError)],
)
def test_highs_does_not_swallow_what_happens_in_a_callback(callback, fault):
    with pytest.raises(fault):
        run_highs(pairwise(van()), watch=Watch(solution=callback), time_limit=60.0)
