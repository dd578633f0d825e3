"""Reasons to doubt a sheet that was read: what was set aside, and other plain readings of the same cells."""

import re
from collections.abc import Iterator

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
    units = CLOCK_FORMS if time.kind == "clock" else (*SECONDS_IN, "mm:ss")
    remarks = {cell for label in sheet.roles.labels if not sheet.roles.exit_names for cell in label.cells}
    for text in [*(row.text for row in sheet.table.around), *sorted(remarks)[:100]] if not time.units else ():
        if stated := h.units_in(re.sub(r"\d[\d.,:]* ?\w*", "", text)):  # "3 min" says nothing of the table
            offers = offers_of(time_unit=[unit for unit in (*stated, units[0]) if unit in units])
            yield Doubt(f"the times state no unit, and the sheet says {text!r:.120}", offers)
    is_absurd = not unit_is_stated and not LEAST_FLOW < flow < GREATEST_FLOW
    is_absurd &= not (time.kind == "clock" and flow < 1 and curve.times[-1] < 600)  # a few, by the clock
    if is_absurd or not is_credible(curve):
        text = f"read so, {curve.counts[-1]:.0f} people take {duration_of(curve):.5g} s"
        yield Doubt(f"{text}, so the unit of the times is in doubt", offers_of(time_unit=units), insists=True)
    if time.kind != "number" or time.units not in ([], ["min"]):
        return
    whole, hundredths = np.divmod((100 * time.glance[np.isfinite(time.glance)]).round(), 100)
    is_telling = time.units or np.count_nonzero(hundredths) > 7 or is_evenly_spaced(60 * whole + hundredths)
    if (hundredths % 25).any() and hundredths.max() < 60 and is_telling and not is_evenly_spaced(time.glance):
        offers = offers_of(time_unit=["mm:ss", *(time.units or ["s"])])
        yield Doubt(f"the decimals of {time} never pass .59, as if they were seconds", offers)
    if not time.units and whole.min() >= max(600, np.ptp(whole)) and (whole % 100 < 60).all():
        yield Doubt(
            f"{time.cells[0]!r} may be a time of day", offers_of(time_unit=["hh:mm", "hh:mm:ss", "s"])
        )


def _of_start(sheet: Sheet, curve: Curve) -> Iterator[Doubt]:
    time = sheet.roles.times[0]
    for row in sheet.table.around if not h.mentions(time.header, h.meaning("since_start")) else ():
        if h.mentions(row.text, h.ALARM) and not h.mentions(row.text, r"off|end\w*|stop\w*|dura\w+|lasted"):
            early = [(text, at) for text, at in moments_in(row.text) if 0 < at < curve.times[-1]]
            if early and time.units in ([], ["s"], ["mm:ss"]):
                starts = [text if time.kind == "clock" else f"{at:g}" for text, at in early]
                yield Doubt(f"the sheet says {row.text!r:.120}", offers_of(start_time=[*starts, "0"]))
    if not sheet.roles.counts and curve.times[0] == 0 and len(gaps := np.diff(curve.times)) > 1:
        zeros = [line for line, cell in zip(time.lines, time.cells, strict=True) if re.fullmatch(_ZERO, cell)]
        if zeros and (
            gaps[0] > max(5, 2 * np.median(gaps[1:])) or zeros[-1] > time.lines[len(zeros)] > zeros[0]
        ):
            offers = offers_of(skip_rows=[listed(zeros)], start_time=["0"])
            yield Doubt(f"people are out at 0 s, in line {listed(zeros)}, and may have been absent", offers)


def _of_last_row(row: Row, curve: Curve) -> Iterator[Doubt]:
    """A remark may go on where the table ends, as "Last out at 4:05, 66 in all" does."""
    people = int(curve.counts[-1])
    later = [at for _, at in moments_in(row.text) if duration_of(curve) < at < 4 * curve.times[-1]]
    numbers = map(int, re.findall(r"(?<![\d.,/-])\d{1,6}(?![.,/-]?\d)", CLOCK.sub("", row.text)))
    more = [number for number in numbers if people < number <= 2 * people and number not in later]
    is_of_last = h.mentions(row.text, h.meaning("last")) and later and later[0] > curve.times[-1]
    if later and (is_of_last or (more and h.mentions(row.text, f"{h.LEAVING}|{h.COUNT}"))):
        offers = offers_of(
            last_row=[f"{later[0]:g},{count}" for count in more or [people + 1]], skip_rows=[row.line]
        )
        yield Doubt(f"line {row.line} goes beyond the table: {row.text!r:.120}", offers)


def _of_parties(sheet: Sheet) -> Iterator[Doubt]:
    roles = sheet.roles
    for label in roles.labels:
        if not roles.counts and (party := next((cell for cell in label.cells if party_size(cell) > 1), None)):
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
        yield from _of_last_row(row, curve) if row.line else ()
    yield from _of_parties(sheet)
