"""Columns of counts -> which are added up, which only restate others, and what kind of count they hold."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE

from ....errors import InputError
from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..table.columns import Column
from .roles import COUNTS

_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Tallies:
    """The `columns` that add up to the crowd, and their `kind`, if the other columns show it."""

    columns: list[Column]
    kind: str | None = None


@dataclass(frozen=True)
class Hints:
    """What else bears on the kind of a count."""

    preamble: str = ""
    total: float | None = None  # in a summary row
    people: int | None = None
    in_ranges: bool = False  # whether the times are intervals
    may_be_log: bool = False


def counts_in(column: Column) -> Array:
    """The column's counts, with NaN for a blank."""
    filled, counts = column.only(column.filled), np.full(len(column.cells), np.nan)
    counts[column.filled] = values = filled.numbers()
    is_count = (np.abs(values - values.round()) < 1e-9) & (values >= 0) & (values <= MAX_PEOPLE)
    filled.refuse_first(~is_count, f"a count must be a whole number from 0 to {MAX_PEOPLE:,}")
    return counts


def _says_total(column: Column) -> bool:
    return h.mentions(column.header, h.meaning("total")) or h.stated_kind(column.header) == "cumulative"


def _relation(column: Column, sources: list[Column]) -> tuple[str, str | None] | None:
    """How `column` follows from the sum of `sources`, and which kind of count that shows them to be."""
    stated, added = column.glance[column.filled], np.nansum([source.glance for source in sources], axis=0)
    running, added = np.cumsum(added)[column.filled], added[column.filled]
    if len(stated) < 3 or np.ptp(stated) == 0:
        return None
    if len(sources) > 1 and np.array_equal(stated, added):
        return "their sum", h.stated_kind(column.header)
    if np.array_equal(stated, added) and _says_total(column) and not h.is_place(column.header):
        return "the same", h.stated_kind(column.header) or (
            "cumulative" if (np.diff(stated) >= 0).all() else None
        )
    if np.array_equal(stated, running):
        return "their running total", "interval"
    if np.ptp(stated + running) == 0 and h.stated_kind(column.header) == "remaining":
        return "those whom they leave inside", "interval"
    if np.ptp(stated + added) == 0 and (np.diff(added) >= 0).all():
        return "those whom they leave inside", "cumulative"
    if len(sources) > 1 and np.array_equal(stated, np.diff(added, prepend=0)):
        return "their increase", "cumulative"
    return None


def _groups(others: list[Column]) -> list[list[Column]]:
    """The sets of columns that another may follow from."""
    places = [column for column in others if h.is_place(column.header)]
    parts = [column for column in others if not h.mentions(column.header, h.COUNT)]
    return [group for group in (others, places, parts, *([column] for column in others)) if group]


def _without_restatements(columns: list[Column], account: Account) -> Tallies:
    """Totals are tried first, so that what stays is each exit's own."""
    kind = None
    for column in sorted(columns, key=lambda c: (h.is_place(c.header), -c.number)):
        for sources in _groups([other for other in columns if other is not column]):
            if found := _relation(column, sources):
                numbers = ", ".join(str(source.number) for source in sources)
                account.ignore(str(column), f"it follows from column {numbers}, as {found[0]}")
                columns, kind = [other for other in columns if other is not column], found[1] or kind
                break
    return Tallies(columns, kind)


def _are_in_series(one: Column, other: Column) -> bool:
    """Whether the same people may have passed both: as many in the end, and one is never behind."""
    for a, b in ((one.glance, other.glance), (np.nancumsum(one.glance), np.nancumsum(other.glance))):
        if (
            a[-1] == b[-1] > 0
            and (np.diff(a) >= 0).all()
            and (np.diff(b) >= 0).all()
            and np.ptp(np.sign(a - b)) < 2
        ):
            return True
    return False


def _place_of(column: Column) -> str:
    """Its header without the observer's name."""
    return re.split(rf"(?i)\W*\b({h.meaning('observer')})", column.header)[0].lower()


def _without_the_same_people(columns: list[Column], account: Account) -> list[Column]:
    """Those who go in are no exit. Nor is a second observer of one door, who must agree with the first."""
    entries = [
        each
        for each in columns
        if h.counts_entries(each.header) and h.stated_kind(each.header) != "remaining"
    ]
    kept: list[Column] = []
    for column in columns:
        is_watched = h.mentions(column.header, h.meaning("observer"))
        first = next((other for other in kept if is_watched and _place_of(other) == _place_of(column)), None)
        if column in entries and len(entries) < len(columns) and not _is_the_rest(column, columns):
            account.ignore(str(column), "it counts people who go in", tell=True)
        elif first and _agree(first, column):
            account.ignore(str(column), f"it is another observer's count of the people in {first}", tell=True)
        else:
            kept.append(column)
    return kept


