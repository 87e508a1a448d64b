import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from math import inf, prod
from pathlib import Path

import numpy as np
import pytest

from aml_packing.formulations.grid.points import coarse_grid
from aml_packing.kernels import compiled
from aml_packing.packing.geometry.overlap import find_overlap
from aml_packing.packing.layout import Container
from aml_packing.search.parameters import Parameters
from aml_packing.search.portfolio import race
from aml_packing.search.problem import SearchProblem
from tests.layouts import (
    FREE,
    KINDS,
    Builder,
    assert_solves,
    glpk_optimum,
    job_shop,
    knapsack,
    pairwise,
    pigeon,
    random_layout,
    random_optimum,
    turns,
    van,
)


def search(layout, parameters):
    return race(SearchProblem.of_layout(layout), parameters)


def solve_program(program, parameters):
    return race(SearchProblem.of_program(program), parameters)


def cargo():
    """A load in millimetres whose exact grid is far too large, and whose optimum is out of reach."""
    boxes = [((1083, 761, 307), 40), ((1109, 433, 251), 33), ((929, 811, 557), 39)]
    return knapsack((5870, 2330, 2200), [(turns(sides), copies, prod(sides) // 1000, 0) for sides, copies in boxes])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_search_proves_the_optimum_of_the_pairwise_model(kind, seed):
    layout, optimum = random_layout(kind, seed), random_optimum(kind, seed)
    outcome = search(layout, Parameters())
    if optimum is None:
        assert outcome.status == "infeasible"
    else:
        assert outcome.status == "optimal" and outcome.bound == outcome.objective == pytest.approx(optimum)
        assert_solves(layout, outcome.arrangement)


def test_the_van():
    outcome = search(van(), Parameters())
    assert (outcome.status, outcome.objective, outcome.bound) == ("optimal", 6670, 6670)
    assert_solves(van(), outcome.arrangement)


def test_many_pigeons():
    outcome = search(pigeon(10**5), Parameters())
    corners = outcome.arrangement.corners[0]
    assert (outcome.status, outcome.objective, len(corners)) == ("optimal", 10**5, 10**5)
    assert find_overlap(corners, np.ones(3, dtype=int)) is None and corners.max() == 10**5 - 1


def test_a_gap_ends_the_search_early():
    outcome = search(cargo(), Parameters(gap=0.15))
    assert outcome.status == "optimal" and outcome.objective < outcome.bound <= 1.15 * outcome.objective + 1
    assert_solves(cargo(), outcome.arrangement)


def test_a_time_limit_returns_the_best_so_far_in_any_thread(capfd):
    with ThreadPoolExecutor() as pool:
        outcome = pool.submit(search, cargo(), Parameters(1.0)).result()
    assert outcome.status == "feasible"
    assert_solves(cargo(), outcome.arrangement)
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(os.name != "posix", reason="waits for child processes")
def test_an_interrupt_returns_the_best_so_far_and_leaves_no_worker(monkeypatch):
    started = []
    popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    outcome = search(cargo(), Parameters(progress=lambda *_: started and signal.raise_signal(signal.SIGINT)))
    assert outcome.status == "feasible"
    assert started and all(process.poll() is not None for process in started)


def test_a_killed_worker_is_reported(monkeypatch):
    started = []
    popen = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    outcome = search(cargo(), Parameters(progress=lambda *_: [process.kill() for process in started]))
    assert (outcome.status, outcome.cut_short) == ("feasible", True)
    assert_solves(cargo(), outcome.arrangement)


def test_workers_do_not_run_a_script_again(tmp_path):
    script = tmp_path / "no_guard.py"
    script.write_text(
        "from aml_packing.search import portfolio\n"
        "from tests.search.test_search import Parameters, solve_program\n"
        "from tests.layouts import pairwise, pigeon\n"
        "portfolio._NONZEROS_IN_PROCESS = 0\n"
        "print(solve_program(pairwise(pigeon(2)), Parameters()).objective)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment, check=True)
    assert (done.stdout, done.stderr) == ("2.0\n", "")


def test_the_rival_proves_what_no_grid_can():
    routes = [[(0, 30_011), (1, 20_021)], [(0, 10_007), (1, 40_009)], [(1, 25_013), (0, 35_023)]]
    layout = job_shop(routes, [1, 2, 3])
    outcome = race(SearchProblem.of_layout(layout, written=lambda: pairwise(layout)), Parameters())
    assert (outcome.status, outcome.objective) == ("optimal", glpk_optimum(pairwise(layout)))


def test_a_restricted_search_claims_only_the_layouts_bound():
    outcome = race(SearchProblem.of_layout(van(), grid=coarse_grid(van(), 1500)), Parameters())
    assert outcome.status == "feasible" and outcome.objective <= 6670 < outcome.bound and not outcome.cut_short
    assert_solves(van(), outcome.arrangement)


@pytest.mark.parametrize(("copies", "status"), [(2, "unbounded"), (3, "infeasible")])
def test_unbounded_is_told_from_infeasible(copies, status):
    made = Builder(maximize=True)
    made.containers.append(Container((FREE,)))
    made.box(copies, [made.shape(0, (2,), (5,))])
    made.column(0, inf, cost=1, integer=False)
    assert search(made.layout(), Parameters()).status == status
    assert solve_program(pairwise(made.layout()), Parameters()).status == status


@pytest.mark.parametrize("big", [1e3, 1e7, 1e9, 1e12])
def test_a_big_m_does_not_let_jobs_overlap(big):
    made = Builder()
    times = [1.5, 2, 1, 3]
    span = made.column(0, inf, 1, integer=False)
    starts = [made.column(0, inf, integer=False) for _ in times]
    for one, (start, time) in enumerate(zip(starts, times, strict=True)):
        made.row([(span, 1), (start, -1)], lower=time)
        for other in range(one):
            first = made.column()
            made.row([(start, 1), (starts[other], -1), (first, big)], upper=big - time)
            made.row([(starts[other], 1), (start, -1), (first, -big)], upper=-times[other])
    outcome = solve_program(made.program(), Parameters())
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(7.5))


def test_a_short_race_leaves_compiling_to_its_workers(monkeypatch):
    allowed = []

    def refuse(*_, **__):
        allowed.append(compiled._may_compile.get())
        raise compiled.NotCompiledError

    monkeypatch.setattr(compiled.Kernel, "resume", refuse)
    outcome = search(cargo(), Parameters(20, progress=lambda *_: allowed and signal.raise_signal(signal.SIGINT)))
    assert allowed == [False]
    assert_solves(cargo(), outcome.arrangement)
