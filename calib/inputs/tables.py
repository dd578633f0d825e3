"""A table as people save it -> its columns of values, with their headers."""

import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from sim_core.parameters import Values, unknown

from ..errors import InputError
from .cells import is_value
from .options import MAX_ROWS, MAX_TABLE_BYTES, how_to_set
from .text import check_file, read_text

Row = tuple[int, list[str]]  # the line in the file, and its cells
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|//|%)")  # #DIV/0! is a spreadsheet's error, no comment
_UNIT_CELL = re.compile(
    r"[(\[]?(|-|#|s|sec|seconds?|ms|min|minutes?|h|frames?|p|persons?|people)[)\]]?", re.I
)
_TOTAL = re.compile(r"(total|sum|summe|gesamt)\b", re.I)


@dataclass(frozen=True)
class Column:
    number: int  # from 1
    header: str
    cells: list[str]
    lines: list[int]


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    preamble: str = ""  # titles and comments
    other_headers: tuple[str, ...] = ()  # of columns without numbers


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\"'\u200b\ufeff")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return [_clean(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    # A bracketed unit belongs to the word before it.
    return [_clean(cell) for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    body = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)][-200:]
    for delimiter in "\t;|":
        if sum(delimiter in line.strip() for line in body) > len(body) / 2:
            return delimiter
    if sum("," in line for line in body) <= len(body) / 2:
        return " "
    values = {mark: sum(is_value(cell) for line in body for cell in _split(line, mark)) for mark in ", "}
    spaced = sum(bool(re.search(r"\d\s+\d", line)) for line in body) > len(body) / 2
    words = [line for line in lines if re.search(r"[^\W\d]", line) and not _COMMENT.match(line)]
    # "0,52" under a header of one cell is one number.
    lone = bool(words) and "," not in words[-1] and bool(re.search(r"time|zeit", words[-1], re.I))
    pairs = all(re.fullmatch(r"\d+(,\d+)?", line.strip()) for line in body[len(body) // 2 :])
    if pairs and (decimal == "comma" or (lone and decimal is None)):
        return " "
    return " " if spaced and values[" "] >= values[","] else ","


def _text_rows(path: Path, options: Values) -> list[Row]:
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    _check_length(len(lines))
    if any(len(line) > 100_000 for line in lines):
        raise InputError("a line has more than 100,000 characters: give one row for each time")
    delimiter = _delimiter(lines, options.get("decimal"))
    rows: list[Row] = []
    for number, line in enumerate(lines, 1):
        if mark := _COMMENT.match(line):
            # Before the data a comment may be the header. After it, it is only a comment.
            cells = _split(line[mark.end() :] or " ", delimiter)
            if not any(is_value(cell) for _, row in rows[-1:] for cell in row):
                rows.append((number, ["# " + " ".join(cells)] if any(map(is_value, cells)) else cells))
        elif line.strip() and not re.fullmatch(r'"?sep=."?|[-=|+:\s]+', line.strip()):
            rows.append((number, _split(re.sub(r"(?<=\d)\s+#.*", "", line), delimiter)))
    return rows


def _sheet_cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else _clean(str(value))


def _sheet_rows(path: Path, options: Values) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MAX_TABLE_BYTES:
                raise InputError("the workbook unpacks to more than the limit of 100 MB: thin it out")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                cells = islice(sheet.iter_rows(values_only=True, max_col=100), MAX_ROWS + 1)
                sheets[sheet.title] = [(n, [*map(_sheet_cell, row)]) for n, row in enumerate(cells, 1)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(f"this is not a readable xlsx workbook ({error}): save it again") from None
    if "sheet" in options:
        if options["sheet"] not in sheets:
            raise unknown("sheet", options["sheet"], sheets)
        sheets = {options["sheet"]: sheets[options["sheet"]]}
    filled = [name for name, rows in sheets.items() if sum(any(map(is_value, row)) for _, row in rows) > 1]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers: choose one with {how_to_set('sheet', *filled)}")
    rows = sheets[filled[0]] if filled else []
    _check_length(len(rows))
    return rows


def _check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the table has more than the limit of {MAX_ROWS:,} rows: thin it out")


def _headers(above: list[list[str]], width: int, used: tuple[int, ...]) -> list[str]:
    """The last row above the data, joined with the one before it if it only gives units."""
    if not above:
        return [""] * width
    last = above[-1]
    if len(last) == width - 1 and len(used) > 2:
        last = ["", *last]  # an index column often has no header
    if width == 1:
        return [" ".join(last)]
    if any(last[width:]) or sum(map(bool, last)) < min(2, len(used) - (not last[0])):
        return [""] * width
    headers = last + [""] * width
    if len(above) > 1 and all(map(_UNIT_CELL.fullmatch, last)) and len(above[-2]) == len(last):
        return [f"{name} {unit}" for name, unit in zip(above[-2] + [""] * width, headers, strict=True)]
    return headers


def read_rows(path: Path, options: Values) -> list[Row]:
    """The rows of a text table or a workbook that are not empty."""
    check_file(path, MAX_TABLE_BYTES)
    rows = _sheet_rows(path, options) if zipfile.is_zipfile(path) else _text_rows(path, options)
    return [(line, cells) for line, cells in rows if any(cells)]


def read_table(path: Path, options: Values) -> Table:
    rows = read_rows(path, options)
    patterns = [tuple(index for index, cell in enumerate(cells) if is_value(cell)) for _, cells in rows]
    if sum(map(bool, patterns)) < 2:
        raise InputError("found fewer than two rows of numbers: give times and counts, one row for each time")
    used = Counter(filter(None, patterns)).most_common(1)[0][0]
    first = patterns.index(used)
    while first and set(patterns[first - 1]) & set(used):  # a damaged first row is data too
        first -= 1
    last = max(index for index, pattern in enumerate(patterns) if pattern)
    if _TOTAL.match(next(filter(None, rows[last][1]))):
        last -= 1
    body, above = rows[first : last + 1], [cells for _, cells in rows[:first]]
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    for line, cells in body:
        if any(map(is_value, cells[width:])):
            raise InputError(f"line {line} has more values than the other rows: mend or remove it")
    headers, lines = _headers(above, width, used), [line for line, _ in body]
    columns = [
        Column(
            index + 1,
            headers[index],
            [cells[index] if index < len(cells) else "" for _, cells in body],
            lines,
        )
        for index in used
    ]
    others = tuple(header for index, header in enumerate(headers) if header and index not in used)
    titles = above[:-1] if any(headers) else above
    return Table(columns, " ".join(" ".join(cells) for cells in titles), others)
