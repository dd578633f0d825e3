"""A plain table whose columns are named: the points of a sample, or somebody else's results."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .curve import Account
from .sheets.files.cells import read_rows
from .sheets.values import decimal_mark, is_value, number

_SPELLED = {"inf": np.inf} | dict.fromkeys(("", "-", "nan", "na", "n/a", "#n/a"), np.nan)

Rows = Sequence[tuple[int, list[str]]]  # each with its line


def rows_in(path: Path) -> Rows:
    """A comment before the numbers may be the header; one among them is not."""
    rows = read_rows(path, {}, Account())
    first = next((row.line for row in rows if not row.is_comment and any(map(is_value, row.cells))), 0)
    return [(row.line, row.cells) for row in rows if not row.is_comment or row.line < first]


def _column(name: str, cells: dict[int, str], mark: str) -> list[Any]:
    """Numbers, or words if there is no number among the cells, which are keyed by their line."""
    if not any(is_value(cell) or cell.lower() == "inf" for cell in cells.values()):
        return list(cells.values())
    values = []
    for line, cell in cells.items():
        try:
            values.append(_SPELLED[cell.lower()] if cell.lower() in _SPELLED else number(cell, mark))
        except ValueError:
            raise InputError(f"line {line}: {name} is {cell!r:.40}: give a number, or nothing") from None
    return values


def columns_in(header: Sequence[str], body: Rows) -> dict[str, list[Any]]:
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(f"line {line} has more values than the header: mend or remove it")
    numbers = [cell for _, cells in body for cell in cells if is_value(cell)]
    mark = decimal_mark(numbers, measured=True)
    table = {}
    for index, name in enumerate(header):
        if name and name in header[:index]:
            raise InputError(f"two columns are named {name}: rename one")
        cells_by_line = {line: cells[index] if index < len(cells) else "" for line, cells in body}
        if name or any(cells_by_line.values()):
            table[name] = _column(name, cells_by_line, mark)
    return table


def read_points(path: Path, known: Collection[str]) -> list[dict[str, Any]]:
    """A point for each row. A header's case matters only where it is none of the `known` names."""
    rows = rows_in(path)
    first = next((n for n, (_, cells) in enumerate(rows) if any(map(is_value, cells))), min(len(rows), 1))
    if not 0 < first < len(rows):
        raise InputError("it needs a row with the parameters' names, and under that a row for each point")
    spelled = {name.lower(): name for name in known}
    named = (n + 1 for n in reversed(range(first)) if spelled.keys() & map(str.lower, rows[n][1]))
    first = next(named, first)  # so that a row of units is not taken for the header
    body = rows[first:]
    header = [cell if cell in known else spelled.get(cell.lower(), cell) for cell in rows[first - 1][1]]
    table = columns_in(header, body)
    if "" in table and not (np.diff(np.array(table.pop(""), object)) == 1).all():
        raise InputError("a column has values but no name: name it, or remove it")
    for name, values in table.items():
        for (line, _), value in zip(body, values, strict=True):
            if value == "" or value != value:
                raise InputError(f"line {line} has no {name}: fill it in")
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
