"""Numbers and phrases that every kind of result has."""

import math

from sim_core.parameters import Values

from ...results.findings import TimeSpent, WhereTimeGoes


def seconds(time: float | None) -> str:
    if time is None:
        return "–"
    if math.isfinite(time) and abs(time) >= 999:
        return f"{time:,.0f} s"
    return f"{time:.3g} s" if math.isfinite(time) else "never"


def number(value: float | None, decimals: int = 0, missing: str = "–") -> str:
    """A cell of a table whose header has the unit."""
    if value is None or math.isnan(value):
        return missing
    return f"{value:.{decimals}f}" if math.isfinite(value) else "never" if value > 0 else "none"


def span(low: float, high: float) -> str:
    return f"{seconds(low).removesuffix(' s')} to {seconds(high)}"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def assignments(values: Values) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def time_spent_text(spent: TimeSpent) -> str:
    return f"{spent.waiting:.0f} s waiting, {spent.walking:.0f} s walking and {spent.queueing:.0f} s queueing"


def where_time_goes(spent: WhereTimeGoes) -> str:
    last, mean = time_spent_text(spent.last), time_spent_text(spent.mean)
    return f"The last person out spends {last}; the mean one {mean}."


def when_clear(times: dict[str, float]) -> str:
    clear = ", ".join(f"{storey} {seconds(time)}" for storey, time in times.items())
    return f"Storeys are clear, in the median: {clear}"


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
