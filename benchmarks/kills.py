"""kill -9 at 20 random moments of the default job. It must end exactly as an undisturbed one does."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

JOB = [sys.executable, "-m", "calib.de", "--target", "blackfriday", "--out"]
KILLS = 20


def stored(folder: Path) -> list[xr.Dataset]:
    path = folder / "landscape.zarr"
    return (
        [xr.open_zarr(path, group=group, chunks=None).load() for group in (None, "runs")]
        if path.exists()
        else []
    )


def runs_in(store: list[xr.Dataset]) -> int:
    return store[1].sizes["run"] if store else 0


def finish(folder: Path) -> dict[str, object]:
    subprocess.run([*JOB, str(folder)], capture_output=True, check=True)
    result = json.loads((folder / "result.json").read_text())
    return {key: result[key] for key in ("best", "error", "error_se", "runs")}


def kill_once(folder: Path, seconds: float, *, in_start_up: bool) -> None:
    """So many seconds after the start, or after new runs were first stored. No row may be lost."""
    before = stored(folder)
    job = subprocess.Popen([*JOB, str(folder)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while not in_start_up and job.poll() is None and runs_in(stored(folder)) == runs_in(before):
        time.sleep(0.5)
    time.sleep(seconds)
    was_running = job.poll() is None
    job.kill(), job.wait()
    now = stored(folder)
    assert len(now) >= len(before)
    for old, new, dimension in zip(before, now, ("evaluation", "run"), strict=False):
        xr.testing.assert_equal(new.isel({dimension: slice(old.sizes[dimension])}), old)
    print(f"{'killed' if was_running else 'had ended'} with {runs_in(now)} runs stored", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        calm, killed = Path(folder, "calm"), Path(folder, "killed")
        expected, moments = finish(calm), np.random.default_rng(0).uniform(0, 2.5, KILLS)
        for turn, moment in enumerate(moments, 1):
            in_start_up = turn % 4 == 1
            kill_once(killed, 2 * moment if in_start_up else moment, in_start_up=in_start_up)
            if turn == KILLS or runs_in(stored(killed)) == runs_in(stored(calm)):
                assert finish(killed) == expected
                xr.testing.assert_equal(stored(killed)[0], stored(calm)[0])
                print("It ended as the undisturbed job did.", flush=True)
                shutil.rmtree(killed)
