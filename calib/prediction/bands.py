"""Percentiles of the runs' times or measures, with the model's error on real crowds."""

import numpy as np
from scipy import stats

from sim_core.result import Array

from ..results.findings import Interval
from ..results.predictions import Bands, ModelError
from .model_error import widened

PERCENTILES = (5, 25, 50, 75, 95, 99)


def extrapolated(runs: int) -> list[int]:
    """The percentiles that have fewer than two runs beyond them."""
    return [p for p in PERCENTILES if p != 50 and runs * min(p, 100 - p) < 200]


def _beyond_the_runs(times: Array, percentile: int) -> Array:
    """The bound on one more run, if runs are log-normal. The most extreme of a few would be too near."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        logs, runs = np.log(times), len(times)
        reach = stats.t.ppf(percentile / 100, runs - 1) * np.sqrt(1 + 1 / runs)
        return np.exp(logs.mean(axis=0) + reach * logs.std(axis=0, ddof=1))


def bands_of(times: Array, error: ModelError | None) -> Bands:
    """`times` is (run, count)."""
    found = np.percentile(times, PERCENTILES, axis=0, method="inverted_cdf")  # no arithmetic on inf
    rows = dict(zip(PERCENTILES, found, strict=True))
    for percentile in extrapolated(len(times)) if len(times) > 1 else ():
        further = np.fmax if percentile > 50 else np.fmin
        rows[percentile] = further(rows[percentile], _beyond_the_runs(times, percentile))
    rows[99] = np.maximum(rows[99], rows[95])
    if error:
        rows = {percentile: widened(row, rows[50], percentile, error) for percentile, row in rows.items()}
    total_time = {str(percentile): row[-1] for percentile, row in rows.items()}
    return Bands(total_time=total_time, low_times=rows[5], median_times=rows[50], high_times=rows[95])


def percentiles_of(values: Array, error: ModelError | None) -> dict[str, float]:
    return bands_of(values[:, None], error).total_time


def interval_with(ends: Array | None, median: float, error: ModelError | None) -> Interval | None:
    """The interval of a 95th percentile, with the model's error."""
    if ends is None:
        return None
    return tuple(widened(ends, np.array(median), 95, error) if error else ends)
