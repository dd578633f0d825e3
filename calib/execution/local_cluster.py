"""A cluster of this machine's own processes: private, and gone without a trace when the job ends."""

import logging
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster, Nanny

from ..errors import InputError, whole
from . import fork_server

LOOPBACK = "127.0.0.1"
_LOCAL_SETTINGS = {
    "distributed.scheduler.allowed-failures": 5,
    # Watching itself would cost an idle cluster a sixth of a core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.scheduler.active-memory-manager.start": False,
}


def _local_settings() -> dask.config.set:
    method = {"distributed.worker.multiprocessing-method": fork_server.start_method}
    return dask.config.set(_LOCAL_SETTINGS | method)


class _QuickNanny(Nanny):
    """Workers hold nothing worth saving, and an orderly close would wait for their runs to end."""

    async def close(self, timeout: float = 0.5, reason: str = "nanny-close") -> Any:  # type: ignore[override]
        return await super().close(timeout=timeout, reason=reason)


class _QuickCluster(LocalCluster):
    def close(self, timeout: float | None = None) -> Any:
        with suppress(TimeoutError):  # on a busy machine, a killed worker may outlast its nanny's short wait
            return super().close(timeout)


def local_cluster(workers: int, dashboard: str = f"{LOOPBACK}:0", threads: int = 1) -> LocalCluster:
    """Processes on loopback. One thread each by default, since users' simulators may hold the GIL."""
    with _local_settings():
        return _QuickCluster(
            n_workers=workers,
            threads_per_worker=threads,
            worker_class=_QuickNanny,
            host=LOOPBACK,
            dashboard_address=dashboard,
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        )


def dashboard_address(asked: str | None) -> str:
    host, _, port = (asked or ":8787").rpartition(":")
    host, number = host or LOOPBACK, whole("the port in --dashboard", port, 0, 65535)
    try:
        socket.create_server((host, number)).close()
    except OSError as error:
        if asked:
            raise InputError(f"--dashboard {asked}: {error.strerror}. Choose another HOST:PORT") from None
        number = 0
    return f"{host}:{number}"


def _end_programs(cluster: LocalCluster) -> None:
    """End what users' simulators have started. The workers are halted first, lest they start more."""
    programs = []
    for nanny in cluster.workers.values():
        if nanny.pid:
            with suppress(psutil.NoSuchProcess):
                worker = psutil.Process(nanny.pid)
                worker.suspend()
                programs += worker.children(recursive=True)
    for program in programs:
        with suppress(psutil.Error):
            program.terminate()
    for program in psutil.wait_procs(programs, timeout=1)[1]:
        with suppress(psutil.Error):
            program.kill()


@contextmanager
def local_client(workers: int, dashboard: str | None) -> Iterator[Client]:
    with ExitStack() as stack:
        # Under this name the user's script is not run again by each worker, guarded or not. multiprocessing
        # has no public switch for that, so test_a_script_needs_no_main_guard watches over it.
        main = sys.modules["__main__"]
        stack.callback(setattr, main, "__spec__", getattr(main, "__spec__", None))
        main.__spec__ = ModuleSpec("__main__", None)
        stack.enter_context(_local_settings())  # also for workers that are restarted
        with fork_server.interrupts_blocked():
            cluster = local_cluster(workers, dashboard_address(dashboard))
            stack.callback(cluster.close)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        try:
            yield client
        except BaseException:
            _end_programs(cluster)
            raise
