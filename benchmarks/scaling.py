"""More workers: real runs on one and two, and a sleeping simulator on 64 threads."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import calib

from .common import TARGET, header, local_client, row

PAUSE = 1.0  # s


def sleeper(parameters: dict[str, Any], seed: int) -> np.ndarray:
    time.sleep(PAUSE)
    return np.cumsum(
        np.random.default_rng(seed).exponential(parameters["a"] * parameters["b"], TARGET.counts[-1])
    )


def two_over_one(folder: Path) -> None:
    """In turns, since a shared machine's speed drifts by more than the effect looked for.

    The seconds of simulating that each second of the job holds do not depend on that drift.
    """
    turns: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    for turn, workers in enumerate((2, 1, 2, 1, 2)):
        with local_client(n_workers=workers) as client:
            calib.evaluate_parameters("blackfriday", replicates=4, client=client)
            result = calib.calibrate("blackfriday", out=folder / str(turn), client=client)
        runs = xr.open_zarr(folder / str(turn) / "landscape.zarr", group="runs", chunks=None)
        turns[workers].append((result["seconds"], float(runs.seconds.sum()) / result["seconds"]))
    header("Workers", "Default search with its check (s)", "Speed-up", "Simulating, s/s", "Over one worker")
    alone, simulating_alone = np.mean(turns[1], axis=0)
    for workers, found in turns.items():
        seconds, simulating = np.mean(found, axis=0)
        each = ", ".join(f"{took:.0f}" for took, _ in found)
        row(
            workers, each, *(f"{x:.2f}" for x in (alone / seconds, simulating, simulating / simulating_alone))
        )


def many_threads(folder: Path) -> None:
    header("Searcher", "Threads", "Runs", "Seconds", "Busy")
    with local_client(n_workers=2, threads_per_worker=32) as client:
        job = {"simulator": sleeper, "client": client}
        calib.evaluate_parameters("blackfriday", set={"a": 1, "b": 1}, **job)
        for searcher in ("de", "tpe"):
            ranges = {"a": "0.1:1", "b": "0.1:1"}
            result = calib.calibrate(
                "blackfriday", searcher=searcher, vary=ranges, out=folder / searcher, **job
            )
            runs, seconds = result["runs"] + result["replicates"], result["seconds"]
            row(searcher, 64, runs, f"{seconds:.1f}", f"{runs * PAUSE / 64 / seconds:.0%}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        many_threads(Path(folder))
        two_over_one(Path(folder))
