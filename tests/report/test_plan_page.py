import json
import re

import pytest

import aml_packing
from tests.report.browser import chromium, opened
from tests.report.models import BINS, MODELS, ON_PRESSES, PRESSES, SHOP, boards, checked, sheet

HOSTILE = ("</script><script>window.broken=1</script>", '<a href="#x">link</a>', "<b>&amp;</b>", "<img src=x>")


@pytest.fixture(scope="module")
def tab():
    with chromium() as tab:
        yield tab


def report(folder, *texts):
    run = checked(folder, *texts, "--report", folder / "report.html")
    assert run.code == 0, run.err
    return folder / "report.html"


def drawings(path):
    return [json.loads(data) for data in re.findall(r'json">(\{"name".*?)</script>', path.read_text("utf-8"))]


def fleet(trucks):
    """Eight boxes fill each truck in two tiers."""
    data = [f"data; param n := {8 * trucks};", "param: depth breadth height mass :="]
    data += [f"{box} 100 80 90 {10 + box % 7}" for box in range(1, 8 * trucks + 1)]
    data += ["; param: TRUCKS: bay_length bay_width bay_height payload hire :="]
    data += [f"t{truck} 200 160 180 500 1" for truck in range(trucks)]
    corners = [(box + 1, box // 8, 100 * (box & 1), 40 * (box & 2), 90 * bool(box & 4)) for box in range(8 * trucks)]
    values = [f"rides[{box},t{t}] = 1\nx[{box}] = {x}\ny[{box}] = {y}\nz[{box}] = {z}" for box, t, x, y, z in corners]
    values += [f"hired[t{truck}] = 1" for truck in range(trucks)]
    return (MODELS / "trucks.mod").read_text(), "\n".join([*data, ";"]), "\n".join([*values, "turned[1] = 0\n"])


def test_a_board_has_its_own_size_its_trim_and_its_limits(tmp_path):
    path = report(tmp_path, *boards())
    big, small = drawings(path)
    assert (big["walls"], big["usable"]) == ([[0, 100], [0, 60]], [[5, 95], [5, 55]]) and small["walls"][0] == [0, 70]
    text = path.read_text("utf-8")
    meters = re.findall(r"<span>([^<]*)</span><b>([^<]*)</b>", text)
    assert meters == [("fill", "38.3%"), ("weight[big]", "13 of 20"), ("fill", "10.4%"), ("weight[small]", "6 of 9")]
    assert "Left behind: 1 box" in text and "gaps of 3" in text and len(text) < 50_000


@pytest.mark.parametrize(
    "row",
    ["bears[s] >= 2 + {load}", "2 + {load} - bears[s] * on['door','big'] <= 0", "2 + total[s] <= bears[s]"],
)
def test_a_limit_reads_the_same_however_its_row_is_arranged(row, tmp_path):
    model, data, values = boards()
    load = "sum {i in PART} kg[wood[i]] * on[i,s]"
    model = model.replace(f"2 + {load} <= bears[s]", row.replace("{load}", load))
    model = model.replace("maximize", f"var total {{s in BOARD}} = {load};\nmaximize")
    assert "weight[big]</span><b>13 of 20<" in report(tmp_path, model, data, values).read_text("utf-8")


def test_each_numbered_container_has_a_card(tmp_path):
    aml_packing.solve(BINS).write_report(tmp_path / "report.html")
    assert [drawing["walls"] for drawing in drawings(tmp_path / "report.html")] == [[[1, 6], [1, 5]]] * 2


def test_a_schedule_shows_release_and_due_dates(tab, tmp_path):
    path = report(tmp_path, PRESSES, "", ON_PRESSES)
    jobs = {job["name"]: (job["release"], job["due"]) for press in drawings(path) for job in press["boxes"]}
    assert jobs == {"1": (2, 17), "2": (4, 14), "3": (6, 11)}
    with opened(tab, path) as page:
        assert page.locator(".overview .box").count() == page.locator("svg .due").count() == 3
        assert page.locator(".box:has(.late) title").text_content().startswith("No. 2: 3,")


def test_the_kerf_is_a_gap_and_the_controls_work(tab, tmp_path):
    with opened(tab, report(tmp_path, *boards())) as page:
        card = page.locator(".stowage").first
        boxes = card.locator(".box")
        (x, width), (after, _) = (
            [float(r.get_attribute(a)) for a in ("x", "width")] for r in boxes.locator("rect").all()
        )
        assert (after - x - width) / width == pytest.approx(3 / 50)

        page.select_option("[name=colour]", "wood")
        oak, pine, other_pine = (box.get_attribute("fill") for box in page.locator(".box").all())
        assert oak != pine == other_pine
        page.select_option("[name=filter]", "kg")
        page.fill("[name=from]", "5")
        assert page.locator(".list tbody tr:visible td:nth-child(2)").all_text_contents() == ["door"]
        page.select_option("[name=filter]", "wood")
        page.select_option("[name=value]", "pine")
        assert page.locator(".box:not(.filtered) .detail").all_text_contents()[::2] == ["shelf", "lid"]
        card.locator("[type=range]").fill("1")
        assert boxes.count() == 1 and card.locator(".details b").text_content() == "No. 1: door"


def test_names_stay_text(tab, tmp_path):
    with opened(tab, report(tmp_path, *boards(names=HOSTILE))) as page:
        page.select_option("[name=colour]", "PART")
        page.select_option("[name=filter]", "PART")
        assert page.locator(".list td:nth-child(2)").all_text_contents() == list(HOSTILE[:3])
        assert set(page.locator("[name=value] option").all_text_contents()) == set(HOSTILE[:3])
        assert HOSTILE[3] in page.locator(".left_behind").text_content()
        assert page.evaluate("window.broken") is None and page.locator("main img, main a, .legend b").count() == 0


def test_a_fleet_is_drawn_whole_fits_a_phone_and_prints_a_page_for_each_truck(tab, tmp_path):
    with opened(tab, report(tmp_path, *fleet(3)), 360, 700) as page:
        assert page.locator(".solid .box").count() == page.locator(".tiers .box").count() == 24
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="Letter"))) == 1 + 3

        solid = page.locator(".solid").first
        solid.scroll_into_view_if_needed()
        assert solid.locator(".box").last.get_attribute("data-number") == "7"  # at the door, on top, nearest
        frame = solid.bounding_box()
        page.mouse.move(frame["x"] + 20, frame["y"] + 90)
        page.mouse.down()
        page.mouse.move(frame["x"] + 170, frame["y"] + 90, steps=2)
        page.mouse.up()
        assert solid.locator(".box").last.get_attribute("data-number") == "3"


