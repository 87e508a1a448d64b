import numpy as np
import pytest

from aml_packing.packing.layout import Arrangement
from aml_packing.packing.presolve.resting import at_rest
from aml_packing.search.heuristics.construction import quick_start
from tests.layouts import KINDS, assert_solves, knapsack, random_layout


def test_a_floating_box_comes_down_on_the_one_below():
    layout = knapsack((4, 10), [([(4, 2)], 1, 1, 0), ([(3, 3)], 1, 1, 0)])
    floating = Arrangement(quick_start(layout).values, (np.array([[0, 1]]), np.array([[1, 7]])))
    assert [own.tolist() for own in at_rest(layout, floating).corners] == [[[0, 0]], [[0, 2]]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_solution_at_rest_is_still_one(kind):
    layouts = [random_layout(kind, seed) for seed in range(6)]
    solved = [(layout, start) for layout in layouts if (start := quick_start(layout))]
    assert solved
    for layout, start in solved:
        assert_solves(layout, at_rest(layout, start))
