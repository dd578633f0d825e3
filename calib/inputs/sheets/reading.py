"""A table -> the evacuation curve, in all and for each exit."""

import itertools
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Array

from ...errors import InputError
from ..curve import Account, Curve
from ..options import CHECKED_OPTIONS, how_to_set
from . import events, tallies, timing
from . import headers as h
from .cells import Row
from .columns import Column, columns_of
from .dialects import with_dialect
from .layout import Table, lines_of
from .roles import Roles, is_evenly_spaced, roles_of
from .totals import Series, added_up, running_total
from .values import as_range, kind_of

_INTERVAL_START = r"((interval|bin|t|time) )?(start|begin|from)( time)?( \w{1,3})?"


@dataclass(frozen=True)
class _Sheet:
    table: Table
    roles: Roles
    options: Values
    people: int | None
    account: Account

    def start(self, is_alarm: Array, times: Column) -> timing.Start:
        start = timing.start_in([row.text for row in self.table.around])
        if self.roles.alarm:
            self.account.use(str(self.roles.alarm), "the time of the alarm")
            return replace(start, alarm=next(filter(None, self.roles.alarm.cells)))
        if is_alarm.any():
            return replace(start, alarm=times.cells[int(is_alarm.argmax())])
        return start

    def seconds(self, column: Column, dates: Column | None, start: timing.Start, people: int) -> timing.Times:
        return timing.seconds_of(
            column, dates, start, people, self.table.preamble, self.options, self.account
        )

    def by_exit(self, names: Column, rows: Array) -> dict[str, Array]:
        """Each exit's rows among `rows`, under its first spelling."""
        spellings, groups = dict[str, str](), dict[str, list[int]]()
        for index, cell in enumerate(names.only(rows).cells):
            groups.setdefault(spellings.setdefault(cell.lower(), cell or "unnamed"), []).append(index)
        self.account.use(str(names), "the name of the exit")
        return {name: np.array(indices) for name, indices in groups.items()}


def _refuse_outside_the_day(column: Column, seconds: Array) -> None:
    is_outside = ~((seconds >= 0) & (seconds < timing.DAY))
    column.refuse_first(
        is_outside, "a time must lie in the day after the start; see time_unit and start_time"
    )


def _of_exit_times(seconds: Array) -> Curve:
    times, together = np.unique(seconds, return_counts=True)
    return Curve(times, np.cumsum(together), people=len(seconds), row_times="exact")


def _read_log(sheet: _Sheet) -> tuple[Curve, bool]:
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
    rows = rows[
        np.broadcast_to(
            events.exit_rows([c.only(rows) for c in roles.labels], sheet.options, account), len(rows)
        )
    ]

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
    _refuse_outside_the_day(column, times.seconds)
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
    _ignore_labels(sheet, but=names)
    exits = {name: _of_exit_times(times.seconds[own]) for name, own in groups.items()}
    return replace(_of_exit_times(times.seconds), exits=exits), times.unit_is_stated


def _ignore_labels(sheet: _Sheet, but: Column | None) -> None:
    for column in sheet.roles.labels:
        if column is not but:
            sheet.account.ignore(str(column), "text")


def _range_ends(column: Column) -> Column:
    """The ends of all intervals, and then their starts."""
    ranges = [as_range(cell) for cell in column.cells]
    column.refuse_first(np.array([found is None for found in ranges]), "this is no interval such as 0-10")
    cells = [found[side] for side in (1, 0) for found in ranges if found]
    return replace(column, cells=cells, lines=column.lines * 2)


def _rows_with_counts(sheet: _Sheet, columns: list[Column], time: Column) -> Array:
    """Not rows at either end that nobody filled in, nor a last one without a time that is their sum."""
    counted = np.flatnonzero(np.any([column.filled for column in columns], axis=0))
    rows = np.arange(counted[0], counted[-1] + 1)
    for row in np.setdiff1d(np.arange(len(time.cells)), rows):
        sheet.account.ignore(f"line {time.lines[row]}", "it has no count", tell=True)
    above, last = rows[:-1], rows[-1]
    if not time.filled[last] and all(np.nansum(c.glance[above]) == c.glance[last] for c in columns):
        sheet.table.summaries.append(
            replace(sheet.table.body[last], cells=["total", *sheet.table.body[last].cells[1:]])
        )
        sheet.account.ignore(f"line {time.lines[last]}", "the sum of the rows above")
        return above
    return rows


