"""Evacuations that were not observed, under everything that the posterior leaves open."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr

import calib
from sim_core.parameters import Values, expand_set
from sim_core.result import Array

from ..errors import InputError, JobError, blaming, log, whole
from ..inputs.target_file import TargetLike, read_target
from ..jobs.cluster import Cluster, ClusterOptions
from ..jobs.folder import Folder, Job, evaluating, read_json, write_json
from ..jobs.store import LANDSCAPE, read_attrs
from ..jobs.work import Run, Stream, digest, seed_for
from ..problem import Problem, check_settings
from ..simulators import SimulatorLike
from ..workload import FULL, Curves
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
    space = type(fitted.space)(
        {n: span for n, span in fitted.space.items() if n not in (*changes, *of_place)}
    )
    return Problem((place,), 1, fixed, space, fitted.simulator)


def _percentiles(times: Array) -> Array:
    return np.percentile(times, PERCENTILES, axis=0, method="inverted_cdf")  # no arithmetic on inf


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
    started, cluster, seed = time.perf_counter(), Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    replicates, folder, settings = whole("replicates", replicates, 2, 10**6), Path(run), dict(set or {})
    fitted = Problem.stored(read_attrs(folder / LANDSCAPE)["job"], simulator)
    problem = _changed(fitted, target, settings)
    place = problem.targets[0]
    problem.check(against_counts=False)
    if not (folder / "posterior.json").exists():
        log.info("%s has no posterior yet: sampling it first", run)
        infer_posterior(run, seed=seed, simulator=simulator, **where)
    posterior = read_json(folder / "posterior.json")
    samples = xr.open_zarr(folder / "posterior.zarr", group="posterior", chunks=None)
    draws = {name: samples[name].to_numpy().ravel() for name in problem.space}
    picks = np.random.default_rng([seed, 4]).integers(samples.chain.size * samples.draw.size, size=replicates)
    runs = [
        Run(
            {name: float(row[pick]) for name, row in draws.items()},
            seed_for(seed, Stream.PREDICT, i),
            0,
            FULL,
        )
        for i, pick in enumerate(picks)
    ]
    people = (place.sizes() | problem.fixed).get("people") or max(place.counts, default=0)
    if not people:
        raise InputError("people is not given: add --set people=N")
    spread = np.linspace(0, people, 101).round().astype(int)
    counts = np.union1d(spread, [count for count in place.counts[-1:] if count <= people]).astype(int)

    identity = {"command": "predict"} | problem.document()
    name = f"prediction-{digest(identity) % 16**6:06x}"
    job = Job(place.name, identity, run, {}, f"{name}.zarr", True)
    with job.claimed():
        with evaluating(job, Curves(problem, (counts,), extrapolate=False), cluster, replicates) as evaluator:
            outcomes = evaluator.outcomes(runs)
        times = np.array([o.measured for o in outcomes if o.status in ("finished", "stalled")])
        if 2 * len(times) < replicates:
            cause = next(iter(evaluator.failures), "they were unstable: set a shorter time_step")
            raise JobError(f"most runs gave no result: {cause}")
        stalled, bands = int(np.isinf(times[:, -1]).sum()), _percentiles(times)
        warnings = [f"in the posterior, {warning}" for warning in posterior["warnings"]]
        if stalled:
            warnings.append(
                f"{stalled} of {len(times)} runs stalled with people inside: they count as never ending"
            )
        if len(times) < replicates:
            warnings.append(f"{replicates - len(times)} runs failed or were unstable, and are left out")
        if overridden := sorted(fitted.space.keys() & expand_set(settings).keys()):
            warnings.append(f"set by hand, so no longer tied to the data: {', '.join(overridden)}")
        result = {
            "target": place.name,
            "changes": {name: problem.fixed[name] for name in settings if name in problem.fixed},
            "people": people,
            "total_time": {str(p): total for p, total in zip(PERCENTILES, bands[:, -1], strict=True)},
            "counts": counts,
            "low_times": bands[0],
            "median_times": bands[2],
            "high_times": bands[4],
            "replicates": len(times),
            "stalled": stalled,
            "warnings": warnings,
            "seconds": time.perf_counter() - started,
            "out": str(run),
        }
        result = write_json(folder / f"{name}.json", result)
        calib.write_report(run)
    return result
