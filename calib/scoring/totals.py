"""Whole evacuations, for predictions: what is measured in each, and what many of them say together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sim_core import Result
from sim_core.result import Array, People

from ..errors import InputError
from ..measures import Measure, Schema
from ..observations.curves import times_at
from ..observations.observation import Needs, Probe, Setting
from ..problem import Problem
from ..problem.passage import DoorUse
from ..results.findings import TimeSpent, WhereTimeGoes
from .simulating import Simulations

if TYPE_CHECKING:
    import xarray as xr

_STEPS = 100
_QUEUED = 2.0  # s; whoever loses more has met a queue


def with_result(runs: "xr.Dataset") -> "xr.Dataset":
    return runs.isel(run=runs.status.isin(["finished", "stalled"]))


def _leavers(people: People, chosen: Array) -> tuple[Array, float]:
    """The `chosen` in the order in which they leave, and for how long they leave from a queue (s)."""
    order = np.flatnonzero(chosen)[np.argsort(people.exit_time[chosen])]
    return order, np.diff(people.exit_time[order])[people.queueing[order[1:]] > _QUEUED].sum()


def _time_spent(people: People) -> dict[str, Any]:
    order, queue_stands = _leavers(people, np.isfinite(people.exit_time))
    times, waiting, queueing = people.exit_time[order], people.waiting[order], people.queueing[order]
    split = np.column_stack([waiting, times - waiting - queueing, queueing])
    return {"time_spent": [split[-1], split.mean(axis=0)], "queue_stands": queue_stands} if len(order) else {}


def _at_exit(people: People, number: int) -> list[float]:
    order, queue_stands = _leavers(people, people.exit == number)
    return [*people.exit_time[order[[0, -1]]], queue_stands] if len(order) else [0.0] * 3


@dataclass(frozen=True)
class Totals(Probe):
    """Empties a problem's first target, which has at least so many `people`. Times are from the alarm.

    A user's simulator may have more people, and tells nothing but their times.
    """

    problem: Problem
    people: int

    @classmethod
    def of(cls, problem: Problem) -> "Totals":
        people = problem.values(0, {}).get("people") or problem.targets[0].sizes().get("people")
        people = int(problem.space["people"].low) if "people" in problem.space else people
        if not (people := people or max(problem.targets[0].counts, default=0)):
            raise InputError("people is not given: add --set people=N")
        return cls(problem, people)

    @cached_property
    def workload(self) -> Simulations:
        return Simulations(self.problem, [[self]])

    @property
    def needs(self) -> Needs:
        return Needs(counted=self.people, must_empty=True, timed=True)

    @cached_property
    def schema(self) -> Schema:
        target = self.problem.targets[0]
        measures = {
            "people": Measure(),
            "first_exit": Measure("s"),
            "exits": Measure("s", {"step": _STEPS + 2}),
        }
        labels: dict[str, Any] = {}
        if not self.problem.simulator:
            labels = {"person": ["last", "mean"], "activity": ["waiting", "walking", "queueing"]}
            labels |= {"exit": target.exit_names, "moment": ["first", "last", "queue_stands"]}
            labels["storey"] = target.storeys
            labels["group"] = [group["name"] for group in target.crowd.get("groups", ())] or ["all"]
            labels["refuge"] = target.refuges
            for name, units, *dimensions in (
                ("time_spent", "s", "person", "activity"),
                ("queue_stands", "s"),
                ("at_exits", "s", "exit", "moment"),
                ("clear_times", "s", "storey"),
                ("exit_use", "", "group", "exit"),
                *([("refuge_use", "", "group", "refuge"), ("refuge_time", "s")] if target.refuges else []),
            ):
                measures[name] = Measure(
                    units, {dimension: len(labels[dimension]) for dimension in dimensions}
                )
        return Schema(
            measures | {"counts": Measure("", {"step": _STEPS + 2}), "total_time": Measure("s")}, labels
        )

    def _counts(self, people: int) -> Array:
        """Counts that run evenly through the crowd, and the last one that was observed."""
        spread = np.linspace(0, people, _STEPS + 1).round().astype(int)
        observed = [count for count in self.problem.targets[0].counts[-1:] if count <= people]
        return np.union1d(spread, observed).astype(int)

    def measure(self, result: Result | None, setting: Setting) -> dict[str, Any]:
        assert result
        people = None if self.problem.simulator else result.people
        counts = self._counts(len(people.exit) if people else max(self.people, len(result.exit_times)))
        if people:  # those who reach a refuge count too
            result = replace(result, exit_times=np.sort(people.exit_time))
        first, *times = times_at(np.append(1, counts), result, extrapolate=False)
        unused = [np.nan] * (_STEPS + 2 - len(counts))
        found: dict[str, Any] = {"people": counts[-1], "first_exit": first, "total_time": times[-1]}
        found |= {"counts": [*counts, *unused], "exits": [*times, *unused]}
        if people:
            uses = self._uses("exit_use", people.group, people.exit)
            found |= _time_spent(people) | {"exit_use": uses, "clear_times": [*result.clear_times.values()]}
            found["at_exits"] = [_at_exit(people, number) for number in range(uses.shape[1])]
        if people and people.refuge is not None and "refuge_use" in self.schema.measures:
            found["refuge_use"] = self._uses("refuge_use", people.group, people.refuge)
            found["refuge_time"] = people.exit_time[people.refuge >= 0].max(initial=0)
        return found

    def _uses(self, measure: str, groups: Array, ends: Array) -> Array:
        """How many of each group end at each exit or refuge."""
        uses = np.zeros([*self.schema.measures[measure].shape.values()])
        np.add.at(uses, (groups[ends >= 0], ends[ends >= 0]), 1)
        return uses

    def curves(self, runs: "xr.Dataset") -> tuple[Array, Array]:
        """Counts up to the largest crowd of any run, and the times (run, count). Never is inf.

        Where a built-in model's crowd is smaller, its last time stands for the higher counts.
        """
        counts, rows = self._counts(int(runs.people.max())), []
        for reached, times in zip(runs.counts.to_numpy(), runs.exits.to_numpy(), strict=True):
            reached, times = reached[~np.isnan(reached)], times[~np.isnan(reached)]
            beyond = np.inf if self.problem.simulator else times[-1]
            rows.append(np.append(times, beyond)[reached.searchsorted(counts)])
        return counts, np.array(rows)

    def last_exits(self, runs: "xr.Dataset") -> Array:
        """When each run ends, or NaN. Where a simulator's run lacks some of the crowd, that is never."""
        is_short = bool(self.problem.simulator) & (runs.people < runs.people.max())
        return np.where(is_short, np.inf, runs.total_time)

    def door_uses(self, runs: "xr.Dataset", widths: dict[str, float]) -> list[DoorUse]:
        """The median use of the exits whose `widths` are known."""
        if self.problem.simulator:
            first, last = np.median(first_exits(runs)), np.median(self.last_exits(runs))
            people = int(runs.people.max())
            return [DoorUse(name, width, people, first, last, last - first) for name, width in widths.items()]
        medians = np.median(runs.at_exits, axis=0).tolist()
        return [
            DoorUse(name, widths[name], sum(groups.values()), *row)
            for (name, groups), row in zip(exit_use(runs).items(), medians, strict=True)
            if name in widths
        ]


