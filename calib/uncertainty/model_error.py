"""How far a model's prediction for another width is from real crowds, as the study `transfer` measured it.

With x the logarithm of the new width over the fitted one, the logarithm of the real time over the model's is

    slope · x + the new run's own deviation − the fitted run's.

Each series of experiments has a slope of its own, and each run a deviation, all drawn from Gaussians.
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
    """`slope` and `slope_sd` are for a series not yet seen. `scatter` is between two runs of one."""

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


@dataclass(frozen=True)
class _Series:
    """One series' misses. `shared` (miss, miss) is their correlation through runs that they share."""

    x: Array
    log_ratios: Array
    shared: Array

    @classmethod
    def of(cls, misses: Sequence[Miss]) -> "_Series":
        widths, fitted = np.array([(miss.width, miss.fitted_width) for miss in misses]).T
        runs = np.union1d(widths, fitted)
        signs = (widths[:, None] == runs) * 1.0 - (fitted[:, None] == runs)  # (miss, run)
        shared = 0.8 * signs @ signs.T / 2 + 0.2 * np.eye(len(misses))  # a fifth is each fit's own noise
        return cls(np.log(widths / fitted), np.array([miss.log_ratio for miss in misses]), shared)


def _slope(series: list[_Series], slope_sd: float, scatter: float) -> tuple[float, float, float]:
    """The mean slope by generalised least squares, its variance, and the restricted log likelihood."""
    covariances = [slope_sd**2 * np.outer(own.x, own.x) + scatter**2 * own.shared for own in series]
    pairs = list(zip(series, covariances, strict=True))
    variance = 1 / sum(own.x @ np.linalg.solve(covariance, own.x) for own, covariance in pairs)
    slope = variance * sum(own.x @ np.linalg.solve(covariance, own.log_ratios) for own, covariance in pairs)
    log_likelihood = sum(
        stats.multivariate_normal.logpdf(own.log_ratios, slope * own.x, covariance)
        for own, covariance in pairs
    )
    return slope, variance, log_likelihood + math.log(variance) / 2


def estimate(misses: Sequence[Miss]) -> Evidence:
    """By restricted maximum likelihood. What of the mean slope may be chance widens the band instead."""
    names = sorted({miss.series for miss in misses})
    series = [_Series.of([miss for miss in misses if miss.series == name]) for name in names]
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
