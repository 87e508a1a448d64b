from dataclasses import fields, replace

import pytest

from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Reductions, coarse_grid, grid_steps, lay_grid, predict
from aml_packing.formulations.size import fits
from aml_packing.model.linear.extend import Extension
from tests.layouts import (
    KINDS,
    glpk_optimum,
    knapsack,
    pigeon,
    random_layout,
    random_optimum,
    strip,
    trucks,
    turns,
    van,
)

SWITCHES = [field.name for field in fields(Reductions)]
UNIT = Reductions(**dict.fromkeys(SWITCHES, False))


def optimum_on(layout, reductions):
    grid = lay_grid(layout, reductions)
    program = formulate(layout, grid).program
    assert predict(layout, grid) == program.size
    return glpk_optimum(program)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_the_grid_has_the_optimum_of_the_pairwise_model(kind, seed):
    layout = random_layout(kind, seed)
    assert optimum_on(layout, Reductions()) == random_optimum(kind, seed)


@pytest.mark.parametrize("seed", range(6))
def test_each_reduction_keeps_the_optimum_of_the_unit_grid(seed):
    boxes = [(turns((2, 4 + seed % 3 * 2)), 2, 9, 0), ([(6, 4)], 1 + seed % 2, 20, 0), ([(4, 4)], 2, 11 + seed, 0)]
    layout = knapsack((9 + seed % 2 * 2, 7 + seed // 2), boxes)
    expected = optimum_on(layout, UNIT)
    for switch in SWITCHES:
        assert optimum_on(layout, replace(UNIT, **{switch: True})) == expected
        assert optimum_on(layout, Reductions(**{switch: False})) == expected


def test_only_containers_that_nothing_tells_apart_are_ordered():
    boxes = [([(4, 3)], 3), ([(2, 5)], 1)]
    layout = trucks([((6, 6), 5), ((6, 6), 4), ((6, 6), 5), ((6, 7), 5)], boxes)
    assert lay_grid(layout).ordered == ((0, 2),)
    assert optimum_on(layout, Reductions()) == optimum_on(layout, UNIT) == 9
    model = Extension(layout.master)
    model.row([0, 1], [1, 1], upper=1)
    assert lay_grid(replace(layout, master=model.program())).ordered == ()


@pytest.mark.parametrize("switch", sorted({*SWITCHES} - {"order_containers"}))
def test_each_reduction_shrinks_the_model(switch):
    others = UNIT if switch in ("gcd", "normal_patterns") else Reductions(merge_columns=False, gcd=False)
    layouts = [random_layout("knapsack", seed) for seed in range(40)]

    def nonzeros(on):
        return sum(predict(layout, lay_grid(layout, replace(others, **{switch: on}))).nonzeros for layout in layouts)

    assert nonzeros(on=True) < nonzeros(on=False)


def test_the_points_of_a_length_are_the_last_of_each_placement():
    layout = strip((5, 12), [([(2, 3)], 2), ([(4, 5)], 1)])
    grid = lay_grid(layout)
    ends = {c + shape.extent[1] for shape, along in zip(layout.shapes, grid.corners, strict=True) for c in along[1]}
    assert list(grid.points[0][1]) == sorted(end - 1 for end in ends)


def test_a_long_regular_axis_is_never_listed():
    layout = pigeon(10**10)
    grid = lay_grid(layout)
    assert grid.corners[0][2] == grid.points[0][2] == range(10**10)
    assert not fits(predict(layout, grid))


def test_few_boxes_on_a_long_axis_have_few_corners():
    layout = knapsack((10**9,), [([(side,)], 1, side, 0) for side in (400_000_001, 350_000_003, 299_999_999, 7)])
    assert optimum_on(layout, Reductions()) == 400_000_001 + 350_000_003 + 7


def test_steps_count_the_corners_under_each_reduction():
    layout = knapsack((21,), [([(6,)], 9, 1, 0), ([(8,)], 9, 1, 0), ([(12,)], 9, 1, 0)])
    counts = [points[0][0] for points in grid_steps(layout).values()]
    assert counts[:3] == [16, 8, 5] and counts[3] <= 5


def test_a_coarse_grid_keeps_to_its_limit_and_to_true_packings():
    grid = coarse_grid(van(), 1500)
    assert not grid.exact and predict(van(), grid).nonzeros <= 1500
    assert 3000 < glpk_optimum(formulate(van(), grid).program) <= 6670
    assert coarse_grid(van(), 10**6).exact
