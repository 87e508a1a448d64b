import sys

import pytest

from aml_packing import limits
from aml_packing.formats.load import load
from aml_packing.formats.reading import parser as parsers
from aml_packing.formats.reading.sources import read_source
from aml_packing.messages import InputError
from tests.formats.ampl.reading import members, values

TEXT = "# caf\xe9 \u20ac\nparam n\t:= 1;\n"
DECLARED = "set I; param w {I}; param s {I} symbolic; param file symbolic := 'boxes';\n"
TABLES = {
    "mathprog": "table t IN 'CSV' file & '.csv': I <- [name], w ~ width, s;",
    "ampl": "table t IN 'amplcsv' 'boxes.csv': I <- [name], w ~ width, s IN; read table t;",
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "m").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_source(tmp_path / "m").text == TEXT


@pytest.mark.parametrize(
    "word", ["é", "Éé", "ÄÖÜ", "Größe", "São", "€", "12°", "½", "“big”", "l\u2019été", "m³", "„groß“"]
)
@pytest.mark.parametrize("pattern", ["{}", "set B := {};", "set B := '{}' ;", "# {}\nparam n := 3;\n", "#-----\n{}\n"])
def test_short_files_with_a_few_accents(tmp_path, word, pattern):
    text = pattern.format(word)
    marked = [f"\ufeff{text}".encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")]
    for content in (text.encode(), text.encode("cp1252"), *marked):
        (tmp_path / "m").write_bytes(content)
        assert read_source(tmp_path / "m").text == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_an_accent_at_the_end_of_a_long_file(tmp_path, encoding):
    text = "1 2 3\n" * 2_000_000 + "é"
    (tmp_path / "m").write_bytes(text.encode(encoding))
    assert read_source(tmp_path / "m").text == text


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("set B := 'Küche';\n".encode() + b"\n# gepr\xfcft\n", 3),
        (b"set B := 'K\xfcche';\r\n" + "# “箱”\r\n".encode(), 1),
        ("\ufeff#\n".encode() + b"set B := 'K\xfcche';", 2),
        ("#\nset B := 'Ťava';".encode("cp1250"), 2),
    ],
)
def test_a_file_that_has_no_single_encoding_is_refused(tmp_path, content, line):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(InputError) as caught:
        read_source(tmp_path / "m")
    assert (caught.value.message.code, caught.value.message.span.line) == ("bad-encoding", line)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
def test_wide_encodings_need_their_mark(tmp_path, encoding):
    (tmp_path / "m").write_bytes(TEXT.encode(encoding))
    with pytest.raises(InputError, match="without a byte-order mark"):
        read_source(tmp_path / "m")


