"""The paper's formulation, on random small vans and at sizes whose pairs could never be built."""

import json
import random

import pytest

import aml_packing
from tests import glpk
from tests.command import ROOT, amlpack
from tests.disguise import read

VAN, PIGEON = ROOT / "models" / "van.mod", ROOT / "models" / "pigeon.mod"


def van_data(boxes, room, payload, upright=()):
    """Each box is its three sides, its value and its mass."""
    rows = list(enumerate(boxes, 1))
    return "\n".join(
        [
            f"param n := {len(boxes)}; param payload := {payload}; param D := 1 {room[0]} 2 {room[1]} 3 {room[2]};",
            "param L (tr): 1 2 3 :=",
            *(f"{i} {' '.join(map(str, sorted(box[:3])))}" for i, box in rows),
            "; param: value mass :=",
            *(f"{i} {box[3]} {box[4]}" for i, box in rows),
            "; param allowed :=",
            *(f"[1,{i},3] 0 [2,{i},3] 0" for i in upright),
            "; end;\n",
        ]
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_random_van_has_the_optimum_of_the_original(seed):
    draw = random.Random(seed)
    unit = draw.choice([1, 0.1, 2.5])
    types = [
        [*(round(unit * draw.randint(1, 4), 1) for _ in range(3)), draw.randint(1, 9), draw.randint(1, 5)]
        for _ in "abc"
    ]
    boxes = draw.choices(types, k=draw.randint(2, 4))
    room = [round(unit * draw.randint(3, 5), 1) for _ in range(3)]
    data = van_data(boxes, room, draw.randint(4, 14), [i + 1 for i in range(len(boxes)) if draw.random() < 0.4])
    expected = glpk.optimum(VAN, data)
    texts = aml_packing.rewrite(VAN, data, strategy="replace", effort=0.1).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"]) == pytest.approx(expected)
    assert aml_packing.solve(VAN, data, strategy="replace").objective == pytest.approx(expected)


def test_glpk_reads_the_van_as_the_default_command_writes_it(tmp_path):
    rewritten = aml_packing.rewrite(VAN, VAN.with_suffix(".dat"))
    assert rewritten.strategy == "replace"
    matrix = glpk.write(tmp_path / "van.lp", rewritten.texts[".mod"], rewritten.texts[".dat"]).read_text()
    assert ("place(" in matrix, "lambda(" in matrix) == (True, False)
    assert "subject to carry:\n    sum {i in BOXES, h in AXES} mass[i]" in rewritten.texts[".mod"]


def test_ten_million_pigeons_make_a_short_text():
    rewritten = aml_packing.rewrite(PIGEON, "param k := 10000000;\n")
    assert rewritten.strategy == "replace"
    assert sum(map(len, rewritten.texts.values())) < 20_000


def test_counted_boxes_are_written_as_glpk_can_solve_them():
    texts = aml_packing.rewrite(PIGEON, "param k := 1000;\n", dialect="mathprog", effort=0.1).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"], relax=True) == pytest.approx(1000)


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """1,200 boxes of three types. The best load is eight cubes of side 2, worth 9 each."""
    folder = tmp_path_factory.mktemp("many")
    (folder / "many.dat").write_text(
        van_data([[2, 2, 2, 9, 1], [1, 2, 4, 8, 1], [3, 3, 3, 20, 1]] * 400, [4, 4, 4], 99)
    )
    files = VAN, folder / "many.dat"
    assert amlpack("solve", *files, "--json", "--solution", folder / "many.json").json["objective"] == 72
    return files, json.loads((folder / "many.json").read_text())


def checked(many, tmp_path, change):
    solution = json.loads(json.dumps(many[1]))
    change(solution["variables"])
    (tmp_path / "changed.json").write_text(json.dumps(solution))
    return amlpack("check", *many[0], "--solution", tmp_path / "changed.json")


def test_many_boxes_name_their_pair_binaries_and_are_checked_from_the_geometry(many, tmp_path):
    assert (many[1]["derived"], sorted(many[1]["variables"])) == (["lambda"], ["delta", "x"])
    assert checked(many, tmp_path, lambda variables: None)[:2] == (
        0,
        "feasible in the original model, with objective 72\n",
    )


@pytest.mark.parametrize(("moved_to", "words"), [(2, "overlaps"), (3.5, "outside")])
def test_the_geometric_check_finds_a_moved_box(many, tmp_path, moved_to, words):
    run = checked(many, tmp_path, lambda variables: variables["x"][0].__setitem__(-1, moved_to))
    assert run.code == 1
    assert words in run.err


def test_a_constant_in_a_defined_column_counts_for_every_copy():
    model = """
        set B := 1..1200;
        var x {B} >= 0, <= 8;  var take {B} binary;  var spare {B};  var before {i in B, j in B: i <> j} binary;
        maximize packed: sum {i in B} (take[i] + spare[i]);
        s.t. sep {i in B, j in B: i <> j}: x[i] + 2 <= x[j] + 10 * (1 - before[i,j]);
        s.t. apart {i in B, j in B: i < j}: before[i,j] + before[j,i] >= take[i] + take[j] - 1;
        s.t. left_over {i in B}: spare[i] = 3 - take[i] / 2;
        s.t. enough: sum {i in B} spare[i] >= 3598.5;
    """
    assert aml_packing.solve(model, strategy="replace").objective == 3601.5


def test_below_a_thousand_boxes_the_pair_binaries_are_listed():
    result = aml_packing.solve(PIGEON, "param k := 160;\n")
    before, x = result.variables["lambda"], result.variables["x"]
    assert sum(before.values()) == 160 * 159 / 2
    assert all(x[i, axis] + 1 <= x[j, axis] for (i, j, axis), on in before.items() if on)


@pytest.mark.parametrize("files", [(VAN, VAN.with_suffix(".dat")), (PIGEON, "param k := 1100;\n")])
def test_the_summary_has_the_size_that_glpk_builds(files, tmp_path):
    rewritten = aml_packing.rewrite(*files, effort=0.1)
    built = read(glpk.write(tmp_path / "built.mps", rewritten.texts[".mod"], rewritten.texts[".dat"]))
    _, rows, columns, nonzeros = rewritten.to_json()["sizes"][1].values()
    assert (rows, columns, nonzeros) == (built.getNumRow(), built.getNumCol(), built.getNumNz())