def _is_the_rest(column: Column, columns: list[Column]) -> bool:
    return any(
        _relation(column, sources) for sources in _groups([one for one in columns if one is not column])
    )


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns agree in how many left, be they running totals or not."""
    rises = all((np.diff(column.glance) >= 0).all() for column in (one, other))
    return bool(one.glance[-1] == other.glance[-1] if rises else one.glance.sum() == other.glance.sum())


def choose(columns: list[Column], options: Values, account: Account) -> Tallies:
    """Several are added only if each is headed like an exit, or another column is their sum."""
    if len(columns) > _MOST_COLUMNS:
        raise InputError(
            f"there are more than {_MOST_COLUMNS} columns of numbers: give one row for each time"
        )
    if "count_column" in options or len(columns) == 1:
        return Tallies(columns)
    fractions = [c for c in columns if c.share_of_fractions > 0.5 and not h.is_place(c.header)]
    if len(fractions) < len(columns):
        for column in fractions:
            account.ignore(str(column), "fractions are no count of people", tell=True)
        columns = [column for column in columns if column not in fractions]
    columns = _without_the_same_people(columns, account)
    found = _without_restatements(columns, account)
    totals = [column for column in columns if column not in found.columns]
    is_summed = any(_relation(total, found.columns) for total in totals)
    names = {h.name_of(column.header).lower() for column in found.columns}
    is_repeated = (
        len(names) < len(found.columns)
        and len({column.header for column in found.columns}) == len(names)
        or any(h.is_of_a_repeat(column.header) for column in found.columns)
    )
    are_exits = (
        all(h.is_place(column.header) for column in found.columns)
        and not is_repeated
        and not any(_are_in_series(*pair) for pair in itertools.combinations(found.columns, 2))
    )
    kinds = {h.stated_kind(column.header) for column in found.columns} - {None}
    if any(total.filled.all() and _relation(total, found.columns) for total in totals):
        # It adds up with blanks as nobody, so that is what they mean.
        # Rows after the last entry are those of a form that were not needed.
        used = np.flatnonzero(np.any([column.filled for column in found.columns], axis=0))[-1] + 1
        filled = [
            replace(column, cells=[cell or "0" for cell in column.cells[:used]] + column.cells[used:])
            for column in found.columns
        ]
        return Tallies(filled, found.kind)
    if len(found.columns) == 1 or is_summed or (are_exits and len(kinds) < 2):
        return found
    is_distinct = len({column.header.lower() for column in columns}) == len(columns)
    offered = [column.name if is_distinct else str(column.number) for column in found.columns]
    text = "cannot tell which columns hold the counts, and whether they count different people"
    raise Question(text, count_column=[*offered, "+".join(offered)], kind=["exit_times"])


def _climbs(series: list[Array], people: int | None) -> bool:
    """Counts for each interval level off at the door's capacity, where a running total climbs on."""
    rows = max(map(len, series))
    counts = np.sum([np.pad(tally, (rows - len(tally), 0)) for tally in series], axis=0)
    if people is not None and counts[-1] <= people < counts.sum():
        return True
    rises = sum((np.diff(tally) > 0).sum() for tally in series)
    if rows < 4 or rises < 5 or counts[-1] < 4 * counts[counts > 0][0]:
        return False
    return bool(counts[-1] >= 1.3 * counts[len(counts) // 2] or counts[-1] >= 30)


def _swells_and_ebbs(counts: Array) -> bool:
    """Whether the counts swell and ebb, as neither a running total nor those inside can, even by a slip."""
    return bool((np.diff(counts) < 0).sum() > 1 and max(counts[0], counts[-1]) < counts.max() / 2)


def kind_of_counts(tallies: Tallies, series: list[Array], hints: Hints, account: Account) -> str:
    """`series` are each exit's counts in order of time, without blanks."""
    stated = {h.stated_kind(column.header) for column in tallies.columns} - {None}
    if kind := tallies.kind or (stated.pop() if len(stated) == 1 else None):
        return kind
    rises = all((np.diff(tally) >= 0).all() for tally in series)
    last, added = sum(tally[-1] for tally in series), sum(tally.sum() for tally in series)
    says_total = all(map(_says_total, tallies.columns))
    if hints.total == added != last and not (says_total and rises):  # a running total may be summed up too
        if rises and _climbs(series, hints.people) and not hints.in_ranges:
            raise _ask_for_kind(tallies.columns, series)
        account.note("the counts add up to the total below them: read as counts for each interval")
        return "interval"
    if (says_total and not hints.in_ranges) or (rises and hints.total == last):
        return "cumulative"
    only_falls = all((np.diff(tally) <= 0).all() for tally in series)
    is_jagged = any((np.diff(tally) < 0).sum() > 1 or tally[-1] < tally.max() / 2 for tally in series)
    if hints.in_ranges and is_jagged and not only_falls:
        account.note(
            "the times are intervals, and the counts rise and fall: read as counts for each interval"
        )
        return "interval"
    if (
        len(series) > 1
        and all(map(_swells_and_ebbs, series))
        and h.stated_kind(hints.preamble) in (None, "interval")
    ):
        account.note("each exit's counts rise and fall: read as counts for each interval (else set kind)")
        return "interval"
    is_otherwise = h.stated_kind(hints.preamble) in ("interval", "remaining") or hints.in_ranges
    is_otherwise |= any(h.names_a_span(column.header) for column in tallies.columns)
    if rises and not is_otherwise and not hints.may_be_log and _climbs(series, hints.people):
        account.note("the counts only rise: read as cumulative (else set kind)")
        return "cumulative"
    raise _ask_for_kind(tallies.columns, series)


def _ask_for_kind(columns: list[Column], series: list[Array]) -> Question:
    cause = "the"
    if len(series) == 1 and len(falls := np.flatnonzero(np.diff(series[0]) < 0)):
        cause = f"the count falls at line {columns[0].lines[falls[0] + 1]}, so the"
    names = ", ".join(map(str, columns))
    text = f"{cause} counts in {names} may not be cumulative"
    return Question(text, kind=[*COUNTS, "exit_times"])