def test_unreadable_files(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    (tmp_path / "binary").write_bytes(b"PK\x03\x04" + bytes(range(50)))
    (tmp_path / "long").write_bytes(b" " * 101)
    for name, code in {"binary": "not-text", "long": "too-large", "none": "cannot-read", ".": "cannot-read"}.items():
        with pytest.raises(InputError) as caught:
            read_source(tmp_path / name)
        assert caught.value.message.code == code


def load_table(folder, table, csv):
    (folder / "m.mod").write_text(DECLARED + table)
    (folder / "boxes.csv").write_text(csv, encoding="utf-8")
    return load([folder / "m.mod"])


@pytest.mark.parametrize("dialect", TABLES)
@pytest.mark.parametrize(
    "csv",
    [
        'name,width,s\n"7",1.5,"a, ""b"""\n7,2,12" box\n',
        'Boxes by name,,\nprinted today\nname,width,s\n"7",1.5,"a, ""b"""\n7,2,12" box\n',
        '\ufeffsep=;\r\ns;NAME;other;width\r\n"a, ""b""";"7";;"1.5"\r\n;;;\r\n12" box; 7 ;x;2\r\n\r\n',
    ],
)
def test_csv_tables_become_data(tmp_path, dialect, csv):
    model = load_table(tmp_path, TABLES[dialect], csv)
    assert (model.dialect, len(model.statements), model.obstacles) == (dialect, 4, ())
    assert members(model, "I") == [("7",), (7,)]
    assert (values(model, "w"), values(model, "s")) == ({("7",): 1.5, (7,): 2}, {("7",): 'a, "b"', (7,): '12" box'})
    assert [(each.names, each.verbatim) for each in model.data_statements] == [(("I", "w", "s"), set())]
    assert model.files[1] == tmp_path / "boxes.csv"


@pytest.mark.parametrize(
    ("rows", "widths"),
    [
        ("name;width;s\na;1,5;1,5\nb;1,250;1.5", [1.5, 1.25]),
        ("name\twidth\ts\na\t0,125\t1,5\nb\t-2,5E+01\t1.5", [0.125, -25]),
        ('name,width,s\na,"1234,500","1,5"\nb,3,1.5', [1234.5, 3]),
    ],
)
def test_a_comma_that_can_only_be_decimal_is_read_so(tmp_path, rows, widths):
    model = load_table(tmp_path, TABLES["mathprog"], rows)
    assert (list(values(model, "w").values()), list(values(model, "s").values())) == (widths, ["1,5", 1.5])


@pytest.mark.parametrize("csv", ["name,width,s\na,1,x\nb,2,x\nTotal,3,", "width,name,s\n1,a,x\n2,b,x\n3,SUM,"])
def test_a_row_of_totals_gets_a_warning(tmp_path, csv):
    model = load_table(tmp_path, TABLES["mathprog"], csv)
    assert [warning.span.line for warning in model.warnings] == [4]


def test_rows_may_be_numbered(tmp_path):
    model = load_table(tmp_path, "table t IN 'CSV' 'boxes.csv': I <- [RECNO], w;", "w\n5\n6")
    assert values(model, "w") == {(1,): 5, (2,): 6}


def test_a_table_after_solve_only_feeds_reports(tmp_path):
    model = load_table(tmp_path, "solve; table t IN 'CSV' 'written-later.csv': I <- [name];", "")
    assert (model.sets, model.obstacles, model.statements[-1].keyword) == ({}, (), "table")


def test_ampl_reads_a_table_only_when_told(tmp_path):
    model = load_table(tmp_path, TABLES["ampl"].removesuffix("read table t;"), "")
    assert (model.sets, model.statements[-1].keyword) == ({}, "table")


@pytest.mark.parametrize(
    ("csv", "code", "marked"),
    [
        ("name;width;s\na;1,500;2,5", "decimal-comma", "1,500"),
        ("name;width;s\na;1,5;x\nb;1.500;x", "decimal-comma", "1,5"),
        ("name;width;s\na;1,5;x\nb;1,500,000;x", "decimal-comma", "1,500,000"),
        ("name,width,s\na,1,5,x", "bad-data", "a,1,5,x"),
        ("name,width,s\na,wide,x", "bad-data", "wide"),
        ("name,width,s\na,1", "missing-value", "a,1"),
        ("name,width,s\na,1,x\na,2,y", "duplicate-key", "a"),
        ("name,widht,s\na,1,x", "unknown-name", "width"),
    ],
)
def test_mistakes_in_csv(tmp_path, csv, code, marked):
    with pytest.raises(InputError) as caught:
        load_table(tmp_path, TABLES["mathprog"], csv)
    assert (caught.value.message.code, caught.value.message.span.text) == (code, marked)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_tables_are_cached_only_where_others_cannot_write(tmp_path, monkeypatch):
    def parse():
        return parsers.parser.__wrapped__("tiny", "basic").parse("x").data

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(parsers, "grammar", lambda name: 'start: "x" -> var')
    assert parse() == "var"
    (stored,) = (tmp_path / "amlpack").iterdir()
    stored.write_bytes(b"damaged")
    assert parse() == "var"
    assert stored.read_bytes() != b"damaged"
    stored.unlink()
    stored.parent.chmod(0o777)
    assert parse() == "var"
    assert not stored.exists()
