"""Training the emulator: cover the prior thinly, then simulate in waves where the posterior is."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import softmax
from scipy.stats import qmc

from sim_core.result import Array

from .. import provenance
from ..execution.work import Stream
from ..observations.evaluation import Evaluation
from ..problem import Problem
from ..results.fits import EmulatorTest
from ..scoring.landscape import stored_means
from ..scoring.scorer import Scorer
from . import likelihood
from .diagnostics import LEAST_COVERAGE
from .emulator import Emulator, Sample
from .summaries import Summaries

HORIZON = 2.5
_REPLICATES = 5
_SMALL_VARIANCE = 0.15  # of a run's variance; it widens an interval by 7%


@dataclass(frozen=True)
class Waves:
    """After `thin` points of two runs come two to `most` waves of `points`, with so many `replicates`.

    Runs take turns through so many `seeds`, so that the emulator inherits no few crowds' quirks.
    """

    thin: int
    points: int
    replicates: int
    most: int
    seeds: int

    @classmethod
    def spending(cls, runs: int) -> "Waves":
        points = min(int(0.42 * runs) // _REPLICATES, 200)
        return cls(min(int(0.08 * runs), 200), points, int(0.42 * runs) // points, most=2, seeds=200)

    @classmethod
    def by_need(cls, parameters: int, most_runs: int) -> "Waves":
        size = math.sqrt(max(parameters / 3, 1))
        thin, points = round(48 * size), round(40 * size)
        return cls(
            thin, points, _REPLICATES, max((most_runs - 2 * thin) // (points * _REPLICATES), 2), seeds=100
        )

    @property
    def least_runs(self) -> int:
        return 2 * self.thin + 2 * self.points * self.replicates


def _simulate(
    scorer: Scorer, units: Array, replicates: int, first: int, seeds: int
) -> list[tuple[Array, Evaluation]]:
    units = scorer.problem.space.snapped(units)
    starts = (first + replicates * np.arange(len(units))) % seeds
    requests = [
        (scorer.problem.space.point(unit), range(start, start + replicates))
        for unit, start in zip(units, starts.tolist(), strict=True)
    ]
    evaluations = list(scorer.score(requests, Stream.POSTERIOR, HORIZON))
    scorer.require_some(evaluations)
    return [(unit, found) for unit, found in zip(units, evaluations, strict=True) if found.replicates]


def is_current(landscape: xr.Dataset, problem: Problem) -> bool:
    return landscape.attrs.get("computed_by") == provenance.of_problem(problem)


def _stored_samples(
    scorer: Scorer, landscape: xr.Dataset, summaries: Summaries, rng: np.random.Generator
) -> list[Sample]:
    """Some of the search's mean curves, each counted as a single run."""
    scored = np.flatnonzero(np.isfinite(landscape.error.to_numpy()))
    if not len(scored) or not is_current(landscape, scorer.problem):
        return []
    rows = landscape.isel(evaluation=rng.permutation(scored)[:120])
    pairs = zip(
        scorer.problem.space.unit(rows), summaries.of(stored_means(rows, scorer.error_function)), strict=True
    )
    return [Sample(unit, numbers[None]) for unit, numbers in pairs]


def draw(emulator: Emulator, dimensions: int, count: int, temper: float, rng: np.random.Generator) -> Array:
    """Different points from the likelihood to the power `temper`, which widens it."""
    units = rng.random((max(6000, 20 * count), dimensions))
    weights = softmax(temper * likelihood.of_observation(emulator, units).log_likelihood) + 1e-12
    return units[rng.choice(len(units), count, replace=False, p=weights / weights.sum())]


def train(scorer: Scorer, landscape: xr.Dataset, waves: Waves) -> tuple[Emulator, EmulatorTest]:
    """The search's evaluations only guide the first wave: they share a few seeds and were selected for luck.

    Each later wave tests the emulator before it joins the training set.
    """
    dimensions, rng = len(scorer.problem.space), np.random.default_rng([scorer.seed, 2])
    thin = _simulate(scorer, qmc.Halton(dimensions, rng=rng).random(waves.thin), 2, 0, waves.seeds)
    summaries = Summaries(scorer.problem, np.concatenate([found.numbers for _, found in thin]), rng)

    def summed_up(simulated: list[tuple[Array, Evaluation]]) -> list[Sample]:
        return [Sample(unit, summaries.of(found.numbers)) for unit, found in simulated]

    def wave(guide: Emulator, temper: float, first: int) -> list[Sample]:
        units = draw(guide, dimensions, waves.points, temper, rng)
        return summed_up(_simulate(scorer, units, waves.replicates, first, waves.seeds))

    samples = summed_up(thin)
    samples += wave(Emulator(samples + _stored_samples(scorer, landscape, summaries, rng), summaries), 0.3, 0)
    emulator = Emulator(samples, summaries)
    for number in itertools.count(2):
        held_out = wave(emulator, 0.6, waves.seeds // 2)
        test, samples = _test(emulator, held_out), samples + held_out
        emulator = Emulator(samples, summaries, like=None if number % 2 else emulator)
        variance = emulator.relative_variance(draw(emulator, dimensions, 50, 1.0, rng))
        if number == waves.most or (variance <= _SMALL_VARIANCE and test.coverage_90 >= LEAST_COVERAGE):
            break
    return emulator, replace(test, relative_variance=variance)


def _test(emulator: Emulator, held_out: list[Sample]) -> EmulatorTest:
    units = np.concatenate([[point.unit] * len(point.runs) for point in held_out])
    misfit = likelihood.of_runs(emulator, units, np.concatenate([point.runs for point in held_out]))
    return EmulatorTest(
        held_out_runs=len(units),
        coverage_90=float(np.mean(misfit.p_value > 0.1)),
        temper=likelihood.best_temper(emulator, held_out),
    )
