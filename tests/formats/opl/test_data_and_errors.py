"""OPL data in every form, and a message at the right token for whatever is wrong."""

import random
import re

import pytest

from aml_packing.formats.writing.compose import compose
from aml_packing.formats.writing.splice import Splice
from aml_packing.messages import InputError, UnsupportedError
from aml_packing.model.evaluation.instance import Instance
from tests.composing import answer, read

MODEL = """using CP;
int n = ...;  range R = 1..n;
float w[R][1..2] = ...;
tuple Box { key string id; int h; {int} tags; }
{Box} B = ...;
{string} Names = ...;  int v[Names] = ...;
int M;
execute { for (var i in R) M += Math.ceil(w[i][1]); }
dvar int+ x[b in B] in 0..M;  dvar boolean take[R];
dexpr float gain = sum(i in R : w[i][2] > 0) w[i, 1] * take[i];
maximize gain - max(b in B) x[b];
subject to {
  forall(ordered a, b in B) apart: x[a] + a.h <= x[b] || x[b] + b.h <= x[a];
  forall(s in Names) if (v[s] > 1) take[1] == 1 => take[2] == 0; else { sum(<p, q, r> in B) q <= 9; }
}
execute { for (var b in B) writeln(b.id, " at ", x[b]); }
"""
DATA = """n = 2; // boxes
w = [[1.5, 2e0] [-3 +4]];
B = {<"a\\"b", 1, {}>, #<tags: {1 2}, id: c, h: 2>#};
Names = {one, "t wo", 3};  /* keyed */
v = #[one: 1, "t wo": 2]#;
SheetConnection sheet("out.xls");  x to SheetWrite(sheet, "A1:A2");
"""


def failure(model=MODEL, data=DATA):
    with pytest.raises(InputError) as caught:
        read(model, data, "opl")
    return caught.value


def test_every_form_of_data():
    model = read(MODEL, DATA)
    assert model.params["w"].values.tolist() == [1.5, 2, -3, 4]
    assert [key.tolist() for key in model.params["w"].keys] == [[1, 1, 2, 2], [1, 2, 1, 2]]
    assert model.sets["B"][0].columns[0].tolist() == ['a"b', "c"]
    assert model.sets["Names"][0].columns[0].tolist() == ["one", "t wo", "3"]
    assert {one.subscripts: one.columns[0].tolist() for one in model.sets["B_tags"]} == {('a"b',): [], ("c",): [1, 2]}
    assert not model.obstacles


@pytest.mark.parametrize(
    ("old", "new", "code", "at"),
    [
        ("n = 2;", "n = 2,5;", "decimal-comma", "2,5"),
        ("n = 2;", "n = 2.5;", "bad-data", "2.5"),
        ("n = 2;", "n = 1+1;", "syntax", "+1"),
        ("n = 2;", "n = 2", "syntax", "w"),
        ("n = 2;", "n = 2; n = 3;", "duplicate-key", "n"),
        ("n = 2;", "m = 2;", "unknown-name", "m"),
        ("n = 2;", "n = 2; M = 2;", "bad-data", "M"),
        ("n = 2;", 'n from DBRead(s, "A1");', "unsupported", "n"),
        ("n = 2;", 'n from SheetRead(s, "A1");', "unknown-name", "s"),
        ("[1.5, 2e0]", "[1,5, 2e0]", "bad-data", "2e0"),
        ("[1.5, 2e0]", "[1.5]", "missing-value", "[1.5]"),
        ("[1.5, 2e0]", "[1.5, two]", "bad-data", "two"),
        ("[1.5, 2e0]", "[1.5, 2.0.1]", "syntax", "."),
        ("[1.5, 2e0]", "7", "bad-data", "7"),
        ("id: c", 'id: "a\\"b"', "duplicate-key", '#<tags: {1 2}, id: "a\\"b", h: 2>#'),
        ("1, {}>", "1>", "bad-data", '<"a\\"b", 1>'),
        ('"t wo": 2', "one: 2", "duplicate-key", "one"),
        ("{one,", "{box-1,", "syntax", "box-1"),
        ("{one,", "{'one',", "syntax", "'"),
        ("3};", "3;", "syntax", ";"),
        ("keyed */", "keyed", "syntax", "/*"),
    ],
)
def test_wrong_data(old, new, code, at):
    message = failure(data=DATA.replace(old, new)).message
    assert (message.code, message.span.text, message.span.source.name) == (code, at, "data.dat")
    assert message.span.line == DATA[: DATA.index(old)].count("\n") + 1 + (at == "w")


