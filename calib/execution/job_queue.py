"""Workers from a batch system such as SLURM, through dask-jobqueue and its usual configuration."""

import asyncio
import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any

import dask
from distributed import Client, Status

from sim_core.parameters import choice

from ..errors import InputError, JobError, log
from .batch_systems import SYSTEMS, System, about_log, state_of

_LOOK_EVERY, _ASK_EVERY = 1.0, 10.0  # s: at our workers, and the batch system about a job without any
_TRIES = 3  # of each job, in a row
_WALLTIME = "04:00"  # hours and minutes; dask-jobqueue's own 30 minutes are less than a run may take
# Dask blames a run for each worker that dies under it, but here workers die of their wall time.
_ALLOWED_FAILURES = 10


def cluster_class(system: str) -> Any:
    name = SYSTEMS[choice("--cluster", system, SYSTEMS)].cluster
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError(
            '--cluster needs dask-jobqueue. In the folder of crowdcalib, run: pip install ".[jobqueue]"'
        ) from None
    return getattr(dask_jobqueue, name)


def _seconds(setting: str) -> float:
    return dask.utils.parse_timedelta(dask.config.get(setting, None) or 60)


class _Jobs:
    """Keeps so many jobs on a cluster. It gives up once each has failed to bring a worker _TRIES times."""

    def __init__(self, cluster: Any, system: System, wanted: int, section: str) -> None:
        self._cluster, self._system, self._wanted = cluster, system, wanted
        self._return_time = _seconds("distributed.deploy.lost-worker-timeout")
        self._start_time = 2 * _seconds(f"{section}.death-timeout")
        self._last_seen: dict[str, float] = {}  # of the jobs that have had a worker
        self._running_since: dict[str, float] = {}
        self._failures: list[str] = []

    async def submit(self) -> None:
        """Awaited one by one, so that a refusal is raised, and leaves no job that was never submitted."""
        while len(self._cluster.worker_spec) < self._wanted:
            self._cluster.worker_spec.update(spec := self._cluster.new_worker_spec())
            try:
                await self._cluster
            except (OSError, RuntimeError):
                for name in spec:
                    self._cluster.worker_spec.pop(name)
                    if job := self._cluster.workers.pop(name, None):
                        job.status = Status.closed  # dask asserts that of each job that it has made
                raise

    def _ended_early(self) -> list[str]:
        """The jobs that had workers, of which none came back in time."""
        workers = [str(worker.name) for worker in self._cluster.scheduler.workers.values()]
        now = time.monotonic()
        for name in self._cluster.worker_spec:
            if any(re.fullmatch(rf"{re.escape(name)}(-\d+)?", worker) for worker in workers):
                if name not in self._last_seen:
                    self._failures.clear()
                self._last_seen[name] = now
        ended = [
            name
            for name in self._cluster.worker_spec
            if now - self._last_seen.get(name, now) > self._return_time
        ]
        if ended:
            log.warning("%d of the cluster's jobs ended early: submitting as many again", len(ended))
        return ended

    async def _never_started(self) -> list[str]:
        """The jobs whose workers will not come. One that still queues is left alone."""
        found = []
        for name in self._cluster.worker_spec.keys() - self._last_seen.keys():
            if not (job := self._cluster.workers.get(name)):  # dask saw its worker come and go
                self._fail("a job's worker left as soon as it had come")
                found.append(name)
                continue
            phase, state = await state_of(self._system, job)
            if phase == "waiting":
                self._running_since.pop(name, None)
                continue
            running_for = time.monotonic() - self._running_since.setdefault(name, time.monotonic())
            if phase == "over" or running_for > self._start_time:
                self._fail(f"job {job.job_id} brought no worker. Its state is {state}. {about_log(job)}")
                found.append(name)
        return found

    def _fail(self, cause: str) -> None:
        log.warning("%s", cause.partition("\n")[0])
        self._failures.append(cause)

    async def keep(self) -> None:
        """It ends only by a JobError, when no job is left and none is worth trying."""
        asked_at = time.monotonic()
        while self._cluster.worker_spec or len(self._failures) < _TRIES * self._wanted:
            await asyncio.sleep(_LOOK_EVERY)
            ended = self._ended_early()
            if is_due := time.monotonic() - asked_at > min(_ASK_EVERY, self._return_time):
                ended, asked_at = ended + await self._never_started(), time.monotonic()
            if ended:
                await self._cluster.scale_down(ended)
            for name in ended:  # the next job may get the same name
                self._last_seen.pop(name, None)
                self._running_since.pop(name, None)
            if (ended or is_due) and len(self._failures) < _TRIES * self._wanted:
                try:
                    await self.submit()
                except (OSError, RuntimeError) as error:
                    self._fail(f"the batch system took no new job: {' '.join(str(error).split())}")
        raise JobError(
            f"no worker is left after {len(self._failures)} tries. The last time, {self._failures[-1]}"
        )


def _closable(kind: Any) -> type:
    """Dask asserts that each job is marked as closed, which dask-jobqueue's are not."""

    class Job(kind):
        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return Job


def _walltime(section: str) -> dict[str, str]:
    """Ours, where the system has one and the user has stated none."""
    key, defaults = f"{section}.walltime", dask.config.merge(*dask.config.defaults)
    usual = dask.config.get(key, None, config=defaults)
    if not usual or dask.config.get(key) != usual or dask.config.get(key, None, config=dask.config.collect()):
        return {}
    return {"walltime": _WALLTIME + ":00" * (usual.count(":") - 1)}


@contextmanager
def queue_client(system: str, jobs: int, dashboard: str) -> Iterator[Client]:
    """If the jobs fail, the client is closed, and the error that this causes is replaced by theirs."""
    kind, section = cluster_class(system), f"jobqueue.{system.lower()}"
    options = {"dashboard_address": dashboard} | (dask.config.get(f"{section}.scheduler-options", None) or {})
    allowed = max(dask.config.get("distributed.scheduler.allowed-failures"), _ALLOWED_FAILURES)
    # One process for each core, since users' simulators may hold the GIL.
    processes = dask.config.get(f"{section}.processes", None) or dask.config.get(f"{section}.cores", None)
    try:
        cluster = kind(
            job_cls=_closable(kind.job_cls),
            processes=processes,
            scheduler_options=options | {"allowed_failures": allowed},
            silence_logs=logging.CRITICAL,
            **_walltime(section),
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"--cluster {system}: {error}\nSay that under {section} in ~/.config/dask/jobqueue.yaml"
        ) from None
    with cluster:
        kept = _Jobs(cluster, SYSTEMS[system.lower()], jobs, section)
        try:
            cluster.sync(kept.submit)
        except (OSError, RuntimeError) as error:
            raise JobError(f"--cluster {system} could not submit a job: {error}") from None
        with Client(cluster, set_as_default=False) as client:
            keeping = asyncio.run_coroutine_threadsafe(kept.keep(), cluster.loop.asyncio_loop)
            closing = Thread(target=client.close)  # not on the loop, which it would wait for
            keeping.add_done_callback(lambda done: None if done.cancelled() else closing.start())
            try:
                yield client
            except JobError as error:
                if keeping.done():
                    error.args = (f"--cluster {system}: {keeping.exception()}",)
                raise
            finally:
                keeping.cancel()
