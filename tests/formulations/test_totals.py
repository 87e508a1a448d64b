"""Equal boxes that are counted by type, in the text: the optimum, the values read back, and what that fixes."""

import pytest

from aml_packing.pipeline.analysis import Analysis
from aml_packing.pipeline.problem import open_problem
from tests import glpk
from tests.formulations.linked import grid, patterns, read_back, replaced, start_value
from tests.formulations.test_guards import outcome, with_each_number_changed
from tests.formulations.test_linking import TRUCKS
from tests.packing.test_sorting import BY_CHOICE, BY_X, IF_TAKEN, MODEL

COPIES = """data;
param: TRUCKS: bed payload hire := van 3 25 5  lorry 6 30 7  bus 3 20 4;
param: PALLETS: long mass := a 3 10  b 3 10  c 3 10  d 3 7  e 3 7;
"""


@pytest.fixture
def any_gain(monkeypatch):
    monkeypatch.setattr("aml_packing.formulations.linking.removal._FEWEST_SPARED", 1)
    monkeypatch.setattr("aml_packing.formulations.linking.removal._FEWEST_COPIES", 2)


@pytest.mark.parametrize("build", [grid, patterns])
def test_copies_have_no_variables_of_their_own(any_gain, build):
    texts, best = replaced(TRUCKS, COPIES, build=build, start=True), glpk.optimum(TRUCKS, COPIES)
    assert not any("[a," in name for name in glpk.solve(texts[".mod"], texts[".dat"]).values)
    assert read_back(texts, TRUCKS, COPIES) == (best, best) and start_value(texts) == (best, [])
    assert "That fixes mass." in " ".join(texts[".mod"].replace("#", "").split())


def test_counting_by_type_fixes_only_what_could_tell_the_boxes_apart(any_gain):
    texts, own, named = replaced(TRUCKS, COPIES), COPIES.rstrip(), set()
    for edited in with_each_number_changed(own, 1):
        got = outcome(texts[".mod"], texts[".dat"].replace(own, edited))
        if got in ("bed", "long", "mass"):
            named.add(got)
        else:
            assert glpk.agree(got, glpk.optimum(TRUCKS, edited))
    assert named == {"bed", "long", "mass"}


def test_a_few_copies_leave_the_masses_free():
    texts = replaced(TRUCKS, COPIES)
    lighter = outcome(texts[".mod"], texts[".dat"].replace("a 3 10", "a 3 1", 1))
    assert lighter == glpk.optimum(TRUCKS, COPIES.replace("a 3 10", "a 3 1"))


def ordered(*rows, value="6"):
    return MODEL.replace("VALUE", value) + "".join(f"s.t. o{n} {{i in 1..2}}: {row};\n" for n, row in enumerate(rows))


@pytest.mark.parametrize(
    "rows",
    [
        [BY_X],
        ["x[i] >= x[i+1]"],
        ["x[i] + 0.3 * y[i] <= x[i+1] + 0.3 * y[i+1]"],
        ["x[i] - turn[i] <= x[i+1] - turn[i+1]"],
        [BY_CHOICE, IF_TAKEN],
        ["take[i] <= take[i+1]", IF_TAKEN],
    ],
)
def test_rows_that_order_positions_go_and_hold_again(rows):
    text = ordered(*rows)
    texts, best = replaced(text, start=True), glpk.optimum(text)
    assert "s.t. o0" not in texts[".mod"]
    assert read_back(texts, text) == (best, best) and start_value(texts) == (best, [])


@pytest.mark.parametrize("row", [BY_CHOICE, "take[i] <= take[i+1]"])
def test_a_row_that_orders_a_few_choices_stays_and_the_start_obeys_it(row):
    texts = replaced(ordered(row), start=True)
    assert row in texts[".mod"] and start_value(texts) == (glpk.optimum(ordered(row)), [])


def test_sorting_is_refused_where_a_position_must_stay():
    plan = Analysis(open_problem(ordered(BY_X) + "solve; display y[1].ub;", [], None), writing=True).exact
    assert not plan.sorted_rows


@pytest.mark.parametrize(
    "term", ["count {i in PALLETS} (assign[i,'van'] = 1)", "sum {i in PALLETS} (if assign[i,'van'] = 1 then 2)"]
)
def test_an_objective_with_logic_is_not_written_over_totals(any_gain, term):
    model = TRUCKS.replace("minimize cost:", f"minimize cost: {term} +")
    assert "assign_total" not in replaced(model, COPIES, dialect="ampl")[".mod"]
