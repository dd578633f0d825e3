"""Sobol indices: which parameters move the error and the evacuation time, and how much is noise."""

import time
import warnings
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from scipy import stats

import calib
from sim_core.parameters import Values
from sim_core.result import Array

from ..errors import InputError, JobError, whole
from ..jobs.cluster import Cluster, ClusterOptions
from ..jobs.folder import Folder, Job, plain, write_json
from ..jobs.store import LANDSCAPE, read_attrs
from ..jobs.work import Stream
from ..problem import Problem, Targets, command_line, pose
from ..scoring import scoring
from ..simulators import SimulatorLike
from ..workload import FULL

DEFAULT_SAMPLES = 256


def _estimate(outputs: Array) -> Array:
    """(first order or total, input) from outputs at A, B, and A with each input taken from B."""
    f_a, f_b, *f_ab = outputs[:, None, :]
    found = stats.sobol_indices(
        func={"f_A": f_a.copy(), "f_B": f_b.copy(), "f_AB": np.array(f_ab)}, n=f_a.size
    )
    return np.array([found.first_order, found.total_order])


def indices(outputs: Array, names: list[str], rng: np.random.Generator) -> dict[str, Any]:
    """The seed is the last input. Its total index is the share of variance that is noise."""
    with warnings.catch_warnings(action="ignore"):  # an index that is always 0 has no spread
        estimate = _estimate(outputs)
        rows = (np.arange(outputs.shape[1]),)
        resampled = stats.bootstrap(
            rows,
            lambda index: _estimate(outputs[:, index]),
            vectorized=False,
            n_resamples=499,
            method="percentile",
            rng=rng,
        )
    intervals = np.stack(resampled.confidence_interval, axis=-1)
    found: dict[str, Any] = {"noise_share": estimate[1, -1], "noise_share_ci": intervals[1, -1]}
    for order, key in enumerate(("first_order", "total_order")):
        found[key] = dict(zip(names, estimate[order], strict=False))
        found[f"{key}_ci"] = dict(zip(names, intervals[order], strict=False))
    return found


def _problem_and_folder(
    run: Folder | None, target: Targets | None, out: Folder | None, **posed: Any
) -> tuple[Problem, Folder | None]:
    if (run is None) == (target is None):
        raise InputError("give either a run's folder or --target")
    if run is not None:
        if posed["set"] or posed["vary"] or out:
            raise InputError("a run brings its own ranges and folder: use --target to choose others")
        return Problem.stored(read_attrs(Path(run) / LANDSCAPE)["job"], posed["simulator"]), run
    problem = pose(target or (), **posed)
    problem.check()
    return problem, out


def analyse_sensitivity(
    target: Targets | None = None,
    *,
    run: Folder | None = None,
    set: Values | None = None,
    vary: Values | None = None,
    simulator: SimulatorLike | None = None,
    budget: int | None = None,
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Sobol indices of single runs over the ranges of `target`, or of the calibration in `run`.

    The evacuation time is that of the first target's last count. Returns `sensitivity.json`'s content.
    """
    started, cluster, seed = time.perf_counter(), Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    problem, out = _problem_and_folder(run, target, out, set=set, vary=vary, simulator=simulator)
    space, size = problem.space, len(problem.space)
    problem.require_varied()
    each = (size + 3) * problem.fitted
    budget = whole("budget", DEFAULT_SAMPLES * each if budget is None else budget, 8 * each, 10**7)
    samples = 2 ** int(np.log2(budget / each))

    # Row i is replicate 2i in A and 2i + 1 in B, so that a larger budget only adds rows.
    rng = np.random.default_rng([seed, 5])
    a, b = np.hsplit(stats.qmc.Sobol(2 * size, rng=rng).random(samples), 2)
    mixed = [(np.where(np.arange(size) == axis, b, a), 0) for axis in range(size)]
    requests = [
        (space.point(unit), range(2 * row + side, 2 * row + side + 1))
        for units, side in [(a, 0), (b, 1), *mixed, (a, 1)]
        for row, unit in enumerate(units)
    ]
    identity = plain(problem.document())
    joins = out is not None and (Path(out) / LANDSCAPE).exists()
    if joins and not identity.items() <= read_attrs(Path(out or "") / LANDSCAPE)["job"].items():
        raise InputError(f"--out {out} holds a different job: choose another folder")
    options = {"set": set, "vary": vary, "budget": budget, "seed": seed}
    line = command_line("sensitivity", target or (), **options, simulator=problem.simulator)
    identity |= {"command": "sensitivity", "seed": seed}
    job = Job(problem.targets[0].name, identity, out, {"command_line": line}, "sensitivity.zarr", joins)
    with job.claimed():
        with scoring(problem, job, cluster, seed, samples * each, landscape=False) as scorer:
            evaluations = list(scorer.score(requests, Stream.SENSITIVITY, FULL))
        if lost := [e.status for e in evaluations if not len(e.times)]:
            cause = next(iter(scorer.evaluator.failures), "set a shorter time_step")
            raise JobError(
                f"{len(lost)} runs are {lost[0]}, and Sobol indices need all ({cause}): narrow the ranges"
            )
        last = np.flatnonzero(problem.parts == 0)[-1]
        outputs = {
            "error": [e.error for e in evaluations],
            "evacuation_time": [e.mean_times[last] for e in evaluations],
        }
        stalled = sum(e.unfinished for e in evaluations)
        result = {
            name: indices(np.reshape(values, (-1, samples)), list(space), rng)
            for name, values in outputs.items()
        }
        rest = {
            "warnings": [f"{stalled} runs stalled, and their remaining times are extrapolated"]
            * bool(stalled),
            "runs": samples * each,
            "seconds": time.perf_counter() - started,
            "out": str(job.folder),
        }
        written = write_json(job.folder / "sensitivity.json", result | rest)
        calib.write_report(job.folder)
    return written
