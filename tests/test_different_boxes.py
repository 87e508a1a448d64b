"""Boxes that all differ are paired with references alone, and what is proven that way holds for every pair."""

import json
import random

import pytest

import aml_packing
from aml_packing.model.evaluation.sampling import selection
from aml_packing.packing.recognition.recognise import recognise
from aml_packing.pipeline import check
from aml_packing.pipeline.decide import decide
from aml_packing.pipeline.problem import Problem, open_problem
from tests import glpk
from tests.command import ROOT, amlpack
from tests.spellings.generate import compose, mutate

SHEET = ROOT / "tests" / "sheet.mod"

SHELF = """
set B := 1..6; param w {B}; param e {B}; param room;
var x {i in B} >= 0, <= room - w[i];  var take {B} binary;  var before {i in B, j in B: i <> j} binary;
maximize filled: sum {i in B} (1 + e[i]) * take[i];
s.t. sep {i in B, j in B: i <> j}: x[i] + w[i] + GAP <= x[j] + (BIG) * (1 - before[i,j]);
s.t. apart {i in B, j in B: i < j}: before[i,j] + before[j,i] >= take[i] + take[j] - 1 - EXCUSE;
"""
SHELF_DATA = "param room := 9; param: w e := 1 6 0  2 7 0  3 4 1  4 5 1  5 8 0  6 7.5 0;\n"
"""Boxes 3 and 4 are no references, and are the only two that fit together."""


@pytest.fixture
def references_for_a_few(monkeypatch):
    monkeypatch.setattr(selection, "_FEWEST_TO_A_REFERENCE", 1)
    monkeypatch.setattr(selection, "_FEWEST_TO_A_GROUP", 1)
    monkeypatch.setattr("aml_packing.pipeline.analysis._MOST_UNSAMPLED_NONZEROS", 0)


def shelf(gap="0", big="room", excuse="0"):
    return SHELF.replace("GAP", gap).replace("BIG", big).replace("EXCUSE", excuse)


def rests_on_references(model, data):
    decision = decide(open_problem(model, [data], None), "auto", writing=False)
    sample = decision.findings and decision.findings.normal.sample
    return bool(decision.strategy == "replace" and sample and sample.references)


@pytest.mark.parametrize("big", ["room", "room + w[i] + w[j]", "room + w[i] * w[i]"])
def test_numbers_that_add_up_need_only_the_references(references_for_a_few, big):
    assert rests_on_references(shelf(big=big), SHELF_DATA)
    assert aml_packing.solve(shelf(big=big), SHELF_DATA, strategy="replace").objective == 4


@pytest.mark.parametrize(
    "change",
    [
        {"big": "room + 2 * (1 - e[i] - e[j])"},
        {"big": "room - e[i] * e[j]"},
        {"big": "room + 1", "gap": "e[i] * e[j]"},
        {"big": "room + 1", "gap": "min(e[i], e[j])"},
        {"big": "room + 1", "gap": "(if e[i] + e[j] > 1 then 1)"},
        {"excuse": "(e[i] + e[j]) / 2"},
    ],
    ids=str,
)
@pytest.mark.parametrize("room", [8, 9])
def test_what_only_an_inferred_pair_does_is_seen(references_for_a_few, change, room):
    model, data = shelf(**change), SHELF_DATA.replace("room := 9", f"room := {room}")
    texts = aml_packing.rewrite(model, data, dialect="mathprog", effort=0).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == glpk.optimum(model, data)
    assert aml_packing.solve(model, data).objective == glpk.optimum(model, data)


