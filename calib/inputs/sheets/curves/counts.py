"""Sheets with counts at given times."""

import re
from dataclasses import replace

import numpy as np

from sim_core.result import Array

from ....errors import InputError
from ...curve import Curve
from ...questions import Missing, Question
from .. import headers as h
from ..table.columns import Column
from ..table.groups import parts_of_counts, refuse_second_observers, unexplained
from ..values import as_range, kind_of
from . import events, tallies
from .roles import is_evenly_spaced
from .sheet import Sheet, ignore_labels, refuse_outside_the_day
from .totals import Series, added_up, running_total

_MEANINGS = {
    "cumulative": "people out so far",
    "interval": "people out in each interval",
    "remaining": "people still inside",
}
_INTERVAL_START = r"((interval|bin|t|time) )?(start|begin|from)( time)?( \w{1,3})?"


def _range_ends(column: Column) -> Column:
    """The ends of all intervals, and then their starts."""
    ranges = [as_range(cell) for cell in column.cells]
    column.refuse_first(np.array([found is None for found in ranges]), "this is no interval such as 0-10")
    cells = [found[side] for side in (1, 0) for found in ranges if found]
    return replace(column, cells=cells, lines=column.lines * 2)


def _adds_nobody(counts: Array) -> bool:
    """Whether the last row adds nobody, as where a formula was filled down."""
    return not counts[-1] > 0 or bool(counts[-1] == counts[-2] and (np.diff(counts) >= 0).all())


def _in_people(sheet: Sheet, columns: list[Column]) -> list[Column]:
    in_percent = any(h.is_percent(column.header) for column in columns)
    if sheet.options.get("count_unit", "percent" if in_percent else "people") == "people":
        return columns
    if sheet.people is None:
        raise Missing(f"{columns[0]} is in per cent: give the size of the crowd", "people", "N")
    sheet.account.note(f"the counts are per cent of {sheet.people} people")
    found = []
    for column in columns:
        shares = column.only(column.filled).numbers()
        column.only(column.filled).refuse_first((shares < 0) | (shares > 100.5), "this is no percentage")
        # Rounded as a running total, so that parts add up to the whole.
        is_part = (sheet.options.get("kind") or h.stated_kind(column.header)) == "interval"
        people = np.round((np.cumsum(shares) if is_part else shares) * sheet.people / 100)
        counts = iter(np.diff(people, prepend=0) if is_part else people)
        found.append(replace(column, cells=[f"{next(counts):.0f}" if cell else "" for cell in column.filled]))
    return found


def _are_batches(sheet: Sheet, rows: Array, seconds: Array) -> bool:
    """Whether each row is a party with a name of its own, such as a class, in any order of time."""
    has_names = any(
        len(set(label.only(rows).cells)) == len(rows)
        for label in sheet.roles.labels
        if label.only(rows).filled.all()
    )
    return has_names and sheet.options.get("kind") == "interval" and not (np.diff(seconds) > 0).all()


def _rows_with_counts(sheet: Sheet, columns: list[Column], time: Column) -> Array:
    """Not rows at either end that nobody filled in, nor a last one without a time that is their sum."""
    counted = np.flatnonzero(np.any([column.filled for column in columns], axis=0))
    if not len(counted):
        raise InputError(f"{columns[0]} holds no counts")
    rows = np.arange(counted[0], counted[-1] + 1)
    for row in np.setdiff1d(np.arange(len(time.cells)), rows):
        sheet.account.ignore(f"line {time.lines[row]}", "it has no count", tell=True)
        sheet.table.around.append(sheet.table.body[row])
    while (
        len(rows) > 2
        and not time.filled[rows[-1]]
        and all(_adds_nobody(column.glance[rows]) for column in columns)
    ):
        sheet.account.ignore(f"line {time.lines[rows[-1]]}", "it has no time, and counts nobody new")
        rows = rows[:-1]
    above, last = rows[:-1], rows[-1]
    if not time.filled[last] and all(np.nansum(c.glance[above]) == c.glance[last] for c in columns):
        sheet.table.summaries.append(
            replace(sheet.table.body[last], cells=["total", *sheet.table.body[last].cells[1:]])
        )
        sheet.account.ignore(f"line {time.lines[last]}", "the sum of the rows above")
        return above
    return rows


def _stated_total(sheet: Sheet, columns: list[Column]) -> float | None:
    for row in reversed(sheet.table.summaries):
        cells = [row.cell(column.number - 1) for column in columns]
        if re.search(rf"(?i)(?<!sub)({h.meaning('total')})|sum|somme", row.text) and all(
            cell.isdigit() for cell in cells
        ):
            return sum(map(int, cells))
    return None


