"""The manual says what the code does."""

import re
import shlex
import shutil

import pytest

from tests.command import ROOT, amlpack

PACKAGE = ROOT / "aml_packing"
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "models" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_commands(page):
    """Runs the page's amlpack commands, and returns all that they print."""
    steps = [step for block in blocks(page, "sh") for step in re.split(r"\n|&&", block)]
    runs = [amlpack(*words[1:]) for words in map(shlex.split, steps) if words and words[0].endswith("amlpack")]
    assert [run.err for run in runs if run.code] == []
    return "".join(run.out + run.err for run in runs)


def test_the_readme(clone):
    assert "objective  3161.63" in run_commands("README.md")
    before, after = blocks("README.md", "ampl")
    assert before in (clone / "models" / "cartons.mod").read_text()
    assert after in (clone / "cartons.grid.mod").read_text()


def test_the_tutorial(clone):
    printed = run_commands("docs/tutorial.md")
    assert "feasible in the original model, with objective 6670" in printed
    assert "position-read" in printed


def test_the_tutorials_notebook(clone, capsys):
    exec("".join(blocks("docs/tutorial.md", "python")), {})
    assert capsys.readouterr().out == "".join(blocks("docs/tutorial.md", "text"))
    assert amlpack("solve", "trucks.grid.mod", "trucks.grid.dat", "--json").json["objective"] == 170


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_code_is_listed():
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    used = set(re.findall(r'(?:Error|Message|refuse|refuse_column)\(\s*"([a-z-]+)"[,)]', source))
    rows = re.findall(r"(?m)^\| (`.*?) \|", (ROOT / "docs" / "messages.md").read_text())
    assert used == set(re.findall("`(.*?)`", " ".join(rows)))
