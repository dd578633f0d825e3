"""Evacuation curves: what their rows say of exit times, and which times to measure in a run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sim_core import Result
from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE
from sim_core.stalls import Stall

from ..problem import Target
from ..results import CurveFit, TargetFit
from .comparison import Bounds
from .evaluation import Evaluation
from .simulating import Evacuations, times_at


def _bounds(curve: Target) -> Bounds:
    """An exact row pins its person's time. A sampled row says only that this person was out by then, and
    that the next was not. So each count then has two columns, and the next persons' come last.
    """
    counts, first_seen = curve.points
    if not curve.is_sampled:
        return Bounds(curve, counts, first_seen, first_seen)
    open_end = np.full(len(counts), np.inf)
    return Bounds(
        curve,
        at=np.concatenate([counts, counts + 1]),
        earliest=np.concatenate([-open_end, curve.last_seen]),
        latest=np.concatenate([first_seen, open_end]),
    )


def bounds_of(target: Target) -> list[Bounds]:
    return [_bounds(curve) for curve in target.curves]


def _describe_curve(evaluation: Evaluation, role: str) -> CurveFit:
    comparison = evaluation.comparison
    target = comparison.bounds[0].target
    low, high = evaluation.band
    return CurveFit(
        **vars(evaluation.summary(target.name, role)),
        unfinished=evaluation.unfinished,
        counts=target.points[0],
        observed_times=target.points[1],
        mean_times=evaluation.mean_times,
        low_times=low,
        high_times=high,
        residuals=comparison.by_point(comparison.misses(evaluation.means)),
    )


def describe(target: Target, evaluation: Evaluation, role: str, stall: Stall | None) -> TargetFit:
    total, *exits = (_describe_curve(evaluation.of_curve(n), role) for n in range(len(target.curves)))
    scatter = total.scatter and float(np.mean([fit.scatter or 0 for fit in (total, *exits)]))
    together = replace(total, error=evaluation.error, error_se=evaluation.error_se, scatter=scatter)
    return TargetFit(**vars(together), stall=stall, exits=dict(zip(target.fitted_exits, exits, strict=True)))


def _times_at_exits(bounds: Bounds, exits: list[int], result: Result) -> Array:
    """Where too few took these exits, their mean flow goes on for those who were counted."""
    assert result.people
    times = np.sort(result.people.exit_time[np.isin(result.people.exit, exits)])
    found = times_at(bounds.at, replace(result, exit_times=times))
    if result.status == "finished":
        last = times[-1] if len(times) else result.duration
        gap = np.ptp(times) / (len(times) - 1) if len(times) > 1 else last
        own = found[: bounds.points]
        own[np.isinf(own)] = (last + gap * (bounds.at[: bounds.points] - len(times)))[np.isinf(own)]
    return found


@dataclass(frozen=True)
class Curves(Evacuations):
    """The workload that measures the times that each target bounds."""

    @cached_property
    def _bounds(self) -> list[list[Bounds]]:
        return [[] if target.diagram else bounds_of(target) for target in self.problem.targets]

    def needed(self, part: int) -> int:
        return self.problem.targets[part].counts[-1]

    def wanted(self, part: int) -> int:
        return MAX_PEOPLE if self.problem.targets[part].fitted_exits else int(self._bounds[part][0].at[-1])

    def measure(self, part: int, result: Result) -> Array:
        exits = list(self.problem.targets[part].fitted_exits.values())
        if not exits:
            return self.on_own_clock(part, times_at(self._bounds[part][0].at, result), result)
        each = zip(self._bounds[part], [exits, *([number] for number in exits)], strict=True)
        return self.on_own_clock(
            part, np.concatenate([_times_at_exits(*own, result) for own in each]), result
        )
