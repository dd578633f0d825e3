"""The commands as a user starts them, in turns with those of the first release, which is taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from .common import header, row, timed

ROOT, FIRST_RELEASE, SEEDS = Path(__file__).parent.parent, "f749647", range(5)


@dataclass
class Version:
    source: Path
    folder: Path
    largest_worker: int = 0  # bytes

    def seconds(self, *arguments: object) -> float:
        environment = os.environ | {
            "NUMBA_CACHE_DIR": str(self.folder / "kernels"),
            "PYTHONPATH": str(self.source),
        }
        command, started = [sys.executable, "-m", "calib", *map(str, arguments)], time.perf_counter()
        quiet = subprocess.DEVNULL
        job = psutil.Popen(command, cwd=self.source, env=environment, stdout=quiet, stderr=quiet)
        while job.poll() is None:
            with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
                sizes = [child.memory_info().rss for child in job.children(recursive=True)]
                self.largest_worker = max([self.largest_worker, *sizes])
                job.wait(1)
        assert job.returncode == 0, command
        return time.perf_counter() - started

    def calibrate(self, name: str, *options: object) -> float:
        return self.seconds("de", "--target", "blackfriday", "--out", self.folder / name, *options)

    def result(self, name: str) -> dict:
        return json.loads((self.folder / name / "result.json").read_text())


def compared(name: str, old: float, new: float) -> None:
    row(name, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}")


def _uncertainty(versions: tuple[Version, Version], name: str) -> list[list[float]]:
    commands = (["posterior"], ["predict", "--set", "door_width=2"])
    return [[each.seconds(*command, each.folder / name) for each in versions] for command in commands]


def side_by_side(versions: tuple[Version, Version]) -> None:
    header("Command", "First release (s)", "Now (s)", "Ratio")
    compared("`de`, compiling the kernels", *(each.calibrate("cold") for each in versions))
    warm = [[each.calibrate(f"seed {seed}", "--seed", seed) for each in versions] for seed in SEEDS]
    compared(f"`de`, mean of {len(SEEDS)} seeds", *np.mean(warm, axis=0))
    posterior, predict = np.mean([_uncertainty(versions, f"seed {seed}") for seed in SEEDS], axis=0)
    compared(f"`posterior`, mean of those {len(SEEDS)}", *posterior)
    compared("`predict`, likewise", *predict)
    compared("both", *(posterior + predict))


def fits(version: Version) -> None:
    version.calibrate("open ends", "--set", "wall_ends=open")
    header("Job", "Runs", "k_n", "k_t", "v_d", "Error on 200 unused seeds (s)")
    for name in (*(f"seed {seed}" for seed in SEEDS), "open ends"):
        result = version.result(name)
        best = (f"{value:.3g}" for value in result["best"].values())
        row(name, result["runs"], *best, f"{result['error']:.3f} ± {result['error_se']:.3f}")


def main() -> None:
    help_command = [sys.executable, "-m", "calib.de", "--help"]
    print(f"--help: {timed(lambda: subprocess.run(help_command, capture_output=True, check=True))[0]:.2f} s")
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True
    ).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(folder / "release", filter="data")
        now = Version(ROOT, folder / "new")
        side_by_side((Version(folder / "release", folder / "old"), now))
        fits(now)
        print(f"\nLargest worker: {now.largest_worker / 1e6:.0f} MB")
