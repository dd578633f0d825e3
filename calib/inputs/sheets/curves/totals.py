"""Each exit's counts -> its running total, and theirs together."""

from dataclasses import dataclass

import numpy as np

from sim_core.result import Array

from ...curve import Account, Curve
from ...questions import Missing
from ..table.columns import Column
from ..values import Merged
from .tallies import counts_in


@dataclass(frozen=True)
class Series:
    """One exit's rows, in order."""

    time: Column
    seconds: Array
    counts: Column
    may_have_blanks: bool  # as where one of several exits is not in use

    def known_counts(self) -> Array:
        if not self.may_have_blanks:
            return self.counts.numbers()
        return counts_in(self.counts)[self.counts.filled]

    def starts_with_people(self) -> bool:
        return bool(self.seconds[0] == 0 and self.counts.glance[0] > 0)


def running_total(series: Series, kind: str, starts_intervals: bool, account: Account) -> Curve:
    """The series as a running total. For `remaining`, the counts stay those inside."""
    times, column = series.seconds, series.counts
    counts = counts_in(column) if series.may_have_blanks else column.numbers()
    series.time.refuse_first(np.diff(times, prepend=-1) < 0, "the time goes back")
    if kind == "interval":
        series.time.refuse_first(np.diff(times, prepend=-1) == 0, "the interval is given twice")
        column.refuse_first(
            np.array([isinstance(cell, Merged) for cell in column.cells]),
            "one count is merged over several intervals",
        )
        if starts_intervals and len(times) > 1:
            account.note("each time is read as the start of its interval")
            times = np.append(times[1:], 2 * times[-1] - times[-2])
        if not column.filled.all():
            account.note(f"blanks in {column} are read as nobody")
        return Curve(times, np.nancumsum(counts))

    filled = np.flatnonzero(column.filled)
    if filled[0] > 0 and kind == "cumulative":
        account.note(f"the first blanks in {column} are read as nobody")
        counts[: filled[0]] = 0
    if filled[-1] < len(counts) - 1:
        account.note(f"the last blanks in {column} are read as no change")
        counts[filled[-1] :] = counts[filled[-1]]
    known = np.isfinite(counts)
    steps = np.diff(counts[known], prepend=counts[known][0])
    if kind == "remaining":
        column.only(known).refuse_first(steps > 0, "the number remaining rises")
    else:
        column.only(known).refuse_first(
            steps < 0, "the cumulative count falls", kind=["interval", "remaining"]
        )
    return Curve(times[known], counts[known])


def _at(curve: Curve, times: Array, kind: str) -> Array:
    """The count at these times. NaN between two rows that differ, where nobody knows it."""
    counts = np.concatenate([[np.nan if kind == "remaining" else 0], curve.counts, curve.counts[-1:]])
    before, after = (
        np.searchsorted(curve.times, times, "right"),
        np.searchsorted(curve.times, times, "left") + 1,
    )
    is_known = np.isin(times, curve.times) | (counts[before] == counts[after]) | (times == 0)
    return np.where(is_known, counts[before], np.nan)


def _sum(curves: list[Curve], kind: str, account: Account) -> Curve:
    times = np.unique(np.concatenate([curve.times for curve in curves]))
    counts = np.sum([_at(curve, times, kind) for curve in curves], axis=0)
    known = np.isfinite(counts)
    if 2 * known.sum() < len(times):
        account.note(
            "the exits were counted at different times: the total interpolates each between its rows"
        )
        start = 0 if kind != "remaining" else None
        return Curve(
            times, np.floor(sum(np.interp(times, c.times, c.counts, left=start) for c in curves) + 1e-9)
        )
    if not known.all():
        account.ignore(f"the total at {(~known).sum()} times", "an exit was not counted then", tell=True)
    return Curve(times[known], counts[known])


def _merged(curves: list[Curve]) -> Curve:
    """The sum of curves that have a row for everybody who left."""
    times = np.unique(np.concatenate([curve.times for curve in curves]))
    each = [np.append(0, curve.counts)[curve.times.searchsorted(times, "right")] for curve in curves]
    return Curve(times, np.sum(each, axis=0))


def added_up(
    exits: dict[str, Curve], kind: str, people: int | None, account: Account, *, are_exact: bool = False
) -> Curve:
    curves = list(exits.values())
    total = curves[0]
    if len(curves) > 1:
        total = _merged(curves) if are_exact else _sum(curves, kind, account)
        account.note(f"added up {', '.join(exits)}")
    if kind != "remaining":
        return Curve(total.times, total.counts, exits if len(exits) > 1 else {})
    everybody = total.counts[0] if total.times[0] == 0 else people
    if everybody is None or everybody < total.counts[0]:
        raise Missing("no row gives the people inside at t = 0: add one, or give them", "people", "N")
    return Curve(total.times, everybody - total.counts, people=int(everybody))
