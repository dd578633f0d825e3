"""Rows -> the table's body and headers, and the titles, summaries and remarks around it.

A row that is shaped like the body's is one of them, however damaged. It is then read, or asked about.
"""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from ....errors import InputError
from ...curve import Account
from ...questions import Question
from .. import headers as h
from ..rows import Row, lines_of
from ..values import is_value, kind_of
from .framing import block_of

_UNIT = rf"|p|{h.PEOPLE}|person|{h.ANY_UNIT}|[hms ]+"
# A number with a slip in it or a word beside it, but no numbered name such as "0.time".
_DAMAGED = re.compile(
    r"#.*|n/?a|nan|\?+|(?!\d+[._:)-]+[^\W\d]|\d+[^\W\d]{4})\d\S*"
    rf"|(\W*|({h.meaning('about')})\.? ?)\d[\d.,:]* ?(\W*|[^\W\d]{{1,3}}\W*|\(.*\))",
    re.I,
)
_TOO_FEW = "found fewer than two rows of numbers: give times and counts, one row for each time"


@dataclass(frozen=True)
class RowBlock:
    """Rows of the body under a `title` or headers of their own, or after a remark."""

    first_line: int
    title: str
    has_headers: bool


@dataclass(frozen=True)
class Table:
    """`headers` has an entry for each column. Where they come from two rows, `header_rows` has both."""

    headers: list[str]
    body: list[Row]
    header_rows: list[Row] = field(default_factory=list)
    above: list[str] = field(default_factory=list)  # the row over the headers
    around: list[Row] = field(default_factory=list)  # titles, comments and facts
    summaries: list[Row] = field(default_factory=list)
    sections: list[RowBlock] = field(default_factory=list)  # all but the first
    aliases: dict[str, int] = field(default_factory=dict)  # other headers that columns had, and their numbers

    @property
    def preamble(self) -> str:
        first = min(row.line for row in self.body)
        return " ".join(row.text for row in self.around if row.line < first)


def _label(row: Row) -> str:
    """The row's first cell, if that is text."""
    first = next(filter(None, row.cells))
    return first if kind_of(first) == "text" else ""


