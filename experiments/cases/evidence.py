"""From a model's misses on real crowds to the evidence that predictions take their bands from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.prediction.model_error import Evidence, PlaceEvidence
from sim_core.result import Array

_GROWTHS = (0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Miss:
    """One prediction of a real run. The last three are logarithms of times."""

    series: str
    fitted_width: float
    width: float
    log_ratio: float  # real over predicted
    own_spread: float  # the model's own 90% band, on the side of the real time
    hand_ratio: float  # by hand over predicted

    @property
    def needed(self) -> float:
        """What a band lacks to hold it, beside the model's own."""
        return math.sqrt(max(self.log_ratio**2 - self.own_spread**2, 0))


def _correction(by_hand: Array, log_ratios: Array) -> float:
    """The slope of the line through the origin with the least absolute misses."""
    slopes = log_ratios / np.where(by_hand == 0, np.inf, by_hand)
    return float(np.quantile(slopes, 0.5, weights=np.abs(by_hand) + 1e-12, method="inverted_cdf"))


def _bias(by_hand: Array, log_ratios: Array, series: Array) -> tuple[float, Array]:
    """The correction, and the misses that are left. It is used only if it halves those of other series."""
    others = np.array([_correction(by_hand[series != name], log_ratios[series != name]) for name in series])
    left = log_ratios - others * by_hand
    if np.abs(left).mean() >= np.abs(log_ratios).mean() / 2:
        return 0.0, log_ratios
    return _correction(by_hand, log_ratios), left


def _sharpest(x: Array, needed: Array) -> tuple[float, float]:
    """The spread and the power of |x| that hold 90% of these misses with the narrowest median band."""
    spreads = {power: float(np.quantile(needed / np.abs(x) ** power, 0.9)) for power in _GROWTHS}
    growth = min(spreads, key=lambda power: spreads[power] * np.median(np.abs(x)) ** power)
    return spreads[growth], growth


def estimate(misses: Sequence[Miss], *, are_alike: bool = True) -> Evidence:
    """The evidence of two series or more. The spread is what 90% of misses need, so no outlier sets it.

    Only crowds that `are_alike` are taken to share a bias.
    """
    x = np.log([miss.width / miss.fitted_width for miss in misses])
    log_ratios, spreads, by_hand = np.transpose([(m.log_ratio, m.own_spread, m.hand_ratio) for m in misses])
    series = np.array([miss.series for miss in misses])
    correction, left = _bias(by_hand, log_ratios, series) if are_alike else (0.0, log_ratios)
    explained = (1 - correction) * spreads  # the hand rule knows nothing of the model's own doubt
    spread, growth = _sharpest(x, np.sqrt(np.maximum(left**2 - explained**2, 0)))
    widths = np.array([sorted((miss.fitted_width, miss.width)) for miss in misses])
    return Evidence(
        correction=round(correction, 3),
        spread=round(spread, 3),
        growth=growth,
        series=len(set(series)),
        narrowest=widths.min(),
        widest=widths.max(),
        largest_ratio=round((widths[:, 1] / widths[:, 0]).max(), 3),
    )


def estimate_for_places(misses: Sequence[Miss], lock_up: Sequence[str]) -> PlaceEvidence:
    """Each kind of place is a series. With so few misses, the spread is what 90% of new ones would need."""
    needed = [miss.needed for miss in misses]
    worst = {miss.series: miss.log_ratio for miss in sorted(misses, key=lambda miss: miss.log_ratio)}
    return PlaceEvidence(
        spread=round(float(np.quantile(needed, 0.9, method="weibull")), 3),
        largest_underestimate={kind: round(max(-math.expm1(-ratio), 0), 2) for kind, ratio in worst.items()},
        lock_up=sorted(set(lock_up)),
    )
