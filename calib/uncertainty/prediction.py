"""Evacuations that were not observed, under everything that the posterior leaves open."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sim_core.parameters import Values
from sim_core.result import Array

from ..errors import InputError, JobError, blaming, log, whole
from ..inputs.posing import check_runnable, check_settings
from ..inputs.target_file import TargetLike, read_target
from ..job import Job
from ..jobs.cluster import ClusterOptions
from ..jobs.files import Folder, read_json
from ..jobs.folder import Record
from ..jobs.store import LANDSCAPE, read_attrs
from ..jobs.work import Run, Stream, digest, seed_for
from ..problem import Problem, SimulatorLike, Space
from ..results import Posterior, Prediction, restore
from ..scoring.curves import FULL, Curves
from .posterior import infer_posterior

PERCENTILES = (5, 25, 50, 75, 95, 99)


def _changed(fitted: Problem, target: TargetLike | None, settings: Values) -> Problem:
    """The fitted physics in another place: a new target lends only its geometry and crowd."""
    place = fitted.targets[0]
    if target is not None:
        other = read_target(target, settings, needs_observation=False)
        place = replace(other, parameters=place.parameters)
    elif "start" in settings:
        raise InputError("start cannot be set here: give a --target with that start")
    with blaming("--set"):
        changes = check_settings(settings, fitted.model)
    if changes.get("model", fitted.model) != fitted.model:
        raise InputError("the posterior belongs to one model: calibrate the other one to predict with it")
    # Sizes that were set for the calibrated place say nothing about another one.
    of_place = ("door_width", "room_width", "room_depth", "people") if target is not None else ()
    fixed = {name: value for name, value in fitted.fixed.items() if name not in of_place} | changes
    space = Space({n: span for n, span in fitted.space.items() if n not in (*changes, *of_place)})
    return Problem((place,), 1, fixed, space, fitted.simulator)


def _percentiles(times: Array) -> Array:
    return np.percentile(times, PERCENTILES, axis=0, method="inverted_cdf")  # no arithmetic on inf


def _posterior_runs(folder: Path, space: Space, replicates: int, seed: int) -> list[Run]:
    """Each with a seed and a draw from the posterior of its own."""
    samples = xr.open_zarr(folder / "posterior.zarr", group="posterior", chunks=None)
    picks = np.random.default_rng([seed, 4]).integers(samples.chain.size * samples.draw.size, size=replicates)
    draws = {name: samples[name].to_numpy().ravel()[picks].tolist() for name in space}
    return [
        Run({name: draws[name][i] for name in space}, seed_for(seed, Stream.PREDICT, i), horizon=FULL)
        for i in range(replicates)
    ]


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
    folder has none. A time that is never reached is the text "inf".
    """
    job = Job(seed, where)
    replicates, folder, settings = whole("replicates", replicates, 2, 10**6), Path(run), dict(set or {})
    fitted = Problem.stored(read_attrs(folder / LANDSCAPE)["job"], simulator)
    problem = _changed(fitted, target, settings)
    place = problem.targets[0]
    check_runnable(problem, against_counts=False)
    if not (folder / "posterior.json").exists():
        log.info("%s has no posterior yet: sampling it first", run)
        infer_posterior(run, seed=seed, simulator=simulator, **where)
    posterior = restore(Posterior, read_json(folder / "posterior.json"))
    people = (place.sizes() | problem.fixed).get("people") or max(place.counts, default=0)
    if not people:
        raise InputError("people is not given: add --set people=N")
    spread = np.linspace(0, people, 101).round().astype(int)
    counts = np.union1d(spread, [count for count in place.counts[-1:] if count <= people]).astype(int)

    identity = {"command": "predict"} | problem.document()
    name = f"prediction-{digest(identity) % 16**6:06x}"
    with job.holding(
        Record(name=place.name, identity=identity, out=run, store_name=f"{name}.zarr", joins=True)
    ):
        with job.evaluating(Curves(problem, (counts,), extrapolate=False), replicates) as evaluator:
            outcomes = evaluator.outcomes(_posterior_runs(folder, problem.space, replicates, job.seed))
        times = np.array([o.measured for o in outcomes if o.status in ("finished", "stalled")])
        if 2 * len(times) < replicates:
            raise JobError(f"most runs gave no result: {evaluator.why_lost()}")
        stalled, bands = int(np.isinf(times[:, -1]).sum()), _percentiles(times)
        warnings = [f"in the posterior, {warning}" for warning in posterior.warnings]
        if stalled:
            warnings.append(
                f"{stalled} of {len(times)} runs stalled with people inside: they count as never ending"
            )
        if len(times) < replicates:
            warnings.append(f"{replicates - len(times)} runs failed or were unstable, and are left out")
        if overridden := sorted(fitted.space.keys() & check_settings(settings, fitted.model).keys()):
            warnings.append(f"set by hand, so no longer tied to the data: {', '.join(overridden)}")
        found = Prediction(
            target=place.name,
            changes={name: problem.fixed[name] for name in settings if name in problem.fixed},
            people=people,
            total_time={str(p): total for p, total in zip(PERCENTILES, bands[:, -1], strict=True)},
            counts=counts,
            low_times=bands[0],
            median_times=bands[2],
            high_times=bands[4],
            replicates=len(times),
            stalled=stalled,
            warnings=warnings,
        )
        return job.finish(found, f"{name}.json")
