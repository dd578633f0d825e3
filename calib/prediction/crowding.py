"""What a prediction's runs say together of its rooms and of its most crowded places."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from sim_core.result import Array

from ..problem import Problem
from ..problem.inside import rooms_in
from ..results.findings import Interval
from ..results.predictions import Estimate, ModelError, RoomTime, StoreyCrowding
from .bands import interval_with, percentiles_of

Estimator = Callable[[Array], Estimate | None]


def _with_interval(
    values: Array, error: ModelError | None, estimator: Estimator
) -> tuple[dict[str, float], Interval | None]:
    found = estimator(values)
    ends = None if found is None else np.array([found.low, found.high])
    return percentiles_of(values, error), interval_with(ends, float(np.median(values)), error)


def room_times(
    problem: Problem, runs: xr.Dataset, error: ModelError | None, estimator: Estimator
) -> list[RoomTime]:
    """`error` is that of the whole time, which each room's is taken to share."""
    if "room_times" not in runs:
        return []
    return [
        RoomTime(room.name, room.storey, room.label, *_with_interval(times, error, estimator))
        for room, times in zip(
            rooms_in(problem.targets[0].geometry), runs.room_times.to_numpy().T, strict=True
        )
    ]


def crowding_in(runs: xr.Dataset, error: ModelError | None, estimator: Estimator) -> list[StoreyCrowding]:
    """`error` is that of a density. It widens only the interval, since design values aim at no real crowd."""
    found = []
    for storey in runs.level.to_numpy() if "highest_density" in runs else ():
        here = runs.sel(level=storey)
        densities, shares = here.highest_density.to_numpy(), here.congested_share.to_numpy()
        run = np.lexsort((densities, shares))[int(np.ceil(0.95 * len(shares))) - 1]
        alone, with_error = (_with_interval(densities, each, estimator)[1] for each in (None, error))
        found.append(
            StoreyCrowding(
                storey=str(storey),
                density=percentiles_of(densities, None),
                interval_95=alone and with_error and (alone[0], with_error[1]),
                congested_share=shares[run],
                x=float(here.congested_x[run]),
                y=float(here.congested_y[run]),
            )
        )
    return found
