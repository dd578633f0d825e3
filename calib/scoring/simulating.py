"""What a worker does for a problem. It imports no store and no plots, so workers start quickly."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim_core import Result, Scenario
from sim_core.navigation.floor import floor_at
from sim_core.people.crowd import Crowd
from sim_core.result import Array

from ..execution.work import Outcome, Run, timed_simulation
from ..problem import Problem, Target
from ..problem.problem import is_of_scenario
from ..simulators import RunFailed
from .requests import request_for

FULL = 0.0  # the horizon of a run that goes on until it finishes or stalls


def times_at(counts: Array, result: Result, extrapolate: bool = True) -> Array:
    """When each count is reached. Beyond a run that ended early, its mean flow so far goes on."""
    out = int(np.isfinite(result.exit_times).sum())
    reached = np.append(0.0, result.exit_times)[np.minimum(counts, out)]
    goes_on = extrapolate and result.status != "finished"
    later = result.duration * (1 + (counts - out) / max(out, 0.5)) if goes_on else np.inf
    return np.where(counts <= out, reached, later)


def _time_limit(target: Target, scenario: Scenario | None, horizon: float) -> float | None:
    """Only a run that is given the scenario can be cut short."""
    if horizon == FULL or scenario is None or not target.counts:
        return None
    limit = horizon * target.points[1][-1]
    if limit and target.from_first_exit:  # the first have yet to reach an exit
        limit += np.hypot(*floor_at(scenario.place).area.bounds[2:]) + 20 * len(scenario.storeys)
    return limit


@dataclass(frozen=True)
class Evacuations(ABC):
    """A workload that runs a problem's targets until enough people are out."""

    problem: Problem
    timed = False  # whether runs measure how long each person queues

    @abstractmethod
    def needed(self, part: int) -> int:
        """A run has finished once so many are out."""

    def has_finished(self, part: int, result: Result) -> bool:
        return np.isfinite(result.exit_times).sum() >= self.needed(part)

    def wanted(self, part: int) -> int:
        """A run goes on until so many are out, if there are so many."""
        return self.needed(part)

    @abstractmethod
    def measure(self, part: int, result: Result) -> Array: ...

    def shared_scenario(self, run: Run) -> Scenario | None:
        if self.problem.simulator or any(map(is_of_scenario, run.values)):
            return None
        if run.part not in self._scenarios:
            self._scenarios[run.part] = self.problem.scenario(run.part, {})
        return self._scenarios[run.part]

    @cached_property
    def _scenarios(self) -> dict[int, Scenario]:
        return {}

    def perform(self, run: Run, crowd: Crowd | None) -> Outcome:
        problem, start = self.problem, time.perf_counter()
        scenario = problem.scenario(run.part, run.values) if problem.has_scenario else None
        limit = _time_limit(problem.targets[run.part], scenario, run.horizon)
        if problem.simulator and not run.by_twin:
            try:
                request = request_for(
                    problem, run, scenario, self.needed(run.part), self.wanted(run.part), limit
                )
                result, seconds = problem.simulator.run(request), time.perf_counter() - start
                if problem.targets[run.part].fitted_exits and result.people is None:
                    raise RunFailed("the simulator gave no times by exit, as it did in its first run")
            except RunFailed as failure:
                seconds = time.perf_counter() - start
                return Outcome("failed", seconds=seconds, message=str(failure), details=failure.details)
        else:
            assert scenario
            result, seconds = timed_simulation(
                scenario,
                problem.twin(run.part, run.values) or problem.physics(run.part, run.values),
                run.seed,
                crowd,
                until_out=min(self.wanted(run.part), scenario.people),
                time_limit=limit,
                timed=self.timed,
            )
        if result.status == "unstable":
            return Outcome("unstable", seconds=seconds)
        if self.has_finished(run.part, result):
            status = "finished"
        else:
            status = "cut" if limit is not None and result.duration >= limit else "stalled"
        return Outcome(status, self.measure(run.part, result), seconds)
