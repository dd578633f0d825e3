"""The objective that searchers see: few replicates for all, more for contenders, within a budget."""

from dataclasses import dataclass, field

import numpy as np

from sim_core.result import Array

from ..jobs.work import Stream
from ..scoring.evaluation import Evaluation
from ..scoring.scorer import Scorer


class BudgetSpent(Exception):
    """Ends a searcher."""


@dataclass(frozen=True)
class Schedule:
    """A batch is `population` candidates with `first` replicates; the best `contenders` get `more`.

    A run is cut at `horizon` times the observed duration, since it cannot fit any more.
    """

    population: int
    first: int
    contenders: int = 0
    more: int = 0
    horizon: float = 1.4

    @property
    def runs(self) -> int:
        return self.population * self.first + self.contenders * self.more


@dataclass
class Race:
    scorer: Scorer
    schedule: Schedule
    budget: int
    history: list[Evaluation] = field(default_factory=list)

    def score(self, requests: list[tuple[dict[str, float], range]]) -> list[Evaluation]:
        return list(self.scorer.score(requests, Stream.SEARCH, self.schedule.horizon))

    def keep(self, evaluations: list[Evaluation]) -> None:
        self.history += self.scorer.record(evaluations)
        self.scorer.require_some(self.history)

    def __call__(self, unit_points: Array) -> Array:
        """The errors of a batch of points (candidate, parameter) in the unit cube."""
        schedule, problem = self.schedule, self.scorer.problem
        # By the schedule and not by runs spent: a searcher that repeats itself must end too.
        batches = len(self.history) // schedule.population
        if (batches + 1) * schedule.runs * problem.fitted > self.budget:
            raise BudgetSpent
        points = [problem.space.point(unit) for unit in unit_points]
        evaluations = self.score([(point, range(schedule.first)) for point in points])
        contenders = np.argsort([e.rank for e in evaluations], kind="stable")[: schedule.contenders]
        again = self.score([(points[index], range(schedule.first + schedule.more)) for index in contenders])
        for index, evaluation in zip(contenders, again, strict=True):
            evaluations[index] = evaluation
        self.keep(evaluations)
        return np.array([evaluation.rank for evaluation in evaluations])

    def leader(self) -> Evaluation:
        """The best so far, by an error plus its standard error, so that luck counts for less."""
        return min(self.history, key=lambda e: e.rank + np.nan_to_num(e.error_se))
