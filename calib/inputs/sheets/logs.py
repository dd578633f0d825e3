"""Sheets with one time for each person."""

from dataclasses import replace

import numpy as np

from sim_core.result import Array

from ...errors import InputError
from ..curve import Curve
from . import events
from . import headers as h
from .roles import is_evenly_spaced
from .sheet import Sheet, ignore_labels, refuse_outside_the_day


def _of_exit_times(seconds: Array) -> Curve:
    times, together = np.unique(seconds, return_counts=True)
    return Curve(times, np.cumsum(together), people=len(seconds), row_times="exact")


def read_log(sheet: Sheet) -> tuple[Curve, bool]:
    """One time for each person. Also whether the unit was stated."""
    roles, account, first = sheet.roles, sheet.account, sheet.roles.times[0]
    if sheet.table.interruptions and "kind" not in sheet.options:
        raise InputError(
            f"line {sheet.table.interruptions[0].line} interrupts the list. If all rows are of one drill, "
            "set kind=exit_times; else keep one drill"
        )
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
        first, cells=[c for own in lists for c in own.cells], lines=[n for own in lists for n in own.lines]
    )
    if column.kind == "range":
        raise InputError(f"{first} holds intervals, but no column counts the people in them: add one")
    dates = roles.dates.only(rows) if roles.dates and len(lists) == 1 else None
    times = sheet.seconds(column, dates, start, len(column.cells))
    refuse_outside_the_day(column, times.seconds)
    if "kind" not in sheet.options:
        if len(times.seconds) > 3 and is_evenly_spaced(times.seconds):
            raise InputError("there are evenly spaced times but no counts: add those, or set kind=exit_times")
        account.note("there are no counts: read as one exit time for each person")

    names = roles.exit_names or next((c for c in roles.labels if events.names_exits(c.only(rows))), None)
    groups = sheet.by_exit(names, rows) if names and len(lists) == 1 else {}
    if len(lists) > 1:
        ends = np.cumsum([len(own.cells) for own in lists])
        groups = {
            h.name_of(own.name): np.arange(end - len(own.cells), end)
            for own, end in zip(lists, ends, strict=True)
        }
    for own in lists:
        account.use(str(own), "the time at which each person left")
    ignore_labels(sheet, but=names)
    exits = {name: _of_exit_times(times.seconds[own]) for name, own in groups.items()}
    return replace(_of_exit_times(times.seconds), exits=exits), times.unit_is_stated
