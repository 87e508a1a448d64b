"""A model's optimum by every route: `solve`, and the rewritten files in each dialect."""

from pathlib import Path

import pytest

from tests import glpk
from tests.command import amlpack


def assert_optimum(model, wanted, files=None, mathprog=True, ampl=True):
    """Works in the current folder. `files` are the others that the model names."""
    for name, text in {"m.mod": model, **(files or {})}.items():
        Path(name).write_text(text)
    wanted = pytest.approx(wanted, abs=1e-5)
    solved = amlpack("solve", "m.mod", "--json").json
    assert solved.get("objective") == wanted, solved
    assert (run := amlpack("rewrite", "m.mod", "--dialect", "ampl", "--effort", "0", "-o", "a")).code == 0, run.err
    if mathprog:
        assert (run := amlpack("rewrite", "m.mod", "--dialect", "mathprog", "--effort", "0", "-o", "g")).code == 0, (
            run.err
        )
        assert glpk.optimum(Path("g.mod"), Path("g.dat")) == wanted
    if ampl:
        for name in files or ():
            Path(name).unlink()
        solved = amlpack("solve", "a.run", "--json").json
        assert solved.get("objective") == wanted, solved


def refusal(model, files=None):
    """The code, file and line of the error that `solve` gives."""
    for name, text in {"m.mod": model, **(files or {})}.items():
        Path(name).write_text(text)
    error = amlpack("solve", "m.mod", "--json").json["error"]
    return error["code"], error["file"], error["line"]
