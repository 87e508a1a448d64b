"""amlpack as a step in a build."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import aml_packing
from aml_packing.cli import main
from aml_packing.search.deadline import OutOfTimeError
from tests import glpk
from tests.command import ROOT, amlpack, case

SHEET = "inputs/comments-in-data"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return [Path(shutil.copy(path, f"sheet{path.suffix}")) for path in case(SHEET)]


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_the_default_files_and_the_summary(files):
    run = amlpack("rewrite", *files)
    assert set(contents()) == {
        "sheet.dat",
        "sheet.mod",
        *(f"sheet.grid.{s}" for s in ("dat", "mod", "run", "start", "start.run", "recovery.run")),
    }
    assert "lines 14-17" in run.out
    assert "non-zeros" in run.out


REPEATED = [
    ("spellings/strip-report", "ampl"),
    ("traps/aircraft-balance", "mathprog"),
    ("dialects/opl-logical", "ampl"),
    ("dialects/opl-logical", "mathprog"),
]
EFFORT = 0.1


@pytest.fixture(scope="module")
def from_another_process():
    """The texts of each of those, from a process with other hashes that takes them in the opposite order."""
    script = f"""import json, aml_packing, tests.command as c
jobs = {REPEATED[::-1]}
print(json.dumps([aml_packing.rewrite(*c.case(name), dialect=to, effort={EFFORT}).texts for name, to in jobs]))"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": "7"}
    )
    return dict(zip(REPEATED[::-1], json.loads(printed), strict=True))


@pytest.mark.parametrize(("name", "dialect"), REPEATED)
def test_rewriting_is_repeatable_and_the_output_is_a_fixed_point(name, dialect, from_another_process, tmp_path):
    first = aml_packing.rewrite(*case(name), dialect=dialect, effort=EFFORT)
    assert ".start" in first.texts, "the search must have had a part in it"
    assert from_another_process[name, dialect] == first.texts
    model, data, *_ = first.write(tmp_path / "model.grid")
    again = aml_packing.rewrite(model, data, dialect=dialect, prefix="again", effort=EFFORT).texts
    assert again[".mod"].replace("'again.", "'model.grid.") == first.texts[".mod"]
    assert again[".dat"] == first.texts[".dat"]


def test_editing_a_size_in_the_rewritten_data_fails_a_check(files):
    amlpack("rewrite", *files)
    data = Path("sheet.grid.dat")
    data.write_text(data.read_text().replace("s 2 1 2;", "s 2 2 2;"))
    with pytest.raises(glpk.GlpkError, match="check"):
        glpk.optimum(Path("sheet.grid.mod"), data)
    assert amlpack("solve", "sheet.grid.mod", data, "--json").json["error"]["code"] == "check-failed"


def test_a_value_may_be_edited_unless_the_grid_rests_on_it(files):
    texts = aml_packing.rewrite(*files).texts
    assert glpk.optimum(texts[".mod"], texts[".dat"].replace("s 2 1 2;", "s 2 1 3;")) == 12
    priced = (
        files[0]
        .read_text()
        .replace("v[i] * take[i];", "(v[i] * take[i] + c * x[i]);")
        .replace("set B;", "set B; param c;")
    )
    texts = aml_packing.rewrite(priced, "param c := 0;\n", files[1]).texts
    with pytest.raises(glpk.GlpkError, match="check"):
        glpk.optimum(texts[".mod"], texts[".dat"].replace("param c := 0", "param c := 1"))


def test_diff_writes_nothing(files):
    before, run = contents(), amlpack("rewrite", *files, "--diff", "--formulation", "grid")
    assert contents() == before
    assert "\n-var left{i in B, j in B: i <> j} binary;\n" in run.out
    assert "\n+var place " in run.out


@pytest.mark.parametrize(
    "arguments",
    [
        ["rewrite", "-o", "sheet"],
        ["rewrite", "-o", "link"],
        ["rewrite", "--depfile", "sheet.mod"],
        ["rewrite", "--depfile", "sheet.grid.mod"],
        ["rewrite", "--depfile", "nowhere/sheet.d"],
        ["solve", "--solution", "sheet.dat"],
        ["explain", "--report", "sheet.mod"],
        ["solve", "--csv", "n" * 300],
        ["solve", "--csv", "sheet.mod/load.csv"],
        ["solve", "--csv", "load", "--solution", "here/load"],
        ["solve", "--gap", "-1"],
        ["solve", "--solver", "gurobi"],
        ["check", "--solution", "missing.json"],
    ],
)
def test_a_refused_command_changes_no_file(files, arguments):
    Path("link.dat").symlink_to("sheet.dat")
    Path("here").symlink_to(".")
    before = contents()
    assert amlpack(arguments[0], *files, *arguments[1:]).code == 2
    assert contents() == before


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_example_makefile_follows_an_included_file(tmp_path):
    shutil.copy(ROOT / "models" / "Makefile", tmp_path)
    (tmp_path / "van.mod").write_text("param most; var x <= most; maximize z: x;")
    included = tmp_path / "the $van's #1 load.dat"
    included.write_text("param most := 2;\n")
    (tmp_path / "van.dat").write_text(f'include "{included.name}"\n')

    def make(*options):
        command = ["make", "build/van.mod", f"AMLPACK={sys.executable} -m aml_packing", *options]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=False).returncode

    assert (make(), make("--question")) == (0, 0)
    os.utime(included, (2**32, 2**32))
    assert make("--question") == 1


