"""From runs to errors: the evaluations that the landscape holds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from sim_core.result import Array

from ..errors import JobError
from ..jobs.evaluator import Evaluator
from ..jobs.store import Column, Layout, Table
from ..jobs.work import Outcome, Run, Stream, digest, seed_for
from ..problem import Problem

_WORST_FIRST = ("unstable", "stalled", "cut", "finished")


@dataclass(frozen=True)
class Evaluation:
    """`times` is (replicate, point), and holds no row if the candidate cannot be scored."""

    problem: Problem
    values: dict[str, Any]
    times: Array
    status: str
    first_replicate: int = 0
    seconds_per_run: float = np.nan
    unfinished: int = 0

    @cached_property
    def mean_times(self) -> Array:
        return self.times.mean(axis=0) if len(self.times) else np.full(self.times.shape[1], np.nan)

    @cached_property
    def error(self) -> float:
        return float(self.problem.error(self.mean_times))

    @property
    def error_se(self) -> float:
        """By the jackknife over replicates."""
        if (count := len(self.times)) < 2:
            return np.nan
        leave_one_out = self.problem.error((self.times.sum(axis=0) - self.times) / (count - 1))
        return float(np.sqrt((count - 1) * leave_one_out.var()))

    @property
    def rank(self) -> float:
        """The error, or infinity: a searcher must never see NaN."""
        return self.error if len(self.times) else np.inf


def landscape_layout(problem: Problem) -> Layout:
    curve = Column("f8", "s", {"point": len(problem.observed)})
    columns = {name: Column("f8", unit) for name, unit in problem.units().items()} | {
        "error": Column("f8", "s"),
        "error_se": Column("f8", "s"),
        "replicates": Column("i8"),
        "first_replicate": Column("i8"),
        "status": Column("U8"),
        "mean_times": curve,
        "sd_times": curve,
        "target_error": Column("f8", "s", {"target": problem.fitted}),
        "key": Column("i8"),
    }
    fitted = problem.targets[: problem.fitted]
    coordinates = {
        "count": ("point", np.concatenate([target.points[0] for target in fitted])),
        "observed_time": ("point", problem.observed, {"units": "s"}),
        "point_target": ("point", problem.parts),
        "target": [target.name for target in fitted],
    }
    return Layout({"evaluation": Table("", columns)}, xr.Dataset(coords=coordinates))


@dataclass
class Scorer:
    """Evaluations of a problem. Replicate i has the same seed for every candidate."""

    problem: Problem
    evaluator: Evaluator
    seed: int
    best: float = np.inf

    def runs(self, values: dict[str, Any], replicates: range, stream: Stream, horizon: float) -> list[Run]:
        seeds = [seed_for(self.seed, stream, replicate) for replicate in replicates]
        return [Run(values, seed, part, horizon) for seed in seeds for part in range(self.problem.fitted)]

    def score(
        self, requests: Sequence[tuple[dict[str, Any], range]], stream: Stream, horizon: float
    ) -> Iterator[Evaluation]:
        """One evaluation for each (values, replicates), in order, from one batch of runs."""
        runs = [run for request in requests for run in self.runs(*request, stream, horizon)]
        outcomes = self.evaluator.stream(runs)
        for values, replicates in requests:
            own = list(islice(outcomes, len(replicates) * self.problem.fitted))
            yield summarise(self.problem, values, own, replicates.start)

    def record(self, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
        """Put evaluations into the landscape as they come."""
        recorded = []
        for e in evaluations:
            recorded.append(e)
            deviations = np.abs(e.mean_times - self.problem.observed)
            row = e.values | {
                "error": e.error,
                "error_se": e.error_se,
                "replicates": len(e.times),
                "first_replicate": e.first_replicate,
                "status": e.status,
                "mean_times": e.mean_times,
                "sd_times": e.times.std(axis=0, ddof=1) if len(e.times) > 1 else e.mean_times * np.nan,
                "target_error": np.bincount(self.problem.parts, deviations) / np.bincount(self.problem.parts),
                "key": digest([e.values, e.first_replicate, len(e.times), e.status]),
            }
            if self.evaluator.store:
                self.evaluator.store.add("evaluation", row)
            if e.error < self.best:
                self.best = e.error
                self.evaluator.bar.set_postfix_str(f"best so far {e.error:.3f} s", refresh=False)
        return recorded

    def require_some(self, evaluations: Sequence[Evaluation]) -> None:
        if not any(len(evaluation.times) for evaluation in evaluations):
            raise JobError(f"nothing could be scored: {self.evaluator.why_lost()}")


def summarise(
    problem: Problem, values: dict[str, Any], outcomes: list[Outcome], first: int = 0
) -> Evaluation:
    """`outcomes` go replicate by replicate, and within each through the fitted targets.

    One unstable run voids the candidate. Failed replicates are left out, unless they are most.
    """
    widths = np.bincount(problem.parts)
    replicates = [outcomes[start : start + len(widths)] for start in range(0, len(outcomes), len(widths))]
    good = [runs for runs in replicates if all(run.status != "failed" for run in runs)]
    statuses = [run.status for runs in good for run in runs]
    status = "failed" if 2 * len(good) < len(replicates) else min(statuses, key=_WORST_FIRST.index)
    if status in ("failed", "unstable"):
        return Evaluation(problem, values, np.empty((0, widths.sum())), status, first_replicate=first)
    times = [np.concatenate([run.measured[:n] for run, n in zip(runs, widths, strict=True)]) for runs in good]
    return Evaluation(
        problem,
        values,
        np.array(times),
        status,
        first_replicate=first,
        seconds_per_run=float(np.mean([run.seconds for runs in good for run in runs])),
        unfinished=len(statuses) - statuses.count("finished"),
    )