def test_a_result_shows_its_picture_in_a_notebook(tab, tmp_path):
    (path := tmp_path / "notebook.html").write_text(aml_packing.solve(*sheet())._repr_html_(), "utf-8")
    with opened(tab, path) as page:
        names = page.frame_locator("iframe").locator(".detail")
        names.first.wait_for()
        assert {"door", "shelf", "plinth"} < set(names.all_text_contents())


@pytest.mark.parametrize("at", [0, 0.5, 1])
def test_a_knot_is_drawn_where_the_data_puts_it(at, tmp_path):
    model, data, values = boards(at)
    model += f"""var past {{PART, 1..4}} binary;
    s.t. avoid {{i in PART}}: sum {{k in 1..4}} past[i,k] >= on[i,'big'];
    s.t. knot1 {{i in PART}}: u[i] + {1 - at} * du[i] <= 40 + M * (1 - past[i,1]);
    s.t. knot2 {{i in PART}}: u[i] - {at} * du[i] >= 46 * past[i,2];
    s.t. knot3 {{i in PART}}: v[i] + {1 - at} * dv[i] <= 36 + M * (1 - past[i,3]);
    s.t. knot4 {{i in PART}}: v[i] - {at} * dv[i] >= 42 * past[i,4];
    """
    assert [board["obstacles"] for board in drawings(report(tmp_path, model, data, values))] == [
        [[[40, 46], [36, 42]]],
        [],
    ]


