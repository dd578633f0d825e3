"""A row of cells, as every step of reading a sheet sees it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import InputError
from ..options import MAX_ROWS
from .values import is_value

DITTO, _DITTO_MARKS = "〃", {'"', "”", "“", "„", "″", '-"-', "ditto", "Ditto", "do.", "dito", "idem"}


@dataclass(frozen=True)
class Row:
    line: int  # in the file
    cells: list[str]
    is_comment: bool = False

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    @property
    def valued(self) -> set[int]:
        """Which cells hold a number, a time or the like."""
        return (
            set() if self.is_comment else {index for index, cell in enumerate(self.cells) if is_value(cell)}
        )

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def clean(cell: str) -> str:
    if cell.strip() in _DITTO_MARKS:
        return DITTO
    plain = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return " ".join(plain.split()).strip(" \"'\u200b\ufeff")


def check_length(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"the table has more than the limit of {MAX_ROWS:,} rows: thin it out")


def lines_of(rows: list[Row]) -> str:
    first, last = min(row.line for row in rows), max(row.line for row in rows)
    return f"line {first}" if first == last else f"lines {first} to {last}"


def listed(numbers: Iterable[int]) -> str:
    """The numbers written as in 3+7-12, which the option skip_rows takes."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    return "+".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)


def spans_in(text: str) -> list[range]:
    """The inverse of `listed`."""
    found = [re.fullmatch(r"\s*(\d+)(?:\s*-\s*(\d+))?\s*", part) for part in text.split("+")]
    if not all(found):
        raise InputError(f"skip_rows = {text} is not valid: give numbers of lines, as in 3+7-12")
    return [range(int(match[1]), int(match[2] or match[1]) + 1) for match in found if match]
