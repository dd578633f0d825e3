"""The dask cluster: starting or joining one, and running a list of work on it."""

import logging
import pickle
import signal
import socket
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property, partial
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any, TypedDict

import dask
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed

from ..errors import InputError, JobError, log, whole
from .envelope import sealer
from .work import BUILD

LOOPBACK = "127.0.0.1"
_LARGEST_TASK = 16  # runs
_LOCAL_SETTINGS = {
    "distributed.scheduler.allowed-failures": 5,
    # Watching itself would cost an idle cluster a sixth of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.scheduler.active-memory-manager.start": False,
}


class ClusterOptions(TypedDict, total=False):
    """Where to run: the user's `client`, a `scheduler`'s address, or so many local `workers`."""

    client: Client | None
    scheduler: str | None
    workers: int | None
    dashboard: str | None  # HOST:PORT of a local cluster's dashboard


def local_cluster(workers: int, dashboard: str = f"{LOOPBACK}:0", threads: int = 1) -> LocalCluster:
    """Processes on loopback. One thread each by default, since users' simulators may hold the GIL."""
    with dask.config.set(_LOCAL_SETTINGS):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host=LOOPBACK,
            dashboard_address=dashboard,
            worker_dashboard_address=f"{LOOPBACK}:0",
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        )


def _dashboard_address(asked: str | None) -> str:
    host, _, port = (asked or ":8787").rpartition(":")
    host, number = host or LOOPBACK, whole("the port in --dashboard", port, 0, 65535)
    try:
        socket.create_server((host, number)).close()
    except OSError as error:
        if asked:
            raise InputError(f"--dashboard {asked}: {error.strerror}. Choose another HOST:PORT") from None
        number = 0
    return f"{host}:{number}"


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes started in here leave Ctrl-C to us, and we shut them down in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # it would unblock the signal when it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _close_quietly(client: Client) -> None:
    """A client that is trying to reconnect logs a traceback when it is closed."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        client.close()
    finally:
        logging.disable(before)


def task_sizes(count: int, threads: int) -> Iterator[int]:
    """Large tasks first to save overhead, then small ones so that all threads end together."""
    while count:
        size = min(max(count // (2 * threads), 1), _LARGEST_TASK)
        count -= size
        yield size


class Cluster(ExitStack):
    """Connects on first use, so that replaying a finished job starts no process."""

    def __init__(self, options: ClusterOptions) -> None:
        super().__init__()
        if strangers := options.keys() - ClusterOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(strangers)!r}")
        given = {name for name, value in options.items() if value is not None}
        if given & {"client", "scheduler"} and len(given) > 1:
            raise InputError(f"{' and '.join(sorted(given))} exclude each other: give one")
        self._options = options
        self._workers = whole("workers", options["workers"], 1, 1024) if "workers" in given else CPU_COUNT
        _dashboard_address(options.get("dashboard"))

    @cached_property
    def client(self) -> Client:
        if (client := self._options.get("client")) is not None:
            return client
        if address := self._options.get("scheduler"):
            try:
                client = Client(address, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"--scheduler {address} does not answer ({error}): is it running?") from None
            self.callback(_close_quietly, client)
        else:
            client = self._start_local()
        log.info("dashboard: %s", client.dashboard_link)
        return client

    def _start_local(self) -> Client:
        # Under this name the user's script is not run again by each worker, guarded or not.
        main = sys.modules["__main__"]
        self.callback(setattr, main, "__spec__", getattr(main, "__spec__", None))
        main.__spec__ = ModuleSpec("__main__", None)
        self.enter_context(dask.config.set(_LOCAL_SETTINGS))  # also for workers that are restarted
        with _deaf_to_interrupts():
            cluster = local_cluster(self._workers, _dashboard_address(self._options.get("dashboard")))
            self.callback(self._stop_local, cluster)
            return self.enter_context(Client(cluster, set_as_default=False))

    @staticmethod
    def _stop_local(cluster: LocalCluster) -> None:
        # Workers hold nothing worth saving, and an orderly close would wait for their runs to end.
        for nanny in cluster.workers.values():
            nanny.close = partial(nanny.close, timeout=0.5)
        with suppress(TimeoutError):
            cluster.close()

    def threads(self) -> int:
        if not (count := sum(self.client.nthreads().values())):
            log.warning("waiting for a worker to join %s", self.client.scheduler.address)
        return max(count, 1)

    def map(
        self,
        name: str,
        function: Callable[[Sequence[Any]], list[Any]],
        items: Sequence[Any],
        meanwhile: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[int, Any]]:
        """(index, result) for each item, as they come in. `function` takes a list of items.

        `meanwhile` is called once the workers have their tasks, so that none waits for it.
        """
        if not items:
            return
        starts, futures, client = [0], [], self.client
        try:
            if client.status != "running":
                raise ConnectionError("the client is closed")
            payloads, seal = [], sealer(function, BUILD)
            for size in task_sizes(len(items), self.threads()):
                payloads.append(seal(items[starts[-1] : starts[-1] + size]))
                starts.append(starts[-1] + size)
            batch = f"{name}-{uuid.uuid4().hex}"
            keys: Any = [(batch, number) for number in range(len(payloads))]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # each crowd has to travel once
                futures = client.map(pickle.loads, payloads, key=keys)
            start_of = dict(zip(futures, starts, strict=False))
            completed = as_completed(futures, loop=client.loop)
            meanwhile()
            for done in completed.batches():
                for future, answer in zip(done, client.gather(done), strict=True):
                    yield from enumerate(pickle.loads(answer), start_of[future])
        except ImportError as error:
            raise JobError(
                f"a worker cannot run this job: {error}. Install the same versions on it"
            ) from None
        except KilledWorker:
            raise JobError(
                "the same runs killed one worker after another: the simulator crashes, or memory is short"
            ) from None
        except Exception as error:  # a client without its scheduler fails in many ways
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise JobError(f"lost the dask scheduler ({type(error).__name__}): start it again") from None
        finally:
            for future in futures:
                future.release()
