"""Programs whose tables have a fixed form. Each gives the options that read its table."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..curve import Account
from ..options import how_to_set
from .columns import Column
from .layout import Table


def _boris(columns: list[Column], account: Account) -> dict[str, Any]:
    """Events from BORIS, as a table or aggregated: a row for each event."""
    by_header = {column.header.lower().replace("behaviour", "behavior"): column for column in columns}
    time = by_header.get("time") or by_header.get("start (s)")
    if not time or not {"behavior", "subject"} <= by_header.keys():
        return {}
    if "observation id" in by_header and len(set(by_header["observation id"].cells)) > 1:
        raise InputError("this BORIS export holds several observations: export one")
    stop = by_header.get("stop (s)")
    if stop and stop.cells != time.cells:
        return {"kind": "exit_times"}  # for a state, the user must say whether its start or its stop counts
    account.note("read as events from BORIS")
    return {"kind": "exit_times", "time_column": str(time.number), "time_unit": "s"}


def _fds_evac(
    table: Table, columns: list[Column], options: dict[str, Any], account: Account
) -> dict[str, Any]:
    """FDS+Evac's CHID_evac.csv, whose first row tells what each column counts."""
    sorts = {
        column: table.above[column.number - 1] for column in columns if column.number <= len(table.above)
    }
    exits = [column for column, sort in sorts.items() if sort == "ExitCounter"]
    if not exits:
        return {}
    inside = [column.numbers() for column, sort in sorts.items() if sort == "AgentsInside"]
    counted = sum(column.numbers()[-1] for column in exits)
    if inside and counted > np.max(inside[0]) - inside[0][-1] and "count_column" not in options:
        names = "+".join(column.name for column in exits)
        raise InputError(
            f"the exits count {counted:.0f} people, more than have left, so some only count those who pass: "
            f"keep the true exits of {how_to_set('count_column', names)}"
        )
    account.note("read as FDS+Evac's exit counters")
    counts = "+".join(str(column.number) for column in exits)
    return {"kind": "cumulative", "time_column": "1", "time_unit": "s", "count_column": counts}


def with_dialect(
    table: Table, columns: list[Column], options: dict[str, Any], account: Account
) -> dict[str, Any]:
    """`options`, over those of the program that wrote the table."""
    return _boris(columns, account) | _fds_evac(table, columns, options, account) | options