def test_the_listing_opens_at_the_first_change_and_links_both_ways(tab, tmp_path):
    model, data = sheet()
    rewritten = aml_packing.rewrite("# a long preamble\n" * 100 + model, data, strategy="replace", effort=0)
    rewritten.write_report(tmp_path / "report.html")
    with opened(tab, tmp_path / "report.html") as page:
        frame, change = (page.locator(part).first.bounding_box() for part in (".listing", ".listing [id]"))
        assert frame["y"] < change["y"] < frame["y"] + frame["height"]
        page.locator("#was-left a").click()
        assert "amlpack: " in page.locator(":target").text_content()
        page.locator(":target a", has_text="apart").click()
        assert page.locator(":target").text_content().startswith("s.t. apart")


def test_a_phone_names_the_current_box_and_the_one_that_is_tapped(tab, tmp_path):
    model, data, values = fleet(2)
    data = data.replace("t0 200", "t0 400")
    for box in range(9, 17):  # All sixteen go in the first truck.
        values = values.replace(f"rides[{box},t1]", f"rides[{box},t0]")
        values = re.sub(rf"x\[{box}\] = (\d+)", lambda found, box=box: f"x[{box}] = {int(found[1]) + 200}", values)
    with opened(tab, report(tmp_path, model, data, values), 360, 500) as page:
        for step in "1", "16":
            page.fill("[type=range]", step)
            row, frame = (page.locator(part).bounding_box() for part in (".list .current", ".list"))
            assert frame["y"] < row["y"] < frame["y"] + frame["height"] - 10
            assert page.text_content(".details b").startswith(f"No. {step}: ")
        page.locator(".solid [data-number='15'] .shade-0").tap()
        details = page.locator(".details")
        assert details.text_content().startswith("No. 15: ") and "mass " in details.text_content()
        assert details.bounding_box()["y"] < 500


def test_the_pointer_passes_filtered_boxes_and_going_back_keeps_the_page_whole(tab, tmp_path):
    with opened(tab, report(tmp_path, *fleet(1))) as page:
        assert page.locator(".solid .side").all_text_contents() == ["cab, or closed end", "door, or open end"]
        page.select_option("[name=colour]", "mass")
        page.select_option("[name=filter]", "PIECES")
        page.fill("[name=from]", "3")
        page.fill("[name=to]", "3")  # at the cab, on the floor, behind the others
        face = page.locator(".solid .box:not(.filtered) .face").first.bounding_box()
        page.mouse.move(face["x"] + face["width"] / 2, face["y"] + face["height"] / 2)
        assert ": 3, 100 x 80 x 90" in page.text_content(".box:hover title")
        page.fill("[type=range]", "5")
        page.goto("about:blank")
        page.go_back()
        assert page.locator(".solid .box").count() == int(page.input_value("[type=range]"))
        assert page.text_content(".legend").startswith(page.input_value("[name=colour]"))
        assert bool(page.locator(".filtered").count()) == (page.input_value("[name=filter]") != "nothing")


def test_a_long_schedule_with_long_names_prints_whole(tab, tmp_path):
    names = [f"ORDER-{1000 + job} of an oak table with two drawers and a shelf, painted white" for job in range(45)]
    data = "data; param: J: p client :=" + "".join(f" '{name}' 2 c{at % 13}" for at, name in enumerate(names)) + ";"
    model = """set J; param p {J}; param client {J} symbolic; var s {J} >= 0, <= 100; minimize nothing: 0;
    var y {i in J, j in J: i < j} binary;
    s.t. one {i in J, j in J: i < j}: s[i] + p[i] <= s[j] + 200 * (1 - y[i,j]);
    s.t. other {i in J, j in J: i < j}: s[j] + p[j] <= s[i] + 200 * y[i,j];"""
    values = "".join(f"s['{name}'] = {2 * at}\n" for at, name in enumerate(names))
    with opened(tab, report(tmp_path, model, data, values), 710) as page:  # the width of A4
        page.select_option("[name=colour]", "client")
        keys = page.locator(".legend i").evaluate_all("keys => keys.map(key => key.style.background)")
        assert len(keys) == len(set(keys)) == 13
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        charts = [chart.bounding_box() for chart in page.locator(".picture svg").all()]
        assert len(charts) == 2 and all(chart["width"] > 700 and chart["height"] < 950 for chart in charts)
        assert (
            page.locator(".list table").bounding_box()["width"] <= 710 and page.text_content("article h3") == "Schedule"
        )
        assert page.locator(".lane").evaluate_all("names => names.every(name => name.getBBox().x >= 0)")


