"""The parameters that could have produced the observation."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from sim_core.result import Array
from sim_core.sources import short_hash

from .. import provenance
from ..errors import InputError, JobError, log, whole
from ..execution.cluster import ClusterOptions
from ..execution.files import Folder
from ..execution.folder import Record
from ..execution.store import LANDSCAPE, open_landscape, write_dataset
from ..execution.work import Run, Stream
from ..inputs.origins import changed_inputs
from ..job import Job
from ..notices import Notice, note, warning
from ..problem import Problem
from ..results.findings import Json, WhereTimeGoes
from ..results.fits import Posterior
from ..scoring.totals import Totals, time_spent
from ..simulators import SimulatorLike
from . import likelihood
from .chains import sample
from .diagnostics import LEAST_P_VALUE, about_sampling, best_fit_misses, misfit_in
from .training import Waves, draw, is_current, train
from .valley import marginals, valley

MOST_RUNS, IF_SLOW = 1600, 800  # for each target, without a budget
LEAST_BUDGET = 200
_TIMED_RUNS = 20


def _against_bounds(found: Posterior) -> list[Notice]:
    text = "presses against a bound of its range, which then sets that end of its interval"
    return [note("on_bound", f"{name} {text}") for name in found.against_bounds]


def _write_samples(problem: Problem, chains: Array, path: Path) -> None:
    units = problem.units()
    variables = {
        name: (("chain", "draw"), span.value(chains[..., axis]), {"units": units[name]})
        for axis, (name, span) in enumerate(problem.space.items())
    }
    samples = xr.Dataset(variables, {"chain": range(len(chains)), "draw": range(chains.shape[1])})
    write_dataset(xr.DataTree.from_dict({"posterior": samples}), path)


def _time_spent(job: Job, problem: Problem, units: Array) -> WhereTimeGoes | None:
    """Where the time goes in a few runs of the first target, if that is a drill with delays."""
    if problem.simulator or not problem.has_delays or not problem.targets[0].is_evacuation:
        return None
    picks = enumerate(units[:: len(units) // _TIMED_RUNS])
    runs = [Run.of(problem.space.point(unit), job.seed, Stream.PREDICT, n) for n, unit in picks]
    return time_spent(job.trying(Totals(problem, 1).workload, runs))


def infer_posterior(
    run: Folder,
    *,
    budget: int | None = None,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    **where: Unpack[ClusterOptions],
) -> Json:
    """Find all parameters that could have produced the observation. The prior is uniform over the ranges.

    Args:
        run: A calibration's folder. The samples go to `posterior.zarr` in it.
        budget: The runs to spend, 200 or more for each target. By default, until the surrogate is good.
        seed: Decides every random number.
        simulator: Needed only if the calibration's cannot be imported by its name.
        **where: Where to run, as in `calibrate`.

    Returns:
        Each parameter's 90% interval in `intervals`. It is also written to `posterior.json`.

    Examples:
        >>> low, high = calib.infer_posterior("runs/barracks")["intervals"]["time_gap"]
    """
    return sample_posterior(Job(seed, where), run, budget, simulator)


def sample_posterior(job: Job, run: Folder, budget: int | None, simulator: SimulatorLike | None) -> Json:
    landscape = open_landscape(Path(run) / LANDSCAPE)
    problem = Problem.stored(landscape.job, simulator)
    if not problem.space:
        raise InputError(f"{run} varied no parameter: give the folder of a calibration")
    if budget is None:
        waves = Waves.by_need(len(problem.space), IF_SLOW if problem.is_slow else MOST_RUNS)
    else:
        waves = Waves.spending(whole("budget", budget, LEAST_BUDGET * problem.fitted) // problem.fitted)
    record = Record(
        name=problem.targets[0].name,
        identity={"command": "posterior"} | problem.document(),
        out=run,
        computed_by=provenance.of_posterior(problem),
        store_name="posterior_runs.zarr",
        result_name="posterior.json",
        companions=("posterior.zarr",),
        joins=True,
    )
    # One BLAS thread: it is quicker at these sizes, and the result cannot depend on the core count.
    with job.holding(record), job.cluster, threadpool_limits(1):
        job.draw_ahead()
        with job.scoring(problem, waves.least_runs * problem.fitted, landscape=False) as scorer:
            try:
                emulator, test = train(scorer, landscape, waves)
            except np.linalg.LinAlgError as error:
                raise JobError(f"the surrogate could not be fitted ({error}): raise --budget") from None
        log.info("sampling the posterior")
        dimensions, rng = len(problem.space), np.random.default_rng([job.seed, 3])
        guesses = draw(emulator, dimensions, 100 * (dimensions + 1), test.temper, rng)
        chains, effective = sample(
            lambda units: test.temper * likelihood.of_observation(emulator, units).log_likelihood,
            guesses,
            job.seed,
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
            model_fits=p_value >= LEAST_P_VALUE and not best_fit_misses(record.folder, problem),
            emulator=test,
            effective_samples=effective,
            runs=scorer.evaluator.spent,
            time_spent=_time_spent(job, problem, units),
            samples_id=short_hash(chains.tobytes()),
        )
        notices = [*misfit_in(record.folder, problem, found), *about_sampling(found), *_against_bounds(found)]
        if not is_current(landscape, problem):
            text = "the best fit in this folder is out of date, and was not used: calibrate again to renew it"
            notices.append(warning("out_of_date", text))
        return job.finish(replace(found, notices=notices + changed_inputs(record.folder / LANDSCAPE)))
