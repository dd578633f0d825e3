"""Asking the evaluator for a problem's runs, and keeping their evaluations in the landscape."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from ..errors import JobError
from ..jobs.evaluator import Evaluator
from ..jobs.store import Column, Layout, Table
from ..jobs.work import Run, Stream, digest, seed_for
from ..problem import Problem
from .comparison import Comparison
from .curves import bounds_of
from .evaluation import Evaluation, summarise


def landscape_layout(problem: Problem) -> Layout:
    fitted = problem.targets[: problem.fitted]
    curves = [(part, curve) for part, target in enumerate(fitted) for curve in target.curves]
    sizes = [len(curve.points[0]) for _, curve in curves]
    curve = Column("f8", "s", {"point": sum(sizes)})
    columns = {name: Column("f8", unit) for name, unit in problem.units().items()} | {
        "error": Column("f8", "s"),
        "error_se": Column("f8", "s"),
        "replicates": Column("i8"),
        "first_replicate": Column("i8"),
        "status": Column("U8"),
        "mean_times": curve,
        "sd_times": curve,
        "point_error": curve,
        "target_error": Column("f8", "s", {"target": problem.fitted}),
        "key": Column("i8"),
    }
    counts, times = (np.concatenate(column) for column in zip(*(c.points for _, c in curves), strict=True))
    coordinates: dict[str, Any] = {
        "count": ("point", counts),
        "observed_time": ("point", times, {"units": "s"}),
        "point_target": ("point", np.repeat([part for part, _ in curves], sizes)),
        "target": [target.name for target in fitted],
    }
    if len(curves) > len(fitted):
        exits = [name for target in fitted for name in ("", *target.fitted_exits)]
        coordinates["point_exit"] = ("point", np.repeat(exits, sizes))
    return Layout({"evaluation": Table("", columns)}, xr.Dataset(coords=coordinates))


def _landscape_row(e: Evaluation) -> dict[str, Any]:
    comparison = e.comparison
    point_error = comparison.by_point(np.abs(comparison.misses(e.means)))
    return e.values | {
        "error": e.error,
        "error_se": e.error_se,
        "replicates": len(e.times),
        "first_replicate": e.first_replicate,
        "status": e.status,
        "mean_times": e.mean_times,
        "sd_times": e.point_times.std(axis=0, ddof=1) if len(e.times) > 1 else e.mean_times * np.nan,
        "point_error": point_error,
        "target_error": comparison.by_target(e.means),
        "key": digest([e.values, e.first_replicate, len(e.times), e.status]),
    }


@dataclass
class Scorer:
    """Evaluations of a problem. Replicate i of a target has the same seed for every candidate."""

    problem: Problem
    evaluator: Evaluator
    seed: int
    best: float = np.inf

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison([bounds_of(target) for target in self.problem.targets[: self.problem.fitted]])

    def runs(
        self, values: dict[str, Any], replicates: range, parts: range, stream: Stream, horizon: float
    ) -> list[Run]:
        """Replicate by replicate, and within each through the targets in `parts`."""
        return [
            Run(values, seed_for(self.seed, stream, replicate, part), part, horizon)
            for replicate in replicates
            for part in parts
        ]

    def score(
        self, requests: Sequence[tuple[dict[str, Any], range]], stream: Stream, horizon: float
    ) -> Iterator[Evaluation]:
        """One evaluation for each (values, replicates), in order, from one batch of runs."""
        parts = range(self.problem.fitted)
        runs = [run for request in requests for run in self.runs(*request, parts, stream, horizon)]
        outcomes = self.evaluator.stream(runs)
        for values, replicates in requests:
            own = list(islice(outcomes, len(replicates) * len(parts)))
            yield summarise(self.comparison, values, own, replicates.start)

    def record(self, evaluations: Iterable[Evaluation]) -> list[Evaluation]:
        """Put evaluations into the landscape as they come."""
        recorded = []
        for evaluation in evaluations:
            recorded.append(evaluation)
            if self.evaluator.store:
                self.evaluator.store.add("evaluation", _landscape_row(evaluation))
            if evaluation.error < self.best:
                self.best = evaluation.error
                self.evaluator.bar.set_postfix_str(f"best so far {self.best:.3f} s", refresh=False)
        return recorded

    def require_some(self, evaluations: Sequence[Evaluation]) -> None:
        if not any(len(evaluation.times) for evaluation in evaluations):
            raise JobError(f"nothing could be scored: {self.evaluator.why_lost()}")