def test_a_plank_can_be_read_on_a_phone_and_its_knot_is_given_in_words(tab, tmp_path):
    data = """data; param kerf := 4; param: BOARDS: board_length board_width price := plank 4800 150 150;
    param: PARTS: part_length part_width := 1 1200 70  2 800 45;
    param: KNOTS: knot_board knot_x knot_y knot_size := 1 plank 1500 40 30;"""
    values = "used[plank] = 1\nfrom_board[1,plank] = 1\nfrom_board[2,plank] = 1\nx[1] = 0\ny[2] = 74\n"
    with opened(tab, report(tmp_path, (MODELS / "board.mod").read_text(), data, values), 360) as page:
        assert all(number.bounding_box()["height"] > 10 for number in page.locator("svg .number").all())
        assert page.locator("svg .number").count() == 2 and not page.locator("svg .door").count()
        text = page.text_content("article")
        assert "x 1500 to 1530, y 40 to 70" in text and "price 150" in text and "board_width" not in text


def test_a_fleet_with_axles_has_ten_pallets_a_door_and_whole_loads(tmp_path):
    places = [(pallet + 1, 120 * (pallet // 2), 100 * (pallet % 2)) for pallet in range(10)]
    values = "".join(f"put[{p},heavy,along] = 1\nx[{p},heavy] = {x}\ny[{p},heavy] = {y}\n" for p, x, y in places)
    path = report(tmp_path, (MODELS / "axles.mod").read_text(), (MODELS / "axles.dat").read_text(), values)
    text = path.read_text("utf-8")
    assert "10 boxes (PALLETS)" in text and {drawing["door"] for drawing in drawings(path)} == {1}
    loads = re.findall(r"_axle\[\w+\]</span><b>([^<]*)", text)
    assert loads and all(re.fullmatch(r"-?\d+(,| of) .*\d+", load) for load in loads)


def test_only_a_jobs_first_operation_is_released(tmp_path):
    model = SHOP.replace("s.t. route", "s.t. ready {j in J: j > 1}: s[j,'saw'] >= 4 + j;\ns.t. route")
    starts = {"saw": (5, 6, 8), "drill": (6, 10, 13)}
    values = "".join(f"s[{job},{m}] = {at}\n" for m in starts for job, at in enumerate(starts[m], 1)) + "end_ = 15\n"
    drill, saw = drawings(report(tmp_path, model, "", values))
    assert [[job["release"] for job in m["boxes"]] for m in (saw, drill)] == [[None, 6, 7], [None] * 3]


SECRETS = """# CONFIDENTIAL
param cost {i in PART} := 77777; param margin {i in PART} default 88888; param rent {BOARD} default 99999;
param dealer {PART} symbolic default 'Smugglers';
s.t. budget {s in BOARD}: sum {i in PART} cost[i] * on[i,s] <= 555555;
"""


def test_the_docks_page_has_the_loads_and_only_the_data_that_is_asked_for(tmp_path):
    (model, data, values), name = boards(), "dock.html"

    def page(*options):
        assert checked(tmp_path, model + SECRETS, data, values, "--plan", tmp_path / name, *options).code == 0
        return (tmp_path / name).read_text("utf-8")

    secrets = [
        "CONFIDENTIAL",
        "77777",
        "88888",
        "99999",
        "555555",
        "Smugglers",
        "budget",
        "objective",
        "spare",
        "m.mod",
    ]
    plain = page()
    assert [word for word in [*secrets, ">kg<", "weight["] if word in plain] == []
    assert [box["name"] for board in drawings(tmp_path / name) for box in board["boxes"]] == ["door", "shelf", "lid"]
    name = "DOCK.HTM"
    shown = page("--show", "kg,weight")
    assert ">kg<" in shown and "13 of 20" in shown and [word for word in secrets if word in shown] == []
    run = checked(tmp_path, model, data, values, "--plan", tmp_path / name, "--show", "mass")
    assert run.code != 0 and "no parameter, set or constraint mass" in run.err