@pytest.mark.parametrize(
    ("prefix", "written"), [("out/", "out/sheet.grid.mod"), (".", "sheet.grid.mod"), ("out", "out.mod")]
)
def test_a_prefix_may_be_a_folder(files, prefix, written):
    Path("out").mkdir()
    assert Path(amlpack("rewrite", *files, "-o", prefix, "--json").json["files"][0]) == Path(written)


@pytest.mark.skipif(sys.platform == "win32", reason="needs permission bits")
def test_an_output_that_is_replaced_stays_private(files):
    Path("s.json").touch(0o600)
    assert amlpack("solve", *files, "--solution", "s.json", "--csv", "s.csv").out.endswith("Wrote s.json, s.csv\n")
    assert Path("s.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "arguments", ["solve", "solve m.mod --gap some", "solve m.mod --quick", "pack m.mod", "rewrite m.lp --dialect ampl"]
)
def test_wrong_usage_is_a_message_like_any_other(arguments):
    run = amlpack(*arguments.split(), "--json")
    assert (run.code, run.json["error"]["code"], len(run.err.splitlines())) == (2, "usage", 2)


def test_explain_gives_each_reason_once_with_its_way_out():
    run = amlpack("explain", *case("traps/small-big-m"))
    assert (run.out + run.err).count("[big-m-too-small]") == 1
    assert "help: " in run.out


def test_the_public_names_are_offered_for_completion():
    assert dir(aml_packing) == sorted(aml_packing.__all__)


def test_check_names_the_broken_row(files):
    amlpack("solve", *files, "--solution", "s.json")
    solution = json.loads(Path("s.json").read_text())
    solution["variables"]["x"] = []
    Path("s.json").write_text(json.dumps(solution))
    run = amlpack("check", *files, "--solution", "s.json")
    assert run.code == 1
    assert "sheet.mod:14:1: error[solution-infeasible]: sepx[" in run.err


def test_a_version_1_solution_file_opens(files):
    stored = {"take": [["crate#1", 1], ["s", 1]], "x": [["s", 2]], "left": [["crate#1", "s", 1]]}
    Path("s.json").write_text(json.dumps({"version": 1, "variables": stored}))
    assert amlpack("check", *files, "--solution", "s.json", "--json").json["objective"] == 7


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('{"version": 1, "variables": {"x": [["q", 1]', "malformed-solution"),
        ("[]", "malformed-solution"),
        ('{"version": 1, "variables": {"x": [["q", NaN]]}}', "malformed-solution"),
        ('{"version": 1, "variables": {"x": [["q", 1], [2]]}}', "malformed-solution"),
        ('{"version": 2, "variables": {}}', "unknown-version"),
        ('{"version": 1, "variables": {"z": [[1]]}}', "unknown-name"),
        ('{"version": 1, "variables": {"x": [["nobody", 1]]}}', "out-of-domain"),
        ('{"version": 1, "variables": {"x": [["q", 1], ["q", 2]]}}', "duplicate-key"),
    ],
)
def test_a_bad_solution_file(files, text, code):
    Path("s.json").write_text(text)
    run = amlpack("check", *files, "--solution", "s.json", "--json")
    assert (run.code, run.json["error"]["code"], run.json["error"]["file"]) == (2, code, "s.json")


def test_restrict_is_labelled_and_feasible(files):
    run = amlpack("solve", *files, "--strategy", "restrict", "--json")
    assert (run.json["strategy"], run.json["objective"] <= 11 <= run.json["bound"]) == ("restrict", True)
    assert "not-exact" in run.err
    assert "THE OPTIMUM MAY BE LOST" in aml_packing.rewrite(*files, strategy="restrict").texts[".mod"].replace(
        "\n# ", " "
    )


@pytest.mark.parametrize(("effort", "said"), [(0, "the optimum may be lost"), (0.2, "a solution is worth")])
def test_the_effort_decides_whether_the_loss_of_rounding_is_searched_for(files, effort, said):
    assert said in amlpack("rewrite", *files, "--strategy", "restrict", "--unit", 2, "--effort", effort).err


def test_rounded_boxes_with_no_time_to_plan_end_with_a_message(files, monkeypatch):
    def run_out(*_, **__):
        raise OutOfTimeError

    monkeypatch.setattr("aml_packing.pipeline.solve.decide", run_out)
    run = amlpack("solve", *files, "--strategy", "restrict", "--unit", 2, "--time-limit", 1, "--json")
    assert (run.code, run.json["status"], run.json["messages"][0]["code"]) == (0, "unknown", "no-solution")


@pytest.mark.parametrize("no_colour", ["", "1"])
def test_messages_on_a_terminal_are_coloured_unless_that_is_turned_off(no_colour, monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_colour)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["solve", "missing.mod"]) == 2
    assert ("\x1b[" in capsys.readouterr().err) == (not no_colour)
