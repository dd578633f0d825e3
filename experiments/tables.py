"""A study's dataset as records and as a table."""

from typing import Any

import xarray as xr

_LONGEST_LIST = 64  # longer arrays stay in the dataset


def _names(data: xr.Dataset) -> list[str]:
    return [*data.swept, *map(str, data.data_vars)]


def records(data: xr.Dataset) -> list[dict[str, Any]]:
    columns = {name: data[name].to_numpy() for name in _names(data)}
    short = {
        name: rows for name, rows in columns.items() if rows.ndim <= 2 and rows[0:1].size <= _LONGEST_LIST
    }
    return [{name: rows[point] for name, rows in short.items()} for point in range(data.sizes["point"])]


def cell(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def table_of(data: xr.Dataset) -> list[list[str]]:
    names = [name for name in _names(data) if data[name].dims == ("point",)]
    return [names, *([*map(cell, row)] for row in zip(*(data[name].values for name in names), strict=True))]
