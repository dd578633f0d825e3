"""Workbooks of each format, and sheets whose rows or columns are not simply the people of one drill."""

import csv
from datetime import timedelta

import odfdo
import openpyxl
import pytest
import xlwt
from test_layouts import read, readings

from calib import InputError, load_target
from calib.cli.main import main

COUNTS = [["Time (s)", "Total out"], [0, 0], [10, 7], [20, 19], [30, 26]]
LOG = [["Exit", "Time (s)"], ["North", 3], [None, 5], [None, 9], ["South", 4], [None, 8]]


def as_xlsx(path, rows, merged=(), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for first, last in merged:
        book.active.merge_cells(f"A{first}:A{last}")
    change(book.active)
    book.save(path := path / "book.xlsx")
    return path


def as_xls(path, rows, merged=()):
    sheet = (book := xlwt.Workbook()).add_sheet("drill", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    for first, last in merged:
        sheet.write_merge(first - 1, last - 1, 0, 0, rows[first - 1][0])
    book.save(path := path / "book.xls")
    return path


def as_ods(path, rows, merged=()):
    document, table = odfdo.Document("spreadsheet"), odfdo.Table("drill")
    table.set_values(rows)
    for first, last in merged:
        table.set_span(f"A{first}:A{last}")
    document.body.clear()
    document.body.append(table)
    document.save(path := path / "book.ods")
    return path


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_each_format_with_merged_cells(tmp_path, save):
    assert load_target(save(tmp_path, COUNTS)).counts == (0, 7, 19, 26)
    exits = load_target(save(tmp_path, LOG, [(2, 4), (5, 6)])).exits
    assert {name: own.times for name, own in exits.items()} == {"North": (3, 5, 9), "South": (4, 8)}


def test_a_hidden_column_is_named_and_not_added(tmp_path):
    rows = [["Time (s)", "Exit A", "Exit B"], [0, 0, 0], [10, 7, 3], [20, 19, 11], [30, 26, 14]]
    path = as_xlsx(tmp_path, rows, change=lambda sheet: setattr(sheet.column_dimensions["C"], "hidden", True))
    for target in readings(path, {"kind": "cumulative"}, follows_advice=False):
        assert "hidden" in str(target.notes)
    last = [
        load_target(path, set={"kind": "cumulative", "hidden": way}).counts[-1] for way in ("skip", "read")
    ]
    assert last == [26, 40]


def test_formulas_without_values_and_those_filled_down(tmp_path):
    with pytest.raises(InputError, match="save"):
        load_target(as_xlsx(tmp_path, [*COUNTS[:2], ["=A2+10", 7], ["=A3+10", 19]]))
    assert load_target(as_xlsx(tmp_path, [*COUNTS, [None, 26], [None, 26]])).counts == (0, 7, 19, 26)


@pytest.mark.parametrize(
    ("content", "last"),
    [
        ("Time between people (s)\n2\n1.5\n3\n1\n", (7.5, 4)),
        ("Time (s),People in the last 30 s\n30,9\n60,15\n90,20\n", (90, 44)),
        ("Время (мин),Всего вышло\n0,0\n1,20\n2,45\n3,66\n", (180, 66)),
        ("Badge,Time (s)\n71,3\n52,5\n52,6\n93,9\n14,12\n", (12, 4)),
        ("Min,Sec,Total out\n0,0,0\n0,30,12\n1,0,30\n1,30,41\n", (90, 41)),
        ("Time (s),Door in (total),Door out (total)\n0,0,0\n30,1,22\n60,2,47\n90,3,66\n", (90, 66)),
    ],
)
def test_a_header_outranks_the_look_of_the_numbers(tmp_path, content, last):
    target = read(tmp_path, content)
    assert (target.times[-1], target.counts[-1]) == last


def test_any_block_can_be_described_outright(tmp_path):
    content = "x,1,2,3,4\n\n,when,10,20,30\n,who,7,19,26\n,sum,1,1,1\n"
    options = {"cells": "B3:E4", "turned": "yes", "time_column": "when", "count_column": "who"}
    target = read(tmp_path, content, kind="cumulative", time_unit="s", **options)
    assert (target.times, target.counts) == ((10, 20, 30), (7, 19, 26))


@pytest.mark.parametrize(
    ("headers", "point"),
    [
        ("density (1/m2),speed (km/h)", (1, 1 / 3.6)),
        ("density (1/m2),speed (ft/s)", (1, 0.3048)),
        ("Dichte (1/m²),Geschwindigkeit (m/s)", (1, 1)),
    ],
)
def test_a_diagrams_units_are_converted(tmp_path, headers, point):
    diagram = read(tmp_path, f"{headers}\n1,1\n2,0.8\n3,0.5\n").diagram
    assert (diagram.densities[0], diagram.values[0]) == pytest.approx(point, rel=1e-3)


def test_a_diagram_of_single_file_or_of_two_series_is_a_question(tmp_path):
    with pytest.raises(InputError):
        read(tmp_path, "density (1/m),speed (m/s)\n0.5,1.3\n1,0.8\n2,0.2\n")
    (tmp_path / "two.csv").write_text("way,density,speed\nup,1,0.6\nup,2,0.4\ndown,1,1.2\ndown,2,0.8\n")
    assert not [*readings(tmp_path / "two.csv", {}, follows_advice=False)]
    assert {(0.6, 0.4), (1.2, 0.8)} <= {own.diagram.values for own in readings(tmp_path / "two.csv", {})}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_wardens_sheet_is_read_back_without_an_option(tmp_path, suffix):
    assert main(["init", str(path := tmp_path / f"warden.{suffix}")]) == 0
    counted = {5: (0, 0), 6: (4, 1), 7: (15, 9), 8: (22, 9)}
    if suffix == "csv":
        rows = [*csv.reader(path.read_text().splitlines())]
        for line, counts in counted.items():
            rows[line - 1][1:3] = counts
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    else:
        book = openpyxl.load_workbook(path)
        for line, counts in counted.items():
            book.active.cell(line, 2).value, book.active.cell(line, 3).value = counts
        book.save(path)
    target = load_target(path)
    assert (target.times, target.counts, len(target.exits)) == ((10, 20, 30, 40), (0, 5, 24, 31), 2)


def test_an_ods_duration_keeps_its_fraction(tmp_path):
    path = as_ods(tmp_path, [["Exit time"], *([timedelta(seconds=n)] for n in (1, 2, 3))])
    document = odfdo.Document(path)
    durations = ("PT00H00M12.5S", "PT00H00M14.250000000S", "PT00H00M20S")
    for cell, duration in zip(document.body.get_elements("//*[@office:time-value]"), durations, strict=True):
        cell.set_attribute("office:time-value", duration)
    document.save(path)
    assert load_target(path).times[-3:] == (12.5, 14.25, 20)
