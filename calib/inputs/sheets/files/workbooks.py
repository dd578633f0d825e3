"""Workbooks (.xlsx, .xls, .ods) -> the cells of each sheet, and what is merged, hidden or struck."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ....errors import InputError
from ...options import MAX_ROWS, MAX_TABLE_BYTES

_MAX_CELLS = 5_000_000  # that hold something
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
UNSAVED = object()  # the value of a formula that no program has computed yet


@dataclass
class Worksheet:
    """Rows and columns count from 1. Each of `merged` is (first row, last row, first column)."""

    name: str
    is_hidden: bool
    is_filtered: bool = False
    rows: dict[int, dict[int, Any]] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    struck_rows: set[int] = field(default_factory=set)
    suffixes: dict[tuple[int, int], str] = field(default_factory=dict)  # the text in a cell's number format
    _cells: int = 0

    def put(self, row: int, column: int, value: Any, is_struck: bool, number_format: str) -> None:
        if value is None or value == "":
            return
        self.struck_rows |= {row} if is_struck else set()
        if texts := re.findall(r'"([^"]*)"|\\(.)', number_format):
            self.suffixes[row, column] = "".join(map("".join, texts))
        self.rows.setdefault(row, {})[column] = value
        self._cells += 1
        if self._cells > _MAX_CELLS or len(self.rows) > MAX_ROWS:
            raise InputError(
                f"a sheet has more than the limit of {MAX_ROWS:,} rows or {_MAX_CELLS:,} cells: thin it out"
            )


def _xlsx(path: Path) -> Iterator[Worksheet]:
    """Read by openpyxl's inner parser: one public mode hides what is hidden, and one fills empty cells."""
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.utils import range_boundaries
    from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            is_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            is_unsaved = cell["value"] is None and not is_text and element.find(FORMULA_TAG) is not None
            return cell | {"value": UNSAVED} if is_unsaved else cell

    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)

        @cache
        def look_of(style: int) -> tuple[bool, str]:
            cell = ReadOnlyCell(book.worksheets[0], 1, 1, None, style_id=style)
            return (bool(cell.font.strike), cell.number_format) if style else (False, "")

        for source in book.worksheets:
            sheet = Worksheet(source.title, source.sheet_state != "visible")
            with source._get_source() as xml:
                formats = book.epoch, book._date_formats, book._timedelta_formats
                parser = Parser(xml, source._shared_strings, True, *formats)
                for row, cells in parser.parse():
                    for cell in cells:
                        sheet.put(row, cell["column"], cell["value"], *look_of(cell["style_id"]))
            sheet.is_filtered = hasattr(parser, "auto_filter") or bool(parser.tables.tablePart)
            for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
                column, first, _, last = range_boundaries(merged.ref)
                sheet.merged.append((first, last, column))
            for row, size in parser.row_dimensions.items():
                sheet.hidden_rows += [range(int(row), int(row) + 1)] * (size.get("hidden") in ("1", "true"))
            for size in parser.column_dimensions.values():
                sheet.hidden_columns += [range(int(size["min"]), int(size["max"]) + 1)] * (
                    size.get("hidden") in ("1", "true")
                )
            yield sheet


def _xls_value(cell: Any, date_mode: int) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        return (
            datetime.timedelta(days=cell.value)
            if cell.value < 2
            else xlrd.xldate_as_datetime(cell.value, date_mode)
        )
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    return int(cell.value) if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0 else cell.value