def _form(cell: str) -> str:
    """The same for "P7" and "Q12", and for "Anna Berg" and "Jo Li"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", lambda word: "A" if word[0][0].isupper() else "a", cell))


class _Shape:
    """What the rows of the table look like, going by the longest run of rows with values."""

    def __init__(self, rows: list[Row]) -> None:
        runs = [list(run) for valued, run in itertools.groupby(rows, lambda row: bool(row.valued)) if valued]
        core = max(reversed(runs), key=len, default=[])[-2000:]
        if sum(map(len, runs)) < 2:
            raise InputError(_TOO_FEW)
        kinds = Counter((index, kind_of(cell)) for row in core for index, cell in enumerate(row.cells))
        values = Counter(index for row in core for index in row.valued)
        self.value_columns = {index for index, count in values.items() if count >= kinds[index, "text"]}
        self.label_columns = {index for index, kind in kinds if kind == "text"} - self.value_columns
        self._number_columns = {index for index in values if kinds[index, "number"] > kinds[index, "clock"]}
        self.width = max(self.value_columns | self.label_columns) + 1
        self.is_one_column = all(len(row.cells) == 1 for row in core)
        self.middle = rows.index(core[len(core) // 2])
        self._forms = {(index, _form(row.cell(index))) for row in core for index in self.label_columns}
        self._values = Counter((index, row.cell(index)) for row in core for index in self.value_columns)

    def texts_among_values(self, row: Row) -> int:
        return sum(kind_of(row.cell(index)) == "text" for index in self.value_columns)

    def is_summary(self, row: Row) -> bool:
        if (label := _label(row))[:1].isdigit():  # "2 min" is no minimum
            return False
        if self.texts_among_values(row):
            return bool(re.match(rf"({h.SUMMARY})\b", h.words(label)))
        if h.is_just(label, "max|min") and label.istitle():  # or somebody's name: an extreme repeats a value
            return bool(row.valued) and all(self._values[n, row.cell(n)] > 1 for n in row.valued)
        return h.is_just(label, h.SUMMARY) and bool(row.valued)

    def is_fact(self, row: Row) -> bool:
        """Such as "Door width:, 1.2"."""
        label = _label(row)
        stands_for_value = bool(label) and row.cells.index(label) in self.value_columns
        is_named = h.mentions(label, h.FACT) if stands_for_value else h.is_just(label, h.FACT)
        has_stray_clock = any(kind_of(row.cell(index)) == "clock" for index in self._number_columns)
        return label.endswith(":") or (self.texts_among_values(row) > 0 and (is_named or has_stray_clock))

    def is_header(self, row: Row) -> bool:
        if row.is_comment or not row.valued:
            named = sum(bool(row.cell(index)) for index in self.value_columns)
            return named >= min(2, len(self.value_columns) - (not row.cells[0])) and not self._is_damaged(row)
        # Exits may be named by numbers.
        return h.names_a_time(_label(row)) and self.texts_among_values(row) > 0 and not self.is_fact(row)

    def _is_damaged(self, row: Row) -> bool:
        if row.is_comment:
            return any(map(is_value, row.cells))
        cells = [cell for index in self.value_columns if (cell := row.cell(index))]
        return bool(cells) and all(map(_DAMAGED.fullmatch, cells))

    def is_data(self, row: Row) -> bool:
        return bool(row.valued & self.value_columns) and not (self.is_summary(row) or self.is_fact(row))

    def is_like_data(self, row: Row, is_adjacent: bool) -> bool:
        """Whether a row without a value has a damaged one, or labels like the rows next to it."""
        if row.is_comment or self.is_summary(row) or self.is_fact(row) or any(row.cells[self.width :]):
            return False
        labels = [(index, _form(cell)) for index in self.label_columns if (cell := row.cell(index))]
        is_alike = bool(labels) and all(label in self._forms for label in labels)
        has_more = sum(map(bool, row.cells)) > 1 or any("9" in form for _, form in labels)
        is_named = any(h.names_a_time(cell) for cell in row.cells)
        return self._is_damaged(row) or (
            is_adjacent and is_alike and (has_more or len(row.text) < 20) and not is_named
        )


def _body_of(rows: list[Row], shape: _Shape) -> tuple[int, int]:
    """The first and last of the body's rows. It reaches up to a header that no like data stand above."""
    data = [index for index, row in enumerate(rows) if shape.is_data(row) and not shape.is_header(row)]
    if not data:
        raise InputError(_TOO_FEW)
    heads = [n for n in range(shape.middle) if shape.is_header(rows[n]) and not rows[n].is_comment]
    heads = [n for n in heads if any(map(h.names_a_time, rows[n].cells))] or heads
    top = -1
    if heads:
        top = next(index for index in heads if _are_alike(rows[index], rows[heads[-1]]))
        regular = (rows[index] for index in data if index < top and not shape.texts_among_values(rows[index]))
        if len(earlier := [row for row in regular if not _label(row)]) > 1:
            raise _ask_for_table(earlier, rows[:top], rows[top:])
    first, last = next(index for index in data if index > top), data[-1]
    for index in range(last + 1, len(rows)):
        if shape.is_like_data(rows[index], rows[index].line == rows[last].line + 1):
            last = index
    while first > top + 1 and _is_damaged_first(rows, first - 1, shape):
        first -= 1
    return first, last


def _is_damaged_first(rows: list[Row], index: int, shape: _Shape) -> bool:
    """Under a row that names the time, one that names nothing is no header."""
    row, over = rows[index], rows[max(index - 1, 0)]
    is_under_headers = index > 0 and any(map(h.names_a_time, over.cells)) and len(over.cells) >= shape.width
    known = f"{h.TIME}|{h.COUNT}|{h.ANY_UNIT}|{h.PLACE}"
    names_nothing = not any(
        h.mentions(row.cell(n), known) or h.is_place(row.cell(n)) for n in shape.value_columns
    )
    is_full = row.line == over.line + 1 and sum(map(bool, row.cells)) == sum(map(bool, over.cells))
    is_wordy = is_under_headers and is_full and names_nothing and len(shape.value_columns) == 1
    if is_wordy and not (row.is_comment or over.is_comment or shape.is_one_column and len(over.text) > 25):
        return not shape.is_fact(row)
    is_adjacent = rows[index + 1].line == row.line + 1 and index > 0
    return shape.is_like_data(row, is_adjacent) and (
        not shape.is_header(row) or is_under_headers and names_nothing
    )


def _ask_for_table(other: list[Row], *tables: list[Row]) -> Question:
    return Question(f"{lines_of(other)} hold another table", cells=map(block_of, tables))


