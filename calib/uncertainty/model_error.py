"""How far a model's prediction for another width is from real crowds, as the study `transfer` measured it.

With x the logarithm of the new width over the fitted one, the logarithm of the real time over the model's
lies within slope · x ± spread · |x|^growth in 90% of cases, beyond what the model's own band explains.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

from sim_core.result import Array

from ..results import ModelError

EVIDENCE = Path(__file__).with_name("model_error.json")
_GROWTHS = (0.25, 0.5, 1.0)
_TAILS = stats.t(4)  # a few real doors are far off


@dataclass(frozen=True)
class Evidence:
    slope: float
    spread: float
    growth: float
    series: int
    narrowest: float  # m
    widest: float
    largest_ratio: float  # of two widths

    def error(self, fitted_width: float, width: float) -> ModelError:
        x = math.log(width / fitted_width)
        return ModelError(bias=self.slope * x, spread=self.spread * abs(x) ** self.growth, series=self.series)

    def covers(self, fitted_width: float, width: float) -> bool:
        low, high = sorted((fitted_width, width))
        return self.narrowest <= low and high <= self.widest and high / low <= self.largest_ratio * 1.001


@dataclass(frozen=True)
class Miss:
    """One prediction of a real run. The last two are logarithms of times."""

    series: str
    fitted_width: float
    width: float
    log_ratio: float  # real over predicted
    own_spread: float  # the model's own 90% band, on the side of the real time


def _slope(x: Array, log_ratios: Array) -> float:
    """Of the line through the origin with the least absolute misses."""
    return float(np.quantile(log_ratios / x, 0.5, weights=np.abs(x), method="inverted_cdf"))


def _bias(x: Array, log_ratios: Array, series: Array) -> tuple[float, Array]:
    """The slope, and what is left of each miss by the other series' slope. No slope, unless that helps."""
    others = np.array([_slope(x[series != name], log_ratios[series != name]) for name in series])
    left = log_ratios - others * x
    if np.abs(left).mean() >= np.abs(log_ratios).mean():
        return 0.0, log_ratios
    return _slope(x, log_ratios), left


def _growth(x: Array, left: Array) -> float:
    """The likeliest power, if misses are Laplace with a scale of |x| to that power."""

    def surprise(power: float) -> float:
        scale = np.abs(x) ** power
        return math.log(np.mean(np.abs(left) / scale) + 1e-12) + np.log(scale).mean()

    return min(_GROWTHS, key=surprise)


def estimate(misses: Sequence[Miss], *, are_alike: bool = True) -> Evidence:
    """From two series or more. The spread is what 90% of their misses need, so no one outlier sets it.

    Only crowds that `are_alike` are taken to share a bias.
    """
    x, log_ratios, own = np.transpose(
        [(math.log(miss.width / miss.fitted_width), miss.log_ratio, miss.own_spread) for miss in misses]
    )
    series = np.array([miss.series for miss in misses])
    slope, left = _bias(x, log_ratios, series) if are_alike else (0.0, log_ratios)
    growth = _growth(x, left)
    needed = np.sqrt(np.maximum(left**2 - own**2, 0)) / np.abs(x) ** growth
    widths = np.array([sorted((miss.fitted_width, miss.width)) for miss in misses])
    return Evidence(
        slope=round(slope, 3),
        spread=round(np.quantile(needed, 0.9), 3),
        growth=growth,
        series=len(set(series)),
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
    """A percentile of the model's own times, with its error added as an independent factor.

    The bias differs much between series. So it never makes the median or a slow end quicker, and the
    band always holds the model's own.
    """
    away = error.spread * _TAILS.ppf(percentile / 100) / _TAILS.ppf(0.95)
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.log(times / median)
        beyond = np.where(np.isfinite(own), np.hypot(own, away) - np.abs(own), abs(away))
    if percentile < 50:
        return times * np.exp(np.minimum(error.bias - beyond, 0))
    return times * np.exp(max(error.bias, 0) + beyond)