def _xls(path: Path) -> Iterator[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, ragged_rows=True)
    for source in book.sheets():
        sheet = Worksheet(source.name, bool(source.visibility))
        for row, cells in enumerate(source.get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                style = book.xf_list[cell.xf_index]
                look = (
                    book.font_list[style.font_index].struck_out,
                    book.format_map[style.format_key].format_str,
                )
                sheet.put(row, column, _xls_value(cell, book.datemode), *look)
        sheet.is_filtered = any(
            name.name == "_FilterDatabase" and name.scope == source.number for name in book.name_obj_list
        )
        sheet.merged = [(first + 1, last, column + 1) for first, last, column, _ in source.merged_cells]
        sheet.hidden_rows, sheet.hidden_columns = (
            [range(index + 1, index + 2) for index, size in sizes.items() if size.hidden]
            for sizes in (source.rowinfo_map, source.colinfo_map)
        )
        yield sheet


def _spans(elements: list[Any]) -> Iterator[tuple[range, Any]]:
    """An OpenDocument file writes like rows, columns or cells once, with how often they are repeated."""
    first = 1
    for element in elements:
        repeats = (
            element.get_attribute_integer(
                f"table:number-{'rows' if element.tag.endswith('row') else 'columns'}-repeated"
            )
            or 1
        )
        yield range(first, first + repeats), element
        first += repeats


def _ods_duration(text: str) -> datetime.timedelta:
    """Odfdo would drop the point in PT00H00M12.5S, so it gets the whole seconds alone."""
    from odfdo.datatype import Duration

    if not (parts := re.fullmatch(r"(.*\d)[.,](\d+)S", text)):
        return Duration.decode(text)
    fraction = datetime.timedelta(seconds=float(f"0.{parts[2]}"))
    return Duration.decode(f"{parts[1]}S") + (-fraction if text.startswith("-") else fraction)


def _ods_value(cell: Any) -> Any:
    if cell.tag.endswith("covered-table-cell"):
        return None
    if cell.get_attribute_string("office:value-type") is None:
        return UNSAVED if cell.formula else None
    if cell.type == "percentage":
        return f"{100 * float(cell.value):g}%"
    if cell.type == "time":
        return _ods_duration(cell.get_attribute_string("office:time-value") or "")
    value = cell.value
    return float(value) if hasattr(value, "as_tuple") else value  # a Decimal


def _ods(path: Path) -> Iterator[Worksheet]:
    import odfdo

    document = odfdo.Document(path)

    @cache
    def look_of(name: str | None) -> tuple[bool, str]:
        style: Any = name and document.get_style("table-cell", name)
        number = style and document.get_style(
            "number", style.get_attribute_string("style:data-style-name") or "-"
        )
        line = (style.get_properties("text") or {}).get("style:text-line-through-style") if style else None
        texts = number.get_elements("number:text") if number else ()
        return line not in (None, "none"), "".join(f'"{text.text}"' for text in texts)

    for table in document.body.tables:
        column_styles = [*_spans(table.get_elements("descendant::table:table-column"))]
        sheet = Worksheet(str(table.name), bool(table.style) and not document.get_table_displayed(table))
        for columns, element in column_styles:
            if element.get_attribute_string("table:visibility") == "collapse":
                sheet.hidden_columns.append(columns)
        for rows, row in _spans(table.get_elements("descendant::table:table-row")):
            visibility = row.get_attribute_string("table:visibility")
            sheet.hidden_rows += [rows] * (visibility in ("collapse", "filter"))
            sheet.is_filtered |= visibility == "filter"
            for columns, cell in _spans(row.get_elements("table:table-cell|table:covered-table-cell")):
                if (value := _ods_value(cell)) is None:
                    continue
                for number in rows:
                    for column in columns:
                        usual = (each.default_cell_style for span, each in column_styles if column in span)
                        sheet.put(number, column, value, *look_of(cell.style or next(usual, None)))
                if down := cell.get_attribute_integer("table:number-rows-spanned"):
                    sheet.merged.append((rows[0], rows[0] + down - 1, columns[0]))
        yield sheet


def _is_old_excel(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == _OLD_EXCEL


def is_workbook(path: Path) -> bool:
    return _is_old_excel(path) or zipfile.is_zipfile(path)


def worksheets_of(path: Path) -> list[Worksheet]:
    try:
        reader = _xls
        if not _is_old_excel(path):  # which may hold a zip, such as its theme
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TABLE_BYTES:
                    raise InputError("the workbook unpacks to more than the limit of 100 MB: thin it out")
                reader = _ods if "content.xml" in archive.namelist() else _xlsx
        with warnings.catch_warnings(action="ignore"):
            return list(reader(path))
    except InputError:
        raise
    except Exception as error:  # the libraries let the errors of their zip and XML readers through
        raise InputError(f"this is not a readable workbook ({error}): save it again as xlsx") from None
