"""A report's tables as CSV files, in which a spreadsheet takes nobody's text for a formula."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

from ..execution.files import replace_file, writing

FOLDER = "tables"
_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d+)?")
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")


def _cell(text: str, is_name: bool) -> str:
    """An apostrophe marks text. A name needs one also where it looks like a number or a date, as 007 does."""
    if is_name and re.fullmatch(r"[\d\s.,:/%eE+-]*\d[\d\s.,:/%eE+-]*", text):
        return f"'{text}"
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def write_tables(page: Path, tables: Mapping[str, tuple[list[list[str]], int]]) -> None:
    """Write each (rows, columns that hold names) under its file's name, in place of the `page`'s tables."""
    folder = page.parent / FOLDER
    with writing(folder):
        before = page.read_text("utf-8", "replace") if page.exists() else ""
        for stale in {*re.findall(r'<\w+ data-file="(\w+\.csv)"', before)} - tables.keys():
            (folder / stale).unlink(missing_ok=True)
        if tables:
            folder.mkdir(exist_ok=True)
    for name, (rows, names) in tables.items():
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerows([_cell(cell, column < names) for column, cell in enumerate(row)] for row in rows)
        replace_file(folder / name, "\N{BYTE ORDER MARK}" + text.getvalue())  # by which Excel knows UTF-8
