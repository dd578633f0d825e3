"""Columns that part the rows into groups. Rows are pooled only on evidence that they are different people."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from sim_core.parameters import Values, unknown
from sim_core.result import Array

from ....errors import InputError
from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..rows import listed
from .blocks import TABLE
from .columns import Column, columns_of, named
from .layout import Table

_MOST_NAMED = 12
_SAME_PASSAGE = 10  # s, or whatever unit: a badge that is read twice within it has left once


def groups_in(column: Column) -> dict[str, Array]:
    """The rows of each label, under the first of its shortest spellings."""
    groups = defaultdict[str, list[int]](list)
    for index, cell in enumerate(column.cells):
        groups[cell.lower().rstrip(".,;:!? ").replace(" ", "")].append(index)
    return {min((column.cells[row] for row in rows), key=len): np.array(rows) for rows in groups.values()}


def parts_the_rows(column: Column) -> bool:
    """Whether it has a few labels that recur, unlike names or the odd remark."""
    return (
        2 * column.filled.sum() > len(column.cells)
        and 1 < len({*filter(None, column.cells)}) <= len(column.cells) / 2
    )


def filtered(table: Table, options: Values, account: Account) -> Table:
    """The rows that `where` keeps. It has conditions such as Trial=1 or Exit=A+B, joined by &."""
    account.options.add("where")
    columns, body = columns_of(table, options) if "where" in options else [], table.body
    for condition in options["where"].split("&") if "where" in options else ():
        name, equals, wanted = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"where = {condition} is not valid: write it as COLUMN=VALUE")
        column = named(columns, "column for where:", name)[0]
        labels = _labels(column)
        known = {label.lower(): label for label in labels}
        listed = [wanted] if wanted.lower() in known else wanted.split("+")
        values = {value.strip().lower() for value in listed}
        if strangers := values - known.keys():
            raise unknown(f"value of {column.name}:", min(strangers), [*known.values()][:_MOST_NAMED])
        kept = {id(row) for row, label in zip(table.body, labels, strict=True) if label.lower() in values}
        account.ignore(
            f"{len(table.body) - len(kept)} rows", f"by where: their {column.name} is not {wanted}"
        )
        body = [row for row in body if id(row) in kept]
    if len(body) < 2:
        raise InputError("where keeps fewer than two rows")
    return table if body is table.body else replace(table, body=body, summaries=[])


def _labels(column: Column) -> list[str]:
    """A trial's name is often written in its first row alone, and holds for those below."""
    if not (column.cells[0] and h.mentions(column.header, h.meaning("trial"))):
        return column.cells
    labels = [column.cells[0]]
    for cell in column.cells[1:]:
        labels.append(cell or labels[-1])
    return labels


def ask_about(column: Column, to_pool: str = "exit_column") -> Question:
    labels = [*filter(None, dict.fromkeys(_labels(column)))][:_MOST_NAMED]
    subject = (
        "the file has several tables" if column.header == TABLE else f"{column} parts the rows into groups"
    )
    return Question(
        f"{subject} ({', '.join(labels)})",
        where=[f"{column.name}={label}" for label in labels],
        **{to_pool: [column.name]},
    )


def unexplained(columns: list[Column], options: Values) -> list[Column]:
    """Those to which no option gives a role, and by which no rows were chosen."""
    stated = [
        column
        for key in options
        if key.endswith(("_column", "_columns"))
        for column in named(columns, key, options[key])
    ]
    chosen = [
        named(columns, "where", condition.partition("=")[0])[0]
        for condition in options.get("where", "").split("&")
        if condition
    ]
    return [column for column in columns if column not in stated + chosen]


def refuse_trials(columns: list[Column], options: Values) -> None:
    for column in unexplained(columns, options):
        labels = {*filter(None, column.cells)}
        is_headed = h.is_just(h.name_of(column.header), rf"({h.meaning('trial')})( ({h.RANK}|id|name))?")
        are_named = len(labels) <= 100 and all(h.mentions(label, h.meaning("trial")) for label in labels)
        if 1 < len(labels) <= len(column.cells) / 2 and (
            is_headed or are_named or (column.header == TABLE and _names_a_trial(labels))
        ):
            raise ask_about(column)


def _names_a_trial(labels: set[str]) -> bool:
    return sum(h.mentions(label, h.meaning("trial")) and not h.is_place(label) for label in labels) > 1


def refuse_second_observers(free: list[Column], time: Column) -> None:
    """Refuse counts that a second observer took again.

    Observers who take turns have different times, and those at different exits are told apart.
    """
    places = [
        column.cells
        for column in free
        if h.mentions(column.header, h.meaning("way_out", "storey", "part")) and column.kind == "text"
    ]
    for column in free:
        is_observer = (
            h.is_just(column.header, h.meaning("observer")) and len({*filter(None, column.cells)}) > 1
        )
        if is_observer and len({*zip(time.cells, *places, strict=True)}) < len(
            {*zip(time.cells, *places, column.cells, strict=True)}
        ):
            raise ask_about(column)


