"""The error on a full grid."""

import itertools
import time
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sim_core.parameters import Values

from ..errors import InputError, whole
from ..jobs.cluster import Cluster, ClusterOptions
from ..jobs.folder import Folder, Job
from ..jobs.store import write_dataset
from ..jobs.work import Stream
from ..problem import Targets, command_line, pose
from ..scoring import scoring
from ..simulators import SimulatorLike
from .calibration import CHECK_REPLICATES
from .check import check, conclude

HORIZON = 2.0
DEFAULT_RUNS = 4 * 11**3
MAX_RUNS = 10**7


def map_landscape(
    target: Targets,
    *,
    points: int | None = None,
    replicates: int = 4,
    validate: Targets = (),
    set: Values | None = None,
    vary: Values | None = None,
    simulator: SimulatorLike | None = None,
    budget: int | None = None,
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Score `points` values of each varied parameter, and write `grid.zarr`.

    Without `points`, the grid is the finest that fits the budget, up to 25 a side.
    """
    started, cluster, seed = time.perf_counter(), Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    problem = pose(target, validate=validate, set=set, vary=vary, simulator=simulator)
    space, replicates = problem.space, whole("replicates", replicates)
    problem.require_varied()
    limit, each = MAX_RUNS if budget is None else whole("budget", budget), replicates * problem.fitted
    if points is None:
        points = int(np.clip(((budget or DEFAULT_RUNS) / each) ** (1 / len(space)) + 1e-9, 2, 25))
    points = whole("points", points, 2)
    if (runs := points ** len(space) * each) > limit:
        raise InputError(f"this grid takes {runs:,} runs and the budget is {limit:,}: reduce --points")
    problem.check()

    options = {"validate": validate, "set": set, "vary": vary, "points": points}
    line = command_line(
        "landscape", target, **options, simulator=problem.simulator, replicates=replicates, seed=seed
    )
    identity = {"command": "landscape", "seed": seed} | problem.document()
    job = Job(problem.targets[0].name, identity, out, {"budget": runs, "command_line": line})
    shares = np.linspace(0, 1, points)
    nodes = [space.point(np.array(unit)) for unit in itertools.product(shares, repeat=len(space))]
    with job.claimed():
        with scoring(problem, job, cluster, seed, runs + CHECK_REPLICATES * len(problem.targets)) as scorer:
            grid = scorer.record(
                scorer.score([(node, range(replicates)) for node in nodes], Stream.SEARCH, HORIZON)
            )
            scorer.require_some(grid)
            best = min(grid, key=lambda evaluation: evaluation.rank).values
            _, fit = check(scorer, best, CHECK_REPLICATES, Stream.CHECK)

        def cube(values: list[Any], units: str = "") -> Any:
            return list(space), np.reshape(values, (len(shares),) * len(space)), {"units": units}

        variables = {
            "error": cube([e.error for e in grid], "s"),
            "error_se": cube([e.error_se for e in grid], "s"),
            "replicates": cube([len(e.times) for e in grid]),
            "status": cube([e.status for e in grid]),
        }
        units = problem.units()
        axes = {
            name: (name, sorted({node[name] for node in nodes}), {"units": units[name]}) for name in space
        }
        write_dataset(xr.Dataset(variables, axes, {"job": job.identity}), job.folder / "grid.zarr")
        return conclude(job, problem, best, {"runs": runs, "points": points} | fit, started)
