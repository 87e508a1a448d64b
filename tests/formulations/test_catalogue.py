"""One test for every formulation, against GLPK on a pairwise model that knows nothing of them."""

import random
from dataclasses import replace

import numpy as np
import pytest

from aml_packing.fit.items import ItemShapes, entrants
from aml_packing.formats.writing.data import data_statements
from aml_packing.formulations import one_axis
from aml_packing.formulations.catalogue import FORMULATIONS, added_rows
from aml_packing.formulations.grid.matrix import formulate
from aml_packing.formulations.grid.points import Reductions, lay_grid
from aml_packing.formulations.instantiate import instantiate, with_imports_declared
from aml_packing.formulations.interface import Interface
from aml_packing.formulations.offer import NotApplicableError, SearchResults
from aml_packing.model.linear.check import first_violation
from aml_packing.search.results import gather
from tests import glpk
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
    turns,
)

CASES = [(kind, seed) for kind in KINDS for seed in (0, 2)]
WITHOUT_POSITIONS = ("patterns", "conflicts", "numbered")
REFUSING = dict.fromkeys(KINDS, ()) | dict.fromkeys(
    ("strip", "floor plan", "bin numbers", "job shop"), WITHOUT_POSITIONS
)


def built(layout, offer, results, implied=()):
    interface = Interface.of(layout)
    return instantiate(interface, [*offer.submodels(interface), *added_rows(interface, results, implied).values()])


def replacements(results, refusing):
    """The model of each formulation that can replace the pair rows. Those named must refuse, and no other may."""
    for name, formulation in FORMULATIONS.items():
        if name in refusing:
            with pytest.raises(NotApplicableError, match="reads where boxes lie"):
                formulation.replacement(results)
        elif formulation.replacement:
            yield built(results.layout, formulation.replacement(results), results, formulation.implies)


def relaxations(results):
    """Each added to the pairwise model, whose columns begin with the master's."""
    whole = replace(results.layout, master=pairwise(results.layout), links=())
    for formulation in FORMULATIONS.values():
        if formulation.relaxation:
            yield built(whole, formulation.relaxation(results), results)


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_every_formulation_has_the_optimum_and_takes_the_start_there_and_back(kind, seed):
    layout = random_layout(kind, seed)
    results = gather(layout, 0.1)
    for model in replacements(results, REFUSING[kind]):
        assert glpk_optimum(model.program) == pytest.approx(random_optimum(kind, seed))
        if results.start is None:
            continue
        values = model.values(results.start)
        assert values is not None and first_violation(model.program, values) is None
        if model.placements or model.loads:  # only text reads corners from variables
            back = model.arrangement(values)
            assert_solves(layout, back)
            assert layout.master.objective(back.values) == layout.master.objective(results.start.values)
    for model in relaxations(results):
        assert glpk_optimum(model.program) == pytest.approx(random_optimum(kind, seed))


@pytest.mark.parametrize("seed", [s for s in range(16) if tangled_layout(s).shapes and not tangled_layout(s).links])
def test_what_was_added_holds_under_other_costs(seed):
    layout = tangled_layout(seed)
    results = gather(layout, 0.1)
    rng, cost = random.Random(seed), layout.master.cost.copy()
    for box in layout.types:
        cost[[pose.column for pose in box.poses if pose.shape is not None]] = rng.randint(-9, 9)
    edited = replace(layout, master=replace(layout.master, cost=cost))
    expected = glpk_optimum(pairwise(edited))
    has_length = any(axis.length for container in layout.containers for axis in container.axes)
    for model in (*replacements(results, WITHOUT_POSITIONS if has_length else ()), *relaxations(results)):
        program = replace(model.program, cost=np.pad(cost, (0, model.program.matrix.width - len(cost))))
        assert glpk_optimum(program) == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "seed"), CASES[1::2])