def _stated_total(sheet: _Sheet, columns: list[Column]) -> float | None:
    for row in reversed(sheet.table.summaries):
        cells = [row.cell(column.number - 1) for column in columns]
        if re.search(r"(?i)(?<!sub)total|sum|gesamt", row.text) and all(cell.isdigit() for cell in cells):
            return sum(map(int, cells))
    return None


def _all_series(
    sheet: _Sheet, columns: list[Column], time: Column, seconds: Array, rows: Array
) -> dict[str, Series]:
    """One for each column of counts, or for each exit that the rows name."""
    groups = {"": np.arange(len(rows))}
    if names := sheet.roles.exit_names:
        if len(columns) > 1:
            raise InputError(
                "the rows name exits, and several columns count: choose with "
                f"{how_to_set('count_column', *(c.name for c in columns))}"
            )
        groups = sheet.by_exit(names, rows)
    found = {}
    for name, own in groups.items():
        if (np.diff(seconds[own]) <= 0).all() and np.ptp(seconds[own]) > 0:
            sheet.account.note("the newest row comes first: read from the bottom up")
            own = own[::-1]
        for column in columns:
            label = name or h.name_of(column.name)
            label = f"{label} ({column.number})" if label in found else label
            found[label] = Series(
                time.only(own), seconds[own], column.only(own), may_have_blanks=len(columns) > 1
            )
    return found


def _read_counts(sheet: _Sheet) -> tuple[Curve, bool]:
    """Counts at given times. Also whether the unit was stated."""
    roles, options, account = sheet.roles, sheet.options, sheet.account
    if len(roles.times) > 1:
        raise InputError(
            "counts need one column of times: choose with "
            f"{how_to_set('time_column', *(c.name for c in roles.times))}"
        )
    chosen = tallies.choose(roles.counts, options, account)
    for column in chosen.columns:
        if "kind" not in options and h.is_rate(column.header):
            raise InputError(f"{column.header!r} may be no count of people: if it is, set kind")
    time = roles.times[0]
    start = sheet.start(events.alarm_rows(roles.labels, len(time.cells)), time)
    rows = _rows_with_counts(sheet, chosen.columns, time)
    time, columns = time.only(rows), [column.only(rows) for column in chosen.columns]
    counts = np.nansum([tallies.counts_in(column) for column in columns], axis=0)

    in_ranges = time.kind == "range"
    is_inside = (options.get("kind") or h.stated_kind(columns[0].header)) == "remaining"
    starts_intervals = h.is_just(time.header, _INTERVAL_START)
    start = replace(start, is_first_row=in_ranges or starts_intervals or is_inside or 0 in counts[[0, -1]])
    dates = roles.dates.only(rows) if roles.dates and not in_ranges else None
    times = sheet.seconds(_range_ends(time) if in_ranges else time, dates, start, int(counts.max()))
    seconds = times.seconds[: len(rows)]
    if (is_early := (seconds < 0) & ((counts == 0) | is_inside)).any() and not is_early.all():
        account.ignore(f"{is_early.sum()} rows", "they lie before the start", tell=True)
        rows, time, seconds = rows[~is_early], time.only(~is_early), seconds[~is_early]
        columns = [column.only(~is_early) for column in columns]
    _refuse_outside_the_day(time, seconds)

    series = _all_series(sheet, columns, time, seconds, rows)
    kind = options.get("kind")
    if kind is None:
        is_unnamed = bool(columns[0].header) and not h.mentions(columns[0].header, f"{h.COUNT}|{h.PLACE}")
        may_be_log = roles.has_ids and is_unnamed and not is_evenly_spaced(seconds)
        total = _stated_total(sheet, columns)
        hints = tallies.Hints(sheet.table.preamble, total, sheet.people, in_ranges, may_be_log)
        known = [own.known_counts() for own in series.values()]
        kind = tallies.kind_of_counts(
            tallies.Tallies([own.counts for own in series.values()], chosen.kind), known, hints, account
        )
    starts_intervals = not in_ranges and (
        starts_intervals or any(own.starts_with_people() for own in series.values())
    )
    curve = added_up(
        {name: running_total(own, kind, starts_intervals, account) for name, own in series.items()},
        kind,
        sheet.people,
        account,
    )

    account.use(str(time), "the end of each interval" if in_ranges else "the time")
    for column in columns:
        account.use(
            str(column),
            {
                "cumulative": "people out so far",
                "interval": "people out in each interval",
                "remaining": "people still inside",
            }[kind],
        )
    _ignore_labels(sheet, but=None)
    if (total := _stated_total(sheet, columns)) not in (None, curve.counts[-1]) and kind == "interval":
        account.note(f"the sheet's total is {total:.0f}, but its rows add up to {curve.counts[-1]:.0f}")
    if curve.times[0] == 0 and curve.counts[0] > 1:
        raise InputError(f"{curve.counts[0]:.0f} people are out at t = 0 already: start the count at 0")
    return curve, times.unit_is_stated


