"""Columns -> their roles. Each step takes columns off the list and says why, or asks."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from sim_core.parameters import Values

from ....errors import InputError
from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..table.columns import Column, named

COUNTS = ("cumulative", "interval", "remaining")
LISTS = ("exit_times", "headways")  # the kinds whose rows are one person each


@dataclass(frozen=True)
class Roles:
    """What each column is for. Without `counts`, each time is a person, and each column an exit's list."""

    times: list[Column]
    counts: list[Column]  # every column that may count people; `tallies` sorts them out
    exit_names: Column | None
    dates: Column | None
    alarm: Column | None
    labels: list[Column]  # texts, which may say that a row is no exit
    has_ids: bool
    parties: Column | None  # texts that say how many left together


def _counts_rows(column: Column) -> bool:
    steps = np.diff(column.glance)
    return column.glance.min() in (0, 1) and bool((steps == 1).all() or (steps == -1).all())


def _is_constant(column: Column) -> bool:
    return len({cell for cell in column.cells if cell}) == 1


def is_evenly_spaced(values: np.ndarray) -> bool:
    return len(values) > 2 and bool(np.ptp(np.diff(values)) < 1e-5)


class _RoleAssignment:
    def __init__(self, columns: list[Column], options: Values, account: Account) -> None:
        self.columns, self.options, self.account = columns, options, account
        self.free = list(columns)

    def take(self, columns: list[Column]) -> list[Column]:
        self.free = [column for column in self.free if column not in columns]
        return columns

    def drop(self, columns: list[Column], reason: str, *, tell: bool = False) -> None:
        for column in self.take(columns):
            self.account.ignore(str(column), reason, tell=tell)

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.free if column.kind in kinds]

    def chosen(self, option: str) -> list[Column]:
        return self.take(named(self.columns, option, self.options[option])) if option in self.options else []

    def ask_for_times(self, among: list[Column]) -> Question:
        names = [column.name for column in among or self.columns if column.kind != "text"]
        are_lists = len(among) > 1 and all(column.kind == among[0].kind for column in among)
        return Question(
            "cannot tell which column holds the times at which people left",
            time_column=[*names, *["+".join(names)] * are_lists],
            turned=[] if among else ["yes"],
        )

    def drop_ids(self) -> bool:
        """What only tells rows or people apart. A person's rank is a count, unless it counts the rows."""
        found = []
        has_headers = any(column.header for column in self.columns)
        for column in self.of_kind("number", "text"):
            is_rank, is_first = h.is_just(column.header, h.RANK), column is self.columns[0]
            is_nameless = not h.words(column.header) and is_first and (has_headers or len(self.columns) > 2)
            if h.is_just(column.header, h.IDENTIFIER) and not h.mentions(column.header, "interval"):
                found.append(column)
            elif column.kind == "text" or not (
                is_rank or is_nameless or h.is_just(column.header, "interval")
            ):
                continue
            elif _counts_rows(column) or (is_rank and self._is_shuffled(column)):
                found.append(column)
        self.drop(found, "it only names the rows or the people")
        return bool(found)

    @staticmethod
    def _is_shuffled(column: Column) -> bool:
        steps = np.diff(column.glance)
        return len(set(column.cells)) == len(column.cells) and np.ptp(np.sign(steps)) == 2

    def time_like(self) -> list[Column]:
        numeric = [column for column in self.of_kind("number") if h.names_a_time(column.header)]
        timed = self.of_kind("clock", "range") + numeric
        return sorted(
            (c for c in timed if c.kind != "range" or not h.is_measure(c.header)), key=lambda c: c.number
        )

    def times_by_values(self) -> list[Column]:
        """No header names a time, so it is the column that is no count, has fractions, or steps evenly."""
        numeric = self.of_kind("number")
        found = [column for column in numeric if not h.mentions(column.header, h.COUNT)]
        if len(found) > 1 and all(
            column.share_of_fractions and h.is_place(column.header) for column in found
        ):
            return found
        if len(found) == 2 == len(numeric):
            found = _likelier_time(found)
            for column in found:
                self.account.note(f"no header names the time: took column {column.number}")
        if len(found) != 1:
            raise self.ask_for_times([])
        return found

    def narrowed(self, times: list[Column]) -> list[Column]:
        """The one of several columns of times at which people left, or a list for each exit."""
        steps = (
            (self._restated, "it restates another column of times"),
            (self._starts, "it is the start of each interval or movement"),
            (self._before_leaving, "it is not the time of leaving"),
            (self._beside_the_exit_time, "another column is headed as the time of leaving"),
        )
        for find, reason in steps:
            if len(times) > 1 and 0 < len(others := find(times)) < len(times):
                self.drop(others, reason, tell=True)
                times = [column for column in times if column not in others]
        if len(times) > 1 and not _are_lists_for_exits(times):
            raise self.ask_for_times(times)
        is_of_leaving = h.mentions(times[0].header, h.LEAVING) or h.is_headway(times[0].header)
        if (
            h.mentions(times[0].header, h.BEFORE_LEAVING)
            and not is_of_leaving
            and self.options.get("kind") != "headways"
        ):
            text = f"{times[0]} does not seem to hold the times at which people left"
            raise Question(text, time_column=[times[0].name], kind=["headways"])
        return times

    @staticmethod
    def _restated(times: list[Column]) -> list[Column]:
        """Whether the times are restated in another unit, or as a clock beside the seconds elapsed."""
        plain = [column for column in times if column.kind == "number" and column.filled.all()]
        best = next((column for column in plain if h.units_in(column.header) == ["s"]), None)
        if best is None or any(h.is_place(column.header) for column in times):
            return []
        others = [column for column in times if column is not best]
        scaled = [c for c in others if c in plain and h.units_in(c.header) != ["s"] and _is_multiple(c, best)]
        is_elapsed = h.is_just(h.name_of(best.header), rf"(({h.TIME}|seconds|since|after|alarm) ?)+")
        time_of_day = rf"(({h.TIME}|of|day|date|wall|local) ?)+"
        clocks = [c for c in others if c.kind == "clock" and h.is_just(h.name_of(c.header), time_of_day)]
        return scaled + clocks if is_elapsed else scaled

    @staticmethod
    def _starts(times: list[Column]) -> list[Column]:
        has_end = any(h.mentions(column.header, f"{h.INTERVAL_END}|{h.LEAVING}") for column in times)
        starts = [
            c for c in times if h.mentions(c.header, h.INTERVAL_START) and not h.mentions(c.header, h.LEAVING)
        ]
        return starts if has_end else []

    @staticmethod
    def _before_leaving(times: list[Column]) -> list[Column]:
        return [
            time for time in times if h.mentions(time.header, h.BEFORE_LEAVING) or h.is_headway(time.header)
        ]

    @staticmethod
    def _beside_the_exit_time(times: list[Column]) -> list[Column]:
        others = [time for time in times if not h.is_just(h.name_of(time.header), h.meaning("exit_time"))]
        return (
            others
            if len(others) == len(times) - 1 and not any(h.is_place(other.header) for other in others)
            else []
        )

    def joined(self, times: list[Column]) -> list[Column]:
        """Hours, minutes and seconds in columns of their own are one time."""
        units = [h.units_in(column.header) if column.kind == "number" else [] for column in times]
        if units not in ([["min"], ["s"]], [["h"], ["min"], ["s"]]) or any(
            h.is_place(column.header) for column in times
        ):
            return times
        *larger, seconds = times
        if np.nanmax(seconds.glance) >= 60 or any(column.share_of_fractions for column in larger):
            return times
        for column in self.take(times)[1:]:
            self.account.use(str(column), "a part of the time")
        parts = zip(*(column.cells for column in times), strict=True)
        cells = [
            ":".join(re.sub(r"^\d\b", r"0\g<0>", part or "0") for part in row) if any(row) else ""
            for row in parts
        ]
        return [replace(times[0], header="elapsed mm:ss" if len(times) == 2 else "hh:mm:ss", cells=cells)]

    def exit_names(self, times: list[Column], has_ids: bool) -> Column | None:
        """Numbers name exits only in a log of people, under a header that says no more than "exit"."""
        if chosen := self.chosen("exit_column"):
            return chosen[0]
        only_exit = rf"({h.WAY_OUT})( (no|nr|number|name|used|id|taken))?"
        is_log = has_ids or self.options.get("kind") in LISTS
        is_log |= (
            times[0].kind == "number" and not is_evenly_spaced(times[0].glance) and len(times[0].cells) > 4
        )
        for column in self.of_kind("text", "number"):
            if not h.is_just(column.header, only_exit):
                continue
            has_few = 2 * len(set(column.cells)) <= max(len(column.cells), 4)
            if column.kind == "text" or (
                is_log and has_few and "0" not in column.cells and not re.search(r"\d", column.header)
            ):
                return self.take([column])[0]
        return None

    def refuse_unreadable(self, has_times: bool, has_counts: bool) -> None:
        """A column that should have been data, by its header, must not be passed over as text."""
        for column in self.of_kind("text", "blank"):
            is_time = h.names_a_time(column.header) and not has_times
            is_count = (
                h.mentions(column.header, h.COUNT) and not h.is_just(column.header, h.RANK) and not has_counts
            )
            has_digits = sum(cell[:1].isdigit() for cell in column.cells) > len(column.cells) / 2
            is_exit = h.is_place(column.header) and has_digits
            if (
                is_time
                or is_exit
                or (is_count and (has_digits or column.kind == "blank" or len(self.columns) == 2))
            ):
                text = f"the column {column.header!r} holds no plain numbers, with their unit in its header"
                raise Question(text, ignore_columns=[column.name])


