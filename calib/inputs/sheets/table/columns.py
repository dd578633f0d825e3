"""The table's body -> its columns, and the kind of each."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sim_core.parameters import Values, unknown
from sim_core.result import Array

from ....errors import InputError
from ...questions import Question
from .. import headers as h
from ..rows import DITTO
from ..values import as_time, decimal_mark, kind_of, number
from .layout import Table


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1
    header: str
    cells: list[str]
    lines: list[int]
    decimal: str | None = None  # the option
    aliases: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"column {self.number} ({self.header[:40]})" if self.header else f"column {self.number}"

    @property
    def name(self) -> str:
        return self.header or str(self.number)

    @cached_property
    def filled(self) -> Array:
        return np.array([kind_of(cell) != "blank" for cell in self.cells], bool)

    @cached_property
    def kind(self) -> str:
        """What most of its cells are: number, clock, date, range or text. Else it is blank."""
        kinds = Counter(kind for kind in map(kind_of, self.cells) if kind != "blank")
        if 2 * kinds["text"] > kinds.total():
            return "text"
        return max(("range", "clock", "date", "number"), key=kinds.__getitem__) if kinds else "blank"

    @cached_property
    def units(self) -> list[str]:
        """Those of time that its header and its cells' number format state."""
        suffixes = {getattr(cell, "suffix", "") for cell in self.cells}
        return [*dict.fromkeys(unit for text in (self.header, *suffixes) for unit in h.units_in(text))]

    def only(self, rows: Array) -> "Column":
        """`rows` are indices, or a mask."""
        kept = np.arange(len(self.cells))[rows]
        return replace(self, cells=[self.cells[row] for row in kept], lines=[self.lines[row] for row in kept])

    def parsed(self, parse: Callable[[str], float], expected: str) -> Array:
        values = []
        for line, cell in zip(self.lines, self.cells, strict=True):
            try:
                values.append(parse(cell))
            except ValueError:
                found = repr(cell[:40]) if cell else "nothing"
                text = f"line {line}, column {self.number}, has {found} in place of {expected}"
                raise Question(text, skip_rows=[line]) from None
        return np.array(values, float)

    @cached_property
    def mark(self) -> str:
        if self.decimal:
            return "." if self.decimal == "point" else ","
        numeric = [cell for cell in self.cells if kind_of(cell) == "number"]
        return decimal_mark(numeric)

    def numbers(self) -> Array:
        """Every cell must be one."""
        return self.parsed(partial(number, mark=self.mark), "a number")

    @cached_property
    def glance(self) -> Array:
        """Its numbers, with NaN for any other cell. For telling what the column is; nothing is refused."""

        def lenient(cell: str) -> float:
            try:
                return number(cell, "," if self.decimal != "point" and "." not in cell else ".")
            except ValueError:
                return np.nan

        return np.array([lenient(cell) for cell in self.cells])

    @property
    def share_of_fractions(self) -> float:
        known = self.glance[np.isfinite(self.glance)]
        return float(np.mean(known % 1 != 0)) if len(known) else 0.0

    def refuse_first(self, wrong: Array, problem: str, **choices: Iterable[str]) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            line = self.lines[row]
            raise Question(f"line {line}: {problem} ({self.cells[row]})", skip_rows=[line], **choices)


def columns_of(table: Table, options: Values) -> list[Column]:
    """All that have a header or a cell."""
    usual = Counter(len(row.cells) for row in table.body).most_common(1)[0][0]
    width = max([usual, *(index + 1 for index, header in enumerate(table.headers) if header)])
    for row in table.body:
        if any(kind_of(cell) not in ("blank", "text") for cell in row.cells[width:]):
            raise Question(f"line {row.line} has more values than the other rows", skip_rows=[row.line])
    lines, found = [row.line for row in table.body], []
    for index in range(max(width, *(len(row.cells) for row in table.body))):
        header = table.headers[index] if index < len(table.headers) else ""
        aliases = tuple(name.lower() for name, number in table.aliases.items() if number == index + 1)
        cells: list[str] = []
        is_of_times = h.mentions(header, f"{h.TIME}|{h.meaning('minute')}")
        for cell in (row.cell(index) for row in table.body):
            cells.append(cells[-1] if cell == DITTO and cells else as_time(cell) if is_of_times else cell)
        column = Column(index + 1, header, cells, lines, options.get("decimal"), aliases)
        if header or column.kind != "blank":
            found.append(column)
    return found


def named(columns: list[Column], option: str, wanted: str) -> list[Column]:
    """The columns that an option gives by header or number. Several are joined by +."""

    def matching(name: str) -> list[Column]:
        by_header = [
            column for column in columns if name.strip().lower() in (column.header.lower(), *column.aliases)
        ]
        return by_header or [column for column in columns if str(column.number) == name.strip()]

    found = []
    for name in [wanted] if matching(wanted) else wanted.split("+"):
        if not matching(name):
            raise unknown(option, name, [column.name for column in columns])
        if len(matching(name)) > 1:
            raise InputError(f"several columns are headed {name!r}: give {option} as a number, from 1")
        found += matching(name)
    return list(dict.fromkeys(found))
