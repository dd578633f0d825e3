"""From models' predictions to their scores, and to whether two of them can be told apart."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
from scipy import stats

from ..results.judgements import HeldOut, MeasureScore, ModelDifference, ModelScore

# The real runs that were looked at when each model's defaults were chosen, as docs/real-crowds.md tells.
_DOORS = ("barracks_*", "hermes_[35]00*", "corridor_exit_*")
_PLACES = ("corridor_240_*", "corner_*", "junction_*", "counterflow_*", "exit_*")
INFORMED_BY = {
    "orderly": (
        *_DOORS,
        *_PLACES,
        "kretz_*",
        "mueller_*",
        "juelich",
        "entrance_120_*",
        "entrance_*_low",
        "bo_*",
    ),
    "cfsm": _DOORS,
    "sfm": (),
    "dem": (),
}
_FEWEST = 3  # targets that can be left out in turn

Case = tuple[str, str]  # the fitted target and the predicted one


def informed_by(model: str, targets: Sequence[str]) -> list[str] | None:
    if model not in INFORMED_BY:
        return None
    return [name for name in targets if any(fnmatchcase(name, pattern) for pattern in INFORMED_BY[model])]


def _means(predictions: Sequence[HeldOut], key: str) -> dict[str, dict[Case, float]]:
    """Model -> case -> the mean over the measures that all models give there."""
    common: dict[Case, set[str]] = {}
    for each in predictions:
        common[each.fitted, each.target] = common.get((each.fitted, each.target), {*each.measures}) & {
            *each.measures
        }
    means = defaultdict[str, dict[Case, float]](dict)
    for each in predictions:
        names = sorted(common[each.fitted, each.target])
        means[each.model][each.fitted, each.target] = float(
            np.mean([getattr(each.measures[name], key) for name in names])
        )
    return means


def score_of(model: str, predictions: Sequence[HeldOut], misfits: list[str]) -> ModelScore:
    mine, measures = [each for each in predictions if each.model == model], {}
    for name in dict.fromkeys(name for each in mine for name in each.measures):
        found = [each.measures[name] for each in mine if name in each.measures]
        error, coverage = np.mean([(one.error, one.coverage) for one in found], axis=0)
        measures[name] = MeasureScore(error=error, coverage=coverage, predictions=len(found))
    error, coverage = (
        float(np.mean([*_means(predictions, key)[model].values()])) for key in ("error", "coverage")
    )
    targets = [*dict.fromkeys(name for each in mine for name in (each.fitted, each.target))]
    return ModelScore(
        name=model,
        error=error,
        coverage=coverage,
        measures=measures,
        informed_by=informed_by(model, targets),
        misfits=misfits,
    )


def _log_ratio(errors: Sequence[tuple[float, float]]) -> float:
    lower, higher = np.mean(errors, axis=0) + 1e-9
    return float(np.log(higher / lower))


def difference(better: str, worse: str, errors: dict[Case, tuple[float, float]]) -> ModelDifference:
    """Predictions that share a target share its luck, so the jackknife leaves them out together.

    It works on the logarithm of the ratio, as a poor model's errors scatter in proportion to their size.
    """
    (lower, higher), targets = np.mean([*errors.values()], axis=0), {name for case in errors for name in case}
    rests = ([pair for case, pair in errors.items() if name not in case] for name in sorted(targets))
    ratios, interval = [_log_ratio(rest) for rest in rests if rest], None
    if (count := len(ratios)) >= _FEWEST:
        half = stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) * np.var(ratios))
        low, high = lower * np.expm1(_log_ratio([*errors.values()]) + np.array([-half, half]))
        interval = low, high
    is_clear = bool(interval and interval[0] > 0)
    return ModelDifference(
        better=better, worse=worse, mean=higher - lower, interval=interval, told_apart=is_clear
    )


def differences(ranked: Sequence[ModelScore], predictions: Sequence[HeldOut]) -> list[ModelDifference]:
    errors, found = _means(predictions, "error"), []
    for better, worse in itertools.combinations((model.name for model in ranked), 2):
        pairs = {case: (error, errors[worse][case]) for case, error in errors[better].items()}
        found.append(difference(better, worse, pairs))
    return found


def by_hand(predictions: Sequence[HeldOut]) -> dict[str, float]:
    """Each measure's mean error, where scaling by hand applies to all of its cases."""
    errors = defaultdict[str, dict[Case, float | None]](dict)
    for each in predictions:
        for name, measure in each.measures.items():
            if errors[name].get((each.fitted, each.target)) is None:
                errors[name][each.fitted, each.target] = measure.by_hand
    found = {name: np.array([*cases.values()], float).mean() for name, cases in errors.items()}
    return {name: float(error) for name, error in found.items() if np.isfinite(error)}
