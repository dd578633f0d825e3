"""The one evaluator: every search, grid and study gets its simulations from here."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..errors import log
from ..simulators.command import KEPT_FOLDER
from .cluster import LARGEST_TASK, Cluster
from .progress import Progress
from .run_table import RunTable, labelled
from .store import Store
from .work import Outcome, Run, Workload, perform_all, prepare_all

_BATCH = 4096  # runs handed to dask at once
_FIRST_BATCH = 128  # at least; they go one by one, as nobody knows yet how long a run takes
_TASK_SECONDS = 2.0  # the most that runs are bundled up to
_DEAR, _TO_TELL_COST = 1.0, 4  # s for each run, and the runs after which that is told
_FAILURES_SHOWN = 5
_CROWDS_KEPT = 2_000_000  # people
# Seconds between commits. One at the start of a batch delays no worker, so it may come sooner.
_EARLY_COMMIT, _DUE_COMMIT = 1.5, 5.0


class Evaluator:
    """Answers from the store where it can, so that resuming a job is replaying it."""

    def __init__(
        self, name: str, workload: Workload, cluster: Cluster, store: Store | None, bar: Progress
    ) -> None:
        self.name, self.workload, self.cluster, self.store, self.bar = name, workload, cluster, store, bar
        self.failures: Counter[str] = Counter()
        self._table = RunTable(workload)
        self._crowds: dict[Any, Any] = {}
        self._known: dict[int, Outcome] = {}
        self._asked: set[int] = set()
        self._seconds: deque[float] = deque(maxlen=16)  # of the latest runs that were computed here
        self._has_told_cost = False
        if store:
            columns = (
                store.read("run", name) for name in ("key", "status", "measured", "seconds", "message")
            )
            for key, status, measured, seconds, message in zip(*columns, strict=True):
                if status != "failed":  # its cause may have been mended since
                    self._known[int(key)] = Outcome(str(status), measured, float(seconds), str(message))

    @property
    def spent(self) -> int:
        """The different runs asked for so far, replayed ones included."""
        return len(self._asked)

    def stream(self, runs: Sequence[Run]) -> Iterator[Outcome]:
        """The outcomes in the order of `runs`, each as soon as it and all before it are in."""
        for start in range(0, len(runs), _BATCH):
            batch = runs[start : start + _BATCH]
            self.bar.total = max(self.bar.total, self.spent + len({run.key for run in batch} - self._asked))
            unknown = {run.key: run for run in batch if run.key not in self._known}
            arrivals = self._arrivals(list(unknown.values()))
            for run in batch:
                while run.key not in self._known:
                    next(arrivals)
                yield self._hand_over(run)

    def outcomes(self, runs: Sequence[Run]) -> list[Outcome]:
        return list(self.stream(runs))

    def labelled(self, runs: Sequence[Run]) -> xr.Dataset:
        """The status and the measures of these runs of one target, by name and along `run`."""
        return labelled(self.workload.schemas[runs[0].target_index], self.outcomes(runs))

    def why_lost(self) -> str:
        """The likeliest reason that runs gave no result."""
        if self.failures:
            return self.failures.most_common(1)[0][0]
        return "the runs were unstable: set a shorter time_step"

    def _hand_over(self, run: Run) -> Outcome:
        outcome = self._known[run.key]
        if run.key not in self._asked:
            self._asked.add(run.key)
            self.bar.update()
            if outcome.status == "failed" and not run.without:  # one that lacks a value may well fail
                self._tell_failure(run, outcome)
        return outcome

    def _tell_failure(self, run: Run, outcome: Outcome) -> None:
        """Each kind of failure in full once. After that, only where a run has left a folder."""
        is_new = len(self.failures) < _FAILURES_SHOWN and outcome.message not in self.failures
        if is_new or outcome.details.startswith(KEPT_FOLDER):
            details = outcome.details if is_new else outcome.details.partition("\n")[0]
            cause = "; ".join(filter(None, [outcome.message, details]))
            log.warning("a run failed (seed %d, %s): %s", run.seed, run.values, cause)
        self.failures[outcome.message] += 1

    def _note_cost(self, seconds: float) -> None:
        self._seconds.append(seconds)
        latest = [*self._seconds][-_TO_TELL_COST:]
        if self._has_told_cost or len(latest) < _TO_TELL_COST or min(latest) < _DEAR:
            return
        self._has_told_cost, threads = True, self.cluster.threads()
        left, each = max(self.bar.total - self.bar.n, 1), np.mean(latest)
        log.warning(
            "a run takes about %.3g s. The %d that are likely to follow take about %s on %d threads. "
            "Ctrl-C stops the job, and it can be resumed.",
            *(each, left, timedelta(seconds=round(each * np.ceil(left / threads))), threads),
        )

    def _crowds_for(self, runs: Sequence[Run]) -> list[Any]:
        """Settling or packing costs as much as a run, so each seed's crowd is made once and sent along."""
        scenarios = map(self.workload.shared_scenario, runs)
        starts = [
            (scenario, run.seed) if scenario and scenario.start in ("settled", "packed") else None
            for scenario, run in zip(scenarios, runs, strict=True)
        ]
        if sum(scenario.people for scenario, _ in self._crowds) > _CROWDS_KEPT:
            self._crowds.clear()
        missing = [start for start in dict.fromkeys(starts) if start and start not in self._crowds]
        for index, crowd in self.cluster.map(f"settle_{self.name}", prepare_all, missing):
            self._crowds[missing[index]] = crowd
        return [self._crowds.get(start) for start in starts]

    def commit(self, after_seconds: float = 0) -> None:
        if self.store and self.store.seconds_since_commit >= after_seconds:
            self.store.commit()

    def forget_cost(self) -> None:
        """The runs that follow are of another simulator."""
        self._seconds.clear()

    def _arrivals(self, runs: Sequence[Run]) -> Iterator[None]:
        if self._seconds:
            yield from self._computed(runs, int(_TASK_SECONDS / (np.mean(self._seconds) + 1e-9)))
        else:
            first = max(_FIRST_BATCH, 4 * self.cluster.threads())
            self.bar.await_first_run(self.cluster.has_workers)
            yield from self._computed(runs[:first], 1)
            yield from self._arrivals(runs[first:]) if runs[first:] else ()

    def _computed(self, runs: Sequence[Run], largest_task: int) -> Iterator[None]:
        work = list(zip(runs, self._crowds_for(runs), strict=True))
        for index, outcome in self.cluster.map(
            f"{runs[0].purpose or 'trial'}_{self.name}" if runs else "",
            partial(perform_all, self.workload),
            work,
            partial(self.commit, _EARLY_COMMIT),
            min(max(largest_task, 1), LARGEST_TASK),
        ):
            run, measured = runs[index], np.full(self._table.width, np.nan)
            measured[: len(outcome.measured)] = outcome.measured
            self._known[run.key] = known = replace(outcome, measured=measured)
            if self.store:
                self.store.add("run", self._table.row(run, known), again=known.status != "failed")
            self.bar.note_arrival()
            self._note_cost(outcome.seconds)
            self.commit(_DUE_COMMIT)
            yield
