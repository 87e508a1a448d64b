"""A packing from another modelling tool: exported, rewritten, solved by another solver, restored."""

import gzip
import json
import shutil
import subprocess
from functools import reduce
from itertools import combinations, permutations
from operator import getitem
from pathlib import Path

import pulp
import pytest

from tests.command import amlpack
from tests.disguise import read

PIECES = {"a": (4, 3, 12), "b": (3, 4, 12), "c": (4, 2, 9), "d": (3, 2, 6), "e": (3, 2, 6)}
ROOM = 7, 6
STORED = Path(__file__).with_name("stored")


def sheet():
    problem = pulp.LpProblem("sheet", pulp.LpMinimize)
    take = {i: problem.add_variable(f"take_{i}", cat="Binary") for i in PIECES}
    at = {(i, h): problem.add_variable(f"at_{i}_{h}", 0, ROOM[h] - PIECES[i][h]) for i in PIECES for h in (0, 1)}
    first = {
        (i, j, h): problem.add_variable(f"first_{i}_{j}_{h}", cat="Binary")
        for i, j in permutations(PIECES, 2)
        for h in (0, 1)
    }
    problem += pulp.lpSum(-PIECES[i][2] * take[i] for i in PIECES)
    for i, j, h in first:
        problem += at[i, h] + PIECES[i][h] <= at[j, h] + ROOM[h] * (1 - first[i, j, h])
    for i, j in combinations(PIECES, 2):
        problem += pulp.lpSum(first[i, j, h] + first[j, i, h] for h in (0, 1)) >= take[i] + take[j] - 1
    return problem


@pytest.mark.parametrize("strategy", ["replace", "strengthen", "keep"])
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_from_pulp_through_cbc_and_back(tmp_path, monkeypatch, suffix, strategy):
    monkeypatch.chdir(tmp_path)
    problem = sheet()
    (problem.writeMPS if suffix == ".mps" else problem.writeLP)("plain")
    Path(f"sheet{suffix}.gz").write_bytes(gzip.compress(Path("plain").read_bytes()))
    assert (
        amlpack("rewrite", f"sheet{suffix}.gz", "--strategy", strategy, "--effort", "0", "--json").json["strategy"]
        == strategy
    )
    cbc = [pulp.PULP_CBC_CMD.pulp_cbc_path, f"sheet.grid{suffix}", "solve", "solution", "cbc.sol"]
    subprocess.run(cbc, check=True, capture_output=True)
    assert amlpack("restore", "sheet.grid.map.json", "cbc.sol", "--solution", "s.json").code == 0
    assert amlpack("check", f"sheet{suffix}.gz", "--solution", "s.json").code == 0

    restored = json.loads(Path("s.json").read_text())["variables"]
    problem.assignVarsVals({name: rows[0][0] if rows else 0 for name, rows in restored.items()})
    assert problem.valid(1e-6)
    assert problem.objective.value() == -39


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs glpsol")
@pytest.mark.parametrize("flag", ["-w", "-o"])
@pytest.mark.parametrize(("suffix", "form"), [(".mps", "--freemps"), (".lp", "--lp")])
def test_through_glpk_and_back(tmp_path, monkeypatch, suffix, form, flag):
    monkeypatch.chdir(tmp_path)
    (sheet().writeMPS if suffix == ".mps" else sheet().writeLP)(f"sheet{suffix}")
    amlpack("rewrite", f"sheet{suffix}", "--strategy", "replace", "--effort", "0")
    subprocess.run(["glpsol", form, f"sheet.grid{suffix}", flag, "glpk.sol"], check=True, capture_output=True)
    assert amlpack("restore", "sheet.grid.map.json", "glpk.sol", "--json").json["objective"] == -39


@pytest.fixture
def solved(tmp_path):
    """HiGHS's solution of the stored matrix."""
    highs = read(STORED / "version-1.mps")
    highs.run()
    highs.writeSolution(str(tmp_path / "highs.sol"), 0)
    return tmp_path / "highs.sol"


def test_a_version_1_map_opens(solved):
    assert amlpack("restore", STORED / "version-1.map.json", solved, "--json").json["objective"] == -39


