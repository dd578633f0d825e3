"""The error of one parameter set."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

import calib
from sim_core import Frames, simulate
from sim_core.parameters import Values

from ..errors import InputError, JobError, log, whole
from ..inputs.trajectories import export_trajectories
from ..jobs.cluster import Cluster, ClusterOptions
from ..jobs.folder import Folder, Job, plain, write_json
from ..jobs.work import Stream, seed_for
from ..problem import Targets, command_line, pose
from ..scoring import scoring
from ..simulators import SimulatorLike
from ..space import Space
from .check import check

FRAME_INTERVAL = 0.04  # s


def evaluate_parameters(
    target: Targets,
    *,
    set: Values | None = None,
    replicates: int = 50,
    simulator: SimulatorLike | None = None,
    trajectories: Folder | None = None,
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Score the values in `set`; the rest come from the target or are the model's defaults.

    The seeds are never those of a search. `trajectories` names a file for the first replicate's
    paths. Nothing else is written unless `out` is given.
    """
    cluster, seed = Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    replicates = whole("replicates", replicates, 1, 10**6)
    problem = pose(target, set=set, simulator=simulator)
    if unset := [name for name in problem.space if name not in problem.values(0, {})]:
        log.warning("not set, so at the model's default: %s", ", ".join(unset))
    problem = replace(problem, space=Space())
    problem.check()
    if trajectories:
        if problem.simulator:
            raise InputError("--trajectories needs a built-in model: a --simulator returns only exit times")
        first = problem.targets[0]
        run = simulate(
            first.scenario(problem.fixed),
            problem.physics(0, {}),
            seed_for(seed, Stream.EVALUATE, 0),
            frame_interval=FRAME_INTERVAL,
        )
        if run.status == "unstable" or not isinstance(run.frames, Frames):
            raise JobError("the run is unstable, so it has no trajectories: set a shorter time_step")
        export_trajectories(run.frames, trajectories)

    options = {"set": set, "simulator": problem.simulator}
    line = command_line("evaluate", target, **options, replicates=replicates, seed=seed)
    identity = {"command": "evaluate", "seed": seed} | problem.document()
    job = Job(problem.targets[0].name, identity, out, {"command_line": line}) if out else None
    with job.claimed() if job else nullcontext():
        with scoring(problem, job, cluster, seed, replicates * problem.fitted) as scorer:
            evaluation, fit = check(scorer, {}, replicates, Stream.EVALUATE)
            scorer.record([evaluation])
        curve = {key: fit["targets"][0][key] for key in ("counts", "mean_times")}
        result = plain(fit | curve | {"seconds_per_run": evaluation.seconds_per_run})
        if job:
            result = write_json(job.folder / "result.json", result | {"out": str(job.folder)})
            calib.write_report(job.folder)
    return result