def _are_alike(one: Row, other: Row) -> bool:
    """Headers of one table. They may differ in the names of exits."""
    pairs = itertools.zip_longest(one.cells, other.cells, fillvalue="")
    differences = [pair for pair in pairs if pair[0].lower() != pair[1].lower()]
    return not differences or (len(differences) == 1 and all(map(h.is_place, differences[0])))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Two rows of headers. A merged cell of the upper one stands over the blanks that follow it."""
    joined, over = [], ""
    for upper_cell, under in zip(upper + [""] * len(lower), lower, strict=False):
        over = upper_cell or over
        joined.append(f"{over} {under}".strip())
    return joined


def _headers(above: list[Row], shape: _Shape) -> tuple[list[str], list[Row]]:
    """The headers, and the rows that they come from."""
    candidates, width = [row for row in above if not shape.is_summary(row) or not row.valued], shape.width
    if not candidates:
        return [""] * width, []
    last, cells = candidates[-1], candidates[-1].cells
    if shape.is_one_column and not (last.valued and len(cells) > 1):  # blanks have split its header
        return [last.text], [last]
    if (
        len(cells) == width - 1
        and len(shape.value_columns) > 2
        and not (cells[0] and h.names_a_time(cells[0]))
    ):
        return ["", *cells], [last]  # an index column often has no header
    if not shape.is_header(last):
        return [""] * width, []
    cells = cells + [""] * (width - len(cells))
    if len(candidates) > 1 and not (upper := candidates[-2]).valued:
        named = [cell for cell in cells if cell]
        only_units = all(h.is_just(cell, _UNIT) and not re.search(r"\d", cell) for cell in cells)
        if only_units and len(upper.cells) == len(last.cells) and not any(map(h.is_place, named)):
            pairs = itertools.zip_longest(upper.cells, cells, fillvalue="")
            return [f"{name} ({unit.strip('([])')})" if unit else name for name, unit in pairs], [upper, last]
        has_gaps = any(not cells[index] and upper.cell(index) for index in shape.value_columns)
        if (len(set(named)) < len(named) or has_gaps) and sum(map(bool, upper.cells)) > 1:
            return _joined(upper.cells, cells), [upper, last]
    return cells, [last]


def _is_remark(row: Row, shape: _Shape, is_title: bool) -> bool:
    """A lone text in the body. Among labels and single values it may be a row that lacks its value."""
    if row.text != _label(row) or row.text[0].isdigit():
        return False
    return len(shape.value_columns) > 1 or is_title or h.mentions(row.text, h.meaning("trial", "way_out"))


def table_of(rows: list[Row], titles: list[Row], account: Account) -> Table:
    shape = _Shape(rows)
    first, last = _body_of(rows, shape)
    headers, header_rows = _headers(rows[:first], shape)
    over = [row for row in rows[:first] if header_rows and row.line < header_rows[0].line]
    table = Table(headers, [], header_rows, over[-1].cells if over else [], around=[*titles])

    def is_headers_again(row: Row) -> bool:
        is_alike = any(_are_alike(row, header) for header in header_rows)
        return is_alike and (not row.valued or shape.is_header(row))

    title, has_headers, is_cut = "", False, False
    for index, row in enumerate(rows):
        part, is_inside = f"line {row.line}", first <= index <= last
        if index < first and row in header_rows:
            account.use(part, "headers")
        elif row.is_comment:
            table.around.append(row)
            account.ignore(part, "a comment")
            if is_inside and h.mentions(row.text, h.meaning("trial")):
                title, is_cut = row.text, True
        elif shape.is_summary(row) and row.valued:
            table.summaries.append(row)
            account.ignore(part, f"a summary ({_label(row)})")
        elif not is_inside or shape.is_fact(row):
            table.around.append(row)
            account.ignore(part, "a title or remark, outside the table")
        elif is_headers_again(row):
            unusual = [cell for cell in row.cells if not any(cell in header.cells for header in header_rows)]
            title, has_headers, is_cut = " ".join([title, *unusual]).strip(), True, True
            account.ignore(part, "the headers again")
        elif _is_remark(row, shape, is_title=index < last and is_headers_again(rows[index + 1])):
            title, is_cut = row.text, True
            account.ignore(part, f"a remark ({row.text[:40]})", tell=True)
        elif not row.valued and shape.is_header(row) and any(map(h.names_a_time, row.cells)):
            raise _ask_for_table(rows[index : last + 1], rows[:index], rows[index:])
        else:
            if is_cut:
                table.sections.append(RowBlock(row.line, title, has_headers))
            title, has_headers, is_cut = "", False, False
            table.body.append(row)
    if len(table.body) < 2:
        raise InputError(_TOO_FEW)
    return table
