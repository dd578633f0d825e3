"""Evacuation curves: which times to measure in a run, and how far they are from the observation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim_core import Result
from sim_core.result import Array

from ..problem import Target
from .simulating import Evacuations


@dataclass(frozen=True)
class Bounds:
    """What one target says of exit times: person `counts[i]` left between `earliest[i]` and `latest[i]`.

    An exact row pins its person's time. A sampled row says only that this person was out by then, and
    that the next was not. So each count then has two columns, and the next persons' come last.
    """

    target: Target
    counts: Array
    earliest: Array
    latest: Array

    @classmethod
    def of(cls, target: Target) -> "Bounds":
        counts, first_seen = target.points
        if not target.is_sampled:
            return cls(target, counts, first_seen, first_seen)
        open_end = np.full(len(counts), np.inf)
        return cls(
            target,
            counts=np.concatenate([counts, counts + 1]),
            earliest=np.concatenate([-open_end, target.last_seen]),
            latest=np.concatenate([first_seen, open_end]),
        )

    @property
    def points(self) -> int:
        return len(self.target.points[0])


class Comparison:
    """Several targets' bounds, end to end. Arrays of `times` have their columns along the last axis."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.bounds = bounds = [Bounds.of(target) for target in targets]
        self._earliest = np.concatenate([b.earliest for b in bounds])
        self._latest = np.concatenate([b.latest for b in bounds])
        self.observed = np.where(np.isfinite(self._latest), self._latest, self._earliest)

        # For each column: its target, its point, and whether it is that point's own person.
        self.parts = np.repeat(np.arange(len(bounds)), [len(b.counts) for b in bounds])
        sizes = np.array([b.points for b in bounds])
        within = np.concatenate([np.arange(len(b.counts)) for b in bounds])
        self._points = (np.cumsum(sizes) - sizes)[self.parts] + within % sizes[self.parts]
        self.shown = within < sizes[self.parts]
        self._weights = 1 / (len(bounds) * sizes[self.parts])

    def finite(self, times: Array) -> Array:
        """Where no next person exists, a time later than any row, so that times can be averaged."""
        return np.where(np.isinf(times), 2 * self.observed.max(), times)

    def misses(self, times: Array) -> Array:
        """By how much each time is later than the observation allows; negative if earlier (s)."""
        return times - np.clip(times, self._earliest, self._latest)

    def error(self, times: Array) -> Array:
        """The mean miss over the points (s), with equal weight for each target.

        For exact rows this is Eq. 5 of arXiv:2007.06651.
        """
        return np.abs(self.misses(times)) @ self._weights

    def by_point(self, columns: Array) -> Array:
        """(column) -> (point), by adding up."""
        return np.bincount(self._points, columns)


@dataclass(frozen=True)
class Curves(Evacuations):
    """The workload that measures the times that each target bounds."""

    @cached_property
    def _counts(self) -> list[Array]:
        return [Bounds.of(target).counts for target in self.problem.targets]

    @property
    def width(self) -> int:
        return max(map(len, self._counts))

    def needed(self, part: int) -> int:
        return self.problem.targets[part].counts[-1]

    def wanted(self, part: int) -> int:
        return int(self._counts[part][-1])

    def measure(self, part: int, result: Result) -> Array:
        return self.times(part, self._counts[part], result)