def goes_on(column: Column, order: Array) -> bool:
    """Whether each group begins after the one before it has ended. `order` rises with the time."""
    spans = sorted((order[rows].min(), order[rows].max()) for name, rows in groups_in(column).items() if name)
    return all(before[1] <= after[0] for before, after in zip(spans, spans[1:], strict=False))


def _identities(columns: list[Column], exits: Column | None) -> tuple[Column, list[tuple[str, str]]] | None:
    """Numbers that start anew at each exit name different people there."""
    for column in columns:
        is_id = h.is_just(column.header, h.meaning("identifier")) or h.is_just(column.header, h.RANK)
        if is_id and column.filled.all() and len(set(column.cells)) > 1 and column is not exits:
            restarts = exits and all(
                column.cells[rows[0]] in ("0", "1") for rows in groups_in(exits).values()
            )
            return column, list(
                zip(
                    exits.cells if exits and restarts else [""] * len(column.cells), column.cells, strict=True
                )
            )
    return None


def different_people(free: list[Column], exits: Column | None, seconds: Array, account: Account) -> Array:
    """The rows of a list of exit times that count, once it is clear that they are of one drill."""
    ids = _identities(free, exits)
    most = max(Counter(ids[1]).values()) if ids else 0
    for column in free:
        is_label = column.kind in ("text", "date") or not (
            h.names_a_time(column.header) or h.is_measure(column.header)
        )
        is_observer = h.mentions(column.header, h.meaning("observer")) or all(
            h.mentions(cell, h.meaning("observer")) for cell in set(column.cells)
        )
        if not (is_label or is_observer) or not parts_the_rows(column) or (ids and column is ids[0]):
            continue
        if exits and len({*zip(column.cells, exits.cells, strict=True)}) == len(set(exits.cells)):
            continue  # each exit has one label
        if ids and most == 1 or (goes_on(column, seconds) and column.kind != "date" and most < 2):
            continue
        is_known = (
            h.mentions(column.header, h.meaning("part", "storey", "event", "fact", "way_out"))
            and column.kind != "date"
        )
        is_blocked = all(np.ptp(rows) + 1 == len(rows) for rows in groups_in(column).values())
        tells_ids_apart = bool(ids) and len({*zip(column.cells, ids[1] if ids else (), strict=False)}) == len(
            seconds
        )
        if is_observer or (not is_known and (is_blocked or tells_ids_apart)):
            raise ask_about(column)
        if tells_ids_apart:
            ids = None  # each class or floor numbers its own people
        elif not is_known:
            account.note(f"the rows of all groups in {column} are pooled (else set where)")
    return _once_each(*ids, seconds, account) if ids and most > 1 else np.arange(len(seconds))


def _once_each(column: Column, people: list[tuple[str, str]], seconds: Array, account: Account) -> Array:
    rows = defaultdict(list)
    for row in np.argsort(seconds, kind="stable"):
        rows[people[row]].append(row)
    repeated = [group for group in rows.values() if len(group) > 1]
    if 2 * len(repeated) > len(rows) or any(np.ptp(seconds[group]) > _SAME_PASSAGE for group in repeated):
        ways = (
            listed(
                column.lines[row]
                for group in repeated
                for row in (group[:-1], sorted(group)[1:], sorted(group)[:-1])[way]
            )
            for way in range(3)
        )
        text = (
            f"{len(repeated)} people of {column} are listed more than once, as {column.cells[repeated[0][0]]}"
        )
        raise Question(text, skip_rows=dict.fromkeys(ways), ignore_columns=[column.name])
    account.note(
        f"{len(repeated)} people of {column} are listed twice, moments apart: each counts once, at the "
        "later time"
    )
    return np.sort([group[-1] for group in rows.values()])


def parts_of_counts(free: list[Column], labels: set[int], seconds: Array) -> Column | None:
    """The column that names the exits or floors of counts whose times recur. Those are then added up."""
    for column in free:
        is_observer = h.mentions(column.header, h.meaning("observer"))
        if not parts_the_rows(column) or (
            column.number not in labels and not is_observer and not h.is_measure(column.header)
        ):
            continue
        is_series = all(
            (np.diff(seconds[rows]) != 0).all()
            and np.ptp(np.sign(np.diff(seconds[rows])) if len(rows) > 1 else 0) == 0
            for rows in groups_in(column).values()
        )
        is_one_series = (np.diff(seconds) > 0).all() or (np.diff(seconds) < 0).all()
        if (
            not is_series
            or is_one_series
            and not (column.header == TABLE and all(map(h.is_place, set(column.cells))))
        ):
            continue
        are_places = all(h.is_place(cell) for cell in set(column.cells)) and not any(
            map(h.counts_entries, set(column.cells))
        )
        are_observers = is_observer or any(
            h.mentions(cell, h.meaning("observer")) for cell in set(column.cells)
        )
        is_headed = h.mentions(column.header, h.meaning("way_out", "storey", "part"))
        if not are_observers and (
            is_headed or (are_places and not all(len(cell) < 3 for cell in column.cells))
        ):
            return column
        raise ask_about(column)
    return None
