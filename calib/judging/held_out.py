"""Fit a model to one observation, and set what it then predicts against another."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sim_core import Law
from sim_core.importing import import_named
from sim_core.models import MODEL, names_a_law
from sim_core.parameters import Values
from sim_core.result import Array

from ..errors import NoResult, log
from ..execution.work import digest
from ..inputs.fitting import UsersMeasures
from ..job import Job
from ..observations.error import ErrorFunction
from ..observations.inside import Inside
from ..observations.observation import Observation
from ..prediction.basis import Basis
from ..problem import Problem, Target
from ..problem.passage import doors_of
from ..results.findings import Json
from ..results.judgements import HeldOut, HeldOutMeasure
from ..scoring.simulating import Simulations
from ..scoring.totals import with_result
from ..search.calibration import calibrate
from ..simulators import SimulatorLike
from ..simulators.jupedsim_models import NAME as JUPEDSIM
from ..simulators.python_function import name_of
from ..uncertainty.posterior import infer_posterior
from .fit_check import problem_for

_CHECK = 20  # runs, which tell only whether a model fits at all


@dataclass(frozen=True)
class Budgets:
    """Runs for the search and the posterior (None: as their commands choose), and for each prediction."""

    search: int | None
    posterior: int | None
    prediction: int


@dataclass(frozen=True)
class Contender:
    """A built-in model or a law, which is among the `settings`, or else a `simulator`."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)
    simulator: SimulatorLike | None = None

    @classmethod
    def of(cls, given: Any) -> "Contender":
        if isinstance(given, str) and given.partition(":")[0] == JUPEDSIM:
            return cls(given, simulator=given)
        thing = import_named(given) if names_a_law(given) else given
        if isinstance(thing, Law | str) or not callable(thing):
            return cls(str(model := MODEL.check(given)), {"model": model})
        return cls(given if isinstance(given, str) else name_of(given), simulator=given)

    @property
    def label(self) -> str:
        """Its name, fit to stand in a folder's."""
        plain = re.sub(r"\W", "_", self.name)
        return plain if plain == self.name else f"{plain[:40]}_{digest(self.name) % 16**4:04x}"


def fit_with_posterior(
    job: Job, model: Contender, target: Target, run: Path, budgets: Budgets, **posed: Any
) -> Json:
    """The fit, which is left in the folder `run` with its posterior. `posed` are keywords of `calibrate`."""
    log.info("fitting %s to %s", model.name, target.name)
    options: Json = {"simulator": model.simulator, "seed": job.seed, **job.without_reports}
    posed["set"] = {**posed.get("set", {}), **model.settings}
    fit = calibrate(target, **posed, budget=budgets.search, check=_CHECK, out=run, **options)
    if not (run / "posterior.json").exists():  # one that is out of date is renewed by the first prediction
        infer_posterior(run, budget=budgets.posterior, **options)
    return fit


def _judged(errors: ErrorFunction, numbers: Array, by_hand: Array | None, shown: int) -> HeldOutMeasure:
    """`numbers` are (run, column of the `errors`). The values of the column that is `shown` stand for all."""
    low, median, high = np.percentile(errors.finite(numbers), [5, 50, 95], axis=0, method="inverted_cdf")
    is_outside = errors.by_point((errors.misses(low) > 0) | (errors.misses(high) < 0)) > 0
    observed = np.concatenate([bounds.observed for bounds in errors.bounds])
    size = np.abs(errors.bounds[0].observed).mean() or 1.0
    return HeldOutMeasure(
        observed=observed[shown],
        low=low[shown],
        median=median[shown],
        high=high[shown],
        error=float(errors.error(median) / size),
        coverage=float(
            1 - is_outside[(observed != 0) | ~observed.any()].mean()
        ),  # a curve's start says nothing
        by_hand=None if by_hand is None else float(errors.error(by_hand) / size),
    )


def _numbers(errors: ErrorFunction, runs: xr.Dataset) -> Array:
    return np.column_stack([runs[name].to_numpy() for bounds in errors.bounds for name in bounds.measures])


def _at_the_exits(fitted: Problem, problem: Problem, runs: xr.Dataset) -> dict[str, HeldOutMeasure]:
    """The curve, and the time of its last count. By hand, each metre of exit passes as many as were seen."""
    errors, (total, *others) = problem.headline_function(), problem.headline_function().bounds
    seen, before, width = (
        fitted.targets[0],
        sum(doors_of(fitted, 0).values()),
        sum(doors_of(problem, 0).values()),
    )
    by_hand = None
    if before and width:
        counts = np.concatenate([total.at + ahead for ahead in range(len(total.measures))])
        by_hand = counts * seen.points[1][-1] / seen.counts[-1] * before / width
    last, numbers = len(total.at) - 1, _numbers(errors, runs)
    ends = np.arange(last, len(total.least), len(total.at))
    return {
        "exits": _judged(errors, numbers, None if others else by_hand, last),
        "total_time": _judged(
            ErrorFunction([[total.last_point()]]),
            numbers[:, ends],
            None if by_hand is None else by_hand[ends],
            0,
        ),
    }


def _inside(
    observation: Observation, seen: Observation | None, runs: xr.Dataset, seed: int | None
) -> HeldOutMeasure:
    """By hand, it is as `seen` in the fitted run. With a seed, the observation's uncertainty is added."""
    errors = ErrorFunction([observation.bounds()])
    numbers, before = _numbers(errors, runs), seen.bounds()[0].observed if seen else ()
    by_hand = np.array(before) if len(before) == numbers.shape[1] else None
    if isinstance(observation, Inside) and seed is not None:
        numbers = np.repeat(numbers, 50, axis=0)
        numbers += np.random.default_rng([seed, 7]).normal(0, observation.uncertainty, numbers.shape)
    return _judged(errors, numbers, by_hand, 0)


def held_out(
    job: Job,
    model: Contender,
    run: Path,
    observed: Target,
    replicates: int,
    settings: Values,
    measure: UsersMeasures = (),
    *,
    as_measured: bool = True,
) -> HeldOut:
    """What the calibration in `run` predicts of this observation. Each run draws from its posterior.

    The bands of measures inside allow for the observation's uncertainty if they are wanted `as_measured`.
    """
    basis = Basis.of(run, None, model.simulator, "")
    basis.settle(job, [])
    assert basis.fitted
    problem = job.ready_to_fit(problem_for(basis.fitted, observed, settings, measure)[0])
    (target,), seen = problem.targets, basis.fitted.targets[0]
    asked = basis.runs(problem.space, replicates, job.seed)
    runs = with_result(job.trying(Simulations(problem, [target.probes(in_full=True)]), asked))
    if 2 * runs.sizes["run"] < replicates:
        raise NoResult(
            f"most runs of {model.name} in {target.name} were unstable or failed, as fitted to {seen.name}"
        )
    measures = _at_the_exits(basis.fitted, problem, runs)
    for name, observation in [*target.observed.items()][1:]:
        measures[name] = _inside(
            observation, seen.observed.get(name), runs, job.seed if as_measured else None
        )
    stalled = float((runs.status == "stalled").mean())
    return HeldOut(model=model.name, fitted=seen.name, target=target.name, stalled=stalled, measures=measures)
