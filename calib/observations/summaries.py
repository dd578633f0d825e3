"""Observations in a few numbers, for the posterior. Zero is a perfect fit, and positive is too slow.

A curve's points all carry every earlier delay. What happens within a few stretches of it is nearly
Gaussian instead, and only weakly correlated.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from sim_core.result import Array

from .counts import Counts

STRETCHES = 5  # of each target's curve
_FAR = 1.5  # a stretch that is e^1.5 times too long or short is simply "far off"
_SURELY_THERE = 0.85  # of those who were counted at an exit; nearly every run sends so many to it
_FEW = 3  # people added to a stretch's count, so that a lull has a logarithm


class Summary(ABC):
    is_censored = False  # whether the observation says only that its numbers are not above zero

    @abstractmethod
    def of(self, times: Array, rng: np.random.Generator) -> Array:
        """The numbers (run, number) for runs (run, column of the bounds)."""


def _log_ratio(simulated: Array, observed: Array) -> Array:
    return np.log(np.clip(simulated / observed, np.exp(-_FAR), np.exp(_FAR)))


@dataclass(frozen=True)
class _Durations(Summary):
    """How long each stretch of people takes, for exact rows. `ends` are the columns that end them."""

    ends: Array
    observed: Array

    @classmethod
    def choose(cls, times: Array, stretches: int) -> "_Durations":
        columns = np.flatnonzero(times > 0)
        ends = columns[np.unique(np.ceil(np.linspace(0, len(columns), stretches + 1)[1:]).astype(int) - 1)]
        ends = ends[np.diff(times[ends], prepend=0) > 0]
        return cls(ends, np.diff(times[ends], prepend=0))

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        return _log_ratio(np.diff(times[:, self.ends], prepend=0), self.observed)


def _running_count(counts: Array, times: Array, moments: Array) -> Array:
    """One run's count at these moments, rising linearly between exits, and on at its mean flow after them."""
    known = np.flatnonzero(np.isfinite(times))
    known = known[np.argsort(counts[known], kind="stable")]
    counts, times = np.append(0, counts[known]), np.append(0, times[known])
    beyond = np.maximum(moments - times[-1], 0) * counts[-1] / max(times[-1], 1e-9)
    return np.interp(moments, times, counts) + beyond


@dataclass(frozen=True)
class _Tallies(Summary):
    """How many leave between some of the sampled rows, at `moments` when `seen` were out.

    A row says that the running count was between n and n + 1. The chance of that is the density at
    n + 1/2 of the running count plus a uniform noise of ± 1/2, and so that noise is added.
    """

    counts: Array
    moments: Array
    seen: Array

    @classmethod
    def choose(cls, curve: Counts, stretches: int, most: float) -> "_Tallies":
        """Rows up to `most` people, evenly spaced along the drawn curve, so that lulls get their share."""
        counts, first_seen = curve.points
        rows = np.unique(np.column_stack([[*first_seen, *curve.last_seen], [*counts, *counts]]), axis=0)
        rows = rows[(rows[:, 0] > 0) & (rows[:, 1] <= most)]
        if len(rows) > stretches:
            way = (rows / np.maximum(rows[-1], 1e-9)).mean(axis=1)
            marks = np.linspace(0, way[-1], stretches + 1)[1:]
            rows = rows[np.unique(np.abs(way[:, None] - marks).argmin(axis=0))]
        return cls(np.concatenate([counts, counts + 1]), *rows.T)

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        running = np.array([_running_count(self.counts, run, self.moments) for run in times])
        running += rng.uniform(-0.5, 0.5, running.shape)
        return -_log_ratio(np.diff(running, prepend=0) + _FEW, np.diff(self.seen + 0.5, prepend=0) + _FEW)


@dataclass(frozen=True)
class _Emptied(Summary):
    """The last exit, which was no later than the sampled row that first finds everybody out."""

    column: int
    moment: float
    is_censored = True

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        return _log_ratio(times[:, [self.column]], np.array(self.moment))


@dataclass(frozen=True)
class _Between(Summary):
    """A time that lay between two moments. As for tallies, a uniform noise of that width is added."""

    column: int
    earliest: float
    latest: float

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        half = (self.latest - self.earliest) / 2
        noisy = times[:, [self.column]] + rng.uniform(-half, half, (len(times), 1))
        return _log_ratio(noisy, np.array(self.earliest + half))


@dataclass(frozen=True)
class Levels(Summary):
    """The sums of measured values over a few `ranges` (point, range) of their points.

    A run may scatter far less than the observation is uncertain, so that uncertainty is added as noise.
    """

    ranges: Array
    observed: Array
    uncertainty: float

    @classmethod
    def choose(cls, values: Array, uncertainty: float) -> "Levels":
        which = np.arange(len(values)) * min(STRETCHES, len(values)) // len(values)
        return cls(np.eye(which[-1] + 1)[which], values, uncertainty)

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        floor = 0.2 * self.observed.mean()  # so that a standstill has a logarithm
        slowness = -_log_ratio((times + floor) @ self.ranges, (self.observed + floor) @ self.ranges)
        return slowness + rng.normal(0, self.uncertainty, slowness.shape)


@dataclass(frozen=True)
class Misses(Summary):
    """How far each number is from the `observed` one, with the `uncertainty` of that added as noise."""

    observed: Array
    uncertainty: float

    def of(self, times: Array, rng: np.random.Generator) -> Array:
        size = np.maximum(np.abs(self.observed), 4 * self.uncertainty)  # so that a value of 0 has a ratio
        return _log_ratio(size + times - self.observed, size) + rng.normal(
            0, self.uncertainty / size, times.shape
        )


def ending_of(curve: Counts) -> Summary:
    """What a curve says of its last person's time alone."""
    counts, first_seen = curve.points
    earliest = np.append(0, curve.last_seen)[-2] if curve.is_sampled else first_seen[-1]
    return _Between(len(counts) - 1, earliest, first_seen[-1])


def summaries_of_exit(curve: Counts, stretches: int) -> list[Summary]:
    """One exit's curve, without its end. In about half of the runs fewer take that exit than were counted,
    and the times that stand in for those who are missing would make every such run seem slow.
    """
    counts, first_seen = curve.points
    most = max(_SURELY_THERE * counts[-1], counts[(counts > 0) & (first_seen > 0)].min(initial=counts[-1]))
    if curve.is_sampled:
        return [_Tallies.choose(curve, stretches, most)]
    return [_Durations.choose(first_seen[counts <= most], stretches)]


def summaries_of_curve(curve: Counts, stretches: int, times: Array) -> list[Summary]:
    """`times` are some runs' (run, column of the curve's bounds)."""
    counts, first_seen = curve.points
    if not curve.is_sampled:
        return [_Durations.choose(first_seen, stretches)]
    # Only runs can tell whether a user's simulator has more people than were counted.
    if np.isinf(times[:, -1]).any():
        return [_Tallies.choose(curve, stretches, counts[-1] - 1), _Emptied(len(counts) - 1, first_seen[-1])]
    return [_Tallies.choose(curve, stretches, counts[-1])]
