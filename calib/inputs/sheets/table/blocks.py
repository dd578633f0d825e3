"""Tables side by side or one under another -> one table, with a column that names the table of each row.

Whether they are exits, trials or one table that goes on is then a question about that column.
"""

import bisect
import itertools
from dataclasses import replace

from sim_core.parameters import Values

from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..rows import Row
from .framing import column_letters
from .layout import Table

TABLE = "table"  # the header of that column


def _with_names(table: Table, named_rows: list[tuple[str, Row]]) -> Table:
    width = max(len(table.headers), *(len(row.cells) for _, row in named_rows))
    body = [replace(row, cells=[*map(row.cell, range(width)), name]) for name, row in named_rows]
    return replace(
        table, headers=[*table.headers, *[""] * (width - len(table.headers)), TABLE], body=body, sections=[]
    )


def _distinct(titles: list[str], prefix: str = "part") -> list[str]:
    return [
        title if title and titles.count(title) == 1 else f"{title or prefix} {n}"
        for n, title in enumerate(titles, 1)
    ]


def _spans(table: Table) -> list[range]:
    """The columns of each table: the first header recurs, and each has a time and something else."""
    if not table.header_rows or len(lowest := table.header_rows[-1].cells) != len(table.headers):
        return []
    first = next(filter(None, lowest)).lower()
    starts = [index for index, header in enumerate(lowest) if header.lower() == first]
    spans = [range(*ends) for ends in itertools.pairwise([*starts, len(lowest)])]
    named = [[lowest[index] for index in span if lowest[index]] for span in spans]
    return (
        spans
        if len(spans) > 1 and all(len(names) > 1 and any(map(h.names_a_time, names)) for names in named)
        else []
    )


def _is_within_one(table: Table, spans: list[range], options: Values) -> bool:
    """Whether the options name columns of one of the tables, and so describe it outright."""
    if "time_column" not in options or not ("count_column" in options or options.get("kind") == "exit_times"):
        return False
    names = [
        name.strip().lower()
        for key in ("time_column", "count_column")
        for name in options.get(key, "").split("+")
        if name
    ]
    places = {n for n, header in enumerate(table.headers) if {header.lower(), str(n + 1)} & set(names)}
    return len(places) == len(names) and any(places <= set(span) for span in spans)


def _side_by_side(table: Table, spans: list[range], account: Account) -> Table:
    lowest, upper = table.header_rows[-1], table.header_rows[0].cells if len(table.header_rows) > 1 else []
    columns = [[index for index in span if lowest.cell(index)] for span in spans]
    headers = [[lowest.cells[index] for index in indices] for indices in columns]
    differing = [n for n, alike in enumerate(itertools.zip_longest(*headers)) if len(set(alike)) > 1]
    if (
        len({*map(len, headers)}) > 1
        or len(differing) > 1
        or any(h.names_a_time(headers[0][n]) for n in differing)
    ):
        top, bottom = table.header_rows[0].line, table.body[-1].line
        blocks = [
            f"{column_letters(indices[0] + 1)}{top}:{column_letters(indices[-1] + 1)}{bottom}"
            for indices in columns
        ]
        raise Question("tables of different kinds stand side by side", cells=blocks)
    over = [" ".join(filter(None, upper[span.start : span.stop])) for span in spans]
    titles = _distinct(
        [
            " ".join([top, *(header[n] for n in differing)]).strip()
            for top, header in zip(over, headers, strict=True)
        ]
    )
    rows = [
        (title, Row(row.line, [row.cell(index) for index in indices]))
        for title, indices in zip(titles, columns, strict=True)
        for row in table.body
        if any(map(row.cell, indices))
    ]
    account.note(f"{len(spans)} tables stand side by side: {', '.join(titles)}")
    aliases = {table.headers[index]: n for indices in columns for n, index in enumerate(indices, 1)}
    shared = [_without_place(header) if n in differing else header for n, header in enumerate(headers[0])]
    return _with_names(replace(table, headers=shared, aliases=aliases, summaries=[]), rows)


def _without_place(header: str) -> str:
    """The header without its place, for a column that joins those of several exits."""
    return {"cumulative": "cumulative count", "interval": "count per interval", "remaining": "remaining"}.get(
        h.stated_kind(header) or "", "count"
    )


def _stacked(table: Table) -> Table:
    """The first is titled by the row above its headers, or by the header in which the others differ."""
    headers, titles = [*table.headers], [section.title for section in table.sections]
    places = [n for n, header in enumerate(headers) if h.is_place(header) and not h.names_a_time(header)]
    places = [n for n in places if not h.is_just(headers[n], h.WAY_OUT)]
    above = [row.text for row in table.around if 0 < row.line < table.body[0].line and not row.valued]
    if len(places) == 1 and all(map(h.is_place, titles)) and not any(map(h.is_place, above[-1:])):
        above, headers[places[0]] = [headers[places[0]]], _without_place(headers[places[0]])
    titles = _distinct([above[-1] if above and all(titles) else "", *titles])
    starts = [section.first_line for section in table.sections]
    rows = [(titles[bisect.bisect(starts, row.line)], row) for row in table.body]
    return _with_names(replace(table, headers=headers, summaries=[]), rows)


def as_one_table(table: Table, options: Values, account: Account) -> Table:
    """A remark in the middle starts no other table, unless it names a trial or an exit."""
    if (spans := _spans(table)) and not _is_within_one(table, spans, options):
        return _side_by_side(table, spans, account)
    named = h.meaning("trial", "observer")
    sections = [
        section
        for section in table.sections
        if section.has_headers or h.mentions(section.title, named) or h.is_place(section.title)
    ]
    return _stacked(replace(table, sections=sections)) if sections else table
