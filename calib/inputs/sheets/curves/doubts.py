"""Reasons to doubt a sheet that was read: what was set aside, and other plain readings of the same cells."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...curve import Curve, Doubt
from ...options import CLOCK_FORMS, SECONDS_IN
from ...questions import duration_of, is_credible, offers_of
from .. import headers as h
from ..rows import Row, listed
from ..values import CLOCK, party_size
from .roles import is_evenly_spaced
from .sheet import Sheet
from .timing import GREATEST_FLOW, LEAST_FLOW, moments_in

_ZERO = r"[0:.,]+([eE].*)?"


def _of_unit(sheet: Sheet, curve: Curve, unit_is_stated: bool) -> Iterator[Doubt]:
    time, flow = sheet.roles.times[0], curve.counts[-1] / curve.times[-1]
    units = CLOCK_FORMS if time.kind == "clock" else (*SECONDS_IN, "mm:ss", "hh:mm")
    remarks = {cell for label in sheet.roles.labels if not sheet.roles.exit_names for cell in label.cells}
    for text in [*(row.text for row in sheet.table.around), *sorted(remarks)[:100]] if not time.units else ():
        if stated := h.units_in(re.sub(r"\d[\d.,:]* ?\w*", "", text)):  # "3 min" says nothing of the table
            offers = offers_of(time_unit=[unit for unit in (*stated, units[0]) if unit in units])
            yield Doubt(f"the times state no unit, and the sheet says {text!r:.120}", offers)
        rates = re.findall(r"(?i)(\d+(?:\.\d+)?) ?fps", text) if time.glance.max() > 600 else []
        if (np.diff(time.glance) == 1).all() and h.mentions(text, h.meaning("each", "interval") + "|every"):
            rates += [f"{1 / seconds:.12g}" for _, seconds in moments_in(text) if 0 < seconds < 1000]
        if rates and time.kind == "number" and "frame_rate" not in sheet.options:
            offers = offers_of(frame_rate=[rate for rate in rates if 0 < float(rate) < 1e4], time_unit=["s"])
            yield Doubt(f"the times may be steps or frames, as the sheet says {text!r:.120}", offers)
    is_absurd = not unit_is_stated and not LEAST_FLOW < flow < GREATEST_FLOW
    is_absurd &= not (time.kind == "clock" and flow < 1 and curve.times[-1] < 600)  # a few, by the clock
    if is_absurd or not is_credible(curve):
        text = f"read so, {curve.counts[-1]:.0f} people take {duration_of(curve):.5g} s"
        yield Doubt(
            f"{text}, so the unit of the times is in doubt",
            offers_of(time_unit=units),
            insists=True,
            is_for_any_source=is_absurd,
        )
    if time.kind != "number" or time.units not in ([], ["min"]):
        return
    whole, hundredths = np.divmod((100 * time.glance[np.isfinite(time.glance)]).round(), 100)
    is_telling = time.units or np.count_nonzero(hundredths) > 7 or is_evenly_spaced(60 * whole + hundredths)
    if (hundredths % 25).any() and hundredths.max() < 60 and is_telling and not is_evenly_spaced(time.glance):
        offers = offers_of(time_unit=["mm:ss", *(time.units or ["s"])])
        yield Doubt(f"the decimals of {time} never pass .59, as if they were seconds", offers)
    is_late = whole.min() >= max(600, np.ptp(whole))
    is_regular = is_evenly_spaced(whole // 100 * 60 + whole % 100) and not is_evenly_spaced(whole)
    if not time.units and (is_late or is_regular) and (whole % 100 < 60).all():
        offers = offers_of(time_unit=["hh:mm", "hh:mm:ss", "s"])
        yield Doubt(f"{time.cells[-1]!r} may be a clock's time without its colon", offers)


def _of_start(sheet: Sheet, curve: Curve) -> Iterator[Doubt]:
    time = sheet.roles.times[0]
    for row in sheet.table.around if not h.mentions(time.header, h.meaning("since_start")) else ():
        if h.mentions(row.text, h.ALARM) and not h.mentions(row.text, r"off|end\w*|stop\w*|dura\w+|lasted"):
            early = [(text, at) for text, at in moments_in(row.text) if 0 < at < curve.times[-1]]
            if early and time.units in ([], ["s"], ["mm:ss"]):
                starts = [text if time.kind == "clock" else f"{at:g}" for text, at in early]
                yield Doubt(f"the sheet says {row.text!r:.120}", offers_of(start_time=[*starts, "0"]))
    for label in sheet.roles.labels if sheet.roles.counts else ():
        alarms = {
            at: cell for at, cell in zip(time.cells, label.cells, strict=True) if h.mentions(cell, h.ALARM)
        }
        for at, cell in [*alarms.items()][:1] if curve.times[0] == 0 else ():
            yield Doubt(f"{label} says {cell!r:.120} at {at}", offers_of(start_time=[at, time.cells[0]]))
    if not sheet.roles.counts and curve.times[0] == 0 and len(gaps := np.diff(curve.times)) > 1:
        zeros = [line for line, cell in zip(time.lines, time.cells, strict=True) if re.fullmatch(_ZERO, cell)]
        if zeros and (
            gaps[0] > max(5, 2 * np.median(gaps[1:])) or zeros[-1] > time.lines[len(zeros)] > zeros[0]
        ):
            offers = offers_of(skip_rows=[listed(zeros)], start_time=["0"])
            yield Doubt(f"people are out at 0 s, in line {listed(zeros)}, and may have been absent", offers)


def _of_last_row(row: Row, curve: Curve, is_below: bool) -> Iterator[Doubt]:
    """A remark may go on where the table ends, as "Last out at 4:05, 66 in all" does."""
    people, moments = int(curve.counts[-1]), moments_in(row.text)
    later = [at for _, at in moments if duration_of(curve) < at < 4 * curve.times[-1]]
    rest = reduce(lambda text, moment: text.replace(moment[0], ""), moments, CLOCK.sub("", row.text))
    numbers = [*map(int, re.findall(r"(?<![\d.,/-])\d{1,6}(?![.,/-]?\d)", rest))]
    adds = h.mentions(row.text, h.meaning("further"))
    more = [people + n for n in numbers if n] if adds else [n for n in numbers if people < n <= 2 * people]
    is_of_last = h.mentions(row.text, h.meaning("last")) and later and later[0] > curve.times[-1]
    is_a_count = more and (adds or h.mentions(row.text, f"{h.LEAVING}|{h.COUNT}"))
    is_a_fact = h.mentions(row.text, h.FACT) or h.is_just(row.cells[0], h.SUMMARY) or not is_below
    if is_of_last or (is_a_count and (later or not is_a_fact)):
        last_rows = [f"{at:g},{count}" for at in later[:1] for count in more or [people + 1]]
        text = f"line {row.line} goes beyond the table: {row.text!r:.120}. Make it a row, if it counts"
        yield Doubt(text, offers_of(last_row=last_rows, skip_rows=[row.line]), insists=not later)


def _of_values(sheet: Sheet, curve: Curve) -> Iterator[Doubt]:
    time, options = sheet.roles.times[0], sheet.options
    if sheet.roles.counts and curve.counts[-1] == 100 and "count_unit" not in options:
        for row in (row for row in sheet.table.around if h.is_percent(row.text)):
            yield Doubt(f"the sheet says {row.text!r:.120}", offers_of(count_unit=["percent", "people"]))
    unknown = [line for line, cell in zip(time.lines, time.cells, strict=True) if cell in ("999", "9999")]
    if unknown and not sheet.roles.counts and "kind" not in options and curve.times[-2:][0] < 600:
        offers = offers_of(skip_rows=[listed(unknown)], kind=["exit_times"])
        yield Doubt(f"the nines in line {listed(unknown)} may stand for a time that is not known", offers)


def _of_parties(sheet: Sheet) -> Iterator[Doubt]:
    roles = sheet.roles
    for label in roles.labels:
        has_ages = all(re.search(r"\(\d+\)$", cell) for cell in label.cells)
        if not (roles.counts or has_ages) and (
            party := next((cell for cell in label.cells if party_size(cell) > 1), None)
        ):
            offers = offers_of(party_column=[label.name], ignore_columns=[label.name])
            yield Doubt(f"{label} says {party!r:.120}, and each row is taken for one person", offers)
        is_roll = label.number == 1 or h.mentions(label.header, h.meaning("part", "storey"))
        is_roll &= all(label.filled) and len(set(label.cells)) == len(label.cells)
        is_stated = "kind" in sheet.options or any(h.stated_kind(column.header) for column in roles.counts)
        if is_roll and roles.counts and not is_stated and not is_evenly_spaced(roles.times[0].glance):
            text = f"each row names a party in {label}: its count may be that party's, or the total so far"
            yield Doubt(text, offers_of(kind=["interval", "cumulative"]))


def doubts_about(sheet: Sheet, curve: Curve, unit_is_stated: bool) -> Iterator[Doubt]:
    """An option that states the matter settles it."""
    if "time_unit" not in sheet.options:
        yield from _of_unit(sheet, curve, unit_is_stated)
    if "start_time" not in sheet.options:
        yield from _of_start(sheet, curve)
    for row in (*sheet.table.around, *sheet.table.summaries) if "last_row" not in sheet.options else ():
        yield from _of_last_row(row, curve, row.line > sheet.table.body[0].line) if row.line else ()
    yield from _of_values(sheet, curve)
    yield from _of_parties(sheet)
