"""Sheets with one time for each person."""

from dataclasses import replace

import numpy as np

from sim_core.result import Array

from ....errors import InputError
from ...curve import Curve
from ...questions import Question
from .. import headers as h
from ..rows import listed
from ..table.columns import Column
from ..table.groups import different_people, unexplained
from ..values import party_size
from . import events
from .roles import is_evenly_spaced
from .sheet import Sheet, ignore_labels, refuse_outside_the_day


def _of_one_drill(sheet: Sheet, rows: Array, names: Column | None, seconds: Array) -> Array:
    """The `rows` that are different people of one drill."""
    if sheet.table.sections and "kind" not in sheet.options and (np.diff(seconds) < 0).any():
        cut = sheet.table.sections[0].first_line
        halves = [
            [row for row in sheet.table.body if (row.line < cut) == is_first] for is_first in (False, True)
        ]
        skips = [listed(row.line for row in half) for half in halves]
        text = f"a remark interrupts the list before line {cut}, as if between two drills"
        raise Question(text, skip_rows=skips, kind=["exit_times"])
    columns = {column: column.only(rows) for column in sheet.columns}
    free = [
        columns[column]
        for column in unexplained(sheet.columns, sheet.options)
        if column.number != sheet.roles.times[0].number and column is not names
    ]
    return different_people(free, names and columns[names], seconds, sheet.account)


def _of_exit_times(seconds: Array) -> Curve:
    times, together = np.unique(seconds, return_counts=True)
    return Curve(times, np.cumsum(together), people=len(seconds), row_times="exact")


def read_log(sheet: Sheet) -> tuple[Curve, bool]:
    """One time for each person. Also whether the unit was stated."""
    roles, account, first = sheet.roles, sheet.account, sheet.roles.times[0]
    are_headways = sheet.options.get("kind", "headways" if h.is_headway(first.header) else "") == "headways"
    is_alarm = events.alarm_rows([*roles.labels, *filter(None, [roles.exit_names])], len(first.cells))
    start, rows = sheet.start(is_alarm, first), np.flatnonzero(~is_alarm)
    for line in np.array(first.lines)[is_alarm]:
        account.use(f"line {line}", "the alarm, and no exit")
    is_exit = events.exit_rows([column.only(rows) for column in roles.labels], sheet.options, account)
    rows = rows[np.broadcast_to(is_exit, len(rows))]

    lists = [
        column.only(rows[column.filled[rows]] if len(roles.times) > 1 else rows) for column in roles.times
    ]
    column = replace(
        first,
        cells=[c for column in lists for c in column.cells],
        lines=[n for column in lists for n in column.lines],
    )
    if column.kind == "range":
        raise InputError(f"{first} holds intervals, but no column counts the people in them: add one")
    dates = roles.dates.only(rows) if roles.dates and len(lists) == 1 else None
    times = sheet.seconds(column, dates, start, len(column.cells))
    refuse_outside_the_day(column, times.seconds)
    if are_headways:
        account.note("each time is read as that since the person before")
    elif "kind" not in sheet.options:
        if len(times.seconds) > 3 and is_evenly_spaced(times.seconds):
            raise Question("there are evenly spaced times but no counts", kind=["exit_times"])
        account.note("there are no counts: read as one exit time for each person")

    names = roles.exit_names or next((c for c in roles.labels if events.names_exits(c.only(rows))), None)
    if len(lists) == 1 and not are_headways:
        kept = _of_one_drill(sheet, rows, names, times.seconds)
        if roles.parties:
            account.options.add("party_column")
            account.use(str(roles.parties), "how many left together")
            kept = np.repeat(kept, [*map(party_size, roles.parties.only(rows[kept]).cells)])
        rows, times = rows[kept], replace(times, seconds=times.seconds[kept])
    groups = sheet.by_exit(names, rows) if names and len(lists) == 1 else {}
    if len(lists) > 1:
        ends = np.cumsum([len(column.cells) for column in lists])
        groups = {
            name: np.arange(end - len(column.cells), end)
            for name, column, end in zip(h.names_of([each.name for each in lists]), lists, ends, strict=True)
        }
    for of_exit in lists:
        account.use(str(of_exit), "the time at which each person left")
    ignore_labels(sheet, but=names)
    for queue in (groups.values() or [np.arange(len(rows))]) if are_headways else ():
        times.seconds[queue] = np.cumsum(times.seconds[queue]).round(6)
    exits = {name: _of_exit_times(times.seconds[group]) for name, group in groups.items()}
    return replace(_of_exit_times(times.seconds), exits=exits), times.unit_is_stated