@pytest.mark.parametrize(
    ("old", "new", "code", "at"),
    [
        ("int M;", "int M = ...;", "missing-value", "M"),
        ("int M;", "int n;", "duplicate-name", "n"),
        ("int M;", "int M", "syntax", "execute"),
        ("w[i, 1]", "ww[i, 1]", "unknown-name", "ww"),
        ("w[i, 1]", "w[i, 1, 1]", "subscript-count", "w[i, 1, 1]"),
        ("w[i, 1]", "w[i]", "subscript-count", "w[i] * take[i]"),
        ("a.h", "a.height", "unknown-name", "a.height"),
        ("v[s]", "v[1]", "wrong-type", "1"),
        ("take[1] == 1", "take[1] = 1", "syntax", "="),
        ("max(b in B)", "max(b in B) $", "syntax", "$"),
    ],
)
def test_wrong_model(old, new, code, at):
    message = failure(MODEL.replace(old, new)).message
    assert (message.code, message.span.text, message.span.source.name) == (code, at, "model.mod")


@pytest.mark.parametrize(
    "text",
    [
        "dvar interval job size 3;",
        "dvar int x[1..2]; subject to { allDifferent(x); }",
        "int w = rand(9);",
        "dvar float x; minimize stepwise { 1 -> 0; 2 } x;",
    ],
)
def test_what_is_not_read_is_refused(text):
    assert isinstance(failure(text, None), UnsupportedError)


def test_a_script_that_is_not_followed_is_never_dropped():
    with pytest.raises(UnsupportedError, match=r"model\.mod:8:1"):
        compose(Instance(read(MODEL.replace("Math.ceil", "Opl.rand"), DATA)), Splice(), "ampl", "out")


def test_included_files_are_part_of_the_model(tmp_path):
    (tmp_path / "sizes.mod").write_text("int n = ...; int w[1..2] = [3, 4]; // wide\nexecute { w[1] += n }")
    (tmp_path / "top.mod").write_text('include "sizes.mod"; dvar int x in w[1]..9; minimize x + w[2]; subject to {}')
    (tmp_path / "loop.mod").write_text('dvar int x; include "loop.mod";')
    assert answer(tmp_path / "top.mod", "n = 2;").optimum == 9
    assert [path.name for path in read(tmp_path / "top.mod", "n = 2;").files] == ["top.mod", "sizes.mod"]
    assert failure(tmp_path / "loop.mod", None).message.code == "too-deep"


def test_equal_tuples_are_one_member():
    model = read("tuple Size { int w; int h; } {Size} S = {<1, 2>, <1, 2>}; dvar float x[S];")
    assert len(model.sets["S"][0].columns[0]) == 1
    assert [warning.code for warning in model.warnings] == ["duplicate-key"]


@pytest.mark.parametrize(
    ("model", "data", "code"),
    [
        ("int n = " + "(" * 1200 + "1" + ")" * 1200 + ";", None, "too-deep"),
        ("int n = 1" + " * 2" * 1200 + ";", None, "too-deep"),
        ("int n = " + "sgn(" * 40 + "1" + ")" * 40 + ";", None, "too-large"),
        ("int n = ...;", "n = " + "[" * 1200 + ";", "too-deep"),
        ("subject to {" + "{" * 1200 + "}" * 1201, None, "too-deep"),
        ("int a" + "[1..1]" * 1200 + ";", None, "too-deep"),
        (
            "tuple T0 { int a; }" + "".join(f"tuple T{k + 1} {{ T{k} a; T{k} b; }}" for k in range(60)),
            None,
            "too-large",
        ),
        ("int w[1..10000000] = ...;", "w = [1];", "missing-value"),
    ],
    ids=range(8),
)
def test_limits(model, data, code):
    assert failure(model, data).message.code == code


def mutated(text, rng):
    tokens = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 2)] = rng.choices(tokens, k=rng.randint(0, 2))
    return "".join(tokens)


def test_damaged_files_give_a_message_or_a_model():
    rng = random.Random(1)
    outcomes = set()
    for trial in range(120):
        model, data = (mutated(MODEL, rng), DATA) if trial % 3 else (MODEL, mutated(DATA, rng))
        try:
            compose(Instance(read(model, data, "opl")), Splice(), "mathprog", "out")
            outcomes.add("written")
        except InputError as error:
            assert error.message.span is not None
            outcomes.add(error.message.code)
    assert {"written", "syntax", "unknown-name", "bad-data"} <= outcomes


@pytest.mark.parametrize(
    ("declaration", "rows"),
    [
        ("{Box} B = ...;", '{<a 1 2.5>, <"b, >" -3 4e1> <"7" 5 .5>}'),
        ("Box B[0..2] = ...;", '[<a 1 2.5>, <"b, >" -3 4e1> <"7" 5 .5>]'),
        ("float B[0..2][1..2] = ...;", "[[1 2.5], [-3 4e1] [5 .5]]"),
    ],
)
def test_rows_in_bulk_read_as_they_do_one_by_one(declaration, rows):
    def tables(data):
        model = read(f"tuple Box {{ key string id; int w; float h; }} {declaration} dvar float x;", f"B = {data};")
        return {name: [column.tolist() for column in (*p.keys, p.values)] for name, p in model.params.items()}

    assert tables(rows) == tables(rows.replace("1 2.5", "true 2.5"))
    assert 40 in [cell for table in tables(rows).values() for cell in table[-1]]