def test_glpk_builds_the_same_matrix_from_the_text(kind, seed, tmp_path):
    results = gather(random_layout(kind, seed), 0.1)
    for model in (*replacements(results, REFUSING[kind]), *relaxations(results)):
        text = "param unedited := 1;\n" + "".join(map(with_imports_declared, model.submodels))
        data = {name: given for each in model.submodels for name, given in (each.sets | each.params).items()}
        written = "data;\n" + "\n".join(data_statements(data, "mathprog")) + "\nend;"
        assert glpk.coefficients(text + "end;", written) == pytest.approx(sorted(model.part.matrix.values))


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_direct_route_to_the_grid_has_the_same_relaxation(kind, seed):
    layout = random_layout(kind, seed)
    offer, interface = FORMULATIONS["grid"].replacement(SearchResults(layout)), Interface.of(layout)
    from_text = instantiate(interface, offer.submodels(interface)).program
    direct = formulate(layout, lay_grid(layout, Reductions(order_containers=False))).program
    assert glpk_optimum(from_text.relaxed()) == pytest.approx(glpk_optimum(direct.relaxed()))
    assert from_text.integer.sum() == direct.integer.sum() + len(layout.shapes)  # the text counts each shape


def bound(layout, name, results=None, only=None):
    """The relaxation of the master with a formulation and one family of rows."""
    results, interface = results or SearchResults(layout), Interface.of(layout)
    submodels = FORMULATIONS[name].relaxation(results).submodels(interface)
    rows = [added_rows(interface, results)[only]] if only else []
    return glpk_optimum(instantiate(interface, [*submodels, *rows]).program.relaxed())


def test_boxes_that_clash_share_no_container_even_in_the_relaxation():
    layout = knapsack((10, 10), [([(6, 6)], 2, 1, 0), ([(7, 5)], 1, 1, 0), ([(5, 7)], 1, 1, 0)])
    assert bound(layout, "pairs") == 1


def test_one_axis_sees_that_wide_boxes_all_cross_the_middle():
    layout = strip((10, 40), [([(6, 3)], 2), ([(7, 4)], 1)])
    assert bound(layout, "one-axis") == pytest.approx(10)


def test_machine_rows_give_head_plus_work_plus_tail():
    layout = job_shop([[(0, 2), (1, 5)], [(0, 3), (1, 4)]], weights=[1, 1])
    assert bound(layout, "pairs", only="machine rows") > bound(layout, "pairs")


def test_a_cover_is_lifted_to_a_larger_box_that_clashes_with_its_part():
    layout = knapsack((10, 10), [([(6, 6)], 1, 5, 0), ([(7, 6)], 1, 5, 0), ([(4, 7)], 2, 1, 0)])
    results = SearchResults(layout)
    assert not results.oracle.fits([ItemShapes.of([shape]) for shape in layout.shapes], (1, 0, 2), 1).fits
    (cover,) = added_rows(Interface.of(layout), results)["covers"].sets["COVER_SHAPES"]
    assert sorted(cover.columns[0].tolist()) == [1, 2, 3]


@pytest.mark.parametrize("seed", range(3))
def test_covers_cut_off_no_packing(seed):
    layout, rng = random_layout("trucks", seed), random.Random(seed)
    results, interface = SearchResults(layout), Interface.of(layout)
    for inside in entrants(layout) * 8:
        results.oracle.fits([each.item for each in inside], [rng.randint(0, each.copies) for each in inside], 0.01)
    covers = added_rows(interface, results)["covers"]
    model = instantiate(interface, [*FORMULATIONS["grid"].replacement(results).submodels(interface), covers])
    assert covers.sets["COVER_SHAPES"]
    assert glpk_optimum(model.program) == pytest.approx(random_optimum("trucks", seed))


def test_the_supporting_row_leaves_out_the_payload():
    layout = knapsack((10, 10), [([(5, 5)], 6, 3, 2), ([(6, 6)], 1, 4, 1)], payload=4)
    results = gather(layout, 0.3)
    assert (results.bound, results.cut.least) == (6, -12)


def test_a_list_of_loads_counts_footprints():
    layout = knapsack((24, 10), [(turns((8, 10)), 4, 1, 0), (turns((4, 6)), 2, 1, 0)])
    offer = FORMULATIONS["patterns"].replacement(SearchResults(layout, effort=1))
    assert offer.size.columns == 2  # three large boxes, or two with both small ones


@pytest.mark.parametrize("seed", range(4))
def test_a_coarse_clock_cuts_off_no_schedule(seed, monkeypatch):
    monkeypatch.setattr(one_axis, "_MOST_PLACEMENTS", 10)
    layout = random_layout("job shop", seed)
    results = gather(layout, 0.1)
    interface = Interface.of(replace(layout, master=pairwise(layout), links=()))
    model = instantiate(interface, FORMULATIONS["one-axis"].relaxation(results).submodels(interface))
    assert glpk_optimum(model.program) == pytest.approx(random_optimum("job shop", seed))
