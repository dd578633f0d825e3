"""How far a model's predictions are from real crowds, as the study `transfer` measured it.

For doors, in logarithms, let x be the new width over the fitted one, and h the hand rule's time over the
model's. The real time over the model's then lies within correction · h ± spread · |x|^growth in 90% of cases,
beyond what the model's own band explains. For other places it lies within ± spread.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from sim_core.models import FOR_QUEUES
from sim_core.result import Array

from ..results.predictions import ModelError
from .other_crowd import CrowdEvidence

EVIDENCE = Path(__file__).with_name("model_error.json")
_TAILS = stats.t(4)  # a few real doors are far off


@dataclass(frozen=True)
class Evidence:
    correction: float
    spread: float
    growth: float
    series: int
    narrowest: float  # m
    widest: float
    largest_ratio: float  # of two widths

    def error(self, fitted_width: float, width: float, hand_over_model: float = 1.0) -> ModelError:
        bias = self.correction * math.log(hand_over_model) if 0 < hand_over_model < math.inf else 0.0
        spread = self.spread * abs(math.log(width / fitted_width)) ** self.growth
        return ModelError(bias=bias, spread=spread, series=self.series)

    def covers(self, fitted_width: float, width: float) -> bool:
        low, high = sorted((fitted_width, width))
        return self.narrowest <= low and high <= self.widest and high / low <= self.largest_ratio * 1.001


@dataclass(frozen=True)
class PlaceEvidence:
    """A model's misses at real places. The `largest_underestimate` is a share of the real time."""

    spread: float
    largest_underestimate: dict[str, float]
    lock_up: list[str]

    @property
    def error(self) -> ModelError:
        return ModelError(bias=0.0, spread=self.spread, series=len(self.largest_underestimate), at="places")


@cache
def _stored() -> dict[str, Any]:
    return json.loads(EVIDENCE.read_text("utf-8"))


def place_evidence() -> dict[str, PlaceEvidence]:
    """The evidence from real places, for each model that has any."""
    return {model: PlaceEvidence(**kept["places"]) for model, kept in _stored().items() if "places" in kept}


def crowd_evidence() -> CrowdEvidence:
    """How real crowds differ. That is no property of a model, and the best one measured it."""
    return CrowdEvidence(_stored()[FOR_QUEUES]["crowds"])


def errors_inside(model: str, is_fitted: bool) -> dict[str, ModelError]:
    """The model's error for each kind of measure inside, after a fit of the density or of the curve alone."""
    stored = _stored().get(model, {}).get("inside", {}).get("fitted" if is_fitted else "unfitted", {})
    return {kind: ModelError(bias=0.0, **error, at="measures") for kind, error in stored.items()}


def stair_flow_of(model: str) -> float | None:
    """The specific flow of the model's defaults on a stair's effective width, in 1/(m s)."""
    return _stored().get(model, {}).get("stair_flow")


def evidence_for(model: str, is_orderly: bool) -> Evidence | None:
    """The evidence for such a crowd. For one that pushes it is that of all series, as too few pushed."""
    stored = _stored().get(model, {}).get("orderly" if is_orderly else "any")
    return stored and Evidence(**stored)


def evidence_in_words(model: str, is_calibrated: bool) -> list[str]:
    """How real crowds have tested a model, for a report."""
    if not (doors := evidence_for(model, True)):
        return ["No real crowd has tested how well this model predicts."]
    found = [
        f"Fitted to one real evacuation, the model predicted others: doors of {doors.narrowest:g} to "
        f"{doors.widest:g} m, in {doors.series} series. At twice or half the fitted width, 90% of the real "
        f"times lay within a factor of {math.exp(doors.error(1, 2).spread):.2f} of "
        f"{'the corrected prediction' if doors.correction else 'the prediction'}."
    ]
    if places := place_evidence().get(model):
        found.append(
            f"At other places ({', '.join(places.largest_underestimate)}) that factor was "
            f"{math.exp(places.spread):.2f}, and it was at worst "
            f"{max(places.largest_underestimate.values()):.0%} too quick."
        )
    factors = [errors_inside(model, is_fitted).get("density") for is_fitted in (True, False)]
    if factors[0] and factors[1]:
        fitted, unfitted = (math.exp(error.spread) for error in filter(None, factors))
        found.append(f"For densities it was {fitted:.2f} after a fit of one, and else {unfitted:.2f}.")
    if not is_calibrated:
        found.append("Those tests were of fitted values. They do not validate the values that are used here.")
    return found


def slack_of_exit(flow_time: float, at_observed_flow: float) -> float:
    """How much slower an exit may be, as a logarithm, before it holds up a flow that is limited elsewhere."""
    return math.log(flow_time / at_observed_flow) if flow_time > at_observed_flow > 0 else 0.0


def widened(times: Array, median: Array, percentile: float, error: ModelError) -> Array:
    """A percentile of the model's own times, with its error added as an independent factor.

    The bias differs much between series. So it never makes the median or a slow end quicker, and the
    band always holds the model's own.
    """
    away = error.spread * _TAILS.ppf(percentile / 100) / _TAILS.ppf(0.95)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(times / median)
        beyond = np.where(np.isfinite(logs), np.hypot(logs, away) - np.abs(logs), abs(away))
    if percentile < 50:
        return times * np.exp(np.minimum(error.bias - beyond, 0))
    return times * np.exp(max(error.bias, 0) + beyond)
