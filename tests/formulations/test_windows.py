"""Boxes with time windows and costs on their places, in every formulation, judged by GLPK on the original."""

from random import Random

import pytest

import aml_packing
from aml_packing import Text
from tests import glpk

MODEL = """
set B; set K; set A; param size {B, A}; param first {B, A}; param last {B, A}; param due {B};
param fee {B}; param per_place {B}; param per_late {B}; param per_length;
var x {i in B, a in A} >= first[i,a], <= last[i,a]; var late {B} >= 0; var length >= 0;
var on {B, K} binary; var before {i in B, j in B, A: i <> j} binary;
minimize cost: per_length * length
    + sum {i in B} (per_place[i] * x[i,1] + per_late[i] * late[i] - sum {k in K} (fee[i] + k) * on[i,k]);
s.t. once {i in B}: sum {k in K} on[i,k] <= 1;
s.t. tardy {i in B: per_late[i] > 0}: late[i] >= x[i,1] + size[i,1] - due[i];
s.t. reach {i in B: per_length > 0}: length >= x[i,card(A)] + size[i,card(A)] - 30 * (1 - sum {k in K} on[i,k]);
s.t. ends {i in B, j in B, a in A: i <> j}: x[i,a] + size[i,a] <= x[j,a] + 30 * (1 - before[i,j,a]);
s.t. apart {i in B, j in B, k in K: i < j}: sum {a in A} (before[i,j,a] + before[j,i,a]) >= on[i,k] + on[j,k] - 1;
"""
FORMULATIONS = [("strengthen", "grid"), ("strengthen", "one-axis"), ("strengthen", "pairs"), ("replace", "grid")]


def data(sides, prices, per_length=0, containers=1):
    """Each box has a size, a first and a last place on each axis, and a due date, a fee and two prices."""
    boxes, axes = range(1, len(sides) + 1), range(1, len(sides[0]) + 1)
    by_axis = (f"{i} {a} {' '.join(map(str, sides[i - 1][a - 1]))}" for i in boxes for a in axes)
    by_box = (f"{i} {' '.join(map(str, prices[i - 1]))}" for i in boxes)
    return f"""data; set A := {" ".join(map(str, axes))}; set K := {" ".join(map(str, range(containers)))};
        param: B: due fee per_place per_late := {" ".join(by_box)}; param: size first last := {" ".join(by_axis)};
        param per_length := {per_length};"""


def random_data(seed):
    draw = Random(seed)
    count, axes, least_price = draw.randint(3, 4), draw.choice([1, 1, 2]), draw.choice([0, 0, -2])

    def side():
        first = draw.choice([0, 0, 1, 3])
        return draw.randint(2, 6), first, first + draw.randint(1, 7)

    def prices():
        return draw.randint(2, 9), draw.choice([1, 20, 100]), draw.randint(least_price, 3), draw.choice([0, 0, 5])

    sides = [[side() for _ in range(axes)] for _ in range(count)]
    return data(sides, [prices() for _ in sides], draw.choice([0, 0, 2]), draw.choice([1, 1, 2]))


def optimum_as_rewritten(instance, strategy, formulation):
    options = {"strategy": strategy, "formulation": formulation, "dialect": "mathprog", "effort": 0}
    texts = aml_packing.rewrite(Text(MODEL), Text(instance), **options).texts
    return glpk.optimum(texts[".mod"], texts[".dat"])


JOBS = [(5, 0, 4), (4, 0, 0), (3, 0, 1)]
"""The first job blocks less at its last start than at its first, where it is cheapest."""


@pytest.mark.parametrize(
    ("sides", "prices"),
    [
        ([[job] for job in JOBS], (0, 100, 10, 0)),
        ([[job] for job in JOBS], (6, 100, 0, 10)),
        ([[job, (3, 0, 2)] for job in JOBS], (0, 100, 10, 0)),
    ],
    ids=["a cost on the start", "tardiness", "two axes"],
)
def test_the_grid_keeps_a_cheap_corner_that_covers_more_points(sides, prices):
    instance = data(sides, [prices, (0, 1, 0, 0), (0, 1, 0, 0)])
    assert optimum_as_rewritten(instance, "strengthen", "grid") == glpk.optimum(MODEL, instance) == -100


@pytest.mark.parametrize(("seed", "way"), list(enumerate(FORMULATIONS)), ids=str)
def test_random_windows_keep_their_optimum(seed, way):
    assert optimum_as_rewritten(random_data(seed), *way) == pytest.approx(glpk.optimum(MODEL, random_data(seed)))
