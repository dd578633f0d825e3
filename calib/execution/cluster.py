"""The dask cluster: starting or joining one, and running a list of work on it."""

import logging
import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any, TypedDict, cast

from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, as_completed

from ..errors import InputError, JobError, log, whole
from .job_queue import cluster_class, queue_client
from .local_cluster import dashboard_address, local_client
from .serialization import task_serializer
from .work import BUILD, LIBRARIES

LARGEST_TASK = 16  # runs


class ClusterOptions(TypedDict, total=False):
    """Where to run: the user's `client`, a `scheduler`'s address, so many local `workers`, or so many
    `jobs` of a batch system, which `cluster` names.
    """

    client: "Client | Cluster | None"
    scheduler: str | None
    workers: int | None
    cluster: str | None
    jobs: int | None
    dashboard: str | None  # HOST:PORT of a local cluster's dashboard


def _close_quietly(client: Client) -> None:
    """A client that is trying to reconnect logs a traceback when it is closed."""
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        client.close()
    finally:
        logging.disable(before)


def task_sizes(count: int, threads: int, largest: int = LARGEST_TASK) -> Iterator[int]:
    """Large tasks first to save overhead, then small ones so that all threads end together."""
    while count:
        size = min(max(count // (2 * threads), 1), largest)
        count -= size
        yield size


class Cluster:
    """Connects on first use, so that replaying a finished job starts no process.

    It closes when the outermost `with` ends.
    """

    def __init__(self, options: ClusterOptions) -> None:
        if strangers := options.keys() - ClusterOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {min(strangers)!r}")
        given = {name for name, value in options.items() if value is not None}
        if (given & {"client", "scheduler"} and len(given) > 1) or given >= {"cluster", "workers"}:
            raise InputError(f"{' and '.join(sorted(given))} exclude each other: give one")
        if "jobs" in given and "cluster" not in given:
            raise InputError("--jobs are those of a batch system: name it with --cluster, or give --workers")
        if system := options.get("cluster"):
            cluster_class(system)
        self._jobs = whole("jobs", options["jobs"], 1, 10_000) if "jobs" in given else 1
        self._options, self._opened, self._depth = options, ExitStack(), 0
        self._workers = whole("workers", options["workers"], 1, 1024) if "workers" in given else CPU_COUNT
        dashboard_address(options.get("dashboard"))

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *exception: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._opened.__exit__(*exception)

    @cached_property
    def client(self) -> Client:
        if (given := self._options.get("client")) is not None:
            return cast(Client, given)
        if address := self._options.get("scheduler"):
            try:
                client = Client(address, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(f"--scheduler {address} does not answer ({error}): is it running?") from None
            sender = logging.getLogger("distributed.batched")
            self._opened.callback(sender.setLevel, sender.level)
            sender.setLevel(logging.WARNING)  # else it logs a traceback if the scheduler dies mid-message
            self._opened.callback(_close_quietly, client)
        elif system := self._options.get("cluster"):
            dashboard = dashboard_address(self._options.get("dashboard"))
            client = self._opened.enter_context(queue_client(system, self._jobs, dashboard))
        else:
            client = self._opened.enter_context(local_client(self._workers, self._options.get("dashboard")))
        log.info("dashboard: %s", client.dashboard_link)
        return client

    def has_workers(self) -> bool:
        with suppress(OSError, RuntimeError, AttributeError):  # it may be closing
            return bool(self.client.nthreads())
        return False

    def threads(self) -> int:
        try:
            count = sum(self.client.nthreads().values()) if self.client.status == "running" else None
        except OSError:
            count = None
        if count is None:
            raise JobError("lost the dask scheduler: start it again")
        if not count:
            log.warning("waiting for a worker to join %s", self.client.scheduler.address)
        return max(count, 1)

    def map(
        self,
        name: str,
        function: Callable[[Sequence[Any]], list[Any]],
        items: Sequence[Any],
        meanwhile: Callable[[], None] = lambda: None,
        largest_task: int = LARGEST_TASK,
    ) -> Iterator[tuple[int, Any]]:
        """Yield (index, result) for each item, as they come in. `function` takes a list of items.

        `meanwhile` is called once the workers have their tasks, so that none waits for it.
        """
        if not items:
            return
        starts, futures, client = [0], [], self.client
        try:
            payloads, serialize = [], task_serializer(function, BUILD, LIBRARIES)
            for size in task_sizes(len(items), self.threads(), largest_task):
                payloads.append(serialize(items[starts[-1] : starts[-1] + size]))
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
        except JobError:
            raise
        except ImportError as error:
            raise JobError(
                f"a worker cannot run this job: {error}. Install the same versions on it"
            ) from None
        except KilledWorker:
            raise JobError(
                "the same runs killed one worker after another: the simulator crashes, memory is short, or "
                "a run takes longer than a job's wall time"
            ) from None
        except Exception as error:  # a client without its scheduler fails in many ways
            if isinstance(error, OSError) and any(future.status == "error" for future in futures):
                raise JobError(f"a worker failed: {error}. Check its disk, memory and permissions") from None
            if client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise JobError(f"lost the dask scheduler ({type(error).__name__}): start it again") from None
        finally:
            for future in futures:
                future.release()
