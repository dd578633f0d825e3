"""Tables of density against flow or speed -> a fundamental diagram of a dozen points."""

import re
from typing import Any

import numpy as np
from scipy.stats import binned_statistic

from sim_core.parameters import Parameter, Values
from sim_core.result import Array

from ...errors import InputError
from ...observations.diagram import UNITS, Diagram
from ..curve import Account
from ..options import OF_DIAGRAMS, how_to_set
from ..questions import Question
from ..sheets import headers as h
from ..sheets.rows import lines_of
from ..sheets.table.columns import Column, columns_of, named
from ..sheets.table.groups import ask_about, groups_in, parts_the_rows, unexplained
from ..sheets.table.layout import Table
from .units import factor_of

BINS, _MOST_POINTS = 12, 16
INLINE_KEYS = ("densities", "flows", "speeds")
_LARGEST = {"density": 15.0, "flow": 10.0, "speed": 10.0}
_EXAMPLES = {
    "density": ("1/m2", "1/ft2"),
    "speed": ("m/s", "km/h", "m/min", "ft/s"),
    "flow": ("1/(m s)", "1/(m min)"),
}
_OF_COLUMNS = {"density_column", "value_column", "density_unit", "value_unit"}
_MOST_SERIES = 50
_SERIES_AGREE = 0.1  # of the mean value


def _is_headed(header: str, quantity: str) -> bool:
    name = h.name_of(header)
    if quantity == "density" and h.mentions(name, h.PEOPLE) and factor_of(header, quantity) and "2" in header:
        return h.mentions(header, h.meaning("metre") + "|ft")  # people per m²
    is_other = quantity == "flow" and (_is_headed(header, "density") or _is_headed(header, "speed"))
    return (
        h.mentions(name, h.meaning(quantity))
        and not is_other
        and not h.mentions(re.sub(r"(?i)per.min", "", name), h.meaning("scatter"))
    )


def is_diagram(table: Table, options: Values) -> bool:
    """Whether a table is a diagram. Unless told, one has a density, a flow or speed, and no counts."""
    if "kind" in options or options.keys() & _OF_COLUMNS:
        return options.get("kind", "fundamental_diagram") == "fundamental_diagram"
    headed = {name: [header for header in table.headers if _is_headed(header, name)] for name in _LARGEST}
    others = [header for header in table.headers if not any(header in found for found in headed.values())]
    has_time = any(h.names_a_time(other) and h.units_in(other) != ["frames"] for other in others)
    has_people = any(h.mentions(h.name_of(other), f"{h.COUNT}|{h.LEAVING}|{h.PLACE}") for other in others)
    return bool(headed["density"] and headed["flow"] + headed["speed"]) and not (has_time and has_people)


def _column_for(quantity: str, columns: list[Column], options: Values) -> tuple[Column, float]:
    """And what one of its units is in metres and seconds."""
    option = "density" if quantity == "density" else "value"
    found = [column for column in columns if _is_headed(column.header, quantity)]
    if f"{option}_column" in options:
        found = named(columns, f"{option}_column", options[f"{option}_column"])
    if len(found) != 1:
        names = [column.name for column in found or columns]
        text = f"a fundamental diagram needs one column headed {quantity}, and has {len(found)}"
        raise Question(text, **{f"{option}_column": names})
    unit = f"({options[f'{option}_unit']})" if f"{option}_unit" in options else found[0].header
    if (factor := factor_of(unit, quantity)) is None:
        raise InputError(
            f"the unit in {unit!r} is unknown, or none of a {quantity} such as "
            f"{UNITS.get(quantity, '1/m²')}: convert "
            f"the column, or give its unit with {how_to_set(f'{option}_unit', *_EXAMPLES[quantity])}"
        )
    return found[0], factor


def _quantity(columns: list[Column], options: Values) -> str:
    among = named(columns, "value_column", options["value_column"]) if "value_column" in options else columns
    offered = [quantity for quantity in UNITS if any(_is_headed(column.header, quantity) for column in among)]
    if "quantity" not in options and len(offered) != 1:
        cause = "there are flows and speeds" if offered else "no header names a flow or a speed"
        raise Question(cause, quantity=UNITS)
    return options.get("quantity") or offered[0]


