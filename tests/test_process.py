"""The command among signals, and streams that are full or gone."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.command import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and /proc")

AMLPACK = [sys.executable, "-m", "aml_packing"]
VAN = [ROOT / "models" / "van.mod", ROOT / "models" / "van.dat"]
ENDINGS = {"Ctrl-C": signal.SIGINT, "terminated in the background": signal.SIGTERM, "terminal closed": signal.SIGHUP}


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.mod").write_text("var x <= 2; maximize z: x;")
    return tmp_path / "small.mod"


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_best_solution_is_kept_and_no_worker(ending, tmp_path):
    """The model as written is far from solved whenever the signal comes."""
    terminal, device = os.openpty()
    command = [*AMLPACK, "solve", *VAN, "--strategy", "keep", "--json", "--solution", tmp_path / "best.json"]
    ignored = signal.SIGINT if "background" in ending else None

    def set_signals():
        """The child would inherit those that this process ignores, as it does SIGHUP under nohup."""
        for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN if number == ignored else signal.SIG_DFL)

    environment = os.environ | {"TERM": "xterm"}
    options = {"stdout": subprocess.PIPE, "stderr": device, "env": environment, "preexec_fn": set_signals}
    with subprocess.Popen(command, **options) as process:
        os.close(device)
        shown = b""
        while b"best" not in shown.replace(b"best none", b""):
            shown += os.read(terminal, 4096)
        workers = [path.parent for path in Path("/proc").glob("[0-9]*/stat") if parent_of(path) == process.pid]
        os.close(terminal)
        for _ in range(1 if ending == "Ctrl-C" else 2):
            process.send_signal(ENDINGS[ending])
        try:
            answer = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
    assert (process.returncode, answer["status"]) == (0, "feasible")
    assert "delta" in json.loads((tmp_path / "best.json").read_text())["variables"]
    assert not any(worker.exists() for worker in workers)


def parent_of(stat):
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None


def test_a_request_to_end_before_there_is_a_result(tmp_path):
    os.mkfifo(tmp_path / "slow.mod")
    with (
        subprocess.Popen([*AMLPACK, "solve", tmp_path / "slow.mod"], stderr=subprocess.PIPE) as process,
        (tmp_path / "slow.mod").open("w"),
    ):
        process.terminate()
        assert (b"error[interrupted]" in process.communicate()[1], process.returncode) == (True, 143)


@pytest.mark.parametrize("arguments", [["explain", "small.mod", "--json"], ["explain", "--json"], ["--help"]])
def test_a_full_disk_on_standard_output(small, arguments):
    with open("/dev/full", "w") as full:
        run = subprocess.run([*AMLPACK, *arguments], stdout=full, stderr=subprocess.PIPE, text=True, cwd=small.parent)
    last = "error[cannot-write]: cannot write to standard output: No space left on device"
    assert (run.returncode, run.stderr.splitlines()[-1], "Traceback" in run.stderr) == (2, last, False)


@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_lost_standard_error_costs_no_result(small, redirection):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *AMLPACK, "solve", small, "--json"]
    assert json.loads(subprocess.check_output(command))["objective"] == 2


def test_an_output_sent_to_standard_output_is_added_to_its_log(small):
    log = small.with_name("log")
    log.write_text("earlier\n")
    with log.open("a") as file:
        subprocess.run([*AMLPACK, "solve", small, "--solution", "/dev/stdout"], stdout=file, check=True)
    assert log.read_text().startswith('earlier\n{"version"')
    assert "optimal" in log.read_text()


def loaded_by(*arguments, folder):
    """The modules that a command imports."""
    script = (
        "import sys, aml_packing.cli as cli; assert not cli.main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr.split()


def test_the_help_loads_no_library(tmp_path):
    assert {"numpy", "scipy", "lark"} & set(loaded_by("--help", folder=tmp_path)) == set()


def test_a_rewrite_without_a_search_loads_no_solver_no_page_and_no_other_format(tmp_path):
    loaded = loaded_by("rewrite", *VAN, "--effort", "0", folder=tmp_path)
    parts = [
        "search",
        "report.page",
        "report.plan",
        "solutions.maps",
        "formats.opl",
        "formats.nl",
        "formats.matrix.mps",
    ]
    unwanted = {
        "highspy",
        "ortools",
        "numba",
        "pandas",
        "amplpy",
        "scipy.optimize",
        *(f"aml_packing.{p}" for p in parts),
    }
    assert "aml_packing.formulations.grid.text" in loaded
    assert unwanted.intersection(loaded) == set()
