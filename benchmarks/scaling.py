"""More workers: real runs on one and two, and a sleeping simulator on 64 threads."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

import calib

from .common import TARGET, header, row

PAUSE = 1.0  # s
local = partial(Client, host="127.0.0.1", dashboard_address=None)


def sleeper(parameters: dict[str, Any], seed: int) -> np.ndarray:
    time.sleep(PAUSE)
    return np.cumsum(
        np.random.default_rng(seed).exponential(parameters["a"] * parameters["b"], TARGET.counts[-1])
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header(
            "Workers", "Default search and check (s)", "Speed-up", "With start-up and report (s)", "Speed-up"
        )
        first = None
        for workers in (1, 2):
            started = time.perf_counter()
            with local(n_workers=workers, threads_per_worker=1) as client:
                calib.evaluate_parameters("blackfriday", replicates=4 * workers, client=client)
                result = calib.calibrate("blackfriday", out=Path(folder) / str(workers), client=client)
            times = np.array([result["seconds"], time.perf_counter() - started])
            first = times if first is None else first
            row(
                workers,
                *(text for t, t1 in zip(times, first, strict=True) for text in (f"{t:.0f}", f"{t1 / t:.2f}")),
            )

        header("Searcher", "Threads", "Runs", "Seconds", "Busy")
        with local(n_workers=2, threads_per_worker=32) as client:
            job = {"simulator": sleeper, "client": client, "vary": {"a": "0.1:1", "b": "0.1:1"}}
            calib.evaluate_parameters("blackfriday", simulator=sleeper, set={"a": 1, "b": 1}, client=client)
            for searcher in ("de", "tpe"):
                result = calib.calibrate("blackfriday", searcher=searcher, out=Path(folder) / searcher, **job)
                runs = result["runs"] + result["replicates"]
                row(
                    searcher,
                    64,
                    runs,
                    f"{result['seconds']:.1f}",
                    f"{runs * PAUSE / 64 / result['seconds']:.0%}",
                )
