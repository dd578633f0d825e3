"""Any kind of count -> the cumulative curve, in seconds. Whatever is inferred is noted."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE

from ..errors import InputError
from .cells import clock_seconds
from .columns import choose, is_clock, kinds_in, mentions, numbers, parse_cells, units_in, words
from .options import CHECKED_OPTIONS, SECONDS_IN, how_to_set, is_whole
from .tables import Column, Table, read_table

_DAY = 86400
_INTERVAL_START = re.compile(r"((interval|bin|t|time) )?(start|begin|from)( time)?( \w{1,3})?")
_RATE = re.compile(r"flow|rate|percent|%|(per[\s_]+|/\s*)(s|sec\w*|min\w*|h|hour)\b", re.I)


@dataclass(frozen=True)
class Curve:
    """`people` and `positions` are given where the file itself tells them."""

    times: Array
    counts: Array
    notes: list[str]
    people: int | None = None
    positions: Array | None = None
    row_times: str | None = None


def _clock_times(column: Column, options: Values, starts_empty: bool, notes: list[str]) -> Array:
    stated = [options["time_unit"]] if "time_unit" in options else units_in(column.header)
    two_fields = all(cell.count(":") == 1 for cell in column.cells)
    hours = "hh:mm" in stated or stated == ["h"]
    if two_fields and not stated:
        if min(parse_cells(column, lambda cell: clock_seconds(cell, False), "a time")) >= 60:
            raise InputError(
                f"{column.cells[0]!r} may be minutes or hours: "
                f"say which with {how_to_set('time_unit', 'mm:ss', 'hh:mm')}"
            )
        notes.append("times read as mm:ss")

    def read(column: Column) -> Array:
        return parse_cells(column, lambda cell: clock_seconds(cell, hours), "a time such as 1:30")

    times = read(column)
    if stated == ["mm:ss"] and not two_fields and not (times % 60).any():
        times /= 60  # a spreadsheet takes a typed 1:30 for an hour and a half
    if np.ptp(times) > _DAY / 2 and times.max() < _DAY:  # across midnight
        times = np.where(times < _DAY / 2, times + _DAY, times)
    if "start_time" in options:
        try:
            return times - clock_seconds(options["start_time"], hours)
        except ValueError:
            raise InputError(f"start_time must be written like {column.cells[0]!r}") from None
    if times.min() < 3600:
        return times
    if not starts_empty:
        raise InputError(
            f"{column.cells[0]!r} is a time of day, and no row marks the start: "
            f"give it with {how_to_set('start_time', 'HH:MM:SS')}"
        )
    notes.append(f"the evacuation is taken to start at the first row, {column.cells[0]}")
    return times - times[0]


def _plain_times(column: Column, preamble: str, options: Values, notes: list[str]) -> tuple[Array, bool]:
    """Seconds, and whether their unit was stated."""
    stated = [options["time_unit"]] if "time_unit" in options else units_in(column.header)
    if not stated and "frame_rate" in options:
        stated = ["frames"]
    hinted = {"ms", "min", "frames"} & set(units_in(preamble))
    foreign = not stated and any(mark in column.header for mark in "([")
    if len(stated) > 1 or ":" in "".join(stated) or foreign or (hinted and not stated):
        raise InputError(
            f"the unit of the times ({column.header or preamble[:80]!r}) is unclear: "
            f"give it with {how_to_set('time_unit', *SECONDS_IN, 'frames')}"
        )
    if not stated:
        notes.append("no unit is stated for the times: read as seconds (else set time_unit)")
    if stated == ["frames"] and "frame_rate" not in options:
        raise InputError(f"the times are frames: give their rate with {how_to_set('frame_rate', 'FPS')}")
    times = numbers(column, options)
    if "start_time" in options:
        times = times - numbers(Column(0, "", [options["start_time"]], [0]), options)[0]
    scale = 1 / options["frame_rate"] if stated == ["frames"] else SECONDS_IN[(stated or ["s"])[0]]
    return times * scale, bool(stated)


def _kind(column: Column, counts: Array, preamble: str, people: int | None, notes: list[str]) -> str:
    stated = kinds_in(column.header)
    if len(stated) == 1 or (stated and mentions(column.header, "total|gesamt")):  # as in "total remaining"
        return stated[0]
    steps = np.diff(counts)
    if (steps >= 0).all() and not {"interval", "remaining"} & set(kinds_in(preamble)):
        # Counts for each interval level off at the door's capacity, where a running total climbs on.
        half = counts[len(counts) // 2]
        climbs = len(counts) >= 6 and (steps > 0).sum() >= 5 and counts[-1] >= 4 * counts[counts > 0][0]
        too_many = people is not None and counts[-1] <= people < counts.sum()
        if too_many or (climbs and (counts[-1] >= 1.3 * half or counts[-1] >= 30)):
            notes.append("the counts only rise: read as cumulative (else set kind)")
            return "cumulative"
    falls = np.flatnonzero(steps < 0)
    cause = f"the count falls at line {column.lines[falls[0] + 1]}, so the" if len(falls) else "the"
    raise InputError(
        f"{cause} counts may not be cumulative: mend them, or say what they are with "
        + how_to_set("kind", "cumulative", "interval", "remaining")
    )


def _refuse_first(wrong: Array, column: Column, problem: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(f"line {column.lines[row]}: {problem} ({column.cells[row]}): mend or remove it")


def _accumulate(
    kind: str, times: Array, counts: Array, time: Column, count: Column, people: int | None, notes: list[str]
) -> Curve:
    _refuse_first(np.diff(times, prepend=-1) < 0, time, "the time goes back")
    if kind == "interval":
        _refuse_first(np.diff(times, prepend=-1) == 0, time, "the interval is given twice")
        if (times[0] == 0 and counts[0] > 0) or _INTERVAL_START.fullmatch(words(time.header)):
            notes.append("each time is read as the start of its interval")
            times = np.append(times[1:], 2 * times[-1] - times[-2])
        return Curve(times, np.cumsum(counts), notes)
    if kind == "remaining":
        _refuse_first(np.diff(counts, prepend=np.inf) > 0, count, "the number remaining rises")
        total = counts[0] if times[0] == 0 else people
        if total is None or total < counts[0]:
            raise InputError(
                "no row gives the people inside at t = 0: add one, or give them with --set people=N"
            )
        return Curve(times, total - counts, notes, int(total))
    _refuse_first(np.diff(counts, prepend=0) < 0, count, "the cumulative count falls")
    return Curve(times, counts, notes)


def curve_of(table: Table, options: Values, people: int | None) -> Curve:
    notes: list[str] = []
    time, count = choose(table, options, notes)
    counts, kind = np.ones(len(time.cells)), options.get("kind")
    if count is not None:
        counts = numbers(count, options)
        valid = np.array([is_whole(n) and 0 <= n <= MAX_PEOPLE for n in counts])
        _refuse_first(~valid, count, f"a count must be a whole number from 0 to {MAX_PEOPLE:,}")
        if kind is None and _RATE.search(count.header):
            raise InputError(f"{count.header!r} may be no count of people: if it is, set kind")
        kind = kind or _kind(count, counts, table.preamble, people, notes)
    elif kind not in (None, "exit_times"):
        raise InputError(f"kind = {kind} needs a column of counts beside the times")

    if is_clock(time):
        starts_empty = kind == "remaining" or counts[0] == 0
        times, unit_known = _clock_times(time, options, starts_empty, notes), "time_unit" in options
    else:
        times, unit_known = _plain_times(time, table.preamble, options, notes)
    _refuse_first(
        ~((times >= 0) & (times < _DAY)),
        time,
        "a time must lie in the day after the start; see time_unit and start_time",
    )
    times = times.round(6)

    if count is None:
        if kind is None and len(times) > 3 and np.ptp(np.diff(times)) < 1e-5:
            raise InputError("there are evenly spaced times but no counts: add those, or set kind=exit_times")
        notes += ["there are no counts: read as one exit time for each person"] * (kind is None)
        times, together = np.unique(times, return_counts=True)
        curve = Curve(times, np.cumsum(together), notes, len(time.cells), row_times="exact")
    else:
        curve = _accumulate(str(kind), times, counts, time, count, people, notes)
    if curve.counts[-1] == 0 or curve.times[-1] == 0:
        raise InputError("nobody gets out after t = 0: check the counts")
    if curve.times[0] == 0 and curve.counts[0] == 1:
        notes.append("one person is out at t = 0, so all times count from the first exit")
    elif count is not None and curve.times[0] == 0 and curve.counts[0] > 0:
        raise InputError(f"{curve.counts[0]:.0f} people are out at t = 0 already: start the count at 0")
    flow = curve.counts[-1] / curve.times[-1]
    if not unit_known and not 0.05 < flow < 25:
        raise InputError(
            f"read so, the flow would be {flow:.2g} people a second: give the unit of the times with "
            + how_to_set("time_unit", *CHECKED_OPTIONS["time_unit"].choices)
        )
    return curve


def read_curve(path: Path, options: Values, people: int | None) -> Curve:
    return curve_of(read_table(path, options), options, people)


def inline_curve(
    times: list[object], counts: list[object] | None, options: Values, people: int | None
) -> Curve:
    """The lists of a target file, under the same checks as a table."""
    if len(times) < 2 or (counts is not None and len(counts) != len(times)):
        raise InputError("times and counts must be lists of one length, with at least two entries")
    entries = list(range(1, len(times) + 1))
    columns = [Column(1, "time", [*map(str, times)], entries)]
    defaults = {"decimal": "point", "kind": "exit_times"}
    if counts is not None:
        columns.append(Column(2, "count", [*map(str, counts)], entries))
        defaults["kind"] = "cumulative"
    if not is_clock(columns[0]) and "frame_rate" not in options:
        defaults["time_unit"] = "s"
    try:
        return curve_of(Table(columns), defaults | dict(options), people)
    except InputError as error:
        raise InputError(str(error).replace("line ", "entry ", 1)) from None
