"""The band for other people than the observed ones: how much slower or quicker the next crowd may be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from sim_core import room, simulate
from sim_core.parameters import InputError, LawError

from ..execution.work import Run
from ..problem import Problem
from ..results.predictions import ModelError

TRIAL_RUNS = 8
_ROOM: dict[str, Any] = {"door_width": 1.2, "people": 100, "room_width": 7, "room_depth": 9}
_COUNTED, _OF_DELAY = 90, ("delay", "delay_spread")


def _time_of_trial(fitted: Problem, run: Run) -> float:
    bodies = tuple(map(tuple, fitted.setting(0, run.values).diameters))
    physics = {name: value for name, value in fitted.physics(0, run.values).items() if name not in _OF_DELAY}
    try:
        place = room(**_ROOM, start="random", diameters=bodies)
        out = simulate(place, physics, run.seed, until_out=_COUNTED, time_limit=300).exit_times
    except (InputError, LawError):  # the user never asked for this room, so it must not stop their prediction
        return math.inf
    return out[_COUNTED - 1] - out[0] if len(out) >= _COUNTED else math.inf


def trial_time(fitted: Problem, runs: Sequence[Run]) -> float | None:
    """What a fit's numbers mean at one and the same door: the median time of a queue there (s).

    None for a user's simulator, and where the model does not pass that door.
    """
    if fitted.simulator:
        return None
    time = float(np.median([_time_of_trial(fitted, run) for run in runs]))
    return time if math.isfinite(time) else None


@dataclass(frozen=True)
class CrowdEvidence:
    """The `trial_times` of real crowds that did not push, each by its own fit (s)."""

    trial_times: dict[str, float]

    def error(self, observed: float | None) -> ModelError:
        """The next crowd's time over that of an `observed` one, if crowds are log-normal.

        Where the observed one's trial time is not known, it may be any of them.
        """
        logs, crowds = np.log([*self.trial_times.values()]), len(self.trial_times)
        reach = stats.t.ppf(0.95, crowds - 1) * logs.std(ddof=1)
        if observed is None:
            return ModelError(bias=0.0, spread=reach * math.sqrt(2), series=crowds, at="crowds")
        bias, spread = logs.mean() - math.log(observed), reach * math.sqrt(1 + 1 / crowds)
        return ModelError(bias=bias, spread=spread, series=crowds, at="crowds")


def with_other_crowd(error: ModelError | None, of_crowd: ModelError, share: float = 1) -> ModelError:
    """The model's `error` and another crowd's together. Only a `share` of the time hangs on the flow."""
    bias, spread = (max(error.bias, 0), error.spread) if error else (0, 0)
    return replace(
        of_crowd, bias=bias + share * of_crowd.bias, spread=math.hypot(spread, share * of_crowd.spread)
    )