def _all_series(
    sheet: Sheet, columns: list[Column], time: Column, seconds: Array, rows: Array
) -> dict[str, Series]:
    """One for each column of counts, or for each exit that the rows name."""
    groups = {"": np.arange(len(rows))}
    columns_of_rows = [column.only(rows) for column in sheet.columns]
    labels = {label.number for label in sheet.roles.labels}
    parts = (
        None
        if sheet.roles.exit_names
        else parts_of_counts(unexplained(columns_of_rows, sheet.options), labels, seconds)
    )
    if names := sheet.roles.exit_names or next(
        (column for column in sheet.columns if parts and column.number == parts.number), None
    ):
        if len(columns) > 1:
            raise Question(
                "the rows name exits, and several columns count", count_column=[c.name for c in columns]
            )
        groups = sheet.by_exit(names, rows)
    found = {}
    for name, group in groups.items():
        if (np.diff(seconds[group]) <= 0).all() and np.ptp(seconds[group]) > 0:
            sheet.account.note("the newest row comes first: read from the bottom up")
            group = group[::-1]
        for column, header in zip(columns, h.names_of([column.name for column in columns]), strict=True):
            label = name or header
            label = f"{label} ({column.number})" if label in found else label
            found[label] = Series(
                time.only(group), seconds[group], column.only(group), may_have_blanks=len(columns) > 1
            )
    return found


def _only_rises(counts: Array) -> bool:
    """Whether the counts only rise, as those inside a shop do while a crowd enters it."""
    return bool((np.diff(counts) >= 0).all() and counts[-1] > counts[0])


def read_counts(sheet: Sheet) -> tuple[Curve, bool]:
    """Counts at given times. Also whether the unit was stated."""
    roles, options, account = sheet.roles, sheet.options, sheet.account
    if len(roles.times) > 1:
        raise Question("counts need one column of times", time_column=[time.name for time in roles.times])
    is_counted = np.any([column.filled for column in roles.counts], axis=0)
    is_damaged = np.array([kind_of(cell) == "text" for cell in roles.times[0].cells])
    roles.times[0].refuse_first(is_counted & is_damaged, "this is no time")
    refuse_second_observers(unexplained(sheet.columns, options), roles.times[0])
    chosen = tallies.choose(roles.counts, options, account)
    for column in chosen.columns:
        if "kind" not in options and h.is_rate(column.header):
            raise Question(f"{column.header!r} may be no count of people", kind=_MEANINGS)
    time = roles.times[0]
    start = sheet.start(events.alarm_rows(roles.labels, len(time.cells)), time)
    rows = _rows_with_counts(sheet, chosen.columns, time)
    time, columns = time.only(rows), _in_people(sheet, [column.only(rows) for column in chosen.columns])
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
    refuse_outside_the_day(time, seconds)

    if len(columns) == 1 and not roles.exit_names and _are_batches(sheet, rows, seconds):
        account.note("each row is read as a party that left together")
        moments, together = np.unique(seconds, return_inverse=True)
        people = np.cumsum(np.bincount(together, columns[0].numbers()))
        return Curve(moments, people, row_times="exact"), times.unit_is_stated

    series = _all_series(sheet, columns, time, seconds, rows)
    kind = options.get("kind")
    if kind is None:
        is_unnamed = bool(columns[0].header) and not h.mentions(columns[0].header, f"{h.COUNT}|{h.PLACE}")
        may_be_log = roles.has_ids and is_unnamed and not is_evenly_spaced(seconds)
        total = _stated_total(sheet, columns)
        hints = tallies.Hints(sheet.table.preamble, total, sheet.people, in_ranges, may_be_log)
        known = [counts.known_counts() for counts in series.values()]
        kind = tallies.kind_of_counts(
            tallies.Tallies([counts.counts for counts in series.values()], chosen.kind), known, hints, account
        )
        if kind == "remaining" and all(_only_rises(counts) for counts in known):
            account.note("the people inside only grow in number: read as those who have come through")
            kind = "cumulative"
    starts_intervals = not in_ranges and (
        starts_intervals or any(counts.starts_with_people() for counts in series.values())
    )
    curve = added_up(
        {name: running_total(counts, kind, starts_intervals, account) for name, counts in series.items()},
        kind,
        sheet.people,
        account,
    )

    account.use(str(time), "the end of each interval" if in_ranges else "the time")
    for column in columns:
        account.use(str(column), _MEANINGS[kind])
    ignore_labels(sheet, but=None)
    if (total := _stated_total(sheet, columns)) not in (None, curve.counts[-1]) and kind == "interval":
        account.note(f"the sheet's total is {total:.0f}, but its rows add up to {curve.counts[-1]:.0f}")
    if curve.times[0] == 0 and curve.counts[0] > 1:
        raise Missing(
            f"{curve.counts[0]:.0f} people are out at t = 0 already: give the start", "start_time", "T"
        )
    return curve, times.unit_is_stated
