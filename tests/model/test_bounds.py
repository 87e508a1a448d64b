"""Bound propagation, judged by listing every whole point."""

from itertools import product

import numpy as np
import pytest

from aml_packing.kernels.insertion import ProbedRows, probe
from aml_packing.model.linear.bounds import BoundPropagator, crossed, tighten
from aml_packing.model.linear.sparse import Sparse

WIDTH, TOP = 5, 3
POINTS = np.array(list(product(range(TOP + 1), repeat=WIDTH)))
WHOLE = np.ones(WIDTH, bool)


def random_rows(rng):
    """Six rows that some point satisfies, as a table, a matrix and right-hand sides."""
    table = rng.integers(-4, 5, (6, WIDTH)) * (rng.random((6, WIDTH)) < 0.5)
    rhs = table @ rng.choice(POINTS) + rng.integers(0, 4, 6) + 0.0
    return table, Sparse.from_entries(*table.nonzero(), table[table != 0], *table.shape), rhs


@pytest.mark.parametrize("seed", range(30))
def test_a_dive_loses_no_solution_and_reaches_what_a_fresh_run_does(seed):
    rng = np.random.default_rng(seed)
    table, matrix, rhs = random_rows(rng)
    solutions = POINTS[(rhs >= POINTS @ table.T).all(axis=1)]
    propagator = BoundPropagator(matrix, rhs, np.zeros(WIDTH), np.full(WIDTH, TOP + 0.0), WHOLE)
    propagator.run()
    for column in rng.permutation(WIDTH).tolist():
        before, (lower, upper) = propagator.bounds, propagator.bounds
        lower[column] = upper[column] = value = rng.integers(lower[column], upper[column] + 1)
        child, fresh = propagator.restricted([(column, value, value)]), tighten(matrix, rhs, lower, upper, WHOLE)
        left = solutions[solutions[:, column] == value]
        assert np.array_equal(propagator.bounds, before)
        if child is None:
            assert crossed(*fresh) and not len(left)
        else:
            assert np.array_equal(child.bounds, fresh) and ((fresh[0] <= left) & (left <= fresh[1])).all()
            propagator, solutions = child, left


def test_a_dive_follows_columns_without_bounds():
    matrix = Sparse.from_entries([0, 0, 1, 1], [0, 1, 1, 2], [1, -1, 1, -1], 2, 3)
    propagator = BoundPropagator(matrix, np.array([-2.0, -3]), np.full(3, -np.inf), np.full(3, np.inf), ~WHOLE[:3])
    child = propagator.restricted([(0, 1.5, np.inf)])
    assert (child.lower(2), child.upper(2), child.least(np.array([0, 0, 2.0]))) == (6.5, np.inf, 13)
    assert child.restricted([(2, -np.inf, 6)]) is None


@pytest.mark.parametrize("seed", range(30))
def test_the_insertion_kernel_draws_the_same_conclusions(seed):
    rng = np.random.default_rng(seed)
    _, matrix, rhs = random_rows(rng)
    rhs -= rng.integers(0, 3, len(rhs)) * (matrix.lengths > 0)
    lower, upper = tighten(matrix, rhs, np.zeros(WIDTH), np.full(WIDTH, TOP + 0.0), WHOLE)
    zeros, weights, costs = np.zeros(len(rhs), int), rng.random(2 * WIDTH), np.array([np.inf])
    rows = ProbedRows(
        *(np.arange(len(rhs)), zeros, zeros + 0.0),
        *(matrix.starts, matrix.columns + WIDTH * (matrix.values < 0), np.abs(matrix.values)),
        *(np.zeros(len(rhs) + 1, int), zeros[:0], rhs[:0]),
        *(0, np.repeat([0.0, -TOP], WIDTH), np.tile(WHOLE, 2), weights, np.zeros((0, 3), int)),
    )
    probe(rows, rhs, zeros, zeros, 0.0, np.zeros((1, 0)), 1, costs, WHOLE[:0], limit=10**4)
    assert costs[0] == (np.inf if crossed(lower, upper) else pytest.approx(weights @ np.append(lower, -upper)))


@pytest.mark.parametrize("rhs", [np.inf, -np.inf])
def test_a_row_without_a_finite_side_spoils_no_other(rhs):
    matrix = Sparse.from_entries([0, 0, 1], [0, 1, 1], [1, 1, 2], 2, 2)
    lower, upper = tighten(matrix, np.array([rhs, 5]), np.zeros(2), np.full(2, 9.0), np.array([False, True]))
    assert (lower.tolist(), upper.tolist()) == ([0, 0], [9, 2])
