"""The parameters that could have produced the observation."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr
from scipy.special import softmax
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from sim_core.result import Array

from .. import provenance
from ..errors import InputError, JobError, log, whole
from ..job import Job
from ..jobs.cluster import ClusterOptions
from ..jobs.files import Folder
from ..jobs.folder import Record
from ..jobs.store import LANDSCAPE, open_landscape, write_dataset
from ..jobs.work import Run, Stream, seed_for
from ..problem import Problem, SimulatorLike
from ..results import EmulatorTest, Posterior, WhereTimeGoes
from ..scoring.evaluation import Evaluation
from ..scoring.landscape import stored_means
from ..scoring.scorer import Scorer
from ..scoring.totals import Totals
from ..sources import short_hash
from . import likelihood
from .chains import sample
from .emulator import Emulator, Sample
from .summaries import Summaries
from .valley import marginals, valley

DEFAULT_BUDGET, WITH_A_DIAGRAM = 1600, 600  # runs for each target; a diagram's are long, and scatter little
LEAST_BUDGET = 200
HORIZON = 2.5
_REPLICATES, _TIMED_RUNS = 5, 20


def _simulate(scorer: Scorer, units: Array, replicates: int, first: int) -> list[tuple[Array, Evaluation]]:
    """Seeds repeat only after 200, so that the emulator inherits no few crowds' quirks."""
    starts = (first + replicates * np.arange(len(units))) % 200
    requests = [
        (scorer.problem.space.point(unit), range(start, start + replicates))
        for unit, start in zip(units, starts.tolist(), strict=True)
    ]
    evaluations = list(scorer.score(requests, Stream.POSTERIOR, HORIZON))
    scorer.require_some(evaluations)
    return [(unit, found) for unit, found in zip(units, evaluations, strict=True) if len(found.times)]


def _is_current(landscape: xr.Dataset, problem: Problem) -> bool:
    return landscape.attrs.get("computed_by") == provenance.of_problem(problem)


def _stored_samples(
    scorer: Scorer, landscape: xr.Dataset, summaries: Summaries, rng: np.random.Generator
) -> list[Sample]:
    """Some of the search's mean curves, each counted as a single run."""
    scored = np.flatnonzero(np.isfinite(landscape.error.to_numpy()))
    if not len(scored) or not _is_current(landscape, scorer.problem):
        return []
    rows = landscape.isel(evaluation=rng.permutation(scored)[:120])
    pairs = zip(
        scorer.problem.space.unit(rows), summaries.of(stored_means(rows, scorer.comparison)), strict=True
    )
    return [Sample(unit, numbers[None]) for unit, numbers in pairs]


def _draw(emulator: Emulator, dimensions: int, count: int, temper: float, rng: np.random.Generator) -> Array:
    """Different points from the likelihood to the power `temper`, which widens it."""
    units = rng.random((max(6000, 20 * count), dimensions))
    weights = softmax(temper * likelihood.of_observation(emulator, units).log_likelihood) + 1e-12
    return units[rng.choice(len(units), count, replace=False, p=weights / weights.sum())]


