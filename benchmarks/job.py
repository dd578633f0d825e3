"""The default job as a user starts it, over five seeds. The first also compiles the kernels."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from .common import header, row, timed


def calibrate(folder: Path, name: str, *options: str) -> None:
    command = [
        sys.executable,
        "-m",
        "calib.de",
        "--target",
        "blackfriday",
        "--out",
        str(folder / name),
        *options,
    ]
    started, largest = time.perf_counter(), 0
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    job = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while job.poll() is None:
        with suppress(psutil.NoSuchProcess):
            largest = max([largest, *(child.memory_info().rss for child in job.children())])
        time.sleep(0.5)
    seconds, result = time.perf_counter() - started, json.loads((folder / name / "result.json").read_text())
    best = (f"{value:.3g}" for value in result["best"].values())
    row(
        name,
        f"{seconds:.0f}",
        *best,
        f"{result['error']:.3f} ± {result['error_se']:.3f}",
        f"{largest / 1e6:.0f}",
    )


def main() -> None:
    help_command = [sys.executable, "-m", "calib.de", "--help"]
    print(f"--help: {timed(lambda: subprocess.run(help_command, capture_output=True, check=True))[0]:.2f} s")
    header("Job", "Seconds", "k_n", "k_t", "v_d", "Error on 200 unused seeds (s)", "Largest worker (MB)")
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(5):
            calibrate(Path(folder), f"seed {seed}", "--seed", str(seed))
        calibrate(Path(folder), "open ends", "--set", "wall_ends=open")
