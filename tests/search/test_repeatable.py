import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from aml_packing import work
from aml_packing.search.exact.constraint_programming import suits_cpsat
from aml_packing.search.parameters import Parameters
from aml_packing.search.problem import SearchProblem
from aml_packing.search.repeatable import search_repeatably
from aml_packing.search.schedule import Rate, take_turns
from aml_packing.search.state import SearchState
from tests.boxes import brute_force
from tests.layouts import KINDS, assert_solves, knapsack, random_layout, random_optimum, turns, van


def searched(layout, start=None, **parameters):
    return search_repeatably(SearchProblem.of_layout(layout, start=start), Parameters(**parameters))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_small_layouts_are_closed_and_their_optimum_obeys_the_rows(kind, seed):
    layout, optimum = random_layout(kind, seed), random_optimum(kind, seed)
    problem = SearchProblem.of_layout(layout, keeps_rows=True)
    found = search_repeatably(problem, Parameters())
    assert found.proven
    assert found.bound == (None if optimum is None else pytest.approx(optimum))
    if optimum is None:
        return
    assert_solves(layout, found.arrangement)
    corners = found.arrangement.corners
    for row in problem.relaxation.capacities():
        room = 1
        if row.axis is not None:
            ends = [end + layout.shapes[s].extent[row.axis] for s in row.weights for end in corners[s][:, row.axis]]
            room = max(ends, default=row.near) - row.near
        assert sum(weight * len(corners[shape]) for shape, weight in row.weights.items()) <= row.limit * room
    for conflict in problem.oracle.pool.minimal_conflicts():
        assert not brute_force([list(item.shapes) for item in conflict])


def test_rows_hold_for_boxes_that_the_master_rules_out():
    layout = knapsack((10,), [([(3,)], 1, 5, 0), ([(7,)], 1, 1, 0)])
    upper = layout.master.upper.copy()
    upper[layout.types[1].poses[0].column] = 0
    problem = SearchProblem.of_layout(replace(layout, master=replace(layout.master, upper=upper)), keeps_rows=True)
    search_repeatably(problem, Parameters())
    rows = list(problem.relaxation.capacities())
    assert rows and all(len(row.weights) == 2 and sum(row.weights.values()) <= row.limit for row in rows)


def test_the_same_input_gives_the_same_result_within_the_effort():
    boxes = [(turns((17 + 3 * k, 41 - 2 * k)), 2, 700 + 31 * k, 0) for k in range(9)]
    results = []
    for _ in range(2):
        began = work.spent()
        found = searched(knapsack((119, 113), boxes), effort=0.1)
        results.append((work.spent() - began, found.bound, np.concatenate(found.arrangement.corners).tolist()))
    assert results[0] == results[1] and not found.proven and results[0][0] < 1


def test_volumes_past_64_bits_are_searched_without_cpsat():
    unit = 10**7
    boxes = [([(6 * unit + 1, 5 * unit + k, 7 * unit - k)], 2, 3 + k, 0) for k in range(3)]
    layout = knapsack((13 * unit, 11 * unit, 13 * unit), boxes)
    assert not suits_cpsat(layout)
    found = searched(layout)
    assert found.proven and found.bound == 2 * 5 + 2 * 4
    assert_solves(layout, found.arrangement)


def test_no_effort_keeps_the_start_and_claims_nothing():
    start = searched(van(), effort=0.05).arrangement
    found = searched(van(), start, effort=0)
    assert (found.arrangement.values == start.values).all() and (found.bound, found.proven) == (None, False)


def test_a_method_that_runs_by_the_clock_in_a_race_runs_by_counted_work_here():
    layout, runs = random_layout("strip", 0), []
    for _ in range(2):
        began, found = work.spent(), searched(layout, method="grid")
        runs.append((work.spent() - began, np.concatenate(found.arrangement.corners).tolist()))
    assert runs[0] == runs[1]
    assert (found.bound_method, found.bound) == ("grid", pytest.approx(random_optimum("strip", 0)))


def test_the_van_is_proven_by_benders_unless_that_is_left_out():
    found = searched(van())
    assert (found.objective, found.bound, found.bound_method) == (6670, 6670, "benders")
    assert searched(van(), effort=0.1, without=frozenset(["benders"])).bound_method != "benders"


def test_a_method_that_yields_a_charge_waits_until_the_others_have_done_as_much():
    turns_taken = []

    def method(name, delay):
        yield delay
        for _ in range(4):
            work.spend(1)
            yield turns_taken.append(name)

    list(take_turns([(method("a", 2.5), Rate(1, 1)), (method("b", None), Rate(1, 1))], SearchState()))
    assert "".join(turns_taken) == "bbbabaaa"


def test_an_easy_layout_needs_no_cpsat():
    script = "import sys; from tests.layouts import pigeon; from tests.search.test_repeatable import searched\n"
    script += "sys.exit(not searched(pigeon(50)).proven or 'ortools' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