def _likelier_time(pair: list[Column]) -> list[Column]:
    fractional = [column for column in pair if column.share_of_fractions]
    if fractional or any(_counts_rows(column) and column.glance.min() == 1 for column in pair):
        return fractional  # 1, 2, 3 may be people or seconds
    rising = [column for column in pair if (np.diff(column.glance) > 0).all()]
    return [column for column in rising if len(rising) == 1 or np.ptp(np.diff(column.glance)) == 0]


def _is_multiple(one: Column, other: Column) -> bool:
    scale = one.glance.max() / max(other.glance.max(), 1e-9)
    return bool(np.allclose(one.glance, scale * other.glance, atol=0.01 * np.nanmax(one.glance)))


def _are_lists_for_exits(times: list[Column]) -> bool:
    """Not where each row has all of them in one order: that may be one person passing door after door."""
    if not all(h.is_place(column.header) for column in times) or any(
        h.is_of_a_repeat(column.header) for column in times
    ):
        return False
    if not all(column.filled.all() for column in times):
        return True
    orders = (np.sign(one.glance - other.glance) for one, other in itertools.combinations(times, 2))
    return all(np.ptp(order) == 2 for order in orders)


def roles_of(columns: list[Column], options: Values, account: Account) -> Roles:
    cast = _RoleAssignment(columns, options, account)
    cast.drop(cast.chosen("ignore_columns"), "by ignore_columns")
    times, counts = cast.joined(cast.chosen("time_column")), cast.chosen("count_column")
    roles = ("ignore_columns", "time_column", "count_column", "exit_column")
    stated = [
        column.number for role in roles if role in options for column in named(columns, role, options[role])
    ]
    if twice := [column for column in columns if stated.count(column.number) > 1]:
        raise InputError(f"the options give {twice[0]} two roles: keep one")
    if counts and options.get("kind") in LISTS:
        raise InputError(f"with kind = {options['kind']} each row is one person: drop that, or count_column")
    filters = [
        named(columns, "where", condition.partition("=")[0])[0]
        for condition in options.get("where", "").split("&")
        if condition
    ]
    cast.drop(
        [each for each in filters if each in cast.free and each.number not in stated and _is_constant(each)],
        "it chose the rows",
    )
    named_exits = cast.exit_names(times, False) if "exit_column" in options else None
    parties = next(iter(cast.chosen("party_column")), None)
    has_ids = cast.drop_ids()
    alarms = [c for c in cast.time_like() if h.mentions(c.header, h.ALARM) and _is_constant(c)]
    alarm, dates = (
        next(iter(cast.take(alarms[:1])), None),
        next(iter(cast.take(cast.of_kind("date")[:1])), None),
    )
    cast.drop([c for c in cast.of_kind("date", "clock") if _is_constant(c)], "it is the same in every row")

    if not times:
        cast.refuse_unreadable(has_times=bool(cast.time_like()), has_counts=True)
        times = cast.take(cast.narrowed(cast.joined(cast.time_like()) or cast.times_by_values()))
    cast.drop(
        cast.time_like() + cast.of_kind("clock", "range", "date"), "times, but not the chosen ones", tell=True
    )
    exit_names = named_exits or cast.exit_names(times, has_ids)

    if counts:
        cast.drop(cast.of_kind("number"), "not chosen by count_column")
    elif options.get("kind") in LISTS or ("kind" not in options and h.is_headway(times[0].header)):
        cast.drop(cast.of_kind("number"), "each row is one person")
    else:
        measures = [column for column in cast.of_kind("number") if h.is_measure(column.header)]
        shares = [column for column in measures if h.is_percent(column.header)]
        if shares and measures == cast.of_kind("number") and not has_ids:  # the only count that there is
            cast.drop([column for column in measures if column not in shares], "it is no count", tell=True)
        elif "kind" not in options or len(measures) < len(cast.of_kind("number")):
            if (
                measures == cast.of_kind("number")
                and not has_ids
                and any(h.is_rate(c.header) for c in measures)
            ):
                raise Question(f"{measures[0].header!r} may be no count of people", kind=COUNTS)
            cast.drop(measures, "its header names no count of people", tell=True)
        counts = cast.take(cast.of_kind("number"))
        cast.refuse_unreadable(has_times=True, has_counts=bool(counts))
    cast.drop(
        [column for column in cast.of_kind("blank") if h.is_place(column.header)], "it is empty", tell=True
    )
    cast.drop(cast.of_kind("blank"), "it is empty")
    return Roles(times, counts, exit_names, dates, alarm, cast.of_kind("text"), has_ids, parties)
