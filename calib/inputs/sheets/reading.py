"""A table -> the evacuation curve, in all and for each exit."""

import itertools
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sim_core.parameters import Values
from sim_core.scenario import MAX_PEOPLE

from ...errors import InputError
from ..curve import Account, Curve
from ..options import OF_SHEETS
from ..questions import duration_of
from . import headers as h
from .curves.counts import read_counts
from .curves.doubts import doubts_about
from .curves.logs import read_log
from .curves.roles import LISTS, roles_of
from .curves.sheet import Sheet
from .files.cells import read_rows
from .rows import Row, lines_of
from .table.blocks import as_one_table
from .table.columns import Column, columns_of
from .table.dialects import with_dialect, with_distinct_headers
from .table.framing import framed
from .table.groups import filtered, refuse_trials
from .table.layout import Table, table_of
from .values import kind_of


def _with_last_row(curve: Curve, stated: str) -> Curve:
    found = re.fullmatch(r"(\d+\.?\d*), ?(\d+)", stated)
    if (
        not found
        or float(found[1]) <= duration_of(curve)
        or not curve.counts[-1] < int(found[2]) <= MAX_PEOPLE
    ):
        raise InputError(f"last_row = {stated} is not valid: give SECONDS,PEOPLE, both beyond the table's")
    earlier = curve.times < float(found[1])
    times, counts = (
        np.append(curve.times[earlier], float(found[1])),
        np.append(curve.counts[earlier], int(found[2])),
    )
    return Curve(times, counts, row_times=curve.row_times)  # nothing tells which exits the last ones took


def _counts_down(column: Column) -> bool:
    """Whether its cells are numbered backwards, as a phone lists its laps."""
    return [re.sub(r"\D", "", cell) for cell in column.cells[::-1]] == [
        str(n + 1) for n in range(len(column.cells))
    ]


def _is_newest_first(time: Column) -> bool:
    """Whether the figures fall, whatever their form. One step may go the other way, at midnight."""
    if time.kind == "number":
        return bool((np.diff(time.glance) < 0).all())
    moments = [tuple(map(int, re.findall(r"\d+", cell))) for cell in time.cells if cell]
    later = sum(one < other for one, other in itertools.pairwise(moments))
    earlier = sum(one > other for one, other in itertools.pairwise(moments))
    return later <= 1 < earlier


def read_table(path: Path, options: Values, account: Account) -> Table:
    rows, titles = framed(with_distinct_headers(read_rows(path, options, account)), options, account)
    return filtered(as_one_table(table_of(rows, titles, account), options, account), options, account)


def curve_of(table: Table, options: Values, people: int | None, account: Account) -> Curve:
    account.options |= OF_SHEETS
    columns = columns_of(table, options)
    options = with_dialect(table, columns, options, account)
    refuse_trials(columns, options)
    roles = roles_of(columns, options, account)
    are_headways = options.get("kind") == "headways" or h.is_headway(roles.times[0].header)
    if _is_newest_first(roles.times[0]) if roles.counts else are_headways and any(map(_counts_down, columns)):
        account.note("the newest row comes first: read from the bottom up")
        table = replace(table, body=table.body[::-1])
        roles = roles_of(columns := columns_of(table, options), options, Account())
    sheet = Sheet(table, roles, options, people, account, columns)
    kind = options.get("kind", "exit_times")
    if not roles.counts and kind not in LISTS and not (kind == "interval" and roles.exit_names):
        raise InputError(f"kind = {kind} needs a column of counts beside the times")
    curve, unit_is_stated = read_counts(sheet) if roles.counts else read_log(sheet)
    if curve.counts[-1] == 0 or curve.times[-1] == 0:
        raise InputError("nobody gets out after t = 0: check the counts")
    if curve.times[0] == 0 and curve.counts[0] == 1:
        account.note("one person is out at t = 0, so all times count from the first exit")
    curve = _with_last_row(curve, options["last_row"]) if "last_row" in options else curve
    account.doubts += doubts_about(sheet, curve, unit_is_stated)
    if roles.dates:
        account.use(str(roles.dates), "the date")
    account.use(lines_of(table.body), "the table")
    return curve


def inline_curve(
    times: list[Any], counts: list[Any] | None, people: int | None, options: Values, account: Account
) -> Curve:
    """The lists of a target file, under the same checks as a table."""
    if len(times) < 2 or (counts is not None and len(counts) != len(times)):
        raise InputError("times and counts must be lists of one length, with at least two entries")
    defaults = {"decimal": "point", "time_column": "1", "kind": "exit_times"}
    if counts is not None:
        defaults |= {"count_column": "2", "kind": "cumulative"}
    if not any(kind_of(str(time)) == "clock" for time in times) and "frame_rate" not in options:
        defaults["time_unit"] = "s"
    entries = zip(times, counts, strict=True) if counts is not None else zip(times)
    table = Table(
        ["time", "count"][: 1 if counts is None else 2],
        [Row(n, [*map(str, entry)]) for n, entry in enumerate(entries, 1)],
    )
    of_list = Account(notes=account.notes, options=account.options)  # a list has no layout to account for
    try:
        return curve_of(table, defaults | dict(options), people, of_list)
    except InputError as error:
        error.args = (str(error).replace("line ", "entry ", 1),)
        raise
