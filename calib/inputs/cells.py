"""The numbers and clock times that a table's cells spell."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from ..errors import InputError

NUMBER = re.compile(r"[+-]?(\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
CLOCK = re.compile(r"(?:(\d{4}-\d\d-\d\d)[T ])?(\d+):([0-5]?\d)(?::([0-5]\d))?([.,]\d+)? ?([ap]m)?Z?", re.I)


def is_value(cell: str) -> bool:
    return len(cell) < 40 and bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def decimal_mark(cells: Sequence[str], remedy: str, *, measured: bool = False) -> str:
    """The decimal mark of these numbers. Refused, with the `remedy`, where 1.234 could as well be 1234.

    A table of `measured` results mixes magnitudes, so there a comma before three digits is always in doubt.
    """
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
        raise InputError(
            f"{(grouped or marked)[0]!r} is ambiguous, as it may hold a decimal mark or a thousands "
            f"separator: {remedy}"
        )
    if telling:
        return telling.pop()
    return "," if has_comma else "."


def number(cell: str, mark: str) -> float:
    """Raises ValueError if `cell` is no number with this decimal mark."""
    whole_part, _, fraction = cell.partition(mark)
    if not NUMBER.fullmatch(cell) or re.search(r"[.,' ](?!\d{3}(\D|$))", whole_part):
        raise ValueError(cell)
    return float(re.sub(r"[.,' ]", "", whole_part) + ("." + fraction if mark in cell else ""))


def clock_seconds(cell: str, two_fields_are_hours: bool) -> float:
    """Seconds in mm:ss, hh:mm or [date] hh:mm:ss. Raises ValueError for anything else."""
    if not (match := CLOCK.fullmatch(cell)):
        raise ValueError(cell)
    date, first, second, third, fraction, half = match.groups()
    seconds = float((fraction or "0").replace(",", "."))
    if third is None and not (two_fields_are_hours or date or half):
        return 60 * int(first) + int(second) + seconds
    hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
    midnight = datetime.fromisoformat(date).replace(tzinfo=UTC).timestamp() if date else 0
    return midnight + 3600 * hours + 60 * int(second) + int(third or 0) + seconds