def first_exits(runs: "xr.Dataset") -> Array:
    """When the first person leaves in each run, or 0 where nobody does."""
    return np.nan_to_num(runs.first_exit.to_numpy(), posinf=0)


def time_spent(runs: "xr.Dataset") -> WhereTimeGoes | None:
    """Where the time goes, on average over the runs that end."""
    if "time_spent" not in runs or not (ended := runs.isel(run=runs.status == "finished")).sizes["run"]:
        return None
    last, mean = (TimeSpent(*row) for row in ended.time_spent.to_numpy().mean(axis=0).tolist())
    return WhereTimeGoes(last=last, mean=mean, queue_stands=float(ended.queue_stands.to_numpy().mean()))


def exit_use(runs: "xr.Dataset") -> dict[str, dict[str, float]]:
    """Exit -> group -> the mean number of people who take it."""
    return runs.exit_use.mean("run").to_pandas().to_dict() if "exit_use" in runs else {}


def refuge_use(runs: "xr.Dataset") -> tuple[dict[str, dict[str, float]], int]:
    """Refuge -> group -> the mean number of people who end in it; and the most in all refuges in any run."""
    if "refuge_use" not in runs:
        return {}, 0
    return runs.refuge_use.mean("run").to_pandas().to_dict(), int(
        runs.refuge_use.sum(["group", "refuge"]).max()
    )
