"""The numbers, clock times, dates and ranges that a cell may spell."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ..questions import Question
from ..words import meaning

NUMBER = re.compile(r"[+-]?(\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    rf"(?:[a-z]{{3,9}},? )?(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
)
DATE = re.compile(_DATE, re.I)
CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE})(?:T|,? +))?(?P<fields>\d+:[0-5]?\d(?::\d{{2,3}}(?:[:;]\d{{2,3}})?)?)"
    r"(?P<fraction>[.,]\d+)? ?(?P<half>[ap]\.?m\.?)?(?P<zone>Z|[+-]\d\d:?\d\d)?(?: ?(?:uhr|h))?",
    re.I,
)
_WITH_LETTERS = re.compile(
    r"(?<![\d:])(\d\d?) ?[hHч时点] ?(\d\d?)(?: ?(?:mn|min|мин|m|分|:)(?: ?(\d\d?) ?[sс秒]?)?)?(?!\d)"
)
_STOPWATCH = re.compile(
    r"""(\d+) ?(?:'|m|min|mn|мин|分) ?(\d\d?)(?:(?:"|''|[.,])(\d+))? ?(?:"|''|s|sec|с|秒)?"""
)
_RANGE = re.compile(r"[\[(]?(\d[\d:.,]*) ?(?:-|–|—|to|bis|\.\.|…) ?<?(\d[\d:.,]*) ?(?:s|sec)?[\])]?")
_PEOPLE = meaning("people")
_BLANKS = {"", "-", "–", "—"}


class Typed(str):
    """A workbook's number. It is written with a decimal point, whatever the text cells use."""

    suffix = ""  # the text that its number format adds, such as a unit


class Merged(Typed):
    """The number of the cell above, with which this one is merged."""


def with_colons(text: str) -> str:
    """Times of day such as 10h16 and 10时16分30秒, written as 10:16:00 and 10:16:30."""
    return _WITH_LETTERS.sub(lambda found: f"{found[1]}:{found[2]:0>2}:{found[3] or 0:0>2}", text)


def as_clock(cell: str) -> re.Match[str] | None:
    """A match of CLOCK, also for a stopwatch's 1'23"45."""
    if (watch := _STOPWATCH.fullmatch(cell)) and not NUMBER.fullmatch(cell):
        cell = f"{watch[1]}:{watch[2]}.{watch[3] or 0}"
    match = CLOCK.fullmatch(with_colons(cell))
    return match if match and (match["date"] or match["zone"] in (None, "Z")) else None  # else it is a range


def as_time(cell: str) -> str:
    """In a column of times, "3rd" as 3, and "30 sec" or "2 mins" as a stopwatch shows them."""
    found = re.fullmatch(
        r"(\d{1,5}(?:\.\d+)?) ?(?:(st|nd|rd|th)|(s|secs?|seconds?)|min|mins|minutes?)\.?", cell
    )
    if not found or found[2]:
        return found[1] if found else cell
    return "{:.0f}:{:06.3f}".format(*divmod(float(found[1]) * (1 if found[3] else 60), 60))


def party_size(cell: str) -> int:
    """7 for "Sales x7", "Sales (7)", "7 people", "group of 7" or "Ann +6", and else 1."""
    if others := re.search(
        r"(?i)[^\W\d] ?(?:\+|\b(?:and|plus|with)\b) ?(\d\d?)\b(?![.,:]\d| ?(?:s|sec|min)\b)", cell
    ):
        return 1 + int(others[1])
    marks = r"\bx ?|× ?|(?:group|party) of |\((?=\d+\)$)"
    found = re.search(rf"(?i)(?:{marks})(\d{{1,3}})\b|\b(\d{{1,3}}) ?(?:×|(?:x|{_PEOPLE})\b)", cell)
    return int(found[1] or found[2]) if found else 1


def as_range(cell: str) -> tuple[str, str] | None:
    match = _RANGE.fullmatch(cell)
    return (match[1], match[2]) if match else None


@lru_cache(maxsize=2**16)
def kind_of(cell: str) -> str:
    """blank, number, clock, date, range or text."""
    if cell in _BLANKS:
        return "blank"
    if len(cell) > 48:
        return "text"
    if NUMBER.fullmatch(cell):
        return "number"
    if as_clock(cell):
        return "clock"
    if DATE.fullmatch(cell):
        return "date"
    return "range" if as_range(cell) else "text"


def is_value(cell: str) -> bool:
    return kind_of(cell) not in ("blank", "text")


def decimal_mark(cells: Sequence[str], *, measured: bool = False) -> str:
    """The decimal mark of these numbers. It is asked for where 1.234 could as well be 1234.

    A table of `measured` results mixes magnitudes, so there a comma before three digits is always in doubt.
    """
    cells = [cell for cell in cells if not isinstance(cell, Typed)]
    marked = [cell for cell in cells if "." in cell or "," in cell]
    grouped = [cell for cell in marked if re.fullmatch(r"-?[1-9]\d{0,2}([.,]\d{3})+", cell)]
    telling = {re.findall("[.,]", cell)[-1] for cell in set(marked) - set(grouped)}
    has_comma = any("," in cell for cell in marked)
    if measured:
        in_doubt = has_comma and telling != {","}
    else:
        hundreds = any(re.fullmatch(r"\d{3}", cell) for cell in cells)
        repeated = any(len(re.findall("[.,]", cell)) > 1 for cell in grouped)
        in_doubt = bool(grouped) and not telling and (hundreds or repeated)
    if in_doubt or len(telling) > 1:
        text = f"{(grouped or marked)[0]!r} is ambiguous, with a decimal mark or a thousands separator"
        raise Question(text + ": use decimal points alone" * measured, decimal=("point", "comma"))
    if telling:
        return telling.pop()
    return "," if has_comma else "."


def number(cell: str, mark: str) -> float:
    """Raises ValueError if `cell` is no number with this decimal mark."""
    if isinstance(cell, Typed):
        return float(cell)
    whole_part, _, fraction = cell.partition(mark)
    if not NUMBER.fullmatch(cell) or re.search(r"[.,' ](?!\d{3}(\D|$))", whole_part):
        raise ValueError(cell)
    return float(re.sub(r"[.,' ]", "", whole_part) + ("." + fraction if mark in cell else ""))
