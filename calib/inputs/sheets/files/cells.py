"""A file -> its rows of cells: of the chosen sheet, as far as they are shown."""

import datetime
from collections import defaultdict
from pathlib import Path
from typing import Any

from sim_core.parameters import Values, unknown

from ....errors import InputError
from ...curve import Account
from ...options import MAX_TABLE_BYTES
from ...questions import Question
from ...text import check_file
from .. import headers as h
from ..rows import Row, clean, listed
from ..table.framing import column_letters
from ..values import Merged, Typed, is_value
from .text_rows import text_rows
from .workbooks import UNSAVED, Worksheet, is_workbook, worksheets_of

_MOST_COLUMNS = 5_000_000  # summed over the rows, up to the last filled cell of each


def _as_text(value: Any, suffix: str) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 4), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        typed = Typed(value)
        typed.suffix = suffix
        return typed
    return "" if value is UNSAVED else clean(str(value))


def _rows_of(sheet: Worksheet) -> list[Row]:
    if sum(map(max, sheet.rows.values())) > 4 * _MOST_COLUMNS:
        raise InputError("the sheet's cells lie too far apart: copy the table into a new one")
    return [
        Row(
            line,
            [_as_text(cells.get(n, ""), sheet.suffixes.get((line, n), "")) for n in range(1, max(cells) + 1)],
        )
        for line, cells in sorted(sheet.rows.items())
    ]


def _holds_a_table(rows: list[Row]) -> bool:
    """A cover sheet has numbers too, but each beside a label of its own."""
    valued = [row for row in rows if row.valued]
    labels = [next(filter(None, row.cells)) for row in valued[:100]]
    facts = sum(
        not is_value(label) and (label.endswith(":") or h.mentions(label, h.FACT)) for label in labels
    )
    has_times = any(h.names_a_time(cell) for row in rows[:20] if not row.valued for cell in row.cells)
    return len(valued) > 1 and (has_times or 2 * facts < len(labels))


def _chosen(sheets: list[Worksheet], options: Values, account: Account) -> tuple[Worksheet, list[Row]] | None:
    account.options.add("sheet")
    rows = {sheet.name: _rows_of(sheet) for sheet in sheets}
    tables = [sheet for sheet in sheets if _holds_a_table(rows[sheet.name])]
    tables = tables or [sheet for sheet in sheets if sum(bool(row.valued) for row in rows[sheet.name]) > 1]
    names = [sheet.name for sheet in tables if not sheet.is_hidden] or [sheet.name for sheet in tables]
    if "sheet" in options and options["sheet"] not in rows:
        raise unknown("sheet", options["sheet"], rows)
    if "sheet" not in options and len(names) > 1:
        text = "If they are exits of one drill, name each under [observation.exits] in a target file"
        raise Question(f"several sheets hold numbers. {text}", sheet=names)
    chosen = options.get("sheet", next(iter(names or rows), None))
    for sheet in sheets:
        if sheet.name != chosen:
            reason = (
                "it is hidden"
                if sheet.is_hidden
                else "not the chosen sheet"
                if sheet in tables
                else "it holds no table"
            )
            account.ignore(f"sheet {sheet.name!r}", reason, tell=sheet.is_hidden and sheet in tables)
    return next(((sheet, rows[sheet.name]) for sheet in sheets if sheet.name == chosen), None)


def _check_formulas(sheet: Worksheet, rows: list[Row], account: Account) -> None:
    """A program that writes a workbook may leave the formulas uncomputed.

    Only a total can be done without.
    """
    remedy = "formulas without stored values: open the workbook in a spreadsheet program, and save it"
    unsaved = defaultdict(list)
    for row in rows:
        for column, value in sheet.rows[row.line].items():
            if value is UNSAVED:
                unsaved[column].append(row)
    for column, lacking in unsaved.items():
        cells = [cell for row in rows if (cell := row.cell(column - 1))]
        is_needed = any(is_value(cell) or h.is_place(cell) or h.names_a_time(cell) for cell in cells)
        if sum(bool(row.valued) for row in rows) < 2 or (is_needed and any(row.valued for row in lacking)):
            raise InputError(f"column {column_letters(column)} has {remedy}")
        account.note(f"left out of column {column_letters(column)}: {remedy}")


def _fill_merged(sheet: Worksheet, rows: list[Row]) -> None:
    """A cell that is merged downwards holds for each of its rows. Headers stay as they are."""
    by_line = (
        {
            row.line: row
            for row in rows
            if row.valued or row.line > min((row.line for row in rows[:200] if row.valued), default=0)
        }
        if sheet.merged
        else {}
    )
    for first, last, column in sheet.merged:
        if first in by_line and (cell := by_line[first].cell(column - 1)):
            for line in by_line.keys() & range(first + 1, min(last, rows[-1].line) + 1):
                cells = by_line[line].cells
                cells += [""] * (column - len(cells))
                cells[column - 1] = Merged(cell) if isinstance(cell, Typed) else cell


def _shown(sheet: Worksheet, rows: list[Row], options: Values, account: Account) -> list[Row]:
    """What a filter or a hidden column keeps from view is left out.

    Rows that are only folded away are read.
    """
    asked, last = options.get("hidden"), rows[-1].line if rows else 0
    lines = {line for span in sheet.hidden_rows for line in span[:last]} & sheet.rows.keys()
    filled = {column for cells in sheet.rows.values() for column in cells}
    columns = {column for column in filled if any(column in span for span in sheet.hidden_columns)}
    account.options.add("hidden")
    if lines and (asked == "skip" or (sheet.is_filtered and not asked)):
        account.ignore(f"the hidden rows {listed(lines)}", "to read them, set hidden=read", tell=True)
        rows = [row for row in rows if row.line not in lines]
    elif lines:
        account.note(f"the hidden rows {listed(lines)} are read (else set hidden=skip)")
    letters = ", ".join(map(column_letters, sorted(columns)))
    names_columns = not asked and any(name.endswith("_column") for name in options)
    if columns and (asked == "read" or names_columns):
        account.note(f"the hidden columns {letters} are read (else set hidden=skip)")
    elif columns:
        account.ignore(f"the hidden columns {letters}", "to read them, set hidden=read", tell=True)
        rows = [
            Row(row.line, ["" if n in columns else cell for n, cell in enumerate(row.cells, 1)])
            for row in rows
        ]
    return rows


def _workbook_rows(path: Path, options: Values, account: Account) -> list[Row]:
    if (chosen := _chosen(worksheets_of(path), options, account)) is None:
        return []
    sheet, rows = chosen
    _check_formulas(sheet, rows, account)
    _fill_merged(sheet, rows)
    account.options.add("struck")
    if struck := [row for row in rows if row.line in sheet.struck_rows and row.valued]:
        if "struck" not in options:
            text = f"line {listed(row.line for row in struck)} is struck through: {struck[0].text!r:.120}"
            raise Question(text, struck=("skip", "read"))
        if options["struck"] == "skip":
            account.ignore(f"the rows {listed(row.line for row in struck)}", "they are struck through")
            rows = [row for row in rows if not (row.line in sheet.struck_rows and row.valued)]
    return _shown(sheet, rows, options, account)


def read_rows(path: Path, options: Values, account: Account) -> list[Row]:
    """The rows that are not empty."""
    check_file(path, MAX_TABLE_BYTES)
    rows = _workbook_rows(path, options, account) if is_workbook(path) else text_rows(path, options, account)
    return [row for row in rows if any(row.cells)]
