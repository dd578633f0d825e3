"""Columns of times -> seconds since the start."""

import re
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from dateutil import parser

from sim_core.parameters import Values
from sim_core.result import Array

from ....errors import InputError
from ...curve import Account
from ...options import SECONDS_IN
from ...questions import Missing, Question
from .. import headers as h
from ..table.columns import Column
from ..values import CLOCK, as_clock, as_time, kind_of, number, with_colons

DAY, _HOUR = 86400, 3600
LEAST_FLOW, GREATEST_FLOW = 0.05, 25  # people a second; beyond these a unit is taken to be wrong
_TIME_OF_DAY = h.meaning("time_of_day")
_SINCE_START = h.meaning("since_start")


@dataclass(frozen=True)
class Start:
    """What the sheet says of the moment that is t = 0."""

    alarm: str | None = None  # a cell or a phrase that gives it
    others: tuple[str, ...] = ()  # clock times near the table that nothing explains
    is_first_row: bool = False  # whether it may be the earliest row, since nobody is out in that


@dataclass(frozen=True)
class Times:
    seconds: Array
    unit_is_stated: bool


def start_in(texts: list[str]) -> Start:
    """The start that titles and remarks state."""
    alarms, others = [], []
    for part in (part for text in texts for part in re.split(r"[;|]|, (?=\D)|\s[-–]\s", text)):
        clocks = [match[0].strip() for match in CLOCK.finditer(with_colons(part))]
        numeric = re.search(
            r"(?i)alarm\w*(?: \w+)?(?: \(s\))?(?: at| um|:| =)? (\d+(?:[.,]\d+)?) ?(?:s|sec\w*)?$", part
        )
        if (
            h.mentions(part, h.ALARM)
            and len(clocks) == 1
            and not h.mentions(part, r"off|end\w*|stop\w*|video|record\w*")
        ):
            alarms += clocks
        elif numeric and not re.fullmatch(r"(19|20)\d\d", numeric[1]):
            alarms.append(numeric[1])
        else:
            others += clocks
    if len(set(alarms)) == 1:
        return Start(alarms[0], tuple(others))
    return Start(None, (*alarms, *others))


def moments_in(text: str) -> list[tuple[str, float]]:
    """The times that a remark mentions, as written and in seconds. 1:30 is taken for a minute and a half."""
    spans = re.findall(
        r"\d+:[0-5]\d(?::[0-5]\d)?|\d+ ?min\w* \d+(?: ?s\w*)?|\d+(?:\.\d+)? ?(?:s|sec|min)\w*", text
    )
    return [(span, _clock_seconds(as_time(span), "mm:ss", None)) for span in spans if as_clock(as_time(span))]


@cache
def _midnight(date: str, day_first: bool) -> float:
    try:
        return parser.parse(date, dayfirst=day_first and not re.search(r"^\d{4}", date)).toordinal() * DAY
    except (ValueError, OverflowError):
        raise ValueError(date) from None


def _days(column: Column, dates: list[str]) -> Array:
    """Seconds from the earliest date to each. However 03/04 is meant, a drill's days are adjacent."""
    dated = replace(column, cells=dates)
    readings = [dated.parsed(partial(_midnight, day_first=first), "a date") for first in (False, True)]
    closest = min(readings, key=np.ptp)
    return closest - closest.min()


def _clock_seconds(cell: str, form: str, frame_rate: float | None) -> float:
    """Since midnight, or since the watch was started. Raises ValueError for anything else."""
    if not (match := as_clock(cell)):
        raise ValueError(cell)
    texts = re.split("[:;]", match["fields"])
    fields, fraction = [int(text) for text in texts], float((match["fraction"] or "0").replace(",", "."))
    if len(fields) == 3 and form == "mm:ss:cc":
        return 60 * fields[0] + fields[1] + float(f"0.{texts[2]}")
    if len(fields) == 2 and form != "hh:mm" and not (match["date"] or match["half"]):
        return 60 * fields[0] + fields[1] + fraction
    hours, minutes, seconds, frames = [*fields, 0, 0][:4]
    if seconds >= 60 or (frames and frames >= (frame_rate or 0)):
        raise ValueError(cell)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"][0] in "pP" else 0)
    return _HOUR * hours + 60 * minutes + seconds + fraction + frames / (frame_rate or 1)


