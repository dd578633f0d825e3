"""Evacuations that were not observed, under everything that the posterior leaves open."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Array

from .. import provenance
from ..errors import InputError, JobError, whole
from ..inputs.target_file import TargetLike
from ..job import Job
from ..jobs.cluster import ClusterOptions
from ..jobs.files import Folder, plain
from ..jobs.folder import Record
from ..jobs.store import LANDSCAPE, read_attrs
from ..jobs.work import digest
from ..problem import Problem, SimulatorLike
from ..results import Prediction
from ..scoring.totals import Totals
from .changes import change, without_idle_values
from .draws import current_posterior, posterior_runs

PERCENTILES = (5, 25, 50, 75, 95, 99)


def _percentiles(times: Array) -> Array:
    return np.percentile(times, PERCENTILES, axis=0, method="inverted_cdf")  # no arithmetic on inf


def _least_people(problem: Problem) -> int:
    people = problem.values(0, {}).get("people") or problem.targets[0].sizes().get("people")
    if not (people := people or max(problem.targets[0].counts, default=0)):
        raise InputError("people is not given: add --set people=N")
    return people


def _record(folder: Path, problem: Problem) -> Record:
    identity = plain({"command": "predict"} | problem.document())
    name = f"prediction-{digest(provenance.essence(identity)) % 16**6:06x}"
    return Record(
        name=problem.targets[0].name,
        identity=identity,
        computed_by=provenance.of_problem(problem),
        out=folder,
        store_name=f"{name}.zarr",
        result_name=f"{name}.json",
        joins=True,
    )


def predict_evacuation(
    run: Folder,
    *,
    target: TargetLike | None = None,
    set: Values | None = None,
    replicates: int = 400,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Empty the run's scene with the changes in `set`, or another target's, `replicates` times.

    Each run has its own seed and its own draw from the posterior, which is sampled first if the
    folder has none that is up to date. A time that is never reached is the text "inf".
    """
    job = Job(seed, where)
    replicates, folder = whole("replicates", replicates, 2, 10**6), Path(run)
    fitted = Problem.stored(read_attrs(folder / LANDSCAPE)["job"], simulator)
    asked = change(fitted, target, set or {})
    problem, workload = asked.problem, Totals(asked.problem, _least_people(asked.problem))
    posterior = current_posterior(folder, fitted, job.seed, simulator, where)
    with job.holding(_record(folder, problem)):
        runs = posterior_runs(folder, problem.space, replicates, job.seed)
        with job.evaluating(workload, replicates) as evaluator:
            asked = without_idle_values(asked, evaluator, runs)
            outcomes = [o for o in evaluator.outcomes(runs) if o.status in ("finished", "stalled")]
        if 2 * len(outcomes) < replicates:
            raise JobError(f"most runs gave no result: {evaluator.why_lost()}")
        counts, times = workload.gather(outcomes)
        stalled, bands = int(np.isinf(times[:, -1]).sum()), _percentiles(times)
        warnings = [f"in the posterior, {warning}" for warning in posterior.warnings]
        if stalled:
            warnings.append(
                f"{stalled} of {len(times)} runs stalled with people inside: they count as never ending"
            )
        if len(times) < replicates:
            warnings.append(f"{replicates - len(times)} runs failed or were unstable, and are left out")
        found = Prediction(
            target=problem.targets[0].name,
            changes=asked.values,
            people=counts[-1],
            total_time={str(p): total for p, total in zip(PERCENTILES, bands[:, -1], strict=True)},
            counts=counts,
            low_times=bands[0],
            median_times=bands[2],
            high_times=bands[4],
            replicates=len(times),
            stalled=stalled,
            samples_id=posterior.samples_id,
            warnings=warnings + asked.warnings,
        )
        return job.finish(found)
