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
local = partial(Client, host="127.0.0.1", dashboard_address="127.0.0.1:0")


def sleeper(parameters: dict[str, Any], seed: int) -> np.ndarray:
    time.sleep(PAUSE)
    return np.cumsum(
        np.random.default_rng(seed).exponential(parameters["a"] * parameters["b"], TARGET.counts[-1])
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds = {1: 0.0, 2: 0.0}
        # In turns, since a shared machine's speed drifts by more than the effect looked for.
        with local(n_workers=1, threads_per_worker=1) as one, local(n_workers=2, threads_per_worker=1) as two:
            clients = {1: one, 2: two}
            for client in clients.values():
                calib.evaluate_parameters("blackfriday", replicates=4, client=client)
            for turn, workers in enumerate((2, 1, 1, 2)):
                job = {"budget": 384, "out": Path(folder) / str(turn), "client": clients[workers]}
                seconds[workers] += calib.calibrate("blackfriday", **job)["seconds"]
        header("Workers", "Two searches of 384 runs, with their checks (s)", "Speed-up")
        for workers, total in seconds.items():
            row(workers, f"{total:.0f}", f"{seconds[1] / total:.2f}")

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
