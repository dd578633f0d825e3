"""What a calibration has simulated already, as far as the emulator may learn from it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import provenance
from ..execution.evaluator import outcomes_in
from ..execution.files import read_json
from ..execution.store import LANDSCAPE, read_dataset
from ..execution.work import Stream
from ..problem import Problem
from ..scoring.evaluation import Evaluation
from ..scoring.landscape import stored_means
from ..scoring.scorer import Scorer
from ..scoring.simulating import FULL, SEARCH_HORIZON
from .emulator import Sample
from .summaries import Summaries

Request = tuple[dict[str, Any], range]
_MOST_GUIDES = 120


def is_current(landscape: xr.Dataset, problem: Problem) -> bool:
    return landscape.attrs.get("computed_by") == provenance.of_problem(problem)


@dataclass(frozen=True)
class EarlierRuns:
    """Of the calibration in `folder`. If other code computed it, it offers nothing."""

    scorer: Scorer
    folder: Path
    landscape: xr.Dataset

    @property
    def _scored(self) -> xr.Dataset:
        is_of_use = is_current(self.landscape, self.scorer.problem)
        return self.landscape.isel(evaluation=np.isfinite(self.landscape.error.to_numpy()) & is_of_use)

    def guides(self, summaries: Summaries, rng: np.random.Generator) -> list[Sample]:
        """Some mean curves, each counted as a single run. Most share a few seeds, so they can only guide."""
        if not (count := self._scored.sizes["evaluation"]):
            return []
        rows = self._scored.isel(evaluation=rng.permutation(count)[:_MOST_GUIDES])
        means = summaries.of(stored_means(rows, self.scorer.comparison))
        units = self.scorer.problem.space.unit(rows)
        return [Sample(unit, numbers[None]) for unit, numbers in zip(units, means, strict=True)]

    def last_stretch(self, runs: int, horizon: float) -> list[Evaluation]:
        """The search's last candidates, with half of so many `runs` to all of them, or else none.

        They took turns through many seeds, and were chosen before they were run. So they are a fair sample.
        """
        rows = self._scored.isel(evaluation=slice(None, None, -1))
        rows = rows.isel(evaluation=rows.first_replicate > 0)
        rows = rows.isel(evaluation=rows.replicates.cumsum() <= runs)
        if 2 * rows.replicates.sum() < runs:
            return []
        names = [*self.scorer.problem.space]
        columns = (rows[name].to_numpy().tolist() for name in ("first_replicate", "replicates", *names))
        requests = [
            (dict(zip(names, values, strict=True)), range(first, first + count))
            for first, count, *values in zip(*columns, strict=True)
        ]
        return self._taken_over(requests, Stream.SEARCH, SEARCH_HORIZON, horizon)

    def check(self) -> list[Evaluation]:
        """Of the best fit, on seeds that the search never used."""
        fit = read_json(self.folder / "result.json") or {}
        if "best" not in fit or fit.get("computed_by") != self.landscape.attrs.get("computed_by"):
            return []
        return self._taken_over([(fit["best"], range(fit["replicates"]))], Stream.CHECK, FULL, FULL)

    def _taken_over(
        self, requests: list[Request], stream: Stream, then: float, now: float
    ) -> list[Evaluation]:
        """A run that was cut at the horizon of `then` is made again, up to that of `now`."""
        scorer = replace(self.scorer, seed=self.landscape.job["seed"])
        table = read_dataset(self.folder / LANDSCAPE, "runs")
        stored = outcomes_in(lambda name: table[name].to_numpy())
        for request in requests:
            for run in scorer.runs(*request, range(scorer.problem.fitted), stream, then):
                if run.key in stored and stored[run.key].status != "cut":
                    scorer.evaluator.take_over(replace(run, horizon=now), stored[run.key])
        return [found for found in scorer.score(requests, stream, now) if len(found.times)]
