"""Evacuations that were not observed, under everything that the posterior leaves open."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.stalls import Stall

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
from ..problem.passage import Passage, doors_of
from ..results import ModelError, Posterior, Prediction, Times
from ..scoring.stalling import first_stall, in_words
from ..scoring.totals import Totals
from .changes import Change, change, without_idle_values
from .draws import current_posterior, posterior_runs
from .model_error import widened
from .trust import judge

PERCENTILES = (5, 25, 50, 75, 95, 99)


def _bands(times: Array, error: ModelError | None) -> Times:
    """`times` is (run, count)."""
    found = np.percentile(times, PERCENTILES, axis=0, method="inverted_cdf")  # no arithmetic on inf
    rows = dict(zip(PERCENTILES, found, strict=True))
    if error:
        rows = {percentile: widened(row, rows[50], percentile, error) for percentile, row in rows.items()}
    total_time = {str(percentile): row[-1] for percentile, row in rows.items()}
    return Times(total_time=total_time, low_times=rows[5], median_times=rows[50], high_times=rows[95])


def _lost_runs(times: Array, replicates: int, stall: Stall | None) -> list[str]:
    warnings = []
    if stalled := np.isinf(times[:, -1]).sum():
        warnings.append(
            f"{stalled} of {len(times)} runs stalled with people inside: they count as never "
            f"ending{in_words(stall)}"
        )
    if len(times) < replicates:
        warnings.append(f"{replicates - len(times)} runs failed or were unstable, and are left out")
    return warnings


def _least_people(problem: Problem) -> int:
    people = problem.values(0, {}).get("people") or problem.targets[0].sizes().get("people")
    if not (people := people or max(problem.targets[0].counts, default=0)):
        raise InputError("people is not given: add --set people=N")
    return people


def prediction_record(folder: Path, problem: Problem) -> Record:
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


def forecast(job: Job, folder: Path, asked: Change, posterior: Posterior, replicates: int) -> Prediction:
    """The `job` must hold the `prediction_record`."""
    problem, workload = asked.problem, Totals(asked.problem, _least_people(asked.problem))
    runs = posterior_runs(folder, problem.space, replicates, job.seed)
    with job.evaluating(workload, replicates) as evaluator:
        asked = without_idle_values(asked, evaluator, runs)
        outcomes = evaluator.outcomes(runs)
    stall = first_stall(problem, runs, outcomes)
    outcomes = [outcome for outcome in outcomes if outcome.status in ("finished", "stalled")]
    if 2 * len(outcomes) < replicates:
        raise JobError(f"most runs gave no result: {evaluator.why_lost()}")
    counts, times = workload.gather(outcomes)
    within_model, passage = _bands(times, None), Passage(doors_of(problem, 0), int(counts[-1]))
    time_spent = workload.time_spent(outcomes)
    trust = judge(asked, passage, within_model.total_time["50"], time_spent)
    inherited = [f"in the posterior, {warning}" for warning in posterior.warnings]
    return Prediction(
        **vars(_bands(times, trust.error)),
        target=problem.targets[0].name,
        changes=asked.values,
        people=passage.people,
        counts=counts,
        replicates=len(times),
        stalled=int(np.isinf(times[:, -1]).sum()),
        stall=stall,
        within_model=within_model,
        model_error=trust.error,
        hand_rule=trust.hand_rule,
        sfpe=passage.sfpe if passage.doors else None,
        imo=passage.imo if passage.doors else None,
        from_first_exit=problem.targets[0].from_first_exit,
        time_spent=time_spent,
        exits=workload.exit_use(outcomes),
        samples_id=posterior.samples_id,
        warnings=inherited + _lost_runs(times, replicates, stall) + asked.warnings + trust.warnings,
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
    _least_people(asked.problem)  # refused now, and not after the posterior
    with job.cluster:
        posterior = current_posterior(job, folder, fitted, simulator)
        with job.holding(prediction_record(folder, asked.problem)):
            job.draw_ahead()
            return job.finish(forecast(job, folder, asked, posterior, replicates))
