"""How far a model's prediction for another width is from real crowds, as the study `transfer` measured it.

With x the logarithm of the new width over the fitted one, the logarithm of the real time over the model's is

    slope · x + a run's own deviation.

Each series of experiments has a slope of its own, drawn from a Gaussian.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from sim_core.result import Array

from ..results import ModelError

EVIDENCE = Path(__file__).with_name("model_error.json")
_ANOTHER_DOOR = 0.1  # the x from which a run deviates as freely as one at any other door


def _own_share(x: Array | float) -> Array:
    """Of a run's own variance: none without a change."""
    return np.minimum(np.abs(x) / _ANOTHER_DOOR, 1)


@dataclass(frozen=True)
class Evidence:
    """`slope` and `slope_sd` are for a series not yet seen. `scatter` is a run's about its series."""

    slope: float
    slope_sd: float
    scatter: float
    series: int
    narrowest: float  # m
    widest: float
    largest_ratio: float  # of two widths

    def error(self, fitted_width: float, width: float) -> ModelError:
        x = math.log(width / fitted_width)
        spread = math.sqrt((self.slope_sd * x) ** 2 + self.scatter**2 * _own_share(x))
        return ModelError(bias=self.slope * x, spread=spread, series=self.series)

    def covers(self, fitted_width: float, width: float) -> bool:
        low, high = sorted((fitted_width, width))
        return self.narrowest <= low and high <= self.widest and high / low <= self.largest_ratio * 1.001


@dataclass(frozen=True)
class Miss:
    """One prediction of a real run."""

    series: str
    fitted_width: float
    width: float
    log_ratio: float  # real over predicted


def _slope(series: list[tuple[Array, Array]], slope_sd: float, scatter: float) -> tuple[float, float, float]:
    """The mean slope by generalised least squares, its variance, and the restricted log likelihood.

    `series` holds the x and the log ratios of each.
    """
    covariances = [slope_sd**2 * np.outer(x, x) + scatter**2 * np.diag(_own_share(x)) for x, _ in series]
    weights = [np.linalg.solve(covariance, x) for covariance, (x, _) in zip(covariances, series, strict=True)]
    variance = 1 / sum(weight @ x for weight, (x, _) in zip(weights, series, strict=True))
    slope = variance * sum(weight @ ratios for weight, (_, ratios) in zip(weights, series, strict=True))
    log_likelihood = sum(
        stats.multivariate_normal.logpdf(ratios, slope * x, covariance)
        for covariance, (x, ratios) in zip(covariances, series, strict=True)
    )
    return slope, variance, log_likelihood + math.log(variance) / 2


def estimate(misses: Sequence[Miss]) -> Evidence:
    """By restricted maximum likelihood. What of the mean slope may be chance widens the band instead."""
    names = sorted({miss.series for miss in misses})
    rows = [
        [(math.log(m.width / m.fitted_width), m.log_ratio) for m in misses if m.series == name]
        for name in names
    ]
    series = [(np.array(own)[:, 0], np.array(own)[:, 1]) for own in rows]
    found = optimize.minimize(
        lambda spreads: -_slope(series, *spreads)[2],
        (0.2, 0.1),
        bounds=[(0, 5), (0.01, 5)],
        method="Nelder-Mead",
    )
    slope_sd, scatter = found.x
    slope, variance, _ = _slope(series, slope_sd, scatter)
    kept = slope * max(1 - variance / slope**2, 0)
    widths = np.array([sorted((miss.fitted_width, miss.width)) for miss in misses])
    return Evidence(
        slope=round(kept, 3),
        slope_sd=round(math.sqrt(slope_sd**2 + variance + (slope - kept) ** 2), 3),
        scatter=round(scatter, 3),
        series=len(names),
        narrowest=widths.min(),
        widest=widths.max(),
        largest_ratio=round((widths[:, 1] / widths[:, 0]).max(), 3),
    )


@cache
def evidence_for(model: str, is_orderly: bool) -> Evidence | None:
    """For a crowd that pushes, the evidence is that of all series, as too few pushed."""
    stored = json.loads(EVIDENCE.read_text("utf-8")).get(model, {}).get("orderly" if is_orderly else "any")
    return stored and Evidence(**stored)


def widened(times: Array, median: Array, percentile: float, error: ModelError) -> Array:
    """A percentile of the model's own times, with its error added as an independent log-normal factor."""
    if error.spread == 0:
        return times
    away = stats.norm.ppf(percentile / 100) * error.spread
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.log(times / median)
        combined = median * np.exp(error.bias + np.copysign(np.hypot(own, away), away))
    return np.where(np.isfinite(own), combined, times * np.exp(error.bias + away))
