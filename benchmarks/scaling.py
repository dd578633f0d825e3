"""More workers: real runs on one and two, and a sleeping simulator on 64 threads."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

import calib

from .common import TARGET, header, local_client, row, timed

SLICE = 6.0  # s; timers run on while a job is stopped, so short slices would multiply its chores


def sleeper(parameters: dict[str, Any], seed: int) -> np.ndarray:
    time.sleep(parameters["pause"])
    return np.cumsum(
        np.random.default_rng(seed).exponential(parameters["a"] * parameters["b"], TARGET.counts[-1])
    )


def in_slices(folder: Path, workers: int) -> Iterator[dict[str, float]]:
    """Run the default job a moment at a time. Yields its one tally of the seconds that it has run."""
    out, log = folder / f"{workers}-workers", folder / f"{workers}.log"
    command = [sys.executable, "-m", "calib.de", "--target", "blackfriday", "--workers", str(workers)]
    with log.open("w") as file:
        job = subprocess.Popen([*command, "--out", out], stdout=file, stderr=file, start_new_session=True)
    seconds = dict.fromkeys(("whole command", "once the cluster is up"), 0.0)
    while job.poll() is None:
        os.killpg(job.pid, signal.SIGCONT)
        until = seconds["whole command"] + SLICE / workers
        while seconds["whole command"] < until and job.poll() is None:
            took, is_searching = timed(lambda: time.sleep(0.1))[0], not (out / "result.json").exists()
            begun = (True, is_searching and "dashboard" in log.read_text())
            for part, counts in zip(seconds, begun, strict=True):
                seconds[part] += took * counts
        if job.poll() is None:
            os.killpg(job.pid, signal.SIGSTOP)
        yield seconds
    assert job.returncode == 0, log.read_text()


def two_over_one(folder: Path) -> None:
    """The jobs take turns, since a shared machine's speed drifts by more than the effect looked for."""
    one, two = list(zip_longest(in_slices(folder, 1), in_slices(folder, 2)))[0]
    header("Default job", "One worker (s)", "Two (s)", "Speed-up")
    for part in one:
        row(part, f"{one[part]:.1f}", f"{two[part]:.1f}", f"{one[part] / two[part]:.2f}")


def many_threads(folder: Path) -> None:
    header("Searcher", "A run sleeps (s)", "Runs", "Seconds", "64 threads are busy")
    with local_client(workers=2, threads=32) as client:
        job = {"target": "blackfriday", "simulator": sleeper, "client": client}
        calib.evaluate_parameters(set={"a": 1, "b": 1, "pause": 1}, **job)
        job["vary"] = {"a": "0.1:1", "b": "0.1:1"}
        for searcher, pause in product(("de", "tpe"), (1, 2)):
            out = folder / f"{searcher}{pause}"
            result = calib.calibrate(searcher=searcher, set={"pause": pause}, out=out, **job)
            runs, seconds = result["runs"] + result["replicates"], result["seconds"]
            row(searcher, pause, runs, f"{seconds:.1f}", f"{runs * pause / 64 / seconds:.0%}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        many_threads(Path(folder))
        two_over_one(Path(folder))
