"""A workbook gives the data that text with the same values gives."""

from pathlib import Path

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

from aml_packing.messages import InputError
from tests.composing import answer, read
from tests.formats.ampl.reading import members, values

OPL = """int n = ...; range R = 1..n; string cells = "'the costs'!B2:C" + (n + 1);
tuple Size { int w; float h; } tuple Box { key string name; Size size; string note; }
{Box} B = ...; {string} Names = ...; float h[Names] = ...; int across[R] = ...; int cost[R][R] = ...; Size first = ...;
dvar boolean take[B]; maximize sum(b in B) b.size.h * take[b] + cost[2][1] + across[2] + first.w + h["007"];
"""
SHEETS = """SheetConnection book("data.xlsx");
n from SheetRead(book, "F1"); B from SheetRead(book, "boxes!A2:D4"); Names from SheetRead(book, "Boxes!$A$2:$A$4");
h from SheetRead(book, "heights"); across from SheetRead(book, "'the costs'!B2:C2"); cost from SheetRead(book, cells);
first from SheetRead(book, "Boxes!B2:C2"); take to SheetWrite(book, "G1:G3");
"""
TYPED = """n = 2; B = {<"a \\"b\\"", <4, 1.5>, "">, <"007", <5, 2>, "glass">, <"12", <6, 3>, "">};
Names = {"a \\"b\\"", "007", "12"}; h = [1.5 2 3]; across = [10 20]; cost = [[10 20] [30 40]]; first = <4, 1.5>;
"""
AMPL = """set B; param w {B}; param height {B}; set L dimen 2; param cost {L}; load amplxl.dll;
table Boxes IN "amplxl" "data.xlsx": B <- [name], w, height ~ h; read table Boxes;
table t IN "amplxl" "2D" "data.xlsx" "the costs": L <- [day, lane], cost; read table t;
"""


@pytest.fixture(autouse=True)
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    book.active.title = "Boxes"
    for row in ["name", "w", "h", "note", None, 2], ['a "b"', 4, 1.5], ["007", "5", 2, "glass"], [12, 6, 3]:
        book.active.append(row)
    book.create_sheet("the costs")
    for row in ["lane", "mon", 2], ["north", 10, 20], ["south", 30, 40]:
        book["the costs"].append(row)
    book.defined_names["heights"] = DefinedName("heights", attr_text="Boxes!$C$2:$C$4")
    book.defined_names["few"] = DefinedName("few", attr_text="Boxes!$A$1:$C$2")
    book.save("data.xlsx")
    return book


def test_sheet_read():
    def data(model):
        sets = {name: [column.tolist() for column in one.columns] for name, (one,) in model.sets.items()}
        return sets, {name: values(model, name) for name in model.params}

    model = read(OPL, SHEETS)
    assert (data(model), model.files) == (data(read(OPL, TYPED)), (Path("data.xlsx"),))
    assert answer(OPL, SHEETS).optimum == 6.5 + 30 + 20 + 4 + 2


def test_amplxl():
    model = read(AMPL)
    assert (members(model, "B"), model.obstacles) == ([('a "b"',), ("007",), (12,)], ())
    assert list(values(model, "w").values()) == [4, 5, 6]
    assert values(model, "cost") == {("mon", "north"): 10, (2, "north"): 20, ("mon", "south"): 30, (2, "south"): 40}
    assert values(read(AMPL.replace('"data.xlsx":', '"data.xlsx" "few":')), "height") == {('a "b"',): 1.5}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("boxes!", "Crates!", "no sheet or range `Crates`"),
        ("heights", "depths", "no range `depths`"),
        ("A2:D4", "A2:D5", r"A5 of data.xlsx\[Boxes\] is empty"),
        ("A2:D4", "A2:C4", "3 columns, and a tuple Box has 4 fields"),
        ("A2:D4", "A1:D4", r"data.xlsx\[Boxes\]:1:.*asks for a number"),
        ("F1", "B2:B3", "more cells than one value"),
        ('B2:C2"); cost', 'B2:C3"); cost', "4 values for the 2 members"),
        ("data.xlsx", "absent.xlsx", "no file absent.xlsx"),
        ("data.xlsx", __file__, "not an .xlsx workbook"),
    ],
)
def test_a_range_that_does_not_fit_is_named(old, new, words):
    with pytest.raises(InputError, match=words):
        read(OPL, SHEETS.replace(old, new))


@pytest.mark.parametrize(
    ("cell", "words"), [("#DIV/0!", "C3 of .* holds the error"), ("=B3*2", "C3 of .* no saved value")]
)
@pytest.mark.parametrize("files", [(OPL, SHEETS), (AMPL,)])
def test_a_cell_without_a_value_is_named(book, files, cell, words):
    book["Boxes"]["C3"] = cell
    book.save("data.xlsx")
    with pytest.raises(InputError, match=words):
        read(*files)


@pytest.mark.parametrize(("title", "corner"), [("Costs by lane", "lane"), ("Lane", "LANE")])
def test_a_2d_table_may_have_a_title_and_another_letter_case(book, title, corner):
    clean, sheet = values(read(AMPL), "cost"), book["the costs"]
    sheet["A1"] = corner
    sheet.insert_rows(1, 2)
    sheet["A1"] = title
    book.save("data.xlsx")
    assert values(read(AMPL), "cost") == clean


def test_a_missing_table_is_named():
    with pytest.raises(InputError, match="no sheet or range `Crates`"):
        read(AMPL.replace("Boxes", "Crates"))