def _three_fields(
    column: Column, fields: list[list[str]], stated: str | None, by_option: bool, people: int
) -> str:
    """Hours, minutes and seconds; or a stopwatch's minutes, seconds and hundredths."""
    thirds = [row[2] for row in fields if len(row) == 3]
    if stated in ("hh:mm:ss", "mm:ss:cc"):
        return stated
    if any(int(third) >= 60 or len(third) == 3 for third in thirds):
        if (
            np.mean([int(third) >= 60 or len(third) == 3 for third in thirds]) > 0.15
        ):  # else it is a typing error
            return "mm:ss:cc"
    elif stated == "mm:ss":
        if not any(map(int, thirds)):  # a spreadsheet takes a typed 1:30 for an hour and a half
            return "mm:ss:cc"
        duration = column.parsed(lambda cell: _clock_seconds(cell, "hh:mm:ss", None), "a time").max()
        if by_option and people / duration < LEAST_FLOW:
            return "mm:ss:cc"
    return "hh:mm:ss"


def _clock_form(column: Column, options: Values, people: int, account: Account) -> str:
    stated = options.get("time_unit") or next(iter(h.units_in(column.header)), None)
    matches = [match for match in map(as_clock, column.cells) if match]
    fields = [re.split("[:;]", match["fields"]) for match in matches]
    most = max(map(len, fields))
    if len({match["zone"] for match in matches}) > 1:
        raise InputError(f"{column} mixes time zones: write all times in one")
    if most == 4:
        if "frame_rate" not in options:
            raise Missing(
                f"{column.cells[0]!r} is a timecode: give its frames in a second, or 100 for hundredths,",
                "frame_rate",
                "FPS",
            )
        return "hh:mm:ss"
    if most == 3:
        return _three_fields(column, fields, stated, "time_unit" in options, people)
    if stated in ("hh:mm", "h") or any(match["date"] or match["half"] for match in matches):
        return "hh:mm"
    if stated is None and not any(match["fraction"] for match in matches):
        if min(int(row[0]) for row in fields) >= 1:
            raise Question(f"{column.cells[0]!r} may be minutes or hours", time_unit=["mm:ss", "hh:mm"])
        account.note("times read as mm:ss")
    return "mm:ss"


def _moment(text: str, times: Array, form: str, frame_rate: float | None) -> float:
    """A start on the clock of `times`. Of the ways to read 10:30, and its days, the nearest to them."""
    if kind_of(text) == "number":
        return number(text, "," if "," in text else ".")
    forms = [form, "hh:mm"] if form == "hh:mm:ss" else [form]
    shifts = (0, DAY, DAY / 2, -DAY / 2) if times.min() >= _HOUR and form != "mm:ss" else (0, DAY)
    readings = [_clock_seconds(text, each, frame_rate) - shift for each in forms for shift in shifts]
    return min(readings, key=lambda reading: abs(times.min() - reading))


def _clock_origin(
    column: Column, times: Array, form: str, start: Start, options: Values, account: Account
) -> float:
    rate, earliest = options.get("frame_rate"), column.cells[int(times.argmin())]
    if "start_time" in options:
        try:
            return _moment(options["start_time"], times, form, rate)
        except ValueError:
            raise InputError(f"start_time must be written like {earliest!r}") from None

    def lead(text: str) -> float:
        try:
            return times.min() - _moment(text, times, form, rate)
        except ValueError:
            return np.inf

    is_dated = any(match["date"] or match["half"] for match in map(as_clock, column.cells[:1]) if match)
    is_of_day = times.min() >= _HOUR or is_dated or h.mentions(column.header, _TIME_OF_DAY)
    if not is_of_day and h.mentions(column.header, _SINCE_START):
        return 0.0
    if start.alarm and abs(lead(start.alarm)) < _HOUR:
        account.note(f"times count from the alarm at {start.alarm} (else set start_time)")
        return times.min() - lead(start.alarm)
    if not is_of_day:
        if times.min() >= max(300, np.ptp(times)):
            raise Question(f"{earliest!r} may be a time of day or a late start", start_time=[earliest, "0"])
        return 0.0
    if near := [text for text in start.others if 0 < lead(text) < _HOUR]:
        raise Question(f"the sheet mentions {near[0]}, before its first row", start_time=[near[0], earliest])
    if not start.is_first_row:
        text = f"{earliest!r} is a time of day, and no row marks the start: give the moment of the alarm"
        raise Missing(text, "start_time", "HH:MM:SS")
    account.note(f"the evacuation is taken to start at the first row, {earliest}")
    return times.min()