def _check(curve: Curve, unit_is_stated: bool, account: Account) -> None:
    if curve.counts[-1] == 0 or curve.times[-1] == 0:
        raise InputError("nobody gets out after t = 0: check the counts")
    if curve.times[0] == 0 and curve.counts[0] == 1:
        account.note("one person is out at t = 0, so all times count from the first exit")
    flow = curve.counts[-1] / curve.times[-1]
    if not unit_is_stated and not timing.LEAST_FLOW < flow < timing.GREATEST_FLOW:
        raise InputError(
            f"read so, the flow would be {flow:.2g} people a second: give the unit of the times with "
            + how_to_set("time_unit", *CHECKED_OPTIONS["time_unit"].choices)
        )


def _is_newest_first(time: Column) -> bool:
    """By the figures alone, whatever their form. One step may go the other way, at midnight."""
    if time.kind == "number":
        return bool((np.diff(time.glance) < 0).all())
    moments = [tuple(map(int, re.findall(r"\d+", cell))) for cell in time.cells if cell]
    later = sum(one < other for one, other in itertools.pairwise(moments))
    earlier = sum(one > other for one, other in itertools.pairwise(moments))
    return later <= 1 < earlier


def curve_of(table: Table, options: dict[str, Any], people: int | None, account: Account) -> Curve:
    columns = columns_of(table, options)
    options = with_dialect(table, columns, options, account)
    roles = roles_of(columns, options, account)
    if roles.counts and _is_newest_first(roles.times[0]):
        account.note("the newest row comes first: read from the bottom up")
        table = replace(table, body=table.body[::-1])
        roles = roles_of(columns_of(table, options), options, Account())
    sheet = _Sheet(table, roles, options, people, account)
    kind = options.get("kind", "exit_times")
    if not roles.counts and kind != "exit_times" and not (kind == "interval" and roles.exit_names):
        raise InputError(f"kind = {kind} needs a column of counts beside the times")
    curve, unit_is_stated = _read_counts(sheet) if roles.counts else _read_log(sheet)
    _check(curve, unit_is_stated, account)
    if roles.dates:
        account.use(str(roles.dates), "the date")
    account.use(lines_of(table.body), "the table")
    return curve


def inline_curve(
    times: list[Any], counts: list[Any] | None, options: Values, people: int | None, account: Account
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
    own = Account(notes=account.notes)  # a list has no layout to account for
    try:
        return curve_of(table, defaults | dict(options), people, own)
    except InputError as error:
        raise InputError(str(error).replace("line ", "entry ", 1)) from None