def test_a_version_2_map_opens():
    run = amlpack("restore", STORED / "version-2.map.json", STORED / "version-2.sol", "--json")
    assert run.json["objective"] == -39


def test_a_version_3_map_opens():
    assert json.loads((STORED / "version-3.map.json").read_text())["version"] == 3
    run = amlpack("restore", STORED / "version-3.map.json", STORED / "version-3.sol", "--json")
    assert run.json["objective"] == -39


def test_a_version_1_solution_opens():
    run = amlpack("check", STORED / "original.mps", "--solution", STORED / "version-1.solution.json", "--json")
    assert run.json["objective"] == -39


def test_what_is_no_solution_or_no_map_is_not_restored(tmp_path):
    content = json.loads((STORED / "version-1.map.json").read_text())
    (tmp_path / "found.sol").write_text(
        "# Objective value = 0\n" + "".join(f"{name} 1\n" for name in content["columns"])
    )
    assert amlpack("restore", STORED / "version-1.map.json", tmp_path / "found.sol").code == 1
    del content["recovery"]["types"]
    (tmp_path / "cut.json").write_text(json.dumps(content))
    assert (
        amlpack("restore", tmp_path / "cut.json", tmp_path / "found.sol", "--json").json["error"]["code"]
        == "malformed-map"
    )


def places(part, path=()):
    """The paths to a JSON value's parts, with only the first entry of each list."""
    for key in part if isinstance(part, dict) else range(len(part[:1]) if isinstance(part, list) else 0):
        yield (*path, key)
        yield from places(part[key], (*path, key))


@pytest.mark.parametrize(("turn", "damage"), list(enumerate([None, [], [[1]], "text", True, -1, 10**11, float("nan")])))
def test_a_damaged_map_is_never_a_fault_of_amlpacks(tmp_path, solved, turn, damage):
    text = (STORED / "version-1.map.json").read_text()
    for *path, last in list(places(json.loads(text)))[turn % 2 :: 2]:
        content = json.loads(text)
        reduce(getitem, path, content)[last] = damage
        (tmp_path / "map.json").write_text(json.dumps(content))
        run = amlpack("restore", tmp_path / "map.json", solved)
        assert run.code != 3, (path, last, run.err)


def test_a_map_and_a_solution_in_the_wrong_order(solved):
    error = amlpack("restore", solved, STORED / "version-1.map.json", "--json").json["error"]
    assert (error["code"], error["text"]) == ("malformed-map", "this is not a map file: it is not JSON")


def test_a_solution_that_lost_its_end_but_is_still_feasible_gets_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.lp").write_text("max\n z: 2 x + y + 10\nst\n c: x + y <= 5\nbounds\n x <= 3\nend\n")
    amlpack("rewrite", "m.lp")
    for values, objective, codes in ("x 3\ny 2\n", 18, []), ("x 3\n", 16, ["truncated-file"]):
        Path("scip.sol").write_text(f"objective value: 18\n{values}")
        restored = amlpack("restore", "m.grid.map.json", "scip.sol", "--json").json
        assert (restored["objective"], [message["code"] for message in restored["messages"]]) == (objective, codes)


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_a_maximising_mps_file_comes_with_a_caution(tmp_path, sense):
    problem = sheet()
    problem.sense = sense
    problem.writeMPS(str(tmp_path / "sheet.mps"))
    printed = amlpack("rewrite", tmp_path / "sheet.mps", "-o", tmp_path / "new").out
    assert ("-max" in printed) == (sense == pulp.LpMaximize)
    assert f"amlpack restore {tmp_path / 'new.map.json'}" in printed


def test_the_rewritten_matrix_keeps_the_users_names_and_names_the_grid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = sheet()
    problem += pulp.lpSum(column for column in problem.variables() if column.name.startswith("take")) <= 4, "few"
    problem.writeLP("sheet.lp")
    assert amlpack("rewrite", "sheet.lp", "--formulation", "grid").code == 0
    text = Path("sheet.grid.lp").read_text()
    assert all(
        name in text for name in (" few:", " pose2_at_a_1", " all_placed(1):", " place(1,0,0)", " no_overlap(1,")
    )
