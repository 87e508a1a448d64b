import gzip
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pulp
import pytest

from aml_packing import limits
from aml_packing.formats.matrix.files import is_matrix, matrix_bytes, read_matrix
from aml_packing.formats.matrix.portable import as_written
from aml_packing.messages import InputError
from aml_packing.model.linear.program import Labels, Program
from aml_packing.model.linear.sparse import Sparse
from tests import glpk

INF = np.inf
AWKWARD = ["x[1,a]", "x(1,a)", "a b", "a b", "", "2x", "inflow", "end", "bin", "free", "name", "RHS", "é", "e1", "obj"]
AWKWARD += ["x" * 300, "C2", "$", "st", "_hex_41", "a-b", "BOUND", "MAX"]

MPS = """NAME demo
ROWS
 N cost
 L cap
 G need
COLUMNS
 M 'MARKER' 'INTORG'
 x cost -1 cap 2
 M 'MARKER' 'INTEND'
 y cost 1 need 1
RHS
 R cap 9 need 1.5
BOUNDS
 UP B x 7
ENDATA
"""
LP = """Minimize
 cost: - x + y
Subject To
 cap: 2 x <= 9
 need: y >= 1.5
Bounds
 x <= 7
General
 x
End
"""


def read(tmp_path, name, content):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matrix(tmp_path / name)