def _clock_times(
    column: Column, dates: Column | None, start: Start, people: int, options: Values, account: Account
) -> Array:
    form = _clock_form(column, options, people, account)
    account.options.add("frame_rate")  # for a timecode
    times = column.parsed(
        lambda cell: _clock_seconds(cell, form, options.get("frame_rate")), "a time such as 1:30"
    )
    own_dates = [match["date"] for match in map(as_clock, column.cells) if match and match["date"]]
    if len(own_dates) == len(times):
        times += _days(column, own_dates)
    elif dates and dates.filled.all() and len(set(dates.cells)) > 1:
        times += _days(dates, dates.cells)
    elif np.ptp(times) > DAY / 2 and times.max() < DAY:  # across midnight
        times = np.where(times < DAY / 2, times + DAY, times)
    elif (
        times.min() >= _HOUR and np.ptp(times) > 10 * _HOUR and times.max() < 13 * _HOUR
    ):  # from 12:59 to 1:00
        times = np.where(times < DAY / 4, times + DAY / 2, times)
    return times - _clock_origin(column, times, form, start, options, account)


def _plain_unit(column: Column, preamble: str, options: Values, account: Account) -> str | None:
    stated = [options["time_unit"]] if "time_unit" in options else column.units
    if not stated and "frame_rate" in options:
        stated = ["frames"]
    is_hinted = bool({"ms", "min", "frames"} & set(h.units_in(preamble)))
    is_foreign = bool(re.search(r"[(\[/,]| (in|en|в) ", column.header))
    is_clock_form = bool(stated) and stated[0] not in (*SECONDS_IN, "frames", "mm:ss")
    quoted = preamble if is_hinted and not stated else column.header
    if len(stated) > 1 or is_clock_form or (not stated and (is_hinted or is_foreign)):
        raise Question(
            f"the unit of the times ({quoted!r:.120}) is unclear",
            time_unit=[*stated, *SECONDS_IN, "frames", "hh:mm", "hh:mm:ss"],
        )
    if stated == ["frames"] and "frame_rate" not in options:
        raise Missing("the times are frames: give their rate", "frame_rate", "FPS")
    if not stated:
        account.note("no unit is stated for the times: read as seconds (else set time_unit)")
    return stated[0] if stated else None


def _plain_times(column: Column, start: Start, preamble: str, options: Values, account: Account) -> Times:
    unit, times = _plain_unit(column, preamble, options, account), column.numbers()
    origin = 0.0
    if "start_time" in options:
        if kind_of(options["start_time"]) != "number":
            raise InputError(f"start_time must be written like {column.cells[0]!r}")
        origin = number(options["start_time"], "," if "," in options["start_time"] else ".")
    elif start.alarm and kind_of(start.alarm) == "number" and not h.mentions(column.header, _SINCE_START):
        origin = number(start.alarm, "," if "," in start.alarm else ".")
        if origin > times.min() and not start.is_first_row:
            text = f"the sheet puts the alarm at {start.alarm}, after its first exit"
            raise Question(text, start_time=[start.alarm, "0"])
        if origin:
            account.note(f"times count from the alarm at {start.alarm} (else set start_time)")
    if unit == "mm:ss":  # 1.30 for a minute and a half
        column.refuse_first(
            (times % 1).round(6) >= 0.6, "with time_unit = mm:ss the seconds must be under 60"
        )
        return Times(60 * (times // 1) + 100 * (times % 1) - (60 * (origin // 1) + 100 * (origin % 1)), True)
    if unit == "frames":
        account.options.add("frame_rate")
    scale = 1 / options["frame_rate"] if unit == "frames" else SECONDS_IN[unit or "s"]
    return Times((times - origin) * scale, unit is not None)


def seconds_of(
    column: Column,
    dates: Column | None,
    start: Start,
    people: int,
    preamble: str,
    options: Values,
    account: Account,
) -> Times:
    """`people` is about how many left, which helps to tell a stopwatch from a clock."""
    if column.kind == "number" and options.get("time_unit") in ("hh:mm", "hh:mm:ss"):  # 1058 or 10.58
        digits = column.numbers() * (100 if column.share_of_fractions else 1)
        texts = (f"{each:0{len(options['time_unit'].replace(':', ''))}.0f}" for each in digits)
        column = replace(column, cells=[":".join(re.findall("..?", text)) for text in texts])
    if column.kind == "clock":
        is_stated = "time_unit" in options or h.units_in(column.header) in (["mm:ss:cc"], ["hh:mm:ss"])
        found = Times(_clock_times(column, dates, start, people, options, account), is_stated)
    else:
        found = _plain_times(column, start, preamble, options, account)
    return replace(found, seconds=found.seconds.round(6))
