"""A study beside somebody else's table."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from calib.reporting.html import Section

from .study import Study
from .tables import cell

POSITION = "y"  # the one array measure that a table may use as a key


def _key(column: pd.Series) -> pd.Series:
    return column.map(lambda value: value.strip().lower() if isinstance(value, str) else f"{value:.6g}")


def matched(study: Study, data: xr.Dataset, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The rows that both have, their key columns, and the measures in them (theirs as NAME_reference).

    A swept value that the table leaves out must be at the study's baseline.
    """
    keys = [name for name in table if name in data.swept or (name == POSITION and name in data)]
    dimensions = set(data[POSITION].dims) if POSITION in keys else {"point"}
    measures = [
        str(name)
        for name in table.select_dtypes("number")
        if name in data.data_vars and name not in (*keys, "runs") and not name.endswith("_sd")
        if set(data[name].dims) <= dimensions
    ]
    ours = data[[*keys, *measures]].to_dataframe().reset_index(drop=True)
    unnamed = [name for name in data.swept if name not in keys]
    at_baseline = [
        all(
            value is None or value == row[name]
            for name, value in study.completed({k: row[k] for k in keys if k != POSITION}, unnamed).items()
        )
        for row in ours.to_dict("records")
    ]
    ours, theirs = (t.assign(**{key: _key(t[key]) for key in keys}) for t in (ours[at_baseline], table))
    return ours.merge(theirs[keys + measures], on=keys, suffixes=("", "_reference")), keys, measures


def compare(study: Study, data: xr.Dataset, table: pd.DataFrame, source: str) -> Section:
    rows, keys, measures = matched(study, data, table)
    lines = []
    for name in measures:
        both = rows[[name, f"{name}_reference"]].dropna().to_numpy()
        if len(both):
            gap, size = np.abs(both[:, 0] - both[:, 1]), np.abs(both[:, 1])
            shares = gap[size > 0] / size[size > 0]
            relative = f" (mean {shares.mean():.1%}, median {np.median(shares):.1%})" if len(shares) else ""
            lines.append(f"{name} deviates by {gap.mean():.3g} on average over {len(both)} rows{relative}")
    columns = keys + [column for name in measures for column in (name, f"{name}_reference")]
    body = [[*map(cell, row)] for row in rows[columns].itertuples(index=False)]
    nothing = ["no row shares its swept values and a numeric measure with this sweep"]
    return Section(f"Against {Path(source).name}", lines=lines or nothing, table=[columns, *body])
