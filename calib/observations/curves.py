"""An evacuation's curves: what their rows say of exit times, and which times to measure in a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sim_core import Result
from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE

from ..measures import Measure, Schema
from ..simulators import RunFailed
from .checks import MeasureCheck
from .counts import Counts
from .curve_fits import CurveFit, TargetFit
from .error import Bounds
from .evaluation import Evaluation, Scored
from .observation import Needs, Observation, Setting
from .summaries import STRETCHES, Summary, ending_of, summaries_of_curve, summaries_of_exit

if TYPE_CHECKING:
    import xarray as xr

_OF_ALL_EXITS = 8  # stretches, shared out among exits that were counted alone


def times_at(counts: Array, result: Result, extrapolate: bool = True) -> Array:
    """When each count is reached. Beyond a run that ended early, its mean flow so far goes on."""
    out = int(np.isfinite(result.exit_times).sum())
    reached = np.append(0.0, result.exit_times)[np.minimum(counts, out)]
    goes_on = extrapolate and result.status != "finished"
    later = result.duration * (1 + (counts - out) / max(out, 0.5)) if goes_on else np.inf
    return np.where(counts <= out, reached, later)


def _bounds(name: str, curve: Counts) -> Bounds:
    """An exact row pins its person's time. A sampled row says only that this person was out by then, and
    that the next was not. So each count then has a second measure, the next person's time.
    """
    counts, first_seen = curve.points
    common: dict[str, Any] = {"at": counts, "observed": first_seen, "unit": "s", "dimension": "point"}
    common["place"] = name.partition(":")[2]
    if not curve.is_sampled:
        return Bounds(measures=(name,), least=first_seen, most=first_seen, **common)
    open_end = np.full(len(counts), np.inf)
    least, most = np.concatenate([-open_end, curve.last_seen]), np.concatenate([first_seen, open_end])
    return Bounds(measures=(name, f"{name}.next"), least=least, most=most, **common)


def _with_latecomers(times: Array, curve: Counts, passages: Array, start: float) -> Array:
    """Where too few went this way, the n-th who is missing is late by n of the observed mean headways."""
    counts, observed = curve.points
    headway = observed[-1] / max(counts[-1], 1)
    late = np.maximum(observed, passages.max(initial=0) - start) + headway * (counts - len(passages))
    return np.where(np.isinf(times), late, times)


@dataclass(frozen=True)
class Curves(Observation):
    """The `total`, and what was counted at single `exits` and at `lines` inside.

    Its measures are `exits`, `exits:NAME` and `line:NAME`: when each observed count is reached.
    """

    total: Counts
    exits: dict[str, Counts]
    exit_numbers: dict[str, int]
    lines: dict[str, Counts]
    storeys: tuple[str, ...]

    @cached_property
    def _curves(self) -> dict[str, Counts]:
        at_exits = {f"exits:{name}": curve for name, curve in self.exits.items()}
        inside = {f"line:{name}": curve for name, curve in self.lines.items()}
        return {"exits": self.total} | at_exits | inside

    @property
    def _users(self) -> list[str]:
        """The measures of how many people pass each exit and line."""
        return [f"{name}.people" for name in self._curves if name != "exits"]

    @property
    def _follows_all(self) -> bool:
        """Whether runs go on to the end, and tell who went where."""
        return len(self._curves) > 1 or bool(self.storeys)

    @cached_property
    def schema(self) -> Schema:
        measures, labels = dict[str, Measure](), dict[str, Any]()
        for (name, curve), bounds in zip(self._curves.items(), self.bounds(), strict=True):
            labels[dimension := f"{name}.count" if bounds.place else "count"] = curve.points[0]
            measures |= dict.fromkeys(bounds.measures, Measure("s", {dimension: len(bounds.at)}))
        if self._follows_all:
            measures |= dict.fromkeys(["people", *self._users], Measure())
            measures["clear_times"] = Measure("s", {"storey": len(self.storeys)})
            labels["storey"] = self.storeys
        return Schema(measures, labels)

    @property
    def needs(self) -> Needs:
        last, one_more = self.total.counts[-1], self.total.is_sampled
        return Needs(counted=last, until_out=MAX_PEOPLE if self._follows_all else last + one_more)

    def measure(self, result: Result | None, setting: Setting) -> dict[str, Any]:
        assert result
        people, passages, found = result.people, [result.exit_times], dict[str, Any]()
        if self.exits and people is None:
            raise RunFailed("the simulator gave no times by exit, as it did in its first run")
        if self._follows_all and people:
            at_exits = [np.sort(people.exit_time[people.exit == n]) for n in self.exit_numbers.values()]
            total = np.sort(np.concatenate(at_exits)) if at_exits else result.exit_times
            passages = [total, *at_exits, *(result.passages[name] for name in self.lines)]
            found["people"] = len(people.exit)
            found["clear_times"] = [result.clear_times.get(storey, np.nan) for storey in self.storeys]
        has_first = self.total.from_first_exit and np.isfinite(passages[0]).any()
        start = float(passages[0].min()) if has_first else 0.0
        for (name, curve), times in zip(self._curves.items(), passages, strict=False):
            counts, here = curve.points[0], replace(result, exit_times=times)
            found[name], found[f"{name}.next"] = np.maximum(times_at(counts + [[0], [1]], here) - start, 0)
            found[f"{name}.people"] = len(times)
            if "people" in found and result.status == "finished":
                found[name] = _with_latecomers(found[name], curve, times, start)
        return found

    def bounds(self) -> list[Bounds]:
        return [_bounds(name, curve) for name, curve in self._curves.items()]

    def summaries(self, numbers: Sequence[Array]) -> list[tuple[int, Summary]]:
        curves, exits = [*self._curves.values()], range(1, 1 + len(self.exits))
        stretches = int(np.clip(_OF_ALL_EXITS // (len(curves) - bool(exits)), 2, STRETCHES))

        def of(index: int) -> list[Summary]:
            if index in exits:
                return summaries_of_exit(curves[index], stretches)
            if exits and not index:  # beside the curves of its exits, the total says only when they end
                return [ending_of(self.total)]
            return summaries_of_curve(curves[index], stretches, numbers[index])

        return [(index, summary) for index in range(len(curves)) for summary in of(index)]

    def checked(self, scored: Scored, runs: "xr.Dataset") -> MeasureCheck:
        return scored.checked(self.total.points[1][-1], runs.exits.to_numpy()[:, -1])

    def describe(self, evaluation: Evaluation, scored: Scored, runs: "xr.Dataset") -> TargetFit:
        fits = [CurveFit.of(evaluation.of_series(index), scored) for index in range(len(self._curves))]
        exits, clear_times, runs = len(self.exits), {}, runs.isel(run=runs.status == "finished")
        if self._follows_all and evaluation.replicates and runs.sizes["run"]:
            is_whole = bool((runs.people <= self.total.counts[-1]).all())
            users = [runs[name].to_numpy() for name in self._users]
            fits[0] = fits[0].with_users(np.sum(users[:exits], axis=0), is_whole) if exits else fits[0]
            fits[1:] = [fit.with_users(users[n], is_whole and n < exits) for n, fit in enumerate(fits[1:])]
            if runs.clear_times.notnull().all():  # others' simulators do not tell them
                clear_times = runs.clear_times.median("run").to_series().to_dict()
        scatter = scored.scatter and float(np.mean([fit.scatter or 0 for fit in fits]))
        return TargetFit(
            **vars(replace(fits[0], error=scored.error, error_se=scored.error_se, scatter=scatter)),
            exits=dict(zip(self.exits, fits[1 : 1 + exits], strict=True)),
            lines=dict(zip(self.lines, fits[1 + exits :], strict=True)),
            clear_times=clear_times,
        )