def _refuse_series(columns: list[Column], densities: Array, values: Array, account: Account) -> None:
    """Series are pooled only if they agree wherever they have the same density."""
    bins = (
        np.unique(densities, return_inverse=True)[1]
        if len(set(densities)) <= _MOST_POINTS
        else binned_statistic(densities, densities, bins=BINS).binnumber
    )
    for column in columns:
        is_of_points = h.mentions(
            column.header, f"{h.IDENTIFIER}|{h.RANK}|{h.TIME}|{h.PEOPLE}|{h.meaning('frame')}"
        )
        is_label = column.kind == "text" or (len(set(column.cells)) <= _MOST_SERIES and not is_of_points)
        if not (is_label and parts_the_rows(column)):
            continue
        curves = []
        for rows in groups_in(column).values():
            means = np.array(
                [
                    (densities[in_bin].mean(), values[in_bin].mean())
                    for n in np.unique(bins[rows])
                    for in_bin in [rows[bins[rows] == n]]
                ]
            )
            curves.append(np.interp(densities, means[:, 0], means[:, 1], left=np.nan, right=np.nan))
        apart = np.nan_to_num(np.fmax.reduce(curves) - np.fmin.reduce(curves))[
            np.isfinite(curves).sum(axis=0) > 1
        ]
        if len(apart) and apart.mean() > _SERIES_AGREE * values.mean():
            raise ask_about(column, to_pool="ignore_columns")
        account.note(f"the rows of all groups in {column} are pooled (else set where)")


def _diagram(densities: Array, values: Array, quantity: str, options: Values, account: Account) -> Diagram:
    if len(np.unique(densities)) > _MOST_POINTS:
        account.note(f"{len(densities)} points are averaged in {BINS} equal bins of density")
        bins = binned_statistic(densities, densities, bins=BINS).binnumber
    else:
        bins = np.unique(densities, return_inverse=True)[1]
    means = np.array([(densities[bins == n].mean(), values[bins == n].mean()) for n in np.unique(bins)])
    if means[0, 0] < 0.01:
        account.ignore("the point at density 0", "nobody can be simulated there", tell=True)
        means = means[1:]
    if len(means) < 2 or not means[:, 1].any():
        raise InputError("a fundamental diagram needs two densities or more, at which people move")
    stated = {"uncertainty": options["uncertainty"]} if "uncertainty" in options else {}
    binned_densities, binned_values = (tuple(series) for series in means.T.round(6).tolist())
    return Diagram(densities=binned_densities, values=binned_values, quantity=quantity, **stated)


def diagram_of(table: Table, options: Values, account: Account) -> Diagram:
    account.options |= OF_DIAGRAMS | _OF_COLUMNS | {"decimal", "ignore_columns"}
    everything = columns_of(table, options)
    ignored = (
        named(everything, "ignore_columns", options["ignore_columns"]) if "ignore_columns" in options else []
    )
    columns = [column for column in everything if column not in ignored]
    quantity = _quantity(columns, options)
    chosen = {name: _column_for(name, columns, options) for name in ("density", quantity)}
    (density, _), (value, _) = chosen.values()
    others = [column for column in everything if column not in (density, value)]
    for column in others:
        account.ignore(
            str(column), f"it is neither the density nor the {quantity}", tell=column not in ignored
        )
    is_empty = ~(density.glance > 0) & ~(value.glance > 0) & (density.glance == 0)
    if is_empty.any():
        account.ignore(f"{is_empty.sum()} rows at density 0", "nobody was there", tell=True)
    if is_empty.all():
        raise InputError("a fundamental diagram needs two densities or more, at which people move")
    numbers = []
    for name, (column, factor) in chosen.items():
        numbers.append(scaled := factor * column.only(~is_empty).numbers())
        is_odd = ~((scaled >= 0) & (scaled <= _LARGEST[name]))
        column.only(~is_empty).refuse_first(
            is_odd, f"a {name} must lie from 0 to {_LARGEST[name]:g} {UNITS.get(name, '/m²')}"
        )
        account.use(str(column), f"the {name}")
        if factor != 1:
            account.note(f"{column} is converted to {UNITS.get(name, '1/m²')}")
    free = [column.only(~is_empty) for column in unexplained(everything, options) if column in others]
    _refuse_series(free, numbers[0], numbers[1], account)
    account.use(lines_of(table.body), "the table")
    return _diagram(numbers[0], numbers[1], quantity, options, account)


def inline_diagram(observation: Values, options: Values, account: Account) -> Diagram:
    given = [quantity for quantity in UNITS if f"{quantity}s" in observation]
    densities = observation.get("densities", [])
    has_curve = observation.keys() & {"file", "times", "counts", "exits"}
    if has_curve or len(given) != 1 or len(observation[f"{given[0]}s"]) != len(densities) or not densities:
        raise InputError("a diagram needs just densities, and as many flows or speeds")
    if (
        options.get("quantity", given[0]) == given[0]
        and options.get("kind", "fundamental_diagram") == "fundamental_diagram"
    ):
        account.options |= OF_DIAGRAMS

    def checked(name: str, numbers: list[Any]) -> Array:
        return np.array([*map(Parameter(f"a {name}", "", None, "", 0, _LARGEST[name]).check, numbers)])

    values = checked(given[0], observation[f"{given[0]}s"])
    return _diagram(checked("density", densities), values, given[0], options, account)