def optimum(program):
    """By HiGHS, given the numbers one by one."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    for column, integer in enumerate(program.integer):
        highs.addCol(program.cost[column] * program.sense, program.lower[column], program.upper[column], 0, [], [])
        highs.changeColIntegrality(column, highspy.HighsVarType(int(integer)))
    for row in range(program.matrix.height):
        columns, values = program.matrix.row(row)
        highs.addRow(program.row_lower[row], program.row_upper[row], len(columns), columns, values)
    highs.run()
    assert highs.getModelStatus().name == "kOptimal"
    return pytest.approx(highs.getObjectiveValue() * program.sense + program.offset, abs=1e-5)


def random_program(seed):
    """Feasible at 0, and bounded by a range on each column that has a cost."""
    random = np.random.default_rng(seed)
    width, extra = random.integers(1, 9), random.integers(0, 5)
    cost = random.integers(-3, 4, width) / 2
    dense = np.vstack([np.eye(width)[cost != 0], random.integers(-2, 3, (extra, width)) / 3])
    dense[len(dense) - extra :][random.random(extra) < 0.2] = 0
    height, ranged = len(dense), len(dense) - extra

    def names(count):
        return Labels(names=tuple(map(str, random.choice(AWKWARD, count))) if seed % 4 else ())

    return Program(
        Sparse.from_entries(*np.nonzero(dense), dense[np.nonzero(dense)], height, width),
        np.concatenate([np.full(ranged, -4.5), random.choice([-INF, -2, 0], extra)]),
        np.concatenate([np.full(ranged, 6.5), random.choice([INF, 3, 0], extra)]),
        np.full(height, -1),
        random.choice([-INF, -2.5, 0, 0], width),
        random.choice([INF, 3.5, 1, 0], width),
        random.random(width) < 0.5,
        cost,
        offset=float(random.choice([0, 2.5, -7])),
        maximize=bool(seed % 3 == 0),
        row_labels=names(height),
        column_labels=names(width),
    )


def test_suffixes():
    assert all(is_matrix(Path(name)) for name in ["a.mps", "a.b.LP", "a.mps.gz"])
    assert not any(is_matrix(Path(name)) for name in ["a.mod", "lp", "a.lp.mod", "a.gz"])


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("seed", range(20))
def test_every_reader_finds_the_same_optimum_in_what_is_written(tmp_path, seed, suffix):
    program, path = random_program(seed), tmp_path / f"m{suffix}"
    expected, content = optimum(program), matrix_bytes(program, suffix)
    again = read(tmp_path, path.name, content)
    assert content == matrix_bytes(program, suffix)
    assert optimum(again) == expected
    assert again.maximize == program.maximize
    assert sorted(again.column_labels.names) == sorted(set(as_written(program, suffix).column_labels.names))
    if suffix == ".mps":
        assert again.offset == program.offset
        # GLPK and CBC take the sense from their command lines, and GLPK gives the constant the opposite sign.
        program = replace(program, maximize=False, offset=0.0)
        expected = optimum(program)
        path.write_bytes(matrix_bytes(program, suffix))
    assert glpk.optimum(path) == expected
    if shutil.which("cbc"):
        subprocess.run(["cbc", path, "preprocess", "off", "solve", "solu", tmp_path / "sol"], capture_output=True)
        assert float((tmp_path / "sol").read_text().splitlines()[0].split()[-1]) == expected


def test_legal_names_are_kept_and_others_stay_recognisable():
    program = replace(random_program(7), offset=0.0)
    program = replace(program, column_labels=Labels(names=("x[1]", "x(1)", "end", "y")))
    assert as_written(program, ".lp").column_labels.names[:5] == ("x(1)_1", "x(1)", "C_end", "y", "C5")
    assert as_written(program, ".mps").column_labels.names[:5] == ("x[1]", "x(1)", "end", "y", "C5")


@pytest.mark.parametrize("form", ["mps", "freemps", "lp"])
def test_what_glpsol_writes(tmp_path, form):
    model = """set S := {1, 'a b', 'x-y'}; var x {S} integer >= -2; var e1 <= -1; var inflow >= 0; var free;
    var end integer >= 1; var bin binary; var name integer, >= 0; var idle >= 0;
    minimize z: end + inflow - sum {s in S} x[s] - e1 - 2 * bin - name; maximize other: free;
    s.t. range: 1 <= sum {s in S} x[s] <= 4.5; s.t. st: name + free <= 7; s.t. empty: 0 * idle <= 1;
    s.t. nan: free >= inflow - 0.5;"""
    program = read_matrix(glpk.write(tmp_path / f"m.{form[-3:]}", model, form=form))
    assert optimum(program) == glpk.optimum(model) == -11
    assert {"inflow", "free", "end", "bin", "name"} <= set(program.column_labels.names)


@pytest.mark.parametrize(("name", "options"), [("m.lp", {}), ("m.mps", {}), ("m.mps", {"with_objsense": True})])
def test_what_pulp_writes(tmp_path, name, options):
    problem = pulp.LpProblem("demo", pulp.LpMaximize)
    x = problem.add_variable("x_(1,_2)", -3, None, "Integer")
    y, b = problem.add_variable("y", None, 2.5), problem.add_variable("b", cat="Binary")
    problem += 2 * x + y + b
    problem += x + 0.5 * b <= 4.2
    (problem.writeLP if name == "m.lp" else problem.writeMPS)(str(tmp_path / name), **options)
    assert optimum(read_matrix(tmp_path / name)) == 10.5


@pytest.mark.parametrize("name", ["m.lp", "m.mps"])
@pytest.mark.parametrize("symbolic", [False, True])
def test_what_pyomo_writes(tmp_path, name, symbolic):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([1, "a b"], within=pyomo.Integers)
    model.b = pyomo.Var(within=pyomo.Binary)
    model.z = pyomo.Objective(expr=2 * model.x[1] - model.x["a b"] + model.b + 5, sense=pyomo.maximize)
    model.c = pyomo.Constraint([1, "a b"], rule=lambda m, i: (-1.5, m.x[i], 3.5))
    model.write(str(tmp_path / name), io_options={"symbolic_solver_labels": symbolic})
    assert optimum(read_matrix(tmp_path / name)) == 13


@pytest.mark.parametrize(("suffix", "content"), [(".mps", MPS), (".lp", LP)])
@pytest.mark.parametrize(
    ("ending", "save"),
    [
        ("", str.encode),
        (".gz", lambda content: gzip.compress(content.encode())),
        ("", lambda content: content.replace("\n", "\r\n").encode("utf-8-sig")),
        ("", lambda content: content.replace(" ", "\t").strip().encode("utf-16")),
    ],
)
def test_files_as_people_save_them(tmp_path, suffix, content, ending, save):
    program = read(tmp_path, f"my 'modèle'{suffix}{ending}", save(content))
    assert (program.column_labels.names, program.row_labels.names) == (("x", "y"), ("cap", "need"))
    assert optimum(program) == -2.5


@pytest.mark.parametrize(
    ("content", "old", "new", "expected"),
    [
        (MPS.replace("y cost 1", "y cost -1"), "ROWS", "OBJSENSE MAXIMIZE\nROWS", -1.5),
        (MPS, " R cap 9", " cost 3\n cap 0.9D1", -5.5),
        (MPS, "BOUNDS\n UP B", "RANGES\n R need 1\n* note\n\nSOS\nBOUNDS\n UP", -2.5),
        (MPS, "BOUNDS", "RANGES\n cap 2 need 1\nBOUNDS", -2.5),
        (MPS, "cap 9", "cap 1e30", -5.5),
        (LP, "2 x", "2\u2009x\x1c", -2.5),
        (MPS, " UP B x 7", " BV B x\n UP B x 1", 0.5),
        (MPS, " y cost", "y cost", -2.5),
        (MPS, " x ", " name ", -2.5),
        (MPS, " R cap", " name cap", -2.5),
        (LP, "2 x <= 9", "-3 <= 2 x <= 5", -0.5),
        (LP, "y >= 1.5", "8 >= y >= 2", -2),
        (LP, "2 x <= 9", "2x+0x1=<9 \\ note: [", -2.5),
        (LP, " x", " x[a-b,1]", -2.5),
        (LP, "- x + y", "3 - x + y + y", 2),
        (LP, "End", "Semi-continuous\nSOS\nEnd", -2.5),
        (LP, "\n", "\n  ", -2.5),
        (LP, " need:", "Lazy Constraints 2\n x <= 3\nUser Cuts\n need:", -1.5),
        (MPS, " L cap\n G need", "LAZYCONS 1\n L cap\nUSERCUTS\n G need", -2.5),
        (MPS, "B x 7", "B x -2", 3.5),
    ],
)
def test_other_spellings(tmp_path, content, old, new, expected):
    assert optimum(read(tmp_path, "m.lp" if content is LP else "m.mps", content.replace(old, new))) == expected


@pytest.mark.parametrize(
    ("content", "old", "new", "code", "line", "words"),
    [
        (MPS, "ENDATA", "QUADOBJ\n x x 1\nENDATA", "unsupported-matrix", 15, "quadratic"),
        (MPS, "ENDATA", "SOS\n S1 SOS s 1\n z 1\nENDATA", "malformed-matrix", 16, "z is not a column"),
        (MPS, "ENDATA", "SOS\n S2 s\n    x 1\n    y 1\nENDATA", "malformed-matrix", 16, "one weight"),
        (MPS, "ENDATA", "GENCONS\n EXP g\n    x\n    y\nENDATA", "unsupported-matrix", 16, "EXP"),
        (MPS, "ENDATA", "SCENARIOS 1\n NAME 0\nENDATA", "unsupported-matrix", 15, "scenarios"),
        (MPS, " N cost", " N cost 2 1 0 0\n N time 1 1 0 0", "unsupported-matrix", 3, "objectives .cost, time"),
        (MPS, "ENDATA", "INDICATORS\n IF cap x 1\nENDATA", "malformed-matrix", 16, "not a binary"),
        (MPS, "ENDATA", "INDICATORS\n IF cup x 1\nENDATA", "malformed-matrix", 16, "not a row"),
        (MPS, "ENDATA", "INDICATORS\n IF cap x 2\nENDATA", "malformed-matrix", 16, "0 or 1"),
        (MPS, "ENDATA", "LAZYCONS\n L more\nENDATA", "malformed-matrix", 15, "out of place"),
        (MPS, "UP B", "SC B", "unsupported-matrix", 14, "semi-continuous"),
        (MPS, "INTORG", "SOSORG", "unsupported-matrix", 7, "ordered sets"),
        (MPS, "1.5", "1,5", "malformed-matrix", 12, "decimal point"),
        (MPS, "cap 2", "cap two", "malformed-matrix", 8, "a number"),
        (MPS, "cap 2", "cap nan", "malformed-matrix", 8, "a number"),
        (MPS, "cap 2", "cap", "malformed-matrix", 8, "a number"),
        (MPS, "cap 2", "cup 2", "malformed-matrix", 8, "cup is not listed"),
        (MPS, "cap 2", "a_long_name_for_a_row 2", "malformed-matrix", 8, "is not listed"),
        (MPS, "cap 9", "cup 9", "malformed-matrix", 12, "cup is not listed"),
        (MPS, "B x", "B z", "malformed-matrix", 14, "z is not listed"),
        (MPS, "G need", "G need\n L cap", "malformed-matrix", 6, "second row"),
        (MPS, "RHS", " y need 2\nRHS", "malformed-matrix", 11, "second value"),
        (MPS, "RHS", " y cost 2\nRHS", "malformed-matrix", 11, "second value"),
        (MPS, "RHS", " x need 2\nRHS", "malformed-matrix", 11, "two places"),
        (MPS, "ENDATA", " UP B x 3\nENDATA", "malformed-matrix", 15, "second value"),
        (MPS, "INTORG", "INTEND", "malformed-matrix", 7, "next marker"),
        (MPS, "BOUNDS", "LIMITS", "malformed-matrix", 13, "under RHS"),
        (MPS, "ENDATA", " FX B x 7\nENDATA", "malformed-matrix", 15, "second value"),
        (MPS, "ROWS", "OBJSENSE\n UP\nROWS", "malformed-matrix", 2, "MAX or MIN"),
        (MPS, "ENDATA", "ENDATA\nRANGES", "malformed-matrix", 16, "out of place"),
        (MPS, MPS, LP, "malformed-matrix", 1, "starts with"),
        (LP, "+ y", "+ y + [ x ^ 2 ] / 2", "unsupported-matrix", 2, "quadratic"),
        (LP, "2 x", "2 x +\n [ x * y ]", "unsupported-matrix", 4, "quadratic"),
        (LP, "need:", "need: x = 1 ->", "malformed-matrix", 5, "not a binary"),
        (LP, "need:", "need: x = 2 ->", "malformed-matrix", 5, "0 or 1"),
        (LP, "need:", "need: x = 3 <->", "malformed-matrix", 5, "0 or 1"),
        (LP, "Minimize", "Minimize multi-objectives\n a: Priority=2\n x", "unsupported-matrix", 1, "a, cost"),
        (LP, "End", "General Constraints\n g: y = MAX ( x, y )\nEnd", "malformed-matrix", 11, "space on each side"),
        (LP, "End", "General Constraints\n g: y = EXP ( x )\nEnd", "unsupported-matrix", 11, "EXP"),
        (LP, "End", "General Constraints\n g: y = OR ( x )\nEnd", "malformed-matrix", 11, "not a binary"),
        (LP, "End", "SOS\n s: S1:: x:1 y\nEnd", "malformed-matrix", 11, "as in s: S1::"),
        (LP, "End", "Semi-Continuous\n y\nEnd", "unsupported-matrix", 10, "semi-continuous"),
        (LP, "2 x", "2 x + 3", "malformed-matrix", 4, "a row is"),
        (LP, "2 x", "2 x y", "malformed-matrix", 4, "a row is"),
        (LP, "<= 9", "<= 9 y", "malformed-matrix", 4, "a row is"),
        (LP, "1.5", "1,5", "malformed-matrix", 5, "a row is"),
        (LP, "<= 7", "<=", "malformed-matrix", 7, "a bound is"),
        (LP, "x + y", "x y", "malformed-matrix", 2, "objective"),
        (MPS, "cap 2", "cap inf", "malformed-matrix", 8, "infinity"),
        (MPS, "cost 1", "cost 1e30", "malformed-matrix", 10, "infinity"),
        (MPS, "need 1.5", "need 1e30", "malformed-matrix", 12, "infinity"),
        (MPS, "x 7", "x -inf", "malformed-matrix", 14, "infinity"),
        (LP, "+ y", "+ 1e30 y", "malformed-matrix", 2, "infinity"),
        (LP, "2 x", "1e400 x", "malformed-matrix", 4, "infinity"),
        (LP, "x <= 7", "-inf <= x <= inf\n inf <= y", "malformed-matrix", 8, "infinity"),
        (LP, LP, MPS, "malformed-matrix", 1, "starts with"),
    ],
)
def test_refusals_name_the_line(tmp_path, content, old, new, code, line, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(tmp_path, "m.lp" if content is LP else "m.mps", content.replace(old, new))
    assert (refusal.value.message.code, refusal.value.message.span.line) == (code, line)


@pytest.mark.parametrize(("name", "content"), [("m.mps", MPS), ("m.lp", LP), ("m.lp.gz", gzip.compress(LP.encode()))])
def test_a_file_cut_anywhere_is_refused(tmp_path, name, content):
    for length in range(len(content) - 1):
        with pytest.raises(InputError):
            read(tmp_path, name, content[:length])


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="cannot read"):
        read_matrix(tmp_path / "absent.mps")
    with pytest.raises(InputError, match=r"m\.mps\.gz does not unpack to a text file"):
        read(tmp_path, "m.mps.gz", gzip.compress(b"an archive\0"))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(tmp_path, "m.mps.gz", gzip.compress(b" " * 2**21))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" R cap 9 need 1.5", " R cap 9\n @ need 1.5"),
        (" R cap 9 need 1.5", " cap 9\n R need 1.5\n* a comment 1\n @ cost 1"),
        ("BOUNDS\n", "RANGES\n R cap 2\n @ need 2\nBOUNDS\n"),
        (" UP B x 7", " UP R x 7\n MI @ y"),
        (" UP B x 7", " FR R y\n UP @ x 7"),
    ],
)
def test_a_second_vector_is_refused(tmp_path, old, new):
    assert read(tmp_path, "m.mps", MPS.replace(old, new.replace("@", "R"))).size.rows == 2
    with pytest.raises(InputError, match="R2 is a second") as caught:
        read(tmp_path, "m.mps", MPS.replace(old, new.replace("@", "R2")))
    assert caught.value.message.span.text == "R2"
