"""Whole evacuations, for predictions."""

from dataclasses import dataclass

import numpy as np

from sim_core import Result
from sim_core.result import Array

from ..jobs.work import Outcome
from .simulating import Evacuations

_STEPS = 100


@dataclass(frozen=True)
class Totals(Evacuations):
    """The workload that empties the first target's place of at least `people`.

    A user's simulator may have more, so a run reports its head count, and then its times.
    """

    people: int
    width = _STEPS + 3

    def counts(self, people: int) -> Array:
        """Evenly through the crowd, and the last count that was observed."""
        spread = np.linspace(0, people, _STEPS + 1).round().astype(int)
        observed = [count for count in self.problem.targets[0].counts[-1:] if count <= people]
        return np.union1d(spread, observed).astype(int)

    def needed(self, part: int) -> int:
        return self.people

    def measure(self, part: int, result: Result) -> Array:
        people = max(self.people, len(result.exit_times))
        return np.append(people, self.times(part, self.counts(people), result, extrapolate=False))

    def gather(self, outcomes: list[Outcome]) -> tuple[Array, Array]:
        """Counts up to the largest crowd of any run, and the times (run, count). Never is inf."""
        counts, rows = self.counts(max(int(outcome.measured[0]) for outcome in outcomes)), []
        for outcome in outcomes:
            own = self.counts(int(outcome.measured[0]))
            times = np.append(outcome.measured[1 : 1 + len(own)], np.inf)
            rows.append(times[np.searchsorted(own, counts)])
        return counts, np.array(rows)
