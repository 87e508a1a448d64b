import csv
import re
from itertools import permutations

import numpy as np
import pytest

import aml_packing
from aml_packing.report.page.plan import plan_markup
from aml_packing.report.plan.loading import loading_order, over_air
from aml_packing.report.plan.records import LoadPlan, PlannedBox
from tests import glpk
from tests.command import amlpack, case
from tests.report.models import BINS, ON_PRESSES, PLAIN, PRESSES, SHOP, boards, checked, pigeons, sheet


def read(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def plan_of(folder, *texts):
    run = checked(folder, *texts, "--plan", folder / "plan.csv")
    assert run.code == 0, run.err
    return read(folder / "plan.csv")


def cells(rows, *headings):
    return [" ".join(row[heading] for heading in headings).strip() for row in rows]


GEOMETRY = ("u size", "v size", "u from", "u to", "v from", "v to")
TRUE = ["50 30 5 55 5 35", "20 40 58 78 5 45", "26 14 9 35 7 21", ""]


@pytest.mark.parametrize("at", [0, 0.5, 1], ids=["corner", "centre", "far corner"])
def test_sizes_are_true_and_places_are_the_models(at, tmp_path):
    rows = plan_of(tmp_path, *boards(at))
    assert cells(rows, "PART", "container", "sequence") == ["door big 1", "shelf big 2", "lid small 1", "spare"]
    assert cells(rows, *GEOMETRY) == TRUE
    assert [float(row["u"]) for row in rows[:3]] == [5 + at * 50, 58 + at * 20, 9 + at * 26]
    assert cells(rows, "turned") == ["no", "yes", "no", ""]
    assert cells(rows, "wood", "kg", "PRECIOUS") == ["oak 7 yes", "pine 4 no", "pine 4 no", "oak 7 yes"]


@pytest.mark.parametrize(
    ("declared", "clearance"),
    [
        ("", "3"),
        ("param half := 1.5;", "2 * half"),
        ("param pad {PART} default 3;", "pad[i]"),
        ("param pad {i in PART} := if i = 'door' then 3 else 1;", "pad[i]"),
        ("param twice := 2 * blade - 3;", "twice"),
    ],
)
def test_a_clearance_is_found_however_it_is_written(declared, clearance, tmp_path):
    model, data, values = boards()
    model = model.replace("+ blade", f"+ {clearance}").replace("param M", f"{declared} param M")
    assert cells(plan_of(tmp_path, model, data, values), *GEOMETRY) == TRUE


def test_a_clearance_may_be_folded_into_a_parameter(tmp_path):
    model, data = sheet()
    model = model.replace("var take", "param gap := 0.5; param wg {i in P} := w[i] + gap;\nvar take")
    model = model.replace("(w[i] + w[j]) / 2 <= cx[j] + 6", "(wg[i] + wg[j]) / 2 <= cx[j] + 7")
    plan = aml_packing.solve(model, data).plan().dropna(subset="container")
    assert len(plan) > 1 and (plan["cx size"] == plan["w"]).all()
    assert (plan["cx from"] == plan["cx"] - plan["w"] / 2).all()


def test_turned_does_not_depend_on_which_side_is_declared_first(tmp_path):
    model, data, values = boards()
    model = model.replace("param a {PART}; param b {PART};", "param b {PART}; param a {PART};")
    assert cells(plan_of(tmp_path, model, data, values), "turned") == ["no", "yes", "no", ""]


def test_equal_boxes_show_their_centres_at_the_wall():
    plan = aml_packing.solve(*pigeons(3)).plan()
    assert plan["x[3]"].tolist()[:3] == [0.5, 1.5, 2.5] and plan["x[3] from"].tolist()[:3] == [0, 1, 2]
    assert str(plan["sequence"].dtype) == "Int64" and plan["container"].isna().tolist() == [False] * 3 + [True]


def test_counted_boxes_each_have_a_row_in_an_order_that_stacks():
    plan = aml_packing.solve(*pigeons(1000)).plan()
    assert sorted(plan["BOXES"]) == list(range(1, 1002)) and plan["x[3] from"].tolist()[:1000] == list(range(1000))


def test_numbered_containers_keep_the_models_coordinates():
    result = aml_packing.solve(BINS)
    plan = result.plan()
    for name, column in ("sheet", plan["container"].astype(int)), ("y", plan["y"]), ("y", plan["y from"]):
        assert {(box,): value for box, value in zip(plan["P"], column, strict=True)} == result.variables[name]
    assert set(plan["x size"]) == {3}


def test_an_operation_has_both_its_subscripts():
    result = aml_packing.solve(SHOP)
    plan = result.plan()
    assert {(row.J, row.M): row.s for row in plan.itertuples()} == result.variables["s"]
    assert (plan["container"] == plan["M"]).all() and (plan["s size"] == plan["p"]).all()


def test_a_job_that_meets_no_other_is_not_left_behind(tmp_path):
    rows = plan_of(tmp_path, PRESSES, "", ON_PRESSES)
    assert cells(rows, "J", "container", "t", "takes") == ["1 left 2 3", "3 left 7 5", "2 right 4 6", "4 lathe 8 8"]


def test_boxes_and_containers_with_the_same_numbers_keep_their_own_parameters(tmp_path):
    model, data, values = boards(names="1234")
    data, values = (text.replace("'", "").replace("big", "1").replace("small", "2") for text in (data, values))
    data = data.replace("2 70 50 9", "2 70 50 9  3 70 50 9  4 70 50 9")
    assert list(plan_of(tmp_path, model, data, values)[0])[-5:] == ["a", "b", "wood", "kg", "PRECIOUS"]


def test_names_cannot_become_formulas(tmp_path):
    model, data, values = boards(names=("=1+1", "@SUM(A1)", "-2+3", "x;=y"))
    rows = plan_of(tmp_path, model, data.replace("oak", "'+oak'"), values)
    assert cells(rows, "PART") == ["'=1+1", "'@SUM(A1)", "'-2+3", "x;'=y"] and rows[0]["wood"] == "'+oak"


def test_a_matrix_has_a_plan_too(tmp_path):
    glpk.write(tmp_path / "sheet.lp", *sheet(), form="lp")
    result = aml_packing.solve(tmp_path / "sheet.lp")
    plan = result.plan().dropna(subset="container").set_index("box")
    assert plan["cx size"].to_dict() == {"door": 2, "shelf": 4, "plinth": 4}
    assert all(
        result.variables[f"cx({box})"][()] == row["cx from"] + row["cx size"] / 2 for box, row in plan.iterrows()
    )


def test_without_a_packing_the_solve_is_not_lost(tmp_path):
    (model := tmp_path / "plain.mod").write_text(PLAIN)
    run = amlpack("solve", model, "--plan", tmp_path / "plan.csv", "--solution", tmp_path / "found.json")
    assert run.code == 0 and "note[no-plan]" in run.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["found.json", "plain.mod"]


def test_the_terminal_shows_true_sizes_and_the_released_csv_does_not_change(tmp_path):
    result = aml_packing.solve(*boards()[:2])
    assert "100 x 60" in str(result)
    result.write_csv(tmp_path / "load.csv")
    door = next(row for row in read(tmp_path / "load.csv") if row["box"] == "door")
    assert {float(door[f"{axis} to"]) - float(door[f"{axis} from"]) for axis in "uv"} == {53, 33}


def waits(starts, ends, first, second):
    """Whether the first lies behind the second, and whether it carries it."""
    meets = [starts[first, at] < ends[second, at] and starts[second, at] < ends[first, at] for at in range(3)]
    behind = meets[1] and meets[2] and ends[first, 0] <= starts[second, 0]
    return behind, meets[0] and meets[2] and ends[first, 1] == starts[second, 1]


@pytest.mark.parametrize("seed", range(10))
def test_no_box_comes_before_one_that_carries_it_or_lies_behind_it(seed):
    random, starts, ends = np.random.default_rng(seed), np.zeros((0, 3)), np.zeros((0, 3))
    for _ in range(30):  # Each is dropped from above.
        start, size = random.integers(0, 6, 3), random.integers(1, 4, 3)
        under = ((starts < start + size) & (start < ends))[:, [0, 2]].all(axis=1)
        start[1] = ends[under, 1].max(initial=0)
        starts, ends = np.vstack([starts, start]), np.vstack([ends, start + size])
    order, blocked = loading_order(starts, ends)
    assert sorted(order) == list(range(30)) and not over_air(starts, ends, 0, 0)[0].any()
    edges = {(a, b) for a, b in permutations(range(30), 2) if any(waits(starts, ends, a, b))}
    while sources := {a for a, _ in edges} - {b for _, b in edges}:
        edges = {(a, b) for a, b in edges if a not in sources}
    assert bool(edges) == blocked.any()
    for at, late in enumerate(order):
        for early in order[:at]:
            behind, carries = waits(starts, ends, late, early)
            assert not carries and (blocked[late] or not behind)


def test_an_interlocked_load_is_still_stacked_from_below():
    """Behind, behind, under and under make a circle."""
    starts = np.array([(0, 2, 0), (1, 0, 0), (2, 0, 0), (0, 1, 1)], dtype=float)
    ends = np.array([(1, 3, 2), (2, 3, 1), (3, 1, 2), (3, 2, 2)], dtype=float)
    order, blocked = loading_order(starts, ends)
    assert [box for box in order if box != 1] == [2, 3, 0] and blocked.any()
    floating, _ = over_air(starts + np.array([0, 1, 0]), ends + np.array([0, 1, 0]), 0, 0)
    assert floating.tolist() == [False, True, True, False]


STOPS = """set B := 1..3; set A := 1..3;
param room {a in A} := if a = {DOOR} then 3 else 4; param side {B, A} := 1;
var x {i in B, a in A} >= 0, <= room[a] - side[i,a]; var pre {i in B, j in B, A: i <> j} binary;
minimize nothing: 0;
s.t. ends {i in B, j in B, a in A: i <> j}: x[i,a] + side[i,a] <= x[j,a] + 4 * (1 - pre[i,j,a]);
s.t. apart {i in B, j in B: i < j}: sum {a in A} (pre[i,j,a] + pre[j,i,a]) >= 1;
s.t. unload {i in B, j in B: i <> j and (i = 2 or j = 1)}: pre[i,j,3] + pre[{WAY},{DOOR}] = 0;
"""


@pytest.mark.parametrize("door", [1, 2])
@pytest.mark.parametrize(("way", "places"), [("i,j", (0, 2, 1)), ("j,i", (2, 0, 1))], ids=["far", "near"])
def test_the_order_of_unloading_shows_where_the_door_is(door, way, places, tmp_path):
    """Box 2 leaves first and box 1 last."""
    model = STOPS.replace("{DOOR}", str(door)).replace("{WAY}", way)
    values = "".join(f"x[{box},{door}] = {place}\n" for box, place in enumerate(places, 1))
    assert cells(plan_of(tmp_path, model, "", values), "B") == ["1", "3", "2"]


def test_a_set_up_time_is_no_part_of_a_job():
    plan = aml_packing.solve(*case("traps/set-up-times")).plan()
    assert (plan["s size"] == plan["p"]).all()


def test_two_jobs_that_are_placed_by_their_middles_keep_their_lengths(tmp_path):
    model = """set J := 1..4; param p {j in J} := 2 * j; param on {j in J} := if j <= 2 then 7 else 5;
    var mid {j in J} >= p[j] / 2, <= 30; var end_ {J}; var y {i in J, j in J: i <> j and on[i] = on[j]} binary;
    minimize nothing: 0;
    s.t. ends {j in J}: end_[j] = mid[j] + p[j] / 2;
    s.t. after {i in J, j in J: i <> j and on[i] = on[j]}: end_[i] <= mid[j] - p[j] / 2 + 50 * (1 - y[i,j]);
    s.t. apart {i in J, j in J: i < j and on[i] = on[j]}: y[i,j] + y[j,i] >= 1;
    """
    rows = plan_of(tmp_path, model, "", "mid[1] = 1\nmid[2] = 4\nmid[3] = 11\nmid[4] = 4\n")
    assert cells(rows, "container", "J", "mid from", "mid to", "end_") == [
        "5 4 0 8 8",
        "5 3 8 14 14",
        "7 1 0 2 2",
        "7 2 2 6 6",
    ]


def test_containers_may_be_numbered_from_zero(tmp_path):
    model = """set I := 1..3; var x {I} >= 0, <= 2; var y {I} >= 0, <= 2; var tray {I} integer >= 0, <= 2;
    minimize nothing: 0;
    s.t. apart {s in 0..2, i in I, j in I: i < j}: tray[i] = s and tray[j] = s ==>
        x[i] + 2 <= x[j] or x[j] + 2 <= x[i] or y[i] + 2 <= y[j] or y[j] + 2 <= y[i];
    """
    rows = plan_of(tmp_path, model, "", "tray[1] = 2\nx[2] = 2\ny[2] = 0\n")
    assert cells(rows, "I", "container") == ["3 0", "2 0", "1 2"]


def test_a_box_with_a_position_in_each_container_is_listed_once(tmp_path):
    model = """set P := 1..4; set V := {'van', 'cart'}; param w {p in P} := p + 1;
    var in_ {P, V} binary; var x {P, V} >= 0; var y {P, V} >= 0; var gap {p in P, q in P, 1..2: p <> q} binary;
    maximize taken: sum {p in P, v in V} in_[p,v];
    s.t. once {p in P}: sum {v in V} in_[p,v] <= 1;
    s.t. fits_x {p in P, v in V}: x[p,v] <= (10 - w[p]) * in_[p,v];
    s.t. fits_y {p in P, v in V}: y[p,v] <= (10 - w[p]) * in_[p,v];
    s.t. in_x {p in P, q in P, v in V: p <> q}: x[p,v] + w[p] * in_[p,v] <= x[q,v] + 10 * (1 - gap[p,q,1]);
    s.t. in_y {p in P, q in P, v in V: p <> q}: y[p,v] + w[p] * in_[p,v] <= y[q,v] + 10 * (1 - gap[p,q,2]);
    s.t. apart {p in P, q in P, v in V: p < q}: in_[p,v] + in_[q,v] <= 1 + sum {k in 1..2} (gap[p,q,k] + gap[q,p,k]);
    """
    values = "in_[1,van] = 1\nin_[2,van] = 1\nin_[3,cart] = 1\nx[1,van] = 3\ny[3,cart] = 1\n"
    assert cells(plan_of(tmp_path, model, "", values), "P", "container", "x", "w") == [
        "3 cart 0 4",
        "2 van 0 3",
        "1 van 3 2",
        "4   5",
    ]


def test_an_operation_of_an_open_shop_is_listed_once_under_its_machine():
    result = aml_packing.solve(*case("recognition/open-shop"), strategy="keep")
    plan = result.plan()
    assert len(plan) == len(result.variables["start"]) and (plan["container"] == plan["MACHINES"].astype(str)).all()


def test_a_table_can_be_cut_down_to_the_data_that_is_asked_for(tmp_path):
    assert list(plan_of(tmp_path, *boards(), "--show", "kg")[0])[-2:] == ["v to", "kg"]


# Cubes on a pallet. Nothing may lie above the first.
PALLET = """set B := 1..3; set A := 1..3; param side {i in B} := i + 1;
var x {i in B, A} >= 0, <= 12 - side[i]; var pre {i in B, j in B, A: i <> j} binary;
minimize nothing: 0;
s.t. ends {i in B, j in B, a in A: i <> j}: x[i,a] + side[i] <= x[j,a] + 12 * (1 - pre[i,j,a]);
s.t. apart {i in B, j in B: i < j}: sum {a in A} (pre[i,j,a] + pre[j,i,a]) >= 1;
s.t. fragile {j in 2..3}: pre[1,j,3] = 0;
"""


@pytest.mark.parametrize(
    ("model", "heights"),
    [
        (PALLET, ["0", "4", "7"]),
        (PALLET + "s.t. shelf: x[1,3] >= 8;", ["0", "4", "8"]),
        (PALLET + "s.t. spread: x[1,3] + x[2,3] >= 15;", ["0", "5", "10"]),
        (PALLET.replace("minimize nothing: 0", "maximize height: x[1,3]"), ["0", "5", "10"]),
    ],
    ids=["free", "bounded", "tied", "priced"],
)
def test_boxes_come_down_as_far_as_the_model_lets_them(model, heights, tmp_path):
    rows = plan_of(tmp_path, model, "", "x[1,3] = 10\nx[2,3] = 5\n")
    assert cells(rows, "B") == ["3", "2", "1"] and cells(rows, "x[3] from") == cells(rows, "x[3]") == heights


def test_a_box_with_its_centre_over_air_is_marked():
    starts = np.array([(0, 0, 0), (1, 2, 0), (0, 0, 4), (1.5, 2, 4), (6, 1, 0)])
    floating, overhanging = over_air(starts, starts + 2, 0, 0)
    assert np.flatnonzero(floating).tolist() == [4] and np.flatnonzero(overhanging).tolist() == [3, 4]


# Pieces of 2 x 1 ride in vans of 4 x 2, by lane and day.
TRAYS = """set SITE := {'a', 'b', 'c'}; set LANE within SITE cross SITE := {('a','b'), ('b','c')};
set DAY := 1..2; set VAN := 1..2; set P := 1..3; param fee {k in VAN} := 10 * k;
var ride {P, LANE, DAY, VAN} binary; var x {P, LANE} >= 0, <= 2; var y {P, LANE} >= 0, <= 1;
var gap {p in P, q in P, LANE, 1..2: p <> q} binary;
minimize nothing: 0;
s.t. once {p in P, (a,b) in LANE}: sum {t in DAY, k in VAN} ride[p,a,b,t,k] <= 1;
s.t. load {(a,b) in LANE, t in DAY, k in VAN}: sum {p in P} p * ride[p,a,b,t,k] <= 5;
s.t. in_x {p in P, q in P, (a,b) in LANE: p <> q}: x[p,a,b] + 2 <= x[q,a,b] + 4 * (1 - gap[p,q,a,b,1]);
s.t. in_y {p in P, q in P, (a,b) in LANE: p <> q}: y[p,a,b] + 1 <= y[q,a,b] + 2 * (1 - gap[p,q,a,b,2]);
s.t. apart {p in P, q in P, (a,b) in LANE, t in DAY, k in VAN: p < q}:
    ride[p,a,b,t,k] + ride[q,a,b,t,k] <= 1 + sum {h in 1..2} (gap[p,q,a,b,h] + gap[q,p,a,b,h]);
"""
FLOW = "s.t. flow {p in P}: sum {t in DAY, k in VAN} (ride[p,'b','c',t,k] - ride[p,'a','b',t,k]) <= 0;"
RIDES = "ride[1,a,b,1,2] = 1\nride[2,a,b,2,1] = 1\nride[1,b,c,2,2] = 1\nx[1,a,b] = 0\ny[1,a,b] = 0\n"


@pytest.mark.parametrize(("flow", "left_out"), [(FLOW, ["3"]), ("", ["3 a b", "2 b c", "3 b c"])])
def test_containers_have_all_their_subscripts_and_an_unused_leg_is_no_loss(flow, left_out, tmp_path):
    rows = plan_of(tmp_path, TRAYS + flow, "", RIDES, "--report", tmp_path / "page.html")
    assert cells(rows[:3], "P", "LANE", "DAY", "VAN") == ["1 a,b 1 2", "2 a,b 2 1", "1 b,c 2 2"]
    assert cells(rows[3:], "P", "SITE", "SITE 2") == left_out
    page = (tmp_path / "page.html").read_text("utf-8")
    assert re.findall(r"(load\[.*?\])</span><b>(\d)", page) == [
        ("load[a,b,1,2]", "1"),
        ("load[a,b,2,1]", "2"),
        ("load[b,c,2,2]", "1"),
    ]


def test_a_container_whose_boxes_meet_no_other_is_listed_and_counted():
    alone = [("t3", PlannedBox(name, {}, {})) for name in "ab"]
    page = str(plan_markup(LoadPlan([], alone, [], [], False, [], frozenset(), frozenset())))
    assert "2 boxes in 1 container" in page
    assert re.search("Containers in use.*t3.*Taken, but not drawn", page, re.S)


CARTONS = """set ORDER := 1..3; set SIZE := {'s', 'l'}; set UNIT := {o in ORDER, 1..(if o = 3 then 1 else 2)};
param inner {c in SIZE} := if c = 's' then 4 else 7; param side {(o,i) in UNIT} := o + i - 1;
var pick {ORDER, SIZE} binary; var x {UNIT, 1..2} >= 0; var pre {(o,i) in UNIT, (o,j) in UNIT, 1..2: i <> j} binary;
minimize nothing: 0;
s.t. one {o in ORDER}: sum {c in SIZE} pick[o,c] = 1;
s.t. inside {(o,i) in UNIT, a in 1..2}: x[o,i,a] + side[o,i] <= sum {c in SIZE} inner[c] * pick[o,c];
s.t. ends {(o,i) in UNIT, (o,j) in UNIT, a in 1..2: i <> j}: x[o,i,a] + side[o,i] <= x[o,j,a] + 7 * (1 - pre[o,i,j,a]);
s.t. apart {(o,i) in UNIT, (o,j) in UNIT: i < j}: sum {a in 1..2} (pre[o,i,j,a] + pre[o,j,i,a]) >= 1;
"""


def test_a_carton_has_the_size_that_was_chosen_and_a_lone_unit_is_not_forgotten(tmp_path):
    values = "pick[1,s] = 1\npick[2,l] = 1\npick[3,s] = 1\nx[1,2,1] = 1\nx[2,2,1] = 2\n"
    assert checked(tmp_path, CARTONS, "", values, "--report", tmp_path / "page.html").code == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert re.findall(r"<tr><td>(\d)</td><td>(\w)</td><td>(\d x \d)<", page) == [
        ("1", "s", "4 x 4"),
        ("2", "l", "7 x 7"),
    ]
    assert "<tr><td>1</td><td>3/s</td>" in page


def test_crates_that_share_their_customers_van_are_all_in_it(tmp_path):
    model = """set C := 1..2; set VAN := {'red', 'blue'}; set I := 1..4; param of {i in I} in C := 1 + i mod 2;
    var visit {C, VAN} binary; var x {I, 1..2} >= 0, <= 2; var pre {i in I, j in I, 1..2: i <> j} binary;
    minimize nothing: 0;
    s.t. served {c in C}: sum {k in VAN} visit[c,k] = 1;
    s.t. ends {i in I, j in I, a in 1..2: i <> j}: x[i,a] + 2 <= x[j,a] + 4 * (1 - pre[i,j,a]);
    s.t. apart {i in I, j in I, k in VAN: i < j}:
        sum {a in 1..2} (pre[i,j,a] + pre[j,i,a]) >= visit[of[i],k] + visit[of[j],k] - 1;
    """
    rows = plan_of(tmp_path, model, "", "visit[1,red] = 1\nvisit[2,blue] = 1\nx[3,1] = 2\nx[4,1] = 2\n")
    assert cells(rows, "I", "container") == ["1 blue", "3 blue", "2 red", "4 red"]
