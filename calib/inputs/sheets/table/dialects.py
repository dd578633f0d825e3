"""Programs whose tables have a fixed form. Each gives the options that read its table."""

from itertools import combinations
from typing import Any

import numpy as np

from sim_core.parameters import Values

from ...curve import Account
from ...questions import Question
from ..rows import Row
from .columns import Column
from .layout import Table

_FDS_EXIT, _FDS_INSIDE = "ExitCounter", "AgentsInside"


def with_distinct_headers(rows: list[Row]) -> list[Row]:
    """FDS+Evac's first row tells what each column counts, and its second names each exit twice."""
    if len(rows) < 2 or _FDS_INSIDE not in rows[0].cells:
        return rows
    pairs = zip(rows[0].cells, rows[1].cells, strict=False)
    names = [name if sort in ("s", _FDS_EXIT) else f"{sort} {name}" for sort, name in pairs]
    return [rows[0], Row(rows[1].line, names), *rows[2:]]


def _boris(columns: list[Column], account: Account) -> dict[str, Any]:
    """Events from BORIS, as a table or aggregated: a row for each event."""
    by_header = {column.header.lower().replace("behaviour", "behavior"): column for column in columns}
    time = by_header.get("time") or by_header.get("start (s)")
    if not time or not {"behavior", "subject"} <= by_header.keys():
        return {}
    if "observation id" in by_header and len(set((ids := by_header["observation id"]).cells)) > 1:
        choices = [f"{ids.name}={name}" for name in dict.fromkeys(ids.cells)]
        raise Question("this BORIS export holds several observations", where=choices)
    stop = by_header.get("stop (s)")
    if stop and stop.cells != time.cells:
        return {"kind": "exit_times"}  # for a state, the user must say whether its start or its stop counts
    account.note("read as events from BORIS")
    return {"kind": "exit_times", "time_column": str(time.number), "time_unit": "s"}


def _fds_evac(table: Table, columns: list[Column], options: Values, account: Account) -> dict[str, Any]:
    """FDS+Evac's CHID_evac.csv."""
    sorts = {
        column: table.above[column.number - 1] for column in columns if column.number <= len(table.above)
    }
    if not (exits := [column for column, sort in sorts.items() if sort == _FDS_EXIT]):
        return {}
    inside = [column for column, sort in sorts.items() if sort == _FDS_INSIDE]
    counted = sum(column.numbers()[-1] for column in exits)
    has_left = np.max(inside[0].numbers()) - inside[0].numbers()[-1] if inside else counted
    if counted > has_left and "count_column" not in options:
        sets = (chosen for size in range(1, len(exits)) for chosen in combinations(exits[:12], size))
        fitting = [chosen for chosen in sets if sum(column.glance[-1] for column in chosen) == has_left]
        raise Question(
            f"the exits count {counted:.0f} people, more than have left, so some only count those who pass",
            count_column=["+".join(column.name for column in chosen) for chosen in fitting or zip(exits)],
        )
    account.note("read as FDS+Evac's exit counters")
    if inside and (left := inside[0].numbers()[-1]):
        account.note(f"{left:.0f} people are still inside at the end, so the last exit is not in this file")
    counts = "+".join(str(column.number) for column in exits)
    return {"kind": "cumulative", "time_column": "1", "time_unit": "s", "count_column": counts}


def _pathfinder(columns: list[Column], options: Values, account: Account) -> dict[str, Any]:
    """Its files of doors and of rooms. They do not say which doors are exits, so the total is read."""
    if "count_column" in options or not {"Remaining (Total)", "Exited (Total)"} <= {
        column.header for column in columns
    }:
        return {}
    account.note("read as Pathfinder's total")
    return {"kind": "cumulative", "time_column": "1", "count_column": "Exited (Total)"}


def with_dialect(table: Table, columns: list[Column], options: Values, account: Account) -> dict[str, Any]:
    """`options`, over those of the program that wrote the table."""
    of_program = _fds_evac(table, columns, options, account) | _pathfinder(columns, options, account)
    return _boris(columns, account) | of_program | dict(options)
