"""Fit each model to one width of a real series, and predict the other widths as a user would."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calib.errors import InputError, NoResult, log
from calib.job import Job
from calib.judging.held_out import Budgets, Contender, fit_with_posterior, held_out
from calib.prediction.model_error import Evidence, widened
from calib.problem import Target
from calib.problem.passage import ObservedPassage, Passage
from calib.results.predictions import ModelError

from .evidence import Miss, estimate
from .real_crowds import SET_ASIDE
from .real_doors import DoorSeries

BUDGETS = Budgets(search=300, posterior=500, prediction=60)


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """The time until `count` people were out, at a width that the fit never saw (s).

    `predicted` is the model's own median, within `model_low` to `model_high`. The band from `low` to
    `high`, and its `median`, add the model's error as estimated from the other series alone.
    """

    model: str
    series: str
    orderly: bool
    fitted_width: float
    width: float
    count: int
    observed: float
    predicted: float
    model_low: float
    model_high: float
    hand_rule: float
    sfpe: float
    imo: float
    low: float = math.nan
    median: float = math.nan
    high: float = math.nan
    is_place: bool = False  # then the series is its kind, and the widths are those of its entrances
    capped_hand_rule: float = math.nan
    fitted: str = ""  # the names of the two runs
    target: str = ""
    held_out: bool = False  # whether it was set aside when the defaults of orderly were chosen


def fitted(
    job: Job, model: Contender, source: Target, run: Path, budgets: Budgets, **posed: Any
) -> Path | None:
    """The folder of the fit, or None if the model cannot be run there."""
    try:
        fit_with_posterior(job, model, source, run, budgets, **posed)
    except (InputError, NoResult) as error:
        log.warning("%s cannot be fitted to %s: %s", model.name, source.name, error)
        return None
    return run


def transfers(
    model: Contender, series: DoorSeries, fitted_width: float, budgets: Budgets, folder: Path, job: Job
) -> Iterator[Transfer]:
    source = series.runs[fitted_width]
    run = fitted(job, model, source, folder / f"{model.label}-{source.name}", budgets)
    return predictions(model, series, fitted_width, run, budgets.prediction, job)


def time_of(model: Contender, run: Path | None, target: Target, replicates: int, job: Job) -> dict[str, Any]:
    """The model's own time of the target's last count, as fields of a Transfer. A stall never ends."""
    times = dict.fromkeys(("model_low", "predicted", "model_high"), math.inf)
    try:
        found = held_out(job, model, run, target, replicates, {}) if run else None
    except (InputError, NoResult) as error:
        log.warning("%s cannot predict %s: %s", model.name, target.name, error)
        found = None
    if found:
        time = found.measures["total_time"]
        ends = zip(times, (time.low, time.median, time.high), (0.95, 0.5, 0.05), strict=True)
        times |= {name: value for name, value, most in ends if found.stalled <= most}
    return times | {"count": target.counts[-1], "observed": target.times[-1]}


def predictions(
    model: Contender, series: DoorSeries, fitted_width: float, run: Path | None, replicates: int, job: Job
) -> Iterator[Transfer]:
    """The predictions for a series' other widths, from the calibration in `run`."""
    source = series.runs[fitted_width]
    seen = ObservedPassage("1", fitted_width, source.counts[-1], source.times[-1])
    for width, target in series.runs.items():
        if width == fitted_width:
            continue
        passage = Passage("1", width, target.counts[-1])
        yield Transfer(
            model=model.name,
            series=series.name,
            orderly=series.orderly,
            fitted_width=fitted_width,
            width=width,
            **time_of(model, run, target, replicates, job),
            hand_rule=seen.scaled_to(passage),
            sfpe=passage.sfpe or math.nan,
            imo=passage.imo,
            fitted=source.name,
            target=target.name,
            held_out=target.name in SET_ASIDE,
        )


def _nearer_end(row: Transfer) -> float:
    return row.model_high if row.observed > row.predicted else row.model_low


def misses_of(rows: Iterable[Transfer]) -> list[Miss]:
    """A run that never ends gives no ratio."""
    return [
        Miss(
            row.series,
            row.fitted_width,
            row.width,
            log_ratio=math.log(row.observed / row.predicted),
            own_spread=abs(math.log(row.predicted / _nearer_end(row))),
            hand_ratio=math.log(row.hand_rule / row.predicted),
        )
        for row in rows
        if math.isfinite(row.predicted)
    ]


def evidence_from(rows: Sequence[Transfer], model: str, *, orderly: bool) -> Evidence | None:
    """The evidence from the orderly series for an orderly crowd, and else from all."""
    misses = misses_of(row for row in rows if row.model == model and (row.orderly or not orderly))
    return estimate(misses, are_alike=orderly) if len({miss.series for miss in misses}) >= 2 else None


def with_held_out_bands(rows: Sequence[Transfer]) -> list[Transfer]:
    judged = []
    for model, series, orderly in dict.fromkeys((row.model, row.series, row.orderly) for row in rows):
        evidence = evidence_from([row for row in rows if row.series != series], model, orderly=orderly)
        for row in rows:
            if (row.model, row.series) == (model, series):
                error = evidence and evidence.error(
                    row.fitted_width, row.width, row.hand_rule / row.predicted
                )
                judged.append(banded(row, error) if error else row)
    return judged


def banded(row: Transfer, error: ModelError) -> Transfer:
    band = {5: row.model_low, 50: row.predicted, 95: row.model_high}
    low, median, high = (
        float(widened(np.array(time), np.array(row.predicted), p, error)) for p, time in band.items()
    )
    return replace(row, low=low, median=median, high=high)
