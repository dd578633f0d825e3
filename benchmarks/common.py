"""The Black Friday case, as every benchmark uses it."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

import calib
from sim_core import Result
from sim_core.crowd import prepare
from sim_core.engine import Crowd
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


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))
