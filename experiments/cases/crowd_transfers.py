"""Fit a model to one run of each real crowd, and predict that crowd's other runs, and other crowds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calib.job import Job
from calib.judging.held_out import Budgets, Contender, held_out
from calib.prediction.basis import Basis
from calib.prediction.model_error import Evidence, PlaceEvidence, slack_of_exit
from calib.prediction.other_crowd import CrowdEvidence, with_other_crowd
from calib.results.predictions import ModelError
from sim_core.navigation.layout import layout_of

from .real_crowds import CROWDS, SET_ASIDE, RealCrowd, fitted_measures, real_run
from .real_places import KINDS, without_stragglers
from .transfer_cases import Transfer, banded, fitted, misses_of, time_of

_AS_PLACES = {kind: kind for kind in (*KINDS, "entrance")} | {"bo": "counterflow", "boa": "counterflow"}
_FOR_OTHERS = 20  # runs of each prediction from one crowd to another


@dataclass(frozen=True)
class CrowdFit:
    """The folders of the fits to a crowd's first run: of its curve alone, and of its density too."""

    crowd: RealCrowd
    of_curve: Path | None
    of_both: Path | None


def fit_crowd(model: Contender, crowd: RealCrowd, budgets: Budgets, folder: Path, job: Job) -> CrowdFit:
    source, run = real_run(crowd.first), folder / f"{model.label}-{crowd.first}"
    of_curve = of_both = fitted(job, model, source, run, budgets)
    if source.measures:
        of_both = fitted(job, model, source, Path(f"{run}-density"), budgets, fit=fitted_measures(source))
    return CrowdFit(crowd, of_curve, of_both)


def _exit_widths(name: str) -> list[float]:
    return [*map(float, layout_of(real_run(name).scenario({"model": "orderly"})).widths)]


def _row(model: Contender, first: str, run: Path | None, name: str, replicates: int, job: Job) -> Transfer:
    kind, target = _AS_PLACES.get(name.partition("_")[0]), real_run(name)
    return Transfer(
        model=model.name,
        series=kind or name.rpartition("_")[0],
        orderly=True,
        fitted_width=max(_exit_widths(first)),
        width=max(_exit_widths(name)),
        **time_of(model, run, without_stragglers(target) if kind else target, replicates, job),
        hand_rule=math.nan,
        sfpe=math.nan,
        imo=math.nan,
        is_place=bool(kind),
        fitted=first,
        target=name,
        held_out=name in SET_ASIDE,
    )


def same_crowd(model: Contender, fit: CrowdFit, replicates: int, job: Job) -> Iterator[Transfer]:
    for name in fit.crowd.others:
        yield _row(model, fit.crowd.first, fit.of_both, name, replicates, job)


def _measures(
    model: Contender, first: str, run: Path | None, names: Iterable[str], replicates: int, job: Job
) -> Iterator[Transfer]:
    """A row for each measure inside, which stands where a time would. Its kind is the `series`."""
    for name in (name for name in names if run and real_run(name).measures):
        assert run
        found = held_out(job, model, run, real_run(name), replicates, {}, as_measured=False).measures
        for key in real_run(name).measures:
            yield Transfer(
                model=model.name,
                series=key.partition(":")[0],
                orderly=True,
                count=real_run(name).counts[-1],
                observed=found[key].observed,
                predicted=found[key].median,
                model_low=found[key].low,
                model_high=found[key].high,
                **dict.fromkeys(("fitted_width", "width", "hand_rule", "sfpe", "imo"), math.nan),  # type: ignore[arg-type]
                fitted=first,
                target=name,
                held_out=name in SET_ASIDE,
            )


def inside_with_density(model: Contender, fit: CrowdFit, replicates: int, job: Job) -> Iterator[Transfer]:
    return _measures(model, fit.crowd.first, fit.of_both, fit.crowd.others, replicates, job)


def inside_by_curve(model: Contender, fit: CrowdFit, replicates: int, job: Job) -> Iterator[Transfer]:
    """The fitted run counts too, as its measures were not fitted."""
    return _measures(model, fit.crowd.first, fit.of_curve, fit.crowd.runs, replicates, job)


def errors_of_measures(rows: Sequence[Transfer]) -> dict[str, ModelError]:
    """For each kind, the spread that 90% of new misses would need."""
    errors = {}
    for kind in dict.fromkeys(row.series for row in rows):
        of_kind = [row for row in rows if row.series == kind]
        spread = np.quantile([miss.needed for miss in misses_of(of_kind)], 0.9, method="weibull")
        crowds = len({row.fitted for row in of_kind})
        errors[kind] = ModelError(bias=0.0, spread=round(float(spread), 3), series=crowds, at="measures")
    return errors


def error_of_change(row: Transfer, doors: Evidence, places: PlaceEvidence) -> ModelError:
    """As in a prediction: that of the exit's width, as far as the exit limits the flow, or of the place."""
    at_door, seen = doors.error(row.fitted_width, row.width), real_run(row.fitted)
    if not row.is_place:
        return at_door
    by_hand = seen.times[-1] * row.count / seen.counts[-1] * row.fitted_width / sum(_exit_widths(row.target))
    spread = at_door.spread - slack_of_exit(row.predicted, by_hand)
    return replace(at_door, spread=spread) if spread > places.spread else places.error


def trial_times(fits: Sequence[CrowdFit], job: Job) -> dict[str, float]:
    times: dict[str, float] = {}
    for fit in (fit for fit in fits if fit.of_both):
        (basis := Basis.of(fit.of_both, None, None, "")).settle(job, [])
        times |= {fit.crowd.name: round(basis.trial_time, 1)} if basis.trial_time else {}
    return times


def other_crowds(
    model: Contender, fits: Sequence[CrowdFit], doors: Evidence, places: PlaceEvidence, job: Job
) -> Iterator[Transfer]:
    """Each fit predicts the first run of every other crowd, with a band that knows nothing of that crowd."""
    times = trial_times(fits, job)
    for fit in fits:
        for crowd in (crowd for crowd in CROWDS if crowd != fit.crowd):
            row = _row(model, fit.crowd.first, fit.of_both, crowd.first, _FOR_OTHERS, job)
            known = CrowdEvidence({name: time for name, time in times.items() if name != crowd.name})
            of_change = error_of_change(replace(row, is_place=True), doors, places)
            yield banded(row, with_other_crowd(of_change, known.error(times.get(fit.crowd.name))))