def test_a_fault_that_the_ranges_of_the_references_hide_is_seen(references_for_a_few):
    """`behind` lacks the width. Only boxes 3 and 4 can change places, and they fit by overlapping."""
    model = """
        set B := 1..5; param w {B}; param low {B}; param high {B};
        var x {i in B} >= low[i], <= high[i];  var first {i in B, j in B: i < j} binary;  var top;
        minimize length: top;
        s.t. reach {i in B}: x[i] + w[i] <= top;
        s.t. ahead {i in B, j in B: i < j}: x[i] + w[i] <= x[j] + 50 * (1 - first[i,j]);
        s.t. behind {i in B, j in B: i < j}: x[j] + 1 <= x[i] + 50 * first[i,j];
    """
    data = "param: w low high := 1 1 0 0  2 2 1 1  3 3 3 6  4 4 3 6  5 5 7 20;\n"
    assert aml_packing.solve(model, data).objective == glpk.optimum(model, data) == 12
    assert not rests_on_references(model, data)


@pytest.mark.parametrize("seed", [3, 10, 39, 40, 49])
def test_a_spelling_is_proven_from_its_references(references_for_a_few, seed):
    spelling = compose(seed, boxes=5)
    assert rests_on_references(spelling.model, spelling.data)
    for each in spelling, mutate(seed, boxes=5):
        expected = glpk.optimum(each.judge, each.data)
        solved = aml_packing.solve(each.model, each.data)
        assert glpk.agree(solved.objective if solved.status == "optimal" else solved.status, expected)
        texts = aml_packing.rewrite(each.model, each.data, dialect="mathprog", effort=0).texts
        assert glpk.agree(glpk.optimum(texts[".mod"], texts[".dat"]), expected)


def sheet_data(count):
    """A sheet that holds one box, as each takes over half of both its sides. By area, it would hold two."""
    draw = random.Random(count)
    sides = draw.sample([(a, b) for a in range(101, 141) for b in range(101, 141)], count)
    return "\n".join(
        [
            f"param n := {count}; param room := 1 200 2 200; param side: 1 2 :=",
            *(f"{i} {a} {b}" for i, (a, b) in enumerate(sides, 1)),
            "; param value :=",
            *(f"{i} {i}" for i in range(1, count + 1)),
            ";",
        ]
    )


def test_the_sample_grows_with_the_boxes_and_knows_the_size_of_the_whole():
    samples = [next(open_problem(SHEET, [sheet_data(n)], None).samples()) for n in (40, 80)]
    assert samples[1].program.size.nonzeros < 2.1 * samples[0].program.size.nonzeros
    assert samples[0].whole_size == open_problem(SHEET, [sheet_data(40)], None).program.size


@pytest.fixture
def never_whole(monkeypatch):
    monkeypatch.setattr(Problem, "program", property(lambda _: pytest.fail("the whole program was built")))


def test_a_large_model_that_cannot_be_replaced_is_rewritten_without_building_its_pairs(never_whole):
    balanced = SHEET.read_text() + "s.t. balance: sum {i in BOXES} value[i] * (x[i,1] - 30) = 0;"
    rewritten = aml_packing.rewrite(balanced, sheet_data(700), effort=0)
    assert rewritten.strategy != "replace"
    assert "balance" in rewritten.messages[0].text


def test_a_thousand_different_boxes_are_solved_and_checked_without_their_pairs(never_whole, tmp_path):
    data, solution = tmp_path / "sheet.dat", tmp_path / "sheet.json"
    data.write_text(sheet_data(1000))
    assert amlpack("solve", SHEET, data, "--json", "--solution", solution).json["objective"] == 1000
    assert amlpack("check", SHEET, data, "--solution", solution).code == 0

    stored = json.loads(solution.read_text())
    stored["variables"]["take"] = [[500, 1], [501, 1]]
    solution.write_text(json.dumps(stored))
    assert "overlaps" in amlpack("check", SHEET, data, "--solution", solution).err


def test_the_boxes_of_a_model_that_is_solved_as_written_are_read_from_a_sample(monkeypatch):
    searched = []
    monkeypatch.setattr(check, "recognise", lambda source: searched.append(source) or recognise(source))
    solved = aml_packing.solve(SHEET, sheet_data(16), strategy="keep").to_json()
    assert [container["boxes"] for container in solved["containers"]] == [1]
    assert [bool(source.references) for source in searched] == [True]
