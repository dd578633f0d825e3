"""The Black Friday case, as every benchmark uses it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client

import calib
from calib.execution.local_cluster import local_cluster
from sim_core import Result
from sim_core.people.crowd import Crowd
from sim_core.settling import prepare
from sim_core.simulation import simulate_from

TARGET = calib.load_target("blackfriday")
SCENARIO = TARGET.scenario()
OPTIMUM = {"k_n": 3640.0, "k_t": 2.7e5, "v_d": 5.0}


@cache
def crowd(seed: int) -> Crowd:
    return prepare(SCENARIO, seed)


def black_friday(values: dict[str, Any], seed: int, **limits: Any) -> Result:
    parameters = TARGET.parameters | values
    return simulate_from(crowd(seed), SCENARIO, parameters, seed, until_out=TARGET.counts[-1], **limits)


@contextmanager
def local_client(workers: int = CPU_COUNT, threads: int = 1) -> Iterator[Client]:
    """A cluster like the one that a command starts."""
    with local_cluster(workers, threads=threads) as cluster, Client(cluster) as client:
        yield client


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    start = clock()
    result = work()
    return clock() - start, result


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))
