"""Which column holds the times and which the counts, and what their headers say."""

import re
from collections.abc import Callable

import numpy as np

from sim_core.parameters import Values, unknown
from sim_core.result import Array

from ..errors import InputError
from .cells import CLOCK, decimal_mark, number
from .options import how_to_set, is_whole
from .tables import Column, Table

_UNIT_WORDS = {
    "mm:ss": r"mm? ss|min sec?",
    "hh:mm": r"hh? mm(?! ss)",
    "ms": r"ms|msec|millis\w*",
    "min": r"mins?|minut\w*",
    "h": r"h|hrs?|hours?|stunden?",
    "frames": r"frames?|bild",
    "s": r"s|secs?|seconds?|sek\w*|seg\w*",
}
_KIND_WORDS = {
    "remaining": r"remain\w*|still|verbleib\w*|restant\w*",
    "interval": r"intervall?\w*|per|each|new|delta|increment\w*|pro",
    "cumulative": r"cum\w*|accum\w*|kum\w*|acum\w*|total|so far|gesamt|n t",
}
_TIME_WORDS = r"t|time\w*|\w*zeit\w*|tiempo|temps|tempo|clock|elapsed|start|end"
_COUNT_WORDS = (
    r"n|counts?|people|persons?|person(en|as|nes)|pedestrians|evacu\w*|occupants|out|inside|anzahl|"
    + "|".join(_KIND_WORDS.values())
)
_INDEX_WORDS = r"|index|idx|row|no|nr|num|unnamed|(\w+ )?id|person|pedestrian|agent"


def words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()))


def mentions(text: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(text)))


def units_in(text: str) -> list[str]:
    return [unit for unit, pattern in _UNIT_WORDS.items() if mentions(text, pattern)]


def kinds_in(text: str) -> list[str]:
    return [kind for kind, pattern in _KIND_WORDS.items() if mentions(text, pattern)]


def is_clock(column: Column) -> bool:
    return any(CLOCK.fullmatch(cell) for cell in column.cells)


def parse_cells(column: Column, parse: Callable[[str], float], expected: str) -> Array:
    values = []
    for line, cell in zip(column.lines, column.cells, strict=True):
        try:
            values.append(parse(cell))
        except ValueError:
            found = repr(cell[:40]) if cell else "nothing"
            raise InputError(
                f"line {line}, column {column.number}, has {found} in place of {expected}: mend or remove it"
            ) from None
    return np.array(values)


def numbers(column: Column, options: Values) -> Array:
    if "decimal" in options:
        mark = "." if options["decimal"] == "point" else ","
    else:
        mark = decimal_mark(
            column.cells, f"say which is decimal with {how_to_set('decimal', 'point', 'comma')}"
        )
    return parse_cells(column, lambda cell: number(cell, mark), "a number")


def _counts_rows(column: Column, first: int) -> bool:
    return column.cells == [str(first + row) for row in range(len(column.cells))]


def _named(table: Table, option: str, wanted: str) -> Column:
    for column in table.columns:
        if wanted.lower() in (column.header.lower(), str(column.number)):
            return column
    raise unknown(option, wanted, [column.header or str(column.number) for column in table.columns])


def _is_time(column: Column) -> bool:
    name = re.split(r"[(\[/]", column.header)[0]
    if is_clock(column):
        return True
    if mentions(name, "exit times?|evacuation times?|interval (start|end)|time out|time interval"):
        return True
    return not mentions(name, _COUNT_WORDS) and (mentions(name, _TIME_WORDS) or bool(units_in(column.header)))


def _by_values(pair: list[Column], options: Values) -> list[Column]:
    """Those of two nameless columns that could be the time: fractions, or else even steps."""
    values = [numbers(column, options) for column in pair]
    fractional = [column for column, v in zip(pair, values, strict=True) if not all(map(is_whole, v))]
    if fractional or any(_counts_rows(column, 1) for column in pair):  # 1, 2, 3 may be people or seconds
        return fractional
    rising = [(column, np.diff(v)) for column, v in zip(pair, values, strict=True) if (np.diff(v) > 0).all()]
    return [column for column, steps in rising if len(rising) == 1 or np.ptp(steps) == 0]


def choose(table: Table, options: Values, notes: list[str]) -> tuple[Column, Column | None]:
    """The time column and the count column; no count column for a list of exit times."""
    time, count = (
        _named(table, option, options[option]) if option in options else None
        for option in ("time_column", "count_column")
    )
    free = [column for column in table.columns if column not in (time, count)]
    for column in list(free):
        is_first = column is table.columns[0]
        is_id = re.fullmatch(_INDEX_WORDS if is_first else r"(\w+ )?id", words(column.header))
        in_order = _counts_rows(column, 0) or _counts_rows(column, 1)
        among_headers = any(other.header for other in table.columns)
        if is_id and (words(column.header) or (in_order and (among_headers or len(table.columns) > 2))):
            free.remove(column)
    if len(free) < 2 and not (time or count):
        for header in table.other_headers:
            if mentions(header, f"{_TIME_WORDS}|{_COUNT_WORDS}") and not re.fullmatch(
                _INDEX_WORDS, words(header)
            ):
                raise InputError(
                    f"the column {header!r} holds no plain numbers: fill it in, with units in its header"
                )

    def ask(option: str, what: str) -> InputError:
        names = [column.header or str(column.number) for column in table.columns]
        return InputError(
            f"cannot tell which column holds the {what}: choose with {how_to_set(option, *names)}"
        )

    if time is None:
        found = [column for column in free if _is_time(column)]
        found = [column for column in found if mentions(column.header, "end|to")] or found
        found = found or [column for column in free if not mentions(column.header, _COUNT_WORDS)]
        if len(found) == 2 == len(free) and not any(map(_is_time, found)):
            found = _by_values(found, options)
            notes += [f"no header names the time: took column {column.number}" for column in found]
        if len(found) != 1:
            raise ask("time_column", "times")
        time = found[0]
    free = [column for column in free if column is not time and not _is_time(column)]
    if count is None and free and options.get("kind") != "exit_times":
        found = [column for column in free if options.get("kind", "cumulative") in kinds_in(column.header)]
        found = found or [column for column in free if mentions(column.header, _COUNT_WORDS)] or free
        if len(found) != 1:
            raise ask("count_column", "counts")
        count = found[0]
    return time, count
