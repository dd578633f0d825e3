"""kill -9 at 20 random moments of one job. It must end exactly as an undisturbed one does."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

JOB = [sys.executable, "-m", "calib.de", "--target", "blackfriday", "--out"]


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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        calm, killed = Path(folder) / "calm", Path(folder) / "killed"
        expected = finish(calm)
        before: list[xr.Dataset] = []
        for turn, moment in enumerate(np.random.default_rng(0).uniform(0, 2.5, 20)):
            job = subprocess.Popen([*JOB, str(killed)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            # Every fourth kill falls into the start-up. The others wait until new runs are being stored.
            already = runs_in(before)
            while turn % 4 and job.poll() is None and runs_in(stored(killed)) == already:
                time.sleep(0.5)
            time.sleep(moment if turn % 4 else 2 * moment)
            was_running = job.poll() is None
            job.kill(), job.wait()
            now = stored(killed)
            assert len(now) >= len(before)
            for old, new, dimension in zip(before, now, ("evaluation", "run"), strict=False):
                xr.testing.assert_equal(new.isel({dimension: slice(old.sizes[dimension])}), old)
            before = now
            print(f"{'killed' if was_running else 'had ended'} with {runs_in(now)} runs stored", flush=True)
        assert finish(killed) == expected
        xr.testing.assert_equal(stored(killed)[0], stored(calm)[0])
    print("The store opened every time, lost nothing, and ended as the undisturbed job's did.")
