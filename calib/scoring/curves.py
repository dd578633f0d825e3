"""What a worker does for a problem. It imports no store and no plots, so workers start quickly."""

import time
import traceback
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim_core import Result, Scenario
from sim_core.engine import Crowd
from sim_core.result import Array
from sim_core.scenario import SCENARIO_VALUES

from ..jobs.work import Outcome, Run, timed_simulation
from ..problem import Problem

FULL = 0.0  # the horizon of a run that goes on until it finishes or stalls


def times_at(counts: Array, result: Result, extrapolate: bool = True) -> Array:
    """When each count is reached. Beyond a run that ended early, its mean flow so far goes on."""
    out = len(result.exit_times)
    reached = np.append(0.0, result.exit_times)[np.minimum(counts, out)]
    later = result.duration * (1 + (counts - out) / max(out, 0.5)) if extrapolate else np.inf
    return np.where(counts <= out, reached, later)


@dataclass(frozen=True)
class Curves:
    """The workload that measures the time at which each of `counts[part]` is reached."""

    problem: Problem
    counts: tuple[Array, ...]
    extrapolate: bool = True

    @classmethod
    def observed(cls, problem: Problem) -> "Curves":
        return cls(problem, tuple(target.points[0] for target in problem.targets))

    @property
    def width(self) -> int:
        return max(map(len, self.counts))

    @cached_property
    def _scenarios(self) -> list[Scenario]:
        return [target.scenario(self.problem.fixed) for target in self.problem.targets]

    def shared_scenario(self, run: Run) -> Scenario | None:
        if self.problem.simulator or run.values.keys() & SCENARIO_VALUES.keys():
            return None
        return self._scenarios[run.part]

    def perform(self, run: Run, crowd: Crowd | None) -> Outcome:
        problem, target, counts = self.problem, self.problem.targets[run.part], self.counts[run.part]
        values, wanted = problem.values(run.part, run.values), int(counts[-1])
        observed_end = target.points[1][-1] if target.counts else 0.0
        limit = run.horizon * observed_end or None
        if problem.simulator:
            start = time.perf_counter()
            try:
                result = problem.simulator.run(values, run.seed, wanted, observed_end)
            except (Exception, SystemExit) as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                where = f"{place.name}(), line {place.lineno}"
                return Outcome("failed", message=f"{type(error).__name__} in {where}: {error}")
            return Outcome(
                result.status, times_at(counts, result, self.extrapolate), time.perf_counter() - start
            )
        physics = problem.physics(run.part, run.values)
        result, seconds = timed_simulation(
            target.scenario(values), physics, run.seed, crowd, until_out=wanted, time_limit=limit
        )
        if result.status == "unstable":
            return Outcome("unstable", seconds=seconds)
        is_cut = result.status == "stalled" and limit is not None and result.duration >= limit
        return Outcome(
            "cut" if is_cut else result.status, times_at(counts, result, self.extrapolate), seconds
        )
