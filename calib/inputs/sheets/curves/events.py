"""Logs whose rows are not all exits: the alarm, people who go in, the start and stop of a state."""

import numpy as np

from sim_core.parameters import Values, unknown
from sim_core.result import Array

from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..table.columns import Column

_ALARM = h.meaning("alarm_event")
_OUT = h.meaning("going_out")
_IN = h.meaning("going_in")


def alarm_rows(labels: list[Column], rows: int) -> Array:
    is_alarm = np.zeros(rows, bool)
    for column in labels:
        alarms = {cell for cell in set(column.cells) if h.is_just(cell, _ALARM)}
        is_alarm |= np.array([cell in alarms for cell in column.cells])
    return is_alarm


def _is_of_events(column: Column) -> bool:
    kinds = {cell for cell in column.cells if cell}
    return h.is_just(column.header, rf"(\w+ )?({h.meaning('event')})") or any(
        h.is_just(cell, _IN) for cell in kinds
    )


def names_exits(column: Column) -> bool:
    """Whether the column names exits, as behaviours such as "exit A" and "exit B" do."""
    kinds = set(column.cells)
    return len(kinds) > 1 and all(
        h.mentions(cell, h.PLACE) and not h.mentions(cell, f"{_IN}|{h.meaning('trial', 'observer')}")
        for cell in kinds
    )


def exit_rows(labels: list[Column], options: Values, account: Account) -> Array | bool:
    """Which rows are people who leave. Among events of several kinds, the user chooses."""
    if "count_events" in options:
        return _chosen_rows(labels, options["count_events"], account)
    for column in labels:
        kinds = list(dict.fromkeys(column.cells))
        are_all_exits = names_exits(column) or all(h.is_just(kind, _OUT) for kind in kinds)
        if len(kinds) > 1 and _is_of_events(column) and not are_all_exits:
            raise Question(
                f"{column} holds several kinds of event: which are people leaving? Join several with +",
                count_events=[*filter(None, kinds[:12]), "+".join(filter(None, kinds[:12]))],
            )
    return True


def _chosen_rows(labels: list[Column], wanted: str, account: Account) -> Array:
    account.options.add("count_events")
    known = {cell.lower(): cell for column in labels for cell in column.cells}
    chosen = (
        {wanted.lower()} if wanted.lower() in known else {name.strip().lower() for name in wanted.split("+")}
    )
    if strangers := chosen - known.keys():
        raise unknown("event", min(strangers), filter(None, known.values()))
    matches = [np.array([cell.lower() in chosen for cell in column.cells]) for column in labels]
    kept = np.all([match for match in matches if match.any()], axis=0)
    if not kept.all():
        account.ignore(f"{(~kept).sum()} rows", "other events than count_events", tell=True)
    return kept