def _train(scorer: Scorer, landscape: xr.Dataset, budget: int) -> tuple[Emulator, EmulatorTest]:
    """Cover the prior thinly, then simulate twice more where the posterior is.

    The search's evaluations only guide the second wave: they share a few seeds and were selected
    for luck. The last wave tests the emulator before it joins the training set.
    """
    problem, rng = scorer.problem, np.random.default_rng([scorer.seed, 2])
    dimensions, runs = len(problem.space), budget // problem.fitted
    wave = min(int(0.42 * runs) // _REPLICATES, 200)
    replicates = int(0.42 * runs) // wave
    thin = _simulate(scorer, qmc.Halton(dimensions, rng=rng).random(min(int(0.08 * runs), 200)), 2, 0)
    summaries = Summaries(scorer.comparison, np.concatenate([found.times for _, found in thin]), rng)

    def summed_up(simulated: list[tuple[Array, Evaluation]]) -> list[Sample]:
        return [Sample(unit, summaries.of(found.times)) for unit, found in simulated]

    samples = summed_up(thin)
    guide = Emulator(samples + _stored_samples(scorer, landscape, summaries, rng), summaries)
    samples += summed_up(_simulate(scorer, _draw(guide, dimensions, wave, 0.3, rng), replicates, 0))
    emulator = Emulator(samples, summaries)
    held_out = summed_up(_simulate(scorer, _draw(emulator, dimensions, wave, 0.6, rng), replicates, 100))
    return Emulator(samples + held_out, summaries, like=emulator), _test(emulator, held_out)


def _test(emulator: Emulator, held_out: list[Sample]) -> EmulatorTest:
    units = np.concatenate([[point.unit] * len(point.runs) for point in held_out])
    misfit = likelihood.of_runs(emulator, units, np.concatenate([point.runs for point in held_out]))
    return EmulatorTest(held_out_runs=len(units), coverage_90=float(np.mean(misfit.p_value > 0.1)))


def _alarm(found: Posterior) -> str | None:
    if found.model_fits:
        return None
    return (
        f"the model cannot fit these data (p = {found.p_value:.1g} at best): do not trust the "
        "intervals or any prediction. Check the geometry and units, widen the ranges, or change the model"
    )


def _warnings(found: Posterior) -> list[str]:
    warnings = []
    if (coverage := found.emulator.coverage_90) < 0.8:
        warnings.append(
            f"the emulator's 90% region holds only {coverage:.0%} of held-out runs, so the intervals may "
            "be too narrow: raise --budget"
        )
    if not found.effective_samples >= 200:
        warnings.append("the chains mixed poorly, so the intervals are rough: vary fewer parameters")
    return warnings + [
        f"{name} presses against a bound of its range, which then sets that end of its interval"
        for name in found.against_bounds
    ]


def _write_samples(problem: Problem, chains: Array, path: Path) -> None:
    units = problem.units()
    variables = {
        name: (("chain", "draw"), span.value(chains[..., axis]), {"units": units[name]})
        for axis, (name, span) in enumerate(problem.space.items())
    }
    samples = xr.Dataset(variables, {"chain": range(len(chains)), "draw": range(chains.shape[1])})
    write_dataset(xr.DataTree.from_dict({"posterior": samples}), path)


def _time_spent(problem: Problem, units: Array, seed: int) -> WhereTimeGoes | None:
    """In a few runs of the first target, if it is a drill with delays."""
    if not problem.has_delays or problem.targets[0].diagram:
        return None
    workload, picks = Totals(problem, 1), units[:: len(units) // _TIMED_RUNS]
    runs = [Run(problem.space.point(unit), seed_for(seed, Stream.PREDICT, n)) for n, unit in enumerate(picks)]
    return workload.time_spent([workload.perform(run, None) for run in runs])


def computed_by(problem: Problem) -> dict[str, str]:
    return provenance.of_problem(problem) | provenance.statistics()


def infer_posterior(
    run: Folder,
    *,
    budget: int | None = None,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Sample the posterior for a calibration's folder, with its ranges as a uniform prior.

    Writes `posterior.zarr` and `posterior.json`, and returns the latter's content. `simulator` is
    needed only if the run used a function that cannot be imported by its name.
    """
    job = Job(seed, where)
    landscape = open_landscape(Path(run) / LANDSCAPE)
    problem = Problem.stored(landscape.job, simulator)
    if not problem.space:
        raise InputError(f"{run} varied no parameter: give the folder of a calibration")
    usual = (WITH_A_DIAGRAM if problem.has_diagram else DEFAULT_BUDGET) * problem.fitted
    budget = whole("budget", usual if budget is None else budget, LEAST_BUDGET * problem.fitted)
    record = Record(
        name=problem.targets[0].name,
        identity={"command": "posterior"} | problem.document(),
        out=run,
        computed_by=computed_by(problem),
        store_name="posterior_runs.zarr",
        result_name="posterior.json",
        companions=("posterior.zarr",),
        joins=True,
    )
    # One BLAS thread: it is quicker at these sizes, and the result cannot depend on the core count.
    with job.holding(record), threadpool_limits(1):
        with job.scoring(problem, budget, landscape=False) as scorer:
            try:
                emulator, test = _train(scorer, landscape, budget)
            except np.linalg.LinAlgError as error:
                raise JobError(f"the emulator could not be fitted ({error}): raise --budget") from None
        log.info("sampling the posterior")
        dimensions, rng = len(problem.space), np.random.default_rng([job.seed, 3])
        guesses = _draw(emulator, dimensions, 100 * (dimensions + 1), 1.0, rng)
        chains, effective = sample(
            lambda units: likelihood.of_observation(emulator, units).log_likelihood, guesses, job.seed
        )
        (record.folder / record.result_name).unlink(missing_ok=True)  # it must never describe other samples
        _write_samples(problem, chains, record.folder / "posterior.zarr")

        units = chains.reshape(-1, dimensions)
        p_value = float(likelihood.of_observation(emulator, units).p_value.max())
        found = Posterior(
            **vars(marginals(problem.space, units)),
            valley=valley(problem.space, units),
            units=problem.units(),
            p_value=p_value,
            model_fits=p_value >= 0.01,
            emulator=test,
            effective_samples=effective,
            runs=scorer.evaluator.spent,
            time_spent=_time_spent(problem, units, job.seed),
            samples_id=short_hash(chains.tobytes()),
        )
        warnings = _warnings(found)
        if not _is_current(landscape, problem):
            warnings.append(
                "the best fit in this folder is out of date, and was not used: calibrate again to renew it"
            )
        return job.finish(replace(found, warnings=warnings), alarm=_alarm(found))
